//! `strftime` and its kin. The directives that need a locale are left to the module `time`.

use hotloop_builtins::protocol::append;
use hotloop_model::import::import_from;
use hotloop_text::TextBuf;
use hotloop_vm::prelude::*;

use crate::calendar::Day;
use crate::clock::Clock;
use crate::iso::{self, push_number};
use crate::zone;

/// What is being formatted.
#[derive(Clone, Copy)]
pub struct Subject {
    pub day: Day,
    pub clock: Clock,
    /// What the zone is asked about: a datetime, or `None`.
    pub moment: Value,
}

impl Subject {
    /// Appends the directive that `rest` starts with, and gives its length, if it is one that is known here.
    fn push_directive(&self, out: &mut TextBuf, rest: Text<'_>) -> PyResult<Option<usize>> {
        let (Subject { day, clock, moment }, letter) = (*self, |index| rest.get(index).and_then(char::from_u32));
        match letter(0) {
            Some('Y') => push_number(out, day.year, 4),
            Some('C') => push_number(out, day.year / 100, 2),
            Some('G') => push_number(out, day.iso_week()[0].max(0) as u32, 4),
            Some('m') => push_number(out, day.month, 2),
            Some('d') => push_number(out, day.day, 2),
            Some('F') => iso::push_day(out, day),
            Some('H') => push_number(out, clock.hour, 2),
            Some('M') => push_number(out, clock.minute, 2),
            Some('S') => push_number(out, clock.second, 2),
            Some('f') => push_number(out, clock.microsecond, 6),
            Some('z') => iso::push_offset(out, zone::offset(clock.zone, moment)?, ""),
            Some(':') if letter(1) == Some('z') => {
                iso::push_offset(out, zone::offset(clock.zone, moment)?, ":");
                return Ok(Some(2));
            }
            _ => return Ok(None),
        }
        Ok(Some(1))
    }

    /// The zone's name, fit to stand in a format.
    fn escaped_name(&self) -> PyResult<Gc<Str>> {
        let Some(name) = zone::name(self.clock.zone, self.moment)? else { return Ok(Str::empty()) };
        let escaped = name.value().call_method(intern!("replace"), &["%".into(), "%%".into()])?;
        escaped.downcast().ok_or_else(|| type_error!("tzname.replace() did not return a string"))
    }

    pub fn strftime(&self, format: Gc<Str>, time_tuple: impl FnOnce() -> PyResult) -> PyResult {
        let (mut out, mut rest, mut is_complete) = (TextBuf::with_capacity(32), format.units(), true);
        while let Some(start) = rest.find_ascii(b'%') {
            append(&mut out, rest.slice(0..start))?;
            rest = rest.skip(start + 1);
            let length = match self.push_directive(&mut out, rest)? {
                Some(length) => length,
                None => {
                    is_complete = false;
                    self.pass_on(&mut out, rest)?
                }
            };
            rest = rest.skip(length);
            poll()?;
        }
        append(&mut out, rest)?;
        if is_complete { Ok(out.into()) } else { import_from("time", "strftime")?.call(&[out.into(), time_tuple()?]) }
    }

    /// Like [`push_directive`](Self::push_directive), for what has to go through `time.strftime`.
    fn pass_on(&self, out: &mut TextBuf, rest: Text<'_>) -> PyResult<usize> {
        let length = rest.len().min(1);
        if rest.get(0) == Some('Z'.into()) {
            return append(out, self.escaped_name()?.units()).map(|()| length);
        }
        out.push_char('%');
        append(out, rest.slice(0..length)).map(|()| length)
    }
}

/// `object.__format__(spec)`
pub fn format(object: Value, spec: Gc<Str>) -> PyResult {
    if spec.is_empty() {
        object.str().map(Value::from)
    } else {
        object.call_method(intern!("strftime"), &[spec.into()])
    }
}

pub fn time_tuple(day: Day, clock: Clock, is_summer: i64) -> PyResult {
    let ([year, month, date], [hour, minute, second, _]) = (day.fields(), clock.fields());
    let fields = [year, month, date, hour, minute, second].map(i64::from);
    let items: Values =
        fields.into_iter().chain([day.weekday(), day.day_of_year(), is_summer]).map(Value::from).collect();
    import_from("time", "struct_time")?.call(&[Tuple::new(&items).into()])
}

pub fn ctime(day: Day, clock: Clock) -> String {
    let ([year, month, date], [hour, minute, second, _]) = (day.fields(), clock.fields());
    crate::system_time::classic_form(
        (day.weekday() as i32 + 1) % 7,
        month - 1,
        date,
        [hour, minute, second],
        &format!("{year:04}"),
    )
}

/// `class.strptime(string, format)`, by the function of that name in `_strptime`.
pub fn strptime(function: &str, class: Gc<Type>, string: Gc<Str>, format: Gc<Str>) -> PyResult {
    import_from("_strptime", function)?.call(&[class.into(), string.into(), format.into()])
}
