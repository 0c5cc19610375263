//! ISO 8601, read and written.

use hotloop_text::TextBuf;
use hotloop_vm::prelude::*;

use crate::calendar::Day;
use crate::clock::Clock;
use crate::delta::{Delta, MICROS_IN_SECOND};
use crate::zone;

/// Appends at least `width` digits.
pub fn push_number(out: &mut TextBuf, number: impl Into<u32>, width: usize) {
    let (mut digits, number) = ([0; 10], number.into());
    let count = width.max(number.checked_ilog10().unwrap_or(0) as usize + 1);
    digits[..count].iter_mut().rfold(number, |rest, digit| {
        *digit = b'0' + (rest % 10) as u8;
        rest / 10
    });
    out.push_latin1(&digits[..count]);
}

pub fn push_day(out: &mut TextBuf, day: Day) {
    push_number(out, day.year, 4);
    for field in [day.month, day.day] {
        out.push_char('-');
        push_number(out, field, 2);
    }
}

/// How much of a time of day is shown.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Precision {
    Hours,
    Minutes,
    Seconds,
    Milliseconds,
    Microseconds,
}

impl Precision {
    pub fn of(clock: Clock, timespec: Option<Gc<Str>>) -> PyResult<Precision> {
        Ok(match timespec.map_or(Some("auto"), |name| name.as_ascii()) {
            Some("auto") if clock.microsecond == 0 => Precision::Seconds,
            Some("hours") => Precision::Hours,
            Some("minutes") => Precision::Minutes,
            Some("seconds") => Precision::Seconds,
            Some("milliseconds") => Precision::Milliseconds,
            Some("auto" | "microseconds") => Precision::Microseconds,
            _ => return Err(value_error!("Unknown timespec value")),
        })
    }
}

pub fn push_clock(out: &mut TextBuf, clock: Clock, precision: Precision, separator: &str) {
    push_number(out, clock.hour, 2);
    for (field, needed) in [(clock.minute, Precision::Minutes), (clock.second, Precision::Seconds)] {
        if precision >= needed {
            out.push_str(separator);
            push_number(out, field, 2);
        }
    }
    let (fraction, width) = match precision {
        Precision::Milliseconds => (clock.microsecond / 1000, 3),
        Precision::Microseconds => (clock.microsecond, 6),
        _ => return,
    };
    out.push_char('.');
    push_number(out, fraction, width);
}

/// Appends an offset from UTC, of less than a day, if there is one.
pub fn push_offset(out: &mut TextBuf, micros: Option<i64>, separator: &str) {
    let Some(micros) = micros else { return };
    let clock = Clock::after_midnight(micros.abs(), Value::NONE);
    let precision = match (clock.second, clock.microsecond) {
        (0, 0) => Precision::Minutes,
        (_, 0) => Precision::Seconds,
        _ => Precision::Microseconds,
    };
    out.push_char(if micros < 0 { '-' } else { '+' });
    push_clock(out, clock, precision, separator);
}

/// The text that is still to be read.
#[derive(Clone, Copy)]
struct Reader<'a>(Text<'a>);

impl Reader<'_> {
    fn is_at(self, index: usize, wanted: u8) -> bool {
        self.0.get(index) == Some(wanted.into())
    }

    fn digit_at(self, index: usize) -> Option<i32> {
        self.0.get(index).and_then(|code| code.checked_sub(b'0'.into())).filter(|&digit| digit < 10).map(|it| it as i32)
    }

    fn eat(&mut self, wanted: u8) -> bool {
        let is_next = self.is_at(0, wanted);
        self.0 = self.0.skip(is_next.into());
        is_next
    }

    fn number(&mut self, width: usize) -> Option<i32> {
        let number = (0..width).try_fold(0, |number, index| Some(10 * number + self.digit_at(index)?))?;
        self.0 = self.0.skip(width);
        Some(number)
    }

    fn finish<T>(self, result: T) -> Option<T> {
        self.0.is_empty().then_some(result)
    }

    fn day(mut self) -> Option<PyResult<Day>> {
        let (year, has_dashes) = (self.number(4)?, self.eat(b'-'));
        let (is_by_week, middle) = (self.eat(b'W'), self.number(2)?);
        if is_by_week && self.0.is_empty() {
            return Some(Day::from_iso_week(year, middle, 1));
        }
        (self.eat(b'-') == has_dashes).then_some(())?;
        let last = self.number(if is_by_week { 1 } else { 2 })?;
        self.finish(if is_by_week { Day::from_iso_week } else { Day::new }).map(|make| make(year, middle, last))
    }

    /// `HH[:MM[:SS[.ffffff]]]`, with both colons or neither.
    fn clock_fields(mut self) -> Option<[i32; 4]> {
        let (mut fields, has_colons) = ([self.number(2)?, 0, 0, 0], self.is_at(0, b':'));
        for field in &mut fields[1..3] {
            if !self.0.is_empty() {
                (self.eat(b':') == has_colons).then_some(())?;
                *field = self.number(2)?;
            }
        }
        if self.eat(b'.') || self.eat(b',') {
            (0..self.0.len().max(1)).all(|index| self.digit_at(index).is_some()).then_some(())?;
            let width = self.0.len().min(6);
            fields[3] = self.number(width)? * 10i32.pow(6 - width as u32);
            return Some(fields);
        }
        self.finish(fields)
    }

    /// The fields of a time of day, and its offset from UTC in microseconds.
    fn clock(self) -> Option<([i32; 4], Option<i64>)> {
        let end = (0..self.0.len()).find(|&index| b"Z+-".iter().any(|&mark| self.is_at(index, mark)));
        let fields = Reader(self.0.slice(0..end.unwrap_or(self.0.len()))).clock_fields()?;
        let Some(mut rest) = end.map(|end| Reader(self.0.skip(end))) else { return Some((fields, None)) };
        if rest.eat(b'Z') {
            return rest.finish((fields, Some(0)));
        }
        let sign = if rest.is_at(0, b'-') { -1 } else { 1 };
        let [hours, minutes, seconds, micros] = Reader(rest.0.skip(1)).clock_fields()?.map(i64::from);
        Some((fields, Some(sign * (((hours * 60 + minutes) * 60 + seconds) * MICROS_IN_SECOND + micros))))
    }

    /// Any character may part a date from a time, even a digit, so this goes by the date's form.
    fn length_of_day(self) -> usize {
        match (self.is_at(4, b'-'), self.is_at(4, b'W') || self.is_at(5, b'W')) {
            (true, true) if self.is_at(8, b'-') && self.digit_at(10).is_none() => 10,
            (true, false) => 10,
            (false, true) => match (7..).find(|&index| self.digit_at(index).is_none()).unwrap_or(7) {
                end @ ..9 => end,
                end => 7 + end % 2,
            },
            _ => 8,
        }
    }
}

fn parse<T>(source: Value, read: impl FnOnce(Reader<'_>) -> Option<PyResult<T>>) -> PyResult<T> {
    let text = source.downcast::<Str>().ok_or_else(|| type_error!("fromisoformat: argument must be str"))?;
    read(Reader(text.units())).unwrap_or_else(|| Err(value_error!("Invalid isoformat string: {}", source.repr()?)))
}

/// The clock, and whether it was written as 24:00.
fn to_clock((mut fields, offset): ([i32; 4], Option<i64>)) -> PyResult<(Clock, bool)> {
    let zone = offset.map_or(Ok(Value::NONE), |micros| zone::fixed(Gc::new(Delta::of_micros(micros)), None))?;
    let ends_day = fields[0] == 24;
    if ends_day && fields != [24, 0, 0, 0] {
        return Err(value_error!("minute, second, and microsecond must be 0 when hour is 24"));
    }
    fields[0] -= 24 * i32::from(ends_day);
    Ok((Clock::new(fields, zone, 0)?, ends_day))
}

pub fn parse_day(source: Value) -> PyResult<Day> {
    parse(source, |reader| reader.day())
}

pub fn parse_clock(source: Value) -> PyResult<Clock> {
    parse(source, |mut reader| {
        reader.eat(b'T');
        reader.clock().map(|read| to_clock(read).map(|(clock, _)| clock))
    })
}

pub fn parse_instant(source: Value) -> PyResult<(Day, Clock)> {
    parse(source, |reader| {
        let end = reader.length_of_day().min(reader.0.len());
        let day = Reader(reader.0.slice(0..end)).day()?;
        let time = if end == reader.0.len() { ([0; 4], None) } else { Reader(reader.0.skip(end + 1)).clock()? };
        Some(day.and_then(|day| match to_clock(time)? {
            (clock, true) => Ok((Day::checked_from_ordinal(day.ordinal() + 1)?, clock)),
            (clock, false) => Ok((day, clock)),
        }))
    })
}
