//! The functions of numbers that come down to a few instructions.

use hotloop_vm::ops::number;
use hotloop_vm::types::CoreShape;
use hotloop_vm::{BinaryOp, CompareOp, Complex};

use super::FastPath::Computes;
use super::{CALL, OTHER_ARGUMENTS, Table, exactly};
use crate::builder::{Guards, OrDecline, Ruled, Val};
use crate::coverage::exercised;
use crate::deopt::{Repr, Sym};
use crate::helpers;
use crate::ir::{Id, Op};
use crate::rules::{OVERFLOWED, comparisons, numbers};

pub const TABLE: Table = &[
    ("builtins", "abs", Computes(absolute)),
    ("builtins", "min", Computes(|guards, args| extreme(guards, args, CompareOp::Lt))),
    ("builtins", "max", Computes(|guards, args| extreme(guards, args, CompareOp::Gt))),
    ("builtins", "divmod", Computes(divmod)),
    ("int", CALL, Computes(|guards, args| round_to_int(guards, args, None))),
    ("float", CALL, Computes(|guards, args| only_float(guards, args).map(float))),
    ("complex", CALL, Computes(complex)),
    ("_operator", "index", Computes(index)),
    ("math", "trunc", Computes(|guards, args| round_to_int(guards, args, None))),
    ("math", "floor", Computes(|guards, args| round_to_int(guards, args, Some(Op::Floor)))),
    ("math", "ceil", Computes(|guards, args| round_to_int(guards, args, Some(Op::Ceil)))),
    ("math", "fabs", Computes(float_absolute)),
    ("math", "sqrt", Computes(square_root)),
];

fn float(id: Id) -> Sym {
    Sym::Held(id, Repr::Float)
}

fn only_float(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Id> {
    let [value] = exactly(guards, args)?;
    guards.as_float(value)
}

fn index(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    let [value] = exactly(guards, args)?;
    Ok(Sym::Held(guards.as_int(value)?, Repr::Int))
}

fn float_absolute(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    let x = only_float(guards, args)?;
    Ok(float(guards.emit(Op::FAbs, &[x])))
}

fn absolute(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    let [value] = exactly(guards, args)?;
    if let Some(actual) = value.actual.exact::<Complex>() {
        const NOT_FINITE: &str = "a result was not a finite float";
        guards.require(actual.real.hypot(actual.imag).is_finite(), NOT_FINITE)?;
        exercised!("rule: abs() of a complex number");
        let parts = numbers::complex_parts(guards, value);
        let magnitude = guards.call(&helpers::HYPOT, &parts);
        return Ok(float(numbers::check_finite(guards, magnitude, NOT_FINITE)));
    }
    if !value.is_int() {
        return float_absolute(guards, args);
    }
    value.actual.as_i64().and_then(i64::checked_abs).or_decline(guards, OVERFLOWED)?;
    exercised!("rule: abs() of an integer");
    let (int, zero) = (guards.as_int(value)?, guards.int(0));
    let (negated, is_negative) =
        (numbers::checked(guards, Op::Sub, zero, int), guards.compare_with(CompareOp::Lt, int, 0));
    Ok(Sym::Held(guards.emit(Op::Select, &[is_negative, negated, int]), Repr::Int))
}

/// `min` or `max` of several numbers: a later one wins only if `op` holds.
fn extreme(guards: &mut Guards<'_>, args: &[Val], op: CompareOp) -> Ruled<Sym> {
    guards.require(args.len() >= 2 && args.iter().all(|arg| arg.is_real()), OTHER_ARGUMENTS)?;
    let all_are = |shape| args.iter().all(|arg| arg.actual.shape_id() == shape);
    let (test, repr) = match () {
        () if all_are(CoreShape::INT) => (Op::Compare(op), Repr::Int),
        () if all_are(CoreShape::FLOAT) => (Op::FCompare(op), Repr::Float),
        () => return extreme_of_mixed(guards, args, op),
    };
    exercised!("rule: min() or max()");
    let unbox =
        |guards: &mut Guards<'_>, arg| if repr == Repr::Int { guards.as_int(arg) } else { guards.as_float(arg) };
    let mut best = unbox(guards, args[0])?;
    for &arg in &args[1..] {
        let next = unbox(guards, arg)?;
        let wins = guards.emit(test, &[next, best]);
        best = guards.emit(Op::Select, &[wins, next, best]);
    }
    Ok(Sym::Held(best, repr))
}

/// The result's type depends on which wins.
fn extreme_of_mixed(guards: &mut Guards<'_>, args: &[Val], op: CompareOp) -> Ruled<Sym> {
    exercised!("rule: min() or max() of mixed numbers");
    let mut best = args[0];
    for &next in &args[1..] {
        let wins_now = next.actual.holds(op, best.actual).ok().or_decline(guards, OTHER_ARGUMENTS)?;
        let wins = comparisons::compare(guards, op, next, best)?;
        guards.check(wins, wins_now, "another argument was the least or greatest");
        best = if wins_now { next } else { best };
    }
    Ok(best.sym)
}

fn divmod(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    let [left, right] = exactly(guards, args)?;
    let actuals = left.actual.as_small_int().zip(right.actual.as_small_int());
    actuals.and_then(|(a, b)| number::on_ints(BinaryOp::FloorDiv, a, b)).or_decline(guards, OTHER_ARGUMENTS)?;
    exercised!("rule: divmod()");
    let quotient = numbers::int_binary(guards, BinaryOp::FloorDiv, left, right)?;
    let remainder = numbers::int_binary(guards, BinaryOp::Mod, left, right)?;
    Ok(guards.new_tuple(&[quotient, remainder]))
}

fn round_to_int(guards: &mut Guards<'_>, args: &[Val], rounding: Option<Op>) -> Ruled<Sym> {
    const LIMIT: f64 = (1u64 << 62) as f64;
    let [value] = exactly(guards, args)?;
    if value.is_int() {
        return Ok(Sym::Held(guards.as_int(value)?, Repr::Int));
    }
    guards.require(value.is_real() && value.actual_float().abs() < LIMIT, OTHER_ARGUMENTS)?;
    exercised!("rule: a float made an integer");
    let x = guards.as_float(value)?;
    let magnitude = guards.emit(Op::FAbs, &[x]);
    let fits = guards.compare_float_with(CompareOp::Lt, magnitude, LIMIT);
    guards.check(fits, true, OVERFLOWED);
    let rounded = rounding.map_or(x, |op| guards.emit(op, &[x]));
    Ok(Sym::Held(guards.emit(Op::FloatToInt, &[rounded]), Repr::Int))
}

fn complex(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    let [real, imag] = exactly(guards, args)?;
    let (real, imag) = (guards.as_float(real)?, guards.as_float(imag)?);
    exercised!("rule: complex()");
    Ok(numbers::new_complex(guards, real, imag))
}

fn square_root(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    const NEGATIVE: &str = "a square root's argument was negative";
    let x = only_float(guards, args)?;
    guards.require(args[0].actual_float() >= 0.0, NEGATIVE)?;
    exercised!("rule: sqrt()");
    let is_negative = guards.compare_float_with(CompareOp::Lt, x, 0.0);
    guards.check(is_negative, false, NEGATIVE);
    Ok(float(guards.emit(Op::Sqrt, &[x])))
}
