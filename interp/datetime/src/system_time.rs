//! The system's clock and time zone, which `datetime` shares with the module `time`.

use std::ffi::CStr;
use std::time::{SystemTime, UNIX_EPOCH};

use hotloop_builtins::codecs::decode_name;
use hotloop_vm::prelude::*;

pub(crate) fn microseconds_now() -> i64 {
    match SystemTime::now().duration_since(UNIX_EPOCH) {
        Ok(since) => since.as_micros() as i64,
        Err(before) => -(before.duration().as_nanos().div_ceil(1000) as i64),
    }
}

/// The given timestamp rounded down, or else the present.
pub fn whole_seconds(given: Option<Value>) -> PyResult<i64> {
    let Some(given) = given else { return Ok(microseconds_now().div_euclid(1_000_000)) };
    let whole = match given.as_float() {
        Some(seconds) if seconds.is_nan() => return Err(value_error!("Invalid value NaN (not a number)")),
        Some(seconds) => (seconds.abs() < i64::MAX as f64).then_some(seconds.floor() as i64),
        None => given.index()?.as_i64(),
    };
    whole.ok_or_else(|| error!(OVERFLOW_ERROR, "timestamp out of range for platform time_t"))
}

/// The calendar's fields at a timestamp, and the name of the zone that they are in.
fn break_down_with_zone(seconds: i64, is_local: bool) -> PyResult<(libc::tm, &'static [u8])> {
    let convert = if is_local { libc::localtime_r } else { libc::gmtime_r };
    // SAFETY: a `tm` is numbers and a raw pointer, so it may be zeros.
    let mut time: libc::tm = unsafe { std::mem::zeroed() };
    // SAFETY: both pointers are to locals.
    if unsafe { convert(&seconds, &mut time) }.is_null() {
        return Err(hotloop_model::os_error(std::io::Error::last_os_error().raw_os_error().unwrap_or(0)));
    }
    if time.tm_zone.is_null() {
        return Ok((time, &[]));
    }
    // SAFETY: the C library keeps the names of zones for good.
    Ok((time, unsafe { CStr::from_ptr(time.tm_zone) }.to_bytes()))
}

pub fn break_down(seconds: i64, is_local: bool) -> PyResult<libc::tm> {
    Ok(break_down_with_zone(seconds, is_local)?.0)
}

/// The name of the zone that is in force at a timestamp.
pub fn zone_name(seconds: i64, is_local: bool) -> PyResult<Gc<Str>> {
    Ok(decode_name(break_down_with_zone(seconds, is_local)?.1))
}

/// The form of `ctime`. Weekdays count from 0 for Sunday, and months from 0.
pub fn classic_form(weekday: i32, month: i32, day: i32, [hour, minute, second]: [i32; 3], year: &str) -> String {
    let name = |names: &'static str, index: i32| &names[3 * index as usize..][..3];
    let (weekday, month) =
        (name("SunMonTueWedThuFriSat", weekday), name("JanFebMarAprMayJunJulAugSepOctNovDec", month));
    format!("{weekday} {month}{day:3} {hour:02}:{minute:02}:{second:02} {year}")
}
