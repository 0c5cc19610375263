//! `_heapq`. Items move as they do in CPython, since programs print their heaps.

use hotloop_builtins::sequence::less;
use hotloop_vm::prelude::*;

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(MinHeap::NATIVES);
    module.add_functions(MaxHeap::NATIVES);
    Ok(())
}

/// A heap with a hole in it, which moves until the item that is to fill it belongs there.
struct Sift<const MAX: bool> {
    heap: Gc<List>,
    len: usize,
    hole: usize,
}

impl<const MAX: bool> Sift<MAX> {
    #[inline(always)]
    fn precedes(first: Value, second: Value) -> PyResult<bool> {
        if MAX { less(second, first) } else { less(first, second) }
    }

    #[inline(always)]
    fn at(&self, index: usize) -> PyResult {
        self.heap.get(index).filter(|_| self.heap.len() == self.len).ok_or_else(changed_size)
    }

    #[inline(always)]
    fn fill_from(&mut self, index: usize, item: Value) {
        self.heap.set(self.hole, item);
        self.hole = index;
    }

    #[inline(always)]
    fn rise(&mut self, item: Value, top: usize) -> PyResult<()> {
        while self.hole > top {
            let index = (self.hole - 1) / 2;
            let parent = self.at(index)?;
            if !Self::precedes(item, parent)? {
                break;
            }
            self.fill_from(index, parent);
        }
        Ok(())
    }

    /// Goes all the way to a leaf, at one comparison a level, since the item most likely belongs near there.
    #[inline(always)]
    fn sink(&mut self) -> PyResult<()> {
        while self.hole < self.len / 2 {
            let mut child = 2 * self.hole + 1;
            if child + 1 < self.len {
                child += usize::from(!Self::precedes(self.at(child)?, self.at(child + 1)?)?);
            }
            self.fill_from(child, self.at(child)?);
        }
        Ok(())
    }

    /// Puts `item` in the place of the one at `hole`: above it if that is the new last one, or else below it.
    #[inline(always)]
    fn place(heap: Gc<List>, hole: usize, item: Value, is_last: bool) -> PyResult<()> {
        let mut sift = Self { heap, len: heap.len(), hole };
        let outcome = if is_last { sift.rise(item, 0) } else { sift.sink().and_then(|()| sift.rise(item, hole)) };
        heap.set(sift.hole, item);
        outcome.and_then(|()| if heap.len() == sift.len { Ok(()) } else { Err(changed_size()) })
    }

    fn replace_top(heap: Gc<List>, item: Value) -> PyResult {
        let top = heap.get(0).ok_or_else(out_of_range)?;
        Self::place(heap, 0, item, false).map(|()| top)
    }
}

#[cold]
fn changed_size() -> Raised {
    error!(RUNTIME_ERROR, "list changed size during iteration")
}

fn out_of_range() -> Raised {
    error!(INDEX_ERROR, "index out of range")
}

macro_rules! heap_functions {
    ($name:ident, $max:literal: $push:ident $pop:ident $replace:ident $pushpop:ident $heapify:ident) => {
        struct $name;

        #[natives]
        impl $name {
            /// Adds an item to a heap.
            fn $push(heap: Gc<List>, item: Value) -> PyResult<()> {
                heap.push(item);
                Sift::<$max>::place(heap, heap.len() - 1, item, true)
            }

            /// Removes and returns the item at the top of a heap.
            fn $pop(heap: Gc<List>) -> PyResult {
                let last = heap.pop().ok_or_else(out_of_range)?;
                if heap.is_empty() { Ok(last) } else { Sift::<$max>::replace_top(heap, last) }
            }

            /// Pops and then pushes, in one step.
            fn $replace(heap: Gc<List>, item: Value) -> PyResult {
                Sift::<$max>::replace_top(heap, item)
            }

            /// Pushes and then pops, in one step.
            fn $pushpop(heap: Gc<List>, item: Value) -> PyResult {
                match heap.get(0) {
                    Some(top) if Sift::<$max>::precedes(top, item)? => Sift::<$max>::replace_top(heap, item),
                    _ => Ok(item),
                }
            }

            /// Makes a list into a heap, in linear time.
            fn $heapify(heap: Gc<List>) -> PyResult<()> {
                (0..heap.len() / 2).rev().try_for_each(|at| {
                    hotloop_vm::thread::check_signals()?;
                    Sift::<$max>::place(heap, at, heap.get(at).ok_or_else(out_of_range)?, false)
                })
            }
        }
    };
}

heap_functions!(MinHeap, false: heappush heappop heapreplace heappushpop heapify);
heap_functions!(MaxHeap, true: heappush_max heappop_max heapreplace_max heappushpop_max heapify_max);
