//! The calls for those who work close to the kernel. Most are Linux's own.

mod devices;
mod flags;
mod namespaces;
mod scheduling;
mod timers;
mod transfers;

use hotloop_vm::prelude::*;

pub(super) fn init(module: Gc<Module>) {
    devices::init(module);
    flags::init(module);
    namespaces::init(module);
    scheduling::init(module);
    timers::init(module);
    transfers::init(module);
}
