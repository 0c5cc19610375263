//! Everything that has been recorded for one region.

use std::rc::Rc;

use super::notes::Notes;
use crate::deopt::{Origin, Place, State};
use crate::ir::{BlockId, ExitId, Graph, SnapshotId};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ExitKind {
    /// An assumption about types or values, described in words.
    Check(&'static str),
    /// The way that a branch did not go.
    Branch,
    /// The end of an inner loop, which is sure to be reached.
    LoopEnd,
    /// The rest of a trace that did not wait for a call to return. It is sure to be reached too.
    Continuation,
    /// The end of the region: there is nothing to record beyond.
    Boundary,
    /// A safepoint, or a lack of stack.
    Interruption,
    /// After a call whose result completes the instruction.
    AfterCall,
    /// The same, where the callee is a Python function with nothing between it and the region.
    AfterDirectCall,
    /// After the runtime has executed the instruction, in the scratch registers.
    AfterExecute,
    /// The instruction has raised something else than it did when it was recorded.
    Raising,
}

impl ExitKind {
    pub fn describe(self) -> &'static str {
        match self {
            ExitKind::Check(failure) => failure,
            ExitKind::Branch => "a branch went the other way",
            ExitKind::LoopEnd | ExitKind::Boundary => "a loop ended",
            ExitKind::Continuation => "a deep call returned",
            ExitKind::Interruption => "the runtime needed attention",
            ExitKind::AfterCall | ExitKind::AfterDirectCall | ExitKind::AfterExecute | ExitKind::Raising => {
                "an exception was raised"
            }
        }
    }
}

#[derive(Clone, Copy)]
pub struct ExitInfo {
    pub kind: ExitKind,
    /// The instruction that the guard belongs to. Its snapshot may be from a little earlier.
    pub place: Place,
    /// The innermost place on the way to that which the program can see.
    pub shown: Place,
    pub depth: usize,
    /// How many guards of that instruction have failed on the way here.
    pub attempt: u8,
}

/// One way of being at a place where traces meet.
pub struct Version {
    pub block: BlockId,
    /// Its values are the block's parameters.
    pub state: State,
}

/// A recording works on a copy, which replaces the region's if it succeeds. So one that fails leaves no
/// mark, and one that is under way disturbs neither a rehearsal nor a recording in a recursive call.
#[derive(Clone, Default)]
pub struct Traces {
    pub graph: Graph,
    /// For each snapshot of the graph.
    pub snapshots: Vec<Rc<State>>,
    pub(super) exits: Vec<ExitInfo>,
    pub versions: Vec<Rc<Version>>,
    /// What [`Inst::origin`](crate::ir::Inst::origin) indexes.
    pub origins: Vec<Origin>,
    pub notes: Notes,
    pub scratch_words: usize,
    /// The operations that serve only types and exact locals, and so should not use up the room for inlining.
    pub(super) overhead: usize,
}

impl Traces {
    pub fn exit(&self, exit: ExitId) -> ExitInfo {
        self.exits[exit.index()]
    }

    pub(super) fn add_exit(&mut self, snapshot: SnapshotId, info: ExitInfo) -> ExitId {
        self.exits.push(info);
        self.graph.add_exit(snapshot)
    }

    /// How many operations have been recorded.
    pub fn size(&self) -> usize {
        self.graph.insts.len() - self.overhead
    }
}
