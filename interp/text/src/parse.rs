//! The grammars of `int()`, `float()`, `complex()` and `float.fromhex()`.

use std::borrow::Cow;

use hotloop_bigint::limbs::{self, Limbs};
use hotloop_float::bits::compose;

use crate::chars;
use crate::float::Digits;
use crate::units::Text;

/// The ASCII that the parsers here read: Unicode digits and spaces are mapped, and the rest becomes `?`.
pub fn to_ascii(text: Text<'_>) -> Cow<'_, [u8]> {
    let map = |code: u32| match code {
        0..0x80 => code as u8,
        _ if chars::is_space(code) => b' ',
        _ => chars::decimal_value(code).map_or(b'?', |digit| b'0' + digit),
    };
    match text {
        Text::Latin1(bytes) if bytes.is_ascii() => bytes.into(),
        _ => text.iter().map(map).collect(),
    }
}

fn strip(text: &[u8]) -> &[u8] {
    &text[crate::split::strip(text, crate::split::Ends::Both, chars::is_ascii_space)]
}

/// Whether the text starts with a minus, and what follows any sign.
pub fn split_sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [sign @ (b'-' | b'+'), rest @ ..] => (*sign == b'-', rest),
        _ => (false, text),
    }
}

/// The common case of `int(text, base)`: a sign, and digits whose value fits a word.
#[inline]
pub fn small_int(text: &[u8], base: u32) -> Option<i64> {
    let (negative, digits) = split_sign(text.trim_ascii_end());
    if !(1..64).contains(&digits.len()) || !(2..=36).contains(&base) {
        return None;
    }
    let accumulate =
        |value: i64, &digit: &u8| value.checked_mul(base.into())?.checked_add(char::from(digit).to_digit(base)?.into());
    digits.iter().try_fold(0, accumulate).map(|value| if negative { -value } else { value })
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IntError {
    Invalid,
    /// It has this many digits, which is over the limit.
    TooManyDigits(usize),
}

/// The sign and magnitude of `int(text, base)`. A `max_digits` of 0 sets no limit.
pub fn int(text: &[u8], base: u32, max_digits: usize) -> Result<(bool, Limbs), IntError> {
    let (negative, mut text) = split_sign(strip(text));
    let prefixed = match text {
        [b'0', b'x' | b'X', ..] => 16,
        [b'0', b'o' | b'O', ..] => 8,
        [b'0', b'b' | b'B', ..] => 2,
        _ => 10,
    };
    let radix = if base == 0 { prefixed } else { base };
    if radix == prefixed && radix != 10 {
        text = text[2..].strip_prefix(b"_").unwrap_or(&text[2..]);
    }
    let mut digits = Digits::new();
    for group in text.split(|&byte| byte == b'_') {
        if group.is_empty() {
            return Err(IntError::Invalid);
        }
        for &byte in group {
            digits.push(char::from(byte).to_digit(radix).ok_or(IntError::Invalid)? as u8);
        }
    }
    if base == 0 && radix == 10 && digits[0] == 0 && digits.iter().any(|&digit| digit != 0) {
        return Err(IntError::Invalid);
    }
    if max_digits != 0 && digits.len() > max_digits && !radix.is_power_of_two() {
        return Err(IntError::TooManyDigits(digits.len()));
    }
    Ok((negative, limbs::from_digits(&digits, radix)))
}

/// The text without its underscores, if each stands between two digits.
pub fn without_underscores(text: &[u8]) -> Option<Cow<'_, [u8]>> {
    if !text.contains(&b'_') {
        return Some(text.into());
    }
    let digit_at = |index: usize| text.get(index).is_some_and(u8::is_ascii_digit);
    let well_placed = memchr::memchr_iter(b'_', text).all(|at| digit_at(at.wrapping_sub(1)) && digit_at(at + 1));
    well_placed.then(|| text.iter().copied().filter(|&byte| byte != b'_').collect())
}

fn plain_float(text: &[u8]) -> Option<f64> {
    str::from_utf8(text).ok()?.parse().ok()
}

/// `float(text)`.
pub fn float(text: &[u8]) -> Option<f64> {
    plain_float(text).or_else(|| plain_float(&without_underscores(strip(text))?))
}

/// The parts of `complex(text)`, for a text without underscores.
pub fn complex(text: &[u8]) -> Option<(f64, f64)> {
    let text = match strip(text) {
        [b'(', inner @ .., b')'] => strip(inner),
        bare => bare,
    };
    let [body @ .., b'j' | b'J'] = text else { return Some((plain_float(text)?, 0.0)) };
    let starts_a_part = |&at: &usize| matches!(body[at], b'+' | b'-') && !matches!(body[at - 1], b'e' | b'E');
    let (real, imaginary) = body.split_at((1..body.len()).rfind(starts_a_part).unwrap_or(0));
    let imaginary = match imaginary {
        b"" | b"+" => 1.0,
        b"-" => -1.0,
        _ => plain_float(imaginary)?,
    };
    Some((if real.is_empty() { 0.0 } else { plain_float(real)? }, imaginary))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HexError {
    Invalid,
    Overflow,
}

/// `float.fromhex(text)`.
pub fn hex_float(text: &[u8]) -> Result<f64, HexError> {
    let text = strip(text).to_ascii_lowercase();
    let (negative, body) = split_sign(&text);
    if matches!(body, b"inf" | b"infinity" | b"nan") {
        return plain_float(&text).ok_or(HexError::Invalid);
    }
    let mut parts = body.strip_prefix(b"0x").unwrap_or(body).splitn(2, |&byte| byte == b'p');
    let mut coefficient = parts.next().unwrap_or_default().splitn(2, |&byte| byte == b'.');
    let (whole, fraction) = (coefficient.next().unwrap_or_default(), coefficient.next().unwrap_or_default());
    let (exponent_is_negative, exponent) = split_sign(parts.next().unwrap_or(b"0"));
    if whole.len() + fraction.len() == 0 || exponent.is_empty() || !exponent.iter().all(u8::is_ascii_digit) {
        return Err(HexError::Invalid);
    }
    let exponent = exponent.iter().fold(0i64, |value, digit| (value * 10 + i64::from(digit - b'0')).min(1 << 56));
    let mut exponent = if exponent_is_negative { -exponent } else { exponent } - 4 * fraction.len() as i64;
    let (mut mantissa, mut sticky) = (0u64, false);
    for &byte in whole.iter().chain(fraction) {
        let digit = char::from(byte).to_digit(16).ok_or(HexError::Invalid)?;
        if mantissa >> 60 == 0 {
            mantissa = mantissa << 4 | u64::from(digit);
        } else {
            sticky |= digit != 0;
            exponent += 4;
        }
    }
    let value = compose(mantissa, sticky, exponent);
    if value.is_finite() { Ok(if negative { -value } else { value }) } else { Err(HexError::Overflow) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use hotloop_mersenne::Twister;

    #[test]
    fn integers_follow_the_literal_rules() {
        let value = |text: &str, base| int(text.as_bytes(), base, 0).ok().map(|(minus, limbs)| (minus, limbs.to_vec()));
        assert_eq!(value(" -0x_f_f\n", 0), Some((true, vec![255])));
        assert_eq!(value("0b1", 16), Some((false, vec![0xb1])));
        assert_eq!(value("0_0", 0), Some((false, vec![])));
        for bad in ["", "01", "1__0", "_1", "1_", "0x", "- 1"] {
            assert_eq!(value(bad, 0), None, "{bad}");
        }
        assert_eq!(int(b"1234", 10, 3), Err(IntError::TooManyDigits(4)));
    }

    #[test]
    fn floats_and_complex_numbers() {
        assert_eq!(float(b" 1_0.5e1 "), Some(105.0));
        assert_eq!(float(b"1_.5"), None);
        assert_eq!(complex(b"( 1e+2-j )"), Some((100.0, -1.0)));
        assert_eq!(complex(b"-2e-1J"), Some((0.0, -0.2)));
        assert_eq!(complex(b"1+2"), None);
    }

    #[test]
    fn hexadecimal_round_trips() {
        let mut random = Twister::from_key(&[3]);
        for value in (0..5000).map(|_| f64::from_bits(random.bits(64))).filter(|value| !value.is_nan()) {
            assert_eq!(hex_float(crate::float::to_hex(value).as_bytes()), Ok(value));
        }
        assert_eq!(hex_float(b"0x1.00000000000008000001p0"), Ok(1.0 + f64::EPSILON));
        assert_eq!(hex_float(b"0x1.fffffffffffff8p1023"), Err(HexError::Overflow));
    }
}
