//! Places in bytecode.

use std::fmt;
use std::rc::Rc;

use hotloop_compiler::bytecode::Pc;
use hotloop_vm::{Code, Gc};

/// Where a region starts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Anchor {
    /// At the header of this loop, with a real frame. The region ends where the loop does.
    Loop(u32),
    /// At a call, with no frame.
    Function,
}

/// An instruction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Place {
    pub code: Gc<Code>,
    pub pc: Pc,
}

impl Place {
    pub fn line(self) -> u32 {
        self.code.line(self.pc)
    }
}

/// Where an operation was recorded: a place in each inlined frame, the outermost first.
pub type Origin = Rc<[Place]>;

/// The innermost place that is in the program, and not in a hidden function.
pub fn visible(places: impl DoubleEndedIterator<Item = Place> + Clone) -> Option<Place> {
    places.clone().rfind(|place| !place.code.hidden.get()).or_else(|| places.last())
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{} in {}", self.code.filename, self.line(), self.code.unit.qualified_name)
    }
}
