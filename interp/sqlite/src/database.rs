//! An open database, and the lock under which it is used.
//!
//! SQLite's own locking is off. Each use of a database, or of a statement or blob in it, happens during a [`Turn`],
//! which keeps other threads out and the handle open. So an error's message is read before another thread can replace
//! it, and no thread waits for the database while it holds the GIL that a callback needs.

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int};
use std::ptr::null_mut;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicPtr, Ordering};

use hotloop_vm::prelude::*;
use hotloop_vm::thread::without_gil_unchecked;
use libsqlite3_sys as ffi;

use crate::blob::Blob;
use crate::callbacks::Callbacks;
use crate::dropped;
use crate::errors::{DATA_ERROR, Failure, misuse};
use crate::statement::{Statement, Statements};

static DATABASE: BuiltinType = BuiltinType::new("_sqlite3.Database").natives(Database::NATIVES);

/// Roughly what a connection holds outside the heap once its page cache is in use.
const STATE_SIZE: usize = 512 << 10;

// The bindings leave this one out.
unsafe extern "C" {
    fn sqlite3_close_v2(database: *mut ffi::sqlite3) -> c_int;
}

/// Sets the library up, once in a process.
pub(crate) fn initialize() -> PyResult<()> {
    static STATUS: OnceLock<c_int> = OnceLock::new();
    let status = *STATUS.get_or_init(|| {
        // SAFETY: nothing has used the library yet, and the option takes an `int`.
        unsafe {
            // The statistics would cost a global lock for each allocation.
            ffi::sqlite3_config(ffi::SQLITE_CONFIG_MEMSTATUS, 0);
            let status = ffi::sqlite3_initialize();
            dropped::watch_waits();
            status
        }
    });
    if status == ffi::SQLITE_OK { Ok(()) } else { Err(error!(IMPORT_ERROR, "SQLite failed to start: code {status}")) }
}

/// A pointer to something of SQLite's, which is null once that has been closed.
pub(crate) struct Handle<T>(AtomicPtr<T>);

impl<T> Handle<T> {
    pub fn new(pointer: *mut T) -> Handle<T> {
        Handle(AtomicPtr::new(pointer))
    }

    pub fn get(&self) -> *mut T {
        self.0.load(Ordering::Relaxed)
    }

    pub fn take(&self) -> *mut T {
        self.0.swap(null_mut(), Ordering::Relaxed)
    }
}

/// A copy of a string of SQLite's.
///
/// # Safety
/// `text` is null or a C string.
pub(crate) unsafe fn copy_text(text: *const c_char) -> Option<String> {
    // SAFETY: the caller's promise.
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned())
}

/// A recursive lock.
struct Mutex(Handle<ffi::sqlite3_mutex>);

impl Drop for Mutex {
    fn drop(&mut self) {
        // SAFETY: a turn keeps its database alive, so nothing holds the lock.
        unsafe { ffi::sqlite3_mutex_free(self.0.get()) };
    }
}

#[derive(Object)]
#[class(DATABASE)]
pub(crate) struct Database {
    #[untraced]
    handle: Handle<ffi::sqlite3>,
    #[untraced]
    mutex: Mutex,
    /// How many turns are under way. All but the first are in callbacks.
    depth: Cell<u32>,
    pub statements: Statements,
    pub callbacks: Callbacks,
    /// The open blobs.
    pub blobs: Gc<List>,
    /// Whether other connections can see it, and so be kept out by its locks.
    pub is_in_a_file: Cell<bool>,
}

impl Database {
    pub fn open(path: &CStr, is_uri: bool, timeout: f64, cache_size: usize) -> PyResult<Gc<Database>> {
        let flags = ffi::SQLITE_OPEN_READWRITE | ffi::SQLITE_OPEN_CREATE | ffi::SQLITE_OPEN_NOMUTEX;
        let flags = if is_uri { flags | ffi::SQLITE_OPEN_URI } else { flags };
        // SAFETY: the call has no preconditions.
        let mutex = Mutex(Handle::new(unsafe { ffi::sqlite3_mutex_alloc(ffi::SQLITE_MUTEX_RECURSIVE) }));
        if mutex.0.get().is_null() {
            return Err(exceptions::MEMORY_ERROR.raise_with(&[]));
        }
        let mut handle = null_mut();
        // SAFETY: the path is a C string, and the handle is a local.
        let status = unsafe {
            without_gil_unchecked(|| ffi::sqlite3_open_v2(path.as_ptr(), &raw mut handle, flags, null_mut()))
        };
        if handle.is_null() {
            return Err(exceptions::MEMORY_ERROR.raise_with(&[]));
        }
        let database = Gc::new(Database {
            handle: Handle::new(handle),
            mutex,
            depth: Cell::new(0),
            statements: Statements::new(cache_size),
            callbacks: Callbacks::new(),
            blobs: List::new(),
            is_in_a_file: Cell::new(false),
        });
        hotloop_vm::gc::note_external(STATE_SIZE);
        dropped::count_opened();
        let opened = database.enter()?.set_up(status, timeout);
        opened.or_else(|failure| database.close().and(Err(failure.into())))?;
        Ok(database)
    }

    pub fn is_open(&self) -> bool {
        !self.handle.get().is_null()
    }

    pub fn is_in_use(&self) -> bool {
        self.depth.get() != 0
    }

    /// Makes whatever is running fail soon. It needs no turn.
    pub fn interrupt(&self) {
        if self.is_open() {
            // SAFETY: any thread may call this, and the GIL keeps `close` from taking the handle meanwhile.
            unsafe { ffi::sqlite3_interrupt(self.handle.get()) };
        }
    }

    /// Waits until no other thread uses the database.
    #[inline]
    pub fn enter(&self) -> PyResult<Turn<'_>> {
        let mutex = self.mutex.0.get();
        // SAFETY: the lock lives as long as the database.
        unsafe {
            if ffi::sqlite3_mutex_try(mutex) != ffi::SQLITE_OK {
                without_gil_unchecked(|| ffi::sqlite3_mutex_enter(mutex));
            }
        }
        let is_nested = self.depth.replace(self.depth.get() + 1) != 0;
        let turn = Turn { database: self };
        if !self.is_open() {
            return Err(closed());
        }
        if is_nested && dropped::is_waiting() {
            // A finaliser, which runs while this very connection waits in SQLite's busy handler.
            return Err(Failure::locked().into());
        }
        Ok(turn)
    }

    /// Ends all statements and blobs, and rolls back what was not committed.
    pub fn close(&self) -> PyResult<()> {
        if !self.is_open() {
            return Ok(());
        }
        let turn = self.enter()?;
        if turn.is_nested() {
            return Err(misuse("Cannot close the database connection from within a callback function."));
        }
        // Ending a statement can call an aggregate's `finalize`, which can open more.
        loop {
            match self.blobs.pop().and_then(Value::downcast::<Blob>) {
                // As in CPython, the failure of a blob's implicit commit has nowhere to go.
                Some(blob) => _ = blob.end(&turn),
                None if self.statements.finalize_one(&turn) => {}
                None => break,
            }
        }
        let handle = self.handle.take();
        // SAFETY: the handle is open, this is its only turn, and nothing can reach it any more.
        unsafe { without_gil_unchecked(|| sqlite3_close_v2(handle)) };
        self.callbacks.clear();
        dropped::count_closed();
        Ok(())
    }
}

pub(crate) fn closed() -> Raised {
    misuse("Cannot operate on a closed database.")
}

#[natives]
impl Database {
    /// A subclass of `Connection` may have replaced the finaliser that would have done this.
    fn __del__(this: Gc<Self>) -> PyResult<()> {
        this.close()
    }
}

/// One thread's use of an open database.
pub(crate) struct Turn<'a> {
    pub database: &'a Database,
}

impl Drop for Turn<'_> {
    #[inline]
    fn drop(&mut self) {
        let database = self.database;
        if database.depth.get() == 1 {
            while let Some(statement) = database.statements.next_abandoned() {
                Statement::give_back(statement, self);
            }
        }
        database.depth.set(database.depth.get() - 1);
        // SAFETY: `enter` took the lock on this thread.
        unsafe { ffi::sqlite3_mutex_leave(database.mutex.0.get()) };
    }
}

impl Turn<'_> {
    /// It is open, and for this thread alone to use, while the turn lasts.
    pub fn raw(&self) -> *mut ffi::sqlite3 {
        self.database.handle.get()
    }

    /// Whether this is a callback's turn, within another.
    pub fn is_nested(&self) -> bool {
        self.database.depth.get() > 1
    }

    fn set_up(&self, status: c_int, timeout: f64) -> Result<(), Failure> {
        self.check(status)?;
        // SAFETY: see `raw`. The name is null or a C string.
        unsafe {
            ffi::sqlite3_busy_timeout(self.raw(), (timeout * 1000.0) as c_int);
            let name = ffi::sqlite3_db_filename(self.raw(), c"main".as_ptr());
            self.database.is_in_a_file.set(copy_text(name).is_some_and(|name| !name.is_empty()));
        }
        // The crate that builds SQLite turns this on unless told otherwise, and programs expect SQLite's default.
        self.configure(ffi::SQLITE_DBCONFIG_ENABLE_FKEY, Some(false)).map(drop)
    }

    /// What went wrong in the last call.
    #[cold]
    pub fn failure(&self) -> Failure {
        // SAFETY: see `raw`. The message is a C string.
        let (code, message) =
            unsafe { (ffi::sqlite3_extended_errcode(self.raw()), copy_text(ffi::sqlite3_errmsg(self.raw()))) };
        Failure { code, message: message.unwrap_or_default() }
    }

    #[inline]
    pub fn check(&self, status: c_int) -> Result<(), Failure> {
        match status {
            ffi::SQLITE_OK => Ok(()),
            _ => Err(self.failure_with(status)),
        }
    }

    /// Some calls fail without leaving a message.
    #[cold]
    fn failure_with(&self, code: c_int) -> Failure {
        match self.failure() {
            failure if failure.primary_code() == code & 0xff => failure,
            // SAFETY: the result is a static C string.
            _ => Failure { code, message: unsafe { copy_text(ffi::sqlite3_errstr(code)) }.unwrap_or_default() },
        }
    }

    pub fn is_in_transaction(&self) -> bool {
        // SAFETY: see `raw`.
        unsafe { ffi::sqlite3_get_autocommit(self.raw()) == 0 }
    }

    /// How many rows the last statement changed.
    pub fn changes(&self) -> i64 {
        // SAFETY: see `raw`.
        unsafe { ffi::sqlite3_changes64(self.raw()) }
    }

    pub fn total_changes(&self) -> i64 {
        // SAFETY: see `raw`.
        unsafe { ffi::sqlite3_total_changes64(self.raw()) }
    }

    pub fn last_row_id(&self) -> i64 {
        // SAFETY: see `raw`.
        unsafe { ffi::sqlite3_last_insert_rowid(self.raw()) }
    }

    /// Sets a limit, unless the new one is negative. Returns the old one, which is negative for an unknown category.
    pub fn limit(&self, category: i32, new: i32) -> i32 {
        // SAFETY: see `raw`.
        unsafe { ffi::sqlite3_limit(self.raw(), category, new) }
    }

    pub fn check_length(&self, sql: &[u8]) -> PyResult<()> {
        match sql.len() > self.limit(ffi::SQLITE_LIMIT_SQL_LENGTH, -1) as usize {
            true => Err(DATA_ERROR.raise("query string is too large")),
            false => Ok(()),
        }
    }

    /// Sets or only reads one of [`codes::OPTIONS`](crate::codes::OPTIONS).
    pub fn configure(&self, option: i32, new: Option<bool>) -> Result<bool, Failure> {
        assert!(crate::codes::OPTIONS.iter().any(|&(_, known)| known == option));
        let mut current: c_int = 0;
        // SAFETY: see `raw`. These options all take an `int` and a pointer to one.
        self.check(unsafe {
            ffi::sqlite3_db_config(self.raw(), option, new.map_or(-1, c_int::from), &raw mut current)
        })?;
        Ok(current != 0)
    }

    pub fn allow_extensions(&self, is_allowed: bool) -> Result<(), Failure> {
        // SAFETY: see `raw`.
        self.check(unsafe { ffi::sqlite3_enable_load_extension(self.raw(), is_allowed.into()) })
    }

    /// Fails with SQLite's message.
    pub fn load_extension(&self, file: &CStr, entry_point: Option<&CStr>) -> Result<(), String> {
        let (raw, mut message) = (self.raw(), null_mut());
        let entry_point = entry_point.map_or(std::ptr::null(), CStr::as_ptr);
        // SAFETY: see `raw`. The program vouches for the extension. The message is null, or a string for us to free.
        unsafe {
            let status = without_gil_unchecked(|| {
                ffi::sqlite3_load_extension(raw, file.as_ptr(), entry_point, &raw mut message)
            });
            let text = copy_text(message);
            ffi::sqlite3_free(message.cast());
            if status == ffi::SQLITE_OK { Ok(()) } else { Err(text.unwrap_or_default()) }
        }
    }

    /// Compiles the first statement of `sql`, and says where the rest starts. The result is null for a mere comment.
    pub fn compile<'a>(&self, sql: &'a CStr) -> Result<(*mut ffi::sqlite3_stmt, &'a CStr), Failure> {
        let (raw, mut statement, mut rest) = (self.raw(), null_mut(), sql.as_ptr());
        // With the length, terminator included, SQLite need not copy the text.
        let size = c_int::try_from(sql.count_bytes() + 1).unwrap_or(-1);
        dropped::retry_once_freed(self, || {
            // SAFETY: see `raw`. The text has that size, and the results go to locals.
            self.check(unsafe {
                without_gil_unchecked(|| {
                    ffi::sqlite3_prepare_v2(raw, sql.as_ptr(), size, &raw mut statement, &raw mut rest)
                })
            })
        })?;
        let used = rest.addr() - sql.as_ptr().addr();
        Ok((statement, if used < sql.count_bytes() { &sql[used..] } else { c"" }))
    }

    /// Runs each statement of a script to its end.
    pub fn run(&self, mut script: &CStr) -> Result<(), Failure> {
        while !script.is_empty() {
            let (statement, rest) = self.compile(script)?;
            script = rest;
            if statement.is_null() {
                continue;
            }
            let outcome = dropped::retry_once_freed(self, || {
                // SAFETY: the statement is this function's own.
                self.check(unsafe {
                    without_gil_unchecked(|| {
                        while ffi::sqlite3_step(statement) == ffi::SQLITE_ROW {}
                        ffi::sqlite3_reset(statement)
                    })
                })
            });
            // SAFETY: as above, and it is not used again.
            unsafe { ffi::sqlite3_finalize(statement) };
            outcome?;
        }
        Ok(())
    }
}
