//! The methods and attributes of the built-in exceptions.

mod group;
mod os;
mod syntax;
mod unicode;

pub(crate) use group::{combine, split_for_handler};
use hotloop_vm::prelude::*;
pub use os::{os_error, os_error_about, strerror};
pub use syntax::syntax_error;

use crate::INSTANCE_DICT;
use crate::support::nullable;

/// Declares attributes that are kept among an exception's details, and read as `None` until they are set.
macro_rules! details {
    ($($name:ident: $number:expr),* $(,)?) => {
        &[$(
            hotloop_vm::native::NativeDef {
                name: stringify!($name),
                doc: "",
                body: hotloop_vm::native::NativeBody::Getter(|this| Ok(Gc::<Exception>::from_value(this)?.detail($number).into())),
            },
            hotloop_vm::native::NativeDef {
                name: stringify!($name),
                doc: "",
                body: hotloop_vm::native::NativeBody::Setter(|this, value| {
                    Gc::<Exception>::from_value(this).map(|this| this.set_detail($number, value))
                }),
            }
        ),*]
    };
}
use details;

const MESSAGE: usize = 0;
const PATH: usize = 2;
const NAME_FROM: usize = 3;

pub(crate) fn install(builtins: Gc<Module>) -> PyResult<()> {
    use exceptions::*;
    BASE_EXCEPTION.extend(BaseMethods::NATIVES);
    BASE_EXCEPTION.extend(INSTANCE_DICT);
    STOP_ITERATION.extend(StopIterationMethods::NATIVES);
    SYSTEM_EXIT.extend(SystemExitMethods::NATIVES);
    SYSTEM_EXIT.extend(details!(code: Exception::VALUE));
    KEY_ERROR.extend(KeyErrorMethods::NATIVES);
    NAME_ERROR.extend(NameErrorMethods::NATIVES);
    NAME_ERROR.extend(details!(name: Exception::NAME));
    ATTRIBUTE_ERROR.extend(AttributeErrorMethods::NATIVES);
    ATTRIBUTE_ERROR.extend(details!(name: Exception::NAME, obj: Exception::OBJECT));
    IMPORT_ERROR.extend(ImportErrorMethods::NATIVES);
    IMPORT_ERROR.extend(details!(msg: MESSAGE, name: Exception::NAME, path: PATH, name_from: NAME_FROM));
    os::install();
    syntax::install();
    unicode::install();
    ALL.iter().for_each(|class| builtins.add_type(class));
    ["EnvironmentError", "IOError"].into_iter().for_each(|alias| builtins.add(alias, &OS_ERROR));
    builtins.add_type(&syntax::INCOMPLETE_INPUT);
    builtins.add("ExceptionGroup", group::install()?);
    Ok(())
}

pub(crate) fn add_note(exception: Gc<Exception>, note: Gc<Str>) -> PyResult<()> {
    let notes = match exception.value().find_attr(intern!("__notes__"))? {
        Some(notes) => notes.downcast().ok_or_else(|| type_error!("Cannot add note: __notes__ is not a list"))?,
        None => {
            let notes = List::new();
            exception.value().set_attr(intern!("__notes__"), notes.into())?;
            notes
        }
    };
    notes.push(note);
    Ok(())
}

/// An `ImportError` of some class about the module `name`, which is at `path`.
pub fn import_error(class: &'static BuiltinType, message: &str, name: Value, path: Value) -> Raised {
    let raised = class.raise(message);
    for (number, value) in [(MESSAGE, message.into()), (Exception::NAME, name), (PATH, path)] {
        raised.0.set_detail(number, Some(value));
    }
    raised
}

pub(crate) fn set_missing_member(raised: Raised, member: Value) {
    raised.0.set_detail(NAME_FROM, Some(member));
}

fn keep_arguments(exception: Gc<Exception>, args: Args) -> PyResult<()> {
    if args.keyword_count() > 0 {
        return args.reject_keywords(&exception.value().type_name());
    }
    if exception.args.get().items() != args.values {
        exception.args.set(Tuple::new(args.values));
    }
    Ok(())
}

/// Keeps the positional arguments, and the named keywords as details.
fn keep_with_keywords(exception: Gc<Exception>, args: Args, class: &str, keywords: &[(&str, usize)]) -> PyResult<()> {
    keep_arguments(exception, args.positional().into())?;
    for &(_, number) in keywords.iter().filter(|(_, number)| exception.detail(*number).is_some()) {
        exception.set_detail(number, None);
    }
    args.keywords().try_for_each(|(name, value)| match keywords.iter().find(|(known, _)| name.equals_str(known)) {
        Some(&(_, number)) => {
            exception.set_detail(number, Some(value));
            Ok(())
        }
        None => Err(type_error!("{class}() got an unexpected keyword argument '{name}'")),
    })
}

fn plain_text(exception: Gc<Exception>) -> PyResult<Gc<Str>> {
    match exception.args.get().items() {
        [] => Ok(Str::empty()),
        [only] => only.str(),
        _ => exception.args.get().value().str(),
    }
}

/// What `__reduce__` returns, with the named details added to the state.
fn reduction(exception: Gc<Exception>, args: Gc<Tuple>, details: &[(&str, Option<Value>)]) -> Value {
    let state = exception.value().own_dict().map_or_else(Dict::new, |dict| dict.copy());
    details
        .iter()
        .filter_map(|&(name, value)| Some((name, value?)))
        .for_each(|(name, value)| state.set_str(name, value));
    let class = exception.value().class();
    if state.is_empty() { (class, args).into() } else { (class, args, state).into() }
}

fn undeletable(name: &str, value: Option<Value>) -> PyResult<Option<Value>> {
    value.map(Some).ok_or_else(|| type_error!("{name} may not be deleted"))
}

struct BaseMethods;

#[natives]
impl BaseMethods {
    fn __new__(class: Gc<Type>, args: Args) -> Gc<Exception> {
        Exception::new(class, Tuple::new(args.positional()))
    }

    fn __init__(this: Gc<Exception>, args: Args) -> PyResult<()> {
        keep_arguments(this, args)
    }

    fn __str__(this: Gc<Exception>) -> PyResult<Gc<Str>> {
        plain_text(this)
    }

    fn __repr__(this: Gc<Exception>) -> PyResult<String> {
        let (name, args) = (this.value().class().name(), this.args.get());
        Ok(if let [only] = args.items() {
            format!("{name}({})", only.repr()?)
        } else {
            format!("{name}{}", args.value().repr()?)
        })
    }

    fn __reduce__(this: Gc<Exception>) -> Value {
        reduction(this, this.args.get(), &[])
    }

    fn __setstate__(this: Value, state: Value) -> PyResult<()> {
        let Some(state) = nullable::<Dict>(Some(state), "state is not a dictionary")? else { return Ok(()) };
        state
            .iter()
            .try_for_each(|(name, value)| this.set_attr(hotloop_vm::ops::attribute::attribute_name(name)?, value))
    }

    /// Set self.__traceback__ to tb and return self.
    fn with_traceback(this: Gc<Exception>, tb: Value) -> PyResult<Gc<Exception>> {
        Self::set___traceback__(this, Some(tb)).map(|()| this)
    }

    /// Add a note to the exception
    fn add_note(this: Gc<Exception>, note: Gc<Str>) -> PyResult<()> {
        add_note(this, note)
    }

    #[getter]
    fn args(this: Gc<Exception>) -> Gc<Tuple> {
        this.args.get()
    }

    #[setter]
    fn set_args(this: Gc<Exception>, value: Option<Value>) -> PyResult<()> {
        Value::from(undeletable("args", value)?).to_tuple().map(|args| this.args.set(args))
    }

    #[getter]
    fn __traceback__(this: Gc<Exception>) -> Option<Gc<Traceback>> {
        this.traceback.get()
    }

    #[setter]
    fn set___traceback__(this: Gc<Exception>, value: Option<Value>) -> PyResult<()> {
        nullable(undeletable("__traceback__", value)?, "__traceback__ must be a traceback or None")
            .map(|entry| this.traceback.set(entry))
    }

    #[getter]
    fn __context__(this: Gc<Exception>) -> Option<Gc<Exception>> {
        this.context.get()
    }

    #[setter]
    fn set___context__(this: Gc<Exception>, value: Option<Value>) -> PyResult<()> {
        let complaint = "exception context must be None or derive from BaseException";
        nullable(undeletable("__context__", value)?, complaint).map(|context| this.context.set(context))
    }

    #[getter]
    fn __cause__(this: Gc<Exception>) -> Option<Gc<Exception>> {
        this.cause.get()
    }

    #[setter]
    fn set___cause__(this: Gc<Exception>, value: Option<Value>) -> PyResult<()> {
        let complaint = "exception cause must be None or derive from BaseException";
        nullable(undeletable("__cause__", value)?, complaint).map(|cause| this.set_cause(cause))
    }

    #[getter]
    fn __suppress_context__(this: Gc<Exception>) -> bool {
        this.suppress_context.get()
    }

    #[setter]
    fn set___suppress_context__(this: Gc<Exception>, value: Option<Value>) -> PyResult<()> {
        crate::support::flag(value).map(|flag| this.suppress_context.set(flag))
    }
}

struct StopIterationMethods;

#[natives]
impl StopIterationMethods {
    fn __init__(this: Gc<Exception>, args: Args) -> PyResult<()> {
        keep_arguments(this, args)
            .map(|()| this.set_detail(Exception::VALUE, Some(args.values.first().copied().into())))
    }

    #[getter]
    fn value(this: Gc<Exception>) -> Value {
        this.stop_value()
    }

    #[setter]
    fn set_value(this: Gc<Exception>, value: Option<Value>) {
        this.set_detail(Exception::VALUE, Some(value.into()));
    }
}

struct SystemExitMethods;

#[natives]
impl SystemExitMethods {
    fn __init__(this: Gc<Exception>, args: Args) -> PyResult<()> {
        keep_arguments(this, args)?;
        this.set_detail(
            Exception::VALUE,
            if args.values.len() > 1 { Some(this.args.get().into()) } else { args.values.first().copied() },
        );
        Ok(())
    }
}

struct KeyErrorMethods;

#[natives]
impl KeyErrorMethods {
    fn __str__(this: Gc<Exception>) -> PyResult<Gc<Str>> {
        if let [key] = this.args.get().items() { key.repr() } else { plain_text(this) }
    }
}

struct NameErrorMethods;

#[natives]
impl NameErrorMethods {
    fn __init__(this: Gc<Exception>, args: Args) -> PyResult<()> {
        keep_with_keywords(this, args, "NameError", &[("name", Exception::NAME)])
    }
}

struct AttributeErrorMethods;

#[natives]
impl AttributeErrorMethods {
    fn __init__(this: Gc<Exception>, args: Args) -> PyResult<()> {
        keep_with_keywords(this, args, "AttributeError", &[("name", Exception::NAME), ("obj", Exception::OBJECT)])
    }

    /// The object is left out, since it often cannot be pickled.
    fn __reduce__(this: Gc<Exception>) -> Value {
        reduction(
            this,
            this.args.get(),
            &[("name", this.detail(Exception::NAME)), ("args", Some(this.args.get().into()))],
        )
    }
}

const IMPORT_KEYWORDS: [(&str, usize); 3] = [("name", Exception::NAME), ("path", PATH), ("name_from", NAME_FROM)];

struct ImportErrorMethods;

#[natives]
impl ImportErrorMethods {
    fn __init__(this: Gc<Exception>, args: Args) -> PyResult<()> {
        keep_with_keywords(this, args, "ImportError", &IMPORT_KEYWORDS)?;
        this.set_detail(MESSAGE, if let &[message] = args.positional() { Some(message) } else { None });
        Ok(())
    }

    fn __str__(this: Gc<Exception>) -> PyResult<Gc<Str>> {
        this.detail(MESSAGE).and_then(Value::exact).map_or_else(|| plain_text(this), Ok)
    }

    fn __reduce__(this: Gc<Exception>) -> Value {
        reduction(this, this.args.get(), &IMPORT_KEYWORDS.map(|(name, number)| (name, this.detail(number))))
    }
}
