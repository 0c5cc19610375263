//! Replaces a branch around a few cheap, pure instructions by computing both sides and selecting.
//!
//! Only a branch that went both ways has a side trace, and then it may well be unpredictable. A
//! misprediction costs as much as some twenty instructions, so a few wasted ones are a good price.
//!
//! It is sound because the instructions that it moves need nothing of their operands.

use crate::coverage::exercised;
use crate::ir::cfg::Cfg;
use crate::ir::{BlockId, End, Graph, Id, Op, Ty};

const MAX_COST: usize = 10;
const MAX_SELECTS: usize = 3;

/// `None` if the instruction must not run on the other side's behalf.
fn cost(graph: &Graph, id: Id) -> Option<usize> {
    use Op::*;
    match graph[id].op {
        Add | Sub | Mul | And | Or | Xor | Shl | Sar | Shr | Below | Compare(_) | Select | Tag | Untag => Some(1),
        Parking => Some(0),
        FloorDiv | Mod | UnsignedDiv | UnsignedRem => {
            graph.bits(graph[id].args[1]).filter(|&by| by as i64 > 0).map(|_| 6)
        }
        _ => None,
    }
}

pub fn run(graph: &mut Graph) {
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for block in Cfg::of(graph).order.into_iter().rev() {
            changed |= convert(graph, block).is_some();
        }
        if changed {
            super::parameters::run(graph);
            super::dead_code::run(graph);
        }
    }
}

fn convert(graph: &mut Graph, block: BlockId) -> Option<()> {
    let End::Branch(condition, sides) = graph[block].end else { return None };
    let [End::Jump(join, then), End::Jump(other_join, otherwise)] = sides.map(|side| graph[side].end.clone()) else {
        return None;
    };
    let [(parks, work), (other_parks, other_work)]: [(Vec<Id>, Vec<Id>); 2] =
        sides.map(|side| graph[side].insts.iter().partition(|&&id| graph[id].op.parks()));
    // Both sides must park in the same words. What they park is then chosen like an argument of the jump.
    let places = |parks: &[Id]| parks.iter().map(|&id| graph[id].op).collect::<Vec<_>>();
    if join != other_join || places(&parks) != places(&other_parks) {
        return None;
    }
    let parked = parks.iter().zip(&other_parks).map(|(&a, &b)| (graph[a].args[0], graph[b].args[0]));
    let pairs: Vec<_> = then.iter().copied().zip(otherwise).chain(parked).collect();
    let (work, differing) = ([work, other_work].concat(), pairs.iter().filter(|(a, b)| a != b));
    let is_cheap = work.iter().map(|&id| cost(graph, id)).sum::<Option<usize>>()? <= MAX_COST
        && differing.clone().count() <= MAX_SELECTS
        && differing.clone().all(|&(value, _)| graph[value].ty == Ty::Word);
    if !is_cheap {
        return None;
    }
    exercised!("selects: a short diamond");
    graph[block].insts.extend(work);
    let select = |(a, b): (Id, Id)| {
        let chosen = if a == b { return a } else { graph.add(Op::Select, Ty::Word, &[condition, a, b]) };
        graph[block].insts.push(chosen);
        chosen
    };
    let mut args: Vec<_> = pairs.into_iter().map(select).collect();
    for (park, value) in parks.into_iter().zip(args.split_off(then.len())) {
        exercised!("selects: a parked local");
        graph[park].args[0] = value;
        graph[block].insts.push(park);
    }
    graph[block].end = End::Jump(join, args);
    Some(())
}
