//! Python's three formatting languages: format specifications, `%` templates and `str.format` templates.

mod number;
pub mod percent;
mod spec;
pub mod template;

pub use spec::{Align, Sign, Spec};

use crate::TooLarge;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FormatError {
    /// The message of a `ValueError`.
    Value(String),
    /// The message of an `OverflowError`.
    Overflow(&'static str),
    /// The specification is malformed. The message names the object's type, so the caller words it.
    InvalidSpec,
    /// The type has no such presentation.
    UnknownCode(u32),
    TooLarge,
}

impl From<TooLarge> for FormatError {
    fn from(_: TooLarge) -> Self {
        FormatError::TooLarge
    }
}

fn invalid<T>(message: impl Into<String>) -> Result<T, FormatError> {
    Err(FormatError::Value(message.into()))
}

/// A presentation code as error messages quote it.
pub fn describe_code(code: u32) -> String {
    if (33..128).contains(&code) { char::from(code as u8).into() } else { format!("\\x{code:x}") }
}
