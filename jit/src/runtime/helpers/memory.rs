//! The rare sides of allocation, boxing, the barrier and safepoints.

use std::cell::Cell;

use hotloop_vm::thread::{self, Shared, SharedUnchecked};
use hotloop_vm::{Value, gc};

use super::helpers;
use crate::ir::{Effect, Op, evaluate};

/// Where a call that preserves every register leaves its result.
// SAFETY: the promise made to `attach`.
pub static PRESERVED_RESULT: SharedUnchecked<Cell<u64>> = unsafe { SharedUnchecked::new(Cell::new(0)) };

pub fn tenure_if(value: Value, tenured: bool) -> Value {
    if tenured {
        gc::keep_through_next_collection(value);
    }
    value
}

helpers! {
    ALLOCATE: Effect::Allocates => fn allocate(size: usize) -> u64 {
        // SAFETY: compiled code fills the object in before its next safepoint.
        unsafe { gc::allocate_raw(size) }.as_ptr() as u64
    }

    BOX_INT: Effect::Pure => fn box_int(int: i64, tenured: u64) -> Value {
        tenure_if(int.into(), tenured != 0)
    }

    /// Takes the word that the float would be if it had the right tag.
    BOX_FLOAT: Effect::Pure => fn box_float(word: u64, tenured: u64) -> Value {
        tenure_if(f64::from_bits(evaluate(Op::DecodeFloat, word, 0).unwrap_or(0)).into(), tenured != 0)
    }

    REMEMBER: Effect::Fixed => fn remember(holder: Value, address: usize) -> u64 {
        gc::barrier_range(holder, address, size_of::<Value>());
        0
    }

    /// Says whether compiled code can go on.
    COLLECT: Effect::Fixed => fn collect(owner: Value) -> u64 {
        let is_done = thread::collect_only();
        std::hint::black_box(owner);
        is_done.into()
    }

    /// Fetches as many cache lines as a usual frame has. Cranelift has no instruction for it.
    PREFETCH_FRAME: Effect::Fixed => fn prefetch_frame(address: usize) -> u64 {
        (0..4).for_each(|line| gc::prefetch(address + 64 * line));
        0
    }

    IS_UNLUCKY: Effect::Fixed => fn is_unlucky(rarity: u64) -> u64 {
        static STATE: Shared<Cell<u64>> = Shared::new(Cell::new(1));
        STATE.set(STATE.get().wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407));
        (STATE.get() >> 33).is_multiple_of(rarity).into()
    }
}
