//! What objects are holding outside the process's memory.

use std::cell::{Cell, RefCell};
use std::os::unix::fs::MetadataExt;

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::Trace;
use crate::thread::Shared;

/// A file, whatever name it is reached by.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct FileId {
    pub device: u64,
    pub inode: u64,
}

impl From<&std::fs::Metadata> for FileId {
    fn from(status: &std::fs::Metadata) -> FileId {
        FileId { device: status.dev(), inode: status.ino() }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Effect {
    /// The file is open for writing.
    Writing(FileId),
    /// An end of a pipe, a socket or a terminal, whose other end notices when it is closed.
    Channel,
    /// Anything else that another process could notice, such as a lock on a database.
    Other,
}

/// How many objects have each effect. None has a count of zero.
static COUNTS: Shared<RefCell<FxHashMap<Effect, usize>>> =
    Shared::new(RefCell::new(FxHashMap::with_hasher(FxBuildHasher)));
static ENDED: Shared<Cell<u64>> = Shared::new(Cell::new(0));

/// A field of an object that holds something outside. The object's finaliser must [`end`](Self::end) it.
#[derive(Default, Trace)]
pub struct OutsideEffect(#[untraced] Cell<Option<Effect>>);

impl OutsideEffect {
    pub fn begin(&self, effect: Effect) {
        self.end();
        self.0.set(Some(effect));
        *COUNTS.borrow_mut().entry(effect).or_default() += 1;
    }

    pub fn end(&self) {
        let Some(effect) = self.0.take() else { return };
        ENDED.update(|ended| ended + 1);
        let mut counts = COUNTS.borrow_mut();
        let count = counts.get_mut(&effect).expect("an effect that has begun is counted");
        *count -= 1;
        if *count == 0 {
            counts.remove(&effect);
        }
    }

    pub fn is_channel(&self) -> bool {
        self.0.get() == Some(Effect::Channel)
    }
}

pub fn has_effects() -> bool {
    !COUNTS.borrow().is_empty()
}

pub fn has_files_being_written() -> bool {
    COUNTS.borrow().keys().any(|effect| matches!(effect, Effect::Writing(_)))
}

pub fn channel_count() -> usize {
    COUNTS.borrow().get(&Effect::Channel).copied().unwrap_or(0)
}

pub(super) fn is_being_written(file: FileId) -> bool {
    COUNTS.borrow().contains_key(&Effect::Writing(file))
}

pub(super) fn ended_count() -> u64 {
    ENDED.get()
}
