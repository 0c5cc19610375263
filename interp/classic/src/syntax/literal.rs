//! The values of numbers and strings.

use std::iter::Peekable;
use std::str::Chars;

use hotloop_compiler::ast::Constant;
use num_bigint::BigInt;

/// `None` if a digit does not suit the base.
pub fn number(text: &str) -> Option<Constant> {
    let text = text.to_ascii_lowercase();
    let digits = text.trim_end_matches('l');
    let (radix, digits) = match digits.as_bytes() {
        [b'0', b'x', ..] => (16, &digits[2..]),
        [b'0', b'o', ..] => (8, &digits[2..]),
        [b'0', b'b', ..] => (2, &digits[2..]),
        [.., b'j'] => return digits.trim_end_matches('j').parse().ok().map(|part| Constant::Complex(0.0, part)),
        _ if digits.contains(['.', 'e']) => return digits.parse().ok().map(Constant::Float),
        [b'0', ..] => (8, digits),
        _ => (10, digits),
    };
    BigInt::parse_bytes(digits.as_bytes(), radix).map(Constant::from)
}

/// The constant for these code points.
pub fn text(points: Vec<u32>) -> Constant {
    let plain: Option<String> = points.iter().map(|&point| char::from_u32(point)).collect();
    plain.map_or_else(|| Constant::WideStr(points.into()), |text| Constant::Str(text.into()))
}

/// Appends the code points of a string token, in which each character of the source stands for a byte. A Unicode
/// literal reads those bytes as UTF-8 if they are.
pub fn push_string(points: &mut Vec<u32>, token: &str, unicode_by_default: bool) -> Result<(), &'static str> {
    let (prefix, quoted) = token.split_at(token.find(['"', '\'']).unwrap_or(0));
    let has = |letter: char| prefix.to_ascii_lowercase().contains(letter);
    let quote = if quoted.len() >= 6 && (quoted.starts_with("'''") || quoted.starts_with("\"\"\"")) { 3 } else { 1 };
    let (body, is_unicode) = (&quoted[quote..quoted.len() - quote], has('u') || unicode_by_default && !has('b'));
    let bytes = || body.chars().map(|character| u8::try_from(character).ok()).collect::<Option<Vec<_>>>();
    let decoded = is_unicode.then(|| String::from_utf8(bytes()?).ok()).flatten();
    let mut rest = decoded.as_deref().unwrap_or(body).chars().peekable();
    while let Some(character) = rest.next() {
        let Some(letter) = rest.next_if(|_| character == '\\') else {
            points.push(character.into());
            continue;
        };
        match letter {
            'u' | 'U' if is_unicode => {
                let point =
                    hexadecimal(&mut rest, if letter == 'u' { 4 } else { 8 }).filter(|&point| point <= 0x10_ffff);
                points.push(point.ok_or("(unicode error) invalid \\u escape")?);
            }
            _ if has('r') => points.extend(['\\', letter].map(u32::from)),
            'N' if is_unicode => return Err("\\N{...} is not supported in classic source"),
            '\n' => {}
            'x' => points.push(hexadecimal(&mut rest, 2).ok_or("invalid \\x escape")?),
            '0'..='7' => {
                let later = (0..2).map_while(|_| rest.next_if(|digit| digit.is_digit(8)));
                let value = [letter].into_iter().chain(later).fold(0, |value, digit| value * 8 + (digit as u32 & 7));
                points.push(if is_unicode { value } else { value & 0xff });
            }
            _ => match "\\'\"abfnrtv".find(letter) {
                Some(index) => points.push(b"\\'\"\x07\x08\x0c\n\r\t\x0b"[index].into()),
                None => points.extend(['\\', letter].map(u32::from)),
            },
        }
    }
    Ok(())
}

fn hexadecimal(rest: &mut Peekable<Chars<'_>>, count: usize) -> Option<u32> {
    (0..count).try_fold(0, |value, _| Some(value << 4 | rest.next()?.to_digit(16)?))
}
