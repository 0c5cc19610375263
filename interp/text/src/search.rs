//! Substring search at any width, in linear time.
//!
//! Wide strings are searched as bytes; a hit that straddles two units is skipped.

use memchr::memmem;
use smallvec::SmallVec;

use crate::units::{Text, Unit};
use crate::with_units;

/// Below this many units, setting up a vector search costs more than it saves.
const SHORT: usize = 16;

/// Up to eight bytes as a little-endian word. Overlapping loads need fewer branches than a loop, and a branch on the
/// length of a word of text is rarely predicted.
#[inline(always)]
pub fn load_word(bytes: &[u8]) -> u64 {
    let len = bytes.len();
    match (bytes.first_chunk::<4>(), bytes.last_chunk::<4>()) {
        (Some(&first), Some(&last)) => {
            u64::from(u32::from_le_bytes(first)) | u64::from(u32::from_le_bytes(last)) << (8 * (len - 4))
        }
        _ if len == 0 => 0,
        _ => [0, len / 2, len - 1].into_iter().fold(0, |word, at| word | u64::from(bytes[at]) << (8 * at)),
    }
}

/// `left == right`, with no call of `memcmp` for short ones.
#[inline(always)]
pub fn same_bytes(left: &[u8], right: &[u8]) -> bool {
    match left.len() {
        len if len != right.len() => false,
        ..=8 => load_word(left) == load_word(right),
        9..=16 => left.first_chunk::<8>() == right.first_chunk() && left.last_chunk::<8>() == right.last_chunk(),
        _ => left == right,
    }
}

#[inline]
pub fn find_unit<U: Unit>(haystack: &[U], unit: U) -> Option<usize> {
    if size_of::<U>() > 1 {
        return haystack.iter().position(|&other| other == unit);
    }
    // A near hit is found within one word, without the call that starts a vector search.
    const ONES: u64 = u64::MAX / 0xff;
    let (head, rest) = U::bytes(haystack).split_at(haystack.len().min(8));
    let differences = load_word(head) ^ (ONES * u64::from(unit.code()));
    match (differences.wrapping_sub(ONES) & !differences & ONES << 7).trailing_zeros() as usize / 8 {
        found if found < head.len() => Some(found),
        _ if rest.is_empty() => None,
        _ => memchr::memchr(unit.code() as u8, rest).map(|offset| head.len() + offset),
    }
}

#[inline]
pub fn find<U: Unit>(haystack: &[U], needle: &[U]) -> Option<usize> {
    match needle {
        [] => Some(0),
        &[unit] => find_unit(haystack, unit),
        _ if haystack.len() < SHORT => haystack.windows(needle.len()).position(|at| at[0] == needle[0] && at == needle),
        _ => {
            let mut start = 0;
            loop {
                let offset = memmem::find(U::bytes(&haystack[start..]), U::bytes(needle))?;
                start += offset.div_ceil(size_of::<U>());
                if offset.is_multiple_of(size_of::<U>()) {
                    return Some(start);
                }
            }
        }
    }
}

pub fn rfind<U: Unit>(haystack: &[U], needle: &[U]) -> Option<usize> {
    let mut bytes = U::bytes(haystack);
    loop {
        let offset = memmem::rfind(bytes, U::bytes(needle))?;
        if offset.is_multiple_of(size_of::<U>()) {
            return Some(offset / size_of::<U>());
        }
        bytes = &bytes[..offset + size_of_val(needle) - 1];
    }
}

/// The starts of the occurrences that do not overlap, from the left. An empty needle is found between all units.
pub fn occurrences<'a, U: Unit>(haystack: &'a [U], needle: &'a [U]) -> impl Iterator<Item = usize> + 'a {
    let finder =
        (size_of::<U>() == 1 && needle.len() > 1 && haystack.len() > 64).then(|| memmem::Finder::new(U::bytes(needle)));
    let mut start = 0;
    std::iter::from_fn(move || {
        let rest = haystack.get(start..)?;
        let found = start + finder.as_ref().map_or_else(|| find(rest, needle), |finder| finder.find(U::bytes(rest)))?;
        start = found + needle.len().max(1);
        Some(found)
    })
}

pub fn count<U: Unit>(haystack: &[U], needle: &[U]) -> usize {
    match *needle {
        [] => haystack.len() + 1,
        [unit] if size_of::<U>() == 1 => memchr::memchr_iter(unit.code() as u8, U::bytes(haystack)).count(),
        [unit] => haystack.iter().filter(|&&other| other == unit).count(),
        _ => occurrences(haystack, needle).count(),
    }
}

/// `text` at the width `U`, if all of it fits.
pub fn at_width<U: Unit>(text: Text<'_>) -> Option<SmallVec<[U; 16]>> {
    (text.code_mask() <= U::MAX).then(|| text.iter().map(U::truncate).collect())
}

/// Evaluates `$body` with both texts as slices of the haystack's width, or `$absent` if the needle is too wide to occur.
#[macro_export]
macro_rules! with_same_width {
    ($haystack:ident, $needle:ident => $body:expr, else $absent:expr) => {
        match ($haystack, $needle) {
            ($crate::Text::Latin1($haystack), $crate::Text::Latin1($needle)) => $body,
            (haystack, needle) => $crate::with_units!(haystack, $haystack => match $crate::search::at_width(needle) {
                Some(needle) => {
                    let $needle = &needle[..];
                    $body
                }
                None => $absent,
            }),
        }
    };
}

impl Text<'_> {
    #[inline]
    pub fn find(self, needle: Text<'_>) -> Option<usize> {
        let haystack = self;
        with_same_width!(haystack, needle => find(haystack, needle), else None)
    }

    pub fn rfind(self, needle: Text<'_>) -> Option<usize> {
        let haystack = self;
        with_same_width!(haystack, needle => rfind(haystack, needle), else None)
    }

    pub fn count(self, needle: Text<'_>) -> usize {
        let haystack = self;
        with_same_width!(haystack, needle => count(haystack, needle), else 0)
    }

    #[inline]
    pub fn find_ascii(self, byte: u8) -> Option<usize> {
        with_units!(self, units => find_unit(units, Unit::truncate(byte.into())))
    }

    #[inline]
    pub fn starts_with(self, prefix: Text<'_>) -> bool {
        prefix.len() <= self.len() && self.slice(0..prefix.len()) == prefix
    }

    #[inline]
    pub fn ends_with(self, suffix: Text<'_>) -> bool {
        suffix.len() <= self.len() && self.skip(self.len() - suffix.len()) == suffix
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use hotloop_mersenne::Twister;

    #[test]
    fn wide_searches_skip_hits_between_units() {
        let mut random = Twister::from_key(&[4]);
        let mut units =
            |length| (0..length).map(|_| [0, 1, 0x100, 0x101][random.bits(2) as usize]).collect::<Vec<u16>>();
        for round in 0..3000 {
            let (haystack, needle) = (units(round % 90), units(1 + round % 4));
            assert_eq!(find(&haystack, &needle), haystack.windows(needle.len()).position(|at| at == needle));
            assert_eq!(rfind(&haystack, &needle), haystack.windows(needle.len()).rposition(|at| at == needle));
        }
    }

    #[test]
    fn a_byte_is_found_at_every_length_and_position() {
        for len in 0..20 {
            let bytes: Vec<u8> = (1..=len).collect();
            assert!((0..=20).all(|byte| find_unit(&bytes, byte) == bytes.iter().position(|&other| other == byte)));
        }
    }

    #[test]
    fn widths_may_differ() {
        assert_eq!(Text::Ucs2(&[0x100, 0x61, 0x61, 0x61]).count(Text::Latin1(b"aa")), 1);
        assert_eq!(Text::Latin1(b"\0a").find(Text::Ucs2(&[0x100])), None);
    }
}
