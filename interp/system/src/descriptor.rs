//! What several modules do with a file descriptor.
//!
//! A Python program names descriptors by number, and may use or close any of them. So none has an owner here, and a
//! number that is not open is an error like any other.

use std::os::fd::{BorrowedFd, IntoRawFd};

use rustix::fs::SeekFrom;
use rustix::io::FdFlags;

use crate::call::{Failure, Outcome, blocking, check, quick};

/// The descriptor in the form that `rustix` takes.
pub(crate) fn borrowed(descriptor: i32) -> BorrowedFd<'static> {
    if descriptor == -1 {
        // Another number that is never open.
        return rustix::fs::ABS;
    }
    // SAFETY: it is not -1. It is only ever handed to the kernel, which checks it, and no memory depends on what it is.
    unsafe { BorrowedFd::borrow_raw(descriptor) }
}

pub(crate) fn close(descriptor: i32) -> Outcome<()> {
    // SAFETY: as in `borrowed`.
    check(unsafe { libc::close(descriptor) }).map(drop)
}

/// A copy that is not inherited, with the lowest free number from `lowest` on.
pub(crate) fn duplicate(descriptor: i32, lowest: i32) -> Outcome<i32> {
    quick(rustix::io::fcntl_dupfd_cloexec(borrowed(descriptor), lowest)).map(IntoRawFd::into_raw_fd)
}

pub(crate) fn set_inheritable(descriptor: i32, is_inheritable: bool) -> Outcome<()> {
    let flags = if is_inheritable { FdFlags::empty() } else { FdFlags::CLOEXEC };
    quick(rustix::io::fcntl_setfd(borrowed(descriptor), flags))
}

/// The `O_` flags with which it is open.
pub(crate) fn status_flags(descriptor: i32) -> Outcome<i32> {
    quick(rustix::fs::fcntl_getfl(borrowed(descriptor))).map(|flags| flags.bits() as i32)
}

pub(crate) fn set_blocking(descriptor: i32, blocks: bool) -> Outcome<()> {
    quick(rustix::io::ioctl_fionbio(borrowed(descriptor), !blocks))
}

pub(crate) fn is_terminal(descriptor: i32) -> bool {
    rustix::termios::isatty(borrowed(descriptor))
}

/// The kernel takes an offset as signed whatever its type here, and refuses a negative one where it must.
pub(crate) fn seek(descriptor: i32, offset: i64, whence: i32) -> Outcome<i64> {
    let target = match whence {
        libc::SEEK_SET => SeekFrom::Start(offset as u64),
        libc::SEEK_CUR => SeekFrom::Current(offset),
        libc::SEEK_END => SeekFrom::End(offset),
        libc::SEEK_DATA => SeekFrom::Data(offset as u64),
        libc::SEEK_HOLE => SeekFrom::Hole(offset as u64),
        _ => return Err(Failure::Errno(libc::EINVAL)),
    };
    quick(rustix::fs::seek(borrowed(descriptor), target)).map(|position| position as i64)
}

pub(crate) fn truncate(descriptor: i32, length: i64) -> Outcome<()> {
    let length = u64::try_from(length).map_err(|_| Failure::Errno(libc::EINVAL))?;
    blocking(|| rustix::fs::ftruncate(borrowed(descriptor), length))
}

/// Reads up to `limit` more bytes onto the end of `bytes`, and says how many came.
pub(crate) fn read_more(descriptor: i32, bytes: &mut Vec<u8>, limit: usize) -> Outcome<usize> {
    hotloop_vm::gc::ensure_room(limit, 1).map_err(Failure::Raised)?;
    bytes.reserve(limit);
    let room = &mut bytes.spare_capacity_mut()[..limit];
    let count = blocking(|| rustix::io::read(borrowed(descriptor), &mut *room).map(|(filled, _)| filled.len()))?;
    // SAFETY: the call has written that many bytes.
    unsafe { bytes.set_len(bytes.len() + count) };
    Ok(count)
}

pub(crate) fn write_some(descriptor: i32, bytes: &[u8]) -> Outcome<usize> {
    blocking(|| rustix::io::write(borrowed(descriptor), bytes))
}

/// Makes a descriptor. If the process has none left, files that nothing refers to are closed first.
pub(crate) fn with_free_descriptor<T>(mut make: impl FnMut() -> Outcome<T>) -> Outcome<T> {
    match make() {
        Err(Failure::Errno(libc::EMFILE)) => {
            crate::gc::collect();
            make()
        }
        outcome => outcome,
    }
}
