//! What the methods of many types have in common.

use hotloop_text::format::{FormatError, Spec, describe_code};
use hotloop_text::{Text, TextBuf, TooLarge};
use hotloop_vm::gc::ensure_scratch;
use hotloop_vm::prelude::*;

/// Declares `$name::NATIVES`, the six comparison methods, which call `$compare(this, op, other)`.
#[macro_export]
macro_rules! comparisons {
    ($name:ident, $this:ty, $compare:expr) => {
        $crate::operators!($name, $this, $compare, CompareOp: __lt__ Lt, __le__ Le, __eq__ Eq, __ne__ Ne, __gt__ Gt, __ge__ Ge);
    };
}

/// Declares `$name::NATIVES`, operator methods that call `$apply(this, op, other)`. A reflected method, named after a
/// slash, calls it with the operands exchanged.
#[macro_export]
macro_rules! operators {
    ($name:ident, $this:ty, $apply:expr, $kind:ident: $($method:ident $(/ $reflected:ident)? $op:ident),*) => {
        pub(crate) struct $name;

        #[::hotloop_vm::natives]
        impl $name {$(
            fn $method(this: $this, value: ::hotloop_vm::Value) -> ::hotloop_vm::PyResult {
                $apply(this, ::hotloop_vm::$kind::$op, value)
            }

            $(fn $reflected(this: $this, value: ::hotloop_vm::Value) -> ::hotloop_vm::PyResult {
                $apply(value, ::hotloop_vm::$kind::$op, this)
            })?
        )*}
    };
}

/// The result of an operator that may not apply.
#[inline]
pub fn or_not_implemented(result: Option<impl Into<Value>>) -> Value {
    result.map_or(Value::NOT_IMPLEMENTED, Into::into)
}

/// The result of a comparison for a type that knows only equality.
pub fn equality(op: CompareOp, equal: impl FnOnce() -> PyResult<bool>) -> PyResult {
    match op {
        CompareOp::Eq | CompareOp::Ne => Ok((equal()? == (op == CompareOp::Eq)).into()),
        _ => Ok(Value::NOT_IMPLEMENTED),
    }
}

/// `class(value)`, unless `value` is of that class already. Alternative constructors end with this.
pub fn convert_to(class: Value, value: Value) -> PyResult {
    if value.class().value() == class { Ok(value) } else { class.call(&[value]) }
}

/// Whether `class`, a subclass, has an `__init__` of its own to take arguments that the built-in `__new__` would refuse.
pub fn has_own_init(class: Gc<Type>, base: &'static BuiltinType) -> bool {
    class.special(Special::Init) != base.get().special(Special::Init)
}

/// The text that `write` produces, or `placeholder` if `container` turns out to contain itself.
pub fn recursive_repr(
    container: Value,
    placeholder: &str,
    write: impl FnOnce(&mut TextBuf) -> PyResult<()>,
) -> PyResult {
    let mut out = TextBuf::with_capacity(64);
    Ok(hotloop_model::with_repr_guard(container, || write(&mut out))?
        .map_or_else(|| placeholder.into(), |()| out.into()))
}

/// Appends text to a result that could outgrow the memory.
#[inline]
pub fn append(out: &mut TextBuf, text: Text<'_>) -> PyResult<()> {
    ensure_scratch(out.len() + text.len()).map(|()| out.push_text(text))
}

/// Appends `repr(value)`.
pub fn push_repr(out: &mut TextBuf, value: Value) -> PyResult<()> {
    match value.as_small_int() {
        Some(small) => out.push_latin1(itoa::Buffer::new().format(small).as_bytes()),
        None if let Some(text) = value.exact::<Str>() => {
            ensure_scratch(out.len() + 2 * text.len())?;
            hotloop_text::escape::push_str_repr(out, text.units())
        }
        None if let Some(float) = value.as_exact_float() => out.push_latin1(&hotloop_text::float::repr(float)),
        None => append(out, value.repr()?.units())?,
    }
    Ok(())
}

/// Appends the items' `repr`s, with commas between them and `open` and `close` around them.
pub fn push_reprs(out: &mut TextBuf, open: &str, items: impl Iterator<Item = Value>, close: &str) -> PyResult<()> {
    out.push_str(open);
    for (index, item) in items.enumerate() {
        out.push_str(if index > 0 { ", " } else { "" });
        push_repr(out, item)?;
        ensure_scratch(out.len()).and_then(|()| poll())?;
    }
    out.push_str(close);
    Ok(())
}

pub fn memory_error(_: TooLarge) -> Raised {
    exceptions::MEMORY_ERROR.raise_with(&[])
}

/// The exception for a fault in a template, which involves no particular object.
pub fn template_error(fault: FormatError) -> Raised {
    match fault {
        FormatError::Value(message) => value_error!("{message}"),
        FormatError::Overflow(message) => error!(OVERFLOW_ERROR, "{message}"),
        FormatError::TooLarge => memory_error(TooLarge),
        FormatError::InvalidSpec | FormatError::UnknownCode(_) => value_error!("Invalid format specifier"),
    }
}

/// The frame of a `__format__` method. `write` fails with a Python exception or with a fault in the specification.
#[inline]
pub fn format_with(
    object: Value,
    spec: Gc<Str>,
    write: impl FnOnce(&Spec, &mut TextBuf) -> PyResult<Result<(), FormatError>>,
) -> PyResult {
    if spec.is_empty() {
        return object.str().map(Value::from);
    }
    let mut out = TextBuf::with_capacity(32);
    let outcome = Spec::parse(spec.units()).map_or_else(
        |fault| Ok(Err(fault)),
        |parsed| ensure_scratch(parsed.width).and_then(|()| write(&parsed, &mut out)),
    )?;
    outcome.map(|()| out.into()).map_err(|fault| match fault {
        FormatError::InvalidSpec => {
            value_error!("Invalid format specifier '{spec}' for object of type '{}'", object.type_name())
        }
        FormatError::UnknownCode(code) => {
            value_error!("Unknown format code '{}' for object of type '{}'", describe_code(code), object.type_name())
        }
        other => template_error(other),
    })
}

/// `operator.length_hint(object)`
pub fn length_hint(object: Value) -> PyResult<Option<usize>> {
    use hotloop_vm::error::Catch;
    if object.class().special(Special::Len).is_some()
        && let Some(len) = object.len().catch(&exceptions::TYPE_ERROR)?
    {
        return Ok(Some(len));
    }
    let Some(method) = object.find_special(intern!("__length_hint__"))? else { return Ok(None) };
    match method.call(&[]).catch(&exceptions::TYPE_ERROR)? {
        None | Some(Value::NOT_IMPLEMENTED) => Ok(None),
        Some(hint) if hint.as_int().is_none() => {
            Err(type_error!("__length_hint__ must be an integer, not {}", hint.type_name()))
        }
        Some(hint) => match usize::try_from(isize::from_value(hint)?) {
            Ok(hint) => Ok(Some(hint)),
            Err(_) => Err(value_error!("__length_hint__() should return >= 0")),
        },
    }
}

/// Calls a native directly. This lends its argument parsing to a function that has more than one signature.
pub fn call_native(native: &hotloop_vm::native::NativeDef, args: Args<'_>) -> PyResult {
    match &native.body {
        hotloop_vm::native::NativeBody::Callable(callable) => (callable.call)(args.values, args.names),
        _ => Err(type_error!("'{}' is not callable", native.name)),
    }
}

/// Appends a call as it would be written.
pub fn push_call(
    out: &mut TextBuf,
    name: &str,
    arguments: impl Iterator<Item = Value>,
    keywords: Option<Gc<Dict>>,
) -> PyResult<()> {
    out.push_str(name);
    let opened = out.len() + 1;
    push_reprs(out, "(", arguments, "")?;
    for (key, value) in keywords.into_iter().flat_map(|keywords| keywords.copy().iter()) {
        out.push_str(if out.len() > opened { ", " } else { "" });
        out.push_text(key.str()?.units());
        out.push_char('=');
        push_repr(out, value)?;
    }
    out.push_char(')');
    Ok(())
}
