//! What an attribute access comes down to for one shape. Inline caches keep these plans.
//!
//! A plan holds for every object of the shape it was made for, while the version of [`authority`] stands.

use crate::ops::attribute::Access;
use crate::types::CoreShape;
use crate::{Binding, ClassMethod, Function, Gc, GetSet, Instance, Member, Module, NativeFunction, Property, Shape};
use crate::{Special, StaticMethod, Str, Type, TypeFlags, Value, types};

#[derive(Clone, Copy)]
pub enum Load {
    Slot(u32),
    Constant(Value),
    /// If the binding is unbound, the general rules apply.
    Binding(Gc<Binding>),
    /// A function to be bound to the object.
    Method(Value),
    /// These two are to be bound to the [`authority`].
    ClassMethod(Gc<ClassMethod>),
    NativeClassMethod(Gc<NativeFunction>),
    StaticMethod(Gc<StaticMethod>),
    Property(Gc<Property>),
    Getter(Gc<GetSet>),
    /// A data descriptor of some other class, whose `__get__` is to be called if it has one.
    Descriptor(Value),
    /// There is no such attribute, and no `__getattr__` to ask.
    Absent,
    General,
}

impl Load {
    /// The attribute, if it has only to be read.
    #[inline(always)]
    pub fn plain_value(&self, object: Value) -> Option<Value> {
        match *self {
            Load::Slot(slot) => Some(object.downcast::<Instance>()?.inline_slot(slot)?.get()),
            Load::Constant(value) => Some(value),
            Load::Binding(binding) => binding.value.get().bound(),
            Load::StaticMethod(method) => Some(method.function.get()),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub struct LoadPlan {
    pub load: Load,
    /// The shape does not tell which attributes the object has, so [`Value::own_attribute`] comes first.
    pub may_be_shadowed: bool,
}

#[derive(Clone, Copy)]
pub enum StorePlan {
    Slot(u32),
    /// Adds a slot, by moving to this shape.
    Append(Gc<Shape>),
    /// An ordinary attribute of an object that keeps those in its trailer; see [`Value::attribute_holder`].
    InHolder,
    Binding(Gc<Binding>),
    /// A Python function that takes the object and the value.
    Setter(Gc<Property>),
    /// A Python `__setattr__`.
    Hook(Gc<Function>),
    General,
}

/// The type whose version vouches for plans about `object`.
#[inline]
pub fn authority(object: Value) -> Gc<Type> {
    object.downcast().unwrap_or_else(|| object.class())
}

/// How a raw entry of a class dict is read through an instance or, if not `via_instance`, through the class.
pub fn load_inherited(found: Value, via_instance: bool) -> Load {
    match found {
        _ if let Some(binding) = found.downcast() => Load::Binding(binding),
        _ if found.is_plain_method() => {
            if via_instance {
                Load::Method(found)
            } else {
                Load::Constant(found)
            }
        }
        _ if let Some(method) = found.exact() => Load::ClassMethod(method),
        _ if let Some(method) = found.exact() => Load::StaticMethod(method),
        _ if let Some(method) = found.downcast().filter(|_| found.shape_id() == CoreShape::CLASSMETHOD_DESCRIPTOR) => {
            Load::NativeClassMethod(method)
        }
        _ if found.is_descriptor() => Load::General,
        _ => Load::Constant(found),
    }
}

/// The `__get__` of a descriptor, if that is written in Python.
#[inline]
pub fn python_getter(descriptor: Value) -> Option<Gc<Function>> {
    descriptor.class().special(Special::Get)?.downcast().filter(|_| descriptor.is_data_descriptor())
}

fn slot_of(object: Value, key: Value) -> Option<u32> {
    object.downcast::<Instance>()?.shape().slot_of(key).map(|slot| slot as u32)
}

impl LoadPlan {
    pub fn of(object: Value, name: Gc<Str>) -> LoadPlan {
        let (class, plain) = (object.class(), |load| LoadPlan { load, may_be_shadowed: false });
        let (Some(access), inherited) = (Access::of(class), class.lookup_raw(name)) else {
            return plain(Load::General);
        };
        if let Some(descriptor) = inherited.filter(|found| found.is_data_descriptor()) {
            return plain(LoadPlan::through(descriptor, object));
        }
        let is_last_resort = inherited.is_none() && class.special(Special::GetAttr).is_none();
        let otherwise = |expected| if is_last_resort && access == expected { Load::Absent } else { Load::General };
        if let Some(own) = object.downcast::<Type>() {
            let found = own.lookup_raw(name).filter(|_| access == Access::Type);
            return plain(found.map_or(otherwise(Access::Type), |found| load_inherited(found, false)));
        }
        if let Some(module) = object.downcast::<Module>() {
            return plain(
                module.dict.get_str(name).map_or(Load::General, |_| Load::Binding(module.dict.binding(name))),
            );
        }
        let may_be_shadowed = match object.downcast::<Instance>() {
            Some(instance) => instance.shape().uses_dict,
            None => class.has(TypeFlags::DICT),
        };
        let inherited = || inherited.map_or(otherwise(Access::Object), |found| load_inherited(found, true));
        LoadPlan { load: slot_of(object, name.into()).map_or_else(inherited, Load::Slot), may_be_shadowed }
    }

    fn through(descriptor: Value, object: Value) -> Load {
        let class = object.class();
        match descriptor {
            _ if let Some(member) = descriptor.downcast::<Member>().filter(|it| class.is_subclass_of(it.owner)) => {
                slot_of(object, member.key).map_or(Load::General, Load::Slot)
            }
            // An `AttributeError` from the descriptor would have to go on to the hook.
            _ if class.special(Special::GetAttr).is_some() || object.downcast::<Module>().is_some() => Load::General,
            _ if let Some(property) = descriptor.exact() => Load::Property(property),
            _ if let Some(attribute) = descriptor.downcast() => Load::Getter(attribute),
            _ => Load::Descriptor(descriptor),
        }
    }

    /// The function that `super().name` calls in a method of `start`, and whether it takes `object` first. It holds
    /// while the version of [`authority`] stands.
    pub fn of_super(start: Gc<Type>, object: Value, name: Gc<Str>) -> Option<(Value, bool)> {
        let (class, via_instance) = (authority(object), object.downcast::<Type>().is_none());
        let found = class.is_subclass_of(start).then(|| class.lookup_after(start, name))??;
        match load_inherited(found, via_instance) {
            Load::Method(function) => Some((function, true)),
            Load::ClassMethod(method) if !via_instance => Some((method.function.get(), true)),
            Load::StaticMethod(method) => Some((method.function.get(), false)),
            Load::Constant(value) if name != crate::intern!("__class__") => Some((value, false)),
            _ => None,
        }
    }
}

impl StorePlan {
    pub fn of(object: Value, name: Gc<Str>) -> StorePlan {
        let class = object.class();
        match class.inherits(Special::SetAttr, &types::OBJECT) {
            true => StorePlan::of_generic(object, name),
            false => {
                class.special(Special::SetAttr).and_then(Value::downcast).map_or(StorePlan::General, StorePlan::Hook)
            }
        }
    }

    /// For `object.__setattr__`.
    pub fn of_generic(object: Value, name: Gc<Str>) -> StorePlan {
        let class = object.class();
        let key = match class.lookup(name).filter(|found| found.is_data_descriptor()) {
            Some(found) if let Some(property) = found.exact() => return StorePlan::Setter(property),
            Some(found) => found.downcast::<Member>().filter(|it| class.is_subclass_of(it.owner)).map(|it| it.key),
            None if let Some(module) = object.downcast::<Module>() => {
                return module
                    .dict
                    .get_str(name)
                    .map_or(StorePlan::General, |_| StorePlan::Binding(module.dict.binding(name)));
            }
            None if !class.has(TypeFlags::DICT) || object.downcast::<Type>().is_some() => None,
            None => return object.downcast().map_or(StorePlan::InHolder, |it| StorePlan::of_own(it, name)),
        };
        key.zip(object.downcast()).map_or(StorePlan::General, |(key, instance)| StorePlan::of_slot(instance, key))
    }

    /// For `instance.__dict__[name] = value`.
    pub fn of_own(instance: Gc<Instance>, name: Gc<Str>) -> StorePlan {
        if instance.shape().uses_dict { StorePlan::General } else { StorePlan::of_slot(instance, name.into()) }
    }

    fn of_slot(instance: Gc<Instance>, key: Value) -> StorePlan {
        match slot_of(instance.into(), key) {
            Some(slot) => StorePlan::Slot(slot),
            None if instance.shape().can_add(key) => StorePlan::Append(instance.shape().successor(key)),
            None => StorePlan::General,
        }
    }
}
