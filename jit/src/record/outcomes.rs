//! What is left to record once the interpreter has shown which way an instruction went.

use hotloop_compiler::bytecode::{Instr, Reg};
use hotloop_vm::{Code, CompareOp, Gc, GeneratorState};

use crate::builder::layout::{self, GeneratorFields};
use crate::builder::{Draft, Step};
use crate::deopt::{Repr, State, Sym};
use crate::helpers;
use crate::ir::{Id, Known};

/// For an instruction that has fallen through or jumped.
pub fn finish(draft: &mut Draft, step: &Step, has_jumped: bool) {
    match *step {
        Step::Branch(condition) | Step::Leave(Some(condition)) => finish_branch(draft, condition, has_jumped),
        Step::Resumed { generator, code, result } => {
            let has_finished = has_jumped || matches!(draft.instruction(), Instr::Delegate { .. });
            finish_resumed(draft, (generator, code), result, has_finished);
        }
        Step::Executed(outcome) => finish_executed(draft, outcome, has_jumped),
        Step::Advanced { ended, item } => finish_advanced(draft, ended, item, has_jumped),
        _ => {}
    }
}

/// For a `Delegate` that has got an item into `value`, and is yet to yield it.
pub fn finish_yielding(draft: &mut Draft, step: &Step, value: Reg) {
    match *step {
        Step::Resumed { generator, code, result } => finish_resumed(draft, (generator, code), result, false),
        Step::Executed(outcome) => finish_executed(draft, outcome, true),
        Step::Delegated(item) => {
            draft.effects().set(value, item);
            draft.state_mut().is_yielding = true;
        }
        _ => unreachable!("no other step yields"),
    }
}

fn finish_branch(draft: &mut Draft, condition: Id, has_jumped: bool) {
    let target = draft.instruction().jump_target().expect("a branch has a target");
    draft.branch(condition, has_jumped, |state, jumps| if jumps { state.go_to(target) } else { state.go_to_next() });
}

fn finish_advanced(draft: &mut Draft, ended: Id, item: Sym, has_ended: bool) {
    let Instr::ForIter { dst, exit, .. } = draft.instruction() else { unreachable!("only a `for` advances so") };
    draft.branch(ended, has_ended, |state, has_ended| {
        if has_ended {
            return state.go_to(exit);
        }
        state.set(dst, item);
        state.go_to_next();
    });
}

/// Goes on from a `ForIter` or `Delegate` whose driver has given `result`.
fn finish_resumed(draft: &mut Draft, (generator, code): (Id, Gc<Code>), result: Id, has_finished: bool) {
    let (instr, result) = (draft.instruction(), Sym::Held(result, Repr::ANY));
    let generator_state = draft.load_raw(Sym::Held(generator, Repr::ANY), GeneratorFields(code).state());
    let finished = draft.compare_with(CompareOp::Eq, generator_state, GeneratorState::Finished as i64);
    draft.branch(finished, has_finished, |state, has_finished| match (instr, has_finished) {
        (Instr::ForIter { exit, .. }, true) => state.go_to(exit),
        (Instr::Delegate { value, .. }, false) => {
            state.set(value, result);
            state.is_yielding = true;
        }
        (Instr::ForIter { dst, .. } | Instr::Delegate { value: dst, .. }, _) => {
            state.set(dst, result);
            state.go_to_next();
        }
        _ => unreachable!("no other instruction resumes a generator"),
    });
}

/// Takes an executed instruction's results from the scratch registers. For a `Delegate`, to jump is to yield.
pub fn finish_executed(draft: &mut Draft, outcome: Id, has_jumped: bool) {
    let (instr, scratch) = (draft.instruction(), Sym::Held(draft.fill_scratch([]), Repr::RawWord));
    let mut written = Vec::new();
    instr.for_each_write(|reg| {
        written.push((reg, draft.load(scratch, layout::scratch(reg.index()).holding(Known::SLOT))))
    });
    let go = |state: &mut State, goes_on: bool| {
        if let Some(target) = instr.jump_target().filter(|_| !goes_on) {
            return state.go_to(target);
        }
        for &(reg, sym) in &written {
            state.set(reg, sym);
        }
        if goes_on { state.go_to_next() } else { state.is_yielding = true }
    };
    if instr.jump_target().is_none() && helpers::delegated_register(instr).is_none() {
        return go(draft.state_mut(), true);
    }
    let went_on = draft.compare_with(CompareOp::Eq, outcome, helpers::WENT_ON as i64);
    draft.branch(went_on, !has_jumped, go);
}
