//! From an address in machine code, or from an activation, to the Python frames that it stands for.

use std::ops::Range;

use hotloop_vm::Gc;
use rustc_hash::FxHashMap;

use super::{RegionView, kept};
use crate::codegen::{self, MachineCode};
use crate::deopt::Place;
use crate::region::Compiled;

/// The frames of a region at one point of its code.
pub struct Inlined {
    pub region: RegionView,
    /// The outermost first. For a loop, that one is also a real frame on the thread's chain.
    pub places: Vec<Place>,
    /// The owner of its activation, if that is on the chain too.
    pub linked_owner: Option<usize>,
}

pub struct CodeMap {
    /// In the order of their code's addresses.
    compiled: Vec<(Gc<Compiled>, &'static MachineCode)>,
    by_owner: FxHashMap<usize, usize>,
    trampoline: Option<Range<usize>>,
}

impl CodeMap {
    pub fn of_all_code() -> CodeMap {
        let mut compiled: Vec<_> = kept::<Compiled>().filter_map(|it| Some((it, Compiled::machine_of(it)?))).collect();
        compiled.sort_by_key(|(_, machine)| machine.executable.address());
        let by_owner = compiled.iter().enumerate().map(|(index, (owner, _))| (owner.address(), index)).collect();
        CodeMap { trampoline: compiled.first().and_then(|_| codegen::trampoline()), compiled, by_owner }
    }

    /// Whether the address is in code that belongs to no region, so that its caller is the one to ask about.
    pub fn is_shared(&self, address: usize) -> bool {
        self.trampoline.as_ref().is_some_and(|trampoline| trampoline.contains(&address))
    }

    pub fn at_address(&self, address: usize) -> Option<Inlined> {
        let index = self.compiled.partition_point(|(_, machine)| machine.executable.addresses().end <= address);
        let &(owner, machine) = self.compiled.get(index)?;
        let origin = machine.origin_at(u32::try_from(address.checked_sub(machine.executable.address())?).ok()?);
        let places = origin.and_then(|origin| Some(owner.region.traces().origins.get(origin as usize)?.to_vec()));
        Some(Inlined {
            region: RegionView(owner.region),
            places: places.unwrap_or_else(|| vec![owner.region.place()]),
            linked_owner: machine.links.then(|| owner.address()),
        })
    }

    /// For an activation that is in a call.
    pub fn at_site(&self, owner: usize, site: u32) -> Option<Inlined> {
        let (compiled, machine) = self.compiled[*self.by_owner.get(&owner)?];
        let meaning = machine.sites.get(site as usize)?.meaning;
        let places = compiled.region.traces().snapshots[meaning.index()].places().collect();
        Some(Inlined { region: RegionView(compiled.region), places, linked_owner: Some(owner) })
    }
}
