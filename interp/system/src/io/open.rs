//! `open`

use hotloop_vm::prelude::*;

use super::file::FileIo;
use super::text::TextMethods;
use super::text_stream::TextStream;
use super::{DEFAULT_BUFFER_SIZE, and_then_always, buffered};
use crate::call::file_system_path;
use crate::runtime::config;

pub(super) fn warn_default_encoding(stack_level: isize) -> PyResult<()> {
    if !config().warn_default_encoding {
        return Ok(());
    }
    crate::warnings::warn(
        exceptions::ENCODING_WARNING.get(),
        Str::new("'encoding' argument not specified"),
        stack_level.max(1) as usize,
    )
}

fn check_mode(mode: &str, text_arguments: [(&str, bool); 3]) -> PyResult<()> {
    if !mode.chars().all(|letter| "rwxabt+".contains(letter) && mode.matches(letter).count() == 1) {
        return Err(value_error!("invalid mode: '{mode}'"));
    }
    if mode.contains('b') && mode.contains('t') {
        return Err(value_error!("can't have text and binary mode at once"));
    }
    if mode.matches(['r', 'w', 'x', 'a']).count() > 1 {
        return Err(value_error!("must have exactly one of create/read/write/append mode"));
    }
    match text_arguments.into_iter().find(|&(_, is_given)| is_given && mode.contains('b')) {
        Some((argument, _)) => Err(value_error!("binary mode doesn't take {argument} argument")),
        None => Ok(()),
    }
}

pub(crate) struct Opening;

#[natives]
impl Opening {
    /// Open file and return a stream.  Raise OSError upon failure.
    pub(super) fn open(
        #[named] file: Value,
        #[named]
        #[default(intern!("r"))]
        #[shown("'r'")]
        mode: Gc<Str>,
        #[named]
        #[default(-1)]
        buffering: i32,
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
        #[default(true)]
        closefd: bool,
        #[named]
        #[or_none]
        opener: Option<Value>,
    ) -> PyResult {
        let (file, letters) =
            (if file.has_index() { file } else { file_system_path(file)?.unwrap_or(file) }, mode.to_lossy());
        check_mode(
            &letters,
            [("an encoding", encoding.is_some()), ("an errors", errors.is_some()), ("a newline", newline.is_some())],
        )?;
        let is_binary = letters.contains('b');
        if is_binary && buffering == 1 {
            let message =
                "line buffering (buffering=1) isn't supported in binary mode, the default buffer size will be used";
            error::warn(&exceptions::RUNTIME_WARNING, message)?;
        }
        let raw = Gc::new(FileIo::default());
        FileIo::__init__(raw, file, Str::new(&letters.replace(['b', 't'], "")), closefd, opener)?;
        let add_layers = || {
            if buffering == 0 {
                return if is_binary { Ok(raw.into()) } else { Err(value_error!("can't have unbuffered text I/O")) };
            }
            let class = match (letters.contains('+'), letters.contains('r')) {
                (true, _) => &buffered::RANDOM,
                (false, true) => &buffered::READER,
                (false, false) => &buffered::WRITER,
            };
            let buffer = buffered::new(
                class,
                raw.into(),
                if buffering > 1 { buffering as isize } else { DEFAULT_BUFFER_SIZE as isize },
            )?
            .value();
            if is_binary {
                return Ok(buffer);
            }
            let (text, by_line) =
                (Gc::new(TextStream::default()), buffering == 1 || (buffering < 0 && FileIo::isatty(raw)?));
            TextMethods::__init__(text, buffer, encoding, errors, newline, by_line, false)?;
            text.value().set_attr(intern!("mode"), mode.into()).map(|()| text.value())
        };
        add_layers()
            .or_else(|raised| and_then_always(Err::<(), _>(raised), || raw.value().call_method(intern!("close"), &[])))
    }
}

pub(super) struct Helpers;

#[natives]
impl Helpers {
    /// Opens the provided file with the intent to import the contents.
    fn open_code(#[named] path: Gc<Str>) -> PyResult {
        Opening::open(path.into(), intern!("rb"), -1, None, None, None, true, None)
    }

    /// A helper function to choose the text encoding.
    fn text_encoding(encoding: Value, #[default(2)] stacklevel: isize) -> PyResult {
        if !encoding.is_none() {
            return Ok(encoding);
        }
        warn_default_encoding(stacklevel).map(|()| if config().utf8_mode { "utf-8" } else { "locale" }.into())
    }
}
