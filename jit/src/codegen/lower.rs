//! Blocks and calls in Cranelift's terms.
//!
//! Whatever is rare (a box on the heap, a full run of cells, the barrier, a collection) goes to a cold
//! block and through a call that preserves every register, so it costs the hot path nothing.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, F64X2, I8, I32, I64};
use cranelift_codegen::ir::{self as clif, AbiParam, BlockArg, InstBuilder, MemFlagsData, Signature, StackSlot, Type};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use hotloop_vm::interpreter::{Frame, FrameHead, FrameKind};
use hotloop_vm::jit::{MAX_INLINE_DEPTH, REGISTER_ARGUMENTS};
use hotloop_vm::thread::{REQUESTS, THREAD};
use rustc_hash::FxHashMap;

use super::exits::Exits;
use super::slow_paths::{self, PRESERVED_RESULT};
use super::{Activation, Entry, Host, Options, Site, signature};
use crate::ir::cfg::Cfg;
use crate::ir::{BlockId, End, Graph, Id, Inst, Op, Ty};

pub(super) const TRUSTED: MemFlagsData = MemFlagsData::trusted();

pub(super) struct Lowering<'a> {
    pub graph: &'a Graph,
    pub options: &'a Options,
    host: &'a Host,
    pub builder: FunctionBuilder<'a>,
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
    let mut context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut function, &mut context);
    let blocks: Vec<_> = graph.block_ids().map(|_| builder.create_block()).collect();
    let inputs = (0..words).map(|_| builder.append_block_param(blocks[0], I64)).collect();
    let mut values = vec![None; graph.insts.len()];
    for &block in &cfg.order {
        for &param in &graph[block].params {
            values[param.index()] = Some(builder.append_block_param(blocks[block.index()], clif_type(graph[param].ty)));
        }
    }
    let links = cfg
        .order
        .iter()
        .flat_map(|&block| &graph[block].insts)
        .any(|&id| matches!(graph[id].op, Op::CallPython(_) | Op::TryPython(_)));
    let mut lowering = Lowering {
        graph,
        options,
        host,
        exits: Exits::new(builder.create_block()),
        builder,
        values,
        blocks,
        inputs,
        activation,
        signatures: FxHashMap::default(),
        checked_results: Vec::new(),
        links,
    };
    for &block in &cfg.order {
        lowering.block(block);
    }
    lowering.builder.set_srcloc(clif::SourceLoc::default());
    let (sites, words) = lowering.finish_exits();
    lowering.builder.seal_all_blocks();
    lowering.builder.finalize(host.isa.frontend_config());
    function.sized_stack_slots[activation].size = (Activation::WORDS_OFFSET + 8 * words) as u32;
    Lowered { function, sites, links }
}

pub(super) fn clif_type(ty: Ty) -> Type {
    [I64, F64, F64X2][ty as usize]
}

impl Lowering<'_> {
    pub fn int(&mut self, value: i64) -> clif::Value {
        self.builder.ins().iconst(I64, value)
    }

    pub fn address<T>(&mut self, pointer: *const T) -> clif::Value {
        self.int(pointer as i64)
    }

    pub fn value(&mut self, id: Id) -> clif::Value {
        match (self.graph.bits(id), self.graph[id].ty) {
            (Some(bits), Ty::Float) => self.builder.ins().f64const(f64::from_bits(bits)),
            (Some(bits), _) => self.int(bits as i64),
            (None, _) => match self.graph[id].op {
                Op::Scratch => self.activation_address(Activation::WORDS_OFFSET),
                Op::Parking => self.activation_address(Activation::WORDS_OFFSET + 8 * self.options.scratch_words),
                _ => self.values[id.index()].expect("a definition comes before its uses"),
            },
        }
    }

    fn values(&mut self, ids: &[Id]) -> Vec<clif::Value> {
        ids.iter().map(|&id| self.value(id)).collect()
    }

    pub fn cold_block(&mut self) -> clif::Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    pub fn switch_to(&mut self, block: clif::Block) {
        self.builder.switch_to_block(block);
    }

    /// Branches to `target` if the condition is `when`, and otherwise goes on in a new block.
    pub fn branch_out(&mut self, condition: clif::Value, when: bool, target: clif::Block) {
        let is_cold = self.builder.current_block().is_some_and(|block| self.builder.func.layout.is_cold(block));
        let next = if is_cold { self.cold_block() } else { self.builder.create_block() };
        let (then, otherwise) = if when { (target, next) } else { (next, target) };
        self.builder.ins().brif(condition, then, &[], otherwise, &[]);
        self.switch_to(next);
    }

    /// Runs `work` out of line if the condition is `when`. It gets the block where both ways meet.
    pub fn rarely(&mut self, condition: clif::Value, when: bool, work: impl FnOnce(&mut Self, clif::Block)) {
        let (rare, next) = (self.cold_block(), self.builder.create_block());
        let (then, otherwise) = if when { (rare, next) } else { (next, rare) };
        self.builder.ins().brif(condition, then, &[], otherwise, &[]);
        self.switch_to(rare);
        work(self, next);
        self.builder.ins().jump(next, &[]);
        self.switch_to(next);
    }

    /// The result of `usual`, unless `failed`, in which case it is that of the slow path.
    pub fn or_slow_path(
        &mut self,
        failed: clif::Value,
        usual: impl FnOnce(&mut Self) -> clif::Value,
        slow_path: *const (),
        arguments: impl FnOnce(&mut Self) -> Vec<clif::Value>,
    ) -> clif::Value {
        let (rare, next) = (self.cold_block(), self.builder.create_block());
        self.branch_out(failed, true, rare);
        let result = usual(self);
        self.builder.ins().jump(next, &[result.into()]);
        self.switch_to(rare);
        let arguments = arguments(self);
        self.call_preserving(slow_path, &arguments);
        let result = self.preserved_result();
        self.builder.ins().jump(next, &[result.into()]);
        self.switch_to(next);
        self.builder.func.dfg.append_block_param(next, I64)
    }

    fn call_with(&mut self, signature: Signature, target: clif::Value, arguments: &[clif::Value]) -> clif::Inst {
        let function = &mut *self.builder.func;
        let signature =
            *self.signatures.entry(signature).or_insert_with_key(|key| function.import_signature(key.clone()));
        self.builder.ins().call_indirect(signature, target, arguments)
    }

    pub fn call(&mut self, target: clif::Value, arguments: &[clif::Value], result: Ty) -> clif::Value {
        let params =
            arguments.iter().map(|&argument| AbiParam::new(self.builder.func.dfg.value_type(argument))).collect();
        let signature = Signature {
            params,
            returns: vec![AbiParam::new(clif_type(result))],
            call_conv: self.host.isa.default_call_conv(),
        };
        let call = self.call_with(signature, target, arguments);
        self.builder.func.dfg.first_result(call)
    }

    pub fn call_preserving(&mut self, function: *const (), arguments: &[clif::Value]) {
        let all: Vec<_> = std::iter::once(self.address(function)).chain(arguments.iter().copied()).collect();
        let target = self.int(self.host.preserving_call.address() as i64);
        self.call_with(signature(CallConv::PreserveAll, all.len(), false), target, &all);
    }

    fn preserved_result(&mut self) -> clif::Value {
        self.load_static(I64, PRESERVED_RESULT.as_ptr())
    }

    fn load_static<T>(&mut self, ty: Type, place: *const T) -> clif::Value {
        let address = self.address(place);
        self.builder.ins().load(ty, TRUSTED, address, 0)
    }

    fn store_static<T>(&mut self, place: *const T, value: clif::Value) {
        let address = self.address(place);
        self.builder.ins().store(TRUSTED, value, address, 0);
    }

    pub fn activation_address(&mut self, offset: usize) -> clif::Value {
        self.builder.ins().stack_addr(I64, self.activation, offset as i32)
    }

    pub fn store_in_activation(&mut self, offset: usize, value: clif::Value) {
        let address = self.activation_address(offset);
        self.builder.ins().store(TRUSTED, value, address, 0);
    }

    fn load_from_activation(&mut self, ty: Type, offset: usize) -> clif::Value {
        let address = self.activation_address(offset);
        self.builder.ins().load(ty, TRUSTED, address, 0)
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
            let (target, here) = (self.address(slow_paths::prefetch_frame as *const ()), self.activation_address(0));
            let ahead = self.builder.ins().iadd_imm_s(here, direction * DISTANCE);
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
            self.builder.set_srcloc(clif::SourceLoc::new(graph[inst].origin));
            self.values[inst.index()] = self.instruction(&graph[inst]);
        }
        match &graph[id].end {
            End::Jump(target, args) => {
                let args: Vec<BlockArg> = self.values(args).into_iter().map(Into::into).collect();
                self.builder.ins().jump(self.blocks[target.index()], &args);
            }
            End::Branch(condition, [then, otherwise]) => {
                let condition = self.value(*condition);
                self.builder.ins().brif(condition, self.blocks[then.index()], &[], self.blocks[otherwise.index()], &[]);
            }
            End::Return(value) => {
                if self.links {
                    let caller = self.load_from_activation(I64, offset_of!(FrameHead, caller));
                    self.store_static(THREAD.top.as_ptr(), caller);
                    self.prefetch_stack(1);
                }
                let value = self.value(*value);
                self.builder.ins().return_(&[value]);
            }
            End::Leave(exit) => self.leave(*exit),
            End::Open => _ = self.builder.ins().trap(clif::TrapCode::unwrap_user(1)),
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
                    this.call_preserving(slow_paths::collect as *const (), &[owner]);
                    let (is_done, way_out) = (this.preserved_result(), this.exit_block(exit));
                    this.branch_out(is_done, false, way_out);
                });
            }
            (Op::CallPython(depth) | Op::TryPython(depth), Some(exit)) => {
                return Some(self.call_python(inst, depth, exit));
            }
            (Op::Store(access), _) => self.store(access, &inst.args, access.has_barrier()),
            (Op::PlainStore(access) | Op::Initialize(access), _) => self.store(access, &inst.args, false),
            // Their addresses are made where they are used, and then take no register.
            (Op::Scratch | Op::Parking, _) => {}
            (Op::CallIf(helper), _) => {
                let condition = self.value(inst.args[0]);
                self.rarely(condition, true, |this, _| {
                    let arguments = this.values(&inst.args[1..]);
                    this.call_preserving(helper.address as *const (), &arguments);
                });
            }
            _ => return Some(self.computation(inst)),
        }
        None
    }

    fn computation(&mut self, inst: &Inst) -> clif::Value {
        match inst.op {
            Op::Input(index) => self.input(index.into()),
            Op::Load(access) => self.load(access, &inst.args),
            Op::Holds(access) => self.holds(access, inst.args[0], inst.args[1]),
            Op::Allocate(size) => self.allocate(size.into(), inst.args[0]),
            Op::Call(helper) => {
                let (target, arguments) = (self.int(helper.address as i64), self.values(&inst.args));
                self.call(target, &arguments, inst.ty)
            }
            Op::HasStack => {
                let (here, limit) =
                    (self.activation_address(0), self.load_static(I64, THREAD.compiled_stack_limit.as_ptr()));
                let depth_left = self.load_static(I64, THREAD.depth_left.as_ptr());
                let has_room = self.builder.ins().icmp(IntCC::UnsignedGreaterThan, here, limit);
                let may_nest =
                    self.builder.ins().icmp_imm_s(IntCC::SignedGreaterThan, depth_left, MAX_INLINE_DEPTH as i64);
                let both = self.builder.ins().band(has_room, may_nest);
                self.builder.ins().uextend(I64, both)
            }
            Op::BoxInt(boxing) => self.box_int(inst.args[0], boxing),
            Op::BoxFloat(boxing) => self.box_float(inst.args[0], boxing),
            _ => self.arithmetic(inst),
        }
    }

    fn input(&mut self, index: isize) -> clif::Value {
        let (base, offset) = match self.options.entry {
            Entry::Frame => (self.inputs[0], size_of::<Frame>() as isize + 8 * index),
            Entry::Call(count) if count > REGISTER_ARGUMENTS && index > 0 => (self.inputs[1], 8 * (index - 1)),
            Entry::Call(_) => return self.inputs[index as usize],
        };
        self.builder.ins().load(I64, TRUSTED, base, offset as i32)
    }

    fn change_depth(&mut self, change: i64) {
        if change != 0 {
            let depth_left = self.load_static(I64, THREAD.depth_left.as_ptr());
            let changed = self.builder.ins().iadd_imm_s(depth_left, change);
            self.store_static(THREAD.depth_left.as_ptr(), changed);
        }
    }

    fn call_python(&mut self, inst: &Inst, depth: u8, exit: crate::ir::ExitId) -> clif::Value {
        let site = self.spill(exit);
        let number = self.builder.ins().iconst(I32, i64::from(site));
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
