//! Dicts and sets: look-ups, new ones, and the steps of their iterators.

use hotloop_builtins::dict::iterator::{DictIterator, ITEM_ITERATOR, KEY_ITERATOR, Part, VALUE_ITERATOR};
use hotloop_builtins::dict::view::{DictView, ITEMS, KEYS, VALUES};
use hotloop_builtins::set::{SET_ITERATOR, SetIterator};
use hotloop_vm::types::CoreShape;
use hotloop_vm::{CompareOp, Dict, Set, Special, Value, dict_offsets, types};

use super::Recorder;
use super::items::{NEEDS_PYTHON, inherits};
use super::iteration::{Advance, Item};
use super::layout::{self, Field, at, counter_field, iterator_field};
use super::state::{Repr, Sym};
use super::values::Val;
use crate::ir::{Alias, Id, Op, Width};
use crate::runtime::activation::Activation;
use crate::runtime::helpers;

const CHANGED: &str = "a container changed during iteration";

const VIEW_DICT: Field = Field::value(at!(DictView, dict), Alias::IMMUTABLE);
const VIEW_PART: Field = Field::raw(at!(DictView, part), Width::U8, Alias::IMMUTABLE);
const ITERATOR_PART: Field = Field::raw(at!(DictIterator, part), Width::U8, Alias::IMMUTABLE);

/// The fields that the iterators of dicts and sets both have.
struct Cursor {
    /// Unbound once the end has been met.
    container: Field,
    position: Field,
    /// The length that the container must keep.
    len: Field,
    remaining: Field,
}

const IN_DICT: Cursor = Cursor {
    container: iterator_field(at!(DictIterator, dict)),
    position: counter_field(at!(DictIterator, position)),
    len: counter_field(at!(DictIterator, len)),
    remaining: counter_field(at!(DictIterator, remaining)),
};

const IN_SET: Cursor = Cursor {
    container: iterator_field(at!(SetIterator, set)),
    position: counter_field(at!(SetIterator, position)),
    len: counter_field(at!(SetIterator, len)),
    remaining: counter_field(at!(SetIterator, remaining)),
};

fn raw(id: Id) -> Sym {
    Sym::Held(id, Repr::RawWord)
}

impl Recorder {
    pub fn plain_dict(&mut self, object: Val, special: Special) -> Option<Id> {
        object.actual.downcast::<Dict>().filter(|dict| dict.is_plain() && inherits(object, special, &types::DICT))?;
        let dict = self.specialize_class(object).sym;
        Some(self.boxed(dict))
    }

    /// The value word for a key, zero if it is absent, together with what it is now.
    pub fn look_up(&mut self, object: Val, key: Val, special: Special) -> Option<Val> {
        let actual = object.actual.downcast::<Dict>()?.get_without_python(key.actual)?.unwrap_or_default();
        let words = [self.plain_dict(object, special)?, self.boxed(key.sym)];
        Some(Val { sym: Sym::Held(self.check_fallible(&helpers::DICT_GET, &words, NEEDS_PYTHON), Repr::ANY), actual })
    }

    /// Guards whether a look-up found something, as it did now.
    pub fn check_found(&mut self, found: Val) -> Sym {
        let word = self.boxed(found.sym);
        let is_absent = self.compare_with(CompareOp::Eq, word, 0);
        Sym::Held(
            self.check_for(word, is_absent, found.actual == Value::UNBOUND, "a key was missing, or was not"),
            Repr::ANY,
        )
    }

    /// Guards that a dict is neither a view nor a namespace, and gives its length.
    fn plain_length(&mut self, dict: Sym) -> Id {
        let backing = self.load(dict, layout::DICT_BACKING);
        let is_plain = self.is_constant(backing, Value::UNBOUND);
        self.check(is_plain, true, "a dict was a namespace");
        self.load_raw(dict, layout::DICT_LEN)
    }

    pub fn dict_length(&mut self, dict: Val) -> Option<Id> {
        dict.actual.downcast::<Dict>().filter(|dict| dict.is_plain())?;
        let object = self.specialize_class(dict).sym;
        Some(self.plain_length(object))
    }

    /// A dict of keys and values that alternate. Only an empty one is virtual.
    pub fn new_dict(&mut self, items: &[Val]) -> Option<Sym> {
        if items.is_empty() {
            return Some(self.new_builtin::<Dict>(&types::DICT, &[]));
        }
        let is_plain = |key: &Val| matches!(key.actual.shape_id(), CoreShape::STR | CoreShape::INT);
        (items.len() < Activation::MAX_SCRATCH && items.iter().step_by(2).all(is_plain)).then_some(())?;
        let words: Vec<_> = items.iter().map(|item| self.boxed(item.sym)).collect();
        let operands = [self.fill_scratch(words.into_iter().enumerate()), self.int(items.len() as i64)];
        Some(Sym::Held(
            self.call_or_leave(&helpers::NEW_DICT, &operands, NEEDS_PYTHON),
            Repr::Boxed(Some(CoreShape::DICT)),
        ))
    }

    /// Takes out a key that is there, and gives its value.
    pub fn remove_key(&mut self, dict: Val, key: Val) -> Option<Sym> {
        dict.actual.exact::<Dict>()?.get_without_python(key.actual)??;
        let words = [self.plain_dict(dict, Special::DelItem)?, self.boxed(key.sym)];
        Some(Sym::Held(self.call_or_leave(&helpers::DICT_REMOVE, &words, "a key was missing"), Repr::ANY))
    }

    /// `dict.keys()` and its kin.
    pub fn new_dict_view(&mut self, dict: Val, part: Part) -> Sym {
        let fields = [(VIEW_DICT, self.specialize_class(dict).sym), (VIEW_PART, Sym::Fixed(part as u64))];
        self.new_builtin::<DictView>([&KEYS, &VALUES, &ITEMS][part as usize], &fields)
    }

    /// The dict of a `keys()` view, if that is an exact one, which then has the same members.
    pub fn dict_behind_keys(&mut self, view: Val) -> Option<Val> {
        let is_keys = view.actual.class() == KEYS.existing()?;
        let actual = view.actual.downcast::<DictView>().filter(|view| is_keys && view.dict.is_exact())?.dict;
        let view = self.specialize_class(view).sym;
        let sym = self.load(view, VIEW_DICT);
        Some(self.specialize(Val { sym, actual: actual.into() }))
    }

    /// `iter()` of a dict, a view of one, or a set.
    pub fn new_hash_iterator(&mut self, iterable: Val) -> Option<Sym> {
        let start = |this: &mut Self, cursor: &Cursor, container: Sym, len: Id| {
            let counters = [(cursor.position, this.int(0)), (cursor.len, len), (cursor.remaining, len)];
            counters
                .map(|(field, id)| (field, raw(id)))
                .into_iter()
                .chain([(cursor.container, container)])
                .collect::<Vec<_>>()
        };
        if iterable.actual.downcast::<Set>().is_some() && iterable.actual.class().builtin.is_some() {
            let (len, set) = (self.length(iterable)?, self.specialize_class(iterable).sym);
            let fields = start(self, &IN_SET, set, len);
            return Some(self.new_builtin::<SetIterator>(&SET_ITERATOR, &fields));
        }
        let view = iterable.actual.downcast::<DictView>().filter(|view| view.value().class().builtin.is_some());
        let own = || iterable.actual.downcast::<Dict>().filter(|_| inherits(iterable, Special::Iter, &types::DICT));
        view.map(|view| view.dict).or_else(own).filter(|dict| dict.is_plain())?;
        let (object, part) = (self.specialize_class(iterable).sym, view.map_or(Part::Keys, |view| view.part));
        let dict = if view.is_some() { self.load(object, VIEW_DICT) } else { object };
        let len = self.plain_length(dict);
        let mut fields = start(self, &IN_DICT, dict, len);
        fields.push((ITERATOR_PART, Sym::Fixed(part as u64)));
        Some(self.new_builtin::<DictIterator>([&KEY_ITERATOR, &VALUE_ITERATOR, &ITEM_ITERATOR][part as usize], &fields))
    }

    /// Guards that an iterator still has its container, and gives that.
    fn open_container(&mut self, iterator: Sym, cursor: &Cursor, actual: Value) -> Sym {
        let sym = self.load(iterator, cursor.container);
        self.check_bound(Val { sym, actual }).sym
    }

    fn check_unchanged(&mut self, iterator: Sym, cursor: &Cursor, len: Id) {
        let expected = self.load_raw(iterator, cursor.len);
        let is_same = self.emit(Op::Compare(CompareOp::Eq), &[len, expected]);
        self.check(is_same, true, CHANGED);
    }

    /// Has the iterator move past the item at `position`, or to its end.
    fn move_cursor(&mut self, iterator: Sym, cursor: &Cursor, position: Option<Id>, advance: &mut Advance) {
        let Some(position) = position else {
            return advance.stores.push((iterator, cursor.container, self.constant(Value::UNBOUND)));
        };
        let remaining = self.load_raw(iterator, cursor.remaining);
        let is_expected = self.compare_with(CompareOp::Gt, remaining, 0);
        self.check(is_expected, true, CHANGED);
        advance.stores.push((iterator, cursor.position, raw(self.emit_with(Op::Add, position, 1))));
        advance.stores.push((iterator, cursor.remaining, raw(self.emit_with(Op::Sub, remaining, 1))));
    }

    pub fn advance_in_dict(&mut self, iterator: Sym, actual: &DictIterator, advance: &mut Advance) -> Option<Item> {
        let actual_dict = actual.dict.get().filter(|dict| dict.is_plain() && dict.len() == actual.len.get())?;
        let next = actual_dict.entry_from(actual.position.get());
        (next.is_none() || actual.remaining.get() > 0).then_some(())?;
        let dict = self.open_container(iterator, &IN_DICT, actual_dict.into());
        let len = self.plain_length(dict);
        self.check_unchanged(iterator, &IN_DICT, len);

        // A dict that has never had an entry has no table, and one that has lost some has gaps in it.
        let is_dense = actual_dict.end() == actual_dict.len() && !actual_dict.is_empty() && self.attempt() == 0;
        let (table, mut position) =
            (self.load_raw(dict, layout::DICT_TABLE), self.load_raw(iterator, IN_DICT.position));
        let has_next = if is_dense {
            let is_absent = self.compare_with(CompareOp::Eq, table, 0);
            let table = self.check_for(table, is_absent, false, "a dict was empty");
            let used = self.load_raw(raw(table), layout::TABLE_USED);
            let has_no_gaps = self.emit(Op::Compare(CompareOp::Eq), &[used, len]);
            position = self.check_for(position, has_no_gaps, true, "keys had been deleted from a dict");
            self.emit(Op::Below, &[position, len])
        } else {
            let words = [self.boxed(dict), position];
            position = self.call(&helpers::NEXT_IN_DICT, &words);
            self.compare_with(CompareOp::Ge, position, 0)
        };
        let position = self.check_has_next(position, has_next, next.is_some(), advance);
        self.move_cursor(iterator, &IN_DICT, next.map(|_| position), advance);
        Some(next.map(|_| {
            let index = self.emit_with(Op::Mul, position, dict_offsets::WORDS_PER_ENTRY as i64);
            // The position may be a constant, so it is the table that carries the dependence on its guard.
            let table = raw(self.emit(Op::After, &[position, table]));
            let [key, value] =
                [layout::TABLE_KEYS, layout::TABLE_VALUES].map(|first| self.load_item(table, first, index));
            match actual.part {
                Part::Keys => key,
                Part::Values => value,
                Part::Items => self.new_tuple(&[key, value]),
            }
        }))
    }

    pub fn advance_in_set(&mut self, iterator: Sym, actual: &SetIterator, advance: &mut Advance) -> Option<Item> {
        let actual_set = actual.set.get().filter(|set| set.len() == actual.len.get())?;
        let next = actual_set.member_from(actual.position.get());
        (next.is_none() || actual.remaining.get() > 0).then_some(())?;
        let set = self.open_container(iterator, &IN_SET, actual_set.into());
        let len = self.load_raw(set, layout::SET_LEN);
        self.check_unchanged(iterator, &IN_SET, len);
        let (set, from) = (self.boxed(set), self.load_raw(iterator, IN_SET.position));
        let position = self.call(&helpers::NEXT_IN_SET, &[set, from]);
        let has_next = self.compare_with(CompareOp::Ge, position, 0);
        let position = self.check_has_next(position, has_next, next.is_some(), advance);
        self.move_cursor(iterator, &IN_SET, next.map(|_| position), advance);
        Some(next.map(|_| Sym::Held(self.call(&helpers::SET_MEMBER, &[set, position]), Repr::ANY)))
    }
}
