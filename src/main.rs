//! The `hotloop` command.

mod jit_options;
mod options;

use std::io::Write;
use std::process::ExitCode;

use options::Request;

fn main() -> ExitCode {
    if std::env::args_os().nth(1).is_some_and(|first| first == "bench") {
        return hotloop_bench::main(std::env::args_os().skip(2));
    }
    let text = match options::parse(std::env::args_os().skip(1)) {
        Ok(Request::Run(config, jit)) => {
            let summary = jit.summary.clone();
            match jit.into_settings() {
                Ok(settings) => hotloop_system::run(
                    *config,
                    || settings.into_iter().for_each(hotloop_jit::install),
                    || summary.write(),
                ),
                Err(complaint) => return refuse(&complaint),
            }
        }
        Ok(Request::Help) => options::help(),
        Ok(Request::Version) => {
            let [major, minor, micro] = hotloop_system::PYTHON_VERSION;
            format!("Python {major}.{minor}.{micro} (hotloop {})\n", env!("CARGO_PKG_VERSION"))
        }
        Err(complaint) => return refuse(&complaint),
    };
    if std::io::stdout().write_all(text.as_bytes()).is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn refuse(complaint: &str) -> ExitCode {
    eprintln!("{complaint}\n{}\nTry `hotloop -h' for more information.", options::USAGE);
    ExitCode::from(2)
}
