//! Products, permutations and combinations, in lexicographic order of positions.

use std::cell::Cell;

use hotloop_vm::gc::{Array, ensure_room};
use hotloop_vm::prelude::*;

use super::{Next, iterator};

static PRODUCT: BuiltinType = iterator("itertools.product", "The Cartesian product of iterables.", Product::NATIVES);
static PERMUTATIONS: BuiltinType =
    iterator("itertools.permutations", "The ordered choices of r items.", Permutations::NATIVES);
static COMBINATIONS: BuiltinType =
    iterator("itertools.combinations", "The unordered choices of r items.", Combinations::NATIVES);
static WITH_REPLACEMENT: BuiltinType = iterator(
    "itertools.combinations_with_replacement",
    "The unordered choices of r items, which may repeat.",
    Combinations::NATIVES,
);
pub(super) static TYPES: &[&BuiltinType] = &[&PRODUCT, &PERMUTATIONS, &COMBINATIONS, &WITH_REPLACEMENT];

/// The positions of the current choice, and whether that has been yielded.
#[derive(Trace)]
struct Odometer {
    digits: Gc<Array>,
    started: Cell<bool>,
    ended: Cell<bool>,
}

impl Odometer {
    fn new(len: usize, is_empty: bool, digit: impl Fn(usize) -> usize) -> PyResult<Odometer> {
        ensure_room(len, size_of::<Value>())?;
        let odometer = Odometer { digits: Array::new(len), started: false.into(), ended: is_empty.into() };
        (0..len).for_each(|place| odometer.set(place, digit(place)));
        Ok(odometer)
    }

    #[inline(always)]
    fn len(&self) -> usize {
        self.digits.fields().len()
    }

    #[inline(always)]
    fn get(&self, place: usize) -> usize {
        self.digits.fields()[place].get().bits() as usize >> 1
    }

    #[inline(always)]
    fn set(&self, place: usize, digit: usize) {
        self.digits.fields()[place].set(Value::try_small_int(digit as i64).unwrap_or_default());
    }
}

/// An iterator whose items are tuples that an [`Odometer`] picks.
trait Choices {
    fn odometer(&self) -> &Odometer;
    /// The length of each tuple.
    fn size(&self) -> usize;
    /// What the item at this place of a tuple is picked from.
    fn pool(&self, place: usize) -> &[Value];
    /// Moves the odometer on, and says whether there is another choice.
    fn step(&self) -> bool;

    #[inline(always)]
    fn advance(&self) -> bool {
        let Odometer { started, ended, .. } = self.odometer();
        ended.set(ended.get() || started.replace(true) && !self.step());
        !ended.get()
    }

    #[inline(always)]
    fn item(&self, place: usize) -> Value {
        self.pool(place)[self.odometer().get(place)]
    }

    #[inline(always)]
    fn next_tuple(&self) -> Next {
        Ok(self.advance().then(|| Tuple::from_fn(self.size(), |place| self.item(place)).into()))
    }

    #[inline(always)]
    fn next_into(&self, items: &[Cell<Value>]) -> Option<bool> {
        let has_next = (self.size() == items.len()).then(|| self.advance())?;
        items.iter().enumerate().filter(|_| has_next).for_each(|(place, item)| item.set(self.item(place)));
        Some(has_next)
    }
}

/// The length of the tuples that `iterator` yields, if it is one of this module's.
pub fn tuple_size(iterator: Value) -> Option<usize> {
    match iterator {
        _ if let Some(product) = iterator.downcast::<Product>() => Some(product.size()),
        _ if let Some(combinations) = iterator.downcast::<Combinations>() => Some(combinations.size()),
        _ => Some(iterator.downcast::<Permutations>()?.size()),
    }
}

/// Takes the next choice with no tuple around it, and says whether there is one. Does nothing unless it fits `items`.
#[inline]
pub fn next_into(iterator: Value, items: &[Cell<Value>]) -> Option<bool> {
    match iterator {
        _ if let Some(product) = iterator.downcast::<Product>() => product.next_into(items),
        _ if let Some(combinations) = iterator.downcast::<Combinations>() => combinations.next_into(items),
        _ => iterator.downcast::<Permutations>()?.next_into(items),
    }
}

fn choice_size(r: isize) -> PyResult<usize> {
    usize::try_from(r).map_err(|_| value_error!("r must be non-negative"))
}

#[derive(Object)]
#[class(PRODUCT)]
struct Product {
    /// Tuples.
    pools: Gc<Tuple>,
    odometer: Odometer,
}

#[natives]
impl Product {
    fn __new__(
        class: Gc<Type>,
        iterables: &[Value],
        #[keyword]
        #[default(1)]
        repeat: isize,
    ) -> PyResult<Gc<Self>> {
        let repeat = usize::try_from(repeat).map_err(|_| value_error!("repeat argument cannot be negative"))?;
        let len = iterables.len().checked_mul(repeat).filter(|&len| len <= isize::MAX as usize / size_of::<Value>());
        let len = len.ok_or_else(|| error!(OVERFLOW_ERROR, "repeat argument too large"))?;
        let pools =
            iterables.iter().take(len).map(|pool| pool.to_tuple().map(Value::from)).collect::<PyResult<Values>>()?;
        let odometer = Odometer::new(len, pools.iter().any(|pool| pool.len().is_ok_and(|len| len == 0)), |_| 0)?;
        Ok(Gc::new_as(class, Product { pools: Tuple::from_fn(len, |place| pools[place % pools.len()]), odometer }))
    }

    fn __next__(this: Gc<Self>) -> Next {
        this.next_tuple()
    }
}

impl Choices for Product {
    fn odometer(&self) -> &Odometer {
        &self.odometer
    }

    fn size(&self) -> usize {
        self.odometer.len()
    }

    fn pool(&self, place: usize) -> &[Value] {
        self.pools.items()[place].downcast::<Tuple>().map_or(&[][..], Gc::items)
    }

    fn step(&self) -> bool {
        (0..self.size()).rev().any(|place| {
            let following = Some(self.odometer.get(place) + 1).filter(|&digit| digit < self.pool(place).len());
            self.odometer.set(place, following.unwrap_or(0));
            following.is_some()
        })
    }
}

#[derive(Object)]
#[class(COMBINATIONS)]
struct Combinations {
    pool: Gc<Tuple>,
    odometer: Odometer,
    /// The least distance between neighbouring positions: 1, or 0 with replacement.
    gap: usize,
}

#[natives]
impl Combinations {
    fn __new__(class: Gc<Type>, #[named] iterable: Value, #[named] r: isize) -> PyResult<Gc<Self>> {
        let (pool, size, gap) =
            (iterable.to_tuple()?, choice_size(r)?, usize::from(class.is_subclass_of(COMBINATIONS.get())));
        let odometer = Odometer::new(size, size > 0 && (size - 1) * gap >= pool.len(), |place| place * gap)?;
        Ok(Gc::new_as(class, Combinations { pool, odometer, gap }))
    }

    fn __next__(this: Gc<Self>) -> Next {
        this.next_tuple()
    }
}

impl Choices for Combinations {
    fn odometer(&self) -> &Odometer {
        &self.odometer
    }

    fn size(&self) -> usize {
        self.odometer.len()
    }

    fn pool(&self, _place: usize) -> &[Value] {
        self.pool.items()
    }

    fn step(&self) -> bool {
        let (odometer, size, gap) = (&self.odometer, self.size(), self.gap);
        let movable = (0..size).rfind(|&place| odometer.get(place) + (size - 1 - place) * gap + 1 < self.pool.len());
        let Some(first) = movable else { return false };
        let digit = odometer.get(first) + 1;
        (first..size).for_each(|place| odometer.set(place, digit + (place - first) * gap));
        true
    }
}

#[derive(Object)]
#[class(PERMUTATIONS)]
struct Permutations {
    pool: Gc<Tuple>,
    /// All positions: the chosen ones, and then the others in ascending order.
    odometer: Odometer,
    size: usize,
}

#[natives]
impl Permutations {
    fn __new__(
        class: Gc<Type>,
        #[named] iterable: Value,
        #[named]
        #[or_none]
        r: Option<Value>,
    ) -> PyResult<Gc<Self>> {
        let pool = iterable.to_tuple()?;
        let size = match r {
            Some(r) if r.as_int().is_none() => return Err(type_error!("Expected int as r")),
            Some(r) => choice_size(isize::from_value(r)?)?,
            None => pool.len(),
        };
        ensure_room(size, size_of::<Value>())?;
        Ok(Gc::new_as(
            class,
            Permutations { pool, odometer: Odometer::new(pool.len(), size > pool.len(), |place| place)?, size },
        ))
    }

    fn __next__(this: Gc<Self>) -> Next {
        this.next_tuple()
    }
}

impl Choices for Permutations {
    fn odometer(&self) -> &Odometer {
        &self.odometer
    }

    fn size(&self) -> usize {
        self.size
    }

    fn pool(&self, _place: usize) -> &[Value] {
        self.pool.items()
    }

    fn step(&self) -> bool {
        let (odometer, len) = (&self.odometer, self.pool.len());
        let swap = |one, other| {
            let digit = odometer.get(one);
            odometer.set(one, odometer.get(other));
            odometer.set(other, digit);
        };
        let reverse_from =
            |start: usize| (0..(len - start) / 2).for_each(|offset| swap(start + offset, len - 1 - offset));
        // With the unchosen positions descending, the next full permutation differs in the chosen ones.
        reverse_from(self.size);
        let Some(tail) = (1..len).rfind(|&place| odometer.get(place - 1) < odometer.get(place)) else { return false };
        swap(tail - 1, (tail..len).rfind(|&place| odometer.get(place) > odometer.get(tail - 1)).unwrap_or(tail));
        reverse_from(tail);
        true
    }
}
