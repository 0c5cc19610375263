//! Constant folding. Whatever could raise, warn or grow large is left for run time.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{ToPrimitive, Zero};

use super::*;
use crate::ast::{Expr, ExprKind, Operator, UnaryOperator};

/// Each level of an expression is tried in turn, so looking deeper would cost quadratic time.
const DEPTH_LIMIT: u32 = 24;
const BITS_LIMIT: u64 = 128;

impl Codegen<'_> {
    pub(super) fn fold(&self, expression: &Expr) -> Option<Constant> {
        Folder { debug: self.shared.options.optimize == 0 }.fold(expression, 0)
    }

    pub(super) fn fold_all(&self, expressions: &[Expr]) -> Option<Box<[Constant]>> {
        expressions.iter().map(|expression| self.fold(expression)).collect()
    }
}

struct Folder {
    debug: bool,
}

impl Folder {
    fn fold(&self, expression: &Expr, depth: u32) -> Option<Constant> {
        let inner = |expression| self.fold(expression, depth + 1);
        match &expression.kind {
            ExprKind::Constant { value, .. } => Some(value.clone()),
            ExprKind::Name { id, .. } if &**id == "__debug__" => Some(Constant::Bool(self.debug)),
            _ if depth == DEPTH_LIMIT => None,
            ExprKind::Tuple { elts, .. } => elts.iter().map(inner).collect::<Option<_>>().map(Constant::Tuple),
            ExprKind::UnaryOp { op, operand } => unary(*op, inner(operand)?),
            ExprKind::BinOp { left, op, right } => inner(right).and_then(|right| binary(inner(left)?, *op, right)),
            ExprKind::JoinedStr { values } if values.is_empty() => Some(text("")),
            _ => None,
        }
    }
}

fn integer(constant: &Constant) -> Option<BigInt> {
    match constant {
        Constant::Int(value) => Some((*value).into()),
        Constant::BigInt(value) => Some(value.clone()),
        _ => None,
    }
}

/// A float, or an integer that is exactly one.
fn real(constant: &Constant) -> Option<f64> {
    match *constant {
        Constant::Float(value) => Some(value),
        Constant::Int(value) if value.unsigned_abs() <= 1 << 53 => Some(value as f64),
        _ => None,
    }
}

fn unary(op: UnaryOperator, operand: Constant) -> Option<Constant> {
    use UnaryOperator::*;
    Some(match (op, &operand) {
        (Not, _) => Constant::Bool(!operand.is_true()),
        (UAdd, Constant::Int(_) | Constant::BigInt(_) | Constant::Float(_) | Constant::Complex(..)) => operand,
        (USub, Constant::Float(value)) => Constant::Float(-value),
        (USub, Constant::Complex(real, imaginary)) => Constant::Complex(-real, -imaginary),
        (USub, _) => (-integer(&operand)?).into(),
        (Invert, _) => (!integer(&operand)?).into(),
        (UAdd, _) => return None,
    })
}

fn binary(left: Constant, op: Operator, right: Constant) -> Option<Constant> {
    if let (Some(left), Some(right), false) = (integer(&left), integer(&right), op == Operator::Div) {
        return integers(left, op, right).map(Constant::from);
    }
    let approximate =
        |constant| real(constant).or_else(|| integer(constant)?.to_f64().filter(|value| value.is_finite()));
    let value = match (op, &left, &right) {
        (Operator::Add, Constant::Str(left), Constant::Str(right)) => return Some(text(&format!("{left}{right}"))),
        (Operator::Add, _, &Constant::Complex(re, im)) => return Some(Constant::Complex(approximate(&left)? + re, im)),
        (Operator::Sub, _, &Constant::Complex(re, im)) => {
            return Some(Constant::Complex(approximate(&left)? - re, -im));
        }
        (Operator::Add, ..) => real(&left)? + real(&right)?,
        (Operator::Sub, ..) => real(&left)? - real(&right)?,
        (Operator::Mult, ..) => real(&left)? * real(&right)?,
        (Operator::Div, ..) => real(&left)? / real(&right)?,
        _ => return None,
    };
    value.is_finite().then_some(Constant::Float(value))
}

fn integers(left: BigInt, op: Operator, right: BigInt) -> Option<BigInt> {
    let count = right.to_u8();
    Some(match op {
        Operator::Add => left + right,
        Operator::Sub => left - right,
        Operator::Mult if left.bits() + right.bits() <= BITS_LIMIT => left * right,
        Operator::FloorDiv if !right.is_zero() => left.div_floor(&right),
        Operator::Mod if !right.is_zero() => left.mod_floor(&right),
        Operator::Pow if left.bits() * u64::from(count?) <= BITS_LIMIT => left.pow(count?.into()),
        Operator::LShift if left.bits() + u64::from(count?) <= BITS_LIMIT => left << count?,
        Operator::RShift => left >> count?,
        Operator::BitAnd => left & right,
        Operator::BitOr => left | right,
        Operator::BitXor => left ^ right,
        _ => return None,
    })
}

/// Bytes that are the same for constants that are equal as the keys of a dict.
pub(super) fn identity_as_key(constant: &Constant) -> Vec<u8> {
    match *constant {
        Constant::Bool(truth) => Constant::Int(truth.into()).identity(),
        Constant::Complex(real, 0.0) => identity_as_key(&Constant::Float(real)),
        Constant::Float(value) if value as i64 as f64 == value => Constant::Int(value as i64).identity(),
        _ => constant.identity(),
    }
}
