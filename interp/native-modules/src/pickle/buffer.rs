//! `PickleBuffer`: memory that protocol 5 may pass outside the pickle.

use hotloop_builtins::buffer::flags;
use hotloop_builtins::memoryview::MemoryView;
use hotloop_vm::prelude::*;

pub(super) static PICKLE_BUFFER: BuiltinType = BuiltinType::new("pickle.PickleBuffer")
    .doc("A buffer that may be pickled out of band.")
    .weakly_referable()
    .natives(PickleBuffer::NATIVES);

#[derive(Object)]
#[class(PICKLE_BUFFER)]
pub(super) struct PickleBuffer {
    view: Field<Option<Gc<MemoryView>>>,
}

impl PickleBuffer {
    fn view(&self) -> PyResult<Gc<MemoryView>> {
        self.view.get().ok_or_else(|| value_error!("operation forbidden on released PickleBuffer object"))
    }
}

pub(super) fn view_of(object: Value, flags: i32) -> PyResult<Gc<MemoryView>> {
    MemoryView::export(object, flags)?
        .ok_or_else(|| type_error!("a bytes-like object is required, not '{}'", object.type_name()))
}

#[natives]
impl PickleBuffer {
    fn __new__(_class: Value, buffer: Value) -> PyResult<Gc<Self>> {
        Ok(Gc::new(PickleBuffer { view: Some(view_of(buffer, flags::FULL_READ_ONLY)?).into() }))
    }

    fn __buffer__(this: Gc<Self>, flags: i32) -> PyResult<Gc<MemoryView>> {
        MemoryView::lend(view_of(this.view()?.into(), flags)?, flags)
    }

    /// The memory as a flat view of bytes.
    fn raw(this: Gc<Self>) -> PyResult {
        if this.view()?.contiguous_range()?.is_none() {
            return Err(error!(BUFFER_ERROR, "cannot extract raw buffer from non-contiguous buffer"));
        }
        this.view()?.value().call_method(intern!("cast"), &["B".into()])
    }

    /// Lets go of the memory.
    fn release(this: Gc<Self>) -> PyResult<()> {
        this.view.replace(None).map_or(Ok(()), |view| view.release())
    }
}
