//! The report as JSON, in hotloop's own format and in speedscope's.

use std::collections::BTreeMap;

use hotloop_jit::inspect::RegionView;
use serde_json::{Value, json};

use crate::report::{CallTree, Hotspot, Location, Report, Split};
use crate::stacks::Activity;

const FORMAT_VERSION: u32 = 1;

fn rounded(seconds: f64) -> f64 {
    (seconds * 1e6).round() / 1e6
}

fn split(time: Split) -> Value {
    Activity::ALL.into_iter().map(|(activity, key, _)| (key, rounded(time.0[activity as usize]))).collect()
}

/// The object `rest`, with the location's keys too.
fn located(location: &Location, mut rest: Value) -> Value {
    rest["file"] = json!(location.file);
    rest["line"] = json!(location.line);
    rest["function"] = json!(location.function);
    rest
}

fn hotspots(all: &[Hotspot]) -> Value {
    let describe = |hotspot: &Hotspot| {
        let types: Value = hotspot.types.iter().map(|(name, types)| json!({ "name": name, "types": types })).collect();
        located(&hotspot.location, json!({ "time": split(hotspot.time), "variables": types }))
    };
    all.iter().map(describe).collect()
}

fn callees(tree: &CallTree) -> Value {
    let describe = |(location, node): (_, &CallTree)| {
        located(location, json!({ "time": split(node.own), "calls": callees(node) }))
    };
    tree.callees.iter().map(describe).collect()
}

fn region(&(region, seconds): &(RegionView, f64)) -> Value {
    let exits = region.exits().into_iter().map(|exit| {
        let details =
            json!({ "reason": exit.reason, "departures": exit.departures, "side_trace": exit.has_side_trace });
        located(&Location::of(exit.place), details)
    });
    let details = json!({
        "kind": if region.is_loop() { "loop" } else { "function" },
        "seconds": rounded(seconds),
        "operations": region.operations(),
        "compilations": region.compilations(),
        "code_bytes": region.code_bytes(),
        "invalidated": region.is_invalidated(),
        "exits": exits.collect::<Value>(),
    });
    located(&Location::of(region.place()), details)
}

pub fn profile(report: &Report) -> Value {
    let lines = report.lines.iter().map(|((file, line), time)| {
        json!({ "file": file, "line": line, "time": split(time.own), "inclusive_seconds": rounded(time.inclusive) })
    });
    let findings = report
        .explanations
        .iter()
        .map(|it| located(&it.location, json!({ "kind": it.kind, "count": it.count, "text": it.text })));
    json!({
        "version": FORMAT_VERSION,
        "program": report.title,
        "elapsed_seconds": rounded(report.elapsed),
        "waiting_seconds": rounded(report.waiting),
        "background_compile_seconds": rounded(report.statistics.compile_time.as_secs_f64()),
        "samples": report.sample_count,
        "time": split(report.time),
        "findings": findings.collect::<Value>(),
        "loops": hotspots(&report.loops),
        "functions": hotspots(&report.functions),
        "lines": lines.collect::<Value>(),
        "calls": callees(&report.calls),
        "regions": report.regions.iter().map(region).collect::<Value>(),
    })
}

/// Speedscope's frames, and a sample for each node of the call tree.
#[derive(Default)]
struct Flattened<'a> {
    frames: Vec<Value>,
    numbers: BTreeMap<&'a Location, usize>,
    samples: Vec<Vec<usize>>,
    weights: Vec<f64>,
}

impl<'a> Flattened<'a> {
    fn add(&mut self, tree: &'a CallTree, stack: &[usize]) {
        if tree.own.total() > 0.0 && !stack.is_empty() {
            self.samples.push(stack.to_vec());
            self.weights.push(rounded(tree.own.total()));
        }
        for (location, callee) in &tree.callees {
            let number = *self.numbers.entry(location).or_insert_with(|| {
                self.frames.push(json!({ "name": location.function, "file": location.file, "line": location.line }));
                self.frames.len() - 1
            });
            self.add(callee, &[stack, &[number]].concat());
        }
    }
}

pub fn speedscope(report: &Report) -> Value {
    let mut flattened = Flattened::default();
    flattened.add(&report.calls, &[]);
    json!({
        "$schema": "https://www.speedscope.app/file-format-schema.json",
        "exporter": concat!("hotloop ", env!("CARGO_PKG_VERSION")),
        "name": report.title,
        "activeProfileIndex": 0,
        "shared": { "frames": flattened.frames },
        "profiles": [{
            "type": "sampled",
            "name": report.title,
            "unit": "seconds",
            "startValue": 0,
            "endValue": flattened.weights.iter().fold(0.0, |sum, weight| sum + weight),
            "samples": flattened.samples,
            "weights": flattened.weights,
        }],
    })
}
