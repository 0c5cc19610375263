//! Has each use take a value itself, and no longer through its guards.
//!
//! ```text
//! v4 = guard.true v3, v0 : object        v4 = guard.true v3, v3
//! v5 = load.word+8@40 v4 needs object => v5 = load.word+8@40 v0
//! ```
//!
//! From here on the order of instructions is all that keeps them safe, so no later pass moves one that has needs.

use crate::ir::{Graph, Id, Op, Replacements};

pub fn run(graph: &mut Graph) {
    let mut replacements = Replacements::none(graph);
    for id in (0..graph.insts.len() as u32).map(Id) {
        if let Some(subject) = graph.subject(id) {
            replacements.set(id, subject);
        }
    }
    replacements.apply(graph);
    for inst in graph.insts.iter_mut().filter(|inst| matches!(inst.op, Op::Guard(_))) {
        inst.args[1] = inst.args[0];
    }
    graph.is_erased = true;
}
