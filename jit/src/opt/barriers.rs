//! Removes the write barrier from the stores whose value cannot be a young object.
//!
//! ```text
//! v2 = box_float v1                  v2 = box_float.tenured v1
//! v3 = store.word+16@40 v2, v0   =>  v3 = plain_store.word+16@40 v2, v0
//! ```
//!
//! A number seldom needs a box in the heap, so it is cheaper to have such a box grow old than to test at each store.
//! No later pass changes what a store stores. One that did, such as a fold, could take away the reason.

use crate::coverage::exercised;
use crate::ir::{Boxing, Graph, Id, Known, Op};

pub fn run(graph: &mut Graph) {
    for id in (0..graph.insts.len() as u32).map(Id) {
        if let Op::Store(access) = graph[id].op
            && access.has_barrier()
            && is_never_young(graph, graph[id].args[0])
        {
            graph[id].op = Op::PlainStore(access);
        }
    }
}

/// Makes it so, if it is a box. The types of the value's forms are brought up to date on the way.
fn is_never_young(graph: &mut Graph, value: Id) -> bool {
    let forms: Vec<Id> = graph.forms(value).collect();
    let (source, tenured) = (graph.unguarded(value), Boxing { tenured: true });
    graph[source].op = match graph[source].op {
        Op::BoxInt(_) => Op::BoxInt(tenured),
        Op::BoxFloat(_) => Op::BoxFloat(tenured),
        other => other,
    };
    for &form in forms.iter().rev() {
        let inst = graph[form];
        graph[form].known = inst.known.and(graph.infer(inst.op, &inst.args, inst.claim));
    }
    if graph[value].known.implies(Known::IMMEDIATE) {
        exercised!("barriers: no address");
        return true;
    }
    if graph[value].known.implies(Known::OLD) {
        exercised!("barriers: an old object");
        return true;
    }
    false
}
