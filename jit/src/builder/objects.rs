//! Objects, real and virtual, behind one pair of operations: `load` and `store`.
//!
//! A new object starts *virtual*: the recorder keeps the words that it would hold, and emits nothing. It is
//! *forced*, that is allocated, at the point where something needs its address, and only on that path. If an
//! exit is taken first, it is built from the snapshot.

use hotloop_vm::gc::{CoreLayout, Header, Object, SizeClass};
use hotloop_vm::types::CoreShape;
use hotloop_vm::{BinaryOp, BuiltinType, ShapeId, Tuple};

use super::layout::{self, Field};
use super::{Builder, KnownShape};
use crate::deopt::{Repr, Sym, Virtual, VirtualKind};
use crate::helpers;
use crate::ir::{Alias, Claim, Id, Known, Op, Width};

/// A constant index below this is made part of the offset.
const MAX_CONSTANT_INDEX: u64 = 1 << 15;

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

impl Builder {
    fn new_virtual(&mut self, kind: VirtualKind, parts: impl IntoIterator<Item = Sym>) -> Sym {
        self.state.virtuals.push(Virtual { kind, parts: parts.into_iter().collect() });
        Sym::Virtual(self.state.virtuals.len() as u32 - 1)
    }

    /// An object of `size` bytes after its header, all zero but for the words at these offsets.
    pub fn new_object(&mut self, header: u64, size: usize, words: &[(usize, Sym)]) -> Sym {
        let mut parts = vec![Sym::Absent; size.div_ceil(8)];
        for &(offset, sym) in words {
            assert!(offset % 8 == 0, "a virtual object is made of whole words");
            parts[offset / 8 - 1] = self.current(sym);
        }
        self.new_virtual(VirtualKind::Object(header), parts)
    }

    /// An instance of a built-in class whose payload is a `T`.
    pub fn new_builtin<T: Object>(&mut self, class: &'static BuiltinType, words: &[(usize, Sym)]) -> Sym {
        self.new_object(header_of::<T>(class.get().plain_shape_id()), size_of::<T>(), words)
    }

    pub fn new_tuple(&mut self, items: &[Sym]) -> Sym {
        if items.is_empty() {
            return self.constant(Tuple::empty());
        }
        self.new_tuple_as(CoreShape::TUPLE, items)
    }

    pub fn new_tuple_as(&mut self, shape: ShapeId, items: &[Sym]) -> Sym {
        let parts: Vec<_> = std::iter::once(Sym::Fixed(items.len() as u64))
            .chain(items.iter().map(|&item| self.current(item)))
            .collect();
        self.new_virtual(VirtualKind::Object(header_of::<Tuple>(shape)), parts)
    }

    /// An integer that is not computed yet.
    pub fn new_expression(&mut self, op: BinaryOp, left: Sym, right: Sym) -> Sym {
        self.new_virtual(VirtualKind::Arithmetic(op), [left, right])
    }

    /// The operator and the operands, if `sym` is an integer that is not computed yet.
    pub fn expression(&self, sym: Sym) -> Option<(BinaryOp, Sym, Sym)> {
        let Sym::Virtual(number) = self.current(sym) else { return None };
        let object = &self.state.virtuals[number as usize];
        if let VirtualKind::Arithmetic(op) = object.kind { Some((op, object.parts[0], object.parts[1])) } else { None }
    }

    pub(super) fn force(&mut self, number: u32) -> Id {
        let Virtual { kind, parts } = self.state.virtuals[number as usize].clone();
        let (real, repr) = match kind {
            VirtualKind::Forced => return self.boxed(parts[0]),
            VirtualKind::Arithmetic(op) => {
                let operands = [self.int(op as i64), self.boxed(parts[0]), self.boxed(parts[1])];
                let result = self.call(&helpers::WIDE_ARITHMETIC, &operands);
                self.note_big_expression(result, Sym::Virtual(number));
                (result, Repr::ANY)
            }
            VirtualKind::Object(header) => (self.allocate(header, parts.len()), Repr::of_shape(ShapeId(header as u32))),
        };
        // It is replaced first, as its parts may lead back to it.
        self.state.replace(Sym::Virtual(number), Sym::Held(real, repr));
        self.state.virtuals[number as usize] =
            Virtual { kind: VirtualKind::Forced, parts: [Sym::Held(real, repr)][..].into() };
        if let VirtualKind::Object(_) = kind {
            for (index, part) in parts.into_iter().enumerate() {
                let width = if part.repr() == Some(Repr::RawDouble) { Width::Double } else { Width::Word };
                let (field, word) =
                    (Field::raw(Known::OBJECT, 8 + 8 * index, width, Alias::IMMUTABLE), self.boxed(part));
                self.push(Op::Initialize(field.access()), &[word, real], Claim::NOTHING);
            }
        }
        real
    }

    fn allocate(&mut self, header: u64, words: usize) -> Id {
        let (shape, object_layout, size) = (ShapeId(header as u32), (header >> 32) as u16, 8 + 8 * words);
        assert!(SizeClass::of(size).is_some(), "a virtual object is small");
        let mut claim = Claim::until_written(Known::READY, layout::shape(shape).alias);
        claim.lasting = Known::with_layout(object_layout);
        if object_layout == CoreLayout::INSTANCE {
            claim.lasting = claim.lasting.and(Known::with_extent(shape.shape().inline_slots.into()));
        } else {
            claim.provisional = Known::NOTHING;
        }
        let header = self.int(header as i64);
        let object = self.push(Op::Allocate(size as u16), &[header], claim);
        self.known_shapes.push(KnownShape { object, shape, class: claim.class });
        self.note_allocation(object, shape);
        object
    }

    /// The word at this offset in an object that is still virtual.
    pub(super) fn virtual_part(&mut self, object: Sym, offset: usize) -> Option<&mut Sym> {
        let Sym::Virtual(number) = self.current(object) else { return None };
        self.state.virtuals[number as usize].parts.get_mut((offset / 8).checked_sub(1)?)
    }

    /// The address of the object that has the field. What was checked of a virtual object was checked of no IR value,
    /// so it is assumed of the real one.
    pub(super) fn base_for(&mut self, object: Sym, field: Field) -> Id {
        let base = self.boxed(object);
        if let Sym::Virtual(_) = object { self.assume(base, field.holder()) } else { base }
    }

    pub fn load(&mut self, object: Sym, field: Field) -> Sym {
        if let Some(&mut part) = self.virtual_part(object, field.offset) {
            // A part may have come through a join, which forgets what the field is known to hold.
            return match self.current(part) {
                Sym::Held(word, repr @ Repr::Boxed(_)) if field.content().implies(Known::POINTER) => {
                    Sym::Held(self.assume(word, field.content()), repr)
                }
                part => part,
            };
        }
        let base = self.base_for(object, field);
        Sym::Held(self.emit(Op::Load(field.access()), &[base]), field.repr())
    }

    /// A field as a machine value.
    pub fn load_raw(&mut self, object: Sym, field: Field) -> Id {
        let sym = self.load(object, field);
        self.boxed(sym)
    }

    /// An index that a guard proves by claiming an extent of the holder, and not by a claim about the index.
    pub fn constant_index(&self, index: Id) -> Option<usize> {
        self.bits(index).filter(|&index| index < MAX_CONSTANT_INDEX).map(|index| index as usize)
    }

    /// The item at `index` in the run of fields that starts with `first`.
    pub fn load_item(&mut self, object: Sym, first: Field, index: Id) -> Sym {
        if let Some(index) = self.constant_index(index) {
            return self.load(object, first.nth(index));
        }
        let base = self.base_for(object, first);
        Sym::Held(self.emit(Op::Load(first.access()), &[base, index]), first.repr())
    }
}
