//! Python's protocols, as methods of [`Value`](crate::Value). They may run any Python code.

pub mod attribute;
pub mod binary;
mod call;
pub mod compare;
mod convert;
pub mod hash;
mod item;
mod iterate;
pub mod number;
pub mod plan;

pub use call::{Called, begin_call};
pub use iterate::{Iter, SequenceIterator, unpack, unpack_starred};
