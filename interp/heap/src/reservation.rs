//! Address space that costs memory only where it is touched.

use std::ops::Range;
use std::ptr;

const HUGE_PAGE: usize = 2 << 20;

pub struct Reservation {
    start: usize,
    len: usize,
}

impl Reservation {
    /// Reserves `len` zeroed bytes.
    pub fn new(len: usize) -> Option<Reservation> {
        let protection = libc::PROT_READ | libc::PROT_WRITE;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: an anonymous mapping at an address of the kernel's choice aliases nothing.
        let start = unsafe { libc::mmap(ptr::null_mut(), len, protection, flags, -1, 0) };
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
        // SAFETY: the range is the one that `new` mapped.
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

/// The process's `ulimit -v`, if it has one.
pub fn address_space_limit() -> Option<usize> {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: `limit` is valid for writing.
    let known = unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) } == 0;
    (known && limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as usize)
}

pub(crate) fn physical_memory() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    let (pages, size) = unsafe { (libc::sysconf(libc::_SC_PHYS_PAGES), libc::sysconf(libc::_SC_PAGESIZE)) };
    if pages > 0 && size > 0 { pages as usize * size as usize } else { 4 << 30 }
}
