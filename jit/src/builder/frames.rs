//! The frames of the state: inlining a call, and resuming or suspending a generator.
//!
//! Resuming a generator inlines its frame: the registers that it will read are loaded from the object, and those that
//! it has written are stored back at the next yield. If the object is virtual, both cost nothing.

use hotloop_compiler::bytecode::{Pc, Reg, flags};
use hotloop_vm::jit::MAX_INLINE_DEPTH;
use hotloop_vm::{Code, Environment, Function, Gc, GeneratorState, Value};

use super::layout::GeneratorFields;
use super::{Builder, Effects, ExitKind, Step, Val};
use crate::deopt::{FrameState, Progress, Sym};

impl Builder {
    /// Whether the region has room for `code`. Inlining saves little on a large callee, and each copy has to
    /// be compiled again whenever the region grows.
    pub fn may_inline(&self, code: Gc<Code>) -> bool {
        let (size, has_loops) = (code.body().instructions.len(), !code.body().loops.is_empty());
        let copies = self.state.frames.iter().filter(|frame| frame.code == code).count();
        let room = match (size, has_loops, copies) {
            _ if code.hidden.get() => 9000,
            (..=60, false, 0) if *code.unit.name == *"__init__" => 16_000,
            (..=24, false, 0) => 16_000,
            (..=60, false, 0) => 8000,
            (..=200, false, 0) => 3000,
            (..=30, true, 0) => 9000,
            (..=100, true, 0) => 2000,
            (..=20, false, 1..=2) | (..=40, false, 1) => 1200,
            _ => 0,
        };
        self.traces.size() < room && self.state.frames.len() < MAX_INLINE_DEPTH && code.has_flag(flags::OPTIMIZED)
    }

    /// The kind of exit for when the current `for` loop ends, and goes on at `exit`.
    pub fn end_of_loop(&self, exit: Pc) -> ExitKind {
        let mut after = self.state.clone();
        after.go_to(exit);
        if self.is_outside_region(&after) { ExitKind::Boundary } else { ExitKind::LoopEnd }
    }

    /// The registers of a frame that has not started.
    pub(super) fn fresh_registers(&mut self, code: Gc<Code>, parameters: &[Sym]) -> Vec<Sym> {
        let mut registers: Vec<_> = parameters.iter().map(|&sym| self.current(sym)).collect();
        registers.resize(code.loaded().local_names.len(), self.constant(Value::UNBOUND));
        registers.resize(code.loaded().register_count, Sym::Absent);
        registers
    }

    /// The generator that the frame at this depth lies in. Its code was guarded when it was resumed.
    pub(super) fn generator_at(&mut self, depth: usize) -> Sym {
        let frame = &self.state.frames[depth];
        let holder = GeneratorFields(frame.code).holder();
        match self.current(frame.generator) {
            Sym::Held(object, repr) => Sym::Held(self.assume(object, holder), repr),
            other => other,
        }
    }
}

impl Effects<'_> {
    pub fn push_frame(mut self, function: Val, parameters: &[Sym], constructed: Sym) -> Step {
        let actual = function.actual.downcast::<Function>().expect("a bound callee is a function");
        let code = actual.code();
        // Snapshots name the code, and must outlive its being replaced in the function.
        self.keep(code);
        let mut frame = FrameState::new(code, actual.environment, 0, self.current(function.sym));
        frame.constructed = self.current(constructed);
        frame.registers = self.fresh_registers(code, parameters);
        self.state.frames.push(frame);
        self.state.go_to(0);
        Step::Enter
    }

    /// Enters a generator that has been guarded to stand at `pc`. `sent` is the register that gets the value sent, that
    /// value, and whether it completes the instruction there.
    pub fn resume_frame(
        mut self,
        (generator, function): (Sym, Sym),
        (code, environment, pc): (Gc<Code>, Gc<Environment>, Pc),
        sent: Option<(Reg, Sym, bool)>,
    ) -> Step {
        let (fields, generator) = (GeneratorFields(code), self.current(generator));
        let progress = if sent.is_some() { Progress::InCall } else { Progress::Before };
        let mut frame = FrameState::new(code, environment, pc, self.current(function));
        frame.generator = generator;
        for index in 0..frame.registers.len() {
            let will_read = frame.will_read(Reg(index as u16), progress);
            let taken = self
                .virtual_part(generator, fields.register(index).offset)
                .map(|part| std::mem::replace(part, Sym::Absent));
            frame.registers[index] = match taken {
                Some(Sym::Absent) if will_read => self.constant(Value::UNBOUND),
                Some(part) => self.current(part),
                None if will_read => self.load(generator, fields.register(index)),
                None => Sym::Absent,
            };
        }
        // A running frame's place is in the state, so versions of a join need not differ by where it last stood.
        if let Some(part) = self.virtual_part(generator, fields.ip().offset) {
            *part = Sym::Fixed(fields.address_of(0));
        }
        self.store(generator, fields.state(), Sym::Fixed(GeneratorState::Running as u64));
        self.state.frames.push(frame);
        if let Some((receiver, value, _)) = sent {
            self.set(receiver, value);
        }
        self.state.go_to(pc + u32::from(sent.is_some_and(|(.., completes)| completes)));
        Step::Enter
    }

    /// Stores the innermost frame, which is giving `result`, into its generator. That is then in this state.
    pub fn store_frame(&mut self, state: GeneratorState, result: Sym) {
        let depth = self.state.frames.len() - 1;
        if self.is_virtual(self.state.top().generator) {
            self.in_flight = result;
            self.settle_frame(depth, Progress::InCall);
            self.in_flight = Sym::Absent;
        }
        let (generator, fields) = (self.generator_at(depth), GeneratorFields(self.code()));
        for index in 0..self.state.top().registers.len() {
            let frame = self.state.top();
            let is_kept = index < frame.visible_locals() || frame.will_read(Reg(index as u16), Progress::InCall);
            if is_kept && frame.registers[index] != Sym::Absent {
                let sym = frame.registers[index];
                self.store(generator, fields.register(index), sym);
            }
        }
        let pc = self.state.top().pc;
        self.store(generator, fields.ip(), Sym::Fixed(fields.address_of(pc)));
        self.store(generator, fields.state(), Sym::Fixed(state as u64));
    }
}
