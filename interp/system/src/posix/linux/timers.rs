//! Timers that are read through a file descriptor.

use hotloop_vm::prelude::*;

use crate::call::{Descriptor, check, constants};

const NANOSECONDS: i64 = 1_000_000_000;
const ZERO: libc::timespec = libc::timespec { tv_sec: 0, tv_nsec: 0 };
const UNSET: libc::itimerspec = libc::itimerspec { it_interval: ZERO, it_value: ZERO };

pub(super) fn init(module: Gc<Module>) {
    module.add_functions(Functions::NATIVES);
    constants!(module, TFD_CLOEXEC TFD_NONBLOCK TFD_TIMER_ABSTIME TFD_TIMER_CANCEL_ON_SET);
}

/// The time until a timer next expires, and its interval.
fn in_nanoseconds(setting: libc::itimerspec) -> (i64, i64) {
    let count = |time: libc::timespec| time.tv_sec.saturating_mul(NANOSECONDS).saturating_add(time.tv_nsec);
    (count(setting.it_value), count(setting.it_interval))
}

fn in_seconds((initial, interval): (i64, i64)) -> (f64, f64) {
    (initial as f64 / 1e9, interval as f64 / 1e9)
}

fn nanoseconds_of(seconds: f64) -> PyResult<i64> {
    match (seconds * 1e9).floor() {
        count if count.is_nan() => Err(value_error!("Invalid value NaN (not a number)")),
        count if count.abs() >= i64::MAX as f64 => Err(error!(OVERFLOW_ERROR, "timestamp out of range for C PyTime_t")),
        count => Ok(count as i64),
    }
}

struct Functions;

#[natives]
impl Functions {
    /// Return the file descriptor of a new timer.
    fn timerfd_create(
        clockid: i32,
        #[keyword]
        #[default(0)]
        flags: i32,
    ) -> PyResult<i32> {
        // SAFETY: the call takes only numbers.
        Ok(check(unsafe { libc::timerfd_create(clockid, flags | libc::TFD_CLOEXEC) })?)
    }

    /// Start or stop a timer, and return its old setting. The times are in seconds.
    fn timerfd_settime(
        fd: Descriptor,
        #[keyword]
        #[default(0)]
        flags: i32,
        #[keyword]
        #[default(0.0)]
        initial: f64,
        #[keyword]
        #[default(0.0)]
        interval: f64,
    ) -> PyResult<(f64, f64)> {
        Self::timerfd_settime_ns(fd, flags, nanoseconds_of(initial)?, nanoseconds_of(interval)?).map(in_seconds)
    }

    fn timerfd_settime_ns(
        fd: Descriptor,
        #[keyword]
        #[default(0)]
        flags: i32,
        #[keyword]
        #[default(0)]
        initial: i64,
        #[keyword]
        #[default(0)]
        interval: i64,
    ) -> PyResult<(i64, i64)> {
        let time = |count: i64| libc::timespec {
            tv_sec: count.div_euclid(NANOSECONDS),
            tv_nsec: count.rem_euclid(NANOSECONDS),
        };
        let (new, mut old) = (libc::itimerspec { it_value: time(initial), it_interval: time(interval) }, UNSET);
        // SAFETY: the pointers are to locals.
        check(unsafe { libc::timerfd_settime(fd.0, flags, &raw const new, &raw mut old) })?;
        Ok(in_nanoseconds(old))
    }

    /// Return the seconds until a timer next expires, and its interval.
    fn timerfd_gettime(fd: Descriptor) -> PyResult<(f64, f64)> {
        Self::timerfd_gettime_ns(fd).map(in_seconds)
    }

    fn timerfd_gettime_ns(fd: Descriptor) -> PyResult<(i64, i64)> {
        let mut setting = UNSET;
        // SAFETY: the pointer is to a local.
        check(unsafe { libc::timerfd_gettime(fd.0, &raw mut setting) })?;
        Ok(in_nanoseconds(setting))
    }
}
