//! Plans for what special methods decide: truth, lengths, items, iteration, calls, equality and `isinstance`.

use crate::native::{NativeBody, NativeFn};
use crate::types::CoreShape;
use crate::{Function, Gc, NativeFunction, Special, Type, Value, types};

/// How a special method of an object is reached.
#[derive(Clone, Copy)]
pub enum Dispatch {
    Missing,
    /// The method that the object's native base has, so it does to a subclass what it does to the base.
    Inherited(Value),
    /// Some other function of Rust that takes the object first.
    Native(Gc<NativeFunction>),
    Python(Gc<Function>),
    /// Any other object, which must be bound first.
    Descriptor(Value),
}

impl Dispatch {
    #[inline]
    pub fn of(class: Gc<Type>, special: Special) -> Dispatch {
        match class.special(special) {
            None => Dispatch::Missing,
            Some(method) if let Some(function) = method.downcast() => Dispatch::Python(function),
            Some(method) if !method.is_plain_method() => Dispatch::Descriptor(method),
            Some(method) if class.inherits(special, class.native_base()) => Dispatch::Inherited(method),
            Some(method) => method.downcast().map_or(Dispatch::Descriptor(method), Dispatch::Native),
        }
    }

    #[inline]
    pub fn method(self) -> Option<Value> {
        match self {
            Dispatch::Missing => None,
            Dispatch::Inherited(method) | Dispatch::Descriptor(method) => Some(method),
            Dispatch::Native(native) => Some(native.into()),
            Dispatch::Python(function) => Some(function.into()),
        }
    }

    pub fn is_inherited(self) -> bool {
        matches!(self, Dispatch::Inherited(_))
    }

    /// The Rust function behind a method, if instances of `class` can be given to it with no further check.
    pub fn unchecked(method: Value, class: Gc<Type>) -> Option<NativeFn> {
        let native = method.downcast::<NativeFunction>().filter(|_| method.is_plain_method())?;
        let NativeBody::Callable(callable) = &native.def.body else { return None };
        class.is_subclass_of(native.owner?).then_some(callable.call)
    }
}

/// What decides `bool(object)`.
#[derive(Clone, Copy)]
pub enum Truth {
    /// It is an exact `int`, `bool` or `float`, and is true unless it is zero.
    Number,
    Constant(bool),
    /// `__bool__`, whose result must be a `bool`.
    Method(Dispatch),
    /// `__len__`, which must not give zero.
    Length(Dispatch),
    /// `__bool__` is `None`.
    Refused,
}

impl Truth {
    #[inline]
    pub fn of(object: Value) -> Truth {
        let class = object.class();
        match (object.shape_id(), Dispatch::of(class, Special::Bool)) {
            (CoreShape::INT | CoreShape::BOOL | CoreShape::FLOAT, _) => Truth::Number,
            (CoreShape::NONE, _) => Truth::Constant(false),
            (_, Dispatch::Descriptor(Value::NONE)) => Truth::Refused,
            (_, Dispatch::Missing) => match Dispatch::of(class, Special::Len) {
                Dispatch::Missing => Truth::Constant(true),
                length => Truth::Length(length),
            },
            (_, method) => Truth::Method(method),
        }
    }
}

/// Whether `==` between objects of these two classes comes down to whether their words are the same.
#[inline(always)]
pub fn compares_by_identity(left: Value, right: Value) -> bool {
    /// The classes that have an `__eq__` of their own, and decline anything outside their family.
    #[derive(PartialEq)]
    enum Family {
        Identity,
        Number,
        Text,
        Tuple,
    }
    let family = |value: Value| match value.shape_id() {
        CoreShape::INT | CoreShape::BOOL | CoreShape::FLOAT => Some(Family::Number),
        CoreShape::STR => Some(Family::Text),
        CoreShape::TUPLE => Some(Family::Tuple),
        CoreShape::NONE => Some(Family::Identity),
        _ => value.class().conclusions().equals_by_identity.then_some(Family::Identity),
    };
    family(left).is_some_and(|ours| family(right).is_some_and(|theirs| ours != theirs || ours == Family::Identity))
}

/// `isinstance(object, class)`, if the object's own class and the metaclass of `class` decide it.
#[inline]
pub fn instance_check(object: Value, class: Value) -> Option<bool> {
    let (own, wanted) = (object.class(), class.downcast::<Type>()?);
    if own == wanted {
        return Some(true);
    }
    let is_plain = class.class() == types::TYPE.get() || class.class().inherits(Special::InstanceCheck, &types::TYPE);
    (is_plain && !own.may_disguise()).then(|| own.is_subclass_of(wanted))
}
