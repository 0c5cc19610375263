//! `BytesIO`

use std::cell::Cell;

use hotloop_builtins::buffer::{Buffer, WritableBuffer};
use hotloop_vm::prelude::*;

use super::Limit;
use super::base::{BUFFERED_BASE, closed_error, fill, stream_type};

pub(super) static BYTES_IO: BuiltinType = stream_type("_io.BytesIO", &BUFFERED_BASE).natives(BytesIo::NATIVES);

#[derive(Object)]
#[class(BYTES_IO)]
struct BytesIo {
    /// `None` once it is closed.
    store: Field<Option<Gc<ByteArray>>>,
    position: Cell<usize>,
}

/// Restores the attributes in the state of a pickled stream.
pub(super) fn restore_attributes(stream: Value, attributes: Value) -> PyResult<()> {
    let Some(attributes) = attributes.non_none() else { return Ok(()) };
    let wrong = || type_error!("last item of state should be a dict, got a {}", attributes.type_name());
    let entries = attributes.downcast::<Dict>().ok_or_else(wrong)?.iter();
    stream.own_dict().map_or(Ok(()), |own| entries.into_iter().try_for_each(|(name, value)| own.set(name, value)))
}

/// The position in the state of a pickled stream.
pub(super) fn restored_position(position: Value) -> PyResult<usize> {
    position
        .as_int()
        .ok_or_else(|| type_error!("position in state must be an integer, not {}", position.type_name()))?;
    usize::try_from(isize::from_value(position)?).map_err(|_| value_error!("position value cannot be negative"))
}

impl BytesIo {
    fn store(&self) -> PyResult<Gc<ByteArray>> {
        self.store.get().ok_or_else(closed_error)
    }

    /// Moves past as many of the coming bytes as `length` says.
    fn take(&self, size: Limit, length: impl FnOnce(&[u8]) -> usize) -> PyResult<Gc<Bytes>> {
        let store = self.store()?;
        let rest = store.as_slice().get(self.position.get()..).unwrap_or_default();
        let taken = &rest[..length(&rest[..size.0.min(rest.len())])];
        self.position.update(|position| position + taken.len());
        Ok(Bytes::new(taken))
    }
}

#[natives]
impl BytesIo {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<BytesIo> {
        Gc::new_as(class, BytesIo { store: Field::new(Some(ByteArray::new(&[]))), position: Cell::new(0) })
    }

    fn __init__(
        this: Gc<Self>,
        #[named]
        #[or_none]
        initial_bytes: Option<Buffer>,
    ) {
        this.store.set(Some(ByteArray::new(initial_bytes.as_ref().map_or(&[], |initial| initial.bytes()))));
        this.position.set(0);
    }

    /// Retrieve the entire contents of the BytesIO object.
    fn getvalue(this: Gc<Self>) -> PyResult<Gc<Bytes>> {
        Ok(Bytes::new(this.store()?.as_slice()))
    }

    /// Get a read-write view over the contents of the BytesIO object.
    fn getbuffer(this: Gc<Self>) -> PyResult {
        hotloop_model::import::builtin("memoryview")?.call(&[this.store()?.into()])
    }

    fn read(this: Gc<Self>, #[default(Limit::NONE)] size: Limit) -> PyResult<Gc<Bytes>> {
        this.take(size, <[u8]>::len)
    }

    fn read1(this: Gc<Self>, #[default(Limit::NONE)] size: Limit) -> PyResult<Gc<Bytes>> {
        this.take(size, <[u8]>::len)
    }

    fn readline(this: Gc<Self>, #[default(Limit::NONE)] size: Limit) -> PyResult<Gc<Bytes>> {
        this.take(size, |rest| memchr::memchr(b'\n', rest).map_or(rest.len(), |index| index + 1))
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        Self::readline(this, Limit::NONE).map(|line| (line.len > 0).then(|| line.into()))
    }

    fn readinto(this: Gc<Self>, buffer: WritableBuffer) -> PyResult<Option<usize>> {
        fill(&buffer, |size| Ok(Some(Self::read(this, Limit(size))?.as_slice().to_vec())))
    }

    fn write(this: Gc<Self>, b: Buffer) -> PyResult<usize> {
        let (store, data, start) = (this.store()?, b.bytes(), this.position.get());
        if start == store.as_slice().len() {
            store.extend(data)?;
        } else if !data.is_empty() {
            let data = &data.to_vec();
            store.resize(store.as_slice().len().max(start + data.len()))?;
            store.write(|bytes| bytes[start..start + data.len()].copy_from_slice(data));
        }
        this.position.set(start + data.len());
        Ok(data.len())
    }

    fn seek(this: Gc<Self>, pos: isize, #[default(0)] whence: i32) -> PyResult<usize> {
        let origin = match (whence, this.store()?) {
            (0, _) if pos < 0 => return Err(value_error!("negative seek value {pos}")),
            (0, _) => 0,
            (1, _) => this.position.get(),
            (2, store) => store.as_slice().len(),
            _ => return Err(value_error!("invalid whence ({whence}, should be 0, 1 or 2)")),
        };
        this.position.set(
            pos.checked_add(origin as isize).ok_or_else(|| error!(OVERFLOW_ERROR, "new position too large"))?.max(0)
                as usize,
        );
        Ok(this.position.get())
    }

    fn tell(this: Gc<Self>) -> PyResult<usize> {
        this.store().map(|_| this.position.get())
    }

    fn truncate(this: Gc<Self>, #[or_none] size: Option<isize>) -> PyResult<usize> {
        let (store, size) = (this.store()?, size.unwrap_or(this.position.get() as isize));
        let size = usize::try_from(size).map_err(|_| value_error!("negative size value {size}"))?;
        store.resize(size.min(store.as_slice().len())).map(|()| size)
    }

    fn close(this: Gc<Self>) {
        this.store.set(None);
    }

    #[getter]
    fn closed(this: Gc<Self>) -> bool {
        this.store.get().is_none()
    }

    fn flush(this: Gc<Self>) -> PyResult<()> {
        this.store().map(drop)
    }

    fn readable(this: Gc<Self>) -> PyResult<bool> {
        this.store().map(|_| true)
    }

    fn writable(this: Gc<Self>) -> PyResult<bool> {
        Self::readable(this)
    }

    fn seekable(this: Gc<Self>) -> PyResult<bool> {
        Self::readable(this)
    }

    fn __getstate__(this: Gc<Self>) -> PyResult {
        Ok((Self::getvalue(this)?, this.position.get(), this.value().own_dict().map(|own| own.copy())).into())
    }

    fn __setstate__(this: Gc<Self>, state: Value) -> PyResult<()> {
        let Some(&[content, position, attributes, ..]) = state.downcast::<Tuple>().map(Gc::<Tuple>::items) else {
            return Err(type_error!(
                "{}.__setstate__ argument should be 3-tuple, got {}",
                this.value().type_name(),
                state.type_name()
            ));
        };
        this.store()?;
        Self::__init__(this, Some(Buffer::from_value(content)?));
        this.position.set(restored_position(position)?);
        restore_attributes(this.into(), attributes)
    }
}
