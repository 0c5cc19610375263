//! What made a program slower than it might be, gathered from the notes, the exits and the log.

use super::{RegionView, regions};
use crate::builder::notes::{Note, Probe, Remark};
use crate::deopt::Place;
use crate::observe::log;
use crate::region::Region;

#[derive(Clone, PartialEq, Eq)]
pub enum Cause {
    /// The count is of the times that the side trace for the new class ran.
    TypeChange {
        label: String,
        was: String,
        now: String,
        set_on_line: Option<u32>,
    },
    Allocation {
        class: String,
        reason: &'static str,
    },
    BigInteger {
        label: Option<String>,
    },
    /// An instruction that no rule has taken. The count is of its calls of the runtime.
    Declined {
        reason: &'static str,
    },
    /// A guard that has no side trace. The count is of departures.
    Exit {
        reason: &'static str,
    },
    Invalidation {
        reason: String,
    },
    NotCompiled {
        reason: String,
    },
}

pub struct Finding {
    pub place: Place,
    pub cause: Cause,
    pub count: u64,
    /// For a change of type, how often compiled code was left because of it.
    pub departures: u64,
}

impl Finding {
    /// Whether the two tell the same story. A variable has one story, however many lines use it.
    fn repeats(&self, other: &Finding) -> bool {
        self.place.code == other.place.code
            && match (&self.cause, &other.cause) {
                (Cause::TypeChange { label, .. }, Cause::TypeChange { label: other, .. }) => label == other,
                (Cause::BigInteger { label }, Cause::BigInteger { label: theirs }) => {
                    (label.is_some() && label == theirs) || self.place.line() == other.place.line()
                }
                (Cause::NotCompiled { .. }, Cause::NotCompiled { .. }) => self.place == other.place,
                (ours, theirs) => ours == theirs && self.place.line() == other.place.line(),
            }
    }
}

fn of_note(region: RegionView, note: &Note) -> Finding {
    let cause = match &note.remark {
        Remark::TypeChange { label, was, now, set_at } => {
            let set_on_line = set_at.map(Place::line).filter(|&line| line != note.place.line());
            Cause::TypeChange { label: label.clone(), was: was.clone(), now: now.clone(), set_on_line }
        }
        Remark::Allocation { class, reason } => Cause::Allocation { class: class.clone(), reason },
        Remark::BigInteger { label, .. } => Cause::BigInteger { label: label.clone() },
        Remark::Declined(reason) => Cause::Declined { reason },
    };
    let departures = match note.probe {
        Probe::SideTrace(exit) => region.0.with_counts(exit, |counts| counts.departures),
        Probe::Nothing | Probe::Operation(_) => 0,
    };
    Finding { place: note.place, cause, count: note.count.get(), departures }
}

fn of_region(region: RegionView) -> Vec<Finding> {
    let traces = region.0.traces();
    // The line to blame for a big integer is the one that makes it grow.
    let mut notes: Vec<_> = traces.notes.notes.iter().collect();
    notes.sort_by_key(|note| match &note.remark {
        Remark::BigInteger { label, grows } => (label.is_none(), !grows),
        _ => (false, false),
    });
    let exits = region.exits().into_iter().filter(|exit| !exit.has_side_trace).map(|exit| Finding {
        place: exit.place,
        cause: Cause::Exit { reason: exit.reason },
        count: exit.departures,
        departures: 0,
    });
    notes.into_iter().map(|note| of_note(region, note)).chain(exits).collect()
}

fn of_setbacks() -> Vec<Finding> {
    let setbacks = log().setbacks.borrow().clone();
    let is_compiled = |place| regions().any(|region| region.0.place() == place && region.compilations() > 0);
    let is_first_trace = |place| super::kept::<Region>().any(|region| region.place() == place);
    let findings = setbacks.into_iter().filter_map(|((.., reason), setback)| {
        let cause = match setback.is_invalidation {
            true => Cause::Invalidation { reason },
            false if is_first_trace(setback.place) && !is_compiled(setback.place) => Cause::NotCompiled { reason },
            false => return None,
        };
        Some(Finding { place: setback.place, cause, count: setback.count, departures: 0 })
    });
    findings.collect()
}

/// Every finding, whether or not it cost any time.
pub fn findings() -> Vec<Finding> {
    let mut merged: Vec<Finding> = Vec::new();
    for finding in regions().flat_map(of_region).chain(of_setbacks()).filter(|it| !it.place.code.hidden.get()) {
        match merged.iter_mut().find(|earlier| earlier.repeats(&finding)) {
            // The uses of a variable along one side trace share its count.
            Some(earlier) if matches!(finding.cause, Cause::TypeChange { .. }) => {
                (earlier.count, earlier.departures) =
                    (earlier.count.max(finding.count), earlier.departures.max(finding.departures));
            }
            Some(earlier) => earlier.count += finding.count,
            None => merged.push(finding),
        }
    }
    merged
}
