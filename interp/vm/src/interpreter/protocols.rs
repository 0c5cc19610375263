//! The checks and messages of statements: `with`, `await`, `except`, `raise` and unpacking calls.

use hotloop_compiler::bytecode::{Awaited, ContextMethod, flags};

use crate::error::{self, Catch};
use crate::{Dict, Gc, Generator, List, PyResult, Raised, Special, Str, Tuple, Type, Value};
use crate::{exceptions, intern, type_error};

/// The special method that a `with` statement wants.
pub fn context_special(which: ContextMethod) -> Special {
    match which {
        ContextMethod::Enter => Special::Enter,
        ContextMethod::Exit => Special::Exit,
        ContextMethod::AsyncEnter => Special::AsyncEnter,
        ContextMethod::AsyncExit => Special::AsyncExit,
    }
}

/// The method, and the receiver to call it with.
pub(super) fn context_method(object: Value, which: ContextMethod) -> PyResult<(Value, Value)> {
    let (plain, asynchronous) = ([Special::Enter, Special::Exit], [Special::AsyncEnter, Special::AsyncExit]);
    let is_async = matches!(which, ContextMethod::AsyncEnter | ContextMethod::AsyncExit);
    let (special, class, other) = (context_special(which), object.class(), if is_async { plain } else { asynchronous });
    match class.special(special) {
        Some(method) if method.is_plain_method() => Ok((method, object)),
        Some(method) => Ok((method.bind(Some(object), class)?, Value::UNBOUND)),
        None => {
            let protocol =
                |is_async| if is_async { "asynchronous context manager protocol" } else { "context manager protocol" };
            let statement = if is_async { "with" } else { "async with" };
            let hint = match other.iter().all(|&special| class.special(special).is_some_and(Value::is_descriptor)) {
                true => format!(" but it supports the {}. Did you mean to use '{statement}'?", protocol(!is_async)),
                false => String::new(),
            };
            let (name, missed) = (class.full_name(), special.name());
            Err(type_error!(
                "'{name}' object does not support the {} (missed {missed} method){hint}",
                protocol(is_async)
            ))
        }
    }
}

fn is_awaitable_generator(value: Value) -> bool {
    value
        .downcast::<Generator>()
        .is_some_and(|it| it.is_coroutine() || it.frame().code.has_flag(flags::ITERABLE_COROUTINE))
}

impl Value {
    /// The iterator that `await self` drives.
    pub fn awaitable_iterator(self) -> PyResult {
        if is_awaitable_generator(self) {
            return Ok(self);
        }
        let missing = || Err(type_error!("'{}' object can't be awaited", self.type_name()));
        match self.call_special(Special::Await, &[]).unwrap_or_else(missing)? {
            result if is_awaitable_generator(result) => Err(type_error!("__await__() returned a coroutine")),
            result if result.is_iterator() => Ok(result),
            result => Err(type_error!("__await__() returned non-iterator of type '{}'", result.type_name())),
        }
    }
}

pub(super) fn awaitable(value: Value, awaited: Awaited) -> PyResult {
    let explain = |raised: Raised| {
        let (name, has_method) = (value.type_name(), value.class().special(Special::Await).is_some());
        let from = |method| {
            type_error!("'async with' received an object from {method} that does not implement __await__: {name}")
        };
        match awaited {
            Awaited::AsyncEnter if !has_method => from("__aenter__"),
            Awaited::AsyncExit if !has_method => from("__aexit__"),
            Awaited::AsyncNext => {
                type_error!("'async for' received an invalid object from __anext__: {name}").caused_by(raised)
            }
            _ => raised,
        }
    };
    let iterator = value.awaitable_iterator().map_err(explain)?;
    match iterator.downcast::<Generator>() {
        Some(coroutine) if coroutine.is_coroutine() && coroutine.delegate().is_some() => {
            Err(crate::error!(RUNTIME_ERROR, "coroutine is being awaited already"))
        }
        _ => Ok(iterator),
    }
}

pub(super) fn yield_from_iterator(value: Value, code_flags: u32) -> PyResult {
    match value.downcast::<Generator>().is_some_and(Gc::is_coroutine) {
        true if code_flags & (flags::COROUTINE | flags::ITERABLE_COROUTINE) != 0 => Ok(value),
        true => Err(type_error!("cannot 'yield from' a coroutine object in a non-coroutine generator")),
        false => value.iter(),
    }
}

pub(super) fn raise(exception: Value, cause: Option<Value>) -> PyResult<Raised> {
    let exception = error::instantiate(exception, "exceptions must derive from BaseException")?;
    if let Some(cause) = cause {
        let cause =
            cause.non_none().map(|cause| error::instantiate(cause, "exception causes must derive from BaseException"));
        exception.set_cause(cause.transpose()?);
    }
    Ok(Raised::new(exception))
}

impl Value {
    /// Whether `except classes` catches this exception.
    pub fn is_caught_by(self, classes: Value) -> PyResult<bool> {
        let classes = classes.downcast::<Tuple>().map_or(std::slice::from_ref(&classes), |classes| classes.items());
        classes.iter().try_fold(false, |caught, class| {
            match class.downcast::<Type>().filter(|it| it.is_exception_class()) {
                Some(class) => Ok(caught || self.class().is_subclass_of(class)),
                None => Err(type_error!("catching classes that do not inherit from BaseException is not allowed")),
            }
        })
    }
}

/// A callee as the errors of `*` and `**` name it.
fn describe_callee(callee: Value) -> PyResult<String> {
    let Some(name) = callee.find_attr(intern!("__qualname__"))? else { return Ok(callee.str()?.to_string()) };
    let is_builtins = |module: &Value| module.downcast::<Str>().is_some_and(|module| module.equals_str("builtins"));
    Ok(match callee.find_attr(intern!("__module__"))?.and_then(Value::non_none).filter(|module| !is_builtins(module)) {
        Some(module) => format!("{}.{}()", module.str()?, name.str()?),
        None => format!("{}()", name.str()?),
    })
}

pub(super) fn positional_arguments(callee: Value, arguments: Value) -> PyResult<Gc<Tuple>> {
    match arguments.exact::<Tuple>().is_some() || arguments.is_iterable() {
        true => arguments.to_tuple(),
        false => Err(type_error!(
            "{} argument after * must be an iterable, not {}",
            describe_callee(callee)?,
            arguments.type_name()
        )),
    }
}

/// The quick way to unpack `mapping` into a dict that is still empty. Says whether it applies.
fn copy_if_first(dict: Gc<Dict>, mapping: Value) -> bool {
    let source = mapping.exact::<Dict>().filter(|_| dict.is_plain() && dict.is_empty());
    source.inspect(|source| dict.become_copy_of(source)).is_some()
}

pub(super) fn merge_keywords(dict: Gc<Dict>, mapping: Value, callee: Value) -> PyResult<()> {
    if copy_if_first(dict, mapping) {
        return Ok(());
    }
    let merged = mapping.for_each_mapping_item(|key, value| match dict.contains(key)? {
        true => {
            Err(type_error!("{} got multiple values for keyword argument '{}'", describe_callee(callee)?, key.str()?))
        }
        false => dict.set(key, value),
    });
    match merged.catch(&exceptions::ATTRIBUTE_ERROR)? {
        Some(true) => Ok(()),
        _ => Err(type_error!(
            "{} argument after ** must be a mapping, not {}",
            describe_callee(callee)?,
            mapping.type_name()
        )),
    }
}

pub(super) fn update_dict(dict: Gc<Dict>, mapping: Value) -> PyResult<()> {
    if copy_if_first(dict, mapping) {
        return Ok(());
    }
    match mapping.for_each_mapping_item(|key, value| dict.set(key, value)).catch(&exceptions::ATTRIBUTE_ERROR)? {
        Some(true) => Ok(()),
        _ => Err(type_error!("'{}' object is not a mapping", mapping.type_name())),
    }
}

pub(super) fn extend_list(list: Gc<List>, iterable: Value) -> PyResult<()> {
    match iterable.is_iterable() {
        true => list.extend(iterable),
        false => Err(type_error!("Value after * must be an iterable, not {}", iterable.type_name())),
    }
}
