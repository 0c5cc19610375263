//! How large a thread's two stacks are, and fitting them to a limit on address space.

use hotloop_heap::{HEADROOM, Reservation, address_space_limit, share_one_malloc_arena};

use super::state::for_each_thread;

const MEGABYTE: usize = 1 << 20;
const LARGEST: usize = 512 * MEGABYTE;
/// Half of this is kept from compiled code.
const SMALLEST_NATIVE: usize = 8 * MEGABYTE;
/// The stacks of a thread and of the C library's part of it, and their guards, with some to spare.
const MAPPINGS_OF_A_THREAD: usize = 16;

/// Only the part that is touched takes memory, so the sizes are generous unless addresses are limited.
#[derive(Clone, Copy)]
pub struct StackSizes {
    pub(super) native: usize,
    pub(super) frames: usize,
}

impl StackSizes {
    pub(super) fn of_first_thread() -> StackSizes {
        let size = address_space_limit().map_or(LARGEST, |limit| (limit / 24).clamp(SMALLEST_NATIVE, LARGEST));
        StackSizes { native: size, frames: size }
    }

    pub(super) fn of_later_thread() -> StackSizes {
        match address_space_limit() {
            Some(_) => StackSizes { native: SMALLEST_NATIVE, frames: 4 * MEGABYTE },
            None => StackSizes { native: 32 * MEGABYTE, frames: 32 * MEGABYTE },
        }
    }

    /// For a thread that is about to be started with stacks of at least `wanted` bytes. `None` if they would not fit.
    pub fn for_new_thread(wanted: usize) -> Option<StackSizes> {
        let wanted = wanted.min(LARGEST).next_multiple_of(MEGABYTE);
        let usual = StackSizes::of_later_thread();
        let sizes = StackSizes { native: usual.native.max(wanted), frames: usual.frames.max(wanted) };
        let total = sizes.native + sizes.frames;
        if crate::gc::review_limit().is_some_and(|left| left < total + HEADROOM) {
            return None;
        }
        Reservation::would_be_granted(total, MAPPINGS_OF_A_THREAD).then_some(sizes)
    }
}

/// To be called when the process's limit on address space or on data may have changed.
pub fn fit_to_limits() {
    if address_space_limit().is_some() {
        share_one_malloc_arena();
        let sizes = StackSizes::of_first_thread();
        for_each_thread(|thread| thread.shrink_stacks(sizes));
    }
    crate::gc::review_limit();
}
