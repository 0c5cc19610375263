//! Functions and methods written in Rust, as objects.

use crate::native::{Args, CallableKind, NativeBody, NativeDef};
use crate::types::CoreShape;
use crate::{Field, Gc, PyResult, Raised, ShapeId, StaticMethod, Trace, Type, Value, exceptions, type_error};

/// One layout serves the five native callable types; the shape says which an object is.
#[derive(Trace)]
#[repr(C)]
pub struct NativeFunction {
    #[untraced]
    pub def: &'static NativeDef,
    /// The type that defines it, if it is a method.
    pub owner: Option<Gc<Type>>,
    /// What it was bound to, which becomes the first argument; otherwise unbound.
    pub receiver: Value,
    /// The module that defines it, or `None`.
    pub module: Field,
}

impl NativeFunction {
    #[inline]
    fn allocate(self, shape: ShapeId) -> Gc<NativeFunction> {
        // SAFETY: there is no tail, and each caller passes the shape of a type with this layout.
        unsafe { Gc::allocate(shape, false, self, 0) }
    }

    /// A function of `module`, which may be `None`.
    pub fn new(def: &'static NativeDef, module: Value) -> Gc<NativeFunction> {
        let function = NativeFunction { def, owner: None, receiver: Value::UNBOUND, module: Field::new(module) };
        function.allocate(CoreShape::BUILTIN_FUNCTION)
    }

    /// What the dict of `class` holds for `def`.
    pub fn in_class(def: &'static NativeDef, class: Gc<Type>) -> Value {
        let function = NativeFunction { def, owner: Some(class), receiver: Value::UNBOUND, module: Value::NONE.into() };
        match function.kind() {
            CallableKind::Method if is_slot_name(def.name) => function.allocate(CoreShape::WRAPPER_DESCRIPTOR).into(),
            CallableKind::Method => function.allocate(CoreShape::METHOD_DESCRIPTOR).into(),
            CallableKind::ClassMethod => function.allocate(CoreShape::CLASSMETHOD_DESCRIPTOR).into(),
            CallableKind::StaticMethod => {
                StaticMethod::new(function.allocate(CoreShape::BUILTIN_FUNCTION).into()).into()
            }
            CallableKind::Function | CallableKind::Constructor => function.allocate(CoreShape::BUILTIN_FUNCTION).into(),
        }
    }

    #[inline]
    pub fn kind(&self) -> CallableKind {
        match &self.def.body {
            NativeBody::Callable(callable) => callable.kind,
            _ => CallableKind::Method,
        }
    }

    #[inline(always)]
    pub fn call(&self, args: Args<'_>) -> PyResult {
        match self.receiver.bound() {
            Some(receiver) => self.call_bound(receiver, args),
            None => {
                if let Some(owner) = self.owner {
                    self.check_receiver(owner, args.positional().first().copied())?;
                }
                self.call_unchecked(args)
            }
        }
    }

    #[inline(never)]
    fn call_bound(&self, receiver: Value, args: Args<'_>) -> PyResult {
        args.with_receiver(receiver, |args| self.call_unchecked(args))
    }

    /// For a caller that knows that the first argument suits. If it does not, the message is less exact.
    #[inline(always)]
    pub fn call_unchecked(&self, args: Args<'_>) -> PyResult {
        match &self.def.body {
            NativeBody::Callable(callable) => (callable.call)(args.values, args.names),
            _ => self.call_next(args),
        }
    }

    #[inline(never)]
    fn call_next(&self, args: Args<'_>) -> PyResult {
        match (&self.def.body, args.values) {
            (NativeBody::Next(next), &[this]) => next(this)?.ok_or_else(|| exceptions::STOP_ITERATION.raise_with(&[])),
            _ => Err(type_error!("expected 0 arguments, got {}", args.values.len().saturating_sub(1))),
        }
    }

    #[inline(always)]
    pub fn check_receiver(&self, owner: Gc<Type>, first: Option<Value>) -> PyResult<()> {
        let is_own = first.is_some_and(|first| first.shape_id() == owner.plain_shape_id());
        if is_own && self.kind() == CallableKind::Method { Ok(()) } else { self.check_other_receiver(owner, first) }
    }

    #[inline(never)]
    fn check_other_receiver(&self, owner: Gc<Type>, first: Option<Value>) -> PyResult<()> {
        let suits = match self.kind() {
            CallableKind::Function | CallableKind::StaticMethod => true,
            CallableKind::Method => first.is_some_and(|first| first.class().is_subclass_of(owner)),
            CallableKind::ClassMethod => {
                first.and_then(Value::downcast::<Type>).is_some_and(|c| c.is_subclass_of(owner))
            }
            CallableKind::Constructor => {
                first.and_then(Value::downcast).is_some_and(|class| can_construct(owner, class))
            }
        };
        if suits { Ok(()) } else { Err(self.wrong_receiver(owner, first)) }
    }

    #[cold]
    fn wrong_receiver(&self, owner: Gc<Type>, first: Option<Value>) -> Raised {
        let (name, class, is_slot) = (self.def.name, owner.display_name(), is_slot_name(self.def.name));
        let Some(first) = first else {
            return match self.kind() {
                CallableKind::Constructor => type_error!("{class}.__new__(): not enough arguments"),
                CallableKind::Method if !is_slot => {
                    type_error!("unbound method {}.{name}() needs an argument", owner.name())
                }
                _ => type_error!("descriptor '{name}' of '{class}' object needs an argument"),
            };
        };
        let given = first.type_name();
        match (self.kind(), first.downcast::<Type>().map(|other| (other, other.display_name()))) {
            (CallableKind::Constructor, None) => type_error!("{class}.__new__(X): X is not a type object ({given})"),
            (CallableKind::Constructor, Some((other, name))) if other.is_subclass_of(owner) => {
                type_error!("{class}.__new__({name}) is not safe, use {}.__new__()", other.native_base().name())
            }
            (CallableKind::Constructor, Some((_, other))) => {
                type_error!("{class}.__new__({other}): {other} is not a subtype of {class}")
            }
            (CallableKind::ClassMethod, Some((_, other))) => {
                type_error!("descriptor '{name}' requires a subtype of '{class}' but received '{other}'")
            }
            (CallableKind::ClassMethod, None) => {
                type_error!("descriptor '{name}' for type '{class}' needs a type, not a '{given}' as arg 2")
            }
            _ if is_slot => type_error!("descriptor '{name}' requires a '{class}' object but received a '{given}'"),
            _ => type_error!("descriptor '{name}' for '{class}' objects doesn't apply to a '{given}' object"),
        }
    }
}

/// Whether the `__new__` of `owner` makes objects with the layout that `class` needs.
#[inline]
fn can_construct(owner: Gc<Type>, class: Gc<Type>) -> bool {
    let new = |class: Gc<Type>| class.special(crate::Special::New);
    class == owner || (class.is_subclass_of(owner) && new(class.native_base().get()) == new(owner))
}

/// Whether CPython would have a method of this name in a type slot.
pub(crate) fn is_slot_name(name: &str) -> bool {
    const NOT_SLOTS: [&str; 22] = [
        "reduce",
        "reduce_ex",
        "format",
        "sizeof",
        "dir",
        "getstate",
        "setstate",
        "getnewargs",
        "enter",
        "exit",
        "reversed",
        "length_hint",
        "round",
        "trunc",
        "floor",
        "ceil",
        "copy",
        "deepcopy",
        "subclasses",
        "set_name",
        "instancecheck",
        "subclasscheck",
    ];
    name.strip_prefix("__").and_then(|name| name.strip_suffix("__")).is_some_and(|name| !NOT_SLOTS.contains(&name))
}

impl Gc<NativeFunction> {
    /// Binds a method to an instance, or a class method to a class.
    pub fn bind(self, receiver: Value) -> PyResult<Gc<NativeFunction>> {
        if let Some(owner) = self.owner {
            self.check_receiver(owner, Some(receiver))?;
        }
        let is_wrapper = self.value().shape_id() == CoreShape::WRAPPER_DESCRIPTOR;
        let bound = NativeFunction { def: self.def, owner: self.owner, receiver, module: self.module.get().into() };
        Ok(bound.allocate(if is_wrapper { CoreShape::METHOD_WRAPPER } else { CoreShape::BUILTIN_FUNCTION }))
    }
}
