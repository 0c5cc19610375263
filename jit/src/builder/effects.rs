//! What an instruction does once its guards are in place: stores, calls, and moving on.

use hotloop_compiler::bytecode::{Pc, Reg};
use hotloop_vm::{Gc, Shape};

use super::layout::{self, Field};
use super::{Effects, ExitKind, KnownShape, Step};
use crate::deopt::{Progress, Repr, Sym, VirtualKind};
use crate::ir::{Claim, Helper, Id, Known, Op};

impl Effects<'_> {
    pub fn set(&mut self, reg: Reg, sym: Sym) {
        let sym = self.current(sym);
        self.state.set(reg, sym);
    }

    /// Finishes an instruction that writes one register.
    pub fn give(mut self, dst: Reg, result: Sym) -> Step {
        self.set(dst, result);
        self.next()
    }

    pub fn give_truth(mut self, dst: Reg, condition: Id, negate: bool) -> Step {
        let truth = if negate { self.negate(condition) } else { condition };
        self.give(dst, Sym::Held(truth, Repr::Bool))
    }

    pub fn next(mut self) -> Step {
        self.state.go_to_next();
        Step::Done
    }

    pub fn jump(mut self, target: Pc) -> Step {
        self.state.go_to(target);
        Step::Done
    }

    pub fn jump_if(mut self, condition: Id, when: bool) -> Step {
        Step::Branch(if when { condition } else { self.negate(condition) })
    }

    /// Has later guards take a snapshot of their own, so that their side traces do not record this instruction again.
    pub fn end_snapshot(&mut self) {
        self.shared_snapshot = None;
    }

    pub fn store(&mut self, object: Sym, field: Field, value: Sym) {
        let value = self.current(value);
        match self.virtual_part(object, field.offset) {
            Some(part) => *part = value,
            None => self.store_real(object, field, None, value),
        }
    }

    /// Stores at `index` in the run of fields that starts with `first`.
    pub fn store_item(&mut self, object: Sym, first: Field, index: Id, value: Sym) {
        match self.constant_index(index) {
            Some(index) => self.store(object, first.nth(index), value),
            None => self.store_real(object, first, Some(index), value),
        }
    }

    fn store_real(&mut self, object: Sym, field: Field, index: Option<Id>, value: Sym) {
        let base = self.base_for(object, field);
        self.note_storing(true);
        let word = self.boxed(value);
        self.note_storing(false);
        // The bytecode has been verified to read only registers that are bound.
        let word = self.assume(word, field.content().meet(Known::NONZERO));
        let operands: Vec<_> = [word, base].into_iter().chain(index).collect();
        self.add_effect(Op::Store(field.access()), &operands, Claim::NOTHING);
    }

    /// Moves an instance on to another shape of its class.
    pub fn set_shape(&mut self, object: Sym, successor: Gc<Shape>) {
        self.keep(successor);
        if let Sym::Virtual(number) = self.current(object) {
            if let VirtualKind::Object(header) = &mut self.state.virtuals[number as usize].kind {
                *header = *header & !u64::from(u32::MAX) | u64::from(successor.id.0);
            }
            return;
        }
        let (field, shape) = (layout::shape(successor.id), successor.id);
        let operands = [self.int(shape.0.into()), self.boxed(object)];
        let store = self.add_effect(Op::Store(field.access()), &operands, Claim::NOTHING);
        let object = self.derive(store, operands[1], Claim::until_written(Known::READY, field.alias));
        self.known_shapes.retain(|known| known.class != field.alias);
        self.known_shapes.push(KnownShape { object, shape, class: field.alias });
    }

    /// Calls a helper that changes something, and cannot fail.
    pub fn perform(&mut self, helper: &'static Helper, args: &[Id]) -> Id {
        assert_eq!(args.len(), helper.signature.parameters.len(), "the arguments of {}", helper.name);
        let writes = Op::Call(helper).writes();
        self.known_shapes.retain(|known| !writes.overlaps(known.class.into()));
        self.add_effect(Op::Call(helper), args, Claim::NOTHING)
    }

    /// Calls what may run Python code, as the last thing that the current instruction does.
    pub fn call_python(&mut self, kind: ExitKind, target: Id, args: &[Id]) -> Id {
        self.park_dead_locals(Progress::InCall);
        let state = self.state.clone();
        let snapshot = self.snapshot_of(state, Progress::InCall);
        let depth = self.state.call_depth(self.target.anchor);
        let result = if kind == ExitKind::AfterExecute { Known::NOTHING } else { Known::VALUE };
        let exit = self.exit_to(snapshot, kind);
        let call = self.add_effect(Op::CallPython(depth), &[&[target], args].concat(), result.into());
        self.traces.graph[call].exit = Some(exit);
        self.known_shapes.clear();
        self.last_call = Some(exit);
        if kind != ExitKind::AfterDirectCall {
            self.note_decline(call);
        }
        call
    }

    /// Finishes an instruction with the value that a call of Python code has given.
    pub fn give_called(self, dst: Reg, result: Id) -> Step {
        self.give(dst, Sym::Held(result, Repr::ANY));
        Step::Opaque
    }

    /// Finishes an instruction with a function of the runtime that may run Python code.
    pub fn call_for_value(mut self, dst: Reg, function: *const (), words: &[Id]) -> Step {
        let target = self.address(function);
        let result = self.call_python(ExitKind::AfterCall, target, words);
        self.give_called(dst, result)
    }

    /// The same, for a function that leaves its results in the scratch registers and says which way it went.
    pub fn call_to_execute(mut self, function: *const (), words: &[Id]) -> Step {
        let target = self.address(function);
        Step::Executed(self.call_python(ExitKind::AfterExecute, target, words))
    }
}
