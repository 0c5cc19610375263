//! Deoptimisation: what a snapshot means, and how real objects and frames are made from one.

mod parking;
mod place;
mod rebuild;
mod state;

pub use parking::{Parking, Recipe, UNPARK};
pub use place::{Anchor, Origin, Place, visible};
pub use rebuild::{Saved, Storage};
pub use state::{FrameState, OpenLoop, Progress, Repr, State, Sym, Virtual, VirtualKind};
