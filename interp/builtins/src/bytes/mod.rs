//! `bytes`, and the methods that it shares with `bytearray` alone.

pub mod array;
pub mod hex;

use hotloop_text::{Text, TextBuf, escape};
use hotloop_vm::ListItems;
use hotloop_vm::error::Catch;
use hotloop_vm::gc::{ensure_room, ensure_scratch};
use hotloop_vm::prelude::*;

use crate::buffer::{Buffer, flags};
use crate::codecs::{self, Name};
use crate::comparisons;
use crate::iterators::indexed::{self, IndexIterator};
use crate::memoryview::MemoryView;
use crate::protocol::{convert_to, or_not_implemented};
use crate::strings::{self, Stringlike};

pub(crate) fn install() {
    for natives in strings::SHARED.into_iter().chain([AnyBytes::NATIVES, BytesComparisons::NATIVES]) {
        types::BYTES.extend(natives);
        types::BYTEARRAY.extend(natives);
    }
    types::BYTES.extend(BytesMethods::NATIVES);
    types::BYTEARRAY.extend(array::ArrayMethods::NATIVES);
}

/// The content of `bytes` or a `bytearray`.
#[inline(always)]
pub fn content<'a>(value: Value) -> Option<&'a [u8]> {
    value.downcast::<Bytes>().map(Gc::as_slice).or_else(|| Some(value.downcast::<ByteArray>()?.as_slice()))
}

fn content_of<'a>(this: Stringlike) -> &'a [u8] {
    if let Text::Latin1(bytes) = this.text() { bytes } else { &[] }
}

#[inline]
pub fn byte(value: Value) -> PyResult<u8> {
    let int = value.as_small_int().map_or_else(|| value.index_clamped(), |int| Ok(int as isize))?;
    u8::try_from(int).map_err(|_| value_error!("byte must be in range(0, 256)"))
}

/// The bytes of a bytes-like object, gaps or not, or of an iterable of integers. `kind` names the type being made.
fn gather(source: Value, kind: &str) -> PyResult<Vec<u8>> {
    if let Some(bytes) = content(source) {
        return Ok(bytes.to_vec());
    }
    if let Some(view) = MemoryView::export(source, flags::FULL_READ_ONLY)? {
        let bytes = view.to_vec();
        return view.release().and(bytes);
    }
    if source.downcast::<Str>().is_some() || !source.is_iterable() {
        return Err(type_error!("cannot convert '{}' object to {kind}", source.type_name()));
    }
    let out_of_range = || value_error!("{} must be in range(0, 256)", if kind == "bytes" { "bytes" } else { "byte" });
    let checked = |(count, item): (usize, PyResult)| {
        ensure_scratch(count)?;
        u8::try_from(item?.index_clamped()?).map_err(|_| out_of_range())
    };
    source.iterate()?.enumerate().map(checked).collect()
}

/// `bytes([1, 2])`, with no search for protocols that a plain list cannot have.
pub fn from_list_of_bytes(source: Value) -> Option<Gc<Bytes>> {
    let list = source.exact::<List>()?;
    let ListItems::Ints(items) = list.items() else { return None };
    let byte = |item: &Value| u8::try_from(item.as_small_int()?).ok();
    if let [only] = items {
        return Bytes::of_byte(byte(only)?).downcast();
    }
    items.iter().all(|item| byte(item).is_some()).then(|| {
        Bytes::build(items.len(), |bytes| {
            bytes.iter_mut().zip(items.iter().filter_map(byte)).for_each(|(to, from)| *to = from)
        })
    })
}

fn by_method(source: Value) -> PyResult<Option<Gc<Bytes>>> {
    if let Some(exact) = source.exact() {
        return Ok(Some(exact));
    }
    let Some(method) = source.find_special(intern!("__bytes__"))? else { return Ok(None) };
    let result = method.call(&[])?;
    result.downcast().map(Some).ok_or_else(|| type_error!("__bytes__ returned non-bytes (type {})", result.type_name()))
}

/// `bytes(source)`, except that an integer is no length.
pub fn from_object(source: Value) -> PyResult<Gc<Bytes>> {
    by_method(source)?.map_or_else(|| Ok(Bytes::new(&gather(source, "bytes")?)), Ok)
}

/// The content that the arguments of `bytes()` or `bytearray()` ask for.
fn construct(kind: &str, source: Option<Value>, encoding: Option<Name>, errors: Option<Name>) -> PyResult<Gc<Bytes>> {
    let text = source.and_then(Value::downcast::<Str>);
    match (text, encoding, errors) {
        (Some(text), Some(_), _) => return codecs::encode(text, &Name::or(encoding, ""), &Name::or(errors, "strict")),
        (None, Some(_), _) => return Err(type_error!("encoding without a string argument")),
        (None, None, Some(_)) => return Err(type_error!("errors without a string argument")),
        _ => {}
    }
    let Some(source) = source else { return Ok(Bytes::new(&[])) };
    if let Some(bytes) = from_list_of_bytes(source) {
        return Ok(bytes);
    }
    if kind == "bytes"
        && errors.is_none()
        && let Some(bytes) = by_method(source)?
    {
        return Ok(bytes);
    }
    if text.is_some() {
        return Err(type_error!("string argument without an encoding"));
    }
    let count = source.has_index().then(|| source.index_or(&exceptions::OVERFLOW_ERROR).catch(&exceptions::TYPE_ERROR));
    match count.transpose()?.flatten().map(usize::try_from) {
        Some(Ok(count)) => ensure_room(count, 1).map(|()| Bytes::build(count, |_| ())),
        Some(Err(_)) => Err(value_error!("negative count")),
        None => Ok(Bytes::new(&gather(source, kind)?)),
    }
}

fn compare(left: Stringlike, op: CompareOp, right: Value) -> PyResult {
    let right = match left {
        Stringlike::Bytes(_) => right.downcast::<Bytes>().map(Gc::as_slice),
        _ => Buffer::of(right).catch(&exceptions::EXCEPTION)?.flatten().map(|buffer| buffer.bytes()),
    };
    Ok(or_not_implemented(right.map(|right| op.accepts(content_of(left).cmp(right)))))
}

/// The right operand of a concatenation.
fn addend(left: Value, right: Value) -> PyResult<Buffer> {
    let buffer = Buffer::of(right).catch(&exceptions::BUFFER_ERROR)?.flatten();
    buffer.ok_or_else(|| type_error!("can't concat {} to {}", right.type_name(), left.type_name()))
}

comparisons!(BytesComparisons, Stringlike, compare);

struct AnyBytes;

#[natives]
impl AnyBytes {
    fn __iter__(this: Value) -> Gc<IndexIterator> {
        let is_bytes = this.downcast::<Bytes>().is_some();
        IndexIterator::new(if is_bytes { &indexed::BYTES_ITERATOR } else { &indexed::BYTEARRAY_ITERATOR }, this)
    }

    fn __add__(this: Value, value: Value) -> PyResult {
        let (right, receiver) = (addend(this, value)?.bytes(), Stringlike::from_value(this)?);
        let left = content_of(receiver);
        ensure_room(left.len() + right.len(), 1)?;
        let sum = Bytes::build(left.len() + right.len(), |sum| {
            sum[..left.len()].copy_from_slice(left);
            sum[left.len()..].copy_from_slice(right);
        });
        Ok(if let Stringlike::Bytes(_) = receiver { sum.into() } else { ByteArray::new(sum.as_slice()).into() })
    }

    fn __buffer__(this: Value, flags: i32) -> PyResult<Gc<MemoryView>> {
        MemoryView::lend(MemoryView::over(this, this, b'B'), flags)
    }

    /// The bytes-like objects of an iterable, one after another, with this one between them.
    fn join(this: Stringlike, iterable_of_bytes: Value) -> PyResult {
        if !iterable_of_bytes.is_iterable() {
            return Err(type_error!("can only join an iterable"));
        }
        let parts = iterable_of_bytes.exact().map_or_else(|| iterable_of_bytes.to_list(), Ok)?;
        let (joined, count) = (ByteArray::new(&[]), parts.len());
        for (index, part) in parts.iter().enumerate() {
            let unsuitable =
                || type_error!("sequence item {index}: expected a bytes-like object, {} found", part.type_name());
            let part = Buffer::of(part).catch(&exceptions::BUFFER_ERROR)?.flatten().ok_or_else(unsuitable)?;
            if parts.len() != count {
                return Err(error!(RUNTIME_ERROR, "sequence changed size during iteration"));
            }
            joined.extend(if index > 0 { content_of(this) } else { &[] })?;
            joined.extend(part.bytes())?;
        }
        Ok(this.make(Text::Latin1(joined.as_slice())))
    }

    /// The text that the bytes stand for in the given encoding.
    fn decode(
        this: Stringlike,
        #[named]
        #[shown("'utf-8'")]
        encoding: Option<Name>,
        #[named]
        #[shown("'strict'")]
        errors: Option<Name>,
    ) -> PyResult<Gc<Str>> {
        codecs::decode(content_of(this), &Name::or(encoding, "utf-8"), &Name::or(errors, "strict"))
    }

    /// The bytes in hexadecimal, with `sep` between groups of `bytes_per_sep`.
    fn hex(
        this: Stringlike,
        #[named] sep: Option<Value>,
        #[named]
        #[default(1)]
        bytes_per_sep: i32,
    ) -> PyResult<Gc<Str>> {
        hex::encode(content_of(this), sep, bytes_per_sep)
    }

    /// The bytes that pairs of hexadecimal digits stand for. White space may separate the pairs.
    #[classmethod]
    fn fromhex(class: Gc<Type>, string: Value) -> PyResult {
        let bytes = hex::decode(string)?;
        convert_to(
            class.into(),
            if class.is_subclass_of(types::BYTES.get()) { bytes.into() } else { ByteArray::new(&bytes).into() },
        )
    }

    /// A copy without the bytes in `delete`, and with the others mapped through a table of 256.
    fn translate(
        this: Stringlike,
        table: Value,
        #[named]
        #[shown("b''")]
        delete: Option<Value>,
    ) -> PyResult {
        let table = table.non_none().map(Buffer::from_value).transpose()?.map(|table| table.bytes());
        let table: &[u8; 256] = match table {
            Some(table) => {
                table.try_into().map_err(|_| value_error!("translation table must be 256 characters long"))?
            }
            None => &std::array::from_fn(|byte| byte as u8),
        };
        let delete = delete.map(Buffer::from_value).transpose()?;
        let mut bytes = content_of(this).to_vec();
        if let Some(delete) = delete {
            let mut kept = [true; 256];
            delete.bytes().iter().for_each(|&byte| kept[usize::from(byte)] = false);
            bytes.retain(|&byte| kept[usize::from(byte)]);
        }
        bytes.iter_mut().for_each(|byte| *byte = table[usize::from(*byte)]);
        Ok(if bytes == content_of(this) { this.whole() } else { this.make(Text::Latin1(&bytes)) })
    }

    /// A table for translate() that maps each byte of `frm` to the one at the same position in `to`.
    #[staticmethod]
    fn maketrans(frm: Buffer, to: Buffer) -> PyResult<Vec<u8>> {
        if frm.bytes().len() != to.bytes().len() {
            return Err(value_error!("maketrans arguments must have same length"));
        }
        let mut table: Vec<u8> = (0..=255).collect();
        frm.bytes().iter().zip(to.bytes()).for_each(|(&from, &to)| table[usize::from(from)] = to);
        Ok(table)
    }
}

struct BytesMethods;

#[natives]
impl BytesMethods {
    fn __new__(
        class: Gc<Type>,
        #[named] source: Option<Value>,
        #[named] encoding: Option<Name>,
        #[named] errors: Option<Name>,
    ) -> PyResult<Gc<Bytes>> {
        let bytes = construct("bytes", source, encoding, errors)?;
        Ok(if class == types::BYTES.get() { bytes } else { Bytes::new_as(class, bytes.as_slice()) })
    }

    fn __repr__(this: Gc<Bytes>) -> PyResult<TextBuf> {
        ensure_scratch(2 * this.len)?;
        let mut out = TextBuf::with_capacity(this.len + 3);
        escape::push_bytes_repr(&mut out, this.as_slice());
        Ok(out)
    }

    fn __str__(this: Gc<Bytes>) -> PyResult<TextBuf> {
        Self::__repr__(this)
    }

    fn __hash__(this: Gc<Bytes>) -> i64 {
        this.hash()
    }

    fn __bytes__(this: Stringlike) -> Value {
        this.whole()
    }

    fn __getnewargs__(this: Stringlike) -> (Value,) {
        (this.make(this.text()),)
    }
}
