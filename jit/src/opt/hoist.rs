//! Moves what does not change in a loop to just before it.
//!
//! ```text
//! b1(v1):                                     v4 = guard.true v3, v0 : object else [v0, 0]
//!   v4 = guard.true v3, v0 : object else [..] v5 = load.word+8@40 v4 needs object
//!   v5 = load.word+8@40 v4 needs object   =>  jump b1(0)
//! ```
//!
//! An instruction moves only with all its operands, and they carry what it needs, so it is as safe ahead of the loop
//! as inside. Nor does it move if the loop writes memory that its result or its claim depends on.
//!
//! Guards move too, even from paths that some turns do not take, and then leave with the state at the loop's
//! header. That is a bet: the guard may fail where the loop would never have reached it. If it does, the
//! runtime pins the guard and compiles again. The usual alternative, peeling one turn, doubles the code
//! at every level of nesting.

use std::sync::Arc;

use crate::coverage::exercised;
use crate::ir::cfg::{Cfg, Loop};
use crate::ir::{AliasSet, BlockId, Effect, End, Exit, Graph, Id, Inst, Op, SnapshotId};

pub fn run(graph: &mut Graph) {
    let mut cfg = Cfg::of(graph);
    let headers: Vec<_> = cfg.order.iter().copied().filter(|&block| cfg.back_edges(block).next().is_some()).collect();
    // Inner loops come later in the order, and go first, so that what leaves them can go on outward.
    for &header in headers.iter().rev() {
        let Some(found) = cfg.natural_loop(graph, header) else { continue };
        let entries: Vec<_> =
            cfg.predecessors(header).iter().copied().filter(|from| !found.blocks.contains(from)).collect();
        let preheader = match entries[..] {
            [only] => only,
            _ => {
                let merged = merge_entries(graph, header, &entries);
                cfg = Cfg::of(graph);
                merged
            }
        };
        hoist(graph, &found, preheader);
    }
}

fn merge_entries(graph: &mut Graph, header: BlockId, entries: &[BlockId]) -> BlockId {
    let merged = graph.add_block();
    exercised!("hoist: several ways into a loop");
    let params: Vec<Inst> = graph[header].params.iter().map(|&param| graph[param]).collect();
    graph[merged].params = params.iter().map(|it| graph.add_claiming(Op::Param, it.ty, &[], it.claim)).collect();
    graph[merged].end = End::Jump(header, graph[merged].params.clone());
    for &entry in entries {
        if let End::Jump(target, _) = &mut graph[entry].end {
            *target = merged;
        }
    }
    merged
}

/// The header's snapshot in terms of what the preheader passes it.
fn arrival_snapshot(graph: &mut Graph, header: BlockId, preheader: BlockId) -> Option<SnapshotId> {
    let (End::Jump(_, args), params) = (&graph[preheader].end, &graph[header].params) else { return None };
    let argument = |&id: &Id| params.iter().position(|&param| param == id).map_or(id, |index| args[index]);
    let values: Arc<[Id]> = graph[graph[header].arrival?].iter().map(argument).collect();
    Some(graph.add_snapshot(values))
}

fn hoist(graph: &mut Graph, found: &Loop, preheader: BlockId) {
    let mut varies = vec![false; graph.insts.len()];
    for &block in &found.blocks {
        graph[block].params.iter().chain(&graph[block].insts).for_each(|id| varies[id.index()] = true);
    }
    let arrival = arrival_snapshot(graph, found.header, preheader).zip(graph[found.header].arrival);
    // Nothing stays in a register across a call, so in such a loop a hoisted value would only be a slower load.
    let calls_python = found.writes == AliasSet::MUTABLE;
    for &block in &found.blocks {
        let mut insts = std::mem::take(&mut graph[block].insts);
        insts.retain(|&id| {
            let inst = graph[id];
            let movable = match inst.op.effect() {
                _ if inst.args.iter().any(|arg| varies[arg.index()]) => false,
                _ if inst.reads().overlaps(found.writes) => false,
                Effect::Reads(_) => !(calls_python && matches!(inst.op, Op::Load(_)) && block != found.header),
                Effect::Checks => arrival.is_some() && inst.exit.is_some_and(|exit| !graph[exit].pinned),
                Effect::Allocates | Effect::Writes(_) | Effect::Fixed => false,
            };
            if movable {
                exercised!("hoist: an invariant");
                varies[id.index()] = false;
                graph[preheader].insts.push(id);
                if let (Some(exit), Some((snapshot, meaning))) = (inst.exit, arrival) {
                    exercised!("hoist: a guard");
                    let moved = graph.add_exit(snapshot);
                    graph[moved] = Exit { snapshot, meaning, is_hoisted: true, ..graph[exit] };
                    graph[id].exit = Some(moved);
                }
            }
            !movable
        });
        graph[block].insts = insts;
    }
}
