//! The modules `fcntl` and `resource`.

use hotloop_builtins::buffer::{Buffer, WritableBuffer};
use hotloop_model::StructSequence;
use hotloop_vm::prelude::*;

use crate::call::{Descriptor, Explain, Outcome, Zeroed, blocking_c, check, constants};
use crate::time::seconds_of;

static USAGE: StructSequence = StructSequence::new(
    "resource.struct_rusage",
    "ru_utime ru_stime ru_maxrss ru_ixrss ru_idrss ru_isrss ru_minflt ru_majflt ru_nswap ru_inblock ru_oublock ru_msgsnd \
     ru_msgrcv ru_nsignals ru_nvcsw ru_nivcsw",
);

pub(crate) fn init_fcntl(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Control::NATIVES);
    constants!(module,
        F_DUPFD F_DUPFD_CLOEXEC F_GETFD F_SETFD F_GETFL F_SETFL F_GETLK F_SETLK F_SETLKW F_GETOWN F_SETOWN F_GETPIPE_SZ F_SETPIPE_SZ
        F_RDLCK F_WRLCK F_UNLCK FD_CLOEXEC LOCK_SH LOCK_EX LOCK_NB LOCK_UN
    );
    Ok(())
}

pub(crate) fn init_resource(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Resources::NATIVES);
    module.add("struct_rusage", USAGE.class());
    module.add("error", &exceptions::OS_ERROR);
    constants!(module,
        RLIM_INFINITY RLIMIT_AS RLIMIT_CORE RLIMIT_CPU RLIMIT_DATA RLIMIT_FSIZE RLIMIT_MEMLOCK RLIMIT_NOFILE RLIMIT_NPROC RLIMIT_RSS
        RLIMIT_STACK RUSAGE_SELF RUSAGE_CHILDREN RUSAGE_THREAD
    );
    Ok(())
}

/// Makes a request whose argument is a number, or bytes that the kernel may read and change.
fn request(argument: Value, call: impl Fn(usize) -> Outcome<i32>) -> PyResult<(i32, Option<Vec<u8>>)> {
    // The size of a request's structure has fourteen bits.
    const ROOM: usize = 1 << 14;
    let Some(given) = Buffer::of(argument)? else { return Ok((call(i32::from_value(argument)? as usize)?, None)) };
    let (mut bytes, length) = (given.bytes().to_vec(), given.bytes().len());
    bytes.resize(length + ROOM, 0);
    let result = call(bytes.as_mut_ptr().expose_provenance())?;
    bytes.truncate(length);
    Ok((result, Some(bytes)))
}

struct Control;

#[natives]
impl Control {
    /// Perform the operation cmd on file descriptor fd.
    fn fcntl(fd: Descriptor, cmd: i32, #[default(0.into())] arg: Value) -> PyResult {
        // SAFETY: bytes have room for any request. For an address the program vouches, as with `ctypes`.
        request(arg, |argument| unsafe { blocking_c(|| libc::fcntl(fd.0, cmd, argument)) })
            .map(|(result, bytes)| bytes.map_or(result.into(), Value::from))
    }

    /// Perform the operation request on file descriptor fd.
    fn ioctl(
        fd: Descriptor,
        request: u64,
        #[default(0.into())] arg: Value,
        #[default(true)] mutate_flag: bool,
    ) -> PyResult {
        // SAFETY: bytes have room for any request. For an address the program vouches, as with `ctypes`.
        let (result, bytes) =
            self::request(arg, |argument| unsafe { blocking_c(|| libc::ioctl(fd.0, request, argument)) })?;
        match (bytes, WritableBuffer::from_value(arg).ok().filter(|_| mutate_flag)) {
            (Some(bytes), Some(buffer)) => {
                buffer.write(|space| space.iter_mut().zip(bytes).for_each(|(slot, byte)| *slot = byte))
            }
            (Some(bytes), None) => return Ok(bytes.into()),
            (None, _) => {}
        }
        Ok(result.into())
    }

    /// Lock or unlock a whole file.
    fn flock(fd: Descriptor, operation: i32) -> PyResult<()> {
        crate::dropped::lock_file(fd.0, operation).done()
    }

    /// Lock or unlock a part of a file.
    fn lockf(
        fd: Descriptor,
        cmd: i32,
        #[default(0)] len: i64,
        #[default(0)] start: i64,
        #[default(0)] whence: i32,
    ) -> PyResult<()> {
        let kind = match cmd & !libc::LOCK_NB {
            libc::LOCK_UN => libc::F_UNLCK,
            libc::LOCK_SH => libc::F_RDLCK,
            libc::LOCK_EX => libc::F_WRLCK,
            _ => return Err(value_error!("unrecognized lockf argument")),
        };
        let lock = libc::flock { l_type: kind as i16, l_whence: whence as i16, l_start: start, l_len: len, l_pid: 0 };
        // SAFETY: these commands only read the lock.
        unsafe {
            blocking_c(|| {
                libc::fcntl(fd.0, if cmd & libc::LOCK_NB == 0 { libc::F_SETLKW } else { libc::F_SETLK }, &lock)
            })
        }
        .done()
    }
}

/// A `resource.struct_rusage`.
pub(super) fn usage_value(used: &libc::rusage) -> Value {
    let memory =
        [used.ru_maxrss, used.ru_ixrss, used.ru_idrss, used.ru_isrss, used.ru_minflt, used.ru_majflt, used.ru_nswap];
    let events = [
        used.ru_inblock,
        used.ru_oublock,
        used.ru_msgsnd,
        used.ru_msgrcv,
        used.ru_nsignals,
        used.ru_nvcsw,
        used.ru_nivcsw,
    ];
    let times = [used.ru_utime, used.ru_stime].map(|time| Value::from(seconds_of(time)));
    USAGE.make(&times.into_iter().chain(memory.into_iter().chain(events).map(Value::from)).collect::<Values>())
}

struct Resources;

#[natives]
impl Resources {
    fn getrusage(who: i32) -> PyResult {
        let mut used = libc::rusage::zeroed();
        // SAFETY: it writes only to the local that it is given.
        check(unsafe { libc::getrusage(who, &mut used) })
            .unless(libc::EINVAL)?
            .ok_or_else(|| value_error!("invalid who parameter"))?;
        Ok(usage_value(&used))
    }

    fn getrlimit(resource: u32) -> PyResult<(i64, i64)> {
        let mut limit = libc::rlimit::zeroed();
        // SAFETY: it writes only to the local that it is given.
        check(unsafe { libc::getrlimit(resource, &mut limit) })
            .unless(libc::EINVAL)?
            .ok_or_else(|| value_error!("invalid resource specified"))?;
        Ok((limit.rlim_cur as i64, limit.rlim_max as i64))
    }

    fn setrlimit(resource: u32, limits: Value) -> PyResult<()> {
        let &[soft, hard] = limits.to_tuple()?.items() else {
            return Err(value_error!("expected a tuple of 2 integers"));
        };
        let limit = libc::rlimit { rlim_cur: i64::from_value(soft)? as u64, rlim_max: i64::from_value(hard)? as u64 };
        // SAFETY: it reads only the structure that it is given.
        match check(unsafe { libc::setrlimit(resource, &limit) }).unless(libc::EINVAL).unless(libc::EPERM)? {
            Some(Some(_)) => {
                hotloop_vm::thread::fit_to_limits();
                Ok(())
            }
            Some(None) => Err(value_error!("current limit exceeds maximum limit")),
            None => Err(value_error!("not allowed to raise maximum limit")),
        }
    }

    fn getpagesize() -> usize {
        rustix::param::page_size()
    }
}
