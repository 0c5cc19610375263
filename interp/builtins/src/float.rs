//! `float`.

use hotloop_float::bits::decompose;
use hotloop_text::float;
use hotloop_text::parse::{self, HexError};
use hotloop_vm::ops::{hash, number};
use hotloop_vm::prelude::*;

use crate::buffer::Buffer;
use crate::int::arithmetic::{compare_with_float, from_float, shift_left, to_float, zero_division};
use crate::protocol::{convert_to, format_with, has_own_init, or_not_implemented};
use crate::{comparisons, operators};

pub(crate) fn install() {
    for natives in [FloatMethods::NATIVES, FloatOperators::NATIVES, FloatComparisons::NATIVES] {
        types::FLOAT.extend(natives);
    }
}

/// A float or an integer, as the operand of an operator.
pub fn operand(value: Value) -> PyResult<Option<f64>> {
    value.as_float().map(Ok).or_else(|| value.as_int().map(to_float)).transpose()
}

fn operands(left: Value, right: Value) -> PyResult<Option<(f64, f64)>> {
    Ok(operand(left)?.zip(operand(right)?))
}

fn binary(left: Value, op: BinaryOp, right: Value) -> PyResult {
    let Some((left, right)) = operands(left, right)? else { return Ok(Value::NOT_IMPLEMENTED) };
    number::on_floats(op, left, right).map(Value::from).ok_or_else(zero_division)
}

fn divmod(left: Value, right: Value) -> PyResult {
    match binary(left, BinaryOp::FloorDiv, right)? {
        Value::NOT_IMPLEMENTED => Ok(Value::NOT_IMPLEMENTED),
        quotient => Ok((quotient, binary(left, BinaryOp::Mod, right)?).into()),
    }
}

/// `base ** exponent`, which is complex for a negative base and a fractional exponent.
pub fn power(base: f64, exponent: f64) -> PyResult {
    match base.powf(exponent) {
        result if result.is_finite() || !base.is_finite() || !exponent.is_finite() => Ok(result.into()),
        _ if base == 0.0 => Err(error!(ZERO_DIVISION_ERROR, "zero to a negative power")),
        _ if base < 0.0 && exponent.fract() != 0.0 => crate::complex::power(base.into(), exponent.into(), None),
        _ => Err(exceptions::OVERFLOW_ERROR.raise_with(&[34.into(), "Numerical result out of range".into()])),
    }
}

fn power_method(base: Value, exponent: Value, modulus: Option<Value>) -> PyResult {
    if modulus.is_some() {
        return Err(type_error!("pow() 3rd argument not allowed unless all arguments are integers"));
    }
    operands(base, exponent)?.map_or(Ok(Value::NOT_IMPLEMENTED), |(base, exponent)| power(base, exponent))
}

fn compare(left: f64, op: CompareOp, right: Value) -> PyResult {
    let order = right.as_float().map(|right| left.partial_cmp(&right));
    let order = order.or_else(|| right.as_int().map(|int| compare_with_float(left, int)));
    Ok(or_not_implemented(order.map(|order| op.accepts_partial(order))))
}

/// Whether [`Value::to_f64`] applies.
pub fn is_real(value: Value) -> bool {
    value.class().special(Special::Float).is_some() || value.has_index()
}

/// `float(source)`
pub fn from_object(source: Value) -> PyResult<f64> {
    if source.as_exact_float().is_some() || source.is_small_int() {
        return source.to_f64();
    }
    if source.as_float().is_some() {
        // Unlike arithmetic, the constructor honours a subclass's `__float__`.
        let result = source.call_special(Special::Float, &[]).unwrap_or(Ok(source))?;
        result.check_conversion(&format!("{}.__float__", source.type_name()), &types::FLOAT)?;
        return result.to_f64();
    }
    if is_real(source) {
        return source.to_f64();
    }
    let parsed = match source.downcast::<Str>() {
        Some(text) => parse::float(&parse::to_ascii(text.units())),
        None => {
            let unsuitable =
                || type_error!("float() argument must be a string or a real number, not '{}'", source.type_name());
            parse::float(Buffer::of(source)?.ok_or_else(unsuitable)?.bytes())
        }
    };
    parsed.map_or_else(|| Err(value_error!("could not convert string to float: {}", source.repr()?)), Ok)
}

/// `round(value, ndigits)`
#[inline]
pub fn round(value: f64, ndigits: Option<Value>) -> PyResult {
    let Some(ndigits) = ndigits else { return from_float(value.round_ties_even()) };
    let rounded = float::round(value, ndigits.index_clamped()? as i64);
    rounded.map(Value::from).ok_or_else(|| error!(OVERFLOW_ERROR, "rounded value too large to represent"))
}

comparisons!(FloatComparisons, f64, compare);
operators!(FloatOperators, Value, binary, BinaryOp:
    __add__/__radd__ Add, __sub__/__rsub__ Sub, __mul__/__rmul__ Mul, __truediv__/__rtruediv__ TrueDiv,
    __floordiv__/__rfloordiv__ FloorDiv, __mod__/__rmod__ Mod
);

struct FloatMethods;

#[natives]
impl FloatMethods {
    fn __new__(class: Gc<Type>, #[shown("0")] x: Option<Value>, for_subclass: Keywords) -> PyResult {
        if !for_subclass.is_empty() && !has_own_init(class, &types::FLOAT) {
            return Err(type_error!("float() takes no keyword arguments"));
        }
        let value = x.map_or(Ok(0.0), from_object)?;
        Ok(if class == types::FLOAT.get() { value.into() } else { Gc::new_as(class, Float { value }).into() })
    }

    fn __repr__(this: f64) -> Gc<Str> {
        Str::from_units(&float::repr(this)[..])
    }

    fn __format__(this: Value, format_spec: Gc<Str>) -> PyResult {
        format_with(this, format_spec, |spec, out| Ok(spec.format_float(out, this.to_f64()?)))
    }

    fn __hash__(this: f64) -> i64 {
        hash::of_float(this)
    }

    fn __bool__(this: f64) -> bool {
        this != 0.0
    }

    fn __neg__(this: f64) -> f64 {
        -this
    }

    fn __pos__(this: f64) -> f64 {
        this
    }

    fn __abs__(this: f64) -> f64 {
        this.abs()
    }

    fn __divmod__(this: Value, value: Value) -> PyResult {
        divmod(this, value)
    }

    fn __rdivmod__(this: Value, value: Value) -> PyResult {
        divmod(value, this)
    }

    fn __pow__(this: Value, value: Value, #[or_none] r#mod: Option<Value>) -> PyResult {
        power_method(this, value, r#mod)
    }

    fn __rpow__(this: Value, value: Value, #[or_none] r#mod: Option<Value>) -> PyResult {
        power_method(value, this, r#mod)
    }

    fn __float__(this: f64) -> f64 {
        this
    }

    fn __int__(this: f64) -> PyResult {
        from_float(this)
    }

    fn __trunc__(this: f64) -> PyResult {
        from_float(this)
    }

    fn __floor__(this: f64) -> PyResult {
        from_float(this.floor())
    }

    fn __ceil__(this: f64) -> PyResult {
        from_float(this.ceil())
    }

    fn __round__(this: f64, #[or_none] ndigits: Option<Value>) -> PyResult {
        round(this, ndigits)
    }

    fn __getnewargs__(this: f64) -> (f64,) {
        (this,)
    }

    #[classmethod]
    fn __getformat__(_class: Value, typestr: Gc<Str>) -> PyResult<&'static str> {
        match typestr.as_ascii() {
            Some("double" | "float") if cfg!(target_endian = "big") => Ok("IEEE, big-endian"),
            Some("double" | "float") => Ok("IEEE, little-endian"),
            _ => Err(value_error!("__getformat__() argument 1 must be 'double' or 'float'")),
        }
    }

    /// The two integers, in lowest terms, whose quotient is exactly this float.
    fn as_integer_ratio(this: f64) -> PyResult<(Value, Value)> {
        if this.is_nan() {
            return Err(value_error!("cannot convert NaN to integer ratio"));
        }
        if this.is_infinite() {
            return Err(error!(OVERFLOW_ERROR, "cannot convert Infinity to integer ratio"));
        }
        if this.fract() == 0.0 {
            return Ok((from_float(this)?, 1.into()));
        }
        let (mantissa, exponent) = decompose(this);
        let twos = mantissa.trailing_zeros();
        Ok((
            Int::from_limbs(this < 0.0, &[mantissa >> twos]),
            shift_left(1.into(), (-exponent) as u64 - u64::from(twos))?,
        ))
    }

    /// Whether the float is finite and has no fraction.
    fn is_integer(this: f64) -> bool {
        this.fract() == 0.0
    }

    /// The exact value in hexadecimal, such as `0x1.8000000000000p+0`.
    fn hex(this: f64) -> String {
        float::to_hex(this)
    }

    /// The float that a hexadecimal string stands for.
    #[classmethod]
    fn fromhex(class: Value, string: Gc<Str>) -> PyResult {
        match parse::hex_float(string.to_lossy().as_bytes()) {
            Ok(value) => convert_to(class, value.into()),
            Err(HexError::Invalid) => Err(value_error!("invalid hexadecimal floating-point string")),
            Err(HexError::Overflow) => {
                Err(error!(OVERFLOW_ERROR, "hexadecimal value too large to represent as a float"))
            }
        }
    }

    /// Converts a real number, but not a string.
    #[classmethod]
    fn from_number(class: Value, number: f64) -> PyResult {
        convert_to(class, number.into())
    }

    /// The float itself, since it has no imaginary part.
    fn conjugate(this: f64) -> f64 {
        this
    }

    #[getter]
    fn real(this: f64) -> f64 {
        this
    }

    #[getter]
    fn imag(_this: Value) -> f64 {
        0.0
    }
}
