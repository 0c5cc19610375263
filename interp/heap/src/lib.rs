//! A non-moving generational heap. It knows nothing of Python.
//!
//! The heap is one range of addresses, cut into pages. A page holds cells of one size, or
//! is part of one large object, so any address can be resolved to the object around it. That is what
//! lets native stacks be scanned conservatively.
//!
//! Mark bits are *sticky*: an object that survives a collection stays marked, and is old. A minor
//! collection traces only from the roots and from old objects that the write barrier remembered; a
//! major one clears the marks first. Nothing is swept: allocation bumps through runs of unmarked cells.
//!
//! Allocation never collects. It calls `on_pressure`, and the client collects at its next safepoint.

mod allocate;
mod arena;
mod barrier;
mod collect;
mod header;
mod pages;
mod reservation;
mod room;
mod size_class;
mod stress;
mod system_limits;

pub use allocate::{Bump, Heap};
pub use arena::Extent;
pub use collect::{AmbiguousRoots, Client, Generation, Statistics, Tracer, prefetch};
pub use header::{Header, HeaderField, ObjectPtr};
pub use reservation::{Reservation, prefer_huge_pages, release_guarded};
pub use size_class::{MAX_SMALL_SIZE, SizeClass};
pub use system_limits::{HEADROOM, address_space_limit, share_one_malloc_arena};
