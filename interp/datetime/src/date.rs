//! `date`, and the layout that it shares with `datetime`.

use hotloop_builtins::comparisons;
use hotloop_builtins::protocol::or_not_implemented;
use hotloop_model::import::import_from;
use hotloop_text::TextBuf;
use hotloop_vm::ops::hash;
use hotloop_vm::prelude::*;

use crate::calendar::Day;
use crate::clock::Clock;
use crate::delta::Delta;
use crate::format::{self, Subject};
use crate::local::Timestamp;
use crate::system_time::whole_seconds;
use crate::{fields, iso, pickled_state, set_limits};

pub static DATE: BuiltinType = BuiltinType::new("datetime.date")
    .doc("A day in the proleptic Gregorian calendar.")
    .subclassable()
    .natives(Moment::NATIVES)
    .setup(|class| {
        [Fields::NATIVES, Comparisons::NATIVES].into_iter().for_each(|natives| DATE.extend(natives));
        set_limits(class, Moment::date_as(class, Day::MIN), Moment::date_as(class, Day::MAX));
        class.dict.set_str("resolution", Delta::of_days(1));
    });

static ISO_WEEK: BuiltinType = BuiltinType::new("datetime.IsoCalendarDate")
    .doc("An ISO year, week and weekday.")
    .base(&types::TUPLE)
    .sequence()
    .natives(IsoWeek::NATIVES)
    .setup(|_| ISO_WEEK.extend(IsoWeekFields::NATIVES));

/// A `date` or a `datetime`.
#[derive(Object)]
#[class(DATE)]
pub struct Moment {
    #[untraced]
    pub day: Day,
    pub has_time: bool,
    pub clock: Clock,
}

impl Moment {
    pub fn date_as(class: Gc<Type>, day: Day) -> Value {
        Gc::new_as(class, Moment { day, has_time: false, clock: Clock::MIDNIGHT }).into()
    }

    /// A subclass gets to run its own constructor.
    fn construct_date(class: Gc<Type>, day: Day) -> PyResult {
        if class == DATE.get() {
            Ok(Moment::date_as(class, day))
        } else {
            class.value().call(&day.fields().map(Value::from))
        }
    }

    fn as_date(value: Value) -> Option<Gc<Moment>> {
        value.downcast::<Moment>().filter(|moment| !moment.has_time)
    }
}

pub fn missing_field(name: &str, position: usize) -> Raised {
    type_error!("function missing required argument '{name}' (pos {position})")
}

/// Moves a date, and not a datetime, by whole days.
fn add_days(this: Gc<Moment>, delta: Value, sign: i64) -> PyResult {
    let Some(delta) = delta.downcast::<Delta>().filter(|_| !this.has_time) else { return Ok(Value::NOT_IMPLEMENTED) };
    Moment::construct_date(this.value().class(), Day::computed(this.day.ordinal() + sign * i64::from(delta.days))?)
}

fn compare(left: Gc<Moment>, op: CompareOp, right: Value) -> PyResult {
    let right = Moment::as_date(right).filter(|_| !left.has_time);
    Ok(or_not_implemented(right.map(|right| op.accepts(left.day.cmp(&right.day)))))
}

comparisons!(Comparisons, Gc<Moment>, compare);
fields!(Fields, this: Moment, year => this.day.year, month => this.day.month, day => this.day.day);

#[natives]
impl Moment {
    fn __new__(
        class: Gc<Type>,
        #[named] year: Value,
        #[named] month: Option<i32>,
        #[named] day: Option<i32>,
    ) -> PyResult {
        if month.is_none()
            && let Some(state) = pickled_state(year, "date", |state| (1..=12).contains(&state[2]))?
        {
            return Ok(Moment::date_as(class, Day::from_state(state)));
        }
        let (year, month) = (i32::from_value(year)?, month.ok_or_else(|| missing_field("month", 2))?);
        Ok(Moment::date_as(class, Day::new(year, month, day.ok_or_else(|| missing_field("day", 3))?)?))
    }

    /// The present local date.
    #[classmethod]
    fn today(class: Value) -> PyResult {
        class.call_method(intern!("fromtimestamp"), &[import_from("time", "time")?.call(&[])?])
    }

    /// The local date at a POSIX timestamp.
    #[classmethod]
    fn fromtimestamp(class: Gc<Type>, timestamp: Value) -> PyResult {
        let stamp = Timestamp { seconds: whole_seconds(Some(timestamp))?, micros: 0 };
        Moment::construct_date(class, stamp.fields(true, Value::NONE)?.0)
    }

    /// The date with this number, counting from 1 for the first day of the year 1.
    #[classmethod]
    fn fromordinal(class: Gc<Type>, ordinal: i32) -> PyResult {
        if ordinal < 1 {
            return Err(value_error!("ordinal must be >= 1"));
        }
        Moment::construct_date(class, Day::checked_from_ordinal(ordinal.into())?)
    }

    /// The date that an ISO 8601 string names.
    #[classmethod]
    fn fromisoformat(class: Gc<Type>, string: Value) -> PyResult {
        Moment::construct_date(class, iso::parse_day(string)?)
    }

    /// The date with this ISO year, week and weekday.
    #[classmethod]
    fn fromisocalendar(class: Gc<Type>, #[named] year: Value, #[named] week: Value, #[named] day: Value) -> PyResult {
        let explain = |raised: Raised| match raised.is(&exceptions::OVERFLOW_ERROR) {
            true => value_error!("ISO calendar component out of range"),
            false => raised,
        };
        let field = |value| i32::from_value(value).map_err(explain);
        Moment::construct_date(class, Day::from_iso_week(field(year)?, field(week)?, field(day)?)?)
    }

    /// Parses a date by a format like `time.strptime`'s.
    #[classmethod]
    fn strptime(class: Gc<Type>, string: Gc<Str>, format: Gc<Str>) -> PyResult {
        format::strptime("_strptime_datetime_date", class, string, format)
    }

    fn __repr__(this: Gc<Self>) -> String {
        let [year, month, day] = this.day.fields();
        format!("{}({year}, {month}, {day})", this.value().type_name())
    }

    fn __str__(this: Value) -> PyResult {
        this.call_method(intern!("isoformat"), &[])
    }

    fn __format__(this: Value, format: Gc<Str>) -> PyResult {
        format::format(this, format)
    }

    fn __hash__(this: Gc<Self>) -> i64 {
        hash::of_bytes(&this.day.state())
    }

    fn __add__(this: Gc<Self>, value: Value) -> PyResult {
        add_days(this, value, 1)
    }

    fn __radd__(this: Gc<Self>, value: Value) -> PyResult {
        add_days(this, value, 1)
    }

    fn __sub__(this: Gc<Self>, value: Value) -> PyResult {
        match Moment::as_date(value).filter(|_| !this.has_time) {
            Some(other) => Ok(Delta::of_days((this.day.ordinal() - other.day.ordinal()) as i32).into()),
            None => add_days(this, value, -1),
        }
    }

    fn __rsub__(this: Value, value: Value) -> PyResult {
        Moment::as_date(value).map_or(Ok(Value::NOT_IMPLEMENTED), |other| Self::__sub__(other, this))
    }

    fn __reduce__(this: Gc<Self>) -> (Gc<Type>, (Value,)) {
        (this.value().class(), (this.day.state()[..].into(),))
    }

    fn __replace__(this: Value, changes: Keywords) -> PyResult {
        super::replace(&DATE, this, changes)
    }

    /// A date with some fields changed.
    fn replace(
        this: Gc<Self>,
        #[named] year: Option<i32>,
        #[named] month: Option<i32>,
        #[named] day: Option<i32>,
    ) -> PyResult {
        Moment::construct_date(this.value().class(), this.day.replace([year, month, day])?)
    }

    /// The date as `YYYY-MM-DD`.
    fn isoformat(this: Gc<Self>) -> TextBuf {
        let mut out = TextBuf::with_capacity(10);
        iso::push_day(&mut out, this.day);
        out
    }

    /// A string like `time.ctime`'s.
    fn ctime(this: Gc<Self>) -> String {
        format::ctime(this.day, this.clock)
    }

    /// Formats it like `time.strftime`.
    fn strftime(this: Gc<Self>, #[named] format: Gc<Str>) -> PyResult {
        let subject = Subject { day: this.day, clock: this.clock, moment: this.into() };
        subject.strftime(format, || this.value().call_method(intern!("timetuple"), &[]))
    }

    /// A tuple like `time.localtime`'s.
    fn timetuple(this: Gc<Self>) -> PyResult {
        format::time_tuple(this.day, Clock::MIDNIGHT, -1)
    }

    /// The number of the day, counting from 1 for the first day of the year 1.
    fn toordinal(this: Gc<Self>) -> i64 {
        this.day.ordinal()
    }

    /// The day of the week, from 0 for Monday.
    fn weekday(this: Gc<Self>) -> i64 {
        this.day.weekday()
    }

    /// The day of the week, from 1 for Monday.
    fn isoweekday(this: Gc<Self>) -> i64 {
        this.day.weekday() + 1
    }

    /// The ISO year, week and weekday.
    fn isocalendar(this: Gc<Self>) -> Gc<Tuple> {
        Tuple::new_as(ISO_WEEK.get(), &this.day.iso_week().map(Value::from))
    }
}

struct IsoWeek;

fields!(IsoWeekFields, this: Tuple,
    year => this.iter().next(), week => this.iter().nth(1), weekday => this.iter().nth(2));

#[natives]
impl IsoWeek {
    fn __new__(class: Gc<Type>, #[named] year: i32, #[named] week: i32, #[named] weekday: i32) -> Gc<Tuple> {
        Tuple::new_as(class, &[year, week, weekday].map(Value::from))
    }

    fn __repr__(this: Gc<Tuple>) -> PyResult<String> {
        let shown = |(name, item): (&str, Value)| Ok(format!("{name}={}", item.repr()?));
        let fields = ["year", "week", "weekday"].into_iter().zip(this.iter()).map(shown);
        Ok(format!("{}({})", this.value().type_name(), fields.collect::<PyResult<Vec<_>>>()?.join(", ")))
    }

    /// It is pickled as a plain tuple, since the module does not export its class.
    fn __reduce__(this: Gc<Tuple>) -> (Gc<Type>, (Gc<Tuple>,)) {
        (types::TUPLE.get(), (Tuple::new(this.items()),))
    }
}
