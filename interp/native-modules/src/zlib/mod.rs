//! `zlib`, over `zlib-rs`.

mod stream;

use std::cell::{Cell, RefCell, RefMut};

use hotloop_builtins::buffer::Buffer;
use hotloop_vm::gc::{ensure_scratch, note_external};
use hotloop_vm::prelude::*;
use hotloop_vm::thread::check_signals;
use stream::*;

use crate::binascii::Checksum;

static ERROR: BuiltinType = BuiltinType::exception("zlib.error", &exceptions::EXCEPTION);
static COMPRESSOR: BuiltinType = BuiltinType::new("zlib.Compress").natives(Compressor::NATIVES);
static DECOMPRESSOR: BuiltinType = BuiltinType::new("zlib.Decompress").natives(Decompressor::NATIVES);
static BUFFERED_DECOMPRESSOR: BuiltinType = BuiltinType::new("zlib._ZlibDecompressor").natives(Buffered::NATIVES);

const BUFFER_SIZE: usize = 16384;
/// Roughly what a stream holds outside the heap.
const STATE_SIZE: usize = 1 << 18;

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_type(&ERROR);
    module.add_type(&BUFFERED_DECOMPRESSOR);
    module.add_functions(Functions::NATIVES);
    let flushes = ["Z_NO_FLUSH", "Z_PARTIAL_FLUSH", "Z_SYNC_FLUSH", "Z_FULL_FLUSH", "Z_FINISH", "Z_BLOCK", "Z_TREES"];
    let strategies = ["Z_DEFAULT_STRATEGY", "Z_FILTERED", "Z_HUFFMAN_ONLY", "Z_RLE", "Z_FIXED"];
    let levels =
        [("Z_DEFAULT_COMPRESSION", -1), ("Z_NO_COMPRESSION", 0), ("Z_BEST_SPEED", 1), ("Z_BEST_COMPRESSION", 9)];
    let others = [("MAX_WBITS", 15), ("DEFLATED", 8), ("DEF_MEM_LEVEL", 8), ("DEF_BUF_SIZE", BUFFER_SIZE as i32)];
    for (name, value) in flushes.into_iter().zip(0..).chain(strategies.into_iter().zip(0..)).chain(levels).chain(others)
    {
        module.add(name, value);
    }
    // The version of zlib whose interface this is.
    ["ZLIB_VERSION", "ZLIB_RUNTIME_VERSION"].into_iter().for_each(|name| module.add(name, "1.3.1"));
    Ok(())
}

fn stream_error(code: i32, action: &str, detail: &str) -> Raised {
    ERROR.raise(format_args!("Error {code} while {action}: {detail}"))
}

/// Adds room at the end of `out`, up to a length of `limit`, and returns the new part.
pub(crate) fn more_room(out: &mut Vec<u8>, limit: usize) -> PyResult<&mut [u8]> {
    let (used, len) = (out.len(), (out.len() + out.len().clamp(BUFFER_SIZE, STEP)).min(limit));
    ensure_scratch(len)?;
    out.resize(len, 0);
    Ok(&mut out[used..])
}

/// Runs one step, which appends to `out` up to a length of `limit` and drops what it has read from `input`. Gives the
/// library's code, and whether the step had room to spare.
fn step<const DEFLATES: bool>(
    stream: &mut Stream<DEFLATES>,
    input: &mut &[u8],
    out: &mut Vec<u8>,
    limit: usize,
    flush: i32,
) -> PyResult<(i32, bool)> {
    let used = out.len();
    let Progress { code, read, written } = stream.step(input, more_room(out, limit)?, flush);
    let len = out.len();
    out.truncate(used + written);
    *input = &input[read..];
    Ok((code, out.len() < len))
}

/// The stream of an object, unless a signal handler has interrupted its use.
fn claim<T>(stream: &RefCell<T>) -> PyResult<RefMut<'_, T>> {
    stream.try_borrow_mut().map_err(|_| error!(RUNTIME_ERROR, "reentrant call inside a zlib stream"))
}

fn copy_of<const DEFLATES: bool>(stream: &mut Stream<DEFLATES>) -> PyResult<Stream<DEFLATES>> {
    note_external(STATE_SIZE);
    stream.copy().ok_or_else(|| exceptions::MEMORY_ERROR.raise_with(&[]))
}

fn inconsistent() -> Raised {
    value_error!("Inconsistent stream state")
}

fn deflate(stream: &mut Deflate, mut input: &[u8], flush: i32, action: &str) -> PyResult<Vec<u8>> {
    let mut out = Vec::new();
    loop {
        match step(stream, &mut input, &mut out, usize::MAX, flush)? {
            (Z_STREAM_END, _) => return Ok(out),
            (Z_OK | Z_BUF_ERROR, true) if input.is_empty() => return Ok(out),
            (Z_OK | Z_BUF_ERROR, _) => check_signals()?,
            (code, _) => return Err(stream_error(code, action, "inconsistent stream state")),
        }
    }
}

#[derive(Object)]
#[class(COMPRESSOR)]
struct Compressor {
    /// `None` once finished.
    #[untraced]
    stream: RefCell<Option<Deflate>>,
}

impl Compressor {
    fn feed(&self, input: &[u8], flush: i32, action: &str) -> PyResult<Vec<u8>> {
        let stream = &mut *claim(&self.stream)?;
        let out = deflate(
            stream.as_mut().ok_or_else(|| stream_error(-2, action, "inconsistent stream state"))?,
            input,
            flush,
            action,
        );
        stream.take_if(|_| flush == Z_FINISH);
        out
    }
}

#[natives]
impl Compressor {
    /// Takes more data, and returns as much of the compressed stream as is ready.
    fn compress(this: Gc<Self>, data: Buffer) -> PyResult<Vec<u8>> {
        this.feed(data.bytes(), Z_NO_FLUSH, "compressing data")
    }

    /// Returns the rest of the compressed stream so far. The default mode also ends it.
    fn flush(this: Gc<Self>, #[default(4)] mode: i32) -> PyResult<Vec<u8>> {
        if mode == Z_NO_FLUSH { Ok(Vec::new()) } else { this.feed(&[], mode, "flushing") }
    }

    /// A compressor in the same state, which goes on by itself.
    fn copy(this: Gc<Self>) -> PyResult<Gc<Self>> {
        let stream = copy_of(claim(&this.stream)?.as_mut().ok_or_else(inconsistent)?)?;
        Ok(Gc::new(Compressor { stream: Some(stream).into() }))
    }

    fn __copy__(this: Gc<Self>) -> PyResult<Gc<Self>> {
        Self::copy(this)
    }

    fn __deepcopy__(this: Gc<Self>, _memo: Value) -> PyResult<Gc<Self>> {
        Self::copy(this)
    }
}

#[derive(Object)]
#[class(DECOMPRESSOR)]
struct Decompressor {
    #[untraced]
    stream: RefCell<Inflate>,
    dictionary: Option<Buffer>,
    /// Input that a limit on the output left unread, and input after the end of the stream.
    unread: Field<Gc<Bytes>>,
    unused: Field<Gc<Bytes>>,
    ended: Cell<bool>,
    /// `flush` has been called after the end.
    is_closed: Cell<bool>,
    /// The last call stopped at its limit, so there may be more output without more input.
    was_cut_short: Cell<bool>,
}

impl Decompressor {
    /// `None` if `window_bits` is out of range.
    fn new(window_bits: i32, dictionary: Option<Buffer>) -> Option<Decompressor> {
        let mut stream = Inflate::new(window_bits)?;
        if let Some(dictionary) = dictionary.filter(|_| window_bits < 0) {
            stream.set_dictionary(dictionary.bytes()).then_some(())?;
        }
        let (empty, no) = (|| Bytes::new(&[]).into(), Cell::new(false));
        Some(Decompressor {
            stream: stream.into(),
            dictionary,
            unread: empty(),
            unused: empty(),
            ended: no.clone(),
            is_closed: no.clone(),
            was_cut_short: no,
        })
    }

    fn instance(class: Gc<Type>, window_bits: i32, dictionary: Option<Buffer>) -> PyResult<Gc<Decompressor>> {
        note_external(STATE_SIZE);
        Ok(Gc::new_as(
            class,
            Decompressor::new(window_bits, dictionary).ok_or_else(|| value_error!("Invalid initialization option"))?,
        ))
    }

    /// Up to `limit` bytes of output, and the input that was not read.
    fn inflate<'a>(&self, mut input: &'a [u8], limit: usize) -> PyResult<(Vec<u8>, &'a [u8])> {
        let (stream, mut out) = (&mut *claim(&self.stream)?, Vec::new());
        while !self.ended.get() {
            match (step(stream, &mut input, &mut out, limit, Z_SYNC_FLUSH)?, self.dictionary) {
                ((Z_STREAM_END, _), _) => self.ended.set(true),
                ((Z_OK | Z_BUF_ERROR, had_room), _) if out.len() == limit || had_room && input.is_empty() => break,
                ((Z_OK | Z_BUF_ERROR, _), _) => check_signals()?,
                ((Z_NEED_DICT, _), Some(dictionary)) if stream.set_dictionary(dictionary.bytes()) => {}
                ((Z_NEED_DICT, _), Some(_)) => return Err(stream_error(-3, "setting zdict", "invalid input data")),
                ((Z_NEED_DICT, _), None) => return Err(ERROR.raise("Error 2 while decompressing data")),
                ((code, _), _) => {
                    return Err(stream_error(
                        code,
                        "decompressing data",
                        stream.message().as_deref().unwrap_or("invalid input data"),
                    ));
                }
            }
        }
        Ok((out, input))
    }

    fn feed(&self, input: &[u8], limit: usize) -> PyResult<Vec<u8>> {
        let (out, rest) = self.inflate(input, limit)?;
        let (unread, unused) = if self.ended.get() { (&[][..], rest) } else { (rest, &[][..]) };
        self.unread.set(Bytes::new(unread));
        self.unused.set(Bytes::new(&[self.unused.get().as_slice(), unused].concat()));
        self.was_cut_short.set(out.len() == limit);
        Ok(out)
    }
}

#[natives]
impl Decompressor {
    /// Takes more data, and returns what it decompresses to. Input beyond `max_length` is left in unconsumed_tail.
    fn decompress(
        this: Gc<Self>,
        data: Buffer,
        #[named]
        #[default(0)]
        max_length: isize,
    ) -> PyResult<Vec<u8>> {
        let limit = usize::try_from(max_length).map_err(|_| value_error!("max_length must be non-negative"))?;
        this.feed(data.bytes(), if limit == 0 { usize::MAX } else { limit })
    }

    /// Returns all the remaining output.
    fn flush(this: Gc<Self>, #[default(16384)] length: isize) -> PyResult<Vec<u8>> {
        if length <= 0 {
            return Err(value_error!("length must be greater than zero"));
        }
        this.feed(this.unread.get().as_slice(), usize::MAX).inspect(|_| this.is_closed.set(this.ended.get()))
    }

    /// A decompressor in the same state, which goes on by itself.
    fn copy(this: Gc<Self>) -> PyResult<Gc<Self>> {
        if this.is_closed.get() {
            return Err(inconsistent());
        }
        Ok(Gc::new(Decompressor {
            stream: copy_of(&mut *claim(&this.stream)?)?.into(),
            dictionary: this.dictionary,
            unread: this.unread.get().into(),
            unused: this.unused.get().into(),
            ended: this.ended.clone(),
            is_closed: Cell::new(false),
            was_cut_short: this.was_cut_short.clone(),
        }))
    }

    fn __copy__(this: Gc<Self>) -> PyResult<Gc<Self>> {
        Self::copy(this)
    }

    fn __deepcopy__(this: Gc<Self>, _memo: Value) -> PyResult<Gc<Self>> {
        Self::copy(this)
    }

    #[getter]
    fn unconsumed_tail(this: Gc<Self>) -> Gc<Bytes> {
        this.unread.get()
    }

    #[getter]
    fn unused_data(this: Gc<Self>) -> Gc<Bytes> {
        this.unused.get()
    }

    #[getter]
    fn eof(this: Gc<Self>) -> bool {
        this.ended.get()
    }
}

/// A decompressor that keeps its unread input to itself, as `gzip` wants.
struct Buffered;

#[natives]
impl Buffered {
    fn __new__(
        class: Gc<Type>,
        #[named]
        #[default(15)]
        wbits: i32,
        #[named] zdict: Option<Buffer>,
    ) -> PyResult<Gc<Decompressor>> {
        Decompressor::instance(class, wbits, zdict)
    }

    fn decompress(
        this: Gc<Decompressor>,
        #[named] data: Buffer,
        #[named]
        #[default(-1)]
        max_length: isize,
    ) -> PyResult<Vec<u8>> {
        if this.ended.get() {
            return Err(error!(EOF_ERROR, "End of stream already reached"));
        }
        this.feed(&[this.unread.get().as_slice(), data.bytes()].concat(), max_length.try_into().unwrap_or(usize::MAX))
    }

    #[getter]
    fn needs_input(this: Gc<Decompressor>) -> bool {
        !this.ended.get() && !this.was_cut_short.get() && this.unread.get().len == 0
    }

    #[getter]
    fn unused_data(this: Gc<Decompressor>) -> Gc<Bytes> {
        this.unused.get()
    }

    #[getter]
    fn eof(this: Gc<Decompressor>) -> bool {
        this.ended.get()
    }
}

struct Functions;

#[natives]
impl Functions {
    /// The data, compressed.
    fn compress(
        data: Buffer,
        #[named]
        #[default(-1)]
        level: i32,
        #[named]
        #[default(15)]
        wbits: i32,
    ) -> PyResult<Vec<u8>> {
        deflate(
            &mut Deflate::new(level, 8, wbits, 8, 0).ok_or_else(|| ERROR.raise("Bad compression level"))?,
            data.bytes(),
            Z_FINISH,
            "compressing data",
        )
    }

    /// The data, decompressed.
    fn decompress(
        data: Buffer,
        #[named]
        #[default(15)]
        wbits: i32,
        #[named]
        #[default(16384)]
        bufsize: isize,
    ) -> PyResult<Vec<u8>> {
        if bufsize < 0 {
            return Err(value_error!("bufsize must be non-negative"));
        }
        let stream = Decompressor::new(wbits, None)
            .ok_or_else(|| stream_error(-2, "preparing to decompress data", "inconsistent stream state"))?;
        let (out, _) = stream.inflate(data.bytes(), usize::MAX)?;
        if stream.ended.get() {
            Ok(out)
        } else {
            Err(stream_error(-5, "decompressing data", "incomplete or truncated stream"))
        }
    }

    /// An object that compresses data piece by piece.
    fn compressobj(
        #[named]
        #[default(-1)]
        level: i32,
        #[named]
        #[default(8)]
        method: i32,
        #[named]
        #[default(15)]
        wbits: i32,
        #[named]
        #[default(8)]
        memLevel: i32,
        #[named]
        #[default(0)]
        strategy: i32,
        #[named] zdict: Option<Buffer>,
    ) -> PyResult<Gc<Compressor>> {
        let stream = Deflate::new(level, method, wbits, memLevel, strategy);
        let mut stream = stream.ok_or_else(|| value_error!("Invalid initialization option"))?;
        if zdict.is_some_and(|zdict| !stream.set_dictionary(zdict.bytes())) {
            return Err(value_error!("Invalid dictionary"));
        }
        note_external(STATE_SIZE);
        Ok(Gc::new(Compressor { stream: Some(stream).into() }))
    }

    /// An object that decompresses data piece by piece.
    fn decompressobj(
        #[named]
        #[default(15)]
        wbits: i32,
        #[named]
        #[shown("b''")]
        zdict: Option<Buffer>,
    ) -> PyResult<Gc<Decompressor>> {
        Decompressor::instance(DECOMPRESSOR.get(), wbits, zdict)
    }

    /// The Adler-32 of the data, going on from `value`.
    fn adler32(
        data: Buffer,
        #[default(Checksum(1))]
        #[shown("1")]
        value: Checksum,
    ) -> u32 {
        zlib_rs::adler32::adler32(value.0, data.bytes())
    }

    /// The CRC-32 of the data, going on from `value`.
    fn crc32(
        data: Buffer,
        #[default(Checksum(0))]
        #[shown("0")]
        value: Checksum,
    ) -> u32 {
        zlib_rs::crc32::crc32(value.0, data.bytes())
    }
}
