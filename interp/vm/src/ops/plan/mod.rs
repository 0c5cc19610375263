//! Plans: what an operation comes down to for operands of certain classes.
//!
//! The interpreter carries a plan out, and the JIT compiles it behind guards on those classes, so neither repeats
//! Python's rules. A plan holds while the versions of its classes stand.

mod attribute;
mod construction;
mod pattern;
mod protocol;

pub use attribute::*;
pub use construction::{Construction, plain_initializer};
pub use pattern::ClassPattern;
pub use protocol::{Dispatch, Truth, compares_by_identity, instance_check};
