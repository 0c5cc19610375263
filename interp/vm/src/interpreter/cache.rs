//! Inline caches for attributes and globals.
//!
//! No entry is traced. One is used only when a live object has its shape, or a running function its environment, and
//! it is dropped before that number can be another's; so whatever it points to is alive too.

use std::cell::Cell;

use crate::gc::{Trace, Tracer};
use crate::ops::plan::{self, Load, LoadPlan, StorePlan};
use crate::ops::{Called, begin_call};
use crate::thread::SharedUnchecked;
use crate::{Binding, Function, Gc, Instance, Method, PyResult, ShapeId, Str, Type, Value};

#[derive(Clone, Copy)]
pub(super) struct Guard {
    shape: ShapeId,
    authority: Gc<Type>,
    version: u64,
}

impl Guard {
    fn of(object: Value) -> Guard {
        let authority = plan::authority(object);
        Guard { shape: object.shape_id(), authority, version: authority.version() }
    }

    #[inline(always)]
    pub fn admits(&self, object: Value) -> bool {
        object.shape_id() == self.shape && self.authority.version() == self.version
    }
}

#[derive(Clone, Copy)]
pub(super) enum Entry {
    Empty,
    /// A global that has been used once. Code that runs only once is not worth a binding.
    Seen,
    Global {
        environment: u64,
        own: Gc<Binding>,
        builtin: Gc<Binding>,
    },
    Load(Guard, LoadPlan),
    Store(Guard, StorePlan),
    Super(Guard, Gc<Type>, Value, bool),
}

pub struct SiteCache {
    pub(crate) name: Gc<Str>,
    pub(super) entry: Cell<Entry>,
}

// SAFETY: what it does not trace is used only after a check that shows it to be alive.
unsafe impl Trace for SiteCache {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.name.trace(tracer);
        if let Entry::Load(guard, _) | Entry::Store(guard, _) | Entry::Super(guard, ..) = self.entry.get()
            && !guard.shape.is_alive()
        {
            self.entry.set(Entry::Empty);
        }
    }
}

/// Where `getattr`, and sites that see many shapes, find their plans again.
struct SharedEntry(Cell<Option<Gc<Str>>>, Cell<Entry>);

impl SharedEntry {
    #[inline(always)]
    fn of(object: Value, name: Gc<Str>, salt: usize) -> &'static SharedEntry {
        &SHARED[(object.shape_id().0 as usize * 37 + name.address() / 16 + salt) % SHARED_SIZE]
    }

    fn remember(&self, name: Gc<Str>, entry: Entry) -> Entry {
        self.0.set(Some(name));
        self.1.set(entry);
        entry
    }

    #[inline(always)]
    fn entry_for(&self, name: Gc<Str>) -> Option<&Entry> {
        // SAFETY: as for `SiteCache::peek`.
        (self.0.get() == Some(name)).then(|| unsafe { &*self.1.as_ptr() })
    }
}

const SHARED_SIZE: usize = 2048;
/// Offsets into the shared table, so that a load and a store of one attribute do not evict each other.
const LOADS: usize = 0;
const STORES: usize = SHARED_SIZE / 2;
// SAFETY: the promise made to `attach`.
static SHARED: SharedUnchecked<[SharedEntry; SHARED_SIZE]> =
    unsafe { SharedUnchecked::new([const { SharedEntry(Cell::new(None), Cell::new(Entry::Empty)) }; SHARED_SIZE]) };

/// For the end of a full collection, after which a name's address or a shape's number may be another's.
pub(crate) fn clear_shared_plans() {
    SHARED.iter().for_each(|shared| shared.0.set(None));
}

/// How to load an interned name from `object`, for callers that have no site.
#[inline]
pub(crate) fn shared_load_plan(object: Value, name: Gc<Str>) -> LoadPlan {
    let shared = SharedEntry::of(object, name, LOADS);
    match shared.entry_for(name) {
        Some(Entry::Load(guard, plan)) if guard.admits(object) => *plan,
        _ => {
            let (guard, plan) = (Guard::of(object), LoadPlan::of(object, name));
            shared.remember(name, Entry::Load(guard, plan));
            plan
        }
    }
}

/// An attribute that is about to be called.
pub(super) enum Loaded {
    Called(Called),
    /// A function, to be called with the object put first.
    Unbound(Value),
}

impl SiteCache {
    pub(crate) fn new(name: Gc<Str>) -> SiteCache {
        SiteCache { name, entry: Cell::new(Entry::Empty) }
    }

    #[inline(always)]
    pub(super) fn peek(&self) -> &Entry {
        // SAFETY: callers copy out what they need before anything can write the entry.
        unsafe { &*self.entry.as_ptr() }
    }

    /// How to load from `object`, if this site or the shared table has met its shape.
    #[inline(always)]
    pub(super) fn cached_load(&self, object: Value) -> Option<&LoadPlan> {
        match self.peek() {
            Entry::Load(guard, plan) if guard.admits(object) => Some(plan),
            Entry::Empty => None,
            _ => match SharedEntry::of(object, self.name, LOADS).entry_for(self.name)? {
                Entry::Load(guard, plan) if guard.admits(object) => Some(plan),
                _ => None,
            },
        }
    }

    /// How to store into `object`, if this site or the shared table has met its shape.
    #[inline(always)]
    pub(super) fn cached_store(&self, object: Value) -> Option<&StorePlan> {
        match self.peek() {
            Entry::Store(guard, plan) if guard.admits(object) => Some(plan),
            Entry::Empty => None,
            _ => match SharedEntry::of(object, self.name, STORES).entry_for(self.name)? {
                Entry::Store(guard, plan) if guard.admits(object) => Some(plan),
                _ => None,
            },
        }
    }

    #[cold]
    fn plan_load(&self, object: Value) -> LoadPlan {
        let (guard, plan) = (Guard::of(object), LoadPlan::of(object, self.name));
        self.entry.set(SharedEntry::of(object, self.name, LOADS).remember(self.name, Entry::Load(guard, plan)));
        plan
    }

    #[cold]
    fn plan_store(&self, object: Value) -> StorePlan {
        let (guard, plan) = (Guard::of(object), StorePlan::of(object, self.name));
        self.entry.set(SharedEntry::of(object, self.name, STORES).remember(self.name, Entry::Store(guard, plan)));
        plan
    }

    #[inline(always)]
    pub(super) fn load_for_call(&self, object: Value) -> PyResult<Loaded> {
        let LoadPlan { load, may_be_shadowed } =
            self.cached_load(object).copied().unwrap_or_else(|| self.plan_load(object));
        let value = match load {
            _ if may_be_shadowed && let Some(own) = object.own_attribute(self.name) => own,
            Load::Slot(slot) if let Some(instance) = object.downcast::<Instance>() => {
                instance.slot(slot as usize).get()
            }
            _ if let Some(value) = load.plain_value(object) => value,
            Load::Method(function) => return Ok(Loaded::Unbound(function)),
            Load::ClassMethod(method) => Method::new(method.function.get(), plan::authority(object).into()).into(),
            Load::NativeClassMethod(method) => method.bind(plan::authority(object).into())?.into(),
            Load::Property(property) if property.getter.get().downcast::<Function>().is_some() => {
                return begin_call(property.getter.get(), Some(object), [][..].into()).map(Loaded::Called);
            }
            Load::Descriptor(descriptor) if let Some(getter) = plan::python_getter(descriptor) => {
                let arguments = [descriptor, object, object.class().into()];
                return begin_call(getter.into(), None, arguments[..].into()).map(Loaded::Called);
            }
            Load::Getter(attribute) => attribute.get(object)?,
            _ => object.get_attr(self.name)?,
        };
        Ok(Loaded::Called(Called::Returned(value)))
    }

    #[inline(never)]
    pub(super) fn load(&self, object: Value) -> PyResult<Called> {
        match self.load_for_call(object)? {
            Loaded::Called(called) => Ok(called),
            Loaded::Unbound(function) => function.bind(Some(object), object.class()).map(Called::Returned),
        }
    }

    /// `getattr(object, name)`, with any getter that it enters.
    pub fn get(&self, object: Value) -> PyResult {
        if let Some(&LoadPlan { load, may_be_shadowed: false }) = self.cached_load(object) {
            match load {
                Load::Property(property) if property.getter.get().downcast::<Function>().is_some() => {
                    return property.getter.get().call(&[object]);
                }
                _ if let Some(value) = load.plain_value(object) => return Ok(value),
                _ => {}
            }
        }
        self.load(object)?.finish()
    }

    #[inline]
    pub(super) fn store(&self, object: Value, value: Value) -> PyResult<Called> {
        let plan = self.cached_store(object).copied().unwrap_or_else(|| self.plan_store(object));
        match (plan, object.downcast::<Instance>()) {
            (StorePlan::Slot(slot), Some(instance)) => instance.slot(slot as usize).set(value),
            (StorePlan::Append(shape), Some(instance)) => instance.append(shape, value),
            (StorePlan::InHolder, _) if let Some(holder) = object.ensure_attribute_holder() => {
                holder.set(self.name, value)?
            }
            (StorePlan::Binding(binding), _) if binding.value.get() != Value::UNBOUND => binding.set(value),
            (StorePlan::Setter(property), _) if property.setter.get().downcast::<Function>().is_some() => {
                return begin_call(property.setter.get(), Some(object), [value][..].into());
            }
            (StorePlan::Hook(hook), _) => {
                return begin_call(hook.into(), Some(object), [self.name.into(), value][..].into());
            }
            _ => object.set_attr(self.name, value)?,
        }
        Ok(Called::Returned(Value::NONE))
    }

    /// [`LoadPlan::of_super`], remembered.
    #[inline]
    pub(super) fn super_method(&self, start: Gc<Type>, object: Value) -> Option<(Value, bool)> {
        if let &Entry::Super(guard, cached_start, method, takes_object) = self.peek()
            && guard.admits(object)
            && cached_start == start
        {
            return Some((method, takes_object));
        }
        let (method, takes_object) = LoadPlan::of_super(start, object, self.name)?;
        self.entry.set(Entry::Super(Guard::of(object), start, method, takes_object));
        Some((method, takes_object))
    }
}
