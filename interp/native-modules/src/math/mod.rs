//! `math` and `cmath`.

pub(crate) mod complex;
mod integer;
mod sums;

use std::f64::consts::{E, PI, TAU};

use hotloop_bigint::limbs;
use hotloop_builtins::int::{arithmetic, from_float};
use hotloop_float::bits;
use hotloop_float::real::{self, c};
use hotloop_vm::prelude::*;

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    for natives in [Unary::NATIVES, Real::NATIVES, integer::IntegerFunctions::NATIVES, sums::Sums::NATIVES] {
        module.add_functions(natives);
    }
    add_constants(module);
    Ok(())
}

fn add_constants(module: Gc<Module>) {
    for (name, value) in [("pi", PI), ("e", E), ("tau", TAU), ("inf", f64::INFINITY), ("nan", f64::NAN)] {
        module.add(name, value);
    }
}

fn domain_error() -> Raised {
    value_error!("math domain error")
}

fn range_error() -> Raised {
    error!(OVERFLOW_ERROR, "math range error")
}

/// Marks a function whose infinite results are overflows, not poles.
const GROWS: bool = true;
const BOUNDED: bool = false;

/// Passes on `result` unless the function was outside its `domain`, or overflowed.
#[inline(always)]
fn checked(x: f64, result: f64, domain: &str, grows: bool) -> PyResult<f64> {
    if result.is_finite() || x.is_nan() || result.is_infinite() && x.is_infinite() {
        return Ok(result);
    }
    Err(if result.is_infinite() && grows { range_error() } else { outside(domain, x) })
}

#[cold]
fn outside(domain: &str, x: f64) -> Raised {
    value_error!("expected {domain}, got {}", String::from_utf8_lossy(&hotloop_text::float::repr(x)))
}

/// A logarithm, which also takes integers too large for a float.
#[inline]
fn logarithm(x: Value, function: fn(f64) -> f64) -> PyResult<f64> {
    match x.as_int() {
        Some(int) if int.negative || int.is_zero() => Err(value_error!("expected a positive input")),
        Some(int) => Ok(int.to_f64().map(function).unwrap_or_else(|| {
            let (fraction, exponent) = limbs::to_scaled_float(int.limbs());
            function(fraction) + function(2.0) * exponent as f64
        })),
        None => x.to_f64().and_then(|x| checked(x, function(x), "a positive input", BOUNDED)),
    }
}

/// `floor` or `ceil`: by the object's own method if it has one.
#[inline]
fn to_integer(x: Value, method: Gc<Str>, function: fn(f64) -> f64) -> PyResult {
    match x.as_exact_float() {
        Some(float) => from_float(function(float)),
        None if x.is_small_int() => Ok(x),
        None => x.find_special(method)?.map_or_else(|| from_float(function(x.to_f64()?)), |method| method.call(&[])),
    }
}

/// Passes on a result unless it is a NaN that no operand was.
fn defined(result: f64, operands: &[f64]) -> PyResult<f64> {
    if result.is_nan() && !operands.iter().any(|operand| operand.is_nan()) { Err(domain_error()) } else { Ok(result) }
}

/// The test of `isclose`, given the magnitudes of the two numbers and of their difference.
fn is_close(sizes: [f64; 2], distance: f64, relative: f64, absolute: f64) -> PyResult<bool> {
    if relative < 0.0 || absolute < 0.0 {
        return Err(value_error!("tolerances must be non-negative"));
    }
    let finite = sizes.iter().all(|size| size.is_finite());
    Ok(distance == 0.0 || finite && (distance <= absolute || sizes.iter().any(|size| distance <= relative * size)))
}

macro_rules! unary {
    ($($doc:literal $name:ident: $function:expr, $domain:literal, $grows:ident;)*) => {
        struct Unary;

        #[natives]
        impl Unary {$(
            #[doc = $doc]
            #[direct(pure)]
            fn $name(x: f64) -> PyResult<f64> {
                checked(x, $function(x), $domain, $grows)
            }
        )*}
    };
}

unary! {
    " The square root." sqrt: f64::sqrt, "a nonnegative input", BOUNDED;
    " The cube root." cbrt: f64::cbrt, "", BOUNDED;
    " e to the power x." exp: f64::exp, "", GROWS;
    " 2 to the power x." exp2: f64::exp2, "", GROWS;
    " exp(x) - 1, accurately for a small x." expm1: f64::exp_m1, "", GROWS;
    " log(1 + x), accurately for a small x." log1p: f64::ln_1p, "argument value > -1", BOUNDED;
    " The sine of an angle in radians." sin: f64::sin, "a finite input", BOUNDED;
    " The cosine of an angle in radians." cos: f64::cos, "a finite input", BOUNDED;
    " The tangent of an angle in radians." tan: f64::tan, "a finite input", BOUNDED;
    " The arc sine, in radians." asin: f64::asin, "a number in range from -1 up to 1", BOUNDED;
    " The arc cosine, in radians." acos: f64::acos, "a number in range from -1 up to 1", BOUNDED;
    " The arc tangent, in radians." atan: f64::atan, "", BOUNDED;
    " The hyperbolic sine." sinh: f64::sinh, "", GROWS;
    " The hyperbolic cosine." cosh: f64::cosh, "", GROWS;
    " The hyperbolic tangent." tanh: f64::tanh, "", BOUNDED;
    " The inverse hyperbolic sine." asinh: c::asinh, "", BOUNDED;
    " The inverse hyperbolic cosine." acosh: c::acosh, "argument value not less than 1", BOUNDED;
    " The inverse hyperbolic tangent." atanh: c::atanh, "a number between -1 and 1", BOUNDED;
    " The error function." erf: c::erf, "", BOUNDED;
    " The complementary error function." erfc: c::erfc, "", BOUNDED;
    " The gamma function." gamma: real::gamma, "a noninteger or positive integer", GROWS;
    " The logarithm of the gamma function's magnitude." lgamma: real::log_gamma, "a noninteger or positive integer", GROWS;
    " The absolute value, as a float." fabs: f64::abs, "", BOUNDED;
}

struct Real;

#[natives]
impl Real {
    /// The greatest integer that is not above x.
    fn floor(x: Value) -> PyResult {
        to_integer(x, intern!("__floor__"), f64::floor)
    }

    /// The least integer that is not below x.
    fn ceil(x: Value) -> PyResult {
        to_integer(x, intern!("__ceil__"), f64::ceil)
    }

    /// The integer part of x.
    fn trunc(x: Value) -> PyResult {
        let missing = || type_error!("type {} doesn't define __trunc__ method", x.type_name());
        x.as_exact_float()
            .map_or_else(|| x.find_special(intern!("__trunc__"))?.ok_or_else(missing)?.call(&[]), from_float)
    }

    /// The logarithm to the given base, by default e.
    #[direct(pure)]
    fn log(x: Value, base: Option<Value>) -> PyResult<f64> {
        match (logarithm(x, f64::ln)?, base.map(|base| logarithm(base, f64::ln)).transpose()?) {
            (_, Some(0.0)) => Err(arithmetic::zero_division()),
            (natural, divisor) => Ok(natural / divisor.unwrap_or(1.0)),
        }
    }

    /// The logarithm to base 2.
    #[direct(pure)]
    fn log2(x: Value) -> PyResult<f64> {
        logarithm(x, f64::log2)
    }

    /// The logarithm to base 10.
    #[direct(pure)]
    fn log10(x: Value) -> PyResult<f64> {
        logarithm(x, f64::log10)
    }

    /// x to the power y, as a float.
    #[direct(pure)]
    fn pow(x: f64, y: f64) -> PyResult<f64> {
        match x.powf(y) {
            power if power.is_finite() || !x.is_finite() || !y.is_finite() => Ok(power),
            power => Err(if power.is_nan() || x == 0.0 { domain_error() } else { range_error() }),
        }
    }

    /// The angle of the point (x, y), in radians.
    #[direct(pure)]
    fn atan2(y: f64, x: f64) -> f64 {
        y.atan2(x)
    }

    /// The magnitude of x with the sign of y.
    #[direct(pure)]
    fn copysign(x: f64, y: f64) -> f64 {
        x.copysign(y)
    }

    /// The remainder of x / y with the sign of x.
    #[direct(pure)]
    fn fmod(x: f64, y: f64) -> PyResult<f64> {
        defined(real::fmod(x, y), &[x, y])
    }

    /// The difference between x and the nearest multiple of y.
    fn remainder(x: f64, y: f64) -> PyResult<f64> {
        defined(c::remainder(x, y), &[x, y])
    }

    /// x * y + z, rounded once.
    fn fma(x: f64, y: f64, z: f64) -> PyResult<f64> {
        match defined(x.mul_add(y, z), &[x, y, z]).map_err(|_| value_error!("invalid operation in fma"))? {
            result if result.is_infinite() && [x, y, z].iter().all(|operand| operand.is_finite()) => {
                Err(error!(OVERFLOW_ERROR, "overflow in fma"))
            }
            result => Ok(result),
        }
    }

    /// The pair (m, e) for which x is m * 2**e and m is 0 or has a magnitude in [0.5, 1).
    fn frexp(x: f64) -> (f64, i64) {
        real::frexp(x)
    }

    /// x * 2**i
    fn ldexp(x: f64, i: Value) -> PyResult<f64> {
        i.as_int().ok_or_else(|| type_error!("Expected an int as second argument to ldexp."))?;
        checked(x, bits::scale(x, i.index_clamped()? as i64), "", GROWS)
    }

    /// The fractional and the integer part, both as floats with the sign of x.
    fn modf(x: f64) -> (f64, f64) {
        (if x.is_infinite() { 0.0 } else { x.fract() }.copysign(x), x.trunc())
    }

    /// Converts radians to degrees.
    #[direct(pure)]
    fn degrees(x: f64) -> f64 {
        x * (180.0 / PI)
    }

    /// Converts degrees to radians.
    #[direct(pure)]
    fn radians(x: f64) -> f64 {
        x * (PI / 180.0)
    }

    /// Whether x is neither infinite nor NaN.
    #[direct(pure)]
    fn isfinite(x: f64) -> bool {
        x.is_finite()
    }

    /// Whether x is infinite.
    #[direct(pure)]
    fn isinf(x: f64) -> bool {
        x.is_infinite()
    }

    /// Whether x is NaN.
    #[direct(pure)]
    fn isnan(x: f64) -> bool {
        x.is_nan()
    }

    /// Whether a and b differ by no more than one of the tolerances.
    fn isclose(
        #[named] a: f64,
        #[named] b: f64,
        #[keyword]
        #[default(1e-09)]
        rel_tol: f64,
        #[keyword]
        #[default(0.0)]
        abs_tol: f64,
    ) -> PyResult<bool> {
        is_close([a.abs(), b.abs()], if a == b { 0.0 } else { (a - b).abs() }, rel_tol, abs_tol)
    }

    /// The float that is `steps` places from x towards y.
    fn nextafter(
        x: f64,
        y: f64,
        #[keyword]
        #[or_none]
        steps: Option<hotloop_builtins::int::Integer>,
    ) -> PyResult<f64> {
        if steps.is_some_and(|steps| steps.0.negative) {
            return Err(value_error!("steps must be a non-negative integer"));
        }
        let reached = real::step_towards(x, y, steps.map_or(1, |steps| arithmetic::saturated(steps.0)));
        // As in C, a single step that arrives at zero keeps its sign.
        Ok(if steps.is_none() && reached == 0.0 && x != 0.0 { reached.copysign(x) } else { reached })
    }

    /// The value of the least significant bit of x.
    fn ulp(x: f64) -> f64 {
        if x.is_finite() { bits::scale(1.0, bits::decompose(x).1.into()) } else { x.abs() }
    }
}
