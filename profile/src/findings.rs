//! The JIT's findings, weighed by the samples and put into words.

use hotloop_jit::Place;
use hotloop_jit::inspect::{self, Cause, Finding};

use crate::report::{Location, loop_around};
use crate::stacks::{Activity, Sample};

/// A finding is left out if the code around it took less of the time than this.
const MIN_SHARE: f64 = 0.02;

/// Something that cost time.
pub struct Explanation {
    pub location: Location,
    /// The key for the kind of cause.
    pub kind: &'static str,
    pub count: u64,
    pub text: String,
    /// A guess at its cost, which serves only to put the findings in order.
    seconds: f64,
}

/// `1234567` as `1,234,567`.
pub fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

fn times(count: u64) -> String {
    if count == 1 { "once".to_owned() } else { format!("{} times", grouped(count)) }
}

fn with_article(class: &str) -> String {
    let starts_with_vowel = class.starts_with(|letter: char| "aeio".contains(letter.to_ascii_lowercase()));
    format!("{} {class}", if starts_with_vowel { "an" } else { "a" })
}

fn in_words(finding: &Finding) -> (&'static str, String) {
    let (line, count) = (finding.place.line(), finding.count);
    match &finding.cause {
        Cause::TypeChange { label, was, now, set_on_line } => {
            let set = set_on_line.map(|line| format!(", set on line {line}")).unwrap_or_default();
            let costs = [("left compiled code", finding.departures), ("took a side trace", count)];
            let costs: Vec<_> =
                costs.iter().filter(|it| it.1 > 0).map(|(what, count)| format!("{what} {}", times(*count))).collect();
            let costs = if costs.is_empty() { "the loop was compiled for both".to_owned() } else { costs.join(", ") };
            (
                "type_change",
                format!("{label} was {}, then {} (line {line}{set}): {costs}", with_article(was), with_article(now)),
            )
        }
        Cause::Allocation { class, reason } => (
            "allocation",
            format!("{} is allocated {} because line {line} {reason}", with_article(class), times(count)),
        ),
        Cause::BigInteger { label } => (
            "big_integer",
            format!(
                "{} no longer fits 64 bits (line {line}): big-integer arithmetic ran {}",
                label.as_deref().unwrap_or("an integer"),
                times(count)
            ),
        ),
        Cause::Declined { reason } => {
            ("runtime_call", format!("line {line} called the runtime {}, as {reason}", times(count)))
        }
        Cause::Exit { reason } => ("exit", format!("{reason} (line {line}): left compiled code {}", times(count))),
        Cause::Invalidation { reason } => {
            ("invalidation", format!("{reason}, so the code compiled for line {line} was thrown away {}", times(count)))
        }
        Cause::NotCompiled { reason } => {
            ("not_compiled", format!("line {line} stayed in the interpreter, as {reason}"))
        }
    }
}

/// Rough seconds, from typical costs on a current processor.
fn cost(finding: &Finding, samples: &[&Sample]) -> f64 {
    const DEPARTURE: f64 = 200e-9;
    let time_in = |activities: &[Activity]| {
        samples.iter().filter(|sample| activities.contains(&sample.activity)).map(|sample| sample.seconds).sum::<f64>()
    };
    let count = finding.count as f64;
    match finding.cause {
        Cause::TypeChange { .. } => count * 5e-9 + (1 + finding.departures) as f64 * DEPARTURE,
        Cause::Allocation { .. } => count * 10e-9,
        Cause::BigInteger { .. } => (count * 30e-9).max(count.min(1.0) * time_in(&[Activity::Helpers]) / 2.0),
        Cause::Declined { .. } => (count * 15e-9).min(time_in(&[Activity::Helpers])),
        Cause::Exit { .. } => count * DEPARTURE,
        Cause::Invalidation { .. } if finding.count < 3 => 0.0,
        Cause::Invalidation { .. } => time_in(&[Activity::Interpreter, Activity::Compiling]),
        // Such a loop may well have been compiled as a part of its caller.
        Cause::NotCompiled { .. } => {
            let is_own = |sample: &&&Sample| sample.stack.last().is_some_and(|place| place.code == finding.place.code);
            samples.iter().filter(is_own).filter(|it| it.activity == Activity::Interpreter).map(|it| it.seconds).sum()
        }
    }
}

/// The samples from inside the loop around the place, or else from inside its function.
fn samples_around(place: Place, samples: &[Sample]) -> Vec<&Sample> {
    let span = loop_around(place).unwrap_or(0..u32::MAX);
    let is_inside = |frame: &Place| frame.code == place.code && span.contains(&frame.pc);
    samples.iter().filter(|sample| sample.stack.iter().any(is_inside)).collect()
}

/// The findings that matter in a run of `total` seconds, the costliest first.
pub fn explain(samples: &[Sample], total: f64) -> Vec<Explanation> {
    let explain_one = |finding: Finding| {
        let around = samples_around(finding.place, samples);
        let (seconds, time_around) = (cost(&finding, &around), around.iter().map(|sample| sample.seconds).sum::<f64>());
        // A type that changes is worth knowing of even if that is cheap, as it is seldom meant.
        let is_type_change = matches!(finding.cause, Cause::TypeChange { .. });
        (time_around >= MIN_SHARE * total && (is_type_change || seconds >= MIN_SHARE / 2.0 * total)).then(|| {
            let ((kind, text), location) = (in_words(&finding), Location::of(finding.place));
            Explanation { location, kind, count: finding.count, text, seconds: seconds.min(time_around) }
        })
    };
    let mut explanations: Vec<_> = inspect::findings().into_iter().filter_map(explain_one).collect();
    explanations.sort_by(|one, other| other.seconds.total_cmp(&one.seconds));
    explanations
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_and_classes_read_as_english() {
        assert_eq!(
            [1, 999, 1000, 48_210, 3_000_007].map(times),
            ["once", "999 times", "1,000 times", "48,210 times", "3,000,007 times"]
        );
        assert_eq!(["int", "float", "Edge"].map(with_article), ["an int", "a float", "an Edge"]);
    }
}
