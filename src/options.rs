//! The command line and the environment variables.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

use hotloop_system::{Config, Program};

use crate::jit_options::JitOptions;

pub const USAGE: &str = "usage: hotloop [option] ... [-c cmd | -m mod | file | -] [arg] ...";

const DETAILS: &str = "\
Program:
  file           run a script, or a folder or zip file with a __main__.py
  -c cmd         run the command
  -m mod         run a module as a script
  -              read the program from standard input (the default)
  profile file   run a script and say where its time went; see `hotloop profile -h'
  bench PATH ... time scripts and catch slowdowns; see `hotloop bench -h'
  --classic      read the program, and the modules beside it, as Python 1.5 to 2.7

Options, as in CPython:
  -B             write no .pyc files (PYTHONDONTWRITEBYTECODE)
  -E             ignore the PYTHON* variables
  -h, --help     show this text
  -i             go to the prompt after the program (PYTHONINSPECT)
  -I             isolate: -E, -P and -s
  -O, -OO        drop assertions; drop docstrings too (PYTHONOPTIMIZE)
  -P             put neither the script's folder nor the current one on sys.path (PYTHONSAFEPATH)
  -q             show no banner at the prompt
  -s             ignore the user's site packages (PYTHONNOUSERSITE)
  -S             ignore all site packages
  -u             do not buffer standard output and standard error (PYTHONUNBUFFERED)
  -V, --version  show the version
  -W filter      control warnings (PYTHONWARNINGS)
  -x             skip the first line of the script
  -X option      cpu_count=N, dev, faulthandler, int_max_str_digits=N, pycache_prefix=PATH, utf8 or
                 warn_default_encoding (PYTHONDEVMODE, PYTHONFAULTHANDLER and so on)

Other variables:
  PYTHONPATH        folders to search for modules, separated by ':'
  PYTHONIOENCODING  encoding[:errors] of the standard streams
  PYTHONHASHSEED    a number that fixes the hashes of strings
  PYTHONSTARTUP     a file to run before the first prompt
  PYTHON_HISTORY    where the prompt keeps its history (~/.python_history)
  PYTHONBREAKPOINT  what breakpoint() calls, or 0 for nothing
";

pub enum Request {
    Run(Box<Config>, JitOptions),
    Help,
    Version,
}

pub fn help() -> String {
    format!("{USAGE}\n\n{DETAILS}\n{}", crate::jit_options::HELP)
}

pub fn parse(mut arguments: impl Iterator<Item = OsString>) -> Result<Request, String> {
    let mut config = Config { modules: crate::native_modules::ALL, ..Config::default() };
    let mut jit = JitOptions::default();
    while let Program::Unnamed = config.program
        && let Some(argument) = arguments.next()
    {
        match argument.as_bytes() {
            b"--help" => return Ok(Request::Help),
            b"--version" => return Ok(Request::Version),
            b"--" => {
                config.program = arguments.next().map_or(Program::StandardInput, |path| Program::File(path.into()))
            }
            b"--classic" => config.classic = true,
            b"-" => config.program = Program::StandardInput,
            [b'-', b'-', ..] => jit.take(&argument)?,
            [b'-', letters @ ..] => {
                if let Some(request) = short_options(letters, &mut arguments, &mut config)? {
                    return Ok(request);
                }
            }
            _ => config.program = Program::File(argument.into()),
        }
    }
    config.arguments = arguments.collect();
    read_environment(&mut config)?;
    Ok(Request::Run(Box::new(config), jit))
}

fn short_options(
    mut letters: &[u8],
    arguments: &mut impl Iterator<Item = OsString>,
    config: &mut Config,
) -> Result<Option<Request>, String> {
    while let Some(letter) = letters.split_off_first().map(|&letter| char::from(letter)) {
        let mut value = || match std::mem::take(&mut letters) {
            [] => arguments.next().ok_or_else(|| format!("Argument expected for the -{letter} option")),
            attached => Ok(OsStr::from_bytes(attached).to_owned()),
        };
        match letter {
            'c' => config.program = Program::Command(value()?),
            'm' => config.program = Program::Module(value()?),
            'W' => config.warning_options.push(value()?.to_string_lossy().into()),
            'X' => config.extra_options.0.push(value()?.to_string_lossy().into()),
            'h' | '?' => return Ok(Some(Request::Help)),
            'V' => return Ok(Some(Request::Version)),
            'B' => config.dont_write_bytecode = true,
            'E' => config.ignore_environment = true,
            'i' => config.inspect = true,
            'I' => {
                (config.isolated, config.ignore_environment, config.no_user_site, config.safe_path) =
                    (true, true, true, true)
            }
            'O' => config.optimize = config.optimize.saturating_add(1),
            'P' => config.safe_path = true,
            'q' => config.quiet = true,
            's' => config.no_user_site = true,
            'S' => config.no_site = true,
            'x' => config.skips_first_line = true,
            'u' => config.unbuffered = true,
            _ => return Err(format!("Unknown option: -{letter}")),
        }
    }
    Ok(None)
}

fn read_environment(config: &mut Config) -> Result<(), String> {
    let is_ignored = config.ignore_environment;
    let raw = |name| std::env::var_os(name).filter(|value| !value.is_empty() && !is_ignored);
    let text = |name| raw(name).map(|value| value.to_string_lossy().into_owned());
    let level = |name| text(name).map_or(0, |value| value.parse().unwrap_or(1));
    config.search_path = raw("PYTHONPATH").iter().flat_map(std::env::split_paths).map(OsString::from).collect();
    config.stream_encoding = text("PYTHONIOENCODING").unwrap_or_default();
    let seed = text("PYTHONHASHSEED").filter(|seed| seed != "random").map(|seed| seed.parse()).transpose();
    config.hash_seed = seed.map_err(|_| "PYTHONHASHSEED must be \"random\" or an integer in range [0; 4294967295]")?;
    config.optimize = config.optimize.max(level("PYTHONOPTIMIZE"));
    config.dont_write_bytecode |= level("PYTHONDONTWRITEBYTECODE") > 0;
    config.inspect |= level("PYTHONINSPECT") > 0;
    config.no_user_site |= level("PYTHONNOUSERSITE") > 0;
    config.safe_path |= raw("PYTHONSAFEPATH").is_some();
    config.unbuffered |= level("PYTHONUNBUFFERED") > 0;
    let setting = |option, variable| config.extra_options.get(option).map(str::to_owned).or_else(|| text(variable));
    config.warn_default_encoding = setting("warn_default_encoding", "PYTHONWARNDEFAULTENCODING").is_some();
    config.dev_mode = setting("dev", "PYTHONDEVMODE").is_some();
    config.reports_faults = config.dev_mode || setting("faulthandler", "PYTHONFAULTHANDLER").is_some();
    config.pycache_prefix = setting("pycache_prefix", "PYTHONPYCACHEPREFIX").filter(|prefix| !prefix.is_empty());
    let digits = setting("int_max_str_digits", "PYTHONINTMAXSTRDIGITS").map(|limit| match limit.parse() {
        Ok(limit @ (0 | 640..)) => Ok(limit),
        _ => Err("int_max_str_digits: invalid limit; must be >= 640 or 0 for unlimited."),
    });
    config.int_max_str_digits = digits.transpose()?;
    let utf8 = setting("utf8", "PYTHONUTF8");
    config.utf8_mode =
        utf8.map_or_else(|| matches!(&*hotloop_system::locale_name(), "C" | "POSIX"), |setting| setting != "0");

    // Later filters take precedence.
    let (for_development, filters) = (config.dev_mode.then_some("default"), text("PYTHONWARNINGS").unwrap_or_default());
    let inherited = for_development.into_iter().chain(filters.split(',').filter(|filter| !filter.is_empty()));
    config.warning_options.splice(0..0, inherited.map(str::to_owned));

    let stress = std::env::var("HOTLOOP_GC_STRESS").ok().filter(|value| !value.is_empty());
    let interval =
        stress.map(|value| value.parse().map_err(|_| format!("HOTLOOP_GC_STRESS must be a number, not {value:?}")));
    config.collector_stress = interval.transpose()?.filter(|&interval| interval > 0);
    Ok(())
}
