//! The methods of `memoryview`.

use hotloop_vm::error::Catch;
use hotloop_vm::ops::hash;
use hotloop_vm::prelude::*;

use super::{MEMORYVIEW, MemoryView, extent};
use crate::buffer::flags;
use crate::comparisons;
use crate::element::{Element, Kind};
use crate::protocol::equality;
use crate::sequence::{Bound, position};

const MAX_DIMENSIONS: usize = 64;

static MEMORY_ITERATOR: BuiltinType = BuiltinType::new("memory_iterator").natives(MemoryIterator::NATIVES);

pub(super) fn install(_: Gc<Type>) {
    for natives in [MemoryView::NATIVES, ViewComparisons::NATIVES, hotloop_model::GenericAlias::CLASS_GETITEM] {
        MEMORYVIEW.extend(natives);
    }
}

/// A view that has not been released.
#[derive(Clone, Copy)]
struct Live(Gc<MemoryView>);

impl FromValue for Live {
    fn from_argument(value: Value, mismatch: &dyn Fn(&str) -> Raised) -> PyResult<Live> {
        Gc::<MemoryView>::from_argument(value, mismatch).and_then(|view| view.check_live().map(|()| Live(view)))
    }
}

fn of_exporter(object: Value, flags: i32) -> PyResult<Gc<MemoryView>> {
    let refusal = || type_error!("memoryview: a bytes-like object is required, not '{}'", object.type_name());
    MemoryView::export(object, flags)?.ok_or_else(refusal)
}

fn unsupported(message: &str) -> Raised {
    error!(NOT_IMPLEMENTED_ERROR, "{message}")
}

impl MemoryView {
    fn letter(&self) -> char {
        self.format.to_lossy().chars().next_back().unwrap_or('B')
    }

    fn is_of_bytes(&self) -> bool {
        self.element.size == 1 && self.element.kind != Kind::Bool
    }

    /// Where the element that `key` names lies.
    fn locate(&self, key: Value) -> PyResult<usize> {
        let (indices, dimensions) =
            (key.downcast::<Tuple>().map_or(std::slice::from_ref(&key), Gc::items), self.shape.len());
        if dimensions == 0 && (key == Value::ELLIPSIS || indices.is_empty()) {
            return Ok(self.offset);
        } else if dimensions == 0 {
            return Err(type_error!("invalid indexing of 0-dim memory"));
        } else if !indices.is_empty() && indices.iter().all(|index| index.downcast::<Slice>().is_some()) {
            return Err(unsupported("multi-dimensional slicing is not implemented"));
        } else if !indices.iter().all(|index| index.has_index()) {
            return Err(type_error!("memoryview: invalid slice key"));
        } else if indices.len() < dimensions {
            return Err(unsupported("multi-dimensional sub-views are not implemented"));
        } else if indices.len() > dimensions {
            return Err(type_error!("cannot index {dimensions}-dimension view with {}-element tuple", indices.len()));
        }
        indices.iter().zip(self.shape.iter()).enumerate().try_fold(0, |offset, (dimension, (index, len))| {
            let index = position(index.index_or(&exceptions::INDEX_ERROR)?, extent(len));
            let index =
                index.ok_or_else(|| error!(INDEX_ERROR, "index out of bounds on dimension {}", dimension + 1))?;
            Ok(if dimension == 0 { self.row_offset(index) } else { offset + index * self.size_within(dimension) })
        })
    }

    fn sliced(&self, slice: &Slice) -> PyResult<MemoryView> {
        let twin = self.twin()?;
        let SliceIndices { start, step, len, .. } = slice.indices(|| self.rows())?;
        let shape = std::iter::once(len.into()).chain(self.shape.iter().skip(1)).collect();
        let offset = if len == 0 { self.offset } else { self.row_offset(start as usize) };
        Ok(MemoryView { offset, stride: self.stride.saturating_mul(step), shape, ..twin })
    }

    fn assign_slice(&self, slice: &Slice, value: Value) -> PyResult<()> {
        if self.shape.len() != 1 {
            return Err(unsupported("memoryview slice assignments are currently restricted to ndim = 1"));
        }
        let source = MemoryView::export(value, flags::FULL_READ_ONLY)?;
        let source =
            source.ok_or_else(|| type_error!("a bytes-like object is required, not '{}'", value.type_name()))?;
        let (target, content) = (self.sliced(slice)?, source.to_vec()?);
        source.release().and(self.check_live())?;
        if target.letter() != source.letter() || target.shape.items() != source.shape.items() {
            return Err(value_error!("memoryview assignment: lvalue and rvalue have different structures"));
        }
        let run = if target.is_contiguous() { content.len().max(1) } else { self.element.width() };
        content.chunks(run).enumerate().try_for_each(|(row, bytes)| target.write_at(target.row_offset(row), bytes))
    }

    /// The elements from `offset` on, as lists nested from `dimension` inwards.
    fn nested(&self, dimension: usize, offset: usize) -> PyResult {
        let Some(&len) = self.shape.items().get(dimension) else { return self.element_at(offset) };
        let start =
            |index| if dimension == 0 { self.row_offset(index) } else { offset + index * self.size_within(dimension) };
        (0..extent(len))
            .map(|index| self.nested(dimension + 1, start(index)))
            .collect::<PyResult<Gc<List>>>()
            .map(Value::from)
    }

    fn same_content(&self, other: &MemoryView) -> PyResult<bool> {
        if self.shape.items() != other.shape.items() {
            return Ok(false);
        }
        let (ours, theirs) = (self.to_vec()?, other.to_vec()?);
        if self.element == other.element && !matches!(self.element.kind, Kind::Float | Kind::Bool) {
            return Ok(ours == theirs);
        }
        for (left, right) in ours.chunks(self.element.width()).zip(theirs.chunks(other.element.width())) {
            if !self
                .element
                .decode(Element::load(left))?
                .holds(CompareOp::Eq, other.element.decode(Element::load(right))?)?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn check_one_dimension(&self) -> PyResult<()> {
        match self.shape.len() {
            0 => Err(type_error!("invalid indexing of 0-dim memory")),
            1 => self.check_live(),
            _ => Err(unsupported("multi-dimensional sub-views are not implemented")),
        }
    }

    fn is_fortran_contiguous(&self) -> bool {
        self.is_contiguous() && self.shape.iter().filter(|&len| extent(len) > 1).count() <= 1
    }
}

fn compare(left: Gc<MemoryView>, op: CompareOp, right: Value) -> PyResult {
    if left.released.get() || right.downcast::<MemoryView>().is_some_and(|right| right.released.get()) {
        return equality(op, || Ok(left.value() == right));
    }
    let Some(right) = MemoryView::export(right, flags::FULL_READ_ONLY)? else { return Ok(Value::NOT_IMPLEMENTED) };
    let outcome = equality(op, || left.same_content(&right));
    right.release().and(outcome)
}

/// The number of elements in a shape that a caller gave.
fn count_elements(shape: Gc<Tuple>) -> PyResult<usize> {
    if shape.len() > MAX_DIMENSIONS {
        return Err(value_error!("memoryview: number of dimensions must not exceed {MAX_DIMENSIONS}"));
    }
    shape
        .iter()
        .try_fold(1isize, |count, len| match len.as_int().map(|_| isize::from_value(len)).transpose()? {
            None => Err(type_error!("memoryview.cast(): elements of shape must be integers")),
            Some(..=0) => Err(value_error!("memoryview.cast(): elements of shape must be integers > 0")),
            Some(len) => {
                count.checked_mul(len).ok_or_else(|| value_error!("memoryview.cast(): product(shape) > SSIZE_MAX"))
            }
        })
        .map(isize::unsigned_abs)
}

comparisons!(ViewComparisons, Gc<MemoryView>, compare);

#[natives]
impl MemoryView {
    fn __new__(_class: Value, #[named] object: Value) -> PyResult<Gc<Self>> {
        of_exporter(object, flags::FULL_READ_ONLY)
    }

    #[classmethod]
    fn _from_flags(_class: Value, #[named] object: Value, #[named] flags: i32) -> PyResult<Gc<Self>> {
        of_exporter(object, flags)
    }

    fn __repr__(this: Gc<Self>) -> String {
        format!("<{}memory at {:#x}>", if this.released.get() { "released " } else { "" }, this.address())
    }

    fn __hash__(this: Gc<Self>) -> PyResult<i64> {
        if let Some(known) = this.hash.get() {
            return Ok(known);
        }
        this.check_live()?;
        if !this.read_only {
            return Err(value_error!("cannot hash writable memoryview object"));
        }
        if !this.is_of_bytes() {
            return Err(value_error!("memoryview: hashing is restricted to formats 'B', 'b' or 'c'"));
        }
        this.pinned(|| this.owner.hash())?;
        let hash = hash::of_bytes(&this.to_vec()?);
        this.hash.set(Some(hash));
        Ok(hash)
    }

    fn __len__(this: Live) -> PyResult<usize> {
        this.0.shape.iter().next().map(extent).ok_or_else(|| type_error!("0-dim memory has no length"))
    }

    fn __getitem__(this: Live, key: Value) -> PyResult {
        match key.downcast::<Slice>().filter(|_| !this.0.shape.is_empty()) {
            Some(slice) => Ok(Gc::new(this.0.sliced(&slice)?).into()),
            None => this.0.element_at(this.0.locate(key)?),
        }
    }

    fn __setitem__(this: Live, key: Value, value: Value) -> PyResult<()> {
        let Live(view) = this;
        if view.read_only {
            return Err(type_error!("cannot modify read-only memory"));
        }
        if let Some(slice) = key.downcast::<Slice>() {
            return view.assign_slice(&slice, value);
        }
        let offset = view.locate(key)?;
        let bits = view.element.encode(value).catch(&exceptions::TYPE_ERROR)?;
        let bits = bits.ok_or_else(|| type_error!("memoryview: invalid type for format '{}'", view.letter()))?;
        let bytes = &mut [0; 8][..view.element.width()];
        Element::store(
            bits.ok_or_else(|| value_error!("memoryview: invalid value for format '{}'", view.letter()))?,
            bytes,
        );
        view.write_at(offset, bytes)
    }

    fn __delitem__(this: Live, _key: Value) -> PyResult<()> {
        Err(type_error!("cannot {} memory", if this.0.read_only { "modify read-only" } else { "delete" }))
    }

    fn __iter__(this: Live) -> PyResult<Gc<MemoryIterator>> {
        this.0.check_one_dimension().map(|()| Gc::new(MemoryIterator { view: this.0, row: 0.into() }))
    }

    fn __enter__(this: Live) -> Gc<Self> {
        this.0
    }

    fn __exit__(this: Gc<Self>, _exception: &[Value]) -> PyResult<()> {
        this.release()
    }

    fn __buffer__(this: Live, flags: i32) -> PyResult<Gc<Self>> {
        MemoryView::lend(Gc::new(this.0.twin()?), flags)
    }

    fn __release_buffer__(_this: Value, buffer: Gc<Self>) -> PyResult<()> {
        buffer.release()
    }

    fn __reduce_ex__(_this: Value, _protocol: Value) -> PyResult<()> {
        Err(type_error!("cannot pickle memoryview objects"))
    }

    /// Ends the use of the memory. Any later operation on this view raises ValueError.
    #[name("release")]
    fn release_now(this: Gc<Self>) -> PyResult<()> {
        this.release()
    }

    /// A copy of the bytes.
    fn tobytes(
        this: Live,
        #[named]
        #[or_none]
        order: Option<Gc<Str>>,
    ) -> PyResult<Vec<u8>> {
        let (Live(view), bytes) = (this, this.0.to_vec()?);
        match order.map_or(Some("C"), Gc::as_ascii) {
            Some("F") if view.shape.len() > 1 => {
                // In Fortran's order the first index varies fastest.
                let offset = |rank: usize| {
                    let place = |(rest, offset), (dimension, len)| {
                        (rest / len, offset + rest % len * view.size_within(dimension))
                    };
                    view.shape.iter().map(extent).enumerate().fold((rank, 0), place).1
                };
                let width = view.element.width();
                Ok((0..bytes.len() / width).flat_map(|rank| &bytes[offset(rank)..][..width]).copied().collect())
            }
            Some("C" | "F" | "A") => Ok(bytes),
            _ => Err(value_error!("order must be 'C', 'F' or 'A'")),
        }
    }

    /// The bytes in hexadecimal, with `sep` between groups of `bytes_per_sep`.
    fn hex(
        this: Live,
        #[named] sep: Option<Value>,
        #[named]
        #[default(1)]
        bytes_per_sep: i32,
    ) -> PyResult<Gc<Str>> {
        this.0.pinned(|| crate::bytes::hex::encode(&this.0.to_vec()?, sep, bytes_per_sep))
    }

    /// The elements as a list, nested if there are several dimensions.
    fn tolist(this: Live) -> PyResult {
        this.0.nested(0, this.0.offset)
    }

    /// A read-only view of the same memory.
    fn toreadonly(this: Live) -> PyResult<Gc<Self>> {
        this.0.read_only_twin()
    }

    /// A view of the same memory with another format or shape.
    fn cast(this: Live, #[named] format: Gc<Str>, #[named] shape: Option<Value>) -> PyResult<Gc<Self>> {
        let (Live(view), size) = (this, this.0.byte_count());
        let refuse = |reason: &str| Err(type_error!("memoryview: {reason}"));
        if !view.is_contiguous() {
            return refuse("casts are restricted to C-contiguous views");
        }
        if size == 0 && (shape.is_some() || view.shape.len() != 1) {
            return refuse("cannot cast view with zeros in shape or strides");
        }
        if shape.is_some_and(|shape| !shape.is_a(&types::LIST) && !shape.is_a(&types::TUPLE)) {
            return Err(type_error!("shape must be a list or a tuple"));
        }
        let shape = shape.map(Value::to_tuple).transpose()?;
        let count = shape.map(count_elements).transpose()?;
        if view.shape.len() != 1 && shape.is_some_and(|shape| shape.len() != 1) {
            return refuse("cast must be 1D -> ND or ND -> 1D");
        }
        let element = match format.latin1() {
            Some(&([letter] | [b'@', letter])) => Element::of(letter).filter(|element| element.kind != Kind::Character),
            _ => None,
        };
        let complaint = "destination format must be a native single character format prefixed with an optional '@'";
        let element = element.ok_or_else(|| value_error!("memoryview: {complaint}"))?;
        let whole = size / element.width();
        let shape =
            shape.map_or_else(|| Ok(Tuple::new(&[whole.into()])), |shape| shape.iter().map(Value::index).collect())?;
        let cast = MemoryView { format, element, shape, ..view.twin()? };
        if !view.is_of_bytes() && !cast.is_of_bytes() {
            return refuse("cannot cast between two non-byte formats");
        }
        if !size.is_multiple_of(element.width()) {
            return refuse("length is not a multiple of itemsize");
        }
        if count.is_some_and(|count| count != whole) {
            return refuse("product(shape) * itemsize != buffer size");
        }
        Ok(Gc::new(MemoryView { stride: cast.size_within(0) as isize, ..cast }))
    }

    /// How many elements equal `value`.
    fn count(this: Value, value: Value) -> PyResult<usize> {
        crate::sequence::count(this.to_list()?.iter(), value)
    }

    /// The first position of `value`. Raises ValueError if it is absent.
    fn index(
        this: Live,
        value: Value,
        #[default(Bound::START)] start: Bound,
        #[default(Bound::END)] stop: Bound,
    ) -> PyResult<usize> {
        let (Live(view), len) = (this, this.0.rows());
        view.check_one_dimension()?;
        for row in start.resolve(len)..stop.resolve(len).min(len) {
            if view.element_at(view.row_offset(row))?.equals(value)? {
                return Ok(row);
            }
        }
        Err(value_error!("memoryview.index(x): x not found"))
    }

    #[getter]
    fn obj(this: Live) -> Value {
        this.0.owner
    }

    #[getter]
    fn nbytes(this: Live) -> usize {
        this.0.byte_count()
    }

    #[getter]
    fn readonly(this: Live) -> bool {
        this.0.read_only
    }

    #[getter]
    fn itemsize(this: Live) -> u8 {
        this.0.element.size
    }

    #[getter]
    fn format(this: Live) -> Gc<Str> {
        this.0.format
    }

    #[getter]
    fn ndim(this: Live) -> usize {
        this.0.shape.len()
    }

    #[getter]
    fn shape(this: Live) -> Gc<Tuple> {
        this.0.shape
    }

    #[getter]
    fn strides(this: Live) -> Gc<Tuple> {
        Tuple::from_fn(
            this.0.shape.len(),
            |at| if at == 0 { this.0.stride.into() } else { this.0.size_within(at).into() },
        )
    }

    #[getter]
    fn suboffsets(_this: Live) -> Gc<Tuple> {
        Tuple::empty()
    }

    #[getter]
    fn c_contiguous(this: Live) -> bool {
        this.0.is_contiguous()
    }

    #[getter]
    fn f_contiguous(this: Live) -> bool {
        this.0.is_fortran_contiguous()
    }

    #[getter]
    fn contiguous(this: Live) -> bool {
        this.0.is_contiguous()
    }
}

#[derive(Object)]
#[class(MEMORY_ITERATOR)]
struct MemoryIterator {
    view: Gc<MemoryView>,
    row: std::cell::Cell<usize>,
}

#[natives]
impl MemoryIterator {
    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        let (view, row) = (this.view, this.row.get());
        (row < view.rows()).then(|| view.element_at(view.row_offset(this.row.replace(row + 1)))).transpose()
    }
}
