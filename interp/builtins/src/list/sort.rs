//! Sorting a list.
//!
//! Comparing through pointers misses the cache, so when the keys are all integers, all floats or all narrow strings,
//! each is abbreviated to a word that sorts the same way, and only ties look at the keys again. Tuples are sorted like
//! this one column at a time. Everything else goes to the merge sort that CPython's behaviour is defined by.

use hotloop_vm::prelude::*;
use hotloop_vm::thread::{check_signals, offload};
use smallvec::SmallVec;

use crate::sequence::less;

/// Shorter runs are not worth abbreviating.
const MIN_ABBREVIATED: usize = 3;
const MAX_COLUMNS: usize = 16;
/// From this length on, a sort of plain words takes long enough to need interrupting.
const LONG: usize = 1 << 19;
/// How many items a pass takes before it looks for signals.
const STRIDE: usize = 1 << 15;
const SIGN: u64 = 1 << 63;

#[derive(Clone, Copy)]
struct Entry {
    abbreviation: u64,
    index: usize,
}

#[inline]
fn abbreviate_int(key: Value) -> Option<u64> {
    key.as_small_int().or_else(|| key.as_bool().map(i64::from)).map(|int| int as u64 ^ SIGN)
}

#[inline]
fn float_rank(float: f64) -> u64 {
    // Adding zero makes the two zeros one.
    let bits = (float + 0.0).to_bits();
    if bits & SIGN == 0 { bits | SIGN } else { !bits }
}

#[inline]
fn abbreviate_float(key: Value) -> Option<u64> {
    let exact_int = || key.as_small_int().filter(|int| int.abs() < 1 << 53).map(|int| int as f64);
    key.as_exact_float().or_else(exact_int).filter(|float| !float.is_nan()).map(float_rank)
}

/// Seven characters and then the length, which is 8 if there are more.
#[inline]
fn abbreviate_str(key: Value) -> Option<u64> {
    let text = key.exact::<Str>()?.latin1()?;
    let head = hotloop_text::search::load_word(&text[..text.len().min(7)]).swap_bytes();
    Some(head | text.len().min(8) as u64)
}

/// The item for each index below `len`, unless a signal handler raises first. None runs for a single stride.
#[inline]
fn gather<T>(len: usize, item: impl Fn(usize) -> T) -> PyResult<SmallVec<[T; 16]>> {
    hotloop_vm::gc::ensure_room(len, size_of::<T>())?;
    let mut items = SmallVec::with_capacity(len);
    while items.len() < len {
        if !items.is_empty() {
            check_signals()?;
        }
        items.extend((items.len()..len.min(items.len() + STRIDE)).map(&item));
    }
    Ok(items)
}

/// Gives each entry its abbreviation, and says whether all have one.
#[inline]
fn abbreviate_all(entries: &mut [Entry], abbreviate: impl Fn(&Entry) -> Option<u64>) -> PyResult<bool> {
    for stride in entries.chunks_mut(STRIDE) {
        check_signals()?;
        for entry in stride {
            let Some(abbreviation) = abbreviate(entry) else { return Ok(false) };
            entry.abbreviation = abbreviation;
        }
    }
    Ok(true)
}

/// A stable sort by a word for each item.
#[inline]
fn sort_by_rank<T: Copy + Send + 'static>(items: &mut [T], rank: impl Fn(&T) -> u64 + Send + 'static) -> PyResult<()> {
    if items.len() < LONG {
        items.sort_by_key(rank);
        return Ok(());
    }
    hotloop_vm::gc::ensure_room(items.len(), 3 * size_of::<T>())?;
    let mut copy = gather(items.len(), |index| items[index])?;
    items.copy_from_slice(&offload(move || {
        copy.sort_by_key(rank);
        copy
    })?);
    Ok(())
}

/// Sorts by whole keys, or by their items from `column` on if they are tuples that agree before it.
fn sort_entries(entries: &mut [Entry], keys: &[Value], column: Option<usize>) -> PyResult<()> {
    let compare_fully = |entries: &mut [Entry]| {
        hotloop_sort::sort(entries, |a, b| check_signals().and_then(|()| less(keys[a.index], keys[b.index])))
    };
    if entries.len() < MIN_ABBREVIATED || column == Some(MAX_COLUMNS) {
        return compare_fully(entries);
    }
    let part = |entry: &Entry| match column {
        Some(column) => keys[entry.index].exact::<Tuple>()?.items().get(column).copied(),
        None => Some(keys[entry.index]),
    };
    let numeric = abbreviate_all(entries, |entry| abbreviate_int(part(entry)?))?
        || abbreviate_all(entries, |entry| abbreviate_float(part(entry)?))?;
    if !numeric && !abbreviate_all(entries, |entry| abbreviate_str(part(entry)?))? {
        return compare_fully(entries);
    }
    sort_by_rank(entries, |entry| entry.abbreviation)?;
    for ties in entries.chunk_by_mut(|a, b| a.abbreviation == b.abbreviation).filter(|ties| ties.len() > 1) {
        match (numeric || ties[0].abbreviation & 0xff < 8, column) {
            (true, None) => {}
            (true, Some(column)) => sort_entries(ties, keys, Some(column + 1))?,
            (false, _) => compare_fully(ties)?,
        }
    }
    Ok(())
}

/// Sorts a list that no Python code can reach. If a comparison fails, a short list is left partly sorted, and a
/// long one as it was, so that Ctrl-C is quick.
fn sort_detached(list: Gc<List>, keys: Option<Values>) -> PyResult<()> {
    match (list.items(), &keys) {
        (ListItems::Ints(ints), None) => {
            let mut numbers = gather(ints.len(), |index| ints[index].as_small_int().unwrap_or(0))?;
            sort_by_rank(&mut numbers, |&number| number as u64 ^ SIGN)?;
            let items: Vec<Value> = numbers.into_iter().map(Value::from).collect();
            list.splice(0..items.len(), &items);
            return Ok(());
        }
        (ListItems::Floats(floats), None) if !floats.iter().any(|float| float.is_nan()) => {
            let mut floats = gather(floats.len(), |index| floats[index])?;
            sort_by_rank(&mut floats, |&float| float_rank(float))?;
            floats.iter().enumerate().for_each(|(index, &float)| _ = list.set(index, float.into()));
            return Ok(());
        }
        _ => {}
    }
    let items = list.to_values();
    let keys = keys.as_ref().unwrap_or(&items);
    let mut entries = gather(keys.len(), |index| Entry { abbreviation: 0, index })?;
    let outcome = sort_entries(&mut entries, keys, keys[0].exact::<Tuple>().map(|_| 0));
    if outcome.is_err() && entries.len() >= LONG {
        return outcome;
    }
    let sorted: Values = entries.iter().map(|entry| items[entry.index]).collect();
    list.splice(0..sorted.len(), &sorted);
    outcome
}

/// [`sort`], for a list that no Python code can reach meanwhile.
pub(crate) fn sort_by_key(list: Gc<List>, key: Option<Value>, reverse: bool) -> PyResult<()> {
    let key_of = |key: Value, item| poll().and_then(|()| key.call(&[item]));
    let mut keys: Option<Values> = key.map(|key| list.iter().map(|item| key_of(key, item)).collect()).transpose()?;
    if list.len() < 2 {
        return Ok(());
    }
    // Reversing before and after keeps equal items in their order.
    if reverse {
        list.reverse();
        keys.iter_mut().for_each(|keys| keys.reverse());
    }
    let outcome = sort_detached(list, keys);
    if reverse {
        list.reverse();
    }
    outcome
}

/// `list.sort(key=key, reverse=reverse)`. The list looks empty meanwhile.
pub fn sort(list: Gc<List>, key: Option<Value>, reverse: bool) -> PyResult<()> {
    // This runs no Python code, not even a signal handler, so the list need not be hidden.
    if key.is_none() && list.storage.get() == ListStorage::Ints && list.len() <= STRIDE {
        return sort_by_key(list, key, reverse);
    }
    let detached = List::new();
    detached.swap_contents(&list);
    let outcome = sort_by_key(detached, key, reverse);
    let modified = list.array.get() != List::empty_array();
    list.swap_contents(&detached);
    outcome?;
    if modified { Err(value_error!("list modified during sort")) } else { Ok(()) }
}
