//! What the JIT keeps for each code object.

use std::cell::{Cell, RefCell};

use hotloop_compiler::bytecode::{CodeUnit, Instr, Loop, Pc};
use hotloop_vm::gc::Array;
use hotloop_vm::{Code, Field, Function, Gc, List, Object, Value};

use super::jit;
use super::region::{Anchor, Region};

/// Names through which code can see its own locals, even those that it never reads again.
const SEES_OWN_LOCALS: [&str; 7] = ["locals", "vars", "dir", "eval", "exec", "breakpoint", "super"];
/// Names through which a program can see the locals of any frame.
/// The last two give C code an address, which is good only while some variable holds the object.
const SEES_ALL_LOCALS: [&str; 10] = [
    "f_locals",
    "tb_frame",
    "getargvalues",
    "getgeneratorlocals",
    "getcoroutinelocals",
    "set_trace",
    "post_mortem",
    "capture_locals",
    "addressof",
    "CFUNCTYPE",
];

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
    sees_own_locals: bool,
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
        // `super().name` needs no frame, and makes one `LoadSuper` for its one mention of `super`.
        let mentions = |name: &str| body.sites.iter().filter(|&&site| *body.names[site as usize] == *name).count();
        let harmless =
            |name: &str| if name == "super" { count(|instr| matches!(instr, Instr::LoadSuper { .. })) } else { 0 };
        let info = Gc::new(CodeInfo {
            regions: Array::new(body.loops.len() + 1),
            setbacks: (0..=body.loops.len()).map(|_| Cell::new(0)).collect(),
            heat: (0..=body.loops.len()).map(|_| Cell::new(0)).collect(),
            megamorphic: RefCell::default(),
            joins: ways_in.into_iter().map(|ways| ways > 1).collect(),
            sees_own_locals: SEES_OWN_LOCALS.iter().any(|name| mentions(name) > harmless(name)),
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

    /// Whether snapshots must hold the locals that the code itself will not read again.
    pub fn keeps_locals(&self) -> bool {
        self.sees_own_locals || jit().keeps_all_locals.get()
    }

    fn slot(&self, anchor: Anchor) -> usize {
        match anchor {
            Anchor::Loop(index) => index as usize,
            Anchor::Function => self.setbacks.len() - 1,
        }
    }

    #[inline]
    pub fn region(&self, anchor: Anchor) -> Option<Gc<Region>> {
        self.regions.fields()[self.slot(anchor)].get().downcast()
    }

    pub fn set_region(&self, anchor: Anchor, region: Option<Gc<Region>>) {
        self.regions.fields()[self.slot(anchor)].set(region.map_or(Value::UNBOUND, Value::from));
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

/// Whether the unit, or one inside it, may look at the locals of other frames.
pub fn inspects_frames(unit: &CodeUnit) -> bool {
    use hotloop_compiler::bytecode::Constant;
    fn is_telling(constant: &Constant) -> bool {
        match constant {
            Constant::Str(text) => SEES_ALL_LOCALS.contains(&&**text),
            Constant::Tuple(items) => items.iter().any(is_telling),
            Constant::Code(unit) => inspects_frames(unit),
            _ => false,
        }
    }
    unit.body().names.iter().any(|name| SEES_ALL_LOCALS.contains(&&**name))
        || unit.body().constants.iter().any(is_telling)
}
