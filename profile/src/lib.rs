//! `hotloop profile`: where a script's time goes, and why.
//!
//! While the script runs, the [`sampler`] interrupts it and has each [`capture`] raw words. At the end those become
//! [`stacks`] of source lines, which are summed up in a [`report`] with the JIT's own [`findings`]. That is then
//! written as [`text`], [`json`] or [`html`].

mod capture;
mod findings;
mod html;
mod json;
mod options;
mod report;
mod sampler;
mod stacks;
mod text;

use std::io::Write;
use std::path::Path;

pub use options::{HELP, Options};
use report::Report;
use sampler::Sampler;

/// Gives the text of the source file with this name.
pub type ReadSource = fn(&str) -> Option<String>;

/// A profile that is being taken.
pub struct Profiler {
    options: Options,
    sampler: Sampler,
    process: u32,
}

impl Profiler {
    /// Starts sampling. The caller has the GIL, and has run none of the program yet.
    pub fn start(options: Options) -> std::io::Result<Profiler> {
        Ok(Profiler { options, sampler: Sampler::start()?, process: std::process::id() })
    }

    /// Writes the reports for the program called `title`. The caller has the GIL.
    pub fn finish(self, title: &str, read_source: ReadSource) {
        // A forked child has no sampler, and must not write over its parent's reports.
        if self.process != std::process::id() {
            return;
        }
        let report = Report::new(title, self.sampler.stop());
        let mut summary = text::summary(&report);
        let mut write = |path: Option<&Path>, content: &dyn Fn() -> String| match path {
            Some(path) if let Err(error) = std::fs::write(path, content()) => {
                summary += &format!("hotloop: cannot write {}: {error}\n", path.display());
            }
            _ => {}
        };
        write(self.options.json.as_deref(), &|| format!("{:#}\n", json::profile(&report)));
        write(self.options.speedscope.as_deref(), &|| format!("{}\n", json::speedscope(&report)));
        write(self.options.html.as_deref(), &|| html::page(&report, read_source));
        // With standard error closed there is nobody to tell.
        _ = std::io::stderr().write_all(summary.as_bytes());
    }
}
