//! `tuple`.

use hotloop_vm::gc::ensure_room;
use hotloop_vm::ops::hash;
use hotloop_vm::prelude::*;

use crate::comparisons;
use crate::iterators::indexed::{self, IndexIterator};
use crate::protocol::{has_own_init, push_reprs, recursive_repr};
use crate::sequence::{self, Bound, Subscript, repetitions, subscript};

pub(crate) fn install() {
    types::TUPLE.extend(TupleMethods::NATIVES);
    types::TUPLE.extend(TupleComparisons::NATIVES);
}

fn compare(left: Gc<Tuple>, op: CompareOp, right: Value) -> PyResult {
    let Some(right) = right.downcast::<Tuple>() else { return Ok(Value::NOT_IMPLEMENTED) };
    sequence::compare(op, left.iter().zip(right.iter()), || (left.len(), right.len()))
}

comparisons!(TupleComparisons, Gc<Tuple>, compare);

struct TupleMethods;

#[natives]
impl TupleMethods {
    fn __new__(class: Gc<Type>, #[shown("()")] iterable: Option<Value>, for_subclass: Keywords) -> PyResult<Gc<Tuple>> {
        if !for_subclass.is_empty() && !has_own_init(class, &types::TUPLE) {
            return Err(type_error!("tuple() takes no keyword arguments"));
        }
        let items = iterable.map_or_else(|| Ok(Tuple::empty()), Value::to_tuple)?;
        Ok(if class == types::TUPLE.get() { items } else { Tuple::new_as(class, items.items()) })
    }

    fn __repr__(this: Gc<Tuple>) -> PyResult {
        recursive_repr(this.into(), "(...)", |out| {
            push_reprs(out, "(", this.iter(), if this.len() == 1 { ",)" } else { ")" })
        })
    }

    fn __hash__(this: Gc<Tuple>) -> PyResult<i64> {
        hash::of_tuple(this.items())
    }

    fn __len__(this: Gc<Tuple>) -> usize {
        this.len()
    }

    fn __getitem__(this: Gc<Tuple>, key: Value) -> PyResult {
        let items = this.items();
        match subscript(key, "tuple", || items.len())? {
            Subscript::Index(index) => Ok(items[index.ok_or_else(|| error!(INDEX_ERROR, "tuple index out of range"))?]),
            Subscript::Slice(SliceIndices { len, step: 1, .. }) if len == items.len() && this.is_exact() => {
                Ok(this.into())
            }
            Subscript::Slice(SliceIndices { start, step, len, .. }) => {
                Ok(Tuple::from_fn(len, |count| items[(start + count as isize * step) as usize]).into())
            }
        }
    }

    fn __contains__(this: Gc<Tuple>, key: Value) -> PyResult<bool> {
        Ok(sequence::find(this.iter(), key)?.is_some())
    }

    fn __iter__(this: Value) -> Gc<IndexIterator> {
        IndexIterator::new(&indexed::TUPLE_ITERATOR, this)
    }

    fn __add__(this: Gc<Tuple>, value: Value) -> PyResult<Gc<Tuple>> {
        let mismatch = || type_error!("can only concatenate tuple (not \"{}\") to tuple", value.type_name());
        let other = value.downcast::<Tuple>().ok_or_else(mismatch)?;
        let (left, right) = (this.items(), other.items());
        ensure_room(left.len() + right.len(), size_of::<Value>())?;
        Ok(match (left, right) {
            (_, []) if this.is_exact() => this,
            ([], _) if other.is_exact() => other,
            _ => {
                Tuple::from_fn(left.len() + right.len(), |at| *left.get(at).unwrap_or_else(|| &right[at - left.len()]))
            }
        })
    }

    fn __mul__(this: Gc<Tuple>, value: Value) -> PyResult<Gc<Tuple>> {
        let times = repetitions(value)?;
        if times == 1 && this.is_exact() {
            return Ok(this);
        }
        ensure_room(times, size_of_val(this.items()))?;
        let mut cycle = this.iter().cycle();
        Ok(Tuple::from_fn(times * this.len(), |_| cycle.next().unwrap_or(Value::NONE)))
    }

    fn __rmul__(this: Gc<Tuple>, value: Value) -> PyResult<Gc<Tuple>> {
        Self::__mul__(this, value)
    }

    fn __getnewargs__(this: Gc<Tuple>) -> (Gc<Tuple>,) {
        (Tuple::new(this.items()),)
    }

    /// The first position of `value`. Raises ValueError if it is absent.
    fn index(
        this: Gc<Tuple>,
        value: Value,
        #[default(Bound::START)] start: Bound,
        #[default(Bound::END)] stop: Bound,
    ) -> PyResult<usize> {
        let start = start.resolve(this.len());
        let found = sequence::find(this.iter().take(stop.resolve(this.len())).skip(start), value)?;
        found.map(|offset| start + offset).ok_or_else(|| value_error!("tuple.index(x): x not in tuple"))
    }

    /// How many items equal `value`.
    fn count(this: Gc<Tuple>, value: Value) -> PyResult<usize> {
        sequence::count(this.iter(), value)
    }
}
