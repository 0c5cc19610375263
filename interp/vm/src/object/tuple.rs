//! Tuples.

use crate::gc::{Root, Trace, Tracer, tail_of};
use crate::{Gc, Type, Value, types};

/// The length, followed by the items.
#[repr(C)]
pub struct Tuple {
    pub len: usize,
}

// SAFETY: every item is traced, and none changes once the tuple is made.
unsafe impl Trace for Tuple {
    #[inline]
    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.as_slice().trace(tracer);
    }
}

impl Tuple {
    pub const ITEMS_OFFSET: usize = Gc::<Tuple>::PAYLOAD_OFFSET + size_of::<Tuple>();

    #[inline]
    pub fn new(items: &[Value]) -> Gc<Tuple> {
        Tuple::from_fn(items.len(), |index| items[index])
    }

    /// `item` must not reach a safepoint, so it must run no Python code.
    #[inline(always)]
    pub fn from_fn(len: usize, mut item: impl FnMut(usize) -> Value) -> Gc<Tuple> {
        if len == 0 {
            return Tuple::empty();
        }
        // SAFETY: the length is set only when all the items are.
        unsafe {
            let tuple = Gc::with_tail(Tuple { len: 0 }, len * size_of::<Value>());
            (0..len).for_each(|index| tail_of::<Tuple, Value>(&tuple).add(index).write(item(index)));
            ((tuple.address() + Gc::<Tuple>::PAYLOAD_OFFSET) as *mut usize).write(len);
            tuple
        }
    }

    #[inline(always)]
    pub fn pair(first: impl Into<Value>, second: impl Into<Value>) -> Gc<Tuple> {
        Tuple::new(&[first.into(), second.into()])
    }

    #[inline]
    pub fn empty() -> Gc<Tuple> {
        static EMPTY: Root = Root::new();
        EMPTY.get_or_init(|| Gc::new(Tuple { len: 0 }))
    }

    pub fn new_as(class: Gc<Type>, items: &[Value]) -> Gc<Tuple> {
        if class == types::TUPLE.get() {
            return Tuple::new(items);
        }
        // SAFETY: the tail is filled at once.
        unsafe {
            let tuple = Gc::with_tail_as(class, Tuple { len: items.len() }, size_of_val(items));
            tail_of::<Tuple, Value>(&tuple).copy_from_nonoverlapping(items.as_ptr(), items.len());
            tuple
        }
    }

    #[inline(always)]
    fn as_slice(&self) -> &[Value] {
        // SAFETY: `len` items follow the payload, and never change.
        unsafe { std::slice::from_raw_parts(tail_of(self), self.len) }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }
}

impl Gc<Tuple> {
    #[inline(always)]
    pub fn items<'a>(self) -> &'a [Value] {
        // SAFETY: the reference stays on the stack, as the object's own pointer would.
        unsafe { self.payload() }.as_slice()
    }

    #[inline]
    pub fn iter<'a>(self) -> std::iter::Copied<std::slice::Iter<'a, Value>> {
        self.items().iter().copied()
    }
}

impl FromIterator<Value> for Gc<Tuple> {
    fn from_iter<I: IntoIterator<Item = Value>>(items: I) -> Gc<Tuple> {
        Tuple::new(&items.into_iter().collect::<crate::Values>())
    }
}

macro_rules! from_rust_tuples {
    ($(($($item:ident $index:tt),*))*) => {$(
        impl<$($item: Into<Value>),*> From<($($item,)*)> for Value {
            #[inline]
            fn from(items: ($($item,)*)) -> Value {
                Tuple::new(&[$(items.$index.into()),*]).into()
            }
        }
    )*};
}

from_rust_tuples!((A 0) (A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3) (A 0, B 1, C 2, D 3, E 4));
