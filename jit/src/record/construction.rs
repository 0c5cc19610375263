//! Calls of classes.

use hotloop_vm::gc::CoreLayout;
use hotloop_vm::ops::plain_initializer;
use hotloop_vm::{Function, Gc, Instance, NativeFunction, Shape, Special, StaticMethod, Type, TypeFlags, Value, types};

use super::calls::Call;
use super::objects::header;
use super::state::Sym;
use super::values::Val;
use super::{Recorder, Step};
use crate::runtime::{helpers, stand_ins};

impl Recorder {
    pub fn call_class(&mut self, callee: Val, class: Gc<Type>, call: Call<'_>) -> Option<Step> {
        if class.builtin.is_some() && !class.has_instance_layout() {
            self.promote(callee);
            return self.construct_builtin(class, call).or_else(|| {
                let is_plain = class.has(TypeFlags::IMMUTABLE) && callee.actual.class() == types::TYPE.get();
                let class = is_plain.then(|| self.word_of(class.into()))?;
                Some(self.call_with_array(helpers::construct as *const (), class, call))
            });
        }
        self.construct_plainly(callee, class, call).or_else(|| self.enter_new(callee, class, call))
    }

    /// The call of a class whose `__new__` only allocates.
    fn construct_plainly(&mut self, callee: Val, class: Gc<Type>, call: Call<'_>) -> Option<Step> {
        let inherits = |base| [Special::New, Special::Init].iter().all(|&special| class.inherits(special, base));
        let is_bare = |base| {
            call.args.is_empty() && inherits(base) && callee.actual.class().inherits(Special::Call, &types::TYPE)
        };
        let is_list = std::ptr::eq(class.native_base(), &types::LIST) && is_bare(&types::LIST);
        let is_bare =
            is_list || (class.has_instance_layout() && !class.has(TypeFlags::ABSTRACT) && is_bare(&types::OBJECT));
        let initializer = plain_initializer(class).and_then(|initializer| self.inlinable(initializer.into()));
        ((is_bare || initializer.is_some()) && !class.has_finalizer()).then_some(())?;
        self.promote(callee);
        self.rely_on(class);
        self.rely_on(callee.actual.class());
        if is_list {
            let list = self.new_empty_list(class);
            return Some(self.give(call.dst, list));
        }
        let instance = self.new_instance(class);
        let Some(initializer) = initializer else { return Some(self.give(call.dst, instance)) };
        // Binding looks only at symbols, so the instance needs no actual value yet.
        let args: Vec<_> =
            std::iter::once(Val { sym: instance, actual: Value::NONE }).chain(call.args.iter().copied()).collect();
        let initializer = self.constant_val(initializer.into());
        let (function, parameters) = self.bind(initializer, &args, call.names)?;
        Some(self.push_frame(function, parameters, instance))
    }

    /// An instance with no attributes, of a class that the caller has relied on.
    pub fn new_instance(&mut self, class: Gc<Type>) -> Sym {
        self.new_instance_with(class.instance_shape())
    }

    /// An instance whose slots are yet to be filled.
    pub fn new_instance_with(&mut self, shape: Gc<Shape>) -> Sym {
        self.region.keep(shape.into());
        let size = size_of::<Instance>() + 8 * usize::from(shape.inline_slots);
        self.new_object(header(shape.id, CoreLayout::INSTANCE, shape.inline_slots, false), size, &[])
    }

    /// The call of a class that has its own `__new__` or a native base, and some Python code in `__new__` or `__init__`.
    pub fn enter_new(&mut self, callee: Val, class: Gc<Type>, call: Call<'_>) -> Option<Step> {
        let is_python = |method: Value| method.downcast::<Function>().is_some();
        let (new, init) = (class.special(Special::New)?, class.special(Special::Init)?);
        let new = match new.exact::<StaticMethod>() {
            Some(method) => Some(method.function.get()).filter(|&new| is_python(new))?,
            None => Some(new).filter(|new| new.downcast::<NativeFunction>().is_some() && is_python(init))?,
        };
        let metaclass = callee.actual.class();
        let is_plain = [Special::Call, Special::GetAttribute].iter().all(|&it| metaclass.inherits(it, &types::TYPE));
        (is_plain && call.names.is_none() && !class.inherits(Special::New, &types::OBJECT)).then_some(())?;
        // `type.__new__` looks at the frame of its caller.
        (is_python(new) || !class.is_subclass_of(types::TYPE.get())).then_some(())?;
        let (stand_in, methods) = match class.inherits(Special::Init, &types::OBJECT) {
            true => ("construct_by_method", &[new][..]),
            false if is_python(init) => ("construct_by_methods", &[new, init][..]),
            false => return None,
        };
        self.rely_on(class);
        self.rely_on(metaclass);
        let methods: Vec<_> = methods.iter().map(|&method| self.constant_val(method)).collect();
        let args = [&methods[..], &[self.promote(callee)], call.args].concat();
        self.substitute(stand_ins::shared(stand_in)?, &args)
    }
}
