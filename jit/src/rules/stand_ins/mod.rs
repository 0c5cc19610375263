//! Native code that calls Python code, as `sum(x for x in xs)` and `map` do, is where no trace can follow. So a
//! Python function that does the same is called in its place, and its frames are hidden from the program.
//!
//! The interpreter itself uses the stand-ins that consume a generator, so that one long call is compiled. Each
//! generator's code gets a copy of its own, for otherwise all the sums of a program would share one loop, and one
//! region with a side trace for each. The others are entered only by the recorder, and are shared.

pub mod adapters;
mod support;

use std::sync::Arc;

use adapters::{Accessor, Adapted, Role};
use hotloop_compiler::bytecode::{CodeUnit, Constant};
use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;

use crate::builder::CodeInfo;

const SOURCE: &str = concat!(include_str!("consumers.py"), include_str!("iterators.py"), include_str!("protocols.py"));

/// The built-ins that consume an iterator, and their stand-ins.
const CONSUMERS: [(&str, &str); 11] = [
    ("sum", "sum_of"),
    ("any", "any_of"),
    ("all", "all_of"),
    ("min", "min_of"),
    ("max", "max_of"),
    ("list", "list_of"),
    ("tuple", "tuple_of"),
    ("set", "set_of"),
    ("sorted", "sorted_of"),
    ("join", "join_of"),
    ("extend", "extend_of"),
];

/// A pipeline of more adapters than this is left to native code.
pub const MAX_PIPELINE_DEPTH: usize = 8;

fn pristine_builtins() -> Gc<Dict> {
    static BUILTINS: Root = Root::new();
    BUILTINS.get_or_init(|| Environment::default_builtins().copy())
}

/// Takes a copy of the built-ins before any program can change them.
pub fn remember_builtins() {
    pristine_builtins();
}

/// Whether `callee` is the built-in function of its name.
pub fn is_builtin(callee: Gc<NativeFunction>) -> bool {
    pristine_builtins().get_str(Str::intern(callee.def.name)) == Some(callee.into())
}

/// The stand-ins' module, whose code is never run, and their environment.
fn originals() -> Option<(Gc<Code>, Gc<Environment>)> {
    static ORIGINALS: Root = Root::new();
    if ORIGINALS.get().is_none() {
        let unit = hotloop_compiler::compile(SOURCE, &Default::default(), &mut Default::default()).ok()?;
        let module = Module::new("<built-in>");
        module.add("__builtins__", pristine_builtins());
        module.add("END", Value::END);
        module.add("EXHAUSTED", Tuple::empty().value().iter().ok()?);
        module.add_functions(support::Support::NATIVES);
        Role::NAMED.into_iter().for_each(|(role, name)| module.add(name, Gc::new(Accessor { role })));
        ORIGINALS.set((Code::new(unit, Str::new("<built-in>")), Environment::new(module.dict)));
    }
    let &[module, environment] = ORIGINALS.get()?.downcast::<Tuple>()?.items() else { return None };
    module.downcast().zip(environment.downcast())
}

pub(super) fn hidden_function(unit: Arc<CodeUnit>, environment: Gc<Environment>) -> Gc<Function> {
    let code = Code::new(unit, intern!("<built-in>"));
    code.hidden.set(true);
    Function::new(code, environment, Tuple::empty())
}

fn make(name: &str) -> Option<Gc<Function>> {
    let (module, environment) = originals()?;
    let unit = module.body().constants.iter().find_map(|constant| match constant {
        Constant::Code(unit) if *unit.name == *name => Some(unit),
        _ => None,
    })?;
    let function = hidden_function(unit.clone(), environment);
    function.set_defaults((name == "sum_of").then(|| Tuple::new(&[Value::small_int(0)])));
    Some(function)
}

/// The one shared copy of a stand-in.
pub fn shared(name: &str) -> Option<Gc<Function>> {
    static MADE: Root = Root::new();
    let made = MADE.get_or_init(Dict::new);
    let known = made.get_str(Str::intern(name)).and_then(Value::downcast);
    known.or_else(|| make(name).inspect(|&function| made.set_str(name, function)))
}

/// The first Python code that runs for an item of this iterator.
fn code_behind(iterator: Value) -> Option<Gc<Code>> {
    let pipeline = std::iter::successors(Some(iterator), |&outer| Adapted::of(outer)?.read(Role::Source));
    pipeline.take(MAX_PIPELINE_DEPTH).find_map(|stage| match stage.exact::<Generator>() {
        Some(generator) => Some(generator.frame().code),
        None => Some(Adapted::of(stage)?.read(Role::Function)?.downcast::<Function>()?.code()),
    })
}

/// The row of [`CONSUMERS`] for this call, and what it consumes.
fn consumer(callee: Value, args: Args<'_>) -> Option<(usize, Value)> {
    let native = callee.downcast::<NativeFunction>().filter(|native| native.receiver == Value::UNBOUND);
    let (name, items) = match (args.values, args.names) {
        (&[receiver, items], None) if let Some(method) = native.filter(|method| method.owner.is_some()) => {
            let owner =
                [(&types::STR, "join"), (&types::LIST, "extend")].into_iter().find(|it| it.1 == method.def.name)?.0;
            (method.owner == Some(owner.get()) && receiver.class() == owner.get())
                .then_some((method.def.name, items))?
        }
        (&[items, start], None) if start.is_small_int() || start.as_exact_float().is_some() => {
            (native.filter(|&native| native.def.name == "sum")?.def.name, items)
        }
        (&[items], None) if let Some(class) = callee.downcast::<Type>() => (class.builtin?.name(), items),
        (&[items], None) => (native.filter(|native| native.owner.is_none())?.def.name, items),
        _ => return None,
    };
    let row = CONSUMERS.iter().position(|consumer| consumer.0 == name)?;
    native.is_none_or(|native| native.owner.is_some() || is_builtin(native)).then_some((row, items))
}

/// The function to call in place of `callee`, if that consumes items that Python code makes.
pub fn for_lazy_items(callee: Value, args: Args<'_>) -> Option<Gc<Function>> {
    let (row, items) = consumer(callee, args)?;
    let info = CodeInfo::of(code_behind(items)?);
    let copies = info.stand_ins.get().unwrap_or_else(|| List::from_slice(&[Value::NONE; CONSUMERS.len()]));
    info.stand_ins.set(Some(copies));
    let known = copies.get(row)?.downcast();
    known.or_else(|| make(CONSUMERS[row].1).inspect(|&function| _ = copies.set(row, function.into())))
}

/// The function for a trace to follow in place of `callee`.
pub fn for_trace(callee: Value, args: Args<'_>) -> Option<Gc<Function>> {
    let (row, items) = consumer(callee, args)?;
    for_lazy_items(callee, args).or_else(|| Adapted::of(items).and_then(|_| shared(CONSUMERS[row].1)))
}
