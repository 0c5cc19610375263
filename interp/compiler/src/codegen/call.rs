//! Calls.

use super::collection::PIECE;
use super::expression::at_attribute;
use super::*;
use crate::ast::{Expr, ExprKind, Keyword};
use crate::scope::Binding;

fn needs_unpacking(args: &[Expr], keywords: &[Keyword]) -> bool {
    args.len() + keywords.len() > PIECE
        || args.iter().any(Expr::is_starred)
        || keywords.iter().any(|keyword| keyword.arg.is_none())
}

impl<'a> Codegen<'a> {
    pub(super) fn call(&mut self, callee: &'a Expr, args: &'a [Expr], keywords: &'a [Keyword], dst: Reg) -> Result<()> {
        self.lint_call(callee);
        if needs_unpacking(args, keywords) {
            let callee = self.operand(callee)?;
            let arguments = match args {
                [Expr { kind: ExprKind::Starred { value, .. }, .. }] => self.operand(value)?,
                _ => self.push_tuple(args)?.into(),
            };
            return self.call_unpacked(callee, arguments, keywords, dst);
        }
        let ExprKind::Attribute { value, attr, .. } = &callee.kind else {
            let window = self.push(callee)?;
            self.temp();
            return self.push_all(args).and_then(|_| self.finish_call(window, false, keywords, dst));
        };
        let at = at_attribute(callee.at, callee);
        let window = Reg(self.top as u16);
        if self.super_attribute(value, attr, true, at)?.is_none() {
            let object = self.operand(value)?;
            let site = self.attribute_site(attr);
            self.located(at, |this| this.emit(Instr::LoadMethod { window, object, site }));
        }
        self.top = window.index();
        self.temps(2);
        self.push_all(args)?;
        self.at = at_attribute(self.at, callee);
        self.finish_call(window, true, keywords, dst)
    }

    /// Calls with the positional arguments that were pushed after the head of the window.
    pub(super) fn finish_call(&mut self, window: Reg, method: bool, keywords: &'a [Keyword], dst: Reg) -> Result<()> {
        keywords.iter().try_for_each(|keyword| self.push(&keyword.value).map(drop))?;
        if keywords.is_empty() {
            self.call_window(window, method, dst);
        } else {
            let count = self.temps_since(window.index()).len.saturating_sub(2);
            let names = keywords.iter().filter_map(|keyword| keyword.arg.as_deref()).map(text);
            let names = self.constant_index(Constant::Tuple(names.collect()));
            self.emit(Instr::CallKeywords { method, dst, window, count, names });
        }
        Ok(())
    }

    /// Calls the window that reaches the top of the frame, and frees all of it but its first register.
    pub(super) fn call_window(&mut self, window: Reg, method: bool, dst: Reg) {
        let count = self.temps_since(window.index()).len.saturating_sub(2);
        self.emit(Instr::Call { method, dst, window, count });
        self.top = window.index() + 1;
    }

    /// Calls `__build_class__`, whose window already holds the function and the name.
    pub(super) fn call_class_builder(
        &mut self,
        window: Reg,
        bases: &'a [Expr],
        last_base: Option<Reg>,
        keywords: &'a [Keyword],
    ) -> Result<()> {
        if !needs_unpacking(bases, keywords) {
            self.push_all(bases)?;
            last_base.map(|base| self.push_copy(base));
            return self.finish_call(window, false, keywords, window);
        }
        let list = window.plus(2);
        self.emit(Instr::BuildList { dst: list, items: Span::new(list, 2) });
        self.extend_list(list, bases)?;
        if let Some(base) = last_base {
            self.emit(Instr::ListAppend { list, item: base.into() });
        }
        self.call_unpacked(window.into(), list.into(), keywords, window)
    }

    fn call_unpacked(&mut self, callee: Src, arguments: Src, keywords: &'a [Keyword], dst: Reg) -> Result<()> {
        let dict = if keywords.is_empty() { self.none() } else { self.keyword_dict(callee, keywords)?.into() };
        self.emit(Instr::CallUnpacked { dst, callee, arguments, keywords: dict });
        Ok(())
    }

    fn keyword_dict(&mut self, callee: Src, keywords: &'a [Keyword]) -> Result<Reg> {
        let dict = self.temp();
        if keywords[0].arg.is_none() {
            self.emit(Instr::BuildDict { dst: dict, items: NO_ITEMS });
        }
        let runs = keywords.chunk_by(|left, right| left.arg.is_some() && right.arg.is_some());
        for (index, run) in runs.flat_map(|run| run.chunks(PIECE)).enumerate() {
            let mark = self.top;
            let mapping = if run[0].arg.is_none() {
                self.operand(&run[0].value)?
            } else {
                for keyword in run {
                    self.push_constant(text(keyword.arg.as_deref().unwrap_or_default()));
                    self.push(&keyword.value)?;
                }
                let items = self.temps_since(mark);
                let dst = if index == 0 { dict } else { items.start };
                self.emit(Instr::BuildDict { dst, items });
                dst.into()
            };
            if mapping != dict.into() {
                self.emit(Instr::MergeKeywords { dict, mapping, callee });
            }
            self.top = mark;
        }
        Ok(dict)
    }

    /// Emits `super(...).name` as one instruction, if `object` is such a call.
    pub(super) fn super_attribute(
        &mut self,
        object: &'a Expr,
        name: &Name,
        method: bool,
        at: Position,
    ) -> Result<Option<Reg>> {
        let ExprKind::Call { func, args, keywords } = &object.kind else { return Ok(None) };
        if !keywords.is_empty() || func.as_name().is_none_or(|name| &**name != "super") || &**name == "__class__" {
            return Ok(None);
        }
        let window = match &args[..] {
            [] => self.implicit_super_operands(func),
            [class, instance] if class.as_name().and(instance.as_name()).is_some() => {
                let start = self.top;
                [&**func, class, instance].into_iter().try_for_each(|operand| self.push(operand).map(drop))?;
                Some(self.temps_since(start).start)
            }
            _ => None,
        };
        if let Some(window) = window {
            let site = self.attribute_site(name);
            self.located(at, |this| this.emit(Instr::LoadSuper { method, explicit: !args.is_empty(), window, site }));
        }
        Ok(window)
    }

    fn implicit_super_operands(&mut self, func: &'a Expr) -> Option<Reg> {
        if self.unit.positional_count == 0 || self.scope().kind.is_for_typing() {
            return None;
        }
        let Binding::Variable(owner) = self.binding("__class__") else { return None };
        let class = self.registers[&(owner, "__class__".into())];
        // Anything unusual, such as a deleted first argument, is left to `super` itself to report.
        let first = &self.shared.scopes[self.scope().host].symbols[0];
        if self.locals[class.index()].kind != LocalKind::Free || first.is_reassigned() || first.name.starts_with('.') {
            return None;
        }
        let window = self.temps(3).start;
        self.located(func.at, |this| this.load_name(window, &"super".into()));
        self.emit(Instr::LoadCell { dst: window.plus(1), cell: class });
        let dst = window.plus(2);
        self.emit(if first.is_cell {
            Instr::LoadCell { dst, cell: Reg(0) }
        } else {
            Instr::Move { dst, src: Reg(0).into() }
        });
        Some(window)
    }
}
