//! `Unpickler`, `load` and `loads`.

use std::cell::Cell;

use hotloop_builtins::buffer::Buffer;
use hotloop_builtins::codecs::Name;
use hotloop_vm::prelude::*;

use super::load::Load;
use super::memo::ReadMemo;
use super::{Busy, UNPICKLING_ERROR, names};

pub(super) static UNPICKLER: BuiltinType = BuiltinType::new("_pickle.Unpickler")
    .doc("Reads pickles from a binary file.")
    .subclassable()
    .with_dict()
    .natives(Unpickler::NATIVES);

#[derive(Object)]
pub(super) struct Options {
    /// The file's `read` and `readline`.
    pub file: Option<[Value; 2]>,
    pub fix_imports: bool,
    /// For the strings of Python 2.
    pub encoding: String,
    pub errors: String,
    /// An iterator.
    pub buffers: Option<Value>,
}

#[derive(Object)]
#[class(UNPICKLER)]
pub(super) struct Unpickler {
    pub options: Field<Option<Gc<Options>>>,
    memo: Field<Gc<Dict>>,
    pub protocol: Cell<u8>,
    is_busy: Cell<bool>,
}

#[natives]
impl Unpickler {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<Self> {
        Gc::new_as(
            class,
            Unpickler { options: None.into(), memo: Dict::new().into(), protocol: 0.into(), is_busy: false.into() },
        )
    }

    fn __init__(
        this: Gc<Self>,
        #[named] file: Value,
        #[keyword]
        #[default(true)]
        fix_imports: bool,
        #[keyword]
        #[shown("'ASCII'")]
        encoding: Option<Name>,
        #[keyword]
        #[shown("'strict'")]
        errors: Option<Name>,
        #[keyword]
        #[or_none]
        buffers: Option<Value>,
    ) -> PyResult<()> {
        let _busy = Busy::claim(&this.is_busy, "Unpickler")?;
        let (readline, read) = (file.find_attr(intern!("readline"))?, file.find_attr(intern!("read"))?);
        let methods =
            read.zip(readline).ok_or_else(|| type_error!("file must have 'read' and 'readline' attributes"))?;
        this.configure(Some(methods.into()), fix_imports, encoding, errors, buffers)
    }

    /// Reads a pickle, and returns the object that it describes.
    fn load(this: Gc<Self>) -> PyResult {
        let _busy = Busy::claim(&this.is_busy, "Unpickler")?;
        Load::new(this, ReadMemo::shown(this.memo.get()), &[])?.run()
    }

    /// The class or function that a pickle names. Override it to restrict what a pickle may call.
    fn find_class(this: Gc<Self>, module_name: Value, global_name: Value) -> PyResult {
        let renames = this.protocol.get() < 3 && this.options.get().is_some_and(|options| options.fix_imports);
        let (module, name) =
            if renames { names::renamed("", module_name, global_name)? } else { (module_name, global_name) };
        names::find(module, hotloop_vm::ops::attribute::attribute_name(name)?, this.protocol.get() >= 4)
    }

    /// The object that a persistent id stands for.
    fn persistent_load(_this: Value, _pid: Value) -> PyResult<()> {
        Err(UNPICKLING_ERROR
            .raise("A load persistent id instruction was encountered, but no persistent_load function was specified."))
    }

    /// The objects that have been read, by number.
    #[getter]
    fn memo(this: Gc<Self>) -> Gc<Dict> {
        this.memo.get()
    }

    #[setter]
    fn set_memo(this: Gc<Self>, memo: Option<Value>) -> PyResult<()> {
        let memo = Gc::<Dict>::from_value(memo.into())?.copy();
        for (key, _) in memo.iter() {
            if key.as_int().ok_or_else(|| type_error!("memo key must be integers"))?.negative {
                return Err(value_error!("memo key must be positive integers."));
            }
        }
        this.memo.set(memo);
        Ok(())
    }
}

impl Unpickler {
    fn plain() -> Gc<Unpickler> {
        Unpickler::__new__(UNPICKLER.get(), Args::new(&[], None))
    }

    fn configure(
        &self,
        file: Option<[Value; 2]>,
        fix_imports: bool,
        encoding: Option<Name>,
        errors: Option<Name>,
        buffers: Option<Value>,
    ) -> PyResult<()> {
        let (encoding, errors) = (Name::or(encoding, "ASCII").into(), Name::or(errors, "strict").into());
        self.options.set(Some(Gc::new(Options {
            file,
            fix_imports,
            encoding,
            errors,
            buffers: buffers.map(Value::iter).transpose()?,
        })));
        self.memo.set(Dict::new());
        Ok(())
    }
}

pub(super) struct Functions;

#[natives]
impl Functions {
    /// Reads a pickle from a binary file, and returns the object that it describes.
    fn load(
        #[named] file: Value,
        #[keyword]
        #[default(true)]
        fix_imports: bool,
        #[keyword]
        #[shown("'ASCII'")]
        encoding: Option<Name>,
        #[keyword]
        #[shown("'strict'")]
        errors: Option<Name>,
        #[keyword]
        #[or_none]
        buffers: Option<Value>,
    ) -> PyResult {
        let unpickler = Unpickler::plain();
        Unpickler::__init__(unpickler, file, fix_imports, encoding, errors, buffers)
            .and_then(|()| Load::new(unpickler, ReadMemo::private(), &[])?.run())
    }

    /// The object that a pickle describes.
    fn loads(
        data: Buffer,
        #[keyword]
        #[default(true)]
        fix_imports: bool,
        #[keyword]
        #[shown("'ASCII'")]
        encoding: Option<Name>,
        #[keyword]
        #[shown("'strict'")]
        errors: Option<Name>,
        #[keyword]
        #[or_none]
        buffers: Option<Value>,
    ) -> PyResult {
        let unpickler = Unpickler::plain();
        unpickler
            .configure(None, fix_imports, encoding, errors, buffers)
            .and_then(|()| Load::new(unpickler, ReadMemo::private(), data.bytes())?.run())
    }
}
