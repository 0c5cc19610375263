//! Facts about the machine.

use std::os::unix::ffi::OsStrExt;

use hotloop_model::StructSequence;
use hotloop_vm::prelude::*;
use rustix::rand::GetRandomFlags;
use rustix::thread::CpuSet;

use crate::call::{Explain, Zeroed, blocking, check, decode_name, quick};

pub(super) static UNAME: StructSequence =
    StructSequence::new("posix.uname_result", "sysname nodename release version machine");
pub(super) static TIMES: StructSequence =
    StructSequence::new("posix.times_result", "user system children_user children_system elapsed");

pub(super) const SETTINGS: [(&str, i32); 11] = [
    ("SC_ARG_MAX", libc::_SC_ARG_MAX),
    ("SC_AVPHYS_PAGES", libc::_SC_AVPHYS_PAGES),
    ("SC_CLK_TCK", libc::_SC_CLK_TCK),
    ("SC_IOV_MAX", libc::_SC_IOV_MAX),
    ("SC_NPROCESSORS_CONF", libc::_SC_NPROCESSORS_CONF),
    ("SC_NPROCESSORS_ONLN", libc::_SC_NPROCESSORS_ONLN),
    ("SC_OPEN_MAX", libc::_SC_OPEN_MAX),
    ("SC_PAGESIZE", libc::_SC_PAGESIZE),
    ("SC_PAGE_SIZE", libc::_SC_PAGESIZE),
    ("SC_PHYS_PAGES", libc::_SC_PHYS_PAGES),
    ("SC_SEM_NSEMS_MAX", libc::_SC_SEM_NSEMS_MAX),
];

/// The number of a setting that is given by its number, or by its name in the table.
pub(super) fn setting(name: Value, table: &[(&str, i32)]) -> PyResult<i32> {
    let Some(text) = name.downcast::<Str>() else { return i32::from_value(name) };
    let known = table.iter().find(|(known, _)| text.equals_str(known));
    known.map(|&(_, number)| number).ok_or_else(|| value_error!("unrecognized configuration name"))
}

/// The value of a setting, or -1.
pub(super) fn configured(setting: i32) -> i64 {
    // SAFETY: it takes only numbers.
    unsafe { libc::sysconf(setting) }
}

/// The process of that number. Zero is `None`, which stands for the caller.
fn process_of(number: i32) -> PyResult<Option<rustix::process::Pid>> {
    if number < 0 { Err(hotloop_model::os_error(libc::ESRCH)) } else { Ok(rustix::process::Pid::from_raw(number)) }
}

/// A table of settings, as a dict.
pub(super) fn names_of(table: &[(&str, i32)]) -> Gc<Dict> {
    let names = Dict::new();
    table.iter().for_each(|&(name, number)| names.set_str(name, number));
    names
}

/// The name at the start of an array that is padded with zeros.
pub(crate) fn decode_padded(field: impl IntoIterator<Item = u8>) -> Gc<Str> {
    decode_name(&field.into_iter().take_while(|&byte| byte != 0).collect::<Vec<_>>())
}

pub(super) struct Functions;

#[natives]
impl Functions {
    /// Return an object identifying the current operating system.
    fn uname() -> Value {
        let names = rustix::system::uname();
        let fields = [names.sysname(), names.nodename(), names.release(), names.version(), names.machine()];
        UNAME.make(&fields.map(|field| decode_name(field.to_bytes()).into()))
    }

    /// Return a collection containing process timing information.
    fn times() -> PyResult {
        let (mut used, ticks) = (libc::tms::zeroed(), rustix::param::clock_ticks_per_second() as f64);
        // SAFETY: it writes only to the local that it is given.
        let elapsed = check(unsafe { libc::times(&mut used) })?;
        Ok(TIMES.make(
            &[used.tms_utime, used.tms_stime, used.tms_cutime, used.tms_cstime, elapsed]
                .map(|count| (count as f64 / ticks).into()),
        ))
    }

    /// Return the number of logical CPUs in the system.
    fn cpu_count() -> Option<i64> {
        Some(configured(libc::_SC_NPROCESSORS_ONLN)).filter(|&count| count > 0)
    }

    /// Return the set of CPUs on which a process may run.
    fn sched_getaffinity(pid: i32) -> PyResult<Gc<Set>> {
        let mask = quick(rustix::thread::sched_getaffinity(process_of(pid)?))?;
        let processors = Set::new();
        (0..CpuSet::MAX_CPU)
            .filter(|&cpu| mask.is_set(cpu))
            .try_for_each(|cpu| processors.add(cpu.into()).map(drop))?;
        Ok(processors)
    }

    /// Set the CPUs on which a process may run.
    fn sched_setaffinity(pid: i32, mask: Value) -> PyResult<()> {
        let mut processors = CpuSet::new();
        for cpu in mask.iterate()? {
            let cpu = usize::try_from(i64::from_value(cpu?)?).map_err(|_| value_error!("negative CPU number"))?;
            let cpu = Some(cpu)
                .filter(|&cpu| cpu < CpuSet::MAX_CPU)
                .ok_or_else(|| error!(OVERFLOW_ERROR, "CPU number too large"))?;
            processors.set(cpu);
        }
        quick(rustix::thread::sched_setaffinity(process_of(pid)?, &processors)).done()
    }

    pub(super) fn _create_environ() -> PyResult<Gc<Dict>> {
        let variables = Dict::new();
        std::env::vars_os()
            .try_for_each(|(name, value)| variables.set(name.as_bytes().into(), value.as_bytes().into()))?;
        Ok(variables)
    }

    /// The line editor asks whether C code wants to run while it waits for keys. With no C extensions, none can.
    fn _is_inputhook_installed() -> bool {
        false
    }

    fn sched_yield() {
        hotloop_vm::thread::without_gil(std::thread::yield_now);
    }

    fn getloadavg() -> PyResult<(f64, f64, f64)> {
        let mut loads = [0.0; 3];
        // SAFETY: the length is that of the buffer.
        check(unsafe { libc::getloadavg(loads.as_mut_ptr(), 3) }).done().map(|()| loads.into())
    }

    /// Return an integer-valued system configuration variable.
    fn sysconf(name: Value) -> PyResult<i64> {
        setting(name, &SETTINGS).map(configured)
    }

    /// Translate an error code to a message string.
    fn strerror(code: i32) -> String {
        hotloop_model::strerror(code)
    }

    /// Return a bytes object containing random bytes suitable for cryptographic use.
    fn urandom(size: isize) -> PyResult<Vec<u8>> {
        let size = usize::try_from(size).map_err(|_| value_error!("negative argument not allowed"))?;
        hotloop_vm::gc::ensure_room(size, 1)?;
        let (mut bytes, mut filled) = (vec![0_u8; size], 0);
        while filled < size {
            filled += blocking(|| rustix::rand::getrandom(&mut bytes[filled..], GetRandomFlags::empty()))?;
        }
        Ok(bytes)
    }

    fn getlogin() -> PyResult<Gc<Str>> {
        // SAFETY: its result is static, and the GIL keeps other calls from overwriting it.
        let name = unsafe { libc::getlogin() };
        if name.is_null() {
            Err(hotloop_model::os_error(crate::call::errno()))
        } else {
            // SAFETY: the name is copied before another call could replace it.
            Ok(decode_name(unsafe { crate::call::c_bytes(name) }))
        }
    }
}
