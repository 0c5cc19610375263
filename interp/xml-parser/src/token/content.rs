//! The tokens inside an element.

use std::ops::Range;

use super::{Halt, Scan, Scanner};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token {
    Text,
    /// One line end, however it is written.
    Newline,
    Reference,
    StartTag {
        name_end: usize,
        is_empty: bool,
    },
    EndTag {
        name_end: usize,
    },
    Comment,
    Instruction,
    XmlDeclaration,
    OpenCdata,
    CloseCdata,
}

/// Where an attribute is in its tag.
pub(crate) struct RawAttribute {
    pub name: Range<usize>,
    pub value: Range<usize>,
    /// The value has no reference, tab or line end.
    pub is_plain: bool,
}

const fn plain_except(special: &[u8]) -> [bool; 256] {
    let (mut table, mut index) = ([false; 256], 0x20);
    while index < 0x80 {
        table[index] = true;
        index += 1;
    }
    index = 0;
    while index < special.len() {
        table[special[index] as usize] = false;
        index += 1;
    }
    table
}

const IN_TEXT: [bool; 256] = plain_except(b"<&]");
const IN_VALUE: [bool; 256] = plain_except(b"<&\"'");

impl Scanner<'_> {
    /// If more input may follow, a token that it could lengthen is partial. A start tag's attributes go in `attributes`.
    #[inline]
    pub fn content(&mut self, is_last: bool, attributes: &mut Vec<RawAttribute>) -> Scan<Token> {
        match self.peek()? {
            b'<' => {
                self.at += 1;
                self.markup(attributes)
            }
            b'&' => {
                self.at += 1;
                self.reference().map(|()| Token::Reference)
            }
            b'\r' | b'\n' => self.newline(is_last),
            _ => self.text(is_last),
        }
    }

    fn newline(&mut self, is_last: bool) -> Scan<Token> {
        self.at += match self.input {
            [b'\r', b'\n', ..] => 2,
            [b'\r'] if !is_last => return Err(Halt::Partial),
            _ => 1,
        };
        Ok(Token::Newline)
    }

    #[inline]
    fn text(&mut self, is_last: bool) -> Scan<Token> {
        loop {
            self.skip_while(|byte| IN_TEXT[usize::from(byte)]);
            let step = match self.input[self.at..] {
                [] | [b'<' | b'&' | b'\r' | b'\n', ..] => return Ok(Token::Text),
                [b']', b']', b'>', ..] => return Err(Halt::Invalid(self.at + 2)),
                [b']'] | [b']', b']'] if !is_last || self.at != 0 => Err(Halt::Partial),
                _ => self.skip_character(),
            };
            // The text before a fault is a token of its own.
            if let Err(halt) = step {
                return if self.at == 0 { Err(halt) } else { Ok(Token::Text) };
            }
        }
    }

    /// After `<`.
    #[inline]
    fn markup(&mut self, attributes: &mut Vec<RawAttribute>) -> Scan<Token> {
        if self.eat(b'/')? {
            self.name()?;
            while self.eat(b':')? {
                self.rest_of_name()?;
            }
            let name_end = self.at;
            self.skip_space();
            self.expect(b'>').map(|()| Token::EndTag { name_end })
        } else if self.eat(b'?')? {
            Ok(if self.instruction()? { Token::XmlDeclaration } else { Token::Instruction })
        } else if !self.eat(b'!')? {
            self.start_tag(attributes)
        } else if self.eat(b'-')? {
            self.comment().map(|()| Token::Comment)
        } else {
            self.expect(b'[')?;
            self.input.get(self.at + 5).ok_or(Halt::Partial)?;
            b"CDATA[".iter().try_for_each(|&byte| self.expect(byte)).map(|()| Token::OpenCdata)
        }
    }

    #[inline]
    fn start_tag(&mut self, attributes: &mut Vec<RawAttribute>) -> Scan<Token> {
        attributes.clear();
        self.qualified_name()?;
        let name_end = self.at;
        loop {
            let is_apart = self.skip_space();
            if self.eat(b'>')? {
                return Ok(Token::StartTag { name_end, is_empty: false });
            }
            if self.eat(b'/')? {
                return self.expect(b'>').map(|()| Token::StartTag { name_end, is_empty: true });
            }
            if !is_apart {
                return self.invalid();
            }
            attributes.push(self.attribute()?);
        }
    }

    #[inline]
    fn attribute(&mut self) -> Scan<RawAttribute> {
        let start = self.at;
        self.qualified_name()?;
        let name = start..self.at;
        self.skip_space();
        self.expect(b'=')?;
        self.skip_space();
        let quote @ (b'"' | b'\'') = self.peek()? else { return self.invalid() };
        self.at += 1;
        let (start, mut is_plain) = (self.at, true);
        loop {
            self.skip_while(|byte| IN_VALUE[usize::from(byte)]);
            match self.peek()? {
                byte if byte == quote => break,
                b'<' => return self.invalid(),
                b'&' => {
                    self.at += 1;
                    self.reference()?;
                    is_plain = false;
                }
                byte => {
                    self.skip_character()?;
                    is_plain &= byte >= b' ';
                }
            }
        }
        self.at += 1;
        Ok(RawAttribute { name, value: start..self.at - 1, is_plain })
    }

    /// Inside a CDATA section.
    pub fn cdata(&mut self) -> Scan<Token> {
        match self.input {
            [b']', b']', b'>', ..] => {
                self.at = 3;
                return Ok(Token::CloseCdata);
            }
            [b']'] | [b']', b']'] => return Err(Halt::Partial),
            [b'\r' | b'\n', ..] => return self.newline(false),
            _ => self.skip_character()?,
        }
        while !matches!(self.peek(), Ok(b']' | b'\r' | b'\n')) && self.skip_character().is_ok() {}
        Ok(Token::Text)
    }
}
