//! `__annotations__` and `__annotate__` of classes and modules.

use hotloop_vm::prelude::*;

/// Calls an `__annotate__` function, or makes an empty dict for `None`.
pub(crate) fn evaluate(annotate: Value) -> PyResult<Gc<Dict>> {
    if !annotate.is_callable() {
        return Ok(Dict::new());
    }
    let result = annotate.call(&[Value::small_int(1)])?;
    result.downcast().ok_or_else(|| type_error!("__annotate__ returned non-dict of type '{}'", result.type_name()))
}

pub(crate) fn check_annotate(value: Option<Value>) -> PyResult {
    match value {
        Some(value) if value.is_none() || value.is_callable() => Ok(value),
        Some(_) => Err(type_error!("__annotate__ must be callable or None")),
        None => Err(type_error!("cannot delete __annotate__ attribute")),
    }
}

/// An object that keeps its annotations in its dict.
pub(crate) trait Annotated: Copy + Into<Value> {
    /// The keys under which the runtime keeps the annotations and the function, beside the public ones.
    const KEYS: [&str; 2];

    fn entry(self, key: &str) -> PyResult<Option<Value>>;

    /// Says whether there was an entry.
    fn set_entry(self, key: &str, value: Option<Value>) -> PyResult<bool>;

    fn may_cache(self) -> PyResult<bool>;

    fn either_entry(self, public: &str, private: &str) -> PyResult<Option<Value>> {
        self.entry(public)?.map_or_else(|| self.entry(private), |found| Ok(Some(found)))
    }

    fn annotations(self) -> PyResult {
        if let Some(known) = self.either_entry("__annotations__", Self::KEYS[0])? {
            return Ok(known);
        }
        let annotations = evaluate(self.into().get_attr(intern!("__annotate__"))?)?.into();
        if self.may_cache()? {
            self.set_entry(Self::KEYS[0], Some(annotations))?;
        }
        Ok(annotations)
    }

    fn set_annotations(self, value: Option<Value>) -> PyResult<()> {
        let key = if self.entry("__annotations__")?.is_some() { "__annotations__" } else { Self::KEYS[0] };
        if !self.set_entry(key, value)? && value.is_none() {
            return Err(error!(ATTRIBUTE_ERROR, "__annotations__"));
        }
        let stale = [Self::KEYS[0], Self::KEYS[1], "__annotate__"];
        stale.into_iter().filter(|&other| other != key).try_for_each(|key| self.set_entry(key, None).map(drop))
    }

    fn annotate(self) -> PyResult {
        Ok(self.either_entry("__annotate__", Self::KEYS[1])?.into())
    }

    fn set_annotate(self, value: Option<Value>) -> PyResult<()> {
        let value = check_annotate(value)?;
        self.set_entry(Self::KEYS[1], Some(value))?;
        if value.is_none() { Ok(()) } else { self.set_entry(Self::KEYS[0], None).map(drop) }
    }
}

impl Annotated for Gc<Type> {
    const KEYS: [&str; 2] = ["__annotations_cache__", "__annotate_func__"];

    fn entry(self, key: &str) -> PyResult<Option<Value>> {
        if self.builtin.is_some() {
            return Err(error!(ATTRIBUTE_ERROR, "type object '{}' has no attribute '{key}'", self.display_name()));
        }
        self.dict.get_str(Str::intern(key)).map(|found| found.bind(None, self)).transpose()
    }

    fn set_entry(self, key: &str, value: Option<Value>) -> PyResult<bool> {
        self.set_own(Str::intern(key), value)
    }

    fn may_cache(self) -> PyResult<bool> {
        Ok(true)
    }
}

impl Annotated for Gc<Module> {
    const KEYS: [&str; 2] = ["__annotations__", "__annotate__"];

    fn entry(self, key: &str) -> PyResult<Option<Value>> {
        self.dict.get(Str::intern(key).into())
    }

    fn set_entry(self, key: &str, value: Option<Value>) -> PyResult<bool> {
        let (existed, key) = (self.entry(key)?.is_some(), Str::intern(key).into());
        value.map_or_else(|| self.dict.remove(key).map(drop), |value| self.dict.set(key, value)).map(|()| existed)
    }

    /// A module that is still being imported may have more to come.
    fn may_cache(self) -> PyResult<bool> {
        crate::import::is_initializing(self.into()).map(|is_initializing| !is_initializing)
    }
}
