//! Asynchronous generators and their awaitables, and `aiter` and `anext`.

use std::cell::Cell;

use hotloop_vm::prelude::*;

use crate::generator::{check_throw_arguments, close_abandoned, extras, frame_of, next_of, thrown};
use crate::{getters, thread_storage};

static SEND: BuiltinType = BuiltinType::new("async_generator_asend").natives(Step::NATIVES);
static THROW: BuiltinType = BuiltinType::new("async_generator_athrow").natives(Step::NATIVES);
static NEXT_OR_DEFAULT: BuiltinType = BuiltinType::new("anext_awaitable").natives(NextOrDefault::NATIVES);

pub(crate) fn install() {
    types::ASYNC_GENERATOR.extend(AsyncGeneratorMethods::NATIVES);
    types::ASYNC_GENERATOR.extend(getters!(Gc<Generator>, |this| {
        ag_frame: frame_of(this),
        ag_code: this.frame().code,
        ag_running: extras(this).is_awaited.get(),
        ag_suspended: this.state.get() == GeneratorState::Suspended,
        ag_await: this.delegate(),
    }));
}

/// This thread's `firstiter` and `finalizer`.
pub fn async_generator_hooks() -> [Value; 2] {
    [intern!("firstiter"), intern!("finalizer")].map(|name| thread_storage().get_str(name).into())
}

pub fn set_async_generator_hooks([first_iteration, finalizer]: [Value; 2]) {
    thread_storage().set_str("firstiter", first_iteration);
    thread_storage().set_str("finalizer", finalizer);
}

#[derive(Clone, Copy, PartialEq)]
enum Request {
    Send,
    Throw,
    Close,
}

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Fresh,
    Started,
    Done,
}

/// The awaitable that takes a generator to its next `yield`.
#[derive(Object)]
#[class(SEND)]
struct Step {
    generator: Gc<Generator>,
    /// The value to send, or the arguments of `athrow`.
    argument: Value,
    #[untraced]
    request: Request,
    #[untraced]
    progress: Cell<Progress>,
}

impl Step {
    fn new(generator: Gc<Generator>, request: Request, argument: Value) -> PyResult<Gc<Step>> {
        let state = extras(generator);
        if !state.has_met_hooks.replace(true) {
            let [first_iteration, finalizer] = async_generator_hooks().map(Value::non_none);
            state.finalizer.set(finalizer);
            first_iteration.map(|hook| hook.call(&[generator.into()])).transpose()?;
        }
        let class = if request == Request::Send { &SEND } else { &THROW };
        Ok(Gc::new_as(class.get(), Step { generator, argument, request, progress: Cell::new(Progress::Fresh) }))
    }

    /// Says whether this is the first resumption.
    fn begin(&self) -> PyResult<bool> {
        let (methods, prefix) = match self.request {
            Request::Send => ("__anext__()/asend()", "anext(): "),
            Request::Throw => ("aclose()/athrow()", "athrow(): "),
            Request::Close => ("aclose()/athrow()", "aclose(): "),
        };
        match self.progress.get() {
            Progress::Done => Err(error!(RUNTIME_ERROR, "cannot reuse already awaited {methods}")),
            Progress::Started => Ok(false),
            Progress::Fresh if extras(self.generator).is_awaited.replace(true) => {
                self.progress.set(Progress::Done);
                Err(error!(RUNTIME_ERROR, "{prefix}asynchronous generator is already running"))
            }
            Progress::Fresh => {
                self.progress.set(Progress::Started);
                Ok(true)
            }
        }
    }

    /// Turns what the generator did into what the awaitable does.
    fn conclude(&self, outcome: PyResult<Resumed>) -> PyResult<Resumed> {
        if matches!(outcome, Ok(Resumed::Yielded(_))) && self.generator.delegate().is_some() {
            return outcome;
        }
        let state = extras(self.generator);
        self.progress.set(Progress::Done);
        state.is_awaited.set(false);
        let raised = match outcome {
            Ok(Resumed::Yielded(_)) if self.request == Request::Close => {
                return Err(error!(RUNTIME_ERROR, "async generator ignored GeneratorExit"));
            }
            Ok(Resumed::Yielded(item)) => return Ok(Resumed::Returned(item)),
            Ok(Resumed::Returned(_)) => exceptions::STOP_ASYNC_ITERATION.raise_with(&[]),
            Err(raised) => raised,
        };
        let is_end = raised.is(&exceptions::STOP_ASYNC_ITERATION) || raised.is(&exceptions::GENERATOR_EXIT);
        state.is_closed.set(state.is_closed.get() || is_end);
        if is_end && self.request == Request::Close { Ok(Resumed::Returned(Value::NONE)) } else { Err(raised) }
    }

    fn resume(&self, sent: Value) -> PyResult<Resumed> {
        let (generator, progress) = (self.generator, self.progress.get());
        if self.request != Request::Send
            && progress != Progress::Done
            && generator.state.get() == GeneratorState::Finished
        {
            self.progress.set(Progress::Done);
            return Ok(Resumed::Returned(Value::NONE));
        }
        if self.request != Request::Send && progress == Progress::Fresh && !sent.is_none() {
            return Err(error!(RUNTIME_ERROR, "can't send non-None value to a just-started coroutine"));
        }
        let outcome = match (self.begin()?, self.request) {
            (false, _) => generator.send(sent),
            (true, Request::Send) => generator.send(sent.non_none().unwrap_or(self.argument)),
            (true, _) if extras(generator).is_closed.get() => {
                self.progress.set(Progress::Done);
                extras(generator).is_awaited.set(false);
                return Err(exceptions::STOP_ASYNC_ITERATION.raise_with(&[]));
            }
            (true, Request::Throw) => {
                self.argument.to_tuple().and_then(|arguments| generator.throw(thrown(arguments.items())?, false))
            }
            (true, Request::Close) => {
                extras(generator).is_closed.set(true);
                generator.throw(exceptions::GENERATOR_EXIT.raise_with(&[]), false)
            }
        };
        self.conclude(outcome)
    }

    fn interrupt(&self, raised: Raised) -> PyResult<Resumed> {
        self.begin()?;
        self.conclude(self.generator.throw(raised, true))
    }
}

#[natives]
impl Step {
    fn __await__(this: Value) -> Value {
        this
    }

    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        next_of(this.resume(Value::NONE)?)
    }

    fn send(this: Gc<Self>, value: Value) -> PyResult {
        this.resume(value)?.into_call_result()
    }

    fn throw(this: Gc<Self>, arguments: &[Value]) -> PyResult {
        check_throw_arguments("throw", arguments)?;
        this.interrupt(thrown(arguments)?)?.into_call_result()
    }

    fn close(this: Gc<Self>) -> PyResult<()> {
        if this.progress.get() == Progress::Done {
            return Ok(());
        }
        match this.interrupt(exceptions::GENERATOR_EXIT.raise_with(&[])) {
            Ok(Resumed::Yielded(_)) => Err(error!(RUNTIME_ERROR, "coroutine ignored GeneratorExit")),
            Err(raised) if !raised.is(&exceptions::GENERATOR_EXIT) && !raised.is(&exceptions::STOP_ASYNC_ITERATION) => {
                Err(raised)
            }
            _ => Ok(()),
        }
    }
}

struct AsyncGeneratorMethods;

#[natives]
impl AsyncGeneratorMethods {
    /// Return an awaitable to resolve in asynchronous iterator.
    fn __aiter__(this: Value) -> Value {
        this
    }

    /// Return a value or raise StopAsyncIteration.
    fn __anext__(this: Gc<Generator>) -> PyResult<Gc<Step>> {
        Step::new(this, Request::Send, Value::NONE)
    }

    /// Returns an awaitable that sends a value in.
    fn asend(this: Gc<Generator>, value: Value) -> PyResult<Gc<Step>> {
        Step::new(this, Request::Send, value)
    }

    /// Returns an awaitable that raises an exception inside.
    fn athrow(this: Gc<Generator>, arguments: &[Value]) -> PyResult<Gc<Step>> {
        check_throw_arguments("athrow", arguments)?;
        Step::new(this, Request::Throw, Tuple::new(arguments).into())
    }

    /// Returns an awaitable that raises GeneratorExit inside.
    fn aclose(this: Gc<Generator>) -> PyResult<Gc<Step>> {
        Step::new(this, Request::Close, Value::NONE)
    }

    fn __del__(this: Gc<Generator>) -> PyResult<()> {
        match extras(this).finalizer.get() {
            _ if this.state.get() == GeneratorState::Finished => Ok(()),
            Some(finalizer) if !extras(this).is_closed.get() => finalizer.call(&[this.into()]).map(drop),
            _ => close_abandoned(this),
        }
    }
}

/// What `anext(iterator, default)` returns.
#[derive(Object)]
#[class(NEXT_OR_DEFAULT)]
struct NextOrDefault {
    awaitable: Value,
    default: Value,
}

impl NextOrDefault {
    fn forward(&self, method: Gc<Str>, arguments: &[Value]) -> PyResult {
        let iterator = self.awaitable.awaitable_iterator()?;
        let iterator =
            iterator.call_special(Special::Await, &[]).filter(|_| !iterator.is_iterator()).unwrap_or(Ok(iterator))?;
        iterator.call_method(method, arguments).map_err(|raised| match raised.is(&exceptions::STOP_ASYNC_ITERATION) {
            true => exceptions::STOP_ITERATION.raise_with(&[self.default]),
            false => raised,
        })
    }
}

#[natives]
impl NextOrDefault {
    fn __await__(this: Value) -> Value {
        this
    }

    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        this.forward(intern!("__next__"), &[]).map(Some)
    }

    fn send(this: Gc<Self>, value: Value) -> PyResult {
        this.forward(intern!("send"), &[value])
    }

    fn throw(this: Gc<Self>, arguments: &[Value]) -> PyResult {
        this.forward(intern!("throw"), arguments)
    }

    fn close(this: Gc<Self>) -> PyResult {
        this.forward(intern!("close"), &[])
    }
}

/// Calls `__aiter__` or `__anext__`, if the type has it.
pub(crate) fn call_protocol(object: Value, name: Gc<Str>) -> PyResult<Option<Value>> {
    object.class().lookup(name).map(|method| method.call_bound(object, &[])).transpose()
}

pub(crate) fn is_async_iterator(object: Value) -> bool {
    object.class().lookup(intern!("__anext__")).is_some()
}

pub(crate) struct AsyncBuiltins;

#[natives]
impl AsyncBuiltins {
    /// Return an AsyncIterator for an AsyncIterable object.
    fn aiter(async_iterable: Value) -> PyResult {
        match call_protocol(async_iterable, intern!("__aiter__"))? {
            Some(iterator) if is_async_iterator(iterator) => Ok(iterator),
            Some(other) => Err(type_error!("aiter() returned not an async iterator of type '{}'", other.type_name())),
            None => Err(type_error!("'{}' object is not an async iterable", async_iterable.type_name())),
        }
    }

    /// Return the next item from the async iterator, or the default when it is exhausted.
    fn anext(aiterator: Value, default: Option<Value>) -> PyResult {
        let awaitable = call_protocol(aiterator, intern!("__anext__"))?;
        let awaitable =
            awaitable.ok_or_else(|| type_error!("'{}' object is not an async iterator", aiterator.type_name()))?;
        Ok(default.map_or(awaitable, |default| Gc::new(NextOrDefault { awaitable, default }).into()))
    }
}
