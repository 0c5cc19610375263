//! Bounds on what a small document can make the parser do.

use std::cell::Cell;

use crate::Error;

/// Once a cost has reached the threshold, it may be only so many times the size of the document so far.
pub struct Limit {
    pub threshold: Cell<u64>,
    pub amplification: Cell<f64>,
}

impl Limit {
    fn new(threshold: u64) -> Limit {
        Limit { threshold: Cell::new(threshold), amplification: Cell::new(100.0) }
    }

    #[inline]
    fn allows(&self, cost: u64, size: u64) -> bool {
        cost < self.threshold.get() || cost as f64 <= size.max(1) as f64 * self.amplification.get()
    }
}

/// A document's account, which the parsers of its external entities share.
pub(crate) struct Account {
    pub expansion: Limit,
    pub memory: Limit,
    /// The bytes of the document itself that have been read.
    direct: Cell<u64>,
    /// Those of its entities, each time that they were used.
    indirect: Cell<u64>,
    /// The memory that its declarations hold.
    held: Cell<u64>,
}

impl Account {
    pub fn new() -> Account {
        let (direct, indirect, held) = Default::default();
        Account { expansion: Limit::new(8 << 20), memory: Limit::new(64 << 20), direct, indirect, held }
    }

    #[inline]
    pub fn read(&self, len: usize, is_direct: bool) -> Result<(), Error> {
        let counter = if is_direct { &self.direct } else { &self.indirect };
        counter.set(counter.get() + len as u64);
        let is_allowed = self.expansion.allows(self.direct.get() + self.indirect.get(), self.direct.get());
        if is_allowed { Ok(()) } else { Err(Error::AmplificationLimitBreach) }
    }

    /// For memory that is needed until the document ends.
    pub fn hold(&self, size: usize) -> Result<(), Error> {
        self.held.set(self.held.get() + size as u64);
        self.borrow(0)
    }

    /// For memory that is needed only for one event.
    pub fn borrow(&self, size: usize) -> Result<(), Error> {
        if self.memory.allows(self.held.get() + size as u64, self.direct.get()) { Ok(()) } else { Err(Error::NoMemory) }
    }
}
