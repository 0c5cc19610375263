//! The methods that change a `bytearray`.

use hotloop_text::{Text, TextBuf, escape, search};
use hotloop_vm::gc::ensure_scratch;
use hotloop_vm::prelude::*;

use super::{addend, byte, construct, content, gather};
use crate::codecs::Name;
use crate::memoryview::MemoryView;
use crate::sequence::{Subscript, ascending, clamped_position, position, repetitions, subscript};
use crate::strings::Stringlike;

fn in_range(index: Option<usize>) -> PyResult<usize> {
    index.ok_or_else(|| error!(INDEX_ERROR, "bytearray index out of range"))
}

/// Deletes a slice from an array of items that are `width` bytes each.
pub fn delete_slice(array: &ByteArray, indices: SliceIndices, width: usize) -> PyResult<()> {
    if let Some(range) = indices.contiguous() {
        return array.splice(range.start * width..range.end * width, &[]);
    }
    let mut doomed = ascending(indices).peekable();
    let kept = array.as_slice().chunks(width).enumerate().filter(|(index, _)| doomed.next_if_eq(index).is_none());
    array.splice(0..array.len(), &kept.flat_map(|(_, item)| item).copied().collect::<Vec<u8>>())
}

/// Assigns to a slice of an array of items that are `width` bytes each. Errors call the items `kind`.
pub fn assign_slice(array: &ByteArray, indices: SliceIndices, width: usize, items: &[u8], kind: &str) -> PyResult<()> {
    match indices.contiguous() {
        Some(range) => array.splice(range.start * width..range.end * width, items),
        None if items.is_empty() => delete_slice(array, indices, width),
        None if items.len() == indices.len * width => {
            let items = items.to_vec();
            array.write(|bytes| match width {
                1 => indices.iter().zip(items).for_each(|(index, byte)| bytes[index] = byte),
                _ => indices
                    .iter()
                    .zip(items.chunks(width))
                    .for_each(|(at, item)| bytes[at * width..][..width].copy_from_slice(item)),
            });
            Ok(())
        }
        None => {
            let (given, wanted) = (items.len() / width, indices.len);
            Err(value_error!("attempt to assign {kind} of size {given} to extended slice of size {wanted}"))
        }
    }
}

fn reduce(array: Gc<ByteArray>, protocol: i32) -> PyResult {
    let arguments: Value = match array.as_slice() {
        [] => Tuple::empty().into(),
        bytes if protocol < 3 => (Str::from_units(bytes), "latin-1").into(),
        bytes => (bytes,).into(),
    };
    Ok((array.value().class(), arguments, hotloop_model::object_state(array.into())?).into())
}

pub(super) struct ArrayMethods;

#[natives]
impl ArrayMethods {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<ByteArray> {
        ByteArray::new_as(class, &[])
    }

    fn __init__(
        this: Gc<ByteArray>,
        #[named] source: Option<Value>,
        #[named] encoding: Option<Name>,
        #[named] errors: Option<Name>,
    ) -> PyResult<()> {
        this.resize(0)?;
        match (source.and_then(Value::as_small_int), encoding.or(errors)) {
            (Some(count @ 0..), None) => this.resize(count as usize),
            _ => this.extend(construct("bytearray", source, encoding, errors)?.as_slice()),
        }
    }

    fn __repr__(this: Gc<ByteArray>) -> PyResult<TextBuf> {
        ensure_scratch(2 * this.len())?;
        let (text, mut out) = (Text::Latin1(this.as_slice()), TextBuf::from(this.value().class().name().units()));
        let quote = escape::best_quote(text);
        out.push_latin1(&[b'(', b'b', quote]);
        escape::push_escaped(&mut out, text, Some(b'\''), true);
        out.push_latin1(&[quote, b')']);
        Ok(out)
    }

    fn __str__(this: Gc<ByteArray>) -> PyResult<TextBuf> {
        Self::__repr__(this)
    }

    fn __setitem__(this: Gc<ByteArray>, key: Value, value: Value) -> PyResult<()> {
        let Some(slice) = key.downcast::<Slice>() else {
            let byte = if key.has_index() { byte(value)? } else { 0 };
            if let Subscript::Index(index) = subscript(key, "bytearray", || this.len())? {
                in_range(index).map(|index| this.write(|bytes| bytes[index] = byte))?;
            }
            return Ok(());
        };
        if crate::float::is_real(value) || value.downcast::<Str>().is_some() {
            return Err(type_error!("can assign only bytes, buffers, or iterables of ints in range(0, 256)"));
        }
        let gathered = content(value).is_none().then(|| gather(value, "bytearray")).transpose()?;
        let indices = slice.indices(|| this.len())?;
        assign_slice(&this, indices, 1, content(value).or(gathered.as_deref()).unwrap_or_default(), "bytes")
    }

    fn __delitem__(this: Gc<ByteArray>, key: Value) -> PyResult<()> {
        match subscript(key, "bytearray", || this.len())? {
            Subscript::Index(index) => in_range(index).and_then(|index| this.splice(index..index + 1, &[])),
            Subscript::Slice(indices) => delete_slice(&this, indices, 1),
        }
    }

    fn __iadd__(this: Gc<ByteArray>, value: Value) -> PyResult<Gc<ByteArray>> {
        this.extend(addend(this.into(), value)?.bytes()).map(|()| this)
    }

    fn __imul__(this: Gc<ByteArray>, value: Value) -> PyResult<Gc<ByteArray>> {
        let repeated = Stringlike::Array(this).repeated(repetitions(value)?)?;
        this.splice(0..this.len(), content(repeated).unwrap_or_default()).map(|()| this)
    }

    fn __release_buffer__(_this: Value, buffer: Gc<MemoryView>) -> PyResult<()> {
        buffer.release()
    }

    fn __reduce__(this: Gc<ByteArray>) -> PyResult {
        reduce(this, 2)
    }

    fn __reduce_ex__(this: Gc<ByteArray>, #[default(0)] proto: i32) -> PyResult {
        reduce(this, proto)
    }

    /// The number of bytes allocated, with one for a terminator as in CPython.
    fn __alloc__(this: Gc<ByteArray>) -> usize {
        this.capacity() + usize::from(this.capacity() > 0)
    }

    fn __sizeof__(this: Gc<ByteArray>) -> usize {
        size_of::<ByteArray>() + this.capacity()
    }

    /// Adds a byte at the end.
    fn append(this: Gc<ByteArray>, item: Value) -> PyResult<()> {
        this.extend(&[byte(item)?])
    }

    /// Adds the bytes of an iterable at the end.
    fn extend(this: Gc<ByteArray>, iterable_of_ints: Value) -> PyResult<()> {
        match iterable_of_ints {
            source if let Some(bytes) = content(source) => this.extend(bytes),
            source if source.downcast::<Str>().is_some_and(|text| !text.is_empty()) => {
                Err(type_error!("expected iterable of integers; got: 'str'"))
            }
            source if source.downcast::<Str>().is_some() => Ok(()),
            source if source.is_iterable() || source.class().lookup(intern!("__buffer__")).is_some() => {
                this.extend(&gather(source, "bytearray")?)
            }
            source => Err(type_error!("can't extend bytearray with {}", source.type_name())),
        }
    }

    /// Puts a byte before the one at `index`.
    fn insert(this: Gc<ByteArray>, index: isize, item: Value) -> PyResult<()> {
        let (byte, index) = (byte(item)?, clamped_position(index, this.len()));
        this.splice(index..index, &[byte])
    }

    /// Removes and returns the byte at `index`, by default the last.
    fn pop(this: Gc<ByteArray>, #[default(-1)] index: isize) -> PyResult<u8> {
        let complaint = if this.is_empty() { "pop from empty bytearray" } else { "pop index out of range" };
        let index = position(index, this.len()).ok_or_else(|| error!(INDEX_ERROR, "{complaint}"))?;
        let byte = this.as_slice()[index];
        this.splice(index..index + 1, &[]).map(|()| byte)
    }

    /// Removes the first byte that equals `value`. Raises ValueError if there is none.
    fn remove(this: Gc<ByteArray>, value: Value) -> PyResult<()> {
        let byte = byte(value)?;
        let index =
            search::find_unit(this.as_slice(), byte).ok_or_else(|| value_error!("value not found in bytearray"))?;
        this.splice(index..index + 1, &[])
    }

    /// Removes all bytes.
    fn clear(this: Gc<ByteArray>) -> PyResult<()> {
        this.resize(0)
    }

    /// A copy.
    fn copy(this: Gc<ByteArray>) -> Gc<ByteArray> {
        ByteArray::new(this.as_slice())
    }

    /// Reverses the bytes in place.
    fn reverse(this: Gc<ByteArray>) {
        this.write(<[u8]>::reverse);
    }

    /// Cuts the array to `size` bytes, or pads it with zeros.
    fn resize(this: Gc<ByteArray>, size: isize) -> PyResult<()> {
        this.resize(usize::try_from(size).map_err(|_| value_error!("Can only resize to positive sizes, got {size}"))?)
    }
}
