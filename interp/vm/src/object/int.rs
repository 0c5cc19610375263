//! Integers that do not fit the value word.

use std::cmp::Ordering;

use num_bigint::{BigInt, BigUint, Sign};
use smallvec::SmallVec;

use crate::gc::{Trace, Tracer, tail_of};
use crate::{Gc, Type, Value};

/// A sign and a magnitude, whose limbs follow, least significant first, with no leading zero.
///
/// An exact `int` is boxed only if it needs more than 63 bits. An instance of a subclass always is.
#[repr(C)]
pub struct Int {
    /// The number of limbs, negated for a negative number.
    pub signed_len: isize,
}

// SAFETY: it holds no pointer.
unsafe impl Trace for Int {
    fn trace(&self, _: &mut Tracer<'_>) {}
}

impl Int {
    pub const LIMBS_OFFSET: usize = Gc::<Int>::PAYLOAD_OFFSET + size_of::<Int>();

    /// Makes an `int` by letting `fill` write `len` limbs, which start as zeros. Leading zeros are dropped.
    #[inline]
    pub fn build(negative: bool, len: usize, fill: impl FnOnce(&mut [u64])) -> Value {
        // SAFETY: the tail has `len` limbs, cleared before use, and nothing else has seen the object.
        let (int, limbs) = unsafe {
            let int = Gc::with_tail(Int { signed_len: 0 }, len * 8);
            tail_of::<Int, u64>(&int).write_bytes(0, len);
            (int, std::slice::from_raw_parts_mut(tail_of::<Int, u64>(&int), len))
        };
        fill(limbs);
        let len = limbs.iter().rposition(|&limb| limb != 0).map_or(0, |last| last + 1);
        if let Some(small) = as_small(negative, &limbs[..len]) {
            return small;
        }
        let signed_len = if negative { -(len as isize) } else { len as isize };
        // SAFETY: the length is the payload's only field, and no reference to it is held.
        unsafe { ((int.address() + Gc::<Int>::PAYLOAD_OFFSET) as *mut isize).write(signed_len) };
        int.into()
    }

    pub fn from_limbs(negative: bool, limbs: &[u64]) -> Value {
        as_small(negative, limbs).unwrap_or_else(|| Int::build(negative, limbs.len(), |new| new.copy_from_slice(limbs)))
    }

    #[inline(never)]
    pub fn from_i128(value: i128) -> Value {
        match (value.unsigned_abs() as u64, (value.unsigned_abs() >> 64) as u64) {
            (low, 0) => Int::from_limbs(value < 0, &[low]),
            (low, high) => Int::from_limbs(value < 0, &[low, high]),
        }
    }

    /// An instance of a subclass of `int`.
    pub fn new_as(class: Gc<Type>, value: IntView<'_>) -> Value {
        if class == crate::types::INT.get() {
            return value.to_value();
        }
        let limbs = value.limbs();
        let signed_len = if value.negative { -(limbs.len() as isize) } else { limbs.len() as isize };
        // SAFETY: the tail is filled at once.
        unsafe {
            let int = Gc::with_tail_as(class, Int { signed_len }, size_of_val(limbs));
            tail_of::<Int, u64>(&int).copy_from_nonoverlapping(limbs.as_ptr(), limbs.len());
            int.into()
        }
    }

    #[inline]
    fn view(&self) -> IntView<'_> {
        // SAFETY: that many limbs follow the payload.
        let boxed = unsafe { std::slice::from_raw_parts(tail_of(self), self.signed_len.unsigned_abs()) };
        IntView { negative: self.signed_len < 0, single: 0, boxed }
    }
}

#[inline]
fn as_small(negative: bool, limbs: &[u64]) -> Option<Value> {
    match *limbs {
        [] => Some(Value::small_int(0)),
        [limb] => Value::try_small_int(i64::try_from(limb).ok()? * if negative { -1 } else { 1 }),
        _ => None,
    }
}

/// Any integer, small or boxed, as a sign and limbs.
#[derive(Clone, Copy)]
pub struct IntView<'a> {
    pub negative: bool,
    /// The magnitude, if `boxed` is empty.
    single: u64,
    boxed: &'a [u64],
}

impl IntView<'_> {
    /// Least significant first, with no leading zero.
    #[inline]
    pub fn limbs(&self) -> &[u64] {
        if self.single == 0 { self.boxed } else { std::slice::from_ref(&self.single) }
    }

    pub fn is_zero(&self) -> bool {
        self.limbs().is_empty()
    }

    pub fn bit_length(&self) -> u64 {
        self.limbs().last().map_or(0, |top| self.limbs().len() as u64 * 64 - u64::from(top.leading_zeros()))
    }

    #[inline]
    pub fn to_i128(self) -> Option<i128> {
        let magnitude = match *self.limbs() {
            [] => 0,
            [low] => i128::from(low),
            [low, high] => i128::try_from(u128::from(high) << 64 | u128::from(low)).ok()?,
            _ => return None,
        };
        Some(if self.negative { -magnitude } else { magnitude })
    }

    /// The nearest float, unless the number is too large for one.
    pub fn to_f64(self) -> Option<f64> {
        let magnitude = match *self.limbs() {
            [] => 0.0,
            [low] => low as f64,
            [ref below @ .., low, high] => {
                // More than 64 bits are kept, so a sticky bit for the rest makes the one rounding right.
                let sticky = u128::from(below.iter().any(|&limb| limb != 0));
                (u128::from(high) << 64 | u128::from(low) | sticky) as f64 * 2f64.powi(below.len().min(64) as i32 * 64)
            }
        };
        magnitude.is_finite().then_some(if self.negative { -magnitude } else { magnitude })
    }

    pub fn to_bigint(self) -> BigInt {
        let halves = self.limbs().iter().flat_map(|&limb| [limb as u32, (limb >> 32) as u32]);
        let magnitude = BigUint::from_slice(&halves.collect::<SmallVec<[u32; 16]>>());
        BigInt::from_biguint(if self.negative { Sign::Minus } else { Sign::Plus }, magnitude)
    }

    /// The exact `int` of this value.
    pub fn to_value(self) -> Value {
        Int::from_limbs(self.negative, self.limbs())
    }
}

impl From<i64> for IntView<'_> {
    #[inline]
    fn from(value: i64) -> Self {
        IntView { negative: value < 0, single: value.unsigned_abs(), boxed: &[] }
    }
}

impl Ord for IntView<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        let (ours, theirs) = (self.limbs(), other.limbs());
        let magnitudes = ours.len().cmp(&theirs.len()).then_with(|| ours.iter().rev().cmp(theirs.iter().rev()));
        other.negative.cmp(&self.negative).then(if self.negative { magnitudes.reverse() } else { magnitudes })
    }
}

impl PartialOrd for IntView<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for IntView<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.negative == other.negative && self.limbs() == other.limbs()
    }
}

impl Eq for IntView<'_> {}

impl From<&BigInt> for Value {
    fn from(value: &BigInt) -> Value {
        let digits = value.iter_u64_digits();
        Int::build(value.sign() == Sign::Minus, digits.len(), |limbs| {
            limbs.iter_mut().zip(digits).for_each(|(limb, digit)| *limb = digit);
        })
    }
}

impl From<BigInt> for Value {
    fn from(value: BigInt) -> Value {
        Value::from(&value)
    }
}

impl Value {
    /// An `int`, a `bool` or an instance of a subclass. `__index__` plays no part.
    #[inline]
    pub fn as_int<'a>(self) -> Option<IntView<'a>> {
        let inline = self.as_small_int().or_else(|| self.as_bool().map(i64::from));
        // SAFETY: the reference stays on the stack, as the object's own pointer would.
        inline.map(IntView::from).or_else(|| Some(unsafe { self.downcast::<Int>()?.payload() }.view()))
    }

    /// Like [`as_int`](Self::as_int), if the value fits.
    #[inline]
    pub fn as_i64(self) -> Option<i64> {
        self.as_small_int().or_else(|| i64::try_from(self.as_int()?.to_i128()?).ok())
    }
}
