//! Works out which characters can come next at a point of a program, so that hopeless paths are never tried.

use std::collections::BTreeSet;

use memchr::memmem::Finder;

use super::opcode::{AT_BEGINNING, AT_BEGINNING_STRING};
use super::{Greed, Op, Path, Table};
use crate::units::Unit;

/// How many instructions the walk for one guard may visit; this keeps the analysis linear.
const GUARD_BUDGET: usize = 96;

/// What the first characters of any match look like.
#[derive(Clone, Debug)]
pub(super) struct Filter {
    /// Bit `i` of `masks[c]` says that `c` can stand `i` characters into a match.
    masks: [u8; 256],
    /// For how many characters the masks hold. Every match is at least this long.
    depth: usize,
    /// The literal text that starts every match.
    prefix: Finder<'static>,
    /// Matches start only at the beginning of the text.
    pub anchored: bool,
}

impl Filter {
    /// The first position from `start` where a match could begin.
    #[inline]
    pub fn next_candidate<U: Unit>(&self, units: &[U], start: usize) -> Option<usize> {
        let rest = units.get(start..)?;
        if self.depth == 0 {
            return Some(start);
        }
        // A very short prefix stops more often than the masks would.
        if size_of::<U>() == 1 && self.prefix.needle().len() > if self.depth <= 2 { 0 } else { 2 } {
            return self.prefix.find(U::bytes(rest)).map(|offset| start + offset);
        }
        // Shift-or: a zero in bit `i` of `misses` says that the last `i + 1` characters fit.
        let (mut misses, goal) = (u32::MAX, 1 << (self.depth - 1));
        let fits = |unit: &U| {
            misses = misses << 1 | u32::from(!self.masks.get(unit.code() as usize).copied().unwrap_or(u8::MAX));
            misses & goal == 0
        };
        rest.iter().position(fits).map(|last| start + last + 1 - self.depth)
    }
}

/// The masks of a [`Filter`] for the paths from `start`, and the depth to which they hold.
fn walk(ops: &[Op], start: usize, mut limit: usize, budget: usize) -> ([u8; 256], usize) {
    let mut masks = [0; 256];
    let admit = |masks: &mut [u8; 256], table: &Table, depth: usize| {
        masks.iter_mut().zip(table).for_each(|(mask, &member)| *mask |= u8::from(member) << depth);
    };
    let (mut pending, mut seen) = (vec![(start, 0)], BTreeSet::new());
    while let Some((at, depth)) = pending.pop() {
        if depth >= limit || !seen.insert((at, depth)) {
            continue;
        }
        if seen.len() > budget {
            return (masks, 0);
        }
        match &ops[at] {
            Op::Literal(code) => {
                masks.get_mut(*code as usize).into_iter().for_each(|mask| *mask |= 1 << depth);
                pending.push((at + 1, depth + 1));
            }
            Op::Class(class) => {
                admit(&mut masks, &class.table, depth);
                pending.push((at + 1, depth + 1));
            }
            Op::Run { class, bounds, .. } => {
                let longest = bounds.max.min(limit - depth);
                (0..longest).for_each(|count| admit(&mut masks, &class.table, depth + count));
                pending.extend((bounds.min..=longest).map(|count| (at + 1, depth + count)));
            }
            Op::Branch(paths) => pending.extend(paths.iter().map(|path| (path.target, depth))),
            Op::Loop { body, next, .. } => pending.extend([(body.target, depth), (next.target, depth)]),
            Op::IfGroup { otherwise, .. } => pending.extend([(at + 1, depth), (*otherwise, depth)]),
            Op::Jump(target) | Op::Fence { after: Some(target), .. } => pending.push((*target, depth)),
            // A loop that must turn goes to its body, which follows its head.
            Op::EnterLoop { .. } if matches!(ops[at + 1], Op::Loop { bounds, .. } if bounds.min > 0) => {
                pending.push((at + 2, depth));
            }
            Op::At(_) | Op::Mark(_) | Op::EnterLoop { .. } | Op::Fence { .. } => pending.push((at + 1, depth)),
            // A path that reaches a cut has an effect even if it fails later, so it must be tried.
            Op::Cut { .. } | Op::Back(_) | Op::GroupText { .. } | Op::Match => limit = depth,
            Op::Fail => {}
        }
    }
    (masks, limit)
}

fn paths(op: &mut Op) -> Vec<&mut Path> {
    match op {
        Op::Run { next, .. } => vec![next],
        Op::Branch(paths) => paths.iter_mut().collect(),
        Op::Loop { body, next, .. } => vec![body, next],
        _ => Vec::new(),
    }
}

/// Gives every path its guard, and returns the filter for searches.
pub(super) fn analyse(ops: &mut [Op]) -> Filter {
    for at in 0..ops.len() {
        let targets: Vec<usize> = paths(&mut ops[at]).iter().map(|path| path.target).collect();
        let guard = |target| match walk(ops, target, 1, GUARD_BUDGET) {
            (_, 0) => None,
            (masks, _) => Some(Box::new(masks.map(|mask| mask != 0))),
        };
        let guards: Vec<_> = targets.into_iter().map(guard).collect();
        paths(&mut ops[at]).into_iter().zip(guards).for_each(|(path, guard)| path.guard = guard);
        if let Op::Run { class, greed: greed @ Greed::Greedy, next: Path { guard: Some(guard), .. }, .. } = &mut ops[at]
            && !class.table.iter().zip(guard.iter()).any(|(&member, &follows)| member && follows)
        {
            *greed = Greed::Disjoint;
        }
    }
    let (masks, depth) = walk(ops, 0, u8::BITS as usize, usize::MAX);
    let mut opening = ops.iter().filter(|op| !matches!(op, Op::Mark(_))).peekable();
    let anchored = matches!(opening.peek(), Some(Op::At(AT_BEGINNING | AT_BEGINNING_STRING)));
    let prefix = opening.map_while(|op| if let Op::Literal(code) = op { u8::try_from(*code).ok() } else { None });
    Filter { masks, depth, prefix: Finder::new(&prefix.collect::<Vec<u8>>()).into_owned(), anchored }
}
