//! Dicts. Besides a plain table, a dict can be one of two things that its users cannot tell from one:
//! a *namespace*, some of whose entries hold a [`Binding`] in place of the value, or a *view* of an
//! instance's slots.

use std::cell::Cell;

use super::dict_table::{DictTable, Entry};
use crate::ops::compare::equal_without_python;
use crate::{Binding, Field, Gc, Instance, PyResult, Str, Trace, Type, Value};

#[derive(Trace)]
#[repr(C)]
pub struct Dict {
    table: Field<Option<Gc<DictTable>>>,
    len: Cell<usize>,
    /// For a view, the instance. For a namespace, a dict of all its bindings by name, bound or not.
    backing: Field,
}

#[derive(Clone, Copy)]
pub struct DictEntry {
    pub hash: i64,
    pub key: Value,
    pub value: Value,
}

impl DictEntry {
    fn of_slot(instance: Gc<Instance>, slot: usize) -> Option<DictEntry> {
        let name = instance.shape().keys().get(slot)?.downcast::<Str>()?;
        Some(DictEntry { hash: name.hash(), key: name.into(), value: instance.slot(slot).get() })
    }
}

impl Entry {
    #[inline(always)]
    fn live(&self) -> Option<DictEntry> {
        let key = self.key.get().bound()?;
        Some(DictEntry { hash: self.hash.get(), key, value: Binding::resolve(self.value.get()) })
    }
}

/// Where compiled code finds the parts of a dict and of its table, counted from the start of each.
pub mod dict_offsets {
    use std::mem::offset_of;

    use super::{Dict, DictTable, Entry, Gc};

    const PAYLOAD: usize = Gc::<Dict>::PAYLOAD_OFFSET;
    pub const TABLE: usize = PAYLOAD + offset_of!(Dict, table);
    pub const LEN: usize = PAYLOAD + offset_of!(Dict, len);
    pub const BACKING: usize = PAYLOAD + offset_of!(Dict, backing);
    pub const USED: usize = PAYLOAD + offset_of!(DictTable, used);
    pub const FIRST_KEY: usize = PAYLOAD + size_of::<DictTable>() + offset_of!(Entry, key);
    pub const FIRST_VALUE: usize = PAYLOAD + size_of::<DictTable>() + offset_of!(Entry, value);
    pub const WORDS_PER_ENTRY: usize = size_of::<Entry>() / size_of::<u64>();
}

impl Dict {
    fn vacant(backing: Value) -> Dict {
        Dict { table: Field::new(None), len: Cell::new(0), backing: Field::new(backing) }
    }

    #[inline]
    pub fn new() -> Gc<Dict> {
        Gc::new(Dict::vacant(Value::UNBOUND))
    }

    pub fn new_as(class: Gc<Type>) -> Gc<Dict> {
        Gc::new_as(class, Dict::vacant(Value::UNBOUND))
    }

    #[inline]
    pub fn with_capacity(capacity: usize) -> Gc<Dict> {
        let dict = Dict::new();
        dict.table.set((capacity > 0).then(|| DictTable::with_room(capacity)));
        dict
    }

    /// Makes room for so many entries at once, in a plain dict that has never had any.
    pub fn reserve_if_empty(&self, capacity: usize) {
        if self.is_plain() && self.table.get().is_none() && capacity > 0 {
            self.resize(0, capacity);
        }
    }

    pub(super) fn view_of(instance: Gc<Instance>) -> Gc<Dict> {
        Gc::new(Dict::vacant(instance.into()))
    }

    #[inline(always)]
    fn viewed(&self) -> Option<Gc<Instance>> {
        self.backing.get().downcast()
    }

    /// Turns a view into a plain dict with the same content.
    pub(super) fn detach_view(&self) {
        self.become_copy_of(self);
    }

    /// Drops whatever this dict was, and takes the entries of `other`.
    pub fn become_copy_of(&self, other: &Dict) {
        let copy = (!other.is_empty()).then(|| other.copy());
        self.backing.set(Value::UNBOUND);
        self.table.set(copy.and_then(|copy| copy.table.get()));
        self.len.set(copy.map_or(0, |copy| copy.len.get()));
    }

    #[inline]
    pub fn len(&self) -> usize {
        match self.viewed() {
            Some(instance) => instance.shape().keys().iter().filter(|key| key.downcast::<Str>().is_some()).count(),
            None => self.len.get(),
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    fn find<'a>(&self, key: Value, hash: i64) -> PyResult<Option<&'a Entry>> {
        self.find_without_python(key, hash).map_or_else(|| self.find_with_python(key, hash), Ok)
    }

    #[inline(always)]
    fn find_without_python<'a>(&self, key: Value, hash: i64) -> Option<Option<&'a Entry>> {
        let Some(table) = self.table.get() else { return Some(None) };
        // SAFETY: the reference stays on the stack, as the object's own pointer would.
        let Some(first) = unsafe { table.payload() }.search(hash, Some) else { return Some(None) };
        if equal_without_python(first.key.get(), key)? {
            Some(Some(first))
        } else {
            Dict::find_among_collisions(table, key, hash)
        }
    }

    #[inline(never)]
    fn find_among_collisions<'a>(table: Gc<DictTable>, key: Value, hash: i64) -> Option<Option<&'a Entry>> {
        // SAFETY: the reference stays on the stack, as the object's own pointer would.
        let found = unsafe { table.payload() }.search(hash, |entry| match equal_without_python(entry.key.get(), key) {
            Some(equal) => equal.then_some(Some(entry)),
            None => Some(None),
        });
        found.map_or(Some(None), |entry| entry.map(Some))
    }

    /// `__eq__` may change the dict, and then the search starts again.
    #[cold]
    fn find_with_python<'a>(&self, key: Value, hash: i64) -> PyResult<Option<&'a Entry>> {
        while let Some(table) = self.table.get() {
            // SAFETY: the reference stays on the stack, as the object's own pointer would.
            let outcome = unsafe { table.payload() }.search(hash, |entry| {
                let stored = entry.key.get();
                match stored.equals(key) {
                    Err(raised) => Some(Err(raised)),
                    Ok(_) if self.table.get() != Some(table) || entry.key.get() != stored => Some(Ok(None)),
                    Ok(equal) => equal.then_some(Ok(Some(entry))),
                }
            });
            match outcome.transpose()? {
                Some(None) => crate::thread::poll()?,
                found => return Ok(found.flatten()),
            }
        }
        Ok(None)
    }

    /// The interned name that `key` stands for in a view. Any other key ends the view.
    fn view_name(instance: Gc<Instance>, key: Value) -> Option<Gc<Str>> {
        let name = key.exact::<Str>().map(Gc::interned);
        if name.is_none() {
            instance.move_attributes_to_dict();
        }
        name
    }

    #[inline]
    pub fn get(&self, key: Value) -> PyResult<Option<Value>> {
        self.get_hashed(key, key.hash_as("dict key")?)
    }

    #[inline]
    pub fn get_hashed(&self, key: Value, hash: i64) -> PyResult<Option<Value>> {
        if let Some(entry) = self.find(key, hash)? {
            return Ok(Some(Binding::resolve(entry.value.get())));
        }
        self.viewed().map_or(Ok(None), |instance| self.get_in_view(instance, key, hash))
    }

    #[cold]
    fn get_in_view(&self, instance: Gc<Instance>, key: Value, hash: i64) -> PyResult<Option<Value>> {
        Dict::view_name(instance, key).map_or_else(|| self.get_hashed(key, hash), |name| Ok(instance.get(name)))
    }

    /// Whether it is neither a view nor a namespace.
    #[inline(always)]
    pub fn is_plain(&self) -> bool {
        self.backing.get() == Value::UNBOUND
    }

    /// A look-up, unless it would run Python code, raise or change anything.
    #[inline]
    pub fn get_without_python(&self, key: Value) -> Option<Option<Value>> {
        let entry = self.find_without_python(key, key.hash_without_python()?).filter(|_| self.viewed().is_none())?;
        Some(entry.map(|entry| Binding::resolve(entry.value.get())))
    }

    /// Sets a key of a plain dict, unless that would run Python code or raise. Says whether it did.
    #[inline]
    pub fn set_without_python(&self, key: Value, value: Value) -> bool {
        let Some(hash) = key.hash_without_python() else { return false };
        match self.find_without_python(key, hash) {
            Some(Some(entry)) => entry.value.set(value),
            Some(None) => self.append(hash, key, value),
            None => return false,
        }
        true
    }

    /// A look-up that cannot fail: if a strange key's `__eq__` raises, the name counts as absent.
    #[inline]
    pub fn get_str(&self, name: Gc<Str>) -> Option<Value> {
        self.get_hashed(name.into(), name.hash()).ok().flatten()
    }

    #[inline]
    pub fn contains(&self, key: Value) -> PyResult<bool> {
        Ok(self.get(key)?.is_some())
    }

    #[inline]
    pub fn set(&self, key: Value, value: Value) -> PyResult<()> {
        self.set_hashed(key, key.hash_as("dict key")?, value)
    }

    /// For dicts whose keys are known to be plain strings. If a strange key's `__eq__` raises, nothing is set.
    pub fn set_str(&self, name: &str, value: impl Into<Value>) {
        self.set(Str::intern(name).into(), value.into()).unwrap_or_default();
    }

    #[inline]
    pub fn set_hashed(&self, key: Value, hash: i64, value: Value) -> PyResult<()> {
        match self.find(key, hash)? {
            Some(entry) => match entry.value.get().downcast::<Binding>() {
                Some(binding) => binding.set(value),
                None => entry.value.set(value),
            },
            None if self.backing.get() == Value::UNBOUND => self.append(hash, key, value),
            None => return self.add_to_backed(key, hash, value),
        }
        Ok(())
    }

    /// Adds to a plain dict a name that is not in it.
    #[inline]
    pub(crate) fn add_new(&self, name: Gc<Str>, value: Value) {
        self.append(name.hash(), name.into(), value);
    }

    /// The value for `key`, which is set to `default` first if there is none. Keys are compared only once.
    #[inline]
    pub fn set_default(&self, key: Value, default: Value) -> PyResult {
        let hash = key.hash_as("dict key")?;
        match self.get_hashed(key, hash)? {
            Some(known) => return Ok(known),
            None if self.is_plain() => self.append(hash, key, default),
            None => self.add_to_backed(key, hash, default)?,
        }
        Ok(default)
    }

    #[cold]
    fn add_to_backed(&self, key: Value, hash: i64, value: Value) -> PyResult<()> {
        if let Some(instance) = self.viewed() {
            return match Dict::view_name(instance, key) {
                Some(name) => instance.set(name, value),
                None => self.set_hashed(key, hash, value),
            };
        }
        let bindings = self.backing.get().downcast::<Dict>().zip(key.downcast::<Str>());
        let binding = bindings.and_then(|(bindings, name)| bindings.get_raw(name.to_exact())?.downcast::<Binding>());
        binding.into_iter().for_each(|binding| binding.set(value));
        self.append(hash, key, binding.map_or(value, Value::from));
        Ok(())
    }

    #[inline(always)]
    fn append(&self, hash: i64, key: Value, value: Value) {
        let table = self.table.get().filter(|table| table.has_room());
        table.unwrap_or_else(|| self.resize(0, (self.len.get() * 2).max(4))).append(hash, key, value);
        self.len.set(self.len.get() + 1);
    }

    /// Moves the entries to a new table, after `gap` deleted ones.
    #[inline(never)]
    fn resize(&self, gap: usize, capacity: usize) -> Gc<DictTable> {
        crate::gc::note_growth(capacity * size_of::<Entry>());
        let table = DictTable::with_room(capacity);
        (0..gap).for_each(|_| table.append(0, Value::UNBOUND, Value::UNBOUND));
        for entry in self.entries().iter().filter(|entry| entry.key.get() != Value::UNBOUND) {
            table.append(entry.hash.get(), entry.key.get(), entry.value.get());
        }
        self.table.set(Some(table));
        table
    }

    #[inline]
    fn entries<'a>(&self) -> &'a [Entry] {
        // SAFETY: the reference stays on the stack, as the object's own pointer would.
        self.table.get().map_or(&[], |table| unsafe { table.payload() }.entries())
    }

    /// The entry as it is stored, which may be a [`Binding`]. Not for views.
    #[inline]
    pub(crate) fn get_raw(&self, name: Gc<Str>) -> Option<Value> {
        self.find(name.into(), name.hash()).ok().flatten().map(|entry| entry.value.get())
    }

    pub(crate) fn set_raw(&self, name: Gc<Str>, value: Value) {
        match self.find(name.into(), name.hash()).ok().flatten() {
            Some(entry) => entry.value.set(value),
            None => self.append(name.hash(), name.into(), value),
        }
    }

    /// The binding for a name, present or not. From now on this dict is a namespace.
    pub fn binding(&self, name: Gc<Str>) -> Gc<Binding> {
        if let Some(instance) = self.viewed() {
            instance.move_attributes_to_dict();
        }
        let bindings = self.backing.get().downcast().unwrap_or_else(Dict::new);
        self.backing.set(bindings.into());
        bindings.get_raw(name).and_then(Value::downcast).unwrap_or_else(|| {
            let current = self.get_raw(name);
            let binding =
                current.and_then(Value::downcast).unwrap_or_else(|| Binding::new(current.unwrap_or_default()));
            bindings.set_raw(name, binding.into());
            if current.is_some() {
                self.set_raw(name, binding.into());
            }
            binding
        })
    }

    pub fn remove(&self, key: Value) -> PyResult<Option<Value>> {
        self.remove_hashed(key, key.hash_as("dict key")?)
    }

    pub fn remove_hashed(&self, key: Value, hash: i64) -> PyResult<Option<Value>> {
        if let Some((instance, name)) = self.viewed().and_then(|it| Some((it, Dict::view_name(it, key)?))) {
            return instance.remove(name);
        }
        Ok(self.find(key, hash)?.map(|entry| self.delete(entry)))
    }

    /// Removes a key of a plain dict, unless that would run Python code or raise.
    #[inline]
    pub fn remove_without_python(&self, key: Value) -> Option<Option<Value>> {
        let entry = self.find_without_python(key, key.hash_without_python()?).filter(|_| self.is_plain())?;
        Some(entry.map(|entry| self.delete(entry)))
    }

    fn delete(&self, entry: &Entry) -> Value {
        self.len.set(self.len.get() - 1);
        entry.key.set(Value::UNBOUND);
        entry.hash.set(0);
        let stored = entry.value.replace(Value::UNBOUND);
        let value = Binding::resolve(stored);
        stored.downcast::<Binding>().into_iter().for_each(|binding| binding.set(Value::UNBOUND));
        value
    }

    /// Makes the entry for `key` the last or the first. Says whether there is one.
    pub fn move_to_end(&self, key: Value, last: bool) -> PyResult<bool> {
        self.viewed().into_iter().for_each(|instance| _ = instance.move_attributes_to_dict());
        let hash = key.hash_as("dict key")?;
        let Some(entry) = self.find(key, hash)? else { return Ok(false) };
        let first = || self.entries().get(self.table.get()?.first_live());
        if if last { self.entries().last() } else { first() }.is_some_and(|end| std::ptr::eq(end, entry)) {
            return Ok(true);
        }
        let (key, stored) = (entry.key.replace(Value::UNBOUND), entry.value.replace(Value::UNBOUND));
        entry.hash.set(0);
        if last {
            self.len.set(self.len.get() - 1);
            self.append(hash, key, stored);
        } else if !self.table.get().is_some_and(|table| table.prepend(hash, key, stored)) {
            self.resize(self.len.get(), 3 * self.len.get()).prepend(hash, key, stored);
        }
        Ok(true)
    }

    /// Removes the newest entry.
    pub fn pop_last(&self) -> Option<(Value, Value)> {
        let (position, DictEntry { key, value, .. }) = self.entry_before(self.end())?;
        match self.viewed() {
            Some(instance) => drop(instance.remove_slot(key)),
            None => drop(self.delete(&self.entries()[position])),
        }
        self.table.get().into_iter().for_each(|table| table.trim());
        Some((key, value))
    }

    pub fn clear(&self) {
        while self.backing.get() != Value::UNBOUND && self.pop_last().is_some() {}
        self.table.set(None);
        self.len.set(0);
    }

    /// The position after the last entry. Positions stay valid while no key is added.
    #[inline]
    pub fn end(&self) -> usize {
        self.viewed().map_or_else(|| self.entries().len(), |instance| instance.shape().keys().len())
    }

    #[inline(always)]
    fn entry_at(&self, position: usize) -> Option<DictEntry> {
        self.viewed().map_or_else(|| self.entries().get(position)?.live(), |it| DictEntry::of_slot(it, position))
    }

    /// The first entry at `position` or later, with its position.
    #[inline]
    pub fn entry_from(&self, position: usize) -> Option<(usize, DictEntry)> {
        let first = if position == 0 { self.table.get().map_or(0, |table| table.first_live()) } else { position };
        match self.viewed() {
            Some(instance) => Dict::slot_from(instance, first),
            None => (first..).zip(self.entries().get(first..)?).find_map(|(at, entry)| Some((at, entry.live()?))),
        }
    }

    #[inline(never)]
    fn slot_from(instance: Gc<Instance>, first: usize) -> Option<(usize, DictEntry)> {
        (first..instance.shape().keys().len()).find_map(|at| Some((at, DictEntry::of_slot(instance, at)?)))
    }

    /// The last entry before `position`, with its position.
    pub fn entry_before(&self, position: usize) -> Option<(usize, DictEntry)> {
        (0..position.min(self.end())).rev().find_map(|position| Some((position, self.entry_at(position)?)))
    }

    /// A dict with the keys of this one, which has never lost any, and these values in order.
    pub fn with_values(&self, values: impl Iterator<Item = Value>) -> Gc<Dict> {
        let copy = self.copy();
        if let Some(table) = copy.table.get() {
            table.entries().iter().zip(values).for_each(|(entry, value)| entry.value.set_in(table, value));
        }
        copy
    }

    /// A plain `dict` with the same entries. It runs no Python code.
    pub fn copy(&self) -> Gc<Dict> {
        let is_plain = |table: &Gc<DictTable>| self.backing.get() == Value::UNBOUND && table.is_packed(self.len.get());
        if let Some(table) = self.table.get().filter(is_plain) {
            return Gc::new(Dict {
                table: Some(table.duplicate()).into(),
                len: self.len.clone(),
                backing: Field::default(),
            });
        }
        let copy = Dict::with_capacity(self.len());
        (0..self.end()).filter_map(|at| self.entry_at(at)).for_each(|e| copy.append(e.hash, e.key, e.value));
        copy
    }
}

impl Gc<Dict> {
    /// `dict.__getitem__(self, key)`, which asks a subclass's `__missing__` for an absent key.
    #[inline]
    pub fn subscript(self, key: Value) -> PyResult {
        let missing = || self.value().call_special(crate::Special::Missing, &[key]);
        self.get(key)?.map_or_else(|| missing().unwrap_or_else(|| Err(crate::error::key_error(key))), Ok)
    }

    /// Goes by position, so the dict may change meanwhile.
    #[inline]
    pub fn entries_in_order(self) -> impl Iterator<Item = DictEntry> {
        let mut next = 0;
        std::iter::from_fn(move || {
            let (position, entry) = self.entry_from(next)?;
            next = position + 1;
            Some(entry)
        })
    }

    /// Keys and values. The dict may change meanwhile.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = (Value, Value)> {
        self.entries_in_order().map(|entry| (entry.key, entry.value))
    }
}
