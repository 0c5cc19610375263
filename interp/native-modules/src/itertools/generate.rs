//! The iterators that can go on for ever.

use std::cell::Cell;

use hotloop_builtins::iterators::{Source, reject_keywords};
use hotloop_builtins::protocol::push_call;
use hotloop_vm::prelude::*;

use super::{Next, iterator};

pub static COUNT: BuiltinType = iterator("itertools.count", "Counts from `start` in steps of `step`.", Count::NATIVES);
pub static REPEAT: BuiltinType =
    iterator("itertools.repeat", "Yields one object, endlessly or `times` times.", Repeat::NATIVES);
static CYCLE: BuiltinType =
    iterator("itertools.cycle", "Yields the items of an iterable, over and over.", Cycle::NATIVES);
pub(super) static TYPES: &[&BuiltinType] = &[&COUNT, &REPEAT, &CYCLE];

const ONE: Value = Value::small_int(1);

fn call_repr(object: Value, first: Value, second: Option<Value>) -> PyResult<TextBuf> {
    let mut out = TextBuf::new();
    push_call(&mut out, &object.class().name().to_lossy(), [first].into_iter().chain(second), None).map(|()| out)
}

#[derive(Object)]
#[class(COUNT)]
#[repr(C)]
pub struct Count {
    pub next: Field,
    pub step: Value,
}

#[natives]
impl Count {
    fn __new__(
        class: Gc<Type>,
        #[named]
        #[shown("0")]
        start: Option<Value>,
        #[named]
        #[shown("1")]
        step: Option<Value>,
    ) -> PyResult<Gc<Self>> {
        let is_number = |value: Value| hotloop_builtins::float::is_real(value) || value.is_a(&types::COMPLEX);
        if !start.into_iter().chain(step).all(is_number) {
            return Err(type_error!("a number is required"));
        }
        let step = step.filter(|step| step.as_i64() != Some(1)).unwrap_or(ONE);
        let start = start
            .map_or(Value::small_int(0), |start| start.as_i64().filter(|_| step == ONE).map_or(start, Value::from));
        Ok(Gc::new_as(class, Count { next: start.into(), step }))
    }

    fn __next__(this: Gc<Self>) -> Next {
        Ok(Some(this.next.replace(this.next.get().binary(BinaryOp::Add, this.step)?)))
    }

    fn __repr__(this: Gc<Self>) -> PyResult<TextBuf> {
        call_repr(this.into(), this.next.get(), (this.step != ONE).then_some(this.step))
    }
}

#[derive(Object)]
#[class(REPEAT)]
#[repr(C)]
pub struct Repeat {
    pub object: Value,
    /// Negative for no end.
    pub remaining: Cell<isize>,
}

#[natives]
impl Repeat {
    fn __new__(class: Gc<Type>, #[named] object: Value, #[named] times: Option<isize>) -> Gc<Self> {
        Gc::new_as(class, Repeat { object, remaining: times.map_or(-1, |times| times.max(0)).into() })
    }

    fn __next__(this: Gc<Self>) -> Next {
        let remaining = this.remaining.get();
        this.remaining.set(remaining - isize::from(remaining > 0));
        Ok((remaining != 0).then_some(this.object))
    }

    fn __length_hint__(this: Gc<Self>) -> PyResult<usize> {
        usize::try_from(this.remaining.get()).map_err(|_| type_error!("len() of unsized object"))
    }

    fn __repr__(this: Gc<Self>) -> PyResult<TextBuf> {
        call_repr(this.into(), this.object, (this.remaining.get() >= 0).then(|| this.remaining.get().into()))
    }
}

#[derive(Object)]
#[class(CYCLE)]
struct Cycle {
    source: Source,
    seen: Gc<List>,
    /// Where the replay has got to, once the source has ended.
    replay: Cell<Option<usize>>,
}

#[natives]
impl Cycle {
    fn __new__(class: Gc<Type>, iterable: Value, for_subclass: Keywords) -> PyResult<Gc<Self>> {
        reject_keywords(class, &CYCLE, for_subclass)?;
        Ok(Gc::new_as(class, Cycle { source: Source::new(iterable)?, seen: List::new(), replay: None.into() }))
    }

    fn __next__(this: Gc<Self>) -> Next {
        if this.replay.get().is_none()
            && let Some(item) = this.source.advance()?
        {
            this.seen.push(item);
            return Ok(Some(item));
        }
        let index = this.replay.get().filter(|&index| index < this.seen.len()).unwrap_or(0);
        this.replay.set(Some(index + 1));
        Ok(this.seen.get(index))
    }
}
