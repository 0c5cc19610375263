//! Turns each guard that has a side trace into a branch, so that later passes see basic blocks.
//!
//! ```text
//! v1 = guard.true v0, v9 else b7       branch v0, b1, b7
//! ...                              =>  b1: v1 = assume.true v0, v9
//! ```
//!
//! The `assume` keeps the guard's claim, and cannot move, so what needs the claim stays on its side of the branch.
//! Blocks are numbered afresh in the order of recording, which is the order in which they will be laid out.

use crate::coverage::exercised;
use crate::ir::{Block, BlockId, End, Graph, Op};

pub fn run(graph: &mut Graph) {
    let recorded = std::mem::take(&mut graph.blocks);
    let side_trace = |graph: &Graph, id: crate::ir::Id| graph[id].exit.and_then(|exit| graph[exit].target);
    let mut next = 0;
    let first_pieces: Vec<_> = recorded
        .iter()
        .map(|block| {
            let first = BlockId(next);
            next += 1 + block.insts.iter().filter(|&&id| side_trace(graph, id).is_some()).count() as u32;
            first
        })
        .collect();

    for Block { params, insts, end, arrival } in recorded {
        let mut piece = graph.add_block();
        (graph[piece].params, graph[piece].arrival) = (params, arrival);
        for id in insts {
            let Some(target) = side_trace(graph, id).map(|target| first_pieces[target.index()]) else {
                graph[piece].insts.push(id);
                continue;
            };
            let rest = graph.add_block();
            match graph[id].op {
                Op::Guard(wanted) => {
                    exercised!("branches: a guard");
                    graph[piece].end =
                        End::Branch(graph[id].args[0], if wanted { [rest, target] } else { [target, rest] });
                    (graph[id].op, graph[id].exit) = (Op::Assume(wanted), None);
                    graph[rest].insts.push(id);
                }
                Op::CallPython(depth) => {
                    exercised!("branches: a call that raises");
                    graph[id].op = Op::TryPython(depth);
                    graph[piece].insts.push(id);
                    graph[piece].end = End::Branch(id, [rest, target]);
                }
                other => unreachable!("{other} has no side trace"),
            }
            piece = rest;
        }
        graph[piece].end = match end {
            End::Jump(target, args) => End::Jump(first_pieces[target.index()], args),
            End::Leave(exit) if let Some(target) = graph[exit].target => {
                End::Jump(first_pieces[target.index()], Vec::new())
            }
            other => other,
        };
    }
}
