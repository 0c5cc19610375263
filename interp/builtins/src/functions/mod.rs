//! The built-in functions that need neither frames nor the compiler nor files.

mod aggregate;
mod numeric;

pub use aggregate::{extreme, sum};
use hotloop_vm::ops::attribute::attribute_name;
use hotloop_vm::prelude::*;
pub use numeric::{absolute, power};

use crate::iterators::adapters::CallableIterator;
use crate::iterators::advance;

pub(crate) fn add_to(builtins: Gc<Module>) {
    for natives in [Functions::NATIVES, aggregate::Aggregates::NATIVES, numeric::Numeric::NATIVES] {
        builtins.add_functions(natives);
    }
}

struct Functions;

#[natives]
impl Functions {
    /// The number of items in a container.
    fn len(obj: Value) -> PyResult<usize> {
        obj.len()
    }

    /// The canonical text for an object, which for many types is an expression that recreates it.
    fn repr(obj: Value) -> PyResult<Gc<Str>> {
        obj.repr()
    }

    /// Like repr(), with all characters outside ASCII escaped.
    fn ascii(obj: Value) -> PyResult<Gc<Str>> {
        obj.ascii()
    }

    /// The value as text, laid out as the specification says.
    fn format(value: Value, #[default(Str::empty())] format_spec: Gc<Str>) -> PyResult<Gc<Str>> {
        value.format(format_spec)
    }

    /// The hash of an object. Objects that are equal have the same hash.
    fn hash(obj: Value) -> PyResult<i64> {
        obj.hash()
    }

    /// An integer that no other object has while this one lives.
    fn id(obj: Value) -> u64 {
        obj.id()
    }

    /// Whether the object can be called.
    fn callable(obj: Value) -> bool {
        obj.is_callable()
    }

    /// Whether the object is an instance of the class, or of one of a tuple or a union of classes.
    fn isinstance(obj: Value, class_or_tuple: Value) -> PyResult<bool> {
        obj.is_instance(class_or_tuple)
    }

    /// Whether `cls` derives from the class, or from one of a tuple or a union of classes.
    fn issubclass(cls: Value, class_or_tuple: Value) -> PyResult<bool> {
        cls.is_subclass(class_or_tuple)
    }

    /// The named attribute of an object, or `default` if one is given and there is no such attribute.
    fn getattr(object: Value, name: Value, default: Option<Value>) -> PyResult {
        let name = attribute_name(name)?;
        default.map_or_else(|| object.get_attr(name), |default| Ok(object.find_attr(name)?.unwrap_or(default)))
    }

    /// Whether getattr() finds the attribute.
    fn hasattr(obj: Value, name: Value) -> PyResult<bool> {
        Ok(obj.find_attr(attribute_name(name)?)?.is_some())
    }

    /// Sets the named attribute of an object.
    fn setattr(obj: Value, name: Value, value: Value) -> PyResult<()> {
        obj.set_attr(attribute_name(name)?, value)
    }

    /// Deletes the named attribute of an object.
    fn delattr(obj: Value, name: Value) -> PyResult<()> {
        obj.delete_attr(attribute_name(name)?)
    }

    /// An iterator over an object; or, with a sentinel, over what a callable returns until it returns that.
    fn iter(object: Value, sentinel: Option<Value>) -> PyResult {
        match sentinel {
            None => object.iter(),
            Some(_) if !object.is_callable() => Err(type_error!("iter(v, w): v must be callable")),
            Some(sentinel) => Ok(Gc::new(CallableIterator { function: Some(object).into(), sentinel }).into()),
        }
    }

    /// The next item of an iterator, or `default` if one is given and the iterator is exhausted.
    fn next(iterator: Value, default: Option<Value>) -> PyResult {
        match default {
            Some(default) => Ok(advance(iterator)?.unwrap_or(default)),
            // The method itself is called, so that its StopIteration keeps its value.
            None => iterator
                .call_special(Special::Next, &[])
                .unwrap_or_else(|| Err(type_error!("'{}' object is not an iterator", iterator.type_name()))),
        }
    }
}
