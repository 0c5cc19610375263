//! The methods of `array.array`.

use hotloop_builtins::buffer::Buffer;
use hotloop_builtins::bytes::array::{assign_slice, delete_slice};
use hotloop_builtins::comparisons;
use hotloop_builtins::element::{Element, Kind};
use hotloop_builtins::iterators::reject_keywords;
use hotloop_builtins::memoryview::MemoryView;
use hotloop_builtins::protocol::push_call;
use hotloop_builtins::sequence::{self, Bound, Subscript, position, repetitions, subscript};
use hotloop_builtins::strings::Stringlike;
use hotloop_vm::prelude::*;

use super::{ARRAY, Array, ArrayIterator};

pub(super) fn install(_: Gc<Type>) {
    for natives in [Array::NATIVES, ArrayComparisons::NATIVES, hotloop_model::GenericAlias::CLASS_GETITEM] {
        ARRAY.extend(natives);
    }
}

fn compare(left: Gc<Array>, op: CompareOp, right: Value) -> PyResult {
    let Some(right) = right.downcast::<Array>() else { return Ok(Value::NOT_IMPLEMENTED) };
    for index in 0..left.len().min(right.len()) {
        if let Some((ours, theirs)) = left.get(index)?.zip(right.get(index)?)
            && !ours.holds(CompareOp::Eq, theirs)?
        {
            return ours.compare(op, theirs);
        }
    }
    Ok(op.accepts(left.len().cmp(&right.len())).into())
}

fn assignable(index: Option<usize>) -> PyResult<usize> {
    index.ok_or_else(|| error!(INDEX_ERROR, "array assignment index out of range"))
}

impl Array {
    fn items(&self) -> impl Iterator<Item = Value> {
        (0..).map_while(|index| self.get(index).ok().flatten())
    }

    /// The bytes of another array of the same type code. Errors say that it was to be `verb`ed `preposition` this one.
    fn alike<'a>(&self, other: Value, verb: &str, preposition: &str) -> PyResult<&'a [u8]> {
        match other.downcast::<Array>() {
            Some(other) if other.type_code == self.type_code => Ok(other.store.as_slice()),
            Some(_) => Err(type_error!("bad argument type for built-in operation")),
            None => Err(type_error!("can only {verb} array (not \"{}\") {preposition}", other.type_name())),
        }
    }

    fn require_characters(&self, method: &str) -> PyResult<()> {
        match self.element.kind {
            Kind::Character => Ok(()),
            _ => Err(value_error!("{method}() may only be called on unicode type arrays ('u' or 'w')")),
        }
    }

    fn initialize(&self, initializer: Value) -> PyResult<()> {
        let (other, code) = (initializer.downcast::<Array>(), char::from(self.type_code));
        let is_text = initializer.is_a(&types::STR) || other.is_some_and(|other| other.element.kind == Kind::Character);
        if is_text && self.element.kind != Kind::Character {
            let kind = if other.is_some() { "unicode array" } else { "str" };
            return Err(type_error!("cannot use a {kind} to initialize an array with typecode '{code}'"));
        }
        let same_kind = other.filter(|other| other.type_code == self.type_code).map(|other| other.store.as_slice());
        match hotloop_builtins::bytes::content(initializer).or(same_kind) {
            Some(bytes) => self.extend_with_bytes(bytes),
            None => self.extend_with_items(initializer),
        }
    }
}

comparisons!(ArrayComparisons, Gc<Array>, compare);

#[natives]
impl Array {
    fn __new__(class: Gc<Type>, typecode: Value, initializer: Option<Value>, keywords: Keywords) -> PyResult<Gc<Self>> {
        reject_keywords(class, &ARRAY, keywords)?;
        let code = typecode.downcast::<Str>().filter(|code| code.len() == 1);
        let code = code.ok_or_else(|| {
            type_error!("array() argument 1 must be a unicode character, not {}", typecode.type_name())
        })?;
        if code.equals_str("u") {
            let message = "The 'u' type code is deprecated and will be removed in Python 3.16";
            hotloop_vm::error::warn(&exceptions::DEPRECATION_WARNING, message)?;
        }
        let array = Array::new_as(class, code)?;
        initializer.map_or(Ok(()), |initializer| array.initialize(initializer)).map(|()| array)
    }

    fn __repr__(this: Gc<Self>) -> PyResult<TextBuf> {
        let items =
            if this.element.kind == Kind::Character { Self::tounicode(this)?.value() } else { this.to_list()?.value() };
        let (arguments, mut out) =
            ([Self::typecode(this).value()].into_iter().chain((this.len() > 0).then_some(items)), TextBuf::new());
        push_call(&mut out, &this.value().class().name().to_lossy(), arguments, None).map(|()| out)
    }

    fn __len__(this: Gc<Self>) -> usize {
        this.len()
    }

    fn __getitem__(this: Gc<Self>, key: Value) -> PyResult {
        let bytes = |range| &this.store.as_slice()[this.bytes_of(range)];
        let store = match subscript(key, "array", || this.len())? {
            Subscript::Index(index) => {
                return this
                    .get(index.unwrap_or(usize::MAX))?
                    .ok_or_else(|| error!(INDEX_ERROR, "array index out of range"));
            }
            Subscript::Slice(indices) if let Some(range) = indices.contiguous() => ByteArray::new(bytes(range)),
            Subscript::Slice(indices) => {
                ByteArray::new(&indices.iter().flat_map(|at| bytes(at..at + 1)).copied().collect::<Vec<u8>>())
            }
        };
        Ok(this.with_store(store).into())
    }

    fn __setitem__(this: Gc<Self>, key: Value, value: Value) -> PyResult<()> {
        match subscript(key, "array", || this.len())? {
            Subscript::Index(index) => {
                let bits = assignable(index).and_then(|_| this.encode(value))?;
                let index = assignable(index.filter(|&index| index < this.len()))?;
                this.store.write(|bytes| Element::store(bits, &mut bytes[this.bytes_of(index..index + 1)]));
                Ok(())
            }
            Subscript::Slice(indices) => assign_slice(
                &this.store,
                indices,
                this.element.width(),
                this.alike(value, "assign", "to array slice")?,
                "array",
            ),
        }
    }

    fn __delitem__(this: Gc<Self>, key: Value) -> PyResult<()> {
        match subscript(key, "array", || this.len())? {
            Subscript::Index(index) => {
                assignable(index).and_then(|index| this.store.splice(this.bytes_of(index..index + 1), &[]))
            }
            Subscript::Slice(indices) => delete_slice(&this.store, indices, this.element.width()),
        }
    }

    fn __contains__(this: Gc<Self>, key: Value) -> PyResult<bool> {
        Ok(sequence::find(this.items(), key)?.is_some())
    }

    fn __iter__(this: Gc<Self>) -> Gc<ArrayIterator> {
        Gc::new(ArrayIterator { array: Some(this).into(), index: 0.into() })
    }

    fn __add__(this: Gc<Self>, value: Value) -> PyResult<Gc<Self>> {
        let sum = Self::__copy__(this);
        sum.store.extend(this.alike(value, "append", "to array")?).map(|()| sum)
    }

    fn __iadd__(this: Gc<Self>, value: Value) -> PyResult<Gc<Self>> {
        value
            .downcast::<Array>()
            .ok_or_else(|| type_error!("can only extend array with array (not \"{}\")", value.type_name()))?;
        Self::extend(this, value).map(|()| this)
    }

    fn __mul__(this: Gc<Self>, value: Value) -> PyResult<Gc<Self>> {
        Ok(this.with_store(Gc::from_value(Stringlike::Array(this.store).repeated(repetitions(value)?)?)?))
    }

    fn __rmul__(this: Gc<Self>, value: Value) -> PyResult<Gc<Self>> {
        Self::__mul__(this, value)
    }

    fn __imul__(this: Gc<Self>, value: Value) -> PyResult<Gc<Self>> {
        let repeated = Self::__mul__(this, value)?;
        this.store.splice(0..this.store.len(), repeated.store.as_slice()).map(|()| this)
    }

    fn __buffer__(this: Gc<Self>, _flags: i32) -> Gc<MemoryView> {
        MemoryView::over(this.into(), this.store, if this.type_code == b'u' { b'w' } else { this.type_code })
    }

    fn __release_buffer__(_this: Value, buffer: Gc<MemoryView>) -> PyResult<()> {
        buffer.release()
    }

    fn __copy__(this: Gc<Self>) -> Gc<Self> {
        this.with_store(ByteArray::new(this.store.as_slice()))
    }

    fn __deepcopy__(this: Gc<Self>, _memo: Value) -> Gc<Self> {
        Self::__copy__(this)
    }

    fn __reduce_ex__(this: Gc<Self>, protocol: i32) -> PyResult {
        super::pickling::reduce(this, protocol)
    }

    fn __sizeof__(this: Gc<Self>) -> usize {
        size_of::<Array>() + size_of::<ByteArray>() + this.store.capacity()
    }

    /// Adds an item at the end.
    fn append(this: Gc<Self>, v: Value) -> PyResult<()> {
        this.insert(isize::MAX, v)
    }

    /// Puts an item before the one at `i`.
    #[name("insert")]
    fn insert_before(this: Gc<Self>, i: isize, v: Value) -> PyResult<()> {
        this.insert(i, v)
    }

    /// Adds the items of an iterable at the end.
    fn extend(this: Gc<Self>, bb: Value) -> PyResult<()> {
        match bb.downcast::<Array>() {
            Some(other) if other.type_code == this.type_code => this.store.extend(other.store.as_slice()),
            Some(_) => Err(type_error!("can only extend with array of same kind")),
            None => this.extend_with_items(bb),
        }
    }

    /// Removes and returns the item at `i`, by default the last.
    fn pop(this: Gc<Self>, #[default(-1)] i: isize) -> PyResult<Option<Value>> {
        let complaint = if this.len() == 0 { "pop from empty array" } else { "pop index out of range" };
        let index = position(i, this.len()).ok_or_else(|| error!(INDEX_ERROR, "{complaint}"))?;
        let item = this.get(index)?;
        this.store.splice(this.bytes_of(index..index + 1), &[]).map(|()| item)
    }

    /// Removes the first item that equals `v`. Raises ValueError if there is none.
    fn remove(this: Gc<Self>, v: Value) -> PyResult<()> {
        let index = sequence::find(this.items(), v)?.ok_or_else(|| value_error!("array.remove(x): x not in array"))?;
        this.store.splice(this.bytes_of(index.min(this.len())..this.len().min(index + 1)), &[])
    }

    /// The first position of `v`. Raises ValueError if it is absent.
    fn index(
        this: Gc<Self>,
        v: Value,
        #[default(Bound::START)] start: Bound,
        #[default(Bound::END)] stop: Bound,
    ) -> PyResult<usize> {
        let start = start.resolve(this.len());
        let found = sequence::find(this.items().take(stop.resolve(this.len())).skip(start), v)?;
        found.map(|offset| start + offset).ok_or_else(|| value_error!("array.index(x): x not in array"))
    }

    /// How many items equal `v`.
    fn count(this: Gc<Self>, v: Value) -> PyResult<usize> {
        sequence::count(this.items(), v)
    }

    /// Removes all items.
    fn clear(this: Gc<Self>) -> PyResult<()> {
        this.store.resize(0)
    }

    /// Reverses the items in place.
    fn reverse(this: Gc<Self>) {
        this.store.write(<[u8]>::reverse);
        Self::byteswap(this);
    }

    /// Reverses the bytes of each item.
    fn byteswap(this: Gc<Self>) {
        this.store.write(|bytes| bytes.chunks_mut(this.element.width()).for_each(<[u8]>::reverse));
    }

    /// The address of the items, and their number.
    fn buffer_info(this: Gc<Self>) -> (usize, usize) {
        (if this.len() == 0 { 0 } else { this.store.data.get().addr() }, this.len())
    }

    /// Adds the items whose machine representation the bytes are.
    fn frombytes(this: Gc<Self>, buffer: Value) -> PyResult<()> {
        if buffer.downcast::<Array>().is_some_and(|other| other.element.size > 1) {
            return Err(type_error!("a bytes-like object is required"));
        }
        this.extend_with_bytes(Buffer::from_value(buffer)?.bytes())
    }

    /// The machine representation of the items.
    fn tobytes(this: Gc<Self>) -> &'static [u8] {
        this.store.as_slice()
    }

    /// Adds n items read from a file. Raises EOFError, after adding what there was, if there are fewer.
    fn fromfile(this: Gc<Self>, f: Value, n: isize) -> PyResult<()> {
        let count = usize::try_from(n).map_err(|_| value_error!("negative count"))?;
        hotloop_vm::gc::ensure_room(count, this.element.width())?;
        let wanted = count * this.element.width();
        let bytes = f.call_method(intern!("read"), &[wanted.into()])?.downcast::<Bytes>();
        let bytes = bytes.ok_or_else(|| type_error!("read() didn't return bytes"))?;
        this.extend_with_bytes(bytes.as_slice())?;
        if bytes.len == wanted { Ok(()) } else { Err(error!(EOF_ERROR, "read() didn't return enough bytes")) }
    }

    /// Writes the machine representation of the items to a file.
    fn tofile(this: Gc<Self>, f: Value) -> PyResult<()> {
        this.store
            .as_slice()
            .chunks(1 << 16)
            .try_for_each(|block| f.call_method(intern!("write"), &[block.into()]).map(drop))
    }

    /// Adds the items of a list, or none of them if one does not fit.
    fn fromlist(this: Gc<Self>, list: Value) -> PyResult<()> {
        let list = list.downcast::<List>().ok_or_else(|| type_error!("arg must be list"))?;
        let (added, len) = (this.with_store(ByteArray::new(&[])), list.len());
        list.iter().try_for_each(|item| added.insert(isize::MAX, item))?;
        if list.len() == len {
            this.store.extend(added.store.as_slice())
        } else {
            Err(error!(RUNTIME_ERROR, "list changed size during iteration"))
        }
    }

    /// The items as a list.
    fn tolist(this: Gc<Self>) -> PyResult<Gc<List>> {
        this.to_list()
    }

    /// Adds the characters of a string.
    fn fromunicode(this: Gc<Self>, ustr: Gc<Str>) -> PyResult<()> {
        this.require_characters("fromunicode").and_then(|()| this.extend_with_items(ustr.to_exact().into()))
    }

    /// The characters as a string.
    fn tounicode(this: Gc<Self>) -> PyResult<Gc<Str>> {
        this.require_characters("tounicode").and_then(|()| Str::join(Str::empty(), &this.to_list()?.to_values()))
    }

    #[getter]
    fn typecode(this: Gc<Self>) -> Gc<Str> {
        Str::from_char(this.type_code.into())
    }

    /// The size of an item in bytes.
    #[getter]
    fn itemsize(this: Gc<Self>) -> u8 {
        this.element.size
    }
}
