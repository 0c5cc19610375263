//! The samples, summed up by activity, line, loop, function and region.

use std::collections::BTreeMap;
use std::ops::Range;

use hotloop_compiler::bytecode::Pc;
use hotloop_jit::inspect::{self, RegionView};
use hotloop_jit::{Place, Statistics};
use rustc_hash::FxHashMap;

use crate::findings::{self, Explanation};
use crate::sampler::Recording;
use crate::stacks::{Activity, Sample, Symbols};

/// Seconds, for each [`Activity`].
#[derive(Clone, Copy, Default)]
pub struct Split(pub [f64; Activity::ALL.len()]);

impl Split {
    pub fn total(self) -> f64 {
        self.0.iter().sum()
    }

    fn add(&mut self, sample: &Sample) {
        self.0[sample.activity as usize] += sample.seconds;
    }
}

/// A line of the program.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Location {
    pub file: String,
    pub line: u32,
    pub function: String,
}

impl Location {
    pub fn of(place: Place) -> Location {
        let (file, function) = (place.code.filename.to_string(), place.code.unit.qualified_name.to_string());
        Location { file, line: place.line(), function }
    }

    /// Where the function around the place starts.
    pub fn of_function(place: Place) -> Location {
        Location { line: place.code.unit.first_line, ..Location::of(place) }
    }

    /// The file's name without its folder, and the line.
    pub fn brief(&self) -> String {
        format!("{}:{}", self.file.rsplit('/').next().unwrap_or_default(), self.line)
    }
}

/// A loop or a function.
pub struct Hotspot {
    pub location: Location,
    pub time: Split,
    /// Its variables, each with the classes that it was specialised on. Those with several come first.
    pub types: Vec<(String, Vec<String>)>,
}

/// The time in a line itself, and with what it calls.
#[derive(Default)]
pub struct LineTime {
    pub own: Split,
    pub inclusive: f64,
}

/// A function, with the functions that it called from this chain of callers.
#[derive(Default)]
pub struct CallTree {
    /// The time in the function itself.
    pub own: Split,
    pub callees: BTreeMap<Location, CallTree>,
}

pub struct Report {
    pub title: String,
    pub elapsed: f64,
    pub waiting: f64,
    pub sample_count: usize,
    pub time: Split,
    pub statistics: Statistics,
    /// The hottest first. A loop has the time of the functions that it calls, but not of the loops in it or in them.
    pub loops: Vec<Hotspot>,
    pub functions: Vec<Hotspot>,
    /// By file and line.
    pub lines: BTreeMap<(String, u32), LineTime>,
    pub calls: CallTree,
    /// The hottest first, with the time in each one's code and in the helpers that it called.
    pub regions: Vec<(RegionView, f64)>,
    /// The costliest first.
    pub explanations: Vec<Explanation>,
}

/// The instructions of the innermost loop around the place.
pub fn loop_around(place: Place) -> Option<Range<Pc>> {
    let spans = place.code.body().loops.iter().map(|found| found.header..found.end);
    spans.filter(|span| span.contains(&place.pc)).min_by_key(|span| span.len())
}

impl Report {
    pub fn new(title: &str, recording: Recording) -> Report {
        let symbols = Symbols::load();
        let samples: Vec<_> =
            recording.samples.iter().map(|(raw, time)| symbols.resolve(raw, time.as_secs_f64())).collect();
        let mut time = Split::default();
        samples.iter().for_each(|sample| time.add(sample));
        Report {
            title: title.to_owned(),
            elapsed: recording.elapsed.as_secs_f64(),
            waiting: recording.waiting.as_secs_f64(),
            sample_count: samples.len(),
            time,
            statistics: hotloop_jit::statistics(),
            loops: hotspots(
                &samples,
                |stack| {
                    let (place, span) = stack.iter().rev().find_map(|&place| Some((place, loop_around(place)?)))?;
                    Some((Place { pc: span.start, ..place }, span))
                },
                Location::of,
            ),
            functions: hotspots(
                &samples,
                |stack| Some((Place { pc: 0, ..*stack.last()? }, 0..Pc::MAX)),
                Location::of_function,
            ),
            lines: lines(&samples),
            calls: call_tree(&samples),
            regions: regions(&samples),
            explanations: findings::explain(&samples, time.total()),
        }
    }

    /// The seconds as a percentage of the time in which the program was running.
    pub fn percent(&self, seconds: f64) -> f64 {
        100.0 * seconds / self.time.total().max(f64::MIN_POSITIVE)
    }
}

/// Sums up the samples by the stretch of code that `blame` picks from each stack.
fn hotspots(
    samples: &[Sample],
    blame: impl Fn(&[Place]) -> Option<(Place, Range<Pc>)>,
    locate: fn(Place) -> Location,
) -> Vec<Hotspot> {
    let mut sums = FxHashMap::default();
    for (sample, (start, span)) in samples.iter().filter_map(|sample| Some((sample, blame(&sample.stack)?))) {
        sums.entry((start.code.address(), start.pc)).or_insert((start, span, Split::default())).2.add(sample);
    }
    let describe = |(start, span, time): (Place, _, _)| {
        let mut types = inspect::specializations(start.code, span);
        types.sort_by_key(|(_, classes)| classes.len() == 1);
        Hotspot { location: locate(start), time, types }
    };
    let mut hotspots: Vec<_> = sums.into_values().map(describe).collect();
    hotspots.sort_by(|one, other| other.time.total().total_cmp(&one.time.total()));
    hotspots
}

fn lines(samples: &[Sample]) -> BTreeMap<(String, u32), LineTime> {
    let mut lines = BTreeMap::<_, LineTime>::new();
    for sample in samples {
        let mut keys: Vec<_> =
            sample.stack.iter().map(|place| (place.code.filename.to_string(), place.line())).collect();
        keys.last().into_iter().for_each(|key| lines.entry(key.clone()).or_default().own.add(sample));
        // A recursive line counts once.
        keys.sort();
        keys.dedup();
        keys.into_iter().for_each(|key| lines.entry(key).or_default().inclusive += sample.seconds);
    }
    lines
}

fn call_tree(samples: &[Sample]) -> CallTree {
    let mut root = CallTree::default();
    for sample in samples {
        // Direct recursion is shown as one call, since how deep it is inlined says nothing about the program.
        let calls = sample.stack.chunk_by(|caller, callee| caller.code == callee.code).map(|run| run[0]);
        calls
            .fold(&mut root, |node, place| node.callees.entry(Location::of_function(place)).or_default())
            .own
            .add(sample);
    }
    root
}

fn regions(samples: &[Sample]) -> Vec<(RegionView, f64)> {
    let time_in = |region| samples.iter().filter(|it| it.region == Some(region)).fold(0.0, |sum, it| sum + it.seconds);
    let mut regions: Vec<_> = inspect::regions().map(|region| (region, time_in(region))).collect();
    regions.sort_by(|one, other| other.1.total_cmp(&one.1));
    regions
}
