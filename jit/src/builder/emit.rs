//! Adding instructions and snapshots to the trace.

use std::rc::Rc;

use hotloop_vm::{CompareOp, Gc, Type, Value};

use super::traces::{ExitInfo, ExitKind};
use super::{Builder, layout};
use crate::codegen::Activation;
use crate::coverage::exercised;
use crate::deopt::{Origin, Place, Progress, State};
use crate::ir::evaluator::call_with_words;
use crate::ir::{Claim, Effect, ExitId, Folded, Helper, Id, Inst, Known, Op, SnapshotId, Ty};

impl Builder {
    /// An operation that has no effect.
    pub fn emit(&mut self, op: Op, args: &[Id]) -> Id {
        assert!(matches!(op.effect(), Effect::Reads(_) | Effect::Allocates), "{op} has an effect");
        self.add(op, args, Claim::NOTHING)
    }

    /// Any operation, or what it folds to.
    pub(super) fn add(&mut self, op: Op, args: &[Id], claim: Claim) -> Id {
        match self.traces.graph.fold(op, args, claim) {
            Folded::Value(value) => value,
            Folded::Inst(op, args) => self.push(op, &args, claim),
            Folded::Guarded(evidence, subject, known) => self.push(Op::After, &[evidence, subject], known.into()),
        }
    }

    pub(super) fn push(&mut self, op: Op, args: &[Id], claim: Claim) -> Id {
        let (origin, graph) = (self.origin(), &mut self.traces.graph);
        let id = graph.add_claiming(op, graph.ty_of(op, args), args, claim);
        graph[id].origin = origin;
        graph[self.block].insts.push(id);
        self.traces.overhead += usize::from(matches!(op, Op::After | Op::Assume(_) | Op::Parking) || op.parks());
        id
    }

    /// An operation that the program could tell from its not having happened.
    pub(super) fn add_effect(&mut self, op: Op, args: &[Id], claim: Claim) -> Id {
        (self.shared_snapshot, self.is_committed) = (None, true);
        self.push(op, args, claim)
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

    pub fn compare_float_with(&mut self, op: CompareOp, float: Id, constant: f64) -> Id {
        let constant = self.float(constant);
        self.emit(Op::FCompare(op), &[float, constant])
    }

    pub fn negate(&mut self, condition: Id) -> Id {
        use CompareOp::*;
        let Inst { op: Op::Compare(op), args, .. } = self.traces.graph[condition] else {
            return self.compare_with(Eq, condition, 0);
        };
        self.emit(Op::Compare([Ge, Gt, Ne, Eq, Le, Lt][op as usize]), &args)
    }

    pub fn int(&mut self, value: i64) -> Id {
        self.traces.graph.int(value)
    }

    pub fn float(&mut self, value: f64) -> Id {
        self.traces.graph.constant(value.to_bits(), Ty::Float)
    }

    /// The address of a function, or of memory that is there for as long as the region is.
    pub fn address<T>(&mut self, pointer: *const T) -> Id {
        self.traces.graph.known_constant(pointer as u64, Ty::Word, Known::ADDRESS)
    }

    pub fn bits(&self, id: Id) -> Option<u64> {
        self.traces.graph.bits(id)
    }

    pub fn definition(&self, id: Id) -> Inst {
        self.traces.graph[id]
    }

    pub fn is_known(&self, id: Id, known: Known) -> bool {
        self.traces.graph[id].known.implies(known)
    }

    /// Gives `subject` with a claim that follows from whatever `evidence` has been through.
    pub fn derive(&mut self, evidence: Id, subject: Id, claim: impl Into<Claim>) -> Id {
        self.add(Op::After, &[evidence, subject], claim.into())
    }

    /// Gives `subject` as something that it is known to be here, for a reason that the IR does not show. Whatever needs
    /// that stays behind this point.
    pub fn assume(&mut self, subject: Id, known: Known) -> Id {
        let always = self.int(1);
        self.add(Op::Assume(true), &[always, subject], known.into())
    }

    /// Calls a helper that changes nothing. A pure one is called at once if its arguments are constants.
    pub fn call(&mut self, helper: &'static Helper, args: &[Id]) -> Id {
        assert_eq!(args.len(), helper.signature.parameters.len(), "the arguments of {}", helper.name);
        self.fold_call(helper, args).unwrap_or_else(|| self.emit(Op::Call(helper), args))
    }

    fn fold_call(&mut self, helper: &'static Helper, args: &[Id]) -> Option<Id> {
        if helper.effect != Effect::PURE || helper.signature.result != Known::NOTHING {
            return None;
        }
        let (mut words, mut floats) = (Vec::new(), Vec::new());
        for (&arg, &needed) in args.iter().zip(&helper.signature.parameters) {
            let bits = self.bits(arg).filter(|_| self.is_known(arg, needed))?;
            if self.definition(arg).ty == Ty::Word { words.push(bits) } else { floats.push(f64::from_bits(bits)) }
        }
        exercised!("fold: a pure call");
        let words = std::array::from_fn(|index| words.get(index).copied().unwrap_or(0));
        let floats = std::array::from_fn(|index| floats.get(index).copied().unwrap_or(0.0));
        // SAFETY: the arguments are what the helper's signature says that it needs.
        let result = unsafe { call_with_words(helper.address as u64, words, floats, helper.signature.ty) };
        Some(self.traces.graph.constant(result, helper.signature.ty))
    }

    /// Stores value words in the numbered scratch registers, and gives their base address.
    pub fn fill_scratch(&mut self, words: impl IntoIterator<Item = (usize, Id)>) -> Id {
        let scratch = self.emit(Op::Scratch, &[]);
        for (index, word) in words {
            self.reserve_scratch(index);
            self.push(Op::Store(layout::scratch(index).access()), &[word, scratch], Claim::NOTHING);
        }
        scratch
    }

    pub fn reserve_scratch(&mut self, index: usize) {
        assert!(index < Activation::MAX_SCRATCH);
        self.traces.scratch_words = self.traces.scratch_words.max(index + 1);
    }

    /// Keeps an object alive for as long as the region is.
    pub fn keep(&self, object: impl Into<Value>) {
        self.target.assumptions.keep(object.into());
    }

    /// Has the region invalidated when `subject`, which the caller has marked as watched, changes.
    pub fn depend_on(&self, subject: impl Into<Value>) {
        self.target.assumptions.depend_on(subject.into());
    }

    /// Has the region invalidated when the class changes.
    pub fn rely_on(&self, class: Gc<Type>) {
        class.watch();
        self.depend_on(class);
    }

    pub(super) fn snapshot_of(&mut self, mut state: State, progress: Progress) -> SnapshotId {
        state.prune(progress);
        let values = state.extract_values();
        self.traces.snapshots.push(Rc::new(state));
        self.traces.graph.add_snapshot(values.into())
    }

    /// A snapshot from which the interpreter gets to the current instruction with no effect repeated.
    pub(super) fn snapshot(&mut self) -> SnapshotId {
        assert!(!self.is_committed, "a guard follows an effect at {}", self.place());
        let shared =
            self.shared_snapshot.unwrap_or_else(|| (self.snapshot_of(self.state.clone(), Progress::Before), 0));
        self.shared_snapshot.insert(shared).0
    }

    pub(super) fn exit_to(&mut self, snapshot: SnapshotId, kind: ExitKind) -> ExitId {
        let (place, shown, depth) = (self.place(), self.visible_place(), self.state.frames.len());
        let info = ExitInfo { kind, place, shown, depth, attempt: self.attempt() };
        self.traces.add_exit(snapshot, info)
    }

    /// Gives `subject` with the claim. `exit` is asked for only if there is something to check.
    pub(super) fn guard_with(
        &mut self,
        (condition, wanted): (Id, bool),
        subject: Id,
        claim: Claim,
        exit: impl FnOnce(&mut Self) -> ExitId,
    ) -> Id {
        match self.traces.graph.fold(Op::Guard(wanted), &[condition, subject], claim) {
            Folded::Value(value) => value,
            // The condition may be a constant only because of the way that the trace took to get here.
            Folded::Inst(Op::After, args) => self.push(Op::Assume(true), &args, claim),
            _ => {
                let exit = exit(self);
                let guard = self.push(Op::Guard(wanted), &[condition, subject], claim);
                self.traces.graph[guard].exit = Some(exit);
                guard
            }
        }
    }
}
