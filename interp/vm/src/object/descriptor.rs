//! The built-in descriptors that attribute access knows.

use std::cell::{Cell, RefCell};

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::gc::{self, Tracer};
use crate::native::{GetterFn, NativeBody, NativeDef, SetterFn};
use crate::thread::Shared;
use crate::{Field, Gc, Object, PyResult, Str, Tuple, Type, Value, error, type_error, types};

fn check_applies(name: Gc<Str>, owner: Gc<Type>, object: Value) -> PyResult<()> {
    if object.class().is_subclass_of(owner) {
        return Ok(());
    }
    let (owner, given) = (owner.display_name(), object.type_name());
    Err(type_error!("descriptor '{name}' for '{owner}' objects doesn't apply to a '{given}' object"))
}

/// An attribute that Rust functions compute.
#[derive(Object)]
#[class(types::GETSET_DESCRIPTOR)]
pub struct GetSet {
    pub name: Gc<Str>,
    pub owner: Gc<Type>,
    pub doc: Cell<&'static str>,
    #[untraced]
    pub getter: Cell<Option<GetterFn>>,
    #[untraced]
    pub setter: Cell<Option<SetterFn>>,
}

impl GetSet {
    pub fn new(name: Gc<Str>, owner: Gc<Type>) -> Gc<GetSet> {
        Gc::new(GetSet { name, owner, doc: Cell::new(""), getter: Cell::new(None), setter: Cell::new(None) })
    }

    /// Takes the getter or the setter that `def` is.
    pub fn define(&self, def: &'static NativeDef) {
        match def.body {
            NativeBody::Getter(getter) => {
                self.getter.set(Some(getter));
                self.doc.set(def.doc);
            }
            NativeBody::Setter(setter) => self.setter.set(Some(setter)),
            NativeBody::Callable(_) | NativeBody::Next(_) => {}
        }
    }

    fn refusal(&self, what: &str) -> crate::Raised {
        error!(ATTRIBUTE_ERROR, "attribute '{}' of '{}' objects is not {what}", self.name, self.owner.display_name())
    }

    pub fn get(&self, object: Value) -> PyResult {
        check_applies(self.name, self.owner, object)?;
        self.getter.get().ok_or_else(|| self.refusal("readable"))?(object)
    }

    /// `None` deletes.
    pub fn set(&self, object: Value, value: Option<Value>) -> PyResult<()> {
        check_applies(self.name, self.owner, object)?;
        self.setter.get().ok_or_else(|| self.refusal("writable"))?(object, value)
    }
}

/// One name of `__slots__`. Its value lies in the instance's shape, under `key`.
#[derive(Object)]
#[class(types::MEMBER_DESCRIPTOR)]
pub struct Member {
    pub name: Gc<Str>,
    pub owner: Gc<Type>,
    /// The same for all members of one name, so that the values survive a change of `__class__`.
    pub key: Value,
}

/// The key for each interned name. A key holds its name, and lives as long as a member or a shape has it.
static MEMBER_KEYS: Shared<RefCell<FxHashMap<Value, Gc<Tuple>>>> =
    Shared::new(RefCell::new(FxHashMap::with_hasher(FxBuildHasher)));

/// For the end of a full collection.
pub(crate) fn forget_dead_member_keys(tracer: &Tracer<'_>) {
    MEMBER_KEYS.borrow_mut().retain(|_, key| key.is_marked(tracer));
}

impl Member {
    /// `owner` must have [`TypeFlags::SLOTS`](crate::TypeFlags::SLOTS).
    pub fn new(name: Gc<Str>, owner: Gc<Type>) -> Gc<Member> {
        let name = name.interned();
        let key = MEMBER_KEYS.borrow_mut().entry(name.into()).or_insert_with(|| Tuple::new(&[name.into()])).value();
        gc::keep_through_next_collection(key);
        Gc::new(Member { name, owner, key })
    }

    pub fn get(&self, object: Value) -> PyResult {
        check_applies(self.name, self.owner, object)?;
        let value = object.attribute_holder().and_then(|holder| holder.get_slot(self.key));
        value.ok_or_else(|| crate::ops::attribute::missing(object, self.name))
    }

    /// `None` deletes.
    pub fn set(&self, object: Value, value: Option<Value>) -> PyResult<()> {
        check_applies(self.name, self.owner, object)?;
        let done = object.ensure_attribute_holder().and_then(|holder| match value {
            Some(value) => {
                holder.set_slot(self.key, value);
                Some(())
            }
            None => holder.remove_slot(self.key).map(drop),
        });
        done.ok_or_else(|| error!(ATTRIBUTE_ERROR, "{}", self.name))
    }
}

/// The accessors and the documentation are `None` when absent.
#[derive(Object)]
#[class(types::PROPERTY)]
pub struct Property {
    pub getter: Field,
    pub setter: Field,
    pub deleter: Field,
    pub doc: Field,
    pub name: Field<Option<Value>>,
    pub doc_is_from_getter: Cell<bool>,
}

#[derive(Object)]
#[class(types::CLASSMETHOD)]
pub struct ClassMethod {
    pub function: Field,
}

#[derive(Object)]
#[class(types::STATICMETHOD)]
pub struct StaticMethod {
    pub function: Field,
}

impl ClassMethod {
    pub fn new(function: Value) -> Gc<ClassMethod> {
        Gc::new(ClassMethod { function: Field::new(function) })
    }
}

impl StaticMethod {
    pub fn new(function: Value) -> Gc<StaticMethod> {
        Gc::new(StaticMethod { function: Field::new(function) })
    }
}

#[derive(Default, Object)]
#[class(types::SUPER)]
pub struct Super {
    pub start: Field<Option<Gc<Type>>>,
    pub object: Field<Option<Value>>,
    pub object_class: Field<Option<Gc<Type>>>,
}
