//! The built-in functions that consume an iterable.

use std::iter::Fuse;

use hotloop_float::summation::Compensated;
use hotloop_vm::ops::Iter;
use hotloop_vm::prelude::*;
use hotloop_vm::types::CoreShape;

use crate::int::arithmetic::to_float;
use crate::sequence::ordered;

/// Adds integers while they and their total fit 64 bits, as CPython does. Returns the total, which the first item of
/// another kind has been added to.
fn sum_ints(mut total: i64, items: &mut Fuse<Iter>) -> PyResult {
    for item in items {
        let item = item?;
        match item.as_small_int().or_else(|| machine_int(item)).and_then(|int| total.checked_add(int)) {
            Some(sum) => total = sum,
            None => return Value::from(total).binary(BinaryOp::Add, item),
        }
    }
    Ok(total.into())
}

fn machine_int(value: Value) -> Option<i64> {
    value.as_i64().filter(|_| matches!(value.shape_id(), CoreShape::INT | CoreShape::BOOL))
}

/// Like [`sum_ints`], for floats and integers.
fn sum_floats(start: f64, items: &mut Fuse<Iter>) -> PyResult {
    let mut total = Compensated::new(start);
    for item in items {
        let item = item?;
        match item.as_exact_float().map(Ok).or_else(|| item.as_int().map(to_float)) {
            Some(float) => total.add(float?),
            None => return Value::from(total.total()).binary(BinaryOp::Add, item),
        }
    }
    Ok(total.total().into())
}

/// Like [`sum_ints`], for complex numbers, floats and integers.
fn sum_complex(start: Complex, items: &mut Fuse<Iter>) -> PyResult {
    let (mut real, mut imag) = (Compensated::new(start.real), Compensated::new(start.imag));
    let total = |real: Compensated, imag: Compensated| Value::from(Complex { real: real.total(), imag: imag.total() });
    for item in items {
        let item = item?;
        if let Some(complex) = item.exact::<Complex>() {
            real.add(complex.real);
            imag.add(complex.imag);
        } else if let Some(float) = crate::float::operand(item)? {
            real.add(float);
        } else {
            return total(real, imag).binary(BinaryOp::Add, item);
        }
    }
    Ok(total(real, imag))
}

/// `sum(iterable, start)`
pub fn sum(iterable: Value, start: Value) -> PyResult {
    match (iterable.exact::<List>().as_deref().map(List::items), start.as_small_int()) {
        (Some(ListItems::Ints(items)), Some(start)) => {
            let ints = items.iter().map(|item| i128::from(item.as_small_int().unwrap_or(0)));
            return Ok((ints.sum::<i128>() + i128::from(start)).into());
        }
        (Some(ListItems::Floats([first, rest @ ..])), Some(start)) => {
            let mut total = Compensated::new(start as f64 + first);
            rest.iter().for_each(|&float| total.add(float));
            return Ok(total.total().into());
        }
        _ => {}
    }
    let (mut items, mut total) = (iterable.iterate()?.fuse(), start);
    if let Some(int) = machine_int(total).filter(|_| total.as_bool().is_none()) {
        total = sum_ints(int, &mut items)?;
    }
    if let Some(float) = total.as_exact_float() {
        total = sum_floats(float, &mut items)?;
    }
    if let Some(complex) = total.exact::<Complex>() {
        total = sum_complex(*complex, &mut items)?;
    }
    items.try_fold(total, |total, item| total.binary(BinaryOp::Add, item?))
}

/// The first of `items` that no other is `op` than.
#[inline]
pub fn extreme(items: impl Iterator<Item = PyResult>, op: CompareOp, key: Option<Value>) -> PyResult<Option<Value>> {
    let mut best: Option<(Value, Value)> = None;
    for item in items {
        let item = item?;
        let rank = key.map_or(Ok(item), |key| key.call(&[item]))?;
        if best.map_or(Ok(true), |(_, best_rank)| ordered(rank, op, best_rank))? {
            best = Some((item, rank));
        }
    }
    Ok(best.map(|(item, _)| item))
}

/// The answer for a plain set that holds only small integers, and some.
#[inline]
fn extreme_int_member(iterable: Value, op: CompareOp) -> Option<i64> {
    let mut ints =
        iterable.downcast::<Set>().filter(|_| iterable.class().builtin.is_some())?.iter().map(Value::as_small_int);
    let first = ints.next()??;
    ints.try_fold(first, |best, int| Some(if op == CompareOp::Lt { best.min(int?) } else { best.max(int?) }))
}

#[inline(always)]
fn min_or_max(op: CompareOp, arguments: &[Value], key: Option<Value>, default: Option<Value>) -> PyResult {
    let name = if op == CompareOp::Lt { "min" } else { "max" };
    let best = match (arguments, key, default) {
        (&[first, second], None, None) => Some(if ordered(second, op, first)? { second } else { first }),
        ([], ..) => return Err(type_error!("{name} expected at least 1 argument, got 0")),
        (&[iterable], ..) => match iterable.exact::<List>().filter(|_| key.is_none()).as_deref().map(List::items) {
            Some(ListItems::Ints(items)) => {
                let ints = items.iter().map(|item| item.bits() as i64 >> 1);
                if op == CompareOp::Lt { ints.min() } else { ints.max() }.map(Value::from)
            }
            Some(ListItems::Floats(items)) => {
                let better =
                    |best: f64, item: f64| if op.accepts_partial(item.partial_cmp(&best)) { item } else { best };
                items.iter().copied().reduce(better).map(Value::from)
            }
            _ if key.is_none()
                && let Some(best) = extreme_int_member(iterable, op) =>
            {
                Some(best.into())
            }
            _ => extreme(iterable.iterate()?, op, key)?,
        },
        (_, _, None) => extreme(arguments.iter().copied().map(Ok), op, key)?,
        _ => return Err(type_error!("Cannot specify a default for {name}() with multiple positional arguments")),
    };
    best.or(default).ok_or_else(|| value_error!("{name}() iterable argument is empty"))
}

/// Whether some item's truth is `wanted`.
fn some_item_is(wanted: bool, iterable: Value) -> PyResult<bool> {
    for item in iterable.iterate()? {
        if item?.is_true()? == wanted {
            return Ok(true);
        }
    }
    Ok(false)
}

pub(super) struct Aggregates;

#[natives]
impl Aggregates {
    /// The total of `start` and the items. Floats are added with compensation for rounding.
    fn sum(
        iterable: Value,
        #[named]
        #[shown("0")]
        start: Option<Value>,
    ) -> PyResult {
        match start.unwrap_or(Value::small_int(0)) {
            start if start.downcast::<Str>().is_some() => {
                Err(type_error!("sum() can't sum strings [use ''.join(seq) instead]"))
            }
            start if crate::bytes::content(start).is_some() => {
                let kind = if start.downcast::<Bytes>().is_some() { "bytes" } else { "bytearray" };
                Err(type_error!("sum() can't sum {kind} [use b''.join(seq) instead]"))
            }
            start => sum(iterable, start),
        }
    }

    /// The smallest item of an iterable, or the smallest of several arguments.
    fn min(
        arguments: &[Value],
        #[keyword]
        #[or_none]
        key: Option<Value>,
        #[keyword] default: Option<Value>,
    ) -> PyResult {
        min_or_max(CompareOp::Lt, arguments, key, default)
    }

    /// The largest item of an iterable, or the largest of several arguments.
    fn max(
        arguments: &[Value],
        #[keyword]
        #[or_none]
        key: Option<Value>,
        #[keyword] default: Option<Value>,
    ) -> PyResult {
        min_or_max(CompareOp::Gt, arguments, key, default)
    }

    /// Whether some item is true.
    fn any(iterable: Value) -> PyResult<bool> {
        some_item_is(true, iterable)
    }

    /// Whether no item is false.
    fn all(iterable: Value) -> PyResult<bool> {
        Ok(!some_item_is(false, iterable)?)
    }

    /// A new list of the items in ascending order. Items that compare equal keep their order.
    fn sorted(
        iterable: Value,
        #[keyword]
        #[or_none]
        key: Option<Value>,
        #[keyword]
        #[default(false)]
        reverse: bool,
    ) -> PyResult<Gc<List>> {
        let list = iterable.to_list()?;
        crate::list::sort::sort_by_key(list, key, reverse).map(|()| list)
    }
}
