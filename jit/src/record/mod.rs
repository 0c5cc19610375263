//! The recorder.
//!
//! It steps the interpreter through real frames, one instruction at a time. Before each step it looks at
//! the actual operands and emits IR that does the same for values like those, behind guards. What it has no
//! specialisation for becomes a call of the interpreter's own `execute`, so nothing stops a trace.
//!
//! Two rules keep deoptimisation exact. An instruction emits all its guards before its first effect, and
//! before it changes a register. And a specialisation that declines has emitted no effect.

mod adapters;
mod attributes;
mod builtins;
mod calls;
mod construction;
mod dicts;
mod emit;
mod exceptions;
mod generators;
mod instructions;
mod items;
mod iteration;
mod iterators;
mod joins;
pub mod layout;
mod lists;
pub mod notes;
mod numbers;
mod objects;
mod patterns;
mod protocols;
mod returns;
mod state;
mod traces;
mod unpacking;
mod values;
mod wide;

use std::rc::Rc;

use hotloop_compiler::bytecode::{Instr, Reg};
use hotloop_vm::interpreter::{self, Flow, FrameRef};
use hotloop_vm::ops::Called;
use hotloop_vm::{Function, Gc, ShapeId, Values, gc};
pub use state::{FrameState, Repr, State, Sym, VirtualKind};
pub use traces::{ExitKind, Traces};

use crate::events::{Abort, Place};
use crate::ir::{BlockId, End, ExitId, Id, Op, SnapshotId};
use crate::runtime::code_info::CodeInfo;
use crate::runtime::helpers;
use crate::runtime::region::{Anchor, Region};
use crate::runtime::{jit, pending_flow};

/// A trace of more operations is cut short.
const MAX_TRACE_SIZE: usize = 9000;
/// A side trace that soon leaves the region saves nothing.
const MIN_LEAVING_TRACE_SIZE: usize = 200;

/// What the interpreter's step is expected to do, and what is then left to record.
enum Step {
    /// The state is that of the next instruction to run, wherever that is.
    Done,
    /// The instruction jumps if this is not zero.
    Branch(Id),
    /// The instruction enters the frame that the state now has on top.
    Enter,
    /// The same, but the interpreter would not: it is to call this function in place of the instruction.
    Substitute(Gc<Function>, Values),
    /// A helper has advanced the iterator of a `ForIter`, to this item unless it has ended.
    Advanced { ended: Id, item: Sym },
    /// The instruction makes a call that is not followed, and the state is that of the next one.
    Opaque,
    /// The runtime executes the instruction, and this says which way it went.
    Executed(Id),
    /// The generator is resumed through its driver, which gives this.
    Resumed { generator: Id, result: Id },
    /// A `Delegate` has taken this item from its iterator, and is yet to yield it.
    Delegated(Sym),
    /// The innermost frame returns or yields. In a branching caller, the value decides as for `Branch`.
    Leave(Option<Id>),
}

/// Why a trace ends.
enum Stop {
    /// Its last block has been ended.
    Closed,
    /// It goes back to the interpreter, ahead of the current instruction.
    Boundary(Abort),
    Failed(Abort),
}

/// The instruction whose guard failed, and how many have.
#[derive(Clone, Copy)]
struct Retry {
    place: Place,
    depth: usize,
    attempt: u8,
}

struct Recorder {
    region: Gc<Region>,
    traces: Traces,
    block: BlockId,
    state: State,
    retry: Option<Retry>,
    /// A snapshot with no effect since, and how many instructions ago it was taken.
    shared_snapshot: Option<(SnapshotId, u8)>,
    /// The current instruction has had an effect.
    is_committed: bool,
    /// Shapes that have been checked and cannot have changed since.
    known_shapes: Vec<(Id, ShapeId)>,
    /// The exit of the latest call that may run Python code.
    last_call: Option<ExitId>,
    /// Only for a profile.
    notebook: Option<notes::Notebook>,
}

/// Records a region's first trace, or the side trace from `exit`, from where the interpreter stands and
/// is about to do `pending`. Also returns what it is to do next, where it stands afterward.
pub fn record(region: Gc<Region>, exit: Option<ExitId>, pending: Flow) -> (Flow, Result<Traces, Abort>) {
    let base = region.traces();
    let mut traces = Traces::clone(&base);
    let block = traces.graph.add_block();
    let (state, shared_snapshot, known_shapes) = Default::default();
    let mut recorder = Recorder {
        region,
        traces,
        block,
        state,
        retry: None,
        shared_snapshot,
        is_committed: false,
        known_shapes,
        last_call: None,
        notebook: jit().log.is_profiling().then(|| notes::Notebook::new(exit)),
    };
    match exit {
        Some(exit) => recorder.start_at_exit(exit),
        None => recorder.start_at_anchor(FrameRef::top()),
    }
    let (flow, stop) = recorder.unwind(pending).err().unwrap_or_else(|| recorder.follow());
    let is_worthwhile = exit.is_some() && recorder.traces.size() - base.size() >= MIN_LEAVING_TRACE_SIZE;
    let outcome = match stop {
        _ if region.is_invalid.get() => Err(Abort::Invalidated),
        _ if !Rc::ptr_eq(&base, &region.traces()) => Err(Abort::Superseded),
        Stop::Closed => Ok(recorder.traces),
        Stop::Boundary(reason) if (is_worthwhile || reason == Abort::TooLong) && !recorder.state.is_yielding => {
            let exit = recorder.exit_here(ExitKind::Boundary);
            recorder.end_block(End::Leave(exit));
            Ok(recorder.traces)
        }
        Stop::Boundary(reason) | Stop::Failed(reason) => Err(reason),
    };
    (flow, outcome)
}

impl Recorder {
    fn start_at_exit(&mut self, exit: ExitId) {
        let (graph, info) = (&self.traces.graph, self.traces.exit(exit));
        self.state = State::clone(&self.traces.snapshots[graph[exit].meaning.index()]);
        self.state.insert_values(graph.exit_values(exit));
        self.traces.graph[exit].target = Some(self.block);
        self.shared_snapshot = None;
        self.known_shapes.clear();
        if let ExitKind::Check(_) = info.kind {
            self.retry = Some(Retry { place: info.place, depth: info.depth, attempt: info.attempt.saturating_add(1) });
        }
    }

    fn start_at_anchor(&mut self, frame: FrameRef) {
        let (code, environment) = (frame.code, frame.function.environment);
        let (absent, registers) = (Sym::Absent, vec![Sym::Absent; code.loaded().register_count]);
        let start = FrameState {
            code,
            environment,
            pc: frame.pc(),
            function: absent,
            constructed: absent,
            generator: absent,
            registers,
        };
        self.state.frames.push(start);
        self.state.go_to(frame.pc());
        if self.region.anchor == Anchor::Function {
            self.state.top_mut().function = self.input(0);
            let parameters = (0..code.unit.parameter_count()).map(|index| self.input(index + 1)).collect::<Vec<_>>();
            self.state.top_mut().registers = self.fresh_registers(code, parameters);
            let has_stack = self.emit(Op::HasStack, &[]);
            self.guard(has_stack, true, ExitKind::Interruption);
            self.poll();
        } else {
            let keeps_locals = CodeInfo::of(code).keeps_locals();
            for index in 0..code.loaded().register_count {
                if self.state.top().needs(Reg(index as u16), state::Progress::Before, keeps_locals) {
                    self.state.top_mut().registers[index] = self.input(index);
                }
            }
            self.state.top_mut().function = Sym::Held(self.emit(Op::Input(layout::FRAME_FUNCTION), &[]), Repr::ANY);
        }
        // One code object can run under several sets of globals. A side trace for another is a plain exit.
        let actual = self.load(self.state.top().function, layout::FUNCTION_ENVIRONMENT);
        let is_same = self.is_constant(actual, environment.into());
        self.guard(is_same, true, ExitKind::Interruption);
        self.shared_snapshot = None;
        if self.region.anchor != Anchor::Function {
            self.state.top_mut().function = Sym::Absent;
        }
    }

    fn is_outside_region(&self, state: &State) -> bool {
        let Anchor::Loop(index) = self.region.anchor else { return false };
        let span = self.region.code.body().loops[index as usize];
        !(span.header..span.end).contains(&state.frames[0].pc)
    }

    fn follow(&mut self) -> (Flow, Stop) {
        let (start_size, writes) = (self.traces.size(), interpreter::outside_writes());
        let collections = gc::full_collection_requests();
        loop {
            let frame = FrameRef::top();
            let pending = pending_flow(&self.state, frame);
            let step = match () {
                () if self.region.is_invalid.get() => Err(Stop::Failed(Abort::Invalidated)),
                () if interpreter::outside_writes() != writes => Err(Stop::Failed(Abort::FrameChanged)),
                // What compiled code leaves in its registers would keep alive the garbage that the program wants gone.
                () if gc::full_collection_requests() != collections => Err(Stop::Failed(Abort::Collected)),
                () if frame.code != self.state.top().code || frame.pc() != self.state.top().pc => {
                    Err(Stop::Failed(Abort::Unexpected))
                }
                () if self.is_outside_region(&self.state) => Err(Stop::Boundary(Abort::LeftLoop)),
                () if self.traces.size() - start_size > MAX_TRACE_SIZE => Err(Stop::Boundary(Abort::TooLong)),
                () => self.join_if_due().and_then(|()| self.begin_instruction(frame.instruction())),
            };
            match step.map_err(|stop| (pending, stop)).and_then(|step| self.run_step(frame, step)) {
                Ok(()) => self.is_committed = false,
                Err(end) => return end,
            }
        }
    }

    fn begin_instruction(&mut self, instr: Instr) -> Result<Step, Stop> {
        let attempt = self.attempt();
        // Deoptimising goes back to the snapshot, and a side trace records from there, so it is kept recent.
        self.shared_snapshot =
            self.shared_snapshot.filter(|&(_, age)| age < 8 && attempt == 0).map(|(id, age)| (id, age + 1));
        self.note_instruction(instr);
        let step = self.instruction(instr);
        self.retry.take_if(|_| attempt > 0);
        // Another recording of this region is waiting for a call, and this one would most likely wait as long.
        if matches!(step, Ok(Step::Opaque)) && self.region.recordings.get() > 1 {
            let continuation = self.exit_here(ExitKind::Continuation);
            self.end_block(End::Leave(continuation));
            return Err(Stop::Closed);
        }
        step
    }

    /// Has the interpreter execute the instruction, and checks that it did what was recorded.
    fn run_step(&mut self, frame: FrameRef, step: Step) -> Result<(), (Flow, Stop)> {
        let (instr, pending) = (frame.instruction(), pending_flow(&self.state, frame));
        let flow = match step {
            _ if std::mem::take(&mut self.state.is_yielding) => pending,
            Step::Opaque | Step::Executed(_) | Step::Resumed { .. } => interpreter::execute_fully(frame.scope(), instr),
            Step::Substitute(function, ref arguments) => {
                match interpreter::enter_function(function, None, arguments[..].into()) {
                    Ok(Called::Entered(callee)) => Flow::Enter(callee),
                    Ok(Called::Returned(_)) => unreachable!("a substitute is no generator"),
                    Err(raised) => Flow::Raise(raised),
                }
            }
            _ => interpreter::execute(frame.scope(), instr),
        };
        let fail = |flow| {
            (
                flow,
                Stop::Failed(if let Flow::Raise(_) | Flow::Reraise(_) = flow {
                    Abort::Raised
                } else {
                    Abort::Unexpected
                }),
            )
        };
        let mut last = flow;
        match (&step, flow) {
            (Step::Enter | Step::Substitute(..), Flow::Enter(_)) => return Ok(()),
            (Step::Leave(_), Flow::Return(_) | Flow::Yield(_)) => {
                // A yield passes through every `yield from` on its way out.
                while let Flow::Return(_) | Flow::Yield(_) = last {
                    last = interpreter::advance(FrameRef::top(), last).unwrap_or(Flow::Stay);
                }
            }
            (_, Flow::Yield(actual)) if let Some(value) = helpers::delegated_register(instr) => {
                frame.set(value, actual);
                match step {
                    Step::Resumed { generator, result } => self.finish_resumed(instr, generator, result, false),
                    Step::Executed(outcome) => self.finish_executed(instr, outcome, true),
                    Step::Delegated(item) => {
                        self.state.set(value, self.current(item));
                        self.state.is_yielding = true;
                    }
                    _ => return Err(fail(flow)),
                }
                return Ok(());
            }
            (_, Flow::Raise(_) | Flow::Reraise(_)) if self.turn_to_exception(instr, &step).is_some() => {
                return self.unwind(flow);
            }
            (Step::Enter | Step::Substitute(..) | Step::Leave(_) | Step::Delegated(_), _) => return Err(fail(flow)),
            _ => {}
        }
        let jumps = match last {
            Flow::Next => false,
            Flow::Jump => true,
            _ => return Err(fail(last)),
        };
        interpreter::advance(FrameRef::top(), last);
        match step {
            Step::Branch(condition) | Step::Leave(Some(condition)) => self.finish_branch(condition, jumps),
            Step::Resumed { generator, result } => {
                self.finish_resumed(instr, generator, result, jumps || matches!(instr, Instr::Delegate { .. }));
            }
            Step::Executed(outcome) => self.finish_executed(instr, outcome, jumps),
            Step::Advanced { ended, item } => self.finish_advanced(instr, ended, item, jumps),
            _ => {}
        }
        Ok(())
    }

    /// The real frame that `state.frames[depth]` stands for, while the two agree.
    fn real_frame(&self, depth: usize) -> FrameRef {
        let callers = std::iter::successors(Some(FrameRef::top()), |frame| frame.head.caller.get()?.as_frame());
        callers.take(self.state.frames.len() - depth).last().unwrap_or_else(FrameRef::top)
    }

    fn place(&self) -> Place {
        Place { code: self.state.top().code, pc: self.state.top().pc }
    }

    /// How many guards of the current instruction have failed on the way here.
    fn attempt(&self) -> u8 {
        let (here, depth) = (self.place(), self.state.frames.len());
        let is_here =
            |retry: &Retry| retry.depth == depth && retry.place.code == here.code && retry.place.pc == here.pc;
        self.retry.filter(is_here).map_or(0, |retry| retry.attempt)
    }
}
