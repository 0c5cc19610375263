//! Arrays of values in the heap, and the growable buffer that natives use in place of `Vec<Value>`.

use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};

use super::{CoreLayout, Field, Gc, Trace, Tracer, barrier_range, tail_of};
use crate::Value;
use crate::types::CoreShape;

/// A fixed number of words. They are values, or raw data if the layout is [`CoreLayout::RAW_ARRAY`].
#[repr(C)]
pub struct Array {
    len: usize,
}

impl Array {
    pub const LEN_OFFSET: usize = Gc::<Array>::PAYLOAD_OFFSET;
    pub const ITEMS_OFFSET: usize = Self::LEN_OFFSET + size_of::<Array>();

    /// An array of [`Value::UNBOUND`].
    #[inline]
    pub fn new(len: usize) -> Gc<Array> {
        let array = Array::raw(len);
        // SAFETY: no word is claimed to be a value.
        unsafe { array.start_tracing(0) };
        array
    }

    /// An array that is neither initialised nor traced.
    #[inline]
    pub(crate) fn raw(len: usize) -> Gc<Array> {
        // SAFETY: the raw layout traces nothing.
        let array = unsafe { Gc::allocate(CoreShape::INTERNAL, false, Array { len }, len * size_of::<Value>()) };
        // SAFETY: any array can be read as raw words.
        unsafe { array.header().layout.set(CoreLayout::RAW_ARRAY) };
        array
    }

    #[inline(always)]
    pub(crate) fn words<Word>(&self) -> *mut Word {
        tail_of(self)
    }

    #[inline(always)]
    pub fn fields(&self) -> &[Field] {
        // SAFETY: only this crate has raw arrays, and it reads just what it wrote.
        unsafe { std::slice::from_raw_parts(self.words(), self.len) }
    }

    #[inline(always)]
    pub(crate) fn capacity(&self) -> usize {
        self.len
    }
}

impl Gc<Array> {
    /// Makes a raw array, whose first `used` words are values, into a traced one.
    ///
    /// # Safety
    /// Those words are values.
    #[inline]
    pub(crate) unsafe fn start_tracing(self, used: usize) {
        let unused = self.len - used.min(self.len);
        // SAFETY: the range ends with the array.
        unsafe { self.words::<Value>().add(self.len - unused).write_bytes(0, unused) };
        // SAFETY: every word is now a value.
        unsafe { self.header().layout.set(CoreLayout::ARRAY) };
    }

    /// The barrier for stores into the `count` words from `start` on.
    #[inline]
    pub(crate) fn wrote(self, start: usize, count: usize) {
        if self.header().is_guarded() && self.header().layout.get() == CoreLayout::ARRAY {
            barrier_range(self.value(), self.words::<Value>() as usize + start * 8, count * 8);
        }
    }
}

// SAFETY: every word is a `Field`, and is traced.
unsafe impl Trace for Array {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.fields().trace(tracer);
    }
}

const INLINE: usize = 8;

/// A growable buffer of values that the collector sees. Keep it on the stack.
///
/// A few values are held in place. More go to an array that the collector scans in full at every
/// collection, so they can be changed through a plain `&mut [Value]`, by a sort for one.
pub struct Values {
    len: usize,
    inline: [MaybeUninit<Value>; INLINE],
    spilled: Option<Gc<Array>>,
}

impl Values {
    #[inline]
    pub fn new() -> Values {
        Values { len: 0, inline: [MaybeUninit::uninit(); INLINE], spilled: None }
    }

    #[inline]
    pub fn with_capacity(capacity: usize) -> Values {
        let mut values = Values::new();
        values.reserve(capacity);
        values
    }

    pub fn filled(value: Value, len: usize) -> Values {
        std::iter::repeat_n(value, len).collect()
    }

    #[inline(always)]
    fn start(&self) -> *const Value {
        self.spilled.map_or(self.inline.as_ptr().cast(), |array| array.words::<Value>().cast_const())
    }

    #[inline(always)]
    fn start_mut(&mut self) -> *mut Value {
        self.spilled.map_or(self.inline.as_mut_ptr().cast(), |array| array.words())
    }

    #[inline(always)]
    pub fn reserve(&mut self, more: usize) {
        if self.len + more > self.spilled.map_or(INLINE, |array| array.len) {
            self.grow((self.len + more).max(self.len * 2));
        }
    }

    #[cold]
    fn grow(&mut self, capacity: usize) {
        super::note_growth(self.len * 2 * size_of::<Value>());
        let array = Array::raw(capacity);
        // SAFETY: the new array is larger, and the first `len` values are initialised.
        unsafe { array.words::<Value>().copy_from_nonoverlapping(self.start(), self.len) };
        // SAFETY: that many were just copied.
        unsafe { array.start_tracing(self.len) };
        super::pin_buffer(self.spilled.replace(array), Some(array));
    }

    #[inline(always)]
    pub fn push(&mut self, value: impl Into<Value>) {
        let value = value.into();
        self.reserve(1);
        // SAFETY: there is room for one more.
        unsafe { self.start_mut().add(self.len).write(value) };
        self.len += 1;
    }

    pub fn pop(&mut self) -> Option<Value> {
        let last = *self.last()?;
        self.len -= 1;
        Some(last)
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    #[inline]
    pub fn extend_from_slice(&mut self, values: &[Value]) {
        self.reserve(values.len());
        // SAFETY: there is room, and `&mut self` rules out overlap.
        unsafe { self.start_mut().add(self.len).copy_from_nonoverlapping(values.as_ptr(), values.len()) };
        self.len += values.len();
    }
}

impl Drop for Values {
    #[inline]
    fn drop(&mut self) {
        if self.spilled.is_some() {
            super::pin_buffer(self.spilled, None);
        }
    }
}

impl Default for Values {
    fn default() -> Values {
        Values::new()
    }
}

impl Clone for Values {
    fn clone(&self) -> Values {
        Values::from(&self[..])
    }
}

impl Deref for Values {
    type Target = [Value];

    #[inline(always)]
    fn deref(&self) -> &[Value] {
        // SAFETY: the first `len` values are initialised.
        unsafe { std::slice::from_raw_parts(self.start(), self.len) }
    }
}

impl DerefMut for Values {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Value] {
        // SAFETY: the first `len` values are initialised, and nothing else points to the array.
        unsafe { std::slice::from_raw_parts_mut(self.start_mut(), self.len) }
    }
}

impl From<&[Value]> for Values {
    #[inline]
    fn from(values: &[Value]) -> Values {
        let mut copy = Values::new();
        copy.extend_from_slice(values);
        copy
    }
}

impl Extend<Value> for Values {
    #[inline]
    fn extend<I: IntoIterator<Item = Value>>(&mut self, values: I) {
        let values = values.into_iter();
        self.reserve(values.size_hint().0);
        values.for_each(|value| self.push(value));
    }
}

impl FromIterator<Value> for Values {
    #[inline]
    fn from_iter<I: IntoIterator<Item = Value>>(values: I) -> Values {
        let mut collected = Values::new();
        collected.extend(values);
        collected
    }
}
