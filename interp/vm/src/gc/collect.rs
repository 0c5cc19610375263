//! A collection: the roots, weak references, and reviving the dead for their finalisers.

use std::cell::{Cell, RefCell};

use hotloop_heap::{AmbiguousRoots, Client};
use rustc_hash::FxHashSet;

use super::finalizers::Work;
use super::{Array, CoreLayout, Gc, Generation, ObjectPtr, Trace, Tracer, field, finalizers, heap, layout, stale};
use crate::object::{self, shape};
use crate::thread::{self, Request, Shared};
use crate::{PyResult, ShapeId, Value, exceptions};

/// Entries about objects, of which a minor collection looks only at those added since the last one.
pub(super) struct Generational<T> {
    pub entries: Vec<T>,
    old: usize,
}

impl<T: Copy> Generational<T> {
    pub const NONE: Self = Generational { entries: Vec::new(), old: 0 };

    pub fn of(&self, generation: Generation) -> &[T] {
        &self.entries[if generation == Generation::Young { self.old } else { 0 }..]
    }

    pub fn retain(&mut self, generation: Generation, mut keep: impl FnMut(T) -> bool) {
        let start = if generation == Generation::Young { self.old } else { 0 };
        self.entries.extract_if(start.., |entry| !keep(*entry)).for_each(drop);
        self.old = self.entries.len();
    }
}

#[derive(Clone, Copy)]
struct Watch {
    watcher: Value,
    target: Value,
    on_death: fn(Value),
    after_finalizer: Option<Work>,
}

struct Collector {
    watches: Generational<Watch>,
    /// The arrays of live [`Values`](super::Values).
    buffers: Vec<Gc<Array>>,
    tenured: Vec<Value>,
}

static COLLECTOR: Shared<RefCell<Collector>> =
    Shared::new(RefCell::new(Collector { watches: Generational::NONE, buffers: Vec::new(), tenured: Vec::new() }));

/// Under stress, how many safepoints pass between collections, and how many are left until the next.
static STRESS: Shared<Cell<(u32, u32)>> = Shared::new(Cell::new((0, 0)));
static FULL_COLLECTION_REQUESTS: Shared<Cell<u64>> = Shared::new(Cell::new(0));

pub(crate) fn initialize() {
    if !heap().reserve() {
        eprintln!("fatal: no address space for the heap");
        std::process::exit(1);
    }
    CoreLayout::install();
}

/// Collects at every `interval`th safepoint, poisons what is freed and verifies the write barrier.
pub fn enable_stress(interval: u32) {
    heap().enable_stress();
    STRESS.set((interval.max(1), 0));
    thread::request(Request::COLLECT);
}

pub(super) fn pin_buffer(old: Option<Gc<Array>>, new: Option<Gc<Array>>) {
    let buffers = &mut COLLECTOR.borrow_mut().buffers;
    if let Some(index) = buffers.iter().rposition(|&buffer| Some(buffer) == old) {
        buffers.remove(index);
    }
    // It was written with no barrier, so what it holds may be freed while it is not. A stale word could still find it.
    // SAFETY: nothing reads the array again.
    old.into_iter().for_each(|dropped| unsafe { dropped.header().layout.set(CoreLayout::RAW_ARRAY) });
    buffers.extend(new);
}

/// Makes a new object old at the next collection, so that until then it can be stored with no barrier.
pub fn keep_through_next_collection(object: Value) {
    COLLECTOR.borrow_mut().tenured.extend(object.as_pointer().map(|_| object));
}

/// The primitive under weak references. If `target` dies while `watcher` is alive, `on_death(watcher)`
/// is called before any other code runs, for the newest watcher first. It must forget `target` without touching it,
/// and must run no Python code; it can [`defer`](super::defer) some.
pub fn watch_death(watcher: Value, target: Value, on_death: fn(Value)) {
    COLLECTOR.borrow_mut().watches.entries.push(Watch { watcher, target, on_death, after_finalizer: None });
}

/// [`watch_death`] for a watcher through which the target's finaliser may still reach the target. If there is such a
/// finaliser, `after_finalizer(watcher)` is called once it has run, and `on_death` only at a later collection.
pub fn watch_past_finalizer(watcher: Value, target: Value, on_death: fn(Value), after_finalizer: Work) {
    let watch = Watch { watcher, target, on_death, after_finalizer: Some(after_finalizer) };
    COLLECTOR.borrow_mut().watches.entries.push(watch);
}

/// A full collection and the finalisers it finds, as `gc.collect()` does. Returns the bytes freed.
pub fn collect_all() -> usize {
    crate::interpreter::clear_dead_temporaries();
    let before = heap().bytes_in_use();
    collect(Generation::All);
    finalizers::run_deferred();
    before.saturating_sub(heap().bytes_in_use())
}

/// A collection from inside a system call, and the finalisers that it finds.
pub(super) fn collect_dropped(generation: Generation) {
    crate::interpreter::clear_dead_temporaries();
    collect_with(generation, stale::frames_hold_everything());
    finalizers::run_deferred();
}

/// Asks for [`collect_all`] at the next safepoint. At the entry of a Python function the dispatch loop and
/// whatever it called are off the native stack, and with them the stale pointers that would keep garbage alive.
pub fn request_full_collection() {
    FULL_COLLECTION_REQUESTS.set(FULL_COLLECTION_REQUESTS.get() + 1);
    thread::request(Request::COLLECT_ALL);
}

/// How often a program has asked for that.
pub fn full_collection_requests() -> u64 {
    FULL_COLLECTION_REQUESTS.get()
}

/// Does that collection if it is still to do, and returns the bytes that it freed.
#[inline(never)]
pub fn finish_requested_collection() -> usize {
    static FREED: Shared<Cell<usize>> = Shared::new(Cell::new(0));
    if Request::COLLECT_ALL.take() {
        FREED.set(collect_all());
    }
    FREED.get()
}

/// Answers [`Request::COLLECT`]. It runs no Python code.
pub(crate) fn collect_on_request() -> PyResult<()> {
    let (interval, left) = STRESS.get();
    if interval != 0 {
        thread::request(Request::COLLECT);
        STRESS.set((interval, left.checked_sub(1).unwrap_or(interval - 1)));
        if left != 0 {
            return Ok(());
        }
    }
    let generation = heap().generation_due();
    collect(generation);
    match generation == Generation::All && heap().is_over_limit() {
        true => Err(exceptions::MEMORY_ERROR.raise_with(&[])),
        false => Ok(()),
    }
}

pub(crate) fn collect(generation: Generation) {
    collect_with(generation, false);
}

#[inline(never)]
pub(crate) fn collect_with(generation: Generation, doubts_own_stack: bool) {
    let mut collection = Collection {
        phase: Phase::Weak,
        deaths: Vec::new(),
        postponed: Vec::new(),
        doubts_own_stack,
        doubted: Vec::new(),
    };
    thread::with_registers_saved(|| {
        // SAFETY: this is a safepoint, `Collection` reports every kind of root, and `Field` and its kin
        // ran the barrier.
        unsafe { heap().collect(generation, &mut collection) }
    });
    finalizers::queue_the_dead();
    for (work, watcher) in collection.postponed {
        finalizers::defer(work, watcher);
    }
    collection.deaths.iter().rev().for_each(|watch| (watch.on_death)(watch.watcher));
}

enum Phase {
    Weak,
    AfterRevival,
}

pub(super) struct Collection {
    phase: Phase,
    deaths: Vec<Watch>,
    /// What is to be done for watchers once the finalisers have run.
    postponed: Vec<(Work, Value)>,
    /// What only the running thread's stacks point to, outside its frames, counts as dead but keeps its memory.
    /// See [`stale`].
    doubts_own_stack: bool,
    doubted: Vec<ObjectPtr>,
}

pub(super) fn is_alive(value: Value, tracer: &Tracer<'_>) -> bool {
    value.as_pointer().is_none_or(|object| tracer.is_marked(object))
}

impl Client for Collection {
    fn ambiguous_roots(&mut self, roots: &mut AmbiguousRoots<'_>) {
        thread::scan_stacks(roots);
        if self.doubts_own_stack {
            self.doubted = roots.set_aside(thread::scan_own_stacks);
            thread::scan_own_frames(roots);
            roots.consider(super::dropped::latest_argument());
        } else {
            thread::scan_own_stacks(roots);
        }
    }

    fn exact_roots(&mut self, tracer: &mut Tracer<'_>) {
        field::trace_roots(tracer);
        thread::trace_states(tracer);
        finalizers::trace_queue(tracer);
        if !self.doubted.is_empty() {
            finalizers::keep_new_objects(&self.doubted, tracer);
        }
        let mut collector = COLLECTOR.borrow_mut();
        collector.tenured.drain(..).for_each(|object| object.trace(tracer));
        for buffer in &collector.buffers {
            buffer.trace(tracer);
            buffer.fields().trace(tracer);
        }
    }

    #[inline(always)]
    unsafe fn trace(object: ObjectPtr, tracer: &mut Tracer<'_>) {
        // SAFETY: the caller's promise. The last word of a cell with a trailer is a value.
        unsafe {
            let header = object.as_ref();
            shape::trace(ShapeId(header.shape.get()), tracer);
            if header.has_trailer() {
                object.byte_add(tracer.cell_size(object) - 8).cast::<Value>().read().trace(tracer);
            }
            layout::trace_payload(object, tracer);
        }
    }

    fn after_marking(&mut self, tracer: &mut Tracer<'_>) {
        let watches = &mut COLLECTOR.borrow_mut().watches;
        let generation = tracer.generation();
        // Live weak references are cleared before finalisers revive their targets. Those that only the garbage
        // holds still work for its finalisers, as they would if it had died by its reference counts.
        let start = if generation == Generation::Young { watches.old } else { 0 };
        let is_first_round = matches!(std::mem::replace(&mut self.phase, Phase::AfterRevival), Phase::Weak);
        let dying = if is_first_round { finalizers::find_the_dead(tracer) } else { FxHashSet::default() };
        let is_bereaved = |watch: &mut Watch| {
            if !is_alive(watch.watcher, tracer) || is_alive(watch.target, tracer) {
                return false;
            }
            let later = watch.after_finalizer.filter(|_| dying.contains(&watch.target.bits()));
            self.postponed.extend(later.map(|work| (work, watch.watcher)));
            later.is_none()
        };
        self.deaths.extend(watches.entries.extract_if(start.., is_bereaved));
        if is_first_round {
            let mut has_more_to_mark = finalizers::revive_the_dead(tracer);
            for object in self.doubted.drain(..) {
                has_more_to_mark |= !tracer.is_marked(object);
                // SAFETY: the heap has found it to be an object that is not freed.
                unsafe { tracer.visit(object) };
            }
            if has_more_to_mark {
                return;
            }
        }
        watches.retain(generation, |watch| is_alive(watch.watcher, tracer));
        object::forget_dead(tracer);
    }
}
