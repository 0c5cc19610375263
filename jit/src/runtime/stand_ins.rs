//! `sum(x for x in xs)` and its kin loop in Rust, where no trace can follow. So when such a built-in is given
//! a generator, a Python function that does the same is called in its place.
//!
//! Its frames are hidden from tracebacks. Each generator's code gets a copy of its own, for otherwise all the
//! sums of a program would share one loop, and one region with a side trace for each.

use std::sync::Arc;

use hotloop_compiler::bytecode::{Body, CodeUnit, Constant, Instr, Local, LocalKind, MaybeReg, Reg, flags};
use hotloop_vm::gc::Root;
use hotloop_vm::native::Args;
use hotloop_vm::{
    Code, Dict, Environment, Function, Gc, Generator, List, NativeFunction, Str, Tuple, Type, Value, intern, types,
};

use super::code_info::CodeInfo;

const DRIVER: &str = "<resume>";

/// `stand_ins.py` has a function `NAME_of` for each.
const NAMES: [&str; 11] = ["sum", "any", "all", "min", "max", "list", "tuple", "set", "sorted", "join", "extend"];

fn pristine_builtins() -> Gc<Dict> {
    static BUILTINS: Root = Root::new();
    BUILTINS.get_or_init(|| Environment::default_builtins().copy())
}

/// Takes a copy of the built-ins before any program can change them.
pub fn remember_builtins() {
    pristine_builtins();
}

/// The stand-ins' module, whose code is never run, and their environment.
fn originals() -> Option<(Gc<Code>, Gc<Environment>)> {
    static ORIGINALS: Root = Root::new();
    if ORIGINALS.get().is_none() {
        let unit =
            hotloop_compiler::compile(include_str!("stand_ins.py"), &Default::default(), &mut Default::default())
                .ok()?;
        let globals = Dict::new();
        globals.set(intern!("__builtins__").into(), pristine_builtins().into()).ok()?;
        ORIGINALS.set((Code::new(unit, Str::new("<built-in>")), Environment::new(globals)));
    }
    let &[module, environment] = ORIGINALS.get()?.downcast::<Tuple>()?.items() else { return None };
    module.downcast().zip(environment.downcast())
}

fn hidden_function(unit: Arc<CodeUnit>, environment: Gc<Environment>) -> Gc<Function> {
    let code = Code::new(unit, intern!("<built-in>"));
    code.hidden.set(true);
    Function::new(code, environment, Tuple::empty())
}

/// A function of a generator with this code and a value, which sends the one the other and returns what it
/// yields or returns. Its region inlines the generator, and so is compiled code for one resumption.
#[inline]
pub fn driver(code: Gc<Code>) -> Option<Gc<Function>> {
    let info = CodeInfo::of(code);
    info.driver
        .get()
        .or_else(|| (!info.yields_in_handler).then(|| make_driver(code)).inspect(|&made| info.driver.set(Some(made))))
}

#[cold]
fn make_driver(code: Gc<Code>) -> Gc<Function> {
    let (generator, value) = (Reg(0), Reg(1));
    let mut unit = CodeUnit::default();
    (unit.name, unit.qualified_name) = (DRIVER.into(), format!("{}.{DRIVER}", code.unit.qualified_name).into());
    (unit.flags, unit.positional_count, unit.register_count) = (flags::OPTIMIZED, 2, 2);
    // In a frame that is no generator's, a yield that passes through is a return.
    unit.set_body(Body {
        instructions: [
            Instr::Delegate { value, iterator: generator, saved: MaybeReg::NONE },
            Instr::Return { src: value.into() },
        ]
        .into(),
        locals: ["generator", "value"]
            .map(|name| Local { name: name.into(), kind: LocalKind::Plain, inlined: false })
            .into(),
        ..Body::default()
    });
    let driver = hidden_function(Arc::new(unit), Environment::new(Dict::new()));
    driver.code().native_entry.set(Some(super::helpers::enter_interpreter));
    // The generator has been counted already.
    driver.code().call_counter.set(2);
    driver
}

pub fn is_driver(code: Gc<Code>) -> bool {
    code.hidden.get() && *code.unit.name == *DRIVER
}

fn make(name: &str) -> Option<Gc<Function>> {
    let (module, environment) = originals()?;
    let unit = module.body().constants.iter().find_map(|constant| match constant {
        Constant::Code(unit) if unit.name.strip_suffix("_of") == Some(name) => Some(unit),
        _ => None,
    })?;
    let function = hidden_function(unit.clone(), environment);
    function.set_defaults((name == "sum").then(|| Tuple::new(&[Value::small_int(0)])));
    Some(function)
}

/// The function to call in place of `callee`, if there is one for these arguments.
pub fn stand_in(callee: Value, args: Args<'_>) -> Option<Gc<Function>> {
    let native = callee.downcast::<NativeFunction>().filter(|native| native.receiver == Value::UNBOUND);
    let is_builtin =
        |native: &Gc<NativeFunction>| pristine_builtins().get_str(Str::intern(native.def.name)) == Some(callee);
    let (name, items) = match (args.values, args.names) {
        (&[receiver, items], None) if items.exact::<Generator>().is_some() => {
            let method = native.filter(|method| method.owner.is_some_and(|owner| receiver.class() == owner))?;
            let owner =
                [(&types::STR, "join"), (&types::LIST, "extend")].into_iter().find(|it| it.1 == method.def.name)?.0;
            (Some(method.def.name).filter(|_| receiver.is_a(owner))?, items)
        }
        (&[items, start], None) if start.is_small_int() || start.as_exact_float().is_some() => {
            (native.filter(|native| native.def.name == "sum" && is_builtin(native))?.def.name, items)
        }
        (&[items], None) if let Some(class) = callee.downcast::<Type>() => (class.builtin?.name(), items),
        (&[items], None) if items.exact::<Generator>().is_some() => (native.filter(is_builtin)?.def.name, items),
        _ => return None,
    };
    let (generator, index) = (items.exact::<Generator>()?, NAMES.iter().position(|&known| known == name)?);
    let info = CodeInfo::of(generator.frame().code);
    let copies = info.stand_ins.get().unwrap_or_else(|| List::from_slice(&[Value::NONE; NAMES.len()]));
    info.stand_ins.set(Some(copies));
    copies.get(index)?.downcast().or_else(|| make(name).inspect(|&function| _ = copies.set(index, function.into())))
}
