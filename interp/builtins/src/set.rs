//! `set` and `frozenset`. Each operation visits members in CPython's order, since that decides the order of its result.

use std::cell::Cell;

use hotloop_model::import::builtin;
use hotloop_vm::BinaryOp::{And, Or, Sub, Xor};
use hotloop_vm::error::key_error;
use hotloop_vm::ops::hash;
use hotloop_vm::prelude::*;

use crate::iterators::reject_keywords;
use crate::protocol::{push_reprs, recursive_repr};
use crate::{comparisons, operators};

pub static SET_ITERATOR: BuiltinType = BuiltinType::new("set_iterator").natives(SetIterator::NATIVES);

pub(crate) fn install() {
    for natives in [AnySet::NATIVES, SetOperators::NATIVES, SetComparisons::NATIVES] {
        types::SET.extend(natives);
        types::FROZENSET.extend(natives);
    }
    types::SET.extend(MutableSet::NATIVES);
    types::SET.extend(InPlaceOperators::NATIVES);
    types::FROZENSET.extend(FrozenSet::NATIVES);
}

/// An empty `set` or `frozenset`, whichever `model` derives from.
fn empty_like(model: Gc<Set>) -> Gc<Set> {
    if model.value().is_a(&types::SET) { Set::new() } else { Set::new_as(types::FROZENSET.get()) }
}

fn copy(set: Gc<Set>) -> PyResult<Gc<Set>> {
    let copy = empty_like(set);
    copy.merge(set).map(|()| copy)
}

fn to_set(iterable: Value) -> PyResult<Gc<Set>> {
    iterable.downcast().map(Ok).unwrap_or_else(|| {
        let set = Set::new();
        set.update(iterable).map(|()| set)
    })
}

/// The hash to look `key` up by. A mutable set is looked up as the frozen set that equals it.
#[inline]
fn lookup_hash(key: Value) -> PyResult<i64> {
    key.hash_as("set element").or_else(|raised| match key.downcast::<Set>() {
        Some(set) if raised.is(&exceptions::TYPE_ERROR) => Ok(hash::of_members(set)),
        _ => Err(raised),
    })
}

/// Visits the items of any iterable with their hashes, until `visit` returns false. Says whether it never did.
#[inline]
fn all_hashed(iterable: Value, mut visit: impl FnMut(Value, i64) -> PyResult<bool>) -> PyResult<bool> {
    let stops = |outcome: &PyResult<bool>| !matches!(outcome, Ok(true));
    let stop = match iterable.downcast::<Set>() {
        Some(set) => set.members().map(|(key, hash)| visit(key, hash)).find(stops),
        None => iterable.iterate()?.map(|key| key.and_then(|key| visit(key, key.hash_as("set element")?))).find(stops),
    };
    stop.unwrap_or(Ok(true))
}

/// The operands with the one to iterate over last: the smaller, if both are sets.
fn larger_first(set: Gc<Set>, other: Value) -> (Gc<Set>, Value) {
    other.downcast::<Set>().filter(|other| other.len() > set.len()).map_or((set, other), |larger| (larger, set.into()))
}

fn intersection(set: Gc<Set>, other: Value) -> PyResult<Gc<Set>> {
    if set.value() == other {
        return copy(set);
    }
    let (common, (many, few)) = (empty_like(set), larger_first(set, other));
    if few.downcast::<Set>().is_some_and(|few| common.add_by_membership(&few, &many, true)) {
        return Ok(common);
    }
    all_hashed(few, |key, hash| {
        Ok(!(many.contains_hashed(key, hash)? && common.add_hashed(key, hash)? && common.len() >= many.len()))
    })?;
    Ok(common)
}

fn difference(set: Gc<Set>, other: Value) -> PyResult<Gc<Set>> {
    let (other_set, other_dict) = (other.downcast::<Set>(), other.exact::<Dict>());
    let other_len = other_set.map(|other| other.len()).or(other_dict.map(|other| other.len()));
    if other_len.is_none_or(|other_len| set.len() / 4 > other_len) {
        let rest = copy(set)?;
        return update_with(rest, Sub, other).map(|()| rest);
    }
    let rest = empty_like(set);
    if other_set.is_some_and(|other| rest.add_by_membership(&set, &other, false)) {
        return Ok(rest);
    }
    for (key, hash) in set.members() {
        let excluded = match other_dict {
            Some(dict) => dict.get_hashed(key, hash)?.is_some(),
            None => other_set.map_or(Ok(false), |other| other.contains_hashed(key, hash))?,
        };
        if !excluded {
            rest.add_hashed(key, hash)?;
        }
    }
    Ok(rest)
}

/// `set op= other`, for any iterable.
pub(crate) fn update_with(set: Gc<Set>, op: BinaryOp, other: Value) -> PyResult<()> {
    match op {
        Or => set.update(other)?,
        And => set.swap_contents(&*intersection(set, other)?),
        _ if set.value() == other => set.clear(),
        Sub => {
            let is_huge = other.downcast::<Set>().is_some_and(|other| other.len() / 8 > set.len());
            let doomed = if is_huge { intersection(set, other)?.into() } else { other };
            all_hashed(doomed, |key, hash| set.discard_hashed(key, hash).map(|_| true))?;
            set.compact();
        }
        _ => {
            let toggle =
                |key, hash| if set.discard_hashed(key, hash)? { Ok(()) } else { set.add_hashed(key, hash).map(drop) };
            match other.exact::<Dict>() {
                Some(dict) => dict.entries_in_order().try_for_each(|entry| toggle(entry.key, entry.hash))?,
                None => to_set(other)?.members().try_for_each(|(key, hash)| toggle(key, hash))?,
            }
        }
    }
    Ok(())
}

/// `set op other`, for any iterable.
fn combine(set: Gc<Set>, op: BinaryOp, other: Value) -> PyResult<Gc<Set>> {
    let (first, second) = match op {
        And => return intersection(set, other),
        Sub => return difference(set, other),
        Xor => (other, set.into()),
        _ => (set.into(), other),
    };
    let result = empty_like(set);
    result.update(first)?;
    if first != second || op == Xor {
        update_with(result, op, second)?;
    }
    Ok(result)
}

fn combine_all(set: Gc<Set>, op: BinaryOp, others: &[Value]) -> PyResult<Gc<Set>> {
    let Some((&first, rest)) = others.split_first() else { return copy(set) };
    let result = combine(set, op, first)?;
    rest.iter().try_for_each(|&other| update_with(result, op, other)).map(|()| result)
}

fn binary(left: Value, op: BinaryOp, right: Value) -> PyResult {
    let (Some(left), Some(_)) = (left.downcast(), right.downcast::<Set>()) else { return Ok(Value::NOT_IMPLEMENTED) };
    combine(left, op, right).map(Value::from)
}

fn in_place(set: Gc<Set>, op: BinaryOp, other: Value) -> PyResult {
    other.downcast::<Set>().map_or(Ok(Value::NOT_IMPLEMENTED), |_| update_with(set, op, other).map(|()| set.into()))
}

fn includes(whole: Gc<Set>, part: Value) -> PyResult<bool> {
    match part.downcast::<Set>().and_then(|part| whole.includes_without_python(&part)) {
        Some(answer) => Ok(answer),
        None => all_hashed(part, |key, hash| whole.contains_hashed(key, hash)),
    }
}

/// Compares two collections as sets. `included` says whether the one that `op` wants smaller lies within the other.
pub(crate) fn inclusion(
    op: CompareOp,
    left_len: usize,
    right_len: usize,
    included: impl FnOnce() -> PyResult<bool>,
) -> PyResult {
    Ok(((lens_suit(op, left_len, right_len) && included()?) != (op == CompareOp::Ne)).into())
}

#[inline]
fn lens_suit(op: CompareOp, left_len: usize, right_len: usize) -> bool {
    if op == CompareOp::Ne { CompareOp::Eq } else { op }.accepts(left_len.cmp(&right_len))
}

/// A comparison of two sets, unless it would run Python code.
#[inline]
pub fn compare_without_python(left: Gc<Set>, op: CompareOp, right: Gc<Set>) -> Option<bool> {
    let (part, whole) = if matches!(op, CompareOp::Gt | CompareOp::Ge) { (right, left) } else { (left, right) };
    Some((lens_suit(op, left.len(), right.len()) && whole.includes_without_python(&part)?) != (op == CompareOp::Ne))
}

fn compare(left: Gc<Set>, op: CompareOp, right: Value) -> PyResult {
    let Some(right) = right.downcast::<Set>() else { return Ok(Value::NOT_IMPLEMENTED) };
    let (part, whole) = if matches!(op, CompareOp::Gt | CompareOp::Ge) { (right, left) } else { (left, right) };
    inclusion(op, left.len(), right.len(), || includes(whole, part.into()))
}

comparisons!(SetComparisons, Gc<Set>, compare);
operators!(SetOperators, Value, binary, BinaryOp: __sub__/__rsub__ Sub, __and__/__rand__ And, __or__/__ror__ Or, __xor__/__rxor__ Xor);
operators!(InPlaceOperators, Gc<Set>, in_place, BinaryOp: __isub__ Sub, __iand__ And, __ior__ Or, __ixor__ Xor);

struct AnySet;

#[natives]
impl AnySet {
    fn __repr__(this: Gc<Set>) -> PyResult {
        let name = this.value().type_name();
        let (open, close) = match this.is_exact() {
            _ if this.is_empty() => (format!("{name}("), ")"),
            true => ("{".to_owned(), "}"),
            false => (format!("{name}({{"), "})"),
        };
        recursive_repr(this.into(), &format!("{name}(...)"), |out| {
            push_reprs(out, &open, this.value().to_list()?.iter(), close)
        })
    }

    fn __len__(this: Gc<Set>) -> usize {
        this.len()
    }

    fn __contains__(this: Gc<Set>, object: Value) -> PyResult<bool> {
        this.contains_hashed(object, lookup_hash(object)?)
    }

    fn __iter__(this: Gc<Set>) -> Gc<SetIterator> {
        let len = Cell::new(this.len());
        Gc::new(SetIterator { set: Some(this).into(), position: Cell::new(0), remaining: len.clone(), len })
    }

    fn __reduce__(this: Value) -> PyResult<(Gc<Type>, Value, Value)> {
        Ok((this.class(), (this.to_list()?,).into(), hotloop_model::object_state(this)?))
    }

    fn __sizeof__(this: Gc<Set>) -> usize {
        size_of::<Set>() + this.capacity() * size_of::<(Value, i64)>()
    }

    /// A shallow copy.
    fn copy(this: Gc<Set>) -> PyResult<Gc<Set>> {
        if this.value().class() == types::FROZENSET.get() { Ok(this) } else { copy(this) }
    }

    /// The members of this set and of all the others.
    fn union(this: Gc<Set>, others: &[Value]) -> PyResult<Gc<Set>> {
        combine_all(this, Or, others)
    }

    /// The members that this set shares with all the others.
    fn intersection(this: Gc<Set>, others: &[Value]) -> PyResult<Gc<Set>> {
        combine_all(this, And, others)
    }

    /// The members of this set that are in none of the others.
    fn difference(this: Gc<Set>, others: &[Value]) -> PyResult<Gc<Set>> {
        combine_all(this, Sub, others)
    }

    /// The members of exactly one of the two.
    fn symmetric_difference(this: Gc<Set>, other: Value) -> PyResult<Gc<Set>> {
        combine(this, Xor, other)
    }

    /// Whether the two have no member in common.
    fn isdisjoint(this: Gc<Set>, other: Value) -> PyResult<bool> {
        let (many, few) = larger_first(this, other);
        all_hashed(few, |key, hash| Ok(!many.contains_hashed(key, hash)?))
    }

    /// Whether every member of this set is in the other.
    fn issubset(this: Gc<Set>, other: Value) -> PyResult<bool> {
        match other.downcast::<Set>() {
            Some(other) => Ok(this.len() <= other.len() && includes(other, this.into())?),
            None => Ok(intersection(this, other)?.len() == this.len()),
        }
    }

    /// Whether every item of the other is in this set.
    fn issuperset(this: Gc<Set>, other: Value) -> PyResult<bool> {
        includes(this, other)
    }
}

struct MutableSet;

#[natives]
impl MutableSet {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<Set> {
        Set::new_as(class)
    }

    fn __init__(this: Gc<Set>, #[shown("()")] iterable: Option<Value>) -> PyResult<()> {
        if !this.is_empty() {
            this.clear();
        }
        iterable.map_or(Ok(()), |iterable| this.update(iterable))
    }

    /// Adds a member, unless it is there already.
    fn add(this: Gc<Set>, object: Value) -> PyResult<()> {
        this.add(object).map(drop)
    }

    /// Removes a member, if it is there.
    fn discard(this: Gc<Set>, object: Value) -> PyResult<()> {
        this.discard_hashed(object, lookup_hash(object)?).map(drop)
    }

    /// Removes a member. Raises KeyError if it is not there.
    fn remove(this: Gc<Set>, object: Value) -> PyResult<()> {
        if this.discard_hashed(object, lookup_hash(object)?)? { Ok(()) } else { Err(key_error(object)) }
    }

    /// Removes and returns some member. Raises KeyError if there is none.
    fn pop(this: Gc<Set>) -> PyResult {
        this.pop().ok_or_else(|| error!(KEY_ERROR, "pop from an empty set"))
    }

    /// Removes all members.
    fn clear(this: Gc<Set>) {
        this.clear();
    }

    /// Adds the items of all the others.
    fn update(this: Gc<Set>, others: &[Value]) -> PyResult<()> {
        others.iter().try_for_each(|&other| this.update(other))
    }

    /// Keeps only the members that all the others have.
    fn intersection_update(this: Gc<Set>, others: &[Value]) -> PyResult<()> {
        combine_all(this, And, others).map(|common| this.swap_contents(&common))
    }

    /// Removes the items of all the others.
    fn difference_update(this: Gc<Set>, others: &[Value]) -> PyResult<()> {
        others.iter().try_for_each(|&other| update_with(this, Sub, other))
    }

    /// Keeps the members of exactly one of the two.
    fn symmetric_difference_update(this: Gc<Set>, other: Value) -> PyResult<()> {
        update_with(this, Xor, other)
    }
}

struct FrozenSet;

#[natives]
impl FrozenSet {
    fn __new__(class: Gc<Type>, #[shown("()")] iterable: Option<Value>, for_subclass: Keywords) -> PyResult {
        reject_keywords(class, &types::FROZENSET, for_subclass)?;
        if let Some(same) = iterable.filter(|iterable| class == types::FROZENSET.get() && iterable.class() == class) {
            return Ok(same);
        }
        let set = Set::new_as(class);
        iterable.map_or(Ok(()), |iterable| set.update(iterable)).map(|()| set.into())
    }

    fn __hash__(this: Gc<Set>) -> i64 {
        hash::of_frozen_set(this)
    }
}

#[derive(Object)]
#[class(SET_ITERATOR)]
#[repr(C)]
pub struct SetIterator {
    /// `None` once the end has been met.
    pub set: Field<Option<Gc<Set>>>,
    pub position: Cell<usize>,
    /// The length that the set must keep.
    pub len: Cell<usize>,
    pub remaining: Cell<usize>,
}

#[natives]
impl SetIterator {
    fn __iter__(this: Value) -> Value {
        this
    }

    #[name("__next__")]
    pub fn advance(this: Gc<Self>) -> PyResult<Option<Value>> {
        let Some(set) = this.set.get() else { return Ok(None) };
        if set.len() != this.len.get() {
            this.len.set(usize::MAX);
            return Err(error!(RUNTIME_ERROR, "Set changed size during iteration"));
        }
        let Some((position, key, _)) = set.member_from(this.position.get()) else {
            this.set.set(None);
            return Ok(None);
        };
        this.position.set(position + 1);
        this.remaining.set(this.remaining.get().saturating_sub(1));
        Ok(Some(key))
    }

    fn __length_hint__(this: Gc<Self>) -> usize {
        this.set.get().filter(|set| set.len() == this.len.get()).map_or(0, |_| this.remaining.get())
    }

    fn __reduce__(this: Gc<Self>) -> PyResult<(Value, Value)> {
        let rest =
            this.set.get().into_iter().flat_map(|set| set.iter().skip(set.len().saturating_sub(this.remaining.get())));
        Ok((builtin("iter")?, (rest.collect::<Gc<List>>(),).into()))
    }
}
