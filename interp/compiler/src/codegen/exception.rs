//! `try` and `with`. Handlers are emitted in line, so that a loop's code is all in one range.

use super::blocks::BlockKind;
use super::*;
use crate::ast::{self, HandlerKind, Stmt, WithItem};
use crate::error::syntax_error;

/// The `__exit__` of a `with` statement, waiting at the head of a call window.
#[derive(Clone, Copy)]
pub(super) struct Exit {
    window: Reg,
    is_async: bool,
    at: Position,
}

impl<'a> Codegen<'a> {
    /// Emits `body` with a handler, to be placed at the label returned, that gets the exception in `exception`.
    fn guarded(
        &mut self,
        kind: BlockKind<'a>,
        exception: Reg,
        body: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Label> {
        let target = self.label();
        self.in_block(kind, Some(Catch { target, exception }), body)?;
        Ok(target)
    }

    /// Emits `body` with `exception` as the one being handled. If it falls through, the exception goes on.
    fn handling(&mut self, exception: Reg, saved: Reg, body: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.emit(Instr::EnterHandler { saved, exception });
        let failed = self.guarded(BlockKind::Handling { saved }, exception, body)?;
        self.place(failed);
        self.emit(Instr::LeaveHandler { saved });
        self.emit(Instr::Reraise { exception });
        Ok(())
    }

    /// Ends the innermost handler, whose exception has been dealt with.
    fn leave_handler(&mut self, saved: Reg, end: Label) {
        let handling = self.blocks.pop();
        self.emit(Instr::LeaveHandler { saved });
        self.jump(end);
        self.blocks.extend(handling);
    }

    pub(super) fn try_finally(&mut self, clause: &'a [Stmt], body: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        if clause.is_empty() {
            return body(self);
        }
        self.lint_finally(clause);
        let (exception, end) = (self.temp(), self.label());
        let raised = self.guarded(BlockKind::Finally { clause, spare: exception }, exception, body)?;
        self.statements(clause)?;
        self.jump(end);
        self.place(raised);
        let saved = self.temp();
        self.handling(exception, saved, |this| this.statements(clause))?;
        self.place(end);
        Ok(())
    }

    pub(super) fn try_except(
        &mut self,
        body: &'a [Stmt],
        clauses: &'a [ast::Handler],
        orelse: &'a [Stmt],
        is_star: bool,
    ) -> Result<()> {
        let Some(first) = clauses.first() else { return self.statements(body) };
        let (exception, end) = (Reg(self.top as u16), self.label());
        let raised = self.guarded(BlockKind::Guarded, exception, |this| this.statements(body))?;
        self.statements(orelse)?;
        self.jump(end);
        self.place(raised);
        self.at = first.at;
        let saved = self.temps(2).start.plus(1);
        self.handling(exception, saved, |this| {
            if is_star {
                return this.star_clauses(clauses, exception, saved, end);
            }
            clauses.iter().enumerate().try_for_each(|(index, clause)| {
                this.located(clause.at, |this| this.clause(clause, index + 1 == clauses.len(), exception, saved, end))
            })
        })?;
        self.place(end);
        Ok(())
    }

    fn clause(
        &mut self,
        clause: &'a ast::Handler,
        is_last: bool,
        exception: Reg,
        saved: Reg,
        end: Label,
    ) -> Result<()> {
        let HandlerKind::ExceptHandler { r#type: class, name, body } = &clause.kind;
        let next = self.label();
        match class {
            Some(class) => self.scoped(|this| {
                let (class, dst) = (this.operand(class)?, this.temp());
                this.emit(Instr::MatchException { dst, exception, class });
                this.emit(Instr::Branch { when: false, condition: dst.into(), target: next });
                Ok::<_, crate::Error>(())
            })?,
            None if !is_last => return syntax_error("default 'except:' must be last", clause.at),
            None => {}
        }
        self.clause_body(name, exception, body, |this| this.leave_handler(saved, end))?;
        self.place(next);
        Ok(())
    }

    /// Emits the body of an `except` clause with its name bound, then `leave`, which must not fall through.
    fn clause_body(
        &mut self,
        name: &'a Option<Name>,
        exception: Reg,
        body: &'a [Stmt],
        leave: impl FnOnce(&mut Self),
    ) -> Result<()> {
        let Some(name) = name else { return self.statements(body).map(|()| leave(self)) };
        self.store_name(name, exception);
        let spare = self.temp();
        let raised = self.guarded(BlockKind::Named { name, spare }, spare, |this| this.statements(body))?;
        self.unbind_name(name);
        leave(self);
        self.place(raised);
        self.unbind_name(name);
        self.emit(Instr::Reraise { exception: spare });
        Ok(())
    }

    /// Each clause takes its part of the group. What is left, and what the clauses raise, goes on as one.
    fn star_clauses(&mut self, clauses: &'a [ast::Handler], exception: Reg, saved: Reg, end: Label) -> Result<()> {
        let (unhandled, rest) = (self.temp(), self.push_copy(exception));
        self.emit(Instr::BuildList { dst: unhandled, items: NO_ITEMS });
        for clause in clauses {
            self.located(clause.at, |this| this.star_clause(clause, rest, unhandled))?;
        }
        self.emit(Instr::ListAppend { list: unhandled, item: rest.into() });
        self.copy(rest, exception);
        self.intrinsic(Intrinsic::CombineExceptions, rest, Span::new(unhandled, 2));
        let remains = self.label();
        self.branch_on_constant(rest, ast::Comparison::Is, Constant::None, false, remains);
        self.leave_handler(saved, end);
        self.place(remains);
        self.copy(exception, rest);
        Ok(())
    }

    fn star_clause(&mut self, clause: &'a ast::Handler, rest: Reg, unhandled: Reg) -> Result<()> {
        let HandlerKind::ExceptHandler { r#type: class, name, body } = &clause.kind;
        let Some(class) = class else { return syntax_error("expected one or more exception types", clause.at) };
        let (matched, next) = (self.push(class)?, self.label());
        self.intrinsic(Intrinsic::SplitException, matched, Span::new(rest, 2));
        self.emit(Instr::Unpack { src: matched.into(), targets: Span::new(rest, 2) });
        self.branch_if_none(matched, next);
        let saved = self.temp();
        self.emit(Instr::EnterHandler { saved, exception: matched });
        let raised = self.guarded(BlockKind::Star { saved }, matched, |this| {
            this.clause_body(name, matched, body, |this| this.leave_handler(saved, next))
        })?;
        self.place(raised);
        self.emit(Instr::LeaveHandler { saved });
        self.emit(Instr::ListAppend { list: unhandled, item: matched.into() });
        self.place(next);
        Ok(())
    }

    pub(super) fn with(&mut self, items: &'a [WithItem], body: &'a [Stmt], is_async: bool) -> Result<()> {
        let Some((item, others)) = items.split_first() else { return self.statements(body) };
        self.at = item.context_expr.at;
        let (exception, saved, window) = (self.temp(), self.temp(), self.temps(2).start);
        let exit = Exit { window, is_async, at: self.at };
        let entered = self.enter(&item.context_expr, exit)?;
        let raised = self.guarded(BlockKind::With { exit, spare: exception }, exception, |this| {
            item.optional_vars.iter().try_for_each(|target| this.store(target, entered.into()))?;
            this.top = entered.index();
            this.with(others, body, is_async)
        })?;
        let end = self.label();
        self.exit_normally(exit);
        self.jump(end);
        self.place(raised);
        self.handling(exception, saved, |this| {
            let unsuppressed = this.label();
            let verdict = this.call_exit(exit, |this, arguments| {
                this.intrinsic(Intrinsic::TypeOf, arguments, exception);
                this.copy(arguments.plus(1), exception);
                this.intrinsic(Intrinsic::TracebackOf, arguments.plus(2), exception);
            });
            this.emit(Instr::Branch { when: false, condition: verdict.into(), target: unsuppressed });
            this.leave_handler(saved, end);
            this.place(unsuppressed);
            Ok(())
        })?;
        self.place(end);
        Ok(())
    }

    /// Looks up both methods of a context manager and calls the first.
    fn enter(&mut self, manager: &'a ast::Expr, exit: Exit) -> Result<Reg> {
        use ContextMethod::*;
        let object = self.scoped(|this| this.operand(manager))?;
        let window = self.temps(2).start;
        let (leave, enter) = if exit.is_async { (AsyncExit, AsyncEnter) } else { (Exit, Enter) };
        self.emit(Instr::LoadContextMethod { which: leave, window: exit.window, object });
        self.emit(Instr::LoadContextMethod { which: enter, window, object });
        self.call_window(window, true, window);
        Ok(if exit.is_async { self.await_value(Awaited::AsyncEnter, window.into()) } else { window })
    }

    fn call_exit(&mut self, Exit { window, is_async, at }: Exit, fill_arguments: impl FnOnce(&mut Self, Reg)) -> Reg {
        self.located(at, |this| {
            this.top = window.index() + 2;
            let arguments = this.temps(3).start;
            fill_arguments(this, arguments);
            this.call_window(window, true, window);
            if is_async { this.await_value(Awaited::AsyncExit, window.into()) } else { window }
        })
    }

    pub(super) fn exit_normally(&mut self, exit: Exit) {
        self.call_exit(exit, |this, arguments| {
            Span::new(arguments, 3).regs().for_each(|reg| this.load_constant(reg, Constant::None));
        });
    }
}
