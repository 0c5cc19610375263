//! `property`

use hotloop_vm::error::Catch;
use hotloop_vm::prelude::*;

use crate::descriptor::{get_arguments, is_abstract};

fn name_of(property: Gc<Property>) -> PyResult<Option<Value>> {
    property.name.get().map_or_else(|| property.getter.get().find_attr(intern!("__name__")), |name| Ok(Some(name)))
}

/// Calls the getter, setter or deleter.
fn run(property: Gc<Property>, function: &Field, role: &str, arguments: &[Value]) -> PyResult {
    if let Some(function) = function.get().non_none() {
        return function.call(arguments);
    }
    let name = name_of(property)?.map(Value::repr).transpose()?.map_or(String::new(), |name| format!(" {name}"));
    let class = arguments[0].class().qualified_name.get().value().repr()?;
    Err(error!(ATTRIBUTE_ERROR, "property{name} of {class} object has no {role}"))
}

/// A property like this one, with the function at `index` replaced.
fn copy_with(property: Gc<Property>, index: usize, function: Value) -> PyResult {
    let mut parts = [property.getter.get(), property.setter.get(), property.deleter.get(), property.doc.get()];
    parts[index] = function.non_none().unwrap_or(parts[index]);
    if property.doc_is_from_getter.get() && !parts[0].is_none() {
        parts[3] = Value::NONE;
    }
    let copy = property.value().class().value().call(&parts)?;
    if let Some(copy) = copy.downcast::<Property>() {
        copy.name.set(property.name.get());
    }
    Ok(copy)
}

pub(crate) struct PropertyMethods;

#[natives]
impl PropertyMethods {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<Property> {
        let [getter, setter, deleter, doc] = [Value::NONE; 4].map(Field::new);
        Gc::new_as(
            class,
            Property { getter, setter, deleter, doc, name: Field::default(), doc_is_from_getter: false.into() },
        )
    }

    fn __init__(
        this: Gc<Property>,
        #[named]
        #[default(Value::NONE)]
        fget: Value,
        #[named]
        #[default(Value::NONE)]
        fset: Value,
        #[named]
        #[default(Value::NONE)]
        fdel: Value,
        #[named]
        #[default(Value::NONE)]
        doc: Value,
    ) -> PyResult<()> {
        let previous = [this.getter.replace(fget), this.setter.replace(fset), this.deleter.replace(fdel)];
        if previous != [Value::NONE; 3] || this.name.replace(None).is_some() {
            types::OBJECT.get().modified();
        }
        let borrowed = if doc.is_none() && !fget.is_none() {
            fget.find_attr(intern!("__doc__"))?.and_then(Value::non_none)
        } else {
            None
        };
        let doc = borrowed.unwrap_or(doc);
        this.doc_is_from_getter.set(borrowed.is_some());
        if this.is_exact() {
            this.doc.set(doc);
            return Ok(());
        }
        // The `__doc__` of a subclass would hide the field, so the text goes into the instance's dict.
        let stored = this.value().set_attr(intern!("__doc__"), doc);
        if borrowed.is_some() { stored } else { stored.catch(&exceptions::ATTRIBUTE_ERROR).map(drop) }
    }

    fn __get__(this: Gc<Property>, instance: Value, #[or_none] owner: Option<Value>) -> PyResult {
        get_arguments(instance, owner)?
            .0
            .map_or(Ok(this.into()), |instance| run(this, &this.getter, "getter", &[instance]))
    }

    fn __set__(this: Gc<Property>, instance: Value, value: Value) -> PyResult<()> {
        run(this, &this.setter, "setter", &[instance, value]).map(drop)
    }

    fn __delete__(this: Gc<Property>, instance: Value) -> PyResult<()> {
        run(this, &this.deleter, "deleter", &[instance]).map(drop)
    }

    /// Descriptor to obtain a copy of the property with a different getter.
    fn getter(this: Gc<Property>, object: Value) -> PyResult {
        copy_with(this, 0, object)
    }

    /// Descriptor to obtain a copy of the property with a different setter.
    fn setter(this: Gc<Property>, object: Value) -> PyResult {
        copy_with(this, 1, object)
    }

    /// Descriptor to obtain a copy of the property with a different deleter.
    fn deleter(this: Gc<Property>, object: Value) -> PyResult {
        copy_with(this, 2, object)
    }

    /// Method to set name of a property.
    fn __set_name__(this: Gc<Property>, args: &[Value]) -> PyResult<()> {
        let &[_, name] = args else {
            return Err(type_error!("__set_name__() takes 2 positional arguments but {} were given", args.len()));
        };
        this.name.set(Some(name));
        Ok(())
    }

    #[getter]
    fn fget(this: Gc<Property>) -> Value {
        this.getter.get()
    }

    #[getter]
    fn fset(this: Gc<Property>) -> Value {
        this.setter.get()
    }

    #[getter]
    fn fdel(this: Gc<Property>) -> Value {
        this.deleter.get()
    }

    #[getter]
    fn __doc__(this: Gc<Property>) -> Value {
        this.doc.get()
    }

    #[setter]
    fn set___doc__(this: Gc<Property>, value: Option<Value>) {
        this.doc.set(value.into());
    }

    #[getter]
    fn __name__(this: Gc<Property>) -> PyResult {
        name_of(this)?.ok_or_else(|| error!(ATTRIBUTE_ERROR, "'property' object has no attribute '__name__'"))
    }

    #[setter]
    fn set___name__(this: Gc<Property>, value: Option<Value>) {
        this.name.set(value);
    }

    #[getter]
    fn __isabstractmethod__(this: Gc<Property>) -> PyResult<bool> {
        Ok(is_abstract(this.getter.get())? || is_abstract(this.setter.get())? || is_abstract(this.deleter.get())?)
    }
}
