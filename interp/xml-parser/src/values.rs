//! The values of attributes and of entities, with their references replaced.

use std::rc::Rc;

use crate::dtd::Entity;
use crate::parser::{Role, Run};
use crate::token::{Halt, Reference, Scan, Scanner};
use crate::{Error, Kind};

/// Where an attribute's value is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Place {
    Tag,
    Default,
}

pub(crate) fn collapse_spaces(value: &str) -> String {
    value.split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

/// What one piece of a value turned out to be.
enum Piece {
    /// It has been appended, and was so long.
    Done(usize),
    /// A reference of this length, to an entity whose text comes next.
    Expand(usize, Rc<Entity>),
}

impl Run<'_> {
    /// Has `piece` take the text bit by bit, going into entities without recursion. It is told where each bit is in
    /// the current token, unless that is within an entity.
    fn expand(
        &mut self,
        text: &str,
        offset: usize,
        mut piece: impl FnMut(&mut Self, &str, Option<usize>, &mut String) -> Result<Piece, Error>,
    ) -> Result<String, Error> {
        let (mut out, mut at) = (String::with_capacity(text.len()), 0);
        let mut open: Vec<(Rc<Entity>, usize)> = Vec::new();
        loop {
            let (rest, place) = match open.last() {
                Some((entity, at)) => (&entity.text.as_deref().unwrap_or_default()[*at..], None),
                None => (&text[at..], Some(offset + at)),
            };
            if rest.is_empty() {
                let Some((entity, _)) = open.pop() else { return Ok(out) };
                entity.is_open.set(false);
                continue;
            }
            let (len, inner) = match piece(self, rest, place, &mut out)? {
                Piece::Done(len) => (len, None),
                Piece::Expand(len, entity) => (len, Some(entity)),
            };
            if place.is_none() {
                self.parser.account.read(len, false)?;
                self.parser.account.borrow(out.len())?;
            }
            *open.last_mut().map_or(&mut at, |(_, at)| at) += len;
            open.extend(inner.inspect(|entity| entity.is_open.set(true)).map(|entity| (entity, 0)));
        }
    }

    /// An error at this place in the current token, if it is there at all.
    fn fail_in_value(&self, place: Option<usize>, error: Error) -> Error {
        place.map_or(error, |offset| self.fail_at(offset, error))
    }

    /// The reference that `rest` starts with.
    fn scan_reference<'a>(
        &self,
        rest: &'a str,
        place: Option<usize>,
        scan: fn(&mut Scanner<'a>) -> Scan,
    ) -> Result<&'a str, Error> {
        let mut scanner = Scanner::new(rest.as_bytes(), self.parser.separator.is_some());
        scanner.at = 1;
        match scan(&mut scanner) {
            Ok(()) => Ok(&rest[..scanner.at]),
            Err(Halt::Invalid(at)) => Err(self.fail_in_value(place.map(|place| place + at), Error::InvalidToken)),
            Err(_) => Err(self.fail_in_value(place, Error::InvalidToken)),
        }
    }

    /// `text` is at `offset` in the current token.
    pub(crate) fn attribute_value(&mut self, text: &str, offset: usize, written_in: Place) -> Result<String, Error> {
        let dtd = &*self.parser.dtd;
        let must_be_declared = match (written_in, dtd.is_standalone.get()) {
            (Place::Default, _) if self.parser.role != Role::Document => false,
            (Place::Default, true) => self.state.entities.is_empty(),
            (_, is_standalone) => is_standalone || !dtd.has_hidden_parts.get(),
        };
        self.expand(text, offset, |run, rest, place, out| {
            let token = match rest.find(['&', '<', '\t', '\n', '\r']).unwrap_or(rest.len()) {
                0 if rest.starts_with('<') => return Err(run.fail_in_value(place, Error::InvalidToken)),
                0 if rest.starts_with('&') => run.scan_reference(rest, place, Scanner::reference)?,
                0 => {
                    out.push(' ');
                    return Ok(Piece::Done(if rest.starts_with("\r\n") { 2 } else { 1 }));
                }
                len => {
                    out.push_str(&rest[..len]);
                    return Ok(Piece::Done(len));
                }
            };
            let error = match Reference::of(token) {
                Reference::Character(Some(character)) | Reference::Predefined(character) => {
                    out.push(character);
                    return Ok(Piece::Done(token.len()));
                }
                Reference::Character(None) => Error::BadCharRef,
                Reference::Entity(name) => match dtd.entity(name, false) {
                    None if must_be_declared => return Err(Error::UndefinedEntity),
                    None => return Ok(Piece::Done(token.len())),
                    Some(entity) if must_be_declared && !entity.is_declared_directly => {
                        return Err(Error::EntityDeclaredInPe);
                    }
                    Some(entity) if entity.is_open.get() => Error::RecursiveEntityRef,
                    Some(entity) if entity.is_unparsed => Error::BinaryEntityRef,
                    Some(entity) if entity.text.is_none() => Error::AttributeExternalEntityRef,
                    Some(entity) => return Ok(Piece::Expand(token.len(), entity)),
                },
            };
            Err(run.fail_in_value(place, error))
        })
    }

    /// References to general entities stay as they are, until the entity is used.
    pub(crate) fn entity_value(&mut self, text: &str) -> Result<String, Error> {
        let dtd = &*self.parser.dtd;
        let allows_parameters = self.parser.role != Role::Document || !self.state.entities.is_empty();
        self.expand(text, 1, |run, rest, place, out| match rest.find(['&', '%', '\r']).unwrap_or(rest.len()) {
            0 if rest.starts_with('&') => {
                let token = run.scan_reference(rest, place, Scanner::reference)?;
                match Reference::of(token) {
                    Reference::Character(None) => return Err(run.fail_in_value(place, Error::BadCharRef)),
                    Reference::Character(Some(character)) => out.push(character),
                    _ => out.push_str(token),
                }
                Ok(Piece::Done(token.len()))
            }
            0 if rest.starts_with('%') => {
                let token = run.scan_reference(rest, place, Scanner::parameter_reference)?;
                match dtd.entity(&token[1..token.len() - 1], true) {
                    _ if !allows_parameters => return Err(run.fail_in_value(place, Error::ParamEntityRef)),
                    Some(entity) if entity.is_open.get() => {
                        return Err(run.fail_in_value(place, Error::RecursiveEntityRef));
                    }
                    Some(entity) if entity.text.is_some() => return Ok(Piece::Expand(token.len(), entity)),
                    Some(entity) if run.wants(Kind::ExternalEntity) => _ = run.external_declarations(&entity)?,
                    _ => dtd.note_unread_part(),
                }
                Ok(Piece::Done(token.len()))
            }
            0 => {
                out.push('\n');
                Ok(Piece::Done(if rest.starts_with("\r\n") { 2 } else { 1 }))
            }
            len => {
                out.push_str(&rest[..len]);
                Ok(Piece::Done(len))
            }
        })
    }
}
