//! What `_bz2`, `_lzma` and `_zstd` share: objects that take a stream piece by piece, and drive a [`Coder`] over it.

pub(crate) mod bz2;
pub(crate) mod lzma;
pub(crate) mod zstd;

use std::cell::{Cell, RefCell};

use hotloop_builtins::buffer::Buffer;
use hotloop_vm::gc::note_external;
use hotloop_vm::prelude::*;

use crate::zlib::more_room;

/// The base that no Python code names: each format has types of its own with these layouts.
static STREAM: BuiltinType = BuiltinType::new("_compression.Stream");
/// Roughly what a coder holds outside the heap, at the formats' usual settings.
const STATE_SIZE: usize = 8 << 20;

/// What one call of a coder did.
struct Progress {
    read: usize,
    written: usize,
    has_ended: bool,
}

/// One direction of one format.
trait Coder: Send {
    /// Turns some of `input` into some of `output`. `is_last` asks an encoder to end the stream.
    fn step(&mut self, input: &[u8], output: &mut [u8], is_last: bool) -> PyResult<Progress>;

    /// Whether a decoder starts afresh after corrupt input.
    fn outlives_errors(&self) -> bool {
        false
    }
}

/// Runs a coder until it ends, wants more input or has made `limit` bytes.
fn drive(coder: &mut dyn Coder, input: &[u8], is_last: bool, limit: usize) -> PyResult<(Vec<u8>, Progress)> {
    let (mut out, mut read) = (Vec::new(), 0);
    loop {
        let used = out.len();
        let step = coder.step(&input[read..], more_room(&mut out, limit)?, is_last)?;
        let is_full = used + step.written == out.len();
        out.truncate(used + step.written);
        read += step.read;
        if step.has_ended || out.len() == limit || (read == input.len() && !is_full && !is_last) {
            let progress = Progress { read, written: out.len(), has_ended: step.has_ended };
            return Ok((out, progress));
        }
    }
}

fn refuse_pickling(object: Value) -> PyResult {
    Err(type_error!("cannot pickle '{}' object", object.class().full_name()))
}

#[derive(Object)]
#[class(STREAM)]
struct Compressor {
    /// `None` once flushed.
    #[untraced]
    coder: RefCell<Option<Box<dyn Coder>>>,
}

impl Compressor {
    fn create(class: Gc<Type>, coder: impl Coder + 'static) -> Gc<Compressor> {
        note_external(STATE_SIZE);
        Gc::new_as(class, Compressor { coder: RefCell::new(Some(Box::new(coder))) })
    }
}

#[natives]
impl Compressor {
    /// Takes more data, and returns as much of the compressed stream as is ready.
    fn compress(this: Gc<Self>, data: Buffer) -> PyResult<Vec<u8>> {
        let mut coder = this.coder.borrow_mut();
        let coder = coder.as_deref_mut().ok_or_else(|| value_error!("Compressor has been flushed"))?;
        Ok(drive(coder, data.bytes(), false, usize::MAX)?.0)
    }

    /// Ends the stream, and returns the rest of it.
    fn flush(this: Gc<Self>) -> PyResult<Vec<u8>> {
        let mut coder = this.coder.take().ok_or_else(|| value_error!("Repeated call to flush()"))?;
        Ok(drive(&mut *coder, &[], true, usize::MAX)?.0)
    }

    fn __reduce__(this: Value) -> PyResult {
        refuse_pickling(this)
    }
}

#[derive(Object)]
#[class(STREAM)]
struct Decompressor {
    /// `None` once the stream has ended or proved to be corrupt.
    #[untraced]
    coder: RefCell<Option<Box<dyn Coder>>>,
    /// Input that a limit on the output left unread, or that followed the end of the stream.
    unread: RefCell<Vec<u8>>,
    /// The first bytes of the stream, which say what kind it is.
    header: RefCell<Vec<u8>>,
    has_ended: Cell<bool>,
    needs_input: Cell<bool>,
    /// The complaint about input after the end, which each format words in its own way.
    past_the_end: &'static str,
}

impl Decompressor {
    const HEADER_SIZE: usize = 12;

    fn create(class: Gc<Type>, coder: impl Coder + 'static, past_the_end: &'static str) -> Gc<Decompressor> {
        let (unread, header, has_ended) = Default::default();
        let coder = RefCell::new(Some(Box::new(coder) as _));
        Gc::new_as(class, Decompressor { coder, unread, header, has_ended, needs_input: Cell::new(true), past_the_end })
    }
}

#[natives]
impl Decompressor {
    /// Takes more data, and returns up to `max_length` bytes of what it decompresses to.
    fn decompress(
        this: Gc<Self>,
        #[named] data: Buffer,
        #[named]
        #[default(-1)]
        max_length: isize,
    ) -> PyResult<Vec<u8>> {
        if this.has_ended.get() {
            return Err(error!(EOF_ERROR, "{}", this.past_the_end));
        }
        let mut coder =
            this.coder.take().ok_or_else(|| value_error!("Decompressor is unusable after a previous error"))?;
        let (mut input, mut header) = (this.unread.borrow_mut(), this.header.borrow_mut());
        if header.is_empty() {
            // A decoder takes its memory when it has read how much it needs.
            note_external(STATE_SIZE);
        }
        input.extend_from_slice(data.bytes());
        let missing = Self::HEADER_SIZE - header.len();
        header.extend(data.bytes().iter().take(missing));

        this.needs_input.set(false);
        let limit = max_length.try_into().unwrap_or(usize::MAX);
        let (out, progress) = match drive(&mut *coder, &input, false, limit) {
            Err(raised) if coder.outlives_errors() => {
                input.clear();
                this.needs_input.set(true);
                this.coder.replace(Some(coder));
                return Err(raised);
            }
            outcome => outcome?,
        };
        input.drain(..progress.read);
        this.has_ended.set(progress.has_ended);
        this.needs_input.set(!progress.has_ended && input.is_empty() && progress.written != limit);
        this.coder.replace((!progress.has_ended).then_some(coder));
        Ok(out)
    }

    #[getter]
    fn eof(this: Gc<Self>) -> bool {
        this.has_ended.get()
    }

    #[getter]
    fn needs_input(this: Gc<Self>) -> bool {
        this.needs_input.get()
    }

    #[getter]
    fn unused_data(this: Gc<Self>) -> Vec<u8> {
        if this.has_ended.get() { this.unread.borrow().clone() } else { Vec::new() }
    }

    fn __reduce__(this: Value) -> PyResult {
        refuse_pickling(this)
    }
}
