//! `_thread.lock` and `_thread.RLock`.

use std::time::Duration;

use hotloop_vm::prelude::*;

use crate::lock::{Lock, OwnedLock};

pub(super) static LOCK: BuiltinType = BuiltinType::new("_thread.lock").weakly_referable().natives(Plain::NATIVES);
pub(super) static REENTRANT_LOCK: BuiltinType =
    BuiltinType::new("_thread.RLock").subclassable().weakly_referable().natives(Reentrant::NATIVES);

pub(super) const TIMEOUT_LIMIT: f64 = (i64::MAX / 1_000_000_000) as f64;

pub(super) fn new_lock() -> Value {
    Gc::new(Plain::default()).into()
}

fn patience(blocking: bool, timeout: f64) -> PyResult<Option<Duration>> {
    match (blocking, timeout) {
        (_, -1.0) => Ok((!blocking).then_some(Duration::ZERO)),
        (false, _) => Err(value_error!("can't specify a timeout for a non-blocking call")),
        (true, ..0.0) => Err(value_error!("timeout value must be a non-negative number")),
        (true, _) => crate::time::duration(timeout).map(Some),
    }
}

fn state(is_held: bool) -> &'static str {
    if is_held { "locked" } else { "unlocked" }
}

#[derive(Default, Object)]
#[class(LOCK)]
struct Plain {
    lock: Lock,
}

#[natives]
impl Plain {
    fn __new__(_class: Value) -> Value {
        new_lock()
    }

    /// Lock the lock, and return whether that happened in time.
    fn acquire(
        this: Gc<Self>,
        #[named]
        #[default(true)]
        blocking: bool,
        #[named]
        #[default(-1.0)]
        timeout: f64,
    ) -> PyResult<bool> {
        let is_acquired = this.lock.acquire(patience(blocking, timeout)?)?;
        // `threading.Condition` counts on a signal that came during the wait being handled here, inside its `try`.
        crate::signal::handle_arrivals().map(|()| is_acquired)
    }

    /// Release the lock, which any thread may do.
    fn release(this: Gc<Self>) -> PyResult<()> {
        this.lock.is_held().then(|| this.lock.release()).ok_or_else(|| error!(RUNTIME_ERROR, "release unlocked lock"))
    }

    fn locked(this: Gc<Self>) -> bool {
        this.lock.is_held()
    }

    fn __enter__(this: Gc<Self>) -> PyResult<bool> {
        this.lock.acquire(None)
    }

    fn __exit__(this: Gc<Self>, _details: &[Value]) -> PyResult<()> {
        Self::release(this)
    }

    fn _at_fork_reinit(this: Gc<Self>) {
        this.lock.release();
    }

    fn __repr__(this: Gc<Self>) -> String {
        format!("<{} _thread.lock object at {:#x}>", state(this.lock.is_held()), this.address())
    }
}

#[derive(Default, Object)]
#[class(REENTRANT_LOCK)]
struct Reentrant {
    lock: OwnedLock,
}

fn not_acquired() -> Raised {
    error!(RUNTIME_ERROR, "cannot release un-acquired lock")
}

#[natives]
impl Reentrant {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<Reentrant> {
        Gc::new_as(class, Reentrant::default())
    }

    /// Lock the lock, which its owner may do again and again.
    fn acquire(
        this: Gc<Self>,
        #[named]
        #[default(true)]
        blocking: bool,
        #[named]
        #[default(-1.0)]
        timeout: f64,
    ) -> PyResult<bool> {
        this.lock.acquire(patience(blocking, timeout)?)
    }

    /// Undo one acquire().
    fn release(this: Gc<Self>) -> PyResult<()> {
        if this.lock.release() { Ok(()) } else { Err(not_acquired()) }
    }

    fn locked(this: Gc<Self>) -> bool {
        this.lock.is_held()
    }

    fn __enter__(this: Gc<Self>) -> PyResult<bool> {
        this.lock.acquire(None)
    }

    fn __exit__(this: Gc<Self>, _details: &[Value]) -> PyResult<()> {
        Self::release(this)
    }

    fn _is_owned(this: Gc<Self>) -> bool {
        this.lock.is_mine()
    }

    fn _recursion_count(this: Gc<Self>) -> u64 {
        if this.lock.is_mine() { this.lock.count.get() } else { 0 }
    }

    fn _release_save(this: Gc<Self>) -> PyResult<(u64, u64)> {
        let saved = Some((this.lock.count.get(), this.lock.owner.get()))
            .filter(|_| this.lock.is_held())
            .ok_or_else(not_acquired)?;
        this.lock.reset();
        Ok(saved)
    }

    fn _acquire_restore(this: Gc<Self>, state: Value) -> PyResult<()> {
        let state = hotloop_vm::ops::unpack(state, 2)?;
        let (count, owner) = (u64::from_value(state[0])?, u64::from_value(state[1])?);
        this.lock.acquire(None)?;
        this.lock.count.set(count.max(1));
        this.lock.owner.set(owner);
        Ok(())
    }

    fn _at_fork_reinit(this: Gc<Self>) {
        this.lock.reset();
    }

    fn __repr__(this: Gc<Self>) -> String {
        let (class, OwnedLock { owner, count, .. }) = (this.value().type_name(), &this.lock);
        format!(
            "<{} {class} object owner={} count={} at {:#x}>",
            state(this.lock.is_held()),
            owner.get(),
            count.get(),
            this.address()
        )
    }
}
