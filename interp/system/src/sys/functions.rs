//! The functions of `sys`.

use std::cell::Cell;
use std::time::Duration;

use hotloop_model::import::sys;
use hotloop_model::{StructSequence, async_generator_hooks, set_async_generator_hooks};
use hotloop_vm::gc::Root;
use hotloop_vm::interpreter::{FrameObject, FrameRef, Link};
use hotloop_vm::prelude::*;
use hotloop_vm::thread::{self, Shared, THREAD};

static ASYNC_GENERATOR_HOOKS: StructSequence = StructSequence::new("asyncgen_hooks", "firstiter finalizer");
static SWITCH_INTERVAL: Shared<Cell<f64>> = Shared::new(Cell::new(0.005));
static ORIGIN_DEPTH: Shared<Cell<i32>> = Shared::new(Cell::new(0));
static AUDIT_HOOKS: Root = Root::new();

fn frame_at(depth: i32) -> Option<FrameRef> {
    std::iter::successors(FrameRef::current(), |frame| frame.caller()).nth(depth.max(0) as usize)
}

fn standard_module_names() -> PyResult<Gc<Set>> {
    let embedded = hotloop_python_modules::list("")
        .into_iter()
        .filter_map(|name| name.strip_suffix(".py").or(hotloop_python_modules::is_folder(name).then_some(name)));
    let names = Set::new_as(types::FROZENSET.get());
    let mut all =
        embedded.chain(crate::importer::native_modules().map(|native| native.name)).chain(["builtins", "sys"]);
    all.try_for_each(|name| names.add(Str::intern(name).into()).map(drop)).map(|()| names)
}

/// `sys._jit` is about CPython's own compiler, whose limits programs use it to avoid.
struct CpythonJit;

#[natives]
impl CpythonJit {
    fn is_available() -> bool {
        false
    }

    fn is_enabled() -> bool {
        false
    }

    fn is_active() -> bool {
        false
    }
}

pub(super) struct Functions;

#[natives]
impl Functions {
    /// Makes the attributes that few programs want, so that they cost no start-up time.
    fn __getattr__(name: Gc<Str>) -> PyResult {
        let value: Value = match &*name.to_lossy() {
            "stdlib_module_names" => standard_module_names()?.into(),
            "monitoring" => hotloop_model::import::import_module("_hotloop_monitoring")?,
            "_jit" => {
                let module = Module::new("sys._jit");
                module.add_functions(CpythonJit::NATIVES);
                module.into()
            }
            _ => return Err(error!(ATTRIBUTE_ERROR, "module 'sys' has no attribute '{name}'")),
        };
        sys().dict.set(name.into(), value).map(|()| value)
    }

    /// Exit the interpreter by raising SystemExit(status).
    fn exit(status: Option<Value>) -> PyResult {
        let status = status.and_then(Value::non_none);
        Err(Raised::construct(
            &exceptions::SYSTEM_EXIT,
            status.and_then(Value::downcast).map_or(status.as_slice(), Gc::<Tuple>::items),
        ))
    }

    /// Return the current exception.
    fn exception() -> Value {
        Exception::handled().map_or(Value::NONE, Value::from)
    }

    /// Return current exception information: (type, value, traceback).
    fn exc_info() -> Gc<Tuple> {
        Tuple::new(&Exception::handled().map_or([Value::NONE; 3], crate::report::details))
    }

    /// Return a frame object from the call stack.
    fn _getframe(#[default(0)] depth: i32) -> PyResult<Gc<FrameObject>> {
        frame_at(depth).map(FrameRef::object).ok_or_else(|| value_error!("call stack is not deep enough"))
    }

    /// Return the name of the module for a calling frame.
    fn _getframemodulename(
        #[named]
        #[default(0)]
        depth: i32,
    ) -> Option<Value> {
        frame_at(depth).map(|frame| frame.function.details().module.get())
    }

    /// Return the current value of the recursion limit.
    fn getrecursionlimit() -> i64 {
        thread::recursion_limit()
    }

    /// Set the maximum depth of the Python interpreter stack to n.
    fn setrecursionlimit(limit: i32) -> PyResult<()> {
        match THREAD.depth() {
            _ if limit < 1 => Err(value_error!("recursion limit must be greater or equal than 1")),
            depth if depth >= limit.into() => Err(error!(
                RECURSION_ERROR,
                "cannot set the recursion limit to {limit} at the recursion depth {depth}: the limit is too low"
            )),
            _ => {
                thread::set_recursion_limit(limit.into());
                Ok(())
            }
        }
    }

    /// Return the one copy of the string that is kept for names.
    fn intern(string: Gc<Str>) -> PyResult<Gc<Str>> {
        if string.is_exact() { Ok(string.interned()) } else { Err(type_error!("can't intern subclass of string")) }
    }

    fn _is_interned(string: Gc<Str>) -> bool {
        string.is_interned()
    }

    /// Return the size of object in bytes.
    fn getsizeof(#[named] object: Value, #[named] default: Option<Value>) -> PyResult {
        let size = object
            .find_special(intern!("__sizeof__"))?
            .map_or(Ok(Value::NONE), |method| method.call(&[]))
            .and_then(isize::from_value);
        match (size, default) {
            (Ok(..0), _) => Err(value_error!("__sizeof__() should return >= 0")),
            (Err(raised), Some(default)) if raised.is(&exceptions::TYPE_ERROR) => Ok(default),
            (size, _) => size.map(Value::from),
        }
    }

    fn getdefaultencoding() -> &'static str {
        "utf-8"
    }

    fn getfilesystemencoding() -> &'static str {
        "utf-8"
    }

    fn getfilesystemencodeerrors() -> &'static str {
        "surrogateescape"
    }

    fn get_int_max_str_digits() -> usize {
        hotloop_builtins::int::max_str_digits()
    }

    /// Set the maximum string digits limit for non-binary int<->str conversions.
    fn set_int_max_str_digits(#[named] maxdigits: i32) -> PyResult<()> {
        if maxdigits != 0 && maxdigits < 640 {
            return Err(value_error!("maxdigits must be >= 640 or 0"));
        }
        hotloop_builtins::int::set_max_str_digits(maxdigits as usize);
        Ok(())
    }

    fn getswitchinterval() -> f64 {
        SWITCH_INTERVAL.get()
    }

    /// Set how long a thread runs before it lets a waiting one in.
    fn setswitchinterval(interval: f64) -> PyResult<()> {
        let duration = Duration::try_from_secs_f64(interval).ok().filter(|_| interval > 0.0);
        thread::set_switch_interval(duration.ok_or_else(|| value_error!("switch interval must be strictly positive"))?);
        SWITCH_INTERVAL.set(interval);
        Ok(())
    }

    /// Return True if Python is exiting.
    fn is_finalizing() -> bool {
        crate::runtime::is_finalizing()
    }

    /// The number of processors that `-X cpu_count` asks `os` to report, or -1.
    fn _get_cpu_count_config() -> i32 {
        crate::runtime::config().extra_options.get("cpu_count").and_then(|count| count.parse().ok()).unwrap_or(-1)
    }

    fn is_remote_debug_enabled() -> bool {
        false
    }

    fn _is_gil_enabled() -> bool {
        true
    }

    /// The prompt without line editing, on which `_pyrepl` falls back.
    fn _baserepl() -> PyResult {
        hotloop_model::import::import_from("_hotloop_console", "run_plain")?.call(&[])
    }

    /// Return a dict mapping each thread's identifier to its topmost frame.
    fn _current_frames() -> PyResult<Gc<Dict>> {
        let (frames, mut threads) = (Dict::new(), Vec::new());
        thread::for_each_thread(|state| threads.push((state.storage.get(), state.top.get())));
        for (storage, top) in threads {
            let identity = storage.downcast::<Dict>().and_then(|storage| storage.get_str(intern!("identity")));
            let frame =
                top.and_then(Link::force).and_then(|top| if top.code.hidden.get() { top.caller() } else { Some(top) });
            identity.zip(frame).map_or(Ok(()), |(identity, frame)| frames.set(identity, frame.object().into()))?;
        }
        Ok(frames)
    }

    /// Passes the event to any audit hooks that are attached.
    fn audit(event: Gc<Str>, args: &[Value]) -> PyResult<()> {
        let Some(hooks) = AUDIT_HOOKS.get().and_then(Value::downcast::<List>) else { return Ok(()) };
        hooks.iter().try_for_each(|hook| hook.call(&[event.into(), Tuple::new(args).into()]).map(drop))
    }

    /// Adds a hook for the events that Python code raises with audit().
    fn addaudithook(#[named] hook: Value) {
        AUDIT_HOOKS.get_or_init(List::new).push(hook);
    }

    fn get_asyncgen_hooks() -> Value {
        ASYNC_GENERATOR_HOOKS.make(&async_generator_hooks())
    }

    fn set_asyncgen_hooks(#[named] firstiter: Option<Value>, #[named] finalizer: Option<Value>) -> PyResult<()> {
        let checked = |given: Option<Value>, current, name| match given {
            Some(other) if !other.is_none() && !other.is_callable() => {
                Err(type_error!("callable {name} expected, got {}", other.type_name()))
            }
            _ => Ok(given.unwrap_or(current)),
        };
        let current = async_generator_hooks();
        set_async_generator_hooks([
            checked(firstiter, current[0], "firstiter")?,
            checked(finalizer, current[1], "finalizer")?,
        ]);
        Ok(())
    }

    /// asyncio's debug mode sets this. Origins are not recorded all the same: `cr_origin` is always None.
    fn get_coroutine_origin_tracking_depth() -> i32 {
        ORIGIN_DEPTH.get()
    }

    fn set_coroutine_origin_tracking_depth(#[named] depth: i32) -> PyResult<()> {
        if depth < 0 { Err(value_error!("depth must be >= 0")) } else { Ok(depth).map(|depth| ORIGIN_DEPTH.set(depth)) }
    }

    /// Drops what has been concluded about every type.
    fn _clear_internal_caches() {
        types::OBJECT.get().modified();
    }

    /// `dataclasses` calls this on a class that it is about to replace with one that has slots.
    fn _clear_type_descriptors(class_: Gc<Type>) -> PyResult<()> {
        if class_.has(TypeFlags::IMMUTABLE) {
            return Err(type_error!("argument is immutable"));
        }
        [intern!("__dict__"), intern!("__weakref__")]
            .into_iter()
            .try_for_each(|name| class_.set_own(name, None).map(drop))
    }
}
