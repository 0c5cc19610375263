//! Seeing past stale words on the native stack.
//!
//! The stack is scanned conservatively, and a file that was dropped a moment ago has often left its address there.
//! That must keep its memory, but it need not put off its finaliser if the stack is known to hold nothing that the
//! Python frames do not. That is so when Python calls lead straight from the program's start to the system call.
//!
//! Compiled code does not keep what it is calling, so in its frames a call is known only by the name in the source.

use hotloop_compiler::bytecode::{Instr, Intrinsic};

use crate::interpreter::{FrameKind, FrameRef};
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

/// Native functions of these names take only file names and numbers, as do those whose names end in `open`.
const TAKE_ONLY_NAMES: [&str; 8] =
    ["FileIO", "_fork_exec", "lstat", "posix_spawn", "rename", "replace", "stat", "system"];

/// Has compiled code build its frames, which it then leaves.
pub(super) fn build_frames() {
    let mut next = THREAD.top.get();
    while let Some(link) = next {
        link.force();
        next = link.next();
    }
}

/// Whether the running thread's frames hold every object that it still needs, but for those that it is just making.
pub(super) fn frames_hold_everything() -> bool {
    let mut callee = None;
    let mut was_compiled = false;
    for link in std::iter::successors(THREAD.top.get(), |link| link.next()) {
        let frame = match link.as_frame() {
            Some(frame) if !frame.head.flagged.get() => frame,
            None if link.head().materialized.get() => {
                was_compiled = true;
                continue;
            }
            // Compiled code keeps its values on the native stack.
            _ => return false,
        };
        let is_plain = match callee {
            None if was_compiled => name_called_by(frame).is_some_and(takes_only_names),
            None => called_by(frame).is_some_and(is_plain_native),
            Some(callee) if was_compiled => is_called_by_its_name(frame, callee),
            // It may have left compiled code during the call.
            Some(callee) => has_entered_directly(frame, callee) || is_called_by_its_name(frame, callee),
        };
        if !is_plain {
            return false;
        }
        callee = Some(frame);
        // Of the frames that compiled code stands for, only the outermost can be on the frame stack.
        was_compiled &= frame.head.kind != FrameKind::Stack;
    }
    callee.is_some()
}

/// The name of the global variable or the attribute that the frame is calling.
fn name_called_by(frame: FrameRef) -> Option<Gc<Str>> {
    let (Instr::Call { window, .. } | Instr::CallKeywords { window, .. }) = frame.instruction() else { return None };
    let earlier = &frame.loaded().instructions[..frame.pc() as usize];
    let load = earlier.iter().rposition(|instruction| {
        let mut fills_window = false;
        instruction.for_each_write(|register| fills_window |= register == window);
        fills_window
    })?;
    // In `(a if b else c)()` the last load is only one of two.
    if earlier[..load].iter().any(|jump| jump.jump_target().is_some_and(|to| to as usize > load && to <= frame.pc())) {
        return None;
    }
    match earlier[load] {
        Instr::LoadGlobal { site, .. }
        | Instr::LoadName { site, .. }
        | Instr::GetAttr { site, .. }
        | Instr::LoadMethod { site, .. } => Some(frame.loaded().site_name(site)),
        _ => None,
    }
}

fn takes_only_names(function: Gc<Str>) -> bool {
    let function = function.to_lossy();
    function.ends_with("open") || TAKE_ONLY_NAMES.contains(&&*function)
}

fn is_called_by_its_name(frame: FrameRef, callee: FrameRef) -> bool {
    let qualified = &callee.code.unit.qualified_name;
    let own_name = qualified.trim_end_matches(".__init__").rsplit('.').next();
    name_called_by(frame).zip(own_name).is_some_and(|(called, own)| called.equals_str(own))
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
    matches!(function.def.name, "open" | "print")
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
