//! How the present state maps onto a version, what that costs, and the jump there.

use hotloop_compiler::bytecode::Reg;
use hotloop_vm::Value;

use super::real_frame;
use crate::builder::{Draft, Val, Version};
use crate::coverage::exercised;
use crate::deopt::{Repr, State, Sym};
use crate::ir::{BlockId, End, Id, Known, Op};
use crate::rules;

/// A trace pays this much to enter a version, at each point where they differ.
pub mod cost {
    pub const FORGETTING: u32 = 1;
    pub const BOXING: u32 = 1 << 8;
    pub const FORCING: u32 = 1 << 16;
}

pub struct Fit {
    pub cost: u32,
    block: BlockId,
    /// For each parameter, the value for it and the representation that it wants.
    arguments: Vec<(Id, Val, Repr)>,
    /// What the version expects to find parked, and where.
    to_park: Vec<(Sym, u32)>,
    /// For each virtual of the version, the one that plays its part.
    virtuals: Vec<Option<u32>>,
    forced: Vec<u32>,
}

/// The two states that are being matched.
#[derive(Clone, Copy)]
struct Pair<'a> {
    draft: &'a Draft,
    theirs: &'a State,
}

impl Fit {
    pub fn of(draft: &Draft, version: &Version) -> Option<Fit> {
        let (ours, theirs) = (draft.state(), &version.state);
        let mut fit = Fit {
            cost: 0,
            block: version.block,
            arguments: Vec::new(),
            to_park: Vec::new(),
            virtuals: vec![None; theirs.virtuals.len()],
            forced: Vec::new(),
        };
        for (depth, (our_frame, their_frame)) in ours.frames.iter().zip(&theirs.frames).enumerate() {
            let frame = real_frame(ours, depth);
            let head = [
                frame.function.value(),
                frame.constructed.get(),
                frame.generator().map_or(Value::UNBOUND, Value::from),
                if frame.has_object() { frame.object_for_traceback().into() } else { Value::NONE },
            ];
            for (index, (sym, wanted)) in our_frame.syms().zip(their_frame.syms()).enumerate() {
                let actual = || head.get(index).copied().unwrap_or_else(|| frame.get(Reg((index - head.len()) as u16)));
                fit.add_value(Pair { draft, theirs }, sym, wanted, &actual)?;
            }
        }
        fit.forces_only_what_may_be_real(ours).then_some(fit)
    }

    /// Forcing an object forces all that it holds, none of which can then stay virtual.
    fn forces_only_what_may_be_real(&mut self, ours: &State) -> bool {
        let mut is_forced = vec![false; ours.virtuals.len()];
        while let Some(number) = self.forced.pop() {
            if !std::mem::replace(&mut is_forced[number as usize], true) {
                let parts = ours.virtuals[number as usize].parts.iter();
                self.forced
                    .extend(parts.filter_map(|&part| if let Sym::Virtual(inner) = part { Some(inner) } else { None }));
            }
        }
        self.virtuals.iter().flatten().all(|&number| !is_forced[number as usize])
    }

    fn add_value(&mut self, pair: Pair<'_>, sym: Sym, wanted: Sym, actual: &dyn Fn() -> Value) -> Option<()> {
        match (sym, wanted) {
            (Sym::Virtual(ours), Sym::Virtual(theirs)) => self.add_virtual(pair, ours, theirs, actual()),
            (Sym::Held(_, repr), Sym::Held(param, wanted)) if repr.is_raw() || wanted.is_raw() => {
                (repr == wanted).then(|| self.arguments.push((param, Val { sym, actual: Value::UNBOUND }, repr)))
            }
            (Sym::Held(..) | Sym::Virtual(_) | Sym::Parked(_), Sym::Held(param, repr)) => {
                self.add_argument(pair.draft, Val { sym, actual: actual() }, param, repr)
            }
            _ if sym == wanted => Some(()),
            (Sym::Held(..) | Sym::Virtual(_) | Sym::Parked(_), Sym::Parked(own)) => {
                self.cost += self.cost_of_word(sym);
                self.to_park.push((sym, own));
                Some(())
            }
            _ => None,
        }
    }

    fn cost_of_word(&mut self, sym: Sym) -> u32 {
        let Sym::Virtual(number) = sym else { return cost::BOXING };
        self.forced.push(number);
        cost::FORCING
    }

    fn add_argument(&mut self, draft: &Draft, val: Val, param: Id, repr: Repr) -> Option<()> {
        let actual = val.actual;
        let has_shape = |shape| actual.as_pointer().is_some() && actual.shape_id() == shape;
        let has_word =
            |id: Id| draft.bits(id).is_some() || matches!(draft.definition(id).op, Op::Untag | Op::DecodeFloat);
        self.cost += match (val.sym, repr) {
            _ if actual == Value::UNBOUND && draft.is_known(param, Known::NONZERO) => return None,
            (Sym::Held(_, ours), _) if ours == repr => 0,
            (Sym::Held(_, Repr::Boxed(_)), Repr::ANY) => cost::FORGETTING,
            (Sym::Held(id, _), Repr::ANY) if has_word(id) => cost::FORGETTING,
            (Sym::Held(_, Repr::ANY), Repr::Boxed(Some(shape))) if has_shape(shape) => 0,
            (Sym::Held(_, Repr::ANY), Repr::Int) if actual.is_small_int() => 0,
            (Sym::Held(_, Repr::ANY), Repr::Float) if actual.as_exact_float().is_some() => 0,
            (Sym::Held(_, Repr::ANY), Repr::Bool) if actual.as_bool().is_some() => 0,
            (Sym::Held(_, Repr::Boxed(_) | Repr::Int), Repr::Unsigned) if rules::fits_unsigned(actual) => {
                cost::FORGETTING
            }
            (sym, Repr::ANY) => self.cost_of_word(sym),
            (sym @ Sym::Virtual(_), Repr::Boxed(Some(shape))) if has_shape(shape) => self.cost_of_word(sym),
            _ => return None,
        };
        self.arguments.push((param, val, repr));
        Some(())
    }

    fn add_virtual(&mut self, pair: Pair<'_>, ours: u32, theirs: u32, actual: Value) -> Option<()> {
        if self.virtuals[theirs as usize].is_some() || self.virtuals.contains(&Some(ours)) {
            return (self.virtuals[theirs as usize] == Some(ours)).then_some(());
        }
        self.virtuals[theirs as usize] = Some(ours);
        let (object, wanted) = (&pair.draft.state().virtuals[ours as usize], &pair.theirs.virtuals[theirs as usize]);
        if object.kind != wanted.kind || object.parts.len() != wanted.parts.len() {
            return None;
        }
        object.parts.iter().zip(&wanted.parts).enumerate().try_for_each(|(index, (&part, &wanted))| {
            // SAFETY: the interpreter's object is laid out as the virtual one is, and this is asked only for
            // parts that are values.
            let word = || unsafe { Value::from_bits((actual.bits() as *const u64).add(1 + index).read()) };
            self.add_value(pair, part, wanted, &word)
        })
    }

    /// Ends the trace with a jump to the version.
    pub fn enter(self, draft: &mut Draft) {
        let params = draft.traces().graph[self.block].params.clone();
        let mut args = vec![Id::default(); params.len()];
        for (param, val, repr) in self.arguments {
            let position = params.iter().position(|&id| id == param).expect("a version's values are its parameters");
            args[position] = convert(draft, val, repr, draft.definition(param).known);
        }
        // Parking overwrites words that may have to be read first.
        let words: Vec<_> = self.to_park.into_iter().map(|(sym, own)| (draft.boxed(sym), own)).collect();
        for (word, own) in words {
            exercised!("joins: a value is parked on the way in");
            draft.park_word(word, own);
        }
        draft.end_block(End::Jump(self.block, args));
    }
}

/// The value in this representation, with this much known of it.
fn convert(draft: &mut Draft, val: Val, repr: Repr, known: Known) -> Id {
    let mut guards = draft.guards();
    let sym = match (val.sym, repr) {
        (Sym::Held(_, ours), _) if ours == repr => val.sym,
        (_, Repr::ANY) | (Sym::Virtual(_), _) => Sym::Held(guards.boxed(val.sym), repr),
        (_, Repr::Unsigned) => {
            let unsigned = rules::as_unsigned(&mut guards, val).ok().expect("it has been found to fit");
            Sym::Held(unsigned, repr)
        }
        _ => guards.specialize(val).sym,
    };
    match sym {
        Sym::Held(word, Repr::ANY) if known.implies(Known::NONZERO) => {
            guards.check_nonzero(word, "a variable was unbound")
        }
        // The representation vouches for the rest.
        Sym::Held(id, ours) if ours == repr => guards.assume(id, known),
        _ => unreachable!("a value that fits takes the representation that is wanted"),
    }
}
