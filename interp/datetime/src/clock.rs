//! A time of day, as `time` and `datetime` both hold one.

use std::cmp::Ordering;

use hotloop_text::TextBuf;
use hotloop_vm::prelude::*;

use crate::delta::MICROS_IN_SECOND;
use crate::{check_field, zone};

#[derive(Clone, Copy, Trace)]
pub struct Clock {
    pub hour: u8,
    pub minute: u8,
    pub second: u8,
    /// This is the second time that the local clock shows these figures.
    pub fold: bool,
    pub microsecond: u32,
    /// A `tzinfo`, or `None`.
    pub zone: Value,
}

impl Clock {
    pub const MIDNIGHT: Clock = Clock { hour: 0, minute: 0, second: 0, fold: false, microsecond: 0, zone: Value::NONE };
    pub const LAST: Clock = Clock { hour: 23, minute: 59, second: 59, microsecond: 999_999, ..Clock::MIDNIGHT };

    pub fn new([hour, minute, second, microsecond]: [i32; 4], zone: Value, fold: i32) -> PyResult<Clock> {
        Ok(Clock {
            hour: check_field("hour", hour, 0..=23)? as u8,
            minute: check_field("minute", minute, 0..=59)? as u8,
            second: check_field("second", second, 0..=59)? as u8,
            microsecond: check_field("microsecond", microsecond, 0..=999_999)? as u32,
            fold: match fold {
                0 | 1 => fold == 1,
                _ => return Err(value_error!("fold must be either 0 or 1, not {fold}")),
            },
            zone: zone::checked(zone)?,
        })
    }

    /// For a count that is less than a day's.
    pub fn after_midnight(micros: i64, zone: Value) -> Clock {
        let (seconds, microsecond) = (micros / MICROS_IN_SECOND, (micros % MICROS_IN_SECOND) as u32);
        let [hour, minute, second] = [seconds / 3600, seconds / 60 % 60, seconds % 60].map(|field| field as u8);
        Clock { hour, minute, second, microsecond, zone, fold: false }
    }

    pub fn from_state([hour, minute, second, a, b, c]: [u8; 6], fold: bool, zone: Value) -> PyResult<Clock> {
        let zone = zone::checked(zone).map_err(|_| type_error!("bad tzinfo state arg"))?;
        Ok(Clock { hour, minute, second, fold, microsecond: u32::from_be_bytes([0, a, b, c]), zone })
    }

    pub fn state(self) -> [u8; 6] {
        let [_, a, b, c] = self.microsecond.to_be_bytes();
        [self.hour, self.minute, self.second, a, b, c]
    }

    /// What `__reduce_ex__` gives. The bit at `fold_at` in the state is free to hold the fold.
    pub fn reduce(self, object: Value, state: &mut [u8], fold_at: usize, protocol: i32) -> Value {
        state[fold_at] |= u8::from(self.fold && protocol > 3) << 7;
        let arguments = [Value::from(&*state), self.zone];
        (object.class(), Tuple::new(&arguments[..1 + usize::from(!self.zone.is_none())])).into()
    }

    pub fn replace(self, given: [Option<i32>; 4], zone: Option<Value>, fold: Option<i32>) -> PyResult<Clock> {
        let fields = std::array::from_fn(|index| given[index].unwrap_or(self.fields()[index]));
        Clock::new(fields, zone.unwrap_or(self.zone), fold.unwrap_or(self.fold.into()))
    }

    pub fn fields(self) -> [i32; 4] {
        [self.hour.into(), self.minute.into(), self.second.into(), self.microsecond as i32]
    }

    pub fn micros(self) -> i64 {
        let seconds = (i64::from(self.hour) * 60 + i64::from(self.minute)) * 60 + i64::from(self.second);
        seconds * MICROS_IN_SECOND + i64::from(self.microsecond)
    }

    /// Calls a subclass with `date`, which may be empty, and then these fields.
    pub fn construct(self, class: Gc<Type>, date: &[i32]) -> PyResult {
        let mut values: Values = date.iter().copied().chain(self.fields()).map(Value::from).collect();
        values.push(self.zone);
        values.extend(self.fold.then_some(Value::small_int(1)));
        class.value().call_with(Args::new(&values, self.fold.then(|| Tuple::new(&[intern!("fold").into()]))))
    }

    /// The arguments in a `repr`, without the zeros at their end.
    pub fn push_arguments(self, out: &mut TextBuf) {
        let shown = if self.microsecond != 0 { 4 } else { 2 + usize::from(self.second != 0) };
        out.push_str(&self.fields().map(|field| field.to_string())[..shown].join(", "));
    }

    pub fn fold_argument(self) -> &'static str {
        if self.fold { ", fold=1" } else { "" }
    }

    pub fn push_zone_argument(self, out: &mut TextBuf) -> PyResult<()> {
        if !self.zone.is_none() {
            out.push_str(", tzinfo=");
            out.push_text(self.zone.repr()?.units());
        }
        Ok(())
    }
}

/// Compares two readings, in microseconds, of clocks with these offsets from UTC.
pub fn compare(op: CompareOp, readings: [i64; 2], offsets: [Option<i64>; 2], kind: &str) -> PyResult<bool> {
    let order = match offsets {
        [None, None] => readings[0].cmp(&readings[1]),
        [Some(ours), Some(theirs)] => (readings[0] - ours).cmp(&(readings[1] - theirs)),
        _ if matches!(op, CompareOp::Eq | CompareOp::Ne) => Ordering::Less,
        _ => return Err(type_error!("can't compare offset-naive and offset-aware {kind}")),
    };
    Ok(op.accepts(order))
}
