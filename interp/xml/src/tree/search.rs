//! Finding elements and walking over them. A path that is more than a tag is left to the library's `ElementPath`.

use std::cell::Cell;

use hotloop_model::import::import_from;
use hotloop_vm::error::Catch;
use hotloop_vm::prelude::*;

use super::element::{ELEMENT, Element};

static WALK: BuiltinType = BuiltinType::new("_elementtree._element_iterator").natives(Walk::NATIVES);
static CHILDREN: BuiltinType = BuiltinType::new("_elementtree._child_iterator").natives(Children::NATIVES);

fn is_plain_tag(path: Value, namespaces: Value) -> bool {
    let Some(path) = path.downcast::<Str>().filter(|_| namespaces.is_none()).map(|path| path.to_lossy()) else {
        return false;
    };
    let mut is_in_uri = false;
    let is_special = |byte: u8| {
        is_in_uri = byte == b'{' || is_in_uri && byte != b'}';
        !is_in_uri && matches!(byte, b'/' | b'*' | b'[' | b'@' | b'.')
    };
    !path.starts_with("{}") && !path.starts_with("{*}") && !path.bytes().any(is_special)
}

fn by_path(function: &str, arguments: &[Value]) -> PyResult {
    import_from("xml.etree.ElementPath", function)?.call(arguments)
}

fn first_with_tag(parent: Gc<Element>, tag: Value) -> PyResult<Option<Gc<Element>>> {
    for child in Element::each_child(parent) {
        if child.tag.get().equals(tag)? {
            return Ok(Some(child));
        }
    }
    Ok(None)
}

pub(super) struct Searching;

#[natives]
impl Searching {
    /// The first element that matches a tag or a path, or None.
    fn find(
        this: Gc<Element>,
        #[named] path: Value,
        #[named]
        #[default(Value::NONE)]
        namespaces: Value,
    ) -> PyResult {
        match is_plain_tag(path, namespaces) {
            true => first_with_tag(this, path).map(Value::from),
            false => by_path("find", &[this.into(), path, namespaces]),
        }
    }

    /// The text of the first element that matches a tag or a path, or the default.
    fn findtext(
        this: Gc<Element>,
        #[named] path: Value,
        #[named]
        #[default(Value::NONE)]
        default: Value,
        #[named]
        #[default(Value::NONE)]
        namespaces: Value,
    ) -> PyResult {
        if !is_plain_tag(path, namespaces) {
            return by_path("findtext", &[this.into(), path, default, namespaces]);
        }
        Ok(first_with_tag(this, path)?.map_or(default, |found| found.text.get().non_none().unwrap_or("".into())))
    }

    /// A list of the elements that match a tag or a path.
    fn findall(
        this: Gc<Element>,
        #[named] path: Value,
        #[named]
        #[default(Value::NONE)]
        namespaces: Value,
    ) -> PyResult {
        if !is_plain_tag(path, namespaces) {
            return by_path("findall", &[this.into(), path, namespaces]);
        }
        let found = List::new();
        for child in Element::each_child(this) {
            if child.tag.get().equals(path)? {
                found.push(child);
            }
        }
        Ok(found.into())
    }

    /// An iterator over the elements that match a tag or a path.
    fn iterfind(
        this: Gc<Element>,
        #[named] path: Value,
        #[named]
        #[default(Value::NONE)]
        namespaces: Value,
    ) -> PyResult {
        by_path("iterfind", &[this.into(), path, namespaces])
    }

    /// An iterator over this element and all below it, or those of them that have the tag, in document order.
    fn iter(
        this: Gc<Element>,
        #[named]
        #[or_none]
        tag: Option<Value>,
    ) -> Gc<Walk> {
        let is_wildcard = |tag: Value| {
            tag.downcast::<Str>().is_some_and(|tag| tag.equals_str("*"))
                || tag.downcast::<Bytes>().is_some_and(|tag| tag.as_slice() == b"*")
        };
        Walk::over(this, tag.filter(|&tag| !is_wildcard(tag)), false)
    }

    /// An iterator over all the text inside this element, in document order.
    fn itertext(this: Gc<Element>) -> Gc<Walk> {
        Walk::over(this, None, true)
    }
}

#[derive(Object)]
#[class(WALK)]
struct Walk {
    /// Until it has been visited.
    root: Field<Option<Gc<Element>>>,
    /// The elements that the walk is inside, each followed by the index of its next child.
    path: Gc<List>,
    tag: Option<Value>,
    gives_text: bool,
}

impl Walk {
    fn over(root: Gc<Element>, tag: Option<Value>, gives_text: bool) -> Gc<Walk> {
        Gc::new(Walk { root: Field::new(Some(root)), path: List::new(), tag, gives_text })
    }

    /// Moves into the next element, or out of the current one. Says which element, and whether it was entered.
    fn advance(&self) -> Option<(Gc<Element>, bool)> {
        let entered = match self.root.replace(None) {
            Some(root) => root,
            None => {
                let top = self.path.len().checked_sub(2)?;
                let (parent, index) =
                    (self.path.get(top)?.downcast::<Element>()?, self.path.get(top + 1)?.as_small_int()?);
                let Some(child) = parent.child(index as usize) else {
                    self.path.truncate(top);
                    return (top != 0).then_some((parent, false));
                };
                self.path.set(top + 1, (index + 1).into());
                child
            }
        };
        self.path.extend_from_slice(&[entered.into(), 0.into()]);
        Some((entered, true))
    }
}

#[natives]
impl Walk {
    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        while let Some((element, is_entered)) = this.advance() {
            let tag = element.tag.get();
            if this.gives_text {
                // A comment or an instruction has a function for its tag.
                let has_text = tag.is_none() || tag.downcast::<Str>().is_some();
                let text = if is_entered { element.text.get() } else { element.tail.get() };
                if (has_text || !is_entered) && text.is_true()? {
                    return Ok(Some(text));
                }
            } else if is_entered && this.tag.map_or(Ok(true), |wanted| tag.equals(wanted))? {
                return Ok(Some(element.into()));
            }
            poll()?;
        }
        Ok(None)
    }

    fn __reduce__(this: Value) -> PyResult {
        crate::refuse_pickling(this)
    }
}

#[derive(Object)]
#[class(CHILDREN)]
struct Children {
    /// Until the end has been reached.
    parent: Field<Option<Gc<Element>>>,
    index: Cell<usize>,
    /// The parent's class has a `__getitem__` of its own.
    is_overridden: bool,
}

pub(super) fn children_of(parent: Gc<Element>) -> Value {
    let name = intern!("__getitem__");
    let is_overridden = !parent.is_exact() && parent.value().class().lookup(name) != ELEMENT.get().lookup(name);
    Gc::new(Children { parent: Field::new(Some(parent)), index: Cell::new(0), is_overridden }).into()
}

#[natives]
impl Children {
    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        let Some(parent) = this.parent.get() else { return Ok(None) };
        let index = this.index.replace(this.index.get() + 1);
        let child = match this.is_overridden {
            true => parent.value().get_item(index.into()).catch(&exceptions::INDEX_ERROR)?,
            false => parent.child(index).map(Value::from),
        };
        if child.is_none() {
            this.parent.set(None);
        }
        Ok(child)
    }
}
