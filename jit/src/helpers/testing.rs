//! What compiled code calls only in a test mode.

use std::cell::Cell;

use hotloop_vm::thread::Shared;

use super::helpers;
use crate::ir::Effect;

helpers! {
    /// True about once in this many calls.
    IS_UNLUCKY: Effect::Fixed => fn is_unlucky(rarity: u64) -> u64 {
        static STATE: Shared<Cell<u64>> = Shared::new(Cell::new(1));
        STATE.set(STATE.get().wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407));
        (STATE.get() >> 33).is_multiple_of(rarity).into()
    }
}
