//! `Pickler`, `dump` and `dumps`.

use std::cell::Cell;

use hotloop_vm::prelude::*;

use super::dump::Dump;
use super::memo::WriteMemo;
use super::{Busy, HIGHEST_PROTOCOL, PICKLING_ERROR, overriding};

pub(super) static PICKLER: BuiltinType = BuiltinType::new("_pickle.Pickler")
    .doc("Writes pickles to a binary file.")
    .subclassable()
    .with_dict()
    .natives(Pickler::NATIVES);

#[derive(Clone, Copy, Trace)]
pub(super) struct Options {
    /// The file's `write`; without one the pickle is returned.
    pub write: Option<Value>,
    pub protocol: u8,
    pub fix_imports: bool,
    pub buffer_callback: Option<Value>,
}

impl Options {
    fn new(
        file: Option<Value>,
        protocol: Option<i64>,
        fix_imports: bool,
        buffer_callback: Option<Value>,
    ) -> PyResult<Options> {
        let protocol = match protocol {
            None | Some(..0) => HIGHEST_PROTOCOL,
            Some(protocol) if protocol <= HIGHEST_PROTOCOL.into() => protocol as u8,
            Some(_) => return Err(value_error!("pickle protocol must be <= {HIGHEST_PROTOCOL}")),
        };
        if buffer_callback.is_some() && protocol < 5 {
            return Err(value_error!("buffer_callback needs protocol >= 5"));
        }
        let write = file.map(|file| {
            file.find_attr(intern!("write"))?.ok_or_else(|| type_error!("file must have a 'write' attribute"))
        });
        Ok(Options { write: write.transpose()?, protocol, fix_imports, buffer_callback })
    }
}

#[derive(Object)]
struct Configuration(Options);

#[derive(Object)]
#[class(PICKLER)]
struct Pickler {
    configuration: Field<Option<Gc<Configuration>>>,
    memo: Field<Gc<Dict>>,
    fast: Cell<bool>,
    is_busy: Cell<bool>,
}

#[natives]
impl Pickler {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<Self> {
        Gc::new_as(
            class,
            Pickler { configuration: None.into(), memo: Dict::new().into(), fast: false.into(), is_busy: false.into() },
        )
    }

    fn __init__(
        this: Gc<Self>,
        #[named] file: Value,
        #[named]
        #[or_none]
        protocol: Option<i64>,
        #[named]
        #[default(true)]
        fix_imports: bool,
        #[named]
        #[or_none]
        buffer_callback: Option<Value>,
    ) -> PyResult<()> {
        let _busy = Busy::claim(&this.is_busy, "Pickler")?;
        this.configuration.set(Some(Gc::new(Configuration(Options::new(
            Some(file),
            protocol,
            fix_imports,
            buffer_callback,
        )?))));
        Self::clear_memo(this);
        Ok(())
    }

    /// Writes a pickle of the object.
    fn dump(this: Gc<Self>, obj: Value) -> PyResult<()> {
        let _busy = Busy::claim(&this.is_busy, "Pickler")?;
        let unready = || {
            PICKLING_ERROR
                .raise(format_args!("Pickler.__init__() was not called by {}.__init__()", this.value().type_name()))
        };
        let dump = Dump {
            memo: (!this.fast.get()).then(|| WriteMemo::Shown(this.memo.get())),
            persistent_id: overriding(this.into(), intern!("persistent_id"), &PICKLER)?,
            reducer_override: this.value().find_attr(intern!("reducer_override"))?,
            dispatch_table: this.value().find_attr(intern!("dispatch_table"))?,
            ..Dump::new(this.configuration.get().ok_or_else(unready)?.0)
        };
        dump.run(obj).map(drop)
    }

    /// What to pickle in place of an object that lives outside the pickle, or None.
    fn persistent_id(_this: Value, _obj: Value) {}

    /// Forgets the objects that have been pickled, so that the next pickle stands alone.
    fn clear_memo(this: Gc<Self>) {
        this.memo.set(Dict::new());
    }

    /// The number of each object that has been pickled, paired with the object, by its id.
    #[getter]
    fn memo(this: Gc<Self>) -> Gc<Dict> {
        this.memo.get()
    }

    #[setter]
    fn set_memo(this: Gc<Self>, memo: Option<Value>) -> PyResult<()> {
        Gc::<Dict>::from_value(memo.into()).map(|memo| this.memo.set(memo.copy()))
    }

    /// Whether to do without the memo, which rules out cycles.
    #[getter]
    fn fast(this: Gc<Self>) -> u8 {
        this.fast.get().into()
    }

    #[setter]
    fn set_fast(this: Gc<Self>, fast: Option<Value>) -> PyResult<()> {
        Value::from(fast).is_true().map(|fast| this.fast.set(fast))
    }

    #[getter]
    fn bin(this: Gc<Self>) -> u8 {
        this.configuration.get().is_some_and(|configuration| configuration.0.protocol > 0).into()
    }
}

pub(super) struct Functions;

#[natives]
impl Functions {
    /// Writes a pickle of the object to a binary file.
    fn dump(
        #[named] obj: Value,
        #[named] file: Value,
        #[named]
        #[or_none]
        protocol: Option<i64>,
        #[keyword]
        #[default(true)]
        fix_imports: bool,
        #[keyword]
        #[or_none]
        buffer_callback: Option<Value>,
    ) -> PyResult<()> {
        Dump::new(Options::new(Some(file), protocol, fix_imports, buffer_callback)?).run(obj).map(drop)
    }

    /// A pickle of the object, as bytes.
    fn dumps(
        #[named] obj: Value,
        #[named]
        #[or_none]
        protocol: Option<i64>,
        #[keyword]
        #[default(true)]
        fix_imports: bool,
        #[keyword]
        #[or_none]
        buffer_callback: Option<Value>,
    ) -> PyResult<Vec<u8>> {
        Dump::new(Options::new(None, protocol, fix_imports, buffer_callback)?).run(obj)
    }
}
