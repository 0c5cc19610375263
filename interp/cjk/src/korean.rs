//! KS X 1001, and the three ways of reaching the syllables that it lacks.

use encoding_rs as web;

use crate::table::{Decoded, Draft, Lazy, Letter, grid, push_code, read_code};
use crate::{Next, Step, Stop};

const FIRST_SYLLABLE: u32 = 0xac00;
const SYLLABLE_COUNT: u32 = 19 * 21 * 28;
/// The letters that a syllable is made of, in Unicode's order. The filler stands for no final consonant.
const LETTERS: [&str; 3] = [
    "ㄱㄲㄴㄷㄸㄹㅁㅂㅃㅅㅆㅇㅈㅉㅊㅋㅌㅍㅎ",
    "ㅏㅐㅑㅒㅓㅔㅕㅖㅗㅘㅙㅚㅛㅜㅝㅞㅟㅠㅡㅢㅣ",
    "\u{3164}ㄱㄲㄳㄴㄵㄶㄷㄹㄺㄻㄼㄽㄾㄿㅀㅁㅂㅄㅅㅆㅇㅈㅊㅋㅌㅍㅎ",
];
/// The filler's code. In EUC it starts a syllable that is spelt out.
const FILLER: u32 = 0xa4d4;

pub(crate) static CP949: Lazy = Lazy::new(|| Draft::from_web(web::EUC_KR, 0x8141..=0xfefe).with_ascii().finish());
pub(crate) static KS_X_1001: Lazy = Lazy::new(|| Draft::from_web(web::EUC_KR, grid()).with_ascii().finish());

/// The places of a syllable's letters in [`LETTERS`].
fn spell(syllable: u32) -> [usize; 3] {
    let number = (syllable - FIRST_SYLLABLE) as usize;
    [number / (21 * 28), number / 28 % 21, number % 28]
}

/// KS X 1001 has the letters in Unicode's order.
fn code_of(letter: char) -> u32 {
    u32::from(letter) - u32::from('ㄱ') + 0xa4a1
}

pub(crate) fn encode_euc(character: u32, out: &mut Vec<u8>) -> Step {
    let step = KS_X_1001.encode(character, Next::End, out);
    if step.is_ok() || !(FIRST_SYLLABLE..FIRST_SYLLABLE + SYLLABLE_COUNT).contains(&character) {
        return step;
    }
    push_code(out, FILLER);
    for (letters, place) in LETTERS.iter().zip(spell(character)) {
        push_code(out, code_of(letters.chars().nth(place).expect("`spell` gives places in the lists")));
    }
    Ok(1)
}

pub(crate) fn decode_euc(input: &[u8]) -> Decoded {
    if read_code(input, 2) != Ok(FILLER) {
        return KS_X_1001.decode(input, 2);
    }
    let mut number = 0;
    for (letters, bytes) in LETTERS.iter().zip(input.get(2..8).ok_or(Stop::Incomplete)?.chunks(2)) {
        let code = read_code(bytes, 2)?;
        let place = letters.chars().position(|letter| code_of(letter) == code).ok_or(Stop::Illegal(1))?;
        number = number * letters.chars().count() + place;
    }
    Ok((Letter::One(FIRST_SYLLABLE + number as u32), 8))
}

/// Johab has five bits for each letter of a syllable. These say that there is none.
const JOHAB_BLANK: [u32; 3] = [1, 2, 1];

fn johab_bits(part: usize, place: usize) -> u32 {
    let place = place as u32;
    match part {
        0 => place + 2,
        1 => place + 3 + (place + 1) / 6 * 2,
        _ => place + 1 + place / 17,
    }
}

fn johab([initial, vowel, last]: [u32; 3]) -> u32 {
    1 << 15 | initial << 10 | vowel << 5 | last
}

/// Johab moves the symbols and the hanja of KS X 1001, and gives each lead byte two rows.
fn johab_of_symbol(code: u32) -> Option<u32> {
    let (row, first_lead) = match code {
        0xa4a1..FILLER => return None,
        0xa1a1..=0xacfe => ((code >> 8) - 0xa1, 0xd9),
        0xcaa1..=0xfdfe => ((code >> 8) - 0xca, 0xe0),
        _ => return None,
    };
    let place = row % 2 * 94 + (code & 0xff) - 0xa1;
    Some((first_lead + row / 2) << 8 | (place + if place < 78 { 0x31 } else { 0x43 }))
}

pub(crate) static JOHAB: Lazy = Lazy::new(|| {
    let symbols = KS_X_1001.entries().filter_map(|(code, letter)| Some((johab_of_symbol(code)?, letter)));
    let syllables = (FIRST_SYLLABLE..FIRST_SYLLABLE + SYLLABLE_COUNT).map(|syllable| {
        let places = spell(syllable);
        (johab(std::array::from_fn(|part| johab_bits(part, places[part]))), Letter::One(syllable))
    });
    let (mut lone_letters, mut preferred) = (Vec::new(), vec![(0x3000, 0xd931)]);
    for (part, letters) in LETTERS.iter().enumerate() {
        for (place, letter) in letters.chars().map(u32::from).enumerate() {
            let mut bits = JOHAB_BLANK;
            bits[part] = johab_bits(part, place);
            lone_letters.push((johab(bits), if bits == JOHAB_BLANK { 0x3000 } else { letter }));
            if part == 0 {
                preferred.push((letter, johab(bits)));
            }
        }
    }
    Draft::default().with_ascii().with(symbols).with(syllables).with_each(&lone_letters).finish().writing(preferred)
});
