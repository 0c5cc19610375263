//! Reporting exceptions that nothing caught, and those that could not be raised.

use std::fmt::Write as _;
use std::io::Write as _;

use hotloop_model::StructSequence;
use hotloop_model::import::{import_from, sys, sys_attribute};
use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;

use crate::io::{flush_before_message, write_text};

static UNRAISABLE: StructSequence =
    StructSequence::new("UnraisableHookArgs", "exc_type exc_value exc_traceback err_msg object");
/// The code and the source of `-c`, until `linecache` has been told.
static COMMAND: Root = Root::new();

#[derive(Clone, Copy)]
pub(crate) enum Ending {
    Status(i32),
    /// The process is to die of SIGINT, so that a shell sees why.
    Interrupted,
}

pub(crate) fn remember_command(code: Gc<Code>, source: &str) {
    COMMAND.set((code, source, code.filename));
}

/// Writes to `sys.stderr`, or if that fails to the descriptor.
pub(crate) fn write_error(text: &str) {
    let stream = sys_attribute(intern!("stderr"));
    if stream.and_then(|stream| if stream.is_none() { Ok(()) } else { write_text(stream, Str::new(text)) }).is_err() {
        drop(std::io::stderr().write_all(text.as_bytes()));
    }
}

pub(crate) fn uncaught(raised: Raised) -> Ending {
    let exit = if raised.is(&exceptions::SYSTEM_EXIT) { Some(raised) } else { print_uncaught(raised) };
    match exit.map(|exit| exit.value().get_attr(intern!("code")).unwrap_or(exit.value())) {
        None if raised.is(&exceptions::KEYBOARD_INTERRUPT) => Ending::Interrupted,
        None => Ending::Status(1),
        Some(Value::NONE) => Ending::Status(0),
        Some(code) if code.as_int().is_some() => Ending::Status(code.as_i64().unwrap_or(-1) as i32),
        Some(message) => {
            flush_before_message();
            let message = message.str().unwrap_or_else(|_| Str::empty());
            let written = sys_attribute(intern!("stderr")).and_then(|stream| write_text(stream, message));
            write_error(&if written.is_ok() { "\n".to_owned() } else { format!("{message}\n") });
            Ending::Status(1)
        }
    }
}

pub(crate) fn details(exception: Gc<Exception>) -> [Value; 3] {
    [exception.value().class().into(), exception.into(), exception.traceback.get().into()]
}

/// Passes an exception to `sys.excepthook`. Returns the `SystemExit`, if that raises one.
pub(crate) fn print_uncaught(raised: Raised) -> Option<Raised> {
    let details = details(raised.0);
    ["last_type", "last_value", "last_traceback"]
        .into_iter()
        .zip(details)
        .for_each(|(name, value)| sys().add(name, value));
    sys().add("last_exc", raised.value());
    flush_before_message();
    if let Some(command) = COMMAND.take().and_then(Value::downcast::<Tuple>) {
        _ = import_from("linecache", "_register_code").and_then(|register| register.call(command.items()));
    }
    let failure = sys_attribute(intern!("excepthook")).and_then(|hook| hook.call(&details)).err()?;
    if failure.is(&exceptions::SYSTEM_EXIT) {
        return Some(failure);
    }
    write_error("Error in sys.excepthook:\n");
    display(failure.value());
    write_error("\nOriginal exception was:\n");
    display(raised.value());
    None
}

/// What the default `sys.excepthook` does.
pub(crate) fn display(exception: Value) {
    if sys_attribute(intern!("stderr")).is_ok_and(Value::is_none) {
        return;
    }
    let Some(exception) = exception.downcast::<Exception>() else {
        return write_error(&format!(
            "TypeError: print_exception(): Exception expected for value, {} found\n",
            exception.type_name()
        ));
    };
    if import_from("traceback", "_print_exception_bltin").and_then(|print| print.call(&[exception.into()])).is_err() {
        write_error(&(plain_traceback(exception.traceback.get()) + &summary(exception.into())));
    }
    _ = sys_attribute(intern!("stderr")).and_then(|stream| stream.call_method(intern!("flush"), &[]));
}

/// A traceback that needs no Python code to make.
fn plain_traceback(first: Option<Gc<Traceback>>) -> String {
    const SHOWN: usize = 1000;
    let mut text = String::from(if first.is_some() { "Traceback (most recent call last):\n" } else { "" });
    let entries = || std::iter::successors(first, |entry| entry.next.get());
    for entry in entries().skip(entries().count().saturating_sub(SHOWN)) {
        let code = entry.frame.code();
        let (path, line) = (code.filename.to_lossy(), code.line(entry.pc));
        let _ = writeln!(text, "  File \"{path}\", line {line}, in {}", code.unit.name);
        let source = crate::library::read(path.as_bytes())
            .map(<[u8]>::to_vec)
            .or_else(|| std::fs::read(&*path).ok())
            .unwrap_or_default();
        if let Some(source) = String::from_utf8_lossy(&source).lines().nth((line as usize).wrapping_sub(1)) {
            let _ = writeln!(text, "    {}", source.trim());
        }
    }
    text
}

fn summary(exception: Value) -> String {
    let message = exception.str().map_or("<exception str() failed>".into(), |text| text.to_string());
    format!("{}: {message}\n", exception.class().full_name())
}

pub(crate) fn unraisable(raised: Raised, message: &str, object: Option<Value>) {
    let arguments = |raised: Raised, message: &str, object: Option<Value>| {
        let [class, exception, traceback] = details(raised.0);
        UNRAISABLE.make(&[
            class,
            exception,
            traceback,
            (message != "Exception ignored in").then_some(message).into(),
            object.into(),
        ])
    };
    let (original, hook) =
        (arguments(raised, message, object), sys().dict.get_str(intern!("unraisablehook")).and_then(Value::non_none));
    let unreported = match hook.map(|hook| hook.call(&[original])) {
        Some(Ok(_)) => return,
        Some(Err(failure)) => arguments(failure, "Exception ignored in sys.unraisablehook", hook),
        None => original,
    };
    _ = print_unraisable(unreported);
}

/// What the default `sys.unraisablehook` does.
pub(crate) fn print_unraisable(arguments: Value) -> PyResult<()> {
    let fields =
        arguments.downcast::<Tuple>().filter(|_| arguments.class() == UNRAISABLE.class()).map(Gc::<Tuple>::items);
    let Some(&[_, exception, traceback, message, object]) = fields else {
        return Err(type_error!("sys.unraisablehook argument type must be UnraisableHookArgs"));
    };
    let object =
        object.non_none().map(|object| object.repr().map_or("<object repr() failed>".into(), |text| text.to_string()));
    let heading = match (message.non_none().map(Value::str).transpose()?, object) {
        (Some(message), None) => format!("{message}:\n"),
        (message, Some(object)) => format!("{}: {object}\n", message.unwrap_or(intern!("Exception ignored in"))),
        (None, None) => String::new(),
    };
    write_error(&(heading + &plain_traceback(traceback.downcast()) + &summary(exception)));
    Ok(())
}
