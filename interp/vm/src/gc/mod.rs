//! Typed, safe access to the heap.

mod collect;
pub mod dropped;
mod field;
mod finalizers;
mod layout;
mod order;
mod stale;
mod values;

use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::ops::Deref;

pub use collect::*;
pub use field::{Field, Root, Slot, barrier, barrier_all, barrier_range};
pub(crate) use finalizers::run_deferred;
pub use finalizers::{defer, finalize_all, finalize_when_dead};
use hotloop_heap::Heap;
pub use hotloop_heap::{Bump, Generation, Header, ObjectPtr, SizeClass, Statistics, Tracer, prefetch};
pub use layout::{CoreLayout, HoldsNoObject, LayoutSlot, LayoutToken, Object, Trace};
pub use values::{Array, Values};

use crate::thread::{Request, SharedUnchecked, request};
use crate::{PyResult, ShapeId, Type, Value, exceptions};

// SAFETY: the promise made to `attach`.
static HEAP: SharedUnchecked<UnsafeCell<Heap>> =
    unsafe { SharedUnchecked::new(UnsafeCell::new(Heap::new(|| request(Request::COLLECT)))) };

/// Each use is one call of a heap method, none of which comes back here.
#[inline(always)]
fn heap() -> &'static mut Heap {
    // SAFETY: the GIL excludes other threads, and no caller keeps the reference.
    unsafe { &mut *HEAP.get() }
}

/// Raises `MemoryError` unless `count` items of `item_size` bytes can be allocated. Call it before
/// allocating a size that the program chose, in the heap or outside.
#[inline]
pub fn ensure_room(count: usize, item_size: usize) -> PyResult<()> {
    match count.checked_mul(item_size) {
        Some(size) if heap().has_room_for(size) => Ok(()),
        _ => Err(no_room()),
    }
}

#[cold]
fn no_room() -> crate::Raised {
    heap().want_room();
    exceptions::MEMORY_ERROR.raise_with(&[])
}

/// [`ensure_room`] for a result of `len` units that is being built outside the heap. The buffer's spare room, wide
/// characters or escapes, and the final copy all come on top.
#[inline]
pub fn ensure_scratch(len: usize) -> PyResult<()> {
    ensure_room(len, 4)
}

/// Reports the new storage of a container that cannot refuse to grow. When it is too large to grow again, the next
/// safepoint raises `MemoryError`.
#[inline]
pub fn note_growth(bytes: usize) {
    if !heap().can_double(bytes) {
        request(Request::OUT_OF_MEMORY);
    }
}

/// Reports memory that an object holds outside the heap, so that it is collected soon enough.
pub fn note_external(bytes: usize) {
    heap().note_external(bytes);
}

/// A field of an object whose memory outside the heap changes in size, as a database's cache does.
#[derive(Default, crate::Trace)]
pub struct ExternalMemory {
    reported: std::cell::Cell<usize>,
}

impl ExternalMemory {
    /// Counts any growth beyond the largest size so far towards the next collection.
    pub fn update(&self, bytes: usize) {
        if bytes > self.reported.get() {
            note_external(bytes - self.reported.replace(bytes));
        }
    }
}

#[inline]
pub fn statistics() -> Statistics {
    heap().statistics()
}

pub(crate) fn extent() -> Option<hotloop_heap::Extent> {
    heap().extent()
}

/// Fits the heap's limit to what the process may still map, and returns that if it is limited.
pub(crate) fn review_limit() -> Option<usize> {
    heap().review_limit()
}

/// Whether a program may map so many bytes, and still leave the runtime enough addresses to go on.
pub fn can_spare_addresses(len: usize) -> bool {
    review_limit().is_none_or(|left| len <= left - hotloop_heap::HEADROOM.min(left / 2))
}

pub fn bytes_in_use() -> usize {
    heap().bytes_in_use()
}

/// The memory that the object itself takes; nothing for a value that lives in its word.
pub fn size_of_object(value: Value) -> usize {
    value.as_pointer().map_or(0, |object| heap().cell_size(object))
}

/// The addresses of the cell that this one lies in, whether or not that is in use.
pub fn cell_around(address: usize) -> Option<std::ops::Range<usize>> {
    heap().cell_around(address)
}

/// Where compiled code bumps to allocate an object of `class`.
pub fn bump_address(class: SizeClass) -> *const Bump {
    heap().bump_address(class)
}

/// Uninitialised memory.
///
/// # Safety
/// It holds a valid object by the next safepoint.
pub unsafe fn allocate_raw(size: usize) -> ObjectPtr {
    heap().allocate(size)
}

#[repr(C)]
struct Boxed<T> {
    header: Header,
    payload: T,
}

/// A pointer to an object in the heap.
#[repr(transparent)]
pub struct Gc<T>(ObjectPtr, PhantomData<*const T>);

impl<T: Object> Gc<T> {
    /// Where the payload starts in an object.
    pub const PAYLOAD_OFFSET: usize = size_of::<Header>();

    /// Makes an instance of `T`'s own built-in type.
    #[inline(always)]
    pub fn new(payload: T) -> Gc<T> {
        let builtin = T::builtin_type();
        // SAFETY: there is no tail.
        let object = unsafe { Gc::allocate(builtin.shape_id(), builtin.has_dict(), payload, 0) };
        if builtin.has_finalizer() {
            finalize_when_dead(object.into());
        }
        object
    }

    /// Makes an instance of `class`, a subclass or another built-in type with the same layout.
    #[inline]
    pub fn new_as(class: Gc<Type>, payload: T) -> Gc<T> {
        // SAFETY: there is no tail.
        unsafe { Gc::with_tail_as(class, payload, 0) }
    }

    /// Makes an instance of `T`'s own built-in type, with `tail` uninitialised bytes after the payload.
    ///
    /// # Safety
    /// The caller initialises whatever of the tail `T` reads or traces, before the next safepoint.
    #[inline(always)]
    pub(crate) unsafe fn with_tail(payload: T, tail: usize) -> Gc<T> {
        // SAFETY: the caller's promise.
        unsafe { Gc::allocate(T::builtin_type().shape_id(), false, payload, tail) }
    }

    /// # Safety
    /// As for [`with_tail`](Self::with_tail).
    #[inline]
    pub(crate) unsafe fn with_tail_as(class: Gc<Type>, payload: T, tail: usize) -> Gc<T> {
        let shape = class.plain_shape_id();
        debug_assert!(shape.core_layout().is_none_or(|layout| layout == T::layout().id()));
        // SAFETY: the caller's promise.
        let object = unsafe { Gc::allocate(shape, class.instances_have_attributes(), payload, tail) };
        if !shape.is_core() && class.has_finalizer() {
            finalize_when_dead(object.into());
        }
        object
    }

    /// # Safety
    /// As for [`with_tail`](Self::with_tail).
    #[inline(always)]
    pub(crate) unsafe fn allocate(shape: ShapeId, trailer: bool, payload: T, tail: usize) -> Gc<T> {
        debug_assert!(crate::thread::holds_lock(), "an object was made without the GIL");
        const { assert!(align_of::<T>() <= size_of::<Header>(), "a payload directly follows its header") };
        let layout = T::layout().register();
        let size = size_of::<Boxed<T>>() + tail;
        let pointer = heap().allocate(if trailer { size.next_multiple_of(8) + 8 } else { size });
        // SAFETY: the cell is fresh, aligned and large enough.
        unsafe { pointer.cast().write(Boxed { header: Header::new(shape.0, layout, 0), payload }) };
        let object = Gc::<T>(pointer, PhantomData);
        if trailer {
            // SAFETY: the size included the word, which is cleared here.
            unsafe { object.header().set_has_trailer() };
            if let Some(trailer) = Value::from(object).trailer() {
                trailer.set(Value::UNBOUND);
            }
        }
        if std::mem::needs_drop::<T>() {
            // SAFETY: the heap calls this once, with the object made above. Payloads free only outside memory.
            unsafe { heap().add_destructor(pointer, |dead| dead.cast::<Boxed<T>>().drop_in_place()) };
        }
        object
    }

    /// # Safety
    /// `pointer` is a live object with `T`'s layout.
    #[inline(always)]
    pub unsafe fn from_pointer(pointer: ObjectPtr) -> Gc<T> {
        Gc(pointer, PhantomData)
    }

    /// Whether the type is `T`'s own built-in one, not a subclass.
    #[inline(always)]
    pub fn is_exact(self) -> bool {
        T::builtin_type().owns_shape(ShapeId(self.header().shape.get()))
    }
}

impl<T> Gc<T> {
    #[inline(always)]
    pub fn header(&self) -> &Header {
        // SAFETY: the object is alive, and the reference keeps it so.
        unsafe { self.0.as_ref() }
    }

    /// The payload, borrowed from the heap and not from this pointer.
    ///
    /// # Safety
    /// The collector can see the reference, or another to the same object, for as long as it is in use. It is kept
    /// as a value is: on a stack of this thread, and never in memory from `malloc` or in a static.
    #[inline(always)]
    pub unsafe fn payload<'a>(self) -> &'a T {
        // SAFETY: the caller's promise keeps the object alive.
        unsafe { &self.0.cast::<Boxed<T>>().as_ref().payload }
    }

    #[inline(always)]
    pub fn address(self) -> usize {
        self.0.as_ptr() as usize
    }

    /// Whether a collection has found it alive so far.
    pub(crate) fn is_marked(self, tracer: &Tracer<'_>) -> bool {
        tracer.is_marked(self.0)
    }

    #[inline(always)]
    pub fn value(self) -> Value {
        // SAFETY: an aligned pointer to a live object is a value.
        unsafe { Value::from_bits(self.address() as u64) }
    }
}

/// Where the variable part of an object starts, given its payload.
#[inline(always)]
pub(crate) fn tail_of<T, Item>(payload: &T) -> *mut Item {
    // Going through an integer takes the provenance of the whole heap, not that of the payload.
    (std::ptr::from_ref(payload) as usize + size_of::<T>()) as *mut Item
}

impl Value {
    /// The extra last word of an object whose layout has no place for attributes; see [`Instance`](crate::Instance).
    #[inline]
    pub fn trailer<'a>(self) -> Option<&'a Field<Value>> {
        let object = self.as_pointer().filter(|_| self.header().is_some_and(Header::has_trailer))?;
        // SAFETY: `Gc::allocate` left the last word of the cell for this.
        Some(unsafe { &*((object.as_ptr() as usize + heap().cell_size(object) - 8) as *const Field<Value>) })
    }
}

impl<T> Deref for Gc<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: the reference lives no longer than this pointer to the object.
        unsafe { self.payload() }
    }
}

impl<T> Clone for Gc<T> {
    fn clone(&self) -> Gc<T> {
        *self
    }
}

impl<T> Copy for Gc<T> {}

/// Identity.
impl<T> PartialEq for Gc<T> {
    #[inline(always)]
    fn eq(&self, other: &Gc<T>) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Gc<T> {}

impl<T> std::fmt::Debug for Gc<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.value().fmt(f)
    }
}

impl<T> From<Gc<T>> for Value {
    #[inline(always)]
    fn from(object: Gc<T>) -> Value {
        object.value()
    }
}
