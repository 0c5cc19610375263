//! Where the fields of objects are, what must be known of an object to reach them, and what they hold.

use std::mem::offset_of;

use hotloop_vm::gc::{Array, CoreLayout, Header};
use hotloop_vm::interpreter::Frame;
use hotloop_vm::*;

use crate::deopt::Repr;
use crate::ir::{Access, Alias, Known, Width};

#[derive(Clone, Copy)]
pub struct Field {
    pub offset: usize,
    pub width: Width,
    pub alias: Alias,
    holder: Known,
    content: Known,
}

impl Field {
    /// A field that always holds a value.
    pub const fn value(holder: Known, offset: usize, alias: Alias) -> Field {
        Field::raw(holder, offset, Width::Word, alias).holding(Known::VALUE)
    }

    /// A field that holds a value or is unbound.
    pub const fn slot(holder: Known, offset: usize, alias: Alias) -> Field {
        Field::value(holder, offset, alias).holding(Known::SLOT)
    }

    pub const fn raw(holder: Known, offset: usize, width: Width, alias: Alias) -> Field {
        Field { offset, width, alias, holder, content: Known::NOTHING }
    }

    pub const fn holding(self, content: Known) -> Field {
        Field { content, ..self }
    }

    pub const fn needing(self, more: Known) -> Field {
        Field { holder: self.holder.and(more), ..self }
    }

    /// The field `index` places on in a run of them, which is there only if the holder has so many.
    pub fn nth(self, index: usize) -> Field {
        Field { offset: self.offset + self.width.bytes() * index, ..self.needing(Known::with_extent(index + 1)) }
    }

    pub fn holder(self) -> Known {
        self.holder
    }

    pub fn content(self) -> Known {
        self.content
    }

    pub fn repr(self) -> Repr {
        match self.width {
            _ if self.content.implies(Known::SLOT) => Repr::ANY,
            Width::Double => Repr::RawDouble,
            _ => Repr::RawWord,
        }
    }

    pub fn access(self) -> Access {
        Access {
            offset: self.offset as i32,
            width: self.width,
            alias: self.alias,
            holder: self.holder,
            content: self.content,
        }
    }
}

/// The offset of a payload's field from the start of its object.
macro_rules! at {
    ($payload:ty, $($field:tt)+) => { size_of::<hotloop_vm::gc::Header>() + std::mem::offset_of!($payload, $($field)+) };
}
pub(crate) use at;

const fn object(layout: u16) -> Known {
    Known::OBJECT.and(Known::with_layout(layout))
}

const IMMUTABLE: Alias = Alias::IMMUTABLE;
const STABLE: Alias = Alias::STABLE;
const FLOAT: Known = object(CoreLayout::FLOAT);
const COMPLEX: Known = object(CoreLayout::COMPLEX);
const TUPLE: Known = object(CoreLayout::TUPLE);
const BYTES: Known = object(CoreLayout::BYTES);
const RANGE: Known = object(CoreLayout::RANGE);
const LIST: Known = object(CoreLayout::LIST);
const DICT: Known = object(CoreLayout::DICT);
const METHOD: Known = object(CoreLayout::METHOD);
const NATIVE: Known = object(CoreLayout::NATIVE_FUNCTION);
const INSTANCE: Known = object(CoreLayout::INSTANCE);
const BINDING: Known = object(CoreLayout::BINDING);
pub const STR: Known = object(CoreLayout::STR);
pub const BYTEARRAY: Known = object(CoreLayout::BYTEARRAY);
pub const FUNCTION: Known = object(CoreLayout::FUNCTION);

/// The shape word, for the question whether it is `shape`. A core shape is never gained or lost.
pub fn shape(shape: ShapeId) -> Field {
    let alias = if shape.is_core() { IMMUTABLE } else { Alias::of_shapes(shape.shape().class) };
    Field::raw(Known::OBJECT, offset_of!(Header, shape), Width::U32, alias)
}

/// Only a list's array ever changes its layout, and no trace asks about that.
pub const LAYOUT: Field = Field::raw(Known::OBJECT, offset_of!(Header, layout), Width::U16, IMMUTABLE);

pub fn scratch(index: usize) -> Field {
    Field::raw(Known::ADDRESS, 8 * index, Width::Word, Alias::SCRATCH)
}

/// The exception that the thread is handling. That is a root, and needs no barrier.
pub const HANDLED: Field = Field::slot(Known::ADDRESS, 0, Alias::HANDLED);

pub fn parked(word: u32, width: Width) -> Field {
    Field::raw(Known::ADDRESS, 8 * word as usize, width, Alias::PARKING)
}

pub const FLOAT_VALUE: Field = Field::raw(FLOAT, at!(Float, value), Width::Double, IMMUTABLE);
pub const COMPLEX_REAL: Field = Field::raw(COMPLEX, at!(Complex, real), Width::Double, IMMUTABLE);
pub const COMPLEX_IMAG: Field = Field::raw(COMPLEX, at!(Complex, imag), Width::Double, IMMUTABLE);
pub const TUPLE_LEN: Field = Field::raw(TUPLE, at!(Tuple, len), Width::Length, IMMUTABLE);
pub const TUPLE_ITEMS: Field = Field::value(TUPLE, Tuple::ITEMS_OFFSET, IMMUTABLE);
pub const BYTES_LEN: Field = Field::raw(BYTES, at!(Bytes, len), Width::Length, IMMUTABLE);
pub const BYTES_DATA: Field = Field::raw(BYTES, Bytes::DATA_OFFSET, Width::U8, IMMUTABLE);
pub const RANGE_START: Field = Field::value(RANGE, at!(Range, start), IMMUTABLE);
pub const RANGE_STOP: Field = Field::value(RANGE, at!(Range, stop), IMMUTABLE);
pub const RANGE_STEP: Field = Field::value(RANGE, at!(Range, step), IMMUTABLE);
pub const SET_LEN: Field = Field::raw(object(CoreLayout::SET), at!(Set, len), Width::Length, Alias::SETS);

pub const STR_LEN: Field = Field::raw(STR, at!(Str, len), Width::Length, IMMUTABLE);
pub const STR_DATA: Field = Field::raw(STR, at!(Str, data), Width::Word, IMMUTABLE).holding(Known::ADDRESS);
pub const STR_WIDTH: Field = Field::raw(STR, offset_of!(Header, extra), Width::Bits(Str::WIDTH_MASK), IMMUTABLE);
pub const STR_INTERNED: Field = Field::raw(STR, offset_of!(Header, extra), Width::Bits(Str::INTERNED), STABLE);

/// Only calls that may run Python code resize a `bytearray` or an `array`.
pub const BYTEARRAY_LEN: Field = Field::raw(BYTEARRAY, at!(ByteArray, len), Width::Length, STABLE);
pub const BYTEARRAY_DATA: Field =
    Field::raw(BYTEARRAY, at!(ByteArray, data), Width::Word, STABLE).holding(Known::ADDRESS);

/// The items at an address, once their width has been guarded.
pub const fn machine_items(width: Width, alias: Alias) -> Field {
    Field::raw(Known::ADDRESS.and(Known::READY), 0, width, alias)
}

pub const DICT_TABLE: Field =
    Field::slot(DICT, dict_offsets::TABLE, Alias::DICTS).holding(Known::SLOT.and(Known::POINTER));
pub const DICT_LEN: Field = Field::raw(DICT, dict_offsets::LEN, Width::Length, Alias::DICTS);
pub const DICT_BACKING: Field = Field::slot(DICT, dict_offsets::BACKING, STABLE);
pub const TABLE_USED: Field = Field::raw(Known::OBJECT, dict_offsets::USED, Width::U32, Alias::DICTS);
pub const TABLE_KEYS: Field = Field::slot(Known::OBJECT, dict_offsets::FIRST_KEY, Alias::DICTS);
pub const TABLE_VALUES: Field = Field::slot(Known::OBJECT, dict_offsets::FIRST_VALUE, Alias::DICTS);

pub const LIST_LEN: Field = Field::raw(LIST, at!(List, len), Width::Length, Alias::LIST_LEN);
pub const LIST_ARRAY: Field = Field::value(LIST, at!(List, array), Alias::LIST_ARRAY).holding(Known::OBJECT);
pub const LIST_STORAGE: Field = Field::raw(LIST, at!(List, storage), Width::U8, Alias::LIST_STORAGE);
pub const ARRAY_CAPACITY: Field = Field::raw(Known::OBJECT, Array::LEN_OFFSET, Width::Length, IMMUTABLE);

/// The items in a list's array, once the list's storage has been guarded.
pub fn list_items(storage: ListStorage) -> Field {
    let (array, start) = (Known::OBJECT.and(Known::READY), Array::ITEMS_OFFSET);
    match storage {
        ListStorage::Ints => Field::value(array, start, Alias::INT_ITEMS).holding(Known::SMALL_INT),
        ListStorage::Floats => Field::raw(array, start, Width::Double, Alias::FLOAT_ITEMS),
        ListStorage::Values => Field::value(array, start, Alias::VALUE_ITEMS),
    }
}

/// Slot `index` of an instance of `class` whose shape has been guarded, and has room for it in line.
pub fn inline_slot(class: Gc<Type>, index: usize) -> Field {
    Field::value(INSTANCE.and(Known::READY), Instance::SLOTS_OFFSET, Alias::of_slot(class, index)).nth(index)
}

/// The field that leads to the array with slot `index` of an instance of this shape, and the slot's place there.
pub fn spilled_slot(shape: Gc<Shape>, index: usize) -> [Field; 2] {
    let position = index - usize::from(shape.inline_slots);
    let slot = Field::value(Known::OBJECT, Array::ITEMS_OFFSET, Alias::of_slot(shape.class, index)).nth(position);
    [Field::value(INSTANCE.and(Known::READY), at!(Instance, overflow), STABLE).holding(slot.holder), slot]
}

/// A binding's value, for the question whether it is unbound. Only Python code can change that.
pub const BINDING_STATE: Field = Field::raw(BINDING, at!(Binding, value), Width::Word, STABLE);

/// The value of a binding that has been found to be bound.
pub fn binding_value(binding: Gc<Binding>) -> Field {
    Field::value(BINDING.and(Known::READY), at!(Binding, value), Alias::of_binding(binding))
}

/// The fields of an iterator whose shape has been guarded.
#[derive(Clone, Copy)]
pub struct IteratorFields(Known);

impl IteratorFields {
    pub fn of(iterator: Value) -> IteratorFields {
        IteratorFields(Known::of_shape(iterator))
    }

    /// A field that holds a value or is unbound.
    pub fn slot(self, offset: usize) -> Field {
        Field::slot(self.0, offset, Alias::of_iterators(offset))
    }

    pub fn counter(self, offset: usize) -> Field {
        Field::raw(self.0, offset, Width::Word, Alias::of_iterators(offset))
    }

    /// A machine value that compiled code does not change.
    pub fn setting(self, offset: usize, width: Width, alias: Alias) -> Field {
        Field::raw(self.0, offset, width, alias)
    }
}

pub const TYPE_NAME: Field = Field::value(object(CoreLayout::TYPE), at!(Type, name), STABLE);
pub const CELL_VALUE: Field = Field::slot(object(CoreLayout::CELL), at!(ClosureCell, value), Alias::CELLS);
pub const METHOD_FUNCTION: Field = Field::value(METHOD, at!(Method, function), IMMUTABLE);
pub const METHOD_RECEIVER: Field = Field::value(METHOD, at!(Method, receiver), IMMUTABLE);
pub const NATIVE_DEF: Field = Field::raw(NATIVE, at!(NativeFunction, def), Width::Word, IMMUTABLE);
pub const NATIVE_OWNER: Field = Field::slot(NATIVE, at!(NativeFunction, owner), IMMUTABLE);
pub const NATIVE_MODULE: Field = Field::value(NATIVE, at!(NativeFunction, module), STABLE);
pub const NATIVE_RECEIVER: Field = Field::slot(NATIVE, at!(NativeFunction, receiver), IMMUTABLE);

pub const FUNCTION_CODE: Field = Field::value(FUNCTION, at!(Function, code), STABLE);
pub const FUNCTION_ENVIRONMENT: Field = Field::value(FUNCTION, at!(Function, environment), IMMUTABLE);
pub const FUNCTION_CLOSURE: Field = Field::value(FUNCTION, at!(Function, closure), IMMUTABLE);
pub const FUNCTION_DEFAULTS: Field = Field::slot(FUNCTION, at!(Function, defaults), STABLE);

/// The closure of a function that is known to have `count` cells, and the cell at `index` in it.
pub fn closure_cell(count: usize, index: usize) -> [Field; 2] {
    let cells = Known::with_extent(count);
    [
        FUNCTION_CLOSURE.needing(cells).holding(TUPLE.and(cells)),
        TUPLE_ITEMS.nth(index).holding(object(CoreLayout::CELL)),
    ]
}

pub fn native_entry() -> Field {
    Field::raw(Known::object::<Code>(), at!(Code, native_entry), Width::Word, STABLE)
}

/// As an [`Op::Input`](crate::ir::Op::Input): the frame's head lies before its registers.
pub const FRAME_FUNCTION: i16 = (offset_of!(Frame, function) as i16 - size_of::<Frame>() as i16) / 8;

/// The fields of a generator whose code has been guarded. Generators of different code are different objects.
#[derive(Clone, Copy)]
pub struct GeneratorFields(pub Gc<Code>);

impl GeneratorFields {
    const GENERATOR: Known = object(CoreLayout::GENERATOR);
    const FRAME: usize = Generator::FRAME_OFFSET;
    pub const KIND: usize = Self::FRAME + offset_of!(Frame, head.kind);
    pub const FUNCTION: Field =
        Field::value(Self::GENERATOR, Self::FRAME + offset_of!(Frame, function), IMMUTABLE).holding(FUNCTION);
    pub const CODE: Field = Field::value(Self::GENERATOR, Self::FRAME + offset_of!(Frame, code), IMMUTABLE);
    pub const OBJECT: Field = Field::slot(Self::GENERATOR, Self::FRAME + Frame::OBJECT_OFFSET, Alias::FRAMES);

    /// What the guard of the code proves.
    pub fn holder(self) -> Known {
        Self::GENERATOR.and(Known::READY).and(Known::with_extent(self.0.loaded().register_count))
    }

    fn own(self, offset: usize, width: Width) -> Field {
        Field::raw(self.holder(), offset, width, Alias::of_generators(self.0, offset))
    }

    pub fn state(self) -> Field {
        self.own(at!(Generator, state), Width::U8)
    }

    pub fn ip(self) -> Field {
        self.own(Self::FRAME + offset_of!(Frame, ip), Width::Word)
    }

    pub fn register(self, index: usize) -> Field {
        self.own(Self::FRAME + size_of::<Frame>() + 8 * index, Width::Word).holding(Known::SLOT)
    }

    /// What [`ip`](Self::ip) holds when the generator stands at `pc`.
    pub fn address_of(self, pc: u32) -> u64 {
        std::ptr::from_ref(&self.0.loaded().instructions[pc as usize]) as u64
    }
}
