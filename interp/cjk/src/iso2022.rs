//! ISO 2022: seven bits, and escape sequences that load a character set into one of the registers G0, G1 and G2.
//!
//! Text is in G0, or in G1 between a shift out and a shift in. `ESC N` takes one character from G2. The state is the
//! mark of the set in each register, and then flags.

use encoding_rs as web;

use crate::table::{Decoded, Draft, Lazy, Letter, push_code, read_code};
use crate::{Next, State, Step, Stop, chinese, japanese, korean};

const ESCAPE: u8 = 0x1b;
const SHIFT_OUT: u8 = 0x0e;
const SHIFT_IN: u8 = 0x0f;
const LONGEST_ESCAPE: usize = 16;

/// A mark is the last byte of a set's escape sequence, with this added if its codes have two bytes.
const WIDE: u8 = 0x80;
const ASCII: u8 = b'B';

const FLAGS: usize = 4;
const IS_SHIFTED: u8 = 1;
/// An escape sequence for something else, such as a terminal, is being passed on.
const IS_PASSING: u8 = 2;

pub(crate) const NEW_ENCODER: State = [ASCII, ASCII, 0, 0, 0, 0, 0, 0];
pub(crate) const NEW_DECODER: State = [ASCII, ASCII, ASCII, 0, 0, 0, 0, 0];

#[derive(Clone, Copy)]
struct Set {
    mark: u8,
    /// Where the encoder loads it. Sets for G2 are only read.
    register: usize,
    /// Its codes have their top bits set.
    table: &'static Lazy,
    /// It is tried early, for the pairs of characters that have one code.
    is_for_pairs: bool,
}

impl Set {
    const fn new(mark: u8, table: &'static Lazy) -> Set {
        Set { mark, register: 0, table, is_for_pairs: false }
    }

    fn width(self) -> usize {
        if self.mark & WIDE == 0 { 1 } else { 2 }
    }

    fn top_bits(self) -> u32 {
        if self.mark & WIDE == 0 { 0x80 } else { 0x8080 }
    }
}

static LATIN_TABLE: Lazy = Lazy::new(|| Draft::default().with_run(0x80..=0xff, 0x80).finish());
/// The edition of 1987.
static GREEK_TABLE: Lazy =
    Lazy::new(|| Draft::from_web(web::ISO_8859_7, 0..=0xff).without([0xa4, 0xa5, 0xaa]).finish());

const JIS_X_0208: Set = Set::new(WIDE | b'B', &japanese::JIS_X_0208);
const JIS_C_6226: Set = Set::new(WIDE | b'@', &japanese::JIS_X_0208);
const JIS_X_0212: Set = Set::new(WIDE | b'D', &japanese::JIS_X_0212);
const JIS_2000_FIRST: Set = Set::new(WIDE | b'O', &japanese::JIS_2000_FIRST);
const JIS_2000_SECOND: Set = Set::new(WIDE | b'P', &japanese::JIS_2000_SECOND_IN_ISO);
const JIS_2004_FIRST: Set = Set::new(WIDE | b'Q', &japanese::JIS_2004_FIRST);
const JIS_2004_SECOND: Set = Set::new(WIDE | b'P', &japanese::JIS_2004_SECOND);
const ROMAN: Set = Set::new(b'J', &japanese::JIS_X_0201_ROMAN);
const KATAKANA: Set = Set::new(b'I', &japanese::JIS_X_0201_KATAKANA);
const KS_X_1001: Set = Set::new(WIDE | b'C', &korean::KS_X_1001);
const GB2312: Set = Set::new(WIDE | b'A', &chinese::GB2312);
const LATIN: Set = Set { register: 2, ..Set::new(b'A', &LATIN_TABLE) };
const GREEK: Set = Set { register: 2, ..Set::new(b'F', &GREEK_TABLE) };

/// The sets of one encoding, in the order in which the encoder tries them.
pub(crate) struct Variant(&'static [Set]);

pub(crate) static KR: Variant = Variant(&[Set { register: 1, ..KS_X_1001 }]);
pub(crate) static JP: Variant = Variant(&[JIS_X_0208, ROMAN, JIS_C_6226]);
pub(crate) static JP_1: Variant = Variant(&[JIS_X_0208, JIS_X_0212, ROMAN, JIS_C_6226]);
pub(crate) static JP_2: Variant =
    Variant(&[JIS_X_0208, JIS_X_0212, KS_X_1001, GB2312, ROMAN, JIS_C_6226, LATIN, GREEK]);
pub(crate) static JP_EXT: Variant = Variant(&[JIS_X_0208, JIS_X_0212, ROMAN, KATAKANA, JIS_C_6226]);
pub(crate) static JP_3: Variant =
    Variant(&[Set { is_for_pairs: true, ..JIS_2000_FIRST }, JIS_X_0208, JIS_2000_FIRST, JIS_2000_SECOND]);
pub(crate) static JP_2004: Variant =
    Variant(&[Set { is_for_pairs: true, ..JIS_2004_FIRST }, JIS_X_0208, JIS_2004_FIRST, JIS_2004_SECOND]);

fn shift(state: &mut State, to_g1: bool, out: &mut Vec<u8>) {
    if (state[FLAGS] & IS_SHIFTED != 0) != to_g1 {
        state[FLAGS] ^= IS_SHIFTED;
        out.push(if to_g1 { SHIFT_OUT } else { SHIFT_IN });
    }
}

fn load(state: &mut State, register: usize, mark: u8, out: &mut Vec<u8>) {
    if std::mem::replace(&mut state[register], mark) == mark {
        return;
    }
    out.push(ESCAPE);
    if mark & WIDE != 0 {
        out.push(b'$');
    }
    // JIS X 0208 is older than the rule that the register is named.
    if mark != JIS_X_0208.mark {
        out.push(b"()"[register]);
    }
    out.push(mark & !WIDE);
}

pub(crate) fn reset_encoder(state: &mut State, out: &mut Vec<u8>) {
    shift(state, false, out);
    load(state, 0, ASCII, out);
}

pub(crate) fn reset_decoder(state: &mut State) {
    state[0] = ASCII;
    state[FLAGS] &= !IS_SHIFTED;
}

fn ends_escape(byte: u8) -> bool {
    matches!(byte, b'@'..=b'Z')
}

impl Variant {
    fn uses(&self, register: usize) -> bool {
        self.0.iter().any(|set| set.register == register)
    }

    fn set_marked(&self, mark: u8) -> Option<Set> {
        self.0.iter().copied().find(|set| set.mark == mark)
    }

    pub fn encode(&self, state: &mut State, character: u32, next: Next, out: &mut Vec<u8>) -> Step {
        if character < 0x80 {
            load(state, 0, ASCII, out);
            shift(state, false, out);
            out.push(character as u8);
            return Ok(1);
        }
        for set in self.0.iter().filter(|set| set.register != 2) {
            let (code, used) = match set.table.find(character, next) {
                Err(Stop::Illegal(_)) => continue,
                Ok((_, 1)) if set.is_for_pairs => continue,
                found => found?,
            };
            if set.register == 0 {
                shift(state, false, out);
            }
            load(state, set.register, set.mark, out);
            shift(state, set.register == 1, out);
            push_code(out, code ^ set.top_bits());
            return Ok(used);
        }
        Err(Stop::Illegal(1))
    }

    pub fn decode(&self, state: &mut State, input: &[u8]) -> Decoded {
        let first = *input.first().ok_or(Stop::Incomplete)?;
        let itself = Ok((Letter::One(first.into()), 1));
        if state[FLAGS] & IS_PASSING != 0 {
            if ends_escape(first) {
                state[FLAGS] &= !IS_PASSING;
            }
            return itself;
        }
        match input {
            [ESCAPE] => Err(Stop::Incomplete),
            [ESCAPE, b'(' | b')' | b'$' | b'.' | b'&', ..] => Ok((Letter::None, self.read_escape(state, input)?)),
            [ESCAPE, b'N', rest @ ..] if self.uses(2) => {
                let letter = match (read_code(rest, 1)?, state[2]) {
                    (code @ ..0x80, ASCII) => Some(Letter::One(code)),
                    (code, mark) => self.set_marked(mark).and_then(|set| set.table.letter(code ^ 0x80)),
                };
                Ok((letter.ok_or(Stop::Illegal(3))?, 3))
            }
            [ESCAPE, ..] => {
                state[FLAGS] |= IS_PASSING;
                itself
            }
            [SHIFT_IN | SHIFT_OUT, ..] if self.uses(1) => {
                state[FLAGS] = state[FLAGS] & !IS_SHIFTED | if first == SHIFT_OUT { IS_SHIFTED } else { 0 };
                Ok((Letter::None, 1))
            }
            [b'\n', ..] => {
                state[FLAGS] &= !IS_SHIFTED;
                itself
            }
            [0..0x20, ..] => itself,
            [0x80..=0xff, ..] => Err(Stop::Illegal(1)),
            _ => match state[usize::from(state[FLAGS] & IS_SHIFTED != 0)] {
                ASCII => itself,
                mark => self.read_character(mark, input),
            },
        }
    }

    fn read_character(&self, mark: u8, input: &[u8]) -> Decoded {
        // A program can put any mark in the state.
        let set = self.set_marked(mark).filter(|set| set.register != 2).ok_or(Stop::Illegal(1))?;
        let letter = set.table.letter(read_code(input, set.width())? ^ set.top_bits());
        Ok((letter.ok_or(Stop::Illegal(set.width()))?, set.width()))
    }

    fn escape_length(&self, input: &[u8]) -> Step {
        let mut place = 1;
        while place < LONGEST_ESCAPE {
            match input.get(place..).unwrap_or_default() {
                [] => return Err(Stop::Incomplete),
                // This announces the edition of 1990, and the sequence for JIS X 0208 follows.
                [b'&', b'@', ..] if !self.uses(1) => place += 3,
                &[byte, ..] if ends_escape(byte) => return Ok(place + 1),
                _ => place += 1,
            }
        }
        Err(Stop::Illegal(1))
    }

    fn read_escape(&self, state: &mut State, input: &[u8]) -> Step {
        let length = self.escape_length(input)?;
        let (register, mark) = match input[1..length] {
            [b'(', last] => (0, last),
            [b')', last] => (1, last),
            [b'.', last] if self.uses(2) => (2, last),
            [b'$', last] | [b'$', b'(', last] => (0, WIDE | last),
            [b'$', b')', last] => (1, WIDE | last),
            [_, _, ESCAPE, b'$', b'B'] if !self.uses(1) => (0, JIS_X_0208.mark),
            _ => return Err(Stop::Illegal(length)),
        };
        if mark != ASCII && self.set_marked(mark).is_none() {
            return Err(Stop::Illegal(length));
        }
        state[register] = mark;
        Ok(length)
    }
}
