//! Regions, and what they rely on.
//!
//! A region is an object in the heap that its code object points to. So it keeps its constants alive, and
//! dies with its code, machine code and all.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use hotloop_vm::interpreter::FrameKind;
use hotloop_vm::jit::NativeEntry;
use hotloop_vm::{Code, Field, Gc, List, Object, Value, thread};
use rustc_hash::{FxHashMap, FxHashSet};

use super::activation::Activation;
use super::code_info::CodeInfo;
use super::jit;
use crate::codegen::{Entry, MachineCode, Options};
use crate::events::{Event, Place, Stage};
use crate::ir::{ExitId, Graph};
use crate::record::Traces;
use crate::{dump, inspect};

/// Where a region starts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Anchor {
    /// At the header of this loop, with a real frame. The region ends where the loop does.
    Loop(u32),
    /// At a call, with no frame.
    Function,
}

impl Anchor {
    /// Has the interpreter ask the JIT again after this many turns or calls.
    pub fn ask_again_after(self, code: Gc<Code>, count: i32) {
        match self {
            Anchor::Loop(index) => code.loaded().loop_counters[index as usize].set(count),
            Anchor::Function => code.call_counter.set(count),
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct ExitCounts {
    /// Since the last recording from it.
    pub failures: u32,
    /// How often machine code has been left through it.
    pub departures: u64,
    /// Recordings from it that came to nothing.
    pub setbacks: u8,
}

#[derive(Object)]
pub struct Region {
    pub code: Gc<Code>,
    #[untraced]
    pub anchor: Anchor,
    constants: Gc<List>,
    /// The addresses of the constants, and whether the region depends on each staying as it is.
    #[untraced]
    kept: RefCell<FxHashMap<u64, bool>>,
    // SAFETY: `constants` keeps alive the objects that the traces name.
    #[untraced(unsafe)]
    traces: RefCell<Rc<Traces>>,
    #[untraced]
    counts: RefCell<Vec<ExitCounts>>,
    /// Guards that must not be hoisted.
    #[untraced]
    pub pinned: RefCell<FxHashSet<ExitId>>,
    pub compiled: Field<Option<Gc<Compiled>>>,
    pub compilations: Cell<u32>,
    pub is_compiling: Cell<bool>,
    /// It has changed since it was last given to the compiler.
    pub is_stale: Cell<bool>,
    pub is_invalid: Cell<bool>,
    /// While this is positive the region is rehearsed, at the cost of one for each operation.
    pub rehearsal_left: Cell<i64>,
    /// The end of the rehearsal has not been acted on yet.
    pub is_rehearsing: Cell<bool>,
    /// How often the machine code has been left where newer code would have gone on.
    pub avoidable_exits: Cell<u32>,
    pub disturbances: Cell<u32>,
    /// A guard has failed far down in a recursion.
    pub runs_deep: Cell<bool>,
    /// Recordings under way, and how often another has been put off because of them.
    pub recordings: Cell<u8>,
    pub put_off: Cell<u32>,
}

/// One compilation of a region. It outlives its successor while an activation of it is left.
#[derive(Object)]
pub struct Compiled {
    pub region: Gc<Region>,
    #[untraced]
    pub machine: OnceCell<MachineCode>,
    /// What it was compiled from, if a dump or a profile wants that.
    #[untraced]
    pub source: OnceCell<(Graph, Options)>,
}

impl Compiled {
    pub fn machine_of<'a>(this: Gc<Compiled>) -> Option<&'a MachineCode> {
        // SAFETY: the reference stays on the stack, as the object's own pointer would.
        unsafe { this.payload() }.machine.get()
    }

    /// One of the stages after recording.
    pub fn dump(&self, stage: Stage) -> Option<String> {
        let ((graph, options), traces) = (self.source.get()?, self.region.traces());
        match stage {
            Stage::Optimized => Some(dump::optimized(graph, &traces)),
            Stage::Clif => Some(dump::clif(graph, options, &traces)),
            Stage::Assembly => Some(dump::assembly(self.machine.get()?, &traces)),
            Stage::Bytecode | Stage::Trace => None,
        }
    }
}

impl Region {
    pub fn new(code: Gc<Code>, anchor: Anchor) -> Gc<Region> {
        let region = Gc::new(Region {
            code,
            anchor,
            constants: List::new(),
            kept: RefCell::default(),
            traces: RefCell::default(),
            counts: RefCell::default(),
            pinned: RefCell::default(),
            compiled: Field::default(),
            compilations: Cell::new(0),
            is_compiling: Cell::new(false),
            is_stale: Cell::new(false),
            is_invalid: Cell::new(false),
            rehearsal_left: Cell::new(0),
            is_rehearsing: Cell::new(false),
            avoidable_exits: Cell::new(0),
            disturbances: Cell::new(0),
            runs_deep: Cell::new(false),
            recordings: Cell::new(0),
            put_off: Cell::new(0),
        });
        jit().dependants.borrow_mut().entry(Dependants::EVERYTHING).or_default().insert(region.address());
        if jit().log.is_profiling() {
            inspect::keep(region.into());
        }
        region
    }

    pub fn traces(&self) -> Rc<Traces> {
        Rc::clone(&self.traces.borrow())
    }

    pub fn has_traces(&self) -> bool {
        self.traces.borrow().size() > 0
    }

    pub fn set_traces(&self, traces: Traces) {
        hotloop_vm::gc::note_external(traces.size().saturating_sub(self.traces.borrow().size()) * 400);
        self.counts.borrow_mut().resize(traces.graph.exits.len(), ExitCounts::default());
        self.traces.replace(Rc::new(traces));
        self.is_stale.set(true);
    }

    pub fn with_counts<R>(&self, exit: ExitId, work: impl FnOnce(&mut ExitCounts) -> R) -> R {
        work(&mut self.counts.borrow_mut()[exit.index()])
    }

    pub fn entry(&self) -> Entry {
        match self.anchor {
            Anchor::Loop(_) => Entry::Frame,
            Anchor::Function => Entry::Call(self.code.unit.parameter_count()),
        }
    }

    pub fn place(&self) -> Place {
        let pc = if let Anchor::Loop(index) = self.anchor { self.code.body().loops[index as usize].header } else { 0 };
        Place { code: self.code, pc }
    }

    pub fn ask_again_after(&self, count: i32) {
        self.anchor.ask_again_after(self.code, count);
    }

    /// Keeps an object alive, because the region's code has its address.
    pub fn keep(&self, value: Value) {
        if value.as_pointer().is_some() && !self.kept.borrow().contains_key(&value.bits()) {
            self.kept.borrow_mut().insert(value.bits(), false);
            self.constants.push(hotloop_vm::ClosureCell::new(value));
        }
    }

    fn address(&self) -> usize {
        std::ptr::from_ref(self) as usize - Gc::<Region>::PAYLOAD_OFFSET
    }

    /// Has the region invalidated when `subject`, which the caller has marked as watched, changes.
    pub fn depend_on(&self, subject: Value) {
        self.keep(subject);
        if self.kept.borrow_mut().insert(subject.bits(), true) == Some(false) {
            jit().dependants.borrow_mut().entry(subject.bits()).or_default().insert(self.address());
        }
    }

    /// Makes compiled callers go straight to the machine code, or else through the interpreter's hook.
    pub fn update_native_entry(&self) {
        let compiled = self.compiled.get().filter(|_| self.rehearsal_left.get() <= 0 && !self.is_invalid.get());
        let address = compiled.and_then(|compiled| Some(Compiled::machine_of(compiled)?.executable.address()));
        if self.anchor == Anchor::Function {
            // SAFETY: this is the code of a function region, which the region keeps while it is the entry.
            let entry = address.map(|address| unsafe { std::mem::transmute::<usize, NativeEntry>(address) });
            self.code.native_entry.set(entry.or(Some(super::helpers::enter_interpreter)));
            self.code.is_compiled.set(entry.is_some());
            self.code.compiled_arity.set(entry.map_or(usize::MAX, |_| self.code.loaded().simple_arity));
        }
    }

    /// Takes the region out of use. Its activations leave when their calls return.
    pub fn retire(&self) {
        if self.is_invalid.replace(true) {
            return;
        }
        self.update_native_entry();
        let info = CodeInfo::of(self.code);
        info.set_region(self.anchor, None);
        self.ask_again_after(jit().policy.patience(self.anchor, info.note_setback(self.anchor)));
        if self.has_traces() {
            thread::for_each_thread(|thread| {
                let links = std::iter::successors(thread.top.get(), |link| link.next());
                let activations = links.filter(|link| link.head().kind == FrameKind::Activation).map(Activation::at);
                activations
                    .filter(|it| it.region().address() == self.address())
                    .for_each(|it| it.head.flagged.set(true));
            });
        }
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        let (address, mut dependants) = (self.address(), jit().dependants.borrow_mut());
        let subjects = self.kept.get_mut().iter().filter_map(|(&subject, &depends)| depends.then_some(subject));
        for subject in subjects.chain([Dependants::EVERYTHING]) {
            if dependants.get_mut(&subject).is_some_and(|regions| regions.remove(&address) && regions.is_empty()) {
                dependants.remove(&subject);
            }
        }
    }
}

/// For each watched object, the addresses of the live regions that depend on it.
pub struct Dependants;

impl Dependants {
    /// The key under which every region is listed.
    pub const EVERYTHING: u64 = 0;

    pub fn invalidate(subject: u64, description: &dyn std::fmt::Display) {
        let mut addresses: Vec<_> = jit().dependants.borrow_mut().remove(&subject).into_iter().flatten().collect();
        addresses.sort_unstable();
        // SAFETY: a region takes itself off the lists when it is freed, and nothing here collects.
        let regions = addresses
            .into_iter()
            .filter_map(|address| unsafe { Value::from_bits(address as u64) }.downcast::<Region>());
        for region in regions.filter(|region| !region.is_invalid.get()) {
            jit().log.note(region.place(), Event::Invalidated(description));
            region.retire();
        }
    }
}
