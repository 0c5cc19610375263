//! Tries a region as it is after each pass, on the inputs that it is about to get, and names a pass that changed what
//! it does.
//!
//! A trial runs under an [`Audit`], and takes back its stores afterward. It stops ahead of the first thing that cannot
//! be taken back, such as a call of Python code. Two forms of a region agree if they stop at the same point, with the
//! same values and the same memory.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::ControlFlow::{self, Break, Continue};

use hotloop_vm::ShapeId;
use rustc_hash::FxHashMap;

use super::audit::{Audit, are_same_value, object_at};
use super::evaluator::{self, Called, Ending, Machine};
use super::{Access, Alias, Effect, ExitId, Graph, Id, Known, Op, Ty, Width, evaluate};

/// The instructions that one trial may execute.
const FUEL: usize = 4000;

/// A region after each pass, with the pass's name.
pub type Stages = Vec<(&'static str, Graph)>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Point {
    Return,
    Exit(ExitId),
    /// Just ahead of this instruction.
    Call(Id),
}

enum Halt {
    At(Id),
    OutOfFuel,
    Fault(String),
}

/// All that can be seen of a trial that got to a point.
struct Outcome {
    point: Point,
    values: Vec<u64>,
    /// What it has left in each place whose content it changed.
    stored: BTreeMap<usize, u64>,
    /// The objects that it made, which have other addresses in another trial, each with its shape.
    made: FxHashMap<u64, ShapeId>,
}

struct Trial<'a> {
    input: &'a dyn Fn(i16) -> u64,
    /// The addresses of the scratch registers and of the parking.
    activation: [u64; 2],
    values: Vec<Cell<u64>>,
    second_lanes: FxHashMap<Id, u64>,
    /// It is taken out while it looks at the trial.
    audit: Option<Box<Audit>>,
    fuel: usize,
    /// For each store in order, its access, base and index, and what the place held.
    overwritten: Vec<(Access, u64, u64, u64)>,
    made: FxHashMap<u64, ShapeId>,
}

/// Tries the last stage against the first, and if they differ, those between. Each area of the activation gets `words`.
///
/// # Safety
/// `input` gives what the region's inputs are known to be.
pub unsafe fn compare(stages: &Stages, input: &dyn Fn(i16) -> u64, words: usize) -> Result<(), String> {
    let mut room = vec![0u64; 2 * words];
    let activation = [room.as_mut_ptr() as u64, room[words..].as_mut_ptr() as u64];
    // SAFETY: the caller's promise, and `room` outlives the trials.
    let attempt = |graph: &Graph| unsafe { run(graph, input, activation) };
    let [(first_name, first), later @ ..] = &stages[..] else { return Ok(()) };
    let expected = attempt(first).map_err(|fault| format!("after {first_name}: {fault}"))?;
    let check = |(name, graph): &(&str, Graph)| {
        let outcome = attempt(graph).and_then(|outcome| match (&expected, outcome) {
            (Some(expected), Some(outcome)) => expected.agrees_with(&outcome),
            _ => Ok(()),
        });
        outcome.map_err(|fault| format!("after {name}: {fault}"))
    };
    match later.last().map(check) {
        Some(Err(_)) => later.iter().try_for_each(check),
        _ => Ok(()),
    }
}

/// `None` if there is nothing to compare: it ran out of fuel, or a hoisted guard sent it back to the interpreter early.
///
/// # Safety
/// As for [`compare`], and `activation` has the addresses of two areas that are large enough.
unsafe fn run(graph: &Graph, input: &dyn Fn(i16) -> u64, activation: [u64; 2]) -> Result<Option<Outcome>, String> {
    let mut trial = Trial {
        input,
        activation,
        values: vec![Cell::new(0); graph.insts.len()],
        second_lanes: FxHashMap::default(),
        audit: Some(Box::default()),
        fuel: FUEL,
        overwritten: Vec::new(),
        made: FxHashMap::default(),
    };
    // SAFETY: the caller's promise, and the audit stops any instruction whose needs are not met.
    let ending = unsafe { evaluator::run(graph, &mut trial) };
    let stored = trial.take_back();
    let values = |ids: &[Id]| ids.iter().map(|&id| trial.get(graph, id)).collect::<Vec<_>>();
    let (point, values) = match ending {
        Ending::Returned(word) => (Point::Return, vec![word]),
        Ending::Left(exit, _) if graph[exit].is_hoisted => return Ok(None),
        Ending::Left(exit, _) => (Point::Exit(exit), values(graph.exit_values(exit))),
        Ending::Halted(Halt::At(id)) => {
            let snapshot = graph[id].exit.map_or(&[][..], |exit| graph.exit_values(exit));
            (Point::Call(id), [values(&graph[id].args), values(snapshot)].concat())
        }
        Ending::Halted(Halt::OutOfFuel) => return Ok(None),
        Ending::Halted(Halt::Fault(fault)) => return Err(fault),
    };
    Ok(Some(Outcome { point, values, stored, made: trial.made }))
}

impl Outcome {
    fn agrees_with(&self, other: &Outcome) -> Result<(), String> {
        let is_same = |ours: &u64, theirs: &u64| {
            let are_alike = self.made.get(ours).is_some_and(|made| other.made.get(theirs) == Some(made));
            // Which NaN an operation gives is the processor's business.
            let are_nans = [ours, theirs].iter().all(|&&bits| bits << 1 == f64::NAN.to_bits() << 1);
            are_alike || are_nans || are_same_value(*ours, *theirs)
        };
        if self.point != other.point {
            return Err(format!("it gets to {:?} in place of {:?}", other.point, self.point));
        }
        if !self.values.iter().zip(&other.values).all(|(ours, theirs)| is_same(ours, theirs)) {
            return Err(format!("at {:?} it has {:x?} in place of {:x?}", self.point, other.values, self.values));
        }
        let is_stored_alike = |(address, ours)| other.stored.get(address).is_some_and(|theirs| is_same(ours, theirs));
        if self.stored.len() != other.stored.len() || !self.stored.iter().all(is_stored_alike) {
            return Err(format!("it stores {:x?} in place of {:x?}", other.stored, self.stored));
        }
        Ok(())
    }
}

impl Trial<'_> {
    /// Undoes the stores, and gives what those to old memory had changed it to.
    fn take_back(&mut self) -> BTreeMap<usize, u64> {
        let mut changes = BTreeMap::new();
        for (access, base, index, old) in self.overwritten.drain(..).rev() {
            // SAFETY: the trial has just written this place, and nothing has collected since.
            let new = unsafe { access.read(base, index) };
            // SAFETY: the same.
            unsafe { access.write(base, index, old) };
            if !self.made.contains_key(&base) {
                changes.entry(access.address(base, index)).or_insert((new, old)).1 = old;
            }
        }
        changes.into_iter().filter(|(_, (new, old))| new != old).map(|(address, (new, _))| (address, new)).collect()
    }

    /// No barrier runs, as the store will have been taken back before anything collects.
    fn store(&mut self, access: Access, bits: u64, base: u64, index: u64) {
        // SAFETY: the audit has found the place to be inside its object.
        unsafe {
            self.overwritten.push((access, base, index, access.read(base, index)));
            access.write(base, index, bits);
        }
    }

    /// Does both lanes, and gives the first.
    fn vector(&mut self, graph: &Graph, id: Id) -> u64 {
        let inst = &graph[id];
        let [first, second, third] = self.operands(graph, inst);
        let lane = |index: usize| inst.args.get(index).and_then(|arg| self.second_lanes.get(arg)).map_or(0, |&it| it);
        let lanes = match inst.op {
            Op::Splat => [first; 2],
            // SAFETY: the audit has found both lanes to be inside their object.
            Op::Load(access) => [second, second + 1].map(|index| unsafe { access.read(first, index) }),
            Op::Store(access) => {
                for (bits, index) in [(first, third), (lane(0), third + 1)] {
                    self.store(Access { width: Width::Double, ..access }, bits, second, index);
                }
                [0; 2]
            }
            op => [(first, second), (lane(0), lane(1))].map(|(a, b)| evaluate(op, a, b).expect("lanes do arithmetic")),
        };
        self.second_lanes.insert(id, lanes[1]);
        lanes[0]
    }
}

fn halt_on<T>(result: Result<T, String>) -> ControlFlow<Halt, T> {
    result.map_or_else(|fault| Break(Halt::Fault(fault)), Continue)
}

impl Machine for Trial<'_> {
    type Halt = Halt;

    fn values(&self) -> *mut u64 {
        self.values.as_ptr().cast::<u64>().cast_mut()
    }

    fn environment(&self, op: Op) -> u64 {
        match op {
            Op::Input(index) => (self.input)(index),
            Op::Scratch => self.activation[0],
            Op::Parking => self.activation[1],
            _ => 1,
        }
    }

    fn poll(&mut self) -> bool {
        true
    }

    fn call_python(&mut self, _: &Graph, id: Id, _: u8) -> ControlFlow<Halt, Called> {
        Break(Halt::At(id))
    }

    fn spend(&mut self, count: usize) -> ControlFlow<Halt> {
        self.fuel = self.fuel.saturating_sub(count + 1);
        if self.fuel == 0 { Break(Halt::OutOfFuel) } else { Continue(()) }
    }

    fn intercept(&mut self, graph: &Graph, id: Id) -> ControlFlow<Halt, Option<u64>> {
        halt_on(self.audit.as_ref().map_or(Ok(()), |audit| audit.before(graph, id, self)))?;
        let inst = &graph[id];
        let [first, second, third] = self.operands(graph, inst);
        Continue(match (inst.op, inst.op.effect()) {
            _ if inst.ty == Ty::Vector => Some(self.vector(graph, id)),
            (Op::Store(access) | Op::PlainStore(access), _) => {
                self.store(access, first, second, third);
                Some(0)
            }
            (Op::CallIf(_), _) if first == 0 => Some(0),
            // Guards do not fail at random in a trial.
            (Op::Call(_), Effect::Fixed) => Some(0),
            (Op::Call(_) | Op::CallIf(_), Effect::Writes(_)) => return Break(Halt::At(id)),
            _ => None,
        })
    }

    fn observe(&mut self, graph: &Graph, id: Id) -> ControlFlow<Halt> {
        let mut audit = self.audit.take().expect("a trial is audited");
        halt_on(audit.after(graph, id, self))?;
        self.audit = Some(audit);
        let is_new = match graph[id].op {
            // A helper that makes a list makes its array too.
            Op::Load(access) if access.alias == Alias::LIST_ARRAY => {
                self.made.contains_key(&self.get(graph, graph[id].args[0]))
            }
            op => op.effect() == Effect::Allocates && op.gives().implies(Known::SLOT),
        };
        if is_new && let Some(object) = object_at(self.get(graph, id)) {
            self.made.insert(object.bits(), object.shape_id());
        }
        Continue(())
    }
}
