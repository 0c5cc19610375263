//! `XMLParser`, which hands what the parser finds to a target. With a plain `TreeBuilder`, no Python code runs.

use std::cell::RefCell;

use hotloop_vm::prelude::*;
use hotloop_xml_parser::{Attribute, Error, Event, Kind, Parser};

use super::PARSE_ERROR;
use super::builder::{Builder, TREE_BUILDER};
use crate::input::{self, Listener, Text};

pub(super) static XML_PARSER: BuiltinType = BuiltinType::new("xml.etree.ElementTree.XMLParser")
    .doc("Parses XML, and calls the methods of a target, which by default makes a tree.")
    .subclassable()
    .natives(XmlParser::NATIVES);

/// What the target may have a method for, and a pull parser an event.
#[derive(Clone, Copy)]
enum Topic {
    Start,
    End,
    StartNamespace,
    EndNamespace,
    Comment,
    Instruction,
    Text,
    Doctype,
    Close,
}

const METHODS: [&str; 9] = ["start", "end", "start_ns", "end_ns", "comment", "pi", "data", "doctype", "close"];
const EVENTS: [&str; 6] = ["start", "end", "start-ns", "end-ns", "comment", "pi"];

/// The strings for recent names, by a hash. Names that collide only take each other's place, so that does no harm.
#[derive(Trace)]
struct Names {
    #[untraced]
    keys: RefCell<Vec<Box<str>>>,
    strings: Gc<List>,
}

impl Names {
    const SIZE: usize = 251;

    /// The parser gives `uri}local`, and the tree has `{uri}local`.
    #[inline]
    fn get(&self, name: &str) -> Value {
        let tail = &name.as_bytes()[name.len().saturating_sub(16)..];
        let hash = tail.iter().fold(name.len(), |hash, &byte| hash.wrapping_mul(31).wrapping_add(byte.into()));
        let (mut keys, place) = (self.keys.borrow_mut(), hash % Names::SIZE);
        if *keys[place] != *name {
            keys[place] = name.into();
            self.strings.set(place, if name.contains('}') { format!("{{{name}").into() } else { name.into() });
        }
        self.strings.get(place).into()
    }
}

#[derive(Object)]
#[class(XML_PARSER)]
struct XmlParser {
    /// Absent until `__init__` has been called.
    session: Field<Option<Gc<Session>>>,
}

#[derive(Object)]
struct Session {
    // SAFETY: the parser's crate knows nothing of objects.
    #[untraced(unsafe)]
    parser: Box<Parser>,
    owner: Value,
    target: Value,
    /// The target, if it is a plain one.
    builder: Option<Gc<Builder>>,
    /// By [`Topic`].
    methods: [Option<Value>; METHODS.len()],
    /// The name of each event that is wanted, by [`Topic`], and the function that takes them.
    events: [Field<Option<Value>>; EVENTS.len()],
    report: Field<Option<Value>>,
    entities: Gc<Dict>,
    names: Names,
}

impl Session {
    fn error(&self, error: Error, message: &str) -> Raised {
        let position = self.parser.position();
        let message = format!("{message}: line {}, column {}", position.line, position.column);
        let raised = Raised::construct(&PARSE_ERROR, &[message.into()]);
        let described = raised.value().set_attr(intern!("code"), error.code().into());
        let position = (position.line, position.column).into();
        described.and_then(|()| raised.value().set_attr(intern!("position"), position)).err().unwrap_or(raised)
    }

    fn feed(mut this: Gc<Session>, data: Value, is_last: bool) -> PyResult<()> {
        input::feed(&{ this }.parser, data, is_last, &mut this)?.map_err(|error| this.error(error, error.message()))
    }

    fn has_method(&self, topic: Topic) -> bool {
        self.methods[topic as usize].is_some()
    }

    #[inline]
    fn has_event(&self, topic: Topic) -> bool {
        self.events[topic as usize].get().is_some()
    }

    /// `None` if the target has no such method.
    fn call(&self, topic: Topic, arguments: &[Value]) -> PyResult<Option<Value>> {
        self.methods[topic as usize].map(|method| method.call(arguments)).transpose()
    }

    #[inline]
    fn report(&self, topic: Topic, subject: impl Into<Value>) -> PyResult<()> {
        match (self.events[topic as usize].get(), self.report.get()) {
            (Some(name), Some(report)) => report.call(&[(name, subject).into()]).map(drop),
            _ => Ok(()),
        }
    }

    #[inline]
    fn start(&self, name: &str, attributes: &[Attribute<'_>]) -> PyResult<()> {
        let dict = (!attributes.is_empty()).then(|| Dict::with_capacity(attributes.len()));
        if let Some(dict) = dict {
            attributes.iter().try_for_each(|it| dict.set(self.names.get(&it.name), (*it.value).into()))?;
        }
        let tag = self.names.get(name);
        match self.builder {
            Some(builder) => self.report(Topic::Start, builder.start_element(tag, dict)?),
            None => self.report(Topic::Start, self.call(Topic::Start, &[tag, dict.unwrap_or_else(Dict::new).into()])?),
        }
    }

    /// An entity that the document does not declare may be in `entity`.
    fn unknown_entity(&self, reference: &str) -> PyResult<()> {
        match (self.entities.get(reference[1..reference.len() - 1].into())?, self.builder) {
            (None, _) => Err(self.error(Error::UndefinedEntity, &format!("undefined entity {reference:.100}"))),
            (Some(text), Some(builder)) => builder.value().call_method(intern!("data"), &[text]).map(drop),
            (Some(text), None) => self.call(Topic::Text, &[text]).map(drop),
        }
    }

    fn doctype(&self, arguments: &[Value]) -> PyResult<()> {
        if self.call(Topic::Doctype, arguments)?.is_none() && self.owner.find_attr(intern!("doctype"))?.is_some() {
            let message =
                "The doctype() method of XMLParser is ignored.  Define doctype() method on the TreeBuilder target.";
            error::warn(&exceptions::RUNTIME_WARNING, message)?;
        }
        Ok(())
    }
}

impl Listener for Gc<Session> {
    #[inline]
    fn wants(&self, kind: Kind) -> bool {
        let (topic, is_built) = match kind {
            Kind::StartElement | Kind::EndElement | Kind::Text | Kind::StartDoctype | Kind::Other => return true,
            Kind::StartNamespace => (Topic::StartNamespace, false),
            Kind::EndNamespace => (Topic::EndNamespace, false),
            Kind::Comment => (Topic::Comment, self.builder.is_some_and(|builder| builder.inserts_comments())),
            Kind::Instruction => {
                (Topic::Instruction, self.builder.is_some_and(|builder| builder.inserts_instructions()))
            }
            _ => return false,
        };
        is_built || self.has_event(topic) || self.has_method(topic)
    }

    #[inline]
    fn listen(&mut self, event: Event<'_>) -> PyResult<Result<(), Error>> {
        let or_empty = |text: Option<&str>| Value::from(text.unwrap_or_default());
        match (event, self.builder) {
            (Event::StartElement { name, attributes, .. }, _) => self.start(name, attributes)?,
            (Event::EndElement { .. }, Some(builder)) => self.report(Topic::End, builder.end_element()?)?,
            (Event::EndElement { name }, None) => {
                self.report(Topic::End, self.call(Topic::End, &[self.names.get(name)])?)?
            }
            (Event::Text(text), Some(builder)) => builder.add_text(text),
            (Event::Text(text), None) => _ = self.call(Topic::Text, &[text.into()])?,
            (Event::StartNamespace { prefix, uri }, _) => {
                let pair = Tuple::pair(or_empty(prefix), or_empty(uri));
                self.report(
                    Topic::StartNamespace,
                    self.call(Topic::StartNamespace, pair.items())?.unwrap_or(pair.into()),
                )?
            }
            (Event::EndNamespace { prefix }, _) => {
                self.report(Topic::EndNamespace, self.call(Topic::EndNamespace, &[or_empty(prefix)])?)?
            }
            (Event::Comment(text), Some(builder)) => {
                self.report(Topic::Comment, Builder::comment(builder, text.into())?)?
            }
            (Event::Comment(text), None) => self.report(Topic::Comment, self.call(Topic::Comment, &[text.into()])?)?,
            (Event::Instruction { target, data }, Some(builder)) => {
                self.report(Topic::Instruction, Builder::pi(builder, target.into(), data.into())?)?
            }
            (Event::Instruction { target, data }, None) => {
                self.report(Topic::Instruction, self.call(Topic::Instruction, &[target.into(), data.into()])?)?
            }
            (Event::StartDoctype { name, system_id, public_id, .. }, _) => {
                self.doctype(&[name.into(), public_id.into(), system_id.into()])?
            }
            (Event::Other(text), _) if text.starts_with('&') => self.unknown_entity(text)?,
            _ => {}
        }
        Ok(Ok(()))
    }
}

impl XmlParser {
    fn session(&self) -> PyResult<Gc<Session>> {
        self.session.get().ok_or_else(|| value_error!("XMLParser.__init__() wasn't called"))
    }
}

#[natives]
impl XmlParser {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<XmlParser> {
        Gc::new_as(class, XmlParser { session: Field::new(None) })
    }

    fn __init__(
        this: Gc<Self>,
        #[keyword]
        #[or_none]
        target: Option<Value>,
        #[keyword]
        #[or_none]
        encoding: Option<Text>,
    ) -> PyResult<()> {
        let target = target.unwrap_or_else(|| Builder::create(TREE_BUILDER.get()).into());
        let (builder, mut methods) = (target.exact::<Builder>(), [None; METHODS.len()]);
        for (method, name) in methods.iter_mut().zip(METHODS).filter(|_| builder.is_none()) {
            *method = target.find_attr(Str::intern(name))?;
        }
        let strings = List::from_slice(&[Value::NONE; Names::SIZE]);
        this.session.set(Some(Gc::new(Session {
            parser: Box::new(Parser::new(encoding.map(|name| name.0), Some("}".to_owned()))),
            owner: this.into(),
            target,
            builder,
            methods,
            events: Default::default(),
            report: Field::new(None),
            entities: Dict::new(),
            names: Names { keys: RefCell::new(vec![Box::default(); Names::SIZE]), strings },
        })));
        // The parser, with its table of names, is about so large.
        hotloop_vm::gc::note_external(8 << 10);
        Ok(())
    }

    /// Parses more of the document.
    fn feed(this: Gc<Self>, data: Value) -> PyResult<()> {
        Session::feed(this.session()?, data, false)
    }

    /// Parses what has been put off for want of more input.
    fn flush(this: Gc<Self>) -> PyResult<()> {
        let session = this.session()?;
        let deferred = session.parser.defers_reparsing.replace(false);
        let outcome = Session::feed(session, b"".as_slice().into(), false);
        session.parser.defers_reparsing.set(deferred);
        outcome
    }

    /// Ends the document, and returns what the target's close() does.
    fn close(this: Gc<Self>) -> PyResult<Option<Value>> {
        let session = this.session()?;
        Session::feed(session, b"".as_slice().into(), true)?;
        session.builder.map_or_else(|| session.call(Topic::Close, &[]), |builder| Ok(Builder::close(builder)))
    }

    /// Parses all of a file.
    fn _parse_whole(this: Gc<Self>, file: Value) -> PyResult<Option<Value>> {
        let (session, read) = (this.session()?, file.get_attr(intern!("read"))?);
        loop {
            let piece = read.call(&[(64 << 10).into()])?;
            if !piece.is_true()? {
                return XmlParser::close(this);
            }
            Session::feed(session, piece, false)?;
        }
    }

    /// Has these events appended to the queue, or only "end".
    fn _setevents(this: Gc<Self>, events_queue: Value, #[or_none] events_to_report: Option<Value>) -> PyResult<()> {
        let session = this.session()?;
        session.report.set(Some(events_queue.get_attr(intern!("append"))?));
        session.events.iter().for_each(|event| event.set(None));
        for name in events_to_report.map_or(Ok(Tuple::new(&["end".into()])), Value::to_tuple)?.iter() {
            let text = name.downcast::<Str>().ok_or_else(|| value_error!("invalid events sequence"))?;
            let topic = EVENTS.iter().position(|known| text.equals_str(known));
            session.events[topic.ok_or_else(|| value_error!("unknown event '{text}'"))?].set(Some(name));
        }
        Ok(())
    }

    #[getter]
    fn entity(this: Gc<Self>) -> PyResult<Gc<Dict>> {
        Ok(this.session.get().ok_or_else(|| error!(ATTRIBUTE_ERROR, "entity"))?.entities)
    }

    #[getter]
    fn target(this: Gc<Self>) -> PyResult {
        Ok(this.session.get().ok_or_else(|| error!(ATTRIBUTE_ERROR, "target"))?.target)
    }

    #[getter]
    fn version(this: Gc<Self>) -> String {
        _ = this;
        let (major, minor, patch) = crate::EXPAT_VERSION;
        format!("Expat {major}.{minor}.{patch}")
    }

    fn __reduce__(this: Value) -> PyResult {
        crate::refuse_pickling(this)
    }
}
