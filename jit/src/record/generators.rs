//! Generators and coroutines. Resuming one inlines its frame: the registers are loaded from the object, and
//! stored back at the next yield. If the object is virtual, both cost nothing.

use hotloop_compiler::bytecode::{Instr, Reg};
use hotloop_vm::gc::CoreLayout;
use hotloop_vm::interpreter::FrameKind;
use hotloop_vm::{Code, CompareOp, Gc, Generator, GeneratorState, Value};

use super::layout::{self, Field, generator as fields};
use super::objects::{MAX_VIRTUAL_WORDS, header};
use super::state::{FrameState, Progress, Repr, State, Sym};
use super::values::Val;
use super::{ExitKind, Recorder, Step};
use crate::ir::{Alias, Id, Op};
use crate::runtime::code_info::CodeInfo;
use crate::runtime::{driver, is_driver};

const ELSEWHERE: &str = "a generator stood somewhere else";

/// Generators of different code are different objects, so their fields cannot be the same memory.
fn own(field: Field, code: Gc<Code>) -> Field {
    field.in_class(Alias::keyed((code.address() + field.offset * 4096) as u64))
}

fn instruction_address(code: Gc<Code>, pc: u32) -> u64 {
    std::ptr::from_ref(&code.loaded().instructions[pc as usize]) as u64
}

/// The registers that a suspended or new frame will read.
fn kept_registers(frame: &FrameState, progress: Progress) -> Vec<Reg> {
    let keeps_locals = CodeInfo::of(frame.code).keeps_locals();
    (0..frame.registers.len() as u16).map(Reg).filter(|&reg| frame.needs(reg, progress, keeps_locals)).collect()
}

impl Recorder {
    pub fn new_generator(&mut self, function: Sym, code: Gc<Code>, parameters: &[Sym]) -> Option<Sym> {
        let size = fields::register(code.loaded().register_count).offset - 8;
        (!Generator::needs_finalizer(code) && size / 8 <= MAX_VIRTUAL_WORDS).then_some(())?;
        let mut parts = vec![
            (fields::STATE, Sym::Fixed(GeneratorState::Created as u64)),
            (fields::KIND, Sym::Fixed(FrameKind::Generator as u64)),
            (fields::IP, Sym::Fixed(instruction_address(code, 0))),
            (fields::FUNCTION, function),
            (fields::CODE, self.constant(code.into())),
        ];
        parts.extend(parameters.iter().enumerate().map(|(index, &sym)| (fields::register(index), sym)));
        Some(self.new_object(
            header(Generator::shape_for(code.unit.flags), CoreLayout::GENERATOR, 0, false),
            size,
            &parts,
        ))
    }

    fn check_raw(&mut self, object: Sym, field: Field, expected: u64) -> Sym {
        let found = self.load_raw(object, field);
        let is_same = self.compare_with(CompareOp::Eq, found, expected as i64);
        self.check_about(object, is_same, ELSEWHERE)
    }

    /// Guards the generator's code and state. The alias classes of its fields depend on the former.
    fn check_generator(&mut self, val: Val, generator: Gc<Generator>) -> Sym {
        let (object, code) = (self.specialize(val).sym, generator.frame().code);
        let object = self.check_field(object, fields::CODE, code.into());
        self.check_raw(object, own(fields::STATE, code), generator.state.get() as u64)
    }

    /// What `yield from` or `await` drives, if that is the operand itself.
    pub fn as_delegate(&mut self, val: Val, awaits: bool) -> Option<Sym> {
        let generator = val
            .actual
            .downcast::<Generator>()
            .filter(|it| if awaits { it.is_coroutine() } else { it.is_plain_generator() })?;
        if awaits {
            (generator.state.get() == GeneratorState::Created).then_some(())?;
            self.check_generator(val, generator);
        }
        Some(self.specialize(Val { sym: self.current(val.sym), ..val }).sym)
    }

    pub fn resume(&mut self, val: Val, sent: Val) -> Option<Step> {
        let generator = val.actual.downcast::<Generator>()?;
        let (real, code) = (generator.frame(), generator.frame().code);
        let (receiver, progress, goes_on) = match (generator.state.get(), real.instruction()) {
            (GeneratorState::Created, _) if sent.actual.is_none() => (None, Progress::Before, false),
            (GeneratorState::Suspended, Instr::Yield { dst, saved, .. }) if saved.get().is_none() => {
                (Some(dst), Progress::InCall, true)
            }
            (GeneratorState::Suspended, Instr::Delegate { value, saved, .. }) if saved.get().is_none() => {
                (Some(value), Progress::InCall, false)
            }
            _ => return None,
        };
        (!CodeInfo::of(code).yields_in_handler).then_some(())?;
        if !self.may_inline(code) && !is_driver(self.state.top().code) {
            return self.call_driver(val, generator, sent);
        }

        let mut object = self.check_generator(val, generator);
        if receiver.is_some() {
            object = self.check_raw(object, own(fields::IP, code), instruction_address(code, real.pc()));
        } else {
            self.promote(sent);
        }
        let (function, environment) = (self.load(object, fields::FUNCTION), real.function.environment);
        self.check_field(function, layout::FUNCTION_ENVIRONMENT, environment.into());

        let (registers, constructed) = (vec![Sym::Absent; code.loaded().register_count], Sym::Absent);
        let mut frame =
            FrameState { code, environment, pc: real.pc(), function, constructed, generator: object, registers };
        for reg in kept_registers(&frame, progress) {
            frame.registers[reg.index()] = match self.load(object, own(fields::register(reg.index()), code)) {
                Sym::Absent => self.constant(Value::UNBOUND),
                sym => sym,
            };
        }
        for index in 0..frame.registers.len() {
            self.virtual_part(object, fields::register(index)).into_iter().for_each(|part| *part = Sym::Absent);
        }
        // A running frame's place is in the state, so versions of a join need not differ by where it last stood.
        self.virtual_part(object, fields::IP)
            .into_iter()
            .for_each(|part| *part = Sym::Fixed(instruction_address(code, 0)));
        self.store(object, own(fields::STATE, code), Sym::Fixed(GeneratorState::Running as u64));
        receiver.into_iter().for_each(|reg| frame.registers[reg.index()] = self.current(sent.sym));
        self.state.frames.push(frame);
        self.state.go_to(real.pc() + u32::from(goes_on));
        Some(Step::Enter)
    }

    fn call_driver(&mut self, val: Val, generator: Gc<Generator>, sent: Val) -> Option<Step> {
        let (driver, object) = (driver(generator.frame().code)?, self.specialized_word(val));
        // A driver does the right thing for any generator, but it is fast only for its own.
        self.check_field(Sym::Held(object, Repr::ANY), fields::CODE, generator.frame().code.into());
        let (words, code) =
            ([self.word_of(driver.into()), object, self.boxed(sent.sym)], self.constant(driver.code().into()));
        let entry = self.load_raw(code, layout::CODE_NATIVE_ENTRY);
        Some(Step::Resumed { generator: object, result: self.call_python(ExitKind::AfterCall, entry, &words) })
    }

    /// Goes on from a `ForIter` or `Delegate` whose driver has given `result`.
    pub fn finish_resumed(&mut self, instr: Instr, generator: Id, result: Id, has_finished: bool) {
        let state = self.emit(Op::Load(fields::STATE.in_class(Alias::STABLE).access()), &[generator]);
        let finished = self.compare_with(CompareOp::Eq, state, GeneratorState::Finished as i64);
        let go = |state: &mut State, has_finished: bool| match (instr, has_finished) {
            (Instr::ForIter { exit, .. }, true) => state.go_to(exit),
            (Instr::Delegate { value, .. }, false) => {
                state.set(value, Sym::Held(result, Repr::ANY));
                state.is_yielding = true;
            }
            (Instr::ForIter { dst, .. } | Instr::Delegate { value: dst, .. }, _) => {
                state.set(dst, Sym::Held(result, Repr::ANY));
                state.go_to_next();
            }
            _ => {}
        };
        self.branch_for(finished, finished, has_finished, |state| go(state, !has_finished));
        go(&mut self.state, has_finished);
    }

    /// Stores the innermost frame into its generator.
    pub fn suspend_generator(&mut self) {
        let (code, pc) = (self.state.top().code, self.state.top().pc);
        for reg in kept_registers(self.state.top(), Progress::InCall) {
            let frame = self.state.top();
            self.store(frame.generator, own(fields::register(reg.index()), code), frame.registers[reg.index()]);
        }
        self.store(self.state.top().generator, own(fields::IP, code), Sym::Fixed(instruction_address(code, pc)));
        self.store(self.state.top().generator, own(fields::STATE, code), Sym::Fixed(GeneratorState::Suspended as u64));
    }

    pub fn finish_generator(&mut self) -> Option<()> {
        let (object, code) = (self.state.top().generator, self.state.top().code);
        (!hotloop_vm::interpreter::FrameRef::top().has_object()).then_some(())?;
        let frame_object = self.load(object, fields::OBJECT);
        let has_none = self.is_constant(frame_object, Value::UNBOUND);
        self.check(has_none, true, "a generator's frame was looked at");
        self.store(object, own(fields::STATE, code), Sym::Fixed(GeneratorState::Finished as u64));
        Some(())
    }
}
