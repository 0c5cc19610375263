//! What a baseline records of the machine that it was measured on.

use std::fmt;
use std::fs::read_to_string;

/// The traits that decide speed. The host's name is not one: in CI it changes with every job.
#[derive(Debug, PartialEq, Eq)]
pub struct Machine {
    pub processor: String,
    pub cores: u64,
    pub platform: String,
}

impl Machine {
    /// The one that this process runs on.
    pub fn current() -> Machine {
        let description = read_to_string("/proc/cpuinfo").unwrap_or_default();
        let mut fields = description.lines().filter_map(|line| line.split_once(':'));
        let model = fields.find(|(name, _)| matches!(name.trim(), "model name" | "CPU part"));
        let kernel = read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default();
        Machine {
            processor: model.map_or("an unknown processor", |(_, model)| model.trim()).to_owned(),
            cores: std::thread::available_parallelism().map_or(1, |count| count.get() as u64),
            platform: format!("Linux-{}-{}", kernel.trim(), std::env::consts::ARCH),
        }
    }
}

impl fmt::Display for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} x {}, {}", self.cores, self.processor, self.platform)
    }
}
