//! The calls that fewer programs make: groups and saved identities, limits of paths, and Linux's own for files.

use std::os::fd::IntoRawFd;

use hotloop_builtins::buffer::WritableBuffer;
use hotloop_vm::prelude::*;
use rustix::event::EventfdFlags;
use rustix::rand::GetRandomFlags;

use super::Target;
use super::files::Owner;
use super::system::{decode_padded, names_of, setting};
use crate::call::{Descriptor, Explain, Outcome, Path, blocking, blocking_c, check, constants, quick};
use crate::descriptor::{borrowed, read_more, write_some};

const PATH_SETTINGS: [(&str, i32); 6] = [
    ("PC_LINK_MAX", libc::_PC_LINK_MAX),
    ("PC_MAX_CANON", libc::_PC_MAX_CANON),
    ("PC_MAX_INPUT", libc::_PC_MAX_INPUT),
    ("PC_NAME_MAX", libc::_PC_NAME_MAX),
    ("PC_PATH_MAX", libc::_PC_PATH_MAX),
    ("PC_PIPE_BUF", libc::_PC_PIPE_BUF),
];
const TEXT_SETTINGS: [(&str, i32); 3] = [("CS_PATH", 0), ("CS_GNU_LIBC_VERSION", 2), ("CS_GNU_LIBPTHREAD_VERSION", 3)];
const MAX_GROUPS: usize = 1 << 16;

pub(super) fn init(module: Gc<Module>) {
    module.add_functions(Functions::NATIVES);
    module.add("pathconf_names", names_of(&PATH_SETTINGS));
    module.add("confstr_names", names_of(&TEXT_SETTINGS));
    module.add("NGROUPS_MAX", MAX_GROUPS);
    constants!(module,
        EFD_CLOEXEC EFD_NONBLOCK EFD_SEMAPHORE F_LOCK F_TEST F_TLOCK F_ULOCK MFD_ALLOW_SEALING POSIX_FADV_DONTNEED
        POSIX_FADV_NOREUSE POSIX_FADV_NORMAL POSIX_FADV_RANDOM POSIX_FADV_SEQUENTIAL POSIX_FADV_WILLNEED RTLD_NODELETE
        RTLD_NOLOAD
    );
}

/// For the functions that return their error number.
pub(super) fn succeeds(errno: i32) -> PyResult<()> {
    if errno == 0 { Ok(()) } else { Err(hotloop_model::os_error(errno)) }
}

/// The real, the effective and the saved identity.
fn identities(read: impl FnOnce(&mut u32, &mut u32, &mut u32) -> Outcome<i32>) -> PyResult<(u32, u32, u32)> {
    let (mut real, mut effective, mut saved) = (0, 0, 0);
    read(&mut real, &mut effective, &mut saved).done().map(|()| (real, effective, saved))
}

struct Functions;

#[natives]
impl Functions {
    /// Make the current process the leader of a process group.
    fn setpgrp() -> PyResult<()> {
        quick(rustix::process::setpgid(None, None)).done()
    }

    fn getresuid() -> PyResult<(u32, u32, u32)> {
        // SAFETY: it writes only to the local that it is given.
        identities(|real, effective, saved| check(unsafe { libc::getresuid(real, effective, saved) }))
    }

    fn getresgid() -> PyResult<(u32, u32, u32)> {
        // SAFETY: it writes only to the local that it is given.
        identities(|real, effective, saved| check(unsafe { libc::getresgid(real, effective, saved) }))
    }

    fn setresuid(ruid: Owner, euid: Owner, suid: Owner) -> PyResult<()> {
        // SAFETY: it takes only numbers.
        check(unsafe { libc::setresuid(ruid.0, euid.0, suid.0) }).done()
    }

    fn setresgid(rgid: Owner, egid: Owner, sgid: Owner) -> PyResult<()> {
        // SAFETY: it takes only numbers.
        check(unsafe { libc::setresgid(rgid.0, egid.0, sgid.0) }).done()
    }

    fn setgroups(groups: Value) -> PyResult<()> {
        let groups = groups.to_tuple()?.iter().map(u32::from_value).collect::<PyResult<Vec<_>>>()?;
        // SAFETY: the length is that of the buffer.
        check(unsafe { libc::setgroups(groups.len(), groups.as_ptr()) }).done()
    }

    /// Take on the groups of a user, and one more.
    fn initgroups(username: Path, gid: Owner) -> PyResult<()> {
        // SAFETY: the name is a C string.
        check(unsafe { libc::initgroups(username.as_ptr(), gid.0) }).done()
    }

    /// Return the groups of a user, with one more.
    fn getgrouplist(user: Path, group: Owner) -> PyResult<Gc<List>> {
        let (mut groups, mut count) = (vec![0; MAX_GROUPS], MAX_GROUPS as i32);
        // SAFETY: the name is a C string, and the count is that of the buffer.
        check(unsafe { libc::getgrouplist(user.as_ptr(), group.0, groups.as_mut_ptr(), &mut count) })?;
        Ok(groups.into_iter().take(count as usize).map(Value::from).collect())
    }

    fn chroot(#[named] path: Path) -> PyResult<()> {
        quick(rustix::process::chroot(&path.text)).about(&[path.object])
    }

    /// Return the name of the controlling terminal.
    fn ctermid() -> &'static str {
        "/dev/tty"
    }

    /// Force write of everything to disk.
    fn sync() {
        crate::io::settle();
        hotloop_vm::thread::without_gil(rustix::fs::sync);
    }

    /// Return a limit of a file or folder.
    fn pathconf(#[named] path: Target, #[named] name: Value) -> PyResult<i64> {
        let name = setting(name, &PATH_SETTINGS)?;
        let limit = match &path {
            // SAFETY: the name is a C string.
            Target::Named(path) => unsafe { libc::pathconf(path.as_ptr(), name) },
            // SAFETY: it takes only numbers.
            &Target::Open(descriptor) => unsafe { libc::fpathconf(descriptor, name) },
        };
        check(limit).about(&path.object())
    }

    fn fpathconf(fd: Descriptor, name: Value) -> PyResult<i64> {
        Self::pathconf(Target::Open(fd.0), name)
    }

    /// Return a string-valued system configuration variable.
    fn confstr(name: Value) -> PyResult<Gc<Str>> {
        let (name, mut text) = (setting(name, &TEXT_SETTINGS)?, [0_u8; libc::PATH_MAX as usize]);
        // SAFETY: the length is that of the buffer.
        let length = unsafe { libc::confstr(name, text.as_mut_ptr().cast(), text.len()) };
        succeeds(if length == 0 { libc::EINVAL } else { 0 }).map(|()| decode_padded(text))
    }

    /// Obtain a series of random bytes.
    fn getrandom(
        #[named] size: usize,
        #[named]
        #[default(0)]
        flags: u32,
    ) -> PyResult<Vec<u8>> {
        hotloop_vm::gc::ensure_room(size, 1)?;
        let mut bytes = vec![0_u8; size];
        let count = blocking(|| rustix::rand::getrandom(&mut bytes[..], GetRandomFlags::from_bits_retain(flags)))?;
        bytes.truncate(count);
        Ok(bytes)
    }

    /// Read into several buffers at once, and return how many bytes came.
    fn readv(fd: i32, buffers: Value) -> PyResult<usize> {
        let (buffers, mut bytes) = (buffers.to_tuple()?, Vec::new());
        read_more(fd, &mut bytes, WritableBuffer::room_in(buffers.items())?)?;
        WritableBuffer::scatter(&bytes, buffers.items()).map(|()| bytes.len())
    }

    /// Apply, test or remove a lock on a part of a file.
    fn lockf(fd: i32, command: i32, length: i64) -> PyResult<()> {
        // SAFETY: it takes only numbers.
        unsafe { blocking_c(|| libc::lockf(fd, command, length)) }.done()
    }

    fn posix_fadvise(fd: i32, offset: i64, length: i64, advice: i32) -> PyResult<()> {
        // SAFETY: it takes only numbers.
        succeeds(unsafe { libc::posix_fadvise(fd, offset, length, advice) })
    }

    fn posix_fallocate(fd: i32, offset: i64, length: i64) -> PyResult<()> {
        // SAFETY: it takes only numbers.
        succeeds(hotloop_vm::thread::without_gil(|| unsafe { libc::posix_fallocate(fd, offset, length) }))
    }

    /// Return a file descriptor that holds a counter.
    fn eventfd(
        #[named] initval: u32,
        #[named]
        #[default(libc::EFD_CLOEXEC)]
        flags: i32,
    ) -> PyResult<i32> {
        Ok(quick(rustix::event::eventfd(initval, EventfdFlags::from_bits_retain(flags as u32)))?.into_raw_fd())
    }

    fn eventfd_read(#[named] fd: Descriptor) -> PyResult<u64> {
        let mut count = [0; size_of::<u64>()];
        blocking(|| rustix::io::read(borrowed(fd.0), &mut count))?;
        Ok(u64::from_ne_bytes(count))
    }

    fn eventfd_write(#[named] fd: Descriptor, #[named] value: u64) -> PyResult<()> {
        write_some(fd.0, &value.to_ne_bytes()).done()
    }
}
