//! The `hotloop` command.

mod jit_options;
mod native_modules;
mod options;

use std::cell::Cell;
use std::convert::Infallible;
use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

use hotloop_profile::Profiler;
use hotloop_system::{Config, Program};
use jit_options::JitOptions;
use options::Request;

fn main() -> ExitCode {
    let mut arguments = std::env::args_os().skip(1).peekable();
    let outcome = match arguments.next_if(|first| first == "bench" || first == "profile") {
        Some(command) if command == "bench" => return hotloop_bench_runner::main(arguments),
        Some(_) => hotloop_profile::Options::take_from(&mut arguments).and_then(|it| answer(arguments, Some(it))),
        None => answer(arguments, None),
    };
    match outcome {
        Ok(text) if std::io::stdout().write_all(text.as_bytes()).is_ok() => ExitCode::SUCCESS,
        Ok(_) => ExitCode::FAILURE,
        Err(complaint) => refuse(&complaint),
    }
}

/// Gives the text that the arguments ask for, or a complaint about them. If they name a program, it never returns.
fn answer(
    arguments: impl Iterator<Item = OsString>,
    profile: Option<hotloop_profile::Options>,
) -> Result<String, String> {
    match options::parse(arguments)? {
        Request::Run(config, _) if profile.is_some() && matches!(config.program, Program::Unnamed) => {
            Err("hotloop profile needs a script to run".to_owned())
        }
        Request::Run(config, jit) => match run(*config, jit, profile)? {},
        Request::Help if profile.is_some() => Ok(hotloop_profile::HELP.to_owned()),
        Request::Help => Ok(options::help()),
        Request::Version => {
            let [major, minor, micro] = hotloop_system::PYTHON_VERSION;
            Ok(format!("Python {major}.{minor}.{micro} (hotloop {})\n", env!("CARGO_PKG_VERSION")))
        }
    }
}

fn run(config: Config, mut jit: JitOptions, profile: Option<hotloop_profile::Options>) -> Result<Infallible, String> {
    jit.reporting.profile = profile.is_some();
    let (summary, title, profiler) = (jit.summary.clone(), title(&config.program), Cell::new(None));
    let settings = jit.into_settings()?;
    let prepare = || {
        settings.into_iter().for_each(hotloop_jit::install);
        match profile.map(Profiler::start).transpose() {
            Ok(started) => profiler.set(started),
            Err(error) => eprintln!("hotloop: cannot profile: {error}"),
        }
    };
    hotloop_system::run(config, prepare, || {
        profiler.take().into_iter().for_each(|profiler| profiler.finish(&title, hotloop_system::source_text));
        summary.write();
    })
}

/// What a profile calls the program.
fn title(program: &Program) -> String {
    match program {
        Program::File(path) => path.display().to_string(),
        Program::Module(name) => name.display().to_string(),
        Program::Command(_) => "<string>".to_owned(),
        Program::StandardInput | Program::Unnamed => "<stdin>".to_owned(),
    }
}

fn refuse(complaint: &str) -> ExitCode {
    eprintln!("{complaint}\n{}\nTry `hotloop -h' for more information.", options::USAGE);
    ExitCode::from(2)
}
