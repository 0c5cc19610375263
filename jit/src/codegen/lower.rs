//! Blocks, memory and calls in Cranelift's terms.
//!
//! Whatever is rare (a box on the heap, a full run of cells, the barrier, a collection) goes to a cold
//! block and through a call that preserves every register, so it costs the hot path nothing.

use std::mem::offset_of;

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, F64X2, I8, I16, I32, I64};
use cranelift_codegen::ir::{self as clif, AbiParam, BlockArg, InstBuilder, MemFlagsData, Signature, StackSlot, Type};
use cranelift_codegen::isa::CallConv;
use hotloop_vm::Value;
use hotloop_vm::gc::{self, Bump, Header, SizeClass};
use hotloop_vm::interpreter::{Frame, FrameHead, FrameKind};
use hotloop_vm::jit::{MAX_INLINE_DEPTH, REGISTER_ARGUMENTS};
use hotloop_vm::thread::{REQUESTS, THREAD};
use rustc_hash::FxHashMap;

use super::exits::Exits;
use super::{Entry, Host, Options, Site, signature};
use crate::ir::cfg::Cfg;
use crate::ir::{Access, BlockId, End, Graph, Helper, Id, Inst, Op, Ty, Width};
use crate::runtime::activation::Activation;
use crate::runtime::helpers::{self, PRESERVED_RESULT};

pub(super) const TRUSTED: MemFlagsData = MemFlagsData::trusted();

pub(super) struct Lowering<'a> {
    pub graph: &'a Graph,
    pub options: &'a Options,
    host: &'a Host,
    pub cursor: FuncCursor<'a>,
    values: Vec<Option<clif::Value>>,
    blocks: Vec<clif::Block>,
    inputs: Vec<clif::Value>,
    pub activation: StackSlot,
    signatures: FxHashMap<Signature, clif::SigRef>,
    /// The sums and products that an overflow test in this block has computed already.
    pub checked_results: Vec<(Op, [Id; 2], clif::Value)>,
    pub exits: Exits,
    /// Whether the code puts its activation on the thread's chain, as it must if it calls Python code.
    pub links: bool,
}

pub(super) struct Lowered {
    pub function: clif::Function,
    pub sites: Vec<Site>,
    pub links: bool,
}

pub(super) fn lower(graph: &Graph, options: &Options, host: &Host) -> Lowered {
    let cfg = Cfg::of(graph);
    let words = match options.entry {
        Entry::Frame => 1,
        Entry::Call(count) => 1 + count.min(REGISTER_ARGUMENTS),
    };
    let mut function =
        clif::Function::with_name_signature(Default::default(), signature(host.isa.default_call_conv(), words, true));
    let activation =
        function.create_sized_stack_slot(clif::StackSlotData::new(clif::StackSlotKind::ExplicitSlot, 0, 3));
    let blocks: Vec<_> = graph.block_ids().map(|_| function.dfg.make_block()).collect();
    let inputs = (0..words).map(|_| function.dfg.append_block_param(blocks[0], I64)).collect();
    let mut values = vec![None; graph.insts.len()];
    for &block in &cfg.order {
        for &param in &graph[block].params {
            values[param.index()] =
                Some(function.dfg.append_block_param(blocks[block.index()], clif_type(graph[param].ty)));
        }
    }
    let links = cfg
        .order
        .iter()
        .flat_map(|&block| &graph[block].insts)
        .any(|&id| matches!(graph[id].op, Op::CallPython(_) | Op::TryPython(_)));
    let exits = Exits::new(&mut function);
    let (cursor, signatures, checked_results) = (FuncCursor::new(&mut function), FxHashMap::default(), Vec::new());
    let mut lowering = Lowering {
        graph,
        options,
        host,
        cursor,
        values,
        blocks,
        inputs,
        activation,
        signatures,
        checked_results,
        exits,
        links,
    };
    cfg.order.iter().for_each(|&block| lowering.block(block));
    lowering.cursor.set_srcloc(clif::SourceLoc::default());
    let (sites, words) = lowering.finish_exits();
    function.sized_stack_slots[activation].size = (Activation::WORDS_OFFSET + 8 * words) as u32;
    Lowered { function, sites, links }
}

fn clif_type(ty: Ty) -> Type {
    [I64, F64, F64X2][ty as usize]
}

impl Lowering<'_> {
    pub fn int(&mut self, value: i64) -> clif::Value {
        self.cursor.ins().iconst(I64, value)
    }

    pub fn address<T>(&mut self, pointer: *const T) -> clif::Value {
        self.int(pointer as i64)
    }

    pub fn value(&mut self, id: Id) -> clif::Value {
        match (self.graph.bits(id), self.graph[id].ty) {
            (Some(bits), Ty::Float) => self.cursor.ins().f64const(f64::from_bits(bits)),
            (Some(bits), _) => self.int(bits as i64),
            (None, _) => self.values[id.index()].expect("a definition comes before its uses"),
        }
    }

    fn values(&mut self, ids: &[Id]) -> Vec<clif::Value> {
        ids.iter().map(|&id| self.value(id)).collect()
    }

    pub fn cold_block(&mut self) -> clif::Block {
        let block = self.cursor.func.dfg.make_block();
        self.cursor.func.layout.set_cold(block);
        block
    }

    pub fn switch_to(&mut self, block: clif::Block) {
        self.cursor.func.layout.append_block(block);
        self.cursor.goto_bottom(block);
    }

    /// Branches to `target` if the condition is `when`, and otherwise goes on in a new block.
    pub fn branch_out(&mut self, condition: clif::Value, when: bool, target: clif::Block) {
        let is_cold = self.cursor.current_block().is_some_and(|block| self.cursor.func.layout.is_cold(block));
        let next = if is_cold { self.cold_block() } else { self.cursor.func.dfg.make_block() };
        let (then, otherwise) = if when { (target, next) } else { (next, target) };
        self.cursor.ins().brif(condition, then, &[], otherwise, &[]);
        self.switch_to(next);
    }

    /// Runs `work` out of line if the condition is `when`. It gets the block where both ways meet.
    fn rarely(&mut self, condition: clif::Value, when: bool, work: impl FnOnce(&mut Self, clif::Block)) {
        let (rare, next) = (self.cold_block(), self.cursor.func.dfg.make_block());
        let (then, otherwise) = if when { (rare, next) } else { (next, rare) };
        self.cursor.ins().brif(condition, then, &[], otherwise, &[]);
        self.switch_to(rare);
        work(self, next);
        self.cursor.ins().jump(next, &[]);
        self.switch_to(next);
    }

    /// The result of `usual`, unless `failed`, in which case it is that of the helper.
    fn or_helper(
        &mut self,
        failed: clif::Value,
        usual: impl FnOnce(&mut Self) -> clif::Value,
        helper: &Helper,
        arguments: impl FnOnce(&mut Self) -> Vec<clif::Value>,
    ) -> clif::Value {
        let (rare, next) = (self.cold_block(), self.cursor.func.dfg.make_block());
        self.branch_out(failed, true, rare);
        let result = usual(self);
        self.cursor.ins().jump(next, &[result.into()]);
        self.switch_to(rare);
        let arguments = arguments(self);
        self.call_preserving(helper, &arguments);
        let result = self.preserved_result();
        self.cursor.ins().jump(next, &[result.into()]);
        self.switch_to(next);
        self.cursor.func.dfg.append_block_param(next, I64)
    }

    fn call_with(&mut self, signature: Signature, target: clif::Value, arguments: &[clif::Value]) -> clif::Inst {
        let function = &mut *self.cursor.func;
        let signature =
            *self.signatures.entry(signature).or_insert_with_key(|key| function.import_signature(key.clone()));
        self.cursor.ins().call_indirect(signature, target, arguments)
    }

    pub fn call(&mut self, target: clif::Value, arguments: &[clif::Value], result: Ty) -> clif::Value {
        let params =
            arguments.iter().map(|&argument| AbiParam::new(self.cursor.func.dfg.value_type(argument))).collect();
        let signature = Signature {
            params,
            returns: vec![AbiParam::new(clif_type(result))],
            call_conv: self.host.isa.default_call_conv(),
        };
        let call = self.call_with(signature, target, arguments);
        self.cursor.func.dfg.first_result(call)
    }

    fn call_preserving(&mut self, helper: &Helper, arguments: &[clif::Value]) {
        let all: Vec<_> = std::iter::once(self.address(helper.address)).chain(arguments.iter().copied()).collect();
        let target = self.int(self.host.preserving_call.address() as i64);
        self.call_with(signature(CallConv::PreserveAll, all.len(), false), target, &all);
    }

    fn preserved_result(&mut self) -> clif::Value {
        self.load_static(I64, PRESERVED_RESULT.as_ptr())
    }

    fn load_static<T>(&mut self, ty: Type, place: *const T) -> clif::Value {
        let address = self.address(place);
        self.cursor.ins().load(ty, TRUSTED, address, 0)
    }

    fn store_static<T>(&mut self, place: *const T, value: clif::Value) {
        let address = self.address(place);
        self.cursor.ins().store(TRUSTED, value, address, 0);
    }

    pub fn activation_address(&mut self, offset: usize) -> clif::Value {
        self.cursor.ins().stack_addr(I64, self.activation, offset as i32)
    }

    pub fn store_in_activation(&mut self, offset: usize, value: clif::Value) {
        let address = self.activation_address(offset);
        self.cursor.ins().store(TRUSTED, value, address, 0);
    }

    fn load_from_activation(&mut self, ty: Type, offset: usize) -> clif::Value {
        let address = self.activation_address(offset);
        self.cursor.ins().load(ty, TRUSTED, address, 0)
    }

    /// Fills in the head of the activation. Code that neither calls nor polls can leave that to its exits.
    pub fn start_activation(&mut self) {
        let (kind, owner) = (self.int(FrameKind::Activation as i64), self.int(self.options.owner as i64));
        self.store_in_activation(offset_of!(FrameHead, kind), kind);
        self.store_in_activation(offset_of!(Activation, owner), owner);
        let caller = self.load_static(I64, THREAD.top.as_ptr());
        self.store_in_activation(offset_of!(FrameHead, caller), caller);
    }

    /// Fetches the part of the stack that later calls (-1) or returns (1) will use. The processor does not foresee
    /// that by itself.
    fn prefetch_stack(&mut self, direction: i64) {
        const DISTANCE: i64 = 4096;
        if self.options.runs_deep {
            let (target, here) = (self.address(helpers::PREFETCH_FRAME.address), self.activation_address(0));
            let ahead = self.cursor.ins().iadd_imm_s(here, direction * DISTANCE);
            self.call(target, &[ahead], Ty::Word);
        }
    }

    fn block(&mut self, id: BlockId) {
        self.switch_to(self.blocks[id.index()]);
        if id == Graph::ENTRY && self.links {
            self.start_activation();
            let activation = self.activation_address(0);
            self.store_static(THREAD.top.as_ptr(), activation);
            self.prefetch_stack(-1);
        }
        self.checked_results.clear();
        let graph = self.graph;
        for &inst in &graph[id].insts {
            self.cursor.set_srcloc(clif::SourceLoc::new(graph[inst].origin));
            self.values[inst.index()] = self.instruction(&graph[inst]);
        }
        match &graph[id].end {
            End::Jump(target, args) => {
                let args: Vec<BlockArg> = self.values(args).into_iter().map(Into::into).collect();
                self.cursor.ins().jump(self.blocks[target.index()], &args);
            }
            End::Branch(condition, [then, otherwise]) => {
                let condition = self.value(*condition);
                self.cursor.ins().brif(condition, self.blocks[then.index()], &[], self.blocks[otherwise.index()], &[]);
            }
            End::Return(value) => {
                if self.links {
                    let caller = self.load_from_activation(I64, offset_of!(FrameHead, caller));
                    self.store_static(THREAD.top.as_ptr(), caller);
                    self.prefetch_stack(1);
                }
                let value = self.value(*value);
                self.cursor.ins().return_(&[value]);
            }
            End::Leave(exit) => self.leave(*exit),
            End::Open => _ = self.cursor.ins().trap(clif::TrapCode::unwrap_user(1)),
        }
    }

    fn instruction(&mut self, inst: &Inst) -> Option<clif::Value> {
        match (inst.op, inst.exit) {
            (Op::Guard(wanted), Some(exit)) => {
                let (condition, way_out) = (self.value(inst.args[0]), self.exit_block(exit));
                self.branch_out(condition, !wanted, way_out);
            }
            (Op::Poll, Some(exit)) => {
                let requests = self.load_static(I32, REQUESTS.as_ptr());
                self.rarely(requests, true, |this, _| {
                    // The owner is passed so that the collector finds it, and keeps this code.
                    let owner = this.int(this.options.owner as i64);
                    this.call_preserving(&helpers::COLLECT, &[owner]);
                    let (is_done, way_out) = (this.preserved_result(), this.exit_block(exit));
                    this.branch_out(is_done, false, way_out);
                });
            }
            (Op::CallPython(depth) | Op::TryPython(depth), Some(exit)) => {
                return Some(self.call_python(inst, depth, exit));
            }
            (Op::Store(access) | Op::Initialize(access), _) => self.store(access, &inst.args),
            (Op::Barrier, _) => self.barrier(&inst.args),
            (Op::CallIf(helper), _) => {
                let condition = self.value(inst.args[0]);
                self.rarely(condition, true, |this, _| {
                    let arguments = this.values(&inst.args[1..]);
                    this.call_preserving(helper, &arguments);
                });
            }
            _ => return Some(self.computation(inst)),
        }
        None
    }

    fn computation(&mut self, inst: &Inst) -> clif::Value {
        match inst.op {
            Op::Input(index) => self.input(index.into()),
            Op::Scratch => self.activation_address(Activation::WORDS_OFFSET),
            Op::Load(access) => self.load(access, &inst.args),
            Op::Allocate(size) => self.allocate(size.into(), inst.args[0]),
            Op::Call(helper) => {
                let (target, arguments) = (self.address(helper.address), self.values(&inst.args));
                self.call(target, &arguments, helper.result)
            }
            Op::HasStack => {
                let (here, limit) =
                    (self.activation_address(0), self.load_static(I64, THREAD.compiled_stack_limit.as_ptr()));
                let depth_left = self.load_static(I64, THREAD.depth_left.as_ptr());
                let has_room = self.cursor.ins().icmp(IntCC::UnsignedGreaterThan, here, limit);
                let may_nest =
                    self.cursor.ins().icmp_imm_s(IntCC::SignedGreaterThan, depth_left, MAX_INLINE_DEPTH as i64);
                let both = self.cursor.ins().band(has_room, may_nest);
                self.cursor.ins().uextend(I64, both)
            }
            Op::BoxInt(boxing) => {
                let int = self.value(inst.args[0]);
                let (doubled, overflowed) = self.cursor.ins().sadd_overflow(int, int);
                let usual = |this: &mut Self| this.cursor.ins().iadd_imm_s(doubled, Value::INT_TAG as i64);
                self.or_helper(overflowed, usual, &helpers::BOX_INT, |this| vec![int, this.int(boxing.tenured.into())])
            }
            Op::BoxFloat(boxing) => {
                let float = self.value(inst.args[0]);
                let bits = self.cursor.ins().bitcast(I64, MemFlagsData::new(), float);
                let biased = self.cursor.ins().iadd_imm_s(bits, Value::FLOAT_BIAS as i64);
                let word = self.cursor.ins().rotl_imm_u(biased, i64::from(Value::FLOAT_ROTATION));
                let misfit = self.float_tag_mismatch(word);
                self.or_helper(
                    misfit,
                    |_| word,
                    &helpers::BOX_FLOAT,
                    |this| vec![word, this.int(boxing.tenured.into())],
                )
            }
            _ => self.arithmetic(inst),
        }
    }

    fn input(&mut self, index: isize) -> clif::Value {
        let (base, offset) = match self.options.entry {
            Entry::Frame => (self.inputs[0], size_of::<Frame>() as isize + 8 * index),
            Entry::Call(count) if count > REGISTER_ARGUMENTS && index > 0 => (self.inputs[1], 8 * (index - 1)),
            Entry::Call(_) => return self.inputs[index as usize],
        };
        self.cursor.ins().load(I64, TRUSTED, base, offset as i32)
    }

    fn effective_address(&mut self, access: Access, operands: &[Id]) -> clif::Value {
        let base = self.value(operands[0]);
        operands.get(1).map_or(base, |&index| {
            let index = self.value(index);
            let distance = self.cursor.ins().ishl_imm_u(index, i64::from(access.width.bytes().trailing_zeros()));
            self.cursor.ins().iadd(base, distance)
        })
    }

    fn load(&mut self, access: Access, operands: &[Id]) -> clif::Value {
        let address = self.effective_address(access, operands);
        let value = self.cursor.ins().load(
            memory_type(access.width),
            MemFlagsData::new().with_notrap(),
            address,
            access.offset,
        );
        match access.width {
            Width::U8 | Width::U16 | Width::U32 => self.cursor.ins().uextend(I64, value),
            Width::I8 | Width::I16 | Width::I32 => self.cursor.ins().sextend(I64, value),
            _ => value,
        }
    }

    fn store(&mut self, access: Access, operands: &[Id]) {
        let (value, address) = (self.value(operands[0]), self.effective_address(access, &operands[1..]));
        let value =
            if access.width.bytes() < 8 { self.cursor.ins().ireduce(memory_type(access.width), value) } else { value };
        self.cursor.ins().store(MemFlagsData::new().with_notrap(), value, address, access.offset);
    }

    fn barrier(&mut self, operands: &[Id]) {
        let holder = self.value(operands[1]);
        let flags = self.cursor.ins().load(I8, TRUSTED, holder, Header::FLAGS_OFFSET as i32);
        let is_guarded = self.cursor.ins().band_imm_u(flags, i64::from(Header::GUARDED));
        self.rarely(is_guarded, true, |this, next| {
            let value = this.value(operands[0]);
            let tag = this.cursor.ins().band_imm_u(value, Value::TAG_MASK as i64);
            this.branch_out(tag, true, next);
            // A generator's variable may be unbound.
            this.branch_out(value, false, next);
            let flags = this.cursor.ins().load(I8, TRUSTED, value, Header::FLAGS_OFFSET as i32);
            let is_old = this.cursor.ins().band_imm_u(flags, i64::from(Header::OLD));
            this.branch_out(is_old, true, next);
            let address = this.value(operands[2]);
            this.call_preserving(&helpers::REMEMBER, &[holder, address]);
        });
    }

    fn allocate(&mut self, size: usize, header: Id) -> clif::Value {
        let class = SizeClass::of(size).expect("the recorder allocates only small objects");
        let bump = self.address(gc::bump_address(class));
        let start = self.cursor.ins().load(I64, TRUSTED, bump, offset_of!(Bump, cursor) as i32);
        let limit = self.cursor.ins().load(I64, TRUSTED, bump, offset_of!(Bump, limit) as i32);
        let is_full = self.cursor.ins().icmp(IntCC::Equal, start, limit);
        let usual = |this: &mut Self| {
            let end = this.cursor.ins().iadd_imm_s(start, class.cell_size() as i64);
            this.cursor.ins().store(TRUSTED, end, bump, offset_of!(Bump, cursor) as i32);
            start
        };
        let object = self.or_helper(is_full, usual, &helpers::ALLOCATE, |this| vec![this.int(size as i64)]);
        let header = self.value(header);
        self.cursor.ins().store(TRUSTED, header, object, 0);
        object
    }

    fn change_depth(&mut self, change: i64) {
        if change != 0 {
            let depth_left = self.load_static(I64, THREAD.depth_left.as_ptr());
            let changed = self.cursor.ins().iadd_imm_s(depth_left, change);
            self.store_static(THREAD.depth_left.as_ptr(), changed);
        }
    }

    fn call_python(&mut self, inst: &Inst, depth: u8, exit: crate::ir::ExitId) -> clif::Value {
        let site = self.spill(exit);
        let number = self.cursor.ins().iconst(I32, i64::from(site));
        self.store_in_activation(offset_of!(FrameHead, site), number);
        self.change_depth(-i64::from(depth));
        let operands = self.values(&inst.args);
        let result = self.call(operands[0], &operands[1..], Ty::Word);
        self.change_depth(depth.into());
        let way_out = self.exit_after_call(result);
        if let Op::CallPython(_) = inst.op {
            self.branch_out(result, false, way_out);
        }
        let flagged = self.load_from_activation(I8, offset_of!(FrameHead, flagged));
        self.branch_out(flagged, true, way_out);
        result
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
