//! The iterators that gather neighbouring items.

use hotloop_builtins::iterators::{Source, reject_keywords};
use hotloop_vm::prelude::*;

use super::{Next, iterator};

static BATCHED: BuiltinType =
    iterator("itertools.batched", "Yields tuples of n items; the last may be shorter.", Batched::NATIVES);
pub static PAIRWISE: BuiltinType =
    iterator("itertools.pairwise", "Yields each item paired with the next.", Pairwise::NATIVES);
static GROUPBY: BuiltinType =
    iterator("itertools.groupby", "Yields a key and an iterator for each run of equal keys.", GroupBy::NATIVES);
static GROUPER: BuiltinType = iterator("itertools._grouper", "One run of a groupby.", Grouper::NATIVES);
pub(super) static TYPES: &[&BuiltinType] = &[&BATCHED, &PAIRWISE, &GROUPBY, &GROUPER];

#[derive(Object)]
#[class(BATCHED)]
struct Batched {
    source: Source,
    size: usize,
    strict: bool,
}

#[natives]
impl Batched {
    fn __new__(
        class: Gc<Type>,
        #[named] iterable: Value,
        #[named] n: isize,
        #[keyword]
        #[default(false)]
        strict: bool,
    ) -> PyResult<Gc<Self>> {
        if n < 1 {
            return Err(value_error!("n must be at least one"));
        }
        Ok(Gc::new_as(class, Batched { source: Source::new(iterable)?, size: n as usize, strict }))
    }

    fn __next__(this: Gc<Self>) -> Next {
        let items = std::iter::from_fn(|| poll().and_then(|()| this.source.advance()).transpose());
        let batch = items.take(this.size).collect::<PyResult<Gc<Tuple>>>();
        if !batch.is_ok_and(|batch| batch.len() == this.size) {
            this.source.replace(Source::empty());
        }
        match batch? {
            batch if batch.is_empty() => Ok(None),
            batch if this.strict && batch.len() < this.size => Err(value_error!("batched(): incomplete batch")),
            batch => Ok(Some(batch.into())),
        }
    }
}

#[derive(Object)]
#[class(PAIRWISE)]
pub struct Pairwise {
    pub source: Source,
    /// Unbound before the first item and after the last.
    pub previous: Field,
}

impl Pairwise {
    fn pull(&self) -> Next {
        let item = self.source.advance();
        self.previous.set(item.unwrap_or(None).unwrap_or_default());
        if self.previous.get() == Value::UNBOUND {
            self.source.replace(Source::empty());
        }
        item
    }
}

#[natives]
impl Pairwise {
    fn __new__(class: Gc<Type>, iterable: Value, for_subclass: Keywords) -> PyResult<Gc<Self>> {
        reject_keywords(class, &PAIRWISE, for_subclass)?;
        Ok(Gc::new_as(class, Pairwise { source: Source::of_iterator(iterable)?, previous: Field::default() }))
    }

    fn __next__(this: Gc<Self>) -> Next {
        let Some(first) = this.previous.get().bound().map_or_else(|| this.pull(), |previous| Ok(Some(previous)))?
        else {
            return Ok(None);
        };
        Ok(this.pull()?.map(|second| (first, second).into()))
    }
}

#[derive(Object)]
#[class(GROUPBY)]
struct GroupBy {
    source: Source,
    key_function: Option<Value>,
    /// The item that has been read but not yielded, and its key.
    item: Field<Option<Value>>,
    key: Field,
    /// The key of the latest run, and the iterator over that run while it may still be used.
    run_key: Field<Option<Value>>,
    run: Field<Option<Gc<Grouper>>>,
}

impl GroupBy {
    /// The key of the next item, which is read if need be.
    fn peek(&self) -> Next {
        if self.item.get().is_none() {
            let Some(item) = self.source.advance()? else { return Ok(None) };
            self.key.set(self.key_function.map_or(Ok(item), |function| function.call(&[item]))?);
            self.item.set(Some(item));
        }
        Ok(Some(self.key.get()))
    }
}

#[natives]
impl GroupBy {
    fn __new__(
        class: Gc<Type>,
        #[named] iterable: Value,
        #[named]
        #[or_none]
        key: Option<Value>,
    ) -> PyResult<Gc<Self>> {
        let (source, key_function, key) = (Source::new(iterable)?, key, Value::NONE.into());
        Ok(Gc::new_as(
            class,
            GroupBy { source, key_function, item: None.into(), key, run_key: None.into(), run: None.into() },
        ))
    }

    fn __next__(this: Gc<Self>) -> Next {
        this.run.set(None);
        while let Some(key) = this.peek()? {
            if !this.run_key.get().map_or(Ok(false), |run_key| run_key.equals(key))? {
                let run = Gc::new(Grouper { parent: this, key });
                this.run_key.set(Some(key));
                this.run.set(Some(run));
                return Ok(Some((key, run).into()));
            }
            this.item.set(None);
            poll()?;
        }
        Ok(None)
    }
}

#[derive(Object)]
#[class(GROUPER)]
struct Grouper {
    parent: Gc<GroupBy>,
    key: Value,
}

#[natives]
impl Grouper {
    fn __next__(this: Gc<Self>) -> Next {
        let continues =
            this.parent.run.get() == Some(this) && this.parent.peek()?.map_or(Ok(false), |key| this.key.equals(key))?;
        Ok(continues.then(|| this.parent.item.replace(None)).flatten())
    }
}
