//! The value word.

use std::fmt;
use std::marker::PhantomData;

use hotloop_heap::{Header, ObjectPtr};

use crate::gc::{Gc, Object};
use crate::object::{Float, Int, ShapeId, Type, shape};
use crate::types::{self, CoreShape};

/// Any Python value, in one word.
///
/// ```text
///  iiii .... iiii iii1   an integer of 63 bits
///  ffff .... ffff ff10   a float: its bits, biased and rotated left by four
///  0000 .... ssss s100   a singleton
///  pppp .... pppp p000   a pointer to an object; all zeros is `UNBOUND`
/// ```
///
/// The rotation brings two bits of the exponent to the bottom, and the bias makes them `10` for zero,
/// the infinities, NaN and all magnitudes from 6e-39 to 6e38. Other floats live on the heap, as do wider
/// integers. `==` compares the words; [`is`](Value::is) is Python's identity.
///
/// Like a pointer it is neither `Send` nor `Sync`, so it cannot follow work to where the GIL is not held.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Value(u64, PhantomData<ObjectPtr>);

impl Value {
    /// No value: an unbound variable or an empty slot. It never reaches a Python program.
    pub const UNBOUND: Value = Value::word(0);
    pub const FALSE: Value = Value::singleton(0);
    pub const TRUE: Value = Value::singleton(1);
    pub const NONE: Value = Value::singleton(2);
    pub const NOT_IMPLEMENTED: Value = Value::singleton(3);
    pub const ELLIPSIS: Value = Value::singleton(4);
    /// What a hidden function that stands in for `__next__` returns at the end. No program sees it.
    pub const END: Value = Value::singleton(5);
    const FIRST_MARKER: u64 = 6;

    pub const INT_TAG: u64 = 0b1;
    pub const FLOAT_TAG: u64 = 0b10;
    pub const FLOAT_TAG_MASK: u64 = 0b11;
    pub const TAG_MASK: u64 = 0b111;
    pub const FLOAT_BIAS: u64 = 0x2800_0000_0000_0000;
    pub const FLOAT_ROTATION: u32 = 4;
    pub const MIN_SMALL_INT: i64 = i64::MIN >> 1;
    pub const MAX_SMALL_INT: i64 = i64::MAX >> 1;

    #[inline(always)]
    const fn word(bits: u64) -> Value {
        Value(bits, PhantomData)
    }

    const fn singleton(index: u64) -> Value {
        Value::word(index << 3 | 0b100)
    }

    /// A token that equals no Python value, for tombstones and the like.
    pub const fn marker(index: u32) -> Value {
        Value::singleton(Self::FIRST_MARKER + index as u64)
    }

    pub fn as_marker(self) -> Option<u32> {
        (self.0 & Self::TAG_MASK == 0b100).then(|| (self.0 >> 3).checked_sub(Self::FIRST_MARKER))?.map(|i| i as u32)
    }

    #[inline(always)]
    pub const fn bits(self) -> u64 {
        self.0
    }

    /// # Safety
    /// `bits` came from a value that is still alive.
    #[inline(always)]
    pub const unsafe fn from_bits(bits: u64) -> Value {
        Value::word(bits)
    }

    #[inline(always)]
    pub const fn small_int(value: i32) -> Value {
        Value::word(((value as i64) << 1) as u64 | Self::INT_TAG)
    }

    #[inline(always)]
    pub fn try_small_int(value: i64) -> Option<Value> {
        value.checked_add(value).map(|doubled| Value::word(doubled as u64 | Self::INT_TAG))
    }

    #[inline(always)]
    pub fn is_small_int(self) -> bool {
        self.0 & Self::INT_TAG != 0
    }

    /// An exact `int` of at most 63 bits; never a `bool`.
    #[inline(always)]
    pub fn as_small_int(self) -> Option<i64> {
        self.is_small_int().then_some(self.0 as i64 >> 1)
    }

    #[inline(always)]
    pub fn as_inline_float(self) -> Option<f64> {
        (self.0 & Self::FLOAT_TAG_MASK == Self::FLOAT_TAG)
            .then(|| f64::from_bits(self.0.rotate_right(Self::FLOAT_ROTATION).wrapping_sub(Self::FLOAT_BIAS)))
    }

    #[inline(always)]
    pub fn try_inline_float(value: f64) -> Option<Value> {
        let bits = value.to_bits().wrapping_add(Value::FLOAT_BIAS).rotate_left(Value::FLOAT_ROTATION);
        (bits & Value::FLOAT_TAG_MASK == Value::FLOAT_TAG).then_some(Value::word(bits))
    }

    /// A `float`, but not an instance of a subclass.
    #[inline(always)]
    pub fn as_exact_float(self) -> Option<f64> {
        self.as_inline_float().or_else(|| self.exact::<Float>().map(|float| float.value))
    }

    /// A `float` or an instance of a subclass.
    #[inline]
    pub fn as_float(self) -> Option<f64> {
        self.as_inline_float().or_else(|| self.downcast::<Float>().map(|float| float.value))
    }

    #[inline(always)]
    pub fn as_bool(self) -> Option<bool> {
        (self == Value::TRUE || self == Value::FALSE).then_some(self == Value::TRUE)
    }

    #[inline(always)]
    pub fn is_none(self) -> bool {
        self == Value::NONE
    }

    /// `None` for Python's `None`.
    #[inline(always)]
    pub fn non_none(self) -> Option<Value> {
        (!self.is_none()).then_some(self)
    }

    /// `None` for [`UNBOUND`](Value::UNBOUND).
    #[inline(always)]
    pub fn bound(self) -> Option<Value> {
        (self != Value::UNBOUND).then_some(self)
    }

    #[inline(always)]
    pub fn as_pointer(self) -> Option<ObjectPtr> {
        if self.0 & Self::TAG_MASK == 0 { ObjectPtr::new(self.0 as *mut _) } else { None }
    }

    #[inline(always)]
    pub fn header<'a>(self) -> Option<&'a Header> {
        // SAFETY: a pointer value is a live object, which the reference in turn keeps alive.
        self.as_pointer().map(|pointer| unsafe { pointer.as_ref() })
    }

    /// The object, if it is laid out as a `T`. That includes instances of subclasses.
    #[inline(always)]
    pub fn downcast<T: Object>(self) -> Option<Gc<T>> {
        let pointer = self.as_pointer()?;
        // SAFETY: an object with `T`'s layout holds a `T`.
        (self.header()?.layout.get() == T::layout().id()).then(|| unsafe { Gc::from_pointer(pointer) })
    }

    /// The object, if its type is exactly `T`'s built-in one.
    #[inline(always)]
    pub fn exact<T: Object>(self) -> Option<Gc<T>> {
        self.downcast::<T>().filter(|object| object.is_exact())
    }

    #[inline(always)]
    pub fn shape_id(self) -> ShapeId {
        match self.header() {
            Some(header) => ShapeId(header.shape.get()),
            None if self.is_small_int() => CoreShape::INT,
            None if self.as_inline_float().is_some() => CoreShape::FLOAT,
            None => match self {
                Value::TRUE | Value::FALSE => CoreShape::BOOL,
                Value::NONE => CoreShape::NONE,
                Value::NOT_IMPLEMENTED => CoreShape::NOT_IMPLEMENTED,
                Value::ELLIPSIS => CoreShape::ELLIPSIS,
                _ => CoreShape::INTERNAL,
            },
        }
    }

    /// `type(self)`
    #[inline(always)]
    pub fn class(self) -> Gc<Type> {
        shape::class_of(self.shape_id())
    }

    /// The type's name as error messages show it.
    pub fn type_name(self) -> String {
        self.class().display_name()
    }

    /// Whether the type is `class` or a subclass; `__instancecheck__` plays no part.
    #[inline]
    pub fn is_a(self, class: &'static crate::BuiltinType) -> bool {
        class.existing().is_some_and(|class| self.class().is_subclass_of(class))
    }

    /// Python's `is`. Compiled code unboxes numbers and boxes them again, so those have no identity
    /// beyond their value.
    #[inline(always)]
    pub fn is(self, other: Value) -> bool {
        self == other
            || ((self.0 | other.0) & Self::TAG_MASK == 0 && self.is_boxed_number() && self.is_same_boxed_number(other))
    }

    #[inline(always)]
    fn is_boxed_number(self) -> bool {
        self.header().is_some_and(|header| matches!(ShapeId(header.shape.get()), CoreShape::INT | CoreShape::FLOAT))
    }

    #[inline(never)]
    fn is_same_boxed_number(self, other: Value) -> bool {
        match (self.shape_id(), other.shape_id()) {
            (CoreShape::FLOAT, CoreShape::FLOAT) => {
                self.as_float().map(f64::to_bits) == other.as_float().map(f64::to_bits)
            }
            (CoreShape::INT, CoreShape::INT) => self.as_int().zip(other.as_int()).is_some_and(|(a, b)| a == b),
            _ => false,
        }
    }

    /// `id(self)`
    pub fn id(self) -> u64 {
        self.0
    }
}

impl Default for Value {
    #[inline(always)]
    fn default() -> Value {
        Value::UNBOUND
    }
}

impl From<bool> for Value {
    #[inline(always)]
    fn from(value: bool) -> Value {
        Value::singleton(u64::from(value))
    }
}

impl From<f64> for Value {
    #[inline(always)]
    fn from(value: f64) -> Value {
        Value::try_inline_float(value).unwrap_or_else(|| box_float(value))
    }
}

#[cold]
fn box_float(value: f64) -> Value {
    Gc::new(Float { value }).into()
}

macro_rules! from_integers {
    ($($integer:ty),*) => {$(
        impl From<$integer> for Value {
            #[inline(always)]
            fn from(value: $integer) -> Value {
                let small = i64::try_from(value as i128).ok().and_then(Value::try_small_int);
                small.unwrap_or_else(|| Int::from_i128(value as i128))
            }
        }
    )*};
}

from_integers!(i8, u8, i16, u16, i32, u32, i64, u64, isize, usize, i128);

impl From<()> for Value {
    #[inline(always)]
    fn from((): ()) -> Value {
        Value::NONE
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    #[inline(always)]
    fn from(value: Option<T>) -> Value {
        value.map_or(Value::NONE, Into::into)
    }
}

impl From<&'static crate::BuiltinType> for Value {
    fn from(class: &'static crate::BuiltinType) -> Value {
        class.get().into()
    }
}

/// Describes a value without running Python code, for dumps.
impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Value::UNBOUND => f.write_str("unbound"),
            Value::NONE => f.write_str("None"),
            Value::TRUE => f.write_str("True"),
            Value::FALSE => f.write_str("False"),
            value if let Some(int) = value.as_i64() => write!(f, "{int}"),
            value if let Some(float) = value.as_float() => write!(f, "{float:?}"),
            value if let Some(text) = value.downcast::<crate::Str>() => write!(f, "{:.40?}", text.to_string()),
            value if let Some(class) = value.downcast::<Type>() => write!(f, "<class {}>", class.display_name()),
            value if let Some(function) = value.downcast::<crate::Function>() => {
                write!(f, "<function {}>", function.qualified_name())
            }
            value if value.class() == types::INTERNAL.get() => f.write_str("<internal>"),
            value => write!(f, "<{}>", value.type_name()),
        }
    }
}
