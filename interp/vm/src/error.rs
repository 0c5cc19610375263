//! Raising exceptions from Rust.

use std::cell::Cell;

use crate::thread::Shared;
use crate::{BuiltinType, Exception, Gc, Str, Tuple, Type, Value, exceptions};

/// An exception that is being raised.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Raised(pub Gc<Exception>);

pub type PyResult<T = Value> = Result<T, Raised>;

/// Makes a [`Raised`] of a type in [`exceptions`](crate::exceptions): `error!(KEY_ERROR, "no {name}")`.
#[macro_export]
macro_rules! error {
    ($class:ident, $($message:tt)*) => { $crate::exceptions::$class.raise(format_args!($($message)*)) };
}

#[macro_export]
macro_rules! type_error {
    ($($message:tt)*) => { $crate::error!(TYPE_ERROR, $($message)*) };
}

#[macro_export]
macro_rules! value_error {
    ($($message:tt)*) => { $crate::error!(VALUE_ERROR, $($message)*) };
}

impl Raised {
    /// Raises `exception`, with the one being handled as its context.
    pub fn new(exception: Gc<Exception>) -> Raised {
        if let Some(handled) = Exception::handled() {
            exception.chain_to(handled);
        }
        Raised(exception)
    }

    /// `raise value`, where the value is an exception or an exception class.
    pub fn from_value(value: Value) -> Raised {
        instantiate(value, "exceptions must derive from BaseException").map_or_else(|failure| failure, Raised::new)
    }

    /// `raise class(*arguments)`, for a class whose constructor does more than keep its arguments.
    pub fn construct(class: impl Into<Value>, arguments: &[Value]) -> Raised {
        class.into().call(arguments).map_or_else(|failure| failure, Raised::from_value)
    }

    pub fn is(self, class: &'static BuiltinType) -> bool {
        self.value().is_a(class)
    }

    pub fn value(self) -> Value {
        self.0.into()
    }

    /// `raise self from cause`
    pub fn caused_by(self, cause: Raised) -> Raised {
        self.0.set_cause(Some(cause.0));
        self.during(cause)
    }

    /// As if raised while handling `context`.
    pub fn during(self, context: Raised) -> Raised {
        self.0.chain_to(context.0);
        self
    }
}

/// The exception that `value` stands for in a `raise` statement.
pub(crate) fn instantiate(value: Value, complaint: &str) -> PyResult<Gc<Exception>> {
    let Some(class) = value.downcast::<Type>().filter(|class| class.is_exception_class()) else {
        let exception: Gc<Exception> = value.downcast().ok_or_else(|| type_error!("{complaint}"))?;
        exception.is_private.set(false);
        return Ok(exception);
    };
    let made = value.call(&[])?;
    let Some(exception) = made.downcast::<Exception>() else {
        let (class, got) = (value.repr()?, made.class().value().repr()?);
        return Err(type_error!("calling {class} should have returned an instance of BaseException, not {got}"));
    };
    exception.is_private.set(class.builtin.is_some());
    Ok(exception)
}

impl BuiltinType {
    /// Raises this exception type with a message. No constructor is run.
    #[cold]
    #[inline(never)]
    pub fn raise(&'static self, message: impl std::fmt::Display) -> Raised {
        self.raise_with(&[Str::new(&message.to_string()).into()])
    }

    /// Raises this exception type with the given `args`. No constructor is run.
    #[cold]
    pub fn raise_with(&'static self, arguments: &[Value]) -> Raised {
        let exception = Exception::new(self.get(), Tuple::new(arguments));
        exception.is_private.set(true);
        Raised::new(exception)
    }
}

/// Turns an exception of one type into `None`.
pub trait Catch<T> {
    fn catch(self, class: &'static BuiltinType) -> PyResult<Option<T>>;
}

impl<T> Catch<T> for PyResult<T> {
    #[inline]
    fn catch(self, class: &'static BuiltinType) -> PyResult<Option<T>> {
        match self {
            Ok(value) => Ok(Some(value)),
            Err(raised) if raised.is(class) => Ok(None),
            Err(raised) => Err(raised),
        }
    }
}

/// What the library provides for errors that cannot be raised, and for warnings.
#[derive(Clone, Copy)]
pub struct Reporters {
    pub unraisable: fn(Raised, &str, Option<Value>),
    /// Takes the category, the message and the stack level.
    pub warn: fn(Gc<Type>, Gc<Str>, usize) -> PyResult<()>,
}

static REPORTERS: Shared<Cell<Reporters>> = Shared::new(Cell::new(Reporters {
    unraisable: |raised, message, _| eprintln!("{message}: {}", raised.value().type_name()),
    warn: |category, message, _| {
        eprintln!("{}: {message}", category.name());
        Ok(())
    },
}));

pub fn set_reporters(reporters: Reporters) {
    REPORTERS.set(reporters);
}

/// Reports an exception that has nowhere to go, as `sys.unraisablehook` does.
pub fn report_unraisable(raised: Raised, message: &str, object: Option<Value>) {
    (REPORTERS.get().unraisable)(raised, message, object);
}

/// `warnings.warn(message, category)`, attributed to the innermost Python frame.
pub fn warn(category: &'static BuiltinType, message: impl std::fmt::Display) -> PyResult<()> {
    (REPORTERS.get().warn)(category.get(), Str::new(&message.to_string()), 1)
}

/// `KeyError(key)`
pub fn key_error(key: Value) -> Raised {
    exceptions::KEY_ERROR.raise_with(&[key])
}
