//! The conversions of `%` templates: `%[(key)][flags][width][.precision]type`.
//!
//! A `*` takes an argument in the middle of a conversion, and errors must come in that order, so the caller drives the
//! [`Scanner`] step by step.

use super::number::{Parts, integer_digits};
use super::spec::take;
use super::{Align, FormatError, Sign, Spec, invalid};
use crate::units::{Text, TextBuf, TooLarge};

/// A width or a precision.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Count {
    Given(usize),
    /// `*`: the next argument.
    Argument,
}

pub struct Scanner<'a> {
    text: Text<'a>,
    position: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(text: Text<'a>) -> Self {
        Scanner { text, position: 0 }
    }

    /// Copies literal text to `out`, and returns whether a conversion follows.
    #[inline]
    pub fn next_conversion(&mut self, out: &mut TextBuf) -> bool {
        loop {
            let rest = self.text.skip(self.position);
            let Some(length) = rest.find_ascii(b'%') else {
                out.push_text(rest);
                return false;
            };
            self.position += length + 1;
            let doubled = self.take(b"%").is_some();
            out.push_text(rest.slice(0..length + usize::from(doubled)));
            if !doubled {
                return true;
            }
        }
    }

    #[inline(always)]
    fn take(&mut self, choices: &[u8]) -> Option<u8> {
        take(self.text, &mut self.position, choices)
    }

    /// Whether a key follows, to be read by [`Scanner::key`].
    #[inline]
    pub fn opens_key(&mut self) -> bool {
        self.take(b"(").is_some()
    }

    pub fn key(&mut self) -> Result<Text<'a>, FormatError> {
        let rest = self.text.skip(self.position);
        let mut depth = 1;
        let closes = |code| {
            depth += i64::from(code == u32::from('(')) - i64::from(code == u32::from(')'));
            depth == 0
        };
        let Some(length) = rest.iter().position(closes) else { return invalid("incomplete format key") };
        self.position += length + 1;
        Ok(rest.slice(0..length))
    }

    /// Offers a bare `%s` or `%d` to `handle`, and moves past it if that has dealt with it.
    #[inline]
    pub fn take_plain(&mut self, handle: impl FnOnce(u8) -> bool) -> bool {
        let handled = take(self.text, &mut { self.position }, b"sd").is_some_and(handle);
        self.position += usize::from(handled);
        handled
    }

    pub fn flags(&mut self) -> Spec {
        let mut spec = Spec::default();
        while let Some(flag) = self.take(b"0-+ #") {
            match flag {
                b'-' => spec.align = Some(Align::Left),
                b'+' => spec.sign = Some(Sign::Plus),
                b' ' => spec.sign = spec.sign.or(Some(Sign::Space)),
                b'#' => spec.alternate = true,
                _ => spec.zero_pad = true,
            }
        }
        spec
    }

    fn count(&mut self, limit: usize, too_big: &str) -> Result<Count, FormatError> {
        if self.take(b"*").is_some() {
            return Ok(Count::Argument);
        }
        let mut count = 0usize;
        while let Some(digit @ 0x30..=0x39) = self.text.get(self.position) {
            count = count.saturating_mul(10).saturating_add(digit as usize - 0x30);
            self.position += 1;
        }
        if count > limit { invalid(too_big) } else { Ok(Count::Given(count)) }
    }

    pub fn width(&mut self) -> Result<Count, FormatError> {
        self.count(isize::MAX as usize, "width too big")
    }

    pub fn precision(&mut self) -> Result<Option<Count>, FormatError> {
        self.take(b".").map(|_| self.count(i32::MAX as usize, "precision too big")).transpose()
    }

    /// The conversion's type, and its index in the template.
    pub fn code(&mut self) -> Result<(u32, usize), FormatError> {
        self.take(b"hlL");
        let Some(code) = self.text.get(self.position) else { return invalid("incomplete format") };
        self.position += 1;
        Ok((code, self.position - 1))
    }
}

/// Left alignment overrides the zero flag.
fn for_number(spec: &Spec) -> Spec {
    Spec { zero_pad: spec.zero_pad && spec.align.is_none(), ..*spec }
}

/// `%s` and its like. The precision cuts the text.
pub fn push_text(out: &mut TextBuf, spec: &Spec, text: Text<'_>) -> Result<(), TooLarge> {
    let length = text.len().min(spec.precision.unwrap_or(usize::MAX));
    Spec { zero_pad: false, ..*spec }.pad(out, text.slice(0..length), Align::Right)
}

/// `%d`, `%o`, `%x` and `%X`. The precision is the least number of digits.
pub fn push_int(
    out: &mut TextBuf,
    spec: &Spec,
    code: u8,
    negative: bool,
    magnitude: &[u64],
) -> Result<(), FormatError> {
    if spec.precision.is_some_and(|precision| precision > i32::MAX as usize - 3) {
        return Err(FormatError::Overflow("precision too large"));
    }
    let (mut digits, prefix) = integer_digits(magnitude, code);
    if let Some(zeros @ 1..) = spec.precision.map(|precision| precision.saturating_sub(digits.len())) {
        digits.insert_many(0, std::iter::repeat_n(b'0', zeros));
    }
    let prefix = if spec.alternate { prefix } else { b"" };
    Ok(for_number(spec).lay_out(out, &Parts { negative, prefix, digits: &digits, group_size: 3, rest: b"" })?)
}

/// `%e`, `%f`, `%g` and their capitals.
pub fn push_float(out: &mut TextBuf, spec: &Spec, code: u8, value: f64) -> Result<(), FormatError> {
    Spec { code: Some(code.into()), ..for_number(spec) }.format_float(out, value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_conversion_is_read_in_steps() {
        let mut out = TextBuf::new();
        let mut scanner = Scanner::new(Text::Latin1(b"5%% %(a(b))#08.3lx!"));
        assert!(scanner.next_conversion(&mut out) && scanner.opens_key());
        assert_eq!(scanner.key(), Ok(Text::Latin1(b"a(b)")));
        let spec = Spec { width: 8, precision: Some(3), ..scanner.flags() };
        assert_eq!((scanner.width(), scanner.precision()), (Ok(Count::Given(8)), Ok(Some(Count::Given(3)))));
        assert_eq!(scanner.code(), Ok((0x78, 17)));
        push_int(&mut out, &spec, b'x', true, &[255]).unwrap();
        assert!(!scanner.next_conversion(&mut out));
        assert_eq!(out, TextBuf::from("5% -0x000ff!"));
    }
}
