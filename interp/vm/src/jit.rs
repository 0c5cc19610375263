//! The one door between the interpreter and a JIT.

use std::cell::Cell;

use crate::interpreter::{Flow, FrameKind, FrameObject, FrameRef, Link};
use crate::native::Args;
use crate::thread::{SharedUnchecked, THREAD};
use crate::{Function, Gc, Generator, PyResult, Value};

/// Where the caller of a frame that is being left is.
pub enum Caller {
    Is(Gc<FrameObject>),
    /// It is sure to be the next frame that the exception adds to its traceback.
    NextInTraceback,
    /// Further out on the chain.
    Beyond,
}

/// The hot hooks return what is to happen next in whichever frame is then the innermost.
pub trait Jit {
    /// What the counters of new code start at: loop turns, then calls.
    fn thresholds(&self) -> (i32, i32);

    /// The counter of `loops[index]` has run out. `frame` is the innermost, and stands at the loop's header.
    fn on_hot_loop(&self, frame: FrameRef, index: u32) -> Flow;

    /// The call counter has run out. `frame` is the innermost, with its arguments bound and nothing run.
    fn on_hot_call(&self, frame: FrameRef) -> Flow;

    /// A class, function or global that was marked as watched has changed.
    fn on_change(&self, subject: Value);

    /// A Python function to call in place of a built-in that is given a generator, or an adapter such as `map`.
    fn stand_in(&self, callee: Value, args: Args<'_>) -> Option<Gc<Function>>;

    /// The resumption counter of the generator's code has run out. Resumes it in compiled code, if there is
    /// some, and gives what it yields or returns.
    fn on_hot_generator(&self, generator: Gc<Generator>, sent: Value) -> Option<PyResult>;

    /// Builds the frames that a compiled activation stands for, and returns the innermost.
    fn materialize(&self, activation: Link) -> FrameRef;

    /// The object of the innermost visible frame that an activation stands for, whose callee is being left. If it
    /// `may_wait`, the callee is the next link, and is left by an exception that has it at the head of its traceback.
    fn caller_in(&self, activation: Link, may_wait: bool) -> Caller;

    /// This is the child of a `fork`, and has no other threads.
    fn after_fork(&self);
}

// SAFETY: the promise made to `attach`.
static JIT: SharedUnchecked<Cell<Option<&'static dyn Jit>>> = unsafe { SharedUnchecked::new(Cell::new(None)) };

/// Takes effect for code that has not run yet.
pub fn install(jit: &'static dyn Jit) {
    JIT.set(Some(jit));
}

#[inline]
pub fn installed() -> Option<&'static dyn Jit> {
    JIT.get()
}

#[cold]
pub(crate) fn report_change(subject: Value) {
    if let Some(jit) = installed() {
        jit.on_change(subject);
    }
}

/// A function with more parameters gets the address of its arguments instead.
pub const REGISTER_ARGUMENTS: usize = 5;
/// The most frames that compiled code stands for. It is entered only if the recursion limit allows that many.
pub const MAX_INLINE_DEPTH: usize = 14;

/// A compiled function: it takes the function, then its parameters, and gives a value word. Zero means
/// that it has raised, and has left the flow with [`abruptly`].
pub type NativeEntry = extern "C" fn(Value, Value, Value, Value, Value, Value) -> u64;

/// Nothing collects between its being set and taken.
// SAFETY: the promise made to `attach`.
static ABRUPT_FLOW: SharedUnchecked<Cell<Flow>> = unsafe { SharedUnchecked::new(Cell::new(Flow::Stay)) };

pub fn abruptly(flow: Flow) -> u64 {
    ABRUPT_FLOW.set(flow);
    0
}

pub fn peek_abrupt_flow() -> Flow {
    ABRUPT_FLOW.get()
}

pub fn take_abrupt_flow() -> Flow {
    ABRUPT_FLOW.replace(Flow::Stay)
}

#[inline(always)]
pub fn to_word(result: PyResult) -> u64 {
    result.map_or_else(|raised| abruptly(Flow::Raise(raised)), Value::bits)
}

/// # Safety
/// `word` is what a [`NativeEntry`] has just given.
#[inline(always)]
pub unsafe fn from_word(word: u64) -> PyResult {
    match (word == 0).then(take_abrupt_flow) {
        Some(Flow::Raise(raised)) => Err(raised),
        // SAFETY: the caller's promise.
        _ => Ok(unsafe { Value::from_bits(word) }),
    }
}

/// Whether the native stack and the recursion limit leave room for compiled code.
#[inline(always)]
pub fn has_room() -> bool {
    THREAD.has_stack_for_compiled_code() && THREAD.depth_left.get() > MAX_INLINE_DEPTH as i64
}

/// Runs the function's machine code, if it has some and these are exactly its parameters.
#[inline(always)]
pub fn call_compiled(function: Gc<Function>, parameters: &[Value]) -> Option<PyResult> {
    let code = function.code();
    let entry = code.native_entry.get().filter(|_| code.compiled_arity.get() == parameters.len() && has_room())?;
    Some(enter(entry, function, parameters))
}

/// Runs the machine code of a function whose frame has just been entered, if it has some, and leaves the frame.
#[inline(always)]
pub fn finish_compiled(frame: FrameRef) -> Option<PyResult> {
    let is_due = frame.code.is_compiled.get() && frame.head.kind == FrameKind::Stack && has_room();
    frame.code.native_entry.get().filter(|_| is_due).map(|entry| {
        // The region builds a frame of its own if it needs one. This one only holds the arguments meanwhile.
        frame.unlink();
        let result = enter(entry, frame.function, frame.parameters());
        let result = result.and_then(|value| frame.result_for_caller(value));
        frame.release();
        result
    })
}

#[inline(always)]
fn enter(entry: NativeEntry, function: Gc<Function>, parameters: &[Value]) -> PyResult {
    let argument = |index| parameters.get(index).copied().unwrap_or_default();
    let first = if parameters.len() > REGISTER_ARGUMENTS {
        // SAFETY: the address goes to the callee alone, which takes it for what it is.
        unsafe { Value::from_bits(parameters.as_ptr() as u64) }
    } else {
        argument(0)
    };
    // SAFETY: the word comes straight from the entry.
    unsafe { from_word(entry(function.into(), first, argument(1), argument(2), argument(3), argument(4))) }
}
