//! The private module `_hotloop`, which serves the parts of the runtime that are written in Python.

use hotloop_vm::prelude::*;

use crate::call::encode_name;
use crate::{importer, library};

/// Modules that are native in CPython. Their frames stay out of sight here too.
const HIDDEN: [&str; 2] = ["_typing.py", "_hotloop_console.py"];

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
        Ok(library::inner_path(&encode_name(path)?).is_some_and(hotloop_library::is_folder))
    }

    /// The precompiled code of a module in the embedded library.
    fn library_code(path: Gc<Str>) -> PyResult<Gc<Code>> {
        let bytes = encode_name(path)?;
        let inner = library::inner_path(&bytes).unwrap_or_default();
        importer::embedded_code(inner, path, HIDDEN.contains(&inner))
    }

    /// The listing that `dis` prints.
    fn disassemble(code: Gc<Code>) -> String {
        code.unit.to_string()
    }

    /// Makes a class like a built-in one of `module`: it can be neither changed nor subclassed.
    fn seal(sealed: Gc<Type>, module: Gc<Str>) -> PyResult<()> {
        sealed.value().set_attr(intern!("__module__"), module.into())?;
        sealed.set_flags(sealed.flags().with(TypeFlags::IMMUTABLE).without(TypeFlags::SUBCLASSABLE));
        Ok(())
    }
}
