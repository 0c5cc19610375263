//! Values: operands, constants and boxing.

use hotloop_compiler::bytecode::{Instr, Reg, Span, Src};
use hotloop_vm::interpreter::FrameRef;
use hotloop_vm::types::CoreShape;
use hotloop_vm::{Code, CompareOp, Environment, Gc, ShapeId, Value};

use super::{Builder, Val, layout};
use crate::deopt::{Anchor, Place, Repr, State, Sym, VirtualKind};
use crate::helpers;
use crate::ir::{Boxing, Id, Known, Op, Ty};

impl Val {
    /// An exact `int` of any size, or a `bool`.
    pub fn is_int(self) -> bool {
        matches!(self.actual.shape_id(), CoreShape::INT | CoreShape::BOOL)
    }

    /// An exact `float`, or an integer that fits 64 bits.
    pub fn is_real(self) -> bool {
        self.actual.shape_id() == CoreShape::FLOAT || (self.is_int() && self.actual.as_i64().is_some())
    }

    /// NaN for what is no real number.
    pub fn actual_float(self) -> f64 {
        self.actual.as_float().or_else(|| self.actual.as_i64().map(|int| int as f64)).unwrap_or(f64::NAN)
    }
}

impl Repr {
    /// What is known of any IR value that stands for something in this way.
    pub fn known(self) -> Known {
        match self {
            Repr::Boxed(Some(shape)) => {
                Known::OBJECT.and(Known::with_layout(shape.core_layout().unwrap_or(0))).and(Known::of_core_shape(shape))
            }
            Repr::Boxed(None) => Known::SLOT,
            _ => Known::NOTHING,
        }
    }
}

impl Builder {
    pub fn place(&self) -> Place {
        Place { code: self.code(), pc: self.state.top().pc }
    }

    pub fn code(&self) -> Gc<Code> {
        self.state.top().code
    }

    pub fn environment(&self) -> Gc<Environment> {
        self.state.top().environment
    }

    /// The function of the current frame.
    pub fn function(&self) -> Val {
        Val { sym: self.state.top().function, actual: FrameRef::top().function.into() }
    }

    pub fn instruction(&self) -> Instr {
        self.state.top().instruction()
    }

    /// The instructions after the current one.
    pub fn following(&self) -> &[Instr] {
        let frame = self.state.top();
        &frame.code.loaded().instructions[frame.pc as usize + 1..]
    }

    /// How many guards of the current instruction have failed on the way here.
    pub fn attempt(&self) -> u8 {
        let retry = self.retry.filter(|retry| retry.depth == self.state.frames.len() && retry.place == self.place());
        retry.map_or(0, |retry| retry.attempt)
    }

    pub fn max_attempts(&self) -> u8 {
        self.tuning.max_attempts
    }

    pub(super) fn is_outside_region(&self, state: &State) -> bool {
        let Anchor::Loop(index) = self.target.anchor else { return false };
        let span = self.target.code.body().loops[index as usize];
        !(span.header..span.end).contains(&state.frames[0].pc)
    }

    pub fn register(&self, reg: Reg) -> Val {
        Val { sym: self.current(self.state.top().registers[reg.index()]), actual: FrameRef::top().get(reg) }
    }

    pub fn span(&self, span: Span) -> Vec<Val> {
        span.regs().map(|reg| self.register(reg)).collect()
    }

    pub fn read(&mut self, src: Src) -> Val {
        match self.code().loaded().constant(src) {
            Ok(actual) => self.constant_val(actual),
            Err(reg) => self.register(reg),
        }
    }

    pub fn constant_val(&mut self, actual: impl Into<Value>) -> Val {
        let actual = actual.into();
        Val { sym: self.constant(actual), actual }
    }

    pub fn constant(&mut self, value: impl Into<Value>) -> Sym {
        match value.into() {
            value if let Some(int) = value.as_small_int() => Sym::Held(self.int(int), Repr::Int),
            value if let Some(float) = value.as_exact_float() => Sym::Held(self.float(float), Repr::Float),
            value if let Some(truth) = value.as_bool() => Sym::Held(self.int(truth.into()), Repr::Bool),
            value if value.as_pointer().is_some() => Sym::Held(self.word_of(value), Repr::of_shape(value.shape_id())),
            value => Sym::Held(self.word_of(value), Repr::ANY),
        }
    }

    pub fn word_of(&mut self, value: impl Into<Value>) -> Id {
        let value = value.into();
        self.keep(value);
        self.traces.graph.known_constant(value.bits(), Ty::Word, Known::of_value(value))
    }

    pub fn constant_of(&self, sym: Sym) -> Option<Value> {
        let Sym::Held(id, repr) = sym else { return None };
        let bits = self.bits(id)?;
        match repr {
            // SAFETY: a boxed constant is kept by the region, or by an immutable object that the region keeps.
            Repr::Boxed(_) => Some(unsafe { Value::from_bits(bits) }),
            Repr::Int => Some((bits as i64).into()),
            Repr::Unsigned => Some(bits.into()),
            Repr::Float => Some(f64::from_bits(bits).into()),
            Repr::Bool => Some((bits != 0).into()),
            Repr::RawWord | Repr::RawDouble => None,
        }
    }

    /// The value word. A virtual object is made real.
    pub fn boxed(&mut self, sym: Sym) -> Id {
        match sym {
            Sym::Absent => self.int(0),
            Sym::Fixed(bits) => self.int(bits as i64),
            Sym::Virtual(number) => self.force(number),
            Sym::Parked(word) => self.unpark(word),
            Sym::Held(id, Repr::Boxed(_) | Repr::RawWord | Repr::RawDouble) => id,
            Sym::Held(id, Repr::Int) => self.emit(Op::BoxInt(Boxing::default()), &[id]),
            Sym::Held(id, Repr::Float) => self.emit(Op::BoxFloat(Boxing::default()), &[id]),
            Sym::Held(id, Repr::Unsigned) => self.call(&helpers::BOX_UNSIGNED, &[id]),
            Sym::Held(id, Repr::Bool) => self.emit(Op::BoxBool, &[id]),
        }
    }

    /// What `sym` has become, if it was a virtual that has been made real since it was read.
    pub fn current(&self, sym: Sym) -> Sym {
        match sym {
            Sym::Virtual(number) if let VirtualKind::Forced = self.state.virtuals[number as usize].kind => {
                self.state.virtuals[number as usize].parts[0]
            }
            _ => sym,
        }
    }

    pub fn is_virtual(&self, sym: Sym) -> bool {
        matches!(self.current(sym), Sym::Virtual(_))
    }

    /// Whether a value's word is that of `expected`.
    pub fn is_constant(&mut self, sym: Sym, expected: Value) -> Id {
        match self.current(sym) {
            Sym::Held(word, Repr::Boxed(_)) => {
                let expected = self.word_of(expected);
                self.emit(Op::Compare(CompareOp::Eq), &[word, expected])
            }
            Sym::Held(truth, Repr::Bool) if expected == Value::TRUE => truth,
            Sym::Held(truth, Repr::Bool) if expected == Value::FALSE => self.negate(truth),
            Sym::Held(int, Repr::Int) if let Some(wanted) = expected.as_small_int() => {
                self.compare_with(CompareOp::Eq, int, wanted)
            }
            Sym::Held(int, Repr::Unsigned) if let Some(wanted @ 0..) = expected.as_small_int() => {
                self.compare_with(CompareOp::Eq, int, wanted)
            }
            Sym::Absent => self.int((expected == Value::UNBOUND).into()),
            _ => self.int(0),
        }
    }

    /// Whether an object has this shape. The region keeps the shape, so that no other gets its number.
    pub fn has_shape(&mut self, object: Id, shape: ShapeId) -> Id {
        if !shape.is_core() {
            self.keep(shape.shape());
        }
        self.emit_with(Op::Holds(layout::shape(shape).access()), object, shape.0.into())
    }
}
