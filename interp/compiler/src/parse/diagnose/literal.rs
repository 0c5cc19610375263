//! Messages for faults inside string literals.

use super::Complaint;
use super::tokens::Tokens;
use crate::tokenize::TokenKind;

/// A malformed escape, whose end is near `offset`.
pub(super) fn bad_escape(tokens: &Tokens, offset: usize) -> Complaint {
    let index = tokens.index_at(offset).min(tokens.len().saturating_sub(1));
    let index = index - usize::from(index > 0 && matches!(tokens.kind(index), TokenKind::StringEnd(_)));
    let (mut start, mut end) = (tokens.start(index), tokens.end(index));
    let literal = &tokens.source[start..end];
    let prefix = &literal[..literal.find(['"', '\'']).filter(|_| tokens.kind(index) == TokenKind::String).unwrap_or(0)];
    if tokens.kind(index) == TokenKind::String {
        let is_triple = literal.len() >= prefix.len() + 6 && (literal.ends_with("\"\"\"") || literal.ends_with("'''"));
        let quote = if is_triple { 3 } else { 1 };
        (start, end) = (start + prefix.len() + quote, end - quote);
    }
    let body = &tokens.source[start..end];
    let backslash = body.as_bytes()[..offset.saturating_sub(start).min(body.len())]
        .iter()
        .rposition(|&byte| byte == b'\\')
        .unwrap_or(0);
    if prefix.contains(['b', 'B']) {
        return tokens.complain(format!("(value error) invalid \\x escape at position {backslash}"), index);
    }
    let rest = body.get(backslash + 2..).unwrap_or_default();
    let digits = |most| rest.bytes().take(most).take_while(u8::is_ascii_hexdigit).count();
    let (length, reason) = match body.as_bytes().get(backslash + 1) {
        Some(b'x') => (digits(2), "truncated \\xXX escape"),
        Some(b'u') => (digits(4), "truncated \\uXXXX escape"),
        Some(b'U') if digits(8) == 8 => (8, "illegal Unicode character"),
        Some(b'U') => (digits(8), "truncated \\UXXXXXXXX escape"),
        _ => match rest.strip_prefix('{').map(|name| name.find('}')) {
            Some(Some(length @ 1..)) => (length + 2, "unknown Unicode character name"),
            Some(None) => (rest.len(), "malformed \\N character escape"),
            braced => (usize::from(braced.is_some()), "malformed \\N character escape"),
        },
    };
    let place = format!("{backslash}-{}", backslash + 1 + length);
    tokens.complain(
        format!("(unicode error) 'unicodeescape' codec can't decode bytes in position {place}: {reason}"),
        index,
    )
}

/// The brace of the replacement field that a token is directly inside, and the name of its kind of string.
fn field_around(tokens: &Tokens, index: usize) -> Option<(usize, &'static str)> {
    let brace = tokens.opener(index).filter(|&brace| tokens.is(brace, "{"))?;
    let ((string, name), outer) = (tokens.interpolation_at(tokens.start(brace))?, tokens.opener(brace)?);
    let is_in_spec = || {
        tokens.opener(outer) == Some(string)
            && tokens.is(outer, "{")
            && tokens.backward(brace).any(|index| tokens.is(index, ":"))
    };
    (outer == string || is_in_spec()).then_some((brace, name))
}

/// A `lambda`, on the line up to `index`, whose colon was taken to start a format specification.
pub(super) fn bare_lambda(tokens: &Tokens, index: usize) -> Option<Complaint> {
    let follows_operator = |&word: &usize| {
        tokens.is(word, "lambda") && tokens.is(word.wrapping_sub(1), "+ - ~") && tokens.is(word.wrapping_sub(2), "{")
    };
    if let Some((brace, name)) =
        (tokens.line_start(index)..=index).find(follows_operator).and_then(|word| field_around(tokens, word))
    {
        return Some(tokens.complain(format!("{name}: expecting a valid expression after '{{'"), brace + 1));
    }
    let mut lambdas = (tokens.line_start(index)..=index)
        .filter(|&word| tokens.is(word, "lambda") && tokens.is(word.wrapping_sub(1), "{ ,"));
    let (lambda, (_, name)) = lambdas.find_map(|lambda| Some((lambda, field_around(tokens, lambda)?)))?;
    let colon = tokens.forward(lambda).find(|&index| tokens.is(index, ":"))?;
    Some(
        tokens
            .complain_of(format!("{name}: lambda expressions are not allowed without parentheses"), lambda..colon + 1),
    )
}

/// A fault at `index`, if that is directly inside a replacement field.
pub(super) fn bad_field(tokens: &Tokens, index: usize) -> Option<Complaint> {
    let (brace, name) = field_around(tokens, index)?;
    let at = |message: &str, index| Some(tokens.complain(format!("{name}: {message}"), index));
    let last_marker = tokens.backward(index).find(|&index| tokens.is(index, "= ! :"));
    match last_marker.map(|marker| (tokens.text(marker), index - marker)) {
        None if index == brace + 1 && tokens.is(index, "= ! : }") => {
            at(&format!("valid expression required before '{}'", tokens.text(index)), index)
        }
        None if index == brace + 1 && tokens.ends_line(index) => at("expecting '}'", index),
        None if !(brace + 1..index).any(|earlier| tokens.ends_expression(earlier)) && !tokens.is(brace + 1, "*") => {
            at("expecting a valid expression after '{'", brace + 1)
        }
        None if tokens.is(index, "lambda :") || tokens.backward(index).any(|earlier| tokens.is(earlier, "lambda")) => {
            at("expecting a valid expression after '{'", brace + 1)
        }
        None if tokens.are_unjoined(index) || tokens.is(brace + 1, "*") => None,
        None if tokens.ends_line(index) => at("expecting '}'", index),
        None => at("expecting '=', or '!', or ':', or '}'", index - usize::from(!tokens.ends_expression(index - 1))),
        Some(("=", _)) => at("expecting '!', or ':', or '}'", index),
        Some(("!", 1)) if tokens.is(index, ": }") => at("missing conversion character", index),
        Some(("!", 1)) if tokens.kind(index) != TokenKind::Name => at("invalid conversion character", index),
        Some(("!", 1)) if tokens.start(index) > tokens.end(index - 1) => Some(tokens.complain_of(
            format!("{name}: conversion type must come right after the exclamation mark"),
            index - 1..index + 1,
        )),
        Some(("!", 1)) => {
            at(&format!("invalid conversion character '{}': expected 's', 'r', or 'a'", tokens.text(index)), index)
        }
        Some(("!", _)) if !tokens.ends_line(index) => at("expecting ':' or '}'", index),
        Some(_) => at("expecting '}'", index),
    }
}
