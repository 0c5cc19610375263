//! The functions of `math` on integers.

use hotloop_bigint::limbs;
use hotloop_builtins::int::{Integer, arithmetic};
use hotloop_builtins::sequence::less;
use hotloop_vm::BinaryOp::{FloorDiv, Mul, Sub};
use hotloop_vm::gc::ensure_room;
use hotloop_vm::prelude::*;

const ZERO: Value = Value::small_int(0);
const ONE: Value = Value::small_int(1);

#[inline]
fn gcd(left: Value, right: Value) -> PyResult {
    if let (Some(left), Some(right)) = (left.as_small_int(), right.as_small_int()) {
        return Ok(limbs::gcd_of_words(left.unsigned_abs(), right.unsigned_abs()).into());
    }
    let (Integer(left), Integer(right)) = (Integer::from_value(left)?, Integer::from_value(right)?);
    let cost = arithmetic::quadratic(left.limbs(), right.limbs()).saturating_mul(8);
    let divisor =
        arithmetic::interruptibly(cost, [left.limbs(), right.limbs()], |[left, right]| limbs::gcd(left, right))?;
    Ok(Int::from_limbs(false, &divisor))
}

/// The product of `count` factors from `top` downwards. Halving keeps the operands of each product alike in size.
fn falling_product(top: Value, count: i64) -> PyResult {
    if count <= 8 {
        return (0..count).try_fold(ONE, |product, step| product.binary(Mul, top.binary(Sub, step.into())?));
    }
    poll()?;
    let upper = falling_product(top, count / 2)?;
    upper.binary(Mul, falling_product(top.binary(Sub, (count / 2).into())?, count - count / 2)?)
}

/// [`falling_product`], once it is known to fit in memory. Errors call the count `name`.
fn permutations(top: Value, count: Value, name: &str) -> PyResult {
    let count = count.as_i64().ok_or_else(|| error!(OVERFLOW_ERROR, "{name} not exceed {}", i64::MAX))?;
    ensure_room(count as usize, 1).and_then(|()| falling_product(top, count))
}

fn natural(value: Value, name: &str) -> PyResult {
    let value = value.index()?;
    if less(value, ZERO)? { Err(value_error!("{name} must be a non-negative integer")) } else { Ok(value) }
}

pub(super) struct IntegerFunctions;

#[natives]
impl IntegerFunctions {
    /// The greatest common divisor.
    fn gcd(integers: &[Value]) -> PyResult {
        match *integers {
            [left, right] => gcd(left, right),
            _ => integers.iter().try_fold(ZERO, |divisor, &next| gcd(divisor, next)),
        }
    }

    /// The least common multiple.
    fn lcm(integers: &[Value]) -> PyResult {
        integers.iter().try_fold(ONE, |multiple, next| match next.index()? {
            ZERO => Ok(ZERO),
            next => hotloop_builtins::functions::absolute(
                multiple.binary(FloorDiv, gcd(multiple, next)?)?.binary(Mul, next)?,
            ),
        })
    }

    /// The integer part of the square root.
    fn isqrt(n: Integer) -> PyResult {
        match n.0.limbs() {
            _ if n.0.negative => Err(value_error!("isqrt() argument must be nonnegative")),
            [] | [_] => Ok(arithmetic::saturated(n.0).isqrt().into()),
            magnitude => arithmetic::square_root(magnitude),
        }
    }

    /// The product of the integers from 1 to n.
    fn factorial(n: Value) -> PyResult {
        let n = n.index()?;
        if less(n, ZERO)? {
            return Err(value_error!("factorial() not defined for negative values"));
        }
        permutations(n, n, "factorial() argument should")
    }

    /// The number of ways to choose k of n items in order; by default all of them.
    fn perm(n: Value, #[or_none] k: Option<Value>) -> PyResult {
        let Some(k) = k else { return Self::factorial(n) };
        let (n, k) = (natural(n, "n")?, natural(k, "k")?);
        if less(n, k)? { Ok(ZERO) } else { permutations(n, k, "k must") }
    }

    /// The number of ways to choose k of n items, in no order.
    fn comb(n: Value, k: Value) -> PyResult {
        let (n, k) = (natural(n, "n")?, natural(k, "k")?);
        let rest = n.binary(Sub, k)?;
        if less(rest, ZERO)? {
            return Ok(ZERO);
        }
        let k = if less(rest, k)? { rest } else { k };
        let in_machine_words = || {
            let (n, k) = (i128::from(n.as_small_int()?), i128::from(k.as_small_int()?));
            (0..k).try_fold(1i128, |ways, step| Some(ways.checked_mul(n - step)? / (step + 1)))
        };
        match in_machine_words() {
            Some(ways) => Ok(ways.into()),
            None => permutations(n, k, "min(n - k, k) must")?.binary(FloorDiv, Self::factorial(k)?),
        }
    }
}
