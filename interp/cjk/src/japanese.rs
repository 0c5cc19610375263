//! The JIS standards, and the EUC and Shift JIS encodings that are made of them.

use encoding_rs as web;

use crate::iconv;
use crate::table::{Draft, Lazy, Letter, Table, grid};

/// The byte that EUC puts before a code of JIS X 0212, or of the second plane of JIS X 0213.
pub(crate) const SECOND_PLANE: u8 = 0x8f;
const SECOND_PLANE_PREFIX: u32 = (SECOND_PLANE as u32) << 16;
const HALF_WIDTH_KATAKANA: u32 = 0xff61;

/// The yen sign and the overline, which JIS X 0201 has in place of the backslash and the tilde.
const ROMAN: [(u32, u32); 2] = [(0x5c, 0xa5), (0x7e, 0x203e)];

/// Where the web follows Microsoft and not the standard.
const STANDARD_SYMBOLS: [(u32, u32); 6] =
    [(0xa1c1, 0x301c), (0xa1c2, 0x2016), (0xa1dd, 0x2212), (0xa1f1, 0xa2), (0xa1f2, 0xa3), (0xa2cc, 0xac)];

const ADDED_IN_2004: [u32; 10] = [0xaea1, 0xaffe, 0xcfd4, 0xcffe, 0xf4a7, 0xfefa, 0xfefb, 0xfefc, 0xfefd, 0xfefe];

fn characters_first(pairs: &[(u32, u32)]) -> impl Iterator<Item = (u32, u32)> {
    pairs.iter().map(|&(code, character)| (character, code))
}

fn second_plane() -> impl Iterator<Item = u32> {
    grid().map(|code| SECOND_PLANE_PREFIX | code)
}

fn prefixed(table: &Table) -> impl Iterator<Item = (u32, Letter)> {
    table.entries().map(|(code, letter)| (SECOND_PLANE_PREFIX | code, letter))
}

fn unprefixed(entries: impl IntoIterator<Item = (u32, Letter)>) -> Draft {
    Draft::default().with(entries.into_iter().map(|(code, letter)| (code & 0xffff, letter)))
}

// Each standard by itself, with the top bits set.

pub(crate) static JIS_X_0201_ROMAN: Lazy =
    Lazy::new(|| Draft::default().with_run(0x80..=0xff, 0).with_each(&[(0xdc, 0xa5), (0xfe, 0x203e)]).finish());

pub(crate) static JIS_X_0201_KATAKANA: Lazy =
    Lazy::new(|| Draft::default().with_run(0xa1..=0xdf, HALF_WIDTH_KATAKANA).finish());

pub(crate) static JIS_X_0208: Lazy = Lazy::new(|| {
    let vendor_rows = (0xada1..=0xadfe).chain(0xf9a1..=0xfcfe);
    Draft::from_web(web::EUC_JP, grid()).without(vendor_rows).with_each(&STANDARD_SYMBOLS).finish()
});

pub(crate) static JIS_X_0212: Lazy = Lazy::new(|| {
    let table = Draft::from_web(web::EUC_JP, second_plane()).finish();
    unprefixed(table.entries()).with_each(&[(0xa2b7, 0x7e)]).finish()
});

pub(crate) static JIS_2004_FIRST: Lazy = Lazy::new(|| {
    let letters = iconv::letters(c"EUC-JISX0213", grid());
    Draft::default()
        .with(letters)
        .with_each(&[(0xa1bd, 0x2015), (0xa2b2, 0x7e), (0xa2d6, 0x2985), (0xa2d7, 0x2986)])
        .finish()
});

pub(crate) static JIS_2004_SECOND: Lazy =
    Lazy::new(|| unprefixed(iconv::letters(c"EUC-JISX0213", second_plane())).finish());

pub(crate) static JIS_2000_FIRST: Lazy = Lazy::new(|| JIS_2004_FIRST.draft().without(ADDED_IN_2004).finish());

/// In ISO 2022, CPython reads the one code that changed in 2004 by the later edition, and writes it by the earlier.
pub(crate) static JIS_2000_SECOND_IN_ISO: Lazy =
    Lazy::new(|| JIS_2004_SECOND.draft().finish().not_writing(&[0x9b1c]).writing([(0x9b1d, 0xfdbb)]));

static JIS_2000_SECOND: Lazy = Lazy::new(|| JIS_2004_SECOND.draft().with_each(&[(0xfdbb, 0x9b1d)]).finish());

pub(crate) fn has_jis_x_0213() -> bool {
    JIS_2004_SECOND.entries().next().is_some()
}

// The encodings.

fn euc(first_plane: &Table) -> Draft {
    first_plane.draft().with_ascii().with_run(0x8ea1..=0x8edf, HALF_WIDTH_KATAKANA).with(prefixed(&JIS_X_0212))
}

/// JIS X 0212 is read too, in the rows that the second plane leaves free. It is written for what neither plane has.
fn euc_with_two_planes(first: &Table, second: &Table) -> Table {
    let preferred = prefixed(second).filter_map(|(code, letter)| match letter {
        Letter::One(character) => Some((character, code)),
        _ => None,
    });
    euc(first).with_each(&[(0xa2b2, 0xff5e)]).with(prefixed(second)).finish().writing(preferred)
}

pub(crate) static EUC_JP: Lazy = Lazy::new(|| euc(&JIS_X_0208).finish().writing(characters_first(&ROMAN)));
pub(crate) static EUC_JIS_2004: Lazy = Lazy::new(|| euc_with_two_planes(&JIS_2004_FIRST, &JIS_2004_SECOND));
pub(crate) static EUC_JIS_2000: Lazy = Lazy::new(|| {
    // JIS X 0212 has these, but they are left to the edition of 2004.
    let added_later = [0x7626, 0x7e6b, 0x9b1c];
    euc_with_two_planes(&JIS_2000_FIRST, &JIS_2000_SECOND).not_writing(&added_later).reserving(ADDED_IN_2004)
});

/// Shift JIS gives each lead byte two rows. `row` and `cell` count from zero.
fn shifted(row: u32, cell: u32) -> u32 {
    let lead = row / 2 + if row < 62 { 0x81 } else { 0xc1 };
    let place = row % 2 * 94 + cell;
    lead << 8 | (place + if place < 63 { 0x40 } else { 0x41 })
}

fn shift(code: u32) -> u32 {
    shifted((code >> 8) - 0xa1, (code & 0xff) - 0xa1)
}

/// The second plane has only some rows, which follow the 94 of the first in this order.
fn shift_second_plane(code: u32) -> Option<u32> {
    let mut rows = [1, 8, 3, 4, 5, 12, 13, 14, 15].into_iter().chain(78..=94);
    let place = rows.position(|row| row == (code >> 8) - 0xa0)?;
    Some(shifted(94 + place as u32, (code & 0xff) - 0xa1))
}

fn shift_jis(first_plane: &Table) -> Draft {
    let double_bytes = first_plane.entries().map(|(code, letter)| (shift(code), letter));
    JIS_X_0201_KATAKANA.draft().with_ascii().with(double_bytes)
}

fn shift_jis_with_two_planes(first: &Table, second: &Table) -> Table {
    let second = second.entries().filter_map(|(code, letter)| Some((shift_second_plane(code)?, letter)));
    shift_jis(first).with(second).with_each(&ROMAN).with_each(&[(0x815f, 0x5c)]).finish()
}

pub(crate) static SHIFT_JIS: Lazy = Lazy::new(|| shift_jis(&JIS_X_0208).finish().writing(characters_first(&ROMAN)));
pub(crate) static SHIFT_JIS_2004: Lazy = Lazy::new(|| shift_jis_with_two_planes(&JIS_2004_FIRST, &JIS_2004_SECOND));
pub(crate) static SHIFT_JIS_2000: Lazy =
    Lazy::new(|| shift_jis_with_two_planes(&JIS_2000_FIRST, &JIS_2000_SECOND).reserving(ADDED_IN_2004.map(shift)));

pub(crate) static CP932: Lazy = Lazy::new(|| {
    let codes = (0..=0xff).chain(0x8140..=0x9ffc).chain(0xe040..=0xfcfc);
    let stand_ins = STANDARD_SYMBOLS.iter().map(|&(code, character)| (character, shift(code)));
    let draft = Draft::from_web(web::SHIFT_JIS, codes).with_each(&[(0xa0, 0xf8f0)]).with_run(0xfd..=0xff, 0xf8f1);
    draft.finish().writing(stand_ins)
});
