//! Timestamps, and the system's own time zone.
//!
//! A *reading* is what a clock shows, counted in seconds as if it were a timestamp. Around a change of offset, one may
//! belong to two timestamps or to none; PEP 495 says how `fold` chooses.

use hotloop_vm::prelude::*;

use crate::calendar::Day;
use crate::clock::Clock;
use crate::delta::{Delta, MICROS_IN_SECOND};
use crate::system_time::{break_down, microseconds_now, whole_seconds, zone_name};
use crate::zone;

const SECONDS_IN_DAY: i64 = 86_400;
/// The ordinal of the first day of 1970.
const EPOCH: i64 = 719_163;

#[derive(Clone, Copy)]
pub struct Timestamp {
    pub seconds: i64,
    pub micros: i64,
}

impl Timestamp {
    pub fn now() -> PyResult<Timestamp> {
        let micros = microseconds_now();
        Ok(Timestamp { seconds: micros.div_euclid(MICROS_IN_SECOND), micros: micros.rem_euclid(MICROS_IN_SECOND) })
    }

    /// A float is rounded to the nearest microsecond, and at a tie to the even one.
    pub fn of(given: Value) -> PyResult<Timestamp> {
        let Some(float) = given.as_float() else {
            return Ok(Timestamp { seconds: whole_seconds(Some(given))?, micros: 0 });
        };
        let (whole, micros) =
            (whole_seconds(Some(float.trunc().into()))?, (float.fract() * 1e6).round_ties_even() as i64);
        Ok(Timestamp {
            seconds: whole + micros.div_euclid(MICROS_IN_SECOND),
            micros: micros.rem_euclid(MICROS_IN_SECOND),
        })
    }

    pub fn in_utc(self, zone: Value) -> PyResult<(Day, Clock)> {
        self.fields(false, zone)
    }

    pub fn in_local_time(self) -> PyResult<(Day, Clock)> {
        let (day, clock) = self.fields(true, Value::NONE)?;
        let shown = reading(day, clock);
        let set_back = reading_at(self.seconds - SECONDS_IN_DAY)? + SECONDS_IN_DAY - shown;
        Ok((day, Clock { fold: set_back > 0 && reading_at(self.seconds - set_back)? == shown, ..clock }))
    }

    pub fn fields(self, is_local: bool, zone: Value) -> PyResult<(Day, Clock)> {
        let time = break_down(self.seconds, is_local)?;
        let day = Day::new(time.tm_year.saturating_add(1900), time.tm_mon + 1, time.tm_mday)?;
        // A leap second is shown as the one before it.
        Ok((day, Clock::new([time.tm_hour, time.tm_min, time.tm_sec.min(59), self.micros as i32], zone, 0)?))
    }
}

pub fn reading(day: Day, clock: Clock) -> i64 {
    (day.ordinal() - EPOCH) * SECONDS_IN_DAY + clock.micros() / MICROS_IN_SECOND
}

fn reading_at(seconds: i64) -> PyResult<i64> {
    Timestamp { seconds, micros: 0 }.fields(true, Value::NONE).map(|(day, clock)| reading(day, clock))
}

/// When the local clock shows `shown`.
pub fn timestamp_of(shown: i64, fold: bool) -> PyResult<i64> {
    let offset_at = |seconds| reading_at(seconds).map(|reading| reading - seconds);
    let first = shown - offset_at(shown)?;
    let first_fits = reading_at(first)? == shown;
    // The other offset that could apply is in force a day away, on the side that `fold` prefers.
    let probe = first + if first_fits { SECONDS_IN_DAY * if fold { 1 } else { -1 } } else { 0 };
    let second = shown - offset_at(probe)?;
    Ok(match () {
        () if second == first || reading_at(second)? == shown => second,
        () if first_fits => first,
        () if fold => first.min(second),
        () => first.max(second),
    })
}

/// The fixed zone that is in force here at a time.
pub fn zone_at(seconds: i64) -> PyResult {
    let time = break_down(seconds, true)?;
    zone::fixed(Gc::new(Delta::of_micros(time.tm_gmtoff * MICROS_IN_SECOND)), Some(zone_name(seconds, true)?))
}

/// The fixed zone that a naive time is taken to be in.
pub fn zone_for(shown: i64, fold: bool) -> PyResult {
    let (own, other) = (timestamp_of(shown, fold)?, timestamp_of(shown, !fold)?);
    let is_skipped = own != other && (other > own) == fold;
    zone_at(if is_skipped { other } else { own })
}
