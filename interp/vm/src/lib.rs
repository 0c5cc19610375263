//! hotloop's values, objects, frames and interpreter.
//!
//! There is one runtime in a process, under one lock, so nothing here takes a context parameter. What that asks of
//! every caller is the contract of [`thread::attach`]: **this crate is used only by the thread that holds the GIL**,
//! and values stay where the collector sees them.
//!
//! The collector runs only at safepoints: in Python code, and in [`thread::poll`]. It finds values on
//! native stacks, and through pointers into the middle of objects, by itself. So a local `Value`, `Gc`
//! or slice of an object needs no care. Memory from `malloc` is not scanned: gather values in
//! [`Values`], never in a `Vec`, and keep one in a static with [`gc::Root`].

extern crate self as hotloop_vm;

pub mod error;
pub mod exceptions;
pub mod gc;
pub mod interpreter;
pub mod jit;
pub mod native;
pub mod object;
pub mod ops;
pub mod sampling;
pub mod suggest;
pub mod thread;
pub mod types;
mod value;

pub use error::{PyResult, Raised};
pub use gc::{Field, Gc, Values};
pub use hotloop_compiler::bytecode::{BinaryOp, CompareOp, UnaryOp};
pub use hotloop_macros::{Object, Trace, natives};
pub use object::*;
pub use value::Value;

/// What a file of natives usually needs.
pub mod prelude {
    pub use crate::native::{Args, FromValue, Keywords};
    pub use crate::object::*;
    pub use crate::thread::poll;
    pub use crate::{BinaryOp, CompareOp, Field, Gc, Object, PyResult, Raised, Trace, UnaryOp, Value, Values};
    pub use crate::{error, exceptions, intern, natives, type_error, types, value_error};
}
