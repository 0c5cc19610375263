//! Mapped memory, whose addresses stay valid until the collector finds that nothing uses them.

use hotloop_vm::gc::{can_spare_addresses, dropped};
use hotloop_vm::prelude::*;

use crate::call::errno;

/// How to map: the arguments of the system call, less the length.
#[derive(Clone, Copy, Trace)]
pub(super) struct Source {
    pub protection: i32,
    pub flags: i32,
    pub offset: i64,
}

/// One mapping.
#[derive(Object)]
pub(super) struct Region {
    // SAFETY: it points outside the heap.
    #[untraced(unsafe)]
    start: *mut libc::c_void,
    len: usize,
    /// The region that a resize replaced with this one.
    former: Option<Gc<Region>>,
}

impl Drop for Region {
    fn drop(&mut self) {
        // SAFETY: the mapping is this region's own, and every view of it keeps the region alive.
        unsafe { libc::munmap(self.start, self.len) };
    }
}

impl Region {
    /// Maps `len` bytes of the file, or of nothing if the descriptor is -1.
    pub fn map(source: Source, descriptor: i32, len: usize, former: Option<Gc<Region>>) -> PyResult<Gc<Region>> {
        let flags = source.flags & !libc::MAP_FIXED | if descriptor == -1 { libc::MAP_ANONYMOUS } else { 0 };
        let protection = source.protection | libc::PROT_READ;
        // Maps that were dropped may be what is in the way.
        if !dropped::retry_if(|| can_spare_addresses(len), |&can| !can) {
            return Err(hotloop_model::os_error(libc::ENOMEM));
        }
        // SAFETY: without `MAP_FIXED` it replaces nothing.
        let start = unsafe { libc::mmap(std::ptr::null_mut(), len, protection, flags, descriptor, source.offset) };
        if start == libc::MAP_FAILED {
            return Err(hotloop_model::os_error(errno()));
        }
        // The kernel can take back a file's pages, so those count only enough that dropped mappings do not pile up.
        let is_own_memory = descriptor == -1 || flags & libc::MAP_PRIVATE != 0 && protection & libc::PROT_WRITE != 0;
        hotloop_vm::gc::note_external(if is_own_memory { len } else { len.min(1 << 20) });
        Ok(Gc::new(Region { start, len, former }))
    }

    /// The memory, as the store of a buffer.
    pub fn store(this: Gc<Region>) -> Gc<ByteArray> {
        // SAFETY: the region is mapped until it is freed. `Map` lets nothing write to one that is read-only.
        unsafe { ByteArray::foreign(this.start.cast(), this.len, this.into()) }
    }

    /// Lets go of the file and its pages. The addresses show zeros from now on, since a view may still have them.
    pub fn vacate(&self) {
        let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: it replaces only this region's own mapping, whose addresses stay valid.
        unsafe { libc::mmap(self.start, self.len, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0) };
    }

    /// The address of the byte at `offset`.
    pub fn at(&self, offset: usize) -> *mut libc::c_void {
        self.start.wrapping_byte_add(offset)
    }
}
