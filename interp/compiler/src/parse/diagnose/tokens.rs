//! The tokens of rejected source, with ways to look around in them.

use std::ops::Range;

use ruff_python_ast::{Expr, Mod};
use ruff_python_parser::{Mode, Parsed, parse_unchecked};

use super::Complaint;
use crate::tokenize::{Token, TokenError, TokenKind, Tokenizer};

const KEYWORDS: &str = "False None True and as assert async await break class continue def del elif else except finally \
                        for from global if import in is lambda nonlocal not or pass raise return try while with yield";
/// Words and symbols that end an expression, unless they are inside its brackets.
const DELIMITERS: &str = ", : ; = ! := -> += -= *= /= //= %= @= &= |= ^= >>= <<= **= as assert async del elif except for from \
                          import raise return while with";

fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|known| known == word)
}

pub(super) struct Tokens<'a> {
    pub source: &'a str,
    /// Leaves out comments and blank lines.
    list: Vec<Token>,
    /// What stopped the tokenizer.
    pub error: Option<TokenError>,
}

impl<'a> Tokens<'a> {
    pub fn of(source: &'a str) -> Self {
        let (mut tokenizer, mut list) = (Tokenizer::default(), Vec::new());
        loop {
            match tokenizer.next(source) {
                Ok(Token { kind: TokenKind::EndMarker, .. }) => return Tokens { source, list, error: None },
                Ok(Token { kind: TokenKind::Comment | TokenKind::BlankNewline, .. }) => {}
                Ok(token) => list.push(token),
                Err(error) => return Tokens { source, list, error: Some(error) },
            }
        }
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// Any index out of range, one that wrapped below zero included, gives the end marker.
    fn get(&self, index: usize) -> Token {
        let end = self.source.len() - usize::from(self.source.ends_with('\n'));
        self.list.get(index).copied().unwrap_or(Token { kind: TokenKind::EndMarker, start: end, end })
    }

    pub fn kind(&self, index: usize) -> TokenKind {
        self.get(index).kind
    }

    pub fn start(&self, index: usize) -> usize {
        self.get(index).start
    }

    pub fn end(&self, index: usize) -> usize {
        self.get(index).end
    }

    /// The text of a word or a symbol.
    pub fn text(&self, index: usize) -> &'a str {
        let Token { kind, start, end } = self.get(index);
        if matches!(kind, TokenKind::Name | TokenKind::Operator) { &self.source[start..end] } else { "" }
    }

    /// Whether the token is one of the space-separated `words`.
    pub fn is(&self, index: usize, words: &str) -> bool {
        is_among(self.text(index), words)
    }

    pub fn is_identifier(&self, index: usize) -> bool {
        self.kind(index) == TokenKind::Name && !self.is(index, KEYWORDS)
    }

    pub fn is_string(&self, index: usize) -> bool {
        matches!(self.kind(index), TokenKind::String | TokenKind::StringStart(_) | TokenKind::StringEnd(_))
    }

    pub fn ends_line(&self, index: usize) -> bool {
        matches!(self.kind(index), TokenKind::Newline | TokenKind::EndMarker | TokenKind::Indent | TokenKind::Dedent)
    }

    pub fn starts_expression(&self, index: usize) -> bool {
        matches!(self.kind(index), TokenKind::Number | TokenKind::String | TokenKind::StringStart(_))
            || self.is_identifier(index)
            || self.is(index, "( [ { - + ~ ... None True False not lambda await")
    }

    pub fn ends_expression(&self, index: usize) -> bool {
        matches!(self.kind(index), TokenKind::Number | TokenKind::String | TokenKind::StringEnd(_))
            || self.is_identifier(index)
            || self.is(index, ") ] } ... None True False")
    }

    /// The first token that reaches beyond `offset`, or is an empty one there.
    pub fn index_at(&self, offset: usize) -> usize {
        let index = self.list.partition_point(|token| token.end <= offset && token.start < offset);
        (index..).find(|&index| self.kind(index) != TokenKind::Dedent).unwrap_or(index)
    }

    /// Where the last token that is not layout ends.
    pub fn end_of_code(&self) -> usize {
        (0..self.len()).rfind(|&index| !self.ends_line(index)).map_or(0, |index| self.end(index))
    }

    pub fn line(&self, index: usize) -> usize {
        1 + self.source[..self.start(index)].matches('\n').count()
    }

    /// How the depth of nesting changes at a token.
    fn step(&self, index: usize) -> i32 {
        let opens = self.is(index, "( [ {") || matches!(self.kind(index), TokenKind::StringStart(_));
        let closes = self.is(index, ") ] }") || matches!(self.kind(index), TokenKind::StringEnd(_));
        i32::from(opens) - i32::from(closes)
    }

    /// The tokens among `indices` that are in no brackets of their own, up to and including the first that leaves.
    fn level(&self, indices: impl Iterator<Item = usize>, direction: i32) -> impl Iterator<Item = usize> {
        let mut depth = 0;
        let outermost = indices.map_while(move |index| {
            let before = depth;
            depth = if self.ends_line(index) { -1 } else { depth + self.step(index) * direction };
            (before >= 0).then_some((depth < 0 || (before == 0 && depth == 0)).then_some(index))
        });
        outermost.flatten()
    }

    /// The tokens at this level from `index` on, ending with the closing bracket or the end of the line.
    pub fn forward(&self, index: usize) -> impl Iterator<Item = usize> {
        self.level(index..=self.len(), 1)
    }

    /// The tokens at this level before `index`, ending with the opening bracket or the end of the line before.
    pub fn backward(&self, index: usize) -> impl Iterator<Item = usize> {
        self.level((0..index.min(self.len())).rev().chain([usize::MAX]), -1)
    }

    /// The bracket or string prefix that is open at `index`.
    pub fn opener(&self, index: usize) -> Option<usize> {
        self.backward(index).last().filter(|&outer| !self.ends_line(outer))
    }

    pub fn line_start(&self, index: usize) -> usize {
        (0..index).rfind(|&earlier| self.ends_line(earlier)).map_or(0, |end| end + 1)
    }

    /// The start of the f-string or t-string around an offset, and its name.
    pub fn interpolation_at(&self, offset: usize) -> Option<(usize, &'static str)> {
        let mut openers = std::iter::successors(self.opener(self.index_at(offset)), |&inner| self.opener(inner));
        openers.find_map(|index| match self.kind(index) {
            TokenKind::StringStart(is_template) => Some((index, if is_template { "t-string" } else { "f-string" })),
            _ => None,
        })
    }

    /// The run of tokens from `first` that can be one expression.
    pub fn expression_from(&self, first: usize) -> Range<usize> {
        let ends = |&index: &usize| {
            self.is(index, DELIMITERS)
                || self.step(index) != 0
                || self.ends_line(index)
                || (index > first && self.are_unjoined(index))
        };
        first..self.forward(first).find(ends).unwrap_or(self.len())
    }

    /// The run of tokens before `end` that can be one expression.
    pub fn expression_before(&self, end: usize) -> Range<usize> {
        let is_statement_word = |index| self.is(index, "if") && self.line_start(index) == index;
        let starts = |&index: &usize| {
            self.is(index, DELIMITERS) || self.step(index) != 0 || self.ends_line(index) || is_statement_word(index)
        };
        self.backward(end).find(starts).map_or(0, |index| index.wrapping_add(1))..end
    }

    /// Whether one expression ends and another starts at `index`, with nothing between them.
    pub fn are_unjoined(&self, index: usize) -> bool {
        let previous = index.wrapping_sub(1);
        self.ends_expression(previous)
            && self.starts_expression(index)
            && !self.is(index, "( [ - + not")
            && !(self.is_string(previous) && self.is_string(index))
    }

    /// Parses a short run of tokens by itself.
    fn parse(&self, tokens: &Range<usize>) -> Option<Parsed<Mod>> {
        let text = self.source.get(self.start(tokens.start)..self.end(tokens.end.wrapping_sub(1)))?;
        (text.len() < 2000).then(|| parse_unchecked(&format!("({text})"), Mode::Expression.into()))
    }

    pub fn is_expression(&self, tokens: &Range<usize>) -> bool {
        self.parse(tokens).is_some_and(|parsed| parsed.has_valid_syntax())
    }

    /// What CPython calls the expression in `tokens`.
    pub fn describe(&self, tokens: &Range<usize>) -> &'static str {
        let parsed = self.parse(tokens);
        let Some(root) = parsed.as_ref().and_then(|parsed| parsed.syntax().as_expression()) else {
            return "expression";
        };
        match &*root.body {
            Expr::Attribute(_) => "attribute",
            Expr::Subscript(_) => "subscript",
            Expr::Starred(_) => "starred",
            Expr::Name(_) => "name",
            Expr::List(_) => "list",
            Expr::Tuple(_) => "tuple",
            Expr::Lambda(_) => "lambda",
            Expr::Call(_) => "function call",
            Expr::Generator(_) => "generator expression",
            Expr::Yield(_) | Expr::YieldFrom(_) => "yield expression",
            Expr::Await(_) => "await expression",
            Expr::ListComp(_) => "list comprehension",
            Expr::SetComp(_) => "set comprehension",
            Expr::DictComp(_) => "dict comprehension",
            Expr::Dict(_) => "dict literal",
            Expr::Set(_) => "set display",
            Expr::FString(_) => "f-string expression",
            Expr::TString(_) => "t-string expression",
            Expr::NoneLiteral(_) => "None",
            Expr::BooleanLiteral(literal) => ["False", "True"][usize::from(literal.value)],
            Expr::EllipsisLiteral(_) => "ellipsis",
            Expr::StringLiteral(_) | Expr::BytesLiteral(_) | Expr::NumberLiteral(_) => "literal",
            Expr::Compare(_) => "comparison",
            Expr::If(_) => "conditional expression",
            Expr::Named(_) => "named expression",
            _ => "expression",
        }
    }

    pub fn complain(&self, message: impl Into<String>, index: usize) -> Complaint {
        Complaint::new(message, self.start(index), self.end(index))
    }

    pub fn complain_of(&self, message: impl Into<String>, tokens: Range<usize>) -> Complaint {
        Complaint::new(message, self.start(tokens.start), self.end(tokens.end.wrapping_sub(1)))
    }
}
