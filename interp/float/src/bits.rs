//! Floats as a mantissa and a power of two, and half precision.

/// A finite float's magnitude as `mantissa * 2**exponent`.
#[inline]
pub fn decompose(value: f64) -> (u64, i32) {
    let (fraction, biased) = (value.to_bits() & ((1 << 52) - 1), (value.to_bits() >> 52 & 0x7ff) as i32);
    if biased == 0 { (fraction, -1074) } else { (fraction | 1 << 52, biased - 1075) }
}

/// `value * 2**exponent`, rounded once.
#[inline]
pub fn scale(value: f64, exponent: i64) -> f64 {
    if (-1022..=1023).contains(&exponent) {
        return value * f64::from_bits(((exponent + 1023) as u64) << 52);
    }
    if value == 0.0 || !value.is_finite() {
        return value;
    }
    let (mantissa, own) = decompose(value);
    compose(mantissa, false, exponent.clamp(-5000, 5000) + i64::from(own)).copysign(value)
}

/// The float nearest to `mantissa * 2**exponent`. `sticky` says that non-zero bits follow the mantissa.
pub fn compose(mantissa: u64, sticky: bool, exponent: i64) -> f64 {
    let top = exponent + 64 - i64::from(mantissa.leading_zeros());
    if mantissa == 0 || top < -1074 {
        return 0.0;
    }
    if top > 1024 {
        return f64::INFINITY;
    }
    let unit = (top - 53).max(-1074);
    let aligned = (u128::from(mantissa) << (64 + exponent - unit)) | u128::from(sticky);
    let (kept, rest) = ((aligned >> 64) as u64, aligned as u64);
    let rounded = kept + u64::from(rest > 1 << 63 || rest == 1 << 63 && kept & 1 == 1);
    // The implicit bit, and any carry out of the rounding, add themselves to the exponent field.
    f64::from_bits((((unit + 1074) as u64) << 52) + rounded)
}

/// The IEEE half-precision bits of `value`; `None` if it is finite and too large.
pub fn to_half(value: f64) -> Option<u16> {
    let sign = (value.to_bits() >> 48) as u16 & 0x8000;
    if !value.is_finite() {
        let payload = (value.to_bits() >> 42) as u16 & 0x3ff;
        return Some(sign | 0x7c00 | if value.is_nan() && payload == 0 { 0x200 } else { payload });
    }
    let unit = (i64::from(decompose(value).1) + 42).max(-24);
    let bits = ((unit + 24) << 10) + scale(value.abs(), -unit).round_ties_even() as i64;
    (bits < 0x7c00).then_some(sign | bits as u16)
}

pub fn from_half(bits: u16) -> f64 {
    let (biased, fraction) = (bits >> 10 & 0x1f, bits & 0x3ff);
    let magnitude = match biased {
        0 => scale(fraction.into(), -24),
        31 => f64::from_bits(0x7ff << 52 | u64::from(fraction) << 42),
        _ => scale((fraction | 0x400).into(), i64::from(biased) - 25),
    };
    magnitude.copysign(if bits >> 15 == 1 { -1.0 } else { 1.0 })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scaling_rounds_subnormals_once() {
        assert_eq!(scale(1.5, -1074), 1e-323);
        assert_eq!(scale(1.0, -1075), 0.0);
        assert_eq!(scale(-1.0, 1024), f64::NEG_INFINITY);
    }

    #[test]
    fn every_half_survives_a_round_trip() {
        assert!((0..=u16::MAX).all(|bits| to_half(from_half(bits)) == Some(bits)));
        assert_eq!(to_half(65520.0), None);
    }
}
