//! `_json`.

mod decode;
mod encode;
mod keys;

use hotloop_text::Unit;
use hotloop_vm::prelude::*;

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add("make_scanner", &decode::SCANNER);
    module.add("make_encoder", &encode::ENCODER);
    module.add_functions(decode::Functions::NATIVES);
    module.add_functions(encode::Functions::NATIVES);
    Ok(())
}

fn string_argument(value: Value) -> PyResult<Gc<Str>> {
    value.downcast().ok_or_else(|| type_error!("first argument must be a string, not {}", value.type_name()))
}

/// How many units at the start stand for themselves in a JSON string: up to a control character, a quote, a backslash
/// or, if `ascii_only`, anything from DEL on.
#[inline(always)]
fn plain_len<U: Unit>(units: &[U], ascii_only: bool) -> usize {
    const ONES: u64 = u64::MAX / 0xff;
    let mut start = 0;
    if size_of::<U>() == 1 {
        for &word in U::bytes(units).as_chunks().0 {
            // Each test sets the top bit of the first byte that fails it, and perhaps of later ones.
            let word = u64::from_le_bytes(word);
            let below = |word: u64, limit: u64| word.wrapping_sub(limit * ONES) & !word;
            let high = if ascii_only { word | word.wrapping_add(ONES) } else { 0 };
            let stops = (below(word, 0x20) | below(word ^ (0x22 * ONES), 1) | below(word ^ (0x5c * ONES), 1) | high)
                & ONES << 7;
            if stops != 0 {
                return start + stops.trailing_zeros() as usize / 8;
            }
            start += 8;
        }
    }
    let is_plain = |unit: &&U| !matches!(unit.code(), 0..0x20 | 0x22 | 0x5c) && (!ascii_only || unit.code() < 0x7f);
    start + units[start..].iter().take_while(is_plain).count()
}
