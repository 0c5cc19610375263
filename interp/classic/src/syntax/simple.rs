//! Simple statements.

use hotloop_compiler::ast::*;

use super::expression::augmented;
use super::lexer::Kind;
use super::{Parsed, Parser, lower};

impl Parser<'_> {
    /// Appends the statements of one line.
    pub(super) fn simple_statements(&mut self, body: &mut Vec<Stmt>) -> Parsed<()> {
        loop {
            let start = self.peek().at;
            let kinds = self.simple_statement(start)?;
            body.extend(kinds.into_iter().map(|kind| Stmt { kind, at: self.since(start) }));
            if !self.accept(";") || self.peek().kind == Kind::Newline {
                return self.expect_kind(Kind::Newline).map(drop);
            }
        }
    }

    fn simple_statement(&mut self, start: Position) -> Parsed<Vec<StmtKind>> {
        let word = self.peek().text;
        if !self.is_keyword(word) || self.sees_expression() || self.sees_yield() {
            return self.expression_or_assignment(start);
        }
        self.advance();
        Ok(vec![match word {
            "pass" => StmtKind::Pass {},
            "break" => StmtKind::Break {},
            "continue" => StmtKind::Continue {},
            "return" => StmtKind::Return {
                value: self.sees_expression().then(|| self.expression_list()).transpose()?.map(Box::new),
            },
            "del" => {
                StmtKind::Delete { targets: vec![lower::as_target(self.list_of(Self::arithmetic)?, Context::Del)?] }
            }
            "assert" => StmtKind::Assert {
                test: self.expression()?.into(),
                msg: self.after(",", Self::expression)?.map(Box::new),
            },
            "global" => {
                let names = self.separated(Self::identifier)?;
                self.block.globals.extend(names);
                StmtKind::Pass {}
            }
            "print" => self.print(start)?,
            "raise" => self.raise(start)?,
            "exec" => self.exec(start)?,
            "import" => StmtKind::Import { names: self.separated(|this| this.alias(Self::dotted_name))? },
            "from" => self.import_from(start)?,
            _ => return super::refuse("invalid syntax", start),
        }])
    }

    fn expression_or_assignment(&mut self, start: Position) -> Parsed<Vec<StmtKind>> {
        let (mut value, mut targets) = (self.yield_or_list()?, Vec::new());
        if let Some(op) = augmented(self.peek().text) {
            self.advance();
            let operand = self.yield_or_list()?;
            return lower::augmented_assignment(value, op, operand, self.futures.division, self.since(start));
        }
        while self.accept("=") {
            targets.push(lower::as_target(std::mem::replace(&mut value, self.yield_or_list()?), Context::Store)?);
        }
        let value = Box::new(value);
        Ok(vec![if targets.is_empty() {
            StmtKind::Expr { value }
        } else {
            StmtKind::Assign { targets, value, type_comment: None }
        }])
    }

    /// Each item is printed before the next is evaluated. The helpers pass the stream along.
    fn print(&mut self, start: Position) -> Parsed<StmtKind> {
        let named = self.after(">>", Self::expression)?;
        let mut wants_item = named.is_none() || self.accept(",");
        let (mut stream, mut ends_line) = (named.unwrap_or(Expr::constant(Constant::None, start)), true);
        while wants_item && self.sees_expression() {
            stream = lower::helper("print_item", [stream, self.expression()?], self.since(start));
            wants_item = self.accept(",");
            ends_line = !wants_item;
            self.grow()?;
        }
        Ok(lower::discard(if ends_line { lower::helper("print_newline", [stream], self.since(start)) } else { stream }))
    }

    fn raise(&mut self, start: Position) -> Parsed<StmtKind> {
        if !self.sees_expression() {
            let exc = (!self.block.is_handling).then(|| lower::helper("last_exception", [], start).into());
            return Ok(StmtKind::Raise { exc, cause: None });
        }
        let mut parts = vec![self.expression()?];
        while parts.len() < 3 && self.accept(",") {
            parts.push(self.expression()?);
        }
        Ok(StmtKind::Raise { exc: Some(lower::helper("exception", parts, self.since(start)).into()), cause: None })
    }

    fn exec(&mut self, start: Position) -> Parsed<StmtKind> {
        let mut parts = vec![self.arithmetic()?];
        parts.extend(self.after("in", Self::expression)?);
        if parts.len() == 2 {
            parts.extend(self.after(",", Self::expression)?);
        }
        Ok(lower::exec(parts, self.block.makes_variables, self.since(start)))
    }

    fn dotted_name(&mut self) -> Parsed<Name> {
        let mut name = self.identifier()?.to_string();
        while self.accept(".") {
            name.extend([".", &self.identifier()?]);
        }
        Ok(name.into())
    }

    fn alias(&mut self, name: fn(&mut Self) -> Parsed<Name>) -> Parsed<Alias> {
        let start = self.peek().at;
        Ok(Alias { name: name(self)?, asname: self.after("as", Self::identifier)?, at: self.since(start) })
    }

    fn import_from(&mut self, start: Position) -> Parsed<StmtKind> {
        let mut level = 0;
        while self.accept(".") {
            level += 1;
        }
        let module = (level == 0 || !self.sees("import")).then(|| self.dotted_name()).transpose()?;
        self.expect("import")?;
        let (mut names, star) = (Vec::new(), self.peek().at);
        if self.accept("*") {
            if self.block.is_function {
                let source = format!("from {}{} import *", ".".repeat(level), module.as_deref().unwrap_or_default());
                let source = Expr::constant(Constant::Str(source.into()), start);
                return Ok(lower::exec(vec![source], self.block.makes_variables, self.since(start)));
            }
            names.push(Alias { name: "*".into(), asname: None, at: star });
        } else if self.sees("(") && self.peek_at(1).text != ")" {
            self.advance();
            self.each_until(")", |this| this.alias(Self::identifier).map(|alias| names.push(alias)))?;
        } else {
            names = self.separated(|this| this.alias(Self::identifier))?;
        }
        if level == 0 && module.as_deref() == Some("__future__") {
            names.iter().for_each(|feature| self.futures.add(&feature.name));
        }
        Ok(StmtKind::ImportFrom { module, names, level: Some(level as i32) })
    }
}
