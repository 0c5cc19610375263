//! Where the system's calls meet objects that were dropped and are not yet finalised. See [`hotloop_vm::gc::dropped`].

use std::cell::RefCell;
use std::ffi::OsStr;
use std::os::fd::IntoRawFd;
use std::os::unix::ffi::OsStrExt;
use std::time::Duration;

use hotloop_vm::gc::dropped::{self, FileId, Occasion};
pub(crate) use hotloop_vm::gc::dropped::{before_launch, wait};
use hotloop_vm::thread::Shared;
use rustix::process::{Pid, PidfdFlags, pidfd_open};

use crate::call::{Explain, Failure, Outcome, Path, blocking_c, check};
use crate::descriptor;
use crate::posix::{status_of_descriptor, status_without_finalizing};
use crate::time::Deadline;

/// Writing more than this may wait even if there was room at the start.
const PIPE_CAPACITY: usize = 64 << 10;

pub(crate) fn file_id(status: &rustix::fs::Stat) -> FileId {
    FileId { device: status.st_dev, inode: status.st_ino }
}

/// For a file that is about to be opened, moved or changed by its name.
pub(crate) fn before_using(folder: i32, path: &Path) {
    let name = OsStr::from_bytes(path.bytes()).as_ref();
    if folder == libc::AT_FDCWD {
        return dropped::before_using(name);
    }
    crate::io::settle();
    dropped::run_python_finalizers(name);
    if dropped::has_files_being_written()
        && let Ok(status) = status_without_finalizing(folder, path, true)
    {
        dropped::release_file(Occasion::Open, file_id(&status));
    }
}

pub(crate) fn before_printing() {
    dropped::before_printing(|code| crate::library::inner_path(code.filename.to_lossy().as_bytes()).is_none());
}

/// For a program that is about to be run. Linux refuses one that is open for writing.
pub(crate) fn before_running(path: &[u8]) {
    if dropped::has_files_being_written() {
        dropped::before_using(OsStr::from_bytes(path).as_ref());
    }
}

/// Makes a call again if it fails with one of the error numbers and a dead object may be why.
pub(crate) fn despite<T>(errnos: &[i32], call: impl FnMut() -> Outcome<T>) -> Outcome<T> {
    dropped::retry_if(call, |outcome| matches!(outcome, Err(Failure::Errno(errno)) if errnos.contains(errno)))
}

/// Whether some object has a pipe or a socket open, besides the one that asks if that `is_channel`.
pub(crate) fn has_other_channels(is_channel: bool) -> bool {
    dropped::channel_count() > usize::from(is_channel)
}

/// Comes before a read or a write that could wait for ever if the other end has been dropped.
pub(crate) fn before_transfer(descriptor: i32, events: i16) -> Outcome<()> {
    let mut watched = [libc::pollfd { fd: descriptor, events, revents: 0 }];
    // SAFETY: the count is that of the descriptors.
    if descriptor < 0 || unsafe { libc::poll(watched.as_mut_ptr(), 1, 0) } > 0 {
        return Ok(());
    }
    let flags = descriptor::status_flags(descriptor)?;
    let other_direction = if events == libc::POLLIN { libc::O_WRONLY } else { libc::O_RDONLY };
    let would_wait = flags & libc::O_NONBLOCK == 0 && flags & libc::O_ACCMODE != other_direction;
    await_briefly(&mut watched, would_wait)
}

/// Waits only until the dead have been finalised. The call that follows does the rest, and knows the descriptor's rules.
pub(crate) fn await_briefly(watched: &mut [libc::pollfd], would_wait: bool) -> Outcome<()> {
    let timeout = (!would_wait).then_some(Duration::ZERO);
    let outcome = wait(timeout, |limit| match limit {
        Some(_) => Deadline::after(limit).poll_plainly(watched),
        None => Ok(true),
    });
    outcome.map(drop)
}

pub(crate) fn before_writing(length: usize) {
    if length > PIPE_CAPACITY {
        dropped::finalize_while(Occasion::Wait, || dropped::channel_count() > 0);
    }
}

/// Comes before a wait for a child, which may itself be waiting for a pipe that was dropped.
pub(crate) fn before_awaiting_child(process: i32, options: i32) -> Outcome<()> {
    if options & libc::WNOHANG != 0 || !dropped::has_effects() {
        return Ok(());
    }
    // Such a descriptor tells of the child's end, and of nothing else.
    let child = (options == 0 && process > 0).then(|| Pid::from_raw(process)).flatten();
    let Some(watch) = child.and_then(|child| pidfd_open(child, PidfdFlags::empty()).ok()) else {
        dropped::finalize_while(Occasion::Wait, dropped::has_effects);
        return Ok(());
    };
    // A finaliser or a signal's handler may close it meanwhile, which an `OwnedFd` would not survive.
    let watch = watch.into_raw_fd();
    let outcome = await_briefly(&mut [libc::pollfd { fd: watch, events: libc::POLLIN, revents: 0 }], true);
    _ = descriptor::close(watch);
    outcome
}

/// The descriptors through which this process has taken a lock with `flock`. Some may have been closed since.
static FILE_LOCKS: Shared<RefCell<Vec<(i32, FileId)>>> = Shared::new(RefCell::new(Vec::new()));

/// `flock`. Such a lock lasts until its file is closed, so a dropped file may be what holds it.
pub(crate) fn lock_file(descriptor: i32, operation: i32) -> Outcome<()> {
    // SAFETY: it takes only numbers.
    let attempt = || check(unsafe { libc::flock(descriptor, operation | libc::LOCK_NB) }).unless(libc::EWOULDBLOCK);
    let file = file_id(&status_of_descriptor(descriptor)?);
    let is_still_open = |known: i32, file| status_of_descriptor(known).is_ok_and(|status| file_id(&status) == file);
    FILE_LOCKS.borrow_mut().retain(|&(known, locked)| known != descriptor && is_still_open(known, locked));
    let may_be_ours = FILE_LOCKS.borrow().iter().any(|&(_, locked)| locked == file);
    let mut is_done = may_be_ours && dropped::retry_if(attempt, |outcome| matches!(outcome, Ok(None)))?.is_some();
    if may_be_ours && !is_done && operation & libc::LOCK_NB == 0 {
        // `flock` has no timeout, so the lock is tried each millisecond until the dead have been finalised.
        wait(None, |limit| {
            let Some(deadline) = limit.map(|_| Deadline::after(limit)) else { return Ok(true) };
            while deadline.left() != Some(Duration::ZERO) && !is_done {
                Deadline::after(Some(Duration::from_millis(1))).poll_plainly(&mut [])?;
                is_done = attempt()?.is_some();
            }
            Outcome::Ok(is_done)
        })?;
    }
    if !is_done {
        // SAFETY: it takes only numbers.
        unsafe { blocking_c(|| libc::flock(descriptor, operation)) }?;
    }
    if operation & libc::LOCK_UN == 0 {
        FILE_LOCKS.borrow_mut().push((descriptor, file));
    }
    Ok(())
}
