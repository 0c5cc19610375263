//! The iterators over a dict's keys, values and items, forwards and backwards.

use std::cell::Cell;

use hotloop_model::import::builtin;
use hotloop_vm::prelude::*;

#[derive(Clone, Copy, PartialEq, Eq, Trace)]
#[repr(u8)]
pub enum Part {
    Keys,
    Values,
    Items,
}

impl Part {
    #[inline(always)]
    pub fn of(self, entry: DictEntry) -> Value {
        match self {
            Part::Keys => entry.key,
            Part::Values => entry.value,
            Part::Items => (entry.key, entry.value).into(),
        }
    }
}

const fn iterator_type(name: &'static str) -> BuiltinType {
    BuiltinType::new(name).natives(DictIterator::NATIVES)
}

pub static KEY_ITERATOR: BuiltinType = iterator_type("dict_keyiterator");
pub static VALUE_ITERATOR: BuiltinType = iterator_type("dict_valueiterator");
pub static ITEM_ITERATOR: BuiltinType = iterator_type("dict_itemiterator");
static REVERSE_ITERATORS: [BuiltinType; 3] = [
    iterator_type("dict_reversekeyiterator"),
    iterator_type("dict_reversevalueiterator"),
    iterator_type("dict_reverseitemiterator"),
];

#[derive(Object)]
#[class(KEY_ITERATOR)]
#[repr(C)]
pub struct DictIterator {
    /// `None` once the end has been met.
    pub dict: Field<Option<Gc<Dict>>>,
    pub position: Cell<usize>,
    /// The length that the dict must keep.
    pub len: Cell<usize>,
    pub remaining: Cell<usize>,
    pub part: Part,
    pub backwards: bool,
}

impl DictIterator {
    #[inline]
    pub fn new(dict: Gc<Dict>, part: Part, backwards: bool) -> Gc<DictIterator> {
        let (class, position) = match backwards {
            true => (&REVERSE_ITERATORS[part as usize], dict.end()),
            false => ([&KEY_ITERATOR, &VALUE_ITERATOR, &ITEM_ITERATOR][part as usize], 0),
        };
        let (position, len) = (Cell::new(position), Cell::new(dict.len()));
        Gc::new_as(
            class.get(),
            DictIterator { dict: Some(dict).into(), position, remaining: len.clone(), len, part, backwards },
        )
    }

    #[inline]
    pub fn advance(&self) -> PyResult<Option<DictEntry>> {
        let Some(dict) = self.dict.get() else { return Ok(None) };
        if dict.len() != self.len.get() {
            self.len.set(usize::MAX);
            return Err(error!(RUNTIME_ERROR, "dictionary changed size during iteration"));
        }
        let found = if self.backwards {
            // A dict that was cleared and filled again has nothing left for this iterator.
            dict.entry_before(self.position.get()).filter(|_| self.position.get() <= dict.end())
        } else {
            dict.entry_from(self.position.get())
        };
        let (Some((position, entry)), Some(remaining)) = (found, self.remaining.get().checked_sub(1)) else {
            self.dict.set(None);
            return found.map_or(Ok(None), |_| Err(error!(RUNTIME_ERROR, "dictionary keys changed during iteration")));
        };
        self.position.set(position + usize::from(!self.backwards));
        self.remaining.set(remaining);
        Ok(Some(entry))
    }
}

#[natives]
impl DictIterator {
    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        Ok(this.advance()?.map(|entry| this.part.of(entry)))
    }

    fn __length_hint__(this: Gc<Self>) -> usize {
        if this.dict.get().is_some_and(|dict| dict.len() == this.len.get()) { this.remaining.get() } else { 0 }
    }

    fn __reduce__(this: Gc<Self>) -> PyResult<(Value, Value)> {
        let (position, len, remaining) = (this.position.clone(), this.len.clone(), this.remaining.clone());
        let twin = Gc::new(DictIterator { dict: this.dict.get().into(), position, len, remaining, ..*this });
        Ok((builtin("iter")?, (twin.value().to_list()?,).into()))
    }
}
