//! Setting up `importlib`, and the module `_imp` that it stands on.

use std::hash::Hasher;
use std::sync::{Arc, LazyLock};

use hotloop_builtins::buffer::Buffer;
use hotloop_model::evaluate::run_in;
use hotloop_model::import::{import_module, modules, set_machinery, sys};
use hotloop_model::{NativeModule, import_error};
use hotloop_python_modules::COMPILER_FINGERPRINT;
use hotloop_vm::prelude::*;
use hotloop_vm::thread::Shared;

use crate::lock::OwnedLock;
use crate::site;

static IMPORT_LOCK: Shared<LazyLock<OwnedLock>> = Shared::new(LazyLock::new(OwnedLock::default));

pub(crate) fn native_modules() -> impl Iterator<Item = &'static NativeModule> {
    crate::MODULES.iter().chain(crate::runtime::config().modules.iter().copied().flatten())
}

pub(crate) fn embedded_code(path: &str, filename: Gc<Str>, is_hidden: bool) -> PyResult<Gc<Code>> {
    let unit = hotloop_python_modules::file(path)
        .and_then(|file| file.code())
        .ok_or_else(|| error!(IMPORT_ERROR, "the library has no {path}"))?;
    let code = Code::new(Arc::new(unit), filename);
    code.hidden.set(is_hidden);
    Ok(code)
}

/// Runs a part of the import system, which cannot be imported.
fn bootstrap(name: &str, path: &str) -> PyResult<Gc<Module>> {
    let (module, shown) = (Module::new(name), path.trim_end_matches(".py").replace('/', "."));
    module.add("__builtins__", Environment::default_builtins());
    modules().set_str(name, module);
    run_in(embedded_code(path, Str::new(&format!("<frozen {shown}>")), true)?, module.dict).map(|_| module)
}

pub(crate) fn install() -> PyResult<()> {
    let (core, support) = (bootstrap("_frozen_importlib", "importlib/_bootstrap.py")?, Module::new("_imp"));
    init(support)?;
    modules().set_str("_imp", support);
    set_machinery(core);
    core.value().call_method(intern!("_install"), &[sys().into(), support.into()])?;
    let external = bootstrap("_frozen_importlib_external", "importlib/_bootstrap_external.py")?;
    core.add("_bootstrap_external", external);
    external.value().call_method(intern!("_install"), &[core.into()])?;
    bootstrap("_hotloop_import", "_hotloop_import.py")?.value().call_method(intern!("install"), &[])?;
    if site::has_work() { import_module("site").map(drop) } else { Ok(()) }
}

pub(crate) fn forget_lock() {
    if !IMPORT_LOCK.is_mine() {
        IMPORT_LOCK.reset();
    }
}

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Functions::NATIVES);
    module.add("check_hash_based_pycs", "default");
    module.add("pyc_magic_number_token", u32::from(COMPILER_FINGERPRINT) | u32::from_le_bytes(*b"\0\0\r\n"));
    Ok(())
}

fn find_native(name: Gc<Str>) -> Option<&'static NativeModule> {
    native_modules().find(|native| name.equals_str(native.name))
}

fn is_core(name: Gc<Str>) -> bool {
    name.equals_str("sys") || name.equals_str("builtins")
}

fn not_frozen(name: Gc<Str>) -> PyResult {
    Err(import_error(
        &exceptions::IMPORT_ERROR,
        &format!("No such frozen object named {}", name.value().repr()?),
        name.into(),
        Value::NONE,
    ))
}

struct Functions;

#[natives]
impl Functions {
    fn acquire_lock() -> PyResult<()> {
        IMPORT_LOCK.acquire(None).map(drop)
    }

    fn release_lock() -> PyResult<()> {
        if IMPORT_LOCK.release() { Ok(()) } else { Err(error!(RUNTIME_ERROR, "not holding the import lock")) }
    }

    fn lock_held() -> bool {
        IMPORT_LOCK.is_held()
    }

    /// -1 is for the two modules that cannot be made again.
    fn is_builtin(name: Gc<Str>) -> i32 {
        if is_core(name) { -1 } else { find_native(name).is_some().into() }
    }

    fn create_builtin(spec: Value) -> PyResult<Option<Gc<Module>>> {
        let name = Gc::<Str>::from_value(spec.get_attr(intern!("name"))?)?;
        if is_core(name) {
            return Ok(Some(if name.equals_str("sys") {
                sys()
            } else {
                Module::with_dict(types::MODULE.get(), Environment::default_builtins())
            }));
        }
        let Some(native) = find_native(name) else { return Ok(None) };
        let module = Module::new(native.name);
        (native.init)(module).map(|()| Some(module))
    }

    /// A native module is complete when it is made.
    fn exec_builtin(_module: Value) -> i32 {
        0
    }

    /// No module is frozen: the embedded library has a finder of its own.
    fn is_frozen(_name: Gc<Str>) -> bool {
        false
    }

    fn find_frozen(_name: Gc<Str>, #[keyword] _withdata: Option<Value>) {}

    fn is_frozen_package(name: Gc<Str>) -> PyResult {
        not_frozen(name)
    }

    fn get_frozen_object(name: Gc<Str>, _data: Option<Value>) -> PyResult {
        not_frozen(name)
    }

    /// With no frozen modules, there are none to turn on or off.
    fn _override_frozen_modules_for_tests(_setting: i32) {}

    fn _frozen_module_names() -> Gc<List> {
        List::new()
    }

    /// C extensions are looked for, so that importing one can say why it fails.
    fn extension_suffixes() -> Gc<List> {
        let tagged = (9..=15).rev().map(|minor| format!(".cpython-3{minor}-{}-linux-gnu.so", std::env::consts::ARCH));
        tagged.chain([".abi3.so".into(), ".so".into()]).map(Value::from).collect()
    }

    fn create_dynamic(spec: Value, _file: Option<Value>) -> PyResult {
        let (name, path) = (spec.get_attr(intern!("name"))?, spec.get_attr(intern!("origin"))?);
        let message = format!(
            "{} is a C extension for CPython, which hotloop cannot load; see docs/compatibility.md",
            name.repr()?
        );
        Err(import_error(&exceptions::IMPORT_ERROR, &message, name, path))
    }

    fn exec_dynamic(_module: Value) -> PyResult {
        Err(error!(IMPORT_ERROR, "hotloop cannot load C extensions; see docs/compatibility.md"))
    }

    fn source_hash(#[named] key: i64, #[named] source: Buffer) -> Vec<u8> {
        let mut hasher = std::hash::DefaultHasher::new();
        hasher.write_i64(key);
        hasher.write(source.bytes());
        hasher.finish().to_le_bytes().into()
    }
}
