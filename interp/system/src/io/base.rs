//! The abstract stream classes, whose methods are written in terms of each other.

use hotloop_builtins::buffer::{Buffer, WritableBuffer};
use hotloop_model::{INSTANCE_DICT, getters};
use hotloop_vm::prelude::*;

use super::{DEFAULT_BUFFER_SIZE, Limit, unsupported};

pub(super) const fn stream_type(name: &'static str, base: &'static BuiltinType) -> BuiltinType {
    BuiltinType::new(name).base(base).subclassable().with_dict().weakly_referable()
}

pub(super) static IO_BASE: BuiltinType = stream_type("_io._IOBase", &types::OBJECT)
    .without_payload()
    .natives(StreamMethods::NATIVES)
    .setup(|_| IO_BASE.extend(INSTANCE_DICT));
pub(super) static RAW_BASE: BuiltinType =
    stream_type("_io._RawIOBase", &IO_BASE).without_payload().natives(RawMethods::NATIVES);
pub(super) static BUFFERED_BASE: BuiltinType =
    stream_type("_io._BufferedIOBase", &IO_BASE).without_payload().natives(BufferedMethods::NATIVES);
pub(super) static TEXT_BASE: BuiltinType =
    stream_type("_io._TextIOBase", &IO_BASE).without_payload().natives(TextMethods::NATIVES).setup(|_| {
        TEXT_BASE.extend(getters!(Value, |this| { encoding: Value::NONE, errors: Value::NONE, newlines: Value::NONE }));
    });

pub(super) fn closed_error() -> Raised {
    value_error!("I/O operation on closed file.")
}

pub(super) fn is_closed(stream: Value) -> PyResult<bool> {
    stream.find_attr(intern!("closed"))?.map_or(Ok(false), Value::is_true)
}

fn check_open(stream: Value) -> PyResult<()> {
    if is_closed(stream)? { Err(closed_error()) } else { Ok(()) }
}

/// Checks that a stream is `readable`, `writable` or `seekable`.
pub(super) fn require(stream: Value, ability: &str) -> PyResult<bool> {
    match stream.call_method(Str::intern(ability), &[])? {
        Value::TRUE => Ok(true),
        _ => Err(unsupported(&format!("File or stream is not {ability}."))),
    }
}

/// Makes a call again for as long as a signal interrupts it.
pub(super) fn uninterrupted(mut call: impl FnMut() -> PyResult) -> PyResult {
    loop {
        match call() {
            Err(raised) if raised.is(&exceptions::INTERRUPTED_ERROR) => poll()?,
            result => return result,
        }
    }
}

fn has_been_closed(stream: Value) -> bool {
    stream.own_attribute(intern!("__IOBase_closed")).is_some()
}

fn close_abandoned(stream: Value) -> PyResult<()> {
    if !matches!(is_closed(stream), Ok(false)) {
        return Ok(());
    }
    let warned =
        stream.find_attr(intern!("_dealloc_warn")).and_then(|warn| warn.map(|warn| warn.call(&[stream])).transpose());
    // The flush at exit has reported what standard output could not write.
    let is_output = || hotloop_model::import::sys().dict.get_str(intern!("stdout")) == Some(stream);
    if let Err(raised) = super::and_then_always(warned, || stream.call_method(intern!("close"), &[]))
        && !is_output()
    {
        error::report_unraisable(raised, &format!("Exception ignored while finalizing file {}", stream.repr()?), None);
    }
    Ok(())
}

fn expect_bytes(result: Value, method: &str) -> PyResult<Gc<Bytes>> {
    result
        .downcast()
        .ok_or_else(|| error!(OS_ERROR, "{method}() should have returned a bytes object, not '{}'", result.type_name()))
}

pub(super) struct StreamMethods;

#[natives]
impl StreamMethods {
    fn seek(_this: Value, _offset: i64, #[default(0)] _whence: i32) -> PyResult {
        Err(unsupported("seek"))
    }

    fn truncate(_this: Value, #[or_none] _size: Option<Value>) -> PyResult {
        Err(unsupported("truncate"))
    }

    fn fileno(_this: Value) -> PyResult {
        Err(unsupported("fileno"))
    }

    fn tell(this: Value) -> PyResult {
        this.call_method(intern!("seek"), &[0.into(), 1.into()])
    }

    fn flush(this: Value) -> PyResult<()> {
        if has_been_closed(this) { Err(closed_error()) } else { Ok(()) }
    }

    /// Flush and close the IO object.
    pub(super) fn close(this: Value) -> PyResult<()> {
        if has_been_closed(this) {
            return Ok(());
        }
        super::and_then_always(this.call_method(intern!("flush"), &[]), || {
            this.generic_set_attr(intern!("__IOBase_closed"), Some(Value::TRUE))
        })
    }

    #[getter]
    fn closed(this: Value) -> bool {
        has_been_closed(this)
    }

    fn seekable(_this: Value) -> bool {
        false
    }

    fn readable(_this: Value) -> bool {
        false
    }

    fn writable(_this: Value) -> bool {
        false
    }

    fn isatty(this: Value) -> PyResult<bool> {
        check_open(this).map(|()| false)
    }

    fn _checkClosed(this: Value, _message: Option<Value>) -> PyResult<()> {
        check_open(this)
    }

    fn _checkSeekable(this: Value, _message: Option<Value>) -> PyResult<bool> {
        require(this, "seekable")
    }

    fn _checkReadable(this: Value, _message: Option<Value>) -> PyResult<bool> {
        require(this, "readable")
    }

    fn _checkWritable(this: Value, _message: Option<Value>) -> PyResult<bool> {
        require(this, "writable")
    }

    fn __enter__(this: Value) -> PyResult {
        check_open(this).map(|()| this)
    }

    fn __exit__(this: Value, _details: &[Value]) -> PyResult {
        this.call_method(intern!("close"), &[])
    }

    fn __iter__(this: Value) -> PyResult {
        check_open(this).map(|()| this)
    }

    fn __next__(this: Value) -> PyResult<Option<Value>> {
        let line = this.call_method(intern!("readline"), &[])?;
        Ok((line.len()? > 0).then_some(line))
    }

    fn __del__(this: Value) -> PyResult<()> {
        let is_native = |class| this.class().builtin.is_some() && this.is_a(class);
        let is_in_memory = is_native(&super::bytes_io::BYTES_IO) || is_native(&super::string_io::STRING_IO);
        if is_in_memory { Ok(()) } else { close_abandoned(this) }
    }

    /// Read and return a line from the stream.
    fn readline(this: Value, #[default(Limit::NONE)] size: Limit) -> PyResult<Vec<u8>> {
        let (peek, mut line) = (this.find_attr(intern!("peek"))?, Vec::new());
        while line.len() < size.0 && line.last() != Some(&b'\n') {
            let ahead = peek.map(|peek| expect_bytes(uninterrupted(|| peek.call(&[1.into()]))?, "peek")).transpose()?;
            let wanted = ahead
                .map_or(1, |ahead| memchr::memchr(b'\n', ahead.as_slice()).map_or(ahead.len.max(1), |index| index + 1));
            let chunk = expect_bytes(
                uninterrupted(|| this.call_method(intern!("read"), &[wanted.min(size.0 - line.len()).into()]))?,
                "read",
            )?;
            if chunk.len == 0 {
                break;
            }
            line.extend_from_slice(chunk.as_slice());
        }
        Ok(line)
    }

    /// Return a list of lines from the stream.
    fn readlines(this: Value, #[default(Limit::NONE)] hint: Limit) -> PyResult<Gc<List>> {
        if hint.is_none() || hint.0 == 0 {
            return this.to_list();
        }
        let (lines, mut total) = (List::new(), 0);
        for line in this.iterate()? {
            lines.push(line?);
            total += line?.len()?;
            if total > hint.0 {
                break;
            }
        }
        Ok(lines)
    }

    /// Write a list of lines to stream.
    fn writelines(this: Value, lines: Value) -> PyResult<()> {
        check_open(this)?;
        lines.iterate()?.try_for_each(|line| uninterrupted(|| this.call_method(intern!("write"), &[line?])).map(drop))
    }
}

/// Has `raw.readinto` fill a buffer of `size` bytes. `None` means that it would block.
pub(super) fn read_through(raw: Value, size: usize) -> PyResult<Option<(Gc<ByteArray>, isize)>> {
    let buffer = ByteArray::new(&[]);
    buffer.resize(size)?;
    let count = uninterrupted(|| raw.call_method(intern!("readinto"), &[buffer.into()]))?;
    count.non_none().map(|count| Ok((buffer, count.index_or(&exceptions::VALUE_ERROR)?))).transpose()
}

struct RawMethods;

#[natives]
impl RawMethods {
    fn read(this: Value, #[default(-1)] size: isize) -> PyResult {
        let Ok(size) = usize::try_from(size) else { return this.call_method(intern!("readall"), &[]) };
        let Some((buffer, count)) = read_through(this, size)? else { return Ok(Value::NONE) };
        let filled = buffer.as_slice().get(..count as usize);
        filled
            .map(Value::from)
            .ok_or_else(|| value_error!("readinto returned {count} outside buffer size {}", buffer.as_slice().len()))
    }

    /// Read until EOF, using multiple read() call.
    fn readall(this: Value) -> PyResult<Option<Vec<u8>>> {
        let mut all = Vec::new();
        loop {
            let Some(chunk) =
                uninterrupted(|| this.call_method(intern!("read"), &[DEFAULT_BUFFER_SIZE.into()]))?.non_none()
            else {
                return Ok((!all.is_empty()).then_some(all));
            };
            match chunk.downcast::<Bytes>().ok_or_else(|| type_error!("read() should return bytes"))?.as_slice() {
                [] => return Ok(Some(all)),
                more => all.extend_from_slice(more),
            }
        }
    }

    fn readinto(_this: Value, _buffer: Value) -> PyResult {
        Err(exceptions::NOT_IMPLEMENTED_ERROR.raise_with(&[]))
    }

    fn write(_this: Value, _data: Value) -> PyResult {
        Err(exceptions::NOT_IMPLEMENTED_ERROR.raise_with(&[]))
    }
}

/// Copies what `read` gives for the buffer's size into it.
pub(super) fn fill(
    buffer: &WritableBuffer,
    read: impl FnOnce(usize) -> PyResult<Option<Vec<u8>>>,
) -> PyResult<Option<usize>> {
    let size = buffer.write(|bytes| bytes.len());
    let Some(data) = read(size)? else { return Ok(None) };
    let copied = buffer.write(|bytes| bytes.get_mut(..data.len()).map(|start| start.copy_from_slice(&data)));
    copied
        .map(|()| Some(data.len()))
        .ok_or_else(|| value_error!("read() returned too much data: {size} bytes requested, {} returned", data.len()))
}

fn fill_by_method(stream: Value, method: Gc<Str>, buffer: &WritableBuffer) -> PyResult<Option<usize>> {
    fill(buffer, |size| {
        let data = stream.call_method(method, &[size.into()])?.downcast::<Bytes>();
        Ok(Some(data.ok_or_else(|| type_error!("read() should return bytes"))?.as_slice().to_vec()))
    })
}

struct BufferedMethods;

#[natives]
impl BufferedMethods {
    fn detach(_this: Value) -> PyResult {
        Err(unsupported("detach"))
    }

    fn read(_this: Value, #[default(-1)] _size: isize) -> PyResult {
        Err(unsupported("read"))
    }

    fn read1(_this: Value, #[default(-1)] _size: isize) -> PyResult {
        Err(unsupported("read1"))
    }

    fn write(_this: Value, _b: Buffer) -> PyResult {
        Err(unsupported("write"))
    }

    fn readinto(this: Value, buffer: WritableBuffer) -> PyResult<Option<usize>> {
        fill_by_method(this, intern!("read"), &buffer)
    }

    fn readinto1(this: Value, buffer: WritableBuffer) -> PyResult<Option<usize>> {
        fill_by_method(this, intern!("read1"), &buffer)
    }
}

struct TextMethods;

#[natives]
impl TextMethods {
    fn detach(_this: Value) -> PyResult {
        Err(unsupported("detach"))
    }

    fn read(_this: Value, #[default(-1)] _size: isize) -> PyResult {
        Err(unsupported("read"))
    }

    fn readline(_this: Value, #[default(-1)] _size: isize) -> PyResult {
        Err(unsupported("readline"))
    }

    fn write(_this: Value, _s: Gc<Str>) -> PyResult {
        Err(unsupported("write"))
    }
}
