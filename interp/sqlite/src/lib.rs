//! `_sqlite3`, the native half of the library's `sqlite3`, over a bundled SQLite.
//!
//! `connection`, `cursor`, `row` and `blob` are the types that Python sees. Below them, `database` and `statement` own
//! SQLite's handles, `callbacks` is the way back from SQLite, and `dropped` frees the locks of what a program dropped.

mod adapters;
mod blob;
mod callbacks;
mod codes;
mod connection;
mod cursor;
mod database;
mod datum;
mod dropped;
mod errors;
mod row;
mod statement;
mod transfer;

use std::ffi::{CStr, CString};

use hotloop_model::NativeModule;
use hotloop_vm::prelude::*;
use libsqlite3_sys as ffi;

pub static MODULES: &[NativeModule] = &[NativeModule { name: "_sqlite3", init }];

fn init(module: Gc<Module>) -> PyResult<()> {
    database::initialize()?;
    for class in [&connection::CONNECTION, &cursor::CURSOR, &row::ROW, &blob::BLOB, &adapters::PREPARE_PROTOCOL] {
        module.add_type(class);
    }
    errors::ALL.iter().for_each(|class| module.add_type(class));
    for &(name, value) in [codes::RESULTS, codes::AUTHORIZER, codes::LIMITS, codes::OPTIONS].into_iter().flatten() {
        module.add(name, value);
    }
    module.add("PARSE_DECLTYPES", cursor::PARSE_DECLTYPES);
    module.add("PARSE_COLNAMES", cursor::PARSE_COLNAMES);
    module.add("LEGACY_TRANSACTION_CONTROL", connection::LEGACY_TRANSACTION_CONTROL);
    module.add("sqlite_version", &*ffi::SQLITE_VERSION.to_string_lossy());
    // Threads may share the module, connections and cursors.
    module.add("threadsafety", 3);
    module.add("adapters", adapters::adapters());
    module.add("converters", adapters::converters());
    module.add_functions(Functions::NATIVES);
    module.add_functions(adapters::Functions::NATIVES);
    Ok(())
}

/// A `str` argument that C gets as a string.
struct Name(CString);

impl FromValue for Name {
    fn from_argument(value: Value, mismatch: &dyn Fn(&str) -> Raised) -> PyResult<Name> {
        let text = datum::utf8(Gc::from_argument(value, mismatch)?)?;
        CString::new(text.into_owned()).map(Name).map_err(|_| value_error!("embedded null character"))
    }
}

impl Name {
    fn or_main(name: &Option<Name>) -> &CStr {
        name.as_ref().map_or(c"main", |name| &name.0)
    }
}

fn audit(event: &str, arguments: &[Value]) -> PyResult<()> {
    let Some(audit) = hotloop_model::import::sys().value().find_attr(intern!("audit"))? else { return Ok(()) };
    Args::from(arguments).with_receiver(event.into(), |args| audit.call_with(args)).map(drop)
}

fn refuse_pickling(object: Value) -> PyResult {
    Err(type_error!("cannot pickle '{}' object", object.type_name()))
}

struct Functions;

#[natives]
impl Functions {
    /// Open a connection to the SQLite database file 'database'.
    ///
    /// You can use ":memory:" to open a database connection to a database that resides in RAM instead of on disk.
    fn connect(args: Args) -> PyResult {
        const FACTORY: usize = 5;
        if (2..=8).contains(&args.positional().len()) {
            connection::warn_of_positional_options("sqlite3.connect")?;
        }
        let by_name = args.keywords().find(|(name, _)| name.equals_str("factory")).map(|(_, factory)| factory);
        let factory = args.positional().get(FACTORY).copied().or(by_name);
        factory.unwrap_or_else(|| (&connection::CONNECTION).into()).call_with(args)
    }

    /// Checks if a string contains a complete SQL statement.
    fn complete_statement(#[named] statement: Name) -> bool {
        // SAFETY: the argument is a C string.
        unsafe { ffi::sqlite3_complete(statement.0.as_ptr()) != 0 }
    }

    /// Enable or disable the reporting of the exceptions that callbacks raise.
    fn enable_callback_tracebacks(enable: i32) {
        callbacks::report_exceptions(enable != 0);
    }
}
