//! What the compiler has to say about a program.

use std::fmt;

use crate::bytecode::Position;

/// The Python exception to raise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    Syntax,
    Indentation,
    Tab,
    /// The source is wrong only in that it stops too soon.
    Incomplete,
    Recursion,
    /// A tree that no source could have produced.
    Value,
    Type,
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub kind: ErrorKind,
    pub message: String,
    pub at: Position,
}

pub type Error = Box<Diagnostic>;
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Diagnostic {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>, at: Position) -> Error {
        Box::new(Diagnostic { kind, message: message.into(), at })
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.at.line, self.message)
    }
}

pub(crate) fn syntax_error<T>(message: impl Into<String>, at: Position) -> Result<T> {
    Err(Diagnostic::new(ErrorKind::Syntax, message, at))
}

/// The `SyntaxWarning`s of one compilation.
#[derive(Default)]
pub struct Warnings(pub Vec<Diagnostic>);

impl Warnings {
    /// A `finally` clause is compiled more than once, but warned of once.
    pub(crate) fn add(&mut self, message: impl Into<String>, at: Position) {
        let message = message.into();
        if !self.0.iter().rev().take(64).any(|earlier| earlier.at == at && earlier.message == message) {
            self.0.push(Diagnostic { kind: ErrorKind::Syntax, message, at });
        }
    }
}
