//! Making lists, and changing their length.

use hotloop_vm::gc::{Array, CoreLayout};
use hotloop_vm::types::CoreShape;
use hotloop_vm::{CompareOp, Gc, List, ListStorage, Type, types};

use super::Recorder;
use super::items::{Items, OTHER_STORAGE};
use super::layout;
use super::objects::{MAX_VIRTUAL_WORDS, header, header_of, size_with_trailer};
use super::state::{Repr, Sym};
use super::values::Val;
use crate::ir::{Id, Op};
use crate::runtime::helpers;

impl Recorder {
    /// The value as a list with this storage holds it, if it can.
    pub fn encode_item(&mut self, storage: ListStorage, item: Val) -> Option<Sym> {
        Some(match storage {
            ListStorage::Values => self.current(item.sym),
            _ if ListStorage::for_item(item.actual) != storage => return None,
            ListStorage::Floats => Sym::Held(self.as_float(item)?, Repr::RawDouble),
            ListStorage::Ints => {
                let int = self.as_int(item)?;
                let is_large = self.emit(Op::AddOverflows, &[int, int]);
                self.check(is_large, false, OTHER_STORAGE);
                Sym::Held(self.emit(Op::Tag, &[int]), Repr::ANY)
            }
        })
    }

    pub fn new_list(&mut self, items: &[Val]) -> Option<Sym> {
        if items.is_empty() {
            return Some(self.new_empty_list(types::LIST.get()));
        }
        (items.len() < MAX_VIRTUAL_WORDS / 4).then_some(())?;
        let storage = ListStorage::for_items(items.iter().map(|item| item.actual));
        let capacity = items.len().next_multiple_of(2);
        let mut fields = vec![(layout::ARRAY_CAPACITY, Sym::Fixed(capacity as u64))];
        for (index, &item) in items.iter().enumerate() {
            fields.push((layout::list_items(storage).nth(index), self.encode_item(storage, item)?));
        }
        let array_layout = if storage == ListStorage::Values { CoreLayout::ARRAY } else { CoreLayout::RAW_ARRAY };
        let array = self.new_object(
            header(CoreShape::INTERNAL, array_layout, 0, false),
            size_of::<Array>() + 8 * capacity,
            &fields,
        );
        let fields = [
            (layout::LIST_LEN, Sym::Fixed(items.len() as u64)),
            (layout::LIST_ARRAY, array),
            (layout::LIST_STORAGE, Sym::Fixed(storage as u64)),
        ];
        Some(self.new_object(header_of::<List>(CoreShape::LIST), size_of::<List>(), &fields))
    }

    /// It is allocated at once: it is about to be filled, most likely by a loop whose first turn would force it.
    pub fn new_empty_list(&mut self, class: Gc<Type>) -> Sym {
        let list = self.virtual_empty_list(class);
        self.boxed(list);
        self.current(list)
    }

    pub fn virtual_empty_list(&mut self, class: Gc<Type>) -> Sym {
        let (has_trailer, array) = (class.instances_have_attributes(), self.constant(List::empty_array().into()));
        let header = header(class.plain_shape_id(), CoreLayout::LIST, 0, has_trailer);
        let size = if has_trailer { size_with_trailer::<List>() } else { size_of::<List>() };
        self.new_object(header, size, &[(layout::LIST_ARRAY, array)])
    }

    pub fn append(&mut self, list: Val, item: Val) -> Option<()> {
        let storage = list.actual.downcast::<List>()?.storage_with(ListStorage::for_item(item.actual));
        let (object, item) = (self.specialize_class(list).sym, self.encode_item(storage, item)?);
        let (word, wanted) = (self.boxed(object), self.int(storage as i64));
        let object = self.current(object);
        let differs = |this: &mut Self| {
            let found = this.load_raw(object, layout::LIST_STORAGE);
            this.emit(Op::Compare(CompareOp::Ne), &[found, wanted])
        };
        // Every list starts as one of integers, so a change at its first item is no reason to leave.
        if storage != ListStorage::Ints {
            let must_change = differs(self);
            self.emit(Op::CallIf(&helpers::LIST_ADMIT_IF_EMPTY), &[must_change, word, wanted]);
        }
        let still_differs = differs(self);
        if list.actual.downcast::<List>().is_some_and(|list| !list.is_empty() && list.storage.get() != storage) {
            return None;
        }
        self.check(still_differs, false, OTHER_STORAGE);
        let (len, array) = (self.load_raw(object, layout::LIST_LEN), self.load(object, layout::LIST_ARRAY));
        let capacity = self.load_raw(array, layout::ARRAY_CAPACITY);
        let is_full = self.emit(Op::Compare(CompareOp::Ge), &[len, capacity]);
        self.emit(Op::CallIf(&helpers::LIST_GROW), &[is_full, word]);
        let (array, longer) = (self.load(object, layout::LIST_ARRAY), self.emit_with(Op::Add, len, 1));
        self.store_item(array, layout::list_items(storage), len, item);
        self.store(object, layout::LIST_LEN, Sym::Held(longer, Repr::RawWord));
        Some(())
    }

    /// `list.pop()`
    pub fn pop(&mut self, list: Val) -> Option<Sym> {
        list.actual.downcast::<List>().filter(|list| !list.is_empty())?;
        let (object, last) = (self.specialize_class(list).sym, self.constant_val((-1).into()));
        self.boxed(object);
        let mut sequence = self.sequence(Val { sym: self.current(object), ..list })?;
        let index = self.check_index(&mut sequence, last)?;
        let item = self.read_item(&sequence, index);
        if let Items::List(ListStorage::Values) = sequence.items {
            self.store_item(sequence.holder, layout::list_items(ListStorage::Values), index, Sym::Absent);
        }
        self.store(object, layout::LIST_LEN, Sym::Held(index, Repr::RawWord));
        Some(item)
    }

    pub fn list_word(&mut self, list: Val) -> Id {
        let list = self.specialize_class(list);
        self.boxed(list.sym)
    }

    /// `list.pop(index)`
    pub fn remove_item(&mut self, list: Val, index: Val) -> Option<Sym> {
        let len = list.actual.downcast::<List>()?.len() as i64;
        (-len..len).contains(&index.actual.as_small_int()?).then_some(())?;
        let words = [self.list_word(list), self.as_int(index)?];
        Some(Sym::Held(self.call_or_leave(&helpers::LIST_REMOVE, &words, "an index was out of range"), Repr::ANY))
    }
}
