//! `types.SimpleNamespace`

use hotloop_vm::prelude::*;

use crate::support::{joined, with_repr_guard};

pub(crate) static SIMPLE_NAMESPACE: BuiltinType = BuiltinType::new("types.SimpleNamespace")
    .subclassable()
    .with_dict()
    .without_payload()
    .natives(NamespaceMethods::NATIVES);

pub fn simple_namespace(attributes: &[(&str, Value)]) -> PyResult {
    let namespace = Instance::new(SIMPLE_NAMESPACE.get())?;
    attributes.iter().try_for_each(|&(name, value)| namespace.set(Str::intern(name), value))?;
    Ok(namespace.into())
}

fn update(namespace: Gc<Instance>, mut entries: impl Iterator<Item = (Value, Value)>) -> PyResult<()> {
    entries.try_for_each(|(key, value)| match key.exact::<Str>() {
        Some(name) => namespace.set(name.interned(), value),
        None => namespace.dict().set(key, value),
    })
}

struct NamespaceMethods;

#[natives]
impl NamespaceMethods {
    fn __init__(this: Gc<Instance>, mapping_or_iterable: Option<Value>, keywords: Keywords) -> PyResult<()> {
        if let Some(source) = mapping_or_iterable {
            let initial = Gc::<Dict>::from_value(Value::from(&types::DICT).call(&[source])?)?;
            if initial.iter().any(|(key, _)| key.downcast::<Str>().is_none()) {
                return Err(type_error!("keywords must be strings"));
            }
            update(this, initial.iter())?;
        }
        update(this, keywords.iter().map(|(name, value)| (name.into(), value)))
    }

    fn __repr__(this: Gc<Instance>) -> PyResult<String> {
        let class = this.value().class();
        let name = if class == SIMPLE_NAMESPACE.get() { "namespace".into() } else { class.display_name() };
        let named = this
            .dict()
            .copy()
            .iter()
            .filter_map(|(key, value)| Some((key.downcast::<Str>().filter(|key| !key.is_empty())?, value)));
        let content = with_repr_guard(this.into(), || {
            joined(named.map(|(key, value)| Ok(format!("{key}={}", value.repr()?))), ", ")
        })?;
        Ok(format!("{name}({})", content.as_deref().unwrap_or("...")))
    }

    fn __eq__(this: Gc<Instance>, value: Value) -> PyResult {
        let other = value.own_dict().filter(|_| value.is_a(&SIMPLE_NAMESPACE));
        other.map_or(Ok(Value::NOT_IMPLEMENTED), |other| this.dict().value().compare(CompareOp::Eq, other.into()))
    }

    fn __hash__(this: Value) -> PyResult {
        Err(type_error!("unhashable type: '{}'", this.type_name()))
    }

    fn __reduce__(this: Gc<Instance>) -> Value {
        (this.value().class(), Tuple::empty(), this.dict()).into()
    }

    /// Return the same namespace with the named attributes replaced.
    fn __replace__(this: Gc<Instance>, changes: Keywords) -> PyResult<Gc<Instance>> {
        let made = this.value().class().value().call(&[])?;
        let wrong = || {
            type_error!(
                "expect types.SimpleNamespace type, but {}() returned '{}' object",
                this.value().class().full_name(),
                made.class().full_name()
            )
        };
        let copy = made.downcast().filter(|_| made.is_a(&SIMPLE_NAMESPACE)).ok_or_else(wrong)?;
        update(copy, this.dict().iter().chain(changes.iter().map(|(name, value)| (name.into(), value)))).map(|()| copy)
    }

    #[getter]
    fn __dict__(this: Gc<Instance>) -> Gc<Dict> {
        this.dict()
    }
}
