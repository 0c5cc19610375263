//! Layouts: which Rust type an object holds, and how to trace it.

use std::cell::{Cell, OnceCell, RefCell};
use std::marker::PhantomData;

use super::{Gc, ObjectPtr, Tracer};
use crate::thread::{Shared, SharedUnchecked};
use crate::{BuiltinType, Value};

/// Visits the heap pointers in a value. Derive it.
///
/// On purpose there is no implementation for a `Cell` or `RefCell` of values: they would bypass the
/// write barrier. Use [`Field`](super::Field), or a field that holds a `List`.
///
/// # Safety
/// `trace` visits every heap pointer that may be followed later, and each store of one runs the write barrier.
pub unsafe trait Trace {
    fn trace(&self, tracer: &mut Tracer<'_>);
}

/// What `#[untraced]` accepts. Values and pointers to objects are not `Send`, so what is `Send` holds none.
#[diagnostic::on_unimplemented(
    note = "trace this field, or mark it `#[untraced(unsafe)]` and say why it needs no tracing"
)]
pub trait HoldsNoObject {
    #[inline(always)]
    fn skip(&self) {}
}

#[diagnostic::do_not_recommend]
impl<T: Send + ?Sized> HoldsNoObject for T {}

/// The payload of a heap object. Derive it.
pub trait Object: Trace + Sized + 'static {
    fn layout() -> LayoutToken<Self>;
    fn builtin_type() -> &'static BuiltinType;
}

type TraceFn = unsafe fn(ObjectPtr, &mut Tracer<'_>);

const MAX_LAYOUTS: usize = 1024;
// SAFETY: the promise made to `attach`.
static TRACERS: SharedUnchecked<[Cell<Option<TraceFn>>; MAX_LAYOUTS]> =
    unsafe { SharedUnchecked::new([const { Cell::new(None) }; MAX_LAYOUTS]) };
static NEXT_LAYOUT: Shared<Cell<u16>> = Shared::new(Cell::new(CoreLayout::COUNT));

/// # Safety
/// `object` is a live object.
#[inline(always)]
pub(super) unsafe fn trace_payload(object: ObjectPtr, tracer: &mut Tracer<'_>) {
    // SAFETY: the function at a layout's number traces objects of that layout.
    unsafe {
        if let Some(trace) = TRACERS[usize::from(object.as_ref().layout.get())].get() {
            trace(object, tracer);
        }
    }
}

fn install_tracer<T: Object>(id: u16) {
    // SAFETY: `trace_payload` passes only objects of this layout.
    TRACERS[usize::from(id)].set(Some(|object, tracer| unsafe { T::trace(&Gc::<T>::from_pointer(object), tracer) }));
}

/// Holds the number of a layout that is numbered when its first object is made.
pub struct LayoutSlot<T>(SharedUnchecked<Cell<u16>>, PhantomData<fn(T)>);

impl<T> LayoutSlot<T> {
    #[expect(clippy::new_without_default, reason = "only for statics")]
    pub const fn new() -> LayoutSlot<T> {
        // SAFETY: the promise made to `attach`.
        LayoutSlot(unsafe { SharedUnchecked::new(Cell::new(0)) }, PhantomData)
    }

    #[inline(always)]
    pub fn token(&'static self) -> LayoutToken<T> {
        LayoutToken(Numbering::Lazy(&self.0), PhantomData)
    }
}

enum Numbering {
    Fixed(u16),
    Lazy(&'static Cell<u16>),
}

/// Names the layout of `T` and of no other type, which is what makes downcasts sound.
pub struct LayoutToken<T>(Numbering, PhantomData<fn(T)>);

impl<T: Object> LayoutToken<T> {
    #[inline(always)]
    pub(crate) fn fixed(id: u16) -> LayoutToken<T> {
        LayoutToken(Numbering::Fixed(id), PhantomData)
    }

    /// Zero, which no object has, until the first object is made.
    #[inline(always)]
    pub fn id(&self) -> u16 {
        match self.0 {
            Numbering::Fixed(id) => id,
            Numbering::Lazy(slot) => slot.get(),
        }
    }

    #[inline(always)]
    pub fn register(&self) -> u16 {
        if let Numbering::Lazy(slot) = self.0
            && slot.get() == 0
        {
            slot.set(NEXT_LAYOUT.replace(NEXT_LAYOUT.get() + 1));
            install_tracer::<T>(slot.get());
        }
        self.id()
    }
}

/// Implements `Object` for a type in the table below.
macro_rules! core_object {
    ($payload:ty, $layout:ident, $class:ident) => {
        impl $crate::gc::Object for $payload {
            #[inline(always)]
            fn layout() -> $crate::gc::LayoutToken<Self> {
                $crate::gc::LayoutToken::fixed($crate::gc::CoreLayout::$layout)
            }

            #[inline(always)]
            fn builtin_type() -> &'static $crate::BuiltinType {
                &$crate::types::$class
            }
        }
    };
}

/// The layouts that hot paths test for, and that therefore have constant numbers.
pub struct CoreLayout;

macro_rules! core_layouts {
    ($($name:ident: $payload:ty => $class:ident,)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Number { Unassigned, $($name,)* RawArray, Count }

        impl CoreLayout {
            $(pub const $name: u16 = Number::$name as u16;)*
            /// An [`Array`](super::Array) that holds no pointers, and so is not traced.
            pub const RAW_ARRAY: u16 = Number::RawArray as u16;
            pub(crate) const COUNT: u16 = Number::Count as u16 + Number::Unassigned as u16;

            pub(super) fn install() {
                $(install_tracer::<$payload>(Self::$name);)*
            }
        }

        $(core_object!($payload, $name, $class);)*
    };
}

core_layouts! {
    INSTANCE: crate::Instance => OBJECT,
    TYPE: crate::Type => TYPE,
    INT: crate::Int => INT,
    FLOAT: crate::Float => FLOAT,
    COMPLEX: crate::Complex => COMPLEX,
    STR: crate::Str => STR,
    BYTES: crate::Bytes => BYTES,
    BYTEARRAY: crate::ByteArray => BYTEARRAY,
    TUPLE: crate::Tuple => TUPLE,
    LIST: crate::List => LIST,
    DICT: crate::Dict => DICT,
    SET: crate::Set => SET,
    RANGE: crate::Range => RANGE,
    SLICE: crate::Slice => SLICE,
    CELL: crate::ClosureCell => CELL,
    FUNCTION: crate::Function => FUNCTION,
    METHOD: crate::Method => METHOD,
    NATIVE_FUNCTION: crate::NativeFunction => BUILTIN_FUNCTION,
    GENERATOR: crate::Generator => GENERATOR,
    BINDING: crate::Binding => INTERNAL,
    ARRAY: super::Array => INTERNAL,
}

// SAFETY: a value is at most one pointer.
unsafe impl Trace for Value {
    #[inline(always)]
    fn trace(&self, tracer: &mut Tracer<'_>) {
        if let Some(object) = self.as_pointer() {
            // SAFETY: a pointer value is a live object.
            unsafe { tracer.visit(object) };
        }
    }
}

// SAFETY: it is one pointer.
unsafe impl<T> Trace for Gc<T> {
    #[inline(always)]
    fn trace(&self, tracer: &mut Tracer<'_>) {
        // SAFETY: the object is alive.
        unsafe { tracer.visit(self.0) };
    }
}

// SAFETY: the content is traced.
unsafe impl<T: Trace> Trace for Option<T> {
    #[inline(always)]
    fn trace(&self, tracer: &mut Tracer<'_>) {
        if let Some(inner) = self {
            inner.trace(tracer);
        }
    }
}

// SAFETY: each item is traced.
unsafe impl<T: Trace> Trace for [T] {
    #[inline]
    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.iter().for_each(|item| item.trace(tracer));
    }
}

// SAFETY: each item is traced.
unsafe impl<T: Trace, const N: usize> Trace for [T; N] {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        self[..].trace(tracer);
    }
}

/// Data with no heap pointers, which may sit in a `Cell`, a `RefCell` or a `Vec` inside an object.
trait Plain {}

macro_rules! plain {
    ($($data:ty),*) => {$(
        impl Plain for $data {}

        // SAFETY: it holds no pointer.
        unsafe impl Trace for $data {
            #[inline(always)]
            fn trace(&self, _: &mut Tracer<'_>) {}
        }
    )*};
}

plain!(bool, char, u8, u16, u32, u64, usize, i8, i16, i32, i64, isize, f32, f64, String, &'static str, ());

impl<T: Plain> Plain for Option<T> {}
impl<T: Plain> Plain for Vec<T> {}
impl<T: Plain, const N: usize> Plain for [T; N] {}
impl<A: Plain, B: Plain> Plain for (A, B) {}

macro_rules! plain_containers {
    ($($container:ident),*) => {$(
        // SAFETY: it holds no pointer.
        unsafe impl<T: Plain> Trace for $container<T> {
            #[inline(always)]
            fn trace(&self, _: &mut Tracer<'_>) {}
        }
    )*};
}

plain_containers!(Cell, RefCell, OnceCell, Vec);
