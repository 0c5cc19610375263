//! `datetime`.

use hotloop_builtins::comparisons;
use hotloop_text::TextBuf;
use hotloop_vm::error::warn;
use hotloop_vm::ops::hash;
use hotloop_vm::prelude::*;

use crate::calendar::Day;
use crate::clock::{self, Clock};
use crate::date::{DATE, Moment, missing_field};
use crate::delta::{Delta, MICROS_IN_DAY, MICROS_IN_SECOND};
use crate::iso::{self, Precision};
use crate::local::{self, Timestamp};
use crate::time::Time;
use crate::{fields, format, pickled_state, set_limits, zone};

pub static DATETIME: BuiltinType = BuiltinType::new("datetime.datetime")
    .doc("A date and a time of day, perhaps in a time zone.")
    .base(&DATE)
    .subclassable()
    .natives(Instant::NATIVES)
    .setup(|class| {
        [Fields::NATIVES, Comparisons::NATIVES].into_iter().for_each(|natives| DATETIME.extend(natives));
        set_limits(class, instant_as(class, Day::MIN, Clock::MIDNIGHT), instant_as(class, Day::MAX, Clock::LAST));
        class.dict.set_str("resolution", Delta::of_micros(1));
    });

fn instant_as(class: Gc<Type>, day: Day, clock: Clock) -> Gc<Moment> {
    Gc::new_as(class, Moment { day, has_time: true, clock })
}

/// A subclass gets to run its own constructor.
fn construct(class: Gc<Type>, (day, clock): (Day, Clock)) -> PyResult {
    if class == DATETIME.get() {
        Ok(instant_as(class, day, clock).into())
    } else {
        clock.construct(class, &day.fields())
    }
}

impl Moment {
    pub fn as_instant(value: Value) -> Option<Gc<Moment>> {
        value.downcast::<Moment>().filter(|moment| moment.has_time)
    }

    /// What its clock shows, in microseconds from the ordinal 0.
    fn micros(&self) -> i64 {
        self.day.ordinal() * MICROS_IN_DAY + self.clock.micros()
    }

    fn fields_after(&self, micros: i128, zone: Value) -> PyResult<(Day, Clock)> {
        let total = i64::try_from(i128::from(self.micros()) + micros).unwrap_or(i64::MAX);
        let day = Day::computed(total.div_euclid(MICROS_IN_DAY))?;
        Ok((day, Clock::after_midnight(total.rem_euclid(MICROS_IN_DAY), zone)))
    }

    pub fn shifted(this: Gc<Moment>, micros: i128) -> PyResult {
        construct(this.value().class(), this.fields_after(micros, this.clock.zone)?)
    }

    fn state(&self) -> [u8; 10] {
        let (day, clock) = (self.day.state(), self.clock.state());
        std::array::from_fn(|index| day.get(index).copied().unwrap_or_else(|| clock[index - day.len()]))
    }
}

fn offset(this: Gc<Moment>) -> PyResult<Option<i64>> {
    zone::offset(this.clock.zone, this.into())
}

/// The offset that it would have with this fold.
fn offset_with(this: Gc<Moment>, fold: bool) -> PyResult<Option<i64>> {
    let twin = || instant_as(this.value().class(), this.day, Clock { fold, ..this.clock });
    offset(if fold == this.clock.fold { this } else { twin() })
}

/// Within one zone, only the clocks count.
fn offsets(left: Gc<Moment>, right: Gc<Moment>) -> PyResult<[Option<i64>; 2]> {
    Ok(if left.clock.zone == right.clock.zone { [None; 2] } else { [offset(left)?, offset(right)?] })
}

fn compare(left: Gc<Moment>, op: CompareOp, right: Value) -> PyResult {
    let Some(right) = Moment::as_instant(right) else { return Ok(Value::NOT_IMPLEMENTED) };
    let offsets = offsets(left, right)?;
    let holds = clock::compare(op, [left.micros(), right.micros()], offsets, "datetimes")?;
    let seem_equal = matches!((op, holds), (CompareOp::Eq, true) | (CompareOp::Ne, false));
    if seem_equal && left.clock.zone != right.clock.zone {
        // A time whose offset depends on its fold equals none in another zone, or it could have no hash.
        for (moment, offset) in [left, right].into_iter().zip(offsets) {
            if offset_with(moment, !moment.clock.fold)? != offset {
                return Ok((!holds).into());
            }
        }
    }
    Ok(holds.into())
}

fn from_timestamp(class: Gc<Type>, stamp: Timestamp, zone: Option<Value>) -> PyResult {
    match zone {
        Some(zone) => zone.call_method(intern!("fromutc"), &[construct(class, stamp.in_utc(zone::checked(zone)?)?)?]),
        None => construct(class, stamp.in_local_time()?),
    }
}

fn warn_of_naive_utc(method: &str, replacement: &str) -> PyResult<()> {
    let message = format!(
        "datetime.datetime.{method}() is deprecated and scheduled for removal in a future version. Use timezone-aware \
         objects to represent datetimes in UTC: datetime.datetime.{replacement}."
    );
    warn(&exceptions::DEPRECATION_WARNING, message)
}

comparisons!(Comparisons, Gc<Moment>, compare);
fields!(Fields, this: Moment, hour => this.clock.hour, minute => this.clock.minute, second => this.clock.second,
    microsecond => this.clock.microsecond, tzinfo => this.clock.zone, fold => u8::from(this.clock.fold));

struct Instant;

#[natives]
impl Instant {
    #[expect(clippy::too_many_arguments, reason = "Python's signature")]
    fn __new__(
        class: Gc<Type>,
        #[named] year: Value,
        #[named] month: Option<Value>,
        #[named] day: Option<i32>,
        #[named]
        #[default(0)]
        hour: i32,
        #[named]
        #[default(0)]
        minute: i32,
        #[named]
        #[default(0)]
        second: i32,
        #[named]
        #[default(0)]
        microsecond: i32,
        #[named]
        #[or_none]
        tzinfo: Option<Value>,
        #[keyword]
        #[default(0)]
        fold: i32,
    ) -> PyResult<Gc<Moment>> {
        if day.is_none()
            && let Some(state) = pickled_state::<10>(year, "datetime", |state| (1..=12).contains(&(state[2] & 0x7f)))?
        {
            let [high, low, month_and_fold, day, time @ ..] = state;
            let clock = Clock::from_state(time, month_and_fold >= 0x80, month.into())?;
            return Ok(instant_as(class, Day::from_state([high, low, month_and_fold & 0x7f, day]), clock));
        }
        let (year, month) = (i32::from_value(year)?, i32::from_value(month.ok_or_else(|| missing_field("month", 2))?)?);
        let day = Day::new(year, month, day.ok_or_else(|| missing_field("day", 3))?)?;
        Ok(instant_as(class, day, Clock::new([hour, minute, second, microsecond], tzinfo.into(), fold)?))
    }

    /// The present time in a zone, or naive local time.
    #[classmethod]
    fn now(
        class: Gc<Type>,
        #[named]
        #[or_none]
        tz: Option<Value>,
    ) -> PyResult {
        from_timestamp(class, Timestamp::now()?, tz)
    }

    /// The present time in UTC, as a naive datetime.
    #[classmethod]
    fn utcnow(class: Gc<Type>) -> PyResult {
        warn_of_naive_utc("utcnow", "now(datetime.UTC)")?;
        construct(class, Timestamp::now()?.in_utc(Value::NONE)?)
    }

    /// The time at a POSIX timestamp in a zone, or naive local time.
    #[classmethod]
    fn fromtimestamp(
        class: Gc<Type>,
        #[named] timestamp: Value,
        #[named]
        #[or_none]
        tz: Option<Value>,
    ) -> PyResult {
        from_timestamp(class, Timestamp::of(timestamp)?, tz)
    }

    /// The time at a POSIX timestamp in UTC, as a naive datetime.
    #[classmethod]
    fn utcfromtimestamp(class: Gc<Type>, timestamp: Value) -> PyResult {
        warn_of_naive_utc("utcfromtimestamp", "fromtimestamp(timestamp, datetime.UTC)")?;
        construct(class, Timestamp::of(timestamp)?.in_utc(Value::NONE)?)
    }

    /// The datetime that an ISO 8601 string names.
    #[classmethod]
    fn fromisoformat(class: Gc<Type>, string: Value) -> PyResult {
        construct(class, iso::parse_instant(string)?)
    }

    /// Parses a datetime by a format like `time.strptime`'s.
    #[classmethod]
    fn strptime(class: Gc<Type>, string: Gc<Str>, format: Gc<Str>) -> PyResult {
        format::strptime("_strptime_datetime_datetime", class, string, format)
    }

    /// The datetime with the fields of a date and of a time.
    #[classmethod]
    fn combine(
        class: Gc<Type>,
        #[named] date: Gc<Moment>,
        #[named] time: Gc<Time>,
        #[named] tzinfo: Option<Value>,
    ) -> PyResult {
        construct(class, (date.day, Clock { zone: tzinfo.map_or(Ok(time.0.zone), zone::checked)?, ..time.0 }))
    }

    fn __repr__(this: Gc<Moment>) -> PyResult<TextBuf> {
        let (mut out, [year, month, day]) = (TextBuf::new(), this.day.fields());
        out.push_str(&format!("{}({year}, {month}, {day}, ", this.value().type_name()));
        this.clock.push_arguments(&mut out);
        out.push_str(this.clock.fold_argument());
        this.clock.push_zone_argument(&mut out)?;
        out.push_char(')');
        Ok(out)
    }

    fn __str__(this: Value) -> PyResult {
        this.call_method(intern!("isoformat"), &[intern!(" ").into()])
    }

    fn __hash__(this: Gc<Moment>) -> PyResult<i64> {
        match offset_with(this, false)? {
            Some(offset) => Delta::of_micros(this.micros() - offset).hash(),
            None => Ok(hash::of_bytes(&this.state())),
        }
    }

    fn __add__(this: Gc<Moment>, value: Value) -> PyResult {
        value.downcast::<Delta>().map_or(Ok(Value::NOT_IMPLEMENTED), |delta| Moment::shifted(this, delta.micros()))
    }

    fn __radd__(this: Gc<Moment>, value: Value) -> PyResult {
        Self::__add__(this, value)
    }

    fn __sub__(this: Gc<Moment>, value: Value) -> PyResult {
        if let Some(delta) = value.downcast::<Delta>() {
            return Moment::shifted(this, -delta.micros());
        }
        let Some(other) = Moment::as_instant(value) else { return Ok(Value::NOT_IMPLEMENTED) };
        let correction = match offsets(this, other)? {
            [None, None] => 0,
            [Some(ours), Some(theirs)] => ours - theirs,
            _ => return Err(type_error!("can't subtract offset-naive and offset-aware datetimes")),
        };
        Ok(Delta::of_micros(this.micros() - other.micros() - correction).into())
    }

    fn __rsub__(this: Value, value: Value) -> PyResult {
        Moment::as_instant(value).map_or(Ok(Value::NOT_IMPLEMENTED), |other| Self::__sub__(other, this))
    }

    fn __reduce_ex__(this: Gc<Moment>, protocol: i32) -> Value {
        this.clock.reduce(this.into(), &mut this.state(), 2, protocol)
    }

    fn __reduce__(this: Gc<Moment>) -> Value {
        Self::__reduce_ex__(this, 2)
    }

    fn __replace__(this: Value, changes: Keywords) -> PyResult {
        super::replace(&DATETIME, this, changes)
    }

    /// A datetime with some fields changed.
    #[expect(clippy::too_many_arguments, reason = "Python's signature")]
    fn replace(
        this: Gc<Moment>,
        #[named] year: Option<i32>,
        #[named] month: Option<i32>,
        #[named] day: Option<i32>,
        #[named] hour: Option<i32>,
        #[named] minute: Option<i32>,
        #[named] second: Option<i32>,
        #[named] microsecond: Option<i32>,
        #[named] tzinfo: Option<Value>,
        #[keyword] fold: Option<i32>,
    ) -> PyResult {
        let day = this.day.replace([year, month, day])?;
        construct(this.value().class(), (day, this.clock.replace([hour, minute, second, microsecond], tzinfo, fold)?))
    }

    /// Its date.
    fn date(this: Gc<Moment>) -> Value {
        Moment::date_as(DATE.get(), this.day)
    }

    /// Its time of day, without the zone.
    fn time(this: Gc<Moment>) -> Gc<Time> {
        Gc::new(Time(Clock { zone: Value::NONE, ..this.clock }))
    }

    /// Its time of day, with the zone.
    fn timetz(this: Gc<Moment>) -> Gc<Time> {
        Gc::new(Time(this.clock))
    }

    /// The datetime as `YYYY-MM-DDTHH:MM:SS.ffffff+HH:MM`, as far as `timespec` asks and its fields need.
    fn isoformat(
        this: Gc<Moment>,
        #[named]
        #[shown("'T'")]
        sep: Option<Gc<Str>>,
        #[named]
        #[shown("'auto'")]
        timespec: Option<Gc<Str>>,
    ) -> PyResult<TextBuf> {
        let (mut out, sep) = (TextBuf::with_capacity(32), sep.unwrap_or(intern!("T")));
        if sep.len() != 1 {
            let len = sep.len();
            return Err(type_error!(
                "isoformat() argument 1 must be a unicode character, not a string of length {len}"
            ));
        }
        iso::push_day(&mut out, this.day);
        out.push_text(sep.units());
        iso::push_clock(&mut out, this.clock, Precision::of(this.clock, timespec)?, ":");
        iso::push_offset(&mut out, offset(this)?, ":");
        Ok(out)
    }

    /// A tuple like `time.localtime`'s.
    fn timetuple(this: Gc<Moment>) -> PyResult {
        let saving = zone::daylight_saving(this.clock.zone, this.into())?;
        format::time_tuple(this.day, this.clock, saving.map_or(-1, |saving| (saving != 0).into()))
    }

    /// A tuple like `time.gmtime`'s.
    fn utctimetuple(this: Gc<Moment>) -> PyResult {
        let (day, clock) = this.fields_after((-offset(this)?.unwrap_or(0)).into(), Value::NONE)?;
        format::time_tuple(day, clock, 0)
    }

    /// The POSIX timestamp. A naive datetime is taken to be in local time.
    fn timestamp(this: Gc<Moment>) -> PyResult {
        let (shown, micros) = (local::reading(this.day, this.clock), this.clock.micros() % MICROS_IN_SECOND);
        if this.clock.zone.is_none() {
            return Ok((local::timestamp_of(shown, this.clock.fold)? as f64 + micros as f64 / 1e6).into());
        }
        let offset =
            offset(this)?.ok_or_else(|| type_error!("can't subtract offset-naive and offset-aware datetimes"))?;
        Value::from(shown * MICROS_IN_SECOND + micros - offset).binary(BinaryOp::TrueDiv, MICROS_IN_SECOND.into())
    }

    /// The same instant in another zone, by default the local one.
    fn astimezone(
        this: Gc<Moment>,
        #[named]
        #[or_none]
        tz: Option<Value>,
    ) -> PyResult {
        if tz.map(zone::checked).transpose()? == Some(this.clock.zone) {
            return Ok(this.into());
        }
        let in_local_zone =
            || zone::offset(local::zone_for(local::reading(this.day, this.clock), this.clock.fold)?, Value::NONE);
        let offset = offset(this)?.map_or_else(in_local_zone, |offset| Ok(Some(offset)))?.unwrap_or(0);
        let (day, clock) = this.fields_after((-offset).into(), Value::NONE)?;
        let zone = tz.map_or_else(|| local::zone_at(local::reading(day, clock)), Ok)?;
        zone.call_method(intern!("fromutc"), &[construct(this.value().class(), (day, Clock { zone, ..clock }))?])
    }

    /// What the zone's `utcoffset` says, or `None`.
    fn utcoffset(this: Gc<Moment>) -> PyResult<Option<Delta>> {
        Ok(offset(this)?.map(Delta::of_micros))
    }

    /// What the zone's `dst` says, or `None`.
    fn dst(this: Gc<Moment>) -> PyResult<Option<Delta>> {
        Ok(zone::daylight_saving(this.clock.zone, this.into())?.map(Delta::of_micros))
    }

    /// What the zone's `tzname` says, or `None`.
    fn tzname(this: Gc<Moment>) -> PyResult<Option<Gc<Str>>> {
        zone::name(this.clock.zone, this.into())
    }
}
