//! Functions of numbers.

use hotloop_vm::ops::number;
use hotloop_vm::types::CoreShape;
use hotloop_vm::{BinaryOp, CompareOp, Complex};

use super::general::only;
use super::{CALL, Table};
use crate::ir::{Helper, Id, Op};
use crate::record::Recorder;
use crate::record::numbers::{OVERFLOWED, actual_float, is_int, is_real};
use crate::record::state::{Repr, Sym};
use crate::record::values::Val;
use crate::runtime::helpers;

const NOT_FINITE: &str = "a result was not a finite float";

pub const TABLE: Table = &[
    ("builtins", "abs", absolute),
    ("builtins", "min", |recorder, args| extreme(recorder, args, CompareOp::Lt)),
    ("builtins", "max", |recorder, args| extreme(recorder, args, CompareOp::Gt)),
    ("builtins", "divmod", divmod),
    ("int", CALL, |recorder, args| round_to_int(recorder, args, None)),
    ("int", "bit_length", |recorder, args| of_int(recorder, args, &helpers::BIT_LENGTH)),
    ("int", "bit_count", |recorder, args| of_int(recorder, args, &helpers::BIT_COUNT)),
    ("float", CALL, |recorder, args| Some(float(recorder.as_float(only(args)?)?))),
    ("complex", CALL, complex),
    ("_operator", "index", |recorder, args| Some(Sym::Held(recorder.as_int(only(args)?)?, Repr::Int))),
    ("math", "trunc", |recorder, args| round_to_int(recorder, args, None)),
    ("math", "floor", |recorder, args| round_to_int(recorder, args, Some(Op::Floor))),
    ("math", "ceil", |recorder, args| round_to_int(recorder, args, Some(Op::Ceil))),
    ("math", "fabs", |recorder, args| recorder.as_float(only(args)?).map(|x| float(recorder.emit(Op::FAbs, &[x])))),
    ("math", "sqrt", square_root),
    ("math", "sin", |recorder, args| of_floats::<1>(recorder, args, &helpers::SIN)),
    ("math", "cos", |recorder, args| of_floats::<1>(recorder, args, &helpers::COS)),
    ("math", "tan", |recorder, args| of_floats::<1>(recorder, args, &helpers::TAN)),
    ("math", "asin", |recorder, args| of_floats::<1>(recorder, args, &helpers::ASIN)),
    ("math", "acos", |recorder, args| of_floats::<1>(recorder, args, &helpers::ACOS)),
    ("math", "atan", |recorder, args| of_floats::<1>(recorder, args, &helpers::ATAN)),
    ("math", "tanh", |recorder, args| of_floats::<1>(recorder, args, &helpers::TANH)),
    ("math", "exp", |recorder, args| of_floats::<1>(recorder, args, &helpers::EXP)),
    ("math", "log", |recorder, args| of_floats::<1>(recorder, args, &helpers::LOG)),
    ("math", "log2", |recorder, args| of_floats::<1>(recorder, args, &helpers::LOG2)),
    ("math", "atan2", |recorder, args| of_floats::<2>(recorder, args, &helpers::ATAN2)),
    ("math", "pow", |recorder, args| of_floats::<2>(recorder, args, &helpers::FLOAT_POWER)),
    ("_random.Random", "random", random),
    ("_random.Random", "getrandbits", random_bits),
];

fn float(id: Id) -> Sym {
    Sym::Held(id, Repr::Float)
}

fn absolute(recorder: &mut Recorder, args: &[Val]) -> Option<Sym> {
    let value = only(args)?;
    if let Some(actual) = value.actual.exact::<Complex>() {
        let (real, imag) = recorder.complex_parts(value).filter(|_| actual.real.hypot(actual.imag).is_finite())?;
        let magnitude = recorder.call(&helpers::HYPOT, &[real, imag?]);
        return Some(float(recorder.check_finite(magnitude, NOT_FINITE)));
    }
    if !is_int(value) {
        return recorder.as_float(value).map(|x| float(recorder.emit(Op::FAbs, &[x])));
    }
    value.actual.as_i64()?.checked_abs()?;
    let (int, zero) = (recorder.as_int(value)?, recorder.int(0));
    let (negated, is_negative) = (recorder.checked(Op::Sub, zero, int), recorder.compare_with(CompareOp::Lt, int, 0));
    Some(Sym::Held(recorder.emit(Op::Select, &[is_negative, negated, int]), Repr::Int))
}

/// `min` or `max` of several numbers: a later one wins only if `op` holds.
fn extreme(recorder: &mut Recorder, args: &[Val], op: CompareOp) -> Option<Sym> {
    (args.len() >= 2 && args.iter().all(|&arg| is_real(arg))).then_some(())?;
    let all_are = |shape| args.iter().all(|arg| arg.actual.shape_id() == shape);
    if all_are(CoreShape::INT) || all_are(CoreShape::FLOAT) {
        let (convert, test, repr): (fn(&mut Recorder, Val) -> _, _, _) = match is_int(args[0]) {
            true => (Recorder::as_int, Op::Compare(op), Repr::Int),
            false => (Recorder::as_float, Op::FCompare(op), Repr::Float),
        };
        let ids = args.iter().map(|&arg| convert(recorder, arg)).collect::<Option<Vec<_>>>()?;
        let better = |best, next| {
            let wins = recorder.emit(test, &[next, best]);
            recorder.emit(Op::Select, &[wins, next, best])
        };
        return Some(Sym::Held(ids.into_iter().reduce(better)?, repr));
    }
    // The result's type depends on which wins.
    let better = |best: Val, &next: &Val| {
        let (wins, wins_now) = (recorder.compare(op, next, best)?, next.actual.holds(op, best.actual).ok()?);
        recorder.check(wins, wins_now, "another argument was the least or greatest");
        Some(if wins_now { next } else { best })
    };
    args[1..].iter().try_fold(args[0], better).map(|best| best.sym)
}

fn divmod(recorder: &mut Recorder, args: &[Val]) -> Option<Sym> {
    let &[left, right] = args else { return None };
    number::on_ints(BinaryOp::FloorDiv, left.actual.as_small_int()?, right.actual.as_small_int()?)?;
    let parts =
        [recorder.int_binary(BinaryOp::FloorDiv, left, right)?, recorder.int_binary(BinaryOp::Mod, left, right)?];
    Some(recorder.new_tuple(&parts))
}

fn round_to_int(recorder: &mut Recorder, args: &[Val], rounding: Option<Op>) -> Option<Sym> {
    const LIMIT: f64 = (1u64 << 62) as f64;
    let value = only(args).filter(|&value| is_real(value))?;
    if is_int(value) {
        return recorder.as_int(value).map(|int| Sym::Held(int, Repr::Int));
    }
    let x = recorder.as_float(value).filter(|_| actual_float(value).abs() < LIMIT)?;
    let magnitude = recorder.emit(Op::FAbs, &[x]);
    let fits = recorder.compare_float_with(CompareOp::Lt, magnitude, LIMIT);
    recorder.check(fits, true, OVERFLOWED);
    let rounded = rounding.map_or(x, |op| recorder.emit(op, &[x]));
    Some(Sym::Held(recorder.emit(Op::FloatToInt, &[rounded]), Repr::Int))
}

fn of_int(recorder: &mut Recorder, args: &[Val], helper: &'static Helper) -> Option<Sym> {
    let int = recorder.as_int(only(args)?)?;
    Some(Sym::Held(recorder.call(helper, &[int]), Repr::Int))
}

fn complex(recorder: &mut Recorder, args: &[Val]) -> Option<Sym> {
    let &[real, imag] = args else { return None };
    let (real, imag) = (recorder.as_float(real)?, recorder.as_float(imag)?);
    Some(recorder.new_complex(real, imag))
}

fn square_root(recorder: &mut Recorder, args: &[Val]) -> Option<Sym> {
    let x = recorder.as_float(only(args).filter(|&x| actual_float(x) >= 0.0)?)?;
    let is_negative = recorder.compare_float_with(CompareOp::Lt, x, 0.0);
    recorder.check(is_negative, false, "a square root's argument was negative");
    Some(float(recorder.emit(Op::Sqrt, &[x])))
}

/// A function of the C library. Wherever Python would raise, its result is not finite.
fn of_floats<const N: usize>(recorder: &mut Recorder, args: &[Val], helper: &'static Helper) -> Option<Sym> {
    (args.len() == N && recorder.attempt() < 3).then_some(())?;
    let floats = args.iter().map(|&arg| recorder.as_float(arg)).collect::<Option<Vec<_>>>()?;
    let result = recorder.call(helper, &floats);
    Some(float(recorder.check_finite(result, NOT_FINITE)))
}

fn random(recorder: &mut Recorder, args: &[Val]) -> Option<Sym> {
    let generator = recorder.specialize_class(only(args)?).sym;
    let generator = recorder.boxed(generator);
    Some(float(recorder.call(&helpers::RANDOM, &[generator])))
}

fn random_bits(recorder: &mut Recorder, args: &[Val]) -> Option<Sym> {
    let &[generator, count] = args else { return None };
    (1..=32).contains(&count.actual.as_small_int()?).then_some(())?;
    let (generator, count) = (recorder.specialize_class(generator).sym, recorder.as_int(count)?);
    let fewer = recorder.emit_with(Op::Sub, count, 1);
    recorder.check_below(fewer, 32, "more than 32 random bits were asked for");
    let generator = recorder.boxed(generator);
    let (word, dropped) = (recorder.call(&helpers::RANDOM_WORD, &[generator]), recorder.emit_with(Op::Xor, fewer, 31));
    Some(Sym::Held(recorder.emit(Op::Shr, &[word, dropped]), Repr::Int))
}
