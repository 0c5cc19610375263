//! Finds an interval for each integer, and drops the checks that the intervals decide: overflow, bounds,
//! whether a value fits its word, and the corrections that negative operands need in a division.
//!
//! ```text
//! v4 = guard.true (below v2, length), v2
//! v7 = guard.false (add_overflows v4, 1), (add v4, 1)  =>  v7 = assume.false ...
//! ```
//!
//! A proved guard becomes an `assume`, which keeps its claim and its place. A guard narrows its subject by its condition. A loop's parameters start at their first values and are
//! widened to a few fixed bounds, so the iteration ends quickly.

use hotloop_vm::{CompareOp, Value};

use crate::coverage::exercised;
use crate::ir::cfg::Cfg;
use crate::ir::{BlockId, End, Graph, Id, Op, Ty, Width};

/// Both ends are included. It is computed in wider arithmetic, so a result can lie outside `FULL`.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Interval {
    low: i128,
    high: i128,
}

const fn between(low: i128, high: i128) -> Interval {
    Interval { low, high }
}

const FULL: Interval = between(i64::MIN as i128, i64::MAX as i128);
const SMALL: Interval = between(Value::MIN_SMALL_INT as i128, Value::MAX_SMALL_INT as i128);
const CONDITION: Interval = between(0, 1);
/// No object in memory has more items.
const LENGTH: Interval = between(0, 1 << 47);
const WIDENING_STEPS: [i128; 5] = [0, 1 << 32, 1 << 48, SMALL.high, FULL.high];

impl Interval {
    fn within(self, other: Interval) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    fn hull(self, other: Interval) -> Interval {
        between(self.low.min(other.low), self.high.max(other.high))
    }

    /// Where the two do not overlap the code is unreachable, and any interval will do.
    fn clamp(self, other: Interval) -> Interval {
        Some(between(self.low.max(other.low), self.high.min(other.high))).filter(|it| it.low <= it.high).unwrap_or(self)
    }

    fn wrapped(self) -> Interval {
        if self.within(FULL) { self } else { FULL }
    }

    fn corners(self, other: Interval, combine: impl Fn(i128, i128) -> i128) -> Interval {
        let all = [(self.low, other.low), (self.low, other.high), (self.high, other.low), (self.high, other.high)];
        all.map(|(a, b)| combine(a, b))
            .map(|value| between(value, value))
            .into_iter()
            .reduce(Interval::hull)
            .unwrap_or(FULL)
    }

    /// The smallest interval of the form `-2**n..2**n` or `0..2**n` around it.
    fn bit_span(self) -> Interval {
        let magnitude = (self.high.max(-self.low - 1).max(0) as u128 + 1).next_power_of_two() as i128;
        between(if self.low < 0 { -magnitude } else { 0 }, magnitude - 1)
    }

    fn widened(self, grown: Interval) -> Interval {
        let step = |needed: i128| WIDENING_STEPS.into_iter().find(|&step| step >= needed).unwrap_or(FULL.high);
        let low = match grown.low {
            low if low >= self.low => self.low,
            0.. => 0,
            low => -step(-low - 1) - 1,
        };
        between(low, if grown.high > self.high { step(grown.high) } else { self.high })
    }
}

struct Analysis<'a> {
    graph: &'a Graph,
    known: Vec<Option<Interval>>,
}

impl Analysis<'_> {
    fn of(&self, id: Id) -> Interval {
        match (self.graph.bits(id), self.graph[id].ty) {
            (Some(bits), Ty::Word) => between((bits as i64).into(), (bits as i64).into()),
            _ => self.known[id.index()].unwrap_or(FULL),
        }
    }

    /// The result of a sum, difference or product, had it not wrapped.
    fn exact(&self, op: Op, args: &[Id]) -> Interval {
        self.of(args[0]).corners(self.of(args[1]), |a, b| match op {
            Op::Add | Op::AddOverflows => a + b,
            Op::Sub | Op::SubOverflows => a - b,
            _ => a * b,
        })
    }

    fn compute(&self, id: Id) -> Interval {
        let inst = &self.graph[id];
        let operand = |index: usize| inst.args.get(index).map_or(FULL, |&arg| self.of(arg));
        let (a, b) = (operand(0), operand(1));
        let decided = |always: bool, never: bool| between(always.into(), (!never).into());
        match inst.op {
            _ if inst.ty == Ty::Float => FULL,
            Op::Add | Op::Sub | Op::Mul => self.exact(inst.op, &inst.args).wrapped(),
            Op::AddOverflows | Op::SubOverflows | Op::MulOverflows => {
                decided(false, self.exact(inst.op, &inst.args).within(FULL))
            }
            Op::And if a.low >= 0 || b.low >= 0 => {
                between(0, [a, b].iter().filter(|it| it.low >= 0).map(|it| it.high).min().unwrap_or(0))
            }
            Op::And | Op::Or | Op::Xor => a.hull(b).bit_span(),
            Op::Shl if b.within(between(0, 63)) => a.corners(b, |a, b| a << b).wrapped(),
            Op::Sar if b.within(between(0, 63)) => a.corners(b, |a, b| a >> b),
            Op::Sar => a.hull(between(0, 0)),
            Op::Shr if b.within(between(1, 63)) && a.low < 0 => between(0, i128::from(u64::MAX) >> b.low),
            Op::Shr if b.within(between(0, 63)) && a.low >= 0 => a.corners(b, |a, b| a >> b),
            Op::FloorDiv if b.low > 0 => a.corners(b, i128::div_euclid),
            Op::UnsignedDiv if b.low > 0 && a.low >= 0 => a.corners(b, i128::div_euclid),
            Op::Mod | Op::UnsignedRem if b.low > 0 => between(0, b.high - 1),
            Op::Untag => SMALL,
            Op::Select => b.hull(operand(2)),
            Op::Below if a.low >= 0 && b.low >= 0 => decided(a.high < b.low, false),
            Op::Compare(CompareOp::Lt) => decided(a.high < b.low, a.low >= b.high),
            Op::Compare(CompareOp::Le) => decided(a.high <= b.low, a.low > b.high),
            Op::Compare(CompareOp::Gt) => decided(a.low > b.high, a.high <= b.low),
            Op::Compare(CompareOp::Ge) => decided(a.low >= b.high, a.high < b.low),
            Op::Compare(CompareOp::Eq) => decided(false, a.high < b.low || a.low > b.high),
            Op::Compare(CompareOp::Ne) => decided(a.high < b.low || a.low > b.high, false),
            Op::IsInt if self.is_small_box(inst.args[0]) => decided(true, false),
            Op::Below | Op::Holds(_) | Op::FCompare(_) | Op::IsInt | Op::IsInlineFloat | Op::IsPointer => CONDITION,
            Op::Load(access) if access.width == Width::Length => LENGTH,
            Op::Load(access) if access.width != Width::Word => {
                let size = 1 << (8 * access.width.bytes());
                if access.width.is_signed() { between(-size / 2, size / 2 - 1) } else { between(0, size - 1) }
            }
            Op::Guard(holds) | Op::Assume(holds) => self.narrow(inst.args[1], inst.args[0], holds),
            Op::After if let Op::Guard(holds) | Op::Assume(holds) = self.graph[inst.args[0]].op => {
                self.narrow(inst.args[1], self.graph[inst.args[0]].args[0], holds)
            }
            Op::After => b,
            _ => FULL,
        }
    }

    fn is_small_box(&self, id: Id) -> bool {
        matches!(self.graph[id].op, Op::BoxInt(_)) && self.of(self.graph[id].args[0]).within(SMALL)
    }

    fn narrow(&self, subject: Id, condition: Id, holds: bool) -> Interval {
        let (graph, range) = (self.graph, self.of(subject));
        let (test, value) = (&graph[condition], &graph[graph.unguarded(subject)]);
        let is_subject = |id: Id| graph.unguarded(id) == graph.unguarded(subject);
        let same_operands =
            || test.args.iter().zip(value.args.iter()).all(|(&a, &b)| graph.unguarded(a) == graph.unguarded(b));
        let bounded = |op: CompareOp, other: Interval| match (op, holds) {
            (CompareOp::Lt, true) | (CompareOp::Ge, false) => between(FULL.low, other.high - 1),
            (CompareOp::Le, true) | (CompareOp::Gt, false) => between(FULL.low, other.high),
            (CompareOp::Gt, true) | (CompareOp::Le, false) => between(other.low + 1, FULL.high),
            (CompareOp::Ge, true) | (CompareOp::Lt, false) => between(other.low, FULL.high),
            (CompareOp::Eq, true) | (CompareOp::Ne, false) => other,
            (CompareOp::Eq | CompareOp::Ne, _) => FULL,
        };
        range.clamp(match (test.op, value.op) {
            (Op::AddOverflows, Op::Add) | (Op::SubOverflows, Op::Sub) | (Op::MulOverflows, Op::Mul)
                if !holds && same_operands() =>
            {
                self.exact(test.op, &test.args)
            }
            (Op::Compare(op), _) if is_subject(test.args[0]) => bounded(op, self.of(test.args[1])),
            (Op::Compare(op), _) if is_subject(test.args[1]) => bounded(op.swapped(), self.of(test.args[0])),
            (Op::Below, _) if holds && is_subject(test.args[0]) && self.of(test.args[1]).low >= 0 => {
                between(0, self.of(test.args[1]).high - 1)
            }
            _ => FULL,
        })
    }

    fn solve(&mut self, cfg: &Cfg) {
        let (graph, mut changed) = (self.graph, true);
        while std::mem::take(&mut changed) {
            for &block in &cfg.order {
                graph[block].insts.iter().for_each(|&id| self.known[id.index()] = Some(self.compute(id)));
                let End::Jump(target, args) = &graph[block].end else { continue };
                let is_back_edge = cfg.position(*target) <= cfg.position(block);
                for (&param, &arg) in graph[*target].params.iter().zip(args) {
                    let (old, incoming) = (self.known[param.index()], self.of(arg));
                    let new = old
                        .map_or(incoming, |old| if is_back_edge { old.widened(incoming) } else { old.hull(incoming) });
                    changed |= is_back_edge && old != Some(new);
                    self.known[param.index()] = Some(new);
                }
            }
        }
    }
}

pub fn run(graph: &mut Graph) {
    let cfg = Cfg::of(graph);
    let mut analysis = Analysis { graph, known: vec![None; graph.insts.len()] };
    analysis.solve(&cfg);
    let decided = |condition: Id| Some(analysis.of(condition)).filter(|it| it.low == it.high).map(|it| it.low != 0);
    let mut rewrites = Vec::new();
    for &id in cfg.order.iter().flat_map(|&block| &graph[block].insts) {
        let operand = |index: usize| analysis.of(graph[id].args[index]);
        let is_natural = || operand(0).low >= 0 && operand(1).low > 0;
        let cheaper = match graph[id].op {
            Op::Guard(wanted) if decided(graph[id].args[0]) == Some(wanted) => {
                exercised!("ranges: a guard");
                Op::Assume(wanted)
            }
            Op::BoxInt(_) if operand(0).within(SMALL) => {
                exercised!("ranges: a box");
                Op::Tag
            }
            op @ (Op::FloorDiv | Op::Mod) if is_natural() => {
                exercised!("ranges: a division");
                if op == Op::Mod { Op::UnsignedRem } else { Op::UnsignedDiv }
            }
            _ => continue,
        };
        rewrites.push((id, cheaper));
    }
    let taken = |block: BlockId| match graph[block].end {
        End::Branch(condition, targets) => Some((block, targets[usize::from(!decided(condition)?)])),
        _ => None,
    };
    let jumps: Vec<_> = cfg.order.iter().copied().filter_map(taken).collect();
    for (block, target) in jumps {
        exercised!("ranges: a branch");
        graph[block].end = End::Jump(target, Vec::new());
    }
    for (id, op) in rewrites {
        let inst = &mut graph[id];
        (inst.op, inst.exit) = (op, None);
        inst.known = inst.known.and(op.gives());
    }
}
