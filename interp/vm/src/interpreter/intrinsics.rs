//! The intrinsics are implemented beside the built-ins that they need.

use std::cell::Cell;

use hotloop_compiler::bytecode::Intrinsic;

use crate::thread::SharedUnchecked;
use crate::{Environment, Gc, PyResult, Value, error};

/// Takes the operation, its arguments, and the environment of the code that asks.
type Implementation = fn(Intrinsic, &[Value], Gc<Environment>) -> PyResult;

// SAFETY: the promise made to `attach`.
pub(super) static INTRINSICS: SharedUnchecked<Cell<Implementation>> = unsafe {
    SharedUnchecked::new(Cell::new(|op, _, _| Err(error!(SYSTEM_ERROR, "the intrinsic {op:?} is not installed"))))
};

pub fn set_intrinsics(implementation: Implementation) {
    INTRINSICS.set(implementation);
}
