//! The heap's addresses: one run that is mapped only as far as it is used.
//!
//! Reserving the whole run would count against the process's limits, even those that are set later. So it is put far
//! from all other mappings, where nothing will be in its way. If something is, the heap is full.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::reservation::{HUGE_PAGE, Reservation, prefer_huge_pages};

/// A small script should not pay for clearing a huge page.
const HUGE_PAGES_FROM: usize = HUGE_PAGE;
const MIN_GROWTH: usize = 2 * HUGE_PAGE;
const MAX_GROWTH: usize = 8 * HUGE_PAGE;
const PLACES_TO_TRY: usize = 16;

/// The addresses that are mapped so far. It follows the heap's growth, and a signal handler may ask it.
#[derive(Clone)]
pub struct Extent {
    start: usize,
    end: Arc<AtomicUsize>,
}

impl Extent {
    pub fn contains(&self, address: usize) -> bool {
        (self.start..self.end.load(Ordering::Relaxed)).contains(&address)
    }
}

pub(crate) struct Arena {
    memory: Reservation,
    extent: Extent,
}

impl Arena {
    pub fn new() -> Option<Arena> {
        // The system fills the addresses outwards from here, and has the executable above half of it or near zero.
        let usual = Reservation::new(HUGE_PAGE)?.start();
        let random = RandomState::new();
        let place = |attempt| usual / 4 + random.hash_one(attempt) as usize % (usual / 8);
        let memory = (0..PLACES_TO_TRY)
            .find_map(|attempt| Reservation::at(place(attempt).next_multiple_of(HUGE_PAGE), MIN_GROWTH))?;
        prefer_huge_pages(memory.start() + HUGE_PAGES_FROM..memory.end());
        let extent = Extent { start: memory.start(), end: Arc::new(AtomicUsize::new(memory.end())) };
        Some(Arena { memory, extent })
    }

    pub fn memory(&self) -> &Reservation {
        &self.memory
    }

    pub fn extent(&self) -> Extent {
        self.extent.clone()
    }

    pub fn mapped_bytes(&self) -> usize {
        self.memory.end() - self.memory.start()
    }

    /// Maps at least the first `len` bytes, and says whether it could.
    pub fn cover(&mut self, len: usize) -> bool {
        let Some(missing @ 1..) = len.checked_sub(self.mapped_bytes()) else { return true };
        let needed = missing.next_multiple_of(HUGE_PAGE);
        let wanted = needed.max((len / 8).clamp(MIN_GROWTH, MAX_GROWTH).next_multiple_of(HUGE_PAGE));
        let former_end = self.memory.end();
        if !self.memory.extend(wanted) && !self.memory.extend(needed) {
            return false;
        }
        prefer_huge_pages(former_end..self.memory.end());
        self.extent.end.store(self.memory.end(), Ordering::Relaxed);
        true
    }
}
