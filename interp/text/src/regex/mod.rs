//! The engine behind `re`.
//!
//! Python's `re` package compiles a pattern to a list of integers. [`Program::compile`] checks that list and translates
//! it to a form made for speed: every test of one character is a table look-up, every choice knows which characters can
//! start its alternatives, and a search skips ahead with a bit-parallel filter on the first characters of a match. The
//! [`Matcher`] backtracks with explicit stacks, reads strings at their own width, and can be interrupted.

mod class;
mod compile;
mod lookahead;
mod matcher;
mod opcode;

use class::{Class, Fold};
pub use matcher::{Interrupted, Matcher, Mode, Request};
pub use opcode::{MAGIC, MAX_REPEAT};

/// For each code point below 256, whether it is possible. Wider ones are judged separately.
type Table = [bool; 256];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Greed {
    Greedy,
    Lazy,
    Possessive,
    /// Greedy, but what follows cannot start with a repeated character below 256, so giving one back is pointless.
    Disjoint,
}

#[derive(Clone, Copy, Debug)]
struct Bounds {
    min: usize,
    max: usize,
}

/// A place to continue, with the characters that can come next there. `None` admits anything, even the end.
#[derive(Clone, Debug)]
struct Path {
    target: usize,
    guard: Option<Box<Table>>,
}

impl Path {
    fn to(target: usize) -> Self {
        Path { target, guard: None }
    }
}

#[derive(Clone, Debug)]
enum Op {
    Literal(u32),
    Class(Box<Class>),
    /// A repetition of one character.
    Run {
        class: Box<Class>,
        bounds: Bounds,
        greed: Greed,
        next: Path,
    },
    At(u32),
    Branch(Vec<Path>),
    Jump(usize),
    /// Records the position in a group's start or end slot.
    Mark(usize),
    /// Resets a loop's two slots, which hold its count and where its latest turn began.
    EnterLoop {
        slot: usize,
    },
    /// Decides, before the first turn and after each, whether to take another.
    Loop {
        slot: usize,
        bounds: Bounds,
        greed: Greed,
        body: Path,
        next: Path,
    },
    /// Saves the number of choices and the position in two slots. A look-around continues at `after`.
    Fence {
        slot: usize,
        after: Option<usize>,
    },
    /// Forgets the choices made since the fence, and with `rewind` returns to its position.
    Cut {
        slot: usize,
        rewind: bool,
    },
    Back(usize),
    GroupText {
        slot: usize,
        fold: Fold,
    },
    IfGroup {
        slot: usize,
        otherwise: usize,
    },
    Fail,
    Match,
}

#[derive(Clone, Debug)]
pub struct Program {
    ops: Vec<Op>,
    /// The slots are two for each group, then the last group closed, then those of loops and fences.
    groups: usize,
    slots: usize,
    filter: Box<lookahead::Filter>,
}

#[cfg(test)]
mod tests {
    use super::opcode::*;
    use super::*;
    use crate::Text;

    fn search(code: &[u32], groups: usize, text: Text<'_>) -> Option<Vec<Option<(usize, usize)>>> {
        let program = Program::compile(code, groups).unwrap();
        let mut matcher = Matcher::default();
        let request = Request { text, start: 0, end: text.len(), mode: Mode::Search, must_advance: false };
        let found = matcher.run(&program, request, &mut |_| Ok(())).unwrap();
        found.then(|| (0..=groups).map(|group| matcher.span(group)).collect())
    }

    #[test]
    fn backtracking_undoes_captures() {
        // (?:(a)b|ac)+
        let branch = [BRANCH, 11, MARK, 0, LITERAL, 97, MARK, 1, LITERAL, 98, JUMP, 9];
        let mut code = [&[REPEAT, 23, 1, MAX_REPEAT], &branch[..], &[7, LITERAL, 97, LITERAL, 99, JUMP, 2, 0]].concat();
        code.extend([MAX_UNTIL, SUCCESS]);
        assert_eq!(search(&code, 1, Text::Latin1(b"xabac")), Some(vec![Some((1, 5)), Some((1, 2))]));
        assert_eq!(search(&code, 1, Text::Ucs2(&[0x100, 97, 99])), Some(vec![Some((1, 3)), None]));
        assert_eq!(search(&code, 1, Text::Latin1(b"aa")), None);
    }

    #[test]
    fn malformed_code_is_refused() {
        for code in [&[][..], &[LITERAL], &[MARK, 2, SUCCESS], &[BRANCH, 99, SUCCESS], &[JUMP, 0, SUCCESS], &[77]] {
            assert!(Program::compile(code, 1).is_none(), "{code:?}");
        }
    }
}
