//! Backing off at the places in a program where collecting has been in vain.
//!
//! Without this, one loop that reads a log which is still being written would use up the allowance of all the others.

use std::cell::{Cell, RefCell};
use std::hash::{Hash, Hasher};

use rustc_hash::{FxBuildHasher, FxHashMap, FxHasher};

use super::Occasion;
use crate::thread::{Shared, THREAD};

/// Enough callers to get out of the library and into the program.
const CALLERS: usize = 12;
const NEAREST_CALLERS: usize = 3;
const MAX_SITES: usize = 4096;
/// So many visits in vain make a long loop.
const MANY_VISITS: u64 = 128;

/// How often each site has been passed since a collection there last closed something.
static VISITS: Shared<RefCell<FxHashMap<Site, u64>>> = Shared::new(RefCell::new(FxHashMap::with_hasher(FxBuildHasher)));

/// The sites, known by their nearest calls alone, that were lately passed over in a long loop.
static QUIET: Shared<[Cell<u64>; 16]> = Shared::new([const { Cell::new(0) }; 16]);

/// A call, the calls that led to it, and the reason to collect there.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Site(u64);

impl Site {
    pub fn current(occasion: Occasion) -> Site {
        Site::seen_from(CALLERS, occasion)
    }

    /// The current site, if this visit is one to collect at. It is for operations that are too quick to bear counting for ever.
    pub fn visit_unless_quiet(occasion: Occasion) -> Option<Site> {
        let Site(nearest) = Site::seen_from(NEAREST_CALLERS, occasion);
        let quiet = &QUIET[nearest as usize % QUIET.len()];
        if quiet.get() == nearest {
            return None;
        }
        let site = Site::current(occasion);
        if site.visit() {
            return Some(site);
        }
        if VISITS.borrow().get(&site).is_some_and(|&visits| visits > MANY_VISITS) {
            quiet.set(nearest);
        }
        None
    }

    fn seen_from(callers: usize, occasion: Occasion) -> Site {
        let mut hasher = FxHasher::default();
        (occasion as usize).hash(&mut hasher);
        for link in std::iter::successors(THREAD.top.get(), |link| link.next()).take(callers) {
            match link.as_frame() {
                Some(frame) => frame.ip.get().hash(&mut hasher),
                None => link.head().site.get().hash(&mut hasher),
            }
        }
        Site(hasher.finish())
    }

    /// Counts a visit, and says whether it is one to collect at: the first two, the 8th, the 32nd, the 128th and so on.
    pub fn visit(self) -> bool {
        let mut sites = VISITS.borrow_mut();
        if sites.len() >= MAX_SITES {
            sites.clear();
        }
        let visits = sites.entry(self).or_default();
        *visits += 1;
        *visits == 1 || (visits.is_power_of_two() && visits.ilog2() % 2 == 1)
    }

    pub fn note_success(self) {
        VISITS.borrow_mut().remove(&self);
    }
}
