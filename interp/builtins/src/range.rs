//! `range`. It computes with Python's own operators, which are quick on small integers and right on large ones.

use std::cell::Cell;

use hotloop_model::import::builtin;
use hotloop_text::TextBuf;
use hotloop_vm::BinaryOp::{Add, FloorDiv, Mod, Mul, Sub};
use hotloop_vm::ops::hash;
use hotloop_vm::prelude::*;

use crate::comparisons;
use crate::int::Integer;
use crate::protocol::{equality, push_reprs};
use crate::sequence::less;
use crate::slice::wide_indices;

const ZERO: Value = Value::small_int(0);
const ONE: Value = Value::small_int(1);

pub static RANGE_ITERATOR: BuiltinType = BuiltinType::new("range_iterator").natives(RangeIterator::NATIVES);
static LONG_RANGE_ITERATOR: BuiltinType = BuiltinType::new("longrange_iterator").natives(LongRangeIterator::NATIVES);

pub(crate) fn install() {
    types::RANGE.extend(RangeMethods::NATIVES);
    types::RANGE.extend(RangeComparisons::NATIVES);
}

fn length(range: &Range) -> PyResult {
    let deficit = range.start.binary(Sub, range.stop)?.binary(FloorDiv, range.step)?;
    if less(deficit, ZERO)? { deficit.unary(UnaryOp::Neg) } else { Ok(ZERO) }
}

/// `start + index * step`
fn advanced(start: Value, index: Value, step: Value) -> PyResult {
    start.binary(Add, index.binary(Mul, step)?)
}

/// The position of `wanted`, by arithmetic if it is a plain integer.
fn find(range: Gc<Range>, wanted: Value) -> PyResult<Option<Value>> {
    if !is_plain_int(wanted) {
        for (index, item) in range.value().iterate()?.enumerate() {
            if item?.equals(wanted)? {
                return Ok(Some(index.into()));
            }
        }
        return Ok(None);
    }
    let offset = wanted.binary(Sub, range.start)?;
    let index = offset.binary(FloorDiv, range.step)?;
    Ok((offset.binary(Mod, range.step)? == ZERO && !less(index, ZERO)? && less(index, length(&range)?)?)
        .then_some(index))
}

fn is_plain_int(value: Value) -> bool {
    value.is_small_int() || value.as_bool().is_some() || value.exact::<Int>().is_some()
}

/// What decides equality: the length, and the start and the step where they matter.
fn essence(range: &Range) -> PyResult<Gc<Tuple>> {
    let len = length(range)?;
    Ok(Tuple::new(&[len, (len != ZERO).then_some(range.start).into(), less(ONE, len)?.then_some(range.step).into()]))
}

fn compare(left: Gc<Range>, op: CompareOp, right: Value) -> PyResult {
    let Some(right) = right.downcast::<Range>() else { return Ok(Value::NOT_IMPLEMENTED) };
    equality(op, || essence(&left)?.value().equals(essence(&right)?.into()))
}

fn iterator(start: Value, step: Value, len: Value) -> PyResult {
    Ok(match (start.as_i64(), step.as_i64(), len.as_i64(), advanced(start, len, step)?.as_i64()) {
        (Some(next), Some(step), Some(len), Some(_)) => {
            Gc::new(RangeIterator { next: next.into(), step, remaining: len.into() }).into()
        }
        _ => Gc::new(LongRangeIterator { next: start.into(), step, remaining: len.into() }).into(),
    })
}

fn reduce_iterator(next: Value, step: Value, remaining: Value) -> PyResult {
    Ok((builtin("iter")?, (Range::new(next, advanced(next, remaining, step)?, step),), Value::NONE).into())
}

comparisons!(RangeComparisons, Gc<Range>, compare);

struct RangeMethods;

#[natives]
impl RangeMethods {
    fn __new__(_class: Value, start: Value, stop: Option<Value>, step: Option<Value>) -> PyResult<Gc<Range>> {
        let (start, stop) = stop.map_or((ZERO, start), |stop| (start, stop));
        match (start.index()?, stop.index()?, step.unwrap_or(ONE).index()?) {
            (_, _, ZERO) => Err(value_error!("range() arg 3 must not be zero")),
            (start, stop, step) => Ok(Range::new(start, stop, step)),
        }
    }

    fn __repr__(this: Gc<Range>) -> PyResult<TextBuf> {
        let bounds = [this.start, this.stop].into_iter().chain((this.step != ONE).then_some(this.step));
        let mut out = TextBuf::new();
        push_reprs(&mut out, "range(", bounds, ")").map(|()| out)
    }

    fn __hash__(this: Gc<Range>) -> PyResult<i64> {
        hash::of_tuple(essence(&this)?.items())
    }

    fn __len__(this: Gc<Range>) -> PyResult<isize> {
        isize::from_value(length(&this)?)
    }

    fn __bool__(this: Gc<Range>) -> PyResult<bool> {
        Ok(length(&this)? != ZERO)
    }

    fn __getitem__(this: Gc<Range>, key: Value) -> PyResult {
        let len = length(&this)?;
        if let Some(slice) = key.downcast::<Slice>() {
            let [start, stop, step] = wide_indices(&slice, &Integer::from_value(len)?.0.to_bigint())?.map(Value::from);
            let at = |index| advanced(this.start, index, this.step);
            return Ok(Range::new(at(start)?, at(stop)?, step.binary(Mul, this.step)?).into());
        }
        if !key.has_index() {
            return Err(type_error!("range indices must be integers or slices, not {}", key.type_name()));
        }
        let index = key.index()?;
        let index = if less(index, ZERO)? { index.binary(Add, len)? } else { index };
        if less(index, ZERO)? || !less(index, len)? {
            return Err(error!(INDEX_ERROR, "range object index out of range"));
        }
        advanced(this.start, index, this.step)
    }

    fn __contains__(this: Gc<Range>, key: Value) -> PyResult<bool> {
        Ok(find(this, key)?.is_some())
    }

    fn __iter__(this: Gc<Range>) -> PyResult {
        iterator(this.start, this.step, length(&this)?)
    }

    fn __reversed__(this: Gc<Range>) -> PyResult {
        let len = length(&this)?;
        iterator(advanced(this.start, len.binary(Sub, ONE)?, this.step)?, this.step.unary(UnaryOp::Neg)?, len)
    }

    fn __reduce__(this: Gc<Range>) -> (Gc<Type>, Value) {
        (types::RANGE.get(), (this.start, this.stop, this.step).into())
    }

    /// How many items equal `value`.
    fn count(this: Gc<Range>, value: Value) -> PyResult<usize> {
        if is_plain_int(value) {
            return Self::__contains__(this, value).map(usize::from);
        }
        this.value().iterate()?.try_fold(0, |count, item| Ok(count + usize::from(item?.equals(value)?)))
    }

    /// The position of `value`. Raises ValueError if it is absent.
    fn index(this: Gc<Range>, value: Value) -> PyResult {
        find(this, value)?.ok_or_else(|| match is_plain_int(value) {
            true => value_error!("range.index(x): x not in range"),
            false => value_error!("sequence.index(x): x not in sequence"),
        })
    }

    #[getter]
    fn start(this: Gc<Range>) -> Value {
        this.start
    }

    #[getter]
    fn stop(this: Gc<Range>) -> Value {
        this.stop
    }

    #[getter]
    fn step(this: Gc<Range>) -> Value {
        this.step
    }
}

/// Counts in machine integers; even the value after the last one fits.
#[derive(Object)]
#[class(RANGE_ITERATOR)]
#[repr(C)]
pub struct RangeIterator {
    pub next: Cell<i64>,
    pub step: i64,
    pub remaining: Cell<i64>,
}

impl RangeIterator {
    #[inline(always)]
    pub fn advance(&self) -> Option<Value> {
        (self.remaining.get() > 0).then(|| {
            self.remaining.set(self.remaining.get() - 1);
            self.next.replace(self.next.get() + self.step).into()
        })
    }
}

#[natives]
impl RangeIterator {
    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        Ok(this.advance())
    }

    fn __length_hint__(this: Gc<Self>) -> i64 {
        this.remaining.get()
    }

    fn __reduce__(this: Gc<Self>) -> PyResult {
        reduce_iterator(this.next.get().into(), this.step.into(), this.remaining.get().into())
    }

    fn __setstate__(this: Gc<Self>, state: i64) {
        let skipped = state.clamp(0, this.remaining.get());
        this.next.set(this.next.get().wrapping_add(skipped.wrapping_mul(this.step)));
        this.remaining.set(this.remaining.get() - skipped);
    }
}

#[derive(Object)]
#[class(LONG_RANGE_ITERATOR)]
struct LongRangeIterator {
    next: Field,
    step: Value,
    remaining: Field,
}

#[natives]
impl LongRangeIterator {
    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        let item = (this.remaining.get() != ZERO).then_some(this.next.get());
        Self::__setstate__(this, ONE).map(|()| item)
    }

    fn __length_hint__(this: Gc<Self>) -> Value {
        this.remaining.get()
    }

    fn __reduce__(this: Gc<Self>) -> PyResult {
        reduce_iterator(this.next.get(), this.step, this.remaining.get())
    }

    fn __setstate__(this: Gc<Self>, state: Value) -> PyResult<()> {
        if !is_plain_int(state) {
            return Err(type_error!("state must be an int, not {}", state.type_name()));
        }
        let Integer(remaining) = Integer::from_value(this.remaining.get())?;
        let skipped = Integer::from_value(state)?.0.clamp(0.into(), remaining).to_value();
        this.next.set(advanced(this.next.get(), skipped, this.step)?);
        this.remaining.set(this.remaining.get().binary(Sub, skipped)?);
        Ok(())
    }
}
