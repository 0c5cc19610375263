//! From the bytes of a file to text.

use std::borrow::Cow;

use crate::bytecode::Position;
use crate::error::{Result, syntax_error};

pub enum Decoded<'a> {
    Text(Cow<'a, str>),
    /// The coding line names a codec that only the runtime has.
    NeedsCodec(&'a str),
}

pub fn decode(bytes: &[u8]) -> Result<Decoded<'_>> {
    let line = |line| Position { line, end_line: line, ..Position::default() };
    if looks_like_utf16(bytes) {
        let fault = match bytes[0] {
            mark @ 0xfe.. => format!("Non-UTF-8 code starting with '\\x{mark:02x}' on line 1"),
            _ => "source code cannot contain null bytes".to_owned(),
        };
        return syntax_error(format!("{fault}: the file looks like UTF-16; save it as UTF-8"), Position::default());
    }
    let unmarked = bytes.strip_prefix(b"\xef\xbb\xbf");
    let content = unmarked.unwrap_or(bytes);
    let declared = declared_encoding(content);
    match declared.map(normal_name) {
        None | Some("utf-8") => {}
        Some(other) if unmarked.is_some() => {
            return syntax_error(format!("encoding problem: {other} with BOM"), line(1));
        }
        Some("iso-8859-1") => return Ok(Decoded::Text(content.iter().map(|&byte| char::from(byte)).collect())),
        Some(other) => return Ok(Decoded::NeedsCodec(other)),
    }
    let error = match std::str::from_utf8(content) {
        Ok(text) => return Ok(Decoded::Text(text.into())),
        Err(error) => error,
    };
    let offset = error.valid_up_to();
    let number = 1 + content[..offset].iter().filter(|&&byte| byte == b'\n').count() as u32;
    let byte = content[offset];
    let message = if declared.is_some() || unmarked.is_some() {
        let reason = if (0xc2..=0xf4).contains(&byte) { "invalid continuation byte" } else { "invalid start byte" };
        format!("(unicode error) 'utf-8' codec can't decode byte {byte:#04x} in position {offset}: {reason}")
    } else {
        format!(
            "Non-UTF-8 code starting with '\\x{byte:02x}' on line {number}, but no encoding declared; \
             see https://peps.python.org/pep-0263/ for details"
        )
    };
    let column = content[..offset].iter().rev().take_while(|&&byte| byte != b'\n').count() as u32;
    syntax_error(message, Position { column, end_column: column, ..line(number) })
}

/// By its byte-order mark, or by ASCII characters that alternate with NULs.
fn looks_like_utf16(bytes: &[u8]) -> bool {
    let start = bytes.first_chunk().map(|start: &[u8; 6]| start.map(|byte| byte == 0));
    let alternates = start.is_some_and(|nuls| nuls.windows(2).all(|pair| pair[0] != pair[1]));
    alternates || matches!(bytes, [0xff, 0xfe, _, _, ..] | [0xfe, 0xff, _, _, ..])
}

/// The codec named by a comment on one of the first two lines.
fn declared_encoding(content: &[u8]) -> Option<&str> {
    let first_end = content.iter().position(|byte| matches!(byte, b'\n' | b'\r')).unwrap_or(content.len());
    let (first, rest) = content.split_at(first_end);
    let rest = rest.strip_prefix(b"\r").unwrap_or(rest);
    let second = rest.strip_prefix(b"\n").unwrap_or(rest).split(|byte| matches!(byte, b'\n' | b'\r')).next()?;
    let comments = [first, second].into_iter().map(<[u8]>::trim_ascii_start);
    comments.take_while(|line| line.first().is_none_or(|&byte| byte == b'#')).find_map(|line| {
        let start = line.windows(7).position(|word| word == b"coding:" || word == b"coding=")?;
        let name = line[start + 7..].trim_ascii_start();
        let length = name.iter().take_while(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(byte)).count();
        std::str::from_utf8(&name[..length]).ok().filter(|name| !name.is_empty())
    })
}

fn normal_name(name: &str) -> &str {
    let dashed = name.to_ascii_lowercase().replace('_', "-") + "-";
    if dashed.starts_with("utf-8-") {
        "utf-8"
    } else if ["latin-1-", "iso-8859-1-", "iso-latin-1-"].iter().any(|alias| dashed.starts_with(alias)) {
        "iso-8859-1"
    } else {
        name
    }
}

/// Turns CRLF and CR into LF.
pub fn normalize_newlines(text: &str) -> Cow<'_, str> {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n").into() } else { text.into() }
}

/// Finds the line and column of an offset.
pub(crate) struct LineIndex {
    starts: Vec<u32>,
}

impl LineIndex {
    pub fn new(text: &str) -> LineIndex {
        let later_starts = text.match_indices('\n').map(|(offset, _)| offset as u32 + 1);
        LineIndex { starts: std::iter::once(0).chain(later_starts).collect() }
    }

    pub fn position(&self, start: usize, end: usize) -> Position {
        let (start, end) = (start as u32, end.max(start) as u32);
        let line = self.starts.partition_point(|&offset| offset <= start);
        let on_one_line = self.starts.get(line).is_none_or(|&next| end < next);
        let end_line = if on_one_line { line } else { self.starts.partition_point(|&offset| offset <= end) };
        Position {
            line: line as u32,
            end_line: end_line as u32,
            column: start - self.starts[line - 1],
            end_column: end - self.starts[end_line - 1],
        }
    }
}
