//! Steps of the iterators that run no Python code.

use std::cell::Cell;

use hotloop_native_modules::collections::deque::DequeIterator;
use hotloop_native_modules::itertools::combinatoric;
use hotloop_vm::thread::SharedUnchecked;
use hotloop_vm::{Dict, Gc, Set, Value};

use super::helpers;
use crate::ir::{Alias, Effect};

const ADVANCES: Effect = Effect::writes(&[Alias::NATIVE_STATE]);

/// The items that [`NEXT_CHOICE`] has picked. They are read at once, so they need not be roots.
// SAFETY: the promise made to `attach`.
pub static CHOICE: SharedUnchecked<[Cell<Value>; 12]> =
    unsafe { SharedUnchecked::new([const { Cell::new(Value::UNBOUND) }; 12]) };

/// Whether [`NEXT_CHOICE`] or [`NEXT_IN_DEQUE`] is for this iterator.
pub fn advances_by_helper(iterator: Value) -> bool {
    let is_short = combinatoric::tuple_size(iterator).is_some_and(|size| size <= CHOICE.len());
    iterator.class().builtin.is_some() && (is_short || iterator.downcast::<DequeIterator>().is_some())
}

helpers! {
    /// Gives [`Value::END`] at the end.
    NEXT_CHOICE: ADVANCES => fn next_choice(iterator: Value, size: usize) -> Value {
        let has_next = combinatoric::next_into(iterator, &CHOICE[..size]);
        has_next.map_or(Value::UNBOUND, |has_next| if has_next { Value::NONE } else { Value::END })
    }

    NEXT_IN_DEQUE: ADVANCES => fn next_in_deque(iterator: Gc<DequeIterator>) -> Value {
        iterator.advance_if_unchanged().map_or(Value::UNBOUND, |item| item.unwrap_or(Value::END))
    }

    /// The position of the first entry from this one on, or -1.
    NEXT_IN_DICT: Effect::reads(&[Alias::DICTS]) => fn next_in_dict(dict: Gc<Dict>, position: usize) -> i64 {
        dict.entry_from(position).map_or(-1, |(position, _)| position as i64)
    }

    NEXT_IN_SET: Effect::reads(&[Alias::SETS]) => fn next_in_set(set: Gc<Set>, position: usize) -> i64 {
        set.member_from(position).map_or(-1, |(position, ..)| position as i64)
    }

    SET_MEMBER: Effect::reads(&[Alias::SETS]) => fn set_member(set: Gc<Set>, position: usize) -> Value {
        set.member_from(position).map_or(Value::NONE, |(_, member, _)| member)
    }
}
