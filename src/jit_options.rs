//! The options that control the JIT and what it reports.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use hotloop_jit::{Mode, Reporting, Settings, Stage};

pub const HELP: &str = "\
The JIT:
  --jit=on|off|eager  eager records at once and compiles in the foreground (HOTLOOP_JIT)
  --jit-stats[=FILE]  print a summary to standard error at exit, or write it to FILE as JSON
  --jit-log           print a line for each trace, compilation, hot exit and invalidation
  --dump=STAGE,...    print bytecode, trace, opt, clif or asm for each region
  --dump-filter=TEXT  dump only functions and files whose names contain TEXT
  --dump-file=FILE    write dumps and the log to FILE, not to standard error
  --perf-map          let `perf report` name compiled code
";

#[derive(Clone, Default)]
pub enum Summary {
    #[default]
    None,
    Text,
    Json(PathBuf),
}

#[derive(Default)]
pub struct JitOptions {
    mode: Option<String>,
    pub reporting: Reporting,
    pub summary: Summary,
}

impl JitOptions {
    /// Takes an argument that starts with `--`.
    pub fn take(&mut self, argument: &OsStr) -> Result<(), String> {
        let mut parts = argument.as_bytes().splitn(2, |&byte| byte == b'=').map(OsStr::from_bytes);
        let (name, value) = (parts.next().unwrap_or_default().to_string_lossy(), parts.next());
        let text = value.map(|value| value.to_string_lossy().into_owned());
        match (&*name, value) {
            ("--jit", Some(_)) => self.mode = text,
            ("--jit-stats", None) => self.summary = Summary::Text,
            // The script may change the working directory.
            ("--jit-stats", Some(path)) => {
                self.summary =
                    Summary::Json(std::path::absolute(path).map_err(|error| format!("--jit-stats: {error}"))?)
            }
            ("--jit-log", None) => self.reporting.log = true,
            ("--perf-map", None) => self.reporting.perf_map = true,
            ("--dump", Some(names)) => {
                self.reporting.stages = names.to_string_lossy().split(',').map(stage).collect::<Result<_, _>>()?
            }
            ("--dump-filter", Some(_)) => self.reporting.filter = text,
            ("--dump-file", Some(path)) => {
                let file =
                    std::fs::File::create(path).map_err(|error| format!("cannot write {}: {error}", path.display()))?;
                self.reporting.output = Box::new(file);
            }
            ("--jit" | "--dump" | "--dump-filter" | "--dump-file", None) => {
                return Err(format!("{name} needs a value, as in {name}=..."));
            }
            _ => return Err(format!("Unknown option: {}", argument.display())),
        }
        Ok(())
    }

    /// `None` if the JIT is off.
    pub fn into_settings(self) -> Result<Option<Settings>, String> {
        let variable = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
        let mode = match self.mode.or_else(|| variable("HOTLOOP_JIT")).as_deref() {
            None | Some("on") => Mode::On,
            Some("eager") => Mode::Eager,
            Some("off") => return Ok(None),
            Some(other) => return Err(format!("the JIT can be on, off or eager, not {other:?}")),
        };
        let rarity = variable("HOTLOOP_GUARD_STRESS")
            .map(|value| value.parse().map_err(|_| format!("HOTLOOP_GUARD_STRESS must be a number, not {value:?}")));
        Ok(Some(Settings {
            mode,
            reporting: Reporting { read_source: hotloop_system::source_text, ..self.reporting },
            spurious_failures: rarity.transpose()?.filter(|&rarity| rarity > 0),
            checks_itself: variable("HOTLOOP_JIT_CHECK").map_or(cfg!(debug_assertions), |value| value != "0"),
        }))
    }
}

fn stage(name: &str) -> Result<Stage, String> {
    let known = Stage::NAMED.iter().find(|(known, _)| *known == name).map(|&(_, stage)| stage);
    known.ok_or_else(|| format!("--dump takes {}, not {name:?}", Stage::NAMED.map(|(name, _)| name).join(", ")))
}

impl Summary {
    pub fn write(&self) {
        match self {
            Summary::None => {}
            Summary::Text => eprint!("{}", hotloop_jit::statistics()),
            Summary::Json(path) => {
                if let Err(error) = std::fs::write(path, hotloop_jit::statistics_json()) {
                    eprintln!("hotloop: cannot write {}: {error}", path.display());
                }
            }
        }
    }
}
