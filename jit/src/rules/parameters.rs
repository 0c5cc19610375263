//! Finding out which argument or default each parameter of a function gets.

use hotloop_compiler::bytecode::flags;
use hotloop_vm::interpreter::{Defaults, bind_arguments};
use hotloop_vm::native::Args;
use hotloop_vm::{Dict, Function, Gc, Tuple, Value, Values};

use super::{dicts, globals, unpacking};
use crate::builder::{Guards, MAX_VIRTUAL_WORDS, OrDecline, Ruled, Val, layout};
use crate::coverage::exercised;
use crate::deopt::Sym;
use crate::ir::Known;

/// The markers that stand for arguments start at 0, and those for defaults here.
const FIRST_DEFAULT: u32 = 1 << 16;
const KEYWORD_DEFAULT: u32 = 1 << 17;

const ODD_DEFAULTS: &str = "the callee's defaults may differ from call to call";

/// Guards what a function is. One that is made anew each time is known by its code, and not by its address.
fn check_function(guards: &mut Guards<'_>, callee: Val, function: Gc<Function>) -> Val {
    let code = function.code();
    let is_one_of_many =
        code.has_flag(flags::NESTED) || guards.is_virtual(callee.sym) || code.unit.name.starts_with('<');
    if guards.constant_of(callee.sym).is_none() && is_one_of_many {
        exercised!("rule: a function known by its code");
        let object = guards.specialize(callee).sym;
        guards.check_field(object, layout::FUNCTION_ENVIRONMENT, function.environment.into(), Known::NOTHING);
        let cells = Known::with_extent(function.closure.len());
        return Val { sym: guards.check_field(object, layout::FUNCTION_CODE, code.into(), cells), ..callee };
    }
    function.watch();
    guards.depend_on(function);
    guards.promote(callee)
}

/// Has the interpreter bind markers in place of the arguments and the defaults.
fn bind_markers(function: Gc<Function>, count: usize, names: Option<Gc<Tuple>>) -> Option<Values> {
    let keyword = function.keyword_defaults.get().map(|defaults| {
        let markers = Dict::new();
        defaults.iter().for_each(|(name, _)| _ = markers.set(name, Value::marker(KEYWORD_DEFAULT)));
        markers
    });
    let default_count = function.defaults.get().map_or(0, |defaults| defaults.len());
    let positional = Some(Tuple::from_fn(default_count, |index| Value::marker(FIRST_DEFAULT + index as u32)));
    let markers: Values = (0..count as u32).map(Value::marker).collect();
    let mut bound = Values::filled(Value::UNBOUND, function.code().unit.parameter_count());
    bind_arguments(function, Defaults { positional, keyword }, None, Args::new(&markers, names), &mut bound).ok()?;
    Some(bound)
}

/// Guards the function, and gives the values of its parameters.
pub fn bind(guards: &mut Guards<'_>, callee: Val, args: &[Val], names: Option<Gc<Tuple>>) -> Ruled<(Val, Vec<Sym>)> {
    let function = callee.actual.downcast::<Function>().or_decline(guards, "the callee is not written in Python")?;
    guards.require(function.code().has_flag(flags::OPTIMIZED), "the callee is no ordinary function")?;
    guards.require(args.len() < MAX_VIRTUAL_WORDS, "the call has very many arguments")?;
    let bound =
        bind_markers(function, args.len(), names).or_decline(guards, "the arguments did not suit the callee")?;
    let callee = check_function(guards, callee, function);
    let argument = |marker: Value| args[marker.as_marker().expect("only markers were bound") as usize];
    let mut parameters = Vec::new();
    for (index, &value) in bound.iter().enumerate() {
        parameters.push(match value.as_marker() {
            Some(KEYWORD_DEFAULT) => keyword_default(guards, callee, function, index)?,
            Some(marker @ FIRST_DEFAULT..) => {
                positional_default(guards, callee, function, (marker - FIRST_DEFAULT) as usize)?
            }
            Some(_) => argument(value).sym,
            None if let Some(surplus) = value.downcast::<Dict>() => {
                exercised!("rule: **keywords as a parameter");
                let items: Vec<_> =
                    surplus.iter().flat_map(|(name, marker)| [guards.constant_val(name), argument(marker)]).collect();
                dicts::new_dict(guards, &items)?
            }
            None => {
                exercised!("rule: *arguments as a parameter");
                let surplus = value.downcast::<Tuple>().expect("a parameter is one argument, or gathers several");
                let items: Vec<_> = surplus.iter().map(|marker| argument(marker).sym).collect();
                guards.new_tuple(&items)
            }
        });
    }
    Ok((callee, parameters))
}

fn keyword_default(guards: &mut Guards<'_>, callee: Val, function: Gc<Function>, parameter: usize) -> Ruled<Sym> {
    let defaults = function.keyword_defaults.get().filter(|_| guards.constant_of(callee.sym).is_some());
    let binding = defaults.or_decline(guards, ODD_DEFAULTS)?.binding(function.code().loaded().local_names[parameter]);
    exercised!("rule: a keyword's default");
    Ok(globals::read_binding(guards, binding))
}

fn positional_default(guards: &mut Guards<'_>, callee: Val, function: Gc<Function>, index: usize) -> Ruled<Sym> {
    let actual = function.defaults.get().filter(|defaults| defaults.is_exact()).or_decline(guards, ODD_DEFAULTS)?;
    if guards.constant_of(callee.sym).is_some() {
        return Ok(guards.constant(actual.items()[index]));
    }
    exercised!("rule: a default of a closure");
    let sym = guards.load(callee.sym, layout::FUNCTION_DEFAULTS);
    let defaults = guards.check_bound(Val { sym, actual: actual.into() });
    Ok(unpacking::tuple_items(guards, defaults)?[index].sym)
}
