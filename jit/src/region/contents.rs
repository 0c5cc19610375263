//! Reading an activation that is in a call, or at an exit.

use std::ops::Range;

use hotloop_compiler::bytecode::Reg;
use hotloop_vm::Gc;

use super::rehearsal::Rehearsal;
use super::{Compiled, Region};
use crate::codegen::{Activation, Source};
use crate::deopt::Saved;
use crate::ir::{ExitId, Op, SnapshotId, evaluate};

/// What an activation holds at its current site.
pub struct Contents {
    pub region: Gc<Region>,
    pub exit: ExitId,
    pub meaning: SnapshotId,
    /// The guard has been moved ahead of its loop, and the snapshot is that of the loop's header.
    pub is_hoisted: bool,
    pub is_rehearsal: bool,
    pub saved: Saved,
}

pub fn region_of(activation: &Activation) -> Gc<Region> {
    let compiled = activation.owner.downcast::<Compiled>().map(|compiled| compiled.region);
    compiled.or_else(|| Some(activation.owner.downcast::<Rehearsal>()?.region)).expect("an activation has an owner")
}

impl Contents {
    /// The exit and the snapshot of the activation's site.
    pub fn site_of(activation: &Activation) -> (ExitId, SnapshotId) {
        let site = activation.head.site.get();
        match activation.owner.downcast().and_then(Compiled::machine_of) {
            Some(machine) => (machine.sites[site as usize].exit, machine.sites[site as usize].meaning),
            None => (ExitId(site), region_of(activation).traces().graph[ExitId(site)].meaning),
        }
    }

    /// # Safety
    /// The activation is in a call, or is being left, so its site is set and has stored its values.
    pub unsafe fn of(activation: &Activation) -> Contents {
        // SAFETY: the indices come from the tables that were made with this activation's code.
        let word = |index: usize| unsafe { activation.words().add(index).read() };
        let (region, (exit, meaning)) = (region_of(activation), Contents::site_of(activation));
        let finish = |values, parking: Range<usize>, is_hoisted, is_rehearsal| {
            let saved = Saved { values, parked: parking.map(word).collect(), parking: region.parking };
            Contents { region, exit, meaning, is_hoisted, is_rehearsal, saved }
        };
        if let Some(rehearsal) = activation.owner.downcast::<Rehearsal>() {
            let graph = &region.traces().graph;
            let value = |&id| graph.bits(id).unwrap_or_else(|| word(rehearsal.parking.end + id.index()));
            return finish(graph.exit_values(exit).iter().map(value).collect(), rehearsal.parking.clone(), false, true);
        }
        let compiled = activation.owner.downcast::<Compiled>().expect("an activation has an owner");
        let site = &Compiled::machine_of(compiled).expect("it is running").sites[activation.head.site.get() as usize];
        // Once the frames have been built, nothing reads these values again.
        let root = activation.root().filter(|_| !activation.head.materialized.get());
        let register = |index| root.map_or(0, |root| root.get(Reg(index)).bits());
        let values = site.sources.iter().map(|source| match *source {
            Source::Constant(bits) => bits,
            Source::Word(index) => word(index as usize),
            Source::Register(index) => register(index),
            Source::IntInRegister(index) => evaluate(Op::Untag, register(index), 0).unwrap_or(0),
            Source::FloatInRegister(index) => evaluate(Op::DecodeFloat, register(index), 0).unwrap_or(0),
        });
        finish(values.collect(), compiled.parking.clone(), site.is_hoisted, false)
    }
}
