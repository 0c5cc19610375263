//! Exception objects and tracebacks.

use std::cell::Cell;

use hotloop_compiler::bytecode::Pc;

use crate::gc::Array;
use crate::interpreter::FrameObject;
use crate::{Field, Gc, Object, Tuple, Type, Value, exceptions, types};

/// The layout of every exception.
#[derive(Object)]
#[class(exceptions::BASE_EXCEPTION)]
pub struct Exception {
    pub args: Field<Gc<Tuple>>,
    pub traceback: Field<Option<Gc<Traceback>>>,
    pub context: Field<Option<Gc<Exception>>>,
    pub cause: Field<Option<Gc<Exception>>>,
    pub suppress_context: Cell<bool>,
    /// The runtime made it in order to raise it, and no Python code has had a chance to see it since.
    pub is_private: Cell<bool>,
    /// The fields that only some exception types have, by numbers that each type chooses.
    details: Field<Option<Gc<Array>>>,
}

impl Exception {
    pub const MAX_DETAILS: usize = 10;
    /// The detail that is `StopIteration.value`.
    pub const VALUE: usize = 0;
    /// The details that are `name` in `NameError` and `AttributeError`, and `obj` in the latter.
    pub const NAME: usize = 1;
    pub const OBJECT: usize = 2;

    pub fn new(class: Gc<Type>, args: Gc<Tuple>) -> Gc<Exception> {
        let (traceback, context, cause, suppress_context, is_private, details) = Default::default();
        Gc::new_as(
            class,
            Exception { args: Field::new(args), traceback, context, cause, suppress_context, is_private, details },
        )
    }

    pub fn detail(&self, number: usize) -> Option<Value> {
        self.details.get()?.fields()[number].get().bound()
    }

    pub fn set_detail(&self, number: usize, value: Option<Value>) {
        let details = self.details.get().unwrap_or_else(|| Array::new(Self::MAX_DETAILS));
        details.fields()[number].set(value.unwrap_or_default());
        self.details.set(Some(details));
    }

    pub fn set_cause(&self, cause: Option<Gc<Exception>>) {
        self.cause.set(cause);
        self.suppress_context.set(true);
    }

    /// The one that the thread is handling, for a use through which the program may get at it.
    pub fn handled() -> Option<Gc<Exception>> {
        let handled = crate::thread::THREAD.handled.get().downcast::<Exception>()?;
        if let Some(entry) = handled.traceback.get() {
            entry.frame.expose();
        }
        Some(handled)
    }

    /// Notes that the exception has passed through a frame.
    pub fn add_traceback(&self, frame: Gc<FrameObject>, pc: Pc) {
        if !(self.is_private.replace(false) && frame.code().keeps_exceptions_hidden()) {
            frame.expose();
        }
        if let Some(previous) = self.traceback.get() {
            previous.frame.note_next_in_traceback(frame);
        }
        let next = Field::new(self.traceback.get());
        self.traceback.set(Some(Gc::new(Traceback { next, frame, pc, explicit_line: None })));
    }

    /// `StopIteration.value`
    pub fn stop_value(&self) -> Value {
        self.detail(Self::VALUE).or_else(|| self.args.get().items().first().copied()).unwrap_or(Value::NONE)
    }
}

impl Gc<Exception> {
    /// Sets `__context__`, and cuts the chain of contexts where it would lead back here.
    pub fn chain_to(self, context: Gc<Exception>) {
        if context == self {
            return;
        }
        let chain = || std::iter::successors(Some(context), |link| link.context.get());
        // The program may have made a cycle of its own; the slow walker is overtaken in one.
        for (link, slow) in chain().zip(chain().flat_map(|link| [link, link])) {
            match link.context.get() {
                Some(next) if next == self => link.context.set(None),
                Some(next) if next == slow => break,
                _ => {}
            }
        }
        self.context.set(Some(context));
    }
}

#[derive(Object)]
#[class(types::TRACEBACK)]
pub struct Traceback {
    pub next: Field<Option<Gc<Traceback>>>,
    pub frame: Gc<FrameObject>,
    pub pc: Pc,
    /// Given only when Python code made the traceback.
    pub explicit_line: Option<i64>,
}
