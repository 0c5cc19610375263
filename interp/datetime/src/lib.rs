//! The module `_datetime`.

mod calendar;
mod clock;
mod date;
mod delta;
mod format;
mod instant;
mod iso;
mod local;
pub mod system_time;
mod time;
mod zone;

use hotloop_vm::prelude::*;

pub fn init(module: Gc<Module>) -> PyResult<()> {
    [&date::DATE, &instant::DATETIME, &time::TIME, &delta::TIMEDELTA, &zone::TZINFO, &zone::TIMEZONE]
        .into_iter()
        .for_each(|class| module.add_type(class));
    module.add("MINYEAR", *calendar::YEARS.start());
    module.add("MAXYEAR", *calendar::YEARS.end());
    module.add("UTC", zone::utc());
    Ok(())
}

fn set_limits(class: Gc<Type>, min: impl Into<Value>, max: impl Into<Value>) {
    class.dict.set_str("min", min);
    class.dict.set_str("max", max);
}

fn check_field(name: &str, value: i32, range: std::ops::RangeInclusive<i32>) -> PyResult<i32> {
    match range.contains(&value) {
        true => Ok(value),
        false => Err(value_error!("{name} must be in {}..{}, not {value}", range.start(), range.end())),
    }
}

/// `copy.replace`, which is the class's own `replace` whatever a subclass has.
fn replace(class: &'static BuiltinType, this: Value, changes: Keywords<'_>) -> PyResult {
    class.get().value().get_attr(intern!("replace"))?.call_unpacked(&[this], Some(changes.to_dict()?))
}

/// The bytes that a pickle passes in place of a constructor's fields. Python 2's come as a string.
fn pickled_state<const N: usize>(
    first: Value,
    class: &str,
    is_sane: fn(&[u32; N]) -> bool,
) -> PyResult<Option<[u8; N]>> {
    let units = match first.downcast::<Bytes>() {
        Some(bytes) => Text::Latin1(bytes.as_slice()),
        None if let Some(text) = first.downcast::<Str>() => text.units(),
        None => return Ok(None),
    };
    let codes = (units.len() == N).then(|| std::array::from_fn(|index| units.at(index))).filter(is_sane);
    if codes.is_some() && units.code_mask() > 0xff {
        return Err(value_error!(
            "Failed to encode latin1 string when unpickling a {class} object. pickle.load(data, encoding='latin1') is \
             assumed."
        ));
    }
    Ok(codes.map(|codes| codes.map(|code| code as u8)))
}

/// Declares `$name::NATIVES`, attributes that are read straight from a field.
macro_rules! fields {
    ($name:ident, $this:ident: $payload:ty, $($field:ident => $value:expr),*) => {
        struct $name;

        #[natives]
        impl $name {$(
            #[getter]
            fn $field($this: Gc<$payload>) -> Value {
                $value.into()
            }
        )*}
    };
}
use fields;
