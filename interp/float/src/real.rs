//! Real functions that Rust's library lacks, or that Python defines differently.

use std::f64::consts::PI;

use crate::bits::{decompose, scale};

/// The C library's versions, which are what CPython calls.
pub mod c {
    unsafe extern "C" {
        pub safe fn acosh(x: f64) -> f64;
        pub safe fn asinh(x: f64) -> f64;
        pub safe fn atanh(x: f64) -> f64;
        pub safe fn erf(x: f64) -> f64;
        pub safe fn erfc(x: f64) -> f64;
        pub safe fn remainder(x: f64, y: f64) -> f64;
    }
}

/// `value` as `fraction * 2**exponent`, with the fraction's magnitude in `[0.5, 1)`.
#[inline]
pub fn frexp(value: f64) -> (f64, i64) {
    if value == 0.0 || !value.is_finite() {
        return (value, 0);
    }
    let (mantissa, exponent) = decompose(value);
    let exponent = i64::from(exponent) + i64::from(mantissa.ilog2()) + 1;
    (scale(value, -exponent), exponent)
}

/// `dividend % divisor`, as C's `fmod`. Rust's own is a slow loop, which most quotients do not need.
#[inline]
pub fn fmod(dividend: f64, divisor: f64) -> f64 {
    let (size, unit) = (dividend.abs(), divisor.abs());
    let quotient = size / unit;
    if !(quotient < (1u64 << 52) as f64 && unit.is_finite()) {
        return dividend % divisor;
    }
    // The rounded quotient is right or one too large, and either way the fused remainder is exact.
    let rest = (-(quotient as i64 as f64)).mul_add(unit, size);
    if rest < 0.0 { rest + unit } else { rest }.copysign(dividend)
}

/// The float `steps` places from `from` in the direction of `towards`, without passing it.
pub fn step_towards(from: f64, towards: f64, steps: u64) -> f64 {
    if steps == 0 || from.is_nan() {
        return from;
    }
    let rank = |value: f64| i128::from(value.abs().to_bits()) * if value.is_sign_negative() { -1 } else { 1 };
    let distance = rank(towards) - rank(from);
    if towards.is_nan() || distance.abs() <= steps.into() {
        return towards;
    }
    let reached = rank(from) + distance.signum() * i128::from(steps);
    f64::from_bits(reached.unsigned_abs() as u64).copysign(if reached == 0 { from } else { reached as f64 })
}

// Lanczos's approximation with 13 terms, as a quotient of polynomials.
const LANCZOS_G: f64 = 6.024_680_040_776_73;
const LANCZOS_TERMS: [(f64, f64); 13] = [
    (23531376880.41076, 0.0),
    (42919803642.6491, 39916800.0),
    (35711959237.35567, 120543840.0),
    (17921034426.03721, 150917976.0),
    (6039542586.352028, 105258076.0),
    (1439720407.3117216, 45995730.0),
    (248874557.86205417, 13339535.0),
    (31426415.585400194, 2637558.0),
    (2876370.6289353725, 357423.0),
    (186056.26539522348, 32670.0),
    (8071.672002365816, 1925.0),
    (210.82427775157936, 66.0),
    (2.5066282746310002, 1.0),
];

fn lanczos_sum(x: f64) -> f64 {
    let (numerator, denominator) = if x < 5.0 {
        LANCZOS_TERMS.iter().rfold((0.0, 0.0), |sums, term| (sums.0 * x + term.0, sums.1 * x + term.1))
    } else {
        LANCZOS_TERMS.iter().fold((0.0, 0.0), |sums, term| (sums.0 / x + term.0, sums.1 / x + term.1))
    };
    numerator / denominator
}

/// `sin(pi * x)` for a positive `x`, without the error of multiplying first.
fn sin_pi(x: f64) -> f64 {
    let turn = x % 2.0;
    match (2.0 * turn).round() as u8 {
        0 => (PI * turn).sin(),
        1 => (PI * (turn - 0.5)).cos(),
        2 => (PI * (1.0 - turn)).sin(),
        3 => -(PI * (turn - 1.5)).cos(),
        _ => (PI * (turn - 2.0)).sin(),
    }
}

/// NaN at the poles.
pub fn gamma(x: f64) -> f64 {
    let (size, is_whole) = (x.abs(), x == x.floor());
    match x {
        _ if x.is_nan() || is_whole && x <= 0.0 => return f64::NAN,
        ..=23.0 if is_whole => return (1..x as u32).map(f64::from).product(),
        _ if size < 1e-20 => return 1.0 / x,
        200.0.. => return f64::INFINITY,
        ..-200.0 => return 0.0 / -sin_pi(size),
        _ => {}
    }
    let offset = LANCZOS_G - 0.5;
    let base = size + offset;
    let rounding = if size > offset { base - size - offset } else { base - offset - size } * LANCZOS_G / base;
    // A large power is applied in two halves, since the whole could overflow.
    let (power, times) = if size < 140.0 { (base.powf(size - 0.5), 1) } else { (base.powf(size / 2.0 - 0.25), 2) };
    if x < 0.0 {
        let reflected = -PI / sin_pi(size) / size * base.exp() / lanczos_sum(size);
        (0..times).fold(reflected - rounding * reflected, |result, _| result / power)
    } else {
        let direct = lanczos_sum(size) / base.exp();
        (0..times).fold(direct + rounding * direct, |result, _| result * power)
    }
}

/// NaN at the poles.
pub fn log_gamma(x: f64) -> f64 {
    let size = x.abs();
    if !x.is_finite() {
        return size;
    }
    if x == x.floor() && x <= 2.0 {
        return if x <= 0.0 { f64::NAN } else { 0.0 };
    }
    if size < 1e-20 {
        return -size.ln();
    }
    let direct = lanczos_sum(size).ln() - LANCZOS_G + (size - 0.5) * ((size + LANCZOS_G - 0.5).ln() - 1.0);
    if x < 0.0 { PI.ln() - sin_pi(size).abs().ln() - size.ln() - direct } else { direct }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gamma_is_near_known_values() {
        assert_eq!(gamma(6.0), 120.0);
        assert!((gamma(-0.5) + 2.0 * PI.sqrt()).abs() < 1e-15);
        assert!((log_gamma(11.0) - 3_628_800f64.ln()).abs() < 1e-14);
    }

    #[test]
    fn the_quick_remainder_is_exact() {
        let mut random = hotloop_mersenne::Twister::from_key(&[8]);
        for _ in 0..50_000 {
            let divisor = scale(random.next_f64() - 0.5, random.bits(11) as i64 - 1080);
            let width = random.next_u32() % 60;
            let dividend = divisor * random.bits(width) as f64 * [1.0, -1.0, 0.7][width as usize % 3];
            let (quick, reference) = (fmod(dividend, divisor), dividend % divisor);
            assert!(quick.to_bits() == reference.to_bits() || reference.is_nan(), "{dividend:e} % {divisor:e}");
        }
    }

    #[test]
    fn steps_cross_zero() {
        assert_eq!(step_towards(5e-324, -1.0, 2), -5e-324);
        assert_eq!(step_towards(1.0, 2.0, u64::MAX), 2.0);
        assert_eq!(frexp(-5e-324), (-0.5, -1073));
    }
}
