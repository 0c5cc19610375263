//! The elementary functions of `cmath`, after Kahan's "Branch Cuts for Complex Elementary Functions".
//!
//! For an argument that is not finite, Python prescribes the special values of C99, so the C library supplies them.

use std::f64::consts::{E, FRAC_PI_2, LN_2, LN_10};

use crate::MathError;
use crate::bits::scale;
use crate::complex::{Complex64, complex};
use crate::real::c::asinh as real_asinh;

type Outcome = Result<Complex64, MathError>;

unsafe extern "C" {
    safe fn cacos(z: Complex64) -> Complex64;
    safe fn cacosh(z: Complex64) -> Complex64;
    safe fn casinh(z: Complex64) -> Complex64;
    safe fn catanh(z: Complex64) -> Complex64;
    safe fn ccosh(z: Complex64) -> Complex64;
    safe fn cexp(z: Complex64) -> Complex64;
    safe fn clog(z: Complex64) -> Complex64;
    safe fn csinh(z: Complex64) -> Complex64;
    safe fn csqrt(z: Complex64) -> Complex64;
    safe fn ctanh(z: Complex64) -> Complex64;
}

/// Above this, intermediate results may overflow.
const LARGE: f64 = f64::MAX / 4.0;

fn is_large(z: Complex64) -> bool {
    z.real.abs() > LARGE || z.imag.abs() > LARGE
}

/// `log(abs(z / 2))`
fn log_half_length(z: Complex64) -> f64 {
    (z.real / 2.0).hypot(z.imag / 2.0).ln()
}

fn in_range(result: Complex64) -> Outcome {
    if result.is_infinite() { Err(MathError::Range) } else { Ok(result) }
}

/// A special value of a function that is periodic along the imaginary axis, where infinity is out of the domain.
fn periodic(result: Complex64, is_outside: bool) -> Outcome {
    if is_outside { Err(MathError::Domain) } else { Ok(result) }
}

/// `-i * function(i * z)`
fn rotated(function: fn(Complex64) -> Outcome, z: Complex64) -> Outcome {
    function(complex(-z.imag, z.real)).map(|result| complex(result.imag, -result.real))
}

pub fn sqrt(z: Complex64) -> Complex64 {
    if !z.is_finite() || z.is_zero() {
        return csqrt(z);
    }
    let (x, y) = (z.real.abs(), z.imag.abs());
    let larger = if x < f64::MIN_POSITIVE && y < f64::MIN_POSITIVE {
        scale((scale(x, 53) + scale(x, 53).hypot(scale(y, 53))).sqrt(), -27)
    } else {
        2.0 * (x / 8.0 + (x / 8.0).hypot(y / 8.0)).sqrt()
    };
    let smaller = y / (2.0 * larger);
    if z.real >= 0.0 { complex(larger, smaller.copysign(z.imag)) } else { complex(smaller, larger.copysign(z.imag)) }
}

pub fn acos(z: Complex64) -> Complex64 {
    if !z.is_finite() {
        return cacos(z);
    }
    if is_large(z) {
        return complex(z.imag.abs().atan2(z.real), -(log_half_length(z) + 2.0 * LN_2).copysign(z.imag));
    }
    let (below, above) = (sqrt(complex(1.0 - z.real, -z.imag)), sqrt(complex(1.0 + z.real, z.imag)));
    complex(2.0 * below.real.atan2(above.real), real_asinh(above.real * below.imag - above.imag * below.real))
}

pub fn acosh(z: Complex64) -> Complex64 {
    if !z.is_finite() {
        return cacosh(z);
    }
    if is_large(z) {
        return complex(log_half_length(z) + 2.0 * LN_2, z.imag.atan2(z.real));
    }
    let (below, above) = (sqrt(complex(z.real - 1.0, z.imag)), sqrt(complex(z.real + 1.0, z.imag)));
    complex(real_asinh(below.real * above.real + below.imag * above.imag), 2.0 * below.imag.atan2(above.real))
}

pub fn asinh(z: Complex64) -> Outcome {
    if !z.is_finite() {
        return Ok(casinh(z));
    }
    if is_large(z) {
        return Ok(complex((log_half_length(z) + 2.0 * LN_2).copysign(z.real), z.imag.atan2(z.real.abs())));
    }
    let (first, second) = (sqrt(complex(1.0 + z.imag, -z.real)), sqrt(complex(1.0 - z.imag, z.real)));
    let real = real_asinh(first.real * second.imag - second.real * first.imag);
    Ok(complex(real, z.imag.atan2(first.real * second.real - first.imag * second.imag)))
}

pub fn atanh(z: Complex64) -> Outcome {
    let (x, y) = (z.real, z.imag.abs());
    if !z.is_finite() {
        Ok(catanh(z))
    } else if x < 0.0 {
        atanh(-z).map(|result| -result)
    } else if x > LARGE.sqrt() || y > LARGE.sqrt() {
        let half = (x / 2.0).hypot(y / 2.0);
        Ok(complex(x / 4.0 / half / half, FRAC_PI_2.copysign(z.imag)))
    } else if x == 1.0 && y == 0.0 {
        Err(MathError::Domain)
    } else if x == 1.0 && y < f64::MIN_POSITIVE.sqrt() {
        Ok(complex(-(y.sqrt() / y.hypot(2.0).sqrt()).ln(), (2f64.atan2(-y) / 2.0).copysign(z.imag)))
    } else {
        let real = (4.0 * x / ((1.0 - x) * (1.0 - x) + y * y)).ln_1p() / 4.0;
        Ok(complex(real, -(-2.0 * z.imag).atan2((1.0 - x) * (1.0 + x) - y * y) / 2.0))
    }
}

/// `cos(y) * even(x) + i sin(y) * odd(x)` for functions that grow like `exp`. One factor of e is held back from a
/// large `x`, since the products may fit where the factors do not.
fn exponential(z: Complex64, even: fn(f64) -> f64, odd: fn(f64) -> f64, is_large: bool) -> Outcome {
    let (x, held_back) = if is_large { (z.real - 1f64.copysign(z.real), E) } else { (z.real, 1.0) };
    in_range(complex(z.imag.cos() * even(x) * held_back, z.imag.sin() * odd(x) * held_back))
}

pub fn exp(z: Complex64) -> Outcome {
    if !z.is_finite() {
        return periodic(cexp(z), z.imag.is_infinite() && z.real > f64::NEG_INFINITY);
    }
    exponential(z, f64::exp, f64::exp, z.real > LARGE.ln())
}

pub fn cosh(z: Complex64) -> Outcome {
    if !z.is_finite() {
        return periodic(ccosh(z), z.imag.is_infinite() && !z.real.is_nan());
    }
    exponential(z, f64::cosh, f64::sinh, z.real.abs() > LARGE.ln())
}

pub fn sinh(z: Complex64) -> Outcome {
    if !z.is_finite() {
        return periodic(csinh(z), z.imag.is_infinite() && !z.real.is_nan());
    }
    exponential(z, f64::sinh, f64::cosh, z.real.abs() > LARGE.ln())
}

pub fn tanh(z: Complex64) -> Outcome {
    if !z.is_finite() {
        return periodic(ctanh(z), z.imag.is_infinite() && z.real.is_finite());
    }
    if z.real.abs() > LARGE.ln() {
        return Ok(complex(1f64.copysign(z.real), 4.0 * z.imag.sin() * z.imag.cos() * (-2.0 * z.real.abs()).exp()));
    }
    let (tanh_x, tan_y, sech_x) = (z.real.tanh(), z.imag.tan(), 1.0 / z.real.cosh());
    let denominator = 1.0 + (tanh_x * tan_y) * (tanh_x * tan_y);
    Ok(complex(tanh_x * (1.0 + tan_y * tan_y) / denominator, tan_y / denominator * sech_x * sech_x))
}

pub fn log(z: Complex64) -> Outcome {
    let (x, y) = (z.real.abs(), z.imag.abs());
    let real = match x.hypot(y) {
        _ if !z.is_finite() => return Ok(clog(z)),
        0.0 => return Err(MathError::Domain),
        _ if is_large(z) => log_half_length(z) + LN_2,
        _ if x.max(y) < f64::MIN_POSITIVE => scale(x, 53).hypot(scale(y, 53)).ln() - 53.0 * LN_2,
        0.71..=1.73 => ((x.max(y) - 1.0) * (x.max(y) + 1.0) + x.min(y) * x.min(y)).ln_1p() / 2.0,
        length => length.ln(),
    };
    Ok(complex(real, z.imag.atan2(z.real)))
}

pub fn log10(z: Complex64) -> Outcome {
    log(z).map(|result| result.map(|part| part / LN_10))
}

pub fn asin(z: Complex64) -> Outcome {
    rotated(asinh, z)
}

pub fn atan(z: Complex64) -> Outcome {
    rotated(atanh, z)
}

pub fn cos(z: Complex64) -> Outcome {
    cosh(complex(-z.imag, z.real))
}

pub fn sin(z: Complex64) -> Outcome {
    rotated(sinh, z)
}

pub fn tan(z: Complex64) -> Outcome {
    rotated(tanh, z)
}

/// The number with these polar coordinates.
pub fn rect(radius: f64, angle: f64) -> Outcome {
    match (radius, angle) {
        (0.0, _) if !angle.is_finite() => Ok(Complex64::default()),
        _ if angle.is_infinite() && !radius.is_nan() => Err(MathError::Domain),
        _ if angle.is_nan() && radius.is_infinite() => Ok(complex(f64::INFINITY, f64::NAN)),
        (_, 0.0) => Ok(complex(radius, if radius.is_nan() { 0.0 } else { angle * radius.signum() })),
        _ => Ok(complex(radius * angle.cos(), radius * angle.sin())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sign_of_zero_picks_the_side_of_a_cut() {
        assert_eq!(sqrt(complex(-4.0, -0.0)), complex(0.0, -2.0));
        assert_eq!(sqrt(complex(f64::NEG_INFINITY, 1.0)), complex(0.0, f64::INFINITY));
        assert_eq!(exp(complex(710.0, 0.0)), Err(MathError::Range));
    }
}
