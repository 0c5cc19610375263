//! Leaving a frame, by a return or a yield, and finishing the instruction that entered it.

use hotloop_compiler::bytecode::Instr;
use hotloop_vm::interpreter::FrameRef;
use hotloop_vm::{GeneratorState, Value};

use super::frame_objects::finish_object;
use super::{Abort, Stop};
use crate::builder::layout::GeneratorFields;
use crate::builder::{CodeInfo, Draft, Step, Val};
use crate::coverage::exercised;
use crate::deopt::{Anchor, FrameState, Sym};
use crate::ir::{End, Id};
use crate::{helpers, rules};

const UNEXPECTED: Stop = Stop::Failed(Abort::Unexpected);

/// The innermost frame returns or yields `result`.
pub fn leave_frame(draft: &mut Draft, result: Val, yields: bool) -> Result<Step, Stop> {
    let frames = &draft.state().frames;
    let passes_on = |frame: &&FrameState| yields && matches!(frame.instruction(), Instr::Delegate { .. });
    let leaving = 1 + frames.iter().rev().skip(1).take_while(passes_on).count();
    let Some(receiving) = frames.len().checked_sub(leaving + 1) else {
        return Err(leave_region(draft, result, yields));
    };
    let (callee, instr) = (draft.code(), frames[receiving].instruction());
    let finishes_generator = !yields && draft.state().top().generator != Sym::Absent;

    let (result, truth) = check_result(draft, instr, result, yields)?;
    if finishes_generator {
        finish_generator(draft, result.sym);
    }
    for _ in 0..leaving {
        if yields {
            draft.effects().store_frame(GeneratorState::Suspended, result.sym);
        }
        finish_object(draft, None);
        draft.state_mut().frames.pop();
    }
    draft.state_mut().loops.retain(|open| open.depth <= receiving + 1);
    match (instr, truth) {
        (Instr::BranchCompare { when, .. } | Instr::Branch { when, .. }, Some(truth)) => {
            return Ok(Step::Leave(Some(if when { truth } else { draft.negate(truth) })));
        }
        (Instr::Contains { dst, negate, .. }, Some(truth)) => draft.effects().give_truth(dst, truth, negate),
        (Instr::Not { dst, .. }, Some(truth)) => draft.effects().give_truth(dst, truth, true),
        (Instr::ForIter { exit, .. }, _) if finishes_generator || result.actual == Value::END => {
            draft.effects().jump(exit)
        }
        _ => deliver(draft, instr, result.sym),
    };
    // The callee's ways out meet here, unless the caller is about to tell them apart again.
    let info = CodeInfo::of(callee);
    let is_tested = matches!(draft.instruction(), Instr::Branch { .. } | Instr::BranchIs { .. });
    let is_singleton = draft.constant_of(result.sym).is_some_and(|it| it.is_none() || it.as_bool().is_some());
    let ways_out = if yields { info.yield_count } else { info.return_count };
    draft.state_mut().at_join |= ways_out > 1 && !(is_tested && is_singleton);
    Ok(Step::Leave(None))
}

fn leave_region(draft: &mut Draft, result: Val, yields: bool) -> Stop {
    if draft.anchor() != Anchor::Function {
        return Stop::Boundary(if yields { Abort::Yielded } else { Abort::LeftLoop });
    }
    let word = draft.boxed(result.sym);
    // Only a driver has frames above it here, which its generator's item has passed through.
    while draft.state().frames.len() > 1 {
        draft.effects().store_frame(GeneratorState::Suspended, result.sym);
        draft.state_mut().frames.pop();
    }
    finish_object(draft, None);
    draft.end_block(End::Return(word));
    Stop::Closed
}

/// Guards what the caller's instruction asks of the result. Gives what it gets, and the truth of that if it needs it.
fn check_result(draft: &mut Draft, instr: Instr, mut result: Val, yields: bool) -> Result<(Val, Option<Id>), Stop> {
    let (constructed, is_stand_in) = (draft.state().top().constructed, draft.code().hidden.get());
    let mut guards = draft.guards();
    if constructed != Sym::Absent {
        if !result.actual.is_none() {
            return Err(UNEXPECTED);
        }
        guards.promote(result);
        return Ok((Val { sym: constructed, actual: FrameRef::top().constructed.get() }, None));
    }
    match instr {
        Instr::Binary { .. } | Instr::Compare { .. } | Instr::BranchCompare { .. } => {
            if result.actual == Value::NOT_IMPLEMENTED {
                return Err(UNEXPECTED);
            }
            let has_declined = guards.is_constant(result.sym, Value::NOT_IMPLEMENTED);
            guards.check(has_declined, false, "an operator returned NotImplemented");
        }
        Instr::ForIter { .. } if is_stand_in && !yields => {
            let ended = guards.is_constant(result.sym, Value::END);
            guards.check(ended, result.actual == Value::END, "an iterator started or ended");
        }
        Instr::GetIter { .. } if result.actual.is_iterator() => result = guards.specialize_class(result),
        Instr::GetIter { .. } => return Err(UNEXPECTED),
        _ => {}
    }
    let needs_truth = matches!(
        instr,
        Instr::BranchCompare { .. } | Instr::Branch { .. } | Instr::Not { .. } | Instr::Contains { .. }
    );
    let truth = needs_truth.then(|| rules::truth(&mut guards, result).map_err(|_| UNEXPECTED)).transpose()?;
    Ok((result, truth))
}

fn finish_generator(draft: &mut Draft, result: Sym) {
    let (depth, fields) = (draft.state().frames.len() - 1, GeneratorFields(draft.code()));
    if FrameRef::top().has_object() {
        exercised!("frames: a generator whose frame has an object finishes");
        draft.effects().store_frame(GeneratorState::Running, result);
        let generator = draft.generator_of(depth);
        let word = draft.boxed(generator);
        draft.effects().perform(&helpers::FINISH_GENERATOR, &[word]);
        return;
    }
    let generator = draft.generator_of(depth);
    let frame_object = draft.load(generator, GeneratorFields::OBJECT);
    let has_none = draft.is_constant(frame_object, Value::UNBOUND);
    draft.guards().check(has_none, true, "a generator's frame was looked at");
    draft.effects().store(generator, fields.state(), Sym::Fixed(GeneratorState::Finished as u64));
}

fn deliver(draft: &mut Draft, instr: Instr, result: Sym) -> Step {
    let companion = match instr {
        Instr::LoadMethod { window, .. } => Some((window.plus(1), Value::UNBOUND)),
        Instr::GetIter { state, .. } => Some((state.plus(1), Value::NONE)),
        _ => None,
    };
    if let Some((reg, value)) = companion {
        let value = draft.constant(value);
        draft.effects().set(reg, value);
    }
    // The first register that an instruction writes is the one for its result.
    let mut dst = None;
    instr.for_each_write(|reg| dst = dst.or(Some(reg)));
    match dst {
        Some(dst) => draft.effects().give(dst, result),
        None => draft.effects().next(),
    }
}
