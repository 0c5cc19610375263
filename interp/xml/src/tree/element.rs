//! `Element`: its parts, its attributes, and its children as a sequence.

use hotloop_model::with_repr_guard;
use hotloop_vm::prelude::*;

pub(super) static ELEMENT: BuiltinType = BuiltinType::new("xml.etree.ElementTree.Element")
    .doc("An XML element: a tag, attributes, text, a sequence of children, and the text that follows it.")
    .subclassable()
    .weakly_referable()
    .natives(Element::NATIVES)
    .setup(|_| {
        ELEMENT.extend(super::search::Searching::NATIVES);
        ELEMENT.extend(super::copying::Copying::NATIVES);
    });

#[derive(Object)]
#[class(ELEMENT)]
pub(super) struct Element {
    pub tag: Field,
    pub text: Field,
    pub tail: Field,
    /// Most elements have no attributes, or no children, so each is made when it is needed.
    pub attributes: Field<Option<Gc<Dict>>>,
    /// They are all elements.
    pub children: Field<Option<Gc<List>>>,
}

/// A copy of `given`, or of the keyword `attrib`, with the other keywords added.
pub(super) fn merge_attributes(given: Option<Gc<Dict>>, extra: Keywords<'_>) -> PyResult<Option<Gc<Dict>>> {
    let is_whole = |name: Gc<Str>| given.is_none() && name.equals_str("attrib");
    let named = extra.iter().find(|&(name, _)| is_whole(name)).map(|(_, whole)| whole);
    let as_dict =
        |whole: Value| whole.downcast().ok_or_else(|| type_error!("attrib must be dict, not {}", whole.type_name()));
    let mut merged = given.or(named.map(as_dict).transpose()?).filter(|it| !it.is_empty()).map(|whole| whole.copy());
    for (name, value) in extra.iter().filter(|&(name, _)| !is_whole(name)) {
        merged.get_or_insert_with(Dict::new).set(name.into(), value)?;
    }
    Ok(merged)
}

pub(super) fn as_element(value: Value) -> PyResult<Gc<Element>> {
    value.downcast().ok_or_else(|| type_error!("expected an Element, not \"{}\"", value.type_name()))
}

fn assigned(value: Option<Value>) -> PyResult {
    value.ok_or_else(|| error!(ATTRIBUTE_ERROR, "can't delete element attribute"))
}

impl Element {
    fn blank(tag: Value, attributes: Option<Gc<Dict>>) -> Element {
        let (text, tail) = (Field::new(Value::NONE), Field::new(Value::NONE));
        Element { tag: Field::new(tag), text, tail, attributes: Field::new(attributes), children: Field::new(None) }
    }

    #[inline]
    pub fn create(tag: Value, attributes: Option<Gc<Dict>>) -> Gc<Element> {
        Gc::new(Element::blank(tag, attributes))
    }

    #[inline]
    pub fn children(&self) -> Gc<List> {
        self.children.get().unwrap_or_else(|| {
            let children = List::new();
            self.children.set(Some(children));
            children
        })
    }

    #[inline]
    pub fn child(&self, index: usize) -> Option<Gc<Element>> {
        self.children.get()?.get(index)?.downcast()
    }

    /// It looks anew for each, as comparing tags can change them.
    pub fn each_child(this: Gc<Element>) -> impl Iterator<Item = Gc<Element>> {
        (0..).map_while(move |index| this.child(index))
    }

    fn position(&self, index: Value, complaint: &str) -> PyResult<usize> {
        if !index.has_index() {
            return Err(type_error!("element indices must be integers"));
        }
        let index = index.index_or(&exceptions::INDEX_ERROR)?;
        let len = self.children.get().map_or(0, |children| children.len()) as isize;
        let position = if index < 0 { index + len } else { index };
        if (0..len).contains(&position) { Ok(position as usize) } else { Err(error!(INDEX_ERROR, "{complaint}")) }
    }
}

#[natives]
impl Element {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<Element> {
        Gc::new_as(class, Element::blank(Value::NONE, None))
    }

    fn __init__(this: Gc<Self>, tag: Value, attrib: Option<Gc<Dict>>, extra: Keywords) -> PyResult<()> {
        if let Some(attributes) = merge_attributes(attrib, extra)? {
            this.attributes.set(Some(attributes));
        }
        this.tag.set(tag);
        this.text.set(Value::NONE);
        this.tail.set(Value::NONE);
        Ok(())
    }

    fn __repr__(this: Gc<Self>) -> PyResult<String> {
        let tag = with_repr_guard(this.into(), || this.tag.get().repr())?;
        let tag =
            tag.ok_or_else(|| error!(RUNTIME_ERROR, "reentrant call inside {}.__repr__", this.value().type_name()))?;
        Ok(format!("<Element {tag} at {:#x}>", this.value().id()))
    }

    /// Makes a new element, with a copy of the attributes.
    fn makeelement(this: Gc<Self>, tag: Value, attrib: Gc<Dict>) -> Gc<Element> {
        _ = this;
        Element::create(tag, Some(attrib.copy()))
    }

    /// Removes all children and attributes, and sets the text and the tail to None.
    fn clear(this: Gc<Self>) {
        this.attributes.set(None);
        this.children.set(None);
        this.text.set(Value::NONE);
        this.tail.set(Value::NONE);
    }

    /// The value of an attribute, or the default.
    fn get(
        this: Gc<Self>,
        #[named] key: Value,
        #[named]
        #[default(Value::NONE)]
        default: Value,
    ) -> PyResult {
        Ok(this.attributes.get().map_or(Ok(None), |attributes| attributes.get(key))?.unwrap_or(default))
    }

    /// Sets an attribute.
    fn set(this: Gc<Self>, key: Value, value: Value) -> PyResult<()> {
        Element::attrib(this).set(key, value)
    }

    /// A list of the names of the attributes.
    fn keys(this: Gc<Self>) -> Gc<List> {
        this.attributes.get().into_iter().flat_map(|attributes| attributes.iter()).map(|(name, _)| name).collect()
    }

    /// A list of the attributes, as pairs of a name and a value.
    fn items(this: Gc<Self>) -> Gc<List> {
        this.attributes.get().into_iter().flat_map(|attributes| attributes.iter()).map(Value::from).collect()
    }

    /// Adds a child at the end.
    fn append(this: Gc<Self>, subelement: Gc<Element>) {
        this.children().push(subelement);
    }

    /// Adds children at the end.
    fn extend(this: Gc<Self>, elements: Value) -> PyResult<()> {
        elements.to_tuple()?.iter().try_for_each(|child| as_element(child).map(|child| this.children().push(child)))
    }

    /// Adds a child before the one at this index.
    fn insert(this: Gc<Self>, index: isize, subelement: Gc<Element>) {
        let children = this.children();
        let len = children.len() as isize;
        children.insert(if index < 0 { index + len } else { index }.clamp(0, len) as usize, subelement.into());
    }

    /// Removes the first child that equals this one.
    fn remove(this: Gc<Self>, subelement: Gc<Element>) -> PyResult<()> {
        for (index, child) in Element::each_child(this).enumerate() {
            if child == subelement || child.value().equals(subelement.into())? {
                this.children().remove(index);
                return Ok(());
            }
        }
        Err(value_error!("Element.remove({}): element not found", subelement.value().repr()?))
    }

    fn __len__(this: Gc<Self>) -> usize {
        this.children.get().map_or(0, |children| children.len())
    }

    fn __bool__(this: Gc<Self>) -> PyResult<bool> {
        let message = "Testing an element's truth value will always return True in future versions.  Use specific \
                       'len(elem)' or 'elem is not None' test instead.";
        error::warn(&exceptions::DEPRECATION_WARNING, message).map(|()| Element::__len__(this) != 0)
    }

    fn __getitem__(this: Gc<Self>, key: Value) -> PyResult {
        match key.downcast::<Slice>() {
            Some(_) => this.children().value().get_item(key),
            None => Ok(this.child(this.position(key, "child index out of range")?).into()),
        }
    }

    fn __setitem__(this: Gc<Self>, key: Value, value: Value) -> PyResult<()> {
        if key.downcast::<Slice>().is_none() {
            let position = this.position(key, "child assignment index out of range")?;
            this.children().set(position, as_element(value)?.into());
            return Ok(());
        }
        if !value.is_iterable() {
            return Err(type_error!("assignment expects an iterable"));
        }
        let new = value.to_tuple()?;
        new.iter().try_for_each(|child| as_element(child).map(drop))?;
        this.children().value().set_item(key, new.into())
    }

    fn __delitem__(this: Gc<Self>, key: Value) -> PyResult<()> {
        if key.downcast::<Slice>().is_some() {
            return this.children().value().delete_item(key);
        }
        this.position(key, "child assignment index out of range").map(|position| _ = this.children().remove(position))
    }

    /// A dictionary containing the element's attributes
    #[getter]
    pub fn attrib(this: Gc<Self>) -> Gc<Dict> {
        let attributes = this.attributes.get().unwrap_or_else(Dict::new);
        this.attributes.set(Some(attributes));
        attributes
    }

    #[setter]
    fn set_attrib(this: Gc<Self>, value: Option<Value>) -> PyResult<()> {
        let value = assigned(value)?;
        let attributes =
            value.downcast().ok_or_else(|| type_error!("attrib must be dict, not {}", value.type_name()))?;
        this.attributes.set(Some(attributes));
        Ok(())
    }

    /// A string identifying what kind of data this element represents
    #[getter]
    fn tag(this: Gc<Self>) -> Value {
        this.tag.get()
    }

    #[setter]
    fn set_tag(this: Gc<Self>, value: Option<Value>) -> PyResult<()> {
        assigned(value).map(|tag| this.tag.set(tag))
    }

    /// A string of text directly after the start tag, or None
    #[getter]
    fn text(this: Gc<Self>) -> Value {
        this.text.get()
    }

    #[setter]
    fn set_text(this: Gc<Self>, value: Option<Value>) -> PyResult<()> {
        assigned(value).map(|text| this.text.set(text))
    }

    /// A string of text directly after the end tag, or None
    #[getter]
    fn tail(this: Gc<Self>) -> Value {
        this.tail.get()
    }

    #[setter]
    fn set_tail(this: Gc<Self>, value: Option<Value>) -> PyResult<()> {
        assigned(value).map(|tail| this.tail.set(tail))
    }

    /// Indexing would do, but ends each loop with an exception.
    fn __iter__(this: Gc<Self>) -> Value {
        super::search::children_of(this)
    }
}
