//! The methods of generators and coroutines, and what asynchronous generators share with them.

use std::cell::Cell;

use hotloop_vm::interpreter::FrameObject;
use hotloop_vm::prelude::*;

use crate::support::{address, nullable, required};
use crate::{GenericAlias, getters};

static COROUTINE_WRAPPER: BuiltinType = BuiltinType::new("coroutine_wrapper").natives(CoroutineWrapper::NATIVES);

pub(crate) fn install() {
    for class in [&types::GENERATOR, &types::COROUTINE, &types::ASYNC_GENERATOR] {
        class.extend(CommonMethods::NATIVES);
        class.extend(GenericAlias::CLASS_GETITEM);
    }
    [&types::GENERATOR, &types::COROUTINE].into_iter().for_each(|class| class.extend(Resumption::NATIVES));
    types::GENERATOR.extend(GeneratorMethods::NATIVES);
    types::GENERATOR.extend(getters!(Gc<Generator>, |this| {
        gi_frame: frame_of(this),
        gi_code: this.frame().code,
        gi_running: this.state.get() == GeneratorState::Running,
        gi_suspended: this.state.get() == GeneratorState::Suspended,
        gi_yieldfrom: this.delegate(),
    }));
    types::COROUTINE.extend(CoroutineMethods::NATIVES);
    types::COROUTINE.extend(getters!(Gc<Generator>, |this| {
        cr_frame: frame_of(this),
        cr_code: this.frame().code,
        cr_running: this.state.get() == GeneratorState::Running,
        cr_suspended: this.state.get() == GeneratorState::Suspended,
        cr_await: this.delegate(),
        cr_origin: Value::NONE,
    }));
}

/// What few generators need.
#[derive(Default, Object)]
pub(crate) struct Extras {
    name: Field<Option<Gc<Str>>>,
    qualified_name: Field<Option<Gc<Str>>>,
    /// The rest is for asynchronous generators.
    pub finalizer: Field<Option<Value>>,
    pub has_met_hooks: Cell<bool>,
    /// One of its awaitables has been started and has not finished.
    pub is_awaited: Cell<bool>,
    pub is_closed: Cell<bool>,
}

pub(crate) fn extras(generator: Gc<Generator>) -> Gc<Extras> {
    generator.extra.get().downcast().unwrap_or_else(|| {
        let extras = Gc::new(Extras::default());
        generator.extra.set(extras.into());
        extras
    })
}

pub(crate) fn frame_of(generator: Gc<Generator>) -> Option<Gc<FrameObject>> {
    (generator.state.get() != GeneratorState::Finished).then(|| generator.frame().object())
}

pub(crate) fn qualified_name(generator: Gc<Generator>) -> Gc<Str> {
    extras(generator).qualified_name.get().unwrap_or_else(|| generator.frame().function.qualified_name())
}

/// Checks the number of arguments to `throw` or `athrow`.
pub(crate) fn check_throw_arguments(method: &str, arguments: &[Value]) -> PyResult<()> {
    match arguments.len() {
        0 => Err(type_error!("{method} expected at least 1 argument, got 0")),
        1 => Ok(()),
        2 | 3 => error::warn(
            &exceptions::DEPRECATION_WARNING,
            format_args!(
                "the (type, exc, tb) signature of {method}() is deprecated, use the single-arg signature instead."
            ),
        ),
        count => Err(type_error!("{method} expected at most 3 arguments, got {count}")),
    }
}

/// The exception that the arguments of `throw` stand for.
pub(crate) fn thrown(arguments: &[Value]) -> PyResult<Raised> {
    let [kind, value] = [0, 1].map(|index| Value::from(arguments.get(index).copied()));
    let traceback =
        nullable::<Traceback>(arguments.get(2).copied(), "throw() third argument must be a traceback object")?;
    let exception =
        match (kind.downcast::<Type>().filter(|class| class.is_exception_class()), kind.downcast::<Exception>()) {
            (Some(class), _) => {
                let made = match value.downcast::<Tuple>() {
                    _ if value.class().is_subclass_of(class) => Ok(value),
                    Some(arguments) => kind.call(arguments.items()),
                    None => kind.call(value.non_none().as_slice()),
                };
                match made.map(|made| (made, made.downcast::<Exception>())) {
                    Ok((_, Some(exception))) => exception,
                    Ok((made, None)) => {
                        type_error!(
                            "calling {} should have returned an instance of BaseException, not {}",
                            kind.repr()?,
                            made.type_name()
                        )
                        .0
                    }
                    Err(failure) => failure.0,
                }
            }
            (_, Some(exception)) if value.is_none() => exception,
            (_, Some(_)) => return Err(type_error!("instance exception may not have a separate value")),
            _ => {
                return Err(type_error!(
                    "exceptions must be classes or instances deriving from BaseException, not {}",
                    kind.type_name()
                ));
            }
        };
    exception.traceback.set(traceback.or(exception.traceback.get()));
    Ok(Raised(exception))
}

/// Closes a generator that is no longer reachable.
pub(crate) fn close_abandoned(generator: Gc<Generator>) -> PyResult<()> {
    if let Err(raised) = generator.close() {
        error::report_unraisable(
            raised,
            &format!("Exception ignored while closing generator {}", generator.value().repr()?),
            None,
        );
    }
    Ok(())
}

struct CommonMethods;

#[natives]
impl CommonMethods {
    fn __repr__(this: Gc<Generator>) -> String {
        format!("<{} object {} at {}>", this.value().type_name(), qualified_name(this), address(this))
    }

    #[getter]
    fn __name__(this: Gc<Generator>) -> Gc<Str> {
        extras(this).name.get().unwrap_or_else(|| this.frame().function.details().name.get())
    }

    #[setter]
    fn set___name__(this: Gc<Generator>, value: Option<Value>) -> PyResult<()> {
        required(value, "__name__ must be set to a string object").map(|name| extras(this).name.set(Some(name)))
    }

    #[getter]
    fn __qualname__(this: Gc<Generator>) -> Gc<Str> {
        qualified_name(this)
    }

    #[setter]
    fn set___qualname__(this: Gc<Generator>, value: Option<Value>) -> PyResult<()> {
        required(value, "__qualname__ must be set to a string object")
            .map(|name| extras(this).qualified_name.set(Some(name)))
    }
}

struct Resumption;

#[natives]
impl Resumption {
    /// Sends a value into coroutine or generator, and returns the next value yielded or raises StopIteration.
    fn send(this: Gc<Generator>, value: Value) -> PyResult {
        this.send(value)?.into_call_result()
    }

    /// Raises an exception in coroutine or generator, and returns the next value yielded or raises StopIteration.
    fn throw(this: Gc<Generator>, arguments: &[Value]) -> PyResult {
        check_throw_arguments("throw", arguments)?;
        this.throw(thrown(arguments)?, true)?.into_call_result()
    }

    /// Raises GeneratorExit inside coroutine or generator.
    fn close(this: Gc<Generator>) -> PyResult {
        this.close()
    }

    fn __del__(this: Gc<Generator>) -> PyResult<()> {
        if this.is_coroutine() && this.state.get() == GeneratorState::Created {
            let warned = crate::import::import_from("warnings", "_warn_unawaited_coroutine")
                .and_then(|warn| warn.call(&[this.into()]));
            if let Err(raised) = warned {
                error::report_unraisable(
                    raised,
                    &format!("Exception ignored while finalizing coroutine {}", this.value().repr()?),
                    None,
                );
            }
        }
        close_abandoned(this)
    }
}

struct GeneratorMethods;

#[natives]
impl GeneratorMethods {
    /// Implement iter(self).
    fn __iter__(this: Value) -> Value {
        this
    }

    /// Implement next(self).
    fn __next__(this: Gc<Generator>) -> PyResult<Option<Value>> {
        next_of(this.send(Value::NONE)?)
    }
}

/// The result for `__next__`. A return value still needs its `StopIteration`.
pub(crate) fn next_of(resumed: Resumed) -> PyResult<Option<Value>> {
    if matches!(resumed, Resumed::Returned(Value::NONE)) { Ok(None) } else { resumed.into_call_result().map(Some) }
}

struct CoroutineMethods;

#[natives]
impl CoroutineMethods {
    /// Return an iterator to be used in await expression.
    fn __await__(this: Gc<Generator>) -> Gc<CoroutineWrapper> {
        Gc::new(CoroutineWrapper { coroutine: this })
    }
}

#[derive(Object)]
#[class(COROUTINE_WRAPPER)]
struct CoroutineWrapper {
    coroutine: Gc<Generator>,
}

#[natives]
impl CoroutineWrapper {
    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        next_of(this.coroutine.send(Value::NONE)?)
    }

    fn send(this: Gc<Self>, value: Value) -> PyResult {
        Resumption::send(this.coroutine, value)
    }

    fn throw(this: Gc<Self>, arguments: &[Value]) -> PyResult {
        Resumption::throw(this.coroutine, arguments)
    }

    fn close(this: Gc<Self>) -> PyResult {
        this.coroutine.close()
    }
}
