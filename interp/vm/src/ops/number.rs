//! Arithmetic on small integers and floats. `None` means that the general method must decide, because
//! the result is large, of another type, or an error.

use std::cmp::Ordering;

use hotloop_float::real::fmod;

use crate::{BinaryOp, Value};

/// Integers up to this magnitude are floats exactly.
pub const EXACT_FLOAT_LIMIT: i64 = 1 << 53;

#[inline(always)]
pub fn floor_divide(left: i64, right: i64) -> Option<i64> {
    let (quotient, remainder) = (left.checked_div(right)?, left.wrapping_rem(right));
    Some(quotient - i64::from(remainder != 0 && (remainder ^ right) < 0))
}

#[inline(always)]
pub fn modulo(left: i64, right: i64) -> Option<i64> {
    let remainder = left.checked_rem(right)?;
    Some(if remainder != 0 && (remainder ^ right) < 0 { remainder + right } else { remainder })
}

#[inline(always)]
pub fn shift_left(left: i64, count: i64) -> Option<i64> {
    let shifted = left.checked_shl(u32::try_from(count).ok()?)?;
    (shifted >> count == left).then_some(shifted)
}

/// The operators whose result is an integer that fits 64 bits.
#[inline(always)]
pub fn on_ints(op: BinaryOp, left: i64, right: i64) -> Option<i64> {
    match op {
        BinaryOp::Add => left.checked_add(right),
        BinaryOp::Sub => left.checked_sub(right),
        BinaryOp::Mul => left.checked_mul(right),
        BinaryOp::FloorDiv => floor_divide(left, right),
        BinaryOp::Mod => modulo(left, right),
        BinaryOp::Pow => left.checked_pow(u32::try_from(right).ok()?),
        BinaryOp::LShift => shift_left(left, right),
        BinaryOp::RShift => (right >= 0).then(|| left >> right.min(63)),
        BinaryOp::And => Some(left & right),
        BinaryOp::Or => Some(left | right),
        BinaryOp::Xor => Some(left ^ right),
        BinaryOp::TrueDiv | BinaryOp::MatMul => None,
    }
}

/// For a divisor that is not zero.
pub fn float_modulo(left: f64, right: f64) -> f64 {
    match fmod(left, right) {
        0.0 => 0f64.copysign(right),
        remainder if (remainder < 0.0) != (right < 0.0) => remainder + right,
        remainder => remainder,
    }
}

/// For a divisor that is not zero.
pub fn float_floor_divide(left: f64, right: f64) -> f64 {
    let remainder = fmod(left, right);
    let borrow = remainder != 0.0 && (remainder < 0.0) != (right < 0.0);
    match (left - remainder) / right - f64::from(u8::from(borrow)) {
        0.0 => 0f64.copysign(left / right),
        quotient if quotient - quotient.floor() > 0.5 => quotient.floor() + 1.0,
        quotient => quotient.floor(),
    }
}

/// What the C library's `pow` gives, to the bit.
#[inline]
pub fn float_power(base: f64, exponent: f64) -> f64 {
    // `pow` errs by little more than half a unit in the last place. So it can disagree with a correctly rounded
    // square or root only when the true result lies close to halfway between two floats.
    let if_clear = |result: f64, error: f64, scale: f64| {
        let unit = f64::from_bits(result.to_bits() & f64::INFINITY.to_bits()) * f64::EPSILON;
        (unit > 1e-140 && error.abs() < 0.45 * unit * scale && result.to_bits() << 12 != 0).then_some(result)
    };
    let quick = match exponent {
        2.0 => if_clear(base * base, base.mul_add(base, -(base * base)), 1.0),
        0.5 => Some(base.sqrt()).and_then(|root| if_clear(root, root.mul_add(root, -base), 2.0 * root)),
        _ => None,
    };
    quick.unwrap_or_else(|| base.powf(exponent))
}

#[inline(always)]
pub fn on_floats(op: BinaryOp, left: f64, right: f64) -> Option<f64> {
    match op {
        BinaryOp::Add => Some(left + right),
        BinaryOp::Sub => Some(left - right),
        BinaryOp::Mul => Some(left * right),
        BinaryOp::TrueDiv => (right != 0.0).then(|| left / right),
        BinaryOp::FloorDiv => (right != 0.0).then(|| float_floor_divide(left, right)),
        BinaryOp::Mod => (right != 0.0).then(|| float_modulo(left, right)),
        BinaryOp::Pow => Some(float_power(left, right)).filter(|power| power.is_finite()),
        _ => None,
    }
}

/// A float, or a small integer that is one exactly.
#[inline(always)]
fn as_double(value: Value) -> Option<f64> {
    match value.as_small_int() {
        Some(int) => (int.abs() <= EXACT_FLOAT_LIMIT).then_some(int as f64),
        None => value.as_inline_float(),
    }
}

#[inline(always)]
pub fn binary(op: BinaryOp, left: Value, right: Value) -> Option<Value> {
    if let (Some(left), Some(right)) = (left.as_small_int(), right.as_small_int())
        && op != BinaryOp::TrueDiv
    {
        return on_ints(op, left, right).map(Value::from);
    }
    on_floats(op, as_double(left)?, as_double(right)?).map(Value::from)
}

/// The inner `None` means unordered.
#[inline(always)]
pub fn order(left: Value, right: Value) -> Option<Option<Ordering>> {
    if left.is_small_int() && right.is_small_int() {
        return Some(Some((left.bits() as i64).cmp(&(right.bits() as i64))));
    }
    Some(as_double(left)?.partial_cmp(&as_double(right)?))
}
