//! Real objects and frames from a snapshot and its values.

use hotloop_compiler::bytecode::Reg;
use hotloop_vm::interpreter::{FrameRef, Link};
use hotloop_vm::{Function, Gc, Generator, Value, gc};
use smallvec::SmallVec;

use super::{FrameState, Parking, Repr, State, Sym, Virtual, VirtualKind};
use crate::helpers::{Integer, wide_arithmetic};

/// Where the frames that do not exist yet are to be put.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    Stack,
    /// The top of the frame stack is in use by a call that is still running.
    Heap,
}

/// What an activation held at an exit or a call. It is off the stack, where a copy would keep its objects alive for as
/// long as the interpreter runs above it, so nothing may collect while it is in use.
pub struct Saved {
    /// Those of the snapshot.
    pub values: Vec<u64>,
    pub parked: Vec<u64>,
    pub parking: Gc<Parking>,
}

impl Saved {
    /// Builds the frames of `state` above `below`, and returns the innermost. `root` is the outermost if that
    /// exists already. The frames are chained, but the thread is not told of them.
    ///
    /// # Safety
    /// This was saved for a snapshot that means `state`, and nothing has collected since.
    pub unsafe fn build_frames(
        &self,
        state: &State,
        root: Option<FrameRef>,
        below: Option<Link>,
        storage: Storage,
    ) -> FrameRef {
        // SAFETY: the caller's promise.
        let objects = unsafe { Objects::build(&state.virtuals, self.values.as_ptr(), Some(self)) };
        let mut innermost = objects.frame(&state.frames[0], root, storage);
        if root.is_none() {
            innermost.head.caller.set(below);
        }
        for frame in &state.frames[1..] {
            let callee = objects.frame(frame, None, storage);
            callee.head.caller.set(Some(innermost.as_link()));
            innermost = callee;
        }
        innermost
    }
}

/// The virtual objects of a snapshot or a recipe, made real.
pub(super) struct Objects<'a> {
    virtuals: &'a [Virtual],
    values: *const u64,
    saved: Option<&'a Saved>,
    /// Nothing collects meanwhile, so these need not be rooted.
    addresses: SmallVec<[u64; 8]>,
}

impl<'a> Objects<'a> {
    /// # Safety
    /// `values` has the word for each position that is named here or later asked for, in the representation named with
    /// it. So has `saved` for each parked local. Nothing collects while the result is in use.
    pub unsafe fn build(virtuals: &'a [Virtual], values: *const u64, saved: Option<&'a Saved>) -> Objects<'a> {
        // All are allocated before any is filled in, as they may form cycles.
        let allocate = |object: &Virtual| match object.kind {
            // SAFETY: the object is completed below.
            VirtualKind::Object(_) => unsafe { gc::allocate_raw(8 + 8 * object.parts.len()) }.as_ptr() as u64,
            VirtualKind::Arithmetic(_) | VirtualKind::Forced => 0,
        };
        let objects = Objects { virtuals, values, saved, addresses: virtuals.iter().map(allocate).collect() };
        for (object, &address) in virtuals.iter().zip(&objects.addresses) {
            let VirtualKind::Object(header) = object.kind else { continue };
            let words = std::iter::once(header).chain(object.parts.iter().map(|&part| objects.word(part)));
            for (index, word) in words.enumerate() {
                // SAFETY: the cell has a word for the header and for each part.
                unsafe { (address as *mut u64).add(index).write(word) };
            }
        }
        objects
    }

    fn word(&self, sym: Sym) -> u64 {
        let (bits, repr) = match sym {
            Sym::Absent => return Value::UNBOUND.bits(),
            Sym::Fixed(bits) => return bits,
            // SAFETY: the promise made to `build`.
            Sym::Held(position, repr) => (unsafe { self.values.add(position.index()).read() }, repr),
            Sym::Parked(own) => {
                let saved = self.saved.expect("a recipe names nothing that is parked");
                // SAFETY: the promise made to `build`.
                return unsafe { saved.parking.take_out(saved.parked.as_ptr(), own) }.bits();
            }
            Sym::Virtual(number) => {
                let object = &self.virtuals[number as usize];
                let VirtualKind::Arithmetic(op) = object.kind else { return self.addresses[number as usize] };
                let [left, right] = [0, 1].map(|index| Integer(self.value(object.parts[index])));
                return wide_arithmetic(op as u64, left, right).0.bits();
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

    pub fn value(&self, sym: Sym) -> Value {
        assert!(!sym.repr().is_some_and(Repr::is_raw));
        // SAFETY: what is not raw is a Python value, which its activation kept alive.
        unsafe { Value::from_bits(self.word(sym)) }
    }

    fn frame(&self, state: &FrameState, existing: Option<FrameRef>, storage: Storage) -> FrameRef {
        let in_generator = || self.value(state.generator).downcast::<Generator>().map(|generator| generator.frame());
        let frame = existing.or_else(in_generator).unwrap_or_else(|| self.new_frame(state, storage));
        let locals = state.code.loaded().local_names.len();
        for (index, &sym) in (0..).zip(&state.registers) {
            // A temporary that is absent is unbound, so that whoever looks at the frame finds no stale pointer.
            if sym != Sym::Absent || usize::from(index) >= locals {
                frame.set(Reg(index), self.value(sym));
            }
        }
        frame.jump(state.pc);
        frame.head.flagged.set(false);
        frame
    }

    fn new_frame(&self, state: &FrameState, storage: Storage) -> FrameRef {
        let function = self.value(state.function).downcast::<Function>().expect("an inlined frame knows its function");
        let on_stack = (storage == Storage::Stack).then(|| FrameRef::reserve(function, state.code).ok()).flatten();
        let frame = on_stack.unwrap_or_else(|| FrameRef::in_heap(function, state.code));
        frame.unbind(0..state.code.loaded().local_names.len());
        frame.constructed.set(self.value(state.constructed));
        if let Some(object) = self.value(state.object).downcast() {
            frame.adopt(object);
        }
        frame
    }
}
