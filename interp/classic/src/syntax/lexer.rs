//! Classic source as tokens. Columns count the bytes of the text, as the compiler's do.

use hotloop_compiler::ErrorKind;
use hotloop_compiler::ast::Position;

use super::{Parsed, complaint};

const TAB_WIDTH: usize = 8;
const MOST_BRACKETS: usize = 200;
const MOST_INDENTS: usize = 100;
/// The longer before their prefixes.
const SYMBOLS: &str = "**= //= >>= <<= != %= &= ** *= += -= // /= << <= <> == >= >> ^= |= \
                       % & ( ) * + , - . / : ; < = > @ [ ] ^ ` { | } ~";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Keywords too.
    Name,
    Number,
    String,
    Symbol,
    Newline,
    Indent,
    Dedent,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub at: Position,
    /// For an opening bracket: a `for` stands directly inside.
    pub holds_for: bool,
}

struct Lexer<'a> {
    source: &'a str,
    offset: usize,
    line: u32,
    line_start: usize,
    tokens: Vec<Token<'a>>,
    indents: Vec<usize>,
    /// The open brackets, as indices of tokens.
    brackets: Vec<usize>,
}

/// The source has only `\n` for line breaks.
pub fn tokenize(source: &str) -> Parsed<Vec<Token<'_>>> {
    let (tokens, indents, brackets) = Default::default();
    let mut lexer = Lexer { source, offset: 0, line: 1, line_start: 0, tokens, indents, brackets };
    while lexer.offset < source.len() {
        lexer.logical_line()?;
    }
    while lexer.indents.pop().is_some() {
        lexer.take(Kind::Dedent, 0);
    }
    lexer.take(Kind::End, 0);
    Ok(lexer.tokens)
}

fn is_name_byte(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || *byte == b'_'
}

/// The length of the number that `text` starts with. Whether its digits suit its base is checked later.
fn number_length(text: &[u8]) -> usize {
    let run = |start: usize, fits: fn(&u8) -> bool| start + text[start..].iter().take_while(|&byte| fits(byte)).count();
    let suffixed =
        |end: usize, letters: &[u8]| end + usize::from(text.get(end).is_some_and(|byte| letters.contains(byte)));
    if let [b'0', b'x' | b'X' | b'o' | b'O' | b'b' | b'B', ..] = text {
        return suffixed(
            run(2, if text[1] | 0x20 == b'x' { u8::is_ascii_hexdigit } else { u8::is_ascii_digit }),
            b"lL",
        );
    }
    let whole = run(0, u8::is_ascii_digit);
    let mantissa = if text.get(whole) == Some(&b'.') { run(whole + 1, u8::is_ascii_digit) } else { whole };
    let end = match text[mantissa..] {
        [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => {
            run(mantissa + 2, u8::is_ascii_digit)
        }
        _ => mantissa,
    };
    suffixed(end, if end == whole { b"lLjJ" } else { b"jJ" })
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a [u8] {
        &self.source.as_bytes()[self.offset..]
    }

    fn here(&self) -> Position {
        let column = (self.offset - self.line_start) as u32;
        Position { line: self.line, end_line: self.line, column, end_column: column }
    }

    fn fail<T>(&self, message: &str) -> Parsed<T> {
        Err(complaint(ErrorKind::Syntax, message, self.here()))
    }

    fn skip(&mut self, length: usize) {
        for (index, _) in self.rest()[..length].iter().enumerate().filter(|(_, byte)| **byte == b'\n') {
            (self.line, self.line_start) = (self.line + 1, self.offset + index + 1);
        }
        self.offset += length;
    }

    fn take(&mut self, kind: Kind, length: usize) {
        let (start, text) = (self.here(), &self.source[self.offset..][..length]);
        self.skip(length);
        let at = Position { end_line: self.line, end_column: self.here().column, ..start };
        self.tokens.push(Token { kind, text, at, holds_for: false });
    }

    fn logical_line(&mut self) -> Parsed<()> {
        let margin = self.rest().iter().take_while(|byte| b" \t\x0c".contains(byte)).count();
        let width = self.rest()[..margin].iter().fold(0, |width, byte| match byte {
            b' ' => width + 1,
            b'\t' => (width / TAB_WIDTH + 1) * TAB_WIDTH,
            _ => 0,
        });
        self.skip(margin);
        let is_blank = matches!(self.rest(), [] | [b'#' | b'\n', ..]);
        if !is_blank {
            self.indent_to(width)?;
        }
        while self.rest().first().is_some_and(|&next| next != b'\n' || !self.brackets.is_empty()) {
            self.token()?;
        }
        if let Some(&open) = self.brackets.last() {
            let Token { text, at, .. } = self.tokens[open];
            return Err(complaint(ErrorKind::Syntax, &format!("'{text}' was never closed"), at));
        }
        if !is_blank {
            self.take(Kind::Newline, 0);
        }
        self.skip(self.rest().len().min(1));
        Ok(())
    }

    fn indent_to(&mut self, width: usize) -> Parsed<()> {
        let current = |lexer: &Self| lexer.indents.last().copied().unwrap_or(0);
        if width > current(self) {
            self.indents.push(width);
            self.take(Kind::Indent, 0);
        }
        while self.indents.pop_if(|open| width < *open).is_some() {
            self.take(Kind::Dedent, 0);
        }
        let problem = match self.indents.len() {
            MOST_INDENTS.. => "too many levels of indentation",
            _ if width != current(self) => "unindent does not match any outer indentation level",
            _ => return Ok(()),
        };
        Err(complaint(ErrorKind::Indentation, problem, self.here()))
    }

    fn token(&mut self) -> Parsed<()> {
        let rest = self.rest();
        match rest {
            [b' ' | b'\t' | b'\x0c' | b'\n', ..] => self.skip(1),
            [b'#', ..] => self.skip(rest.iter().take_while(|&&byte| byte != b'\n').count()),
            [b'\\', b'\n', _, ..] => self.skip(2),
            [b'\\'] | [b'\\', b'\n'] => return self.fail("unexpected EOF while parsing"),
            [b'\\', ..] => return self.fail("unexpected character after line continuation character"),
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => self.take(Kind::Number, number_length(rest)),
            _ => {
                let word = &rest[..rest.iter().take_while(|byte| is_name_byte(byte)).count()];
                let is_prefix =
                    ["", "r", "u", "ur", "b", "br"].iter().any(|it| word.eq_ignore_ascii_case(it.as_bytes()));
                match rest.get(word.len()) {
                    Some(b'"' | b'\'') if is_prefix => return self.string(word.len()),
                    _ if word.is_empty() => return self.symbol(),
                    _ => self.take(Kind::Name, word.len()),
                }
                if let (b"for", Some(&open)) = (word, self.brackets.last()) {
                    self.tokens[open].holds_for = true;
                }
            }
        }
        Ok(())
    }

    fn string(&mut self, prefix: usize) -> Parsed<()> {
        let rest = self.rest();
        let is_triple = rest[prefix..].starts_with(&[rest[prefix]; 3]);
        let quote = &rest[prefix..][..if is_triple { 3 } else { 1 }];
        let mut end = prefix + quote.len();
        while !rest[end..].starts_with(quote) {
            end += match rest[end..] {
                [b'\\', _, ..] => 2,
                [byte, ..] if is_triple || byte != b'\n' => 1,
                _ if is_triple => return self.fail("EOF while scanning triple-quoted string literal"),
                _ => return self.fail("EOL while scanning string literal"),
            };
        }
        self.take(Kind::String, end + quote.len());
        Ok(())
    }

    fn symbol(&mut self) -> Parsed<()> {
        let Some(symbol) = SYMBOLS.split(' ').find(|symbol| self.rest().starts_with(symbol.as_bytes())) else {
            return self.fail("invalid syntax");
        };
        match symbol {
            "(" | "[" | "{" if self.brackets.len() == MOST_BRACKETS => return self.fail("too many nested parentheses"),
            "(" | "[" | "{" => self.brackets.push(self.tokens.len()),
            ")" | "]" | "}" if self.brackets.pop().is_none() => return self.fail(&format!("unmatched '{symbol}'")),
            _ => {}
        }
        self.take(Kind::Symbol, symbol.len());
        Ok(())
    }
}
