//! Expressions, from lambdas down to powers, and lists of parameters.

use hotloop_compiler::ast::*;

use super::lexer::Kind;
use super::{Parsed, Parser, lower, refuse};

/// Each binary operator, with how tightly it binds.
const OPERATORS: [(&str, Operator, u8); 11] = [
    ("|", Operator::BitOr, 1),
    ("^", Operator::BitXor, 2),
    ("&", Operator::BitAnd, 3),
    ("<<", Operator::LShift, 4),
    (">>", Operator::RShift, 4),
    ("+", Operator::Add, 5),
    ("-", Operator::Sub, 5),
    ("*", Operator::Mult, 6),
    ("/", Operator::Div, 6),
    ("//", Operator::FloorDiv, 6),
    ("%", Operator::Mod, 6),
];

/// The operator of an augmented assignment such as `+=`.
pub fn augmented(symbol: &str) -> Option<Operator> {
    let symbol = symbol.strip_suffix('=')?;
    OPERATORS.iter().find(|known| known.0 == symbol).map(|known| known.1).or((symbol == "**").then_some(Operator::Pow))
}

/// A list of parameters. Each one in parentheses has a hidden name, and is listed with the target that it unpacks to.
pub struct Parameters {
    pub arguments: Box<Arguments>,
    pub unpacked: Vec<(Name, Expr)>,
}

impl Parser<'_> {
    pub(super) fn sees_expression(&self) -> bool {
        let next = self.peek();
        match next.kind {
            Kind::Name => !self.is_keyword(next.text) || matches!(next.text, "not" | "lambda"),
            Kind::Symbol => matches!(next.text, "(" | "[" | "{" | "`" | "-" | "+" | "~"),
            kind => matches!(kind, Kind::Number | Kind::String),
        }
    }

    /// The first item, or a tuple of it and what follows if a comma does.
    pub(super) fn tuple_from(
        &mut self,
        first: Expr,
        start: Position,
        item: fn(&mut Self) -> Parsed<Expr>,
    ) -> Parsed<Expr> {
        if !self.sees(",") {
            return Ok(first);
        }
        let mut elts = vec![first];
        while self.accept(",") && self.sees_expression() {
            elts.push(item(self)?);
        }
        Ok(Expr { kind: ExprKind::Tuple { elts, ctx: Context::Load }, at: self.since(start) })
    }

    pub(super) fn list_of(&mut self, item: fn(&mut Self) -> Parsed<Expr>) -> Parsed<Expr> {
        let (start, first) = (self.peek().at, item(self)?);
        self.tuple_from(first, start, item)
    }

    pub(super) fn expression_list(&mut self) -> Parsed<Expr> {
        self.list_of(Self::expression)
    }

    pub(super) fn sees_yield(&self) -> bool {
        self.sees("yield") && !self.names_yield
    }

    pub(super) fn yield_or_list(&mut self) -> Parsed<Expr> {
        if !self.sees_yield() {
            return self.expression_list();
        }
        let start = self.advance().at;
        self.block.is_generator = true;
        let value = self.sees_expression().then(|| self.expression_list()).transpose()?.map(Box::new);
        Ok(Expr { kind: ExprKind::Yield { value }, at: self.since(start) })
    }

    /// The targets of a `for`.
    pub(super) fn targets(&mut self) -> Parsed<Expr> {
        lower::as_target(self.list_of(Self::arithmetic)?, Context::Store)
    }

    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        self.nested(|this| {
            if this.sees("lambda") {
                return this.lambda(Self::expression);
            }
            let (start, body) = (this.peek().at, this.disjunction()?);
            let Some(test) = this.after("if", Self::disjunction)? else { return Ok(body) };
            this.expect("else")?;
            let kind = ExprKind::IfExp { test: test.into(), body: body.into(), orelse: this.expression()?.into() };
            Ok(Expr { kind, at: this.since(start) })
        })
    }

    /// An expression in the clause of a comprehension, where `if` starts the next clause.
    pub(super) fn unconditional(&mut self) -> Parsed<Expr> {
        self.nested(|this| if this.sees("lambda") { this.lambda(Self::unconditional) } else { this.disjunction() })
    }

    fn lambda(&mut self, body: fn(&mut Self) -> Parsed<Expr>) -> Parsed<Expr> {
        let start = self.advance().at;
        let (parameters, outer) = (self.parameters(":")?, std::mem::take(&mut self.block));
        let body = body(self);
        self.block = outer;
        Ok(lower::lambda(parameters, body?, self.since(start)))
    }

    pub(super) fn parameters(&mut self, closer: &str) -> Parsed<Parameters> {
        let (posonlyargs, args, vararg, kwonlyargs, kw_defaults, kwarg, defaults) = Default::default();
        let mut list = Box::new(Arguments { posonlyargs, args, vararg, kwonlyargs, kw_defaults, kwarg, defaults });
        let mut unpacked = Vec::new();
        self.each_until(closer, |this| {
            let at = this.peek().at;
            let named = |arg| Arg { arg, annotation: None, type_comment: None, at };
            if list.kwarg.is_none() && this.accept("**") {
                list.kwarg = Some(named(this.identifier()?));
            } else if list.kwarg.is_some() || list.vararg.is_some() {
                return this.unexpected();
            } else if this.accept("*") {
                list.vararg = Some(named(this.identifier()?));
            } else {
                let name = match this.sublist()? {
                    Expr { kind: ExprKind::Name { id, .. }, .. } => id,
                    target => unpacked.push_mut((Name::from(format!(".{}", list.args.len())), target)).0.clone(),
                };
                list.args.push(named(name));
                match this.after("=", Self::expression)? {
                    Some(default) => list.defaults.push(default),
                    None if list.defaults.is_empty() => {}
                    None => return refuse("non-default argument follows default argument", at),
                }
            }
            Ok(())
        })?;
        Ok(Parameters { arguments: list, unpacked })
    }

    /// A name, or names in parentheses, as a target.
    fn sublist(&mut self) -> Parsed<Expr> {
        let start = self.peek().at;
        if !self.accept("(") {
            return Ok(lower::name(&self.identifier()?, Context::Store, start));
        }
        let mut inner = self.nested(|this| this.list_of(Self::sublist))?;
        if let ExprKind::Tuple { ctx, .. } = &mut inner.kind {
            *ctx = Context::Store;
        }
        self.expect(")").map(|()| inner)
    }

    fn disjunction(&mut self) -> Parsed<Expr> {
        self.joined("or", BoolOperator::Or, |this| this.joined("and", BoolOperator::And, Self::negation))
    }

    fn joined(&mut self, word: &str, op: BoolOperator, operand: fn(&mut Self) -> Parsed<Expr>) -> Parsed<Expr> {
        let (start, first) = (self.peek().at, operand(self)?);
        if !self.sees(word) {
            return Ok(first);
        }
        let mut values = vec![first];
        while self.accept(word) {
            values.push(self.nested(operand)?);
        }
        Ok(Expr { kind: ExprKind::BoolOp { op, values }, at: self.since(start) })
    }

    fn prefixed(&mut self, op: UnaryOperator, operand: fn(&mut Self) -> Parsed<Expr>) -> Parsed<Expr> {
        let (start, operand) = (self.advance().at, self.nested(operand)?.into());
        Ok(Expr { kind: ExprKind::UnaryOp { op, operand }, at: self.since(start) })
    }

    fn negation(&mut self) -> Parsed<Expr> {
        if self.sees("not") {
            return self.prefixed(UnaryOperator::Not, Self::negation);
        }
        let (start, first, mut links) = (self.peek().at, self.arithmetic()?, Vec::new());
        while let Some(op) = self.comparison() {
            links.push((op, self.nested(Self::arithmetic)?));
        }
        Ok(if links.is_empty() { first } else { lower::comparison(first, links, self.since(start)) })
    }

    /// Takes a comparison operator, if one comes next.
    fn comparison(&mut self) -> Option<Comparison> {
        let (op, length) = match (self.peek().text, self.peek_at(1).text) {
            ("<", _) => (Comparison::Lt, 1),
            ("<=", _) => (Comparison::LtE, 1),
            (">", _) => (Comparison::Gt, 1),
            (">=", _) => (Comparison::GtE, 1),
            ("==", _) => (Comparison::Eq, 1),
            ("!=" | "<>", _) => (Comparison::NotEq, 1),
            ("in", _) => (Comparison::In, 1),
            ("not", "in") => (Comparison::NotIn, 2),
            ("is", "not") => (Comparison::IsNot, 2),
            ("is", _) => (Comparison::Is, 1),
            _ => return None,
        };
        self.next += length;
        Some(op)
    }

    /// An expression with no comparison and nothing looser.
    pub(super) fn arithmetic(&mut self) -> Parsed<Expr> {
        self.binding_tighter_than(0)
    }

    fn binding_tighter_than(&mut self, floor: u8) -> Parsed<Expr> {
        let (start, mut left) = (self.peek().at, self.factor()?);
        while let Some(&(_, op, strength)) = OPERATORS.iter().find(|known| self.sees(known.0) && known.2 > floor) {
            self.advance();
            let right = self.nested(|this| this.binding_tighter_than(strength))?;
            left = lower::binary(left, op, right, self.futures.division, self.since(start));
            self.grow()?;
        }
        Ok(left)
    }

    fn factor(&mut self) -> Parsed<Expr> {
        match self.peek().text {
            "-" => return self.prefixed(UnaryOperator::USub, Self::factor).map(lower::negation),
            "+" => return self.prefixed(UnaryOperator::UAdd, Self::factor),
            "~" => return self.prefixed(UnaryOperator::Invert, Self::factor),
            _ => {}
        }
        let (start, base) = (self.peek().at, self.primary()?);
        let Some(exponent) = self.after("**", |this| this.nested(Self::factor))? else { return Ok(base) };
        Ok(lower::binary(base, Operator::Pow, exponent, false, self.since(start)))
    }
}
