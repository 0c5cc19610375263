//! The native methods of `Decimal`.

use hotloop_builtins::comparisons;
use hotloop_builtins::int::arithmetic::power_modulo;
use hotloop_text::split::{Ends, strip};
use hotloop_text::{chars, parse};
use hotloop_vm::ops::hash;
use hotloop_vm::prelude::*;

use super::arithmetic::{Operation, quantize};
use super::context::{Context, MAX_EXPONENT, current, given_or_current};
use super::number::{Kind, Number, Rounding, ZERO, calculate, view};
use super::{support, text};

pub(super) static DECIMAL: BuiltinType = BuiltinType::new("decimal.Decimal")
    .doc("A decimal floating-point number, made from a string, an integer, a float or a tuple.")
    .subclassable()
    .mutable()
    .natives(Decimal::NATIVES)
    .setup(|_| [Operators::NATIVES, Comparisons::NATIVES].into_iter().for_each(|natives| DECIMAL.extend(natives)));

#[derive(Object)]
#[class(DECIMAL)]
pub(super) struct Decimal(pub Number);

impl From<Number> for Value {
    #[inline]
    fn from(number: Number) -> Value {
        Gc::new(Decimal(number)).into()
    }
}

/// A decimal or an integer.
#[inline]
fn operand(value: Value) -> Option<Number> {
    value.downcast::<Decimal>().map(|decimal| decimal.0).or_else(|| value.as_int().map(Number::from_int))
}

/// Has Python code work out what the native code declined.
#[cold]
fn fall_back(context: Value, name: &str, operands: &[Value]) -> PyResult {
    support(intern!("_fall_back"))?.call(&[&[context, name.into()], operands].concat())
}

#[inline]
fn unary(this: Gc<Decimal>, operation: Operation) -> PyResult {
    apply(current()?, operation, &[this.0])
}

#[inline]
fn binary(left: Value, operation: Operation, right: Value) -> PyResult {
    operand(left).zip(operand(right)).map_or(Ok(Value::NOT_IMPLEMENTED), |(a, b)| apply(current()?, operation, &[a, b]))
}

/// An operation on one or two numbers.
#[inline]
fn apply(context: Gc<Context>, operation: Operation, operands: &[Number]) -> PyResult {
    match operation.apply(operands[0], operands[operands.len() - 1], context)? {
        Some(result) => Ok(result.into()),
        None => fall_back(
            context.into(),
            operation.name(),
            &operands.iter().map(|&number| number.into()).collect::<Values>(),
        ),
    }
}

impl FromValue for Number {
    #[inline]
    fn from_argument(value: Value, _: &dyn Fn(&str) -> Raised) -> PyResult<Number> {
        operand(value).ok_or_else(|| type_error!("conversion from {} to Decimal is not supported", value.type_name()))
    }
}

macro_rules! context_operations {
    ($($name:ident $operation:ident $($operand:ident)*;)*) => {
        pub(super) struct InContext;

        #[natives]
        impl InContext {$(
            fn $name(this: Gc<Context>, $($operand: Number),*) -> PyResult {
                apply(this, Operation::$operation, &[$($operand),*])
            }
        )*}
    };
}

context_operations! {
    plus Plus x;
    minus Minus x;
    abs Abs x;
    normalize Normalize x;
    sqrt Sqrt x;
    add Add x y;
    subtract Subtract x y;
    multiply Multiply x y;
    divide Divide x y;
    divide_int DivideInt x y;
    remainder Remainder x y;
    quantize Quantize x y;
    _power Power x y;
}

fn operator(left: Value, op: BinaryOp, right: Value) -> PyResult {
    let operation = match op {
        BinaryOp::Add => Operation::Add,
        BinaryOp::Sub => Operation::Subtract,
        BinaryOp::Mul => Operation::Multiply,
        BinaryOp::TrueDiv => Operation::Divide,
        BinaryOp::FloorDiv => Operation::DivideInt,
        _ => Operation::Remainder,
    };
    binary(left, operation, right)
}

/// `divmod` and `pow` with a modulus.
fn rare_operator(name: &str, operands: &[Value]) -> PyResult {
    let converted: Option<Values> = operands.iter().map(|&value| operand(value).map(Value::from)).collect();
    converted.map_or(Ok(Value::NOT_IMPLEMENTED), |operands| fall_back(current()?.into(), name, &operands))
}

fn power(base: Value, exponent: Value, modulus: Option<Value>) -> PyResult {
    modulus.map_or_else(
        || binary(base, Operation::Power, exponent),
        |modulus| rare_operator("power", &[base, exponent, modulus]),
    )
}

fn compare(left: Gc<Decimal>, op: CompareOp, right: Value) -> PyResult {
    match operand(right).filter(|right| !right.is_nan() && !left.0.is_nan()) {
        Some(right) => Ok(op.accepts(left.0.order(right)?).into()),
        None => support(intern!("_compare"))?.call(&[left.into(), (op as u8).into(), right]),
    }
}

fn to_int(number: Number, rounding: Rounding) -> PyResult {
    match number.kind {
        Kind::Finite => Ok(number.rescaled(0, rounding)?.0.signed_coefficient()),
        Kind::Infinite => Err(error!(OVERFLOW_ERROR, "cannot convert Infinity to integer")),
        _ => Err(value_error!("cannot convert NaN to integer")),
    }
}

/// The number for a string that is well formed and within the limits of all contexts.
fn from_string(string: Gc<Str>) -> PyResult<Option<Number>> {
    let ascii = parse::to_ascii(string.units());
    let bare = &ascii[strip(&ascii, Ends::Both, chars::is_space)];
    let number = text::parse(bare)
        .or_else(|| text::parse(&bare.iter().copied().filter(|&byte| byte != b'_').collect::<Vec<u8>>()));
    let adjusted = number.map(Number::adjusted).transpose()?;
    Ok(number.filter(|number| number.exponent > -2 * MAX_EXPONENT && adjusted <= Some(MAX_EXPONENT)))
}

comparisons!(Comparisons, Gc<Decimal>, compare);
hotloop_builtins::operators!(Operators, Value, operator, BinaryOp:
    __add__/__radd__ Add, __sub__/__rsub__ Sub, __mul__/__rmul__ Mul, __truediv__/__rtruediv__ TrueDiv,
    __floordiv__/__rfloordiv__ FloorDiv, __mod__/__rmod__ Mod
);

#[natives]
impl Decimal {
    fn __new__(
        class: Gc<Type>,
        #[named]
        #[default(ZERO)]
        #[shown("'0'")]
        value: Value,
        #[named]
        #[or_none]
        context: Option<Value>,
    ) -> PyResult {
        context.map(|_| given_or_current(context)).transpose()?;
        let number = match value.downcast::<Str>().map_or_else(|| Ok(operand(value)), from_string)? {
            Some(_) if value.class() == class && class == DECIMAL.get() => return Ok(value),
            Some(number) => number,
            None => {
                Gc::<Decimal>::from_value(
                    support(intern!("_construct"))?.call(&[value, given_or_current(context)?.into()])?,
                )?
                .0
            }
        };
        Ok(Gc::new_as(class, Decimal(number)).into())
    }

    fn __str__(this: Gc<Self>) -> PyResult<Gc<Str>> {
        text::to_text(this.0, || Ok(if current()?.capitals.get() == 1 { 'E' } else { 'e' }))
    }

    fn __repr__(this: Gc<Self>) -> PyResult<String> {
        Ok(format!("Decimal('{}')", Self::__str__(this)?))
    }

    fn __hash__(this: Gc<Self>) -> PyResult<i64> {
        let modulus = IntView::from((1 << 61) - 1);
        match this.0.kind {
            Kind::Finite => {
                let scale = power_modulo(10.into(), this.0.exponent.into(), modulus)?;
                calculate(this.0.signed_coefficient(), BinaryOp::Mul, scale).map(|product| hash::of_int(view(product)))
            }
            Kind::Infinite => Self::__float__(this).map(hash::of_float),
            Kind::QuietNan => Ok(hash::of_identity(this.into())),
            Kind::SignalingNan => Err(type_error!("Cannot hash a signaling NaN value")),
        }
    }

    fn __bool__(this: Gc<Self>) -> bool {
        !this.0.is_zero()
    }

    fn __pos__(this: Gc<Self>) -> PyResult {
        unary(this, Operation::Plus)
    }

    fn __neg__(this: Gc<Self>) -> PyResult {
        unary(this, Operation::Minus)
    }

    fn __abs__(this: Gc<Self>) -> PyResult {
        unary(this, Operation::Abs)
    }

    fn __divmod__(this: Value, value: Value) -> PyResult {
        rare_operator("divmod", &[this, value])
    }

    fn __rdivmod__(this: Value, value: Value) -> PyResult {
        rare_operator("divmod", &[value, this])
    }

    fn __pow__(this: Value, value: Value, #[or_none] r#mod: Option<Value>) -> PyResult {
        power(this, value, r#mod)
    }

    fn __rpow__(this: Value, value: Value, #[or_none] r#mod: Option<Value>) -> PyResult {
        power(value, this, r#mod)
    }

    fn __float__(this: Gc<Self>) -> PyResult<f64> {
        match this.0.kind {
            Kind::SignalingNan => Err(value_error!("cannot convert signaling NaN to float")),
            Kind::QuietNan => Ok(if this.0.negative { -f64::NAN } else { f64::NAN }),
            _ => hotloop_builtins::float::from_object(text::to_text(this.0, || Ok('e'))?.into()),
        }
    }

    fn __int__(this: Gc<Self>) -> PyResult {
        to_int(this.0, Rounding::Down)
    }

    fn __trunc__(this: Gc<Self>) -> PyResult {
        to_int(this.0, Rounding::Down)
    }

    fn __floor__(this: Gc<Self>) -> PyResult {
        to_int(this.0, Rounding::Floor)
    }

    fn __ceil__(this: Gc<Self>) -> PyResult {
        to_int(this.0, Rounding::Ceiling)
    }

    fn __round__(this: Gc<Self>, ndigits: Option<Value>) -> PyResult {
        let Some(ndigits) = ndigits else { return to_int(this.0, Rounding::HalfEven) };
        ndigits.as_int().ok_or_else(|| type_error!("optional arg must be an integer"))?;
        let exponent = -i64::from_value(ndigits)?.clamp(-2 * MAX_EXPONENT, 2 * MAX_EXPONENT);
        Self::quantize(this, Number::finite(false, 1.into(), exponent).into(), None, None)
    }

    /// The number rounded to the exponent of `exp`.
    fn quantize(
        this: Gc<Self>,
        #[named] exp: Value,
        #[named]
        #[or_none]
        rounding: Option<Value>,
        #[named]
        #[or_none]
        context: Option<Value>,
    ) -> PyResult {
        let context = given_or_current(context)?;
        let mode = rounding.map_or(Ok(context.rounding.get()), Rounding::from_value)?;
        let model = Number::from_value(exp)?;
        match model.is_finite().then(|| quantize(this.0, model.exponent, mode, context)).transpose()?.flatten() {
            Some(result) => Ok(result.into()),
            None => support(intern!("_with_rounding"))?.call(&[
                context.into(),
                rounding.into(),
                "quantize".into(),
                this.into(),
                model.into(),
            ]),
        }
    }

    /// The square root.
    fn sqrt(
        this: Gc<Self>,
        #[named]
        #[or_none]
        context: Option<Value>,
    ) -> PyResult {
        apply(given_or_current(context)?, Operation::Sqrt, &[this.0])
    }

    /// The number rounded to the precision, and without trailing zeros.
    fn normalize(
        this: Gc<Self>,
        #[named]
        #[or_none]
        context: Option<Value>,
    ) -> PyResult {
        apply(given_or_current(context)?, Operation::Normalize, &[this.0])
    }

    /// The number rounded to an integer, with no signal.
    fn to_integral_value(
        this: Gc<Self>,
        #[named]
        #[or_none]
        rounding: Option<Value>,
        #[named]
        #[or_none]
        context: Option<Value>,
    ) -> PyResult {
        let context = given_or_current(context)?;
        let mode = rounding.map_or(Ok(context.rounding.get()), Rounding::from_value)?;
        match this.0.is_finite() {
            true => Ok(this.0.rescaled(this.0.exponent.max(0), mode)?.0.into()),
            false => fall_back(context.into(), "to_integral_value", &[this.into()]),
        }
    }

    /// The exponent of the first digit.
    fn adjusted(this: Gc<Self>) -> PyResult<i64> {
        if this.0.is_finite() { this.0.adjusted() } else { Ok(0) }
    }

    /// The number with a positive sign, not rounded.
    fn copy_abs(this: Gc<Self>) -> Number {
        this.0.with_sign(false)
    }

    /// The number with the opposite sign, not rounded.
    fn copy_negate(this: Gc<Self>) -> Number {
        this.0.with_sign(!this.0.negative)
    }

    /// Whether it is neither infinite nor a NaN.
    fn is_finite(this: Gc<Self>) -> bool {
        this.0.is_finite()
    }

    /// Whether it is an infinity.
    fn is_infinite(this: Gc<Self>) -> bool {
        this.0.kind == Kind::Infinite
    }

    /// Whether it is a NaN of either kind.
    fn is_nan(this: Gc<Self>) -> bool {
        this.0.is_nan()
    }

    /// Whether it is a quiet NaN.
    fn is_qnan(this: Gc<Self>) -> bool {
        this.0.kind == Kind::QuietNan
    }

    /// Whether it is a signaling NaN.
    fn is_snan(this: Gc<Self>) -> bool {
        this.0.kind == Kind::SignalingNan
    }

    /// Whether it has a minus sign, as a zero or a NaN may.
    fn is_signed(this: Gc<Self>) -> bool {
        this.0.negative
    }

    /// Whether it is a zero.
    fn is_zero(this: Gc<Self>) -> bool {
        this.0.is_zero()
    }

    /// The sign, the digits as a string, and the exponent.
    fn _parts(this: Gc<Self>) -> (u8, Gc<Str>, i64) {
        (this.0.negative.into(), Str::from_units(&text::digits(this.0.coefficient)[..]), this.0.exponent)
    }
}
