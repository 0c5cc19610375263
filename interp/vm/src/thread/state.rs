//! What each Python thread has to itself.
//!
//! The running thread's state is in the static [`THREAD`], where the interpreter and compiled code reach
//! it at a fixed address. A thread that gives up the GIL parks its state on its own stack.

use std::cell::{Cell, RefCell};
use std::ptr::NonNull;

use hotloop_heap::{AmbiguousRoots, Reservation, prefer_huge_pages, release_guarded};

use super::{Shared, SharedUnchecked, StackSizes};
use crate::gc::{Trace, Tracer};
use crate::interpreter::Link;
use crate::{PyResult, Value, error};

/// Native stack that is kept for the work between two checks, and for handling the error.
const NATIVE_RESERVE: usize = 1 << 20;
/// A stack gets huge pages beyond this depth. Deep recursion would otherwise spend its time on address translation.
const SHALLOW_STACK: usize = 1 << 20;
/// How much native stack may be used with no Python calls to account for it. Work on nested data, which can take
/// quadratic time, then ends at about the depth at which CPython ends it.
const NATIVE_ALLOWANCE: usize = 16 << 20;
/// What each nested Python call adds to that.
const ALLOWANCE_PER_CALL: usize = 16 << 10;
/// Compiled code is not entered with less native stack than this; the interpreter needs none to recurse.
const COMPILED_RESERVE: usize = 4 << 20;
/// Stays mapped below a native stack that has shrunk. The parser and the compiler go by the stack's first size, and
/// this holds the deepest source that they accept.
const SOURCE_RESERVE: usize = 16 << 20;

#[repr(C)]
pub struct ThreadState {
    /// The innermost frame or compiled activation.
    pub top: Cell<Option<Link>>,
    /// How many more Python calls may nest.
    pub depth_left: Cell<i64>,
    /// The exception being handled, or `None`.
    pub handled: Cell<Value>,
    /// A dict for the library's per-thread data, made on first use.
    pub storage: Cell<Value>,
    /// A shortcut to the current `contextvars.Context` in the storage, once that has been used.
    pub context: Cell<Value>,
    /// Stays the same, and unlike any other thread's, for as long as the context variables do. Zero with no context.
    pub context_stamp: Cell<u64>,
    pub compiled_stack_limit: Cell<usize>,
    native_stack_limit: Cell<usize>,
    /// Above this, there is no need to look further.
    native_stack_warning: Cell<usize>,
    native_stack_base: Cell<usize>,
    /// The lowest address in use, while the thread is parked or collecting.
    native_stack_top: Cell<usize>,
    frames_base: Cell<usize>,
    pub(crate) frames_top: Cell<usize>,
    pub(crate) frames_limit: Cell<usize>,
    /// See [`tracing`](crate::interpreter::tracing). The first follows from the other two.
    is_traced: Cell<bool>,
    pub(crate) is_observed: Cell<bool>,
    pub(crate) is_in_observer: Cell<bool>,
    /// The thread stays attached until the process ends, so nothing will unmap its stacks.
    pub(super) is_permanent: Cell<bool>,
}

// SAFETY: the promise made to `attach`.
pub static THREAD: SharedUnchecked<ThreadState> = unsafe { SharedUnchecked::new(ThreadState::VACANT) };
static PARKED: Shared<RefCell<Vec<*const ThreadState>>> = Shared::new(RefCell::new(Vec::new()));
static RECURSION_LIMIT: std::sync::atomic::AtomicI64 = std::sync::atomic::AtomicI64::new(1000);

#[inline(always)]
fn stack_pointer() -> usize {
    let pointer: usize;
    // SAFETY: this only reads the stack pointer.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        std::arch::asm!("mov {}, rsp", out(reg) pointer, options(nomem, nostack, preserves_flags));
        #[cfg(target_arch = "aarch64")]
        std::arch::asm!("mov {}, sp", out(reg) pointer, options(nomem, nostack, preserves_flags));
    }
    pointer
}

impl ThreadState {
    #[expect(clippy::declare_interior_mutable_const, reason = "a template, never borrowed")]
    pub(super) const VACANT: ThreadState = ThreadState {
        top: Cell::new(None),
        depth_left: Cell::new(0),
        handled: Cell::new(Value::NONE),
        storage: Cell::new(Value::UNBOUND),
        context: Cell::new(Value::UNBOUND),
        context_stamp: Cell::new(0),
        compiled_stack_limit: Cell::new(0),
        native_stack_limit: Cell::new(0),
        native_stack_warning: Cell::new(0),
        native_stack_base: Cell::new(0),
        native_stack_top: Cell::new(0),
        frames_base: Cell::new(0),
        frames_top: Cell::new(0),
        frames_limit: Cell::new(0),
        is_traced: Cell::new(false),
        is_observed: Cell::new(false),
        is_in_observer: Cell::new(false),
        is_permanent: Cell::new(false),
    };

    /// The state for a thread that has just switched to its native stack, and its frame stack.
    #[inline(always)]
    pub(super) fn fresh(sizes: StackSizes) -> (ThreadState, Option<Reservation>) {
        let size = sizes.native;
        let state = ThreadState::VACANT;
        let base = stack_pointer();
        state.native_stack_base.set(base);
        state.native_stack_limit.set(base - size + NATIVE_RESERVE);
        state.native_stack_warning.set(state.native_stack_limit.get().max(base.saturating_sub(NATIVE_ALLOWANCE)));
        state.compiled_stack_limit.set(base - size + COMPILED_RESERVE);
        state.depth_left.set(recursion_limit());
        prefer_huge_pages(state.native_stack_limit.get()..base - SHALLOW_STACK);
        // With no frame stack, the first call raises RecursionError.
        let frames = Reservation::at_most(sizes.frames);
        if let Some(frames) = &frames {
            state.frames_base.set(frames.start());
            state.frames_top.set(frames.start());
            state.frames_limit.set(frames.end());
            prefer_huge_pages(frames.start() + SHALLOW_STACK..frames.end());
        }
        (state, frames)
    }

    /// Gives back what a permanent thread's stacks have beyond these sizes and beyond what is in use.
    pub(super) fn shrink_stacks(&self, sizes: StackSizes) {
        if !self.is_permanent.get() {
            return;
        }
        let top = if std::ptr::eq(self, &*THREAD) { stack_pointer() } else { self.native_stack_top.get() };
        let limit = (self.native_stack_base.get() - sizes.native).min(top - COMPILED_RESERVE);
        let unused = self.native_stack_limit.get()..limit - SOURCE_RESERVE;
        if !unused.is_empty() {
            self.native_stack_limit.set(limit);
            self.native_stack_warning.update(|warning| warning.max(limit));
            self.set_traced(self.is_traced());
            // SAFETY: it lies far below what is in use, and the limits now keep the thread out of it.
            unsafe { release_guarded(unused) };
        }
        let limit = (self.frames_base.get() + sizes.frames).max(self.frames_top.get() + SHALLOW_STACK);
        let unused = limit..self.frames_limit.get();
        if !unused.is_empty() {
            self.frames_limit.set(limit);
            // SAFETY: it lies above every frame, and the limit now keeps new ones out of it.
            unsafe { release_guarded(unused) };
        }
    }

    pub(super) fn swap(&self, other: &ThreadState) {
        // SAFETY: every field is a `Cell`, so both may be written through shared references.
        unsafe { std::ptr::swap(std::ptr::from_ref(self).cast_mut(), std::ptr::from_ref(other).cast_mut()) };
    }

    /// Whether an observer is to be told of everything that the thread does.
    #[inline(always)]
    pub fn is_traced(&self) -> bool {
        self.is_traced.get()
    }

    /// A traced thread seems to have no stack left for compiled code, so entering that needs no other check.
    pub(crate) fn set_traced(&self, is_traced: bool) {
        self.is_traced.set(is_traced);
        let limit = self.native_stack_limit.get() + (COMPILED_RESERVE - NATIVE_RESERVE);
        self.compiled_stack_limit.set(if is_traced { isize::MAX as usize } else { limit });
    }

    /// The addresses of the native stack and of the frame stack.
    pub(crate) fn stacks(&self) -> [std::ops::Range<usize>; 2] {
        [self.native_stack_limit.get()..self.native_stack_base.get(), self.frames_base.get()..self.frames_limit.get()]
    }

    /// How many Python calls are nested.
    pub fn depth(&self) -> i64 {
        recursion_limit() - self.depth_left.get()
    }

    #[inline(always)]
    pub fn has_stack_for_compiled_code(&self) -> bool {
        stack_pointer() > self.compiled_stack_limit.get()
    }
}

/// Words at the top of the frame stack, which the collector scans. Dropping it gives them back.
pub struct Lease(NonNull<u64>);

/// `None` if the frame stack has no room.
///
/// # Safety
/// The lease is dropped on this thread, after every frame and lease that is made while it lives.
pub unsafe fn lease_words(count: usize) -> Option<Lease> {
    let (start, end) = (THREAD.frames_top.get(), THREAD.frames_top.get() + count * size_of::<u64>());
    let lease = NonNull::new(start as *mut u64).filter(|_| end <= THREAD.frames_limit.get()).map(Lease)?;
    THREAD.frames_top.set(end);

    Some(lease)
}

impl Lease {
    pub fn start(&self) -> NonNull<u64> {
        self.0
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        THREAD.frames_top.set(self.0.as_ptr() as usize);
    }
}

pub fn recursion_limit() -> i64 {
    RECURSION_LIMIT.load(std::sync::atomic::Ordering::Relaxed)
}

pub fn set_recursion_limit(limit: i64) {
    let change = limit - RECURSION_LIMIT.swap(limit, std::sync::atomic::Ordering::Relaxed);
    for_each_thread(|thread| thread.depth_left.set(thread.depth_left.get() + change));
}

/// Raises `RecursionError` when the native stack runs low. Whatever recurses in Rust calls this;
/// `place` ends the message, as in `" while encoding a JSON object"`.
#[inline(always)]
pub fn check_stack(place: &str) -> PyResult<()> {
    if stack_pointer() > THREAD.native_stack_warning.get() { Ok(()) } else { check_deep_stack(place) }
}

#[cold]
fn check_deep_stack(place: &str) -> PyResult<()> {
    let allowed = NATIVE_ALLOWANCE + THREAD.depth().max(0) as usize * ALLOWANCE_PER_CALL;
    if stack_pointer() > THREAD.native_stack_limit.get().max(THREAD.native_stack_base.get().saturating_sub(allowed)) {
        return Ok(());
    }
    Err(error!(RECURSION_ERROR, "maximum recursion depth exceeded{place}"))
}

pub fn for_each_thread(mut visit: impl FnMut(&ThreadState)) {
    visit(&THREAD);
    // SAFETY: a parked state stays on its thread's stack until that thread takes it off the list.
    PARKED.borrow().iter().for_each(|&parked| visit(unsafe { &*parked }));
}

pub(super) fn park(place: &ThreadState) {
    THREAD.swap(place);
    PARKED.borrow_mut().push(place);
}

pub(super) fn unpark(place: &ThreadState) {
    PARKED.borrow_mut().retain(|&parked| !std::ptr::eq(parked, place));
    THREAD.swap(place);
}

/// Runs `work` as the parked thread, further down its stack, and parks it again as it was.
pub(super) fn while_unparked<R>(place: &ThreadState, work: impl FnOnce() -> R) -> R {
    let top = place.native_stack_top.get();
    unpark(place);
    let result = work();
    park(place);
    place.native_stack_top.set(top);
    result
}

pub(super) fn forget_parked() {
    PARKED.borrow_mut().clear();
}

/// Runs `work` with the callee-saved registers on the stack, where the collector will see them.
#[inline(never)]
pub(crate) fn with_registers_saved<R>(work: impl FnOnce() -> R) -> R {
    let mut saved = [0usize; 10];
    // SAFETY: this stores registers into `saved`, which has room for them.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        std::arch::asm!(
            "mov [rax], rbx", "mov [rax + 8], rbp", "mov [rax + 16], r12",
            "mov [rax + 24], r13", "mov [rax + 32], r14", "mov [rax + 40], r15",
            in("rax") saved.as_mut_ptr(), options(nostack, preserves_flags),
        );
        #[cfg(target_arch = "aarch64")]
        std::arch::asm!(
            "stp x19, x20, [x0]", "stp x21, x22, [x0, 16]", "stp x23, x24, [x0, 32]",
            "stp x25, x26, [x0, 48]", "stp x27, x28, [x0, 64]",
            in("x0") saved.as_mut_ptr(), options(nostack, preserves_flags),
        );
    }
    THREAD.native_stack_top.set(stack_pointer());
    let result = run_apart(work);
    std::hint::black_box(&saved);
    result
}

/// Keeps the uninitialised locals of `work` out of the scanned part of the stack.
#[inline(never)]
fn run_apart<R>(work: impl FnOnce() -> R) -> R {
    work()
}

pub(crate) fn scan_own_stacks(roots: &mut AmbiguousRoots<'_>) {
    scan_both_stacks(&THREAD, roots);
}

/// Only the frames on the running thread's frame stack, and not what is leased between them.
pub(crate) fn scan_own_frames(roots: &mut AmbiguousRoots<'_>) {
    for frame in std::iter::successors(THREAD.top.get(), |link| link.next()).filter_map(Link::as_frame) {
        let end = frame.registers().wrapping_add(frame.loaded().register_count);
        // SAFETY: the range is that of a live frame.
        unsafe { roots.scan(frame.address(), end.addr()) };
    }
}

fn scan_both_stacks(thread: &ThreadState, roots: &mut AmbiguousRoots<'_>) {
    // SAFETY: these are the parts in use of the thread's own stacks.
    unsafe {
        roots.scan(thread.native_stack_top.get(), thread.native_stack_base.get());
        roots.scan(thread.frames_base.get(), thread.frames_top.get());
    }
}

/// The stacks of the threads that are not running, and every thread's frames in the heap.
pub(crate) fn scan_stacks(roots: &mut AmbiguousRoots<'_>) {
    for_each_thread(|thread| {
        if !std::ptr::eq(thread, &*THREAD) {
            scan_both_stacks(thread, roots);
        }
        // A running frame in the heap is written with no barrier, so it counts as part of the stack.
        for link in std::iter::successors(thread.top.get(), |link| link.next()) {
            if let Some(range) = link.heap_frame_range() {
                roots.consider(range.start);
                // SAFETY: the range is that of a live frame.
                unsafe { roots.scan(range.start, range.end) };
            }
        }
    });
}

pub(crate) fn trace_states(tracer: &mut Tracer<'_>) {
    for_each_thread(|thread| [thread.handled.get(), thread.storage.get(), thread.context.get()].trace(tracer));
}
