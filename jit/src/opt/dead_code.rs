//! Removes what nothing needs, parameters and unreachable blocks included, and joins straight runs of blocks.

use super::parameters;
use crate::coverage::exercised;
use crate::ir::cfg::Cfg;
use crate::ir::{Block, Effect, End, Graph, Id, Op};

pub fn run(graph: &mut Graph) {
    let cfg = Cfg::of(graph);
    let mut reachable = vec![false; graph.blocks.len()];
    cfg.order.iter().for_each(|block| reachable[block.index()] = true);
    graph.block_ids().filter(|block| !reachable[block.index()]).for_each(|block| graph[block] = Block::default());

    let needed = find_needed(graph, &cfg);
    graph.blocks.iter_mut().for_each(|block| block.insts.retain(|id| needed[id.index()]));
    parameters::retain(graph, |param| needed[param.index()]);

    for &block in &cfg.order {
        while let End::Jump(next, _) = graph[block].end
            && cfg.predecessors(next).len() == 1
            && graph[next].params.is_empty()
        {
            exercised!("dead_code: two blocks joined");
            let Block { insts, end, .. } = std::mem::take(&mut graph[next]);
            graph[block].insts.extend(insts);
            graph[block].end = end;
        }
    }
}

fn find_needed(graph: &Graph, cfg: &Cfg) -> Vec<bool> {
    // What else is needed once a value is: a parameter's arguments, and the stores that complete an object.
    let mut implied = vec![Vec::new(); graph.insts.len()];
    let mut pending: Vec<Id> = Vec::new();
    for &block in &cfg.order {
        for &id in &graph[block].insts {
            match (graph[id].op, graph[id].op.effect()) {
                (Op::Initialize(_), _) => implied[graph[id].args[1].index()].push(id),
                (Op::Assume(_), _) | (_, Effect::Reads(_) | Effect::Allocates) => {}
                _ => pending.push(id),
            }
        }
        match &graph[block].end {
            End::Jump(target, args) => {
                graph[*target].params.iter().zip(args).for_each(|(p, &arg)| implied[p.index()].push(arg))
            }
            End::Branch(value, _) | End::Return(value) => pending.push(*value),
            End::Leave(exit) => pending.extend(graph.exit_values(*exit)),
            End::Open => {}
        }
    }
    let mut needed = vec![false; graph.insts.len()];
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut needed[id.index()], true) {
            pending.extend(graph[id].args.iter().chain(&implied[id.index()]));
            pending.extend(graph[id].exit.into_iter().flat_map(|exit| graph.exit_values(exit)));
        }
    }
    needed
}
