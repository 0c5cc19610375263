//! `enumerate`, `zip`, `map`, `filter`, and `iter` with a sentinel.

use std::cell::Cell;

use hotloop_model::import::builtin;
use hotloop_vm::error::Catch;
use hotloop_vm::prelude::*;

use super::{Source, reject_keywords};
use crate::protocol::has_own_init;

pub static ENUMERATE: BuiltinType = BuiltinType::new("enumerate")
    .doc("Yields pairs of a count, from `start`, and an item of the iterable.")
    .subclassable()
    .adapter()
    .natives(Enumerate::NATIVES);
pub static ZIP: BuiltinType = BuiltinType::new("zip")
    .doc("Yields tuples of one item from each iterable, until the shortest ends.")
    .subclassable()
    .adapter()
    .natives(Zip::NATIVES);
pub static MAP: BuiltinType = BuiltinType::new("map")
    .doc("Yields the function's results for one item from each iterable, until the shortest ends.")
    .subclassable()
    .adapter()
    .natives(Map::NATIVES);
pub static FILTER: BuiltinType = BuiltinType::new("filter")
    .doc("Yields the items that the function accepts, or the true ones if it is None.")
    .subclassable()
    .adapter()
    .natives(Filter::NATIVES);
static CALLABLE_ITERATOR: BuiltinType = BuiltinType::new("callable_iterator").natives(CallableIterator::NATIVES);

#[derive(Object)]
#[class(ENUMERATE)]
#[repr(C)]
pub struct Enumerate {
    pub source: Source,
    /// An exact `int`.
    pub count: Field,
}

#[natives]
impl Enumerate {
    fn __new__(
        class: Gc<Type>,
        #[named] iterable: Value,
        #[named]
        #[shown("0")]
        start: Option<Value>,
    ) -> PyResult<Gc<Self>> {
        let count = start.map_or(Ok(Value::small_int(0)), Value::index)?;
        Ok(Gc::new_as(class, Enumerate { source: Source::new(iterable)?, count: count.into() }))
    }

    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        let Some(item) = this.source.advance()? else { return Ok(None) };
        let following = this.count.get().binary(BinaryOp::Add, Value::small_int(1))?;
        Ok(Some((this.count.replace(following), item).into()))
    }

    fn __reduce__(this: Gc<Self>) -> PyResult<(Gc<Type>, Value)> {
        Ok((this.value().class(), (this.source.to_iterator()?, this.count.get()).into()))
    }
}

/// Iterators that advance together.
#[derive(Trace)]
#[repr(C)]
pub struct Lockstep {
    pub count: usize,
    pub first: [Source; Lockstep::INLINE],
    /// An [`ExtraSource`] for each further iterable.
    pub others: Gc<Tuple>,
    /// They must all end at once.
    pub strict: Cell<bool>,
}

#[derive(Object)]
struct ExtraSource(Source);

impl Lockstep {
    pub const INLINE: usize = 3;

    fn new(
        class: Gc<Type>,
        base: &'static BuiltinType,
        iterables: &[Value],
        strict: bool,
        others: Keywords<'_>,
    ) -> PyResult<Self> {
        if let Some((name, _)) = others.iter().next().filter(|_| !has_own_init(class, base)) {
            return Err(type_error!("{}() got an unexpected keyword argument '{name}'", base.name()));
        }
        let open = if std::ptr::eq(base, &MAP) { Source::of_iterator } else { Source::new };
        let source = |index| iterables.get(index).copied().map_or_else(|| Ok(Source::empty()), open);
        let first = [source(0)?, source(1)?, source(2)?];
        let others = (Self::INLINE..iterables.len()).map(|index| Ok(Gc::new(ExtraSource(source(index)?)).value()));
        Ok(Lockstep { count: iterables.len(), first, others: others.collect::<PyResult<_>>()?, strict: strict.into() })
    }

    #[inline(always)]
    fn with_source<R>(&self, index: usize, work: impl FnOnce(&Source) -> R) -> R {
        let extra;
        work(match self.first.get(index) {
            Some(source) => source,
            None => {
                extra = self.others.items()[index - Self::INLINE].downcast::<ExtraSource>().expect("`new` made it");
                &extra.0
            }
        })
    }

    /// Passes one item from each iterator to `combine`.
    #[inline(always)]
    fn advance(&self, name: &str, combine: impl FnOnce(&[Value]) -> PyResult) -> PyResult<Option<Value>> {
        let mut items = Values::new();
        for index in 0..self.count {
            match self.with_source(index, Source::advance)? {
                Some(item) => items.push(item),
                None if self.strict.get() => return self.check_all_ended(name, items.len()).map(|()| None),
                None => return Ok(None),
            }
        }
        (!items.is_empty()).then(|| combine(&items)).transpose()
    }

    #[cold]
    fn check_all_ended(&self, name: &str, ended: usize) -> PyResult<()> {
        let mismatch = |index: usize, how: &str| {
            let earlier = if index == 1 { "argument 1".to_owned() } else { format!("arguments 1-{index}") };
            Err(value_error!("{name}() argument {} is {how} than {earlier}", index + 1))
        };
        if ended > 0 {
            return mismatch(ended, "shorter");
        }
        for index in 1..self.count {
            if self.with_source(index, Source::advance)?.is_some() {
                return mismatch(index, "longer");
            }
        }
        Ok(())
    }

    fn reduce(&self, class: Gc<Type>, function: Option<Value>) -> PyResult {
        let iterators = (0..self.count).map(|index| self.with_source(index, Source::to_iterator));
        let arguments = function.map(Ok).into_iter().chain(iterators);
        let arguments = arguments.collect::<PyResult<Gc<Tuple>>>()?;
        Ok(if self.strict.get() { (class, arguments, true).into() } else { (class, arguments).into() })
    }
}

#[derive(Object)]
#[class(ZIP)]
#[repr(C)]
pub struct Zip {
    pub sources: Lockstep,
}

#[natives]
impl Zip {
    fn __new__(
        class: Gc<Type>,
        iterables: &[Value],
        #[keyword]
        #[default(false)]
        strict: bool,
        for_subclass: Keywords,
    ) -> PyResult<Gc<Self>> {
        Ok(Gc::new_as(class, Zip { sources: Lockstep::new(class, &ZIP, iterables, strict, for_subclass)? }))
    }

    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        this.sources.advance("zip", |items| Ok(Tuple::new(items).into()))
    }

    fn __reduce__(this: Gc<Self>) -> PyResult {
        this.sources.reduce(this.value().class(), None)
    }

    fn __setstate__(this: Gc<Self>, strict: bool) {
        this.sources.strict.set(strict);
    }
}

#[derive(Object)]
#[class(MAP)]
#[repr(C)]
pub struct Map {
    pub function: Value,
    pub sources: Lockstep,
}

#[natives]
impl Map {
    fn __new__(
        class: Gc<Type>,
        arguments: &[Value],
        #[keyword]
        #[default(false)]
        strict: bool,
        for_subclass: Keywords,
    ) -> PyResult<Gc<Self>> {
        let &[function, _, ..] = arguments else { return Err(type_error!("map() must have at least two arguments.")) };
        Ok(Gc::new_as(
            class,
            Map { function, sources: Lockstep::new(class, &MAP, &arguments[1..], strict, for_subclass)? },
        ))
    }

    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        this.sources.advance("map", |items| this.function.call(items))
    }

    fn __reduce__(this: Gc<Self>) -> PyResult {
        this.sources.reduce(this.value().class(), Some(this.function))
    }

    fn __setstate__(this: Gc<Self>, strict: bool) {
        this.sources.strict.set(strict);
    }
}

/// The next item for which `predicate`, or the item's own truth if that is `None`, gives `wanted`.
#[inline]
pub fn next_where(source: &Source, predicate: Value, wanted: bool) -> PyResult<Option<Value>> {
    while let Some(item) = source.advance()? {
        if predicate.non_none().map_or(Ok(item), |predicate| predicate.call(&[item]))?.is_true()? == wanted {
            return Ok(Some(item));
        }
        poll()?;
    }
    Ok(None)
}

#[derive(Object)]
#[class(FILTER)]
#[repr(C)]
pub struct Filter {
    pub predicate: Value,
    pub source: Source,
}

#[natives]
impl Filter {
    fn __new__(class: Gc<Type>, function: Value, iterable: Value, for_subclass: Keywords) -> PyResult<Gc<Self>> {
        reject_keywords(class, &FILTER, for_subclass)?;
        Ok(Gc::new_as(class, Filter { predicate: function, source: Source::of_iterator(iterable)? }))
    }

    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        next_where(&this.source, this.predicate, true)
    }

    fn __reduce__(this: Gc<Self>) -> PyResult<(Gc<Type>, Value)> {
        Ok((this.value().class(), (this.predicate, this.source.to_iterator()?).into()))
    }
}

#[derive(Object)]
#[class(CALLABLE_ITERATOR)]
pub(crate) struct CallableIterator {
    /// `None` once the sentinel has been met.
    pub function: Field<Option<Value>>,
    pub sentinel: Value,
}

#[natives]
impl CallableIterator {
    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        let Some(function) = this.function.get() else { return Ok(None) };
        if let Some(item) = function.call(&[]).catch(&exceptions::STOP_ITERATION)?
            && this.function.get().is_some()
            && !this.sentinel.equals(item)?
        {
            return Ok(Some(item));
        }
        this.function.set(None);
        Ok(None)
    }

    fn __reduce__(this: Gc<Self>) -> PyResult<(Value, Value)> {
        let iter = builtin("iter")?;
        Ok((
            iter,
            this.function.get().map_or_else(|| (Tuple::empty(),).into(), |function| (function, this.sentinel).into()),
        ))
    }
}
