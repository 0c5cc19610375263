//! Integers that outgrow 64 signed bits, kept out of the heap.
//!
//! Hashes and modular arithmetic make wide values only to mask or reduce them at once. So a sum, product or
//! shift that overflows is not computed: it stays a virtual expression over machine words. A mask then needs
//! only its low word, and a modulus or a right shift its two words. Anything else makes it a real `int`.
//!
//! A *term* is a signed word, an unsigned word or such an expression.

use hotloop_vm::types::CoreShape;
use hotloop_vm::{BinaryOp, CompareOp, Value};

use super::OVERFLOWED;
use super::numbers::bitwise;
use crate::builder::{Builder, Guards, OrDecline, Ruled, Val};
use crate::coverage::exercised;
use crate::deopt::{Repr, Sym};
use crate::helpers;
use crate::ir::{Id, Op};

/// An expression may grow to this many bits of magnitude.
const MAX_BITS: u32 = 256;
const TOO_LARGE: &str = "an integer was too large";

pub fn fits_unsigned(value: Value) -> bool {
    value.shape_id() == CoreShape::INT && value.as_int().is_some_and(|int| !int.negative && int.bit_length() <= 64)
}

fn is_natural_word(value: Value) -> bool {
    fits_unsigned(value) || value.as_bool().is_some()
}

/// A signed number of 128 bits.
#[derive(Clone, Copy)]
struct Pair {
    high: Id,
    low: Id,
}

/// Whether the trace has an integer as anything but a signed machine word, or would have.
pub fn is_wide(builder: &Builder, val: Val) -> bool {
    match builder.current(val.sym) {
        Sym::Held(_, Repr::Boxed(_)) => val.actual.as_pointer().is_some(),
        Sym::Held(_, repr) => repr == Repr::Unsigned,
        _ => true,
    }
}

pub fn as_unsigned(guards: &mut Guards<'_>, val: Val) -> Ruled<Id> {
    guards.require(is_natural_word(val.actual), TOO_LARGE)?;
    match guards.current(val.sym) {
        Sym::Held(id, Repr::Unsigned | Repr::Bool) => Ok(id),
        Sym::Held(id, Repr::Int) => Ok(guards.check_natural(id, "an integer was negative")),
        _ if val.actual.as_bool().is_some() => guards.as_int(val),
        sym => {
            exercised!("rule: an unsigned word");
            // Half of such values are small and half are boxed, so one test takes both.
            let word = guards.boxed(sym);
            let fits = guards.call(&helpers::FITS_UNSIGNED, &[word]);
            let word = guards.check_for(word, fits, true, OVERFLOWED);
            let (old, unsigned) = (guards.current(sym), guards.call(&helpers::UNBOX_UNSIGNED, &[word]));
            guards.refine(old, Sym::Held(unsigned, Repr::Unsigned));
            Ok(unsigned)
        }
    }
}

/// The value as a term that is small enough to build on.
fn as_term(guards: &mut Guards<'_>, val: Val) -> Ruled<Val> {
    let sym = match guards.current(val.sym) {
        sym @ (Sym::Virtual(_) | Sym::Held(_, Repr::Int | Repr::Unsigned)) => sym,
        _ if !is_wide(guards, val) => Sym::Held(guards.as_int(val)?, Repr::Int),
        sym if let Some(constant) = guards.constant_of(sym).filter(|&it| fits_unsigned(it)) => {
            Sym::Held(guards.int(helpers::unbox_unsigned(constant) as i64), Repr::Unsigned)
        }
        _ => Sym::Held(as_unsigned(guards, val)?, Repr::Unsigned),
    };
    guards.require(magnitude_bits(guards, sym) <= MAX_BITS, TOO_LARGE)?;
    Ok(Val { sym, ..val })
}

/// An upper bound of `n` such that the magnitude is at most `2**n`.
fn magnitude_bits(builder: &Builder, term: Sym) -> u32 {
    let bits = |term| magnitude_bits(builder, term);
    match (builder.expression(term), term.repr()) {
        (Some((BinaryOp::Mul, left, right)), _) => bits(left) + bits(right),
        (Some((BinaryOp::LShift, left, count)), _) => {
            bits(left) + builder.constant_of(count).and_then(Value::as_i64).unwrap_or(63) as u32
        }
        (Some((_, left, right)), _) => bits(left).max(bits(right)) + 1,
        (_, Some(repr @ (Repr::Int | Repr::Unsigned))) => match builder.constant_of(term).and_then(|it| it.as_int()) {
            Some(constant) => constant.bit_length() as u32,
            None if repr == Repr::Int => 63,
            None => 64,
        },
        // A part that has been made real meanwhile.
        _ => MAX_BITS + 1,
    }
}

fn low_word(builder: &mut Builder, term: Sym) -> Id {
    let (op, left, right) = match (builder.expression(term), term) {
        (Some(expression), _) => expression,
        (None, Sym::Held(word, Repr::Int | Repr::Unsigned)) => return word,
        (None, _) => unreachable!("a term of bounded size is made of words"),
    };
    let operands = [low_word(builder, left), low_word(builder, right)];
    let op = match op {
        BinaryOp::Add => Op::Add,
        BinaryOp::Sub => Op::Sub,
        BinaryOp::Mul => Op::Mul,
        BinaryOp::LShift => Op::Shl,
        _ => bitwise(op),
    };
    builder.emit(op, &operands)
}

/// The term modulo `2**128`.
fn both_words(builder: &mut Builder, term: Sym) -> Pair {
    let low = low_word(builder, term);
    let Some((op, left, right)) = builder.expression(term) else {
        let high = if term.repr() == Some(Repr::Int) { builder.emit_with(Op::Sar, low, 63) } else { builder.int(0) };
        return Pair { high, low };
    };
    let (a, b) = (both_words(builder, left), both_words(builder, right));
    let high = match op {
        BinaryOp::Add | BinaryOp::Sub => {
            let (op, carry) = if op == BinaryOp::Add { (Op::Add, [low, a.low]) } else { (Op::Sub, [a.low, b.low]) };
            let (highs, carry) = (builder.emit(op, &[a.high, b.high]), builder.emit(Op::Below, &carry));
            builder.emit(op, &[highs, carry])
        }
        BinaryOp::Mul if (left.repr(), right.repr()) == (Some(Repr::Int), Some(Repr::Int)) => {
            builder.emit(Op::SignedMulHigh, &[a.low, b.low])
        }
        BinaryOp::Mul => {
            let crosses = [[a.high, b.low], [a.low, b.high]].map(|factors| builder.emit(Op::Mul, &factors));
            let (crossed, carried) =
                (builder.emit(Op::Add, &crosses), builder.emit(Op::UnsignedMulHigh, &[a.low, b.low]));
            builder.emit(Op::Add, &[carried, crossed])
        }
        BinaryOp::LShift => {
            // Two steps, because a count of 64 would shift by nothing.
            let (halved, rest) = (builder.emit_with(Op::Shr, a.low, 1), builder.emit_with(Op::Xor, b.low, 63));
            let parts = [builder.emit(Op::Shl, &[a.high, b.low]), builder.emit(Op::Shr, &[halved, rest])];
            builder.emit(Op::Or, &parts)
        }
        _ => builder.emit(bitwise(op), &[a.high, b.high]),
    };
    Pair { high, low }
}

/// A term that is one word and not negative, and the representation that it has.
fn natural_term(guards: &mut Guards<'_>, term: Val) -> Option<(Id, Repr)> {
    let repr = term.sym.repr().filter(|_| is_natural_word(term.actual))?;
    Some((as_unsigned(guards, term).ok()?, repr))
}

pub fn binary(guards: &mut Guards<'_>, op: BinaryOp, left: Val, right: Val) -> Ruled<Sym> {
    let is_term = |val: Val| guards.expression(val.sym).is_some() || !is_wide(guards, val) || fits_unsigned(val.actual);
    let is_word_modulus = guards.constant_of(right.sym).and_then(|it| it.as_int()?.to_i128()) == Some(1 << 64);
    if op == BinaryOp::Mod && is_word_modulus && is_term(left) {
        exercised!("rule: a wide integer modulo 2**64");
        let term = as_term(guards, left)?.sym;
        return Ok(Sym::Held(low_word(guards, term), Repr::Unsigned));
    }
    let both_bools = left.actual.as_bool().and(right.actual.as_bool()).is_some();
    guards.require(is_term(left) && is_term(right) && !both_bools, TOO_LARGE)?;
    let (a, mut b) = (as_term(guards, left)?, as_term(guards, right)?);
    match op {
        BinaryOp::And if let Some(masked) = mask(guards, a, b) => return Ok(masked),
        BinaryOp::Or | BinaryOp::Xor if [a, b].iter().all(|it| it.sym.repr().is_some() && fits_unsigned(it.actual)) => {
            exercised!("rule: bits of unsigned words");
            let words = [as_unsigned(guards, a)?, as_unsigned(guards, b)?];
            return Ok(Sym::Held(guards.emit(bitwise(op), &words), Repr::Unsigned));
        }
        BinaryOp::Mod | BinaryOp::FloorDiv if right.actual.as_i64() != Some(0) => return divide(guards, op, a.sym, b),
        BinaryOp::RShift => return shift_right(guards, a, b),
        BinaryOp::LShift if b.sym.repr() == Some(Repr::Int) && matches!(right.actual.as_i64(), Some(0..64)) => {
            let count = low_word(guards, b.sym);
            b.sym = Sym::Held(guards.check_below(count, 64, OVERFLOWED), Repr::Int);
        }
        BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => {}
        _ => return guards.decline(TOO_LARGE),
    }
    exercised!("rule: a wide expression");
    Ok(guards.new_expression(op, a.sym, b.sym))
}

/// `a & b`, if either is a word that is not negative.
fn mask(guards: &mut Guards<'_>, a: Val, b: Val) -> Option<Sym> {
    let is_narrow = |term: Val| term.sym.repr() == Some(Repr::Int) && fits_unsigned(term.actual);
    let order = if is_narrow(a) && !is_narrow(b) { [(a, b), (b, a)] } else { [(b, a), (a, b)] };
    let ((mask, repr), other) =
        order.into_iter().find_map(|(mask, other)| Some((natural_term(guards, mask)?, other)))?;
    exercised!("rule: a wide integer under a mask");
    let low = low_word(guards, other.sym);
    Some(Sym::Held(guards.emit(Op::And, &[low, mask]), repr))
}

fn divide(guards: &mut Guards<'_>, op: BinaryOp, dividend: Sym, divisor: Val) -> Ruled<Sym> {
    let is_unsigned = |term: Sym| term.repr() == Some(Repr::Unsigned);
    let is_unsigned_product =
        matches!(guards.expression(dividend), Some((BinaryOp::Mul, a, b)) if is_unsigned(a) && is_unsigned(b));
    let fits_pair =
        magnitude_bits(guards, dividend) < 127 || is_unsigned_product || is_product_plus_word(guards, dividend);
    guards.require(is_unsigned(dividend) || (op == BinaryOp::Mod && fits_pair), TOO_LARGE)?;
    let (divisor, repr) = natural_term(guards, divisor).or_decline(guards, TOO_LARGE)?;
    exercised!("rule: a wide division");
    let divisor = guards.check_nonzero(divisor, "a divisor was zero");
    let Pair { high, low } = both_words(guards, dividend);
    Ok(match op {
        BinaryOp::FloorDiv => Sym::Held(guards.emit(Op::UnsignedDiv, &[low, divisor]), Repr::Unsigned),
        _ if is_unsigned(dividend) => Sym::Held(guards.emit(Op::UnsignedRem, &[low, divisor]), repr),
        _ if is_unsigned_product => Sym::Held(guards.call(&helpers::UNSIGNED_PAIR_MODULO, &[high, low, divisor]), repr),
        _ => Sym::Held(guards.call(&helpers::PAIR_MODULO, &[high, low, divisor]), repr),
    })
}

/// `a * b + c` of signed words fits 128 bits, though the general bound does not show it.
fn is_product_plus_word(builder: &Builder, term: Sym) -> bool {
    let Some((BinaryOp::Add | BinaryOp::Sub, left, right)) = builder.expression(term) else { return false };
    let (left, right) = (magnitude_bits(builder, left), magnitude_bits(builder, right));
    left.max(right) <= 126 && left.min(right) < 126
}

fn shift_right(guards: &mut Guards<'_>, term: Val, count: Val) -> Ruled<Sym> {
    let (Sym::Held(count, Repr::Int), Some(distance @ 0..128)) = (count.sym, count.actual.as_i64()) else {
        return guards.decline(TOO_LARGE);
    };
    if let (Sym::Held(word, Repr::Unsigned), ..64) = (term.sym, distance) {
        exercised!("rule: an unsigned word shifted right");
        let count = guards.check_below(count, 64, "a shift count was out of range");
        let repr = if guards.bits(count).is_some_and(|count| count > 0) { Repr::Int } else { Repr::Unsigned };
        return Ok(Sym::Held(guards.emit(Op::Shr, &[word, count]), repr));
    }
    let fits = term.actual.as_int().is_some_and(|int| int.bit_length() < distance as u64 + 63);
    let is_constant = distance > 0 && guards.bits(count).is_some();
    guards.require(magnitude_bits(guards, term.sym) < 127 && is_constant && fits, TOO_LARGE)?;
    exercised!("rule: a wide expression shifted right");
    let Pair { high, low } = both_words(guards, term.sym);
    if distance >= 64 {
        return Ok(Sym::Held(guards.emit_with(Op::Sar, high, distance - 64), Repr::Int));
    }
    let parts = [guards.emit_with(Op::Shl, high, 64 - distance), guards.emit_with(Op::Shr, low, distance)];
    let result = guards.emit(Op::Or, &parts);
    let signs = [guards.emit_with(Op::Sar, high, distance), guards.emit_with(Op::Sar, result, 63)];
    let is_whole = guards.emit(Op::Compare(CompareOp::Eq), &signs);
    Ok(Sym::Held(guards.check_for(result, is_whole, true, OVERFLOWED), Repr::Int))
}

pub fn compare(guards: &mut Guards<'_>, op: CompareOp, left: Val, right: Val) -> Ruled<Id> {
    if [left, right].iter().all(|val| fits_unsigned(val.actual) && guards.expression(val.sym).is_none()) {
        exercised!("rule: the order of unsigned words");
        // Flipping the top bit turns the unsigned order into the signed one.
        let words = [as_unsigned(guards, left)?, as_unsigned(guards, right)?];
        let words = words.map(|word| guards.emit_with(Op::Xor, word, i64::MIN));
        return Ok(guards.emit(Op::Compare(op), &words));
    }
    exercised!("rule: the order of large integers");
    let words = [left, right].map(|val| guards.specialized_word(val));
    let order = guards.call(&helpers::ORDER_INTS, &words);
    Ok(guards.compare_with(op, order, 0))
}
