//! Items, slices and lengths, and all about sequences.

use hotloop_builtins::element::Kind;
use hotloop_compiler::bytecode::Reg;
use hotloop_native_modules::array::Array as TypedArray;
use hotloop_native_modules::collections::deque::{DEQUE, Deque};
use hotloop_vm::types::CoreShape;
use hotloop_vm::{ByteArray, Bytes, CompareOp, Dict, List, ListStorage, Range, Set, Special, Str, Text, Tuple, Value};

use super::calls::{Call, native_method};
use super::layout::{self, Field, at};
use super::numbers::{is_int, is_real};
use super::state::{Repr, Sym};
use super::values::Val;
use super::{Recorder, Step};
use crate::ir::{Alias, Id, Op, Width};
use crate::runtime::helpers;

const OUT_OF_RANGE: &str = "an index was negative or out of range";
pub const OTHER_STORAGE: &str = "a list held another kind of item";
pub const NEEDS_PYTHON: &str = "a key needed Python code to hash or compare";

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

/// The least value of an integer width, and how many there are.
fn integer_span(width: Width) -> Option<(i64, i64)> {
    let count = 1i64.checked_shl(8 * width.bytes() as u32)?;
    Some((if matches!(width, Width::I8 | Width::I16 | Width::I32) { -count / 2 } else { 0 }, count))
}

pub fn inherits(val: Val, special: Special, base: &'static hotloop_vm::BuiltinType) -> bool {
    val.actual.class().inherits(special, base)
}

impl Recorder {
    /// Guards a sequence by its layout; the caller sees to it that a subclass has not overridden what it does.
    pub fn sequence(&mut self, val: Val) -> Option<Sequence> {
        let actual = val.actual;
        if let Some(list) = actual.downcast::<List>() {
            let object = self.specialize_class(val).sym;
            let (len, array) = (self.load_raw(object, layout::LIST_LEN), self.load(object, layout::LIST_ARRAY));
            let mut sequence = Sequence { items: Items::List(list.storage.get()), holder: array, len };
            let storage = self.load_raw(object, layout::LIST_STORAGE);
            let is_same = self.compare_with(CompareOp::Eq, storage, list.storage.get() as i64);
            self.restrict(&mut sequence, is_same, OTHER_STORAGE);
            return Some(sequence);
        }
        if let Some(text) = actual.exact::<Str>() {
            let unit = match text.units() {
                Text::Latin1(_) => Width::U8,
                Text::Ucs2(_) => Width::U16,
                Text::Ucs4(_) => Width::U32,
            };
            let object = self.specialized_word(val);
            let [len, data, extra] = [layout::STR_LEN, layout::STR_DATA, layout::HEADER_EXTRA]
                .map(|it| self.emit(Op::Load(it.access()), &[object]));
            let (width, mut sequence) = (
                self.emit_with(Op::And, extra, Str::WIDTH_MASK.into()),
                Sequence { items: Items::Text(unit), holder: Sym::Held(data, Repr::RawWord), len },
            );
            let is_same = self.compare_with(CompareOp::Eq, width, unit.bytes().trailing_zeros().into());
            self.restrict(&mut sequence, is_same, "a string had characters of another width");
            return Some(sequence);
        }
        let (items, len) = match () {
            () if actual.downcast::<Tuple>().is_some() => (Items::Tuple, layout::TUPLE_LEN),
            () if actual.exact::<Bytes>().is_some() => (Items::Machine(layout::BYTES_DATA), layout::BYTES_LEN),
            () => return self.machine_sequence(val),
        };
        let holder = self.specialize_class(val).sym;
        Some(Sequence { items, holder, len: self.load_raw(holder, len) })
    }

    /// A `bytearray` or an `array`. Only calls that may run Python code resize those.
    fn machine_sequence(&mut self, val: Val) -> Option<Sequence> {
        let array = val.actual.exact::<TypedArray>();
        let width = match array {
            Some(array) => machine_width(array.element.kind, array.element.size)?,
            None => val.actual.exact::<ByteArray>().map(|_| Width::U8)?,
        };
        let object = self.specialize_class(val).sym;
        let store = if array.is_some() {
            self.load(object, Field::value(at!(TypedArray, store), Alias::IMMUTABLE))
        } else {
            object
        };
        let size = self.load_raw(store, Field::raw(at!(ByteArray, len), Width::Length, Alias::STABLE));
        let holder = self.load(store, Field::raw(at!(ByteArray, data), Width::Word, Alias::STABLE));
        let len = self.emit_with(Op::Shr, size, width.bytes().trailing_zeros().into());
        let mut sequence = Sequence { items: Items::Machine(Field::raw(0, width, Alias::RAW_ITEMS)), holder, len };
        if let Some(array) = array {
            let code = self.load_raw(object, Field::raw(at!(TypedArray, type_code), Width::U8, Alias::IMMUTABLE));
            let is_same = self.compare_with(CompareOp::Eq, code, array.type_code.into());
            self.restrict(&mut sequence, is_same, "an array had another type code");
        }
        Some(sequence)
    }

    /// Guards a condition that reading the items relies on.
    pub fn restrict(&mut self, sequence: &mut Sequence, condition: Id, failure: &'static str) {
        sequence.holder = self.check_about(sequence.holder, condition, failure);
    }

    /// The index must have been guarded. If it is a constant, through [`restrict`](Self::restrict).
    pub fn read_item(&mut self, sequence: &Sequence, index: Id) -> Sym {
        let field = match sequence.items {
            Items::List(storage) => layout::list_items(storage),
            Items::Tuple => layout::TUPLE_ITEMS,
            Items::Text(unit) => Field::raw(0, unit, Alias::IMMUTABLE),
            Items::Machine(field) => field,
        };
        match (sequence.items, self.load_item(sequence.holder, field, index)) {
            (Items::List(ListStorage::Ints), Sym::Held(word, Repr::Boxed(_))) => {
                Sym::Held(self.emit(Op::Untag, &[word]), Repr::Int)
            }
            (Items::Text(Width::U8), Sym::Held(code, _)) => self.character(code),
            (Items::Text(_), Sym::Held(code, _)) => {
                Sym::Held(self.call(&helpers::CHARACTER, &[code]), Repr::Boxed(Some(CoreShape::STR)))
            }
            (_, Sym::Held(float, Repr::RawDouble)) => Sym::Held(float, Repr::Float),
            (_, Sym::Held(int, Repr::RawWord)) => Sym::Held(int, Repr::Int),
            (_, item) => item,
        }
    }

    /// The string of one character below 256.
    pub fn character(&mut self, code: Id) -> Sym {
        let table = self.int(Str::character_table() as i64);
        Sym::Held(
            self.emit(Op::Load(Field::value(0, Alias::IMMUTABLE).access()), &[table, code]),
            Repr::Boxed(Some(CoreShape::STR)),
        )
    }

    /// Guards an index that is in range now, and counts it from the start.
    pub fn check_index(&mut self, sequence: &mut Sequence, key: Val) -> Option<Id> {
        let index = self.as_int(key)?;
        let index = if key.actual.as_i64()? < 0 { self.emit(Op::Add, &[index, sequence.len]) } else { index };
        let is_inside = self.emit(Op::Below, &[index, sequence.len]);
        if self.bits(index).is_none() {
            return Some(self.check_for(index, is_inside, true, OUT_OF_RANGE));
        }
        self.restrict(sequence, is_inside, OUT_OF_RANGE);
        Some(index)
    }

    fn indexable(&mut self, object: Val, key: Val, special: Special) -> Option<(Sequence, Id)> {
        let base = object.actual.class().native_base();
        let (len, index) =
            (helpers::length_plainly(object.actual)? as i64, key.actual.as_i64().filter(|_| is_int(key))?);
        (inherits(object, special, base) && base.get().special(special).is_some() && (-len..len).contains(&index))
            .then_some(())?;
        let mut sequence = self.sequence(object)?;
        let index = self.check_index(&mut sequence, key)?;
        Some((sequence, index))
    }

    pub fn get_item(&mut self, dst: Reg, object: Val, key: Val) -> Option<Step> {
        let item = match object.actual.downcast::<Dict>() {
            Some(dict) if dict.get_without_python(key.actual).flatten().is_some() => {
                self.look_up(object, key, Special::GetItem).map(|found| self.check_found(found))
            }
            _ if let Some(member) = self.read_member(object, key) => Some(member),
            _ => {
                self.indexable(object, key, Special::GetItem).map(|(sequence, index)| self.read_item(&sequence, index))
            }
        };
        item.map(|item| self.give(dst, item)).or_else(|| self.enter_special(Special::GetItem, &[object, key])).or_else(
            || {
                let method = native_method(object.actual.class().special(Special::GetItem)?, object.actual)
                    .filter(|_| self.attempt() < 3)?;
                let (args, method) = ([self.specialize_class(object), key], self.address(method));
                Some(self.call_with_array(
                    helpers::call_native as *const (),
                    method,
                    Call { dst, args: &args, names: None },
                ))
            },
        )
    }

    pub fn set_item(&mut self, object: Val, key: Val, value: Val) -> Option<Step> {
        if let Some(dict) = object.actual.downcast::<Dict>()
            && dict.get_without_python(key.actual).is_some()
            && let Some(dict) = self.plain_dict(object, Special::SetItem)
        {
            let words = [dict, self.boxed(key.sym), self.boxed(value.sym)];
            self.call_or_leave(&helpers::DICT_SET, &words, NEEDS_PYTHON);
            return Some(self.next());
        }
        let Some((sequence, index)) = self.indexable(object, key, Special::SetItem) else {
            if self.write_member(object, key, value).is_some() {
                return Some(self.next());
            }
            return self.enter_special(Special::SetItem, &[object, key, value]);
        };
        let (field, item) = match sequence.items {
            Items::List(storage) => (layout::list_items(storage), self.encode_item(storage, value)?),
            Items::Machine(field) if field.width == Width::Double => {
                (field, Sym::Held(self.as_float(value)?, Repr::RawDouble))
            }
            Items::Machine(field) => {
                let int = self.as_int(value)?;
                if let Some((least, count)) = integer_span(field.width) {
                    (least..least + count).contains(&value.actual.as_i64()?).then_some(())?;
                    let shifted = self.emit_with(Op::Sub, int, least);
                    self.check_below(shifted, count, "an item did not fit its array");
                }
                (field, Sym::Held(int, Repr::RawWord))
            }
            Items::Tuple | Items::Text(_) => return None,
        };
        self.store_item(sequence.holder, field, index, item);
        Some(self.next())
    }

    /// `len(val)`, if that takes no Python code.
    pub fn length(&mut self, val: Val) -> Option<Id> {
        let (actual, base) = (val.actual, val.actual.class().native_base());
        inherits(val, Special::Len, base).then_some(())?;
        let field = match () {
            () if actual.downcast::<List>().is_some() => layout::LIST_LEN,
            () if actual.downcast::<Tuple>().is_some() => layout::TUPLE_LEN,
            () if actual.downcast::<Str>().is_some() => layout::STR_LEN,
            () if actual.downcast::<Bytes>().is_some() => layout::BYTES_LEN,
            () if actual.downcast::<Set>().is_some() => layout::SET_LEN,
            () if std::ptr::eq(base, &DEQUE) => Field::raw(at!(Deque, len), Width::Length, helpers::DEQUES),
            () if actual.downcast::<Dict>().is_some() => return self.dict_length(val),
            () => return self.machine_sequence(val).map(|sequence| sequence.len),
        };
        let object = self.specialize_class(val).sym;
        Some(self.load_raw(object, field))
    }

    pub fn contains(&mut self, dst: Reg, negate: bool, item: Val, container: Val) -> Option<Step> {
        let container = self.dict_behind_keys(container).unwrap_or(container);
        let found = match container.actual {
            actual if actual.exact::<Range>().is_some() => self.is_in_range(item, container),
            actual if actual.downcast::<Dict>().is_some() => {
                self.look_up(container, item, Special::Contains).map(|found| {
                    let word = self.boxed(found.sym);
                    self.compare_with(CompareOp::Ne, word, 0)
                })
            }
            actual if actual.shape_id().is_core() && helpers::contains_plainly(actual, item.actual).is_some() => {
                let helper = match actual.shape_id() {
                    CoreShape::LIST => &helpers::LIST_CONTAINS,
                    CoreShape::SET | CoreShape::FROZENSET => &helpers::SET_CONTAINS,
                    _ => &helpers::CONTAINS,
                };
                let words = [self.specialized_word(container), self.boxed(item.sym)];
                Some(self.check_fallible(helper, &words, NEEDS_PYTHON))
            }
            _ => None,
        };
        found
            .map(|found| self.give_truth(dst, found, negate))
            .or_else(|| self.enter_special(Special::Contains, &[container, item]))
    }

    fn is_in_range(&mut self, item: Val, range: Val) -> Option<Id> {
        let (item, [start, stop]) = (self.as_int(item)?, self.unit_range(range)?);
        let halves =
            [(CompareOp::Ge, start), (CompareOp::Lt, stop)].map(|(op, end)| self.emit(Op::Compare(op), &[item, end]));
        Some(self.emit(Op::And, &halves))
    }

    pub fn add_to_set(&mut self, set: Val, item: Val) -> Option<()> {
        set.actual.exact::<Set>().and_then(|_| helpers::contains_plainly(set.actual, item.actual))?;
        let words = [self.specialized_word(set), self.boxed(item.sym)];
        self.call_or_leave(&helpers::SET_ADD, &words, NEEDS_PYTHON);
        Some(())
    }

    /// The bounds as words, if each is a small integer or `None`.
    fn slice_words(&mut self, bounds: [Val; 3]) -> Option<[Id; 3]> {
        let is_plain = |bound: &Val| bound.actual.is_none() || (is_real(*bound) && bound.actual.is_small_int());
        (bounds.iter().all(is_plain) && bounds[2].actual != Value::small_int(0))
            .then(|| bounds.map(|bound| self.boxed(bound.sym)))
    }

    pub fn get_slice(&mut self, object: Val, bounds: [Val; 3]) -> Option<Sym> {
        let shape = Some(object.actual.shape_id())
            .filter(|shape| [CoreShape::LIST, CoreShape::STR, CoreShape::TUPLE, CoreShape::BYTES].contains(shape))?;
        (shape != CoreShape::STR || bounds[2].actual.is_none()).then_some(())?;
        let [start, stop, step] = self.slice_words(bounds)?;
        let object = self.specialized_word(object);
        Some(Sym::Held(
            self.call_or_leave(&helpers::GET_SLICE, &[object, start, stop, step], "a slice had other bounds"),
            Repr::Boxed(Some(shape)),
        ))
    }

    pub fn set_slice(&mut self, object: Val, bounds: [Val; 3], value: Val) -> Option<()> {
        (object.actual.exact::<List>().and(value.actual.exact::<List>()).is_some() && bounds[2].actual.is_none())
            .then_some(())?;
        let [start, stop, step] = self.slice_words(bounds)?;
        let words = [self.specialized_word(object), start, stop, step, self.specialized_word(value)];
        self.call_or_leave(&helpers::SET_SLICE, &words, "a slice had other bounds");
        Some(())
    }

    /// For a string that is known not to be empty.
    pub fn first_code_point(&mut self, text: &Sequence) -> Option<Id> {
        let Items::Text(unit) = text.items else { return None };
        Some(self.load_raw(text.holder, Field::raw(0, unit, Alias::IMMUTABLE)))
    }
}
