//! Encoding and decoding by name: the built-in codecs directly, and the others through the registry.

pub mod errors;
pub mod registry;

use std::borrow::Cow;

use errors::{Decoding, Encoding};
use hotloop_text::TextBuf;
pub use hotloop_text::codec::Codec;
use hotloop_vm::prelude::*;
pub use registry::{lookup, lookup_text};

/// An argument that names an encoding or an error handler.
#[derive(Clone, Copy)]
pub struct Name(Gc<Str>);

impl Name {
    #[inline]
    pub fn or<'a>(name: Option<Name>, default: &'a str) -> Cow<'a, str> {
        name.map_or(default.into(), |Name(name)| name.to_lossy())
    }
}

impl FromValue for Name {
    fn from_argument(value: Value, mismatch: &dyn Fn(&str) -> Raised) -> PyResult<Name> {
        let name = Gc::<Str>::from_argument(value, mismatch)?;
        if !name.is_ascii() {
            encode_with(Codec::Utf8, name, "strict")?;
        }
        name.units().find_ascii(0).map_or(Ok(Name(name)), |_| Err(value_error!("embedded null character")))
    }
}

/// The codec for the usual spellings of the commonest encodings, which need no import.
#[inline]
pub fn builtin_codec(name: &str) -> Option<Codec> {
    if name == "utf-8" {
        return Some(Codec::Utf8);
    }
    let folded = name.bytes().map(|byte| if byte == b'_' { b'-' } else { byte.to_ascii_lowercase() });
    match &folded.collect::<smallvec::SmallVec<[u8; 16]>>()[..] {
        b"utf-8" | b"utf8" => Some(Codec::Utf8),
        b"ascii" | b"us-ascii" => Some(Codec::Ascii),
        b"latin-1" | b"latin1" | b"iso-8859-1" | b"iso8859-1" => Some(Codec::Latin1),
        _ => None,
    }
}

/// Appends the encoding of `text`. Errors show the codec as `name`.
pub fn encode_into(out: &mut Vec<u8>, codec: Codec, name: &str, text: Gc<Str>, errors: &str) -> PyResult<()> {
    let (mut position, mut recovery) = (0, Encoding::new(name, text, errors));
    while let Err(mut fault) = codec.encode(text.units(), position, out) {
        // The escaped bytes at the start of a run are written, and only the rest is at fault.
        while errors == "surrogateescape" && codec.unit_size() == 1 && fault.start + 1 < fault.end {
            let Some(escape @ 0xdc80..0xdd00) = text.units().get(fault.start) else { break };
            out.push(escape as u8);
            fault.start += 1;
        }
        let replacement;
        (replacement, position) = recovery.recover(fault)?;
        let fits = |text: Gc<Str>| text.is_ascii() || codec == Codec::Latin1 && text.latin1().is_some();
        match (replacement.downcast::<Str>(), replacement.downcast::<Bytes>()) {
            (Some(text), _) if fits(text) => text.units().iter().for_each(|code| codec.push_unchecked(out, code)),
            (_, Some(bytes)) if bytes.len.is_multiple_of(codec.unit_size()) => out.extend(bytes.as_slice()),
            _ => return Err(recovery.raise(fault)),
        }
    }
    Ok(())
}

pub fn encode_with(codec: Codec, text: Gc<Str>, errors: &str) -> PyResult<Vec<u8>> {
    match text.as_ascii() {
        Some(ascii) if matches!(codec, Codec::Utf8 | Codec::Ascii | Codec::Latin1) => Ok(ascii.into()),
        _ => {
            let mut out = Vec::new();
            encode_into(&mut out, codec, codec.name(), text, errors).map(|()| out)
        }
    }
}

/// Decodes `input` from `position`, and says where it stopped; see [`Codec::decode`].
pub fn decode_from(
    codec: Codec,
    input: &[u8],
    mut position: usize,
    errors: &str,
    last: bool,
) -> PyResult<(Gc<Str>, usize)> {
    let (mut out, mut recovery) = (TextBuf::with_capacity(input.len()), Decoding::new(codec.name(), input, errors));
    loop {
        match codec.decode(recovery.input(), position, last, &mut out) {
            Ok(end) => return Ok((Str::from_units(out.text()), end)),
            Err(fault) => position = recovery.recover(fault, &mut out)?,
        }
    }
}

#[inline]
pub fn decode_with(codec: Codec, input: &[u8], errors: &str, last: bool) -> PyResult<(Gc<Str>, usize)> {
    if codec == Codec::Latin1 || matches!(codec, Codec::Utf8 | Codec::Ascii) && input.is_ascii() {
        return Ok((Str::from_units(input), input.len()));
    }
    decode_from(codec, input, 0, errors, last)
}

/// `text.encode(encoding, errors)`
pub fn encode(text: Gc<Str>, encoding: &str, errors: &str) -> PyResult<Gc<Bytes>> {
    if let Some(codec) = builtin_codec(encoding) {
        return Ok(match text.as_ascii() {
            Some(ascii) => Bytes::new(ascii.as_bytes()),
            None => Bytes::new(&encode_with(codec, text, errors)?),
        });
    }
    let encoded = registry::apply(registry::Direction::Encode, text.into(), encoding, Some(errors), true)?;
    encoded.downcast().or_else(|| crate::bytes::content(encoded).map(Bytes::new)).ok_or_else(|| {
        let given = encoded.type_name();
        type_error!("'{encoding}' encoder returned '{given}' instead of 'bytes'; use codecs.encode() to encode to arbitrary types")
    })
}

/// `bytes.decode(input, encoding, errors)`
pub fn decode(input: &[u8], encoding: &str, errors: &str) -> PyResult<Gc<Str>> {
    if let Some(codec) = builtin_codec(encoding).or(input.is_empty().then_some(Codec::Ascii)) {
        return Ok(decode_with(codec, input, errors, true)?.0);
    }
    let decoded = registry::apply(registry::Direction::Decode, input.into(), encoding, Some(errors), true)?;
    decoded.downcast().ok_or_else(|| {
        let given = decoded.type_name();
        type_error!(
            "'{encoding}' decoder returned '{given}' instead of 'str'; use codecs.decode() to decode to arbitrary types"
        )
    })
}

/// Decodes a name from the operating system. Bytes that are not UTF-8 become lone surrogates.
pub fn decode_name(bytes: &[u8]) -> Gc<Str> {
    let mut text = TextBuf::new();
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        chunk.invalid().iter().for_each(|&byte| text.push(0xdc00 + u32::from(byte)));
    }
    text.into()
}
