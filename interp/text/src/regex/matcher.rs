//! The backtracking machine.
//!
//! `choices` holds the places to resume after a failure. `trail` holds the old value of every slot that was written, so
//! resuming a choice also restores the groups and loop counts of that moment.

use super::class::{Class, is_word};
use super::opcode::*;
use super::{Greed, Op, Path, Program};
use crate::units::{Text, Unit};
use crate::with_units;

const UNSET: usize = usize::MAX;
/// A unit of work is a failure, a choice, a match or a few characters of a run.
const WORK_BETWEEN_POLLS: usize = 1 << 14;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Match,
    FullMatch,
    Search,
}

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub text: Text<'a>,
    pub start: usize,
    pub end: usize,
    pub mode: Mode,
    /// Refuse an empty match at `start`, where the previous match ended.
    pub must_advance: bool,
}

/// The poll asked to stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interrupted;

/// Takes the bytes that the matcher's stacks hold.
type Poll<'a> = &'a mut dyn FnMut(usize) -> Result<(), Interrupted>;

#[derive(Clone, Copy)]
struct Choice {
    op: usize,
    position: usize,
    /// The next alternative of a branch, or the furthest position that a run may move to.
    limit: usize,
    trail: usize,
}

/// The memory for matching, which is worth reusing, and the groups of the last match.
#[derive(Default)]
pub struct Matcher {
    slots: Vec<usize>,
    choices: Vec<Choice>,
    trail: Vec<(usize, usize)>,
    groups: usize,
    whole: (usize, usize),
    /// Since the last poll.
    work: usize,
}

impl Path {
    #[inline]
    fn admits<U: Unit>(&self, units: &[U], position: usize) -> bool {
        let Some(guard) = &self.guard else { return true };
        units.get(position).is_some_and(|unit| guard.get(unit.code() as usize).is_none_or(|&possible| possible))
    }
}

#[inline]
fn run_length<U: Unit>(class: &Class, units: &[U]) -> usize {
    let end = match class.sole_exception {
        Some(stop) if size_of::<U>() == 1 => memchr::memchr(stop, U::bytes(units)),
        _ => units.iter().position(|unit| !class.contains(unit.code())),
    };
    end.unwrap_or(units.len())
}

#[inline]
fn is_at<U: Unit>(place: u32, units: &[U], position: usize) -> bool {
    let (before, after) = (units.get(position.wrapping_sub(1)), units.get(position));
    let line_ends = |unit: Option<&U>| unit.is_none_or(|unit| unit.code() == 10);
    let boundary = |unicode| {
        let in_word = |unit: Option<&U>| unit.is_some_and(|unit| is_word(unit.code(), unicode));
        in_word(before) != in_word(after)
    };
    match place {
        AT_BEGINNING | AT_BEGINNING_STRING => position == 0,
        AT_BEGINNING_LINE => line_ends(before),
        AT_END => position + 1 >= units.len() && line_ends(after),
        AT_END_LINE => line_ends(after),
        AT_END_STRING => after.is_none(),
        AT_BOUNDARY | AT_LOC_BOUNDARY | AT_UNI_BOUNDARY => boundary(place == AT_UNI_BOUNDARY),
        AT_NON_BOUNDARY | AT_LOC_NON_BOUNDARY => !boundary(false),
        _ => !boundary(true),
    }
}

impl Matcher {
    /// Whether there is a match. `poll` is called now and then during a long one.
    pub fn run(&mut self, program: &Program, request: Request<'_>, poll: Poll<'_>) -> Result<bool, Interrupted> {
        self.count_work(poll)?;
        self.slots.clear();
        self.slots.resize(program.slots, UNSET);
        self.choices.clear();
        self.trail.clear();
        self.groups = program.groups;
        with_units!(request.text, units => self.search(program, &units[..request.end], &request, poll))
    }

    /// The span of a group of the last match; group 0 is all of it.
    #[inline]
    pub fn span(&self, group: usize) -> Option<(usize, usize)> {
        if group == 0 { Some(self.whole) } else { self.captured(2 * (group - 1)) }
    }

    /// The group that closed last.
    pub fn last_group(&self) -> Option<usize> {
        Some(self.slots[2 * self.groups]).filter(|&group| group != UNSET)
    }

    #[inline]
    fn captured(&self, slot: usize) -> Option<(usize, usize)> {
        let (start, end) = (self.slots[slot], self.slots[slot + 1]);
        (start <= end && end != UNSET).then_some((start, end))
    }

    fn search<U: Unit>(
        &mut self,
        program: &Program,
        units: &[U],
        request: &Request<'_>,
        poll: Poll<'_>,
    ) -> Result<bool, Interrupted> {
        let only_once = request.mode != Mode::Search || program.filter.anchored;
        let least_end = match request.mode {
            Mode::FullMatch => units.len(),
            _ => request.start + usize::from(request.must_advance),
        };
        let mut start = request.start;
        while start <= units.len() {
            if !only_once {
                let Some(candidate) = program.filter.next_candidate(units, start) else { break };
                start = candidate;
            }
            if let Some(end) = self.attempt(&program.ops, units, start, least_end, poll)? {
                self.whole = (start, end);
                return Ok(true);
            }
            if only_once {
                break;
            }
            self.undo_to(0);
            start += 1;
        }
        Ok(false)
    }

    #[inline(always)]
    fn count_work(&mut self, poll: Poll<'_>) -> Result<(), Interrupted> {
        self.work += 1;
        if self.work < WORK_BETWEEN_POLLS {
            return Ok(());
        }
        self.work = 0;
        poll(size_of_val(&self.choices[..]) + size_of_val(&self.trail[..]))
    }

    #[inline]
    fn write(&mut self, slot: usize, value: usize) {
        let old = std::mem::replace(&mut self.slots[slot], value);
        self.trail.push((slot, old));
    }

    #[inline]
    fn undo_to(&mut self, length: usize) {
        while self.trail.len() > length
            && let Some((slot, old)) = self.trail.pop()
        {
            self.slots[slot] = old;
        }
    }

    #[inline]
    fn remember(&mut self, op: usize, position: usize, limit: usize) {
        self.choices.push(Choice { op, position, limit, trail: self.trail.len() });
    }

    /// The end of the match that begins at `position`, if there is one.
    #[inline]
    fn attempt<U: Unit>(
        &mut self,
        ops: &[Op],
        units: &[U],
        mut position: usize,
        least_end: usize,
        poll: Poll<'_>,
    ) -> Result<Option<usize>, Interrupted> {
        let mut at = 0;
        loop {
            let step = match ops[at] {
                Op::Match if position >= least_end => return Ok(Some(position)),
                ref op @ Op::Loop { .. } => self.count_work(poll).map(|()| self.step(op, at, units, position))?,
                ref op => self.step(op, at, units, position),
            };
            (at, position) = match step {
                Some(next) => next,
                None => loop {
                    self.count_work(poll)?;
                    let Some(choice) = self.choices.pop() else { return Ok(None) };
                    self.undo_to(choice.trail);
                    if let Some(next) = self.resume(&ops[choice.op], choice, units) {
                        break next;
                    }
                },
            };
        }
    }

    /// Runs one instruction, and returns the next with its position, or `None` on failure.
    #[inline(always)]
    fn step<U: Unit>(&mut self, op: &Op, at: usize, units: &[U], position: usize) -> Option<(usize, usize)> {
        let proceed = Some((at + 1, position));
        match *op {
            Op::Literal(code) => (units.get(position)?.code() == code).then_some((at + 1, position + 1)),
            Op::Class(ref class) => class.contains(units.get(position)?.code()).then_some((at + 1, position + 1)),
            Op::Run { ref class, bounds, greed, ref next } => {
                let (shortest, longest) = (position + bounds.min, position + bounds.max.min(units.len() - position));
                let wanted = if greed == Greed::Lazy { shortest } else { longest };
                let end = position + run_length(class, units.get(position..wanted)?);
                self.work += (end - position) / 16;
                match greed {
                    _ if end < shortest => None,
                    Greed::Possessive => Some((at + 1, end)),
                    Greed::Disjoint if size_of::<U>() == 1 => Some((at + 1, end)),
                    Greed::Greedy | Greed::Disjoint => self.shrink_run(at, next, units, end, shortest),
                    Greed::Lazy => self.extend_run(at, class, next, units, end, longest),
                }
            }
            Op::At(place) => proceed.filter(|_| is_at(place, units, position)),
            Op::Branch(ref paths) => self.choose(at, paths, 0, units, position),
            Op::Jump(target) => Some((target, position)),
            Op::Mark(slot) => {
                self.write(slot, position);
                if slot % 2 == 1 {
                    self.write(2 * self.groups, slot / 2 + 1);
                }
                proceed
            }
            Op::EnterLoop { slot } => {
                self.write(slot, 0);
                self.write(slot + 1, UNSET);
                proceed
            }
            Op::Loop { slot, bounds, greed, ref body, ref next } => {
                let count = self.slots[slot];
                if count < bounds.min {
                    self.write(slot, count + 1);
                    return proceed;
                }
                // A turn that consumed nothing is the last.
                if count >= bounds.max || self.slots[slot + 1] == position || !body.admits(units, position) {
                    return Some((next.target, position));
                }
                if next.admits(units, position) {
                    self.remember(at, position, 0);
                    if greed == Greed::Lazy {
                        return Some((next.target, position));
                    }
                }
                self.begin_turn(slot, position);
                proceed
            }
            Op::Fence { slot, .. } => {
                self.write(slot, self.choices.len());
                self.write(slot + 1, position);
                proceed
            }
            Op::Cut { slot, rewind } => {
                self.choices.truncate(self.slots[slot]);
                Some((at + 1, if rewind { self.slots[slot + 1] } else { position }))
            }
            Op::Back(distance) => Some((at + 1, position.checked_sub(distance)?)),
            Op::GroupText { slot, fold } => {
                let (start, end) = self.captured(slot)?;
                let here = units[position..].get(..end - start)?;
                let same = |(old, new): (&U, &U)| fold.lower(old.code()) == fold.lower(new.code());
                units[start..end].iter().zip(here).all(same).then_some((at + 1, position + here.len()))
            }
            Op::IfGroup { slot, otherwise } => self.captured(slot).and(proceed).or(Some((otherwise, position))),
            Op::Fail | Op::Match => None,
        }
    }

    /// Takes the next option of the instruction that left `choice`.
    #[inline]
    fn resume<U: Unit>(&mut self, op: &Op, choice: Choice, units: &[U]) -> Option<(usize, usize)> {
        let Choice { op: at, position, limit, .. } = choice;
        match op {
            Op::Branch(paths) => self.choose(at, paths, limit, units, position),
            Op::Run { class, greed: Greed::Lazy, next, .. } => self.extend_run(at, class, next, units, position, limit),
            Op::Run { next, .. } => self.shrink_run(at, next, units, position, limit),
            Op::Loop { slot, greed: Greed::Lazy, .. } => {
                self.begin_turn(*slot, position);
                Some((at + 1, position))
            }
            Op::Loop { next, .. } => Some((next.target, position)),
            _ => None,
        }
    }

    #[inline]
    fn begin_turn(&mut self, slot: usize, position: usize) {
        self.write(slot, self.slots[slot] + 1);
        self.write(slot + 1, position);
    }

    #[inline]
    fn choose<U: Unit>(
        &mut self,
        at: usize,
        paths: &[Path],
        from: usize,
        units: &[U],
        position: usize,
    ) -> Option<(usize, usize)> {
        let mut open = (from..paths.len()).filter(|&index| paths[index].admits(units, position));
        let first = open.next()?;
        if let Some(second) = open.next() {
            self.remember(at, position, second);
        }
        Some((paths[first].target, position))
    }

    #[inline]
    fn shrink_run<U: Unit>(
        &mut self,
        at: usize,
        next: &Path,
        units: &[U],
        end: usize,
        shortest: usize,
    ) -> Option<(usize, usize)> {
        let end = (shortest..end + 1).rfind(|&end| next.admits(units, end))?;
        if end > shortest {
            self.remember(at, end - 1, shortest);
        }
        Some((at + 1, end))
    }

    #[inline]
    fn extend_run<U: Unit>(
        &mut self,
        at: usize,
        class: &Class,
        next: &Path,
        units: &[U],
        mut end: usize,
        longest: usize,
    ) -> Option<(usize, usize)> {
        let can_extend = |end: usize| end < longest && class.contains(units[end].code());
        while !next.admits(units, end) {
            end = can_extend(end).then_some(end + 1)?;
        }
        if can_extend(end) {
            self.remember(at, end + 1, longest);
        }
        Some((at + 1, end))
    }
}
