//! The codecs that are given as a table.

use hotloop_builtins::buffer::Buffer;
use hotloop_builtins::codecs::errors::{Decoding, Encoding};
use hotloop_builtins::codecs::{Codec, Name, decode_with};
use hotloop_text::codec::Fault;
use hotloop_vm::error::Catch;
use hotloop_vm::prelude::*;

use super::{Decoded, Encoded, encode, handler};

const UNDEFINED: u32 = 0xfffe;
const REASON: &str = "character maps to <undefined>";

fn entry(mapping: Value, code: u32) -> PyResult<Option<Value>> {
    Ok(mapping.get_item(code.into()).catch(&exceptions::LOOKUP_ERROR)?.and_then(Value::non_none))
}

/// Appends the bytes for `code`, and says whether there are any.
fn push_encoded(out: &mut Vec<u8>, mapping: Value, code: u32) -> PyResult<bool> {
    let Some(entry) = entry(mapping, code)? else { return Ok(false) };
    match (entry.downcast::<Bytes>(), entry.as_i64()) {
        (Some(bytes), _) => out.extend(bytes.as_slice()),
        (_, Some(byte @ 0..256)) => out.push(byte as u8),
        _ if entry.as_int().is_some() => return Err(type_error!("character mapping must be in range(256)")),
        _ => {
            return Err(type_error!("character mapping must return integer, bytes or None, not {}", entry.type_name()));
        }
    }
    Ok(true)
}

/// Appends the text for `byte`, and says whether there is any.
fn push_decoded(out: &mut TextBuf, mapping: Value, byte: u8) -> PyResult<bool> {
    let code = match mapping.exact::<Str>() {
        Some(table) => table.units().get(byte.into()),
        None => match entry(mapping, byte.into())?.map(|entry| (entry, entry.downcast::<Str>(), entry.as_i64())) {
            None => None,
            Some((_, Some(text), _)) if text.len() == 1 => text.units().get(0),
            Some((_, Some(text), _)) => {
                out.push_text(text.units());
                return Ok(true);
            }
            Some((_, _, Some(code @ 0..0x11_0000))) => Some(code as u32),
            Some((entry, ..)) if entry.as_int().is_some() => {
                return Err(type_error!("character mapping must be in range(0x110000)"));
            }
            _ => return Err(type_error!("character mapping must return integer, None or str")),
        },
    };
    Ok(code.filter(|&code| code != UNDEFINED).map(|code| out.push(code)).is_some())
}

pub(super) struct Charmap;

#[natives]
impl Charmap {
    fn charmap_build(map: Gc<Str>) -> PyResult<Gc<Dict>> {
        let mapping = Dict::new();
        let mut defined = map.units().iter().take(256).enumerate().filter(|&(_, code)| code != UNDEFINED);
        defined.try_for_each(|(byte, code)| mapping.set(code.into(), byte.into())).map(|()| mapping)
    }

    fn charmap_encode(str: Gc<Str>, #[or_none] errors: Option<Name>, #[or_none] mapping: Option<Value>) -> Encoded {
        let Some(mapping) = mapping else { return encode(Codec::Latin1, str, errors) };
        let (errors, text, mut out, mut position) = (handler(errors), str.units(), Vec::new(), 0);
        let mut recovery = Encoding::new("charmap", str, &errors);
        while let Some(code) = text.get(position) {
            position += 1;
            if push_encoded(&mut out, mapping, code)? {
                continue;
            }
            let mut fault = Fault { start: position - 1, end: position, reason: REASON };
            while text.get(fault.end).map_or(Ok(false), |code| entry(mapping, code).map(|entry| entry.is_none()))? {
                fault.end += 1;
            }
            let replacement;
            (replacement, position) = recovery.recover(fault)?;
            out.extend(replacement.downcast::<Bytes>().map_or(&[][..], Gc::as_slice));
            for code in replacement.downcast::<Str>().into_iter().flat_map(|text| text.units().iter()) {
                if !push_encoded(&mut out, mapping, code)? {
                    return Err(recovery.raise(fault));
                }
            }
        }
        Ok((out, text.len()))
    }

    fn charmap_decode(data: Buffer, #[or_none] errors: Option<Name>, #[or_none] mapping: Option<Value>) -> Decoded {
        let (errors, input, mut out, mut position) = (handler(errors), data.bytes(), TextBuf::new(), 0);
        let Some(mapping) = mapping else { return decode_with(Codec::Latin1, input, &errors, true) };
        let mut recovery = Decoding::new("charmap", input, &errors);
        while let Some(&byte) = recovery.input().get(position) {
            position += 1;
            if !push_decoded(&mut out, mapping, byte)? {
                position = recovery.recover(Fault { start: position - 1, end: position, reason: REASON }, &mut out)?;
            }
        }
        Ok((Str::from_units(out.text()), input.len()))
    }
}
