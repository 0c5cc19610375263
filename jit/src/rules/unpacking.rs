//! Unpacking in assignments, and `*` and `**` in calls. A trace bets on the number of items, and on the keywords' names.

use std::cmp::Ordering;

use hotloop_compiler::bytecode::{Instr, Reg};
use hotloop_native_modules::functools::partial::{Partial, placeholder};
use hotloop_vm::types::CoreShape;
use hotloop_vm::{CompareOp, Dict, Gc, List, Special, Str, Tuple, Value, Values, dict_offsets, types};

use super::calls::Call;
use super::sequences::Sequence;
use super::{dicts, lists, protocols};
use crate::builder::layout::{self, Field, at};
use crate::builder::{ExitKind, Guards, OrDecline, Ruled, Val};
use crate::coverage::exercised;
use crate::deopt::{Repr, Sym};
use crate::helpers;
use crate::ir::{Alias, Known, Op};

const MAX_UNPACKED: usize = 16;
const NOT_PLAIN: &str = "what is unpacked is no short list or tuple";
const ODD_KEYWORDS: &str = "the keyword arguments are unusual";
const OTHER_KEYWORDS: &str = "other keyword arguments were passed";

fn is_list_or_tuple(val: Val) -> bool {
    matches!(val.actual.shape_id(), CoreShape::LIST | CoreShape::TUPLE)
}

/// A dict whose entries are at known places, under names that are known by their addresses.
fn as_keywords(value: Value) -> Option<Gc<Dict>> {
    let is_name = |key: Value| key.exact::<Str>().is_some_and(|name| name.is_interned());
    let is_packed = |dict: &Gc<Dict>| dict.is_empty() || dict.end() == dict.len();
    let dict = value.exact::<Dict>().filter(|dict| dict.is_plain() && dict.len() <= MAX_UNPACKED).filter(is_packed)?;
    dict.iter().all(|(key, _)| is_name(key)).then_some(dict)
}

fn fixed_items(guards: &mut Guards<'_>, sequence: Val, count: usize) -> Ruled<Vec<Sym>> {
    let mut sequence = Sequence::of(guards, sequence)?;
    sequence.check_len(guards, count, "a sequence had another length");
    let item = |index| {
        let index = guards.int(index);
        sequence.read(guards, index)
    };
    Ok((0..count as i64).map(item).collect())
}

/// The items of a tuple, or of an instance of a subclass, which is guarded to have as many as it has now.
pub fn tuple_items(guards: &mut Guards<'_>, tuple: Val) -> Ruled<Vec<Val>> {
    let actuals =
        tuple.actual.downcast::<Tuple>().filter(|it| it.len() <= 4 * MAX_UNPACKED).or_decline(guards, NOT_PLAIN)?;
    let syms = fixed_items(guards, tuple, actuals.len())?;
    Ok(syms.into_iter().zip(actuals.iter()).map(|(sym, actual)| Val { sym, actual }).collect())
}

pub fn unpack(guards: &mut Guards<'_>, sequence: Val, count: usize) -> Ruled<Vec<Sym>> {
    let is_plain = is_list_or_tuple(sequence) || sequence.actual.class().inherits(Special::Iter, &types::TUPLE);
    guards.require(is_plain && helpers::length_plainly(sequence.actual) == Some(count), NOT_PLAIN)?;
    exercised!("rule: unpacking");
    fixed_items(guards, sequence, count)
}

/// `count` values from a list or a tuple, of which the one at `star` is a list of the surplus.
pub fn unpack_starred(guards: &mut Guards<'_>, source: Val, count: usize, star: usize) -> Ruled<Vec<Sym>> {
    const TOO_SHORT: &str = "a sequence was too short";
    let is_long_enough = helpers::length_plainly(source.actual).is_some_and(|len| len >= count - 1);
    guards.require(is_long_enough && is_list_or_tuple(source), NOT_PLAIN)?;
    exercised!("rule: unpacking with a star");
    let word = guards.specialized_word(source);
    let mut sequence = Sequence::of(guards, source)?;
    let is_long_enough = guards.compare_with(CompareOp::Ge, sequence.len, count as i64 - 1);
    let len = guards.check_for(sequence.len, is_long_enough, true, TOO_SHORT);
    sequence.check_extent(guards, is_long_enough, count - 1, ExitKind::Check(TOO_SHORT));
    let target = |position: usize| {
        let index = match position.cmp(&star) {
            Ordering::Less => guards.int(position as i64),
            Ordering::Greater => {
                let index = guards.emit_with(Op::Sub, len, (count - position) as i64);
                guards.derive(len, index, sequence.index_claim())
            }
            Ordering::Equal => {
                let words = [word, guards.int(star as i64), guards.int((count - star - 1) as i64)];
                return guards.make(&helpers::SURPLUS, &words, Repr::of_shape(CoreShape::LIST), TOO_SHORT);
            }
        };
        sequence.read(guards, index)
    };
    Ok((0..count).map(target).collect())
}

/// Guards the length of a short list or tuple, and gives its items.
fn spread(guards: &mut Guards<'_>, sequence: Val) -> Ruled<Vec<Val>> {
    let count =
        helpers::length_plainly(sequence.actual).filter(|&count| count <= MAX_UNPACKED && is_list_or_tuple(sequence));
    let count = count.or_decline(guards, NOT_PLAIN)?;
    let Some(list) = sequence.actual.downcast::<List>() else { return tuple_items(guards, sequence) };
    let actuals = (0..count).filter_map(|index| list.get(index));
    Ok(fixed_items(guards, sequence, count)?
        .into_iter()
        .zip(actuals)
        .map(|(sym, actual)| Val { sym, actual })
        .collect())
}

/// The items of a list that the current expression is building, as long as that is virtual.
fn gathered(guards: &mut Guards<'_>, list: Val) -> Ruled<Vec<Val>> {
    guards.require(guards.is_virtual(list.sym), NOT_PLAIN)?;
    spread(guards, list)
}

/// Adds `*items` to the arguments of a call, or to a display.
pub fn extend_gathered(guards: &mut Guards<'_>, list: Val, items: Val) -> Ruled<Sym> {
    let is_steady =
        guards.is_virtual(items.sym) || (items.actual.shape_id() == CoreShape::TUPLE && guards.attempt() == 0);
    guards.require(is_steady, NOT_PLAIN)?;
    let all = [gathered(guards, list)?, spread(guards, items)?].concat();
    exercised!("rule: *items in a display");
    lists::new_list(guards, &all)
}

pub fn append_gathered(guards: &mut Guards<'_>, list: Val, item: Val) -> Ruled<Sym> {
    let all = [gathered(guards, list)?, vec![item]].concat();
    lists::new_list(guards, &all)
}

pub fn gathered_tuple(guards: &mut Guards<'_>, list: Val) -> Ruled<Sym> {
    let items: Vec<_> = gathered(guards, list)?.iter().map(|item| item.sym).collect();
    Ok(guards.new_tuple(&items))
}

/// Guards the keys of a dict of keyword arguments, and gives its values.
fn keyword_values(guards: &mut Guards<'_>, dict: Val) -> Ruled<Vec<Val>> {
    let actual = as_keywords(dict.actual).or_decline(guards, ODD_KEYWORDS)?;
    let len = dicts::dict_length(guards, dict)?;
    let has_len = guards.compare_with(CompareOp::Eq, len, actual.len() as i64);
    let len = guards.check_for(len, has_len, true, OTHER_KEYWORDS);
    if actual.is_empty() {
        return Ok(Vec::new());
    }
    exercised!("rule: **keywords in a call");
    // The table has used at least as many entries as the dict has items. A deleted one has no key.
    let object = guards.specialize(dict).sym;
    let (table, extent) = (guards.load_raw(object, layout::DICT_TABLE), actual.len() * dict_offsets::WORDS_PER_ENTRY);
    let table = Sym::Held(guards.derive(len, table, Known::NONZERO.and(Known::with_extent(extent))), Repr::RawWord);
    let value_of = |(position, (name, actual)): (usize, (Value, Value))| {
        let word = position * dict_offsets::WORDS_PER_ENTRY;
        let key = guards.load(table, layout::TABLE_KEYS.nth(word));
        let is_same = guards.is_constant(key, name);
        guards.check(is_same, true, OTHER_KEYWORDS);
        Val { sym: guards.load(table, layout::TABLE_VALUES.nth(word)), actual }
    };
    Ok(actual.iter().enumerate().map(value_of).collect())
}

/// The arguments of `callee(*arguments, **keywords)`, and the names of the last ones.
pub fn unpacked_arguments(
    guards: &mut Guards<'_>,
    arguments: Val,
    keywords: Val,
) -> Ruled<(Vec<Val>, Option<Gc<Tuple>>)> {
    let mut args = spread(guards, arguments)?;
    exercised!("rule: *arguments in a call");
    if guards.constant_of(keywords.sym) != Some(Value::NONE) {
        args.extend(keyword_values(guards, keywords)?);
    }
    let names: Values = keywords.actual.downcast::<Dict>().iter().flat_map(|it| it.iter()).map(|it| it.0).collect();
    Ok((args, (!names.is_empty()).then(|| Tuple::new(&names))))
}

/// Adds `**mapping` to the keywords of a call.
pub fn merge_keywords(mut guards: Guards<'_>, dict: Reg, mapping: Val) -> Ruled {
    if as_keywords(mapping.actual).or_decline(&guards, ODD_KEYWORDS)?.is_empty() {
        keyword_values(&mut guards, mapping)?;
        return Ok(guards.commit().next());
    }
    // If these are the only keywords, and nothing runs before the call reads them, they need not be copied.
    let arguments = match guards.following().first() {
        Some(&Instr::CallUnpacked { arguments, keywords, .. }) if keywords == dict.into() => guards.read(arguments),
        _ => return guards.decline(ODD_KEYWORDS),
    };
    let earlier = guards.register(dict);
    let is_alone = earlier.actual.exact::<Dict>().is_some_and(|earlier| earlier.is_empty());
    guards.require(is_alone && is_list_or_tuple(arguments), ODD_KEYWORDS)?;
    keyword_values(&mut guards, earlier)?;
    guards.specialize(arguments);
    dicts::dict_length(&mut guards, mapping)?;
    let mapping = guards.specialize(mapping);
    guards.give(dict, mapping.sym)
}

pub fn call_partial(mut guards: Guards<'_>, callee: Val, partial: Gc<Partial>, call: Call<'_>) -> Ruled {
    let (stored, keywords) = (partial.arguments.get(), partial.keywords.get());
    let is_plain = call.names.is_none() && !stored.items().contains(&placeholder());
    guards.require(is_plain && as_keywords(keywords.into()).is_some(), "a partial has placeholders or keywords")?;
    exercised!("rule: a partial");
    let object = guards.specialize_class(callee).sym;
    let members = [
        (at!(Partial, function), partial.function.get()),
        (at!(Partial, arguments), stored.into()),
        (at!(Partial, keywords), keywords.into()),
    ];
    let [function, stored, keywords] = members.map(|(offset, actual)| Val {
        sym: guards.load(object, Field::value(Known::object::<Partial>(), offset, Alias::STABLE)),
        actual,
    });
    let stored = spread(&mut guards, stored)?;
    for argument in &stored {
        let is_gap = guards.is_constant(argument.sym, placeholder());
        guards.check(is_gap, false, "a partial had a placeholder");
    }
    protocols::substitute_stand_in(guards, "call_partial", &[&[function, keywords], &stored[..], call.args].concat())
}
