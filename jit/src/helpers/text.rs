//! Operations on strings and bytes.

use hotloop_vm::gc::ensure_room;
use hotloop_vm::{Bytes, Gc, Str, Value};

use super::{NO_INT, helpers};
use crate::ir::Effect;

/// Any number of this many digits fits a word.
const MAX_DIGITS: usize = 18;

helpers! {
    /// A program can tell one string from an equal one, so no two calls count as the same.
    CONCATENATE: Effect::Allocates => fn concatenate(left: Gc<Str>, right: Gc<Str>) -> Option<Gc<Str>> {
        left.concat(right).ok()
    }

    EQUAL_STRINGS: Effect::PURE => fn equal_strings(left: Gc<Str>, right: Gc<Str>) -> u64 {
        left.equals(right).into()
    }

    ORDER_STRINGS: Effect::PURE => fn order_strings(left: Gc<Str>, right: Gc<Str>) -> i64 {
        left.compare(right) as i64
    }

    /// `int(text)`, for a few ASCII digits.
    PARSE_DIGITS: Effect::PURE => fn parse_digits(text: Gc<Str>) -> i64 {
        let digits = text.latin1().filter(|digits| (1..=MAX_DIGITS).contains(&digits.len()));
        let append = |number: i64, digit: &u8| digit.is_ascii_digit().then(|| number * 10 + i64::from(digit - b'0'));
        digits.and_then(|digits| digits.iter().try_fold(0, append)).unwrap_or(NO_INT)
    }

    CHARACTER: Effect::Allocates => fn character(code: u64) -> Gc<Str> {
        Str::from_char(code as u32)
    }

    SINGLE_BYTE: Effect::PURE => fn single_byte(byte: u64) -> Value {
        Bytes::of_byte(byte as u8)
    }

    CONCATENATE_BYTES: Effect::Allocates => fn concatenate_bytes(left: Gc<Bytes>, right: Gc<Bytes>) -> Value {
        let join = |()| Bytes::concatenation(left.as_slice(), right.as_slice()).into();
        ensure_room(left.len + right.len, 1).map_or(Value::UNBOUND, join)
    }
}
