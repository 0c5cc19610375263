//! Incremental decoding of bytes, and of line ends.

use std::cell::{Cell, RefCell};

use hotloop_builtins::buffer::Buffer;
use hotloop_builtins::codecs::decode_with;
use hotloop_text::codec::Codec;
use hotloop_vm::prelude::*;

pub(super) static NEWLINE_DECODER: BuiltinType =
    BuiltinType::new("_io.IncrementalNewlineDecoder").subclassable().natives(Decoder::NATIVES);

const CARRIAGE_RETURN: u32 = b'\r' as u32;
pub(super) const LINE_FEED: u32 = b'\n' as u32;

/// What the `newline` argument of a text stream asks for.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Newline {
    /// `None`: any line end is read as a line feed.
    #[default]
    Translated,
    /// `""`: any line end is recognised, and kept.
    Kept,
    Only(&'static str),
}

impl Newline {
    pub fn new(argument: Option<Gc<Str>>) -> PyResult<Newline> {
        let Some(text) = argument else { return Ok(Newline::Translated) };
        match ["\n", "\r", "\r\n"].into_iter().find(|known| text.equals_str(known)) {
            Some(ending) => Ok(Newline::Only(ending)),
            None if text.is_empty() => Ok(Newline::Kept),
            None => Err(value_error!("illegal newline value: {text}")),
        }
    }

    pub fn for_writing(self, text: Gc<Str>) -> PyResult<Gc<Str>> {
        match self {
            Newline::Only(ending @ ("\r" | "\r\n")) => {
                text.to_exact().value().call_method(intern!("replace"), &["\n".into(), ending.into()])?.str()
            }
            _ => Ok(text),
        }
    }

    /// The length of the first line of `text`, if it ends there.
    pub fn line_length(self, text: Text<'_>) -> Option<usize> {
        let is_pair = |index: usize| text.get(index) == Some(CARRIAGE_RETURN) && text.get(index + 1) == Some(LINE_FEED);
        let index = match (self, text) {
            (Newline::Translated | Newline::Only("\n"), Text::Latin1(bytes)) => memchr::memchr(b'\n', bytes),
            (Newline::Translated | Newline::Only("\n"), _) => text.iter().position(|unit| unit == LINE_FEED),
            (Newline::Only("\r"), _) => text.iter().position(|unit| unit == CARRIAGE_RETURN),
            (Newline::Only(_), _) => (0..text.len()).find(|&index| is_pair(index)).map(|index| index + 1),
            (Newline::Kept, _) => text
                .iter()
                .position(|unit| matches!(unit, LINE_FEED | CARRIAGE_RETURN))
                .map(|index| index + usize::from(is_pair(index))),
        };
        index.map(|index| index + 1)
    }
}

#[derive(Default, Object)]
#[class(NEWLINE_DECODER)]
pub(super) struct Decoder {
    /// Bytes are decoded by a codec that has no state but an incomplete character, or else by an object, or not at all.
    #[untraced]
    pub codec: Cell<Option<Codec>>,
    pub errors: RefCell<String>,
    incomplete: RefCell<Vec<u8>>,
    pub object: Field<Option<Value>>,
    /// `None` until `__init__` has run.
    #[untraced]
    pub newline: Cell<Option<Newline>>,
    holds_carriage_return: Cell<bool>,
    /// Whether `\r`, `\n` and `\r\n` have been met.
    seen: Cell<[bool; 3]>,
}

impl Decoder {
    fn is_universal(&self) -> PyResult<bool> {
        let newline =
            self.newline.get().ok_or_else(|| value_error!("IncrementalNewlineDecoder.__init__() not called"))?;
        Ok(!matches!(newline, Newline::Only(_)))
    }

    pub fn feed(&self, input: Value, is_last: bool) -> PyResult<Gc<Str>> {
        let is_universal = self.is_universal()?;
        let decoded = match (self.codec.get(), self.object.get()) {
            (Some(codec), _) => {
                let bytes = [&self.incomplete.borrow()[..], Buffer::from_value(input)?.bytes()].concat();
                let errors = self.errors.borrow().clone();
                let (text, used) = decode_with(codec, &bytes, &errors, is_last)?;
                self.incomplete.replace(bytes.get(used..).unwrap_or_default().to_vec());
                text.into()
            }
            (None, Some(object)) => object.call_method(intern!("decode"), &[input, is_last.into()])?,
            (None, None) => input,
        };
        let text = decoded
            .downcast()
            .ok_or_else(|| type_error!("decoder should return a string result, not '{}'", decoded.type_name()))?;
        if is_universal { self.translate(text, is_last) } else { Ok(text) }
    }

    fn translate(&self, mut text: Gc<Str>, is_last: bool) -> PyResult<Gc<Str>> {
        if (is_last || !text.is_empty()) && self.holds_carriage_return.take() {
            text = intern!("\r").concat(text)?;
        }
        if !is_last && text.units().iter().next_back() == Some(CARRIAGE_RETURN) {
            self.holds_carriage_return.set(true);
            text = text.substring(0..text.len() - 1);
        }
        let mut seen = self.seen.get();
        if let Some(bytes) = text.latin1().filter(|bytes| memchr::memchr(b'\r', bytes).is_none()) {
            self.seen.set([seen[0], seen[1] || memchr::memchr(b'\n', bytes).is_some(), seen[2]]);
            return Ok(text);
        }
        let (mut translated, mut units) = (TextBuf::with_capacity(text.len()), text.units().iter().peekable());
        while let Some(unit) = units.next() {
            match unit {
                CARRIAGE_RETURN => seen[if units.next_if_eq(&LINE_FEED).is_some() { 2 } else { 0 }] = true,
                LINE_FEED => seen[1] = true,
                _ => {}
            }
            translated.push(if unit == CARRIAGE_RETURN { LINE_FEED } else { unit });
        }
        self.seen.set(seen);
        Ok(if self.newline.get() == Some(Newline::Translated) { translated.into() } else { text })
    }

    /// The bytes that are not decoded yet, and a number for the rest of the state.
    pub fn state(&self) -> PyResult<(Gc<Bytes>, u64)> {
        let (pending, flags) =
            match self.object.get().map(|object| object.call_method(intern!("getstate"), &[])).transpose()? {
                Some(state) => match state.downcast::<Tuple>().map(Gc::<Tuple>::items) {
                    Some(&[pending, flags]) if let Some(pending) = pending.downcast() => {
                        (pending, u64::from_value(flags)?)
                    }
                    _ => return Err(type_error!("illegal decoder state")),
                },
                None => (Bytes::new(&self.incomplete.borrow()), 0),
            };
        Ok((
            pending,
            if self.is_universal()? { flags << 1 | u64::from(self.holds_carriage_return.get()) } else { flags },
        ))
    }

    pub fn set_state(&self, pending: Gc<Bytes>, flags: u64) -> PyResult<()> {
        let is_universal = self.is_universal()?;
        self.holds_carriage_return.set(is_universal && flags & 1 == 1);
        match self.object.get() {
            Some(object) => {
                _ = object.call_method(intern!("setstate"), &[(pending, flags >> u32::from(is_universal)).into()])?
            }
            None => drop(self.incomplete.replace(pending.as_slice().to_vec())),
        }
        Ok(())
    }
}

#[natives]
impl Decoder {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<Decoder> {
        Gc::new_as(class, Decoder::default())
    }

    fn __init__(this: Gc<Self>, #[named] decoder: Value, #[named] translate: bool, #[named] _errors: Option<Value>) {
        this.object.set(decoder.non_none());
        this.newline.set(Some(if translate { Newline::Translated } else { Newline::Kept }));
        this.seen.take();
        this.holds_carriage_return.take();
    }

    fn decode(
        this: Gc<Self>,
        #[named] input: Value,
        #[named]
        #[default(false)]
        r#final: bool,
    ) -> PyResult<Gc<Str>> {
        this.feed(input, r#final)
    }

    fn getstate(this: Gc<Self>) -> PyResult<(Gc<Bytes>, u64)> {
        this.state()
    }

    fn setstate(this: Gc<Self>, state: Value) -> PyResult<()> {
        this.is_universal()?;
        match state.downcast::<Tuple>().map(Gc::<Tuple>::items) {
            Some(&[pending, flags]) => this.set_state(Gc::from_value(pending)?, u64::from_value(flags)?),
            _ => Err(type_error!("state argument must be a tuple")),
        }
    }

    pub(super) fn reset(this: Gc<Self>) -> PyResult<Option<Value>> {
        this.is_universal()?;
        this.seen.take();
        this.holds_carriage_return.take();
        this.incomplete.take();
        this.object.get().map(|object| object.call_method(intern!("reset"), &[])).transpose()
    }

    #[getter]
    pub(super) fn newlines(this: Gc<Self>) -> PyResult {
        this.is_universal()?;
        let met = ["\r", "\n", "\r\n"].into_iter().zip(this.seen.get()).filter(|(_, is_seen)| *is_seen);
        let met: Gc<Tuple> = met.map(|(ending, _)| ending.into()).collect();
        Ok(if met.len() > 1 { met.into() } else { met.iter().next().into() })
    }
}
