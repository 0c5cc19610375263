//! The ways into code that may run Python. Each gives a value word, or zero with the flow kept aside.

use std::mem::MaybeUninit;

use hotloop_compiler::bytecode::{Instr, Reg};
use hotloop_vm::interpreter::{self, Flow, FrameRef, Scope, SiteCache};
use hotloop_vm::jit::{REGISTER_ARGUMENTS, abruptly, to_word};
use hotloop_vm::native::{Args, NativeFn};
use hotloop_vm::ops::{binary, compare};
use hotloop_vm::thread;
use hotloop_vm::{BinaryOp, CompareOp, Function, Gc, PyResult, Tuple, Type, Value};

/// What [`execute`] gives when the instruction falls through, and when it jumps.
pub const WENT_ON: u64 = 1;
const JUMPED: u64 = 2;
/// A `Delegate` is to yield the item that it has left in its register.
pub const DELEGATED: u64 = 3;

pub extern "C" fn execute(function: Gc<Function>, instr: &Instr, registers: *mut Value) -> u64 {
    // SAFETY: the recorder gave the scratch registers room for this instruction, and filled in its inputs.
    let scope = unsafe { Scope::new(function, function.code(), registers) };
    match interpreter::execute_fully(scope, *instr) {
        Flow::Next => WENT_ON,
        Flow::Jump => JUMPED,
        Flow::Yield(item) if let Some(value) = delegated_register(*instr) => {
            scope.set(value, item);
            DELEGATED
        }
        flow => abruptly(flow),
    }
}

/// Where a `Delegate` keeps the item that it is about to yield, if compiled code can yield there.
pub fn delegated_register(instr: Instr) -> Option<Reg> {
    match instr {
        Instr::Delegate { value, saved, .. } if saved.get().is_none() => Some(value),
        _ => None,
    }
}

pub extern "C" fn get_attribute(site: &SiteCache, object: Value) -> u64 {
    to_word(site.get(object))
}

/// A `ForIter` on an iterator object.
pub extern "C" fn next(iterator: Value, item: &mut MaybeUninit<Value>) -> u64 {
    match iterator.next() {
        Ok(next) => next.map(|next| item.write(next)).map_or(JUMPED, |_| WENT_ON),
        Err(raised) => abruptly(Flow::Raise(raised)),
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

/// The call of a built-in class.
pub extern "C" fn construct(class: Gc<Type>, arguments: *const Value, count: usize, names: Option<Gc<Tuple>>) -> u64 {
    // SAFETY: the arguments are in the caller's scratch registers.
    to_word(class.construct(Args::new(unsafe { std::slice::from_raw_parts(arguments, count) }, names)))
}

/// # Safety
/// `function` is a [`NativeFn`].
#[inline(always)]
unsafe fn native(function: *const ()) -> NativeFn {
    // SAFETY: the caller's promise.
    unsafe { std::mem::transmute(function) }
}

pub extern "C" fn call_native(
    function: *const (),
    arguments: *const Value,
    count: usize,
    names: Option<Gc<Tuple>>,
) -> u64 {
    // SAFETY: the recorder passes a native, and the arguments are in the caller's scratch registers.
    to_word(unsafe { native(function)(std::slice::from_raw_parts(arguments, count), names) })
}

/// The left operand's method, and if that declines, the rest of the operator.
#[inline(always)]
fn attempt(method: *const (), left: Value, right: Value, rest: impl FnOnce() -> PyResult) -> PyResult {
    thread::check_stack("")?;
    // SAFETY: the recorder passes a native.
    let result = unsafe { native(method) }(&[left, right], None)?;
    if result == Value::NOT_IMPLEMENTED { rest() } else { Ok(result) }
}

pub extern "C" fn native_binary(left: Value, right: Value, op: usize, in_place: u64, method: *const ()) -> u64 {
    to_word(attempt(method, left, right, || binary::resume(BinaryOp::ALL[op], in_place != 0, left, right, 1)))
}

pub extern "C" fn native_compare(left: Value, right: Value, op: usize, method: *const ()) -> u64 {
    to_word(attempt(method, left, right, || compare::resume(CompareOp::ALL[op], left, right, 1)))
}

/// For a branch that jumps if the comparison's truth is `when`.
pub extern "C" fn native_branch(left: Value, right: Value, op: usize, when: u64, method: *const ()) -> u64 {
    match attempt(method, left, right, || compare::resume(CompareOp::ALL[op], left, right, 1)).and_then(Value::is_true)
    {
        Ok(holds) => {
            if holds == (when != 0) {
                JUMPED
            } else {
                WENT_ON
            }
        }
        Err(raised) => abruptly(Flow::Raise(raised)),
    }
}

/// The [`NativeEntry`](hotloop_vm::jit::NativeEntry) of a function that has no machine code.
pub extern "C" fn enter_interpreter(function: Value, a: Value, b: Value, c: Value, d: Value, e: Value) -> u64 {
    let function = function.downcast::<Function>().expect("an entry is called with its function");
    let (code, in_registers) = (function.code(), [a, b, c, d, e]);
    let count = code.unit.parameter_count();
    let parameters = match count {
        ..=REGISTER_ARGUMENTS => &in_registers[..count],
        // SAFETY: by the convention, the first argument is then the address of them all.
        _ => unsafe { std::slice::from_raw_parts(a.bits() as *const Value, count) },
    };
    to_word(thread::check_stack("").and_then(|()| FrameRef::reserve(function, code)).and_then(|frame| {
        for (index, &value) in (0..).zip(parameters) {
            frame.set(Reg(index), value);
        }
        frame.unbind(count..code.loaded().local_names.len());
        frame.link().and_then(|()| interpreter::run(frame))
    }))
}
