//! The one door between the interpreter and a JIT.

use std::cell::Cell;

use crate::interpreter::{Flow, FrameRef, Link};
use crate::native::Args;
use crate::thread::Shared;
use crate::{Code, Function, Gc, Value};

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

    /// A module or a string of code, which is not of the embedded library, is about to run.
    fn on_program(&self, code: Gc<Code>);

    /// A Python function to call in place of a built-in that is given a generator.
    fn stand_in(&self, callee: Value, args: Args<'_>) -> Option<Gc<Function>>;

    /// Builds the frames that a compiled activation stands for, and returns the innermost.
    fn materialize(&self, activation: Link) -> FrameRef;

    /// This is the child of a `fork`, and has no other threads.
    fn after_fork(&self);
}

static JIT: Shared<Cell<Option<&'static dyn Jit>>> = Shared::new(Cell::new(None));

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
