//! The built-in functions on numbers and characters.

use hotloop_text::TextBuf;
use hotloop_text::format::Spec;
use hotloop_vm::prelude::*;

use crate::int::{self, Integer};
use crate::protocol::template_error;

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

fn with_prefix(Integer(int): Integer, code: char) -> PyResult<TextBuf> {
    let (spec, mut out) = (Spec { alternate: true, code: Some(code.into()), ..Spec::default() }, TextBuf::new());
    spec.format_int(&mut out, int.negative, int.limbs()).map(|()| out).map_err(template_error)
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
    fn bin(number: Integer) -> PyResult<TextBuf> {
        with_prefix(number, 'b')
    }

    /// An integer in octal, with the prefix `0o`.
    fn oct(number: Integer) -> PyResult<TextBuf> {
        with_prefix(number, 'o')
    }

    /// An integer in hexadecimal, with the prefix `0x`.
    fn hex(number: Integer) -> PyResult<TextBuf> {
        with_prefix(number, 'x')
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
