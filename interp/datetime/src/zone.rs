//! `tzinfo` and `timezone`, and the questions that are put to any `tzinfo`.

use hotloop_builtins::comparisons;
use hotloop_builtins::protocol::equality;
use hotloop_text::TextBuf;
use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;

use crate::date::Moment;
use crate::delta::{Delta, MICROS_IN_DAY, MICROS_IN_SECOND};
use crate::{iso, set_limits};

pub static TZINFO: BuiltinType = BuiltinType::new("datetime.tzinfo")
    .doc("The abstract base of time zones.")
    .subclassable()
    .without_payload()
    .natives(AnyZone::NATIVES);

pub static TIMEZONE: BuiltinType = BuiltinType::new("datetime.timezone")
    .doc("A time zone with a fixed offset from UTC.")
    .base(&TZINFO)
    .natives(FixedZone::NATIVES)
    .setup(|class| {
        TIMEZONE.extend(Comparisons::NATIVES);
        let zone = |offset| Gc::new(FixedZone { offset, name: None });
        let widest = MICROS_IN_DAY - 60 * MICROS_IN_SECOND;
        set_limits(class, zone(-widest), zone(widest));
        class.dict.set_str("utc", UTC.get_or_init(|| zone(0)));
    });

static UTC: Root = Root::new();

pub fn utc() -> Value {
    TIMEZONE.get();
    UTC.get().unwrap_or(Value::NONE)
}

/// A `tzinfo` argument, which may be `None`.
pub fn checked(zone: Value) -> PyResult {
    match zone.is_none() || zone.class().is_subclass_of(TZINFO.get()) {
        true => Ok(zone),
        false => {
            Err(type_error!("tzinfo argument must be None or of a tzinfo subclass, not type '{}'", zone.type_name()))
        }
    }
}

fn within_a_day(offset: Gc<Delta>) -> PyResult<i64> {
    if offset.micros().abs() < MICROS_IN_DAY.into() {
        return Ok(offset.micros() as i64);
    }
    let limits = "-timedelta(hours=24) and timedelta(hours=24)";
    Err(value_error!("offset must be a timedelta strictly between {limits}, not {}", offset.value().repr()?))
}

/// What the zone's `utcoffset` or `dst` says of `moment`, in microseconds.
fn ask(zone: Value, method: Gc<Str>, moment: Value) -> PyResult<Option<i64>> {
    let Some(answer) = zone.non_none().map_or(Ok(Value::NONE), |zone| zone.call_method(method, &[moment]))?.non_none()
    else {
        return Ok(None);
    };
    let wrong = || type_error!("tzinfo.{method}() must return None or timedelta, not '{}'", answer.type_name());
    within_a_day(answer.downcast().ok_or_else(wrong)?).map(Some)
}

#[inline]
pub fn offset(zone: Value, moment: Value) -> PyResult<Option<i64>> {
    zone.downcast::<FixedZone>().map_or_else(|| ask(zone, intern!("utcoffset"), moment), |zone| Ok(Some(zone.offset)))
}

pub fn daylight_saving(zone: Value, moment: Value) -> PyResult<Option<i64>> {
    ask(zone, intern!("dst"), moment)
}

pub fn name(zone: Value, moment: Value) -> PyResult<Option<Gc<Str>>> {
    let name = zone.non_none().map_or(Ok(Value::NONE), |zone| zone.call_method(intern!("tzname"), &[moment]))?;
    let wrong = || type_error!("tzinfo.tzname() must return None or a string, not '{}'", name.type_name());
    name.non_none().map(|name| name.downcast().ok_or_else(wrong)).transpose()
}

pub fn fixed(offset: Gc<Delta>, name: Option<Gc<Str>>) -> PyResult {
    let offset = within_a_day(offset)?;
    Ok(if offset == 0 && name.is_none() { utc() } else { Gc::new(FixedZone { offset, name }).into() })
}

/// The argument of `fromutc`.
fn own_moment(zone: Value, moment: Value) -> PyResult<Gc<Moment>> {
    let moment = Moment::as_instant(moment).ok_or_else(|| type_error!("fromutc: argument must be a datetime"))?;
    if moment.clock.zone == zone { Ok(moment) } else { Err(value_error!("fromutc: dt.tzinfo is not self")) }
}

fn left_to_subclass(method: &str) -> PyResult {
    Err(error!(NOT_IMPLEMENTED_ERROR, "a tzinfo subclass must implement {method}()"))
}

struct AnyZone;

#[natives]
impl AnyZone {
    /// The name of the zone at a time.
    fn tzname(_this: Value, _dt: Value) -> PyResult {
        left_to_subclass("tzname")
    }

    /// How far local time is ahead of UTC.
    fn utcoffset(_this: Value, _dt: Value) -> PyResult {
        left_to_subclass("utcoffset")
    }

    /// How much of the offset is daylight saving.
    fn dst(_this: Value, _dt: Value) -> PyResult {
        left_to_subclass("dst")
    }

    /// The local time for a datetime whose fields are in UTC.
    fn fromutc(this: Value, dt: Value) -> PyResult {
        let moment = own_moment(this, dt)?;
        let required = |answer: Option<i64>, method| {
            answer.ok_or_else(|| value_error!("fromutc: non-None {method}() result required"))
        };
        let total = required(offset(this, dt)?, "utcoffset")?;
        let standard = Moment::shifted(moment, (total - required(daylight_saving(this, dt)?, "dst")?).into())?;
        let saving = daylight_saving(this, standard)?;
        match saving.ok_or_else(|| value_error!("fromutc: tz.dst() gave inconsistent results; cannot convert"))? {
            0 => Ok(standard),
            saving => Moment::shifted(Gc::from_value(standard)?, saving.into()),
        }
    }

    fn __reduce__(this: Value) -> PyResult {
        let arguments = this.find_attr(intern!("__getinitargs__"))?;
        let arguments = arguments.map_or(Ok(Tuple::empty().into()), |method| method.call(&[]))?;
        Ok((this.class(), arguments, this.call_method(intern!("__getstate__"), &[])?).into())
    }
}

#[derive(Object)]
#[class(TIMEZONE)]
struct FixedZone {
    /// In microseconds.
    offset: i64,
    name: Option<Gc<Str>>,
}

fn check_subject(method: &str, moment: Value) -> PyResult<()> {
    match moment.is_none() || Moment::as_instant(moment).is_some() {
        true => Ok(()),
        false => {
            Err(type_error!("{method}(dt) argument must be a datetime instance or None, not {}", moment.type_name()))
        }
    }
}

fn compare(left: Gc<FixedZone>, op: CompareOp, right: Value) -> PyResult {
    right
        .downcast::<FixedZone>()
        .map_or(Ok(Value::NOT_IMPLEMENTED), |right| equality(op, || Ok(left.offset == right.offset)))
}

comparisons!(Comparisons, Gc<FixedZone>, compare);

#[natives]
impl FixedZone {
    fn __new__(_class: Value, #[named] offset: Gc<Delta>, #[named] name: Option<Gc<Str>>) -> PyResult {
        fixed(offset, name)
    }

    fn __repr__(this: Gc<Self>) -> PyResult {
        if this.value() == utc() {
            return Ok("datetime.timezone.utc".into());
        }
        let mut out = TextBuf::new();
        hotloop_builtins::protocol::push_reprs(
            &mut out,
            "datetime.timezone(",
            Self::__getinitargs__(this).iter(),
            ")",
        )?;
        Ok(out.into())
    }

    fn __str__(this: Gc<Self>) -> Value {
        let mut out = TextBuf::new();
        out.push_str("UTC");
        iso::push_offset(&mut out, Some(this.offset).filter(|&offset| offset != 0), ":");
        this.name.map_or_else(|| out.into(), Value::from)
    }

    fn __hash__(this: Gc<Self>) -> PyResult<i64> {
        Delta::of_micros(this.offset).hash()
    }

    fn __getinitargs__(this: Gc<Self>) -> Gc<Tuple> {
        let offset = Value::from(Delta::of_micros(this.offset));
        this.name.map_or_else(|| Tuple::new(&[offset]), |name| Tuple::pair(offset, name))
    }

    /// The name that the zone was given, or else one like `UTC+01:00`.
    fn tzname(this: Gc<Self>, dt: Value) -> PyResult {
        check_subject("tzname", dt).map(|()| Self::__str__(this))
    }

    /// The fixed offset.
    fn utcoffset(this: Gc<Self>, dt: Value) -> PyResult<Delta> {
        check_subject("utcoffset", dt).map(|()| Delta::of_micros(this.offset))
    }

    /// Always `None`.
    fn dst(_this: Gc<Self>, dt: Value) -> PyResult<()> {
        check_subject("dst", dt)
    }

    /// The local time for a datetime whose fields are in UTC.
    fn fromutc(this: Gc<Self>, dt: Value) -> PyResult {
        Moment::shifted(own_moment(this.into(), dt)?, this.offset.into())
    }
}
