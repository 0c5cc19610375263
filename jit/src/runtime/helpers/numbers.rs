//! Arithmetic that takes more than a few instructions.

use hotloop_native_modules::random::Random;
use hotloop_vm::ops::number;
use hotloop_vm::types::CoreShape;
use hotloop_vm::{BinaryOp, Gc, Value};

use super::{NO_INT, helpers};
use crate::ir::{Alias, AliasSet, Effect};

const DRAWS: Effect = Effect::Writes(AliasSet::of(&[Alias::keyed(0x5eed)]));

macro_rules! library_functions {
    ($($name:ident $function:ident($first:ident $(, $second:ident)?) = $method:ident;)*) => {
        helpers! {$($name: Effect::Pure => fn $function($first: f64 $(, $second: f64)?) -> f64 { $first.$method($($second)?) })*}
    };
}

library_functions! {
    SIN sine(x) = sin;
    COS cosine(x) = cos;
    TAN tangent(x) = tan;
    ASIN arc_sine(x) = asin;
    ACOS arc_cosine(x) = acos;
    ATAN arc_tangent(x) = atan;
    TANH hyperbolic_tangent(x) = tanh;
    EXP exponential(x) = exp;
    LOG logarithm(x) = ln;
    LOG2 binary_logarithm(x) = log2;
    ATAN2 angle(y, x) = atan2;
    HYPOT hypotenuse(x, y) = hypot;
}

helpers! {
    FLOAT_POWER: Effect::Pure => fn float_power(base: f64, exponent: f64) -> f64 {
        number::float_power(base, exponent)
    }

    FLOAT_MODULO: Effect::Pure => fn float_modulo(left: f64, right: f64) -> f64 {
        number::float_modulo(left, right)
    }

    FLOAT_FLOOR_DIVIDE: Effect::Pure => fn float_floor_divide(left: f64, right: f64) -> f64 {
        number::float_floor_divide(left, right)
    }

    INT_POWER: Effect::Pure => fn int_power(base: i64, exponent: i64) -> i64 {
        number::on_ints(BinaryOp::Pow, base, exponent).unwrap_or(NO_INT)
    }

    BIT_LENGTH: Effect::Pure => fn bit_length(int: i64) -> u64 {
        u64::from(64 - int.unsigned_abs().leading_zeros())
    }

    BIT_COUNT: Effect::Pure => fn bit_count(int: i64) -> u64 {
        int.unsigned_abs().count_ones().into()
    }

    FITS_UNSIGNED: Effect::Pure => fn fits_unsigned(value: Value) -> u64 {
        (value.shape_id() == CoreShape::INT && value.as_int().is_some_and(|int| !int.negative && int.limbs().len() <= 1)).into()
    }

    UNBOX_UNSIGNED: Effect::Pure => fn unbox_unsigned(value: Value) -> u64 {
        value.as_int().and_then(|int| int.limbs().first().copied()).unwrap_or(0)
    }

    BOX_UNSIGNED: Effect::Pure => fn box_unsigned(unsigned: u64) -> Value {
        unsigned.into()
    }

    /// For operands of a few words and an operator that cannot fail on them.
    WIDE_ARITHMETIC: Effect::Pure => fn wide_arithmetic(op: u64, left: Value, right: Value) -> Value {
        let compute = |(left, right)| hotloop_builtins::int::arithmetic::binary(left, BinaryOp::ALL[op as usize], right).ok()?;
        left.as_int().zip(right.as_int()).and_then(compute).expect("an expression of machine words has a value")
    }

    /// The divisor is not zero.
    PAIR_MODULO: Effect::Pure => fn pair_modulo(high: i64, low: u64, divisor: u64) -> u64 {
        // Reducing the high word first leaves the same remainder, and makes the number positive.
        let high = if (high as u64) < divisor && high >= 0 { high as u64 } else { i128::from(high).rem_euclid(divisor.into()) as u64 };
        unsigned_pair_modulo(high, low, divisor)
    }

    UNSIGNED_PAIR_MODULO: Effect::Pure => fn unsigned_pair_modulo(high: u64, low: u64, divisor: u64) -> u64 {
        (u128::from(high) << 64 | u128::from(low)).checked_rem(divisor.into()).unwrap_or(0) as u64
    }

    ORDER_INTS: Effect::Pure => fn order_ints(left: Value, right: Value) -> i64 {
        left.as_int().cmp(&right.as_int()) as i64
    }

    RANDOM: DRAWS => fn random(generator: Gc<Random>) -> f64 {
        generator.twister.borrow_mut().next_f64()
    }

    RANDOM_WORD: DRAWS => fn random_word(generator: Gc<Random>) -> u64 {
        generator.twister.borrow_mut().next_u32().into()
    }
}
