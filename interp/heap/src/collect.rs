//! Marking, and what follows it.

use crate::allocate::{Bump, Heap, MIN_MAJOR_GROWTH, MIN_NURSERY};
use crate::barrier::CARD_SIZE;
use crate::header::ObjectPtr;
use crate::pages::{Content, PAGE_SIZE, PageId, Pages};

const MAX_NURSERY: usize = 16 << 20;
const PREFETCH_DISTANCE: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Generation {
    Young,
    All,
}

#[derive(Clone, Copy, Debug)]
pub struct Statistics {
    pub minor_collections: u64,
    pub major_collections: u64,
}

impl Statistics {
    pub(crate) const NONE: Statistics = Statistics { minor_collections: 0, major_collections: 0 };
}

/// What the heap needs to be told about the objects in it.
pub trait Client {
    /// Shows the words that may or may not point into objects.
    fn ambiguous_roots(&mut self, roots: &mut AmbiguousRoots<'_>);

    fn exact_roots(&mut self, tracer: &mut Tracer<'_>);

    /// Visits every object that `object` points to.
    ///
    /// # Safety
    /// `object` is a live, initialised object.
    unsafe fn trace(object: ObjectPtr, tracer: &mut Tracer<'_>);

    /// Called when all that is reachable has been marked, and again for as long as it visits more.
    /// This is where weak references are cleared and objects are revived for finalisation.
    fn after_marking(&mut self, tracer: &mut Tracer<'_>);
}

pub struct AmbiguousRoots<'a> {
    pages: &'a Pages,
    found: Vec<ObjectPtr>,
    generation: Generation,
    scanned_bytes: usize,
}

impl AmbiguousRoots<'_> {
    #[inline]
    pub fn consider(&mut self, word: usize) {
        if let Some(object) = self.pages.object_around(word) {
            let marked = || self.pages[self.pages.home_of(object)].is_marked(object.as_ptr() as usize % PAGE_SIZE);
            if self.generation == Generation::All || !marked() {
                self.found.push(object);
            }
        }
    }

    /// The objects that `find` comes upon. They are no roots, so the client must visit them before marking ends.
    pub fn set_aside(&mut self, find: impl FnOnce(&mut Self)) -> Vec<ObjectPtr> {
        let earlier = self.found.len();
        find(self);
        self.found.split_off(earlier)
    }

    /// Considers each word in `start..end`.
    ///
    /// # Safety
    /// The range is readable, and `start` is aligned to a word.
    pub unsafe fn scan(&mut self, start: usize, end: usize) {
        self.scanned_bytes += end.saturating_sub(start);
        for address in (start..end).step_by(size_of::<usize>()) {
            // SAFETY: the caller's promise. The read is volatile because the word may be padding.
            self.consider(unsafe { (address as *const usize).read_volatile() });
        }
    }
}

pub struct Tracer<'a> {
    pub(crate) pages: &'a mut Pages,
    pub(crate) pending: Vec<ObjectPtr>,
    pub(crate) generation: Generation,
    /// It marks nothing, and leaves all that is visited in `pending`.
    pub(crate) is_listing: bool,
}

impl Tracer<'_> {
    /// Keeps an object of this heap alive.
    ///
    /// # Safety
    /// `object` is the start of an object of this heap that no earlier collection has freed.
    #[inline(always)]
    pub unsafe fn visit(&mut self, object: ObjectPtr) {
        let page = self.pages.home_of(object);
        if self.is_listing || self.pages[page].mark(object.as_ptr() as usize % PAGE_SIZE) {
            self.pending.push(object);
        }
    }

    pub fn is_marked(&self, object: ObjectPtr) -> bool {
        self.pages[self.pages.home_of(object)].is_marked(object.as_ptr() as usize % PAGE_SIZE)
    }

    pub fn generation(&self) -> Generation {
        self.generation
    }

    pub fn cell_size(&self, object: ObjectPtr) -> usize {
        self.pages.cell_size(object)
    }

    /// Objects wait their turn in a short queue, so that memory is fetching the next few while one is traced.
    fn drain<C: Client>(&mut self) {
        let (mut queue, mut head, mut tail) = ([ObjectPtr::dangling(); PREFETCH_DISTANCE], 0, 0);
        loop {
            while tail - head < PREFETCH_DISTANCE
                && let Some(object) = self.pending.pop()
            {
                prefetch(object.addr().get());
                queue[tail % PREFETCH_DISTANCE] = object;
                tail += 1;
            }
            if head == tail {
                return;
            }
            let object = queue[head % PREFETCH_DISTANCE];
            head += 1;
            // SAFETY: only live objects are visited.
            unsafe {
                object.as_ref().promote();
                C::trace(object, self);
            }
        }
    }
}

/// Asks the processor to bring this memory into its caches.
#[inline(always)]
pub fn prefetch(address: usize) {
    // SAFETY: a prefetch is a hint, and does not fault whatever the address.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        std::arch::asm!("prefetcht0 [{}]", in(reg) address, options(nomem, nostack, preserves_flags));
        #[cfg(target_arch = "aarch64")]
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nomem, nostack, preserves_flags));
    }
}

impl Heap {
    /// The kind of collection that the heap's growth calls for.
    pub fn generation_due(&self) -> Generation {
        let grown = self.old_bytes + self.external_bytes / 2 >= self.major_threshold || self.is_over_limit();
        let stressed = self.stress && self.collection_count().is_multiple_of(1021);
        if grown || stressed { Generation::All } else { Generation::Young }
    }

    /// Frees the objects of `generation` that the client's roots do not reach.
    ///
    /// # Safety
    /// Every allocated object is initialised, the client reports all its roots, and each pointer stored
    /// in a guarded object has been remembered.
    pub unsafe fn collect<C: Client>(&mut self, generation: Generation, client: &mut C) {
        self.retire_runs();
        // Ambiguous words are resolved first, because telling objects from free cells takes the old marks.
        let mut roots = AmbiguousRoots { pages: &self.pages, found: Vec::new(), generation, scanned_bytes: 0 };
        client.ambiguous_roots(&mut roots);
        let root_bytes = roots.scanned_bytes;
        if generation == Generation::Young {
            self.dirty_pages.iter().for_each(|&page| scan_dirty_cards(page, &mut roots));
        }
        let found = roots.found;
        for page in self.dirty_pages.drain(..) {
            self.pages[page].dirty_cards = 0;
        }
        let mut pending = std::mem::take(&mut self.remembered);
        if generation == Generation::All {
            pending.clear();
            self.pages.ids().for_each(|page| self.pages[page].marks.fill(0));
        }

        let mut tracer = Tracer { pages: &mut self.pages, pending, generation, is_listing: false };
        // SAFETY: `consider` keeps only the starts of objects that are not freed.
        found.into_iter().for_each(|object| unsafe { tracer.visit(object) });
        client.exact_roots(&mut tracer);
        loop {
            tracer.drain::<C>();
            client.after_marking(&mut tracer);
            if tracer.pending.is_empty() {
                break;
            }
        }
        self.remembered = tracer.pending;

        if self.stress && generation == Generation::Young && self.collection_count().is_multiple_of(257) {
            self.verify_barriers::<C>();
        }
        self.run_destructors(generation);
        match generation {
            Generation::Young => self.reclaim_young(root_bytes),
            Generation::All => self.reclaim_all(),
        }
        self.young_bytes = 0;
        self.room.approved = 0;
    }

    /// Adds the objects that `object` points to.
    ///
    /// # Safety
    /// `object` is a live, initialised object.
    pub unsafe fn list_children<C: Client>(&mut self, object: ObjectPtr, children: &mut Vec<ObjectPtr>) {
        let pending = std::mem::take(children);
        let mut tracer = Tracer { pages: &mut self.pages, pending, generation: Generation::Young, is_listing: true };
        // SAFETY: the caller's promise.
        unsafe { C::trace(object, &mut tracer) };
        *children = tracer.pending;
    }

    fn collection_count(&self) -> u64 {
        self.statistics.minor_collections + self.statistics.major_collections
    }

    /// Makes the unused rest of each size class's run free again.
    fn retire_runs(&mut self) {
        for (class, bump) in self.classes.iter_mut().zip(&mut self.bumps) {
            if let Some(page) = class.current.take() {
                self.pages[page].frontier = (bump.cursor - self.pages.address(page)) as u32;
            }
            *bump = Bump { cursor: 0, limit: 0 };
        }
    }

    fn run_destructors(&mut self, generation: Generation) {
        let first = if generation == Generation::Young { self.old_destructors } else { 0 };
        let mut kept = first;
        for index in first..self.destructors.len() {
            let destructor = self.destructors[index];
            let object = destructor.object;
            if self.pages[self.pages.home_of(object)].is_marked(object.as_ptr() as usize % PAGE_SIZE) {
                self.destructors[kept] = destructor;
                kept += 1;
            } else {
                // SAFETY: the object is dead but intact, and this entry is dropped, so it runs once.
                unsafe { (destructor.run)(object) };
            }
        }
        self.destructors.truncate(kept);
        self.old_destructors = kept;
    }

    fn reclaim_young(&mut self, root_bytes: usize) {
        self.statistics.minor_collections += 1;
        let mut survived = 0;
        let mut young_pages = std::mem::take(&mut self.young_pages);
        for (page, marked_before) in young_pages.drain(..).rev() {
            let (marked, size) = self.reclaim_page(page);
            survived += (marked - marked_before) * size;
        }
        self.young_pages = young_pages;
        self.old_bytes += survived;
        // A larger nursery gives objects longer to die, and spreads the cost of scanning deep stacks.
        let wanted = (survived * 8).clamp(MIN_NURSERY, MAX_NURSERY).max(root_bytes * 8);
        self.nursery_size = wanted.clamp(self.nursery_size / 4 * 3, self.nursery_size * 2);
    }

    fn reclaim_all(&mut self) {
        self.statistics.major_collections += 1;
        self.young_pages.clear();
        self.classes.iter_mut().for_each(|class| class.partly_free.clear());
        self.old_bytes = self.pages.ids().rev().map(|page| self.reclaim_page(page)).map(|(n, size)| n * size).sum();
        self.pages.coalesce_recent();
        self.external_bytes = 0;
        self.review_limit();
        self.major_threshold = self.old_bytes + self.old_bytes.max(MIN_MAJOR_GROWTH);
    }

    /// Frees or files a page after marking. Returns how many live objects start in it, and their size.
    fn reclaim_page(&mut self, page: PageId) -> (usize, usize) {
        if self.stress {
            self.poison_dead_cells(page);
        }
        self.pages[page].frontier = 0;
        match self.pages[page].content {
            Content::Cells(class) => {
                let marked = self.pages[page].marked_count();
                if marked == 0 {
                    self.pages.release_recent(page);
                } else if marked <= PAGE_SIZE / class.cell_size() / 2 {
                    self.classes[class.index()].partly_free.push(page);
                }
                (marked, class.cell_size())
            }
            Content::Large { first, count } if first == page => {
                let alive = self.pages[page].is_marked(0);
                if !alive {
                    self.pages.release_run(first, count);
                }
                (usize::from(alive), count as usize * PAGE_SIZE)
            }
            Content::Large { .. } | Content::Free => (0, 0),
        }
    }
}

/// Cards are scanned like a stack, so that the heap need not know where a large object keeps its pointers.
fn scan_dirty_cards(page: PageId, roots: &mut AmbiguousRoots<'_>) {
    let mut cards = roots.pages[page].dirty_cards;
    while cards != 0 {
        let start = roots.pages.address(page) + cards.trailing_zeros() as usize * CARD_SIZE;
        // SAFETY: a card lies in a page of the heap.
        unsafe { roots.scan(start, start + CARD_SIZE) };
        cards &= cards - 1;
    }
}
