//! The methods of `BufferedReader`, `BufferedWriter` and `BufferedRandom`.

use hotloop_builtins::buffer::{Buffer, WritableBuffer};
use hotloop_model::getters;
use hotloop_vm::prelude::*;

use super::base::{BUFFERED_BASE, fill, stream_type};
use super::buffering::Buffered;
use super::{DEFAULT_BUFFER_SIZE, Limit, and_then_always};

pub(super) static READER: BuiltinType =
    stream_type("_io.BufferedReader", &BUFFERED_BASE).natives(Reading::NATIVES).setup(|_| add_common(&READER));
pub(super) static WRITER: BuiltinType =
    stream_type("_io.BufferedWriter", &BUFFERED_BASE).natives(Writing::NATIVES).setup(|_| add_common(&WRITER));
pub(super) static RANDOM: BuiltinType =
    stream_type("_io.BufferedRandom", &BUFFERED_BASE).natives(Reading::NATIVES).setup(|_| {
        RANDOM.extend(Writing::NATIVES);
        add_common(&RANDOM);
    });

type This = Gc<Buffered>;

fn add_common(class: &'static BuiltinType) {
    class.extend(Common::NATIVES);
    class.extend(getters!(This, |this| {
        raw: this.raw.get(),
        closed: this.raw()?.get_attr(intern!("closed")),
        name: this.raw()?.get_attr(intern!("name")),
        mode: this.raw()?.get_attr(intern!("mode")),
    }));
}

/// Makes a stream of one of the three built-in classes.
pub(super) fn new(class: &'static BuiltinType, raw: Value, size: isize) -> PyResult<This> {
    let stream = Gc::new_as(class.get(), Buffered::default());
    Common::__init__(stream, raw, size).map(|()| stream)
}

struct Common;

#[natives]
impl Common {
    fn __new__(class: Gc<Type>, _args: Args) -> This {
        Gc::new_as(class, Buffered::default())
    }

    fn __init__(
        this: This,
        #[named] raw: Value,
        #[named]
        #[default(DEFAULT_BUFFER_SIZE as isize)]
        buffer_size: isize,
    ) -> PyResult<()> {
        this.attach(raw, buffer_size, [!this.value().is_a(&WRITER), !this.value().is_a(&READER)])
    }

    fn flush(this: This) -> PyResult {
        if this.is_writable.get() {
            this.flush().map(Value::from)
        } else {
            this.raw()?.call_method(intern!("flush"), &[])
        }
    }

    fn close(this: This) -> PyResult {
        if this.is_closed()? {
            return Ok(Value::NONE);
        }
        let flushed = this.value().call_method(intern!("flush"), &[]);
        and_then_always(flushed, || {
            this.locked(|| (this.raw()?.call_method(intern!("close"), &[]), this.discard_buffers()).0)
        })
    }

    fn detach(this: This) -> PyResult {
        let raw = this.raw()?;
        this.value().call_method(intern!("flush"), &[])?;
        this.raw.set(None);
        this.is_detached.set(true);
        Ok(raw)
    }

    fn seek(this: This, target: Value, #[default(0)] whence: i32) -> PyResult<i64> {
        this.raw().and_then(|_| this.seek(target, whence))
    }

    fn tell(this: This) -> PyResult<i64> {
        this.tell()
    }

    fn truncate(this: This, #[default(Value::NONE)] pos: Value) -> PyResult {
        this.truncate(pos)
    }

    fn seekable(this: This) -> PyResult {
        this.raw()?.call_method(intern!("seekable"), &[])
    }

    fn fileno(this: This) -> PyResult {
        this.raw()?.call_method(intern!("fileno"), &[])
    }

    fn isatty(this: This) -> PyResult {
        this.raw()?.call_method(intern!("isatty"), &[])
    }

    fn _dealloc_warn(this: This, source: Value) -> PyResult<Option<Value>> {
        this.raw()?.find_attr(intern!("_dealloc_warn"))?.map(|warn| warn.call(&[source])).transpose()
    }

    fn __getstate__(this: Value) -> PyResult {
        super::cannot_pickle(this)
    }

    fn __repr__(this: Value) -> PyResult<String> {
        Ok(format!("<{}{}>", this.type_name(), super::shown_attribute(this, intern!("name"))?))
    }
}

struct Reading;

#[natives]
impl Reading {
    fn readable(this: This) -> PyResult {
        this.raw()?.call_method(intern!("readable"), &[])
    }

    fn read(this: This, #[default(Value::NONE)] size: Value) -> PyResult<Option<Vec<u8>>> {
        if size.as_i64().is_some_and(|size| size < -1) {
            return Err(value_error!("read length must be non-negative or -1"));
        }
        this.read(Limit::from_value(size)?)
    }

    fn read1(this: This, #[default(Limit::NONE)] size: Limit) -> PyResult<Vec<u8>> {
        this.read_once(size)
    }

    fn peek(this: This, #[default(0)] _size: isize) -> PyResult<Vec<u8>> {
        this.peek()
    }

    fn readinto(this: This, buffer: WritableBuffer) -> PyResult<Option<usize>> {
        fill(&buffer, |size| this.read(Limit(size)))
    }

    fn readinto1(this: This, buffer: WritableBuffer) -> PyResult<Option<usize>> {
        fill(&buffer, |size| this.read_filling_once(size).map(Some))
    }

    fn readline(this: This, #[default(Limit::NONE)] size: Limit) -> PyResult<Gc<Bytes>> {
        this.read_line(size)
    }

    fn __next__(this: This) -> PyResult<Option<Value>> {
        let line = match this.value().class().builtin {
            Some(_) => this.read_line(Limit::NONE)?.into(),
            None => this.value().call_method(intern!("readline"), &[])?,
        };
        let wrong = || error!(OS_ERROR, "readline() should have returned a bytes object, not '{}'", line.type_name());
        Ok((line.downcast::<Bytes>().ok_or_else(wrong)?.len > 0).then_some(line))
    }
}

struct Writing;

#[natives]
impl Writing {
    fn writable(this: This) -> PyResult {
        this.raw()?.call_method(intern!("writable"), &[])
    }

    fn write(this: This, buffer: Buffer) -> PyResult<usize> {
        this.write(this.into(), buffer.bytes())
    }
}
