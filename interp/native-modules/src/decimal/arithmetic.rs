//! The operations of the General Decimal Arithmetic, on finite numbers. `None` declines a case.

use hotloop_vm::BinaryOp::{Add, Mul, Pow};
use hotloop_vm::prelude::*;

use super::context::{Context, INEXACT, ROUNDED};
use super::number::{Number, ONE, Rounding, ZERO, calculate, divide, shifted, view};

type Outcome = PyResult<Option<Number>>;

/// Above this precision, a division first tries whether a short quotient is exact.
const HIGH_PRECISION: i64 = 1000;
/// An integer power is computed exactly while it has at most this many digits beyond the precision.
const MAX_SURPLUS_DIGITS: i64 = 20_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Operation {
    Plus,
    Minus,
    Abs,
    Normalize,
    Sqrt,
    Add,
    Subtract,
    Multiply,
    Divide,
    DivideInt,
    Remainder,
    Power,
    Quantize,
}

impl Operation {
    /// The name of the context's method.
    pub fn name(self) -> &'static str {
        let names = "plus minus abs normalize sqrt add subtract multiply divide divide_int remainder power quantize";
        names.split(' ').nth(self as usize).unwrap_or_default()
    }

    /// An operation on one number ignores `b`.
    #[inline]
    pub fn apply(self, a: Number, b: Number, context: Gc<Context>) -> Outcome {
        if !a.is_finite() || !b.is_finite() {
            return Ok(None);
        }
        let zero = Number::finite(false, ZERO, a.exponent);
        let exact = match self {
            Operation::Plus => Some(add(zero, a, &context)?),
            Operation::Minus => Some(add(zero, a.with_sign(!a.negative), &context)?),
            Operation::Abs => Some(a.with_sign(false)),
            Operation::Normalize => return normalize(a, context),
            Operation::Sqrt => square_root(a, &context)?,
            Operation::Add => Some(add(a, b, &context)?),
            Operation::Subtract => Some(add(a, b.with_sign(!b.negative), &context)?),
            Operation::Multiply => Some(Number::finite(
                a.negative != b.negative,
                calculate(a.coefficient, Mul, b.coefficient)?,
                a.exponent + b.exponent,
            )),
            Operation::Divide => quotient(a, b, context.precision.get())?,
            Operation::DivideInt => whole_quotient(a, b, context.precision.get())?.map(|(quotient, _)| quotient),
            Operation::Remainder => whole_quotient(a, b, context.precision.get())?.map(|(_, remainder)| remainder),
            Operation::Power => power(a, b, context.precision.get())?,
            Operation::Quantize => return quantize(a, b.exponent, context.rounding.get(), context),
        };
        exact.map_or(Ok(None), |exact| Context::finish(context, exact))
    }
}

#[inline]
fn add(a: Number, b: Number, context: &Context) -> PyResult<Number> {
    let (high, mut low) = if a.exponent >= b.exponent { (a, b) } else { (b, a) };
    if high.exponent - low.exponent > context.precision.get() && !high.is_zero() {
        // An operand far below the last digit of the result counts only by its sign and by not being zero.
        let negligible = (high.exponent - 1).min(high.adjusted()? - context.precision.get() - 1);
        if low.adjusted()? < negligible {
            low = Number::finite(low.negative, if low.is_zero() { ZERO } else { ONE }, negligible);
        }
    }
    let aligned = Number { coefficient: shifted(high.coefficient, high.exponent - low.exponent)?, ..high };
    if a.negative == b.negative {
        return Ok(Number { coefficient: calculate(aligned.coefficient, Add, low.coefficient)?, ..low });
    }
    let sum = Number::from_int(view(calculate(aligned.signed_coefficient(), Add, low.signed_coefficient())?));
    let negative = if sum.is_zero() { context.rounding.get() == Rounding::Floor } else { sum.negative };
    Ok(Number::finite(negative, sum.coefficient, low.exponent))
}

/// Marks a truncated coefficient as inexact, in a last digit that is to be rounded off.
fn sticky(coefficient: Value) -> PyResult {
    if divide(coefficient, 5.into())?.1 == ZERO { calculate(coefficient, Add, ONE) } else { Ok(coefficient) }
}

fn quotient(a: Number, b: Number, precision: i64) -> Outcome {
    let (negative, ideal) = (a.negative != b.negative, a.exponent - b.exponent);
    if a.is_zero() || b.is_zero() {
        return Ok((!b.is_zero()).then(|| Number::finite(negative, ZERO, ideal)));
    }
    let divide_at = |places: i64| divide(shifted(a.coefficient, places)?, b.coefficient);
    let (needed, enough_if_exact) = ((b.digits()? - a.digits()? + precision + 1).max(0), 4 * b.digits()?);
    if precision > HIGH_PRECISION
        && enough_if_exact < needed
        && let (exact, ZERO) = divide_at(enough_if_exact)?
    {
        return Number::finite(negative, exact, ideal - enough_if_exact).reduced(ideal).map(Some);
    }
    match divide_at(needed)? {
        (exact, ZERO) => Number::finite(negative, exact, ideal - needed).reduced(ideal).map(Some),
        (truncated, _) => Ok(Some(Number::finite(negative, sticky(truncated)?, ideal - needed))),
    }
}

/// The integer quotient, rounded towards zero, and its remainder.
fn whole_quotient(a: Number, b: Number, precision: i64) -> PyResult<Option<(Number, Number)>> {
    let (exponent, distance) = (a.exponent.min(b.exponent), a.adjusted()? - b.adjusted()?);
    if b.is_zero() || distance.abs() > precision {
        return Ok(None);
    }
    let (whole, rest) =
        divide(shifted(a.coefficient, a.exponent - exponent)?, shifted(b.coefficient, b.exponent - exponent)?)?;
    let whole = Number::finite(a.negative != b.negative, whole, 0);
    Ok((whole.digits()? <= precision).then_some((whole, Number::finite(a.negative, rest, exponent))))
}

fn power(base: Number, exponent: Number, precision: i64) -> Outcome {
    let count =
        exponent.coefficient.as_small_int().filter(|&count| exponent.exponent == 0 && count > 0 && !base.is_zero());
    let digits = base.digits()?;
    let affordable = |count: &i64| {
        digits.saturating_mul(*count) <= precision + MAX_SURPLUS_DIGITS
            && base.exponent.saturating_mul(*count).unsigned_abs() < 1 << 60
    };
    let Some(count) = count.filter(affordable) else { return Ok(None) };
    let exact = Number::finite(
        base.negative && count % 2 == 1,
        calculate(base.coefficient, Pow, count.into())?,
        base.exponent * count,
    );
    if exponent.negative { quotient(Number::finite(false, ONE, 0), exact, precision) } else { Ok(Some(exact)) }
}

/// A square root always rounds half to even, so other modes are declined.
fn square_root(a: Number, context: &Context) -> Outcome {
    if a.negative || a.is_zero() || context.rounding.get() != Rounding::HalfEven {
        return Ok(None);
    }
    let ideal = a.exponent.div_euclid(2);
    let places = (context.precision.get() + 1 - a.digits()? / 2).max(0);
    let square = shifted(a.coefficient, 2 * places + a.exponent.rem_euclid(2))?;
    let root =
        Number::finite(false, hotloop_builtins::int::arithmetic::square_root(view(square).limbs())?, ideal - places);
    if view(calculate(root.coefficient, Mul, root.coefficient)?) == view(square) {
        return root.reduced(ideal).map(Some);
    }
    Ok(Some(Number { coefficient: sticky(root.coefficient)?, ..root }))
}

fn normalize(a: Number, context: Gc<Context>) -> Outcome {
    let (adjusted, is_short) = (a.adjusted()?, a.digits()? <= context.precision.get());
    (is_short && !a.is_zero() && context.is_normal(adjusted, adjusted)).then(|| a.reduced(adjusted)).transpose()
}

pub(super) fn quantize(a: Number, exponent: i64, rounding: Rounding, context: Gc<Context>) -> Outcome {
    if !a.is_finite() || a.adjusted()? - exponent >= context.precision.get() {
        return Ok(None);
    }
    let (result, inexact) = a.rescaled(exponent, rounding)?;
    let digits = result.digits()?;
    if digits > context.precision.get() || !context.is_normal(exponent, exponent + digits - 1) {
        return Ok(None);
    }
    let signals = if exponent > a.exponent && !a.is_zero() { ROUNDED } else { 0 } | if inexact { INEXACT } else { 0 };
    Context::signal(context, signals).map(|()| Some(result))
}
