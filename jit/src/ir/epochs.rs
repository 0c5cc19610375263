//! When memory may have changed.
//!
//! Each class of memory has an *epoch*: a number that grows at every write to the class, and at each join where the
//! paths disagree. If a class has the same epoch at two points, one of which dominates the other, nothing has written
//! it on the way.

use std::rc::Rc;

use super::cfg::Cfg;
use super::{Alias, AliasSet, BlockId, Graph};

type Numbers = Rc<[u32; Alias::COUNT]>;

/// Follows a walk through the blocks in order.
pub struct Epochs<'a> {
    cfg: &'a Cfg,
    /// For each block in order, what the cycles that it heads write.
    written_in_cycle: Vec<AliasSet>,
    at_ends: Vec<Numbers>,
    current: Numbers,
    latest: u32,
}

impl<'a> Epochs<'a> {
    pub fn new(graph: &Graph, cfg: &'a Cfg) -> Epochs<'a> {
        let all_writes = graph.writes_in(&cfg.order);
        let in_cycle = |&block: &BlockId| match cfg.back_edges(block).next() {
            Some(_) => cfg.natural_loop(graph, block).map_or(all_writes, |found| found.writes),
            None => AliasSet::NONE,
        };
        let written_in_cycle = cfg.order.iter().map(in_cycle).collect();
        Epochs { cfg, written_in_cycle, at_ends: Vec::new(), current: Rc::new([0; Alias::COUNT]), latest: 0 }
    }

    pub fn enter(&mut self, block: BlockId) {
        let position = self.cfg.position(block);
        if position > 0 {
            self.at_ends.push(Rc::clone(&self.current));
        }
        assert_eq!(self.at_ends.len(), position, "blocks are entered in order");
        let mut incoming =
            self.cfg.predecessors(block).iter().filter_map(|&from| self.at_ends.get(self.cfg.position(from)));
        if let Some(first) = incoming.next() {
            self.current = Rc::clone(first);
            self.latest += 1;
            for other in incoming.filter(|other| !Rc::ptr_eq(other, first)) {
                for (ours, theirs) in Rc::make_mut(&mut self.current).iter_mut().zip(other.iter()) {
                    if ours != theirs {
                        *ours = self.latest;
                    }
                }
            }
        }
        self.write(self.written_in_cycle[position]);
    }

    pub fn write(&mut self, classes: AliasSet) {
        if classes != AliasSet::NONE {
            self.latest += 1;
            let numbers = Rc::make_mut(&mut self.current);
            for class in classes.iter() {
                numbers[class.index()] = self.latest;
            }
        }
    }

    /// A number that changes whenever the epoch of one of the classes does.
    pub fn of(&self, classes: AliasSet) -> u32 {
        classes.iter().map(|class| self.current[class.index()]).max().unwrap_or(0)
    }
}
