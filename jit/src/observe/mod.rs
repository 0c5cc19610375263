//! Telling a user what the JIT did, and why.

pub mod dump;
mod events;
pub mod inspect;

pub use events::{Event, Reporting, Stage, Statistics, log};
