//! `tee`: iterators that share one source, and a chain of the blocks of items that some have yet to read.

use std::cell::Cell;

use hotloop_builtins::iterators::advance;
use hotloop_vm::gc::ensure_room;
use hotloop_vm::prelude::*;

use super::{Next, iterator};

const BLOCK_ITEMS: usize = 56;

static TEE: BuiltinType =
    iterator("itertools._tee", "An iterator that can be copied.", Tee::NATIVES).weakly_referable();
pub(super) static TYPES: &[&BuiltinType] = &[&TEE];

#[derive(Object)]
struct Block {
    iterator: Value,
    items: Gc<List>,
    next: Field<Option<Gc<Block>>>,
    reading: Cell<bool>,
}

impl Block {
    fn new(iterator: Value) -> Gc<Block> {
        Gc::new(Block { iterator, items: List::new(), next: None.into(), reading: false.into() })
    }
}

#[derive(Object)]
#[class(TEE)]
struct Tee {
    block: Field<Gc<Block>>,
    index: Cell<usize>,
}

#[natives]
impl Tee {
    fn __new__(_class: Value, iterable: Value) -> PyResult<Gc<Self>> {
        let iterator = iterable.iter()?;
        Ok(iterator
            .downcast()
            .map_or_else(|| Gc::new(Tee { block: Block::new(iterator).into(), index: 0.into() }), Self::__copy__))
    }

    fn __copy__(this: Gc<Self>) -> Gc<Self> {
        Gc::new(Tee { block: this.block.get().into(), index: this.index.clone() })
    }

    fn __next__(this: Gc<Self>) -> Next {
        if this.index.get() == BLOCK_ITEMS {
            let full = this.block.get();
            this.block.set(full.next.get().unwrap_or_else(|| Block::new(full.iterator)));
            full.next.set(Some(this.block.get()));
            this.index.set(0);
        }
        let (block, index) = (this.block.get(), this.index.get());
        if index == block.items.len() {
            if block.reading.replace(true) {
                return Err(error!(RUNTIME_ERROR, "cannot re-enter the tee iterator"));
            }
            let item = advance(block.iterator);
            block.reading.set(false);
            let Some(item) = item? else { return Ok(None) };
            block.items.push(item);
        }
        this.index.set(index + 1);
        Ok(block.items.get(index))
    }
}

pub(super) struct TeeFunction;

#[natives]
impl TeeFunction {
    /// A tuple of n independent iterators over one iterable.
    fn tee(iterable: Value, #[default(2)] n: isize) -> PyResult<Gc<Tuple>> {
        let count = usize::try_from(n).map_err(|_| value_error!("n must be >= 0"))?;
        ensure_room(count, size_of::<Tee>())?;
        let first = (count > 0).then(|| Tee::__new__(Value::NONE, iterable)).transpose()?;
        Ok(first.map_or_else(Tuple::empty, |first| Tuple::from_fn(count, |_| Tee::__copy__(first).into())))
    }
}
