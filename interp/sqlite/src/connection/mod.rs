//! `sqlite3.Connection`.

mod extending;
mod transactions;

use std::cell::Cell;
use std::ffi::{CString, OsStr};
use std::os::unix::ffi::OsStrExt;
use std::time::Duration;

use hotloop_builtins::buffer::Buffer;
use hotloop_model::import::import_from;
use hotloop_vm::prelude::*;
pub(crate) use transactions::LEGACY_TRANSACTION_CONTROL;
use transactions::{Autocommit, IsolationLevel, Transactions};

use crate::cursor::{CURSOR, Cursor};
use crate::database::{self, Database};
use crate::errors::{self, OPERATIONAL_ERROR, misuse};
use crate::statement::Statement;
use crate::{Name, audit, blob, codes, transfer};

pub(crate) static CONNECTION: BuiltinType = BuiltinType::new("sqlite3.Connection")
    .doc("SQLite database connection object.")
    .subclassable()
    .natives(Connection::NATIVES)
    .setup(|class| {
        CONNECTION.extend(Transactions::NATIVES);
        CONNECTION.extend(extending::Extending::NATIVES);
        errors::ALL.iter().for_each(|error| class.dict.set_str(&error.get().name().to_lossy(), *error));
        class.dict.set_str("__text_signature__", "(sql, /)");
    });

#[derive(Object)]
#[class(CONNECTION)]
pub(crate) struct Connection {
    /// Absent until `__init__` has succeeded.
    database: Field<Option<Gc<Database>>>,
    detect_types: Cell<i32>,
    #[untraced]
    isolation_level: Cell<IsolationLevel>,
    #[untraced]
    autocommit: Cell<Autocommit>,
    /// The only thread that may use it, if that is checked.
    thread: Cell<Option<u64>>,
    row_factory: Field,
    pub text_factory: Field,
}

/// `threading.get_ident()`
fn current_thread() -> PyResult<u64> {
    thread_local! {
        static IDENTITY: Cell<Option<u64>> = const { Cell::new(None) };
    }
    if IDENTITY.get().is_none() {
        IDENTITY.set(Some(u64::from_value(import_from("_thread", "get_ident")?.call(&[])?)?));
    }
    Ok(IDENTITY.get().unwrap_or_default())
}

pub(crate) fn assigned(value: Option<Value>, name: &str) -> PyResult {
    value.ok_or_else(|| error!(ATTRIBUTE_ERROR, "cannot delete {name} attribute"))
}

pub(crate) fn warn_of_positional_options(function: &str) -> PyResult<()> {
    let message = format_args!(
        "Passing more than 1 positional argument to {function}() is deprecated. Parameters 'timeout', 'detect_types', \
         'isolation_level', 'check_same_thread', 'factory', 'cached_statements' and 'uri' will become keyword-only \
         parameters in Python 3.15."
    );
    error::warn(&exceptions::DEPRECATION_WARNING, message)
}

fn file_name(path: Value) -> PyResult<CString> {
    let encoded = match path.downcast::<Str>().and_then(|text| text.to_utf8()) {
        Some(text) => text.as_bytes().to_vec(),
        None => Gc::<Bytes>::from_value(import_from("os", "fsencode")?.call(&[path])?)?.as_slice().to_vec(),
    };
    CString::new(encoded).map_err(|_| value_error!("embedded null byte"))
}

impl Connection {
    pub fn detect_types(&self) -> i32 {
        self.detect_types.get()
    }

    #[inline]
    pub fn check_thread(&self) -> PyResult<()> {
        let Some(owner) = self.thread.get() else { return Ok(()) };
        match current_thread()? {
            current if current == owner => Ok(()),
            current => Err(misuse(format_args!(
                "SQLite objects created in a thread can only be used in that same thread. The object was created in \
                 thread id {owner} and this is thread id {current}."
            ))),
        }
    }

    fn initialized(&self) -> PyResult<Gc<Database>> {
        self.database.get().ok_or_else(|| misuse("Base Connection.__init__ not called."))
    }

    /// The open database, for what any thread may do.
    #[inline]
    fn shared_database(&self) -> PyResult<Gc<Database>> {
        Some(self.initialized()?).filter(|database| database.is_open()).ok_or_else(database::closed)
    }

    /// The open database, if this thread may use it.
    #[inline]
    pub fn database(&self) -> PyResult<Gc<Database>> {
        self.check_thread()?;
        self.shared_database()
    }

    fn shut(&self, database: Gc<Database>) -> PyResult<()> {
        let rolled_back = if database.is_open() { self.roll_back_before_closing(&database.enter()?) } else { Ok(()) };
        database.close().and(rolled_back)
    }

    fn shortcut(this: Gc<Connection>, method: Gc<Str>, arguments: &[Value]) -> PyResult {
        Connection::cursor(this, None)?.value().call_method(method, arguments)
    }
}

/// The parameters of `Connection()`, which [`Connection::__init__`] parses by calling this.
struct Opening;

static OPENING: BuiltinType = BuiltinType::new("_sqlite3.Opening").natives(Opening::NATIVES);

#[natives]
impl Opening {
    #[staticmethod]
    #[name("Connection")]
    fn open(
        this: Gc<Connection>,
        #[named] database: Value,
        #[named]
        #[default(5.0)]
        timeout: f64,
        #[named]
        #[default(0)]
        detect_types: i32,
        #[named]
        #[default(IsolationLevel::DEFAULT)]
        isolation_level: IsolationLevel,
        #[named]
        #[default(true)]
        check_same_thread: bool,
        #[named] _factory: Option<Value>,
        #[named]
        #[default(128)]
        cached_statements: i32,
        #[named]
        #[default(false)]
        uri: bool,
        #[keyword]
        #[default(Autocommit::Legacy)]
        autocommit: Autocommit,
    ) -> PyResult<()> {
        audit("sqlite3.connect", &[database])?;
        let path = file_name(database)?;
        hotloop_vm::gc::dropped::before_using(OsStr::from_bytes(path.to_bytes()).as_ref());
        if let Some(previous) = this.database.get() {
            // Cursors that have rows left go on reading it, and its own finaliser closes it after them.
            if previous.statements.unfinished() == 0 {
                this.shut(previous)?;
            }
            this.database.set(None);
        }
        let opened = Database::open(&path, uri, timeout, cached_statements.max(0) as usize)?;
        this.database.set(Some(opened));
        this.detect_types.set(detect_types);
        this.isolation_level.set(isolation_level);
        this.autocommit.set(autocommit);
        this.thread.set(if check_same_thread { Some(current_thread()?) } else { None });
        this.row_factory.set(Value::NONE);
        this.text_factory.set((&types::STR).into());
        audit("sqlite3.connect/handle", &[this.into()])?;
        if autocommit == Autocommit::Off {
            opened.enter()?.run(c"BEGIN")?;
        }
        Ok(())
    }
}

fn check_option(option: i32) -> PyResult<()> {
    match codes::OPTIONS.iter().any(|&(_, known)| known == option) {
        true => Ok(()),
        false => Err(value_error!("unknown config 'op': {option}")),
    }
}

#[natives]
impl Connection {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<Connection> {
        let connection = Connection {
            database: Field::new(None),
            detect_types: Cell::new(0),
            isolation_level: Cell::new(IsolationLevel::DEFAULT),
            autocommit: Cell::new(Autocommit::Legacy),
            thread: Cell::new(None),
            row_factory: Field::new(Value::NONE),
            text_factory: Field::new((&types::STR).into()),
        };
        Gc::new_as(class, connection)
    }

    fn __init__(this: Gc<Self>, args: Args) -> PyResult {
        if (2..=8).contains(&args.positional().len()) {
            warn_of_positional_options("_sqlite3.Connection")?;
        }
        let open = Value::from(&OPENING).get_attr(intern!("Connection"))?;
        args.with_receiver(this.into(), |args| open.call_with(args))
    }

    /// Close the database connection. Any pending transaction is not committed implicitly.
    fn close(this: Gc<Self>) -> PyResult<()> {
        this.check_thread()?;
        this.shut(this.initialized()?)
    }

    fn __del__(this: Gc<Self>) -> PyResult<()> {
        let Some(database) = this.database.get().filter(|database| database.is_open()) else { return Ok(()) };
        let warned = this
            .value()
            .repr()
            .and_then(|shown| error::warn(&exceptions::RESOURCE_WARNING, format_args!("unclosed database in {shown}")));
        // Closing rolls back too, and does so without telling a trace callback.
        database.close().and(warned)
    }

    /// Return a cursor for the connection.
    fn cursor(this: Gc<Self>, #[named] factory: Option<Value>) -> PyResult<Gc<Cursor>> {
        this.database()?;
        let cursor = match factory {
            None => Cursor::create(CURSOR.get(), Some(this)),
            Some(factory) => {
                let made = factory.call(&[this.into()])?;
                made.downcast().ok_or_else(|| type_error!("factory must return a cursor, not {}", made.type_name()))?
            }
        };
        if let Some(factory) = this.row_factory.get().non_none() {
            cursor.row_factory.set(factory);
        }
        Ok(cursor)
    }

    /// Executes an SQL statement.
    fn execute(this: Gc<Self>, sql: Gc<Str>, parameters: Option<Value>) -> PyResult<Gc<Cursor>> {
        Cursor::execute(Connection::cursor(this, None)?, sql, parameters)
    }

    /// Repeatedly executes an SQL statement.
    fn executemany(this: Gc<Self>, sql: Gc<Str>, parameters: Value) -> PyResult {
        Connection::shortcut(this, intern!("executemany"), &[sql.into(), parameters])
    }

    /// Executes multiple SQL statements at once.
    fn executescript(this: Gc<Self>, sql_script: Value) -> PyResult {
        Connection::shortcut(this, intern!("executescript"), &[sql_script])
    }

    /// Compiles a statement, which is of use only to see whether that succeeds.
    fn __call__(this: Gc<Self>, args: Args) -> PyResult<Gc<Statement>> {
        let database = this.database()?;
        args.reject_keywords("sqlite3.Connection")?;
        let &[sql] = args.positional() else { return Err(type_error!("function takes exactly 1 argument")) };
        let sql = Gc::from_value(sql)?;
        let turn = database.enter()?;
        Statement::borrow(database, sql, &turn).inspect(|&statement| Statement::give_back(statement, &turn))
    }

    /// Abort any pending database operation.
    fn interrupt(this: Gc<Self>) -> PyResult<()> {
        this.shared_database().map(|database| database.interrupt())
    }

    /// Open and return a BLOB object.
    fn blobopen(
        this: Gc<Self>,
        table: Name,
        column: Name,
        rowid: Value,
        #[keyword]
        #[default(false)]
        readonly: bool,
        #[keyword]
        #[shown("'main'")]
        name: Option<Name>,
    ) -> PyResult<Gc<blob::Opened>> {
        rowid.as_int().ok_or_else(|| type_error!("expected 'int'"))?;
        let too_large = || error!(OVERFLOW_ERROR, "Python int too large to convert to SQLite INTEGER");
        blob::open(this, [Name::or_main(&name), &table.0, &column.0], rowid.as_i64().ok_or_else(too_large)?, !readonly)
    }

    /// Returns iterator to the dump of the database in an SQL text format.
    fn iterdump(
        this: Gc<Self>,
        #[keyword]
        #[default(Value::NONE)]
        filter: Value,
    ) -> PyResult {
        this.shared_database()?;
        let names = Tuple::new(&[intern!("filter").into()]);
        import_from("sqlite3.dump", "_iterdump")?.call_with(Args::new(&[this.into(), filter], Some(names)))
    }

    /// Makes a backup of the database.
    fn backup(
        this: Gc<Self>,
        #[named] target: Gc<Connection>,
        #[keyword]
        #[default(-1)]
        pages: i32,
        #[keyword]
        #[or_none]
        progress: Option<Value>,
        #[keyword]
        #[shown("'main'")]
        name: Option<Name>,
        #[keyword]
        #[default(0.25)]
        sleep: f64,
    ) -> PyResult<()> {
        let (source, target) = (this.database()?, target.shared_database()?);
        if source == target {
            return Err(value_error!("target cannot be the same connection instance"));
        }
        if progress.is_some_and(|progress| !progress.is_callable()) {
            return Err(type_error!("progress argument must be a callable"));
        }
        let pages = if pages == 0 { -1 } else { pages };
        let pause = Duration::try_from_secs_f64(sleep).unwrap_or_default();
        transfer::Backup { source, schema: Name::or_main(&name), target, pages, progress, pause }.run()
    }

    /// Serialize a database into a byte string.
    fn serialize(
        this: Gc<Self>,
        #[keyword]
        #[shown("'main'")]
        name: Option<Name>,
    ) -> PyResult<Gc<Bytes>> {
        transfer::serialize(&this.database()?.enter()?, Name::or_main(&name))
    }

    /// Load a serialized database.
    fn deserialize(
        this: Gc<Self>,
        data: Buffer,
        #[keyword]
        #[shown("'main'")]
        name: Option<Name>,
    ) -> PyResult<()> {
        let image = data.bytes().to_vec();
        transfer::deserialize(&this.database()?.enter()?, Name::or_main(&name), &image)
    }

    /// Set connection run-time limits. Returns the prior value; a negative limit changes nothing.
    fn setlimit(this: Gc<Self>, category: i32, limit: i32) -> PyResult<i32> {
        match this.database()?.enter()?.limit(category, limit) {
            ..0 => Err(misuse("'category' is out of bounds")),
            prior => Ok(prior),
        }
    }

    /// Get connection run-time limits.
    fn getlimit(this: Gc<Self>, category: i32) -> PyResult<i32> {
        Connection::setlimit(this, category, -1)
    }

    /// Set a boolean connection configuration option.
    fn setconfig(this: Gc<Self>, op: i32, #[default(true)] enable: bool) -> PyResult<()> {
        let database = this.database()?;
        check_option(op)?;
        match database.enter()?.configure(op, Some(enable))? == enable {
            true => Ok(()),
            false => Err(OPERATIONAL_ERROR.raise("Unable to set config")),
        }
    }

    /// Query a boolean connection configuration option.
    fn getconfig(this: Gc<Self>, op: i32) -> PyResult<bool> {
        let database = this.database()?;
        check_option(op)?;
        Ok(database.enter()?.configure(op, None)?)
    }

    #[getter]
    fn total_changes(this: Gc<Self>) -> PyResult<i64> {
        Ok(this.shared_database()?.enter()?.total_changes())
    }

    #[getter]
    fn row_factory(this: Gc<Self>) -> Value {
        this.row_factory.get()
    }

    #[setter]
    fn set_row_factory(this: Gc<Self>, value: Option<Value>) -> PyResult<()> {
        assigned(value, "row_factory").map(|factory| this.row_factory.set(factory))
    }

    #[getter]
    fn text_factory(this: Gc<Self>) -> Value {
        this.text_factory.get()
    }

    #[setter]
    fn set_text_factory(this: Gc<Self>, value: Option<Value>) -> PyResult<()> {
        assigned(value, "text_factory").map(|factory| this.text_factory.set(factory))
    }

    fn __reduce__(this: Value) -> PyResult {
        crate::refuse_pickling(this)
    }
}
