//! The counters behind a profile's notes. They are added to the copy of the graph that is compiled.

use crate::builder::Traces;
use crate::builder::notes::Probe;
use crate::ir::{Access, Alias, BlockId, Graph, Id, Known, Op, Ty, Width};

const COUNTER: Access =
    Access { offset: 0, width: Width::Word, alias: Alias::COUNTERS, holder: Known::NOTHING, content: Known::NOTHING };

/// What is to be counted, and the address of each counter.
#[derive(Default)]
pub struct Probes {
    blocks: Vec<(BlockId, usize)>,
    operations: Vec<(Id, usize)>,
}

impl Probes {
    pub fn of(traces: &Traces) -> Probes {
        let mut probes = Probes::default();
        for note in &traces.notes.notes {
            let counter = note.count.as_ptr() as usize;
            match note.probe {
                Probe::Nothing => {}
                Probe::SideTrace(exit) => probes.blocks.extend(traces.graph[exit].target.map(|block| (block, counter))),
                Probe::Operation(id) => probes.operations.push((id, counter)),
            }
        }
        probes
    }

    /// For the recorded graph, since the optimiser rearranges blocks.
    pub fn count_side_traces(&self, graph: &mut Graph) {
        self.blocks.iter().for_each(|&(block, counter)| increment(graph, block, 0, counter));
    }

    /// For the optimised graph, so that nothing is kept or held in place for the sake of counting it.
    pub fn count_operations(&self, graph: &mut Graph) {
        for &(id, counter) in &self.operations {
            let position_in = |block: BlockId| Some((block, graph[block].insts.iter().position(|&inst| inst == id)?));
            if let Some((block, position)) = graph.block_ids().find_map(position_in) {
                increment(graph, block, position, counter);
            }
        }
    }
}

fn increment(graph: &mut Graph, block: BlockId, position: usize, counter: usize) {
    let (address, one) = (graph.int(counter as i64), graph.int(1));
    let old = graph.add(Op::Load(COUNTER), Ty::Word, &[address]);
    let new = graph.add(Op::Add, Ty::Word, &[old, one]);
    let added = [old, new, graph.add(Op::Store(COUNTER), Ty::Word, &[new, address])];
    let origin = graph[block].insts.get(position).map_or(0, |&next| graph[next].origin);
    added.iter().for_each(|&id| graph[id].origin = origin);
    graph[block].insts.splice(position..position, added);
}
