//! Putting away the locals that their code will not read again. [`Parking`](crate::deopt::Parking) says why.
//!
//! Where traces meet, each such local is brought into one form, so that it never makes two states differ:
//!
//! - If nothing on any way here has written it, it is absent.
//! - If its frame lies in a real generator, it is stored there, and is then absent.
//! - Otherwise it is parked. That leaves out only a virtual object which something else refers to as well.

use std::ops::Range;

use hotloop_compiler::bytecode::Reg;
use hotloop_vm::Value;

use super::layout::{self, GeneratorFields};
use super::{Builder, Effects};
use crate::coverage::exercised;
use crate::deopt::{Anchor, Progress, Recipe, Repr, Sym, UNPARK, Virtual};
use crate::ir::{Claim, Id, Known, Op, Ty, Width};

/// A virtual object with more words to store than this is allocated, and only its address is parked.
const MAX_INGREDIENTS: usize = 16;

impl Builder {
    /// The dead locals of the frame at this depth.
    fn dead_locals(&self, depth: usize, innermost: Progress) -> Vec<usize> {
        let (frame, progress) = (&self.state.frames[depth], self.state.progress_at(depth, innermost));
        (0..frame.visible_locals()).filter(|&index| !frame.will_read(Reg(index as u16), progress)).collect()
    }

    fn is_in_real_generator(&self, depth: usize) -> bool {
        matches!(self.current(self.state.frames[depth].generator), Sym::Held(..))
    }

    fn is_root_of_loop(&self, depth: usize) -> bool {
        depth == 0 && self.target.anchor != Anchor::Function
    }

    /// For each local of the frame at this depth, whether some way through the region to this point writes it.
    fn locals_written(&self, depth: usize) -> Vec<bool> {
        let frame = &self.state.frames[depth];
        let body = frame.code.body();
        let span: Range<u32> = match self.target.anchor {
            Anchor::Loop(index) if depth == 0 => body.loops[index as usize].header..body.loops[index as usize].end,
            _ => {
                let around = body.loops.iter().filter(|it| (it.header..it.end).contains(&frame.pc));
                0..around.map(|it| it.end).max().unwrap_or(frame.pc)
            }
        };
        let mut is_written = vec![false; frame.registers.len()];
        for instr in &body.instructions[span.start as usize..span.end as usize] {
            instr.for_each_write(|reg| is_written[reg.index()] = true);
        }
        is_written
    }

    /// What a local that is absent from the state holds.
    pub(super) fn local_at_home(&mut self, depth: usize, index: usize) -> Sym {
        if self.is_root_of_loop(depth) {
            return Sym::Held(self.add(Op::Input(index as i16), &[], Known::SLOT.into()), Repr::ANY);
        }
        if self.is_in_real_generator(depth) {
            let generator = self.generator_at(depth);
            return self.load(generator, GeneratorFields(self.state.frames[depth].code).register(index));
        }
        self.constant(Value::UNBOUND)
    }

    pub(super) fn unpark(&mut self, word: u32) -> Id {
        exercised!("parking: a local is taken out again");
        let args = [self.word_of(self.target.parking), self.emit(Op::Parking, &[]), self.int(word.into())];
        let value = self.call(&UNPARK, &args);
        self.state.replace(Sym::Parked(word), Sym::Held(value, Repr::ANY));
        value
    }

    /// How often each virtual object is referred to by what the frames keep.
    fn reference_counts(&self, innermost: Progress) -> Vec<u32> {
        let mut pending = vec![self.in_flight];
        for (depth, frame) in self.state.frames.iter().enumerate() {
            let progress = self.state.progress_at(depth, innermost);
            let is_kept = |index: usize| index < frame.visible_locals() || frame.will_read(Reg(index as u16), progress);
            pending.extend([frame.function, frame.constructed, frame.generator]);
            let virtuals = frame.registers.iter().enumerate().filter(|(_, sym)| matches!(sym, Sym::Virtual(_)));
            pending.extend(virtuals.filter(|&(index, _)| is_kept(index)).map(|(_, &sym)| sym));
        }
        let mut counts = vec![0; self.state.virtuals.len()];
        while let Some(sym) = pending.pop() {
            if let Sym::Virtual(number) = self.current(sym) {
                counts[number as usize] += 1;
                if counts[number as usize] == 1 {
                    pending.extend(&self.state.virtuals[number as usize].parts);
                }
            }
        }
        counts
    }

    /// Whether `sym` is all that leads to the virtual objects in it. Rebuilding it by itself then makes no second copy.
    fn stands_alone(&self, sym: Sym, counts: &[u32]) -> bool {
        match self.current(sym) {
            Sym::Virtual(number) => {
                counts[number as usize] == 1
                    && self.state.virtuals[number as usize].parts.iter().all(|&part| self.stands_alone(part, counts))
            }
            Sym::Parked(_) => false,
            _ => true,
        }
    }

    /// What stands for `sym` in a recipe. Values are named by their positions among the `ingredients`.
    fn describe(&self, sym: Sym, virtuals: &mut Vec<Virtual>, ingredients: &mut Vec<Id>) -> Sym {
        match self.current(sym) {
            Sym::Held(id, Repr::Boxed(_) | Repr::RawWord | Repr::RawDouble) if let Some(bits) = self.bits(id) => {
                Sym::Fixed(bits)
            }
            Sym::Held(id, repr) => {
                ingredients.push(id);
                Sym::Held(Id(ingredients.len() as u32 - 1), repr)
            }
            Sym::Virtual(number) => {
                let object = &self.state.virtuals[number as usize];
                let parts = object.parts.iter().map(|&part| self.describe(part, virtuals, ingredients)).collect();
                virtuals.push(Virtual { kind: object.kind, parts });
                Sym::Virtual(virtuals.len() as u32 - 1)
            }
            other => other,
        }
    }

    /// Whether making the value word costs no more than a store would.
    fn is_cheap_to_box(&self, sym: Sym) -> bool {
        match sym {
            Sym::Held(id, Repr::Int) => self.is_known(id, Known::SMALL),
            Sym::Held(id, Repr::Float) => match self.bits(id) {
                Some(bits) => Value::try_inline_float(f64::from_bits(bits)).is_some(),
                None => self.definition(id).op == Op::DecodeFloat,
            },
            Sym::Held(_, Repr::Unsigned) | Sym::Virtual(_) => false,
            _ => true,
        }
    }
}

impl Effects<'_> {
    /// Ahead of a call, which would otherwise store them all, as each later call would again.
    pub(super) fn park_dead_locals(&mut self, progress: Progress) {
        for depth in 0..self.state.frames.len() {
            if !self.is_in_real_generator(depth) {
                for index in self.dead_locals(depth, progress) {
                    let sym = self.state.frames[depth].registers[index];
                    if !matches!(sym, Sym::Held(id, _) if self.bits(id).is_some()) {
                        self.park_if_alone(depth, index, progress);
                    }
                }
            }
        }
    }

    /// Brings the dead locals of one frame into the form that they have where traces meet.
    pub(super) fn settle_frame(&mut self, depth: usize, progress: Progress) {
        let dead = self.dead_locals(depth, progress);
        if dead.is_empty() {
            return;
        }
        let (is_written, unbound) = (self.locals_written(depth), self.constant(Value::UNBOUND));
        for index in dead {
            match self.state.frames[depth].registers[index] {
                Sym::Absent if !is_written[index] || self.is_in_real_generator(depth) => {}
                sym if self.is_in_real_generator(depth) => {
                    exercised!("parking: a local goes back into its generator");
                    let (generator, code) = (self.generator_at(depth), self.state.frames[depth].code);
                    self.store(generator, GeneratorFields(code).register(index), sym);
                    self.state.frames[depth].registers[index] = Sym::Absent;
                }
                sym if sym == unbound && !is_written[index] && !self.is_root_of_loop(depth) => {
                    self.state.frames[depth].registers[index] = Sym::Absent;
                }
                Sym::Absent => {
                    self.state.frames[depth].registers[index] = self.local_at_home(depth, index);
                    self.park_if_alone(depth, index, progress);
                }
                _ => self.park_if_alone(depth, index, progress),
            }
        }
    }

    fn park_if_alone(&mut self, depth: usize, index: usize, progress: Progress) {
        let sym = self.current(self.state.frames[depth].registers[index]);
        match sym {
            Sym::Absent | Sym::Parked(_) => return,
            Sym::Virtual(_) if !self.stands_alone(sym, &self.reference_counts(progress)) => return,
            _ => {}
        }
        let code = self.state.frames[depth].code.address();
        let mut words = (0..).map(|copy| self.target.parking.word_for_local(code, index, copy * 64 + depth));
        let word = words.find(|&word| self.state.syms().all(|other| other != Sym::Parked(word)));
        self.park(sym, word.expect("a state is finite"));
        self.state.frames[depth].registers[index] = Sym::Parked(word.expect("a state is finite"));
    }

    /// Writes `sym`, which stands alone, to this word and to the words of its ingredients.
    pub(super) fn park(&mut self, sym: Sym, own: u32) {
        let (mut virtuals, mut ingredients) = (Vec::new(), Vec::new());
        let mut value = self.describe(sym, &mut virtuals, &mut ingredients);
        if self.is_cheap_to_box(sym) || ingredients.len() > MAX_INGREDIENTS {
            exercised!("parking: a value word");
            let word = self.boxed(sym);
            return self.store_parked(own, word);
        }
        exercised!("parking: a recipe");
        let parking = self.target.parking;
        let words: Vec<_> = (0..ingredients.len()).map(|index| parking.word_for_ingredient(own, index)).collect();
        for sym in virtuals.iter_mut().flat_map(|it| &mut it.parts).chain([&mut value]) {
            if let Sym::Held(position, _) = sym {
                *position = Id(words[position.index()]);
            }
        }
        for (word, ingredient) in words.into_iter().zip(ingredients) {
            self.store_parked(word, ingredient);
        }
        let marker = self.word_of(parking.marker_for(Recipe { value, virtuals }));
        self.store_parked(own, marker);
    }

    /// An earlier snapshot may name this word for what it held then, so no later guard may use that snapshot.
    fn store_parked(&mut self, word: u32, value: Id) {
        let width = if self.definition(value).ty == Ty::Float { Width::Double } else { Width::Word };
        let area = self.emit(Op::Parking, &[]);
        self.push(Op::Store(layout::parked(word, width).access()), &[value, area], Claim::NOTHING);
        self.shared_snapshot = None;
    }
}
