//! Binding the arguments of a call to the parameters of a Python function.

use hotloop_compiler::bytecode::flags;

use super::frame::FrameRef;
use crate::native::Args;
use crate::ops::Called;
use crate::{Dict, Function, Gc, Generator, PyResult, Raised, Str, Tuple, Value, type_error};

/// The default values to bind. The JIT passes markers, to learn where each one goes.
#[derive(Clone, Copy)]
pub struct Defaults {
    pub positional: Option<Gc<Tuple>>,
    pub keyword: Option<Gc<Dict>>,
}

/// Pushes the frame for a call, or makes the generator.
#[inline(always)]
pub fn enter_function(function: Gc<Function>, receiver: Option<Value>, args: Args<'_>) -> PyResult<Called> {
    let frame = if args.names.is_none() { push_simple_frame(function, receiver, args.values) } else { None };
    frame.map_or_else(|| enter_in_general(function, receiver, args), |frame| Ok(Called::Entered(frame)))
}

/// Pushes the frame of a function whose parameters are all positional, if the arguments and its defaults fill them.
#[inline(always)]
pub(crate) fn push_simple_frame(
    function: Gc<Function>,
    receiver: Option<Value>,
    arguments: &[Value],
) -> Option<FrameRef> {
    let (code, skipped) = (function.code(), usize::from(receiver.is_some()));
    let (arity, given) = (code.loaded().simple_arity, skipped + arguments.len());
    let defaults = match arity.checked_sub(given).filter(|_| !code.has_flag(flags::RESUMABLE))? {
        0 => &[][..],
        missing => function.defaults.get().and_then(|all| all.items().get(all.len().checked_sub(missing)?..))?,
    };
    let frame = FrameRef::reserve(function, code).ok()?;
    let put = |first: usize, values: &[Value]| {
        for (index, &value) in (first..).zip(values) {
            // SAFETY: the parameters are registers. The write is volatile to keep this from becoming `memcpy`.
            unsafe { frame.registers().add(index).write_volatile(value) };
        }
    };
    put(0, receiver.as_slice());
    put(skipped, arguments);
    put(given, defaults);
    frame.unbind(arity..frame.loaded().local_names.len());
    frame.link().ok().map(|()| frame)
}

#[inline(never)]
fn enter_in_general(function: Gc<Function>, receiver: Option<Value>, args: Args<'_>) -> PyResult<Called> {
    let code = function.code();
    let (locals, given) = (code.loaded().local_names.len(), args.values.len() + usize::from(receiver.is_some()));
    let generator = code.has_flag(flags::RESUMABLE).then(|| Generator::new(function));
    let frame = generator.map_or_else(|| FrameRef::reserve(function, code), |generator| Ok(generator.frame()))?;
    // SAFETY: the named locals are registers of the frame, which nothing else has seen.
    let registers = unsafe {
        frame.unbind(0..locals);
        std::slice::from_raw_parts_mut(frame.registers(), locals)
    };
    if args.names.is_none() && given == code.loaded().simple_arity {
        fill(registers, receiver, args.values);
    } else {
        let defaults = Defaults { positional: function.defaults.get(), keyword: function.keyword_defaults.get() };
        bind_arguments(function, defaults, receiver, args, registers).inspect_err(|_| frame.release())?;
    }
    match generator {
        Some(generator) => {
            crate::gc::barrier_all(generator.into());
            Ok(Called::Returned(generator.into()))
        }
        None => frame.link().map(|()| Called::Entered(frame)),
    }
}

/// Puts the receiver and the values in as many of the registers as they reach.
#[inline(always)]
fn fill(registers: &mut [Value], receiver: Option<Value>, values: &[Value]) {
    let mut registers = registers.iter_mut();
    if let Some(receiver) = receiver {
        registers.next().into_iter().for_each(|first| *first = receiver);
    }
    registers.zip(values).for_each(|(register, &value)| *register = value);
}

/// Fills in the parameters at the start of `registers`, which are unbound.
pub fn bind_arguments(
    function: Gc<Function>,
    defaults: Defaults,
    receiver: Option<Value>,
    args: Args<'_>,
    registers: &mut [Value],
) -> PyResult<()> {
    let code = function.code();
    let (unit, names) = (&code.unit, &code.loaded().local_names);
    let (positional_only, positional) = (usize::from(unit.positional_only_count), usize::from(unit.positional_count));
    let named = positional + usize::from(unit.keyword_only_count);
    let given = args.positional().len() + usize::from(receiver.is_some());
    fill(&mut registers[..positional], receiver, args.positional());

    let takes_rest = code.has_flag(flags::VAR_POSITIONAL);
    if takes_rest {
        let argument = |index: usize| match receiver {
            Some(receiver) => index.checked_sub(1).map_or(receiver, |index| args.values[index]),
            None => args.values[index],
        };
        registers[named] = Tuple::from_fn(given.saturating_sub(positional), |at| argument(positional + at)).into();
    }
    let surplus_keywords = code.has_flag(flags::VAR_KEYWORDS).then(|| Dict::with_capacity(args.keyword_count()));
    if let Some(keywords) = surplus_keywords {
        registers[named + usize::from(takes_rest)] = keywords.into();
    }
    for (name, value) in args.keywords() {
        let candidates = &names[positional_only..named];
        let by_text = || candidates.iter().position(|it| it.equals(name));
        let found = if name.is_interned() { candidates.iter().position(|&it| it == name) } else { by_text() };
        match (found.map(|index| &mut registers[positional_only + index]), surplus_keywords) {
            (Some(register @ &mut Value::UNBOUND), _) => *register = value,
            (Some(_), _) => return Err(complain(function, format_args!("got multiple values for argument '{name}'"))),
            (None, Some(keywords)) if name.is_interned() => keywords.add_new(name, value),
            (None, Some(keywords)) => keywords.set(name.into(), value)?,
            (None, None) => return Err(unexpected_keyword(function, name, args)),
        }
    }

    let default_values = defaults.positional.map_or(&[][..], |defaults| defaults.items());
    if given > positional && !takes_rest {
        let keywords_given = registers[positional..named].iter().filter_map(|value| value.bound()).count();
        return Err(too_many(function, given, default_values.len(), keywords_given));
    }
    if given < positional {
        for (register, &default) in registers[given..positional].iter_mut().rev().zip(default_values.iter().rev()) {
            *register = register.bound().unwrap_or(default);
        }
        require_all(function, "positional", &registers[given..positional], &names[given..])?;
    }
    for (register, &name) in registers[positional..named].iter_mut().zip(&names[positional..]) {
        *register = register.bound().or_else(|| defaults.keyword?.get_str(name)).unwrap_or_default();
    }
    require_all(function, "keyword-only", &registers[positional..named], &names[positional..])?;
    if !code.has_flag(flags::OPTIMIZED) {
        registers[0] = function.environment.globals.into();
    }
    Ok(())
}

#[inline(always)]
fn require_all(function: Gc<Function>, kind: &str, values: &[Value], names: &[Gc<Str>]) -> PyResult<()> {
    if values.contains(&Value::UNBOUND) { Err(missing(function, kind, values, names)) } else { Ok(()) }
}

#[cold]
fn complain(function: Gc<Function>, complaint: std::fmt::Arguments<'_>) -> Raised {
    type_error!("{}() {complaint}", function.qualified_name())
}

fn plural(count: usize) -> &'static str {
    if count == 1 { "" } else { "s" }
}

#[cold]
fn missing(function: Gc<Function>, kind: &str, values: &[Value], names: &[Gc<Str>]) -> Raised {
    let absent = values.iter().zip(names).filter(|(value, _)| **value == Value::UNBOUND);
    let names: Vec<_> = absent.map(|(_, name)| format!("'{name}'")).collect();
    let listed = match &names[..] {
        [first, last] => format!("{first} and {last}"),
        [leading @ .., last] if !leading.is_empty() => format!("{}, and {last}", leading.join(", ")),
        _ => names.concat(),
    };
    complain(
        function,
        format_args!("missing {} required {kind} argument{}: {listed}", names.len(), plural(names.len())),
    )
}

#[cold]
fn too_many(function: Gc<Function>, given: usize, defaults: usize, keywords: usize) -> Raised {
    let most = usize::from(function.code().unit.positional_count);
    let takes = match defaults {
        0 => format!("{most} positional argument{}", plural(most)),
        _ => format!("from {} to {most} positional arguments", most as isize - defaults as isize),
    };
    let got = match keywords {
        0 => format!("{given} {}", if given == 1 { "was" } else { "were" }),
        _ => format!(
            "{given} positional argument{} (and {keywords} keyword-only argument{}) were",
            plural(given),
            plural(keywords)
        ),
    };
    complain(function, format_args!("takes {takes} but {got} given"))
}

#[cold]
fn unexpected_keyword(function: Gc<Function>, name: Gc<Str>, args: Args<'_>) -> Raised {
    let code = function.code();
    let parameters =
        &code.loaded().local_names[..usize::from(code.unit.positional_count + code.unit.keyword_only_count)];
    let (positional_only, named) = parameters.split_at(usize::from(code.unit.positional_only_count));
    let misused = positional_only.iter().filter(|parameter| args.keywords().any(|(name, _)| name.equals(**parameter)));
    let misused = misused.map(ToString::to_string).collect::<Vec<_>>().join(", ");
    if !misused.is_empty() {
        return complain(
            function,
            format_args!("got some positional-only arguments passed as keyword arguments: '{misused}'"),
        );
    }
    let named: Vec<_> = named.iter().map(ToString::to_string).collect();
    let hint = crate::suggest::closest(&name.to_lossy(), named.iter().map(String::as_str));
    let hint = hint.map(|hint| format!(". Did you mean '{hint}'?")).unwrap_or_default();
    complain(function, format_args!("got an unexpected keyword argument '{name}'{hint}"))
}
