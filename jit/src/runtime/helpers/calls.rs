//! The ways into code that may run Python. Each gives a value word, or zero with the flow kept aside.

use std::cell::Cell;

use hotloop_compiler::bytecode::{Instr, Reg};
use hotloop_vm::interpreter::{self, Flow, FrameRef, Scope};
use hotloop_vm::native::{Args, NativeFn};
use hotloop_vm::thread::{self, Shared};
use hotloop_vm::{BinaryOp, Function, Gc, PyResult, Tuple, Value};

use crate::runtime::activation::REGISTER_ARGUMENTS;

/// The entry of a function region: the function, then its parameters.
pub type NativeEntry = extern "C" fn(Value, u64, u64, u64, u64, u64) -> u64;

/// What [`execute`] gives when the instruction falls through, and when it jumps.
pub const WENT_ON: u64 = 1;
const JUMPED: u64 = 2;

/// Nothing collects between its being set and taken.
static ABRUPT_FLOW: Shared<Cell<Flow>> = Shared::new(Cell::new(Flow::Stay));

pub fn abruptly(flow: Flow) -> u64 {
    ABRUPT_FLOW.set(flow);
    0
}

pub fn take_abrupt_flow() -> Flow {
    ABRUPT_FLOW.replace(Flow::Stay)
}

#[inline]
pub fn to_word(result: PyResult) -> u64 {
    result.map_or_else(|raised| abruptly(Flow::Raise(raised)), Value::bits)
}

#[inline]
pub fn from_word(word: u64) -> PyResult {
    match (word == 0).then(take_abrupt_flow) {
        Some(Flow::Raise(raised)) => Err(raised),
        // SAFETY: a call that did not raise has given a value.
        _ => Ok(unsafe { Value::from_bits(word) }),
    }
}

pub extern "C" fn execute(function: Gc<Function>, instr: &Instr, registers: *mut Value) -> u64 {
    // SAFETY: the recorder gave the scratch registers room for this instruction, and filled in its inputs.
    match interpreter::execute_fully(unsafe { Scope::new(function, function.code(), registers) }, *instr) {
        Flow::Next => WENT_ON,
        Flow::Jump => JUMPED,
        flow => abruptly(flow),
    }
}

pub extern "C" fn binary(left: Value, right: Value, op: usize, in_place: u64) -> u64 {
    let op = BinaryOp::ALL[op];
    // Large integers come here all the time, and need no look-up.
    let is_exact = |value: Value| value.shape_id() == hotloop_vm::types::CoreShape::INT;
    if let Some((left, right)) = left.as_int().zip(right.as_int()).filter(|_| is_exact(left) && is_exact(right))
        && let Some(result) = hotloop_builtins::int::arithmetic::binary(left, op, right).transpose()
    {
        return to_word(result);
    }
    to_word(if in_place != 0 { left.in_place(op, right) } else { left.binary(op, right) })
}

pub extern "C" fn call(callee: Value, arguments: *const Value, count: usize, names: Option<Gc<Tuple>>) -> u64 {
    // SAFETY: the arguments are in the caller's scratch registers.
    to_word(callee.call_with(Args::new(unsafe { std::slice::from_raw_parts(arguments, count) }, names)))
}

pub extern "C" fn call_native(
    function: *const (),
    arguments: *const Value,
    count: usize,
    names: Option<Gc<Tuple>>,
) -> u64 {
    // SAFETY: the recorder passes a `NativeFn`, and the arguments are in the caller's scratch registers.
    to_word(unsafe {
        std::mem::transmute::<*const (), NativeFn>(function)(std::slice::from_raw_parts(arguments, count), names)
    })
}

/// The [`NativeEntry`] of a function that has no machine code.
pub extern "C" fn enter_interpreter(function: Gc<Function>, a: Value, b: Value, c: Value, d: Value, e: Value) -> u64 {
    let (code, in_registers) = (function.code(), [a, b, c, d, e]);
    let count = code.unit.parameter_count();
    let parameters = match count {
        ..=REGISTER_ARGUMENTS => &in_registers[..count],
        // SAFETY: by the convention, the first argument is then the address of them all.
        _ => unsafe { std::slice::from_raw_parts(a.bits() as *const Value, count) },
    };
    to_word(thread::check_stack("").and_then(|()| FrameRef::reserve(function, code)).and_then(|frame| {
        (0..).zip(parameters).for_each(|(index, &value)| frame.set(Reg(index), value));
        frame.unbind(count..code.loaded().local_names.len());
        frame.link().and_then(|()| interpreter::run(frame))
    }))
}
