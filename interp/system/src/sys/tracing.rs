//! `sys.settrace`, `sys.setprofile`, and the native half of `sys.monitoring`: who is told of the interpreter's events.

use std::cell::Cell;

use hotloop_model::{frame_extras, thread_storage};
use hotloop_vm::gc::Root;
use hotloop_vm::interpreter::FrameRef;
use hotloop_vm::interpreter::tracing::{self, Event};
use hotloop_vm::prelude::*;
use hotloop_vm::thread::{Shared, THREAD, ThreadState, for_each_thread};

use super::values;

/// The function of `sys.monitoring` that passes an event on to its tools.
static MONITOR: Root = Root::new();
/// The events that any tool wants anywhere, as `sys.monitoring.events` numbers them.
static MONITORED: Shared<Cell<u32>> = Shared::new(Cell::new(0));

/// The two functions that each thread may have. They are kept in its storage.
#[derive(Clone, Copy)]
enum Hook {
    Trace,
    Profile,
}

impl Hook {
    fn key(self) -> Gc<Str> {
        match self {
            Hook::Trace => intern!("trace"),
            Hook::Profile => intern!("profile"),
        }
    }

    fn of(self, thread: &ThreadState) -> Option<Value> {
        thread.storage.get().downcast::<Dict>()?.get_str(self.key())?.non_none()
    }

    fn set_in(self, thread: &ThreadState, function: Value) {
        if let Some(storage) = thread.storage.get().downcast::<Dict>() {
            storage.set_str(&self.key().to_lossy(), function);
            tracing::observe_thread(thread, observe, Hook::Trace.of(thread).or(Hook::Profile.of(thread)).is_some());
        }
    }

    fn set(self, function: Value) {
        thread_storage();
        self.set_in(&THREAD, function);
    }

    /// A function that raises is removed.
    fn call(self, function: Value, frame: FrameRef, event: Gc<Str>, argument: Value) -> PyResult {
        function.call(&values![frame.object(), event, argument]).inspect_err(|_| self.set(Value::NONE))
    }
}

fn observe(frame: FrameRef, event: Event) -> PyResult<()> {
    Hook::Trace.of(&THREAD).map_or(Ok(()), |function| trace(function, frame, event))?;
    Hook::Profile.of(&THREAD).map_or(Ok(()), |function| profile(function, frame, event))?;
    monitor(frame, event)
}

/// The thread's function hears of calls. What it returns becomes the frame's own, and hears of the rest.
fn trace(global: Value, frame: FrameRef, event: Event) -> PyResult<()> {
    let extras = frame_extras(frame.object());
    let local = extras.trace.get().non_none();
    let turns_in_line = |source| source >= frame.pc() && frame.code.line(source) == frame.line();
    let (function, name, argument) = match (event, local) {
        (Event::Start | Event::Resume | Event::Throw(_), _) => (global, intern!("call"), Value::NONE),
        (Event::Line, Some(local)) if extras.trace_lines.get() => (local, intern!("line"), Value::NONE),
        (Event::Jump(source), Some(local)) if extras.trace_lines.get() && turns_in_line(source) => {
            (local, intern!("line"), Value::NONE)
        }
        (Event::Instruction, Some(local)) if extras.trace_opcodes.get() => (local, intern!("opcode"), Value::NONE),
        (Event::Return(value) | Event::Yield(value), Some(local)) => (local, intern!("return"), value),
        (Event::Unwind(_), Some(local)) => (local, intern!("return"), Value::NONE),
        (Event::Raise(raised), Some(local)) => {
            (local, intern!("exception"), Tuple::new(&crate::report::details(raised.0)).into())
        }
        (Event::Stop(stop), Some(local)) => (local, intern!("exception"), (stop.class(), stop, Value::NONE).into()),
        _ => return Ok(()),
    };
    let result = Hook::Trace.call(function, frame, name, argument).inspect_err(|_| extras.trace.set(Value::NONE))?;
    result.non_none().into_iter().for_each(|next| extras.trace.set(next));
    Ok(())
}

fn profile(function: Value, frame: FrameRef, event: Event) -> PyResult<()> {
    let (name, argument) = match event {
        Event::Start | Event::Resume | Event::Throw(_) => (intern!("call"), Value::NONE),
        Event::Return(value) | Event::Yield(value) => (intern!("return"), value),
        Event::Unwind(_) => (intern!("return"), Value::NONE),
        Event::NativeCall(callee) => (intern!("c_call"), callee),
        Event::NativeReturn(callee) => (intern!("c_return"), callee),
        Event::NativeRaise(callee) => (intern!("c_exception"), callee),
        Event::Line | Event::Jump(_) | Event::Instruction | Event::Raise(_) | Event::Stop(_) => return Ok(()),
    };
    Hook::Profile.call(function, frame, name, argument).map(drop)
}

fn monitor(frame: FrameRef, event: Event) -> PyResult<()> {
    let Some(monitor) = MONITOR.get() else { return Ok(()) };
    let offset = 2 * frame.pc();
    let (bit, place, detail) = match event {
        Event::Start => (0, offset, None),
        Event::Resume => (1, offset, None),
        Event::Return(value) => (2, offset, Some(value)),
        Event::Yield(value) => (3, offset, Some(value)),
        Event::Line => (5, frame.line(), None),
        Event::Instruction => (6, offset, None),
        Event::Jump(source) => (7, 2 * source, Some(offset.into())),
        Event::Stop(stop) => (10, offset, Some(stop)),
        Event::Raise(raised) => (11, offset, Some(raised.value())),
        Event::Unwind(raised) => (13, offset, Some(raised.value())),
        Event::Throw(raised) => (14, offset, Some(raised.value())),
        Event::NativeCall(_) | Event::NativeReturn(_) | Event::NativeRaise(_) => return Ok(()),
    };
    if MONITORED.get() & 1 << bit == 0 {
        return Ok(());
    }
    let arguments = values![1_u32 << bit, offset, frame.code, place].into_iter().chain(detail);
    monitor.call(&arguments.collect::<Values>()).map(drop)
}

/// Has `monitor(event, offset, *arguments)` called for these events, on every thread.
pub(crate) fn set_monitor(monitor: Value, events: u32) {
    MONITOR.set(monitor);
    if (MONITORED.replace(events) == 0) != (events == 0) {
        tracing::observe_every_thread(observe, events != 0);
    }
}

pub(super) struct Functions;

#[natives]
impl Functions {
    /// Set the debug tracing function of this thread. While there is one, the thread runs no compiled code.
    fn settrace(function: Value) {
        Hook::Trace.set(function);
    }

    /// Set the profiling function of this thread. While there is one, the thread runs no compiled code.
    fn setprofile(function: Value) {
        Hook::Profile.set(function);
    }

    /// Return the function that settrace() was given.
    fn gettrace() -> Option<Value> {
        Hook::Trace.of(&THREAD)
    }

    /// Return the function that setprofile() was given.
    fn getprofile() -> Option<Value> {
        Hook::Profile.of(&THREAD)
    }

    fn _settraceallthreads(function: Value) {
        for_each_thread(|thread| Hook::Trace.set_in(thread, function));
    }

    fn _setprofileallthreads(function: Value) {
        for_each_thread(|thread| Hook::Profile.set_in(thread, function));
    }

    /// Call func(*args) with tracing in force, from inside a tracing function.
    fn call_tracing(func: Value, args: Gc<Tuple>) -> PyResult {
        tracing::with_suspension(false, || func.call(args.items()))
    }
}
