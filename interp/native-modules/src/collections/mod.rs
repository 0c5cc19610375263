//! `_collections`.

mod default_dict;
pub mod deque;
mod ordered_dict;

use hotloop_vm::prelude::*;

pub static TUPLE_GETTER: BuiltinType = BuiltinType::new("collections._tuplegetter").natives(TupleGetter::NATIVES);

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    for class in [
        &deque::DEQUE,
        &deque::ITERATOR,
        &deque::REVERSE_ITERATOR,
        &default_dict::DEFAULT_DICT,
        &ordered_dict::ORDERED_DICT,
        &TUPLE_GETTER,
    ] {
        module.add_type(class);
    }
    module.add_functions(Counting::NATIVES);
    Ok(())
}

struct Counting;

#[natives]
impl Counting {
    /// Adds one to the mapping's count for each item.
    fn _count_elements(mapping: Value, iterable: Value) -> PyResult<()> {
        let (class, get, zero) = (mapping.class(), intern!("get"), Value::small_int(0));
        let is_plain =
            class.lookup(get) == types::DICT.get().lookup(get) && class.inherits(Special::SetItem, &types::DICT);
        let incremented = |count: Value| count.binary(BinaryOp::Add, Value::small_int(1));
        iterable.iterate()?.try_for_each(|item| match (item?, mapping.downcast::<Dict>().filter(|_| is_plain)) {
            (item, Some(dict)) => {
                let hash = item.hash_as("dict key")?;
                dict.set_hashed(item, hash, incremented(dict.get_hashed(item, hash)?.unwrap_or(zero))?)
            }
            (item, None) => mapping.set_item(item, incremented(mapping.call_method(get, &[item, zero])?)?),
        })
    }
}

/// A field of a named tuple.
#[derive(Object)]
#[class(TUPLE_GETTER)]
pub struct TupleGetter {
    pub index: isize,
    doc: Field,
}

#[natives]
impl TupleGetter {
    fn __new__(_class: Value, index: isize, doc: Value) -> Gc<Self> {
        Gc::new(TupleGetter { index, doc: doc.into() })
    }

    fn __get__(this: Gc<Self>, instance: Value, _owner: Option<Value>) -> PyResult {
        match instance.downcast::<Tuple>() {
            Some(tuple) => tuple
                .items()
                .get(this.index as usize)
                .copied()
                .ok_or_else(|| error!(INDEX_ERROR, "tuple index out of range")),
            None if instance.is_none() => Ok(this.into()),
            None => Err(type_error!(
                "descriptor for index '{}' for tuple subclasses doesn't apply to a '{}' object",
                this.index,
                instance.type_name()
            )),
        }
    }

    fn __set__(_this: Value, _instance: Value, _value: Value) -> PyResult<()> {
        Err(error!(ATTRIBUTE_ERROR, "can't set attribute"))
    }

    fn __delete__(_this: Value, _instance: Value) -> PyResult<()> {
        Err(error!(ATTRIBUTE_ERROR, "can't delete attribute"))
    }

    fn __repr__(this: Gc<Self>) -> PyResult<String> {
        Ok(format!("_tuplegetter({}, {})", this.index, this.doc.get().repr()?))
    }

    fn __reduce__(this: Gc<Self>) -> (Gc<Type>, Value) {
        (TUPLE_GETTER.get(), (this.index, this.doc.get()).into())
    }

    #[getter]
    fn __doc__(this: Gc<Self>) -> Value {
        this.doc.get()
    }

    #[setter]
    fn set___doc__(this: Gc<Self>, doc: Option<Value>) {
        this.doc.set(doc.into());
    }
}
