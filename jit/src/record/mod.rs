//! The recorder.
//!
//! It steps the interpreter through real frames, one instruction at a time. Before each step it has a
//! [rule](crate::rules) emit IR that does the same for values like the actual ones, behind guards. What no rule takes
//! becomes a call of the interpreter's own `execute`, so nothing stops a trace.

mod abort;
mod exceptions;
mod fit;
mod frame_objects;
mod joins;
mod outcomes;
mod returns;
mod shadow;

pub use abort::Abort;
use hotloop_compiler::bytecode::Instr;
use hotloop_vm::gc;
use hotloop_vm::interpreter::{self, Flow, FrameRef};
use hotloop_vm::ops::Called;
use shadow::Shadow;

use crate::builder::{Draft, ExitKind, Step, Target, Traces, Tuning};
use crate::deopt::State;
use crate::ir::ExitId;
use crate::{helpers, rules};

/// A trace of more operations is cut short.
const MAX_TRACE_SIZE: usize = 9000;
/// A side trace that soon leaves the region saves nothing.
const MIN_LEAVING_TRACE_SIZE: usize = 200;

/// What is to be recorded.
pub struct Request<'a> {
    pub target: Target,
    pub tuning: Tuning,
    pub traces: &'a Traces,
    /// Where a side trace starts. The first trace starts where the interpreter stands.
    pub exit: Option<ExitId>,
    /// Another recording of this region is waiting for a call.
    pub is_nested: bool,
    pub is_invalidated: &'a dyn Fn() -> bool,
}

/// Why a trace ends.
enum Stop {
    /// Its last block has been ended.
    Closed,
    /// It goes back to the interpreter, ahead of the current instruction.
    Boundary(Abort),
    Failed(Abort),
}

/// The end of a recording, and what the interpreter does next.
type End = (Flow, Stop);

/// Records from where the interpreter stands and is about to do `pending`. Also returns what it is to do next, where
/// it stands afterward.
pub fn record(request: Request<'_>, pending: Flow) -> (Flow, Result<Traces, Abort>) {
    let mut draft = Draft::new(request.target, request.tuning, request.traces.clone(), request.exit);
    let (flow, stop) = exceptions::unwind(&mut draft, pending).err().unwrap_or_else(|| follow(&mut draft, &request));
    let is_worthwhile =
        request.exit.is_some() && draft.traces().size() - request.traces.size() >= MIN_LEAVING_TRACE_SIZE;
    let outcome = match stop {
        _ if (request.is_invalidated)() => Err(Abort::Invalidated),
        Stop::Closed => Ok(draft.into_traces()),
        Stop::Boundary(reason) if (is_worthwhile || reason == Abort::TooLong) && !draft.state().is_yielding => {
            draft.leave(ExitKind::Boundary);
            Ok(draft.into_traces())
        }
        Stop::Boundary(reason) | Stop::Failed(reason) => Err(reason),
    };
    (flow, outcome)
}

/// What the interpreter does first when it takes over in `state`.
pub fn pending_flow(state: &State, frame: FrameRef) -> Flow {
    match frame.instruction() {
        Instr::Delegate { value, .. } if state.is_yielding => Flow::Yield(frame.get(value)),
        _ => Flow::Stay,
    }
}

/// The real frame that `state.frames[depth]` stands for, while the two agree.
fn real_frame(state: &State, depth: usize) -> FrameRef {
    let callers = std::iter::successors(Some(FrameRef::top()), |frame| frame.head.caller.get()?.as_frame());
    callers.take(state.frames.len() - depth).last().unwrap_or_else(FrameRef::top)
}

fn follow(draft: &mut Draft, request: &Request<'_>) -> End {
    let (start_size, writes) = (draft.traces().size(), interpreter::outside_writes());
    let collections = gc::full_collection_requests();
    loop {
        let (frame, top) = (FrameRef::top(), draft.state().top());
        let pending = pending_flow(draft.state(), frame);
        let stop = match () {
            () if (request.is_invalidated)() => Some(Stop::Failed(Abort::Invalidated)),
            () if interpreter::outside_writes() != writes => Some(Stop::Failed(Abort::FrameChanged)),
            // What compiled code leaves in its registers would keep alive the garbage that the program wants gone.
            () if gc::full_collection_requests() != collections => Some(Stop::Failed(Abort::Collected)),
            () if frame.code != top.code || frame.pc() != top.pc => Some(Stop::Failed(Abort::Unexpected)),
            () if draft.has_left_region() => Some(Stop::Boundary(Abort::LeftLoop)),
            () if draft.traces().size() - start_size > MAX_TRACE_SIZE => Some(Stop::Boundary(Abort::TooLong)),
            () => joins::join_if_due(draft).err(),
        };
        if let Some(stop) = stop {
            return (pending, stop);
        }
        if let Err(end) = record_instruction(draft, request, frame, pending) {
            return end;
        }
        draft.allow_guards();
    }
}

fn record_instruction(draft: &mut Draft, request: &Request<'_>, frame: FrameRef, pending: Flow) -> Result<(), End> {
    let mut shadow = request.tuning.checks_itself.then(|| Shadow::of(draft)).flatten();
    let step = emit_instruction(draft, frame.instruction()).map_err(|stop| (pending, stop))?;
    // This recording would most likely wait as long as the other one.
    if matches!(step, Step::Opaque) && request.is_nested {
        draft.leave(ExitKind::Continuation);
        return Err((pending, Stop::Closed));
    }
    shadow = shadow.and_then(|shadow| shadow.predict(draft, &step));
    let has_jumped = run_step(draft, frame, pending, &step)?;
    if let Some((shadow, has_jumped)) = shadow.zip(has_jumped) {
        shadow.confirm(draft, &step, has_jumped);
    }
    Ok(())
}

fn emit_instruction(draft: &mut Draft, instr: Instr) -> Result<Step, Stop> {
    let is_retried = draft.attempt() > 0;
    draft.begin_instruction(instr);
    let step = match instr {
        Instr::Return { src } => {
            let result = draft.read(src);
            returns::leave_frame(draft, result, false)
        }
        Instr::Yield { src, saved, .. } if saved.get().is_none() => {
            let item = draft.read(src);
            returns::leave_frame(draft, item, true)
        }
        Instr::Delegate { value, .. } if draft.state().is_yielding => {
            let item = draft.register(value);
            returns::leave_frame(draft, item, true)
        }
        Instr::Yield { .. } => Err(Stop::Boundary(Abort::Yielded)),
        Instr::RaiseHandled {} => Err(Stop::Boundary(Abort::Raised)),
        _ => rules::specialize(draft.guards(), instr)
            .or_else(|_| rules::execute(draft.guards().lend(), instr))
            .map_err(|_| Stop::Boundary(Abort::TooLong)),
    };
    if is_retried {
        draft.end_retry();
    }
    step
}

/// Has the interpreter execute the instruction, checks that it did what was recorded, and records what was left open.
/// Gives whether it jumped, unless it raised.
fn run_step(draft: &mut Draft, frame: FrameRef, pending: Flow, step: &Step) -> Result<Option<bool>, End> {
    let instr = frame.instruction();
    let mut flow = match step {
        _ if std::mem::take(&mut draft.state_mut().is_yielding) => pending,
        Step::Opaque | Step::Executed(_) | Step::Resumed { .. } => interpreter::execute_fully(frame.scope(), instr),
        Step::Substitute(function, arguments) => {
            match interpreter::enter_function(*function, None, arguments[..].into()) {
                Ok(Called::Entered(callee)) => Flow::Enter(callee),
                Ok(Called::Returned(_)) => unreachable!("a substitute is no generator"),
                Err(raised) => Flow::Raise(raised),
            }
        }
        _ => interpreter::execute(frame.scope(), instr),
    };
    match (step, flow) {
        (Step::Enter | Step::Substitute(..), Flow::Enter(_)) => return Ok(Some(false)),
        (Step::Leave(_), Flow::Return(_) | Flow::Yield(_)) => {
            // A yield passes through every `yield from` on its way out.
            while let Flow::Return(_) | Flow::Yield(_) = flow {
                flow = interpreter::advance(FrameRef::top(), flow).unwrap_or(Flow::Stay);
            }
        }
        (Step::Resumed { .. } | Step::Executed(_) | Step::Delegated(_), Flow::Yield(item))
            if let Some(value) = helpers::delegated_register(instr) =>
        {
            frame.set(value, item);
            outcomes::finish_yielding(draft, step, value);
            return Ok(Some(false));
        }
        (Step::Executed(_) | Step::Opaque, Flow::Raise(_) | Flow::Reraise(_)) => {
            exceptions::turn_to_exception(draft, instr, step);
            return exceptions::unwind(draft, flow).map(|()| None);
        }
        (Step::Enter | Step::Substitute(..) | Step::Leave(_) | Step::Delegated(_), _) => return Err(failure(flow)),
        _ => {}
    }
    let has_jumped = match flow {
        Flow::Next => false,
        Flow::Jump => true,
        _ => return Err(failure(flow)),
    };
    interpreter::advance(FrameRef::top(), flow);
    outcomes::finish(draft, step, has_jumped);
    Ok(Some(has_jumped))
}

fn failure(flow: Flow) -> End {
    let has_raised = matches!(flow, Flow::Raise(_) | Flow::Reraise(_));
    (flow, Stop::Failed(if has_raised { Abort::Raised } else { Abort::Unexpected }))
}
