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
    pub shape: Cell<u32>,
    pub layout: Cell<u16>,
    flags: Cell<u8>,
    pub extra: Cell<u8>,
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
        Header { shape: Cell::new(shape), layout: Cell::new(layout), flags: Cell::new(0), extra: Cell::new(extra) }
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

    pub fn set_has_trailer(&self) {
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
