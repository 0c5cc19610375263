//! Making, changing and removing files by name.

use std::os::unix::ffi::OsStrExt;

use hotloop_vm::prelude::*;

use super::{Target, base, link_flags};
use crate::call::{Explain, Failure, Path, blocking, c, decode_name, file_system_path, quick};
use crate::dropped::before_using;
use hotloop_model::import::modules;

/// A user or group, where -1 means no change.
pub(super) struct Owner(pub u32);

impl FromValue for Owner {
    fn from_argument(value: Value, _: &dyn Fn(&str) -> Raised) -> PyResult<Owner> {
        if value == Value::small_int(-1) { Ok(Owner(u32::MAX)) } else { u32::from_value(value).map(Owner) }
    }
}

fn current_folder() -> PyResult<Vec<u8>> {
    let folder = std::env::current_dir().map_err(|error| hotloop_model::os_error(error.raw_os_error().unwrap_or(0)))?;
    Ok(folder.as_os_str().as_bytes().to_vec())
}

/// The times of last access and last change that `utime` is to set.
fn file_times(times: Option<Value>, ns: Option<Value>) -> PyResult<[libc::timespec; 2]> {
    let (pair, complaint) = match (times, ns) {
        (None, None) => return Ok([libc::timespec { tv_sec: 0, tv_nsec: libc::UTIME_NOW }; 2]),
        (Some(_), Some(_)) => return Err(value_error!("utime: you may specify either 'times' or 'ns' but not both")),
        (Some(pair), None) => (pair, "'times' must be either a tuple of two ints or None"),
        (None, Some(pair)) => (pair, "'ns' must be a tuple of two ints"),
    };
    let Some(&[accessed, changed]) = pair.exact::<Tuple>().map(Gc::<Tuple>::items) else {
        return Err(type_error!("utime: {complaint}"));
    };
    let convert = |time: Value| match (ns, time.as_float()) {
        (None, Some(seconds)) => PyResult::Ok(libc::timespec {
            tv_sec: seconds.floor() as i64,
            tv_nsec: ((seconds - seconds.floor()) * 1e9) as i64,
        }),
        (None, None) => Ok(libc::timespec { tv_sec: i64::from_value(time)?, tv_nsec: 0 }),
        (Some(_), _) => {
            let parts = hotloop_vm::ops::unpack(time.index()?.divmod(1_000_000_000.into())?, 2)?;
            Ok(libc::timespec { tv_sec: i64::from_value(parts[0])?, tv_nsec: i64::from_value(parts[1])? })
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
            Target::Named(path) => quick!(chdir(path.as_ptr())),
            Target::Open(descriptor) => quick!(fchdir(*descriptor)),
        };
        outcome.map(drop).about(&path.object())
    }

    fn fchdir(#[named] fd: crate::call::Descriptor) -> PyResult<()> {
        quick!(fchdir(fd.0)).done()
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
        quick!(mkdirat(base(dir_fd), path.as_ptr(), mode)).map(drop).about(&[path.object])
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
        quick!(mkfifoat(base(dir_fd), path.as_ptr(), mode)).done()
    }

    /// Remove a directory.
    fn rmdir(
        #[named] path: Path,
        #[keyword]
        #[or_none]
        dir_fd: Option<i32>,
    ) -> PyResult<()> {
        let mut outcome = quick!(unlinkat(base(dir_fd), path.as_ptr(), libc::AT_REMOVEDIR));
        // Temporary files that CPython would have deleted by now may be waiting for the collector.
        if matches!(outcome, Err(Failure::Errno(libc::ENOTEMPTY))) && modules().get_str(intern!("tempfile")).is_some() {
            crate::gc::collect();
            outcome = quick!(unlinkat(base(dir_fd), path.as_ptr(), libc::AT_REMOVEDIR));
        }
        outcome.map(drop).about(&[path.object])
    }

    /// Remove a file (same as remove()).
    fn unlink(
        #[named] path: Path,
        #[keyword]
        #[or_none]
        dir_fd: Option<i32>,
    ) -> PyResult<()> {
        quick!(unlinkat(base(dir_fd), path.as_ptr(), 0)).map(drop).about(&[path.object])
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
        quick!(renameat(base(src_dir_fd), src.as_ptr(), base(dst_dir_fd), dst.as_ptr()))
            .map(drop)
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
        let flags = if follow_symlinks { libc::AT_SYMLINK_FOLLOW } else { 0 };
        quick!(linkat(base(src_dir_fd), src.as_ptr(), base(dst_dir_fd), dst.as_ptr(), flags))
            .map(drop)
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
        quick!(symlinkat(src.as_ptr(), base(dir_fd), dst.as_ptr())).map(drop).about(&[src.object, dst.object])
    }

    /// Return a string representing the path to which the symbolic link points.
    fn readlink(
        #[named] path: Path,
        #[keyword]
        #[or_none]
        dir_fd: Option<i32>,
    ) -> PyResult {
        let mut target = [0_u8; libc::PATH_MAX as usize];
        let length = quick!(readlinkat(base(dir_fd), path.as_ptr(), target.as_mut_ptr().cast(), target.len()))
            .about(&[path.object])?;
        Ok(path.like(&target[..length as usize]))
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
            Target::Named(path) => quick!(fchmodat(base(dir_fd), path.as_ptr(), mode, link_flags(follow_symlinks))),
            Target::Open(descriptor) => quick!(fchmod(*descriptor, mode)),
        };
        let changed = outcome.unless(if follow_symlinks { 0 } else { libc::ENOTSUP }).about(&path.object())?;
        changed
            .map(drop)
            .ok_or_else(|| error!(NOT_IMPLEMENTED_ERROR, "chmod: follow_symlinks unavailable on this platform"))
    }

    fn fchmod(#[named] fd: i32, #[named] mode: u32) -> PyResult<()> {
        quick!(fchmod(fd, mode)).done()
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
        let outcome = match &path {
            Target::Named(path) => {
                quick!(fchownat(base(dir_fd), path.as_ptr(), uid.0, gid.0, link_flags(follow_symlinks)))
            }
            Target::Open(descriptor) => quick!(fchown(*descriptor, uid.0, gid.0)),
        };
        outcome.map(drop).about(&path.object())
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
        let times = file_times(times, ns)?;
        path.settle(base(dir_fd));
        let outcome = match &path {
            Target::Named(path) => {
                quick!(utimensat(base(dir_fd), path.as_ptr(), times.as_ptr(), link_flags(follow_symlinks)))
            }
            Target::Open(descriptor) => quick!(futimens(*descriptor, times.as_ptr())),
        };
        outcome.map(drop).about(&path.object())
    }

    /// Truncate a file, specified by path, to a specific length.
    fn truncate(#[named] path: Target, #[named] length: i64) -> PyResult<()> {
        path.settle(libc::AT_FDCWD);
        let outcome = match &path {
            Target::Named(path) => blocking!(truncate(path.as_ptr(), length)),
            Target::Open(descriptor) => blocking!(ftruncate(*descriptor, length)),
        };
        outcome.map(drop).about(&path.object())
    }

    /// Set the current numeric umask and return the previous umask.
    fn umask(mask: u32) -> u32 {
        c!(umask(mask))
    }
}
