//! Calls. A small callee is inlined: it becomes one more frame of the state, and costs nothing.
//! A larger one is called through its own region's entry, with no frame either.

use hotloop_compiler::bytecode::{Reg, Span, flags};
use hotloop_native_modules::functools::partial::Partial;
use hotloop_vm::jit::REGISTER_ARGUMENTS;
use hotloop_vm::native::{Args, CallableKind, NativeBody};
use hotloop_vm::{CompareOp, Function, Gc, Method, NativeFunction, Special, Tuple, Type, Value, Values};

use super::{builtins, construction, generators, parameters, protocols, stand_ins, unpacking};
use crate::builder::{ExitKind, Guards, OrDecline, Ruled, Step, Val, layout};
use crate::codegen::Activation;
use crate::coverage::exercised;
use crate::deopt::Sym;
use crate::helpers;
use crate::ir::Id;

const MAX_ARGUMENTS: usize = Activation::MAX_SCRATCH - 3;
const TOO_MANY_ARGUMENTS: &str = "the call has very many arguments";
const ODD_RECEIVER: &str = "a built-in method was given an unusual receiver";

/// A call, as far as it has been resolved.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub dst: Reg,
    pub args: &'a [Val],
    pub names: Option<Gc<Tuple>>,
}

/// The method as a Python function, if calling it can be followed.
pub fn inlinable(guards: &Guards<'_>, method: Value) -> Ruled<Gc<Function>> {
    let function = method.downcast::<Function>().or_decline(guards, "a built-in method has no fast path")?;
    guards.require(!function.code().has_flag(flags::RESUMABLE), "the method is a generator")?;
    guards.require(guards.may_inline(function.code()), "the method is too large to inline")?;
    Ok(function)
}

/// Enters a function that was found on a class, which the caller has relied on.
pub fn enter_method(mut guards: Guards<'_>, method: Value, args: &[Val]) -> Ruled {
    inlinable(&guards, method)?;
    let method = guards.constant_val(method);
    let (function, parameters) = parameters::bind(&mut guards, method, args, None)?;
    Ok(guards.commit().push_frame(function, &parameters, Sym::Absent))
}

/// Enters the first argument's special method, if that is a Python function.
pub fn enter_special(mut guards: Guards<'_>, special: Special, args: &[Val]) -> Ruled {
    let method = args[0].actual.class().special(special).or_decline(&guards, "the operation was an error")?;
    inlinable(&guards, method)?;
    exercised!("rule: a special method");
    let args = [&[guards.specialize_class(args[0])], &args[1..]].concat();
    enter_method(guards, method, &args)
}

pub fn call_window(
    mut guards: Guards<'_>,
    dst: Reg,
    method: bool,
    window: Reg,
    count: u16,
    names: Option<Gc<Tuple>>,
) -> Ruled {
    guards.require(usize::from(count) < MAX_ARGUMENTS, TOO_MANY_ARGUMENTS)?;
    let mut args = Vec::new();
    if method {
        let receiver = guards.register(window.plus(1));
        args.extend(Some(guards.check_bound(receiver)).filter(|receiver| receiver.actual != Value::UNBOUND));
    }
    args.extend(guards.span(Span::new(window.plus(2), count)));
    let callee = guards.register(window);
    Ok(call_value(guards, callee, Call { dst, args: &args, names }))
}

/// A call with no receiver and no keywords, whatever the callee is.
pub fn call_anything(guards: Guards<'_>, dst: Reg, window: Reg, count: u16) -> Ruled {
    guards.require(usize::from(count) < MAX_ARGUMENTS, TOO_MANY_ARGUMENTS)?;
    let (callee, args) = (guards.register(window), guards.span(Span::new(window.plus(2), count)));
    Ok(call_generally(guards, callee, Call { dst, args: &args, names: None }))
}

fn call_generally(mut guards: Guards<'_>, callee: Val, call: Call<'_>) -> Step {
    exercised!("rule: a call of anything");
    let callee = guards.boxed(callee.sym);
    call_with_array(guards, helpers::call as *const (), callee, call)
}

pub fn call_value(mut guards: Guards<'_>, callee: Val, call: Call<'_>) -> Step {
    if let Some(method) = callee.actual.downcast::<Method>().filter(|_| call.args.len() < MAX_ARGUMENTS) {
        exercised!("rule: a call of a bound method");
        let object = guards.specialize(callee).sym;
        let function = Val { sym: guards.load(object, layout::METHOD_FUNCTION), actual: method.function };
        let receiver = Val { sym: guards.load(object, layout::METHOD_RECEIVER), actual: method.receiver };
        return call_value(guards, function, Call { args: &[&[receiver], call.args].concat(), ..call });
    }
    call_known(guards.lend(), callee, call).unwrap_or_else(|_| call_generally(guards, callee, call))
}

fn call_known(mut guards: Guards<'_>, callee: Val, call: Call<'_>) -> Ruled {
    let actuals: Values = call.args.iter().map(|arg| arg.actual).collect();
    match callee.actual {
        actual if let Some(function) = stand_ins::for_trace(actual, Args::new(&actuals, call.names)) => {
            call_consumer(guards, callee, function, call)
        }
        actual if actual.downcast::<Function>().is_some() => call_function(guards, callee, call),
        actual if let Some(native) = actual.downcast::<NativeFunction>() => call_native(guards, callee, native, call),
        actual if let Some(class) = actual.downcast::<Type>() => construction::call_class(guards, callee, class, call),
        actual if let Some(partial) = actual.exact::<Partial>() => {
            unpacking::call_partial(guards, callee, partial, call)
        }
        actual => {
            let method = actual.class().special(Special::Call).filter(|method| method.is_plain_method());
            let method = method.or_decline(&guards, "the callee is of an unusual kind")?;
            exercised!("rule: __call__");
            let args = [&[guards.specialize_class(callee)], call.args].concat();
            let (callee, call) = (guards.constant_val(method), Call { args: &args, ..call });
            match method.downcast() {
                Some(native) => call_native(guards, callee, native, call),
                None => call_function(guards, callee, call),
            }
        }
    }
}

/// Calls the stand-in for a built-in that consumes an iterator.
fn call_consumer(mut guards: Guards<'_>, callee: Val, function: Gc<Function>, call: Call<'_>) -> Ruled {
    exercised!("rule: a built-in that consumes an iterator");
    guards.promote(callee);
    // The stand-in is right for an iterator, a start that is a number and a receiver of the method's own class.
    for &arg in call.args {
        guards.specialize_class(arg);
    }
    protocols::substitute(guards.lend(), function, call.args).or_else(|_| {
        let function = guards.constant_val(function);
        call_function(guards, function, call)
    })
}

/// Finishes the call with a function of the runtime that takes the arguments as an array.
pub fn call_with_array(mut guards: Guards<'_>, function: *const (), callee: Id, call: Call<'_>) -> Step {
    let words: Vec<_> = call.args.iter().map(|arg| guards.boxed(arg.sym)).collect();
    let (count, names) =
        (guards.int(words.len() as i64), guards.word_of(call.names.map_or(Value::UNBOUND, Value::from)));
    let array = guards.fill_scratch(words.into_iter().enumerate());
    guards.commit().call_for_value(call.dst, function, &[callee, array, count, names])
}

fn call_function(mut guards: Guards<'_>, callee: Val, call: Call<'_>) -> Ruled {
    let (callee, parameters) = parameters::bind(&mut guards, callee, call.args, call.names)?;
    let code = callee.actual.downcast::<Function>().expect("a bound callee is a function").code();
    if code.has_flag(flags::RESUMABLE) {
        let generator = generators::new_generator(&mut guards, callee.sym, code, &parameters)?;
        return guards.give(call.dst, generator);
    }
    if guards.may_inline(code) {
        exercised!("rule: an inlined call");
        return Ok(guards.commit().push_frame(callee, &parameters, Sym::Absent));
    }
    guards.require(parameters.len() < MAX_ARGUMENTS, TOO_MANY_ARGUMENTS)?;
    exercised!("rule: a direct call");
    code.native_entry.set(code.native_entry.get().or(Some(helpers::enter_interpreter)));
    let mut words: Vec<_> = std::iter::once(callee.sym).chain(parameters).map(|sym| guards.boxed(sym)).collect();
    if words.len() > 1 + REGISTER_ARGUMENTS {
        exercised!("rule: a direct call with many arguments");
        let array = guards.fill_scratch(words.split_off(1).into_iter().enumerate());
        words.push(array);
    }
    let code = guards.constant(code);
    let entry = guards.load_raw(code, layout::native_entry());
    let mut effects = guards.commit();
    let result = effects.call_python(ExitKind::AfterDirectCall, entry, &words);
    Ok(effects.give_called(call.dst, result))
}

/// Guards which native function this is, and gives the receiver that it is bound to.
fn check_native(guards: &mut Guards<'_>, callee: Val, native: Gc<NativeFunction>) -> Option<Val> {
    let Some(actual) = native.receiver.bound() else {
        guards.promote(callee);
        return None;
    };
    if guards.constant_of(callee.sym).is_some() {
        return Some(guards.constant_val(actual));
    }
    exercised!("rule: a call of a bound native method");
    let object = guards.specialize(callee).sym;
    let def = guards.load_raw(object, layout::NATIVE_DEF);
    let is_same = guards.compare_with(CompareOp::Eq, def, std::ptr::from_ref(native.def) as i64);
    guards.check(is_same, true, "another function was called");
    let sym = guards.load(object, layout::NATIVE_RECEIVER);
    Some(guards.check_bound(Val { sym, actual }))
}

fn call_native(mut guards: Guards<'_>, callee: Val, native: Gc<NativeFunction>, call: Call<'_>) -> Ruled {
    let receiver = check_native(&mut guards, callee, native);
    let args: Vec<_> = receiver.into_iter().chain(call.args.iter().copied()).collect();
    let call = Call { args: &args, ..call };
    if let Ok(step) = builtins::call(guards.lend(), native, call) {
        return Ok(step);
    }
    let NativeBody::Callable(callable) = &native.def.body else { return guards.decline(ODD_RECEIVER) };
    let first = args.first().copied().filter(|_| args.len() > call.names.map_or(0, |names| names.len()));
    match (callable.kind, native.owner, first) {
        (CallableKind::Function | CallableKind::StaticMethod, ..) => {}
        // Binding has checked the receiver.
        (CallableKind::ClassMethod | CallableKind::Method, ..) if receiver.is_some() => {}
        (CallableKind::Method, Some(owner), Some(first)) if first.actual.class().is_subclass_of(owner) => {
            guards.specialize_class(first);
        }
        (CallableKind::Constructor, Some(owner), Some(first))
            if let Some(class) = guards.constant_of(first.sym).and_then(Value::downcast::<Type>)
                && native.check_receiver(owner, Some(class.into())).is_ok() =>
        {
            guards.rely_on(class);
        }
        _ => return guards.decline(ODD_RECEIVER),
    }
    exercised!("rule: a call of a native");
    let function = guards.address(callable.call as *const ());
    Ok(call_with_array(guards, helpers::call_native as *const (), function, call))
}
