//! Floats as text, and decimal rounding.

use std::io::Write;

use hotloop_float::bits::decompose;
use smallvec::SmallVec;

use crate::TooLarge;

/// The ASCII of a number.
pub type Digits = SmallVec<[u8; 64]>;

/// No float has a non-zero digit this far into its expansion.
const EXACT_DIGITS: usize = 1100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// The shortest digits that read back as the same float.
    Shortest,
    /// `%f`, with this many digits after the point.
    Fixed(usize),
    /// `%e`, with this many digits after the point.
    Scientific(usize),
    /// `%g`, with this many significant digits.
    General(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct Style {
    pub notation: Notation,
    /// Keep the point, and in general notation the trailing zeros.
    pub alternate: bool,
    /// Write whole numbers with `.0`.
    pub point_zero: bool,
}

struct Sink<'a>(&'a mut Digits);

impl Write for Sink<'_> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

fn print(out: &mut Digits, arguments: std::fmt::Arguments<'_>) {
    // The sink accepts everything.
    let _ = Sink(out).write_fmt(arguments);
}

fn push_zeros(out: &mut Digits, count: usize) -> Result<(), TooLarge> {
    out.try_reserve(count).map_err(|_| TooLarge)?;
    out.resize(out.len() + count, b'0');
    Ok(())
}

/// `repr(value)`.
pub fn repr(value: f64) -> Digits {
    if (1e-4..1e15).contains(&value.abs()) {
        return Digits::from_slice(zmij::Buffer::new().format_finite(value).as_bytes());
    }
    shortest(value, true)
}

/// The shortest spelling, with or without `.0` on a whole number.
pub fn shortest(value: f64, point_zero: bool) -> Digits {
    let style = Style { notation: Notation::Shortest, alternate: false, point_zero };
    let mut digits = magnitude(value, style).unwrap_or_default();
    if value.is_sign_negative() && !value.is_nan() {
        digits.insert(0, b'-');
    }
    digits
}

/// `|value| * 10**places` rounded half to even, when machine integers can do it exactly.
#[inline]
fn scaled_exactly(value: f64, places: usize) -> Option<u64> {
    let (mantissa, exponent) = decompose(value);
    if places > 19 || !(-127..0).contains(&exponent) {
        return None;
    }
    let product = u128::from(mantissa) * u128::from(10u64.pow(places as u32));
    let (whole, half) = (product >> -exponent, 1 << (-exponent - 1));
    let rest = product & (2 * half - 1);
    u64::try_from(whole + u128::from(rest > half || rest == half && whole & 1 == 1)).ok()
}

fn fixed(value: f64, places: usize) -> Result<Digits, TooLarge> {
    let mut out = Digits::new();
    if let Some(scaled) = scaled_exactly(value, places) {
        let mut buffer = itoa::Buffer::new();
        let digits = buffer.format(scaled).as_bytes();
        out.resize((places + 1).saturating_sub(digits.len()), b'0');
        out.extend_from_slice(digits);
        if places > 0 {
            out.insert(out.len() - places, b'.');
        }
    } else {
        print(&mut out, format_args!("{value:.*}", places.min(EXACT_DIGITS)));
        push_zeros(&mut out, places.saturating_sub(EXACT_DIGITS))?;
    }
    Ok(out)
}

/// The significant digits without trailing zeros, and the decimal exponent of the first.
fn significant_digits(value: f64, count: Option<usize>) -> (Digits, i64) {
    let mut digits = Digits::new();
    match count {
        Some(count) => print(&mut digits, format_args!("{value:.*e}", count.min(EXACT_DIGITS) - 1)),
        None => digits.extend_from_slice(zmij::Buffer::new().format_finite(value).as_bytes()),
    }
    let mut exponent = 0;
    if let Some(mark) = memchr::memchr(b'e', &digits) {
        exponent = str::from_utf8(&digits[mark + 1..]).ok().and_then(|text| text.parse().ok()).unwrap_or(0);
        digits.truncate(mark);
    }
    exponent += memchr::memchr(b'.', &digits).unwrap_or(digits.len()) as i64 - 1;
    digits.retain(|digit| *digit != b'.');
    let nonzero = |digit: &u8| *digit != b'0';
    match (digits.iter().position(nonzero), digits.iter().rposition(nonzero)) {
        (Some(first), Some(last)) => (Digits::from_slice(&digits[first..=last]), exponent - first as i64),
        _ => (Digits::from_slice(b"0"), 0),
    }
}

/// `|value|` in lower case.
pub fn magnitude(value: f64, style: Style) -> Result<Digits, TooLarge> {
    let value = value.abs();
    if !value.is_finite() {
        return Ok(Digits::from_slice(if value.is_nan() { b"nan" } else { b"inf" }));
    }
    let (count, fixed_below, pad) = match style.notation {
        Notation::Fixed(places) => {
            let mut out = fixed(value, places)?;
            if places == 0 && style.alternate {
                out.push(b'.');
            }
            return Ok(out);
        }
        Notation::Shortest => (None, 16, false),
        Notation::Scientific(places) => (Some(places + 1), -4, true),
        Notation::General(count) => {
            (Some(count.max(1)), count.max(1) as i64 - i64::from(style.point_zero), style.alternate)
        }
    };
    let (mut out, exponent) = significant_digits(value, count);
    if let (Some(count), true) = (count, pad) {
        let missing = count - out.len();
        push_zeros(&mut out, missing)?;
    }
    let scientific = !(-4..fixed_below).contains(&exponent);
    let whole = if scientific { 1 } else { exponent.max(0) as usize + 1 };
    if !scientific && exponent < 0 {
        out.insert_from_slice(0, &b"0000"[..-exponent as usize]);
    }
    out.resize(out.len().max(whole + usize::from(style.point_zero && !scientific)), b'0');
    if out.len() > whole || style.alternate {
        out.insert(whole, b'.');
    }
    if scientific {
        print(&mut out, format_args!("e{exponent:+03}"));
    }
    Ok(out)
}

/// `round(value, places)`; `None` if the result overflows.
pub fn round(value: f64, places: i64) -> Option<f64> {
    if !value.is_finite() || places > 323 {
        return Some(value);
    }
    if places < -308 {
        return Some(0.0 * value);
    }
    let mut digits;
    if let Ok(places) = usize::try_from(places) {
        if let Some(scaled) = scaled_exactly(value, places).filter(|&scaled| scaled < 1 << 53) {
            // Both operands are exact, so the one division rounds correctly.
            return Some((scaled as f64 / 10u64.pow(places as u32) as f64).copysign(value));
        }
        digits = fixed(value.abs(), places).ok()?;
    } else {
        let whole_digits = fixed(value.abs().trunc(), 0).ok()?;
        digits = Digits::new();
        match whole_digits.len() as i64 + places {
            kept @ 1.. => print(&mut digits, format_args!("{:.*e}", kept as usize - 1, value.abs())),
            0 => {
                let exact_half = whole_digits[1..].iter().all(|&digit| digit == b'0') && value.fract() == 0.0;
                let up = whole_digits[0] > b'5' || whole_digits[0] == b'5' && !exact_half;
                print(&mut digits, format_args!("{}e{}", u8::from(up), -places));
            }
            _ => digits.push(b'0'),
        }
    }
    let rounded: f64 = str::from_utf8(&digits).ok()?.parse().ok()?;
    rounded.is_finite().then_some(rounded.copysign(value))
}

/// `value.hex()`.
pub fn to_hex(value: f64) -> String {
    if !value.is_finite() {
        return String::from_utf8_lossy(&repr(value)).into_owned();
    }
    let sign = if value.is_sign_negative() { "-" } else { "" };
    match decompose(value) {
        (0, _) => format!("{sign}0x0.0p+0"),
        (bits, exponent) => format!("{sign}0x{}.{:013x}p{:+}", bits >> 52, bits & ((1 << 52) - 1), exponent + 52),
    }
}

/// `repr(complex(real, imaginary))`.
pub fn complex_repr(real: f64, imaginary: f64) -> Digits {
    let mut tail = shortest(imaginary, false);
    tail.push(b'j');
    if real.to_bits() == 0 {
        return tail;
    }
    let mut out = shortest(real, false);
    out.insert(0, b'(');
    if tail[0] != b'-' {
        out.push(b'+');
    }
    out.extend_from_slice(&tail);
    out.push(b')');
    out
}

#[cfg(test)]
mod tests {
    use super::*;
    use hotloop_float::bits::scale;
    use hotloop_mersenne::Twister;

    #[test]
    fn repr_switches_notation_where_python_does() {
        let cases = [(0.0, "0.0"), (-0.0, "-0.0"), (1e15, "1000000000000000.0"), (1e16, "1e+16"), (1e-4, "0.0001")];
        for (value, text) in cases.into_iter().chain([(1.5e-5, "1.5e-05"), (5e-324, "5e-324"), (-f64::NAN, "nan")]) {
            assert_eq!(&repr(value)[..], text.as_bytes());
        }
    }

    #[test]
    fn the_integer_path_of_fixed_notation_is_exact() {
        let mut random = Twister::from_key(&[2]);
        for _ in 0..20_000 {
            let width = random.next_u32() % 53;
            let value = scale(random.bits(width) as f64, -(random.bits(6) as i64));
            let places = random.bits(4) as usize;
            assert_eq!(&fixed(value, places).unwrap()[..], format!("{value:.places$}").as_bytes());
        }
    }

    #[test]
    fn rounding_is_half_even_on_the_exact_value() {
        let cases = [(2.675, 2, 2.67), (0.125, 2, 0.12), (25.0, -1, 20.0), (5.0, -1, 0.0), (5.5, -1, 10.0)];
        for (value, places, rounded) in cases {
            assert_eq!(round(value, places), Some(rounded));
        }
        assert_eq!(round(1.7e308, -308), None);
    }
}
