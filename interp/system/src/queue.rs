//! The module `_queue`.

use std::cell::Cell;

use hotloop_model::GenericAlias;
use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;

use crate::lock::Lock;
use crate::time::{Deadline, duration};

static QUEUE: BuiltinType = BuiltinType::new("_queue.SimpleQueue")
    .subclassable()
    .weakly_referable()
    .natives(Queue::NATIVES)
    .setup(|_| QUEUE.extend(GenericAlias::CLASS_GETITEM));
static EMPTY: Root = Root::new();

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_type(&QUEUE);
    if EMPTY.get().is_none() {
        EMPTY.set(hotloop_model::new_exception_class("_queue.Empty", &[(&exceptions::EXCEPTION).into()])?);
    }
    module.add("Empty", EMPTY.get());
    Ok(())
}

/// No Python code runs while it changes, so a finaliser or a signal handler may use it.
#[derive(Object)]
#[class(QUEUE)]
struct Queue {
    items: Gc<List>,
    /// How many items at the front have been taken.
    taken: Cell<usize>,
    /// Released when there may be something to take.
    signal: Lock,
}

impl Queue {
    fn take(&self) -> Option<Value> {
        let item = self.items.get(self.taken.get())?;
        self.items.set(self.taken.get(), Value::NONE);
        self.taken.update(|taken| taken + 1);
        if 2 * self.taken.get() >= self.items.len() {
            self.items.splice(0..self.taken.take(), &[]);
        }
        if !self.items.is_empty() {
            self.signal.release();
        }
        Some(item)
    }
}

#[natives]
impl Queue {
    fn __new__(class: Gc<Type>, args: Args) -> PyResult<Gc<Queue>> {
        if !args.values.is_empty() && class.inherits(Special::Init, &types::OBJECT) {
            return Err(type_error!("SimpleQueue() takes no arguments"));
        }
        Ok(Gc::new_as(class, Queue { items: List::new(), taken: Cell::new(0), signal: Lock::default() }))
    }

    /// Put the item on the queue, which never blocks.
    fn put(this: Gc<Self>, #[named] item: Value, #[named] _block: Option<Value>, #[named] _timeout: Option<Value>) {
        this.items.push(item);
        this.signal.release();
    }

    fn put_nowait(this: Gc<Self>, #[named] item: Value) {
        Self::put(this, item, None, None);
    }

    /// Remove and return an item from the queue.
    fn get(
        this: Gc<Self>,
        #[named]
        #[default(true)]
        block: bool,
        #[named]
        #[or_none]
        timeout: Option<f64>,
    ) -> PyResult {
        if block && timeout.is_some_and(|seconds| seconds < 0.0) {
            return Err(value_error!("'timeout' must be a non-negative number"));
        }
        let deadline = Deadline::after(timeout.filter(|_| block).map(duration).transpose()?);
        loop {
            if let Some(item) = this.take() {
                return Ok(item);
            }
            if !block || !this.signal.acquire(deadline.left())? {
                return Err(Raised::construct(EMPTY.get(), &[]));
            }
        }
    }

    fn get_nowait(this: Gc<Self>) -> PyResult {
        Self::get(this, false, None)
    }

    fn qsize(this: Gc<Self>) -> usize {
        this.items.len() - this.taken.get()
    }

    fn empty(this: Gc<Self>) -> bool {
        Self::qsize(this) == 0
    }
}
