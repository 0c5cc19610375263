//! The checks of the stress mode, which turn a silent corruption into a prompt failure.

use crate::allocate::Heap;
use crate::collect::{Client, Generation, Tracer};
use crate::header::ObjectPtr;
use crate::pages::{Content, PAGE_SIZE, PageId};
use crate::size_class::GRANULE;

/// As a pointer this is not canonical, and as a header it names no layout.
const POISON: u8 = 0xd8;

impl Heap {
    pub(crate) fn poison_dead_cells(&mut self, page: PageId) {
        let (cell_size, end) = match self.pages[page].content {
            Content::Cells(class) => (class.cell_size(), PAGE_SIZE / class.cell_size() * class.cell_size()),
            Content::Large { first, .. } if first == page => (PAGE_SIZE, PAGE_SIZE),
            Content::Large { .. } | Content::Free => return,
        };
        // With a frontier the page was allocated from, and what lies beyond it was poisoned before.
        let frontier = self.pages[page].frontier as usize;
        let end = if frontier == 0 { end } else { frontier };
        for offset in (0..end).step_by(cell_size).filter(|&offset| !self.pages[page].is_marked(offset)) {
            // SAFETY: the cell is in the page, and dead.
            unsafe { ((self.pages.address(page) + offset) as *mut u8).write_bytes(POISON, cell_size) };
        }
    }

    /// After a minor collection no marked object points to an unmarked one, unless a barrier was missed.
    pub(crate) fn verify_barriers<C: Client>(&mut self) {
        for page in self.pages.ids() {
            if self.pages[page].content == Content::Free {
                continue;
            }
            let (base, marks) = (self.pages.address(page), self.pages[page].marks);
            let mut tracer = Tracer {
                pages: &mut self.pages,
                pending: Vec::new(),
                generation: Generation::Young,
                is_listing: false,
            };
            for (index, mut word) in marks.into_iter().enumerate() {
                while word != 0 {
                    let address = base + (index * 64 + word.trailing_zeros() as usize) * GRANULE;
                    word &= word - 1;
                    let Some(object) = ObjectPtr::new(address as *mut _) else { continue };
                    // SAFETY: a marked object is live.
                    let layout = unsafe {
                        C::trace(object, &mut tracer);
                        object.as_ref().layout.get()
                    };
                    assert!(tracer.pending.is_empty(), "a store into an object of layout {layout} missed its barrier");
                }
            }
        }
    }
}
