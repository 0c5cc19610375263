//! The methods of a connection that add to SQLite: functions, collations, hooks and extensions.

use hotloop_vm::prelude::*;
use libsqlite3_sys as ffi;

use super::Connection;
use crate::callbacks::Kind;
use crate::errors::{OPERATIONAL_ERROR, misuse};
use crate::{Name, audit};

/// Arguments that can still be passed by keyword, with a warning.
fn leading<const N: usize>(method: &str, names: [&str; N], args: Args<'_>, others: &[&str]) -> PyResult<[Value; N]> {
    let positional = args.positional();
    if positional.len() > N {
        return Err(type_error!("{method}() takes at most {N} positional arguments ({} given)", positional.len()));
    }
    let is_expected = |name: Gc<Str>| names[positional.len()..].iter().chain(others).any(|it| name.equals_str(it));
    if let Some((name, _)) = args.keywords().find(|&(name, _)| !is_expected(name)) {
        return Err(type_error!("{method}() got an unexpected keyword argument '{name}'"));
    }
    let mut values = [Value::NONE; N];
    for (index, name) in names.into_iter().enumerate() {
        let missing = || type_error!("{method}() missing required argument '{name}' (pos {})", index + 1);
        values[index] = positional.get(index).copied().or_else(|| keyword(args, name)).ok_or_else(missing)?;
    }
    Ok(values)
}

fn keyword(args: Args<'_>, wanted: &str) -> Option<Value> {
    args.keywords().find(|(name, _)| name.equals_str(wanted)).map(|(_, value)| value)
}

/// Warns unless the arguments of these `names`, which come first, are all positional.
fn warn_of_keywords(method: &str, names: &[&str], args: Args<'_>) -> PyResult<()> {
    if args.positional().len() >= names.len() {
        return Ok(());
    }
    let (noun, listed) = match names {
        [first, second, third] => ("arguments", format!("'{first}', '{second}' and '{third}'")),
        _ => ("argument", format!("'{}'", names[0])),
    };
    let subject = if names.len() == 1 { "Parameter" } else { "Parameters" };
    let message = format_args!(
        "Passing keyword {noun} {listed} to _sqlite3.Connection.{method}() is deprecated. {subject} {listed} will \
         become positional-only in Python 3.15."
    );
    error::warn(&exceptions::DEPRECATION_WARNING, message)
}

fn create(this: Gc<Connection>, [name, arity, callable]: [Value; 3], arity_name: &str, kind: Kind) -> PyResult<()> {
    let (name, arity) = (Name::from_value(name)?, i32::from_value(arity)?);
    let database = this.database()?;
    let turn = database.enter()?;
    let most = turn.limit(ffi::SQLITE_LIMIT_FUNCTION_ARG, -1);
    if !(-1..=most).contains(&arity) {
        return Err(misuse(format_args!("'{arity_name}' must be between -1 and {most}, not {arity}")));
    }
    // As in CPython, only a window function can be removed. For the others None is a callable that fails.
    let callable = if kind == Kind::Window { callable.non_none() } else { Some(callable) };
    turn.create_function(&name.0, arity, kind, callable).map_err(|failure| match kind {
        Kind::Scalar { .. } => OPERATIONAL_ERROR.raise("Error creating function"),
        Kind::Aggregate => OPERATIONAL_ERROR.raise("Error creating aggregate"),
        Kind::Window => misuse(failure.message),
    })
}

pub(super) struct Extending;

#[natives]
impl Extending {
    /// Creates a new function, from a name, a number of arguments and a callable. The keyword is `deterministic`.
    fn create_function(this: Gc<Connection>, args: Args) -> PyResult<()> {
        let names = ["name", "narg", "func"];
        let values = leading("create_function", names, args, &["deterministic"])?;
        warn_of_keywords("create_function", &names, args)?;
        let is_deterministic = keyword(args, "deterministic").map_or(Ok(false), Value::is_true)?;
        create(this, values, "narg", Kind::Scalar { is_deterministic })
    }

    /// Creates a new aggregate, from a name, a number of arguments and a class with `step` and `finalize`.
    fn create_aggregate(this: Gc<Connection>, args: Args) -> PyResult<()> {
        let names = ["name", "n_arg", "aggregate_class"];
        let values = leading("create_aggregate", names, args, &[])?;
        warn_of_keywords("create_aggregate", &names, args)?;
        create(this, values, "n_arg", Kind::Aggregate)
    }

    /// Creates or redefines an aggregate window function, or with None removes it.
    fn create_window_function(
        this: Gc<Connection>,
        name: Value,
        num_params: Value,
        aggregate_class: Value,
    ) -> PyResult<()> {
        create(this, [name, num_params, aggregate_class], "num_params", Kind::Window)
    }

    /// Creates a collation function, or with None removes it.
    fn create_collation(this: Gc<Connection>, name: Name, callback: Value) -> PyResult<()> {
        let database = this.database()?;
        if !callback.is_none() && !callback.is_callable() {
            return Err(type_error!("parameter must be callable"));
        }
        Ok(database.enter()?.create_collation(&name.0, callback.non_none())?)
    }

    /// Set authorizer callback.
    fn set_authorizer(this: Gc<Connection>, args: Args) -> PyResult<()> {
        let [callback] = leading("set_authorizer", ["authorizer_callback"], args, &[])?;
        warn_of_keywords("set_authorizer", &["authorizer_callback"], args)?;
        Ok(this.database()?.enter()?.set_authorizer(callback.non_none())?)
    }

    /// Set a callback for every `n` instructions of SQLite's. If it returns a true value, the query is ended.
    fn set_progress_handler(this: Gc<Connection>, args: Args) -> PyResult<()> {
        let [callback, interval] = leading("set_progress_handler", ["progress_handler", "n"], args, &[])?;
        warn_of_keywords("set_progress_handler", &["progress_handler"], args)?;
        let interval = i32::from_value(interval)?;
        Ok(this.database()?.enter()?.set_progress_handler(callback.non_none(), interval)?)
    }

    /// Set a trace callback called for each SQL statement.
    fn set_trace_callback(this: Gc<Connection>, args: Args) -> PyResult<()> {
        let [callback] = leading("set_trace_callback", ["trace_callback"], args, &[])?;
        warn_of_keywords("set_trace_callback", &["trace_callback"], args)?;
        Ok(this.database()?.enter()?.set_tracer(callback.non_none())?)
    }

    /// Enable dynamic loading of SQLite extension modules.
    fn enable_load_extension(this: Gc<Connection>, enable: bool) -> PyResult<()> {
        audit("sqlite3.enable_load_extension", &[this.into(), enable.into()])?;
        Ok(this.database()?.enter()?.allow_extensions(enable)?)
    }

    /// Load SQLite extension module.
    fn load_extension(
        this: Gc<Connection>,
        name: Name,
        #[keyword]
        #[or_none]
        entrypoint: Option<Name>,
    ) -> PyResult<()> {
        audit("sqlite3.load_extension", &[this.into(), (*name.0.to_string_lossy()).into()])?;
        let entry_point = entrypoint.as_ref().map(|name| &*name.0);
        this.database()?.enter()?.load_extension(&name.0, entry_point).map_err(|why| OPERATIONAL_ERROR.raise(why))
    }
}
