//! Messages for faults of grammar.

use std::ops::Range;

use ruff_python_ast::token::TokenKind as Expected;
use ruff_python_parser::{LexicalErrorType, ParseError, ParseErrorType};
use ruff_text_size::Ranged;

use super::tokens::Tokens;
use super::{Complaint, literal};
use crate::tokenize::TokenKind;

const AUGMENTED: &str = "+= -= *= /= //= %= @= &= |= ^= >>= <<= **=";

/// The start of one of the parser's messages, and CPython's message for the same fault.
const REWORDINGS: &[(&str, &str)] = &[
    ("'/' parameter must appear before", "/ must be ahead of *"),
    ("Cannot mix t-string", "cannot mix t-string literals with string or bytes literals"),
    ("Cannot use dictionary unpacking", "dict unpacking cannot be used in dict comprehension"),
    ("Cannot use iterable unpacking", "iterable unpacking cannot be used in comprehension"),
    ("Expected `except` or `finally`", "expected 'except' or 'finally' block"),
    ("Expected a real number", "real number required in complex literal"),
    ("Expected an imaginary number", "imaginary number required in complex literal"),
    ("Expected one or more exception types", "expected one or more exception types"),
    ("Expected one or more symbol names", "Expected one or more names after 'import'"),
    ("Invalid annotated assignment target", "illegal target for annotation"),
    ("Iterable argument unpacking", "iterable argument unpacking follows keyword argument unpacking"),
    ("Iterable unpacking cannot", "iterable unpacking cannot be used in comprehension"),
    ("Multiple exception types", "multiple exception types must be parenthesized when using 'as'"),
    ("Only one '*'", "* argument may appear only once"),
    ("Only one '**'", "arguments cannot follow var-keyword argument"),
    ("Only one '/'", "/ may appear only once"),
    ("Only single target (not list)", "only single target (not list) can be annotated"),
    ("Only single target (not tuple)", "only single target (not tuple) can be annotated"),
    ("Parameter cannot follow var-keyword", "arguments cannot follow var-keyword argument"),
    ("Parameter without a default", "parameter without a default follows parameter with a default"),
    ("Positional patterns cannot", "positional patterns follow keyword patterns"),
    ("Trailing comma not allowed", "trailing comma not allowed without surrounding parentheses"),
    ("Type parameter list cannot be empty", "Type parameter list cannot be empty"),
    ("Unparenthesized generator", "Generator expression must be parenthesized"),
    ("cannot use '_' as a target", "cannot use '_' as a target"),
];

pub(super) fn explain(tokens: &Tokens, error: &ParseError) -> Complaint {
    let at = tokens.index_at(error.start().into());
    let fault = Fault { tokens, error, at, previous: at.wrapping_sub(1), line: tokens.line_start(at) };
    fault
        .in_literal()
        .or_else(|| literal::bare_lambda(tokens, at))
        .or_else(|| fault.named_by_parser())
        .or_else(|| fault.reworded())
        .or_else(|| literal::bad_field(tokens, at))
        .or_else(|| fault.after_as())
        .or_else(|| fault.misplaced_equals())
        .or_else(|| fault.in_parameters())
        .or_else(|| fault.missing_token())
        .or_else(|| fault.missing_expression())
        .or_else(|| fault.side_by_side())
        .unwrap_or_else(|| tokens.complain("invalid syntax", at))
}

struct Fault<'a> {
    tokens: &'a Tokens<'a>,
    error: &'a ParseError,
    /// The token at which the parser complained, the one before it, and the first of its logical line.
    at: usize,
    previous: usize,
    line: usize,
}

impl Fault<'_> {
    fn here(&self, message: impl Into<String>) -> Option<Complaint> {
        Some(self.tokens.complain(message, self.at))
    }

    fn over(&self, message: impl Into<String>, tokens: Range<usize>) -> Option<Complaint> {
        Some(self.tokens.complain_of(message, tokens))
    }

    /// The tokens that the parser pointed at.
    fn span(&self) -> Range<usize> {
        self.at..self.tokens.index_at(self.error.end().into()).max(self.at + 1)
    }

    /// The bracket or line end that closes the fault's level.
    fn closer(&self) -> usize {
        self.tokens.forward(self.at).last().unwrap_or(self.at)
    }

    fn is_in_call(&self) -> bool {
        self.tokens
            .opener(self.at)
            .is_some_and(|opener| self.tokens.is(opener, "(") && self.tokens.ends_expression(opener.wrapping_sub(1)))
    }

    fn in_literal(&self) -> Option<Complaint> {
        use LexicalErrorType::*;
        match self.error.error {
            ParseErrorType::Lexical(InvalidByteLiteral) => self.here("bytes can only contain ASCII literal characters"),
            ParseErrorType::Lexical(UnicodeError | MissingUnicodeLbrace | MissingUnicodeRbrace) => {
                Some(literal::bad_escape(self.tokens, self.error.start().into()))
            }
            _ => None,
        }
    }

    fn reworded(&self) -> Option<Complaint> {
        let (said, tokens) = (self.error.error.to_string(), self.tokens);
        if said.starts_with("Expected an indented block") {
            return Some(self.missing_block());
        }
        if said.starts_with("Unparenthesized generator") && tokens.is(self.line, "class") {
            return Some(tokens.complain("invalid syntax", tokens.expression_from(self.at).end));
        }
        if said.starts_with("Position-only parameter separator") && tokens.is(self.at + 1, ",") {
            let follows_star = tokens.backward(self.at).any(|index| tokens.is(index, "*"));
            return self.here(if follows_star {
                "/ must be ahead of *"
            } else {
                "at least one argument must precede /"
            });
        }
        if said.starts_with("Bytes literal cannot be mixed") {
            return Some(tokens.complain("cannot mix bytes and nonbytes literals", self.span().end));
        }
        if said.starts_with("Cannot have both 'except'") {
            let keyword = self.at..self.at + 1 + usize::from(tokens.is(self.at + 1, "*"));
            return self.over("cannot have both 'except' and 'except*' on the same 'try'", keyword);
        }
        if tokens.is(self.at, "<>") {
            return self.here("invalid syntax.  Maybe you meant '!=' instead of '<>'?");
        }
        if said.starts_with("Boolean 'not'") {
            return self.over("'not' after an operator must be parenthesized", self.span());
        }
        if said.starts_with("Expected a parameter name") || said.starts_with("Cannot use parenthesized keyword") {
            return self.bad_keyword(tokens.forward(self.at).find(|&index| tokens.is(index, "="))?);
        }
        let (_, message) = REWORDINGS.iter().find(|(start, _)| said.starts_with(start))?;
        if tokens.ends_line(self.at) { self.here(*message) } else { self.over(*message, self.span()) }
    }

    fn missing_block(&self) -> Complaint {
        let tokens = self.tokens;
        let colon =
            (0..=self.at).rfind(|&index| tokens.is(index, ":") && tokens.ends_line(index + 1)).unwrap_or(self.at);
        let first = tokens.line_start(colon);
        let keyword = first + usize::from(tokens.is(first, "async"));
        let owner = match tokens.text(keyword) {
            "def" => "function definition".into(),
            "class" => "class definition".into(),
            "except" if tokens.is(keyword + 1, "*") => "'except*' statement".into(),
            word => format!("'{word}' statement"),
        };
        let next = (colon + 2..).find(|&index| tokens.kind(index) != TokenKind::Dedent).unwrap_or(colon);
        tokens
            .complain(format!("expected an indented block after {owner} on line {}", tokens.line(keyword)), next)
            .of_indentation()
    }

    fn named_by_parser(&self) -> Option<Complaint> {
        use ParseErrorType::*;
        let (tokens, span) = (self.tokens, self.span());
        let what = || tokens.describe(&span);
        match self.error.error {
            _ if self.error.error == UnexpectedIndentation || tokens.kind(0) == TokenKind::Indent => {
                let last = tokens.end(if tokens.kind(0) == TokenKind::Indent { 0 } else { self.at }).saturating_sub(1);
                Some(Complaint::new("unexpected indent", last, last).of_indentation())
            }
            InvalidAssignmentTarget => self.bad_target(span),
            InvalidAugmentedAssignmentTarget => {
                self.over(format!("'{}' is an illegal expression for augmented assignment", what()), span)
            }
            InvalidDeleteTarget => self.over(format!("cannot delete {}", what()), span),
            InvalidNamedAssignmentTarget => {
                self.over(format!("cannot use assignment expressions with {}", what()), span)
            }
            InvalidStarredExpressionUsage
                if tokens.is(self.previous, ":")
                    && tokens.opener(self.at).is_some_and(|opener| tokens.is(opener, "{")) =>
            {
                self.over("cannot use a starred expression in a dictionary value", span)
            }
            InvalidStarredExpressionUsage if tokens.is(self.previous, "(") => {
                self.over("cannot use starred expression here", span)
            }
            PositionalAfterKeywordArgument => {
                Some(tokens.complain("positional argument follows keyword argument", self.closer()))
            }
            PositionalAfterKeywordUnpacking => {
                Some(tokens.complain("positional argument follows keyword argument unpacking", self.closer()))
            }
            ExpectedKeywordParam if tokens.is(self.line, "def async") => {
                let star = tokens.backward(self.at + 1).find(|&index| tokens.is(index, "*"))?;
                Some(tokens.complain("named arguments must follow bare *", star)).filter(|_| tokens.is(star + 1, ", )"))
            }
            ExpectedKeywordParam => Some(
                tokens.complain("named arguments must follow bare *", self.at + usize::from(tokens.is(self.at, "*"))),
            ),
            VarParameterWithDefault => {
                let star = tokens.backward(self.at).find(|&index| tokens.is(index, "* **"))?;
                self.here(format!(
                    "var-{} argument cannot have default value",
                    if tokens.is(star, "*") { "positional" } else { "keyword" }
                ))
            }
            _ => None,
        }
    }

    fn bad_target(&self, target: Range<usize>) -> Option<Complaint> {
        let tokens = self.tokens;
        let what = tokens.describe(&target);
        let is_grouped = tokens.is(target.start.wrapping_sub(1), "(") && tokens.is(target.end, ")");
        let next = target.end + usize::from(is_grouped);
        if what == "yield expression" && tokens.is(target.end, "=") {
            return self.over("assignment to yield expression not possible", target);
        }
        if tokens.is(target.start.wrapping_sub(1), "for")
            && tokens.opener(self.at).is_some()
            && !tokens.forward(self.at).any(|index| tokens.is(index, "in"))
        {
            return None;
        }
        let is_loose = matches!(what, "comparison" | "conditional expression" | "lambda")
            || tokens
                .forward(target.start)
                .take_while(|&index| index < target.end)
                .any(|index| tokens.is(index, "and or not"));
        let could_compare = tokens.is(next, "=")
            && (is_grouped || !is_loose)
            && !matches!(what, "generator expression" | "True" | "False" | "None")
            && !tokens.is(target.start.wrapping_sub(1), "= *")
            && tokens.starts_expression(next + 1)
            && !tokens.is(tokens.expression_from(next + 1).end, "=");
        let hint = if could_compare { " here. Maybe you meant '==' instead of '='?" } else { "" };
        self.over(format!("cannot assign to {what}{hint}"), target)
    }

    /// Something other than a name stands before the `=` of an argument.
    fn bad_keyword(&self, equals: usize) -> Option<Complaint> {
        let keyword = self.tokens.expression_before(equals);
        let (message, end) = match self.tokens.text(keyword.start) {
            "*" => ("cannot assign to iterable argument unpacking".into(), self.tokens.expression_from(equals + 1).end),
            "**" => ("cannot assign to keyword argument unpacking".into(), self.tokens.expression_from(equals + 1).end),
            word @ ("True" | "False" | "None") => (format!("cannot assign to {word}"), equals + 1),
            _ => ("expression cannot contain assignment, perhaps you meant \"==\"?".into(), equals + 1),
        };
        self.over(message, keyword.start..end)
    }

    /// Something other than a name follows `as`.
    fn after_as(&self) -> Option<Complaint> {
        let tokens = self.tokens;
        let first = [self.at, self.previous]
            .into_iter()
            .find(|first| tokens.is(first.wrapping_sub(1), "as") && tokens.starts_expression(*first))?;
        let target = tokens.expression_from(first);
        let message = match (tokens.text(self.line), tokens.describe(&target)) {
            (_, "name") => return None,
            ("import" | "from", what) => format!("cannot use {what} as import target"),
            ("case", what) => format!("cannot use {what} as pattern target"),
            ("except", what) => format!(
                "cannot use except{} statement with {what}",
                if tokens.is(self.line + 1, "*") { "*" } else { "" }
            ),
            _ => return None,
        };
        self.over(message, target)
    }

    fn misplaced_equals(&self) -> Option<Complaint> {
        let tokens = self.tokens;
        if tokens.is(self.at, AUGMENTED)
            && tokens.opener(self.at).is_none()
            && tokens.is(tokens.expression_before(self.at).start.wrapping_sub(1), ",")
        {
            return self.over("'tuple' is an illegal expression for augmented assignment", self.line..self.at);
        }
        if !tokens.is(self.at, "=") || !tokens.ends_expression(self.previous) || !tokens.starts_expression(self.at + 1)
        {
            return None;
        }
        if self.is_in_call() {
            return self.bad_keyword(self.at);
        }
        let target = tokens.expression_before(self.at);
        match tokens.describe(&target) {
            _ if tokens.opener(self.at).is_none() && !tokens.is(self.line, "if elif while") => None,
            "name" => self.over(
                "invalid syntax. Maybe you meant '==' or ':=' instead of '='?",
                target.start..tokens.expression_from(self.at + 1).end,
            ),
            "tuple" | "list" | "comparison" => None,
            what => self.over(format!("cannot assign to {what} here. Maybe you meant '==' instead of '='?"), target),
        }
    }

    fn in_parameters(&self) -> Option<Complaint> {
        let tokens = self.tokens;
        let opener = tokens.opener(self.at);
        let in_lambda = tokens
            .backward(self.at)
            .find(|&index| tokens.is(index, "lambda :"))
            .is_some_and(|index| tokens.is(index, "lambda"));
        if !in_lambda
            && !opener.is_some_and(|opener| {
                tokens.is(opener.wrapping_sub(2), "def type class")
                    || tokens.is(self.line, "def") && tokens.is(opener - 1, "]")
            })
        {
            return None;
        }
        match (tokens.text(self.previous), tokens.text(self.at)) {
            ("," | "(" | "lambda", "(") => {
                let owner = if in_lambda { "Lambda expression" } else { "Function" };
                self.over(
                    format!("{owner} parameters cannot be parenthesized"),
                    self.at..tokens.forward(self.at + 1).last()? + 1,
                )
            }
            ("/", "*") => self.here("expected comma between / and *"),
            ("=", "," | ")") if !tokens.is(self.line, "class") => {
                Some(tokens.complain("expected default value expression", self.previous))
            }
            (_, ":") if tokens.is(opener?, "[") && tokens.is(self.previous - 1, "* **") => {
                let bound = tokens.expression_from(self.at + 1);
                let what = if tokens.describe(&bound) == "tuple" { "constraints" } else { "bound" };
                let owner = if tokens.is(self.previous - 1, "*") { "TypeVarTuple" } else { "ParamSpec" };
                self.over(format!("cannot use {what} with {owner}"), self.at..bound.end)
            }
            _ => None,
        }
    }

    fn missing_token(&self) -> Option<Complaint> {
        let tokens = self.tokens;
        if tokens.is(self.at, "elif") && self.at == self.line {
            let column = |index| tokens.source[..tokens.start(index)].rsplit('\n').next().map(str::len);
            let starts_line = |index: usize| !tokens.ends_line(index) && tokens.ends_line(index.wrapping_sub(1));
            let sibling = (0..self.at).rfind(|&index| starts_line(index) && column(index) <= column(self.at))?;
            return self.here("'elif' block follows an 'else' block").filter(|_| tokens.is(sibling, "else"));
        }
        let ParseErrorType::ExpectedToken { expected, .. } = self.error.error else { return None };
        let opener = tokens.opener(self.at);
        match expected {
            Expected::Colon if opener.is_some_and(|opener| tokens.is(opener, "{")) => {
                let last = tokens.end(self.previous).saturating_sub(1);
                Some(Complaint::new("':' expected after dictionary key", last, last))
            }
            Expected::Colon if tokens.ends_line(self.at) || tokens.is(self.line, "def try else finally") => {
                self.here("expected ':'")
            }
            Expected::Lpar if tokens.is(self.line, "def async") => self.here("expected '('"),
            Expected::In if opener.is_some() => self.here("'in' expected after for-loop variables"),
            Expected::Else if !tokens.is(self.at, ":") => {
                let start = tokens.expression_before(self.at).start;
                if tokens.is(start.wrapping_sub(1), "for") {
                    return Some(tokens.complain(
                        "'in' expected after for-loop variables",
                        tokens.forward(start).find(|&index| tokens.is(index, "if"))?,
                    ));
                }
                self.over("expected 'else' after 'if' expression", start..self.at)
            }
            Expected::Rsqb | Expected::Rbrace if tokens.is(self.at, "for") => {
                self.over("did you forget parentheses around the comprehension target?", opener? + 1..self.at)
            }
            Expected::Rpar if tokens.is(self.at, "for") && self.is_in_call() => {
                let equals = tokens.expression_before(self.at).start.wrapping_sub(1);
                self.over(
                    "invalid syntax. Maybe you meant '==' or ':=' instead of '='?",
                    equals.wrapping_sub(1)..equals + 1,
                )
                .filter(|_| tokens.is(equals, "="))
            }
            _ => None,
        }
    }

    fn missing_expression(&self) -> Option<Complaint> {
        let tokens = self.tokens;
        let opener = tokens.opener(self.at).map_or("", |opener| tokens.text(opener));
        match (tokens.text(self.previous), tokens.text(self.at)) {
            ("=", "," | ")") if self.is_in_call() => {
                self.over("expected argument value expression", self.previous - 1..self.at)
            }
            (":", "," | "}") if opener == "{" => {
                Some(tokens.complain("expression expected after dictionary key and ':'", self.previous))
            }
            ("*", "," | "]" | ")" | ":") if tokens.is(self.previous.wrapping_sub(1), "[ ( ,") => {
                self.here("Invalid star expression")
            }
            ("else", _) if !tokens.starts_expression(self.at) => {
                self.here("expected expression after 'else', but statement is given")
            }
            (_, "pass" | "break" | "continue") if tokens.is(self.at + 1, "if") => {
                self.here("expected expression before 'if', but statement is given")
            }
            (_, "from") if tokens.is(self.line, "import") => self.over(
                "Did you mean to use 'from ... import ...' instead?",
                self.line..tokens.expression_from(self.at + 1).end,
            ),
            _ => None,
        }
    }

    fn side_by_side(&self) -> Option<Complaint> {
        let tokens = self.tokens;
        if !tokens.are_unjoined(self.at) {
            return None;
        }
        let (left, right) = (tokens.expression_before(self.at), tokens.expression_from(self.at));
        if tokens.is(left.start.wrapping_sub(1), "for")
            || !tokens.is_expression(&right) && tokens.opener(self.at).is_none()
        {
            return None;
        }
        if tokens.is_string(self.previous) && tokens.is_string(right.end) {
            return self.over("invalid syntax. Is this intended to be part of the string?", right);
        }
        if let (1, word @ ("print" | "exec")) = (left.len(), tokens.text(left.start)) {
            return self.over(
                format!("Missing parentheses in call to '{word}'. Did you mean {word}(...)?"),
                left.start..right.end,
            );
        }
        let could_be_prefix = left.len() == 1 && tokens.is_identifier(left.start) && tokens.is_string(self.at);
        let is_declaration = tokens.is(self.line, "def from case") || tokens.is(left.start, "match case type _");
        tokens.opener(self.at).filter(|_| !could_be_prefix && !is_declaration)?;
        self.over("invalid syntax. Perhaps you forgot a comma?", left.start..right.end)
    }
}
