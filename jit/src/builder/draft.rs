//! A trace that is being recorded, as the recorder sees it: its state, its blocks and its exits.

use std::cell::Cell;
use std::rc::Rc;

use hotloop_compiler::bytecode::{Instr, Loop, Reg};
use hotloop_vm::interpreter::FrameRef;

use super::notes::Notebook;
use super::{Builder, Effects, ExitKind, Guards, Retry, Target, Traces, Tuning, Version, layout};
use crate::deopt::{Anchor, FrameState, OpenLoop, Progress, Repr, State, Sym};
use crate::ir::{Claim, End, ExitId, Id, Known, Op, SnapshotId};

/// Deoptimising goes back to a snapshot, and a side trace records from there, so none is shared for longer than this.
const MAX_SNAPSHOT_AGE: u8 = 8;

pub struct Draft(pub(super) Builder);

impl Draft {
    /// The side trace from `exit`, or else the first trace, which starts where the interpreter stands.
    pub fn new(target: Target, tuning: Tuning, mut traces: Traces, exit: Option<ExitId>) -> Draft {
        let mut draft = Draft(Builder {
            target,
            tuning,
            block: traces.graph.add_block(),
            traces,
            state: State::default(),
            retry: None,
            shared_snapshot: None,
            is_committed: false,
            declined: Cell::new(None),
            known_shapes: Vec::new(),
            last_call: None,
            in_flight: Sym::Absent,
            notebook: tuning.takes_notes.then(|| Notebook::new(exit)),
        });
        match exit {
            Some(exit) => draft.start_at_exit(exit),
            None => draft.start_at_anchor(FrameRef::top()),
        }
        draft
    }

    pub fn into_traces(self) -> Traces {
        self.0.traces
    }

    pub fn guards(&mut self) -> Guards<'_> {
        Guards(&mut self.0)
    }

    pub fn effects(&mut self) -> Effects<'_> {
        Effects(&mut self.0)
    }

    pub fn anchor(&self) -> Anchor {
        self.target.anchor
    }

    pub fn traces(&self) -> &Traces {
        &self.traces
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    pub fn state_mut(&mut self) -> &mut State {
        &mut self.state
    }

    pub fn has_left_region(&self) -> bool {
        self.is_outside_region(&self.state)
    }

    fn start_at_exit(&mut self, exit: ExitId) {
        let builder = &mut self.0;
        let (graph, info) = (&mut builder.traces.graph, builder.traces.exits[exit.index()]);
        builder.state = State::clone(&builder.traces.snapshots[graph[exit].meaning.index()]);
        builder.state.insert_values(graph.exit_values(exit));
        graph[exit].target = Some(builder.block);
        builder.shared_snapshot = None;
        builder.known_shapes.clear();
        if let ExitKind::Check(_) = info.kind {
            builder.retry =
                Some(Retry { place: info.place, depth: info.depth, attempt: info.attempt.saturating_add(1) });
        }
    }

    fn input(&mut self, index: i16, known: Known) -> Sym {
        Sym::Held(self.add(Op::Input(index), &[], known.into()), Repr::ANY)
    }

    fn start_at_anchor(&mut self, frame: FrameRef) {
        let (code, environment) = (frame.code, frame.function.environment);
        self.state.frames.push(FrameState::new(code, environment, frame.pc(), Sym::Absent));
        self.state.go_to(frame.pc());
        // How many cells a function has follows from its code.
        let known = layout::FUNCTION.and(Known::with_extent(frame.function.closure.len()));
        let function = if self.anchor() == Anchor::Function {
            self.state.top_mut().function = self.input(0, known);
            let count = code.unit.parameter_count() as i16;
            let parameters: Vec<_> = (1..=count).map(|index| self.input(index, Known::VALUE)).collect();
            self.state.top_mut().registers = self.fresh_registers(code, &parameters);
            let has_stack = self.emit(Op::HasStack, &[]);
            self.guards().guard(has_stack, true, has_stack, Claim::NOTHING, ExitKind::Interruption);
            self.poll();
            self.state.top().function
        } else {
            for index in 0..code.loaded().register_count {
                if self.state.top().will_read(Reg(index as u16), Progress::Before) {
                    self.state.top_mut().registers[index] = self.input(index as i16, Known::SLOT);
                }
            }
            self.input(layout::FRAME_FUNCTION, known)
        };
        // One code object can run under several sets of globals. A side trace for another is a plain exit.
        let actual = self.load(function, layout::FUNCTION_ENVIRONMENT);
        let is_same = self.is_constant(actual, environment.into());
        self.guards().guard(is_same, true, is_same, Claim::NOTHING, ExitKind::Interruption);
        self.shared_snapshot = None;
    }

    pub fn begin_instruction(&mut self, instr: Instr) {
        let is_retried = self.attempt() > 0;
        let shared = self.shared_snapshot.filter(|&(_, age)| age < MAX_SNAPSHOT_AGE && !is_retried);
        self.shared_snapshot = shared.map(|(snapshot, age)| (snapshot, age + 1));
        self.declined.set(None);
        self.note_instruction(instr);
    }

    /// The instruction whose guard had failed has been recorded anew.
    pub fn end_retry(&mut self) {
        self.retry = None;
    }

    /// The state is again one that the interpreter could start from.
    pub fn allow_guards(&mut self) {
        self.is_committed = false;
    }

    pub fn end_block(&mut self, end: End) {
        let block = self.block;
        self.traces.graph[block].end = end;
    }

    fn snapshot_here(&mut self, progress: Progress) -> SnapshotId {
        let state = self.state.clone();
        self.snapshot_of(state, progress)
    }

    /// Ends the trace with an exit ahead of the current instruction.
    pub fn leave(&mut self, kind: ExitKind) {
        let snapshot = self.snapshot_here(Progress::Before);
        let exit = self.exit_to(snapshot, kind);
        self.end_block(End::Leave(exit));
    }

    /// Ends the trace after a call that can only raise.
    pub fn leave_unreachably(&mut self) {
        let snapshot = self.traces.graph[self.last_call.expect("there has been a call")].snapshot;
        let exit = self.exit_to(snapshot, ExitKind::Interruption);
        self.end_block(End::Leave(exit));
    }

    /// Starts the side trace for when the latest call raises.
    pub fn turn_to_exception(&mut self) {
        self.block = self.traces.graph.add_block();
        self.start_at_exit(self.last_call.expect("there has been a call"));
    }

    /// Guards something of an exception that is being raised, and leaves it to the interpreter otherwise.
    pub fn check_raising(&mut self, condition: Id, wanted: bool) {
        let snapshot = self.snapshot_here(Progress::InCall);
        self.guard_with((condition, wanted), condition, Claim::NOTHING, |it| it.exit_to(snapshot, ExitKind::Raising));
    }

    /// Guards the way that a branch goes, and goes that way. `go` moves a state along the way that it is given.
    pub fn branch(&mut self, condition: Id, way: bool, go: impl Fn(&mut State, bool)) {
        self.guard_with((condition, way), condition, Claim::NOTHING, |builder| {
            let mut other = builder.state.clone();
            go(&mut other, !way);
            let kind = match () {
                () if builder.is_outside_region(&other) => ExitKind::Boundary,
                () if other.loops.len() < builder.state.loops.len() => ExitKind::LoopEnd,
                () => ExitKind::Branch,
            };
            // Sharing a snapshot across a branch would have side traces record the branch again.
            builder.shared_snapshot = None;
            let snapshot = builder.snapshot_of(other, Progress::Before);
            builder.exit_to(snapshot, kind)
        });
        go(&mut self.state, way);
    }

    fn poll(&mut self) {
        let snapshot = self.snapshot();
        let (exit, poll) = (self.exit_to(snapshot, ExitKind::Interruption), self.push(Op::Poll, &[], Claim::NOTHING));
        self.traces.graph[poll].exit = Some(exit);
    }

    /// Brings every local that will not be read again into the form that it has where traces meet.
    pub fn settle(&mut self) {
        for depth in 0..self.state.frames.len() {
            self.effects().settle_frame(depth, Progress::Before);
        }
        self.state.prune(Progress::Before);
        // A side trace from a guard here must come back to this join, and not to some earlier instruction.
        (self.is_committed, self.shared_snapshot) = (false, None);
    }

    /// The value of a local, wherever it is kept.
    pub fn local(&mut self, depth: usize, index: usize) -> Sym {
        match self.state.frames[depth].registers[index] {
            Sym::Absent => self.local_at_home(depth, index),
            sym => sym,
        }
    }

    /// Parks a value word where a version expects one.
    pub fn park_word(&mut self, word: Id, own: u32) {
        self.effects().park(Sym::Held(word, Repr::ANY), own);
    }

    /// The generator that the frame at this depth lies in.
    pub fn generator_of(&mut self, depth: usize) -> Sym {
        self.generator_at(depth)
    }

    /// Goes on in a new block whose parameters are the state's values. It is the header of a loop, if it `heads` one.
    /// A general one takes unbound values too.
    pub fn open_version(&mut self, heads: Option<Loop>, is_general: bool) {
        let builder = &mut self.0;
        builder.state.at_join = false;
        let (graph, mut args) = (&mut builder.traces.graph, Vec::new());
        let block = graph.add_block();
        for sym in builder.state.syms_mut() {
            if let Sym::Held(id, repr) = sym {
                // Other traces can meet this much with a guard or two.
                let is_bound = matches!(repr, Repr::Boxed(_)) && !is_general;
                let known = repr.known().and(if is_bound { Known::NONZERO } else { Known::NOTHING });
                let param = graph.add_claiming(Op::Param, repr.ty(), &[], graph[*id].known.meet(known).into());
                args.push(std::mem::replace(id, param));
                graph[block].params.push(param);
            }
        }
        graph[builder.block].end = End::Jump(block, args);
        builder.traces.versions.push(Rc::new(Version { block, state: builder.state.clone() }));
        (builder.block, builder.shared_snapshot) = (block, None);
        builder.known_shapes.clear();
        if let Some(Loop { header, end }) = heads {
            builder.state.loops.push(OpenLoop { depth: builder.state.frames.len(), header, end, version: block });
            self.poll();
            let arrival = self.shared_snapshot.take().map(|(snapshot, _)| snapshot);
            self.traces.graph[block].arrival = arrival;
        }
    }
}
