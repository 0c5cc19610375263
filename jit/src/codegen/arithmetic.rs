//! The pure operations in Cranelift's terms.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, F64X2, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData};
use hotloop_vm::Value;

use super::lower::Lowering;
use crate::ir::{Inst, Op};

/// In the order of `CompareOp`.
const INT_CONDITIONS: [IntCC; 6] = {
    use IntCC::*;
    [SignedLessThan, SignedLessThanOrEqual, Equal, NotEqual, SignedGreaterThan, SignedGreaterThanOrEqual]
};
const FLOAT_CONDITIONS: [FloatCC; 6] = {
    use FloatCC::*;
    [LessThan, LessThanOrEqual, Equal, NotEqual, GreaterThan, GreaterThanOrEqual]
};

impl Lowering<'_> {
    pub fn arithmetic(&mut self, inst: &Inst) -> clif::Value {
        if let Some(&(.., result)) =
            self.checked_results.iter().rev().find(|(op, args, _)| *op == inst.op && args[..] == *inst.args)
        {
            return result;
        }
        let a = self.value(inst.args[0]);
        let b = inst.args.get(1).map_or(a, |&id| self.value(id));
        if let Some(condition) = self.condition(inst, a, b) {
            return self.builder.ins().uextend(I64, condition);
        }
        let build = self.builder.ins();
        match inst.op {
            Op::Add => build.iadd(a, b),
            Op::Sub => build.isub(a, b),
            Op::Mul => build.imul(a, b),
            Op::And => build.band(a, b),
            Op::Or => build.bor(a, b),
            Op::Xor => build.bxor(a, b),
            Op::Shl => build.ishl(a, b),
            Op::Sar => build.sshr(a, b),
            Op::Shr => build.ushr(a, b),
            Op::UnsignedMulHigh => build.umulhi(a, b),
            Op::SignedMulHigh => build.smulhi(a, b),
            Op::UnsignedDiv => build.udiv(a, b),
            Op::UnsignedRem => build.urem(a, b),
            Op::FloorDiv | Op::Mod => self.floor_division(inst, a, b),
            Op::FAdd => build.fadd(a, b),
            Op::FSub => build.fsub(a, b),
            Op::FMul => build.fmul(a, b),
            Op::FDiv => build.fdiv(a, b),
            Op::FNeg => build.fneg(a),
            Op::FAbs => build.fabs(a),
            Op::Sqrt => build.sqrt(a),
            Op::Floor => build.floor(a),
            Op::Ceil => build.ceil(a),
            Op::Splat => build.splat(F64X2, a),
            Op::IntToFloat => build.fcvt_from_sint(F64, a),
            Op::FloatToInt => build.fcvt_to_sint_sat(I64, a),
            Op::IsInt => build.band_imm_u(a, Value::INT_TAG as i64),
            Op::BoxBool => {
                let distance = build.imul_imm_s(a, (Value::TRUE.bits() - Value::FALSE.bits()) as i64);
                self.builder.ins().iadd_imm_s(distance, Value::FALSE.bits() as i64)
            }
            Op::Untag => build.sshr_imm_u(a, 1),
            Op::Tag => {
                let doubled = build.ishl_imm_u(a, 1);
                self.builder.ins().iadd_imm_s(doubled, Value::INT_TAG as i64)
            }
            Op::DecodeFloat => {
                let rotated = build.rotr_imm_u(a, i64::from(Value::FLOAT_ROTATION));
                let bits = self.builder.ins().iadd_imm_s(rotated, -(Value::FLOAT_BIAS as i64));
                self.builder.ins().bitcast(F64, MemFlagsData::new(), bits)
            }
            Op::Select => {
                let otherwise = self.value(inst.args[2]);
                self.builder.ins().select(a, b, otherwise)
            }
            other => unreachable!("{other} is no arithmetic"),
        }
    }

    /// Not zero unless `word` has the tag of a float.
    pub fn float_tag_mismatch(&mut self, word: clif::Value) -> clif::Value {
        let untagged = self.builder.ins().iadd_imm_s(word, -(Value::FLOAT_TAG as i64));
        self.builder.ins().band_imm_u(untagged, Value::FLOAT_TAG_MASK as i64)
    }

    fn condition(&mut self, inst: &Inst, a: clif::Value, b: clif::Value) -> Option<clif::Value> {
        let (op, (result, overflowed)) = match inst.op {
            Op::Compare(op) => return Some(self.builder.ins().icmp(INT_CONDITIONS[op as usize], a, b)),
            Op::FCompare(op) => return Some(self.builder.ins().fcmp(FLOAT_CONDITIONS[op as usize], a, b)),
            Op::Below => return Some(self.builder.ins().icmp(IntCC::UnsignedLessThan, a, b)),
            Op::IsPointer | Op::IsInlineFloat => {
                let misfit = match inst.op {
                    Op::IsPointer => self.builder.ins().band_imm_u(a, Value::TAG_MASK as i64),
                    _ => self.float_tag_mismatch(a),
                };
                return Some(self.builder.ins().icmp_imm_s(IntCC::Equal, misfit, 0));
            }
            // Against a constant, one comparison does it, and that fuses with the branch.
            Op::AddOverflows if let Some(addend) = self.graph.bits(inst.args[1]).map(|bits| bits as i64) => {
                let (beyond, limit) = if addend >= 0 {
                    (IntCC::SignedGreaterThan, i64::MAX - addend)
                } else {
                    (IntCC::SignedLessThan, i64::MIN - addend)
                };
                return Some(self.builder.ins().icmp_imm_s(beyond, a, limit));
            }
            Op::AddOverflows => (Op::Add, self.builder.ins().sadd_overflow(a, b)),
            Op::SubOverflows => (Op::Sub, self.builder.ins().ssub_overflow(a, b)),
            Op::MulOverflows => (Op::Mul, self.builder.ins().smul_overflow(a, b)),
            _ => return None,
        };
        self.checked_results.push((op, [inst.args[0], inst.args[1]], result));
        Some(overflowed)
    }

    fn floor_division(&mut self, inst: &Inst, dividend: clif::Value, divisor: clif::Value) -> clif::Value {
        let quotient = if self.graph.bits(inst.args[1]).is_some_and(|bits| bits as i64 > 0) {
            // For a negative dividend, `n // d` is `!(!n / d)`.
            let sign = self.builder.ins().sshr_imm_u(dividend, 63);
            let magnitude = self.builder.ins().bxor(dividend, sign);
            let quotient = self.builder.ins().udiv(magnitude, divisor);
            self.builder.ins().bxor(quotient, sign)
        } else {
            let truncated = self.builder.ins().sdiv(dividend, divisor);
            let product = self.builder.ins().imul(truncated, divisor);
            let remainder = self.builder.ins().isub(dividend, product);
            let signs = self.builder.ins().bxor(remainder, divisor);
            let (differ, zero) = (self.builder.ins().sshr_imm_u(signs, 63), self.int(0));
            let correction = self.builder.ins().select(remainder, differ, zero);
            self.builder.ins().iadd(truncated, correction)
        };
        if inst.op == Op::FloorDiv {
            return quotient;
        }
        let product = self.builder.ins().imul(quotient, divisor);
        self.builder.ins().isub(dividend, product)
    }
}
