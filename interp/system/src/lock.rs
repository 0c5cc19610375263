//! The lock under `_thread`'s locks and the buffered streams.

use std::cell::Cell;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use hotloop_vm::prelude::*;
use hotloop_vm::thread::without_gil;
use rustix::thread::futex;

use crate::time::Deadline;

/// It is taken and released under the GIL, so only waiting needs the kernel.
#[derive(Default, Trace)]
pub(crate) struct Lock {
    #[untraced]
    held: AtomicU32,
    waiters: Cell<u32>,
}

impl Lock {
    pub fn is_held(&self) -> bool {
        self.held.load(Ordering::Relaxed) != 0
    }

    pub fn try_acquire(&self) -> bool {
        let was_free = !self.is_held();
        self.held.store(1, Ordering::Relaxed);
        was_free
    }

    /// Says whether it got the lock in time. Signal handlers run meanwhile.
    pub fn acquire(&self, timeout: Option<Duration>) -> PyResult<bool> {
        if self.try_acquire() {
            return Ok(true);
        }
        crate::signal::handle_arrivals()?;
        crate::dropped::wait(timeout, |limit| self.wait(limit))
    }

    fn wait(&self, timeout: Option<Duration>) -> PyResult<bool> {
        let deadline = Deadline::after(timeout);
        loop {
            if self.try_acquire() {
                return Ok(true);
            }
            let left = deadline.left();
            if left == Some(Duration::ZERO) {
                return Ok(false);
            }
            let limit = left.and_then(|left| futex::Timespec::try_from(left).ok());
            self.waiters.update(|count| count + 1);
            // However the wait ends, the lock is tried again.
            let word = &self.held;
            _ = without_gil(|| futex::wait(word, futex::Flags::PRIVATE, 1, limit.as_ref()));
            self.waiters.update(|count| count - 1);
            if self.try_acquire() {
                return Ok(true);
            }
            poll()?;
        }
    }

    pub fn release(&self) {
        self.held.store(0, Ordering::Release);
        if self.waiters.get() > 0 {
            _ = futex::wake(&self.held, futex::Flags::PRIVATE, 1);
        }
    }
}

pub(crate) fn thread_identity() -> u64 {
    // SAFETY: it has no preconditions.
    unsafe { libc::pthread_self() }
}

/// A lock that knows its owner.
#[derive(Default, Trace)]
pub(crate) struct OwnedLock {
    lock: Lock,
    pub owner: Cell<u64>,
    pub count: Cell<u64>,
}

impl OwnedLock {
    pub fn is_held(&self) -> bool {
        self.count.get() > 0
    }

    pub fn is_mine(&self) -> bool {
        self.is_held() && self.owner.get() == thread_identity()
    }

    pub fn acquire(&self, timeout: Option<Duration>) -> PyResult<bool> {
        let acquired = self.is_mine() || self.lock.acquire(timeout)?;
        if acquired {
            self.owner.set(thread_identity());
            self.count.update(|count| count + 1);
        }
        Ok(acquired)
    }

    /// Says whether this thread held it.
    pub fn release(&self) -> bool {
        let is_mine = self.is_mine();
        if is_mine && self.count.replace(self.count.get() - 1) == 1 {
            self.reset();
        }
        is_mine
    }

    pub fn reset(&self) {
        self.count.set(0);
        self.owner.set(0);
        self.lock.release();
    }
}
