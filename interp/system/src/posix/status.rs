//! `stat` and its kin.

use hotloop_model::StructSequence;
use hotloop_vm::gc::dropped::{Occasion, release_file};
use hotloop_vm::prelude::*;
use rustix::fs::{self, Access, AtFlags, Stat, StatVfs};

use super::{Target, base, link_flags};
use crate::call::{Explain, Outcome, Path, quick};
use crate::descriptor::borrowed;
use crate::dropped::file_id;
use crate::library;
use crate::sys::values;

pub(super) static STATUS: StructSequence = StructSequence::new(
    "os.stat_result",
    "st_mode st_ino st_dev st_nlink st_uid st_gid st_size _ _ _ | st_atime st_mtime st_ctime st_atime_ns st_mtime_ns \
     st_ctime_ns st_blksize st_blocks st_rdev",
);
pub(super) static VOLUME_STATUS: StructSequence = StructSequence::new(
    "os.statvfs_result",
    "f_bsize f_frsize f_blocks f_bfree f_bavail f_files f_ffree f_favail f_flag f_namemax | f_fsid",
);

pub(crate) fn status_of_descriptor(descriptor: i32) -> Outcome<Stat> {
    quick(fs::fstat(borrowed(descriptor)))
}

pub(crate) fn status_without_finalizing(folder: i32, path: &Path, follow_symlinks: bool) -> Outcome<Stat> {
    quick(fs::statat(borrowed(folder), &path.text, link_flags(follow_symlinks)))
}

pub(super) fn status_of_path(folder: i32, path: &Path, follow_symlinks: bool) -> Outcome<Stat> {
    crate::io::settle();
    let mut real = status_without_finalizing(folder, path, follow_symlinks);
    if real.is_ok_and(|status| release_file(Occasion::Look, file_id(&status))) {
        real = status_without_finalizing(folder, path, follow_symlinks);
    }
    library::or_embedded(real, path.bytes(), library::status)
}

pub(super) fn to_record(status: Stat) -> Value {
    let Stat { st_mode, st_ino, st_dev, st_nlink, st_uid, st_gid, st_size, st_blksize, st_blocks, st_rdev, .. } =
        status;
    let times = [
        (status.st_atime, status.st_atime_nsec),
        (status.st_mtime, status.st_mtime_nsec),
        (status.st_ctime, status.st_ctime_nsec),
    ];
    let mut fields = Values::from(&values![st_mode, st_ino, st_dev, st_nlink, st_uid, st_gid, st_size][..]);
    fields.extend(times.map(|(seconds, _)| seconds.into()));
    fields.extend(times.map(|(seconds, rest)| (seconds as f64 + rest as f64 * 1e-9).into()));
    fields.extend(times.map(|(seconds, rest)| (i128::from(seconds) * 1_000_000_000 + i128::from(rest)).into()));
    fields.extend(values![st_blksize, st_blocks, st_rdev]);
    STATUS.make(&fields)
}

pub(super) struct Functions;

#[natives]
impl Functions {
    /// Perform a stat system call on the given path.
    fn stat(
        #[named] path: Target,
        #[keyword]
        #[or_none]
        dir_fd: Option<i32>,
        #[keyword]
        #[default(true)]
        follow_symlinks: bool,
    ) -> PyResult {
        let status = match &path {
            Target::Named(path) => status_of_path(base(dir_fd), path, follow_symlinks),
            Target::Open(descriptor) => status_of_descriptor(*descriptor),
        };
        status.map(to_record).about(&path.object())
    }

    /// Like stat(), but do not follow symbolic links.
    fn lstat(
        #[named] path: Path,
        #[keyword]
        #[or_none]
        dir_fd: Option<i32>,
    ) -> PyResult {
        Self::stat(Target::Named(path), dir_fd, false)
    }

    fn fstat(#[named] fd: i32) -> PyResult {
        Ok(to_record(status_of_descriptor(fd)?))
    }

    /// Use the real uid/gid to test for access to a path.
    fn access(
        #[named] path: Path,
        #[named] mode: i32,
        #[keyword]
        #[or_none]
        dir_fd: Option<i32>,
        #[keyword]
        #[default(false)]
        effective_ids: bool,
        #[keyword]
        #[default(true)]
        follow_symlinks: bool,
    ) -> bool {
        let flags = link_flags(follow_symlinks) | if effective_ids { AtFlags::EACCESS } else { AtFlags::empty() };
        let embedded = |inner: &str| library::status(inner).filter(|_| mode & libc::W_OK == 0).map(|_| Ok(()));
        let real = quick(fs::accessat(borrowed(base(dir_fd)), &path.text, Access::from_bits_retain(mode), flags));
        library::or_embedded(real, path.bytes(), embedded).is_ok()
    }

    fn statvfs(#[named] path: Target) -> PyResult {
        let outcome = match &path {
            Target::Named(path) => quick(fs::statvfs(&path.text)),
            Target::Open(descriptor) => quick(fs::fstatvfs(borrowed(*descriptor))),
        };
        let StatVfs {
            f_bsize,
            f_frsize,
            f_blocks,
            f_bfree,
            f_bavail,
            f_files,
            f_ffree,
            f_favail,
            f_flag,
            f_namemax,
            f_fsid,
        } = outcome.about(&path.object())?;
        let f_flag = f_flag.bits();
        Ok(VOLUME_STATUS.make(&values![
            f_bsize, f_frsize, f_blocks, f_bfree, f_bavail, f_files, f_ffree, f_favail, f_flag, f_namemax, f_fsid
        ]))
    }

    fn fstatvfs(fd: i32) -> PyResult {
        Self::statvfs(Target::Open(fd))
    }

    fn major(device: u64) -> u32 {
        libc::major(device)
    }

    fn minor(device: u64) -> u32 {
        libc::minor(device)
    }

    fn makedev(major: u32, minor: u32) -> u64 {
        libc::makedev(major, minor)
    }
}
