//! Dicts and sets: look-ups, changes and new ones.

use hotloop_builtins::dict::iterator::Part;
use hotloop_builtins::dict::view::{DictView, ITEMS, KEYS, VALUES};
use hotloop_vm::types::CoreShape;
use hotloop_vm::{CompareOp, Dict, Gc, Set, Special, Value, types};

use super::{Changed, NEEDS_PYTHON};
use crate::builder::layout::{self, Field, at};
use crate::builder::{Builder, Guards, OrDecline, Ruled, Val};
use crate::codegen::Activation;
use crate::coverage::exercised;
use crate::deopt::{Repr, Sym};
use crate::helpers;
use crate::ir::{Alias, Claim, Id, Known};

const NOT_PLAIN: &str = "the dict is a namespace, or its class has methods of its own";
const MISSING: &str = "a key was missing";

/// The dict of a view whose class has been guarded.
pub fn viewed_dict(builder: &mut Builder, view: Sym) -> Sym {
    let field = Field::value(Known::object::<DictView>(), at!(DictView, dict), Alias::IMMUTABLE);
    builder.load(view, field.holding(Known::object::<Dict>()))
}

/// The word of a dict for which `special` does what it does for a `dict`, and what it has under `key` now.
fn plain_dict(guards: &mut Guards<'_>, object: Val, key: Val, special: Special) -> Ruled<(Id, Option<Value>)> {
    let is_plain = |dict: &Gc<Dict>| dict.is_plain() && object.actual.class().inherits(special, &types::DICT);
    let dict = object.actual.downcast::<Dict>().filter(is_plain).or_decline(guards, NOT_PLAIN)?;
    let found = dict.get_without_python(key.actual).or_decline(guards, NEEDS_PYTHON)?;
    Ok((guards.specialized_word(object), found))
}

/// The value word for a key, zero if it is absent, together with what it is now.
pub fn look_up(guards: &mut Guards<'_>, object: Val, key: Val, special: Special) -> Ruled<Val> {
    let (dict, actual) = plain_dict(guards, object, key, special)?;
    exercised!("rule: a look-up in a dict");
    let words = [dict, guards.boxed(key.sym)];
    let found = guards.ask(&helpers::DICT_GET, &words, Known::SLOT, NEEDS_PYTHON);
    Ok(Val { sym: Sym::Held(found, Repr::ANY), actual: actual.unwrap_or_default() })
}

/// Guards whether a look-up found something, as it did now.
pub fn check_found(guards: &mut Guards<'_>, found: Val) -> Sym {
    let (word, is_absent_now) = (guards.boxed(found.sym), found.actual == Value::UNBOUND);
    let is_absent = guards.compare_with(CompareOp::Eq, word, 0);
    let claim = if is_absent_now { Claim::NOTHING } else { Known::NONZERO.into() };
    Sym::Held(guards.prove(is_absent, is_absent_now, word, claim, "a key was missing, or was not"), Repr::ANY)
}

pub fn set_key(mut guards: Guards<'_>, dict: Val, key: Val, value: Val) -> Ruled {
    let (dict, _) = plain_dict(&mut guards, dict, key, Special::SetItem)?;
    exercised!("rule: a store to a dict");
    let words = [dict, guards.boxed(key.sym), guards.boxed(value.sym)];
    Ok(guards.commit_with(&helpers::DICT_SET, &words, NEEDS_PYTHON).0.next())
}

/// Takes out a key that is there, and gives its value.
pub fn remove_key<'a>(mut guards: Guards<'a>, dict: Val, key: Val) -> Changed<'a> {
    dict.actual.exact::<Dict>().or_decline(&guards, NOT_PLAIN)?;
    let (dict, found) = plain_dict(&mut guards, dict, key, Special::DelItem)?;
    found.or_decline(&guards, MISSING)?;
    exercised!("rule: a key taken out of a dict");
    let words = [dict, guards.boxed(key.sym)];
    let (effects, value) = guards.commit_with(&helpers::DICT_REMOVE, &words, MISSING);
    Ok((effects, Sym::Held(value, Repr::ANY)))
}

/// Guards that a dict is neither a view nor a namespace, and gives its length.
pub fn plain_length(guards: &mut Guards<'_>, dict: Sym) -> Id {
    let backing = guards.load(dict, layout::DICT_BACKING);
    let is_plain = guards.is_constant(backing, Value::UNBOUND);
    guards.check(is_plain, true, "a dict was a namespace");
    guards.load_raw(dict, layout::DICT_LEN)
}

pub fn dict_length(guards: &mut Guards<'_>, dict: Val) -> Ruled<Id> {
    guards.require(dict.actual.downcast::<Dict>().is_some_and(|dict| dict.is_plain()), NOT_PLAIN)?;
    let object = guards.specialize_class(dict).sym;
    Ok(plain_length(guards, object))
}

/// A dict of keys and values that alternate. Only an empty one is virtual.
pub fn new_dict(guards: &mut Guards<'_>, items: &[Val]) -> Ruled<Sym> {
    if items.is_empty() {
        return Ok(guards.new_builtin::<Dict>(&types::DICT, &[]));
    }
    let is_plain = |key: &Val| matches!(key.actual.shape_id(), CoreShape::STR | CoreShape::INT);
    guards.require(items.len() < Activation::MAX_SCRATCH, "the dict is large")?;
    guards.require(items.iter().step_by(2).all(is_plain), "a key was neither a string nor an integer")?;
    exercised!("rule: a new dict");
    let words: Vec<_> = items.iter().map(|item| guards.boxed(item.sym)).collect();
    let operands = [guards.fill_scratch(words.into_iter().enumerate()), guards.int(items.len() as i64)];
    Ok(guards.make(&helpers::NEW_DICT, &operands, Repr::of_shape(CoreShape::DICT), NEEDS_PYTHON))
}

/// `dict.keys()` and its kin.
pub fn new_dict_view(guards: &mut Guards<'_>, dict: Val, part: Part) -> Sym {
    exercised!("rule: a view of a dict");
    let words =
        [(at!(DictView, dict), guards.specialize_class(dict).sym), (at!(DictView, part), Sym::Fixed(part as u64))];
    guards.new_builtin::<DictView>([&KEYS, &VALUES, &ITEMS][part as usize], &words)
}

/// The dict of a `keys()` view, if that is an exact one, which then has the same members.
pub fn dict_behind_keys(guards: &mut Guards<'_>, view: Val) -> Option<Val> {
    let is_keys = view.actual.class() == KEYS.existing()?;
    let actual = view.actual.downcast::<DictView>().filter(|view| is_keys && view.dict.is_exact())?.dict;
    exercised!("rule: membership in the keys of a dict");
    let view = guards.specialize_class(view).sym;
    let sym = viewed_dict(guards, view);
    Some(guards.specialize(Val { sym, actual: actual.into() }))
}

/// Whether an exact set has the item now.
pub fn is_member(guards: &Guards<'_>, set: Val, item: Val) -> Ruled<bool> {
    let set = set.actual.exact::<Set>().or_decline(guards, "the set is of a subclass")?;
    set.contains_without_python(item.actual).or_decline(guards, NEEDS_PYTHON)
}

pub fn add_to_set<'a>(mut guards: Guards<'a>, set: Val, item: Val) -> Changed<'a> {
    is_member(&guards, set, item)?;
    exercised!("rule: set.add()");
    let (words, nothing) = ([guards.specialized_word(set), guards.boxed(item.sym)], guards.constant(Value::NONE));
    Ok((guards.commit_with(&helpers::SET_ADD, &words, NEEDS_PYTHON).0, nothing))
}
