//! `TreeBuilder`.

use std::cell::{Cell, RefCell};

use hotloop_vm::prelude::*;

use super::element::{ELEMENT, Element, as_element};
use super::{COMMENT_FACTORY, INSTRUCTION_FACTORY};

pub(super) static TREE_BUILDER: BuiltinType = BuiltinType::new("xml.etree.ElementTree.TreeBuilder")
    .doc("Makes a tree of elements from calls of start(), data() and end().")
    .subclassable()
    .natives(Builder::NATIVES);

#[derive(Object)]
#[class(TREE_BUILDER)]
pub(super) struct Builder {
    root: Field<Option<Value>>,
    /// The elements that have been started and not ended.
    open: Gc<List>,
    /// The node that the next text belongs to, and whether as its tail.
    last: Field<Option<Value>>,
    is_in_tail: Cell<bool>,
    /// That text: first what `data` was given, then what came straight from the parser.
    pieces: Gc<List>,
    text: RefCell<String>,
    element_factory: Field<Option<Value>>,
    comment_factory: Field<Option<Value>>,
    instruction_factory: Field<Option<Value>>,
    inserts_comments: Cell<bool>,
    inserts_instructions: Cell<bool>,
}

impl Builder {
    pub fn create(class: Gc<Type>) -> Gc<Builder> {
        let builder = Builder {
            root: Field::new(None),
            open: List::new(),
            last: Field::new(None),
            is_in_tail: Cell::new(false),
            pieces: List::new(),
            text: RefCell::default(),
            element_factory: Field::new(None),
            comment_factory: Field::new(COMMENT_FACTORY.get().and_then(Value::non_none)),
            instruction_factory: Field::new(INSTRUCTION_FACTORY.get().and_then(Value::non_none)),
            inserts_comments: Cell::new(false),
            inserts_instructions: Cell::new(false),
        };
        Gc::new_as(class, builder)
    }

    #[inline]
    pub fn add_text(&self, text: &str) {
        if self.last.get().is_some() {
            self.text.borrow_mut().push_str(text);
        }
    }

    #[inline]
    fn take_own_text(&self) -> Option<Value> {
        let mut text = self.text.borrow_mut();
        let taken = (!text.is_empty()).then(|| text.as_str().into());
        text.clear();
        taken
    }

    #[inline]
    fn take_text(&self) -> PyResult<Option<Value>> {
        let own = self.take_own_text();
        if self.pieces.is_empty() {
            return Ok(own);
        }
        let mut pieces = self.pieces.to_values();
        self.pieces.clear();
        pieces.extend(own);
        Ok(Some(if let [only] = pieces[..] { only } else { Str::join(Str::empty(), &pieces)?.into() }))
    }

    /// Gives the last node the text that has come since.
    #[inline]
    fn flush(&self) -> PyResult<()> {
        let (Some(text), Some(node)) = (self.take_text()?, self.last.get()) else { return Ok(()) };
        let after = |old: Value| old.non_none().map_or(Ok(text), |old| old.binary(BinaryOp::Add, text));
        match node.exact::<Element>() {
            Some(element) => {
                let field = if self.is_in_tail.get() { &element.tail } else { &element.text };
                after(field.get()).map(|text| field.set(text))
            }
            None => {
                let name = if self.is_in_tail.get() { intern!("tail") } else { intern!("text") };
                node.set_attr(name, after(node.get_attr(name)?)?)
            }
        }
    }

    /// Says whether there is an element to append to.
    #[inline]
    fn append(&self, node: Value) -> PyResult<bool> {
        let Some(parent) = self.open.get(self.open.len().wrapping_sub(1)) else { return Ok(false) };
        match parent.exact::<Element>() {
            Some(parent) => parent.children().push(as_element(node)?),
            None => _ = parent.call_method(intern!("append"), &[node])?,
        }
        Ok(true)
    }

    #[inline]
    pub fn start_element(&self, tag: Value, attributes: Option<Gc<Dict>>) -> PyResult {
        self.flush()?;
        let node = match self.element_factory.get() {
            None => Element::create(tag, attributes).into(),
            Some(factory) => factory.call(&[tag, attributes.unwrap_or_else(Dict::new).into()])?,
        };
        if !self.append(node)? {
            if self.root.get().is_some() {
                return Err(super::PARSE_ERROR.raise("multiple elements on top level"));
            }
            self.root.set(Some(node));
        }
        self.open.push(node);
        self.last.set(Some(node));
        self.is_in_tail.set(false);
        Ok(node)
    }

    #[inline]
    pub fn end_element(&self) -> PyResult {
        self.flush()?;
        let node = self.open.pop().ok_or_else(|| error!(INDEX_ERROR, "pop from empty stack"))?;
        self.last.set(Some(node));
        self.is_in_tail.set(true);
        Ok(node)
    }

    /// Makes a comment or an instruction. Unless it goes into the tree, the text on both sides of it stays together.
    fn add_aside(&self, factory: Value, arguments: &[Value], is_inserted: bool) -> PyResult {
        let node = factory.call(arguments)?;
        if is_inserted {
            self.flush()?;
            if self.append(node)? {
                self.last.set(Some(node));
                self.is_in_tail.set(true);
            }
        }
        Ok(node)
    }

    pub fn inserts_comments(&self) -> bool {
        self.inserts_comments.get()
    }

    pub fn inserts_instructions(&self) -> bool {
        self.inserts_instructions.get()
    }
}

#[natives]
impl Builder {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<Builder> {
        Builder::create(class)
    }

    fn __init__(
        this: Gc<Self>,
        #[named]
        #[or_none]
        element_factory: Option<Value>,
        #[keyword]
        #[or_none]
        comment_factory: Option<Value>,
        #[keyword]
        #[or_none]
        pi_factory: Option<Value>,
        #[keyword]
        #[default(false)]
        insert_comments: bool,
        #[keyword]
        #[default(false)]
        insert_pis: bool,
    ) {
        this.element_factory.set(element_factory.filter(|&factory| factory != Value::from(&ELEMENT)));
        this.comment_factory.set(comment_factory.or(COMMENT_FACTORY.get().and_then(Value::non_none)));
        this.instruction_factory.set(pi_factory.or(INSTRUCTION_FACTORY.get().and_then(Value::non_none)));
        this.inserts_comments.set(insert_comments);
        this.inserts_instructions.set(insert_pis);
    }

    /// Opens a new element and returns it.
    fn start(this: Gc<Self>, tag: Value, attrs: Gc<Dict>) -> PyResult {
        this.start_element(tag, Some(attrs))
    }

    /// Closes the current element and returns it.
    fn end(this: Gc<Self>, _tag: Value) -> PyResult {
        this.end_element()
    }

    /// Adds text to the current element.
    fn data(this: Gc<Self>, data: Value) {
        if this.last.get().is_some() {
            this.take_own_text().into_iter().chain([data]).for_each(|piece| this.pieces.push(piece));
        }
    }

    /// Makes a comment and returns it.
    pub fn comment(this: Gc<Self>, text: Value) -> PyResult {
        let Some(factory) = this.comment_factory.get() else { return Ok(text) };
        this.add_aside(factory, &[text], this.inserts_comments.get())
    }

    /// Makes a processing instruction and returns it.
    pub fn pi(this: Gc<Self>, target: Value, #[default(Value::NONE)] text: Value) -> PyResult {
        let Some(factory) = this.instruction_factory.get() else { return Ok((target, text).into()) };
        this.add_aside(factory, &[target, text], this.inserts_instructions.get())
    }

    /// Returns the root element.
    pub fn close(this: Gc<Self>) -> Option<Value> {
        this.root.get()
    }
}
