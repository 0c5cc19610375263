//! The heap's state, and allocation.

use crate::arena::{Arena, Extent};
use crate::collect::Statistics;
use crate::header::ObjectPtr;
use crate::pages::{PAGE_SIZE, PageId, Pages};
use crate::room::Room;
use crate::size_class::SizeClass;

pub(crate) const MIN_NURSERY: usize = 2 << 20;
pub(crate) const MIN_MAJOR_GROWTH: usize = 12 << 20;

/// The run of free cells that a size class allocates from. Compiled code bumps it in line.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Bump {
    pub cursor: usize,
    pub limit: usize,
}

#[derive(Default)]
pub(crate) struct ClassPages {
    pub current: Option<PageId>,
    /// Pages with enough free cells to be worth allocating from.
    pub partly_free: Vec<PageId>,
}

#[derive(Clone, Copy)]
pub(crate) struct Destructor {
    pub object: ObjectPtr,
    pub run: unsafe fn(ObjectPtr),
}

pub struct Heap {
    pub(crate) bumps: [Bump; SizeClass::COUNT],
    pub(crate) classes: [ClassPages; SizeClass::COUNT],
    pub(crate) pages: Pages,
    /// The pages allocated from since the last collection, with how many objects were then marked in each.
    pub(crate) young_pages: Vec<(PageId, usize)>,
    pub(crate) remembered: Vec<ObjectPtr>,
    pub(crate) dirty_pages: Vec<PageId>,
    pub(crate) destructors: Vec<Destructor>,
    /// How many of the destructors, at the front, belong to old objects.
    pub(crate) old_destructors: usize,
    pub(crate) young_bytes: usize,
    pub(crate) old_bytes: usize,
    /// Memory outside the heap that was reported since the last major collection.
    pub(crate) external_bytes: usize,
    pub(crate) nursery_size: usize,
    pub(crate) major_threshold: usize,
    pub(crate) room: Room,
    on_pressure: fn(),
    pub(crate) stress: bool,
    pub(crate) statistics: Statistics,
}

impl Heap {
    /// A heap with no memory yet. `on_pressure` asks the client to collect soon.
    pub const fn new(on_pressure: fn()) -> Heap {
        Heap {
            bumps: [Bump { cursor: 0, limit: 0 }; SizeClass::COUNT],
            classes: [const { ClassPages { current: None, partly_free: Vec::new() } }; SizeClass::COUNT],
            pages: Pages::new(),
            young_pages: Vec::new(),
            remembered: Vec::new(),
            dirty_pages: Vec::new(),
            destructors: Vec::new(),
            old_destructors: 0,
            young_bytes: 0,
            old_bytes: 0,
            external_bytes: 0,
            nursery_size: MIN_NURSERY,
            major_threshold: MIN_MAJOR_GROWTH,
            room: Room::NONE,
            on_pressure,
            stress: false,
            statistics: Statistics::NONE,
        }
    }

    /// Finds the heap a place, and says whether the system had any to give.
    #[must_use]
    pub fn reserve(&mut self) -> bool {
        let Some(arena) = Arena::new() else { return false };
        self.pages.install(arena);
        self.room = Room::of_this_process();
        self.review_limit();
        true
    }

    /// Makes every collection poison what it frees, and some of them verify the write barrier.
    pub fn enable_stress(&mut self) {
        self.stress = true;
    }

    /// Makes the next collection a full one, so that a size that was refused may fit after it.
    pub fn want_room(&mut self) {
        self.major_threshold = 0;
        (self.on_pressure)();
    }

    /// Uninitialised memory, aligned to 16 bytes. It must hold a valid object by the next collection.
    #[inline(always)]
    pub fn allocate(&mut self, size: usize) -> ObjectPtr {
        let Some(class) = SizeClass::of(size) else { return self.allocate_large(size) };
        let bump = &mut self.bumps[class.index()];
        let start = bump.cursor;
        if start == bump.limit {
            return self.allocate_from_next_run(class);
        }
        bump.cursor = start + class.cell_size();
        // SAFETY: a run that is not empty lies in a page, so it does not start at null.
        unsafe { ObjectPtr::new_unchecked(start as *mut _) }
    }

    pub fn bump_address(&self, class: SizeClass) -> *const Bump {
        &self.bumps[class.index()]
    }

    /// The usable size of an object's cell.
    pub fn cell_size(&self, object: ObjectPtr) -> usize {
        self.pages.cell_size(object)
    }

    /// Has `run` called on the object once it is dead.
    ///
    /// # Safety
    /// `object` is in this heap, and `run` is sound to call on it once. `run` touches no other object, nor the heap.
    pub unsafe fn add_destructor(&mut self, object: ObjectPtr, run: unsafe fn(ObjectPtr)) {
        self.destructors.push(Destructor { object, run });
    }

    /// Counts memory that an object owns outside the heap toward the next collection.
    pub fn note_external(&mut self, bytes: usize) {
        self.external_bytes += bytes;
        self.charge(bytes);
    }

    /// Where objects can lie, once the heap has a place. All of it is readable.
    pub fn extent(&self) -> Option<Extent> {
        self.pages.extent()
    }

    /// What has survived a collection.
    pub fn old_bytes(&self) -> usize {
        self.old_bytes
    }

    pub fn cell_around(&self, address: usize) -> Option<std::ops::Range<usize>> {
        let cell = self.pages.cell_around(address)?;
        Some(cell.as_ptr() as usize..cell.as_ptr() as usize + self.pages.cell_size(cell))
    }

    pub fn bytes_in_use(&self) -> usize {
        self.old_bytes + self.young_bytes
    }

    #[inline]
    pub fn statistics(&self) -> Statistics {
        self.statistics
    }

    fn charge(&mut self, bytes: usize) {
        self.young_bytes += bytes;
        if self.young_bytes >= self.nursery_size {
            (self.on_pressure)();
        }
    }

    fn take_pages(&mut self, take: impl FnOnce(&mut Pages) -> Option<PageId>) -> PageId {
        let mapped = self.pages.mapped_bytes();
        let page = take(&mut self.pages).unwrap_or_else(|| exhausted());
        if self.pages.mapped_bytes() != mapped {
            self.review_limit();
        }
        page
    }

    #[cold]
    fn allocate_from_next_run(&mut self, class: SizeClass) -> ObjectPtr {
        let (page, run) = loop {
            let current = self.classes[class.index()].current;
            if let Some(found) =
                current.and_then(|page| Some((page, self.pages[page].next_free_run(class.cell_size())?)))
            {
                break found;
            }
            let reused = self.classes[class.index()].partly_free.pop();
            let page = reused.unwrap_or_else(|| self.take_pages(|pages| pages.take_for_cells(class)));
            self.young_pages.push((page, if reused.is_some() { self.pages[page].marked_count() } else { 0 }));
            self.classes[class.index()].current = Some(page);
        };
        self.pages[page].frontier = run.end as u32;
        let base = self.pages.address(page);
        self.bumps[class.index()] = Bump { cursor: base + run.start + class.cell_size(), limit: base + run.end };
        self.charge(run.len());
        ObjectPtr::new((base + run.start) as *mut _).unwrap_or_else(|| exhausted())
    }

    #[cold]
    fn allocate_large(&mut self, size: usize) -> ObjectPtr {
        let count = u32::try_from(size.div_ceil(PAGE_SIZE)).unwrap_or_else(|_| exhausted());
        let first = self.take_pages(|pages| pages.take_for_large(count));
        self.young_pages.push((first, 0));
        self.charge(count as usize * PAGE_SIZE);
        ObjectPtr::new(self.pages.address(first) as *mut _).unwrap_or_else(|| exhausted())
    }
}

#[cold]
fn exhausted() -> ! {
    eprintln!("fatal: out of memory");
    std::process::exit(1)
}
