//! The module `_weakref`.

mod proxy;

use std::cell::{Cell, RefCell};

use crate::GenericAlias;
use hotloop_vm::gc::{defer, watch_death, watch_past_finalizer};
use hotloop_vm::prelude::*;
use hotloop_vm::thread::Shared;
use rustc_hash::{FxBuildHasher, FxHashMap};

static REFERENCE: BuiltinType = BuiltinType::new("weakref.ReferenceType")
    .subclassable()
    .natives(WeakRef::NATIVES)
    .setup(|_| REFERENCE.extend(GenericAlias::CLASS_GETITEM));

/// The references to each target, oldest first. It keeps nothing alive: a reference takes itself out when it or its
/// target dies, which the collector sees to before any other code runs.
static REFERENCES: Shared<RefCell<FxHashMap<Value, Vec<Gc<WeakRef>>>>> =
    Shared::new(RefCell::new(FxHashMap::with_hasher(FxBuildHasher)));

/// The layout of references and of proxies.
#[derive(Object)]
#[class(REFERENCE)]
pub struct WeakRef {
    // SAFETY: it is weak, and is cleared when the target dies.
    #[untraced(unsafe)]
    target: Cell<Option<Value>>,
    callback: Field<Option<Value>>,
    hash: Cell<Option<i64>>,
}

impl Drop for WeakRef {
    fn drop(&mut self) {
        self.forget_target();
    }
}

/// The shared reference and the shared proxy, then the others from the newest on.
pub(crate) fn references_to(target: Value) -> Values {
    let mut references = REFERENCES.borrow().get(&target).cloned().unwrap_or_default();
    references.reverse();
    references.sort_by_key(|reference| {
        let is_shared = reference.value().class().builtin.is_some() && reference.callback.get().is_none();
        (!is_shared, is_shared && !reference.is_exact())
    });
    references.into_iter().map(Value::from).collect()
}

fn on_target_death(watcher: Value) {
    let Some(reference) = watcher.downcast::<WeakRef>() else { return };
    reference.forget_target();
    if reference.callback.get().is_some() {
        defer(run_callback, watcher);
    }
}

fn clear(reference: Value) -> PyResult<()> {
    Gc::<WeakRef>::from_value(reference).map(|reference| reference.forget_target())
}

fn run_callback(reference: Value) -> PyResult<()> {
    let Some(callback) = Gc::<WeakRef>::from_value(reference)?.callback.replace(None) else { return Ok(()) };
    if let Err(raised) = callback.call(&[reference]) {
        error::report_unraisable(
            raised,
            &format!("Exception ignored while calling weakref callback {}", callback.repr()?),
            None,
        );
    }
    Ok(())
}

impl WeakRef {
    pub fn to(target: Value) -> PyResult<Gc<WeakRef>> {
        WeakRef::of_class(REFERENCE.get(), target, None)
    }

    /// Those of a built-in class that have no callback are shared.
    fn of_class(class: Gc<Type>, target: Value, callback: Option<Value>) -> PyResult<Gc<WeakRef>> {
        if !target.class().has(TypeFlags::WEAK_REFERENCES) {
            return Err(type_error!("cannot create weak reference to '{}' object", target.type_name()));
        }
        let mut table = REFERENCES.borrow_mut();
        let list = table.entry(target).or_default();
        let is_shared = |known: &&Gc<WeakRef>| known.value().class() == class && known.callback.get().is_none();
        if let Some(&known) =
            (class.builtin.is_some() && callback.is_none()).then(|| list.iter().find(is_shared)).flatten()
        {
            return Ok(known);
        }
        let reference = Gc::new_as(
            class,
            WeakRef { target: Cell::new(Some(target)), callback: Field::new(callback), hash: Cell::new(None) },
        );
        list.push(reference);
        match callback {
            Some(_) => watch_death(reference.into(), target, on_target_death),
            None => watch_past_finalizer(reference.into(), target, on_target_death, clear),
        }
        Ok(reference)
    }

    fn forget_target(&self) {
        let mut table = REFERENCES.borrow_mut();
        let Some((target, list)) = self.target.take().and_then(|target| Some((target, table.get_mut(&target)?))) else {
            return;
        };
        let address = std::ptr::from_ref(self).addr() - Gc::<WeakRef>::PAYLOAD_OFFSET;
        if let Some(index) = list.iter().rposition(|reference| reference.address() == address) {
            list.remove(index);
        }
        if list.is_empty() {
            table.remove(&target);
        }
    }

    pub fn target(&self) -> Option<Value> {
        self.target.get()
    }

    fn describe(this: Gc<WeakRef>, kind: &str) -> PyResult<String> {
        let Some(target) = this.target() else { return Ok(format!("<{kind} at {:#x}; dead>", this.address())) };
        let name =
            target.find_special(intern!("__name__"))?.and_then(Value::downcast::<Str>).filter(|_| kind == "weakref");
        let name = name.map_or(String::new(), |name| format!(" ({name})"));
        Ok(format!(
            "<{kind} at {:#x}; to '{}' at {:#x}{name}>",
            this.address(),
            target.class().full_name(),
            target.id()
        ))
    }

    fn compare(this: Gc<WeakRef>, op: CompareOp, other: Value) -> PyResult {
        let Some(other) = other.downcast::<WeakRef>().filter(|_| other.is_a(&REFERENCE)) else {
            return Ok(Value::NOT_IMPLEMENTED);
        };
        this.target()
            .zip(other.target())
            .map_or(Ok(((this == other) == (op == CompareOp::Eq)).into()), |(left, right)| left.compare(op, right))
    }
}

#[natives]
impl WeakRef {
    fn __new__(
        class: Gc<Type>,
        object: Value,
        #[or_none] callback: Option<Value>,
        _keywords: Keywords,
    ) -> PyResult<Gc<WeakRef>> {
        WeakRef::of_class(class, object, callback)
    }

    fn __init__(_this: Value, _object: Value, _callback: Option<Value>) {}

    fn __call__(this: Gc<Self>) -> Option<Value> {
        this.target()
    }

    fn __hash__(this: Gc<Self>) -> PyResult<i64> {
        let hash = this
            .hash
            .get()
            .map_or_else(|| this.target().ok_or_else(|| type_error!("weak object has gone away"))?.hash(), Ok)?;
        this.hash.set(Some(hash));
        Ok(hash)
    }

    fn __eq__(this: Gc<Self>, value: Value) -> PyResult {
        WeakRef::compare(this, CompareOp::Eq, value)
    }

    fn __ne__(this: Gc<Self>, value: Value) -> PyResult {
        WeakRef::compare(this, CompareOp::Ne, value)
    }

    fn __repr__(this: Gc<Self>) -> PyResult<String> {
        WeakRef::describe(this, "weakref")
    }

    #[getter]
    fn __callback__(this: Gc<Self>) -> Option<Value> {
        this.callback.get()
    }
}

pub fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Functions::NATIVES);
    [&REFERENCE, &proxy::PROXY, &proxy::CALLABLE_PROXY].into_iter().for_each(|class| module.add_type(class));
    module.add("ref", &REFERENCE);
    Ok(())
}

struct Functions;

#[natives]
impl Functions {
    /// Create a proxy object that weakly refers to 'object'.
    fn proxy(object: Value, #[or_none] callback: Option<Value>) -> PyResult<Gc<WeakRef>> {
        WeakRef::of_class(
            if object.is_callable() { &proxy::CALLABLE_PROXY } else { &proxy::PROXY }.get(),
            object,
            callback,
        )
    }

    /// Return the number of weak references to 'object'.
    fn getweakrefcount(object: Value) -> usize {
        references_to(object).len()
    }

    /// Return a list of all weak reference objects pointing to 'object'.
    fn getweakrefs(object: Value) -> Gc<List> {
        List::from_slice(&references_to(object))
    }

    /// Delete dct[key] if it is a dead weak reference.
    fn _remove_dead_weakref(dct: Gc<Dict>, key: Value) -> PyResult<()> {
        let Some(entry) = dct.get(key)? else { return Ok(()) };
        let reference = entry.downcast::<WeakRef>().ok_or_else(|| type_error!("not a weakref"))?;
        if reference.target().is_none() { dct.remove(key).map(drop) } else { Ok(()) }
    }
}
