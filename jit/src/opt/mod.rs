//! The optimiser. It works on a copy of the recorded graph, and needs no GIL.
//!
//! Unboxing and the removal of allocations have happened by now, in the recorder, which sees the types.

mod branches;
mod dead_code;
mod hoist;
mod parameters;
mod polls;
mod ranges;
mod redundancy;
mod selects;
#[cfg(test)]
mod tests;
mod vectors;

use crate::ir::Graph;

type Pass = fn(&mut Graph);

/// Hoisting shows that more parameters never change, and those make more instructions invariant; hence
/// the second round. Ranges come after it, because a guard that has been proved no longer holds anything back.
const PIPELINE: &[(&str, Pass)] = &[
    ("branches", branches::run),
    ("parameters", parameters::run),
    ("redundancy", redundancy::run),
    ("parameters", parameters::run),
    ("hoist", hoist::run),
    ("redundancy", redundancy::run),
    ("parameters", parameters::run),
    ("hoist", hoist::run),
    ("ranges", ranges::run),
    ("dead_code", dead_code::run),
    ("selects", selects::run),
    ("vectors", vectors::run),
    ("polls", polls::run),
    ("dead_code", dead_code::run),
];

/// With `verify`, the graph is checked after every pass, and the error names the one that broke it.
pub fn optimize(graph: &mut Graph, verify: bool) -> Result<(), String> {
    PIPELINE.iter().try_for_each(|(name, pass)| {
        pass(graph);
        if verify { graph.verify().map_err(|fault| format!("after {name}: {fault}")) } else { Ok(()) }
    })
}
