//! The module `_io`.
//!
//! CPython closes a file as soon as nothing refers to it, and scripts rely on that: `open(p, "w").write(x)` is
//! followed by a read of `p`. The collector gets there later. So a stream with unwritten data is noted, and
//! [`settle`] flushes the noted streams before anything looks at the file system or starts a process. That holds even
//! where [`crate::dropped`] does not get to close the file.

mod base;
mod buffered;
mod buffered_pair;
mod buffering;
mod bytes_io;
mod console;
mod decoder;
mod file;
mod open;
mod string_io;
mod text;
mod text_position;
mod text_stream;

use std::cell::Cell;

pub(crate) use console::{
    Console, flush_before_message, flush_standard_streams, forget_stream_locks, open_standard_streams, write_text,
};
use hotloop_model::import::modules;
use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;
pub(crate) use open::Opening;

const DEFAULT_BUFFER_SIZE: usize = 128 << 10;

const UNFLUSHED_LIMIT: usize = 256;

static UNSUPPORTED_OPERATION: Root = Root::new();
static UNFLUSHED: Root = Root::new();

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    let abstract_classes = [&base::IO_BASE, &base::RAW_BASE, &base::BUFFERED_BASE, &base::TEXT_BASE];
    let buffered = [&buffered::READER, &buffered::WRITER, &buffered::RANDOM, &buffered_pair::PAIR];
    let others =
        [&file::FILE_IO, &bytes_io::BYTES_IO, &string_io::STRING_IO, &text::TEXT_IO_WRAPPER, &decoder::NEWLINE_DECODER];
    abstract_classes.into_iter().chain(buffered).chain(others).for_each(|class| module.add_type(class));
    module.add_type(&exceptions::BLOCKING_IO_ERROR);
    module.add("UnsupportedOperation", unsupported_operation()?);
    module.add("DEFAULT_BUFFER_SIZE", DEFAULT_BUFFER_SIZE);
    module.add_functions(open::Helpers::NATIVES);
    let open = hotloop_model::import::builtin("open")?;
    open.downcast::<NativeFunction>().into_iter().for_each(|open| open.module.set(module.into()));
    module.add("open", open);
    Ok(())
}

fn unsupported_operation() -> PyResult {
    if UNSUPPORTED_OPERATION.get().is_none() {
        let bases = [(&exceptions::OS_ERROR).into(), (&exceptions::VALUE_ERROR).into()];
        UNSUPPORTED_OPERATION.set(hotloop_model::new_exception_class("io.UnsupportedOperation", &bases)?);
    }
    Ok(UNSUPPORTED_OPERATION.get().into())
}

fn unsupported(message: &str) -> Raised {
    unsupported_operation().map_or_else(|failure| failure, |class| Raised::construct(class, &[message.into()]))
}

/// A size argument, where `None` or a negative number means no limit.
#[derive(Clone, Copy)]
struct Limit(usize);

impl Limit {
    const NONE: Limit = Limit(usize::MAX);

    fn is_none(self) -> bool {
        self.0 == usize::MAX
    }
}

impl FromValue for Limit {
    fn from_argument(value: Value, _: &dyn Fn(&str) -> Raised) -> PyResult<Limit> {
        match value.non_none() {
            None => Ok(Limit::NONE),
            Some(size) if size.has_index() => {
                Ok(size.index_or(&exceptions::OVERFLOW_ERROR)?.try_into().map_or(Limit::NONE, Limit))
            }
            Some(other) => Err(type_error!("argument should be integer or None, not '{}'", other.type_name())),
        }
    }
}

/// Whether a stream is one for [`settle`] to flush, and whether it is on the list.
#[derive(Default, Trace)]
struct Settling {
    is_wanted: Cell<bool>,
    is_listed: Cell<bool>,
}

impl Settling {
    #[inline]
    fn note_unflushed(&self, stream: Value) {
        if self.is_wanted.get() && !self.is_listed.replace(true) {
            // The list keeps its streams alive.
            if UNFLUSHED.get_or_init(List::new).len() >= UNFLUSHED_LIMIT {
                hotloop_vm::gc::defer(|_| Ok(()).map(|()| settle()), Value::NONE);
            }
            UNFLUSHED.get_or_init(List::new).push(stream);
        }
    }
}

/// Passes on what text streams are holding back, and writes out the files that were opened by name.
pub(crate) fn settle() {
    let Some(streams) = UNFLUSHED.get().and_then(Value::downcast::<List>) else { return };
    // An error is left for the stream's owner to meet: the data stays in the buffer.
    // Text that is handed over puts the layer below on the list. Other threads may add to it for ever.
    for stream in std::iter::from_fn(|| streams.remove(0)).take(4 * streams.len()) {
        if let Some(text) = stream.downcast::<text_stream::TextStream>() {
            text.settling.is_listed.set(false);
            _ = text.hand_over();
        } else if let Some(buffered) = stream.downcast::<buffering::Buffered>() {
            buffered.settling.is_listed.set(false);
            _ = buffered.is_writing().then(|| buffered.flush());
        }
    }
}

fn warn_unclosed(stream: Value) -> PyResult<()> {
    // The default filters ignore it, and only the `warnings` module can have changed them.
    let Some(warnings) = modules().get_str(intern!("warnings")) else { return Ok(()) };
    let message = format!("unclosed file {}", stream.repr()?);
    warnings
        .call_method(intern!("warn"), &[message.into(), (&exceptions::RESOURCE_WARNING).into(), 1.into(), stream])
        .map(drop)
}

/// Runs `cleanup` whatever became of `first`, and chains the errors.
fn and_then_always<T>(first: PyResult<impl Sized>, cleanup: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    match (first, cleanup()) {
        (Err(earlier), Err(later)) => Err(later.during(earlier)),
        (first, second) => first.and(second),
    }
}

fn cannot_pickle(stream: Value) -> PyResult {
    Err(type_error!("cannot pickle '{}' instances", stream.class().name()))
}

/// The ` name=...` of a repr, unless the stream has none or is detached.
fn shown_attribute(stream: Value, name: Gc<Str>) -> PyResult<String> {
    let value = hotloop_vm::error::Catch::catch(stream.find_attr(name), &exceptions::VALUE_ERROR)?.flatten();
    let shown = hotloop_model::with_repr_guard(stream, || value.map(Value::repr).transpose())?;
    let shown = shown.ok_or_else(|| error!(RUNTIME_ERROR, "reentrant call inside {}.__repr__", stream.type_name()))?;
    Ok(shown.map_or(String::new(), |shown| format!(" {name}={shown}")))
}

/// Lets a buffer outside the heap grow to `len` items. It may be as large as the heap, so this can fail.
fn make_room<T>(buffer: &mut Vec<T>, len: usize) -> PyResult<()> {
    buffer.try_reserve(len - buffer.len()).map_err(|_| exceptions::MEMORY_ERROR.raise_with(&[]))
}
