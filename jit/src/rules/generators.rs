//! Making and resuming generators and coroutines.

use hotloop_compiler::bytecode::Instr;
use hotloop_vm::gc::CoreLayout;
use hotloop_vm::interpreter::FrameKind;
use hotloop_vm::{Code, CompareOp, Gc, Generator, GeneratorState};

use super::{driver, is_driver};
use crate::builder::layout::{self, Field, GeneratorFields};
use crate::builder::{CodeInfo, ExitKind, Guards, MAX_VIRTUAL_WORDS, OrDecline, Ruled, Step, Val, header};
use crate::coverage::exercised;
use crate::deopt::{Repr, Sym};
use crate::ir::{Claim, Known};

const IN_HANDLER: &str = "the generator yields while it handles an exception";
const NOT_RESUMABLE: &str = "the generator was running or had finished";

pub fn new_generator(guards: &mut Guards<'_>, function: Sym, code: Gc<Code>, parameters: &[Sym]) -> Ruled<Sym> {
    let fields = GeneratorFields(code);
    let size = fields.register(code.loaded().register_count).offset - 8;
    guards.require(!Generator::needs_finalizer(code), "the generator has to be closed when it is dropped")?;
    guards.require(size / 8 <= MAX_VIRTUAL_WORDS, "the generator has very many variables")?;
    exercised!("rule: a new generator");
    let mut words = vec![
        (fields.state().offset, Sym::Fixed(GeneratorState::Created as u64)),
        (GeneratorFields::KIND, Sym::Fixed(FrameKind::Generator as u64)),
        (fields.ip().offset, Sym::Fixed(fields.address_of(0))),
        (GeneratorFields::FUNCTION.offset, function),
        (GeneratorFields::CODE.offset, guards.constant(code)),
    ];
    words.extend(parameters.iter().enumerate().map(|(index, &sym)| (fields.register(index).offset, sym)));
    Ok(guards.new_object(header(Generator::shape_for(code.unit.flags), CoreLayout::GENERATOR, 0, false), size, &words))
}

fn check_raw(guards: &mut Guards<'_>, object: Sym, field: Field, expected: u64) -> Sym {
    let found = guards.load_raw(object, field);
    let is_same = guards.compare_with(CompareOp::Eq, found, expected as i64);
    guards.prove_of(is_same, object, Claim::NOTHING, "a generator stood somewhere else")
}

fn check_code(guards: &mut Guards<'_>, val: Val, code: Gc<Code>) -> Sym {
    let object = guards.specialize(val).sym;
    guards.check_field(object, GeneratorFields::CODE, code.into(), GeneratorFields(code).holder())
}

/// Guards the generator's code and state.
fn check_generator(guards: &mut Guards<'_>, val: Val, generator: Gc<Generator>) -> Sym {
    let code = generator.frame().code;
    let object = check_code(guards, val, code);
    check_raw(guards, object, GeneratorFields(code).state(), generator.state.get() as u64)
}

/// What `yield from` or `await` drives, if that is the operand itself.
pub fn as_delegate(guards: &mut Guards<'_>, val: Val, awaits: bool) -> Ruled<Sym> {
    let suits = |it: &Gc<Generator>| match awaits {
        true => it.is_coroutine() && it.state.get() == GeneratorState::Created,
        false => it.is_plain_generator(),
    };
    let generator = val.actual.downcast().filter(suits).or_decline(guards, "what is awaited is no new coroutine")?;
    if awaits {
        exercised!("rule: await");
        check_generator(guards, val, generator);
    }
    Ok(guards.specialize(val).sym)
}

pub fn resume(mut guards: Guards<'_>, val: Val, sent: Val) -> Ruled {
    let generator = val.actual.downcast::<Generator>().or_decline(&guards, NOT_RESUMABLE)?;
    let (real, code) = (generator.frame(), generator.frame().code);
    let receiver = match (generator.state.get(), real.instruction()) {
        (GeneratorState::Created, _) if sent.actual.is_none() => None,
        (GeneratorState::Suspended, Instr::Yield { dst, .. }) => Some((dst, sent.sym, true)),
        (GeneratorState::Suspended, Instr::Delegate { value, .. }) => Some((value, sent.sym, false)),
        _ => return guards.decline(NOT_RESUMABLE),
    };
    guards.require(!CodeInfo::of(code).yields_in_handler, IN_HANDLER)?;
    if !guards.may_inline(code) && !is_driver(guards.code()) {
        return call_driver(guards, val, code, sent);
    }
    exercised!("rule: an inlined generator");
    let (mut object, fields) = (check_generator(&mut guards, val, generator), GeneratorFields(code));
    if receiver.is_some() {
        object = check_raw(&mut guards, object, fields.ip(), fields.address_of(real.pc()));
    } else {
        guards.promote(sent);
    }
    let (function, environment) = (guards.load(object, GeneratorFields::FUNCTION), real.function.environment);
    guards.check_field(function, layout::FUNCTION_ENVIRONMENT, environment.into(), Known::NOTHING);
    Ok(guards.commit().resume_frame((object, function), (code, environment, real.pc()), receiver))
}

fn call_driver(mut guards: Guards<'_>, val: Val, code: Gc<Code>, sent: Val) -> Ruled {
    let driver = driver(code).or_decline(&guards, IN_HANDLER)?;
    exercised!("rule: a generator through its driver");
    // A driver does the right thing for any generator, but it is fast only for its own.
    let object = Sym::Held(guards.specialized_word(val), Repr::ANY);
    let object = guards.check_field(object, GeneratorFields::CODE, code.into(), GeneratorFields(code).holder());
    let words = [guards.word_of(driver), guards.boxed(object), guards.boxed(sent.sym)];
    let driver_code = guards.constant(driver.code());
    let entry = guards.load_raw(driver_code, layout::native_entry());
    let result = guards.commit().call_python(ExitKind::AfterCall, entry, &words);
    Ok(Step::Resumed { generator: words[1], code, result })
}
