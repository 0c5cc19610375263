//! What a document type has declared. A document shares this with the parsers of its external entities.

use std::cell::{Cell, RefCell};
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

#[derive(Default)]
pub(crate) struct Entity {
    pub name: String,
    /// Absent if the entity is external.
    pub text: Option<String>,
    pub base: Option<String>,
    pub system_id: Option<String>,
    pub public_id: Option<String>,
    pub is_unparsed: bool,
    /// It was declared in the document itself, as a standalone one's entities must be.
    pub is_declared_directly: bool,
    /// It is being read, so a reference to it now would never end.
    pub is_open: Cell<bool>,
}

/// The attributes that have been declared for one element.
#[derive(Default)]
pub(crate) struct AttributeList {
    pub declared: HashSet<String>,
    /// Those whose type is not CDATA, so that runs of spaces in their values count as one.
    pub tokenized: HashSet<String>,
    pub defaults: Vec<(String, String)>,
}

#[derive(Default)]
pub(crate) struct Dtd {
    pub general_entities: RefCell<HashMap<String, Rc<Entity>>>,
    pub parameter_entities: RefCell<HashMap<String, Rc<Entity>>>,
    pub attributes: RefCell<HashMap<String, AttributeList>>,
    pub is_standalone: Cell<bool>,
    /// There is an external subset or a parameter entity, in which an unknown entity may have been declared.
    pub has_hidden_parts: Cell<bool>,
    /// One of those was not read. It could have overridden any later declaration, so none takes effect.
    pub is_incomplete: Cell<bool>,
    /// The handler has parsed the external parameter entity that it was last told of.
    pub was_entity_read: Cell<bool>,
}

impl Dtd {
    pub fn entities(&self, are_parameters: bool) -> &RefCell<HashMap<String, Rc<Entity>>> {
        if are_parameters { &self.parameter_entities } else { &self.general_entities }
    }

    pub fn entity(&self, name: &str, is_parameter: bool) -> Option<Rc<Entity>> {
        self.entities(is_parameter).borrow().get(name).cloned()
    }

    pub fn note_unread_part(&self) {
        self.is_incomplete.set(!self.is_standalone.get());
    }
}
