//! The methods of `TextIOWrapper`.

use hotloop_model::getters;
use hotloop_vm::prelude::*;

use super::base::{TEXT_BASE, stream_type};
use super::decoder::{Decoder, Newline};
use super::text_stream::{CHUNK_SIZE, TextStream};
use super::{Limit, and_then_always, shown_attribute, text_position, unsupported};

pub(super) static TEXT_IO_WRAPPER: BuiltinType =
    stream_type("_io.TextIOWrapper", &TEXT_BASE).natives(TextMethods::NATIVES).setup(|_| {
        TEXT_IO_WRAPPER.extend(getters!(This, |this| {
            buffer: this.buffer.get(),
            encoding: this.encoding.get(),
            errors: this.errors.get(),
            line_buffering: this.line_buffering.get(),
            write_through: this.write_through.get(),
            name: this.buffer()?.get_attr(intern!("name")),
            closed: this.buffer()?.get_attr(intern!("closed")),
            newlines: this.decoder.get().map(Decoder::newlines).transpose(),
        }));
    });

type This = Gc<TextStream>;

/// The next item of an iteration over a text stream, from the line that it has read or else from `readline`.
pub(super) fn next_line(stream: Value, line: Option<PyResult<Gc<Str>>>) -> PyResult<Option<Value>> {
    let line = line.map_or_else(|| stream.call_method(intern!("readline"), &[]), |line| line.map(Value::from))?;
    let wrong = || error!(OS_ERROR, "readline() should have returned a str object, not '{}'", line.type_name());
    Ok((!line.downcast::<Str>().ok_or_else(wrong)?.is_empty()).then_some(line))
}

/// Checks a name that will be passed on as UTF-8.
fn plain_name(name: Gc<Str>) -> PyResult<Gc<Str>> {
    let bytes = hotloop_builtins::codecs::encode(name, "utf-8", "strict")?;
    if bytes.as_slice().contains(&0) { Err(value_error!("embedded null character")) } else { Ok(name) }
}

fn resolve_encoding(encoding: Gc<Str>) -> PyResult<Gc<Str>> {
    if encoding.equals_str("locale") { Ok(crate::locale::encoding()) } else { plain_name(encoding) }
}

pub(super) struct TextMethods;

#[natives]
impl TextMethods {
    fn __new__(class: Gc<Type>, _args: Args) -> This {
        Gc::new_as(class, TextStream::default())
    }

    pub(super) fn __init__(
        this: This,
        #[named] buffer: Value,
        #[named]
        #[or_none]
        encoding: Option<Gc<Str>>,
        #[named]
        #[or_none]
        errors: Option<Gc<Str>>,
        #[named]
        #[or_none]
        newline: Option<Gc<Str>>,
        #[named]
        #[default(false)]
        line_buffering: bool,
        #[named]
        #[default(false)]
        write_through: bool,
    ) -> PyResult<()> {
        this.buffer.set(None);
        this.is_detached.set(false);
        if encoding.is_none() {
            super::open::warn_default_encoding(1)?;
        }
        let (encoding, errors) = (
            resolve_encoding(encoding.unwrap_or(intern!("locale")))?,
            plain_name(errors.unwrap_or(intern!("strict")))?,
        );
        this.newline.set(Newline::new(newline.map(plain_name).transpose()?)?);
        this.line_buffering.set(line_buffering);
        this.write_through.set(write_through);
        this.chunk_size.set(CHUNK_SIZE);
        this.is_seekable.set(buffer.call_method(intern!("seekable"), &[])?.is_true()?);
        this.is_telling.set(this.is_seekable.get());
        this.has_read1.set(buffer.find_attr(intern!("read1"))?.is_some());
        this.settling.is_wanted.set(true);
        this.forget_decoded();
        this.set_codec(buffer, encoding, errors).map(|()| this.buffer.set(Some(buffer)))
    }

    /// Reconfigure the text stream with new parameters.
    fn reconfigure(
        this: This,
        #[keyword]
        #[or_none]
        encoding: Option<Gc<Str>>,
        #[keyword]
        #[or_none]
        errors: Option<Gc<Str>>,
        #[keyword] newline: Option<Value>,
        #[keyword]
        #[or_none]
        line_buffering: Option<i64>,
        #[keyword]
        #[or_none]
        write_through: Option<i64>,
    ) -> PyResult<()> {
        let newline = newline
            .map(|given| Newline::new(given.non_none().map(|given| plain_name(Gc::from_value(given)?)).transpose()?))
            .transpose()?;
        let changes_codec = encoding.is_some() || errors.is_some() || newline.is_some();
        if changes_codec && this.decoded.get().is_some() {
            return Err(unsupported(
                "It is not possible to set the encoding or newline of stream after the first read",
            ));
        }
        this.value().call_method(intern!("flush"), &[])?;
        if changes_codec {
            let errors =
                plain_name(errors.or(this.errors.get().filter(|_| encoding.is_none())).unwrap_or(intern!("strict")))?;
            let encoding = resolve_encoding(encoding.or(this.encoding.get()).unwrap_or(intern!("locale")))?;
            this.newline.set(newline.unwrap_or(this.newline.get()));
            this.set_codec(this.buffer()?, encoding, errors)?;
        }
        line_buffering.into_iter().for_each(|flag| this.line_buffering.set(flag != 0));
        write_through.into_iter().for_each(|flag| this.write_through.set(flag != 0));
        Ok(())
    }

    fn write(this: This, text: Gc<Str>) -> PyResult<usize> {
        this.write(this.into(), text).map(|()| text.len())
    }

    fn read(this: This, #[default(Limit::NONE)] size: Limit) -> PyResult<Gc<Str>> {
        this.read(size)
    }

    fn readline(this: This, #[default(-1)] size: isize) -> PyResult<Gc<Str>> {
        this.read_line(size.try_into().map_or(Limit::NONE, Limit))
    }

    fn __next__(this: This) -> PyResult<Option<Value>> {
        this.buffer()?;
        this.is_telling.set(false);
        let line = next_line(this.into(), this.is_exact().then(|| this.read_line(Limit::NONE)))?;
        if line.is_none() {
            this.snapshot.set(None);
            this.is_telling.set(this.is_seekable.get());
        }
        Ok(line)
    }

    fn flush(this: This) -> PyResult {
        this.check_open()?;
        this.is_telling.set(this.is_seekable.get());
        this.hand_over()?;
        this.buffer()?.call_method(intern!("flush"), &[])
    }

    fn close(this: This) -> PyResult {
        let buffer = this.buffer()?;
        if super::base::is_closed(buffer)? || this.is_detached.get() {
            return Ok(Value::NONE);
        }
        and_then_always(this.value().call_method(intern!("flush"), &[]), || buffer.call_method(intern!("close"), &[]))
    }

    fn detach(this: This) -> PyResult {
        let buffer = this.buffer()?;
        this.value().call_method(intern!("flush"), &[])?;
        this.buffer.set(None);
        this.is_detached.set(true);
        Ok(buffer)
    }

    fn tell(this: This) -> PyResult {
        text_position::tell(this)
    }

    fn seek(this: This, cookie: Value, #[default(0)] whence: i32) -> PyResult {
        text_position::seek(this, cookie, whence)
    }

    fn truncate(this: This, #[default(Value::NONE)] pos: Value) -> PyResult {
        this.buffer()?;
        this.value().call_method(intern!("flush"), &[])?;
        this.buffer()?.call_method(intern!("truncate"), &[pos])
    }

    fn fileno(this: This) -> PyResult {
        this.buffer()?.call_method(intern!("fileno"), &[])
    }

    fn seekable(this: This) -> PyResult {
        this.buffer()?.call_method(intern!("seekable"), &[])
    }

    fn readable(this: This) -> PyResult {
        this.buffer()?.call_method(intern!("readable"), &[])
    }

    fn writable(this: This) -> PyResult {
        this.buffer()?.call_method(intern!("writable"), &[])
    }

    fn isatty(this: This) -> PyResult {
        this.buffer()?.call_method(intern!("isatty"), &[])
    }

    fn _dealloc_warn(this: This, source: Value) -> PyResult<Option<Value>> {
        this.buffer()?.find_attr(intern!("_dealloc_warn"))?.map(|warn| warn.call(&[source])).transpose()
    }

    #[getter]
    fn _CHUNK_SIZE(this: This) -> PyResult<usize> {
        this.buffer().map(|_| this.chunk_size.get())
    }

    #[setter]
    fn set__CHUNK_SIZE(this: This, value: Option<Value>) -> PyResult<()> {
        let size = value
            .ok_or_else(|| error!(ATTRIBUTE_ERROR, "_CHUNK_SIZE cannot be deleted"))?
            .index_or(&exceptions::VALUE_ERROR)?;
        if size <= 0 {
            return Err(value_error!("a strictly positive integer is required"));
        }
        this.buffer().map(|_| this.chunk_size.set(size as usize))
    }

    fn __getstate__(this: Value) -> PyResult {
        super::cannot_pickle(this)
    }

    fn __repr__(this: This) -> PyResult<String> {
        if !this.is_detached.get() {
            this.buffer()?;
        }
        let (name, mode) =
            (shown_attribute(this.into(), intern!("name"))?, shown_attribute(this.into(), intern!("mode"))?);
        Ok(format!("<{}{name}{mode} encoding={}>", this.value().type_name(), Value::from(this.encoding.get()).repr()?))
    }
}
