//! `classmethod`, `staticmethod`, and the descriptors of members and of native attributes.

use hotloop_vm::prelude::*;

use crate::import::builtin;
use crate::{GenericAlias, INSTANCE_DICT, getters};

pub(crate) fn install() {
    for class in [&types::CLASSMETHOD, &types::STATICMETHOD] {
        [WrapperMethods::NATIVES, INSTANCE_DICT, GenericAlias::CLASS_GETITEM]
            .into_iter()
            .for_each(|natives| class.extend(natives));
        class.extend(getters!(Value, |this| {
            __func__: wrapped(this).get(),
            __wrapped__: wrapped(this).get(),
            __isabstractmethod__: is_abstract(wrapped(this).get()),
        }));
    }
    types::CLASSMETHOD.extend(ClassMethodMethods::NATIVES);
    types::STATICMETHOD.extend(StaticMethodMethods::NATIVES);
    for class in [&types::MEMBER_DESCRIPTOR, &types::GETSET_DESCRIPTOR] {
        class.extend(AttributeMethods::NATIVES);
        class.extend(getters!(Attribute, |this| {
            __name__: this.name(),
            __objclass__: this.owner(),
            __qualname__: format!("{}.{}", this.owner().qualified_name.get(), this.name()),
            __doc__: this.doc(),
        }));
    }
}

pub(crate) fn is_abstract(object: Value) -> PyResult<bool> {
    object.find_attr(intern!("__isabstractmethod__"))?.map_or(Ok(false), Value::is_true)
}

/// The instance and the class that the arguments of `__get__` stand for.
pub(crate) fn get_arguments(instance: Value, owner: Option<Value>) -> PyResult<(Option<Value>, Value)> {
    match (instance.non_none(), owner.and_then(Value::non_none)) {
        (None, None) => Err(type_error!("__get__(None, None) is invalid")),
        (instance, Some(owner)) => Ok((instance, owner)),
        (Some(instance), None) => Ok((Some(instance), instance.class().into())),
    }
}

/// The field that holds the function of a class method or a static method.
fn wrapped<'a>(wrapper: Value) -> &'a Field {
    match wrapper.downcast::<ClassMethod>() {
        // SAFETY: the reference stays on the stack, as the object's own pointer would.
        Some(method) => &unsafe { method.payload() }.function,
        // SAFETY: the reference stays on the stack, as the object's own pointer would.
        None => &unsafe { wrapper.downcast().unwrap_or_else(|| StaticMethod::new(Value::NONE)).payload() }.function,
    }
}

fn wrapper_name(wrapper: Value) -> &'static str {
    if wrapper.downcast::<ClassMethod>().is_some() { "classmethod" } else { "staticmethod" }
}

/// An attribute that a wrapper fetches from its function when first asked.
fn borrowed(wrapper: Value, name: Gc<Str>) -> PyResult {
    if let Some(own) = wrapper.own_attribute(name) {
        return Ok(own);
    }
    let value = wrapped(wrapper).get().get_attr(name)?;
    set_borrowed(wrapper, name, Some(value)).map(|()| value)
}

fn set_borrowed(wrapper: Value, name: Gc<Str>, value: Option<Value>) -> PyResult<()> {
    let missing = || hotloop_vm::ops::attribute::missing(wrapper, name);
    let holder = wrapper.ensure_attribute_holder().ok_or_else(missing)?;
    value.map_or_else(|| holder.remove(name)?.map(drop).ok_or_else(missing), |value| holder.set(name, value))
}

struct WrapperMethods;

#[natives]
impl WrapperMethods {
    fn __init__(this: Value, args: Args) -> PyResult<()> {
        args.reject_keywords(wrapper_name(this))?;
        let &[function] = args.values else {
            return Err(type_error!("{} expected 1 argument, got {}", wrapper_name(this), args.values.len()));
        };
        // Caches may have looked through a wrapper that is already in use.
        if !wrapped(this).replace(function).is_none() {
            types::OBJECT.get().modified();
        }
        for name in [intern!("__module__"), intern!("__name__"), intern!("__qualname__"), intern!("__doc__")] {
            function.find_attr(name)?.map_or(Ok(()), |value| this.set_attr(name, value))?;
        }
        Ok(())
    }

    fn __repr__(this: Value) -> PyResult<String> {
        Ok(format!("<{}({})>", wrapper_name(this), wrapped(this).get().repr()?))
    }

    #[getter]
    fn __annotations__(this: Value) -> PyResult {
        borrowed(this, intern!("__annotations__"))
    }

    #[setter]
    fn set___annotations__(this: Value, value: Option<Value>) -> PyResult<()> {
        set_borrowed(this, intern!("__annotations__"), value)
    }

    #[getter]
    fn __annotate__(this: Value) -> PyResult {
        borrowed(this, intern!("__annotate__"))
    }

    #[setter]
    fn set___annotate__(this: Value, value: Option<Value>) -> PyResult<()> {
        set_borrowed(this, intern!("__annotate__"), value)
    }
}

struct ClassMethodMethods;

#[natives]
impl ClassMethodMethods {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<ClassMethod> {
        Gc::new_as(class, ClassMethod { function: Field::new(Value::NONE) })
    }

    fn __get__(this: Gc<ClassMethod>, instance: Value, #[or_none] owner: Option<Value>) -> PyResult<Gc<Method>> {
        Ok(Method::new(this.function.get(), get_arguments(instance, owner)?.1))
    }
}

struct StaticMethodMethods;

#[natives]
impl StaticMethodMethods {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<StaticMethod> {
        Gc::new_as(class, StaticMethod { function: Field::new(Value::NONE) })
    }

    fn __get__(this: Gc<StaticMethod>, instance: Value, #[or_none] owner: Option<Value>) -> PyResult {
        get_arguments(instance, owner).map(|_| this.function.get())
    }

    fn __call__(this: Gc<StaticMethod>, args: Args) -> PyResult {
        hotloop_vm::thread::check_stack(" while calling a Python object")?;
        this.function.get().call_with(args)
    }
}

#[derive(Clone, Copy)]
enum Attribute {
    Member(Gc<Member>),
    Native(Gc<GetSet>),
}

impl FromValue for Attribute {
    fn from_argument(value: Value, mismatch: &dyn Fn(&str) -> Raised) -> PyResult<Attribute> {
        value
            .downcast()
            .map(Attribute::Member)
            .map_or_else(|| Gc::from_argument(value, mismatch).map(Attribute::Native), Ok)
    }
}

impl Attribute {
    fn parts(self) -> (Value, Gc<Str>, Gc<Type>) {
        match self {
            Attribute::Member(member) => (member.into(), member.name, member.owner),
            Attribute::Native(native) => (native.into(), native.name, native.owner),
        }
    }

    fn name(self) -> Gc<Str> {
        self.parts().1
    }

    fn owner(self) -> Gc<Type> {
        self.parts().2
    }

    fn doc(self) -> Option<&'static str> {
        let Attribute::Native(native) = self else { return None };
        Some(native.doc.get()).filter(|doc| !doc.is_empty())
    }

    fn assign(self, instance: Value, value: Option<Value>) -> PyResult<()> {
        match self {
            Attribute::Member(member) => member.set(instance, value),
            Attribute::Native(native) => native.set(instance, value),
        }
    }
}

struct AttributeMethods;

#[natives]
impl AttributeMethods {
    fn __get__(this: Attribute, instance: Value, #[or_none] owner: Option<Value>) -> PyResult {
        match (this, get_arguments(instance, owner)?.0) {
            (_, None) => Ok(this.parts().0),
            (Attribute::Member(member), Some(instance)) => member.get(instance),
            (Attribute::Native(native), Some(instance)) => native.get(instance),
        }
    }

    fn __set__(this: Attribute, instance: Value, value: Value) -> PyResult<()> {
        this.assign(instance, Some(value))
    }

    fn __delete__(this: Attribute, instance: Value) -> PyResult<()> {
        this.assign(instance, None)
    }

    fn __repr__(this: Attribute) -> String {
        let kind = if matches!(this, Attribute::Member(_)) { "member" } else { "attribute" };
        format!("<{kind} '{}' of '{}' objects>", this.name(), this.owner().display_name())
    }

    fn __reduce__(this: Attribute) -> PyResult {
        Ok((builtin("getattr")?, (this.owner(), this.name())).into())
    }
}
