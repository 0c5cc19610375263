//! The shape of a graph whose side traces have been turned into branches: order, dominators and loops.

use super::{AliasSet, BlockId, Graph};

pub struct Cfg {
    /// The reachable blocks, each before its successors except along back edges.
    pub order: Vec<BlockId>,
    position: Vec<u32>,
    predecessors: Vec<Vec<BlockId>>,
    dominator: Vec<BlockId>,
    /// When a walk of the dominator tree enters and leaves each block.
    extent: Vec<(u32, u32)>,
}

/// A natural loop: one that is entered only through its header.
pub struct Loop {
    pub header: BlockId,
    /// In order, so the header comes first.
    pub blocks: Vec<BlockId>,
    pub writes: AliasSet,
}

const UNREACHABLE: u32 = u32::MAX;

impl Cfg {
    pub fn of(graph: &Graph) -> Cfg {
        let count = graph.blocks.len();
        let mut cfg = Cfg {
            order: Vec::new(),
            position: vec![UNREACHABLE; count],
            predecessors: vec![Vec::new(); count],
            dominator: vec![Graph::ENTRY; count],
            extent: vec![(0, 0); count],
        };
        cfg.find_order(graph);
        cfg.find_dominators();
        cfg
    }

    fn find_order(&mut self, graph: &Graph) {
        // The successor with the lower number was recorded first. It is visited last, so it comes next in order.
        let pending = |block: BlockId| {
            let mut successors = smallvec::SmallVec::<[BlockId; 2]>::from(graph[block].successors());
            successors.sort_unstable();
            (block, successors)
        };
        let mut stack = vec![pending(Graph::ENTRY)];
        self.position[Graph::ENTRY.index()] = 0;
        while let Some((block, successors)) = stack.last_mut() {
            let (block, Some(next)) = (*block, successors.pop()) else {
                self.order.extend(stack.pop().map(|(block, _)| block));
                continue;
            };
            self.predecessors[next.index()].push(block);
            if std::mem::replace(&mut self.position[next.index()], 0) == UNREACHABLE {
                stack.push(pending(next));
            }
        }
        self.order.reverse();
        self.order.iter().zip(0..).for_each(|(block, position)| self.position[block.index()] = position);
    }

    /// The iteration of Cooper, Harvey and Kennedy.
    fn find_dominators(&mut self) {
        let (mut known, mut changed) = (1, true);
        while std::mem::take(&mut changed) {
            for position in 1..self.order.len() {
                let block = self.order[position];
                let settled = self.predecessors(block).iter().copied().filter(|&from| self.position(from) < known);
                let dominator = settled.reduce(|one, other| self.common_dominator(one, other)).unwrap_or(Graph::ENTRY);
                changed |=
                    std::mem::replace(&mut self.dominator[block.index()], dominator) != dominator || position >= known;
                known = known.max(position + 1);
            }
        }
        let mut sizes = vec![1; self.position.len()];
        self.order[1..]
            .iter()
            .rev()
            .for_each(|block| sizes[self.dominator[block.index()].index()] += sizes[block.index()]);
        let mut next_child = vec![1; self.position.len()];
        self.extent[Graph::ENTRY.index()] = (0, sizes[Graph::ENTRY.index()]);
        for block in self.order[1..].iter().map(|block| block.index()) {
            let start = next_child[self.dominator[block].index()];
            next_child[self.dominator[block].index()] += sizes[block];
            (self.extent[block], next_child[block]) = ((start, start + sizes[block]), start + 1);
        }
    }

    fn common_dominator(&self, mut one: BlockId, mut other: BlockId) -> BlockId {
        while one != other {
            let later = if self.position(one) > self.position(other) { &mut one } else { &mut other };
            *later = self.dominator[later.index()];
        }
        one
    }

    pub fn position(&self, block: BlockId) -> usize {
        self.position[block.index()] as usize
    }

    pub fn predecessors(&self, block: BlockId) -> &[BlockId] {
        &self.predecessors[block.index()]
    }

    #[inline]
    pub fn dominates(&self, one: BlockId, other: BlockId) -> bool {
        let (start, end) = self.extent[one.index()];
        (start..end).contains(&self.extent[other.index()].0)
    }

    /// The predecessors that come no earlier than the block.
    pub fn back_edges(&self, block: BlockId) -> impl Iterator<Item = BlockId> {
        self.predecessors(block).iter().copied().filter(move |&from| self.position(from) >= self.position(block))
    }

    /// The loop that `header` heads, unless it has no back edge or a way in that passes it by.
    pub fn natural_loop(&self, graph: &Graph, header: BlockId) -> Option<Loop> {
        let mut pending: Vec<_> = self.back_edges(header).collect();
        if pending.is_empty() || !pending.iter().all(|&from| self.dominates(header, from)) {
            return None;
        }
        let mut inside = vec![false; self.position.len()];
        inside[header.index()] = true;
        while let Some(block) = pending.pop() {
            if !std::mem::replace(&mut inside[block.index()], true) {
                pending.extend(self.predecessors(block));
            }
        }
        let blocks: Vec<_> = self.order.iter().copied().filter(|block| inside[block.index()]).collect();
        Some(Loop { header, writes: graph.writes_in(&blocks), blocks })
    }
}

impl Graph {
    pub fn writes_in(&self, blocks: &[BlockId]) -> AliasSet {
        let insts = blocks.iter().flat_map(|&block| &self[block].insts);
        insts.fold(AliasSet::NONE, |writes, &id| writes.union(self[id].op.writes()))
    }
}
