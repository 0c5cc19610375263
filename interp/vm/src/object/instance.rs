//! Instances of classes, and the attributes of all other objects.
//!
//! ```text
//! | header: shape, slot count | overflow | slot 0 | slot 1 | ... |
//! ```
//!
//! An object with another layout (a list subclass, an exception, a function) that can have attributes ends
//! in a *trailer* word. On first use it gets a hidden `Instance`, which holds the attributes in the usual way.

use crate::gc::{Array, Trace, Tracer, tail_of};
use crate::{Dict, Field, Gc, PyResult, Shape, ShapeId, Str, Type, TypeFlags, Value, Values, type_error, types};

#[repr(C)]
pub struct Instance {
    pub overflow: Field<Option<Gc<Array>>>,
}

// SAFETY: every slot is a `Field`, and is traced.
unsafe impl Trace for Instance {
    #[inline]
    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.overflow.trace(tracer);
        self.inline_slots().trace(tracer);
    }
}

impl Instance {
    pub const SLOTS_OFFSET: usize = Gc::<Instance>::PAYLOAD_OFFSET + size_of::<Instance>();

    /// What `object.__new__` makes.
    pub fn new(class: Gc<Type>) -> PyResult<Gc<Instance>> {
        if !class.has_instance_layout() {
            let (name, base) = (class.display_name(), class.native_base().name());
            return Err(type_error!("object.__new__({name}) is not safe, use {base}.__new__()"));
        }
        let instance = Instance::with_shape(class.instance_shape());
        if class.has_finalizer() {
            crate::gc::finalize_when_dead(instance.into());
        }
        Ok(instance)
    }

    /// The shape with which the hidden instance in a trailer starts.
    pub fn holder_shape() -> Gc<Shape> {
        types::INTERNAL.get().shape_with(6, false)
    }

    /// An instance with the given empty shape, whose finaliser is not yet registered.
    #[inline]
    pub(crate) fn with_shape(shape: Gc<Shape>) -> Gc<Instance> {
        let count = usize::from(shape.inline_slots);
        // SAFETY: the slots are cleared here.
        let instance = unsafe {
            let instance = Gc::with_tail(Instance { overflow: Field::new(None) }, count * size_of::<Value>());
            (0..count).for_each(|slot| tail_of::<Instance, Value>(&instance).add(slot).write_volatile(Value::UNBOUND));
            instance
        };
        // SAFETY: the instance was made with that many slots.
        unsafe {
            instance.header().shape.set(shape.id.0);
            instance.header().extra.set(shape.inline_slots);
        }
        instance
    }

    #[inline(always)]
    pub(crate) fn inline_slots(&self) -> &[Field] {
        // SAFETY: a payload follows its header, which holds the number of slots that follow the payload.
        unsafe {
            let header = &*((std::ptr::from_ref(self) as usize - 8) as *const crate::gc::Header);
            std::slice::from_raw_parts(tail_of(self), usize::from(header.extra.get()))
        }
    }
}

impl Value {
    /// The instance that holds this object's own attributes, if it has any yet.
    #[inline]
    pub fn attribute_holder(self) -> Option<Gc<Instance>> {
        self.downcast().or_else(|| self.trailer()?.get().downcast())
    }

    /// Like [`attribute_holder`](Self::attribute_holder), but makes one if the object has a place for it.
    pub fn ensure_attribute_holder(self) -> Option<Gc<Instance>> {
        self.attribute_holder().or_else(|| {
            let (trailer, holder) = (self.trailer()?, Instance::with_shape(Instance::holder_shape()));
            trailer.set(holder.into());
            Some(holder)
        })
    }

    /// `self.__dict__`, if the type gives its instances one.
    pub fn own_dict(self) -> Option<Gc<Dict>> {
        match self.downcast::<crate::Module>() {
            Some(module) => Some(module.dict),
            None if self.class().has(TypeFlags::DICT) => self.ensure_attribute_holder().map(|holder| holder.dict()),
            None => None,
        }
    }
}

impl Gc<Instance> {
    #[inline(always)]
    pub fn shape(self) -> Gc<Shape> {
        ShapeId(self.header().shape.get()).shape()
    }

    #[inline(always)]
    pub(crate) fn inline_slot<'a>(self, index: u32) -> Option<&'a Field> {
        // SAFETY: the reference stays on the stack, as the object's own pointer would.
        unsafe { self.payload() }.inline_slots().get(index as usize)
    }

    /// A slot that the shape has.
    #[inline]
    pub fn slot<'a>(self, index: usize) -> &'a Field {
        // SAFETY: the reference stays on the stack, as the object's own pointer would.
        let inline = unsafe { self.payload() }.inline_slots();
        inline.get(index).unwrap_or_else(|| {
            // SAFETY: the reference stays on the stack, as the object's own pointer would.
            &unsafe { self.overflow.get().expect("a shape's slots exist").payload() }.fields()[index - inline.len()]
        })
    }

    /// The value under a key of the shape: a member descriptor, for one.
    #[inline]
    pub fn get_slot(self, key: Value) -> Option<Value> {
        self.shape().slot_of(key).map(|index| self.slot(index).get())
    }

    pub fn set_slot(self, key: Value, value: Value) {
        let shape = self.shape();
        match shape.slot_of(key) {
            Some(index) => self.slot(index).set(value),
            None => self.append(shape.successor(key), value),
        }
    }

    /// Moves to `successor`, with `value` in the new slot.
    pub fn append(self, successor: Gc<Shape>, value: Value) {
        let index = successor.keys().len() - 1;
        if let Some(spilled) = index.checked_sub(usize::from(successor.inline_slots)) {
            successor.class.expect_slots(index + 1);
            // SAFETY: the reference stays on the stack, as the object's own pointer would.
            let old = self.overflow.get().map_or(&[][..], |array| unsafe { array.payload() }.fields());
            if spilled >= old.len() {
                let grown = Array::new(spilled * 2 + 4);
                grown.fields().iter().zip(old).for_each(|(new, old)| new.set(old.get()));
                self.overflow.set(Some(grown));
            }
        }
        self.slot(index).set(value);
        self.set_shape(successor);
    }

    fn set_shape(self, shape: Gc<Shape>) {
        assert_eq!(shape.inline_slots, self.header().extra.get(), "an instance cannot change its size");
        // SAFETY: the shape has as many slots in line as the instance.
        unsafe { self.header().shape.set(shape.id.0) };
        crate::gc::barrier(self.value(), self.address(), shape.value());
    }

    pub fn remove_slot(self, key: Value) -> Option<Value> {
        let shape = self.shape();
        let (index, keys) = (shape.slot_of(key)?, shape.keys());
        let close_up = |later, index| self.slot(index).replace(later);
        let removed = (index..keys.len()).rfold(Value::UNBOUND, close_up);
        let empty = shape.class.shape_with(shape.inline_slots, shape.uses_dict);
        self.set_shape(keys.iter().filter(|&&other| other != key).fold(empty, |shape, &key| shape.successor(key)));
        Some(removed)
    }

    /// Lays the slots that `keep` accepts out anew, from an empty shape.
    fn rebuild(self, class: Gc<Type>, uses_dict: bool, keep: impl Fn(Value) -> bool) {
        let shape = self.shape();
        let values: Values = (0..shape.keys().len()).map(|index| self.slot(index).replace(Value::UNBOUND)).collect();
        self.set_shape(class.shape_with(shape.inline_slots, uses_dict));
        shape.keys().iter().zip(values.iter()).filter(|(key, _)| keep(**key)).for_each(|(&k, &v)| self.set_slot(k, v));
    }

    pub(crate) fn change_class(self, class: Gc<Type>) {
        self.rebuild(class, self.shape().uses_dict, |_| true);
    }

    fn real_dict(self) -> Option<Gc<Dict>> {
        if self.shape().uses_dict { self.get_slot(Shape::DICT_KEY)?.downcast() } else { None }
    }

    /// `self.__dict__.get(name)`, for an interned name.
    #[inline]
    pub fn get(self, name: Gc<Str>) -> Option<Value> {
        self.get_slot(name.into()).or_else(|| self.real_dict()?.get_str(name))
    }

    /// Like [`get`](Self::get), unless a strange key in the dict would have Python code run.
    #[inline]
    pub fn get_without_python(self, name: Gc<Str>) -> Option<Option<Value>> {
        self.real_dict().map_or_else(|| Some(self.get_slot(name.into())), |dict| dict.get_without_python(name.into()))
    }

    /// `self.__dict__[name] = value`, for an interned name.
    pub fn set(self, name: Gc<Str>, value: Value) -> PyResult<()> {
        let shape = self.shape();
        if !shape.uses_dict && (shape.slot_of(name.into()).is_some() || shape.can_add(name.into())) {
            self.set_slot(name.into(), value);
            return Ok(());
        }
        self.move_attributes_to_dict().set(name.into(), value)
    }

    /// `self.__dict__.pop(name, None)`, for an interned name.
    pub fn remove(self, name: Gc<Str>) -> PyResult<Option<Value>> {
        self.real_dict().map_or_else(|| Ok(self.remove_slot(name.into())), |dict| dict.remove(name.into()))
    }

    /// `__dict__`: a view of the slots for as long as it is used like one.
    pub fn dict(self) -> Gc<Dict> {
        self.get_slot(Shape::DICT_KEY).and_then(Value::downcast).unwrap_or_else(|| {
            let view = Dict::view_of(self);
            self.set_slot(Shape::DICT_KEY, view.into());
            view
        })
    }

    /// `self.__dict__ = dict`
    pub fn replace_dict(self, dict: Gc<Dict>) {
        self.move_attributes_to_dict();
        self.set_slot(Shape::DICT_KEY, dict.into());
    }

    pub(crate) fn move_attributes_to_dict(self) -> Gc<Dict> {
        let dict = self.dict();
        if !self.shape().uses_dict {
            dict.detach_view();
            self.rebuild(self.shape().class, true, |key| key.downcast::<Str>().is_none());
        }
        dict
    }
}
