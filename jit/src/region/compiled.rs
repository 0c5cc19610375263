//! One compilation of a region, and the trials that check it.

use std::cell::{Cell, OnceCell, RefCell};
use std::hash::BuildHasher;
use std::ops::Range;

use hotloop_vm::{Gc, Object, Value};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::Region;
use crate::codegen::{MachineCode, Options};
use crate::ir::trial::{self, Stages};
use crate::ir::{Graph, Op};

/// Every entry up to this many is tried. Later ones are if their inputs are of new kinds, and ever more rarely if not.
const FIRST_TRIALS: u32 = 16;
const MAX_KINDS_OF_INPUT: usize = 64;

/// It outlives its successor while an activation of it is left.
#[derive(Object)]
pub struct Compiled {
    pub region: Gc<Region>,
    /// Which words of an activation are its parking.
    #[untraced]
    pub parking: Range<usize>,
    #[untraced]
    pub machine: OnceCell<MachineCode>,
    /// What it was compiled from, if a dump or a profile wants that.
    #[untraced]
    pub source: OnceCell<(Graph, Options)>,
    /// Only if the JIT checks itself.
    #[untraced]
    trials: OnceCell<Trials>,
}

struct Trials {
    stages: Stages,
    inputs: Vec<i16>,
    entries: Cell<u32>,
    /// A hash for each combination of shapes that the inputs have had, with boxed numbers apart from the others.
    kinds: RefCell<FxHashSet<u64>>,
}

impl Compiled {
    pub fn new(region: Gc<Region>) -> Gc<Compiled> {
        let start = region.traces().scratch_words;
        Gc::new(Compiled {
            region,
            parking: start..start + region.parking.size(),
            machine: OnceCell::new(),
            source: OnceCell::new(),
            trials: OnceCell::new(),
        })
    }

    pub fn machine_of<'a>(this: Gc<Compiled>) -> Option<&'a MachineCode> {
        // SAFETY: the reference stays on the stack, as the object's own pointer would.
        unsafe { this.payload() }.machine.get()
    }

    /// Has entries tried on the graph as it was after each pass, if there are any such `stages`.
    pub fn prepare_trials(&self, stages: Stages) {
        let Some((_, recorded)) = stages.first() else { return };
        let inputs =
            recorded.insts.iter().filter_map(|inst| if let Op::Input(index) = inst.op { Some(index) } else { None });
        let inputs = inputs.collect();
        self.trials.get_or_init(|| Trials { stages, inputs, entries: Cell::new(0), kinds: RefCell::default() });
    }

    /// Whether every entry is still to be tried.
    pub fn is_on_trial(&self) -> bool {
        self.trials.get().is_some_and(|trials| trials.entries.get() < FIRST_TRIALS)
    }

    /// Tries an entry, if that is due. A difference between two stages ends the process.
    ///
    /// # Safety
    /// `input` gives what the machine code is about to get.
    #[inline]
    pub unsafe fn try_entry(&self, input: &dyn Fn(i16) -> Value) {
        let Some(trials) = self.trials.get() else { return };
        let entries = trials.entries.get().saturating_add(1);
        trials.entries.set(entries);
        let shapes: Vec<_> = trials
            .inputs
            .iter()
            .map(|&index| input(index).bound().map(|value| (value.shape_id(), value.as_pointer().is_some())))
            .collect();
        let mut kinds = trials.kinds.borrow_mut();
        let is_new = kinds.len() < MAX_KINDS_OF_INPUT && kinds.insert(FxBuildHasher.hash_one(shapes));
        if is_new || entries <= FIRST_TRIALS || entries.is_power_of_two() {
            // SAFETY: the caller's promise.
            let verdict = unsafe { trial::compare(&trials.stages, &|index| input(index).bits(), self.parking.end) };
            if let Err(fault) = verdict {
                panic!("the JIT's self-check failed: in a trial of {}, {fault}", self.region.place());
            }
        }
        if entries == FIRST_TRIALS {
            self.region.publish_entry();
        }
    }
}
