//! The options that come between `profile` and the script.

use std::ffi::{OsStr, OsString};
use std::iter::Peekable;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

pub const HELP: &str = "\
usage: hotloop profile [--html FILE] [--json FILE] [--speedscope FILE] [option] ... script.py [arg] ...

Runs the script, and then prints to standard error where its time went and why.

  --html FILE        also write a page with the source, a flame graph and what the JIT made of each loop
  --json FILE        also write the report as JSON
  --speedscope FILE  also write the samples for speedscope

Any option of `hotloop` itself may follow, as may -m and -c.
";

/// The files to write besides the summary.
#[derive(Default)]
pub struct Options {
    pub(crate) html: Option<PathBuf>,
    pub(crate) json: Option<PathBuf>,
    pub(crate) speedscope: Option<PathBuf>,
}

impl Options {
    /// Takes the arguments up to the first that is no option of the profiler's.
    pub fn take_from(arguments: &mut Peekable<impl Iterator<Item = OsString>>) -> Result<Options, String> {
        let mut options = Options::default();
        while let Some(argument) = arguments.peek().cloned() {
            let mut parts = argument.as_bytes().splitn(2, |&byte| byte == b'=').map(OsStr::from_bytes);
            let name = parts.next().unwrap_or_default().to_string_lossy();
            let file = match &*name {
                "--html" => &mut options.html,
                "--json" => &mut options.json,
                "--speedscope" => &mut options.speedscope,
                _ => break,
            };
            arguments.next();
            let path = parts.next().map(OsString::from).or_else(|| arguments.next());
            *file = Some(destination(&path.ok_or_else(|| format!("{name} needs the name of a file"))?)?);
        }
        Ok(options)
    }
}

/// Finds out now, and not after a long run, that a report could not be written.
fn destination(path: &OsStr) -> Result<PathBuf, String> {
    let refuse = |reason: &dyn std::fmt::Display| format!("cannot write {}: {reason}", path.display());
    // The script may change the working directory.
    let path = std::path::absolute(path).map_err(|error| refuse(&error))?;
    match path {
        // As in `--html script.py`, with the file's name left out.
        _ if path.extension().is_some_and(|extension| extension == "py") => Err(refuse(&"it looks like a script")),
        _ if path.is_dir() => Err(refuse(&"it is a folder")),
        _ if !path.parent().is_some_and(|folder| folder.is_dir()) => Err(refuse(&"there is no such folder")),
        _ => Ok(path),
    }
}
