//! A stable, adaptive merge sort for comparisons that may fail, lie or be slow.
//!
//! This is Timsort with the powersort merge order. It makes few comparisons, which matters when each is a call into
//! Python, and asks them in CPython's order, which decides the result when there is no total order (NaNs, sets).
//! Whatever `less` answers, and even if it fails, the slice stays a permutation of what it was.

/// A side must win this many times running before the merge starts to gallop.
const MIN_GALLOP: usize = 7;

struct Run {
    start: usize,
    /// The depth, in the ideal merge tree, of the boundary after this run.
    power: u32,
}

struct Sorter<T, F> {
    less: F,
    spare: Vec<T>,
    min_gallop: usize,
}

pub fn sort<T: Copy, E>(items: &mut [T], less: impl FnMut(T, T) -> Result<bool, E>) -> Result<(), E> {
    let mut sorter = Sorter { less, spare: Vec::new(), min_gallop: MIN_GALLOP };
    let total = items.len();
    let min_run = total.div_ceil(1 << (usize::BITS - total.leading_zeros()).saturating_sub(6));
    let mut runs: Vec<Run> = Vec::new();
    // The newest run is `start..end`; the older ones, each ending where the next starts, wait in `runs`.
    let (mut start, mut end) = (0, 0);
    while end < total {
        let natural = sorter.natural_run(&mut items[end..])?;
        let length = natural.max(min_run.min(total - end));
        sorter.insertion_sort(&mut items[end..end + length], natural)?;
        if end > 0 {
            let midpoint = |from: usize, to: usize| (((from + to) as u128) << 63) / total as u128;
            let power = (midpoint(start, end) ^ midpoint(end, end + length)).leading_zeros();
            while let Some(run) = runs.pop_if(|run| run.power > power) {
                sorter.merge(&mut items[run.start..end], start - run.start)?;
                start = run.start;
            }
            runs.push(Run { start, power });
        }
        (start, end) = (end, end + length);
    }
    while let Some(run) = runs.pop() {
        match runs.last() {
            Some(older) if run.start - older.start < total - start => {
                sorter.merge(&mut items[older.start..start], run.start - older.start)?;
            }
            _ => {
                sorter.merge(&mut items[run.start..], start - run.start)?;
                start = run.start;
            }
        }
    }
    Ok(())
}

/// The length of the prefix of `0..length` that is `before`, probing outwards from the front or the back.
fn gallop<E>(length: usize, from_back: bool, mut before: impl FnMut(usize) -> Result<bool, E>) -> Result<usize, E> {
    let (mut low, mut high, mut offset) = (0, length, 0);
    while offset < length {
        let probe = if from_back { length - 1 - offset } else { offset };
        let is_before = before(probe)?;
        (low, high) = if is_before { (probe + 1, high) } else { (low, probe) };
        if is_before == from_back {
            break;
        }
        offset = 2 * offset + 1;
    }
    while low < high {
        let middle = low + (high - low) / 2;
        (low, high) = if before(middle)? { (middle + 1, high) } else { (low, middle) };
    }
    Ok(low)
}

/// A merge in progress. The shorter run has moved to `spare`, leaving a gap that the output eats into from its far
/// side. With `BACK`, everything is mirrored: positions count from the end, and the right run is the one that moved.
struct Merge<'a, T: Copy, const BACK: bool> {
    items: &'a mut [T],
    spare: &'a [T],
    /// How many items have been taken from `spare`, and from the run that stayed.
    moved: usize,
    stayed: usize,
}

impl<T: Copy, const BACK: bool> Merge<'_, T, BACK> {
    #[inline]
    fn span(total: usize, position: usize, count: usize) -> std::ops::Range<usize> {
        if BACK { total - position - count..total - position } else { position..position + count }
    }

    #[inline]
    fn moved_left(&self) -> usize {
        self.spare.len() - self.moved
    }

    #[inline]
    fn stayed_left(&self) -> usize {
        self.items.len() - self.spare.len() - self.stayed
    }

    #[inline]
    fn next_moved(&self, count: usize) -> &[T] {
        &self.spare[Self::span(self.spare.len(), self.moved, count)]
    }

    #[inline]
    fn next_stayed(&self, count: usize) -> &[T] {
        &self.items[Self::span(self.items.len(), self.spare.len() + self.stayed, count)]
    }

    #[inline]
    fn take_moved(&mut self, count: usize) {
        let target = Self::span(self.items.len(), self.moved + self.stayed, count);
        self.items[target].copy_from_slice(&self.spare[Self::span(self.spare.len(), self.moved, count)]);
        self.moved += count;
    }

    #[inline]
    fn take_stayed(&mut self, count: usize) {
        let source = Self::span(self.items.len(), self.spare.len() + self.stayed, count);
        self.items.copy_within(source, Self::span(self.items.len(), self.moved + self.stayed, count).start);
        self.stayed += count;
    }

    /// The last moved item is known to come after all the others, so it needs no comparison.
    #[inline]
    fn is_decided(&self) -> bool {
        self.stayed_left() == 0 || self.moved_left() <= 1
    }

    fn run<E>(&mut self, less: &mut impl FnMut(T, T) -> Result<bool, E>, min_gallop: &mut usize) -> Result<(), E> {
        let mut overtakes = |stayed: T, moved: T| if BACK { less(moved, stayed) } else { less(stayed, moved) };
        let from_front = |run: &[T], boundary: usize| if BACK { run.len() - boundary } else { boundary };
        self.take_stayed(1);
        while !self.is_decided() {
            let (mut moved_wins, mut stayed_wins) = (0, 0);
            while moved_wins + stayed_wins < *min_gallop {
                if overtakes(self.next_stayed(1)[0], self.next_moved(1)[0])? {
                    self.take_stayed(1);
                    (moved_wins, stayed_wins) = (0, stayed_wins + 1);
                } else {
                    self.take_moved(1);
                    (moved_wins, stayed_wins) = (moved_wins + 1, 0);
                }
                if self.is_decided() {
                    return Ok(());
                }
            }
            *min_gallop += 1;
            loop {
                *min_gallop -= usize::from(*min_gallop > 1);
                for left_run in [true, false] {
                    if left_run != BACK {
                        let (run, rival) = (self.next_moved(self.moved_left()), self.next_stayed(1)[0]);
                        moved_wins =
                            from_front(run, gallop(run.len(), BACK, |at| Ok(overtakes(rival, run[at])? == BACK))?);
                        self.take_moved(moved_wins);
                    } else {
                        let (run, rival) = (self.next_stayed(self.stayed_left()), self.next_moved(1)[0]);
                        stayed_wins =
                            from_front(run, gallop(run.len(), BACK, |at| Ok(overtakes(run[at], rival)? != BACK))?);
                        self.take_stayed(stayed_wins);
                    }
                    // The rival that ended the gallop comes next.
                    match self.is_decided() {
                        true => {}
                        false if left_run != BACK => self.take_stayed(1),
                        false => self.take_moved(1),
                    }
                    if self.is_decided() {
                        return Ok(());
                    }
                }
                if moved_wins.max(stayed_wins) < MIN_GALLOP {
                    break;
                }
            }
            *min_gallop += 1;
        }
        Ok(())
    }

    /// Closes the gap, whether the merge ended or failed.
    fn finish<E>(mut self, less: &mut impl FnMut(T, T) -> Result<bool, E>, min_gallop: &mut usize) -> Result<(), E> {
        let outcome = self.run(less, min_gallop);
        self.take_stayed(self.stayed_left());
        self.take_moved(self.moved_left());
        outcome
    }
}

impl<T: Copy, E, F: FnMut(T, T) -> Result<bool, E>> Sorter<T, F> {
    /// The length of the ascending run at the front. A descending run is reversed first, keeping its ties in order.
    fn natural_run(&mut self, items: &mut [T]) -> Result<usize, E> {
        let mut length = self.ascend(items, 1)?;
        if length == items.len() || length > 1 && (self.less)(items[0], items[length - 1])? {
            return Ok(length);
        }
        items[..length].reverse();
        let mut ties_start = length;
        length += 1;
        while length < items.len() {
            if (self.less)(items[length], items[length - 1])? {
                items[ties_start..length].reverse();
                ties_start = length;
            } else if (self.less)(items[length - 1], items[length])? {
                break;
            }
            length += 1;
        }
        items[ties_start..length].reverse();
        items[..length].reverse();
        self.ascend(items, length)
    }

    fn ascend(&mut self, items: &[T], mut length: usize) -> Result<usize, E> {
        while length < items.len() && !(self.less)(items[length], items[length - 1])? {
            length += 1;
        }
        Ok(length)
    }

    fn insertion_sort(&mut self, items: &mut [T], sorted: usize) -> Result<(), E> {
        for next in sorted..items.len() {
            let (item, mut low, mut high) = (items[next], 0, next);
            while low < high {
                let middle = (low + high) / 2;
                (low, high) = if (self.less)(item, items[middle])? { (low, middle) } else { (middle + 1, high) };
            }
            items.copy_within(low..next, low + 1);
            items[low] = item;
        }
        Ok(())
    }

    /// Merges the runs on either side of `middle`, leaving alone the items at each end that are in place.
    fn merge(&mut self, items: &mut [T], middle: usize) -> Result<(), E> {
        let Sorter { less, spare, min_gallop } = self;
        let (left, right) = items.split_at(middle);
        let start = gallop(middle, false, |at| Ok(!less(right[0], left[at])?))?;
        if start == middle {
            return Ok(());
        }
        let end = middle + gallop(right.len(), true, |at| less(right[at], left[middle - 1]))?;
        spare.clear();
        if end == middle {
            Ok(())
        } else if middle - start <= end - middle {
            spare.extend_from_slice(&items[start..middle]);
            Merge::<T, false> { items: &mut items[start..end], spare, moved: 0, stayed: 0 }.finish(less, min_gallop)
        } else {
            spare.extend_from_slice(&items[middle..end]);
            Merge::<T, true> { items: &mut items[start..end], spare, moved: 0, stayed: 0 }.finish(less, min_gallop)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use hotloop_mersenne::Twister;

    #[test]
    fn it_is_stable_on_data_with_runs_and_ties() {
        let mut random = Twister::from_key(&[6]);
        for round in 0..600 {
            let mut items: Vec<_> = (0..round * 2).map(|index| (random.bits(1 + round % 12), index)).collect();
            for (index, chunk) in items.chunks_mut(1 + random.bits(8) as usize).enumerate() {
                chunk.sort_by_key(|item| [item.0, !item.0, 0][index % 3]);
            }
            let mut expected = items.clone();
            expected.sort_by_key(|item| item.0);
            assert_eq!(sort(&mut items, |left, right| Ok::<_, ()>(left.0 < right.0)), Ok(()));
            assert_eq!(items, expected);
        }
    }

    #[test]
    fn a_lying_or_failing_comparison_loses_nothing() {
        let mut random = Twister::from_key(&[7]);
        for round in 0..300 {
            let mut items: Vec<u32> = (0..500).collect();
            let mut budget = 0..round * 20;
            let _ = sort(&mut items, |_, _| budget.next().map(|_| random.bits(4) <= round % 15).ok_or(()));
            items.sort_unstable();
            assert!(items.into_iter().eq(0..500));
        }
    }
}
