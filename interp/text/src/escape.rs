//! `repr` and `ascii` of strings and bytes.

use crate::chars::is_printable;
use crate::units::{Text, TextBuf};

pub const HEX_DIGITS: &[u8; 16] = b"0123456789abcdef";

/// Appends `\xhh`, `\uhhhh` or `\Uhhhhhhhh`, whichever is shortest.
pub fn push_numeric(out: &mut TextBuf, code: u32) {
    let (letter, digits) = match code {
        0..0x100 => (b'x', 2),
        0x100..0x10000 => (b'u', 4),
        _ => (b'U', 8),
    };
    out.push_latin1(&[b'\\', letter]);
    out.extend((0..digits).rev().map(|place| u32::from(HEX_DIGITS[(code >> (4 * place) & 15) as usize])));
}

/// Appends `text` as the inside of a literal.
pub fn push_escaped(out: &mut TextBuf, text: Text<'_>, quote: Option<u8>, ascii_only: bool) {
    for code in text.iter() {
        match code {
            9 => out.push_latin1(b"\\t"),
            10 => out.push_latin1(b"\\n"),
            13 => out.push_latin1(b"\\r"),
            _ if code == 0x5c || Some(code) == quote.map(u32::from) => out.push_latin1(&[b'\\', code as u8]),
            32..127 => out.push(code),
            _ if !ascii_only && is_printable(code) => out.push(code),
            _ => push_numeric(out, code),
        }
    }
}

/// The quotation mark that needs less escaping.
pub fn best_quote(text: Text<'_>) -> u8 {
    if text.find_ascii(b'\'').is_some() && text.find_ascii(b'"').is_none() { b'"' } else { b'\'' }
}

fn push_quoted(out: &mut TextBuf, text: Text<'_>, ascii_only: bool) {
    if let Text::Latin1(bytes) = text
        && bytes.iter().fold(true, |plain, byte| plain & matches!(byte, 32..127) & !matches!(byte, b'\'' | b'\\'))
    {
        return [b"'", bytes, b"'"].into_iter().for_each(|part| out.push_latin1(part));
    }
    let quote = best_quote(text);
    out.push(quote.into());
    push_escaped(out, text, Some(quote), ascii_only);
    out.push(quote.into());
}

/// Appends `repr(text)`.
pub fn push_str_repr(out: &mut TextBuf, text: Text<'_>) {
    push_quoted(out, text, false);
}

/// Appends `repr(bytes)`.
pub fn push_bytes_repr(out: &mut TextBuf, bytes: &[u8]) {
    out.push_char('b');
    push_quoted(out, Text::Latin1(bytes), true);
}

/// Escapes all that is not ASCII, as `ascii()` does to a `repr`.
pub fn to_ascii(text: Text<'_>) -> TextBuf {
    let mut out = TextBuf::with_capacity(text.len());
    for code in text.iter() {
        if code < 0x80 { out.push(code) } else { push_numeric(&mut out, code) }
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_and_escapes() {
        let mut out = TextBuf::new();
        push_str_repr(&mut out, Text::Ucs2(&[0x27, 0xe9, 0xa0, 0xd800, 10]));
        push_bytes_repr(&mut out, b"'\"\xe9");
        assert_eq!(out, TextBuf::from(r#""'é\xa0\ud800\n"b'\'"\xe9'"#));
        assert_eq!(to_ascii(TextBuf::from("é😀").text()), TextBuf::from(r"\xe9\U0001f600"));
    }
}
