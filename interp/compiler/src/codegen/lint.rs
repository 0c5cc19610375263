//! `SyntaxWarning`s for code that is legal but surely a mistake.

use super::*;
use crate::ast::{Comparison, Expr, ExprKind, Stmt, StmtKind, Visitor, Walk};

/// The type of an expression's value, where its form shows it.
fn evident_type(expression: &Expr) -> Option<&'static str> {
    Some(match &expression.kind {
        ExprKind::Tuple { .. } => "tuple",
        ExprKind::List { .. } | ExprKind::ListComp { .. } => "list",
        ExprKind::Dict { .. } | ExprKind::DictComp { .. } => "dict",
        ExprKind::Set { .. } | ExprKind::SetComp { .. } => "set",
        ExprKind::GeneratorExp { .. } => "generator",
        ExprKind::Lambda { .. } => "function",
        ExprKind::TemplateStr { .. } => "string.templatelib.Template",
        ExprKind::JoinedStr { .. } => "str",
        ExprKind::Constant { value, .. } => value.type_name(),
        _ => return None,
    })
}

impl<'a> Codegen<'a> {
    pub(super) fn lint_call(&self, callee: &Expr) {
        if let Some(name) = evident_type(callee).filter(|&name| name != "function") {
            self.warn(format!("'{name}' object is not callable; perhaps you missed a comma?"), callee.at);
        }
    }

    pub(super) fn lint_subscript(&self, object: &Expr, key: &Expr) {
        let problem = match (evident_type(object), evident_type(key)) {
            (None | Some("dict"), _) => return,
            (Some(name @ ("str" | "bytes" | "tuple" | "list")), key) => match key {
                None | Some("int" | "bool") => return,
                Some(key) => format!("{name} indices must be integers or slices, not {key}"),
            },
            (Some(name), _) => format!("'{name}' object is not subscriptable"),
        };
        self.warn(format!("{problem}; perhaps you missed a comma?"), object.at);
    }

    pub(super) fn lint_identity_tests(&self, first: &Expr, ops: &[Comparison], comparators: &[Expr]) {
        let lefts = [first].into_iter().chain(comparators);
        for ((left, right), op) in lefts.zip(comparators).zip(ops) {
            let (written, meant) = match op {
                Comparison::Is => ("is", "=="),
                Comparison::IsNot => ("is not", "!="),
                _ => continue,
            };
            let mut literals = [left, right].into_iter().filter_map(|side| self.fold(side));
            if let Some(literal) =
                literals.find(|value| !matches!(value, Constant::None | Constant::Bool(_) | Constant::Ellipsis))
            {
                let name = literal.type_name();
                return self.warn(format!("\"{written}\" with '{name}' literal. Did you mean \"{meant}\"?"), self.at);
            }
        }
    }

    pub(super) fn lint_assertion(&self, test: &Expr) {
        if matches!(&test.kind, ExprKind::Tuple { elts, .. } if !elts.is_empty()) {
            self.warn("assertion is always true, perhaps remove parentheses?", self.at);
        }
    }

    pub(super) fn lint_finally(&self, clause: &'a [Stmt]) {
        let Ok(()) = clause.walk(&mut FinallyExits { code: self, in_loop: false });
    }
}

/// Finds the jumps that leave a `finally` clause, and so swallow its exception.
struct FinallyExits<'c, 'a> {
    code: &'c Codegen<'a>,
    in_loop: bool,
}

impl<'a> Visitor<'a> for FinallyExits<'_, 'a> {
    type Stop = std::convert::Infallible;

    fn statement(&mut self, statement: &'a Stmt) -> Result<(), Self::Stop> {
        let keyword = match &statement.kind {
            StmtKind::Return { .. } => "return",
            StmtKind::Break {} if !self.in_loop => "break",
            StmtKind::Continue {} if !self.in_loop => "continue",
            StmtKind::FunctionDef { .. } | StmtKind::AsyncFunctionDef { .. } => return Ok(()),
            StmtKind::For { body, orelse, .. }
            | StmtKind::AsyncFor { body, orelse, .. }
            | StmtKind::While { body, orelse, .. } => {
                body.walk(&mut FinallyExits { code: self.code, in_loop: true })?;
                return orelse.walk(self);
            }
            other => return other.walk(self),
        };
        self.code.warn(format!("'{keyword}' in a 'finally' block"), statement.at);
        Ok(())
    }

    fn expression(&mut self, _: &'a Expr) -> Result<(), Self::Stop> {
        Ok(())
    }
}
