//! `cmath`.

use hotloop_builtins::complex::{from_number, to_value};
use hotloop_float::complex::{Complex64, complex};
use hotloop_float::{MathError, elementary};
use hotloop_vm::prelude::*;

use super::{add_constants, domain_error, is_close, range_error};

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Elementary::NATIVES);
    module.add_functions(Others::NATIVES);
    add_constants(module);
    module.add("infj", to_value(complex(0.0, f64::INFINITY)));
    module.add("nanj", to_value(complex(0.0, f64::NAN)));
    Ok(())
}

/// Any number, as a complex one.
struct Number(Complex64);

impl FromValue for Number {
    fn from_argument(value: Value, _: &dyn Fn(&str) -> Raised) -> PyResult<Number> {
        from_number(value).map(Number)
    }
}

fn raise(error: MathError) -> Raised {
    if error == MathError::Domain { domain_error() } else { range_error() }
}

macro_rules! elementary {
    ($($doc:literal $name:ident: $function:expr;)*) => {
        struct Elementary;

        #[natives]
        impl Elementary {$(
            #[doc = $doc]
            fn $name(z: Number) -> PyResult {
                Ok(z.0).and_then($function).map(to_value).map_err(raise)
            }
        )*}
    };
}

elementary! {
    " The square root." sqrt: |z| Ok(elementary::sqrt(z));
    " e to the power z." exp: elementary::exp;
    " The logarithm to base 10." log10: elementary::log10;
    " The sine." sin: elementary::sin;
    " The cosine." cos: elementary::cos;
    " The tangent." tan: elementary::tan;
    " The arc sine." asin: elementary::asin;
    " The arc cosine." acos: |z| Ok(elementary::acos(z));
    " The arc tangent." atan: elementary::atan;
    " The hyperbolic sine." sinh: elementary::sinh;
    " The hyperbolic cosine." cosh: elementary::cosh;
    " The hyperbolic tangent." tanh: elementary::tanh;
    " The inverse hyperbolic sine." asinh: elementary::asinh;
    " The inverse hyperbolic cosine." acosh: |z| Ok(elementary::acosh(z));
    " The inverse hyperbolic tangent." atanh: elementary::atanh;
}

struct Others;

#[natives]
impl Others {
    /// The logarithm to the given base, by default e.
    fn log(z: Number, base: Option<Number>) -> PyResult {
        let natural = elementary::log(z.0).map_err(raise)?;
        let Some(Number(base)) = base else { return Ok(to_value(natural)) };
        natural.divide(elementary::log(base).map_err(raise)?).map(to_value).ok_or_else(domain_error)
    }

    /// The angle of z, in radians.
    fn phase(z: Number) -> f64 {
        z.0.imag.atan2(z.0.real)
    }

    /// The magnitude and the angle of z.
    fn polar(z: Number) -> PyResult<(f64, f64)> {
        Ok((z.0.abs().map_err(raise)?, Self::phase(z)))
    }

    /// The number with this magnitude and angle.
    fn rect(r: f64, phi: f64) -> PyResult {
        elementary::rect(r, phi).map(to_value).map_err(raise)
    }

    /// Whether both parts are finite.
    fn isfinite(z: Number) -> bool {
        z.0.is_finite()
    }

    /// Whether either part is infinite.
    fn isinf(z: Number) -> bool {
        z.0.is_infinite()
    }

    /// Whether either part is NaN.
    fn isnan(z: Number) -> bool {
        z.0.is_nan()
    }

    /// Whether a and b differ by no more than one of the tolerances.
    fn isclose(
        #[named] a: Number,
        #[named] b: Number,
        #[keyword]
        #[default(1e-09)]
        rel_tol: f64,
        #[keyword]
        #[default(0.0)]
        abs_tol: f64,
    ) -> PyResult<bool> {
        let size = |z: Complex64| z.real.hypot(z.imag);
        is_close([size(a.0), size(b.0)], if a.0 == b.0 { 0.0 } else { size(a.0 - b.0) }, rel_tol, abs_tol)
    }
}
