//! Lowers string literals of every kind, and joins the ones that stand side by side.

use ruff_python_ast as ruff;
use ruff_text_size::{Ranged, TextRange};

use super::Lowering;
use crate::ast::*;

const REPLACEMENT: u32 = char::REPLACEMENT_CHARACTER as u32;

/// Adds text to the parts of a string, as an extension of the last part if that is text too.
fn push_text(parts: &mut Vec<Expr>, text: Constant, at: Position) {
    if let Some(Expr { kind: ExprKind::Constant { value, .. }, at: earlier }) = parts.last_mut() {
        value.append_text(&text);
        (earlier.end_line, earlier.end_column) = (at.end_line, at.end_column);
    } else if text.is_true() {
        parts.push(Expr::constant(text, at));
    }
}

/// The source of a replacement field's expression, less its comments.
fn without_comments(source: &str) -> String {
    let (mut quote, mut in_comment, mut escaped) = (None, false, false);
    let keep = |&c: &char| {
        match c {
            _ if std::mem::take(&mut escaped) => {}
            '\n' => in_comment = false,
            _ if in_comment => {}
            '\\' => escaped = true,
            '#' if quote.is_none() => in_comment = true,
            '"' | '\'' if quote.is_none() => quote = Some(c),
            _ if quote == Some(c) => quote = None,
            _ => {}
        }
        !in_comment
    };
    source.chars().filter(keep).collect()
}

impl Lowering<'_> {
    pub(super) fn string(&mut self, literals: &ruff::StringLiteralValue) -> ExprKind {
        let mut value = Constant::Str("".into());
        for literal in literals {
            value.append_text(&self.text(&literal.value, literal.range, literal.flags.prefix().is_raw()));
        }
        ExprKind::Constant { value, kind: literals.is_unicode().then(|| "u".into()) }
    }

    pub(super) fn bytes(&mut self, literals: &ruff::BytesLiteralValue) -> Constant {
        for literal in literals.iter().filter(|literal| !literal.flags.prefix().is_raw()) {
            self.scan_escapes(literal.range, true);
        }
        Constant::Bytes(literals.bytes().collect())
    }

    /// The parser turns each lone surrogate into U+FFFD; this puts them back.
    fn text(&mut self, decoded: &str, range: TextRange, is_raw: bool) -> Constant {
        let originals = if is_raw { Vec::new() } else { self.scan_escapes(range, false) };
        if originals.iter().all(|&point| point == REPLACEMENT) {
            return Constant::Str(decoded.into());
        }
        let mut originals = originals.into_iter();
        let restore = |point| if point == REPLACEMENT { originals.next().unwrap_or(point) } else { point };
        Constant::WideStr(decoded.chars().map(u32::from).map(restore).collect())
    }

    /// Warns of the first invalid escape, and lists what stands behind each U+FFFD of the decoded text.
    fn scan_escapes(&mut self, range: TextRange, is_bytes: bool) -> Vec<u32> {
        let raw = &self.source[range];
        let mut originals = Vec::new();
        if !raw.contains('\\') {
            return originals;
        }
        let mut warned = false;
        let mut chars = raw.char_indices();
        while let Some((offset, c)) = chars.next() {
            if c == char::REPLACEMENT_CHARACTER {
                originals.push(REPLACEMENT);
            }
            if c != '\\' {
                continue;
            }
            let rest = &raw[offset + 1..];
            let after_literal = self.source[usize::from(range.end())..].chars().next();
            let Some(letter) = chars.next().map(|(_, letter)| letter).or(after_literal) else { break };
            let invalid = match letter {
                'u' | 'U' if !is_bytes => {
                    let digits = rest.get(1..if letter == 'u' { 5 } else { 9 });
                    let point = digits.and_then(|digits| u32::from_str_radix(digits, 16).ok());
                    originals.extend(point.filter(|point| matches!(*point, 0xd800..0xe000 | REPLACEMENT)));
                    None
                }
                'N' if !is_bytes => {
                    let name = rest.get(..24).filter(|name| name.eq_ignore_ascii_case("N{REPLACEMENT CHARACTER}"));
                    originals.extend(name.map(|_| REPLACEMENT));
                    None
                }
                '4'..='7' => {
                    let digits =
                        rest.get(..3).filter(|digits| digits.bytes().all(|digit| matches!(digit, b'0'..=b'7')));
                    digits.map(|digits| (digits.to_string(), "octal "))
                }
                '\n' | '\\' | '\'' | '"' | 'a' | 'b' | 'f' | 'n' | 'r' | 't' | 'v' | 'x' | '0'..='3' => None,
                _ => {
                    originals.extend((letter == char::REPLACEMENT_CHARACTER).then_some(REPLACEMENT));
                    letter.is_ascii().then(|| (letter.to_string(), ""))
                }
            };
            if let Some((escape, kind)) = invalid.filter(|_| !warned) {
                warned = true;
                let start = usize::from(range.start()) + offset;
                let message = format!(
                    "\"\\{escape}\" is an invalid {kind}escape sequence. Such sequences will not work in the future. \
                     Did you mean \"\\\\{escape}\"? A raw string is also an option."
                );
                self.warnings.add(message, self.lines.position(start, start + 2));
            }
        }
        originals
    }

    pub(super) fn f_string(&mut self, pieces: &ruff::FStringValue) -> Vec<Expr> {
        let mut parts = Vec::new();
        for piece in pieces {
            match piece {
                ruff::FStringPart::Literal(literal) => {
                    let text = self.text(&literal.value, literal.range, literal.flags.prefix().is_raw());
                    push_text(&mut parts, text, self.at(literal));
                }
                ruff::FStringPart::FString(string) => {
                    self.elements(&string.elements, string.flags.prefix().is_raw(), false, &mut parts);
                }
            }
        }
        parts
    }

    pub(super) fn t_string(&mut self, pieces: &ruff::TStringValue) -> Vec<Expr> {
        let mut parts = Vec::new();
        for string in pieces {
            self.elements(&string.elements, string.flags.prefix().is_raw(), true, &mut parts);
        }
        parts
    }

    fn elements(
        &mut self,
        elements: &[ruff::InterpolatedStringElement],
        is_raw: bool,
        is_template: bool,
        parts: &mut Vec<Expr>,
    ) {
        for element in elements {
            match element {
                ruff::InterpolatedStringElement::Literal(literal) => {
                    let text = self.text(&literal.value, literal.range, is_raw);
                    push_text(parts, text, self.at(literal));
                }
                ruff::InterpolatedStringElement::Interpolation(field) => {
                    self.nested(1, |this| this.field(field, is_raw, is_template, parts));
                }
            }
        }
    }

    fn field(&mut self, field: &ruff::InterpolatedElement, is_raw: bool, is_template: bool, parts: &mut Vec<Expr>) {
        let start = usize::from(field.start()) + 1;
        let mut conversion = field.conversion as i32;
        let value = self.boxed(&field.expression);
        let end = self.end_of_field_expression(field);
        let is_quoted = (is_template || field.debug_text.is_some()) && !self.too_deep;
        let source = without_comments(self.source.get(start..end).filter(|_| is_quoted).unwrap_or_default());
        if field.debug_text.is_some() {
            push_text(parts, Constant::Str(source.as_str().into()), self.lines.position(start, end));
            if conversion < 0 && field.format_spec.is_none() {
                conversion = i32::from(b'r');
            }
        }
        let format_spec = field.format_spec.as_ref().map(|spec| {
            let mut values = Vec::new();
            self.elements(&spec.elements, is_raw, false, &mut values);
            let at = self.lines.position(usize::from(spec.start()).saturating_sub(1), spec.end().into());
            Box::new(Expr { kind: ExprKind::JoinedStr { values }, at })
        });
        let kind = if is_template {
            let str = Constant::Str(
                source
                    .rsplit_once('=')
                    .filter(|_| field.debug_text.is_some())
                    .map_or(&*source, |(expression, _)| expression)
                    .into(),
            );
            ExprKind::Interpolation { value, str, conversion, format_spec }
        } else {
            ExprKind::FormattedValue { value, conversion, format_spec }
        };
        parts.push(Expr { kind, at: self.at(field) });
    }

    /// The offset of the `!`, `:` or `}` that follows the expression, its parentheses and any `=`.
    fn end_of_field_expression(&self, field: &ruff::InterpolatedElement) -> usize {
        let start = usize::from(field.expression.end());
        let mut in_comment = false;
        let is_end = |&byte: &u8| {
            in_comment = byte == b'#' || (in_comment && byte != b'\n');
            !in_comment && matches!(byte, b'!' | b':' | b'}')
        };
        start + self.source.as_bytes()[start..].iter().position(is_end).unwrap_or(0)
    }
}
