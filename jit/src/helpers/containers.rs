//! Operations on containers, as far as they need no Python code.

use hotloop_builtins::set::compare_without_python;
use hotloop_native_modules::array::Array as TypedArray;
use hotloop_vm::ops::compare::{equal_without_python, order_tuples_without_python};
use hotloop_vm::{
    ByteArray, Bytes, CompareOp, Dict, Field, Gc, Instance, List, ListItems, ListStorage, Set, Slice, Str, Tuple, Value,
};

use super::{NO_INT, Words, helpers};
use crate::ir::{Alias, AliasSet, Effect};

/// Hashing and comparing a key also look at its class, and a set that is looked for in a set is read too.
const LOOKS_IN_DICT: Effect = Effect::reads(&[Alias::DICTS, Alias::STABLE]);
const LOOKS_IN_SET: Effect = Effect::reads(&[Alias::SETS, Alias::STABLE]);
const LOOKS_IN_LIST: Effect = Effect::Reads(AliasSet::LISTS.union(AliasSet::of(&[Alias::STABLE])));
const LOOKS_AT_CLASSES: Effect = Effect::reads(&[Alias::STABLE]);

/// The length of a built-in sequence, whatever a subclass says.
pub fn length_plainly(sequence: Value) -> Option<usize> {
    Some(match sequence {
        _ if let Some(list) = sequence.downcast::<List>() => list.len(),
        _ if let Some(tuple) = sequence.downcast::<Tuple>() => tuple.len(),
        _ if let Some(text) = sequence.downcast::<Str>() => text.len(),
        _ if let Some(bytes) = sequence.downcast::<Bytes>() => bytes.len,
        _ if let Some(array) = sequence.downcast::<TypedArray>() => array.store.len.get() / array.element.width(),
        _ => sequence.downcast::<ByteArray>()?.len.get(),
    })
}

/// `item in container`, for an exact set, tuple, list or string.
#[inline]
pub fn contains_plainly(container: Value, item: Value) -> Option<bool> {
    let search = |items: &[Value]| {
        items
            .iter()
            .map(|&it| equal_without_python(it, item))
            .find(|&equal| equal != Some(false))
            .unwrap_or(Some(false))
    };
    match container {
        _ if let Some(set) = container.downcast::<Set>() => set.contains_without_python(item),
        _ if let Some(tuple) = container.downcast::<Tuple>() => search(tuple.items()),
        _ if let Some(text) = container.downcast::<Str>() => {
            Some(text.units().find(item.exact::<Str>()?.units()).is_some())
        }
        _ => match container.downcast::<List>()?.items() {
            ListItems::Ints(items) if item.is_small_int() => Some(items.contains(&item)),
            ListItems::Ints(items) | ListItems::Values(items) => search(items),
            ListItems::Floats(items) => {
                item.as_exact_float().filter(|it| !it.is_nan()).map(|float| items.contains(&float))
            }
        },
    }
}

#[inline(always)]
fn plain_slice(start: Value, stop: Value, step: Value) -> Option<Slice> {
    let is_plain = |bound: Value| bound.is_none() || bound.is_small_int();
    (is_plain(start) && is_plain(stop) && is_plain(step) && step != Value::small_int(0)).then_some(Slice {
        start,
        stop,
        step,
    })
}

fn word_or_failure(found: Option<Option<Value>>) -> i64 {
    found.map_or(NO_INT, |value| value.unwrap_or_default().bits() as i64)
}

helpers! {
    DICT_GET: LOOKS_IN_DICT => fn dict_get(dict: Gc<Dict>, key: Value) -> i64 {
        word_or_failure(dict.is_plain().then(|| dict.get_without_python(key)).flatten())
    }

    DICT_SET: Effect::writes(&[Alias::DICTS]) => fn dict_set(dict: Gc<Dict>, key: Value, value: Value) -> u64 {
        (dict.is_plain() && dict.set_without_python(key, value)).into()
    }

    DICT_REMOVE: Effect::writes(&[Alias::DICTS]) => fn dict_remove(dict: Gc<Dict>, key: Value) -> Value {
        dict.remove_without_python(key).flatten().unwrap_or_default()
    }

    /// Keys and values alternate.
    NEW_DICT: Effect::Allocates => fn new_dict(items: Words, count: usize) -> Option<Gc<Dict>> {
        // SAFETY: the items are in the caller's scratch registers.
        let items = unsafe { items.values(count) };
        let dict = Dict::with_capacity(count / 2);
        items.chunks_exact(2).all(|pair| dict.set_without_python(pair[0], pair[1])).then_some(dict)
    }

    COMPARE_SETS: LOOKS_IN_SET => fn compare_sets(left: Gc<Set>, op: usize, right: Gc<Set>) -> i64 {
        compare_without_python(left, CompareOp::ALL[op], right).map_or(NO_INT, i64::from)
    }

    /// For an instance whose attributes have moved to a dict.
    OWN_ATTRIBUTE: LOOKS_IN_DICT => fn own_attribute(holder: Gc<Instance>, name: Gc<Str>) -> i64 {
        word_or_failure(holder.get_without_python(name))
    }

    /// The place of a trailer depends on the size of its object's cell.
    TRAILER: Effect::reads(&[Alias::TRAILERS]) => fn trailer(object: Value) -> Value {
        object.trailer().map_or(Value::UNBOUND, Field::get)
    }

    SET_TRAILER: Effect::writes(&[Alias::TRAILERS]) => fn set_trailer(object: Value, holder: Value) -> u64 {
        if let Some(trailer) = object.trailer() {
            trailer.set(holder);
        }
        0
    }

    /// The items of a tuple or a list between those that unpacking takes from its two ends.
    SURPLUS: Effect::Allocates => fn surplus(sequence: Value, before: usize, after: usize) -> Option<Gc<List>> {
        let between = |len: usize| (len >= before + after).then(|| before..len - after);
        if let Some(list) = sequence.downcast::<List>() {
            return Some(list.run(between(list.len())?));
        }
        let tuple = sequence.downcast::<Tuple>()?;
        Some(List::from_slice(&tuple.items()[between(tuple.len())?]))
    }

    SET_CONTAINS: LOOKS_IN_SET => fn set_contains(set: Gc<Set>, item: Value) -> i64 {
        set.contains_without_python(item).map_or(NO_INT, i64::from)
    }

    /// For a tuple or a string.
    CONTAINS: LOOKS_AT_CLASSES => fn contains(container: Value, item: Value) -> i64 {
        let is_immutable = container.downcast::<Tuple>().is_some() || container.downcast::<Str>().is_some();
        contains_plainly(container, item).filter(|_| is_immutable).map_or(NO_INT, i64::from)
    }

    LIST_CONTAINS: LOOKS_IN_LIST => fn list_contains(list: Gc<List>, item: Value) -> i64 {
        contains_plainly(list.into(), item).map_or(NO_INT, i64::from)
    }

    SET_ADD: Effect::writes(&[Alias::SETS]) => fn set_add(set: Gc<Set>, item: Value) -> u64 {
        set.add_without_python(item).is_some().into()
    }

    SET_REMOVE: Effect::writes(&[Alias::SETS]) => fn set_remove(set: Gc<Set>, item: Value, must_be_there: u64) -> u64 {
        set.discard_without_python(item).is_some_and(|was_there| was_there || must_be_there == 0).into()
    }

    LIST_ADMIT_IF_EMPTY: Effect::writes(&[Alias::LIST_STORAGE]) => fn list_admit_if_empty(list: Gc<List>, storage: u64) -> u64 {
        if list.is_empty() {
            list.admit(if storage == ListStorage::Floats as u64 { ListStorage::Floats } else { ListStorage::Values });
        }
        0
    }

    LIST_GROW: Effect::writes(&[Alias::LIST_ARRAY]) => fn list_grow(list: Gc<List>) -> u64 {
        list.reserve(1);
        0
    }

    LIST_INSERT: Effect::Writes(AliasSet::LISTS) => fn list_insert(list: Gc<List>, index: i64, item: Value) -> u64 {
        list.insert(if index < 0 { (index + list.len() as i64).max(0) } else { index } as usize, item);
        0
    }

    LIST_REMOVE: Effect::Writes(AliasSet::LISTS) => fn list_remove(list: Gc<List>, index: i64) -> Value {
        list.remove(if index < 0 { index + list.len() as i64 } else { index } as usize).unwrap_or_default()
    }

    GET_SLICE: Effect::Allocates => fn get_slice(sequence: Value, start: Value, stop: Value, step: Value) -> Value {
        let slice = plain_slice(start, stop, step).filter(|_| step.is_none() || sequence.downcast::<Str>().is_none());
        match sequence.downcast::<List>() {
            Some(list) => slice.and_then(|slice| slice.indices(|| list.len()).ok()).map_or(Value::UNBOUND, |it| list.slice(it).into()),
            None if let Some(bytes) = sequence.downcast::<Bytes>().filter(|_| step.is_none()) => {
                let span = slice.and_then(|slice| slice.indices(|| bytes.len).ok());
                span.map_or(Value::UNBOUND, |span| bytes.as_slice()[span.contiguous().unwrap_or_default()].into())
            }
            None => slice.and_then(|slice| sequence.get_slice(slice).ok()).unwrap_or_default(),
        }
    }

    SET_SLICE: Effect::Writes(AliasSet::LISTS) => fn set_slice(list: Value, start: Value, stop: Value, step: Value, items: Value) -> u64 {
        plain_slice(start, stop, step).is_some_and(|slice| step.is_none() && list.set_slice(slice, items).is_ok()).into()
    }

    EQUAL_PLAINLY: LOOKS_AT_CLASSES => fn equal_plainly(left: Value, right: Value) -> i64 {
        equal_without_python(left, right).map_or(NO_INT, i64::from)
    }

    ORDER_TUPLES: LOOKS_AT_CLASSES => fn order_tuples(left: Gc<Tuple>, right: Gc<Tuple>) -> i64 {
        order_tuples_without_python(left.items(), right.items()).map_or(NO_INT, |order| order as i64)
    }
}
