//! Mutable places that hold heap pointers, and the write barrier.

use std::cell::{Cell, RefCell};

use super::{Gc, Object, Trace, Tracer, heap};
use crate::Value;
use crate::thread::{Shared, SharedUnchecked};

/// What fits in a [`Field`]: a value, or a pointer that may be absent.
///
/// # Safety
/// `word` gives the only heap pointer in the content.
pub unsafe trait Slot: Copy + Trace {
    /// The content as a value, with absence as [`Value::UNBOUND`].
    fn word(self) -> Value;
}

// SAFETY: it is its own word.
unsafe impl Slot for Value {
    #[inline(always)]
    fn word(self) -> Value {
        self
    }
}

// SAFETY: it is one pointer.
unsafe impl<T> Slot for Gc<T> {
    #[inline(always)]
    fn word(self) -> Value {
        self.value()
    }
}

// SAFETY: it has only the content's pointer.
unsafe impl<T: Slot> Slot for Option<T> {
    #[inline(always)]
    fn word(self) -> Value {
        self.map_or(Value::UNBOUND, Slot::word)
    }
}

/// A mutable field of a heap object. It must lie in the object itself, not behind a `Box` or in a `Vec`.
#[derive(Default)]
#[repr(transparent)]
pub struct Field<T: Slot = Value>(Cell<T>);

impl<T: Slot> Field<T> {
    #[inline(always)]
    pub const fn new(content: T) -> Field<T> {
        Field(Cell::new(content))
    }

    #[inline(always)]
    pub fn get(&self) -> T {
        self.0.get()
    }

    #[inline(always)]
    pub fn set(&self, content: T) {
        self.0.set(content);
        if content.word().header().is_some_and(|header| !header.is_old()) {
            self.remember();
        }
    }

    /// Like [`set`](Self::set), and faster, for callers that have the object around the field at hand.
    #[inline(always)]
    pub(crate) fn set_in<Holder>(&self, holder: Gc<Holder>, content: T) {
        self.0.set(content);
        barrier(holder.value(), self.0.as_ptr() as usize, content.word());
    }

    #[inline(always)]
    pub fn replace(&self, content: T) -> T {
        let previous = self.get();
        self.set(content);
        previous
    }

    fn remember(&self) {
        // SAFETY: a reference to a field in the heap points into a live object.
        unsafe { heap().remember_word(self.0.as_ptr() as usize) };
    }
}

impl<T: Slot> From<T> for Field<T> {
    fn from(content: T) -> Field<T> {
        Field::new(content)
    }
}

// SAFETY: the content is traced, and every setter runs the barrier.
unsafe impl<T: Slot> Trace for Field<T> {
    #[inline(always)]
    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.get().trace(tracer);
    }
}

/// The barrier for a store of `stored` at `address` in `holder`.
#[inline(always)]
pub fn barrier(holder: Value, address: usize, stored: Value) {
    if holder.header().is_some_and(|header| header.is_guarded())
        && stored.header().is_some_and(|header| !header.is_old())
    {
        barrier_range(holder, address, size_of::<Value>());
    }
}

/// The barrier for any stores in the `len` bytes at `address` in `holder`.
pub fn barrier_range(holder: Value, address: usize, len: usize) {
    if let Some(holder) = holder.as_pointer() {
        // SAFETY: a pointer value is a live object.
        unsafe { heap().remember(holder, address, len) };
    }
}

/// The barrier for stores anywhere in `holder`.
#[inline(always)]
pub fn barrier_all(holder: Value) {
    if holder.header().is_some_and(|header| header.is_guarded()) {
        barrier_range(holder, holder.bits() as usize, super::size_of_object(holder));
    }
}

static ROOTS: Shared<RefCell<Vec<&'static Root>>> = Shared::new(RefCell::new(Vec::new()));

/// A static variable that holds a value and keeps it alive.
pub struct Root {
    value: SharedUnchecked<Cell<Value>>,
    registered: Shared<Cell<bool>>,
}

impl Root {
    #[expect(clippy::new_without_default, reason = "only for statics")]
    pub const fn new() -> Root {
        Root {
            // SAFETY: the promise made to `attach`.
            value: unsafe { SharedUnchecked::new(Cell::new(Value::UNBOUND)) },
            registered: Shared::new(Cell::new(false)),
        }
    }

    #[inline(always)]
    pub fn get(&self) -> Option<Value> {
        self.value.get().bound()
    }

    pub fn set(&'static self, value: impl Into<Value>) {
        if !self.registered.replace(true) {
            ROOTS.borrow_mut().push(self);
        }
        self.value.set(value.into());
    }

    pub fn take(&self) -> Option<Value> {
        self.value.take().bound()
    }

    #[inline]
    pub fn get_or_init<T: Object>(&'static self, make: impl FnOnce() -> Gc<T>) -> Gc<T> {
        self.value.get().downcast().unwrap_or_else(|| {
            let made = make();
            self.set(made);
            made
        })
    }
}

pub(super) fn trace_roots(tracer: &mut Tracer<'_>) {
    ROOTS.borrow().iter().for_each(|root| root.value.get().trace(tracer));
}
