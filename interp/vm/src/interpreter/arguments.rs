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
#[inline]
pub fn enter_function(function: Gc<Function>, receiver: Option<Value>, args: Args<'_>) -> PyResult<Called> {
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
        registers.iter_mut().zip(receiver.iter().chain(args.values)).for_each(|(register, &value)| *register = value);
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
    let mut values = receiver.iter().chain(args.positional()).copied();
    registers[..positional].iter_mut().zip(values.by_ref()).for_each(|(register, value)| *register = value);

    let takes_rest = code.has_flag(flags::VAR_POSITIONAL);
    if takes_rest {
        registers[named] = Tuple::from_fn(given.saturating_sub(positional), |_| values.next().into()).into();
    }
    let surplus_keywords = code.has_flag(flags::VAR_KEYWORDS).then(|| Dict::with_capacity(args.keyword_count()));
    if let Some(keywords) = surplus_keywords {
        registers[named + usize::from(takes_rest)] = keywords.into();
    }
    for (name, value) in args.keywords() {
        let candidates = &names[positional_only..named];
        let found =
            candidates.iter().position(|&it| it == name).or_else(|| candidates.iter().position(|it| it.equals(name)));
        match (found.map(|index| &mut registers[positional_only + index]), surplus_keywords) {
            (Some(register @ &mut Value::UNBOUND), _) => *register = value,
            (Some(_), _) => return Err(complain(function, format_args!("got multiple values for argument '{name}'"))),
            (None, Some(keywords)) => keywords.set(name.into(), value)?,
            (None, None) => return Err(unexpected_keyword(function, name, args)),
        }
    }

    let default_values = defaults.positional.map_or(&[][..], |defaults| defaults.items());
    if given > positional && !takes_rest {
        let keywords_given = registers[positional..named].iter().filter_map(|value| value.bound()).count();
        return Err(too_many(function, given, default_values.len(), keywords_given));
    }
    for (register, &default) in registers[..positional].iter_mut().rev().zip(default_values.iter().rev()) {
        *register = register.bound().unwrap_or(default);
    }
    for (register, &name) in registers[positional..named].iter_mut().zip(&names[positional..]) {
        *register = register.bound().or_else(|| defaults.keyword?.get_str(name)).unwrap_or_default();
    }
    for (range, kind) in [(0..positional, "positional"), (positional..named, "keyword-only")] {
        if registers[range.clone()].contains(&Value::UNBOUND) {
            let absent = range.filter(|&index| registers[index] == Value::UNBOUND);
            return Err(missing(function, kind, absent.map(|index| format!("'{}'", names[index])).collect()));
        }
    }
    if !code.has_flag(flags::OPTIMIZED) {
        registers[0] = function.environment.globals.into();
    }
    Ok(())
}

#[cold]
fn complain(function: Gc<Function>, complaint: std::fmt::Arguments<'_>) -> Raised {
    type_error!("{}() {complaint}", function.qualified_name())
}

fn plural(count: usize) -> &'static str {
    if count == 1 { "" } else { "s" }
}

fn missing(function: Gc<Function>, kind: &str, names: Vec<String>) -> Raised {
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
