//! Adapters, which turn objects into what SQLite stores, and converters, which turn that back.

use std::sync::atomic::{AtomicBool, Ordering};

use hotloop_vm::error::Catch;
use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;

use crate::errors::misuse;

pub(crate) static PREPARE_PROTOCOL: BuiltinType = BuiltinType::new("sqlite3.PrepareProtocol")
    .doc("PEP 246 style object adaption protocol type.")
    .without_payload()
    .natives(PrepareProtocol::NATIVES);

/// Until this is set, a value that SQLite can take as it is needs no look-up.
static ADAPTS_PLAIN_TYPES: AtomicBool = AtomicBool::new(false);

pub(crate) fn adapters() -> Gc<Dict> {
    static ADAPTERS: Root = Root::new();
    ADAPTERS.get_or_init(Dict::new)
}

pub(crate) fn converters() -> Gc<Dict> {
    static CONVERTERS: Root = Root::new();
    CONVERTERS.get_or_init(Dict::new)
}

pub(crate) fn converter(type_name: &str) -> PyResult<Option<Value>> {
    converters().get(type_name.to_uppercase().into())
}

/// What is bound for a parameter.
#[inline]
pub(crate) fn adapt_parameter(value: Value) -> PyResult {
    let is_plain = value.header().is_none() && value != Value::ELLIPSIS && value != Value::NOT_IMPLEMENTED
        || value.exact::<Str>().is_some()
        || value.exact::<Bytes>().is_some();
    if is_plain && !ADAPTS_PLAIN_TYPES.load(Ordering::Relaxed) {
        return Ok(value);
    }
    Ok(adapt(value, (&PREPARE_PROTOCOL).into())?.unwrap_or(value))
}

fn adapt(object: Value, protocol: Value) -> PyResult<Option<Value>> {
    if let Some(adapter) = adapters().get((object.class(), protocol).into())? {
        return adapter.call(&[object]).map(Some);
    }
    for (asked, method, argument) in
        [(protocol, intern!("__adapt__"), object), (object, intern!("__conform__"), protocol)]
    {
        if let Some(method) = asked.find_attr(method)?
            && let Some(adapted) = method.call(&[argument]).catch(&exceptions::TYPE_ERROR)?.and_then(Value::non_none)
        {
            return Ok(Some(adapted));
        }
    }
    Ok(None)
}

struct PrepareProtocol;

#[natives]
impl PrepareProtocol {
    fn __init__(this: Value, _args: Args) {
        _ = this;
    }

    fn __reduce__(this: Value) -> PyResult {
        crate::refuse_pickling(this)
    }
}

pub(crate) struct Functions;

#[natives]
impl Functions {
    /// Adapt given object to given protocol.
    fn adapt(obj: Value, proto: Option<Value>, alt: Option<Value>) -> PyResult {
        let protocol = proto.unwrap_or_else(|| (&PREPARE_PROTOCOL).into());
        adapt(obj, protocol)?.or(alt).ok_or_else(|| misuse("can't adapt"))
    }

    /// Register a function to adapt Python objects to SQLite values.
    fn register_adapter(r#type: Value, adapter: Value) -> PyResult<()> {
        let plain = [Value::NONE, Value::TRUE, 0.into(), 0.0.into(), "".into(), b"".as_slice().into()];
        if plain.iter().any(|sample| sample.class().value() == r#type) {
            ADAPTS_PLAIN_TYPES.store(true, Ordering::Relaxed);
        }
        adapters().set((r#type, &PREPARE_PROTOCOL).into(), adapter)
    }

    /// Register a function to convert SQLite values to Python objects.
    fn register_converter(typename: Gc<Str>, converter: Value) -> PyResult<()> {
        converters().set(typename.value().call_method(intern!("upper"), &[])?, converter)
    }
}
