//! What the pure operations compute, and the rewrites that need only a look at their operands.

use hotloop_vm::ops::number;
use hotloop_vm::{CompareOp, Value};

use super::{Access, Alias, Graph, Id, Op, Ty, Width};

/// The result of an arithmetic operation. Operands that it does not have are ignored.
#[inline(always)]
pub fn evaluate(op: Op, first: u64, second: u64) -> Option<u64> {
    let (a, b) = (first as i64, second as i64);
    let (x, y) = (f64::from_bits(first), f64::from_bits(second));
    Some(match op {
        Op::Add => first.wrapping_add(second),
        Op::Sub => first.wrapping_sub(second),
        Op::Mul => first.wrapping_mul(second),
        Op::And => first & second,
        Op::Or => first | second,
        Op::Xor => first ^ second,
        Op::Shl => first.wrapping_shl(second as u32),
        Op::Sar => a.wrapping_shr(second as u32) as u64,
        Op::Shr => first.wrapping_shr(second as u32),
        Op::UnsignedMulHigh => ((u128::from(first) * u128::from(second)) >> 64) as u64,
        Op::SignedMulHigh => ((i128::from(a) * i128::from(b)) >> 64) as u64,
        Op::FloorDiv => number::floor_divide(a, b)? as u64,
        Op::Mod => number::modulo(a, b)? as u64,
        Op::UnsignedDiv => first.checked_div(second)?,
        Op::UnsignedRem => first.checked_rem(second)?,
        Op::AddOverflows => a.checked_add(b).is_none().into(),
        Op::SubOverflows => a.checked_sub(b).is_none().into(),
        Op::MulOverflows => a.checked_mul(b).is_none().into(),
        Op::Below => (first < second).into(),
        Op::Compare(op) => op.accepts(a.cmp(&b)).into(),
        Op::FCompare(op) => op.accepts_partial(x.partial_cmp(&y)).into(),
        Op::FAdd => (x + y).to_bits(),
        Op::FSub => (x - y).to_bits(),
        Op::FMul => (x * y).to_bits(),
        Op::FDiv => (x / y).to_bits(),
        Op::FNeg => (-x).to_bits(),
        Op::FAbs => x.abs().to_bits(),
        Op::Sqrt => x.sqrt().to_bits(),
        Op::Floor => x.floor().to_bits(),
        Op::Ceil => x.ceil().to_bits(),
        Op::IntToFloat => (a as f64).to_bits(),
        Op::FloatToInt => x as i64 as u64,
        Op::IsInt => first & Value::INT_TAG,
        Op::IsInlineFloat => (first & Value::FLOAT_TAG_MASK == Value::FLOAT_TAG).into(),
        Op::IsPointer => (first & Value::TAG_MASK == 0).into(),
        Op::Tag => first << 1 | Value::INT_TAG,
        Op::Untag => (a >> 1) as u64,
        Op::DecodeFloat => first.rotate_right(Value::FLOAT_ROTATION).wrapping_sub(Value::FLOAT_BIAS),
        _ => return None,
    })
}

impl Access {
    /// # Safety
    /// The address is readable at this width.
    #[inline(always)]
    pub unsafe fn read(self, base: u64, index: u64) -> u64 {
        let address = self.address(base, index);
        // SAFETY: the caller's promise.
        unsafe {
            match self.width {
                Width::U8 => address.read().into(),
                Width::I8 => address.cast::<i8>().read() as u64,
                Width::U16 => address.cast::<u16>().read_unaligned().into(),
                Width::I16 => address.cast::<i16>().read_unaligned() as u64,
                Width::U32 => address.cast::<u32>().read_unaligned().into(),
                Width::I32 => address.cast::<i32>().read_unaligned() as u64,
                _ => address.cast::<u64>().read_unaligned(),
            }
        }
    }

    /// # Safety
    /// The address is writable at this width.
    #[inline(always)]
    pub unsafe fn write(self, base: u64, index: u64, bits: u64) {
        let address = self.address(base, index);
        // SAFETY: the caller's promise.
        unsafe {
            match self.width.bytes() {
                1 => address.write(bits as u8),
                2 => address.cast::<u16>().write_unaligned(bits as u16),
                4 => address.cast::<u32>().write_unaligned(bits as u32),
                _ => address.cast::<u64>().write_unaligned(bits),
            }
        }
    }

    #[inline(always)]
    fn address(self, base: u64, index: u64) -> *mut u8 {
        base.wrapping_add(self.offset as u64).wrapping_add(index.wrapping_mul(self.width.bytes() as u64)) as *mut u8
    }
}

pub enum Folded {
    /// The instruction is not needed; this is its value.
    Value(Id),
    /// This instruction does the same.
    Inst(Op, super::Operands),
}

impl Graph {
    pub fn ty_of(&self, op: Op, args: &[Id]) -> Ty {
        op.ty().unwrap_or_else(|| args.last().map_or(Ty::Word, |&last| self[last].ty))
    }

    /// Simplifies an instruction that is about to be added.
    pub fn fold(&mut self, op: Op, args: &[Id]) -> Folded {
        let mut args = super::Operands::from(args);
        // These are safe on any operand, so they need not wait for guards, and equal ones look alike.
        if matches!(op, Op::IsInt | Op::IsInlineFloat | Op::IsPointer | Op::Untag | Op::DecodeFloat) {
            args[0] = self.unguarded(args[0]);
        }
        if op.is_commutative() && self.bits(args[0]).is_some() {
            args.swap(0, 1);
        }
        let constant = |index: usize| args.get(index).map_or(Some(0), |&id| self.bits(id));
        let (first, second) = (constant(0), constant(1));
        if let Some(bits) = first.zip(second).and_then(|(first, second)| evaluate(op, first, second)) {
            return Folded::Value(self.constant(bits, self.ty_of(op, &args)));
        }
        if let Some(same) = self.identity(op, &args, first, second) {
            return Folded::Value(same);
        }
        match (op, second.map(|bits| bits as i64)) {
            (Op::FloorDiv, Some(divisor @ 1..)) if divisor.count_ones() == 1 => {
                Folded::Inst(Op::Sar, [args[0], self.int(divisor.trailing_zeros().into())][..].into())
            }
            (Op::Mod, Some(divisor @ 1..)) if divisor.count_ones() == 1 => {
                Folded::Inst(Op::And, [args[0], self.int(divisor - 1)][..].into())
            }
            // The reciprocal of a power of two is exact.
            (Op::FDiv, Some(bits)) if bits << 12 == 0 && f64::from_bits(bits as u64).recip().is_normal() => {
                let reciprocal = self.constant(f64::from_bits(bits as u64).recip().to_bits(), Ty::Float);
                Folded::Inst(Op::FMul, [args[0], reciprocal][..].into())
            }
            _ => Folded::Inst(op, args),
        }
    }

    fn identity(&mut self, op: Op, args: &[Id], first: Option<u64>, second: Option<u64>) -> Option<Id> {
        let operand = args.first().map(|&id| self[id]);
        let inner = |inst: Option<super::Inst>| inst.map(|inst| inst.args[0]);
        let is_same = || self.unguarded(args[0]) == self.unguarded(args[1]);
        Some(match (op, operand.map(|inst| inst.op), second) {
            (Op::Add | Op::Sub | Op::Or | Op::Xor | Op::Shl | Op::Sar | Op::Shr, _, Some(0)) => args[0],
            (Op::Mul | Op::FloorDiv, _, Some(1)) | (Op::And, _, Some(u64::MAX)) => args[0],
            (Op::Mul | Op::And | Op::AddOverflows | Op::SubOverflows, _, Some(0))
            | (Op::MulOverflows, _, Some(0 | 1)) => self.int(0),
            (Op::Compare(op), ..) if is_same() => self.int(op.accepts(std::cmp::Ordering::Equal).into()),
            (Op::Compare(op @ (CompareOp::Eq | CompareOp::Ne)), Some(Op::Allocate(_) | Op::BoxFloat(_)), Some(0)) => {
                self.int((op == CompareOp::Ne).into())
            }
            (Op::Select, ..) => {
                if first? != 0 {
                    args[1]
                } else {
                    args[2]
                }
            }
            (Op::Guard(wanted) | Op::Assume(wanted), ..) if first == Some(wanted.into()) => args[1],
            // A box may be on the heap, but then unboxing it is folded too, and nothing else looks at it.
            (Op::IsInt, Some(Op::Tag | Op::BoxInt(_)), _) | (Op::IsInlineFloat, Some(Op::BoxFloat(_)), _) => {
                self.int(1)
            }
            (Op::IsPointer, Some(Op::Allocate(_)), _) => self.int(1),
            (Op::IsInlineFloat, Some(Op::Tag | Op::BoxInt(_)), _) | (Op::IsInt, Some(Op::BoxFloat(_)), _) => {
                self.int(0)
            }
            (Op::Untag, Some(Op::Tag | Op::BoxInt(_)), _) | (Op::DecodeFloat, Some(Op::BoxFloat(_)), _) => {
                inner(operand)?
            }
            (Op::Tag | Op::BoxInt(_), ..) if self[self.unguarded(args[0])].op == Op::Untag => {
                self[self.unguarded(args[0])].args[0]
            }
            (Op::BoxFloat(_), Some(Op::DecodeFloat), _) => inner(operand)?,
            (Op::BoxInt(_), ..) => self.int(Value::try_small_int(first? as i64)?.bits() as i64),
            (Op::BoxFloat(_), ..) => self.int(Value::try_inline_float(f64::from_bits(first?))?.bits() as i64),
            (Op::Load(access @ Access { alias: Alias::IMMUTABLE, .. }), ..) => {
                // SAFETY: constant operands have passed every guard that they were given to, so the load is
                // valid. The region keeps the object alive, and nothing writes this memory.
                let bits = unsafe { access.read(first?, second?) };
                self.constant(bits, access.width.ty())
            }
            _ => return None,
        })
    }
}
