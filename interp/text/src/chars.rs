//! Properties of single code points. A lone surrogate has none.

use rustpython_unicode::{case, classify, identifier};

macro_rules! properties {
    ($($name:ident: $ascii:pat => $unicode:path;)*) => {$(
        #[inline]
        pub fn $name(code: u32) -> bool {
            if code < 0x80 { matches!(code as u8, $ascii) } else { char::from_u32(code).is_some_and($unicode) }
        }
    )*};
}

properties! {
    is_alpha: b'a'..=b'z' | b'A'..=b'Z' => classify::is_alpha;
    is_alnum: b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' => classify::is_alnum;
    is_decimal: b'0'..=b'9' => classify::is_decimal;
    is_digit: b'0'..=b'9' => classify::is_digit;
    is_numeric: b'0'..=b'9' => classify::is_numeric;
    is_space: 9..=13 | 28..=32 => char::is_whitespace;
    is_printable: 32..=126 => classify::is_printable;
    is_lower: b'a'..=b'z' => case::is_lowercase;
    is_upper: b'A'..=b'Z' => case::is_uppercase;
    is_cased: b'a'..=b'z' | b'A'..=b'Z' => case::is_cased;
    is_case_ignorable: b'\'' | b'.' | b':' | b'^' | b'`' => case::is_case_ignorable;
    is_identifier_start: b'a'..=b'z' | b'A'..=b'Z' | b'_' => identifier::is_xid_start;
    is_identifier_continue: b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' => identifier::is_xid_continue;
}

#[inline]
pub fn is_title(code: u32) -> bool {
    code >= 0x80 && char::from_u32(code).is_some_and(case::is_titlecase)
}

/// White space as `bytes` understands it.
#[inline]
pub fn is_ascii_space(code: u32) -> bool {
    matches!(code, 9..=13 | 32)
}

/// A line boundary as `str.splitlines` understands it.
#[inline]
pub fn is_line_break(code: u32) -> bool {
    matches!(code, 10..=13 | 28..=30 | 0x85 | 0x2028 | 0x2029)
}

#[inline]
pub fn is_surrogate(code: u32) -> bool {
    (0xd800..0xe000).contains(&code)
}

/// The code point that a pair of UTF-16 surrogates stands for, if they are a pair.
#[inline]
pub fn join_surrogates(high: u32, low: u32) -> Option<u32> {
    (high >> 10 == 0x36 && low >> 10 == 0x37).then_some(0x10000 + ((high & 0x3ff) << 10 | low & 0x3ff))
}

/// The UTF-16 units of a code point.
#[inline]
pub fn utf16_units(code: u32) -> impl Iterator<Item = u32> {
    let (first, second) = match code.checked_sub(0x10000) {
        Some(offset) => (0xd800 | offset >> 10, Some(0xdc00 | offset & 0x3ff)),
        None => (code, None),
    };
    std::iter::once(first).chain(second)
}

#[inline]
pub fn decimal_value(code: u32) -> Option<u8> {
    if code < 0x80 {
        return (code as u8).checked_sub(b'0').filter(|&digit| digit < 10);
    }
    // Unicode lays decimal digits out in unbroken runs from zero to nine.
    is_decimal(code).then(|| ((0..code).rev().take_while(|&before| is_decimal(before)).count() % 10) as u8)
}

/// The one-to-one lower-case mapping, as regular expressions use it.
#[inline]
pub fn simple_lower(code: u32) -> u32 {
    char::from_u32(code).map_or(code, |character| case::simple_lowercase(character).into())
}

/// The first code point of the upper-case mapping, as regular expressions use it.
#[inline]
pub fn simple_upper(code: u32) -> u32 {
    char::from_u32(code).and_then(|character| character.to_uppercase().next()).map_or(code, u32::from)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimal_values_hold_in_adjacent_runs() {
        assert_eq!([0x37, 0x663, 0x1d7ce, 0x1d7ff].map(decimal_value), [Some(7), Some(3), Some(0), Some(9)]);
        assert_eq!(decimal_value(0xb2), None);
    }
}
