//! The module `time`: clocks here, and the calendar in `calendar`.

pub(crate) mod calendar;

use std::time::{Duration, Instant};

use hotloop_model::simple_namespace;
use hotloop_vm::prelude::*;

use crate::call::{Explain, Zeroed, blocking_c, check, constants};

const NANOSECONDS: i64 = 1_000_000_000;

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Clocks::NATIVES);
    constants!(module, CLOCK_REALTIME CLOCK_MONOTONIC CLOCK_MONOTONIC_RAW CLOCK_PROCESS_CPUTIME_ID CLOCK_THREAD_CPUTIME_ID CLOCK_BOOTTIME CLOCK_TAI);
    calendar::init(module)
}

/// A number of seconds, of which a negative one counts as none.
pub(crate) fn duration(seconds: f64) -> PyResult<Duration> {
    if seconds.is_nan() {
        return Err(value_error!("Invalid value NaN (not a number)"));
    }
    let nanoseconds = Some((seconds * 1e9).ceil()).filter(|count| count.abs() < i64::MAX as f64);
    Ok(Duration::from_nanos(
        nanoseconds.ok_or_else(|| error!(OVERFLOW_ERROR, "timestamp out of range for C PyTime_t"))? as u64,
    ))
}

pub(crate) fn timespec(duration: Duration) -> libc::timespec {
    libc::timespec { tv_sec: duration.as_secs() as i64, tv_nsec: duration.subsec_nanos().into() }
}

pub(crate) fn seconds_of(time: libc::timeval) -> f64 {
    time.tv_sec as f64 + time.tv_usec as f64 * 1e-6
}

/// When a wait ends. It stays the same if a signal makes the wait start again.
#[derive(Clone, Copy)]
pub(crate) struct Deadline(Option<Instant>);

impl Deadline {
    pub fn after(timeout: Option<Duration>) -> Deadline {
        Deadline(timeout.and_then(|timeout| Instant::now().checked_add(timeout)))
    }

    pub fn left(self) -> Option<Duration> {
        self.0.map(|end| end.saturating_duration_since(Instant::now()))
    }

    /// Waits for events on any of the descriptors, and says whether one has some.
    pub fn poll(self, descriptors: &mut [libc::pollfd]) -> crate::call::Outcome<bool> {
        crate::dropped::wait(self.left(), |limit| Deadline::after(limit).poll_plainly(descriptors))
    }

    /// [`poll`](Self::poll) with no thought for dropped objects.
    pub fn poll_plainly(self, descriptors: &mut [libc::pollfd]) -> crate::call::Outcome<bool> {
        let (first, count) = (descriptors.as_mut_ptr(), descriptors.len() as libc::nfds_t);
        // SAFETY: the count is that of the descriptors, and the time is null or a local. No object is used.
        let ready = unsafe {
            blocking_c(|| {
                let left = self.left().map(timespec);
                libc::ppoll(first, count, left.as_ref().map_or(std::ptr::null(), std::ptr::from_ref), std::ptr::null())
            })
        };
        Ok(ready? > 0)
    }
}

pub(crate) fn nanoseconds(clock: i32) -> PyResult<i64> {
    let mut now = libc::timespec::zeroed();
    // SAFETY: it writes only to the local that it is given.
    check(unsafe { libc::clock_gettime(clock, &mut now) }).done().map(|()| now.tv_sec * NANOSECONDS + now.tv_nsec)
}

fn seconds(clock: i32) -> PyResult<f64> {
    nanoseconds(clock).map(|count| count as f64 / 1e9)
}

struct Clocks;

macro_rules! clocks {
    ($($(#[$doc:meta])* $name:ident $exact:ident $clock:ident;)* { $($others:item)* }) => {
        const NAMED_CLOCKS: &[(&str, i32, &str)] = &[$((stringify!($name), libc::$clock, stringify!($clock))),*];

        #[natives]
        impl Clocks {
            $(
                $(#[$doc])*
                fn $name() -> PyResult<f64> {
                    seconds(libc::$clock)
                }

                fn $exact() -> PyResult<i64> {
                    nanoseconds(libc::$clock)
                }
            )*
            $($others)*
        }
    };
}

clocks! {
    /// Return the current time in seconds since the Epoch.
    time time_ns CLOCK_REALTIME;
    /// Monotonic clock, cannot go backward.
    monotonic monotonic_ns CLOCK_MONOTONIC;
    /// Performance counter for benchmarking.
    perf_counter perf_counter_ns CLOCK_MONOTONIC;
    /// Process time for profiling: sum of the kernel and user-space CPU time.
    process_time process_time_ns CLOCK_PROCESS_CPUTIME_ID;
    /// Thread time for profiling: sum of the kernel and user-space CPU time.
    thread_time thread_time_ns CLOCK_THREAD_CPUTIME_ID;
    {
        fn clock_gettime(clk_id: i32) -> PyResult<f64> {
            seconds(clk_id)
        }

        fn clock_gettime_ns(clk_id: i32) -> PyResult<i64> {
            nanoseconds(clk_id)
        }

        fn clock_getres(clk_id: i32) -> PyResult<f64> {
            let mut step = libc::timespec::zeroed();
            // SAFETY: it writes only to the local that it is given.
            check(unsafe { libc::clock_getres(clk_id, &mut step) }).done().map(|()| step.tv_sec as f64 + step.tv_nsec as f64 * 1e-9)
        }

        /// Get information of the given clock.
        fn get_clock_info(name: Gc<Str>) -> PyResult {
            let &(_, clock, constant) = NAMED_CLOCKS.iter().find(|(known, ..)| name.equals_str(known)).ok_or_else(|| value_error!("unknown clock"))?;
            simple_namespace(&[
                ("adjustable", (clock == libc::CLOCK_REALTIME).into()),
                ("implementation", format!("clock_gettime({constant})").into()),
                ("monotonic", (clock != libc::CLOCK_REALTIME).into()),
                ("resolution", Self::clock_getres(clock)?.into()),
            ])
        }

        /// Delay execution for a given number of seconds.
        fn sleep(seconds: Value) -> PyResult<()> {
            let seconds = seconds.to_f64().map_err(|raised| match raised.is(&exceptions::TYPE_ERROR) {
                true => type_error!("'{}' object cannot be interpreted as an integer or float", seconds.type_name()),
                false => raised,
            })?;
            if seconds < 0.0 {
                return Err(value_error!("sleep length must be non-negative"));
            }
            Deadline::after(Some(duration(seconds)?)).poll(&mut []).done()
        }
    }
}
