//! A parser's handlers: their attributes, and the arguments that each is called with.

use hotloop_vm::native::{NativeBody, NativeDef};
use hotloop_vm::prelude::*;
use hotloop_vm::thread::check_stack;
use hotloop_xml_parser::{Attribute, Error, Event, Kind, ModelNode};

use super::parser::XmlParser;
use crate::input::Listener;

/// A parser has a place for the handler of each kind of event. That of [`Kind::Other`] is one of these two.
pub(super) const DEFAULT: usize = Kind::Other as usize + 1;
pub(super) const DEFAULT_EXPANDING: usize = DEFAULT + 1;
pub(super) const PLACES: usize = DEFAULT_EXPANDING + 1;

macro_rules! handler_attributes {
    ($($name:literal => $place:expr,)*) => {
        &[$(
            NativeDef { name: $name, doc: "", body: NativeBody::Getter(|this| get(this, $place as usize)) },
            NativeDef { name: $name, doc: "", body: NativeBody::Setter(|this, new| set(this, $place as usize, new)) },
        )*]
    };
}

pub(super) static ATTRIBUTES: &[NativeDef] = handler_attributes! {
    "StartElementHandler" => Kind::StartElement,
    "EndElementHandler" => Kind::EndElement,
    "CharacterDataHandler" => Kind::Text,
    "ProcessingInstructionHandler" => Kind::Instruction,
    "CommentHandler" => Kind::Comment,
    "StartCdataSectionHandler" => Kind::StartCdata,
    "EndCdataSectionHandler" => Kind::EndCdata,
    "StartNamespaceDeclHandler" => Kind::StartNamespace,
    "EndNamespaceDeclHandler" => Kind::EndNamespace,
    "XmlDeclHandler" => Kind::XmlDeclaration,
    "StartDoctypeDeclHandler" => Kind::StartDoctype,
    "EndDoctypeDeclHandler" => Kind::EndDoctype,
    "EntityDeclHandler" => Kind::Entity,
    "UnparsedEntityDeclHandler" => Kind::UnparsedEntity,
    "NotationDeclHandler" => Kind::Notation,
    "ElementDeclHandler" => Kind::ElementModel,
    "AttlistDeclHandler" => Kind::AttributeType,
    "ExternalEntityRefHandler" => Kind::ExternalEntity,
    "SkippedEntityHandler" => Kind::SkippedEntity,
    "NotStandaloneHandler" => Kind::NotStandalone,
    "DefaultHandler" => DEFAULT,
    "DefaultHandlerExpand" => DEFAULT_EXPANDING,
};

fn get(this: Value, place: usize) -> PyResult {
    Ok(Gc::<XmlParser>::from_value(this)?.handlers[place].get().into())
}

fn set(this: Value, place: usize, handler: Option<Value>) -> PyResult<()> {
    let (this, handler) = (Gc::<XmlParser>::from_value(this)?, crate::assigned(handler)?.non_none());
    if place == Kind::Text as usize {
        // What has been gathered belongs to the old handler.
        this.flush_text()?;
    }
    this.handlers[place].set(handler);
    if place >= DEFAULT {
        this.handlers[Kind::Other as usize].set(handler);
        this.parser.expands_entities.set(place == DEFAULT_EXPANDING);
    }
    Ok(())
}

fn model(nodes: &[ModelNode], place: usize) -> PyResult {
    check_stack(" in conv_content_model")?;
    let node = &nodes[place];
    let children = node.children.iter().map(|&child| model(nodes, child)).collect::<PyResult<Gc<Tuple>>>()?;
    Ok((node.kind as u32, node.quantity as u32, node.name.as_deref(), children).into())
}

impl XmlParser {
    /// The one string that this parser uses for a name.
    fn name(&self, name: &str) -> PyResult {
        let name = Value::from(name);
        self.names.map_or(Ok(name), |names| names.set_default(name, name))
    }

    fn attributes(&self, attributes: &[Attribute<'_>]) -> PyResult {
        if self.orders_attributes.get() {
            let list = List::new();
            for Attribute { name, value } in attributes {
                list.extend_from_slice(&[self.name(name)?, (**value).into()]);
            }
            return Ok(list.into());
        }
        let dict = Dict::new();
        attributes.iter().try_for_each(|Attribute { name, value }| dict.set(self.name(name)?, (**value).into()))?;
        Ok(dict.into())
    }

    fn arguments(&self, event: Event<'_>, out: &mut Values) -> PyResult<()> {
        let name = |name: &str| self.name(name);
        let optional = |text: Option<&str>| text.map_or(Ok(Value::NONE), name);
        let number = |flag: bool| Value::from(i32::from(flag));
        let mut give = |arguments: &[Value]| out.extend_from_slice(arguments);
        match event {
            Event::StartElement { name: element, attributes, specified } => {
                let count = if self.omits_defaults.get() { specified } else { attributes.len() };
                let attributes = self.attributes(&attributes[..count])?;
                give(&[name(element)?, attributes]);
            }
            Event::EndElement { name: element } => give(&[name(element)?]),
            Event::Text(text) | Event::Comment(text) | Event::Other(text) => give(&[text.into()]),
            Event::Instruction { target, data } => give(&[name(target)?, data.into()]),
            Event::StartCdata | Event::EndCdata | Event::EndDoctype | Event::NotStandalone => {}
            Event::StartNamespace { prefix, uri } => give(&[optional(prefix)?, optional(uri)?]),
            Event::EndNamespace { prefix } => give(&[optional(prefix)?]),
            Event::XmlDeclaration { version, encoding, is_standalone } => {
                give(&[version.into(), encoding.into(), is_standalone.map_or(-1, i32::from).into()])
            }
            Event::StartDoctype { name: root, system_id, public_id, has_subset } => {
                give(&[name(root)?, optional(system_id)?, optional(public_id)?, number(has_subset)])
            }
            Event::Entity { name: entity, is_parameter, value, base, system_id, public_id, notation } => {
                give(&[name(entity)?, number(is_parameter), value.into(), optional(base)?]);
                give(&[optional(system_id)?, optional(public_id)?, optional(notation)?]);
            }
            Event::UnparsedEntity { name: entity, base, system_id, public_id, notation } => {
                give(&[name(entity)?, optional(base)?, optional(system_id)?, optional(public_id)?, name(notation)?])
            }
            Event::Notation { name: notation, base, system_id, public_id } => {
                give(&[name(notation)?, optional(base)?, optional(system_id)?, optional(public_id)?])
            }
            Event::ElementModel { name: element, model: nodes } => give(&[name(element)?, model(nodes, 0)?]),
            Event::AttributeType { element, name: attribute, kind, default, is_required } => {
                give(&[name(element)?, name(attribute)?, kind.into(), default.into(), number(is_required)])
            }
            Event::ExternalEntity { context, base, system_id, public_id } => {
                give(&[context.into(), optional(base)?, optional(system_id)?, optional(public_id)?])
            }
            Event::SkippedEntity { name: entity, is_parameter } => give(&[name(entity)?, number(is_parameter)]),
        }
        Ok(())
    }

    fn call(&self, event: Event<'_>) -> PyResult<Result<(), Error>> {
        let kind = event.kind();
        let Some(handler) = self.handlers[kind as usize].get() else { return Ok(Ok(())) };
        let mut arguments = Values::new();
        self.arguments(event, &mut arguments)?;
        let result = handler.call(&arguments)?;
        let refusal = match kind {
            Kind::ExternalEntity => Error::ExternalEntityHandling,
            Kind::NotStandalone => Error::NotStandalone,
            _ => return Ok(Ok(())),
        };
        Ok(if i64::from_value(result)? == 0 { Err(refusal) } else { Ok(()) })
    }

    /// Hands over the text that has been gathered.
    #[inline]
    pub(super) fn flush_text(&self) -> PyResult<()> {
        if self.text.borrow().is_empty() {
            return Ok(());
        }
        let text = Value::from(self.text.borrow().as_str());
        self.text.borrow_mut().clear();
        self.handlers[Kind::Text as usize].get().map_or(Ok(()), |handler| handler.call(&[text]).map(drop))
    }
}

impl Listener for Gc<XmlParser> {
    fn wants(&self, kind: Kind) -> bool {
        self.handlers[kind as usize].get().is_some()
    }

    fn listen(&mut self, event: Event<'_>) -> PyResult<Result<(), Error>> {
        let gathered =
            if let (Event::Text(text), true) = (&event, self.gathers_text.get()) { Some(*text) } else { None };
        if gathered.is_none_or(|text| self.text.borrow().len() + text.len() > self.text_limit.get()) {
            self.flush_text()?;
        }
        match gathered {
            Some(text) if text.len() <= self.text_limit.get() => self.text.borrow_mut().push_str(text),
            _ => return self.call(event),
        }
        Ok(Ok(()))
    }
}
