//! What the parser remembers of the keys of objects. Most documents are many records of a few kinds.

use std::cell::Cell;
use std::hash::BuildHasher;

use hotloop_text::Unit;
use hotloop_vm::gc::Array;
use hotloop_vm::prelude::*;
use rustc_hash::FxBuildHasher;

const RECENT_KEYS: usize = 512;
const TEMPLATES: usize = 64;
const MAX_TEMPLATE_KEYS: usize = 100;
/// Making a template costs as much as using one saves, so only one misfit in this many becomes one.
const MISFITS_PER_TEMPLATE: u32 = 5;

#[derive(Trace)]
pub(super) struct Keys {
    /// By hash. A key that recurs needs no new string.
    recent: Gc<Array>,
    /// By the hash of the first key.
    templates: Gc<Array>,
    misfits: Cell<u32>,
}

/// The keys of an earlier object. If the next has the same, they need neither scanning nor hashing.
#[derive(Object)]
pub(super) struct Template {
    keys: Gc<Tuple>,
    /// With `None` for each key.
    blank: Gc<Dict>,
}

impl Template {
    #[inline(always)]
    pub fn key(&self, index: usize) -> Option<Gc<Str>> {
        self.keys.items().get(index)?.downcast()
    }

    /// The dict of these keys and values in turn, if the keys are all this template's.
    pub fn fill(&self, items: &[Value]) -> Option<Gc<Dict>> {
        (items.len() == 2 * self.keys.len()).then(|| self.blank.with_values(items.chunks_exact(2).map(|pair| pair[1])))
    }
}

impl Keys {
    pub fn new() -> Keys {
        Keys { recent: Array::new(RECENT_KEYS), templates: Array::new(TEMPLATES), misfits: Cell::new(0) }
    }

    #[inline]
    pub fn string<U: Unit>(&self, units: &[U]) -> Gc<Str> {
        let slot = &self.recent.fields()[FxBuildHasher.hash_one(U::bytes(units)) as usize % RECENT_KEYS];
        slot.get().downcast::<Str>().filter(|known| known.units() == U::text(units)).unwrap_or_else(|| {
            let key = Str::from_units(units);
            slot.set(key.into());
            key
        })
    }

    fn slot_for(&self, first: Gc<Str>) -> &Field {
        &self.templates.fields()[first.hash() as usize % TEMPLATES]
    }

    #[inline]
    pub fn template_starting(&self, first: Gc<Str>) -> Option<Gc<Template>> {
        self.slot_for(first).get().downcast::<Template>().filter(|it| it.key(0).is_some_and(|key| key.equals(first)))
    }

    /// The dict of these keys and values in turn, which fit no template.
    pub fn misfit(&self, items: &[Value]) -> PyResult<Gc<Dict>> {
        let dict = Dict::with_capacity(items.len() / 2);
        items.chunks_exact(2).try_for_each(|pair| dict.set(pair[0], pair[1]))?;
        self.misfits.set((self.misfits.get() + 1) % MISFITS_PER_TEMPLATE);
        if self.misfits.get() == 0 && dict.len() == items.len() / 2 && dict.len() <= MAX_TEMPLATE_KEYS {
            self.remember(dict);
        }
        Ok(dict)
    }

    fn remember(&self, dict: Gc<Dict>) {
        // A template's keys are compared with the document as it is written.
        let needs_no_escape =
            |key: Gc<Str>| key.latin1().is_some_and(|text| super::plain_len(text, false) == text.len());
        let keys: Gc<Tuple> = dict.iter().map(|(key, _)| key).collect();
        if let Some(first) = keys.iter().next().and_then(Value::downcast)
            && keys.iter().all(|key| key.downcast().is_some_and(needs_no_escape))
        {
            let blank = dict.with_values(std::iter::repeat(Value::NONE));
            self.slot_for(first).set(Gc::new(Template { keys, blank }).into());
        }
    }
}
