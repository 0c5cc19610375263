//! Lists, whose storage adapts to what they hold.

use std::cell::Cell;
use std::ops::Range;

use crate::gc::{Array, Trace, Tracer};
use crate::{Field, Gc, PyResult, SliceIndices, Tuple, Type, Value, Values, gc};

const MIN_GROWTH: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum ListStorage {
    /// Small integers, as values. They need no tracing and no barrier, and widen without a copy.
    Ints,
    /// Raw doubles.
    Floats,
    Values,
}

impl ListStorage {
    #[inline(always)]
    pub fn for_item(item: Value) -> ListStorage {
        match item {
            _ if item.is_small_int() => ListStorage::Ints,
            _ if item.as_exact_float().is_some() => ListStorage::Floats,
            _ => ListStorage::Values,
        }
    }

    #[inline(always)]
    pub fn for_items(items: impl Iterator<Item = Value>) -> ListStorage {
        items.map(ListStorage::for_item).reduce(ListStorage::union).unwrap_or(ListStorage::Ints)
    }

    #[inline(always)]
    fn union(self, other: ListStorage) -> ListStorage {
        if self == other { self } else { ListStorage::Values }
    }

    /// The word that stands for `item`, if this storage can hold it.
    #[inline(always)]
    fn encode(self, item: Value) -> Option<u64> {
        match self {
            ListStorage::Values => Some(item.bits()),
            ListStorage::Ints => item.is_small_int().then_some(item.bits()),
            ListStorage::Floats => item.as_exact_float().map(f64::to_bits),
        }
    }
}

/// The items in place. They are only good until the list changes, so run no Python code meanwhile.
pub enum ListItems<'a> {
    Ints(&'a [Value]),
    Floats(&'a [f64]),
    Values(&'a [Value]),
}

/// An empty list may change to any storage. Words of a `Values` array past the length are unbound.
#[repr(C)]
pub struct List {
    pub len: Cell<usize>,
    pub array: Field<Gc<Array>>,
    pub storage: Cell<ListStorage>,
}

// SAFETY: its only pointer is to its array, which traces the items.
unsafe impl Trace for List {
    #[inline]
    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.array.trace(tracer);
    }
}

impl List {
    /// The array, with no room, that every new list starts with.
    #[inline]
    pub fn empty_array() -> Gc<Array> {
        static EMPTY: gc::Root = gc::Root::new();
        EMPTY.get_or_init(|| Array::new(0))
    }

    #[inline(always)]
    fn vacant() -> List {
        List { len: Cell::new(0), array: Field::new(List::empty_array()), storage: Cell::new(ListStorage::Ints) }
    }

    #[inline]
    pub fn new() -> Gc<List> {
        Gc::new(List::vacant())
    }

    pub fn new_as(class: Gc<Type>) -> Gc<List> {
        Gc::new_as(class, List::vacant())
    }

    /// A list of `len` words from `word`, which must reach no safepoint and suit `storage`.
    #[inline(always)]
    fn from_words(storage: ListStorage, len: usize, mut word: impl FnMut(usize) -> u64) -> Gc<List> {
        if len == 0 {
            return List::new();
        }
        let array = Array::raw(len.next_multiple_of(2));
        // SAFETY: the array has at least `len` words.
        (0..len).for_each(|index| unsafe { array.words::<u64>().add(index).write(word(index)) });
        if storage == ListStorage::Values {
            // SAFETY: that many values were just written.
            unsafe { array.start_tracing(len) };
        }
        Gc::new(List { len: Cell::new(len), array: Field::new(array), storage: Cell::new(storage) })
    }

    #[inline]
    pub fn from_slice(items: &[Value]) -> Gc<List> {
        let storage = ListStorage::for_items(items.iter().copied());
        List::from_words(storage, items.len(), |index| storage.encode(items[index]).unwrap_or(0))
    }

    pub fn from_floats(items: &[f64]) -> Gc<List> {
        List::from_words(ListStorage::Floats, items.len(), |index| items[index].to_bits())
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len.get()
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    fn words(&self) -> &[Cell<u64>] {
        // SAFETY: the first `len` words of the array are initialised.
        unsafe { std::slice::from_raw_parts(self.array.get().words(), self.len()) }
    }

    #[inline(always)]
    fn decode(&self, word: u64) -> Value {
        match self.storage.get() {
            ListStorage::Floats => f64::from_bits(word).into(),
            // SAFETY: the other storages hold values.
            _ => unsafe { Value::from_bits(word) },
        }
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<Value> {
        self.words().get(index).map(|word| self.decode(word.get()))
    }

    /// Returns false if the index is out of range.
    #[inline(always)]
    pub fn set(&self, index: usize, item: Value) -> bool {
        let in_range = index < self.len();
        if in_range {
            self.write(index, self.encode(item), item);
        }
        in_range
    }

    #[inline(always)]
    fn write(&self, index: usize, word: u64, item: Value) {
        let slot = &self.words()[index];
        slot.set(word);
        if self.storage.get() == ListStorage::Values {
            gc::barrier(self.array.get().value(), slot.as_ptr() as usize, item);
        }
    }

    /// The word for `item`, after changing the storage if need be.
    #[inline(always)]
    fn encode(&self, item: Value) -> u64 {
        self.storage.get().encode(item).unwrap_or_else(|| {
            self.admit(ListStorage::for_item(item));
            self.storage.get().encode(item).unwrap_or(0)
        })
    }

    /// The storage that the list needs if it is to hold the items of `other` too.
    pub fn storage_with(&self, other: ListStorage) -> ListStorage {
        let own = self.storage.get();
        if self.is_empty() && own != ListStorage::Values { other } else { own.union(other) }
    }

    /// Changes to a storage that can also hold the items of `other`.
    #[inline(never)]
    pub fn admit(&self, other: ListStorage) {
        let (old, array) = (self.storage.get(), self.array.get());
        let new = self.storage_with(other);
        if new == ListStorage::Values && old != new && array.capacity() > 0 {
            self.words().iter().for_each(|word| word.set(self.decode(word.get()).bits()));
            // SAFETY: that many values were just written.
            unsafe { array.start_tracing(self.len()) };
            array.wrote(0, if old == ListStorage::Floats { self.len() } else { 0 });
        }
        self.storage.set(new);
    }

    #[inline(always)]
    pub fn reserve(&self, more: usize) {
        if self.len() + more > self.array.get().capacity() {
            self.reallocate((self.len() + more).max(self.len() + self.len() / 2 + MIN_GROWTH));
        }
    }

    #[inline(never)]
    fn reallocate(&self, capacity: usize) {
        if self.is_empty() && capacity <= MIN_GROWTH {
            return self.start_with(self.storage.get());
        }
        crate::gc::note_growth(capacity.min(2 * self.len()) * size_of::<Value>());
        let array = Array::raw(capacity.next_multiple_of(2));
        // SAFETY: the new array has room for the items.
        unsafe { array.words::<u64>().copy_from_nonoverlapping(self.array.get().words(), self.len()) };
        if self.storage.get() == ListStorage::Values {
            // SAFETY: that many values were just written.
            unsafe { array.start_tracing(self.len()) };
        }
        self.array.set(array);
    }

    #[inline(always)]
    pub fn push(&self, item: impl Into<Value>) {
        let item = item.into();
        match self.storage.get().encode(item).filter(|_| self.len() < self.array.get().capacity()) {
            Some(word) => self.write(self.len.replace(self.len() + 1), word, item),
            None => self.grow_and_push(item),
        }
    }

    #[inline(never)]
    fn grow_and_push(&self, item: Value) {
        if self.array.get().capacity() == 0 {
            self.start_with(self.storage_with(ListStorage::for_item(item)));
        }
        let word = self.encode(item);
        self.reserve(1);
        self.write(self.len.replace(self.len() + 1), word, item);
    }

    /// Gives an empty list its first array. The size is a constant, so that this makes no calls.
    #[inline(always)]
    fn start_with(&self, storage: ListStorage) {
        let array = if storage == ListStorage::Values { Array::new(MIN_GROWTH) } else { Array::raw(MIN_GROWTH) };
        self.storage.set(storage);
        self.array.set(array);
    }

    #[inline]
    pub fn pop(&self) -> Option<Value> {
        let last = self.words().last()?;
        self.len.set(self.len() - 1);
        Some(self.decode(last.replace(0)))
    }

    /// Turns the items in `range` into a gap of `count` words, which the caller fills.
    #[inline]
    fn open_gap(&self, range: Range<usize>, count: usize) {
        let (len, after) = (self.len(), self.words()[range.clone()].len() + range.start);
        self.reserve(count.saturating_sub(range.len()));
        let (array, new_len) = (self.array.get(), len - range.len() + count);
        if new_len != len {
            // SAFETY: the range was checked against the length, and there is room for the new length.
            unsafe {
                let words = array.words::<u64>();
                words.add(range.start + count).copy_from(words.add(after), len - after);
                words.add(new_len).write_bytes(0, len.saturating_sub(new_len));
            }
            array.wrote(range.start + count, len - after);
            self.len.set(new_len);
        }
    }

    /// `self[range] = items`, for a range in bounds. `items` must not lie in this list.
    pub fn splice(&self, range: Range<usize>, items: &[Value]) {
        if let Some(&misfit) = items.iter().find(|&&item| self.storage.get().encode(item).is_none()) {
            self.admit(items.iter().fold(ListStorage::for_item(misfit), |all, &i| all.union(ListStorage::for_item(i))));
        }
        self.open_gap(range.clone(), items.len());
        let storage = self.storage.get();
        self.words()[range.start..].iter().zip(items).for_each(|(word, &i)| word.set(storage.encode(i).unwrap_or(0)));
        self.array.get().wrote(range.start, items.len());
    }

    /// `self[range] = other`, for a range in bounds. `other` may be this list.
    #[inline]
    pub fn splice_list(&self, range: Range<usize>, other: &List) {
        if !other.is_empty() && self.storage != other.storage {
            self.admit(other.storage.get());
        }
        let verbatim = (self.storage.get() == ListStorage::Floats) == (other.storage.get() == ListStorage::Floats);
        if !verbatim || std::ptr::eq(self, other) {
            return self.splice(range, &other.to_values());
        }
        if range.len() != other.len() {
            self.open_gap(range.clone(), other.len());
        }
        let (to, from) = (&self.words()[range.start..][..other.len()], other.words());
        (0..from.len()).for_each(|index| to[index].set(from[index].get()));
        self.array.get().wrote(range.start, other.len());
    }

    pub fn extend_from_slice(&self, items: &[Value]) {
        self.splice(self.len()..self.len(), items);
    }

    /// An index past the end appends.
    pub fn insert(&self, index: usize, item: Value) {
        let (word, index) = (self.encode(item), index.min(self.len()));
        self.open_gap(index..index, 1);
        self.write(index, word, item);
    }

    pub fn remove(&self, index: usize) -> Option<Value> {
        let item = self.get(index)?;
        self.open_gap(index..index + 1, 0);
        Some(item)
    }

    pub fn truncate(&self, len: usize) {
        self.open_gap(len.min(self.len())..self.len(), 0);
    }

    pub fn clear(&self) {
        self.swap_contents(&List::vacant());
    }

    pub fn swap_contents(&self, other: &List) {
        self.len.swap(&other.len);
        self.storage.swap(&other.storage);
        self.array.set(other.array.replace(self.array.get()));
    }

    /// Exchanges two items in bounds.
    #[inline]
    pub fn swap(&self, one: usize, other: usize) {
        self.words()[one].swap(&self.words()[other]);
        self.array.get().wrote(one, 1);
        self.array.get().wrote(other, 1);
    }

    pub fn reverse(&self) {
        let (front, back) = self.words().split_at(self.len() / 2);
        front.iter().zip(back.iter().rev()).for_each(|(one, other)| one.set(other.replace(one.get())));
        self.array.get().wrote(0, self.len());
    }

    /// The items at `indices`, which must be in bounds.
    #[inline(always)]
    pub fn slice(&self, indices: SliceIndices) -> Gc<List> {
        let (words, storage) = (self.words(), self.storage.get());
        match indices.contiguous() {
            Some(range) => self.run(range),
            None => List::from_words(storage, indices.len, |index| {
                words[(indices.start + index as isize * indices.step) as usize].get()
            }),
        }
    }

    /// The items in `range`, which must be in bounds.
    #[inline]
    pub fn run(&self, range: Range<usize>) -> Gc<List> {
        let words = &self.words()[range];
        List::from_words(self.storage.get(), words.len(), |index| words[index].get())
    }

    pub fn copy(&self) -> Gc<List> {
        self.run(0..self.len())
    }

    /// `self + other`
    #[inline]
    pub fn concatenation(&self, other: &List) -> PyResult<Gc<List>> {
        let (ours, theirs) = (self.words(), other.words());
        gc::ensure_room(ours.len() + theirs.len(), size_of::<Value>())?;
        let storage = if other.is_empty() { self.storage.get() } else { self.storage_with(other.storage.get()) };
        let convert = |list: &List, word: &Cell<u64>| match list.storage.get() {
            ListStorage::Floats if storage != ListStorage::Floats => list.decode(word.get()).bits(),
            _ => word.get(),
        };
        Ok(List::from_words(storage, ours.len() + theirs.len(), |index| match ours.get(index) {
            Some(word) => convert(self, word),
            None => convert(other, &theirs[index - ours.len()]),
        }))
    }

    /// `self * times`
    pub fn repeat(&self, times: usize) -> PyResult<Gc<List>> {
        gc::ensure_room(times, self.len() * size_of::<Value>())?;
        Ok(match self.words() {
            [only] => {
                let word = only.get();
                List::from_words(self.storage.get(), times, |_| word)
            }
            words => {
                let mut cycle = words.iter().cycle();
                List::from_words(self.storage.get(), words.len() * times, |_| cycle.next().map_or(0, Cell::get))
            }
        })
    }

    #[inline]
    pub fn items(&self) -> ListItems<'_> {
        let (start, len) = (self.array.get().words::<Value>(), self.len());
        // SAFETY: the words are of the type that the storage says, and the caller leaves them alone.
        unsafe {
            match self.storage.get() {
                ListStorage::Ints => ListItems::Ints(std::slice::from_raw_parts(start, len)),
                ListStorage::Floats => ListItems::Floats(std::slice::from_raw_parts(start.cast(), len)),
                ListStorage::Values => ListItems::Values(std::slice::from_raw_parts(start, len)),
            }
        }
    }

    pub fn to_values(&self) -> Values {
        match self.items() {
            ListItems::Ints(items) | ListItems::Values(items) => Values::from(items),
            ListItems::Floats(items) => items.iter().map(|&item| Value::from(item)).collect(),
        }
    }

    pub fn to_tuple(&self) -> Gc<Tuple> {
        Tuple::from_fn(self.len(), |index| self.decode(self.words()[index].get()))
    }
}

impl Gc<List> {
    /// Goes by index, so the list may change meanwhile.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = Value> + Clone {
        (0..).map_while(move |index| self.get(index))
    }
}

impl FromIterator<Value> for Gc<List> {
    fn from_iter<I: IntoIterator<Item = Value>>(items: I) -> Gc<List> {
        let list = List::new();
        items.into_iter().for_each(|item| list.push(item));
        list
    }
}
