//! What sequences have in common: subscripts, repetition, searching and ordering.

use hotloop_vm::ops::compare::equal_without_python;
use hotloop_vm::prelude::*;
use hotloop_vm::thread::{check_signals, check_stack};

pub enum Subscript {
    /// `None` if it is out of range.
    Index(Option<usize>),
    Slice(SliceIndices),
}

/// The position that `index` names, counting from the end if it is negative.
#[inline]
pub fn position(index: isize, len: usize) -> Option<usize> {
    Some(if index < 0 { index.wrapping_add_unsigned(len) } else { index } as usize).filter(|&position| position < len)
}

/// Like [`position`], but clamped to `0..=len`.
#[inline]
pub fn clamped_position(index: isize, len: usize) -> usize {
    if index < 0 { len.saturating_sub(index.unsigned_abs()) } else { len.min(index as usize) }
}

/// Reads `key` for a sequence that errors call `kind`. `len` is asked last, since reading may change the sequence.
#[inline]
pub fn subscript(key: Value, kind: &str, len: impl FnOnce() -> usize) -> PyResult<Subscript> {
    if let Some(slice) = key.downcast::<Slice>() {
        return slice.indices(len).map(Subscript::Slice);
    }
    if !key.is_small_int() && !key.has_index() {
        return Err(match kind {
            "string" => type_error!("string indices must be integers, not '{}'", key.type_name()),
            _ => type_error!("{kind} indices must be integers or slices, not {}", key.type_name()),
        });
    }
    let index = key.index_or(&exceptions::INDEX_ERROR)?;
    Ok(Subscript::Index(position(index, len())))
}

/// The positions of a slice in increasing order.
pub fn ascending(indices: SliceIndices) -> impl Iterator<Item = usize> {
    indices
        .iter()
        .next()
        .min(indices.iter().next_back())
        .into_iter()
        .flat_map(move |first| (0..indices.len).map(move |count| first + count * indices.step.unsigned_abs()))
}

/// The count in `sequence * times`.
pub fn repetitions(times: Value) -> PyResult<usize> {
    if !times.has_index() {
        return Err(type_error!("can't multiply sequence by non-int of type '{}'", times.type_name()));
    }
    Ok(times.index_or(&exceptions::OVERFLOW_ERROR)?.max(0) as usize)
}

/// The `start` or `stop` of an `index` method.
#[derive(Clone, Copy)]
pub struct Bound(pub isize);

impl Bound {
    pub const START: Bound = Bound(0);
    pub const END: Bound = Bound(isize::MAX);

    /// An upper bound may lie past the end, since the sequence can grow while it is searched.
    pub fn resolve(self, len: usize) -> usize {
        if self.0 < 0 { clamped_position(self.0, len) } else { self.0 as usize }
    }
}

impl FromValue for Bound {
    fn from_argument(value: Value, _: &dyn Fn(&str) -> Raised) -> PyResult<Bound> {
        if !value.has_index() {
            return Err(type_error!("slice indices must be integers or have an __index__ method"));
        }
        value.index_clamped().map(Bound)
    }
}

/// The position of the first item that equals `wanted`.
#[inline]
pub fn find(items: impl Iterator<Item = Value>, wanted: Value) -> PyResult<Option<usize>> {
    for (position, item) in items.enumerate() {
        if item.equals(wanted)? {
            return Ok(Some(position));
        }
        check_signals()?;
    }
    Ok(None)
}

pub fn count(mut items: impl Iterator<Item = Value>, wanted: Value) -> PyResult<usize> {
    items.try_fold(0, |count, item| check_signals().and_then(|()| Ok(count + usize::from(item.equals(wanted)?))))
}

/// Compares two sequences by their first unequal items, or else by their lengths.
#[inline]
pub fn compare(
    op: CompareOp,
    pairs: impl Iterator<Item = (Value, Value)>,
    lens: impl Fn() -> (usize, usize),
) -> PyResult {
    for (position, (left, right)) in pairs.enumerate() {
        if !left.equals(right)? {
            return match op {
                _ if position >= lens().0.min(lens().1) => break,
                CompareOp::Eq | CompareOp::Ne => Ok((op == CompareOp::Ne).into()),
                _ => left.compare(op, right),
            };
        }
    }
    Ok(op.accepts(lens().0.cmp(&lens().1)).into())
}

/// The truth of an ordering such as `left < right`, with no method call for numbers, strings and tuples of them.
#[inline(always)]
pub fn ordered(left: Value, op: CompareOp, right: Value) -> PyResult<bool> {
    match (left.as_small_int(), right.as_small_int()) {
        (Some(left), Some(right)) => Ok(op.accepts(left.cmp(&right))),
        _ => ordered_in_general(left, op, right),
    }
}

fn ordered_in_general(left: Value, op: CompareOp, right: Value) -> PyResult<bool> {
    if let (Some(left), Some(right)) = (left.as_inline_float(), right.as_inline_float()) {
        return Ok(op.accepts_partial(left.partial_cmp(&right)));
    }
    let (Some(left), Some(right)) = (left.exact::<Tuple>(), right.exact::<Tuple>()) else {
        return left.holds(op, right);
    };
    for (ours, theirs) in left.iter().zip(right.iter()).filter(|(ours, theirs)| ours != theirs) {
        match hotloop_vm::ops::number::order(ours, theirs) {
            Some(Some(std::cmp::Ordering::Equal)) => {}
            Some(order) => return Ok(op.accepts_partial(order)),
            None if equal_without_python(ours, theirs).map_or_else(|| ours.equals(theirs), Ok)? => {}
            None => return check_stack(" in comparison").and_then(|()| ordered_in_general(ours, op, theirs)),
        }
    }
    Ok(op.accepts(left.len().cmp(&right.len())))
}

/// `left < right`
#[inline(always)]
pub fn less(left: Value, right: Value) -> PyResult<bool> {
    ordered(left, CompareOp::Lt, right)
}
