//! Freeing the locks of cursors and connections that the program has dropped.
//!
//! CPython resets a cursor's statement, and closes a connection, when the last reference goes. Here only a collection
//! can tell, so one is made where the difference would show:
//!
//! - before SQLite first sleeps to wait for a lock, and before a failure that a lock may have caused is reported;
//! - before a statement, if another on the same file is unfinished. That one pins an old view of the database.
//!
//! A statement that writes never depends on this, as its cursor runs it to the end at once.

use std::cell::Cell;
use std::ffi::c_int;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use hotloop_vm::gc::dropped::{Occasion, finalize_while};
use hotloop_vm::prelude::*;
use libsqlite3_sys as ffi;

use crate::callbacks::locked;
use crate::database::{Database, Turn};
use crate::errors::Failure;

static OPEN_DATABASES: AtomicUsize = AtomicUsize::new(0);
/// Goes up whenever something that may have held a lock is let go for its owner.
static RELEASES: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static IS_WAITING: Cell<bool> = const { Cell::new(false) };
    /// Whether the call of SQLite that is under way has looked for dropped objects.
    static HAS_LOOKED: Cell<bool> = const { Cell::new(false) };
}

pub(crate) fn count_opened() {
    OPEN_DATABASES.fetch_add(1, Ordering::Relaxed);
}

pub(crate) fn count_closed() {
    OPEN_DATABASES.fetch_sub(1, Ordering::Relaxed);
    count_release();
}

pub(crate) fn count_release() {
    RELEASES.fetch_add(1, Ordering::Relaxed);
}

/// Whether this thread is running finalisers from inside SQLite's busy handler.
pub(crate) fn is_waiting() -> bool {
    IS_WAITING.get()
}

/// Finalises the dead until something has been let go.
fn finalize_dead() {
    let before = RELEASES.load(Ordering::Relaxed);
    finalize_while(Occasion::Failure, || RELEASES.load(Ordering::Relaxed) == before);
}

/// Has SQLite sleep through [`sleep`]. Unlike a busy handler of our own, that survives `PRAGMA busy_timeout`.
///
/// # Safety
/// No connection exists yet.
pub(crate) unsafe fn watch_waits() {
    // SAFETY: the default file system is a mutable static of SQLite's, which by the caller's promise is not in use.
    if let Some(system) = unsafe { ffi::sqlite3_vfs_find(std::ptr::null()).as_mut() } {
        system.xSleep = Some(sleep);
    }
}

extern "C" fn sleep(_: *mut ffi::sqlite3_vfs, microseconds: c_int) -> c_int {
    if OPEN_DATABASES.load(Ordering::Relaxed) > 1 && !IS_WAITING.get() && !HAS_LOOKED.get() {
        IS_WAITING.set(true);
        locked(finalize_dead);
        IS_WAITING.set(false);
        HAS_LOOKED.set(true);
    }
    std::thread::sleep(Duration::from_micros(microseconds.max(0) as u64));
    microseconds
}

/// Makes an attempt, which has no effect if it fails, and a second one if a dropped object was in its way.
#[inline]
pub(crate) fn retry_once_freed<T>(
    turn: &Turn<'_>,
    mut attempt: impl FnMut() -> Result<T, Failure>,
) -> Result<T, Failure> {
    HAS_LOOKED.set(false);
    match attempt() {
        Err(failure) if failure.is_about_a_lock() && free_something(turn) => attempt(),
        outcome => outcome,
    }
}

#[cold]
fn free_something(turn: &Turn<'_>) -> bool {
    let statements = &turn.database.statements;
    let is_alone = OPEN_DATABASES.load(Ordering::Relaxed) == 1;
    if is_alone && statements.unfinished() == 0 && turn.database.blobs.is_empty() {
        return false;
    }
    let before = RELEASES.load(Ordering::Relaxed);
    finalize_dead();
    while let Some(statement) = statements.next_abandoned() {
        crate::statement::Statement::give_back(statement, turn);
    }
    RELEASES.load(Ordering::Relaxed) != before
}

/// Looks for dropped cursors before a statement starts. A cursor that proves to be alive, as that of an outer loop is,
/// is looked for ever more rarely.
#[inline]
pub(crate) fn before_statement(database: Gc<Database>) {
    let statements = &database.statements;
    if statements.unfinished() != 0 && database.is_in_a_file.get() && statements.count_start().is_power_of_two() {
        finalize_while(Occasion::Look, || statements.unfinished() != 0);
    }
}
