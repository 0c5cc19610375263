//! `sqlite3.Blob`: one value of a table, read and written in place.

use std::cell::Cell;
use std::ffi::{CStr, c_int};
use std::ptr::null_mut;

use hotloop_builtins::buffer::Buffer;
use hotloop_vm::prelude::*;
use hotloop_vm::thread::without_gil_unchecked;
use libsqlite3_sys as ffi;

use crate::connection::Connection;
use crate::database::{Database, Handle, Turn};
use crate::dropped;
use crate::errors::{Failure, misuse};

pub(crate) static BLOB: BuiltinType = BuiltinType::new("sqlite3.Blob").weakly_referable().natives(Opened::NATIVES);

/// SQLite's side, which the database holds on to so that it can close it.
#[derive(Object)]
pub(crate) struct Blob {
    #[untraced]
    handle: Handle<ffi::sqlite3_blob>,
    database: Gc<Database>,
    len: usize,
}

impl Blob {
    /// The handle is open, and for this thread alone to use, while the turn lasts.
    fn enter(&self) -> PyResult<(Turn<'_>, *mut ffi::sqlite3_blob)> {
        let turn = self.database.enter()?;
        if self.handle.get().is_null() { Err(closed()) } else { Ok((turn, self.handle.get())) }
    }

    /// Outside a transaction, this commits what was written.
    pub fn end(&self, turn: &Turn<'_>) -> Result<(), Failure> {
        assert!(std::ptr::eq(turn.database, &*self.database));
        let raw = self.handle.take();
        // SAFETY: the handle is null or open, it is this thread's turn, and nothing can reach the handle after this.
        let status = unsafe { without_gil_unchecked(|| ffi::sqlite3_blob_close(raw)) };
        // A write that was refused has raised already.
        if status == ffi::SQLITE_READONLY { Ok(()) } else { turn.check(status) }
    }

    fn close(this: Gc<Blob>) -> PyResult<()> {
        if !this.handle.get().is_null() {
            let (turn, blobs) = (this.database.enter()?, this.database.blobs);
            blobs.iter().position(|open| open == this.value()).and_then(|place| blobs.remove(place));
            dropped::count_release();
            this.end(&turn)?;
        }
        Ok(())
    }

    fn read(&self, start: usize, len: usize) -> PyResult<Vec<u8>> {
        hotloop_vm::gc::ensure_room(len, 2)?;
        let ((turn, raw), mut bytes) = (self.enter()?, vec![0_u8; len]);
        let room = bytes.as_mut_ptr().cast();
        // SAFETY: see `enter`. The room has that length, and SQLite checks the range.
        turn.check(unsafe {
            without_gil_unchecked(|| ffi::sqlite3_blob_read(raw, room, len as c_int, start as c_int))
        })?;
        Ok(bytes)
    }

    fn write(&self, start: usize, bytes: Vec<u8>) -> PyResult<()> {
        if bytes.len() > self.len - start {
            return Err(value_error!("data longer than blob length"));
        }
        let ((turn, raw), len) = (self.enter()?, bytes.len() as c_int);
        // SAFETY: see `enter`. The bytes have that length.
        let status = unsafe {
            without_gil_unchecked(|| ffi::sqlite3_blob_write(raw, bytes.as_ptr().cast(), len, start as c_int))
        };
        Ok(turn.check(status)?)
    }
}

fn closed() -> Raised {
    misuse("Cannot operate on a closed blob.")
}

/// What the program holds.
#[derive(Object)]
#[class(BLOB)]
pub(crate) struct Opened {
    blob: Gc<Blob>,
    connection: Gc<Connection>,
    offset: Cell<usize>,
}

pub(crate) fn open(
    connection: Gc<Connection>,
    [schema, table, column]: [&CStr; 3],
    row: i64,
    is_writable: bool,
) -> PyResult<Gc<Opened>> {
    let database = connection.database()?;
    let (turn, mut handle) = (database.enter()?, null_mut());
    let (raw, [schema, table, column]) = (turn.raw(), [schema, table, column].map(CStr::as_ptr));
    dropped::retry_once_freed(&turn, || {
        // SAFETY: see `Turn::raw`. The names are C strings, and the handle is a local.
        turn.check(unsafe {
            without_gil_unchecked(|| {
                ffi::sqlite3_blob_open(raw, schema, table, column, row, is_writable.into(), &raw mut handle)
            })
        })
    })?;
    // SAFETY: it has just been opened.
    let len = unsafe { ffi::sqlite3_blob_bytes(handle) } as usize;
    let blob = Gc::new(Blob { handle: Handle::new(handle), database, len });
    database.blobs.push(blob);
    Ok(Gc::new(Opened { blob, connection, offset: Cell::new(0) }))
}

impl Opened {
    fn usable(&self) -> PyResult<Gc<Blob>> {
        self.connection.database()?;
        if self.blob.handle.get().is_null() { Err(closed()) } else { Ok(self.blob) }
    }

    fn position(&self, index: Value) -> PyResult<usize> {
        if !index.has_index() {
            return Err(type_error!("Blob indices must be integers"));
        }
        let (index, len) = (index.index_or(&exceptions::INDEX_ERROR)?, self.blob.len as isize);
        let position = if index < 0 { index + len } else { index };
        if (0..len).contains(&position) {
            Ok(position as usize)
        } else {
            Err(error!(INDEX_ERROR, "Blob index out of range"))
        }
    }
}

/// The lowest of the positions, and the distance from there past the highest.
fn span(positions: SliceIndices) -> (usize, usize) {
    match (positions.iter().next(), positions.iter().next_back()) {
        (Some(first), Some(last)) => (first.min(last), first.abs_diff(last) + 1),
        _ => (0, 0),
    }
}

#[natives]
impl Opened {
    /// Close the blob.
    fn close(this: Gc<Self>) -> PyResult<()> {
        this.connection.database()?;
        Blob::close(this.blob)
    }

    /// Read data at the current offset position, to the end if the length is negative.
    fn read(this: Gc<Self>, #[default(-1)] length: i32) -> PyResult<Vec<u8>> {
        let (blob, start) = (this.usable()?, this.offset.get());
        let len = usize::try_from(length).unwrap_or(usize::MAX).min(blob.len - start);
        let bytes = if len == 0 { Vec::new() } else { blob.read(start, len)? };
        this.offset.set(start + len);
        Ok(bytes)
    }

    /// Write data at the current offset. This cannot change the length of the blob.
    fn write(this: Gc<Self>, data: Buffer) -> PyResult<()> {
        let (start, bytes) = (this.offset.get(), data.bytes().to_vec());
        let end = start + bytes.len();
        this.usable()?.write(start, bytes)?;
        this.offset.set(end);
        Ok(())
    }

    /// Set the current access position to offset.
    fn seek(this: Gc<Self>, offset: i32, #[default(0)] origin: i32) -> PyResult<()> {
        let len = this.usable()?.len;
        let base = match origin {
            0 => 0,
            1 => this.offset.get(),
            2 => len,
            _ => return Err(value_error!("'origin' should be os.SEEK_SET, os.SEEK_CUR, or os.SEEK_END")),
        };
        let target = offset.checked_add(base as i32);
        let target = target.ok_or_else(|| error!(OVERFLOW_ERROR, "seek offset results in overflow"))?;
        let target = usize::try_from(target).ok().filter(|&target| target <= len);
        this.offset.set(target.ok_or_else(|| value_error!("offset out of blob range"))?);
        Ok(())
    }

    /// Return the current access position for the blob.
    fn tell(this: Gc<Self>) -> PyResult<usize> {
        this.usable().map(|_| this.offset.get())
    }

    fn __enter__(this: Gc<Self>) -> PyResult<Gc<Opened>> {
        this.usable().map(|_| this)
    }

    fn __exit__(this: Gc<Self>, _type: Value, _val: Value, _tb: Value) -> PyResult<bool> {
        Blob::close(this.usable()?).map(|()| false)
    }

    fn __len__(this: Gc<Self>) -> PyResult<usize> {
        Ok(this.usable()?.len)
    }

    fn __getitem__(this: Gc<Self>, key: Value) -> PyResult {
        let blob = this.usable()?;
        let Some(slice) = key.downcast::<Slice>() else { return Ok(blob.read(this.position(key)?, 1)?[0].into()) };
        let positions = slice.indices(|| blob.len)?;
        let (start, len) = span(positions);
        let bytes = blob.read(start, len)?;
        Ok(positions.iter().map(|position| bytes[position - start]).collect::<Vec<_>>().into())
    }

    fn __setitem__(this: Gc<Self>, key: Value, value: Value) -> PyResult<()> {
        let blob = this.usable()?;
        let Some(slice) = key.downcast::<Slice>() else {
            if key.has_index() && value.as_int().is_none() {
                return Err(type_error!("'{}' object cannot be interpreted as an integer", value.type_name()));
            }
            let position = this.position(key)?;
            let byte = value.as_i64().and_then(|byte| u8::try_from(byte).ok());
            return blob.write(position, vec![byte.ok_or_else(|| value_error!("byte must be in range(0, 256)"))?]);
        };
        let positions = slice.indices(|| blob.len)?;
        let new = Buffer::from_value(value)?.bytes().to_vec();
        if new.len() != positions.iter().len() {
            return Err(error!(INDEX_ERROR, "Blob slice assignment is wrong size"));
        }
        if new.is_empty() {
            return Ok(());
        }
        let (start, len) = span(positions);
        let mut bytes = if len == new.len() { vec![0; len] } else { blob.read(start, len)? };
        positions.iter().zip(new).for_each(|(position, byte)| bytes[position - start] = byte);
        blob.write(start, bytes)
    }

    fn __delitem__(this: Gc<Self>, key: Value) -> PyResult<()> {
        this.usable()?;
        match key.downcast::<Slice>() {
            Some(_) => Err(type_error!("Blob doesn't support slice deletion")),
            None if key.has_index() => Err(type_error!("Blob doesn't support item deletion")),
            None => Err(type_error!("Blob indices must be integers")),
        }
    }

    /// Without this, `__getitem__` would make a blob iterable.
    fn __iter__(this: Value) -> PyResult {
        Err(type_error!("'{}' object is not iterable", this.type_name()))
    }

    fn __del__(this: Gc<Self>) -> PyResult<()> {
        Blob::close(this.blob)
    }

    fn __reduce__(this: Value) -> PyResult {
        crate::refuse_pickling(this)
    }
}
