//! Small things that many types need.

use hotloop_vm::prelude::*;
use hotloop_vm::thread::THREAD;

/// A dict that the running thread has to itself.
pub fn thread_storage() -> Gc<Dict> {
    THREAD.storage.get().downcast().unwrap_or_else(|| {
        let storage = Dict::new();
        THREAD.storage.set(storage.into());
        storage
    })
}

/// Runs `describe`, unless this thread is in the middle of describing the same object.
pub fn with_repr_guard<T>(object: Value, describe: impl FnOnce() -> PyResult<T>) -> PyResult<Option<T>> {
    let storage = thread_storage();
    let open = storage.get_str(intern!("repr")).and_then(Value::downcast).unwrap_or_else(|| {
        let open = List::new();
        storage.set_str("repr", open);
        open
    });
    if matches!(open.items(), ListItems::Values(outer) if outer.contains(&object)) {
        return Ok(None);
    }
    open.push(object);
    let result = describe();
    open.pop();
    result.map(Some)
}

/// An object's address, as a repr shows it.
pub(crate) fn address(object: impl Into<Value>) -> String {
    format!("{:#x}", object.into().id())
}

/// The result of a comparison method that applies only if there is a `verdict`.
pub(crate) fn or_not_implemented(verdict: Option<impl Into<Value>>) -> Value {
    verdict.map_or(Value::NOT_IMPLEMENTED, Into::into)
}

pub(crate) fn joined(parts: impl Iterator<Item = PyResult<String>>, separator: &str) -> PyResult<String> {
    Ok(parts.collect::<PyResult<Vec<_>>>()?.join(separator))
}

pub(crate) fn sorted(iterable: Value) -> PyResult<Gc<List>> {
    let list: Gc<List> = iterable.to_list()?;
    list.value().call_method(intern!("sort"), &[])?;
    Ok(list)
}

pub(crate) fn strings<'a>(texts: impl IntoIterator<Item = &'a str>) -> Gc<Tuple> {
    texts.into_iter().map(|text| Str::intern(text).into()).collect()
}

/// An attribute as text, if it is there and is a string.
pub(crate) fn text_attribute(object: Value, name: Gc<Str>) -> PyResult<Option<Gc<Str>>> {
    Ok(object.find_attr(name)?.and_then(Value::downcast))
}

/// The new value of an attribute that must be a `T`.
pub(crate) fn required<T: hotloop_vm::gc::Object>(value: Option<Value>, complaint: &str) -> PyResult<Gc<T>> {
    value.and_then(Value::downcast).ok_or_else(|| type_error!("{complaint}"))
}

/// The new value of an attribute that must be a `T` or `None`; deleting it counts as `None`.
pub(crate) fn nullable<T: hotloop_vm::gc::Object>(value: Option<Value>, complaint: &str) -> PyResult<Option<Gc<T>>> {
    value.and_then(Value::non_none).map(|value| required(Some(value), complaint)).transpose()
}

/// The new value of an attribute that must be a `bool`.
pub(crate) fn flag(value: Option<Value>) -> PyResult<bool> {
    value
        .ok_or_else(|| type_error!("can't delete numeric/char attribute"))?
        .as_bool()
        .ok_or_else(|| type_error!("attribute value type must be bool"))
}

/// Declares read-only attributes, as a slice of natives.
#[macro_export]
macro_rules! getters {
    ($receiver:ty, |$this:ident| { $($name:ident: $value:expr),* $(,)? }) => {
        &[$(hotloop_vm::native::NativeDef {
            name: stringify!($name),
            doc: "",
            body: hotloop_vm::native::NativeBody::Getter(|this| {
                let $this: $receiver = hotloop_vm::native::receiver(this, stringify!($name))?;
                let _ = &$this;
                hotloop_vm::native::IntoResult::into_result($value)
            }),
        }),*]
    };
}
