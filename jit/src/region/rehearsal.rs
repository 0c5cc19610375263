//! Runs a region's recorded graph without compiling it.
//!
//! Cranelift cannot patch a jump, so each new side trace means compiling the whole region again. A new
//! region is therefore *rehearsed* for a while first. That is slower than the interpreter, but it shows
//! which guards fail, and so the region has its common paths before it is compiled even once.

use std::cell::Cell;
use std::convert::Infallible;
use std::ops::ControlFlow::{self, Continue};
use std::ops::Range;

use hotloop_vm::interpreter::{FrameHead, FrameKind, Link};
use hotloop_vm::thread::{self, THREAD};
use hotloop_vm::{Gc, Object, Value, gc};

use super::{Life, Region};
use crate::codegen::Activation;
use crate::ir::audit::Audit;
use crate::ir::evaluator::{self, Called, Ending, Machine};
use crate::ir::{Graph, Id, Op, Ty};

/// Owns an activation in which a recorded graph is evaluated. Its sites are exits, and after the parking it has a word
/// for every instruction.
#[derive(Object)]
pub(super) struct Rehearsal {
    pub region: Gc<Region>,
    #[untraced]
    pub parking: Range<usize>,
}

pub enum Outcome<Departure> {
    /// What a function region gives.
    Returned(u64),
    Departed(Departure),
}

/// `depart` takes what it needs of the activation, given the result of the call that the exit follows. `None` if the
/// frame stack has no room.
///
/// # Safety
/// `input` gives the region's inputs.
#[inline(never)]
pub unsafe fn rehearse<Departure>(
    region: Gc<Region>,
    input: &dyn Fn(i16) -> Value,
    is_audited: bool,
    depart: impl FnOnce(&Activation, u64) -> Departure,
) -> Option<Outcome<Departure>> {
    let traces = region.traces();
    let parking = traces.scratch_words..traces.scratch_words + region.parking.size();
    let first_value = parking.end;
    // SAFETY: it is a local, and the frames of the rehearsal end before it.
    let lease = unsafe { thread::lease_words(Activation::WORDS_OFFSET / 8 + first_value + traces.graph.insts.len()) }?;
    let place = lease.start().cast::<Activation>();
    let head = FrameHead { caller: Cell::new(THREAD.top.get()), ..FrameHead::new(FrameKind::Activation) };
    let parking_start = parking.start;
    // SAFETY: the lease has room for the activation and its words, and the collector scans it.
    let activation = unsafe {
        place.write(Activation { head, owner: Gc::new(Rehearsal { region, parking }).into() });
        place.as_ref()
    };
    let word_at = |index| activation.words().wrapping_add(index);
    let audit = is_audited.then(Box::default);
    let mut run =
        Run { region, activation, parking: word_at(parking_start), values: word_at(first_value), input, audit };
    THREAD.top.set(Some(Link(place.cast())));
    // SAFETY: the caller's promise, and the builder's types let it make only graphs whose needs are met.
    let outcome = match unsafe { evaluator::run(&traces.graph, &mut run) } {
        Ending::Returned(word) => Outcome::Returned(word),
        Ending::Left(exit, result) => {
            activation.head.site.set(exit.0);
            Outcome::Departed(depart(activation, result))
        }
    };
    THREAD.top.set(activation.head.caller.get());
    Some(outcome)
}

struct Run<'a> {
    region: Gc<Region>,
    activation: &'a Activation,
    parking: *mut u64,
    values: *mut u64,
    input: &'a dyn Fn(i16) -> Value,
    audit: Option<Box<Audit>>,
}

impl Run<'_> {
    fn forget_reads(&mut self) {
        if let Some(audit) = &mut self.audit {
            audit.forget_reads();
        }
    }

    #[cold]
    fn fail(&self, fault: String) -> ! {
        panic!("the JIT's self-check failed: in a rehearsal of {}, {fault}", self.region.place())
    }
}

impl Machine for Run<'_> {
    type Halt = Infallible;

    fn values(&self) -> *mut u64 {
        self.values
    }

    fn environment(&self, op: Op) -> u64 {
        match op {
            Op::Input(index) => (self.input)(index).bits(),
            Op::Scratch => self.activation.words() as u64,
            Op::Parking => self.parking as u64,
            _ => hotloop_vm::jit::has_room().into(),
        }
    }

    fn poll(&mut self) -> bool {
        let collections = || gc::statistics().minor_collections + gc::statistics().major_collections;
        let (before, may_go_on) = (collections(), thread::collect_only());
        if collections() != before {
            self.forget_reads();
        }
        may_go_on && matches!(self.region.life(), Life::Rehearsing { budget: 1.. })
    }

    fn call_python(&mut self, graph: &Graph, id: Id, depth: u8) -> ControlFlow<Infallible, Called> {
        let inst = &graph[id];
        self.activation.head.site.set(inst.exit.expect("a call has an exit").0);
        THREAD.depth_left.set(THREAD.depth_left.get() - i64::from(depth));
        // SAFETY: the builder passes each function what it takes.
        let result = unsafe { evaluator::call(graph, self, self.get(graph, inst.args[0]), &inst.args[1..], Ty::Word) };
        THREAD.depth_left.set(THREAD.depth_left.get() + i64::from(depth));
        self.forget_reads();
        Continue(Called { result, is_flagged: self.activation.head.flagged.get() })
    }

    fn spend(&mut self, count: usize) -> ControlFlow<Infallible> {
        if let Life::Rehearsing { budget } = self.region.life() {
            self.region.life.set(Life::Rehearsing { budget: budget - count as i64 });
        }
        Continue(())
    }

    #[inline(always)]
    fn intercept(&mut self, graph: &Graph, id: Id) -> ControlFlow<Infallible, Option<u64>> {
        if let Some(Err(fault)) = self.audit.as_ref().map(|audit| audit.before(graph, id, self)) {
            self.fail(fault);
        }
        Continue(None)
    }

    #[inline(always)]
    fn observe(&mut self, graph: &Graph, id: Id) -> ControlFlow<Infallible> {
        if let Some(mut audit) = self.audit.take() {
            audit.after(graph, id, self).unwrap_or_else(|fault| self.fail(fault));
            self.audit = Some(audit);
        }
        Continue(())
    }
}
