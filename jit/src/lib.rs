//! hotloop's tracing JIT.
//!
//! - [`record`] follows the interpreter through a hot loop or function, and adds a trace to its *region*.
//! - [`ir`] is what a region is made of, [`opt`] improves it, and [`codegen`] makes it one native function.
//! - [`runtime`] decides when each of those happens, runs regions, and rebuilds frames when one is left.
//! - [`events`], [`dump`] and [`inspect`] tell a user what happened, and why.

mod codegen;
mod dump;
mod events;
pub mod inspect;
mod ir;
mod opt;
mod record;
mod runtime;

pub use events::{Place, Reporting, Stage, Statistics};
pub use runtime::{Mode, Settings, install, statistics};
