//! The rules: what a trace does for each instruction and built-in, given the values that it has now.
//!
//! A rule is a function of [`Guards`](crate::builder::Guards). It guards what it relies on, and then either finishes
//! the instruction or declines with a reason. Python's own rules are not repeated here: where a special method or a
//! descriptor decides, a rule compiles the [plan](hotloop_vm::ops::plan) that the interpreter would carry out.

mod adapters;
mod attributes;
mod builtins;
mod calls;
mod comparisons;
mod construction;
mod dicts;
mod drivers;
mod general;
mod generators;
mod globals;
mod hashed;
mod instructions;
mod items;
mod iteration;
mod iterators;
mod lists;
mod numbers;
mod parameters;
mod patterns;
mod protocols;
mod sequences;
pub mod stand_ins;
mod unpacking;
mod wide;

pub use drivers::{driver, is_driver};
pub use general::execute;
pub use instructions::specialize;
pub use protocols::truth;
pub use wide::{as_unsigned, fits_unsigned};

use crate::builder::{Effects, Ruled};
use crate::deopt::Sym;

/// The result of a rule that has changed something, and leaves it to its caller to finish the instruction.
type Changed<'a> = Ruled<(Effects<'a>, Sym)>;

const NEEDS_PYTHON: &str = "a key needed Python code to hash or compare";
const OVERFLOWED: &str = "an integer no longer fits 64 bits";
