//! Comparison and truth.

use hotloop_text::search::same_bytes;

use super::binary::{Attempt, try_each};
use super::number;
use super::plan::{Truth, compares_by_identity};
use crate::types::CoreShape;
use crate::{
    Bytes, CompareOp, Complex, Dict, List, PyResult, Set, Special, Str, Tuple, Value, thread, type_error, types,
};

/// How deeply tuples and frozen sets may nest and still be compared with no check of the stack.
const TUPLE_DEPTH: u8 = 6;

/// `left is right or left == right`, if that can be told at once.
#[inline(always)]
pub fn equal_without_python(left: Value, right: Value) -> Option<bool> {
    if left == right { Some(true) } else { distinct_items_equal(left, right, TUPLE_DEPTH) }
}

/// [`distinct_words_equal`], with no call for the commonest keys.
#[inline(always)]
fn distinct_items_equal(left: Value, right: Value, depth: u8) -> Option<bool> {
    match (left.exact::<Str>(), right.exact::<Str>()) {
        (Some(left), Some(right)) => Some(left.equals(right)),
        _ if left.is_small_int() && right.is_small_int() => Some(false),
        _ => distinct_words_equal(left, right, depth),
    }
}

fn distinct_words_equal(left: Value, right: Value, depth: u8) -> Option<bool> {
    match (left.shape_id(), right.shape_id()) {
        (ours, theirs) if !ours.is_core() || !theirs.is_core() => objects_equal(left, right, depth),
        (CoreShape::INT | CoreShape::FLOAT, CoreShape::INT | CoreShape::FLOAT)
            if let Some(order) = number::order(left, right) =>
        {
            Some(CompareOp::Eq.accepts_partial(order))
        }
        (CoreShape::STR, CoreShape::STR) => Some(left.downcast::<Str>()?.equals(right.downcast()?)),
        (CoreShape::TUPLE, CoreShape::TUPLE) => tuples_equal(left, right, depth),
        (CoreShape::COMPLEX, CoreShape::COMPLEX) => Some(*left.downcast::<Complex>()? == *right.downcast()?),
        (CoreShape::FROZENSET, CoreShape::FROZENSET) => frozen_sets_equal(left, right, depth),
        (CoreShape::BYTES, CoreShape::BYTES) => {
            Some(same_bytes(left.downcast::<Bytes>()?.as_slice(), right.downcast::<Bytes>()?.as_slice()))
        }
        (CoreShape::INT | CoreShape::BOOL, CoreShape::INT | CoreShape::BOOL) => Some(left.as_int() == right.as_int()),
        (CoreShape::BYTES, CoreShape::STR) => Some(false),
        _ => objects_equal(left, right, depth),
    }
}

#[inline(always)]
fn objects_equal(left: Value, right: Value, depth: u8) -> Option<bool> {
    if compares_as_tuple(left) && compares_as_tuple(right) {
        return tuples_equal(left, right, depth);
    }
    compares_by_identity(left, right).then_some(left == right)
}

fn compares_as_tuple(value: Value) -> bool {
    value.downcast::<Tuple>().is_some()
        && [Special::Eq, Special::Ne].iter().all(|&it| value.class().inherits(it, &types::TUPLE))
}

#[inline(always)]
fn tuples_equal(left: Value, right: Value, depth: u8) -> Option<bool> {
    let (left, right, depth) =
        (left.downcast::<Tuple>()?.items(), right.downcast::<Tuple>()?.items(), depth.checked_sub(1)?);
    for index in 0..left.len().min(right.len()) {
        if left[index] != right[index] && !distinct_items_equal(left[index], right[index], depth)? {
            return Some(false);
        }
    }
    Some(left.len() == right.len())
}

#[inline(never)]
fn frozen_sets_equal(left: Value, right: Value, depth: u8) -> Option<bool> {
    let (left, right, depth) = (left.downcast::<Set>()?, right.downcast::<Set>()?, depth.checked_sub(1)?);
    let are_equal = |ours, theirs| if ours == theirs { Some(true) } else { distinct_items_equal(ours, theirs, depth) };
    let hashes_differ = left.hash.get().zip(right.hash.get()).is_some_and(|(ours, theirs)| ours != theirs);
    Some(left.len() == right.len() && !hashes_differ && right.includes_by(&left, are_equal)?)
}

/// How two exact tuples are ordered, if numbers or strings decide it.
pub fn order_tuples_without_python(left: &[Value], right: &[Value]) -> Option<std::cmp::Ordering> {
    for (&ours, &theirs) in left.iter().zip(right) {
        if !equal_without_python(ours, theirs)? {
            return number::order(ours, theirs).unwrap_or_else(|| Some(ours.exact::<Str>()?.compare(theirs.exact()?)));
        }
    }
    Some(left.len().cmp(&right.len()))
}

/// The cases that need no method.
#[inline]
pub fn direct(op: CompareOp, left: Value, right: Value) -> Option<bool> {
    if let Some(order) = number::order(left, right) {
        return Some(op.accepts_partial(order));
    }
    match op {
        CompareOp::Eq | CompareOp::Ne => Some(distinct_words_equal(left, right, TUPLE_DEPTH)? == (op == CompareOp::Eq)),
        _ if let Some(left) = left.exact::<Tuple>() => {
            Some(op.accepts(order_tuples_without_python(left.items(), right.exact::<Tuple>()?.items())?))
        }
        _ => Some(op.accepts(left.exact::<Str>()?.compare(right.exact()?))),
    }
}

/// The methods to try, in order. They depend on the operands' types alone.
#[inline]
pub fn attempts(op: CompareOp, left: Value, right: Value) -> impl Iterator<Item = Attempt> {
    ordered_attempts(op, left, right).into_iter().flatten()
}

#[inline(always)]
fn ordered_attempts(op: CompareOp, left: Value, right: Value) -> [Option<Attempt>; 2] {
    let (left, right) = (left.class(), right.class());
    let ours = Attempt::of(left, Special::comparison(op), false);
    let theirs = Attempt::of(right, Special::comparison(op.swapped()), true);
    if left != right && right.is_subclass_of(left) { [theirs, ours] } else { [ours, theirs] }
}

/// The comparison, when the first `declined` attempts have given `NotImplemented`.
pub fn resume(op: CompareOp, left: Value, right: Value, declined: usize) -> PyResult {
    thread::check_stack(" in comparison")?;
    thread::check_signals()?;
    match (try_each(&ordered_attempts(op, left, right), declined, left, right)?, op) {
        (Some(result), _) => Ok(result),
        (None, CompareOp::Eq | CompareOp::Ne) => Ok((left.is(right) == (op == CompareOp::Eq)).into()),
        (None, _) => {
            let (left, right) = (left.type_name(), right.type_name());
            Err(type_error!("'{}' not supported between instances of '{left}' and '{right}'", op.symbol()))
        }
    }
}

impl Value {
    #[inline]
    pub fn compare(self, op: CompareOp, right: Value) -> PyResult {
        direct(op, self, right).map_or_else(|| resume(op, self, right, 0), |holds| Ok(holds.into()))
    }

    /// The truth of the comparison, with no shortcut for identity.
    #[inline]
    pub fn holds(self, op: CompareOp, right: Value) -> PyResult<bool> {
        direct(op, self, right).map_or_else(|| resume(op, self, right, 0)?.is_true(), Ok)
    }

    /// `self is other or self == other`, which is how containers compare.
    #[inline(always)]
    pub fn equals(self, other: Value) -> PyResult<bool> {
        equal_without_python(self, other).map_or_else(|| self.equals_by_method(other), Ok)
    }

    #[inline(never)]
    fn equals_by_method(self, other: Value) -> PyResult<bool> {
        resume(CompareOp::Eq, self, other, 0)?.is_true()
    }

    /// `bool(self)`
    #[inline(always)]
    pub fn is_true(self) -> PyResult<bool> {
        match self {
            Value::TRUE => Ok(true),
            Value::FALSE | Value::NONE => Ok(false),
            _ if self.is_small_int() => Ok(self != Value::small_int(0)),
            _ => self.is_true_in_general(),
        }
    }

    fn is_true_in_general(self) -> PyResult<bool> {
        match self.shape_id() {
            CoreShape::FLOAT => return Ok(self.as_float() != Some(0.0)),
            CoreShape::STR | CoreShape::LIST | CoreShape::TUPLE | CoreShape::DICT => return Ok(self.len()? != 0),
            _ => {}
        }
        match Truth::of(self) {
            Truth::Number => Ok(self.as_int().is_some_and(|int| !int.is_zero())),
            Truth::Constant(truth) => Ok(truth),
            Truth::Method(_) => self.call_special(Special::Bool, &[]).expect("it has the method")?.checked_truth(),
            Truth::Length(_) => Ok(self.len()? != 0),
            Truth::Refused => Err(type_error!("'{}' cannot be interpreted as a boolean", self.type_name())),
        }
    }

    /// Checks what a `__bool__` has returned.
    pub fn checked_truth(self) -> PyResult<bool> {
        self.as_bool().ok_or_else(|| type_error!("__bool__ should return bool, returned {}", self.type_name()))
    }

    /// `len(self)`
    #[inline]
    #[expect(clippy::len_without_is_empty, reason = "emptiness is `is_true`")]
    pub fn len(self) -> PyResult<usize> {
        match self.shape_id() {
            CoreShape::LIST if let Some(list) = self.downcast::<List>() => Ok(list.len()),
            CoreShape::TUPLE if let Some(tuple) = self.downcast::<Tuple>() => Ok(tuple.len()),
            CoreShape::STR if let Some(text) = self.downcast::<Str>() => Ok(text.len()),
            CoreShape::DICT if let Some(dict) = self.downcast::<Dict>() => Ok(dict.len()),
            _ => self.len_by_method(),
        }
    }

    fn len_by_method(self) -> PyResult<usize> {
        let missing = || Err(type_error!("object of type '{}' has no len()", self.type_name()));
        self.call_special(Special::Len, &[]).unwrap_or_else(missing)?.checked_length()
    }

    /// Checks what a `__len__` has returned.
    pub fn checked_length(self) -> PyResult<usize> {
        let len = self.index()?;
        if len.as_int().is_some_and(|len| len.negative) {
            return Err(crate::value_error!("__len__() should return >= 0"));
        }
        len.index_or(&crate::exceptions::OVERFLOW_ERROR).map(|len| len as usize)
    }
}
