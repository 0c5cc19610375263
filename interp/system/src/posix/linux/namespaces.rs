//! Moving a thread into other namespaces.

use hotloop_vm::prelude::*;

use crate::call::{Descriptor, Explain, check, constants};

pub(super) fn init(module: Gc<Module>) {
    module.add_functions(Functions::NATIVES);
    constants!(module,
        CLONE_FILES CLONE_FS CLONE_NEWCGROUP CLONE_NEWIPC CLONE_NEWNET CLONE_NEWNS CLONE_NEWPID CLONE_NEWTIME
        CLONE_NEWUSER CLONE_NEWUTS CLONE_SIGHAND CLONE_SYSVSEM CLONE_THREAD CLONE_VM
    );
}

struct Functions;

#[natives]
impl Functions {
    /// Stop sharing parts of the execution context with other processes.
    fn unshare(#[named] flags: i32) -> PyResult<()> {
        // SAFETY: the call takes only a number. The kernel refuses to part a thread from the memory of the others.
        check(unsafe { libc::unshare(flags) }).done()
    }

    /// Move the calling thread into the namespaces that a descriptor refers to.
    fn setns(
        #[named] fd: Descriptor,
        #[named]
        #[default(0)]
        nstype: i32,
    ) -> PyResult<()> {
        // SAFETY: the call takes only numbers.
        check(unsafe { libc::setns(fd.0, nstype) }).done()
    }
}
