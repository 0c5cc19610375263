//! Decimal numbers, with a Python integer as the coefficient.

use std::cmp::Ordering;

use hotloop_builtins::int::arithmetic;
use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;

pub(super) const ZERO: Value = Value::small_int(0);
pub(super) const ONE: Value = Value::small_int(1);
const MAX_CACHED_POWERS: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq, Trace)]
pub(super) enum Kind {
    Finite,
    Infinite,
    QuietNan,
    SignalingNan,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rounding {
    Up,
    Down,
    Ceiling,
    Floor,
    HalfUp,
    HalfDown,
    HalfEven,
    ZeroFiveUp,
}

#[derive(Clone, Copy, Trace)]
pub(super) struct Number {
    /// Not negative. For a NaN, the payload.
    pub coefficient: Value,
    pub exponent: i64,
    pub negative: bool,
    pub kind: Kind,
}

#[inline]
pub(super) fn view<'a>(int: Value) -> IntView<'a> {
    int.as_int().unwrap_or_else(|| 0.into())
}

/// The powers of ten that fit two words, as most coefficients do.
const POWERS: [i128; 39] = {
    let (mut powers, mut exponent) = ([1; 39], 1);
    while exponent < powers.len() {
        powers[exponent] = 10 * powers[exponent - 1];
        exponent += 1;
    }
    powers
};

#[inline(always)]
fn narrow(int: Value) -> Option<i128> {
    int.as_small_int().map_or_else(|| view(int).to_i128(), |small| Some(small.into()))
}

/// An operator on two integers, without a method look-up.
#[inline(always)]
pub(super) fn calculate(left: Value, op: BinaryOp, right: Value) -> PyResult {
    let quickly = |(left, right): (i128, i128)| match op {
        BinaryOp::Add => left.checked_add(right),
        BinaryOp::Mul => left.checked_mul(right),
        BinaryOp::And => Some(left & right),
        _ => None,
    };
    let result = narrow(left).zip(narrow(right)).and_then(quickly);
    result.map_or_else(|| Ok(arithmetic::binary(view(left), op, view(right))?.into()), |result| Ok(result.into()))
}

/// For a dividend that is not negative.
#[inline]
pub(super) fn divide(left: Value, right: Value) -> PyResult<(Value, Value)> {
    match (left.as_small_int(), right.as_small_int()) {
        (Some(left), Some(right @ 1..)) => Ok(((left / right).into(), (left % right).into())),
        _ if let (Some(left), Some(right @ 1..)) = (narrow(left), narrow(right)) => {
            let quotient = (left as u128 / right as u128) as i128;
            Ok((quotient.into(), (left - quotient * right).into()))
        }
        _ => arithmetic::divmod(view(left), view(right)),
    }
}

#[inline]
pub(super) fn power_of_ten(exponent: i64) -> PyResult {
    POWERS.get(exponent as usize).map_or_else(|| large_power_of_ten(exponent.into()), |&power| Ok(power.into()))
}

/// Work at one precision needs the same few powers again and again.
fn large_power_of_ten(exponent: Value) -> PyResult {
    static CACHE: Root = Root::new();
    let cache = CACHE.get_or_init(Dict::new);
    if let Some(known) = cache.get(exponent)? {
        return Ok(known);
    }
    if cache.len() == MAX_CACHED_POWERS {
        cache.clear();
    }
    let power = calculate(10.into(), BinaryOp::Pow, exponent)?;
    cache.set(exponent, power).map(|()| power)
}

#[inline]
pub(super) fn shifted(coefficient: Value, places: i64) -> PyResult {
    if places == 0 || coefficient == ZERO {
        Ok(coefficient)
    } else {
        calculate(coefficient, BinaryOp::Mul, power_of_ten(places)?)
    }
}

impl Number {
    pub fn finite(negative: bool, coefficient: Value, exponent: i64) -> Number {
        Number { coefficient, exponent, negative, kind: Kind::Finite }
    }

    pub fn from_int(int: IntView<'_>) -> Number {
        Number::finite(int.negative, Int::from_limbs(false, int.limbs()), 0)
    }

    pub fn is_finite(self) -> bool {
        self.kind == Kind::Finite
    }

    pub fn is_nan(self) -> bool {
        matches!(self.kind, Kind::QuietNan | Kind::SignalingNan)
    }

    pub fn is_zero(self) -> bool {
        self.is_finite() && self.coefficient == ZERO
    }

    pub fn with_sign(self, negative: bool) -> Number {
        Number { negative, ..self }
    }

    pub fn signed_coefficient(self) -> Value {
        Int::from_limbs(self.negative, view(self.coefficient).limbs())
    }

    /// The number of digits of the coefficient.
    #[inline(always)]
    pub fn digits(self) -> PyResult<i64> {
        let Some(coefficient) = narrow(self.coefficient) else { return self.many_digits() };
        // The factor is just under the logarithm of 2.
        let at_least = ((128 - (coefficient | 1).leading_zeros() as usize) * 1233) >> 12;
        Ok((at_least as i64 + i64::from(coefficient >= POWERS[at_least])).max(1))
    }

    fn many_digits(self) -> PyResult<i64> {
        let coefficient = view(self.coefficient);
        let at_least = ((coefficient.bit_length() - 1) as f64 * std::f64::consts::LOG10_2) as i64 + 1;
        Ok(at_least + i64::from(coefficient >= view(power_of_ten(at_least)?)))
    }

    /// The exponent of the first digit.
    #[inline]
    pub fn adjusted(self) -> PyResult<i64> {
        Ok(self.exponent + self.digits()? - 1)
    }

    /// The number with the given exponent, and whether that took rounding off something other than zeros.
    #[inline]
    pub fn rescaled(self, exponent: i64, rounding: Rounding) -> PyResult<(Number, bool)> {
        if exponent <= self.exponent {
            return Ok((
                Number { coefficient: shifted(self.coefficient, self.exponent - exponent)?, exponent, ..self },
                false,
            ));
        }
        let unit = power_of_ten((exponent - self.exponent).min(self.digits()? + 1))?;
        let (kept, rest) = divide(self.coefficient, unit)?;
        let against_half = view(calculate(rest, BinaryOp::Add, rest)?).cmp(&view(unit));
        let goes_up = match rounding {
            _ if rest == ZERO => false,
            Rounding::Up => true,
            Rounding::Down => false,
            Rounding::Ceiling => !self.negative,
            Rounding::Floor => self.negative,
            Rounding::HalfUp => against_half.is_ge(),
            Rounding::HalfDown => against_half.is_gt(),
            Rounding::HalfEven => {
                against_half.is_gt() || against_half.is_eq() && calculate(kept, BinaryOp::And, ONE)? == ONE
            }
            Rounding::ZeroFiveUp => divide(kept, 5.into())?.1 == ZERO,
        };
        let coefficient = if goes_up { calculate(kept, BinaryOp::Add, ONE)? } else { kept };
        Ok((Number { coefficient, exponent, ..self }, rest != ZERO))
    }

    /// Without trailing zeros, as far as that leaves the exponent at most `limit`.
    pub fn reduced(mut self, limit: i64) -> PyResult<Number> {
        for places in [4096, 256, 16, 4, 1] {
            while limit - self.exponent >= places
                && self.digits()? > places
                && let (shorter, ZERO) = divide(self.coefficient, power_of_ten(places)?)?
            {
                (self.coefficient, self.exponent) = (shorter, self.exponent + places);
            }
        }
        Ok(self)
    }

    /// The order of two numbers, neither of which is a NaN.
    pub fn order(self, other: Number) -> PyResult<Ordering> {
        let rank = |number: Number| {
            (i8::from(!number.is_zero()) + i8::from(!number.is_finite())) * if number.negative { -1 } else { 1 }
        };
        if rank(self) != rank(other) || rank(self).abs() != 1 {
            return Ok(rank(self).cmp(&rank(other)));
        }
        let magnitudes = match if self.exponent == other.exponent {
            Ordering::Equal
        } else {
            self.adjusted()?.cmp(&other.adjusted()?)
        } {
            Ordering::Equal => {
                let exponent = self.exponent.min(other.exponent);
                view(shifted(self.coefficient, self.exponent - exponent)?)
                    .cmp(&view(shifted(other.coefficient, other.exponent - exponent)?))
            }
            unequal => unequal,
        };
        Ok(if self.negative { magnitudes.reverse() } else { magnitudes })
    }
}
