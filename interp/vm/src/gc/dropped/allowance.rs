//! How much collecting may be done for the sake of dropped objects.
//!
//! Work is counted in bytes of heap and not timed, so that a busy machine does not change what a short program does.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::gc::{Generation, heap};

/// What an allowance starts with: about twenty full collections of a small program's heap.
const INITIAL: i64 = 64 << 20;
/// The collector marks about two bytes in a nanosecond, so this refill is a hundredth of the time that passes.
const NANOSECONDS_FOR_A_BYTE: i64 = 50;
/// Scanning the roots, which is most of what a minor collection does that would not have been done later anyway.
const MINOR_COST: i64 = 256 << 10;
/// A full collection that closes something is charged this much less. A minor one that does is free.
const DISCOUNT: i64 = 16;

pub(super) fn cost_of(generation: Generation) -> i64 {
    match generation {
        Generation::Young => MINOR_COST,
        Generation::All => MINOR_COST + heap().old_bytes() as i64,
    }
}

pub(super) struct Allowance {
    spent: Cell<i64>,
}

impl Allowance {
    #[expect(clippy::declare_interior_mutable_const, reason = "a template, never borrowed")]
    pub const FULL: Allowance = Allowance { spent: Cell::new(0) };

    fn balance(&self) -> i64 {
        INITIAL + STARTED.elapsed().as_nanos() as i64 / NANOSECONDS_FOR_A_BYTE - self.spent.get()
    }

    pub fn covers(&self, cost: i64) -> bool {
        self.balance() >= cost
    }

    pub fn is_mostly_unspent(&self) -> bool {
        self.covers(INITIAL / 2)
    }

    pub fn time_until_it_covers(&self, cost: i64) -> Duration {
        Duration::from_nanos(((cost - self.balance()).max(0) * NANOSECONDS_FOR_A_BYTE) as u64)
    }

    pub fn charge(&self, generation: Generation, cost: i64, was_fruitful: bool) {
        let price = match (was_fruitful, generation) {
            (false, _) => cost,
            (true, Generation::All) => cost / DISCOUNT,
            (true, Generation::Young) => 0,
        };
        self.spent.update(|spent| spent + price);
    }
}

/// When an allowance was first asked about.
static STARTED: std::sync::LazyLock<Instant> = std::sync::LazyLock::new(Instant::now);
