//! Handing a region to the compiler, and taking its code into use.

use hotloop_vm::gc::{self, Root};
use hotloop_vm::{Gc, List};

use super::compiler::{Finished, Job, Queue};
use super::departure::depart_compiled;
use super::{Jit, Mode};
use crate::codegen::Options;
use crate::observe::inspect::{self, probes::Probes};
use crate::observe::{Event, Stage, dump, log};
use crate::opt::Scrutiny;
use crate::region::{Compiled, Life, Region};

/// The owners of the jobs in the queue.
static IN_FLIGHT: Root = Root::new();

const COMPILED_STAGES: [Stage; 3] = [Stage::Optimized, Stage::Clif, Stage::Assembly];

impl Jit {
    #[inline]
    pub(super) fn compile_if_rehearsed(&self, region: Gc<Region>) {
        if let Life::Rehearsing { budget: ..=0 } = region.life() {
            self.compile(region);
        }
    }

    #[inline(never)]
    pub(super) fn compile(&self, region: Gc<Region>) {
        region.move_to(Life::Compiling { is_outdated: false });
        let (traces, owner) = (region.traces(), Compiled::new(region));
        let mut graph = traces.graph.clone();
        for &exit in region.pinned.borrow().iter() {
            graph[exit].pinned = true;
        }
        let is_dumped = COMPILED_STAGES.iter().any(|&stage| log().wants(stage, region.place()));
        let options = Options {
            entry: region.entry(),
            owner: owner.address(),
            depart: depart_compiled,
            scratch_words: owner.parking.start,
            parking_words: owner.parking.len(),
            runs_deep: region.runs_deep.get(),
            keep_origins: is_dumped || log().is_profiling(),
        };
        let scrutiny = if self.checks_itself { Scrutiny::EveryPass } else { Scrutiny::Once };
        let job = Job { graph, options, probes: Probes::of(&traces), scrutiny };
        IN_FLIGHT.get_or_init(List::new).push(owner);
        if self.policy.0 == Mode::On && self.queue.borrow().is_none() {
            self.queue.replace(Queue::start());
        }
        let queue = self.queue.borrow().clone();
        match queue {
            Some(queue) => queue.submit(job),
            None => self.install(job.run()),
        }
    }

    #[inline]
    pub(super) fn install_finished(&self) {
        let finished =
            self.queue.borrow().as_ref().filter(|queue| queue.has_finished()).map(|queue| queue.take_finished());
        for finished in finished.into_iter().flatten() {
            self.install(finished);
        }
    }

    #[cold]
    fn install(&self, finished: Finished) {
        let in_flight = IN_FLIGHT.get_or_init(List::new);
        let position = in_flight.iter().position(|owner| owner.bits() == finished.options.owner as u64);
        let Some(compiled) = position.and_then(|index| in_flight.remove(index)?.downcast::<Compiled>()) else { return };
        let (region, place) = (compiled.region, compiled.region.place());
        match finished.code {
            Ok((machine, stages)) => {
                let (bytes, is_first) = (machine.executable.bytes().len(), region.compilations.get() == 0);
                region.compilations.set(region.compilations.get() + 1);
                gc::note_external(bytes * 4);
                log().note(place, Event::Compiled { is_first, bytes, time: finished.time });
                compiled.machine.get_or_init(|| machine);
                compiled.prepare_trials(stages);
                if finished.options.keep_origins {
                    compiled.source.get_or_init(|| (finished.optimized, finished.options));
                }
                report(compiled);
                region.compiled.set(Some(compiled));
            }
            Err(reason) => {
                // Only a lack of memory is no fault of the JIT's.
                assert!(
                    !self.checks_itself || reason.contains("memory"),
                    "the JIT's self-check failed: for {place}, {reason}"
                );
                log().note(place, Event::CompileFailed(&reason));
            }
        }
        if let Life::Compiling { is_outdated } = region.life() {
            let has_code = region.compiled.get().is_some();
            region.move_to(if has_code { Life::Compiled { is_outdated, avoidable_exits: 0 } } else { Life::Abandoned });
        }
    }

    /// This is the child of a `fork`. The compiler's thread is gone, and may have held its locks.
    pub(super) fn forget_compiler(&self) {
        std::mem::forget(self.queue.take());
        while let Some(lost) = IN_FLIGHT.get_or_init(List::new).pop().and_then(|owner| owner.downcast::<Compiled>()) {
            if !lost.region.is_retired() {
                lost.region.move_to(Life::Rehearsing { budget: 0 });
            }
        }
    }
}

fn report(compiled: Gc<Compiled>) {
    let place = compiled.region.place();
    for stage in COMPILED_STAGES {
        log().dump(stage, place, || dump::compiled(compiled, stage).unwrap_or_default());
    }
    if log().is_profiling() {
        inspect::keep(compiled.into());
    }
    if let Some(machine) = compiled.machine.get().filter(|_| log().reporting.borrow().perf_map) {
        dump::add_to_perf_map(&machine.executable, place);
    }
}
