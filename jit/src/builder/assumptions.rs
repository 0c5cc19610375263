//! What a region's code takes for granted: the objects whose addresses it has, and those that must stay as they are.

use std::cell::{Cell, RefCell};

use hotloop_vm::thread::Shared;
use hotloop_vm::{ClosureCell, Field, Gc, List, Object, Value};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

/// For each watched object, the addresses of the live assumptions about it.
static DEPENDANTS: Shared<RefCell<FxHashMap<u64, FxHashSet<usize>>>> =
    Shared::new(RefCell::new(FxHashMap::with_hasher(FxBuildHasher)));

#[derive(Object)]
pub struct Assumptions {
    /// The region.
    pub owner: Field,
    /// Its own address, by which it is listed.
    address: Cell<usize>,
    constants: Gc<List>,
    /// The addresses of the constants, and whether each must stay as it is.
    #[untraced]
    kept: RefCell<FxHashMap<u64, bool>>,
}

impl Assumptions {
    pub fn new() -> Gc<Assumptions> {
        let (owner, kept) = (Field::default(), RefCell::default());
        let assumptions = Gc::new(Assumptions { owner, address: Cell::new(0), constants: List::new(), kept });
        assumptions.address.set(assumptions.address());
        assumptions
    }

    /// Keeps an object alive, because the region's code has its address.
    pub fn keep(&self, value: Value) {
        if value.as_pointer().is_some() && !self.kept.borrow().contains_key(&value.bits()) {
            self.kept.borrow_mut().insert(value.bits(), false);
            // A list would unbox a float.
            self.constants.push(ClosureCell::new(value));
        }
    }

    /// Has the owner named when `subject`, which the caller has marked as watched, changes.
    pub fn depend_on(&self, subject: Value) {
        self.keep(subject);
        if self.kept.borrow_mut().insert(subject.bits(), true) == Some(false) {
            DEPENDANTS.borrow_mut().entry(subject.bits()).or_default().insert(self.address.get());
        }
    }

    /// The owners that relied on `subject`, which has changed. Nothing may collect while they are in use.
    pub fn broken_by(subject: Value) -> impl Iterator<Item = Value> {
        let mut addresses: Vec<_> = DEPENDANTS.borrow_mut().remove(&subject.bits()).into_iter().flatten().collect();
        addresses.sort_unstable();
        // SAFETY: assumptions take themselves off the lists when they are freed.
        let all = addresses.into_iter().map(|address| unsafe { Value::from_bits(address as u64) });
        all.filter_map(Value::downcast::<Assumptions>).map(|assumptions| assumptions.owner.get())
    }
}

impl Drop for Assumptions {
    fn drop(&mut self) {
        let (address, mut dependants) = (self.address.get(), DEPENDANTS.borrow_mut());
        for (subject, _) in self.kept.get_mut().iter().filter(|(_, depends)| **depends) {
            if dependants.get_mut(subject).is_some_and(|listed| listed.remove(&address) && listed.is_empty()) {
                dependants.remove(subject);
            }
        }
    }
}
