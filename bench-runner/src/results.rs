//! The measurements, and the file that they are saved in.
//!
//! The file is in pyperf's format 1.0, with one value for each run. What pyperf has no name for is metadata, apart from
//! the runs of other runtimes, which are under a key that it ignores.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::machine::Machine;
use crate::process::Usage;

/// Changes when a field changes its meaning, and when the calibration changes its work.
const FORMAT_VERSION: u64 = 1;
const COUNTER_PREFIX: &str = "jit_";

/// One run of a script.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sample {
    pub usage: Usage,
    /// The seconds that the calibration took, on average, just before and just after.
    pub calibration: f64,
    /// The JIT's statistics by name. Another runtime has none.
    pub counters: BTreeMap<String, f64>,
}

/// The runs of a script on another runtime.
#[derive(Debug, PartialEq)]
pub struct Rival {
    pub label: String,
    /// Empty if it failed.
    pub samples: Vec<Sample>,
}

/// All the runs of a script.
#[derive(Debug, PartialEq)]
pub struct Benchmark {
    pub name: String,
    pub script: PathBuf,
    pub samples: Vec<Sample>,
    pub rivals: Vec<Rival>,
}

/// What one command measured.
#[derive(Debug, PartialEq)]
pub struct Results {
    pub machine: Machine,
    pub benchmarks: Vec<Benchmark>,
}

/// The counters in what `--jit-stats=FILE` wrote. Aborts are summed over their reasons.
pub fn counters(statistics: &Value) -> BTreeMap<String, f64> {
    let total =
        |value: &Value| value.as_object().map(|parts| parts.values().filter_map(Value::as_f64).sum::<f64>() + 0.0);
    let entries = statistics.as_object().into_iter().flatten().filter(|(name, _)| *name != "version");
    entries.filter_map(|(name, value)| Some((name.clone(), value.as_f64().or_else(|| total(value))?))).collect()
}

impl Sample {
    fn to_json(&self) -> Value {
        let Usage { wall, cpu, queued, peak_bytes } = self.usage;
        let mut metadata = json!({
            "cpu_time": cpu, "queued_time": queued, "calibration_time": self.calibration, "mem_max_rss": peak_bytes.max(1)
        });
        self.counters.iter().for_each(|(name, &count)| metadata[format!("{COUNTER_PREFIX}{name}")] = count.into());
        json!({"values": [wall], "metadata": metadata})
    }

    fn from_json(run: &Value) -> Option<Sample> {
        let metadata = &run["metadata"];
        let positive = |value: &Value| value.as_f64().filter(|&number| number > 0.0);
        let counter =
            |(name, count): (&String, &Value)| Some((name.strip_prefix(COUNTER_PREFIX)?.into(), count.as_f64()?));
        let wall = positive(&run["values"][0])?;
        let usage = Usage {
            wall,
            cpu: metadata["cpu_time"].as_f64()?,
            queued: metadata["queued_time"].as_f64().filter(|queued| (0.0..=wall).contains(queued))?,
            peak_bytes: metadata["mem_max_rss"].as_u64()?,
        };
        let counters = metadata.as_object()?.iter().filter_map(counter).collect();
        Some(Sample { usage, calibration: positive(&metadata["calibration_time"])?, counters })
    }
}

fn runs_to_json(samples: &[Sample]) -> Value {
    samples.iter().map(Sample::to_json).collect()
}

fn runs_from_json(holder: &Value) -> Option<Vec<Sample>> {
    holder["runs"].as_array()?.iter().map(Sample::from_json).collect()
}

impl Benchmark {
    fn to_json(&self) -> Value {
        let rival = |rival: &Rival| json!({"command": rival.label, "runs": runs_to_json(&rival.samples)});
        json!({
            "metadata": {"name": self.name, "script": self.script.to_string_lossy()},
            "runs": runs_to_json(&self.samples),
            "against": self.rivals.iter().map(rival).collect::<Value>(),
        })
    }

    fn from_json(benchmark: &Value) -> Option<Benchmark> {
        let rival =
            |rival: &Value| Some(Rival { label: rival["command"].as_str()?.into(), samples: runs_from_json(rival)? });
        Some(Benchmark {
            name: benchmark["metadata"]["name"].as_str()?.into(),
            script: benchmark["metadata"]["script"].as_str()?.into(),
            samples: runs_from_json(benchmark).filter(|samples| !samples.is_empty())?,
            rivals: benchmark["against"].as_array()?.iter().map(rival).collect::<Option<_>>()?,
        })
    }
}

impl Results {
    /// The benchmark of that name.
    pub fn find(&self, name: &str) -> Option<&Benchmark> {
        self.benchmarks.iter().find(|benchmark| benchmark.name == name)
    }

    fn to_json(&self) -> Value {
        json!({
            "version": "1.0",
            "metadata": {
                "hotloop_bench_format": FORMAT_VERSION,
                "hotloop_version": env!("CARGO_PKG_VERSION"),
                "python_implementation": "hotloop",
                "unit": "second",
                "loops": 1,
                "cpu_model_name": self.machine.processor,
                "cpu_count": self.machine.cores,
                "platform": self.machine.platform,
            },
            "benchmarks": self.benchmarks.iter().map(Benchmark::to_json).collect::<Value>(),
        })
    }

    fn from_json(file: &Value) -> Option<Results> {
        let metadata = &file["metadata"];
        let machine = Machine {
            processor: metadata["cpu_model_name"].as_str()?.into(),
            cores: metadata["cpu_count"].as_u64()?,
            platform: metadata["platform"].as_str()?.into(),
        };
        let benchmarks = file["benchmarks"].as_array()?.iter().map(Benchmark::from_json).collect::<Option<_>>()?;
        Some(Results { machine, benchmarks })
    }

    fn parse(text: &[u8]) -> Result<Results, String> {
        let file: Value = serde_json::from_slice(text).map_err(|error| format!("it is not JSON: {error}"))?;
        match file["metadata"]["hotloop_bench_format"].as_u64() {
            Some(FORMAT_VERSION) => Results::from_json(&file).ok_or("a field is missing or has a wrong value".into()),
            Some(other) => Err(format!("it is in format {other}, and this hotloop reads format {FORMAT_VERSION}")),
            None => Err("it was not written by hotloop bench --save".into()),
        }
    }

    /// Reads a saved file.
    pub fn load(path: &Path) -> Result<Results, String> {
        let results = fs::read(path).map_err(|error| error.to_string()).and_then(|text| Results::parse(&text));
        results.map_err(|cause| format!("cannot read the baseline {}: {cause}", path.display()))
    }

    /// Writes the file whole or not at all.
    pub fn save(&self, path: &Path) -> Result<(), String> {
        replace(path, format!("{}\n", self.to_json()).as_bytes()).map_err(|error| unwritable(path, &error))
    }
}

fn unwritable(path: &Path, error: &io::Error) -> String {
    format!("cannot write {}: {error}", path.display())
}

/// The file that `path` leads to, and a draft's name beside it. There is no draft for a device or a pipe.
fn destination(path: &Path) -> io::Result<(PathBuf, Option<PathBuf>)> {
    match fs::metadata(path) {
        Ok(found) if found.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        Ok(found) if !found.is_file() => Ok((path.to_owned(), None)),
        _ => {
            let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
            let draft = target.with_added_extension(format!("{}.tmp", std::process::id()));
            Ok((target, Some(draft)))
        }
    }
}

/// Fails if [`Results::save`] is sure to.
pub fn check_destination(path: &Path) -> Result<(), String> {
    let try_draft = |draft: PathBuf| File::create(&draft).and_then(|_| fs::remove_file(&draft));
    destination(path).and_then(|(_, draft)| draft.map_or(Ok(()), try_draft)).map_err(|error| unwritable(path, &error))
}

fn replace(path: &Path, content: &[u8]) -> io::Result<()> {
    let (target, Some(draft)) = destination(path)? else { return fs::write(path, content) };
    let written = File::create(&draft).and_then(|mut file| file.write_all(content).and_then(|()| file.sync_all()));
    written.and_then(|()| fs::rename(&draft, target)).inspect_err(|_| _ = fs::remove_file(&draft))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_gives_back_what_was_saved() {
        let usage = Usage { wall: 0.5, cpu: 0.75, queued: 0.125, peak_bytes: 1 << 20 };
        let statistics = json!({"version": 1, "traces": 3, "aborts": {"raised": 2, "yielded": 5}});
        let sample = Sample { usage, calibration: 0.015625, counters: counters(&statistics) };
        assert_eq!(sample.counters, BTreeMap::from([("traces".into(), 3.0), ("aborts".into(), 7.0)]));
        let rivals = vec![Rival { label: "python3".into(), samples: vec![sample.clone()] }];
        let benchmark = Benchmark { name: "a \"b\"".into(), script: "x/é.py".into(), samples: vec![sample], rivals };
        let results = Results { machine: Machine::current(), benchmarks: vec![benchmark] };
        assert_eq!(Results::parse(results.to_json().to_string().as_bytes()), Ok(results));
    }
}
