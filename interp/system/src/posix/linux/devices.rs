//! Device files and pseudo-terminals.

use hotloop_vm::prelude::*;

use crate::call::{Descriptor, Explain, Path, blocking_c, check};
use crate::posix::extras::succeeds;
use crate::posix::{base, decode_padded};

pub(super) fn init(module: Gc<Module>) {
    module.add_functions(Functions::NATIVES);
}

struct Functions;

#[natives]
impl Functions {
    /// Create a file, a device or a named pipe.
    fn mknod(
        #[named] path: Path,
        #[named]
        #[default(384)]
        mode: u32,
        #[named]
        #[default(0)]
        device: u64,
        #[keyword]
        #[or_none]
        dir_fd: Option<i32>,
    ) -> PyResult<()> {
        // SAFETY: the path is a C string.
        unsafe { blocking_c(|| libc::mknodat(base(dir_fd), path.as_ptr(), mode, device)) }.done()
    }

    /// Open the master side of a new pseudo-terminal.
    fn posix_openpt(oflag: i32) -> PyResult<i32> {
        // SAFETY: the call takes only a number.
        Ok(check(unsafe { libc::posix_openpt(oflag | libc::O_CLOEXEC) })?)
    }

    /// Grant access to the other side of a pseudo-terminal.
    fn grantpt(fd: Descriptor) -> PyResult<()> {
        // SAFETY: the call takes only a number.
        check(unsafe { libc::grantpt(fd.0) }).done()
    }

    /// Let the other side of a pseudo-terminal be opened.
    fn unlockpt(fd: Descriptor) -> PyResult<()> {
        // SAFETY: the call takes only a number.
        check(unsafe { libc::unlockpt(fd.0) }).done()
    }

    /// Return the name of the other side of a pseudo-terminal.
    fn ptsname(fd: Descriptor) -> PyResult<Gc<Str>> {
        let mut name = [0_u8; libc::PATH_MAX as usize];
        // SAFETY: the buffer comes with its length.
        succeeds(unsafe { libc::ptsname_r(fd.0, name.as_mut_ptr().cast(), name.len()) })?;
        Ok(decode_padded(name))
    }
}
