//! Classic Python, 1.5 to 2.7, on the ordinary interpreter and JIT.
//!
//! `syntax` parses classic source straight into the compiler's tree. Where the meaning of a construct has changed, the
//! tree calls a *helper*: `a / b` becomes `<divide>(a, b)`. The helpers are built-ins of classic modules, with names
//! that no program can spell. Most are written in Python, in the library's package `_classic`, so that the JIT inlines
//! them; the rest are in `natives`.

#![forbid(unsafe_code)]

mod natives;
mod syntax;

use hotloop_compiler::{Options, Warnings};

use hotloop_model::import::import_from;
use hotloop_vm::prelude::*;
pub use natives::init;
use syntax::Futures;

/// Makes `__main__` classic, and the modules that it will import from outside the library.
pub fn start() -> PyResult<()> {
    import_from("_classic.session", "start")?.call(&[]).map(drop)
}

/// Compiles the bytes of a script.
pub fn compile_file(source: &[u8], filename: Gc<Str>) -> PyResult<Gc<Code>> {
    Gc::from_value(import_from("_classic.evaluation", "compile_file")?.call(&[source.into(), filename.into()])?)
}

/// Adds a note to the error that modern Python found in a script, if the script is valid classic Python.
pub fn suggest(raised: Raised, source: &[u8]) {
    if raised.is(&exceptions::SYNTAX_ERROR) && accepts(source) {
        let note = "This is valid Python 1.5 to 2.7, which `hotloop --classic` runs.";
        _ = raised.value().call_method(intern!("add_note"), &[note.into()]);
    }
}

/// Whether this is a valid classic module. It needs no runtime.
pub fn accepts(source: &[u8]) -> bool {
    let text: String = source.iter().copied().map(char::from).collect();
    compile(&text, Futures::default(), &Options::default()).is_ok()
}

/// The compiler's warnings are about modern Python, so they are dropped.
fn compile(
    source: &str,
    inherited: Futures,
    options: &Options,
) -> hotloop_compiler::Result<std::sync::Arc<hotloop_compiler::bytecode::CodeUnit>> {
    hotloop_compiler::compile_tree(syntax::parse(source, options.mode, inherited)?, options, &mut Warnings::default())
}
