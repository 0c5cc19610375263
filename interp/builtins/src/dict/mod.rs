//! `dict`.

pub mod iterator;
pub mod view;

use hotloop_vm::error::key_error;
use hotloop_vm::prelude::*;

use crate::comparisons;
use crate::protocol::{equality, push_repr, recursive_repr};
use iterator::{DictIterator, Part};
use view::DictView;

pub(crate) fn install() {
    types::DICT.extend(DictMethods::NATIVES);
    types::DICT.extend(DictComparisons::NATIVES);
}

pub fn equal(left: Gc<Dict>, right: Gc<Dict>) -> PyResult<bool> {
    if left.len() != right.len() {
        return Ok(false);
    }
    for DictEntry { hash, key, value } in left.entries_in_order() {
        if !right.get_hashed(key, hash)?.map_or(Ok(false), |other| value.equals(other))? {
            return Ok(false);
        }
    }
    Ok(true)
}

fn compare(left: Gc<Dict>, op: CompareOp, right: Value) -> PyResult {
    right.downcast().map_or(Ok(Value::NOT_IMPLEMENTED), |right| equality(op, || equal(left, right)))
}

/// The key and the value in element `index` of the argument of `dict.update`.
fn split_pair(pair: Value, index: usize) -> PyResult<(Value, Value)> {
    if let Some(&[key, value]) = pair.exact::<Tuple>().map(Gc::<Tuple>::items) {
        return Ok((key, value));
    }
    let items = if pair.is_iterable() { pair.to_tuple() } else { Err(type_error!("object is not iterable")) };
    let add_note = |raised: Raised| match raised.is(&exceptions::TYPE_ERROR) {
        true => {
            let note = format!("Cannot convert dictionary update sequence element #{index} to a sequence");
            raised.value().call_method(intern!("add_note"), &[note.into()]).err().unwrap_or(raised)
        }
        false => raised,
    };
    match *items.map_err(add_note)?.items() {
        [key, value] => Ok((key, value)),
        ref other => {
            Err(value_error!("dictionary update sequence element #{index} has length {}; 2 is required", other.len()))
        }
    }
}

/// `dict.update(source)`
pub fn update(dict: Gc<Dict>, source: Value) -> PyResult<()> {
    if let Some(other) = source.downcast::<Dict>().filter(|_| source.class().inherits(Special::Iter, &types::DICT)) {
        if dict.is_plain() && dict.end() == 0 {
            dict.become_copy_of(&other);
            return Ok(());
        }
        let end = other.end();
        return other.entries_in_order().try_for_each(|DictEntry { hash, key, value }| {
            dict.set_hashed(key, hash, value)?;
            if other.end() == end { Ok(()) } else { Err(error!(RUNTIME_ERROR, "dict mutated during update")) }
        });
    }
    if source.for_each_mapping_item(|key, value| dict.set(key, value))? {
        return Ok(());
    }
    source.iterate()?.enumerate().try_for_each(|(index, pair)| {
        let (key, value) = split_pair(pair?, index)?;
        dict.set(key, value)
    })
}

/// `dict.update(*positional, **keywords)`, for a method that errors call `name`.
pub fn update_from_arguments(dict: Gc<Dict>, name: &str, args: Args<'_>) -> PyResult<()> {
    match *args.positional() {
        [] => {}
        [source] => update(dict, source)?,
        ref many => return Err(type_error!("{name} expected at most 1 argument, got {}", many.len())),
    }
    args.keywords().try_for_each(|(key, value)| dict.set(key.into(), value))
}

/// `dict.setdefault(key, default)`
#[inline]
pub fn set_default(dict: Gc<Dict>, key: Value, default: Value) -> PyResult {
    dict.set_default(key, default)
}

/// `dict.__repr__(dict)`
pub fn repr(dict: Gc<Dict>) -> PyResult {
    recursive_repr(dict.into(), "{...}", |out| {
        out.push_char('{');
        for (index, (key, value)) in dict.iter().enumerate() {
            out.push_str(if index > 0 { ", " } else { "" });
            push_repr(out, key)?;
            out.push_str(": ");
            push_repr(out, value)?;
            hotloop_vm::thread::check_signals()?;
        }
        out.push_char('}');
        Ok(())
    })
}

/// A plain `dict` with the items of `dict`, which a subclass with its own `__iter__` has a say in.
fn copy(dict: Gc<Dict>) -> PyResult<Gc<Dict>> {
    if dict.value().class().inherits(Special::Iter, &types::DICT) {
        return Ok(dict.copy());
    }
    let copy = Dict::new();
    update(copy, dict.into()).map(|()| copy)
}

fn union(left: Value, right: Value) -> PyResult {
    let (Some(left), Some(_)) = (left.downcast(), right.downcast::<Dict>()) else { return Ok(Value::NOT_IMPLEMENTED) };
    let union = copy(left)?;
    update(union, right).map(|()| union.into())
}

comparisons!(DictComparisons, Gc<Dict>, compare);

struct DictMethods;

#[natives]
impl DictMethods {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<Dict> {
        Dict::new_as(class)
    }

    fn __init__(this: Gc<Dict>, args: Args) -> PyResult<()> {
        update_from_arguments(this, "dict", args)
    }

    fn __repr__(this: Gc<Dict>) -> PyResult {
        repr(this)
    }

    fn __len__(this: Gc<Dict>) -> usize {
        this.len()
    }

    fn __getitem__(this: Gc<Dict>, key: Value) -> PyResult {
        this.subscript(key)
    }

    fn __setitem__(this: Gc<Dict>, key: Value, value: Value) -> PyResult<()> {
        this.set(key, value)
    }

    fn __delitem__(this: Gc<Dict>, key: Value) -> PyResult<()> {
        this.remove(key)?.map(drop).ok_or_else(|| key_error(key))
    }

    fn __contains__(this: Gc<Dict>, key: Value) -> PyResult<bool> {
        this.contains(key)
    }

    fn __iter__(this: Gc<Dict>) -> Gc<DictIterator> {
        DictIterator::new(this, Part::Keys, false)
    }

    fn __reversed__(this: Gc<Dict>) -> Gc<DictIterator> {
        DictIterator::new(this, Part::Keys, true)
    }

    fn __or__(this: Value, value: Value) -> PyResult {
        union(this, value)
    }

    fn __ror__(this: Value, value: Value) -> PyResult {
        union(value, this)
    }

    fn __ior__(this: Gc<Dict>, value: Value) -> PyResult<Gc<Dict>> {
        update(this, value).map(|()| this)
    }

    fn __sizeof__(this: Gc<Dict>) -> usize {
        size_of::<Dict>() + this.end() * size_of::<DictEntry>()
    }

    /// The value for `key`, or `default` if there is none.
    fn get(this: Gc<Dict>, key: Value, #[default(Value::NONE)] default: Value) -> PyResult {
        Ok(this.get(key)?.unwrap_or(default))
    }

    /// The value for `key`, which is set to `default` first if there is none.
    fn setdefault(this: Gc<Dict>, key: Value, #[default(Value::NONE)] default: Value) -> PyResult {
        set_default(this, key, default)
    }

    /// Removes `key` and returns its value. If it is absent, returns `default` or raises KeyError.
    fn pop(this: Gc<Dict>, key: Value, default: Option<Value>) -> PyResult {
        let removed = if this.is_empty() { None } else { this.remove(key)? };
        removed.or(default).ok_or_else(|| key_error(key))
    }

    /// Removes and returns the newest pair of a key and a value.
    fn popitem(this: Gc<Dict>) -> PyResult<(Value, Value)> {
        this.pop_last().ok_or_else(|| error!(KEY_ERROR, "popitem(): dictionary is empty"))
    }

    /// Sets the items of a mapping or an iterable of pairs, and then those given as keywords.
    fn update(this: Gc<Dict>, args: Args) -> PyResult<()> {
        update_from_arguments(this, "update", args)
    }

    /// Removes all items.
    fn clear(this: Gc<Dict>) {
        this.clear();
    }

    /// A shallow copy.
    fn copy(this: Gc<Dict>) -> PyResult<Gc<Dict>> {
        copy(this)
    }

    /// A live, set-like view of the keys.
    fn keys(this: Gc<Dict>) -> Gc<DictView> {
        DictView::new(this, Part::Keys)
    }

    /// A live view of the values.
    fn values(this: Gc<Dict>) -> Gc<DictView> {
        DictView::new(this, Part::Values)
    }

    /// A live, set-like view of the pairs of keys and values.
    fn items(this: Gc<Dict>) -> Gc<DictView> {
        DictView::new(this, Part::Items)
    }

    /// A new dictionary that maps each item of `iterable` to `value`.
    #[classmethod]
    fn fromkeys(class: Value, iterable: Value, #[default(Value::NONE)] value: Value) -> PyResult {
        let mapping = class.call(&[])?;
        match (mapping.exact::<Dict>(), iterable.downcast::<Set>()) {
            (Some(dict), Some(set)) if iterable.class().builtin.is_some() => {
                set.members().try_for_each(|(key, hash)| dict.set_hashed(key, hash, value))?;
            }
            (Some(dict), _) if let Some(other) = iterable.exact::<Dict>() => {
                other.entries_in_order().try_for_each(|entry| dict.set_hashed(entry.key, entry.hash, value))?;
            }
            _ => iterable.iterate()?.try_for_each(|key| mapping.set_item(key?, value))?,
        }
        Ok(mapping)
    }
}
