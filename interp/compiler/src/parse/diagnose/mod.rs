//! Rejects what CPython rejects, in CPython's words.
//!
//! The parser says where the source first goes wrong. Only then is it tokenized again, by CPython's rules, and
//! the tokens around that place choose the message.

mod grammar;
mod literal;
mod tokens;

use ruff_python_ast::token::TokenKind as RuffToken;
use ruff_python_ast::{self as ruff};
use ruff_python_parser::{ParseError, ParseErrorType, Parsed};
use ruff_text_size::Ranged;

use crate::error::{Diagnostic, ErrorKind, Result, Warnings};
use crate::source::LineIndex;
use crate::tokenize::{Fault, TokenError, TokenKind, kind_of_number};
use crate::{Mode, Options};
use tokens::Tokens;

struct Complaint {
    kind: ErrorKind,
    message: String,
    start: usize,
    end: usize,
}

impl Complaint {
    fn new(message: impl Into<String>, start: usize, end: usize) -> Complaint {
        Complaint { kind: ErrorKind::Syntax, message: message.into(), start, end }
    }

    fn of_indentation(self) -> Complaint {
        Complaint { kind: ErrorKind::Indentation, ..self }
    }
}

impl From<&TokenError> for Complaint {
    fn from(error: &TokenError) -> Complaint {
        let kind = if let Fault::Layout(kind) = error.fault { kind } else { ErrorKind::Syntax };
        Complaint { kind, message: error.message.clone(), start: error.start, end: error.end }
    }
}

pub(super) fn check(
    source: &str,
    lines: &LineIndex,
    parsed: &Parsed<ruff::Mod>,
    options: &Options,
    warnings: &mut Warnings,
) -> Result<()> {
    let unsupported = parsed.unsupported_syntax_errors().first();
    let unsupported = unsupported
        .map(|error| ParseError { error: ParseErrorType::OtherError(error.to_string()), location: error.range });
    let complaint = match parsed.errors().first().or(unsupported.as_ref()) {
        Some(error) => Some(explain(&Tokens::of(source), error, options)),
        None => check_tokens(source, lines, parsed, options.digit_limit, warnings)
            .or_else(|| check_interactive(source, parsed, options)),
    };
    complaint.map_or(Ok(()), |Complaint { kind, message, start, end }| {
        let mut at = lines.position(start.min(source.len()), end.min(source.len()));
        if source.get(start..end) == Some("\n") {
            (at.end_line, at.end_column) = (at.line, at.column + 1);
        }
        Err(Diagnostic::new(kind, message, at))
    })
}

fn incomplete(source: &str) -> Complaint {
    Complaint { kind: ErrorKind::Incomplete, ..Complaint::new("incomplete input", source.len(), source.len()) }
}

/// Chooses between the parser's first error and the tokenizer's.
fn explain(tokens: &Tokens, error: &ParseError, options: &Options) -> Complaint {
    let (source, offset) = (tokens.source, usize::from(error.start()));
    let stops_early = match &tokens.error {
        Some(lexical) => match lexical.fault {
            Fault::UnfinishedString => offset >= lexical.start,
            fault => fault == Fault::Unfinished && offset >= tokens.end_of_code(),
        },
        None if options.mode == Mode::Eval => offset >= tokens.end_of_code(),
        None => offset >= tokens.end_of_code() && (!source.ends_with('\n') || error.to_string().contains(" after ")),
    };
    if stops_early && options.allow_incomplete_input {
        return incomplete(source);
    }
    let grammatical = grammar::explain(tokens, error);
    let Some(lexical) = &tokens.error else { return grammatical };
    let was_reached = offset >= tokens.end_of_code();
    let takes_precedence = match lexical.fault {
        Fault::Spelling | Fault::UnfinishedString => {
            grammatical.message != "unexpected indent"
                && (offset >= tokens.end_of_code() || tokens.interpolation_at(offset).is_none())
        }
        Fault::Layout(_) => was_reached,
        Fault::Unfinished => {
            was_reached || source.get(lexical.start..offset).is_some_and(|between| between.contains('\n'))
        }
    };
    if takes_precedence { lexical.into() } else { grammatical }
}

/// Finds what the parser lets through: deep nesting, huge numbers, and numbers that run into a keyword.
fn check_tokens(
    source: &str,
    lines: &LineIndex,
    parsed: &Parsed<ruff::Mod>,
    digit_limit: usize,
    warnings: &mut Warnings,
) -> Option<Complaint> {
    let (mut brackets, mut blocks, mut strings, mut is_doubtful) = (0, 0, 0, false);
    for token in parsed.tokens().iter() {
        let (start, end) = (usize::from(token.start()), usize::from(token.end()));
        match token.kind() {
            RuffToken::Lpar | RuffToken::Lsqb | RuffToken::Lbrace => brackets += 1,
            RuffToken::Rpar | RuffToken::Rsqb | RuffToken::Rbrace => brackets -= 1,
            RuffToken::Indent => blocks += 1,
            RuffToken::Dedent => blocks -= 1,
            RuffToken::FStringStart | RuffToken::TStringStart => strings += 1,
            RuffToken::FStringEnd | RuffToken::TStringEnd => strings -= 1,
            RuffToken::Int
                if (1..end - start).contains(&digit_limit) && kind_of_number(&source[start..end]) == "decimal" =>
            {
                let digits = source[start..end].trim_start_matches('0').replace('_', "").len();
                if digits > digit_limit {
                    let message = format!(
                        "Exceeds the limit ({digit_limit} digits) for integer string conversion: value has {digits} digits; \
                         use sys.set_int_max_str_digits() to increase the limit - Consider hexadecimal for huge integer \
                         literals to avoid decimal conversion limits."
                    );
                    return Some(Complaint::new(message, start, start));
                }
            }
            RuffToken::Int | RuffToken::Float | RuffToken::Complex
                if source[end..].starts_with(char::is_alphabetic) =>
            {
                warnings.add(
                    format!("invalid {} literal", kind_of_number(&source[start..end])),
                    lines.position(end - 1, end - 1),
                );
                is_doubtful = true;
            }
            _ => {}
        }
        is_doubtful |= brackets >= 200 || blocks >= 99 || (strings > 0 && (strings >= 149 || brackets > 3));
    }
    if source.starts_with('\u{feff}') {
        return Some(Complaint::new("invalid non-printable character U+FEFF", 0, 0));
    }
    is_doubtful.then(|| Tokens::of(source).error.as_ref().map(Complaint::from)).flatten()
}

/// Interactive input is one line of simple statements, or one compound statement.
fn check_interactive(source: &str, parsed: &Parsed<ruff::Mod>, options: &Options) -> Option<Complaint> {
    let ruff::Mod::Module(module) = parsed.syntax() else { return None };
    if options.mode != Mode::Single {
        return None;
    }
    let tokens = Tokens::of(source);
    let Some(first) = module.body.first() else {
        return Some(if options.allow_incomplete_input {
            incomplete(source)
        } else {
            Complaint::new("invalid syntax", 0, 0)
        });
    };
    use ruff::Stmt::*;
    let is_compound =
        matches!(first, FunctionDef(_) | ClassDef(_) | For(_) | While(_) | If(_) | With(_) | Match(_) | Try(_));
    let line_end = (tokens.index_at(first.end().into())..)
        .find(|&index| tokens.ends_line(index))
        .map(|index| tokens.start(index))?;
    match module.body.iter().find(|statement| usize::from(statement.start()) > line_end) {
        Some(next) if is_compound => Some(tokens.complain("invalid syntax", tokens.index_at(next.start().into()))),
        Some(_) => {
            Some(Complaint::new("multiple statements found while compiling a single statement", line_end, line_end))
        }
        None if is_compound && options.dont_imply_dedent && !source.ends_with('\n') => {
            let has_block = (0..tokens.len()).any(|index| tokens.kind(index) == TokenKind::Indent);
            let invalid = || has_block.then(|| Complaint::new("invalid syntax", source.len(), source.len()));
            if options.allow_incomplete_input { Some(incomplete(source)) } else { invalid() }
        }
        None => None,
    }
}
