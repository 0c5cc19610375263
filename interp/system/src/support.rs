//! The private module `_hotloop`, which serves the parts of the runtime that are written in Python.

use hotloop_vm::prelude::*;

use crate::call::encode_name;
use crate::{importer, library};

/// Modules that are native in CPython. Their frames stay out of sight here too.
const HIDDEN: &[&str] = &[
    "_classic/",
    "_ctypes/",
    "_curses/",
    "_hotloop_console.py",
    "_hotloop_dbm.py",
    "_hotloop_monitoring.py",
    "_multibytecodec.py",
    "_ssl/",
    "_typing.py",
    "cProfile.py",
    "faulthandler.py",
    "readline.py",
];

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Functions::NATIVES);
    module.add("LIBRARY", crate::sys::path(library::root()));
    Ok(())
}

struct Functions;

#[natives]
impl Functions {
    /// Whether the embedded library has a file at this path.
    fn is_library_file(path: Gc<Str>) -> PyResult<bool> {
        Ok(library::read(&encode_name(path)?).is_some())
    }

    fn is_library_folder(path: Gc<Str>) -> PyResult<bool> {
        Ok(library::inner_path(&encode_name(path)?).is_some_and(hotloop_python_modules::is_folder))
    }

    /// The precompiled code of a module in the embedded library.
    fn library_code(path: Gc<Str>) -> PyResult<Gc<Code>> {
        let bytes = encode_name(path)?;
        let inner = library::inner_path(&bytes).unwrap_or_default();
        importer::embedded_code(inner, path, HIDDEN.iter().any(|hidden| inner.starts_with(hidden)))
    }

    /// For each instruction: its name, the global or attribute that it names if any, and its text.
    fn instructions(code: Gc<Code>) -> Gc<List> {
        use hotloop_compiler::bytecode::Instr::*;
        let describe = |instr: &hotloop_compiler::bytecode::Instr| {
            let name = match *instr {
                LoadGlobal { site, .. }
                | StoreGlobal { site, .. }
                | DeleteGlobal { site }
                | LoadName { site, .. }
                | StoreName { site, .. }
                | DeleteName { site, .. }
                | GetAttr { site, .. }
                | SetAttr { site, .. }
                | DeleteAttr { site, .. }
                | LoadMethod { site, .. } => Some(code.loaded().site_name(site)),
                _ => None,
            };
            (instr.name(), name, instr.describe(code.body())).into()
        };
        code.body().instructions.iter().map(describe).collect()
    }

    /// The listing that `dis` prints.
    fn disassemble(code: Gc<Code>) -> String {
        code.unit.to_string()
    }

    /// Has `monitor` called for these events of `sys.monitoring`.
    fn set_monitor(monitor: Value, events: u32) {
        crate::sys::tracing::set_monitor(monitor, events);
    }

    /// Has fatal signals reported to the descriptor, or with None not at all.
    fn report_faults(#[or_none] descriptor: Option<i32>) {
        crate::faults::report_to(descriptor);
    }

    /// Has `input` ask this function for its line first.
    fn set_line_editor(editor: Value) {
        crate::line_editor::EDITOR.set(editor);
    }

    /// Hands an exception that has nowhere to go to `sys.unraisablehook`.
    fn report_unraisable(error: Gc<Exception>, message: Gc<Str>, source: Value) {
        error::report_unraisable(Raised(error), &message.to_lossy(), source.non_none());
    }

    /// Makes a class like a built-in one of `module`: it can be neither changed nor subclassed.
    fn seal(sealed: Gc<Type>, module: Gc<Str>) -> PyResult<()> {
        sealed.value().set_attr(intern!("__module__"), module.into())?;
        sealed.set_flags(sealed.flags().with(TypeFlags::IMMUTABLE).without(TypeFlags::SUBCLASSABLE));
        Ok(())
    }
}
