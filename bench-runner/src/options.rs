//! The command line of `hotloop bench`.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

pub const USAGE: &str = "usage: hotloop bench [option] ... PATH ...";

const DETAILS: &str = "\
Times scripts, or folders of them, each run in a fresh process.

  --save FILE          write the results as JSON, which pyperf can read too
  --baseline FILE      compare with saved results, and exit with 1 if a script has become slower
  --against COMMAND    take turns with another runtime, and check that it prints the same; may be repeated
  --threshold PERCENT  the slowdown to tolerate (10); with --against, exit with 1 beyond it
  --runs N             run each script N times, and not for about 3 seconds, or 7 with --save
  --markdown           print the report as Markdown
  --classic            run the scripts with `hotloop --classic`

The exit code is 2 if a script fails, outputs differ, or a file cannot be read or written.
";

const DEFAULT_THRESHOLD: f64 = 0.1;

/// The text for `--help`.
pub fn help() -> String {
    format!("{USAGE}\n\n{DETAILS}")
}

/// A command that runs the script whose path is put after it.
pub struct Runtime {
    /// The command as reports show it.
    pub label: String,
    pub words: Vec<OsString>,
}

/// What the command line asks for.
#[derive(Default)]
pub struct Options {
    pub paths: Vec<PathBuf>,
    pub save: Option<PathBuf>,
    pub baseline: Option<PathBuf>,
    pub against: Vec<Runtime>,
    /// A fraction; `None` unless it was given.
    pub threshold: Option<f64>,
    pub runs: Option<usize>,
    pub markdown: bool,
    pub classic: bool,
}

impl Options {
    /// `None` if help was asked for.
    pub fn parse(mut arguments: impl Iterator<Item = OsString>) -> Result<Option<Options>, String> {
        let mut options = Options::default();
        while let Some(argument) = arguments.next() {
            let mut parts = argument.as_bytes().splitn(2, |&byte| byte == b'=').map(OsStr::from_bytes);
            let (name, attached) = (parts.next().unwrap_or_default().to_string_lossy(), parts.next());
            let mut value =
                || attached.map(OsString::from).or_else(|| arguments.next()).ok_or(format!("{name} needs a value"));
            match &*name {
                "-h" | "--help" => return Ok(None),
                "--save" => options.save = Some(value()?.into()),
                "--baseline" => options.baseline = Some(value()?.into()),
                "--against" => options.against.push(runtime(&value()?.to_string_lossy())?),
                "--threshold" => options.threshold = Some(fraction(&value()?.to_string_lossy())?),
                "--runs" => options.runs = Some(count(&value()?.to_string_lossy())?),
                "--classic" if attached.is_none() => options.classic = true,
                "--markdown" if attached.is_none() => options.markdown = true,
                "--" => options.paths.extend(arguments.by_ref().map(PathBuf::from)),
                _ if name.starts_with('-') => return Err(format!("unknown option: {}", argument.display())),
                _ => options.paths.push(PathBuf::from(&argument)),
            }
        }
        if options.paths.is_empty() {
            return Err("name a script, or a folder of scripts".to_owned());
        }
        shorten_labels(&mut options.against);
        Ok(Some(options))
    }

    /// The largest ratio of times that is no slowdown.
    pub fn tolerated_ratio(&self) -> f64 {
        1.0 + self.threshold.unwrap_or(DEFAULT_THRESHOLD)
    }
}

fn runtime(command: &str) -> Result<Runtime, String> {
    let words = shlex::split(command).filter(|words| !words.is_empty());
    let words = words.ok_or_else(|| format!("--against takes a command, not {command:?}"))?;
    Ok(Runtime { label: command.to_owned(), words: words.into_iter().map(OsString::from).collect() })
}

/// Drops the folders of the executables, where the runtimes can still be told apart.
fn shorten_labels(runtimes: &mut [Runtime]) {
    let shorten = |runtime: &Runtime| {
        let program = Path::new(&runtime.words[0]).file_name().unwrap_or_default();
        let words = std::iter::once(program).chain(runtime.words[1..].iter().map(OsString::as_os_str));
        words.map(OsStr::to_string_lossy).collect::<Vec<_>>().join(" ")
    };
    let labels: Vec<_> = runtimes.iter().map(shorten).collect();
    for (runtime, label) in runtimes.iter_mut().zip(&labels) {
        if label != "hotloop" && labels.iter().filter(|&other| other == label).count() == 1 {
            runtime.label.clone_from(label);
        }
    }
}

fn fraction(percent: &str) -> Result<f64, String> {
    let number = percent.trim_end_matches('%').parse().ok().filter(|number: &f64| number.is_finite() && *number >= 0.0);
    number.map(|number| number / 100.0).ok_or_else(|| format!("--threshold takes a percentage, not {percent:?}"))
}

fn count(text: &str) -> Result<usize, String> {
    text.parse().ok().filter(|&count| count > 0).ok_or_else(|| format!("--runs takes a positive number, not {text:?}"))
}
