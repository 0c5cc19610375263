//! The interpreter, in three layers.
//!
//! - [`execute`] gives every instruction its whole meaning, on any [`Scope`] of registers. The JIT steps
//!   through it while recording, and compiled code calls it for what it has not specialised.
//! - [`advance`] turns the resulting [`Flow`] into jumps, returns and unwinding.
//! - The dispatch loop does the common cases of both in line, and falls back on them for the rest.
//!
//! A call from Python to Python, be it through an operator, a property, a class or a generator, pushes a
//! frame and returns to the loop. When that frame is left, [`complete`] finishes the caller's instruction.

mod arguments;
mod cache;
mod control;
mod dispatch;
mod execute;
mod frame;
mod frame_object;
mod intrinsics;
mod names;
mod protocols;
pub mod tracing;

pub use arguments::{Defaults, bind_arguments, enter_function};
pub use cache::SiteCache;
pub(crate) use cache::{clear_shared_plans, shared_load_plan};
pub use control::{Completion, Flow, advance, check_initializer_result, complete, run_callee};
pub(crate) use dispatch::dispatch;
pub use dispatch::{resume, run, run_code, run_raising};
pub use execute::{execute, execute_fully};
pub(crate) use frame::clear_dead_temporaries;
pub use frame::{Frame, FrameHead, FrameKind, FrameRef, Link, Scope, outside_writes};
pub use frame_object::FrameObject;
pub use intrinsics::set_intrinsics;
pub use names::global_bindings;
pub use protocols::context_special;
