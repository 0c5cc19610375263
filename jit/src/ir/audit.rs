//! Holds what the IR declares against what really happens, as the evaluator runs a graph.
//!
//! The verifier takes claims and effects on trust. This does not:
//!
//! - Each operand must really be what its operation needs, and each result what its type says.
//! - Each access must lie inside its object, and a store without a barrier must really need none.
//! - What reads memory must give the same again unless a declared write has come between. So a helper that reads or
//!   writes more than it says is caught, and so are two alias classes for one place.

use hotloop_vm::{Value, gc};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::evaluator::Machine;
use super::{Access, Alias, AliasSet, Effect, Graph, Id, Known, Op, Ty, Width};

type Arguments = SmallVec<[u64; 4]>;

pub struct Audit {
    /// How many writes there had been at the latest one to each class.
    epochs: [u64; Alias::COUNT],
    writes: u64,
    /// What each read gave, and in which epoch.
    reads: FxHashMap<(Op, Arguments), (u64, u64)>,
}

impl Default for Audit {
    fn default() -> Audit {
        Audit { epochs: [0; Alias::COUNT], writes: 0, reads: FxHashMap::default() }
    }
}

/// The object that starts at this address, if one may.
pub fn object_at(bits: u64) -> Option<Value> {
    let cell = gc::cell_around(bits as usize)?;
    // SAFETY: the word is the start of a cell, so its header can be read, and callers read no more of a dead one.
    (cell.start == bits as usize).then(|| unsafe { Value::from_bits(bits) })
}

/// Whether two words are the same, or are boxes of the same number.
pub fn are_same_value(one: u64, other: u64) -> bool {
    one == other || object_at(one).zip(object_at(other)).is_some_and(|(one, other)| one.is(other))
}

impl Known {
    /// Whether these bits are what this says, as far as that can be seen from them.
    fn admits(self, bits: u64) -> bool {
        let unseen = Known::ADDRESS.and(Known::READY).and(Known::INDEX).and(Known::OLD);
        let claimed = self.without(unseen).without(Known::with_extent(usize::MAX));
        let actual = match object_at(bits) {
            Some(object) => {
                let layout = Known::with_layout(object.header().map_or(0, |header| header.layout.get()));
                Known::OBJECT.and(layout).and(Known::of_core_shape(object.shape_id()))
            }
            // What has no object has no layout to contradict.
            None if bits == 0 => Known::with_layout(self.layout().unwrap_or(0)),
            None => Known::NOTHING,
        };
        actual.and(Known::of_bits(bits)).implies(claimed)
    }
}

impl Audit {
    /// For an instruction that is about to run.
    pub fn before(&self, graph: &Graph, id: Id, machine: &impl Machine) -> Result<(), String> {
        let inst = &graph[id];
        for (position, &operand) in inst.args.iter().enumerate() {
            let (needed, bits) = (inst.op.needs(position), machine.get(graph, operand));
            if !needed.admits(bits) {
                return Err(format!("`{}` needs {operand:?} to be {needed}, and it is {bits:#x}", graph.describe(id)));
            }
        }
        let [first, second, third] = machine.operands(graph, inst);
        let fault = match inst.op {
            Op::Load(access) if !is_inside(access, first, second) => "reads outside its object",
            Op::Holds(access) if !is_inside(access, first, 0) => "reads outside its object",
            Op::Store(access) | Op::PlainStore(access) | Op::Initialize(access)
                if !is_inside(access, second, third) =>
            {
                "writes outside its object"
            }
            Op::PlainStore(_) if is_young(first) && !graph[inst.args[0]].known.implies(Known::OLD) => {
                "stores a young object without a barrier"
            }
            _ => return Ok(()),
        };
        Err(format!("`{}` {fault}", graph.describe(id)))
    }

    /// For an instruction that has run, and has not left.
    pub fn after(&mut self, graph: &Graph, id: Id, machine: &impl Machine) -> Result<(), String> {
        let (inst, result) = (&graph[id], machine.get(graph, id));
        let has_failed = matches!(inst.op, Op::TryPython(_)) && result == 0;
        if inst.ty == Ty::Word && !graph.is_erased && !has_failed && !inst.known.admits(result) {
            return Err(format!("`{}` gave {result:#x}, which is not {}", graph.describe(id), inst.known));
        }
        match (inst.op, inst.op.effect()) {
            (_, Effect::Writes(classes)) => self.write(classes),
            (Op::Load(_) | Op::Holds(_) | Op::Call(_), Effect::Reads(classes)) if inst.ty != Ty::Vector => {
                let op = if let Op::Load(access) = inst.op { Op::Load(access.place()) } else { inst.op };
                let arguments = inst.args.iter().map(|&arg| machine.get(graph, arg)).collect();
                let epoch = classes.iter().map(|class| self.epochs[class.index()]).max().unwrap_or(0);
                let earlier = self.reads.insert((op, arguments), (epoch, result));
                if earlier.is_some_and(|(then, gave)| then == epoch && !are_same_value(gave, result)) {
                    return Err(format!(
                        "`{}` has changed, though nothing said that it wrote there",
                        graph.describe(id)
                    ));
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// For a safepoint that may have collected, as a collection may give an address to another object.
    pub fn forget_reads(&mut self) {
        self.reads.clear();
    }

    fn write(&mut self, classes: AliasSet) {
        self.writes += 1;
        for class in classes.iter() {
            self.epochs[class.index()] = self.writes;
        }
    }
}

fn is_young(bits: u64) -> bool {
    object_at(bits).and_then(Value::header).is_some_and(|header| !header.is_old())
}

/// Memory outside the heap has no bounds that are known here.
fn is_inside(access: Access, base: u64, index: u64) -> bool {
    let start = access.address(base, index);
    let end = start.saturating_add(if access.width == Width::Vector { 16 } else { access.width.bytes() });
    gc::cell_around(base as usize).is_none_or(|cell| cell.start <= start && end <= cell.end)
}
