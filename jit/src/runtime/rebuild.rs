//! Deoptimisation: real objects and frames from a snapshot and its values.

use hotloop_compiler::bytecode::Reg;
use hotloop_vm::interpreter::{FrameRef, Link};
use hotloop_vm::{Function, Generator, Value, gc};
use smallvec::SmallVec;

use crate::record::{FrameState, Repr, State, Sym, VirtualKind};

/// Where the frames that do not exist yet are to be put.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    Stack,
    /// The top of the frame stack is in use by a call that is still running.
    Heap,
}

struct Rebuilder<'a> {
    state: &'a State,
    values: &'a [u64],
    /// Nothing collects meanwhile, so this need not be rooted.
    objects: SmallVec<[Value; 8]>,
}

/// Builds the frames of `state` above `below`, and returns the innermost. `root` is the outermost if that
/// exists already. The frames are chained, but the thread is not told of them.
pub fn frames(
    state: &State,
    values: &[u64],
    root: Option<FrameRef>,
    below: Option<Link>,
    storage: Storage,
) -> FrameRef {
    let mut rebuilder = Rebuilder { state, values, objects: SmallVec::new() };
    rebuilder.objects();
    let outermost = rebuilder.frame(&state.frames[0], root, storage);
    if root.is_none() {
        outermost.head.caller.set(below);
    }
    state.frames[1..].iter().fold(outermost, |caller, frame| {
        let frame = rebuilder.frame(frame, None, storage);
        frame.head.caller.set(Some(caller.as_link()));
        frame
    })
}

impl Rebuilder<'_> {
    /// All are allocated before any is filled in, as they may form cycles.
    fn objects(&mut self) {
        // SAFETY: every object is completed below, with no safepoint between.
        let allocate = |size: usize| unsafe { gc::allocate_raw(size) }.as_ptr() as u64;
        for object in &self.state.virtuals {
            let address =
                if let VirtualKind::Object(_) = object.kind { allocate(8 + 8 * object.parts.len()) } else { 0 };
            // SAFETY: the object is completed below, before anything looks at it.
            self.objects.push(unsafe { Value::from_bits(address) });
        }
        for (object, address) in self.state.virtuals.iter().zip(&self.objects) {
            if let VirtualKind::Object(header) = object.kind {
                let words = std::iter::once(header).chain(object.parts.iter().map(|&part| self.word(part)));
                // SAFETY: the cell has a word for the header and for each part.
                words
                    .enumerate()
                    .for_each(|(index, word)| unsafe { (address.bits() as *mut u64).add(index).write(word) });
            }
        }
    }

    fn word(&self, sym: Sym) -> u64 {
        let (bits, repr) = match sym {
            Sym::Absent => return Value::UNBOUND.bits(),
            Sym::Fixed(bits) => return bits,
            Sym::Held(position, repr) => (self.values[position.index()], repr),
            Sym::Virtual(number) => {
                let object = &self.state.virtuals[number as usize];
                let VirtualKind::Arithmetic(op) = object.kind else { return self.objects[number as usize].bits() };
                return super::helpers::wide_arithmetic(
                    op as u64,
                    self.value(object.parts[0]),
                    self.value(object.parts[1]),
                )
                .bits();
            }
        };
        match repr {
            Repr::Boxed(_) | Repr::RawWord | Repr::RawDouble => bits,
            Repr::Int => Value::from(bits as i64).bits(),
            Repr::Unsigned => Value::from(bits).bits(),
            Repr::Float => Value::from(f64::from_bits(bits)).bits(),
            Repr::Bool => Value::from(bits != 0).bits(),
        }
    }

    fn value(&self, sym: Sym) -> Value {
        // SAFETY: outside objects, a snapshot holds only Python values, which its activation kept alive.
        unsafe { Value::from_bits(self.word(sym)) }
    }

    fn frame(&self, state: &FrameState, existing: Option<FrameRef>, storage: Storage) -> FrameRef {
        let in_generator = || self.value(state.generator).downcast::<Generator>().map(|generator| generator.frame());
        let frame = existing.or_else(in_generator).unwrap_or_else(|| {
            let function =
                self.value(state.function).downcast::<Function>().expect("an inlined frame knows its function");
            let on_stack = (storage == Storage::Stack).then(|| FrameRef::reserve(function, state.code).ok()).flatten();
            let frame = on_stack.unwrap_or_else(|| FrameRef::in_heap(function, state.code));
            frame.unbind(0..state.code.loaded().local_names.len());
            frame.constructed.set(self.value(state.constructed));
            frame
        });
        for (index, &sym) in state.registers.iter().enumerate().filter(|(_, sym)| **sym != Sym::Absent) {
            frame.set(Reg(index as u16), self.value(sym));
        }
        frame.jump(state.pc);
        frame.head.flagged.set(false);
        frame
    }
}
