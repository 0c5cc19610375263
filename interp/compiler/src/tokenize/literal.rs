//! Numbers and strings.

use super::*;

const STRING_NESTING_LIMIT: usize = 149;
const FIELD_NESTING_LIMIT: usize = 3;

impl Interpolated {
    pub(super) fn name(&self) -> &'static str {
        if self.is_template { "t-string" } else { "f-string" }
    }
}

/// The end of a run of digits with single underscores among them, or the offset of a stray underscore.
fn digits(bytes: &[u8], mut offset: usize, radix: u32) -> Result<usize, usize> {
    let is_digit = |offset: usize| bytes.get(offset).is_some_and(|&byte| char::from(byte).is_digit(radix));
    loop {
        if is_digit(offset) {
            offset += 1;
        } else if bytes.get(offset) != Some(&b'_') {
            return Ok(offset);
        } else if is_digit(offset + 1) {
            offset += 2;
        } else {
            return Err(offset);
        }
    }
}

/// The end of a decimal number, or the offset of its last good character.
fn decimal(bytes: &[u8], start: usize) -> Result<usize, usize> {
    let is_digit = |offset: usize| bytes.get(offset).is_some_and(u8::is_ascii_digit);
    let mut end = digits(bytes, start, 10)?;
    if bytes.get(end) == Some(&b'.') {
        end = if is_digit(end + 1) { digits(bytes, end + 1, 10)? } else { end + 1 };
    }
    if matches!(bytes.get(end), Some(b'e' | b'E')) {
        let is_signed = matches!(bytes.get(end + 1), Some(b'+' | b'-'));
        let first = end + 1 + usize::from(is_signed);
        if is_digit(first) {
            end = digits(bytes, first, 10)?;
        } else if is_signed {
            return Err(end + 1);
        }
    }
    Ok(end + usize::from(matches!(bytes.get(end), Some(b'j' | b'J'))))
}

fn unterminated<T>(source: &str, name: &str, quote: &str, start: usize, end: usize, hint: &str) -> Scanned<T> {
    let line = line_number(source, end.min(source.len() - 1));
    let style = if quote.len() == 3 { "triple-quoted " } else { "" };
    let fault = if quote.len() == 3 || (end == source.len() && source.ends_with('\n')) {
        Fault::UnfinishedString
    } else {
        Fault::Spelling
    };
    let message = format!("unterminated {style}{name} literal (detected at line {line}){hint}");
    Err(TokenError { fault, message, start, end: start })
}

impl Tokenizer {
    pub(super) fn number(&mut self, source: &str) -> Scanned {
        let (bytes, start) = (source.as_bytes(), self.offset);
        let prefixed = kind_of_number(source.get(start..start + 2).unwrap_or_default());
        let radix = [("hexadecimal", 16), ("octal", 8), ("binary", 2)].into_iter().find(|(kind, _)| *kind == prefixed);
        let scanned = match radix {
            Some((_, radix)) => {
                digits(bytes, start + 2, radix).and_then(|end| if end > start + 2 { Ok(end) } else { Err(end - 1) })
            }
            None => decimal(bytes, start),
        };
        let end = scanned.unwrap_or_else(|last| last + 1);
        let (text, rest) = (&source[start..end], &source[end..]);
        let kind = kind_of_number(text);
        if let Some(digit) = rest.chars().next().filter(|c| radix.is_some() && c.is_ascii_digit()) {
            return misspelt(format!("invalid digit '{digit}' in {kind} literal"), end, end);
        }
        let starts_keyword =
            ["and", "else", "for", "if", "in", "is", "or", "not"].iter().any(|word| rest.starts_with(word));
        let runs_on = rest.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_') && !starts_keyword;
        let significant = text.trim_start_matches(['0', '_']);
        let has_leading_zero =
            significant.len() < text.len() && significant.bytes().all(|byte| byte.is_ascii_digit() || byte == b'_');
        if scanned.is_ok() && has_leading_zero && !significant.is_empty() && !self.is_lenient {
            let message =
                "leading zeros in decimal integer literals are not permitted; use an 0o prefix for octal integers";
            return misspelt(message, start, end - significant.len());
        }
        if scanned.is_err() || (runs_on && !self.is_lenient) {
            return misspelt(format!("invalid {kind} literal"), end - 1, end - 1);
        }
        self.take(TokenKind::Number, text.len())
    }

    pub(super) fn is_string_prefix(&self, word: &str) -> Scanned<bool> {
        let word = word.to_ascii_lowercase();
        if !word.chars().all(|c| "bruft".contains(c) && word.matches(c).count() == 1) {
            return Ok(false);
        }
        let conflicts = [('u', 'b'), ('u', 'r'), ('u', 'f'), ('u', 't'), ('b', 'f'), ('b', 't'), ('f', 't')];
        match conflicts.into_iter().find(|&(one, other)| word.contains(one) && word.contains(other)) {
            Some((one, other)) => misspelt(
                format!("'{one}' and '{other}' prefixes are incompatible"),
                self.offset,
                self.offset + word.len(),
            ),
            None => Ok(true),
        }
    }

    pub(super) fn string(&mut self, source: &str, prefix_length: usize) -> Scanned {
        let start = self.offset;
        let (prefix, rest) = source[start..].split_at(prefix_length);
        let quote = ["\"\"\"", "'''", "\""].into_iter().find(|quote| rest.starts_with(quote)).unwrap_or("'");
        if prefix.contains(['f', 'F', 't', 'T']) {
            if self.strings.len() >= STRING_NESTING_LIMIT {
                return misspelt("too many nested f-strings or t-strings", start, start);
            }
            let (is_raw, is_template) = (prefix.contains(['r', 'R']), prefix.contains(['t', 'T']));
            self.strings.push(Interpolated { quote, is_raw, is_template, start, fields: Vec::new() });
            return self.take(TokenKind::StringStart(is_template), prefix_length + quote.len());
        }
        let (mut end, mut hint) = (start + prefix_length + quote.len(), "");
        loop {
            end += match &source.as_bytes()[end..] {
                rest if rest.starts_with(quote.as_bytes()) => {
                    return self.take(TokenKind::String, end + quote.len() - start);
                }
                [b'\\', escaped @ ..] if !escaped.is_empty() => {
                    if escaped == quote.as_bytes() || (quote.len() == 1 && escaped[0] == quote.as_bytes()[0]) {
                        hint = "; perhaps you escaped the end quote?";
                    }
                    1 + newline_length(escaped).max(1)
                }
                [byte, ..] if *byte != b'\n' || quote.len() == 3 => 1,
                _ => break,
            };
        }
        match self.strings.last().filter(|outer| outer.quote == quote) {
            Some(outer) => misspelt(format!("{}: expecting '}}'", outer.name()), start, start),
            None => unterminated(source, "string", quote, start, end, hint),
        }
    }

    /// The text of an f-string or of a format specification, or what ends that text.
    pub(super) fn string_text(&mut self, source: &str) -> Scanned {
        let Some(string) = self.strings.last_mut() else { return self.next(source) };
        let (start, name, in_spec) = (self.offset, string.name(), !string.fields.is_empty());
        let (quote, middle) = (string.quote, TokenKind::StringMiddle(string.is_template));
        let mut end = start;
        loop {
            end += match &source.as_bytes()[end..] {
                rest if rest.starts_with(quote.as_bytes()) => break,
                [b'{', b'{', ..] | [b'}', b'}', ..] if !in_spec => {
                    self.offset = end + 2;
                    return Ok(Token { kind: middle, start, end: end + 1 });
                }
                [b'{' | b'}', ..] => break,
                [b'\\', b'N', b'{', rest @ ..] if !string.is_raw => {
                    let length = rest.iter().take_while(|byte| !b"}\n\"'".contains(byte)).count();
                    3 + length + usize::from(rest.get(length) == Some(&b'}'))
                }
                [b'\\', b'{' | b'}', ..] => 1,
                [b'\\', _, ..] => 2,
                [b'\n', ..] if quote.len() == 1 && in_spec => {
                    let message =
                        format!("{name}: newlines are not allowed in format specifiers for single quoted {name}s");
                    return misspelt(message, end, end);
                }
                [byte, ..] if *byte != b'\n' || quote.len() == 3 => 1,
                _ => return unterminated(source, name, quote, string.start, end, ""),
            };
        }
        match source.as_bytes()[end] {
            _ if end > start => self.take(middle, end - start),
            b'{' if string.fields.len() >= FIELD_NESTING_LIMIT => {
                misspelt(format!("{name}: expressions nested too deeply"), start - 1, start - 1)
            }
            b'{' => {
                self.brackets.push(start);
                string.fields.push(Field { depth: self.brackets.len(), in_format_spec: false });
                self.take(TokenKind::Operator, 1)
            }
            b'}' if in_spec => self.operator(source),
            b'}' => misspelt(format!("{name}: single '}}' is not allowed"), start, start),
            _ if in_spec => misspelt(format!("{name}: expecting '}}', or format specs"), start, start + quote.len()),
            _ => {
                let kind = TokenKind::StringEnd(string.is_template);
                self.strings.pop();
                self.take(kind, quote.len())
            }
        }
    }
}
