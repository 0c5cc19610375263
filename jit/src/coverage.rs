//! Which folds, passes and rules a run has used. The fuzzer reads this to find what it never reaches.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

const MAX_SITES: usize = 512;

/// No lock guards these, as the compiler's thread may be here when the program forks.
static NAMES: [OnceLock<&str>; MAX_SITES] = [const { OnceLock::new() }; MAX_SITES];
static COUNT: AtomicUsize = AtomicUsize::new(0);

/// Notes that this place has been reached. `tools/fuzz.py` finds all the names by searching for the macro.
macro_rules! exercised {
    ($name:literal) => {{
        static IS_NOTED: std::sync::atomic::AtomicBool = std::sync::atomic::AtomicBool::new(false);
        $crate::coverage::note(&IS_NOTED, $name);
    }};
}
pub(crate) use exercised;

#[inline]
pub fn note(is_noted: &AtomicBool, name: &'static str) {
    if !is_noted.load(Ordering::Relaxed) && !is_noted.swap(true, Ordering::Relaxed) {
        NAMES[COUNT.fetch_add(1, Ordering::Relaxed)].get_or_init(|| name);
    }
}

pub fn names() -> impl Iterator<Item = &'static str> {
    NAMES.iter().filter_map(|name| name.get().copied())
}
