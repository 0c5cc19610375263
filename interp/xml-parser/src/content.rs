//! What is inside elements, apart from the tags themselves.

use std::borrow::Cow;

use crate::dtd::Entity;
use crate::encoding::Encoding;
use crate::parser::{Phase, Role, Run, Step};
use crate::token::content::Token;
use crate::token::{Reference, Scanner, text_of};
use crate::{Error, Event, Kind};

/// Text that had to be converted to UTF-8 is reported in pieces of at most so many bytes.
const CONVERTED_PIECE: usize = 1024;

fn with_plain_newlines(text: &str) -> Cow<'_, str> {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n").into() } else { text.into() }
}

impl Run<'_> {
    #[inline]
    pub(crate) fn content_step(&mut self, input: &[u8], is_last: bool) -> Step {
        let mut scanner = Scanner::new(input, self.parser.separator.is_some());
        let scanned = match self.state.phase {
            Phase::Cdata => scanner.cdata(),
            _ => scanner.content(is_last, &mut self.state.elements.raw_attributes),
        };
        let kind = match scanned {
            Ok(kind) => kind,
            Err(halt) => return Ok(Err(halt)),
        };
        let token = text_of(&input[..scanner.at]);
        self.charge(token.len())?;
        match kind {
            Token::Text if token.len() > CONVERTED_PIECE => self.long_text(token)?,
            Token::Text => self.emit_or_pass(Event::Text(token), token)?,
            Token::Newline => self.emit_or_pass(Event::Text("\n"), token)?,
            Token::StartTag { name_end, is_empty } => self.start_tag(token, name_end, is_empty)?,
            Token::EndTag { name_end } => self.end_tag(token, name_end)?,
            Token::Reference => self.reference(token)?,
            Token::Comment => self.comment(token)?,
            Token::Instruction => self.instruction(token)?,
            Token::XmlDeclaration if self.state.is_at_start && self.parser.role == Role::GeneralEntity => {
                self.xml_declaration(token)?
            }
            Token::XmlDeclaration => return Err(Error::MisplacedXmlPi),
            Token::OpenCdata => {
                self.state.phase = Phase::Cdata;
                self.emit_or_pass(Event::StartCdata, token)?;
            }
            Token::CloseCdata => {
                self.state.phase = Phase::Content;
                self.emit_or_pass(Event::EndCdata, token)?;
            }
        }
        Ok(Ok(token.len()))
    }

    fn long_text(&mut self, mut text: &str) -> Result<(), Error> {
        let is_converted = self.state.entities.is_empty() && self.parser.input.borrow().encoding != Encoding::Utf8;
        while !text.is_empty() {
            let (piece, rest) =
                text.split_at(if is_converted { text.floor_char_boundary(CONVERTED_PIECE) } else { text.len() });
            self.emit_or_pass(Event::Text(piece), piece)?;
            text = rest;
        }
        Ok(())
    }

    pub(crate) fn comment(&mut self, token: &str) -> Result<(), Error> {
        self.emit_or_pass(Event::Comment(&with_plain_newlines(&token[4..token.len() - 3])), token)
    }

    pub(crate) fn instruction(&mut self, token: &str) -> Result<(), Error> {
        const SPACE: [char; 4] = [' ', '\t', '\r', '\n'];
        let inside = &token[2..token.len() - 2];
        let (target, data) = inside.split_once(SPACE).unwrap_or((inside, ""));
        self.emit_or_pass(
            Event::Instruction { target, data: &with_plain_newlines(data.trim_start_matches(SPACE)) },
            token,
        )
    }

    fn reference(&mut self, token: &str) -> Result<(), Error> {
        let name = match Reference::of(token) {
            Reference::Character(None) => return Err(Error::BadCharRef),
            Reference::Character(Some(character)) | Reference::Predefined(character) => {
                return self.emit_or_pass(Event::Text(character.encode_utf8(&mut [0; 4])), token);
            }
            Reference::Entity(name) => name,
        };
        let dtd = &self.parser.dtd;
        let must_be_declared = !dtd.has_hidden_parts.get() || dtd.is_standalone.get();
        let skipped = Event::SkippedEntity { name, is_parameter: false };
        match dtd.entity(name, false) {
            None if must_be_declared => Err(Error::UndefinedEntity),
            None => self.emit_or_pass(skipped, token),
            Some(entity) if must_be_declared && !entity.is_declared_directly => Err(Error::EntityDeclaredInPe),
            Some(entity) if entity.is_open.get() => Err(Error::RecursiveEntityRef),
            Some(entity) if entity.is_unparsed => Err(Error::BinaryEntityRef),
            Some(entity) if entity.text.is_none() && self.wants(Kind::ExternalEntity) => {
                let context = self.parser.namespaces.borrow().context(name, self.parser.separator.as_deref());
                self.external_entity(&entity, Some(&context))
            }
            Some(entity) if entity.text.is_none() => self.pass(token),
            Some(_) if !self.parser.expands_entities.get() => self.emit_or_pass(skipped, token),
            Some(entity) => {
                self.open(entity, false);
                Ok(())
            }
        }
    }

    /// Has the handler read the entity.
    pub(crate) fn external_entity(&mut self, entity: &Entity, context: Option<&str>) -> Result<(), Error> {
        let [base, system_id, public_id] = [&entity.base, &entity.system_id, &entity.public_id].map(Option::as_deref);
        entity.is_open.set(true);
        let outcome = self.handler.handle(Event::ExternalEntity { context, base, system_id, public_id });
        entity.is_open.set(false);
        outcome
    }
}
