//! Where execution goes after an instruction: jumps, leaving frames, and unwinding.

use hotloop_compiler::bytecode::Instr;

use super::frame::{FrameRef, Scope};
use crate::ops::{binary, compare};
use crate::{Gc, Generator, GeneratorState, PyResult, Raised, Value, exceptions, type_error};

/// What is to happen next in the innermost frame.
#[derive(Clone, Copy)]
pub enum Flow {
    Next,
    /// Go to the instruction's target.
    Jump,
    /// Go on at the instruction where the frame stands.
    Stay,
    /// The instruction has pushed this frame, and waits for its [`Completion`].
    Enter(FrameRef),
    Return(Value),
    Yield(Value),
    Raise(Raised),
    /// Like `Raise`, but the traceback has this frame already.
    Reraise(Raised),
    /// The frame has no handler for this.
    Escape(Raised),
}

impl Flow {
    #[inline(always)]
    pub(super) fn jump_if(condition: bool) -> Flow {
        if condition { Flow::Jump } else { Flow::Next }
    }
}

/// How a frame was left, as its caller sees it.
#[derive(Clone, Copy)]
pub enum Completion {
    Returned(Value),
    Yielded(Value),
    /// A generator returned.
    Finished(Value),
    Failed(Raised),
}

impl Completion {
    /// How a generator that has just been resumed was left.
    #[inline]
    pub fn of_generator(generator: Gc<Generator>, result: PyResult) -> Completion {
        let has_finished = generator.state.get() == GeneratorState::Finished;
        result.map_or_else(Completion::Failed, if has_finished { Completion::Finished } else { Completion::Yielded })
    }

    #[inline]
    pub fn into_result(self) -> PyResult {
        match self {
            Completion::Returned(value) | Completion::Yielded(value) | Completion::Finished(value) => Ok(value),
            Completion::Failed(raised) => Err(raised),
        }
    }
}

pub fn check_initializer_result(result: Value) -> PyResult<()> {
    if result.is_none() {
        Ok(())
    } else {
        Err(type_error!("__init__() should return None, not '{}'", result.type_name()))
    }
}

/// Takes the innermost frame off the chain, if that is what `flow` asks for.
#[inline]
pub(super) fn leave(frame: FrameRef, flow: Flow) -> Option<Completion> {
    let outcome = match (flow, frame.generator()) {
        (Flow::Yield(value), Some(generator)) => {
            generator.suspend();
            return Some(Completion::Yielded(value));
        }
        (Flow::Return(value) | Flow::Yield(value), _) => Ok(value),
        (Flow::Escape(raised), _) => Err(raised),
        _ => return None,
    };
    frame.detach_object(outcome.err().map(|raised| raised.0));
    frame.unlink();
    frame.release();
    Some(match (outcome, frame.generator().inspect(|generator| generator.finish())) {
        (Ok(value), Some(_)) => Completion::Finished(value),
        (Err(raised), Some(generator)) => Completion::Failed(generator.translate_escaping(raised)),
        (Ok(value), None) => frame.result_for_caller(value).map_or_else(Completion::Failed, Completion::Returned),
        (Err(raised), None) => Completion::Failed(raised),
    })
}

/// Takes one step of `flow` in `frame`, the innermost. Unless that settles it, gives the next step, for
/// the frame that is then the innermost. If the frame is left, its caller must be a frame too.
#[inline]
pub fn advance(frame: FrameRef, flow: Flow) -> Option<Flow> {
    match flow {
        Flow::Next => frame.advance(),
        Flow::Jump => frame.jump(frame.instruction().jump_target()?),
        Flow::Stay | Flow::Enter(_) => {}
        Flow::Raise(raised) => {
            if !frame.code.hidden.get() {
                raised.0.add_traceback(frame.object_for_traceback(), frame.pc());
            }
            return Some(Flow::Reraise(raised));
        }
        Flow::Reraise(raised) => {
            let Some(handler) = frame.handler() else {
                frame.return_to_origin_of(raised.0);
                return Some(Flow::Escape(raised));
            };
            frame.set(handler.exception, raised.value());
            frame.jump(handler.target);
        }
        Flow::Return(_) | Flow::Yield(_) | Flow::Escape(_) => {
            let (completion, caller) = (leave(frame, flow)?, FrameRef::top());
            return Some(complete(caller.scope(), caller.instruction(), completion));
        }
    }
    None
}

/// Runs a frame that an instruction has entered, until it is left.
pub fn run_callee(callee: FrameRef) -> Completion {
    match callee.generator() {
        Some(generator) => Completion::of_generator(generator, super::run(callee)),
        None => super::run(callee).map_or_else(Completion::Failed, Completion::Returned),
    }
}

/// Finishes an instruction whose callee has been left.
#[inline]
pub fn complete(scope: Scope, instr: Instr, completion: Completion) -> Flow {
    match (instr, completion) {
        (Instr::ForIter { .. }, Completion::Finished(_) | Completion::Returned(Value::END)) => Flow::Jump,
        (Instr::ForIter { .. }, Completion::Failed(raised)) if raised.is(&exceptions::STOP_ITERATION) => Flow::Jump,
        (Instr::Delegate { .. }, Completion::Yielded(value)) => Flow::Yield(value),
        _ => completion.into_result().and_then(|value| deliver(scope, instr, value)).unwrap_or_else(Flow::Raise),
    }
}

#[inline]
pub(super) fn deliver(scope: Scope, instr: Instr, value: Value) -> PyResult<Flow> {
    let or_else = |resume: &dyn Fn() -> PyResult| if value == Value::NOT_IMPLEMENTED { resume() } else { Ok(value) };
    match instr {
        Instr::Binary { op, dst, left, right, in_place } => {
            scope.set(dst, or_else(&|| binary::resume(op, in_place, scope.read(left), scope.read(right), 1))?);
        }
        Instr::Compare { op, dst, left, right } => {
            scope.set(dst, or_else(&|| compare::resume(op, scope.read(left), scope.read(right), 1))?);
        }
        Instr::BranchCompare { when, op, left, right, .. } => {
            let result = or_else(&|| compare::resume(op, scope.read(left), scope.read(right), 1))?;
            return Ok(Flow::jump_if(result.is_true()? == when));
        }
        Instr::Branch { when, .. } => return Ok(Flow::jump_if(value.is_true()? == when)),
        Instr::Not { dst, .. } => scope.set(dst, !value.is_true()?),
        Instr::GetIter { state, .. } => {
            scope.set(state, value.checked_iterator()?);
            scope.set(state.plus(1), Value::NONE);
        }
        Instr::Contains { negate, dst, .. } => scope.set(dst, value.is_true()? != negate),
        Instr::LoadMethod { window, .. } => {
            scope.set(window, value);
            scope.set(window.plus(1), Value::UNBOUND);
        }
        Instr::Call { dst, .. }
        | Instr::CallKeywords { dst, .. }
        | Instr::CallUnpacked { dst, .. }
        | Instr::GetAttr { dst, .. }
        | Instr::GetItem { dst, .. }
        | Instr::Unary { dst, .. }
        | Instr::ForIter { dst, .. }
        | Instr::Delegate { value: dst, .. } => scope.set(dst, value),
        _ => {}
    }
    Ok(Flow::Next)
}
