//! When a connection begins and ends transactions.

use std::ffi::CStr;

use hotloop_vm::prelude::*;

use super::{Connection, assigned};
use crate::Name;
use crate::database::Turn;

pub(crate) const LEGACY_TRANSACTION_CONTROL: i32 = -1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Autocommit {
    /// The isolation level decides whether a change of rows begins a transaction.
    Legacy,
    /// Only the program's SQL begins and ends transactions.
    On,
    /// A transaction is always open.
    Off,
}

impl FromValue for Autocommit {
    fn from_argument(value: Value, _: &dyn Fn(&str) -> Raised) -> PyResult<Autocommit> {
        match value {
            Value::TRUE => Ok(Autocommit::On),
            Value::FALSE => Ok(Autocommit::Off),
            _ if value.as_i64() == Some(LEGACY_TRANSACTION_CONTROL.into()) => Ok(Autocommit::Legacy),
            _ => Err(value_error!("autocommit must be True, False, or sqlite3.LEGACY_TRANSACTION_CONTROL")),
        }
    }
}

/// The level's name and the statement that begins a transaction at it, unless none is begun implicitly.
#[derive(Clone, Copy)]
pub(super) struct IsolationLevel(Option<(&'static str, &'static CStr)>);

impl IsolationLevel {
    const ALL: [(&'static str, &'static CStr); 4] = [
        ("", c"BEGIN "),
        ("DEFERRED", c"BEGIN DEFERRED"),
        ("IMMEDIATE", c"BEGIN IMMEDIATE"),
        ("EXCLUSIVE", c"BEGIN EXCLUSIVE"),
    ];
    pub const DEFAULT: IsolationLevel = IsolationLevel(Some(Self::ALL[0]));
}

impl FromValue for IsolationLevel {
    fn from_argument(value: Value, _: &dyn Fn(&str) -> Raised) -> PyResult<IsolationLevel> {
        if value.is_none() {
            return Ok(IsolationLevel(None));
        }
        let wanted = Name::from_argument(value, &|_| type_error!("isolation_level must be str or None"))?;
        match Self::ALL.into_iter().find(|(name, _)| name.as_bytes().eq_ignore_ascii_case(wanted.0.as_bytes())) {
            None => Err(value_error!("isolation_level string must be '', 'DEFERRED', 'IMMEDIATE', or 'EXCLUSIVE'")),
            level => Ok(IsolationLevel(level)),
        }
    }
}

impl Connection {
    /// For a statement that changes rows.
    #[inline]
    pub fn begin_implicitly(&self, turn: &Turn<'_>) -> PyResult<()> {
        match (self.autocommit.get(), self.isolation_level.get().0) {
            (Autocommit::Legacy, Some((_, begin))) if !turn.is_in_transaction() => Ok(turn.run(begin)?),
            _ => Ok(()),
        }
    }

    pub fn commit_before_script(&self, turn: &Turn<'_>) -> PyResult<()> {
        if self.autocommit.get() == Autocommit::Legacy { self.end_transaction(turn, c"COMMIT") } else { Ok(()) }
    }

    pub(super) fn roll_back_before_closing(&self, turn: &Turn<'_>) -> PyResult<()> {
        if self.autocommit.get() == Autocommit::Off && turn.is_in_transaction() && !turn.is_nested() {
            turn.run(c"ROLLBACK")?;
        }
        Ok(())
    }

    fn end_transaction(&self, turn: &Turn<'_>, verb: &CStr) -> PyResult<()> {
        match self.autocommit.get() {
            Autocommit::Legacy if turn.is_in_transaction() => turn.run(verb)?,
            Autocommit::Off => turn.run(verb).and_then(|()| turn.run(c"BEGIN"))?,
            _ => {}
        }
        Ok(())
    }
}

pub(super) struct Transactions;

#[natives]
impl Transactions {
    /// Commit any pending transaction to the database.
    fn commit(this: Gc<Connection>) -> PyResult<()> {
        let database = this.database()?;
        crate::dropped::before_statement(database);
        this.end_transaction(&database.enter()?, c"COMMIT")
    }

    /// Roll back to the start of any pending transaction.
    fn rollback(this: Gc<Connection>) -> PyResult<()> {
        let database = this.database()?;
        crate::dropped::before_statement(database);
        this.end_transaction(&database.enter()?, c"ROLLBACK")
    }

    /// Returns itself as a convenience to the caller.
    fn __enter__(this: Gc<Connection>) -> PyResult<Gc<Connection>> {
        this.shared_database().map(|_| this)
    }

    /// If there was any exception, a rollback takes place; otherwise we commit.
    fn __exit__(this: Gc<Connection>, r#type: Value, value: Value, traceback: Value) -> PyResult<bool> {
        if ![r#type, value, traceback].iter().all(|detail| detail.is_none()) {
            Transactions::rollback(this)?;
        } else if let Err(failure) = Transactions::commit(this) {
            // The database must not stay locked.
            return Err(Transactions::rollback(this).err().map_or(failure, |second| second.during(failure)));
        }
        Ok(false)
    }

    #[getter]
    fn in_transaction(this: Gc<Connection>) -> PyResult<bool> {
        Ok(this.shared_database()?.enter()?.is_in_transaction())
    }

    #[getter]
    fn isolation_level(this: Gc<Connection>) -> PyResult<Option<&'static str>> {
        this.shared_database()?;
        Ok(this.isolation_level.get().0.map(|(name, _)| name))
    }

    #[setter]
    fn set_isolation_level(this: Gc<Connection>, value: Option<Value>) -> PyResult<()> {
        let level =
            IsolationLevel::from_value(value.ok_or_else(|| error!(ATTRIBUTE_ERROR, "cannot delete attribute"))?)?;
        this.isolation_level.set(level);
        if level.0.is_none() { Transactions::commit(this) } else { Ok(()) }
    }

    #[getter]
    fn autocommit(this: Gc<Connection>) -> PyResult {
        this.database()?;
        Ok(match this.autocommit.get() {
            Autocommit::Legacy => LEGACY_TRANSACTION_CONTROL.into(),
            mode => (mode == Autocommit::On).into(),
        })
    }

    #[setter]
    fn set_autocommit(this: Gc<Connection>, value: Option<Value>) -> PyResult<()> {
        let mode = Autocommit::from_value(assigned(value, "autocommit")?)?;
        this.autocommit.set(mode);
        let database = this.database()?;
        let turn = database.enter()?;
        match (mode, turn.is_in_transaction()) {
            (Autocommit::On, true) => Ok(turn.run(c"COMMIT")?),
            (Autocommit::Off, false) => Ok(turn.run(c"BEGIN")?),
            _ => Ok(()),
        }
    }
}
