//! The objects that a pickle has mentioned, by their numbers.
//!
//! A `Pickler` or an `Unpickler` shows its memo to the program as a dict. The functions show theirs to nobody, and so
//! can keep them in a cheaper form.

use hotloop_vm::prelude::*;
use rustc_hash::FxHashMap;

pub(super) enum WriteMemo {
    /// Each number paired with its object, by the object's id.
    Shown(Gc<Dict>),
    /// The objects are kept so that their ids stay their own.
    Private { numbers: FxHashMap<u64, usize>, objects: Gc<List> },
}

impl WriteMemo {
    pub fn private() -> WriteMemo {
        WriteMemo::Private {
            numbers: FxHashMap::with_capacity_and_hasher(56, Default::default()),
            objects: List::new(),
        }
    }

    /// Gives the object the next number.
    #[inline]
    pub fn add(&mut self, object: Value) -> PyResult<usize> {
        match self {
            WriteMemo::Shown(entries) => {
                let number = entries.len();
                entries.set(object.id().into(), (number, object).into()).map(|()| number)
            }
            WriteMemo::Private { numbers, objects } => {
                let number = numbers.len();
                numbers.try_reserve(1).map_err(|_| exceptions::MEMORY_ERROR.raise_with(&[]))?;
                numbers.insert(object.id(), number);
                objects.push(object);
                Ok(number)
            }
        }
    }

    #[inline]
    pub fn number_of(&self, object: Value) -> PyResult<Option<usize>> {
        match self {
            WriteMemo::Shown(entries) => {
                entries.get(object.id().into())?.map(|entry| usize::from_value(entry.get_item(0.into())?)).transpose()
            }
            WriteMemo::Private { numbers, .. } => Ok(numbers.get(&object.id()).copied()),
        }
    }
}

pub(super) struct ReadMemo {
    /// If the memo is private, the objects numbered from zero, for as long as they come in order.
    in_order: Option<Values>,
    others: Gc<Dict>,
}

impl ReadMemo {
    pub fn shown(entries: Gc<Dict>) -> ReadMemo {
        ReadMemo { in_order: None, others: entries }
    }

    pub fn private() -> ReadMemo {
        ReadMemo { in_order: Some(Values::new()), others: Dict::new() }
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.in_order.as_ref().map_or(0, |objects| objects.len()) + self.others.len()
    }

    #[inline]
    pub fn set(&mut self, number: Value, object: Value) -> PyResult<()> {
        match (&mut self.in_order, as_index(number)) {
            (Some(objects), Some(index)) if index < objects.len() => objects[index] = object,
            (Some(objects), Some(index)) if index == objects.len() && self.others.is_empty() => objects.push(object),
            _ => self.others.set(number, object)?,
        }
        Ok(())
    }

    #[inline]
    pub fn get(&self, number: Value) -> PyResult<Option<Value>> {
        let in_order = self.in_order.as_ref().and_then(|objects| objects.get(as_index(number)?));
        in_order.map_or_else(|| self.others.get(number), |&object| Ok(Some(object)))
    }
}

#[inline]
fn as_index(number: Value) -> Option<usize> {
    number.as_small_int()?.try_into().ok()
}
