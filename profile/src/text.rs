//! The summary for a terminal. It has at most 24 lines.

use crate::findings::grouped;
use crate::report::{Hotspot, Report};
use crate::stacks::Activity;

const WIDTH: usize = 100;
const HOTSPOTS: usize = 4;
const EXPLANATIONS: usize = 6;

pub fn summary(report: &Report) -> String {
    let mut lines = vec![heading(report), split(report)];
    for (title, hotspots) in [("Hottest loops", &report.loops), ("Hottest functions", &report.functions)] {
        let shown: Vec<_> =
            hotspots.iter().take(HOTSPOTS).filter(|it| report.percent(it.time.total()) >= 1.0).collect();
        let width = shown.iter().map(|hotspot| name(hotspot).chars().count()).max().unwrap_or(0);
        lines.extend(section(title, shown.iter().map(|hotspot| row(report, hotspot, width))));
    }
    let explanations = report.explanations.iter().take(EXPLANATIONS);
    lines.extend(section("What cost time", explanations.map(|it| format!("  {}  {}", it.location.brief(), it.text))));
    // Names come from the program, and must not be able to steer the terminal.
    lines.iter().map(|line| line.replace(char::is_control, "?") + "\n").collect()
}

fn section(title: &str, rows: impl Iterator<Item = String>) -> Vec<String> {
    let lines: Vec<_> = [String::new(), title.to_owned()].into_iter().chain(rows).collect();
    if lines.len() > 2 { lines } else { Vec::new() }
}

fn heading(report: &Report) -> String {
    let (samples, background) = (grouped(report.sample_count as u64), report.statistics.compile_time.as_secs_f64());
    let mut heading = format!("Profile of {}: {:.2} s, {samples} samples", report.title, report.elapsed);
    for (seconds, what) in [(report.waiting, "waiting"), (background, "generating code beside it")] {
        if seconds >= 0.005 {
            heading += &format!(", {seconds:.2} s {what}");
        }
    }
    heading
}

fn split(report: &Report) -> String {
    let parts = Activity::ALL
        .map(|(activity, _, name)| format!("{name} {:.0}%", report.percent(report.time.0[activity as usize])));
    format!("  {}", parts.join("   "))
}

fn name(hotspot: &Hotspot) -> String {
    format!("{} in {}", hotspot.location.brief(), hotspot.location.function)
}

/// The share, the name in a column of this width, and as many types as there is room for.
fn row(report: &Report, hotspot: &Hotspot, width: usize) -> String {
    let mut row = format!("  {:>3.0}%  {:<width$} ", report.percent(hotspot.time.total()), name(hotspot));
    for (index, (variable, classes)) in hotspot.types.iter().enumerate() {
        let entry = format!("{} {variable}: {}", if index > 0 { "," } else { "" }, classes.join(" or "));
        if row.chars().count() + entry.chars().count() > WIDTH - ", ...".len() {
            return row + if index > 0 { ", ..." } else { " ..." };
        }
        row += &entry;
    }
    row.trim_end().to_owned()
}
