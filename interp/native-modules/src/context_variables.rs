//! The module `_contextvars`.

use std::cell::Cell;

use hotloop_model::{GenericAlias, getters, thread_storage};
use hotloop_vm::ops::hash;
use hotloop_vm::prelude::*;
use hotloop_vm::thread::{Shared, THREAD};

static CONTEXT: BuiltinType =
    BuiltinType::new("_contextvars.Context").weakly_referable().unhashable().natives(Context::NATIVES);
static VARIABLE: BuiltinType = BuiltinType::new("_contextvars.ContextVar").natives(Variable::NATIVES).setup(|_| {
    VARIABLE.extend(GenericAlias::CLASS_GETITEM);
    VARIABLE.extend(getters!(Gc<Variable>, |this| { name: this.name }));
});
static TOKEN: BuiltinType = BuiltinType::new("_contextvars.Token").unhashable().natives(Token::NATIVES).setup(|class| {
    class.dict.set_str("MISSING", Gc::new(Missing));
    TOKEN.extend(GenericAlias::CLASS_GETITEM);
    TOKEN.extend(getters!(Gc<Token>, |this| { var: this.variable, old_value: this.previous.or(TOKEN.get().lookup(intern!("MISSING"))) }));
});
static MISSING: BuiltinType = BuiltinType::new("Token.MISSING").natives(Missing::NATIVES);

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    [&CONTEXT, &VARIABLE, &TOKEN].into_iter().for_each(|class| module.add_type(class));
    module.add_functions(Functions::NATIVES);
    Ok(())
}

fn renew_stamp() {
    static LAST: Shared<Cell<u64>> = Shared::new(Cell::new(0));
    LAST.set(LAST.get() + 1);
    THREAD.context_stamp.set(LAST.get());
}

struct Functions;

#[natives]
impl Functions {
    fn copy_context() -> Gc<Context> {
        Context::copy(Context::current())
    }
}

#[derive(Object)]
#[class(CONTEXT)]
struct Context {
    values: Field<Gc<Dict>>,
    /// A copy or an iterator may have the same dict, which must then be copied before it is changed.
    is_shared: Cell<bool>,
    is_entered: Cell<bool>,
}

impl Context {
    fn with_values(values: Gc<Dict>) -> Gc<Context> {
        Gc::new(Context { values: Field::new(values), is_shared: Cell::new(true), is_entered: Cell::new(false) })
    }

    fn current() -> Gc<Context> {
        THREAD.context.get().downcast().unwrap_or_else(|| {
            let kept = thread_storage().get_str(intern!("context")).and_then(Value::downcast);
            Context::make_current(kept.unwrap_or_else(|| Context::with_values(Dict::new())))
        })
    }

    fn make_current(context: Gc<Context>) -> Gc<Context> {
        // Only the storage lasts from one call by an embedding program to the next.
        thread_storage().set(intern!("context").into(), context.into()).unwrap_or_default();
        THREAD.context.set(context.into());
        renew_stamp();
        context
    }

    fn shared_values(&self) -> Gc<Dict> {
        self.is_shared.set(true);
        self.values.get()
    }

    fn assign(&self, variable: Gc<Variable>, value: Option<Value>) -> PyResult<()> {
        if self.is_shared.replace(false) {
            self.values.set(self.values.get().copy());
        }
        renew_stamp();
        value.map_or_else(
            || self.values.get().remove(variable.into()).map(drop),
            |value| self.values.get().set(variable.into(), value),
        )
    }

    fn find(&self, key: Value) -> PyResult<Option<Value>> {
        if key.downcast::<Variable>().is_some() {
            self.values.get().get_hashed(key, hash::of_identity(key))
        } else {
            Err(type_error!("a ContextVar key was expected, got {}", key.repr()?))
        }
    }
}

#[natives]
impl Context {
    fn __new__(_class: Value, args: Args) -> PyResult<Gc<Context>> {
        if args.values.is_empty() {
            Ok(Context::with_values(Dict::new()))
        } else {
            Err(type_error!("Context() does not accept any arguments"))
        }
    }

    /// Call callable in the Context with the given arguments.
    fn run(this: Gc<Self>, callable: Value, args: Args) -> PyResult {
        if this.is_entered.replace(true) {
            return Err(error!(RUNTIME_ERROR, "cannot enter context: {} is already entered", this.value().repr()?));
        }
        let outer = Context::current();
        Context::make_current(this);
        let result = callable.call_with(args);
        Context::make_current(outer);
        this.is_entered.set(false);
        result
    }

    fn copy(this: Gc<Self>) -> Gc<Context> {
        Context::with_values(this.shared_values())
    }

    fn get(this: Gc<Self>, key: Value, #[default(Value::NONE)] default: Value) -> PyResult {
        Ok(this.find(key)?.unwrap_or(default))
    }

    fn keys(this: Gc<Self>) -> PyResult {
        this.shared_values().value().call_method(intern!("keys"), &[])
    }

    fn values(this: Gc<Self>) -> PyResult {
        this.shared_values().value().call_method(intern!("values"), &[])
    }

    fn items(this: Gc<Self>) -> PyResult {
        this.shared_values().value().call_method(intern!("items"), &[])
    }

    fn __getitem__(this: Gc<Self>, key: Value) -> PyResult {
        this.find(key)?.ok_or_else(|| error::key_error(key))
    }

    fn __contains__(this: Gc<Self>, key: Value) -> PyResult<bool> {
        this.find(key).map(|found| found.is_some())
    }

    fn __len__(this: Gc<Self>) -> usize {
        this.values.get().len()
    }

    fn __iter__(this: Gc<Self>) -> PyResult {
        this.shared_values().value().iter()
    }

    fn __eq__(this: Gc<Self>, value: Value) -> PyResult {
        value.downcast::<Context>().map_or(Ok(Value::NOT_IMPLEMENTED), |other| {
            this.values.get().value().compare(CompareOp::Eq, other.values.get().into())
        })
    }
}

#[derive(Object)]
#[class(VARIABLE)]
struct Variable {
    name: Gc<Str>,
    default: Option<Value>,
}

#[natives]
impl Variable {
    fn __new__(_class: Value, name: Value, #[keyword] default: Option<Value>) -> PyResult<Gc<Variable>> {
        Ok(Gc::new(Variable {
            name: name.downcast().ok_or_else(|| type_error!("context variable name must be a str"))?,
            default,
        }))
    }

    /// Return a value for the context variable for the current context.
    fn get(this: Gc<Self>, default: Option<Value>) -> PyResult {
        Context::current()
            .find(this.into())?
            .or(default)
            .or(this.default)
            .ok_or_else(|| exceptions::LOOKUP_ERROR.raise_with(&[this.into()]))
    }

    /// Set a new value in the current context, and return a token that can undo that.
    fn set(this: Gc<Self>, value: Value) -> PyResult<Gc<Token>> {
        let context = Context::current();
        let token =
            Gc::new(Token { context, variable: this, previous: context.find(this.into())?, is_used: Cell::new(false) });
        context.assign(this, Some(value)).map(|()| token)
    }

    /// Reset the variable to the value it had before the set() that made the token.
    fn reset(this: Gc<Self>, token: Value) -> PyResult<()> {
        let Some(made) = token.downcast::<Token>() else {
            return Err(type_error!("expected an instance of Token, got {}", token.repr()?));
        };
        match () {
            () if made.is_used.get() => Err(error!(RUNTIME_ERROR, "{} has already been used once", token.repr()?)),
            () if made.variable != this => Err(value_error!("{} was created by a different ContextVar", token.repr()?)),
            () if made.context != Context::current() => {
                Err(value_error!("{} was created in a different Context", token.repr()?))
            }
            () => made.context.assign(this, made.previous).map(|()| made.is_used.set(true)),
        }
    }

    fn __repr__(this: Gc<Self>) -> PyResult<String> {
        let default =
            this.default.map(Value::repr).transpose()?.map_or(String::new(), |default| format!(" default={default}"));
        Ok(format!("<ContextVar name={}{default} at {:#x}>", this.name.value().repr()?, this.address()))
    }
}

#[derive(Object)]
#[class(TOKEN)]
struct Token {
    context: Gc<Context>,
    variable: Gc<Variable>,
    previous: Option<Value>,
    is_used: Cell<bool>,
}

#[natives]
impl Token {
    fn __enter__(this: Value) -> Value {
        this
    }

    fn __exit__(this: Gc<Self>, _details: &[Value]) -> PyResult<()> {
        Variable::reset(this.variable, this.into())
    }

    fn __repr__(this: Gc<Self>) -> PyResult<String> {
        Ok(format!(
            "<Token{} var={} at {:#x}>",
            if this.is_used.get() { " used" } else { "" },
            this.variable.value().repr()?,
            this.address()
        ))
    }
}

#[derive(Object)]
#[class(MISSING)]
struct Missing;

#[natives]
impl Missing {
    fn __repr__(_this: Value) -> &'static str {
        "<Token.MISSING>"
    }
}
