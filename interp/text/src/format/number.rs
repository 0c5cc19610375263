//! Numbers under a format specification.

use hotloop_bigint::limbs;

use super::spec::{Align, Sign, Spec};
use super::{FormatError, invalid};
use crate::escape::HEX_DIGITS;
use crate::float::{self, Digits, Notation, Style};
use crate::units::{Text, TextBuf, TooLarge};

/// A number in the pieces that padding and grouping treat differently.
pub(super) struct Parts<'a> {
    pub negative: bool,
    pub prefix: &'a [u8],
    pub digits: &'a [u8],
    pub group_size: usize,
    pub rest: &'a [u8],
}

/// The digits of a magnitude, and its `#` prefix, for the presentation `code`.
pub(super) fn integer_digits(magnitude: &[u64], code: u8) -> (Digits, &'static [u8]) {
    let (radix, prefix): (u32, &[u8]) = match code {
        b'b' => (2, b"0b"),
        b'o' => (8, b"0o"),
        b'x' => (16, b"0x"),
        b'X' => (16, b"0X"),
        _ => (10, b""),
    };
    let mut digits = match *magnitude {
        [] => Digits::from_slice(b"0"),
        [limb] if radix == 10 => Digits::from_slice(itoa::Buffer::new().format(limb).as_bytes()),
        [limb] => {
            let digit = |place| HEX_DIGITS[(limb >> (place * radix.ilog2()) & u64::from(radix - 1)) as usize];
            let count = limb.ilog2() / radix.ilog2() + 1;
            let mut digits = [0; 64];
            digits.iter_mut().zip((0..count).rev()).for_each(|(slot, place)| *slot = digit(place));
            Digits::from_buf_and_len(digits, count as usize)
        }
        _ => Digits::from_vec(limbs::to_digits(magnitude, radix)),
    };
    if code == b'X' {
        digits.make_ascii_uppercase();
    }
    (digits, prefix)
}

impl Spec {
    pub(super) fn lay_out(&self, out: &mut TextBuf, parts: &Parts<'_>) -> Result<(), TooLarge> {
        let sign: &[u8] = match self.sign {
            _ if parts.negative => b"-",
            Some(Sign::Plus) => b"+",
            Some(Sign::Space) => b" ",
            _ => b"",
        };
        let align = self.align.unwrap_or(if self.zero_pad { Align::AfterSign } else { Align::Right });
        let fill = self.fill_code();
        let others = sign.len() + parts.prefix.len() + parts.rest.len();
        let grouping = self.grouping.filter(|_| !parts.digits.is_empty());
        let (mut count, mut length) = (parts.digits.len(), parts.digits.len());
        if grouping.is_some() {
            if align == Align::AfterSign && fill == u32::from('0') {
                // Leading zeros are grouped like any digit.
                let room = self.width.saturating_sub(others).max(1);
                count = count.max(room - (room - 1) / (parts.group_size + 1));
            }
            length = count + (count - 1) / parts.group_size;
        }
        let padding = self.width.saturating_sub(others + length);
        let (before, inside) = match align {
            Align::Left => (0, 0),
            Align::Right => (padding, 0),
            Align::Center => (padding / 2, 0),
            Align::AfterSign => (0, padding),
        };
        out.try_reserve(padding + others + length)?;
        out.fill(fill, before)?;
        sign.iter().chain(parts.prefix).for_each(|&byte| out.push(byte.into()));
        out.fill(fill, inside)?;
        if let Some(separator) = grouping {
            for place in (0..count).rev() {
                out.push(parts.digits.iter().nth_back(place).map_or(b'0', |&digit| digit).into());
                if place > 0 && place % parts.group_size == 0 {
                    out.push(separator.into());
                }
            }
        } else {
            out.push_latin1(parts.digits);
        }
        out.push_latin1(parts.rest);
        out.fill(fill, padding - before - inside)
    }

    /// Formats an integer with one of the integer presentations; see [`Spec::wants_float`].
    pub fn format_int(&self, out: &mut TextBuf, negative: bool, magnitude: &[u64]) -> Result<(), FormatError> {
        let code = self.code_among(b"bcdoxXn")?.unwrap_or(b'd');
        if self.precision.is_some() {
            return invalid("Precision not allowed in integer format specifier");
        }
        if self.no_negative_zero {
            return invalid("Negative zero coercion (z) not allowed in integer format specifier");
        }
        if code == b'c' {
            return self.format_character(out, negative, magnitude);
        }
        let (digits, prefix) = integer_digits(magnitude, code);
        let group_size = if prefix.is_empty() { 3 } else { 4 };
        let prefix = if self.alternate { prefix } else { b"" };
        Ok(self.lay_out(out, &Parts { negative, prefix, digits: &digits, group_size, rest: b"" })?)
    }

    fn format_character(&self, out: &mut TextBuf, negative: bool, magnitude: &[u64]) -> Result<(), FormatError> {
        if self.sign.is_some() {
            return invalid("Sign not allowed with integer format specifier 'c'");
        }
        if self.alternate {
            return invalid("Alternate form (#) not allowed with integer format specifier 'c'");
        }
        let code = limbs::bits_at(magnitude, 0);
        if limbs::bit_length(magnitude) > 63 {
            return Err(FormatError::Overflow("Python int too large to convert to C long"));
        }
        if negative || code > 0x10ffff {
            return Err(FormatError::Overflow("%c arg not in range(0x110000)"));
        }
        Ok(self.pad(out, Text::Ucs4(&[code as u32]), Align::Right)?)
    }

    pub fn format_float(&self, out: &mut TextBuf, value: f64) -> Result<(), FormatError> {
        let code = self.code_among(b"eEfFgGn%\0")?.filter(|&code| code != 0);
        self.lay_out_float(out, value, code, code.is_none())
    }

    fn lay_out_float(
        &self,
        out: &mut TextBuf,
        value: f64,
        code: Option<u8>,
        point_zero: bool,
    ) -> Result<(), FormatError> {
        let precision = self.precision.unwrap_or(6);
        if precision > i32::MAX as usize - 1000 {
            return invalid("precision too big");
        }
        let notation = match code {
            Some(b'e' | b'E') => Notation::Scientific(precision),
            Some(b'f' | b'F' | b'%') => Notation::Fixed(precision),
            None if self.precision.is_none() => Notation::Shortest,
            _ => Notation::General(precision),
        };
        let value = if code == Some(b'%') { value * 100.0 } else { value };
        let mut text = float::magnitude(value, Style { notation, alternate: self.alternate, point_zero })?;
        let is_zero = || text.iter().take_while(|&&byte| byte != b'e').all(|byte| matches!(byte, b'0' | b'.'));
        let negative = value.is_sign_negative() && !value.is_nan() && !(self.no_negative_zero && is_zero());
        match code {
            Some(b'E' | b'F' | b'G') => text.make_ascii_uppercase(),
            Some(b'%') => text.push(b'%'),
            _ => {}
        }
        let leading_digits = |text: &[u8]| text.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let whole = leading_digits(&text);
        if let (Some(separator), Some(b'.')) = (self.fraction_grouping, text.get(whole)) {
            let (head, tail) = text.split_at(whole + 1);
            let (fraction, tail) = tail.split_at(leading_digits(tail));
            text = [head, &fraction.chunks(3).collect::<Vec<_>>().join(&separator), tail].concat().into();
        }
        let (digits, rest) = text.split_at(whole);
        Ok(self.lay_out(out, &Parts { negative, prefix: b"", digits, group_size: 3, rest })?)
    }

    pub fn format_complex(&self, out: &mut TextBuf, real: f64, imaginary: f64) -> Result<(), FormatError> {
        let code = self.code_among(b"eEfFgGn\0")?.filter(|&code| code != 0);
        if self.fill_code() == u32::from('0') {
            return invalid("Zero padding is not allowed in complex format specifier");
        }
        if self.align == Some(Align::AfterSign) {
            return invalid("'=' alignment flag is not allowed in complex format specifier");
        }
        let shows_real = code.is_some() || real.to_bits() != 0;
        let bracketed = code.is_none() && shows_real;
        let mut part = Spec { width: 0, ..*self };
        let mut body = TextBuf::from(if bracketed { "(" } else { "" });
        if shows_real {
            part.lay_out_float(&mut body, real, code, false)?;
            part.sign = Some(Sign::Plus);
        }
        part.lay_out_float(&mut body, imaginary, code, false)?;
        body.push_str(if bracketed { "j)" } else { "j" });
        Ok(self.pad(out, body.text(), Align::Right)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn formatted(spec: &str, format: impl FnOnce(Spec, &mut TextBuf) -> Result<(), FormatError>) -> String {
        let mut out = TextBuf::new();
        format(Spec::parse(TextBuf::from(spec).text()).unwrap(), &mut out).unwrap();
        out.text().to_string()
    }

    #[test]
    fn integers() {
        for (spec, expected) in [("08,", "-001,234"), ("09,", "-0,001,234"), ("*^#9X", "*-0X4D2**"), ("=7", "-  1234")]
        {
            assert_eq!(formatted(spec, |spec, out| spec.format_int(out, true, &[1234])), expected);
        }
    }

    #[test]
    fn floats() {
        let cases = [
            (",.7_f", 1234.5, "1,234.500_000_0"),
            (".3", 100.0, "1e+02"),
            (".4", 100.0, "100.0"),
            ("#g", 1.0, "1.00000"),
            ("z.1f", -0.01, "0.0"),
            (".0e", 2.5, "2e+00"),
            ("06,F", f64::INFINITY, "000INF"),
            ("+.1%", 0.256, "+25.6%"),
        ];
        for (spec, value, expected) in cases {
            assert_eq!(formatted(spec, |spec, out| spec.format_float(out, value)), expected);
        }
        assert_eq!(formatted(">9", |spec, out| spec.format_complex(out, 1.5, -2.0)), " (1.5-2j)");
    }
}
