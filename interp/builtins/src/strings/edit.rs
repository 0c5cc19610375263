//! The shared methods that build a changed copy.

use hotloop_text::case::{self, Mapping};
use hotloop_text::search::{find_unit, occurrences};
use hotloop_text::{Text, TextBuf, Unit, with_same_width, with_units};
use hotloop_vm::gc::{ensure_room, ensure_scratch};
use hotloop_vm::prelude::*;

use super::Stringlike;
use crate::protocol::memory_error;
use crate::sequence::repetitions;

/// The text with the first `limit` occurrences of `old` replaced, or `None` if there are none.
fn replaced<U: Unit>(units: &[U], old: &[U], new: Text<'_>, limit: usize) -> PyResult<Option<TextBuf>> {
    let mut found = occurrences(units, old).take(limit).peekable();
    if found.peek().is_none() {
        return Ok(None);
    }
    let growth = new.len().saturating_sub(old.len());
    if growth.saturating_mul(units.len() + 1) > 1 << 20 {
        let added = occurrences(units, old).take(limit).count().checked_mul(growth);
        ensure_scratch(
            added.ok_or_else(|| error!(OVERFLOW_ERROR, "replace string is too long"))?.saturating_add(units.len()),
        )?;
    }
    let (mut out, mut copied) = (TextBuf::with_capacity(units.len() + 4 * growth.min(64)), 0);
    for start in found {
        out.push_text(U::text(&units[copied..start]));
        out.push_text(new);
        copied = start + old.len();
    }
    out.push_text(U::text(&units[copied..]));
    Ok(Some(out))
}

impl Stringlike {
    #[inline]
    fn recased(self, mapping: Mapping) -> Value {
        let Some(bytes) = self.plain_bytes() else { return case::map(mapping, self.text()).into() };
        self.build(bytes.len(), |mapped| case::map_ascii(mapping, bytes, mapped))
    }

    fn fill_code(self, name: &str, fill: Option<Value>) -> PyResult<u32> {
        let Some(fill) = fill else { return Ok(' '.into()) };
        let given = fill.type_name();
        match (self.is_str(), fill.downcast::<Str>(), crate::bytes::content(fill)) {
            (true, Some(text), _) if text.len() == 1 => Ok(text.units().at(0)),
            (true, Some(_), _) => Err(type_error!("The fill character must be exactly one character long")),
            (true, None, _) => Err(type_error!("The fill character must be a unicode character, not {given}")),
            (false, _, Some(&[byte])) => Ok(byte.into()),
            (false, _, Some(bytes)) => Err(type_error!(
                "{name}(): argument 2 must be a byte string of length 1, not a {given} object of length {}",
                bytes.len()
            )),
            (false, _, None) => Err(type_error!("{name}() argument 2 must be a byte string of length 1, not {given}")),
        }
    }

    /// Pads to `width`. Of the padding, as much as `before` says goes in at `gap`, and the rest at the end.
    fn padded(self, width: isize, fill: u32, gap: usize, before: impl FnOnce(usize) -> usize) -> PyResult {
        let text = self.text();
        let Some(padding @ 1..) = (width.max(0) as usize).checked_sub(text.len()) else { return Ok(self.whole()) };
        ensure_scratch(width as usize)?;
        let (mut out, before) = (TextBuf::with_capacity(width as usize), before(padding));
        out.push_text(text.slice(0..gap));
        out.fill(fill, before).map_err(memory_error)?;
        out.push_text(text.skip(gap));
        out.fill(fill, padding - before).map_err(memory_error)?;
        Ok(self.make(out.text()))
    }

    pub fn repeated(self, times: usize) -> PyResult {
        let text = self.text();
        if times == 1 {
            return Ok(self.whole());
        }
        let too_long =
            || error!(OVERFLOW_ERROR, "repeated {} too long", if self.is_str() { "string is" } else { "bytes are" });
        let len = text.len().saturating_mul(times);
        if len > isize::MAX as usize && !matches!(self, Stringlike::Array(_)) {
            return Err(too_long());
        }
        ensure_room(len, with_units!(text, units => units.first().map_or(1, size_of_val)))?;
        let Some(bytes @ [_, ..]) = self.plain_bytes() else {
            return Ok(with_units!(text, units => self.make(Unit::text(&units.repeat(times)))));
        };
        Ok(self.build(len, |copies| match *bytes {
            [byte] => copies.fill(byte),
            _ => copies.chunks_exact_mut(bytes.len()).for_each(|copy| copy.copy_from_slice(bytes)),
        }))
    }
}

pub(super) struct Edits;

#[natives]
impl Edits {
    fn __mul__(this: Stringlike, value: Value) -> PyResult {
        this.repeated(repetitions(value)?)
    }

    fn __rmul__(this: Stringlike, value: Value) -> PyResult {
        this.repeated(repetitions(value)?)
    }

    fn __mod__(this: Stringlike, value: Value) -> PyResult {
        super::percent::format(this, value)
    }

    fn __rmod__(this: Value, value: Value) -> PyResult {
        match Stringlike::from_value(value) {
            Ok(template) if value.is_a(this.class().native_base()) => super::percent::format(template, this),
            _ => Ok(Value::NOT_IMPLEMENTED),
        }
    }

    /// A copy with the first `count` occurrences of `old`, by default all, replaced by `new`.
    fn replace(
        this: Stringlike,
        old: Value,
        new: Value,
        #[named]
        #[default(-1)]
        count: isize,
    ) -> PyResult {
        let (old, new) = (this.operand(old, "replace() argument 1 ")?, this.operand(new, "replace() argument 2 ")?);
        let text = this.text();
        if let (Text::Latin1(bytes), Text::Latin1(&[old]), Text::Latin1(&[new]), ..0) = (text, old, new, count)
            && (!this.is_str() || new.is_ascii() && this.plain_bytes().is_some())
            && find_unit(bytes, old).is_some()
        {
            let swap = |(to, &byte): (&mut u8, &u8)| *to = if byte == old { new } else { byte };
            return Ok(this.build(bytes.len(), |swapped| swapped.iter_mut().zip(bytes).for_each(swap)));
        }
        let changed = with_same_width!(text, old => replaced(text, old, new, count as usize)?, else None);
        Ok(changed.map_or_else(|| this.whole(), |changed| this.make(changed.text())))
    }

    /// A copy in the middle of a field of the given width.
    fn center(this: Stringlike, width: isize, #[shown("' '")] fillchar: Option<Value>) -> PyResult {
        this.padded(width, this.fill_code("center", fillchar)?, 0, |padding| {
            padding / 2 + (padding & width as usize & 1)
        })
    }

    /// A copy at the left of a field of the given width.
    fn ljust(this: Stringlike, width: isize, #[shown("' '")] fillchar: Option<Value>) -> PyResult {
        this.padded(width, this.fill_code("ljust", fillchar)?, 0, |_| 0)
    }

    /// A copy at the right of a field of the given width.
    fn rjust(this: Stringlike, width: isize, #[shown("' '")] fillchar: Option<Value>) -> PyResult {
        this.padded(width, this.fill_code("rjust", fillchar)?, 0, |padding| padding)
    }

    /// A copy padded to the given width with zeros, which go after any sign.
    fn zfill(this: Stringlike, width: isize) -> PyResult {
        let is_signed = this.text().get(0).is_some_and(|first| first == u32::from('+') || first == u32::from('-'));
        this.padded(width, '0'.into(), is_signed.into(), |padding| padding)
    }

    /// A copy with each tab replaced by spaces up to the next multiple of `tabsize` columns.
    fn expandtabs(
        this: Stringlike,
        #[named]
        #[default(8)]
        tabsize: i32,
    ) -> PyResult {
        let (text, tabsize) = (this.text(), tabsize.max(0) as usize);
        let Some(tabs @ 1..) = Some(text.count(Text::Latin1(b"\t"))) else { return Ok(this.whole()) };
        ensure_scratch(tabs.saturating_mul(tabsize))?;
        let (mut out, mut line_start) = (TextBuf::new(), 0);
        for code in text.iter() {
            match code {
                9 if tabsize == 0 => {}
                9 => out.fill(' '.into(), tabsize - (out.len() - line_start) % tabsize).map_err(memory_error)?,
                _ => out.push(code),
            }
            line_start = if code == 10 || code == 13 { out.len() } else { line_start };
        }
        Ok(this.make(out.text()))
    }

    /// A copy in lower case.
    #[direct(pure)]
    fn lower(this: Stringlike) -> Value {
        this.recased(Mapping::Lower)
    }

    /// A copy in upper case.
    #[direct(pure)]
    fn upper(this: Stringlike) -> Value {
        this.recased(Mapping::Upper)
    }

    /// A copy with upper and lower case exchanged.
    fn swapcase(this: Stringlike) -> Value {
        this.recased(Mapping::Swap)
    }

    /// A copy in which each word starts with a capital and goes on in lower case.
    fn title(this: Stringlike) -> Value {
        this.recased(Mapping::Title)
    }

    /// A copy that starts with a capital and goes on in lower case.
    fn capitalize(this: Stringlike) -> Value {
        this.recased(Mapping::Capitalize)
    }
}
