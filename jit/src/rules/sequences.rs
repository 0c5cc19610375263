//! Sequences whose items lie in a row, and the lengths of containers.

use hotloop_builtins::element::Kind;
use hotloop_native_modules::array::Array as TypedArray;
use hotloop_native_modules::collections::deque::Deque;
use hotloop_vm::ops::plan::Dispatch;
use hotloop_vm::types::CoreShape;
use hotloop_vm::{ByteArray, Bytes, CompareOp, Dict, Gc, List, ListStorage, Set, Special, Str, Text, Tuple, Value};

use super::dicts;
use crate::builder::layout::{self, Field, at};
use crate::builder::{Builder, ExitKind, Guards, OrDecline, Ruled, Val};
use crate::coverage::exercised;
use crate::deopt::{Repr, Sym};
use crate::helpers;
use crate::ir::{Alias, Claim, Id, Known, Op, Width};

pub const OTHER_STORAGE: &str = "a list held another kind of item";
const NO_RULE: &str = "the container has no fast path";

/// How the items of a sequence are stored.
#[derive(Clone, Copy)]
pub enum Items {
    List(ListStorage),
    Tuple,
    /// The code points of a string.
    Text(Width),
    Machine(Field),
}

/// A sequence whose type and storage have been guarded.
pub struct Sequence {
    pub items: Items,
    /// What the items lie in.
    pub holder: Sym,
    pub len: Id,
    /// The class of the stores that can change the length.
    resized_by: Alias,
}

fn machine_width(kind: Kind, size: u8) -> Option<Width> {
    Some(match (kind, size) {
        (Kind::Float, 8) => Width::Double,
        (Kind::Signed, 1) => Width::I8,
        (Kind::Unsigned, 1) => Width::U8,
        (Kind::Signed, 2) => Width::I16,
        (Kind::Unsigned, 2) => Width::U16,
        (Kind::Signed, 4) => Width::I32,
        (Kind::Unsigned, 4) => Width::U32,
        (Kind::Signed, 8) => Width::Word,
        _ => return None,
    })
}

impl Sequence {
    /// Guards a sequence by its layout; the caller sees to it that a subclass has not overridden what it does.
    pub fn of(guards: &mut Guards<'_>, val: Val) -> Ruled<Sequence> {
        let (items, len) = match val.actual {
            actual if let Some(list) = actual.downcast::<List>() => return Ok(Sequence::of_list(guards, val, list)),
            actual if let Some(text) = actual.exact::<Str>() => return Ok(Sequence::of_text(guards, val, text)),
            actual if actual.downcast::<Tuple>().is_some() => (Items::Tuple, layout::TUPLE_LEN),
            actual if actual.exact::<Bytes>().is_some() => (Items::Machine(layout::BYTES_DATA), layout::BYTES_LEN),
            _ => return Sequence::of_machine_items(guards, val),
        };
        let holder = guards.specialize_class(val).sym;
        Ok(Sequence { items, holder, len: guards.load_raw(holder, len), resized_by: Alias::IMMUTABLE })
    }

    fn of_list(guards: &mut Guards<'_>, val: Val, list: Gc<List>) -> Sequence {
        let (object, storage) = (guards.specialize_class(val).sym, list.storage.get());
        let (len, array) = (guards.load_raw(object, layout::LIST_LEN), guards.load(object, layout::LIST_ARRAY));
        let found = guards.load_raw(object, layout::LIST_STORAGE);
        let is_same = guards.compare_with(CompareOp::Eq, found, storage as i64);
        let holder =
            guards.prove_of(is_same, array, Claim::until_written(Known::READY, Alias::LIST_STORAGE), OTHER_STORAGE);
        Sequence { items: Items::List(storage), holder, len, resized_by: Alias::LIST_LEN }
    }

    fn of_text(guards: &mut Guards<'_>, val: Val, text: Gc<Str>) -> Sequence {
        let unit = match text.units() {
            Text::Latin1(_) => Width::U8,
            Text::Ucs2(_) => Width::U16,
            Text::Ucs4(_) => Width::U32,
        };
        let object = guards.specialize(val).sym;
        let [len, data, width] =
            [layout::STR_LEN, layout::STR_DATA, layout::STR_WIDTH].map(|field| guards.load_raw(object, field));
        let is_same = guards.compare_with(CompareOp::Eq, width, unit.bytes().trailing_zeros().into());
        let data = guards.prove(is_same, true, data, Known::READY, "a string had characters of another width");
        Sequence { items: Items::Text(unit), holder: Sym::Held(data, Repr::RawWord), len, resized_by: Alias::IMMUTABLE }
    }

    /// A `bytearray` or an `array`.
    fn of_machine_items(guards: &mut Guards<'_>, val: Val) -> Ruled<Sequence> {
        let array = val.actual.exact::<TypedArray>();
        let width = match array {
            Some(array) => machine_width(array.element.kind, array.element.size),
            None => val.actual.exact::<ByteArray>().map(|_| Width::U8),
        };
        let width = width.or_decline(guards, NO_RULE)?;
        exercised!("rule: an array or a bytearray");
        let (object, typed) = (guards.specialize_class(val).sym, Known::object::<TypedArray>());
        let store = match array {
            Some(_) => guards
                .load(object, Field::value(typed, at!(TypedArray, store), Alias::IMMUTABLE).holding(layout::BYTEARRAY)),
            None => object,
        };
        let (size, data) =
            (guards.load_raw(store, layout::BYTEARRAY_LEN), guards.load_raw(store, layout::BYTEARRAY_DATA));
        let ready = Claim::until_written(Known::READY, Alias::STABLE);
        let data = match array {
            Some(array) => {
                let code =
                    guards.load_raw(object, Field::raw(typed, at!(TypedArray, type_code), Width::U8, Alias::IMMUTABLE));
                let is_same = guards.compare_with(CompareOp::Eq, code, array.type_code.into());
                guards.prove(is_same, true, data, ready, "an array had another type code")
            }
            None => guards.derive(data, data, ready),
        };
        Ok(Sequence {
            items: Items::Machine(layout::machine_items(width, Alias::RAW_ITEMS)),
            holder: Sym::Held(data, Repr::RawWord),
            len: guards.emit_with(Op::Shr, size, width.bytes().trailing_zeros().into()),
            resized_by: Alias::STABLE,
        })
    }

    /// The first of the run of fields that hold the items.
    pub fn first_item(&self) -> Field {
        match self.items {
            Items::List(storage) => layout::list_items(storage),
            Items::Tuple => layout::TUPLE_ITEMS,
            Items::Text(unit) => layout::machine_items(unit, Alias::IMMUTABLE),
            Items::Machine(field) => field,
        }
    }

    /// Guards a condition that shows there to be at least `count` items.
    pub fn check_extent(&mut self, guards: &mut Guards<'_>, condition: Id, count: usize, kind: ExitKind) {
        let extent = Known::with_extent(count);
        let claim = if self.resized_by == Alias::IMMUTABLE {
            extent.into()
        } else {
            Claim::until_written(extent, self.resized_by)
        };
        self.holder = guards.guard_of(condition, self.holder, claim, kind);
    }

    pub fn check_len(&mut self, guards: &mut Guards<'_>, count: usize, failure: &'static str) {
        let has_count = guards.compare_with(CompareOp::Eq, self.len, count as i64);
        self.check_extent(guards, has_count, count, ExitKind::Check(failure));
    }

    /// What a guard proves of an index that it finds to be inside.
    pub fn index_claim(&self) -> Claim {
        Claim::until_written(Known::INDEX, self.resized_by)
    }

    /// Guards that an index, counted from the start, is in range.
    pub fn check_inside(&mut self, guards: &mut Guards<'_>, index: Id, kind: ExitKind) -> Id {
        let is_inside = guards.emit(Op::Below, &[index, self.len]);
        let Some(constant) = guards.constant_index(index) else {
            return guards.guard(is_inside, true, index, self.index_claim(), kind);
        };
        self.check_extent(guards, is_inside, constant + 1, kind);
        index
    }

    /// Guards an index that is in range now, and counts it from the start.
    pub fn check_index(&mut self, guards: &mut Guards<'_>, key: Val) -> Ruled<Id> {
        let index = guards.as_int(key)?;
        let index =
            if matches!(key.actual.as_i64(), Some(..0)) { guards.emit(Op::Add, &[index, self.len]) } else { index };
        Ok(self.check_inside(guards, index, ExitKind::Check("an index was negative or out of range")))
    }

    /// The index must have been guarded.
    pub fn read(&self, builder: &mut Builder, index: Id) -> Sym {
        match (self.items, builder.load_item(self.holder, self.first_item(), index)) {
            (Items::List(ListStorage::Ints), Sym::Held(word, Repr::Boxed(_))) => {
                Sym::Held(builder.emit(Op::Untag, &[word]), Repr::Int)
            }
            (Items::Text(Width::U8), Sym::Held(code, _)) => character(builder, code),
            (Items::Text(_), Sym::Held(code, _)) => {
                exercised!("rule: a character beyond Latin-1");
                Sym::Held(builder.call(&helpers::CHARACTER, &[code]), Repr::of_shape(CoreShape::STR))
            }
            (_, Sym::Held(float, Repr::RawDouble)) => Sym::Held(float, Repr::Float),
            (_, Sym::Held(int, Repr::RawWord)) => Sym::Held(int, Repr::Int),
            (_, item) => item,
        }
    }
}

/// The string of one character, whose code has been loaded as a byte or guarded to be one.
pub fn character(builder: &mut Builder, code: Id) -> Sym {
    let repr = Repr::of_shape(CoreShape::STR);
    let table = builder.address(Str::character_table() as *const Value);
    let (table, index) =
        (builder.derive(table, table, Known::with_extent(256)), builder.derive(code, code, Known::INDEX));
    let entries = Field::value(Known::ADDRESS, 0, Alias::IMMUTABLE).holding(repr.known());
    let entry = builder.load_item(Sym::Held(table, Repr::RawWord), entries, index);
    Sym::Held(builder.boxed(entry), repr)
}

/// `len(val)`, if that takes no Python code.
pub fn length(guards: &mut Guards<'_>, val: Val) -> Ruled<Id> {
    guards
        .require(Dispatch::of(val.actual.class(), Special::Len).is_inherited(), "a class has a __len__ of its own")?;
    let field = match val.actual {
        actual if actual.downcast::<List>().is_some() => layout::LIST_LEN,
        actual if actual.downcast::<Tuple>().is_some() => layout::TUPLE_LEN,
        actual if actual.downcast::<Str>().is_some() => layout::STR_LEN,
        actual if actual.downcast::<Bytes>().is_some() => layout::BYTES_LEN,
        actual if actual.downcast::<Set>().is_some() => layout::SET_LEN,
        actual if actual.downcast::<Deque>().is_some() => {
            Field::raw(Known::object::<Deque>(), at!(Deque, len), Width::Length, Alias::NATIVE_STATE)
        }
        actual if actual.downcast::<Dict>().is_some() => return dicts::dict_length(guards, val),
        _ => return Ok(Sequence::of_machine_items(guards, val)?.len),
    };
    let object = guards.specialize_class(val).sym;
    Ok(guards.load_raw(object, field))
}
