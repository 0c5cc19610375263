//! What the pure operations compute.

use hotloop_vm::Value;
use hotloop_vm::ops::number;

use super::Op;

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
        Op::BoxBool => Value::from(first != 0).bits(),
        Op::Tag => first << 1 | Value::INT_TAG,
        Op::Untag => (a >> 1) as u64,
        Op::DecodeFloat => first.rotate_right(Value::FLOAT_ROTATION).wrapping_sub(Value::FLOAT_BIAS),
        _ => return None,
    })
}
