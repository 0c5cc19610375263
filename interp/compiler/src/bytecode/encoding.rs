//! The stored form of a unit, for the embedded library, `.pyc` files and `marshal`.
//!
//! ```text
//! unit = header, length, body, length, positions
//! ```
//! Numbers are LEB128. The lengths let a reader skip the body and the positions, so that loading a module of
//! the embedded library decodes only the functions that run, and positions only for a traceback.

use std::sync::Arc;

use num_bigint::BigInt;

use super::unit::Lazy;
use super::*;

/// Changes whenever the instructions or their encoding do.
pub const FORMAT_VERSION: u16 = fingerprint(super::instruction::DECLARATION, Intrinsic::ALL.len() as u16 + REVISION);
const REVISION: u16 = 1;
const NESTING_LIMIT: u32 = 200;

const fn fingerprint(text: &str, mut hash: u16) -> u16 {
    let mut index = 0;
    while index < text.len() {
        hash = hash.wrapping_mul(31).wrapping_add(text.as_bytes()[index] as u16);
        index += 1;
    }
    hash
}

pub(super) struct Reader<'a> {
    rest: &'a [u8],
    /// All of the input, if it lives for ever and needs no checking, so that parts can be left for later.
    trusted: Option<&'static [u8]>,
    depth: u32,
}

impl<'a> Reader<'a> {
    pub fn byte(&mut self) -> Option<u8> {
        self.rest.split_off_first().copied()
    }

    fn section(&mut self) -> Option<&'a [u8]> {
        let length = u32::decode(self)?;
        self.rest.split_off(..length as usize)
    }

    fn lazy<T: Encode>(&mut self) -> Option<Lazy<T>> {
        let section = self.section()?;
        match self.trusted {
            Some(all) => Some(Lazy::encoded(&all[all.len() - self.rest.len() - section.len()..][..section.len()])),
            None => T::decode(&mut Reader { rest: section, trusted: None, depth: self.depth }).map(Lazy::from),
        }
    }
}

pub(super) fn decode_trusted<T: Encode>(bytes: &'static [u8]) -> T {
    T::decode(&mut Reader { rest: bytes, trusted: Some(bytes), depth: 0 }).expect("the build encoded it")
}

pub(super) trait Encode: Sized {
    fn encode(&self, out: &mut Vec<u8>);
    fn decode(reader: &mut Reader) -> Option<Self>;

    fn encoded(&self) -> Vec<u8> {
        let mut out = Vec::new();
        self.encode(&mut out);
        out
    }
}

fn put_section(bytes: &[u8], out: &mut Vec<u8>) {
    (bytes.len() as u32).encode(out);
    out.extend_from_slice(bytes);
}

impl Encode for u64 {
    fn encode(&self, out: &mut Vec<u8>) {
        let mut rest = *self;
        while rest >= 0x80 {
            out.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        out.push(rest as u8);
    }

    #[inline]
    fn decode(reader: &mut Reader) -> Option<u64> {
        let (mut value, mut shift) = (0, 0);
        loop {
            let byte = reader.byte()?;
            value |= u64::from(byte & 0x7f).checked_shl(shift)?;
            if byte < 0x80 {
                return Some(value);
            }
            shift += 7;
        }
    }
}

/// Encodes a type as another.
macro_rules! encode_as {
    ($($type:ty => $stored:ty, |$value:ident| $outward:expr, $inward:expr;)*) => {$(
        impl Encode for $type {
            fn encode(&self, out: &mut Vec<u8>) {
                let $value = *self;
                <$stored>::encode(&$outward, out);
            }

            #[inline]
            fn decode(reader: &mut Reader) -> Option<Self> {
                let $value = <$stored>::decode(reader)?;
                $inward
            }
        }
    )*};
}

encode_as! {
    u32 => u64, |value| value.into(), value.try_into().ok();
    u16 => u64, |value| value.into(), value.try_into().ok();
    bool => u64, |value| value.into(), Some(value != 0);
    i64 => u64, |value| (value << 1 ^ value >> 63) as u64, Some((value >> 1) as i64 ^ -((value & 1) as i64));
    f64 => u64, |value| value.to_bits().swap_bytes(), Some(f64::from_bits(value.swap_bytes()));
    Reg => u16, |value| value.0, Some(Reg(value));
    Src => u16, |value| value.0.rotate_left(1), Some(Src(value.rotate_right(1)));
    MaybeReg => u16, |value| value.0.wrapping_add(1), Some(MaybeReg(value.wrapping_sub(1)));
    Site => u32, |value| value.0, Some(Site(value));
    LocalKind => u16, |value| value as u16, {
        [LocalKind::Plain, LocalKind::Cell, LocalKind::Free, LocalKind::Namespace].get(usize::from(value)).copied()
    };
}

macro_rules! encode_fields {
    ($($type:ident { $($field:ident),* })*) => {$(
        impl Encode for $type {
            fn encode(&self, out: &mut Vec<u8>) {
                $(self.$field.encode(out);)*
            }

            fn decode(reader: &mut Reader) -> Option<Self> {
                Some($type { $($field: Encode::decode(reader)?),* })
            }
        }
    )*};
}

encode_fields! {
    Span { start, len }
    Local { name, kind, inlined }
    Handler { start, end, target, exception }
    Loop { header, end }
    Body { instructions, constants, locals, names, sites, handlers, loops }
    CodeUnit {
        name, qualified_name, first_line, flags, positional_count, positional_only_count, keyword_only_count,
        register_count, body, positions
    }
}

impl<T: Encode> Encode for Lazy<T> {
    fn encode(&self, out: &mut Vec<u8>) {
        put_section(&self.get().encoded(), out);
    }

    fn decode(reader: &mut Reader) -> Option<Self> {
        reader.lazy()
    }
}

impl Encode for Box<str> {
    fn encode(&self, out: &mut Vec<u8>) {
        put_section(self.as_bytes(), out);
    }

    fn decode(reader: &mut Reader) -> Option<Self> {
        std::str::from_utf8(reader.section()?).ok().map(Box::from)
    }
}

impl<T: Encode> Encode for Box<[T]> {
    fn encode(&self, out: &mut Vec<u8>) {
        (self.len() as u32).encode(out);
        self.iter().for_each(|item| item.encode(out));
    }

    fn decode(reader: &mut Reader) -> Option<Self> {
        let count = Some(u32::decode(reader)? as usize).filter(|&count| count <= reader.rest.len())?;
        let mut items = Vec::with_capacity(count);
        for _ in 0..count {
            items.push(T::decode(reader)?);
        }
        Some(items.into())
    }
}

/// The position of each instruction.
#[derive(Clone, Debug, Default)]
pub(super) struct SourceMap(pub Box<[Position]>);

/// A zero repeats the position before. Otherwise lines are relative to those before.
impl Encode for SourceMap {
    fn encode(&self, out: &mut Vec<u8>) {
        let mut previous = Position::default();
        for &at in &self.0 {
            let step = i64::from(at.line) - i64::from(previous.line);
            if at == previous {
                out.push(0);
                continue;
            }
            (step + i64::from(step >= 0)).encode(out);
            [at.end_line.wrapping_sub(at.line), at.column, at.end_column].iter().for_each(|part| part.encode(out));
            previous = at;
        }
    }

    fn decode(reader: &mut Reader) -> Option<Self> {
        let (mut positions, mut at) = (Vec::new(), Position::default());
        while !reader.rest.is_empty() {
            let step = i64::decode(reader)?;
            if step != 0 {
                at.line = at.line.wrapping_add((step - i64::from(step > 0)) as u32);
                at.end_line = at.line.wrapping_add(u32::decode(reader)?);
                (at.column, at.end_column) = (u32::decode(reader)?, u32::decode(reader)?);
            }
            positions.push(at);
        }
        Some(SourceMap(positions.into()))
    }
}

impl Encode for Constant {
    fn encode(&self, out: &mut Vec<u8>) {
        fn tagged(tag: u8, out: &mut Vec<u8>) -> &mut Vec<u8> {
            out.push(tag);
            out
        }
        match self {
            Constant::None => out.push(b'N'),
            Constant::Ellipsis => out.push(b'.'),
            Constant::Bool(truth) => out.push(if *truth { b'T' } else { b'F' }),
            Constant::Int(value) => value.encode(tagged(b'i', out)),
            Constant::BigInt(value) => put_section(&value.to_signed_bytes_le(), tagged(b'l', out)),
            Constant::Float(value) => value.encode(tagged(b'f', out)),
            Constant::Complex(real, imaginary) => {
                real.encode(tagged(b'j', out));
                imaginary.encode(out);
            }
            Constant::Str(text) => text.encode(tagged(b's', out)),
            Constant::WideStr(points) => points.encode(tagged(b'w', out)),
            Constant::Bytes(bytes) => put_section(bytes, tagged(b'b', out)),
            Constant::Tuple(items) => items.encode(tagged(b'(', out)),
            Constant::FrozenSet(items) => items.encode(tagged(b'{', out)),
            Constant::Code(unit) => unit.encode(tagged(b'c', out)),
        }
    }

    fn decode(reader: &mut Reader) -> Option<Self> {
        reader.depth = Some(reader.depth + 1).filter(|&depth| depth <= NESTING_LIMIT)?;
        let constant = match reader.byte()? {
            b'N' => Constant::None,
            b'.' => Constant::Ellipsis,
            tag @ (b'T' | b'F') => Constant::Bool(tag == b'T'),
            b'i' => Constant::Int(Encode::decode(reader)?),
            b'l' => BigInt::from_signed_bytes_le(reader.section()?).into(),
            b'f' => Constant::Float(Encode::decode(reader)?),
            b'j' => Constant::Complex(Encode::decode(reader)?, Encode::decode(reader)?),
            b's' => Constant::Str(Encode::decode(reader)?),
            b'w' => Constant::WideStr(
                <Box<[u32]>>::decode(reader).filter(|points| points.iter().all(|&point| point < 0x11_0000))?,
            ),
            b'b' => Constant::Bytes(reader.section()?.into()),
            b'(' => Constant::Tuple(Encode::decode(reader)?),
            b'{' => Constant::FrozenSet(Encode::decode(reader)?),
            b'c' => Constant::Code(Arc::new(Encode::decode(reader)?)),
            _ => return None,
        };
        reader.depth -= 1;
        Some(constant)
    }
}

impl Constant {
    /// Bytes that tell this constant from every other, `0.0` from `-0.0` and `1` from `True` included.
    pub fn identity(&self) -> Vec<u8> {
        self.encoded()
    }
}

impl CodeUnit {
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = FORMAT_VERSION.to_le_bytes().to_vec();
        self.encode(&mut out);
        out
    }

    /// Decodes and verifies a unit of unknown origin.
    pub fn from_bytes(bytes: &[u8]) -> Result<CodeUnit, &'static str> {
        let rest = bytes.strip_prefix(&FORMAT_VERSION.to_le_bytes()).ok_or("the code is from another version")?;
        let unit = CodeUnit::decode(&mut Reader { rest, trusted: None, depth: 0 }).ok_or("the code is damaged")?;
        unit.verify().map(|()| unit)
    }

    /// Decodes, as little as it can, a unit that this build of the compiler encoded.
    pub fn from_embedded(bytes: &'static [u8]) -> CodeUnit {
        decode_trusted(&bytes[size_of_val(&FORMAT_VERSION)..])
    }
}
