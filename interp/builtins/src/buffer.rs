//! Bytes-like objects: `bytes`, `bytearray`, `memoryview`, and whatever has `__buffer__`.
//!
//! Without reference counts nothing tells when a view is dropped, so an export does not lock its exporter against
//! resizing. Each access is checked against the exporter's present length instead.

use std::ops::Range;

use hotloop_vm::prelude::*;

use crate::memoryview::MemoryView;

/// The flags that `__buffer__` receives.
pub mod flags {
    pub const SIMPLE: i32 = 0;
    pub const WRITABLE: i32 = 1;
    pub const FULL_READ_ONLY: i32 = 0x11c;
}

/// The contiguous bytes of a bytes-like object.
#[derive(Clone, Copy, Trace)]
pub struct Buffer {
    /// `bytes` or a `bytearray`.
    store: Value,
    start: usize,
    len: usize,
}

impl Buffer {
    /// `None` if the value is not bytes-like.
    #[inline]
    pub fn of(value: Value) -> PyResult<Option<Buffer>> {
        match crate::bytes::content(value) {
            Some(bytes) => Ok(Some(Buffer { store: value, start: 0, len: bytes.len() })),
            None => Ok(Buffer::through_view(value, flags::SIMPLE)?.map(|(buffer, _)| buffer)),
        }
    }

    /// The buffer, and whether it is read-only.
    fn through_view(value: Value, flags: i32) -> PyResult<Option<(Buffer, bool)>> {
        let Some(view) = MemoryView::export(value, flags)? else { return Ok(None) };
        let contiguous = view.contiguous_range();
        view.release()?;
        let range =
            contiguous?.ok_or_else(|| error!(BUFFER_ERROR, "memoryview: underlying buffer is not C-contiguous"))?;
        Ok(Some((Buffer { store: view.store, start: range.start, len: range.len() }, view.read_only)))
    }

    /// What is left of the range, if the store has shrunk.
    #[inline]
    fn range_within(&self, len: usize) -> Range<usize> {
        self.start.min(len)..len.min(self.start + self.len)
    }

    /// The bytes in place. They are only good until Python code runs.
    #[inline]
    pub fn bytes<'a>(&self) -> &'a [u8] {
        let bytes = crate::bytes::content(self.store).unwrap_or_default();
        &bytes[self.range_within(bytes.len())]
    }
}

impl FromValue for Buffer {
    #[inline]
    fn from_argument(value: Value, _: &dyn Fn(&str) -> Raised) -> PyResult<Buffer> {
        Buffer::of(value)?.ok_or_else(|| type_error!("a bytes-like object is required, not '{}'", value.type_name()))
    }
}

#[derive(Clone, Copy)]
pub struct WritableBuffer(pub Buffer);

impl WritableBuffer {
    /// How many bytes the buffers take together.
    pub fn room_in(buffers: &[Value]) -> PyResult<usize> {
        buffers.iter().map(|&buffer| Ok(WritableBuffer::from_value(buffer)?.write(|space| space.len()))).sum()
    }

    /// Fills one buffer after another, until the bytes run out.
    pub fn scatter(bytes: &[u8], buffers: &[Value]) -> PyResult<()> {
        let mut rest = bytes.iter();
        let mut fill = |space: &mut [u8]| space.iter_mut().zip(&mut rest).for_each(|(slot, &byte)| *slot = byte);
        buffers.iter().try_for_each(|&buffer| WritableBuffer::from_value(buffer).map(|buffer| buffer.write(&mut fill)))
    }

    /// See [`ByteArray::write`].
    pub fn write<R>(&self, change: impl FnOnce(&mut [u8]) -> R) -> R {
        match self.0.store.downcast::<ByteArray>() {
            Some(array) => array.write(|bytes| {
                let range = self.0.range_within(bytes.len());
                change(&mut bytes[range])
            }),
            None => change(&mut []),
        }
    }
}

impl FromValue for WritableBuffer {
    fn from_argument(value: Value, mismatch: &dyn Fn(&str) -> Raised) -> PyResult<WritableBuffer> {
        use hotloop_vm::error::Catch;
        match Buffer::through_view(value, flags::WRITABLE).catch(&exceptions::BUFFER_ERROR)?.flatten() {
            Some((buffer, false)) => Ok(WritableBuffer(buffer)),
            _ => Err(mismatch("read-write bytes-like object")),
        }
    }
}
