//! Notes for a profile, in the terms of the program: the types that a trace is specialised on, and what in it is slow.
//!
//! Taking notes adds nothing to the trace, so a profiled run makes the same decisions as any other.

use std::cell::Cell;
use std::rc::Rc;

use hotloop_compiler::bytecode::{Instr, Reg, Src};
use hotloop_vm::interpreter::FrameRef;
use hotloop_vm::types::CoreShape;
use hotloop_vm::{BinaryOp, ShapeId, Value};
use rustc_hash::FxHashMap;

use super::{Builder, Val};
use crate::deopt::{Place, Sym, visible};
use crate::ir::{ExitId, Id};

/// The class that an operand had.
pub struct Sighting {
    pub place: Place,
    operand: Reg,
    /// The variable, attribute or item, as the source has it.
    pub label: String,
    pub class: String,
}

pub enum Remark {
    /// An operand has another class than in an earlier trace.
    TypeChange { label: String, was: String, now: String, set_at: Option<Place> },
    /// An object cannot stay virtual. The reason completes "because line 1 ...".
    Allocation { class: String, reason: &'static str },
    /// Arithmetic is left to the runtime. If it `grows`, its result can be longer than its operands.
    BigInteger { label: Option<String>, grows: bool },
    /// The instruction is left to the runtime, as a rule has declined it for this reason.
    Declined(&'static str),
}

/// What is counted for a note.
#[derive(Clone, Copy)]
pub enum Probe {
    Nothing,
    /// The times that this exit's side trace is entered.
    SideTrace(ExitId),
    /// The executions of this instruction, if the optimiser keeps it.
    Operation(Id),
}

pub struct Note {
    pub place: Place,
    pub remark: Remark,
    pub probe: Probe,
    /// Compiled code adds to it.
    pub count: Cell<u64>,
}

/// What has been noted in all the traces of a region.
#[derive(Clone, Default)]
pub struct Notes {
    pub sightings: Vec<Rc<Sighting>>,
    pub notes: Vec<Rc<Note>>,
}

/// Where a register was last written, and what to call its value.
type Writer = (Place, Option<String>);

/// What taking notes needs to remember during one recording.
pub struct Notebook {
    start: Option<ExitId>,
    /// For each register of the frame at each depth.
    writers: FxHashMap<(usize, Reg), Writer>,
    /// Those that the current instruction adds.
    coming: Vec<((usize, Reg), Writer)>,
    /// The object that is being forced is about to be stored in a real one.
    is_storing: bool,
}

impl Notebook {
    pub fn new(start: Option<ExitId>) -> Notebook {
        Notebook { start, writers: FxHashMap::default(), coming: Vec::new(), is_storing: false }
    }
}

/// Functions, classes and modules are constants to a trace, and `None` marks the end of many a healthy loop.
fn is_data(value: Value) -> bool {
    let is_structure = matches!(value.shape_id(), CoreShape::NONE | CoreShape::CELL | CoreShape::INTERNAL);
    value != Value::UNBOUND && !is_structure && !value.is_callable() && value.downcast::<hotloop_vm::Module>().is_none()
}

fn is_store(instr: &Instr) -> bool {
    use Instr::*;
    matches!(instr, StoreCell { .. } | StoreGlobal { .. } | StoreName { .. } | SetAttr { .. } | SetItem { .. })
}

impl Builder {
    fn add_note(&mut self, place: Place, remark: Remark, probe: Probe) {
        self.traces.notes.notes.push(Rc::new(Note { place, remark, probe, count: Cell::new(0) }));
    }

    /// The innermost place of the trace that the program can see.
    pub fn visible_place(&self) -> Place {
        visible(self.state.places()).unwrap_or_else(|| self.place())
    }

    fn writer(&self, reg: Reg) -> Option<&Writer> {
        self.notebook.as_ref()?.writers.get(&(self.state.frames.len(), reg))
    }

    fn label(&self, reg: Reg) -> Option<String> {
        match self.state.top().code.loaded().local_names.get(reg.index()) {
            Some(name) => Some(name.to_string()).filter(|name| !name.starts_with('.')),
            None => self.writer(reg)?.1.clone(),
        }
    }

    fn label_of_operand(&self, src: Src) -> Option<String> {
        self.label(src.as_reg()?)
    }

    /// What the source calls the value that the instruction loads or stores.
    fn label_of_access(&self, instr: Instr) -> Option<String> {
        let name = |site| self.state.top().code.loaded().site_name(site).to_string();
        match instr {
            Instr::Move { src, .. } => self.label_of_operand(src),
            Instr::LoadCell { cell, .. } | Instr::StoreCell { cell, .. } => self.label(cell),
            Instr::LoadGlobal { site, .. } | Instr::LoadName { site, .. } => Some(name(site)),
            Instr::StoreGlobal { site, .. } | Instr::StoreName { site, .. } => Some(name(site)),
            Instr::GetAttr { object, site, .. } | Instr::SetAttr { object, site, .. } => {
                Some(format!("{}.{}", self.label_of_operand(object)?, name(site)))
            }
            Instr::GetItem { object, key, .. } | Instr::SetItem { object, key, .. } => {
                let key = self.label_of_operand(key).unwrap_or_else(|| "...".to_owned());
                Some(format!("{}[{key}]", self.label_of_operand(object)?))
            }
            _ => None,
        }
    }

    /// Looks at the operands of the instruction that is about to be recorded, and remembers what it will write.
    pub(super) fn note_instruction(&mut self, instr: Instr) -> Option<()> {
        let notebook = self.notebook.as_mut()?;
        notebook.writers.extend(notebook.coming.drain(..));
        if self.place().code.hidden.get() {
            return None;
        }
        let mut operands = Vec::new();
        instr.for_each_read(|reg| operands.push(reg));
        for operand in operands {
            self.note_operand(operand);
        }
        let (depth, writer) = (self.state.frames.len(), (self.place(), self.label_of_access(instr)));
        let coming = &mut self.notebook.as_mut()?.coming;
        instr.for_each_write(|reg| coming.push(((depth, reg), writer.clone())));
        Some(())
    }

    fn note_operand(&mut self, operand: Reg) -> Option<()> {
        let (place, label) = (self.place(), self.label(operand)?);
        let class = Some(FrameRef::top().get(operand)).filter(|&value| is_data(value))?.class().name().to_string();
        let mut earlier = self.traces.notes.sightings.iter().filter(|it| it.place == place && it.operand == operand);
        if earlier.clone().any(|sighting| sighting.class == class) {
            return None;
        }
        if let Some(first) = earlier.next() {
            let is_variable = operand.index() < place.code.loaded().local_names.len();
            let set_at = self.writer(operand).map(|writer| writer.0).filter(|it| is_variable && it.code == place.code);
            let remark =
                Remark::TypeChange { label: label.clone(), was: first.class.clone(), now: class.clone(), set_at };
            self.add_note(place, remark, self.notebook.as_ref()?.start.map_or(Probe::Nothing, Probe::SideTrace));
        }
        self.traces.notes.sightings.push(Rc::new(Sighting { place, operand, label, class }));
        Some(())
    }

    pub(super) fn note_storing(&mut self, is_storing: bool) {
        if let Some(notebook) = &mut self.notebook {
            notebook.is_storing = is_storing;
        }
    }

    /// `call` has the runtime do the current instruction.
    pub(super) fn note_decline(&mut self, call: Id) {
        if let Some(reason) = self.declined.get().filter(|_| self.notebook.is_some()) {
            self.add_note(self.visible_place(), Remark::Declined(reason), Probe::Operation(call));
        }
    }

    pub(super) fn note_allocation(&mut self, object: Id, shape: ShapeId) {
        let Some(notebook) = self.notebook.as_ref().filter(|_| !matches!(shape, CoreShape::INTERNAL | CoreShape::CELL))
        else {
            return;
        };
        let reason = match self.state.top().instruction() {
            _ if notebook.is_storing => "stores it",
            _ if self.state.at_join => "is reached with different objects",
            Instr::Return { .. } => "returns it",
            Instr::Yield { .. } | Instr::Delegate { .. } => "yields it",
            Instr::Call { .. } | Instr::CallKeywords { .. } | Instr::CallUnpacked { .. } => {
                "passes it to a call that is not inlined"
            }
            Instr::BuildList { .. } | Instr::BuildDict { .. } if shape.is_core() => "makes it, to be filled",
            Instr::SetAdd { .. } | Instr::DictInsert { .. } => "stores it",
            instr if is_store(&instr) => "stores it",
            _ => "needs the real object",
        };
        let remark = Remark::Allocation { class: shape.shape().class.name().to_string(), reason };
        self.add_note(self.visible_place(), remark, Probe::Operation(object));
    }

    /// `call` has the runtime do the current instruction's arithmetic, on two integers.
    pub fn note_big_arithmetic(&mut self, call: Id, op: BinaryOp, operands: [Val; 2]) {
        let Instr::Binary { dst, left, right, .. } = self.state.top().instruction() else { return };
        let grows = matches!(op, BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::LShift | BinaryOp::Pow);
        let wide = [left, right].into_iter().zip(operands).find(|(_, val)| val.actual.as_i64().is_none());
        if self.notebook.is_none() || (wide.is_none() && (!grows || op == BinaryOp::Pow)) {
            return;
        }
        let (frame, wide) = (self.state.top(), wide.and_then(|(src, _)| self.label_of_operand(src)));
        let following = frame.code.loaded().instructions.get(frame.pc as usize + 1).copied();
        let target = || match dst.index() < frame.code.loaded().local_names.len() {
            true => self.label(dst),
            false => self.label_of_access(following.filter(is_store)?),
        };
        let label = wide.or_else(target);
        self.add_note(self.visible_place(), Remark::BigInteger { label, grows }, Probe::Operation(call));
    }

    /// `call` computes a wide integer that had been left as the expression `sym`.
    pub(super) fn note_big_expression(&mut self, call: Id, sym: Sym) {
        if self.notebook.is_some() {
            let holder = self.state.top().registers.iter().position(|&held| held == sym).map(|index| Reg(index as u16));
            let place = holder.and_then(|reg| self.writer(reg)).map_or(self.visible_place(), |writer| writer.0);
            let label = holder.and_then(|reg| self.label(reg));
            self.add_note(place, Remark::BigInteger { label, grows: true }, Probe::Operation(call));
        }
    }
}
