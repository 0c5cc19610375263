//! The plan for a call of a class.

use hotloop_compiler::bytecode::flags;

use crate::{Function, Gc, NativeFunction, Special, StaticMethod, Type, TypeFlags, Value, types};

#[derive(Clone, Copy)]
pub enum Construction {
    /// A built-in class that nothing can change.
    Builtin,
    /// Make an [`Instance`](crate::Instance), and run this `__init__` on it.
    Initializer(Gc<Function>),
    /// `type.__call__` does it, as [`construct`](Gc::construct) says. [`Construction::steps`] may know more.
    Ordinary,
    /// The metaclass has a `__call__` of its own.
    Metaclass,
}

/// The `__init__` of a class whose call does nothing but make an instance and run that function.
#[inline]
pub fn plain_initializer(class: Gc<Type>) -> Option<Gc<Function>> {
    let initializer = class.special(Special::Init)?.downcast::<Function>()?;
    let is_plain = class.has_instance_layout()
        && !class.has(TypeFlags::ABSTRACT)
        && class.inherits(Special::New, &types::OBJECT)
        && class.value().class().inherits(Special::Call, &types::TYPE)
        && !initializer.code().has_flag(flags::RESUMABLE);
    is_plain.then_some(initializer)
}

impl Construction {
    #[inline]
    pub fn of(class: Gc<Type>) -> Construction {
        if class.builtin.is_some() && class.has(TypeFlags::IMMUTABLE) {
            return Construction::Builtin;
        }
        match plain_initializer(class) {
            Some(initializer) => Construction::Initializer(initializer),
            None if class.value().class().inherits(Special::Call, &types::TYPE) => Construction::Ordinary,
            None => Construction::Metaclass,
        }
    }

    /// Whether an ordinary call with no arguments does nothing but make an empty object of `base`'s layout.
    pub fn is_bare(class: Gc<Type>, base: &'static crate::BuiltinType) -> bool {
        std::ptr::eq(class.native_base(), base)
            && !class.has(TypeFlags::ABSTRACT)
            && [Special::New, Special::Init].iter().all(|&special| class.inherits(special, base))
    }

    /// For an ordinary call of a class that has a `__new__` other than `object`'s: the function that makes the object,
    /// and the one that initialises it, if any. One of them is written in Python.
    pub fn steps(class: Gc<Type>) -> Option<(Value, Option<Gc<Function>>)> {
        let initializer = match class.inherits(Special::Init, &types::OBJECT) {
            true => None,
            false => Some(class.special(Special::Init)?.downcast()?),
        };
        let new = class.special(Special::New).filter(|_| !class.inherits(Special::New, &types::OBJECT))?;
        match new.exact::<StaticMethod>() {
            Some(method) => Some((method.function.get().downcast::<Function>()?.into(), initializer)),
            // `type.__new__` looks at the frame of its caller.
            None if class.is_subclass_of(types::TYPE.get()) => None,
            None => Some((new.downcast::<NativeFunction>()?.into(), Some(initializer?))),
        }
    }
}
