//! Objects, real and virtual, behind one pair of operations: `load` and `store`.
//!
//! A new object starts *virtual*: the recorder keeps the words that it would hold, and emits nothing. It is
//! *forced*, that is allocated, at the point where something needs its address, and only on that path. If an
//! exit is taken first, it is built from the snapshot.

use hotloop_vm::gc::{Header, Object, SizeClass};
use hotloop_vm::types::CoreShape;
use hotloop_vm::{BuiltinType, ShapeId, Tuple};

use super::Recorder;
use super::layout::Field;
use super::state::{Repr, Sym, Virtual, VirtualKind};
use crate::ir::{Access, Alias, Boxing, Id, Op, Width};

/// A larger object is left to the runtime to make.
pub const MAX_VIRTUAL_WORDS: usize = 72;

/// The header of a new object, as a word.
pub fn header(shape: ShapeId, layout: u16, extra: u8, has_trailer: bool) -> u64 {
    let header = Header::new(shape.0, layout, extra);
    if has_trailer {
        // SAFETY: this header is only a pattern of bits, for objects that are given room for the word.
        unsafe { header.set_has_trailer() };
    }
    // SAFETY: a header is eight bytes of integers.
    unsafe { std::mem::transmute(header) }
}

pub fn header_of<T: Object>(shape: ShapeId) -> u64 {
    header(shape, T::layout().register(), 0, false)
}

/// The size after the header of an object whose trailer is the last word of its cell.
pub fn size_with_trailer<T>() -> usize {
    SizeClass::of(8 + size_of::<T>() + 8).map_or(0, |class| class.cell_size() - 8)
}

impl Recorder {
    pub fn new_virtual(&mut self, kind: VirtualKind, parts: impl IntoIterator<Item = Sym>) -> Sym {
        self.state.virtuals.push(Virtual { kind, parts: parts.into_iter().collect() });
        Sym::Virtual(self.state.virtuals.len() as u32 - 1)
    }

    /// An object of `size` bytes after its header, all zero but for `fields`.
    pub fn new_object(&mut self, header: u64, size: usize, fields: &[(Field, Sym)]) -> Sym {
        let mut parts = vec![Sym::Absent; size.div_ceil(8)];
        fields.iter().for_each(|&(field, sym)| parts[field.offset / 8 - 1] = self.current(sym));
        self.new_virtual(VirtualKind::Object(header), parts)
    }

    /// An instance of a built-in class whose payload is a `T`.
    pub fn new_builtin<T: Object>(&mut self, class: &'static BuiltinType, fields: &[(Field, Sym)]) -> Sym {
        self.new_object(header_of::<T>(class.get().plain_shape_id()), size_of::<T>(), fields)
    }

    pub fn new_tuple(&mut self, items: &[Sym]) -> Sym {
        if items.is_empty() {
            return self.constant(Tuple::empty().into());
        }
        self.new_tuple_as(CoreShape::TUPLE, items)
    }

    pub fn new_tuple_as(&mut self, shape: ShapeId, items: &[Sym]) -> Sym {
        let parts: Vec<_> = std::iter::once(Sym::Fixed(items.len() as u64))
            .chain(items.iter().map(|&item| self.current(item)))
            .collect();
        self.new_virtual(VirtualKind::Object(header_of::<Tuple>(shape)), parts)
    }

    pub fn force(&mut self, number: u32) -> Id {
        let Virtual { kind, parts } = self.state.virtuals[number as usize].clone();
        let (real, repr) = match kind {
            VirtualKind::Forced => return self.boxed(parts[0]),
            VirtualKind::Arithmetic(op) => {
                let result = self.force_arithmetic(op, parts[0], parts[1]);
                self.note_big_expression(result, Sym::Virtual(number));
                (result, Repr::ANY)
            }
            VirtualKind::Object(header) => {
                let (shape, size) = (ShapeId(header as u32), 8 + 8 * parts.len());
                debug_assert!(SizeClass::of(size).is_some());
                let header = self.int(header as i64);
                let object = self.emit(Op::Allocate(size as u16), &[header]);
                self.known_shapes.push((object, shape));
                self.note_allocation(object, shape);
                (object, Repr::Boxed(Some(shape).filter(|shape| shape.is_core() && *shape != CoreShape::INTERNAL)))
            }
        };
        // It is replaced first, as its parts may lead back to it.
        self.state.replace(Sym::Virtual(number), Sym::Held(real, repr));
        self.state.virtuals[number as usize] =
            Virtual { kind: VirtualKind::Forced, parts: [Sym::Held(real, repr)][..].into() };
        if let VirtualKind::Object(_) = kind {
            for (index, part) in parts.into_iter().enumerate() {
                let width = if part.repr() == Some(Repr::RawDouble) { Width::Double } else { Width::Word };
                let word = self.boxed(part);
                self.emit(
                    Op::Initialize(Access { offset: 8 + 8 * index as i32, width, alias: Alias::IMMUTABLE }),
                    &[word, real],
                );
            }
        }
        real
    }

    /// The place of a field in an object that is still virtual.
    pub fn virtual_part(&mut self, object: Sym, field: Field) -> Option<&mut Sym> {
        let Sym::Virtual(number) = self.current(object) else { return None };
        self.state.virtuals[number as usize].parts.get_mut((field.offset / 8).checked_sub(1)?)
    }

    pub fn load(&mut self, object: Sym, field: Field) -> Sym {
        if let Some(&mut part) = self.virtual_part(object, field) {
            return self.current(part);
        }
        let base = self.boxed(object);
        Sym::Held(self.emit(Op::Load(field.access()), &[base]), field.repr)
    }

    /// A raw field, as a machine value.
    pub fn load_raw(&mut self, object: Sym, field: Field) -> Id {
        let sym = self.load(object, field);
        self.boxed(sym)
    }

    /// The item at `index` in the run of fields that starts with `first`.
    pub fn load_item(&mut self, object: Sym, first: Field, index: Id) -> Sym {
        if let Some(index) = self.bits(index).filter(|&index| index < 1 << 20 && first.width.bytes() == 8) {
            return self.load(object, first.nth(index as usize));
        }
        let base = self.boxed(object);
        Sym::Held(self.emit(Op::Load(first.access()), &[base, index]), first.repr)
    }

    pub fn store(&mut self, object: Sym, field: Field, value: Sym) {
        let value = self.current(value);
        match self.virtual_part(object, field) {
            Some(part) => *part = value,
            None => self.store_real(object, field, None, value),
        }
    }

    pub fn store_item(&mut self, object: Sym, first: Field, index: Id, value: Sym) {
        match self.bits(index).filter(|&index| index < 1 << 20 && first.width.bytes() == 8) {
            Some(index) => self.store(object, first.nth(index as usize), value),
            None => self.store_real(object, first, Some(index), value),
        }
    }

    fn store_real(&mut self, object: Sym, field: Field, index: Option<Id>, value: Sym) {
        let base = self.boxed(object);
        self.note_storing(true);
        let word = self.boxed_as(value, Boxing { tenured: true });
        self.note_storing(false);
        let operands: Vec<_> = [word, base].into_iter().chain(index).collect();
        self.emit(Op::Store(field.access()), &operands);
        let may_be_young = match (self.current(value), self.constant_of(value)) {
            (Sym::Held(_, Repr::Boxed(_)), Some(constant)) => constant.header().is_some_and(|header| !header.is_old()),
            (Sym::Held(_, repr), _) => {
                matches!(repr, Repr::Boxed(_) | Repr::Unsigned) && field.alias != Alias::INT_ITEMS
            }
            _ => false,
        };
        if may_be_young {
            let distance = index.map(|index| self.emit_with(Op::Shl, index, 3));
            let start = distance.map_or(base, |distance| self.emit(Op::Add, &[base, distance]));
            let address = self.emit_with(Op::Add, start, field.offset as i64);
            self.emit(Op::Barrier, &[word, base, address]);
        }
    }
}
