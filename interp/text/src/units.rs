//! Fixed-width text: a borrowed view, [`Text`], and a builder, [`TextBuf`].

use std::cmp::Ordering;
use std::fmt;
use std::ops::Range;

/// One code point of a fixed-width string, or one byte of `bytes`.
pub trait Unit: Copy + Ord + Default + From<u8> + Into<u32> + 'static {
    const MAX: u32;

    /// Keeps the low bits of `code`.
    fn truncate(code: u32) -> Self;

    fn text(units: &[Self]) -> Text<'_>;

    #[inline]
    fn code(self) -> u32 {
        self.into()
    }

    /// The memory of `units`, which lets byte searchers serve every width.
    #[inline]
    fn bytes(units: &[Self]) -> &[u8] {
        match Self::text(units) {
            Text::Latin1(bytes) => bytes,
            // SAFETY: integers have no padding, and `u8` has no alignment or invalid values.
            Text::Ucs2(units) => unsafe { units.align_to().1 },
            // SAFETY: as above.
            Text::Ucs4(units) => unsafe { units.align_to().1 },
        }
    }
}

macro_rules! impl_unit {
    ($($unit:ty => $variant:ident),*) => {$(
        impl Unit for $unit {
            const MAX: u32 = <$unit>::MAX as u32;

            #[inline]
            fn truncate(code: u32) -> Self {
                code as $unit
            }

            #[inline]
            fn text(units: &[Self]) -> Text<'_> {
                Text::$variant(units)
            }
        }
    )*};
}
impl_unit!(u8 => Latin1, u16 => Ucs2, u32 => Ucs4);

/// Borrowed code points, lone surrogates allowed. A slice of a string may be wider than it needs to be.
#[derive(Clone, Copy, Debug)]
pub enum Text<'a> {
    Latin1(&'a [u8]),
    Ucs2(&'a [u16]),
    Ucs4(&'a [u32]),
}

/// Evaluates `$body` with `$units` bound to the slice inside a [`Text`], whatever its width.
#[macro_export]
macro_rules! with_units {
    ($text:expr, $units:ident => $body:expr) => {
        match $text {
            $crate::Text::Latin1($units) => $body,
            $crate::Text::Ucs2($units) => $body,
            $crate::Text::Ucs4($units) => $body,
        }
    };
}

impl<'a> Text<'a> {
    pub const EMPTY: Text<'static> = Text::Latin1(&[]);

    #[inline]
    pub fn len(self) -> usize {
        with_units!(self, units => units.len())
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn at(self, index: usize) -> u32 {
        with_units!(self, units => units[index].code())
    }

    #[inline]
    pub fn get(self, index: usize) -> Option<u32> {
        with_units!(self, units => units.get(index).map(|unit| unit.code()))
    }

    #[inline]
    pub fn slice(self, range: Range<usize>) -> Text<'a> {
        with_units!(self, units => Unit::text(&units[range]))
    }

    #[inline]
    pub fn skip(self, count: usize) -> Text<'a> {
        self.slice(count..self.len())
    }

    #[inline]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = u32> + ExactSizeIterator + Clone + 'a {
        (0..self.len()).map(move |index| self.at(index))
    }

    /// The bitwise or of all code points: below 0x80, 0x100 or 0x10000 exactly when all of them are.
    #[inline]
    pub fn code_mask(self) -> u32 {
        with_units!(self, units => units.iter().fold(0, |mask, unit| mask | unit).code())
    }

    #[inline]
    pub fn is_ascii(self) -> bool {
        match self {
            Text::Latin1(bytes) if bytes.len() <= 8 => crate::search::load_word(bytes) & 0x8080_8080_8080_8080 == 0,
            Text::Latin1(bytes) => bytes.is_ascii(),
            _ => self.code_mask() < 0x80,
        }
    }

    /// Copies into `target`, which has the same length and is wide enough for every code point.
    #[inline]
    pub fn copy_to<U: Unit>(self, target: &mut [U]) {
        with_units!(self, units => {
            for (to, from) in target.iter_mut().zip(units) {
                *to = U::truncate(from.code());
            }
        })
    }

    /// UTF-8, with U+FFFD for each lone surrogate.
    pub fn to_string_lossy(self) -> String {
        self.iter().map(|code| char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    }
}

impl<'a, U: Unit> From<&'a [U]> for Text<'a> {
    #[inline(always)]
    fn from(units: &'a [U]) -> Text<'a> {
        U::text(units)
    }
}

impl PartialEq for Text<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (*self, *other) {
            (Text::Latin1(left), Text::Latin1(right)) => crate::search::same_bytes(left, right),
            (left, right) => left.len() == right.len() && left.cmp(&right).is_eq(),
        }
    }
}

impl Eq for Text<'_> {}

impl Ord for Text<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (*self, *other) {
            (Text::Latin1([left, ..]), Text::Latin1([right, ..])) if left != right => left.cmp(right),
            (Text::Latin1(left), Text::Latin1(right)) => left.cmp(right),
            (left, right) => with_units!(left, left => with_units!(right, right => {
                left.iter().map(|unit| unit.code()).cmp(right.iter().map(|unit| unit.code()))
            })),
        }
    }
}

impl PartialOrd for Text<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Text<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.to_string_lossy())
    }
}

/// A result that would not fit in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooLarge;

/// A string under construction. It widens on demand, so it is always at its narrowest width.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TextBuf {
    Latin1(Vec<u8>),
    Ucs2(Vec<u16>),
    Ucs4(Vec<u32>),
}

macro_rules! with_buffer {
    ($buffer:expr, $units:ident => $body:expr) => {
        match $buffer {
            TextBuf::Latin1($units) => $body,
            TextBuf::Ucs2($units) => $body,
            TextBuf::Ucs4($units) => $body,
        }
    };
}

fn extend<To: Unit>(target: &mut Vec<To>, text: Text<'_>) {
    with_units!(text, units => target.extend(units.iter().map(|unit| To::truncate(unit.code()))));
}

impl TextBuf {
    pub const fn new() -> Self {
        TextBuf::Latin1(Vec::new())
    }

    pub fn with_capacity(capacity: usize) -> Self {
        TextBuf::Latin1(Vec::with_capacity(capacity))
    }

    #[inline]
    pub fn text(&self) -> Text<'_> {
        with_buffer!(self, units => Unit::text(units))
    }

    #[inline]
    pub fn len(&self) -> usize {
        with_buffer!(self, units => units.len())
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Empties the buffer, keeping its memory if it is narrow.
    pub fn clear(&mut self) {
        match self {
            TextBuf::Latin1(bytes) => bytes.clear(),
            _ => *self = TextBuf::new(),
        }
    }

    #[inline]
    fn make_room_for(&mut self, code: u32) {
        match self {
            TextBuf::Latin1(_) if code > 0xff => self.widen(code),
            TextBuf::Ucs2(_) if code > 0xffff => self.widen(code),
            _ => {}
        }
    }

    #[cold]
    fn widen(&mut self, code: u32) {
        let mut wider = if code > 0xffff { TextBuf::Ucs4(Vec::new()) } else { TextBuf::Ucs2(Vec::new()) };
        with_buffer!(&mut wider, units => extend(units, self.text()));
        *self = wider;
    }

    #[inline(always)]
    pub fn push(&mut self, code: u32) {
        match self {
            TextBuf::Latin1(bytes) if code <= 0xff => bytes.push(code as u8),
            _ => self.push_wide_code(code),
        }
    }

    fn push_wide_code(&mut self, code: u32) {
        self.make_room_for(code);
        with_buffer!(self, units => units.push(Unit::truncate(code)));
    }

    #[inline]
    pub fn push_char(&mut self, character: char) {
        self.push(character.into());
    }

    #[inline(always)]
    pub fn push_latin1(&mut self, bytes: &[u8]) {
        match self {
            TextBuf::Latin1(units) => match *bytes {
                [] => {}
                [byte] => units.push(byte),
                _ => units.extend_from_slice(bytes),
            },
            _ => self.push_wide(Text::Latin1(bytes)),
        }
    }

    #[inline]
    pub fn push_str(&mut self, text: &str) {
        if text.is_ascii() {
            self.push_latin1(text.as_bytes());
        } else {
            text.chars().for_each(|character| self.push_char(character));
        }
    }

    #[inline(always)]
    pub fn push_text(&mut self, text: Text<'_>) {
        if let Text::Latin1(bytes) = text { self.push_latin1(bytes) } else { self.push_wide(text) }
    }

    #[inline(never)]
    fn push_wide(&mut self, text: Text<'_>) {
        self.make_room_for(text.code_mask());
        with_buffer!(self, units => extend(units, text));
    }

    /// Makes sure that `additional` more code points fit at the present width.
    pub fn try_reserve(&mut self, additional: usize) -> Result<(), TooLarge> {
        with_buffer!(self, units => units.try_reserve(additional).map_err(|_| TooLarge))
    }

    /// Appends `count` copies of `code`.
    #[inline]
    pub fn fill(&mut self, code: u32, count: usize) -> Result<(), TooLarge> {
        if count > 0 {
            self.make_room_for(code);
            self.try_reserve(count)?;
            with_buffer!(self, units => units.resize(units.len() + count, Unit::truncate(code)));
        }
        Ok(())
    }
}

impl Default for TextBuf {
    fn default() -> Self {
        TextBuf::new()
    }
}

impl From<&str> for TextBuf {
    fn from(text: &str) -> Self {
        let mut buffer = TextBuf::with_capacity(text.len());
        buffer.push_str(text);
        buffer
    }
}

impl From<Text<'_>> for TextBuf {
    fn from(text: Text<'_>) -> Self {
        let mut buffer = TextBuf::new();
        buffer.push_text(text);
        buffer
    }
}

impl Extend<u32> for TextBuf {
    fn extend<I: IntoIterator<Item = u32>>(&mut self, codes: I) {
        codes.into_iter().for_each(|code| self.push(code));
    }
}

impl FromIterator<u32> for TextBuf {
    fn from_iter<I: IntoIterator<Item = u32>>(codes: I) -> Self {
        let mut buffer = TextBuf::new();
        buffer.extend(codes);
        buffer
    }
}

impl fmt::Write for TextBuf {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.push_str(text);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_buffer_is_as_narrow_as_its_contents_allow() {
        let mut buffer = TextBuf::from("é");
        buffer.push_text(Text::Ucs4(&[0x61]));
        assert_eq!(buffer, TextBuf::Latin1(vec![0xe9, 0x61]));
        buffer.push(0xd800);
        assert_eq!(buffer, TextBuf::Ucs2(vec![0xe9, 0x61, 0xd800]));
        buffer.push_char('😀');
        assert_eq!(buffer, TextBuf::Ucs4(vec![0xe9, 0x61, 0xd800, 0x1f600]));
    }

    #[test]
    fn comparison_ignores_width() {
        assert_eq!(Text::Latin1(b"ab"), Text::Ucs4(&[0x61, 0x62]));
        assert!(Text::Ucs2(&[0x100]) > Text::Latin1(&[0xff, 0xff]));
    }

    #[test]
    fn an_impossible_fill_is_an_error() {
        assert_eq!(TextBuf::new().fill(0x20, usize::MAX / 2), Err(TooLarge));
    }
}
