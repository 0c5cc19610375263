//! Puts a vector loop in front of an element-wise loop over floats. The original finishes what is left.
//!
//! Each lane does exactly what a turn would have done, so results stay the same to the bit; a loop that
//! carries a float from turn to turn, such as a sum, is left alone. The loop's conditions are all *convex* in
//! its counter: if they hold at two values, they hold between them. So the vector loop needs no exits. It
//! looks one stride ahead, and hands over when something would fail there.

use hotloop_vm::CompareOp;
use rustc_hash::FxHashMap;

use crate::coverage::exercised;
use crate::ir::cfg::{Cfg, Loop};
use crate::ir::{Access, BlockId, End, Graph, Id, Op, Ty, Width};

const LANES: i32 = 2;
/// The turns that the vector loop does at a time.
const STRIDE: i32 = 8;

struct Plan {
    /// Which parameter of the header counts the turns.
    counter: usize,
    /// The sums of the counter and an invariant, and the tests of those.
    integers: Vec<Id>,
    conditions: Vec<(Id, bool)>,
    floats: Vec<Id>,
    /// Objects that one access writes and another touches at a different index.
    must_differ: Vec<[Id; 2]>,
}

pub fn run(graph: &mut Graph) {
    let cfg = Cfg::of(graph);
    let loops: Vec<_> = cfg.order.iter().filter_map(|&header| cfg.natural_loop(graph, header)).collect();
    for found in loops {
        let entries: Vec<_> =
            cfg.predecessors(found.header).iter().copied().filter(|from| !found.blocks.contains(from)).collect();
        if let (&[preheader], Some(plan)) = (&entries[..], plan(graph, &found)) {
            exercised!("vectors: an element-wise loop");
            build(graph, &plan, preheader, found.header);
        }
    }
}

fn plan(graph: &Graph, found: &Loop) -> Option<Plan> {
    let (params, insts) = (&graph[found.header].params, found.blocks.iter().flat_map(|&block| &graph[block].insts));
    let varies = |id: Id| params.contains(&id) || insts.clone().any(|&inst| inst == id);
    let mut conditions = Vec::new();
    let End::Jump(_, next) = &graph[*found.blocks.last()?].end else { return None };
    for pair in found.blocks.windows(2) {
        let End::Branch(condition, targets) = graph[pair[0]].end else { return None };
        if !targets.contains(&pair[1]) || targets.iter().all(|it| found.blocks.contains(it)) {
            return None;
        }
        conditions.push((condition, targets[0] == pair[1]));
    }
    let is_step = |(&param, &next): (&Id, &Id)| {
        graph[next].op == Op::Add && graph[next].args[0] == param && graph.bits(graph[next].args[1]) == Some(1)
    };
    let counter = params.iter().zip(next).position(is_step)?;
    let mut plan = Plan { counter, integers: Vec::new(), conditions, floats: Vec::new(), must_differ: Vec::new() };
    let is_offset = |id: Id| {
        let (op, args) = (graph[id].op, graph[id].args);
        let is_sum = |[a, b]: [usize; 2]| args[a] == params[counter] && !varies(args[b]);
        match op {
            Op::Add | Op::AddOverflows => is_sum([0, 1]) || is_sum([1, 0]),
            Op::Sub | Op::SubOverflows => is_sum([0, 1]),
            _ => false,
        }
    };
    let is_index = |id: Id| id == params[counter] || (matches!(graph[id].op, Op::Add | Op::Sub) && is_offset(id));
    let mut accesses: Vec<(&[Id], bool)> = Vec::new();
    for &id in insts.clone() {
        let (inst, is_lane) = (&graph[id], |arg: &Id| !varies(*arg) || plan.floats.contains(arg));
        match (inst.op, &inst.args[..]) {
            (Op::Poll, _) => {}
            // The original loop does a turn after the last stride, which parks the locals again.
            (op, _) if op.parks() || matches!(op, Op::Tag | Op::Parking) => {}
            (Op::Guard(wanted), &[condition, _]) => plan.conditions.push((condition, wanted)),
            _ if is_offset(id) => plan.integers.push(id),
            (Op::Below, &[index, limit]) if is_index(index) && !varies(limit) => plan.integers.push(id),
            (Op::Compare(CompareOp::Lt), &[index, limit]) if index == params[counter] && !varies(limit) => {
                plan.integers.push(id)
            }
            (Op::FAdd | Op::FSub | Op::FMul | Op::FDiv | Op::FNeg | Op::FAbs | Op::Sqrt, args)
                if args.iter().all(is_lane) =>
            {
                plan.floats.push(id)
            }
            (Op::Load(Access { width: Width::Double, .. }), &[base, index]) if !varies(base) && is_index(index) => {
                accesses.push((&inst.args, false));
                plan.floats.push(id);
            }
            (Op::Store(Access { width: Width::Double, .. }), &[value, base, index])
                if is_lane(&value) && !varies(base) && is_index(index) =>
            {
                accesses.push((&inst.args[1..], true));
                plan.floats.push(id);
            }
            _ => return None,
        }
    }
    let is_convex = |&(condition, wanted): &(Id, bool)| {
        plan.integers.contains(&condition)
            && wanted == matches!(graph[condition].op, Op::Below | Op::Compare(_))
            && !is_index(condition)
    };
    // The turn that the original loop then does sets any other parameters, unless one is just passed round.
    let is_reset = |(index, next): (usize, &Id)| index == counter || *next == params[counter] || !params.contains(next);
    if !plan.conditions.iter().all(is_convex)
        || !next.iter().enumerate().all(is_reset)
        || !accesses.iter().any(|it| it.1)
    {
        return None;
    }
    for (written, _) in accesses.iter().filter(|it| it.1) {
        plan.must_differ.extend(
            accesses.iter().filter(|(other, _)| other[1] != written[1]).map(|(other, _)| [written[0], other[0]]),
        );
    }
    plan.must_differ.iter().all(|[one, other]| one != other).then_some(plan)
}

struct Builder<'a> {
    graph: &'a mut Graph,
    block: BlockId,
    /// What stands for each value of the original loop.
    copies: FxHashMap<Id, Id>,
}

impl Builder<'_> {
    fn emit(&mut self, op: Op, ty: Ty, args: &[Id]) -> Id {
        let id = self.graph.add(op, ty, args);
        self.graph[self.block].insts.push(id);
        id
    }

    fn copy(&mut self, original: Id, op: Op, ty: Ty) {
        let args: Vec<_> = self.graph[original].args.iter().map(|arg| *self.copies.get(arg).unwrap_or(arg)).collect();
        let copy = self.emit(op, ty, &args);
        self.graph[copy].origin = self.graph[original].origin;
        self.copies.insert(original, copy);
    }

    /// Goes on in a new block if the condition is as wanted, and otherwise to the original loop.
    fn require(&mut self, condition: Id, wanted: bool, otherwise: &End) {
        let (rest, out) = (self.graph.add_block(), self.graph.add_block());
        self.graph[out].end = otherwise.clone();
        self.graph[self.block].end = End::Branch(condition, if wanted { [rest, out] } else { [out, rest] });
        self.block = rest;
    }

    fn count_to(&mut self, plan: &Plan, counter: Id, value: Id) {
        self.copies.insert(counter, value);
        plan.integers.iter().for_each(|&id| self.copy(id, self.graph[id].op, Ty::Word));
    }

    fn require_turn(&mut self, plan: &Plan, otherwise: &End) {
        plan.conditions
            .iter()
            .for_each(|&(condition, wanted)| self.require(self.copies[&condition], wanted, otherwise));
    }
}

fn build(graph: &mut Graph, plan: &Plan, preheader: BlockId, header: BlockId) {
    let (entry, counter) = (graph[preheader].end.clone(), graph[header].params[plan.counter]);
    let End::Jump(_, mut args) = entry.clone() else { return };
    let mut builder = Builder { graph, block: preheader, copies: FxHashMap::default() };
    builder.count_to(plan, counter, args[plan.counter]);
    builder.require_turn(plan, &entry);
    for pair in &plan.must_differ {
        let are_same = builder.emit(Op::Compare(CompareOp::Eq), Ty::Word, pair);
        builder.require(are_same, false, &entry);
    }
    for arg in plan.floats.iter().flat_map(|&id| builder.graph[id].args.to_vec()).collect::<Vec<_>>() {
        if builder.graph[arg].ty == Ty::Float && !plan.floats.contains(&arg) {
            let lanes = builder.emit(Op::Splat, Ty::Vector, &[arg]);
            builder.copies.insert(arg, lanes);
        }
    }

    let (top, position) = (builder.graph.add_block(), builder.graph.add(Op::Param, Ty::Word, &[]));
    builder.graph[builder.block].end = End::Jump(top, vec![std::mem::replace(&mut args[plan.counter], position)]);
    (builder.graph[top].params, builder.block) = (vec![position], top);
    let stride = builder.graph.int(STRIDE.into());
    let ahead = builder.emit(Op::Add, Ty::Word, &[position, stride]);
    builder.count_to(plan, counter, ahead);
    builder.require_turn(plan, &End::Jump(header, args));
    builder.count_to(plan, counter, position);
    for turn in (0..STRIDE).step_by(LANES as usize) {
        let lanes = |access: Access| Access { offset: access.offset + 8 * turn, width: Width::Vector, ..access };
        for &id in &plan.floats {
            let op = match builder.graph[id].op {
                Op::Load(access) => Op::Load(lanes(access)),
                Op::Store(access) => Op::Store(lanes(access)),
                op => op,
            };
            builder.copy(id, op, Ty::Vector);
        }
    }
    builder.graph[builder.block].end = End::Jump(top, vec![ahead]);
}
