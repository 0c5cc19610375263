//! Builds traces: typed values, guards, snapshots and virtual objects.
//!
//! Two rules keep deoptimisation exact. An instruction emits all its guards before its first effect, and before it
//! changes a register. And a rule that declines has had no effect. The types here make both hard to break:
//!
//! - A [`Builder`] can only compute: arithmetic, loads, new objects.
//! - A rule is given [`Guards`], which can also guard and [decline](Guards::decline).
//! - It [trades](Guards::commit) that for [`Effects`], which can store, call and finish the instruction, but can no
//!   longer guard or decline.
//!
//! Only the recorder has the [`Draft`] that these come from.

mod assumptions;
mod code_info;
mod draft;
mod effects;
mod emit;
mod frames;
mod guards;
pub mod layout;
pub mod notes;
mod objects;
mod parking;
mod traces;
mod values;

use std::cell::Cell;
use std::ops::{Deref, DerefMut};

pub use assumptions::Assumptions;
pub use code_info::{CodeInfo, loop_at};
pub use draft::Draft;
use hotloop_compiler::bytecode::Reg;
use hotloop_vm::{Code, Function, Gc, ShapeId, Value, Values};
pub use objects::{MAX_VIRTUAL_WORDS, header, header_of, size_with_trailer};
pub use traces::{ExitKind, Traces, Version};

use crate::deopt::{Anchor, Parking, Place, State, Sym};
use crate::ir::{Alias, BlockId, ExitId, Id, SnapshotId};

/// A value as the trace has it, and as the interpreter has it right now.
#[derive(Clone, Copy)]
pub struct Val {
    pub sym: Sym,
    pub actual: Value,
}

/// What the interpreter's step is expected to do, and what is then left to record.
pub enum Step {
    /// The state is that of the next instruction to run, wherever that is.
    Done,
    /// The instruction jumps if this is not zero.
    Branch(Id),
    /// The instruction enters the frame that the state now has on top.
    Enter,
    /// The same, but the interpreter would not: it is to call this function in place of the instruction.
    Substitute(Gc<Function>, Values),
    /// A helper has advanced the iterator of a `ForIter`, to this item unless it has ended.
    Advanced { ended: Id, item: Sym },
    /// The instruction makes a call that is not followed, and the state is that of the next one.
    Opaque,
    /// The runtime executes the instruction, and this says which way it went.
    Executed(Id),
    /// The generator is resumed through its driver, which gives this.
    Resumed { generator: Id, code: Gc<Code>, result: Id },
    /// A `Delegate` has taken this item from its iterator, and is yet to yield it.
    Delegated(Sym),
    /// The innermost frame returns or yields. In a branching caller, the value decides as for `Branch`.
    Leave(Option<Id>),
}

/// What a trace is recorded for.
#[derive(Clone, Copy)]
pub struct Target {
    pub code: Gc<Code>,
    pub anchor: Anchor,
    pub assumptions: Gc<Assumptions>,
    pub parking: Gc<Parking>,
}

#[derive(Clone, Copy)]
pub struct Tuning {
    /// An instruction whose guards have failed this often is no longer specialised.
    pub max_attempts: u8,
    /// For testing: each guard fails once in about this many times, though it holds.
    pub spurious_failures: Option<u32>,
    pub takes_notes: bool,
    /// Whether the recorder holds each instruction against the interpreter.
    pub checks_itself: bool,
}

/// The instruction whose guard failed, and how many have.
#[derive(Clone, Copy)]
struct Retry {
    place: Place,
    depth: usize,
    attempt: u8,
}

/// An object whose shape has been checked, and cannot have changed since.
#[derive(Clone, Copy)]
struct KnownShape {
    object: Id,
    shape: ShapeId,
    class: Alias,
}

pub struct Builder {
    target: Target,
    tuning: Tuning,
    traces: Traces,
    block: BlockId,
    state: State,
    retry: Option<Retry>,
    /// A snapshot with no effect since, and how many instructions ago it was taken.
    shared_snapshot: Option<(SnapshotId, u8)>,
    /// The current instruction has had an effect.
    is_committed: bool,
    /// The first reason for which a rule has declined the current instruction.
    declined: Cell<Option<&'static str>>,
    known_shapes: Vec<KnownShape>,
    /// The exit of the latest call that may run Python code.
    last_call: Option<ExitId>,
    /// A value that no register has at present, as it is on its way from one frame to another.
    in_flight: Sym,
    /// Only for a profile.
    notebook: Option<notes::Notebook>,
}

/// The builder of an instruction that has had no effect yet.
pub struct Guards<'a>(&'a mut Builder);

/// The builder of an instruction whose guards are all in place.
pub struct Effects<'a>(&'a mut Builder);

/// A rule does not apply. Only [`Guards`] can make one.
pub struct Decline(());

pub type Ruled<T = Step> = Result<T, Decline>;

macro_rules! builders {
    ($($token:ty),*) => {$(
        impl Deref for $token {
            type Target = Builder;

            fn deref(&self) -> &Builder {
                &self.0
            }
        }

        impl DerefMut for $token {
            fn deref_mut(&mut self) -> &mut Builder {
                &mut self.0
            }
        }
    )*};
}

builders!(Guards<'_>, Effects<'_>, Draft);

impl<'a> Guards<'a> {
    /// The token for one of several rules to try. If that declines, this one is as good as before.
    pub fn lend(&mut self) -> Guards<'_> {
        assert!(!self.is_committed, "a rule is tried after an effect at {}", self.place());
        Guards(self.0)
    }

    pub fn commit(self) -> Effects<'a> {
        Effects(self.0)
    }

    /// Finishes an instruction whose only effect is to write one register.
    pub fn give(self, dst: Reg, result: Sym) -> Ruled {
        Ok(self.commit().give(dst, result))
    }

    /// The reason completes "this line calls the runtime, as ...". A profile shows it.
    pub fn decline<T>(&self, reason: &'static str) -> Ruled<T> {
        assert!(!self.is_committed, "a rule declines after an effect at {}", self.place());
        self.declined.set(self.declined.get().or(Some(reason)));
        Err(Decline(()))
    }

    pub fn require(&self, holds: bool, reason: &'static str) -> Ruled<()> {
        if holds { Ok(()) } else { self.decline(reason) }
    }
}

pub trait OrDecline<T> {
    fn or_decline(self, guards: &Guards<'_>, reason: &'static str) -> Ruled<T>;
}

impl<T> OrDecline<T> for Option<T> {
    fn or_decline(self, guards: &Guards<'_>, reason: &'static str) -> Ruled<T> {
        self.map_or_else(|| guards.decline(reason), Ok)
    }
}
