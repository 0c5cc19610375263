//! Lowers expressions.

use num_bigint::BigInt;
use ruff_python_ast as ruff;
use ruff_text_size::Ranged;

use super::Lowering;
use crate::ast::*;

macro_rules! same_variant {
    ($value:expr, $from:ident => $to:ident: $($variant:ident)*) => {
        match $value { $(ruff::$from::$variant => $to::$variant),* }
    };
}

pub(super) fn operator(op: ruff::Operator) -> Operator {
    same_variant!(op, Operator => Operator: Add Sub Mult MatMult Div Mod Pow LShift RShift BitOr BitXor BitAnd FloorDiv)
}

fn context(context: ruff::ExprContext) -> Context {
    match context {
        ruff::ExprContext::Store => Context::Store,
        ruff::ExprContext::Del => Context::Del,
        ruff::ExprContext::Load | ruff::ExprContext::Invalid => Context::Load,
    }
}

fn big_integer(literal: &str) -> Constant {
    let digits = literal.replace('_', "").to_ascii_lowercase();
    let (radix, digits) = match digits.split_at_checked(2) {
        Some(("0x", digits)) => (16, digits),
        Some(("0o", digits)) => (8, digits),
        Some(("0b", digits)) => (2, digits),
        _ => (10, &*digits),
    };
    Constant::from(BigInt::parse_bytes(digits.as_bytes(), radix).unwrap_or_default())
}

impl Lowering<'_> {
    pub(super) fn expression(&mut self, expression: &ruff::Expr) -> Expr {
        let at = self.at(expression);
        match self.nested(1, |this| this.expression_kind(expression)) {
            Some(kind) => Expr { kind, at },
            None => Expr::constant(Constant::None, at),
        }
    }

    pub(super) fn boxed(&mut self, expression: &ruff::Expr) -> Box<Expr> {
        Box::new(self.expression(expression))
    }

    pub(super) fn optional(&mut self, expression: &Option<Box<ruff::Expr>>) -> Option<Box<Expr>> {
        expression.as_ref().map(|expression| self.boxed(expression))
    }

    pub(super) fn expressions(&mut self, expressions: &[ruff::Expr]) -> Vec<Expr> {
        self.each(expressions, Self::expression)
    }

    fn expression_kind(&mut self, expression: &ruff::Expr) -> ExprKind {
        use ruff::Expr as E;
        let constant = |value| ExprKind::Constant { value, kind: None };
        match expression {
            E::BoolOp(node) => ExprKind::BoolOp {
                op: same_variant!(node.op, BoolOp => BoolOperator: And Or),
                values: self.expressions(&node.values),
            },
            E::Named(node) => ExprKind::NamedExpr { target: self.boxed(&node.target), value: self.boxed(&node.value) },
            E::BinOp(node) => {
                ExprKind::BinOp { left: self.boxed(&node.left), op: operator(node.op), right: self.boxed(&node.right) }
            }
            E::UnaryOp(node) => ExprKind::UnaryOp {
                op: same_variant!(node.op, UnaryOp => UnaryOperator: Invert Not UAdd USub),
                operand: self.boxed(&node.operand),
            },
            E::Lambda(node) => {
                ExprKind::Lambda { args: self.parameters(node.parameters.as_deref()), body: self.boxed(&node.body) }
            }
            E::If(node) => ExprKind::IfExp {
                body: self.boxed(&node.body),
                test: self.boxed(&node.test),
                orelse: self.boxed(&node.orelse),
            },
            E::Dict(node) => ExprKind::Dict {
                keys: self.each(&node.items, |this, item| item.key.as_ref().map(|key| this.expression(key))),
                values: self.each(&node.items, |this, item| this.expression(&item.value)),
            },
            E::Set(node) => ExprKind::Set { elts: self.expressions(&node.elts) },
            E::ListComp(node) => {
                ExprKind::ListComp { elt: self.boxed(&node.elt), generators: self.clauses(&node.generators) }
            }
            E::SetComp(node) => {
                ExprKind::SetComp { elt: self.boxed(&node.elt), generators: self.clauses(&node.generators) }
            }
            E::DictComp(node) => ExprKind::DictComp {
                key: self
                    .optional(&node.key)
                    .unwrap_or_else(|| Box::new(Expr::constant(Constant::None, self.at(node)))),
                value: self.boxed(&node.value),
                generators: self.clauses(&node.generators),
            },
            E::Generator(node) => {
                ExprKind::GeneratorExp { elt: self.boxed(&node.elt), generators: self.clauses(&node.generators) }
            }
            E::Await(node) => ExprKind::Await { value: self.boxed(&node.value) },
            E::Yield(node) => ExprKind::Yield { value: self.optional(&node.value) },
            E::YieldFrom(node) => ExprKind::YieldFrom { value: self.boxed(&node.value) },
            E::Compare(node) => ExprKind::Compare {
                left: self.boxed(&node.left),
                ops: self.each(
                    &node.ops,
                    |_, op| same_variant!(op, CmpOp => Comparison: Eq NotEq Lt LtE Gt GtE Is IsNot In NotIn),
                ),
                comparators: self.expressions(&node.comparators),
            },
            E::Call(node) => {
                let func = self.boxed(&node.func);
                let (mut args, keywords) = self.arguments(&node.arguments);
                // A bare generator expression borrows the parentheses of the call.
                if let [E::Generator(ruff::ExprGenerator { parenthesized: false, .. })] = &*node.arguments.args {
                    args[0].at = self.at(&node.arguments);
                }
                ExprKind::Call { func, args, keywords }
            }
            E::FString(node) => ExprKind::JoinedStr { values: self.f_string(&node.value) },
            E::TString(node) => ExprKind::TemplateStr { values: self.t_string(&node.value) },
            E::StringLiteral(node) => self.string(&node.value),
            E::BytesLiteral(node) => constant(self.bytes(&node.value)),
            E::NumberLiteral(node) => constant(match &node.value {
                ruff::Number::Int(value) => {
                    value.as_i64().map_or_else(|| big_integer(&self.source[node.range()]), Constant::Int)
                }
                ruff::Number::Float(value) => Constant::Float(*value),
                ruff::Number::Complex { real, imag } => Constant::Complex(*real, *imag),
            }),
            E::BooleanLiteral(node) => constant(Constant::Bool(node.value)),
            E::NoneLiteral(_) | E::IpyEscapeCommand(_) => constant(Constant::None),
            E::EllipsisLiteral(_) => constant(Constant::Ellipsis),
            E::Attribute(node) => ExprKind::Attribute {
                value: self.boxed(&node.value),
                attr: self.name(&node.attr),
                ctx: context(node.ctx),
            },
            E::Subscript(node) => ExprKind::Subscript {
                value: self.boxed(&node.value),
                slice: self.boxed(&node.slice),
                ctx: context(node.ctx),
            },
            E::Starred(node) => ExprKind::Starred { value: self.boxed(&node.value), ctx: context(node.ctx) },
            E::Name(node) => ExprKind::Name { id: self.name(&node.id), ctx: context(node.ctx) },
            E::List(node) => ExprKind::List { elts: self.expressions(&node.elts), ctx: context(node.ctx) },
            E::Tuple(node) => ExprKind::Tuple { elts: self.expressions(&node.elts), ctx: context(node.ctx) },
            E::Slice(node) => ExprKind::Slice {
                lower: self.optional(&node.lower),
                upper: self.optional(&node.upper),
                step: self.optional(&node.step),
            },
        }
    }

    fn clauses(&mut self, clauses: &[ruff::Comprehension]) -> Vec<Comprehension> {
        // Each clause is a loop inside the one before.
        let lowered = self.nested(clauses.len(), |this| {
            this.each(clauses, |this, clause| Comprehension {
                target: this.expression(&clause.target),
                iter: this.expression(&clause.iter),
                ifs: this.expressions(&clause.ifs),
                is_async: clause.is_async.into(),
            })
        });
        lowered.unwrap_or_default()
    }

    pub(super) fn arguments(&mut self, arguments: &ruff::Arguments) -> (Vec<Expr>, Vec<Keyword>) {
        let positional = self.expressions(&arguments.args);
        let keywords = self.each(&arguments.keywords, |this, keyword| Keyword {
            arg: this.optional_name(&keyword.arg),
            value: this.expression(&keyword.value),
            at: this.at(keyword),
        });
        (positional, keywords)
    }

    pub(super) fn parameters(&mut self, parameters: Option<&ruff::Parameters>) -> Box<Arguments> {
        let none = ruff::Parameters::default();
        let list = parameters.unwrap_or(&none);
        let parameter = |this: &mut Self, node: &ruff::Parameter| Arg {
            arg: this.name(&node.name),
            annotation: this.optional(&node.annotation),
            type_comment: None,
            at: this.lines.position(node.name.start().into(), node.end().into()),
        };
        let plain = |this: &mut Self, node: &ruff::ParameterWithDefault| parameter(this, &node.parameter);
        let default =
            |this: &mut Self, node: &ruff::ParameterWithDefault| Some(this.expression(node.default.as_ref()?));
        Box::new(Arguments {
            posonlyargs: self.each(&list.posonlyargs, plain),
            args: self.each(&list.args, plain),
            vararg: list.vararg.as_ref().map(|node| parameter(self, node)),
            kwonlyargs: self.each(&list.kwonlyargs, plain),
            kw_defaults: self.each(&list.kwonlyargs, default),
            kwarg: list.kwarg.as_ref().map(|node| parameter(self, node)),
            defaults: list.posonlyargs.iter().chain(&list.args).filter_map(|node| default(self, node)).collect(),
        })
    }
}
