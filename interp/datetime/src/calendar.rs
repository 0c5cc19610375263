//! The proleptic Gregorian calendar.

use std::ops::RangeInclusive;

use hotloop_vm::prelude::*;

use crate::check_field;

pub const YEARS: RangeInclusive<i32> = 1..=9999;
const DAYS_IN_400_YEARS: i64 = 146_097;
/// Counting from March of the year 0 puts leap days last. This is the number of the day before the ordinal 1.
const ORDINAL_ZERO: i64 = 305;

/// A pickle may hold a year or a day that is out of range, so everything here copes with any.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Day {
    pub year: u16,
    pub month: u8,
    pub day: u8,
}

fn is_leap(year: i32) -> bool {
    year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)
}

fn days_in_month(year: i32, month: i32) -> i32 {
    if month == 2 { 28 + i32::from(is_leap(year)) } else { 30 + (month + month / 8) % 2 }
}

fn ordinal_of(year: i64, month: i64, day: i64) -> i64 {
    let (year, month) = if month <= 2 { (year - 1, month + 9) } else { (year, month - 3) };
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    365 * year + leap_days + (153 * month + 2) / 5 + day - 1 - ORDINAL_ZERO
}

/// Monday is 0.
fn weekday_of(ordinal: i64) -> i64 {
    (ordinal + 6).rem_euclid(7)
}

/// The Monday of the week that has the fourth of January.
fn start_of_iso_year(year: i64) -> i64 {
    let fourth = ordinal_of(year, 1, 4);
    fourth - weekday_of(fourth)
}

impl Day {
    pub const MIN: Day = Day { year: 1, month: 1, day: 1 };
    pub const MAX: Day = Day { year: 9999, month: 12, day: 31 };

    pub fn new(year: i32, month: i32, day: i32) -> PyResult<Day> {
        let last = days_in_month(check_field("year", year, YEARS)?, check_field("month", month, 1..=12)?);
        if !(1..=last).contains(&day) {
            return Err(value_error!("day {day} must be in range 1..{last} for month {month} in year {year}"));
        }
        Ok(Day { year: year as u16, month: month as u8, day: day as u8 })
    }

    /// The error is the year, if that is out of range.
    pub fn from_ordinal(ordinal: i64) -> Result<Day, i64> {
        let days = ordinal + ORDINAL_ZERO;
        let (era, days) = (days.div_euclid(DAYS_IN_400_YEARS), days.rem_euclid(DAYS_IN_400_YEARS));
        let years = (days - days / 1460 + days / 36_524 - days / 146_096) / 365;
        let days = days - (365 * years + years / 4 - years / 100);
        let months = (5 * days + 2) / 153;
        let (year, day) = (400 * era + years + i64::from(months >= 10), days - (153 * months + 2) / 5 + 1);
        let is_valid = i32::try_from(year).is_ok_and(|year| YEARS.contains(&year));
        is_valid.then_some(Day { year: year as u16, month: ((months + 2) % 12 + 1) as u8, day: day as u8 }).ok_or(year)
    }

    /// For an ordinal that a program has given.
    pub fn checked_from_ordinal(ordinal: i64) -> PyResult<Day> {
        Day::from_ordinal(ordinal).map_err(|year| value_error!("year must be in 1..9999, not {year}"))
    }

    /// For the result of arithmetic.
    pub fn computed(ordinal: i64) -> PyResult<Day> {
        Day::from_ordinal(ordinal).map_err(|_| error!(OVERFLOW_ERROR, "date value out of range"))
    }

    pub fn from_iso_week(year: i32, week: i32, weekday: i32) -> PyResult<Day> {
        let year = check_field("year", year, YEARS)?.into();
        let monday = start_of_iso_year(year) + 7 * (i64::from(week) - 1);
        if week < 1 || monday >= start_of_iso_year(year + 1) {
            return Err(value_error!("Invalid week: {week}"));
        }
        if !(1..=7).contains(&weekday) {
            return Err(value_error!("Invalid weekday: {weekday} (range is [1, 7])"));
        }
        Day::checked_from_ordinal(monday + i64::from(weekday) - 1)
    }

    pub fn from_state([high, low, month, day]: [u8; 4]) -> Day {
        Day { year: u16::from_be_bytes([high, low]), month, day }
    }

    pub fn state(self) -> [u8; 4] {
        let [high, low] = self.year.to_be_bytes();
        [high, low, self.month, self.day]
    }

    pub fn replace(self, [year, month, day]: [Option<i32>; 3]) -> PyResult<Day> {
        let [old_year, old_month, old_day] = self.fields();
        Day::new(year.unwrap_or(old_year), month.unwrap_or(old_month), day.unwrap_or(old_day))
    }

    pub fn fields(self) -> [i32; 3] {
        [self.year.into(), self.month.into(), self.day.into()]
    }

    pub fn ordinal(self) -> i64 {
        ordinal_of(self.year.into(), self.month.into(), self.day.into())
    }

    pub fn weekday(self) -> i64 {
        weekday_of(self.ordinal())
    }

    pub fn day_of_year(self) -> i64 {
        self.ordinal() - ordinal_of(self.year.into(), 1, 0)
    }

    /// The ISO year, week and weekday. A week belongs to the year of its Thursday.
    pub fn iso_week(self) -> [i64; 3] {
        let (ordinal, year) = (self.ordinal(), i64::from(self.year));
        let year = [year + 1, year].into_iter().find(|&year| start_of_iso_year(year) <= ordinal).unwrap_or(year - 1);
        [year, (ordinal - start_of_iso_year(year)) / 7 + 1, self.weekday() + 1]
    }
}
