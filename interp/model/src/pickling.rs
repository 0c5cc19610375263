//! How `object` takes an instance apart for `pickle` and `copy`.

use hotloop_vm::prelude::*;

use crate::import::import_from;

/// `object.__getstate__()`, or what overrides it.
pub fn object_state(object: Value) -> PyResult {
    object.call_method(intern!("__getstate__"), &[])
}

fn cannot_pickle(object: Value) -> Raised {
    type_error!("cannot pickle '{}' object", object.type_name())
}

/// Whether the object gets this method from `object`.
fn has_default(object: Value, name: Gc<Str>) -> bool {
    object.class().lookup(name) == types::OBJECT.get().lookup(name) && object.own_attribute(name).is_none()
}

fn slot_names(class: Gc<Type>) -> PyResult<Option<Gc<List>>> {
    let names = match class.dict.get_str(intern!("__slotnames__")) {
        Some(names) => names,
        None if !class.has(TypeFlags::SLOTS) && class.lookup(intern!("__slots__")).is_none() => return Ok(None),
        None => import_from("copyreg", "_slotnames")?.call(&[class.into()])?,
    };
    let wrong =
        || type_error!("{}.__slotnames__ should be a list or None, not {}", class.display_name(), names.type_name());
    names.non_none().map(|names| names.downcast().ok_or_else(wrong)).transpose()
}

fn default_state(object: Value) -> PyResult {
    let attributes = object.own_dict().filter(|dict| !dict.is_empty());
    let (Some(names), slots) = (slot_names(object.class())?, Dict::new()) else { return Ok(attributes.into()) };
    let count = names.len();
    for name in names.iter() {
        if let Some(value) = object.find_attr(hotloop_vm::ops::attribute::attribute_name(name)?)? {
            slots.set(name, value)?;
        }
        if names.len() != count {
            return Err(error!(RUNTIME_ERROR, "__slotnames__ changed size during iteration"));
        }
    }
    Ok(if slots.is_empty() { attributes.into() } else { (attributes, slots).into() })
}

/// What `__getnewargs_ex__` or `__getnewargs__` says.
fn constructor_arguments(object: Value) -> PyResult<Option<(Gc<Tuple>, Gc<Dict>)>> {
    let tuple_from = |method: Value, name: &str| {
        let result = method.call(&[])?;
        result
            .downcast::<Tuple>()
            .ok_or_else(|| type_error!("{name} should return a tuple, not '{}'", result.type_name()))
    };
    let Some(method) = object.find_special(intern!("__getnewargs_ex__"))? else {
        let method = object.find_special(intern!("__getnewargs__"))?;
        return method.map(|method| Ok((tuple_from(method, "__getnewargs__")?, Dict::new()))).transpose();
    };
    let pair = tuple_from(method, "__getnewargs_ex__")?;
    let &[args, keywords] = pair.items() else {
        return Err(value_error!("__getnewargs_ex__ should return a tuple of len 2, not {}", pair.len()));
    };
    let wrong = |which, wanted, got: Value| {
        type_error!(
            "{which} item of the tuple returned by __getnewargs_ex__ must be a {wanted}, not '{}'",
            got.type_name()
        )
    };
    let args = args.downcast().ok_or_else(|| wrong("first", "tuple", args))?;
    Ok(Some((args, keywords.downcast().ok_or_else(|| wrong("second", "dict", keywords))?)))
}

fn reduce(object: Value, protocol: i32) -> PyResult {
    if protocol < 2 {
        return import_from("copyreg", "_reduce_ex")?.call(&[object, protocol.into()]);
    }
    let class = object.class();
    if !class.has_instance_layout() && class.inherits(Special::New, &types::OBJECT) {
        return Err(cannot_pickle(object));
    }
    let arguments = constructor_arguments(object)?;
    let (maker, maker_arguments): (_, Value) = match arguments {
        Some((args, keywords)) if !keywords.is_empty() => ("__newobj_ex__", (class, args, keywords).into()),
        _ => {
            let args = arguments.into_iter().flat_map(|(args, _)| args.iter());
            ("__newobj__", [class.value()].into_iter().chain(args).collect::<Gc<Tuple>>().into())
        }
    };
    let (is_list, is_dict) = (object.downcast::<List>().is_some(), object.downcast::<Dict>().is_some());
    let hides_state = !class.has_instance_layout() && arguments.is_none() && !is_list && !is_dict;
    if hides_state && has_default(object, intern!("__getstate__")) {
        return Err(cannot_pickle(object));
    }
    let state = object_state(object)?;
    let items = is_list.then(|| object.iter()).transpose()?;
    let entries = is_dict.then(|| object.call_method(intern!("items"), &[])?.iter()).transpose()?;
    Ok(Tuple::new(&[import_from("copyreg", maker)?, maker_arguments, state, items.into(), entries.into()]).into())
}

pub(crate) struct ObjectPickling;

#[natives]
impl ObjectPickling {
    /// Helper for pickle.
    fn __getstate__(this: Value) -> PyResult {
        default_state(this)
    }

    /// Helper for pickle.
    fn __reduce__(this: Value) -> PyResult {
        reduce(this, 0)
    }

    /// Helper for pickle.
    fn __reduce_ex__(this: Value, protocol: i32) -> PyResult {
        let name = intern!("__reduce__");
        if this.class().lookup(name) == types::OBJECT.get().lookup(name) {
            reduce(this, protocol)
        } else {
            this.call_method(name, &[])
        }
    }
}
