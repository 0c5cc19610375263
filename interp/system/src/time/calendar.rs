//! Dates and time zones, by the C library.

use std::ffi::CString;

use hotloop_datetime::system_time::{break_down, classic_form, whole_seconds, zone_name};
use hotloop_model::StructSequence;
use hotloop_model::import::{import_from, import_module};
use hotloop_vm::prelude::*;

use crate::call::{Zeroed, encode_name};
use crate::sys::values;

static STRUCT_TIME: StructSequence = StructSequence::new(
    "time.struct_time",
    "tm_year tm_mon tm_mday tm_hour tm_min tm_sec tm_wday tm_yday tm_isdst | tm_zone tm_gmtoff",
);

unsafe extern "C" {
    safe fn tzset();
}

pub(super) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Calendar::NATIVES);
    module.add("struct_time", STRUCT_TIME.class());
    module.add("_STRUCT_TM_ITEMS", 11);
    describe_zone(module)
}

fn describe_zone(module: Gc<Module>) -> PyResult<()> {
    const YEAR: i64 = (365 * 24 + 6) * 3600;
    let new_year = whole_seconds(None)? / YEAR * YEAR;
    let season = |seconds| PyResult::Ok((break_down(seconds, true)?.tm_gmtoff, zone_name(seconds, true)?));
    let mut seasons = [season(new_year)?, season(new_year + YEAR / 2)?];
    seasons.sort_by_key(|&(offset, _)| offset);
    let [(standard_offset, standard_name), (summer_offset, summer_name)] = seasons;
    module.add("timezone", -standard_offset);
    module.add("altzone", -summer_offset);
    module.add("daylight", i32::from(standard_offset != summer_offset));
    module.add("tzname", (standard_name, summer_name));
    Ok(())
}

fn to_struct(seconds: i64, is_local: bool) -> PyResult {
    let libc::tm { tm_year, tm_mon, tm_mday, tm_hour, tm_min, tm_sec, tm_wday, tm_yday, tm_isdst, tm_gmtoff, .. } =
        break_down(seconds, is_local)?;
    let (year, weekday) = (i64::from(tm_year) + 1900, (tm_wday + 6) % 7);
    Ok(STRUCT_TIME.make(&values![
        year,
        tm_mon + 1,
        tm_mday,
        tm_hour,
        tm_min,
        tm_sec,
        weekday,
        tm_yday + 1,
        tm_isdst,
        zone_name(seconds, is_local)?,
        tm_gmtoff
    ]))
}

/// The structure for a tuple, and the name of its zone if it has one.
fn from_tuple(given: Value, function: &str) -> PyResult<(libc::tm, Option<CString>)> {
    let items = given.downcast::<Tuple>().ok_or_else(|| type_error!("Tuple or struct_time argument required"))?;
    let numbers = items.iter().map(i32::from_value).collect::<PyResult<Vec<_>>>();
    let [year, month, day, hour, minute, second, weekday, yearday, is_summer] = numbers?[..] else {
        return Err(type_error!("{function}(): illegal time tuple argument"));
    };
    let mut time = libc::tm::zeroed();
    time.tm_year = year.checked_sub(1900).ok_or_else(|| error!(OVERFLOW_ERROR, "year out of range"))?;
    (time.tm_mon, time.tm_mday, time.tm_yday) = (month.wrapping_sub(1), day, yearday.wrapping_sub(1));
    (time.tm_hour, time.tm_min, time.tm_sec, time.tm_wday, time.tm_isdst) =
        (hour, minute, second, weekday.wrapping_add(1) % 7, is_summer);
    if given.class() != STRUCT_TIME.class() {
        return Ok((time, None));
    }
    time.tm_gmtoff = given.get_attr(intern!("tm_gmtoff"))?.non_none().map_or(Ok(0), i64::from_value)?;
    let zone =
        given.get_attr(intern!("tm_zone"))?.non_none().map(|zone| encode_name(Gc::from_value(zone)?)).transpose()?;
    Ok((time, zone.and_then(|zone| CString::new(zone).ok())))
}

/// The given time or else the present, with every field fit to index a table.
fn checked_time(given: Option<Value>, function: &str) -> PyResult<(libc::tm, Option<CString>)> {
    let Some(given) = given else { return Ok((break_down(whole_seconds(None)?, true)?, None)) };
    let (mut time, zone) = from_tuple(given, function)?;
    let limits = [
        (time.tm_mon, -1..=11, "month"),
        (time.tm_mday, 0..=31, "day of month"),
        (time.tm_hour, 0..=23, "hour"),
        (time.tm_min, 0..=59, "minute"),
        (time.tm_sec, 0..=61, "seconds"),
        (time.tm_wday, 0..=6, "day of week"),
        (time.tm_yday, -1..=365, "day of year"),
    ];
    if let Some((.., field)) = limits.into_iter().find(|(value, range, _)| !range.contains(value)) {
        return Err(value_error!("{field} out of range"));
    }
    (time.tm_mon, time.tm_mday, time.tm_yday, time.tm_isdst) =
        (time.tm_mon.max(0), time.tm_mday.max(1), time.tm_yday.max(0), time.tm_isdst.signum());
    Ok((time, zone))
}

fn classic_text(time: &libc::tm) -> String {
    let (clock, year) = ([time.tm_hour, time.tm_min, time.tm_sec], i64::from(time.tm_year) + 1900);
    classic_form(time.tm_wday, time.tm_mon, time.tm_mday, clock, &year.to_string())
}

/// # Safety
/// The time is from [`checked_time`], and its zone is null or a C string.
unsafe fn format_ascii(format: &[u8], time: &libc::tm) -> Vec<u8> {
    let (format, mut text) = ([format, b"\0"].concat(), vec![0; 1024 + 256 * format.len()]);
    // SAFETY: the caller's promise. The format ends with a zero, and the length is that of the buffer.
    let length = unsafe { libc::strftime(text.as_mut_ptr().cast(), text.len(), format.as_ptr().cast(), time) };
    text.truncate(length);
    text
}

struct Calendar;

#[natives]
impl Calendar {
    /// Convert seconds since the Epoch to a time tuple expressing UTC.
    fn gmtime(#[or_none] seconds: Option<Value>) -> PyResult {
        to_struct(whole_seconds(seconds)?, false)
    }

    /// Convert seconds since the Epoch to a time tuple expressing local time.
    fn localtime(#[or_none] seconds: Option<Value>) -> PyResult {
        to_struct(whole_seconds(seconds)?, true)
    }

    /// Convert a time tuple in local time to seconds since the Epoch.
    fn mktime(tuple: Value) -> PyResult<f64> {
        let mut time = libc::tm { tm_wday: -1, ..from_tuple(tuple, "mktime")?.0 };
        // SAFETY: it writes only to the local that it is given.
        let seconds = unsafe { libc::mktime(&mut time) };
        if time.tm_wday == -1 {
            Err(error!(OVERFLOW_ERROR, "mktime argument out of range"))
        } else {
            Ok(seconds as f64)
        }
    }

    /// Convert a time tuple to a string, e.g. 'Sat Jun  6 16:26:11 1998'.
    fn asctime(tuple: Option<Value>) -> PyResult<String> {
        Ok(classic_text(&checked_time(tuple, "asctime")?.0))
    }

    /// Convert a time in seconds since the Epoch to a string in local time.
    fn ctime(#[or_none] seconds: Option<Value>) -> PyResult<String> {
        Ok(classic_text(&break_down(whole_seconds(seconds)?, true)?))
    }

    /// Convert a time tuple to a string according to a format specification.
    fn strftime(format: Gc<Str>, tuple: Option<Value>) -> PyResult<Gc<Str>> {
        let (mut time, zone) = checked_time(tuple, "strftime")?;
        time.tm_zone = zone.as_ref().map_or(time.tm_zone, |zone| zone.as_ptr());
        // Only the ASCII parts go through the C library.
        let (units, is_plain, mut text) =
            (format.units().iter().collect::<Vec<_>>(), |unit: &u32| (1..128).contains(unit), TextBuf::new());
        for run in units.chunk_by(|left, right| is_plain(left) == is_plain(right)) {
            if is_plain(&run[0]) {
                let ascii: Vec<u8> = run.iter().map(|&unit| unit as u8).collect();
                // SAFETY: the time has been checked. Its zone is `zone`, which is still alive, or the C library's.
                let formatted = unsafe { format_ascii(&ascii, &time) };
                text.push_text(crate::locale::decode(&formatted, libc::LC_TIME).units());
            } else {
                text.push_text(run.into());
            }
        }
        Ok(text.into())
    }

    /// Parse a string to a time tuple according to a format specification.
    fn strptime(arguments: &[Value]) -> PyResult {
        import_from("_strptime", "_strptime_time")?.call(arguments)
    }

    /// Read the local time zone again from the TZ environment variable.
    fn tzset() -> PyResult<()> {
        tzset();
        describe_zone(Gc::from_value(import_module("time")?)?)
    }
}
