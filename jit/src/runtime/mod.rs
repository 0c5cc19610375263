//! The JIT as the interpreter sees it, and the life of a region:
//!
//! ```text
//! hot -> recorded -> rehearsed -> compiled -> left through a guard
//!            ^_________|  ^_____________________________|
//! ```

pub mod activation;
pub mod code_info;
mod compiler;
mod departure;
mod drivers;
pub mod helpers;
pub mod policy;
mod rebuild;
pub mod region;
mod rehearse;
pub mod stand_ins;

use std::cell::{Cell, OnceCell, RefCell};
use std::sync::Arc;

use activation::Activation;
use code_info::CodeInfo;
use compiler::{Finished, Job, Queue};
pub use departure::{Departure, depart_compiled, pending_flow};
pub use drivers::{driver, is_driver};
use hotloop_compiler::bytecode::{Reg, flags};
use hotloop_vm::interpreter::{Flow, FrameRef, Link};
use hotloop_vm::jit::{NativeEntry, REGISTER_ARGUMENTS, call_compiled, from_word, has_room, take_abrupt_flow};
use hotloop_vm::native::Args;
use hotloop_vm::sampling::Landmark;
use hotloop_vm::thread::{SharedUnchecked, THREAD};
use hotloop_vm::{Code, Function, Gc, Generator, List, PyResult, Value, gc};
pub use policy::Mode;
use policy::Policy;
use rebuild::Storage;
use region::{Anchor, Compiled, Dependants, Region};
use rehearse::Outcome;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::codegen::Options;
use crate::events::{Event, Log, Reporting, Stage, Statistics};
use crate::inspect::probes::Probes;
use crate::ir::ExitId;
use crate::{dump, inspect, record};

#[derive(Default)]
pub struct Settings {
    pub mode: Mode,
    pub reporting: Reporting,
    /// For testing: each guard fails once in about this many times, though it holds.
    pub spurious_failures: Option<u32>,
}

pub struct Jit {
    pub policy: Policy,
    pub log: Log,
    pub spurious_failures: Option<u32>,
    dependants: RefCell<FxHashMap<u64, FxHashSet<usize>>>,
    keeps_all_locals: Cell<bool>,
    /// The operations in all the traces so far.
    recorded: Cell<usize>,
    queue: RefCell<Option<Arc<Queue>>>,
}

// SAFETY: the promise made to `attach`.
static JIT: SharedUnchecked<OnceCell<Jit>> = unsafe { SharedUnchecked::new(OnceCell::new()) };
/// The owners of the jobs in the queue.
static IN_FLIGHT: gc::Root = gc::Root::new();

#[inline]
pub fn jit() -> &'static Jit {
    JIT.get().expect("the JIT is installed")
}

/// `None` if the JIT is off.
pub fn installed() -> Option<&'static Jit> {
    JIT.get()
}

/// The addresses of the JIT's landmarks. None of these is ever inlined.
pub fn landmarks() -> [(*const (), Landmark); 5] {
    [
        (rehearse::rehearse as _, Landmark::Compiling),
        (Jit::compile as _, Landmark::Compiling),
        (Jit::grow as _, Landmark::Compiling),
        (rehearse::Run::call as _, Landmark::Helping),
        (depart_compiled as _, Landmark::Interpreting),
    ]
}

/// Turns the JIT on for code that has not run yet, once the built-ins exist.
/// It takes the GIL's holder, and only the first call counts.
pub fn install(settings: Settings) {
    let log = Log {
        statistics: RefCell::default(),
        setbacks: RefCell::default(),
        reporting: RefCell::new(settings.reporting),
    };
    stand_ins::remember_builtins();
    let (dependants, keeps_all_locals, recorded, queue) = Default::default();
    let (policy, spurious_failures) = (Policy(settings.mode), settings.spurious_failures);
    hotloop_vm::jit::install(JIT.get_or_init(|| Jit {
        policy,
        log,
        spurious_failures,
        dependants,
        keeps_all_locals,
        recorded,
        queue,
    }));
}

/// All zeros if the JIT is off. It takes the GIL's holder.
pub fn statistics() -> Statistics {
    JIT.get().map(|jit| jit.log.statistics.borrow().clone()).unwrap_or_default()
}

const COMPILED_STAGES: [Stage; 3] = [Stage::Optimized, Stage::Clif, Stage::Assembly];

/// What can run a region right now.
enum Engine {
    Rehearsal(Gc<Region>),
    Machine(usize),
}

impl Jit {
    pub fn caution(&self) -> u32 {
        self.policy.caution(self.recorded.get())
    }

    /// Records if that is due, and otherwise finds how to run the region. `Err` is how the interpreter goes on.
    #[inline]
    fn prepare(&self, frame: FrameRef, anchor: Anchor) -> Result<Engine, Flow> {
        self.install_finished();
        let Some(region) = CodeInfo::of(frame.code).region(anchor).filter(|region| region.has_traces()) else {
            return Err(self.start_region(frame, anchor));
        };
        if !has_room() {
            return Err(Flow::Stay);
        }
        if region.rehearsal_left.get() > 0 {
            return Ok(Engine::Rehearsal(region));
        }
        // A rehearsal that has used up its budget may be far below, in a recursion that is yet to return.
        if region.is_rehearsing.get() || (region.is_stale.get() && region.compiled.get().is_none()) {
            self.after_rehearsal(region);
        }
        match region.compiled.get().and_then(Compiled::machine_of) {
            Some(machine) => Ok(Engine::Machine(machine.executable.address())),
            None => {
                region.ask_again_after(if region.is_compiling.get() { Policy::WAITING_INTERVAL } else { i32::MAX });
                Err(Flow::Stay)
            }
        }
    }

    #[cold]
    fn start_region(&self, frame: FrameRef, anchor: Anchor) -> Flow {
        if anchor == Anchor::Function && !frame.code.has_flag(flags::OPTIMIZED) {
            frame.code.call_counter.set(i32::MAX);
            return Flow::Stay;
        }
        let info = CodeInfo::of(frame.code);
        if info.note_heat(anchor) < self.caution() {
            anchor.ask_again_after(frame.code, self.policy.patience(anchor, 0));
            return Flow::Stay;
        }
        let region = info.region(anchor).unwrap_or_else(|| Region::new(frame.code, anchor));
        info.set_region(anchor, Some(region));
        self.grow(region, None, Flow::Stay)
    }

    /// Records the first trace, or the one from `exit`. `pending` and the result are what the interpreter does next.
    #[inline(never)]
    fn grow(&self, region: Gc<Region>, exit: Option<ExitId>, pending: Flow) -> Flow {
        let is_busy = region.recordings.get() > 0;
        if is_busy && region.put_off.replace(region.put_off.get() + 1) < Policy::MAX_PUT_OFF
            || region.recordings.get() == Policy::MAX_NESTED_RECORDINGS
            || !has_room()
        {
            return pending;
        }
        region.put_off.set(0);
        region.recordings.set(region.recordings.get() + 1);
        let size_before = region.traces().size();
        let place = exit.map_or(region.place(), |exit| region.traces().exit(exit).shown);
        let (flow, recorded) = record::record(region, exit, pending);
        region.recordings.set(region.recordings.get() - 1);
        match recorded {
            Ok(traces) => {
                let operations = traces.size() - size_before;
                self.recorded.set(self.recorded.get() + operations);
                self.log.note(place, Event::Recorded { is_side_trace: exit.is_some(), operations });
                if exit.is_none() {
                    self.log.dump(Stage::Bytecode, place, || dump::bytecode(region.code));
                }
                self.log.dump(Stage::Trace, place, || dump::recorded(&traces, region.traces().graph.blocks.len()));
                region.set_traces(traces);
                if exit.is_none() || region.rehearsal_left.get() > 0 {
                    self.start_rehearsal(region);
                }
            }
            Err(abort) => {
                self.log.note(place, Event::Aborted(abort));
                match exit {
                    Some(exit) => {
                        region.with_counts(exit, |counts| (counts.failures, counts.setbacks) = (0, counts.setbacks + 1))
                    }
                    None if !region.has_traces() && region.recordings.get() == 0 => region.retire(),
                    None => {}
                }
            }
        }
        flow
    }

    fn start_rehearsal(&self, region: Gc<Region>) {
        region.rehearsal_left.set(self.policy.rehearsal(region.traces().size()).max(1));
        region.is_rehearsing.set(true);
        region.avoidable_exits.set(0);
        region.update_native_entry();
        region.ask_again_after(0);
    }

    fn after_rehearsal(&self, region: Gc<Region>) {
        if region.rehearsal_left.get() <= 0 && !region.is_invalid.get() {
            region.is_rehearsing.set(false);
            region.update_native_entry();
            self.compile(region);
        }
    }

    /// The frames have been rebuilt at the guard's snapshot or, if it was hoisted, at its loop's header.
    fn on_failed_guard(
        &self,
        region: Gc<Region>,
        exit: ExitId,
        is_hoisted: bool,
        is_rehearsal: bool,
        pending: Flow,
    ) -> Flow {
        self.install_finished();
        if region.is_invalid.get() {
            return pending;
        }
        region.runs_deep.set(region.runs_deep.get() || THREAD.depth() > Policy::DEEP_RECURSION);
        let traces = region.traces();
        let (info, size, has_side_trace) = (traces.exit(exit), traces.size(), traces.graph[exit].target.is_some());
        drop(traces);
        let counts = region.with_counts(exit, |counts| {
            counts.failures = counts.failures.saturating_add(1);
            *counts
        });
        if is_hoisted || has_side_trace {
            let is_news = is_hoisted && region.pinned.borrow_mut().insert(exit);
            region.is_stale.set(region.is_stale.get() || is_news);
            // A hoisted guard keeps a whole loop out of compiled code.
            region.avoidable_exits.set(region.avoidable_exits.get().saturating_add(if is_hoisted { 8 } else { 1 }));
            let is_due =
                region.avoidable_exits.get() > self.policy.recompile_threshold(size, region.compilations.get());
            if is_due && region.is_stale.get() && !region.is_compiling.get() && region.rehearsal_left.get() <= 0 {
                self.start_rehearsal(region);
            }
            return pending;
        }
        let may_grow = counts.setbacks < Policy::MAX_SETBACKS && size < Policy::MAX_REGION_SIZE;
        if !may_grow
            || counts.failures < self.policy.exit_threshold(info.kind, is_rehearsal, counts.setbacks, self.caution())
        {
            return pending;
        }
        if region.recordings.get() == 0 {
            self.log.note(info.shown, Event::HotExit(info.kind.describe()));
        }
        self.grow(region, Some(exit), pending)
    }

    #[inline(never)]
    fn compile(&self, region: Gc<Region>) {
        if region.is_compiling.get() || !region.is_stale.replace(false) {
            return;
        }
        region.is_compiling.set(true);
        let (traces, owner) =
            (region.traces(), Gc::new(Compiled { region, machine: OnceCell::new(), source: OnceCell::new() }));
        let mut graph = traces.graph.clone();
        region.pinned.borrow().iter().for_each(|&exit| graph[exit].pinned = true);
        let is_dumped = COMPILED_STAGES.iter().any(|&stage| self.log.wants(stage, region.place()));
        let options = Options {
            entry: region.entry(),
            owner: owner.address(),
            scratch_words: traces.scratch_words,
            runs_deep: region.runs_deep.get(),
            keep_origins: is_dumped || self.log.is_profiling(),
        };
        let job = Job { graph, options, probes: Probes::of(&traces) };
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
    fn install_finished(&self) {
        let finished =
            self.queue.borrow().as_ref().filter(|queue| queue.has_finished()).map(|queue| queue.take_finished());
        finished.into_iter().flatten().for_each(|finished| self.install(finished));
    }

    #[cold]
    fn install(&self, finished: Finished) {
        let in_flight = IN_FLIGHT.get_or_init(List::new);
        let position = in_flight.iter().position(|owner| owner.bits() == finished.options.owner as u64);
        let Some(compiled) = position.and_then(|index| in_flight.remove(index)?.downcast::<Compiled>()) else { return };
        let (region, place) = (compiled.region, compiled.region.place());
        region.is_compiling.set(false);
        let machine = match finished.code {
            Ok(machine) => compiled.machine.get_or_init(|| machine),
            Err(reason) => {
                debug_assert!(reason.contains("memory"), "{place}: {reason}");
                return self.log.note(place, Event::CompileFailed(&reason));
            }
        };
        let (is_first, bytes) =
            (region.compilations.replace(region.compilations.get() + 1) == 0, machine.executable.bytes().len());
        gc::note_external(bytes * 4);
        self.log.note(place, Event::Compiled { is_first, bytes, time: finished.time });
        if finished.options.keep_origins {
            compiled.source.get_or_init(|| (finished.optimized, finished.options));
        }
        for stage in COMPILED_STAGES {
            self.log.dump(stage, place, || compiled.dump(stage).unwrap_or_default());
        }
        if self.log.is_profiling() {
            inspect::keep(compiled.into());
        }
        if self.log.reporting.borrow().perf_map {
            dump::add_to_perf_map(&machine.executable, place);
        }
        if !region.is_invalid.get() {
            region.compiled.set(Some(compiled));
            region.avoidable_exits.set(0);
            region.update_native_entry();
            region.ask_again_after(0);
        }
    }
}

impl hotloop_vm::jit::Jit for Jit {
    fn thresholds(&self) -> (i32, i32) {
        (self.policy.patience(Anchor::Loop(0), 0), self.policy.patience(Anchor::Function, 0))
    }

    fn on_hot_loop(&self, frame: FrameRef, index: u32) -> Flow {
        let engine = match self.prepare(frame, Anchor::Loop(index)) {
            Ok(engine) => engine,
            Err(flow) => return flow,
        };
        frame.head.flagged.set(true);
        match engine {
            Engine::Machine(address) => {
                // SAFETY: this is the code of a loop region, and the frame stands at its header.
                unsafe { std::mem::transmute::<usize, extern "C" fn(usize) -> u64>(address)(frame.address()) };
                take_abrupt_flow()
            }
            Engine::Rehearsal(region) => {
                let outcome = rehearse::rehearse(region, &|index| {
                    u16::try_from(index).map_or(frame.function.value(), |index| frame.get(Reg(index)))
                });
                frame.head.flagged.set(false);
                let flow =
                    if let Some(Outcome::Departed(departure)) = outcome { departure.land().1 } else { Flow::Stay };
                self.after_rehearsal(region);
                flow
            }
        }
    }

    fn on_hot_call(&self, frame: FrameRef) -> Flow {
        let engine = match self.prepare(frame, Anchor::Function) {
            Ok(engine) => engine,
            Err(flow) => return flow,
        };
        // The region builds a frame of its own if it needs one. This one only holds the arguments meanwhile.
        let (function, count) = (frame.function.value(), frame.code.unit.parameter_count());
        let input = |index: isize| u16::try_from(index - 1).map_or(function, |index| frame.get(Reg(index)));
        frame.unlink();
        let word = match engine {
            Engine::Machine(address) => {
                // SAFETY: the address goes to the callee alone, which takes it for what it is.
                let all = (count > REGISTER_ARGUMENTS).then(|| unsafe { Value::from_bits(frame.registers() as u64) });
                let argument = |index: usize| all.or_else(|| (index < count).then(|| input(index as isize + 1)));
                let [a, b, c, d, e] = std::array::from_fn(|index| argument(index).unwrap_or_default());
                // SAFETY: this is the code of a function region, and these are its arguments.
                Some(unsafe { std::mem::transmute::<usize, NativeEntry>(address)(function, a, b, c, d, e) })
            }
            Engine::Rehearsal(region) => rehearse::rehearse(region, &input).map(|outcome| {
                self.after_rehearsal(region);
                match outcome {
                    Outcome::Returned(value) => value.bits(),
                    Outcome::Departed(departure) => departure.finish_call(),
                }
            }),
        };
        frame.link_unchecked();
        // SAFETY: both engines follow the convention of an entry.
        match word.map(|word| unsafe { from_word(word) }) {
            Some(Ok(value)) => Flow::Return(value),
            Some(Err(raised)) => Flow::Escape(raised),
            None => Flow::Stay,
        }
    }

    fn on_change(&self, subject: Value) {
        let is_binding = subject.downcast::<hotloop_vm::Binding>().is_some();
        let description =
            std::fmt::from_fn(|f| if is_binding { f.write_str("a global") } else { write!(f, "{subject:?}") });
        Dependants::invalidate(subject.bits(), &description);
    }

    fn on_program(&self, code: Gc<Code>) {
        if !self.keeps_all_locals.get() && code_info::inspects_frames(&code.unit) {
            self.keeps_all_locals.set(true);
            Dependants::invalidate(Dependants::EVERYTHING, &"what the program can see of frames");
        }
    }

    fn stand_in(&self, callee: Value, args: Args<'_>) -> Option<Gc<Function>> {
        stand_ins::for_lazy_items(callee, args)
    }

    fn on_hot_generator(&self, generator: Gc<Generator>, sent: Value) -> Option<PyResult> {
        let Some(driver) = driver(generator.frame().code) else {
            generator.frame().code.call_counter.set(i32::MAX);
            return None;
        };
        let arguments = [generator.into(), sent];
        call_compiled(driver, &arguments).or_else(|| {
            // Going through the driver pays only if that gets it recorded or rehearsed.
            let code = driver.code();
            let counter = &code.call_counter;
            counter.set(counter.get().saturating_sub(1));
            (counter.get() <= 1 && has_room() && code.compiled_arity.get() == usize::MAX)
                .then(|| driver.value().call(&arguments))
        })
    }

    fn materialize(&self, link: Link) -> FrameRef {
        let activation = Activation::at(link);
        if !activation.head.materialized.get() {
            let (region, contents) = (activation.region(), activation.contents());
            let root = activation.root().filter(|_| region.anchor != Anchor::Function);
            let state = &region.traces().snapshots[contents.meaning.index()];
            // The frames go below the activation on the chain, where the collector and the exit find them.
            let innermost = rebuild::frames(state, &contents.values, root, link.next(), Storage::Heap);
            activation.head.caller.set(Some(innermost.as_link()));
            activation.head.materialized.set(true);
            activation.head.flagged.set(true);
        }
        activation.root().expect("the frames have been built")
    }

    fn after_fork(&self) {
        // The compiler's thread is gone, and may have held its locks.
        std::mem::forget(self.queue.take());
        for region in
            std::iter::from_fn(|| IN_FLIGHT.get_or_init(List::new).pop()?.downcast::<Compiled>()).map(|it| it.region)
        {
            region.is_compiling.set(false);
            region.is_stale.set(true);
        }
    }
}
