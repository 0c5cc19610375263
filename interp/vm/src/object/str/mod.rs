//! Strings: code points of one fixed width, which is always the narrowest that fits.
//!
//! The characters usually follow the object. The result of a concatenation may instead share a buffer
//! with its left operand, and take the room after it; that makes `text += piece` linear overall.

mod intern;

use std::borrow::Cow;
use std::cell::Cell;
use std::cmp::Ordering;
use std::fmt;

pub use hotloop_text::{Text, TextBuf};
pub use intern::InternedSlot;
pub(crate) use intern::forget_dead_names;

use crate::gc::{Array, tail_of};
use crate::{Gc, PyResult, Trace, Type, Value, gc, types};

#[derive(Trace)]
#[repr(C)]
pub struct Str {
    /// In code points.
    pub len: usize,
    /// Zero until it is computed.
    pub hash: Cell<i64>,
    // SAFETY: the characters are in the string itself, or in `buffer`.
    #[untraced(unsafe)]
    pub data: Cell<*const u8>,
    /// Holds the characters if they do not follow. Its first word counts the bytes that strings have taken.
    buffer: Option<Gc<Array>>,
}

/// The [`Str::KIND_MASK`] bits for these code points.
#[inline]
fn kind_of(text: Text<'_>) -> u8 {
    if let Text::Latin1(_) = text {
        return if text.is_ascii() { 0 } else { Str::NOT_ASCII };
    }
    match text.code_mask() {
        0..0x80 => 0,
        0x80..0x100 => Str::NOT_ASCII,
        0x100..0x1_0000 => Str::NOT_ASCII | 1,
        _ => Str::NOT_ASCII | 2,
    }
}

/// # Safety
/// `to` has room for these code points at a width of `1 << shift` bytes, which they fit.
#[inline(always)]
unsafe fn copy(text: Text<'_>, to: *mut u8, shift: u8) {
    // SAFETY: the caller's promise.
    unsafe {
        match (text, shift) {
            (Text::Latin1(bytes), 0) => copy_bytes(bytes, to),
            (_, 0) => text.copy_to::<u8>(std::slice::from_raw_parts_mut(to, text.len())),
            (_, 1) => text.copy_to::<u16>(std::slice::from_raw_parts_mut(to.cast(), text.len())),
            _ => text.copy_to::<u32>(std::slice::from_raw_parts_mut(to.cast(), text.len())),
        }
    }
}

/// Most strings are short, and for them two overlapping moves beat a call of `memcpy`.
///
/// # Safety
/// `to` has room for the bytes, and lies apart from them.
#[inline(always)]
unsafe fn copy_bytes(bytes: &[u8], to: *mut u8) {
    let (from, len) = (bytes.as_ptr(), bytes.len());
    // SAFETY: each move lies within the first `len` bytes on both sides.
    unsafe {
        let ends = |size: usize| {
            to.copy_from_nonoverlapping(from, size);
            to.add(len - size).copy_from_nonoverlapping(from.add(len - size), size);
        };
        match len {
            0 => {}
            1..4 => [0, len / 2, len - 1].into_iter().for_each(|at| to.add(at).write(from.add(at).read())),
            4..8 => ends(4),
            8..=16 => ends(8),
            _ => to.copy_from_nonoverlapping(from, len),
        }
    }
}

/// The shortest result of a concatenation that gets room to grow.
const GROWABLE_FROM: usize = 200;

impl Str {
    /// In the header's extra byte: the logarithm of the width.
    pub const WIDTH_MASK: u8 = 0b11;
    pub const NOT_ASCII: u8 = 0b100;
    const KIND_MASK: u8 = 0b111;
    pub const INTERNED: u8 = 0b1000;

    pub fn new(text: &str) -> Gc<Str> {
        if text.is_ascii() {
            return Str::of_kind(Text::Latin1(text.as_bytes()), 0);
        }
        Str::from_units(&text.chars().map(u32::from).collect::<Vec<_>>()[..])
    }

    /// From code points of any width; bytes are Latin-1.
    #[inline]
    pub fn from_units<'a>(units: impl Into<Text<'a>>) -> Gc<Str> {
        let units = units.into();
        Str::of_kind(units, kind_of(units))
    }

    #[inline]
    fn of_kind(units: Text<'_>, kind: u8) -> Gc<Str> {
        match units {
            Text::Latin1(bytes @ [_, _, ..]) => {
                Str::assemble(None, bytes.len(), kind & Str::NOT_ASCII, [units].into_iter())
            }
            Text::Latin1(&[byte]) => Str::from_char(byte.into()),
            _ => Str::of_kind_in_general(units, kind),
        }
    }

    #[inline(never)]
    fn of_kind_in_general(units: Text<'_>, kind: u8) -> Gc<Str> {
        match units.len() {
            0 => Str::empty(),
            1 => Str::from_char(units.at(0)),
            _ => Str::concatenation(None, &[units], kind),
        }
    }

    /// Lets `fill` write `len` characters in place. They start as NULs, and any that is not ASCII loses its top bit.
    #[inline]
    pub fn build_ascii(len: usize, fill: impl FnOnce(&mut [u8])) -> Gc<Str> {
        let text = Str::assemble(None, len, 0, std::iter::empty());
        // SAFETY: the tail has `len` bytes, which are cleared first, and nothing else has seen the object.
        let bytes = unsafe {
            tail_of::<Str, u8>(&text).write_bytes(0, len);
            std::slice::from_raw_parts_mut(tail_of::<Str, u8>(&text), len)
        };
        fill(bytes);
        bytes.iter_mut().for_each(|byte| *byte &= 0x7f);
        if len < 2 { Str::from_units(&*bytes) } else { text }
    }

    pub fn new_as(class: Gc<Type>, text: Gc<Str>) -> Gc<Str> {
        match class == types::STR.get() && text.is_exact() {
            true => text,
            false => Str::concatenation(Some(class), &[text.units()], text.kind()),
        }
    }

    #[inline(always)]
    fn concatenation(class: Option<Gc<Type>>, parts: &[Text<'_>], kind: u8) -> Gc<Str> {
        Str::assemble(class, parts.iter().map(|part| part.len()).sum(), kind, parts.iter().copied())
    }

    /// `parts` have `len` code points in all, and are of `kind` together.
    #[inline(always)]
    fn assemble<'a>(class: Option<Gc<Type>>, len: usize, kind: u8, parts: impl Iterator<Item = Text<'a>>) -> Gc<Str> {
        let shift = kind & Str::WIDTH_MASK;
        let payload = Str { len, hash: Cell::new(0), data: Cell::new(std::ptr::null()), buffer: None };
        // SAFETY: the tail has room for all the parts, and is filled at once.
        unsafe {
            let text = match class {
                Some(class) => Gc::with_tail_as(class, payload, len << shift),
                None => Gc::with_tail(payload, len << shift),
            };
            let mut next = tail_of::<Str, u8>(&text);
            text.data.set(next);
            text.header().extra.set(kind);
            for part in parts {
                copy(part, next, shift);
                next = next.add(part.len() << shift);
            }
            text
        }
    }

    /// Joins values that are all strings; others are skipped.
    pub fn join(separator: Gc<Str>, parts: &[Value]) -> PyResult<Gc<Str>> {
        let strings = parts.iter().filter_map(|part| part.downcast::<Str>());
        let separator_kind = if parts.len() > 1 { separator.kind() } else { 0 };
        let (len, kind) = strings.clone().fold((0usize, separator_kind), |(len, kind), part| {
            (len.saturating_add(part.len + separator.len), kind.max(part.kind()))
        });
        let len = len.saturating_sub(separator.len);
        gc::ensure_room(len, 1 << (kind & Str::WIDTH_MASK))?;
        Ok(match (len, separator.len) {
            (0, _) => Str::empty(),
            (_, 0) => Str::assemble(None, len, kind, strings.map(|part| part.units())),
            _ => {
                let (text, shift) = (Str::assemble(None, len, kind, std::iter::empty()), kind & Str::WIDTH_MASK);
                let mut next = tail_of::<Str, u8>(&text);
                // SAFETY: these are the pieces that were measured, and they fill the tail.
                let mut append = |piece: Gc<Str>| unsafe {
                    copy(piece.units(), next, shift);
                    next = next.add(piece.len << shift);
                };
                for (index, part) in strings.enumerate() {
                    if index > 0 {
                        append(separator);
                    }
                    append(part);
                }
                text
            }
        })
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }
}

impl Gc<Str> {
    #[inline(always)]
    fn kind(self) -> u8 {
        self.header().extra.get() & Str::KIND_MASK
    }

    #[inline(always)]
    pub fn is_ascii(self) -> bool {
        self.kind() == 0
    }

    #[inline(always)]
    pub fn units<'a>(self) -> Text<'a> {
        let (data, len) = (self.data.get(), self.len);
        // SAFETY: `data` points to `len` aligned units of the width in the header, which never change.
        unsafe {
            match self.kind() & Str::WIDTH_MASK {
                0 => Text::Latin1(std::slice::from_raw_parts(data, len)),
                1 => Text::Ucs2(std::slice::from_raw_parts(data.cast(), len)),
                _ => Text::Ucs4(std::slice::from_raw_parts(data.cast(), len)),
            }
        }
    }

    #[inline(always)]
    fn raw_bytes<'a>(self) -> &'a [u8] {
        // SAFETY: as in `units`.
        unsafe { std::slice::from_raw_parts(self.data.get(), self.len << (self.kind() & Str::WIDTH_MASK)) }
    }

    #[inline(always)]
    pub fn latin1<'a>(self) -> Option<&'a [u8]> {
        (self.kind() & Str::WIDTH_MASK == 0).then(|| self.raw_bytes())
    }

    #[inline]
    pub fn as_ascii<'a>(self) -> Option<&'a str> {
        // SAFETY: ASCII is UTF-8.
        self.is_ascii().then(|| unsafe { std::str::from_utf8_unchecked(self.raw_bytes()) })
    }

    /// The text, unless it has a lone surrogate.
    pub fn to_utf8<'a>(self) -> Option<Cow<'a, str>> {
        self.as_ascii().map(Cow::Borrowed).or_else(|| self.units().iter().map(char::from_u32).collect())
    }

    /// The text, with U+FFFD for each lone surrogate.
    pub fn to_lossy<'a>(self) -> Cow<'a, str> {
        let replace = |code| char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER);
        self.as_ascii().map_or_else(|| self.units().iter().map(replace).collect(), Cow::Borrowed)
    }

    #[inline]
    pub fn hash(self) -> i64 {
        if self.hash.get() == 0 {
            self.hash.set(crate::ops::hash::of_bytes(self.raw_bytes()));
        }
        self.hash.get()
    }

    #[inline]
    pub fn equals(self, other: Gc<Str>) -> bool {
        if self == other || (self.is_interned() && other.is_interned()) {
            return self == other;
        }
        self.kind() == other.kind() && hotloop_text::search::same_bytes(self.raw_bytes(), other.raw_bytes())
    }

    #[inline]
    pub fn equals_str(self, text: &str) -> bool {
        self.as_ascii().map_or_else(|| self.units().iter().eq(text.chars().map(u32::from)), |ascii| ascii == text)
    }

    #[inline]
    pub fn compare(self, other: Gc<Str>) -> Ordering {
        self.units().cmp(&other.units())
    }

    /// `self[index]`, for an index from the start.
    #[inline]
    pub fn char_at(self, index: usize) -> Option<Gc<Str>> {
        self.units().get(index).map(Str::from_char)
    }

    /// An exact `str` of the code points in `range`, which must be in bounds.
    #[inline]
    pub fn substring(self, range: std::ops::Range<usize>) -> Gc<Str> {
        if range.len() == self.len && self.is_exact() {
            return self;
        }
        let units = self.units().slice(range);
        Str::of_kind(units, if self.is_ascii() { 0 } else { kind_of(units) })
    }

    /// `self + other`, as an exact `str`.
    pub fn concat(self, other: Gc<Str>) -> PyResult<Gc<Str>> {
        let (len, kind) = (self.len + other.len, self.kind().max(other.kind()));
        let shift = kind & Str::WIDTH_MASK;
        if self.is_empty() || other.is_empty() {
            return Ok(if self.is_empty() { other } else { self }.substring(0..len));
        }
        // Putting a short piece in front of a long one is no sign of appending.
        if len < GROWABLE_FROM || (self.buffer.is_none() && self.len < other.len) {
            gc::ensure_room(len, 1 << shift)?;
            return Ok(Str::concatenation(None, &[self.units(), other.units()], kind));
        }
        let (prefix_size, size) = (self.len << shift, len << shift);
        let taken = |buffer: Gc<Array>| buffer.words::<usize>();
        // SAFETY: a buffer's first word is its count. Characters are written only past what strings have
        // taken, and only after checking for room.
        let buffer = unsafe {
            let ends_buffer = |buffer| self.kind() & Str::WIDTH_MASK == shift && taken(buffer).read() == prefix_size;
            let appending = self.buffer.filter(|&buffer| ends_buffer(buffer));
            let buffer = match appending.filter(|buffer| size <= (buffer.capacity() - 1) * 8) {
                Some(buffer) => buffer,
                None => {
                    let capacity = size + if appending.is_some() { size } else { size / 8 };
                    gc::ensure_room(capacity, 1)?;
                    let buffer = Array::raw(capacity.div_ceil(8) + 1);
                    copy(self.units(), taken(buffer).add(1).cast(), shift);
                    buffer
                }
            };
            copy(other.units(), taken(buffer).add(1).cast::<u8>().add(prefix_size), shift);
            taken(buffer).write(size);
            buffer
        };
        let data = Cell::new(taken(buffer).wrapping_add(1).cast_const().cast());
        let text = Gc::new(Str { len, hash: Cell::new(0), data, buffer: Some(buffer) });
        // SAFETY: the buffer holds units of that kind.
        unsafe { text.header().extra.set(kind) };
        Ok(text)
    }
}

impl fmt::Display for Gc<Str> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.to_lossy())
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Value {
        Str::new(text).into()
    }
}

impl From<TextBuf> for Gc<Str> {
    #[inline]
    fn from(text: TextBuf) -> Gc<Str> {
        Str::from_units(text.text())
    }
}

impl From<TextBuf> for Value {
    #[inline]
    fn from(text: TextBuf) -> Value {
        Str::from_units(text.text()).into()
    }
}

impl From<String> for Value {
    fn from(text: String) -> Value {
        Str::new(&text).into()
    }
}
