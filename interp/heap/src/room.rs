//! How much the heap may hold.
//!
//! Allocation cannot fail, so the client is told that memory has run out while there is still some: when it asks about
//! a size, or after a full collection. The rest is slack for garbage, and for what is made before the next safepoint.

use crate::allocate::Heap;
use crate::pages::PAGE_SIZE;
use crate::system_limits::{HEADROOM, address_space_left, control_group_limit, physical_memory};

/// With less than this to map or to reuse, the next nursery might not fit.
const LAST_RESERVE: usize = 16 << 20;
/// The headroom covers any size up to this.
const MODEST_SIZE: usize = 1 << 20;

pub(crate) struct Room {
    /// What the machine and the control group allow to be alive.
    memory: usize,
    /// How far the heap could grow, as of the last review.
    reach: usize,
    /// More live data than this is out of memory.
    limit: usize,
    /// The address space is all but used up, by the heap or by anything else.
    is_cramped: bool,
    /// There were addresses for any size up to this, and the heap has not grown or been collected since.
    pub approved: usize,
}

impl Room {
    pub const NONE: Room = Room { memory: 0, reach: 0, limit: 0, is_cramped: false, approved: 0 };

    pub fn of_this_process() -> Room {
        Room { memory: live_memory(physical_memory(), control_group_limit()), ..Room::NONE }
    }
}

/// The kernel kills a group that passes its limit, so a part is left for the nursery, the stacks and the code.
fn live_memory(physical: usize, group: Option<usize>) -> usize {
    group.map_or(physical, |group| physical.min(group - (group / 8).max(HEADROOM).min(group / 2)))
}

impl Heap {
    /// Sets the limit by what the process may still map, and returns that if it is limited.
    pub fn review_limit(&mut self) -> Option<usize> {
        let mapped = self.pages.mapped_bytes();
        let left = address_space_left(mapped);
        let reach = left.map_or(usize::MAX, |left| mapped + left - HEADROOM.min(left / 4));
        self.room.reach = reach;
        self.room.limit = self.room.memory.min(reach / 5 * 2);
        self.room.is_cramped = left.is_some_and(|left| left + self.pages.free_bytes() < LAST_RESERVE);
        self.room.approved = 0;
        left
    }

    /// Whether `size` bytes are within the limit, in the heap or outside. Sizes that a program chooses must pass this
    /// test before they are allocated.
    #[inline]
    pub fn has_room_for(&mut self, size: usize) -> bool {
        size <= PAGE_SIZE || self.has_room_for_large(size)
    }

    fn has_room_for_large(&mut self, size: usize) -> bool {
        let limit = self.room.limit;
        // The old objects may be garbage by now. A modest size goes ahead, and the next collection decides.
        let fits = size <= limit.saturating_sub(self.old_bytes).max(limit / 16);
        // After a refusal, the handler must be able to run until the garbage is collected.
        let ceiling = 2 * limit + if size <= MODEST_SIZE { limit / 8 } else { 0 };
        fits && self.bytes_in_use() + size <= ceiling && self.has_addresses_for(size)
    }

    /// The data may be built outside the heap and then copied in, so there must be a place for both.
    fn has_addresses_for(&mut self, size: usize) -> bool {
        if size <= self.room.approved.max(MODEST_SIZE) || self.room.reach == usize::MAX {
            return true;
        }
        let Some(left) = self.review_limit() else { return true };
        // Asking is slow, so a result that grows bit by bit is given some more than it asks for.
        let size = size + size / 8;
        let growth = if self.pages.longest_free_run() >= size { 0 } else { size };
        let fits = size + growth + LAST_RESERVE <= left;
        if fits {
            self.room.approved = size;
        }
        fits
    }

    /// Whether a table of this size could double once more, beside the garbage that its growth has left.
    pub fn can_double(&self, size: usize) -> bool {
        size <= (self.room.limit / 2).min(self.room.reach / 6)
    }

    pub fn is_over_limit(&self) -> bool {
        self.old_bytes > self.room.limit || self.room.is_cramped
    }
}

#[test]
fn a_control_group_lowers_the_limit() {
    const GIGABYTE: usize = 1 << 30;
    assert_eq!(live_memory(16 * GIGABYTE, None), 16 * GIGABYTE);
    assert_eq!(live_memory(16 * GIGABYTE, Some(8 * GIGABYTE)), 7 * GIGABYTE);
    assert_eq!(live_memory(16 * GIGABYTE, Some(64 << 20)), 32 << 20);
    assert_eq!(live_memory(16 * GIGABYTE, Some(i64::MAX as usize)), 16 * GIGABYTE);
}
