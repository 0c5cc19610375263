//! Statements: the simple ones here, the others passed on.

use super::*;
use crate::ast::{Alias, Expr, Stmt, StmtKind, descend};

impl<'a> Codegen<'a> {
    pub(super) fn statements(&mut self, statements: &'a [Stmt]) -> Result<()> {
        statements.iter().try_for_each(|statement| {
            self.located(statement.at, |this| {
                descend(|| this.minding_walruses(&statement.kind, |this| this.statement(statement)))
            })
        })
    }

    /// The statements of a whole unit. Its implicit `return` is located at the last of them.
    pub(super) fn body(&mut self, statements: &'a [Stmt]) -> Result<()> {
        self.statements(statements)?;
        if let Some(last @ Stmt { kind: StmtKind::Pass {} | StmtKind::Expr { .. }, .. }) = statements.last() {
            self.located(last.at, Self::return_none);
        }
        Ok(())
    }

    fn statement(&mut self, statement: &'a Stmt) -> Result<()> {
        use StmtKind::*;
        let kind = &statement.kind;
        match kind {
            FunctionDef { .. } | AsyncFunctionDef { .. } | ClassDef { .. } => self.definition(statement),
            TypeAlias { name, type_params, value } => self.type_alias(statement, name, type_params, value),
            Return { value } => self.return_statement(value),
            Delete { targets } => targets.iter().try_for_each(|target| self.delete(target)),
            Assign { targets, value, .. } => self.assign(targets, value),
            AugAssign { target, op, value } => self.augmented_assign(target, *op, value),
            AnnAssign { target, annotation, value, .. } => {
                match value {
                    Some(value) => self.assign(std::slice::from_ref(target), value)?,
                    None => self.touch_target(target)?,
                }
                self.record_annotation(annotation);
                Ok(())
            }
            For { target, iter, body, orelse, .. } | AsyncFor { target, iter, body, orelse, .. } => {
                self.for_loop(matches!(kind, AsyncFor { .. }), target, iter, body, orelse)
            }
            While { test, body, orelse } => self.while_loop(test, body, orelse),
            If { test, body, orelse } => self.if_statement(test, body, orelse),
            With { items, body, .. } => self.with(items, body, false),
            AsyncWith { items, body, .. } => self.with(items, body, true),
            Match { subject, cases } => self.match_statement(subject, cases),
            Raise { exc, cause } => self.raise(exc.as_deref(), cause.as_deref()),
            Try { body, handlers, orelse, finalbody } | TryStar { body, handlers, orelse, finalbody } => {
                self.mark_line();
                self.try_finally(finalbody, |this| {
                    this.try_except(body, handlers, orelse, matches!(kind, TryStar { .. }))
                })
            }
            Assert { test, msg } => self.assert(test, msg.as_deref()),
            Import { names } => {
                names.iter().for_each(|alias| self.scoped(|this| this.import(alias)));
                Ok(())
            }
            ImportFrom { module, names, level } => {
                self.import_from(module.as_deref().unwrap_or_default(), names, level.unwrap_or(0));
                Ok(())
            }
            Expr { value } if self.is_interactive => {
                self.push(value).map(|reg| self.intrinsic(Intrinsic::Display, reg, reg))
            }
            Expr { value } if let Some(constant) = self.fold(value) => {
                if matches!(constant, Constant::Ellipsis) {
                    self.mark_line();
                }
                Ok(())
            }
            Expr { value } => self.operand(value).map(drop),
            Break {} => self.leave_iteration(true),
            Continue {} => self.leave_iteration(false),
            Pass {} => {
                self.mark_line();
                Ok(())
            }
            Global { .. } | Nonlocal { .. } => Ok(()),
        }
    }

    fn if_statement(&mut self, test: &'a Expr, body: &'a [Stmt], orelse: &'a [Stmt]) -> Result<()> {
        let (otherwise, end) = (self.label(), self.label());
        self.branch(test, false, otherwise)?;
        self.statements(body)?;
        if !orelse.is_empty() {
            self.at = self.code.last().map_or(self.at, |last| last.at);
            self.jump(end);
        }
        self.place(otherwise);
        self.statements(orelse)?;
        self.place(end);
        Ok(())
    }

    fn raise(&mut self, exception: Option<&'a Expr>, cause: Option<&'a Expr>) -> Result<()> {
        let instr = match exception {
            None => Instr::RaiseHandled {},
            Some(exception) => {
                let exception = self.operand(exception)?;
                Instr::Raise { exception, cause: cause.map(|cause| self.push(cause)).transpose()?.into() }
            }
        };
        self.emit(instr);
        Ok(())
    }

    fn assert(&mut self, test: &'a Expr, message: Option<&'a Expr>) -> Result<()> {
        self.lint_assertion(test);
        if self.shared.options.optimize > 0 {
            return Ok(());
        }
        let holds = self.label();
        self.branch(test, true, holds)?;
        let error = self.reduce(Intrinsic::LoadAssertionError, self.top);
        if let Some(message) = message {
            self.temp();
            self.push(message)?;
            self.call_window(error, false, error);
        }
        self.at = test.at;
        self.emit(Instr::Raise { exception: error.into(), cause: MaybeReg::NONE });
        self.place(holds);
        Ok(())
    }

    fn import_module(&mut self, name: &str, from_list: Constant, level: i32) -> Reg {
        let mark = self.top;
        self.push_constant(text(&self.scope().mangle(&name.into())));
        self.push_constant(from_list);
        self.push_constant(Constant::Int(level.into()));
        self.reduce(Intrinsic::ImportName, mark)
    }

    /// `module` is the newest temporary.
    fn import_member(&mut self, dst: Reg, module: Reg, name: &str) {
        self.scoped(|this| {
            this.push_constant(text(&this.scope().mangle(&name.into())));
            this.intrinsic(Intrinsic::ImportFrom, dst, Span::new(module, 2));
        });
    }

    fn import(&mut self, alias: &Alias) {
        let module = self.import_module(&alias.name, Constant::None, 0);
        let mut parts = alias.name.split('.');
        let package = parts.next().unwrap_or_default().into();
        if alias.asname.is_some() {
            parts.for_each(|part| self.import_member(module, module, part));
        }
        self.store_name(alias.asname.as_ref().unwrap_or(&package), module);
    }

    fn import_from(&mut self, module: &str, names: &[Alias], level: i32) {
        let from_list = Constant::Tuple(names.iter().map(|alias| text(&alias.name)).collect());
        let module = self.import_module(module, from_list, level);
        for alias in names {
            self.scoped(|this| {
                if &*alias.name == "*" {
                    this.push_copy(NAMESPACE);
                    return this.intrinsic(Intrinsic::ImportStar, module.plus(1), Span::new(module, 2));
                }
                this.import_member(module.plus(1), module, &alias.name);
                let member = this.temp();
                this.store_name(alias.asname.as_ref().unwrap_or(&alias.name), member);
            });
        }
    }
}
