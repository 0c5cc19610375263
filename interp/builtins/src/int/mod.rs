//! `int` and `bool`.

pub mod arithmetic;
mod convert;

pub use arithmetic::from_float;
pub use convert::{check_printable, from_little_endian, from_object, from_text, to_decimal, to_little_endian};
pub use convert::{max_str_digits, set_max_str_digits, write_digits};
use hotloop_vm::ops::{hash, number};
use hotloop_vm::prelude::*;

use crate::protocol::{convert_to, format_with, or_not_implemented};
use crate::{comparisons, operators};

pub(crate) fn install() {
    [IntMethods::NATIVES, IntOperators::NATIVES, IntComparisons::NATIVES]
        .into_iter()
        .for_each(|it| types::INT.extend(it));
    [BoolMethods::NATIVES, BoolOperators::NATIVES].into_iter().for_each(|natives| types::BOOL.extend(natives));
}

/// Any value with `__index__`, as an integer of any size.
#[derive(Clone, Copy)]
pub struct Integer(pub IntView<'static>);

impl FromValue for Integer {
    #[inline]
    fn from_argument(value: Value, mismatch: &dyn Fn(&str) -> Raised) -> PyResult<Integer> {
        value.as_int().map_or_else(|| value.index()?.as_int().ok_or_else(|| mismatch("int")), Ok).map(Integer)
    }
}

fn binary(left: Value, op: BinaryOp, right: Value) -> PyResult {
    let (Some(left), Some(right)) = (left.as_int(), right.as_int()) else { return Ok(Value::NOT_IMPLEMENTED) };
    arithmetic::binary(left, op, right).map(or_not_implemented)
}

fn compare(Integer(left): Integer, op: CompareOp, right: Value) -> PyResult {
    Ok(or_not_implemented(right.as_int().map(|right| op.accepts(left.cmp(&right)))))
}

/// `divmod(left, right)`, for two integers.
#[inline]
pub fn divmod(left: Value, right: Value) -> PyResult {
    if let (Some(left), Some(right)) = (left.as_small_int(), right.as_small_int())
        && let Some(quotient) = number::floor_divide(left, right)
    {
        return Ok((quotient, left - quotient * right).into());
    }
    let (Some(left), Some(right)) = (left.as_int(), right.as_int()) else { return Ok(Value::NOT_IMPLEMENTED) };
    arithmetic::divmod(left, right).map(Value::from)
}

fn power(base: Value, exponent: Value, modulus: Option<Value>) -> PyResult {
    match (base.as_int(), exponent.as_int(), modulus.map(Value::as_int)) {
        (_, _, None) => binary(base, BinaryOp::Pow, exponent),
        (Some(base), Some(exponent), Some(Some(modulus))) => arithmetic::power_modulo(base, exponent, modulus),
        _ => Ok(Value::NOT_IMPLEMENTED),
    }
}

fn is_big_endian(byteorder: Option<Gc<Str>>) -> PyResult<bool> {
    match byteorder.map_or(Some("big"), Gc::as_ascii) {
        Some(order @ ("big" | "little")) => Ok(order == "big"),
        _ => Err(value_error!("byteorder must be either 'little' or 'big'")),
    }
}

comparisons!(IntComparisons, Integer, compare);
operators!(IntOperators, Value, binary, BinaryOp:
    __add__/__radd__ Add, __sub__/__rsub__ Sub, __mul__/__rmul__ Mul, __truediv__/__rtruediv__ TrueDiv,
    __floordiv__/__rfloordiv__ FloorDiv, __mod__/__rmod__ Mod, __lshift__/__rlshift__ LShift,
    __rshift__/__rrshift__ RShift, __and__/__rand__ And, __or__/__ror__ Or, __xor__/__rxor__ Xor
);

struct IntMethods;

#[natives]
impl IntMethods {
    #[name("__new__")]
    fn new(class: Gc<Type>, x: Option<Value>, #[named] base: Option<Value>) -> PyResult {
        let int = match (x, base) {
            (None, None) => Value::small_int(0),
            (None, Some(_)) => return Err(type_error!("int() missing string argument")),
            (Some(x), None) => from_object(x)?,
            (Some(x), Some(base)) => match base.index_clamped()? {
                base @ (0 | 2..=36) => from_text(x, base as u32)?,
                _ => return Err(value_error!("int() base must be >= 2 and <= 36, or 0")),
            },
        };
        Ok(if class == types::INT.get() { int } else { Int::new_as(class, Integer::from_value(int)?.0) })
    }

    fn __repr__(this: Integer) -> PyResult {
        to_decimal(this.0)
    }

    fn __format__(this: Value, format_spec: Gc<Str>) -> PyResult {
        let Integer(int) = Integer::from_value(this)?;
        format_with(this, format_spec, |spec, out| {
            if spec.wants_float() {
                return Ok(spec.format_float(out, this.to_f64()?));
            }
            if spec.code.is_none_or(|code| code == u32::from('d') || code == u32::from('n')) {
                check_printable(int)?;
            }
            let (spec, negative) = (*spec, int.negative);
            write_digits(out, int, move |out, magnitude| spec.format_int(out, negative, magnitude))
        })
    }

    fn __hash__(this: Integer) -> i64 {
        hash::of_int(this.0)
    }

    fn __bool__(this: Integer) -> bool {
        !this.0.is_zero()
    }

    fn __neg__(this: Integer) -> Value {
        Int::from_limbs(!this.0.negative, this.0.limbs())
    }

    fn __abs__(this: Integer) -> Value {
        Int::from_limbs(false, this.0.limbs())
    }

    fn __invert__(this: Value) -> PyResult {
        binary(Value::small_int(-1), BinaryOp::Sub, this)
    }

    fn __divmod__(this: Value, value: Value) -> PyResult {
        divmod(this, value)
    }

    fn __rdivmod__(this: Value, value: Value) -> PyResult {
        divmod(value, this)
    }

    fn __pow__(this: Value, value: Value, #[or_none] r#mod: Option<Value>) -> PyResult {
        power(this, value, r#mod)
    }

    fn __rpow__(this: Value, value: Value, #[or_none] r#mod: Option<Value>) -> PyResult {
        power(value, this, r#mod)
    }

    fn __float__(this: Integer) -> PyResult<f64> {
        arithmetic::to_float(this.0)
    }

    fn __pos__(this: Value) -> PyResult {
        this.index()
    }

    fn __int__(this: Value) -> PyResult {
        this.index()
    }

    fn __index__(this: Value) -> PyResult {
        this.index()
    }

    fn __trunc__(this: Value) -> PyResult {
        this.index()
    }

    fn __floor__(this: Value) -> PyResult {
        this.index()
    }

    fn __ceil__(this: Value) -> PyResult {
        this.index()
    }

    fn __round__(this: Integer, #[or_none] ndigits: Option<Integer>) -> PyResult {
        match ndigits {
            Some(Integer(places)) if places.negative => {
                arithmetic::round_to_tens(this.0.to_value(), arithmetic::saturated(places))
            }
            _ => Ok(this.0.to_value()),
        }
    }

    fn __getnewargs__(this: Integer) -> (Value,) {
        (this.0.to_value(),)
    }

    /// The number of binary digits of the absolute value.
    #[direct(pure)]
    fn bit_length(this: Integer) -> u64 {
        this.0.bit_length()
    }

    /// The number of ones among the binary digits of the absolute value.
    #[direct(pure)]
    fn bit_count(this: Integer) -> u64 {
        this.0.limbs().iter().map(|limb| u64::from(limb.count_ones())).sum()
    }

    /// The integer as `length` bytes, in two's complement if `signed`.
    fn to_bytes(
        this: Integer,
        #[named]
        #[default(1)]
        length: isize,
        #[named]
        #[shown("'big'")]
        byteorder: Option<Gc<Str>>,
        #[keyword]
        #[default(false)]
        signed: bool,
    ) -> PyResult<Vec<u8>> {
        let big_endian = is_big_endian(byteorder)?;
        let length = usize::try_from(length).map_err(|_| value_error!("length argument must be non-negative"))?;
        let mut bytes = to_little_endian(this.0, length, signed)?;
        if big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    /// The integer that the bytes stand for, in two's complement if `signed`.
    #[classmethod]
    fn from_bytes(
        class: Value,
        #[named] bytes: Value,
        #[named]
        #[shown("'big'")]
        byteorder: Option<Gc<Str>>,
        #[keyword]
        #[default(false)]
        signed: bool,
    ) -> PyResult {
        let big_endian = is_big_endian(byteorder)?;
        let mut bytes = smallvec::SmallVec::<[u8; 32]>::from_slice(crate::bytes::from_object(bytes)?.as_slice());
        if big_endian {
            bytes.reverse();
        }
        convert_to(class, from_little_endian(&bytes, signed))
    }

    /// The pair of the integer and 1.
    fn as_integer_ratio(this: Value) -> PyResult<(Value, i32)> {
        Ok((this.index()?, 1))
    }

    /// True, as for a float with no fraction.
    fn is_integer(this: Value) -> bool {
        this.as_int().is_some()
    }

    /// The integer itself, since it has no imaginary part.
    fn conjugate(this: Value) -> PyResult {
        this.index()
    }

    #[getter]
    fn real(this: Value) -> PyResult {
        this.index()
    }

    #[getter]
    fn imag(_this: Value) -> i32 {
        0
    }

    #[getter]
    fn numerator(this: Value) -> PyResult {
        this.index()
    }

    #[getter]
    fn denominator(_this: Value) -> i32 {
        1
    }
}

fn logical(left: Value, op: BinaryOp, right: Value) -> PyResult {
    let result = binary(left, op, right)?;
    Ok(if left.as_bool().and(right.as_bool()).is_some() { (result == Value::small_int(1)).into() } else { result })
}

operators!(BoolOperators, Value, logical, BinaryOp: __and__/__rand__ And, __or__/__ror__ Or, __xor__/__rxor__ Xor);

struct BoolMethods;

#[natives]
impl BoolMethods {
    fn __new__(_class: Value, #[default(false)] object: bool) -> bool {
        object
    }

    fn __repr__(this: bool) -> Gc<Str> {
        if this { intern!("True") } else { intern!("False") }
    }

    fn __invert__(this: bool) -> PyResult<i32> {
        let message = "Bitwise inversion '~' on bool is deprecated and will be removed in Python 3.16. This returns the \
            bitwise inversion of the underlying int object and is usually not what you expect from negating a bool. Use \
            the 'not' operator for boolean negation or ~int(x) if you really want the bitwise inversion of the \
            underlying int.";
        hotloop_vm::error::warn(&exceptions::DEPRECATION_WARNING, message).map(|()| !i32::from(this))
    }
}
