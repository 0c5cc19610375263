//! Statics that belong to whoever holds the GIL.

use std::ops::Deref;

use super::holds_lock;

/// A static that only the holder of the GIL can reach: any other thread that tries panics.
#[repr(transparent)]
pub struct Shared<T>(T);

// SAFETY: only the holder of the GIL gets a reference, and the lock orders the holders. A reference cannot be taken
// into `without_gil` unless `T` is `Sync`.
unsafe impl<T> Sync for Shared<T> {}

impl<T> Shared<T> {
    pub const fn new(content: T) -> Shared<T> {
        Shared(content)
    }
}

impl<T> Deref for Shared<T> {
    type Target = T;

    #[inline(always)]
    #[track_caller]
    fn deref(&self) -> &T {
        assert!(holds_lock(), "the runtime's state was used without the GIL");
        &self.0
    }
}

/// [`Shared`] with no check, for the hottest paths.
#[repr(transparent)]
pub struct SharedUnchecked<T>(T);

// SAFETY: the promise made to `new`.
unsafe impl<T> Sync for SharedUnchecked<T> {}

impl<T> SharedUnchecked<T> {
    /// # Safety
    /// Only the holder of the GIL uses the content. The runtime's own code may rely on the promise made to
    /// [`attach`](super::attach) for that.
    pub const unsafe fn new(content: T) -> SharedUnchecked<T> {
        SharedUnchecked(content)
    }
}

impl<T> Deref for SharedUnchecked<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.0
    }
}
