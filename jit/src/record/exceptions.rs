//! Exceptions that are raised and caught inside a region, or that leave a function region.
//!
//! The way that a call raises is one more side trace. It unwinds the frames of the state, and goes on in the handler.

use hotloop_compiler::bytecode::Instr;
use hotloop_vm::interpreter::{self, Flow, FrameRef};
use hotloop_vm::{CompareOp, Exception, Raised, exceptions};

use super::frame_objects::{can_have_object, finish_object, object_of};
use super::{Abort, End, Stop, outcomes};
use crate::builder::layout::{Field, at};
use crate::builder::{Draft, ExitKind, Step};
use crate::coverage::exercised;
use crate::deopt::{Anchor, FrameState, Repr, Sym};
use crate::helpers;
use crate::ir::{self, Alias, Id, Known, Width};

/// The call that `step` ended with has raised. Its usual continuation is left for a side trace, and recording goes on
/// along the way of the exception.
pub fn turn_to_exception(draft: &mut Draft, instr: Instr, step: &Step) {
    match *step {
        Step::Executed(_) if !instr.falls_through() => draft.leave_unreachably(),
        Step::Executed(outcome) => {
            outcomes::finish_executed(draft, outcome, false);
            draft.leave(ExitKind::Branch);
        }
        _ => draft.leave(ExitKind::Branch),
    }
    draft.turn_to_exception();
}

fn takes_an_item(frame: &FrameState) -> bool {
    matches!(frame.instruction(), Instr::ForIter { .. })
}

/// How many frames the exception leaves, unless that cannot be followed.
fn frames_left(draft: &Draft, raised: Raised) -> Option<usize> {
    let frames = &draft.state().frames;
    let catches = |depth: usize| {
        let ends_loop =
            depth + 1 < frames.len() && takes_an_item(&frames[depth]) && raised.is(&exceptions::STOP_ITERATION);
        ends_loop || frames[depth].code.body().handler_at(frames[depth].pc).is_some()
    };
    let kept = (0..frames.len()).rfind(|&depth| catches(depth)).map_or(0, |depth| depth + 1);
    let unbuilt = &frames[usize::from(draft.anchor() != Anchor::Function)..];
    let is_plain = frames[kept..].iter().all(|frame| frame.generator == Sym::Absent)
        && unbuilt.iter().all(can_have_object)
        && !matches!(draft.instruction(), Instr::Delegate { .. } | Instr::RaiseHandled {});
    (is_plain && (kept > 0 || draft.anchor() == Anchor::Function)).then_some(frames.len() - kept)
}

/// Follows `flow`, if that is a raise at the current instruction, to its handler.
pub fn unwind(draft: &mut Draft, mut flow: Flow) -> Result<(), End> {
    let (Flow::Raise(raised) | Flow::Reraise(raised)) = flow else { return Ok(()) };
    let left = frames_left(draft, raised).ok_or((flow, Stop::Failed(Abort::Raised)))?;
    let exception = draft.call(&helpers::RAISED, &[]);
    let mut callers = draft.state().frames.iter().rev().skip(1).take(left);
    let ends_loop = callers.clone().nth(left.saturating_sub(1)).is_some_and(takes_an_item)
        && raised.is(&exceptions::STOP_ITERATION);
    if callers.any(takes_an_item) {
        draft.rely_on(raised.value().class());
        let is_same = draft.has_shape(exception, raised.value().shape_id());
        draft.check_raising(is_same, true);
    }
    // No program can get at the traceback of an exception that it never sees.
    let is_unseen = ends_loop && raised.0.is_private.get();
    if is_unseen {
        exercised!("exceptions: a StopIteration that nothing sees");
        let field = Field::raw(Known::object::<Exception>(), at!(Exception, is_private), Width::U8, Alias::FRAMES);
        let is_private = draft.load_raw(Sym::Held(exception, Repr::ANY), field);
        let is_known = draft.compare_with(CompareOp::Eq, is_private, 0);
        draft.check_raising(is_known, false);
    }
    let mut needs_entry = !is_unseen && matches!(flow, Flow::Raise(_));
    for _ in 0..left {
        exercised!("exceptions: a frame is left");
        add_traceback(draft, exception, needs_entry);
        needs_entry = !is_unseen;
        finish_object(draft, Some(exception));
        if draft.state().frames.len() == 1 {
            exercised!("exceptions: the region is left");
            let failure = draft.effects().perform(&helpers::ESCAPE, &[exception]);
            draft.end_block(ir::End::Return(failure));
            return Err((flow, Stop::Closed));
        }
        draft.state_mut().frames.pop();
    }
    catch(draft, exception, ends_loop, needs_entry);
    while let Some(next) = interpreter::advance(FrameRef::top(), flow) {
        flow = next;
    }
    draft.allow_guards();
    draft.effects().end_snapshot();
    Ok(())
}

fn catch(draft: &mut Draft, exception: Id, ends_loop: bool, needs_entry: bool) {
    if let (Instr::ForIter { exit, .. }, true) = (draft.instruction(), ends_loop) {
        return draft.state_mut().go_to(exit);
    }
    exercised!("exceptions: a handler");
    let place = draft.place();
    let handler = *place.code.body().handler_at(place.pc).expect("this frame catches it");
    add_traceback(draft, exception, needs_entry);
    let state = draft.state_mut();
    state.set(handler.exception, Sym::Held(exception, Repr::ANY));
    state.go_to(handler.target);
    // All that may raise in a `try` meets here.
    state.at_join = true;
}

fn add_traceback(draft: &mut Draft, exception: Id, needs_entry: bool) {
    let (place, depth) = (draft.place(), draft.state().frames.len() - 1);
    if needs_entry && !place.code.hidden.get() {
        let words = [exception, object_of(draft, depth), draft.int(place.pc.into())];
        draft.effects().perform(&helpers::ADD_TRACEBACK, &words);
    }
}
