//! Arithmetic and comparison.

use hotloop_builtins::set::compare_without_python;
use hotloop_compiler::bytecode::{Instr, Reg};
use hotloop_vm::ops::{binary, compare, number};
use hotloop_vm::types::CoreShape;
use hotloop_vm::{BinaryOp, CompareOp, Complex, Set, Special, Str, Tuple, UnaryOp};

use super::calls::native_method;
use super::items::NEEDS_PYTHON;
use super::objects::header_of;
use super::state::{Repr, Sym};
use super::values::Val;
use super::{ExitKind, Recorder, Step, layout};
use crate::ir::{Id, Op};
use crate::runtime::helpers;

pub const OVERFLOWED: &str = "an integer no longer fits 64 bits";
const BY_ZERO: &str = "a divisor was zero";

pub fn is_int(val: Val) -> bool {
    matches!(val.actual.shape_id(), CoreShape::INT | CoreShape::BOOL)
}

pub fn is_real(val: Val) -> bool {
    val.actual.shape_id() == CoreShape::FLOAT || (is_int(val) && val.actual.as_i64().is_some())
}

pub fn actual_float(val: Val) -> f64 {
    val.actual.as_float().or_else(|| val.actual.as_i64().map(|int| int as f64)).unwrap_or(f64::NAN)
}

impl Recorder {
    pub fn binary(&mut self, dst: Reg, op: BinaryOp, in_place: bool, left: Val, right: Val) -> Option<Step> {
        let is_complex = |val: Val| val.actual.shape_id() == CoreShape::COMPLEX;
        let result = match () {
            () if is_int(left) && is_int(right) && op != BinaryOp::TrueDiv => self.int_binary(op, left, right),
            () if is_real(left) && is_real(right) => {
                self.float_binary(op, left, right).map(|float| Sym::Held(float, Repr::Float))
            }
            () if [left, right].iter().all(|&val| is_complex(val) || is_real(val)) => {
                self.complex_binary(op, left, right)
            }
            () if op == BinaryOp::Add
                && left.actual.exact::<Str>().is_some()
                && right.actual.exact::<Str>().is_some() =>
            {
                let words = [left, right].map(|val| self.specialized_word(val));
                Some(Sym::Held(
                    self.call_or_leave(&helpers::CONCATENATE, &words, "memory ran out"),
                    Repr::Boxed(Some(CoreShape::STR)),
                ))
            }
            () if op == BinaryOp::Add && [left, right].iter().all(|it| it.actual.shape_id() == CoreShape::BYTES) => {
                let words = [left, right].map(|val| self.specialized_word(val));
                let joined = self.call_or_leave(&helpers::CONCATENATE_BYTES, &words, "memory ran out");
                Some(Sym::Held(joined, Repr::Boxed(Some(CoreShape::BYTES))))
            }
            () => None,
        };
        if let Some(result) = result {
            return Some(self.give(dst, result));
        }
        let first = binary::attempts(op, in_place, left.actual, right.actual).next()?;
        if let Some(step) = self.enter_operator(first, left, right) {
            return Some(step);
        }
        let method = (!is_int(left) || !is_int(right)).then(|| self.native_operator(first, left, right)).flatten();
        let target = self.address(if method.is_some() {
            helpers::native_binary as *const ()
        } else {
            helpers::binary as *const ()
        });
        let words = [self.boxed(left.sym), self.boxed(right.sym), self.int(op as i64), self.int(in_place.into())];
        let result =
            self.call_python(ExitKind::AfterCall, target, &words.into_iter().chain(method).collect::<Vec<_>>());
        if is_int(left) && is_int(right) {
            self.note_big_arithmetic(result, op, [left, right]);
        }
        self.give(dst, Sym::Held(result, Repr::ANY));
        Some(Step::Opaque)
    }

    /// The address of the left operand's method, if that is native and comes first for operands like these.
    fn native_operator(&mut self, first: binary::Attempt, left: Val, right: Val) -> Option<Id> {
        let method = native_method(first.method, left.actual).filter(|_| !first.reflected && self.attempt() < 2)?;
        self.specialize_class(left);
        self.specialize_class(right);
        Some(self.address(method))
    }

    pub fn specialized_word(&mut self, val: Val) -> Id {
        let val = self.specialize(val);
        self.boxed(val.sym)
    }

    fn enter_operator(&mut self, first: binary::Attempt, left: Val, right: Val) -> Option<Step> {
        self.inlinable(first.method)?;
        let (left, right) = (self.specialize_class(left), self.specialize_class(right));
        let (receiver, argument) = first.operands(left, right);
        self.enter_method(first.method, &[receiver, argument])
    }

    pub fn call_comparison(&mut self, op: CompareOp, left: Val, right: Val) -> Option<Step> {
        let first = compare::attempts(op, left.actual, right.actual).next()?;
        if let Some(step) = self.enter_operator(first, left, right) {
            return Some(step);
        }
        let method = self.native_operator(first, left, right)?;
        let (left, right, op) = (self.boxed(left.sym), self.boxed(right.sym), self.int(op as i64));
        match self.state.top().instruction() {
            Instr::Compare { dst, .. } => {
                Some(self.call_for_value(dst, helpers::native_compare as *const (), &[left, right, op, method]))
            }
            Instr::BranchCompare { when, .. } => {
                let (target, when) = (self.address(helpers::native_branch as *const ()), self.int(when.into()));
                Some(Step::Executed(self.call_python(ExitKind::AfterExecute, target, &[left, right, op, when, method])))
            }
            _ => None,
        }
    }

    /// An operation that must not overflow.
    pub fn checked(&mut self, op: Op, left: Id, right: Id) -> Id {
        let test = match op {
            Op::Add => Op::AddOverflows,
            Op::Sub => Op::SubOverflows,
            _ => Op::MulOverflows,
        };
        let (overflows, result) = (self.emit(test, &[left, right]), self.emit(op, &[left, right]));
        self.check_for(result, overflows, false, OVERFLOWED)
    }

    /// Guards that `0 <= value < limit`.
    pub fn check_below(&mut self, value: Id, limit: i64, failure: &'static str) -> Id {
        let is_below = self.emit_with(Op::Below, value, limit);
        self.check_for(value, is_below, true, failure)
    }

    pub fn int_binary(&mut self, op: BinaryOp, left: Val, right: Val) -> Option<Sym> {
        let actual =
            left.actual.as_i64().zip(right.actual.as_i64()).filter(|&(a, b)| number::on_ints(op, a, b).is_some());
        let Some((_, actual_right)) = actual.filter(|_| !self.is_wide(left) && !self.is_wide(right)) else {
            return self.wide_binary(op, left, right);
        };
        let (a, b) = (self.as_int(left)?, self.as_int(right)?);
        let result = match op {
            BinaryOp::Add => self.checked(Op::Add, a, b),
            BinaryOp::Sub => self.checked(Op::Sub, a, b),
            BinaryOp::Mul => self.checked(Op::Mul, a, b),
            BinaryOp::FloorDiv | BinaryOp::Mod => {
                let usual = if actual_right > 0 {
                    self.compare_with(CompareOp::Gt, b, 0)
                } else {
                    self.compare_with(CompareOp::Lt, b, -1)
                };
                (actual_right != -1).then_some(())?;
                let divisor = self.check_for(b, usual, true, "a divisor changed its sign");
                self.emit(if op == BinaryOp::Mod { Op::Mod } else { Op::FloorDiv }, &[a, divisor])
            }
            BinaryOp::LShift => {
                let count = self.check_below(b, 64, OVERFLOWED);
                let shifted = self.emit(Op::Shl, &[a, count]);
                match self.bits(count).filter(|&count| count < 63) {
                    // Range analysis understands a product better than a shift there and back.
                    Some(count) => {
                        let factor = self.int(1 << count);
                        self.checked(Op::Mul, a, factor)
                    }
                    None => {
                        let restored = self.emit(Op::Sar, &[shifted, count]);
                        let is_whole = self.emit(Op::Compare(CompareOp::Eq), &[restored, a]);
                        self.check_for(shifted, is_whole, true, OVERFLOWED)
                    }
                }
            }
            BinaryOp::RShift if actual_right < 64 => {
                let count = self.check_below(b, 64, "a shift count was out of range");
                self.emit(Op::Sar, &[a, count])
            }
            BinaryOp::Pow => match self.bits(b) {
                Some(exponent @ 1..=4) => (1..exponent).fold(a, |power, _| self.checked(Op::Mul, power, a)),
                _ => self.check_fallible(&helpers::INT_POWER, &[a, b], OVERFLOWED),
            },
            BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => {
                let result = self.emit(bitwise(op), &[a, b]);
                let both_bools = left.actual.as_bool().and(right.actual.as_bool()).is_some();
                return Some(Sym::Held(result, if both_bools { Repr::Bool } else { Repr::Int }));
            }
            BinaryOp::RShift | BinaryOp::TrueDiv | BinaryOp::MatMul => return None,
        };
        Some(Sym::Held(result, Repr::Int))
    }

    /// Calls a pure helper that gives [`helpers::NO_INT`] when it has no answer.
    pub fn check_fallible(&mut self, helper: &'static crate::ir::Helper, args: &[Id], failure: &'static str) -> Id {
        let result = self.call(helper, args);
        let failed = self.compare_with(CompareOp::Eq, result, helpers::NO_INT);
        self.check_for(result, failed, false, failure)
    }

    /// Like [`as_float`](Self::as_float), but an integer must convert without rounding.
    fn as_exact_float(&mut self, val: Val) -> Option<Id> {
        if is_int(val) {
            val.actual.as_i64().filter(|int| int.unsigned_abs() < number::EXACT_FLOAT_LIMIT as u64)?;
            let int = self.as_int(val)?;
            let shifted = self.emit_with(Op::Add, int, number::EXACT_FLOAT_LIMIT);
            self.check_below(shifted, 2 * number::EXACT_FLOAT_LIMIT, "an integer was too large to be a float exactly");
        }
        self.as_float(val)
    }

    pub fn compare_float_with(&mut self, op: CompareOp, float: Id, constant: f64) -> Id {
        let constant = self.float(constant);
        self.emit(Op::FCompare(op), &[float, constant])
    }

    pub fn check_finite(&mut self, float: Id, failure: &'static str) -> Id {
        let magnitude = self.emit(Op::FAbs, &[float]);
        let is_finite = self.compare_float_with(CompareOp::Lt, magnitude, f64::INFINITY);
        self.check_for(float, is_finite, true, failure)
    }

    fn float_binary(&mut self, op: BinaryOp, left: Val, right: Val) -> Option<Id> {
        number::on_floats(op, actual_float(left), actual_float(right))?;
        let convert = if is_int(left) && is_int(right) { Self::as_exact_float } else { Self::as_float };
        let (a, b) = (convert(self, left)?, convert(self, right)?);
        if matches!(op, BinaryOp::TrueDiv | BinaryOp::FloorDiv | BinaryOp::Mod) {
            let divisor = self.traces.graph[b];
            let is_zero = match divisor.op {
                Op::IntToFloat => self.compare_with(CompareOp::Eq, divisor.args[0], 0),
                _ => self.compare_float_with(CompareOp::Eq, b, 0.0),
            };
            self.check(is_zero, false, BY_ZERO);
        }
        Some(match op {
            BinaryOp::Add => self.emit(Op::FAdd, &[a, b]),
            BinaryOp::Sub => self.emit(Op::FSub, &[a, b]),
            BinaryOp::Mul => self.emit(Op::FMul, &[a, b]),
            BinaryOp::TrueDiv => self.emit(Op::FDiv, &[a, b]),
            BinaryOp::FloorDiv => self.call(&helpers::FLOAT_FLOOR_DIVIDE, &[a, b]),
            BinaryOp::Mod => self.call(&helpers::FLOAT_MODULO, &[a, b]),
            // Every power that is an error or a complex number in Python is infinite or NaN in C.
            _ => {
                let power = self.call(&helpers::FLOAT_POWER, &[a, b]);
                self.check_finite(power, "a power was not a finite float")
            }
        })
    }

    /// The real part, and the imaginary one unless the value is real.
    pub fn complex_parts(&mut self, val: Val) -> Option<(Id, Option<Id>)> {
        if is_real(val) {
            return Some((self.as_float(val)?, None));
        }
        val.actual.exact::<Complex>()?;
        let complex = self.specialize(val).sym;
        Some((self.load_raw(complex, layout::COMPLEX_REAL), Some(self.load_raw(complex, layout::COMPLEX_IMAG))))
    }

    pub fn new_complex(&mut self, real: Id, imag: Id) -> Sym {
        let fields = [(layout::COMPLEX_REAL, real), (layout::COMPLEX_IMAG, imag)]
            .map(|(field, id)| (field, Sym::Held(id, Repr::RawDouble)));
        self.new_object(header_of::<Complex>(CoreShape::COMPLEX), size_of::<Complex>(), &fields)
    }

    fn complex_binary(&mut self, op: BinaryOp, left: Val, right: Val) -> Option<Sym> {
        let float_op = [(BinaryOp::Add, Op::FAdd), (BinaryOp::Sub, Op::FSub), (BinaryOp::Mul, Op::FMul)]
            .into_iter()
            .find(|it| it.0 == op)?
            .1;
        let is_finite =
            |val: Val| val.actual.exact::<Complex>().map_or(actual_float(val), |z| z.real.abs() + z.imag.abs()) < 1e150;
        (is_finite(left) && is_finite(right)).then_some(())?;
        let ((a, b), (c, d)) = (self.complex_parts(left)?, self.complex_parts(right)?);
        let mut real = self.emit(float_op, &[a, c]);
        // A real operand has no imaginary part, not even a zero.
        let imag = match (op, b, d) {
            (BinaryOp::Mul, Some(b), Some(d)) => {
                let [bd, ad, bc] = [[b, d], [a, d], [b, c]].map(|factors| self.emit(Op::FMul, &factors));
                real = self.emit(Op::FSub, &[real, bd]);
                // A product of two NaNs may have to be mended into an infinity.
                let is_number = self.emit(Op::FCompare(CompareOp::Eq), &[real, real]);
                self.check(is_number, true, "a complex product was not a number");
                self.emit(Op::FAdd, &[ad, bc])
            }
            (BinaryOp::Mul, Some(b), None) => self.emit(Op::FMul, &[b, c]),
            (BinaryOp::Mul, None, d) => self.emit(Op::FMul, &[a, d?]),
            (_, Some(b), Some(d)) => self.emit(float_op, &[b, d]),
            (BinaryOp::Sub, None, d) => self.emit(Op::FNeg, &[d?]),
            (_, b, d) => b.or(d)?,
        };
        Some(self.new_complex(real, imag))
    }

    pub fn unary(&mut self, dst: Reg, op: UnaryOp, operand: Val) -> Option<Step> {
        let result = match (operand.actual.shape_id(), op) {
            (CoreShape::INT, UnaryOp::Neg) => {
                let zero = self.constant_val(0.into());
                self.int_binary(BinaryOp::Sub, zero, operand)?
            }
            (CoreShape::INT, UnaryOp::Invert) => {
                let ones = self.constant_val((-1).into());
                self.int_binary(BinaryOp::Xor, operand, ones)?
            }
            (CoreShape::FLOAT, UnaryOp::Neg) => {
                self.as_float(operand).map(|float| Sym::Held(self.emit(Op::FNeg, &[float]), Repr::Float))?
            }
            (CoreShape::INT | CoreShape::FLOAT, UnaryOp::Pos) => self.specialize(operand).sym,
            _ => return self.enter_special(Special::unary(op), &[operand]),
        };
        Some(self.give(dst, result))
    }

    /// The comparison as a condition, if it takes no Python code.
    pub fn compare(&mut self, op: CompareOp, left: Val, right: Val) -> Option<Id> {
        let shapes = (left.actual.shape_id(), right.actual.shape_id());
        match () {
            () if is_int(left) && is_int(right) && (self.is_wide(left) || self.is_wide(right)) => {
                self.wide_compare(op, left, right)
            }
            () if is_int(left) && is_int(right) => {
                let operands = [self.as_int(left)?, self.as_int(right)?];
                Some(self.emit(Op::Compare(op), &operands))
            }
            () if is_real(left) && is_real(right) => {
                let operands = [self.as_exact_float(left)?, self.as_exact_float(right)?];
                Some(self.emit(Op::FCompare(op), &operands))
            }
            () if shapes == (CoreShape::STR, CoreShape::STR) => Some(self.compare_strings(op, left, right)),
            () if [left, right]
                .iter()
                .all(|it| it.actual.downcast::<Set>().is_some() && it.actual.class().builtin.is_some()) =>
            {
                compare_without_python(left.actual.downcast()?, op, right.actual.downcast()?)?;
                let words = [self.specialized_word(left), self.int(op as i64), self.specialized_word(right)];
                Some(self.check_fallible(&helpers::COMPARE_SETS, &words, NEEDS_PYTHON))
            }
            () if matches!(op, CompareOp::Eq | CompareOp::Ne) => {
                let equal = self.equal(left, right)?;
                Some(if op == CompareOp::Eq { equal } else { self.negate(equal) })
            }
            () => self.order_tuples(op, left, right),
        }
    }

    /// The pairs of items of two tuples, if both are equally short and hold small integers.
    fn integer_pairs(&mut self, left: Val, right: Val) -> Option<Vec<[Id; 2]>> {
        let (ours, theirs) = (left.actual.exact::<Tuple>()?, right.actual.exact::<Tuple>()?);
        let are_ints = ours.iter().chain(theirs.iter()).all(|item| item.is_small_int());
        (ours.len() == theirs.len() && ours.len() <= 4 && are_ints).then_some(())?;
        let pairs = self.tuple_items(left)?.into_iter().zip(self.tuple_items(right)?);
        pairs.map(|(a, b)| Some([self.as_int(a)?, self.as_int(b)?])).collect()
    }

    fn order_tuples(&mut self, op: CompareOp, left: Val, right: Val) -> Option<Id> {
        compare::order_tuples_without_python(
            left.actual.exact::<Tuple>()?.items(),
            right.actual.exact::<Tuple>()?.items(),
        )?;
        if let Some(pairs) = self.integer_pairs(left, right) {
            let when_equal = self.int(op.accepts(std::cmp::Ordering::Equal).into());
            return Some(pairs.iter().rfold(when_equal, |by_the_rest, pair| {
                let [are_equal, by_these] = [CompareOp::Eq, op].map(|op| self.emit(Op::Compare(op), pair));
                self.emit(Op::Select, &[are_equal, by_the_rest, by_these])
            }));
        }
        let words = [left, right].map(|val| self.specialized_word(val));
        let order = self.check_fallible(&helpers::ORDER_TUPLES, &words, NEEDS_PYTHON);
        Some(self.compare_with(op, order, 0))
    }

    fn compare_strings(&mut self, op: CompareOp, left: Val, right: Val) -> Id {
        let words = [left, right].map(|val| self.specialized_word(val));
        if !matches!(op, CompareOp::Eq | CompareOp::Ne) {
            let order = self.call(&helpers::ORDER_STRINGS, &words);
            return self.compare_with(op, order, 0);
        }
        // Strings of one character, and names, are mostly interned, and then their addresses decide.
        if [left, right].iter().all(|val| val.actual.downcast::<Str>().is_some_and(|text| text.is_interned()))
            && self.attempt() == 0
        {
            for (val, word) in [(left, words[0]), (right, words[1])] {
                if self.constant_of(val.sym).is_none() {
                    let extra =
                        self.emit(Op::Load(layout::HEADER_EXTRA.in_class(crate::ir::Alias::STABLE).access()), &[word]);
                    let bit = self.emit_with(Op::And, extra, Str::INTERNED.into());
                    let is_plain = self.compare_with(CompareOp::Eq, bit, 0);
                    self.check(is_plain, false, "a string was not interned");
                }
            }
            return self.emit(Op::Compare(op), &words);
        }
        let equal = self.call(&helpers::EQUAL_STRINGS, &words);
        if op == CompareOp::Eq { equal } else { self.negate(equal) }
    }

    /// `left == right`, for operands that are not both numbers or both strings.
    fn equal(&mut self, left: Val, right: Val) -> Option<Id> {
        let by_identity = |val: Val| val.actual.class().conclusions().equals_by_identity;
        let is_scalar = |val: Val| {
            is_real(val) || matches!(val.actual.shape_id(), CoreShape::STR | CoreShape::TUPLE | CoreShape::NONE)
        };
        if let Some(pairs) = self.integer_pairs(left, right) {
            return Some(pairs.iter().fold(self.int(1), |all, pair| {
                let equal = self.emit(Op::Compare(CompareOp::Eq), pair);
                self.emit(Op::And, &[all, equal])
            }));
        }
        if [left, right].iter().all(|val| val.actual.shape_id() == CoreShape::COMPLEX) {
            let ((a, b), (c, d)) = (self.complex_parts(left)?, self.complex_parts(right)?);
            let parts = [[a, c], [b?, d?]].map(|pair| self.emit(Op::FCompare(CompareOp::Eq), &pair));
            return Some(self.emit(Op::And, &parts));
        }
        if [CoreShape::TUPLE, CoreShape::BYTES]
            .iter()
            .any(|&it| left.actual.shape_id() == it && right.actual.shape_id() == it)
        {
            compare::equal_without_python(left.actual, right.actual)?;
            let words = [self.boxed(left.sym), self.boxed(right.sym)];
            [left, right].into_iter().for_each(|val| _ = self.specialize(val));
            return Some(self.check_fallible(&helpers::EQUAL_PLAINLY, &words, NEEDS_PYTHON));
        }
        if !(by_identity(left) || is_scalar(left))
            || !(by_identity(right) || is_scalar(right))
            || (is_int(left) && is_int(right))
        {
            return None;
        }
        let (left, right) = (self.specialize_class(left), self.specialize_class(right));
        if left.actual.class() == right.actual.class() { self.identical(left, right) } else { Some(self.int(0)) }
    }
}

pub fn bitwise(op: BinaryOp) -> Op {
    match op {
        BinaryOp::And => Op::And,
        BinaryOp::Or => Op::Or,
        _ => Op::Xor,
    }
}
