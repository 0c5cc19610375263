//! A streaming, non-validating parser of XML 1.0, with namespaces, document types and entities.
//!
//! Python programs see Expat's behaviour through `pyexpat`, so this parser has the same events, cuts text at the same
//! places, and reports the same errors at the same positions. It has the same defences too: entities may amplify a
//! document only so much, a large token that arrives in pieces is not scanned again for each, and nothing recurses.
//!
//! ```text
//! bytes -> encoding (to UTF-8) -> token -> prolog, then content -> Handler
//! ```

#![forbid(unsafe_code)]

mod content;
mod declaration;
mod dtd;
mod encoding;
mod error;
mod event;
mod limits;
mod namespaces;
mod parser;
mod prolog;
mod tags;
mod token;
mod values;

pub use error::Error;
pub use event::{Attribute, Event, Handler, Kind, ModelKind, ModelNode, Quantity};
pub use limits::Limit;
pub use parser::{ParameterEntities, Parser, Position};
