//! `type`.

mod builder;
mod create;
mod hierarchy;

pub(crate) use builder::ClassBuilder;
pub use create::{new_class, new_exception_class};
pub(crate) use hierarchy::have_same_layout;
use hotloop_vm::prelude::*;

use crate::annotations::Annotated;
use crate::{MappingProxy, getters, object, union};

pub(crate) fn install() {
    const WORD: usize = size_of::<Value>();
    types::TYPE.extend(TypeMethods::NATIVES);
    types::TYPE.extend(union::UnionOperators::NATIVES);
    types::TYPE.extend(getters!(Gc<Type>, |this| {
        __mro__: this.mro(),
        __base__: this.base.get(),
        __dict__: MappingProxy::of_class(this),
        __flags__: flag_bits(this),
        __basicsize__: WORD * (2 + hierarchy::member_names(this).len() + usize::from(!this.has_instance_layout())),
        __itemsize__: WORD * usize::from(hierarchy::varies_in_size(this)),
        __dictoffset__: -i32::from(this.has(TypeFlags::DICT)),
        __weakrefoffset__: -32 * i32::from(this.has(TypeFlags::WEAK_REFERENCES)),
        __text_signature__: text_signature(this),
    }));
}

/// The bits of CPython's `tp_flags` that have a meaning here.
fn flag_bits(class: Gc<Type>) -> u32 {
    const HEAP_TYPE: u32 = 1 << 9;
    const READY: u32 = 1 << 12;
    let bits = [
        (TypeFlags::DICT, 4),
        (TypeFlags::SEQUENCE, 5),
        (TypeFlags::MAPPING, 6),
        (TypeFlags::IMMUTABLE, 8),
        (TypeFlags::SUBCLASSABLE, 10),
        (TypeFlags::ABSTRACT, 20),
    ];
    let declared: u32 = bits.iter().map(|&(flag, bit)| u32::from(class.has(flag)) << bit).sum();
    declared | READY | if class.builtin.is_none() { HEAP_TYPE } else { 0 }
}

/// The signature of a built-in type's constructor, unless that parses its own arguments.
fn text_signature(class: Gc<Type>) -> Option<String> {
    if class == types::OBJECT.get() {
        return Some("()".into());
    }
    class.builtin?;
    let mut texts = [intern!("__init__"), intern!("__new__")].into_iter().filter_map(|name| {
        let hotloop_vm::native::NativeBody::Callable(callable) =
            &class.dict.get_str(name)?.downcast::<NativeFunction>()?.def.body
        else {
            return None;
        };
        Some(callable.signature.text("").replacen("(, /, ", "(", 1).replacen("(, /", "(", 1).replacen("(, ", "(", 1))
    });
    texts.find(|text| text != "(*args, **kwargs)")
}

fn module_of(class: Gc<Type>) -> Option<Value> {
    match class.builtin.filter(|_| class.has(TypeFlags::IMMUTABLE)) {
        Some(builtin) => {
            Some(Str::intern(builtin.name().rsplit_once('.').map_or("builtins", |(module, _)| module)).into())
        }
        None => class.dict.get_str(intern!("__module__")),
    }
}

/// The qualified name, after the module unless that is `builtins`.
pub(crate) fn dotted_name(class: Gc<Type>) -> String {
    match module_of(class).and_then(Value::downcast::<Str>).filter(|module| !module.equals_str("builtins")) {
        Some(module) => format!("{module}.{}", class.qualified_name.get()),
        None => class.display_name(),
    }
}

/// Checks an assignment to one of the attributes that every class has.
fn assignable(class: Gc<Type>, name: &str, value: Option<Value>) -> PyResult {
    if class.has(TypeFlags::IMMUTABLE) {
        return Err(type_error!("cannot set '{name}' attribute of immutable type '{}'", class.display_name()));
    }
    value.ok_or_else(|| type_error!("cannot delete '{name}' attribute of immutable type '{}'", class.display_name()))
}

fn new_name(class: Gc<Type>, attribute: &str, value: Option<Value>) -> PyResult<Gc<Str>> {
    let value = assignable(class, attribute, value)?;
    value.downcast().ok_or_else(|| {
        type_error!("can only assign string to {}.{attribute}, not '{}'", class.display_name(), value.type_name())
    })
}

fn store(class: Gc<Type>, name: &str, value: Option<Value>) -> PyResult<()> {
    class.set_own(Str::intern(name), Some(assignable(class, name, value)?)).map(drop)
}

struct TypeMethods;

#[natives]
impl TypeMethods {
    fn __new__(class: Gc<Type>, args: Args) -> PyResult {
        create::from_arguments(class, args)
    }

    fn __init__(_this: Value, args: Args) -> PyResult<()> {
        match args.positional().len() {
            1 if args.keyword_count() > 0 => Err(type_error!("type.__init__() takes no keyword arguments")),
            1 | 3 => Ok(()),
            _ => Err(type_error!("type.__init__() takes 1 or 3 arguments")),
        }
    }

    /// Create the namespace for the class statement
    #[classmethod]
    fn __prepare__(_class: Value, _args: Args) -> Gc<Dict> {
        Dict::new()
    }

    /// Return repr(self).
    fn __repr__(this: Gc<Type>) -> String {
        format!("<class '{}'>", dotted_name(this))
    }

    /// Return a type's method resolution order.
    fn mro(this: Gc<Type>) -> PyResult<Gc<List>> {
        hierarchy::linearize(this)
    }

    /// Return a list of immediate subclasses.
    fn __subclasses__(this: Gc<Type>) -> Gc<List> {
        List::from_slice(&this.subclasses())
    }

    /// Check if an object is an instance.
    fn __instancecheck__(this: Value, instance: Value) -> PyResult<bool> {
        instance.is_really_instance(this)
    }

    /// Check if a class is a subclass.
    fn __subclasscheck__(this: Value, subclass: Value) -> PyResult<bool> {
        subclass.is_really_subclass(this)
    }

    /// Specialized __dir__ implementation for types.
    fn __dir__(this: Value) -> PyResult<Gc<List>> {
        let names = Dict::new();
        object::gather_class_names(names, this)?;
        Ok(names.iter().map(|(name, _)| name).collect())
    }

    #[getter]
    fn __name__(this: Gc<Type>) -> Gc<Str> {
        this.name()
    }

    #[setter]
    fn set___name__(this: Gc<Type>, value: Option<Value>) -> PyResult<()> {
        create::check_name(new_name(this, "__name__", value)?).map(|name| this.name.set(name))
    }

    #[getter]
    fn __qualname__(this: Gc<Type>) -> Gc<Str> {
        this.qualified_name.get()
    }

    #[setter]
    fn set___qualname__(this: Gc<Type>, value: Option<Value>) -> PyResult<()> {
        new_name(this, "__qualname__", value).map(|name| this.qualified_name.set(name))
    }

    #[getter]
    fn __bases__(this: Gc<Type>) -> Gc<Tuple> {
        this.bases()
    }

    #[setter]
    fn set___bases__(this: Gc<Type>, value: Option<Value>) -> PyResult<()> {
        hierarchy::replace_bases(this, assignable(this, "__bases__", value)?)
    }

    #[getter]
    fn __module__(this: Gc<Type>) -> PyResult {
        module_of(this).ok_or_else(|| error!(ATTRIBUTE_ERROR, "__module__"))
    }

    #[setter]
    fn set___module__(this: Gc<Type>, value: Option<Value>) -> PyResult<()> {
        store(this, "__module__", value)?;
        this.set_own(intern!("__firstlineno__"), None).map(drop)
    }

    #[getter]
    fn __doc__(this: Gc<Type>) -> PyResult {
        let doc = this
            .dict
            .get_str(intern!("__doc__"))
            .filter(|doc| this.builtin.is_none() || doc.downcast::<GetSet>().is_none());
        doc.map_or_else(|| Ok(this.builtin.and_then(|builtin| builtin.doc).into()), |doc| doc.bind(None, this))
    }

    #[setter]
    fn set___doc__(this: Gc<Type>, value: Option<Value>) -> PyResult<()> {
        store(this, "__doc__", value)
    }

    #[getter]
    fn __type_params__(this: Gc<Type>) -> Value {
        this.dict
            .get_str(intern!("__type_params__"))
            .filter(|_| this != types::TYPE.get())
            .unwrap_or_else(|| Tuple::empty().into())
    }

    #[setter]
    fn set___type_params__(this: Gc<Type>, value: Option<Value>) -> PyResult<()> {
        store(this, "__type_params__", value)
    }

    #[getter]
    fn __abstractmethods__(this: Gc<Type>) -> PyResult {
        let names = this.dict.get_str(intern!("__abstractmethods__")).filter(|_| this != types::TYPE.get());
        names.ok_or_else(|| error!(ATTRIBUTE_ERROR, "__abstractmethods__"))
    }

    #[setter]
    fn set___abstractmethods__(this: Gc<Type>, value: Option<Value>) -> PyResult<()> {
        assignable(this, "__abstractmethods__", Some(Value::NONE))?;
        let is_abstract = value.map_or(Ok(false), Value::is_true)?;
        if !this.set_own(intern!("__abstractmethods__"), value)? && value.is_none() {
            return Err(error!(ATTRIBUTE_ERROR, "__abstractmethods__"));
        }
        this.set_flags(if is_abstract {
            this.flags().with(TypeFlags::ABSTRACT)
        } else {
            this.flags().without(TypeFlags::ABSTRACT)
        });
        Ok(())
    }

    #[getter]
    fn __annotations__(this: Gc<Type>) -> PyResult {
        this.annotations()
    }

    #[setter]
    fn set___annotations__(this: Gc<Type>, value: Option<Value>) -> PyResult<()> {
        assignable(this, "__annotations__", Some(Value::NONE)).and_then(|_| this.set_annotations(value))
    }

    #[getter]
    fn __annotate__(this: Gc<Type>) -> PyResult {
        this.annotate()
    }

    #[setter]
    fn set___annotate__(this: Gc<Type>, value: Option<Value>) -> PyResult<()> {
        assignable(this, "__annotate__", Some(Value::NONE)).and_then(|_| this.set_annotate(value))
    }
}
