//! Interned strings. They are compared by address and never freed.

use std::cell::Cell;

use super::{Str, Text, kind_of};
use crate::gc::Root;
use crate::thread::Shared;
use crate::{Dict, Gc, Value, types};

/// The interned string for a literal, found once.
#[macro_export]
macro_rules! intern {
    ($text:expr) => {{
        static SLOT: $crate::InternedSlot = $crate::InternedSlot::new();
        SLOT.get($text)
    }};
}

#[repr(transparent)]
pub struct InternedSlot(Shared<Cell<Option<Gc<Str>>>>);

impl InternedSlot {
    #[expect(clippy::new_without_default, reason = "only for statics")]
    pub const fn new() -> InternedSlot {
        InternedSlot(Shared::new(Cell::new(None)))
    }

    #[inline(always)]
    pub fn get(&self, text: &str) -> Gc<Str> {
        self.0.get().unwrap_or_else(|| self.fill(Text::Latin1(text.as_bytes())))
    }

    #[cold]
    fn fill(&self, units: Text<'_>) -> Gc<Str> {
        let text = Str::concatenation(None, &[units], kind_of(units)).interned();
        self.0.set(Some(text));
        text
    }
}

static CHARACTERS: [InternedSlot; 256] = [const { InternedSlot::new() }; 256];

fn table() -> Gc<Dict> {
    static TABLE: Root = Root::new();
    TABLE.get_or_init(|| Dict::with_capacity(2000))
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
            None => Str::concatenation(None, &[Text::Ucs4(&[code])], kind_of(Text::Ucs4(&[code]))),
        }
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
        if self.is_interned() { Some(self) } else { table().get_raw(self.to_exact()).and_then(Value::downcast) }
    }

    #[inline]
    pub fn interned(self) -> Gc<Str> {
        self.existing_interned().unwrap_or_else(|| {
            let text = self.to_exact();
            text.header().extra.set(text.header().extra.get() | Str::INTERNED);
            table().set_raw(text, text.into());
            text
        })
    }

    /// The same text as an exact `str`.
    pub fn to_exact(self) -> Gc<Str> {
        if self.is_exact() { self } else { Str::new_as(types::STR.get(), self) }
    }
}
