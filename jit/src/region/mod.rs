//! Regions: the traces of one hot loop or function, and the code that is made of them.
//!
//! A region is an object in the heap that its code object points to. So it keeps its constants alive, and
//! dies with its code, machine code and all.

mod compiled;
mod contents;
mod rehearsal;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

pub use compiled::Compiled;
pub use contents::{Contents, region_of};
use hotloop_vm::jit::NativeEntry;
use hotloop_vm::{Code, Field, Gc, Object, Value, thread};
pub use rehearsal::{Outcome, rehearse};
use rustc_hash::FxHashSet;

use crate::builder::{Assumptions, CodeInfo, Target, Traces};
use crate::codegen::{Activation, Entry, MachineCode};
use crate::deopt::{Anchor, Parking, Place};
use crate::helpers;
use crate::ir::ExitId;

/// ```text
/// Unrecorded -> Rehearsing -> Compiling -> Compiled        any -> Retired
///                    ^            |           |
///                    |        Abandoned       |
///                    '------------------------'
/// ```
///
/// A region is *outdated* if it has got a trace, or had a guard pinned, since it was last given to the compiler.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Life {
    Unrecorded,
    /// Its graph is evaluated until that has cost this many operations.
    Rehearsing {
        budget: i64,
    },
    /// The code of the compilation before, or else the interpreter, runs meanwhile.
    Compiling {
        is_outdated: bool,
    },
    /// It counts how often the machine code has been left where newer code would have gone on.
    Compiled {
        is_outdated: bool,
        avoidable_exits: u32,
    },
    /// It could not be compiled, and is left to the interpreter.
    Abandoned,
    /// It is out of use, as what it relied on has changed. Another may take its place.
    Retired,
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

#[derive(Clone, Copy, Default)]
pub struct Recordings {
    /// A recursive call can start one inside another.
    pub under_way: u8,
    /// How often a further one has been put off because of those.
    pub put_off: u32,
}

#[derive(Object)]
pub struct Region {
    pub code: Gc<Code>,
    #[untraced]
    pub anchor: Anchor,
    assumptions: Gc<Assumptions>,
    pub parking: Gc<Parking>,
    // SAFETY: `assumptions` keeps alive the objects that the traces name.
    #[untraced(unsafe)]
    traces: RefCell<Rc<Traces>>,
    #[untraced]
    life: Cell<Life>,
    #[untraced]
    pub recordings: Cell<Recordings>,
    #[untraced]
    counts: RefCell<Vec<ExitCounts>>,
    /// Guards that must not be hoisted.
    #[untraced]
    pub pinned: RefCell<FxHashSet<ExitId>>,
    /// The latest compilation that succeeded.
    pub compiled: Field<Option<Gc<Compiled>>>,
    pub compilations: Cell<u32>,
    /// How often the program has looked at its frames.
    pub disturbances: Cell<u32>,
    /// A guard has failed far down in a recursion.
    pub runs_deep: Cell<bool>,
}

/// Has the interpreter ask the JIT again after this many turns or calls.
pub fn ask_again_after(code: Gc<Code>, anchor: Anchor, count: i32) {
    match anchor {
        Anchor::Loop(index) => code.loaded().loop_counters[index as usize].set(count),
        Anchor::Function => code.call_counter.set(count),
    }
}

impl Region {
    #[inline]
    pub fn at(code: Gc<Code>, anchor: Anchor) -> Option<Gc<Region>> {
        CodeInfo::of(code).region(anchor).get().downcast()
    }

    /// Makes the region of this anchor.
    pub fn new(code: Gc<Code>, anchor: Anchor) -> Gc<Region> {
        let region = Gc::new(Region {
            code,
            anchor,
            assumptions: Assumptions::new(),
            parking: Gc::new(Parking::default()),
            traces: RefCell::default(),
            life: Cell::new(Life::Unrecorded),
            recordings: Cell::default(),
            counts: RefCell::default(),
            pinned: RefCell::default(),
            compiled: Field::default(),
            compilations: Cell::new(0),
            disturbances: Cell::new(0),
            runs_deep: Cell::new(false),
        });
        region.assumptions.owner.set(region.into());
        CodeInfo::of(code).region(anchor).set(region.into());
        region
    }

    #[inline]
    pub fn life(&self) -> Life {
        self.life.get()
    }

    pub fn is_retired(&self) -> bool {
        self.life() == Life::Retired
    }

    /// Moves on to another stage, and has the region entered in the way that suits it.
    pub fn move_to(&self, life: Life) {
        assert!(!self.is_retired(), "a retired region stays so");
        self.life.set(life);
        self.publish_entry();
        self.ask_again_after(0);
    }

    pub fn note_outdated(&self) {
        self.life.set(match self.life() {
            Life::Compiling { .. } => Life::Compiling { is_outdated: true },
            Life::Compiled { avoidable_exits, .. } => Life::Compiled { is_outdated: true, avoidable_exits },
            other => other,
        });
    }

    /// Gives how many there have been, if newer code would avoid them.
    pub fn note_avoidable_exits(&self, count: u32) -> Option<u32> {
        let Life::Compiled { is_outdated, avoidable_exits } = self.life() else { return None };
        let avoidable_exits = avoidable_exits.saturating_add(count);
        self.life.set(Life::Compiled { is_outdated, avoidable_exits });
        is_outdated.then_some(avoidable_exits)
    }

    pub fn target(&self) -> Target {
        Target { code: self.code, anchor: self.anchor, assumptions: self.assumptions, parking: self.parking }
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
        self.note_outdated();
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
        ask_again_after(self.code, self.anchor, count);
    }

    pub fn machine(&self) -> Option<&MachineCode> {
        Compiled::machine_of(self.compiled.get()?)
    }

    /// Makes compiled callers go straight to the machine code, or else through the interpreter's hook.
    pub fn publish_entry(&self) {
        if self.anchor != Anchor::Function {
            return;
        }
        let runs_machine_code = matches!(self.life(), Life::Compiling { .. } | Life::Compiled { .. });
        let is_on_trial = self.compiled.get().is_some_and(|compiled| compiled.is_on_trial());
        let address = self.machine().filter(|_| runs_machine_code && !is_on_trial).map(|it| it.executable.address());
        // SAFETY: this is the code of a function region, which the region keeps while it is the entry.
        let entry = address.map(|address| unsafe { std::mem::transmute::<usize, NativeEntry>(address) });
        self.code.native_entry.set(entry.or(Some(helpers::enter_interpreter)));
        self.code.is_compiled.set(entry.is_some());
        self.code.compiled_arity.set(entry.map_or(usize::MAX, |_| self.code.loaded().simple_arity));
    }

    /// Takes the region out of use for good. Its activations leave when their calls return.
    pub fn retire(&self) {
        self.move_to(Life::Retired);
        CodeInfo::of(self.code).region(self.anchor).set(Value::UNBOUND);
        if !self.has_traces() {
            return;
        }
        thread::for_each_thread(|thread| {
            for link in std::iter::successors(thread.top.get(), |link| link.next()) {
                if let Some(activation) = Activation::at(&link).filter(|it| std::ptr::eq(&*region_of(it), self)) {
                    activation.head.flagged.set(true);
                }
            }
        });
    }
}
