//! Which registers may still be read, before each instruction.

use super::{Body, Instr, Pc, Reg};

pub struct Liveness {
    words_per_row: usize,
    rows: Vec<u64>,
}

impl Liveness {
    pub fn of(body: &Body, register_count: usize) -> Liveness {
        let words_per_row = register_count.div_ceil(64).max(1);
        let mut liveness = Liveness { words_per_row, rows: vec![0; words_per_row * body.instructions.len()] };
        let mut row = vec![0; words_per_row];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (pc, instr) in body.instructions.iter().enumerate().rev() {
                liveness.transfer(body, pc as Pc, instr, &mut row);
                let stored = &mut liveness.rows[pc * words_per_row..][..words_per_row];
                changed |= stored != row;
                stored.copy_from_slice(&row);
            }
        }
        liveness
    }

    pub fn is_live(&self, pc: Pc, reg: Reg) -> bool {
        self.row(pc)[reg.index() / 64] >> (reg.index() % 64) & 1 == 1
    }

    /// Whether every handler only tests its exception and passes it on, as `except KeyError:` does, and never gives it
    /// to the program, as `except KeyError as error:` and `with` do.
    pub fn keeps_exceptions_hidden(&self, body: &Body) -> bool {
        body.handlers.iter().all(|handler| {
            let (mut pending, mut is_visited) = (vec![handler.target], vec![false; body.instructions.len()]);
            while let Some(pc) = pending.pop() {
                if !self.is_live(pc, handler.exception) || std::mem::replace(&mut is_visited[pc as usize], true) {
                    continue;
                }
                let instr = body.instructions[pc as usize];
                let mut is_read = false;
                instr.for_each_read(|reg| is_read |= reg == handler.exception);
                if is_read
                    && !matches!(
                        instr,
                        Instr::EnterHandler { .. } | Instr::MatchException { .. } | Instr::Reraise { .. }
                    )
                {
                    return false;
                }
                pending.extend(instr.falls_through().then_some(pc + 1));
                pending.extend(instr.jump_target().into_iter().chain(body.handler_at(pc).map(|next| next.target)));
            }
            handler.exception.index() >= body.locals.len()
        })
    }

    fn row(&self, pc: Pc) -> &[u64] {
        &self.rows[pc as usize * self.words_per_row..][..self.words_per_row]
    }

    fn transfer(&self, body: &Body, pc: Pc, instr: &Instr, row: &mut [u64]) {
        let merge = |row: &mut [u64], successor: Pc, except: Option<Reg>| {
            for (index, (word, more)) in row.iter_mut().zip(self.row(successor)).enumerate() {
                let excepted = except.filter(|reg| reg.index() / 64 == index).map_or(0, |reg| 1 << (reg.index() % 64));
                *word |= more & !excepted;
            }
        };
        row.fill(0);
        if instr.falls_through() {
            merge(row, pc + 1, None);
            instr.for_each_write(|reg| row[reg.index() / 64] &= !(1 << (reg.index() % 64)));
        }
        if let Some(target) = instr.jump_target() {
            merge(row, target, None);
        }
        if let Some(handler) = body.handler_at(pc) {
            merge(row, handler.target, Some(handler.exception));
        }
        instr.for_each_read(|reg| row[reg.index() / 64] |= 1 << (reg.index() % 64));
    }
}
