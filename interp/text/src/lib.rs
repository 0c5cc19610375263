//! Python's algorithms on text, and numbers as text, free of objects and the heap.
//!
//! Strings are slices of fixed-width code units ([`Text`]); `bytes` shares the code for one-byte units.

pub mod case;
pub mod chars;
pub mod codec;
pub mod escape;
pub mod float;
pub mod format;
pub mod parse;
pub mod regex;
pub mod search;
pub mod siphash;
pub mod split;
mod units;

pub use units::{Text, TextBuf, TooLarge, Unit};
