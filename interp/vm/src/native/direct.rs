//! Typed entries: how compiled code calls a native with unboxed arguments, and without saving its frames.
//!
//! A native gets one by saying `#[direct(pure)]`, `#[direct(reads)]` or `#[direct(writes)]`. That is a promise: given
//! the [`Operand`]s below, it runs no Python code, looks for no signal, and has changed nothing if it fails. Compiled
//! code then leaves a failed call to the interpreter, which makes it again and raises the exception.

use crate::{PyResult, Value};

pub struct DirectEntry {
    /// An `extern "C"` function that takes the operands and gives the answer.
    pub address: fn() -> *const (),
    pub effect: DirectEffect,
    /// A receiver comes first. Those after the required ones may be given as unbound.
    pub operands: &'static [Operand],
    pub required: usize,
    pub answer: Answer,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DirectEffect {
    /// Its result depends on its arguments alone.
    Pure,
    /// It reads the state of its receiver, which is no core type.
    Reads,
    /// It changes that state, and nothing else.
    Writes,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operand {
    /// An `f64`, from a float or an integer.
    Float,
    /// An `i64` or an `isize`.
    Int,
    /// The value word of an exact `int`, `float`, `bool`, `str` or `bytes`, or of `None`.
    Plain,
    /// The value word of an instance of the method's class.
    Receiver,
    /// Any value word. The native only keeps it, and says so with `#[opaque]`.
    Opaque,
}

/// What the entry gives, and what it gives in place of that when the native fails.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Answer {
    /// NaN, so a true NaN is left to the interpreter too.
    Float,
    /// [`NO_INT`].
    Int,
    /// 0 or 1, or [`NO_INT`].
    Truth,
    /// Zero.
    Value,
}

pub const NO_INT: i64 = i64::MIN;

#[inline(always)]
pub fn float(result: PyResult<f64>) -> f64 {
    result.unwrap_or(f64::NAN)
}

#[inline(always)]
pub fn int<T: TryInto<i64>>(result: PyResult<T>) -> i64 {
    result.ok().and_then(|int| int.try_into().ok()).unwrap_or(NO_INT)
}

#[inline(always)]
pub fn value<T: Into<Value>>(result: PyResult<T>) -> Value {
    result.map_or(Value::UNBOUND, Into::into)
}
