//! The codecs that read and write the backslash escapes of literals.

use super::{Fault, truncated};
use crate::escape::{push_escaped, push_numeric};
use crate::units::{Text, TextBuf};

pub(super) fn encode_unicode(text: Text<'_>, raw: bool, out: &mut Vec<u8>) {
    let mut escaped = TextBuf::with_capacity(text.len());
    if raw {
        text.iter().for_each(|code| if code < 0x100 { escaped.push(code) } else { push_numeric(&mut escaped, code) });
    } else {
        push_escaped(&mut escaped, text, None, true);
    }
    out.extend(escaped.text().iter().map(|code| code as u8));
}

/// The value and the length of the leading digits, of which at most `limit` are read.
fn read_digits(input: &[u8], radix: u32, limit: usize) -> (u32, usize) {
    let digits = input.iter().take(limit).map_while(|&byte| char::from(byte).to_digit(radix));
    digits.fold((0, 0), |(value, length), digit| (value * radix + digit, length + 1))
}

/// The code and the length of a one-letter or octal escape; `input` follows the backslash.
fn simple_escape(input: &[u8]) -> Option<(u32, usize)> {
    let letter = b"\\'\"abfnrtv".iter().position(|letter| Some(letter) == input.first());
    let octal = || Some(read_digits(input, 8, 3)).filter(|&(_, length)| length > 0);
    letter.map(|index| (b"\\'\"\x07\x08\x0c\n\r\t\x0b"[index].into(), 1)).or_else(octal)
}

/// An escape that is accepted with a warning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dubious {
    Letter(u8),
    Octal(u32),
}

/// The first escape that deserves a warning. `letters` are those that start a longer escape.
pub fn first_dubious(mut input: &[u8], letters: &[u8]) -> Option<Dubious> {
    loop {
        input = &input[memchr::memchr(b'\\', input)? + 1..];
        let &letter = input.first()?;
        match simple_escape(input) {
            Some((code @ 0x100.., _)) => return Some(Dubious::Octal(code)),
            None if letter != b'\n' && !letters.contains(&letter) => return Some(Dubious::Letter(letter)),
            _ => input = &input[1..],
        }
    }
}

/// Copies up to the next backslash, and returns its index.
fn copy_to_backslash(input: &[u8], at: usize, out: &mut TextBuf) -> Option<usize> {
    let backslash = memchr::memchr(b'\\', &input[at..]).map(|length| at + length);
    out.push_latin1(&input[at..backslash.unwrap_or(input.len())]);
    backslash
}

/// Reads `\x`, `\u` or `\U` at `start`, and returns its code and its end.
fn hex_escape(input: &[u8], start: usize, out_of_range: &'static str) -> Result<(u32, usize), Fault> {
    let (wanted, reason) = match input[start + 1] {
        b'x' => (2, "truncated \\xXX escape"),
        b'u' => (4, "truncated \\uXXXX escape"),
        _ => (8, "truncated \\UXXXXXXXX escape"),
    };
    let (code, length) = read_digits(&input[start + 2..], 16, wanted);
    let end = start + 2 + length;
    match code {
        _ if length < wanted => Err(Fault { start, end, reason }),
        0x110000.. => Err(Fault { start, end, reason: out_of_range }),
        _ => Ok((code, end)),
    }
}

fn named_escape(input: &[u8], start: usize) -> Result<(u32, usize), Fault> {
    let malformed = |end| Fault { start, end, reason: "malformed \\N character escape" };
    let rest = input[start + 2..].strip_prefix(b"{").ok_or(malformed(start + 2))?;
    let length = memchr::memchr(b'}', rest).ok_or(malformed(input.len()))?;
    if length == 0 {
        return Err(malformed(start + 3));
    }
    let end = start + length + 4;
    let character = str::from_utf8(&rest[..length]).ok().and_then(rustpython_unicode::lookup_character);
    Ok((character.ok_or(Fault { start, end, reason: "unknown Unicode character name" })?.into(), end))
}

pub(super) fn decode_unicode(input: &[u8], mut at: usize, last: bool, out: &mut TextBuf) -> Result<usize, Fault> {
    while let Some(start) = copy_to_backslash(input, at, out) {
        let escape =
            match input.get(start + 1) {
                None => return truncated(input, start, last, "\\ at end of string"),
                Some(b'\n') => {
                    at = start + 2;
                    continue;
                }
                Some(b'x' | b'u' | b'U') => hex_escape(input, start, "illegal Unicode character"),
                Some(b'N') => named_escape(input, start),
                _ => Ok(simple_escape(&input[start + 1..])
                    .map_or((0x5c, start + 1), |(code, size)| (code, start + 1 + size))),
            };
        match escape {
            Err(fault) if !last && fault.end == input.len() => return Ok(start),
            _ => at = escape.inspect(|&(code, _)| out.push(code))?.1,
        }
    }
    Ok(input.len())
}

pub(super) fn decode_raw_unicode(input: &[u8], mut at: usize, last: bool, out: &mut TextBuf) -> Result<usize, Fault> {
    while let Some(start) = copy_to_backslash(input, at, out) {
        match input.get(start + 1) {
            None if !last => return Ok(start),
            Some(b'u' | b'U') => match hex_escape(input, start, "\\Uxxxxxxxx out of range") {
                Err(fault) if !last && fault.end == input.len() => return Ok(start),
                escape => at = escape.inspect(|&(code, _)| out.push(code))?.1,
            },
            _ => {
                at = input.len().min(start + 2);
                out.push_latin1(&input[start..at]);
            }
        }
    }
    Ok(input.len())
}

/// Decodes the escapes of a bytes literal from `at`. A fault is a bad `\x`, or a final backslash.
pub fn decode_bytes(input: &[u8], mut at: usize, out: &mut TextBuf) -> Result<(), Fault> {
    while let Some(start) = copy_to_backslash(input, at, out) {
        at = match input.get(start + 1) {
            None => return Err(Fault { start, end: start + 1, reason: "Trailing \\ in string" }),
            Some(b'\n') => start + 2,
            Some(b'x') => hex_escape(input, start, "").inspect(|&(code, _)| out.push(code))?.1,
            _ => {
                let (code, length) = simple_escape(&input[start + 1..]).unwrap_or((0x5c, 0));
                out.push(code & 0xff);
                start + 1 + length
            }
        };
    }
    Ok(())
}
