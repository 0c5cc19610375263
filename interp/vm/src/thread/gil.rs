//! The global interpreter lock.

use std::cell::Cell;
use std::sync::Once;
use std::sync::atomic::{AtomicI32, AtomicU32, AtomicU64, Ordering};
use std::time::Duration;

use super::safepoint::{Request, request};
use super::stacks::{StackSizes, fit_to_limits};
use super::state::{self, THREAD, ThreadState};

// A ticket lock, so that threads take turns, made of plain words, so that a forked child can reset it.
static NEXT_TICKET: AtomicU32 = AtomicU32::new(0);
static NOW_SERVING: AtomicU32 = AtomicU32::new(0);
static SWITCH_INTERVAL_MICROS: AtomicU64 = AtomicU64::new(5000);

thread_local! {
    /// This thread's state, while it is inside [`without_gil`].
    static PARKED_HERE: Cell<*const ThreadState> = const { Cell::new(std::ptr::null()) };
    static HOLDS_LOCK: Cell<bool> = const { Cell::new(false) };
}

/// Whether the calling thread has the GIL.
#[inline(always)]
pub fn holds_lock() -> bool {
    HOLDS_LOCK.get()
}

/// Completed by the first thread that attaches.
static FIRST: Once = Once::new();
/// What a Rust program ends with after a panic.
const PANIC_STATUS: i32 = 101;

static HOLDER: AtomicI32 = AtomicI32::new(0);

/// The kernel's number for the thread that has the lock. Any thread and any signal handler may ask.
pub fn lock_holder() -> Option<i32> {
    Some(HOLDER.load(Ordering::Relaxed)).filter(|&thread| thread != 0)
}

pub fn set_switch_interval(interval: Duration) {
    SWITCH_INTERVAL_MICROS.store((interval.as_micros() as u64).max(1), Ordering::Relaxed);
}

fn futex(operation: libc::c_int, value: u32, timeout: Option<&libc::timespec>) {
    let timeout = timeout.map_or(std::ptr::null(), std::ptr::from_ref);
    // SAFETY: the word is a static, and `timeout` is null or valid.
    unsafe {
        libc::syscall(libc::SYS_futex, NOW_SERVING.as_ptr(), operation | libc::FUTEX_PRIVATE_FLAG, value, timeout)
    };
}

fn lock() {
    let ticket = NEXT_TICKET.fetch_add(1, Ordering::SeqCst);
    let mut serving = NOW_SERVING.load(Ordering::SeqCst);
    while serving != ticket {
        let micros = SWITCH_INTERVAL_MICROS.load(Ordering::Relaxed) as i64;
        futex(
            libc::FUTEX_WAIT,
            serving,
            Some(&libc::timespec { tv_sec: micros / 1_000_000, tv_nsec: micros % 1_000_000 * 1000 }),
        );
        if std::mem::replace(&mut serving, NOW_SERVING.load(Ordering::SeqCst)) == serving {
            request(Request::SWITCH);
        }
    }
    thread_local! {
        // SAFETY: the call has no preconditions.
        static NUMBER: i32 = unsafe { libc::gettid() };
    }
    HOLDER.store(NUMBER.with(|&number| number), Ordering::Relaxed);
    HOLDS_LOCK.set(true);
}

fn unlock() {
    HOLDS_LOCK.set(false);
    HOLDER.store(0, Ordering::Relaxed);
    let next = NOW_SERVING.fetch_add(1, Ordering::SeqCst).wrapping_add(1);
    if NEXT_TICKET.load(Ordering::SeqCst) != next {
        futex(libc::FUTEX_WAKE, i32::MAX as u32, None);
    }
}

/// Makes the calling thread a Python thread for the duration of `work`, with the GIL held.
///
/// `work` runs on a native stack of its own, large enough for deep recursion in compiled code.
///
/// # Safety
/// This is the door to the runtime. The caller promises, for all the code in the process, the two things that types
/// do not show and that would be too slow to check:
/// - Objects are made and used only by a thread that holds the GIL.
/// - A value, or a reference into an object, is kept across a safepoint only where the collector looks: on the stack
///   of such a thread, in a traced field or in a [`Root`](crate::gc::Root). So none is in the result.
pub unsafe fn attach<R>(work: impl FnOnce() -> R) -> R {
    let sizes = if FIRST.is_completed() { StackSizes::of_later_thread() } else { StackSizes::of_first_thread() };
    // SAFETY: the caller's promise.
    unsafe { attach_with(sizes, || (), work) }
}

/// [`attach`] for the thread that runs a program and then ends the process. Only its stacks can shrink.
///
/// # Safety
/// As for [`attach`].
pub unsafe fn attach_for_good(work: impl FnOnce() -> std::convert::Infallible) -> ! {
    let run = || {
        THREAD.is_permanent.set(true);
        // Unwinding would unmap the stacks, and with them whatever has come to lie where they have shrunk.
        let Err(_) = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
        std::process::exit(PANIC_STATUS)
    };
    // SAFETY: the caller's promise.
    unsafe { attach(run) }
}

/// [`attach`] with stacks of these sizes. `on_stacks_made` is called before the thread waits for the GIL.
///
/// # Safety
/// As for [`attach`].
pub unsafe fn attach_with<R>(sizes: StackSizes, on_stacks_made: impl FnOnce(), work: impl FnOnce() -> R) -> R {
    stacker::grow(sizes.native, || {
        let (fresh, _stack) = ThreadState::fresh(sizes);
        on_stacks_made();
        lock();
        THREAD.swap(&fresh);
        FIRST.call_once(|| {
            crate::gc::initialize();
            fit_to_limits();
            crate::types::initialize();
        });
        crate::interpreter::tracing::refresh(&THREAD);
        let result = run_below(work);
        THREAD.swap(&fresh);
        unlock();
        result
    })
}

/// Keeps the locals of `work` below the address that was noted as the stack's base.
#[inline(never)]
fn run_below<R>(work: impl FnOnce() -> R) -> R {
    std::hint::black_box(work)()
}

/// Lets other threads run during `work`, which is as if it ran on another thread: it can take no value with it.
/// It may use the bytes of an object that nothing changes meanwhile. `errno` survives taking the lock again.
pub fn without_gil<R>(work: impl FnOnce() -> R + Send) -> R {
    // SAFETY: values and the state that the GIL guards are not `Send`.
    unsafe { without_gil_unchecked(work) }
}

/// [`without_gil`] for work that takes raw pointers with it.
///
/// # Safety
/// `work` uses no object, and nothing else that the GIL guards.
pub unsafe fn without_gil_unchecked<R>(work: impl FnOnce() -> R) -> R {
    assert!(holds_lock(), "only the holder of the GIL can give it up");
    state::with_registers_saved(|| {
        let parked = ThreadState::VACANT;
        state::park(&parked);
        unlock();
        let outer = PARKED_HERE.replace(&raw const parked);
        let result = work();
        PARKED_HERE.set(outer);
        // SAFETY: `errno` is always valid for its own thread.
        let errno = unsafe { libc::__errno_location().read() };
        lock();
        // SAFETY: as above.
        unsafe { libc::__errno_location().write(errno) };
        state::unpark(&parked);
        result
    })
}

/// Runs Python code from inside [`without_gil`], or on a thread that Python has never seen. It is for callbacks.
///
/// # Safety
/// As for [`attach`].
pub unsafe fn with_gil<R>(work: impl FnOnce() -> R) -> R {
    // SAFETY: the pointer is set only while `without_gil` has the state on this thread's stack.
    let Some(parked) = (unsafe { PARKED_HERE.replace(std::ptr::null()).as_ref() }) else {
        // SAFETY: the caller's promise.
        return unsafe { attach(work) };
    };
    lock();
    let result = state::while_unparked(parked, work);
    unlock();
    PARKED_HERE.set(parked);
    result
}

/// For the child of a `fork`.
///
/// # Safety
/// Only the calling thread exists.
pub unsafe fn forget_other_threads() {
    NEXT_TICKET.store(NOW_SERVING.load(Ordering::SeqCst).wrapping_add(1), Ordering::SeqCst);
    state::forget_parked();
    if let Some(jit) = crate::jit::installed() {
        jit.after_fork();
    }
}
