//! The arithmetic operators.

use super::number;
use crate::types::CoreShape;
use crate::{BinaryOp, Gc, List, NativeFunction, PyResult, Special, Str, Type, TypeFlags, UnaryOp, Value, type_error};

/// A method that may implement an operator.
#[derive(Clone, Copy)]
pub struct Attempt {
    pub method: Value,
    /// It is the right operand's.
    pub reflected: bool,
}

impl Attempt {
    #[inline(always)]
    pub(super) fn of(class: Gc<Type>, special: Special, reflected: bool) -> Option<Attempt> {
        class.special(special).map(|method| Attempt { method, reflected })
    }

    /// The receiver and the argument.
    #[inline]
    pub fn operands<T>(self, left: T, right: T) -> (T, T) {
        if self.reflected { (right, left) } else { (left, right) }
    }

    fn concatenates(self) -> bool {
        let owner = self.method.downcast::<NativeFunction>().and_then(|native| native.owner);
        owner.is_some_and(|owner| owner.has(TypeFlags::CONCATENATES))
    }
}

/// The first result that is not `NotImplemented`, after the `declined` attempts.
#[inline(always)]
pub(super) fn try_each(
    attempts: &[Option<Attempt>],
    mut declined: usize,
    left: Value,
    right: Value,
) -> PyResult<Option<Value>> {
    for attempt in attempts.iter().flatten() {
        if declined > 0 {
            declined -= 1;
            continue;
        }
        let (receiver, argument) = attempt.operands(left, right);
        let result = attempt.method.call_bound(receiver, &[argument])?;
        if result != Value::NOT_IMPLEMENTED {
            return Ok(Some(result));
        }
    }
    Ok(None)
}

/// The two sides' methods, with the right one's first if it is a subclass that overrides it.
#[inline(always)]
fn both_sides(forward: Special, reflected: Special, left: Value, right: Value) -> [Option<Attempt>; 2] {
    let (left_class, right_class) = (left.class(), right.class());
    let ours = Attempt::of(left_class, forward, false);
    if left_class == right_class {
        return [ours, None];
    }
    let theirs = Attempt::of(right_class, reflected, true);
    let overrides =
        right_class.special(reflected) != left_class.special(reflected) && right_class.is_subclass_of(left_class);
    if overrides { [theirs, ours] } else { [ours, theirs] }
}

/// The methods to try, in order. They depend on the operands' types alone.
#[inline]
pub fn attempts(op: BinaryOp, in_place: bool, left: Value, right: Value) -> impl Iterator<Item = Attempt> {
    ordered_attempts(op, in_place, left, right).into_iter().flatten()
}

#[inline(always)]
fn ordered_attempts(op: BinaryOp, in_place: bool, left: Value, right: Value) -> [Option<Attempt>; 3] {
    let [first, second] = both_sides(Special::forward(op), Special::reflected(op), left, right);
    let mut all = [in_place.then(|| Attempt::of(left.class(), Special::in_place(op), false)).flatten(), first, second];
    let concatenates = |attempt: &Option<Attempt>| attempt.is_some_and(Attempt::concatenates);
    if matches!(op, BinaryOp::Add | BinaryOp::Mul) && second.is_some() && all[..2].iter().any(concatenates) {
        all.sort_by_key(concatenates);
    }
    all
}

/// The operator, when the first `declined` attempts have given `NotImplemented`.
pub fn resume(op: BinaryOp, in_place: bool, left: Value, right: Value, declined: usize) -> PyResult {
    try_each(&ordered_attempts(op, in_place, left, right), declined, left, right)?.ok_or_else(|| match (op, in_place) {
        (BinaryOp::Pow, false) => unsupported("** or pow()", left, right),
        _ => unsupported(&format!("{}{}", op.symbol(), if in_place { "=" } else { "" }), left, right),
    })
}

fn unsupported(symbol: &str, left: Value, right: Value) -> crate::Raised {
    type_error!("unsupported operand type(s) for {symbol}: '{}' and '{}'", left.type_name(), right.type_name())
}

/// The cases that need no method.
#[inline]
pub fn direct(op: BinaryOp, in_place: bool, left: Value, right: Value) -> Option<PyResult> {
    if let Some(result) = number::binary(op, left, right) {
        return Some(Ok(result));
    }
    match op {
        BinaryOp::Add if let (Some(left), Some(right)) = (left.exact::<Str>(), right.exact::<Str>()) => {
            Some(left.concat(right).map(Value::from))
        }
        BinaryOp::Mul
            if let (Some(list), Some(times), false) = (left.exact::<List>(), right.as_small_int(), in_place) =>
        {
            Some(list.repeat(times.max(0) as usize).map(Value::from))
        }
        // The integer's own method would only decline.
        BinaryOp::Mul
            if right.is_small_int()
                && matches!(left.shape_id(), CoreShape::STR | CoreShape::TUPLE | CoreShape::BYTES) =>
        {
            left.call_special(Special::Mul, &[right])
        }
        _ => None,
    }
}

impl Value {
    #[inline]
    pub fn binary(self, op: BinaryOp, right: Value) -> PyResult {
        direct(op, false, self, right).unwrap_or_else(|| resume(op, false, self, right, 0))
    }

    #[inline]
    pub fn in_place(self, op: BinaryOp, right: Value) -> PyResult {
        direct(op, true, self, right).unwrap_or_else(|| resume(op, true, self, right, 0))
    }

    pub fn divmod(self, right: Value) -> PyResult {
        let attempts = both_sides(Special::DivMod, Special::RDivMod, self, right);
        try_each(&attempts, 0, self, right)?.ok_or_else(|| unsupported("divmod()", self, right))
    }

    pub fn unary(self, op: UnaryOp) -> PyResult {
        match (op, self.as_small_int(), self.as_inline_float()) {
            (UnaryOp::Neg, Some(int), _) => Ok((-int).into()),
            (UnaryOp::Invert, Some(int), _) => Ok((!int).into()),
            (UnaryOp::Neg, _, Some(float)) => Ok((-float).into()),
            _ => self.call_special(Special::unary(op), &[]).unwrap_or_else(|| {
                Err(type_error!("bad operand type for unary {}: '{}'", op.symbol(), self.type_name()))
            }),
        }
    }
}
