//! The optimiser. It works on a copy of the recorded graph, and needs no GIL.
//!
//! Unboxing and the removal of allocations have happened by now, in the recorder, which sees the types.

mod barriers;
mod branches;
mod dead_code;
mod erase;
#[cfg(test)]
mod generated_tests;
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
use crate::ir::trial::Stages;

type Pass = fn(&mut Graph);

/// The passes that move and replace values. Types keep them sound.
///
/// Hoisting shows that more parameters never change, and those make more instructions invariant; hence the second
/// round. Ranges come after it, because a guard that they prove can no longer move. Barriers come last, when it is
/// settled what each store stores. No graph can be checked ahead of the first, so that takes the recorder's blame too.
const TYPED_PASSES: &[(&str, Pass)] = &[
    ("recording and branches", branches::run),
    ("parameters", parameters::run),
    ("redundancy", redundancy::run),
    ("parameters", parameters::run),
    ("hoist", hoist::run),
    ("redundancy", redundancy::run),
    ("parameters", parameters::run),
    ("hoist", hoist::run),
    ("ranges", ranges::run),
    ("barriers", barriers::run),
];

/// The passes that shape the graph for the machine. None moves an operation that has needs.
const ERASED_PASSES: &[(&str, Pass)] = &[
    ("erase", erase::run),
    ("dead_code", dead_code::run),
    ("selects", selects::run),
    ("vectors", vectors::run),
    ("polls", polls::run),
    ("dead_code", dead_code::run),
];

/// How closely the optimiser is watched.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scrutiny {
    /// The graph is verified once, after the last typed pass.
    Once,
    /// It is verified after every pass, and a copy of each stage is kept for trials.
    EveryPass,
}

/// The error says what the verifier found, and after which pass.
pub fn optimize(graph: &mut Graph, scrutiny: Scrutiny) -> Result<Stages, String> {
    let mut stages = Stages::new();
    for (index, &(name, pass)) in TYPED_PASSES.iter().chain(ERASED_PASSES).enumerate() {
        pass(graph);
        if scrutiny == Scrutiny::EveryPass || index + 1 == TYPED_PASSES.len() {
            graph.verify().map_err(|fault| format!("after {name}: {fault}"))?;
        }
        if scrutiny == Scrutiny::EveryPass {
            stages.push((name, graph.clone()));
        }
    }
    Ok(stages)
}
