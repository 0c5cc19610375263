//! The module `posix`, and its small neighbours.

mod attributes;
mod children;
mod control;
mod descriptors;
mod directory;
mod extras;
mod files;
mod linux;
mod process;
mod status;
mod subprocess;
mod system;

pub(crate) use control::{init_fcntl, init_resource};
pub(crate) use descriptors::{open_file, set_inheritable};
use hotloop_vm::prelude::*;
use rustix::fs::AtFlags;
pub(crate) use status::{status_of_descriptor, status_without_finalizing};
pub(crate) use subprocess::init_subprocess;
pub(crate) use system::decode_padded;

use crate::call::{Path, constants};

/// The descriptor of the folder that a relative path starts from.
fn base(dir_fd: Option<i32>) -> i32 {
    dir_fd.unwrap_or(libc::AT_FDCWD)
}

fn link_flags(follow_symlinks: bool) -> AtFlags {
    if follow_symlinks { AtFlags::empty() } else { AtFlags::SYMLINK_NOFOLLOW }
}

/// An argument that may be a path or an open descriptor.
enum Target {
    Named(Path),
    Open(i32),
}

impl FromValue for Target {
    fn from_argument(value: Value, mismatch: &dyn Fn(&str) -> Raised) -> PyResult<Target> {
        if value.has_index() {
            i32::from_value(value).map(Target::Open)
        } else {
            Path::from_argument(value, mismatch).map(Target::Named)
        }
    }
}

impl Target {
    fn or_here(given: Option<Target>) -> PyResult<Target> {
        given.map_or_else(|| Target::from_value(".".into()), Ok)
    }

    /// Lets what has been written to the file reach it.
    fn settle(&self, folder: i32) {
        match self {
            Target::Named(path) => crate::dropped::before_using(folder, path),
            Target::Open(_) => crate::io::settle(),
        }
    }

    /// What an error names.
    fn object(&self) -> [Value; 1] {
        match self {
            Target::Named(path) => [path.object],
            Target::Open(descriptor) => [(*descriptor).into()],
        }
    }
}

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    let tables = [
        attributes::Functions::NATIVES,
        descriptors::Functions::NATIVES,
        directory::Functions::NATIVES,
        files::Functions::NATIVES,
    ];
    let more = [process::Functions::NATIVES, status::Functions::NATIVES, system::Functions::NATIVES];
    tables.into_iter().chain(more).for_each(|natives| module.add_functions(natives));
    children::init(module);
    extras::init(module);
    linux::init(module);
    module.add("sysconf_names", system::names_of(&system::SETTINGS));
    module.add_type(&directory::ENTRY);
    for record in [&status::STATUS, &status::VOLUME_STATUS, &system::UNAME, &system::TIMES, &descriptors::TERMINAL_SIZE]
    {
        module.add(&record.class().name().to_lossy(), record.class());
    }
    module.add("error", &exceptions::OS_ERROR);
    module.add("environ", system::Functions::_create_environ()?);
    let abilities = "FACCESSAT FCHDIR FCHMOD FCHMODAT FCHOWN FCHOWNAT FDOPENDIR FSTATAT FSTATVFS FTRUNCATE FUTIMENS LCHOWN LINKAT LSTAT \
                     MKDIRAT MKFIFOAT OPENAT READLINKAT RENAMEAT SYMLINKAT UNLINKAT UTIMENSAT";
    module.add("_have_functions", abilities.split(' ').map(|name| format!("HAVE_{name}").into()).collect::<Gc<List>>());
    constants!(module,
        F_OK R_OK W_OK X_OK O_RDONLY O_WRONLY O_RDWR O_ACCMODE O_APPEND O_CREAT O_EXCL O_TRUNC O_NONBLOCK O_NDELAY O_CLOEXEC O_SYNC
        O_DSYNC O_RSYNC O_NOCTTY O_ASYNC O_DIRECT O_DIRECTORY O_NOFOLLOW O_NOATIME O_PATH O_TMPFILE O_LARGEFILE MFD_CLOEXEC XATTR_CREATE XATTR_REPLACE SEEK_DATA SEEK_HOLE
        WNOHANG WUNTRACED WCONTINUED PRIO_PROCESS PRIO_PGRP PRIO_USER ST_RDONLY ST_NOSUID GRND_NONBLOCK GRND_RANDOM RTLD_LAZY RTLD_NOW
        RTLD_GLOBAL RTLD_LOCAL
    );
    module.add("EX_OK", 0);
    let failures = "USAGE DATAERR NOINPUT NOUSER NOHOST UNAVAILABLE SOFTWARE OSERR OSFILE CANTCREAT IOERR TEMPFAIL PROTOCOL NOPERM CONFIG";
    failures.split(' ').zip(64..).for_each(|(name, status)| module.add(&format!("EX_{name}"), status));
    Ok(())
}
