//! Comparisons, and expressions whose truth alone is wanted.

use super::*;
use crate::ast::{BoolOperator, Comparison, Expr, ExprKind, UnaryOperator, descend};

enum Test {
    Order(CompareOp),
    Is { negate: bool },
    Contains { negate: bool },
}

impl From<Comparison> for Test {
    fn from(op: Comparison) -> Test {
        match op {
            Comparison::Eq => Test::Order(CompareOp::Eq),
            Comparison::NotEq => Test::Order(CompareOp::Ne),
            Comparison::Lt => Test::Order(CompareOp::Lt),
            Comparison::LtE => Test::Order(CompareOp::Le),
            Comparison::Gt => Test::Order(CompareOp::Gt),
            Comparison::GtE => Test::Order(CompareOp::Ge),
            Comparison::Is | Comparison::IsNot => Test::Is { negate: op == Comparison::IsNot },
            Comparison::In | Comparison::NotIn => Test::Contains { negate: op == Comparison::NotIn },
        }
    }
}

fn comparison(op: Comparison, dst: Reg, left: Src, right: Src) -> Instr {
    match op.into() {
        Test::Order(op) => Instr::Compare { op, dst, left, right },
        Test::Is { negate } => Instr::Is { negate, dst, left, right },
        Test::Contains { negate } => Instr::Contains { negate, dst, item: left, container: right },
    }
}

impl<'a> Codegen<'a> {
    /// Evaluates a chain of comparisons, and hands each link to `link`, saying whether it is the last.
    fn chain(
        &mut self,
        left: &'a Expr,
        ops: &[Comparison],
        comparators: &'a [Expr],
        mut link: impl FnMut(&mut Self, Comparison, Src, Src, bool),
    ) -> Result<()> {
        self.lint_identity_tests(left, ops, comparators);
        let mut left = self.operand(left)?;
        for (index, (&op, right)) in ops.iter().zip(comparators).enumerate() {
            let is_last = index + 1 == ops.len();
            let is_searched = is_last && matches!(op, Comparison::In | Comparison::NotIn);
            let right = if is_searched { self.unshared_collection(right)? } else { self.operand(right)? };
            link(self, op, left, right, is_last);
            left = right;
        }
        Ok(())
    }

    pub(super) fn compare(
        &mut self,
        left: &'a Expr,
        ops: &[Comparison],
        comparators: &'a [Expr],
        dst: Reg,
    ) -> Result<()> {
        let result = if ops.len() == 1 { dst } else { self.temp() };
        let end = self.label();
        self.chain(left, ops, comparators, |this, op, left, right, is_last| {
            this.emit(comparison(op, result, left, right));
            if !is_last {
                this.emit(Instr::Branch { when: false, condition: result.into(), target: end });
            }
        })?;
        self.place(end);
        self.copy(dst, result);
        Ok(())
    }

    pub(super) fn branch_on_comparison(&mut self, op: Comparison, left: Src, right: Src, when: bool, target: Label) {
        self.scoped(|this| match op.into() {
            Test::Order(op) => this.emit(Instr::BranchCompare { when, op, left, right, target }),
            Test::Is { negate } => this.emit(Instr::BranchIs { when: when != negate, left, right, target }),
            Test::Contains { .. } => {
                let dst = this.temp();
                this.emit(comparison(op, dst, left, right));
                this.emit(Instr::Branch { when, condition: dst.into(), target });
            }
        });
    }

    pub(super) fn branch_on_constant(&mut self, left: Reg, op: Comparison, right: Constant, when: bool, target: Label) {
        self.scoped(|this| {
            let right = this.constant(right);
            this.branch_on_comparison(op, left.into(), right, when, target);
        });
    }

    pub(super) fn branch_if_none(&mut self, reg: Reg, target: Label) {
        self.branch_on_constant(reg, Comparison::Is, Constant::None, true, target);
    }

    /// Jumps to `target` if the truth of `test` equals `when`.
    pub(super) fn branch(&mut self, test: &'a Expr, when: bool, target: Label) -> Result<()> {
        if let Some(constant) = self.fold(test) {
            if constant.is_true() == when {
                self.jump(target);
            }
            return Ok(());
        }
        let next = self.label();
        self.located(test.at, |this| descend(|| this.branch_unfolded(test, when, target, next)))?;
        self.place(next);
        Ok(())
    }

    /// `next` will follow the code.
    fn branch_unfolded(&mut self, test: &'a Expr, when: bool, target: Label, next: Label) -> Result<()> {
        let on = |truth| if truth == when { target } else { next };
        match &test.kind {
            ExprKind::UnaryOp { op: UnaryOperator::Not, operand } => self.branch(operand, !when, target),
            ExprKind::BoolOp { op, values } => {
                let decisive = *op == BoolOperator::Or;
                values.iter().enumerate().try_for_each(|(index, value)| {
                    let truth = if index + 1 == values.len() { when } else { decisive };
                    self.branch(value, truth, on(truth))
                })
            }
            ExprKind::IfExp { test, body, orelse } => {
                let otherwise = self.label();
                self.branch(test, false, otherwise)?;
                self.branch(body, when, target)?;
                self.jump(next);
                self.place(otherwise);
                self.branch(orelse, when, target)
            }
            ExprKind::Compare { left, ops, comparators } => {
                self.chain(left, ops, comparators, |this, op, left, right, is_last| {
                    let truth = is_last && when;
                    this.branch_on_comparison(op, left, right, truth, on(truth));
                })
            }
            _ => self.operand(test).map(|condition| self.emit(Instr::Branch { when, condition, target })),
        }
    }
}
