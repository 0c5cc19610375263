//! A tokenizer with CPython's tokens and errors. It serves the `tokenize` module, and finds the words for
//! source that the parser has rejected.

mod literal;

use crate::ErrorKind;

const BRACKET_LIMIT: usize = 200;
const INDENTATION_LIMIT: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    EndMarker,
    Name,
    Number,
    String,
    Newline,
    Indent,
    Dedent,
    Operator,
    /// The parts of an f-string, or with `true` of a t-string.
    StringStart(bool),
    StringMiddle(bool),
    StringEnd(bool),
    Comment,
    /// A line break that ends no statement.
    BlankNewline,
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: TokenKind,
    pub start: usize,
    pub end: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// A token is malformed.
    Spelling,
    /// The indentation or a line continuation is wrong.
    Layout(ErrorKind),
    /// The source ends inside brackets, or after a backslash.
    Unfinished,
    UnfinishedString,
}

#[derive(Clone, Debug)]
pub struct TokenError {
    pub fault: Fault,
    pub message: String,
    pub start: usize,
    pub end: usize,
}

type Scanned<T = Token> = Result<T, TokenError>;

fn misspelt<T>(message: impl Into<String>, start: usize, end: usize) -> Scanned<T> {
    Err(TokenError { fault: Fault::Spelling, message: message.into(), start, end })
}

/// An open f-string or t-string.
struct Interpolated {
    quote: &'static str,
    is_raw: bool,
    is_template: bool,
    start: usize,
    fields: Vec<Field>,
}

/// An open replacement field.
struct Field {
    /// How many brackets are open, its own brace included.
    depth: usize,
    in_format_spec: bool,
}

/// Holds no reference to the source, which each call must supply unchanged.
#[derive(Default)]
pub struct Tokenizer {
    offset: usize,
    mid_line: bool,
    line_has_code: bool,
    /// The width of each open block's indentation, with tabs to eight columns and to one.
    indents: Vec<(usize, usize)>,
    pending_dedents: usize,
    brackets: Vec<usize>,
    strings: Vec<Interpolated>,
    /// Lets through what the `tokenize` module does: unmatched brackets, odd numbers and odd characters.
    pub is_lenient: bool,
}

fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte >= 0x80
}

fn line_number(source: &str, offset: usize) -> usize {
    1 + source.as_bytes()[..offset].iter().filter(|&&byte| byte == b'\n').count()
}

fn newline_length(rest: &[u8]) -> usize {
    match rest {
        [b'\n', ..] => 1,
        [b'\r', b'\n', ..] => 2,
        _ => 0,
    }
}

impl Tokenizer {
    pub fn lenient() -> Tokenizer {
        Tokenizer { is_lenient: true, ..Tokenizer::default() }
    }

    fn take(&mut self, kind: TokenKind, length: usize) -> Scanned {
        self.offset += length;
        Ok(Token { kind, start: self.offset - length, end: self.offset })
    }

    pub fn next(&mut self, source: &str) -> Scanned {
        if self.strings.last().is_some_and(|string| string.fields.last().is_none_or(|field| field.in_format_spec)) {
            return self.string_text(source);
        }
        if !std::mem::replace(&mut self.mid_line, true)
            && let Some(indent) = self.indentation(source)?
        {
            return Ok(indent);
        }
        if self.pending_dedents > 0 {
            self.pending_dedents -= 1;
            return self.take(TokenKind::Dedent, 0);
        }
        self.skip_space(source)?;
        let rest = &source.as_bytes()[self.offset..];
        match rest {
            [] => self.end(source),
            [b'#', ..] => self.take(TokenKind::Comment, rest.iter().take_while(|byte| !b"\r\n".contains(byte)).count()),
            _ if newline_length(rest) > 0 => self.newline(newline_length(rest)),
            _ => {
                self.line_has_code = true;
                match rest {
                    [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => self.number(source),
                    [b'"' | b'\'', ..] => self.string(source, 0),
                    [first, ..] if is_name_byte(*first) => self.name(source),
                    _ => self.operator(source),
                }
            }
        }
    }

    fn newline(&mut self, length: usize) -> Scanned {
        self.mid_line = !self.brackets.is_empty();
        let ends_statement = !self.mid_line && std::mem::take(&mut self.line_has_code);
        self.take(if ends_statement { TokenKind::Newline } else { TokenKind::BlankNewline }, length)
    }

    fn end(&mut self, source: &str) -> Scanned {
        if let Some(&start) = self.brackets.last() {
            let message = format!("'{}' was never closed", &source[start..=start]);
            return Err(TokenError { fault: Fault::Unfinished, message, start, end: start });
        }
        if self.line_has_code {
            return self.newline(0);
        }
        let kind = if self.indents.pop().is_some() { TokenKind::Dedent } else { TokenKind::EndMarker };
        self.take(kind, 0)
    }

    fn skip_space(&mut self, source: &str) -> Scanned<()> {
        loop {
            let rest = &source.as_bytes()[self.offset..];
            self.offset += match rest {
                [b' ' | b'\t' | b'\x0c', ..] => 1,
                [b'\\', after @ ..] => {
                    let start = self.offset + 1;
                    let (fault, message) = match newline_length(after) {
                        length if length == after.len() && !self.brackets.is_empty() && self.strings.is_empty() => {
                            self.offset = source.len();
                            return Ok(());
                        }
                        length if length == after.len() && self.strings.is_empty() => {
                            (Fault::Unfinished, "unexpected EOF while parsing")
                        }
                        0 => {
                            (Fault::Layout(ErrorKind::Syntax), "unexpected character after line continuation character")
                        }
                        length => {
                            self.offset += 1 + length;
                            continue;
                        }
                    };
                    return Err(TokenError { fault, message: message.into(), start, end: start });
                }
                _ => return Ok(()),
            };
        }
    }

    fn indentation(&mut self, source: &str) -> Scanned<Option<Token>> {
        let (start, mut width) = (self.offset, (0, 0));
        for byte in source[start..].bytes() {
            width = match byte {
                b' ' => (width.0 + 1, width.1 + 1),
                b'\t' => (width.0 / 8 * 8 + 8, width.1 + 1),
                b'\x0c' => (0, 0),
                _ => break,
            };
            self.offset += 1;
        }
        let end = self.offset;
        self.skip_space(source)?;
        if matches!(source.as_bytes().get(self.offset), None | Some(b'#' | b'\n' | b'\r')) {
            return Ok(None);
        }
        let fail = |kind, message: &str, at| {
            Err(TokenError { fault: Fault::Layout(kind), message: message.into(), start: at, end: at })
        };
        let inconsistent = || fail(ErrorKind::Tab, "inconsistent use of tabs and spaces in indentation", start);
        let current = |indents: &[(usize, usize)]| indents.last().copied().unwrap_or_default();
        if width.0 > current(&self.indents).0 {
            if self.indents.len() + 1 >= INDENTATION_LIMIT {
                return fail(ErrorKind::Indentation, "too many levels of indentation", start);
            }
            if width.1 <= current(&self.indents).1 {
                return inconsistent();
            }
            self.indents.push(width);
            return Ok(Some(Token { kind: TokenKind::Indent, start, end }));
        }
        while self.indents.pop_if(|open| width.0 < open.0).is_some() {
            self.pending_dedents += 1;
        }
        if width.0 != current(&self.indents).0 {
            let line_end = source[end..].find('\n').map_or(source.len(), |length| end + length);
            return fail(ErrorKind::Indentation, "unindent does not match any outer indentation level", line_end);
        }
        if width == current(&self.indents) { Ok(None) } else { inconsistent() }
    }

    fn name(&mut self, source: &str) -> Scanned {
        let rest = &source[self.offset..];
        let word = &rest[..rest.bytes().take_while(|&byte| is_name_byte(byte)).count()];
        if rest[word.len()..].starts_with(['"', '\'']) && self.is_string_prefix(word)? {
            return self.string(source, word.len());
        }
        let fits = |index, c| {
            c == '_' || if index == 0 { unicode_ident::is_xid_start(c) } else { unicode_ident::is_xid_continue(c) }
        };
        match word.char_indices().find(|&(index, c)| !self.is_lenient && !fits(index, c)) {
            Some((index, c)) => invalid_character(c, self.offset + index),
            None => self.take(TokenKind::Name, word.len()),
        }
    }

    fn operator(&mut self, source: &str) -> Scanned {
        const LONG: &str = "**= //= >>= <<= ... != %= &= ** *= += -= -> // /= := << <= <> == >= >> @= ^= |=";
        let (start, rest) = (self.offset, &source[self.offset..]);
        let depth = self.brackets.len();
        let field =
            self.strings.last_mut().and_then(|string| string.fields.last_mut()).filter(|field| field.depth == depth);
        match (rest.as_bytes()[0], field) {
            (b':', Some(field)) => field.in_format_spec = true,
            (b'(' | b'[' | b'{', _) if depth >= BRACKET_LIMIT => {
                return misspelt("too many nested parentheses", start, start);
            }
            (b'(' | b'[' | b'{', _) => self.brackets.push(start),
            (b')' | b']' | b'}', field) => {
                let ends_field = field.is_some();
                self.close_bracket(source, ends_field)?;
            }
            (byte, _) if !byte.is_ascii_graphic() => return invalid_character(byte.into(), start),
            _ => {
                let length = LONG
                    .split(' ')
                    .find(|symbol| rest.starts_with(symbol) && !(self.is_lenient && *symbol == "<>"))
                    .map_or(1, str::len);
                return self.take(TokenKind::Operator, length);
            }
        }
        self.take(TokenKind::Operator, 1)
    }

    fn close_bracket(&mut self, source: &str, ends_field: bool) -> Scanned<()> {
        let (at, closer) = (self.offset, &source[self.offset..=self.offset]);
        let opened = self.brackets.pop();
        if let Some(string) = self.strings.last_mut().filter(|_| ends_field) {
            string.fields.pop();
            return if closer == "}" {
                Ok(())
            } else {
                misspelt(format!("{}: unmatched '{closer}'", string.name()), at, at)
            };
        }
        match opened.map(|start| (start, &source[start..=start])) {
            _ if self.is_lenient => Ok(()),
            None => misspelt(format!("unmatched '{closer}'"), at, at),
            Some((_, opener)) if matches!((opener, closer), ("(", ")") | ("[", "]") | ("{", "}")) => Ok(()),
            Some((start, opener)) => {
                let is_far = source[start..at].contains('\n');
                let place = if is_far { format!(" on line {}", line_number(source, start)) } else { String::new() };
                misspelt(
                    format!("closing parenthesis '{closer}' does not match opening parenthesis '{opener}'{place}"),
                    at,
                    at,
                )
            }
        }
    }
}

fn invalid_character<T>(c: char, at: usize) -> Scanned<T> {
    let is_visible = !c.is_control()
        && !c.is_whitespace()
        && !matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}');
    let code = format!("U+{:04X}", u32::from(c));
    let message = if is_visible {
        format!("invalid character '{c}' ({code})")
    } else {
        format!("invalid non-printable character {code}")
    };
    misspelt(message, at, at)
}

/// What a number is called in messages.
pub(crate) fn kind_of_number(text: &str) -> &'static str {
    match text.to_ascii_lowercase().as_bytes() {
        [b'0', b'x', ..] => "hexadecimal",
        [b'0', b'o', ..] => "octal",
        [b'0', b'b', ..] => "binary",
        [.., b'j'] => "imaginary",
        _ => "decimal",
    }
}
