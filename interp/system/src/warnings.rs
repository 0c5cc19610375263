//! The module `_warnings`. The filters and the rest are left to the library's own implementation.

use hotloop_model::import::import_from;
use hotloop_vm::prelude::*;

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Functions::NATIVES);
    Ok(())
}

pub(crate) fn warn(category: Gc<Type>, message: Gc<Str>, stack_level: usize) -> PyResult<()> {
    import_from("warnings", "warn")?.call(&[message.into(), category.into(), stack_level.into()]).map(drop)
}

struct Functions;

#[natives]
impl Functions {
    /// Issue a warning, or maybe ignore it or raise an exception.
    fn warn(args: Args) -> PyResult {
        import_from("warnings", "warn")?.call_with(args)
    }
}
