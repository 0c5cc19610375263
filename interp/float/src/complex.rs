//! Complex arithmetic, with the infinities of C99's annex G.

use std::ops::{Add, Mul, Neg, Sub};

use crate::MathError;

/// Laid out, and passed, as C's `double complex`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct Complex64 {
    pub real: f64,
    pub imag: f64,
}

pub const fn complex(real: f64, imag: f64) -> Complex64 {
    Complex64 { real, imag }
}

impl Add for Complex64 {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        complex(self.real + other.real, self.imag + other.imag)
    }
}

impl Sub for Complex64 {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        complex(self.real - other.real, self.imag - other.imag)
    }
}

impl Neg for Complex64 {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        complex(-self.real, -self.imag)
    }
}

impl Mul for Complex64 {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        let product = self.plain_product(other);
        if product.is_all_nan() { self.recovered_product(other).unwrap_or(product) } else { product }
    }
}

impl Complex64 {
    pub const ONE: Complex64 = complex(1.0, 0.0);

    #[inline]
    pub fn map(self, function: impl Fn(f64) -> f64) -> Self {
        complex(function(self.real), function(self.imag))
    }

    pub fn conjugate(self) -> Self {
        complex(self.real, -self.imag)
    }

    pub fn is_zero(self) -> bool {
        self.real == 0.0 && self.imag == 0.0
    }

    pub fn is_finite(self) -> bool {
        self.real.is_finite() && self.imag.is_finite()
    }

    pub fn is_infinite(self) -> bool {
        self.real.is_infinite() || self.imag.is_infinite()
    }

    pub fn is_nan(self) -> bool {
        self.real.is_nan() || self.imag.is_nan()
    }

    #[inline]
    fn is_all_nan(self) -> bool {
        self.real.is_nan() && self.imag.is_nan()
    }

    /// The direction of an infinite number: ±1 for an infinite part, ±0 for another.
    fn direction(self) -> Self {
        self.map(|part| f64::from(u8::from(part.is_infinite())).copysign(part))
    }

    #[inline]
    fn plain_product(self, other: Self) -> Self {
        complex(self.real * other.real - self.imag * other.imag, self.real * other.imag + self.imag * other.real)
    }

    #[cold]
    fn recovered_product(self, other: Self) -> Option<Self> {
        let overflowed = [self.real, self.imag].iter().any(|part| other.map(|factor| factor * part).is_infinite());
        let tame = |factor: Self| match factor.is_infinite() {
            true => factor.direction(),
            false => factor.map(|part| if part.is_nan() { 0f64.copysign(part) } else { part }),
        };
        (self.is_infinite() || other.is_infinite() || overflowed)
            .then(|| tame(self).plain_product(tame(other)).map(|part| f64::INFINITY * part))
    }

    /// Smith's division; `None` for a zero divisor.
    pub fn divide(self, divisor: Self) -> Option<Self> {
        let quotient = divisor.invert_with(
            |ratio| complex(self.real + self.imag * ratio, self.imag - self.real * ratio),
            |ratio| complex(self.real * ratio + self.imag, self.imag * ratio - self.real),
        )?;
        Some(if quotient.is_all_nan() && self.is_infinite() && divisor.is_finite() {
            self.direction().plain_product(divisor.conjugate()).map(|part| f64::INFINITY * part)
        } else if quotient.is_all_nan() && divisor.is_infinite() && self.is_finite() {
            self.plain_product(divisor.direction().conjugate()).map(|part| 0.0 * part)
        } else {
            quotient
        })
    }

    /// `dividend / self`, which differs from dividing `dividend + 0j` in the signs of zeros.
    pub fn divide_real(self, dividend: f64) -> Option<Self> {
        let quotient = self
            .invert_with(|ratio| complex(dividend, -dividend * ratio), |ratio| complex(dividend * ratio, -dividend))?;
        let vanishes = quotient.is_all_nan() && dividend.is_finite() && self.is_infinite();
        Some(if vanishes { self.direction().conjugate().map(|part| 0.0 * (dividend * part)) } else { quotient })
    }

    /// Scales the numerator for whichever part of this divisor is larger, given the ratio of the smaller to it.
    fn invert_with(self, real_larger: impl Fn(f64) -> Self, imag_larger: impl Fn(f64) -> Self) -> Option<Self> {
        let is_real_larger = self.real.abs() >= self.imag.abs();
        let (large, small) = if is_real_larger { (self.real, self.imag) } else { (self.imag, self.real) };
        let ratio = small / large;
        let numerator = if is_real_larger { real_larger(ratio) } else { imag_larger(ratio) };
        (!self.is_zero()).then(|| numerator.map(|part| part / (large + small * ratio)))
    }

    pub fn abs(self) -> Result<f64, MathError> {
        let length = self.real.hypot(self.imag);
        if length.is_infinite() && self.is_finite() { Err(MathError::Range) } else { Ok(length) }
    }

    pub fn pow(self, exponent: Self) -> Result<Self, MathError> {
        let power = if exponent.imag == 0.0 && exponent.real.abs() <= 100.0 && exponent.real.fract() == 0.0 {
            let (mut count, mut square, mut power) = (exponent.real.abs() as u32, self, Self::ONE);
            while count > 0 {
                power = if count % 2 == 1 { power * square } else { power };
                (count, square) = (count / 2, square * square);
            }
            if exponent.real > 0.0 { power } else { Self::ONE.divide(power).ok_or(MathError::Domain)? }
        } else if self.is_zero() {
            return if exponent.imag != 0.0 || exponent.real < 0.0 {
                Err(MathError::Domain)
            } else {
                Ok(Self::default())
            };
        } else {
            let (radius, angle) = (self.real.hypot(self.imag), self.imag.atan2(self.real));
            let (mut length, mut phase) = (radius.powf(exponent.real), angle * exponent.real);
            if exponent.imag != 0.0 {
                length *= (-angle * exponent.imag).exp();
                phase += exponent.imag * radius.ln();
            }
            if phase.is_infinite() {
                return Err(MathError::Domain);
            }
            complex(length * phase.cos(), length * phase.sin())
        };
        if power.is_infinite() { Err(MathError::Range) } else { Ok(power) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn infinities_survive() {
        let infinite = complex(f64::INFINITY, f64::NAN);
        assert_eq!(infinite * complex(1.0, -1.0), complex(f64::INFINITY, f64::NEG_INFINITY));
        assert_eq!(Complex64::ONE.divide(infinite), Some(complex(0.0, 0.0)));
        assert_eq!(complex(0.0, 2.0).pow(complex(-2.0, 0.0)), Ok(complex(-0.25, 0.0)));
    }
}
