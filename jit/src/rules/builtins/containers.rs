//! The methods of lists, dicts and sets.

use hotloop_builtins::dict::iterator::Part;
use hotloop_vm::{Special, Value};

use super::FastPath::{Changes, Computes};
use super::{OTHER_ARGUMENTS, Table, exactly};
use crate::builder::{Guards, Ruled, Val};
use crate::coverage::exercised;
use crate::deopt::Sym;
use crate::helpers;
use crate::rules::{Changed, dicts, lists};

pub const TABLE: Table = &[
    ("list", "append", Changes(list_append)),
    ("list", "pop", Changes(list_pop)),
    ("list", "insert", Changes(list_insert)),
    ("dict", "get", Computes(dict_get)),
    ("dict", "pop", Changes(dict_pop)),
    ("dict", "keys", Computes(|guards, args| dict_view(guards, args, Part::Keys))),
    ("dict", "values", Computes(|guards, args| dict_view(guards, args, Part::Values))),
    ("dict", "items", Computes(|guards, args| dict_view(guards, args, Part::Items))),
    ("set", "add", Changes(set_add)),
    ("set", "discard", Changes(|guards, args| set_remove(guards, args, false))),
    ("set", "remove", Changes(|guards, args| set_remove(guards, args, true))),
];

fn list_append<'a>(guards: Guards<'a>, args: &[Val]) -> Changed<'a> {
    let [list, item] = exactly(&guards, args)?;
    lists::append(guards, list, item)
}

fn list_pop<'a>(guards: Guards<'a>, args: &[Val]) -> Changed<'a> {
    match *args {
        [list] => lists::pop(guards, list),
        [list, index] => lists::remove_item(guards, list, index),
        _ => guards.decline(OTHER_ARGUMENTS),
    }
}

fn list_insert<'a>(mut guards: Guards<'a>, args: &[Val]) -> Changed<'a> {
    let [list, index, item] = exactly(&guards, args)?;
    let index = guards.as_int(index)?;
    exercised!("rule: list.insert()");
    let (words, nothing) =
        ([guards.specialized_word(list), index, guards.boxed(item.sym)], guards.constant(Value::NONE));
    let mut effects = guards.commit();
    effects.perform(&helpers::LIST_INSERT, &words);
    Ok((effects, nothing))
}

fn dict_get(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    let (&[dict, key] | &[dict, key, _]) = args else { return guards.decline(OTHER_ARGUMENTS) };
    let found = dicts::look_up(guards, dict, key, Special::Contains)?;
    exercised!("rule: dict.get()");
    let value = dicts::check_found(guards, found);
    Ok(match args.get(2) {
        _ if found.actual != Value::UNBOUND => value,
        Some(default) => default.sym,
        None => guards.constant(Value::NONE),
    })
}

fn dict_pop<'a>(guards: Guards<'a>, args: &[Val]) -> Changed<'a> {
    let (&[dict, key] | &[dict, key, _]) = args else { return guards.decline(OTHER_ARGUMENTS) };
    dicts::remove_key(guards, dict, key)
}

fn dict_view(guards: &mut Guards<'_>, args: &[Val], part: Part) -> Ruled<Sym> {
    let [dict] = exactly(guards, args)?;
    Ok(dicts::new_dict_view(guards, dict, part))
}

fn set_add<'a>(guards: Guards<'a>, args: &[Val]) -> Changed<'a> {
    let [set, item] = exactly(&guards, args)?;
    dicts::add_to_set(guards, set, item)
}

fn set_remove<'a>(mut guards: Guards<'a>, args: &[Val], must_be_there: bool) -> Changed<'a> {
    const MISSING: &str = "an item was missing";
    let [set, item] = exactly(&guards, args)?;
    guards.require(dicts::is_member(&guards, set, item)? || !must_be_there, MISSING)?;
    exercised!("rule: an item taken out of a set");
    let words = [guards.specialized_word(set), guards.boxed(item.sym), guards.int(must_be_there.into())];
    let nothing = guards.constant(Value::NONE);
    Ok((guards.commit_with(&helpers::SET_REMOVE, &words, MISSING).0, nothing))
}
