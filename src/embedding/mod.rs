//! The runtime as an embedding program sees it.

mod error;
mod function;
mod object;
mod value;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

pub use error::Error;
use hotloop_compiler::Mode;
use hotloop_jit::{Settings, Statistics};
use hotloop_model::evaluate::{compile_text, default_options, run_in};
use hotloop_system::{Config, embedded};
use hotloop_vm::thread::THREAD;
use hotloop_vm::{PyResult, intern};
pub use object::Object;
pub use value::Value;

static WAS_STARTED: AtomicBool = AtomicBool::new(false);
static IS_RUNNING: AtomicBool = AtomicBool::new(false);

/// The result is `Send`, so it holds no object.
fn with_gil<T: Send>(work: impl FnOnce() -> T) -> T {
    // SAFETY: this module uses objects only in here, and hands out only copies of them and rooted handles.
    unsafe { hotloop_vm::thread::with_gil(work) }
}

/// Runs `work` as a Python thread, and flushes what it has printed.
fn enter<T: Send>(work: impl FnOnce() -> PyResult<T>) -> Result<T, Error> {
    thread_local! {
        /// What Python keeps for this thread, such as context variables, has to last from one call to the next.
        static STORAGE: OnceLock<Object> = const { OnceLock::new() };
    }
    with_gil(|| {
        if !IS_RUNNING.load(Ordering::Relaxed) {
            return Err(Error::new("RuntimeError", "the runtime has been shut down"));
        }
        object::release_dropped();
        if THREAD.storage.get().bound().is_none() {
            let fresh = || Object::hold(hotloop_model::thread_storage().into());
            _ = STORAGE.try_with(|storage| THREAD.storage.set(storage.get_or_init(fresh).get()));
        }
        let outcome = work().map_err(Error::caught);
        embedded::flush();
        outcome
    })
}

fn run_source(source: &str, mode: Mode) -> PyResult {
    run_in(compile_text(source, intern!("<string>"), &default_options(mode))?, embedded::main_globals()?)
}

/// The Python runtime. A process can start one, once.
///
/// Source runs in the module `__main__`, whose variables last from call to call. The runtime reads no `PYTHON*`
/// variables and handles no signals; to import from a folder, add it to `sys.path`. Dropping it waits for Python's
/// threads, runs the `atexit` functions and closes Python's files.
#[derive(Debug)]
pub struct Runtime(());

impl Runtime {
    /// Starts the runtime, with the JIT on.
    ///
    /// # Errors
    /// If this process has started one before.
    pub fn new() -> Result<Runtime, Error> {
        if WAS_STARTED.swap(true, Ordering::Relaxed) {
            return Err(Error::new("RuntimeError", "a process can start only one runtime"));
        }
        let config = Config {
            modules: crate::native_modules::ALL,
            ignore_environment: true,
            utf8_mode: true,
            ..Config::default()
        };
        with_gil(|| {
            embedded::start(config).map_err(Error::caught)?;
            hotloop_jit::install(Settings::default());
            IS_RUNNING.store(true, Ordering::Relaxed);
            Ok(Runtime(()))
        })
    }

    /// Runs statements.
    pub fn run(&self, source: &str) -> Result<(), Error> {
        enter(|| run_source(source, Mode::Exec).map(drop))
    }

    /// Evaluates an expression.
    pub fn eval(&self, expression: &str) -> Result<Value, Error> {
        enter(|| Value::from_python(run_source(expression.trim_start(), Mode::Eval)?))
    }

    /// Calls what an expression names, such as `"total"`, or `"math.hypot"` once `math` is imported.
    pub fn call(&self, function: &str, arguments: &[Value]) -> Result<Value, Error> {
        enter(|| value::call(run_source(function, Mode::Eval)?, arguments))
    }

    /// Sets a variable of `__main__`.
    pub fn set(&self, name: &str, value: impl Into<Value>) -> Result<(), Error> {
        let value = value.into();
        enter(|| embedded::main_globals()?.set(name.into(), value.to_python()?))
    }

    /// Makes a Rust function a built-in, which every module can call with positional arguments.
    ///
    /// Other Python threads run while it does, and it may itself call Python. An [`Error`] that it returns is raised,
    /// and so is a panic, as a `RuntimeError`. The function is never dropped.
    pub fn register(&self, name: &str, function: impl Fn(&[Value]) -> Result<Value, Error> + Send + Sync + 'static) {
        let function = Box::leak(Box::new(function));
        with_gil(|| function::register(name, function));
    }

    /// What the JIT has done so far.
    pub fn jit_statistics(&self) -> Statistics {
        with_gil(hotloop_jit::statistics)
    }
}

impl Drop for Runtime {
    fn drop(&mut self) {
        _ = enter(|| {
            embedded::finish();
            IS_RUNNING.store(false, Ordering::Relaxed);
            Ok(())
        });
    }
}
