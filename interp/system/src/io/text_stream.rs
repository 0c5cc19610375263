//! The reading and writing behind `TextIOWrapper`.

use std::cell::{Cell, RefCell};

use hotloop_builtins::buffer::Buffer;
use hotloop_builtins::codecs::{builtin_codec, encode_with, lookup_text};
use hotloop_text::codec::Codec;
use hotloop_vm::prelude::*;

use super::base::{closed_error, uninterrupted};
use super::buffering::Buffered;
use super::decoder::{Decoder, Newline};
use super::{Limit, Settling, unsupported};

pub(super) const CHUNK_SIZE: usize = 8192;

#[derive(Default, Object)]
#[class(super::text::TEXT_IO_WRAPPER)]
pub(super) struct TextStream {
    pub buffer: Field<Option<Value>>,
    pub is_detached: Cell<bool>,
    pub encoding: Field<Option<Gc<Str>>>,
    pub errors: Field<Option<Gc<Str>>>,
    #[untraced]
    pub newline: Cell<Newline>,
    pub line_buffering: Cell<bool>,
    pub write_through: Cell<bool>,
    pub chunk_size: Cell<usize>,
    pub is_seekable: Cell<bool>,
    pub has_read1: Cell<bool>,
    /// Set if the stream is writable and its codec has no state; otherwise there may be an encoder object.
    #[untraced]
    codec: Cell<Option<Codec>>,
    pub encoder: Field<Option<Value>>,
    /// Encoded, but not yet given to the buffer.
    pending: RefCell<Vec<u8>>,
    pub decoder: Field<Option<Gc<Decoder>>>,
    pub decoded: Field<Option<Gc<Str>>>,
    /// How much of the decoded text has been handed out.
    pub used: Cell<usize>,
    /// False during iteration, which keeps no snapshots.
    pub is_telling: Cell<bool>,
    /// The bytes from which the decoded text came, and the decoder's flags before them.
    pub snapshot: Field<Option<Gc<Bytes>>>,
    pub snapshot_flags: Cell<u64>,
    pub settling: Settling,
}

fn would_block() -> Raised {
    Raised::construct(&exceptions::BLOCKING_IO_ERROR, &["Read returned None.".into()])
}

impl TextStream {
    pub fn buffer(&self) -> PyResult {
        let missing = || {
            value_error!(
                "{}",
                if self.is_detached.get() {
                    "underlying buffer has been detached"
                } else {
                    "I/O operation on uninitialized object"
                }
            )
        };
        self.buffer.get().ok_or_else(missing)
    }

    /// The buffer, if its methods are sure to be the built-in ones.
    #[inline]
    fn plain_buffer(&self) -> Option<Gc<Buffered>> {
        self.buffer
            .get()?
            .downcast::<Buffered>()
            .filter(|buffer| buffer.value().class().builtin.is_some() && buffer.value().attribute_holder().is_none())
    }

    #[inline]
    pub fn check_open(&self) -> PyResult<()> {
        let is_closed =
            self.plain_buffer().map_or_else(|| super::base::is_closed(self.buffer()?), |buffer| buffer.is_closed())?;
        if is_closed { Err(closed_error()) } else { Ok(()) }
    }

    /// Makes the encoder and the decoder that `buffer` can use.
    pub fn set_codec(&self, buffer: Value, encoding: Gc<Str>, errors: Gc<Str>) -> PyResult<()> {
        let codec = builtin_codec(&encoding.to_lossy())
            .filter(|codec| matches!(codec, Codec::Utf8 | Codec::Ascii | Codec::Latin1));
        if crate::runtime::config().dev_mode {
            hotloop_model::import::import_from("_codecs", "lookup_error")?.call(&[errors.into()])?;
        }
        let information = codec.is_none().then(|| lookup_text(&encoding.to_lossy())).transpose()?;
        let make =
            |factory| information.map(|information| information.call_method(factory, &[errors.into()])).transpose();
        let can = |ability| buffer.call_method(ability, &[])?.is_true();
        let decoder = can(intern!("readable"))?.then(|| Gc::new(Decoder::default()));
        if let Some(decoder) = decoder {
            decoder.codec.set(codec);
            decoder.errors.replace(errors.to_string());
            decoder.object.set(make(intern!("incrementaldecoder"))?);
            decoder.newline.set(Some(self.newline.get()));
        }
        let is_writable = can(intern!("writable"))?;
        self.encoder.set(if is_writable { make(intern!("incrementalencoder"))? } else { None });
        self.codec.set(codec.filter(|_| is_writable));
        self.decoder.set(decoder);
        self.encoding.set(Some(encoding));
        self.errors.set(Some(errors));
        // A byte-order mark belongs only at the start of a file.
        if self.encoder.get().is_some()
            && self.is_seekable.get()
            && buffer.call_method(intern!("tell"), &[])?.is_true()?
        {
            self.reset_encoder(false)?;
        }
        Ok(())
    }

    pub fn reset_encoder(&self, is_at_start: bool) -> PyResult<()> {
        let Some(encoder) = self.encoder.get() else { return Ok(()) };
        if is_at_start {
            encoder.call_method(intern!("reset"), &[])
        } else {
            encoder.call_method(intern!("setstate"), &[0.into()])
        }
        .map(drop)
    }

    pub fn is_writing(&self) -> bool {
        !self.pending.borrow().is_empty()
    }

    /// Whether flushing is sure to have nothing to do.
    pub fn is_flushed(&self) -> bool {
        !self.is_writing() && self.plain_buffer().is_some_and(|buffer| !buffer.is_writing())
    }

    /// Gives the pending bytes to the buffer.
    pub fn hand_over(&self) -> PyResult<()> {
        if !self.is_writing() {
            return Ok(());
        }
        let mut bytes = self.pending.take();
        match self.plain_buffer() {
            Some(buffer) => drop(buffer.write(buffer.into(), &bytes)?),
            None => drop(uninterrupted(|| self.buffer()?.call_method(intern!("write"), &[bytes[..].into()]))?),
        }
        if self.pending.borrow().is_empty() && bytes.capacity() <= 4 * CHUNK_SIZE {
            bytes.clear();
            self.pending.replace(bytes);
        }
        Ok(())
    }

    fn queue(&self, bytes: &[u8]) -> PyResult<()> {
        while bytes.len() >= self.chunk_size.get() && self.is_writing() {
            self.hand_over()?;
        }
        self.pending.borrow_mut().extend_from_slice(bytes);
        Ok(())
    }

    pub fn write(&self, this: Value, text: Gc<Str>) -> PyResult<()> {
        self.check_open()?;
        let translated = self.newline.get().for_writing(text)?;
        match (self.codec.get(), translated.as_ascii(), self.encoder.get()) {
            (Some(_), Some(ascii), _) => self.queue(ascii.as_bytes())?,
            (Some(codec), None, _) => self.queue(&encode_with(
                codec,
                translated,
                &self.errors.get().unwrap_or(intern!("strict")).to_lossy(),
            )?)?,
            (None, _, Some(encoder)) => {
                let encoded = encoder.call_method(intern!("encode"), &[translated.into()])?;
                let wrong = || type_error!("encoder should return a bytes object, not '{}'", encoded.type_name());
                self.queue(encoded.downcast::<Bytes>().ok_or_else(wrong)?.as_slice())?;
            }
            (None, _, None) => return Err(unsupported("not writable")),
        }
        self.settling.note_unflushed(this);
        let ends_line = self.line_buffering.get() && Newline::Kept.line_length(text.units()).is_some();
        if ends_line || self.write_through.get() || self.pending.borrow().len() >= self.chunk_size.get() {
            self.hand_over()?;
        }
        if ends_line {
            self.buffer()?.call_method(intern!("flush"), &[])?;
        }
        // In a stream that cannot seek, what is read has nothing to do with what is written.
        if let Some(decoder) = self.decoder.get().filter(|_| self.is_seekable.get()) {
            self.forget_decoded();
            Decoder::reset(decoder)?;
        }
        Ok(())
    }

    pub fn forget_decoded(&self) {
        self.set_decoded(None);
        self.snapshot.set(None);
    }

    pub fn set_decoded(&self, text: Option<Gc<Str>>) {
        self.decoded.set(text);
        self.used.set(0);
    }

    fn unread<'a>(&self) -> Text<'a> {
        let text = self.decoded.get().unwrap_or_else(Str::empty);
        text.units().slice(self.used.get().min(text.len())..text.len())
    }

    fn consume<'a>(&self, limit: usize) -> Text<'a> {
        let count = limit.min(self.unread().len());
        let taken = self.unread().slice(0..count);
        self.used.update(|used| used + count);
        taken
    }

    fn start_reading(&self) -> PyResult<Gc<Decoder>> {
        self.check_open()?;
        self.hand_over()?;
        self.decoder.get().ok_or_else(|| unsupported("not readable"))
    }

    /// Replaces the decoded text with that of another chunk. Says false at the end of the file.
    fn decode_chunk(&self, decoder: Gc<Decoder>, wanted: usize) -> PyResult<bool> {
        let before = self.is_telling.get().then(|| decoder.state()).transpose()?;
        let method = if self.has_read1.get() { intern!("read1") } else { intern!("read") };
        let chunk = uninterrupted(|| self.buffer()?.call_method(method, &[wanted.max(self.chunk_size.get()).into()]))?;
        let wrong = || {
            type_error!("underlying {method}() should have returned a bytes-like object, not '{}'", chunk.type_name())
        };
        let bytes = Bytes::new(Buffer::of(chunk.non_none().ok_or_else(would_block)?)?.ok_or_else(wrong)?.bytes());
        let text = decoder.feed(bytes.into(), bytes.len == 0)?;
        self.set_decoded(Some(text));
        if let Some((pending, flags)) = before {
            self.snapshot.set(Some(if pending.len == 0 {
                bytes
            } else {
                Bytes::new(&[pending.as_slice(), bytes.as_slice()].concat())
            }));
            self.snapshot_flags.set(flags);
        }
        Ok(bytes.len > 0 || !text.is_empty())
    }

    pub fn read(&self, size: Limit) -> PyResult<Gc<Str>> {
        let decoder = self.start_reading()?;
        if size.is_none() {
            let bytes = self.buffer()?.call_method(intern!("read"), &[])?.non_none().ok_or_else(would_block)?;
            let rest = decoder.feed(bytes, true)?;
            let all = Str::from_units(self.consume(usize::MAX)).concat(rest);
            self.forget_decoded();
            return all;
        }
        let mut text = TextBuf::new();
        loop {
            text.push_text(self.consume(size.0 - text.len()));
            if text.len() == size.0 || !self.decode_chunk(decoder, (size.0 - text.len()).min(1 << 20))? {
                return Ok(text.into());
            }
        }
    }

    pub fn read_line(&self, size: Limit) -> PyResult<Gc<Str>> {
        let (decoder, newline, mut line) = (self.start_reading()?, self.newline.get(), TextBuf::new());
        loop {
            let (unread, room) = (self.unread(), size.0 - line.len());
            let completes_pair = newline == Newline::Only("\r\n")
                && line.text().iter().next_back() == Some(b'\r'.into())
                && unread.get(0) == Some(b'\n'.into());
            let length = if completes_pair { Some(1) } else { newline.line_length(unread) };
            let piece = self.consume(length.unwrap_or(usize::MAX).min(room));
            if length.is_some() && line.is_empty() {
                return Ok(Str::from_units(piece));
            }
            hotloop_builtins::protocol::append(&mut line, piece)?;
            if length.is_some() || line.len() == size.0 {
                return Ok(line.into());
            }
            if !self.decode_chunk(decoder, 0)? {
                self.forget_decoded();
                return Ok(line.into());
            }
        }
    }
}
