//! `_decimal_core`: the native half of `_decimal`.
//!
//! The usual arithmetic on finite numbers with results in the normal range is done here. Every other case, and every
//! rare operation, goes to `_decimal_support.py`, which also completes these two types and has the library's pure-Python
//! implementation work the result out.

mod arithmetic;
mod context;
mod methods;
mod number;
mod text;

use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;

static SUPPORT: Root = Root::new();

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_type(&methods::DECIMAL);
    module.add_type(&context::CONTEXT);
    module.add_functions(Functions::NATIVES);
    Ok(())
}

/// A global of `_decimal_support.py`.
fn support(name: Gc<Str>) -> PyResult {
    let found = SUPPORT.get().and_then(Value::downcast::<Dict>).and_then(|globals| globals.get_str(name));
    found.ok_or_else(|| error!(RUNTIME_ERROR, "_decimal has not been imported"))
}

struct Functions;

#[natives]
impl Functions {
    /// Takes the globals of `_decimal_support`.
    fn set_support(namespace: Gc<Dict>) {
        SUPPORT.set(namespace);
    }
}
