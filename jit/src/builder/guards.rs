//! Guards, and finding out what kind of value something is.

use hotloop_vm::types::CoreShape;
use hotloop_vm::{CompareOp, Instance, Type, Value};

use super::layout::{self, Field};
use super::{Effects, ExitKind, Guards, KnownShape, Ruled, Val};
use crate::deopt::{Repr, Sym, VirtualKind};
use crate::helpers;
use crate::ir::{Claim, Helper, Id, Known, Op};

const TYPE_CHANGED: &str = "a value had another type";

impl<'a> Guards<'a> {
    /// Leaves through an exit of this kind unless the condition is as wanted. Gives `subject` with the claim.
    pub fn guard(&mut self, condition: Id, wanted: bool, subject: Id, claim: impl Into<Claim>, kind: ExitKind) -> Id {
        if matches!(kind, ExitKind::Check(_)) && self.bits(condition).is_none() {
            self.fail_spuriously();
        }
        self.guard_with((condition, wanted), subject, claim.into(), |builder| {
            let snapshot = builder.snapshot();
            builder.exit_to(snapshot, kind)
        })
    }

    /// Checks an assumption, and gives `subject` with what that proves of it. `failure` says what it means if it fails.
    pub fn prove(
        &mut self,
        condition: Id,
        wanted: bool,
        subject: Id,
        claim: impl Into<Claim>,
        failure: &'static str,
    ) -> Id {
        self.guard(condition, wanted, subject, claim, ExitKind::Check(failure))
    }

    /// The same with no claim. The result has a narrower range than `subject`.
    pub fn check_for(&mut self, subject: Id, condition: Id, wanted: bool, failure: &'static str) -> Id {
        self.prove(condition, wanted, subject, Claim::NOTHING, failure)
    }

    /// For an assumption that decides what the right result is, and that no operation needs in order to be safe.
    pub fn check(&mut self, condition: Id, wanted: bool, failure: &'static str) {
        self.check_for(condition, condition, wanted, failure);
    }

    /// Like [`prove`](Self::prove), for an object that may be virtual.
    pub fn prove_of(&mut self, condition: Id, object: Sym, claim: impl Into<Claim>, failure: &'static str) -> Sym {
        self.guard_of(condition, object, claim.into(), ExitKind::Check(failure))
    }

    pub fn guard_of(&mut self, condition: Id, object: Sym, claim: Claim, kind: ExitKind) -> Sym {
        match object {
            Sym::Held(id, repr) => Sym::Held(self.guard(condition, true, id, claim, kind), repr),
            _ => {
                self.guard(condition, true, condition, Claim::NOTHING, kind);
                object
            }
        }
    }

    /// Guards that a field holds this very value, and gives the object with what follows from that.
    pub fn check_field(&mut self, object: Sym, field: Field, expected: Value, claim: Known) -> Sym {
        let found = self.load(object, field);
        let is_same = self.is_constant(found, expected);
        self.prove_of(is_same, object, claim, "other code was called")
    }

    /// Guards that `0 <= value < limit`.
    pub fn check_below(&mut self, value: Id, limit: i64, failure: &'static str) -> Id {
        let is_below = self.emit_with(Op::Below, value, limit);
        self.check_for(value, is_below, true, failure)
    }

    pub fn check_natural(&mut self, int: Id, failure: &'static str) -> Id {
        let is_negative = self.compare_with(CompareOp::Lt, int, 0);
        self.check_for(int, is_negative, false, failure)
    }

    pub fn check_nonzero(&mut self, word: Id, failure: &'static str) -> Id {
        if self.is_known(word, Known::NONZERO) {
            return word;
        }
        let is_zero = self.compare_with(CompareOp::Eq, word, 0);
        self.prove(is_zero, false, word, Known::NONZERO, failure)
    }

    /// In the test mode, leaves at random through the snapshot that the next guard will have.
    fn fail_spuriously(&mut self) {
        if let Some(rarity) = self.tuning.spurious_failures {
            let rarity = self.int(rarity.into());
            let is_unlucky = self.push(Op::Call(&helpers::IS_UNLUCKY), &[rarity], Claim::NOTHING);
            self.guard(is_unlucky, false, is_unlucky, Claim::NOTHING, ExitKind::Interruption);
        }
    }

    /// Calls a helper that changes nothing, and that gives [`helpers::NO_INT`] when it has no answer.
    pub fn ask(&mut self, helper: &'static Helper, args: &[Id], claim: Known, failure: &'static str) -> Id {
        let result = self.call(helper, args);
        let has_failed = self.compare_with(CompareOp::Eq, result, helpers::NO_INT);
        self.prove(has_failed, false, result, claim, failure)
    }

    /// Calls a helper that changes nothing, and that gives a new object or else zero.
    pub fn make(&mut self, helper: &'static Helper, args: &[Id], repr: Repr, failure: &'static str) -> Sym {
        let result = self.call(helper, args);
        let is_zero = self.compare_with(CompareOp::Eq, result, 0);
        Sym::Held(self.prove(is_zero, false, result, repr.known().and(Known::NONZERO), failure), repr)
    }

    /// Calls a helper that either does its work, or changes nothing and gives zero.
    pub fn commit_with(self, helper: &'static Helper, args: &[Id], failure: &'static str) -> (Effects<'a>, Id) {
        let has_failed = |builder: &mut super::Builder, result| builder.compare_with(CompareOp::Eq, result, 0);
        self.commit_unless(helper, args, has_failed, Known::NONZERO, failure)
    }

    /// The same, for a helper whose result shows in some other way that it has failed.
    pub fn commit_unless(
        mut self,
        helper: &'static Helper,
        args: &[Id],
        has_failed: impl FnOnce(&mut super::Builder, Id) -> Id,
        claim: Known,
        failure: &'static str,
    ) -> (Effects<'a>, Id) {
        let snapshot = self.snapshot();
        let result = self.add_effect(Op::Call(helper), args, Claim::NOTHING);
        let has_failed = has_failed(&mut self, result);
        let exit = |builder: &mut super::Builder| builder.exit_to(snapshot, ExitKind::Check(failure));
        let result = self.guard_with((has_failed, false), result, claim.into(), exit);
        (self.commit(), result)
    }

    /// Calls a helper if the condition holds. It only makes room or changes a representation, which no program can see.
    pub fn prepare(&mut self, condition: Id, helper: &'static Helper, args: &[Id]) -> Id {
        self.push(Op::CallIf(helper), &[&[condition], args].concat(), Claim::NOTHING)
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
        let actual = val.actual;
        let sym = match self.current(val.sym) {
            Sym::Virtual(number) if let VirtualKind::Arithmetic(_) = self.state.virtuals[number as usize].kind => {
                Sym::Held(self.force(number), Repr::ANY)
            }
            sym => sym,
        };
        let Sym::Held(word, Repr::Boxed(known_shape)) = sym else { return Val { sym, actual } };
        let better = match actual.shape_id() {
            _ if known_shape.is_some() => {
                Sym::Held(self.assume(word, Known::of_shape(actual)), Repr::Boxed(known_shape))
            }
            _ if self.bits(word).is_some() && (actual.shape_id().is_core() || actual.downcast::<Type>().is_some()) => {
                self.constant(actual)
            }
            CoreShape::INT if actual.is_small_int() => {
                Sym::Held(self.unbox(word, Op::IsInt, Known::SMALL_INT, Op::Untag), Repr::Int)
            }
            CoreShape::FLOAT if actual.as_inline_float().is_some() => {
                Sym::Held(self.unbox(word, Op::IsInlineFloat, Known::INLINE_FLOAT, Op::DecodeFloat), Repr::Float)
            }
            CoreShape::BOOL => {
                let either = self.emit_with(Op::Or, word, (Value::TRUE.bits() ^ Value::FALSE.bits()) as i64);
                let is_bool = self.compare_with(CompareOp::Eq, either, Value::TRUE.bits() as i64);
                self.check(is_bool, true, TYPE_CHANGED);
                Sym::Held(self.compare_with(CompareOp::Eq, word, Value::TRUE.bits() as i64), Repr::Bool)
            }
            _ if actual.as_pointer().is_none() => return self.promote(Val { sym, actual }),
            CoreShape::FLOAT => {
                let object = Sym::Held(self.check_shape(word, actual), Repr::ANY);
                Sym::Held(self.load_raw(object, layout::FLOAT_VALUE), Repr::Float)
            }
            shape => Sym::Held(self.check_shape(word, actual), Repr::of_shape(shape)),
        };
        Val { sym: if better == sym { sym } else { self.refine(sym, better) }, actual }
    }

    fn unbox(&mut self, word: Id, test: Op, tagged: Known, conversion: Op) -> Id {
        let fits = self.emit(test, &[word]);
        let word = self.prove(fits, true, word, tagged, TYPE_CHANGED);
        self.emit(conversion, &[word])
    }

    fn check_shape(&mut self, word: Id, actual: Value) -> Id {
        let (graph, shape) = (&self.traces.graph, actual.shape_id());
        let is_this =
            |known: &&KnownShape| known.shape == shape && graph.unguarded(known.object) == graph.unguarded(word);
        if let Some(known) = self.known_shapes.iter().find(is_this) {
            return known.object;
        }
        let object = self.check_object(word);
        let (matches, class) = (self.has_shape(object, shape), layout::shape(shape).alias);
        let provisional = if actual.downcast::<Instance>().is_some() { Known::READY } else { Known::NOTHING };
        let claim = Claim { lasting: Known::of_shape(actual), provisional, class };
        let object = self.prove(matches, true, object, claim, TYPE_CHANGED);
        self.known_shapes.push(KnownShape { object, shape, class });
        object
    }

    /// Guards that a value word is the address of an object.
    pub fn check_object(&mut self, word: Id) -> Id {
        let word = self.check_nonzero(word, TYPE_CHANGED);
        let is_pointer = self.emit(Op::IsPointer, &[word]);
        self.prove(is_pointer, true, word, Known::POINTER, TYPE_CHANGED)
    }

    /// Like [`specialize`](Self::specialize), and also relies on the class staying as it is.
    pub fn specialize_class(&mut self, val: Val) -> Val {
        if !val.actual.shape_id().is_core() {
            self.rely_on(val.actual.class());
            // A type keeps its shape for as long as it is not modified.
            if let Some(class) = val.actual.downcast::<Type>() {
                self.rely_on(class);
            }
        }
        self.specialize(val)
    }

    /// The value word of something whose class has been guarded.
    pub fn specialized_word(&mut self, val: Val) -> Id {
        let val = self.specialize_class(val);
        self.boxed(val.sym)
    }

    /// Guards that the value is this very one. It must be no virtual, and no number but a small integer.
    pub fn promote(&mut self, val: Val) -> Val {
        let is_same = self.is_constant(val.sym, val.actual);
        let failure = if val.actual.as_pointer().is_some() { "another object was used" } else { TYPE_CHANGED };
        self.check(is_same, true, failure);
        let (old, constant) = (self.current(val.sym), self.constant(val.actual));
        Val { sym: self.refine(old, constant), ..val }
    }

    /// Guards whether a register or a field is bound, as it is now.
    pub fn check_bound(&mut self, val: Val) -> Val {
        let Sym::Held(word, Repr::Boxed(None)) = val.sym else { return val };
        if val.actual == Value::UNBOUND {
            return self.promote(val);
        }
        let checked = Sym::Held(self.check_nonzero(word, "a variable was unbound"), Repr::ANY);
        Val { sym: self.refine(val.sym, checked), ..val }
    }

    /// An `int` or `bool` as a signed machine integer, if it is one now.
    pub fn as_int(&mut self, val: Val) -> Ruled<Id> {
        self.require(val.is_int(), "an operand was no int")?;
        if val.actual.as_i64().is_some() {
            match self.specialize(val).sym {
                Sym::Held(id, Repr::Int | Repr::Bool) => return Ok(id),
                Sym::Held(id, Repr::Unsigned) => return Ok(self.check_natural(id, "an integer no longer fits 64 bits")),
                _ => {}
            }
        }
        self.decline("an integer was too large")
    }

    /// A `float`, or an integer converted to one.
    pub fn as_float(&mut self, val: Val) -> Ruled<Id> {
        if val.actual.shape_id() == CoreShape::FLOAT
            && let Sym::Held(float, Repr::Float) = self.specialize(val).sym
        {
            return Ok(float);
        }
        self.require(val.is_int(), "an operand was neither a float nor an int")?;
        let int = self.as_int(val)?;
        Ok(self.emit(Op::IntToFloat, &[int]))
    }
}
