//! `list`.

pub mod sort;

use hotloop_vm::prelude::*;

use crate::comparisons;
use crate::iterators::indexed::{self, IndexIterator, Reversed};
use crate::protocol::{push_reprs, recursive_repr};
use crate::sequence::{self, Bound, Subscript, ascending, clamped_position, position, repetitions, subscript};

pub(crate) fn install() {
    types::LIST.extend(ListMethods::NATIVES);
    types::LIST.extend(ListComparisons::NATIVES);
}

fn compare(left: Gc<List>, op: CompareOp, right: Value) -> PyResult {
    let Some(right) = right.downcast::<List>() else { return Ok(Value::NOT_IMPLEMENTED) };
    match (op, left.items(), right.items()) {
        (CompareOp::Eq | CompareOp::Ne, ..) if left.len() != right.len() => Ok((op == CompareOp::Ne).into()),
        (_, ListItems::Ints(ours), ListItems::Ints(theirs)) => {
            let number = |item: &Value| item.as_small_int();
            Ok(op.accepts(ours.iter().map(number).cmp(theirs.iter().map(number))).into())
        }
        _ => sequence::compare(op, left.iter().zip(right.iter()), || (left.len(), right.len())),
    }
}

/// The first position of `wanted` in `start..stop`.
fn find(list: Gc<List>, wanted: Value, start: usize, stop: usize) -> PyResult<Option<usize>> {
    let found = match list.items() {
        ListItems::Ints(items) if wanted.is_small_int() => {
            // Testing a block without a branch lets it be done with vector instructions.
            let items = items.get(start..stop.min(items.len())).unwrap_or_default();
            let block =
                items.chunks(16).position(|block| block.iter().fold(false, |any, &item| any | (item == wanted)));
            block.and_then(|block| Some(block * 16 + items[block * 16..].iter().position(|&item| item == wanted)?))
        }
        _ => sequence::find((start..stop).map_while(|index| list.get(index)), wanted)?,
    };
    Ok(found.map(|offset| start + offset))
}

fn assignable(index: Option<usize>) -> PyResult<usize> {
    index.ok_or_else(|| error!(INDEX_ERROR, "list assignment index out of range"))
}

fn assign_slice(list: Gc<List>, slice: &Slice, iterable: Value) -> PyResult<()> {
    // The bounds are checked first and applied last, because iterating may change the list.
    let slice = Slice {
        start: Slice::bound(slice.start)?.into(),
        stop: Slice::bound(slice.stop)?.into(),
        step: Slice::bound(slice.step)?.into(),
    };
    slice.indices(|| 0)?;
    if !iterable.is_iterable() {
        return Err(type_error!("must assign iterable to extended slice"));
    }
    let items = iterable.exact().filter(|&items| items != list).map_or_else(|| iterable.to_list(), Ok)?;
    let indices = slice.indices(|| list.len())?;
    if let Some(range) = indices.contiguous() {
        list.set_range(range, items)?;
    } else if items.len() == indices.len {
        indices.iter().zip(items.iter()).for_each(|(index, item)| _ = list.set(index, item));
    } else {
        let (given, wanted) = (items.len(), indices.len);
        return Err(value_error!("attempt to assign sequence of size {given} to extended slice of size {wanted}"));
    }
    Ok(())
}

comparisons!(ListComparisons, Gc<List>, compare);

struct ListMethods;

#[natives]
impl ListMethods {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<List> {
        List::new_as(class)
    }

    fn __init__(this: Gc<List>, #[shown("()")] iterable: Option<Value>, for_subclass: Keywords) -> PyResult<()> {
        if !for_subclass.is_empty() && this.value().class().inherits(Special::New, &types::LIST) {
            return Err(type_error!("list() takes no keyword arguments"));
        }
        this.truncate(0);
        iterable.map_or(Ok(()), |iterable| this.extend(iterable))
    }

    fn __repr__(this: Gc<List>) -> PyResult {
        recursive_repr(this.into(), "[...]", |out| push_reprs(out, "[", this.iter(), "]"))
    }

    fn __len__(this: Gc<List>) -> usize {
        this.len()
    }

    fn __getitem__(this: Gc<List>, index: Value) -> PyResult {
        match subscript(index, "list", || this.len())? {
            Subscript::Index(at) => {
                at.and_then(|at| this.get(at)).ok_or_else(|| error!(INDEX_ERROR, "list index out of range"))
            }
            Subscript::Slice(indices) => Ok(this.slice(indices).into()),
        }
    }

    fn __setitem__(this: Gc<List>, key: Value, value: Value) -> PyResult<()> {
        if let Some(slice) = key.downcast::<Slice>() {
            return assign_slice(this, &slice, value);
        }
        if let Subscript::Index(index) = subscript(key, "list", || this.len())? {
            this.set(assignable(index)?, value);
        }
        Ok(())
    }

    fn __delitem__(this: Gc<List>, key: Value) -> PyResult<()> {
        match subscript(key, "list", || this.len())? {
            Subscript::Index(index) => _ = this.remove(assignable(index)?),
            Subscript::Slice(indices) if let Some(range) = indices.contiguous() => this.splice(range, &[]),
            Subscript::Slice(indices) => {
                let mut doomed = ascending(indices).peekable();
                let kept = this.iter().enumerate().filter(|(index, _)| doomed.next_if_eq(index).is_none());
                this.swap_contents(&kept.map(|(_, item)| item).collect::<Gc<List>>());
            }
        }
        Ok(())
    }

    fn __contains__(this: Gc<List>, key: Value) -> PyResult<bool> {
        Ok(find(this, key, 0, usize::MAX)?.is_some())
    }

    fn __iter__(this: Value) -> Gc<IndexIterator> {
        IndexIterator::new(&indexed::LIST_ITERATOR, this)
    }

    fn __reversed__(this: Gc<List>) -> Gc<Reversed> {
        Reversed::new(indexed::LIST_REVERSE_ITERATOR.get(), this.into(), this.len())
    }

    fn __add__(this: Gc<List>, value: Value) -> PyResult<Gc<List>> {
        let mismatch = || type_error!("can only concatenate list (not \"{}\") to list", value.type_name());
        this.concatenation(&*value.downcast::<List>().ok_or_else(mismatch)?)
    }

    fn __iadd__(this: Gc<List>, value: Value) -> PyResult<Gc<List>> {
        this.extend(value).map(|()| this)
    }

    fn __mul__(this: Gc<List>, value: Value) -> PyResult<Gc<List>> {
        this.repeat(repetitions(value)?)
    }

    fn __rmul__(this: Gc<List>, value: Value) -> PyResult<Gc<List>> {
        Self::__mul__(this, value)
    }

    fn __imul__(this: Gc<List>, value: Value) -> PyResult<Gc<List>> {
        this.swap_contents(&*Self::__mul__(this, value)?);
        Ok(this)
    }

    fn __sizeof__(this: Gc<List>) -> usize {
        [this.value(), this.array.get().value()].into_iter().map(hotloop_vm::gc::size_of_object).sum()
    }

    /// Adds an item at the end.
    fn append(this: Gc<List>, object: Value) {
        this.push(object);
    }

    /// Adds the items of an iterable at the end.
    fn extend(this: Gc<List>, iterable: Value) -> PyResult<()> {
        this.extend(iterable)
    }

    /// Puts an item before the one at `index`.
    fn insert(this: Gc<List>, index: isize, object: Value) {
        this.insert(clamped_position(index, this.len()), object);
    }

    /// Removes and returns the item at `index`, by default the last.
    fn pop(this: Gc<List>, #[default(-1)] index: isize) -> PyResult {
        let item =
            if index == -1 { this.pop() } else { position(index, this.len()).and_then(|index| this.remove(index)) };
        item.ok_or_else(|| {
            error!(INDEX_ERROR, "pop {}", if this.is_empty() { "from empty list" } else { "index out of range" })
        })
    }

    /// Removes the first item that equals `value`. Raises ValueError if there is none.
    fn remove(this: Gc<List>, value: Value) -> PyResult<()> {
        this.remove(find(this, value, 0, usize::MAX)?.ok_or_else(|| value_error!("list.remove(x): x not in list"))?);
        Ok(())
    }

    /// Removes all items.
    fn clear(this: Gc<List>) {
        this.clear();
    }

    /// A shallow copy.
    fn copy(this: Gc<List>) -> Gc<List> {
        this.copy()
    }

    /// The first position of `value`. Raises ValueError if it is absent.
    fn index(
        this: Gc<List>,
        value: Value,
        #[default(Bound::START)] start: Bound,
        #[default(Bound::END)] stop: Bound,
    ) -> PyResult<usize> {
        let found = find(this, value, start.resolve(this.len()), stop.resolve(this.len()))?;
        found.ok_or_else(|| value_error!("list.index(x): x not in list"))
    }

    /// How many items equal `value`.
    fn count(this: Gc<List>, value: Value) -> PyResult<usize> {
        match this.items() {
            ListItems::Ints(items) if value.is_small_int() => Ok(items.iter().filter(|&&item| item == value).count()),
            _ => sequence::count(this.iter(), value),
        }
    }

    /// Reverses the list in place.
    fn reverse(this: Gc<List>) {
        this.reverse();
    }

    /// Sorts the list in place. Items that compare equal keep their order.
    fn sort(
        this: Gc<List>,
        #[keyword]
        #[or_none]
        key: Option<Value>,
        #[keyword]
        #[default(false)]
        reverse: bool,
    ) -> PyResult<()> {
        sort::sort(this, key, reverse)
    }
}
