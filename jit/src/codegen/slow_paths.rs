//! The rare sides of allocation, boxing, the barrier and safepoints. Machine code calls them with all registers kept.

use std::sync::atomic::AtomicU64;

use hotloop_vm::{Value, gc, thread};

use crate::ir::{Boxing, Op, evaluate};

/// Where a call that preserves every register leaves its result.
pub static PRESERVED_RESULT: AtomicU64 = AtomicU64::new(0);

pub extern "C" fn allocate(size: usize) -> u64 {
    // SAFETY: machine code completes a new object before its next safepoint.
    unsafe { gc::allocate_raw(size) }.as_ptr() as u64
}

pub extern "C" fn box_int(int: i64, tenured: u64) -> Value {
    Boxing { tenured: tenured != 0 }.finish(int.into())
}

/// Takes the word that the float would be if it had the right tag.
pub extern "C" fn box_float(word: u64, tenured: u64) -> Value {
    let bits = evaluate(Op::DecodeFloat, word, 0).expect("any word decodes");
    Boxing { tenured: tenured != 0 }.finish(f64::from_bits(bits).into())
}

pub extern "C" fn remember(holder: Value, address: usize) -> u64 {
    gc::barrier_range(holder, address, size_of::<Value>());
    0
}

/// Says whether compiled code can go on.
pub extern "C" fn collect(owner: Value) -> u64 {
    let is_done = thread::collect_only();
    std::hint::black_box(owner);
    is_done.into()
}

/// Fetches as many cache lines as a usual frame has. Cranelift has no instruction for it.
pub extern "C" fn prefetch_frame(address: usize) -> u64 {
    for line in 0..4 {
        gc::prefetch(address + 64 * line);
    }
    0
}
