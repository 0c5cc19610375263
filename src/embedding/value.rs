//! Python's data as plain Rust data, and the conversions between the two.

use hotloop_vm::{Bytes, Dict, Gc, List, PyResult, Str, Tuple, Values, types, value_error};

use super::{Error, Object};

type Python = hotloop_vm::Value;

/// A container that holds itself would never end, and dropping a very deep value would overflow the caller's stack.
const MAX_DEPTH: usize = 200;

/// A copy of a Python value, or a handle to one.
///
/// Only exact instances of the types named here are copied. Everything else is an [`Object`]: an instance of a
/// subclass, an `int` beyond 64 bits, and a `str` with a lone surrogate too.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// `None`
    None,
    /// `bool`
    Bool(bool),
    /// `int`
    Int(i64),
    /// `float`
    Float(f64),
    /// `str`
    Str(String),
    /// `bytes`
    Bytes(Vec<u8>),
    /// `list`
    List(Vec<Value>),
    /// `tuple`
    Tuple(Vec<Value>),
    /// `dict`, with its items in order
    Dict(Vec<(Value, Value)>),
    /// Any other object
    Object(Object),
}

pub(super) fn call(function: Python, arguments: &[Value]) -> PyResult<Value> {
    Value::from_python(function.call(&all_to_python(arguments)?)?)
}

fn all_to_python(values: &[Value]) -> PyResult<Values> {
    values.iter().map(Value::to_python).collect()
}

impl Value {
    pub(super) fn from_python(value: Python) -> PyResult<Value> {
        Value::copy(value, MAX_DEPTH)
    }

    fn copy(value: Python, depth: usize) -> PyResult<Value> {
        let depth =
            depth.checked_sub(1).ok_or_else(|| value_error!("the value is nested too deeply, or holds itself"))?;
        let copy = |item| Value::copy(item, depth);
        Ok(match value {
            Python::NONE => Value::None,
            _ if let Some(truth) = value.as_bool() => Value::Bool(truth),
            _ if let Some(int) = value.as_i64().filter(|_| value.class() == types::INT.get()) => Value::Int(int),
            _ if let Some(float) = value.as_exact_float() => Value::Float(float),
            _ if let Some(text) = value.exact::<Str>().and_then(Gc::<Str>::to_utf8) => Value::Str(text.into_owned()),
            _ if let Some(bytes) = value.exact::<Bytes>() => Value::Bytes(bytes.as_slice().into()),
            _ if let Some(list) = value.exact::<List>() => Value::List(list.iter().map(copy).collect::<PyResult<_>>()?),
            _ if let Some(tuple) = value.exact::<Tuple>() => {
                Value::Tuple(tuple.iter().map(copy).collect::<PyResult<_>>()?)
            }
            _ if let Some(dict) = value.exact::<Dict>() => {
                Value::Dict(dict.iter().map(|(key, item)| Ok((copy(key)?, copy(item)?))).collect::<PyResult<_>>()?)
            }
            _ => Value::Object(Object::hold(value)),
        })
    }

    pub(super) fn to_python(&self) -> PyResult {
        hotloop_vm::thread::check_stack(" while converting a Rust value")?;
        Ok(match self {
            Value::None => Python::NONE,
            &Value::Bool(truth) => truth.into(),
            &Value::Int(int) => int.into(),
            &Value::Float(float) => float.into(),
            Value::Str(text) => text.as_str().into(),
            Value::Bytes(bytes) => bytes.as_slice().into(),
            Value::List(items) => List::from_slice(&all_to_python(items)?).into(),
            Value::Tuple(items) => Tuple::new(&all_to_python(items)?).into(),
            Value::Dict(items) => {
                let dict = Dict::new();
                items.iter().try_for_each(|(key, item)| dict.set(key.to_python()?, item.to_python()?))?;
                dict.into()
            }
            Value::Object(object) => object.get(),
        })
    }

    fn mismatch(&self, expected: &str) -> Error {
        let found = match self {
            Value::None => "None",
            Value::Bool(_) => "bool",
            Value::Int(_) => "int",
            Value::Float(_) => "float",
            Value::Str(_) => "str",
            Value::Bytes(_) => "bytes",
            Value::List(_) => "list",
            Value::Tuple(_) => "tuple",
            Value::Dict(_) => "dict",
            Value::Object(_) => "another object",
        };
        Error::new("TypeError", format_args!("expected {expected}, not {found}"))
    }
}

/// `From` a Rust type, and `TryFrom` back to it, which fails with a `TypeError`.
macro_rules! conversions {
    ($($rust:ty: $variant:ident $name:literal $(, or $other:pat => $converted:expr)?;)*) => {$(
        impl From<$rust> for Value {
            fn from(value: $rust) -> Value {
                Value::$variant(value)
            }
        }

        impl TryFrom<&Value> for $rust {
            type Error = Error;

            fn try_from(value: &Value) -> Result<$rust, Error> {
                match value {
                    Value::$variant(content) => Ok(Clone::clone(content)),
                    $($other => Ok($converted),)?
                    other => Err(other.mismatch($name)),
                }
            }
        }
    )*};
}

conversions! {
    bool: Bool "bool";
    i64: Int "int";
    f64: Float "float", or &Value::Int(int) => int as f64;
    String: Str "str";
    Object: Object "an object that is not plain data";
}

impl From<()> for Value {
    fn from((): ()) -> Value {
        Value::None
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Value {
        Value::Str(text.into())
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Value {
        value.map_or(Value::None, Into::into)
    }
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Value {
        Value::List(items.into_iter().map(Into::into).collect())
    }
}

/// From a list or a tuple.
impl<T: for<'a> TryFrom<&'a Value, Error = Error>> TryFrom<&Value> for Vec<T> {
    type Error = Error;

    fn try_from(value: &Value) -> Result<Vec<T>, Error> {
        match value {
            Value::List(items) | Value::Tuple(items) => items.iter().map(T::try_from).collect(),
            other => Err(other.mismatch("list or tuple")),
        }
    }
}
