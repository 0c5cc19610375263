//! Compound statements and suites.

use hotloop_compiler::ErrorKind;
use hotloop_compiler::ast::*;

use super::lexer::Kind;
use super::{Block, Parsed, Parser, complaint, lower, survey};

impl Parser<'_> {
    /// Parses statements, and takes the token that ends them.
    pub(super) fn statements_until(&mut self, end: Kind) -> Parsed<Vec<Stmt>> {
        let mut body = Vec::new();
        while self.peek().kind != end {
            self.nested(|this| this.statement(&mut body))?;
        }
        self.advance();
        Ok(body)
    }

    fn statement(&mut self, body: &mut Vec<Stmt>) -> Parsed<()> {
        let mut decorators = Vec::new();
        while self.accept("@") {
            decorators.push(self.primary()?);
            self.expect_kind(Kind::Newline)?;
        }
        let start = self.peek().at;
        let kind = match self.peek().text {
            "def" => self.function(decorators)?,
            "class" => self.class(decorators)?,
            _ if !decorators.is_empty() => return self.unexpected(),
            "if" => self.conditional()?,
            "while" => self.while_loop()?,
            "for" => self.for_loop()?,
            "try" => self.attempt()?,
            "with" if survey::is_with_statement(&self.tokens[self.next + 1..]) => self.with()?,
            _ => return self.simple_statements(body),
        };
        body.push(Stmt { kind, at: self.since(start) });
        Ok(())
    }

    /// A colon, and the statements that it introduces.
    fn suite(&mut self) -> Parsed<Vec<Stmt>> {
        self.expect(":").and_then(|()| self.suite_after_colon())
    }

    fn suite_after_colon(&mut self) -> Parsed<Vec<Stmt>> {
        if self.peek().kind != Kind::Newline {
            let mut body = Vec::new();
            return self.nested(|this| this.simple_statements(&mut body)).map(|()| body);
        }
        self.advance();
        match self.advance() {
            token if token.kind == Kind::Indent => self.statements_until(Kind::Dedent),
            token => Err(complaint(ErrorKind::Indentation, "expected an indented block", token.at)),
        }
    }

    /// The suite of the clause that `word` opens, or no statements if there is none.
    fn clause(&mut self, word: &str) -> Parsed<Vec<Stmt>> {
        Ok(self.after(word, Self::suite)?.unwrap_or_default())
    }

    fn conditional(&mut self) -> Parsed<StmtKind> {
        self.advance();
        let (test, body, start) = (self.expression()?.into(), self.suite()?, self.peek().at);
        let orelse = match self.sees("elif") {
            true => vec![Stmt { kind: self.nested(Self::conditional)?, at: self.since(start) }],
            false => self.clause("else")?,
        };
        Ok(StmtKind::If { test, body, orelse })
    }

    fn while_loop(&mut self) -> Parsed<StmtKind> {
        self.advance();
        Ok(StmtKind::While { test: self.expression()?.into(), body: self.suite()?, orelse: self.clause("else")? })
    }

    fn for_loop(&mut self) -> Parsed<StmtKind> {
        self.advance();
        let target = self.targets()?.into();
        self.expect("in")?;
        let iter = lower::iterable(self.expression_list()?).into();
        Ok(StmtKind::For { target, iter, body: self.suite()?, orelse: self.clause("else")?, type_comment: None })
    }

    fn with(&mut self) -> Parsed<StmtKind> {
        self.advance();
        let items = self.separated(|this| {
            let context_expr = this.expression()?;
            let target = this.after("as", |this| lower::as_target(this.arithmetic()?, Context::Store))?;
            this.grow().map(|()| WithItem { context_expr, optional_vars: target.map(Box::new) })
        })?;
        Ok(StmtKind::With { items, body: self.suite()?, type_comment: None })
    }

    fn attempt(&mut self) -> Parsed<StmtKind> {
        self.advance();
        let (body, mut handlers) = (self.suite()?, Vec::new());
        while self.sees("except") {
            handlers.push(self.handler()?);
        }
        if handlers.is_empty() && !self.sees("finally") {
            return self.unexpected();
        }
        Ok(StmtKind::Try { body, handlers, orelse: self.clause("else")?, finalbody: self.clause("finally")? })
    }

    fn handler(&mut self) -> Parsed<Handler> {
        let start = self.advance().at;
        let classes = self.sees_expression().then(|| self.expression()).transpose()?;
        let has_target = classes.is_some() && (self.accept(",") || self.accept("as"));
        let target = has_target.then(|| lower::as_target(self.expression()?, Context::Store)).transpose()?;
        let (heading, outer) = (self.since(start), std::mem::replace(&mut self.block.is_handling, true));
        let body = self.suite()?;
        self.block.is_handling = outer;
        Ok(Handler {
            kind: lower::handler(classes, target, self.recalls_exceptions, body, heading),
            at: self.since(start),
        })
    }

    /// Parses the suite of a definition, and gives what was learnt of it too.
    fn body_of(&mut self, block: Block) -> Parsed<(Vec<Stmt>, Block)> {
        let outer = std::mem::replace(&mut self.block, block);
        let body = self.suite_after_colon()?;
        Ok((body, std::mem::replace(&mut self.block, outer)))
    }

    fn function(&mut self, decorator_list: Vec<Expr>) -> Parsed<StmtKind> {
        let (start, name) = (self.advance().at, self.identifier()?);
        let parameters = self.expect("(").and_then(|()| self.parameters(")"))?;
        self.expect(":")?;
        let makes_variables = survey::makes_variables(&self.tokens[self.next..]);
        let block = Block { is_function: true, lets_variables_leak: true, makes_variables, ..Block::default() };
        let (heading, (body, block)) = (self.since(start), self.body_of(block)?);
        let (args, body) = (parameters.arguments, lower::function_body(body, parameters.unpacked, block, heading));
        Ok(StmtKind::FunctionDef {
            name,
            args,
            body,
            decorator_list,
            returns: None,
            type_comment: None,
            type_params: Vec::new(),
        })
    }

    fn class(&mut self, decorator_list: Vec<Expr>) -> Parsed<StmtKind> {
        self.advance();
        let (name, mut bases) = (self.identifier()?, Vec::new());
        self.after("(", |this| this.each_until(")", |this| this.expression().map(|base| bases.push(base))))?;
        self.expect(":")?;
        let (mut body, block) = self.body_of(Block::default())?;
        lower::declare_globals(&mut body, block.globals);
        Ok(StmtKind::ClassDef { name, bases, keywords: Vec::new(), body, decorator_list, type_params: Vec::new() })
    }
}
