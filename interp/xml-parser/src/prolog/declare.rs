//! Gathers the parts of a declaration, and has it take effect.

use std::rc::Rc;

use super::grammar::{Meaning, Owner};
use crate::dtd::Entity;
use crate::parser::{Role, Run};
use crate::token::Reference;
use crate::values::{Place, collapse_spaces};
use crate::{Error, Event, Kind, ModelKind, ModelNode, Quantity};

/// The declaration that is being read.
#[derive(Default)]
pub(super) struct Draft {
    name: String,
    public_id: Option<String>,
    system_id: Option<String>,
    is_parameter: bool,
    /// An entity of this name exists, or declarations have stopped taking effect.
    is_void: bool,
    attribute: String,
    attribute_type: String,
    model: Vec<ModelNode>,
    /// The place in the model of each group that is open, and its connector once it has one.
    groups: Vec<(usize, Option<u8>)>,
}

impl Draft {
    fn add_to_model(&mut self, kind: ModelKind, quantity: Quantity, name: Option<&str>) {
        let place = self.model.len();
        self.model.push(ModelNode { kind, quantity, name: name.map(str::to_owned), children: Vec::new() });
        if let Some(&(group, _)) = self.groups.last() {
            self.model[group].children.push(place);
        }
    }
}

fn unquoted(literal: &str) -> &str {
    &literal[1..literal.len() - 1]
}

/// Whether a token has been reported as part of an event. `None` leaves it to the kind of declaration.
type Reported = Result<Option<bool>, Error>;

impl Run<'_> {
    pub(super) fn declare(&mut self, meaning: Meaning, token: &str) -> Reported {
        let mut draft = std::mem::take(&mut self.state.prolog.draft);
        let reported = self.add_to_draft(&mut draft, meaning, token);
        self.state.prolog.draft = draft;
        reported
    }

    fn add_to_draft(&mut self, draft: &mut Draft, meaning: Meaning, token: &str) -> Reported {
        let dtd = &*self.parser.dtd;
        let named = || Draft { name: token.to_owned(), ..Draft::default() };
        match meaning {
            Meaning::Nothing | Meaning::Root | Meaning::IgnoredSection => {}
            Meaning::DoctypeName | Meaning::NotationName | Meaning::AttlistElement | Meaning::ElementName => {
                *draft = named()
            }
            Meaning::PublicId(_) => draft.public_id = Some(self.public_id(token)?),
            Meaning::SystemId(owner) => {
                draft.system_id = Some(unquoted(token).to_owned());
                match owner {
                    Owner::Doctype => self.name_external_subset(draft)?,
                    Owner::Notation => self.declare_notation(draft)?,
                    Owner::Entity => return Ok(draft.is_void.then_some(false)),
                }
            }
            Meaning::StartSubset => self.start_doctype(draft, true)?,
            Meaning::EndDoctype => {
                let was_started = self.state.prolog.has_subset;
                if !was_started {
                    self.start_doctype(draft, false)?;
                }
                self.external_subset()?;
                return Ok(Some(self.emit(Event::EndDoctype)? || !was_started && self.wants(Kind::StartDoctype)));
            }
            Meaning::EndPublicNotation => self.declare_notation(draft)?,

            Meaning::EntityName { is_parameter } => {
                let is_predefined =
                    !is_parameter && matches!(Reference::of(&format!("&{token};")), Reference::Predefined(_));
                let is_void = is_predefined || dtd.is_incomplete.get() || dtd.entity(token, is_parameter).is_some();
                *draft = Draft { is_parameter, is_void, ..named() };
                return Ok(is_void.then_some(false));
            }
            Meaning::EntityValue if dtd.is_incomplete.get() => {}
            Meaning::EntityValue => {
                let text = self.entity_value(unquoted(token))?;
                return self.declare_entity(draft, Some(text), None);
            }
            Meaning::EndExternalEntity => return self.declare_entity(draft, None, None),
            Meaning::EntityNotation => return self.declare_entity(draft, None, Some(token)),

            Meaning::AttributeName => (draft.attribute, draft.attribute_type) = (token.to_owned(), String::new()),
            Meaning::AttributeType => draft.attribute_type.push_str(token),
            Meaning::Alternative { is_notation } => {
                let first = if is_notation { "NOTATION(" } else { "(" };
                let lead = if draft.attribute_type.pop().is_none() { first } else { "|" };
                draft.attribute_type.extend([lead, token, ")"]);
            }
            Meaning::NoDefault { .. } | Meaning::Default { .. } if dtd.is_incomplete.get() => {}
            Meaning::NoDefault { is_required } => self.declare_attribute(draft, None, is_required)?,
            Meaning::Default { is_fixed } => {
                let value = self.attribute_value(unquoted(token), 1, Place::Default)?;
                let value = if draft.attribute_type == "CDATA" { value } else { collapse_spaces(&value) };
                self.declare_attribute(draft, Some(&value), is_fixed)?;
            }
            _ => self.add_to_model(draft, meaning, token)?,
        }
        Ok(None)
    }

    fn add_to_model(&mut self, draft: &mut Draft, meaning: Meaning, token: &str) -> Result<(), Error> {
        match meaning {
            Meaning::WholeModel => {
                draft.add_to_model(if token == "ANY" { ModelKind::Any } else { ModelKind::Empty }, Quantity::One, None)
            }
            Meaning::OpenGroup => {
                draft.add_to_model(ModelKind::Sequence, Quantity::One, None);
                draft.groups.push((draft.model.len() - 1, None));
            }
            Meaning::Pcdata => draft.model[0].kind = ModelKind::Mixed,
            Meaning::Particle(quantity) => {
                draft.add_to_model(ModelKind::Name, quantity, Some(token.trim_end_matches(['?', '*', '+'])))
            }
            Meaning::Connector if let Some((group, connector)) = draft.groups.last_mut() => {
                if *connector.get_or_insert(token.as_bytes()[0]) != token.as_bytes()[0] {
                    return Err(Error::Syntax);
                }
                if token == "|" && draft.model[*group].kind != ModelKind::Mixed {
                    draft.model[*group].kind = ModelKind::Choice;
                }
            }
            Meaning::CloseGroup(quantity) if let Some((group, _)) = draft.groups.pop() => {
                draft.model[group].quantity = quantity
            }
            _ => unreachable!("the grammar allows only these in a content model, and only within a group"),
        }
        self.parser.account.borrow(size_of_val(&*draft.model))?;
        if draft.groups.is_empty() {
            self.emit(Event::ElementModel { name: &draft.name, model: &draft.model })?;
        }
        Ok(())
    }

    fn public_id(&self, literal: &str) -> Result<String, Error> {
        let is_allowed = |it: char| it.is_ascii_alphanumeric() || " \r\n-'()+,./:=?;!*#@$_%".contains(it);
        match unquoted(literal).find(|character| !is_allowed(character)) {
            Some(offset) => Err(self.fail_at(1 + offset, Error::Publicid)),
            None => Ok(collapse_spaces(&unquoted(literal).replace(['\r', '\n'], " "))),
        }
    }

    fn name_external_subset(&mut self, draft: &Draft) -> Result<(), Error> {
        let (system_id, public_id) = (draft.system_id.clone(), draft.public_id.clone());
        let base = self.parser.base.borrow().clone();
        self.state.prolog.subset = Some(Entity { base, system_id, public_id, ..Entity::default() });
        self.parser.dtd.has_hidden_parts.set(true);
        if self.reads_parameter_entities() { Ok(()) } else { self.note_dependence() }
    }

    fn start_doctype(&mut self, draft: &Draft, has_subset: bool) -> Result<(), Error> {
        self.state.prolog.has_subset = has_subset;
        let (system_id, public_id) = (draft.system_id.as_deref(), draft.public_id.as_deref());
        self.emit(Event::StartDoctype { name: &draft.name, system_id, public_id, has_subset }).map(drop)
    }

    fn declare_notation(&mut self, draft: &Draft) -> Result<(), Error> {
        let base = self.parser.base.borrow().clone();
        let [base, system_id, public_id] = [&base, &draft.system_id, &draft.public_id].map(Option::as_deref);
        self.emit(Event::Notation { name: &draft.name, base, system_id, public_id }).map(drop)
    }

    fn declare_entity(&mut self, draft: &Draft, text: Option<String>, notation: Option<&str>) -> Reported {
        if draft.is_void {
            return Ok(Some(false));
        }
        let (parser, is_parameter) = (self.parser, draft.is_parameter);
        parser.account.hold(size_of::<Entity>() + 2 * draft.name.len() + text.as_ref().map_or(0, String::len))?;
        let entity = Rc::new(Entity {
            name: draft.name.clone(),
            text,
            base: parser.base.borrow().clone(),
            system_id: draft.system_id.clone(),
            public_id: draft.public_id.clone(),
            is_unparsed: notation.is_some(),
            is_declared_directly: parser.role == Role::Document && self.state.entities.is_empty(),
            is_open: false.into(),
        });
        parser.dtd.entities(is_parameter).borrow_mut().insert(draft.name.clone(), entity.clone());
        let name = &*entity.name;
        let [value, base, system_id, public_id] =
            [&entity.text, &entity.base, &entity.system_id, &entity.public_id].map(Option::as_deref);
        if let Some(notation) = notation
            && self.emit(Event::UnparsedEntity { name, base, system_id, public_id, notation })?
        {
            return Ok(Some(true));
        }
        self.emit(Event::Entity { name, is_parameter, value, base, system_id, public_id, notation }).map(Some)
    }

    fn declare_attribute(&mut self, draft: &Draft, default: Option<&str>, is_required: bool) -> Result<(), Error> {
        let (element, name, kind) = (&*draft.name, &*draft.attribute, &*draft.attribute_type);
        self.parser.account.hold(3 * (size_of::<String>() + name.len()) + default.map_or(0, str::len))?;
        let mut lists = self.parser.dtd.attributes.borrow_mut();
        let list = lists.entry(element.to_owned()).or_default();
        // The first declaration of an attribute is the one that counts.
        if list.declared.insert(name.to_owned()) {
            list.tokenized.extend((kind != "CDATA").then(|| name.to_owned()));
            list.defaults.extend(default.map(|value| (name.to_owned(), value.to_owned())));
        }
        drop(lists);
        self.emit(Event::AttributeType { element, name, kind, default, is_required }).map(drop)
    }
}
