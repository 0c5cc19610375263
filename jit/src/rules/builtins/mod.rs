//! Fast paths for built-in functions, methods and types.
//!
//! A native that only computes with its arguments needs none of these: `#[direct]` on its definition has compiled code
//! call it with unboxed values. Any other fast path is a function and a row in the table of the file of its kin.

mod containers;
mod direct;
mod general;
mod math;
mod text;

use hotloop_vm::{Gc, Module, NativeFunction, Special, Str, Tuple, Type, intern};

use super::calls::Call;
use super::{Changed, iterators, protocols, stand_ins};
use crate::builder::{Guards, OrDecline, Ruled, Val};
use crate::coverage::exercised;
use crate::deopt::Sym;

/// It takes the arguments, a method's receiver first, and gives the result.
enum FastPath {
    Computes(fn(&mut Guards<'_>, &[Val]) -> Ruled<Sym>),
    Changes(for<'a> fn(Guards<'a>, &[Val]) -> Changed<'a>),
}

/// The type or module that defines it, its name, and its fast path.
type Table = &'static [(&'static str, &'static str, FastPath)];

/// The name for a call of the type itself.
const CALL: &str = "()";

const NO_RULE: &str = "the built-in has no fast path";
const OTHER_ARGUMENTS: &str = "the built-in has no fast path for these arguments";

/// The arguments, if there are just so many.
fn exactly<const N: usize>(guards: &Guards<'_>, args: &[Val]) -> Ruled<[Val; N]> {
    args.try_into().ok().or_decline(guards, OTHER_ARGUMENTS)
}

/// Tries each fast path that there is for the name.
fn take_fast_path(mut guards: Guards<'_>, owner: &str, name: &str, call: Call<'_>) -> Ruled {
    let all = [general::TABLE, containers::TABLE, math::TABLE, text::TABLE].into_iter().flatten();
    for (.., path) in all.filter(|row| row.1 == name && row.0 == owner && call.names.is_none()) {
        match path {
            FastPath::Computes(compute) if let Ok(result) = compute(&mut guards, call.args) => {
                return guards.give(call.dst, result);
            }
            FastPath::Changes(change) => {
                if let Ok((effects, result)) = change(guards.lend(), call.args) {
                    return Ok(effects.give(call.dst, result));
                }
            }
            FastPath::Computes(_) => {}
        }
    }
    guards.decline(NO_RULE)
}

/// The built-ins that call Python code, for which a trace follows that code.
fn enter(mut guards: Guards<'_>, native: Gc<NativeFunction>, call: Call<'_>) -> Ruled {
    guards.require(stand_ins::is_builtin(native), NO_RULE)?;
    let is_key = |names: Gc<Tuple>| names.items() == [intern!("key").value()];
    match (native.def.name, call.args, call.names) {
        ("len", &[object], None) => protocols::substitute_checked(guards, "length_by_method", Special::Len, object),
        ("abs", &[object], None) => protocols::substitute_special(guards, Special::Abs, object),
        ("next", &[object], None) => protocols::substitute_special(guards, Special::Next, object),
        (name @ ("min" | "max"), &[items, key], Some(names)) if is_key(names) && !key.actual.is_none() => {
            exercised!("rule: min() or max() with a key");
            let args = [items, guards.specialize_class(key)];
            protocols::substitute_stand_in(guards, &format!("{name}_by"), &args)
        }
        _ => guards.decline(NO_RULE),
    }
}

fn owner_name(native: Gc<NativeFunction>) -> Option<String> {
    let module = || native.module.get().downcast::<Module>()?.dict.get_str(intern!("__name__"))?.downcast::<Str>();
    native.owner.map(|owner| owner.display_name()).or_else(|| Some(module()?.to_string()))
}

pub fn call(mut guards: Guards<'_>, native: Gc<NativeFunction>, call: Call<'_>) -> Ruled {
    let owner = owner_name(native).or_decline(&guards, NO_RULE)?;
    // A method's fast path may count on its receiver being an instance of its type.
    if let Some(class) = native.owner.filter(|_| native.def.name != "__new__") {
        let receiver = call.args.first().map(|receiver| receiver.actual);
        guards.require(native.check_receiver(class, receiver).is_ok(), OTHER_ARGUMENTS)?;
    }
    take_fast_path(guards.lend(), &owner, native.def.name, call)
        .or_else(|_| direct::call(guards.lend(), native, call))
        .or_else(|_| enter(guards, native, call))
}

/// A call of a built-in class.
pub fn construct(mut guards: Guards<'_>, class: Gc<Type>, call: Call<'_>) -> Ruled {
    let name = class.builtin.or_decline(&guards, NO_RULE)?.name();
    let Some(names) = call.names else { return take_fast_path(guards, name, CALL, call) };
    let made = match (name, names.items(), call.args) {
        ("enumerate", &[keyword], &[iterable, start]) if keyword == intern!("start").value() => {
            iterators::new_enumerate(&mut guards, iterable, Some(start))?
        }
        ("zip", &[keyword], [iterables @ .., last])
            if keyword == intern!("strict").value()
                && let Some(strict) = last.actual.as_bool() =>
        {
            exercised!("rule: a strict zip()");
            guards.promote(*last);
            iterators::new_zip(&mut guards, iterables, strict)?
        }
        _ => return guards.decline(OTHER_ARGUMENTS),
    };
    guards.give(call.dst, made)
}
