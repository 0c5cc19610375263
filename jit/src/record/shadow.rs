//! The recorder's check of itself: each instruction's IR is evaluated on the actual values, and what that predicts is
//! held against what the interpreter then does.
//!
//! The evaluation changes nothing. So what follows from a store, from a new object or from Python code stays unknown,
//! and is not compared.

use hotloop_compiler::bytecode::{Instr, Reg};
use hotloop_vm::Value;
use hotloop_vm::interpreter::FrameRef;
use rustc_hash::FxHashMap;

use crate::builder::{Draft, Step};
use crate::deopt::{Place, Progress, Repr, Sym, VirtualKind};
use crate::helpers;
use crate::ir::audit::are_same_value;
use crate::ir::evaluator::call_with_words;
use crate::ir::{Alias, Effect, Graph, Id, Inst, Op, Ty, evaluate};

pub struct Shadow {
    place: Place,
    /// The instruction's IR starts here.
    first: usize,
    /// The bits of the values that are known, by their unguarded forms.
    values: FxHashMap<Id, u64>,
    has_written: bool,
}

/// What an IR value must hold in order to stand for `actual`. `None` if nothing could.
fn bits_for(actual: Value, repr: Repr) -> Option<u64> {
    let is_int = actual.shape_id() == hotloop_vm::types::CoreShape::INT;
    match repr {
        Repr::Boxed(Some(shape)) => (actual.shape_id() == shape).then_some(actual.bits()),
        Repr::Boxed(None) | Repr::RawWord | Repr::RawDouble => Some(actual.bits()),
        Repr::Int => actual.as_i64().filter(|_| is_int).map(|int| int as u64),
        Repr::Unsigned => (helpers::fits_unsigned(actual) != 0).then(|| helpers::unbox_unsigned(actual)),
        Repr::Float => actual.as_exact_float().map(f64::to_bits),
        Repr::Bool => actual.as_bool().map(u64::from),
    }
}

/// Gives each IR value of the innermost frame, its representation and its actual bits, or says why there are none.
fn for_each_value(draft: &Draft, visit: &mut dyn FnMut(Id, Repr, u64) -> Result<(), String>) -> Result<(), String> {
    let (state, frame) = (draft.state(), FrameRef::top());
    let mut is_visited = vec![false; state.virtuals.len()];
    for (index, &sym) in state.top().registers.iter().enumerate() {
        let reg = Reg(index as u16);
        if index >= state.top().visible_locals() && !state.top().will_read(reg, Progress::Before) {
            continue;
        }
        let mut pending = vec![(sym, frame.get(reg).bits())];
        while let Some((sym, word)) = pending.pop() {
            // SAFETY: this is used only where the state has a value, so the interpreter has one too.
            let actual = || unsafe { Value::from_bits(word) };
            let outcome = match draft.current(sym) {
                Sym::Held(id, repr @ (Repr::ANY | Repr::RawWord | Repr::RawDouble)) => visit(id, repr, word),
                Sym::Held(id, repr) => match bits_for(actual(), repr) {
                    Some(bits) => visit(id, repr, bits),
                    None => Err(format!("it is held as {repr:?}, and is {:?}", actual())),
                },
                Sym::Virtual(number) if !std::mem::replace(&mut is_visited[number as usize], true) => {
                    let object = &state.virtuals[number as usize];
                    match object.kind {
                        VirtualKind::Object(header) if actual().shape_id().0 == header as u32 => {
                            let parts = object
                                .parts
                                .iter()
                                .enumerate()
                                .filter(|(_, part)| matches!(part, Sym::Held(..) | Sym::Virtual(_)));
                            // SAFETY: an object of this shape that is made in this way has these words.
                            pending.extend(
                                parts.map(|(at, &part)| (part, unsafe { (word as *const u64).add(1 + at).read() })),
                            );
                            Ok(())
                        }
                        VirtualKind::Object(_) => Err(format!("it has another shape than {:?}", actual())),
                        VirtualKind::Arithmetic(_) | VirtualKind::Forced => Ok(()),
                    }
                }
                _ => Ok(()),
            };
            outcome.map_err(|fault| format!("register {index}: {fault}"))?;
        }
    }
    Ok(())
}

impl Shadow {
    /// For the instruction that is about to be recorded.
    pub fn of(draft: &Draft) -> Option<Shadow> {
        // A trace passes `**mapping` on as it is, where the interpreter makes a copy for the call to read.
        let Place { code, pc } = draft.place();
        let latest = &code.loaded().instructions[pc.saturating_sub(1) as usize..=pc as usize];
        if latest.iter().any(|instr| matches!(instr, Instr::MergeKeywords { .. })) {
            return None;
        }
        let (graph, mut values) = (&draft.traces().graph, FxHashMap::default());
        let learnt = for_each_value(draft, &mut |id, repr, actual| {
            let earlier = values.insert(graph.unguarded(id), actual);
            earlier
                .or(graph.bits(graph.unguarded(id)))
                .map_or(Ok(()), |earlier| compare(graph, id, repr, [earlier, actual]))
        });
        let shadow = Shadow { place: draft.place(), first: graph.insts.len(), values, has_written: false };
        shadow.insist(learnt);
        Some(shadow)
    }

    fn insist(&self, verdict: Result<(), String>) {
        if let Err(fault) = verdict {
            let instr = self.place.code.loaded().instructions[self.place.pc as usize].describe(self.place.code.body());
            panic!("the JIT's self-check failed: in the recorder, for `{instr}` at {}: {fault}", self.place);
        }
    }

    fn get(&self, graph: &Graph, id: Id) -> Option<u64> {
        let id = graph.unguarded(id);
        graph.bits(id).or_else(|| self.values.get(&id).copied())
    }

    /// Evaluates what has been emitted. `None` if there is nothing to compare, as when a guard would fail right now.
    pub fn predict(mut self, draft: &Draft, step: &Step) -> Option<Shadow> {
        // Python code may collect, and the values here are no roots.
        if matches!(step, Step::Opaque | Step::Executed(_) | Step::Resumed { .. }) {
            return None;
        }
        let graph = &draft.traces().graph;
        for id in (self.first..graph.insts.len()).map(|index| Id(index as u32)) {
            let inst = &graph[id];
            let args: Option<Vec<_>> = inst.args.iter().map(|&arg| self.get(graph, arg)).collect();
            match (inst.op, inst.op.effect()) {
                (Op::Guard(wanted), _) if (self.get(graph, inst.args[0])? != 0) != wanted => return None,
                (op, _) if op.passes_subject() => {}
                (Op::CallIf(_), _) if self.get(graph, inst.args[0]) == Some(0) => {}
                (Op::Store(access), _) if matches!(access.alias, Alias::SCRATCH | Alias::PARKING) => {}
                (_, Effect::Writes(_)) => self.has_written = true,
                // Guards do not fail at random here.
                (Op::Call(_), Effect::Fixed) => _ = self.values.insert(id, 0),
                (_, Effect::Reads(_)) if !self.has_written || inst.op.effect() == Effect::PURE => {
                    // SAFETY: every guard so far has been found to hold, so the operands are what their types say.
                    let result = args.and_then(|args| unsafe { compute(graph, inst, &args) });
                    self.values.extend(result.map(|bits| (id, bits)));
                }
                _ => {}
            }
        }
        Some(self)
    }

    /// The interpreter has done the instruction, and the state is that of the next.
    pub fn confirm(&self, draft: &Draft, step: &Step, has_jumped: bool) {
        let (graph, frame) = (&draft.traces().graph, FrameRef::top());
        if let Step::Branch(condition) | Step::Leave(Some(condition)) = *step
            && self.get(graph, condition).is_some_and(|bits| (bits != 0) != has_jumped)
        {
            self.insist(Err("the interpreter went the other way".to_owned()));
        }
        if draft.place() != (Place { code: frame.code, pc: frame.pc() }) {
            self.insist(Err(format!("it goes on at {}, and the interpreter elsewhere", draft.place())));
        }
        self.insist(for_each_value(draft, &mut |id, repr, actual| {
            self.get(graph, id).map_or(Ok(()), |predicted| compare(graph, id, repr, [predicted, actual]))
        }));
    }
}

fn compare(graph: &Graph, id: Id, repr: Repr, both @ [predicted, actual]: [u64; 2]) -> Result<(), String> {
    let are_nans = repr.ty() == Ty::Float && both.iter().all(|&bits| f64::from_bits(bits).is_nan());
    if predicted == actual || are_nans || (matches!(repr, Repr::Boxed(_)) && are_same_value(predicted, actual)) {
        return Ok(());
    }
    Err(format!("`{}` is {predicted:#x}, and should be {actual:#x}", graph.describe(id)))
}

/// # Safety
/// The instruction only reads, and `args` are what it needs.
unsafe fn compute(graph: &Graph, inst: &Inst, args: &[u64]) -> Option<u64> {
    let [first, second] = [0, 1].map(|index| args.get(index).copied().unwrap_or(0));
    match inst.op {
        // SAFETY: the caller's promise.
        Op::Load(access) => Some(unsafe { access.read(first, second) }),
        // SAFETY: the same.
        Op::Holds(access) => Some((unsafe { access.read(first, 0) } == second).into()),
        Op::Select => Some(args[if first != 0 { 1 } else { 2 }]),
        Op::BoxInt(_) => Some(Value::from(first as i64).bits()),
        Op::BoxFloat(_) => Some(Value::from(f64::from_bits(first)).bits()),
        Op::Call(helper) => {
            let of_type =
                |ty| inst.args.iter().zip(args).filter(move |(id, _)| graph[**id].ty == ty).map(|(_, &bits)| bits);
            let (mut words, mut floats) = (of_type(Ty::Word), of_type(Ty::Float).map(f64::from_bits));
            let (words, floats) =
                ([(); 6].map(|()| words.next().unwrap_or(0)), [(); 4].map(|()| floats.next().unwrap_or(0.0)));
            // SAFETY: the same.
            Some(unsafe { call_with_words(helper.address as u64, words, floats, inst.ty) })
        }
        Op::Input(_) | Op::Scratch | Op::Parking | Op::HasStack | Op::Const(_) => None,
        op => evaluate(op, first, second),
    }
}
