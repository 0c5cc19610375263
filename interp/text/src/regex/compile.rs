//! From the code that `re` emits to a [`Program`].
//!
//! A construct in that code holds its parts, and gives the distance to its end in the word after its opcode.

use super::class::{Class, Fold};
use super::opcode::*;
use super::{Bounds, Greed, Op, Path, Program, lookahead};

/// Keeps the recursion over nested constructs within the native stack.
const MAX_DEPTH: usize = 2000;

struct Compiler {
    ops: Vec<Op>,
    groups: usize,
    slots: usize,
    depth: usize,
}

impl Program {
    /// `None` if the code is malformed.
    pub fn compile(code: &[u32], groups: usize) -> Option<Program> {
        let mut compiler = Compiler { ops: Vec::new(), groups, slots: groups.checked_mul(2)? + 1, depth: 0 };
        compiler.whole(code.strip_suffix(&[SUCCESS])?)?;
        let Compiler { mut ops, slots, .. } = compiler;
        ops.push(Op::Match);
        let filter = Box::new(lookahead::analyse(&mut ops));
        Some(Program { ops, groups, slots, filter })
    }
}

/// The words between a construct's distance and its end, and what follows it.
fn split_construct(code: &[u32]) -> Option<(&[u32], &[u32])> {
    code.get(2..)?.split_at_checked((code[1] as usize).checked_sub(1)?)
}

fn split_bounds(code: &[u32]) -> Option<(Bounds, &[u32])> {
    let [min, max, ref body @ ..] = *code else { return None };
    let bounds = Bounds { min: min as usize, max: if max == MAX_REPEAT { usize::MAX } else { max as usize } };
    (min <= max).then_some((bounds, body))
}

impl Compiler {
    fn emit(&mut self, op: Op) -> usize {
        self.ops.push(op);
        self.ops.len() - 1
    }

    /// Emits an instruction to be replaced once its targets are known.
    fn reserve(&mut self) -> usize {
        self.emit(Op::Fail)
    }

    fn new_slots(&mut self) -> usize {
        self.slots += 2;
        self.slots - 2
    }

    fn group_slot(&self, group: u32) -> Option<usize> {
        ((group as usize) < self.groups).then_some(2 * group as usize)
    }

    fn whole(&mut self, code: &[u32]) -> Option<()> {
        self.sequence(code)?.is_empty().then_some(())
    }

    /// Compiles up to the end or a `JUMP`, and returns what is left.
    fn sequence<'a>(&mut self, mut code: &'a [u32]) -> Option<&'a [u32]> {
        self.depth += 1;
        while !matches!(code, [] | [JUMP, ..]) {
            code = (self.depth < MAX_DEPTH).then(|| self.construct(code))??;
        }
        self.depth -= 1;
        Some(code)
    }

    fn construct<'a>(&mut self, code: &'a [u32]) -> Option<&'a [u32]> {
        match code[0] {
            INFO => Some(split_construct(code)?.1),
            BRANCH => self.branch(code),
            GROUPREF_EXISTS => self.conditional(code),
            REPEAT | POSSESSIVE_REPEAT => {
                let (inside, rest) = split_construct(code)?;
                let (bounds, body) = split_bounds(inside)?;
                match (code[0], *rest.first()?) {
                    (REPEAT, MAX_UNTIL) => self.repeat(bounds, Greed::Greedy, |this| this.whole(body)),
                    (REPEAT, MIN_UNTIL) => self.repeat(bounds, Greed::Lazy, |this| this.whole(body)),
                    (POSSESSIVE_REPEAT, SUCCESS) => self
                        .atomic(|this| this.repeat(bounds, Greed::Greedy, |this| this.atomic(|this| this.whole(body)))),
                    _ => None,
                }?;
                Some(&rest[1..])
            }
            ATOMIC_GROUP | ASSERT | ASSERT_NOT => {
                let (inside, rest) = split_construct(code)?;
                match (code[0], inside.strip_suffix(&[SUCCESS])?) {
                    (ATOMIC_GROUP, body) => self.atomic(|this| this.whole(body))?,
                    (kind, [back, body @ ..]) => self.look_around(*back as usize, body, kind == ASSERT_NOT)?,
                    _ => return None,
                }
                Some(rest)
            }
            _ => self.leaf(code),
        }
    }

    #[inline(never)]
    fn leaf<'a>(&mut self, code: &'a [u32]) -> Option<&'a [u32]> {
        let reference = |group, fold| Some((Op::GroupText { slot: self.group_slot(group)?, fold }, 2));
        let (op, length) = match *code {
            [LITERAL, only, ..] => (Op::Literal(only), 2),
            [AT, place @ ..=AT_UNI_NON_BOUNDARY, ..] => (Op::At(place), 2),
            [MARK, mark, ..] => (Op::Mark(self.group_slot(mark / 2)? + mark as usize % 2), 2),
            [GROUPREF, group, ..] => reference(group, Fold::Exact)?,
            [GROUPREF_IGNORE | GROUPREF_LOC_IGNORE, group, ..] => reference(group, Fold::Ascii)?,
            [GROUPREF_UNI_IGNORE, group, ..] => reference(group, Fold::Unicode)?,
            [kind @ (REPEAT_ONE | MIN_REPEAT_ONE | POSSESSIVE_REPEAT_ONE), ..] => {
                let (inside, _) = split_construct(code)?;
                let (bounds, body) = split_bounds(inside)?;
                let (class, _) = Class::read(body).filter(|&(_, length)| body[length..] == [SUCCESS])?;
                let greed = match kind {
                    REPEAT_ONE => Greed::Greedy,
                    MIN_REPEAT_ONE => Greed::Lazy,
                    _ => Greed::Possessive,
                };
                (Op::Run { class, bounds, greed, next: Path::to(self.ops.len() + 1) }, inside.len() + 2)
            }
            _ => Class::read(code).map(|(class, length)| (Op::Class(class), length))?,
        };
        self.emit(op);
        Some(&code[length..])
    }

    /// `BRANCH (distance alternative JUMP distance)* 0`
    fn branch<'a>(&mut self, code: &'a [u32]) -> Option<&'a [u32]> {
        let head = self.reserve();
        let (mut paths, mut exits) = (Vec::new(), Vec::new());
        let mut rest = &code[1..];
        while *rest.first()? != 0 {
            let alternative;
            (alternative, rest) = rest.split_at_checked(rest[0] as usize)?;
            let [_, ref body @ .., JUMP, _] = *alternative else { return None };
            paths.push(Path::to(self.ops.len()));
            self.whole(body)?;
            exits.push(self.reserve());
        }
        self.ops[head] = Op::Branch(paths);
        for exit in exits {
            self.ops[exit] = Op::Jump(self.ops.len());
        }
        Some(&rest[1..])
    }

    /// `GROUPREF_EXISTS group distance yes [JUMP distance no]`
    fn conditional<'a>(&mut self, code: &'a [u32]) -> Option<&'a [u32]> {
        let [_, group, distance, ..] = *code else { return None };
        let (slot, head) = (self.group_slot(group)?, self.reserve());
        let mut end = distance as usize + 1;
        let jump = self.sequence(code.get(3..end)?)?;
        let exit = self.reserve();
        self.ops[head] = Op::IfGroup { slot, otherwise: self.ops.len() };
        match *jump {
            [] => {}
            [JUMP, distance @ (1..)] => {
                self.whole(code.get(end..end + distance as usize - 1)?)?;
                end += distance as usize - 1;
            }
            _ => return None,
        }
        self.ops[exit] = Op::Jump(self.ops.len());
        Some(&code[end..])
    }

    fn repeat(&mut self, bounds: Bounds, greed: Greed, body: impl FnOnce(&mut Self) -> Option<()>) -> Option<()> {
        if (bounds.min, bounds.max) == (0, 1) {
            let head = self.reserve();
            body(self)?;
            let (taken, skipped) = (Path::to(head + 1), Path::to(self.ops.len()));
            self.ops[head] = Op::Branch(if greed == Greed::Lazy { vec![skipped, taken] } else { vec![taken, skipped] });
            return Some(());
        }
        let slot = self.new_slots();
        self.emit(Op::EnterLoop { slot });
        let head = self.reserve();
        body(self)?;
        self.emit(Op::Jump(head));
        self.ops[head] = Op::Loop { slot, bounds, greed, body: Path::to(head + 1), next: Path::to(self.ops.len()) };
        Some(())
    }

    fn atomic(&mut self, body: impl FnOnce(&mut Self) -> Option<()>) -> Option<()> {
        let slot = self.new_slots();
        self.emit(Op::Fence { slot, after: None });
        body(self)?;
        self.emit(Op::Cut { slot, rewind: false });
        Some(())
    }

    fn look_around(&mut self, back: usize, body: &[u32], negated: bool) -> Option<()> {
        let (slot, fence) = (self.new_slots(), self.reserve());
        let choice = negated.then(|| self.reserve());
        if back > 0 {
            self.emit(Op::Back(back));
        }
        self.whole(body)?;
        self.emit(Op::Cut { slot, rewind: true });
        if let Some(choice) = choice {
            self.emit(Op::Fail);
            self.ops[choice] = Op::Branch(vec![Path::to(choice + 1), Path::to(self.ops.len())]);
        }
        self.ops[fence] = Op::Fence { slot, after: Some(self.ops.len()) };
        Some(())
    }
}
