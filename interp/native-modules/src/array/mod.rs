//! `array`: sequences of machine numbers.

mod methods;
mod pickling;

use std::cell::Cell;

use hotloop_builtins::element::{Element, Kind};
use hotloop_model::import::{builtin, import_from};
use hotloop_vm::prelude::*;

pub static ARRAY: BuiltinType = BuiltinType::new("array.array")
    .doc("A compact sequence of numbers or characters of the one C type that the type code names.")
    .subclassable()
    .weakly_referable()
    .sequence()
    .concatenates()
    .unhashable()
    .setup(methods::install);
pub static ARRAY_ITERATOR: BuiltinType = BuiltinType::new("array.arrayiterator").natives(ArrayIterator::NATIVES);

const TYPE_CODES: &str = "bBuwhHiIlLqQfd";

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_type(&ARRAY);
    module.add("ArrayType", &ARRAY);
    module.add("typecodes", TYPE_CODES);
    module.add_functions(pickling::Reconstructor::NATIVES);
    import_from("_collections_abc", "MutableSequence")?.call_method(intern!("register"), &[(&ARRAY).into()]).map(drop)
}

#[derive(Object)]
#[class(ARRAY)]
#[repr(C)]
pub struct Array {
    /// Always the same object, so that views can share it. Its length is in bytes.
    pub store: Gc<ByteArray>,
    pub type_code: u8,
    pub element: Element,
}

impl Array {
    fn new_as(class: Gc<Type>, type_code: Gc<Str>) -> PyResult<Gc<Array>> {
        let known = TYPE_CODES.bytes().find(|&code| type_code.latin1() == Some(&[code]));
        let Some((type_code, element)) = known.and_then(|code| Some((code, Element::of(code)?))) else {
            return Err(value_error!("bad typecode (must be b, B, u, w, h, H, i, I, l, L, q, Q, f or d)"));
        };
        Ok(Gc::new_as(class, Array { store: ByteArray::new(&[]), type_code, element }))
    }

    /// A plain array of the same type code.
    fn with_store(&self, store: Gc<ByteArray>) -> Gc<Array> {
        Gc::new(Array { store, ..*self })
    }

    #[inline(always)]
    fn len(&self) -> usize {
        self.store.len() >> self.element.size.trailing_zeros()
    }

    #[inline(always)]
    fn bytes_of(&self, range: std::ops::Range<usize>) -> std::ops::Range<usize> {
        range.start * self.element.width()..range.end * self.element.width()
    }

    #[inline(always)]
    fn get(&self, index: usize) -> PyResult<Option<Value>> {
        (index < self.len())
            .then(|| self.element.decode(Element::load(&self.store.as_slice()[self.bytes_of(index..index + 1)])))
            .transpose()
    }

    fn to_list(&self) -> PyResult<Gc<List>> {
        (0..).map_while(|index| self.get(index).transpose()).collect()
    }

    /// The bits for an item. Converting it may run code that resizes the array.
    #[inline(always)]
    fn encode(&self, item: Value) -> PyResult<u64> {
        let is_misfit = self.element.kind == Kind::Character && item.downcast::<Str>().is_none();
        if is_misfit { None } else { self.element.encode(item)? }.ok_or_else(|| self.misfit(item))
    }

    #[cold]
    fn misfit(&self, item: Value) -> Raised {
        let name = match self.type_code {
            b'u' | b'w' => {
                let given = item
                    .downcast::<Str>()
                    .map_or(item.type_name(), |text| format!("a string of length {}", text.len()));
                return type_error!("array item must be a unicode character, not {given}");
            }
            b'b' => "signed char",
            b'B' => "unsigned byte integer",
            b'h' => "signed short integer",
            b'H' => "unsigned short",
            b'i' => "signed integer",
            b'I' => "unsigned int",
            _ if self.element.kind == Kind::Signed => {
                return error!(OVERFLOW_ERROR, "Python int too large to convert to C long");
            }
            _ => "unsigned long",
        };
        let is_negative = item.as_int().is_some_and(|int| int.negative);
        error!(OVERFLOW_ERROR, "{name} is {}", if is_negative { "less than minimum" } else { "greater than maximum" })
    }

    #[inline]
    fn insert(&self, index: isize, item: Value) -> PyResult<()> {
        let bytes = &mut [0; 8][..self.element.width()];
        Element::store(self.encode(item)?, bytes);
        match hotloop_builtins::sequence::clamped_position(index, self.len()) {
            index if index == self.len() => self.store.extend(bytes),
            index => self.store.splice(self.bytes_of(index..index), bytes),
        }
    }

    fn extend_with_items(&self, iterable: Value) -> PyResult<()> {
        iterable.iterate()?.try_for_each(|item| self.insert(isize::MAX, item?))
    }

    fn extend_with_bytes(&self, bytes: &[u8]) -> PyResult<()> {
        if !bytes.len().is_multiple_of(self.element.width()) {
            return Err(value_error!("bytes length not a multiple of item size"));
        }
        self.store.extend(bytes)
    }
}

#[derive(Object)]
#[class(ARRAY_ITERATOR)]
#[repr(C)]
pub struct ArrayIterator {
    /// `None` once the end has been met.
    pub array: Field<Option<Gc<Array>>>,
    pub index: Cell<usize>,
}

#[natives]
impl ArrayIterator {
    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        let item = this.array.get().map_or(Ok(None), |array| array.get(this.index.get()))?;
        if item.is_some() {
            this.index.set(this.index.get() + 1)
        } else {
            this.array.set(None)
        }
        Ok(item)
    }

    fn __reduce__(this: Gc<Self>) -> PyResult {
        let iter = builtin("iter")?;
        Ok(this
            .array
            .get()
            .map_or_else(|| (iter, (Tuple::empty(),)).into(), |array| (iter, (array,), this.index.get()).into()))
    }

    fn __setstate__(this: Gc<Self>, state: isize) {
        this.index.set((state.max(0) as usize).min(this.array.get().map_or(0, |array| array.len())));
    }
}
