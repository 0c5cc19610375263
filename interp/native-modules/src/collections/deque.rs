//! `deque`, as a ring buffer.

use std::cell::Cell;

use hotloop_builtins::comparisons;
use hotloop_builtins::protocol::{push_reprs, recursive_repr};
use hotloop_builtins::sequence::{self, Bound, clamped_position, position, repetitions};
use hotloop_vm::gc::{Array, ensure_room};
use hotloop_vm::prelude::*;

pub static DEQUE: BuiltinType = BuiltinType::new("collections.deque")
    .doc("A sequence that grows and shrinks quickly at both ends.")
    .subclassable()
    .weakly_referable()
    .sequence()
    .concatenates()
    .unhashable()
    .natives(Deque::NATIVES)
    .setup(|_| {
        [DequeComparisons::NATIVES, hotloop_model::GenericAlias::CLASS_GETITEM]
            .into_iter()
            .for_each(|it| DEQUE.extend(it))
    });
pub static ITERATOR: BuiltinType = BuiltinType::new("collections._deque_iterator").natives(DequeIterator::NATIVES);
pub static REVERSE_ITERATOR: BuiltinType =
    BuiltinType::new("collections._deque_reverse_iterator").natives(DequeIterator::NATIVES);

const UNBOUNDED: usize = usize::MAX;
const MIN_CAPACITY: usize = 8;

#[derive(Object)]
#[class(DEQUE)]
#[repr(C)]
pub struct Deque {
    pub len: Cell<usize>,
    /// Its size is a power of two. Item `i` is at `head + i`, modulo that; the other words are unbound.
    pub ring: Field<Gc<Array>>,
    pub head: Cell<usize>,
    /// All ones if there is no limit.
    pub max_len: Cell<usize>,
    /// Counts the changes that move items, which iterators watch for.
    pub version: Cell<usize>,
}

impl Deque {
    #[inline(always)]
    fn with_slot<R>(&self, index: usize, access: impl FnOnce(&Field) -> R) -> R {
        let ring = self.ring.get();
        let slots = ring.fields();
        access(&slots[self.head.get().wrapping_add(index) & (slots.len() - 1)])
    }

    #[inline(always)]
    fn item(&self, index: usize) -> Value {
        self.with_slot(index, Field::get)
    }

    #[inline(always)]
    fn replace_item(&self, index: usize, item: Value) -> Value {
        self.with_slot(index, |slot| slot.replace(item))
    }

    #[inline(always)]
    fn set_len(&self, len: usize) {
        self.len.set(len);
        self.version.set(self.version.get() + 1);
    }

    #[inline(always)]
    fn make_room(&self) {
        if self.len.get() == self.ring.get().fields().len() {
            self.grow();
        }
    }

    #[cold]
    fn grow(&self) {
        hotloop_vm::gc::note_growth(2 * self.len.get() * size_of::<Value>());
        let ring = Array::new(2 * self.len.get());
        (0..self.len.get()).for_each(|index| ring.fields()[index].set(self.item(index)));
        self.ring.set(ring);
        self.head.set(0);
    }

    #[inline]
    pub fn push_back(&self, item: Value) {
        self.make_room();
        self.replace_item(self.len.get(), item);
        self.set_len(self.len.get() + 1);
        if self.len.get() > self.max_len.get() {
            self.pop_front();
        }
    }

    #[inline]
    fn push_front(&self, item: Value) {
        self.make_room();
        self.head.set(self.head.get().wrapping_sub(1));
        self.replace_item(0, item);
        self.set_len(self.len.get() + 1);
        if self.len.get() > self.max_len.get() {
            self.pop_back();
        }
    }

    #[inline]
    fn pop_back(&self) -> Option<Value> {
        self.set_len(self.len.get().checked_sub(1)?);
        Some(self.replace_item(self.len.get(), Value::UNBOUND))
    }

    #[inline]
    pub fn pop_front(&self) -> Option<Value> {
        self.set_len(self.len.get().checked_sub(1)?);
        let item = self.replace_item(0, Value::UNBOUND);
        self.head.set(self.head.get().wrapping_add(1));
        Some(item)
    }

    /// Moves items from the back to the front, or the other way round if that is shorter.
    fn turn(&self, steps: isize) {
        let len = self.len.get();
        let steps = steps.checked_rem_euclid(len as isize).unwrap_or(0) as usize;
        if steps <= len / 2 {
            (0..steps).filter_map(|_| self.pop_back()).for_each(|item| self.push_front(item));
        } else {
            (steps..len).filter_map(|_| self.pop_front()).for_each(|item| self.push_back(item));
        }
    }

    fn delete(&self, index: usize) {
        self.turn(-(index as isize));
        self.pop_front();
        self.turn(index as isize);
    }

    fn locate(&self, index: Value) -> PyResult<usize> {
        if !index.is_small_int() && !index.has_index() {
            return Err(type_error!("sequence index must be integer, not '{}'", index.type_name()));
        }
        position(index.index_or(&exceptions::INDEX_ERROR)?, self.len.get())
            .ok_or_else(|| error!(INDEX_ERROR, "deque index out of range"))
    }

    fn snapshot(&self) -> Gc<Tuple> {
        Tuple::from_fn(self.len.get(), |index| self.item(index))
    }

    /// For each position in `range`, whether the item equals `wanted`. A change meanwhile raises `changed`.
    fn matches(
        &self,
        wanted: Value,
        range: std::ops::Range<usize>,
        changed: &'static BuiltinType,
    ) -> impl Iterator<Item = PyResult<bool>> {
        let version = self.version.get();
        range.map(move |index| {
            let equal = self.item(index).equals(wanted)?;
            if self.version.get() == version { Ok(equal) } else { Err(changed.raise("deque mutated during iteration")) }
        })
    }

    fn find(
        &self,
        wanted: Value,
        range: std::ops::Range<usize>,
        changed: &'static BuiltinType,
    ) -> PyResult<Option<usize>> {
        let mut outcomes = range.clone().zip(self.matches(wanted, range, changed));
        outcomes.find(|(_, equal)| !matches!(equal, Ok(false))).map(|(index, equal)| equal.map(|_| index)).transpose()
    }
}

fn extend_with(deque: Gc<Deque>, iterable: Value, push: fn(&Deque, Value)) -> PyResult<()> {
    let iterable = if iterable == deque.value() { deque.snapshot().into() } else { iterable };
    iterable.iterate()?.try_for_each(|item| item.map(|item| push(&deque, item)))
}

fn popped(item: Option<Value>) -> PyResult {
    item.ok_or_else(|| error!(INDEX_ERROR, "pop from an empty deque"))
}

fn compare(left: Gc<Deque>, op: CompareOp, right: Value) -> PyResult {
    let Some(right) = right.downcast::<Deque>() else { return Ok(Value::NOT_IMPLEMENTED) };
    if matches!(op, CompareOp::Eq | CompareOp::Ne) && (left == right || left.len != right.len) {
        return Ok(((left == right) == (op == CompareOp::Eq)).into());
    }
    let (left, right) = (left.snapshot(), right.snapshot());
    sequence::compare(op, left.iter().zip(right.iter()), || (left.len(), right.len()))
}

comparisons!(DequeComparisons, Gc<Deque>, compare);

#[natives]
impl Deque {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<Self> {
        let ring = Array::new(MIN_CAPACITY).into();
        Gc::new_as(class, Deque { len: 0.into(), ring, head: 0.into(), max_len: UNBOUNDED.into(), version: 0.into() })
    }

    fn __init__(
        this: Gc<Self>,
        #[named] iterable: Option<Value>,
        #[named]
        #[or_none]
        maxlen: Option<isize>,
    ) -> PyResult<()> {
        this.max_len.set(
            maxlen.map_or(Ok(UNBOUNDED), usize::try_from).map_err(|_| value_error!("maxlen must be non-negative"))?,
        );
        Self::clear(this);
        iterable.map_or(Ok(()), |iterable| Self::extend(this, iterable))
    }

    fn __repr__(this: Gc<Self>) -> PyResult {
        let open = format!("{}([", this.value().class().name());
        let close = Self::maxlen(this).map_or("])".into(), |limit| format!("], maxlen={limit})"));
        recursive_repr(this.into(), "[...]", |out| push_reprs(out, &open, this.value().to_list()?.iter(), &close))
    }

    #[direct(reads)]
    fn __len__(this: Gc<Self>) -> usize {
        this.len.get()
    }

    fn __getitem__(this: Gc<Self>, key: Value) -> PyResult {
        Ok(this.item(this.locate(key)?))
    }

    fn __setitem__(this: Gc<Self>, key: Value, value: Value) -> PyResult<()> {
        this.replace_item(this.locate(key)?, value);
        Ok(())
    }

    fn __delitem__(this: Gc<Self>, key: Value) -> PyResult<()> {
        this.locate(key).map(|index| this.delete(index))
    }

    fn __contains__(this: Gc<Self>, key: Value) -> PyResult<bool> {
        Ok(this.find(key, 0..this.len.get(), &exceptions::RUNTIME_ERROR)?.is_some())
    }

    fn __iter__(this: Gc<Self>) -> Gc<DequeIterator> {
        DequeIterator::__new__(ITERATOR.get(), this, 0)
    }

    fn __reversed__(this: Gc<Self>) -> Gc<DequeIterator> {
        DequeIterator::__new__(REVERSE_ITERATOR.get(), this, 0)
    }

    fn __add__(this: Gc<Self>, value: Value) -> PyResult<Gc<Self>> {
        value
            .downcast::<Deque>()
            .ok_or_else(|| type_error!("can only concatenate deque (not \"{}\") to deque", value.type_name()))?;
        Self::__iadd__(Self::copy(this)?, value)
    }

    fn __iadd__(this: Gc<Self>, value: Value) -> PyResult<Gc<Self>> {
        Self::extend(this, value).map(|()| this)
    }

    fn __mul__(this: Gc<Self>, value: Value) -> PyResult<Gc<Self>> {
        Self::__imul__(Self::copy(this)?, value)
    }

    fn __rmul__(this: Gc<Self>, value: Value) -> PyResult<Gc<Self>> {
        Self::__mul__(this, value)
    }

    fn __imul__(this: Gc<Self>, value: Value) -> PyResult<Gc<Self>> {
        let (times, items) = (repetitions(value)?, this.snapshot());
        // Copies that would only fall off the front again are not made.
        let times = if items.is_empty() { 0 } else { times.min(this.max_len.get().div_ceil(items.len())) };
        ensure_room(times, size_of_val(items.items()))?;
        Self::clear(this);
        (0..times).flat_map(|_| items.iter()).for_each(|item| this.push_back(item));
        Ok(this)
    }

    fn __reduce__(this: Gc<Self>) -> PyResult {
        let arguments = Self::maxlen(this).map_or_else(Tuple::empty, |limit| Tuple::pair(Tuple::empty(), limit));
        Ok((this.value().class(), arguments, hotloop_model::object_state(this.into())?, this.value().iter()?).into())
    }

    fn __copy__(this: Gc<Self>) -> PyResult<Gc<Self>> {
        Self::copy(this)
    }

    /// A shallow copy.
    fn copy(this: Gc<Self>) -> PyResult<Gc<Self>> {
        let arguments: Values = [this.value()].into_iter().chain(Self::maxlen(this).map(Value::from)).collect();
        let (class, copy) = (this.value().type_name(), this.value().class().value().call(&arguments)?);
        copy.downcast().ok_or_else(|| type_error!("{class}() must return a deque, not {}", copy.type_name()))
    }

    /// Adds an item on the right.
    #[direct(writes)]
    fn append(this: Gc<Self>, #[opaque] item: Value) {
        this.push_back(item);
    }

    /// Adds an item on the left.
    #[direct(writes)]
    fn appendleft(this: Gc<Self>, #[opaque] item: Value) {
        this.push_front(item);
    }

    /// Removes and returns the item on the right.
    #[direct(writes)]
    fn pop(this: Gc<Self>) -> PyResult {
        popped(this.pop_back())
    }

    /// Removes and returns the item on the left.
    #[direct(writes)]
    fn popleft(this: Gc<Self>) -> PyResult {
        popped(this.pop_front())
    }

    /// Adds the items of an iterable on the right.
    fn extend(this: Gc<Self>, iterable: Value) -> PyResult<()> {
        extend_with(this, iterable, Deque::push_back)
    }

    /// Adds the items of an iterable on the left, one by one, which reverses them.
    fn extendleft(this: Gc<Self>, iterable: Value) -> PyResult<()> {
        extend_with(this, iterable, Deque::push_front)
    }

    /// Puts an item before the one at `index`.
    fn insert(this: Gc<Self>, index: isize, value: Value) -> PyResult<()> {
        if this.len == this.max_len {
            return Err(error!(INDEX_ERROR, "deque already at its maximum size"));
        }
        let index = clamped_position(index, this.len.get()) as isize;
        this.turn(-index);
        this.push_front(value);
        this.turn(index);
        Ok(())
    }

    /// Removes the first item that equals `value`. Raises ValueError if there is none.
    fn remove(this: Gc<Self>, value: Value) -> PyResult<()> {
        let found = this.find(value, 0..this.len.get(), &exceptions::INDEX_ERROR)?;
        found.map(|index| this.delete(index)).ok_or_else(|| value_error!("deque.remove(x): x not in deque"))
    }

    /// The first position of `value`. Raises ValueError if it is absent.
    fn index(
        this: Gc<Self>,
        value: Value,
        #[default(Bound::START)] start: Bound,
        #[default(Bound::END)] stop: Bound,
    ) -> PyResult<usize> {
        let len = this.len.get();
        let found = this.find(value, start.resolve(len)..stop.resolve(len).min(len), &exceptions::RUNTIME_ERROR)?;
        found.ok_or_else(|| value_error!("deque.index(x): x not in deque"))
    }

    /// How many items equal `value`.
    fn count(this: Gc<Self>, value: Value) -> PyResult<usize> {
        this.matches(value, 0..this.len.get(), &exceptions::RUNTIME_ERROR).map(|equal| equal.map(usize::from)).sum()
    }

    /// Moves n items from the right end to the left, or the other way if n is negative.
    fn rotate(this: Gc<Self>, #[default(1)] n: isize) {
        this.turn(n);
    }

    /// Reverses the items in place.
    fn reverse(this: Gc<Self>) {
        this.snapshot().iter().rev().enumerate().for_each(|(index, item)| _ = this.replace_item(index, item));
        this.set_len(this.len.get());
    }

    /// Removes all items.
    fn clear(this: Gc<Self>) {
        if this.len.get() > 0 {
            this.ring.set(Array::new(MIN_CAPACITY));
            this.set_len(0);
        }
    }

    /// The greatest length, or None if there is no limit.
    #[getter]
    fn maxlen(this: Gc<Self>) -> Option<usize> {
        Some(this.max_len.get()).filter(|&limit| limit != UNBOUNDED)
    }
}

#[derive(Object)]
#[class(ITERATOR)]
pub struct DequeIterator {
    deque: Gc<Deque>,
    version: usize,
    remaining: Cell<usize>,
    backwards: bool,
}

impl DequeIterator {
    #[inline]
    fn step(&self) -> Option<Value> {
        let after = self.remaining.get().checked_sub(1)?;
        self.remaining.set(after);
        Some(self.deque.item(if self.backwards { after } else { self.deque.len.get() - 1 - after }))
    }

    /// The next item, unless the deque has changed.
    #[inline]
    pub fn advance_if_unchanged(&self) -> Option<Option<Value>> {
        (self.deque.version.get() == self.version).then(|| self.step())
    }
}

#[natives]
impl DequeIterator {
    fn __new__(class: Gc<Type>, deque: Gc<Deque>, #[default(0)] index: isize) -> Gc<Self> {
        let remaining = deque.len.get().saturating_sub(index.max(0) as usize).into();
        Gc::new_as(
            class,
            DequeIterator { deque, version: deque.version.get(), remaining, backwards: class != ITERATOR.get() },
        )
    }

    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        if this.deque.version.get() != this.version && !(this.backwards && this.remaining.get() == 0) {
            this.remaining.set(0);
            return Err(error!(RUNTIME_ERROR, "deque mutated during iteration"));
        }
        Ok(this.step())
    }

    fn __length_hint__(this: Gc<Self>) -> usize {
        this.remaining.get()
    }

    fn __reduce__(this: Gc<Self>) -> (Gc<Type>, Value) {
        (this.value().class(), (this.deque, this.deque.len.get().saturating_sub(this.remaining.get())).into())
    }
}
