//! The record of one run of a region, on the native stack.

use hotloop_vm::interpreter::{FrameHead, FrameRef, Link};
use hotloop_vm::{Gc, Object, Value};

use super::region::{Compiled, Region};
use crate::codegen::Source;
use crate::ir::{ExitId, Op, SnapshotId, evaluate};

/// Words follow: first the scratch registers, then the values of snapshots.
#[repr(C)]
pub struct Activation {
    pub head: FrameHead,
    /// A [`Compiled`], or a [`Rehearsal`].
    pub owner: Value,
}

/// Owns the activations in which a region's recorded graph is evaluated. Their sites are exits, and after the
/// scratch registers they have a word for every instruction.
#[derive(Object)]
pub struct Rehearsal {
    pub region: Gc<Region>,
}

/// What an activation holds at its current site.
pub struct Contents {
    pub exit: ExitId,
    pub meaning: SnapshotId,
    /// Off the stack, where a copy would keep its objects alive for as long as the interpreter runs above it.
    pub values: Vec<u64>,
}

impl Activation {
    pub const WORDS_OFFSET: usize = size_of::<Activation>();
    /// In a rehearsal the scratch registers have a fixed size, as the region may grow meanwhile.
    pub const MAX_SCRATCH: usize = 256;

    /// `link` must be an activation.
    pub fn at<'a>(link: Link) -> &'a Activation {
        assert!(link.as_frame().is_none());
        // SAFETY: only this crate makes links that are no frames.
        unsafe { link.0.cast().as_ref() }
    }

    pub fn region(&self) -> Gc<Region> {
        let compiled = self.owner.downcast::<Compiled>().map(|compiled| compiled.region);
        compiled.or_else(|| Some(self.owner.downcast::<Rehearsal>()?.region)).expect("an activation has an owner")
    }

    pub fn words(&self) -> *mut u64 {
        (std::ptr::from_ref(self) as usize + Self::WORDS_OFFSET) as *mut u64
    }

    /// A word that has been written.
    pub fn word(&self, index: usize) -> u64 {
        // SAFETY: the indices come from the tables that were made with this activation's code.
        unsafe { self.words().add(index).read() }
    }

    /// The frame that a loop region was entered with, as long as no frames have been built.
    pub fn root(&self) -> Option<FrameRef> {
        self.head.caller.get()?.as_frame()
    }

    pub fn contents(&self) -> Contents {
        let site = self.head.site.get();
        let Some(machine) = self.owner.downcast::<Compiled>().and_then(Compiled::machine_of) else {
            let traces = self.region().traces();
            let values = traces
                .graph
                .exit_values(ExitId(site))
                .iter()
                .map(|&id| traces.graph.bits(id).unwrap_or_else(|| self.word(Self::MAX_SCRATCH + id.index())));
            return Contents {
                exit: ExitId(site),
                meaning: traces.graph[ExitId(site)].meaning,
                values: values.collect(),
            };
        };
        let site = &machine.sites[site as usize];
        let is_spent = self.head.materialized.get();
        let register = |index| {
            self.root().filter(|_| !is_spent).map_or(0, |root| root.get(hotloop_compiler::bytecode::Reg(index)).bits())
        };
        let values = site.sources.iter().map(|source| match *source {
            Source::Constant(bits) => bits,
            Source::Word(index) => self.word(index as usize),
            Source::Register(index) => register(index),
            Source::IntInRegister(index) => evaluate(Op::Untag, register(index), 0).unwrap_or(0),
            Source::FloatInRegister(index) => evaluate(Op::DecodeFloat, register(index), 0).unwrap_or(0),
        });
        Contents { exit: site.exit, meaning: site.meaning, values: values.collect() }
    }
}
