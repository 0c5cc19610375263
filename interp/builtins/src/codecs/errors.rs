//! Error handlers: what happens to input that a codec cannot convert.

use std::fmt::Write;
use std::ops::Range;

use hotloop_text::codec::{Codec, Endian, Fault};
use hotloop_text::{Text, TextBuf, chars, escape};
use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;

use crate::sequence::position;

/// The built-in handlers. They work without an exception object, and are also callable from Python with one.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Standard {
    Strict,
    Ignore,
    Replace,
    XmlReference,
    Backslash,
    CharacterName,
    SurrogatePass,
    SurrogateEscape,
}

/// In the order of [`Handlers::NATIVES`].
const STANDARD: [(&str, Standard); 8] = [
    ("strict", Standard::Strict),
    ("ignore", Standard::Ignore),
    ("replace", Standard::Replace),
    ("xmlcharrefreplace", Standard::XmlReference),
    ("backslashreplace", Standard::Backslash),
    ("namereplace", Standard::CharacterName),
    ("surrogatepass", Standard::SurrogatePass),
    ("surrogateescape", Standard::SurrogateEscape),
];

fn unicode_codec(encoding: &str) -> Option<Codec> {
    let name = encoding.to_ascii_lowercase().replace(['-', '_'], "");
    let (width, endian) = match (name.strip_suffix("le"), name.strip_suffix("be")) {
        (Some(width), _) => (width, Endian::Little),
        (_, Some(width)) => (width, Endian::Big),
        _ => (&name[..], Endian::NATIVE),
    };
    match width {
        "utf8" | "cp65001" => Some(Codec::Utf8),
        "utf16" => Some(Codec::Utf16(endian)),
        "utf32" => Some(Codec::Utf32(endian)),
        _ => None,
    }
}

impl Standard {
    fn named(name: &str) -> Option<Standard> {
        STANDARD.iter().find(|(known, _)| *known == name).map(|&(_, handler)| handler)
    }

    /// The text or the bytes that stand in for `bad`, or `None` to raise the error.
    fn replace_text(self, encoding: &str, bad: Text<'_>) -> Option<Value> {
        let (mut text, mut bytes) = (TextBuf::new(), Vec::new());
        let name = |code| char::from_u32(code).and_then(rustpython_unicode::character_name);
        for code in bad.iter() {
            match self {
                Standard::Strict => return None,
                Standard::Ignore => {}
                Standard::Replace => text.push_char('?'),
                Standard::XmlReference => write!(text, "&#{code};").ok()?,
                Standard::CharacterName if let Some(name) = name(code) => write!(text, "\\N{{{name}}}").ok()?,
                Standard::Backslash | Standard::CharacterName => escape::push_numeric(&mut text, code),
                Standard::SurrogatePass => {
                    unicode_codec(encoding).filter(|_| chars::is_surrogate(code))?.push_unchecked(&mut bytes, code)
                }
                Standard::SurrogateEscape => bytes.push((0xdc80..0xdd00).contains(&code).then_some(code as u8)?),
            }
        }
        Some(if matches!(self, Standard::SurrogatePass | Standard::SurrogateEscape) {
            bytes.into()
        } else {
            text.into()
        })
    }

    /// Appends what stands in for `input[bad]` and returns where to go on, or `None` to raise the error.
    fn replace_bytes(self, encoding: &str, input: &[u8], bad: Range<usize>, out: &mut TextBuf) -> Option<usize> {
        let bytes = input.get(bad.clone()).unwrap_or_default().iter().map(|&byte| u32::from(byte));
        match self {
            Standard::Strict | Standard::XmlReference | Standard::CharacterName => return None,
            Standard::Ignore => {}
            Standard::Replace => out.push_char(char::REPLACEMENT_CHARACTER),
            Standard::Backslash => bytes.for_each(|code| escape::push_numeric(out, code)),
            Standard::SurrogatePass => {
                let (code, len) = unicode_codec(encoding)?.decode_surrogate(&input[bad.start..])?;
                out.push(code);
                return Some(bad.start + len);
            }
            Standard::SurrogateEscape => {
                let before = out.len();
                out.extend(bytes.take(4).take_while(|&code| code >= 0x80).map(|code| 0xdc00 + code));
                return (out.len() > before).then(|| bad.start + out.len() - before);
            }
        }
        Some(bad.end)
    }

    /// The handler as Python calls it.
    fn handle(self, error: Value) -> PyResult<(Value, usize)> {
        use exceptions::{UNICODE_DECODE_ERROR, UNICODE_ENCODE_ERROR, UNICODE_TRANSLATE_ERROR};
        let (encoding, decoding) = (error.is_a(&UNICODE_ENCODE_ERROR), error.is_a(&UNICODE_DECODE_ERROR));
        let suits = match self {
            Standard::XmlReference | Standard::CharacterName => encoding,
            Standard::SurrogatePass | Standard::SurrogateEscape => encoding || decoding,
            _ => encoding || decoding || error.is_a(&UNICODE_TRANSLATE_ERROR),
        };
        if !suits {
            return Err(type_error!("don't know how to handle {} in error callback", error.type_name()));
        }
        let (object, name) = (error.get_attr(intern!("object"))?, error.get_attr(intern!("encoding"))?.str()?);
        let input = if decoding {
            Gc::<Bytes>::from_value(object)?.as_slice().into()
        } else {
            Gc::<Str>::from_value(object)?.units()
        };
        let bound = |name| PyResult::Ok(isize::from_value(error.get_attr(name)?)?.max(0) as usize);
        let start = bound(intern!("start"))?.min(input.len().saturating_sub(1));
        let end = bound(intern!("end"))?.max(1).min(input.len());
        let mut out = TextBuf::new();
        let outcome = match input {
            Text::Latin1(bytes) if decoding => {
                self.replace_bytes(&name.to_lossy(), bytes, start..end, &mut out).map(|end| (out.into(), end))
            }
            _ if !encoding && self == Standard::Replace => {
                Some(("\u{fffd}".repeat(end.saturating_sub(start)).into(), end))
            }
            _ => self
                .replace_text(&name.to_lossy(), input.slice(start.min(end)..end))
                .map(|replacement| (replacement, end)),
        };
        outcome.ok_or_else(|| Raised::from_value(error))
    }
}

struct Handlers;

#[natives]
impl Handlers {
    /// Raises the error.
    fn strict_errors(exc: Value) -> PyResult<()> {
        Err(exc.downcast().map_or_else(|| type_error!("codec must pass exception instance"), Raised::new))
    }

    /// Drops what cannot be converted.
    fn ignore_errors(exc: Value) -> PyResult<(Value, usize)> {
        Standard::Ignore.handle(exc)
    }

    /// Puts a question mark or U+FFFD in place of what cannot be converted.
    fn replace_errors(exc: Value) -> PyResult<(Value, usize)> {
        Standard::Replace.handle(exc)
    }

    /// Puts XML character references in place of what cannot be encoded.
    fn xmlcharrefreplace_errors(exc: Value) -> PyResult<(Value, usize)> {
        Standard::XmlReference.handle(exc)
    }

    /// Puts backslash escapes in place of what cannot be converted.
    fn backslashreplace_errors(exc: Value) -> PyResult<(Value, usize)> {
        Standard::Backslash.handle(exc)
    }

    /// Puts `\N{...}` escapes in place of what cannot be encoded.
    fn namereplace_errors(exc: Value) -> PyResult<(Value, usize)> {
        Standard::CharacterName.handle(exc)
    }

    /// Lets lone surrogates through the Unicode encodings.
    fn surrogatepass(exc: Value) -> PyResult<(Value, usize)> {
        Standard::SurrogatePass.handle(exc)
    }

    /// Carries undecodable bytes in lone surrogates, and back.
    fn surrogateescape(exc: Value) -> PyResult<(Value, usize)> {
        Standard::SurrogateEscape.handle(exc)
    }
}

/// All handlers, by name.
pub fn handlers() -> Gc<Dict> {
    static HANDLERS: Root = Root::new();
    HANDLERS.get_or_init(|| {
        let handlers = Dict::new();
        STANDARD
            .iter()
            .zip(Handlers::NATIVES)
            .for_each(|((name, _), def)| handlers.set_str(name, NativeFunction::new(def, Value::NONE)));
        handlers
    })
}

pub fn is_standard(name: &str) -> bool {
    Standard::named(name).is_some()
}

/// `codecs.lookup_error(name)`
pub fn handler(name: &str) -> PyResult {
    handlers().get(name.into())?.ok_or_else(|| error!(LOOKUP_ERROR, "unknown error handler name '{name}'"))
}

fn exception(class: &'static BuiltinType, encoding: &str, object: Value, fault: Fault) -> PyResult {
    Value::from(class).call(&[encoding.into(), object, fault.start.into(), fault.end.into(), fault.reason.into()])
}

/// The replacement and the position in a handler's answer. `len` gives the input's length after the call.
fn read_answer(
    answer: Value,
    suits: impl Fn(Value) -> bool,
    complaint: &str,
    len: impl FnOnce() -> PyResult<usize>,
) -> PyResult<(Value, usize)> {
    let Some(&[replacement, resume]) =
        answer.downcast::<Tuple>().map(Gc::items).filter(|items| items.len() == 2 && suits(items[0]))
    else {
        return Err(type_error!("{complaint}"));
    };
    let (resume, len) = (isize::from_value(resume)?, len()?);
    let resume = if resume < 0 { resume + len as isize } else { resume };
    let checked = position(resume, len + 1).filter(|_| resume >= 0);
    Ok((replacement, checked.ok_or_else(|| error!(INDEX_ERROR, "position {resume} from error handler out of bounds"))?))
}

/// Deals with the faults of one encoding.
pub struct Encoding<'a> {
    name: &'a str,
    text: Gc<Str>,
    errors: &'a str,
}

impl<'a> Encoding<'a> {
    pub fn new(name: &'a str, text: Gc<Str>, errors: &'a str) -> Self {
        Encoding { name, text, errors }
    }

    fn exception(&self, fault: Fault) -> PyResult {
        exception(&exceptions::UNICODE_ENCODE_ERROR, self.name, self.text.into(), fault)
    }

    pub fn raise(&self, fault: Fault) -> Raised {
        self.exception(fault).map_or_else(|failure| failure, Raised::from_value)
    }

    /// The text or the bytes to write, and where to go on.
    pub fn recover(&mut self, fault: Fault) -> PyResult<(Value, usize)> {
        let bad = self.text.units().slice(fault.start..fault.end);
        if let Some(replacement) = Standard::named(self.errors).and_then(|handler| handler.replace_text(self.name, bad))
        {
            return Ok((replacement, fault.end));
        }
        let answer = handler(self.errors)?.call(&[self.exception(fault)?])?;
        let suits = |replacement: Value| replacement.is_a(&types::STR) || replacement.is_a(&types::BYTES);
        read_answer(answer, suits, "encoding error handler must return (str/bytes, int) tuple", || Ok(self.text.len()))
    }
}

/// Deals with the faults of one decoding.
pub struct Decoding<'a> {
    name: &'a str,
    input: &'a [u8],
    /// The input as `bytes`, once a handler has needed it. A handler may put other input in its place.
    object: Option<Gc<Bytes>>,
    errors: &'a str,
}

impl<'a> Decoding<'a> {
    pub fn new(name: &'a str, input: &'a [u8], errors: &'a str) -> Self {
        Decoding { name, input, object: None, errors }
    }

    pub fn input(&self) -> &'a [u8] {
        self.object.map_or(self.input, Gc::as_slice)
    }

    /// Appends the replacement, and returns where to go on.
    pub fn recover(&mut self, fault: Fault, out: &mut TextBuf) -> PyResult<usize> {
        let standard = Standard::named(self.errors);
        if let Some(end) =
            standard.and_then(|handler| handler.replace_bytes(self.name, self.input(), fault.start..fault.end, out))
        {
            return Ok(end);
        }
        let object = self.object.unwrap_or_else(|| Bytes::new(self.input));
        let error = exception(&exceptions::UNICODE_DECODE_ERROR, self.name, object.into(), fault)?;
        let answer = handler(self.errors)?.call(&[error])?;
        let complaint = "decoding error handler must return (str, int) tuple";
        let (replacement, resume) = read_answer(
            answer,
            |replacement| replacement.is_a(&types::STR),
            complaint,
            || Ok(self.object.insert(Gc::from_value(error.get_attr(intern!("object"))?)?).len),
        )?;
        out.push_text(Gc::<Str>::from_value(replacement)?.units());
        Ok(resume)
    }
}
