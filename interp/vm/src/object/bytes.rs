//! `bytes`.

use std::cell::Cell;

use hotloop_text::search::load_word;

use crate::gc::tail_of;
use crate::{Gc, Trace, Type, Value, types};

const WORD: usize = size_of::<u64>();

/// The length and the cached hash, followed by the bytes and room for a zero after them.
#[derive(Trace)]
#[repr(C)]
pub struct Bytes {
    pub len: usize,
    hash: Cell<i64>,
}

impl Bytes {
    pub const DATA_OFFSET: usize = Gc::<Bytes>::PAYLOAD_OFFSET + size_of::<Bytes>();

    #[inline]
    pub fn new(content: &[u8]) -> Gc<Bytes> {
        Bytes::new_as(types::BYTES.get(), content)
    }

    #[inline]
    pub fn new_as(class: Gc<Type>, content: &[u8]) -> Gc<Bytes> {
        // SAFETY: the tail is filled at once.
        unsafe {
            let bytes = Gc::with_tail_as(class, Bytes { len: content.len(), hash: Cell::new(0) }, content.len() + 1);
            tail_of::<Bytes, u8>(&bytes).copy_from_nonoverlapping(content.as_ptr(), content.len());
            bytes
        }
    }

    /// `left + right`
    #[inline]
    pub fn concatenation(left: &[u8], right: &[u8]) -> Gc<Bytes> {
        let len = left.len() + right.len();
        // SAFETY: the two copies fill the tail. It has room for a word, which holds a short text.
        unsafe {
            let bytes = Gc::with_tail(Bytes { len, hash: Cell::new(0) }, WORD.max(len + 1));
            let tail = tail_of::<Bytes, u8>(&bytes);
            if len <= WORD {
                // One store is quicker than two calls, and quicker to read back for a hash.
                let word = load_word(left) | load_word(right).unbounded_shl(8 * left.len() as u32);
                tail.cast::<u64>().write(word.to_le());
            } else {
                tail.copy_from_nonoverlapping(left.as_ptr(), left.len());
                tail.add(left.len()).copy_from_nonoverlapping(right.as_ptr(), right.len());
            }
            bytes
        }
    }

    /// The object for one byte. They are shared, so each is hashed only once.
    #[inline]
    pub fn of_byte(byte: u8) -> Value {
        static ALL: crate::gc::Root = crate::gc::Root::new();
        let all = ALL.get_or_init(|| crate::Tuple::from_fn(256, |byte| Bytes::new(&[byte as u8]).into()));
        all.items()[usize::from(byte)]
    }

    /// Lets `fill` write the `len` bytes, which start as zeros.
    #[inline]
    pub fn build(len: usize, fill: impl FnOnce(&mut [u8])) -> Gc<Bytes> {
        // SAFETY: the tail is cleared, and nothing else has seen the object.
        unsafe {
            let bytes = Gc::with_tail(Bytes { len, hash: Cell::new(0) }, len + 1);
            tail_of::<Bytes, u8>(&bytes).write_bytes(0, len);
            fill(std::slice::from_raw_parts_mut(tail_of::<Bytes, u8>(&bytes), len));
            bytes
        }
    }
}

impl Gc<Bytes> {
    #[inline(always)]
    pub fn as_slice<'a>(self) -> &'a [u8] {
        // SAFETY: `len` bytes follow the payload, and never change.
        unsafe { std::slice::from_raw_parts(tail_of::<Bytes, u8>(&self), self.len) }
    }

    /// The bytes in place, with a zero after them, for C to use for as long as the object lives.
    pub fn as_c_string(self) -> *const u8 {
        let start = tail_of::<Bytes, u8>(&self);
        // SAFETY: each constructor leaves room for this byte, which is no part of the content.
        unsafe { start.add(self.len).write(0) };
        start
    }

    #[inline]
    pub fn hash(self) -> i64 {
        if self.hash.get() == 0 {
            self.hash.set(crate::ops::hash::of_bytes(self.as_slice()));
        }
        self.hash.get()
    }
}

impl From<&[u8]> for Value {
    fn from(content: &[u8]) -> Value {
        Bytes::new(content).into()
    }
}

impl From<Vec<u8>> for Value {
    fn from(content: Vec<u8>) -> Value {
        Bytes::new(&content).into()
    }
}
