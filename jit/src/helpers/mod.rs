//! The functions that compiled code calls.
//!
//! A [`Helper`](crate::ir::Helper) runs no Python code and reaches no safepoint, so calling one needs no
//! snapshot. Where it would have to, it changes nothing and says so, and a guard leaves.

mod calls;
mod containers;
mod frames;
mod iterators;
mod numbers;
mod testing;
mod text;

use std::num::NonZeroU64;

pub use calls::*;
pub use containers::*;
pub use frames::*;
use hotloop_vm::gc::Object;
/// What a helper that computes a number gives when it has no answer.
pub use hotloop_vm::native::direct::NO_INT;
use hotloop_vm::{Gc, Value};
pub use iterators::*;
pub use numbers::*;
pub use testing::*;
pub use text::*;

use crate::ir::{Known, Ty};

/// Declares helpers. The types in a function's signature say what it needs and gives, so it is safe on any arguments
/// that have those types. Its effect must name every class of memory that it reads or writes.
macro_rules! helpers {
    ($($(#[$doc:meta])* $name:ident: $effect:expr => fn $function:ident($($parameter:ident: $kind:ty),*) -> $result:ty $body:block)*) => {$(
        $(#[$doc])*
        pub static $name: std::sync::LazyLock<$crate::ir::Helper> = std::sync::LazyLock::new(|| {
            use $crate::helpers::Word;
            let parameters = vec![$(<$kind>::known()),*];
            let signature = $crate::ir::Signature { parameters, result: <$result>::known(), ty: <$result>::TY };
            $crate::ir::Helper { name: stringify!($function), address: $function as *const () as usize, effect: $effect, signature }
        });

        pub extern "C" fn $function($($parameter: $kind),*) -> $result $body
    )*};
}
pub(crate) use helpers;

/// A type that fills a register, and what the IR must know of a value for it to be of that type.
pub trait Word {
    const TY: Ty = Ty::Word;

    fn known() -> Known {
        Known::NOTHING
    }
}

impl Word for i64 {}
impl Word for u64 {}
impl Word for usize {}

impl Word for f64 {
    const TY: Ty = Ty::Float;
}

impl Word for NonZeroU64 {
    fn known() -> Known {
        Known::NONZERO
    }
}

impl Word for Value {
    fn known() -> Known {
        Known::SLOT
    }
}

impl<T: Object> Word for Gc<T> {
    fn known() -> Known {
        Known::object::<T>()
    }
}

impl<T: Object> Word for Option<Gc<T>> {
    fn known() -> Known {
        Known::optional::<T>()
    }
}

/// An exact `int`.
#[repr(transparent)]
pub struct Integer(pub Value);

impl Word for Integer {
    fn known() -> Known {
        Known::VALUE.and(Known::INTEGER)
    }
}

/// The address of words of the caller's activation.
#[repr(transparent)]
pub struct Words(*const Value);

impl Word for Words {
    fn known() -> Known {
        Known::ADDRESS
    }
}

impl Words {
    /// # Safety
    /// The first `count` words have been given values.
    pub unsafe fn values(&self, count: usize) -> &[Value] {
        // SAFETY: the caller's promise.
        unsafe { std::slice::from_raw_parts(self.0, count) }
    }

    pub fn start(&self) -> *const u64 {
        self.0.cast()
    }
}
