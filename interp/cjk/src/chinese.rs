//! The GB standards of mainland China, and Big5 with its extensions.

use encoding_rs as web;

use crate::table::{Decoded, Draft, Lazy, Letter, grid, push_code, read_code};
use crate::{Next, Step, Stop};

/// Where the edition of 2000 has private characters, which later ones replaced.
#[rustfmt::skip]
const PRIVATE_IN_2000: [(u32, u32); 11] = [
    (0xa3a0, 0xe5e5), (0xa6f3, 0xe796), (0xa8bc, 0xe7c7), (0xfe59, 0xe81e), (0xfe61, 0xe826), (0xfe66, 0xe82b),
    (0xfe67, 0xe82c), (0xfe6d, 0xe832), (0xfe7e, 0xe843), (0xfe90, 0xe854), (0xfea0, 0xe864),
];

/// How many codes of four bytes are for the basic plane, and the number of the first for the other planes.
const BASIC_COUNT: u32 = 39_420;
const SUPPLEMENTARY_START: u32 = 189_000;

fn gb_double_bytes(codes: impl Iterator<Item = u32>) -> Draft {
    Draft::from_web(web::GB18030, codes)
        .with_ascii()
        .with_each(&PRIVATE_IN_2000)
        .with_run(0xa6d9..=0xa6df, 0xe78d)
        .with_run(0xa6ec..=0xa6ed, 0xe794)
}

fn gbk(codes: impl Iterator<Item = u32>) -> Draft {
    let added_later = [0xa2e3, 0xa8bf].into_iter().chain(0xa989..=0xa995).chain(0xfe50..=0xfe9f);
    gb_double_bytes(codes).without_private_use().without(added_later)
}

static GB18030: Lazy = Lazy::new(|| {
    let codes = (0x8140..=0xfefe).chain((0..BASIC_COUNT).map(four_bytes));
    gb_double_bytes(codes).with_each(&[(0x8135_f437, 0x1e3f)]).finish()
});

pub(crate) static GBK: Lazy = Lazy::new(|| gbk(0x8140..=0xfefe).finish());

pub(crate) static GB2312: Lazy = Lazy::new(|| {
    let added_later = (0xa2a1..=0xa2aa).chain(0xa6e0..=0xa6f5).chain(0xa8bb..=0xa8c0);
    gbk(grid()).without(added_later).with_each(&[(0xa1a4, 0x30fb), (0xa1aa, 0x2015)]).finish()
});

/// The codes of four bytes count in the bases 126, 10, 126 and 10.
fn four_bytes(number: u32) -> u32 {
    let digits = [number / 12_600, number / 1260 % 10, number / 10 % 126, number % 10];
    0x8130_8130 + u32::from_be_bytes(digits.map(|digit| digit as u8))
}

pub(crate) fn encode_gb18030(character: u32, out: &mut Vec<u8>) -> Step {
    let Some(offset) = character.checked_sub(0x1_0000) else { return GB18030.encode(character, Next::End, out) };
    push_code(out, four_bytes(SUPPLEMENTARY_START + offset));
    Ok(1)
}

pub(crate) fn decode_gb18030(input: &[u8]) -> Decoded {
    if !matches!(input, [0x80..=0xff, b'0'..=b'9', ..]) {
        return GB18030.decode(input, 2);
    }
    let code = read_code(input, 4)?;
    if !matches!(input, [0x81..=0xfe, _, 0x81..=0xfe, b'0'..=b'9', ..]) {
        return Err(Stop::Illegal(1));
    }
    let [first, second, third, fourth] = (code - 0x8130_8130).to_be_bytes().map(u32::from);
    let number = ((first * 10 + second) * 126 + third) * 10 + fourth;
    match number.checked_sub(SUPPLEMENTARY_START) {
        Some(offset @ ..0x10_0000) => Ok((Letter::One(0x1_0000 + offset), 4)),
        _ => GB18030.decode(input, 4),
    }
}

/// The symbols that Unicode's own table for Big5 maps otherwise than Microsoft's, which the web has.
#[rustfmt::skip]
const BIG5_SYMBOLS: [(u32, u32); 11] = [
    (0xa145, 0x2022), (0xa14e, 0xff64), (0xa1c2, 0x203e), (0xa1e3, 0x223c), (0xa1f2, 0x2641), (0xa1f3, 0x2609),
    (0xa241, 0xff0f), (0xa242, 0xff3c), (0xa244, 0xa5), (0xa246, 0xa2), (0xa247, 0xa3),
];

/// Characters that Big5 has twice, and the codes that they are written as.
const BIG5_NUMERALS: [(u32, u32); 2] = [(0x5341, 0xa451), (0x5345, 0xa4ca)];
const BIG5_SLASHES: [(u32, u32); 2] = [(0xff0f, 0xa241), (0xff3c, 0xa242)];

/// Big5 up to `last`, with kana, Cyrillic and numbers in circles where Hong Kong has other things.
fn big5(last: u32) -> Draft {
    let characters = [0x30fe, 0x309d, 0x309e, 0x3005].into_iter().chain(0x3041..=0x3093).chain(0x30a1..=0x30f6);
    let capitals = [0x414, 0x415, 0x401].into_iter().chain(0x416..=0x41c).chain(0x423..=0x42f);
    let small_letters = (0x430..=0x435).chain([0x451]).chain(0x436..=0x44f);
    let numbers = (0x2460..=0x2469).chain(0x2474..=0x247d);
    let letters = characters.chain(capitals).chain(small_letters).chain(numbers).map(Letter::One);
    let codes = (0xc6a1..=0xc6fe).chain(0xc740..=0xc77e).chain(0xc7a1..=0xc7fe);
    let shared = (0xa140..=0xa3bf).chain(0xa440..=0xc67e).chain(0xc940..=last);
    Draft::from_web(web::BIG5, shared).with_ascii().with(codes.zip(letters))
}

pub(crate) static BIG5: Lazy =
    Lazy::new(|| big5(0xf9d5).with_each(&BIG5_SYMBOLS).finish().writing(BIG5_NUMERALS).writing(BIG5_SLASHES));

pub(crate) static CP950: Lazy = Lazy::new(|| {
    let symbols = BIG5_SYMBOLS.iter().map(|&(code, character)| (character, code));
    let stand_ins = symbols.filter(|pair| !BIG5_SLASHES.contains(pair));
    big5(0xf9fe).with_each(&[(0xa3e1, 0x20ac), (0xf9fe, 0x2593)]).finish().writing(BIG5_NUMERALS).writing(stand_ins)
});

/// The codes that the web reads only for the sake of old documents. Each character has another.
#[rustfmt::skip]
const HKSCS_COMPATIBILITY: [u32; 90] = [
    0x8e69, 0x8e6f, 0x8e7e, 0x8eab, 0x8eb4, 0x8ecd, 0x8ed0, 0x8f57, 0x8f69, 0x8f6e, 0x8fcb, 0x8fcc, 0x8ffe, 0x906d,
    0x907a, 0x90dc, 0x90f1, 0x91bf, 0x9244, 0x92af, 0x92b0, 0x92b1, 0x92b2, 0x92c8, 0x92d1, 0x9447, 0x94ca, 0x95d9,
    0x9644, 0x96ed, 0x96fc, 0x9b76, 0x9b78, 0x9b7b, 0x9bc6, 0x9bde, 0x9bec, 0x9bf6, 0x9c42, 0x9c53, 0x9c62, 0x9c68,
    0x9c6b, 0x9c77, 0x9cbc, 0x9cbd, 0x9cd0, 0x9d57, 0x9d5a, 0x9dc4, 0x9ea9, 0x9eef, 0x9efd, 0x9f60, 0x9f66, 0x9fcb,
    0x9fd8, 0xa063, 0xa077, 0xa0d5, 0xa0df, 0xa0e4, 0xc6cf, 0xc6d3, 0xc6d5, 0xc6d7, 0xc6de, 0xc6df, 0xfa5f, 0xfa66,
    0xfabd, 0xfac5, 0xfad5, 0xfb48, 0xfbb8, 0xfbf3, 0xfbf9, 0xfc4f, 0xfc6c, 0xfcb9, 0xfce2, 0xfcf1, 0xfdb7, 0xfdb8,
    0xfdbb, 0xfdf1, 0xfe52, 0xfe6f, 0xfeaa, 0xfedd,
];

#[rustfmt::skip]
const HKSCS_BOX_DRAWING: [(u32, u32); 8] = [
    (0x2550, 0xf9f9), (0x255e, 0xf9e9), (0x2561, 0xf9eb), (0x256a, 0xf9ea),
    (0x256d, 0xf9fa), (0x256e, 0xf9fb), (0x256f, 0xf9fd), (0x2570, 0xf9fc),
];

/// The edition of 2004.
pub(crate) static BIG5_HKSCS: Lazy = Lazy::new(|| {
    let codes = (0x8740..=0x8779).chain(0x8840..=0xa3bf).chain(0xa440..=0xfefe);
    let draft = Draft::from_web(web::BIG5, codes).with_ascii().with_each(&BIG5_SYMBOLS).without(HKSCS_COMPATIBILITY);
    draft.finish().writing(BIG5_NUMERALS).writing(BIG5_SLASHES).writing(HKSCS_BOX_DRAWING)
});
