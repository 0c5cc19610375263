//! Integers to and from text and bytes.

use std::sync::atomic::{AtomicUsize, Ordering};

use hotloop_bigint::limbs;
use hotloop_text::parse::{self, IntError};
use hotloop_vm::gc::ensure_scratch;
use hotloop_vm::prelude::*;

use super::arithmetic::{interruptibly, quadratic, twos_complement};
use crate::buffer::Buffer;

static MAX_STR_DIGITS: AtomicUsize = AtomicUsize::new(4300);
/// Parsing this many digits takes long enough to need interrupting.
const LONG_TEXT: usize = 200_000;
const ADVICE: &str = "use sys.set_int_max_str_digits() to increase the limit";

/// The limit on decimal conversions; 0 is none.
pub fn max_str_digits() -> usize {
    MAX_STR_DIGITS.load(Ordering::Relaxed)
}

pub fn set_max_str_digits(limit: usize) {
    MAX_STR_DIGITS.store(limit, Ordering::Relaxed);
}

/// Refuses an integer with more decimal digits than the limit.
#[inline]
pub fn check_printable(int: IntView<'_>) -> PyResult<()> {
    let limit = max_str_digits();
    let exceeds = || {
        let digits = int.bit_length() as f64 * std::f64::consts::LOG10_2;
        digits > limit as f64 + 2.0 || digits > limit as f64 - 2.0 && limbs::to_digits(int.limbs(), 10).len() > limit
    };
    if int.limbs().len() > 1 && limit != 0 && exceeds() {
        return Err(value_error!("Exceeds the limit ({limit} digits) for integer string conversion; {ADVICE}"));
    }
    Ok(())
}

/// Has `write` append some form of an integer's magnitude. For a huge one, a signal can interrupt that.
#[inline]
pub fn write_digits<T: Send + 'static>(
    out: &mut TextBuf,
    int: IntView<'_>,
    write: impl FnOnce(&mut TextBuf, &[u64]) -> T + Send + 'static,
) -> PyResult<T> {
    if int.limbs().len() <= 1 {
        return Ok(write(out, int.limbs()));
    }
    ensure_scratch(int.bit_length() as usize)?;
    let (text, outcome) =
        interruptibly(quadratic(int.limbs(), int.limbs()).saturating_mul(4), [int.limbs()], |[magnitude]| {
            let mut text = TextBuf::new();
            let outcome = write(&mut text, magnitude);
            (text, outcome)
        })?;
    out.push_text(text.text());
    Ok(outcome)
}

pub fn to_decimal(int: IntView<'_>) -> PyResult {
    if let Some(fitting) = int.to_i128() {
        return Ok(itoa::Buffer::new().format(fitting).into());
    }
    check_printable(int)?;
    let cost = quadratic(int.limbs(), int.limbs()).saturating_mul(4);
    let mut digits = interruptibly(cost, [int.limbs()], |[magnitude]| limbs::to_digits(magnitude, 10))?;
    digits.splice(..0, int.negative.then_some(b'-'));
    Ok(Str::from_units(&digits[..]).into())
}

/// `int(source, base)` for a string or a bytes-like object, which `text` is the ASCII of.
fn from_ascii(source: Value, text: &[u8], base: u32) -> PyResult {
    if let Some(small) = parse::small_int(text, base) {
        return Ok(small.into());
    }
    let limit = max_str_digits();
    let parsed = if text.len() < LONG_TEXT {
        parse::int(text, base, limit)
    } else {
        let owned = text.to_vec();
        hotloop_vm::thread::offload(move || parse::int(&owned, base, limit))?
    };
    match parsed {
        Ok((negative, magnitude)) => Ok(Int::from_limbs(negative, &magnitude)),
        Err(IntError::TooManyDigits(count)) => Err(value_error!(
            "Exceeds the limit ({} digits) for integer string conversion: value has {count} digits; {ADVICE}",
            max_str_digits()
        )),
        Err(IntError::Invalid) => {
            let shown = if source.downcast::<Str>().is_some() { source } else { text.into() }.repr()?;
            Err(value_error!("invalid literal for int() with base {base}: {shown:.200}"))
        }
    }
}

/// `int(source, base)`
pub fn from_text(source: Value, base: u32) -> PyResult {
    if let Some(text) = source.downcast::<Str>() {
        return from_ascii(source, &parse::to_ascii(text.units()), base);
    }
    let bytes = crate::bytes::content(source);
    from_ascii(source, bytes.ok_or_else(|| type_error!("int() can't convert non-string with explicit base"))?, base)
}

/// `int(source)`
pub fn from_object(source: Value) -> PyResult {
    if let Some(float) = source.as_exact_float() {
        return super::from_float(float);
    }
    if source.is_small_int() {
        return Ok(source);
    }
    if source.exact::<Str>().is_some() {
        return from_text(source, 10);
    }
    if let Some(result) = source.call_special(Special::Int, &[]).transpose()? {
        result.check_conversion("__int__", &types::INT)?;
        return result.index();
    }
    if source.class().special(Special::Index).is_some() {
        return source.index();
    }
    if source.downcast::<Str>().is_some() {
        return from_text(source, 10);
    }
    match Buffer::of(source)? {
        Some(buffer) => from_ascii(source, buffer.bytes(), 10),
        None => Err(type_error!(
            "int() argument must be a string, a bytes-like object or a real number, not '{}'",
            source.type_name()
        )),
    }
}

/// The integer whose bytes, least significant first, these are.
pub fn from_little_endian(bytes: &[u8], signed: bool) -> Value {
    let negative = signed && bytes.last().is_some_and(|&top| top >= 0x80);
    Int::build(negative, bytes.len().div_ceil(8), |out| {
        for (limb, chunk) in out.iter_mut().zip(bytes.chunks(8)) {
            let mut word = [if negative { 0xff } else { 0 }; 8];
            word[..chunk.len()].copy_from_slice(chunk);
            *limb = u64::from_le_bytes(word);
        }
        if negative {
            limbs::negate(out);
        }
    })
}

/// The `len` bytes of an integer, least significant first.
pub fn to_little_endian(int: IntView<'_>, len: usize, signed: bool) -> PyResult<Vec<u8>> {
    if int.negative && !signed {
        return Err(error!(OVERFLOW_ERROR, "can't convert negative int to unsigned"));
    }
    let is_lowest = int.negative && limbs::trailing_zeros(int.limbs()) + 1 == int.bit_length();
    if (int.bit_length() + u64::from(signed && !int.is_zero() && !is_lowest)).div_ceil(8) > len as u64 {
        return Err(error!(OVERFLOW_ERROR, "int too big to convert"));
    }
    ensure_scratch(len)?;
    Ok(twos_complement(int, len.div_ceil(8)).iter().flat_map(|limb| limb.to_le_bytes()).take(len).collect())
}
