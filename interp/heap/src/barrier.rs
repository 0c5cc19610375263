//! The slow side of the write barrier: remembering old objects that may point to young ones.
//!
//! A small object is remembered whole, and then takes no more barriers until the next collection. A
//! large one would be too slow to scan again for one store, so only the cards written are remembered.

use crate::allocate::Heap;
use crate::header::ObjectPtr;
use crate::pages::{Content, PAGE_SIZE};

pub(crate) const CARD_SIZE: usize = PAGE_SIZE / 64;

impl Heap {
    /// Notes that pointers were stored in the `len` bytes at `address`, which lie in `holder`.
    ///
    /// # Safety
    /// `holder` is a live object of this heap.
    pub unsafe fn remember(&mut self, holder: ObjectPtr, address: usize, len: usize) {
        // SAFETY: the caller's promise.
        let header = unsafe { holder.as_ref() };
        if !header.is_guarded() || len == 0 {
            return;
        }
        if let Content::Cells(_) = self.pages[self.pages.home_of(holder)].content {
            header.unguard();
            self.remembered.push(holder);
            return;
        }
        for card in address / CARD_SIZE..=(address + len - 1) / CARD_SIZE {
            let Some(page) = self.pages.page_of(card * CARD_SIZE) else { continue };
            if self.pages[page].dirty_cards == 0 {
                self.dirty_pages.push(page);
            }
            self.pages[page].dirty_cards |= 1 << (card % 64);
        }
    }

    /// Like [`remember`](Self::remember) for one word, whose holder is found from its address. A word
    /// outside the heap needs no barrier, and is ignored.
    ///
    /// # Safety
    /// If `address` is in this heap, it is inside a live object.
    #[inline]
    pub unsafe fn remember_word(&mut self, address: usize) {
        if let Some(holder) = self.pages.cell_around(address) {
            // SAFETY: the caller's promise makes the cell a live object.
            unsafe { self.remember(holder, address, size_of::<usize>()) };
        }
    }
}
