//! Loops, and the ways out of nested blocks: `break`, `continue` and `return`.

use super::exception::Exit;
use super::*;
use crate::ast::{Expr, Stmt};
use crate::error::syntax_error;

/// Each `finally` clause is emitted once for each way into it, so nesting has to end somewhere.
const NESTING_LIMIT: usize = 21;

#[derive(Clone, Copy)]
pub(super) struct Block<'a> {
    kind: BlockKind<'a>,
    pub catch: Option<Catch>,
}

/// What it takes to leave a block. A `spare` register keeps a value that is being returned meanwhile.
#[derive(Clone, Copy)]
pub(super) enum BlockKind<'a> {
    Loop {
        repeat: Instr,
        end: Label,
    },
    /// The body of a `try` with `except` clauses.
    Guarded,
    Comprehension,
    Finally {
        clause: &'a [Stmt],
        spare: Reg,
    },
    With {
        exit: Exit,
        spare: Reg,
    },
    Handling {
        saved: Reg,
    },
    /// The body of `except ... as name`.
    Named {
        name: &'a Name,
        spare: Reg,
    },
    /// The body of `except*`, which nothing may jump out of.
    Star {
        saved: Reg,
    },
}

impl<'a> Codegen<'a> {
    pub(super) fn in_block<T>(
        &mut self,
        kind: BlockKind<'a>,
        catch: Option<Catch>,
        emit: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        if self.blocks.len() >= NESTING_LIMIT && !matches!(kind, BlockKind::Comprehension) {
            return syntax_error("too many statically nested blocks", self.at);
        }
        self.blocks.push(Block { kind, catch });
        let result = self.scoped(emit)?;
        self.blocks.pop();
        Ok(result)
    }

    pub(super) fn outermost_saved_exception(&self) -> MaybeReg {
        let saved = self.blocks.iter().find_map(|block| match block.kind {
            BlockKind::Handling { saved } | BlockKind::Star { saved } => Some(saved),
            _ => None,
        });
        saved.into()
    }

    /// Emits the way out of all but the first `depth` blocks, then `last`, which is told where `value` now is.
    fn leave_blocks(
        &mut self,
        depth: usize,
        mut value: Option<Src>,
        last: impl FnOnce(Option<Src>) -> Instr,
    ) -> Result<()> {
        let blocks = self.blocks.clone();
        while let Some(block) = (self.blocks.len() > depth).then(|| self.blocks.pop()).flatten() {
            if let BlockKind::Finally { spare, .. } | BlockKind::With { spare, .. } | BlockKind::Named { spare, .. } =
                block.kind
            {
                if let Some(src) = value.filter(|src| !src.is_constant()) {
                    self.copy(spare, src);
                    value = Some(spare.into());
                }
                self.top = spare.index() + 1;
            }
            match block.kind {
                BlockKind::Loop { .. } | BlockKind::Guarded | BlockKind::Comprehension => {}
                BlockKind::Finally { clause, .. } => self.statements(clause)?,
                BlockKind::With { exit, .. } => self.exit_normally(exit),
                BlockKind::Handling { saved } => self.emit(Instr::LeaveHandler { saved }),
                BlockKind::Named { name, .. } => self.unbind_name(name),
                BlockKind::Star { .. } => {
                    return syntax_error("'break', 'continue' and 'return' cannot appear in an except* block", self.at);
                }
            }
        }
        self.emit(last(value));
        self.blocks = blocks;
        Ok(())
    }

    pub(super) fn leave_iteration(&mut self, is_break: bool) -> Result<()> {
        let innermost = self.blocks.iter().enumerate().rev().find_map(|(depth, block)| match block.kind {
            BlockKind::Loop { repeat, end } => {
                Some((depth, if is_break { Instr::Jump { target: end } } else { repeat }))
            }
            _ => None,
        });
        match innermost {
            Some((depth, jump)) => self.leave_blocks(depth, None, |_| jump),
            None => {
                // A misplaced jump out of `except*` is reported as that.
                self.leave_blocks(0, None, |_| Instr::RaiseHandled {})?;
                syntax_error(if is_break { "'break' outside loop" } else { "'continue' not properly in loop" }, self.at)
            }
        }
    }

    pub(super) fn return_statement(&mut self, value: &'a Option<Box<Expr>>) -> Result<()> {
        if self.scope().kind.has_namespace() {
            return syntax_error("'return' outside function", self.at);
        }
        if value.is_some() && self.unit.flags & flags::ASYNC_GENERATOR != 0 {
            return syntax_error("'return' with value in async generator", self.at);
        }
        let src = self.optional_operand(value)?;
        self.leave_blocks(0, Some(src), |moved| Instr::Return { src: moved.unwrap_or(src) })
    }

    pub(super) fn return_expression(&mut self, value: &'a Expr) -> Result<()> {
        self.at = value.at;
        let src = self.minding_walruses(value, |this| this.operand(value))?;
        self.emit(Instr::Return { src });
        Ok(())
    }

    pub(super) fn return_none(&mut self) {
        let src = self.none();
        self.emit(Instr::Return { src });
    }

    /// Emits a loop. `body` is given its back edge, and ends with one.
    fn repeat(&mut self, body: impl FnOnce(&mut Self, Instr) -> Result<()>) -> Result<()> {
        let (header, end) = (self.label(), self.label());
        let repeat = Instr::Repeat { target: header, index: self.loops.len() as u32 };
        self.loops.push((header, end));
        self.place(header);
        body(self, repeat)?;
        self.emit(repeat);
        self.place(end);
        Ok(())
    }

    pub(super) fn while_loop(&mut self, test: &'a Expr, body: &'a [Stmt], orelse: &'a [Stmt]) -> Result<()> {
        let (exit, end) = (self.label(), self.label());
        self.at = test.at;
        if self.fold(test).is_some() {
            self.mark_line();
        }
        self.repeat(|this, repeat| {
            this.branch(test, false, exit)?;
            this.in_block(BlockKind::Loop { repeat, end }, None, |this| this.statements(body))
        })?;
        self.place(exit);
        self.statements(orelse)?;
        self.place(end);
        Ok(())
    }

    pub(super) fn for_loop(
        &mut self,
        is_async: bool,
        target: &'a Expr,
        iterable: &'a Expr,
        body: &'a [Stmt],
        orelse: &'a [Stmt],
    ) -> Result<()> {
        let (exit, end) = (self.label(), self.label());
        self.scoped(|this| {
            let state = this.start_iteration(iterable, is_async)?;
            this.iterate(state, is_async, target, iterable.at, exit, |this, repeat| {
                this.in_block(BlockKind::Loop { repeat, end }, None, |this| this.statements(body))
            })
        })?;
        self.place(exit);
        self.statements(orelse)?;
        self.place(end);
        Ok(())
    }

    /// Evaluates an iterable, and makes an iteration state in two new temporaries.
    pub(super) fn start_iteration(&mut self, iterable: &'a Expr, is_async: bool) -> Result<Reg> {
        let state = Reg(self.top as u16);
        self.located(iterable.at, |this| {
            if is_async {
                this.push(iterable)?;
                this.intrinsic(Intrinsic::GetAsyncIter, state, state);
                this.load_constant(state.plus(1), Constant::None);
                return Ok(());
            }
            this.unshared_collection(iterable).map(|iterable| this.emit(Instr::GetIter { state, iterable }))
        })?;
        Ok(self.temps(2).start)
    }

    /// Emits a loop that assigns each item to `target` and runs `body`.
    pub(super) fn iterate(
        &mut self,
        state: Reg,
        is_async: bool,
        target: &'a Expr,
        at: Position,
        exit: Label,
        body: impl FnOnce(&mut Self, Instr) -> Result<()>,
    ) -> Result<()> {
        self.located(at, |this| {
            this.repeat(|this, repeat| {
                this.scoped(|this| {
                    let item = if is_async { this.async_next(state, exit)? } else { this.next(state, target, exit) };
                    this.store(target, item.into())
                })?;
                body(this, repeat)
            })
        })
    }

    fn next(&mut self, state: Reg, target: &Expr, exit: Label) -> Reg {
        let dst = self.plain_local(target).unwrap_or_else(|| self.temp());
        self.emit(Instr::ForIter { dst, state, exit });
        dst
    }

    fn async_next(&mut self, iterator: Reg, exit: Label) -> Result<Reg> {
        let (item, raised, received) = (self.temp(), self.label(), self.label());
        self.in_block(BlockKind::Comprehension, Some(Catch { target: raised, exception: item }), |this| {
            this.intrinsic(Intrinsic::GetAsyncNext, item, iterator);
            Ok(this.await_value(Awaited::AsyncNext, item.into()))
        })?;
        self.jump(received);
        self.place(raised);
        self.scoped(|this| {
            let is_end = this.temp();
            this.intrinsic(Intrinsic::IsStopAsyncIteration, is_end, item);
            this.emit(Instr::Branch { when: true, condition: is_end.into(), target: exit });
            this.emit(Instr::Reraise { exception: item });
        });
        self.place(received);
        Ok(item)
    }
}
