//! Iteration.

use std::cell::Cell;

use crate::error::Catch;
use crate::gc::CoreLayout;
use crate::native::{NativeBody, NextFn};
use crate::types::CoreShape;
use crate::{
    Bytes, Dict, Field, Gc, Generator, List, NativeFunction, Object, PyResult, Range, Resumed, Special, Str, Tuple,
};
use crate::{Environment, Value, Values, exceptions, intern, natives, thread, type_error, types, value_error};

/// An iteration state, as a `for` loop keeps it in two registers. As a Rust iterator it is also a safepoint.
#[derive(Clone, Copy)]
pub struct Iter {
    pub source: Value,
    /// The next index, or the next number of a range; `None` if the source is an iterator.
    pub cursor: Value,
}

impl Iter {
    /// The state for an iterable that needs no iterator object.
    #[inline(always)]
    pub fn direct(source: Value) -> Option<Iter> {
        match source.shape_id() {
            CoreShape::LIST | CoreShape::TUPLE | CoreShape::STR | CoreShape::BYTES => {
                Some(Iter { source, cursor: Value::small_int(0) })
            }
            CoreShape::RANGE => {
                let range = source.downcast::<Range>()?;
                range.compact().map(|_| Iter { source, cursor: range.start })
            }
            _ => {
                let base = if source.downcast::<List>().is_some() {
                    &types::LIST
                } else {
                    source.downcast::<Tuple>().map(|_| &types::TUPLE)?
                };
                source.class().inherits(Special::Iter, base).then_some(Iter { source, cursor: Value::small_int(0) })
            }
        }
    }

    /// The next item of a state with a cursor.
    #[inline(always)]
    pub fn step_cursor(&mut self, cursor: i64) -> Option<Value> {
        let (item, step) = match self.source.header()?.layout.get() {
            CoreLayout::RANGE => {
                let range = self.source.downcast::<Range>()?;
                let (stop, step) = (range.stop.as_small_int()?, range.step.as_small_int()?);
                (if step > 0 { cursor < stop } else { cursor > stop }.then_some(self.cursor)?, step)
            }
            CoreLayout::LIST => (self.source.downcast::<List>()?.get(cursor as usize)?, 1),
            CoreLayout::BYTES => ((*self.source.downcast::<Bytes>()?.as_slice().get(cursor as usize)?).into(), 1),
            CoreLayout::TUPLE => (*self.source.downcast::<Tuple>()?.items().get(cursor as usize)?, 1),
            _ => (self.source.downcast::<Str>()?.char_at(cursor as usize)?.into(), 1),
        };
        self.cursor = Value::try_small_int(cursor + step)?;
        Some(item)
    }

    /// The next item, with no safepoint of its own.
    #[inline]
    pub fn step(&mut self) -> PyResult<Option<Value>> {
        match self.cursor.as_small_int() {
            Some(cursor) => Ok(self.step_cursor(cursor)),
            None => self.source.next(),
        }
    }
}

impl Iterator for Iter {
    type Item = PyResult;

    #[inline(always)]
    fn next(&mut self) -> Option<PyResult> {
        thread::poll().and_then(|()| self.step()).transpose()
    }
}

impl Value {
    /// For `for item in self.iterate()? { let item = item?; ... }`.
    #[inline]
    pub fn iterate(self) -> PyResult<Iter> {
        Iter::direct(self).map_or_else(|| Ok(Iter { source: self.iter()?, cursor: Value::NONE }), Ok)
    }

    pub fn is_iterable(self) -> bool {
        self.class().special(Special::Iter).is_some() || self.is_sequence()
    }

    /// Whether it has `__getitem__` and is no dict.
    pub fn is_sequence(self) -> bool {
        self.class().special(Special::GetItem).is_some() && self.downcast::<Dict>().is_none()
    }

    #[inline]
    pub fn is_iterator(self) -> bool {
        self.class().special(Special::Next).is_some()
    }

    /// `iter(self)`
    pub fn iter(self) -> PyResult {
        if self.shape_id() == CoreShape::GENERATOR {
            return Ok(self);
        }
        match self.class().special(Special::Iter) {
            None if self.is_sequence() => {
                Ok(Gc::new(SequenceIterator { sequence: Some(self).into(), index: 0.into() }).into())
            }
            None | Some(Value::NONE) => Err(type_error!("'{}' object is not iterable", self.type_name())),
            Some(method) => method.call_bound(self, &[])?.checked_iterator(),
        }
    }

    /// Checks what an `__iter__` has returned.
    pub(crate) fn checked_iterator(self) -> PyResult {
        match self.is_iterator() {
            true => Ok(self),
            false => Err(type_error!("iter() returned non-iterator of type '{}'", self.type_name())),
        }
    }

    /// `next(self)`, or `None` at the end.
    #[inline]
    pub fn next(self) -> PyResult<Option<Value>> {
        if let Some(generator) = self.exact::<Generator>() {
            return Ok(if let Resumed::Yielded(item) = generator.send(Value::NONE)? { Some(item) } else { None });
        }
        if let Some(next) = self.native_next() {
            return self.next_by(next);
        }
        let method = self.class().special(Special::Next);
        let method = method.ok_or_else(|| type_error!("'{}' object is not an iterator", self.type_name()))?;
        method.call_bound(self, &[]).catch(&exceptions::STOP_ITERATION)
    }

    /// The `__next__` of an iterator that is written in Rust. A generator has none.
    #[inline(always)]
    pub(crate) fn native_next(self) -> Option<NextFn> {
        let class = self.downcast::<Generator>().is_none().then(|| self.class())?;
        let native = class.special(Special::Next)?.downcast::<NativeFunction>()?;
        match (&native.def.body, native.receiver) {
            (&NativeBody::Next(next), Value::UNBOUND) => Some(next),
            _ => None,
        }
    }

    #[inline(always)]
    pub(crate) fn next_by(self, next: NextFn) -> PyResult<Option<Value>> {
        thread::check_stack("")?;
        // Taking the result apart keeps it in registers; copying it whole would stall on the callee's stores.
        match next(self) {
            Ok(Some(item)) => Ok(Some(item)),
            Err(raised) if !raised.is(&exceptions::STOP_ITERATION) => Err(raised),
            Ok(None) | Err(_) => Ok(None),
        }
    }

    /// `list(self)`
    pub fn to_list(self) -> PyResult<Gc<List>> {
        if let Some(list) = self.exact::<List>() {
            return Ok(list.copy());
        }
        if let Some(tuple) = self.exact::<Tuple>() {
            return Ok(List::from_slice(tuple.items()));
        }
        let list = List::new();
        list.extend(self).map(|()| list)
    }

    /// `tuple(self)`
    pub fn to_tuple(self) -> PyResult<Gc<Tuple>> {
        self.exact().map_or_else(|| Ok(self.exact::<List>().map_or_else(|| self.to_list(), Ok)?.to_tuple()), Ok)
    }
}

impl Gc<List> {
    /// `self[range] = items`, for a range in bounds.
    #[inline]
    pub fn set_range(self, range: std::ops::Range<usize>, items: Gc<List>) -> PyResult<()> {
        if items.len() > range.len() {
            // There may be a copy of the items too, and the storage that is replaced.
            crate::gc::ensure_room(items.len(), 4 * size_of::<Value>())?;
        }
        self.splice_list(range, &items);
        Ok(())
    }

    /// `self.extend(iterable)`
    pub fn extend(self, iterable: Value) -> PyResult<()> {
        if let Some(other) = iterable.exact::<List>().or(iterable.downcast().filter(|&other| other == self)) {
            crate::gc::ensure_room(self.len() + other.len(), size_of::<Value>())?;
            self.splice_list(self.len()..self.len(), &other);
        } else if let Some(tuple) = iterable.exact::<Tuple>() {
            self.extend_from_slice(tuple.items());
        } else if let Some(text) = iterable.exact::<Str>() {
            crate::gc::ensure_room(text.len(), size_of::<Value>())?;
            self.reserve(text.len());
            text.units().iter().for_each(|code| self.push(Str::from_char(code)));
        } else {
            if let Some([start, stop, step]) = iterable.downcast::<Range>().and_then(|range| range.compact()) {
                let count = ((stop - start) / step).max(0) as usize + 1;
                crate::gc::ensure_room(count, size_of::<Value>())?;
                self.reserve(count);
            }
            for item in iterable.iterate()? {
                self.push(item?);
            }
        }
        Ok(())
    }
}

fn iterate_to_unpack(iterable: Value) -> PyResult<Iter> {
    match iterable.is_iterable() {
        true => iterable.iterate(),
        false => Err(type_error!("cannot unpack non-iterable {} object", iterable.type_name())),
    }
}

/// The `count` items of `iterable`, as `a, b = iterable` takes them.
pub fn unpack(iterable: Value, count: usize) -> PyResult<Values> {
    let mut iterator = iterate_to_unpack(iterable)?;
    let items = iterator.by_ref().take(count).collect::<PyResult<Values>>()?;
    if items.len() < count {
        return Err(value_error!("not enough values to unpack (expected {count}, got {})", items.len()));
    }
    match (iterator.step()?, iterable.shape_id()) {
        (None, _) => Ok(items),
        (_, CoreShape::LIST | CoreShape::TUPLE | CoreShape::DICT) => {
            Err(value_error!("too many values to unpack (expected {count}, got {})", iterable.len()?))
        }
        _ => Err(value_error!("too many values to unpack (expected {count})")),
    }
}

/// `count` values, of which the one at `star` is a list of the surplus.
pub fn unpack_starred(iterable: Value, count: usize, star: usize) -> PyResult<Values> {
    let all = match (iterable.exact::<List>(), iterable.exact::<Tuple>()) {
        (Some(list), _) => list.to_values(),
        (_, Some(tuple)) => Values::from(tuple.items()),
        _ => iterate_to_unpack(iterable)?.collect::<PyResult<Values>>()?,
    };
    let Some(surplus) = all.len().checked_sub(count - 1) else {
        return Err(value_error!("not enough values to unpack (expected at least {}, got {})", count - 1, all.len()));
    };
    let mut items = Values::from(&all[..star]);
    items.push(List::from_slice(&all[star..star + surplus]));
    items.extend_from_slice(&all[star + surplus..]);
    Ok(items)
}

/// Iterates over something that has only `__getitem__`.
#[derive(Object)]
#[class(types::SEQUENCE_ITERATOR)]
pub struct SequenceIterator {
    sequence: Field<Option<Value>>,
    index: Cell<isize>,
}

#[natives]
impl SequenceIterator {
    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        let Some(sequence) = this.sequence.get() else { return Ok(None) };
        let following =
            this.index.get().checked_add(1).ok_or_else(|| crate::error!(OVERFLOW_ERROR, "iter index too large"))?;
        let item = sequence.get_item(this.index.get().into()).catch(&exceptions::INDEX_ERROR);
        let item = item.catch(&exceptions::STOP_ITERATION)?.flatten();
        if item.is_some() {
            this.index.set(following)
        } else {
            this.sequence.set(None)
        }
        Ok(item)
    }

    fn __length_hint__(this: Gc<Self>) -> PyResult {
        match this.sequence.get() {
            Some(sequence) if sequence.class().special(Special::Len).is_none() => Ok(Value::NOT_IMPLEMENTED),
            Some(sequence) => Ok((sequence.len()? as isize - this.index.get()).max(0).into()),
            None => Ok(Value::small_int(0)),
        }
    }

    fn __reduce__(this: Gc<Self>) -> PyResult {
        let iter = Environment::default_builtins().value().get_item(intern!("iter").into())?;
        Ok(this
            .sequence
            .get()
            .map_or_else(|| (iter, (Tuple::empty(),)).into(), |it| (iter, (it,), this.index.get()).into()))
    }

    fn __setstate__(this: Gc<Self>, index: isize) {
        this.index.set(index.max(0));
    }
}
