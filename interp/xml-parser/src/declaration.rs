//! The XML declaration at the start of a document, and the text declaration at the start of an external entity.

use crate::encoding::Encoding;
use crate::parser::{Role, Run};
use crate::token::characters::is_space;
use crate::{Error, Event, ParameterEntities};

#[derive(Default)]
struct Declaration<'a> {
    version: Option<&'a str>,
    /// The name, and its offset.
    encoding: Option<(&'a str, usize)>,
    is_standalone: Option<bool>,
}

/// A `name="value"`, with the offset of each.
struct Pair<'a> {
    name: &'a str,
    name_at: usize,
    value: &'a str,
    value_at: usize,
}

/// An error is the offset of the fault.
struct Reader<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Reader<'a> {
    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    fn take_while(&mut self, goes_on: impl Fn(u8) -> bool) -> &'a str {
        let start = self.at;
        while self.peek().is_some_and(&goes_on) {
            self.at += 1;
        }
        &self.text[start..self.at]
    }

    fn expect(&mut self, is_right: impl Fn(u8) -> bool) -> Result<u8, usize> {
        let byte = self.peek().filter(|&byte| is_right(byte)).ok_or(self.at)?;
        self.at += 1;
        Ok(byte)
    }

    fn pair(&mut self) -> Result<Option<Pair<'a>>, usize> {
        let is_apart = !self.take_while(is_space).is_empty();
        if self.peek().is_none() {
            return Ok(None);
        }
        let name_at = self.at;
        let name = self.take_while(|byte| byte.is_ascii() && byte != b'=' && !is_space(byte));
        if !is_apart || name.is_empty() {
            return Err(name_at);
        }
        self.take_while(is_space);
        self.expect(|byte| byte == b'=')?;
        self.take_while(is_space);
        let quote = self.expect(|byte| matches!(byte, b'"' | b'\''))?;
        let value_at = self.at;
        let value = self.take_while(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'-' | b'_'));
        self.expect(|byte| byte == quote)?;
        Ok(Some(Pair { name, name_at, value, value_at }))
    }
}

fn parse(token: &str, is_of_entity: bool) -> Result<Declaration<'_>, usize> {
    let mut reader = Reader { text: &token[..token.len() - "?>".len()], at: "<?xml".len() };
    let mut declaration = Declaration::default();
    let mut next = Some(reader.pair()?.ok_or(reader.at)?);
    match next.take_if(|pair| pair.name == "version") {
        Some(pair) => {
            let minor = pair.value.strip_prefix("1.").unwrap_or_default();
            if minor.is_empty() || !minor.bytes().all(|byte| byte.is_ascii_digit()) {
                return Err(pair.value_at);
            }
            (declaration.version, next) = (Some(pair.value), reader.pair()?);
        }
        None if !is_of_entity => return Err(next.map_or(reader.at, |pair| pair.name_at)),
        None => {}
    }
    match next.take_if(|pair| pair.name == "encoding") {
        Some(pair) if !pair.value.starts_with(|first: char| first.is_ascii_alphabetic()) => return Err(pair.value_at),
        Some(pair) => (declaration.encoding, next) = (Some((pair.value, pair.value_at)), reader.pair()?),
        None if is_of_entity && next.is_none() => return Err(reader.at),
        None => {}
    }
    let Some(pair) = next else { return Ok(declaration) };
    if pair.name != "standalone" || is_of_entity {
        return Err(pair.name_at);
    }
    if !matches!(pair.value, "yes" | "no") {
        return Err(pair.value_at);
    }
    declaration.is_standalone = Some(pair.value == "yes");
    reader.take_while(is_space);
    if reader.peek().is_none() { Ok(declaration) } else { Err(reader.at) }
}

impl Run<'_> {
    pub(crate) fn xml_declaration(&mut self, token: &str) -> Result<(), Error> {
        let (parser, is_of_entity) = (self.parser, self.parser.role != Role::Document);
        let malformed = if is_of_entity { Error::TextDecl } else { Error::XmlDecl };
        let Declaration { version, encoding, is_standalone } =
            parse(token, is_of_entity).map_err(|offset| self.fail_at(offset, malformed))?;
        if is_standalone == Some(true) {
            parser.dtd.is_standalone.set(true);
            if parser.parameter_entities.get() == ParameterEntities::UnlessStandalone {
                parser.parameter_entities.set(ParameterEntities::Never);
            }
        }
        self.emit_or_pass(Event::XmlDeclaration { version, encoding: encoding.map(|it| it.0), is_standalone }, token)?;
        let Some((name, offset)) = encoding.filter(|_| parser.given_encoding.borrow().is_none()) else { return Ok(()) };
        let current = parser.input.borrow().encoding.clone();
        let declared = Encoding::named(name, &current, self.handler).map_err(|error| self.fail_at(offset, error))?;
        if declared != current {
            if declared.is_wide() || current.is_wide() {
                return Err(self.fail_at(offset, Error::IncorrectEncoding));
            }
            self.state.declared_encoding = Some(declared);
        }
        Ok(())
    }
}
