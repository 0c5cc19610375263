//! What comes before and after the root element, and the parameter entities in a document type.

mod declare;
mod grammar;

use declare::Draft;
use grammar::{Expect, Grammar, Meaning};

use crate::dtd::Entity;
use crate::parser::{Phase, Role, Run, Step};
use crate::token::prolog::Token;
use crate::token::{Scanner, text_of};
use crate::{Error, Event, Kind, ParameterEntities};

pub(crate) struct Prolog {
    grammar: Grammar,
    draft: Draft,
    /// The event that reports the declaration being read. A handler that takes it is not given the tokens too.
    reported_by: Option<Kind>,
    /// The external subset, which is read after the internal one.
    subset: Option<Entity>,
    /// Whether there is an internal one.
    has_subset: bool,
}

impl Prolog {
    pub fn new(role: Role) -> Prolog {
        Prolog {
            grammar: Grammar::new(role == Role::Declarations),
            draft: Draft::default(),
            reported_by: None,
            subset: None,
            has_subset: false,
        }
    }

    pub fn is_between_declarations(&self) -> bool {
        self.grammar.expect == Expect::Declaration
    }

    pub fn is_complete(&self) -> bool {
        self.is_between_declarations() && self.grammar.open_sections == 0
    }
}

impl Run<'_> {
    pub(crate) fn prolog_step(&mut self, input: &[u8], is_last: bool) -> Step {
        let mut scanner = Scanner::new(input, self.parser.separator.is_some());
        let scanned = match self.state.phase {
            Phase::IgnoredSection => scanner.ignored_section().map(|()| Token::Space),
            _ => scanner.prolog(is_last),
        };
        let kind = match scanned {
            Ok(kind) => kind,
            Err(halt) => return Ok(Err(halt)),
        };
        let token = text_of(&input[..scanner.at]);
        self.charge(token.len())?;
        if self.state.phase == Phase::IgnoredSection {
            self.state.phase = Phase::Prolog;
        }
        let expect = self.state.prolog.grammar.expect;
        let is_outside_declarations = matches!(expect, Expect::DoctypeOrRoot | Expect::Root | Expect::Declaration);
        match kind {
            Token::Comment if is_outside_declarations => self.comment(token)?,
            Token::Instruction if is_outside_declarations => self.instruction(token)?,
            Token::Space => self.pass_unless_reported(token)?,
            _ if self.state.phase == Phase::Epilog => return Err(Error::JunkAfterDocElement),
            Token::XmlDeclaration if self.state.is_at_start => self.xml_declaration(token)?,
            Token::XmlDeclaration => return Err(Error::MisplacedXmlPi),
            Token::ParameterReference if expect == Expect::Declaration => self.parameter_reference(token, true)?,
            Token::ParameterReference if self.parser.role != Role::Document => {
                self.parameter_reference(token, false)?
            }
            Token::ParameterReference => return Err(Error::ParamEntityRef),
            _ => self.part_of_declaration(kind, token)?,
        }
        Ok(Ok(token.len()))
    }

    fn pass_unless_reported(&mut self, token: &str) -> Result<(), Error> {
        let is_ignored =
            |kind| self.parser.dtd.is_incomplete.get() && matches!(kind, Kind::Entity | Kind::AttributeType);
        match self.state.prolog.reported_by {
            Some(kind) if self.wants(kind) && !is_ignored(kind) => Ok(()),
            _ => self.pass(token),
        }
    }

    fn part_of_declaration(&mut self, kind: Token, token: &str) -> Result<(), Error> {
        let prolog = &mut self.state.prolog;
        let meaning = prolog.grammar.advance(kind, token).ok_or(Error::Syntax)?;
        let expect = prolog.grammar.expect;
        if kind == Token::CloseBracket && !self.state.entities.is_empty() {
            return Err(Error::Syntax);
        }
        match expect {
            Expect::DoctypeName | Expect::DoctypeEnd => prolog.reported_by = Some(Kind::StartDoctype),
            Expect::EntityNameOrPercent => prolog.reported_by = Some(Kind::Entity),
            Expect::AttlistElement => prolog.reported_by = Some(Kind::AttributeType),
            Expect::ElementName => prolog.reported_by = Some(Kind::ElementModel),
            Expect::NotationName => prolog.reported_by = Some(Kind::Notation),
            _ => {}
        }
        match meaning {
            Meaning::Root => {
                self.state.phase = Phase::Content;
                return self.external_subset();
            }
            Meaning::IgnoredSection => self.state.phase = Phase::IgnoredSection,
            _ => {}
        }
        match self.declare(meaning, token)? {
            Some(true) => {}
            Some(false) => self.pass(token)?,
            None => self.pass_unless_reported(token)?,
        }
        if matches!(expect, Expect::Declaration | Expect::Root) {
            self.state.prolog.reported_by = None;
        }
        Ok(())
    }

    fn reads_parameter_entities(&self) -> bool {
        self.parser.parameter_entities.get() != ParameterEntities::Never
    }

    /// Tells the handler that the document depends on declarations outside it.
    fn note_dependence(&mut self) -> Result<(), Error> {
        if self.parser.dtd.is_standalone.get() { Ok(()) } else { self.emit(Event::NotStandalone).map(drop) }
    }

    fn parameter_reference(&mut self, token: &str, is_between_declarations: bool) -> Result<(), Error> {
        let (dtd, name) = (&*self.parser.dtd, &token[1..token.len() - 1]);
        dtd.has_hidden_parts.set(true);
        if !self.reads_parameter_entities() {
            dtd.note_unread_part();
            self.note_dependence()?;
            return self.pass(token);
        }
        let must_be_declared =
            self.parser.role == Role::Document && dtd.is_standalone.get() && self.state.entities.is_empty();
        match dtd.entity(name, true) {
            None if must_be_declared => Err(Error::UndefinedEntity),
            None => {
                dtd.note_unread_part();
                let was_reported =
                    is_between_declarations && self.emit(Event::SkippedEntity { name, is_parameter: true })?;
                if was_reported { Ok(()) } else { self.pass(token) }
            }
            Some(entity) if must_be_declared && !entity.is_declared_directly => Err(Error::EntityDeclaredInPe),
            Some(entity) if entity.is_open.get() => Err(Error::RecursiveEntityRef),
            Some(entity) if entity.text.is_some() => {
                self.open(entity, is_between_declarations);
                Ok(())
            }
            Some(entity) if self.wants(Kind::ExternalEntity) => match self.external_declarations(&entity)? {
                true => self.note_dependence(),
                false => Ok(()),
            },
            Some(_) => {
                dtd.note_unread_part();
                self.pass(token)
            }
        }
    }

    /// Offers an external parameter entity to the handler, and says whether that read it.
    pub(crate) fn external_declarations(&mut self, entity: &Entity) -> Result<bool, Error> {
        let dtd = &*self.parser.dtd;
        dtd.was_entity_read.set(false);
        self.external_entity(entity, None)?;
        if !dtd.was_entity_read.get() {
            dtd.note_unread_part();
        }
        Ok(dtd.was_entity_read.get())
    }

    /// Offers the handler the external subset, or the chance to supply one.
    fn external_subset(&mut self) -> Result<(), Error> {
        let (parser, named) = (self.parser, self.state.prolog.subset.take());
        let is_foreign = parser.uses_foreign_dtd.replace(false) && named.is_none();
        let foreign = || Entity { base: parser.base.borrow().clone(), ..Entity::default() };
        let Some(subset) = named.or_else(|| is_foreign.then(foreign)) else { return Ok(()) };
        let had_hidden_parts = parser.dtd.has_hidden_parts.replace(true);
        if self.reads_parameter_entities() && self.wants(Kind::ExternalEntity) {
            if self.external_declarations(&subset)? {
                self.note_dependence()?;
            } else if is_foreign {
                parser.dtd.has_hidden_parts.set(had_hidden_parts);
            }
        }
        Ok(())
    }
}
