//! Attributes. The plans are those that the interpreter's inline caches keep.

use hotloop_compiler::bytecode::{Reg, Site, Src};
use hotloop_native_modules::collections::TupleGetter;
use hotloop_vm::ops::plan::{self, Load, LoadPlan, StorePlan};
use hotloop_vm::types::CoreShape;
use hotloop_vm::{
    Complex, Function, Gc, GetSet, Instance, Method, NativeFunction, Shape, Special, Str, Tuple, Type, Value, types,
};

use super::sequences::Sequence;
use super::{calls, construction, globals, numbers};
use crate::builder::layout::{self, Field};
use crate::builder::{Builder, Effects, Guards, OrDecline, Ruled, Step, Val, header_of};
use crate::coverage::exercised;
use crate::deopt::{Repr, Sym};
use crate::helpers;
use crate::ir::Known;

const NOT_PLAIN: &str = "the attribute is computed, or missing";
const NOT_A_SLOT: &str = "the attribute has no fixed place in its object";

/// What an attribute comes down to.
pub enum Found {
    Value(Sym),
    /// A function that is yet to be bound to the receiver.
    Method(Value, Sym),
    /// A function to call, with these arguments.
    Property(Value, Vec<Val>),
}

/// The object that holds a slot of an instance whose shape has been guarded, and its field.
fn slot(builder: &mut Builder, object: Sym, shape: Gc<Shape>, index: usize) -> (Sym, Field) {
    if index < shape.inline_slots.into() {
        return (object, layout::inline_slot(shape.class, index));
    }
    exercised!("rule: a spilled slot");
    let [overflow, field] = layout::spilled_slot(shape, index);
    (builder.load(object, overflow), field)
}

fn load_slot(builder: &mut Builder, object: Sym, shape: Gc<Shape>, index: usize) -> Sym {
    let (holder, field) = slot(builder, object, shape, index);
    builder.load(holder, field)
}

fn bound_method(builder: &mut Builder, function: Value, receiver: Sym) -> Sym {
    let words =
        [(layout::METHOD_FUNCTION.offset, builder.constant(function)), (layout::METHOD_RECEIVER.offset, receiver)];
    builder.new_object(header_of::<Method>(CoreShape::METHOD), size_of::<Method>(), &words)
}

/// The receiver's class must have been guarded.
fn bind_method(guards: &mut Guards<'_>, function: Value, receiver: Val) -> Ruled<Sym> {
    if function.downcast::<Function>().is_some() {
        exercised!("rule: a bound method");
        return Ok(bound_method(guards, function, receiver.sym));
    }
    let method = function.downcast::<NativeFunction>().filter(|_| function.is_plain_method());
    let model = method.and_then(|method| method.bind(receiver.actual).ok()).or_decline(guards, NOT_PLAIN)?;
    exercised!("rule: a bound native method");
    bound_native(guards, model, receiver.sym)
}

/// A new object like `model`, which is bound to the same receiver.
fn bound_native(guards: &mut Guards<'_>, model: Gc<NativeFunction>, receiver: Sym) -> Ruled<Sym> {
    let owner = model.owner.or_decline(guards, NOT_PLAIN)?;
    let words = [
        (layout::NATIVE_DEF.offset, Sym::Fixed(std::ptr::from_ref(model.def) as u64)),
        (layout::NATIVE_OWNER.offset, guards.constant(owner)),
        (layout::NATIVE_RECEIVER.offset, receiver),
        (layout::NATIVE_MODULE.offset, guards.constant(model.module.get())),
    ];
    Ok(guards.new_object(header_of::<NativeFunction>(model.value().shape_id()), size_of::<NativeFunction>(), &words))
}

/// `for_call` fills the head of a call window at `dst`.
pub fn get_attribute(mut guards: Guards<'_>, dst: Reg, for_call: bool, object: Val, name: Gc<Str>) -> Ruled {
    let (callee, receiver) = match find(&mut guards, object, name)? {
        Found::Value(value) => (value, guards.constant(Value::UNBOUND)),
        Found::Method(function, receiver) if for_call => (guards.constant(function), receiver),
        Found::Method(function, sym) => (bind_method(&mut guards, function, Val { sym, ..object })?, Sym::Absent),
        Found::Property(getter, args) => return calls::enter_method(guards, getter, &args),
    };
    let mut effects = guards.commit();
    if for_call {
        effects.set(dst.plus(1), receiver);
    }
    Ok(effects.give(dst, callee))
}

/// Leaves the look-up to the site's inline cache.
pub fn get_any_attribute(mut guards: Guards<'_>, dst: Reg, object: Src, site: Site) -> Step {
    exercised!("rule: an attribute through its cache");
    let (object, code) = (guards.read(object), guards.code());
    let words = [guards.address(&code.loaded().sites[site.0 as usize]), guards.boxed(object.sym)];
    guards.commit().call_for_value(dst, helpers::get_attribute as *const (), &words)
}

/// An attribute that has only to be read.
pub fn plain_attribute(guards: &mut Guards<'_>, object: Val, name: Gc<Str>) -> Ruled<Sym> {
    match find(guards, object, name)? {
        Found::Value(value) => Ok(value),
        Found::Method(..) | Found::Property(..) => guards.decline(NOT_PLAIN),
    }
}

pub fn find(guards: &mut Guards<'_>, object: Val, name: Gc<Str>) -> Ruled<Found> {
    let LoadPlan { load, may_be_shadowed } = LoadPlan::of(object.actual, name);
    let own = match object.actual.attribute_holder().filter(|_| may_be_shadowed) {
        Some(holder) => holder.get_without_python(name).or_decline(guards, super::NEEDS_PYTHON)?,
        None => None,
    };
    match load {
        _ if own.is_some() => {}
        Load::Getter(getter) => return known_getter(guards, object, getter).map(Found::Value),
        Load::Property(property) => _ = calls::inlinable(guards, property.getter.get())?,
        Load::Descriptor(descriptor) => match plan::python_getter(descriptor) {
            Some(getter) => _ = calls::inlinable(guards, getter.into())?,
            None => return named_tuple_field(guards, object, name).map(Found::Value),
        },
        Load::Binding(binding) => guards.require(binding.value.get() != Value::UNBOUND, NOT_PLAIN)?,
        Load::General if !may_be_shadowed => return named_tuple_field(guards, object, name).map(Found::Value),
        Load::General | Load::Absent => return guards.decline(NOT_PLAIN),
        _ => {}
    }
    let object = guards.specialize_class(object);
    if may_be_shadowed && let Some(found) = own_attribute(guards, object, name, own) {
        return Ok(Found::Value(found));
    }
    follow_plan(guards, object, load)
}

fn follow_plan(guards: &mut Guards<'_>, object: Val, load: Load) -> Ruled<Found> {
    Ok(Found::Value(match load {
        Load::Slot(index) => {
            exercised!("rule: a slot");
            load_slot(guards, object.sym, object.actual.shape_id().shape(), index as usize)
        }
        Load::Constant(value) => guards.constant(value),
        Load::Binding(binding) => globals::read_binding(guards, binding),
        Load::StaticMethod(method) => guards.constant(method.function.get()),
        Load::ClassMethod(method) => {
            exercised!("rule: a class method");
            let class = guards.constant(plan::authority(object.actual));
            bound_method(guards, method.function.get(), class)
        }
        Load::NativeClassMethod(method) => {
            let bound = method.bind(plan::authority(object.actual).into()).ok().or_decline(guards, NOT_PLAIN)?;
            exercised!("rule: a native class method");
            let class = guards.constant(bound.receiver);
            bound_native(guards, bound, class)?
        }
        Load::Method(function) => return Ok(Found::Method(function, object.sym)),
        Load::Property(property) => {
            exercised!("rule: a property");
            return Ok(Found::Property(property.getter.get(), vec![object]));
        }
        Load::Descriptor(descriptor) => {
            let getter = plan::python_getter(descriptor).or_decline(guards, NOT_PLAIN)?;
            exercised!("rule: a descriptor");
            let descriptor = guards.constant_val(descriptor);
            let args = vec![guards.specialize_class(descriptor), object, guards.constant_val(object.actual.class())];
            return Ok(Found::Property(getter.into(), args));
        }
        Load::General | Load::Absent | Load::Getter(_) => return guards.decline(NOT_PLAIN),
    }))
}

/// The attributes of built-in types that hot code reads most.
fn known_getter(guards: &mut Guards<'_>, object: Val, getter: Gc<GetSet>) -> Ruled<Sym> {
    let owner = getter.owner.builtin.filter(|_| object.actual.class().is_subclass_of(getter.owner));
    match owner.map(|owner| owner.name()).zip(getter.name.as_ascii()) {
        Some(("object", "__class__")) => {
            exercised!("rule: __class__");
            guards.specialize_class(object);
            Ok(guards.constant(object.actual.class()))
        }
        Some(("type", "__name__")) => {
            exercised!("rule: __name__");
            let class = guards.specialize_class(object).sym;
            Ok(guards.load(class, layout::TYPE_NAME))
        }
        Some(("complex", part @ ("real" | "imag"))) if object.actual.exact::<Complex>().is_some() => {
            exercised!("rule: a part of a complex number");
            let [real, imag] = numbers::complex_parts(guards, object);
            Ok(Sym::Held(if part == "real" { real } else { imag }, Repr::Float))
        }
        _ => guards.decline(NOT_PLAIN),
    }
}

/// Guards the shape of the instance that holds an object's attributes, or that there is none yet.
fn attribute_holder(guards: &mut Guards<'_>, object: Val) -> Option<(Val, Gc<Instance>)> {
    if let Some(instance) = object.actual.downcast() {
        return Some((object, instance));
    }
    exercised!("rule: the attributes of an object with a native base");
    let (word, actual) = (guards.boxed(object.sym), helpers::trailer(object.actual));
    let sym = Sym::Held(guards.call(&helpers::TRAILER, &[word]), Repr::ANY);
    let holder = guards.check_bound(Val { sym, actual });
    let instance = actual.downcast()?;
    Some((guards.specialize(holder), instance))
}

/// Reads an attribute that the object's own shape says nothing of, or guards that it is absent, as `actual` is.
fn own_attribute(guards: &mut Guards<'_>, object: Val, name: Gc<Str>, actual: Option<Value>) -> Option<Sym> {
    let (holder, instance) = attribute_holder(guards, object)?;
    let shape = instance.shape();
    if !shape.uses_dict {
        return Some(load_slot(guards, holder.sym, shape, shape.slot_of(name.into())?));
    }
    exercised!("rule: an attribute in a dict");
    let words = [guards.boxed(holder.sym), guards.word_of(name)];
    let found = guards.ask(&helpers::OWN_ATTRIBUTE, &words, Known::SLOT, super::NEEDS_PYTHON);
    let found = guards.check_bound(Val { sym: Sym::Held(found, Repr::ANY), actual: actual.unwrap_or_default() });
    actual.map(|_| found.sym)
}

fn named_tuple_field(guards: &mut Guards<'_>, object: Val, name: Gc<Str>) -> Ruled<Sym> {
    let class = object.actual.class();
    let getter = class.lookup(name).and_then(Value::downcast::<TupleGetter>);
    let index = getter.filter(|_| class.inherits(Special::GetAttribute, &types::OBJECT)).map(|getter| getter.index);
    let len = object.actual.downcast::<Tuple>().map_or(0, |tuple| tuple.len());
    let index = index.filter(|&index| usize::try_from(index).is_ok_and(|index| index < len));
    let index = index.or_decline(guards, NOT_PLAIN)?;
    exercised!("rule: a field of a named tuple");
    let (mut tuple, index) = (Sequence::of(guards, object)?, guards.constant_val(index));
    let index = tuple.check_index(guards, index)?;
    Ok(tuple.read(guards, index))
}

pub fn load_super_method(mut guards: Guards<'_>, window: Reg, for_call: bool, name: Gc<Str>) -> Ruled {
    let [callee, start, object] = [0, 1, 2].map(|offset| guards.register(window.plus(offset)));
    let class = start.actual.downcast::<Type>().filter(|_| callee.actual == types::SUPER.get().value());
    let plan = class.and_then(|class| LoadPlan::of_super(class, object.actual, name));
    let (method, takes_object) = plan.or_decline(&guards, NOT_PLAIN)?;
    exercised!("rule: super()");
    guards.promote(callee);
    guards.promote(start);
    let object = guards.specialize_class(object);
    let method =
        if takes_object && !for_call { bind_method(&mut guards, method, object)? } else { guards.constant(method) };
    let receiver = if takes_object { object.sym } else { guards.constant(Value::UNBOUND) };
    let mut effects = guards.commit();
    if for_call {
        effects.set(window.plus(1), receiver);
    }
    Ok(effects.give(window, method))
}

pub fn set_attribute(mut guards: Guards<'_>, object: Val, name: Gc<Str>, value: Val) -> Ruled {
    let (method, arguments) = match StorePlan::of(object.actual, name) {
        StorePlan::Setter(property) => {
            exercised!("rule: a property's setter");
            (property.setter.get(), vec![value])
        }
        StorePlan::Hook(hook) => {
            exercised!("rule: __setattr__");
            (hook.into(), vec![guards.constant_val(name), value])
        }
        StorePlan::Binding(binding) => {
            guards.specialize_class(object);
            return globals::write_binding(guards, binding, value.sym);
        }
        StorePlan::General => return set_class_attribute(guards, object, name, value),
        plan => return Ok(store_slot(guards, plan, object, name, value.sym)?.next()),
    };
    calls::inlinable(&guards, method)?;
    let arguments = [vec![guards.specialize_class(object)], arguments].concat();
    calls::enter_method(guards, method, &arguments)
}

/// A counter on a class, which the class has moved into a binding.
fn set_class_attribute(mut guards: Guards<'_>, object: Val, name: Gc<Str>, value: Val) -> Ruled {
    let class =
        object.actual.downcast::<Type>().filter(|_| object.actual.class() == types::TYPE.get() && value.is_real());
    let binding = class.and_then(|class| class.own_binding(name)).or_decline(&guards, NOT_A_SLOT)?;
    exercised!("rule: a counter on a class");
    guards.specialize_class(object);
    let value = guards.specialize(value);
    globals::write_binding(guards, binding, value.sym)
}

pub fn store_slot<'a>(
    mut guards: Guards<'a>,
    plan: StorePlan,
    object: Val,
    name: Gc<Str>,
    value: Sym,
) -> Ruled<Effects<'a>> {
    if let StorePlan::InHolder = plan {
        return store_in_holder(guards, object, name, value);
    }
    let shape = object.actual.downcast::<Instance>().or_decline(&guards, NOT_A_SLOT)?.shape();
    let (index, successor) = match plan {
        StorePlan::Slot(index) => (index as usize, None),
        StorePlan::Append(successor) if successor.keys().len() <= shape.inline_slots.into() => {
            (shape.keys().len(), Some(successor))
        }
        _ => return guards.decline(NOT_A_SLOT),
    };
    exercised!("rule: a store to a slot");
    let object = guards.specialize_class(object).sym;
    let (holder, field) = slot(&mut guards, object, shape, index);
    let mut effects = guards.commit();
    effects.store(holder, field, value);
    if let Some(successor) = successor {
        exercised!("rule: a new slot");
        effects.set_shape(object, successor);
    }
    Ok(effects)
}

fn store_in_holder<'a>(mut guards: Guards<'a>, object: Val, name: Gc<Str>, value: Sym) -> Ruled<Effects<'a>> {
    object.actual.trailer().or_decline(&guards, NOT_A_SLOT)?;
    let object = guards.specialize_class(object);
    if let Some((holder, instance)) = attribute_holder(&mut guards, object) {
        return store_slot(guards, StorePlan::of_own(instance, name), holder, name, value);
    }
    let empty = Instance::holder_shape();
    guards.require(empty.can_add(name.into()), NOT_A_SLOT)?;
    exercised!("rule: the first attribute of an object with a native base");
    let shape = empty.successor(name.into());
    let holder = construction::new_instance_with(&mut guards, shape);
    let mut effects = guards.commit();
    effects.store(holder, layout::inline_slot(shape.class, 0), value);
    let words = [effects.boxed(object.sym), effects.boxed(holder)];
    effects.perform(&helpers::SET_TRAILER, &words);
    Ok(effects)
}
