//! The intrinsics are implemented beside the built-ins that they need.

use std::cell::Cell;

use hotloop_compiler::bytecode::Intrinsic;

use crate::thread::Shared;
use crate::{Environment, Gc, PyResult, Value, error};

/// Takes the operation, its arguments, and the environment of the code that asks.
type Implementation = fn(Intrinsic, &[Value], Gc<Environment>) -> PyResult;

pub(super) static INTRINSICS: Shared<Cell<Implementation>> =
    Shared::new(Cell::new(|op, _, _| Err(error!(SYSTEM_ERROR, "the intrinsic {op:?} is not installed"))));

pub fn set_intrinsics(implementation: Implementation) {
    INTRINSICS.set(implementation);
}
