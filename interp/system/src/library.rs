//! Where the runtime is, and the place of the embedded library in the file system.
//!
//! The library appears as a read-only folder *below the executable*, as a zip file's members do below it. No real
//! file can have such a name, so the calls that read the file system look here when the kernel says `ENOTDIR`.
//! Tracebacks, `inspect`, `pkgutil` and `importlib.resources` thus work unchanged.

use std::os::fd::IntoRawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use rustix::fs::{MemfdFlags, Stat, memfd_create};

use crate::call::{Failure, Outcome, Zeroed, quick};
use crate::descriptor::{self, write_some};

static EXECUTABLE: LazyLock<PathBuf> =
    LazyLock::new(|| std::env::current_exe().map_or_else(|_| "/proc/self/exe".into(), crate::environment::original_of));
static ROOT: LazyLock<PathBuf> = LazyLock::new(|| EXECUTABLE.join("lib"));

/// The link in a virtual environment through which the runtime was started.
static ENVIRONMENT_LINK: LazyLock<Option<PathBuf>> = LazyLock::new(|| {
    let name = PathBuf::from(std::env::args_os().next()?);
    let on_path = || {
        std::env::split_paths(&std::env::var_os("PATH")?).map(|folder| folder.join(&name)).find(|path| path.is_file())
    };
    let link = std::path::absolute(if name.as_os_str().as_bytes().contains(&b'/') { name.clone() } else { on_path()? })
        .ok()?;
    link.parent()?.with_file_name("pyvenv.cfg").exists().then_some(link)
});

pub(crate) fn base_executable() -> &'static Path {
    &EXECUTABLE
}

pub(crate) fn executable() -> &'static Path {
    ENVIRONMENT_LINK.as_deref().unwrap_or(&EXECUTABLE)
}

pub(crate) fn prefix() -> &'static Path {
    EXECUTABLE.ancestors().nth(2).unwrap_or(Path::new("/"))
}

pub(crate) fn virtual_environment() -> Option<&'static Path> {
    ENVIRONMENT_LINK.as_deref()?.ancestors().nth(2)
}

pub(crate) fn root() -> &'static Path {
    &ROOT
}

/// The part of a path that is inside the library.
pub(crate) fn inner_path(path: &[u8]) -> Option<&str> {
    let rest = str::from_utf8(path.strip_prefix(ROOT.as_os_str().as_bytes())?).ok()?;
    (rest.is_empty() || rest.starts_with('/')).then(|| rest.trim_matches('/'))
}

pub(crate) fn read(path: &[u8]) -> Option<&'static [u8]> {
    Some(hotloop_python_modules::file(inner_path(path)?)?.content())
}

/// Lets `embedded` answer, given the inner path, if the real call failed on a path in the library.
pub(crate) fn or_embedded<T>(
    real: Outcome<T>,
    path: &[u8],
    embedded: impl FnOnce(&str) -> Option<Outcome<T>>,
) -> Outcome<T> {
    match (&real, inner_path(path)) {
        (Err(Failure::Errno(libc::ENOTDIR)), Some(inner)) => {
            embedded(inner).unwrap_or(Err(Failure::Errno(libc::ENOENT)))
        }
        _ => real,
    }
}

pub(crate) fn status(inner: &str) -> Option<Outcome<Stat>> {
    let mut status = Stat::zeroed();
    // Copies take these modes, and should be writable as those of an installed library would be.
    (status.st_mode, status.st_size) = match hotloop_python_modules::file(inner) {
        Some(file) => (libc::S_IFREG | 0o644, file.content().len() as i64),
        None if hotloop_python_modules::is_folder(inner) => (libc::S_IFDIR | 0o755, 0),
        None => return None,
    };
    (status.st_nlink, status.st_ino) = (1, hotloop_vm::ops::hash::of_bytes(inner.as_bytes()) as u64);
    Some(Ok(status))
}

/// Opens a copy of the file in memory.
pub(crate) fn open(inner: &str, flags: i32) -> Option<Outcome<i32>> {
    if flags & libc::O_ACCMODE != libc::O_RDONLY {
        return Some(Err(Failure::Errno(libc::EROFS)));
    }
    let mut content = hotloop_python_modules::file(inner)?.content();
    Some(quick(memfd_create(c"hotloop", MemfdFlags::CLOEXEC)).map(IntoRawFd::into_raw_fd).and_then(|descriptor| {
        while !content.is_empty() {
            content = &content[write_some(descriptor, content).inspect_err(|_| _ = descriptor::close(descriptor))?..];
        }
        descriptor::seek(descriptor, 0, libc::SEEK_SET).map(|_| descriptor)
    }))
}
