//! Shapes: an object's class, and which attributes it has in which slots.
//!
//! Every header holds a shape's number, so one comparison tells a cache or a guard both things. A cache
//! may hold a number without keeping anything alive: if a live object still has that shape, its class is alive too.
//!
//! The number of a dead shape is used again, but only after a further full collection. Whatever holds numbers weakly
//! drops the dead ones when that collection traces it.

use std::cell::UnsafeCell;

use crate::gc::{Generation, Trace, Tracer};
use crate::thread::SharedUnchecked;
use crate::types::CoreShape;
use crate::{Field, Gc, List, Object, Tuple, Type, Value, Values};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct ShapeId(pub u32);

#[derive(Object)]
pub struct Shape {
    #[untraced]
    pub id: ShapeId,
    pub class: Gc<Type>,
    /// What each slot holds. An interned string is an attribute in `__dict__`, a member descriptor is
    /// one of `__slots__`, and [`Shape::DICT_KEY`] is `__dict__` itself.
    keys: Gc<Tuple>,
    /// How many slots lie in the object; the rest are in its overflow array.
    pub inline_slots: u8,
    /// The attributes are in the real dict under [`Shape::DICT_KEY`], and not in slots.
    pub uses_dict: bool,
    successors: Field<Option<Gc<List>>>,
}

struct Table {
    shapes: Vec<Option<(Gc<Shape>, Gc<Type>)>>,
    /// Made since the last collection.
    young: Vec<ShapeId>,
    /// Dead, but perhaps still in a cache.
    retired: Vec<ShapeId>,
    free: Vec<ShapeId>,
}

// SAFETY: the promise made to `attach`.
static TABLE: SharedUnchecked<UnsafeCell<Table>> = unsafe {
    SharedUnchecked::new(UnsafeCell::new(Table {
        shapes: Vec::new(),
        young: Vec::new(),
        retired: Vec::new(),
        free: Vec::new(),
    }))
};

#[inline(always)]
fn table() -> &'static mut Table {
    // SAFETY: the GIL excludes other threads, and no caller keeps the reference.
    unsafe { &mut *TABLE.get() }
}

#[inline(always)]
fn entry(id: ShapeId) -> (Gc<Shape>, Gc<Type>) {
    table().shapes[id.0 as usize].expect("a live object keeps its shape alive")
}

#[inline(always)]
pub(crate) fn class_of(id: ShapeId) -> Gc<Type> {
    entry(id).1
}

#[inline(always)]
pub(crate) fn trace(id: ShapeId, tracer: &mut Tracer<'_>) {
    if !id.is_core() {
        entry(id).0.trace(tracer);
    }
}

pub(crate) fn forget_dead(tracer: &Tracer<'_>) {
    let Table { shapes, young, retired, free } = table();
    let count = shapes.len() as u32;
    let has_died = |id: &ShapeId| shapes[id.0 as usize].take_if(|(shape, _)| !shape.is_marked(tracer)).is_some();
    match tracer.generation() {
        Generation::Young => retired.extend(young.drain(..).filter(has_died)),
        Generation::All => {
            young.clear();
            free.append(retired);
            retired.extend((0..count).map(ShapeId).filter(has_died));
        }
    }
}

impl ShapeId {
    #[inline(always)]
    pub const fn is_core(self) -> bool {
        self.0 < CoreShape::COUNT
    }

    /// The shape of a live object.
    #[inline(always)]
    pub fn shape(self) -> Gc<Shape> {
        entry(self).0
    }

    /// This makes a number a weak reference.
    pub fn is_alive(self) -> bool {
        table().shapes[self.0 as usize].is_some()
    }

    pub(crate) fn fresh() -> ShapeId {
        let Table { shapes, free, .. } = table();
        free.pop().unwrap_or_else(|| {
            let index = shapes.len().max(CoreShape::COUNT as usize);
            shapes.resize(index + 1, None);
            ShapeId(u32::try_from(index).expect("the memory limit bounds the shapes"))
        })
    }
}

impl Shape {
    pub const DICT_KEY: Value = Value::marker(0);
    /// An object with more attributes, or one of more kinds than this, is being used as a dictionary.
    const MAX_KEYS: usize = 96;
    const MAX_SUCCESSORS: usize = 48;

    pub(crate) fn empty(id: ShapeId, class: Gc<Type>, inline_slots: u8, uses_dict: bool) -> Gc<Shape> {
        Shape { id, class, keys: Tuple::empty(), inline_slots, uses_dict, successors: Field::new(None) }.register()
    }

    fn register(self) -> Gc<Shape> {
        let (shape, Table { shapes, young, .. }) = (Gc::new(self), table());
        let index = shape.id.0 as usize;
        shapes.resize(shapes.len().max(index + 1), None);
        shapes[index] = Some((shape, shape.class));
        young.push(shape.id);
        shape
    }

    #[inline]
    pub fn keys<'a>(&self) -> &'a [Value] {
        self.keys.items()
    }

    #[inline]
    pub fn slot_of(&self, key: Value) -> Option<usize> {
        self.keys().iter().position(|&candidate| candidate == key)
    }

    fn known_successor(&self, key: Value) -> Option<Gc<Shape>> {
        let successors = self.successors.get()?.iter().filter_map(Value::downcast::<Shape>);
        successors.into_iter().find(|successor| successor.keys().last() == Some(&key))
    }

    /// Whether one more attribute is still worth a shape.
    pub fn can_add(&self, key: Value) -> bool {
        let crowded = self.successors.get().is_some_and(|list| list.len() >= Self::MAX_SUCCESSORS);
        self.keys.len() < Self::MAX_KEYS && (!crowded || self.known_successor(key).is_some())
    }

    /// The shape with `key` in one more slot.
    pub fn successor(&self, key: Value) -> Gc<Shape> {
        self.known_successor(key).unwrap_or_else(|| {
            let mut keys = Values::from(self.keys());
            keys.push(key);
            let (id, keys, successors) = (ShapeId::fresh(), Tuple::new(&keys), Field::new(None));
            let successor = Shape { id, keys, successors, ..*self }.register();
            let list = self.successors.get().unwrap_or_else(List::new);
            self.successors.set(Some(list));
            list.push(successor);
            successor
        })
    }
}
