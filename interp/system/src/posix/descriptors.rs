//! Working with file descriptors.

use std::os::fd::IntoRawFd;

use hotloop_builtins::buffer::{Buffer, WritableBuffer};
use hotloop_model::StructSequence;
use hotloop_vm::prelude::*;
use rustix::fs::{self, MemfdFlags, Mode, OFlags};
use rustix::io::FdFlags;
use rustix::pipe::{PipeFlags, pipe_with};

use super::base;
use crate::call::{Descriptor, Explain, Outcome, Path, blocking, check, decode_name, quick};
use crate::descriptor::{self, borrowed, read_more, with_free_descriptor, write_some};
use crate::{dropped, library};

pub(super) static TERMINAL_SIZE: StructSequence = StructSequence::new("os.terminal_size", "columns lines");

pub(crate) fn open_file(folder: i32, path: &Path, flags: i32, mode: u32) -> Outcome<i32> {
    dropped::before_using(folder, path);
    let (flags_given, mode) = (OFlags::from_bits_retain(flags as u32), Mode::from_bits_retain(mode));
    let name = &path.text;
    let open = || blocking(|| fs::openat(borrowed(folder), name, flags_given | OFlags::CLOEXEC, mode));
    let real = dropped::despite(&[libc::EBUSY], || with_free_descriptor(open)).map(IntoRawFd::into_raw_fd);
    library::or_embedded(real, path.bytes(), |inner| library::open(inner, flags))
}

pub(crate) fn set_inheritable(descriptor: i32, is_inheritable: bool) -> PyResult<()> {
    descriptor::set_inheritable(descriptor, is_inheritable).done()
}

fn byte_count(length: isize) -> PyResult<usize> {
    usize::try_from(length).map_err(|_| hotloop_model::os_error(libc::EINVAL))
}

pub(super) struct Functions;

#[natives]
impl Functions {
    /// Open a file for low level IO.  Returns a file descriptor (integer).
    fn open(
        #[named] path: Path,
        #[named] flags: i32,
        #[named]
        #[default(511)]
        mode: u32,
        #[keyword]
        #[or_none]
        dir_fd: Option<i32>,
    ) -> PyResult<i32> {
        open_file(base(dir_fd), &path, flags, mode).about(&[path.object])
    }

    /// Close a file descriptor.
    fn close(#[named] fd: i32) -> PyResult<()> {
        descriptor::close(fd).done()
    }

    /// Closes all file descriptors in [fd_low, fd_high), ignoring errors.
    fn closerange(fd_low: i32, fd_high: i32) {
        super::subprocess::close_range(fd_low.max(0), fd_high.saturating_sub(1));
    }

    /// Read from a file descriptor.  Returns a bytes object.
    fn read(fd: i32, length: isize) -> PyResult<Vec<u8>> {
        let mut bytes = Vec::new();
        if dropped::has_other_channels(false) && length > 0 {
            dropped::before_transfer(fd, libc::POLLIN)?;
        }
        read_more(fd, &mut bytes, byte_count(length)?)?;
        Ok(bytes)
    }

    /// Read into a buffer object from a file descriptor.
    fn readinto(fd: i32, buffer: WritableBuffer) -> PyResult<usize> {
        let bytes = Self::read(fd, buffer.write(|space| space.len()) as isize)?;
        Ok(buffer.write(|space| space.iter_mut().zip(bytes).map(|(slot, byte)| *slot = byte).count()))
    }

    /// Write a bytes object to a file descriptor.
    fn write(fd: i32, data: Buffer) -> PyResult<usize> {
        if dropped::has_other_channels(false) && !data.bytes().is_empty() {
            dropped::before_writing(data.bytes().len());
            dropped::before_transfer(fd, libc::POLLOUT)?;
        }
        Ok(write_some(fd, data.bytes())?)
    }

    fn pread(fd: i32, length: isize, offset: i64) -> PyResult<Vec<u8>> {
        hotloop_vm::gc::ensure_room(byte_count(length)?, 1)?;
        let mut bytes = vec![0_u8; length as usize];
        let count = blocking(|| rustix::io::pread(borrowed(fd), &mut bytes[..], offset as u64))?;
        bytes.truncate(count);
        Ok(bytes)
    }

    fn pwrite(fd: i32, data: Buffer, offset: i64) -> PyResult<usize> {
        let bytes = data.bytes();
        Ok(blocking(|| rustix::io::pwrite(borrowed(fd), bytes, offset as u64))?)
    }

    /// Write the contents of several buffers at once.
    fn writev(fd: i32, buffers: Value) -> PyResult<usize> {
        let pieces = buffers.to_tuple()?.iter().map(|buffer| Ok(Buffer::from_value(buffer)?.bytes().to_vec()));
        Ok(write_some(fd, &pieces.collect::<PyResult<Vec<_>>>()?.concat())?)
    }

    /// Create an anonymous file in memory.
    fn memfd_create(
        #[named] name: Path,
        #[named]
        #[default(libc::MFD_CLOEXEC)]
        flags: u32,
    ) -> PyResult<i32> {
        Ok(quick(fs::memfd_create(&name.text, MemfdFlags::from_bits_retain(flags)))?.into_raw_fd())
    }

    fn tcgetpgrp(fd: i32) -> PyResult<i32> {
        // SAFETY: it takes only numbers.
        Ok(check(unsafe { libc::tcgetpgrp(fd) })?)
    }

    fn tcsetpgrp(fd: i32, pgid: i32) -> PyResult<()> {
        // SAFETY: it takes only numbers.
        check(unsafe { libc::tcsetpgrp(fd, pgid) }).done()
    }

    /// Copy count bytes from file descriptor in_fd to file descriptor out_fd.
    fn sendfile(
        #[named] out_fd: i32,
        #[named] in_fd: i32,
        #[named] offset: Value,
        #[named] count: usize,
    ) -> PyResult<usize> {
        let mut offset = offset.non_none().map(i64::from_value).transpose()?.map(|offset| offset as u64);
        Ok(blocking(|| fs::sendfile(borrowed(out_fd), borrowed(in_fd), offset.as_mut(), count))?)
    }

    /// Set the position of a file descriptor.  Return the new position.
    fn lseek(fd: i32, position: i64, whence: i32) -> PyResult<i64> {
        Ok(descriptor::seek(fd, position, whence)?)
    }

    fn ftruncate(fd: i32, length: i64) -> PyResult<()> {
        descriptor::truncate(fd, length).done()
    }

    /// Force write of fd to disk.
    fn fsync(#[named] fd: Descriptor) -> PyResult<()> {
        blocking(|| fs::fsync(borrowed(fd.0))).done()
    }

    fn fdatasync(#[named] fd: Descriptor) -> PyResult<()> {
        blocking(|| fs::fdatasync(borrowed(fd.0))).done()
    }

    /// Return a duplicate of a file descriptor.
    fn dup(fd: i32) -> PyResult<i32> {
        Ok(with_free_descriptor(|| descriptor::duplicate(fd, 0))?)
    }

    /// Duplicate file descriptor.
    fn dup2(
        #[named] fd: i32,
        #[named] fd2: i32,
        #[named]
        #[default(true)]
        inheritable: bool,
    ) -> PyResult<i32> {
        // SAFETY: they take only numbers.
        Ok(check(unsafe { if inheritable { libc::dup2(fd, fd2) } else { libc::dup3(fd, fd2, libc::O_CLOEXEC) } })?)
    }

    /// Create a pipe, and return the descriptors for reading and for writing.
    fn pipe() -> PyResult<(i32, i32)> {
        Self::pipe2(libc::O_CLOEXEC)
    }

    fn pipe2(flags: i32) -> PyResult<(i32, i32)> {
        let (reader, writer) = with_free_descriptor(|| quick(pipe_with(PipeFlags::from_bits_retain(flags as u32))))?;
        Ok((reader.into_raw_fd(), writer.into_raw_fd()))
    }

    /// Open a pseudo-terminal, and return the descriptors of its master and slave ends.
    pub(super) fn openpty() -> PyResult<(i32, i32)> {
        let (mut master, mut slave) = (0, 0);
        // SAFETY: it writes to the two locals, and takes null for the rest.
        check(unsafe {
            libc::openpty(&mut master, &mut slave, std::ptr::null_mut(), std::ptr::null(), std::ptr::null())
        })?;
        set_inheritable(master, false).and_then(|()| set_inheritable(slave, false)).map(|()| (master, slave))
    }

    fn get_inheritable(fd: i32) -> PyResult<bool> {
        Ok(!quick(rustix::io::fcntl_getfd(borrowed(fd)))?.contains(FdFlags::CLOEXEC))
    }

    fn set_inheritable(fd: i32, inheritable: bool) -> PyResult<()> {
        set_inheritable(fd, inheritable)
    }

    fn get_blocking(fd: i32) -> PyResult<bool> {
        Ok(descriptor::status_flags(fd)? & libc::O_NONBLOCK == 0)
    }

    fn set_blocking(fd: i32, blocking: bool) -> PyResult<()> {
        descriptor::set_blocking(fd, blocking).done()
    }

    /// Return True if the fd is connected to a terminal.
    fn isatty(fd: i32) -> bool {
        descriptor::is_terminal(fd)
    }

    fn ttyname(fd: i32) -> PyResult<Gc<Str>> {
        Ok(decode_name(quick(rustix::termios::ttyname(borrowed(fd), Vec::new()))?.as_bytes()))
    }

    /// Return the encoding of a terminal's file descriptor, or None.
    fn device_encoding(#[named] fd: i32) -> Option<Gc<Str>> {
        Self::isatty(fd).then(crate::locale::encoding)
    }

    /// Return the size of the terminal window as (columns, lines).
    fn get_terminal_size(#[default(1)] fd: i32) -> PyResult {
        let size = quick(rustix::termios::tcgetwinsize(borrowed(fd)))?;
        Ok(TERMINAL_SIZE.make(&[size.ws_col.into(), size.ws_row.into()]))
    }
}
