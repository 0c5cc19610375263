//! The word at the start of every object.

use std::cell::Cell;
use std::ptr::NonNull;

pub type ObjectPtr = NonNull<Header>;

/// ```text
///  63      56 55     48 47            32 31                              0
/// +----------+---------+----------------+---------------------------------+
/// |  extra   |  flags  |     layout     |              shape              |
/// +----------+---------+----------------+---------------------------------+
/// ```
/// The heap owns `flags`; the rest means something only to the client.
#[repr(C, align(8))]
pub struct Header {
    pub shape: HeaderField<u32>,
    pub layout: HeaderField<u16>,
    flags: Cell<u8>,
    pub extra: HeaderField<u8>,
}

/// A part of a header that says how the object's memory is to be read.
#[repr(transparent)]
pub struct HeaderField<T>(Cell<T>);

impl<T: Copy> HeaderField<T> {
    #[inline(always)]
    pub fn get(&self) -> T {
        self.0.get()
    }

    /// # Safety
    /// The object's memory is what the client takes `value` to mean.
    #[inline(always)]
    pub unsafe fn set(&self, value: T) {
        self.0.set(value);
    }
}

impl Header {
    pub const FLAGS_OFFSET: usize = std::mem::offset_of!(Header, flags);
    /// The object has survived a collection.
    pub const OLD: u8 = 1;
    /// The object is old and not remembered, so storing a pointer in it must run the barrier.
    pub const GUARDED: u8 = 2;
    /// The last word of the cell belongs to the client, whatever the layout.
    const TRAILER: u8 = 4;

    #[inline(always)]
    pub const fn new(shape: u32, layout: u16, extra: u8) -> Header {
        Header {
            shape: HeaderField(Cell::new(shape)),
            layout: HeaderField(Cell::new(layout)),
            flags: Cell::new(0),
            extra: HeaderField(Cell::new(extra)),
        }
    }

    #[inline(always)]
    pub fn is_old(&self) -> bool {
        self.flags.get() & Self::OLD != 0
    }

    #[inline(always)]
    pub fn is_guarded(&self) -> bool {
        self.flags.get() & Self::GUARDED != 0
    }

    #[inline(always)]
    pub fn has_trailer(&self) -> bool {
        self.flags.get() & Self::TRAILER != 0
    }

    /// # Safety
    /// The last word of the cell is spare, and the client initialises it before the next collection.
    pub unsafe fn set_has_trailer(&self) {
        self.flags.set(self.flags.get() | Self::TRAILER);
    }

    #[inline(always)]
    pub(crate) fn promote(&self) {
        self.flags.set(self.flags.get() | Self::OLD | Self::GUARDED);
    }

    pub(crate) fn unguard(&self) {
        self.flags.set(self.flags.get() & !Self::GUARDED);
    }
}
