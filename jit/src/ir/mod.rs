//! The intermediate representation: a control-flow graph in SSA form, at the level of machine words.
//!
//! It knows nothing of Python's semantics, only of the value word's tags. Two things set it apart.
//!
//! **Blocks have side exits.** A guard leaves in the middle of a block, to the interpreter or, once a side
//! trace has been recorded for it, to another block. The optimiser first turns the latter into branches.
//!
//! **Types carry what guards proved.** A guard passes on its *subject* with more [`Known`] of it, and an operation
//! that could fault states what it needs of its operands. So an instruction may move wherever its operands are
//! available, a value may replace only one that it implies, and the verifier can tell when either has gone wrong.

mod alias;
mod arithmetic;
pub mod audit;
pub mod cfg;
pub mod epochs;
pub mod evaluator;
mod fold;
mod known;
mod memory;
mod op;
#[cfg(test)]
pub mod parse;
mod print;
pub mod trial;
mod verify;

use std::ops::{Deref, DerefMut, Index, IndexMut};
use std::sync::Arc;

pub use alias::{Alias, AliasSet};
pub use arithmetic::evaluate;
pub use fold::Folded;
pub use known::{Claim, Known};
pub use memory::{Access, Width};
pub use op::*;
use rustc_hash::FxHashMap;

macro_rules! indices {
    ($($(#[$doc:meta])* $name:ident $prefix:literal in $table:ident of $item:ty;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
        pub struct $name(pub u32);

        impl $name {
            #[inline(always)]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl std::fmt::Debug for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                write!(f, "{}{}", $prefix, self.0)
            }
        }

        impl Index<$name> for Graph {
            type Output = $item;

            #[inline(always)]
            fn index(&self, id: $name) -> &$item {
                &self.$table[id.index()]
            }
        }

        impl IndexMut<$name> for Graph {
            #[inline(always)]
            fn index_mut(&mut self, id: $name) -> &mut $item {
                &mut self.$table[id.index()]
            }
        }
    )*};
}

indices! {
    /// An instruction, and the value that it produces.
    Id "v" in insts of Inst;
    BlockId "b" in blocks of Block;
    ExitId "e" in exits of Exit;
    SnapshotId "s" in snapshots of Arc<[Id]>;
}

pub const MAX_OPERANDS: usize = 7;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Operands {
    len: u8,
    ids: [Id; MAX_OPERANDS],
}

impl From<&[Id]> for Operands {
    #[inline]
    fn from(ids: &[Id]) -> Operands {
        let mut operands = Operands { len: ids.len() as u8, ..Operands::default() };
        operands.copy_from_slice(ids);
        operands
    }
}

impl Deref for Operands {
    type Target = [Id];

    #[inline(always)]
    fn deref(&self) -> &[Id] {
        &self.ids[..usize::from(self.len)]
    }
}

impl DerefMut for Operands {
    fn deref_mut(&mut self) -> &mut [Id] {
        &mut self.ids[..usize::from(self.len)]
    }
}

#[derive(Clone, Copy)]
pub struct Inst {
    pub op: Op,
    pub ty: Ty,
    /// All that is known of the result for good: from the operation, from its subject, and from its claim.
    pub known: Known,
    /// For a guard, what it proves. For a parameter, an input or a call, what whoever supplies the value promises.
    pub claim: Claim,
    pub args: Operands,
    pub exit: Option<ExitId>,
    /// The source line that it was recorded for, as an index into the region's table.
    pub origin: u32,
}

/// A way back to the interpreter.
#[derive(Clone, Copy)]
pub struct Exit {
    /// The values that rebuilding the frames takes.
    pub snapshot: SnapshotId,
    /// The side trace that takes the interpreter's place.
    pub target: Option<BlockId>,
    /// Its guard failed when it was tried ahead of its loop, so it stays where it is.
    pub pinned: bool,
    /// The recorded exit that this one stands for. That is itself, unless the guard was hoisted.
    pub recorded: ExitId,
    /// The recorded snapshot that says what the values mean.
    pub meaning: SnapshotId,
    /// Its guard has moved ahead of a loop, and leaves with the state on arrival there.
    pub is_hoisted: bool,
}

#[derive(Clone, Default)]
pub enum End {
    /// Still being recorded.
    #[default]
    Open,
    Jump(BlockId, Vec<Id>),
    /// To the first block if the condition is not zero. Neither has parameters or another predecessor.
    Branch(Id, [BlockId; 2]),
    /// From a function region, with a value word.
    Return(Id),
    Leave(ExitId),
}

#[derive(Clone, Default)]
pub struct Block {
    pub params: Vec<Id>,
    pub insts: Vec<Id>,
    pub end: End,
    /// For a loop header, the state on arrival in terms of the parameters. Hoisted guards leave with it.
    pub arrival: Option<SnapshotId>,
}

impl Inst {
    /// The classes of memory that its result, or the truth of its claim, depends on.
    pub fn reads(&self) -> AliasSet {
        let own = if let Effect::Reads(classes) = self.op.effect() { classes } else { AliasSet::NONE };
        own.union(self.claim.class.into())
    }
}

impl Block {
    pub fn successors(&self) -> &[BlockId] {
        match &self.end {
            End::Jump(target, _) => std::slice::from_ref(target),
            End::Branch(_, targets) => targets,
            End::Open | End::Return(_) | End::Leave(_) => &[],
        }
    }
}

/// Constants belong to no block.
#[derive(Clone, Default)]
pub struct Graph {
    pub insts: Vec<Inst>,
    pub blocks: Vec<Block>,
    pub exits: Vec<Exit>,
    pub snapshots: Vec<Arc<[Id]>>,
    constants: FxHashMap<(u64, Ty), Id>,
    /// Values no longer go through their guards, so their types say too little, and nothing that has needs may move.
    pub is_erased: bool,
}

impl Graph {
    pub const ENTRY: BlockId = BlockId(0);

    /// Makes an instruction, and puts it in no block.
    pub fn add(&mut self, op: Op, ty: Ty, args: &[Id]) -> Id {
        self.add_claiming(op, ty, args, Claim::NOTHING)
    }

    pub fn add_claiming(&mut self, op: Op, ty: Ty, args: &[Id], claim: Claim) -> Id {
        let known = self.infer(op, args, claim);
        self.insts.push(Inst { op, ty, known, claim, args: args.into(), exit: None, origin: 0 });
        Id(self.insts.len() as u32 - 1)
    }

    /// What is known of an instruction's result.
    pub fn infer(&self, op: Op, args: &[Id], claim: Claim) -> Known {
        let inherited = match op {
            _ if op.passes_subject() => self[args[1]].known,
            Op::Select => self[args[1]].known.meet(self[args[2]].known),
            _ => op.gives(),
        };
        inherited.and(claim.lasting)
    }

    pub fn ty_of(&self, op: Op, args: &[Id]) -> Ty {
        op.ty().unwrap_or_else(|| args.last().map_or(Ty::Word, |&last| self[last].ty))
    }

    pub fn add_block(&mut self) -> BlockId {
        self.blocks.push(Block::default());
        BlockId(self.blocks.len() as u32 - 1)
    }

    pub fn add_snapshot(&mut self, values: Arc<[Id]>) -> SnapshotId {
        self.snapshots.push(values);
        SnapshotId(self.snapshots.len() as u32 - 1)
    }

    pub fn add_exit(&mut self, snapshot: SnapshotId) -> ExitId {
        let id = ExitId(self.exits.len() as u32);
        self.exits.push(Exit {
            snapshot,
            target: None,
            pinned: false,
            recorded: id,
            meaning: snapshot,
            is_hoisted: false,
        });
        id
    }

    pub fn constant(&mut self, bits: u64, ty: Ty) -> Id {
        self.constants.get(&(bits, ty)).copied().unwrap_or_else(|| {
            let id = self.add(Op::Const(bits), ty, &[]);
            self.constants.insert((bits, ty), id);
            id
        })
    }

    /// A constant of which more is known than its bits tell, such as an object.
    pub fn known_constant(&mut self, bits: u64, ty: Ty, known: Known) -> Id {
        let id = self.constant(bits, ty);
        let inst = &mut self[id];
        inst.known = inst.known.and(known);
        id
    }

    pub fn int(&mut self, value: i64) -> Id {
        self.constant(value as u64, Ty::Word)
    }

    #[inline]
    pub fn bits(&self, id: Id) -> Option<u64> {
        if let Op::Const(bits) = self[id].op { Some(bits) } else { None }
    }

    /// The value that `id` passes on unchanged, if it is a guard or the like.
    #[inline]
    pub fn subject(&self, id: Id) -> Option<Id> {
        self[id].op.passes_subject().then(|| self[id].args[1])
    }

    /// `id`, then the values that it is a guarded form of.
    pub fn forms(&self, id: Id) -> impl Iterator<Item = Id> {
        std::iter::successors(Some(id), |&id| self.subject(id))
    }

    /// The same value without what guards have proved of it. It serves to compare values, and must not replace one.
    #[inline]
    pub fn unguarded(&self, id: Id) -> Id {
        self.forms(id).last().unwrap_or(id)
    }

    pub fn block_ids(&self) -> impl Iterator<Item = BlockId> + use<> {
        (0..self.blocks.len() as u32).map(BlockId)
    }

    pub fn exit_values(&self, exit: ExitId) -> &[Id] {
        &self[self[exit].snapshot]
    }

    /// Rewrites every operand and snapshot entry.
    pub fn replace_uses(&mut self, replace: impl Fn(Id) -> Id) {
        let replace_all = |ids: &mut [Id]| ids.iter_mut().for_each(|id| *id = replace(*id));
        for inst in &mut self.insts {
            replace_all(&mut inst.args);
        }
        for snapshot in self.snapshots.iter_mut().filter(|values| values.iter().any(|&id| replace(id) != id)) {
            *snapshot = snapshot.iter().map(|&id| replace(id)).collect();
        }
        for block in &mut self.blocks {
            match &mut block.end {
                End::Jump(_, args) => replace_all(args),
                End::Branch(value, _) | End::Return(value) => *value = replace(*value),
                End::Open | End::Leave(_) => {}
            }
        }
    }
}

/// Which values are to take the place of which.
pub struct Replacements(Vec<Id>);

impl Replacements {
    pub fn none(graph: &Graph) -> Replacements {
        Replacements((0..graph.insts.len() as u32).map(Id).collect())
    }

    pub fn set(&mut self, old: Id, new: Id) {
        self.0[old.index()] = new;
    }

    #[inline]
    pub fn resolve(&self, mut id: Id) -> Id {
        while let Some(&next) = self.0.get(id.index()).filter(|&&next| next != id) {
            id = next;
        }
        id
    }

    pub fn apply(&self, graph: &mut Graph) {
        graph.replace_uses(|id| self.resolve(id));
    }
}
