//! Loads, stores, barriers, boxes and allocation in Cranelift's terms.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I32, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, Type};
use hotloop_vm::Value;
use hotloop_vm::gc::{self, Bump, Header, SizeClass};

use super::lower::{Lowering, TRUSTED, clif_type};
use super::slow_paths;
use crate::ir::{Access, Boxing, Id, Width};

const UNALIGNED: MemFlagsData = MemFlagsData::new().with_notrap();

impl Lowering<'_> {
    fn effective_address(&mut self, access: Access, operands: &[Id]) -> clif::Value {
        let base = self.value(operands[0]);
        operands.get(1).map_or(base, |&index| {
            let index = self.value(index);
            let distance = self.builder.ins().ishl_imm_u(index, i64::from(access.width.bytes().trailing_zeros()));
            self.builder.ins().iadd(base, distance)
        })
    }

    pub fn load(&mut self, access: Access, operands: &[Id]) -> clif::Value {
        let address = self.effective_address(access, operands);
        let value = self.builder.ins().load(memory_type(access.width), UNALIGNED, address, access.offset);
        match access.width {
            Width::Bits(mask) => {
                let byte = self.builder.ins().uextend(I64, value);
                self.builder.ins().band_imm_u(byte, i64::from(mask))
            }
            Width::U8 | Width::U16 | Width::U32 => self.builder.ins().uextend(I64, value),
            Width::I8 | Width::I16 | Width::I32 => self.builder.ins().sextend(I64, value),
            _ => value,
        }
    }

    pub fn holds(&mut self, access: Access, base: Id, expected: Id) -> clif::Value {
        let (found, expected) = (self.load(access, &[base]), self.value(expected));
        let is_same = self.builder.ins().icmp(IntCC::Equal, found, expected);
        self.builder.ins().uextend(I64, is_same)
    }

    pub fn store(&mut self, access: Access, operands: &[Id], has_barrier: bool) {
        let (value, address) = (self.value(operands[0]), self.effective_address(access, &operands[1..]));
        let is_narrow = access.width.bytes() < 8;
        let stored = if is_narrow { self.builder.ins().ireduce(memory_type(access.width), value) } else { value };
        self.builder.ins().store(UNALIGNED, stored, address, access.offset);
        if has_barrier {
            self.barrier(access, operands);
        }
    }

    fn barrier(&mut self, access: Access, operands: &[Id]) {
        let holder = self.value(operands[1]);
        let flags = self.builder.ins().load(I8, TRUSTED, holder, Header::FLAGS_OFFSET as i32);
        let is_guarded = self.builder.ins().band_imm_u(flags, i64::from(Header::GUARDED));
        self.rarely(is_guarded, true, |this, next| {
            let value = this.value(operands[0]);
            let tag = this.builder.ins().band_imm_u(value, Value::TAG_MASK as i64);
            this.branch_out(tag, true, next);
            // A generator's variable may be unbound.
            this.branch_out(value, false, next);
            let flags = this.builder.ins().load(I8, TRUSTED, value, Header::FLAGS_OFFSET as i32);
            let is_old = this.builder.ins().band_imm_u(flags, i64::from(Header::OLD));
            this.branch_out(is_old, true, next);
            let start = this.effective_address(access, &operands[1..]);
            let address = this.builder.ins().iadd_imm_s(start, i64::from(access.offset));
            this.call_preserving(slow_paths::remember as *const (), &[holder, address]);
        });
    }

    pub fn allocate(&mut self, size: usize, header: Id) -> clif::Value {
        let class = SizeClass::of(size).expect("the recorder allocates only small objects");
        let bump = self.address(gc::bump_address(class));
        let start = self.builder.ins().load(I64, TRUSTED, bump, offset_of!(Bump, cursor) as i32);
        let limit = self.builder.ins().load(I64, TRUSTED, bump, offset_of!(Bump, limit) as i32);
        let is_full = self.builder.ins().icmp(IntCC::Equal, start, limit);
        let usual = |this: &mut Self| {
            let end = this.builder.ins().iadd_imm_s(start, class.cell_size() as i64);
            this.builder.ins().store(TRUSTED, end, bump, offset_of!(Bump, cursor) as i32);
            start
        };
        let object =
            self.or_slow_path(is_full, usual, slow_paths::allocate as *const (), |this| vec![this.int(size as i64)]);
        let header = self.value(header);
        self.builder.ins().store(TRUSTED, header, object, 0);
        object
    }

    pub fn box_int(&mut self, int: Id, boxing: Boxing) -> clif::Value {
        let int = self.value(int);
        let (doubled, overflowed) = self.builder.ins().sadd_overflow(int, int);
        let usual = |this: &mut Self| this.builder.ins().iadd_imm_s(doubled, Value::INT_TAG as i64);
        let arguments = |this: &mut Self| vec![int, this.int(boxing.tenured.into())];
        self.or_slow_path(overflowed, usual, slow_paths::box_int as *const (), arguments)
    }

    pub fn box_float(&mut self, float: Id, boxing: Boxing) -> clif::Value {
        let float = self.value(float);
        let bits = self.builder.ins().bitcast(I64, MemFlagsData::new(), float);
        let biased = self.builder.ins().iadd_imm_s(bits, Value::FLOAT_BIAS as i64);
        let word = self.builder.ins().rotl_imm_u(biased, i64::from(Value::FLOAT_ROTATION));
        let misfit = self.float_tag_mismatch(word);
        let arguments = |this: &mut Self| vec![word, this.int(boxing.tenured.into())];
        self.or_slow_path(misfit, |_| word, slow_paths::box_float as *const (), arguments)
    }
}

fn memory_type(width: Width) -> Type {
    match width.bytes() {
        1 => I8,
        2 => I16,
        4 => I32,
        _ => clif_type(width.ty()),
    }
}
