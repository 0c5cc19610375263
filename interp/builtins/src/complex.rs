//! `complex`.

use hotloop_float::MathError;
use hotloop_float::complex::{Complex64, complex};
use hotloop_text::{float, parse};
use hotloop_vm::error::warn;
use hotloop_vm::ops::hash;
use hotloop_vm::prelude::*;

use crate::int::arithmetic::zero_division;
use crate::protocol::{convert_to, equality, format_with};
use crate::{comparisons, operators};

pub(crate) fn install() {
    for natives in [ComplexMethods::NATIVES, ComplexOperators::NATIVES, ComplexComparisons::NATIVES] {
        types::COMPLEX.extend(natives);
    }
}

pub fn to_value(number: Complex64) -> Value {
    Complex { real: number.real, imag: number.imag }.into()
}

fn parts(number: Gc<Complex>) -> Complex64 {
    complex(number.real, number.imag)
}

/// The result of `__complex__`, if the type has it.
fn by_method(source: Value) -> PyResult<Option<Complex64>> {
    let Some(method) = source.find_special(intern!("__complex__"))? else { return Ok(None) };
    let result = method.call(&[])?;
    result.check_conversion("__complex__", &types::COMPLEX)?;
    Ok(result.downcast().map(parts))
}

/// Any number as a complex one.
pub fn from_number(source: Value) -> PyResult<Complex64> {
    match source.downcast() {
        Some(number) => Ok(parts(number)),
        None => by_method(source)?.map_or_else(|| Ok(complex(source.to_f64()?, 0.0)), Ok),
    }
}

/// A real operand has no imaginary part at all, which matters to signed zeros and infinities.
#[derive(Clone, Copy)]
enum Operand {
    Real(f64),
    Complex(Complex64),
}

impl Operand {
    #[inline]
    fn of(value: Value) -> PyResult<Option<Operand>> {
        match value.downcast() {
            Some(number) => Ok(Some(Operand::Complex(parts(number)))),
            None => Ok(crate::float::operand(value)?.map(Operand::Real)),
        }
    }

    fn widened(self) -> Complex64 {
        match self {
            Operand::Real(real) => complex(real, 0.0),
            Operand::Complex(number) => number,
        }
    }
}

#[inline]
fn binary(left: Value, op: BinaryOp, right: Value) -> PyResult {
    use Operand::{Complex, Real};
    let (Some(left), Some(right)) = (Operand::of(left)?, Operand::of(right)?) else {
        return Ok(Value::NOT_IMPLEMENTED);
    };
    let result = match (op, left, right) {
        (BinaryOp::Add, Complex(z), Real(x)) | (BinaryOp::Add, Real(x), Complex(z)) => {
            Some(complex(z.real + x, z.imag))
        }
        (BinaryOp::Add, ..) => Some(left.widened() + right.widened()),
        (BinaryOp::Sub, Real(x), Complex(z)) => Some(complex(x - z.real, -z.imag)),
        (BinaryOp::Sub, ..) => Some(left.widened() - right.widened()),
        (BinaryOp::Mul, Complex(z), Real(x)) | (BinaryOp::Mul, Real(x), Complex(z)) => Some(z.map(|part| part * x)),
        (BinaryOp::Mul, ..) => Some(left.widened() * right.widened()),
        (_, Complex(z), Real(x)) => (x != 0.0).then(|| z.map(|part| part / x)),
        (_, Real(x), Complex(z)) => z.divide_real(x),
        _ => left.widened().divide(right.widened()),
    };
    result.map(to_value).ok_or_else(zero_division)
}

pub(crate) fn power(base: Value, exponent: Value, modulus: Option<Value>) -> PyResult {
    let (Some(base), Some(exponent)) = (Operand::of(base)?, Operand::of(exponent)?) else {
        return Ok(Value::NOT_IMPLEMENTED);
    };
    match base.widened().pow(exponent.widened()) {
        _ if modulus.is_some() => Err(value_error!("complex modulo")),
        Ok(result) => Ok(to_value(result)),
        Err(MathError::Domain) => Err(error!(ZERO_DIVISION_ERROR, "zero to a negative or complex power")),
        Err(MathError::Range) => Err(error!(OVERFLOW_ERROR, "complex exponentiation")),
    }
}

fn compare(left: Gc<Complex>, op: CompareOp, right: Value) -> PyResult {
    if let Some(right) = right.downcast::<Complex>() {
        return equality(op, || Ok(*left == *right));
    }
    match right.as_float().map(Value::from).or_else(|| right.as_int().map(IntView::to_value)) {
        Some(real) => equality(op, || Ok(left.imag == 0.0 && Value::from(left.real).holds(CompareOp::Eq, real)?)),
        None => Ok(Value::NOT_IMPLEMENTED),
    }
}

fn from_object(source: Value) -> PyResult<Complex64> {
    if let Some(text) = source.downcast::<Str>() {
        let ascii = parse::to_ascii(text.units());
        let Some(plain) = parse::without_underscores(&ascii) else {
            return Err(value_error!("could not convert string to complex: {}", source.repr()?));
        };
        let (real, imag) = parse::complex(&plain).ok_or_else(|| value_error!("complex() arg is a malformed string"))?;
        return Ok(complex(real, imag));
    }
    match by_method(source)? {
        Some(number) => Ok(number),
        None if crate::float::is_real(source) => Ok(complex(source.to_f64()?, 0.0)),
        None => Err(type_error!("complex() argument must be a string or a number, not {}", source.type_name())),
    }
}

/// One of two arguments of `complex()`, which should be real, given what it comes to if it is not.
fn part(name: &str, source: Value, as_complex: Option<Complex64>) -> PyResult<Operand> {
    let complaint = || format!("complex() argument '{name}' must be a real number, not {}", source.type_name());
    match (as_complex, crate::float::is_real(source)) {
        (Some(number), true) if name == "real" => Ok(Operand::Complex(number)),
        (Some(number), _) => warn(&exceptions::DEPRECATION_WARNING, complaint()).map(|()| Operand::Complex(number)),
        (None, true) => crate::float::from_object(source).map(Operand::Real),
        (None, false) => Err(type_error!("{}", complaint())),
    }
}

fn from_parts(real: Value, imag: Option<Value>) -> PyResult<Complex64> {
    let real = part("real", real, by_method(real)?)?;
    Ok(match (real, imag.map(|imag| part("imag", imag, imag.downcast().map(parts))).transpose()?) {
        (real, None) => real.widened(),
        (Operand::Real(x), Some(Operand::Real(y))) => complex(x, y),
        (Operand::Real(x), Some(Operand::Complex(w))) => complex(x - w.imag, w.real),
        (Operand::Complex(z), Some(imag)) => complex(z.real - imag.widened().imag, imag.widened().real + z.imag),
    })
}

comparisons!(ComplexComparisons, Gc<Complex>, compare);
operators!(ComplexOperators, Value, binary, BinaryOp:
    __add__/__radd__ Add, __sub__/__rsub__ Sub, __mul__/__rmul__ Mul, __truediv__/__rtruediv__ TrueDiv
);

struct ComplexMethods;

#[natives]
impl ComplexMethods {
    /// With one positional argument this converts; otherwise it combines two parts.
    fn __new__(class: Gc<Type>, args: Args) -> PyResult {
        let Complex64 { real, imag } = match (args.values, args.names) {
            (&[only], None) if only.exact::<Complex>().is_some() && class == only.class() => return Ok(only),
            (&[only], None) => from_object(only)?,
            (&[real, imag], None) if let (Some(real), Some(imag)) = (real.as_exact_float(), imag.as_exact_float()) => {
                complex(real, imag)
            }
            _ => from_number(crate::protocol::call_native(&Parts::NATIVES[0], args)?)?,
        };
        Ok(Gc::new_as(class, Complex { real, imag }).into())
    }

    fn __repr__(this: Gc<Complex>) -> Gc<Str> {
        Str::from_units(&float::complex_repr(this.real, this.imag)[..])
    }

    fn __format__(this: Gc<Complex>, format_spec: Gc<Str>) -> PyResult {
        format_with(this.into(), format_spec, |spec, out| Ok(spec.format_complex(out, this.real, this.imag)))
    }

    fn __hash__(this: Gc<Complex>) -> i64 {
        hash::of_complex(this)
    }

    fn __bool__(this: Gc<Complex>) -> bool {
        !parts(this).is_zero()
    }

    fn __neg__(this: Gc<Complex>) -> Value {
        to_value(-parts(this))
    }

    fn __pos__(this: Gc<Complex>) -> Value {
        Self::__complex__(this)
    }

    fn __complex__(this: Gc<Complex>) -> Value {
        if this.is_exact() { this.into() } else { (*this).into() }
    }

    fn __abs__(this: Gc<Complex>) -> PyResult<f64> {
        parts(this).abs().map_err(|_| error!(OVERFLOW_ERROR, "absolute value too large"))
    }

    fn __pow__(this: Value, value: Value, #[or_none] r#mod: Option<Value>) -> PyResult {
        power(this, value, r#mod)
    }

    fn __rpow__(this: Value, value: Value, #[or_none] r#mod: Option<Value>) -> PyResult {
        power(value, this, r#mod)
    }

    fn __getnewargs__(this: Gc<Complex>) -> (f64, f64) {
        (this.real, this.imag)
    }

    /// Converts a number, but not a string.
    #[classmethod]
    fn from_number(class: Value, number: Value) -> PyResult {
        convert_to(class, if number.exact::<Complex>().is_some() { number } else { to_value(from_number(number)?) })
    }

    /// The number with its imaginary part negated.
    fn conjugate(this: Gc<Complex>) -> Value {
        to_value(parts(this).conjugate())
    }

    /// the real part of a complex number
    #[getter]
    fn real(this: Gc<Complex>) -> f64 {
        this.real
    }

    /// the imaginary part of a complex number
    #[getter]
    fn imag(this: Gc<Complex>) -> f64 {
        this.imag
    }
}

struct Parts;

#[natives]
impl Parts {
    fn complex(#[named] real: Option<Value>, #[named] imag: Option<Value>) -> PyResult {
        from_parts(real.unwrap_or(Value::small_int(0)), imag).map(to_value)
    }
}
