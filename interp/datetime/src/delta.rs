//! `timedelta`.

use hotloop_builtins::comparisons;
use hotloop_builtins::int::arithmetic::from_float;
use hotloop_builtins::protocol::or_not_implemented;
use hotloop_vm::ops::hash;
use hotloop_vm::prelude::*;

use crate::{fields, set_limits};

pub const MICROS_IN_SECOND: i64 = 1_000_000;
pub const MICROS_IN_DAY: i64 = 86_400 * MICROS_IN_SECOND;
const MAX_DAYS: i32 = 999_999_999;

pub static TIMEDELTA: BuiltinType = BuiltinType::new("datetime.timedelta")
    .doc("A duration, to the microsecond.")
    .subclassable()
    .natives(Delta::NATIVES)
    .setup(|class| {
        [Fields::NATIVES, Comparisons::NATIVES].into_iter().for_each(|natives| TIMEDELTA.extend(natives));
        set_limits(class, Delta::of_days(-MAX_DAYS), Delta { days: MAX_DAYS, rest: MICROS_IN_DAY - 1 });
        class.dict.set_str("resolution", Delta::of_micros(1));
    });

#[derive(Object, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[class(TIMEDELTA)]
pub struct Delta {
    pub days: i32,
    /// The microseconds beyond those days, which are never negative.
    pub rest: i64,
}

impl From<Delta> for Value {
    fn from(delta: Delta) -> Value {
        Gc::new(delta).into()
    }
}

fn too_large() -> Raised {
    error!(OVERFLOW_ERROR, "Python int too large to convert to C int")
}

fn wide(int: Value) -> PyResult<i128> {
    int.as_int().and_then(IntView::to_i128).ok_or_else(too_large)
}

/// The integer nearest to a quotient of integers. A tie goes to the even one.
fn nearest(dividend: Value, divisor: Value) -> PyResult<i128> {
    let floor = wide(dividend.binary(BinaryOp::FloorDiv, divisor)?)?;
    let twice_the_rest = dividend.binary(BinaryOp::Mod, divisor)?.binary(BinaryOp::Mul, 2.into())?;
    let past_half = if divisor.holds(CompareOp::Gt, 0.into())? { CompareOp::Gt } else { CompareOp::Lt };
    let rounds_up = twice_the_rest.holds(past_half, divisor)? || (floor % 2 != 0 && twice_the_rest.equals(divisor)?);
    floor.checked_add(rounds_up.into()).ok_or_else(too_large)
}

/// The numerator and the denominator of an integer or a float.
fn ratio_of(number: Value) -> PyResult<Option<[Value; 2]>> {
    if number.as_float().is_none() {
        return Ok(number.as_int().map(|int| [int.to_value(), 1.into()]));
    }
    let ratio = number.call_method(intern!("as_integer_ratio"), &[])?;
    let wrong =
        || type_error!("unexpected return type from as_integer_ratio(): expected tuple, not '{}'", ratio.type_name());
    match *ratio.downcast::<Tuple>().ok_or_else(wrong)?.items() {
        [numerator, denominator] => Ok(Some([numerator.index()?, denominator.index()?])),
        _ => Err(value_error!("as_integer_ratio() must return a 2-tuple")),
    }
}

/// The sum of a constructor's arguments. Their fractions of a microsecond are rounded only at the end.
#[derive(Default)]
struct Total {
    micros: i128,
    fraction: f64,
}

impl Total {
    fn add(&mut self, name: &str, amount: Value, unit: i64) -> PyResult<()> {
        let (whole, part) = match amount.as_float() {
            Some(float) => (wide(from_float(float)?)?, float.fract() * unit as f64),
            None if amount.as_int().is_some() => (wide(amount)?, 0.0),
            None => return Err(type_error!("unsupported type for timedelta {name} component: {}", amount.type_name())),
        };
        let sum = whole.checked_mul(unit.into()).and_then(|micros| micros.checked_add(self.micros + part as i128));
        self.micros = sum.filter(|sum| sum.unsigned_abs() < 1 << 126).ok_or_else(too_large)?;
        self.fraction += part.fract();
        Ok(())
    }

    fn rounded(&self) -> i128 {
        let odd = self.micros & 1;
        let is_tie = self.fraction.fract().abs() == 0.5;
        self.micros
            + if is_tie {
                (self.fraction + odd as f64).round_ties_even() as i128 - odd
            } else {
                self.fraction.round() as i128
            }
    }
}

impl Delta {
    pub const fn of_days(days: i32) -> Delta {
        Delta { days, rest: 0 }
    }

    /// Any such count is in range.
    pub fn of_micros(micros: i64) -> Delta {
        Delta { days: micros.div_euclid(MICROS_IN_DAY) as i32, rest: micros.rem_euclid(MICROS_IN_DAY) }
    }

    fn checked(micros: i128) -> PyResult<Delta> {
        if let Ok(narrow) = i64::try_from(micros) {
            return Ok(Delta::of_micros(narrow));
        }
        let days = i32::try_from(micros.div_euclid(MICROS_IN_DAY.into())).map_err(|_| too_large())?;
        if days.unsigned_abs() > MAX_DAYS as u32 {
            return Err(error!(OVERFLOW_ERROR, "days={days}; must have magnitude <= {MAX_DAYS}"));
        }
        Ok(Delta { days, rest: micros.rem_euclid(MICROS_IN_DAY.into()) as i64 })
    }

    pub fn micros(self) -> i128 {
        i128::from(self.days) * i128::from(MICROS_IN_DAY) + i128::from(self.rest)
    }

    fn fields(self) -> [i64; 3] {
        [self.days.into(), self.rest / MICROS_IN_SECOND, self.rest % MICROS_IN_SECOND]
    }

    pub fn hash(self) -> PyResult<i64> {
        hash::of_tuple(&self.fields().map(Value::from))
    }

    /// Applies an operator to the microseconds of this and of `other`, if that is a duration too.
    fn combine(self, op: BinaryOp, other: Value) -> PyResult<Option<Value>> {
        other.downcast::<Delta>().map(|other| Value::from(self.micros()).binary(op, other.micros().into())).transpose()
    }

    fn scale(self, numerator: Value, denominator: Value) -> PyResult<Delta> {
        let product = Value::from(self.micros()).binary(BinaryOp::Mul, numerator)?;
        Delta::checked(if denominator == Value::small_int(1) { wide(product)? } else { nearest(product, denominator)? })
    }
}

fn compare(left: Gc<Delta>, op: CompareOp, right: Value) -> PyResult {
    Ok(or_not_implemented(right.downcast::<Delta>().map(|right| op.accepts((*left).cmp(&right)))))
}

comparisons!(Comparisons, Gc<Delta>, compare);
fields!(Fields, this: Delta, days => this.days, seconds => this.fields()[1], microseconds => this.fields()[2]);

#[natives]
impl Delta {
    #[expect(clippy::too_many_arguments, reason = "Python's signature")]
    fn __new__(
        class: Gc<Type>,
        #[named]
        #[shown("0")]
        days: Option<Value>,
        #[named]
        #[shown("0")]
        seconds: Option<Value>,
        #[named]
        #[shown("0")]
        microseconds: Option<Value>,
        #[named]
        #[shown("0")]
        milliseconds: Option<Value>,
        #[named]
        #[shown("0")]
        minutes: Option<Value>,
        #[named]
        #[shown("0")]
        hours: Option<Value>,
        #[named]
        #[shown("0")]
        weeks: Option<Value>,
    ) -> PyResult<Gc<Self>> {
        let mut total = Total::default();
        let mut add = |name, amount: Option<Value>, unit| amount.map_or(Ok(()), |amount| total.add(name, amount, unit));
        add("microseconds", microseconds, 1)?;
        add("milliseconds", milliseconds, 1000)?;
        add("seconds", seconds, MICROS_IN_SECOND)?;
        add("minutes", minutes, 60 * MICROS_IN_SECOND)?;
        add("hours", hours, 3600 * MICROS_IN_SECOND)?;
        add("days", days, MICROS_IN_DAY)?;
        add("weeks", weeks, 7 * MICROS_IN_DAY)?;
        let micros = if total.fraction == 0.0 { total.micros } else { total.rounded() };
        Ok(Gc::new_as(class, Delta::checked(micros)?))
    }

    fn __repr__(this: Gc<Self>) -> String {
        let named = ["days", "seconds", "microseconds"].into_iter().zip(this.fields()).filter(|field| field.1 != 0);
        let arguments = named.map(|(name, amount)| format!("{name}={amount}")).collect::<Vec<_>>().join(", ");
        format!("{}({})", this.value().type_name(), if arguments.is_empty() { "0" } else { &arguments })
    }

    fn __str__(this: Gc<Self>) -> String {
        let [days, seconds, micros] = this.fields();
        let days = match days {
            0 => String::new(),
            1 | -1 => format!("{days} day, "),
            _ => format!("{days} days, "),
        };
        let fraction = if micros == 0 { String::new() } else { format!(".{micros:06}") };
        format!("{days}{}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
    }

    fn __hash__(this: Gc<Self>) -> PyResult<i64> {
        (*this).hash()
    }

    fn __bool__(this: Gc<Self>) -> bool {
        this.micros() != 0
    }

    fn __pos__(this: Gc<Self>) -> Delta {
        *this
    }

    fn __neg__(this: Gc<Self>) -> PyResult<Delta> {
        Delta::checked(-this.micros())
    }

    fn __abs__(this: Gc<Self>) -> PyResult<Delta> {
        Delta::checked(this.micros().abs())
    }

    fn __add__(this: Gc<Self>, value: Value) -> PyResult {
        let sum = value.downcast::<Delta>().map(|other| Delta::checked(this.micros() + other.micros()));
        sum.transpose().map(or_not_implemented)
    }

    fn __radd__(this: Gc<Self>, value: Value) -> PyResult {
        Self::__add__(this, value)
    }

    fn __sub__(this: Gc<Self>, value: Value) -> PyResult {
        let difference = value.downcast::<Delta>().map(|other| Delta::checked(this.micros() - other.micros()));
        difference.transpose().map(or_not_implemented)
    }

    fn __rsub__(this: Gc<Self>, value: Value) -> PyResult {
        value.downcast().map_or(Ok(Value::NOT_IMPLEMENTED), |other| Self::__sub__(other, this.into()))
    }

    fn __mul__(this: Gc<Self>, value: Value) -> PyResult {
        ratio_of(value)?.map(|[above, below]| this.scale(above, below)).transpose().map(or_not_implemented)
    }

    fn __rmul__(this: Gc<Self>, value: Value) -> PyResult {
        Self::__mul__(this, value)
    }

    fn __truediv__(this: Gc<Self>, value: Value) -> PyResult {
        match ratio_of(value)? {
            Some([above, below]) => this.scale(below, above).map(Value::from),
            None => this.combine(BinaryOp::TrueDiv, value).map(or_not_implemented),
        }
    }

    fn __floordiv__(this: Gc<Self>, value: Value) -> PyResult {
        match value.as_int() {
            Some(divisor) => {
                let micros = Value::from(this.micros()).binary(BinaryOp::FloorDiv, divisor.to_value())?;
                Delta::checked(wide(micros)?).map(Value::from)
            }
            None => this.combine(BinaryOp::FloorDiv, value).map(or_not_implemented),
        }
    }

    fn __mod__(this: Gc<Self>, value: Value) -> PyResult {
        let rest = this.combine(BinaryOp::Mod, value)?.map(|micros| Delta::checked(wide(micros)?));
        rest.transpose().map(or_not_implemented)
    }

    fn __divmod__(this: Gc<Self>, value: Value) -> PyResult {
        let Some(quotient) = this.combine(BinaryOp::FloorDiv, value)? else { return Ok(Value::NOT_IMPLEMENTED) };
        Ok((quotient, Self::__mod__(this, value)?).into())
    }

    fn __reduce__(this: Gc<Self>) -> (Gc<Type>, Gc<Tuple>) {
        (this.value().class(), Tuple::new(&this.fields().map(Value::from)))
    }

    /// The duration in seconds, as a float.
    fn total_seconds(this: Gc<Self>) -> PyResult {
        Value::from(this.micros()).binary(BinaryOp::TrueDiv, MICROS_IN_SECOND.into())
    }
}
