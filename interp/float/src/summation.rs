//! Sums and norms that carry their rounding errors along.

use smallvec::SmallVec;

use crate::MathError;
use crate::bits::scale;
use crate::real::frexp;

/// The rounded sum, and its error.
#[inline]
fn two_sum(left: f64, right: f64) -> (f64, f64) {
    let sum = left + right;
    let right_part = sum - left;
    (sum, (left - (sum - right_part)) + (right - right_part))
}

/// The rounded product, and its error.
#[inline]
fn two_product(left: f64, right: f64) -> (f64, f64) {
    let product = left * right;
    (product, left.mul_add(right, -product))
}

/// Neumaier's compensated sum, which `sum()` uses for floats.
#[derive(Clone, Copy)]
pub struct Compensated {
    high: f64,
    low: f64,
}

impl Compensated {
    pub fn new(start: f64) -> Self {
        Compensated { high: start, low: 0.0 }
    }

    #[inline]
    pub fn add(&mut self, term: f64) {
        let (high, error) = two_sum(self.high, term);
        (self.high, self.low) = (high, self.low + error);
    }

    pub fn total(self) -> f64 {
        if self.low != 0.0 && self.low.is_finite() { self.high + self.low } else { self.high }
    }
}

/// A dot product in triple precision, for `math.sumprod`.
#[derive(Clone, Copy, Default)]
pub struct DotProduct([f64; 3]);

impl DotProduct {
    /// The total with one more product, unless that is not finite.
    pub fn plus(self, left: f64, right: f64) -> Option<Self> {
        let [high, low, tiny] = self.0;
        let (product, product_error) = two_product(left, right);
        let (high, sum_error) = two_sum(high, product);
        let (low, first_error) = two_sum(low, product_error);
        let (low, second_error) = two_sum(low, sum_error);
        high.is_finite().then_some(DotProduct([high, low, tiny + first_error + second_error]))
    }

    pub fn total(self) -> f64 {
        let [high, low, tiny] = self.0;
        let (sum, error) = two_sum(low, high);
        tiny + error + sum
    }
}

/// Shewchuk's exact sum, for `math.fsum`.
#[derive(Default)]
pub struct Exact {
    /// Non-zero, not overlapping, and increasing in magnitude.
    partials: SmallVec<[f64; 32]>,
    specials: f64,
    infinities: f64,
}

impl Exact {
    pub fn add(&mut self, term: f64) -> Result<(), MathError> {
        if !term.is_finite() {
            self.specials += term;
            self.infinities += if term.is_nan() { 0.0 } else { term };
            self.partials.clear();
            return Ok(());
        }
        let mut running = term;
        self.partials.retain(|partial| {
            let (large, small) = if running.abs() < partial.abs() { (*partial, running) } else { (running, *partial) };
            running = large + small;
            *partial = small - (running - large);
            *partial != 0.0
        });
        self.partials.extend((running != 0.0).then_some(running));
        if running.is_finite() { Ok(()) } else { Err(MathError::Range) }
    }

    pub fn total(mut self) -> Result<f64, MathError> {
        if self.specials != 0.0 {
            return if self.infinities.is_nan() { Err(MathError::Domain) } else { Ok(self.specials) };
        }
        let (mut high, mut low) = (self.partials.pop().unwrap_or(0.0), 0.0);
        while low == 0.0
            && let Some(next) = self.partials.pop()
        {
            let sum = high + next;
            (high, low) = (sum, next - (sum - high));
        }
        // What looks like a tie is not one if more of the same sign follows.
        let pushed_over = self.partials.last().is_some_and(|&next| low != 0.0 && (next < 0.0) == (low < 0.0));
        Ok(if pushed_over && (high + 2.0 * low) - high == 2.0 * low { high + 2.0 * low } else { high })
    }
}

/// The Euclidean norm, almost always correctly rounded.
pub fn norm(coordinates: &[f64]) -> f64 {
    let largest = coordinates.iter().fold(0.0, |largest: f64, coordinate| largest.max(coordinate.abs()));
    if largest.is_finite() && coordinates.iter().any(|coordinate| coordinate.is_nan()) {
        return f64::NAN;
    }
    if largest == 0.0 || largest.is_infinite() || coordinates.len() == 1 {
        return largest;
    }
    let exponent = frexp(largest).1;
    if exponent < -1023 {
        let normal: Vec<f64> = coordinates.iter().map(|coordinate| coordinate / f64::MIN_POSITIVE).collect();
        return f64::MIN_POSITIVE * norm(&normal);
    }
    // The squares are summed on top of 1, which is larger than each, so every addition's error is easy to recover.
    let factor = scale(1.0, -exponent);
    let add_product = |[sum, product_errors, sum_errors]: [f64; 3], left, right| {
        let (product, error) = two_product(left, right);
        let next = sum + product;
        [next, product_errors + error, sum_errors + ((sum - next) + product)]
    };
    let value = |[sum, product_errors, sum_errors]: [f64; 3]| sum - 1.0 + (product_errors + sum_errors);
    let squares = coordinates.iter().fold([1.0, 0.0, 0.0], |state, x| add_product(state, x * factor, x * factor));
    let root = value(squares).sqrt();
    (root + value(add_product(squares, -root, root)) / (2.0 * root)) / factor
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_are_not_lost() {
        let (mut compensated, mut exact) = (Compensated::new(0.0), Exact::default());
        for term in [1.0, 1e100, 1.0, -1e100] {
            compensated.add(term);
            exact.add(term).unwrap();
        }
        assert_eq!((compensated.total(), exact.total()), (2.0, Ok(2.0)));
        assert_eq!(norm(&[3e300, -4e300]), 5e300);
    }
}
