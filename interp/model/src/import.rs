//! `import`, up to the point where a module has to be found; that is `importlib`'s work.
//!
//! `importlib` is loaded by the first import, so a script with none does not pay for it.

use std::sync::OnceLock;

use hotloop_vm::error::Catch;
use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;

use crate::exception::{import_error, set_missing_member};
use crate::support::text_attribute;

static SYS: Root = Root::new();
static MODULES: Root = Root::new();
static MACHINERY: Root = Root::new();
static LOAD_MACHINERY: OnceLock<fn() -> PyResult<()>> = OnceLock::new();

/// The `sys` module.
pub fn sys() -> Gc<Module> {
    SYS.get_or_init(|| Module::new("sys"))
}

pub fn sys_attribute(name: Gc<Str>) -> PyResult {
    sys().dict.get_str(name).ok_or_else(|| error!(RUNTIME_ERROR, "lost sys.{name}"))
}

/// `sys.modules`
pub fn modules() -> Gc<Dict> {
    MODULES.get_or_init(Dict::new)
}

/// `load` will be called once, and must call [`set_machinery`] before it imports anything.
pub fn on_first_import(load: fn() -> PyResult<()>) {
    LOAD_MACHINERY.get_or_init(|| load);
}

pub fn set_machinery(bootstrap: Gc<Module>) {
    MACHINERY.set(bootstrap);
}

/// `importlib._bootstrap`
pub fn machinery() -> PyResult {
    if let (None, Some(load)) = (MACHINERY.get(), LOAD_MACHINERY.get()) {
        load()?;
    }
    MACHINERY.get().ok_or_else(|| error!(IMPORT_ERROR, "the import system is not installed"))
}

/// An entry of the `builtins` module.
pub fn builtin(name: &str) -> PyResult {
    Environment::default_builtins().get_str(Str::intern(name)).ok_or_else(|| error!(ATTRIBUTE_ERROR, "{name}"))
}

/// The module with this absolute name.
pub fn import_module(name: &str) -> PyResult {
    load(Str::intern(name))
}

/// `from module import name`
pub fn import_from(module: &str, name: &str) -> PyResult {
    import_module(module)?.get_attr(Str::intern(name))
}

/// An attribute of what is nearly always a plain module that has it. Imports in functions ask on every call.
fn find_member(module: Value, name: Gc<Str>) -> PyResult<Option<Value>> {
    let is_plain = module.class() == types::MODULE.get() && module.class().lookup(name.interned()).is_none();
    let own = module.downcast::<Module>().filter(|_| is_plain).and_then(|module| module.dict.get_str(name));
    own.map_or_else(|| module.find_attr(name), |own| Ok(Some(own)))
}

pub(crate) fn is_initializing(module: Value) -> PyResult<bool> {
    let Some(spec) = find_member(module, intern!("__spec__"))? else { return Ok(false) };
    spec.find_attr(intern!("_initializing"))?.map_or(Ok(false), Value::is_true)
}

fn load(name: Gc<Str>) -> PyResult {
    let machinery = machinery()?;
    let Some(module) = modules().get(name.into())?.and_then(Value::non_none) else {
        return machinery
            .call_method(intern!("_find_and_load"), &[name.into(), machinery.get_attr(intern!("_gcd_import"))?]);
    };
    // Another thread may be in the middle of running it.
    if is_initializing(module)? {
        machinery.call_method(intern!("_lock_unlock_module"), &[name.into()])?;
    }
    Ok(module)
}

/// A module's package, if `__package__` and the spec agree on it. Anything else is for `importlib` to judge.
fn declared_package(globals: Gc<Dict>) -> PyResult<Option<Gc<Str>>> {
    let package = globals.get_str(intern!("__package__")).and_then(Value::exact::<Str>).filter(|it| !it.is_empty());
    let (Some(package), Some(spec)) = (package, globals.get_str(intern!("__spec__")).and_then(Value::non_none)) else {
        return Ok(None);
    };
    Ok(spec.get_attr(intern!("parent"))?.equals(package.into())?.then_some(package))
}

/// The package that lies this many levels above.
fn ancestor(package: Gc<Str>, levels: i32) -> Option<Gc<Str>> {
    (0..levels).try_fold(package, |inner, _| Some(inner.substring(0..inner.units().rfind(intern!(".").units())?)))
}

fn absolute_name(name: Gc<Str>, globals: Value, level: i32) -> PyResult<Gc<Str>> {
    if level == 0 {
        return if name.is_empty() { Err(value_error!("Empty module name")) } else { Ok(name) };
    }
    let names = globals.downcast::<Dict>().ok_or_else(|| type_error!("globals must be a dict"))?;
    if let Some(parent) = declared_package(names)?.and_then(|package| ancestor(package, level - 1)) {
        return if name.is_empty() { Ok(parent) } else { Str::join(intern!("."), &[parent.into(), name.into()]) };
    }
    let package = machinery()?.call_method(intern!("_calc___package__"), &[globals])?;
    if package.downcast::<Str>().ok_or_else(|| type_error!("package must be a string"))?.is_empty() {
        return Err(error!(IMPORT_ERROR, "attempted relative import with no known parent package"));
    }
    Gc::from_value(machinery()?.call_method(intern!("_resolve_name"), &[name.into(), package, level.into()])?)
}

/// Whether `from module import names` has no submodule left to load.
fn has_all(module: Value, names: Value) -> bool {
    module
        .downcast::<Module>()
        .filter(|_| module.class() == types::MODULE.get())
        .zip(names.exact::<Tuple>())
        .is_some_and(|(module, names)| {
            !names.is_empty()
                && names.iter().all(|name| name.exact().and_then(|name| module.dict.get_str(name)).is_some())
        })
}

pub(crate) struct ImportBuiltin;

#[natives]
impl ImportBuiltin {
    /// Import a module. To do so from a program, use importlib.import_module().
    fn __import__(
        #[named] name: Value,
        #[named]
        #[default(Value::NONE)]
        globals: Value,
        #[named]
        #[default(Value::NONE)]
        _locals: Value,
        #[named]
        #[default(Value::NONE)]
        fromlist: Value,
        #[named]
        #[default(0)]
        level: i32,
    ) -> PyResult {
        let name = name.downcast::<Str>().ok_or_else(|| type_error!("module name must be a string"))?;
        if level < 0 {
            return Err(value_error!("level must be >= 0"));
        }
        let absolute = absolute_name(name, globals, level)?;
        let module = load(absolute)?;
        if has_all(module, fromlist) {
            return Ok(module);
        }
        if fromlist.is_true()? {
            let is_package = module.find_attr(intern!("__path__"))?.is_some();
            let arguments = [module, fromlist, machinery()?.get_attr(intern!("_gcd_import"))?];
            return if is_package {
                machinery()?.call_method(intern!("_handle_fromlist"), &arguments)
            } else {
                Ok(module)
            };
        }
        // `import a.b` gives `a`.
        let first_dot = name.units().iter().position(|unit| unit == u32::from(b'.'));
        first_dot.map_or(Ok(module), |dot| load(absolute.substring(0..absolute.len().saturating_sub(name.len() - dot))))
    }
}

/// An `import` statement.
pub(crate) fn import_name(environment: Gc<Environment>, name: Value, from_list: Value, level: Value) -> PyResult {
    let function = environment.builtins.find_item(intern!("__import__").into())?;
    let function = function.ok_or_else(|| error!(IMPORT_ERROR, "__import__ not found"))?;
    // The built-in function ignores the locals, so only a replacement is worth finding the frame for.
    let frame =
        function.downcast::<NativeFunction>().is_none().then(hotloop_vm::interpreter::FrameRef::current).flatten();
    function.call(&[
        name,
        environment.globals.into(),
        frame.and_then(crate::frame_locals::sole_namespace).into(),
        from_list,
        level,
    ])
}

pub(crate) fn import_member(module: Value, name: Gc<Str>) -> PyResult {
    if let Some(member) = find_member(module, name)? {
        return Ok(member);
    }
    let package = text_attribute(module, intern!("__name__"))?;
    // In a circular import a submodule is not yet an attribute of its package.
    if let Some(submodule) = package.and_then(|package| modules().get_str(Str::new(&format!("{package}.{name}")))) {
        return Ok(submodule);
    }
    let (path, owner) = (
        text_attribute(module, intern!("__file__"))?,
        package.unwrap_or(intern!("<unknown module name>")).value().repr()?,
    );
    let place = path.map(|path| format!(" ({path})"));
    let source = if let Some(advice) =
        package.zip(path).map(|(package, path)| shadowing_advice(package, path)).transpose()?.flatten()
    {
        format!("{owner} ({advice})")
    } else if is_initializing(module)? {
        format!(
            "partially initialized module {owner} (most likely due to a circular import){}",
            place.unwrap_or_default()
        )
    } else {
        format!("{owner}{}", place.as_deref().unwrap_or(" (unknown location)"))
    };
    let raised = import_error(
        &exceptions::IMPORT_ERROR,
        &format!("cannot import name {} from {source}", name.value().repr()?),
        package.into(),
        path.into(),
    );
    set_missing_member(raised, name.into());
    Err(raised)
}

/// What to tell someone whose own file has hidden a module of the standard library.
fn shadowing_advice(module: Gc<Str>, path: Gc<Str>) -> PyResult<Option<String>> {
    let script_folder =
        sys().dict.get_str(intern!("path")).and_then(|folders| folders.downcast::<List>()?.get(0)?.downcast::<Str>());
    let is_beside_script = script_folder.is_some_and(|folder| path.equals_str(&format!("{folder}/{module}.py")));
    let is_standard =
        is_beside_script && sys().value().get_attr(intern!("stdlib_module_names"))?.contains(module.into())?;
    Ok(is_standard.then(|| {
        format!(
            "consider renaming '{path}' since it has the same name as the standard library module named '{module}' and \
             prevents importing that standard library module"
        )
    }))
}

/// `from module import *`
pub(crate) fn import_all(module: Value, namespace: Value) -> PyResult<()> {
    let (names, are_listed) = match (module.find_attr(intern!("__all__"))?, module.find_attr(intern!("__dict__"))?) {
        (Some(listed), _) => (listed, true),
        (None, Some(dict)) => (dict.call_method(intern!("keys"), &[])?.to_list()?.into(), false),
        (None, None) => return Err(error!(IMPORT_ERROR, "from-import-* object has no __dict__ and no __all__")),
    };
    for index in 0_usize.. {
        let Some(entry) = names.get_item(index.into()).catch(&exceptions::INDEX_ERROR)? else { break };
        let Some(name) = entry.downcast::<Str>() else {
            let (role, holder) = if are_listed { ("Item", "__all__") } else { ("Key", "__dict__") };
            return Err(type_error!(
                "{role} in {}.{holder} must be str, not {}",
                module.get_attr(intern!("__name__"))?.str()?,
                entry.type_name()
            ));
        };
        if are_listed || name.units().get(0) != Some(b'_'.into()) {
            namespace.set_item(entry, module.get_attr(name)?)?;
        }
    }
    Ok(())
}
