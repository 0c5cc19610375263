//! Turns emitted code into a unit: resolves labels, threads jumps, and drops what need not run.

use super::*;
use crate::error::syntax_error;

impl Codegen<'_> {
    pub(super) fn finish(mut self) -> Result<Arc<CodeUnit>> {
        if self.register_count >= Reg::LIMIT - 8 {
            return syntax_error("too many local variables", self.at);
        }
        // Labels at the very end need an instruction to name.
        self.at = self.code.last().map_or(self.at, |last| last.at);
        self.return_none();
        let mut draft = Draft {
            loops: self.loops.iter().map(|&(header, end)| Loop { header, end }).collect(),
            code: self.code,
            named_count: self.locals.len(),
        };
        draft.retarget(&self.labels);
        draft.thread_jumps();
        self.unit.register_count = self.register_count as u16;
        draft.prune(self.unit.argument_register_count(), self.register_count);
        let body = Body {
            instructions: draft.instructions(),
            constants: self.constants.into(),
            locals: self.locals.into(),
            names: self.names.into(),
            sites: self.sites.into(),
            handlers: draft.handlers(),
            loops: draft.loops.into(),
        };
        self.unit.set_body(body);
        self.unit.set_positions(draft.code.iter().map(|emitted| emitted.at).collect());
        debug_assert_eq!(self.unit.verify_alone(), Ok(()), "{}", self.unit);
        Ok(Arc::new(self.unit))
    }
}

struct Draft {
    code: Vec<Emitted>,
    loops: Vec<Loop>,
    named_count: usize,
}

impl Draft {
    fn instructions(&self) -> Box<[Instr]> {
        self.code.iter().map(|emitted| emitted.instr).collect()
    }

    fn handlers(&self) -> Box<[Handler]> {
        let mut start = 0;
        let runs = self.code.chunk_by(|left, right| left.catch == right.catch).filter_map(|run| {
            let range = start..start + run.len() as Pc;
            start = range.end;
            let Catch { target, exception } = run[0].catch?;
            Some(Handler { start: range.start, end: range.end, target, exception })
        });
        runs.collect()
    }

    fn retarget(&mut self, map: &[Pc]) {
        let jumps = self.code.iter_mut().flat_map(|Emitted { instr, catch, .. }| {
            instr.jump_target_mut().into_iter().chain(catch.as_mut().map(|catch| &mut catch.target))
        });
        for pc in jumps.chain(self.loops.iter_mut().flat_map(|Loop { header, end }| [header, end])) {
            *pc = map[*pc as usize];
        }
    }

    /// Only `Repeat` goes backward, so one pass from the end sees every target already threaded.
    fn thread_jumps(&mut self) {
        for pc in (0..self.code.len()).rev() {
            let Emitted { instr, at, is_line_mark, .. } = self.code[pc];
            let Some(mut target) = instr.jump_target().filter(|_| !matches!(instr, Instr::Repeat { .. })) else {
                continue;
            };
            // A mark is needless if what comes next starts its line. A jump or a return may be merged with others.
            let next = self.code[target as usize];
            let may_merge = matches!(next.instr, Instr::Jump { .. } | Instr::Repeat { .. } | Instr::Return { .. });
            if is_line_mark && (next.at.line != at.line || (may_merge && pc != 0)) {
                continue;
            }
            self.code[pc].is_line_mark = false;
            while !self.code[target as usize].is_line_mark {
                target = match (instr, self.code[target as usize].instr) {
                    (_, Instr::Jump { target }) => target,
                    // In `a and b or c` the truth of `a` is asked once.
                    (
                        Instr::Branch { when, condition, .. },
                        Instr::Branch { when: next_when, condition: same, target: next },
                    ) if condition == same && condition.index() >= self.named_count => {
                        if when == next_when {
                            next
                        } else {
                            target + 1
                        }
                    }
                    _ => break,
                };
            }
            let destination = self.code[target as usize];
            match (instr, destination.instr) {
                (Instr::Jump { .. }, Instr::Repeat { .. }) => self.code[pc] = destination,
                (Instr::Jump { .. }, last @ Instr::Return { .. }) => self.code[pc].instr = last,
                _ => self.code[pc].instr.jump_target_mut().into_iter().for_each(|slot| *slot = target),
            }
        }
    }

    fn prune(&mut self, argument_count: usize, register_count: usize) {
        let mut keep = vec![false; self.code.len()];
        let instructions = self.instructions();
        for_each_reachable(&instructions, &self.handlers(), argument_count, register_count, |pc, bound| {
            keep[pc] = !matches!(instructions[pc], Instr::CheckBound { reg } if bound.contains(reg));
        });
        let mut next_kept = Pc::MAX;
        for pc in (0..keep.len()).rev() {
            let is_needless = matches!(instructions[pc], Instr::Jump { target } if target <= next_kept);
            keep[pc] &= !is_needless || self.code[pc].is_line_mark;
            next_kept = if keep[pc] { pc as Pc } else { next_kept };
        }
        let running_count =
            keep.iter().chain([&false]).scan(0, |count, &kept| Some(std::mem::replace(count, *count + Pc::from(kept))));
        self.retarget(&running_count.collect::<Vec<Pc>>());
        let mut keep = keep.into_iter();
        self.code.retain(|_| keep.next() == Some(true));
        self.drop_loops_that_never_repeat();
    }

    fn drop_loops_that_never_repeat(&mut self) {
        let mut repeated: Vec<u32> = self.code.iter_mut().filter_map(|emitted| loop_index(emitted).copied()).collect();
        repeated.sort_unstable();
        repeated.dedup();
        for index in self.code.iter_mut().filter_map(loop_index) {
            *index = repeated.partition_point(|earlier| earlier < index) as u32;
        }
        self.loops = repeated.iter().map(|&index| self.loops[index as usize]).collect();
    }
}

fn loop_index(emitted: &mut Emitted) -> Option<&mut u32> {
    match &mut emitted.instr {
        Instr::Repeat { index, .. } => Some(index),
        _ => None,
    }
}
