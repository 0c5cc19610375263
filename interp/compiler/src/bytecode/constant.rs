//! What the compiler needs to know about constants.

use std::fmt::{self, Write};

use num_bigint::BigInt;

use super::Constant;

impl From<BigInt> for Constant {
    fn from(value: BigInt) -> Constant {
        i64::try_from(&value).map_or(Constant::BigInt(value), Constant::Int)
    }
}

impl Constant {
    pub fn is_true(&self) -> bool {
        match self {
            Constant::None => false,
            Constant::Bool(truth) => *truth,
            Constant::Int(value) => *value != 0,
            Constant::Float(value) => *value != 0.0,
            Constant::Complex(real, imaginary) => *real != 0.0 || *imaginary != 0.0,
            Constant::Str(text) => !text.is_empty(),
            Constant::Bytes(bytes) => !bytes.is_empty(),
            Constant::Tuple(items) | Constant::FrozenSet(items) => !items.is_empty(),
            Constant::Ellipsis | Constant::BigInt(_) | Constant::WideStr(_) | Constant::Code(_) => true,
        }
    }

    pub fn type_name(&self) -> &'static str {
        match self {
            Constant::None => "NoneType",
            Constant::Ellipsis => "ellipsis",
            Constant::Bool(_) => "bool",
            Constant::Int(_) | Constant::BigInt(_) => "int",
            Constant::Float(_) => "float",
            Constant::Complex(..) => "complex",
            Constant::Str(_) | Constant::WideStr(_) => "str",
            Constant::Bytes(_) => "bytes",
            Constant::Tuple(_) => "tuple",
            Constant::FrozenSet(_) => "frozenset",
            Constant::Code(_) => "code",
        }
    }

    fn code_points(&self) -> Vec<u32> {
        match self {
            Constant::Str(text) => text.chars().map(u32::from).collect(),
            Constant::WideStr(points) => points.to_vec(),
            Constant::Bytes(bytes) => bytes.iter().map(|&byte| byte.into()).collect(),
            _ => Vec::new(),
        }
    }

    /// Concatenates two strings.
    pub(crate) fn append_text(&mut self, more: &Constant) {
        *self = match (&*self, more) {
            (Constant::Str(text), Constant::Str(more)) => Constant::Str([&**text, more].concat().into()),
            _ => Constant::WideStr([self.code_points(), more.code_points()].concat().into()),
        };
    }

    fn write_quoted(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let points = self.code_points();
        let has = |c: char| points.contains(&c.into());
        let quote = if has('\'') && !has('"') { '"' } else { '\'' };
        let is_text = !matches!(self, Constant::Bytes(_));
        write!(f, "{}{quote}", if is_text { "" } else { "b" })?;
        for &point in &points {
            match char::from_u32(point) {
                Some(c @ ('\t' | '\n' | '\r' | '\\')) => write!(f, "{}", c.escape_default())?,
                Some(c) if c == quote => write!(f, "\\{c}")?,
                Some(c @ ' '..='~') => f.write_char(c)?,
                Some(c) if is_text && !c.is_control() && !c.is_whitespace() => f.write_char(c)?,
                _ if point < 0x100 => write!(f, "\\x{point:02x}")?,
                _ => write!(f, "\\u{point:04x}")?,
            }
        }
        f.write_char(quote)
    }
}

/// Source for a float. Rust and Python switch to exponents at nearly the same magnitudes.
fn float_source(value: f64) -> String {
    let text = if value.is_infinite() { format!("{}e309", value.signum()) } else { format!("{value:?}") };
    match text.split_once('e').and_then(|(digits, exponent)| Some((digits, exponent.parse::<i32>().ok()?))) {
        Some((digits, exponent)) if value.is_finite() => format!("{digits}e{exponent:+03}"),
        _ => text,
    }
}

/// Source that evaluates to the constant.
impl fmt::Display for Constant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let joined = |items: &[Constant]| items.iter().map(Constant::to_string).collect::<Vec<_>>().join(", ");
        let part = |value: f64| float_source(value).trim_end_matches(".0").to_owned();
        match self {
            Constant::None => f.write_str("None"),
            Constant::Ellipsis => f.write_str("..."),
            Constant::Bool(truth) => f.write_str(if *truth { "True" } else { "False" }),
            Constant::Int(value) => value.fmt(f),
            Constant::BigInt(value) => value.fmt(f),
            Constant::Float(value) => f.write_str(&float_source(*value)),
            Constant::Complex(real, imaginary) if real.to_bits() == 0 => write!(f, "{}j", part(*imaginary)),
            Constant::Complex(real, imaginary) => {
                write!(
                    f,
                    "({}{}{}j)",
                    part(*real),
                    if imaginary.is_sign_negative() { "" } else { "+" },
                    part(*imaginary)
                )
            }
            Constant::Str(_) | Constant::WideStr(_) | Constant::Bytes(_) => self.write_quoted(f),
            Constant::Tuple(items) => write!(f, "({}{})", joined(items), if items.len() == 1 { "," } else { "" }),
            Constant::FrozenSet(items) => write!(f, "frozenset({{{}}})", joined(items)),
            Constant::Code(unit) => write!(f, "<code {}>", unit.qualified_name),
        }
    }
}
