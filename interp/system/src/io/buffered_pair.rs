//! `BufferedRWPair`

use hotloop_vm::prelude::*;

use super::base::{BUFFERED_BASE, require, stream_type};
use super::{DEFAULT_BUFFER_SIZE, and_then_always, buffered};

pub(super) static PAIR: BuiltinType =
    stream_type("_io.BufferedRWPair", &BUFFERED_BASE).natives(Pair::NATIVES).setup(|_| PAIR.extend(Forwarded::NATIVES));

#[derive(Default, Object)]
#[class(PAIR)]
struct Pair {
    reader: Field<Option<Value>>,
    writer: Field<Option<Value>>,
}

fn half(stream: &Field<Option<Value>>) -> PyResult {
    stream.get().ok_or_else(|| value_error!("I/O operation on uninitialized object"))
}

macro_rules! forward {
    ($($half:ident: $($method:ident)*;)*) => {
        #[natives]
        impl Forwarded {$($(
            fn $method(this: Gc<Pair>, arguments: &[Value]) -> PyResult {
                half(&this.$half)?.call_method(Str::intern(stringify!($method)), arguments)
            }
        )*)*}
    };
}

struct Forwarded;

forward! {
    reader: read read1 peek readinto readinto1 readable;
    writer: write flush writable;
}

#[natives]
impl Pair {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<Pair> {
        Gc::new_as(class, Pair::default())
    }

    fn __init__(
        this: Gc<Self>,
        reader: Value,
        writer: Value,
        #[default(DEFAULT_BUFFER_SIZE as isize)] buffer_size: isize,
    ) -> PyResult<()> {
        require(reader, "readable").and_then(|_| require(writer, "writable"))?;
        this.reader.set(Some(buffered::new(&buffered::READER, reader, buffer_size)?.into()));
        this.writer.set(Some(buffered::new(&buffered::WRITER, writer, buffer_size)?.into()));
        Ok(())
    }

    fn close(this: Gc<Self>) -> PyResult {
        and_then_always(half(&this.writer)?.call_method(intern!("close"), &[]), || {
            half(&this.reader)?.call_method(intern!("close"), &[])
        })
    }

    fn isatty(this: Gc<Self>) -> PyResult {
        match half(&this.writer)?.call_method(intern!("isatty"), &[])? {
            Value::FALSE => half(&this.reader)?.call_method(intern!("isatty"), &[]),
            answer => Ok(answer),
        }
    }

    #[getter]
    fn closed(this: Gc<Self>) -> PyResult {
        half(&this.writer)?.get_attr(intern!("closed"))
    }
}
