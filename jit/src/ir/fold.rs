//! The rewrites that need only a look at an instruction's operands.
//!
//! Each is an identity on all the bits that the operands' types allow, so none relies on where it is applied. And
//! [`Graph::fold`] refuses any whose result has less known of it than the instruction would have had.

use hotloop_vm::{CompareOp, Value};

use super::{Access, Alias, Claim, Graph, Id, Known, Op, Operands, Ty, evaluate};
use crate::coverage::exercised;

pub enum Folded {
    /// The instruction is not needed; this is its value.
    Value(Id),
    /// This instruction does the same, with the same claim.
    Inst(Op, Operands),
    /// It is [`Op::After`] this evidence and of this subject, which claims this much.
    Guarded(Id, Id, Known),
}

impl Graph {
    /// Simplifies an instruction that is about to be added.
    pub fn fold(&mut self, op: Op, args: &[Id], claim: Claim) -> Folded {
        if op.passes_subject() {
            return self.fold_guard(op, args[0], args[1], claim);
        }
        let wanted = self.infer(op, args, claim);
        let mut args = Operands::from(args);
        // A test is safe on any bits, so it need not wait for guards, and equal ones look alike.
        if matches!(op, Op::IsInt | Op::IsInlineFloat | Op::IsPointer) {
            args[0] = self.unguarded(args[0]);
        }
        if op.is_commutative() && self.bits(args[0]).is_some() {
            args.swap(0, 1);
        }
        match self.fold_constants(op, &args).or_else(|| self.identity(op, &args)) {
            Some(same) if self[same].known.implies(wanted) => Folded::Value(same),
            // An integer that went through a small box is small, but only behind the guard that found the box so.
            Some(same) if op == Op::Untag => Folded::Guarded(args[0], same, wanted),
            _ => self.cheaper(op, &args).unwrap_or(Folded::Inst(op, args)),
        }
    }

    fn fold_guard(&mut self, op: Op, evidence: Id, subject: Id, claim: Claim) -> Folded {
        let is_proved = match op {
            Op::Guard(wanted) | Op::Assume(wanted) => {
                self.bits(evidence) == Some(wanted.into()) || self.decide_of(subject, evidence) == Some(wanted)
            }
            _ => self.bits(evidence).is_some(),
        };
        if !is_proved {
            return Folded::Inst(op, [evidence, subject][..].into());
        }
        if !claim.is_provisional() {
            if self[subject].known.implies(claim.lasting) {
                exercised!("fold: a guard that proves nothing new");
                return Folded::Value(subject);
            }
            if let Some(bits) = self.bits(subject) {
                exercised!("fold: a guard of a constant");
                return Folded::Value(self.known_constant(bits, self[subject].ty, claim.lasting));
            }
        }
        exercised!("fold: a proved guard keeps its claim");
        let op = if let Op::Guard(_) = op { Op::After } else { op };
        Folded::Inst(op, [if op == Op::After { self.int(1) } else { evidence }, subject][..].into())
    }

    /// The outcome of `test`, if it is a test of `subject` that the type of `subject` decides.
    fn decide_of(&self, subject: Id, test: Id) -> Option<bool> {
        let test = &self[test];
        let is_tested = test.args.first().is_some_and(|&tested| self.unguarded(tested) == self.unguarded(subject));
        if is_tested { self.decide(test.op, &test.args, self[subject].known) } else { None }
    }

    /// The outcome of a test, given what is known of its first operand.
    fn decide(&self, op: Op, args: &[Id], known: Known) -> Option<bool> {
        let tags =
            [(Op::IsInt, Known::SMALL_INT), (Op::IsInlineFloat, Known::INLINE_FLOAT), (Op::IsPointer, Known::POINTER)];
        match op {
            Op::IsInt | Op::IsInlineFloat | Op::IsPointer => {
                tags.into_iter().find(|&(_, tag)| known.implies(tag)).map(|(test, _)| test == op)
            }
            Op::Compare(op @ (CompareOp::Eq | CompareOp::Ne)) if self.bits(args[1]) == Some(0) => {
                known.implies(Known::NONZERO).then_some(op == CompareOp::Ne)
            }
            _ => None,
        }
    }

    fn fold_constants(&mut self, op: Op, args: &[Id]) -> Option<Id> {
        let first = self.bits(*args.first()?)?;
        let second = args.get(1).map_or(Some(0), |&id| self.bits(id))?;
        let bits = match op {
            Op::BoxInt(_) => Value::try_small_int(first as i64)?.bits(),
            Op::BoxFloat(_) => Value::try_inline_float(f64::from_bits(first))?.bits(),
            Op::Load(access) if args.len() == 1 => self.read_constant(access, args[0])?,
            Op::Holds(access) => (self.read_constant(access, args[0])? == second).into(),
            _ => evaluate(op, first, second)?,
        };
        exercised!("fold: constants");
        Some(self.known_constant(bits, self.ty_of(op, args), op.gives()))
    }

    fn read_constant(&self, access: Access, base: Id) -> Option<u64> {
        if access.alias != Alias::IMMUTABLE || !self[base].known.implies(access.holder) {
            return None;
        }
        exercised!("fold: a field of a constant");
        // SAFETY: the constant's type says that the memory is there. The region keeps it alive, and nothing writes it.
        Some(unsafe { access.read(self.bits(base)?, 0) })
    }

    fn identity(&mut self, op: Op, args: &[Id]) -> Option<Id> {
        let (&operand, second) = (args.first()?, args.get(1).and_then(|&id| self.bits(id)));
        // The answer must not rest on a guard, or it would be taken to hold ahead of that guard too.
        if let Some(answer) = self.decide(op, args, self[self.unguarded(operand)].known) {
            exercised!("fold: a test that a type decides");
            return Some(self.int(answer.into()));
        }
        match (op, second) {
            (Op::Add | Op::Sub | Op::Or | Op::Xor | Op::Shl | Op::Sar | Op::Shr, Some(0))
            | (Op::Mul | Op::FloorDiv, Some(1))
            | (Op::And, Some(u64::MAX)) => {
                exercised!("fold: a neutral operand");
                Some(operand)
            }
            (Op::Mul | Op::And | Op::AddOverflows | Op::SubOverflows, Some(0)) | (Op::MulOverflows, Some(0 | 1)) => {
                exercised!("fold: a result of zero");
                Some(self.int(0))
            }
            (Op::Compare(op), _) if self.unguarded(operand) == self.unguarded(args[1]) => {
                exercised!("fold: a value compared with itself");
                Some(self.int(op.accepts(std::cmp::Ordering::Equal).into()))
            }
            (Op::Select, _) => {
                let chosen = if self.bits(operand)? != 0 { args[1] } else { args[2] };
                exercised!("fold: a constant choice");
                Some(chosen)
            }
            _ => self.round_trip(op, operand),
        }
    }

    /// Boxing undoes unboxing and the other way round, if the types show that the first step lost nothing.
    fn round_trip(&self, op: Op, operand: Id) -> Option<Id> {
        let first_step = &self[self.unguarded(operand)];
        let original = *first_step.args.first()?;
        let (witness, needed) = match (first_step.op, op) {
            (Op::Untag, Op::Tag | Op::BoxInt(_)) => (original, Known::SMALL_INT),
            (Op::DecodeFloat, Op::BoxFloat(_)) => (original, Known::INLINE_FLOAT),
            (Op::Tag, Op::Untag) => (original, Known::SMALL),
            (Op::BoxInt(_), Op::Untag) => (operand, Known::SMALL_INT),
            (Op::BoxFloat(_), Op::DecodeFloat) => (operand, Known::INLINE_FLOAT),
            _ => return None,
        };
        if !self[witness].known.implies(needed) {
            return None;
        }
        exercised!("fold: a box and its opposite");
        Some(original)
    }

    fn cheaper(&mut self, op: Op, args: &[Id]) -> Option<Folded> {
        let inst = |op, args: &[Id]| Some(Folded::Inst(op, args.into()));
        match (op, args.get(1).and_then(|&id| self.bits(id)).map(|bits| bits as i64)) {
            (Op::BoxInt(_), _) if self[args[0]].known.implies(Known::SMALL) => {
                exercised!("fold: a small integer needs no box");
                inst(Op::Tag, args)
            }
            (Op::FloorDiv, Some(divisor @ 1..)) if divisor.count_ones() == 1 => {
                exercised!("fold: a division by a power of two");
                inst(Op::Sar, &[args[0], self.int(divisor.trailing_zeros().into())])
            }
            (Op::Mod, Some(divisor @ 1..)) if divisor.count_ones() == 1 => {
                exercised!("fold: a modulus that is a power of two");
                inst(Op::And, &[args[0], self.int(divisor - 1)])
            }
            // The reciprocal of a power of two is exact.
            (Op::FDiv, Some(bits)) if bits << 12 == 0 && f64::from_bits(bits as u64).recip().is_normal() => {
                exercised!("fold: a float division by a power of two");
                inst(Op::FMul, &[args[0], self.constant(f64::from_bits(bits as u64).recip().to_bits(), Ty::Float)])
            }
            _ => None,
        }
    }
}
