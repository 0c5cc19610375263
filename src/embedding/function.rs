//! Rust functions, as Python objects.

use std::panic::{AssertUnwindSafe, catch_unwind};

use hotloop_vm::prelude::*;
use hotloop_vm::thread::{check_stack, without_gil};

use super::{Error, Value as Owned};

type Body = dyn Fn(&[Owned]) -> Result<Owned, Error> + Send + Sync;

static RUST_FUNCTION: BuiltinType = BuiltinType::new("rust_function").natives(RustFunction::NATIVES);

#[derive(Object)]
#[class(RUST_FUNCTION)]
struct RustFunction {
    name: Gc<Str>,
    #[untraced]
    body: &'static Body,
}

pub(super) fn register(name: &str, body: &'static Body) {
    Environment::default_builtins().set_str(name, Gc::new(RustFunction { name: Str::new(name), body }));
}

#[natives]
impl RustFunction {
    fn __call__(this: Gc<Self>, arguments: &[Value]) -> PyResult {
        check_stack(" while calling a Rust function")?;
        let (body, name) = (this.body, this.name);
        let arguments = arguments.iter().map(|&argument| Owned::from_python(argument)).collect::<PyResult<Vec<_>>>()?;
        // A panic must not unwind through compiled code.
        let outcome = without_gil(|| catch_unwind(AssertUnwindSafe(|| body(&arguments))).ok());
        outcome.ok_or_else(|| error!(RUNTIME_ERROR, "{name}() panicked"))?.map_err(|error| error.raise())?.to_python()
    }

    #[getter]
    fn __name__(this: Gc<Self>) -> Gc<Str> {
        this.name
    }

    fn __repr__(this: Gc<Self>) -> String {
        format!("<Rust function {}>", this.name)
    }
}
