//! The iterators over sequences, and the ones that built-in functions return.

pub mod adapters;
pub mod indexed;

use hotloop_vm::ops::Iter;
use hotloop_vm::prelude::*;

use crate::range::RangeIterator;
use indexed::IndexIterator;

/// [`Value::next`], with no method look-up for the iterators that others most often wrap.
#[inline(always)]
pub fn advance(iterator: Value) -> PyResult<Option<Value>> {
    if let Some(indexed) = iterator.downcast::<IndexIterator>() {
        return Ok(indexed.advance());
    }
    iterator.downcast::<RangeIterator>().map_or_else(|| iterator.next(), |range| Ok(range.advance()))
}

/// Where an iterator gets its items: an [`Iter`] kept in the heap, so a list or a range needs no iterator object.
#[derive(Trace)]
#[repr(C)]
pub struct Source {
    pub source: Field,
    pub cursor: Field,
}

impl Source {
    #[inline]
    pub fn new(iterable: Value) -> PyResult<Source> {
        iterable.iterate().map(|Iter { source, cursor }| Source { source: source.into(), cursor: cursor.into() })
    }

    /// A source that has an iterator object, which the JIT's stand-ins for `__next__` can loop over.
    #[inline]
    pub fn of_iterator(iterable: Value) -> PyResult<Source> {
        Ok(Source { source: iterable.iter()?.into(), cursor: Value::NONE.into() })
    }

    pub fn empty() -> Source {
        Source { source: Tuple::empty().value().into(), cursor: Value::small_int(0).into() }
    }

    /// Takes over the state of `other`.
    pub fn replace(&self, other: Source) {
        self.source.set(other.source.get());
        self.cursor.set(other.cursor.get());
    }

    #[inline(always)]
    pub fn advance(&self) -> PyResult<Option<Value>> {
        let mut state = Iter { source: self.source.get(), cursor: self.cursor.get() };
        let Some(cursor) = state.cursor.as_small_int() else { return advance(state.source) };
        let item = state.step_cursor(cursor);
        // A list that grows after its end was met stays exhausted.
        if item.is_some() {
            self.cursor.set(state.cursor)
        } else {
            self.replace(Source::empty())
        }
        Ok(item)
    }

    /// The iterator object that this stands for, for pickling. It is used from now on, since copies share it.
    pub fn to_iterator(&self) -> PyResult {
        let (source, cursor) = (self.source.get(), self.cursor.get());
        let iterator = match source.downcast::<Range>() {
            _ if cursor.is_none() => source,
            Some(range) => Range::new(cursor, range.stop, range.step).value().iter()?,
            None => source.iter().and_then(|it| it.call_method(intern!("__setstate__"), &[cursor]).map(|_| it))?,
        };
        self.replace(Source { source: iterator.into(), cursor: Value::NONE.into() });
        Ok(iterator)
    }
}

/// Refuses keywords to the constructor of `base`, unless `class` has its own `__init__` to take them.
pub fn reject_keywords(class: Gc<Type>, base: &'static BuiltinType, keywords: Keywords<'_>) -> PyResult<()> {
    if keywords.is_empty() || crate::protocol::has_own_init(class, base) {
        return Ok(());
    }
    Err(type_error!("{}() takes no keyword arguments", base.get().name()))
}
