//! Handles that keep Python objects alive from outside the heap.

use std::sync::Arc;

use hotloop_vm::gc::Root;
use hotloop_vm::thread::Shared;
use hotloop_vm::{Gc, List, Str};
use parking_lot::Mutex;

use super::{Error, Value, enter, value};

/// The objects that have handles, each in a slot of its own.
static HELD: Root = Root::new();
/// Slots of `HELD` that can be used again.
static VACANT: Shared<std::cell::RefCell<Vec<usize>>> = Shared::new(std::cell::RefCell::new(Vec::new()));
/// Slots whose handles are gone. A handle may be dropped anywhere, so it does not wait for the runtime's lock.
static DROPPED: Mutex<Vec<usize>> = Mutex::new(Vec::new());

fn held() -> Gc<List> {
    HELD.get_or_init(List::new)
}

pub(super) fn release_dropped() {
    for slot in std::mem::take(&mut *DROPPED.lock()) {
        held().set(slot, hotloop_vm::Value::NONE);
        VACANT.borrow_mut().push(slot);
    }
}

#[derive(Debug)]
struct Slot {
    index: usize,
    /// The object's `id`.
    identity: u64,
}

impl Drop for Slot {
    fn drop(&mut self) {
        DROPPED.lock().push(self.index);
    }
}

/// Any Python object, kept alive until the last clone of its handle is dropped. `==` is Python's `is`.
#[derive(Clone, Debug)]
pub struct Object(Arc<Slot>);

impl Object {
    pub(super) fn hold(object: hotloop_vm::Value) -> Object {
        release_dropped();
        let index = VACANT.borrow_mut().pop().unwrap_or_else(|| held().len());
        if !held().set(index, object) {
            held().push(object);
        }
        Object(Arc::new(Slot { index, identity: object.id() }))
    }

    pub(super) fn get(&self) -> hotloop_vm::Value {
        held().get(self.0.index).into()
    }

    /// Calls the object.
    pub fn call(&self, arguments: &[Value]) -> Result<Value, Error> {
        enter(|| value::call(self.get(), arguments))
    }

    /// Reads an attribute.
    pub fn attribute(&self, name: &str) -> Result<Value, Error> {
        enter(|| Value::from_python(self.get().get_attr(Str::intern(name))?))
    }

    /// Calls a method.
    pub fn call_method(&self, name: &str, arguments: &[Value]) -> Result<Value, Error> {
        enter(|| value::call(self.get().get_attr(Str::intern(name))?, arguments))
    }
}

impl PartialEq for Object {
    fn eq(&self, other: &Object) -> bool {
        self.0.identity == other.0.identity
    }
}
