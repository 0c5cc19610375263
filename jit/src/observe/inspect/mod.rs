//! What a profiler can learn from the JIT. With [`Reporting::profile`](crate::Reporting::profile) set, every region
//! and all machine code are kept to the end of the run, when this module is asked about them.

mod code_map;
mod findings;
pub(crate) mod probes;

use std::ops::Range;

pub use code_map::{CodeMap, Inlined};
pub use findings::{Cause, Finding, findings};
use hotloop_compiler::bytecode::Pc;
use hotloop_vm::gc::{Object, Root};
use hotloop_vm::{Code, Gc, List, Value};

use super::{Stage, dump};
use crate::builder::ExitKind;
use crate::deopt::{Anchor, Place};
use crate::ir::ExitId;
use crate::region::Region;

/// Each [`Region`] and each [`Compiled`](crate::region::Compiled), in the order in which they were made.
static KEPT: Root = Root::new();

pub(crate) fn keep(object: Value) {
    KEPT.get_or_init(List::new).push(object);
}

fn kept<T: Object>() -> impl Iterator<Item = Gc<T>> {
    KEPT.get_or_init(List::new).iter().filter_map(Value::downcast)
}

/// For each variable that traces have read in these instructions, the classes that they were specialised on.
pub fn specializations(code: Gc<Code>, span: Range<Pc>) -> Vec<(String, Vec<String>)> {
    let mut variables: Vec<(String, Vec<String>)> = Vec::new();
    for traces in kept::<Region>().map(|region| region.traces()) {
        for sighting in traces.notes.sightings.iter().filter(|it| it.place.code == code && span.contains(&it.place.pc))
        {
            match variables.iter_mut().find(|(label, _)| *label == sighting.label) {
                Some((_, classes)) if classes.contains(&sighting.class) => {}
                Some((_, classes)) => classes.push(sighting.class.clone()),
                None => variables.push((sighting.label.clone(), vec![sighting.class.clone()])),
            }
        }
    }
    variables
}

/// A loop or a function that has been recorded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct RegionView(Gc<Region>);

/// A way out of a region that has been taken.
pub struct ExitView {
    pub place: Place,
    pub reason: &'static str,
    /// How often machine code was left through it.
    pub departures: u64,
    pub has_side_trace: bool,
}

pub fn regions() -> impl Iterator<Item = RegionView> {
    kept::<Region>().filter(|region| region.has_traces()).map(RegionView)
}

impl RegionView {
    /// Where the program enters it. That of a generator's driver is the generator.
    pub fn place(self) -> Place {
        let traces = self.0.traces();
        let visible = traces.origins.iter().find_map(|origin| origin.iter().find(|place| !place.code.hidden.get()));
        visible.copied().filter(|_| self.0.code.hidden.get()).unwrap_or_else(|| self.0.place())
    }

    pub fn is_loop(self) -> bool {
        self.0.anchor != Anchor::Function
    }

    pub fn is_invalidated(self) -> bool {
        self.0.is_retired()
    }

    pub fn compilations(self) -> u32 {
        self.0.compilations.get()
    }

    pub fn operations(self) -> usize {
        self.0.traces().size()
    }

    pub fn code_bytes(self) -> usize {
        self.0.machine().map_or(0, |machine| machine.executable.bytes().len())
    }

    /// The exits that were taken in the middle. Each that has a side trace is where one of the traces starts.
    pub fn exits(self) -> Vec<ExitView> {
        let traces = self.0.traces();
        let view = |exit: ExitId| {
            let (info, departures) = (traces.exit(exit), self.0.with_counts(exit, |counts| counts.departures));
            let has_side_trace = traces.graph[exit].target.is_some();
            let is_notable = has_side_trace || (departures > 0 && info.kind != ExitKind::Boundary);
            is_notable.then(|| ExitView { place: info.shown, reason: info.kind.describe(), departures, has_side_trace })
        };
        (0..traces.graph.exits.len() as u32).map(ExitId).filter_map(view).collect()
    }

    /// The region's latest form at this stage, if it got that far.
    pub fn dump(self, stage: Stage) -> Option<String> {
        match stage {
            Stage::Bytecode => Some(dump::bytecode(self.place().code)),
            Stage::Trace => Some(dump::recorded(&self.0.traces(), 0)),
            _ => dump::compiled(self.0.compiled.get()?, stage),
        }
    }
}
