//! Copying and pickling elements.

use hotloop_model::import::import_from;
use hotloop_vm::prelude::*;
use hotloop_vm::thread::check_stack;

use super::element::{Element, as_element};

fn deep_copy(value: Value, memo: Gc<Dict>) -> PyResult {
    if value.is_none() || value.exact::<Str>().is_some() {
        return Ok(value);
    }
    match value.exact::<Element>() {
        Some(element) => {
            memo.get(value.id().into())?.map_or_else(|| Copying::__deepcopy__(element, memo).map(Value::from), Ok)
        }
        None => import_from("copy", "deepcopy")?.call(&[value, memo.into()]),
    }
}

fn copy_attributes(attributes: Gc<Dict>, memo: Gc<Dict>) -> PyResult<Gc<Dict>> {
    let is_text = |part: Value| part.exact::<Str>().is_some();
    if attributes.is_exact() && attributes.iter().all(|(name, value)| is_text(name) && is_text(value)) {
        return Ok(attributes.copy());
    }
    Gc::from_value(deep_copy(attributes.into(), memo)?)
}

pub(super) struct Copying;

#[natives]
impl Copying {
    fn __copy__(this: Gc<Element>) -> Gc<Element> {
        let copy = Element::create(this.tag.get(), this.attributes.get());
        copy.text.set(this.text.get());
        copy.tail.set(this.tail.get());
        copy.children.set(this.children.get().map(|children| children.copy()));
        copy
    }

    fn __deepcopy__(this: Gc<Element>, memo: Gc<Dict>) -> PyResult<Gc<Element>> {
        check_stack(" in Element.__deepcopy__")?;
        let attributes = this.attributes.get().map(|attributes| copy_attributes(attributes, memo)).transpose()?;
        let copy = Element::create(deep_copy(this.tag.get(), memo)?, attributes);
        copy.text.set(deep_copy(this.text.get(), memo)?);
        copy.tail.set(deep_copy(this.tail.get(), memo)?);
        for child in Element::each_child(this) {
            copy.children().push(as_element(deep_copy(child.into(), memo)?)?);
        }
        memo.set(this.value().id().into(), copy.into())?;
        Ok(copy)
    }

    /// The keys are the attributes of the library's own `Element`, so that either reads the other's pickles.
    fn __getstate__(this: Gc<Element>) -> Gc<Dict> {
        let state = Dict::new();
        state.set_str("tag", this.tag.get());
        state.set_str("_children", this.children.get().map_or_else(List::new, |children| children.copy()));
        state.set_str("attrib", this.attributes.get().unwrap_or_else(Dict::new));
        state.set_str("text", this.text.get());
        state.set_str("tail", this.tail.get());
        state
    }

    fn __setstate__(this: Gc<Element>, state: Value) -> PyResult<()> {
        let Some(state) = state.downcast::<Dict>() else {
            return Err(type_error!("Don't know how to unpickle \"{}\" as an Element", state.repr()?));
        };
        let part = |name| state.get_str(Str::intern(name));
        this.tag.set(part("tag").ok_or_else(|| type_error!("tag may not be NULL"))?);
        this.text.set(part("text").into());
        this.tail.set(part("tail").into());
        if let Some(children) = part("_children") {
            let children = children.downcast::<List>().ok_or_else(|| type_error!("'_children' is not a list"))?;
            children.iter().try_for_each(|child| as_element(child).map(drop))?;
            this.children.set(Some(children.copy()));
        }
        if let Some(attributes) = part("attrib") {
            this.attributes.set(Some(attributes.downcast().ok_or_else(|| type_error!("'attrib' is not a dict"))?));
        }
        Ok(())
    }
}
