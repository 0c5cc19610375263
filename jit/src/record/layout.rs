//! Where the fields of objects are, and which class of memory each belongs to.

use std::mem::offset_of;

use hotloop_builtins::iterators::Source;
use hotloop_vm::gc::{Array, Header};
use hotloop_vm::interpreter::Frame;
use hotloop_vm::*;

use super::state::Repr;
use crate::ir::{Access, Alias, Width};

#[derive(Clone, Copy)]
pub struct Field {
    pub offset: usize,
    pub width: Width,
    pub alias: Alias,
    pub repr: Repr,
}

impl Field {
    pub const fn value(offset: usize, alias: Alias) -> Field {
        Field { offset, width: Width::Word, alias, repr: Repr::ANY }
    }

    pub const fn raw(offset: usize, width: Width, alias: Alias) -> Field {
        Field {
            offset,
            width,
            alias,
            repr: if matches!(width, Width::Double) { Repr::RawDouble } else { Repr::RawWord },
        }
    }

    /// The field `index` places on, in a run of them.
    pub const fn nth(self, index: usize) -> Field {
        Field { offset: self.offset + 8 * index, ..self }
    }

    pub const fn in_class(self, alias: Alias) -> Field {
        Field { alias, ..self }
    }

    pub fn access(self) -> Access {
        Access { offset: self.offset as i32, width: self.width, alias: self.alias }
    }
}

/// The offset of a payload's field from the start of its object.
macro_rules! at {
    ($payload:ty, $($field:tt)+) => { size_of::<hotloop_vm::gc::Header>() + std::mem::offset_of!($payload, $($field)+) };
}
pub(crate) use at;

const IMMUTABLE: Alias = Alias::IMMUTABLE;

pub const SHAPE: Field = Field::raw(offset_of!(Header, shape), Width::U32, IMMUTABLE);
pub const LAYOUT: Field = Field::raw(offset_of!(Header, layout), Width::U16, IMMUTABLE);
pub const HEADER_EXTRA: Field = Field::raw(offset_of!(Header, extra), Width::U8, IMMUTABLE);
pub const SCRATCH: Field = Field::value(0, Alias::SCRATCH);

pub const FLOAT_VALUE: Field = Field::raw(at!(Float, value), Width::Double, IMMUTABLE);
pub const COMPLEX_REAL: Field = Field::raw(at!(Complex, real), Width::Double, IMMUTABLE);
pub const COMPLEX_IMAG: Field = Field::raw(at!(Complex, imag), Width::Double, IMMUTABLE);
pub const TUPLE_LEN: Field = Field::raw(at!(Tuple, len), Width::Length, IMMUTABLE);
pub const TUPLE_ITEMS: Field = Field::value(Tuple::ITEMS_OFFSET, IMMUTABLE);
pub const STR_LEN: Field = Field::raw(at!(Str, len), Width::Length, IMMUTABLE);
pub const STR_DATA: Field = Field::raw(at!(Str, data), Width::Word, IMMUTABLE);
pub const BYTES_LEN: Field = Field::raw(at!(Bytes, len), Width::Length, IMMUTABLE);
pub const BYTES_DATA: Field = Field::raw(Bytes::DATA_OFFSET, Width::U8, IMMUTABLE);
pub const RANGE_START: Field = Field::value(at!(Range, start), IMMUTABLE);
pub const RANGE_STOP: Field = Field::value(at!(Range, stop), IMMUTABLE);
pub const RANGE_STEP: Field = Field::value(at!(Range, step), IMMUTABLE);
pub const SET_LEN: Field = Field::raw(at!(Set, len), Width::Length, Alias::SETS);

pub const DICT_TABLE: Field = Field::value(dict_offsets::TABLE, Alias::DICTS);
pub const DICT_LEN: Field = Field::raw(dict_offsets::LEN, Width::Length, Alias::DICTS);
pub const DICT_BACKING: Field = Field::value(dict_offsets::BACKING, Alias::STABLE);
pub const TABLE_USED: Field = Field::raw(dict_offsets::USED, Width::U32, Alias::DICTS);
pub const TABLE_KEYS: Field = Field::value(dict_offsets::FIRST_KEY, Alias::DICTS);
pub const TABLE_VALUES: Field = Field::value(dict_offsets::FIRST_VALUE, Alias::DICTS);

/// A mutable field of an iterator.
pub const fn iterator_field(offset: usize) -> Field {
    Field::value(offset, Alias::keyed(0x1_7e4a + offset as u64))
}

/// The same, for a machine word.
pub const fn counter_field(offset: usize) -> Field {
    Field { repr: Repr::RawWord, ..iterator_field(offset) }
}

/// The source and the cursor of the [`Source`] at `offset`.
pub fn source_fields(offset: usize) -> [Field; 2] {
    [offset + offset_of!(Source, source), offset + offset_of!(Source, cursor)].map(iterator_field)
}

pub const LIST_LEN: Field = Field::raw(at!(List, len), Width::Length, Alias::LIST_LEN);
pub const LIST_ARRAY: Field = Field::value(at!(List, array), Alias::LIST_ARRAY);
pub const LIST_STORAGE: Field = Field::raw(at!(List, storage), Width::U8, Alias::LIST_STORAGE);
pub const ARRAY_CAPACITY: Field = Field::raw(Array::LEN_OFFSET, Width::Length, IMMUTABLE);

pub fn list_items(storage: ListStorage) -> Field {
    match storage {
        ListStorage::Ints => Field::value(Array::ITEMS_OFFSET, Alias::INT_ITEMS),
        ListStorage::Floats => Field::raw(Array::ITEMS_OFFSET, Width::Double, Alias::FLOAT_ITEMS),
        ListStorage::Values => Field::value(Array::ITEMS_OFFSET, Alias::VALUE_ITEMS),
    }
}

pub const TYPE_NAME: Field = Field::value(at!(Type, name), Alias::STABLE);
pub const INSTANCE_OVERFLOW: Field = Field::value(at!(Instance, overflow), Alias::STABLE);
pub const CELL_VALUE: Field = Field::value(at!(ClosureCell, value), Alias::CELLS);
pub const BINDING_VALUE: Field = Field::value(at!(Binding, value), Alias::STABLE);
pub const METHOD_FUNCTION: Field = Field::value(at!(Method, function), IMMUTABLE);
pub const METHOD_RECEIVER: Field = Field::value(at!(Method, receiver), IMMUTABLE);
pub const NATIVE_DEF: Field = Field::raw(at!(NativeFunction, def), Width::Word, IMMUTABLE);
pub const NATIVE_OWNER: Field = Field::value(at!(NativeFunction, owner), IMMUTABLE);
pub const NATIVE_MODULE: Field = Field::value(at!(NativeFunction, module), Alias::STABLE);
pub const NATIVE_RECEIVER: Field = Field::value(at!(NativeFunction, receiver), IMMUTABLE);

pub const FUNCTION_CODE: Field = Field::value(at!(Function, code), Alias::STABLE);
pub const FUNCTION_ENVIRONMENT: Field = Field::value(at!(Function, environment), IMMUTABLE);
pub const FUNCTION_CLOSURE: Field = Field::value(at!(Function, closure), IMMUTABLE);
pub const FUNCTION_DEFAULTS: Field = Field::value(at!(Function, defaults), Alias::STABLE);
pub const CODE_NATIVE_ENTRY: Field = Field::raw(at!(Code, native_entry), Width::Word, Alias::STABLE);

/// As an [`Op::Input`](crate::ir::Op::Input): the frame's head lies before its registers.
pub const FRAME_FUNCTION: i16 = (offset_of!(Frame, function) as i16 - size_of::<Frame>() as i16) / 8;

pub mod generator {
    use super::*;

    const fn field(offset: usize) -> Field {
        Field::value(Generator::FRAME_OFFSET + offset, Alias::keyed(offset as u64))
    }

    pub const STATE: Field = Field::raw(at!(Generator, state), Width::U8, Alias::keyed(1));
    pub const KIND: Field = field(offset_of!(Frame, head.kind));
    pub const IP: Field = Field { repr: Repr::RawWord, ..field(offset_of!(Frame, ip)) };
    pub const FUNCTION: Field = field(offset_of!(Frame, function)).in_class(IMMUTABLE);
    pub const CODE: Field = field(offset_of!(Frame, code)).in_class(IMMUTABLE);
    pub const OBJECT: Field = field(Frame::OBJECT_OFFSET).in_class(Alias::STABLE);

    pub const fn register(index: usize) -> Field {
        field(size_of::<Frame>() + 8 * index)
    }
}
