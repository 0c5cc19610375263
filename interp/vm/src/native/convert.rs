//! Conversions between Python values and the parameters and results of native functions.

use crate::gc::Object;
use crate::{Gc, PyResult, Raised, Value, error, type_error};

pub trait FromValue: Sized {
    /// `mismatch` takes the name of the expected type, and makes the error that names the argument.
    fn from_argument(value: Value, mismatch: &dyn Fn(&str) -> Raised) -> PyResult<Self>;

    #[inline]
    fn from_value(value: Value) -> PyResult<Self> {
        Self::from_argument(value, &|expected| type_error!("expected {expected}, not {}", value.type_name()))
    }
}

impl FromValue for Value {
    #[inline(always)]
    fn from_argument(value: Value, _: &dyn Fn(&str) -> Raised) -> PyResult<Value> {
        Ok(value)
    }
}

impl<T: Object> FromValue for Gc<T> {
    #[inline(always)]
    fn from_argument(value: Value, mismatch: &dyn Fn(&str) -> Raised) -> PyResult<Gc<T>> {
        value.downcast().ok_or_else(|| mismatch(T::builtin_type().name()))
    }
}

/// Any value, by its truth.
impl FromValue for bool {
    #[inline(always)]
    fn from_argument(value: Value, _: &dyn Fn(&str) -> Raised) -> PyResult<bool> {
        value.is_true()
    }
}

/// Any real number.
impl FromValue for f64 {
    #[inline(always)]
    fn from_argument(value: Value, _: &dyn Fn(&str) -> Raised) -> PyResult<f64> {
        value.to_f64()
    }
}

/// Anything with `__index__`.
macro_rules! integers {
    ($($integer:ty => $c_name:literal),*) => {$(
        impl FromValue for $integer {
            #[inline(always)]
            fn from_argument(value: Value, _: &dyn Fn(&str) -> Raised) -> PyResult<$integer> {
                match value.as_small_int().and_then(|small| <$integer>::try_from(small).ok()) {
                    Some(fitting) => Ok(fitting),
                    None => narrow(value, $c_name),
                }
            }
        }
    )*};
}

integers!(i64 => "long", isize => "ssize_t", i32 => "int", u64 => "unsigned long", usize => "size_t", u32 => "unsigned int");

#[inline(never)]
fn narrow<T: TryFrom<i128>>(value: Value, c_name: &str) -> PyResult<T> {
    let wide = value.index()?.as_int().and_then(|int| int.to_i128());
    wide.and_then(|wide| T::try_from(wide).ok()).ok_or_else(|| match wide {
        Some(..0) if T::try_from(-1).is_err() => error!(OVERFLOW_ERROR, "can't convert negative value to {c_name}"),
        _ => error!(OVERFLOW_ERROR, "Python int too large to convert to C {c_name}"),
    })
}

/// Converts the `this` or `class` of a method.
#[inline(always)]
pub fn receiver<T: FromValue>(value: Value, method: &'static str) -> PyResult<T> {
    T::from_argument(value, &|expected| wrong_receiver(method, expected, value))
}

#[cold]
fn wrong_receiver(method: &str, expected: &str, given: Value) -> Raised {
    type_error!("descriptor '{method}' for '{expected}' objects doesn't apply to a '{}' object", given.type_name())
}

/// What a native function may return: anything that converts to a value, or a `PyResult` of it.
pub trait IntoResult {
    fn into_result(self) -> PyResult;
}

impl<T: Into<Value>> IntoResult for T {
    #[inline(always)]
    fn into_result(self) -> PyResult {
        Ok(self.into())
    }
}

impl<T: Into<Value>> IntoResult for PyResult<T> {
    #[inline(always)]
    fn into_result(self) -> PyResult {
        self.map(Into::into)
    }
}
