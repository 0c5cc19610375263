//! Calls.

use super::plan::Construction;
use crate::interpreter::{self, FrameRef};
use crate::native::Args;
use crate::types::CoreShape;
use crate::{Dict, Function, Gc, Instance, Method, NativeFunction, PyResult, Special, Str, Type, Value};
use crate::{thread, type_error, types};

pub enum Called {
    Returned(Value),
    /// A Python frame has been pushed, and is yet to be run.
    Entered(FrameRef),
}

impl Called {
    #[inline]
    pub fn finish(self) -> PyResult {
        match self {
            Called::Returned(value) => Ok(value),
            Called::Entered(frame) => interpreter::run(frame),
        }
    }
}

/// Starts a call, with `receiver` as an extra first argument.
#[inline(never)]
pub fn begin_call(callee: Value, receiver: Option<Value>, args: Args<'_>) -> PyResult<Called> {
    if let Some(function) = callee.downcast::<Function>() {
        return interpreter::enter_function(function, receiver, args);
    }
    thread::check_stack(" while calling a Python object")?;
    match receiver {
        Some(receiver) => args.with_receiver(receiver, |args| begin_other_call(callee, args)),
        None => begin_other_call(callee, args),
    }
}

#[inline(never)]
fn begin_other_call(callee: Value, args: Args<'_>) -> PyResult<Called> {
    if args.has_lazy_items()
        && let Some(function) = crate::jit::installed().and_then(|jit| jit.stand_in(callee, args))
    {
        return interpreter::enter_function(function, None, args);
    }
    if let Some(native) = callee.downcast::<NativeFunction>() {
        return native.call(args).map(Called::Returned);
    }
    if let Some(method) = callee.downcast::<Method>() {
        return match method.function.downcast::<Method>() {
            None => begin_call(method.function, Some(method.receiver), args),
            Some(_) => begin_nested_method(method, args),
        };
    }
    if let Some(class) = callee.downcast::<Type>() {
        match Construction::of(class) {
            Construction::Builtin | Construction::Ordinary => return class.construct(args).map(Called::Returned),
            Construction::Initializer(initializer) => {
                let instance = Instance::new(class)?.into();
                let called = interpreter::enter_function(initializer, Some(instance), args)?;
                if let Called::Entered(frame) = called {
                    frame.constructed.set(instance);
                }
                return Ok(called);
            }
            Construction::Metaclass => {}
        }
    }
    let method = callee.class().special(Special::Call);
    method.ok_or_else(|| type_error!("'{}' object is not callable", callee.type_name()))?.begin_bound(callee, args)
}

/// Puts all the receivers in front at once; one at a time, they would take quadratic room.
#[cold]
fn begin_nested_method(outermost: Gc<Method>, args: Args<'_>) -> PyResult<Called> {
    let (mut callee, mut values) = (outermost.value(), crate::Values::new());
    while let Some(method) = callee.downcast::<Method>() {
        values.push(method.receiver);
        callee = method.function;
    }
    values.reverse();
    values.extend_from_slice(args.values);
    begin_call(callee, None, Args::new(&values, args.names))
}

impl Gc<Type> {
    /// `type.__call__(self, ...)`
    pub fn construct(self, args: Args<'_>) -> PyResult {
        match (args.values, args.names, self.plain_shape_id()) {
            (&[object], None, CoreShape::TYPE) => return Ok(object.class().into()),
            (&[object], None, CoreShape::STR) => return object.str().map(Value::from),
            (&[items], None, CoreShape::LIST) => return items.to_list().map(Value::from),
            (&[items], None, CoreShape::TUPLE) => return items.to_tuple().map(Value::from),
            _ => {}
        }
        let new = self.special(Special::New).filter(|_| self.has_instance_layout() || !self.lacks_constructor());
        let new = new.ok_or_else(|| type_error!("cannot create '{}' instances", self.display_name()))?;
        let object = match new.downcast::<NativeFunction>().filter(|new| new.owner == Some(self)) {
            Some(own) => args.with_receiver(self.into(), |args| own.call_unchecked(args))?,
            None => begin_call(new.bind(None, self)?, Some(self.into()), args)?.finish()?,
        };
        self.initialize(object, args).map(|()| object)
    }

    /// The second half of a call of this class, whose `__new__` has given `object`.
    #[inline]
    pub fn initialize(self, object: Value, args: Args<'_>) -> PyResult<()> {
        let class = object.class();
        if class.is_subclass_of(self)
            && (!class.inherits(Special::Init, &types::OBJECT) || self.inherits(Special::New, &types::OBJECT))
            && let Some(initializer) = class.special(Special::Init)
        {
            interpreter::check_initializer_result(initializer.begin_bound(object, args)?.finish()?)?;
        }
        Ok(())
    }

    fn lacks_constructor(self) -> bool {
        self.inherits(Special::New, &types::OBJECT)
    }
}

impl Gc<Function> {
    #[inline(never)]
    fn call(self, arguments: &[Value]) -> PyResult {
        let compiled = crate::jit::call_compiled(self, arguments);
        compiled.unwrap_or_else(|| interpreter::enter_function(self, None, arguments.into())?.finish())
    }
}

impl Value {
    /// `self(*arguments)`
    #[inline]
    pub fn call(self, arguments: &[Value]) -> PyResult {
        self.call_with(arguments.into())
    }

    #[inline]
    pub fn call_with(self, args: Args<'_>) -> PyResult {
        match self.downcast::<Function>() {
            Some(function) if args.names.is_none() => function.call(args.values),
            _ => self.call_in_general(args),
        }
    }

    #[inline(never)]
    fn call_in_general(self, args: Args<'_>) -> PyResult {
        begin_call(self, None, args)?.finish()
    }

    /// `self(*arguments, **keywords)`
    pub fn call_unpacked(self, arguments: &[Value], keywords: Option<Gc<Dict>>) -> PyResult {
        Args::unpacked(arguments, keywords, |args| self.call_with(args))
    }

    /// `self.name(*arguments)`
    pub fn call_method(self, name: Gc<Str>, arguments: &[Value]) -> PyResult {
        self.get_attr(name)?.call(arguments)
    }

    /// Whether, found on a class, it is called with the instance put first, so that no binding is needed.
    #[inline(always)]
    pub fn is_plain_method(self) -> bool {
        matches!(self.shape_id(), CoreShape::FUNCTION | CoreShape::METHOD_DESCRIPTOR | CoreShape::WRAPPER_DESCRIPTOR)
    }

    /// Starts a call of this attribute of `receiver`'s class, as a method of `receiver`.
    #[inline]
    pub fn begin_bound(self, receiver: Value, args: Args<'_>) -> PyResult<Called> {
        match self.is_plain_method() {
            true => begin_call(self, Some(receiver), args),
            false => begin_call(self.bind(Some(receiver), receiver.class())?, None, args),
        }
    }

    /// Calls this attribute of `receiver`'s class, as a method of `receiver`.
    pub fn call_bound(self, receiver: Value, arguments: &[Value]) -> PyResult {
        match (arguments, self.is_plain_method()) {
            ([], true) => self.call_method_with(&[receiver]),
            (&[argument], true) => self.call_method_with(&[receiver, argument]),
            _ => self.begin_bound(receiver, arguments.into())?.finish(),
        }
    }

    #[inline(always)]
    fn call_method_with(self, arguments: &[Value]) -> PyResult {
        match self.downcast::<NativeFunction>() {
            Some(native) => {
                thread::check_stack(" while calling a Python object")?;
                native.call(arguments.into())
            }
            None => self.call(arguments),
        }
    }

    /// Calls a special method, if the type has it.
    #[inline]
    pub fn call_special(self, special: Special, arguments: &[Value]) -> Option<PyResult> {
        self.class().special(special).map(|method| method.call_bound(self, arguments))
    }

    /// Any attribute of the type, bound to `self`; the instance's own attributes play no part.
    pub fn find_special(self, name: Gc<Str>) -> PyResult<Option<Value>> {
        self.class().lookup(name.interned()).map(|found| found.bind(Some(self), self.class())).transpose()
    }

    /// `callable(self)`
    pub fn is_callable(self) -> bool {
        self.downcast::<Function>().is_some()
            || self.downcast::<NativeFunction>().is_some()
            || self.downcast::<Method>().is_some()
            || self.class().special(Special::Call).is_some()
    }
}
