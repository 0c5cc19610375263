//! Modules.

use hotloop_vm::prelude::*;

use crate::annotations::Annotated;
use crate::import;

/// A module that is written in Rust.
pub struct NativeModule {
    pub name: &'static str,
    /// Fills in a new module.
    pub init: fn(Gc<Module>) -> PyResult<()>,
}

pub(crate) struct ModuleMethods;

#[natives]
impl ModuleMethods {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<Module> {
        Module::with_dict(class, Dict::new())
    }

    fn __init__(
        this: Gc<Module>,
        #[named] name: Gc<Str>,
        #[named]
        #[default(Value::NONE)]
        doc: Value,
    ) {
        this.add("__name__", name);
        this.add("__doc__", doc);
        ["__package__", "__loader__", "__spec__"].into_iter().for_each(|name| this.add(name, Value::NONE));
    }

    fn __repr__(this: Value) -> PyResult {
        import::machinery()?.call_method(intern!("_module_repr"), &[this])
    }

    fn __dir__(this: Value) -> PyResult {
        let dict = this
            .get_attr(intern!("__dict__"))?
            .downcast::<Dict>()
            .ok_or_else(|| type_error!("<module>.__dict__ is not a dictionary"))?;
        dict.get_str(intern!("__dir__"))
            .map_or_else(|| dict.value().to_list().map(Value::from), |custom| custom.call(&[]))
    }

    #[getter]
    fn __dict__(this: Gc<Module>) -> Gc<Dict> {
        this.dict
    }

    #[getter]
    fn __annotations__(this: Gc<Module>) -> PyResult {
        this.annotations()
    }

    #[setter]
    fn set___annotations__(this: Gc<Module>, value: Option<Value>) -> PyResult<()> {
        this.set_annotations(value)
    }

    #[getter]
    fn __annotate__(this: Gc<Module>) -> PyResult {
        this.annotate()
    }

    #[setter]
    fn set___annotate__(this: Gc<Module>, value: Option<Value>) -> PyResult<()> {
        this.set_annotate(value)
    }
}
