//! Attribute access and the descriptor protocol.

use super::plan::{Load, LoadPlan};
use crate::error::Catch;
use crate::interpreter::shared_load_plan;
use crate::native::Args;
use crate::types::CoreShape;
use crate::{Binding, ClassMethod, Exception, Gc, GetSet, Member, Method, Module, NativeFunction, PyResult, Raised};
use crate::{
    Special, StaticMethod, Str, Type, TypeFlags, Value, error, exceptions, intern, natives, type_error, types,
};

/// Which built-in `__getattribute__` a type uses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Object,
    Type,
    Module,
}

impl Access {
    #[inline]
    pub fn of(class: Gc<Type>) -> Option<Access> {
        class.conclusions().access
    }
}

/// The error for an attribute that `object` does not have.
#[cold]
pub fn missing(object: Value, name: Gc<Str>) -> Raised {
    let raised = if let Some(class) = object.downcast::<Type>() {
        error!(ATTRIBUTE_ERROR, "type object '{}' has no attribute '{name}'", class.display_name())
    } else if let Some(module) = object.downcast::<Module>() {
        missing_in_module(module, name)
    } else {
        error!(ATTRIBUTE_ERROR, "'{}' object has no attribute '{name}'", object.type_name())
    };
    with_subject(raised, object, name)
}

fn missing_in_module(module: Gc<Module>, name: Gc<Str>) -> Raised {
    let Some(module_name) = module.dict.get_str(intern!("__name__")).and_then(Value::downcast::<Str>) else {
        return error!(ATTRIBUTE_ERROR, "module has no attribute '{name}'");
    };
    let spec = module.dict.get_str(intern!("__spec__"));
    let of_spec = |name| spec?.find_attr(name).ok().flatten();
    if of_spec(intern!("_initializing")) != Some(Value::TRUE) {
        return error!(ATTRIBUTE_ERROR, "module '{module_name}' has no attribute '{name}'");
    }
    let origin = of_spec(intern!("origin")).and_then(Value::downcast::<Str>);
    let origin = origin.map(|origin| format!(" from '{origin}'")).unwrap_or_default();
    let cause = "most likely due to a circular import";
    error!(ATTRIBUTE_ERROR, "partially initialized module '{module_name}'{origin} has no attribute '{name}' ({cause})")
}

fn with_subject(raised: Raised, object: Value, name: Gc<Str>) -> Raised {
    let is_blank =
        || raised.0.detail(Exception::NAME).or(raised.0.detail(Exception::OBJECT)).is_none_or(Value::is_none);
    if raised.is(&exceptions::ATTRIBUTE_ERROR) && is_blank() {
        raised.0.set_detail(Exception::NAME, Some(name.into()));
        raised.0.set_detail(Exception::OBJECT, Some(object));
    }
    raised
}

impl Value {
    /// The descriptor protocol's `__get__`, or the value itself if it is no descriptor.
    #[inline]
    pub fn bind(self, instance: Option<Value>, owner: Gc<Type>) -> PyResult {
        match (self.shape_id(), instance) {
            (CoreShape::FUNCTION, Some(instance)) => Ok(Method::new(self, instance).into()),
            (CoreShape::FUNCTION | CoreShape::BUILTIN_FUNCTION | CoreShape::INT | CoreShape::STR, _) => Ok(self),
            _ if let Some(method) = self.exact::<StaticMethod>() => Ok(method.function.get()),
            _ => self.bind_in_general(instance, owner),
        }
    }

    fn bind_in_general(self, instance: Option<Value>, owner: Gc<Type>) -> PyResult {
        if let Some(native) = self.downcast::<NativeFunction>() {
            return match (self.shape_id(), instance) {
                (CoreShape::CLASSMETHOD_DESCRIPTOR, _) => native.bind(owner.into()).map(Value::from),
                (_, Some(instance)) if self.is_plain_method() => native.bind(instance).map(Value::from),
                _ => Ok(self),
            };
        }
        if let Some(attribute) = self.downcast::<GetSet>() {
            instance.map_or(Ok(self), |instance| attribute.get(instance))
        } else if let Some(member) = self.downcast::<Member>() {
            instance.map_or(Ok(self), |instance| member.get(instance))
        } else if let Some(method) = self.exact::<ClassMethod>() {
            Ok(Method::new(method.function.get(), owner.into()).into())
        } else {
            let getter = self.class().special(Special::Get);
            getter.map_or(Ok(self), |getter| getter.call(&[self, instance.into(), owner.into()]))
        }
    }

    /// Whether finding it on a class involves `__get__`.
    pub fn is_descriptor(self) -> bool {
        self.is_plain_method() || self.is_native_attribute() || self.class().special(Special::Get).is_some()
    }

    fn is_native_attribute(self) -> bool {
        self.downcast::<GetSet>().is_some() || self.downcast::<Member>().is_some()
    }

    /// Whether it takes over assignment, and comes before an instance's own attribute.
    pub fn is_data_descriptor(self) -> bool {
        let class = self.class();
        self.is_native_attribute() || class.special(Special::Set).or(class.special(Special::Delete)).is_some()
    }

    /// `__set__`, or `__delete__` for `None`.
    fn assign_through(self, instance: Value, value: Option<Value>) -> PyResult<()> {
        if let Some(attribute) = self.downcast::<GetSet>() {
            return attribute.set(instance, value);
        }
        if let Some(member) = self.downcast::<Member>() {
            return member.set(instance, value);
        }
        let special = if value.is_some() { Special::Set } else { Special::Delete };
        let arguments = [instance, value.unwrap_or_default()];
        let result = self.call_special(special, &arguments[..1 + usize::from(value.is_some())]);
        result.unwrap_or_else(|| Err(error!(ATTRIBUTE_ERROR, "{}", special.name()))).map(drop)
    }

    /// The attribute in the object's own `__dict__`, for an interned name.
    #[inline]
    pub fn own_attribute(self, name: Gc<Str>) -> Option<Value> {
        match self.downcast::<Module>() {
            Some(module) => module.dict.get_str(name),
            None => self.attribute_holder()?.get(name),
        }
    }

    /// `object.__getattribute__(self, name)`, or `None` if there is no such attribute.
    pub fn generic_find_attr(self, name: Gc<Str>) -> PyResult<Option<Value>> {
        let name = name.interned();
        self.find_between_descriptors(name, || Ok(self.own_attribute(name)))
    }

    /// Data descriptors of the type come before `own`, and its other attributes after.
    #[inline]
    fn find_between_descriptors(
        self,
        name: Gc<Str>,
        own: impl FnOnce() -> PyResult<Option<Value>>,
    ) -> PyResult<Option<Value>> {
        let (class, inherited) = (self.class(), self.class().lookup(name));
        if !inherited.is_some_and(|found| found.is_data_descriptor() && found.is_descriptor())
            && let Some(own) = own()?
        {
            return Ok(Some(own));
        }
        inherited.map(|found| found.bind(Some(self), class)).transpose()
    }

    fn find_by(self, access: Access, name: Gc<Str>) -> PyResult<Option<Value>> {
        match access {
            Access::Type if let Some(class) = self.downcast::<Type>() => self
                .find_between_descriptors(name, || class.lookup(name).map(|found| found.bind(None, class)).transpose()),
            Access::Module if let Some(module) = self.downcast::<Module>() => {
                let found = self.generic_find_attr(name).catch(&exceptions::ATTRIBUTE_ERROR)?.flatten();
                let fallback = || module.dict.get_str(Special::GetAttr.name()).map(|hook| hook.call(&[name.into()]));
                found.map(Ok).or_else(fallback).transpose()
            }
            _ => self.generic_find_attr(name),
        }
    }

    /// `None` stands for the plain "no attribute" error, which `hasattr` then need not make.
    fn look_up_attr(self, name: Gc<Str>) -> PyResult<Option<Value>> {
        // A plan for a module would make a binding of every name that is asked for once.
        if !name.is_interned() || self.downcast::<Module>().is_some() {
            return self.look_up_by_rules(name);
        }
        let LoadPlan { load, may_be_shadowed } = shared_load_plan(self, name);
        match load {
            _ if may_be_shadowed && let Some(own) = self.own_attribute(name) => Ok(Some(own)),
            Load::Absent => Ok(None),
            Load::Method(function) => function.bind(Some(self), self.class()).map(Some),
            _ => load.plain_value(self).map_or_else(|| self.look_up_by_rules(name), |value| Ok(Some(value))),
        }
    }

    #[inline(never)]
    fn look_up_by_rules(self, name: Gc<Str>) -> PyResult<Option<Value>> {
        let class = self.class();
        let found = match Access::of(class) {
            Some(access) => self.find_by(access, name.interned()),
            None => self.call_special(Special::GetAttribute, &[name.into()]).transpose(),
        };
        match (found, class.special(Special::GetAttr)) {
            (Ok(None), Some(hook)) => hook.call_bound(self, &[name.into()]).map(Some),
            (Err(raised), Some(hook)) if raised.is(&exceptions::ATTRIBUTE_ERROR) => {
                hook.call_bound(self, &[name.into()]).map(Some)
            }
            (found, _) => found,
        }
    }

    /// `getattr(self, name)`
    pub fn get_attr(self, name: Gc<Str>) -> PyResult {
        self.look_up_attr(name).map_err(|raised| with_subject(raised, self, name))?.ok_or_else(|| missing(self, name))
    }

    /// `getattr(self, name)`, or `None` for an `AttributeError`.
    pub fn find_attr(self, name: Gc<Str>) -> PyResult<Option<Value>> {
        self.look_up_attr(name).catch(&exceptions::ATTRIBUTE_ERROR).map(Option::flatten)
    }

    /// `setattr(self, name, value)`
    pub fn set_attr(self, name: Gc<Str>, value: Value) -> PyResult<()> {
        match self.class().inherits(Special::SetAttr, &types::OBJECT) {
            true => self.generic_set_attr(name, Some(value)),
            false => self.call_special(Special::SetAttr, &[name.into(), value]).transpose().map(drop),
        }
    }

    /// `delattr(self, name)`
    pub fn delete_attr(self, name: Gc<Str>) -> PyResult<()> {
        self.call_special(Special::DelAttr, &[name.into()]).transpose().map(drop)
    }

    /// `object.__setattr__`, or `object.__delattr__` for `None`. On a type it is `type`'s method.
    pub fn generic_set_attr(self, name: Gc<Str>, value: Option<Value>) -> PyResult<()> {
        let (name, class, as_type) = (name.interned(), self.class(), self.downcast::<Type>());
        if let Some(own) = as_type.filter(|own| own.has(TypeFlags::IMMUTABLE)) {
            return Err(type_error!("cannot set '{name}' attribute of immutable type '{}'", own.display_name()));
        }
        let inherited = class.lookup(name);
        if let Some(descriptor) = inherited.filter(|found| found.is_data_descriptor()) {
            return descriptor.assign_through(self, value);
        }
        let existed = if let Some(own) = as_type {
            own.set_own(name, value)?
        } else if let Some(module) = self.downcast::<Module>() {
            match value {
                Some(value) => return module.dict.set(name.into(), value),
                None => module.dict.remove(name.into())?.is_some(),
            }
        } else if let Some(holder) = class.has(TypeFlags::DICT).then(|| self.ensure_attribute_holder()).flatten() {
            match value {
                Some(value) => return holder.set(name, value),
                None => holder.remove(name)?.is_some(),
            }
        } else {
            return Err(with_subject(unassignable(self, name, inherited.is_some()), self, name));
        };
        if existed || value.is_some() { Ok(()) } else { Err(missing(self, name)) }
    }
}

fn unassignable(object: Value, name: Gc<Str>, is_inherited: bool) -> Raised {
    let class = object.type_name();
    match (is_inherited, object.class().inherits(Special::SetAttr, &types::OBJECT)) {
        (true, _) => error!(ATTRIBUTE_ERROR, "'{class}' object attribute '{name}' is read-only"),
        (_, true) => error!(
            ATTRIBUTE_ERROR,
            "'{class}' object has no attribute '{name}' and no __dict__ for setting new attributes"
        ),
        (_, false) => missing(object, name),
    }
}

/// The class whose MRO `super(start, object)` searches.
pub fn super_class_of(start: Gc<Type>, object: Value) -> PyResult<Gc<Type>> {
    let fitting = |candidate: Value| candidate.downcast::<Type>().filter(|class| class.is_subclass_of(start));
    if let Some(class) = fitting(object).or_else(|| fitting(object.class().into())) {
        return Ok(class);
    }
    object.find_attr(intern!("__class__"))?.and_then(fitting).ok_or_else(|| {
        let (kind, name) =
            object.downcast::<Type>().map_or(("instance of", object.type_name()), |c| ("type", c.display_name()));
        let start = start.display_name();
        type_error!("super(type, obj): obj ({kind} {name}) is not an instance or subtype of type ({start}).")
    })
}

/// What `super(start, object).name` finds among the classes, where `class` is from [`super_class_of`].
pub fn find_super_attr(start: Gc<Type>, object: Value, class: Gc<Type>, name: Gc<Str>) -> PyResult<Option<Value>> {
    let found = class.lookup_after(start, name.interned()).map(Binding::resolve);
    found.map(|found| found.bind((object != class.value()).then_some(object), class)).transpose()
}

/// The name argument of `getattr` and its kin.
pub fn attribute_name(name: Value) -> PyResult<Gc<Str>> {
    name.downcast().ok_or_else(|| type_error!("attribute name must be string, not '{}'", name.type_name()))
}

fn get_by(access: Access, object: Value, name: Value) -> PyResult {
    let name = attribute_name(name)?.interned();
    object.find_by(access, name)?.ok_or_else(|| missing(object, name))
}

fn assign_as_object(method: &str, object: Value, name: Value, value: Option<Value>) -> PyResult<()> {
    match object.downcast::<Type>() {
        Some(_) => Err(type_error!("can't apply this {method} to {} object", object.type_name())),
        None => object.generic_set_attr(attribute_name(name)?, value),
    }
}

pub(crate) struct ObjectAccess;

#[natives]
impl ObjectAccess {
    /// Return getattr(self, name).
    fn __getattribute__(this: Value, name: Value) -> PyResult {
        get_by(Access::Object, this, name)
    }

    /// Implement setattr(self, name, value).
    fn __setattr__(this: Value, name: Value, value: Value) -> PyResult<()> {
        assign_as_object("__setattr__", this, name, Some(value))
    }

    /// Implement delattr(self, name).
    fn __delattr__(this: Value, name: Value) -> PyResult<()> {
        assign_as_object("__delattr__", this, name, None)
    }
}

pub(crate) struct TypeAccess;

#[natives]
impl TypeAccess {
    /// Return getattr(self, name).
    fn __getattribute__(this: Gc<Type>, name: Value) -> PyResult {
        get_by(Access::Type, this.into(), name)
    }

    /// Implement setattr(self, name, value).
    fn __setattr__(this: Gc<Type>, name: Value, value: Value) -> PyResult<()> {
        this.value().generic_set_attr(attribute_name(name)?, Some(value))
    }

    /// Implement delattr(self, name).
    fn __delattr__(this: Gc<Type>, name: Value) -> PyResult<()> {
        this.value().generic_set_attr(attribute_name(name)?, None)
    }

    /// Call self as a function.
    fn __call__(this: Gc<Type>, args: Args) -> PyResult {
        this.construct(args)
    }
}

pub(crate) struct ModuleAccess;

#[natives]
impl ModuleAccess {
    /// Return getattr(self, name).
    fn __getattribute__(this: Gc<Module>, name: Value) -> PyResult {
        get_by(Access::Module, this.into(), name)
    }
}
