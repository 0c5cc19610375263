//! Order, equality and identity.

use hotloop_builtins::set::compare_without_python;
use hotloop_compiler::bytecode::Instr;
use hotloop_vm::gc::CoreLayout;
use hotloop_vm::ops::compare;
use hotloop_vm::ops::plan::compares_by_identity;
use hotloop_vm::types::CoreShape;
use hotloop_vm::{CompareOp, Set, Str, Tuple};

use super::{NEEDS_PYTHON, numbers, unpacking, wide};
use crate::builder::{Guards, OrDecline, Ruled, Val, layout};
use crate::coverage::exercised;
use crate::deopt::{Repr, Sym};
use crate::helpers;
use crate::ir::{Id, Known, Op};

const NO_RULE: &str = "the comparison has no fast path for these operands";
/// Tuples of integers up to this length are compared item by item.
const MAX_UNROLLED: usize = 4;

/// The comparison as a condition, if it takes no Python code.
pub fn compare(guards: &mut Guards<'_>, op: CompareOp, left: Val, right: Val) -> Ruled<Id> {
    let plain_set = |val: Val| val.actual.downcast::<Set>().filter(|_| val.actual.class().builtin.is_some());
    if left.is_int() && right.is_int() {
        if wide::is_wide(guards, left) || wide::is_wide(guards, right) {
            return wide::compare(guards, op, left, right);
        }
        let operands = [guards.as_int(left)?, guards.as_int(right)?];
        Ok(guards.emit(Op::Compare(op), &operands))
    } else if left.is_real() && right.is_real() {
        let operands = [numbers::as_exact_float(guards, left)?, numbers::as_exact_float(guards, right)?];
        Ok(guards.emit(Op::FCompare(op), &operands))
    } else if left.actual.shape_id() == CoreShape::STR && right.actual.shape_id() == CoreShape::STR {
        Ok(compare_strings(guards, op, left, right))
    } else if let Some((ours, theirs)) = plain_set(left).zip(plain_set(right)) {
        compare_without_python(ours, op, theirs).or_decline(guards, NEEDS_PYTHON)?;
        exercised!("rule: a comparison of sets");
        let words = [guards.specialized_word(left), guards.int(op as i64), guards.specialized_word(right)];
        Ok(guards.ask(&helpers::COMPARE_SETS, &words, Known::NOTHING, NEEDS_PYTHON))
    } else if matches!(op, CompareOp::Eq | CompareOp::Ne) {
        let equal = equal(guards, left, right)?;
        Ok(if op == CompareOp::Eq { equal } else { guards.negate(equal) })
    } else {
        order_tuples(guards, op, left, right)
    }
}

/// The current instruction, through the method that comes first for these operands.
pub fn call_comparison(mut guards: Guards<'_>, op: CompareOp, left: Val, right: Val) -> Ruled {
    let first = compare::attempts(op, left.actual, right.actual).next().or_decline(&guards, NO_RULE)?;
    if let Ok(step) = numbers::enter_operator(guards.lend(), first, left, right) {
        return Ok(step);
    }
    let method = numbers::native_operator(&mut guards, first, left, right)?;
    let (left, right, op) = (guards.boxed(left.sym), guards.boxed(right.sym), guards.int(op as i64));
    Ok(match guards.instruction() {
        Instr::Compare { dst, .. } => {
            guards.commit().call_for_value(dst, helpers::native_compare as *const (), &[left, right, op, method])
        }
        Instr::BranchCompare { when, .. } => {
            let when = guards.int(when.into());
            guards.commit().call_to_execute(helpers::native_branch as *const (), &[left, right, op, when, method])
        }
        _ => unreachable!("the instruction compares"),
    })
}

/// The pairs of items of two tuples, if both are equally short and hold small integers.
fn integer_pairs(guards: &mut Guards<'_>, left: Val, right: Val) -> Option<Vec<[Id; 2]>> {
    let (ours, theirs) = (left.actual.exact::<Tuple>()?, right.actual.exact::<Tuple>()?);
    let are_ints = ours.iter().chain(theirs.iter()).all(|item| item.is_small_int());
    if ours.len() != theirs.len() || ours.len() > MAX_UNROLLED || !are_ints {
        return None;
    }
    exercised!("rule: a comparison of short tuples");
    let (ours, theirs) = (unpacking::tuple_items(guards, left).ok()?, unpacking::tuple_items(guards, right).ok()?);
    ours.into_iter().zip(theirs).map(|(a, b)| Some([guards.as_int(a).ok()?, guards.as_int(b).ok()?])).collect()
}

fn order_tuples(guards: &mut Guards<'_>, op: CompareOp, left: Val, right: Val) -> Ruled<Id> {
    let (ours, theirs) = left.actual.exact::<Tuple>().zip(right.actual.exact::<Tuple>()).or_decline(guards, NO_RULE)?;
    compare::order_tuples_without_python(ours.items(), theirs.items()).or_decline(guards, NO_RULE)?;
    if let Some(pairs) = integer_pairs(guards, left, right) {
        let when_equal = guards.int(op.accepts(std::cmp::Ordering::Equal).into());
        return Ok(pairs.iter().rfold(when_equal, |by_the_rest, pair| {
            let [are_equal, by_these] = [CompareOp::Eq, op].map(|op| guards.emit(Op::Compare(op), pair));
            guards.emit(Op::Select, &[are_equal, by_the_rest, by_these])
        }));
    }
    exercised!("rule: the order of tuples");
    let words = [left, right].map(|val| guards.specialized_word(val));
    let order = guards.ask(&helpers::ORDER_TUPLES, &words, Known::NOTHING, NEEDS_PYTHON);
    Ok(guards.compare_with(op, order, 0))
}

fn compare_strings(guards: &mut Guards<'_>, op: CompareOp, left: Val, right: Val) -> Id {
    let words = [left, right].map(|val| guards.specialized_word(val));
    if !matches!(op, CompareOp::Eq | CompareOp::Ne) {
        exercised!("rule: the order of strings");
        let order = guards.call(&helpers::ORDER_STRINGS, &words);
        return guards.compare_with(op, order, 0);
    }
    // Strings of one character, and names, are mostly interned, and then their addresses decide.
    let is_interned = |val: Val| val.actual.downcast::<Str>().is_some_and(|text| text.is_interned());
    if is_interned(left) && is_interned(right) && guards.attempt() == 0 {
        exercised!("rule: the equality of interned strings");
        for word in words {
            if guards.bits(word).is_none() {
                let bit = guards.load_raw(Sym::Held(word, Repr::ANY), layout::STR_INTERNED);
                let is_plain = guards.compare_with(CompareOp::Eq, bit, 0);
                guards.check(is_plain, false, "a string was not interned");
            }
        }
        return guards.emit(Op::Compare(op), &words);
    }
    exercised!("rule: the equality of strings");
    let equal = guards.call(&helpers::EQUAL_STRINGS, &words);
    if op == CompareOp::Eq { equal } else { guards.negate(equal) }
}

/// `left == right`, for operands that are not both real numbers or both strings.
fn equal(guards: &mut Guards<'_>, left: Val, right: Val) -> Ruled<Id> {
    if let Some(pairs) = integer_pairs(guards, left, right) {
        return Ok(pairs.iter().fold(guards.int(1), |all, pair| {
            let equal = guards.emit(Op::Compare(CompareOp::Eq), pair);
            guards.emit(Op::And, &[all, equal])
        }));
    }
    match (left.actual.shape_id(), right.actual.shape_id()) {
        (CoreShape::COMPLEX, CoreShape::COMPLEX) => {
            exercised!("rule: the equality of complex numbers");
            let ([a, b], [c, d]) = (numbers::complex_parts(guards, left), numbers::complex_parts(guards, right));
            let parts = [[a, c], [b, d]].map(|pair| guards.emit(Op::FCompare(CompareOp::Eq), &pair));
            Ok(guards.emit(Op::And, &parts))
        }
        (CoreShape::TUPLE, CoreShape::TUPLE) | (CoreShape::BYTES, CoreShape::BYTES) => {
            compare::equal_without_python(left.actual, right.actual).or_decline(guards, NO_RULE)?;
            exercised!("rule: the equality of tuples or bytes");
            let words = [left, right].map(|val| guards.specialized_word(val));
            Ok(guards.ask(&helpers::EQUAL_PLAINLY, &words, Known::NOTHING, NEEDS_PYTHON))
        }
        _ => {
            guards.require(compares_by_identity(left.actual, right.actual), NO_RULE)?;
            exercised!("rule: an equality that is identity");
            let (left, right) = (guards.specialize_class(left), guards.specialize_class(right));
            if left.actual.class() == right.actual.class() { identical(guards, left, right) } else { Ok(guards.int(0)) }
        }
    }
}

/// `left is right`
pub fn identical(guards: &mut Guards<'_>, left: Val, right: Val) -> Ruled<Id> {
    let is_number = |val: Val| matches!(val.actual.shape_id(), CoreShape::INT | CoreShape::FLOAT);
    let (one, other) = (guards.current(left.sym), guards.current(right.sym));
    for (sym, candidate) in [(one, right), (other, left)] {
        if let Some(constant) = guards.constant_of(candidate.sym).filter(|_| !is_number(candidate)) {
            return Ok(guards.is_constant(sym, constant));
        }
    }
    guards.require(!is_number(left) && !is_number(right), "numbers were compared with `is`")?;
    if guards.is_virtual(one) || guards.is_virtual(other) {
        exercised!("rule: the identity of a virtual object");
        return Ok(guards.int((one == other).into()));
    }
    exercised!("rule: identity");
    // Words decide unless both are boxed numbers, so it is enough to guard that one is none.
    let (witness, sym) = if left.actual.as_pointer().is_some() { (left, one) } else { (right, other) };
    match sym {
        Sym::Held(word, Repr::ANY) if witness.actual.as_pointer().is_some() => {
            let object = Sym::Held(guards.check_object(word), Repr::ANY);
            let object_layout = guards.load_raw(object, layout::LAYOUT);
            let distance = guards.emit_with(Op::Sub, object_layout, CoreLayout::INT.into());
            let is_number = guards.emit_with(Op::Below, distance, i64::from(CoreLayout::FLOAT - CoreLayout::INT) + 1);
            guards.check(is_number, false, "a value had another type");
        }
        _ => _ = guards.specialize(witness),
    }
    let words = [guards.boxed(one), guards.boxed(other)];
    Ok(guards.emit(Op::Compare(CompareOp::Eq), &words))
}
