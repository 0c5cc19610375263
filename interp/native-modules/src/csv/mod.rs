//! `_csv`.

mod dialect;
mod reader;
mod writer;

use std::sync::atomic::{AtomicIsize, Ordering};

use dialect::{DIALECT, Dialect, QUOTING_NAMES};
use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;

static ERROR: BuiltinType = BuiltinType::exception("_csv.Error", &exceptions::EXCEPTION);
static FIELD_LIMIT: AtomicIsize = AtomicIsize::new(128 * 1024);

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_type(&ERROR);
    module.add_type(&DIALECT);
    module.add("Reader", &reader::READER);
    module.add("Writer", &writer::WRITER);
    module.add("_dialects", dialects());
    QUOTING_NAMES.iter().zip(0..).for_each(|((name, _), number)| module.add(name, number));
    module.add_functions(Functions::NATIVES);
    Ok(())
}

fn dialects() -> Gc<Dict> {
    static DIALECTS: Root = Root::new();
    DIALECTS.get_or_init(Dict::new)
}

fn registered(dialect: Option<Value>) -> PyResult {
    dialect.ok_or_else(|| ERROR.raise("unknown dialect"))
}

/// The dialect that an optional model and keywords describe.
fn dialect_from(args: Args<'_>) -> PyResult<Gc<Dialect>> {
    match args.positional().len() {
        0 | 1 => Gc::from_value(Value::from(&DIALECT).call_with(args)?),
        surplus => Err(type_error!("expected at most 2 arguments, got {}", surplus + 1)),
    }
}

struct Functions;

#[natives]
impl Functions {
    /// An iterator over the rows in an iterable of lines.
    fn reader(iterable: Value, args: Args) -> PyResult<Gc<reader::Reader>> {
        Ok(Gc::new(reader::Reader { lines: iterable.iter()?, dialect: dialect_from(args)?, line_number: 0.into() }))
    }

    /// An object that writes rows to a file.
    fn writer(fileobj: Value, args: Args) -> PyResult<Gc<writer::Writer>> {
        let write = fileobj.find_attr(intern!("write"))?.filter(|write| write.is_callable());
        let write = write.ok_or_else(|| type_error!("argument 1 must have a \"write\" method"))?;
        Ok(Gc::new(writer::Writer { write, dialect: dialect_from(args)? }))
    }

    /// Gives a dialect a name.
    fn register_dialect(name: Value, args: Args) -> PyResult<()> {
        name.downcast::<Str>().ok_or_else(|| type_error!("dialect name must be a string"))?;
        dialects().set(name, dialect_from(args)?.into())
    }

    /// Forgets the dialect of this name.
    fn unregister_dialect(#[named] name: Value) -> PyResult<()> {
        registered(dialects().remove(name)?).map(drop)
    }

    /// The dialect of this name.
    fn get_dialect(#[named] name: Value) -> PyResult {
        registered(dialects().get(name)?)
    }

    /// The names of all dialects.
    fn list_dialects() -> PyResult<Gc<List>> {
        dialects().value().to_list()
    }

    /// The greatest length of a field. An argument sets a new one.
    fn field_size_limit(#[named] new_limit: Option<Value>) -> PyResult<isize> {
        match new_limit {
            None => Ok(FIELD_LIMIT.load(Ordering::Relaxed)),
            Some(limit) if limit.class() == types::INT.get() => {
                Ok(FIELD_LIMIT.swap(isize::from_value(limit)?, Ordering::Relaxed))
            }
            Some(_) => Err(type_error!("limit must be an integer")),
        }
    }
}
