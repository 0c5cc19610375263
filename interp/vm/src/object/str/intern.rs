//! Interned strings, which are compared by address.
//!
//! The table holds them weakly, but only a full collection frees one. So a cache that is keyed by a name's address
//! need be emptied only then.

use std::cell::{Cell, RefCell};

use hashbrown::HashTable;

use super::{Str, Text, kind_of};
use crate::gc::{self, Array, Root, Tracer};
use crate::thread::{Shared, SharedUnchecked};
use crate::{Gc, List, types};

/// The interned string for a literal, found once.
#[macro_export]
macro_rules! intern {
    ($text:expr) => {{
        static SLOT: $crate::InternedSlot = $crate::InternedSlot::new();
        SLOT.get($text)
    }};
}

#[repr(transparent)]
pub struct InternedSlot(SharedUnchecked<Cell<Option<Gc<Str>>>>);

impl InternedSlot {
    #[expect(clippy::new_without_default, reason = "only for statics")]
    pub const fn new() -> InternedSlot {
        // SAFETY: the promise made to `attach`.
        InternedSlot(unsafe { SharedUnchecked::new(Cell::new(None)) })
    }

    #[inline(always)]
    pub fn get(&self, text: &str) -> Gc<Str> {
        self.0.get().unwrap_or_else(|| self.fill(Text::Latin1(text.as_bytes())))
    }

    #[cold]
    fn fill(&self, units: Text<'_>) -> Gc<Str> {
        static IMMORTAL: Root = Root::new();
        let text = Str::concatenation(None, &[units], kind_of(units)).interned();
        IMMORTAL.get_or_init(List::new).push(text);
        self.0.set(Some(text));
        text
    }
}

static CHARACTERS: [InternedSlot; 256] = [const { InternedSlot::new() }; 256];

static TABLE: Shared<RefCell<HashTable<Gc<Str>>>> = Shared::new(RefCell::new(HashTable::new()));

fn hash_of(text: &Gc<Str>) -> u64 {
    text.hash() as u64
}

/// For the end of a full collection.
pub(crate) fn forget_dead_names(tracer: &Tracer<'_>) {
    let mut table = TABLE.borrow_mut();
    table.retain(|text| text.is_marked(tracer));
    let roomy = 4 * table.len();
    table.shrink_to(roomy, hash_of);
}

impl Str {
    pub fn intern(text: &str) -> Gc<Str> {
        Str::new(text).interned()
    }

    #[inline]
    pub fn empty() -> Gc<Str> {
        intern!("")
    }

    /// `chr(code)`, for a valid code point.
    #[inline]
    pub fn from_char(code: u32) -> Gc<Str> {
        match CHARACTERS.get(code as usize) {
            Some(slot) => slot.0.get().unwrap_or_else(|| slot.fill(Text::Latin1(&[code as u8]))),
            None => Str::from_wide_char(code),
        }
    }

    /// A text in any one script uses a few characters over and over.
    fn from_wide_char(code: u32) -> Gc<Str> {
        const SLOTS: usize = 1024;
        static RECENT: Root = Root::new();
        let recent = RECENT.get_or_init(|| Array::new(SLOTS));
        let slot = &recent.fields()[code as usize % SLOTS];
        slot.get().downcast::<Str>().filter(|known| known.units().get(0) == Some(code)).unwrap_or_else(|| {
            let text = Str::concatenation(None, &[Text::Ucs4(&[code])], kind_of(Text::Ucs4(&[code])));
            slot.set(text.into());
            text
        })
    }

    /// The address of the 256 strings of one Latin-1 character, for compiled code to index.
    pub fn character_table() -> usize {
        (0..256).for_each(|code| _ = Str::from_char(code));
        CHARACTERS.as_ptr() as usize
    }
}

impl Gc<Str> {
    #[inline(always)]
    pub fn is_interned(self) -> bool {
        self.header().extra.get() & Str::INTERNED != 0
    }

    /// The interned string with this text, if there is one.
    #[inline]
    pub fn existing_interned(self) -> Option<Gc<Str>> {
        match self.is_interned() {
            true => Some(self),
            false => TABLE.borrow().find(hash_of(&self), |known| known.equals(self)).copied(),
        }
    }

    #[inline]
    pub fn interned(self) -> Gc<Str> {
        self.existing_interned().unwrap_or_else(|| {
            let text = self.to_exact();
            // SAFETY: the bits that give the width stay.
            unsafe { text.header().extra.set(text.header().extra.get() | Str::INTERNED) };
            gc::keep_through_next_collection(text.into());
            TABLE.borrow_mut().insert_unique(hash_of(&text), text, hash_of);
            text
        })
    }

    /// The same text as an exact `str`.
    pub fn to_exact(self) -> Gc<Str> {
        if self.is_exact() { self } else { Str::new_as(types::STR.get(), self) }
    }
}
