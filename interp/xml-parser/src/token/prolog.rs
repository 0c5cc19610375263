//! The tokens before and after the root element, and in a document type.

use super::characters::{continues_name, is_space, starts_name};
use super::{Halt, Scan, Scanner};
use crate::Quantity;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token {
    Space,
    Comment,
    Instruction,
    XmlDeclaration,
    /// The root element is next. This token is empty.
    Root,
    /// `<!` and a keyword
    OpenDeclaration,
    CloseDeclaration,
    /// `<![`
    OpenSection,
    /// `]]>`
    CloseSection,
    Name,
    PrefixedName,
    /// Characters of a name, which do not make one.
    Nmtoken,
    /// A name with `?`, `*` or `+`.
    QuantifiedName(Quantity),
    /// `#` and a keyword
    Keyword,
    Literal,
    ParameterReference,
    Percent,
    Bar,
    Comma,
    OpenParenthesis,
    CloseParenthesis(Quantity),
    OpenBracket,
    CloseBracket,
}

impl Scanner<'_> {
    /// If more input may follow, a token that it could lengthen is partial.
    pub fn prolog(&mut self, is_last: bool) -> Scan<Token> {
        let first = self.peek()?;
        self.at = 1;
        let token = match first {
            b'"' | b'\'' => {
                while !self.eat(first)? {
                    self.skip_character()?;
                }
                self.followed_by(b">%[", is_last)?;
                Token::Literal
            }
            b'<' => self.prolog_markup()?,
            b'%' if is_space(self.peek()?) || self.peek()? == b'%' => Token::Percent,
            b'%' => self.parameter_reference().map(|()| Token::ParameterReference)?,
            b',' => Token::Comma,
            b'|' => Token::Bar,
            b'>' => Token::CloseDeclaration,
            b'[' => Token::OpenBracket,
            b'(' => Token::OpenParenthesis,
            b']' => match self.input {
                [_, b']', b'>', ..] => {
                    self.at = 3;
                    Token::CloseSection
                }
                [_, b']'] => return Err(Halt::Partial),
                [_] if !is_last => return Err(Halt::Partial),
                _ => Token::CloseBracket,
            },
            b')' => match self.quantity() {
                Quantity::One => self.followed_by(b">,|)", is_last).map(|()| Token::CloseParenthesis(Quantity::One))?,
                quantity => Token::CloseParenthesis(quantity),
            },
            b'#' => {
                if !self.eat_in_name(starts_name)? {
                    return self.invalid();
                }
                self.rest_of_word()?;
                self.followed_by(b")>%|", is_last)?;
                Token::Keyword
            }
            _ if is_space(first) => {
                self.skip_space();
                // A line end is not cut in two.
                if self.at == self.input.len() && self.input[self.at - 1] == b'\r' && (self.at > 1 || !is_last) {
                    self.at -= 1;
                }
                if self.at == 0 { return Err(Halt::Partial) } else { Token::Space }
            }
            _ => self.word(is_last)?,
        };
        Ok(token)
    }

    /// Checks that white space or one of these comes next.
    fn followed_by(&self, allowed: &[u8], is_last: bool) -> Scan {
        match self.peek() {
            Ok(byte) if !is_space(byte) && !allowed.contains(&byte) => self.invalid(),
            Err(halt) if !is_last => Err(halt),
            _ => Ok(()),
        }
    }

    fn quantity(&mut self) -> Quantity {
        let quantity = match self.peek() {
            Ok(b'?') => Quantity::Optional,
            Ok(b'*') => Quantity::Any,
            Ok(b'+') => Quantity::AtLeastOne,
            _ => return Quantity::One,
        };
        self.at += 1;
        quantity
    }

    /// Unlike a name in a tag, this may end where the input does.
    fn rest_of_word(&mut self) -> Scan {
        self.rest_of_name().or_else(|halt| if halt == Halt::Partial { Ok(()) } else { Err(halt) })
    }

    fn word(&mut self, is_last: bool) -> Scan<Token> {
        self.at = 0;
        let mut token = match self.character()? {
            ':' if self.has_namespaces => Token::Nmtoken,
            first if starts_name(first) => Token::Name,
            first if continues_name(first) => Token::Nmtoken,
            _ => return self.invalid(),
        };
        self.rest_of_word()?;
        while self.eat(b':') == Ok(true) {
            let has_local_part = token == Token::Name && self.eat_in_name(continues_name)?;
            token = if has_local_part { Token::PrefixedName } else { Token::Nmtoken };
            self.rest_of_word()?;
        }
        if token != Token::Nmtoken
            && let quantity @ (Quantity::Optional | Quantity::Any | Quantity::AtLeastOne) = self.quantity()
        {
            return Ok(Token::QuantifiedName(quantity));
        }
        self.followed_by(b">),|[%", is_last).map(|()| token)
    }

    /// After `<`.
    fn prolog_markup(&mut self) -> Scan<Token> {
        if self.eat(b'?')? {
            return Ok(if self.instruction()? { Token::XmlDeclaration } else { Token::Instruction });
        }
        let is_letter = |byte: u8| byte.is_ascii_alphabetic() || byte == b'_';
        let is_letter = |byte: u8, has_namespaces: bool| is_letter(byte) || byte == b':' && !has_namespaces;
        let has_namespaces = self.has_namespaces;
        if !self.eat(b'!')? {
            if !is_letter(self.peek()?, has_namespaces) && !matches!(self.peek()?, 0xc0..0xf5) {
                return self.invalid();
            }
            self.at = 0;
            return Ok(Token::Root);
        }
        if self.eat(b'-')? {
            return self.comment().map(|()| Token::Comment);
        }
        if self.eat(b'[')? {
            return Ok(Token::OpenSection);
        }
        if !is_letter(self.peek()?, has_namespaces) {
            return self.invalid();
        }
        self.skip_while(|byte| is_letter(byte, has_namespaces));
        match self.input[self.at..] {
            [] | [b'%'] => Err(Halt::Partial),
            [b'%', next, ..] if !is_space(next) && next != b'%' => Ok(Token::OpenDeclaration),
            [next, ..] if is_space(next) => Ok(Token::OpenDeclaration),
            _ => self.invalid(),
        }
    }

    /// After `<![IGNORE[`, up to the matching `]]>`.
    pub fn ignored_section(&mut self) -> Scan {
        let mut depth = 1_usize;
        while depth != 0 {
            match self.input[self.at..] {
                [b'<', b'!', b'[', ..] => (depth, self.at) = (depth + 1, self.at + 3),
                [b']', b']', b'>', ..] => (depth, self.at) = (depth - 1, self.at + 3),
                _ => self.skip_character()?,
            }
        }
        Ok(())
    }
}
