//! The rarer flags of calls that are elsewhere in `posix`.

use hotloop_vm::prelude::*;

use crate::call::constants;

pub(super) fn init(module: Gc<Module>) {
    constants!(module,
        MFD_HUGETLB MFD_HUGE_SHIFT MFD_HUGE_MASK MFD_HUGE_64KB MFD_HUGE_512KB MFD_HUGE_1MB MFD_HUGE_2MB MFD_HUGE_8MB
        MFD_HUGE_16MB MFD_HUGE_32MB MFD_HUGE_256MB MFD_HUGE_512MB MFD_HUGE_1GB MFD_HUGE_2GB MFD_HUGE_16GB
        ST_APPEND ST_MANDLOCK ST_NOATIME ST_NODEV ST_NODIRATIME ST_NOEXEC ST_RELATIME ST_SYNCHRONOUS ST_WRITE
        O_FSYNC PIDFD_NONBLOCK RTLD_DEEPBIND TMP_MAX
    );
    module.add("XATTR_SIZE_MAX", 1 << 16);
}
