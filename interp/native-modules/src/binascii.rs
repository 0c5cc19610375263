//! `binascii`: bytes to and from ASCII armour, and checksums.

use hotloop_builtins::buffer::Buffer;
use hotloop_builtins::bytes::hex;
use hotloop_vm::prelude::*;

static ERROR: BuiltinType = BuiltinType::exception("binascii.Error", &exceptions::VALUE_ERROR);
static INCOMPLETE: BuiltinType = BuiltinType::exception("binascii.Incomplete", &exceptions::EXCEPTION);

const BASE64: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
/// The value of each base-64 digit, and 64 for other bytes.
const SEXTETS: [u8; 256] = {
    let (mut table, mut value) = ([64; 256], 0);
    while value < 64 {
        table[BASE64[value] as usize] = value as u8;
        value += 1;
    }
    table
};
const MAX_QUOTED_LINE: usize = 76;

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_type(&ERROR);
    module.add_type(&INCOMPLETE);
    module.add_functions(Binascii::NATIVES);
    Ok(())
}

/// A bytes-like object, or a string of ASCII.
struct Ascii(&'static [u8]);

impl FromValue for Ascii {
    fn from_argument(value: Value, _: &dyn Fn(&str) -> Raised) -> PyResult<Ascii> {
        let unsuitable =
            || type_error!("argument should be bytes, buffer or ASCII string, not '{}'", value.type_name());
        match value.downcast::<Str>().map(Gc::as_ascii) {
            Some(Some(text)) => Ok(Ascii(text.as_bytes())),
            Some(None) => Err(value_error!("string argument should contain only ASCII characters")),
            None => Ok(Ascii(Buffer::of(value).ok().flatten().ok_or_else(unsuitable)?.bytes())),
        }
    }
}

/// The starting value of a checksum: the low bits of any integer.
#[derive(Clone, Copy)]
pub(crate) struct Checksum(pub u32);

impl FromValue for Checksum {
    fn from_argument(value: Value, _: &dyn Fn(&str) -> Raised) -> PyResult<Checksum> {
        u32::from_value(value.index()?.binary(BinaryOp::And, u32::MAX.into())?).map(Checksum)
    }
}

/// Up to three bytes as four groups of six bits.
#[inline]
fn sextets(group: &[u8]) -> [u8; 4] {
    let bits = (0..3).fold(0, |bits, index| bits << 8 | u32::from(group.get(index).copied().unwrap_or(0)));
    [18, 12, 6, 0].map(|shift| (bits >> shift & 63) as u8)
}

/// Gathers groups of six bits into bytes.
#[derive(Default)]
struct Gatherer {
    bytes: Vec<u8>,
    pending: u32,
    count: usize,
}

impl Gatherer {
    #[inline]
    fn push(&mut self, sextet: u8) {
        (self.pending, self.count) = (self.pending << 6 | u32::from(sextet), self.count + 1);
        if self.count % 4 != 1 {
            self.bytes.push((self.pending >> (self.count * 6 % 8)) as u8);
        }
    }
}

fn hex_pair(pair: &[u8]) -> Option<u8> {
    let digit = |index: usize| char::from(*pair.get(index)?).to_digit(16);
    Some((digit(0)? << 4 | digit(1)?) as u8)
}

fn push_quoted(out: &mut Vec<u8>, byte: u8) {
    out.extend(format!("={byte:02X}").bytes());
}

struct Binascii;

#[natives]
impl Binascii {
    /// One line of base 64.
    fn b2a_base64(
        data: Buffer,
        #[keyword]
        #[default(true)]
        newline: bool,
    ) -> Gc<Bytes> {
        let bytes = data.bytes();
        let len = bytes.len().div_ceil(3) * 4;
        Bytes::build(len + usize::from(newline), |out| {
            for (digits, group) in out.chunks_exact_mut(4).zip(bytes.chunks(3)) {
                digits.copy_from_slice(&sextets(group).map(|sextet| BASE64[usize::from(sextet)]));
            }
            out[len - (len / 4 * 3 - bytes.len())..len].fill(b'=');
            out[len..].fill(b'\n');
        })
    }

    /// Decodes base 64. Anything else in the data is skipped, or in strict mode is an error.
    fn a2b_base64(
        data: Ascii,
        #[keyword]
        #[default(false)]
        strict_mode: bool,
    ) -> PyResult<Vec<u8>> {
        let (mut out, mut pads) = (Gatherer::default(), 0);
        for (index, &byte) in data.0.iter().enumerate() {
            let (sextet, place) = (SEXTETS[usize::from(byte)], out.count % 4);
            pads += usize::from(byte == b'=');
            let complaint = match byte {
                b'=' if place >= 2 && place + pads <= 4 => continue,
                b'=' if strict_mode && place == 1 => break,
                b'=' if index == 0 => "Leading padding not allowed",
                b'=' => "Excess padding not allowed",
                _ if sextet == 64 => "Only base64 data is allowed",
                _ if strict_mode && pads > 0 && place + pads == 4 => "Excess data after padding",
                _ if strict_mode && pads > 0 => "Discontinuous padding not allowed",
                _ => {
                    out.push(sextet);
                    pads = 0;
                    continue;
                }
            };
            if strict_mode {
                return Err(ERROR.raise(complaint));
            }
        }
        match out.count % 4 {
            1 => Err(ERROR.raise(format_args!(
                "Invalid base64-encoded string: number of data characters ({}) cannot be 1 more than a multiple of 4",
                out.count
            ))),
            place @ 2.. if place + pads < 4 => Err(ERROR.raise("Incorrect padding")),
            _ => Ok(out.bytes),
        }
    }

    /// One line of uuencoding.
    fn b2a_uu(
        data: Buffer,
        #[keyword]
        #[default(false)]
        backtick: bool,
    ) -> PyResult<Vec<u8>> {
        let bytes = data.bytes();
        if bytes.len() > 45 {
            return Err(ERROR.raise("At most 45 bytes at once"));
        }
        let digits = [bytes.len() as u8].into_iter().chain(bytes.chunks(3).flat_map(sextets));
        Ok(digits.map(|digit| if backtick && digit == 0 { b'`' } else { b' ' + digit }).chain(*b"\n").collect())
    }

    /// Decodes one line of uuencoding.
    fn a2b_uu(data: Ascii) -> PyResult<Vec<u8>> {
        let (first, rest) = data.0.split_first().ok_or_else(|| ERROR.raise("Missing length byte"))?;
        let (len, mut rest, mut out) = (usize::from(first.wrapping_sub(b' ') & 63), rest.iter(), Gatherer::default());
        while out.bytes.len() < len {
            match rest.next() {
                None | Some(b'\n' | b'\r') => out.push(0),
                Some(digit @ b' '..=b'`') => out.push((digit - b' ') & 63),
                Some(_) => return Err(ERROR.raise("Illegal char")),
            }
        }
        if rest.all(|byte| b" `\n\r".contains(byte)) { Ok(out.bytes) } else { Err(ERROR.raise("Trailing garbage")) }
    }

    /// The bytes in hexadecimal, with `sep` between groups of `bytes_per_sep`.
    fn b2a_hex(
        #[named] data: Buffer,
        #[named] sep: Option<Value>,
        #[named]
        #[default(1)]
        bytes_per_sep: i32,
    ) -> PyResult {
        Ok(hex::encode(data.bytes(), sep, bytes_per_sep)?.latin1().into())
    }

    /// The same as b2a_hex().
    fn hexlify(
        #[named] data: Buffer,
        #[named] sep: Option<Value>,
        #[named]
        #[default(1)]
        bytes_per_sep: i32,
    ) -> PyResult {
        Self::b2a_hex(data, sep, bytes_per_sep)
    }

    /// The bytes that pairs of hexadecimal digits stand for.
    fn a2b_hex(hexstr: Ascii) -> PyResult<Vec<u8>> {
        if hexstr.0.len() % 2 == 1 {
            return Err(ERROR.raise("Odd-length string"));
        }
        if !hexstr.0.iter().fold(true, |all, digit| all & digit.is_ascii_hexdigit()) {
            return Err(ERROR.raise("Non-hexadecimal digit found"));
        }
        // Neither pass has a branch, so both are vectorised. A letter has bit 6 set.
        let value = |digit: u8| (digit & 15) + 9 * (digit >> 6);
        Ok(hexstr.0.as_chunks().0.iter().map(|&[high, low]| value(high) << 4 | value(low)).collect())
    }

    /// The same as a2b_hex().
    fn unhexlify(hexstr: Ascii) -> PyResult<Vec<u8>> {
        Self::a2b_hex(hexstr)
    }

    /// Decodes quoted-printable data. In a header, an underscore is a space.
    fn a2b_qp(
        #[named] data: Ascii,
        #[named]
        #[default(false)]
        header: bool,
    ) -> Vec<u8> {
        let (mut rest, mut out) = (data.0, Vec::new());
        while let [first, tail @ ..] = rest {
            let (byte, skipped) = match (*first, tail) {
                (b'=', []) => (None, 0),
                (b'=', [b'\n' | b'\r', ..]) => {
                    (None, tail.iter().position(|&byte| byte == b'\n').map_or(tail.len(), |at| at + 1))
                }
                (b'=', [b'=', ..]) => (Some(b'='), 1),
                (b'=', _) if let Some(byte) = hex_pair(tail) => (Some(byte), 2),
                (b'_', _) if header => (Some(b' '), 0),
                (byte, _) => (Some(byte), 0),
            };
            out.extend(byte);
            rest = &tail[skipped..];
        }
        out
    }

    /// Encodes data as quoted-printable. In text, line breaks are kept as they are.
    fn b2a_qp(
        #[named] data: Buffer,
        #[named]
        #[default(false)]
        quotetabs: bool,
        #[named]
        #[default(true)]
        istext: bool,
        #[named]
        #[default(false)]
        header: bool,
    ) -> Vec<u8> {
        let (mut rest, mut out, mut column) = (data.bytes(), Vec::new(), 0);
        let uses_crlf = rest.iter().position(|&byte| byte == b'\n').is_some_and(|at| rest[..at].ends_with(b"\r"));
        let line_end: &[u8] = if uses_crlf { b"\r\n" } else { b"\n" };
        while let &[byte, ref tail @ ..] = rest {
            if let Some(next_line) = rest.strip_prefix(b"\r\n").or(rest.strip_prefix(b"\n")).filter(|_| istext) {
                out.pop_if(|last| matches!(last, b' ' | b'\t'))
                    .into_iter()
                    .for_each(|space| push_quoted(&mut out, space));
                out.extend(line_end);
                (rest, column) = (next_line, 0);
                continue;
            }
            let quoted = match byte {
                b'_' => header,
                b'.' => column == 0 && matches!(tail, [] | [b'\n' | b'\r' | 0, ..]),
                b'\r' | b'\n' => !istext,
                b' ' | b'\t' => quotetabs || tail.is_empty(),
                _ => byte == b'=' || !byte.is_ascii_graphic(),
            };
            let width = if quoted { 3 } else { 1 };
            if column + width >= MAX_QUOTED_LINE && (quoted || !matches!(tail, [] | [b'\n', ..])) {
                out.push(b'=');
                out.extend(line_end);
                column = 0;
            }
            if quoted {
                push_quoted(&mut out, byte)
            } else {
                out.push(if header && byte == b' ' { b'_' } else { byte })
            }
            (rest, column) = (tail, column + width);
        }
        out
    }

    /// The CRC-32 of the data, going on from `crc`.
    fn crc32(
        data: Buffer,
        #[default(Checksum(0))]
        #[shown("0")]
        crc: Checksum,
    ) -> u32 {
        zlib_rs::crc32::crc32(crc.0, data.bytes())
    }

    /// The CRC-CCITT of the data, going on from `crc`.
    fn crc_hqx(data: Buffer, crc: Checksum) -> u16 {
        let shift = |crc: u16, _| crc << 1 ^ if crc >> 15 == 1 { 0x1021 } else { 0 };
        data.bytes().iter().fold(crc.0 as u16, |crc, &byte| (0..8).fold(crc ^ u16::from(byte) << 8, shift))
    }
}
