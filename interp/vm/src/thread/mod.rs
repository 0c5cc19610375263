//! Threads: their state, the global lock, and safepoints.

mod background;
mod gil;
mod offload;
mod safepoint;
mod shared;
mod stacks;
mod state;

pub use background::spawn_in_background;
pub use gil::{
    attach, attach_for_good, attach_with, forget_other_threads, holds_lock, lock_holder, set_switch_interval, with_gil,
    without_gil, without_gil_unchecked,
};
pub use offload::offload;
pub use safepoint::{REQUESTS, Request, check_signals, collect_only, poll, request, set_signal_handler};
pub use shared::{Shared, SharedUnchecked};
pub use stacks::{StackSizes, fit_to_limits};
pub use state::{THREAD, ThreadState, check_stack, for_each_thread, lease_words, recursion_limit, set_recursion_limit};
pub(crate) use state::{scan_own_frames, scan_own_stacks, scan_stacks, trace_states, with_registers_saved};
