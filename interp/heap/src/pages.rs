//! The page table: what each page holds, its mark bits, and which pages are free.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Index, IndexMut, Range};

use crate::arena::{Arena, Extent};
use crate::header::ObjectPtr;
use crate::size_class::{GRANULE, SizeClass};

pub(crate) const PAGE_SIZE: usize = 32 << 10;
const MARK_WORDS: usize = PAGE_SIZE / GRANULE / 64;

/// Freeing a run this long gives its memory back; shorter ones are cheaper to reuse than to fault in.
const DISCARD_PAGES: u32 = (32 << 20) / PAGE_SIZE as u32;

pub(crate) type PageId = u32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Content {
    Free,
    Cells(SizeClass),
    /// A part of the large object that fills the pages `first..first + count`.
    Large {
        first: PageId,
        count: u32,
    },
}

pub(crate) struct Page {
    pub content: Content,
    /// Unmarked cells below this offset were allocated since the last collection; those above are free.
    pub frontier: u32,
    /// Multiplying an offset by this and dropping 32 bits divides it by the cell size.
    reciprocal: u32,
    /// In a large object, one bit for each 64th of the page that was written since the last collection.
    pub dirty_cards: u64,
    /// One bit for each granule, set only at the start of an object.
    pub marks: [u64; MARK_WORDS],
}

impl Page {
    fn new(content: Content) -> Page {
        let reciprocal = match content {
            Content::Cells(class) => (1u64 << 32).div_ceil(class.cell_size() as u64) as u32,
            _ => 0,
        };
        Page { content, frontier: 0, reciprocal, dirty_cards: 0, marks: [0; MARK_WORDS] }
    }

    #[inline(always)]
    pub fn is_marked(&self, offset: usize) -> bool {
        self.marks[offset / GRANULE / 64 % MARK_WORDS] >> (offset / GRANULE % 64) & 1 == 1
    }

    /// Marks the object at `offset`, and says whether it was unmarked.
    #[inline(always)]
    pub fn mark(&mut self, offset: usize) -> bool {
        let word = &mut self.marks[offset / GRANULE / 64 % MARK_WORDS];
        let before = *word;
        *word |= 1 << (offset / GRANULE % 64);
        *word != before
    }

    pub fn marked_count(&self) -> usize {
        self.marks.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// The first run of unmarked cells at or after the frontier.
    pub fn next_free_run(&self, cell_size: usize) -> Option<Range<usize>> {
        let end = ((PAGE_SIZE as u64 * u64::from(self.reciprocal)) >> 32) as usize * cell_size;
        let mut start = self.frontier as usize;
        while start < end && self.is_marked(start) {
            start += cell_size;
        }
        if start >= end {
            return None;
        }
        let mut index = start / GRANULE / 64;
        let mut word = self.marks[index] & (u64::MAX << (start / GRANULE % 64));
        while word == 0 {
            index += 1;
            match self.marks.get(index) {
                Some(&next) => word = next,
                None => return Some(start..end),
            }
        }
        Some(start..(index * 64 + word.trailing_zeros() as usize) * GRANULE)
    }
}

pub(crate) struct Pages {
    arena: Option<Arena>,
    base: usize,
    table: Vec<Page>,
    /// Single pages that a minor collection emptied. They are reused first, while still in the cache.
    recent: Vec<PageId>,
    free_by_start: BTreeMap<PageId, u32>,
    free_by_length: BTreeSet<(u32, PageId)>,
}

impl Pages {
    pub const fn new() -> Pages {
        Pages {
            arena: None,
            base: 0,
            table: Vec::new(),
            recent: Vec::new(),
            free_by_start: BTreeMap::new(),
            free_by_length: BTreeSet::new(),
        }
    }

    pub fn install(&mut self, arena: Arena) {
        assert!(self.arena.is_none(), "the heap has its addresses already");
        self.base = arena.memory().start();
        assert!(self.base.is_multiple_of(PAGE_SIZE));
        self.arena = Some(arena);
    }

    pub fn extent(&self) -> Option<Extent> {
        self.arena.as_ref().map(Arena::extent)
    }

    pub fn mapped_bytes(&self) -> usize {
        self.arena.as_ref().map_or(0, Arena::mapped_bytes)
    }

    /// What is mapped, and is in no page that holds an object.
    pub fn free_bytes(&self) -> usize {
        let in_runs: usize = self.free_by_start.values().map(|&length| length as usize).sum();
        self.mapped_bytes() - (self.table.len() - self.recent.len() - in_runs) * PAGE_SIZE
    }

    /// In bytes.
    pub fn longest_free_run(&self) -> usize {
        self.free_by_length.last().map_or(0, |&(length, _)| length as usize * PAGE_SIZE)
    }

    pub fn ids(&self) -> Range<PageId> {
        0..self.table.len() as PageId
    }

    #[inline(always)]
    pub fn address(&self, page: PageId) -> usize {
        self.base + page as usize * PAGE_SIZE
    }

    #[inline(always)]
    pub fn page_of(&self, address: usize) -> Option<PageId> {
        let page = address.wrapping_sub(self.base) / PAGE_SIZE;
        (page < self.table.len()).then_some(page as PageId)
    }

    /// The page of an object's start.
    #[inline(always)]
    pub fn home_of(&self, object: ObjectPtr) -> PageId {
        ((object.as_ptr() as usize - self.base) / PAGE_SIZE) as PageId
    }

    /// The start of the cell around `address`, whether or not it is in use.
    #[inline]
    pub fn cell_around(&self, address: usize) -> Option<ObjectPtr> {
        let page = &self[self.page_of(address)?];
        let start = match page.content {
            Content::Free => return None,
            Content::Large { first, .. } => self.address(first),
            Content::Cells(class) => {
                let offset = address % PAGE_SIZE;
                address - offset + ((offset as u64 * u64::from(page.reciprocal)) >> 32) as usize * class.cell_size()
            }
        };
        ObjectPtr::new(start as *mut _)
    }

    /// The object around `address`, if one has been allocated there and not yet found dead.
    #[inline]
    pub fn object_around(&self, address: usize) -> Option<ObjectPtr> {
        let cell = self.cell_around(address)?;
        let (page, offset) = (&self[self.home_of(cell)], cell.as_ptr() as usize % PAGE_SIZE);
        (offset < page.frontier as usize || page.is_marked(offset)).then_some(cell)
    }

    pub fn cell_size(&self, object: ObjectPtr) -> usize {
        match self[self.home_of(object)].content {
            Content::Cells(class) => class.cell_size(),
            Content::Large { count, .. } => count as usize * PAGE_SIZE,
            Content::Free => 0,
        }
    }

    pub fn take_for_cells(&mut self, class: SizeClass) -> Option<PageId> {
        let page = self.recent.pop().or_else(|| self.take_run(1))?;
        self[page] = Page::new(Content::Cells(class));
        Some(page)
    }

    pub fn take_for_large(&mut self, count: u32) -> Option<PageId> {
        let first = if count == 1 { self.recent.pop() } else { None }.or_else(|| self.take_run(count))?;
        for page in first..first + count {
            self[page] = Page::new(Content::Large { first, count });
        }
        self[first].frontier = 1;
        Some(first)
    }

    fn take_run(&mut self, count: u32) -> Option<PageId> {
        if let Some(&(length, first)) = self.free_by_length.range((count, 0)..).next() {
            self.forget_run(first, length);
            if length > count {
                self.remember_run(first + count, length - count);
            }
            return Some(first);
        }
        let first = self.table.len();
        let end = first + count as usize;
        // One page more is mapped, so that a wide load at the end of an object never faults.
        if PageId::try_from(end).is_err()
            || !self.arena.as_mut()?.cover((end + 1) * PAGE_SIZE)
            || self.table.try_reserve(count as usize).is_err()
        {
            return None;
        }
        self.table.resize_with(end, || Page::new(Content::Free));
        Some(first as PageId)
    }

    pub fn release_recent(&mut self, page: PageId) {
        self[page].content = Content::Free;
        self.recent.push(page);
    }

    /// Lets the recently emptied pages join their neighbours, so that large objects can use them.
    pub fn coalesce_recent(&mut self) {
        for page in std::mem::take(&mut self.recent) {
            self.release_run(page, 1);
        }
    }

    pub fn release_run(&mut self, mut first: PageId, mut count: u32) {
        for page in first..first + count {
            self[page].content = Content::Free;
        }
        if let Some(memory) = self.arena.as_ref().map(Arena::memory).filter(|_| count >= DISCARD_PAGES) {
            // SAFETY: the pages are in the reservation, and their object is dead.
            unsafe { memory.discard(self.address(first), count as usize * PAGE_SIZE) };
        }
        if let Some(&length) = self.free_by_start.get(&(first + count)) {
            self.forget_run(first + count, length);
            count += length;
        }
        if let Some((&before, &length)) = self.free_by_start.range(..first).next_back()
            && before + length == first
        {
            self.forget_run(before, length);
            (first, count) = (before, count + length);
        }
        self.remember_run(first, count);
    }

    fn remember_run(&mut self, first: PageId, length: u32) {
        self.free_by_start.insert(first, length);
        self.free_by_length.insert((length, first));
    }

    fn forget_run(&mut self, first: PageId, length: u32) {
        self.free_by_start.remove(&first);
        self.free_by_length.remove(&(length, first));
    }
}

impl Index<PageId> for Pages {
    type Output = Page;

    #[inline(always)]
    fn index(&self, page: PageId) -> &Page {
        &self.table[page as usize]
    }
}

impl IndexMut<PageId> for Pages {
    #[inline(always)]
    fn index_mut(&mut self, page: PageId) -> &mut Page {
        &mut self.table[page as usize]
    }
}
