//! Arithmetic.

use hotloop_compiler::bytecode::Reg;
use hotloop_vm::ops::plan::Dispatch;
use hotloop_vm::ops::{binary, number};
use hotloop_vm::types::CoreShape;
use hotloop_vm::{BinaryOp, CompareOp, Complex, Special, UnaryOp};

use super::{OVERFLOWED, calls, wide};
use crate::builder::{Builder, ExitKind, Guards, OrDecline, Ruled, Val, header_of, layout};
use crate::coverage::exercised;
use crate::deopt::{Repr, Sym};
use crate::helpers;
use crate::ir::{Id, Known, Op};

const NO_RULE: &str = "the operator has no fast path for these operands";

pub fn binary(mut guards: Guards<'_>, dst: Reg, op: BinaryOp, in_place: bool, [left, right]: [Val; 2]) -> Ruled {
    if let Ok(result) = compute(&mut guards, op, left, right) {
        return guards.give(dst, result);
    }
    let first = binary::attempts(op, in_place, left.actual, right.actual).next().or_decline(&guards, NO_RULE)?;
    if let Ok(step) = enter_operator(guards.lend(), first, left, right) {
        return Ok(step);
    }
    let are_ints = left.is_int() && right.is_int();
    let method = if are_ints { None } else { native_operator(&mut guards, first, left, right).ok() };
    let target = guards.address(if method.is_some() {
        helpers::native_binary as *const ()
    } else {
        helpers::binary as *const ()
    });
    let mut words =
        vec![guards.boxed(left.sym), guards.boxed(right.sym), guards.int(op as i64), guards.int(in_place.into())];
    words.extend(method);
    let mut effects = guards.commit();
    let result = effects.call_python(ExitKind::AfterCall, target, &words);
    if are_ints {
        effects.note_big_arithmetic(result, op, [left, right]);
    }
    Ok(effects.give_called(dst, result))
}

/// The operators of the exact core types.
fn compute(guards: &mut Guards<'_>, op: BinaryOp, left: Val, right: Val) -> Ruled<Sym> {
    let both = |holds: &dyn Fn(Val) -> bool| holds(left) && holds(right);
    let shape = left.actual.shape_id();
    if both(&Val::is_int) && op != BinaryOp::TrueDiv {
        int_binary(guards, op, left, right)
    } else if both(&Val::is_real) {
        Ok(Sym::Held(float_binary(guards, op, left, right)?, Repr::Float))
    } else if both(&|val| val.is_real() || val.actual.shape_id() == CoreShape::COMPLEX) {
        complex_binary(guards, op, left, right)
    } else if op == BinaryOp::Add
        && shape == right.actual.shape_id()
        && matches!(shape, CoreShape::STR | CoreShape::BYTES)
    {
        exercised!("rule: a concatenation");
        let helper = if shape == CoreShape::STR { &helpers::CONCATENATE } else { &helpers::CONCATENATE_BYTES };
        let words = [left, right].map(|val| guards.specialized_word(val));
        Ok(guards.make(helper, &words, Repr::of_shape(shape), "memory ran out"))
    } else {
        guards.decline(NO_RULE)
    }
}

/// The address of the left operand's method, if that is native and comes first for operands like these.
pub fn native_operator(guards: &mut Guards<'_>, first: binary::Attempt, left: Val, right: Val) -> Ruled<Id> {
    let method =
        Dispatch::unchecked(first.method, left.actual.class()).filter(|_| !first.reflected && guards.attempt() < 2);
    let method = method.or_decline(guards, NO_RULE)?;
    exercised!("rule: a native operator");
    guards.specialize_class(left);
    guards.specialize_class(right);
    Ok(guards.address(method as *const ()))
}

pub fn enter_operator(mut guards: Guards<'_>, first: binary::Attempt, left: Val, right: Val) -> Ruled {
    calls::inlinable(&guards, first.method)?;
    exercised!("rule: an operator written in Python");
    let (left, right) = (guards.specialize_class(left), guards.specialize_class(right));
    let (receiver, argument) = first.operands(left, right);
    calls::enter_method(guards, first.method, &[receiver, argument])
}

/// A sum, difference or product that must not overflow.
pub fn checked(guards: &mut Guards<'_>, op: Op, left: Id, right: Id) -> Id {
    let test = match op {
        Op::Add => Op::AddOverflows,
        Op::Sub => Op::SubOverflows,
        _ => Op::MulOverflows,
    };
    let (overflows, result) = (guards.emit(test, &[left, right]), guards.emit(op, &[left, right]));
    guards.check_for(result, overflows, false, OVERFLOWED)
}

pub fn bitwise(op: BinaryOp) -> Op {
    match op {
        BinaryOp::And => Op::And,
        BinaryOp::Or => Op::Or,
        _ => Op::Xor,
    }
}

pub fn int_binary(guards: &mut Guards<'_>, op: BinaryOp, left: Val, right: Val) -> Ruled<Sym> {
    let actual = left.actual.as_i64().zip(right.actual.as_i64()).filter(|&(a, b)| number::on_ints(op, a, b).is_some());
    let Some((_, actual_right)) = actual.filter(|_| !wide::is_wide(guards, left) && !wide::is_wide(guards, right))
    else {
        return wide::binary(guards, op, left, right);
    };
    let (a, b) = (guards.as_int(left)?, guards.as_int(right)?);
    let result = match op {
        BinaryOp::Add => checked(guards, Op::Add, a, b),
        BinaryOp::Sub => checked(guards, Op::Sub, a, b),
        BinaryOp::Mul => checked(guards, Op::Mul, a, b),
        BinaryOp::FloorDiv | BinaryOp::Mod if actual_right != -1 => {
            exercised!("rule: a division of integers");
            let (test, bound) = if actual_right > 0 { (CompareOp::Gt, 0) } else { (CompareOp::Lt, -1) };
            let is_usual = guards.compare_with(test, b, bound);
            let divisor = guards.prove(is_usual, true, b, Known::DIVISOR, "a divisor changed its sign");
            guards.emit(if op == BinaryOp::Mod { Op::Mod } else { Op::FloorDiv }, &[a, divisor])
        }
        BinaryOp::LShift if actual_right < 64 => shift_left(guards, a, b),
        BinaryOp::RShift if actual_right < 64 => {
            let count = guards.check_below(b, 64, "a shift count was out of range");
            guards.emit(Op::Sar, &[a, count])
        }
        BinaryOp::Pow => {
            exercised!("rule: a power of integers");
            match guards.bits(b) {
                Some(exponent @ 1..=4) => (1..exponent).fold(a, |power, _| checked(guards, Op::Mul, power, a)),
                _ => guards.ask(&helpers::INT_POWER, &[a, b], Known::NOTHING, OVERFLOWED),
            }
        }
        BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => {
            let both_bools = left.actual.as_bool().and(right.actual.as_bool()).is_some();
            return Ok(Sym::Held(guards.emit(bitwise(op), &[a, b]), if both_bools { Repr::Bool } else { Repr::Int }));
        }
        _ => return guards.decline(NO_RULE),
    };
    Ok(Sym::Held(result, Repr::Int))
}

fn shift_left(guards: &mut Guards<'_>, int: Id, count: Id) -> Id {
    let count = guards.check_below(count, 64, OVERFLOWED);
    if let Some(count @ ..63) = guards.bits(count) {
        // Range analysis understands a product better than a shift there and back.
        let factor = guards.int(1 << count);
        return checked(guards, Op::Mul, int, factor);
    }
    exercised!("rule: a shift by a variable");
    let shifted = guards.emit(Op::Shl, &[int, count]);
    let restored = guards.emit(Op::Sar, &[shifted, count]);
    let is_whole = guards.emit(Op::Compare(CompareOp::Eq), &[restored, int]);
    guards.check_for(shifted, is_whole, true, OVERFLOWED)
}

/// Like [`Guards::as_float`], but an integer must convert without rounding.
pub fn as_exact_float(guards: &mut Guards<'_>, val: Val) -> Ruled<Id> {
    const INEXACT: &str = "an integer was too large to be a float exactly";
    if val.is_int() {
        let limit = number::EXACT_FLOAT_LIMIT;
        guards.require(val.actual.as_i64().is_some_and(|int| int.unsigned_abs() < limit as u64), INEXACT)?;
        let int = guards.as_int(val)?;
        let shifted = guards.emit_with(Op::Add, int, limit);
        guards.check_below(shifted, 2 * limit, INEXACT);
    }
    guards.as_float(val)
}

pub fn check_finite(guards: &mut Guards<'_>, float: Id, failure: &'static str) -> Id {
    let magnitude = guards.emit(Op::FAbs, &[float]);
    let is_finite = guards.compare_float_with(CompareOp::Lt, magnitude, f64::INFINITY);
    guards.check_for(float, is_finite, true, failure)
}

fn float_binary(guards: &mut Guards<'_>, op: BinaryOp, left: Val, right: Val) -> Ruled<Id> {
    number::on_floats(op, left.actual_float(), right.actual_float()).or_decline(guards, NO_RULE)?;
    let (a, b) = if left.is_int() && right.is_int() {
        (as_exact_float(guards, left)?, as_exact_float(guards, right)?)
    } else {
        (guards.as_float(left)?, guards.as_float(right)?)
    };
    if matches!(op, BinaryOp::TrueDiv | BinaryOp::FloorDiv | BinaryOp::Mod) {
        let divisor = guards.definition(b);
        let is_zero = match divisor.op {
            Op::IntToFloat => guards.compare_with(CompareOp::Eq, divisor.args[0], 0),
            _ => guards.compare_float_with(CompareOp::Eq, b, 0.0),
        };
        guards.check(is_zero, false, "a divisor was zero");
    }
    Ok(match op {
        BinaryOp::Add => guards.emit(Op::FAdd, &[a, b]),
        BinaryOp::Sub => guards.emit(Op::FSub, &[a, b]),
        BinaryOp::Mul => guards.emit(Op::FMul, &[a, b]),
        BinaryOp::TrueDiv => guards.emit(Op::FDiv, &[a, b]),
        BinaryOp::FloorDiv => guards.call(&helpers::FLOAT_FLOOR_DIVIDE, &[a, b]),
        BinaryOp::Mod => guards.call(&helpers::FLOAT_MODULO, &[a, b]),
        // Every power that is an error or a complex number in Python is infinite or NaN in C.
        BinaryOp::Pow => {
            exercised!("rule: a power of floats");
            let power = guards.call(&helpers::FLOAT_POWER, &[a, b]);
            check_finite(guards, power, "a power was not a finite float")
        }
        _ => return guards.decline(NO_RULE),
    })
}

/// The real and the imaginary part of an exact complex number.
pub fn complex_parts(guards: &mut Guards<'_>, val: Val) -> [Id; 2] {
    assert!(val.actual.shape_id() == CoreShape::COMPLEX);
    let complex = guards.specialize(val).sym;
    [layout::COMPLEX_REAL, layout::COMPLEX_IMAG].map(|field| guards.load_raw(complex, field))
}

pub fn new_complex(builder: &mut Builder, real: Id, imag: Id) -> Sym {
    let words = [(layout::COMPLEX_REAL, real), (layout::COMPLEX_IMAG, imag)];
    let words = words.map(|(field, id)| (field.offset, Sym::Held(id, Repr::RawDouble)));
    builder.new_object(header_of::<Complex>(CoreShape::COMPLEX), size_of::<Complex>(), &words)
}

/// A real operand has no imaginary part, not even a zero.
fn complex_operand(guards: &mut Guards<'_>, val: Val) -> Ruled<(Id, Option<Id>)> {
    let Some(complex) = val.actual.exact::<Complex>() else { return Ok((guards.as_float(val)?, None)) };
    guards.require(complex.real.abs() + complex.imag.abs() < 1e150, "a complex number was huge")?;
    let [real, imag] = complex_parts(guards, val);
    Ok((real, Some(imag)))
}

fn complex_binary(guards: &mut Guards<'_>, op: BinaryOp, left: Val, right: Val) -> Ruled<Sym> {
    let float_op = match op {
        BinaryOp::Add => Op::FAdd,
        BinaryOp::Sub => Op::FSub,
        BinaryOp::Mul => Op::FMul,
        _ => return guards.decline(NO_RULE),
    };
    exercised!("rule: complex arithmetic");
    let ((a, b), (c, d)) = (complex_operand(guards, left)?, complex_operand(guards, right)?);
    let mut real = guards.emit(float_op, &[a, c]);
    let imag = match (op, b, d) {
        (BinaryOp::Mul, Some(b), Some(d)) => {
            let [bd, ad, bc] = [[b, d], [a, d], [b, c]].map(|factors| guards.emit(Op::FMul, &factors));
            real = guards.emit(Op::FSub, &[real, bd]);
            // A product of two NaNs may have to be mended into an infinity.
            let is_number = guards.emit(Op::FCompare(CompareOp::Eq), &[real, real]);
            guards.check(is_number, true, "a complex product was not a number");
            guards.emit(Op::FAdd, &[ad, bc])
        }
        (BinaryOp::Mul, Some(b), None) => guards.emit(Op::FMul, &[b, c]),
        (BinaryOp::Mul, None, Some(d)) => guards.emit(Op::FMul, &[a, d]),
        (_, Some(b), Some(d)) => guards.emit(float_op, &[b, d]),
        (BinaryOp::Sub, None, Some(d)) => guards.emit(Op::FNeg, &[d]),
        (_, Some(only), None) | (_, None, Some(only)) => only,
        (_, None, None) => unreachable!("one operand is complex"),
    };
    Ok(new_complex(guards, real, imag))
}

pub fn unary(mut guards: Guards<'_>, dst: Reg, op: UnaryOp, operand: Val) -> Ruled {
    let result = match (operand.actual.shape_id(), op) {
        (CoreShape::INT, UnaryOp::Neg) => {
            let zero = guards.constant_val(0);
            int_binary(&mut guards, BinaryOp::Sub, zero, operand)?
        }
        (CoreShape::INT, UnaryOp::Invert) => {
            let ones = guards.constant_val(-1);
            int_binary(&mut guards, BinaryOp::Xor, operand, ones)?
        }
        (CoreShape::FLOAT, UnaryOp::Neg) => {
            let float = guards.as_float(operand)?;
            Sym::Held(guards.emit(Op::FNeg, &[float]), Repr::Float)
        }
        (CoreShape::INT | CoreShape::FLOAT, UnaryOp::Pos) => guards.specialize(operand).sym,
        _ => return calls::enter_special(guards, Special::unary(op), &[operand]),
    };
    guards.give(dst, result)
}
