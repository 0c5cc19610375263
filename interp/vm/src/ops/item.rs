//! Subscripts and `in`.

use super::plan::Dispatch;
use crate::error::key_error;
use crate::types::CoreShape;
use crate::{Bytes, Dict, List, NativeFunction, PyResult, Set, Slice, Special, Str, Tuple, Type, Value};
use crate::{intern, type_error, types};

/// Where a small integer points in a sequence; out of range if it is too negative.
#[inline(always)]
fn position(key: Value, len: usize) -> Option<usize> {
    key.as_small_int().map(|index| if index < 0 { index + len as i64 } else { index } as usize)
}

impl Value {
    /// `self[key]` for an exact sequence and an integer in range.
    #[inline(always)]
    pub fn get_item_directly(self, key: Value) -> Option<Value> {
        match self.shape_id() {
            CoreShape::LIST => self.downcast::<List>().and_then(|list| list.get(position(key, list.len())?)),
            CoreShape::TUPLE => {
                self.downcast::<Tuple>().and_then(|it| it.items().get(position(key, it.len())?).copied())
            }
            CoreShape::STR => {
                self.downcast::<Str>().and_then(|it| it.char_at(position(key, it.len())?)).map(Value::from)
            }
            CoreShape::BYTES => {
                self.downcast::<Bytes>().and_then(|it| Some((*it.as_slice().get(position(key, it.len)?)?).into()))
            }
            _ => None,
        }
    }

    /// `self[key] = value` for an exact list and an integer in range. Says whether that was the case.
    #[inline(always)]
    pub fn set_item_directly(self, key: Value, value: Value) -> bool {
        self.exact::<List>().is_some_and(|list| position(key, list.len()).is_some_and(|index| list.set(index, value)))
    }

    /// `self[key]`
    #[inline]
    pub fn get_item(self, key: Value) -> PyResult {
        match self.exact::<Dict>() {
            Some(dict) => dict.get(key)?.ok_or_else(|| key_error(key)),
            None => self.get_item_directly(key).map_or_else(|| self.get_item_by_method(key), Ok),
        }
    }

    fn get_item_by_method(self, key: Value) -> PyResult {
        let dispatch = Dispatch::of(self.class(), Special::GetItem);
        if let Some(dict) = self.downcast::<Dict>().filter(|_| self.class().inherits(Special::GetItem, &types::DICT)) {
            return dict.subscript(key);
        }
        if let Some(method) = dispatch.method() {
            return method.call_bound(self, &[key]);
        }
        let Some(class) = self.downcast::<Type>() else {
            return Err(type_error!("'{}' object is not subscriptable", self.type_name()));
        };
        let name = intern!("__class_getitem__");
        // `type[int]` is an alias like `tuple[int]`, but the method would be inherited by every metaclass.
        if class == types::TYPE.get()
            && let Some(alias) = types::TUPLE.get().lookup(name).and_then(Value::downcast::<NativeFunction>)
        {
            return alias.call_unchecked([self, key][..].into());
        }
        let method = self.find_attr(name)?.and_then(Value::non_none);
        method.ok_or_else(|| type_error!("type '{}' is not subscriptable", class.display_name()))?.call(&[key])
    }

    /// `self[key] = value`
    #[inline]
    pub fn set_item(self, key: Value, value: Value) -> PyResult<()> {
        match self.exact::<Dict>() {
            Some(dict) => dict.set(key, value),
            None if self.set_item_directly(key, value) => Ok(()),
            None => match self.call_special(Special::SetItem, &[key, value]) {
                Some(result) => result.map(drop),
                None => Err(type_error!("'{}' object does not support item assignment", self.type_name())),
            },
        }
    }

    /// `del self[key]`
    pub fn delete_item(self, key: Value) -> PyResult<()> {
        let verb = if key.has_index() && self.class().special(Special::Len).is_some() { "doesn't" } else { "does not" };
        let missing = || Err(type_error!("'{}' object {verb} support item deletion", self.type_name()));
        self.call_special(Special::DelItem, &[key]).unwrap_or_else(missing).map(drop)
    }

    /// `self[start:stop:step]`
    #[inline]
    pub fn get_slice(self, slice: Slice) -> PyResult {
        if let Some(list) = self.exact::<List>() {
            return Ok(list.slice(slice.indices(|| list.len())?).into());
        }
        if let Some(text) = self.exact::<Str>().filter(|_| slice.step.is_none()) {
            return Ok(text.substring(slice.indices(|| text.len())?.contiguous().unwrap_or_default()).into());
        }
        self.get_item(crate::Gc::new(slice).into())
    }

    /// `self[start:stop:step] = value`
    #[inline]
    pub fn set_slice(self, slice: Slice, value: Value) -> PyResult<()> {
        if let (Some(list), Some(items), true) = (self.exact::<List>(), value.exact::<List>(), slice.step.is_none()) {
            return list.set_range(slice.indices(|| list.len())?.contiguous().unwrap_or_default(), items);
        }
        self.set_item(crate::Gc::new(slice).into(), value)
    }

    /// `item in self`
    #[inline]
    pub fn contains(self, item: Value) -> PyResult<bool> {
        match self.shape_id() {
            CoreShape::DICT if let Some(dict) = self.downcast::<Dict>() => dict.contains(item),
            CoreShape::SET | CoreShape::FROZENSET
                if let (Some(set), None) = (self.downcast::<Set>(), item.downcast::<Set>()) =>
            {
                set.contains(item)
            }
            _ => self.contains_by_method(item),
        }
    }

    fn contains_by_method(self, item: Value) -> PyResult<bool> {
        let class = self.class();
        match class.special(Special::Contains) {
            Some(Value::NONE) => return Err(type_error!("'{}' object is not a container", self.type_name())),
            Some(method) => return method.call_bound(self, &[item])?.is_true(),
            None if self.is_iterable() => {}
            None => return Err(type_error!("argument of type '{}' is not a container or iterable", self.type_name())),
        }
        for candidate in self.iterate()? {
            if candidate?.equals(item)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// `self[key]`, or `None` for a `KeyError`.
    pub fn find_item(self, key: Value) -> PyResult<Option<Value>> {
        use crate::error::Catch;
        self.exact::<Dict>()
            .map_or_else(|| self.get_item(key).catch(&crate::exceptions::KEY_ERROR), |dict| dict.get(key))
    }

    /// Visits the items of a mapping as `dict.update` does. Returns false if it has no `keys`.
    pub fn for_each_mapping_item(self, mut visit: impl FnMut(Value, Value) -> PyResult<()>) -> PyResult<bool> {
        if let Some(dict) = self.downcast::<Dict>().filter(|_| self.class().inherits(Special::Iter, &types::DICT)) {
            let end = dict.end();
            for (key, value) in dict.iter() {
                visit(key, value)?;
                if dict.end() != end {
                    return Err(crate::error!(RUNTIME_ERROR, "dict mutated during update"));
                }
            }
            return Ok(true);
        }
        let Some(keys) = self.find_attr(intern!("keys"))? else { return Ok(false) };
        keys.call(&[])?.to_list()?.iter().try_for_each(|key| visit(key, self.get_item(key)?))?;
        Ok(true)
    }
}
