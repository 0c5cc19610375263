//! Which instructions can run, and which registers are surely bound before each.

use super::{Handler, Instr, Pc, Reg, Span};

#[derive(Clone, PartialEq)]
pub(crate) struct RegisterSet(Vec<u64>);

impl RegisterSet {
    pub fn contains(&self, reg: Reg) -> bool {
        self.0[reg.index() / 64] >> (reg.index() % 64) & 1 == 1
    }

    fn set(&mut self, reg: Reg, is_member: bool) {
        let (word, bit) = (&mut self.0[reg.index() / 64], reg.index() % 64);
        *word = *word & !(1 << bit) | u64::from(is_member) << bit;
    }

    /// Takes this set into account as one of the ways to reach `entry`, and says whether that changed it.
    fn flow_into(&self, entry: &mut Option<RegisterSet>) -> bool {
        let Some(known) = entry else {
            *entry = Some(self.clone());
            return true;
        };
        let shrink = |changed, (word, own): (&mut u64, &u64)| changed | (std::mem::replace(word, *word & own) != *word);
        known.0.iter_mut().zip(&self.0).fold(false, shrink)
    }
}

/// The registers that an instruction leaves with no value.
pub(super) fn unbound_by(instr: &Instr) -> Span {
    match *instr {
        Instr::Clear { reg } => reg.into(),
        Instr::Call { window, count, .. } | Instr::CallKeywords { window, count, .. } => Span::new(window, count + 2),
        _ => Span::new(Reg(0), 0),
    }
}

/// Visits each reachable instruction in order, perhaps in several rounds; the last visit has the true set.
/// All registers and targets must be in range.
pub(crate) fn for_each_reachable(
    instructions: &[Instr],
    handlers: &[Handler],
    argument_count: usize,
    register_count: usize,
    mut visit: impl FnMut(usize, &RegisterSet),
) {
    let mut start = RegisterSet(vec![0; register_count.div_ceil(64)]);
    Span::new(Reg(0), argument_count as u16).regs().for_each(|reg| start.set(reg, true));
    // Only the targets of jumps and handlers have an entry.
    let mut entries: Vec<Option<RegisterSet>> = vec![None; instructions.len()];
    let mut is_unsettled = true;
    while std::mem::take(&mut is_unsettled) {
        let (mut current, mut handlers) = (Some(start.clone()), handlers.iter().peekable());
        for (pc, instr) in instructions.iter().enumerate() {
            if let Some(entry) = &entries[pc] {
                entry.flow_into(&mut current);
            }
            let Some(bound) = &mut current else { continue };
            visit(pc, bound);
            unbound_by(instr).regs().for_each(|reg| bound.set(reg, false));
            let mut reach = |bound: &RegisterSet, target: Pc| {
                is_unsettled |= bound.flow_into(&mut entries[target as usize]) && target as usize <= pc;
            };
            while handlers.next_if(|handler| handler.end as usize <= pc).is_some() {}
            if let Some(handler) = handlers.peek().filter(|handler| handler.start as usize <= pc) {
                let was_bound = bound.contains(handler.exception);
                bound.set(handler.exception, true);
                reach(bound, handler.target);
                bound.set(handler.exception, was_bound);
            }
            instr.jump_target().into_iter().for_each(|target| reach(bound, target));
            match *instr {
                _ if !instr.falls_through() => current = None,
                Instr::Clear { .. } => {}
                Instr::CheckBound { reg } => bound.set(reg, true),
                _ => instr.for_each_write(|reg| bound.set(reg, true)),
            }
        }
    }
}
