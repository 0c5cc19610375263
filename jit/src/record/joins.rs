//! Where traces meet.
//!
//! At each place in the bytecode with several ways in, a trace looks for a *version* of that place: a block
//! whose parameters are the live values, each in some representation. If one suits, the trace jumps there
//! and ends. So a loop's back edge closes the loop, and `n` independent branches cost `n + 1` traces and not
//! `2**n`. Otherwise the trace starts a version of its own. There are only a few for each place; the last
//! ones are general enough to take anything.
//!
//! A version belongs to the versions of the loops around it. Traces never jump into the middle of a loop,
//! which would make it impossible to hoist anything out of it.

use std::rc::Rc;

use hotloop_compiler::bytecode::{Loop, Reg};
use hotloop_vm::Value;
use hotloop_vm::types::CoreShape;

use super::state::{FrameState, OpenLoop, Progress, Repr, State, Sym, VirtualKind};
use super::values::Val;
use super::{Recorder, Stop};
use crate::ir::{BlockId, End, Id, Op};
use crate::runtime::code_info::loop_at;

const PRECISE_VERSIONS: usize = 3;
/// From here on, a version boxes and allocates everything.
const GENERAL_FROM: usize = 5;

/// A trace pays this much to enter a version, at each point where they differ.
mod cost {
    pub const FORGETTING: u32 = 1;
    pub const BOXING: u32 = 1 << 8;
    pub const FORCING: u32 = 1 << 16;
}

pub struct Version {
    block: BlockId,
    /// Its values are the block's parameters.
    state: State,
}

fn is_same_place(one: &State, other: &State) -> bool {
    let is_same =
        |(a, b): (&FrameState, &FrameState)| a.pc == b.pc && a.code == b.code && a.environment == b.environment;
    one.frames.len() == other.frames.len()
        && one.frames.iter().zip(&other.frames).rev().all(is_same)
        && one.loops == other.loops
}

/// How the present state maps onto a version.
#[derive(Default)]
struct Fit {
    cost: u32,
    /// For each parameter, the value for it and the representation that it wants.
    arguments: Vec<(Id, Val, Repr)>,
    /// For each virtual of the version, the one that plays its part.
    virtuals: Vec<Option<u32>>,
    forced: Vec<u32>,
}

impl Recorder {
    pub fn join_if_due(&mut self) -> Result<(), Stop> {
        if !self.state.at_join {
            return Ok(());
        }
        let (depth, top) = (self.state.frames.len(), self.state.top());
        let heads = loop_at(top.code, top.pc);
        self.state.loops.retain(|open| !heads.is_some_and(|it| open.depth == depth && open.header == it.header));
        self.state.prune(Progress::Before);
        self.force_where(|_, kind| matches!(kind, VirtualKind::Arithmetic(_)));
        // A side trace from a guard here must come back to this join, and not to some earlier instruction.
        self.shared_snapshot = None;

        let versions: Vec<_> =
            self.traces.versions.iter().filter(|it| is_same_place(&it.state, &self.state)).cloned().collect();
        let fits = versions.iter().filter_map(|version| Some((self.fit(&version.state)?, version.block)));
        // Boxing once at a plain join is cheaper than another copy of all that follows.
        let tolerated = match (versions.len(), heads) {
            (PRECISE_VERSIONS.., _) => u32::MAX,
            (_, Some(_)) => cost::BOXING,
            (_, None) => cost::FORCING,
        };
        if let Some((fit, block)) = fits.min_by_key(|(fit, _)| fit.cost).filter(|(fit, _)| fit.cost < tolerated) {
            self.link(fit, block);
            return Err(Stop::Closed);
        }
        match (versions.len(), heads) {
            (..PRECISE_VERSIONS, Some(span)) if self.attempt() < 2 => self.specialize_loop_variables(span),
            (..PRECISE_VERSIONS, _) => {}
            (count, _) => self.generalize(&versions, count >= GENERAL_FROM),
        }
        self.open_version(heads);
        Ok(())
    }

    fn force_where(&mut self, wanted: impl Fn(u32, VirtualKind) -> bool) {
        let chosen = |(number, object): (u32, &super::state::Virtual)| wanted(number, object.kind).then_some(number);
        let numbers: Vec<_> = (0..).zip(&self.state.virtuals).filter_map(chosen).collect();
        if !numbers.is_empty() {
            numbers.into_iter().for_each(|number| _ = self.force(number));
            self.state.prune(Progress::Before);
        }
    }

    fn fit(&self, version: &State) -> Option<Fit> {
        let mut fit = Fit { virtuals: vec![None; version.virtuals.len()], ..Fit::default() };
        for (depth, (ours, theirs)) in self.state.frames.iter().zip(&version.frames).enumerate() {
            let frame = self.real_frame(depth);
            let head = [
                frame.function.value(),
                frame.constructed.get(),
                frame.generator().map_or(Value::UNBOUND, Value::from),
            ];
            for (index, (sym, wanted)) in ours.syms().zip(theirs.syms()).enumerate() {
                let actual = || head.get(index).copied().unwrap_or_else(|| frame.get(Reg((index - head.len()) as u16)));
                self.fit_value(&mut fit, version, sym, wanted, &actual)?;
            }
        }
        // Forcing an object forces all that it holds, none of which can then stay virtual.
        while let Some(number) = fit.forced.pop() {
            if fit.virtuals.contains(&Some(number)) {
                return None;
            }
            let parts = self.state.virtuals[number as usize].parts.iter();
            fit.forced.extend(
                parts
                    .filter_map(|part| if let Sym::Virtual(inner) = *part { Some(inner) } else { None })
                    .filter(|&inner| inner > number || fit.virtuals.contains(&Some(inner))),
            );
        }
        Some(fit)
    }

    fn fit_value(
        &self,
        fit: &mut Fit,
        version: &State,
        sym: Sym,
        wanted: Sym,
        actual: &dyn Fn() -> Value,
    ) -> Option<()> {
        let (param, repr) = match (sym, wanted) {
            (Sym::Virtual(ours), Sym::Virtual(theirs)) => {
                return self.fit_virtual(fit, version, ours, theirs, actual());
            }
            (_, Sym::Held(param, repr)) => (param, repr),
            _ => return (sym == wanted).then_some(()),
        };
        let is_raw = |repr| matches!(repr, Repr::RawWord | Repr::RawDouble);
        let actual = if sym.repr().is_some_and(|repr| !is_raw(repr)) || matches!(sym, Sym::Virtual(_)) {
            actual()
        } else {
            Value::UNBOUND
        };
        let has_shape = |shape| actual.as_pointer().is_some() && actual.shape_id() == shape;
        fit.cost += match (sym, repr) {
            (Sym::Held(_, ours), _) if ours == repr => 0,
            (Sym::Held(_, ours), _) if is_raw(ours) || is_raw(repr) => return None,
            (Sym::Held(_, Repr::Boxed(_)), Repr::ANY) => cost::FORGETTING,
            (Sym::Held(id, _), Repr::ANY)
                if self.bits(id).is_some() || matches!(self.traces.graph[id].op, Op::Untag | Op::DecodeFloat) =>
            {
                cost::FORGETTING
            }
            (Sym::Held(..), Repr::ANY) => cost::BOXING,
            (Sym::Held(_, Repr::ANY), Repr::Boxed(Some(shape))) if has_shape(shape) => 0,
            (Sym::Held(_, Repr::ANY), Repr::Int) if actual.is_small_int() => 0,
            (Sym::Held(_, Repr::ANY), Repr::Float) if actual.as_exact_float().is_some() => 0,
            (Sym::Held(_, Repr::ANY), Repr::Bool) if actual.as_bool().is_some() => 0,
            (Sym::Held(_, Repr::Boxed(_) | Repr::Int), Repr::Unsigned) if super::wide::fits_unsigned(actual) => {
                cost::FORGETTING
            }
            (Sym::Virtual(number), Repr::Boxed(shape)) if shape.is_none_or(has_shape) => {
                fit.forced.push(number);
                cost::FORCING
            }
            _ => return None,
        };
        fit.arguments.push((param, Val { sym, actual }, repr));
        Some(())
    }

    fn fit_virtual(&self, fit: &mut Fit, version: &State, ours: u32, theirs: u32, actual: Value) -> Option<()> {
        if fit.virtuals[theirs as usize].is_some() || fit.virtuals.contains(&Some(ours)) {
            return (fit.virtuals[theirs as usize] == Some(ours)).then_some(());
        }
        fit.virtuals[theirs as usize] = Some(ours);
        let (object, wanted) = (&self.state.virtuals[ours as usize], &version.virtuals[theirs as usize]);
        if object.kind != wanted.kind || object.parts.len() != wanted.parts.len() {
            return None;
        }
        object.parts.iter().zip(&wanted.parts).enumerate().try_for_each(|(index, (&part, &wanted))| {
            // SAFETY: the interpreter's object is laid out as the virtual one is, and this is asked only for
            // parts that are values.
            let word = || unsafe { Value::from_bits((actual.bits() as *const u64).add(1 + index).read()) };
            self.fit_value(fit, version, part, wanted, &word)
        })
    }

    fn link(&mut self, fit: Fit, target: BlockId) {
        let mut args = vec![Id::default(); fit.arguments.len()];
        for (param, val, repr) in fit.arguments {
            let val = if matches!(val.sym, Sym::Held(_, Repr::ANY)) && repr != Repr::ANY {
                self.check_bound_if_pointer(val)
            } else {
                val
            };
            let arg = match (val.sym, repr) {
                (Sym::Held(id, ours), _) if ours == repr => Some(id),
                (_, Repr::ANY) | (Sym::Virtual(_), _) => None,
                (_, Repr::Unsigned) => self.as_unsigned(val),
                _ => {
                    if let Sym::Held(id, _) = self.specialize(val).sym {
                        Some(id)
                    } else {
                        None
                    }
                }
            };
            let position = self.traces.graph[target].params.iter().position(|&id| id == param);
            args[position.expect("a version's values are its parameters")] = arg.unwrap_or_else(|| self.boxed(val.sym));
        }
        self.end_block(End::Jump(target, args));
    }

    /// A register may be unbound, and that would pass for a pointer.
    fn check_bound_if_pointer(&mut self, val: Val) -> Val {
        if val.actual.as_pointer().is_some() { self.check_bound(val) } else { val }
    }

    /// Finds out ahead of a loop what the variables that it reads are, so that it need not do so in each turn.
    fn specialize_loop_variables(&mut self, span: Loop) {
        let mut read = Vec::new();
        for instr in &self.state.top().code.loaded().instructions[span.header as usize..span.end as usize] {
            instr.for_each_read(|reg| read.extend((!read.contains(&reg)).then_some(reg)));
        }
        for reg in read {
            if self.state.top().registers[reg.index()].repr() == Some(Repr::ANY) {
                let val = self.register(reg);
                let is_settled =
                    [CoreShape::FLOAT, CoreShape::LIST, CoreShape::RANGE, CoreShape::DICT, CoreShape::CELL];
                if val.actual.is_small_int() || is_settled.contains(&val.actual.shape_id()) {
                    let val = self.check_bound_if_pointer(val);
                    self.specialize(val);
                }
            }
        }
    }

    /// Boxes whatever the earlier versions do not all agree with, or everything.
    fn generalize(&mut self, versions: &[Rc<Version>], entirely: bool) {
        let kinds = |state: &State| state.virtuals.iter().map(|it| (it.kind, it.parts.len())).collect::<Vec<_>>();
        if entirely || versions.iter().all(|version| kinds(&version.state) != kinds(&self.state)) {
            self.force_where(|_, _| true);
        }
        for depth in 0..self.state.frames.len() {
            for index in 0..self.state.frames[depth].registers.len() {
                let sym = self.state.frames[depth].registers[index];
                let differs = |version: &Rc<Version>| version.state.frames[depth].registers[index].repr() != sym.repr();
                if sym.repr().is_some() && (entirely || versions.iter().any(differs)) {
                    self.state.frames[depth].registers[index] = Sym::Held(self.boxed(sym), Repr::ANY);
                }
            }
        }
    }

    fn open_version(&mut self, heads: Option<Loop>) {
        self.state.at_join = false;
        let (graph, mut args) = (&mut self.traces.graph, Vec::new());
        let block = graph.add_block();
        for sym in self.state.syms_mut() {
            if let Sym::Held(id, repr) = sym {
                args.push(std::mem::replace(id, graph.add(Op::Param, repr.ty(), &[])));
                graph[block].params.push(*id);
            }
        }
        self.end_block(End::Jump(block, args));
        self.traces.versions.push(Rc::new(Version { block, state: self.state.clone() }));
        (self.block, self.shared_snapshot) = (block, None);
        self.known_shapes.clear();
        if let Some(Loop { header, end }) = heads {
            self.state.loops.push(OpenLoop { depth: self.state.frames.len(), header, end, version: block });
            self.poll();
            // A hoisted guard is told from one in place by its snapshot, so no other may share this one.
            self.traces.graph[block].arrival = self.shared_snapshot.take().map(|(snapshot, _)| snapshot);
        }
    }
}
