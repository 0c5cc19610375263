//! Giving the parser its input, for both modules.

use std::borrow::Cow;

use hotloop_builtins::buffer::Buffer;
use hotloop_builtins::codecs;
use hotloop_vm::prelude::*;
use hotloop_xml_parser::{Error, Event, Handler, Kind, Parser};

/// A handler that can raise.
pub(crate) trait Listener {
    fn wants(&self, kind: Kind) -> bool;

    /// The inner error is a refusal, which the parser reports as its own.
    fn listen(&mut self, event: Event<'_>) -> PyResult<Result<(), Error>>;
}

/// Lives on the stack, where the collector sees the exception.
struct Adapter<'a, L> {
    listener: &'a mut L,
    raised: Option<Raised>,
}

impl<L> Adapter<'_, L> {
    #[inline]
    fn catch<T>(&mut self, outcome: PyResult<T>) -> Result<T, Error> {
        outcome.map_err(|raised| {
            self.raised = Some(raised);
            Error::Aborted
        })
    }
}

impl<L: Listener> Handler for Adapter<'_, L> {
    fn wants(&self, kind: Kind) -> bool {
        self.listener.wants(kind)
    }

    fn handle(&mut self, event: Event<'_>) -> Result<(), Error> {
        let outcome = poll().and_then(|()| self.listener.listen(event));
        self.catch(outcome)?
    }

    fn encoding(&mut self, name: &str) -> Result<[Option<char>; 256], Error> {
        self.catch(table_of(name))
    }
}

fn table_of(encoding: &str) -> PyResult<[Option<char>; 256]> {
    let all: [u8; 256] = std::array::from_fn(|byte| byte as u8);
    let decoded: Vec<char> = codecs::decode(&all, encoding, "replace")?.to_lossy().chars().collect();
    let unsupported = || value_error!("multi-byte encodings are not supported");
    let decoded = <[char; 256]>::try_from(decoded).map_err(|_| unsupported())?;
    // With no valid pair among those bytes, such a codec shows itself by waiting for more.
    let decoder =
        codecs::registry::lookup(encoding)?.find_attr(intern!("incrementaldecoder"))?.and_then(Value::non_none);
    for byte in all.into_iter().filter(|&byte| decoded[usize::from(byte)] == char::REPLACEMENT_CHARACTER) {
        let Some(decoder) = decoder else { break };
        if !decoder.call(&["replace".into()])?.call_method(intern!("decode"), &[Bytes::of_byte(byte)])?.is_true()? {
            return Err(unsupported());
        }
    }
    Ok(decoded.map(|character| Some(character).filter(|&character| character != char::REPLACEMENT_CHARACTER)))
}

pub(crate) fn check_idle(parser: &Parser) -> PyResult<()> {
    match parser.is_busy() {
        true => Err(error!(RUNTIME_ERROR, "cannot call Parse() from within a handler")),
        false => Ok(()),
    }
}

/// Parses a `str` or a bytes-like object. The inner error is the document's.
pub(crate) fn feed(
    parser: &Parser,
    data: Value,
    is_last: bool,
    listener: &mut impl Listener,
) -> PyResult<Result<(), Error>> {
    let bytes = match data.downcast::<Str>() {
        Some(text) => {
            parser.set_encoding("UTF-8");
            match text.to_utf8() {
                Some(Cow::Borrowed(text)) => Cow::Borrowed(text.as_bytes()),
                Some(Cow::Owned(text)) => Cow::Owned(text.into_bytes()),
                None => Cow::Borrowed(codecs::encode(text, "utf-8", "strict")?.as_slice()),
            }
        }
        // The parser may ask for a codec before it has made its own copy, and that runs Python code.
        None if data.downcast::<Bytes>().is_none() => Cow::Owned(Buffer::from_value(data)?.bytes().to_vec()),
        None => Cow::Borrowed(Buffer::from_value(data)?.bytes()),
    };
    check_idle(parser)?;
    hotloop_vm::gc::ensure_scratch(bytes.len())?;
    hotloop_vm::gc::note_external(bytes.len());
    let mut adapter = Adapter { listener, raised: None };
    let outcome = parser.parse(&bytes, is_last, &mut adapter);
    adapter.raised.map_or(Ok(outcome), Err)
}

/// A name of an encoding, or the like.
pub(crate) struct Text(pub String);

impl FromValue for Text {
    fn from_argument(value: Value, mismatch: &dyn Fn(&str) -> Raised) -> PyResult<Text> {
        let text = value.downcast::<Str>().ok_or_else(|| mismatch("str or None"))?;
        let text = String::from_utf8_lossy(codecs::encode(text, "utf-8", "strict")?.as_slice()).into_owned();
        if text.contains('\0') { Err(value_error!("embedded null character")) } else { Ok(Text(text)) }
    }
}
