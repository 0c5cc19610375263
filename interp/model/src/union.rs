//! `int | str`, which is also `typing.Union[int, str]`.

use hotloop_vm::error::Catch;
use hotloop_vm::prelude::*;

use crate::generic_alias::{as_tuple, parameters_of, substitute, type_repr};
use crate::import::import_from;
use crate::support::{joined, or_not_implemented};
use crate::{GenericAlias, getters};

pub static UNION: BuiltinType = BuiltinType::new("typing.Union")
    .doc("Represent a union type, such as int | str.")
    .weakly_referable()
    .natives(Union::NATIVES)
    .setup(|class| {
        class.dict.set_str("__iter__", Value::NONE);
        UNION.extend(getters!(Gc<Union>, |this| { __args__: this.args, __parameters__: parameters_of(this.args) }));
        UNION.extend(getters!(Value, |_this| { __origin__: &UNION, __name__: "Union", __qualname__: "Union" }));
    });

#[derive(Object)]
#[class(UNION)]
struct Union {
    args: Gc<Tuple>,
    hashable: Gc<Set>,
    unhashable: Gc<List>,
}

fn is_plain_operand(value: Value) -> bool {
    value.is_none()
        || value.downcast::<Type>().is_some()
        || value.downcast::<GenericAlias>().is_some()
        || value.downcast::<Union>().is_some()
}

/// The union of `items`, or the one item that is left without repeats.
fn unite(items: &[Value]) -> PyResult {
    let (mut args, hashable, unhashable) = (Values::new(), Set::new_as(types::FROZENSET.get()), List::new());
    let flattened = items
        .iter()
        .flat_map(|item| item.downcast::<Union>().map_or(std::slice::from_ref(item), |union| union.args.items()));
    for &item in flattened {
        let item = match item {
            Value::NONE => (&types::NONE).into(),
            _ if is_plain_operand(item) => item,
            _ => import_from("typing", "_type_check")?
                .call(&[item, "Union[arg, ...]: each arg must be a type.".into()])?,
        };
        let is_new = match item.hash().catch(&exceptions::EXCEPTION)? {
            Some(hash) => hashable.add_hashed(item, hash)?,
            None => (!unhashable.value().contains(item)?).then(|| unhashable.push(item)).is_some(),
        };
        args.extend(is_new.then_some(item));
    }
    match *args {
        [] => Err(type_error!("Cannot take a Union of no types.")),
        [only] => Ok(only),
        _ => Ok(Gc::new(Union { args: Tuple::new(&args), hashable, unhashable }).into()),
    }
}

/// `|` for classes and generic aliases.
pub(crate) struct UnionOperators;

#[natives]
impl UnionOperators {
    /// Return self|value.
    fn __or__(this: Value, value: Value) -> PyResult {
        if is_plain_operand(value) { unite(&[this, value]) } else { Ok(Value::NOT_IMPLEMENTED) }
    }

    /// Return value|self.
    fn __ror__(this: Value, value: Value) -> PyResult {
        if is_plain_operand(value) { unite(&[value, this]) } else { Ok(Value::NOT_IMPLEMENTED) }
    }
}

#[natives]
impl Union {
    #[classmethod]
    fn __class_getitem__(_class: Value, items: Value) -> PyResult {
        unite(as_tuple(items).items())
    }

    fn __or__(this: Value, value: Value) -> PyResult {
        unite(&[this, value])
    }

    fn __ror__(this: Value, value: Value) -> PyResult {
        unite(&[value, this])
    }

    fn __getitem__(this: Gc<Self>, key: Value) -> PyResult {
        unite(substitute(this.into(), this.args, key)?.items())
    }

    fn __repr__(this: Gc<Self>) -> PyResult<String> {
        joined(this.args.iter().map(type_repr), " | ")
    }

    fn __hash__(this: Gc<Self>) -> PyResult<i64> {
        this.unhashable.iter().try_for_each(|item| item.hash().map(drop))?;
        match this.unhashable.len() {
            0 => this.hashable.value().hash(),
            count => Err(type_error!("union contains {count} unhashable elements")),
        }
    }

    fn __eq__(this: Gc<Self>, value: Value) -> PyResult {
        let includes = |one: Gc<Self>, other: Gc<Self>| {
            other.unhashable.iter().try_fold(true, |all, item| Ok(all && one.unhashable.value().contains(item)?))
        };
        let equal = |other: Gc<Self>| {
            Ok(this.hashable.value().equals(other.hashable.into())? && includes(this, other)? && includes(other, this)?)
        };
        value.downcast().map(equal).transpose().map(or_not_implemented)
    }

    fn __instancecheck__(this: Gc<Self>, instance: Value) -> PyResult<bool> {
        instance.is_instance(this.args.into())
    }

    fn __subclasscheck__(this: Gc<Self>, subclass: Value) -> PyResult<bool> {
        subclass.is_subclass(this.args.into())
    }

    fn __mro_entries__(this: Value, _bases: Value) -> PyResult {
        Err(type_error!("Cannot subclass {}", this.repr()?))
    }
}
