//! The special methods that native code calls for `if`, `for`, `with` and `len`.

use hotloop_compiler::bytecode::{ContextMethod, Reg, flags};
use hotloop_vm::interpreter::context_special;
use hotloop_vm::ops::plan::{Dispatch, Truth};
use hotloop_vm::{CompareOp, Function, Gc, Special};

use super::{calls, generators, parameters, sequences, stand_ins};
use crate::builder::{Guards, OrDecline, Ruled, Step, Val};
use crate::coverage::exercised;
use crate::deopt::{Repr, Sym};
use crate::ir::Id;

const NOT_PYTHON: &str = "a special method is not a plain Python function";

/// Inlines `function`, whose result is to complete the instruction, though the interpreter would not call it.
pub fn substitute(guards: Guards<'_>, function: Gc<Function>, args: &[Val]) -> Ruled {
    calls::enter_method(guards, function.into(), args)?;
    Ok(Step::Substitute(function, args.iter().map(|arg| arg.actual).collect()))
}

pub fn substitute_stand_in(guards: Guards<'_>, name: &str, args: &[Val]) -> Ruled {
    let stand_in = stand_ins::shared(name).or_decline(&guards, "the stack was nearly full")?;
    substitute(guards, stand_in, args)
}

fn python_method(guards: &Guards<'_>, object: Val, special: Special) -> Ruled<Gc<Function>> {
    match Dispatch::of(object.actual.class(), special) {
        Dispatch::Python(function) => Ok(function),
        _ => guards.decline(NOT_PYTHON),
    }
}

/// Substitutes the object's special method, if that is written in Python.
pub fn substitute_special(mut guards: Guards<'_>, special: Special, object: Val) -> Ruled {
    let method = calls::inlinable(&guards, python_method(&guards, object, special)?.into())?;
    exercised!("rule: a special method in place of a built-in");
    let object = guards.specialize_class(object);
    substitute(guards, method, &[object])
}

/// The same, through a stand-in that checks the result.
pub fn substitute_checked(mut guards: Guards<'_>, stand_in: &str, special: Special, object: Val) -> Ruled {
    let method = python_method(&guards, object, special)?;
    exercised!("rule: a special method whose result is checked");
    let args = [guards.constant_val(method), guards.specialize_class(object)];
    substitute_stand_in(guards, stand_in, &args)
}

/// `bool(val)` as a condition, if that takes no Python code.
pub fn truth(guards: &mut Guards<'_>, val: Val) -> Ruled<Id> {
    match Truth::of(val.actual) {
        Truth::Number => Ok(match guards.specialize(val).sym {
            Sym::Held(truth, Repr::Bool) => truth,
            Sym::Held(int, Repr::Int | Repr::Unsigned) => guards.compare_with(CompareOp::Ne, int, 0),
            Sym::Held(float, Repr::Float) => guards.compare_float_with(CompareOp::Ne, float, 0.0),
            // A boxed integer is never zero.
            _ => guards.int(1),
        }),
        Truth::Constant(truth) => {
            exercised!("rule: a truth that the class decides");
            guards.specialize_class(val);
            Ok(guards.int(truth.into()))
        }
        Truth::Length(Dispatch::Inherited(_)) => {
            exercised!("rule: the truth of a container");
            let len = sequences::length(guards, val)?;
            Ok(guards.compare_with(CompareOp::Ne, len, 0))
        }
        Truth::Method(_) | Truth::Length(_) | Truth::Refused => guards.decline("a truth test has no fast path"),
    }
}

/// The truth of an object whose `__bool__` or `__len__` is written in Python.
pub fn enter_truth(guards: Guards<'_>, object: Val) -> Ruled {
    match Truth::of(object.actual) {
        Truth::Method(_) => substitute_checked(guards, "truth_by_method", Special::Bool, object),
        Truth::Length(_) => substitute_checked(guards, "truth_by_length", Special::Len, object),
        Truth::Number | Truth::Constant(_) | Truth::Refused => guards.decline(NOT_PYTHON),
    }
}

/// `iter(object)`, if its `__iter__` is a generator function and so runs no code yet.
pub fn generator_of_iter_method(guards: &mut Guards<'_>, object: Val) -> Ruled<Sym> {
    let method = python_method(guards, object, Special::Iter)?;
    guards.require(method.code().unit.flags & flags::RESUMABLE == flags::GENERATOR, "__iter__ has to be run")?;
    exercised!("rule: an __iter__ that is a generator");
    let (callee, object) = (guards.constant_val(method), guards.specialize_class(object));
    let (callee, parameters) = parameters::bind(guards, callee, &[object], None)?;
    generators::new_generator(guards, callee.sym, method.code(), &parameters)
}

pub fn load_context_method(mut guards: Guards<'_>, which: ContextMethod, window: Reg, object: Val) -> Ruled {
    let method = object.actual.class().special(context_special(which)).filter(|method| method.is_plain_method());
    let method = method.or_decline(&guards, NOT_PYTHON)?;
    exercised!("rule: with");
    let (object, method) = (guards.specialize_class(object), guards.constant(method));
    let mut effects = guards.commit();
    effects.set(window.plus(1), object.sym);
    Ok(effects.give(window, method))
}
