//! `bytearray`, which is also the storage of `array.array` and of writable buffers.
//!
//! The bytes lie in the collected heap. A slice taken before the array moves to more room keeps the old room alive, so
//! code that holds one across a call may read stale bytes but never freed ones.

use std::cell::Cell;
use std::ops::Range;
use std::ptr::NonNull;

use crate::gc::{self, Array};
use crate::{Field, Gc, PyResult, Trace, Type, Value, types};

#[derive(Trace)]
#[repr(C)]
pub struct ByteArray {
    pub len: Cell<usize>,
    /// Points into `storage`; not always at its start, which makes deleting from the front cheap.
    // SAFETY: `storage` keeps the bytes alive.
    #[untraced(unsafe)]
    pub data: Cell<*mut u8>,
    /// The room from `data` on.
    capacity: Cell<usize>,
    /// What keeps the bytes alive: an array, or the owner of foreign memory.
    storage: Field<Option<Value>>,
}

impl ByteArray {
    pub fn new(content: &[u8]) -> Gc<ByteArray> {
        ByteArray::new_as(types::BYTEARRAY.get(), content)
    }

    /// Lets `fill` write the `len` bytes, which start as zeros.
    pub fn build(len: usize, fill: impl FnOnce(&mut [u8])) -> Gc<ByteArray> {
        let array = ByteArray::new(&[]);
        array.move_to(&[], len);
        // SAFETY: the new storage has room for `len` bytes.
        unsafe { array.data.get().write_bytes(0, len) };
        array.len.set(len);
        array.write(fill);
        array
    }

    /// A store for views of memory outside the heap. Python code must never get hold of the array itself.
    ///
    /// # Safety
    /// `data` is not null, and the `len` bytes there are valid for as long as `owner` lives.
    pub unsafe fn foreign(data: *mut u8, len: usize, owner: Value) -> Gc<ByteArray> {
        Gc::new(ByteArray { len: len.into(), data: data.into(), capacity: len.into(), storage: Some(owner).into() })
    }

    pub fn new_as(class: Gc<Type>, content: &[u8]) -> Gc<ByteArray> {
        let data = Cell::new(NonNull::<u64>::dangling().as_ptr().cast());
        let array =
            Gc::new_as(class, ByteArray { len: Cell::new(0), data, capacity: Cell::new(0), storage: None.into() });
        if !content.is_empty() {
            array.move_to(content, content.len());
        }
        array
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len.get()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn capacity(&self) -> usize {
        self.capacity.get()
    }

    /// The bytes in place. They are only good until the array changes.
    #[inline(always)]
    pub fn as_slice<'a>(&self) -> &'a [u8] {
        // SAFETY: `data` points to `len` initialised bytes, which the slice keeps alive.
        unsafe { std::slice::from_raw_parts(self.data.get(), self.len()) }
    }

    /// Lets `change` alter the bytes. It must not reach them in any other way, so it must run no Python code.
    #[inline(always)]
    pub fn write<R>(&self, change: impl FnOnce(&mut [u8]) -> R) -> R {
        // SAFETY: as in `as_slice`, and the caller keeps this reference the only one in use.
        change(unsafe { std::slice::from_raw_parts_mut(self.data.get(), self.len()) })
    }

    /// Makes `content` the bytes, in new storage.
    fn move_to(&self, content: &[u8], capacity: usize) {
        let storage = Array::raw(capacity.max(content.len()).div_ceil(8));
        // SAFETY: the storage is fresh, and has room for the content.
        unsafe { storage.words::<u8>().copy_from_nonoverlapping(content.as_ptr(), content.len()) };
        self.storage.set(Some(storage.into()));
        self.data.set(storage.words());
        self.capacity.set(storage.capacity() * 8);
        self.len.set(content.len());
    }

    /// Cuts the array, or pads it with zeros.
    #[inline]
    pub fn resize(&self, len: usize) -> PyResult<()> {
        let old = self.len();
        if len > self.capacity() {
            let capacity = len.max(old + old / 2 + 16);
            gc::ensure_room(capacity, 1)?;
            self.move_to(self.as_slice(), capacity);
        } else if len < self.capacity() / 8 && len < old && self.capacity() > 4096 {
            self.move_to(&self.as_slice()[..len], 2 * len);
        }
        if len > old {
            // SAFETY: the new bytes lie within the capacity.
            unsafe { self.data.get().add(old).write_bytes(0, len - old) };
        }
        self.len.set(len);
        Ok(())
    }

    /// `self[range] = content`, for a range in bounds. `content` may lie in this array.
    pub fn splice(&self, range: Range<usize>, content: &[u8]) -> PyResult<()> {
        if !content.is_empty() && self.as_slice().as_ptr_range().contains(&content.as_ptr()) {
            return self.splice(range, &Vec::from(content));
        }
        let (old, end) = (self.len(), range.start + content.len());
        let len = old - self.as_slice()[range.clone()].len() + content.len();
        if end == 0 && len > 0 {
            self.data.set(self.data.get().wrapping_add(range.end));
            self.capacity.set(self.capacity() - range.end);
            self.len.set(len);
            return Ok(());
        }
        self.resize(len.max(old))?;
        self.write(|bytes| {
            if len != old {
                bytes.copy_within(range.end..old, end);
            }
            bytes[range.start..end].copy_from_slice(content);
        });
        self.resize(len)
    }

    #[inline]
    pub fn extend(&self, content: &[u8]) -> PyResult<()> {
        let len = self.len();
        if content.len() > self.capacity() - len {
            return self.splice(len..len, content);
        }
        // SAFETY: there is room, and the copy allows for overlap.
        unsafe { self.data.get().add(len).copy_from(content.as_ptr(), content.len()) };
        self.len.set(len + content.len());
        Ok(())
    }
}
