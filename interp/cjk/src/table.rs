//! Which codes stand for which characters. A code is its bytes, read as a big-endian number.

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use encoding_rs::Encoding;
use rustc_hash::FxHashMap;

use crate::{Next, Step, Stop};

pub(crate) type Lazy = LazyLock<Table>;
pub(crate) type Decoded = Result<(Letter, usize), Stop>;

/// What a code stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Letter {
    /// The code only changes the state.
    None,
    One(u32),
    /// A character and a combining mark.
    Two(u32, u32),
}

impl Letter {
    pub fn of(text: &str) -> Option<Letter> {
        let mut characters = text.chars().map(u32::from);
        let first = characters.next()?;
        Some(characters.next().map_or(Letter::One(first), |mark| Letter::Two(first, mark)))
    }
}

pub(crate) fn push_code(out: &mut Vec<u8>, code: u32) {
    let unused = (code | 1).leading_zeros() as usize / 8;
    out.extend_from_slice(&code.to_be_bytes()[unused..]);
}

/// The code that the first `length` bytes make.
pub(crate) fn read_code(input: &[u8], length: usize) -> Result<u32, Stop> {
    let bytes = input.get(..length).ok_or(Stop::Incomplete)?;
    Ok(bytes.iter().fold(0, |code, &byte| code << 8 | u32::from(byte)))
}

/// The 94 by 94 codes of a national standard, with the top bits set as EUC has them.
pub(crate) fn grid() -> impl Iterator<Item = u32> {
    (0xa1..=0xfe).flat_map(|row| (0xa1..=0xfe).map(move |cell| row << 8 | cell))
}

/// A table in the making.
#[derive(Default)]
pub(crate) struct Draft(FxHashMap<u32, Letter>);

impl Draft {
    /// What these codes mean on the web.
    pub fn from_web(encoding: &'static Encoding, codes: impl Iterator<Item = u32>) -> Draft {
        let (mut draft, mut bytes) = (Draft::default(), Vec::new());
        for code in codes {
            bytes.clear();
            push_code(&mut bytes, code);
            let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes);
            draft.0.extend(text.and_then(|text| Letter::of(&text)).map(|letter| (code, letter)));
        }
        draft
    }

    pub fn with(mut self, entries: impl IntoIterator<Item = (u32, Letter)>) -> Draft {
        self.0.extend(entries);
        self
    }

    pub fn with_ascii(self) -> Draft {
        self.with_run(0..=0x7f, 0)
    }

    /// Each pair is a code and its character.
    pub fn with_each(self, pairs: &[(u32, u32)]) -> Draft {
        self.with(pairs.iter().map(|&(code, character)| (code, Letter::One(character))))
    }

    /// Consecutive codes for consecutive characters.
    pub fn with_run(self, codes: RangeInclusive<u32>, first_character: u32) -> Draft {
        self.with(codes.zip((first_character..).map(Letter::One)))
    }

    pub fn without(mut self, codes: impl IntoIterator<Item = u32>) -> Draft {
        for code in codes {
            self.0.remove(&code);
        }
        self
    }

    pub fn without_private_use(mut self) -> Draft {
        self.0.retain(|_, letter| !matches!(letter, Letter::One(0xe000..0xf900)));
        self
    }

    /// Of two codes for one character, the lower is written.
    pub fn finish(self) -> Table {
        let (mut codes, mut bases) = (FxHashMap::default(), Vec::new());
        codes.reserve(self.0.len());
        for (&code, &letter) in &self.0 {
            codes.entry(letter).and_modify(|known: &mut u32| *known = code.min(*known)).or_insert(code);
            if let Letter::Two(base, _) = letter {
                bases.push(base);
            }
        }
        Table { letters: self.0, codes, bases, reserved: Vec::new() }
    }
}

pub(crate) struct Table {
    letters: FxHashMap<u32, Letter>,
    codes: FxHashMap<Letter, u32>,
    /// The characters that start a pair.
    bases: Vec<u32>,
    /// Codes that have no character, and yet are known to be whole.
    reserved: Vec<u32>,
}

impl Table {
    /// Has each character written as this code, whatever the code is read as.
    pub fn writing(mut self, pairs: impl IntoIterator<Item = (u32, u32)>) -> Table {
        self.codes.extend(pairs.into_iter().map(|(character, code)| (Letter::One(character), code)));
        self
    }

    pub fn not_writing(mut self, characters: &[u32]) -> Table {
        for &character in characters {
            self.codes.remove(&Letter::One(character));
        }
        self
    }

    pub fn reserving(mut self, codes: impl IntoIterator<Item = u32>) -> Table {
        self.reserved.extend(codes);
        self
    }

    pub fn entries(&self) -> impl Iterator<Item = (u32, Letter)> {
        self.letters.iter().map(|(&code, &letter)| (code, letter))
    }

    pub fn draft(&self) -> Draft {
        Draft(self.letters.clone())
    }

    pub fn letter(&self, code: u32) -> Option<Letter> {
        self.letters.get(&code).copied()
    }

    /// The code that the text starts with, and how many characters it stands for.
    pub fn find(&self, character: u32, next: Next) -> Result<(u32, usize), Stop> {
        if self.bases.contains(&character) {
            match next {
                Next::NotYetKnown => return Err(Stop::Incomplete),
                Next::Character(mark) if let Some(&code) = self.codes.get(&Letter::Two(character, mark)) => {
                    return Ok((code, 2));
                }
                Next::Character(_) | Next::End => {}
            }
        }
        let code = self.codes.get(&Letter::One(character)).ok_or(Stop::Illegal(1))?;
        Ok((*code, 1))
    }

    pub fn encode(&self, character: u32, next: Next, out: &mut Vec<u8>) -> Step {
        let (code, used) = self.find(character, next)?;
        push_code(out, code);
        Ok(used)
    }

    /// Reads a code of one byte if there is one, or else of `length` bytes.
    pub fn decode(&self, input: &[u8], length: usize) -> Decoded {
        if let Some(letter) = self.letter(read_code(input, 1)?) {
            return Ok((letter, 1));
        }
        let code = read_code(input, length)?;
        match self.letter(code) {
            Some(letter) => Ok((letter, length)),
            None if self.reserved.contains(&code) => Err(Stop::Illegal(length)),
            // Only the first byte is blamed, as the others may be ASCII.
            None => Err(Stop::Illegal(1)),
        }
    }
}
