//! Functions, bound methods and cells.

use hotloop_compiler::bytecode::flags;
use hotloop_vm::ops::attribute::attribute_name;
use hotloop_vm::ops::hash;
use hotloop_vm::prelude::*;

use crate::descriptor::get_arguments;
use crate::import::builtin;
use crate::support::{address, nullable, or_not_implemented, required, text_attribute};
use crate::{INSTANCE_DICT, annotations, getters};

pub(crate) fn install() {
    types::FUNCTION.extend(FunctionMethods::NATIVES);
    types::FUNCTION.extend(INSTANCE_DICT);
    types::FUNCTION.extend(getters!(Gc<Function>, |this| {
        __globals__: this.environment.globals,
        __builtins__: this.environment.builtins,
        __closure__: Some(this.closure).filter(|cells| !cells.is_empty()),
    }));
    types::METHOD.extend(MethodMethods::NATIVES);
    types::METHOD.extend(getters!(Gc<Method>, |this| {
        __func__: this.function,
        __self__: this.receiver,
        __doc__: this.function.get_attr(intern!("__doc__")),
    }));
    types::CELL.extend(CellMethods::NATIVES);
}

fn checked_closure(code: Gc<Code>, closure: Option<Value>) -> PyResult<Gc<Tuple>> {
    let wanted = code.body().free_count();
    let cells = match closure {
        None if wanted > 0 => return Err(type_error!("arg 5 (closure) must be tuple")),
        _ => nullable(closure, "arg 5 (closure) must be None or tuple")?.unwrap_or_else(Tuple::empty),
    };
    if cells.len() != wanted {
        return Err(value_error!("{} requires closure of length {wanted}, not {}", code.unit.name, cells.len()));
    }
    match cells.iter().find(|cell| cell.downcast::<ClosureCell>().is_none()) {
        Some(other) => Err(type_error!("arg 5 (closure) expected cell, found {}", other.type_name())),
        None => Ok(cells),
    }
}

struct FunctionMethods;

#[natives]
impl FunctionMethods {
    fn __new__(
        _class: Value,
        #[named] code: Gc<Code>,
        #[named] globals: Gc<Dict>,
        #[named]
        #[or_none]
        name: Option<Value>,
        #[named]
        #[or_none]
        argdefs: Option<Value>,
        #[named]
        #[or_none]
        closure: Option<Value>,
        #[named]
        #[or_none]
        kwdefaults: Option<Value>,
    ) -> PyResult<Gc<Function>> {
        let name = nullable(name, "arg 3 (name) must be None or string")?;
        let defaults = nullable(argdefs, "arg 4 (defaults) must be None or tuple")?;
        let function = Function::new(code, Environment::new(globals), checked_closure(code, closure)?);
        function.set_defaults(defaults);
        function.set_keyword_defaults(nullable(kwdefaults, "arg 6 (kwdefaults) must be None or dict")?);
        name.into_iter().for_each(|name| function.details().name.set(name));
        Ok(function)
    }

    /// Call self as a function.
    fn __call__(this: Gc<Function>, args: Args) -> PyResult {
        this.value().call_with(args)
    }

    /// Return an attribute of instance, which is of type owner.
    fn __get__(this: Gc<Function>, instance: Value, #[or_none] owner: Option<Value>) -> PyResult {
        Ok(get_arguments(instance, owner)?.0.map_or(this.into(), |instance| Method::new(this.into(), instance).into()))
    }

    fn __repr__(this: Gc<Function>) -> String {
        format!("<function {} at {}>", this.qualified_name(), address(this))
    }

    #[getter]
    fn __code__(this: Gc<Function>) -> Gc<Code> {
        this.code()
    }

    #[setter]
    fn set___code__(this: Gc<Function>, value: Option<Value>) -> PyResult<()> {
        let code: Gc<Code> = required(value, "__code__ must be set to a code object")?;
        let (name, cells, wanted) = (this.details().name.get(), this.closure.len(), code.body().free_count());
        if cells != wanted {
            return Err(value_error!("{name}() requires a code object with {cells} free vars, not {wanted}"));
        }
        if (code.unit.flags ^ this.code().unit.flags) & flags::RESUMABLE != 0 {
            let message = "Assigning a code object of non-matching type is deprecated (e.g., from a generator to a plain function)";
            error::warn(&exceptions::DEPRECATION_WARNING, message)?;
        }
        this.set_code(code);
        Ok(())
    }

    #[getter]
    fn __defaults__(this: Gc<Function>) -> Option<Gc<Tuple>> {
        this.defaults.get()
    }

    #[setter]
    fn set___defaults__(this: Gc<Function>, value: Option<Value>) -> PyResult<()> {
        nullable(value, "__defaults__ must be set to a tuple object").map(|defaults| this.set_defaults(defaults))
    }

    #[getter]
    fn __kwdefaults__(this: Gc<Function>) -> Option<Gc<Dict>> {
        this.keyword_defaults.get()
    }

    #[setter]
    fn set___kwdefaults__(this: Gc<Function>, value: Option<Value>) -> PyResult<()> {
        nullable(value, "__kwdefaults__ must be set to a dict object")
            .map(|defaults| this.set_keyword_defaults(defaults))
    }

    #[getter]
    fn __name__(this: Gc<Function>) -> Gc<Str> {
        this.details().name.get()
    }

    #[setter]
    fn set___name__(this: Gc<Function>, value: Option<Value>) -> PyResult<()> {
        required(value, "__name__ must be set to a string object").map(|name| this.details().name.set(name))
    }

    #[getter]
    fn __qualname__(this: Gc<Function>) -> Gc<Str> {
        this.qualified_name()
    }

    #[setter]
    fn set___qualname__(this: Gc<Function>, value: Option<Value>) -> PyResult<()> {
        required(value, "__qualname__ must be set to a string object")
            .map(|name| this.details().qualified_name.set(name))
    }

    #[getter]
    fn __module__(this: Gc<Function>) -> Value {
        this.details().module.get()
    }

    #[setter]
    fn set___module__(this: Gc<Function>, value: Option<Value>) {
        this.details().module.set(value.into());
    }

    #[getter]
    fn __doc__(this: Gc<Function>) -> Value {
        this.details().doc.get()
    }

    #[setter]
    fn set___doc__(this: Gc<Function>, value: Option<Value>) {
        this.details().doc.set(value.into());
    }

    #[getter]
    fn __type_params__(this: Gc<Function>) -> Gc<Tuple> {
        this.details().type_params.get().unwrap_or_else(Tuple::empty)
    }

    #[setter]
    fn set___type_params__(this: Gc<Function>, value: Option<Value>) -> PyResult<()> {
        required(value, "__type_params__ must be set to a tuple")
            .map(|parameters| this.details().type_params.set(Some(parameters)))
    }

    #[getter]
    fn __annotate__(this: Gc<Function>) -> Option<Value> {
        this.details().annotate.get()
    }

    #[setter]
    fn set___annotate__(this: Gc<Function>, value: Option<Value>) -> PyResult<()> {
        value.ok_or_else(|| type_error!("__annotate__ cannot be deleted"))?;
        let (details, annotate) = (this.details(), annotations::check_annotate(value)?.non_none());
        details.annotate.set(annotate);
        details.annotations.set(details.annotations.get().filter(|_| annotate.is_none()));
        Ok(())
    }

    #[getter]
    fn __annotations__(this: Gc<Function>) -> PyResult<Gc<Dict>> {
        let details = this.details();
        let annotations =
            details.annotations.get().map_or_else(|| annotations::evaluate(details.annotate.get().into()), Ok)?;
        details.annotations.set(Some(annotations));
        Ok(annotations)
    }

    #[setter]
    fn set___annotations__(this: Gc<Function>, value: Option<Value>) -> PyResult<()> {
        this.details().annotations.set(nullable(value, "__annotations__ must be set to a dict object")?);
        this.details().annotate.set(None);
        Ok(())
    }
}

struct MethodMethods;

#[natives]
impl MethodMethods {
    fn __new__(_class: Value, function: Value, instance: Value) -> PyResult<Gc<Method>> {
        if !function.is_callable() {
            return Err(type_error!("first argument must be callable"));
        }
        Ok(Method::new(function, instance.non_none().ok_or_else(|| type_error!("instance must not be None"))?))
    }

    /// Call self as a function.
    fn __call__(this: Gc<Method>, args: Args) -> PyResult {
        this.value().call_with(args)
    }

    fn __get__(this: Value, _instance: Value, #[or_none] _owner: Option<Value>) -> Value {
        this
    }

    fn __getattribute__(this: Gc<Method>, name: Value) -> PyResult {
        hotloop_vm::thread::check_stack("")?;
        let (name, class) = (attribute_name(name)?.interned(), types::METHOD.get());
        class.lookup(name).map_or_else(|| this.function.get_attr(name), |found| found.bind(Some(this.into()), class))
    }

    fn __eq__(this: Gc<Method>, value: Value) -> PyResult {
        let equal = value
            .downcast::<Method>()
            .map(|other| Ok(this.receiver.is(other.receiver) && this.function.equals(other.function)?));
        equal.transpose().map(or_not_implemented)
    }

    fn __hash__(this: Gc<Method>) -> PyResult<i64> {
        Ok(hash::finish(hash::of_identity(this.receiver) ^ this.function.hash()?))
    }

    fn __repr__(this: Gc<Method>) -> PyResult<String> {
        let name = match text_attribute(this.function, intern!("__qualname__"))? {
            None => text_attribute(this.function, intern!("__name__"))?,
            found => found,
        };
        Ok(format!("<bound method {} of {}>", name.unwrap_or(intern!("?")), this.receiver.repr()?))
    }

    fn __reduce__(this: Gc<Method>) -> PyResult {
        Ok((builtin("getattr")?, (this.receiver, this.function.get_attr(intern!("__name__"))?)).into())
    }
}

/// An empty cell comes before every other.
fn compare_cells(cell: Gc<ClosureCell>, op: CompareOp, other: Value) -> PyResult {
    let Some(other) = other.downcast::<ClosureCell>() else { return Ok(Value::NOT_IMPLEMENTED) };
    match (cell.value.get().bound(), other.value.get().bound()) {
        (Some(left), Some(right)) => left.compare(op, right),
        (left, right) => Ok(op.accepts(left.is_some().cmp(&right.is_some())).into()),
    }
}

struct CellMethods;

#[natives]
impl CellMethods {
    fn __new__(_class: Value, contents: Option<Value>) -> Gc<ClosureCell> {
        ClosureCell::new(contents.unwrap_or_default())
    }

    fn __repr__(this: Gc<ClosureCell>) -> String {
        let content = this
            .value
            .get()
            .bound()
            .map_or("empty".into(), |value| format!("{} object at {}", value.type_name(), address(value)));
        format!("<cell at {}: {content}>", address(this))
    }

    fn __eq__(this: Gc<ClosureCell>, value: Value) -> PyResult {
        compare_cells(this, CompareOp::Eq, value)
    }

    fn __lt__(this: Gc<ClosureCell>, value: Value) -> PyResult {
        compare_cells(this, CompareOp::Lt, value)
    }

    fn __le__(this: Gc<ClosureCell>, value: Value) -> PyResult {
        compare_cells(this, CompareOp::Le, value)
    }

    #[getter]
    fn cell_contents(this: Gc<ClosureCell>) -> PyResult {
        this.value.get().bound().ok_or_else(|| value_error!("Cell is empty"))
    }

    #[setter]
    fn set_cell_contents(this: Gc<ClosureCell>, value: Option<Value>) {
        this.value.set(value.unwrap_or_default());
    }
}
