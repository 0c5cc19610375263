//! Hashing. Numbers and tuples hash as in CPython, so that sets of them come out in the same order.

use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};
use std::sync::OnceLock;

use hotloop_text::siphash::Key;

use crate::thread::SharedUnchecked;
use crate::types::CoreShape;
use crate::{
    Bytes, Complex, Gc, IntView, PyResult, Set, Special, Str, Tuple, Value, exceptions, thread, type_error, types,
};

const MODULUS: u64 = (1 << 61) - 1;
const INFINITY: i64 = 314_159;
const NONE: i64 = 0xfca8_6420;

/// -1 is never a hash.
#[inline(always)]
pub fn finish(hash: i64) -> i64 {
    if hash == -1 { -2 } else { hash }
}

#[inline(always)]
fn with_sign(negative: bool, magnitude: u64) -> i64 {
    finish(if negative { -(magnitude as i64) } else { magnitude as i64 })
}

#[inline(always)]
pub fn of_i64(value: i64) -> i64 {
    if value.unsigned_abs() < MODULUS { finish(value) } else { with_sign(value < 0, value.unsigned_abs() % MODULUS) }
}

pub fn of_int(value: IntView<'_>) -> i64 {
    let step = |rest: u128, &limb: &u64| (rest << 64 | u128::from(limb)) % u128::from(MODULUS);
    with_sign(value.negative, value.limbs().iter().rev().fold(0, step) as u64)
}

pub fn of_float(value: f64) -> i64 {
    if f64::from(value as i32) == value {
        return finish((value as i32).into());
    }
    if !value.is_finite() {
        return if value.is_nan() { 0 } else { INFINITY * value.signum() as i64 };
    }
    let (fraction, exponent) = (value.to_bits() & ((1 << 52) - 1), (value.to_bits() >> 52 & 0x7ff) as i32);
    let (mantissa, exponent) = if exponent == 0 { (fraction, -1074) } else { (fraction | 1 << 52, exponent - 1075) };
    // Modulo 2**61 - 1, multiplying by a power of two is a rotation.
    let turn = exponent.rem_euclid(61) as u32;
    with_sign(value < 0.0, (mantissa << turn) & MODULUS | mantissa >> (61 - turn))
}

pub fn of_complex(number: Gc<Complex>) -> i64 {
    let of_part = |part: f64| if part.is_nan() { of_identity(number.into()) } else { of_float(part) };
    finish(of_part(number.real).wrapping_add(of_part(number.imag).wrapping_mul(1_000_003)))
}

/// The hash of the frozen set with these members.
pub fn of_members(set: Gc<Set>) -> i64 {
    let shuffle = |hash: u64| (hash ^ 89_869_747 ^ hash << 16).wrapping_mul(3_644_798_167);
    let mixed = set.members().fold(0, |mixed, (_, hash)| mixed ^ shuffle(hash as u64));
    let mixed = mixed ^ (set.len() as u64 + 1).wrapping_mul(1_927_868_237);
    match (mixed ^ mixed >> 11 ^ mixed >> 25).wrapping_mul(69_069).wrapping_add(907_133_923) as i64 {
        -1 => 590_923_713,
        hash => hash,
    }
}

pub fn of_frozen_set(set: Gc<Set>) -> i64 {
    let hash = set.hash.get().unwrap_or_else(|| of_members(set));
    set.hash.set(Some(hash));
    hash
}

/// Chosen afresh by each process, so that no input can be prepared to collide, unless a seed fixes it first.
static KEY: OnceLock<Key> = OnceLock::new();

/// Makes the hashes of strings those of CPython with this `PYTHONHASHSEED`. Call it before any string is hashed.
pub fn set_seed(seed: u32) {
    KEY.get_or_init(|| Key::from_seed(seed));
}

/// Also the hash of a string's units. The empty input gives zero.
#[inline]
pub fn of_bytes(bytes: &[u8]) -> i64 {
    let key = KEY.get_or_init(|| Key(RandomState::new().hash_one(0), RandomState::new().hash_one(1)));
    if bytes.is_empty() { 0 } else { finish(key.hash(bytes) as i64) }
}

pub fn of_identity(value: Value) -> i64 {
    finish(value.bits().rotate_right(4) as i64)
}

#[inline]
pub fn of_tuple(items: &[Value]) -> PyResult<i64> {
    mix(items, of_item)
}

/// [`mix`], remembered for tuples that are long or nested. Tuples have no room for a hash, so it goes in a table by
/// address. An entry cannot be mistaken for a later tuple's: that one is marked only when it overwrites the entry.
#[inline(always)]
fn mix_once<E>(tuple: Gc<Tuple>, hash_of: impl Fn(Value) -> Result<i64, E>) -> Result<i64, E> {
    const ENTRIES: usize = 4096;
    const REMEMBERED: u8 = 1;
    // SAFETY: the promise made to `attach`.
    static RECENT: SharedUnchecked<[Cell<(usize, i64)>; ENTRIES]> =
        unsafe { SharedUnchecked::new([const { Cell::new((0, 0)) }; ENTRIES]) };
    let entry = &RECENT[tuple.address() / 16 % ENTRIES];
    let marks = &tuple.header().extra;
    if marks.get() & REMEMBERED != 0 && entry.get().0 == tuple.address() {
        return Ok(entry.get().1);
    }
    let hash = mix(tuple.items(), hash_of)?;
    if tuple.len() > 4 || tuple.iter().any(|item| item.downcast::<Tuple>().is_some()) {
        // SAFETY: a tuple's extra byte is only this flag.
        unsafe { marks.set(marks.get() | REMEMBERED) };
        entry.set((tuple.address(), hash));
    }
    Ok(hash)
}

#[inline(never)]
fn of_nested_tuple(tuple: Gc<Tuple>) -> PyResult<i64> {
    thread::check_stack(" while hashing").and_then(|()| thread::check_signals())?;
    mix_once(tuple, of_item)
}

#[inline(always)]
fn of_item(item: Value) -> PyResult<i64> {
    item.as_small_int().map_or_else(|| item.hash_boxed(), |small| Ok(of_i64(small)))
}

/// The xxHash mix that tuples use.
#[inline(always)]
fn mix<E>(items: &[Value], hash_of: impl Fn(Value) -> Result<i64, E>) -> Result<i64, E> {
    const PRIMES: [u64; 3] = [11_400_714_785_074_694_791, 14_029_467_366_897_019_727, 2_870_177_450_012_600_261];
    let mut mixed = PRIMES[2];
    for item in items {
        let hash = hash_of(*item)?;
        mixed = mixed.wrapping_add((hash as u64).wrapping_mul(PRIMES[1])).rotate_left(31).wrapping_mul(PRIMES[0]);
    }
    let hash = mixed.wrapping_add(items.len() as u64 ^ PRIMES[2] ^ 3_527_539) as i64;
    Ok(if hash == -1 { 1_546_275_796 } else { hash })
}

impl Value {
    /// `hash(self)`
    #[inline(always)]
    pub fn hash(self) -> PyResult<i64> {
        match self.as_small_int() {
            Some(small) => Ok(of_i64(small)),
            None => self.exact::<Str>().map_or_else(|| self.hash_boxed(), |text| Ok(text.hash())),
        }
    }

    fn hash_boxed(self) -> PyResult<i64> {
        match self.shape_id() {
            CoreShape::TUPLE if let Some(tuple) = self.downcast() => of_nested_tuple(tuple),
            CoreShape::STR if let Some(text) = self.downcast::<Str>() => Ok(text.hash()),
            CoreShape::BYTES if let Some(bytes) = self.downcast::<Bytes>() => Ok(bytes.hash()),
            CoreShape::INT | CoreShape::BOOL if let Some(int) = self.as_int() => Ok(of_int(int)),
            CoreShape::FLOAT if let Some(float) = self.as_float() => Ok(of_float(float)),
            CoreShape::COMPLEX if let Some(number) = self.downcast() => Ok(of_complex(number)),
            CoreShape::FROZENSET if let Some(set) = self.downcast() => Ok(of_frozen_set(set)),
            CoreShape::NONE => Ok(NONE),
            _ if self.class().conclusions().hashes_by_identity => Ok(of_identity(self)),
            _ => self.hash_by_method(),
        }
    }

    #[inline(never)]
    fn hash_by_method(self) -> PyResult<i64> {
        let class = self.class();
        if let Some(tuple) = self.downcast::<Tuple>().filter(|_| class.inherits(Special::Hash, &types::TUPLE)) {
            return of_nested_tuple(tuple);
        }
        let method = class.special(Special::Hash).and_then(Value::non_none);
        let hash =
            method.ok_or_else(|| type_error!("unhashable type: '{}'", self.type_name()))?.call_bound(self, &[])?;
        let int = hash.as_int().ok_or_else(|| type_error!("__hash__ method should return an integer"))?;
        Ok(hash.as_i64().map_or_else(|| of_int(int), finish))
    }

    /// The hash, with an error that says what the value was to be used as, such as `"dict key"`.
    #[inline(always)]
    pub fn hash_as(self, role: &str) -> PyResult<i64> {
        self.hash().map_err(|raised| self.explain_unhashable(raised, role))
    }

    #[cold]
    fn explain_unhashable(self, raised: crate::Raised, role: &str) -> crate::Raised {
        match raised.value().str() {
            Ok(reason) if raised.value().class() == exceptions::TYPE_ERROR.get() => {
                type_error!("cannot use '{}' as a {role} ({reason})", self.class().full_name())
            }
            _ => raised,
        }
    }

    /// The hash, if it is that of a number, a string, a frozen set, an object's identity, or a small tree of tuples of those.
    #[inline(always)]
    pub fn hash_without_python(self) -> Option<i64> {
        match self.as_small_int() {
            Some(small) => Some(of_i64(small)),
            None if let Some(text) = self.exact::<Str>() => Some(text.hash()),
            None if let Some(bytes) = self.exact::<Bytes>() => Some(bytes.hash()),
            None => self.hash_plainly(6),
        }
    }

    fn hash_plainly(self, depth: u8) -> Option<i64> {
        let inherits = |base| self.class().inherits(Special::Hash, base);
        match (self.shape_id(), self.downcast::<Tuple>()) {
            (shape, Some(tuple)) if shape == CoreShape::TUPLE || inherits(&types::TUPLE) => {
                let depth = depth.checked_sub(1)?;
                let hash = |item: Value| match item.as_small_int() {
                    Some(small) => Ok(of_i64(small)),
                    None if let Some(text) = item.exact::<Str>() => Ok(text.hash()),
                    None if let Some(bytes) = item.exact::<Bytes>() => Ok(bytes.hash()),
                    None => item.hash_plainly(depth).ok_or(()),
                };
                mix_once(tuple, hash).ok()
            }
            (
                CoreShape::STR
                | CoreShape::BYTES
                | CoreShape::INT
                | CoreShape::BOOL
                | CoreShape::FLOAT
                | CoreShape::COMPLEX
                | CoreShape::FROZENSET
                | CoreShape::NONE,
                _,
            ) => self.hash_boxed().ok(),
            _ => self.class().conclusions().hashes_by_identity.then(|| of_identity(self)),
        }
    }
}
