//! The standard streams, `print` and `input`.

use hotloop_model::import::{sys, sys_attribute};
use hotloop_vm::prelude::*;

use super::buffering::Buffered;
use super::file::FileIo;
use super::text::TextMethods;
use super::text_stream::TextStream;
use super::{Limit, Opening};
use crate::runtime::Config;

pub(crate) fn open_standard_streams(config: &Config) -> PyResult<()> {
    let (encoding, errors) = config.stream_encoding.split_once(':').unwrap_or((&config.stream_encoding, ""));
    let escapes_by_default = encoding.is_empty() && crate::locale::is_minimal();
    let errors = Some(errors).filter(|given| !given.is_empty()).unwrap_or(if escapes_by_default {
        "surrogateescape"
    } else {
        "strict"
    });
    let encoding = match encoding {
        "" => intern!("utf-8"),
        given => hotloop_builtins::codecs::lookup(given)?.get_attr(intern!("name"))?.str()?,
    };
    for (descriptor, name, mode, errors) in
        [(0, "stdin", "r", errors), (1, "stdout", "w", errors), (2, "stderr", "w", "backslashreplace")]
    {
        let buffering = if config.unbuffered && descriptor > 0 { 0 } else { -1 };
        // A stream whose descriptor is closed is `None`.
        let buffer =
            Opening::open(descriptor.into(), Str::new(&format!("{mode}b")), buffering, None, None, None, false, None)
                .ok();
        let stream = buffer.map(|buffer| {
            let raw =
                Gc::<FileIo>::from_value(buffer.downcast::<Buffered>().map_or(Ok(buffer), |buffer| buffer.raw())?)?;
            raw.value().set_attr(intern!("name"), format!("<{name}>").into())?;
            let (text, by_line) =
                (Gc::new(TextStream::default()), !config.unbuffered && (descriptor == 2 || FileIo::isatty(raw)?));
            TextMethods::__init__(
                text,
                buffer,
                Some(encoding),
                Some(Str::intern(errors)),
                Some(intern!("\n")),
                by_line,
                config.unbuffered,
            )?;
            text.settling.is_wanted.set(false);
            text.value().set_attr(intern!("mode"), mode.into()).map(|()| text)
        });
        let stream = stream.transpose()?;
        sys().add(name, stream);
        sys().add(&format!("__{name}__"), stream);
    }
    Ok(())
}

fn flush_standard(name: Gc<Str>) -> PyResult<()> {
    let stream = sys().dict.get_str(name).and_then(Value::non_none);
    let open = stream.filter(|&stream| !super::base::is_closed(stream).unwrap_or(false));
    open.map(|stream| stream.call_method(intern!("flush"), &[])).transpose().map(drop)
}

/// Flushes `sys.stdout` and `sys.stderr`, and says whether that worked.
pub(crate) fn flush_standard_streams() -> bool {
    let output = flush_standard(intern!("stdout"))
        .map_err(|raised| error::report_unraisable(raised, "Exception ignored while flushing sys.stdout", None));
    flush_standard(intern!("stderr")).is_ok() && output.is_ok()
}

/// Puts what has been printed ahead of an error message. A failure is left for the flush at exit to report.
pub(crate) fn flush_before_message() {
    _ = [intern!("stdout"), intern!("stderr")].map(flush_standard);
}

/// A thread that held the lock of a standard stream does not exist in the child of a `fork`.
pub(crate) fn forget_stream_locks() {
    let streams =
        ["__stdin__", "__stdout__", "__stderr__"].into_iter().filter_map(|name| sys().dict.get_str(Str::intern(name)));
    let buffers = streams.filter_map(|stream| stream.downcast::<TextStream>()?.buffer.get()?.downcast::<Buffered>());
    buffers.for_each(|buffer| buffer.forget_lock());
}

/// The stream, if its `method` is the built-in one.
fn plain_stream(file: Value, method: Gc<Str>) -> Option<Gc<TextStream>> {
    file.exact().filter(|_| file.own_attribute(method).is_none())
}

/// `file.write(text)`
pub(crate) fn write_text(file: Value, text: Gc<Str>) -> PyResult<()> {
    match plain_stream(file, intern!("write")) {
        Some(stream) => stream.write(file, text),
        None => file.call_method(intern!("write"), &[text.into()]).map(drop),
    }
}

fn flush(file: Value) -> PyResult<()> {
    file.call_method(intern!("flush"), &[]).map(drop)
}

fn separator(given: Option<Value>, name: &str, default: Gc<Str>) -> PyResult<Gc<Str>> {
    given.map_or(Ok(default), |given| {
        given.downcast().ok_or_else(|| type_error!("{name} must be None or a string, not {}", given.type_name()))
    })
}

pub(crate) struct Console;

#[natives]
impl Console {
    /// Prints the values to a stream, or to sys.stdout by default.
    fn print(
        args: &[Value],
        #[keyword]
        #[or_none]
        sep: Option<Value>,
        #[keyword]
        #[or_none]
        end: Option<Value>,
        #[keyword]
        #[or_none]
        file: Option<Value>,
        #[keyword]
        #[default(false)]
        flush: bool,
    ) -> PyResult<()> {
        crate::dropped::before_printing();
        let Some(file) = file.map_or_else(|| sys_attribute(intern!("stdout")), Ok)?.non_none() else { return Ok(()) };
        let (sep, end) = (separator(sep, "sep", intern!(" "))?, separator(end, "end", intern!("\n"))?);
        for (index, value) in args.iter().enumerate() {
            if index > 0 {
                write_text(file, sep)?;
            }
            write_text(file, value.str()?)?;
        }
        write_text(file, end)?;
        if flush { self::flush(file) } else { Ok(()) }
    }

    /// Read a string from standard input.  The trailing newline is stripped.
    fn input(prompt: Option<Value>) -> PyResult {
        let stream = |name| {
            sys().dict.get_str(name).and_then(Value::non_none).ok_or_else(|| error!(RUNTIME_ERROR, "lost sys.{name}"))
        };
        let (input, output, errors) =
            (stream(intern!("stdin"))?, stream(intern!("stdout"))?, stream(intern!("stderr"))?);
        if let Some(line) = crate::line_editor::read_line(prompt)? {
            return Ok(line);
        }
        prompt.map_or(Ok(()), |prompt| write_text(output, prompt.str()?))?;
        for file in [errors, output] {
            // Failing to flush must not stop the input.
            if !plain_stream(file, intern!("flush")).is_some_and(|stream| stream.is_flushed()) {
                _ = flush(file);
            }
        }
        let line = match plain_stream(input, intern!("readline")) {
            Some(stream) => stream.read_line(Limit::NONE)?,
            None => input
                .call_method(intern!("readline"), &[])?
                .downcast()
                .ok_or_else(|| type_error!("object.readline() returned non-string"))?,
        };
        let last = line.units().iter().next_back().ok_or_else(|| error!(EOF_ERROR, "EOF when reading a line"))?;
        Ok(if last == super::decoder::LINE_FEED { line.substring(0..line.len() - 1) } else { line }.into())
    }
}
