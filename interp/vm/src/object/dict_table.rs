//! The storage of a dict: entries in the order of insertion, then a hash index into them.
//!
//! A small table has no index, and is searched in order. An index word holds the entry's number plus
//! one in its low bits and some of the key's hash in the rest, so most collisions cost no look at an entry.

use std::cell::Cell;

use crate::gc::{Object, Trace, Tracer, tail_of};
use crate::{Field, Gc, Value};

const UNINDEXED: usize = 8;

/// A deleted entry has an unbound key, and keeps its place in the index. If the first entry is deleted, its hash is a
/// number of entries that are known to be deleted too.
#[repr(C)]
pub(super) struct Entry {
    pub hash: Cell<i64>,
    pub key: Field,
    pub value: Field,
}

#[repr(C)]
pub(super) struct DictTable {
    capacity: u32,
    /// The size of the index less one; zero if there is none.
    mask: u32,
    /// How many entries are filled in, deleted ones included.
    pub used: Cell<u32>,
    /// How many more can be added. Dropping the last entries does not give it back, as they stay in the index.
    room: Cell<u32>,
}

// SAFETY: every entry in use is traced, and adding one runs the barrier.
unsafe impl Trace for DictTable {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        for entry in self.entries() {
            entry.key.trace(tracer);
            entry.value.trace(tracer);
        }
    }
}

impl Object for DictTable {
    fn layout() -> crate::gc::LayoutToken<Self> {
        static SLOT: crate::gc::LayoutSlot<DictTable> = crate::gc::LayoutSlot::new();
        SLOT.token()
    }

    fn builtin_type() -> &'static crate::BuiltinType {
        &crate::types::INTERNAL
    }
}

/// The places in the index where a hash may be, in order.
struct Probe {
    position: u64,
    perturbation: u64,
}

impl Probe {
    #[inline(always)]
    fn start(hash: i64) -> Probe {
        Probe { position: hash as u64, perturbation: hash as u64 }
    }

    #[inline(always)]
    fn advance(&mut self) {
        self.perturbation >>= 5;
        self.position = self.position.wrapping_mul(5).wrapping_add(self.perturbation).wrapping_add(1);
    }
}

impl DictTable {
    pub fn with_room(wanted: usize) -> Gc<DictTable> {
        let (capacity, index_len) = match wanted {
            0..=UNINDEXED => (wanted, 0),
            _ => {
                let index_len = (wanted + wanted / 2 + 1).next_power_of_two();
                (index_len * 2 / 3, index_len)
            }
        };
        let capacity32 = u32::try_from(capacity).expect("the memory limit bounds a dict");
        let mask = index_len.saturating_sub(1) as u32;
        let payload = DictTable { capacity: capacity32, mask, used: Cell::new(0), room: Cell::new(capacity32) };
        // SAFETY: no entry is in use yet, and the index is cleared here.
        unsafe {
            let table = Gc::with_tail(payload, capacity * size_of::<Entry>() + index_len * size_of::<u32>());
            tail_of::<DictTable, Entry>(&table).add(capacity).cast::<u32>().write_bytes(0, index_len);
            table
        }
    }

    #[inline(always)]
    pub fn entries(&self) -> &[Entry] {
        // SAFETY: the entries follow the payload, and the first `used` are initialised.
        unsafe { std::slice::from_raw_parts(tail_of(self), self.used.get() as usize) }
    }

    #[inline(always)]
    fn index_word(&self, probe: &Probe) -> &Cell<u32> {
        let position = (probe.position & u64::from(self.mask)) as usize;
        // SAFETY: callers have seen that there is an index; it follows the entries and has `mask + 1` words.
        unsafe { &*tail_of::<DictTable, Entry>(self).add(self.capacity as usize).cast::<Cell<u32>>().add(position) }
    }

    #[inline(always)]
    fn fingerprint(&self, hash: i64) -> u32 {
        ((hash as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32 & !self.mask
    }

    /// Whether `len` live entries are all that it has ever had, and fill a fair part of it.
    pub fn is_packed(&self, len: usize) -> bool {
        len == (self.capacity - self.room.get()) as usize && len >= self.capacity as usize / 4
    }

    pub fn duplicate(&self) -> Gc<DictTable> {
        let index_len = if self.mask == 0 { 0 } else { self.mask as usize + 1 };
        let size = self.capacity as usize * size_of::<Entry>() + index_len * size_of::<u32>();
        // SAFETY: the tails are of one size, and the copy is complete before anything can look at it.
        unsafe {
            let table = Gc::with_tail(DictTable { used: self.used.clone(), room: self.room.clone(), ..*self }, size);
            tail_of::<DictTable, u8>(&table).copy_from_nonoverlapping(tail_of(self), size);
            table
        }
    }

    pub fn has_room(&self) -> bool {
        self.room.get() > 0
    }

    /// Offers each live entry with this hash to `decide`, until that gives an answer.
    #[inline(always)]
    pub fn search<'a, R>(&'a self, hash: i64, mut decide: impl FnMut(&'a Entry) -> Option<R>) -> Option<R> {
        let mut offer = |entry: &'a Entry| {
            (entry.hash.get() == hash && entry.key.get() != Value::UNBOUND).then(|| decide(entry))?
        };
        if self.mask == 0 {
            // `decide` may add entries or drop them.
            return (0..).map_while(|number| self.entries().get(number)).find_map(offer);
        }
        let (mut probe, fingerprint) = (Probe::start(hash), self.fingerprint(hash));
        loop {
            let word = Some(self.index_word(&probe).get()).filter(|&word| word != 0)?;
            if word & !self.mask == fingerprint
                && let Some(answer) = self.entries().get((word & self.mask) as usize - 1).and_then(&mut offer)
            {
                return Some(answer);
            }
            probe.advance();
        }
    }

    /// The number of the first entry that is not deleted. Remembering it keeps a dict that is used as a queue linear.
    #[inline]
    pub fn first_live(&self) -> usize {
        let entries = self.entries();
        let Some(first) = entries.first().filter(|first| first.key.get() == Value::UNBOUND) else { return 0 };
        let live = (first.hash.get() as usize..entries.len()).find(|&at| entries[at].key.get() != Value::UNBOUND);
        first.hash.set(live.unwrap_or(0) as i64);
        live.unwrap_or(entries.len())
    }

    /// Drops deleted entries from the end, so that `popitem` stays quick.
    pub fn trim(&self) {
        let live = self.entries().iter().rposition(|entry| entry.key.get() != Value::UNBOUND);
        self.used.set(live.map_or(0, |last| last as u32 + 1));
    }
}

impl Gc<DictTable> {
    /// Adds an entry for a key that is absent. There must be room.
    #[inline(always)]
    pub(super) fn append(self, hash: i64, key: Value, value: Value) {
        self.room.set(self.room.get().checked_sub(1).expect("the dict has grown its table"));
        let number = self.used.replace(self.used.get() + 1);
        // SAFETY: `room` never exceeds the entries that are left.
        let entry = unsafe { tail_of::<DictTable, Entry>(&self).add(number as usize) };
        // SAFETY: as above.
        unsafe { entry.write(Entry { hash: Cell::new(hash), key: Field::new(key), value: Field::new(value) }) };
        if self.header().is_guarded() && [key, value].iter().any(|word| word.header().is_some_and(|h| !h.is_old())) {
            crate::gc::barrier_range(self.value(), entry as usize, size_of::<Entry>());
        }
        if key != Value::UNBOUND {
            self.index(hash, number);
        }
    }

    /// Puts an entry for a key that is absent before all the others, if a deleted one is there to be replaced.
    pub(super) fn prepend(self, hash: i64, key: Value, value: Value) -> bool {
        let Some(number) = self.first_live().checked_sub(1).filter(|_| self.has_room()) else { return false };
        let entries = self.entries();
        entries[0].hash.set(number as i64);
        entries[number].hash.set(hash);
        entries[number].key.set(key);
        entries[number].value.set(value);
        self.room.set(self.room.get() - 1);
        self.index(hash, number as u32);
        true
    }

    #[inline(always)]
    fn index(self, hash: i64, number: u32) {
        if self.mask != 0 {
            let mut probe = Probe::start(hash);
            while self.index_word(&probe).get() != 0 {
                probe.advance();
            }
            self.index_word(&probe).set(self.fingerprint(hash) | (number + 1));
        }
    }
}
