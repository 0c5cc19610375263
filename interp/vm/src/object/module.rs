//! Modules.

use crate::native::NativeDef;
use crate::{Dict, Gc, NativeFunction, Object, Shape, ShapeId, Str, Type, Value, types};

#[derive(Object)]
#[class(types::MODULE)]
pub struct Module {
    pub dict: Gc<Dict>,
}

impl Module {
    /// A module with the usual dunder names set.
    pub fn new(name: &str) -> Gc<Module> {
        let module = Module::with_dict(types::MODULE.get(), Dict::new());
        module.add("__name__", Str::intern(name));
        ["__doc__", "__package__", "__loader__", "__spec__"].iter().for_each(|name| module.add(name, Value::NONE));
        module
    }

    /// Every module has a shape to itself, so that a cache keyed by shape can hold one of its bindings.
    pub fn with_dict(class: Gc<Type>, dict: Gc<Dict>) -> Gc<Module> {
        let module = Gc::new_as(class, Module { dict });
        // SAFETY: the shape has no slots, and is of the same class.
        unsafe { module.header().shape.set(Shape::empty(ShapeId::fresh(), class, 0, false).id.0) };
        module
    }

    pub fn add(&self, name: &str, value: impl Into<Value>) {
        self.dict.set_str(name, value);
    }
}

impl Gc<Module> {
    pub fn add_functions(self, natives: &'static [NativeDef]) {
        natives.iter().for_each(|def| self.add(def.name, NativeFunction::new(def, self.into())));
    }

    /// Adds a type under its own name.
    pub fn add_type(self, class: &'static crate::BuiltinType) {
        self.dict.set_str(&class.get().name().to_lossy(), class);
    }
}
