//! The shared methods that search, test and cut.

use std::ops::Range;

use hotloop_text::split::{self, Ends};
use hotloop_text::{Text, TextBuf, Unit, case, chars, with_same_width, with_units};
use hotloop_vm::gc::ensure_room;
use hotloop_vm::prelude::*;
use hotloop_vm::thread::check_signals;

use super::Stringlike;
use crate::buffer::Buffer;
use crate::sequence::{Subscript, clamped_position, subscript};

/// A `start` or an `end`, which may be `None`.
#[derive(Clone, Copy)]
struct Limit(Option<isize>);

const OPEN: Limit = Limit(None);

impl FromValue for Limit {
    #[inline]
    fn from_argument(value: Value, _: &dyn Fn(&str) -> Raised) -> PyResult<Limit> {
        Slice::bound(value).map(Limit)
    }
}

static EVERY_BYTE: [u8; 256] = {
    let (mut bytes, mut byte) = ([0; 256], 0);
    while byte < 256 {
        bytes[byte] = byte as u8;
        byte += 1;
    }
    bytes
};

/// Gathers the parts of a text.
struct Pieces {
    whole: Stringlike,
    len: usize,
    list: Gc<List>,
}

impl Pieces {
    const BETWEEN_POLLS: usize = 4096;

    fn of(whole: Stringlike) -> Pieces {
        Pieces { whole, len: whole.text().len(), list: List::new() }
    }

    #[inline]
    fn push(&self, range: Range<usize>) -> PyResult<()> {
        self.list.push(self.whole.piece(range));
        if self.list.len().is_multiple_of(Self::BETWEEN_POLLS) { self.poll() } else { Ok(()) }
    }

    /// It does not collect: every piece is alive, and a collection would only keep a signal waiting.
    #[cold]
    fn poll(&self) -> PyResult<()> {
        check_signals()?;
        ensure_room(self.list.len(), size_of::<Value>())?;
        match self.whole.text().len() == self.len {
            true => Ok(()),
            false => Err(error!(BUFFER_ERROR, "bytearray changed size while it was split")),
        }
    }
}

impl Stringlike {
    /// The part between two limits and where it starts, unless the start lies after the end.
    #[inline]
    fn window<'a>(self, Limit(start): Limit, Limit(end): Limit) -> Option<(Text<'a>, usize)> {
        let text = self.text();
        let end = end.map_or(text.len(), |end| clamped_position(end, text.len()));
        let start =
            start.map_or(0, |start| if start < 0 { clamped_position(start, text.len()) } else { start as usize });
        (start <= end).then(|| (text.slice(start..end), start))
    }

    /// What to search for. In bytes that may be one byte, as an integer.
    #[inline(always)]
    fn needle<'a>(self, sub: Value, what: &str) -> PyResult<Text<'a>> {
        if self.is_str() { self.operand(sub, what) } else { Self::byte_needle(sub) }
    }

    fn byte_needle<'a>(sub: Value) -> PyResult<Text<'a>> {
        match Buffer::of(sub)? {
            Some(buffer) => Ok(Text::Latin1(buffer.bytes())),
            None if sub.has_index() => Ok(Text::Latin1(&EVERY_BYTE[usize::from(crate::bytes::byte(sub)?)..][..1])),
            None => Err(type_error!("argument should be integer or bytes-like object, not '{}'", sub.type_name())),
        }
    }

    #[inline]
    fn locate(self, what: &str, sub: Value, start: Limit, end: Limit, from: Ends) -> PyResult<Option<usize>> {
        let needle = self.needle(sub, what)?;
        let find = |text: Text<'_>| if from == Ends::Left { text.find(needle) } else { text.rfind(needle) };
        Ok(self.window(start, end).and_then(|(text, start)| Some(start + find(text)?)))
    }

    fn not_found(self) -> Raised {
        value_error!("{} not found", if self.is_str() { "substring" } else { "subsection" })
    }

    #[inline]
    fn has_affix(self, affixes: Value, start: Limit, end: Limit, at: Ends) -> PyResult<bool> {
        let choices = affixes.downcast::<Tuple>().map(Gc::items);
        for &affix in choices.unwrap_or(&[affixes]) {
            let text = match self {
                Stringlike::Str(_) => affix.downcast::<Str>().map(Gc::units),
                _ => Buffer::of(affix)?.map(|buffer| Text::Latin1(buffer.bytes())),
            };
            let affix = text.ok_or_else(|| self.unsuitable_affix(affix, at, choices.is_some()))?;
            let matches = |(text, _): (Text<'_>, _)| {
                if at == Ends::Left { text.starts_with(affix) } else { text.ends_with(affix) }
            };
            if self.window(start, end).is_some_and(matches) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    #[cold]
    fn unsuitable_affix(self, affix: Value, at: Ends, in_tuple: bool) -> Raised {
        let (name, given) = (if at == Ends::Left { "startswith" } else { "endswith" }, affix.type_name());
        match (self.is_str(), in_tuple) {
            (true, true) => type_error!("tuple for {name} must only contain str, not {given}"),
            (true, false) => type_error!("{name} first arg must be str or a tuple of str, not {given}"),
            (false, true) => type_error!("a bytes-like object is required, not '{given}'"),
            (false, false) => type_error!("{name} first arg must be bytes or a tuple of bytes, not {given}"),
        }
    }

    fn separator<'a>(self, sep: Value) -> PyResult<Text<'a>> {
        Some(self.operand(sep, "")?).filter(|sep| !sep.is_empty()).ok_or_else(|| value_error!("empty separator"))
    }

    fn split(self, sep: Option<Value>, maxsplit: isize, from: Ends) -> PyResult<Gc<List>> {
        if let Some(sep) = sep.filter(|sep| self.is_str() && sep.downcast::<Str>().is_none()) {
            return Err(type_error!("must be str or None, not {}", sep.type_name()));
        }
        let sep = sep.map(|sep| self.separator(sep)).transpose()?;
        let (text, cuts, pieces) = (self.text(), maxsplit as usize, Pieces::of(self));
        let push = |range: Range<usize>| pieces.push(range);
        match (sep, from) {
            (None, Ends::Left) => {
                with_units!(text, units => split::words(units.len(), |at| self.is_space(units[at].code()), cuts, push))
            }
            (None, _) => split::words_from_end(text.len(), |at| self.is_space(text.at(at)), cuts, push),
            (Some(sep), Ends::Left) => {
                with_same_width!(text, sep => split::at_separator(text, sep, cuts, push), else push(0..text.len()))
            }
            (Some(sep), _) => {
                with_same_width!(text, sep => split::at_separator_from_end(text, sep, cuts, push), else push(0..text.len()))
            }
        }?;
        if from == Ends::Right {
            pieces.list.reverse();
        }
        Ok(pieces.list)
    }

    fn partition(self, sep: Value, from: Ends) -> PyResult<(Value, Value, Value)> {
        let (sep, text) = (self.separator(sep)?, self.text());
        let cut = match from {
            Ends::Left => text.find(sep).map_or(text.len()..text.len(), |start| start..start + sep.len()),
            _ => text.rfind(sep).map_or(0..0, |start| start..start + sep.len()),
        };
        Ok((self.piece(0..cut.start), self.piece(cut.clone()), self.piece(cut.end..text.len())))
    }

    #[inline]
    fn strip(self, name: &str, unwanted: Option<Value>, ends: Ends) -> PyResult {
        let kept = match unwanted {
            None => with_units!(self.text(), units => split::strip(units, ends, |code| self.is_space(code))),
            Some(unwanted) if self.is_str() && unwanted.downcast::<Str>().is_none() => {
                return Err(type_error!("{name} arg must be None or str"));
            }
            Some(unwanted) => {
                let unwanted = self.operand(unwanted, "")?;
                with_units!(self.text(), units => split::strip(units, ends, |code| unwanted.iter().any(|other| other == code)))
            }
        };
        Ok(self.piece(kept))
    }

    /// The code points whose properties count. A byte outside ASCII has none, like NUL.
    #[inline]
    fn classified<'a>(self) -> impl Iterator<Item = u32> + Clone + 'a {
        self.text().iter().map(move |code| if code < 0x80 || self.is_str() { code } else { 0 })
    }

    #[inline]
    pub(super) fn consists_of(self, property: impl Fn(u32) -> bool) -> bool {
        !self.text().is_empty() && self.classified().all(property)
    }
}

pub(super) struct Queries;

#[natives]
impl Queries {
    fn __len__(this: Stringlike) -> usize {
        this.text().len()
    }

    fn __getitem__(this: Stringlike, key: Value) -> PyResult {
        let (kind, prefix) = match this {
            Stringlike::Str(_) => ("string", "string "),
            Stringlike::Bytes(_) => ("byte", ""),
            Stringlike::Array(_) => ("bytearray", "bytearray "),
        };
        Ok(match (subscript(key, kind, || this.text().len())?, this.text()) {
            (Subscript::Index(None), _) => return Err(error!(INDEX_ERROR, "{prefix}index out of range")),
            (Subscript::Index(Some(index)), text) if this.is_str() => Str::from_char(text.at(index)).into(),
            (Subscript::Index(Some(index)), text) => text.at(index).into(),
            (Subscript::Slice(indices), _) if let Some(range) = indices.contiguous() => this.piece(range),
            (Subscript::Slice(indices), _) if let Some(bytes) = this.plain_bytes() => {
                this.build(indices.len, |picked| match indices.step {
                    -1 => picked
                        .iter_mut()
                        .zip(bytes[..(indices.start + 1) as usize].iter().rev())
                        .for_each(|(to, &byte)| *to = byte),
                    _ => picked.iter_mut().zip(indices.iter()).for_each(|(to, index)| *to = bytes[index]),
                })
            }
            (Subscript::Slice(indices), text) => indices.iter().map(|index| text.at(index)).collect::<TextBuf>().into(),
        })
    }

    fn __contains__(this: Stringlike, key: Value) -> PyResult<bool> {
        let needle = match (this, key.downcast::<Str>()) {
            (Stringlike::Str(_), Some(key)) => key.units(),
            (Stringlike::Str(_), None) => {
                return Err(type_error!("'in <string>' requires string as left operand, not {}", key.type_name()));
            }
            _ if key.has_index() => this.needle(key, "")?,
            _ => this.operand(key, "")?,
        };
        Ok(this.text().find(needle).is_some())
    }

    /// The first position of `sub` within `[start:end]`, or -1.
    #[direct(pure)]
    fn find(
        this: Stringlike,
        sub: Value,
        #[default(OPEN)] start: Limit,
        #[default(OPEN)] end: Limit,
    ) -> PyResult<isize> {
        Ok(this.locate("find() argument 1 ", sub, start, end, Ends::Left)?.map_or(-1, |at| at as isize))
    }

    /// The last position of `sub` within `[start:end]`, or -1.
    #[direct(pure)]
    fn rfind(
        this: Stringlike,
        sub: Value,
        #[default(OPEN)] start: Limit,
        #[default(OPEN)] end: Limit,
    ) -> PyResult<isize> {
        Ok(this.locate("rfind() argument 1 ", sub, start, end, Ends::Right)?.map_or(-1, |at| at as isize))
    }

    /// Like find(), but raises ValueError if `sub` is absent.
    #[direct(pure)]
    fn index(
        this: Stringlike,
        sub: Value,
        #[default(OPEN)] start: Limit,
        #[default(OPEN)] end: Limit,
    ) -> PyResult<usize> {
        this.locate("index() argument 1 ", sub, start, end, Ends::Left)?.ok_or_else(|| this.not_found())
    }

    /// Like rfind(), but raises ValueError if `sub` is absent.
    #[direct(pure)]
    fn rindex(
        this: Stringlike,
        sub: Value,
        #[default(OPEN)] start: Limit,
        #[default(OPEN)] end: Limit,
    ) -> PyResult<usize> {
        this.locate("rindex() argument 1 ", sub, start, end, Ends::Right)?.ok_or_else(|| this.not_found())
    }

    /// How often `sub` occurs within `[start:end]`, without overlapping.
    #[direct(pure)]
    fn count(
        this: Stringlike,
        sub: Value,
        #[default(OPEN)] start: Limit,
        #[default(OPEN)] end: Limit,
    ) -> PyResult<usize> {
        let needle = this.needle(sub, "count() argument 1 ")?;
        Ok(this.window(start, end).map_or(0, |(text, _)| text.count(needle)))
    }

    /// Whether `[start:end]` starts with the prefix, or with one of a tuple of them.
    #[direct(pure)]
    fn startswith(
        this: Stringlike,
        prefix: Value,
        #[default(OPEN)] start: Limit,
        #[default(OPEN)] end: Limit,
    ) -> PyResult<bool> {
        this.has_affix(prefix, start, end, Ends::Left)
    }

    /// Whether `[start:end]` ends with the suffix, or with one of a tuple of them.
    #[direct(pure)]
    fn endswith(
        this: Stringlike,
        suffix: Value,
        #[default(OPEN)] start: Limit,
        #[default(OPEN)] end: Limit,
    ) -> PyResult<bool> {
        this.has_affix(suffix, start, end, Ends::Right)
    }

    /// A copy without the prefix, if it is there.
    #[direct(pure)]
    fn removeprefix(this: Stringlike, prefix: Value) -> PyResult {
        let (prefix, text) = (this.operand(prefix, "removeprefix() argument ")?, this.text());
        Ok(this.piece(if text.starts_with(prefix) { prefix.len() } else { 0 }..text.len()))
    }

    /// A copy without the suffix, if it is there.
    #[direct(pure)]
    fn removesuffix(this: Stringlike, suffix: Value) -> PyResult {
        let (suffix, text) = (this.operand(suffix, "removesuffix() argument ")?, this.text());
        Ok(this.piece(0..text.len() - if text.ends_with(suffix) { suffix.len() } else { 0 }))
    }

    /// The pieces between the first `maxsplit` separators. Without `sep`, runs of white space separate words.
    fn split(
        this: Stringlike,
        #[named]
        #[or_none]
        sep: Option<Value>,
        #[named]
        #[default(-1)]
        maxsplit: isize,
    ) -> PyResult<Gc<List>> {
        this.split(sep, maxsplit, Ends::Left)
    }

    /// Like split(), but counts separators from the end.
    fn rsplit(
        this: Stringlike,
        #[named]
        #[or_none]
        sep: Option<Value>,
        #[named]
        #[default(-1)]
        maxsplit: isize,
    ) -> PyResult<Gc<List>> {
        this.split(sep, maxsplit, Ends::Right)
    }

    /// The lines, with their line breaks only if `keepends` is true.
    fn splitlines(
        this: Stringlike,
        #[named]
        #[default(false)]
        keepends: bool,
    ) -> PyResult<Gc<List>> {
        let is_break = |code| if this.is_str() { chars::is_line_break(code) } else { code == 10 || code == 13 };
        let lines = Pieces::of(this);
        with_units!(this.text(), units => split::lines(units, is_break, keepends, |line| lines.push(line)))?;
        Ok(lines.list)
    }

    /// What comes before the first separator, the separator, and what comes after it.
    fn partition(this: Stringlike, sep: Value) -> PyResult<(Value, Value, Value)> {
        this.partition(sep, Ends::Left)
    }

    /// What comes before the last separator, the separator, and what comes after it.
    fn rpartition(this: Stringlike, sep: Value) -> PyResult<(Value, Value, Value)> {
        this.partition(sep, Ends::Right)
    }

    /// A copy without white space, or the given characters, at either end.
    #[direct(pure)]
    fn strip(this: Stringlike, #[or_none] chars: Option<Value>) -> PyResult {
        this.strip("strip", chars, Ends::Both)
    }

    /// A copy without white space, or the given characters, at the start.
    #[direct(pure)]
    fn lstrip(this: Stringlike, #[or_none] chars: Option<Value>) -> PyResult {
        this.strip("lstrip", chars, Ends::Left)
    }

    /// A copy without white space, or the given characters, at the end.
    #[direct(pure)]
    fn rstrip(this: Stringlike, #[or_none] chars: Option<Value>) -> PyResult {
        this.strip("rstrip", chars, Ends::Right)
    }

    /// Whether there is nothing but ASCII.
    #[direct(pure)]
    fn isascii(this: Stringlike) -> bool {
        this.plain_bytes().is_some_and(|bytes| this.is_str() || bytes.is_ascii())
    }

    /// Whether there are letters and nothing else.
    #[direct(pure)]
    fn isalpha(this: Stringlike) -> bool {
        this.consists_of(chars::is_alpha)
    }

    /// Whether there are letters or numerals and nothing else.
    #[direct(pure)]
    fn isalnum(this: Stringlike) -> bool {
        this.consists_of(chars::is_alnum)
    }

    /// Whether there are digits and nothing else.
    #[direct(pure)]
    fn isdigit(this: Stringlike) -> bool {
        this.consists_of(chars::is_digit)
    }

    /// Whether there is white space and nothing else.
    #[direct(pure)]
    fn isspace(this: Stringlike) -> bool {
        this.consists_of(|code| this.is_space(code))
    }

    /// Whether there are cased characters, and all are in lower case.
    #[direct(pure)]
    fn islower(this: Stringlike) -> bool {
        case::all_lower(this.classified())
    }

    /// Whether there are cased characters, and all are in upper case.
    #[direct(pure)]
    fn isupper(this: Stringlike) -> bool {
        case::all_upper(this.classified())
    }

    /// Whether there are words, and each has a capital at its start and nowhere else.
    fn istitle(this: Stringlike) -> bool {
        case::all_titled(this.classified())
    }
}
