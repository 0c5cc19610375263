//! The functions of `math` that combine many numbers.

use hotloop_float::summation::{DotProduct, Exact, norm};
use hotloop_vm::BinaryOp::{Add, Mul};
use hotloop_vm::prelude::*;
use smallvec::SmallVec;

type Coordinates = SmallVec<[f64; 8]>;

/// The factors as floats, if one is a float and the other a float or an integer.
fn float_factors(left: Value, right: Value) -> Option<(f64, f64)> {
    let is_plain_int = |value: Value| value.header().is_none() || value.exact::<Int>().is_some();
    let convert =
        |value: Value| value.as_exact_float().or_else(|| value.as_int().filter(|_| is_plain_int(value))?.to_f64());
    left.as_exact_float().or(right.as_exact_float()).and(convert(left).zip(convert(right)))
}

pub(super) struct Sums;

#[natives]
impl Sums {
    /// The sum of floats, rounded once.
    fn fsum(seq: Value) -> PyResult<f64> {
        let mut sum = Exact::default();
        for term in seq.iterate()? {
            sum.add(term?.to_f64()?).map_err(|_| error!(OVERFLOW_ERROR, "intermediate overflow in fsum"))?;
        }
        sum.total().map_err(|_| value_error!("-inf + inf in fsum"))
    }

    /// The product of `start` and the items.
    fn prod(
        iterable: Value,
        #[keyword]
        #[shown("1")]
        start: Option<Value>,
    ) -> PyResult {
        iterable
            .iterate()?
            .try_fold(start.unwrap_or(Value::small_int(1)), |product, factor| product.binary(Mul, factor?))
    }

    /// The sum of the products of corresponding items, in extended precision for floats.
    fn sumprod(p: Value, q: Value) -> PyResult {
        let (mut lefts, mut rights, mut total) = (p.iterate()?, q.iterate()?, Value::small_int(0));
        // Extended precision covers the first run of float products, after any small integer ones.
        let (mut precise, mut may_be_precise) = (None::<DotProduct>, true);
        loop {
            let factors = match (lefts.next().transpose()?, rights.next().transpose()?) {
                (Some(left), Some(right)) => Some((left, right)),
                (None, None) => None,
                _ => return Err(value_error!("Inputs are not the same length")),
            };
            let floats = factors.filter(|_| may_be_precise).and_then(|(left, right)| float_factors(left, right));
            if let Some(extended) = floats.and_then(|(left, right)| precise.unwrap_or_default().plus(left, right)) {
                precise = Some(extended);
                continue;
            }
            if let Some(finished) = precise.take() {
                total = total.binary(Add, finished.total().into())?;
            }
            let Some((left, right)) = factors else { return Ok(total) };
            total = total.binary(Add, left.binary(Mul, right)?)?;
            may_be_precise &= total.is_small_int();
        }
    }

    /// The distance of a point from the origin.
    fn hypot(coordinates: &[Value]) -> PyResult<f64> {
        Ok(norm(&coordinates.iter().map(|coordinate| coordinate.to_f64()).collect::<PyResult<Coordinates>>()?))
    }

    /// The distance between two points.
    fn dist(p: Value, q: Value) -> PyResult<f64> {
        let items = |point: Value| point.downcast::<Tuple>().map_or_else(|| point.to_tuple(), Ok);
        let (p, q) = (items(p)?, items(q)?);
        if p.len() != q.len() {
            return Err(value_error!("both points must have the same number of dimensions"));
        }
        Ok(norm(
            &p.iter().zip(q.iter()).map(|(p, q)| Ok(p.to_f64()? - q.to_f64()?)).collect::<PyResult<Coordinates>>()?,
        ))
    }
}
