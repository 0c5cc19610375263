//! Splitting and stripping. Pieces are reported as ranges, so the caller decides how to make strings of them.
//! An error from the caller ends the split.

use std::ops::Range;

use crate::search::{occurrences, rfind};
use crate::units::Unit;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ends {
    Left,
    Right,
    Both,
}

/// What remains once the units that are `unwanted` leave the ends.
#[inline]
pub fn strip<U: Unit>(units: &[U], ends: Ends, unwanted: impl Fn(u32) -> bool) -> Range<usize> {
    let is_unwanted = |unit: &&U| unwanted(unit.code());
    let start = if ends == Ends::Right { 0 } else { units.iter().take_while(is_unwanted).count() };
    let dropped = if ends == Ends::Left { 0 } else { units[start..].iter().rev().take_while(is_unwanted).count() };
    start..units.len() - dropped
}

/// Cuts at the first `cuts` occurrences of `separator`.
#[inline]
pub fn at_separator<U: Unit, E>(
    units: &[U],
    separator: &[U],
    cuts: usize,
    mut piece: impl FnMut(Range<usize>) -> Result<(), E>,
) -> Result<(), E> {
    let mut start = 0;
    for found in occurrences(units, separator).take(cuts) {
        piece(start..found)?;
        start = found + separator.len();
    }
    piece(start..units.len())
}

/// Cuts at the last `cuts` occurrences of `separator`, which is not empty. The last piece comes first.
pub fn at_separator_from_end<U: Unit, E>(
    units: &[U],
    separator: &[U],
    cuts: usize,
    mut piece: impl FnMut(Range<usize>) -> Result<(), E>,
) -> Result<(), E> {
    let mut end = units.len();
    for _ in 0..cuts {
        let Some(found) = rfind(&units[..end], separator) else { break };
        piece(found + separator.len()..end)?;
        end = found;
    }
    piece(0..end)
}

/// Cuts `length` positions at the first `cuts` runs of white space between words.
#[inline]
pub fn words<E>(
    length: usize,
    is_space_at: impl Fn(usize) -> bool,
    mut cuts: usize,
    mut piece: impl FnMut(Range<usize>) -> Result<(), E>,
) -> Result<(), E> {
    let mut end = 0;
    while let Some(start) = (end..length).find(|&at| !is_space_at(at)) {
        end = if cuts == 0 { length } else { (start + 1..length).find(|&at| is_space_at(at)).unwrap_or(length) };
        cuts = cuts.saturating_sub(1);
        piece(start..end)?;
    }
    Ok(())
}

/// As [`words`], from the end. The last piece comes first.
pub fn words_from_end<E>(
    length: usize,
    is_space_at: impl Fn(usize) -> bool,
    cuts: usize,
    mut piece: impl FnMut(Range<usize>) -> Result<(), E>,
) -> Result<(), E> {
    words(length, |at| is_space_at(length - 1 - at), cuts, |word| piece(length - word.end..length - word.start))
}

/// Cuts after each line break. A carriage return and a line feed make one break.
pub fn lines<U: Unit, E>(
    units: &[U],
    is_break: impl Fn(u32) -> bool,
    keep_ends: bool,
    mut line: impl FnMut(Range<usize>) -> Result<(), E>,
) -> Result<(), E> {
    let mut start = 0;
    while start < units.len() {
        let end = units[start..].iter().position(|unit| is_break(unit.code())).map_or(units.len(), |at| start + at);
        let width = if units[end..].starts_with(&[U::from(b'\r'), U::from(b'\n')]) { 2 } else { 1 };
        let next = units.len().min(end + width);
        line(start..if keep_ends { next } else { end })?;
        start = next;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    type Outcome = Result<(), Range<usize>>;

    fn pieces(text: &str, split: impl FnOnce(&[u8], &mut dyn FnMut(Range<usize>) -> Outcome) -> Outcome) -> Vec<&str> {
        let mut found = Vec::new();
        let outcome = split(text.as_bytes(), &mut |range| {
            found.push(&text[range]);
            Ok(())
        });
        assert_eq!(outcome, Ok(()));
        found
    }

    #[test]
    fn an_error_ends_the_split() {
        assert_eq!(at_separator(b"a,b", b",", 9, Err), Err(0..1));
        assert_eq!(words(3, |at| at == 1, 9, Err), Err(0..1));
        assert_eq!(lines(b"a\nb", crate::chars::is_line_break, true, Err), Err(0..2));
    }

    #[test]
    fn a_limit_leaves_the_rest_whole() {
        assert_eq!(pieces(" a b  c ", |text, out| words(text.len(), |at| text[at] == b' ', 1, out)), ["a", "b  c "]);
        assert_eq!(pieces(" a b c", |text, out| words_from_end(6, |at| text[at] == b' ', 1, out)), ["c", " a b"]);
        assert_eq!(pieces("a,,b,", |text, out| at_separator(text, b",", 2, out)), ["a", "", "b,"]);
        assert_eq!(pieces("aaa", |text, out| at_separator_from_end(text, b"aa", 9, out)), ["", "a"]);
    }

    #[test]
    fn crlf_is_one_break() {
        let is_break = crate::chars::is_line_break;
        assert_eq!(pieces("a\r\n\n\rb", |text, out| lines(text, is_break, true, out)), ["a\r\n", "\n", "\r", "b"]);
    }
}
