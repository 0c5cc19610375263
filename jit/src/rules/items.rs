//! Items, slices and membership.

use hotloop_compiler::bytecode::Reg;
use hotloop_vm::ops::plan::Dispatch;
use hotloop_vm::types::CoreShape;
use hotloop_vm::{CompareOp, Dict, List, Range, Special, Value};

use super::calls::{self, Call};
use super::sequences::{Items, Sequence};
use super::stand_ins::adapters::Accessor;
use super::{NEEDS_PYTHON, adapters, dicts, iterators, lists};
use crate::builder::{Guards, OrDecline, Ruled, Val};
use crate::coverage::exercised;
use crate::deopt::{Repr, Sym};
use crate::helpers;
use crate::ir::{Id, Known, Op, Width};

const NO_RULE: &str = "the container or the key has no fast path";
const OTHER_BOUNDS: &str = "a slice had other bounds";

/// A sequence that does what its native base does, and an index that is in range.
fn indexable(guards: &mut Guards<'_>, object: Val, key: Val, special: Special) -> Ruled<(Sequence, Id)> {
    let len = helpers::length_plainly(object.actual).unwrap_or(0) as i64;
    let is_inside = key.is_int() && key.actual.as_i64().is_some_and(|index| (-len..len).contains(&index));
    guards.require(is_inside && Dispatch::of(object.actual.class(), special).is_inherited(), NO_RULE)?;
    let mut sequence = Sequence::of(guards, object)?;
    let index = sequence.check_index(guards, key)?;
    Ok((sequence, index))
}

fn read_item(guards: &mut Guards<'_>, object: Val, key: Val) -> Ruled<Sym> {
    if let Some(dict) = object.actual.downcast::<Dict>() {
        guards.require(
            dict.get_without_python(key.actual).flatten().is_some(),
            "a key was missing, or needed Python code",
        )?;
        let found = dicts::look_up(guards, object, key, Special::GetItem)?;
        return Ok(dicts::check_found(guards, found));
    }
    if object.actual.downcast::<Accessor>().is_some() {
        return adapters::read_member(guards, object, key);
    }
    let (sequence, index) = indexable(guards, object, key, Special::GetItem)?;
    exercised!("rule: an item of a sequence");
    Ok(sequence.read(guards, index))
}

pub fn get_item(mut guards: Guards<'_>, dst: Reg, object: Val, key: Val) -> Ruled {
    if let Ok(item) = read_item(&mut guards, object, key) {
        return guards.give(dst, item);
    }
    if let Ok(step) = calls::enter_special(guards.lend(), Special::GetItem, &[object, key]) {
        return Ok(step);
    }
    let class = object.actual.class();
    let method = class.special(Special::GetItem).and_then(|method| Dispatch::unchecked(method, class));
    let method = method.filter(|_| guards.attempt() < 3).or_decline(&guards, NO_RULE)?;
    exercised!("rule: a native __getitem__");
    let (args, method) = ([guards.specialize_class(object), key], guards.address(method as *const ()));
    Ok(calls::call_with_array(
        guards,
        helpers::call_native as *const (),
        method,
        Call { dst, args: &args, names: None },
    ))
}

pub fn set_item(mut guards: Guards<'_>, object: Val, key: Val, value: Val) -> Ruled {
    let stored = match object.actual {
        actual if actual.downcast::<Dict>().is_some() => dicts::set_key(guards.lend(), object, key, value),
        actual if actual.downcast::<Accessor>().is_some() => adapters::write_member(guards.lend(), object, key, value),
        _ => write_item(guards.lend(), object, key, value),
    };
    stored.or_else(|_| calls::enter_special(guards, Special::SetItem, &[object, key, value]))
}

fn write_item(mut guards: Guards<'_>, object: Val, key: Val, value: Val) -> Ruled {
    let (sequence, index) = indexable(&mut guards, object, key, Special::SetItem)?;
    let item = match sequence.items {
        Items::List(storage) => lists::encode_item(&mut guards, storage, value)?,
        Items::Machine(field) if field.width == Width::Double => Sym::Held(guards.as_float(value)?, Repr::RawDouble),
        Items::Machine(field) => Sym::Held(machine_int(&mut guards, field.width, value)?, Repr::RawWord),
        Items::Tuple | Items::Text(_) => return guards.decline(NO_RULE),
    };
    exercised!("rule: a store to an item");
    let mut effects = guards.commit();
    effects.store_item(sequence.holder, sequence.first_item(), index, item);
    Ok(effects.next())
}

/// An integer that fits this width.
fn machine_int(guards: &mut Guards<'_>, width: Width, value: Val) -> Ruled<Id> {
    const DOES_NOT_FIT: &str = "an item did not fit its array";
    let int = guards.as_int(value)?;
    if let Some(count) = 1i64.checked_shl(8 * width.bytes() as u32) {
        let least = if width.is_signed() { -count / 2 } else { 0 };
        guards.require(value.actual.as_i64().is_some_and(|int| (least..least + count).contains(&int)), DOES_NOT_FIT)?;
        let shifted = guards.emit_with(Op::Sub, int, least);
        guards.check_below(shifted, count, DOES_NOT_FIT);
    }
    Ok(int)
}

/// `item in container` as a condition, if that takes no Python code.
pub fn contains(guards: &mut Guards<'_>, item: Val, container: Val) -> Ruled<Id> {
    let container = dicts::dict_behind_keys(guards, container).unwrap_or(container);
    let helper = match container.actual.shape_id() {
        _ if container.actual.exact::<Range>().is_some() => return is_in_range(guards, item, container),
        _ if container.actual.downcast::<Dict>().is_some() => {
            let found = dicts::look_up(guards, container, item, Special::Contains)?;
            let word = guards.boxed(found.sym);
            return Ok(guards.compare_with(CompareOp::Ne, word, 0));
        }
        CoreShape::LIST => &helpers::LIST_CONTAINS,
        CoreShape::SET | CoreShape::FROZENSET => &helpers::SET_CONTAINS,
        CoreShape::TUPLE | CoreShape::STR => &helpers::CONTAINS,
        _ => return guards.decline(NO_RULE),
    };
    helpers::contains_plainly(container.actual, item.actual).or_decline(guards, NEEDS_PYTHON)?;
    exercised!("rule: membership");
    let words = [guards.specialized_word(container), guards.boxed(item.sym)];
    Ok(guards.ask(helper, &words, Known::NOTHING, NEEDS_PYTHON))
}

fn is_in_range(guards: &mut Guards<'_>, item: Val, range: Val) -> Ruled<Id> {
    let (item, [start, stop]) = (guards.as_int(item)?, iterators::unit_range(guards, range)?);
    exercised!("rule: membership in a range");
    let halves =
        [(CompareOp::Ge, start), (CompareOp::Lt, stop)].map(|(op, end)| guards.emit(Op::Compare(op), &[item, end]));
    Ok(guards.emit(Op::And, &halves))
}

/// The bounds as words, if each is a small integer or `None`.
fn slice_words(guards: &mut Guards<'_>, bounds: [Val; 3]) -> Ruled<[Id; 3]> {
    let is_plain = |bound: &Val| bound.actual.is_none() || bound.actual.is_small_int();
    guards.require(
        bounds.iter().all(is_plain) && bounds[2].actual != Value::small_int(0),
        "a slice had unusual bounds",
    )?;
    Ok(bounds.map(|bound| guards.boxed(bound.sym)))
}

pub fn get_slice(guards: &mut Guards<'_>, object: Val, bounds: [Val; 3]) -> Ruled<Sym> {
    let shape = object.actual.shape_id();
    let is_plain = match shape {
        CoreShape::LIST | CoreShape::TUPLE | CoreShape::BYTES => true,
        CoreShape::STR => bounds[2].actual.is_none(),
        _ => false,
    };
    guards.require(is_plain, NO_RULE)?;
    let [start, stop, step] = slice_words(guards, bounds)?;
    exercised!("rule: a slice");
    let object = guards.specialized_word(object);
    Ok(guards.make(&helpers::GET_SLICE, &[object, start, stop, step], Repr::of_shape(shape), OTHER_BOUNDS))
}

pub fn set_slice(mut guards: Guards<'_>, object: Val, bounds: [Val; 3], value: Val) -> Ruled {
    let are_lists = [object, value].iter().all(|val| val.actual.exact::<List>().is_some());
    guards.require(are_lists && bounds[2].actual.is_none(), NO_RULE)?;
    let [start, stop, step] = slice_words(&mut guards, bounds)?;
    exercised!("rule: a store to a slice");
    let words = [guards.specialized_word(object), start, stop, step, guards.specialized_word(value)];
    Ok(guards.commit_with(&helpers::SET_SLICE, &words, OTHER_BOUNDS).0.next())
}
