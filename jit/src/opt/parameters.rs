//! Removes the block parameters that only ever get one value.
//!
//! The recorder gives every live value a parameter at every join, since it cannot know what later traces
//! will bring. Most turn out to be the same on all edges, but they form cycles through loops, where looking
//! at one parameter at a time proves nothing. So this starts from the hope that all are redundant, and
//! gives up on one only when two different values reach it.
//!
//! The replacement is one of the arguments, and every argument is known to be as much as its parameter.

use crate::coverage::exercised;
use crate::ir::cfg::Cfg;
use crate::ir::{End, Graph, Id, Op, Replacements};

#[derive(Clone, Copy, PartialEq)]
enum Belief {
    Unreached,
    SameAs(Id),
    Needed,
}

struct Beliefs<'a> {
    graph: &'a Graph,
    of: Vec<Belief>,
}

impl Beliefs<'_> {
    /// `None` for a parameter that nothing has reached yet.
    fn resolve(&self, id: Id) -> Option<Id> {
        match (self.graph[id].op, self.of[id.index()]) {
            (Op::Param, Belief::Unreached) => None,
            (Op::Param, Belief::SameAs(other)) => Some(other),
            _ => Some(id),
        }
    }

    /// `id`, then the values that it is a guarded form of.
    fn forms(&self, id: Id) -> impl Iterator<Item = Id> {
        std::iter::successors(Some(id), |&id| self.resolve(self.graph.subject(id)?))
    }

    /// A guarded form of a value may stand in for it, but not the other way round.
    fn meet(&self, belief: Belief, incoming: Id) -> Belief {
        match belief {
            Belief::Unreached => Belief::SameAs(incoming),
            Belief::SameAs(known) if self.forms(incoming).any(|form| form == known) => belief,
            Belief::SameAs(known) if self.forms(known).any(|form| form == incoming) => Belief::SameAs(incoming),
            Belief::SameAs(_) | Belief::Needed => Belief::Needed,
        }
    }
}

pub fn run(graph: &mut Graph) {
    let cfg = Cfg::of(graph);
    let mut beliefs = Beliefs { graph, of: vec![Belief::Unreached; graph.insts.len()] };
    // Each round follows the forward edges under the present beliefs, and then tests those on the back edges.
    let mut refuted = true;
    while std::mem::take(&mut refuted) {
        for backward in [false, true] {
            for &block in &cfg.order {
                let edges = cfg.predecessors(block).iter();
                let edges = edges.filter(|&&from| (cfg.position(from) >= cfg.position(block)) == backward);
                let jumps =
                    edges.filter_map(|&from| if let End::Jump(_, args) = &graph[from].end { Some(args) } else { None });
                for (index, param) in graph[block].params.iter().map(|param| param.index()).enumerate() {
                    let before = beliefs.of[param];
                    let start = if backward || before == Belief::Needed { before } else { Belief::Unreached };
                    let incoming = jumps.clone().filter_map(|args| beliefs.resolve(args[index]));
                    let after = incoming.fold(start, |belief, id| beliefs.meet(belief, id));
                    refuted |= backward && after != before;
                    beliefs.of[param] = if backward && after != before { Belief::Needed } else { after };
                }
            }
        }
    }
    let beliefs = beliefs.of;
    let mut replacements = Replacements::none(graph);
    for &param in cfg.order.iter().flat_map(|&block| &graph[block].params) {
        if let Belief::SameAs(value) = beliefs[param.index()] {
            exercised!("parameters: one value on every edge");
            replacements.set(param, value);
        }
    }
    retain(graph, |param| !matches!(beliefs[param.index()], Belief::SameAs(_)));
    replacements.apply(graph);
}

/// Drops the other parameters, and the arguments for them.
pub fn retain(graph: &mut Graph, keep: impl Fn(Id) -> bool) {
    let kept: Vec<Vec<bool>> =
        graph.blocks.iter().map(|block| block.params.iter().map(|&param| keep(param)).collect()).collect();
    for block in &mut graph.blocks {
        if let End::Jump(target, args) = &mut block.end {
            let mut kept = kept[target.index()].iter();
            args.retain(|_| kept.next() == Some(&true));
        }
    }
    graph.blocks.iter_mut().for_each(|block| block.params.retain(|&param| keep(param)));
}
