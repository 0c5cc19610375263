//! The iterators that pass on some of their source's items.

use std::cell::Cell;

use hotloop_builtins::iterators::adapters::next_where;
use hotloop_builtins::iterators::{Source, reject_keywords};
use hotloop_vm::prelude::*;

use super::{Next, iterator};

pub static ISLICE: BuiltinType = iterator("itertools.islice", "Yields a slice of an iterable.", Islice::NATIVES);
static COMPRESS: BuiltinType =
    iterator("itertools.compress", "Yields the items whose selector is true.", Compress::NATIVES);
pub static TAKEWHILE: BuiltinType =
    iterator("itertools.takewhile", "Yields items until the predicate fails.", Tested::NATIVES);
static DROPWHILE: BuiltinType =
    iterator("itertools.dropwhile", "Yields items from where the predicate fails.", Tested::NATIVES);
pub static FILTERFALSE: BuiltinType =
    iterator("itertools.filterfalse", "Yields the items for which the predicate fails.", Tested::NATIVES);
pub(super) static TYPES: &[&BuiltinType] = &[&ISLICE, &COMPRESS, &TAKEWHILE, &DROPWHILE, &FILTERFALSE];

#[derive(Object)]
#[class(ISLICE)]
pub struct Islice {
    pub source: Source,
    /// How many items have been taken from the source, and the index of the next one to yield.
    pub taken: Cell<usize>,
    pub wanted: Cell<usize>,
    pub stop: usize,
    pub step: usize,
}

impl Islice {
    #[inline]
    fn advance(&self) -> Next {
        while self.taken.get() < self.stop.max(self.wanted.get()) {
            let Some(item) = self.source.advance()? else { break };
            if self.taken.replace(self.taken.get() + 1) == self.wanted.get() {
                self.wanted.set(self.wanted.get().saturating_add(self.step).min(self.stop));
                return Ok(Some(item));
            }
            poll()?;
        }
        Ok(None)
    }
}

#[natives]
impl Islice {
    fn __new__(
        class: Gc<Type>,
        iterable: Value,
        start: Value,
        stop: Option<Value>,
        step: Option<Value>,
        for_subclass: Keywords,
    ) -> PyResult<Gc<Self>> {
        reject_keywords(class, &ISLICE, for_subclass)?;
        let (start, stop) = stop.map_or((Value::NONE, start), |stop| (start, stop));
        let read = |bound: Value, default: usize| {
            bound.non_none().map_or(Some(default), |bound| usize::try_from(isize::from_value(bound).ok()?).ok())
        };
        let refuse =
            |what: &str| value_error!("{what} for islice() must be None or an integer: 0 <= x <= sys.maxsize.");
        let stop = read(stop, isize::MAX as usize)
            .ok_or_else(|| refuse(if start.is_none() { "Stop argument" } else { "Indices" }))?;
        let wanted = read(start, 0).ok_or_else(|| refuse("Indices"))?.into();
        let step = read(step.into(), 1).filter(|&step| step > 0);
        let step = step.ok_or_else(|| value_error!("Step for islice() must be a positive integer or None."))?;
        Ok(Gc::new_as(class, Islice { source: Source::of_iterator(iterable)?, taken: 0.into(), wanted, stop, step }))
    }

    fn __next__(this: Gc<Self>) -> Next {
        let item = this.advance();
        if !matches!(item, Ok(Some(_))) {
            this.source.replace(Source::empty());
        }
        item
    }
}

#[derive(Object)]
#[class(COMPRESS)]
struct Compress {
    data: Source,
    selectors: Source,
}

#[natives]
impl Compress {
    fn __new__(class: Gc<Type>, #[named] data: Value, #[named] selectors: Value) -> PyResult<Gc<Self>> {
        Ok(Gc::new_as(class, Compress { data: Source::new(data)?, selectors: Source::new(selectors)? }))
    }

    fn __next__(this: Gc<Self>) -> Next {
        while let Some(item) = this.data.advance()?
            && let Some(selector) = this.selectors.advance()?
        {
            if selector.is_true()? {
                return Ok(Some(item));
            }
            poll()?;
        }
        Ok(None)
    }
}

#[derive(Clone, Copy)]
enum Phase {
    Taking,
    Dropping,
    Rejecting,
    Passing,
}

/// `takewhile`, `dropwhile` and `filterfalse`.
#[derive(Object)]
#[class(TAKEWHILE)]
pub struct Tested {
    pub predicate: Value,
    pub source: Source,
    #[untraced]
    phase: Cell<Phase>,
}

#[natives]
impl Tested {
    fn __new__(class: Gc<Type>, predicate: Value, iterable: Value, for_subclass: Keywords) -> PyResult<Gc<Self>> {
        let base = class.native_base();
        reject_keywords(class, base, for_subclass)?;
        let phases = [(&TAKEWHILE, Phase::Taking), (&DROPWHILE, Phase::Dropping)];
        let phase =
            phases.into_iter().find(|(kind, _)| std::ptr::eq(*kind, base)).map_or(Phase::Rejecting, |(_, phase)| phase);
        Ok(Gc::new_as(class, Tested { predicate, source: Source::of_iterator(iterable)?, phase: phase.into() }))
    }

    fn __next__(this: Gc<Self>) -> Next {
        let holds = |item| this.predicate.call(&[item])?.is_true();
        if let Phase::Rejecting = this.phase.get() {
            return next_where(&this.source, this.predicate, false);
        }
        while let Some(item) = this.source.advance()? {
            match this.phase.get() {
                Phase::Taking if !holds(item)? => this.source.replace(Source::empty()),
                Phase::Dropping if holds(item)? => poll()?,
                Phase::Taking => return Ok(Some(item)),
                _ => {
                    this.phase.set(Phase::Passing);
                    return Ok(Some(item));
                }
            }
        }
        Ok(None)
    }
}
