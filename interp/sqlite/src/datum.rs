//! The five kinds of value that SQLite has, and their Python forms.

use std::borrow::Cow;
use std::ffi::c_void;

use hotloop_builtins::buffer::Buffer;
use hotloop_vm::prelude::*;
use libsqlite3_sys as ffi;

/// A value on its way to SQLite. It borrows from an object, so no Python code may run while it is in use.
pub(crate) enum Datum<'a> {
    Null,
    Integer(i64),
    Real(f64),
    Text(Cow<'a, [u8]>),
    Blob(&'a [u8]),
}

pub(crate) fn utf8<'a>(text: Gc<Str>) -> PyResult<Cow<'a, [u8]>> {
    Ok(match text.to_utf8() {
        Some(Cow::Borrowed(text)) => Cow::Borrowed(text.as_bytes()),
        Some(Cow::Owned(text)) => Cow::Owned(text.into_bytes()),
        // This raises the usual error about a surrogate.
        None => Cow::Owned(hotloop_builtins::codecs::encode(text, "utf-8", "strict")?.as_slice().to_vec()),
    })
}

/// The value in a form that [`Datum::of`] takes, or `None` if SQLite has nothing like it. This may run Python code.
#[inline]
pub(crate) fn storable(value: Value) -> PyResult<Option<Value>> {
    let is_scalar = value.is_none() || value.as_int().is_some() || value.as_float().is_some();
    if is_scalar || value.downcast::<Str>().is_some() || value.downcast::<Bytes>().is_some() {
        return Ok(Some(value));
    }
    Ok(Buffer::of(value)?.map(|buffer| buffer.bytes().into()))
}

impl Datum<'_> {
    /// Takes what [`storable`] gave.
    #[inline]
    pub fn of(value: &Value) -> PyResult<Datum<'_>> {
        let too_large = || error!(OVERFLOW_ERROR, "Python int too large to convert to SQLite INTEGER");
        Ok(match *value {
            value if let Some(small) = value.as_small_int() => Datum::Integer(small),
            value if let Some(text) = value.downcast::<Str>() => Datum::Text(utf8(text)?),
            value if let Some(real) = value.as_float() => Datum::Real(real),
            value if let Some(bytes) = value.downcast::<Bytes>() => Datum::Blob(bytes.as_slice()),
            value if value.as_int().is_some() => Datum::Integer(value.as_i64().ok_or_else(too_large)?),
            _ => Datum::Null,
        })
    }
}

/// # Safety
/// `start` is null, or points to `len` bytes that stay as they are for the lifetime.
pub(crate) unsafe fn borrow_bytes<'a>(start: *const c_void, len: i32) -> &'a [u8] {
    // SAFETY: the caller's promise.
    if start.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(start.cast(), len as usize) } }
}

/// A value from SQLite, or the bytes of a text that is not UTF-8.
///
/// # Safety
/// `value` is an argument of the function that is being called, or a column of the current row, during a turn.
#[inline]
pub(crate) unsafe fn load(value: *mut ffi::sqlite3_value) -> PyResult<Result<Value, Gc<Bytes>>> {
    // SAFETY: the caller's promise. The length is asked for after the content, which may convert it.
    unsafe {
        Ok(Ok(match ffi::sqlite3_value_type(value) {
            ffi::SQLITE_INTEGER => ffi::sqlite3_value_int64(value).into(),
            ffi::SQLITE_FLOAT => ffi::sqlite3_value_double(value).into(),
            ffi::SQLITE_TEXT => {
                let start = ffi::sqlite3_value_text(value);
                if start.is_null() {
                    return Err(exceptions::MEMORY_ERROR.raise_with(&[]));
                }
                let bytes = borrow_bytes(start.cast(), ffi::sqlite3_value_bytes(value));
                hotloop_vm::gc::ensure_scratch(bytes.len())?;
                return Ok(str::from_utf8(bytes).map(Value::from).map_err(|_| Bytes::new(bytes)));
            }
            ffi::SQLITE_BLOB => load_bytes(value)?.into(),
            _ => Value::NONE,
        }))
    }
}

/// A value of any kind as bytes, which are none for null.
///
/// # Safety
/// As for [`load`].
pub(crate) unsafe fn load_bytes(value: *mut ffi::sqlite3_value) -> PyResult<Gc<Bytes>> {
    // SAFETY: the caller's promise.
    let bytes = unsafe { borrow_bytes(ffi::sqlite3_value_blob(value), ffi::sqlite3_value_bytes(value)) };
    hotloop_vm::gc::ensure_room(bytes.len(), 1)?;
    Ok(Bytes::new(bytes))
}
