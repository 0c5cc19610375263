//! UTF-7 (RFC 2152): ASCII, with runs of UTF-16 in base 64 between `+` and `-`.

use super::Fault;
use crate::chars::{join_surrogates, utf16_units};
use crate::units::{Text, TextBuf};

const BASE64: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

fn sextet(code: u32) -> Option<u32> {
    BASE64.iter().position(|&byte| u32::from(byte) == code).map(|value| value as u32)
}

fn is_direct(code: u32) -> bool {
    matches!(code, 9 | 10 | 13 | 32..126) && code != u32::from('+') && code != u32::from('\\')
}

pub(super) fn encode(text: Text<'_>, out: &mut Vec<u8>) {
    let mut codes = text.iter().peekable();
    while let Some(code) = codes.next() {
        if is_direct(code) {
            out.push(code as u8);
            continue;
        }
        out.push(b'+');
        if code == u32::from('+') {
            out.push(b'-');
            continue;
        }
        let (mut buffer, mut bits) = (0u32, 0);
        let run = std::iter::once(code).chain(std::iter::from_fn(|| codes.next_if(|&code| !is_direct(code))));
        for unit in run.flat_map(utf16_units) {
            (buffer, bits) = (buffer << 16 | unit, bits + 16);
            while bits >= 6 {
                bits -= 6;
                out.push(BASE64[(buffer >> bits & 63) as usize]);
            }
        }
        if bits > 0 {
            out.push(BASE64[(buffer << (6 - bits) & 63) as usize]);
        }
        if codes.peek().is_none_or(|&next| next == u32::from('-') || sextet(next).is_some()) {
            out.push(b'-');
        }
    }
}

pub(super) fn decode(input: &[u8], mut at: usize, last: bool, out: &mut TextBuf) -> Result<usize, Fault> {
    while let Some(&byte) = input.get(at) {
        let start = at;
        let fault = |end, reason| Err(Fault { start, end, reason });
        at += 1;
        match byte {
            0x80.. => return fault(at, "unexpected special character"),
            b'+' => {}
            _ => {
                out.push(byte.into());
                continue;
            }
        }
        let length = input[at..].iter().take_while(|&&byte| sextet(byte.into()).is_some()).count();
        let (run, terminator) = (&input[at..at + length], input.get(at + length).copied());
        at += length;
        match (length, terminator) {
            (_, None) if !last => return Ok(start),
            (0, Some(b'-')) => out.push_char('+'),
            (0, Some(_)) => return fault(at + 1, "ill-formed sequence"),
            _ => {}
        }
        let (buffer, bits, pending) = decode_run(run, out);
        match terminator {
            None if pending.is_some() || bits >= 6 || buffer != 0 => return fault(at, "unterminated shift sequence"),
            Some(_) if bits >= 6 => return fault(at + 1, "partial character in shift sequence"),
            Some(_) if buffer != 0 => return fault(at + 1, "non-zero padding bits in shift sequence"),
            Some(byte) if byte < 0x80 => out.extend(pending),
            _ => {}
        }
        at += usize::from(terminator == Some(b'-'));
    }
    Ok(at)
}

/// Returns the bits left over, their number, and a high surrogate that still awaits its partner.
fn decode_run(run: &[u8], out: &mut TextBuf) -> (u32, u32, Option<u32>) {
    let (mut buffer, mut bits, mut pending) = (0, 0, None);
    for value in run.iter().filter_map(|&byte| sextet(byte.into())) {
        (buffer, bits) = (buffer << 6 | value, bits + 6);
        if bits < 16 {
            continue;
        }
        bits -= 16;
        let unit = buffer >> bits;
        buffer &= (1 << bits) - 1;
        let high = pending.take();
        if let Some(code) = high.and_then(|high| join_surrogates(high, unit)) {
            out.push(code);
        } else {
            out.extend(high);
            if (0xd800..0xdc00).contains(&unit) { pending = Some(unit) } else { out.push(unit) }
        }
    }
    (buffer, bits, pending)
}
