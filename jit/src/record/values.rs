//! Values: constants, boxing, and the guards that find out a value's type.

use hotloop_compiler::bytecode::{Reg, Src};
use hotloop_vm::gc::CoreLayout;
use hotloop_vm::interpreter::FrameRef;
use hotloop_vm::types::CoreShape;
use hotloop_vm::{CompareOp, ShapeId, Special, Type, Value};

use super::state::{Repr, Sym, VirtualKind};
use super::{Recorder, layout};
use crate::ir::{Alias, Boxing, Id, Op};

/// A value as the trace has it, and as the interpreter has it right now.
#[derive(Clone, Copy)]
pub struct Val {
    pub sym: Sym,
    pub actual: Value,
}

const TYPE_CHANGED: &str = "a value had another type";

pub fn shape_class(shape: ShapeId) -> Alias {
    if shape.is_core() { Alias::IMMUTABLE } else { Alias::keyed(u64::from(shape.0) << 32) }
}

impl Recorder {
    pub fn register(&self, reg: Reg) -> Val {
        Val { sym: self.current(self.state.top().registers[reg.index()]), actual: FrameRef::top().get(reg) }
    }

    pub fn read(&mut self, src: Src) -> Val {
        match self.state.top().code.loaded().constant(src) {
            Ok(actual) => self.constant_val(actual),
            Err(reg) => self.register(reg),
        }
    }

    pub fn constant_val(&mut self, actual: Value) -> Val {
        Val { sym: self.constant(actual), actual }
    }

    pub fn constant(&mut self, value: Value) -> Sym {
        match value {
            _ if let Some(int) = value.as_small_int() => Sym::Held(self.int(int), Repr::Int),
            _ if let Some(float) = value.as_exact_float() => Sym::Held(self.float(float), Repr::Float),
            _ if let Some(truth) = value.as_bool() => Sym::Held(self.int(truth.into()), Repr::Bool),
            _ => {
                let shape = value.as_pointer().map(|_| value.shape_id()).filter(|shape| shape.is_core());
                Sym::Held(self.word_of(value), Repr::Boxed(shape))
            }
        }
    }

    pub fn word_of(&mut self, value: Value) -> Id {
        self.region.keep(value);
        self.int(value.bits() as i64)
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
        self.boxed_as(sym, Boxing { tenured: false })
    }

    pub fn boxed_as(&mut self, sym: Sym, boxing: Boxing) -> Id {
        match sym {
            Sym::Absent => self.int(0),
            Sym::Fixed(bits) => self.int(bits as i64),
            Sym::Virtual(number) => self.force(number),
            Sym::Held(id, Repr::Boxed(_) | Repr::RawWord | Repr::RawDouble) => id,
            Sym::Held(id, Repr::Int) => self.emit(Op::BoxInt(boxing), &[id]),
            Sym::Held(id, Repr::Float) => self.emit(Op::BoxFloat(boxing), &[id]),
            Sym::Held(id, Repr::Unsigned) => self.box_unsigned(id),
            Sym::Held(id, Repr::Bool) => {
                let distance = self.emit_with(Op::Mul, id, (Value::TRUE.bits() - Value::FALSE.bits()) as i64);
                self.emit_with(Op::Add, distance, Value::FALSE.bits() as i64)
            }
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

    /// Replaces a value by a better-known form of itself, wherever the state has it.
    pub fn refine(&mut self, old: Sym, new: Sym) -> Sym {
        if self.constant_of(old).is_none() {
            self.state.replace(old, new);
        }
        new
    }

    /// Guards that the value is of the kind that it is now: an unboxed number, a singleton or an object of
    /// this shape. Afterward, whatever follows from the actual value's shape holds for the trace.
    pub fn specialize(&mut self, val: Val) -> Val {
        let sym = match self.current(val.sym) {
            Sym::Virtual(number) if let VirtualKind::Arithmetic(_) = self.state.virtuals[number as usize].kind => {
                Sym::Held(self.force(number), Repr::ANY)
            }
            sym => sym,
        };
        let (Sym::Held(word, Repr::Boxed(None)), actual) = (sym, val.actual) else { return Val { sym, ..val } };
        let better = match actual.shape_id() {
            _ if self.bits(word).is_some() && (actual.shape_id().is_core() || actual.downcast::<Type>().is_some()) => {
                self.constant(actual)
            }
            CoreShape::INT if actual.is_small_int() => Sym::Held(self.unbox(word, Op::IsInt, Op::Untag), Repr::Int),
            CoreShape::FLOAT if actual.as_inline_float().is_some() => {
                Sym::Held(self.unbox(word, Op::IsInlineFloat, Op::DecodeFloat), Repr::Float)
            }
            CoreShape::BOOL => {
                let either = self.emit_with(Op::Or, word, (Value::TRUE.bits() ^ Value::FALSE.bits()) as i64);
                let is_bool = self.compare_with(CompareOp::Eq, either, Value::TRUE.bits() as i64);
                self.check(is_bool, true, TYPE_CHANGED);
                Sym::Held(self.compare_with(CompareOp::Eq, word, Value::TRUE.bits() as i64), Repr::Bool)
            }
            _ if actual.as_pointer().is_none() => return self.promote(Val { sym, actual }),
            CoreShape::FLOAT => {
                let object = self.check_shape(word, CoreShape::FLOAT);
                Sym::Held(self.emit(Op::Load(layout::FLOAT_VALUE.access()), &[object]), Repr::Float)
            }
            shape => Sym::Held(self.check_shape(word, shape), Repr::Boxed(Some(shape).filter(|shape| shape.is_core()))),
        };
        Val { sym: self.refine(sym, better), actual }
    }

    fn unbox(&mut self, word: Id, test: Op, conversion: Op) -> Id {
        let fits = self.emit(test, &[word]);
        self.check(fits, true, TYPE_CHANGED);
        self.emit(conversion, &[word])
    }

    fn check_shape(&mut self, word: Id, shape: ShapeId) -> Id {
        let plain = self.traces.graph.unguarded(word);
        if let Some(&(known, _)) =
            self.known_shapes.iter().find(|&&(id, known)| known == shape && self.traces.graph.unguarded(id) == plain)
        {
            return known;
        }
        let object = self.check_pointer(word);
        let found = self.emit(Op::Load(layout::SHAPE.in_class(shape_class(shape)).access()), &[object]);
        let matches = self.is_shape(found, shape);
        let checked = self.check_for(object, matches, true, TYPE_CHANGED);
        self.known_shapes.push((checked, shape));
        checked
    }

    /// Whether `number` is that of `shape`. The region keeps the shape, so that no other gets its number.
    pub fn is_shape(&mut self, number: Id, shape: ShapeId) -> Id {
        if !shape.is_core() {
            self.region.keep(shape.shape().into());
        }
        self.compare_with(CompareOp::Eq, number, shape.0.into())
    }

    fn check_pointer(&mut self, word: Id) -> Id {
        let is_pointer = self.emit(Op::IsPointer, &[word]);
        self.check_for(word, is_pointer, true, TYPE_CHANGED)
    }

    /// Like [`specialize`](Self::specialize), and also relies on the class staying as it is.
    pub fn specialize_class(&mut self, val: Val) -> Val {
        if !val.actual.shape_id().is_core() {
            self.rely_on(val.actual.class());
            // A type keeps its shape for as long as it is not modified.
            val.actual.downcast::<Type>().into_iter().for_each(|class| self.rely_on(class));
        }
        self.specialize(val)
    }

    /// Whether a value's word is that of `expected`.
    pub fn is_constant(&mut self, sym: Sym, expected: Value) -> Id {
        match self.current(sym) {
            Sym::Held(word, Repr::Boxed(_)) => {
                let expected = self.word_of(expected);
                self.emit(Op::Compare(CompareOp::Eq), &[word, expected])
            }
            Sym::Held(truth, Repr::Bool) if let Some(wanted) = expected.as_bool() => {
                if wanted {
                    truth
                } else {
                    self.negate(truth)
                }
            }
            Sym::Held(int, Repr::Int) if let Some(wanted) = expected.as_small_int() => {
                self.compare_with(CompareOp::Eq, int, wanted)
            }
            Sym::Absent => self.int((expected == Value::UNBOUND).into()),
            _ => self.int(0),
        }
    }

    /// Guards that the value is this very one. It must be no virtual, and no number but a small integer.
    pub fn promote(&mut self, val: Val) -> Val {
        let is_same = self.is_constant(val.sym, val.actual);
        self.check(
            is_same,
            true,
            if val.actual.as_pointer().is_some() { "another object was used" } else { TYPE_CHANGED },
        );
        let constant = self.constant(val.actual);
        Val { sym: self.refine(self.current(val.sym), constant), ..val }
    }

    /// Guards whether a register or slot is bound, as it is now.
    pub fn check_bound(&mut self, val: Val) -> Val {
        let Sym::Held(word, Repr::Boxed(None)) = val.sym else { return val };
        if val.actual == Value::UNBOUND {
            return self.promote(val);
        }
        let is_unbound = self.compare_with(CompareOp::Eq, word, 0);
        let checked = Sym::Held(self.check_for(word, is_unbound, false, "a variable was unbound"), Repr::ANY);
        Val { sym: self.refine(val.sym, checked), ..val }
    }

    /// An `int` or `bool` as a signed machine integer, if it is one now.
    pub fn as_int(&mut self, val: Val) -> Option<Id> {
        if !matches!(val.actual.shape_id(), CoreShape::INT | CoreShape::BOOL) || val.actual.as_i64().is_none() {
            return None;
        }
        match self.specialize(val).sym {
            Sym::Held(id, Repr::Int | Repr::Bool) => Some(id),
            Sym::Held(id, Repr::Unsigned) => Some(self.check_natural(id, "an integer no longer fits 64 bits")),
            _ => None,
        }
    }

    pub fn check_natural(&mut self, int: Id, failure: &'static str) -> Id {
        let is_negative = self.compare_with(CompareOp::Lt, int, 0);
        self.check_for(int, is_negative, false, failure)
    }

    /// A `float`, or an integer converted to one.
    pub fn as_float(&mut self, val: Val) -> Option<Id> {
        match val.actual.shape_id() {
            CoreShape::FLOAT => {
                if let Sym::Held(id, Repr::Float) = self.specialize(val).sym {
                    Some(id)
                } else {
                    None
                }
            }
            _ => self.as_int(val).map(|int| self.emit(Op::IntToFloat, &[int])),
        }
    }

    /// `bool(val)`, if that takes no Python code.
    pub fn truth(&mut self, val: Val) -> Option<Id> {
        let class = val.actual.class();
        let has_methods = class.special(Special::Bool).is_some() || class.special(Special::Len).is_some();
        match val.actual.shape_id() {
            CoreShape::INT | CoreShape::BOOL | CoreShape::FLOAT | CoreShape::NONE => match self.specialize(val).sym {
                Sym::Held(truth, Repr::Bool) => Some(truth),
                Sym::Held(int, Repr::Int | Repr::Unsigned) => Some(self.compare_with(CompareOp::Ne, int, 0)),
                Sym::Held(float, Repr::Float) => {
                    let zero = self.float(0.0);
                    Some(self.emit(Op::FCompare(CompareOp::Ne), &[float, zero]))
                }
                // A boxed integer is never zero.
                _ => Some(self.int((!val.actual.is_none()).into())),
            },
            _ if !has_methods => {
                self.specialize_class(val);
                Some(self.int(1))
            }
            _ if class
                .special(Special::Bool)
                .is_some_and(|method| method.downcast::<hotloop_vm::Function>().is_some()) =>
            {
                None
            }
            _ => self.length(val).map(|len| self.compare_with(CompareOp::Ne, len, 0)),
        }
    }

    /// `left is right`
    pub fn identical(&mut self, left: Val, right: Val) -> Option<Id> {
        let is_number = |val: Val| matches!(val.actual.shape_id(), CoreShape::INT | CoreShape::FLOAT);
        let (one, other) = (self.current(left.sym), self.current(right.sym));
        for (sym, constant) in [(one, right), (other, left)] {
            if let Some(constant) = self.constant_of(constant.sym).filter(|_| !is_number(constant)) {
                return Some(self.is_constant(sym, constant));
            }
        }
        match (one, other) {
            _ if is_number(left) || is_number(right) => None,
            (Sym::Virtual(_), _) | (_, Sym::Virtual(_)) => Some(self.int((one == other).into())),
            _ => {
                // Words decide unless both are boxed numbers.
                let (witness, word) = if left.actual.as_pointer().is_some() { (left, one) } else { (right, other) };
                match word {
                    Sym::Held(word, Repr::Boxed(None)) if witness.actual.as_pointer().is_some() => {
                        let object = self.check_pointer(word);
                        let layout = self.emit(Op::Load(layout::LAYOUT.access()), &[object]);
                        let distance = self.emit_with(Op::Sub, layout, CoreLayout::INT.into());
                        let is_number =
                            self.emit_with(Op::Below, distance, i64::from(CoreLayout::FLOAT - CoreLayout::INT) + 1);
                        self.check(is_number, false, TYPE_CHANGED);
                    }
                    _ => _ = self.specialize(witness),
                }
                let words = [self.boxed(one), self.boxed(other)];
                Some(self.emit(Op::Compare(CompareOp::Eq), &words))
            }
        }
    }
}
