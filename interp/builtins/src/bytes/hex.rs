//! Bytes to and from hexadecimal text.

use hotloop_text::Text;
use hotloop_text::chars::is_ascii_space;
use hotloop_vm::gc::ensure_scratch;
use hotloop_vm::prelude::*;

use crate::buffer::Buffer;

fn separator(sep: Value) -> PyResult<u8> {
    if sep.len()? != 1 {
        return Err(value_error!("sep must be length 1."));
    }
    let text =
        sep.downcast::<Str>().map(Gc::units).or_else(|| sep.downcast::<Bytes>().map(|sep| sep.as_slice().into()));
    match text.ok_or_else(|| type_error!("sep must be str or bytes."))?.get(0) {
        Some(code @ 0..0x80) => Ok(code as u8),
        _ => Err(value_error!("sep must be ASCII.")),
    }
}

/// By arithmetic and not from a table, so that a loop of it is vectorised.
#[inline(always)]
fn digits_of(byte: u8) -> [u8; 2] {
    [byte >> 4, byte & 15].map(|digit| digit + if digit < 10 { b'0' } else { b'a' - 10 })
}

/// Groups are counted from the right, or from the left if `group` is negative.
pub fn encode(bytes: &[u8], sep: Option<Value>, group: i32) -> PyResult<Gc<Str>> {
    let (sep, size) = (sep.map(separator).transpose()?.filter(|_| group != 0), group.unsigned_abs() as usize);
    ensure_scratch(2 * bytes.len())?;
    if sep.is_none() {
        return Ok(Str::build_ascii(2 * bytes.len(), |out| {
            out.as_chunks_mut().0.iter_mut().zip(bytes).for_each(|(pair, &byte)| *pair = digits_of(byte));
        }));
    }
    let mut out = Vec::with_capacity(2 * bytes.len());
    for (index, byte) in bytes.iter().enumerate() {
        out.extend(sep.filter(|_| index > 0 && if group > 0 { bytes.len() - index } else { index } % size == 0));
        out.extend(digits_of(*byte));
    }
    Ok(Str::from_units(&out[..]))
}

/// `bytes.fromhex(source)`
pub(super) fn decode(source: Value) -> PyResult<Vec<u8>> {
    let unsuitable = || type_error!("fromhex() argument must be str or bytes-like, not {}", source.type_name());
    let misplaced = |position| value_error!("non-hexadecimal number found in fromhex() arg at position {position}");
    let text = match source.downcast::<Str>().map(Gc::units) {
        Some(text) => {
            text.iter().position(|code| code >= 0x80).map_or(Ok(text), |position| Err(misplaced(position)))?
        }
        None => Text::Latin1(Buffer::of(source)?.ok_or_else(unsuitable)?.bytes()),
    };
    let digit = |position| match text.get(position) {
        Some(code) => char::from(code as u8).to_digit(16).ok_or_else(|| misplaced(position)),
        None => Err(value_error!("fromhex() arg must contain an even number of hexadecimal digits")),
    };
    let (mut bytes, mut position) = (Vec::with_capacity(text.len() / 2), 0);
    while let Some(start) = (position..text.len()).find(|&at| !is_ascii_space(text.at(at))) {
        bytes.push((digit(start)? << 4 | digit(start + 1)?) as u8);
        position = start + 2;
    }
    Ok(bytes)
}
