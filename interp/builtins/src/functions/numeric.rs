//! The built-in functions on numbers and characters.

use hotloop_bigint::limbs::bits_at;
use hotloop_text::escape::HEX_DIGITS;
use hotloop_vm::prelude::*;

use crate::int::{self, Integer};

/// `abs(number)`
#[inline]
pub fn absolute(number: Value) -> PyResult {
    match (number.as_small_int(), number.as_inline_float()) {
        (Some(int), _) => Ok(int.abs().into()),
        (_, Some(float)) => Ok(float.abs().into()),
        _ => number
            .call_special(Special::Abs, &[])
            .unwrap_or_else(|| Err(type_error!("bad operand type for abs(): '{}'", number.type_name()))),
    }
}

/// `pow(base, exponent, modulus)`
pub fn power(base: Value, exponent: Value, modulus: Option<Value>) -> PyResult {
    let Some(modulus) = modulus else { return base.binary(BinaryOp::Pow, exponent) };
    for attempt in hotloop_vm::ops::binary::attempts(BinaryOp::Pow, false, base, exponent) {
        let (receiver, argument) = attempt.operands(base, exponent);
        match attempt.method.call_bound(receiver, &[argument, modulus])? {
            Value::NOT_IMPLEMENTED => {}
            result => return Ok(result),
        }
    }
    if modulus.as_float().is_some() || modulus.downcast::<Complex>().is_some() {
        modulus.call_special(Special::Pow, &[modulus, modulus]).transpose()?;
    }
    let [base, exponent, modulus] = [base, exponent, modulus].map(Value::type_name);
    Err(type_error!("unsupported operand type(s) for ** or pow(): '{base}', '{exponent}', '{modulus}'"))
}

/// An integer in the base that has `bits` to a digit, after a prefix of `0` and `letter`.
#[inline]
fn with_prefix(Integer(int): Integer, letter: u8, bits: u64) -> Gc<Str> {
    let prefix = &[b'-', b'0', letter][usize::from(!int.negative)..];
    Str::build_ascii(prefix.len() + int.bit_length().div_ceil(bits).max(1) as usize, |out| {
        let (head, digits) = out.split_at_mut(prefix.len());
        head.copy_from_slice(prefix);
        for (group, start) in digits.rchunks_mut((64 / bits) as usize).zip((0..).step_by((64 / bits * bits) as usize)) {
            let mut word = bits_at(int.limbs(), start);
            for digit in group.iter_mut().rev() {
                (*digit, word) = (HEX_DIGITS[(word % (1 << bits)) as usize], word >> bits);
            }
        }
    })
}

pub(super) struct Numeric;

#[natives]
impl Numeric {
    /// The absolute value of a number.
    fn abs(x: Value) -> PyResult {
        absolute(x)
    }

    /// The pair `(x // y, x % y)`.
    fn divmod(x: Value, y: Value) -> PyResult {
        if x.is_small_int() && y.is_small_int() { int::divmod(x, y) } else { x.divmod(y) }
    }

    /// `base ** exp`, or with a modulus `base ** exp % mod`, computed efficiently.
    fn pow(
        #[named] base: Value,
        #[named] exp: Value,
        #[named]
        #[or_none]
        r#mod: Option<Value>,
    ) -> PyResult {
        power(base, exp, r#mod)
    }

    /// A number rounded to `ndigits` decimal places, or to an integer. Ties go to the even neighbour.
    fn round(
        #[named] number: Value,
        #[named]
        #[or_none]
        ndigits: Option<Value>,
    ) -> PyResult {
        if let Some(float) = number.as_exact_float() {
            return crate::float::round(float, ndigits);
        }
        let method = number.class().lookup(intern!("__round__"));
        let missing = || type_error!("type {} doesn't define __round__ method", number.type_name());
        method.ok_or_else(missing)?.call_bound(number, ndigits.as_slice())
    }

    /// An integer in binary, with the prefix `0b`.
    fn bin(number: Integer) -> Gc<Str> {
        with_prefix(number, b'b', 1)
    }

    /// An integer in octal, with the prefix `0o`.
    fn oct(number: Integer) -> Gc<Str> {
        with_prefix(number, b'o', 3)
    }

    /// An integer in hexadecimal, with the prefix `0x`.
    fn hex(number: Integer) -> Gc<Str> {
        with_prefix(number, b'x', 4)
    }

    /// The string of the one character with this code point.
    fn chr(i: Value) -> PyResult<Gc<Str>> {
        match i.index_clamped()? {
            code @ 0..0x11_0000 => Ok(Str::from_char(code as u32)),
            _ => Err(value_error!("chr() arg not in range(0x110000)")),
        }
    }

    /// The code point of a string of one character.
    fn ord(character: Value) -> PyResult<u32> {
        let text =
            character.downcast::<Str>().map(Gc::units).or_else(|| crate::bytes::content(character).map(Into::into));
        match text {
            Some(text) if text.len() == 1 => Ok(text.at(0)),
            Some(text) => Err(type_error!("ord() expected a character, but string of length {} found", text.len())),
            None => Err(type_error!("ord() expected string of length 1, but {} found", character.type_name())),
        }
    }
}
