//! The five types of function that are written in Rust.

use hotloop_vm::native::{CallableKind, NativeBody};
use hotloop_vm::ops::hash;
use hotloop_vm::prelude::*;
use hotloop_vm::types::CoreShape;

use crate::descriptor::get_arguments;
use crate::getters;
use crate::import::builtin;
use crate::support::{address, or_not_implemented};

type Native = Gc<NativeFunction>;

pub(crate) fn install() {
    let descriptors = [&types::METHOD_DESCRIPTOR, &types::WRAPPER_DESCRIPTOR, &types::CLASSMETHOD_DESCRIPTOR];
    let bound = [&types::BUILTIN_FUNCTION, &types::METHOD_WRAPPER];
    for class in descriptors.into_iter().chain(bound) {
        class.extend(CommonMethods::NATIVES);
        class.extend(getters!(Native, |this| {
            __name__: Str::intern(this.def.name),
            __qualname__: qualified_name(this),
            __doc__: Some(this.def.doc).filter(|doc| !doc.is_empty()),
            __text_signature__: text_signature(this),
        }));
    }
    for class in descriptors.into_iter().chain([&types::METHOD_WRAPPER]) {
        class.extend(getters!(Native, |this| { __objclass__: this.owner }));
    }
    descriptors.into_iter().for_each(|class| class.extend(DescriptorMethods::NATIVES));
    bound.into_iter().for_each(|class| class.extend(BoundMethods::NATIVES));
    types::BUILTIN_FUNCTION.extend(ModuleAttribute::NATIVES);
}

/// `__self__`
fn subject(function: Native) -> Value {
    match function.kind() {
        CallableKind::Constructor => function.owner.into(),
        _ => function.receiver.bound().or(function.module.get().downcast::<Module>().map(Value::from)).into(),
    }
}

fn qualified_name(function: Native) -> String {
    let is_method = function.value().shape_id() == CoreShape::BUILTIN_FUNCTION;
    let receiver = function
        .receiver
        .bound()
        .filter(|_| is_method)
        .map(|receiver| receiver.downcast().unwrap_or_else(|| receiver.class()));
    receiver
        .or(function.owner)
        .map_or(function.def.name.into(), |class| format!("{}.{}", class.qualified_name.get(), function.def.name))
}

fn text_signature(function: Native) -> String {
    let NativeBody::Callable(callable) = &function.def.body else { return "($self, /)".into() };
    match callable.kind {
        CallableKind::Function => callable.signature.text("$module"),
        CallableKind::Method => callable.signature.text("$self"),
        CallableKind::Constructor => "($type, *args, **kwargs)".into(),
        CallableKind::ClassMethod | CallableKind::StaticMethod => callable.signature.text("$type"),
    }
}

struct CommonMethods;

#[natives]
impl CommonMethods {
    /// Call self as a function.
    fn __call__(this: Native, args: Args) -> PyResult {
        this.value().call_with(args)
    }

    fn __repr__(this: Native) -> String {
        let (name, owner) = (this.def.name, this.owner.map(|owner| owner.display_name()).unwrap_or_default());
        let receiver = || format!("{} object at {}", subject(this).type_name(), address(subject(this)));
        match this.value().shape_id() {
            CoreShape::BUILTIN_FUNCTION if this.owner.is_none() => format!("<built-in function {name}>"),
            CoreShape::BUILTIN_FUNCTION => format!("<built-in method {name} of {}>", receiver()),
            CoreShape::METHOD_WRAPPER => format!("<method-wrapper '{name}' of {}>", receiver()),
            CoreShape::WRAPPER_DESCRIPTOR => format!("<slot wrapper '{name}' of '{owner}' objects>"),
            _ => format!("<method '{name}' of '{owner}' objects>"),
        }
    }

    fn __reduce__(this: Native) -> PyResult {
        if this.value().shape_id() == CoreShape::CLASSMETHOD_DESCRIPTOR {
            return Err(type_error!("cannot pickle 'classmethod_descriptor' object"));
        }
        match this.receiver.bound().or(this.owner.map(Value::from)) {
            Some(holder) => Ok((builtin("getattr")?, (holder, this.def.name)).into()),
            None => Ok(this.def.name.into()),
        }
    }
}

struct DescriptorMethods;

#[natives]
impl DescriptorMethods {
    fn __get__(this: Native, instance: Value, #[or_none] owner: Option<Value>) -> PyResult<Native> {
        let (instance, owner) = get_arguments(instance, owner)?;
        let receiver = if this.kind() == CallableKind::ClassMethod { Some(owner) } else { instance };
        receiver.map_or(Ok(this), |receiver| this.bind(receiver))
    }
}

struct BoundMethods;

#[natives]
impl BoundMethods {
    fn __eq__(this: Native, value: Value) -> Value {
        let other = value.downcast::<NativeFunction>().filter(|_| value.class() == this.value().class());
        or_not_implemented(other.map(|other| std::ptr::eq(this.def, other.def) && subject(this).is(subject(other))))
    }

    fn __hash__(this: Native) -> i64 {
        hash::finish(hash::of_identity(subject(this)) ^ (std::ptr::from_ref(this.def).addr() >> 3) as i64)
    }

    #[getter]
    fn __self__(this: Native) -> Value {
        subject(this)
    }
}

struct ModuleAttribute;

#[natives]
impl ModuleAttribute {
    #[getter]
    fn __module__(this: Native) -> Value {
        let module = this.module.get();
        module.downcast::<Module>().map_or(module, |module| module.dict.get_str(intern!("__name__")).into())
    }

    #[setter]
    fn set___module__(this: Native, value: Option<Value>) {
        this.module.set(value.into());
    }
}
