//! The report: a row for each benchmark, and then what the comparisons came to.

use std::collections::BTreeSet;

use crate::options::Options;
use crate::results::{Benchmark, Results, Sample};
use crate::statistics::{self, Estimate};
use crate::table;
use crate::verdict::{Reference, Verdict};

const HEADINGS: [&str; 6] = ["Benchmark", "Runs", "Median", "95% interval", "CPU", "Memory"];
/// The counters that have a column.
const COUNTERS: [(&str, &str); 3] = [("Traces", "traces"), ("Deopts", "deopts"), ("Compiling", "compile_ms")];
/// Counters vary from run to run, since compiling is done in the background. This share is more than that.
const COUNTER_TOLERANCE: f64 = 0.2;

/// `verdicts` has an entry for each benchmark.
pub fn render(
    benchmarks: &[Benchmark],
    verdicts: &[Vec<Verdict>],
    baseline: Option<&Results>,
    options: &Options,
) -> String {
    if benchmarks.is_empty() {
        return String::new();
    }
    let rivals = (0..options.against.len()).map(Reference::Rival);
    let references: Vec<_> = baseline.map(|_| Reference::Baseline).into_iter().chain(rivals).collect();
    let judged = || benchmarks.iter().zip(verdicts);

    let fixed = HEADINGS.into_iter().chain(COUNTERS.map(|(heading, _)| heading)).map(str::to_owned);
    let compared = references.iter().map(|&reference| match reference {
        Reference::Baseline => "Time since baseline".to_owned(),
        Reference::Rival(index) => format!("Speed over {}", options.against[index].label),
    });
    let mut rows = vec![fixed.chain(compared).collect()];
    rows.extend(judged().map(|(benchmark, verdicts)| row(benchmark, verdicts, &references)));

    let mut notes: Vec<_> =
        options.against.iter().enumerate().filter_map(|(index, _)| summary(benchmarks, verdicts, index)).collect();
    for (benchmark, verdicts) in judged() {
        notes.extend(verdicts.iter().filter(|it| it.is_alarm()).map(|it| alarm(benchmark, it, baseline)));
    }
    if (baseline.is_some() || options.threshold.is_some()) && !verdicts.iter().flatten().any(Verdict::is_alarm) {
        let threshold = (options.tolerated_ratio() - 1.0) * 100.0;
        notes.push(format!("Nothing is significantly slower by more than {}%.", (threshold * 100.0).round() / 100.0));
    }
    let note =
        |note: &String| if options.markdown { format!("- {}\n", table::escape(note)) } else { format!("{note}\n") };
    let gap = if notes.is_empty() { "" } else { "\n" };
    table::render(&rows, options.markdown) + gap + &notes.iter().map(note).collect::<String>()
}

fn median(samples: &[Sample], figure: impl Fn(&Sample) -> f64) -> Estimate {
    statistics::median(samples.iter().map(figure))
}

fn peak_bytes(samples: &[Sample]) -> f64 {
    median(samples, |sample| sample.usage.peak_bytes as f64).value
}

/// The median of a counter, if the runs have it.
fn counter(samples: &[Sample], name: &str) -> Option<f64> {
    let counts = samples.iter().filter_map(|sample| sample.counters.get(name).copied());
    Some(statistics::median(counts).value).filter(|count| !count.is_nan())
}

fn row(benchmark: &Benchmark, verdicts: &[Verdict], references: &[Reference]) -> Vec<String> {
    let samples = &benchmark.samples;
    let wall = median(samples, |sample| sample.usage.wall);
    let mut cells = vec![
        benchmark.name.clone(),
        samples.len().to_string(),
        duration(wall.value),
        wall.interval.map_or("-".into(), |[low, high]| format!("{} to {}", duration(low), duration(high))),
        duration(median(samples, |sample| sample.usage.cpu).value),
        format!("{:.0} MB", peak_bytes(samples) / f64::from(1 << 20)),
    ];
    cells.extend(COUNTERS.map(|(_, name)| counter(samples, name).map_or("-".into(), |count| quantity(name, count))));
    cells.extend(references.iter().map(|&reference| {
        match (reference, verdicts.iter().find(|verdict| verdict.reference == reference)) {
            (Reference::Baseline, Some(verdict)) => with_interval(verdict.ratio, change),
            (Reference::Baseline, None) => "new".to_owned(),
            (Reference::Rival(_), Some(verdict)) => with_interval(verdict.ratio.reciprocal(), factor),
            (Reference::Rival(_), None) => "failed".to_owned(),
        }
    }));
    cells
}

/// The means over one rival, if several benchmarks ran on it.
fn summary(benchmarks: &[Benchmark], verdicts: &[Vec<Verdict>], rival: usize) -> Option<String> {
    let (mut speeds, mut memories) = (Vec::new(), Vec::new());
    for (benchmark, verdicts) in benchmarks.iter().zip(verdicts) {
        if let Some(verdict) = verdicts.iter().find(|verdict| verdict.reference == Reference::Rival(rival)) {
            speeds.push(verdict.ratio.value.recip());
            memories.push(peak_bytes(&benchmark.samples) / peak_bytes(&benchmark.rivals[rival].samples));
        }
    }
    let worst = speeds.iter().copied().reduce(f64::min).filter(|_| speeds.len() > 1)?;
    Some(format!(
        "Over {}: {} (geometric mean), {} at worst, in {:.2} of the memory.",
        benchmarks[0].rivals[rival].label,
        factor(statistics::geometric_mean(&speeds)),
        factor(worst),
        statistics::geometric_mean(&memories),
    ))
}

fn alarm(benchmark: &Benchmark, verdict: &Verdict, baseline: Option<&Results>) -> String {
    let (name, change) = (&benchmark.name, with_interval(verdict.ratio, change));
    if let Reference::Rival(index) = verdict.reference {
        return format!("{name} is slower than on {}: {change}.", benchmark.rivals[index].label);
    }
    let old = baseline.and_then(|baseline| baseline.find(name)).map_or(&[][..], |old| &old.samples);
    match moved_counters(old, &benchmark.samples).join(", ").as_str() {
        "" => format!("{name} is slower: {change}. No JIT counter moved."),
        moved => format!("{name} is slower: {change}. JIT counters that moved: {moved}."),
    }
}

fn moved_counters(old: &[Sample], new: &[Sample]) -> Vec<String> {
    let names: BTreeSet<_> = new.iter().flat_map(|sample| sample.counters.keys()).collect();
    let describe = |name: &String| {
        let (before, after) = (counter(old, name)?, counter(new, name)?);
        // A time moves with the machine, so it takes much more to count.
        let (share, least) = if is_time(name) { (0.5, 5.0) } else { (COUNTER_TOLERANCE, 1.0) };
        let has_moved = (after - before).abs() >= (share * before.max(after)).max(least);
        has_moved.then(|| format!("{name} {} to {}", quantity(name, before), quantity(name, after)))
    };
    names.into_iter().filter_map(describe).collect()
}

fn is_time(counter: &str) -> bool {
    counter.ends_with("_ms")
}

fn quantity(counter: &str, amount: f64) -> String {
    if is_time(counter) { duration(amount / 1e3) } else { format!("{amount:.0}") }
}

fn duration(seconds: f64) -> String {
    match seconds {
        ..0.1 => format!("{:.1} ms", seconds * 1e3),
        ..1.0 => format!("{:.0} ms", seconds * 1e3),
        _ => format!("{seconds:.2} s"),
    }
}

fn change(ratio: f64) -> String {
    format!("{:+}%", ((ratio - 1.0) * 100.0).round() as i64)
}

fn factor(ratio: f64) -> String {
    format!("{ratio:.2}x")
}

fn with_interval(estimate: Estimate, show: fn(f64) -> String) -> String {
    let interval = estimate.interval.map(|[low, high]| format!(" ({} to {})", show(low), show(high)));
    show(estimate.value) + &interval.unwrap_or_default()
}
