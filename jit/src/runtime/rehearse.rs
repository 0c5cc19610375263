//! Runs a region's recorded graph without compiling it.
//!
//! Cranelift cannot patch a jump, so each new side trace means compiling the whole region again. A new
//! region is therefore *rehearsed* for a while first. That is slower than the interpreter, but it shows
//! which guards fail, and so the region has its common paths before it is compiled even once.

use std::cell::Cell;

use hotloop_vm::interpreter::{FrameHead, FrameKind, Link};
use hotloop_vm::thread::{self, THREAD};
use hotloop_vm::{Gc, Value, gc};
use smallvec::SmallVec;

use super::activation::{Activation, Rehearsal};
use super::region::Region;
use super::{Departure, helpers};
use crate::ir::{End, ExitId, Graph, Id, Inst, Op, Ty, evaluate};

pub enum Outcome {
    Returned(Value),
    Departed(Departure),
}

/// `None` if the frame stack has no room.
#[inline(never)]
pub fn rehearse(region: Gc<Region>, input: &dyn Fn(isize) -> Value) -> Option<Outcome> {
    let traces = region.traces();
    let words = Activation::WORDS_OFFSET / 8 + Activation::MAX_SCRATCH + traces.size();
    // SAFETY: it is a local, and the frames of the rehearsal end before it.
    let lease = unsafe { thread::lease_words(words) }?;
    let place = lease.start().cast::<Activation>();
    let head = FrameHead { caller: Cell::new(THREAD.top.get()), ..FrameHead::new(FrameKind::Activation) };
    // SAFETY: the lease has room for the activation and its words, and the collector scans it.
    let activation = unsafe {
        place.write(Activation { head, owner: Gc::new(Rehearsal { region }).into() });
        place.as_ref()
    };
    let run = Run {
        graph: &traces.graph,
        activation,
        values: activation.words().wrapping_add(Activation::MAX_SCRATCH),
        region,
    };
    THREAD.top.set(Some(Link(place.cast())));
    let outcome = run.blocks(input);
    THREAD.top.set(activation.head.caller.get());
    Some(outcome)
}

pub(super) struct Run<'a> {
    graph: &'a Graph,
    activation: &'a Activation,
    values: *mut u64,
    region: Gc<Region>,
}

/// Integer and float arguments go in separate registers, so one type serves for every callee.
type Callee<R> = unsafe extern "C" fn(u64, u64, u64, u64, u64, u64, f64, f64) -> R;

impl Run<'_> {
    #[inline(always)]
    fn get(&self, id: Id) -> u64 {
        // SAFETY: there is a word for every instruction, and the graph defines values before their uses.
        self.graph.bits(id).unwrap_or_else(|| unsafe { self.values.add(id.index()).read() })
    }

    #[inline(always)]
    fn set(&self, id: Id, bits: u64) {
        // SAFETY: there is a word for every instruction.
        unsafe { self.values.add(id.index()).write(bits) }
    }

    fn depart(&self, exit: ExitId, result: u64) -> Outcome {
        self.activation.head.site.set(exit.0);
        Outcome::Departed(Departure::from(self.activation, result))
    }

    fn blocks(&self, input: &dyn Fn(isize) -> Value) -> Outcome {
        let (graph, budget) = (self.graph, &self.region.rehearsal_left);
        let mut block = &graph[Graph::ENTRY];
        'blocks: loop {
            for (count, &id) in block.insts.iter().enumerate() {
                let inst = &graph[id];
                let (result, goes_on) = self.instruction(inst, input);
                self.set(id, result);
                if let (false, Some(exit)) = (goes_on, inst.exit) {
                    budget.set(budget.get() - count as i64);
                    let Some(side_trace) = graph[exit].target.filter(|_| !self.activation.head.flagged.get()) else {
                        return self.depart(exit, result);
                    };
                    block = &graph[side_trace];
                    continue 'blocks;
                }
            }
            budget.set(budget.get() - block.insts.len() as i64 - 1);
            match &block.end {
                End::Jump(target, args) => {
                    let args: SmallVec<[u64; 32]> = args.iter().map(|&arg| self.get(arg)).collect();
                    block = &graph[*target];
                    block.params.iter().zip(args).for_each(|(&param, bits)| self.set(param, bits));
                }
                // SAFETY: a region returns a value word.
                End::Return(value) => return Outcome::Returned(unsafe { Value::from_bits(self.get(*value)) }),
                End::Leave(exit) if let Some(side_trace) = graph[*exit].target => block = &graph[side_trace],
                End::Leave(exit) => return self.depart(*exit, 0),
                End::Branch(..) | End::Open => unreachable!("a recorded block ends in a jump, a return or an exit"),
            }
        }
    }

    /// The result, and false if the exit is to be taken.
    #[inline(always)]
    fn instruction(&self, inst: &Inst, input: &dyn Fn(isize) -> Value) -> (u64, bool) {
        let arg = |index: usize| inst.args.get(index).map_or(0, |&id| self.get(id));
        let (first, second) = (arg(0), arg(1));
        // SAFETY: the recorder guards each access and each call, exactly as it does for machine code.
        let result = unsafe {
            match inst.op {
                Op::Guard(wanted) => return (second, (first != 0) == wanted),
                Op::Load(access) => access.read(first, second),
                Op::Store(access) | Op::Initialize(access) => {
                    access.write(second, arg(2), first);
                    0
                }
                Op::Input(index) => input(index.into()).bits(),
                Op::Scratch => self.activation.words() as u64,
                Op::Select => {
                    if first != 0 {
                        second
                    } else {
                        arg(2)
                    }
                }
                Op::BoxInt(boxing) => helpers::tenure_if(Value::from(first as i64), boxing.tenured).bits(),
                Op::BoxFloat(boxing) => helpers::tenure_if(Value::from(f64::from_bits(first)), boxing.tenured).bits(),
                Op::Barrier => {
                    gc::barrier(Value::from_bits(second), arg(2) as usize, Value::from_bits(first));
                    0
                }
                Op::Allocate(size) => {
                    let object = gc::allocate_raw(size.into()).cast::<u64>();
                    object.write(first);
                    object.as_ptr() as u64
                }
                Op::Poll => return (0, thread::collect_only() && self.region.rehearsal_left.get() > 0),
                Op::After => second,
                Op::HasStack => hotloop_vm::jit::has_room().into(),
                Op::Call(helper) => self.call(helper.address as u64, &inst.args, helper.result),
                Op::CallIf(helper) if first != 0 => self.call(helper.address as u64, &inst.args[1..], helper.result),
                Op::CallPython(depth) => {
                    self.activation.head.site.set(inst.exit.map_or(0, |exit| exit.0));
                    THREAD.depth_left.set(THREAD.depth_left.get() - i64::from(depth));
                    let result = self.call(first, &inst.args[1..], Ty::Word);
                    THREAD.depth_left.set(THREAD.depth_left.get() + i64::from(depth));
                    return (result, result != 0 && !self.activation.head.flagged.get());
                }
                op => evaluate(op, first, second).unwrap_or(0),
            }
        };
        (result, true)
    }

    /// # Safety
    /// `address` is a function that takes these arguments and gives such a result.
    #[inline(never)]
    pub(super) unsafe fn call(&self, address: u64, arguments: &[Id], result: Ty) -> u64 {
        let of_type = |ty| arguments.iter().filter(move |&&id| self.graph[id].ty == ty).map(|&id| self.get(id));
        let (mut words, mut floats) = (of_type(Ty::Word), of_type(Ty::Float).map(f64::from_bits));
        let [a, b, c, d, e, f] = [(); 6].map(|()| words.next().unwrap_or(0));
        let [x, y] = [(); 2].map(|()| floats.next().unwrap_or(0.0));
        // SAFETY: the caller's promise. In the C convention, surplus arguments in registers do no harm.
        unsafe {
            match result {
                Ty::Word => std::mem::transmute::<u64, Callee<u64>>(address)(a, b, c, d, e, f, x, y),
                Ty::Float | Ty::Vector => {
                    std::mem::transmute::<u64, Callee<f64>>(address)(a, b, c, d, e, f, x, y).to_bits()
                }
            }
        }
    }
}
