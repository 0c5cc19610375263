//! When things are hot enough to record and to compile.

use crate::builder::ExitKind;
use crate::deopt::Anchor;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    On,
    /// Records after a turn or two and compiles in the foreground, so that runs are repeatable.
    Eager,
}

#[derive(Clone, Copy)]
pub struct Policy(pub Mode);

impl Policy {
    /// A region of more operations grows no further.
    pub const MAX_REGION_SIZE: usize = 24_000;
    /// An exit from which this many recordings have failed is left alone.
    pub const MAX_SETBACKS: u8 = 4;
    /// A region whose frames are looked at this often runs better in the interpreter.
    pub const MAX_DISTURBANCES: u32 = 200;
    /// A recording may be stuck behind a long recursive call; after this many chances, another starts inside it.
    pub const MAX_PUT_OFF: u32 = 200;
    pub const MAX_NESTED_RECORDINGS: u8 = 4;
    /// The frames of this many calls no longer fit the processor's caches.
    pub const DEEP_RECURSION: i64 = 20_000;
    /// How many turns or calls the interpreter runs before it looks again for code that is being compiled.
    pub const WAITING_INTERVAL: i32 = 16;

    fn choose<T>(self, on: T, eager: T) -> T {
        if self.0 == Mode::On { on } else { eager }
    }

    /// The turns or calls before a recording. Each setback makes the next attempt rarer.
    pub fn patience(self, anchor: Anchor, setbacks: u8) -> i32 {
        let first: i32 = if anchor == Anchor::Function { self.choose(500, 3) } else { self.choose(300, 2) };
        // A first retry comes soon, and not in step with whatever spoiled the attempt.
        match setbacks {
            0 => first,
            1..=3 => first / 8 + i32::from(setbacks),
            _ => first.saturating_mul(1 << (2 * (setbacks - 3)).min(24)).saturating_add(setbacks.into()),
        }
    }

    /// How many times over a loop or function must earn its recording, when this many operations have been recorded.
    ///
    /// Compiling something repays itself only after some ten thousand runs. A script with a few hot loops can afford
    /// to bet on them early, and a program with a thousand lukewarm functions cannot.
    pub fn caution(self, recorded: usize) -> u32 {
        self.choose((1 + recorded / 2000 + (recorded / 8000).pow(2)).min(300) as u32, 1)
    }

    /// An instruction whose guards have failed this often sees too many kinds of value to specialise. In a large
    /// program that is the likelier explanation, and each further trace is dearer.
    pub fn max_attempts(self, caution: u32) -> u8 {
        if caution < 12 { 7 } else { 3 }
    }

    /// The failures of a guard before its side trace is recorded.
    pub fn exit_threshold(self, kind: ExitKind, is_rehearsing: bool, setbacks: u8, caution: u32) -> u32 {
        let first = match kind {
            ExitKind::LoopEnd | ExitKind::Continuation => 1,
            _ if is_rehearsing => self.choose(2 + caution / 32, 1),
            _ => self.choose(6 + 2 * (caution - 1), 2),
        };
        first << (2 * setbacks)
    }

    /// The operations to rehearse after a region of this size has grown.
    pub fn rehearsal(self, size: usize) -> i64 {
        self.choose(12_000 + 16 * size as i64, size as i64 / 2)
    }

    /// The avoidable exits that justify compiling a region of this size once more.
    pub fn recompile_threshold(self, size: usize, compilations: u32) -> u32 {
        self.choose(40 + size as u32 / 2, size as u32 / 200).saturating_mul(compilations.max(1))
    }
}
