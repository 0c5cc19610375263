//! `hotloop bench`: times scripts in fresh processes, and compares them with a baseline or another runtime.
//!
//! This crate knows nothing of Python. It starts commands, and reads the JSON that `--jit-stats` writes.

mod calibration;
mod machine;
mod options;
mod process;
mod progress;
mod report;
mod results;
mod scripts;
mod session;
mod statistics;
mod table;
mod verdict;

use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

use machine::Machine;
use options::Options;
use results::Results;
use session::Session;

const SLOWER: u8 = 1;
const FAILED: u8 = 2;

/// Runs the command, given the arguments after `bench`. The scripts are run by the current executable.
pub fn main(arguments: impl Iterator<Item = OsString>) -> ExitCode {
    let outcome = match Options::parse(arguments) {
        Ok(Some(options)) => run(&options),
        Ok(None) => print(&options::help()).map(|()| 0),
        Err(complaint) => Err(format!("{complaint}\n{}\nTry `hotloop bench -h' for more information.", options::USAGE)),
    };
    ExitCode::from(outcome.unwrap_or_else(|cause| {
        complain(&cause);
        FAILED
    }))
}

/// Gives the exit code.
fn run(options: &Options) -> Result<u8, String> {
    // Whatever can be refused is refused before the wait.
    let scripts = scripts::find(&options.paths)?;
    let baseline = options.baseline.as_deref().map(Results::load).transpose()?;
    options.save.as_deref().map_or(Ok(()), results::check_destination)?;
    let machine = Machine::current();
    if let Some(baseline) = &baseline {
        if !scripts.iter().any(|script| baseline.find(&script.name).is_some()) {
            return Err("the baseline has none of these benchmarks".to_owned());
        }
        if baseline.machine != machine {
            let theirs = &baseline.machine;
            complain(&format!("warning: the baseline comes from another machine: {theirs}; this one is {machine}"));
        }
    }

    let outcome = Session::new(options, baseline.as_ref(), scripts)?.run();
    let results = Results { machine, benchmarks: outcome.benchmarks };
    let verdicts: Vec<_> = results.benchmarks.iter().map(|it| verdict::all(it, baseline.as_ref(), options)).collect();
    let printed = print(&report::render(&results.benchmarks, &verdicts, baseline.as_ref(), options));
    outcome.warnings.iter().for_each(|warning| complain(&format!("warning: {warning}")));
    outcome.failures.iter().for_each(|failure| complain(failure));
    match &options.save {
        Some(path) if outcome.is_complete => results.save(path)?,
        Some(path) => complain(&format!("{} was not written, because a script failed", path.display())),
        None => {}
    }
    printed?;
    let is_slower = verdicts.iter().flatten().any(verdict::Verdict::is_alarm);
    Ok(if outcome.failures.is_empty() { if is_slower { SLOWER } else { 0 } } else { FAILED })
}

fn print(text: &str) -> Result<(), String> {
    std::io::stdout().write_all(text.as_bytes()).map_err(|error| format!("cannot write the report: {error}"))
}

fn complain(message: &str) {
    _ = writeln!(std::io::stderr(), "hotloop bench: {message}");
}
