//! `time`.

use hotloop_builtins::comparisons;
use hotloop_text::TextBuf;
use hotloop_vm::ops::hash;
use hotloop_vm::prelude::*;

use crate::calendar::Day;
use crate::clock::{self, Clock};
use crate::delta::Delta;
use crate::format::{self, Subject};
use crate::iso::{self, Precision};
use crate::{fields, pickled_state, set_limits, zone};

pub static TIME: BuiltinType = BuiltinType::new("datetime.time")
    .doc("A time of day, perhaps in a time zone.")
    .subclassable()
    .natives(Time::NATIVES)
    .setup(|class| {
        [Fields::NATIVES, Comparisons::NATIVES].into_iter().for_each(|natives| TIME.extend(natives));
        set_limits(class, Gc::new(Time(Clock::MIDNIGHT)), Gc::new(Time(Clock::LAST)));
        class.dict.set_str("resolution", Delta::of_micros(1));
    });

/// The date that `strftime` gives to a time.
const NO_DAY: Day = Day { year: 1900, month: 1, day: 1 };

#[derive(Object)]
#[class(TIME)]
pub struct Time(pub Clock);

impl Time {
    /// A subclass gets to run its own constructor.
    fn construct(class: Gc<Type>, clock: Clock) -> PyResult {
        if class == TIME.get() { Ok(Gc::new(Time(clock)).into()) } else { clock.construct(class, &[]) }
    }

    fn offset(&self) -> PyResult<Option<i64>> {
        zone::offset(self.0.zone, Value::NONE)
    }
}

fn compare(left: Gc<Time>, op: CompareOp, right: Value) -> PyResult {
    let Some(right) = right.downcast::<Time>() else { return Ok(Value::NOT_IMPLEMENTED) };
    let offsets = if left.0.zone == right.0.zone { [None; 2] } else { [left.offset()?, right.offset()?] };
    clock::compare(op, [left.0.micros(), right.0.micros()], offsets, "times").map(Value::from)
}

comparisons!(Comparisons, Gc<Time>, compare);
fields!(Fields, this: Time, hour => this.0.hour, minute => this.0.minute, second => this.0.second,
    microsecond => this.0.microsecond, tzinfo => this.0.zone, fold => u8::from(this.0.fold));

#[natives]
impl Time {
    fn __new__(
        class: Gc<Type>,
        #[named]
        #[default(Value::small_int(0))]
        #[shown("0")]
        hour: Value,
        #[named]
        #[shown("0")]
        minute: Option<Value>,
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
    ) -> PyResult<Gc<Self>> {
        let clock = match pickled_state::<6>(hour, "time", |state| state[0] & 0x7f < 24)? {
            Some(mut state) => {
                let fold = state[0] >= 0x80;
                state[0] &= 0x7f;
                Clock::from_state(state, fold, minute.into())?
            }
            None => {
                let fields = [i32::from_value(hour)?, minute.map_or(Ok(0), i32::from_value)?, second, microsecond];
                Clock::new(fields, tzinfo.into(), fold)?
            }
        };
        Ok(Gc::new_as(class, Time(clock)))
    }

    /// The time that an ISO 8601 string names.
    #[classmethod]
    fn fromisoformat(class: Gc<Type>, string: Value) -> PyResult {
        Time::construct(class, iso::parse_clock(string)?)
    }

    /// Parses a time by a format like `time.strptime`'s.
    #[classmethod]
    fn strptime(class: Gc<Type>, string: Gc<Str>, format: Gc<Str>) -> PyResult {
        format::strptime("_strptime_datetime_time", class, string, format)
    }

    fn __repr__(this: Gc<Self>) -> PyResult<TextBuf> {
        let mut out = TextBuf::new();
        out.push_str(&format!("{}(", this.value().type_name()));
        this.0.push_arguments(&mut out);
        this.0.push_zone_argument(&mut out)?;
        out.push_str(this.0.fold_argument());
        out.push_char(')');
        Ok(out)
    }

    fn __str__(this: Value) -> PyResult {
        this.call_method(intern!("isoformat"), &[])
    }

    fn __format__(this: Value, format: Gc<Str>) -> PyResult {
        format::format(this, format)
    }

    fn __hash__(this: Gc<Self>) -> PyResult<i64> {
        match this.offset()? {
            Some(offset) => Delta::of_micros(this.0.micros() - offset).hash(),
            None => Ok(hash::of_bytes(&this.0.state())),
        }
    }

    fn __reduce_ex__(this: Gc<Self>, protocol: i32) -> Value {
        this.0.reduce(this.into(), &mut this.0.state(), 0, protocol)
    }

    fn __reduce__(this: Gc<Self>) -> Value {
        Self::__reduce_ex__(this, 2)
    }

    fn __replace__(this: Value, changes: Keywords) -> PyResult {
        super::replace(&TIME, this, changes)
    }

    /// A time with some fields changed.
    fn replace(
        this: Gc<Self>,
        #[named] hour: Option<i32>,
        #[named] minute: Option<i32>,
        #[named] second: Option<i32>,
        #[named] microsecond: Option<i32>,
        #[named] tzinfo: Option<Value>,
        #[keyword] fold: Option<i32>,
    ) -> PyResult {
        Time::construct(this.value().class(), this.0.replace([hour, minute, second, microsecond], tzinfo, fold)?)
    }

    /// The time as `HH:MM:SS.ffffff+HH:MM`, as far as `timespec` asks and its fields need.
    fn isoformat(
        this: Gc<Self>,
        #[named]
        #[shown("'auto'")]
        timespec: Option<Gc<Str>>,
    ) -> PyResult<TextBuf> {
        let mut out = TextBuf::with_capacity(24);
        iso::push_clock(&mut out, this.0, Precision::of(this.0, timespec)?, ":");
        iso::push_offset(&mut out, this.offset()?, ":");
        Ok(out)
    }

    /// Formats it like `time.strftime`.
    fn strftime(this: Gc<Self>, #[named] format: Gc<Str>) -> PyResult {
        Subject { day: NO_DAY, clock: this.0, moment: Value::NONE }
            .strftime(format, || format::time_tuple(NO_DAY, this.0, -1))
    }

    /// What the zone's `utcoffset` says, or `None`.
    fn utcoffset(this: Gc<Self>) -> PyResult<Option<Delta>> {
        Ok(this.offset()?.map(Delta::of_micros))
    }

    /// What the zone's `dst` says, or `None`.
    fn dst(this: Gc<Self>) -> PyResult<Option<Delta>> {
        Ok(zone::daylight_saving(this.0.zone, Value::NONE)?.map(Delta::of_micros))
    }

    /// What the zone's `tzname` says, or `None`.
    fn tzname(this: Gc<Self>) -> PyResult<Option<Gc<Str>>> {
        zone::name(this.0.zone, Value::NONE)
    }
}
