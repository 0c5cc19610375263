//! The parser's state between pieces of input, and the loop that takes one token after another.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use crate::dtd::{Dtd, Entity};
use crate::encoding::{Encoding, characters_in};
use crate::limits::{Account, Limit};
use crate::namespaces::Namespaces;
use crate::prolog::Prolog;
use crate::tags::Elements;
use crate::token::Halt;
use crate::{Error, Event, Handler, Kind};

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// When parameter entities, and the external subset, are read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ParameterEntities {
    Never,
    UnlessStandalone,
    Always,
}

/// What a parser reads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Document,
    GeneralEntity,
    /// An external subset, or an external parameter entity.
    Declarations,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phase {
    Prolog,
    IgnoredSection,
    Content,
    Cdata,
    Epilog,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Fresh,
    Parsing,
    Failed(Error),
    Finished,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    /// From 1.
    pub line: usize,
    /// From 0, in characters.
    pub column: usize,
    pub byte: usize,
}

/// The input that has not been parsed, and some that has.
pub(crate) struct Input {
    pub encoding: Encoding,
    /// As UTF-8.
    text: Vec<u8>,
    /// Bytes that do not yet make a character, or show the encoding.
    undecoded: Vec<u8>,
    is_detected: bool,
}

/// An internal entity that is being read in place of a reference to it.
pub(crate) struct OpenEntity {
    pub entity: Rc<Entity>,
    pub at: usize,
    /// How many elements were open at the reference.
    pub depth: usize,
    pub is_between_declarations: bool,
}

/// What only the parse itself touches. A handler can reach the rest of the parser meanwhile.
pub(crate) struct State {
    pub phase: Phase,
    pub prolog: Prolog,
    pub elements: Elements,
    pub entities: Vec<OpenEntity>,
    /// Takes effect after the declaration.
    pub declared_encoding: Option<Encoding>,
    /// Where the next token starts in the input.
    at: usize,
    /// No token has been read, so a declaration may come.
    pub is_at_start: bool,
    /// How much input the last attempt had, if it found no whole token.
    stalled_len: usize,
}

pub struct Parser {
    pub(crate) role: Role,
    pub(crate) separator: Option<String>,
    pub(crate) dtd: Rc<Dtd>,
    pub(crate) account: Rc<Account>,
    pub(crate) namespaces: RefCell<Namespaces>,
    pub(crate) input: RefCell<Input>,
    /// It overrides what the document declares.
    pub(crate) given_encoding: RefCell<Option<String>>,
    pub(crate) parameter_entities: Cell<ParameterEntities>,
    pub(crate) uses_foreign_dtd: Cell<bool>,
    pub(crate) reports_prefixes: Cell<bool>,
    state: RefCell<State>,
    status: Cell<Status>,
    /// Where the current event, or the error, is in the input.
    event_at: Cell<usize>,
    /// An offset up to which lines have been counted, and the position there.
    counted: Cell<(usize, Position)>,
    /// What relative system identifiers are relative to.
    pub base: RefCell<Option<String>>,
    /// If not, a reference to an internal entity in content is reported as it stands.
    pub expands_entities: Cell<bool>,
    /// Whether an unfinished token is scanned again only once the input has doubled. Otherwise a large one that
    /// arrives in small pieces takes quadratic time.
    pub defers_reparsing: Cell<bool>,
}

impl Parser {
    /// With a `separator`, namespaces are processed.
    pub fn new(encoding: Option<String>, separator: Option<String>) -> Parser {
        Parser::with_role(Role::Document, encoding, separator)
    }

    fn with_role(role: Role, encoding: Option<String>, separator: Option<String>) -> Parser {
        let state = State {
            phase: if role == Role::GeneralEntity { Phase::Content } else { Phase::Prolog },
            prolog: Prolog::new(role),
            elements: Elements::default(),
            entities: Vec::new(),
            declared_encoding: None,
            at: 0,
            is_at_start: true,
            stalled_len: 0,
        };
        let input = Input { encoding: Encoding::Utf8, text: Vec::new(), undecoded: Vec::new(), is_detected: false };
        Parser {
            role,
            separator,
            dtd: Rc::default(),
            account: Rc::new(Account::new()),
            namespaces: RefCell::new(Namespaces::new()),
            input: RefCell::new(input),
            given_encoding: RefCell::new(encoding),
            parameter_entities: Cell::new(ParameterEntities::Never),
            uses_foreign_dtd: Cell::new(false),
            reports_prefixes: Cell::new(false),
            state: RefCell::new(state),
            status: Cell::new(Status::Fresh),
            event_at: Cell::new(0),
            counted: Cell::new((0, Position { line: 1, column: 0, byte: 0 })),
            base: RefCell::new(None),
            expands_entities: Cell::new(true),
            defers_reparsing: Cell::new(true),
        }
    }

    /// A parser for the external entity of an [`Event::ExternalEntity`], which has a context if it is a general one.
    pub fn for_entity(&self, context: Option<&str>, encoding: Option<String>) -> Parser {
        let role = if context.is_some() { Role::GeneralEntity } else { Role::Declarations };
        let mut child = Parser::with_role(role, encoding, self.separator.clone());
        child.namespaces.get_mut().adopt(context.unwrap_or_default());
        (child.dtd, child.account) = (self.dtd.clone(), self.account.clone());
        child.parameter_entities.set(self.parameter_entities.get());
        child.reports_prefixes.set(self.reports_prefixes.get());
        child.expands_entities.set(self.expands_entities.get());
        child.defers_reparsing.set(self.defers_reparsing.get());
        child
    }

    /// Makes a change, unless parsing is under way. Says whether it did.
    fn configure(&self, change: impl FnOnce()) -> bool {
        let is_possible = matches!(self.status.get(), Status::Fresh | Status::Finished);
        is_possible.then(change).is_some()
    }

    pub fn set_encoding(&self, name: &str) -> bool {
        self.configure(|| _ = self.given_encoding.replace(Some(name.to_owned())))
    }

    pub fn set_parameter_entities(&self, when: ParameterEntities) -> bool {
        self.configure(|| self.parameter_entities.set(when))
    }

    /// Has the handler asked for an external subset even if the document names none.
    pub fn use_foreign_dtd(&self, is_used: bool) -> bool {
        self.configure(|| self.uses_foreign_dtd.set(is_used))
    }

    /// Has a name's prefix reported after another separator.
    pub fn report_prefixes(&self, is_reported: bool) -> bool {
        self.configure(|| self.reports_prefixes.set(is_reported))
    }

    /// The limits on the expansion of entities, and on memory. Only a document's own parser may change them.
    pub fn limits(&self) -> Option<[&Limit; 2]> {
        (self.role == Role::Document).then(|| [&self.account.expansion, &self.account.memory])
    }

    pub fn has_started(&self) -> bool {
        self.status.get() != Status::Fresh
    }

    /// Whether a call of [`parse`](Self::parse) is under way. Another must wait for it to end.
    pub fn is_busy(&self) -> bool {
        self.state.try_borrow_mut().is_err()
    }

    /// That of the current event, or of the error.
    pub fn position(&self) -> Position {
        let (input, (counted, mut position), end) = (self.input.borrow(), self.counted.get(), self.event_at.get());
        let Some(passed) = input.text.get(counted..end) else { return position };
        let mut line_start = None;
        for at in memchr::memchr2_iter(b'\r', b'\n', passed) {
            let follows_return = (counted + at).checked_sub(1).is_some_and(|before| input.text[before] == b'\r');
            position.line += usize::from(passed[at] == b'\r' || !follows_return);
            line_start = Some(at + 1);
        }
        position.column = line_start.map_or(position.column, |_| 0) + characters_in(&passed[line_start.unwrap_or(0)..]);
        position.byte += input.encoding.size_of(passed);
        self.counted.set((end, position));
        position
    }

    /// The input from the current event on, as it was given.
    pub fn rest_of_input(&self) -> Vec<u8> {
        let input = self.input.borrow();
        input.encoding.encode(input.text.get(self.event_at.get()..).unwrap_or_default())
    }

    /// Takes the next piece of the document. After an error, every call gives that error.
    pub fn parse(&self, piece: &[u8], is_last: bool, handler: &mut dyn Handler) -> Result<(), Error> {
        let mut state = self.state.try_borrow_mut().map_err(|_| Error::UnexpectedState)?;
        match self.status.get() {
            Status::Failed(error) => return Err(error),
            Status::Finished => return Err(Error::Finished),
            Status::Fresh if self.role == Role::Declarations => self.dtd.was_entity_read.set(true),
            _ => {}
        }
        self.status.set(Status::Parsing);
        let outcome = Run { parser: self, state: &mut state, handler }.feed(piece, is_last);
        match outcome {
            Err(error) => self.status.set(Status::Failed(error)),
            Ok(()) if is_last => self.status.set(Status::Finished),
            Ok(()) => {}
        }
        outcome
    }
}

/// One call of [`Parser::parse`].
pub(crate) struct Run<'a> {
    pub parser: &'a Parser,
    pub state: &'a mut State,
    pub handler: &'a mut dyn Handler,
}

/// The length of the token that was dealt with, or why there was none.
pub(crate) type Step = Result<Result<usize, Halt>, Error>;

impl Run<'_> {
    fn feed(&mut self, piece: &[u8], is_last: bool) -> Result<(), Error> {
        self.discard_parsed();
        if !self.decode(piece, is_last)? {
            return Ok(());
        }
        let (start, available) = (self.state.at, self.parser.input.borrow().text.len() - self.state.at);
        if !is_last && self.parser.defers_reparsing.get() && available < 2 * self.state.stalled_len {
            return Ok(());
        }
        while let Some(encoding) = self.read_tokens(is_last)? {
            // So far the bytes were taken as they came, and the declaration itself is ASCII.
            self.parser.position();
            let mut input = self.parser.input.borrow_mut();
            let raw = input.text.split_off(self.state.at);
            encoding.decode(&raw, &mut input.text);
            input.encoding = encoding;
        }
        self.state.stalled_len = if self.state.at == start { available } else { 0 };
        Ok(())
    }

    /// It keeps the last byte, to tell whether a line end was cut in two.
    fn discard_parsed(&mut self) {
        let parser = self.parser;
        if self.state.at > 1 {
            let position = parser.position();
            parser.input.borrow_mut().text.drain(..self.state.at - 1);
            self.state.at = 1;
            parser.event_at.set(1);
            parser.counted.set((1, position));
        }
    }

    /// Says whether there is enough input to start on.
    fn decode(&mut self, piece: &[u8], is_last: bool) -> Result<bool, Error> {
        let parser = self.parser;
        let (mut pending, was_detected) = {
            let mut input = parser.input.borrow_mut();
            (std::mem::take(&mut input.undecoded), input.is_detected)
        };
        let bytes = if pending.is_empty() {
            piece
        } else {
            pending.extend_from_slice(piece);
            &pending
        };
        if !was_detected {
            if !is_last && (bytes.len() < 2 || bytes == &BYTE_ORDER_MARK[..2]) {
                parser.input.borrow_mut().undecoded = bytes.to_vec();
                return Ok(false);
            }
            let given = parser.given_encoding.borrow().clone();
            let given = given.map(|name| Encoding::named(&name, &Encoding::Utf8, self.handler)).transpose()?;
            let mut input = parser.input.borrow_mut();
            (input.encoding, input.is_detected) = (Encoding::detect(bytes).or(given).unwrap_or(Encoding::Utf8), true);
        }
        let input = &mut *parser.input.borrow_mut();
        input.text.try_reserve(bytes.len()).map_err(|_| Error::NoMemory)?;
        let used = input.encoding.decode(bytes, &mut input.text);
        input.undecoded = bytes[used..].to_vec();
        if !was_detected && input.text.starts_with(BYTE_ORDER_MARK) {
            self.state.at = BYTE_ORDER_MARK.len();
        }
        Ok(true)
    }

    /// Goes on until the input runs out, or turns out to be in another encoding.
    fn read_tokens(&mut self, is_last: bool) -> Result<Option<Encoding>, Error> {
        let parser = self.parser;
        let input = parser.input.borrow();
        loop {
            if !self.state.entities.is_empty() {
                self.step_in_entity()?;
                continue;
            }
            parser.event_at.set(self.state.at);
            let rest = &input.text[self.state.at..];
            if let Some(encoding) = self.state.declared_encoding.take() {
                return Ok(Some(encoding));
            }
            match self.step(rest, is_last)? {
                Ok(len) => self.state.at += len,
                Err(Halt::Invalid(offset)) => return Err(self.fail_at(offset, Error::InvalidToken)),
                Err(_) if !is_last => return Ok(None),
                Err(halt) if !rest.is_empty() || !input.undecoded.is_empty() => return Err(self.cut_short(halt)),
                Err(_) => return self.end_of_input().map(|()| None),
            }
            self.state.is_at_start = false;
        }
    }

    fn step_in_entity(&mut self) -> Result<(), Error> {
        let index = self.state.entities.len() - 1;
        let OpenEntity { ref entity, at, depth, is_between_declarations } = self.state.entities[index];
        let entity = entity.clone();
        let rest = &entity.text.as_deref().unwrap_or_default().as_bytes()[at..];
        match self.step(rest, true)? {
            Ok(len) => self.state.entities[index].at += len,
            Err(Halt::Invalid(_)) => return Err(Error::InvalidToken),
            Err(halt) if !rest.is_empty() || self.state.phase == Phase::Cdata => return Err(self.cut_short(halt)),
            Err(_) if self.state.elements.depth() != depth => return Err(Error::AsyncEntity),
            Err(_) if is_between_declarations && !self.state.prolog.is_between_declarations() => {
                return Err(Error::IncompletePe);
            }
            Err(_) => {
                entity.is_open.set(false);
                self.state.entities.pop();
            }
        }
        Ok(())
    }

    #[inline]
    fn step(&mut self, input: &[u8], is_last: bool) -> Step {
        match self.state.phase {
            Phase::Content | Phase::Cdata => self.content_step(input, is_last),
            Phase::Prolog | Phase::IgnoredSection | Phase::Epilog => self.prolog_step(input, is_last),
        }
    }

    fn cut_short(&self, halt: Halt) -> Error {
        match (halt, self.state.phase) {
            (Halt::PartialCharacter, _) => Error::PartialChar,
            (_, Phase::Cdata) => Error::UnclosedCdataSection,
            (_, Phase::IgnoredSection) => Error::Syntax,
            _ => Error::UnclosedToken,
        }
    }

    fn end_of_input(&self) -> Result<(), Error> {
        match (self.state.phase, self.parser.role) {
            (Phase::Cdata | Phase::IgnoredSection, _) => Err(self.cut_short(Halt::Partial)),
            (Phase::Epilog, _) => Ok(()),
            (_, Role::Document) => Err(Error::NoElements),
            (_, Role::GeneralEntity) if self.state.elements.depth() != 0 => Err(Error::AsyncEntity),
            (_, Role::Declarations) if !self.state.prolog.is_complete() => Err(Error::IncompletePe),
            _ => Ok(()),
        }
    }

    /// Puts the error so far into the current token. Within an entity it stays at the reference.
    pub fn fail_at(&self, offset: usize, error: Error) -> Error {
        self.point_at(offset);
        error
    }

    #[inline]
    pub fn point_at(&self, offset: usize) {
        if self.state.entities.is_empty() {
            self.parser.event_at.set(self.state.at + offset);
        }
    }

    /// Counts a token towards the limits.
    #[inline]
    pub fn charge(&self, len: usize) -> Result<(), Error> {
        self.parser.account.read(len, self.state.entities.is_empty() && self.parser.role == Role::Document)
    }

    /// Reads the entity's text next.
    pub fn open(&mut self, entity: Rc<Entity>, is_between_declarations: bool) {
        entity.is_open.set(true);
        let depth = self.state.elements.depth();
        self.state.entities.push(OpenEntity { entity, at: 0, depth, is_between_declarations });
    }

    #[inline]
    pub fn wants(&self, kind: Kind) -> bool {
        self.handler.wants(kind)
    }

    /// Says whether the handler wanted the event.
    #[inline]
    pub fn emit(&mut self, event: Event<'_>) -> Result<bool, Error> {
        if self.wants(event.kind()) { self.handler.handle(event).map(|()| true) } else { Ok(false) }
    }

    /// Reports markup that made no other event.
    #[inline]
    pub fn pass(&mut self, token: &str) -> Result<(), Error> {
        self.emit(Event::Other(token)).map(drop)
    }

    #[inline]
    pub fn emit_or_pass(&mut self, event: Event<'_>, token: &str) -> Result<(), Error> {
        if self.emit(event)? { Ok(()) } else { self.pass(token) }
    }
}
