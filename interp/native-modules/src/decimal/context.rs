//! The precision, limits and signals that arithmetic works under.

use std::cell::Cell;

use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;
use hotloop_vm::thread::{Shared, THREAD};

use super::number::{Number, Rounding, ZERO, divide};
use super::support;

pub(super) static CONTEXT: BuiltinType = BuiltinType::new("decimal.Context")
    .doc("The precision, rounding, exponent limits, flags and traps of decimal arithmetic.")
    .subclassable()
    .mutable()
    .natives(Context::NATIVES)
    .setup(|_| {
        [Settings::NATIVES, super::methods::InContext::NATIVES].into_iter().for_each(|natives| CONTEXT.extend(natives))
    });

pub(super) const MAX_EXPONENT: i64 = 999_999_999_999_999_999;

/// Bits of the flags and traps, as `_decimal_support._SIGNALS` numbers them.
pub(super) const INEXACT: u32 = 1 << 5;
pub(super) const ROUNDED: u32 = 1 << 6;

const ROUNDINGS: [(&str, Rounding); 8] = [
    ("ROUND_UP", Rounding::Up),
    ("ROUND_DOWN", Rounding::Down),
    ("ROUND_CEILING", Rounding::Ceiling),
    ("ROUND_FLOOR", Rounding::Floor),
    ("ROUND_HALF_UP", Rounding::HalfUp),
    ("ROUND_HALF_DOWN", Rounding::HalfDown),
    ("ROUND_HALF_EVEN", Rounding::HalfEven),
    ("ROUND_05UP", Rounding::ZeroFiveUp),
];

impl FromValue for Rounding {
    fn from_argument(value: Value, _: &dyn Fn(&str) -> Raised) -> PyResult<Rounding> {
        let name = value.downcast::<Str>().and_then(Gc::as_ascii);
        ROUNDINGS.iter().find(|(known, _)| name == Some(known)).map(|&(_, rounding)| rounding).ok_or_else(|| {
            type_error!(
                "valid values for rounding are:\n  [ROUND_CEILING, ROUND_FLOOR, ROUND_UP, ROUND_DOWN,\n   \
                 ROUND_HALF_UP, ROUND_HALF_DOWN, ROUND_HALF_EVEN,\n   ROUND_05UP]"
            )
        })
    }
}

#[derive(Object)]
#[class(CONTEXT)]
pub(super) struct Context {
    pub precision: Cell<i64>,
    pub min_exponent: Cell<i64>,
    pub max_exponent: Cell<i64>,
    pub capitals: Cell<i64>,
    clamp: Cell<i64>,
    flags: Cell<i64>,
    traps: Cell<i64>,
    #[untraced]
    pub rounding: Cell<Rounding>,
}

/// The context of the running thread or task.
#[inline]
pub(super) fn current() -> PyResult<Gc<Context>> {
    static LATEST: Root = Root::new();
    static STAMP: Shared<Cell<u64>> = Shared::new(Cell::new(0));
    if STAMP.get() == THREAD.context_stamp.get()
        && let Some(latest) = LATEST.get().and_then(Value::downcast)
    {
        return Ok(latest);
    }
    let context = look_up_current()?;
    LATEST.set(context);
    STAMP.set(THREAD.context_stamp.get());
    Ok(context)
}

#[inline(never)]
fn look_up_current() -> PyResult<Gc<Context>> {
    static GETTER: Root = Root::new();
    if GETTER.get().is_none() {
        GETTER.set(support(intern!("_current_context"))?);
    }
    let known = Gc::<NativeFunction>::from_value(GETTER.get().into())?.call([Value::NONE][..].into())?.downcast();
    known.map_or_else(|| Gc::from_value(support(intern!("getcontext"))?.call(&[])?), Ok)
}

/// A `context` argument, or else the current one.
pub(super) fn given_or_current(context: Option<Value>) -> PyResult<Gc<Context>> {
    context.map_or_else(current, |context| {
        context.downcast().ok_or_else(|| type_error!("optional argument must be a context"))
    })
}

impl Context {
    /// Whether a result with this exponent, whose first digit has the exponent `adjusted`, needs no special treatment.
    #[inline]
    pub fn is_normal(&self, exponent: i64, adjusted: i64) -> bool {
        let greatest = self.max_exponent.get();
        (self.min_exponent.get()..=greatest).contains(&adjusted)
            && exponent <= greatest - self.clamp.get() * (self.precision.get() - 1)
    }

    #[inline]
    pub fn signal(this: Gc<Context>, signals: u32) -> PyResult<()> {
        this.flags.set(this.flags.get() | i64::from(signals));
        if this.traps.get() & i64::from(signals) != 0 {
            support(intern!("_signal"))?.call(&[this.into(), signals.into()])?;
        }
        Ok(())
    }

    /// An exact result, rounded to the precision; `None` if it is outside the normal range.
    #[inline]
    pub fn finish(this: Gc<Context>, exact: Number) -> PyResult<Option<Number>> {
        let (adjusted, precision) = (exact.adjusted()?, this.precision.get());
        let exponent = adjusted + 1 - precision;
        if exponent <= exact.exponent {
            return Ok(this.is_normal(exact.exponent, adjusted).then_some(exact));
        }
        let (mut rounded, inexact) = exact.rescaled(exponent, this.rounding.get())?;
        if rounded.digits()? > precision
            && let (coefficient, ZERO) = divide(rounded.coefficient, 10.into())?
        {
            rounded = Number { coefficient, exponent: exponent + 1, ..rounded };
        }
        if adjusted < this.min_exponent.get() || !this.is_normal(rounded.exponent, rounded.exponent + precision - 1) {
            return Ok(None);
        }
        Context::signal(this, if inexact { ROUNDED | INEXACT } else { ROUNDED }).map(|()| Some(rounded))
    }
}

fn assigned(value: Option<Value>) -> PyResult {
    value.ok_or_else(|| error!(ATTRIBUTE_ERROR, "context attributes cannot be deleted"))
}

#[natives]
impl Context {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<Self> {
        let [precision, min_exponent, max_exponent, capitals, clamp, flags, traps] =
            [28, -999_999, 999_999, 1, 0, 0, 0].map(Cell::new);
        let rounding = Rounding::HalfEven.into();
        Gc::new_as(class, Context { precision, min_exponent, max_exponent, capitals, clamp, flags, traps, rounding })
    }

    /// An independent context with the same settings and flags.
    fn copy(this: Gc<Self>) -> Gc<Self> {
        let settings = [
            &this.precision,
            &this.min_exponent,
            &this.max_exponent,
            &this.capitals,
            &this.clamp,
            &this.flags,
            &this.traps,
        ];
        let [precision, min_exponent, max_exponent, capitals, clamp, flags, traps] = settings.map(Cell::clone);
        Gc::new(Context {
            precision,
            min_exponent,
            max_exponent,
            capitals,
            clamp,
            flags,
            traps,
            rounding: this.rounding.clone(),
        })
    }

    #[getter]
    fn rounding(this: Gc<Self>) -> Gc<Str> {
        Str::intern(ROUNDINGS[this.rounding.get() as usize].0)
    }

    #[setter]
    fn set_rounding(this: Gc<Self>, value: Option<Value>) -> PyResult<()> {
        Rounding::from_value(assigned(value)?).map(|rounding| this.rounding.set(rounding))
    }
}

macro_rules! settings {
    ($($getter:ident $setter:ident: $field:ident in $range:expr, $complaint:literal;)*) => {
        struct Settings;

        #[natives]
        impl Settings {$(
            #[getter]
            fn $getter(this: Gc<Context>) -> i64 {
                this.$field.get()
            }

            #[setter]
            fn $setter(this: Gc<Context>, value: Option<Value>) -> PyResult<()> {
                let value = Some(i64::from_value(assigned(value)?)?).filter(|value| ($range).contains(value));
                value.map(|value| this.$field.set(value)).ok_or_else(|| value_error!($complaint))
            }
        )*}
    };
}

settings! {
    prec set_prec: precision in 1..=MAX_EXPONENT, "valid range for prec is [1, MAX_PREC]";
    Emin set_Emin: min_exponent in -MAX_EXPONENT..=0, "valid range for Emin is [MIN_EMIN, 0]";
    Emax set_Emax: max_exponent in 0..=MAX_EXPONENT, "valid range for Emax is [0, MAX_EMAX]";
    capitals set_capitals: capitals in 0..=1, "valid values for capitals are 0 or 1";
    clamp set_clamp: clamp in 0..=1, "valid values for clamp are 0 or 1";
    _flags set__flags: flags in 0..512, "invalid flags";
    _traps set__traps: traps in 0..512, "invalid traps";
}
