//! Moves what does not change in a loop to just before it.
//!
//! Guards move too, even from paths that some turns do not take, and then leave with the state at the loop's
//! header. That is a bet: the guard may fail where the loop would never have reached it. If it does, the
//! runtime pins the guard and compiles again. The usual alternative, peeling one turn, doubles the code
//! at every level of nesting.

use std::sync::Arc;

use crate::ir::cfg::{Cfg, Loop};
use crate::ir::{BlockId, Effect, End, Exit, Graph, Id, Op, SnapshotId, Ty};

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
    let types: Vec<Ty> = graph[header].params.iter().map(|&param| graph[param].ty).collect();
    graph[merged].params = types.into_iter().map(|ty| graph.add(Op::Param, ty, &[])).collect();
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
    let calls_python = found.writes == crate::ir::AliasSet::MUTABLE;
    for &block in &found.blocks {
        let mut insts = std::mem::take(&mut graph[block].insts);
        insts.retain(|&id| {
            let inst = graph[id];
            let movable = match inst.op.effect() {
                _ if inst.args.iter().any(|arg| varies[arg.index()]) => false,
                Effect::Pure => !(calls_python && matches!(inst.op, Op::Load(_)) && block != found.header),
                Effect::Reads(class) => !found.writes.contains(class),
                Effect::Checks => arrival.is_some() && inst.exit.is_some_and(|exit| !graph[exit].pinned),
                Effect::Allocates | Effect::Writes(_) | Effect::Fixed => false,
            };
            if movable {
                varies[id.index()] = false;
                graph[preheader].insts.push(id);
                if let (Some(exit), Some((snapshot, meaning))) = (inst.exit, arrival) {
                    let moved = graph.add_exit(snapshot);
                    graph[moved] = Exit { snapshot, meaning, ..graph[exit] };
                    graph[id].exit = Some(moved);
                }
            }
            !movable
        });
        graph[block].insts = insts;
    }
}
