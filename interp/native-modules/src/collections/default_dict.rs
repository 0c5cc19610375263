//! `defaultdict`: a dict whose factory is kept as a slot is.

use hotloop_builtins::dict;
use hotloop_builtins::protocol::{push_repr, recursive_repr};
use hotloop_vm::error::key_error;
use hotloop_vm::prelude::*;

pub static DEFAULT_DICT: BuiltinType = BuiltinType::new("collections.defaultdict")
    .doc("A dict that calls a factory to make the value for a missing key.")
    .base(&types::DICT)
    .subclassable()
    .natives(DefaultDict::NATIVES)
    .setup(|class| class.set_flags(class.flags().with(TypeFlags::SLOTS)));

const FACTORY: Value = Value::marker(8);

fn factory(dict: Gc<Dict>) -> Value {
    dict.value().attribute_holder().and_then(|holder| holder.get_slot(FACTORY)).into()
}

/// A new dict of the class of `model`, with its factory, and with the items of `first` and then `second`.
fn union(model: Gc<Dict>, first: Value, second: Value) -> PyResult {
    if first.downcast::<Dict>().and(second.downcast::<Dict>()).is_none() {
        return Ok(Value::NOT_IMPLEMENTED);
    }
    let union = model.value().class().value().call(&[factory(model), first])?;
    dict::update(Gc::from_value(union)?, second).map(|()| union)
}

struct DefaultDict;

#[natives]
impl DefaultDict {
    fn __init__(this: Gc<Dict>, #[or_none] default_factory: Option<Value>, args: Args) -> PyResult<()> {
        if default_factory.is_some_and(|factory| !factory.is_callable()) {
            return Err(type_error!("first argument must be callable or None"));
        }
        Self::set_default_factory(this, default_factory);
        dict::update_from_arguments(this, "dict", args)
    }

    /// Stores and returns a new value from the factory. Raises KeyError if there is no factory.
    fn __missing__(this: Gc<Dict>, key: Value) -> PyResult {
        let value = factory(this).non_none().ok_or_else(|| key_error(key))?.call(&[])?;
        // The factory may have stored a value itself.
        dict::set_default(this, key, value)
    }

    fn __repr__(this: Gc<Dict>) -> PyResult<String> {
        let items = dict::repr(this)?.str()?;
        let factory = recursive_repr(factory(this), "...", |out| push_repr(out, factory(this)))?.str()?;
        Ok(format!("{}({factory}, {items})", this.value().class().name()))
    }

    fn __or__(this: Gc<Dict>, value: Value) -> PyResult {
        union(this, this.into(), value)
    }

    fn __ror__(this: Gc<Dict>, value: Value) -> PyResult {
        union(this, value, this.into())
    }

    fn __reduce__(this: Gc<Dict>) -> PyResult {
        let arguments = Tuple::new(factory(this).non_none().as_slice());
        Ok((this.value().class(), arguments, (), (), this.value().call_method(intern!("items"), &[])?.iter()?).into())
    }

    fn __copy__(this: Gc<Dict>) -> PyResult {
        this.value().class().value().call(&[factory(this), this.into()])
    }

    /// A shallow copy, with the same factory.
    fn copy(this: Gc<Dict>) -> PyResult {
        Self::__copy__(this)
    }

    /// What makes the value for a missing key, or None.
    #[getter]
    fn default_factory(this: Gc<Dict>) -> Value {
        factory(this)
    }

    #[setter]
    fn set_default_factory(this: Gc<Dict>, factory: Option<Value>) {
        this.value().ensure_attribute_holder().into_iter().for_each(|holder| holder.set_slot(FACTORY, factory.into()));
    }
}
