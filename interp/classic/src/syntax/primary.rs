//! Atoms, and the attributes, subscripts and calls that follow them.

use hotloop_compiler::ast::*;

use super::lexer::{Kind, Token};
use super::{Parsed, Parser, literal, lower, refuse};

impl Parser<'_> {
    pub(super) fn primary(&mut self) -> Parsed<Expr> {
        let (start, mut value, ctx) = (self.peek().at, self.atom()?, Context::Load);
        loop {
            let opener = self.peek();
            value = if self.accept(".") {
                let attr = self.expect_kind(Kind::Name)?.text.into();
                Expr { kind: ExprKind::Attribute { value: value.into(), attr, ctx }, at: self.since(start) }
            } else if self.accept("[") {
                let slice = self.subscripts()?.into();
                Expr { kind: ExprKind::Subscript { value: value.into(), slice, ctx }, at: self.since(start) }
            } else if self.accept("(") {
                let (args, keywords) = self.sealed(opener.holds_for, |this| this.arguments(opener.at))?;
                lower::call(value, args, keywords, self.since(start))
            } else {
                return Ok(value);
            };
            self.grow()?;
        }
    }

    fn atom(&mut self) -> Parsed<Expr> {
        let Token { kind, text, at, holds_for } = self.peek();
        match (kind, text) {
            (Kind::Name, "None") => Ok(Expr::constant(Constant::None, self.advance().at)),
            (Kind::Name, _) => Ok(lower::variable(&self.identifier()?, self.block.makes_variables, at)),
            (Kind::Number, _) => match literal::number(self.advance().text) {
                Some(value) => Ok(Expr::constant(value, at)),
                None => refuse("invalid token", at),
            },
            (Kind::String, _) => self.strings(),
            (_, "(") => self.sealed(holds_for, Self::parenthesized),
            (_, "[") => self.list_display(),
            (_, "{") => self.sealed(holds_for, Self::braced),
            (_, "`") => self.backquoted(),
            _ => self.unexpected(),
        }
    }

    fn strings(&mut self) -> Parsed<Expr> {
        let (start, mut points) = (self.peek().at, Vec::new());
        while self.peek().kind == Kind::String {
            let Token { text, at, .. } = self.advance();
            literal::push_string(&mut points, text, self.futures.unicode_literals).or_else(|why| refuse(why, at))?;
        }
        Ok(Expr::constant(literal::text(points), self.since(start)))
    }

    fn backquoted(&mut self) -> Parsed<Expr> {
        let start = self.advance().at;
        let mut elts = self.separated(Self::expression)?;
        self.expect("`")?;
        let at = self.since(start);
        let value = if elts.len() == 1 {
            elts.remove(0)
        } else {
            Expr { kind: ExprKind::Tuple { elts, ctx: Context::Load }, at }
        };
        Ok(lower::helper("repr", [value], at))
    }

    fn parenthesized(&mut self) -> Parsed<Expr> {
        let start = self.advance().at;
        let mut inner = match self.sees(")") {
            true => Expr { kind: ExprKind::Tuple { elts: Vec::new(), ctx: Context::Load }, at: start },
            false if self.sees_yield() => self.nested(Self::yield_or_list)?,
            false => {
                let first = self.expression()?;
                if self.sees("for") {
                    self.generator(first, start)?
                } else {
                    self.tuple_from(first, start, Self::expression)?
                }
            }
        };
        self.expect(")")?;
        if inner.at.column == start.column && inner.at.line == start.line {
            inner.at = self.since(start);
        }
        Ok(inner)
    }

    fn generator(&mut self, element: Expr, start: Position) -> Parsed<Expr> {
        let kind = ExprKind::GeneratorExp { elt: element.into(), generators: self.clauses()? };
        Ok(Expr { kind, at: self.since(start) })
    }

    fn clauses(&mut self) -> Parsed<Vec<Comprehension>> {
        let mut clauses = Vec::new();
        while self.accept("for") {
            let (target, mut ifs) = (self.targets()?, Vec::new());
            self.expect("in")?;
            let iter = lower::iterable(self.sealed(true, |this| this.list_of(Self::unconditional))?);
            while self.accept("if") {
                ifs.push(self.unconditional()?);
            }
            clauses.push(Comprehension { target, iter, ifs, is_async: 0 });
            self.grow()?;
        }
        Ok(clauses)
    }

    fn list_display(&mut self) -> Parsed<Expr> {
        let Token { at: start, holds_for, .. } = self.advance();
        let kind = if holds_for {
            let (elt, mut generators) = (self.expression()?.into(), self.clauses()?);
            self.expect("]")?;
            generators.iter_mut().filter(|_| self.block.lets_variables_leak).for_each(lower::leak_variables);
            ExprKind::ListComp { elt, generators }
        } else {
            let mut elts = Vec::new();
            self.each_until("]", |this| this.expression().map(|item| elts.push(item)))?;
            ExprKind::List { elts, ctx: Context::Load }
        };
        Ok(Expr { kind, at: self.since(start) })
    }

    /// A dict or a set.
    fn braced(&mut self) -> Parsed<Expr> {
        let start = self.advance().at;
        let (mut keys, mut values, mut generators) = (Vec::new(), Vec::new(), Vec::new());
        self.each_until("}", |this| {
            let is_dict = !values.is_empty();
            keys.push(this.expression()?);
            if is_dict || keys.len() == 1 && this.sees(":") {
                values.push(this.expect(":").and_then(|()| this.expression())?);
            }
            if keys.len() == 1 {
                generators = this.clauses()?;
            }
            if generators.is_empty() || this.sees("}") { Ok(()) } else { this.unexpected() }
        })?;
        let kind = match (generators.is_empty(), values.len() == keys.len()) {
            (true, true) => ExprKind::Dict { keys: keys.into_iter().map(Some).collect(), values },
            (true, false) => ExprKind::Set { elts: keys },
            (false, true) => {
                ExprKind::DictComp { key: keys.remove(0).into(), value: values.remove(0).into(), generators }
            }
            (false, false) => ExprKind::SetComp { elt: keys.remove(0).into(), generators },
        };
        Ok(Expr { kind, at: self.since(start) })
    }

    fn subscripts(&mut self) -> Parsed<Expr> {
        let (start, first) = (self.peek().at, self.subscript()?);
        if !self.accept(",") {
            return self.expect("]").map(|()| first);
        }
        let mut elts = vec![first];
        self.each_until("]", |this| this.subscript().map(|item| elts.push(item)))?;
        Ok(Expr { kind: ExprKind::Tuple { elts, ctx: Context::Load }, at: self.since(start) })
    }

    fn subscript(&mut self) -> Parsed<Expr> {
        let start = self.peek().at;
        if self.accept(".") {
            return self
                .expect(".")
                .and_then(|()| self.expect("."))
                .map(|()| Expr::constant(Constant::Ellipsis, self.since(start)));
        }
        let bound = |this: &mut Self| this.sees_expression().then(|| this.expression().map(Box::new)).transpose();
        let lower = bound(self)?;
        let Some(upper) = self.after(":", bound)? else {
            return lower.map_or_else(|| self.unexpected(), |index| Ok(*index));
        };
        let step = self.after(":", bound)?.flatten();
        Ok(Expr { kind: ExprKind::Slice { lower, upper, step }, at: self.since(start) })
    }

    fn arguments(&mut self, opener: Position) -> Parsed<(Vec<Expr>, Vec<Keyword>)> {
        let (mut args, mut keywords) = (Vec::new(), Vec::new());
        self.each_until(")", |this| {
            let start = this.peek().at;
            if this.peek_at(1).text == "=" || this.sees("**") {
                let arg = (!this.sees("**")).then(|| this.identifier()).transpose()?;
                this.advance();
                keywords.push(Keyword { arg, value: this.expression()?, at: this.since(start) });
            } else if let Some(value) = this.after("*", Self::expression)? {
                args.push(Expr {
                    kind: ExprKind::Starred { value: value.into(), ctx: Context::Load },
                    at: this.since(start),
                });
            } else if keywords.is_empty() {
                let value = this.expression()?;
                args.push(if this.sees("for") && args.is_empty() { this.generator(value, opener)? } else { value });
            } else {
                return refuse("non-keyword arg after keyword arg", start);
            }
            Ok(())
        })?;
        Ok((args, keywords))
    }
}
