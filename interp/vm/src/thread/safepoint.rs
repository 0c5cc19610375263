//! Safepoints: where a running thread attends to the collector, signals and other threads.

use std::cell::Cell;
use std::sync::atomic::{AtomicU32, Ordering};

use super::{Shared, without_gil};
use crate::{PyResult, gc};

/// The one word that back edges and function entries test.
pub static REQUESTS: AtomicU32 = AtomicU32::new(0);

type SignalHandler = fn() -> PyResult<()>;

static SIGNAL_HANDLER: Shared<Cell<SignalHandler>> = Shared::new(Cell::new(|| Ok(())));

#[derive(Clone, Copy)]
pub struct Request(u32);

impl Request {
    pub(crate) const COLLECT: Request = Request(1);
    pub(crate) const SWITCH: Request = Request(2);
    pub(crate) const DEFERRED: Request = Request(4);
    /// Calls the function given to [`set_signal_handler`].
    pub const SIGNAL: Request = Request(8);
    pub(crate) const COLLECT_ALL: Request = Request(32);
    pub(crate) const OUT_OF_MEMORY: Request = Request(16);

    #[inline(always)]
    pub(crate) fn take(self) -> bool {
        REQUESTS.load(Ordering::Relaxed) & self.0 != 0 && REQUESTS.fetch_and(!self.0, Ordering::AcqRel) & self.0 != 0
    }
}

/// Asks for attention at the next safepoint. Any thread and any signal handler may call this.
pub fn request(request: Request) {
    REQUESTS.fetch_or(request.0, Ordering::AcqRel);
}

/// `handler` runs on whichever thread polls next; it requests again if that is not the one it needs.
pub fn set_signal_handler(handler: fn() -> PyResult<()>) {
    SIGNAL_HANDLER.set(handler);
}

/// A safepoint. Long native loops call it now and then. It may collect, and run any Python code.
#[inline(always)]
pub fn poll() -> PyResult<()> {
    if REQUESTS.load(Ordering::Relaxed) == 0 { Ok(()) } else { attend() }
}

#[cold]
fn attend() -> PyResult<()> {
    if REQUESTS.load(Ordering::Relaxed) & Request::COLLECT_ALL.0 != 0 {
        wipe_unused_stack();
        gc::finish_requested_collection();
    }
    attend_to_the_rest()
}

/// Frames that are made from here on then have no stale pointers in the slots that they leave unwritten.
#[inline(never)]
fn wipe_unused_stack() {
    std::hint::black_box(&mut [0_u8; 16 << 10]);
}

#[inline(never)]
fn attend_to_the_rest() -> PyResult<()> {
    if Request::OUT_OF_MEMORY.take() {
        return Err(crate::exceptions::MEMORY_ERROR.raise_with(&[]));
    }
    if Request::COLLECT.take() {
        gc::collect_on_request()?;
    }
    if Request::SWITCH.take() {
        without_gil(|| ());
    }
    // Signals come first, since a finaliser would swallow their exceptions.
    check_signals()?;
    if Request::DEFERRED.take() {
        gc::run_deferred();
    }
    Ok(())
}

/// The part of a safepoint that runs signal handlers. It is for long operations that other threads must see as one step.
#[inline(always)]
pub fn check_signals() -> PyResult<()> {
    if Request::SIGNAL.take() { SIGNAL_HANDLER.get()() } else { Ok(()) }
}

/// The part of a safepoint that Python code cannot observe. Says whether nothing else is asked for.
pub fn collect_only() -> bool {
    if Request::COLLECT.take() && gc::collect_on_request().is_err() {
        request(Request::OUT_OF_MEMORY);
    }
    REQUESTS.load(Ordering::Relaxed) & !Request::COLLECT.0 == 0
}
