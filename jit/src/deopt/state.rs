//! A picture of the interpreter: what each register of each frame holds, in terms of the IR.
//!
//! The recorder keeps one up to date, and a snapshot is a copy of it. Run backward, with the values that the IR
//! computed, it gives real frames. It has every named local of every frame that the program can see.

use hotloop_compiler::bytecode::{Instr, Pc, Reg};
use hotloop_vm::types::CoreShape;
use hotloop_vm::{BinaryOp, Code, Environment, Gc, ShapeId};
use smallvec::SmallVec;

use super::{Anchor, Place};
use crate::ir::{BlockId, Id, Ty};

/// What the bits of an IR value stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Repr {
    /// A value word. The shape, if known, is that of an object of an exact core type, which never changes.
    Boxed(Option<ShapeId>),
    /// An `int`, as a signed or an unsigned 64-bit number.
    Int,
    Unsigned,
    Float,
    Bool,
    /// No Python value, but a field of an object.
    RawWord,
    RawDouble,
}

impl Repr {
    pub const ANY: Repr = Repr::Boxed(None);

    /// For an object that has this shape now.
    pub fn of_shape(shape: ShapeId) -> Repr {
        Repr::Boxed(Some(shape).filter(|&shape| shape.is_core() && shape != CoreShape::INTERNAL))
    }

    pub fn is_raw(self) -> bool {
        matches!(self, Repr::RawWord | Repr::RawDouble)
    }

    pub fn ty(self) -> Ty {
        if matches!(self, Repr::Float | Repr::RawDouble) { Ty::Float } else { Ty::Word }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sym {
    /// Nothing that will be read. A named local is then as its real frame has it, and unbound if there is none.
    Absent,
    /// A raw word that is part of an object's structure, such as a tuple's length. Joins keep it constant.
    Fixed(u64),
    Held(Id, Repr),
    Virtual(u32),
    /// A local that its code will not read again, and that this word of the activation's [parking](super::Parking) has.
    Parked(u32),
}

impl Sym {
    pub fn repr(self) -> Option<Repr> {
        if let Sym::Held(_, repr) = self { Some(repr) } else { None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum VirtualKind {
    /// An object with this header, whose parts are the words after it.
    Object(u64),
    /// The integer result, which may be wide, of an operator on the two parts.
    Arithmetic(BinaryOp),
    /// It has been made real, as its one part. Only what was read before then still refers to it.
    Forced,
}

/// A value that the interpreter has made and compiled code has not, because nothing has needed it yet.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Virtual {
    pub kind: VirtualKind,
    pub parts: SmallVec<[Sym; 4]>,
}

#[derive(Clone)]
pub struct FrameState {
    pub code: Gc<Code>,
    pub environment: Gc<Environment>,
    pub pc: Pc,
    /// Absent for the frame that a loop region was entered with.
    pub function: Sym,
    /// The instance, for an `__init__` on behalf of a class call.
    pub constructed: Sym,
    /// The generator that the frame lies in.
    pub generator: Sym,
    /// The object of a frame that is not built, once a traceback has needed one.
    pub object: Sym,
    pub registers: Vec<Sym>,
}

/// A loop that the trace is inside of.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct OpenLoop {
    /// How many frames there are when its own is the innermost.
    pub depth: usize,
    pub header: Pc,
    pub end: Pc,
    /// The version of its header that the trace went through.
    pub version: BlockId,
}

#[derive(Clone, Default)]
pub struct State {
    pub frames: Vec<FrameState>,
    pub virtuals: Vec<Virtual>,
    pub loops: SmallVec<[OpenLoop; 4]>,
    /// Traces may meet here, and this one has not looked yet.
    pub at_join: bool,
    /// The innermost frame stands at a `Delegate` whose value has been yielded to it, and is to be passed on.
    pub is_yielding: bool,
}

/// How far the innermost frame's instruction has got.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    Before,
    InCall,
}

impl FrameState {
    pub fn new(code: Gc<Code>, environment: Gc<Environment>, pc: Pc, function: Sym) -> FrameState {
        let registers = vec![Sym::Absent; code.loaded().register_count];
        FrameState {
            code,
            environment,
            pc,
            function,
            constructed: Sym::Absent,
            generator: Sym::Absent,
            object: Sym::Absent,
            registers,
        }
    }

    pub fn instruction(&self) -> Instr {
        self.code.loaded().instructions[self.pc as usize]
    }

    /// The first this many registers are named locals that the program could look at.
    pub fn visible_locals(&self) -> usize {
        if self.code.hidden.get() { 0 } else { self.code.loaded().local_names.len() }
    }

    /// Whether the frame's own code may yet read the register.
    pub fn will_read(&self, reg: Reg, progress: Progress) -> bool {
        let (liveness, instr) = (self.code.liveness(), self.instruction());
        let is_needed_afterward = || {
            // Finishing an operator or a resumption may take the operands again.
            let handler = self.code.body().handler_at(self.pc).map(|handler| handler.target);
            let mut successors =
                instr.falls_through().then_some(self.pc + 1).into_iter().chain(instr.jump_target()).chain(handler);
            matches!(
                instr,
                Instr::Binary { .. }
                    | Instr::Compare { .. }
                    | Instr::BranchCompare { .. }
                    | Instr::Delegate { .. }
                    | Instr::ForIter { .. }
            ) || successors.any(|pc| liveness.is_live(pc, reg))
        };
        let is_in_window = match instr {
            Instr::Call { window, .. } | Instr::CallKeywords { window, .. } => reg >= window,
            _ => false,
        };
        liveness.is_live(self.pc, reg) && (progress == Progress::Before || (!is_in_window && is_needed_afterward()))
    }

    pub fn syms(&self) -> impl Iterator<Item = Sym> {
        [self.function, self.constructed, self.generator, self.object].into_iter().chain(self.registers.iter().copied())
    }

    fn syms_mut(&mut self) -> impl Iterator<Item = &mut Sym> {
        [&mut self.function, &mut self.constructed, &mut self.generator, &mut self.object]
            .into_iter()
            .chain(&mut self.registers)
    }
}

impl State {
    pub fn top(&self) -> &FrameState {
        self.frames.last().expect("a trace has a frame")
    }

    /// Where each frame stands, the outermost first.
    pub fn places(&self) -> impl DoubleEndedIterator<Item = Place> + Clone {
        self.frames.iter().map(|frame| Place { code: frame.code, pc: frame.pc })
    }

    pub fn top_mut(&mut self) -> &mut FrameState {
        self.frames.last_mut().expect("a trace has a frame")
    }

    /// How much the frames that a region has not built count toward the recursion limit.
    pub fn call_depth(&self, anchor: Anchor) -> u8 {
        let unbuilt = &self.frames[usize::from(anchor != Anchor::Function)..];
        unbuilt.iter().filter(|frame| !frame.code.hidden.get()).count() as u8
    }

    pub fn set(&mut self, reg: Reg, sym: Sym) {
        self.top_mut().registers[reg.index()] = sym;
    }

    pub fn syms(&self) -> impl Iterator<Item = Sym> {
        let parts = self.virtuals.iter().flat_map(|it| it.parts.iter().copied());
        self.frames.iter().flat_map(FrameState::syms).chain(parts)
    }

    /// How far the frame at this depth has got, if the innermost has got this far.
    pub fn progress_at(&self, depth: usize, innermost: Progress) -> Progress {
        if depth + 1 == self.frames.len() { innermost } else { Progress::InCall }
    }

    pub fn syms_mut(&mut self) -> impl Iterator<Item = &mut Sym> {
        self.frames
            .iter_mut()
            .flat_map(FrameState::syms_mut)
            .chain(self.virtuals.iter_mut().flat_map(|it| &mut it.parts))
    }

    pub fn replace(&mut self, old: Sym, new: Sym) {
        self.syms_mut().filter(|sym| **sym == old).for_each(|sym| *sym = new);
    }

    /// Drops the temporaries that will not be read, and numbers the virtuals in the order in which they are reached. Two
    /// states of the same structure then look alike.
    pub fn prune(&mut self, progress: Progress) {
        for depth in 0..self.frames.len() {
            let progress = self.progress_at(depth, progress);
            let frame = &mut self.frames[depth];
            for index in frame.visible_locals()..frame.registers.len() {
                if frame.registers[index] != Sym::Absent && !frame.will_read(Reg(index as u16), progress) {
                    frame.registers[index] = Sym::Absent;
                }
            }
        }
        let old = std::mem::take(&mut self.virtuals);
        let mut numbers = vec![None; old.len()];
        let mut renumber = |sym: &mut Sym, kept: &mut Vec<Virtual>| {
            if let Sym::Virtual(number) = *sym
                && old[number as usize].kind == VirtualKind::Forced
            {
                *sym = old[number as usize].parts[0];
            }
            if let Sym::Virtual(number) = sym {
                let index = *number as usize;
                *number = *numbers[index].get_or_insert_with(|| {
                    kept.push(old[index].clone());
                    kept.len() as u32 - 1
                });
            }
        };
        let kept = &mut self.virtuals;
        self.frames.iter_mut().flat_map(FrameState::syms_mut).for_each(|sym| renumber(sym, kept));
        let mut next = 0;
        while next < kept.len() {
            let mut parts = std::mem::take(&mut kept[next].parts);
            parts.iter_mut().for_each(|sym| renumber(sym, kept));
            kept[next].parts = parts;
            next += 1;
        }
    }

    /// Turns the state into a snapshot: its values are returned, and it names them by their positions.
    pub fn extract_values(&mut self) -> Vec<Id> {
        let mut values = Vec::new();
        for sym in self.syms_mut() {
            if let Sym::Held(id, _) = sym {
                values.push(*id);
                *id = Id(values.len() as u32 - 1);
            }
        }
        values
    }

    /// Undoes [`extract_values`](Self::extract_values).
    pub fn insert_values(&mut self, values: &[Id]) {
        for sym in self.syms_mut() {
            if let Sym::Held(id, _) = sym {
                *id = values[id.index()];
            }
        }
    }
}
