//! Adding instructions, guards and calls to the trace.

use std::rc::Rc;

use hotloop_vm::{CompareOp, Value};

use super::state::{Progress, Repr, State, Sym};
use super::traces::{ExitInfo, ExitKind};
use super::{Recorder, layout};
use crate::events::{Origin, Place};
use crate::ir::{AliasSet, End, ExitId, Folded, Helper, Id, Op, SnapshotId, Ty};
use crate::runtime::activation::Activation;
use crate::runtime::{helpers, jit};

impl Recorder {
    pub fn emit(&mut self, op: Op, args: &[Id]) -> Id {
        let (op, args) = match self.traces.graph.fold(op, args) {
            Folded::Value(value) => return value,
            Folded::Inst(op, args) => (op, args),
        };
        let is_visible = match op {
            Op::Store(access) => access.alias != layout::SCRATCH.alias,
            // These only make room or change a representation, so doing them twice is harmless.
            Op::CallIf(_) => false,
            _ => op.writes() != AliasSet::NONE,
        };
        if is_visible {
            (self.shared_snapshot, self.is_committed) = (None, true);
        }
        let (origin, graph) = (self.origin(), &mut self.traces.graph);
        let id = graph.add(op, graph.ty_of(op, &args), &args);
        graph[id].origin = origin;
        graph[self.block].insts.push(id);
        id
    }

    /// The number of the current origin. The instructions of a line share one.
    fn origin(&mut self) -> u32 {
        let (places, origins) = (self.state.places(), &mut self.traces.origins);
        let is_same_line =
            |(old, new): (&Place, Place)| old.code == new.code && (old.pc == new.pc || old.line() == new.line());
        let is_current =
            |last: &Origin| last.len() == self.state.frames.len() && last.iter().zip(places.clone()).all(is_same_line);
        if !origins.last().is_some_and(is_current) {
            origins.push(places.collect());
        }
        origins.len() as u32 - 1
    }

    /// `op` of a value and a constant.
    pub fn emit_with(&mut self, op: Op, value: Id, constant: i64) -> Id {
        let constant = self.int(constant);
        self.emit(op, &[value, constant])
    }

    pub fn compare_with(&mut self, op: CompareOp, value: Id, constant: i64) -> Id {
        self.emit_with(Op::Compare(op), value, constant)
    }

    pub fn negate(&mut self, condition: Id) -> Id {
        let opposite = |op| {
            [CompareOp::Ge, CompareOp::Gt, CompareOp::Ne, CompareOp::Eq, CompareOp::Le, CompareOp::Lt][op as usize]
        };
        let inst = self.traces.graph[condition];
        match inst.op {
            Op::Compare(op) => self.emit(Op::Compare(opposite(op)), &inst.args),
            _ => self.compare_with(CompareOp::Eq, condition, 0),
        }
    }

    pub fn int(&mut self, value: i64) -> Id {
        self.traces.graph.int(value)
    }

    pub fn float(&mut self, value: f64) -> Id {
        self.traces.graph.constant(value.to_bits(), Ty::Float)
    }

    pub fn bits(&self, id: Id) -> Option<u64> {
        self.traces.graph.bits(id)
    }

    pub fn input(&mut self, index: usize) -> Sym {
        Sym::Held(self.emit(Op::Input(index as i16), &[]), Repr::ANY)
    }

    pub fn end_block(&mut self, end: End) {
        self.traces.graph[self.block].end = end;
    }

    pub fn snapshot_of(&mut self, mut state: State, progress: Progress) -> SnapshotId {
        state.prune(progress);
        let values = state.extract_values();
        self.traces.snapshots.push(Rc::new(state));
        self.traces.graph.add_snapshot(values.into())
    }

    /// A snapshot from which the interpreter gets to the current instruction with no effect repeated.
    pub fn snapshot(&mut self) -> SnapshotId {
        debug_assert!(!self.is_committed, "a guard follows an effect at {}", self.place());
        let shared =
            self.shared_snapshot.unwrap_or_else(|| (self.snapshot_of(self.state.clone(), Progress::Before), 0));
        self.shared_snapshot.insert(shared).0
    }

    pub fn exit_to(&mut self, snapshot: SnapshotId, kind: ExitKind) -> ExitId {
        let (place, shown, depth) = (self.place(), self.visible_place(), self.state.frames.len());
        let info = ExitInfo { kind, place, shown, depth, attempt: self.attempt() };
        self.traces.add_exit(snapshot, info)
    }

    pub fn exit_here(&mut self, kind: ExitKind) -> ExitId {
        let snapshot = self.snapshot_of(self.state.clone(), Progress::Before);
        self.exit_to(snapshot, kind)
    }

    pub fn guard_with(
        &mut self,
        condition: Id,
        wanted: bool,
        subject: Id,
        exit: impl FnOnce(&mut Self) -> ExitId,
    ) -> Id {
        if self.bits(condition) == Some(wanted.into()) {
            return subject;
        }
        let (exit, guard) = (exit(self), self.emit(Op::Guard(wanted), &[condition, subject]));
        self.traces.graph[guard].exit = Some(exit);
        guard
    }

    pub fn guard_for(&mut self, subject: Id, condition: Id, wanted: bool, kind: ExitKind) -> Id {
        self.guard_with(condition, wanted, subject, |this| {
            let snapshot = this.snapshot();
            this.exit_to(snapshot, kind)
        })
    }

    pub fn guard(&mut self, condition: Id, wanted: bool, kind: ExitKind) {
        self.guard_for(condition, condition, wanted, kind);
    }

    /// Gives `subject`, for uses that rely on the condition. `failure` says what it means if that fails.
    pub fn check_for(&mut self, subject: Id, condition: Id, wanted: bool, failure: &'static str) -> Id {
        if self.bits(condition).is_none() {
            self.fail_spuriously();
        }
        self.guard_for(subject, condition, wanted, ExitKind::Check(failure))
    }

    pub fn check(&mut self, condition: Id, wanted: bool, failure: &'static str) {
        self.check_for(condition, condition, wanted, failure);
    }

    /// Like [`check_for`](Self::check_for), for an object that may be virtual.
    pub fn check_about(&mut self, object: Sym, condition: Id, failure: &'static str) -> Sym {
        match self.current(object) {
            Sym::Held(id, repr) => Sym::Held(self.check_for(id, condition, true, failure), repr),
            object => {
                self.check(condition, true, failure);
                object
            }
        }
    }

    /// In the test mode, leaves at random through the snapshot that the next guard will have.
    fn fail_spuriously(&mut self) {
        if let Some(rarity) = jit().spurious_failures {
            let rarity = self.int(rarity.into());
            let is_unlucky = self.call(&helpers::IS_UNLUCKY, &[rarity]);
            self.guard(is_unlucky, false, ExitKind::Interruption);
        }
    }

    /// Guards the way that a branch goes. `otherwise` makes the state into that of the other way.
    pub fn branch_for(&mut self, subject: Id, condition: Id, wanted: bool, otherwise: impl FnOnce(&mut State)) -> Id {
        self.guard_with(condition, wanted, subject, |this| {
            let mut other = this.state.clone();
            otherwise(&mut other);
            let kind = match () {
                () if this.is_outside_region(&other) => ExitKind::Boundary,
                () if other.loops.len() < this.state.loops.len() => ExitKind::LoopEnd,
                () => ExitKind::Branch,
            };
            // Sharing a snapshot across a branch would have side traces record the branch again.
            this.shared_snapshot = None;
            let snapshot = this.snapshot_of(other, Progress::Before);
            this.exit_to(snapshot, kind)
        })
    }

    /// Moves on from a branching instruction that jumps if `condition`, and now does so if `jumps`.
    pub fn finish_branch(&mut self, condition: Id, jumps: bool) {
        let frame = self.state.top();
        let (target, next) = (frame.instruction().jump_target().unwrap_or(frame.pc + 1), frame.pc + 1);
        let (taken, other) = if jumps { (target, next) } else { (next, target) };
        self.branch_for(condition, condition, jumps, |state| state.go_to(other));
        self.state.go_to(taken);
    }

    pub fn poll(&mut self) {
        let snapshot = self.snapshot();
        let (exit, poll) = (self.exit_to(snapshot, ExitKind::Interruption), self.emit(Op::Poll, &[]));
        self.traces.graph[poll].exit = Some(exit);
    }

    pub fn call(&mut self, helper: &'static Helper, args: &[Id]) -> Id {
        self.emit(Op::Call(helper), args)
    }

    /// Calls a helper that either does its work, or changes nothing and gives zero.
    pub fn call_or_leave(&mut self, helper: &'static Helper, args: &[Id], failure: &'static str) -> Id {
        let snapshot = self.snapshot();
        let result = self.call(helper, args);
        let failed = self.compare_with(CompareOp::Eq, result, 0);
        self.guard_with(failed, false, result, |this| this.exit_to(snapshot, ExitKind::Check(failure)))
    }

    /// Calls what may run Python code, as the last thing that the current instruction does.
    pub fn call_python(&mut self, kind: ExitKind, target: Id, args: &[Id]) -> Id {
        let snapshot = self.snapshot_of(self.state.clone(), Progress::InCall);
        let depth = self.state.call_depth(self.region.anchor);
        let operands: Vec<_> = std::iter::once(target).chain(args.iter().copied()).collect();
        let (exit, call) = (self.exit_to(snapshot, kind), self.emit(Op::CallPython(depth), &operands));
        self.traces.graph[call].exit = Some(exit);
        self.known_shapes.clear();
        self.last_call = Some(exit);
        call
    }

    pub fn address(&mut self, pointer: *const ()) -> Id {
        self.int(pointer as i64)
    }

    /// Stores boxed values in the numbered scratch registers, and gives their base address.
    pub fn fill_scratch(&mut self, words: impl IntoIterator<Item = (usize, Id)>) -> Id {
        let scratch = self.emit(Op::Scratch, &[]);
        for (index, word) in words {
            self.reserve_scratch(index);
            self.emit(Op::Store(layout::SCRATCH.nth(index).access()), &[word, scratch]);
        }
        scratch
    }

    pub fn reserve_scratch(&mut self, index: usize) {
        assert!(index < Activation::MAX_SCRATCH);
        self.traces.scratch_words = self.traces.scratch_words.max(index + 1);
    }

    /// Has the region invalidated when the class changes.
    pub fn rely_on(&mut self, class: hotloop_vm::Gc<hotloop_vm::Type>) {
        class.watch();
        self.region.depend_on(Value::from(class));
    }
}
