//! Small immutable objects: boxed floats, complex numbers, ranges and slices.

use crate::{Gc, PyResult, Trace, Value, type_error, value_error};

/// A float of a magnitude that the value word cannot hold, or an instance of a subclass.
#[derive(Trace)]
#[repr(C)]
pub struct Float {
    pub value: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Trace)]
#[repr(C)]
pub struct Complex {
    pub real: f64,
    pub imag: f64,
}

impl From<Complex> for Value {
    fn from(complex: Complex) -> Value {
        Gc::new(complex).into()
    }
}

/// Three exact `int`s; the step is not zero.
#[derive(Trace)]
#[repr(C)]
pub struct Range {
    pub start: Value,
    pub stop: Value,
    pub step: Value,
}

impl Range {
    /// Below this magnitude, a step past the end still gives a small integer.
    pub const COMPACT_LIMIT: i64 = 1 << 61;

    pub fn new(start: Value, stop: Value, step: Value) -> Gc<Range> {
        Gc::new(Range { start, stop, step })
    }

    /// The start, stop and step, if a loop can count through them in the value word.
    #[inline(always)]
    pub fn compact(&self) -> Option<[i64; 3]> {
        let fitting = |bound: Value| bound.as_small_int().filter(|bound| bound.abs() < Self::COMPACT_LIMIT);
        Some([fitting(self.start)?, fitting(self.stop)?, fitting(self.step)?])
    }
}

#[derive(Trace)]
#[repr(C)]
pub struct Slice {
    pub start: Value,
    pub stop: Value,
    pub step: Value,
}

/// A slice applied to a sequence of some length.
#[derive(Clone, Copy, Debug)]
pub struct SliceIndices {
    pub start: isize,
    pub stop: isize,
    pub step: isize,
    pub len: usize,
}

impl SliceIndices {
    #[inline]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator {
        (0..self.len).map(move |count| (self.start + count as isize * self.step) as usize)
    }

    /// The items, if the step is 1.
    #[inline]
    pub fn contiguous(self) -> Option<std::ops::Range<usize>> {
        (self.step == 1).then(|| self.start as usize..self.start as usize + self.len)
    }
}

impl Slice {
    pub fn new(start: Value, stop: Value, step: Value) -> Gc<Slice> {
        Gc::new(Slice { start, stop, step })
    }

    /// `len` is asked last, because converting the bounds can run code that changes the sequence.
    #[inline(always)]
    pub fn indices(&self, len: impl FnOnce() -> usize) -> PyResult<SliceIndices> {
        let step = Slice::bound(self.step)?.unwrap_or(1).max(-isize::MAX);
        if step == 0 {
            return Err(value_error!("slice step cannot be zero"));
        }
        let (start, stop, len) = (Slice::bound(self.start)?, Slice::bound(self.stop)?, len() as isize);
        let (first, last) = if step > 0 { (0, len) } else { (-1, len - 1) };
        let clamp = |bound: isize| if bound < 0 { (bound + len).max(first) } else { bound.min(last) };
        let (from, to) = if step > 0 { (first, last) } else { (last, first) };
        let (start, stop) = (start.map_or(from, clamp), stop.map_or(to, clamp));
        let distance = ((stop - start) * step.signum()).max(0) as usize;
        // The optimiser would otherwise see that dividing by one changes nothing, and always divide.
        let len = if step.unsigned_abs() > 1 { count_steps(distance, step) } else { distance };
        Ok(SliceIndices { start, stop, step, len })
    }

    /// A bound of a slice or a search, clamped to the range of `isize`.
    #[inline(always)]
    pub fn bound(value: Value) -> PyResult<Option<isize>> {
        match value.as_small_int() {
            Some(small) => Ok(Some(small as isize)),
            None if value.is_none() => Ok(None),
            None if value.has_index() => value.index_clamped().map(Some),
            None => Err(type_error!("slice indices must be integers or None or have an __index__ method")),
        }
    }
}

#[inline(never)]
fn count_steps(distance: usize, step: isize) -> usize {
    distance.div_ceil(step.unsigned_abs())
}
