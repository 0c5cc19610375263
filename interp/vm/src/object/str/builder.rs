//! Building a string piece by piece.

use super::{Str, Units};
use crate::{Gc, Value};

/// Holds Latin-1 until it meets a wider code point.
#[derive(Clone, Default)]
pub struct StrBuilder {
    narrow: Vec<u8>,
    /// Once this is not empty it holds everything.
    wide: Vec<u32>,
}

impl StrBuilder {
    pub fn new() -> StrBuilder {
        StrBuilder::default()
    }

    pub fn with_capacity(capacity: usize) -> StrBuilder {
        StrBuilder { narrow: Vec::with_capacity(capacity), wide: Vec::new() }
    }

    pub fn units(&self) -> Units<'_> {
        if self.wide.is_empty() { Units::Latin1(&self.narrow) } else { Units::Ucs4(&self.wide) }
    }

    pub fn len(&self) -> usize {
        self.narrow.len() + self.wide.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn clear(&mut self) {
        self.narrow.clear();
        self.wide.clear();
    }

    #[inline]
    pub fn push_char(&mut self, code: impl Into<u32>) {
        let code = code.into();
        match u8::try_from(code) {
            Ok(byte) if self.wide.is_empty() => self.narrow.push(byte),
            _ => {
                self.wide.extend(self.narrow.drain(..).map(u32::from));
                self.wide.push(code);
            }
        }
    }

    #[inline]
    pub fn push_units<'a>(&mut self, units: impl Into<Units<'a>>) {
        match units.into() {
            Units::Latin1(bytes) if self.wide.is_empty() => self.narrow.extend_from_slice(bytes),
            units => units.iter().for_each(|code| self.push_char(code)),
        }
    }

    #[inline]
    pub fn push(&mut self, text: Gc<Str>) {
        self.push_units(text.units());
    }

    #[inline]
    pub fn push_str(&mut self, text: &str) {
        if text.is_ascii() { self.push_units(text.as_bytes()) } else { text.chars().for_each(|c| self.push_char(c)) }
    }

    pub fn finish(&self) -> Gc<Str> {
        Str::from_units(self.units())
    }
}

impl From<StrBuilder> for Value {
    fn from(builder: StrBuilder) -> Value {
        builder.finish().into()
    }
}
