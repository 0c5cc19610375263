//! Iterators that go through a sequence by index, forwards and backwards.

use std::cell::Cell;

use hotloop_model::import::builtin;
use hotloop_vm::error::Catch;
use hotloop_vm::prelude::*;

use super::reject_keywords;

pub static LIST_ITERATOR: BuiltinType = BuiltinType::new("list_iterator").natives(IndexIterator::NATIVES);
pub static TUPLE_ITERATOR: BuiltinType = BuiltinType::new("tuple_iterator").natives(IndexIterator::NATIVES);
pub static STR_ITERATOR: BuiltinType = BuiltinType::new("str_iterator").natives(IndexIterator::NATIVES);
pub static STR_ASCII_ITERATOR: BuiltinType = BuiltinType::new("str_ascii_iterator").natives(IndexIterator::NATIVES);
pub static BYTES_ITERATOR: BuiltinType = BuiltinType::new("bytes_iterator").natives(IndexIterator::NATIVES);
pub static BYTEARRAY_ITERATOR: BuiltinType = BuiltinType::new("bytearray_iterator").natives(IndexIterator::NATIVES);
pub static LIST_REVERSE_ITERATOR: BuiltinType = BuiltinType::new("list_reverseiterator").natives(Reversed::NATIVES);
pub static REVERSED: BuiltinType = BuiltinType::new("reversed")
    .doc("An iterator over a sequence from its last item to its first.")
    .subclassable()
    .natives(Reversed::NATIVES)
    .setup(|_| REVERSED.extend(ReversedConstructor::NATIVES));

/// Over a list, a tuple, a string, bytes or a byte array, whatever methods a subclass overrides.
#[derive(Object)]
#[class(LIST_ITERATOR)]
#[repr(C)]
pub struct IndexIterator {
    /// The empty tuple once the end has been met.
    pub source: Field,
    /// Negative once the end has been met, so that a list that grows later stays exhausted.
    pub index: Cell<isize>,
}

impl IndexIterator {
    #[inline]
    pub fn new(class: &'static BuiltinType, source: Value) -> Gc<IndexIterator> {
        Gc::new_as(class.get(), IndexIterator { source: source.into(), index: Cell::new(0) })
    }

    #[inline]
    pub fn advance(&self) -> Option<Value> {
        let index = self.index.get() as usize;
        let item = match self.source.get() {
            source if let Some(list) = source.downcast::<List>() => list.get(index),
            source if let Some(tuple) = source.downcast::<Tuple>() => tuple.items().get(index).copied(),
            source if let Some(text) = source.downcast::<Str>() => text.char_at(index).map(Value::from),
            source => crate::bytes::content(source)?.get(index).map(|&byte| byte.into()),
        };
        self.index.set(if item.is_some() { index as isize + 1 } else { -1 });
        if item.is_none() {
            self.source.set(Tuple::empty().into());
        }
        item
    }

    fn len(&self) -> usize {
        match self.source.get() {
            source if let Some(list) = source.downcast::<List>() => list.len(),
            source if let Some(tuple) = source.downcast::<Tuple>() => tuple.len(),
            source if let Some(text) = source.downcast::<Str>() => text.len(),
            source => crate::bytes::content(source).map_or(0, <[u8]>::len),
        }
    }
}

#[natives]
impl IndexIterator {
    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        Ok(this.advance())
    }

    fn __length_hint__(this: Gc<Self>) -> usize {
        this.len().saturating_sub(this.index.get() as usize)
    }

    fn __reduce__(this: Gc<Self>) -> PyResult {
        let iter = builtin("iter")?;
        Ok(match this.index.get() {
            index @ 0.. => (iter, (this.source.get(),), index).into(),
            _ if this.value().is_a(&LIST_ITERATOR) => (iter, (List::new(),)).into(),
            _ if this.value().is_a(&STR_ITERATOR) || this.value().is_a(&STR_ASCII_ITERATOR) => {
                (iter, (Str::empty(),)).into()
            }
            _ => (iter, (Tuple::empty(),)).into(),
        })
    }

    fn __setstate__(this: Gc<Self>, state: isize) {
        let is_mutable = this.value().is_a(&LIST_ITERATOR) || this.value().is_a(&BYTEARRAY_ITERATOR);
        if this.index.get() >= 0 {
            this.index.set(state.clamp(-isize::from(is_mutable), this.len() as isize));
        }
    }
}

#[derive(Object)]
#[class(REVERSED)]
#[repr(C)]
pub struct Reversed {
    /// Unbound once the end has been met.
    pub source: Field,
    /// One more than the next index.
    pub remaining: Cell<usize>,
}

impl Reversed {
    pub fn new(class: Gc<Type>, source: Value, len: usize) -> Gc<Reversed> {
        Gc::new_as(class, Reversed { source: source.into(), remaining: len.into() })
    }
}

/// The list behind a list's own reverse iterator, which reads it directly.
#[inline]
fn list_of(iterator: Gc<Reversed>) -> Option<Gc<List>> {
    iterator
        .source
        .get()
        .bound()?
        .downcast()
        .filter(|list: &Gc<List>| list.is_exact() || iterator.value().is_a(&LIST_REVERSE_ITERATOR))
}

fn source_len(iterator: Gc<Reversed>) -> PyResult<usize> {
    list_of(iterator).map_or_else(|| iterator.source.get().bound().map_or(Ok(0), Value::len), |list| Ok(list.len()))
}

#[natives]
impl Reversed {
    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        let index = this.remaining.get().checked_sub(1);
        let item = match (list_of(this), this.source.get().bound(), index) {
            (Some(list), _, Some(index)) => Ok(list.get(index)),
            (_, Some(source), Some(index)) => source.get_item(index.into()).catch(&exceptions::INDEX_ERROR),
            _ => Ok(None),
        };
        let found = matches!(item, Ok(Some(_)));
        this.remaining.set(index.filter(|_| found).unwrap_or(0));
        if !found {
            this.source.set(Value::UNBOUND);
        }
        item
    }

    fn __length_hint__(this: Gc<Self>) -> PyResult<usize> {
        Ok(if source_len(this)? < this.remaining.get() { 0 } else { this.remaining.get() })
    }

    fn __reduce__(this: Gc<Self>) -> PyResult {
        let is_of_list = this.value().is_a(&LIST_REVERSE_ITERATOR);
        let maker = if is_of_list { builtin("reversed")? } else { this.value().class().into() };
        Ok(match this.source.get().bound() {
            Some(source) => (maker, (source,), this.remaining.get() as isize - 1).into(),
            None if is_of_list => (maker, (List::new(),)).into(),
            None => (maker, (Tuple::empty(),)).into(),
        })
    }

    fn __setstate__(this: Gc<Self>, state: isize) -> PyResult<()> {
        this.remaining.set(source_len(this)?.min(state.saturating_add(1).max(0) as usize));
        Ok(())
    }
}

struct ReversedConstructor;

#[natives]
impl ReversedConstructor {
    fn __new__(class: Gc<Type>, sequence: Value, for_subclass: Keywords) -> PyResult {
        reject_keywords(class, &REVERSED, for_subclass)?;
        match sequence.class().lookup(intern!("__reversed__")) {
            None if sequence.is_sequence() => Ok(Reversed::new(class, sequence, sequence.len()?).into()),
            None | Some(Value::NONE) => Err(type_error!("'{}' object is not reversible", sequence.type_name())),
            Some(method) => method.call_bound(sequence, &[]),
        }
    }
}
