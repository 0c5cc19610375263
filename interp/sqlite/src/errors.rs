//! The DB-API's exceptions, and which of them each of SQLite's codes becomes.

use hotloop_vm::prelude::*;
use libsqlite3_sys as ffi;

use crate::codes;

pub(crate) static WARNING: BuiltinType = BuiltinType::exception("sqlite3.Warning", &exceptions::EXCEPTION).mutable();
pub(crate) static ERROR: BuiltinType = BuiltinType::exception("sqlite3.Error", &exceptions::EXCEPTION).mutable();
pub(crate) static INTERFACE_ERROR: BuiltinType = BuiltinType::exception("sqlite3.InterfaceError", &ERROR).mutable();
pub(crate) static DATABASE_ERROR: BuiltinType = BuiltinType::exception("sqlite3.DatabaseError", &ERROR).mutable();
pub(crate) static INTERNAL_ERROR: BuiltinType = database_error("sqlite3.InternalError");
pub(crate) static OPERATIONAL_ERROR: BuiltinType = database_error("sqlite3.OperationalError");
pub(crate) static PROGRAMMING_ERROR: BuiltinType = database_error("sqlite3.ProgrammingError");
pub(crate) static INTEGRITY_ERROR: BuiltinType = database_error("sqlite3.IntegrityError");
pub(crate) static DATA_ERROR: BuiltinType = database_error("sqlite3.DataError");
pub(crate) static NOT_SUPPORTED_ERROR: BuiltinType = database_error("sqlite3.NotSupportedError");

pub(crate) static ALL: [&BuiltinType; 10] = [
    &WARNING,
    &ERROR,
    &INTERFACE_ERROR,
    &DATABASE_ERROR,
    &INTERNAL_ERROR,
    &OPERATIONAL_ERROR,
    &PROGRAMMING_ERROR,
    &INTEGRITY_ERROR,
    &DATA_ERROR,
    &NOT_SUPPORTED_ERROR,
];

const fn database_error(name: &'static str) -> BuiltinType {
    BuiltinType::exception(name, &DATABASE_ERROR).mutable()
}

pub(crate) fn misuse(message: impl std::fmt::Display) -> Raised {
    PROGRAMMING_ERROR.raise(message)
}

/// What SQLite said about a call that failed.
pub(crate) struct Failure {
    /// The extended result code.
    pub code: i32,
    pub message: String,
}

impl Failure {
    pub fn locked() -> Failure {
        Failure { code: ffi::SQLITE_BUSY, message: "database is locked".to_owned() }
    }

    pub fn primary_code(&self) -> i32 {
        self.code & 0xff
    }

    /// Whether an unfinished statement or transaction may be the cause.
    pub fn is_about_a_lock(&self) -> bool {
        matches!(self.primary_code(), ffi::SQLITE_BUSY | ffi::SQLITE_LOCKED)
            || [" in progress", " is locked", " within a transaction", " in use"]
                .iter()
                .any(|ending| self.message.ends_with(ending))
    }
}

impl From<Failure> for Raised {
    #[cold]
    fn from(failure: Failure) -> Raised {
        use ffi::*;
        let class = match failure.primary_code() {
            SQLITE_NOMEM => return exceptions::MEMORY_ERROR.raise_with(&[]),
            SQLITE_INTERNAL | SQLITE_NOTFOUND => &INTERNAL_ERROR,
            SQLITE_ERROR | SQLITE_PERM | SQLITE_ABORT | SQLITE_BUSY | SQLITE_LOCKED | SQLITE_READONLY
            | SQLITE_INTERRUPT | SQLITE_IOERR | SQLITE_FULL | SQLITE_CANTOPEN | SQLITE_PROTOCOL | SQLITE_EMPTY
            | SQLITE_SCHEMA => &OPERATIONAL_ERROR,
            SQLITE_TOOBIG => &DATA_ERROR,
            SQLITE_CONSTRAINT | SQLITE_MISMATCH => &INTEGRITY_ERROR,
            SQLITE_MISUSE | SQLITE_RANGE => &INTERFACE_ERROR,
            _ => &DATABASE_ERROR,
        };
        let name = codes::RESULTS.iter().find(|(_, code)| *code == failure.code).map_or("unknown", |(name, _)| name);
        let raised = class.raise(&failure.message);
        let described = raised.value().set_attr(intern!("sqlite_errorcode"), failure.code.into());
        let described = described.and_then(|()| raised.value().set_attr(intern!("sqlite_errorname"), name.into()));
        described.err().unwrap_or(raised)
    }
}
