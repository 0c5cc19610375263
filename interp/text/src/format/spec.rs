//! The format specification: `[[fill]align][sign][z][#][0][width][grouping][.[precision][grouping]][type]`.

use super::{FormatError, describe_code, invalid};
use crate::chars::decimal_value;
use crate::units::{Text, TextBuf, TooLarge};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Align {
    Left,
    Right,
    Center,
    /// Padding goes between the sign and the digits.
    AfterSign,
}

/// What stands before a number that is not negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    Nothing,
    Plus,
    Space,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Spec {
    pub fill: Option<u32>,
    pub align: Option<Align>,
    pub sign: Option<Sign>,
    pub no_negative_zero: bool,
    pub alternate: bool,
    pub zero_pad: bool,
    pub width: usize,
    pub grouping: Option<u8>,
    pub precision: Option<usize>,
    pub fraction_grouping: Option<u8>,
    pub code: Option<u32>,
}

/// Reads the decimal number at `*position`, if there is one.
#[inline]
pub(super) fn read_number(text: Text<'_>, position: &mut usize) -> Result<Option<usize>, FormatError> {
    let mut number = None;
    while let Some(digit) = text.get(*position).and_then(decimal_value) {
        number = number.unwrap_or(0isize).checked_mul(10).and_then(|tens| tens.checked_add(digit.into()));
        if number.is_none() {
            return invalid("Too many decimal digits in format string");
        }
        *position += 1;
    }
    Ok(number.map(isize::unsigned_abs))
}

/// Consumes the next code point if it is among `choices`.
#[inline(always)]
pub(super) fn take(text: Text<'_>, position: &mut usize, choices: &[u8]) -> Option<u8> {
    let found = among(text.get(*position)?, choices)?;
    *position += 1;
    Some(found)
}

/// With constant `choices`, this becomes the test of one bit.
#[inline(always)]
fn among(code: u32, choices: &[u8]) -> Option<u8> {
    let mut members = 0u128;
    for &choice in choices {
        members |= 1 << choice;
    }
    (members.checked_shr(code)? & 1 == 1).then_some(code as u8)
}

#[inline]
fn read_grouping(text: Text<'_>, position: &mut usize) -> Result<Option<u8>, FormatError> {
    let grouping = take(text, position, b",_");
    match grouping {
        Some(first) if take(text, position, if first == b',' { b"_" } else { b"," }).is_some() => {
            invalid("Cannot specify both ',' and '_'.")
        }
        _ => Ok(grouping),
    }
}

impl Spec {
    pub fn parse(text: Text<'_>) -> Result<Spec, FormatError> {
        let mut spec = Spec::default();
        let at = &mut 1;
        let mut align = take(text, at, b"<>^=");
        if align.is_some() {
            spec.fill = text.get(0);
        } else {
            *at = 0;
            align = take(text, at, b"<>^=");
        }
        spec.align = align.map(|mark| match mark {
            b'<' => Align::Left,
            b'>' => Align::Right,
            b'^' => Align::Center,
            _ => Align::AfterSign,
        });
        spec.sign = take(text, at, b"+- ").map(|mark| match mark {
            b'+' => Sign::Plus,
            b' ' => Sign::Space,
            _ => Sign::Nothing,
        });
        spec.no_negative_zero = take(text, at, b"z").is_some();
        spec.alternate = take(text, at, b"#").is_some();
        spec.zero_pad = spec.fill.is_none() && take(text, at, b"0").is_some();
        spec.width = read_number(text, at)?.unwrap_or(0);
        spec.grouping = read_grouping(text, at)?;
        if take(text, at, b".").is_some() {
            spec.precision = read_number(text, at)?;
            spec.fraction_grouping = read_grouping(text, at)?;
            if spec.precision.is_none() && spec.fraction_grouping.is_none() {
                return invalid("Format specifier missing precision");
            }
        }
        if text.len() > *at + 1 {
            return Err(FormatError::InvalidSpec);
        }
        spec.code = text.get(*at);
        spec.check_grouping()?;
        Ok(spec)
    }

    fn check_grouping(&self) -> Result<(), FormatError> {
        let Some(code) = self.code.filter(|&code| code != 0) else { return Ok(()) };
        let among = |codes: &[u8]| among(code, codes).is_some();
        let whole = self.grouping.filter(|&mark| !(among(b"deEfFgG%") || mark == b'_' && among(b"boxX")));
        match whole.or(self.fraction_grouping.filter(|_| among(b"n"))) {
            Some(mark) => invalid(format!("Cannot specify '{}' with '{}'.", char::from(mark), describe_code(code))),
            None => Ok(()),
        }
    }

    /// The presentation code, which must be one of `allowed`.
    #[inline(always)]
    pub(super) fn code_among(&self, allowed: &[u8]) -> Result<Option<u8>, FormatError> {
        self.code.map(|code| among(code, allowed).ok_or(FormatError::UnknownCode(code))).transpose()
    }

    /// Whether an integer is to be converted to a float first.
    pub fn wants_float(&self) -> bool {
        matches!(self.code_among(b"eEfFgG%"), Ok(Some(_)))
    }

    pub(super) fn fill_code(&self) -> u32 {
        self.fill.unwrap_or(if self.zero_pad { '0' } else { ' ' }.into())
    }

    /// Appends `text`, padded to the width.
    pub fn pad(&self, out: &mut TextBuf, text: Text<'_>, default: Align) -> Result<(), TooLarge> {
        let padding = self.width.saturating_sub(text.len());
        let before = match self.align.unwrap_or(default) {
            Align::Left => 0,
            Align::Center => padding / 2,
            Align::Right | Align::AfterSign => padding,
        };
        out.fill(self.fill_code(), before)?;
        out.push_text(text);
        out.fill(self.fill_code(), padding - before)
    }

    pub fn format_str(&self, out: &mut TextBuf, text: Text<'_>) -> Result<(), FormatError> {
        self.code_among(b"s")?;
        if let Some(mark) = self.grouping {
            return invalid(format!("Cannot specify '{}' with 's'.", char::from(mark)));
        }
        let refused = match self.sign {
            Some(Sign::Space) => "Space",
            Some(_) => "Sign",
            None if self.no_negative_zero => "Negative zero coercion (z)",
            None if self.alternate => "Alternate form (#)",
            None if self.align == Some(Align::AfterSign) => "'=' alignment",
            None => {
                let length = text.len().min(self.precision.unwrap_or(usize::MAX));
                return Ok(self.pad(out, text.slice(0..length), Align::Left)?);
            }
        };
        invalid(format!("{refused} not allowed in string format specifier"))
    }
}
