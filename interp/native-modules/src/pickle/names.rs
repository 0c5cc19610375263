//! Finding classes and functions by name, and names for them.

use hotloop_model::import::{import_from, import_module, modules};
use hotloop_vm::error::Catch;
use hotloop_vm::prelude::*;

use super::PICKLING_ERROR;

pub(super) fn dotted_path(name: Gc<Str>) -> PyResult<Gc<List>> {
    name.to_exact().value().call_method(intern!("split"), &[".".into()])?.to_list()
}

fn follow(start: Value, path: Gc<List>) -> PyResult {
    path.iter().try_fold(start, |object, name| object.get_attr(Gc::from_value(name)?))
}

fn import(name: Value) -> PyResult {
    match name.downcast::<Str>().and_then(Gc::to_utf8) {
        Some(name) if !name.is_empty() => import_module(&name),
        _ => hotloop_model::import::builtin("__import__")?.call(&[name]).and_then(|_| modules().value().get_item(name)),
    }
}

/// Renames a global between Python 2 and 3, by the tables of `_compat_pickle` whose names start with `prefix`.
pub(super) fn renamed(prefix: &str, module: Value, name: Value) -> PyResult<(Value, Value)> {
    let table = |kind: &str| import_from("_compat_pickle", &format!("{prefix}{kind}_MAPPING"));
    match table("NAME")?.find_item((module, name).into())?.and_then(Value::downcast::<Tuple>).map(Gc::items) {
        Some(&[module, name]) => Ok((module, name)),
        _ => Ok((table("IMPORT")?.find_item(module)?.unwrap_or(module), name)),
    }
}

/// The global that a pickle names.
pub(super) fn find(module: Value, name: Gc<Str>, dotted: bool) -> PyResult {
    if !dotted || name.units().find_ascii(b'.').is_none() {
        return import(module)?.get_attr(name);
    }
    match follow(import(module)?, dotted_path(name)?) {
        Err(raised) if raised.is(&exceptions::ATTRIBUTE_ERROR) => {
            Err(error!(ATTRIBUTE_ERROR, "Can't resolve path {} on module {}", name.value().repr()?, module.repr()?)
                .during(raised))
        }
        found => found,
    }
}

/// The name of the module in which `object` is found under `name`.
pub(super) fn home(object: Value, name: Gc<Str>) -> PyResult {
    let path = dotted_path(name)?;
    if path.value().contains("<locals>".into())? {
        return Err(PICKLING_ERROR.raise(format_args!("Can't pickle local object {}", object.repr()?)));
    }
    let declared = object.find_attr(intern!("__module__"))?.and_then(Value::non_none);
    if declared.is_none() {
        for (module_name, module) in modules().copy().iter() {
            let is_main = module_name.equals("__main__".into())? || module_name.equals("__mp_main__".into())?;
            if !is_main && follow(module, path).catch(&exceptions::ATTRIBUTE_ERROR)? == Some(object) {
                return Ok(module_name);
            }
        }
    }
    let module_name = declared.unwrap_or_else(|| "__main__".into());
    let (reason, cause) = match import(module_name).map(|module| follow(module, path)) {
        Ok(Ok(found)) if found == object => return Ok(module_name),
        Ok(Ok(_)) => (format!("it's not the same object as {}.{name}", module_name.str()?), None),
        Ok(Err(raised)) if raised.is(&exceptions::ATTRIBUTE_ERROR) => {
            (format!("it's not found as {}.{name}", module_name.str()?), Some(raised))
        }
        Err(raised) if raised.is(&exceptions::IMPORT_ERROR) || raised.is(&exceptions::VALUE_ERROR) => {
            (raised.value().str()?.to_string(), Some(raised))
        }
        Ok(Err(raised)) | Err(raised) => return Err(raised),
    };
    let refusal = PICKLING_ERROR.raise(format_args!("Can't pickle {}: {reason}", object.repr()?));
    Err(cause.map_or(refusal, |cause| refusal.during(cause)))
}
