//! `object`, and the types of the three singletons.

use hotloop_vm::native::NativeDef;
use hotloop_vm::ops::hash;
use hotloop_vm::prelude::*;

use crate::support::{address, joined, or_not_implemented, sorted};
use crate::{class, pickling};

/// The `__dict__` attribute, for a type whose instances have one.
pub const INSTANCE_DICT: &[NativeDef] = InstanceDict::NATIVES;

pub(crate) fn install() {
    types::OBJECT.extend(ObjectMethods::NATIVES);
    types::OBJECT.extend(pickling::ObjectPickling::NATIVES);
    types::NONE.extend(NoneMethods::NATIVES);
    types::ELLIPSIS.extend(EllipsisMethods::NATIVES);
    types::NOT_IMPLEMENTED.extend(NotImplementedMethods::NATIVES);
}

fn abstract_class_error(class: Gc<Type>) -> PyResult<Raised> {
    let names = sorted(class.value().get_attr(intern!("__abstractmethods__"))?)?;
    let (listed, s) = (
        joined(names.iter().map(|name| Ok(name.str()?.to_string())), "', '")?,
        if names.len() == 1 { "" } else { "s" },
    );
    let name = class.display_name();
    Ok(type_error!(
        "Can't instantiate abstract class {name} without an implementation for abstract method{s} '{listed}'"
    ))
}

/// Adds the names of a class and its ancestors, as they present themselves, to a dict.
pub(crate) fn gather_class_names(names: Gc<Dict>, class: Value) -> PyResult<()> {
    hotloop_vm::thread::check_stack("")?;
    if let Some(own) = class.find_attr(intern!("__dict__"))? {
        own.for_each_mapping_item(|name, _| names.set(name, Value::NONE))?;
    }
    let Some(bases) = class.find_attr(intern!("__bases__"))? else { return Ok(()) };
    bases.iterate()?.try_for_each(|base| gather_class_names(names, base?))
}

struct ObjectMethods;

#[natives]
impl ObjectMethods {
    /// Create and return a new object.  See help(type) for accurate signature.
    fn __new__(class: Gc<Type>, args: Args) -> PyResult<Gc<Instance>> {
        if !args.values.is_empty() {
            if !class.inherits(Special::New, &types::OBJECT) {
                return Err(type_error!("object.__new__() takes exactly one argument (the type to instantiate)"));
            }
            if class.inherits(Special::Init, &types::OBJECT) {
                return Err(type_error!("{}() takes no arguments", class.display_name()));
            }
        }
        if class.has(TypeFlags::ABSTRACT) { Err(abstract_class_error(class)?) } else { Instance::new(class) }
    }

    /// Initialize self.  See help(type(self)) for accurate signature.
    fn __init__(this: Value, args: Args) -> PyResult<()> {
        let class = this.class();
        let blamed = match () {
            () if args.values.is_empty() => return Ok(()),
            () if !class.inherits(Special::Init, &types::OBJECT) => "object".to_owned(),
            () if class.inherits(Special::New, &types::OBJECT) => class.display_name(),
            () => return Ok(()),
        };
        Err(type_error!("{blamed}.__init__() takes exactly one argument (the instance to initialize)"))
    }

    /// Return repr(self).
    fn __repr__(this: Value) -> String {
        format!("<{} object at {}>", class::dotted_name(this.class()), address(this))
    }

    /// Return str(self).
    fn __str__(this: Value) -> PyResult {
        this.call_special(Special::Repr, &[]).unwrap_or_else(|| this.repr().map(Value::from))
    }

    /// Default object formatter.
    fn __format__(this: Value, format_spec: Gc<Str>) -> PyResult<Gc<Str>> {
        if format_spec.is_empty() {
            return this.str();
        }
        Err(type_error!("unsupported format string passed to {}.__format__", this.type_name()))
    }

    /// Return hash(self).
    fn __hash__(this: Value) -> i64 {
        hash::of_identity(this)
    }

    /// Return self==value.
    fn __eq__(this: Value, value: Value) -> Value {
        or_not_implemented(this.is(value).then_some(true))
    }

    /// Return self!=value.
    fn __ne__(this: Value, value: Value) -> PyResult {
        match this.call_special(Special::Eq, &[value]).transpose()? {
            None | Some(Value::NOT_IMPLEMENTED) => Ok(Value::NOT_IMPLEMENTED),
            Some(equal) => Ok((!equal.is_true()?).into()),
        }
    }

    /// Return self<value.
    fn __lt__(_this: Value, _value: Value) -> Value {
        Value::NOT_IMPLEMENTED
    }

    /// Return self<=value.
    fn __le__(_this: Value, _value: Value) -> Value {
        Value::NOT_IMPLEMENTED
    }

    /// Return self>value.
    fn __gt__(_this: Value, _value: Value) -> Value {
        Value::NOT_IMPLEMENTED
    }

    /// Return self>=value.
    fn __ge__(_this: Value, _value: Value) -> Value {
        Value::NOT_IMPLEMENTED
    }

    /// Default dir() implementation.
    fn __dir__(this: Value) -> PyResult<Gc<List>> {
        let names = this
            .find_attr(intern!("__dict__"))?
            .and_then(Value::downcast::<Dict>)
            .map_or_else(Dict::new, |own| own.copy());
        if let Some(class) = this.find_attr(intern!("__class__"))? {
            gather_class_names(names, class)?;
        }
        Ok(names.iter().map(|(name, _)| name).collect())
    }

    /// Size of object in memory, in bytes.
    fn __sizeof__(this: Value) -> usize {
        hotloop_vm::gc::size_of_object(this).max(size_of::<Value>())
    }

    /// This method is called when a class is subclassed.
    ///
    /// The default implementation does nothing. It may be
    /// overridden to extend subclasses.
    #[classmethod]
    fn __init_subclass__(class: Gc<Type>, args: Args) -> PyResult<()> {
        let name = class.qualified_name.get();
        match (args.keyword_count(), args.values.len()) {
            (0, 0) => Ok(()),
            (0, count) => Err(type_error!("{name}.__init_subclass__() takes no arguments ({count} given)")),
            _ => Err(type_error!("{name}.__init_subclass__() takes no keyword arguments")),
        }
    }

    /// Abstract classes can override this to customize issubclass().
    #[classmethod]
    fn __subclasshook__(_class: Value, _object: Value) -> Value {
        Value::NOT_IMPLEMENTED
    }

    #[getter]
    fn __class__(this: Value) -> Gc<Type> {
        this.class()
    }

    #[setter]
    fn set___class__(this: Value, value: Option<Value>) -> PyResult<()> {
        let value = value.ok_or_else(|| type_error!("can't delete __class__ attribute"))?;
        let not_a_class = || type_error!("__class__ must be set to a class, not '{}' object", value.type_name());
        let (old, new) = (this.class(), value.downcast::<Type>().ok_or_else(not_a_class)?);
        let are_modules = [old, new].iter().all(|class| class.is_subclass_of(types::MODULE.get()));
        if !are_modules && (old.has(TypeFlags::IMMUTABLE) || new.has(TypeFlags::IMMUTABLE)) {
            return Err(type_error!("__class__ assignment only supported for mutable types or ModuleType subclasses"));
        }
        if (are_modules || class::have_same_layout(old, new)) && this.change_class(new) {
            return Ok(());
        }
        Err(type_error!(
            "__class__ assignment: '{}' object layout differs from '{}'",
            new.display_name(),
            old.display_name()
        ))
    }
}

struct InstanceDict;

#[natives]
impl InstanceDict {
    /// dictionary for instance variables
    #[getter]
    fn __dict__(this: Value) -> PyResult {
        match this.downcast::<Type>() {
            Some(class) => Ok(crate::MappingProxy::of_class(class).into()),
            None => {
                this.own_dict().map(Value::from).ok_or_else(|| error!(ATTRIBUTE_ERROR, "This object has no __dict__"))
            }
        }
    }

    #[setter]
    fn set___dict__(this: Value, value: Option<Value>) -> PyResult<()> {
        let is_fixed = this.downcast::<Type>().is_some() || this.downcast::<Module>().is_some();
        let holder = this
            .ensure_attribute_holder()
            .filter(|_| !is_fixed)
            .ok_or_else(|| error!(ATTRIBUTE_ERROR, "readonly attribute"))?;
        let dict = match value {
            Some(value) => value
                .downcast()
                .ok_or_else(|| type_error!("__dict__ must be set to a dictionary, not a '{}'", value.type_name()))?,
            None if this.class().native_base().get().has(TypeFlags::DICT) => {
                return Err(type_error!("cannot delete __dict__"));
            }
            None => Dict::new(),
        };
        holder.replace_dict(dict);
        Ok(())
    }
}

fn singleton(value: Value, args: Args, name: &str) -> PyResult {
    if args.values.is_empty() { Ok(value) } else { Err(type_error!("{name} takes no arguments")) }
}

struct NoneMethods;

#[natives]
impl NoneMethods {
    fn __new__(_class: Value, args: Args) -> PyResult {
        singleton(Value::NONE, args, "NoneType")
    }

    fn __repr__(_this: Value) -> Gc<Str> {
        intern!("None")
    }

    fn __bool__(_this: Value) -> bool {
        false
    }

    fn __hash__(this: Value) -> Option<i64> {
        this.hash_without_python()
    }
}

struct EllipsisMethods;

#[natives]
impl EllipsisMethods {
    fn __new__(_class: Value, args: Args) -> PyResult {
        singleton(Value::ELLIPSIS, args, "EllipsisType")
    }

    fn __repr__(_this: Value) -> &'static str {
        "Ellipsis"
    }

    fn __reduce__(_this: Value) -> &'static str {
        "Ellipsis"
    }
}

struct NotImplementedMethods;

#[natives]
impl NotImplementedMethods {
    fn __new__(_class: Value, args: Args) -> PyResult {
        singleton(Value::NOT_IMPLEMENTED, args, "NotImplementedType")
    }

    fn __repr__(_this: Value) -> &'static str {
        "NotImplemented"
    }

    fn __reduce__(_this: Value) -> &'static str {
        "NotImplemented"
    }

    fn __bool__(_this: Value) -> PyResult {
        Err(type_error!("NotImplemented should not be used in a boolean context"))
    }
}
