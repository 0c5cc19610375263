//! Arithmetic on integers of any size.

use std::cmp::Ordering;

use hotloop_bigint::limbs::{self, Limbs};
use hotloop_float::bits::{compose, decompose};
use hotloop_vm::gc::{ensure_room, ensure_scratch};
use hotloop_vm::prelude::*;

use smallvec::smallvec;

use super::Integer;

/// From this many products of limbs on, schoolbook arithmetic would keep a signal waiting for too long.
const LONG_WORK: u64 = 1 << 25;

/// The cost of an operation that is at worst quadratic.
#[inline]
pub fn quadratic(left: &[u64], right: &[u64]) -> u64 {
    (left.len() as u64).saturating_mul(right.len() as u64)
}

/// Applies `work` to magnitudes. If that may cost many products of limbs, a signal can interrupt it.
#[inline]
pub fn interruptibly<const N: usize, T: Send + 'static>(
    cost: u64,
    operands: [&[u64]; N],
    work: impl FnOnce([&[u64]; N]) -> T + Send + 'static,
) -> PyResult<T> {
    if cost < LONG_WORK {
        return Ok(work(operands));
    }
    // The algorithms keep several copies of their operands.
    ensure_scratch(operands.iter().map(|operand| 2 * size_of_val(*operand)).sum())?;
    let owned = operands.map(<[u64]>::to_vec);
    hotloop_vm::thread::offload(move || work(owned.each_ref().map(Vec::as_slice)))
}

fn divide(dividend: &[u64], divisor: &[u64]) -> PyResult<(Limbs, Limbs)> {
    let cost = quadratic(dividend.get(divisor.len()..).unwrap_or_default(), divisor);
    interruptibly(cost, [dividend, divisor], |[dividend, divisor]| limbs::divide(dividend, divisor))
}

/// The integer part of the square root of a magnitude.
pub fn square_root(magnitude: &[u64]) -> PyResult {
    let root = |[magnitude]: [&[u64]; 1]| limbs::from_biguint(&limbs::to_biguint(magnitude).sqrt());
    Ok(Int::from_limbs(false, &interruptibly(quadratic(magnitude, magnitude).saturating_mul(8), [magnitude], root)?))
}

pub fn zero_division() -> Raised {
    error!(ZERO_DIVISION_ERROR, "division by zero")
}

/// `left op right`; `None` for `@`.
pub fn binary(left: IntView<'_>, op: BinaryOp, right: IntView<'_>) -> PyResult<Option<Value>> {
    if let Some(result) = left.to_i128().zip(right.to_i128()).and_then(|(left, right)| on_double_words(left, op, right))
    {
        return Ok(Some(result.into()));
    }
    Ok(Some(match op {
        BinaryOp::Add => add(left, right.negative, right.limbs()),
        BinaryOp::Sub => add(left, !right.negative, right.limbs()),
        BinaryOp::Mul => multiply(left, right)?,
        BinaryOp::TrueDiv => true_divide(left, right)?.into(),
        BinaryOp::FloorDiv => divmod(left, right)?.0,
        BinaryOp::Mod => modulo(left, right)?,
        BinaryOp::Pow => power(left, right)?,
        BinaryOp::LShift => shift_left(left, shift_count(right)?)?,
        BinaryOp::RShift => shift_right(left, shift_count(right)?),
        BinaryOp::And => bitwise(left, right, |left, right| left & right),
        BinaryOp::Or => bitwise(left, right, |left, right| left | right),
        BinaryOp::Xor => bitwise(left, right, |left, right| left ^ right),
        BinaryOp::MatMul => return Ok(None),
    }))
}

/// Hashes and random generators live just past the small integers, where no limb loop is needed.
#[inline]
fn on_double_words(left: i128, op: BinaryOp, right: i128) -> Option<i128> {
    match op {
        BinaryOp::Add => left.checked_add(right),
        BinaryOp::Sub => left.checked_sub(right),
        BinaryOp::Mul => left.checked_mul(right),
        BinaryOp::RShift if right >= 0 => Some(left >> right.min(127)),
        BinaryOp::And => Some(left & right),
        BinaryOp::Or => Some(left | right),
        BinaryOp::Xor => Some(left ^ right),
        _ => None,
    }
}

fn add(left: IntView<'_>, right_negative: bool, right: &[u64]) -> Value {
    let (negative, left) = (left.negative, left.limbs());
    if negative == right_negative {
        return Int::build(negative, left.len().max(right.len()) + 1, |out| limbs::add(out, left, right));
    }
    let (negative, large, small) =
        if limbs::compare(left, right).is_ge() { (negative, left, right) } else { (right_negative, right, left) };
    Int::build(negative, large.len(), |out| limbs::subtract(out, large, small))
}

pub fn multiply(left: IntView<'_>, right: IntView<'_>) -> PyResult {
    let len = left.limbs().len() + right.limbs().len();
    ensure_room(len, 8)?;
    let cost = quadratic(left.limbs(), right.limbs());
    if cost >= LONG_WORK {
        let product =
            |[left, right]: [&[u64]; 2]| limbs::from_biguint(&(limbs::to_biguint(left) * limbs::to_biguint(right)));
        return Ok(Int::from_limbs(
            left.negative != right.negative,
            &interruptibly(cost, [left.limbs(), right.limbs()], product)?,
        ));
    }
    Ok(Int::build(left.negative != right.negative, len, |out| limbs::multiply(out, left.limbs(), right.limbs())))
}

/// The floored quotient and its remainder.
pub fn divmod(left: IntView<'_>, right: IntView<'_>) -> PyResult<(Value, Value)> {
    let opposite = left.negative != right.negative;
    match *right.limbs() {
        [] => Err(zero_division()),
        [divisor] if !opposite => {
            let mut remainder = 0;
            let divide = |out: &mut [u64]| remainder = limbs::divide_by_limb(out, left.limbs(), divisor);
            Ok((Int::build(false, left.limbs().len(), divide), Int::from_limbs(right.negative, &[remainder])))
        }
        ref divisor => {
            let (mut quotient, remainder) = divide(left.limbs(), divisor)?;
            if opposite && !remainder.is_empty() && limbs::increment(&mut quotient) {
                quotient.push(1);
            }
            Ok((Int::from_limbs(opposite, &quotient), floored_remainder(&remainder, opposite, right)))
        }
    }
}

fn floored_remainder(remainder: &[u64], opposite: bool, divisor: IntView<'_>) -> Value {
    if opposite && !remainder.is_empty() {
        add(divisor, !divisor.negative, remainder)
    } else {
        Int::from_limbs(divisor.negative, remainder)
    }
}

fn modulo(left: IntView<'_>, right: IntView<'_>) -> PyResult {
    let opposite = left.negative != right.negative;
    Ok(match *right.limbs() {
        [] => return Err(zero_division()),
        [divisor] => {
            floored_remainder(limbs::trim(&[limbs::remainder_by_limb(left.limbs(), divisor)]), opposite, right)
        }
        ref divisor => floored_remainder(&divide(left.limbs(), divisor)?.1, opposite, right),
    })
}

fn shifted(magnitude: &[u64], count: u64) -> Limbs {
    let mut out: Limbs = smallvec![0; magnitude.len() + (count / 64) as usize + 1];
    limbs::shift_left(&mut out, magnitude, count);
    limbs::trim_in_place(&mut out);
    out
}

/// Correctly rounded: the operands are scaled so that their quotient just fills a limb.
fn true_divide(left: IntView<'_>, right: IntView<'_>) -> PyResult<f64> {
    if right.is_zero() {
        return Err(zero_division());
    }
    let scale = 63 - (left.bit_length() as i64 - right.bit_length() as i64);
    let dividend = shifted(left.limbs(), scale.max(0) as u64);
    let (quotient, remainder) = limbs::divide(&dividend, &shifted(right.limbs(), (-scale).max(0) as u64));
    match compose(limbs::bits_at(&quotient, 0), !remainder.is_empty(), -scale) {
        f64::INFINITY => Err(error!(OVERFLOW_ERROR, "integer division result too large for a float")),
        magnitude => Ok(if left.negative == right.negative { magnitude } else { -magnitude }),
    }
}

pub fn to_float(int: IntView<'_>) -> PyResult<f64> {
    int.to_f64().ok_or_else(|| error!(OVERFLOW_ERROR, "int too large to convert to float"))
}

/// The magnitude, or the largest `u64` if it is larger.
pub fn saturated(int: IntView<'_>) -> u64 {
    if int.limbs().len() > 1 { u64::MAX } else { limbs::bits_at(int.limbs(), 0) }
}

fn power(base: IntView<'_>, exponent: IntView<'_>) -> PyResult {
    if exponent.negative {
        return crate::float::power(to_float(base)?, to_float(exponent)?);
    }
    let negative = base.negative && limbs::bits_at(exponent.limbs(), 0) % 2 == 1;
    let (count, twos) = (saturated(exponent), limbs::trailing_zeros(base.limbs()));
    if count == 0 || base.bit_length() <= 1 {
        return Ok(Int::from_limbs(negative, if count == 0 { &[1] } else { base.limbs() }));
    }
    let bytes = |bits: u64| (bits.saturating_mul(count) / 8) as usize;
    ensure_room(bytes(base.bit_length()), 1)?;
    // The factors of two cost only a shift at the end.
    let odd_bytes = bytes(base.bit_length() - twos - 1);
    ensure_scratch(odd_bytes.saturating_mul(2))?;
    let raise =
        move |[base]: [&[u64]; 1]| limbs::from_biguint(&num_traits::Pow::pow(limbs::to_biguint(base) >> twos, count));
    let odd = interruptibly((odd_bytes as u64 / 8).saturating_pow(2), [base.limbs()], raise)?;
    Ok(Int::build(negative, odd.len() + (twos * count / 64) as usize + 1, |out| {
        limbs::shift_left(out, &odd, twos * count)
    }))
}

/// `pow(base, exponent, modulus)`
pub fn power_modulo(base: IntView<'_>, exponent: IntView<'_>, modulus: IntView<'_>) -> PyResult {
    if modulus.is_zero() {
        return Err(value_error!("pow() 3rd argument cannot be 0"));
    }
    let negative = base.negative && limbs::bits_at(exponent.limbs(), 0) % 2 == 1;
    let (inverts, steps) = (exponent.negative, exponent.bit_length() + if exponent.negative { 64 } else { 0 });
    let cost = quadratic(modulus.limbs(), modulus.limbs())
        .saturating_mul(2 * steps)
        .saturating_add(quadratic(base.limbs(), modulus.limbs()));
    let magnitude =
        interruptibly(cost, [base.limbs(), exponent.limbs(), modulus.limbs()], move |[base, exponent, modulus]| {
            let power = limbs::power_modulo(base, exponent, modulus);
            if inverts {
                limbs::to_biguint(&power).modinv(&limbs::to_biguint(modulus)).as_ref().map(limbs::from_biguint)
            } else {
                Some(power)
            }
        })?;
    let magnitude = magnitude.ok_or_else(|| value_error!("base is not invertible for the given modulus"))?;
    Ok(floored_remainder(&magnitude, negative != modulus.negative, modulus))
}

fn shift_count(count: IntView<'_>) -> PyResult<u64> {
    if count.negative { Err(value_error!("negative shift count")) } else { Ok(saturated(count)) }
}

pub fn shift_left(int: IntView<'_>, count: u64) -> PyResult {
    if int.is_zero() {
        return Ok(Value::small_int(0));
    }
    if count == u64::MAX {
        return Err(error!(OVERFLOW_ERROR, "too many digits in integer"));
    }
    let len = int.limbs().len() + (count / 64) as usize + 1;
    ensure_room(len, 8)?;
    Ok(Int::build(int.negative, len, |out| limbs::shift_left(out, int.limbs(), count)))
}

fn shift_right(int: IntView<'_>, count: u64) -> Value {
    let count = count.min(int.bit_length());
    let rounds_away = int.negative && limbs::trailing_zeros(int.limbs()) < count;
    Int::build(int.negative, int.limbs().len() - (count / 64) as usize + usize::from(rounds_away), |out| {
        limbs::shift_right(out, int.limbs(), count);
        if rounds_away {
            limbs::increment(out);
        }
    })
}

/// The low `len` limbs of the two's complement.
pub fn twos_complement(int: IntView<'_>, len: usize) -> Limbs {
    let mut out = Limbs::from_slice(&int.limbs()[..len.min(int.limbs().len())]);
    out.resize(len, 0);
    if int.negative {
        limbs::negate(&mut out);
    }
    out
}

#[inline]
fn bitwise(left: IntView<'_>, right: IntView<'_>, combine: impl Fn(u64, u64) -> u64) -> Value {
    let (long, short) = if left.limbs().len() >= right.limbs().len() { (left, right) } else { (right, left) };
    let combine_into = |out: &mut [u64], long: &[u64], short: &[u64]| {
        let (paired, rest) = out.split_at_mut(short.len());
        paired.iter_mut().zip(long.iter().zip(short)).for_each(|(out, (&long, &short))| *out = combine(long, short));
        rest.iter_mut().zip(&long[short.len()..]).for_each(|(out, &long)| *out = combine(long, 0));
    };
    if !left.negative && !right.negative {
        let masks = combine(1, 0) == 0;
        let len = if masks { short } else { long }.limbs().len();
        return Int::build(false, len, |out| combine_into(out, long.limbs(), short.limbs()));
    }
    let (negative, len) = (combine(left.negative.into(), right.negative.into()) == 1, long.limbs().len() + 1);
    Int::build(negative, len, |out| {
        combine_into(out, &twos_complement(long, len), &twos_complement(short, len));
        if negative {
            limbs::negate(out);
        }
    })
}

/// `int(value)`
#[inline]
pub fn from_float(value: f64) -> PyResult {
    if value.abs() < i64::MAX as f64 {
        return Ok((value as i64).into());
    }
    if !value.is_finite() {
        return Err(match value.is_nan() {
            true => value_error!("cannot convert float NaN to integer"),
            false => error!(OVERFLOW_ERROR, "cannot convert float infinity to integer"),
        });
    }
    let (mantissa, exponent) = decompose(value);
    Ok(Int::from_limbs(value < 0.0, &shifted(&[mantissa], exponent as u64)))
}

/// The exact order of a float and an integer.
pub fn compare_with_float(float: f64, int: IntView<'_>) -> Option<Ordering> {
    match from_float_if_finite(float) {
        Some(whole) => Some(whole.cmp(&int).then(float.fract().partial_cmp(&0.0)?)),
        None => float.partial_cmp(&0.0),
    }
}

fn from_float_if_finite<'a>(float: f64) -> Option<IntView<'a>> {
    float.is_finite().then(|| from_float(float).ok()?.as_int())?
}

/// `round(int, -places)`, with ties to even.
pub fn round_to_tens(int: Value, places: u64) -> PyResult {
    if int.as_int().is_none_or(|int| places > int.bit_length()) {
        return Ok(Value::small_int(0));
    }
    let unit = Value::small_int(10).binary(BinaryOp::Pow, places.into())?;
    let (units, rest) = divmod(Integer::from_value(int)?.0, Integer::from_value(unit)?.0)?;
    let (doubled, is_odd) = (rest.binary(BinaryOp::Add, rest)?, units.binary(BinaryOp::And, 1.into())?.is_true()?);
    let goes_up = doubled.holds(if is_odd { CompareOp::Ge } else { CompareOp::Gt }, unit)?;
    units.binary(BinaryOp::Add, u8::from(goes_up).into())?.binary(BinaryOp::Mul, unit)
}
