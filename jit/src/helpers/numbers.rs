//! Arithmetic that takes more than a few instructions.

use std::num::NonZeroU64;

use hotloop_vm::ops::number;
use hotloop_vm::types::CoreShape;
use hotloop_vm::{BinaryOp, Value};

use super::{Integer, NO_INT, helpers};
use crate::ir::Effect;

helpers! {
    HYPOT: Effect::PURE => fn hypotenuse(x: f64, y: f64) -> f64 {
        x.hypot(y)
    }

    FLOAT_POWER: Effect::PURE => fn float_power(base: f64, exponent: f64) -> f64 {
        number::float_power(base, exponent)
    }

    FLOAT_MODULO: Effect::PURE => fn float_modulo(left: f64, right: f64) -> f64 {
        number::float_modulo(left, right)
    }

    FLOAT_FLOOR_DIVIDE: Effect::PURE => fn float_floor_divide(left: f64, right: f64) -> f64 {
        number::float_floor_divide(left, right)
    }

    INT_POWER: Effect::PURE => fn int_power(base: i64, exponent: i64) -> i64 {
        number::on_ints(BinaryOp::Pow, base, exponent).unwrap_or(NO_INT)
    }

    FITS_UNSIGNED: Effect::PURE => fn fits_unsigned(value: Value) -> u64 {
        (value.shape_id() == CoreShape::INT && value.as_int().is_some_and(|int| !int.negative && int.limbs().len() <= 1)).into()
    }

    UNBOX_UNSIGNED: Effect::PURE => fn unbox_unsigned(value: Value) -> u64 {
        value.as_int().and_then(|int| int.limbs().first().copied()).unwrap_or(0)
    }

    BOX_UNSIGNED: Effect::PURE => fn box_unsigned(unsigned: u64) -> Integer {
        Integer(unsigned.into())
    }

    /// For operands of a few words, and a shift by less than a word. No type says so, so it stays behind its guards.
    WIDE_ARITHMETIC: Effect::Allocates => fn wide_arithmetic(op: u64, left: Integer, right: Integer) -> Integer {
        let compute = |(left, right)| hotloop_builtins::int::arithmetic::binary(left, BinaryOp::ALL[op as usize], right).ok()?;
        Integer(left.0.as_int().zip(right.0.as_int()).and_then(compute).expect("an expression of machine words has a value"))
    }

    PAIR_MODULO: Effect::PURE => fn pair_modulo(high: i64, low: u64, divisor: NonZeroU64) -> u64 {
        // Reducing the high word first leaves the same remainder, and makes the number positive.
        let is_reduced = high >= 0 && (high as u64) < divisor.get();
        let high = if is_reduced { high as u64 } else { i128::from(high).rem_euclid(divisor.get().into()) as u64 };
        unsigned_pair_modulo(high, low, divisor)
    }

    UNSIGNED_PAIR_MODULO: Effect::PURE => fn unsigned_pair_modulo(high: u64, low: u64, divisor: NonZeroU64) -> u64 {
        ((u128::from(high) << 64 | u128::from(low)) % u128::from(divisor.get())) as u64
    }

    ORDER_INTS: Effect::PURE => fn order_ints(left: Value, right: Value) -> i64 {
        left.as_int().cmp(&right.as_int()) as i64
    }
}
