//! Arithmetic on magnitudes: little-endian slices of 64-bit limbs.
//!
//! Inputs are trimmed (no high zero limb; zero is empty). Results go into a buffer that the caller provides, normally
//! the new integer object itself, and may have high zero limbs. The quadratic cases pass to `num-bigint` at the size
//! where its better algorithms repay the copying.

use std::cmp::Ordering;

use num_bigint::BigUint;
use smallvec::{SmallVec, smallvec};

/// A temporary magnitude.
pub type Limbs = SmallVec<[u64; 8]>;

/// Below this many limbs in the shorter factor, schoolbook multiplication wins.
const SCHOOLBOOK_LIMBS: usize = 40;

/// `limbs` without its high zero limbs.
#[inline]
pub fn trim(mut limbs: &[u64]) -> &[u64] {
    while let [rest @ .., 0] = limbs {
        limbs = rest;
    }
    limbs
}

pub fn trim_in_place(limbs: &mut Limbs) {
    limbs.truncate(trim(limbs).len());
}

#[inline]
pub fn compare(left: &[u64], right: &[u64]) -> Ordering {
    left.len().cmp(&right.len()).then_with(|| left.iter().rev().cmp(right.iter().rev()))
}

#[inline]
pub fn bit_length(limbs: &[u64]) -> u64 {
    limbs.last().map_or(0, |top| limbs.len() as u64 * 64 - u64::from(top.leading_zeros()))
}

/// The number of low zero bits, or 0 for zero.
pub fn trailing_zeros(limbs: &[u64]) -> u64 {
    limbs.iter().position(|&limb| limb != 0).map_or(0, |at| at as u64 * 64 + u64::from(limbs[at].trailing_zeros()))
}

/// The 64 bits from bit `start` upwards.
#[inline]
pub fn bits_at(limbs: &[u64], start: u64) -> u64 {
    let limb = |index: u64| u128::from(limbs.get(index as usize).copied().unwrap_or(0));
    ((limb(start / 64) | limb(start / 64 + 1) << 64) >> (start % 64)) as u64
}

/// Runs a carry chain over `long` and `short` into `out`, which is as long as `long`.
#[inline(always)]
fn carry_chain(out: &mut [u64], long: &[u64], short: &[u64], step: impl Fn(u64, u64, bool) -> (u64, bool)) -> bool {
    let (long, long_rest) = long.split_at(short.len());
    let (out, out_rest) = out.split_at_mut(short.len());
    // Blocks of four keep the carry in the processor's flag.
    let (out_blocks, out_tail) = out.as_chunks_mut::<4>();
    let (long_blocks, long_tail) = long.as_chunks::<4>();
    let (short_blocks, short_tail) = short.as_chunks::<4>();
    let mut carry = false;
    for ((out, long), short) in out_blocks.iter_mut().zip(long_blocks).zip(short_blocks) {
        for lane in 0..4 {
            (out[lane], carry) = step(long[lane], short[lane], carry);
        }
    }
    for ((out, &long), &short) in out_tail.iter_mut().zip(long_tail).zip(short_tail) {
        (*out, carry) = step(long, short, carry);
    }
    for (out, &long) in out_rest.iter_mut().zip(long_rest) {
        (*out, carry) = step(long, 0, carry);
    }
    carry
}

#[inline(always)]
fn add_with_carry(left: u64, right: u64, carry: bool) -> (u64, bool) {
    #[cfg(target_arch = "x86_64")]
    {
        let mut sum = 0;
        let carry = std::arch::x86_64::_addcarry_u64(carry.into(), left, right, &mut sum);
        (sum, carry != 0)
    }
    #[cfg(not(target_arch = "x86_64"))]
    left.carrying_add(right, carry)
}

#[inline(always)]
fn subtract_with_borrow(left: u64, right: u64, borrow: bool) -> (u64, bool) {
    #[cfg(target_arch = "x86_64")]
    {
        let mut difference = 0;
        let borrow = std::arch::x86_64::_subborrow_u64(borrow.into(), left, right, &mut difference);
        (difference, borrow != 0)
    }
    #[cfg(not(target_arch = "x86_64"))]
    left.borrowing_sub(right, borrow)
}

/// `out = left + right`; `out` is one limb longer than the longer operand.
pub fn add(out: &mut [u64], left: &[u64], right: &[u64]) {
    let (long, short) = if left.len() >= right.len() { (left, right) } else { (right, left) };
    out[long.len()] = carry_chain(&mut out[..long.len()], long, short, add_with_carry).into();
}

/// `out = large - small`; `out` is as long as `large`.
pub fn subtract(out: &mut [u64], large: &[u64], small: &[u64]) {
    carry_chain(out, large, small, subtract_with_borrow);
}

/// Adds one, and returns the carry.
pub fn increment(limbs: &mut [u64]) -> bool {
    limbs.iter_mut().all(|limb| {
        *limb = limb.wrapping_add(1);
        *limb == 0
    })
}

/// Replaces `limbs` with its two's complement.
pub fn negate(limbs: &mut [u64]) {
    limbs.iter_mut().for_each(|limb| *limb = !*limb);
    increment(limbs);
}

/// `limbs = limbs * factor + addend`, returning the limb that overflows.
pub fn scale_and_add(limbs: &mut [u64], factor: u64, addend: u64) -> u64 {
    limbs.iter_mut().fold(addend, |carry, limb| {
        let (low, high) = limb.carrying_mul(factor, carry);
        *limb = low;
        high
    })
}

/// `out = left * right`; the length of `out` is the sum of the others.
pub fn multiply(out: &mut [u64], left: &[u64], right: &[u64]) {
    let (long, short) = if left.len() >= right.len() { (left, right) } else { (right, left) };
    let Some(&first) = short.first() else { return out.fill(0) };
    if short.len() > SCHOOLBOOK_LIMBS {
        return store(out, &(to_biguint(long) * to_biguint(short)));
    }
    let mut carry = 0;
    for (out, limb) in out.iter_mut().zip(long) {
        (*out, carry) = limb.carrying_mul(first, carry);
    }
    out[long.len()] = carry;
    for (row, &factor) in short.iter().enumerate().skip(1) {
        let mut carry = 0;
        for (out, limb) in out[row..].iter_mut().zip(long) {
            (*out, carry) = limb.carrying_mul_add(factor, *out, carry);
        }
        out[row + long.len()] = carry;
    }
}

/// Divides the two-limb number `high:low` by `divisor`, which is greater than `high`.
#[inline(always)]
pub fn divide_wide(high: u64, low: u64, divisor: u64) -> (u64, u64) {
    assert!(high < divisor);
    #[cfg(target_arch = "x86_64")]
    {
        let (quotient, remainder);
        // SAFETY: `high < divisor`, so the divisor is not zero and the quotient fits: `div` cannot trap.
        unsafe {
            std::arch::asm!("div {}", in(reg) divisor, inout("rax") low => quotient, inout("rdx") high => remainder,
                options(pure, nomem, nostack));
        }
        (quotient, remainder)
    }
    #[cfg(not(target_arch = "x86_64"))]
    {
        let dividend = u128::from(high) << 64 | u128::from(low);
        ((dividend / u128::from(divisor)) as u64, (dividend % u128::from(divisor)) as u64)
    }
}

/// `quotient = dividend / divisor`, returning the remainder; `quotient` is as long as `dividend`.
pub fn divide_by_limb(quotient: &mut [u64], dividend: &[u64], divisor: u64) -> u64 {
    let mut remainder = 0;
    for (out, &limb) in quotient.iter_mut().zip(dividend).rev() {
        (*out, remainder) = divide_wide(remainder, limb, divisor);
    }
    remainder
}

pub fn remainder_by_limb(dividend: &[u64], divisor: u64) -> u64 {
    dividend.iter().rev().fold(0, |remainder, &limb| divide_wide(remainder, limb, divisor).1)
}

/// The trimmed quotient and remainder. `divisor` is not zero.
pub fn divide(dividend: &[u64], divisor: &[u64]) -> (Limbs, Limbs) {
    let (mut quotient, mut remainder): (Limbs, Limbs);
    if dividend.len() < divisor.len() {
        return (Limbs::new(), Limbs::from_slice(dividend));
    } else if let [limb] = *divisor {
        quotient = smallvec![0; dividend.len()];
        remainder = smallvec![divide_by_limb(&mut quotient, dividend, limb)];
    } else {
        quotient = smallvec![0; dividend.len() - divisor.len() + 1];
        remainder = smallvec![0; dividend.len() + 1];
        remainder[..dividend.len()].copy_from_slice(dividend);
        long_divide(&mut quotient, &mut remainder, divisor);
    }
    trim_in_place(&mut quotient);
    trim_in_place(&mut remainder);
    (quotient, remainder)
}

/// Knuth's algorithm D. Only the top limbs that estimate a digit are normalised, which saves three passes.
fn long_divide(quotient: &mut [u64], rest: &mut [u64], divisor: &[u64]) {
    let size = divisor.len();
    let shift = divisor[size - 1].leading_zeros();
    let normalised = |limbs: &[u64], index: usize| {
        let below = if index == 0 { 0 } else { limbs[index - 1] };
        ((u128::from(limbs[index]) << 64 | u128::from(below)) << shift >> 64) as u64
    };
    let (first, second) = (normalised(divisor, size - 1), normalised(divisor, size - 2));
    for position in (0..quotient.len()).rev() {
        let window = &mut rest[position..=position + size];
        let [high, middle, low] = [size, size - 1, size - 2].map(|index| normalised(window, index));
        let mut digit = u64::MAX;
        if high < first {
            let remainder;
            (digit, remainder) = divide_wide(high, middle, first);
            if u128::from(digit) * u128::from(second) > u128::from(remainder) << 64 | u128::from(low) {
                digit -= 1;
            }
        }
        if digit == 0 {
            continue;
        }
        let mut borrow = 0;
        for (limb, &factor) in window.iter_mut().zip(divisor) {
            let (low, high) = factor.carrying_mul(digit, borrow);
            let (difference, wrapped) = limb.overflowing_sub(low);
            (*limb, borrow) = (difference, high + u64::from(wrapped));
        }
        let mut negative;
        (window[size], negative) = window[size].overflowing_sub(borrow);
        while negative {
            digit -= 1;
            let mut carry = false;
            for (limb, &addend) in window.iter_mut().zip(divisor.iter().chain(&[0])) {
                (*limb, carry) = limb.carrying_add(addend, carry);
            }
            negative = !carry;
        }
        quotient[position] = digit;
    }
}

/// `out = limbs << count`; `out` has `count / 64 + 1` more limbs.
pub fn shift_left(out: &mut [u64], limbs: &[u64], count: u64) {
    let (zeros, out) = out.split_at_mut((count / 64) as usize);
    zeros.fill(0);
    let mut carry = 0;
    for (out, &limb) in out.iter_mut().zip(limbs) {
        let wide = u128::from(limb) << (count % 64);
        (*out, carry) = (wide as u64 | carry, (wide >> 64) as u64);
    }
    out[limbs.len()] = carry;
}

/// Fills `out` with the low limbs of `limbs >> count`.
pub fn shift_right(out: &mut [u64], limbs: &[u64], count: u64) {
    for (index, out) in out.iter_mut().enumerate() {
        *out = bits_at(limbs, count + index as u64 * 64);
    }
}

pub fn gcd_of_words(mut left: u64, mut right: u64) -> u64 {
    if left == 0 || right == 0 {
        return left | right;
    }
    let twos = (left | right).trailing_zeros();
    left >>= left.trailing_zeros();
    while right != 0 {
        right >>= right.trailing_zeros();
        (left, right) = (left.min(right), left.abs_diff(right));
    }
    left << twos
}

/// Lehmer's algorithm: runs of Euclid's steps on the top 62 bits are applied to the whole numbers at once.
pub fn gcd(left: &[u64], right: &[u64]) -> Limbs {
    let (large, small) = if compare(left, right).is_ge() { (left, right) } else { (right, left) };
    let (mut large, mut small) = (Limbs::from_slice(large), Limbs::from_slice(small));
    while small.len() > 1 {
        let start = bit_length(&large) - 62;
        let (mut x, mut y) = (bits_at(&large, start) as i64, bits_at(&small, start) as i64);
        let [mut a, mut b, mut c, mut d] = [1i64, 0, 0, 1];
        while y + c != 0 && y + d != 0 {
            let quotient = (x + a) / (y + c);
            if quotient != (x + b) / (y + d) {
                break;
            }
            [a, b, c, d, x, y] = [c, d, a - quotient * c, b - quotient * d, y, x - quotient * y];
        }
        if b == 0 {
            let remainder = divide(&large, &small).1;
            large = std::mem::replace(&mut small, remainder);
            continue;
        }
        small.resize(large.len(), 0);
        let (mut first, mut second) = (0i128, 0i128);
        for (large, small) in large.iter_mut().zip(&mut small) {
            first += i128::from(a) * i128::from(*large) + i128::from(b) * i128::from(*small);
            second += i128::from(c) * i128::from(*large) + i128::from(d) * i128::from(*small);
            (*large, *small) = (first as u64, second as u64);
            (first, second) = (first >> 64, second >> 64);
        }
        trim_in_place(&mut large);
        trim_in_place(&mut small);
    }
    match *small {
        [limb] => smallvec![gcd_of_words(limb, remainder_by_limb(&large, limb))],
        _ => large,
    }
}

/// `base ** exponent % modulus`, for a modulus that is not zero.
pub fn power_modulo(base: &[u64], exponent: &[u64], modulus: &[u64]) -> Limbs {
    let [modulus] = *modulus else {
        return from_biguint(&to_biguint(base).modpow(&to_biguint(exponent), &to_biguint(modulus)));
    };
    let product = |left: u64, right: u64| {
        let (low, high) = left.carrying_mul(right, 0);
        divide_wide(high, low, modulus).1
    };
    let (mut square, mut result) = (remainder_by_limb(base, modulus), 1 % modulus);
    for bit in 0..bit_length(exponent) {
        if exponent[(bit / 64) as usize] >> (bit % 64) & 1 == 1 {
            result = product(result, square);
        }
        square = product(square, square);
    }
    Limbs::from_slice(trim(&[result]))
}

/// The magnitude as `fraction * 2**exponent`, correctly rounded, with `fraction` in `[0.5, 1]`.
pub fn to_scaled_float(limbs: &[u64]) -> (f64, u64) {
    let bits = bit_length(limbs);
    let top = match bits.checked_sub(64) {
        // A sticky bit for all that is dropped makes the conversion round only once.
        Some(dropped) => bits_at(limbs, dropped) | u64::from(trailing_zeros(limbs) < dropped),
        None => limbs.first().map_or(0, |limb| limb << (64 - bits)),
    };
    (top as f64 / 18_446_744_073_709_551_616.0, bits)
}

pub fn to_biguint(limbs: &[u64]) -> BigUint {
    BigUint::new(limbs.iter().flat_map(|&limb| [limb as u32, (limb >> 32) as u32]).collect())
}

pub fn from_biguint(number: &BigUint) -> Limbs {
    number.iter_u64_digits().collect()
}

fn store(out: &mut [u64], number: &BigUint) {
    let mut digits = number.iter_u64_digits();
    out.fill_with(|| digits.next().unwrap_or(0));
}

/// The lower-case digits in base 2, 8, 10 or 16.
pub fn to_digits(limbs: &[u64], radix: u32) -> Vec<u8> {
    if radix != 10 || limbs.len() > SCHOOLBOOK_LIMBS {
        return to_biguint(limbs).to_str_radix(radix).into_bytes();
    }
    let mut rest = Limbs::from_slice(limbs);
    let mut digits = vec![b'0'; limbs.len() * 20 + 19];
    for group in digits.rchunks_exact_mut(19) {
        let mut remainder = 0;
        for limb in rest.iter_mut().rev() {
            (*limb, remainder) = divide_wide(remainder, *limb, 10u64.pow(19));
        }
        trim_in_place(&mut rest);
        let mut buffer = itoa::Buffer::new();
        let printed = buffer.format(remainder).as_bytes();
        group[19 - printed.len()..].copy_from_slice(printed);
    }
    let zeros = digits.iter().position(|&digit| digit != b'0').unwrap_or(digits.len() - 1);
    digits.drain(..zeros);
    digits
}

/// The magnitude whose digit values, most significant first, are `digits`.
pub fn from_digits(digits: &[u8], radix: u32) -> Limbs {
    if radix.is_power_of_two() {
        return BigUint::from_radix_be(digits, radix).map_or_else(Limbs::new, |number| from_biguint(&number));
    }
    if digits.len() > 4000 {
        let (high, low) = digits.split_at(digits.len() / 2);
        let scale = BigUint::from(radix).pow(low.len() as u32);
        return from_biguint(&(to_biguint(&from_digits(high, radix)) * scale + to_biguint(&from_digits(low, radix))));
    }
    let radix = u64::from(radix);
    let mut limbs = Limbs::new();
    for group in digits.chunks(u64::MAX.ilog(radix) as usize) {
        let value = group.iter().fold(0, |value, &digit| value * radix + u64::from(digit));
        let overflow = scale_and_add(&mut limbs, radix.pow(group.len() as u32), value);
        if overflow != 0 {
            limbs.push(overflow);
        }
    }
    limbs
}

#[cfg(test)]
mod tests {
    use super::*;
    use hotloop_mersenne::Twister;

    /// Runs `check` on pairs rich in the limbs that provoke carries and wrong quotient estimates.
    fn for_pairs(check: impl Fn(&[u64], &[u64], BigUint, BigUint)) {
        let mut random = Twister::from_key(&[1]);
        let mut magnitude = || {
            let length = random.next_u32() % 7;
            let limbs: Limbs = (0..length)
                .map(|_| [0, 1, u64::MAX, 1 << 63, random.bits(64), random.bits(9)][random.next_u32() as usize % 6])
                .collect();
            Limbs::from_slice(trim(&limbs))
        };
        for _ in 0..20_000 {
            let (left, right) = (magnitude(), magnitude());
            check(&left, &right, to_biguint(&left), to_biguint(&right));
        }
    }

    fn computed(length: usize, fill: impl FnOnce(&mut [u64])) -> BigUint {
        let mut out = vec![7; length];
        fill(&mut out);
        to_biguint(&out)
    }

    #[test]
    fn sums_products_and_shifts_match_the_reference() {
        for_pairs(|left, right, a, b| {
            assert_eq!(computed(left.len().max(right.len()) + 1, |out| add(out, left, right)), &a + &b);
            assert_eq!(computed(left.len() + right.len(), |out| multiply(out, left, right)), &a * &b);
            assert_eq!(compare(left, right), a.cmp(&b));
            if a >= b {
                assert_eq!(computed(left.len(), |out| subtract(out, left, right)), &a - &b);
            }
            let count = bit_length(right);
            assert_eq!(computed(left.len() + count as usize / 64 + 1, |out| shift_left(out, left, count)), &a << count);
            assert_eq!(computed(left.len(), |out| shift_right(out, left, count)), &a >> count);
        });
    }

    #[test]
    fn division_and_gcd_match_the_reference() {
        for_pairs(|left, right, mut a, mut b| {
            if !right.is_empty() {
                assert_eq!(divide(left, right), (from_biguint(&(&a / &b)), from_biguint(&(&a % &b))));
            }
            while b != BigUint::ZERO {
                (a, b) = (b.clone(), a % b);
            }
            assert_eq!(gcd(left, right), from_biguint(&a));
        });
    }

    #[test]
    fn decimal_digits_round_trip() {
        for_pairs(|limbs, _, number, _| {
            assert_eq!(to_digits(limbs, 10), number.to_string().as_bytes());
            assert_eq!(&from_digits(&number.to_radix_be(10), 10)[..], limbs);
        });
    }
}
