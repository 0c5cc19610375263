//! Globals and attributes. The plans come from the interpreter's caches' own planner.

use hotloop_compiler::bytecode::{Reg, Site, Src};
use hotloop_native_modules::collections::TupleGetter;
use hotloop_vm::gc::Array;
use hotloop_vm::interpreter::global_bindings;
use hotloop_vm::ops::plan::{self, Load, LoadPlan, StorePlan};
use hotloop_vm::types::CoreShape;
use hotloop_vm::{
    Binding, CompareOp, Complex, Function, Gc, GetSet, Instance, Method, NativeFunction, Shape, Special, Str, Tuple,
    Type, Value, types,
};

use super::layout::{self, Field};
use super::objects::header_of;
use super::state::{Repr, Sym, VirtualKind};
use super::values::{Val, shape_class};
use super::{Recorder, Step};
use crate::ir::{Alias, Op};
use crate::runtime::helpers;

/// Two names never share a slot, whatever the objects are.
fn name_class(name: Gc<Str>) -> Alias {
    Alias::keyed(name.hash() as u64)
}

impl Recorder {
    pub fn check_is_globals(&mut self, namespace: Reg) -> Option<()> {
        let namespace = self.register(namespace);
        (namespace.actual.exact() == Some(self.state.top().environment.globals)).then(|| _ = self.promote(namespace))
    }

    fn binding_field(binding: Gc<Binding>) -> Field {
        layout::BINDING_VALUE.in_class(Alias::keyed(binding.address() as u64))
    }

    /// Guards whether the binding is bound, as it is now. Only Python code that the region calls can change that.
    fn check_binding(&mut self, binding: Gc<Binding>) -> Sym {
        let (object, actual) = (self.constant(binding.into()), binding.value.get());
        let word = self.load_raw(object, layout::BINDING_VALUE);
        let is_unbound = self.compare_with(CompareOp::Eq, word, 0);
        let address = self.boxed(object);
        Sym::Held(
            self.check_for(address, is_unbound, actual == Value::UNBOUND, "a global was defined or deleted"),
            Repr::ANY,
        )
    }

    /// A binding that has hardly changed is a constant, until it does.
    pub fn read_binding(&mut self, binding: Gc<Binding>) -> Sym {
        if binding.watch() {
            self.region.depend_on(binding.into());
            return self.constant(binding.value.get());
        }
        let object = self.check_binding(binding);
        self.load(object, Self::binding_field(binding))
    }

    fn write_binding(&mut self, binding: Gc<Binding>, value: Sym) -> Option<Step> {
        binding.value.get().bound()?;
        binding.make_volatile();
        self.check_binding(binding);
        let object = self.constant(binding.into());
        self.store(object, Self::binding_field(binding), value);
        Some(self.next())
    }

    pub fn load_global(&mut self, name: Gc<Str>) -> Option<Sym> {
        let (own, builtin) = global_bindings(self.state.top().environment, name)?;
        builtin.value.get().bound()?;
        if own != builtin {
            self.read_binding(own);
        }
        Some(self.read_binding(builtin))
    }

    pub fn store_global(&mut self, name: Gc<Str>, src: Src) -> Option<Step> {
        let ((own, _), value) = (global_bindings(self.state.top().environment, name)?, self.read(src));
        self.write_binding(own, value.sym)
    }

    /// The object that holds a slot, and its field.
    fn slot(&mut self, object: Sym, shape: Gc<Shape>, index: usize, name: Gc<Str>) -> (Sym, Field) {
        match index.checked_sub(shape.inline_slots.into()) {
            None => (object, Field::value(Instance::SLOTS_OFFSET, name_class(name)).nth(index)),
            Some(spilled) => {
                // An overflow array is sure to be long enough only for this shape.
                let (array, checked) = (self.load_raw(object, layout::INSTANCE_OVERFLOW), self.boxed(object));
                let array = self.emit(Op::After, &[checked, array]);
                (Sym::Held(array, Repr::ANY), Field::value(Array::ITEMS_OFFSET, name_class(name)).nth(spilled))
            }
        }
    }

    pub fn bound_method(&mut self, function: Value, receiver: Sym) -> Sym {
        let fields = [(layout::METHOD_FUNCTION, self.constant(function)), (layout::METHOD_RECEIVER, receiver)];
        self.new_object(header_of::<Method>(CoreShape::METHOD), size_of::<Method>(), &fields)
    }

    /// The receiver's class must have been guarded.
    fn bind_method(&mut self, function: Value, receiver: Val) -> Option<Sym> {
        if function.downcast::<Function>().is_some() {
            return Some(self.bound_method(function, receiver.sym));
        }
        let method = function.downcast::<NativeFunction>().filter(|_| function.is_plain_method())?;
        let model = method.bind(receiver.actual).ok()?;
        let fields = [
            (layout::NATIVE_DEF, Sym::Fixed(std::ptr::from_ref(model.def) as u64)),
            (layout::NATIVE_OWNER, self.constant(model.owner?.into())),
            (layout::NATIVE_RECEIVER, receiver.sym),
            (layout::NATIVE_MODULE, self.constant(model.module.get())),
        ];
        let header = header_of::<NativeFunction>(model.value().shape_id());
        Some(self.new_object(header, size_of::<NativeFunction>(), &fields))
    }

    /// `for_call` fills the head of a call window at `dst`.
    pub fn get_attribute(&mut self, dst: Reg, for_call: bool, object: Src, name: Gc<Str>) -> Option<Step> {
        let object = self.read(object);
        let (callee, receiver) = match self.attribute(object, name)? {
            Found::Value(value) => (value, self.constant(Value::UNBOUND)),
            Found::Method(function, receiver) if for_call => (self.constant(function), receiver),
            Found::Method(function, sym) => (self.bind_method(function, Val { sym, ..object })?, Sym::Absent),
            Found::Property(getter, args) => return self.enter_method(getter, &args),
        };
        if for_call {
            self.state.set(dst.plus(1), self.current(receiver));
        }
        Some(self.give(dst, callee))
    }

    /// Leaves the look-up to the site's inline cache.
    pub fn get_any_attribute(&mut self, dst: Reg, object: Src, site: Site) -> Step {
        let (object, cache) = (self.read(object), &self.state.top().code.loaded().sites[site.0 as usize]);
        let words = [self.address(std::ptr::from_ref(cache).cast()), self.boxed(object.sym)];
        self.call_for_value(dst, helpers::get_attribute as *const (), &words)
    }

    pub fn attribute(&mut self, object: Val, name: Gc<Str>) -> Option<Found> {
        let LoadPlan { load, may_be_shadowed } = LoadPlan::of(object.actual, name);
        let holder = object.actual.attribute_holder().filter(|_| may_be_shadowed);
        let own = holder.map_or(Some(None), |holder| holder.get_without_python(name))?;
        match load {
            _ if own.is_some() => {}
            Load::Getter(getter) => return self.known_getter(object, getter).map(Found::Value),
            Load::Property(property) => _ = self.inlinable(property.getter.get())?,
            Load::Descriptor(descriptor) => match plan::python_getter(descriptor) {
                Some(getter) => _ = self.inlinable(getter.into())?,
                None => return self.named_tuple_field(object, name).map(Found::Value),
            },
            Load::Binding(binding) => _ = binding.value.get().bound()?,
            Load::General if !may_be_shadowed => return self.named_tuple_field(object, name).map(Found::Value),
            Load::General | Load::Absent => return None,
            _ => {}
        }
        let object = self.specialize_class(object);
        if may_be_shadowed && let Some(found) = self.own_attribute(object, name, own) {
            return Some(Found::Value(found));
        }
        Some(Found::Value(match load {
            Load::Slot(index) => {
                let (holder, field) = self.slot(object.sym, object.actual.shape_id().shape(), index as usize, name);
                self.load(holder, field)
            }
            Load::Constant(value) => self.constant(value),
            Load::Binding(binding) => self.read_binding(binding),
            Load::StaticMethod(method) => self.constant(method.function.get()),
            Load::ClassMethod(method) => {
                let class = self.constant(plan::authority(object.actual).into());
                self.bound_method(method.function.get(), class)
            }
            Load::NativeClassMethod(method) => {
                self.constant(method.bind(plan::authority(object.actual).into()).ok()?.into())
            }
            Load::Method(function) => return Some(Found::Method(function, object.sym)),
            Load::Property(property) => return Some(Found::Property(property.getter.get(), vec![object])),
            Load::Descriptor(descriptor) => {
                let (getter, constant) = (plan::python_getter(descriptor)?, self.constant_val(descriptor));
                let args =
                    vec![self.specialize_class(constant), object, self.constant_val(object.actual.class().into())];
                return Some(Found::Property(getter.into(), args));
            }
            Load::General | Load::Absent | Load::Getter(_) => return None,
        }))
    }

    /// The attributes of built-in types that hot code reads most.
    fn known_getter(&mut self, object: Val, getter: Gc<GetSet>) -> Option<Sym> {
        object.actual.class().is_subclass_of(getter.owner).then_some(())?;
        match (getter.owner.builtin?.name(), getter.name.as_ascii()?) {
            ("object", "__class__") => {
                self.specialize_class(object);
                Some(self.constant(object.actual.class().into()))
            }
            ("type", "__name__") => {
                let class = self.specialize_class(object).sym;
                Some(self.load(class, layout::TYPE_NAME))
            }
            ("complex", part @ ("real" | "imag")) if object.actual.exact::<Complex>().is_some() => {
                let (real, imag) = self.complex_parts(object)?;
                Some(Sym::Held(if part == "real" { real } else { imag? }, Repr::Float))
            }
            _ => None,
        }
    }

    /// Guards the shape of the instance that holds an object's attributes, or that there is none yet.
    fn attribute_holder(&mut self, object: Val) -> Option<(Val, Gc<Instance>)> {
        if let Some(instance) = object.actual.downcast() {
            return Some((object, instance));
        }
        let (word, actual) = (self.boxed(object.sym), helpers::trailer(object.actual));
        let sym = Sym::Held(self.call(&helpers::TRAILER, &[word]), Repr::ANY);
        let holder = self.check_bound(Val { sym, actual });
        let instance = actual.downcast()?;
        Some((self.specialize(holder), instance))
    }

    /// Reads an attribute that the object's own shape says nothing of, or guards that it is absent, as `actual` is.
    fn own_attribute(&mut self, object: Val, name: Gc<Str>, actual: Option<Value>) -> Option<Sym> {
        let (holder, instance) = self.attribute_holder(object)?;
        let shape = instance.shape();
        if !shape.uses_dict {
            let (base, field) = self.slot(holder.sym, shape, shape.slot_of(name.into())?, name);
            return Some(self.load(base, field));
        }
        let words = [self.boxed(holder.sym), self.word_of(name.into())];
        let found = self.check_fallible(&helpers::OWN_ATTRIBUTE, &words, "an attribute look-up needed Python code");
        let found = self.check_bound(Val { sym: Sym::Held(found, Repr::ANY), actual: actual.unwrap_or_default() });
        actual.map(|_| found.sym)
    }

    fn store_in_holder(&mut self, object: Val, name: Gc<Str>, value: Sym) -> Option<()> {
        object.actual.trailer()?;
        let object = self.specialize_class(object);
        if let Some((holder, instance)) = self.attribute_holder(object) {
            return self.store_slot(StorePlan::of_own(instance, name), holder, name, value);
        }
        let shape = Some(Instance::holder_shape()).filter(|empty| empty.can_add(name.into()))?.successor(name.into());
        let holder = self.new_instance_with(shape);
        let (base, field) = self.slot(holder, shape, 0, name);
        self.store(base, field, value);
        let words = [self.boxed(object.sym), self.boxed(holder)];
        self.call(&helpers::SET_TRAILER, &words);
        Some(())
    }

    fn named_tuple_field(&mut self, object: Val, name: Gc<Str>) -> Option<Sym> {
        let class = object.actual.class();
        let index = class
            .lookup(name)?
            .downcast::<TupleGetter>()
            .filter(|_| class.inherits(Special::GetAttribute, &types::OBJECT))?
            .index;
        (usize::try_from(index).ok()? < object.actual.downcast::<Tuple>()?.len()).then_some(())?;
        let (mut tuple, index) = (self.sequence(object)?, self.constant_val(index.into()));
        let index = self.check_index(&mut tuple, index)?;
        Some(self.read_item(&tuple, index))
    }

    pub fn load_super_method(&mut self, window: Reg, for_call: bool, name: Gc<Str>) -> Option<Step> {
        let [callee, start, object] = [0, 1, 2].map(|offset| self.register(window.plus(offset)));
        let class = start.actual.downcast::<Type>().filter(|_| callee.actual == types::SUPER.get().value())?;
        let (method, takes_object) = LoadPlan::of_super(class, object.actual, name)?;
        self.promote(callee);
        self.promote(start);
        let object = self.specialize_class(object);
        if for_call {
            let receiver = if takes_object { object.sym } else { self.constant(Value::UNBOUND) };
            self.state.set(window.plus(1), receiver);
        }
        let method = if takes_object && !for_call { self.bind_method(method, object)? } else { self.constant(method) };
        Some(self.give(window, method))
    }

    pub fn set_attribute(&mut self, object: Src, name: Gc<Str>, value: Src) -> Option<Step> {
        let (object, value) = (self.read(object), self.read(value));
        let (method, arguments) = match StorePlan::of(object.actual, name) {
            StorePlan::Setter(property) => (property.setter.get(), vec![value]),
            StorePlan::Hook(hook) => (hook.into(), vec![self.constant_val(name.into()), value]),
            StorePlan::Binding(binding) => {
                self.specialize_class(object);
                return self.write_binding(binding, value.sym);
            }
            StorePlan::General => return self.set_class_attribute(object, name, value),
            plan => return self.store_slot(plan, object, name, value.sym).map(|()| self.next()),
        };
        self.inlinable(method)?;
        let arguments: Vec<_> = std::iter::once(self.specialize_class(object)).chain(arguments).collect();
        self.enter_method(method, &arguments)
    }

    /// A counter on a class, which the class has moved into a binding.
    fn set_class_attribute(&mut self, object: Val, name: Gc<Str>, value: Val) -> Option<Step> {
        let class = object.actual.downcast::<Type>().filter(|_| object.actual.class() == types::TYPE.get())?;
        let binding = class.own_binding(name).filter(|_| super::numbers::is_real(value))?;
        self.specialize_class(object);
        let value = self.specialize(value);
        self.write_binding(binding, value.sym)
    }

    pub fn store_slot(&mut self, plan: StorePlan, object: Val, name: Gc<Str>, value: Sym) -> Option<()> {
        if let StorePlan::InHolder = plan {
            return self.store_in_holder(object, name, value);
        }
        let shape = object.actual.downcast::<Instance>()?.shape();
        let (index, successor) = match plan {
            StorePlan::Slot(index) => (index as usize, None),
            StorePlan::Append(successor) if successor.keys().len() <= shape.inline_slots.into() => {
                (shape.keys().len(), Some(successor))
            }
            _ => return None,
        };
        let object = self.specialize_class(object).sym;
        let (holder, field) = self.slot(object, shape, index, name);
        self.store(holder, field, value);
        let Some(successor) = successor else { return Some(()) };
        self.region.keep(successor.into());
        if let Sym::Virtual(number) = self.current(object) {
            if let VirtualKind::Object(header) = &mut self.state.virtuals[number as usize].kind {
                *header = *header & !u64::from(u32::MAX) | u64::from(successor.id.0);
            }
        } else {
            // Guards for either shape must see the change.
            for class in [shape.id, successor.id].map(shape_class) {
                self.store(object, layout::SHAPE.in_class(class), Sym::Fixed(successor.id.0.into()));
            }
            let address = self.boxed(object);
            self.known_shapes.retain(|&(_, known)| known != shape.id);
            self.known_shapes.push((address, successor.id));
        }
        Some(())
    }
}

/// What an attribute comes down to.
pub enum Found {
    Value(Sym),
    /// A function that is yet to be bound to the receiver.
    Method(Value, Sym),
    /// A function to call, with these arguments.
    Property(Value, Vec<Val>),
}
