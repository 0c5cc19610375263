//! Operations on strings and bytes.

use hotloop_vm::gc::ensure_room;
use hotloop_vm::{Bytes, Gc, Str, Value};

use super::{NO_INT, helpers};
use crate::ir::Effect;

/// Any number of this many digits fits a word.
const MAX_DIGITS: usize = 18;

helpers! {
    CONCATENATE: Effect::Pure => fn concatenate(left: Gc<Str>, right: Gc<Str>) -> Value {
        left.concat(right).map_or(Value::UNBOUND, Value::from)
    }

    EQUAL_STRINGS: Effect::Pure => fn equal_strings(left: Gc<Str>, right: Gc<Str>) -> u64 {
        left.equals(right).into()
    }

    ORDER_STRINGS: Effect::Pure => fn order_strings(left: Gc<Str>, right: Gc<Str>) -> i64 {
        left.compare(right) as i64
    }

    /// `int(text)`, for a few ASCII digits.
    PARSE_DIGITS: Effect::Pure => fn parse_digits(text: Gc<Str>) -> i64 {
        let digits = text.latin1().filter(|digits| (1..=MAX_DIGITS).contains(&digits.len()));
        let append = |number: i64, digit: &u8| digit.is_ascii_digit().then(|| number * 10 + i64::from(digit - b'0'));
        digits.and_then(|digits| digits.iter().try_fold(0, append)).unwrap_or(NO_INT)
    }

    CHARACTER: Effect::Pure => fn character(code: u64) -> Value {
        Str::from_char(code as u32).into()
    }

    SINGLE_BYTE: Effect::Pure => fn single_byte(byte: u64) -> Value {
        Bytes::of_byte(byte as u8)
    }

    CONCATENATE_BYTES: Effect::Pure => fn concatenate_bytes(left: Gc<Bytes>, right: Gc<Bytes>) -> Value {
        let join = |()| Bytes::concatenation(left.as_slice(), right.as_slice()).into();
        ensure_room(left.len + right.len, 1).map_or(Value::UNBOUND, join)
    }
}
