//! `sqlite3.Row`.

use hotloop_vm::prelude::*;

use crate::cursor::Cursor;

pub(crate) static ROW: BuiltinType = BuiltinType::new("sqlite3.Row")
    .doc("A row whose columns can also be had by name, whatever its case.")
    .subclassable()
    .natives(Row::NATIVES);

#[derive(Object)]
#[class(ROW)]
pub(crate) struct Row {
    items: Gc<Tuple>,
    description: Value,
}

impl Row {
    pub fn create(class: Gc<Type>, cursor: Gc<Cursor>, items: Gc<Tuple>) -> Gc<Row> {
        Gc::new_as(class, Row { items, description: cursor.description.get() })
    }

    fn names(&self) -> impl Iterator<Item = Gc<Str>> {
        let columns = self.description.downcast::<Tuple>().unwrap_or_else(Tuple::empty);
        columns.iter().filter_map(|column| column.downcast::<Tuple>()?.items().first()?.downcast())
    }

    fn by_name(&self, wanted: Gc<Str>) -> PyResult {
        if self.description.is_none() {
            return Err(error!(INDEX_ERROR, "No item with key {}", wanted.value().repr()?));
        }
        let matches = |name: Gc<Str>| match (name.as_ascii(), wanted.as_ascii()) {
            (Some(name), Some(wanted)) => name.eq_ignore_ascii_case(wanted),
            _ => name.equals(wanted),
        };
        let item = self.names().position(matches).and_then(|column| self.items.items().get(column));
        item.copied().ok_or_else(|| error!(INDEX_ERROR, "No item with that key"))
    }
}

#[natives]
impl Row {
    fn __new__(class: Gc<Type>, cursor: Gc<Cursor>, data: Gc<Tuple>) -> Gc<Row> {
        Row::create(class, cursor, data)
    }

    /// Returns the keys of the row.
    fn keys(this: Gc<Self>) -> Gc<List> {
        this.names().map(Value::from).collect()
    }

    fn __getitem__(this: Gc<Self>, key: Value) -> PyResult {
        match key.downcast::<Str>() {
            Some(name) => this.by_name(name),
            None if key.has_index() || key.downcast::<Slice>().is_some() => this.items.value().get_item(key),
            None => Err(error!(INDEX_ERROR, "Index must be int or string")),
        }
    }

    fn __len__(this: Gc<Self>) -> usize {
        this.items.len()
    }

    fn __iter__(this: Gc<Self>) -> PyResult {
        this.items.value().iter()
    }

    fn __hash__(this: Gc<Self>) -> PyResult<i64> {
        Ok(hotloop_vm::ops::hash::finish(this.description.hash()? ^ this.items.value().hash()?))
    }

    fn __eq__(this: Gc<Self>, other: Value) -> PyResult {
        let Some(other) = other.downcast::<Row>() else { return Ok(Value::NOT_IMPLEMENTED) };
        Ok((this.description.equals(other.description)? && this.items.value().equals(other.items.into())?).into())
    }

    fn __reduce__(this: Value) -> PyResult {
        crate::refuse_pickling(this)
    }
}
