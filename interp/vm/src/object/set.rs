//! Sets and frozen sets. Probing and growth follow CPython's rules, because scripts print sets.

use std::cell::Cell;

use crate::gc::{LayoutSlot, LayoutToken, Object, Trace, Tracer, tail_of};
use crate::ops::compare::equal_without_python;
use crate::{BuiltinType, Field, Gc, PyResult, Trace, Type, Value, types};

const MIN_SIZE: usize = 8;
/// How many neighbours are tried before jumping elsewhere.
const LINEAR_PROBES: usize = 9;
const DELETED: Value = Value::marker(0);

#[repr(C)]
struct Bucket {
    key: Field,
    hash: Cell<i64>,
}

/// The number of buckets, a power of two, followed by a bit for each that holds a member, and then by them.
/// Going by the bits saves iteration from guessing at every bucket.
#[repr(C)]
struct SetTable {
    size: usize,
}

impl SetTable {
    fn new(size: usize) -> Gc<SetTable> {
        // SAFETY: the buckets are cleared here.
        unsafe {
            let tail = size * size_of::<Bucket>() + size.div_ceil(64) * size_of::<u64>();
            let table = Gc::with_tail(SetTable { size }, tail);
            tail_of::<SetTable, u8>(&table).write_bytes(0, tail);
            table
        }
    }

    #[inline(always)]
    fn buckets(&self) -> &[Bucket] {
        // SAFETY: `size` buckets follow the bits.
        unsafe {
            std::slice::from_raw_parts(tail_of::<SetTable, u64>(self).add(self.size.div_ceil(64)).cast(), self.size)
        }
    }

    #[inline(always)]
    fn occupancy(&self) -> &[Cell<u64>] {
        // SAFETY: the words follow the payload.
        unsafe { std::slice::from_raw_parts(tail_of(self), self.size.div_ceil(64)) }
    }

    /// Puts a member, or the mark of a deleted one, in one of this table's buckets. Gives what was there.
    #[inline(always)]
    fn put(&self, bucket: &Bucket, key: Value, hash: i64) -> Value {
        let index = (std::ptr::from_ref(bucket) as usize - self.buckets().as_ptr() as usize) / size_of::<Bucket>();
        let word = &self.occupancy()[index / 64];
        word.set(word.get() & !(1 << (index % 64)) | u64::from(key != DELETED) << (index % 64));
        bucket.hash.set(hash);
        bucket.key.replace(key)
    }

    #[inline(always)]
    fn member_from(&self, position: usize) -> Option<(usize, Value, i64)> {
        let (words, mut index) = (self.occupancy(), position / 64);
        let mut word = words.get(index)?.get() & u64::MAX << (position % 64);
        while word == 0 {
            index += 1;
            word = words.get(index)?.get();
        }
        let position = index * 64 + word.trailing_zeros() as usize;
        self.buckets().get(position).map(|bucket| (position, bucket.key.get(), bucket.hash.get()))
    }

    /// Visits each member with its hash, in order. The table must not change meanwhile.
    #[inline(always)]
    fn for_each(&self, mut visit: impl FnMut(Value, i64)) {
        for (word, buckets) in self.occupancy().iter().zip(self.buckets().chunks(64)) {
            let mut bits = word.get();
            while let Some(bucket) = buckets.get(bits.trailing_zeros() as usize) {
                visit(bucket.key.get(), bucket.hash.get());
                bits &= bits - 1;
            }
        }
    }

    /// Offers the buckets where `hash` may be to `decide`, until that gives an answer.
    #[inline(always)]
    fn probe<'a, R>(&'a self, hash: i64, mut decide: impl FnMut(&'a Bucket) -> Option<R>) -> R {
        let (mask, mut perturbation) = (self.size - 1, hash as usize);
        let mut start = perturbation & mask;
        loop {
            let end = if start + LINEAR_PROBES <= mask { start + LINEAR_PROBES } else { start };
            // SAFETY: both ends are at most the mask, which is the last index.
            for bucket in unsafe { self.buckets().get_unchecked(start..end + 1) } {
                if let Some(answer) = decide(bucket) {
                    return answer;
                }
            }
            perturbation >>= 5;
            start = (start * 5 + 1).wrapping_add(perturbation) & mask;
        }
    }

    /// Adds a key that is absent to a table with no deleted buckets.
    #[inline(always)]
    fn add_fresh(&self, key: Value, hash: i64) {
        let is_vacant = |bucket: &&Bucket| bucket.key.get() == Value::UNBOUND;
        let first = self.buckets().get(hash as usize & (self.size - 1)).filter(is_vacant);
        let bucket = first.unwrap_or_else(|| self.probe(hash, |bucket| Some(bucket).filter(is_vacant)));
        self.put(bucket, key, hash);
    }
}

// SAFETY: every key is a `Field`, and is traced.
unsafe impl Trace for SetTable {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.buckets().iter().for_each(|bucket| bucket.key.trace(tracer));
    }
}

impl Object for SetTable {
    fn layout() -> LayoutToken<Self> {
        static SLOT: LayoutSlot<SetTable> = LayoutSlot::new();
        SLOT.token()
    }

    fn builtin_type() -> &'static BuiltinType {
        &types::INTERNAL
    }
}

#[derive(Trace)]
#[repr(C)]
pub struct Set {
    pub len: Cell<usize>,
    table: Field<Gc<SetTable>>,
    /// Buckets that are not empty, deleted ones included.
    filled: Cell<usize>,
    /// The [`sign`] of every member's hash, and perhaps other bits unless `is_signature_exact`.
    signature: Cell<u64>,
    is_signature_exact: Cell<bool>,
    /// Every member so far has been a small integer or a string, and comparing those runs no Python code.
    is_plain: Cell<bool>,
    /// Where `pop` goes on searching.
    finger: Cell<u32>,
    /// A frozen set's hash, once it is known.
    pub hash: Cell<Option<i64>>,
}

#[inline(always)]
fn sign(hash: i64) -> u64 {
    1 << (hash & 63)
}

enum Search<'a> {
    Present(&'a Bucket),
    /// The bucket for the key.
    Absent(&'a Bucket),
}

impl Set {
    pub fn new() -> Gc<Set> {
        Set::new_as(types::SET.get())
    }

    pub fn new_as(class: Gc<Type>) -> Gc<Set> {
        let set = Set {
            len: Cell::new(0),
            table: Field::new(SetTable::new(MIN_SIZE)),
            filled: Cell::new(0),
            signature: Cell::new(0),
            is_signature_exact: Cell::new(true),
            is_plain: Cell::new(true),
            finger: Cell::new(0),
            hash: Cell::new(None),
        };
        Gc::new_as(class, set)
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len.get()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many buckets there are.
    pub fn capacity(&self) -> usize {
        self.table.get().size
    }

    #[inline(always)]
    fn search<'a>(&self, key: Value, hash: i64) -> PyResult<Search<'a>> {
        self.search_by(hash, |stored| equal_without_python(stored, key).map_or_else(|| stored.equals(key), Ok))
    }

    #[inline(always)]
    fn search_without_python<'a>(&self, key: Value) -> Option<(Search<'a>, i64)> {
        let hash = key.hash_without_python()?;
        if key.is_small_int() && self.is_plain.get() {
            return Some((self.search_word(key, hash), hash));
        }
        self.search_by(hash, |stored| equal_without_python(stored, key).ok_or(())).ok().map(|found| (found, hash))
    }

    /// A search for a key that equals no member but the same word.
    #[inline(always)]
    fn search_word<'a>(&self, key: Value, hash: i64) -> Search<'a> {
        let mut reusable = None;
        // SAFETY: the reference stays on the stack, as the object's own pointer would.
        unsafe { self.table.get().payload() }.probe(hash, |bucket| match bucket.key.get() {
            Value::UNBOUND => Some(Search::Absent(reusable.unwrap_or(bucket))),
            stored => {
                reusable = if stored == DELETED { Some(bucket) } else { reusable };
                (stored == key).then_some(Search::Present(bucket))
            }
        })
    }

    /// Whether every member of `part` is one of this set, unless finding out would run Python code.
    #[inline]
    pub fn includes_without_python(&self, part: &Set) -> Option<bool> {
        self.includes_by(part, equal_without_python)
    }

    #[inline(always)]
    pub(crate) fn includes_by(&self, part: &Set, are_equal: impl Fn(Value, Value) -> Option<bool>) -> Option<bool> {
        // Most small sets that are not included show it here, before either table is fetched from memory.
        if part.is_signature_exact.get() && part.signature.get() & !self.signature.get() != 0 {
            return Some(false);
        }
        let (table, mut position) = (part.table.get(), 0);
        while let Some((at, key, hash)) = table.member_from(position) {
            if let Search::Absent(_) = self.search_by(hash, |stored| are_equal(stored, key).ok_or(())).ok()? {
                return Some(false);
            }
            position = at + 1;
        }
        Some(true)
    }

    /// These three give `None`, and change nothing, if they would run Python code or raise.
    #[inline(always)]
    pub fn contains_without_python(&self, key: Value) -> Option<bool> {
        Some(matches!(self.search_without_python(key)?.0, Search::Present(_)))
    }

    #[inline]
    pub fn add_without_python(&self, key: Value) -> Option<bool> {
        self.search_without_python(key).map(|(found, hash)| self.fill(found, key, hash))
    }

    #[inline]
    pub fn discard_without_python(&self, key: Value) -> Option<bool> {
        self.search_without_python(key).map(|(found, _)| self.empty(found))
    }

    #[inline(always)]
    fn search_by<'a, E>(&self, hash: i64, is_key: impl Fn(Value) -> Result<bool, E>) -> Result<Search<'a>, E> {
        loop {
            let (table, mut reusable) = (self.table.get(), None::<&Bucket>);
            // `None` means that `__eq__` changed the set, and the search starts again.
            // SAFETY: the reference stays on the stack, as the object's own pointer would.
            let outcome = unsafe { table.payload() }.probe(
                hash,
                #[inline(always)]
                |bucket| match bucket.key.get() {
                    Value::UNBOUND => {
                        let vacant = reusable.filter(|bucket| bucket.key.get() == DELETED).unwrap_or(bucket);
                        Some(Ok(Some(Search::Absent(vacant))))
                    }
                    DELETED => {
                        reusable = Some(bucket);
                        None
                    }
                    _ if bucket.hash.get() != hash => None,
                    stored => match is_key(stored) {
                        Err(raised) => Some(Err(raised)),
                        Ok(_) if self.table.get() != table || bucket.key.get() != stored => Some(Ok(None)),
                        Ok(equal) => equal.then_some(Ok(Some(Search::Present(bucket)))),
                    },
                },
            );
            if let Some(found) = outcome? {
                return Ok(found);
            }
        }
    }

    /// Does not turn a `set` key into a frozen one.
    #[inline]
    pub fn contains(&self, key: Value) -> PyResult<bool> {
        self.contains_hashed(key, key.hash_as("set element")?)
    }

    #[inline(always)]
    pub fn contains_hashed(&self, key: Value, hash: i64) -> PyResult<bool> {
        Ok(matches!(self.search(key, hash)?, Search::Present(_)))
    }

    /// Returns whether the key is new.
    #[inline]
    pub fn add(&self, key: Value) -> PyResult<bool> {
        self.add_hashed(key, key.hash_as("set element")?)
    }

    #[inline]
    pub fn add_hashed(&self, key: Value, hash: i64) -> PyResult<bool> {
        Ok(self.fill(self.search(key, hash)?, key, hash))
    }

    #[inline(always)]
    fn fill(&self, found: Search<'_>, key: Value, hash: i64) -> bool {
        let Search::Absent(bucket) = found else { return false };
        self.len.set(self.len() + 1);
        if key.is_small_int() || key.shape_id() == types::CoreShape::STR {
            self.signature.set(self.signature.get() | sign(hash));
        } else {
            // Comparing this key may run `__eq__`, which a signature must not skip, on either side.
            self.signature.set(u64::MAX);
            self.is_signature_exact.set(false);
            self.is_plain.set(false);
        }
        if self.table.get().put(bucket, key, hash) == Value::UNBOUND {
            self.note_bucket_filled();
        }
        true
    }

    #[inline(always)]
    fn note_bucket_filled(&self) {
        self.filled.set(self.filled.get() + 1);
        if self.filled.get() * 5 >= (self.capacity() - 1) * 3 {
            self.resize(self.len() * if self.len() > 50_000 { 2 } else { 4 });
        }
    }

    /// Fills a new set with the members of `source` whose membership of `other` is `wanted`, unless finding that out
    /// might run Python code. Says whether it did.
    pub fn add_by_membership(&self, source: &Set, other: &Set, wanted: bool) -> bool {
        if self.filled.get() > 0 || !source.is_plain.get() || !other.is_plain.get() {
            return false;
        }
        let (others, signature) = (other.table.get(), other.signature.get());
        let is_in_other = |key: Value, hash| {
            signature & sign(hash) != 0
                && others.probe(hash, |bucket| match bucket.key.get() {
                    Value::UNBOUND => Some(false),
                    stored if stored == key => Some(true),
                    stored => {
                        (bucket.hash.get() == hash && equal_without_python(stored, key) == Some(true)).then_some(true)
                    }
                })
        };
        source.table.get().for_each(|key, hash| {
            if is_in_other(key, hash) == wanted {
                self.table.get().add_fresh(key, hash);
                self.len.set(self.len() + 1);
                self.signature.set(self.signature.get() | sign(hash));
                self.note_bucket_filled();
            }
        });
        true
    }

    /// Returns whether the key was there.
    #[inline]
    pub fn discard(&self, key: Value) -> PyResult<bool> {
        self.discard_hashed(key, key.hash_as("set element")?)
    }

    #[inline]
    pub fn discard_hashed(&self, key: Value, hash: i64) -> PyResult<bool> {
        Ok(self.empty(self.search(key, hash)?))
    }

    #[inline(always)]
    fn empty(&self, found: Search<'_>) -> bool {
        let Search::Present(bucket) = found else { return false };
        self.table.get().put(bucket, DELETED, 0);
        self.len.set(self.len() - 1);
        self.is_signature_exact.set(false);
        true
    }

    /// Rehashes into the smallest table with more than `least` buckets.
    #[inline(never)]
    pub fn resize(&self, least: usize) {
        let table = SetTable::new((least.max(self.len()) + 1).next_power_of_two().max(MIN_SIZE));
        crate::gc::note_growth(table.size * size_of::<Bucket>());
        self.table.replace(table).for_each(|key, hash| table.add_fresh(key, hash));
        self.filled.set(self.len());
    }

    /// Makes room for `more` keys at once, as CPython does before it merges a set or a dict.
    pub fn reserve(&self, more: usize) {
        if (self.filled.get() + more) * 5 >= (self.capacity() - 1) * 3 {
            self.resize((self.len() + more) * 2);
        }
    }

    /// Drops the deleted buckets if there are many, as CPython does after a difference.
    pub fn compact(&self) {
        if self.filled.get() - self.len() > (self.capacity() - 1) / 4 {
            self.resize(self.len() * if self.len() > 50_000 { 2 } else { 4 });
        }
    }

    /// Adds the members of `other`.
    pub fn merge(&self, other: Gc<Set>) -> PyResult<()> {
        if std::ptr::eq(self, &*other) || other.is_empty() {
            return Ok(());
        }
        self.reserve(other.len());
        if self.filled.get() != 0 {
            return other.members().try_for_each(|(key, hash)| self.add_hashed(key, hash).map(drop));
        }
        let (ours, theirs) = (self.table.get(), other.table.get());
        if ours.size == theirs.size && other.filled.get() == other.len() {
            for (to, from) in ours.buckets().iter().zip(theirs.buckets()) {
                to.key.set(from.key.get());
                to.hash.set(from.hash.get());
            }
            ours.occupancy().iter().zip(theirs.occupancy()).for_each(|(to, from)| to.set(from.get()));
        } else {
            theirs.for_each(|key, hash| ours.add_fresh(key, hash));
        }
        self.len.set(other.len());
        self.filled.set(other.len());
        self.signature.set(other.signature.get());
        self.is_signature_exact.set(other.is_signature_exact.get());
        self.is_plain.set(other.is_plain.get());
        Ok(())
    }

    pub fn pop(&self) -> Option<Value> {
        let (position, key, _) =
            self.member_from(self.finger.get() as usize % self.capacity()).or_else(|| self.member_from(0))?;
        self.empty(Search::Present(&self.table.get().buckets()[position]));
        self.finger.set((position + 1) as u32);
        Some(key)
    }

    pub fn clear(&self) {
        self.table.set(SetTable::new(MIN_SIZE));
        self.len.set(0);
        self.filled.set(0);
        self.signature.set(0);
        self.is_signature_exact.set(true);
    }

    pub fn swap_contents(&self, other: &Set) {
        self.table.set(other.table.replace(self.table.get()));
        self.len.swap(&other.len);
        self.filled.swap(&other.filled);
        self.signature.swap(&other.signature);
        self.is_signature_exact.swap(&other.is_signature_exact);
        self.is_plain.swap(&other.is_plain);
    }

    /// The first member at `position` or later: its position, itself and its hash.
    #[inline(always)]
    pub fn member_from(&self, position: usize) -> Option<(usize, Value, i64)> {
        self.table.get().member_from(position)
    }
}

impl Gc<Set> {
    /// Members with their hashes. It goes by position, so the set may change meanwhile.
    #[inline]
    pub fn members(self) -> impl Iterator<Item = (Value, i64)> {
        let mut next = 0;
        std::iter::from_fn(move || {
            let (position, key, hash) = self.member_from(next)?;
            next = position + 1;
            Some((key, hash))
        })
    }

    pub fn iter(self) -> impl Iterator<Item = Value> {
        self.members().map(|(key, _)| key)
    }

    /// Adds the items of any iterable.
    pub fn update(self, iterable: Value) -> PyResult<()> {
        if let Some(other) = iterable.downcast::<Set>() {
            return self.merge(other);
        }
        if let Some(dict) = iterable.exact::<crate::Dict>() {
            self.reserve(dict.len());
            return dict.entries_in_order().try_for_each(|entry| self.add_hashed(entry.key, entry.hash).map(drop));
        }
        if let Some(list) = iterable.exact::<crate::List>().filter(|list| list.len() < 1 << 20) {
            return list.iter().try_for_each(|item| self.add(item).map(drop));
        }
        iterable.iterate()?.try_for_each(|item| self.add(item?).map(drop))
    }
}
