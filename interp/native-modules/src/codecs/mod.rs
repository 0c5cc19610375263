//! `_codecs`.

mod charmap;
pub(crate) mod multibyte;

use hotloop_builtins::buffer::Buffer;
use hotloop_builtins::codecs::registry::{self, Direction};
use hotloop_builtins::codecs::{Codec, Name, decode_from, decode_with, encode_into, encode_with, errors};
use hotloop_text::codec::Endian::{self, Big, Little};
use hotloop_text::codec::escapes::{self, Dubious};
use hotloop_text::escape::push_escaped;
use hotloop_vm::error::warn;
use hotloop_vm::prelude::*;

const BYTE_ORDER_MARK: u32 = 0xfeff;

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    for natives in [Registry::NATIVES, Plain::NATIVES, Marked::NATIVES, Escapes::NATIVES, charmap::Charmap::NATIVES] {
        module.add_functions(natives);
    }
    Ok(())
}

type Encoded = PyResult<(Vec<u8>, usize)>;
type Decoded = PyResult<(Gc<Str>, usize)>;

fn handler(errors: Option<Name>) -> std::borrow::Cow<'static, str> {
    Name::or(errors, "strict")
}

fn encode(codec: Codec, text: Gc<Str>, errors: Option<Name>) -> Encoded {
    Ok((encode_with(codec, text, &handler(errors))?, text.len()))
}

struct Registry;

#[natives]
impl Registry {
    /// Adds a function that takes the name of an encoding and returns its CodecInfo, or None.
    fn register(search_function: Value) -> PyResult<()> {
        registry::register(search_function)
    }

    /// Removes a search function, and forgets the codecs that were found.
    fn unregister(search_function: Value) {
        registry::unregister(search_function);
    }

    /// The CodecInfo of an encoding.
    fn lookup(encoding: Name) -> PyResult {
        registry::lookup(&Name::or(Some(encoding), ""))
    }

    /// Encodes an object with any codec.
    fn encode(
        #[named] obj: Value,
        #[named]
        #[shown("'utf-8'")]
        encoding: Option<Name>,
        #[named]
        #[shown("'strict'")]
        errors: Option<Name>,
    ) -> PyResult {
        registry::apply(
            Direction::Encode,
            obj,
            &Name::or(encoding, "utf-8"),
            errors.map(|_| handler(errors)).as_deref(),
            false,
        )
    }

    /// Decodes an object with any codec.
    fn decode(
        #[named] obj: Value,
        #[named]
        #[shown("'utf-8'")]
        encoding: Option<Name>,
        #[named]
        #[shown("'strict'")]
        errors: Option<Name>,
    ) -> PyResult {
        registry::apply(
            Direction::Decode,
            obj,
            &Name::or(encoding, "utf-8"),
            errors.map(|_| handler(errors)).as_deref(),
            false,
        )
    }

    /// Names a function that takes a Unicode error and returns a replacement and where to go on.
    fn register_error(errors: Name, function: Value) -> PyResult<()> {
        if !function.is_callable() {
            return Err(type_error!("handler must be callable"));
        }
        errors::handlers().set((*handler(Some(errors))).into(), function)
    }

    fn _unregister_error(errors: Name) -> PyResult<bool> {
        match &*handler(Some(errors)) {
            name if errors::is_standard(name) => {
                Err(value_error!("cannot un-register built-in error handler '{name}'"))
            }
            name => Ok(errors::handlers().remove(name.into())?.is_some()),
        }
    }

    /// The error handler of this name.
    fn lookup_error(name: Name) -> PyResult {
        errors::handler(&handler(Some(name)))
    }
}

macro_rules! plain_codecs {
    ($($encode:ident $decode:ident: $codec:expr;)*) => {
        struct Plain;

        #[natives]
        impl Plain {$(
            fn $encode(str: Gc<Str>, #[or_none] errors: Option<Name>) -> Encoded {
                encode($codec, str, errors)
            }

            fn $decode(data: Buffer, #[or_none] errors: Option<Name>, #[default(false)] r#final: bool) -> Decoded {
                decode_with($codec, data.bytes(), &handler(errors), r#final)
            }
        )*}
    };
}

plain_codecs! {
    ascii_encode ascii_decode: Codec::Ascii;
    latin_1_encode latin_1_decode: Codec::Latin1;
    utf_7_encode utf_7_decode: Codec::Utf7;
    utf_8_encode utf_8_decode: Codec::Utf8;
    utf_16_le_encode utf_16_le_decode: Codec::Utf16(Little);
    utf_16_be_encode utf_16_be_decode: Codec::Utf16(Big);
    utf_32_le_encode utf_32_le_decode: Codec::Utf32(Little);
    utf_32_be_encode utf_32_be_decode: Codec::Utf32(Big);
}

/// A `byteorder` argument: negative for little-endian, positive for big-endian, and zero to go by a mark.
fn given_endian(byteorder: i32) -> Option<Endian> {
    (byteorder != 0).then_some(if byteorder < 0 { Little } else { Big })
}

fn encode_marked(family: fn(Endian) -> Codec, text: Gc<Str>, errors: Option<Name>, byteorder: i32) -> Encoded {
    if let Some(endian) = given_endian(byteorder) {
        return encode(family(endian), text, errors);
    }
    let (codec, mut out) = (family(Endian::NATIVE), Vec::new());
    codec.push_unchecked(&mut out, BYTE_ORDER_MARK);
    encode_into(&mut out, codec, &codec.name()[.."utf-16".len()], text, &handler(errors)).map(|()| (out, text.len()))
}

fn decode_marked(
    family: fn(Endian) -> Codec,
    data: Buffer,
    errors: Option<Name>,
    byteorder: i32,
    last: bool,
) -> PyResult<(Gc<Str>, usize, i32)> {
    let (input, size) = (data.bytes(), family(Little).unit_size());
    let is_marked = |&(endian, _): &(Endian, i32)| {
        byteorder == 0 && input.get(..size).is_some_and(|mark| endian.read(mark) == BYTE_ORDER_MARK)
    };
    let (start, byteorder) =
        [(Little, -1), (Big, 1)].into_iter().find(is_marked).map_or((0, byteorder), |(_, found)| (size, found));
    let (text, end) =
        decode_from(family(given_endian(byteorder).unwrap_or(Endian::NATIVE)), input, start, &handler(errors), last)?;
    Ok((text, end, byteorder))
}

macro_rules! marked_codecs {
    ($($encode:ident $decode:ident $extended:ident: $family:expr;)*) => {
        struct Marked;

        #[natives]
        impl Marked {$(
            fn $encode(str: Gc<Str>, #[or_none] errors: Option<Name>, #[default(0)] byteorder: i32) -> Encoded {
                encode_marked($family, str, errors, byteorder)
            }

            fn $decode(data: Buffer, #[or_none] errors: Option<Name>, #[default(false)] r#final: bool) -> Decoded {
                decode_marked($family, data, errors, 0, r#final).map(|(text, end, _)| (text, end))
            }

            fn $extended(
                data: Buffer,
                #[or_none] errors: Option<Name>,
                #[default(0)] byteorder: i32,
                #[default(false)] r#final: bool,
            ) -> PyResult<(Gc<Str>, usize, i32)> {
                decode_marked($family, data, errors, byteorder, r#final)
            }
        )*}
    };
}

marked_codecs! {
    utf_16_encode utf_16_decode utf_16_ex_decode: Codec::Utf16;
    utf_32_encode utf_32_decode utf_32_ex_decode: Codec::Utf32;
}

/// A bytes-like object, or a string as UTF-8.
pub(crate) struct TextOrBytes(pub &'static [u8]);

impl FromValue for TextOrBytes {
    fn from_argument(value: Value, _: &dyn Fn(&str) -> Raised) -> PyResult<TextOrBytes> {
        Ok(TextOrBytes(match value.downcast() {
            Some(text) => hotloop_builtins::codecs::encode(text, "utf-8", "strict")?.as_slice(),
            None => Buffer::from_value(value)?.bytes(),
        }))
    }
}

fn warn_of_dubious_escape(input: &[u8], letters: &[u8], prefix: &str) -> PyResult<()> {
    let (escape, kind) = match escapes::first_dubious(input, letters) {
        Some(Dubious::Letter(letter)) => (char::from(letter).to_string(), ""),
        Some(Dubious::Octal(code)) => (format!("{code:o}"), "octal "),
        None => return Ok(()),
    };
    let message = format!(
        "{prefix}\"\\{escape}\" is an invalid {kind}escape sequence. Such sequences will not work in the future. "
    );
    warn(&exceptions::DEPRECATION_WARNING, message)
}

fn narrow(text: &TextBuf) -> Vec<u8> {
    text.text().iter().map(|code| code as u8).collect()
}

struct Escapes;

#[natives]
impl Escapes {
    fn unicode_escape_encode(str: Gc<Str>, #[or_none] errors: Option<Name>) -> Encoded {
        encode(Codec::UnicodeEscape, str, errors)
    }

    fn unicode_escape_decode(
        data: TextOrBytes,
        #[or_none] errors: Option<Name>,
        #[default(true)] r#final: bool,
    ) -> Decoded {
        let (text, end) = decode_with(Codec::UnicodeEscape, data.0, &handler(errors), r#final)?;
        warn_of_dubious_escape(data.0.get(..end).unwrap_or(data.0), b"xuUN", "").map(|()| (text, end))
    }

    fn raw_unicode_escape_encode(str: Gc<Str>, #[or_none] errors: Option<Name>) -> Encoded {
        encode(Codec::RawUnicodeEscape, str, errors)
    }

    fn raw_unicode_escape_decode(
        data: TextOrBytes,
        #[or_none] errors: Option<Name>,
        #[default(true)] r#final: bool,
    ) -> Decoded {
        decode_with(Codec::RawUnicodeEscape, data.0, &handler(errors), r#final)
    }

    fn escape_encode(data: Gc<Bytes>, #[or_none] _errors: Option<Name>) -> (Vec<u8>, usize) {
        let mut out = TextBuf::new();
        push_escaped(&mut out, data.as_slice().into(), Some(b'\''), true);
        (narrow(&out), data.len)
    }

    fn escape_decode(data: TextOrBytes, #[or_none] errors: Option<Name>) -> Encoded {
        let (mut out, mut position) = (TextBuf::new(), 0);
        while let Err(fault) = escapes::decode_bytes(data.0, position, &mut out) {
            match &*handler(errors) {
                _ if fault.end == fault.start + 1 => return Err(value_error!("{}", fault.reason)),
                "strict" => return Err(value_error!("invalid \\x escape at position {}", fault.start)),
                "replace" => out.push_char('?'),
                "ignore" => {}
                other => return Err(value_error!("decoding error; unknown error handling code: {other}")),
            }
            position = fault.end;
        }
        warn_of_dubious_escape(data.0, b"x", "b").map(|()| (narrow(&out), data.0.len()))
    }

    fn readbuffer_encode(data: TextOrBytes, #[or_none] _errors: Option<Name>) -> (&'static [u8], usize) {
        (data.0, data.0.len())
    }
}
