//! `types.MappingProxyType`

use hotloop_vm::prelude::*;

use crate::GenericAlias;

pub(crate) static MAPPING_PROXY: BuiltinType =
    BuiltinType::new("mappingproxy").mapping().natives(MappingProxy::NATIVES);

#[derive(Object)]
#[class(MAPPING_PROXY)]
pub struct MappingProxy {
    mapping: Value,
    /// A class's dict must never reach Python code, which could change it behind the caches' back.
    is_private: bool,
}

impl MappingProxy {
    pub fn new(mapping: Value) -> Gc<MappingProxy> {
        Gc::new(MappingProxy { mapping, is_private: mapping.exact::<Dict>().is_some() })
    }

    pub(crate) fn of_class(class: Gc<Type>) -> Gc<MappingProxy> {
        MappingProxy::new(class.dict.into())
    }

    /// The mapping, or a copy if the methods of `other` might get hold of it.
    fn operand_beside(&self, other: Value) -> Value {
        let is_exposed = self.is_private && other.exact::<Dict>().is_none();
        self.mapping.exact::<Dict>().filter(|_| is_exposed).map_or(self.mapping, |dict| dict.copy().into())
    }

    fn compare(&self, op: CompareOp, other: Value) -> PyResult {
        self.operand_beside(other).compare(op, other)
    }
}

fn unwrapped(value: Value) -> Value {
    value.downcast::<MappingProxy>().map_or(value, |proxy| proxy.operand_beside(Value::NONE))
}

#[natives]
impl MappingProxy {
    fn __new__(_class: Value, #[named] mapping: Value) -> PyResult<Gc<MappingProxy>> {
        if mapping.class().special(Special::GetItem).is_none()
            || mapping.is_a(&types::LIST)
            || mapping.is_a(&types::TUPLE)
        {
            return Err(type_error!("mappingproxy() argument must be a mapping, not {}", mapping.type_name()));
        }
        Ok(MappingProxy::new(mapping))
    }

    #[classmethod]
    fn __class_getitem__(class: Value, item: Value) -> Gc<GenericAlias> {
        GenericAlias::new(class, item)
    }

    fn __getitem__(this: Gc<Self>, key: Value) -> PyResult {
        this.mapping.get_item(key)
    }

    fn __contains__(this: Gc<Self>, key: Value) -> PyResult<bool> {
        this.mapping.contains(key)
    }

    fn __len__(this: Gc<Self>) -> PyResult<usize> {
        this.mapping.len()
    }

    fn __iter__(this: Gc<Self>) -> PyResult {
        this.mapping.iter()
    }

    fn __reversed__(this: Gc<Self>) -> PyResult {
        this.mapping.call_method(intern!("__reversed__"), &[])
    }

    /// Return the value for key if key is in the mapping, else default.
    fn get(this: Gc<Self>, key: Value, #[default(Value::NONE)] default: Value) -> PyResult {
        this.mapping.call_method(intern!("get"), &[key, default])
    }

    fn keys(this: Gc<Self>) -> PyResult {
        this.mapping.call_method(intern!("keys"), &[])
    }

    fn values(this: Gc<Self>) -> PyResult {
        this.mapping.call_method(intern!("values"), &[])
    }

    fn items(this: Gc<Self>) -> PyResult {
        this.mapping.call_method(intern!("items"), &[])
    }

    fn copy(this: Gc<Self>) -> PyResult {
        this.mapping.call_method(intern!("copy"), &[])
    }

    fn __or__(this: Gc<Self>, value: Value) -> PyResult {
        this.operand_beside(value).binary(BinaryOp::Or, unwrapped(value))
    }

    fn __ror__(this: Gc<Self>, value: Value) -> PyResult {
        unwrapped(value).binary(BinaryOp::Or, this.operand_beside(value))
    }

    fn __ior__(_this: Value, _value: Value) -> PyResult {
        Err(type_error!("'|=' is not supported by mappingproxy; use '|' instead"))
    }

    fn __eq__(this: Gc<Self>, value: Value) -> PyResult {
        this.compare(CompareOp::Eq, value)
    }

    fn __ne__(this: Gc<Self>, value: Value) -> PyResult {
        this.compare(CompareOp::Ne, value)
    }

    fn __hash__(this: Gc<Self>) -> PyResult<i64> {
        this.mapping.hash()
    }

    fn __str__(this: Gc<Self>) -> PyResult<Gc<Str>> {
        this.mapping.str()
    }

    fn __repr__(this: Gc<Self>) -> PyResult<String> {
        Ok(format!("mappingproxy({})", this.mapping.repr()?))
    }
}
