//! Case mapping and the case predicates, in Unicode for `str` and in ASCII for `bytes`.

use rustpython_unicode::case::{casefold_str, title_str};

use crate::chars::{is_case_ignorable, is_cased, is_lower, is_title, is_upper};
use crate::units::{Text, TextBuf};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mapping {
    Lower,
    Upper,
    Fold,
    Swap,
    Title,
    Capitalize,
}

/// Maps the ASCII letters of `source` into `target`, which has the same length.
#[inline]
pub fn map_ascii(mapping: Mapping, source: &[u8], target: &mut [u8]) {
    let pairs = target.iter_mut().zip(source);
    match mapping {
        Mapping::Lower | Mapping::Fold => pairs.for_each(|(to, byte)| *to = byte.to_ascii_lowercase()),
        Mapping::Upper => pairs.for_each(|(to, byte)| *to = byte.to_ascii_uppercase()),
        Mapping::Swap => pairs.for_each(|(to, byte)| *to = byte ^ u8::from(byte.is_ascii_alphabetic()) << 5),
        Mapping::Capitalize => {
            pairs.for_each(|(to, byte)| *to = byte.to_ascii_lowercase());
            target.iter_mut().take(1).for_each(u8::make_ascii_uppercase);
        }
        Mapping::Title => {
            let mut in_word = false;
            for (to, byte) in pairs {
                *to = if in_word { byte.to_ascii_lowercase() } else { byte.to_ascii_uppercase() };
                in_word = byte.is_ascii_alphabetic();
            }
        }
    }
}

fn is_final_sigma(text: Text<'_>, index: usize) -> bool {
    let matters = |code: &u32| !is_case_ignorable(*code);
    text.slice(0..index).iter().rfind(matters).is_some_and(is_cased)
        && !text.skip(index + 1).iter().find(matters).is_some_and(is_cased)
}

/// The full Unicode mapping, which may change the length.
pub fn map(mapping: Mapping, text: Text<'_>) -> TextBuf {
    let mut out = TextBuf::with_capacity(text.len());
    for (index, code) in text.iter().enumerate() {
        let Some(character) = char::from_u32(code) else {
            out.push(code);
            continue;
        };
        let wanted = match mapping {
            Mapping::Swap if is_upper(code) => Mapping::Lower,
            Mapping::Swap if is_lower(code) => Mapping::Upper,
            Mapping::Title if index > 0 && is_cased(text.at(index - 1)) => Mapping::Lower,
            Mapping::Capitalize if index > 0 => Mapping::Lower,
            other => other,
        };
        match wanted {
            Mapping::Swap => out.push(code),
            Mapping::Lower if character == 'Σ' && is_final_sigma(text, index) => out.push_char('ς'),
            Mapping::Lower => out.extend(character.to_lowercase().map(u32::from)),
            Mapping::Upper => out.extend(character.to_uppercase().map(u32::from)),
            Mapping::Fold if character.is_ascii() => out.push_char(character.to_ascii_lowercase()),
            Mapping::Fold => out.push_str(&casefold_str(character.encode_utf8(&mut [0; 4]))),
            Mapping::Title | Mapping::Capitalize => out.push_str(&title_str(character.encode_utf8(&mut [0; 4]))),
        }
    }
    out
}

/// `islower`.
pub fn all_lower(mut codes: impl Iterator<Item = u32> + Clone) -> bool {
    codes.clone().any(is_lower) && !codes.any(|code| is_upper(code) || is_title(code))
}

/// `isupper`.
pub fn all_upper(mut codes: impl Iterator<Item = u32> + Clone) -> bool {
    codes.clone().any(is_upper) && !codes.any(|code| is_lower(code) || is_title(code))
}

/// `istitle`.
pub fn all_titled(codes: impl Iterator<Item = u32>) -> bool {
    let (mut any_cased, mut in_word) = (false, false);
    for code in codes {
        let (capital, small) = (is_upper(code) || is_title(code), is_lower(code));
        if capital && in_word || small && !in_word {
            return false;
        }
        in_word = capital || small;
        any_cased |= in_word;
    }
    any_cased
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mappings_see_context_and_change_length() {
        let mapped = |mapping, text: &str| map(mapping, TextBuf::from(text).text()).text().to_string();
        assert_eq!(mapped(Mapping::Lower, "ΣΑΣ Σ"), "σας σ");
        assert_eq!(mapped(Mapping::Upper, "straße"), "STRASSE");
        assert_eq!(mapped(Mapping::Title, "ﬁne ǆ it's"), "Fine ǅ It'S");
        assert_eq!(mapped(Mapping::Fold, "Maß"), "mass");
    }
}
