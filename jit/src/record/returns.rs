//! Leaving a frame, by a return or a yield, and finishing the instruction that entered it.

use hotloop_compiler::bytecode::Instr;
use hotloop_vm::Value;

use super::state::{FrameState, Sym};
use super::values::Val;
use super::{Recorder, Step, Stop};
use crate::events::Abort;
use crate::ir::End;
use crate::runtime::code_info::CodeInfo;
use crate::runtime::region::Anchor;

impl Recorder {
    /// The innermost frame returns or yields `result`.
    pub fn leave_frame(&mut self, mut result: Val, yields: bool) -> Result<Step, Stop> {
        let passes_on = |frame: &&FrameState| yields && matches!(frame.instruction(), Instr::Delegate { .. });
        let leaving = 1 + self.state.frames.iter().rev().skip(1).take_while(passes_on).count();
        let Some(receiving) = self.state.frames.len().checked_sub(leaving + 1) else {
            if self.region.anchor != Anchor::Function {
                return Err(Stop::Boundary(if yields { Abort::Yielded } else { Abort::LeftLoop }));
            }
            while self.state.frames.len() > 1 {
                self.suspend_generator();
                self.state.frames.pop();
            }
            let word = self.boxed(result.sym);
            self.end_block(End::Return(word));
            return Err(Stop::Closed);
        };
        let (callee, instr) = (self.state.top().code, self.state.frames[receiving].instruction());
        let unexpected = || Stop::Failed(Abort::Unexpected);
        if self.state.top().constructed != Sym::Absent {
            self.promote(Some(result).filter(|it| it.actual.is_none()).ok_or_else(unexpected)?);
            result.sym = self.state.top().constructed;
        }
        if matches!(instr, Instr::Binary { .. } | Instr::Compare { .. } | Instr::BranchCompare { .. }) {
            (result.actual != Value::NOT_IMPLEMENTED).then_some(()).ok_or_else(unexpected)?;
            let declined = self.is_constant(result.sym, Value::NOT_IMPLEMENTED);
            self.check(declined, false, "an operator returned NotImplemented");
        }
        let has_ended = result.actual == Value::END;
        match instr {
            Instr::ForIter { .. } if callee.hidden.get() && !yields => {
                let ended = self.is_constant(result.sym, Value::END);
                self.check(ended, has_ended, "an iterator started or ended");
            }
            Instr::GetIter { .. } => {
                result =
                    self.specialize_class(Some(result).filter(|it| it.actual.is_iterator()).ok_or_else(unexpected)?);
            }
            _ => {}
        }
        let needs_truth = matches!(
            instr,
            Instr::BranchCompare { .. } | Instr::Branch { .. } | Instr::Not { .. } | Instr::Contains { .. }
        );
        let truth = needs_truth.then(|| self.truth(result).ok_or_else(unexpected)).transpose()?;

        let finishes = !yields && self.state.top().generator != Sym::Absent;
        if finishes {
            self.finish_generator().ok_or_else(unexpected)?;
        }
        for _ in 0..leaving {
            if yields {
                self.suspend_generator();
            }
            self.state.frames.pop();
        }
        self.state.loops.retain(|open| open.depth <= receiving + 1);
        match (instr, truth) {
            (Instr::BranchCompare { when, .. } | Instr::Branch { when, .. }, Some(truth)) => {
                return Ok(Step::Leave(Some(if when { truth } else { self.negate(truth) })));
            }
            (Instr::Contains { dst, negate, .. }, Some(truth)) => _ = self.give_truth(dst, truth, negate),
            (Instr::Not { dst, .. }, Some(truth)) => _ = self.give_truth(dst, truth, true),
            (Instr::ForIter { exit, .. }, _) if finishes || has_ended => self.state.go_to(exit),
            _ => self.deliver(instr, result.sym),
        }
        // The callee's ways out meet here, unless the caller is about to tell them apart again.
        let info = CodeInfo::of(callee);
        let is_tested = matches!(self.state.top().instruction(), Instr::Branch { .. } | Instr::BranchIs { .. });
        let is_singleton = self.constant_of(result.sym).is_some_and(|it| it.is_none() || it.as_bool().is_some());
        let ways_out = if yields { info.yield_count } else { info.return_count };
        self.state.at_join |= ways_out > 1 && !(is_tested && is_singleton);
        Ok(Step::Leave(None))
    }

    fn deliver(&mut self, instr: Instr, result: Sym) {
        let mut written = Vec::new();
        instr.for_each_write(|reg| written.push(reg));
        match instr {
            Instr::LoadMethod { window, .. } => {
                let unbound = self.constant(Value::UNBOUND);
                self.state.set(window.plus(1), unbound);
            }
            Instr::GetIter { state, .. } => {
                let no_cursor = self.constant(Value::NONE);
                self.state.set(state.plus(1), no_cursor);
            }
            _ => {}
        }
        // The first register that an instruction writes is the one for its result.
        written.first().into_iter().for_each(|&dst| self.state.set(dst, self.current(result)));
        self.state.go_to_next();
    }
}
