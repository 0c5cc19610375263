//! The templates of `str.format`: literal text and `{name!conversion:spec}` fields.

use super::spec::read_number;
use super::{FormatError, invalid};
use crate::units::{Text, Unit};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field<'a> {
    pub name: Text<'a>,
    pub conversion: Option<u32>,
    pub spec: Text<'a>,
}

/// Literal text, and the field that follows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Piece<'a> {
    pub literal: Text<'a>,
    pub field: Option<Field<'a>>,
}

/// The code point at `index` as a byte to match on; all that is not Latin-1 looks alike.
#[inline(always)]
fn byte_at(text: Text<'_>, index: usize) -> Option<u8> {
    text.get(index).map(|code| code.min(0xff) as u8)
}

/// Takes the next piece off the front of `rest`, which is not empty.
#[inline]
pub fn next_piece<'a>(rest: &mut Text<'a>) -> Result<Piece<'a>, FormatError> {
    let text = std::mem::replace(rest, Text::EMPTY);
    let Some(brace) =
        crate::with_units!(text, units => units.iter().position(|unit| matches!(unit.code(), 0x7b | 0x7d)))
    else {
        return Ok(Piece { literal: text, field: None });
    };
    match (byte_at(text, brace), byte_at(text, brace + 1)) {
        (first, second) if first == second => {
            *rest = text.skip(brace + 2);
            Ok(Piece { literal: text.slice(0..brace + 1), field: None })
        }
        (Some(b'}'), _) => invalid("Single '}' encountered in format string"),
        (_, None) => invalid("Single '{' encountered in format string"),
        _ => {
            let (field, length) = read_field(text.skip(brace + 1))?;
            *rest = text.skip(brace + 1 + length);
            Ok(Piece { literal: text.slice(0..brace), field: Some(field) })
        }
    }
}

/// The field at the start of `text`, and its length with the closing brace.
#[inline]
fn read_field(text: Text<'_>) -> Result<(Field<'_>, usize), FormatError> {
    let (mut at, mut in_brackets) = (0, false);
    loop {
        match byte_at(text, at) {
            None => return invalid("expected '}' before end of string"),
            Some(byte) if in_brackets => in_brackets = byte != b']',
            Some(b'{') => return invalid("unexpected '{' in field name"),
            Some(b'}' | b':' | b'!') => break,
            Some(byte) => in_brackets = byte == b'[',
        }
        at += 1;
    }
    let mut field = Field { name: text.slice(0..at), conversion: None, spec: Text::EMPTY };
    if byte_at(text, at) == Some(b'!') {
        let Some(conversion) = text.get(at + 1) else {
            return invalid("end of string while looking for conversion specifier");
        };
        field.conversion = Some(conversion).filter(|&code| code != 0);
        at += 2;
        if !matches!(byte_at(text, at), None | Some(b'}' | b':')) {
            return invalid("expected ':' after conversion specifier");
        }
    }
    if byte_at(text, at) == Some(b'}') {
        return Ok((field, at + 1));
    }
    let mut depth = 1;
    for end in at + 1..text.len() {
        match byte_at(text, end) {
            Some(b'{') => depth += 1,
            Some(b'}') if depth == 1 => return Ok((Field { spec: text.slice(at + 1..end), ..field }, end + 1)),
            Some(b'}') => depth -= 1,
            _ => {}
        }
    }
    invalid("unmatched '{' in format spec")
}

/// A part of a field's name that selects an argument or an item.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key<'a> {
    Index(usize),
    Name(Text<'a>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Accessor<'a> {
    Attribute(Text<'a>),
    Item(Key<'a>),
}

#[inline]
fn key(text: Text<'_>) -> Result<Key<'_>, FormatError> {
    let mut end = 0;
    Ok(read_number(text, &mut end)?.filter(|_| end == text.len()).map_or(Key::Name(text), Key::Index))
}

#[inline]
fn split_at_accessor(text: Text<'_>) -> (Text<'_>, Text<'_>) {
    let end = text.iter().position(|code| code == u32::from('.') || code == u32::from('[')).unwrap_or(text.len());
    (text.slice(0..end), text.skip(end))
}

/// The argument that a field names, and the accessors after it.
#[inline]
pub fn split_name(name: Text<'_>) -> Result<(Key<'_>, Text<'_>), FormatError> {
    let (first, accessors) = split_at_accessor(name);
    Ok((key(first)?, accessors))
}

/// Takes the next accessor off the front of `rest`, which is not empty.
pub fn next_accessor<'a>(rest: &mut Text<'a>) -> Result<Accessor<'a>, FormatError> {
    let (opener, text) = (byte_at(*rest, 0), rest.skip(1));
    let name;
    (name, *rest) = match (opener, text.find_ascii(b']')) {
        (Some(b'.'), _) => split_at_accessor(text),
        (Some(b'['), Some(end)) => (text.slice(0..end), text.skip(end + 1)),
        (Some(b'['), None) => return invalid("Missing ']' in format string"),
        _ => return invalid("Only '.' or '[' may follow ']' in format field specifier"),
    };
    if name.is_empty() {
        return invalid("Empty attribute in format string");
    }
    Ok(if opener == Some(b'.') { Accessor::Attribute(name) } else { Accessor::Item(key(name)?) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_nest_and_brackets_hide_punctuation() {
        let mut rest = Text::Latin1(b"a{{{0[:].x!r:{w}}");
        assert_eq!(next_piece(&mut rest), Ok(Piece { literal: Text::Latin1(b"a{"), field: None }));
        let field = next_piece(&mut rest).unwrap().field.unwrap();
        assert_eq!((field.conversion, field.spec, rest), (Some(0x72), Text::Latin1(b"{w}"), Text::EMPTY));
        let (first, mut accessors) = split_name(field.name).unwrap();
        assert_eq!(first, Key::Index(0));
        assert_eq!(next_accessor(&mut accessors), Ok(Accessor::Item(Key::Name(Text::Latin1(b":")))));
        assert_eq!(next_accessor(&mut accessors), Ok(Accessor::Attribute(Text::Latin1(b"x"))));
    }
}
