//! Seeing past stale words on the native stack.
//!
//! The stack is scanned conservatively, and a file that was dropped a moment ago has often left its address there.
//! That must keep its memory, but it need not put off its finaliser if the stack is known to hold nothing that the
//! Python frames do not. That is so when Python calls lead straight from the program's start to the system call.

use hotloop_compiler::bytecode::{Instr, Intrinsic};

use crate::interpreter::FrameRef;
use crate::thread::THREAD;
use crate::{Function, Gc, Generator, Method, Module, NativeFunction, Special, Str, Type, Value, intern};

/// The functions and methods of these hold no object with a finaliser but their arguments and those that they make.
const PLAIN_MODULES: [&str; 11] = [
    "_io",
    "_multiprocessing",
    "_posixsubprocess",
    "_queue",
    "_socket",
    "_sqlite3",
    "_thread",
    "fcntl",
    "posix",
    "select",
    "time",
];

/// Whether the running thread's frames hold every object that it still needs, but for those that it is just making.
pub(super) fn frames_hold_everything() -> bool {
    let mut callee = None;
    for link in std::iter::successors(THREAD.top.get(), |link| link.next()) {
        // Compiled code keeps its values on the native stack.
        let Some(frame) = link.as_frame().filter(|frame| !frame.head.flagged.get()) else { return false };
        let is_plain = match callee {
            None => called_by(frame).is_some_and(is_plain_native),
            Some(callee) => has_entered_directly(frame, callee),
        };
        if !is_plain {
            return false;
        }
        callee = Some(frame);
    }
    callee.is_some()
}

fn called_by(frame: FrameRef) -> Option<Value> {
    let callee = match frame.instruction() {
        Instr::Call { window, .. } | Instr::CallKeywords { window, .. } => frame.get(window),
        Instr::CallUnpacked { callee, .. } => frame.get(callee.as_reg()?),
        _ => return None,
    };
    Some(callee.downcast::<Method>().map_or(callee, |method| method.function))
}

fn is_plain_native(callee: Value) -> bool {
    let is_plain_class = |class: Gc<Type>| {
        let name = class.builtin.map_or("", |builtin| builtin.name());
        let module = name.split_once('.').map_or("", |(module, _)| module);
        PLAIN_MODULES.contains(&module) || module == "sqlite3"
    };
    let Some(function) = callee.downcast::<NativeFunction>() else {
        return callee.downcast().is_some_and(is_plain_class);
    };
    // These take their items from an iterator as they go.
    if function.def.name == "writelines" || function.def.name == "executemany" {
        return false;
    }
    let module_name = function.module.get().downcast::<Module>().and_then(|it| it.dict.get_str(intern!("__name__")));
    let module_name = module_name.and_then(Value::downcast::<Str>);
    function.def.name == "open"
        || function.owner.is_some_and(is_plain_class)
        || module_name.is_some_and(|name| PLAIN_MODULES.iter().any(|plain| name.equals_str(plain)))
}

/// Whether no native code lies between the two, or only such as holds nothing of its own.
fn has_entered_directly(frame: FrameRef, callee: FrameRef) -> bool {
    let is_callee = |source: Value| source.downcast::<Generator>().is_some_and(|it| callee.generator() == Some(it));
    match frame.instruction() {
        Instr::ForIter { state, .. } => is_callee(frame.get(state)),
        Instr::Delegate { iterator, .. } => is_callee(frame.get(iterator)),
        Instr::Intrinsic { op: Intrinsic::ImportName, .. } => true,
        _ => called_by(frame).is_some_and(|called| {
            // A class that is called holds only the new object, which its `__init__` has as well.
            let is_initializer = |class: Gc<Type>| class.special(Special::Init) == Some(callee.function.into());
            called.downcast::<Function>().is_some()
                || called.downcast::<Type>().is_some_and(is_initializer)
                || called.downcast::<NativeFunction>().is_some_and(|native| native.def.name == "exec")
        }),
    }
}
