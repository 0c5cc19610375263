//! `memoryview`: where a view's elements lie, and how views are obtained and released.

mod methods;

use std::cell::Cell;
use std::ops::Range;

use hotloop_vm::prelude::*;

use crate::buffer::flags;
use crate::element::Element;

pub static MEMORYVIEW: BuiltinType = BuiltinType::new("memoryview")
    .doc("A window on the memory of a bytes-like object, which copies nothing.")
    .sequence()
    .weakly_referable()
    .setup(methods::install);

/// Only the first dimension can be sliced, so each row is contiguous.
#[derive(Object)]
#[class(MEMORYVIEW)]
pub struct MemoryView {
    /// The exporter, as `obj` shows it.
    owner: Value,
    /// `bytes` or a `bytearray`.
    pub(crate) store: Value,
    /// What a `__buffer__` method returned, to be handed back on release.
    loan: Field<Option<Gc<MemoryView>>>,
    /// In bytes, as is `stride`, the distance between rows.
    offset: usize,
    stride: isize,
    /// Small integers. With no dimensions there is one row, of one element.
    shape: Gc<Tuple>,
    format: Gc<Str>,
    element: Element,
    pub read_only: bool,
    released: Cell<bool>,
    /// How many operations that run Python code are using the view.
    pins: Cell<usize>,
    hash: Cell<Option<i64>>,
}

fn extent(dimension: Value) -> usize {
    dimension.as_small_int().unwrap_or(0) as usize
}

impl MemoryView {
    /// A view of all of `store`, which is `bytes` or a `bytearray`, as elements of the format letter given.
    pub fn over(owner: Value, store: impl Into<Value>, format: u8) -> Gc<MemoryView> {
        let store = store.into();
        let element = Element::of(format).unwrap_or(Element { kind: crate::element::Kind::Unsigned, size: 1 });
        let count = crate::bytes::content(store).map_or(0, <[u8]>::len) / element.width();
        Gc::new(MemoryView {
            owner,
            store,
            loan: None.into(),
            offset: 0,
            stride: element.size.into(),
            shape: Tuple::new(&[count.into()]),
            format: Str::from_char(format.into()),
            element,
            read_only: store.downcast::<ByteArray>().is_none(),
            released: Cell::new(false),
            pins: Cell::new(0),
            hash: Cell::new(None),
        })
    }

    /// A new view of any bytes-like object, or `None` if the value is not one.
    pub fn export(value: Value, flags: i32) -> PyResult<Option<Gc<MemoryView>>> {
        if let Some(view) = value.downcast::<MemoryView>() {
            return Ok(Some(Gc::new(view.twin()?)));
        }
        let Some(method) = value.find_special(intern!("__buffer__"))? else { return Ok(None) };
        let lent = method.call(&[flags.into()])?.downcast::<MemoryView>();
        let lent = lent.ok_or_else(|| type_error!("__buffer__ returned non-memoryview object"))?;
        if method.downcast::<NativeFunction>().is_some() {
            return Ok(Some(lent));
        }
        Ok(Some(Gc::new(MemoryView { owner: value, loan: Some(lent).into(), ..lent.twin()? })))
    }

    /// What the `__buffer__` of a built-in type returns.
    pub fn lend(view: Gc<MemoryView>, flags: i32) -> PyResult<Gc<MemoryView>> {
        let refused = view.read_only && flags & flags::WRITABLE != 0;
        if refused { Err(error!(BUFFER_ERROR, "Object is not writable.")) } else { Ok(view) }
    }

    /// Another view of the same memory, with a life of its own.
    fn twin(&self) -> PyResult<MemoryView> {
        self.check_live()?;
        Ok(MemoryView {
            loan: None.into(),
            released: Cell::new(false),
            pins: Cell::new(0),
            hash: Cell::new(None),
            ..*self
        })
    }

    /// Another view of the same memory, through which it cannot be changed.
    pub fn read_only_twin(&self) -> PyResult<Gc<MemoryView>> {
        Ok(Gc::new(MemoryView { read_only: true, ..self.twin()? }))
    }

    /// Does `work`, during which the view cannot be released.
    fn pinned<T>(&self, work: impl FnOnce() -> T) -> T {
        self.pins.set(self.pins.get() + 1);
        let outcome = work();
        self.pins.set(self.pins.get() - 1);
        outcome
    }

    pub fn release(&self) -> PyResult<()> {
        if let pins @ 1.. = self.pins.get() {
            return Err(error!(
                BUFFER_ERROR,
                "memoryview has {pins} exported buffer{}",
                if pins == 1 { "" } else { "s" }
            ));
        }
        self.released.set(true);
        if let Some(lent) = self.loan.replace(None)
            && let Some(method) = self.owner.find_special(intern!("__release_buffer__"))?
        {
            method.call(&[lent.into()])?;
        }
        Ok(())
    }

    #[inline]
    fn check_live(&self) -> PyResult<()> {
        if self.released.get() {
            Err(value_error!("operation forbidden on released memoryview object"))
        } else {
            Ok(())
        }
    }

    fn rows(&self) -> usize {
        self.shape.iter().next().map_or(1, extent)
    }

    /// The bytes in one step along each dimension after `dimension`.
    fn size_within(&self, dimension: usize) -> usize {
        self.shape.iter().skip(dimension + 1).map(extent).product::<usize>() * self.element.width()
    }

    fn byte_count(&self) -> usize {
        self.rows() * self.size_within(0)
    }

    fn row_offset(&self, row: usize) -> usize {
        self.offset.wrapping_add_signed(row as isize * self.stride)
    }

    fn is_contiguous(&self) -> bool {
        self.rows() <= 1 || self.stride == self.size_within(0) as isize
    }

    /// Where the view lies in its store, if it has no gaps.
    pub fn contiguous_range(&self) -> PyResult<Option<Range<usize>>> {
        let range = self.is_contiguous().then(|| self.offset..self.offset + self.byte_count());
        range.map(|range| self.bytes_at(range.start, range.len()).map(|_| range)).transpose()
    }

    #[inline]
    fn bytes_at<'a>(&self, offset: usize, len: usize) -> PyResult<&'a [u8]> {
        self.check_live()?;
        let bytes = crate::bytes::content(self.store).and_then(|bytes| bytes.get(offset..offset + len));
        bytes
            .or((len == 0).then_some(&[]))
            .ok_or_else(|| error!(BUFFER_ERROR, "memoryview: the underlying buffer has shrunk"))
    }

    #[inline]
    fn element_at(&self, offset: usize) -> PyResult {
        self.element.decode(Element::load(self.bytes_at(offset, self.element.width())?))
    }

    fn write_at(&self, offset: usize, content: &[u8]) -> PyResult<()> {
        self.bytes_at(offset, content.len())?;
        if let Some(array) = self.store.downcast::<ByteArray>().filter(|_| !content.is_empty()) {
            array.write(|bytes| bytes[offset..offset + content.len()].copy_from_slice(content));
        }
        Ok(())
    }

    /// A copy of the bytes, row after row.
    pub fn to_vec(&self) -> PyResult<Vec<u8>> {
        if self.is_contiguous() {
            return self.bytes_at(self.offset, self.byte_count()).map(Vec::from);
        }
        let (mut bytes, row_size) = (Vec::with_capacity(self.byte_count()), self.size_within(0));
        for row in 0..self.rows() {
            bytes.extend_from_slice(self.bytes_at(self.row_offset(row), row_size)?);
        }
        Ok(bytes)
    }
}
