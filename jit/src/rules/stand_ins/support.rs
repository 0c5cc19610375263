//! The native functions that stand-ins call.

use hotloop_vm::prelude::*;

pub struct Support;

#[natives]
impl Support {
    fn check_initializer_result(result: Value) -> PyResult<()> {
        hotloop_vm::interpreter::check_initializer_result(result)
    }

    fn checked_length(length: Value) -> PyResult<usize> {
        length.checked_length()
    }

    fn checked_truth(truth: Value) -> PyResult<bool> {
        truth.checked_truth()
    }

    fn initialize(class: Gc<Type>, made: Value, arguments: &[Value]) -> PyResult<()> {
        class.initialize(made, arguments.into())
    }
}
