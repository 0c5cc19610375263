//! Copies of whole databases: backups, and images in bytes.

use std::ffi::{CStr, c_int};
use std::time::Duration;

use hotloop_vm::prelude::*;
use hotloop_vm::thread::without_gil;
use hotloop_vm::thread::without_gil_unchecked;
use libsqlite3_sys as ffi;

use crate::database::{Database, Turn};
use crate::dropped;
use crate::errors::OPERATIONAL_ERROR;

pub(crate) struct Backup<'a> {
    pub source: Gc<Database>,
    pub schema: &'a CStr,
    pub target: Gc<Database>,
    /// How many to copy in a step; all if this is negative.
    pub pages: i32,
    pub progress: Option<Value>,
    /// How long to wait after a step that found the source locked.
    pub pause: Duration,
}

impl Backup<'_> {
    /// Both databases stay taken throughout, so `progress` can use them but not close them.
    pub fn run(&self) -> PyResult<()> {
        // Two backups in opposite directions take their turns in the same order.
        let (source, target);
        if self.source.address() < self.target.address() {
            (source, target) = (self.source.enter()?, self.target.enter()?);
        } else {
            (target, source) = (self.target.enter()?, self.source.enter()?);
        }
        let (from, to) = (source.raw(), target.raw());
        let backup = dropped::retry_once_freed(&target, || {
            // SAFETY: see `Turn::raw`. The names are C strings.
            let backup = unsafe {
                without_gil_unchecked(|| ffi::sqlite3_backup_init(to, c"main".as_ptr(), from, self.schema.as_ptr()))
            };
            if backup.is_null() { Err(target.failure()) } else { Ok(backup) }
        })?;
        // SAFETY: the backup is this function's own, both turns last, and it is not used after it is finished.
        unsafe {
            let copied = self.copy(backup);
            let status = without_gil_unchecked(|| ffi::sqlite3_backup_finish(backup));
            copied?;
            Ok(target.check(status)?)
        }
    }

    /// # Safety
    /// `backup` is under way, and the caller has a turn of both databases.
    unsafe fn copy(&self, backup: *mut ffi::sqlite3_backup) -> PyResult<()> {
        let (pages, pause) = (self.pages, self.pause);
        loop {
            // SAFETY: the caller's promise.
            let report: [c_int; 3] = unsafe {
                let status = without_gil_unchecked(|| ffi::sqlite3_backup_step(backup, pages));
                [status, ffi::sqlite3_backup_remaining(backup), ffi::sqlite3_backup_pagecount(backup)]
            };
            if let Some(progress) = self.progress {
                progress.call(&report.map(Value::from))?;
            }
            match report[0] {
                ffi::SQLITE_OK => {}
                ffi::SQLITE_BUSY | ffi::SQLITE_LOCKED => without_gil(|| std::thread::sleep(pause)),
                _ => return Ok(()),
            }
            poll()?;
        }
    }
}

pub(crate) fn serialize(turn: &Turn<'_>, schema: &CStr) -> PyResult<Gc<Bytes>> {
    let (raw, mut size) = (turn.raw(), 0);
    // SAFETY: see `Turn::raw`. The image is null, or `size` bytes for us to free.
    unsafe {
        let image = without_gil_unchecked(|| ffi::sqlite3_serialize(raw, schema.as_ptr(), &raw mut size, 0));
        if image.is_null() {
            return Err(OPERATIONAL_ERROR.raise(format_args!("unable to serialize '{}'", schema.to_string_lossy())));
        }
        let copy = hotloop_vm::gc::ensure_room(size as usize, 1)
            .map(|()| Bytes::new(std::slice::from_raw_parts(image, size as usize)));
        ffi::sqlite3_free(image.cast());
        copy
    }
}

pub(crate) fn deserialize(turn: &Turn<'_>, schema: &CStr, image: &[u8]) -> PyResult<()> {
    let (raw, size) = (turn.raw(), image.len() as i64);
    let flags = ffi::SQLITE_DESERIALIZE_FREEONCLOSE | ffi::SQLITE_DESERIALIZE_RESIZEABLE;
    // A statement that stands at a row would be left with pointers into the database that this replaces.
    dropped::retry_once_freed(turn, || match turn.database.statements.unfinished() + turn.database.blobs.len() {
        0 if !turn.is_nested() => Ok(()),
        _ => Err(crate::errors::Failure::locked()),
    })?;
    // SAFETY: see `Turn::raw`. The copy has room for the image, and SQLite frees it even if the call fails.
    unsafe {
        let copy = ffi::sqlite3_malloc64(image.len().max(1) as u64).cast::<u8>();
        if copy.is_null() {
            return Err(exceptions::MEMORY_ERROR.raise_with(&[]));
        }
        copy.copy_from_nonoverlapping(image.as_ptr(), image.len());
        hotloop_vm::gc::note_external(image.len());
        Ok(turn
            .check(without_gil_unchecked(|| ffi::sqlite3_deserialize(raw, schema.as_ptr(), copy, size, size, flags)))?)
    }
}
