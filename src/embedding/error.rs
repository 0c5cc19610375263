//! Python exceptions, as Rust errors.

use std::fmt;

use hotloop_model::import::{builtin, import_from};
use hotloop_vm::prelude::*;

use super::Object as Handle;

/// A Python exception: one that was raised, or one for a registered function to raise.
#[derive(Clone, Debug)]
pub struct Error {
    kind: String,
    message: String,
    traceback: String,
    /// The exception itself, so that it can pass through a registered function unchanged.
    original: Option<Handle>,
}

impl Error {
    /// An error of the built-in exception class named `kind`. Any other name is raised as a `RuntimeError`.
    pub fn new(kind: &str, message: impl fmt::Display) -> Error {
        Error { kind: kind.into(), message: message.to_string(), traceback: String::new(), original: None }
    }

    /// The name of the exception's class, such as `ValueError`.
    pub fn kind(&self) -> &str {
        &self.kind
    }

    /// What `str` makes of the exception.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// What Python would print if nothing caught the exception. It is empty for an error made in Rust.
    pub fn traceback(&self) -> &str {
        &self.traceback
    }

    pub(super) fn caught(raised: Raised) -> Error {
        let exception = raised.value();
        let lines = import_from("traceback", "format_exception").and_then(|format| format.call(&[exception]));
        let traceback = lines.and_then(|lines| Str::join(Str::empty(), lines.to_tuple()?.items()));
        let text = |text: PyResult<Gc<Str>>| text.map(|text| text.to_string()).unwrap_or_default();
        let (message, original) = (text(exception.str()), Some(Handle::hold(exception)));
        Error { kind: exception.class().name().to_string(), message, traceback: text(traceback), original }
    }

    pub(super) fn raise(&self) -> Raised {
        let class = builtin(&self.kind).ok().and_then(Value::downcast::<Type>).filter(|it| it.is_exception_class());
        match (&self.original, class) {
            (Some(original), _) => Raised::from_value(original.get()),
            (None, Some(class)) => Raised::construct(class, &[self.message.as_str().into()]),
            (None, None) => error!(RUNTIME_ERROR, "{self}"),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.kind, self.message)
    }
}

impl std::error::Error for Error {}
