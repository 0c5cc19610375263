//! The `hotloop` command.

mod options;

use std::io::Write;
use std::process::ExitCode;

use options::Request;

fn main() -> ExitCode {
    let text = match options::parse(std::env::args_os().skip(1)) {
        Ok(Request::Run(config)) => hotloop_system::run(*config, || (), || ()),
        Ok(Request::Help) => options::help(),
        Ok(Request::Version) => {
            let [major, minor, micro] = hotloop_system::PYTHON_VERSION;
            format!("Python {major}.{minor}.{micro} (hotloop {})\n", env!("CARGO_PKG_VERSION"))
        }
        Err(complaint) => {
            eprintln!("{complaint}\n{}\nTry `hotloop -h' for more information.", options::USAGE);
            return ExitCode::from(2);
        }
    };
    if std::io::stdout().write_all(text.as_bytes()).is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
