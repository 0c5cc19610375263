//! Compiled statements, and the cache from which cursors borrow them.

use std::cell::Cell;
use std::ffi::{CString, c_int};

use hotloop_vm::error::Catch;
use hotloop_vm::prelude::*;
use hotloop_vm::thread::without_gil_unchecked;
use libsqlite3_sys as ffi;

use crate::adapters::adapt_parameter;
use crate::database::{Database, Handle, Turn, copy_text};
use crate::datum::{self, Datum};
use crate::dropped;
use crate::errors::{Failure, misuse};

pub(crate) static STATEMENT: BuiltinType = BuiltinType::new("sqlite3.Statement");

/// A database's statements.
#[derive(Trace)]
pub(crate) struct Statements {
    /// By their SQL, roughly from the least recently used on.
    cache: Gc<Dict>,
    cache_size: usize,
    /// All that have not been finalised. Each knows its place here.
    all: Gc<List>,
    /// Those whose cursors died while the database was in use.
    abandoned: Gc<List>,
    /// How many are left standing at a row.
    unfinished: Cell<usize>,
    /// How many have been started since one was last left so.
    starts: Cell<usize>,
}

impl Statements {
    pub fn new(cache_size: usize) -> Statements {
        let (unfinished, starts) = Default::default();
        Statements { cache: Dict::new(), cache_size, all: List::new(), abandoned: List::new(), unfinished, starts }
    }

    pub fn unfinished(&self) -> usize {
        self.unfinished.get()
    }

    pub fn count_start(&self) -> usize {
        self.starts.set(self.starts.get() + 1);
        self.starts.get()
    }

    #[inline]
    pub fn next_abandoned(&self) -> Option<Gc<Statement>> {
        self.abandoned.pop()?.downcast()
    }

    /// Says whether there was one.
    pub fn finalize_one(&self, turn: &Turn<'_>) -> bool {
        self.cache.clear();
        self.abandoned.clear();
        let last = self.all.get(self.all.len().wrapping_sub(1)).and_then(Value::downcast::<Statement>);
        last.inspect(|statement| statement.finalize(turn)).is_some()
    }

    /// Makes room by the second-chance rule, which unlike a strict order costs a hit only one store.
    fn remember(&self, sql: Gc<Str>, statement: Gc<Statement>, turn: &Turn<'_>) -> PyResult<()> {
        while self.cache.len() >= self.cache_size {
            let Some((oldest_sql, oldest)) = self.cache.iter().next() else { return Ok(()) };
            let oldest = Gc::<Statement>::from_value(oldest)?;
            if oldest.was_reused.replace(false) {
                self.cache.move_to_end(oldest_sql, true)?;
                continue;
            }
            self.cache.remove(oldest_sql)?;
            oldest.is_cached.set(false);
            if !oldest.is_lent.get() {
                oldest.finalize(turn);
            }
        }
        statement.is_cached.set(true);
        self.cache.set(sql.into(), statement.into())
    }
}

#[derive(Object)]
#[class(STATEMENT)]
pub(crate) struct Statement {
    /// Null if the SQL was only a comment. SQLite's functions take that for a statement with nothing in it.
    #[untraced]
    handle: Handle<ffi::sqlite3_stmt>,
    pub database: Gc<Database>,
    place: Cell<usize>,
    /// The name of each parameter, with its prefix, or None.
    parameter_names: Gc<Tuple>,
    /// The first parameter that has a name, and not just a number.
    first_named: Option<usize>,
    /// It is an `INSERT`, `UPDATE`, `DELETE` or `REPLACE`.
    pub changes_rows: bool,
    pub only_reads: bool,
    is_cached: Cell<bool>,
    was_reused: Cell<bool>,
    is_lent: Cell<bool>,
    /// Set while it stands at a row between two calls of its cursor.
    watch: Field<Option<Gc<Watch>>>,
    /// `Cursor.description`, and how often SQLite had compiled the statement anew when that was made.
    description: Field<Option<Value>>,
    described_at: Cell<i32>,
}

/// Learns of the death of the cursor that left a statement unfinished.
#[derive(Object)]
pub(crate) struct Watch {
    statement: Gc<Statement>,
}

impl Watch {
    pub fn is_current(this: Gc<Watch>) -> bool {
        this.statement.watch.get() == Some(this)
    }

    fn abandon(watch: Value) -> PyResult<()> {
        let watch = Gc::<Watch>::from_value(watch)?;
        let database = watch.statement.database;
        if Watch::is_current(watch) && database.is_open() {
            watch.statement.unwatch();
            database.statements.abandoned.push(watch.statement);
            dropped::count_release();
            if !database.is_in_use() {
                // The end of a turn gives the statement back.
                database.enter()?;
            }
        }
        Ok(())
    }
}

/// Skips white space and comments.
fn skip_filler(mut sql: &[u8]) -> &[u8] {
    let after = |text: &'_ [u8], end: &[u8]| text.windows(end.len()).position(|it| it == end).map(|at| at + end.len());
    loop {
        sql = match sql {
            [b' ' | b'\t' | b'\x0c' | b'\n' | b'\r', rest @ ..] => rest,
            [b'-', b'-', rest @ ..] => &rest[after(rest, b"\n").unwrap_or(rest.len())..],
            [b'/', b'*', rest @ ..] => &rest[after(rest, b"*/").unwrap_or(rest.len())..],
            _ => return sql,
        };
    }
}

fn starts_with_any(sql: &[u8], words: &[&str]) -> bool {
    let sql = skip_filler(sql);
    words.iter().any(|word| sql.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes())))
}

impl Statement {
    /// A statement that is the caller's alone until it is [given back](Self::give_back).
    pub fn borrow(database: Gc<Database>, sql: Gc<Str>, turn: &Turn<'_>) -> PyResult<Gc<Statement>> {
        let (statements, sql) = (&database.statements, sql.to_exact());
        let cached = statements.cache.get(sql.into())?.and_then(Value::downcast::<Statement>);
        if let Some(cached) = cached.filter(|cached| !cached.is_lent.get()) {
            cached.is_lent.set(true);
            cached.was_reused.set(true);
            return Ok(cached);
        }
        let statement = Statement::compile(database, sql, turn)?;
        // The newer one takes the place of one that is in use, whose cursor may well have been dropped.
        if let Some(lent) = statements.cache.remove(sql.into())?.and_then(Value::downcast::<Statement>) {
            lent.is_cached.set(false);
        }
        statements.remember(sql, statement, turn)?;
        Ok(statement)
    }

    fn compile(database: Gc<Database>, sql: Gc<Str>, turn: &Turn<'_>) -> PyResult<Gc<Statement>> {
        let sql = datum::utf8(sql)?;
        turn.check_length(&sql)?;
        let sql = CString::new(sql).map_err(|_| misuse("the query contains a null character"))?;
        let (raw, rest) = turn.compile(&sql)?;
        // SAFETY: the statement is new, and each name is null or a C string.
        let (names, only_reads) = unsafe {
            let name = |number| copy_text(ffi::sqlite3_bind_parameter_name(raw, number));
            let names: Vec<_> = (1..=ffi::sqlite3_bind_parameter_count(raw)).map(name).collect();
            (names, ffi::sqlite3_stmt_readonly(raw) != 0)
        };
        let statement = Gc::new(Statement {
            handle: Handle::new(raw),
            database,
            place: Cell::new(database.statements.all.len()),
            parameter_names: names.iter().map(|name| name.as_deref().into()).collect(),
            first_named: names.iter().position(|name| name.as_ref().is_some_and(|name| !name.starts_with('?'))),
            changes_rows: starts_with_any(sql.as_bytes(), &["insert", "update", "delete", "replace"]),
            only_reads,
            is_cached: Cell::new(false),
            was_reused: Cell::new(false),
            is_lent: Cell::new(true),
            watch: Field::new(None),
            description: Field::new(None),
            described_at: Cell::new(0),
        });
        database.statements.all.push(statement);
        if !skip_filler(rest.to_bytes()).is_empty() {
            statement.finalize(turn);
            return Err(misuse("You can only execute one statement at a time."));
        }
        Ok(statement)
    }

    /// The handle is valid or null, and for this thread alone to use, while the turn lasts.
    #[inline]
    fn raw(&self, turn: &Turn<'_>) -> *mut ffi::sqlite3_stmt {
        assert!(std::ptr::eq(turn.database, &*self.database));
        self.handle.get()
    }

    pub fn give_back(this: Gc<Statement>, turn: &Turn<'_>) {
        this.unwatch();
        this.reset(turn);
        this.is_lent.set(false);
        if !this.is_cached.get() {
            this.finalize(turn);
        }
    }

    fn finalize(&self, turn: &Turn<'_>) {
        let all = self.database.statements.all;
        let place = self.place.replace(usize::MAX);
        if place == usize::MAX {
            return;
        }
        if let Some(last) = all.pop().and_then(Value::downcast::<Statement>)
            && all.set(place, last.into())
        {
            last.place.set(place);
        }
        self.unwatch();
        self.raw(turn);
        // SAFETY: see `raw`. Nothing can reach the handle after this.
        unsafe { ffi::sqlite3_finalize(self.handle.take()) };
    }

    /// Has the statement given back if `cursor` dies before it has done so itself.
    pub fn watch(this: Gc<Statement>, cursor: Value) -> Gc<Watch> {
        let (watch, statements) = (Gc::new(Watch { statement: this }), &this.database.statements);
        this.unwatch();
        this.watch.set(Some(watch));
        statements.unfinished.set(statements.unfinished.get() + 1);
        statements.starts.set(0);
        hotloop_vm::gc::watch_death(watch.into(), cursor, |watch| hotloop_vm::gc::defer(Watch::abandon, watch));
        if statements.unfinished.get() > 1 {
            // Dropped ones can pile up, and SQLite goes through them all at some commits.
            hotloop_vm::gc::note_external(64 << 10);
        }
        watch
    }

    fn unwatch(&self) {
        if self.watch.replace(None).is_some() {
            let unfinished = &self.database.statements.unfinished;
            unfinished.set(unfinished.get() - 1);
        }
    }

    pub fn reset(&self, turn: &Turn<'_>) {
        // SAFETY: see `raw`.
        unsafe { ffi::sqlite3_reset(self.raw(turn)) };
    }

    /// Puts what is to be bound for these parameters in `values`. This may run Python code.
    pub fn gather(&self, parameters: Value, values: &mut Values) -> PyResult<()> {
        values.clear();
        let mut push = |value: Value| {
            let value = adapt_parameter(value)?;
            let number = values.len() + 1;
            let unsupported = || {
                misuse(format_args!("Error binding parameter {number}: type '{}' is not supported", value.type_name()))
            };
            datum::storable(value)?.map(|value| values.push(value)).ok_or_else(unsupported)
        };
        if let Some(tuple) = parameters.exact::<Tuple>() {
            self.check_sequence(tuple.len())?;
            tuple.iter().try_for_each(push)
        } else if parameters.downcast::<Dict>().is_some() {
            self.parameter_names.iter().zip(1..).try_for_each(|(name, number)| push(by_name(parameters, name, number)?))
        } else if parameters.is_sequence() {
            self.check_sequence(parameters.len()?)?;
            (0..self.parameter_names.len()).try_for_each(|index| push(parameters.get_item(index.into())?))
        } else {
            Err(misuse("parameters are of unsupported type"))
        }
    }

    fn check_sequence(&self, supplied: usize) -> PyResult<()> {
        let needed = self.parameter_names.len();
        if supplied != needed {
            return Err(misuse(format_args!(
                "Incorrect number of bindings supplied. The current statement uses {needed}, and there are {supplied} \
                 supplied."
            )));
        }
        let Some(index) = self.first_named else { return Ok(()) };
        Err(misuse(format_args!(
            "Binding {} ('{}') is a named parameter, but you supplied a sequence which requires nameless (qmark) \
             placeholders.",
            index + 1,
            self.parameter_names.items()[index].str()?
        )))
    }

    /// Takes what [`gather`](Self::gather) gave.
    pub fn bind(&self, values: &[Value], turn: &Turn<'_>) -> PyResult<()> {
        let raw = self.raw(turn);
        for (value, number) in values.iter().zip(1..) {
            let datum = Datum::of(value)?;
            let copy = ffi::SQLITE_TRANSIENT();
            // SAFETY: see `raw`. SQLite copies the bytes, whose lengths are right.
            turn.check(unsafe {
                match datum {
                    Datum::Null => ffi::sqlite3_bind_null(raw, number),
                    Datum::Integer(integer) => ffi::sqlite3_bind_int64(raw, number, integer),
                    Datum::Real(real) => ffi::sqlite3_bind_double(raw, number, real),
                    Datum::Text(text) => {
                        let (start, len) = (text.as_ptr().cast(), text.len() as u64);
                        ffi::sqlite3_bind_text64(raw, number, start, len, copy, ffi::SQLITE_UTF8 as u8)
                    }
                    Datum::Blob(blob) => {
                        ffi::sqlite3_bind_blob64(raw, number, blob.as_ptr().cast(), blob.len() as u64, copy)
                    }
                }
            })?;
        }
        Ok(())
    }

    /// Moves to the first row, and says whether there is one.
    pub fn start(&self, turn: &Turn<'_>) -> Result<bool, Failure> {
        dropped::retry_once_freed(turn, || self.step(turn))
    }

    /// Moves to the next row, and says whether there is one. If not, the statement is ready to be started again.
    #[inline]
    pub fn step(&self, turn: &Turn<'_>) -> Result<bool, Failure> {
        let raw = self.raw(turn);
        if raw.is_null() {
            return Ok(false);
        }
        // SAFETY: see `raw`. A callback cannot reach the statement, which is lent to a cursor that is busy.
        let outcome = match unsafe { without_gil_unchecked(|| ffi::sqlite3_step(raw)) } {
            ffi::SQLITE_ROW => return Ok(true),
            ffi::SQLITE_DONE => Ok(false),
            _ => Err(turn.failure()),
        };
        self.reset(turn);
        outcome
    }

    /// The current row. A column that has a converter is bytes, or None. Text that is not UTF-8 is a tuple of bytes.
    pub fn row(&self, converters: &[Value], turn: &Turn<'_>) -> PyResult<Gc<Tuple>> {
        let raw = self.raw(turn);
        let mut failure = None;
        // SAFETY: see `raw`.
        let count = unsafe { ffi::sqlite3_data_count(raw) };
        let row = Tuple::from_fn(count as usize, |column| {
            // SAFETY: see `raw`; the row has this column. The turn does the work of the lock that values need.
            let loaded = unsafe {
                let value = ffi::sqlite3_column_value(raw, column as c_int);
                match converters.get(column).is_some_and(|converter| !converter.is_none()) {
                    true => datum::load_bytes(value).map(|it| (!it.as_slice().is_empty()).then_some(it).into()),
                    false => datum::load(value).map(|it| it.unwrap_or_else(|text| Tuple::new(&[text.into()]).into())),
                }
            };
            loaded.map_err(|raised| failure = Some(raised)).unwrap_or(Value::NONE)
        });
        failure.map_or(Ok(row), Err)
    }

    /// The name and the declared type of each column.
    pub fn columns(&self, turn: &Turn<'_>) -> Vec<(String, Option<String>)> {
        let raw = self.raw(turn);
        // SAFETY: see `raw`. Each text is null or a C string.
        unsafe {
            let describe = |column| {
                let name = copy_text(ffi::sqlite3_column_name(raw, column)).unwrap_or_default();
                (name, copy_text(ffi::sqlite3_column_decltype(raw, column)))
            };
            (0..ffi::sqlite3_column_count(raw)).map(describe).collect()
        }
    }

    /// What `describe` gives, which is kept until a change of the schema has the statement compiled anew.
    #[inline]
    pub fn description(&self, turn: &Turn<'_>, describe: impl FnOnce() -> Value) -> Value {
        let raw = self.raw(turn);
        if raw.is_null() {
            return Value::NONE;
        }
        // SAFETY: see `raw`.
        let compilations = unsafe { ffi::sqlite3_stmt_status(raw, ffi::SQLITE_STMTSTATUS_REPREPARE, 0) };
        if self.described_at.replace(compilations) != compilations || self.description.get().is_none() {
            self.description.set(Some(describe()));
        }
        self.description.get().into()
    }
}

fn by_name(parameters: Value, name: Value, number: usize) -> PyResult {
    let Some(name) = name.downcast::<Str>() else {
        let complaint = "has no name, but you supplied a dictionary (which has only names).";
        return Err(misuse(format_args!("Binding {number} {complaint}")));
    };
    let name = name.substring(1..name.len());
    let value = parameters.get_item(name.into()).catch(&exceptions::KEY_ERROR)?;
    value.ok_or_else(|| misuse(format_args!("You did not supply a value for binding parameter :{name}.")))
}
