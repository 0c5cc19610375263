//! Functions written in Rust: what [`natives`](crate::natives) generates, and the conversions it uses.

mod args;
mod convert;
pub mod direct;
mod signature;

pub use args::{Args, Keywords};
pub use convert::{FromValue, IntoResult, receiver};
pub use signature::{Owner, Parameter, Signature};

use crate::{Gc, PyResult, Tuple, Value};

/// Takes all the arguments, and the names of the last ones.
pub type NativeFn = fn(&[Value], Option<Gc<Tuple>>) -> PyResult;
pub type NextFn = fn(Value) -> PyResult<Option<Value>>;
pub type GetterFn = fn(Value) -> PyResult;
/// `None` deletes.
pub type SetterFn = fn(Value, Option<Value>) -> PyResult<()>;

pub struct NativeDef {
    pub name: &'static str,
    pub doc: &'static str,
    pub body: NativeBody,
}

pub enum NativeBody {
    Callable(Callable),
    Next(NextFn),
    Getter(GetterFn),
    Setter(SetterFn),
}

pub struct Callable {
    pub kind: CallableKind,
    pub signature: &'static Signature,
    pub call: NativeFn,
    pub direct: Option<direct::DirectEntry>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CallableKind {
    Function,
    Method,
    ClassMethod,
    StaticMethod,
    /// `__new__`
    Constructor,
}
