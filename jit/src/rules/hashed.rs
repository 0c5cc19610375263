//! The iterators of dicts and sets.

use hotloop_builtins::dict::iterator::{DictIterator, ITEM_ITERATOR, KEY_ITERATOR, Part, VALUE_ITERATOR};
use hotloop_builtins::dict::view::DictView;
use hotloop_builtins::set::{SET_ITERATOR, SetIterator};
use hotloop_vm::{CompareOp, Dict, Set, Special, Value, dict_offsets, types};

use super::iteration::{Advance, Item};
use super::{dicts, sequences};
use crate::builder::layout::{self, IteratorFields, at};
use crate::builder::{Guards, OrDecline, Ruled, Val};
use crate::coverage::exercised;
use crate::deopt::{Repr, Sym};
use crate::helpers;
use crate::ir::{Alias, Claim, Id, Known, Op};

const CHANGED: &str = "a container changed during iteration";

/// The offsets of the fields that the iterators of dicts and sets both have.
struct Offsets {
    /// Unbound once the end has been met.
    container: usize,
    position: usize,
    /// The length that the container must keep.
    len: usize,
    remaining: usize,
}

const IN_DICT: Offsets = Offsets {
    container: at!(DictIterator, dict),
    position: at!(DictIterator, position),
    len: at!(DictIterator, len),
    remaining: at!(DictIterator, remaining),
};

const IN_SET: Offsets = Offsets {
    container: at!(SetIterator, set),
    position: at!(SetIterator, position),
    len: at!(SetIterator, len),
    remaining: at!(SetIterator, remaining),
};

fn raw(id: Id) -> Sym {
    Sym::Held(id, Repr::RawWord)
}

fn at_start(guards: &mut Guards<'_>, offsets: &Offsets, container: Sym, len: Id) -> Vec<(usize, Sym)> {
    let start = raw(guards.int(0));
    vec![
        (offsets.container, container),
        (offsets.position, start),
        (offsets.len, raw(len)),
        (offsets.remaining, raw(len)),
    ]
}

/// `iter()` of a dict, a view of one, or a set.
pub fn new_iterator(guards: &mut Guards<'_>, iterable: Val) -> Ruled<Sym> {
    let class = iterable.actual.class();
    if iterable.actual.downcast::<Set>().is_some() && class.builtin.is_some() {
        exercised!("rule: an iterator of a set");
        let (len, set) = (sequences::length(guards, iterable)?, guards.specialize_class(iterable).sym);
        let words = at_start(guards, &IN_SET, set, len);
        return Ok(guards.new_builtin::<SetIterator>(&SET_ITERATOR, &words));
    }
    let view = iterable.actual.downcast::<DictView>().filter(|_| class.builtin.is_some());
    let own = || iterable.actual.downcast::<Dict>().filter(|_| class.inherits(Special::Iter, &types::DICT));
    view.map(|view| view.dict)
        .or_else(own)
        .filter(|dict| dict.is_plain())
        .or_decline(guards, "the iterable has no fast path")?;
    exercised!("rule: an iterator of a dict");
    let (object, part) = (guards.specialize_class(iterable).sym, view.map_or(Part::Keys, |view| view.part));
    let dict = if view.is_some() { dicts::viewed_dict(guards, object) } else { object };
    let len = dicts::plain_length(guards, dict);
    let mut words = at_start(guards, &IN_DICT, dict, len);
    words.push((at!(DictIterator, part), Sym::Fixed(part as u64)));
    Ok(guards.new_builtin::<DictIterator>([&KEY_ITERATOR, &VALUE_ITERATOR, &ITEM_ITERATOR][part as usize], &words))
}

/// An iterator whose class has been guarded.
struct Cursor {
    object: Sym,
    fields: IteratorFields,
    offsets: &'static Offsets,
}

impl Cursor {
    fn new(iterator: Val, offsets: &'static Offsets) -> Cursor {
        Cursor { object: iterator.sym, fields: IteratorFields::of(iterator.actual), offsets }
    }

    /// Guards that it still has its container, which is of this type, and gives that.
    fn open(&self, guards: &mut Guards<'_>, content: Known, actual: Value) -> Sym {
        match guards.load(self.object, self.fields.slot(self.offsets.container).holding(content)) {
            Sym::Held(word, repr) => Sym::Held(guards.check_nonzero(word, "an iterator had ended"), repr),
            sym => guards.check_bound(Val { sym, actual }).sym,
        }
    }

    fn counter(&self, guards: &mut Guards<'_>, offset: usize) -> Id {
        guards.load_raw(self.object, self.fields.counter(offset))
    }

    fn check_unchanged(&self, guards: &mut Guards<'_>, len: Id) {
        let expected = self.counter(guards, self.offsets.len);
        let is_same = guards.emit(Op::Compare(CompareOp::Eq), &[len, expected]);
        guards.check(is_same, true, CHANGED);
    }

    /// Has it move past the item at `position`, or to its end.
    fn move_past(&self, guards: &mut Guards<'_>, position: Option<Id>, advance: &mut Advance) {
        let Some(position) = position else {
            return advance.store(
                self.object,
                self.fields.slot(self.offsets.container),
                guards.constant(Value::UNBOUND),
            );
        };
        let remaining = self.counter(guards, self.offsets.remaining);
        let is_expected = guards.compare_with(CompareOp::Gt, remaining, 0);
        guards.check(is_expected, true, CHANGED);
        advance.store(
            self.object,
            self.fields.counter(self.offsets.position),
            raw(guards.emit_with(Op::Add, position, 1)),
        );
        advance.store(
            self.object,
            self.fields.counter(self.offsets.remaining),
            raw(guards.emit_with(Op::Sub, remaining, 1)),
        );
    }
}

pub fn advance_in_dict(
    guards: &mut Guards<'_>,
    iterator: Val,
    actual: &DictIterator,
    advance: &mut Advance,
) -> Ruled<Item> {
    let actual_dict = actual.dict.get().filter(|dict| dict.is_plain() && dict.len() == actual.len.get());
    let actual_dict = actual_dict.or_decline(guards, CHANGED)?;
    let has_next = actual_dict.entry_from(actual.position.get()).is_some();
    guards.require(!has_next || actual.remaining.get() > 0, CHANGED)?;
    let cursor = Cursor::new(iterator, &IN_DICT);
    let dict = cursor.open(guards, Known::optional::<Dict>(), actual_dict.into());
    let len = dicts::plain_length(guards, dict);
    cursor.check_unchanged(guards, len);

    // A dict that has never had an entry has no table, and one that has lost some has gaps in it.
    let is_dense = actual_dict.end() == actual_dict.len() && !actual_dict.is_empty() && guards.attempt() == 0;
    let (mut table, mut position) =
        (guards.load_raw(dict, layout::DICT_TABLE), cursor.counter(guards, IN_DICT.position));
    let goes_on = if is_dense {
        exercised!("rule: a step through a dict with no gaps");
        table = guards.check_nonzero(table, "a dict was empty");
        let used = guards.load_raw(raw(table), layout::TABLE_USED);
        let has_no_gaps = guards.emit(Op::Compare(CompareOp::Eq), &[used, len]);
        position = guards.check_for(position, has_no_gaps, true, "keys had been deleted from a dict");
        guards.emit(Op::Below, &[position, len])
    } else {
        exercised!("rule: a step through a dict with gaps");
        let words = [guards.boxed(dict), position];
        position = guards.call(&helpers::NEXT_IN_DICT, &words);
        guards.compare_with(CompareOp::Ge, position, 0)
    };
    let position = advance.check_has_next(guards, position, goes_on, has_next, Claim::NOTHING);
    cursor.move_past(guards, has_next.then_some(position), advance);
    if !has_next {
        return Ok(None);
    }
    let (table, index) = (
        guards.derive(position, table, Known::NONZERO),
        guards.emit_with(Op::Mul, position, dict_offsets::WORDS_PER_ENTRY as i64),
    );
    let index = guards.derive(position, index, Claim::until_written(Known::INDEX, Alias::DICTS));
    let [key, value] =
        [layout::TABLE_KEYS, layout::TABLE_VALUES].map(|first| guards.load_item(raw(table), first, index));
    Ok(Some(match actual.part {
        Part::Keys => key,
        Part::Values => value,
        Part::Items => guards.new_tuple(&[key, value]),
    }))
}

pub fn advance_in_set(
    guards: &mut Guards<'_>,
    iterator: Val,
    actual: &SetIterator,
    advance: &mut Advance,
) -> Ruled<Item> {
    let actual_set = actual.set.get().filter(|set| set.len() == actual.len.get()).or_decline(guards, CHANGED)?;
    let has_next = actual_set.member_from(actual.position.get()).is_some();
    guards.require(!has_next || actual.remaining.get() > 0, CHANGED)?;
    exercised!("rule: a step through a set");
    let cursor = Cursor::new(iterator, &IN_SET);
    let set = cursor.open(guards, Known::optional::<Set>(), actual_set.into());
    let len = guards.load_raw(set, layout::SET_LEN);
    cursor.check_unchanged(guards, len);
    let (set, from) = (guards.boxed(set), cursor.counter(guards, IN_SET.position));
    let position = guards.call(&helpers::NEXT_IN_SET, &[set, from]);
    let goes_on = guards.compare_with(CompareOp::Ge, position, 0);
    let position = advance.check_has_next(guards, position, goes_on, has_next, Claim::NOTHING);
    cursor.move_past(guards, has_next.then_some(position), advance);
    Ok(has_next.then(|| Sym::Held(guards.call(&helpers::SET_MEMBER, &[set, position]), Repr::ANY)))
}
