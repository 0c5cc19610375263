//! `sqlite3.Cursor`.

use std::cell::Cell;

use hotloop_vm::prelude::*;

use crate::connection::Connection;
use crate::database::{Database, Turn};
use crate::errors::{OPERATIONAL_ERROR, misuse};
use crate::statement::{Statement, Watch};
use crate::{Name, adapters, datum, dropped};

pub(crate) const PARSE_DECLTYPES: i32 = 1;
pub(crate) const PARSE_COLNAMES: i32 = 2;

pub(crate) static CURSOR: BuiltinType = BuiltinType::new("sqlite3.Cursor")
    .doc("SQLite database cursor class.")
    .subclassable()
    .weakly_referable()
    .natives(Cursor::NATIVES);

#[derive(Object)]
#[class(CURSOR)]
pub(crate) struct Cursor {
    connection: Field<Option<Gc<Connection>>>,
    /// The statement that stands at the next row.
    statement: Field<Option<Gc<Statement>>>,
    watch: Field<Option<Gc<Watch>>>,
    backlog: Field<Option<Gc<Backlog>>>,
    pub description: Field,
    /// For each column its converter or None, unless there are none at all.
    converters: Field<Option<Gc<Tuple>>>,
    pub row_factory: Field,
    last_row_id: Cell<Option<i64>>,
    row_count: Cell<i64>,
    array_size: Cell<u32>,
    is_closed: Cell<bool>,
    is_busy: Cell<bool>,
}

/// The rows of a statement that writes, such as `INSERT ... RETURNING` or `PRAGMA journal_mode`.
///
/// Nothing can be committed until such a statement ends, and the program may drop its cursor unread. So it is run to
/// its end at once, and the cursor acts out the rest.
#[derive(Object)]
struct Backlog {
    /// The next one is last.
    rows: Gc<List>,
    changes: i64,
    /// What the step after the last row raised.
    failure: Option<Gc<Exception>>,
}

/// Marks a cursor as in use, so that neither a callback nor another thread can pull its statement away.
struct Busy(Gc<Cursor>);

impl Drop for Busy {
    fn drop(&mut self) {
        self.0.is_busy.set(false);
    }
}

/// The parameters of each run of a statement.
enum Runs {
    One(Value),
    Many(Value),
}

/// `fetchmany`'s size, and `arraysize`.
struct Count(u32);

impl FromValue for Count {
    fn from_argument(value: Value, _: &dyn Fn(&str) -> Raised) -> PyResult<Count> {
        match value.index_clamped()? {
            ..0 => Err(value_error!("value must be positive")),
            count => {
                count.try_into().map(Count).map_err(|_| error!(OVERFLOW_ERROR, "Python int too large for C uint32_t"))
            }
        }
    }
}

fn describe_columns<'a>(names: impl Iterator<Item = &'a str>) -> Value {
    let entry = |name: &str| Tuple::from_fn(7, |index| if index == 0 { name.into() } else { Value::NONE }).into();
    let entries: Gc<Tuple> = names.map(entry).collect();
    if entries.is_empty() { Value::NONE } else { entries.into() }
}

impl Cursor {
    pub fn create(class: Gc<Type>, connection: Option<Gc<Connection>>) -> Gc<Cursor> {
        let cursor = Cursor {
            connection: Field::new(connection),
            statement: Field::new(None),
            watch: Field::new(None),
            backlog: Field::new(None),
            description: Field::new(Value::NONE),
            converters: Field::new(None),
            row_factory: Field::new(Value::NONE),
            last_row_id: Cell::new(None),
            row_count: Cell::new(-1),
            array_size: Cell::new(1),
            is_closed: Cell::new(false),
            is_busy: Cell::new(false),
        };
        Gc::new_as(class, cursor)
    }

    fn initialized(&self) -> PyResult<Gc<Connection>> {
        self.connection.get().ok_or_else(|| misuse("Base Cursor.__init__ not called."))
    }

    fn check_idle(&self) -> PyResult<()> {
        if self.is_busy.get() { Err(misuse("Recursive use of cursors not allowed.")) } else { Ok(()) }
    }

    #[inline]
    fn occupy(this: Gc<Cursor>) -> PyResult<(Busy, Gc<Connection>, Gc<Database>)> {
        let connection = this.initialized()?;
        if this.is_closed.get() {
            return Err(misuse("Cannot operate on a closed cursor."));
        }
        this.check_idle()?;
        let database = connection.database()?;
        this.is_busy.set(true);
        Ok((Busy(this), connection, database))
    }

    /// The statement, unless it was given back for a cursor that seemed dead, or was closed with its database.
    #[inline]
    fn own_statement(&self) -> Option<Gc<Statement>> {
        self.statement.get().filter(|_| self.watch.get().is_none_or(Watch::is_current))
    }

    /// Forgets the rows that are left.
    #[inline]
    fn let_go(&self) -> PyResult<()> {
        let statement = self.own_statement();
        self.forget();
        match statement {
            Some(statement) if statement.database.is_open() => {
                statement.database.enter().map(|turn| Statement::give_back(statement, &turn))
            }
            _ => Ok(()),
        }
    }

    fn forget(&self) {
        self.statement.set(None);
        self.watch.set(None);
        self.backlog.set(None);
    }

    fn run(this: Gc<Cursor>, sql: Gc<Str>, runs: Runs) -> PyResult<Gc<Cursor>> {
        let (_busy, connection, database) = Cursor::occupy(this)?;
        let runs = if let Runs::Many(iterable) = runs { Runs::Many(iterable.iter()?) } else { runs };
        this.description.set(Value::NONE);
        this.let_go()?;
        dropped::before_statement(database);
        if let Err(raised) = this.run_each(connection, database, sql, &runs) {
            this.row_count.set(-1);
            this.let_go()?;
            return Err(raised);
        }
        if let Some(statement) = this.statement.get() {
            this.watch.set(Some(Statement::watch(statement, this.into())));
        }
        Ok(this)
    }

    fn run_each(&self, connection: Gc<Connection>, database: Gc<Database>, sql: Gc<Str>, runs: &Runs) -> PyResult<()> {
        let turn = database.enter()?;
        let statement = Statement::borrow(database, sql, &turn)?;
        self.statement.set(Some(statement));
        if matches!(runs, Runs::Many(_)) && statement.only_reads {
            return Err(misuse("executemany() can only execute DML statements."));
        }
        self.row_count.set(if statement.changes_rows { 0 } else { -1 });
        if statement.changes_rows {
            connection.begin_implicitly(&turn)?;
        }
        // Python code makes the parameters, and may wait for another thread that uses the database.
        drop(turn);
        let mut values = Values::new();
        match *runs {
            Runs::One(parameters) => {
                statement.gather(parameters, &mut values)?;
                self.run_once(connection, statement, &values)
            }
            Runs::Many(iterator) => {
                while let Some(parameters) = iterator.next()? {
                    statement.gather(parameters, &mut values)?;
                    let turn = database.enter()?;
                    statement.bind(&values, &turn)?;
                    let mut has_row = statement.start(&turn)?;
                    self.describe(connection, statement, &turn)?;
                    while has_row {
                        has_row = statement.step(&turn)?;
                    }
                    self.count_changes(statement, &turn);
                    drop(turn);
                    poll()?;
                }
                self.let_go()
            }
        }
    }

    fn run_once(&self, connection: Gc<Connection>, statement: Gc<Statement>, values: &[Value]) -> PyResult<()> {
        let turn = statement.database.enter()?;
        statement.bind(values, &turn)?;
        let has_row = statement.start(&turn)?;
        self.describe(connection, statement, &turn)?;
        self.last_row_id.set(Some(turn.last_row_id()));
        if has_row && statement.only_reads {
            return Ok(());
        }
        let backlog = if has_row { Some(self.drain(statement, &turn)?) } else { None };
        if !has_row {
            self.count_changes(statement, &turn);
        }
        self.forget();
        self.backlog.set(backlog);
        Statement::give_back(statement, &turn);
        Ok(())
    }

    fn drain(&self, statement: Gc<Statement>, turn: &Turn<'_>) -> PyResult<Gc<Backlog>> {
        let rows = List::new();
        let failure = loop {
            rows.push(statement.row(self.converters(), turn)?);
            match statement.step(turn) {
                Ok(true) => {}
                Ok(false) => break None,
                Err(failure) => break Some(Raised::from(failure).0),
            }
        };
        rows.reverse();
        Ok(Gc::new(Backlog { rows, changes: if statement.changes_rows { turn.changes() } else { 0 }, failure }))
    }

    fn count_changes(&self, statement: Gc<Statement>, turn: &Turn<'_>) {
        if statement.changes_rows {
            self.row_count.set(self.row_count.get() + turn.changes());
        }
    }

    fn converters(&self) -> &[Value] {
        self.converters.get().map_or(&[], |converters| converters.items())
    }

    /// Notes the names of the columns, and finds their converters.
    fn describe(&self, connection: Gc<Connection>, statement: Gc<Statement>, turn: &Turn<'_>) -> PyResult<()> {
        let detects = connection.detect_types();
        if detects == 0 {
            let describe = || describe_columns(statement.columns(turn).iter().map(|(name, _)| &**name));
            self.description.set(statement.description(turn, describe));
            self.converters.set(None);
            return Ok(());
        }
        let (mut names, mut converters) = (Vec::new(), Values::new());
        for (mut name, declared) in statement.columns(turn) {
            let mut converter = None;
            if detects & PARSE_COLNAMES != 0
                && let Some((before, after)) = name.split_once('[')
            {
                if let Some((inside, _)) = after.split_once(']') {
                    converter = adapters::converter(inside.rsplit('[').next().unwrap_or(inside))?;
                }
                name = before.strip_suffix(' ').unwrap_or(before).to_owned();
            }
            if let Some(declared) = declared.filter(|_| detects & PARSE_DECLTYPES != 0 && converter.is_none()) {
                converter = adapters::converter(declared.split([' ', '(']).next().unwrap_or_default())?;
            }
            names.push(name);
            converters.push(converter);
        }
        self.description.set(describe_columns(names.iter().map(|name| &**name)));
        self.converters.set(converters.iter().any(|converter| !converter.is_none()).then(|| Tuple::new(&converters)));
        Ok(())
    }

    /// Whether a row, as [`Statement::row`] gives it, is what the program gets.
    #[inline]
    fn is_final(&self, row: Gc<Tuple>, connection: Gc<Connection>) -> bool {
        self.converters.get().is_none()
            && connection.text_factory.get() == Value::from(&types::STR)
            && !row.iter().any(|item| item.downcast::<Tuple>().is_some())
    }

    /// Applies the converters and the text factory.
    fn convert(&self, row: Gc<Tuple>, connection: Gc<Connection>) -> PyResult<Gc<Tuple>> {
        let mut items = Values::with_capacity(row.len());
        for (column, item) in row.iter().enumerate() {
            let factory = connection.text_factory.get();
            let is_default = factory == Value::from(&types::STR);
            items.push(match self.converters().get(column).and_then(|converter| converter.non_none()) {
                Some(_) if item.is_none() => item,
                Some(converter) => converter.call(&[item])?,
                None if let Some(undecodable) = item.downcast::<Tuple>() => match is_default {
                    true => return Err(self.undecodable(column, undecodable.items()[0])?),
                    false => factory.call(undecodable.items())?,
                },
                None if let Some(text) = item.downcast::<Str>().filter(|_| !is_default) => {
                    factory.call(&[(*datum::utf8(text)?).into()])?
                }
                None => item,
            });
        }
        Ok(Tuple::new(&items))
    }

    fn undecodable(&self, column: usize, text: Value) -> PyResult<Raised> {
        let name = self.description.get().get_item(column.into())?.get_item(0.into())?.str()?;
        let shown = |&byte: &u8| if byte.is_ascii() { char::from(byte) } else { char::REPLACEMENT_CHARACTER };
        let text: String = Gc::<Bytes>::from_value(text)?.as_slice().iter().take(200).map(shown).collect();
        Ok(OPERATIONAL_ERROR.raise(format_args!("Could not decode to UTF-8 column '{name}' with text '{text}'")))
    }

    /// Takes the next row and moves on, so that a statement ends as soon as its last row has been read.
    fn next_items(this: Gc<Cursor>) -> PyResult<Option<Gc<Tuple>>> {
        let (_busy, connection, _) = Cursor::occupy(this)?;
        let Some(statement) = this.own_statement() else { return this.next_of_backlog(connection) };
        let mut turn = statement.database.enter()?;
        let mut row = statement.row(this.converters(), &turn)?;
        if !this.is_final(row, connection) {
            drop(turn);
            row = this.convert(row, connection)?;
            turn = statement.database.enter()?;
        }
        let stepped = statement.step(&turn);
        if !matches!(stepped, Ok(true)) {
            this.forget();
            Statement::give_back(statement, &turn);
        }
        stepped?;
        Ok(Some(row))
    }

    fn next_of_backlog(&self, connection: Gc<Connection>) -> PyResult<Option<Gc<Tuple>>> {
        let Some(backlog) = self.backlog.get() else { return Ok(None) };
        let row = self.convert(Gc::from_value(backlog.rows.get(backlog.rows.len() - 1).into())?, connection)?;
        backlog.rows.pop();
        if backlog.rows.is_empty() {
            self.backlog.set(None);
            if let Some(failure) = backlog.failure {
                self.row_count.set(-1);
                return Err(Raised::new(failure));
            }
            self.row_count.set(self.row_count.get() + backlog.changes);
        }
        Ok(Some(row))
    }

    fn fetch(this: Gc<Cursor>, limit: usize) -> PyResult<Gc<List>> {
        let rows = List::new();
        while rows.len() < limit
            && let Some(row) = Cursor::__next__(this)?
        {
            rows.push(row);
            poll()?;
        }
        Ok(rows)
    }
}

#[natives]
impl Cursor {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<Cursor> {
        Cursor::create(class, None)
    }

    fn __init__(this: Gc<Self>, connection: Gc<Connection>) -> PyResult<()> {
        this.check_idle()?;
        this.let_go()?;
        this.connection.set(Some(connection));
        this.description.set(Value::NONE);
        this.row_factory.set(Value::NONE);
        this.last_row_id.set(None);
        this.row_count.set(-1);
        this.array_size.set(1);
        connection.check_thread()
    }

    /// Executes an SQL statement.
    pub fn execute(this: Gc<Self>, sql: Gc<Str>, #[shown("()")] parameters: Option<Value>) -> PyResult<Gc<Cursor>> {
        Cursor::run(this, sql, Runs::One(parameters.unwrap_or_else(|| Tuple::empty().into())))
    }

    /// Repeatedly executes an SQL statement.
    fn executemany(this: Gc<Self>, sql: Gc<Str>, seq_of_parameters: Value) -> PyResult<Gc<Cursor>> {
        Cursor::run(this, sql, Runs::Many(seq_of_parameters))
    }

    /// Executes multiple SQL statements at once.
    fn executescript(this: Gc<Self>, sql_script: Name) -> PyResult<Gc<Cursor>> {
        let (_busy, connection, database) = Cursor::occupy(this)?;
        dropped::before_statement(database);
        let turn = database.enter()?;
        turn.check_length(sql_script.0.as_bytes())?;
        connection.commit_before_script(&turn)?;
        turn.run(&sql_script.0)?;
        Ok(this)
    }

    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        let Some(items) = Cursor::next_items(this)? else { return Ok(None) };
        match this.row_factory.get() {
            Value::NONE => Ok(Some(items.into())),
            factory if factory == Value::from(&crate::row::ROW) => {
                Ok(Some(crate::row::Row::create(crate::row::ROW.get(), this, items).into()))
            }
            factory => factory.call(&[this.into(), items.into()]).map(Some),
        }
    }

    /// Fetches one row from the resultset.
    fn fetchone(this: Gc<Self>) -> PyResult<Option<Value>> {
        Cursor::__next__(this)
    }

    /// Fetches several rows from the resultset. The default size is `arraysize`.
    fn fetchmany(
        this: Gc<Self>,
        #[named]
        #[shown("1")]
        size: Option<Count>,
    ) -> PyResult<Gc<List>> {
        Cursor::fetch(this, size.map_or(this.array_size.get(), |size| size.0) as usize)
    }

    /// Fetches all rows from the resultset.
    fn fetchall(this: Gc<Self>) -> PyResult<Gc<List>> {
        Cursor::fetch(this, usize::MAX)
    }

    /// Required by DB-API. SQLite has no use for it.
    fn setinputsizes(this: Gc<Self>, _sizes: Value) {
        _ = this;
    }

    /// Required by DB-API. SQLite has no use for it.
    fn setoutputsize(this: Gc<Self>, _size: Value, #[or_none] _column: Option<Value>) {
        _ = this;
    }

    /// Closes the cursor.
    fn close(this: Gc<Self>) -> PyResult<()> {
        this.check_idle()?;
        this.initialized()?.database()?;
        this.is_closed.set(true);
        this.let_go()
    }

    #[getter]
    fn connection(this: Gc<Self>) -> Option<Gc<Connection>> {
        this.connection.get()
    }

    #[getter]
    fn description(this: Gc<Self>) -> Value {
        this.description.get()
    }

    #[getter]
    fn lastrowid(this: Gc<Self>) -> Option<i64> {
        this.last_row_id.get()
    }

    #[getter]
    fn rowcount(this: Gc<Self>) -> i64 {
        this.row_count.get()
    }

    #[getter]
    fn arraysize(this: Gc<Self>) -> u32 {
        this.array_size.get()
    }

    #[setter]
    fn set_arraysize(this: Gc<Self>, value: Option<Value>) -> PyResult<()> {
        let permanent =
            || error!(ATTRIBUTE_ERROR, "attribute 'arraysize' of 'sqlite3.Cursor' objects cannot be deleted");
        this.array_size.set(Count::from_value(value.ok_or_else(permanent)?)?.0);
        Ok(())
    }

    #[getter]
    fn row_factory(this: Gc<Self>) -> Value {
        this.row_factory.get()
    }

    #[setter]
    fn set_row_factory(this: Gc<Self>, value: Option<Value>) -> PyResult<()> {
        this.row_factory.set(crate::connection::assigned(value, "row_factory")?);
        Ok(())
    }

    fn __reduce__(this: Value) -> PyResult {
        crate::refuse_pickling(this)
    }
}
