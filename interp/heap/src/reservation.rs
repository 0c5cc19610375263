//! Address space that costs memory only where it is touched.

use std::ops::Range;

pub(crate) const HUGE_PAGE: usize = 2 << 20;
/// A multiple of every system's page size.
const GUARD_SIZE: usize = 64 << 10;

pub struct Reservation {
    start: usize,
    len: usize,
}

impl Reservation {
    /// Reserves `len` zeroed bytes.
    pub fn new(len: usize) -> Option<Reservation> {
        Reservation::near(0, len)
    }

    /// Reserves exactly these addresses, if they are free.
    pub(crate) fn at(start: usize, len: usize) -> Option<Reservation> {
        Reservation::near(start, len).filter(|memory| memory.start == start)
    }

    /// Adds the `len` bytes after the end, if they are free.
    pub(crate) fn extend(&mut self, len: usize) -> bool {
        let Some(more) = Reservation::at(self.end(), len) else { return false };
        self.len += std::mem::ManuallyDrop::new(more).len;
        true
    }

    /// Whether the system would grant `len` bytes just now, in so many separate mappings.
    pub fn would_be_granted(len: usize, mappings: usize) -> bool {
        assert!(mappings * GUARD_SIZE <= len);
        let Some(trial) = Reservation::new(len) else { return false };
        (1..mappings).step_by(2).all(|index| {
            // SAFETY: the piece lies in the trial, which holds nothing.
            unsafe { libc::mprotect((trial.start + index * GUARD_SIZE) as *mut _, GUARD_SIZE, libc::PROT_NONE) == 0 }
        })
    }

    fn near(hint: usize, len: usize) -> Option<Reservation> {
        let protection = libc::PROT_READ | libc::PROT_WRITE;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: without `MAP_FIXED` the mapping replaces nothing.
        let start = unsafe { libc::mmap(hint as *mut _, len, protection, flags, -1, 0) };
        (start != libc::MAP_FAILED).then(|| Reservation { start: start as usize, len })
    }

    /// Reserves `wanted` bytes, or as large a part of them as the system grants.
    pub fn at_most(wanted: usize) -> Option<Reservation> {
        std::iter::successors(Some(wanted), |len| (*len > 1 << 20).then_some(len / 2)).find_map(Reservation::new)
    }

    pub fn start(&self) -> usize {
        self.start
    }

    pub fn end(&self) -> usize {
        self.start + self.len
    }

    /// Gives the memory behind a range back to the system.
    ///
    /// # Safety
    /// The range is page-aligned, lies in the reservation and holds nothing that is still needed.
    pub(crate) unsafe fn discard(&self, start: usize, len: usize) {
        // SAFETY: the caller's promise.
        unsafe { libc::madvise(start as *mut _, len, libc::MADV_DONTNEED) };
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        // SAFETY: the range is one that `near` mapped, or several that adjoin.
        unsafe { libc::munmap(self.start as *mut _, self.len) };
    }
}

/// Asks for huge pages wherever they fit in `addresses`.
pub fn prefer_huge_pages(addresses: Range<usize>) {
    let (start, end) = (addresses.start.next_multiple_of(HUGE_PAGE), addresses.end / HUGE_PAGE * HUGE_PAGE);
    if start < end {
        // SAFETY: this advice changes no content, whatever is mapped there.
        unsafe { libc::madvise(start as *mut _, end - start, libc::MADV_HUGEPAGE) };
    }
}

/// Unmaps nearly all of a range. A little stays at each end, and faults if it is touched.
///
/// # Safety
/// The range is mapped. Nothing will use it, or unmap it, again.
pub unsafe fn release_guarded(addresses: Range<usize>) {
    let start = addresses.start.next_multiple_of(GUARD_SIZE);
    let len = (addresses.end / GUARD_SIZE * GUARD_SIZE).saturating_sub(start);
    if len > 2 * GUARD_SIZE {
        // SAFETY: the caller's promise.
        unsafe {
            libc::mprotect(start as *mut _, len, libc::PROT_NONE);
            libc::munmap((start + GUARD_SIZE) as *mut _, len - 2 * GUARD_SIZE);
        }
    }
}
