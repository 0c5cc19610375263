//! Making, changing and removing files by name.

use std::os::fd::BorrowedFd;
use std::os::unix::ffi::OsStrExt;

use hotloop_vm::prelude::*;
use rustix::fs::{self, AtFlags, FileType, Gid, Mode, Timespec, Timestamps, Uid};

use super::{Target, base, link_flags};
use crate::call::{Explain, Failure, Path, blocking_c, check, decode_name, file_system_path, quick};
use crate::descriptor::{self, borrowed};
use crate::dropped::before_using;
use hotloop_model::import::modules;

/// A user or group, where -1 means no change.
pub(super) struct Owner(pub u32);

impl FromValue for Owner {
    fn from_argument(value: Value, _: &dyn Fn(&str) -> Raised) -> PyResult<Owner> {
        if value == Value::small_int(-1) { Ok(Owner(u32::MAX)) } else { u32::from_value(value).map(Owner) }
    }
}

impl Owner {
    fn id(&self) -> Option<u32> {
        (self.0 != u32::MAX).then_some(self.0)
    }
}

fn start_of(dir_fd: Option<i32>) -> BorrowedFd<'static> {
    borrowed(base(dir_fd))
}

fn current_folder() -> PyResult<Vec<u8>> {
    let folder = std::env::current_dir().map_err(|error| hotloop_model::os_error(error.raw_os_error().unwrap_or(0)))?;
    Ok(folder.as_os_str().as_bytes().to_vec())
}

/// The times of last access and last change that `utime` is to set.
fn file_times(times: Option<Value>, ns: Option<Value>) -> PyResult<[Timespec; 2]> {
    let (pair, complaint) = match (times, ns) {
        (None, None) => return Ok([Timespec { tv_sec: 0, tv_nsec: libc::UTIME_NOW }; 2]),
        (Some(_), Some(_)) => return Err(value_error!("utime: you may specify either 'times' or 'ns' but not both")),
        (Some(pair), None) => (pair, "'times' must be either a tuple of two ints or None"),
        (None, Some(pair)) => (pair, "'ns' must be a tuple of two ints"),
    };
    let Some(&[accessed, changed]) = pair.exact::<Tuple>().map(Gc::<Tuple>::items) else {
        return Err(type_error!("utime: {complaint}"));
    };
    let convert = |time: Value| match (ns, time.as_float()) {
        (None, Some(seconds)) => PyResult::Ok(Timespec {
            tv_sec: seconds.floor() as i64,
            tv_nsec: ((seconds - seconds.floor()) * 1e9) as i64,
        }),
        (None, None) => Ok(Timespec { tv_sec: i64::from_value(time)?, tv_nsec: 0 }),
        (Some(_), _) => {
            let parts = hotloop_vm::ops::unpack(time.index()?.divmod(1_000_000_000.into())?, 2)?;
            Ok(Timespec { tv_sec: i64::from_value(parts[0])?, tv_nsec: i64::from_value(parts[1])? })
        }
    };
    Ok([convert(accessed)?, convert(changed)?])
}

/// `posixpath.normpath`, for the bytes of a path.
fn normalize(path: &[u8]) -> Vec<u8> {
    let slashes = path.iter().take_while(|&&byte| byte == b'/').count();
    let mut parts: Vec<&[u8]> = Vec::new();
    for part in path.split(|&byte| byte == b'/').filter(|part| !matches!(*part, b"" | b".")) {
        if part != b".." || (parts.pop_if(|last| *last != b"..").is_none() && slashes == 0) {
            parts.push(part);
        }
    }
    let normal = [&path[..if slashes == 2 { 2 } else { slashes.min(1) }], &parts.join(&b'/')].concat();
    if normal.is_empty() { b".".to_vec() } else { normal }
}

pub(super) struct Functions;

#[natives]
impl Functions {
    /// Return the file system path representation of the object.
    fn fspath(#[named] path: Value) -> PyResult {
        file_system_path(path)?
            .ok_or_else(|| type_error!("expected str, bytes or os.PathLike object, not {}", path.type_name()))
    }

    /// Normalize path, eliminating double slashes, etc.
    fn _path_normpath(#[named] path: Value) -> PyResult {
        let path = Self::fspath(path)?;
        match path.downcast::<Bytes>() {
            Some(bytes) => Ok(normalize(bytes.as_slice()).into()),
            None => {
                let bytes = hotloop_builtins::codecs::encode(Gc::from_value(path)?, "utf-8", "surrogatepass")?;
                hotloop_builtins::codecs::decode(&normalize(bytes.as_slice()), "utf-8", "surrogatepass")
                    .map(Value::from)
            }
        }
    }

    /// Return a unicode string representing the current working directory.
    fn getcwd() -> PyResult<Gc<Str>> {
        Ok(decode_name(&current_folder()?))
    }

    fn getcwdb() -> PyResult<Vec<u8>> {
        current_folder()
    }

    /// Change the current working directory to the specified path.
    fn chdir(#[named] path: Target) -> PyResult<()> {
        let outcome = match &path {
            Target::Named(path) => quick(rustix::process::chdir(&path.text)),
            Target::Open(descriptor) => quick(rustix::process::fchdir(borrowed(*descriptor))),
        };
        outcome.about(&path.object())
    }

    fn fchdir(#[named] fd: crate::call::Descriptor) -> PyResult<()> {
        quick(rustix::process::fchdir(borrowed(fd.0))).done()
    }

    /// Create a directory.
    fn mkdir(
        #[named] path: Path,
        #[named]
        #[default(511)]
        mode: u32,
        #[keyword]
        #[or_none]
        dir_fd: Option<i32>,
    ) -> PyResult<()> {
        quick(fs::mkdirat(start_of(dir_fd), &path.text, Mode::from_bits_retain(mode))).about(&[path.object])
    }

    fn mkfifo(
        #[named] path: Path,
        #[named]
        #[default(438)]
        mode: u32,
        #[keyword]
        #[or_none]
        dir_fd: Option<i32>,
    ) -> PyResult<()> {
        quick(fs::mknodat(start_of(dir_fd), &path.text, FileType::Fifo, Mode::from_bits_retain(mode), 0)).done()
    }

    /// Remove a directory.
    fn rmdir(
        #[named] path: Path,
        #[keyword]
        #[or_none]
        dir_fd: Option<i32>,
    ) -> PyResult<()> {
        let mut outcome = quick(fs::unlinkat(start_of(dir_fd), &path.text, AtFlags::REMOVEDIR));
        // Temporary files that CPython would have deleted by now may be waiting for the collector.
        if matches!(outcome, Err(Failure::Errno(libc::ENOTEMPTY))) && modules().get_str(intern!("tempfile")).is_some() {
            crate::gc::collect();
            outcome = quick(fs::unlinkat(start_of(dir_fd), &path.text, AtFlags::REMOVEDIR));
        }
        outcome.about(&[path.object])
    }

    /// Remove a file (same as remove()).
    fn unlink(
        #[named] path: Path,
        #[keyword]
        #[or_none]
        dir_fd: Option<i32>,
    ) -> PyResult<()> {
        quick(fs::unlinkat(start_of(dir_fd), &path.text, AtFlags::empty())).about(&[path.object])
    }

    /// Remove a file (same as unlink()).
    fn remove(
        #[named] path: Path,
        #[keyword]
        #[or_none]
        dir_fd: Option<i32>,
    ) -> PyResult<()> {
        Self::unlink(path, dir_fd)
    }

    /// Rename a file or directory.
    fn rename(
        #[named] src: Path,
        #[named] dst: Path,
        #[keyword]
        #[or_none]
        src_dir_fd: Option<i32>,
        #[keyword]
        #[or_none]
        dst_dir_fd: Option<i32>,
    ) -> PyResult<()> {
        before_using(base(src_dir_fd), &src);
        quick(fs::renameat(start_of(src_dir_fd), &src.text, start_of(dst_dir_fd), &dst.text))
            .about(&[src.object, dst.object])
    }

    /// Rename a file or directory, overwriting the destination.
    fn replace(
        #[named] src: Path,
        #[named] dst: Path,
        #[keyword]
        #[or_none]
        src_dir_fd: Option<i32>,
        #[keyword]
        #[or_none]
        dst_dir_fd: Option<i32>,
    ) -> PyResult<()> {
        Self::rename(src, dst, src_dir_fd, dst_dir_fd)
    }

    /// Create a hard link to a file.
    fn link(
        #[named] src: Path,
        #[named] dst: Path,
        #[keyword]
        #[or_none]
        src_dir_fd: Option<i32>,
        #[keyword]
        #[or_none]
        dst_dir_fd: Option<i32>,
        #[keyword]
        #[default(false)]
        follow_symlinks: bool,
    ) -> PyResult<()> {
        let flags = if follow_symlinks { AtFlags::SYMLINK_FOLLOW } else { AtFlags::empty() };
        quick(fs::linkat(start_of(src_dir_fd), &src.text, start_of(dst_dir_fd), &dst.text, flags))
            .about(&[src.object, dst.object])
    }

    /// Create a symbolic link pointing to src named dst.
    fn symlink(
        #[named] src: Path,
        #[named] dst: Path,
        #[named]
        #[default(false)]
        _target_is_directory: bool,
        #[keyword]
        #[or_none]
        dir_fd: Option<i32>,
    ) -> PyResult<()> {
        quick(fs::symlinkat(&src.text, start_of(dir_fd), &dst.text)).about(&[src.object, dst.object])
    }

    /// Return a string representing the path to which the symbolic link points.
    fn readlink(
        #[named] path: Path,
        #[keyword]
        #[or_none]
        dir_fd: Option<i32>,
    ) -> PyResult {
        let target = quick(fs::readlinkat(start_of(dir_fd), &path.text, Vec::new())).about(&[path.object])?;
        Ok(path.like(target.as_bytes()))
    }

    /// Change the access permissions of a file.
    fn chmod(
        #[named] path: Target,
        #[named] mode: u32,
        #[keyword]
        #[or_none]
        dir_fd: Option<i32>,
        #[keyword]
        #[default(true)]
        follow_symlinks: bool,
    ) -> PyResult<()> {
        let outcome = match &path {
            Target::Named(path) => {
                let flags = link_flags(follow_symlinks).bits() as i32;
                // SAFETY: the path is a C string. Only the C library can do this without following a link.
                check(unsafe { libc::fchmodat(base(dir_fd), path.as_ptr(), mode, flags) }).map(drop)
            }
            Target::Open(descriptor) => quick(fs::fchmod(borrowed(*descriptor), Mode::from_bits_retain(mode))),
        };
        let changed = outcome.unless(if follow_symlinks { 0 } else { libc::ENOTSUP }).about(&path.object())?;
        changed.ok_or_else(|| error!(NOT_IMPLEMENTED_ERROR, "chmod: follow_symlinks unavailable on this platform"))
    }

    fn fchmod(#[named] fd: i32, #[named] mode: u32) -> PyResult<()> {
        quick(fs::fchmod(borrowed(fd), Mode::from_bits_retain(mode))).done()
    }

    /// Change the owner and group id of path to the numeric uid and gid.
    fn chown(
        #[named] path: Target,
        #[named] uid: Owner,
        #[named] gid: Owner,
        #[keyword]
        #[or_none]
        dir_fd: Option<i32>,
        #[keyword]
        #[default(true)]
        follow_symlinks: bool,
    ) -> PyResult<()> {
        let (user, group) = (uid.id().map(Uid::from_raw), gid.id().map(Gid::from_raw));
        let outcome = match &path {
            Target::Named(path) => {
                quick(fs::chownat(start_of(dir_fd), &path.text, user, group, link_flags(follow_symlinks)))
            }
            Target::Open(descriptor) => quick(fs::fchown(borrowed(*descriptor), user, group)),
        };
        outcome.about(&path.object())
    }

    fn fchown(#[named] fd: i32, #[named] uid: Owner, #[named] gid: Owner) -> PyResult<()> {
        Self::chown(Target::Open(fd), uid, gid, None, true)
    }

    fn lchown(#[named] path: Path, #[named] uid: Owner, #[named] gid: Owner) -> PyResult<()> {
        Self::chown(Target::Named(path), uid, gid, None, false)
    }

    /// Set the access and modified time of path.
    fn utime(
        #[named] path: Target,
        #[named]
        #[or_none]
        times: Option<Value>,
        #[keyword] ns: Option<Value>,
        #[keyword]
        #[or_none]
        dir_fd: Option<i32>,
        #[keyword]
        #[default(true)]
        follow_symlinks: bool,
    ) -> PyResult<()> {
        let [last_access, last_modification] = file_times(times, ns)?;
        let times = Timestamps { last_access, last_modification };
        path.settle(base(dir_fd));
        let outcome = match &path {
            Target::Named(path) => {
                quick(fs::utimensat(start_of(dir_fd), &path.text, &times, link_flags(follow_symlinks)))
            }
            Target::Open(descriptor) => quick(fs::futimens(borrowed(*descriptor), &times)),
        };
        outcome.about(&path.object())
    }

    /// Truncate a file, specified by path, to a specific length.
    fn truncate(#[named] path: Target, #[named] length: i64) -> PyResult<()> {
        path.settle(libc::AT_FDCWD);
        let outcome = match &path {
            // SAFETY: the name is a C string.
            Target::Named(path) => unsafe { blocking_c(|| libc::truncate(path.text.as_ptr(), length)) }.map(drop),
            Target::Open(descriptor) => descriptor::truncate(*descriptor, length),
        };
        outcome.about(&path.object())
    }

    /// Set the current numeric umask and return the previous umask.
    fn umask(mask: u32) -> u32 {
        rustix::process::umask(Mode::from_bits_retain(mask)).bits()
    }
}
