//! Starting the runtime, and shutting it down.

use std::ffi::OsString;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use hotloop_model::NativeModule;
use hotloop_model::evaluate::OPTIMIZATION_LEVEL;
use hotloop_model::import::{modules, on_first_import, sys};
use hotloop_vm::error::Reporters;
use hotloop_vm::prelude::*;

use crate::program::{self, Program};
use crate::{atexit, importer, io, report, signal, site, warnings};

/// The version of the language and of the embedded library.
pub const PYTHON_VERSION: [u8; 3] = [3, 14, 0];

/// The exit status when the standard streams cannot be flushed.
const LOST_OUTPUT: i32 = 120;

/// What the command line and the environment ask for.
#[derive(Default)]
pub struct Config {
    pub program: Program,
    /// `sys.argv[1:]`
    pub arguments: Vec<OsString>,
    /// The native modules of other crates.
    pub modules: &'static [&'static [NativeModule]],
    /// `PYTHONPATH`
    pub search_path: Vec<OsString>,
    /// `PYTHONIOENCODING`
    pub stream_encoding: String,
    /// `PYTHONHASHSEED`
    pub hash_seed: Option<u32>,
    pub warning_options: Vec<String>,
    pub extra_options: ExtraOptions,
    pub optimize: u8,
    pub unbuffered: bool,
    pub inspect: bool,
    pub quiet: bool,
    pub dont_write_bytecode: bool,
    pub ignore_environment: bool,
    pub isolated: bool,
    pub no_site: bool,
    pub no_user_site: bool,
    pub safe_path: bool,
    pub utf8_mode: bool,
    pub warn_default_encoding: bool,
    /// `-X dev`
    pub dev_mode: bool,
    /// `-X faulthandler`
    pub reports_faults: bool,
    /// `-X pycache_prefix`
    pub pycache_prefix: Option<String>,
    /// `-X int_max_str_digits`
    pub int_max_str_digits: Option<u32>,
    /// `--classic`
    pub classic: bool,
    /// `-x`
    pub skips_first_line: bool,
    /// Collects at every so many safepoints.
    pub collector_stress: Option<u32>,
}

/// The `-X` options, as they were given.
#[derive(Default)]
pub struct ExtraOptions(pub Vec<String>);

impl ExtraOptions {
    /// The value of `-X name=value`, which is empty for `-X name`.
    pub fn get(&self, name: &str) -> Option<&str> {
        let mut options = self.0.iter().rev().map(|option| option.split_once('=').unwrap_or((option, "")));
        options.find_map(|(key, value)| (key == name).then_some(value))
    }
}

static CONFIG: OnceLock<Config> = OnceLock::new();
static IS_FINALIZING: AtomicBool = AtomicBool::new(false);

pub(crate) fn config() -> &'static Config {
    CONFIG.get_or_init(Config::default)
}

pub(crate) fn is_finalizing() -> bool {
    IS_FINALIZING.load(Ordering::Relaxed)
}

/// Runs a program and ends the process. `prepare` is called once the built-ins exist, and `conclude` at the very end.
pub fn run(config: Config, prepare: impl FnOnce(), conclude: impl FnOnce()) -> ! {
    let config = CONFIG.get_or_init(|| config);
    config.hash_seed.into_iter().for_each(hotloop_vm::ops::hash::set_seed);
    let run_program = || {
        let mut ending = start(config)
            .map(|()| signal::take_over())
            .map(|()| prepare())
            .map_or_else(report::uncaught, |()| program::run(config));
        if !finish() {
            ending = report::Ending::Status(LOST_OUTPUT);
        }
        conclude();
        // The lock is kept to the last, so that no daemon thread runs again.
        match ending {
            // SAFETY: this is how a C program ends. It flushes C's streams, and runs what libraries asked for.
            report::Ending::Status(status) if crate::foreign::has_called_c() => unsafe { libc::exit(status) },
            // SAFETY: it has no preconditions.
            report::Ending::Status(status) => unsafe { libc::_exit(status) },
            report::Ending::Interrupted => signal::die_of_interrupt(),
        }
    };
    // SAFETY: the runtime's own crates keep the contract, and `prepare` and `conclude` run with the GIL.
    unsafe { hotloop_vm::thread::attach_for_good(run_program) }
}

fn start(config: &Config) -> PyResult<()> {
    OPTIMIZATION_LEVEL.store(config.optimize, Ordering::Relaxed);
    error::set_reporters(Reporters { unraisable: report::unraisable, warn: warnings::warn });
    hotloop_vm::gc::dropped::set_flush(io::settle);
    on_first_import(importer::install);

    let builtins = Module::with_dict(types::MODULE.get(), Environment::default_builtins());
    builtins.add("__name__", intern!("builtins"));
    builtins.add("__doc__", "Built-in functions, types, exceptions and other objects.");
    ["__package__", "__loader__", "__spec__"].into_iter().for_each(|name| builtins.add(name, Value::NONE));
    builtins.add("__debug__", config.optimize == 0);
    hotloop_builtins::install(builtins);
    hotloop_model::install(builtins)?;
    builtins.add_functions(io::Console::NATIVES);
    builtins.add_functions(io::Opening::NATIVES);
    site::add_builtins(builtins);

    let main = Module::new("__main__");
    main.add("__builtins__", builtins);
    for (name, module) in [("sys", sys()), ("builtins", builtins), ("__main__", main)] {
        modules().set_str(name, module);
    }
    crate::sys::install(config)?;
    io::open_standard_streams(config)?;
    crate::thread::note_main_thread();
    signal::install();
    config.collector_stress.into_iter().for_each(hotloop_vm::gc::enable_stress);
    if !config.warning_options.is_empty() {
        hotloop_model::import::import_module("warnings")?;
    }
    if config.reports_faults {
        hotloop_model::import::import_from("faulthandler", "enable")?.call(&[])?;
    }
    Ok(())
}

/// Says whether all output was written.
fn finish() -> bool {
    if let Some(threading) = modules().get_str(intern!("threading"))
        && let Err(raised) = threading.call_method(intern!("_shutdown"), &[])
    {
        error::report_unraisable(raised, "Exception ignored on threading shutdown", None);
    }
    atexit::run_callbacks();
    let was_written = io::flush_standard_streams();
    IS_FINALIZING.store(true, Ordering::Relaxed);
    io::settle();
    hotloop_vm::gc::finalize_all();
    io::settle();
    was_written && io::flush_standard_streams()
}

/// For a program that has the runtime inside it, and keeps its signals and its exit to itself. All of these need the GIL.
pub mod embedded {
    use super::*;
    pub use crate::program::main_globals;

    /// Makes the built-ins, `sys` and `__main__`. It must be called only once.
    pub fn start(config: Config) -> PyResult<()> {
        super::start(CONFIG.get_or_init(|| config))
    }

    /// Flushes `sys.stdout` and `sys.stderr`, and the files that were opened by name.
    pub fn flush() {
        io::flush_standard_streams();
        io::settle();
    }

    /// Does what the end of a program does, short of ending the process.
    pub fn finish() {
        super::finish();
    }
}
