//! The data in `sys`.

mod functions;
mod hooks;
pub(crate) mod tracing;

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use hotloop_model::import::{modules, sys};
use hotloop_model::{StructSequence, simple_namespace};
use hotloop_vm::prelude::*;

use crate::call::decode_name;
use crate::runtime::{Config, PYTHON_VERSION};
use crate::{importer, library};

static VERSION_INFO: StructSequence = StructSequence::new("sys.version_info", "major minor micro releaselevel serial");
static FLAGS: StructSequence = StructSequence::new(
    "sys.flags",
    "debug inspect interactive optimize dont_write_bytecode no_user_site no_site ignore_environment verbose bytes_warning \
     quiet hash_randomization isolated dev_mode utf8_mode warn_default_encoding safe_path int_max_str_digits | gil \
     thread_inherit_context context_aware_warnings",
);
static FLOAT_INFO: StructSequence = StructSequence::new(
    "sys.float_info",
    "max max_exp max_10_exp min min_exp min_10_exp dig mant_dig epsilon radix rounds",
);
static INT_INFO: StructSequence = StructSequence::new(
    "sys.int_info",
    "bits_per_digit sizeof_digit default_max_str_digits str_digits_check_threshold",
);
static HASH_INFO: StructSequence =
    StructSequence::new("sys.hash_info", "width modulus inf nan imag algorithm hash_bits seed_bits cutoff");
static THREAD_INFO: StructSequence = StructSequence::new("sys.thread_info", "name lock version");

/// An array of anything that converts to values.
macro_rules! values {
    ($($value:expr),* $(,)?) => { [$(Value::from($value)),*] };
}
pub(crate) use values;

pub(crate) fn path(path: &Path) -> Gc<Str> {
    decode_name(path.as_os_str().as_bytes())
}

pub(crate) fn install(config: &Config) -> PyResult<()> {
    let sys = sys();
    sys.add_functions(functions::Functions::NATIVES);
    sys.add_functions(tracing::Functions::NATIVES);
    sys.add_functions(hooks::Hooks::NATIVES);
    for def in hooks::Hooks::NATIVES {
        sys.add(&format!("__{}__", def.name), sys.dict.get_str(Str::intern(def.name)));
    }
    add_identity(sys)?;
    add_limits(sys);
    add_paths(sys, config);
    add_options(sys, config);
    Ok(())
}

fn add_identity(sys: Gc<Module>) -> PyResult<()> {
    let version = |[major, minor, micro]: [u8; 3]| VERSION_INFO.make(&values![major, minor, micro, "final", 0]);
    let hexadecimal = |[major, minor, micro]: [u8; 3]| Value::from(u32::from_be_bytes([major, minor, micro, 0xf0]));
    let own = [env!("CARGO_PKG_VERSION_MAJOR"), env!("CARGO_PKG_VERSION_MINOR"), env!("CARGO_PKG_VERSION_PATCH")];
    let (own, [major, minor, micro]) = (own.map(|part| part.parse().unwrap_or(0)), PYTHON_VERSION);
    sys.add("version", format!("{major}.{minor}.{micro} (hotloop {}) [Rust]", env!("CARGO_PKG_VERSION")));
    sys.add("version_info", version(PYTHON_VERSION));
    sys.add("hexversion", hexadecimal(PYTHON_VERSION));
    let implementation = [
        ("name", "hotloop".into()),
        ("cache_tag", format!("hotloop-{major}{minor}").into()),
        ("version", version(own)),
        ("hexversion", hexadecimal(own)),
        ("supports_isolated_interpreters", Value::FALSE),
    ];
    sys.add("implementation", simple_namespace(&implementation)?);
    let texts = [
        ("platform", "linux"),
        ("abiflags", ""),
        ("platlibdir", "lib"),
        ("_framework", ""),
        ("float_repr_style", "short"),
    ];
    texts.into_iter().for_each(|(name, text)| sys.add(name, text));
    sys.add("byteorder", if cfg!(target_endian = "little") { "little" } else { "big" });
    sys.add("copyright", crate::site::COPYRIGHT);
    sys.add("_git", ("hotloop", "", ""));
    let mut names: Vec<_> = importer::native_modules().map(|native| native.name).chain(["builtins", "sys"]).collect();
    names.sort_unstable();
    sys.add("builtin_module_names", names.into_iter().map(|name| Str::intern(name).into()).collect::<Gc<Tuple>>());
    Ok(())
}

fn add_limits(sys: Gc<Module>) {
    sys.add("maxsize", isize::MAX);
    sys.add("maxunicode", u32::from(char::MAX));
    let floats = values![
        f64::MAX,
        f64::MAX_EXP,
        f64::MAX_10_EXP,
        f64::MIN_POSITIVE,
        f64::MIN_EXP,
        f64::MIN_10_EXP,
        f64::DIGITS,
        f64::MANTISSA_DIGITS,
        f64::EPSILON,
        2,
        1
    ];
    sys.add("float_info", FLOAT_INFO.make(&floats));
    sys.add("int_info", INT_INFO.make(&values![u64::BITS, size_of::<u64>(), 4300, 640]));
    sys.add(
        "hash_info",
        HASH_INFO.make(&values![64, (1_i64 << 61) - 1, 314_159, 0, 1_000_003, "siphash13", 64, 128, 0]),
    );
    sys.add("thread_info", THREAD_INFO.make(&values!["pthread", "futex", Value::NONE]));
}

fn add_paths(sys: Gc<Module>, config: &Config) {
    let given = config
        .search_path
        .iter()
        .filter_map(|entry| std::path::absolute(if entry.is_empty() { ".".as_ref() } else { &**entry }).ok());
    sys.add(
        "path",
        given.map(|folder| path(&folder)).chain([path(library::root())]).map(Value::from).collect::<Gc<List>>(),
    );
    sys.add("modules", modules());
    sys.add("meta_path", List::new());
    sys.add("path_hooks", List::new());
    sys.add("path_importer_cache", Dict::new());
    let (base, prefix) = (library::prefix(), library::virtual_environment().unwrap_or(library::prefix()));
    let places = [
        ("prefix", prefix),
        ("exec_prefix", prefix),
        ("base_prefix", base),
        ("base_exec_prefix", base),
        ("_stdlib_dir", library::root()),
    ];
    let programs = [("executable", library::executable()), ("_base_executable", library::base_executable())];
    places.into_iter().chain(programs).for_each(|(name, place)| sys.add(name, path(place)));
    sys.add("_home", Value::NONE);
    sys.add("pycache_prefix", config.pycache_prefix.as_deref());
}

fn add_options(sys: Gc<Module>, config: &Config) {
    let arguments =
        [config.program.name()].into_iter().chain(config.arguments.iter().map(|argument| argument.as_bytes()));
    sys.add("argv", arguments.map(|argument| decode_name(argument).into()).collect::<Gc<List>>());
    sys.add(
        "orig_argv",
        std::env::args_os().map(|argument| decode_name(argument.as_bytes()).into()).collect::<Gc<List>>(),
    );
    sys.add("warnoptions", config.warning_options.iter().map(|option| option.as_str().into()).collect::<Gc<List>>());
    let extra = Dict::new();
    for option in &config.extra_options.0 {
        let (name, value) =
            option.split_once('=').map_or((&**option, Value::TRUE), |(name, value)| (name, value.into()));
        extra.set_str(name, value);
    }
    sys.add("_xoptions", extra);
    sys.add("dont_write_bytecode", config.dont_write_bytecode);
    config.int_max_str_digits.into_iter().for_each(|limit| hotloop_builtins::int::set_max_str_digits(limit as usize));
    let (bit, digits) = (u8::from, hotloop_builtins::int::max_str_digits());
    let Config {
        inspect,
        optimize,
        dont_write_bytecode,
        no_user_site,
        no_site,
        ignore_environment,
        quiet,
        isolated,
        ..
    } = *config;
    let flags = values![
        0,
        bit(inspect),
        bit(inspect),
        optimize,
        bit(dont_write_bytecode),
        bit(no_user_site),
        bit(no_site),
        bit(ignore_environment),
        0,
        0,
        bit(quiet),
        bit(config.hash_seed != Some(0)),
        bit(isolated),
        config.dev_mode,
        bit(config.utf8_mode),
        bit(config.warn_default_encoding),
        config.safe_path,
        digits,
        Value::NONE,
        0,
        0,
    ];
    sys.add("flags", FLAGS.make(&flags));
}
