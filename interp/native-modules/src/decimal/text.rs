//! Decimal numbers to and from text.

use hotloop_bigint::limbs;
use hotloop_text::float::Digits;
use hotloop_text::parse;
use hotloop_vm::prelude::*;

use super::number::{Kind, Number, ZERO, view};

/// Exponents are cut off here, which is beyond every limit and leaves room to add them.
const HUGE_EXPONENT: i64 = 3_000_000_000_000_000_000;

fn integer<'a>(digits: impl Iterator<Item = &'a u8>) -> Option<Value> {
    let values: Option<Digits> = digits.map(|digit| digit.is_ascii_digit().then(|| digit - b'0')).collect();
    Some(Int::from_limbs(false, &limbs::from_digits(&values?, 10)))
}

/// The number that a text with no spaces or underscores stands for.
pub(super) fn parse(text: &[u8]) -> Option<Number> {
    let (negative, text) = parse::split_sign(text);
    if text.first()?.is_ascii_alphabetic() {
        let (kind, coefficient) = match &text.to_ascii_lowercase()[..] {
            b"inf" | b"infinity" => (Kind::Infinite, ZERO),
            [b'n', b'a', b'n', payload @ ..] => (Kind::QuietNan, integer(payload.iter())?),
            [b's', b'n', b'a', b'n', payload @ ..] => (Kind::SignalingNan, integer(payload.iter())?),
            _ => return None,
        };
        return Some(Number { coefficient, exponent: 0, negative, kind });
    }
    let mut parts = text.splitn(2, |byte| byte.eq_ignore_ascii_case(&b'e'));
    let mut coefficient = parts.next()?.splitn(2, |&byte| byte == b'.');
    let (whole, fraction) = (coefficient.next()?, coefficient.next().unwrap_or_default());
    let (is_small, exponent) = parse::split_sign(parts.next().unwrap_or(b"0"));
    if exponent.is_empty() || whole.len() + fraction.len() == 0 {
        return None;
    }
    let exponent =
        integer(exponent.iter())?.as_small_int().unwrap_or(i64::MAX).min(HUGE_EXPONENT) * if is_small { -1 } else { 1 };
    Some(Number::finite(negative, integer(whole.iter().chain(fraction))?, exponent - fraction.len() as i64))
}

pub(super) fn digits(coefficient: Value) -> Digits {
    match coefficient.as_small_int() {
        Some(small) => Digits::from_slice(itoa::Buffer::new().format(small).as_bytes()),
        None => limbs::to_digits(view(coefficient).limbs(), 10).into(),
    }
}

/// `str(number)`. `exponent_mark` is asked only if one is needed.
pub(super) fn to_text(number: Number, exponent_mark: impl FnOnce() -> PyResult<char>) -> PyResult<Gc<Str>> {
    let (digits, mut out) = (digits(number.coefficient), Digits::new());
    let point = number.exponent + digits.len() as i64;
    let payload = if number.coefficient == ZERO { &[][..] } else { &digits };
    let exponent;
    let parts: [&[u8]; 4] = match number.kind {
        Kind::Infinite => [b"Infinity", b"", b"", b""],
        Kind::QuietNan => [b"NaN", payload, b"", b""],
        Kind::SignalingNan => [b"sNaN", payload, b"", b""],
        Kind::Finite if number.exponent == 0 => [&digits, b"", b"", b""],
        Kind::Finite if number.exponent < 0 && point > 0 => {
            [&digits[..point as usize], b".", &digits[point as usize..], b""]
        }
        Kind::Finite if number.exponent < 0 && point > -6 => [b"0.", &b"00000"[..-point as usize], &digits, b""],
        Kind::Finite => {
            exponent = format!("{}{:+}", exponent_mark()?, point - 1);
            [&digits[..1], if digits.len() > 1 { b"." } else { b"" }, &digits[1..], exponent.as_bytes()]
        }
    };
    out.extend(number.negative.then_some(b'-'));
    parts.into_iter().for_each(|part| out.extend_from_slice(part));
    Ok(Str::from_units(&out[..]))
}
