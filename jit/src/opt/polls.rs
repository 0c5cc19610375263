//! Removes the safepoint from a loop that cannot run for long and does not allocate.
//!
//! That is an innermost loop which steps through something in memory: in every turn it checks a counter
//! against a length. The poll is cheap, but its exit keeps every live value in a register or on the stack.

use crate::coverage::exercised;
use crate::ir::cfg::{Cfg, Loop};
use crate::ir::{Effect, End, Graph, Id, Op};

pub fn run(graph: &mut Graph) {
    let cfg = Cfg::of(graph);
    for &header in &cfg.order {
        if cfg.natural_loop(graph, header).is_some_and(|found| is_brief(graph, &cfg, &found)) {
            exercised!("polls: a brief loop");
            let mut insts = std::mem::take(&mut graph[header].insts);
            insts.retain(|&id| graph[id].op != Op::Poll);
            graph[header].insts = insts;
        }
    }
}

fn is_brief(graph: &Graph, cfg: &Cfg, found: &Loop) -> bool {
    let is_quick = |&id: &Id| {
        !matches!(graph[id].op, Op::Call(_) | Op::CallIf(_) | Op::CallPython(_) | Op::TryPython(_))
            && graph[id].op.effect() != Effect::Allocates
    };
    let is_innermost = found.blocks[1..].iter().all(|&block| cfg.back_edges(block).next().is_none());
    let steps = |index: usize, param: Id| {
        cfg.back_edges(found.header).all(|from| match &graph[from].end {
            End::Jump(_, args) => {
                let next = &graph[args[index]];
                next.op == Op::Add
                    && next.args[0] == param
                    && graph.bits(next.args[1]).is_some_and(|step| matches!(step as i64, -64..=-1 | 1..=64))
            }
            _ => false,
        })
    };
    let is_counter =
        |id: Id| graph[found.header].params.iter().position(|&param| param == id).is_some_and(|index| steps(index, id));
    let is_bounds_check = |condition: Id| {
        graph[condition].op == Op::Below
            && is_counter(graph[condition].args[0])
            && graph.bits(graph[condition].args[1]).is_none_or(|limit| limit < 1 << 28)
    };
    let is_bounded = |&block: &_| {
        let leaves_unless =
            |condition, [_, otherwise]: [_; 2]| is_bounds_check(condition) && !found.blocks.contains(&otherwise);
        cfg.back_edges(found.header).all(|from| cfg.dominates(block, from))
            && (graph[block]
                .insts
                .iter()
                .any(|&id| graph[id].op == Op::Guard(true) && is_bounds_check(graph[id].args[0]))
                || matches!(graph[block].end, End::Branch(condition, targets) if leaves_unless(condition, targets)))
    };
    is_innermost
        && found.blocks.iter().flat_map(|&block| &graph[block].insts).all(is_quick)
        && found.blocks.iter().any(is_bounded)
}
