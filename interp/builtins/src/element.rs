//! Machine numbers, as `memoryview`, `array` and `struct` store them.

use hotloop_float::bits::{from_half, to_half};
use hotloop_vm::prelude::*;

use crate::int::Integer;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Trace)]
pub enum Kind {
    Signed,
    Unsigned,
    Float,
    Bool,
    /// A `bytes` of length one.
    Byte,
    /// A `str` of length one.
    Character,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Trace)]
pub struct Element {
    pub kind: Kind,
    pub size: u8,
}

impl Element {
    /// The element for a format letter, at its native size.
    #[inline]
    pub fn of(letter: u8) -> Option<Element> {
        let integer = if letter.is_ascii_lowercase() { Kind::Signed } else { Kind::Unsigned };
        let (kind, size) = match letter {
            b'b' | b'B' => (integer, 1),
            b'h' | b'H' => (integer, 2),
            b'i' | b'I' => (integer, 4),
            b'l' | b'L' | b'q' | b'Q' | b'n' | b'N' | b'P' => (integer, 8),
            b'e' => (Kind::Float, 2),
            b'f' => (Kind::Float, 4),
            b'd' => (Kind::Float, 8),
            b'?' => (Kind::Bool, 1),
            b'c' => (Kind::Byte, 1),
            b'u' | b'w' => (Kind::Character, 4),
            _ => return None,
        };
        Some(Element { kind, size })
    }

    #[inline(always)]
    pub fn width(self) -> usize {
        self.size.into()
    }

    /// The bits of an element, from exactly its bytes in native order.
    #[inline(always)]
    pub fn load(bytes: &[u8]) -> u64 {
        match *bytes {
            [byte] => byte.into(),
            [a, b] => u16::from_ne_bytes([a, b]).into(),
            [a, b, c, d] => u32::from_ne_bytes([a, b, c, d]).into(),
            _ => bytes.try_into().map_or(0, u64::from_ne_bytes),
        }
    }

    /// The reverse of [`load`](Self::load).
    #[inline(always)]
    pub fn store(bits: u64, bytes: &mut [u8]) {
        match bytes.len() {
            1 => bytes[0] = bits as u8,
            2 => bytes.copy_from_slice(&(bits as u16).to_ne_bytes()),
            4 => bytes.copy_from_slice(&(bits as u32).to_ne_bytes()),
            _ => bytes.copy_from_slice(&bits.to_ne_bytes()),
        }
    }

    #[inline(always)]
    pub fn decode(self, bits: u64) -> PyResult {
        let unused = 64 - 8 * self.size;
        Ok(match (self.kind, self.size) {
            (Kind::Signed, _) => ((bits << unused) as i64 >> unused).into(),
            (Kind::Unsigned, _) => bits.into(),
            (Kind::Float, 8) => f64::from_bits(bits).into(),
            (Kind::Float, 4) => f64::from(f32::from_bits(bits as u32)).into(),
            (Kind::Float, _) => from_half(bits as u16).into(),
            (Kind::Bool, _) => (bits != 0).into(),
            (Kind::Byte, _) => [bits as u8][..].into(),
            (Kind::Character, _) if bits < 0x11_0000 => Str::from_char(bits as u32).into(),
            (Kind::Character, _) => {
                return Err(value_error!("character U+{bits:x} is not in range [U+0000; U+10ffff]"));
            }
        })
    }

    /// The least and the greatest value of an integer element.
    #[inline]
    pub fn limits(self) -> (i128, i128) {
        let count = 1i128 << (8 * self.size);
        if self.kind == Kind::Signed { (-count / 2, count / 2 - 1) } else { (0, count - 1) }
    }

    /// The bits for `value`; `None` if it is of the right type but out of range. Single precision overflows to infinity.
    #[inline(always)]
    pub fn encode(self, value: Value) -> PyResult<Option<u64>> {
        Ok(match (self.kind, self.size) {
            (Kind::Signed | Kind::Unsigned, _) => {
                let (least, greatest) = self.limits();
                Integer::from_value(value)?
                    .0
                    .to_i128()
                    .filter(|int| (least..=greatest).contains(int))
                    .map(|int| int as u64)
            }
            (Kind::Float, 8) => Some(value.to_f64()?.to_bits()),
            (Kind::Float, 4) => Some((value.to_f64()? as f32).to_bits().into()),
            (Kind::Float, _) => to_half(value.to_f64()?).map(u64::from),
            (Kind::Bool, _) => Some(value.is_true()?.into()),
            (Kind::Byte, _) => {
                Some(Gc::<Bytes>::from_value(value)?.as_slice()).filter(|bytes| bytes.len() == 1).map(Element::load)
            }
            (Kind::Character, _) => {
                Some(Gc::<Str>::from_value(value)?).filter(|text| text.len() == 1).map(|text| text.units().at(0).into())
            }
        })
    }
}
