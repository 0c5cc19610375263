//! What the parser reports, and to whom.

use std::borrow::Cow;

use crate::Error;

pub struct Attribute<'a> {
    pub name: Cow<'a, str>,
    pub value: Cow<'a, str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ModelKind {
    Empty = 1,
    Any,
    Mixed,
    Name,
    Choice,
    Sequence,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    One,
    Optional,
    Any,
    AtLeastOne,
}

/// A part of an element's content model. The whole is a list of them, with the root first.
pub struct ModelNode {
    pub kind: ModelKind,
    pub quantity: Quantity,
    pub name: Option<String>,
    /// Places in the list.
    pub children: Vec<usize>,
}

/// With namespaces, a name is its URI, the separator and its local part.
pub enum Event<'a> {
    /// Of the attributes, so many were `specified` in the tag. The rest are defaults.
    StartElement {
        name: &'a str,
        attributes: &'a [Attribute<'a>],
        specified: usize,
    },
    EndElement {
        name: &'a str,
    },
    Text(&'a str),
    Instruction {
        target: &'a str,
        data: &'a str,
    },
    Comment(&'a str),
    StartCdata,
    EndCdata,
    StartNamespace {
        prefix: Option<&'a str>,
        uri: Option<&'a str>,
    },
    EndNamespace {
        prefix: Option<&'a str>,
    },
    XmlDeclaration {
        version: Option<&'a str>,
        encoding: Option<&'a str>,
        is_standalone: Option<bool>,
    },
    StartDoctype {
        name: &'a str,
        system_id: Option<&'a str>,
        public_id: Option<&'a str>,
        has_subset: bool,
    },
    EndDoctype,
    Entity {
        name: &'a str,
        is_parameter: bool,
        value: Option<&'a str>,
        base: Option<&'a str>,
        system_id: Option<&'a str>,
        public_id: Option<&'a str>,
        notation: Option<&'a str>,
    },
    UnparsedEntity {
        name: &'a str,
        base: Option<&'a str>,
        system_id: Option<&'a str>,
        public_id: Option<&'a str>,
        notation: &'a str,
    },
    Notation {
        name: &'a str,
        base: Option<&'a str>,
        system_id: Option<&'a str>,
        public_id: Option<&'a str>,
    },
    ElementModel {
        name: &'a str,
        model: &'a [ModelNode],
    },
    AttributeType {
        element: &'a str,
        name: &'a str,
        kind: &'a str,
        default: Option<&'a str>,
        is_required: bool,
    },
    /// The handler may read the entity with [`Parser::for_entity`](crate::Parser::for_entity).
    ExternalEntity {
        context: Option<&'a str>,
        base: Option<&'a str>,
        system_id: Option<&'a str>,
        public_id: Option<&'a str>,
    },
    SkippedEntity {
        name: &'a str,
        is_parameter: bool,
    },
    NotStandalone,
    /// Markup that no other event has reported, as it is written.
    Other(&'a str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    StartElement,
    EndElement,
    Text,
    Instruction,
    Comment,
    StartCdata,
    EndCdata,
    StartNamespace,
    EndNamespace,
    XmlDeclaration,
    StartDoctype,
    EndDoctype,
    Entity,
    UnparsedEntity,
    Notation,
    ElementModel,
    AttributeType,
    ExternalEntity,
    SkippedEntity,
    NotStandalone,
    Other,
}

impl Event<'_> {
    #[inline]
    pub fn kind(&self) -> Kind {
        match self {
            Event::StartElement { .. } => Kind::StartElement,
            Event::EndElement { .. } => Kind::EndElement,
            Event::Text(_) => Kind::Text,
            Event::Instruction { .. } => Kind::Instruction,
            Event::Comment(_) => Kind::Comment,
            Event::StartCdata => Kind::StartCdata,
            Event::EndCdata => Kind::EndCdata,
            Event::StartNamespace { .. } => Kind::StartNamespace,
            Event::EndNamespace { .. } => Kind::EndNamespace,
            Event::XmlDeclaration { .. } => Kind::XmlDeclaration,
            Event::StartDoctype { .. } => Kind::StartDoctype,
            Event::EndDoctype => Kind::EndDoctype,
            Event::Entity { .. } => Kind::Entity,
            Event::UnparsedEntity { .. } => Kind::UnparsedEntity,
            Event::Notation { .. } => Kind::Notation,
            Event::ElementModel { .. } => Kind::ElementModel,
            Event::AttributeType { .. } => Kind::AttributeType,
            Event::ExternalEntity { .. } => Kind::ExternalEntity,
            Event::SkippedEntity { .. } => Kind::SkippedEntity,
            Event::NotStandalone => Kind::NotStandalone,
            Event::Other(_) => Kind::Other,
        }
    }
}

pub trait Handler {
    /// The answer may change from one event to the next.
    fn wants(&self, kind: Kind) -> bool;

    /// An error ends the parse.
    fn handle(&mut self, event: Event<'_>) -> Result<(), Error>;

    /// The character for each byte, in an encoding that the parser does not know.
    fn encoding(&mut self, name: &str) -> Result<[Option<char>; 256], Error>;
}
