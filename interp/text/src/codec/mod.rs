//! The built-in text encodings.
//!
//! A codec works from a position and stops at the first [`Fault`]. The caller applies the error handler, which may be
//! Python code, and calls again from where the handler says.

pub mod escapes;
mod utf7;

use crate::chars::{is_surrogate, join_surrogates, utf16_units};
use crate::units::{Text, TextBuf};

/// The input in `start..end` cannot be converted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    pub start: usize,
    pub end: usize,
    pub reason: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Endian {
    Little,
    Big,
}

impl Endian {
    pub const NATIVE: Endian = if cfg!(target_endian = "big") { Endian::Big } else { Endian::Little };

    pub fn read(self, bytes: &[u8]) -> u32 {
        let append = |value: u32, &byte: &u8| value << 8 | u32::from(byte);
        if self == Endian::Big { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) }
    }

    pub fn write(self, out: &mut Vec<u8>, unit: u32, size: usize) {
        match self {
            Endian::Little => out.extend_from_slice(&unit.to_le_bytes()[..size]),
            Endian::Big => out.extend_from_slice(&unit.to_be_bytes()[4 - size..]),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    Ascii,
    Latin1,
    Utf7,
    Utf8,
    Utf16(Endian),
    Utf32(Endian),
    UnicodeEscape,
    RawUnicodeEscape,
}

/// Appends the UTF-8 of any code point, surrogates included.
#[inline]
pub fn push_utf8(out: &mut Vec<u8>, code: u32) {
    let tail = |shift: u32| 0x80 | (code >> shift & 0x3f) as u8;
    match code {
        0..0x80 => out.push(code as u8),
        0x80..0x800 => out.extend_from_slice(&[0xc0 | (code >> 6) as u8, tail(0)]),
        0x800..0x10000 => out.extend_from_slice(&[0xe0 | (code >> 12) as u8, tail(6), tail(0)]),
        _ => out.extend_from_slice(&[0xf0 | (code >> 18) as u8, tail(12), tail(6), tail(0)]),
    }
}

/// The outcome when the input ends inside the sequence at `start`: a fault, unless more may come.
fn truncated(input: &[u8], start: usize, last: bool, reason: &'static str) -> Result<usize, Fault> {
    if last && start < input.len() { Err(Fault { start, end: input.len(), reason }) } else { Ok(start) }
}

impl Codec {
    /// The name in error messages.
    pub fn name(self) -> &'static str {
        match self {
            Codec::Ascii => "ascii",
            Codec::Latin1 => "latin-1",
            Codec::Utf7 => "utf7",
            Codec::Utf8 => "utf-8",
            Codec::Utf16(Endian::Little) => "utf-16-le",
            Codec::Utf16(Endian::Big) => "utf-16-be",
            Codec::Utf32(Endian::Little) => "utf-32-le",
            Codec::Utf32(Endian::Big) => "utf-32-be",
            Codec::UnicodeEscape => "unicodeescape",
            Codec::RawUnicodeEscape => "rawunicodeescape",
        }
    }

    /// The size of the code unit, in bytes.
    pub fn unit_size(self) -> usize {
        match self {
            Codec::Utf16(_) => 2,
            Codec::Utf32(_) => 4,
            _ => 1,
        }
    }

    /// Encodes one code point of a stateless codec, without asking whether it is allowed.
    #[inline]
    pub fn push_unchecked(self, out: &mut Vec<u8>, code: u32) {
        match self {
            Codec::Utf8 => push_utf8(out, code),
            Codec::Utf16(endian) => utf16_units(code).for_each(|unit| endian.write(out, unit, 2)),
            Codec::Utf32(endian) => endian.write(out, code, 4),
            _ => out.push(code as u8),
        }
    }

    /// Encodes `text` from `start`.
    pub fn encode(self, text: Text<'_>, start: usize, out: &mut Vec<u8>) -> Result<(), Fault> {
        let rest = text.skip(start);
        let (refused, reason) = match self {
            Codec::Ascii => (0x80..u32::MAX, "ordinal not in range(128)"),
            Codec::Latin1 => (0x100..u32::MAX, "ordinal not in range(256)"),
            Codec::Utf8 | Codec::Utf16(_) | Codec::Utf32(_) => (0xd800..0xe000, "surrogates not allowed"),
            Codec::Utf7 | Codec::UnicodeEscape | Codec::RawUnicodeEscape => {
                match self {
                    Codec::Utf7 => utf7::encode(rest, out),
                    _ => escapes::encode_unicode(rest, self == Codec::RawUnicodeEscape, out),
                }
                return Ok(());
            }
        };
        out.reserve(rest.len());
        for (index, code) in (start..).zip(rest.iter()) {
            if refused.contains(&code) {
                let run = || text.skip(index).iter().take_while(|code| refused.contains(code)).count();
                return Err(Fault { start: index, end: index + if self.unit_size() == 1 { run() } else { 1 }, reason });
            }
            self.push_unchecked(out, code);
        }
        Ok(())
    }

    /// Decodes `input` from `start`, and returns where it stopped: short of the end if a sequence is incomplete and this
    /// is not the `last` of the input.
    pub fn decode(self, input: &[u8], start: usize, last: bool, out: &mut TextBuf) -> Result<usize, Fault> {
        match self {
            Codec::Ascii | Codec::Latin1 => {
                let bad = (start..input.len()).find(|&at| self == Codec::Ascii && input[at] >= 0x80);
                out.push_latin1(&input[start..bad.unwrap_or(input.len())]);
                let fault = |start| Err(Fault { start, end: start + 1, reason: "ordinal not in range(128)" });
                bad.map_or(Ok(input.len()), fault)
            }
            Codec::Utf7 => utf7::decode(input, start, last, out),
            Codec::Utf8 => decode_utf8(input, start, last, out),
            Codec::Utf16(endian) => decode_utf16(input, start, endian, last, out),
            Codec::Utf32(endian) => decode_utf32(input, start, endian, last, out),
            Codec::UnicodeEscape => escapes::decode_unicode(input, start, last, out),
            Codec::RawUnicodeEscape => escapes::decode_raw_unicode(input, start, last, out),
        }
    }

    /// The surrogate encoded at the start of `input`, and its length, for the `surrogatepass` handler.
    pub fn decode_surrogate(self, input: &[u8]) -> Option<(u32, usize)> {
        let (code, length) = match (self, input) {
            (Codec::Utf8, &[0xed, second @ 0x80..0xc0, third @ 0x80..0xc0, ..]) => {
                (0xd000 | u32::from(second & 0x3f) << 6 | u32::from(third & 0x3f), 3)
            }
            (Codec::Utf16(endian) | Codec::Utf32(endian), _) => {
                (endian.read(input.get(..self.unit_size())?), self.unit_size())
            }
            _ => return None,
        };
        is_surrogate(code).then_some((code, length))
    }
}

fn decode_utf8(input: &[u8], start: usize, last: bool, out: &mut TextBuf) -> Result<usize, Fault> {
    let error = match str::from_utf8(&input[start..]) {
        Ok(text) => {
            out.push_str(text);
            return Ok(input.len());
        }
        Err(error) => error,
    };
    let bad = start + error.valid_up_to();
    out.push_str(str::from_utf8(&input[start..bad]).unwrap_or_default());
    match (error.error_len(), &input[bad..]) {
        (None, _) => truncated(input, bad, last, "unexpected end of data"),
        // The third byte of a surrogate may yet arrive, for `surrogatepass`.
        (_, [0xed, 0xa0..0xc0]) if !last => Ok(bad),
        (Some(length), [0xc2..0xf5, ..]) => {
            Err(Fault { start: bad, end: bad + length, reason: "invalid continuation byte" })
        }
        _ => Err(Fault { start: bad, end: bad + 1, reason: "invalid start byte" }),
    }
}

fn decode_utf16(input: &[u8], mut at: usize, endian: Endian, last: bool, out: &mut TextBuf) -> Result<usize, Fault> {
    let unit_at = |at: usize| input.get(at..at + 2).map(|bytes| endian.read(bytes));
    while let Some(unit) = unit_at(at) {
        let fault = |reason| Fault { start: at, end: at + 2, reason };
        let code = match (unit, unit_at(at + 2)) {
            (0xdc00..0xe000, _) => return Err(fault("illegal encoding")),
            (0xd800..0xdc00, None) => return truncated(input, at, last, "unexpected end of data"),
            (0xd800..0xdc00, Some(low)) => join_surrogates(unit, low).ok_or(fault("illegal UTF-16 surrogate"))?,
            _ => unit,
        };
        out.push(code);
        at += if code > 0xffff { 4 } else { 2 };
    }
    truncated(input, at, last, "truncated data")
}

fn decode_utf32(input: &[u8], mut at: usize, endian: Endian, last: bool, out: &mut TextBuf) -> Result<usize, Fault> {
    while let Some(bytes) = input.get(at..at + 4) {
        let fault = |reason| Err(Fault { start: at, end: at + 4, reason });
        match endian.read(bytes) {
            0xd800..0xe000 => return fault("code point in surrogate code point range(0xd800, 0xe000)"),
            0x110000.. => return fault("code point not in range(0x110000)"),
            code => out.push(code),
        }
        at += 4;
    }
    truncated(input, at, last, "truncated data")
}

#[cfg(test)]
mod tests {
    use super::*;
    use hotloop_mersenne::Twister;

    #[test]
    fn every_unicode_codec_round_trips() {
        let mut random = Twister::from_key(&[5]);
        let wide = [Endian::Little, Endian::Big].map(|endian| [Codec::Utf16(endian), Codec::Utf32(endian)]).concat();
        for codec in wide.into_iter().chain([Codec::Utf7, Codec::Utf8, Codec::UnicodeEscape]).cycle().take(2000) {
            let text: TextBuf =
                [7, 7, 11, 7, 20, 15, 7].into_iter().map(|bits| random.bits(bits) as u32 & !0x800).collect();
            let (mut bytes, mut decoded) = (Vec::new(), TextBuf::new());
            codec.encode(text.text(), 0, &mut bytes).unwrap();
            let cut = random.next_u32() as usize % bytes.len();
            let resume = codec.decode(&bytes[..cut], 0, false, &mut decoded).unwrap();
            assert_eq!(codec.decode(&bytes, resume, true, &mut decoded), Ok(bytes.len()));
            assert_eq!(decoded, text, "{codec:?}");
        }
    }

    #[test]
    fn faults_cover_what_python_reports() {
        let decode = |input| Codec::Utf8.decode(input, 0, true, &mut TextBuf::new()).unwrap_err();
        assert_eq!(decode(b"a\xe2\x82z"), Fault { start: 1, end: 3, reason: "invalid continuation byte" });
        assert_eq!(decode(b"\xf0\x9f"), Fault { start: 0, end: 2, reason: "unexpected end of data" });
        let fault = Codec::Ascii.encode(Text::Latin1(b"a\xe9\xe9b"), 0, &mut Vec::new()).unwrap_err();
        assert_eq!((fault.start, fault.end), (1, 3));
    }
}
