//! The cell of a global variable, or of a class attribute that changes.

use std::cell::Cell;

use crate::{Field, Gc, Trace, Value, jit};

/// A dict holds one in place of the value, and hides that from its users. It stays the same for a given
/// dict and name, and is unbound while the name is absent.
#[derive(Trace)]
#[repr(C)]
pub struct Binding {
    pub value: Field,
    /// How often the value has been replaced, up to [`Binding::VOLATILE`].
    changes: Cell<u8>,
    watched: Cell<bool>,
}

impl Binding {
    const VOLATILE: u8 = 3;

    pub(crate) fn new(value: Value) -> Gc<Binding> {
        Gc::new(Binding { value: Field::new(value), changes: Cell::new(0), watched: Cell::new(false) })
    }

    /// What a raw dict entry stands for.
    #[inline(always)]
    pub fn resolve(entry: Value) -> Value {
        entry.downcast::<Binding>().map_or(entry, |binding| binding.value.get())
    }

    /// It changes too often to be taken for a constant. Such a binding is never watched.
    pub fn is_volatile(&self) -> bool {
        self.changes.get() == Self::VOLATILE
    }

    /// Has the JIT told of the next change. Returns false for a volatile binding.
    pub fn watch(&self) -> bool {
        self.watched.set(!self.is_volatile());
        self.watched.get()
    }
}

impl Gc<Binding> {
    #[inline(always)]
    pub fn set(self, value: Value) {
        if !self.is_volatile() && value != self.value.get() {
            self.count_change();
        }
        self.value.set_in(self, value);
    }

    #[cold]
    fn count_change(self) {
        self.changes.set(self.changes.get() + 1);
        if self.watched.replace(false) {
            jit::report_change(self.into());
        }
    }

    /// Lets compiled code store into the binding directly.
    pub fn make_volatile(self) {
        if !self.is_volatile() {
            self.changes.set(Binding::VOLATILE - 1);
            self.count_change();
        }
    }
}
