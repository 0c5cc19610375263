//! The iterators that join their sources or compute from them.

use std::cell::Cell;

use hotloop_builtins::iterators::{Source, advance, reject_keywords};
use hotloop_vm::prelude::*;

use super::{IterSelf, Next, iterator};

pub static CHAIN: BuiltinType =
    iterator("itertools.chain", "Yields the items of each iterable in turn.", Chain::NATIVES).setup(|_| {
        CHAIN.extend(IterSelf::NATIVES);
        CHAIN.extend(hotloop_model::GenericAlias::CLASS_GETITEM);
    });
pub static ACCUMULATE: BuiltinType = iterator("itertools.accumulate", "Yields running totals.", Accumulate::NATIVES);
pub static STARMAP: BuiltinType =
    iterator("itertools.starmap", "Calls a function with each item as its arguments.", Starmap::NATIVES);
static ZIP_LONGEST: BuiltinType =
    iterator("itertools.zip_longest", "Like zip(), but pads the shorter iterables.", ZipLongest::NATIVES);
pub(super) static TYPES: &[&BuiltinType] = &[&CHAIN, &ACCUMULATE, &STARMAP, &ZIP_LONGEST];

#[derive(Object)]
#[class(CHAIN)]
pub struct Chain {
    pub iterables: Source,
    pub current: Source,
}

#[natives]
impl Chain {
    fn __new__(class: Gc<Type>, iterables: &[Value], for_subclass: Keywords) -> PyResult<Gc<Self>> {
        reject_keywords(class, &CHAIN, for_subclass)
            .and_then(|()| Self::from_iterable(class, Tuple::new(iterables).into()))
    }

    /// Takes the iterables, as they are needed, from one iterable.
    #[classmethod]
    fn from_iterable(class: Gc<Type>, iterable: Value) -> PyResult<Gc<Self>> {
        Ok(Gc::new_as(class, Chain { iterables: Source::new(iterable)?, current: Source::empty() }))
    }

    fn __next__(this: Gc<Self>) -> Next {
        loop {
            if let Some(item) = this.current.advance()? {
                return Ok(Some(item));
            }
            this.current.replace(Source::empty());
            match this.iterables.advance().and_then(|iterable| iterable.map(Source::of_iterator).transpose()) {
                Ok(Some(next)) => this.current.replace(next),
                ended => {
                    this.iterables.replace(Source::empty());
                    return ended.map(|_| None);
                }
            }
            poll()?;
        }
    }
}

#[derive(Object)]
#[class(ACCUMULATE)]
pub struct Accumulate {
    pub source: Source,
    /// `None` to add.
    pub function: Value,
    initial: Field<Option<Value>>,
    /// Unbound until the first item.
    pub total: Field,
}

#[natives]
impl Accumulate {
    fn __new__(
        class: Gc<Type>,
        #[named] iterable: Value,
        #[named]
        #[or_none]
        func: Option<Value>,
        #[keyword]
        #[or_none]
        initial: Option<Value>,
    ) -> PyResult<Gc<Self>> {
        let (source, function) = (Source::of_iterator(iterable)?, func.unwrap_or(Value::NONE));
        Ok(Gc::new_as(class, Accumulate { source, function, initial: initial.into(), total: Field::default() }))
    }

    fn __next__(this: Gc<Self>) -> Next {
        let Some(item) =
            this.initial.replace(None).map_or_else(|| this.source.advance(), |initial| Ok(Some(initial)))?
        else {
            return Ok(None);
        };
        this.total.set(match (this.total.get().bound(), this.function.non_none()) {
            (None, _) => item,
            (Some(total), None) => total.binary(BinaryOp::Add, item)?,
            (Some(total), Some(function)) => function.call(&[total, item])?,
        });
        Ok(Some(this.total.get()))
    }
}

#[derive(Object)]
#[class(STARMAP)]
pub struct Starmap {
    pub function: Value,
    pub source: Source,
}

#[natives]
impl Starmap {
    fn __new__(class: Gc<Type>, function: Value, iterable: Value, for_subclass: Keywords) -> PyResult<Gc<Self>> {
        reject_keywords(class, &STARMAP, for_subclass)?;
        Ok(Gc::new_as(class, Starmap { function, source: Source::of_iterator(iterable)? }))
    }

    fn __next__(this: Gc<Self>) -> Next {
        this.source.advance()?.map(|arguments| this.function.call(arguments.to_tuple()?.items())).transpose()
    }
}

#[derive(Object)]
#[class(ZIP_LONGEST)]
struct ZipLongest {
    /// `None` stands in for those that have ended.
    iterators: Gc<List>,
    active: Cell<usize>,
    fill: Value,
}

#[natives]
impl ZipLongest {
    fn __new__(
        class: Gc<Type>,
        iterables: &[Value],
        #[keyword]
        #[default(Value::NONE)]
        fillvalue: Value,
    ) -> PyResult<Gc<Self>> {
        let iterators = iterables.iter().map(|iterable| iterable.iter()).collect::<PyResult<_>>()?;
        Ok(Gc::new_as(class, ZipLongest { iterators, active: iterables.len().into(), fill: fillvalue }))
    }

    fn __next__(this: Gc<Self>) -> Next {
        let mut items = Values::new();
        for (index, iterator) in this.iterators.iter().enumerate().take_while(|_| this.active.get() > 0) {
            let item = iterator.non_none().map_or(Ok(Some(this.fill)), advance).inspect_err(|_| this.active.set(0))?;
            if item.is_none() {
                this.iterators.set(index, Value::NONE);
                this.active.set(this.active.get().saturating_sub(1));
            }
            items.push(item.unwrap_or(this.fill));
        }
        Ok((this.active.get() > 0).then(|| Tuple::new(&items).into()))
    }
}
