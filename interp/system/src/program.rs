//! Running the main program.

use std::ffi::OsString;
use std::io::{IsTerminal, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use hotloop_compiler::Mode;
use hotloop_model::evaluate::{compile_text, decode_source, default_options, run_in};
use hotloop_model::import::{import_from, modules, sys_attribute};
use hotloop_vm::prelude::*;

use crate::call::decode_name;
use crate::report::{self, Ending};
use crate::runtime::{Config, config};

#[derive(Default)]
pub enum Program {
    /// `-c`
    Command(OsString),
    /// `-m`
    Module(OsString),
    /// A script, or a folder or zip file with a `__main__.py`.
    File(PathBuf),
    /// `-`
    StandardInput,
    /// Standard input too, but nothing on the command line says so.
    #[default]
    Unnamed,
}

impl Program {
    /// `sys.argv[0]`
    pub(crate) fn name(&self) -> &[u8] {
        match self {
            Program::Command(_) => b"-c",
            Program::Module(_) => b"-m",
            Program::File(path) => path.as_os_str().as_bytes(),
            Program::StandardInput => b"-",
            Program::Unnamed => b"",
        }
    }
}

fn path_value(path: &Path) -> Gc<Str> {
    decode_name(path.as_os_str().as_bytes())
}

/// The variables of `__main__`.
pub fn main_globals() -> PyResult<Gc<Dict>> {
    Ok(Gc::<Module>::from_value(modules().get_str(intern!("__main__")).into())?.dict)
}

pub(crate) fn run(config: &Config) -> Ending {
    let reads_input = matches!(config.program, Program::StandardInput | Program::Unnamed);
    let is_interactive = config.inspect || (reads_input && std::io::stdin().is_terminal());
    if config.classic
        && let Err(raised) = hotloop_classic::start()
    {
        return report::uncaught(raised);
    }
    let outcome = if reads_input && is_interactive {
        search_first(config, Path::new("")).map(|()| 0)
    } else {
        run_program(config)
    };
    // A program may ask for the prompt by setting the variable itself.
    let asks_for_prompt = || std::env::var_os("PYTHONINSPECT").is_some_and(|value| !value.is_empty());
    if !is_interactive && (config.ignore_environment || !asks_for_prompt() || !std::io::stdin().is_terminal()) {
        return outcome.map_or_else(report::uncaught, Ending::Status);
    }
    if let Err(raised) = outcome {
        report::print_uncaught(raised);
    }
    let console = if config.classic { "_classic.prompt" } else { "_hotloop_console" };
    let prompt = import_from(console, "interact").and_then(|interact| interact.call(&[reads_input.into()]));
    prompt.map_or_else(report::uncaught, |_| Ending::Status(0))
}

fn search_first(config: &Config, folder: &Path) -> PyResult<()> {
    if !config.safe_path {
        Gc::<List>::from_value(sys_attribute(intern!("path"))?)?.insert(0, path_value(folder).into());
    }
    Ok(())
}

fn run_source(source: &[u8], filename: Gc<Str>) -> PyResult<i32> {
    let code = if config().classic {
        hotloop_classic::compile_file(source, filename)?
    } else {
        decode_source(source, filename)
            .and_then(|text| compile_text(&text, filename, &default_options(Mode::Exec)))
            .inspect_err(|&raised| hotloop_classic::suggest(raised, source))?
    };
    run_in(code, main_globals()?).map(|_| 0)
}

fn run_module(name: Value, is_named: bool) -> PyResult<i32> {
    let run = if config().classic {
        import_from("_classic.session", "run_module")
    } else {
        import_from("runpy", "_run_module_as_main")
    };
    run?.call(&[name, is_named.into()]).map(|_| 0)
}

fn run_program(config: &Config) -> PyResult<i32> {
    match &config.program {
        Program::Command(command) if config.classic => {
            search_first(config, Path::new("")).and_then(|()| run_source(command.as_bytes(), intern!("<string>")))
        }
        Program::Command(command) => {
            search_first(config, Path::new(""))?;
            let (source, filename) = (command.to_string_lossy(), intern!("<string>"));
            let source = dedent(&source);
            let code = compile_text(&source, filename, &default_options(Mode::Exec))?;
            report::remember_command(code, &source);
            run_in(code, main_globals()?).map(|_| 0)
        }
        Program::Module(name) => {
            search_first(config, &std::env::current_dir().unwrap_or_default())?;
            run_module(decode_name(name.as_bytes()).into(), true)
        }
        Program::File(path) => run_file(config, &std::path::absolute(path).unwrap_or_else(|_| path.clone())),
        Program::StandardInput | Program::Unnamed => {
            search_first(config, Path::new(""))?;
            let mut source = Vec::new();
            std::io::stdin()
                .read_to_end(&mut source)
                .map_err(|error| hotloop_model::os_error(error.raw_os_error().unwrap_or(0)))?;
            main_globals()?.set_str("__file__", "<stdin>");
            run_source(&source, intern!("<stdin>"))
        }
    }
}

fn run_file(config: &Config, path: &Path) -> PyResult<i32> {
    const CANNOT_OPEN: i32 = 2;
    let source = std::fs::read(path);
    let is_zip = |bytes: &Vec<u8>| memchr::memmem::find(bytes, b"PK\x05\x06").is_some() && bytes.contains(&0);
    let is_in_zip = || path.ancestors().find_map(|outer| std::fs::read(outer).ok()).as_ref().is_some_and(is_zip);
    if source.as_ref().map_or_else(|_| path.is_dir() || is_in_zip(), is_zip) {
        Gc::<List>::from_value(sys_attribute(intern!("path"))?)?.insert(0, path_value(path).into());
        return run_module("__main__".into(), false);
    }
    let source = match source.map_err(|error| error.raw_os_error().unwrap_or(0)) {
        Ok(source) => source,
        Err(errno) => {
            let (runtime, file) = (std::env::args_os().next().unwrap_or_default(), path_value(path).value().repr()?);
            report::write_error(&format!(
                "{}: can't open file {file}: [Errno {errno}] {}\n",
                runtime.display(),
                hotloop_model::strerror(errno)
            ));
            return Ok(CANNOT_OPEN);
        }
    };
    search_first(config, path.canonicalize().as_deref().unwrap_or(path).parent().unwrap_or(path))?;
    if path.extension().is_some_and(|extension| extension == "pyc") {
        return import_from("_hotloop_import", "run_compiled")?.call(&[path_value(path).into()]).map(|_| 0);
    }
    main_globals()?.set_str("__file__", path_value(path));
    main_globals()?.set_str("__cached__", Value::NONE);
    // The line's end stays, so that the others keep their numbers.
    let start = if config.skips_first_line { memchr::memchr(b'\n', &source).unwrap_or(source.len()) } else { 0 };
    run_source(&source[start..], path_value(path))
}

/// Takes off the indentation that all the lines of a `-c` command share.
fn dedent(command: &str) -> String {
    let lines = || command.split_inclusive('\n');
    let margins = lines()
        .filter(|line| !line.trim().is_empty())
        .map(|line| &line[..line.len() - line.trim_start_matches([' ', '\t']).len()]);
    let common = margins
        .reduce(|one, other| &one[..one.bytes().zip(other.bytes()).take_while(|(left, right)| left == right).count()]);
    lines().map(|line| line.strip_prefix(common.unwrap_or_default()).unwrap_or(line)).collect()
}
