//! Exceptions that are raised and caught inside a region, or that leave a function region.
//!
//! The way that a call raises is one more side trace. It unwinds the frames of the state, and goes on in the
//! handler. The frames were never built, so the traceback gets stand-ins that have the right code and line and
//! nothing else; a program that could tell the difference has its exceptions left to the interpreter.

use hotloop_compiler::bytecode::{Instr, Reg};
use hotloop_vm::interpreter::{self, Flow, FrameObject, FrameRef};
use hotloop_vm::thread::THREAD;
use hotloop_vm::{Function, Raised, Tuple, Type, Value, exceptions};

use super::layout::{self, Field};
use super::state::{Progress, Repr, Sym};
use super::values::Val;
use super::{ExitKind, Recorder, Step, Stop};
use crate::events::Abort;
use crate::ir::{Alias, End, Id, Op};
use crate::runtime::code_info::CodeInfo;
use crate::runtime::helpers;
use crate::runtime::region::Anchor;

const HANDLED: Field = Field::value(0, Alias::keyed(0x4a4d));

impl Recorder {
    /// The call that `step` ended with has raised. Its usual continuation is left for a side trace, and
    /// recording goes on along the way of the exception.
    pub fn turn_to_exception(&mut self, instr: Instr, step: &Step) -> Option<()> {
        let exit = self.last_call?;
        match *step {
            Step::Executed(_) if !instr.falls_through() => {
                let never = self.exit_to(self.traces.graph[exit].snapshot, ExitKind::Interruption);
                self.end_block(End::Leave(never));
            }
            Step::Executed(_) | Step::Opaque => {
                if let Step::Executed(outcome) = *step {
                    self.finish_executed(instr, outcome, false);
                }
                let usual = self.exit_here(ExitKind::Branch);
                self.end_block(End::Leave(usual));
            }
            _ => return None,
        }
        self.block = self.traces.graph.add_block();
        self.start_at_exit(exit);
        Some(())
    }

    /// How many frames the exception leaves, unless that cannot be followed.
    fn frames_left(&self, raised: Raised) -> Option<usize> {
        let frames = &self.state.frames;
        let catches = |depth: usize| {
            let ends_loop = depth + 1 < frames.len() && matches!(frames[depth].instruction(), Instr::ForIter { .. });
            (ends_loop && raised.is(&exceptions::STOP_ITERATION))
                || frames[depth].code.body().handler_at(frames[depth].pc).is_some()
        };
        let kept = (0..frames.len()).rfind(|&depth| catches(depth)).map_or(0, |depth| depth + 1);
        let is_plain = frames[kept..].iter().all(|frame| frame.generator == Sym::Absent)
            && frames[kept.saturating_sub(1)..].iter().all(|frame| !CodeInfo::of(frame.code).keeps_locals())
            && !matches!(self.state.top().instruction(), Instr::Delegate { .. } | Instr::RaiseHandled {});
        (is_plain && (kept > 0 || self.region.anchor == Anchor::Function)).then_some(frames.len() - kept)
    }

    /// Follows `flow`, a raise at the current instruction, to its handler.
    pub fn unwind(&mut self, mut flow: Flow) -> Result<(), (Flow, Stop)> {
        let (Flow::Raise(raised) | Flow::Reraise(raised)) = flow else { return Ok(()) };
        let left = self.frames_left(raised).ok_or((flow, Stop::Failed(Abort::Raised)))?;
        let exception = self.call(&helpers::RAISED, &[]);
        if self
            .state
            .frames
            .iter()
            .rev()
            .skip(1)
            .take(left)
            .any(|frame| matches!(frame.instruction(), Instr::ForIter { .. }))
        {
            self.check_raised_class(exception, raised.value());
        }
        let mut is_traced = matches!(flow, Flow::Reraise(_));
        for _ in 0..left {
            self.add_traceback(exception, std::mem::take(&mut is_traced));
            if self.state.frames.len() == 1 {
                let failure = self.call(&helpers::ESCAPE, &[exception]);
                self.end_block(End::Return(failure));
                return Err((flow, Stop::Closed));
            }
            self.state.frames.pop();
        }
        let frame = self.state.top();
        match (frame.instruction(), frame.code.body().handler_at(frame.pc).copied()) {
            (Instr::ForIter { exit, .. }, _) if left > 0 && raised.is(&exceptions::STOP_ITERATION) => {
                self.state.go_to(exit)
            }
            (_, Some(handler)) => {
                self.add_traceback(exception, is_traced);
                self.state.set(handler.exception, Sym::Held(exception, Repr::ANY));
                self.state.go_to(handler.target);
                // All that may raise in a `try` meets here.
                self.state.at_join = true;
            }
            (_, None) => return Err((flow, Stop::Failed(Abort::Unexpected))),
        }
        while let Some(next) = interpreter::advance(FrameRef::top(), flow) {
            flow = next;
        }
        (self.is_committed, self.shared_snapshot) = (false, None);
        Ok(())
    }

    fn check_raised_class(&mut self, exception: Id, actual: Value) {
        self.rely_on(actual.class());
        let shape = self.emit(Op::Load(layout::SHAPE.in_class(Alias::STABLE).access()), &[exception]);
        let is_same = self.is_shape(shape, actual.shape_id());
        let snapshot = self.snapshot_of(self.state.clone(), Progress::InCall);
        self.guard_with(is_same, true, is_same, |this| this.exit_to(snapshot, ExitKind::Raising));
    }

    fn add_traceback(&mut self, exception: Id, is_there_already: bool) {
        let frame = self.state.top();
        if !frame.code.hidden.get() && !is_there_already {
            let (function, pc) = (Function::new(frame.code, frame.environment, Tuple::empty()), frame.pc);
            let words = [exception, self.word_of(FrameObject::stand_in(function, pc).into()), self.int(pc.into())];
            self.call(&helpers::ADD_TRACEBACK, &words);
        }
    }

    /// Makes `exception` the one being handled, and keeps the previous one in `saved`, if that is given.
    pub fn set_handled(&mut self, exception: Val, saved: Option<Reg>) -> Step {
        let (place, word) = (self.address(THREAD.handled.as_ptr().cast()), self.boxed(exception.sym));
        let previous = saved.map(|reg| (reg, self.emit(Op::Load(HANDLED.access()), &[place])));
        // The thread's state is a root, and needs no barrier.
        self.emit(Op::Store(HANDLED.access()), &[word, place]);
        previous.into_iter().for_each(|(reg, word)| self.state.set(reg, Sym::Held(word, Repr::ANY)));
        self.next()
    }

    pub fn match_exception(&mut self, exception: Val, class: Val) -> Option<Sym> {
        let is_caught = exception.actual.is_caught_by(class.actual.downcast::<Type>()?.into()).ok()?;
        self.promote(class);
        self.specialize_class(exception);
        Some(self.constant(is_caught.into()))
    }
}
