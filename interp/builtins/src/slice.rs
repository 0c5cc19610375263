//! `slice`.

use hotloop_text::TextBuf;
use hotloop_vm::ops::hash;
use hotloop_vm::prelude::*;
use num_bigint::BigInt;
use num_traits::{Signed, Zero};

use crate::comparisons;
use crate::int::Integer;
use crate::protocol::push_reprs;

pub(crate) fn install() {
    types::SLICE.extend(SliceMethods::NATIVES);
    types::SLICE.extend(SliceComparisons::NATIVES);
}

fn as_tuple(slice: Gc<Slice>) -> Gc<Tuple> {
    Tuple::new(&[slice.start, slice.stop, slice.step])
}

fn compare(left: Gc<Slice>, op: CompareOp, right: Value) -> PyResult {
    right
        .downcast()
        .map_or(Ok(Value::NOT_IMPLEMENTED), |right| as_tuple(left).value().compare(op, as_tuple(right).into()))
}

/// The start, stop and step of a slice applied to a length of any size.
pub(crate) fn wide_indices(slice: &Slice, len: &BigInt) -> PyResult<[BigInt; 3]> {
    let read = |bound: Value| match bound.non_none() {
        Some(bound) if !bound.has_index() => Slice::bound(bound).map(|_| None),
        bound => bound.map(|bound| Ok(Integer::from_value(bound)?.0.to_bigint())).transpose(),
    };
    let step = read(slice.step)?.unwrap_or_else(|| 1.into());
    if step.is_zero() {
        return Err(value_error!("slice step cannot be zero"));
    }
    let (first, last) = if step.is_positive() { (BigInt::ZERO, len.clone()) } else { ((-1).into(), len - 1) };
    let clamp =
        |bound: BigInt| if bound.is_negative() { (bound + len).max(first.clone()) } else { bound.min(last.clone()) };
    let (from, to) = if step.is_positive() { (&first, &last) } else { (&last, &first) };
    Ok([
        read(slice.start)?.map_or_else(|| from.clone(), clamp),
        read(slice.stop)?.map_or_else(|| to.clone(), clamp),
        step,
    ])
}

comparisons!(SliceComparisons, Gc<Slice>, compare);

struct SliceMethods;

#[natives]
impl SliceMethods {
    fn __new__(_class: Value, start: Value, stop: Option<Value>, #[default(Value::NONE)] step: Value) -> Gc<Slice> {
        stop.map_or_else(|| Slice::new(Value::NONE, start, step), |stop| Slice::new(start, stop, step))
    }

    fn __repr__(this: Gc<Slice>) -> PyResult<TextBuf> {
        let mut out = TextBuf::new();
        push_reprs(&mut out, "slice(", as_tuple(this).iter(), ")").map(|()| out)
    }

    fn __hash__(this: Gc<Slice>) -> PyResult<i64> {
        hash::of_tuple(as_tuple(this).items())
    }

    fn __reduce__(this: Gc<Slice>) -> (Gc<Type>, Gc<Tuple>) {
        (types::SLICE.get(), as_tuple(this))
    }

    /// The start, stop and step that this slice comes to on a sequence of the given length.
    fn indices(this: Gc<Slice>, length: Integer) -> PyResult<(BigInt, BigInt, BigInt)> {
        if length.0.negative {
            return Err(value_error!("length should not be negative"));
        }
        wide_indices(&this, &length.0.to_bigint()).map(Into::into)
    }

    #[getter]
    fn start(this: Gc<Slice>) -> Value {
        this.start
    }

    #[getter]
    fn stop(this: Gc<Slice>) -> Value {
        this.stop
    }

    #[getter]
    fn step(this: Gc<Slice>) -> Value {
        this.step
    }
}
