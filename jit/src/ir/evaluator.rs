//! Runs a graph without compiling it, be it as recorded or after any pass.
//!
//! A [`Machine`] says what the operations that touch the world do. A rehearsal does them for real, and a
//! [trial](super::trial) only up to the first that it could not take back.

use std::ops::ControlFlow::{self, Break, Continue};

use hotloop_vm::{Value, gc};
use smallvec::SmallVec;

use super::{Access, Boxing, End, ExitId, Graph, Id, Inst, Op, Ty, evaluate};

pub enum Ending<Halt> {
    Returned(u64),
    /// Through this exit, whose instruction gave this.
    Left(ExitId, u64),
    /// The machine would not go on.
    Halted(Halt),
}

/// What a call of Python code has given, and whether the code may go on after it.
pub struct Called {
    pub result: u64,
    pub is_flagged: bool,
}

pub trait Machine {
    type Halt;

    /// A word for each instruction of the graph.
    fn values(&self) -> *mut u64;

    /// The result of an [`Op::Input`], [`Op::Scratch`], [`Op::Parking`] or [`Op::HasStack`].
    fn environment(&self, op: Op) -> u64;

    /// Whether the code may go on after a safepoint.
    fn poll(&mut self) -> bool;

    fn call_python(&mut self, graph: &Graph, id: Id, depth: u8) -> ControlFlow<Self::Halt, Called>;

    /// This many instructions have been executed since the last time.
    fn spend(&mut self, count: usize) -> ControlFlow<Self::Halt>;

    /// Comes before each instruction, and may give its result in the evaluator's place.
    #[inline(always)]
    fn intercept(&mut self, _graph: &Graph, _id: Id) -> ControlFlow<Self::Halt, Option<u64>> {
        Continue(None)
    }

    /// Comes after each instruction that does not leave.
    #[inline(always)]
    fn observe(&mut self, _graph: &Graph, _id: Id) -> ControlFlow<Self::Halt> {
        Continue(())
    }

    #[inline(always)]
    fn get(&self, graph: &Graph, id: Id) -> u64 {
        // SAFETY: there is a word for every instruction, and a graph defines values before their uses.
        graph.bits(id).unwrap_or_else(|| unsafe { self.values().add(id.index()).read() })
    }

    /// The operands, and zero for those that the instruction does not have.
    #[inline(always)]
    fn operands<const N: usize>(&self, graph: &Graph, inst: &Inst) -> [u64; N] {
        std::array::from_fn(|index| inst.args.get(index).map_or(0, |&id| self.get(graph, id)))
    }
}

/// # Safety
/// The machine has a word for every instruction, and the graph's inputs are what their types say. Either the graph
/// would pass the verifier, or the machine intercepts every instruction whose needs are not met.
pub unsafe fn run<M: Machine>(graph: &Graph, machine: &mut M) -> Ending<M::Halt> {
    // SAFETY: the caller's promise.
    match unsafe { blocks(graph, machine) } {
        Continue(ending) => ending,
        Break(halt) => Ending::Halted(halt),
    }
}

/// # Safety
/// As for [`run`].
unsafe fn blocks<M: Machine>(graph: &Graph, machine: &mut M) -> ControlFlow<M::Halt, Ending<M::Halt>> {
    let values = machine.values();
    // SAFETY: there is a word for every instruction.
    let set = |id: Id, bits: u64| unsafe { values.add(id.index()).write(bits) };
    let mut block = &graph[Graph::ENTRY];
    'blocks: loop {
        for (count, &id) in block.insts.iter().enumerate() {
            let (result, next) = match machine.intercept(graph, id)? {
                Some(result) => (result, Next::GoOn),
                // SAFETY: the caller's promise.
                None => unsafe { instruction(graph, id, machine)? },
            };
            set(id, result);
            let Some(exit) = graph[id].exit.filter(|_| next != Next::GoOn) else {
                machine.observe(graph, id)?;
                continue;
            };
            machine.spend(count)?;
            match graph[exit].target {
                Some(side_trace) if next == Next::Fail => block = &graph[side_trace],
                _ => return Continue(Ending::Left(exit, result)),
            }
            continue 'blocks;
        }
        machine.spend(block.insts.len() + 1)?;
        block = match &block.end {
            End::Jump(target, args) => {
                let args: SmallVec<[u64; 32]> = args.iter().map(|&arg| machine.get(graph, arg)).collect();
                for (&param, bits) in graph[*target].params.iter().zip(args) {
                    set(param, bits);
                }
                &graph[*target]
            }
            End::Branch(condition, targets) => &graph[targets[usize::from(machine.get(graph, *condition) == 0)]],
            End::Return(value) => return Continue(Ending::Returned(machine.get(graph, *value))),
            End::Leave(exit) if let Some(side_trace) = graph[*exit].target => &graph[side_trace],
            End::Leave(exit) => return Continue(Ending::Left(*exit, 0)),
            End::Open => unreachable!("a block that can be reached has an end"),
        };
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Next {
    GoOn,
    /// Take the exit's side trace if it has one, and otherwise leave.
    Fail,
    Leave,
}

fn unless(holds: bool) -> Next {
    if holds { Next::GoOn } else { Next::Fail }
}

/// # Safety
/// The operands are what the instruction needs.
#[inline(always)]
unsafe fn instruction<M: Machine>(graph: &Graph, id: Id, machine: &mut M) -> ControlFlow<M::Halt, (u64, Next)> {
    let inst = &graph[id];
    let [first, second] = machine.operands(graph, inst);
    let third = || machine.operands::<3>(graph, inst)[2];
    // SAFETY: the caller's promise.
    let result = unsafe {
        match inst.op {
            Op::Guard(wanted) => return Continue((second, unless((first != 0) == wanted))),
            Op::Assume(_) | Op::After => second,
            Op::Poll => return Continue((0, unless(machine.poll()))),
            Op::Load(access) => access.read(first, second),
            Op::Holds(access) => (access.read(first, 0) == second).into(),
            Op::Store(access) => store(access, first, second, third()),
            Op::PlainStore(access) | Op::Initialize(access) => store(access.place(), first, second, third()),
            Op::Input(_) | Op::Scratch | Op::Parking | Op::HasStack => machine.environment(inst.op),
            Op::Select if first != 0 => second,
            Op::Select => third(),
            Op::BoxInt(boxing) => boxing.finish(Value::from(first as i64)).bits(),
            Op::BoxFloat(boxing) => boxing.finish(Value::from(f64::from_bits(first))).bits(),
            Op::Allocate(size) => {
                let object = gc::allocate_raw(size.into()).cast::<u64>();
                object.write(first);
                object.as_ptr() as u64
            }
            Op::Call(helper) => call(graph, machine, helper.address as u64, &inst.args, inst.ty),
            Op::CallIf(helper) if first != 0 => call(graph, machine, helper.address as u64, &inst.args[1..], Ty::Word),
            Op::CallIf(_) => 0,
            Op::CallPython(depth) | Op::TryPython(depth) => {
                let Called { result, is_flagged } = machine.call_python(graph, id, depth)?;
                let goes_on = result != 0 || inst.op == Op::TryPython(depth);
                return Continue((result, if is_flagged { Next::Leave } else { unless(goes_on) }));
            }
            op => evaluate(op, first, second).unwrap_or_else(|| unreachable!("{op} has no result")),
        }
    };
    Continue((result, Next::GoOn))
}

/// # Safety
/// The place is there, and `bits` is what it holds.
#[inline(always)]
unsafe fn store(access: Access, bits: u64, base: u64, index: u64) -> u64 {
    // SAFETY: the caller's promise. A place that has a barrier is a value in an object.
    unsafe {
        access.write(base, index, bits);
        if access.has_barrier() {
            gc::barrier(Value::from_bits(base), access.address(base, index), Value::from_bits(bits));
        }
    }
    0
}

impl Boxing {
    /// Does what is left to do once the value has been made.
    pub fn finish(self, value: Value) -> Value {
        if self.tenured {
            gc::keep_through_next_collection(value);
        }
        value
    }
}

/// Integer and float arguments go in separate registers, so one type serves for every callee.
type Callee<R> = unsafe extern "C" fn(u64, u64, u64, u64, u64, u64, f64, f64, f64, f64) -> R;

/// # Safety
/// `address` is a function that takes these arguments and gives such a result.
#[inline(always)]
pub unsafe fn call(graph: &Graph, machine: &impl Machine, address: u64, arguments: &[Id], result: Ty) -> u64 {
    let (mut words, mut floats) = ([0; 6], [0.0; 4]);
    let (mut word_count, mut float_count) = (0, 0);
    for &id in arguments {
        if graph[id].ty == Ty::Word {
            words[word_count] = machine.get(graph, id);
            word_count += 1;
        } else {
            floats[float_count] = f64::from_bits(machine.get(graph, id));
            float_count += 1;
        }
    }
    // SAFETY: the caller's promise.
    unsafe { call_with_words(address, words, floats, result) }
}

/// A profile tells helpers from the evaluator by this function, so it is never inlined.
///
/// # Safety
/// `address` is a function that takes the first of these arguments and gives such a result.
#[inline(never)]
pub unsafe fn call_with_words(address: u64, [a, b, c, d, e, f]: [u64; 6], [w, x, y, z]: [f64; 4], result: Ty) -> u64 {
    // SAFETY: the caller's promise. In the C convention, surplus arguments in registers do no harm.
    let bits = unsafe {
        match result {
            Ty::Word => std::mem::transmute::<u64, Callee<u64>>(address)(a, b, c, d, e, f, w, x, y, z),
            _ => std::mem::transmute::<u64, Callee<f64>>(address)(a, b, c, d, e, f, w, x, y, z).to_bits(),
        }
    };
    // A tail call would take this function off the stack.
    std::hint::black_box(bits)
}
