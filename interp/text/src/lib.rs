//! Python's text and number algorithms, free of objects and the heap.
//!
//! Strings are slices of fixed-width code units ([`Text`]); `bytes` shares the code for one-byte units. Large integers
//! are slices of limbs ([`limbs`]).

pub mod case;
pub mod chars;
pub mod codec;
pub mod escape;
pub mod float;
pub mod format;
pub mod limbs;
pub mod mersenne;
pub mod numeric;
pub mod parse;
pub mod regex;
pub mod search;
pub mod siphash;
pub mod sort;
pub mod split;
mod units;

pub use units::{Text, TextBuf, TooLarge, Unit};
