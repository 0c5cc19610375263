//! Integers that outgrow 64 signed bits, kept out of the heap.
//!
//! Hashes and modular arithmetic make wide values only to mask or reduce them at once. So a sum, product or
//! shift that overflows is not computed: it stays a virtual expression over machine words. A mask then needs
//! only its low word, and a modulus or a right shift its two words. Anything else makes it a real `int`.

use hotloop_vm::types::CoreShape;
use hotloop_vm::{BinaryOp, CompareOp, Value};

use super::Recorder;
use super::numbers::{OVERFLOWED, bitwise};
use super::state::{Repr, Sym, VirtualKind};
use super::values::Val;
use crate::ir::{Id, Op};
use crate::runtime::helpers;

/// An expression may grow to this many bits of magnitude.
const MAX_BITS: u32 = 256;

pub fn fits_unsigned(value: Value) -> bool {
    value.shape_id() == CoreShape::INT && value.as_int().is_some_and(|int| !int.negative && int.bit_length() <= 64)
}

/// A signed number of 128 bits.
#[derive(Clone, Copy)]
struct Pair {
    high: Id,
    low: Id,
}

impl Recorder {
    fn expression(&self, sym: Sym) -> Option<(BinaryOp, Sym, Sym)> {
        let Sym::Virtual(number) = self.current(sym) else { return None };
        let object = &self.state.virtuals[number as usize];
        if let VirtualKind::Arithmetic(op) = object.kind { Some((op, object.parts[0], object.parts[1])) } else { None }
    }

    /// Whether the trace has an integer as anything but a signed machine word, or would have.
    pub fn is_wide(&self, val: Val) -> bool {
        match self.current(val.sym) {
            Sym::Held(_, Repr::Boxed(_)) => val.actual.as_pointer().is_some(),
            Sym::Held(_, repr) => repr == Repr::Unsigned,
            _ => true,
        }
    }

    pub fn as_unsigned(&mut self, val: Val) -> Option<Id> {
        (fits_unsigned(val.actual) || val.actual.as_bool().is_some()).then_some(())?;
        match self.current(val.sym) {
            Sym::Held(id, Repr::Unsigned | Repr::Bool) => Some(id),
            Sym::Held(id, Repr::Int) => Some(self.check_natural(id, "an integer was negative")),
            _ if val.actual.as_bool().is_some() => self.as_int(val),
            sym => {
                // Half of such values are small and half are boxed, so one test takes both.
                let word = self.boxed(sym);
                let fits = self.call(&helpers::FITS_UNSIGNED, &[word]);
                let word = self.check_for(word, fits, true, OVERFLOWED);
                let unsigned = self.call(&helpers::UNBOX_UNSIGNED, &[word]);
                self.refine(self.current(sym), Sym::Held(unsigned, Repr::Unsigned));
                Some(unsigned)
            }
        }
    }

    pub fn box_unsigned(&mut self, unsigned: Id) -> Id {
        self.call(&helpers::BOX_UNSIGNED, &[unsigned])
    }

    pub fn force_arithmetic(&mut self, op: BinaryOp, left: Sym, right: Sym) -> Id {
        let operands = [self.int(op as i64), self.boxed(left), self.boxed(right)];
        self.call(&helpers::WIDE_ARITHMETIC, &operands)
    }

    /// The value as a machine word or an expression.
    fn as_term(&mut self, val: Val) -> Option<Sym> {
        match self.current(val.sym) {
            sym @ (Sym::Virtual(_) | Sym::Held(_, Repr::Int | Repr::Unsigned)) => Some(sym),
            _ if !self.is_wide(val) => self.as_int(val).map(|int| Sym::Held(int, Repr::Int)),
            _ if let Some(constant) = self.constant_of(val.sym).filter(|&it| fits_unsigned(it)) => {
                Some(Sym::Held(self.int(constant.as_int()?.to_i128()? as i64), Repr::Unsigned))
            }
            _ => self.as_unsigned(val).map(|unsigned| Sym::Held(unsigned, Repr::Unsigned)),
        }
    }

    /// An upper bound of `n` such that the magnitude is at most `2**n`.
    fn magnitude_bits(&self, term: Sym) -> u32 {
        match (self.expression(term), self.constant_of(term).and_then(|it| it.as_int()), term.repr()) {
            (Some((BinaryOp::Mul, left, right)), ..) => self.magnitude_bits(left) + self.magnitude_bits(right),
            (Some((BinaryOp::LShift, left, count)), ..) => {
                self.magnitude_bits(left) + self.constant_of(count).and_then(Value::as_i64).unwrap_or(63) as u32
            }
            (Some((_, left, right)), ..) => self.magnitude_bits(left).max(self.magnitude_bits(right)) + 1,
            (_, Some(constant), _) => constant.bit_length() as u32,
            (_, _, Some(Repr::Int)) => 63,
            (_, _, Some(Repr::Unsigned)) => 64,
            // A part that has been made real meanwhile.
            _ => MAX_BITS + 1,
        }
    }

    fn low_word(&mut self, term: Sym) -> Id {
        let Some((op, left, right)) = self.expression(term) else {
            return if let Sym::Held(id, _) = term { id } else { Id::default() };
        };
        let operands = [self.low_word(left), self.low_word(right)];
        let op = match op {
            BinaryOp::Add => Op::Add,
            BinaryOp::Sub => Op::Sub,
            BinaryOp::Mul => Op::Mul,
            BinaryOp::LShift => Op::Shl,
            _ => bitwise(op),
        };
        self.emit(op, &operands)
    }

    /// The term modulo `2**128`.
    fn both_words(&mut self, term: Sym) -> Pair {
        let low = self.low_word(term);
        let Some((op, left, right)) = self.expression(term) else {
            return Pair {
                high: if term.repr() == Some(Repr::Int) { self.emit_with(Op::Sar, low, 63) } else { self.int(0) },
                low,
            };
        };
        let (a, b) = (self.both_words(left), self.both_words(right));
        let high = match op {
            BinaryOp::Add | BinaryOp::Sub => {
                let (op, carry) = if op == BinaryOp::Add { (Op::Add, [low, a.low]) } else { (Op::Sub, [a.low, b.low]) };
                let (highs, carry) = (self.emit(op, &[a.high, b.high]), self.emit(Op::Below, &carry));
                self.emit(op, &[highs, carry])
            }
            BinaryOp::Mul if (left.repr(), right.repr()) == (Some(Repr::Int), Some(Repr::Int)) => {
                self.emit(Op::SignedMulHigh, &[a.low, b.low])
            }
            BinaryOp::Mul => [[a.high, b.low], [a.low, b.high]].iter().fold(
                self.emit(Op::UnsignedMulHigh, &[a.low, b.low]),
                |sum, factors| {
                    let cross = self.emit(Op::Mul, factors);
                    self.emit(Op::Add, &[sum, cross])
                },
            ),
            BinaryOp::LShift => {
                // Two steps, because a count of 64 would shift by nothing.
                let (halved, rest) = (self.emit_with(Op::Shr, a.low, 1), self.emit_with(Op::Xor, b.low, 63));
                let parts = [self.emit(Op::Shl, &[a.high, b.low]), self.emit(Op::Shr, &[halved, rest])];
                self.emit(Op::Or, &parts)
            }
            _ => self.emit(bitwise(op), &[a.high, b.high]),
        };
        Pair { high, low }
    }

    /// A word that is not negative, in the representation that `like` has.
    fn natural_term(&mut self, term: Sym, actual: Value) -> Option<(Id, Repr)> {
        let repr = term.repr().filter(|_| fits_unsigned(actual) || actual.as_bool().is_some())?;
        Some((self.as_unsigned(Val { sym: term, actual })?, repr))
    }

    pub fn wide_binary(&mut self, op: BinaryOp, left: Val, right: Val) -> Option<Sym> {
        let is_term = |val: Val| self.expression(val.sym).is_some() || !self.is_wide(val) || fits_unsigned(val.actual);
        let is_power_of_two = self.constant_of(right.sym).and_then(|it| it.as_int()?.to_i128()) == Some(1 << 64);
        if op == BinaryOp::Mod && is_power_of_two && is_term(left) {
            let term = self.as_term(left).filter(|&term| self.magnitude_bits(term) <= MAX_BITS)?;
            return Some(Sym::Held(self.low_word(term), Repr::Unsigned));
        }
        (is_term(left) && is_term(right) && left.actual.as_bool().and(right.actual.as_bool()).is_none())
            .then_some(())?;
        let (a, b) = (self.as_term(left)?, self.as_term(right)?);
        let bits = [a, b].map(|term| self.magnitude_bits(term));
        (bits[0].max(bits[1]) <= MAX_BITS).then_some(())?;
        match op {
            BinaryOp::And => {
                let is_narrow_mask = |term: Sym, val: Val| term.repr() == Some(Repr::Int) && fits_unsigned(val.actual);
                let order = if is_narrow_mask(a, left) && !is_narrow_mask(b, right) {
                    [(a, left, b), (b, right, a)]
                } else {
                    [(b, right, a), (a, left, b)]
                };
                if let Some(((mask, repr), other)) =
                    order.into_iter().find_map(|(mask, val, other)| Some((self.natural_term(mask, val.actual)?, other)))
                {
                    let low = self.low_word(other);
                    return Some(Sym::Held(self.emit(Op::And, &[low, mask]), repr));
                }
            }
            BinaryOp::Or | BinaryOp::Xor
                if [(a, left), (b, right)]
                    .iter()
                    .all(|(term, val)| term.repr().is_some() && fits_unsigned(val.actual)) =>
            {
                let words = [self.natural_term(a, left.actual)?.0, self.natural_term(b, right.actual)?.0];
                return Some(Sym::Held(self.emit(bitwise(op), &words), Repr::Unsigned));
            }
            BinaryOp::Mod | BinaryOp::FloorDiv if right.actual != Value::small_int(0) => {
                return self.wide_division(op, a, bits[0], b, right.actual);
            }
            BinaryOp::RShift => return self.wide_shift_right(a, bits[0], b, left.actual, right.actual),
            BinaryOp::LShift
                if b.repr() == Some(Repr::Int)
                    && right.actual.as_i64().is_some_and(|count| (0..64).contains(&count)) =>
            {
                let count = self.low_word(b);
                let count = Sym::Held(self.check_below(count, 64, OVERFLOWED), Repr::Int);
                return Some(self.new_virtual(VirtualKind::Arithmetic(op), [a, count]));
            }
            BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::Or | BinaryOp::Xor => {}
            _ => return None,
        }
        Some(self.new_virtual(VirtualKind::Arithmetic(op), [a, b]))
    }

    fn wide_division(&mut self, op: BinaryOp, dividend: Sym, bits: u32, divisor: Sym, actual: Value) -> Option<Sym> {
        let is_word = dividend.repr() == Some(Repr::Unsigned);
        let factors = self
            .expression(dividend)
            .filter(|&(op, a, b)| op == BinaryOp::Mul && [a, b].iter().all(|it| it.repr() == Some(Repr::Unsigned)));
        (is_word || (op == BinaryOp::Mod && (bits < 127 || factors.is_some() || self.is_product_plus_word(dividend))))
            .then_some(())?;
        let (divisor, repr) = self.natural_term(divisor, actual)?;
        let is_zero = self.compare_with(CompareOp::Eq, divisor, 0);
        let divisor = self.check_for(divisor, is_zero, false, "a divisor was zero");
        let Pair { high, low } = self.both_words(dividend);
        Some(match op {
            BinaryOp::FloorDiv => Sym::Held(self.emit(Op::UnsignedDiv, &[low, divisor]), Repr::Unsigned),
            _ if is_word => Sym::Held(self.emit(Op::UnsignedRem, &[low, divisor]), repr),
            _ if factors.is_some() => Sym::Held(self.call(&helpers::UNSIGNED_PAIR_MODULO, &[high, low, divisor]), repr),
            _ => Sym::Held(self.call(&helpers::PAIR_MODULO, &[high, low, divisor]), repr),
        })
    }

    /// `a * b + c` of signed words fits 128 bits, though the general bound does not show it.
    fn is_product_plus_word(&self, term: Sym) -> bool {
        let Some((BinaryOp::Add | BinaryOp::Sub, left, right)) = self.expression(term) else { return false };
        let (small, large) = (
            self.magnitude_bits(left).min(self.magnitude_bits(right)),
            self.magnitude_bits(left).max(self.magnitude_bits(right)),
        );
        large <= 126 && small < 126
    }

    fn wide_shift_right(
        &mut self,
        term: Sym,
        bits: u32,
        count: Sym,
        actual: Value,
        actual_count: Value,
    ) -> Option<Sym> {
        let distance =
            actual_count.as_i64().filter(|distance| (0..128).contains(distance) && count.repr() == Some(Repr::Int))?;
        let count = self.low_word(count);
        if let (Sym::Held(word, Repr::Unsigned), ..64) = (term, distance) {
            let count = self.check_below(count, 64, "a shift count was out of range");
            let repr = if self.bits(count).is_some_and(|count| count > 0) { Repr::Int } else { Repr::Unsigned };
            return Some(Sym::Held(self.emit(Op::Shr, &[word, count]), repr));
        }
        let fits = actual.as_int().is_some_and(|int| int.bit_length() < distance as u64 + 63);
        (bits < 127 && distance > 0 && self.bits(count).is_some() && fits).then_some(())?;
        let Pair { high, low } = self.both_words(term);
        if distance >= 64 {
            return Some(Sym::Held(self.emit_with(Op::Sar, high, distance - 64), Repr::Int));
        }
        let parts = [self.emit_with(Op::Shl, high, 64 - distance), self.emit_with(Op::Shr, low, distance)];
        let result = self.emit(Op::Or, &parts);
        let signs = [self.emit_with(Op::Sar, high, distance), self.emit_with(Op::Sar, result, 63)];
        let is_whole = self.emit(Op::Compare(CompareOp::Eq), &signs);
        Some(Sym::Held(self.check_for(result, is_whole, true, OVERFLOWED), Repr::Int))
    }

    pub fn wide_compare(&mut self, op: CompareOp, left: Val, right: Val) -> Option<Id> {
        if [left, right].iter().all(|val| fits_unsigned(val.actual) && self.expression(val.sym).is_none()) {
            // Flipping the top bit turns the unsigned order into the signed one.
            let words =
                [self.as_unsigned(left)?, self.as_unsigned(right)?].map(|word| self.emit_with(Op::Xor, word, i64::MIN));
            return Some(self.emit(Op::Compare(op), &words));
        }
        let words = [left, right].map(|val| self.specialized_word(val));
        let order = self.call(&helpers::ORDER_INTS, &words);
        Some(self.compare_with(op, order, 0))
    }
}
