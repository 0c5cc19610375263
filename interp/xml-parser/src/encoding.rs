//! Turns the input into UTF-8, which is all that the rest of the parser reads.
//!
//! What cannot be decoded becomes a byte that UTF-8 never has, and so an invalid token when the parser gets there.

use crate::{Error, Handler};

const UNDECODABLE: u8 = 0xff;

#[derive(Clone, PartialEq)]
pub(crate) enum Encoding {
    Utf8,
    Utf16 { is_big_endian: bool },
    Bytes(Box<[Option<char>; 256]>),
}

impl Encoding {
    /// Guesses from the first two bytes, as UTF-16 has a byte order mark or a zero among them.
    pub fn detect(start: &[u8]) -> Option<Encoding> {
        match start {
            [0xfe, 0xff, ..] | [0, _, ..] => Some(Encoding::Utf16 { is_big_endian: true }),
            [0xff, 0xfe, ..] | [_, 0, ..] => Some(Encoding::Utf16 { is_big_endian: false }),
            [0xef, 0xbb, 0xbf, ..] => Some(Encoding::Utf8),
            _ => None,
        }
    }

    /// Plain "UTF-16" keeps the byte order of `current`.
    pub fn named(name: &str, current: &Encoding, handler: &mut dyn Handler) -> Result<Encoding, Error> {
        let below = |end: usize| Box::new(std::array::from_fn(|byte| (byte < end).then_some(char::from(byte as u8))));
        Ok(match &*name.to_ascii_uppercase() {
            "UTF-8" => Encoding::Utf8,
            "UTF-16" if current.is_wide() => current.clone(),
            "UTF-16" | "UTF-16BE" => Encoding::Utf16 { is_big_endian: true },
            "UTF-16LE" => Encoding::Utf16 { is_big_endian: false },
            "ISO-8859-1" => Encoding::Bytes(below(256)),
            "US-ASCII" => Encoding::Bytes(below(128)),
            _ => {
                let table = handler.encoding(name)?;
                // The markup must be where ASCII has it, and nowhere else.
                let is_markup = |code: u32| {
                    u8::try_from(code)
                        .is_ok_and(|it| it.is_ascii_alphanumeric() || b"\t\n\r !\"#%&'()*+,-./:;<=>?[]_|".contains(&it))
                };
                let is_moved = |(byte, character): (u32, &Option<char>)| {
                    let code = character.map_or(u32::MAX, u32::from);
                    code != byte && (is_markup(byte) || is_markup(code))
                };
                if (0..).zip(&table).any(is_moved) {
                    return Err(Error::UnknownEncoding);
                }
                Encoding::Bytes(Box::new(table))
            }
        })
    }

    pub fn is_wide(&self) -> bool {
        matches!(self, Encoding::Utf16 { .. })
    }

    /// Appends as much as makes whole characters, and says how many bytes that took.
    pub fn decode(&self, input: &[u8], out: &mut Vec<u8>) -> usize {
        let mut push = |character: Option<char>| match character {
            Some(character) => out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
            None => out.push(UNDECODABLE),
        };
        match self {
            Encoding::Utf8 => out.extend_from_slice(input),
            Encoding::Bytes(table) => input.iter().for_each(|&byte| push(table[usize::from(byte)])),
            Encoding::Utf16 { is_big_endian } => {
                let unit =
                    |&pair: &[u8; 2]| if *is_big_endian { u16::from_be_bytes(pair) } else { u16::from_le_bytes(pair) };
                let mut pairs = input.as_chunks().0;
                if pairs.last().is_some_and(|last| (0xd800..0xdc00).contains(&unit(last))) {
                    pairs = &pairs[..pairs.len() - 1];
                }
                char::decode_utf16(pairs.iter().map(unit)).for_each(|character| push(character.ok()));
                return 2 * pairs.len();
            }
        }
        input.len()
    }

    /// How many bytes of input this text was.
    pub fn size_of(&self, text: &[u8]) -> usize {
        match self {
            Encoding::Utf8 => text.len(),
            Encoding::Bytes(_) => characters_in(text),
            Encoding::Utf16 { .. } => {
                2 * (characters_in(text) + text.iter().filter(|&&byte| byte & 0xf8 == 0xf0).count())
            }
        }
    }

    /// The input that this text was, as far as it was valid.
    pub fn encode(&self, text: &[u8]) -> Vec<u8> {
        let valid = text.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        match self {
            Encoding::Utf8 => text.to_vec(),
            Encoding::Bytes(table) => {
                let byte = |character| table.iter().position(|&entry| entry == Some(character)).unwrap_or(0) as u8;
                valid.chars().map(byte).collect()
            }
            Encoding::Utf16 { is_big_endian: true } => valid.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            Encoding::Utf16 { is_big_endian: false } => valid.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        }
    }
}

pub(crate) fn characters_in(text: &[u8]) -> usize {
    text.iter().filter(|&&byte| byte & 0xc0 != 0x80).count()
}
