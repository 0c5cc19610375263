//! Leaving a region: the way from an exit back into the interpreter.

use hotloop_compiler::bytecode::{Instr, Reg};
use hotloop_vm::interpreter::{self, Completion, Flow, FrameRef};
use hotloop_vm::jit::{abruptly, from_word, take_abrupt_flow, to_word};
use hotloop_vm::thread::THREAD;
use hotloop_vm::{Gc, PyResult, Value};
use smallvec::SmallVec;

use super::activation::{Activation, Contents};
use super::policy::Policy;
use super::rebuild::{self, Storage};
use super::region::{Anchor, Compiled, Region};
use super::{helpers, jit};
use crate::events::Event;
use crate::record::{ExitKind, State};

/// All that is needed of an activation that is being left.
pub struct Departure {
    region: Gc<Region>,
    contents: Contents,
    is_rehearsal: bool,
    /// The frames were built during the call that has just returned.
    is_materialized: bool,
    result: u64,
    /// The registers that an executed instruction has written.
    written: SmallVec<[(Reg, u64); 4]>,
}

impl Departure {
    pub(super) fn from(activation: &Activation, result: u64) -> Departure {
        let (region, contents) = (activation.region(), activation.contents());
        let (traces, mut written) = (region.traces(), SmallVec::new());
        if traces.exit(contents.exit).kind == ExitKind::AfterExecute
            && matches!(result, helpers::WENT_ON | helpers::DELEGATED)
        {
            let instr = traces.snapshots[contents.meaning.index()].top().instruction();
            instr.for_each_write(|reg| written.push((reg, activation.word(reg.index()))));
        }
        let is_rehearsal = activation.owner.downcast::<Compiled>().is_none();
        Departure {
            region,
            contents,
            is_rehearsal,
            is_materialized: activation.head.materialized.get(),
            result,
            written,
        }
    }

    /// Puts the frames on the thread's chain, whose top must be what was below the activation. Returns the
    /// region's outermost frame, and what is to happen in the innermost.
    pub(super) fn land(self) -> (FrameRef, Flow) {
        let Departure { region, contents: Contents { exit, meaning, values }, .. } = &self;
        let traces = region.traces();
        let (state, info) = (&traces.snapshots[meaning.index()], traces.exit(*exit));
        let has_root = region.anchor != Anchor::Function;
        if !self.is_materialized {
            let innermost =
                rebuild::frames(state, values, has_root.then(FrameRef::top), THREAD.top.get(), Storage::Stack);
            THREAD.top.set(Some(innermost.as_link()));
        }
        THREAD.depth_left.set(THREAD.depth_left.get() - i64::from(state.call_depth(region.anchor)));
        let innermost = FrameRef::top();
        let callers = std::iter::successors(Some(innermost), |frame| frame.head.caller.get()?.as_frame());
        let root = callers.take(state.frames.len()).last().unwrap_or(innermost);
        // SAFETY: what a call returns and writes is values, and nothing has collected since.
        let value = |bits| unsafe { Value::from_bits(bits) };
        self.written.iter().for_each(|&(reg, bits)| innermost.set(reg, value(bits)));

        if !self.is_rehearsal && !matches!(info.kind, ExitKind::Boundary | ExitKind::Interruption) {
            region.with_counts(*exit, |counts| counts.departures += 1);
            jit().log.note(info.place, Event::Deoptimized);
        }
        let flow = match info.kind {
            ExitKind::AfterCall | ExitKind::AfterExecute
                if self.result == 0 && !self.is_materialized && !region.is_invalid.get() =>
            {
                match take_abrupt_flow() {
                    raising @ (Flow::Raise(_) | Flow::Reraise(_)) => {
                        jit().on_failed_guard(*region, *exit, false, self.is_rehearsal, raising)
                    }
                    yielding => yielding,
                }
            }
            ExitKind::AfterExecute if self.result == 0 => take_abrupt_flow(),
            // SAFETY: the call has just given this.
            ExitKind::AfterCall => complete(innermost, unsafe { from_word(self.result) }),
            ExitKind::AfterExecute if self.result == helpers::WENT_ON => Flow::Next,
            ExitKind::AfterExecute if let Some(item) = helpers::delegated_register(innermost.instruction()) => {
                Flow::Yield(innermost.get(item))
            }
            ExitKind::AfterExecute => Flow::Jump,
            ExitKind::Interruption => hotloop_vm::thread::poll().map_or_else(Flow::Raise, |()| Flow::Stay),
            ExitKind::Boundary => Flow::Stay,
            ExitKind::Raising => take_abrupt_flow(),
            ExitKind::Check(_) | ExitKind::Branch | ExitKind::LoopEnd | ExitKind::Continuation => {
                let is_hoisted = *meaning != traces.graph[*exit].meaning;
                let pending = pending_flow(state, innermost);
                return (root, jit().on_failed_guard(*region, *exit, is_hoisted, self.is_rehearsal, pending));
            }
        };
        if self.is_materialized
            && region.disturbances.replace(region.disturbances.get() + 1) == Policy::MAX_DISTURBANCES
        {
            region.retire();
            region.ask_again_after(i32::MAX);
        }
        (root, flow)
    }

    /// Finishes a function region's call in the interpreter.
    pub(super) fn finish_call(self) -> u64 {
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

/// What the interpreter does first when it takes over in `state`.
pub fn pending_flow(state: &State, frame: FrameRef) -> Flow {
    match frame.instruction() {
        Instr::Delegate { value, .. } if state.is_yielding => Flow::Yield(frame.get(value)),
        _ => Flow::Stay,
    }
}

/// Where every exit of machine code ends up. A loop region's flow is left for its caller to take.
pub extern "C" fn depart_compiled(activation: &Activation, result: u64) -> u64 {
    let departure = Departure::from(activation, result);
    THREAD.top.set(activation.head.caller.get());
    match departure.region.anchor {
        Anchor::Function => departure.finish_call(),
        Anchor::Loop(_) => abruptly(departure.land().1),
    }
}
