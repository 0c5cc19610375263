//! `str`, and the methods that it shares with `bytes` and `bytearray`.

mod edit;
pub mod format;
mod percent;
mod query;
mod text;

use std::ops::Range;

use hotloop_text::{Text, chars};
use hotloop_vm::native::NativeDef;
use hotloop_vm::prelude::*;
pub use text::decode_object;

use crate::buffer::Buffer;

/// The methods of all three types.
pub(crate) const SHARED: [&[NativeDef]; 2] = [query::Queries::NATIVES, edit::Edits::NATIVES];

pub(crate) fn install() {
    for natives in SHARED.into_iter().chain([text::StrMethods::NATIVES, text::StrComparisons::NATIVES]) {
        types::STR.extend(natives);
    }
}

/// The receiver of a shared method. Bytes are read as Latin-1 text of which only the ASCII has any properties.
#[derive(Clone, Copy)]
pub enum Stringlike {
    Str(Gc<Str>),
    Bytes(Gc<Bytes>),
    Array(Gc<ByteArray>),
}

impl FromValue for Stringlike {
    #[inline(always)]
    fn from_argument(value: Value, mismatch: &dyn Fn(&str) -> Raised) -> PyResult<Stringlike> {
        let bytes = || value.downcast().map(Stringlike::Bytes).or_else(|| value.downcast().map(Stringlike::Array));
        value.downcast().map(Stringlike::Str).or_else(bytes).ok_or_else(|| mismatch("str"))
    }
}

impl Stringlike {
    #[inline(always)]
    pub fn is_str(self) -> bool {
        matches!(self, Stringlike::Str(_))
    }

    /// Read it after converting the arguments, which may change a `bytearray`.
    #[inline(always)]
    pub fn text<'a>(self) -> Text<'a> {
        match self {
            Stringlike::Str(text) => text.units(),
            Stringlike::Bytes(bytes) => Text::Latin1(bytes.as_slice()),
            Stringlike::Array(array) => Text::Latin1(array.as_slice()),
        }
    }

    /// The content, if Unicode has no say in its properties.
    #[inline]
    fn plain_bytes<'a>(self) -> Option<&'a [u8]> {
        match (self, self.text()) {
            (Stringlike::Str(text), _) if !text.is_ascii() => None,
            (_, Text::Latin1(bytes)) => Some(bytes),
            _ => None,
        }
    }

    /// A new object of the receiver's built-in type.
    #[inline]
    pub fn make(self, text: Text<'_>) -> Value {
        match (self, text) {
            (Stringlike::Bytes(_), Text::Latin1(bytes)) => bytes.into(),
            (Stringlike::Array(_), Text::Latin1(bytes)) => ByteArray::new(bytes).into(),
            _ => Str::from_units(text).into(),
        }
    }

    /// A new object of `len` units that `fill` writes, for a receiver with [`plain_bytes`](Self::plain_bytes).
    #[inline]
    fn build(self, len: usize, fill: impl FnOnce(&mut [u8])) -> Value {
        match self {
            Stringlike::Str(_) => Str::build_ascii(len, fill).into(),
            Stringlike::Bytes(_) => Bytes::build(len, fill).into(),
            Stringlike::Array(_) => ByteArray::build(len, fill).into(),
        }
    }

    /// A part, which is the receiver itself where that is all of something immutable.
    #[inline]
    pub fn piece(self, range: Range<usize>) -> Value {
        match self {
            Stringlike::Str(text) => text.substring(range).into(),
            Stringlike::Bytes(bytes) if range.len() == bytes.len && bytes.is_exact() => bytes.into(),
            _ => self.make(self.text().slice(range)),
        }
    }

    pub fn whole(self) -> Value {
        self.piece(0..self.text().len())
    }

    #[inline(always)]
    fn is_space(self, code: u32) -> bool {
        if self.is_str() { chars::is_space(code) } else { chars::is_ascii_space(code) }
    }

    /// An argument of the receiver's kind. If a string was needed, the error says that `what` must be one.
    #[inline(always)]
    fn operand<'a>(self, value: Value, what: &str) -> PyResult<Text<'a>> {
        match value.downcast::<Str>() {
            Some(text) if self.is_str() => Ok(text.units()),
            _ => self.other_operand(value, what),
        }
    }

    #[inline(never)]
    fn other_operand<'a>(self, value: Value, what: &str) -> PyResult<Text<'a>> {
        if !self.is_str() {
            return Ok(Text::Latin1(Buffer::from_value(value)?.bytes()));
        }
        Err(type_error!("{what}must be str, not {}", if value.is_none() { "None".into() } else { value.type_name() }))
    }
}
