//! Exits. Each stores the values that its snapshot needs and cannot find elsewhere, notes its site, and
//! calls the runtime. They take most of the compile time, so guards with one snapshot share its stores.

use std::mem::offset_of;
use std::sync::Arc;

use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder};
use hotloop_vm::interpreter::FrameHead;
use rustc_hash::FxHashMap;

use super::lower::Lowering;
use super::{Activation, Entry, Site, Source};
use crate::ir::{ExitId, Id, Op, SnapshotId, Ty};

/// Where a snapshot's values will be, and those that must be stored for that.
struct Placement {
    sources: Arc<[Source]>,
    stored: Vec<Id>,
}

pub(super) struct Exits {
    sites: Vec<Site>,
    placements: FxHashMap<SnapshotId, Placement>,
    /// The blocks that guards branch to, with their sites, by snapshot. They are filled in last.
    pending: Vec<(SnapshotId, clif::Block, u32)>,
    after_calls: Vec<(clif::Block, clif::Value)>,
    /// Takes the site, and calls the runtime.
    departure: clif::Block,
    most_stored: usize,
}

impl Exits {
    pub fn new(departure: clif::Block) -> Exits {
        Exits {
            sites: Vec::new(),
            placements: FxHashMap::default(),
            pending: Vec::new(),
            after_calls: Vec::new(),
            departure,
            most_stored: 0,
        }
    }
}

impl Lowering<'_> {
    fn source_in_frame(&self, id: Id) -> Option<Source> {
        let register = |id: Id| match (self.graph[id].op, self.options.entry) {
            (Op::Input(register), Entry::Frame) => u16::try_from(register).ok(),
            _ => None,
        };
        match self.graph[id].op {
            Op::Untag => register(self.graph[id].args[0]).map(Source::IntInRegister),
            Op::DecodeFloat => register(self.graph[id].args[0]).map(Source::FloatInRegister),
            _ => register(id).map(Source::Register),
        }
    }

    fn add_site(&mut self, exit: ExitId) -> u32 {
        let crate::ir::Exit { snapshot, recorded, meaning, is_hoisted, .. } = self.graph[exit];
        if !self.exits.placements.contains_key(&snapshot) {
            let mut stored = Vec::new();
            let mut place = |id: Id| {
                let known = stored.iter().position(|&other| other == id);
                stored.extend(known.is_none().then_some(id));
                Source::Word((self.options.reserved_words() + known.unwrap_or(stored.len() - 1)) as u32)
            };
            let elsewhere = |id| self.graph.bits(id).map(Source::Constant).or_else(|| self.source_in_frame(id));
            let sources = self.graph[snapshot].iter().map(|&id| elsewhere(id).unwrap_or_else(|| place(id))).collect();
            self.exits.most_stored = self.exits.most_stored.max(stored.len());
            self.exits.placements.insert(snapshot, Placement { sources, stored });
        }
        self.exits.sites.push(Site {
            exit: recorded,
            meaning,
            is_hoisted,
            sources: Arc::clone(&self.exits.placements[&snapshot].sources),
        });
        self.exits.sites.len() as u32 - 1
    }

    fn store_snapshot(&mut self, snapshot: SnapshotId) {
        for index in 0..self.exits.placements[&snapshot].stored.len() {
            let value = self.value(self.exits.placements[&snapshot].stored[index]);
            self.store_in_activation(Activation::WORDS_OFFSET + 8 * (self.options.reserved_words() + index), value);
        }
    }

    /// Stores the exit's values here, and gives its site.
    pub fn spill(&mut self, exit: ExitId) -> u32 {
        let site = self.add_site(exit);
        self.store_snapshot(self.graph[exit].snapshot);
        site
    }

    pub fn leave(&mut self, exit: ExitId) {
        let site = self.spill(exit);
        let site = self.builder.ins().iconst(I32, i64::from(site));
        self.builder.ins().jump(self.exits.departure, &[site.into()]);
    }

    pub fn exit_block(&mut self, exit: ExitId) -> clif::Block {
        let (site, block) = (self.add_site(exit), self.cold_block());
        self.exits.pending.push((self.graph[exit].snapshot, block, site));
        block
    }

    pub fn exit_after_call(&mut self, result: clif::Value) -> clif::Block {
        let block = self.cold_block();
        self.exits.after_calls.push((block, result));
        block
    }

    /// Returns the sites, and how many words the activation needs.
    pub fn finish_exits(&mut self) -> (Vec<Site>, usize) {
        let mut pending = std::mem::take(&mut self.exits.pending);
        pending.sort_by_key(|&(snapshot, ..)| snapshot);
        for group in pending.chunk_by(|one, other| one.0 == other.0) {
            let shared = (group.len() > 1).then(|| self.cold_block());
            let mut number = None;
            for &(_, block, site) in group {
                self.switch_to(block);
                let site = *number.insert(self.builder.ins().iconst(I32, i64::from(site)));
                if let Some(shared) = shared {
                    self.builder.ins().jump(shared, &[site.into()]);
                }
            }
            if let Some(shared) = shared {
                self.switch_to(shared);
                number = Some(self.builder.func.dfg.append_block_param(shared, I32));
            }
            self.store_snapshot(group[0].0);
            self.builder.ins().jump(self.exits.departure, number.map(Into::into).as_slice());
        }

        let hand_over = self.cold_block();
        for (block, result) in std::mem::take(&mut self.exits.after_calls) {
            self.switch_to(block);
            self.builder.ins().jump(hand_over, &[result.into()]);
        }
        self.builder.set_cold_block(self.exits.departure);
        self.switch_to(self.exits.departure);
        let site = self.builder.func.dfg.append_block_param(self.exits.departure, I32);
        if !self.links {
            self.start_activation();
        }
        self.store_in_activation(offset_of!(FrameHead, site), site);
        let nothing = self.int(0);
        self.builder.ins().jump(hand_over, &[nothing.into()]);

        self.switch_to(hand_over);
        let result = self.builder.func.dfg.append_block_param(hand_over, I64);
        let (target, activation) = (self.address(self.options.depart as *const ()), self.activation_address(0));
        let outcome = self.call(target, &[activation, result], Ty::Word);
        self.builder.ins().return_(&[outcome]);
        (std::mem::take(&mut self.exits.sites), self.options.reserved_words() + self.exits.most_stored)
    }
}
