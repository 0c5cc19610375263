//! Where traces meet.
//!
//! At each place in the bytecode with several ways in, a trace looks for a *version* of that place: a block
//! whose parameters are the live values, each in some representation. If one suits, the trace jumps there
//! and ends. So a loop's back edge closes the loop, and `n` independent branches cost `n + 1` traces and not
//! `2**n`. Otherwise the trace starts a version of its own. There are only a few for each place; the last
//! ones are general enough to take anything.
//!
//! A version belongs to the versions of the loops around it. Traces never jump into the middle of a loop,
//! which would make it impossible to hoist anything out of it.

use std::rc::Rc;

use hotloop_compiler::bytecode::Loop;
use hotloop_vm::types::CoreShape;
use hotloop_vm::{ShapeId, Value};

use super::Stop;
use super::fit::{Fit, cost};
use crate::builder::{Draft, Version, loop_at};
use crate::coverage::exercised;
use crate::deopt::{FrameState, Progress, Repr, State, Sym, VirtualKind};

const PRECISE_VERSIONS: usize = 3;
/// From here on, a version boxes and allocates everything.
const GENERAL_FROM: usize = 5;

fn is_same_place(one: &State, other: &State) -> bool {
    let is_same =
        |(a, b): (&FrameState, &FrameState)| a.pc == b.pc && a.code == b.code && a.environment == b.environment;
    one.frames.len() == other.frames.len()
        && one.frames.iter().zip(&other.frames).rev().all(is_same)
        && one.loops == other.loops
}

pub fn join_if_due(draft: &mut Draft) -> Result<(), Stop> {
    if !draft.state().at_join {
        return Ok(());
    }
    let (depth, place) = (draft.state().frames.len(), draft.place());
    let heads = loop_at(place.code, place.pc);
    draft.state_mut().loops.retain(|open| !heads.is_some_and(|it| open.depth == depth && open.header == it.header));
    draft.settle();
    force_where(draft, |kind| matches!(kind, VirtualKind::Arithmetic(_)));

    let versions: Vec<_> =
        draft.traces().versions.iter().filter(|it| is_same_place(&it.state, draft.state())).cloned().collect();
    // Boxing once at a plain join is cheaper than another copy of all that follows.
    let tolerated = match (versions.len(), heads) {
        (PRECISE_VERSIONS.., _) => u32::MAX,
        (_, Some(_)) => cost::BOXING,
        (_, None) => cost::FORCING,
    };
    enter_best(draft, &versions, tolerated)?;
    let is_general = versions.len() >= GENERAL_FROM;
    match (versions.len(), heads) {
        (..PRECISE_VERSIONS, Some(span)) if draft.attempt() < 2 => specialize_loop_variables(draft, span),
        (..PRECISE_VERSIONS, _) => {}
        _ => {
            generalize(draft, &versions, is_general);
            enter_best(draft, &versions, tolerated)?;
        }
    }
    draft.open_version(heads, is_general);
    Ok(())
}

/// Ends the trace in the version that is cheapest to enter, if that costs less than is tolerated.
fn enter_best(draft: &mut Draft, versions: &[Rc<Version>], tolerated: u32) -> Result<(), Stop> {
    let best = versions.iter().filter_map(|version| Fit::of(draft, version)).min_by_key(|fit| fit.cost);
    match best.filter(|fit| fit.cost < tolerated) {
        Some(fit) => {
            fit.enter(draft);
            Err(Stop::Closed)
        }
        None => Ok(()),
    }
}

fn force_where(draft: &mut Draft, is_wanted: impl Fn(VirtualKind) -> bool) {
    let numbers: Vec<_> =
        (0..).zip(&draft.state().virtuals).filter(|(_, it)| is_wanted(it.kind)).map(|it| it.0).collect();
    if !numbers.is_empty() {
        for number in numbers {
            draft.boxed(Sym::Virtual(number));
        }
        draft.state_mut().prune(Progress::Before);
        // What has become real no longer has to stay in the state for the sake of what shares it.
        draft.settle();
    }
}

/// Finds out ahead of a loop what the variables that it reads are, so that it need not do so in each turn.
fn specialize_loop_variables(draft: &mut Draft, span: Loop) {
    const SETTLED: [ShapeId; 5] =
        [CoreShape::FLOAT, CoreShape::LIST, CoreShape::RANGE, CoreShape::DICT, CoreShape::CELL];
    let mut read = Vec::new();
    for instr in &draft.code().loaded().instructions[span.header as usize..span.end as usize] {
        instr.for_each_read(|reg| read.extend((!read.contains(&reg)).then_some(reg)));
    }
    for reg in read {
        let val = draft.register(reg);
        if val.sym.repr() != Some(Repr::ANY) || val.actual == Value::UNBOUND {
            continue;
        }
        if val.actual.is_small_int() || SETTLED.contains(&val.actual.shape_id()) {
            draft.guards().specialize(val);
        } else {
            draft.guards().check_bound(val);
        }
    }
}

/// Boxes whatever the earlier versions do not all agree with, or everything.
fn generalize(draft: &mut Draft, versions: &[Rc<Version>], entirely: bool) {
    exercised!("joins: a more general version");
    let kinds = |state: &State| state.virtuals.iter().map(|it| (it.kind, it.parts.len())).collect::<Vec<_>>();
    if entirely || versions.iter().all(|version| kinds(&version.state) != kinds(draft.state())) {
        force_where(draft, |_| true);
    }
    for depth in 0..draft.state().frames.len() {
        for index in 0..draft.state().frames[depth].registers.len() {
            let sym = draft.state().frames[depth].registers[index];
            let differs = |version: &Rc<Version>| version.state.frames[depth].registers[index].repr() != sym.repr();
            if sym.repr().is_some() && (entirely || versions.iter().any(differs)) {
                draft.state_mut().frames[depth].registers[index] = Sym::Held(draft.boxed(sym), Repr::ANY);
            }
        }
    }
}
