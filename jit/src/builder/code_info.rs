//! What the JIT keeps for each code object.

use std::cell::{Cell, RefCell};

use hotloop_compiler::bytecode::{Instr, Loop, Pc};
use hotloop_vm::gc::Array;
use hotloop_vm::{Code, Field, Function, Gc, List, Object};

use crate::deopt::{Anchor, State};

#[derive(Object)]
pub struct CodeInfo {
    /// The region of each loop, then that of the function.
    regions: Gc<Array>,
    /// For each anchor, how often a region has come to nothing.
    #[untraced]
    setbacks: Box<[Cell<u8>]>,
    /// For each anchor, how many times over it has been hot enough to record.
    #[untraced]
    heat: Box<[Cell<u32>]>,
    joins: Vec<bool>,
    /// The instructions that some region has seen too many kinds of value at.
    #[untraced]
    megamorphic: RefCell<Vec<Pc>>,
    pub return_count: usize,
    pub yield_count: usize,
    /// For code that makes items, its own copies of the stand-ins for the built-ins that consume them.
    pub stand_ins: Field<Option<Gc<List>>>,
    /// For a generator's code, the function that resumes it.
    pub driver: Field<Option<Gc<Function>>>,
    /// Such a yield exchanges the exception being handled, which traces do not follow.
    pub yields_in_handler: bool,
}

impl CodeInfo {
    #[inline]
    pub fn of(code: Gc<Code>) -> Gc<CodeInfo> {
        code.jit.get().downcast().unwrap_or_else(|| CodeInfo::analyze(code))
    }

    #[cold]
    fn analyze(code: Gc<Code>) -> Gc<CodeInfo> {
        let body = code.body();
        let mut ways_in = vec![0u8; body.instructions.len() + 1];
        ways_in[0] = 1;
        for (pc, instr) in body.instructions.iter().enumerate() {
            let successors =
                instr.falls_through().then_some(pc + 1).into_iter().chain(instr.jump_target().map(|pc| pc as usize));
            successors.for_each(|next| ways_in[next] = ways_in[next].saturating_add(1));
        }
        let count = |wanted: fn(&Instr) -> bool| body.instructions.iter().filter(|instr| wanted(instr)).count();
        let info = Gc::new(CodeInfo {
            regions: Array::new(body.loops.len() + 1),
            setbacks: (0..=body.loops.len()).map(|_| Cell::new(0)).collect(),
            heat: (0..=body.loops.len()).map(|_| Cell::new(0)).collect(),
            megamorphic: RefCell::default(),
            joins: ways_in.into_iter().map(|ways| ways > 1).collect(),
            return_count: count(|instr| matches!(instr, Instr::Return { .. })),
            yield_count: count(|instr| matches!(instr, Instr::Yield { .. } | Instr::Delegate { .. })),
            stand_ins: Field::default(),
            driver: Field::default(),
            yields_in_handler: count(
                |it| matches!(it, Instr::Yield { saved, .. } | Instr::Delegate { saved, .. } if saved.get().is_some()),
            ) > 0,
        });
        code.jit.set(info.into());
        info
    }

    pub fn is_join(&self, pc: Pc) -> bool {
        self.joins[pc as usize]
    }

    pub fn is_megamorphic(&self, pc: Pc) -> bool {
        self.megamorphic.borrow().contains(&pc)
    }

    pub fn note_megamorphic(&self, pc: Pc) {
        self.megamorphic.borrow_mut().push(pc);
    }

    fn slot(&self, anchor: Anchor) -> usize {
        match anchor {
            Anchor::Loop(index) => index as usize,
            Anchor::Function => self.setbacks.len() - 1,
        }
    }

    /// Where the anchor's region is kept. It is unbound while there is none.
    #[inline]
    pub fn region(&self, anchor: Anchor) -> &Field {
        &self.regions.fields()[self.slot(anchor)]
    }

    /// Counts that the anchor's counter has run out, and returns how often it has.
    pub fn note_heat(&self, anchor: Anchor) -> u32 {
        let heat = &self.heat[self.slot(anchor)];
        heat.set(heat.get().saturating_add(1));
        heat.get()
    }

    /// Counts a setback, and returns how many there have been.
    pub fn note_setback(&self, anchor: Anchor) -> u8 {
        let count = &self.setbacks[self.slot(anchor)];
        count.set(count.get().saturating_add(1));
        count.get()
    }
}

/// The widest loop that starts at `pc`.
pub fn loop_at(code: Gc<Code>, pc: Pc) -> Option<Loop> {
    code.body().loops.iter().copied().filter(|found| found.header == pc).max_by_key(|found| found.end)
}

impl State {
    pub fn go_to(&mut self, pc: Pc) {
        let depth = self.frames.len();
        self.top_mut().pc = pc;
        self.at_join = CodeInfo::of(self.top().code).is_join(pc);
        self.loops.retain(|open| open.depth < depth || (open.depth == depth && (open.header..open.end).contains(&pc)));
    }

    pub fn go_to_next(&mut self) {
        self.go_to(self.top().pc + 1);
    }
}
