//! Leaving a region: the way from an exit back into the interpreter.

use hotloop_compiler::bytecode::{Instr, Reg};
use hotloop_vm::interpreter::{self, Completion, Flow, FrameRef};
use hotloop_vm::jit::{abruptly, from_word, take_abrupt_flow, to_word};
use hotloop_vm::thread::{self, THREAD};
use hotloop_vm::{PyResult, Value};
use smallvec::SmallVec;

use super::jit;
use super::policy::Policy;
use crate::builder::ExitKind;
use crate::codegen::Activation;
use crate::deopt::{Anchor, State, Storage};
use crate::helpers;
use crate::observe::{Event, log};
use crate::record::pending_flow;
use crate::region::Contents;

/// All that is needed of an activation that is being left. Nothing may collect until it has landed.
pub struct Departure {
    contents: Contents,
    /// The frames were built during the call that has just returned.
    is_materialized: bool,
    result: u64,
    /// The registers that an executed instruction has written.
    written: SmallVec<[(Reg, Value); 4]>,
}

impl Departure {
    /// # Safety
    /// The activation is being left through its site, and `result` is what the call there has given, if there is one.
    pub unsafe fn of(activation: &Activation, result: u64) -> Departure {
        // SAFETY: the caller's promise.
        let contents = unsafe { Contents::of(activation) };
        let (traces, mut written) = (contents.region.traces(), SmallVec::new());
        if traces.exit(contents.exit).kind == ExitKind::AfterExecute
            && matches!(result, helpers::WENT_ON | helpers::DELEGATED)
        {
            // SAFETY: the instruction has left its results in the scratch registers.
            let scratch = |reg: Reg| unsafe { Value::from_bits(activation.words().add(reg.index()).read()) };
            let instr = traces.snapshots[contents.meaning.index()].top().instruction();
            instr.for_each_write(|reg| written.push((reg, scratch(reg))));
        }
        Departure { contents, is_materialized: activation.head.materialized.get(), result, written }
    }

    /// Puts the frames on the thread's chain, whose top must be what was below the activation. Returns the
    /// region's outermost frame, and what is to happen in the innermost.
    pub fn land(self) -> (FrameRef, Flow) {
        let Contents { region, exit, meaning, .. } = self.contents;
        let traces = region.traces();
        let (state, info) = (&traces.snapshots[meaning.index()], traces.exit(exit));
        if !self.is_materialized {
            let root = (region.anchor != Anchor::Function).then(FrameRef::top);
            // SAFETY: the values are those of this snapshot, and nothing has collected since.
            let innermost = unsafe { self.contents.saved.build_frames(state, root, THREAD.top.get(), Storage::Stack) };
            THREAD.top.set(Some(innermost.as_link()));
        }
        THREAD.depth_left.set(THREAD.depth_left.get() - i64::from(state.call_depth(region.anchor)));
        let innermost = FrameRef::top();
        let callers = std::iter::successors(Some(innermost), |frame| frame.head.caller.get()?.as_frame());
        let root = callers.take(state.frames.len()).last().unwrap_or(innermost);
        for &(reg, value) in &self.written {
            innermost.set(reg, value);
        }
        if !self.contents.is_rehearsal && !matches!(info.kind, ExitKind::Boundary | ExitKind::Interruption) {
            region.with_counts(exit, |counts| counts.departures += 1);
            log().note(info.place, Event::Deoptimized);
        }
        if self.is_materialized && region.disturbances.get() > Policy::MAX_DISTURBANCES && !region.is_retired() {
            region.retire();
            region.ask_again_after(i32::MAX);
        }
        (root, self.go_on(info.kind, state, innermost))
    }

    /// What the interpreter does first. That may come after a side trace has been recorded from here.
    fn go_on(&self, kind: ExitKind, state: &State, frame: FrameRef) -> Flow {
        use ExitKind::*;
        match kind {
            AfterCall | AfterDirectCall | AfterExecute if self.result == 0 => match take_abrupt_flow() {
                raising @ (Flow::Raise(_) | Flow::Reraise(_)) if !self.is_materialized => {
                    jit().on_failed_guard(&self.contents, raising)
                }
                flow => flow,
            },
            // SAFETY: the call has just given this.
            AfterCall | AfterDirectCall => complete(frame, unsafe { from_word(self.result) }),
            AfterExecute if self.result == helpers::WENT_ON => Flow::Next,
            AfterExecute if let Some(item) = helpers::delegated_register(frame.instruction()) => {
                Flow::Yield(frame.get(item))
            }
            AfterExecute => Flow::Jump,
            Interruption => thread::poll().map_or_else(Flow::Raise, |()| Flow::Stay),
            Boundary => Flow::Stay,
            Raising => take_abrupt_flow(),
            Check(_) | Branch | LoopEnd | Continuation => {
                jit().on_failed_guard(&self.contents, pending_flow(state, frame))
            }
        }
    }

    /// Finishes a function region's call in the interpreter.
    pub fn finish_call(self) -> u64 {
        let (root, flow) = self.land();
        to_word(interpreter::resume(root, flow))
    }
}

/// Finishes the instruction whose call has given `result`.
fn complete(frame: FrameRef, result: PyResult) -> Flow {
    let resumed = match frame.instruction() {
        Instr::ForIter { state: source, .. } | Instr::Delegate { iterator: source, .. } => frame.get(source).downcast(),
        _ => None,
    };
    let completion = match resumed {
        Some(generator) => Completion::of_generator(generator, result),
        None => result.map_or_else(Completion::Failed, Completion::Returned),
    };
    interpreter::complete(frame.scope(), frame.instruction(), completion)
}

/// Where every exit of machine code ends up. A loop region's flow is left for its caller to take.
///
/// # Safety
/// As for [`Departure::of`].
pub unsafe extern "C" fn depart_compiled(activation: &Activation, result: u64) -> u64 {
    // SAFETY: the caller's promise.
    let departure = unsafe { Departure::of(activation, result) };
    THREAD.top.set(activation.head.caller.get());
    match departure.contents.region.anchor {
        Anchor::Function => departure.finish_call(),
        Anchor::Loop(_) => abruptly(departure.land().1),
    }
}
