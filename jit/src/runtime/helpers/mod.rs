//! The functions that compiled code calls.
//!
//! A [`Helper`](crate::ir::Helper) runs no Python code and reaches no safepoint, so calling one needs no
//! snapshot. Where it would have to, it changes nothing and says so, and a guard leaves.

mod calls;
mod containers;
mod iterators;
mod memory;
mod numbers;
mod text;

pub use calls::*;
pub use containers::*;
pub use iterators::*;
pub use memory::*;
pub use numbers::*;
pub use text::*;

/// What a helper that computes a number gives when it has no answer.
pub const NO_INT: i64 = i64::MIN;

/// Declares a helper: its descriptor, with its effect and result type, and its function.
macro_rules! helpers {
    ($($(#[$doc:meta])* $name:ident: $effect:expr => fn $function:ident($($parameter:ident: $kind:ty),*) -> $result:ident $body:block)*) => {$(
        $(#[$doc])*
        pub static $name: $crate::ir::Helper = $crate::ir::Helper {
            name: stringify!($function),
            address: $function as *const (),
            result: <$result as $crate::runtime::helpers::Returned>::TY,
            effect: $effect,
        };

        pub extern "C" fn $function($($parameter: $kind),*) -> $result $body
    )*};
}
use helpers;

/// What a helper may return: a whole register.
pub trait Returned {
    const TY: crate::ir::Ty = crate::ir::Ty::Word;
}

impl Returned for i64 {}
impl Returned for u64 {}
impl Returned for hotloop_vm::Value {}

impl Returned for f64 {
    const TY: crate::ir::Ty = crate::ir::Ty::Float;
}
