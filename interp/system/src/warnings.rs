//! The module `_warnings`. The work is left to the library's own implementation, `_py_warnings`.

use std::sync::LazyLock;

use hotloop_model::import::import_from;
use hotloop_vm::prelude::*;
use hotloop_vm::thread::Shared;

use crate::lock::OwnedLock;

/// Stands for the pattern of a default filter, so that warnings need not import `re`.
static EXACT_NAME: BuiltinType = BuiltinType::new("_warnings._ExactName").base(&types::STR).natives(ExactName::NATIVES);

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    use exceptions::*;
    module.add_functions(Functions::NATIVES);
    let filter = |action: &str, category: &'static BuiltinType, module: Value| {
        Tuple::new(&[action.into(), Value::NONE, category.into(), module, 0.into()]).value()
    };
    let shown = filter("default", &DEPRECATION_WARNING, Str::new_as(EXACT_NAME.get(), intern!("__main__")).into());
    let ignored = [&DEPRECATION_WARNING, &PENDING_DEPRECATION_WARNING, &IMPORT_WARNING, &RESOURCE_WARNING];
    module.add(
        "filters",
        [shown]
            .into_iter()
            .chain(ignored.map(|category| filter("ignore", category, Value::NONE)))
            .collect::<Gc<List>>(),
    );
    module.add("_defaultaction", "default");
    module.add("_onceregistry", Dict::new());
    Ok(())
}

pub(crate) fn warn(category: Gc<Type>, message: Gc<Str>, stack_level: usize) -> PyResult<()> {
    implementation("warn")?.call(&[message.into(), category.into(), stack_level.into()]).map(drop)
}

/// A name in the `_py_warnings` that the present `warnings` module was built on.
fn implementation(name: &str) -> PyResult {
    import_from("warnings", "simplefilter")?.get_attr(intern!("__globals__"))?.get_item(Str::intern(name).into())
}

struct ExactName;

#[natives]
impl ExactName {
    fn r#match(this: Value, name: Value) -> PyResult<bool> {
        this.equals(name)
    }

    #[getter]
    fn pattern(this: Gc<Str>) -> Gc<Str> {
        this.to_exact()
    }
}

static LOCK: Shared<LazyLock<OwnedLock>> = Shared::new(LazyLock::new(OwnedLock::default));

struct Functions;

#[natives]
impl Functions {
    /// Issue a warning, or maybe ignore it or raise an exception.
    fn warn(args: Args) -> PyResult {
        implementation("warn")?.call_with(args)
    }

    /// Issue a warning as if from the given place.
    fn warn_explicit(args: Args) -> PyResult {
        implementation("warn_explicit")?.call_with(args)
    }

    fn _filters_mutated_lock_held() -> PyResult {
        implementation("_filters_mutated_lock_held")?.call(&[])
    }

    fn _acquire_lock() -> PyResult<()> {
        LOCK.acquire(None).map(drop)
    }

    fn _release_lock() -> PyResult<()> {
        if LOCK.release() { Ok(()) } else { Err(error!(RUNTIME_ERROR, "cannot release un-acquired lock")) }
    }

    /// `importlib` loads this module at once, and must not load `_py_warnings` with it.
    fn __getattr__(name: Gc<Str>) -> PyResult {
        if name.equals_str("_warnings_context") {
            return import_from("_py_warnings", "_warnings_context");
        }
        Err(error!(ATTRIBUTE_ERROR, "module '_warnings' has no attribute '{name}'"))
    }
}
