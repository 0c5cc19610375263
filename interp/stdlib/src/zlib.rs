//! `zlib`, over `zlib-rs`.

use std::cell::{Cell, RefCell};

use hotloop_builtins::buffer::Buffer;
use hotloop_vm::gc::{ensure_room, note_external};
use hotloop_vm::prelude::*;
use zlib_rs::{Deflate, DeflateConfig, DeflateFlush, Inflate, InflateError, InflateFlush, Method, Status, Strategy};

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
    let (used, len) = (out.len(), (2 * out.len()).max(BUFFER_SIZE).min(limit));
    ensure_room(len, 1)?;
    out.resize(len, 0);
    Ok(&mut out[used..])
}

/// `None` if an option is out of range.
fn deflater(level: i32, window_bits: i32, mem_level: i32, strategy: i32) -> Option<Deflate> {
    let valid =
        matches!(level, -1..=9) && matches!(window_bits, -15..=-9 | 8..=15 | 25..=31) && matches!(mem_level, 1..=9);
    let strategy = Strategy::try_from(strategy).ok().filter(|_| valid)?;
    Some(Deflate::new_with_config(DeflateConfig { level, method: Method::Deflated, window_bits, mem_level, strategy }))
}

fn deflate(stream: &mut Deflate, mut input: &[u8], flush: DeflateFlush) -> PyResult<Vec<u8>> {
    let mut out = Vec::new();
    loop {
        let (used, read, written) = (out.len(), stream.total_in(), stream.total_out());
        let status = stream.compress(input, more_room(&mut out, usize::MAX)?, flush);
        status.map_err(|error| stream_error(error as i32, "compressing data", "inconsistent stream state"))?;
        let (room, used) = (out.len(), used + (stream.total_out() - written) as usize);
        input = &input[(stream.total_in() - read) as usize..];
        out.truncate(used);
        if input.is_empty() && used < room || status == Ok(Status::StreamEnd) {
            return Ok(out);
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
    fn feed(&self, input: &[u8], flush: DeflateFlush, action: &str) -> PyResult<Vec<u8>> {
        let stream = &mut *self.stream.borrow_mut();
        let out = deflate(
            stream.as_mut().ok_or_else(|| stream_error(-2, action, "inconsistent stream state"))?,
            input,
            flush,
        );
        stream.take_if(|_| flush == DeflateFlush::Finish);
        out
    }
}

#[natives]
impl Compressor {
    /// Takes more data, and returns as much of the compressed stream as is ready.
    fn compress(this: Gc<Self>, data: Buffer) -> PyResult<Vec<u8>> {
        this.feed(data.bytes(), DeflateFlush::NoFlush, "compressing data")
    }

    /// Returns the rest of the compressed stream so far. The default mode also ends it.
    fn flush(this: Gc<Self>, #[default(4)] mode: i32) -> PyResult<Vec<u8>> {
        match DeflateFlush::try_from(mode) {
            Ok(DeflateFlush::NoFlush) => Ok(Vec::new()),
            Ok(flush) => this.feed(&[], flush, "flushing"),
            Err(()) => Err(stream_error(-2, "flushing", "inconsistent stream state")),
        }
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
    /// The last call stopped at its limit, so there may be more output without more input.
    was_cut_short: Cell<bool>,
}

impl Decompressor {
    /// `None` if `window_bits` is out of range.
    fn new(window_bits: i32, dictionary: Option<Buffer>) -> Option<Decompressor> {
        let valid = matches!(window_bits, -15..=-8 | 0 | 8..=16 | 24..=32 | 40..=47);
        let mut stream = valid.then(|| Inflate::new(window_bits >= 0, window_bits.unsigned_abs() as u8))?;
        if let Some(dictionary) = dictionary.filter(|_| window_bits < 0) {
            stream.set_dictionary(dictionary.bytes()).ok()?;
        }
        let (empty, no) = (|| Bytes::new(&[]).into(), Cell::new(false));
        Some(Decompressor {
            stream: stream.into(),
            dictionary,
            unread: empty(),
            unused: empty(),
            ended: no.clone(),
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
        let (stream, mut out) = (&mut *self.stream.borrow_mut(), Vec::new());
        while !self.ended.get() {
            let (used, read, written) = (out.len(), stream.total_in(), stream.total_out());
            let status = stream.decompress(input, more_room(&mut out, limit)?, InflateFlush::SyncFlush);
            let (room, used) = (out.len(), used + (stream.total_out() - written) as usize);
            input = &input[(stream.total_in() - read) as usize..];
            out.truncate(used);
            match (status, self.dictionary) {
                (Ok(Status::StreamEnd), _) => self.ended.set(true),
                (Ok(_), _) if used == limit || used < room && input.is_empty() => break,
                (Ok(_), _) => {}
                (Err(InflateError::NeedDict { .. }), Some(dictionary)) => {
                    stream
                        .set_dictionary(dictionary.bytes())
                        .map_err(|_| stream_error(-3, "setting zdict", "invalid input data"))?;
                }
                (Err(InflateError::NeedDict { .. }), None) => {
                    return Err(ERROR.raise("Error 2 while decompressing data"));
                }
                (Err(_), _) => {
                    return Err(stream_error(
                        -3,
                        "decompressing data",
                        stream.error_message().unwrap_or("invalid input data"),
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
        this.feed(this.unread.get().as_slice(), usize::MAX)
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
            &mut deflater(level, wbits, 8, 0).ok_or_else(|| ERROR.raise("Bad compression level"))?,
            data.bytes(),
            DeflateFlush::Finish,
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
        let stream = deflater(level, wbits, memLevel, strategy).filter(|_| method == 8);
        let mut stream = stream.ok_or_else(|| value_error!("Invalid initialization option"))?;
        zdict
            .map(|zdict| stream.set_dictionary(zdict.bytes()))
            .transpose()
            .map_err(|_| value_error!("Invalid dictionary"))?;
        note_external(STATE_SIZE);
        Ok(Gc::new(Compressor { stream: Some(stream).into() }))
    }

    /// An object that decompresses data piece by piece.
    fn decompressobj(
        #[named]
        #[default(15)]
        wbits: i32,
        #[named] zdict: Option<Buffer>,
    ) -> PyResult<Gc<Decompressor>> {
        Decompressor::instance(DECOMPRESSOR.get(), wbits, zdict)
    }

    /// The Adler-32 of the data, going on from `value`.
    fn adler32(data: Buffer, #[default(Checksum(1))] value: Checksum) -> u32 {
        zlib_rs::adler32::adler32(value.0, data.bytes())
    }

    /// The CRC-32 of the data, going on from `value`.
    fn crc32(data: Buffer, #[default(Checksum(0))] value: Checksum) -> u32 {
        zlib_rs::crc32::crc32(value.0, data.bytes())
    }
}
