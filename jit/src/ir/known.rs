//! What is known of a value. Together with its machine type, this is the value's type.
//!
//! ```text
//! v1 = input.0 : slot                               a value word, or unbound
//! v3 = guard.false v2, v1 : value                   it is not zero
//! v5 = guard.true v4, v3 : pointer                  ... and has a pointer's tag, so it is an object
//! v7 = guard.true v6, v5 : list                     ... whose header says that it is a list
//! v8 = load.length+8@list_len v7 needs object+list
//! ```
//!
//! A guard passes on its subject with more known of it, and an operation says what it needs of its operands. So the
//! load can run wherever `v7` is available, and nowhere else.

use hotloop_vm::gc::{CoreLayout, Object};
use hotloop_vm::types::CoreShape;
use hotloop_vm::{Function, Instance, ShapeId, Str, Tuple, Value};

use super::Alias;

/// A set of facts about one word. The default is to know nothing.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Known {
    facts: u16,
    /// If it is an object, it has this layout. Zero says nothing.
    layout: u16,
    /// It has at least this many items, slots, cells or registers.
    extent: u16,
}

const fn fact(bit: u16) -> Known {
    Known { facts: 1 << bit, layout: 0, extent: 0 }
}

impl Known {
    pub const NOTHING: Known = Known { facts: 0, layout: 0, extent: 0 };
    /// A value word, or unbound.
    pub const SLOT: Known = fact(0);
    pub const NONZERO: Known = fact(1);
    /// It is no address, so storing it needs no barrier.
    pub const IMMEDIATE: Known = fact(2);
    /// It has a pointer's tag, as the unbound value does too.
    pub const POINTER: Known = fact(3);
    /// An exact `int` of any size.
    pub const INTEGER: Known = fact(4).and(Known::PLAIN);
    /// An exact number, `str` or `bytes`, or a singleton: nothing that can change, or has Python code behind it.
    pub const PLAIN: Known = fact(12);
    pub const INLINE_FLOAT: Known = fact(5).and(Known::PLAIN).and(Known::VALUE).and(Known::IMMEDIATE);
    /// An object that no minor collection will free.
    pub const OLD: Known = fact(6);
    /// A machine integer that fits a value word.
    pub const SMALL: Known = fact(7);
    /// A machine integer that is neither 0 nor -1.
    pub const DIVISOR: Known = fact(8).and(Known::NONZERO);
    /// The address of memory that is no object.
    pub const ADDRESS: Known = fact(9);
    /// The guard that says what its items or slots hold has passed: that of a shape, a storage or a width.
    pub const READY: Known = fact(10);
    /// An index that has been checked against a length.
    pub const INDEX: Known = fact(11);

    pub const VALUE: Known = Known::SLOT.and(Known::NONZERO);
    pub const OBJECT: Known = Known::VALUE.and(Known::POINTER);
    pub const SMALL_INT: Known = Known::VALUE.and(Known::IMMEDIATE).and(Known::INTEGER);

    /// As the text form has them. A name comes before those that it implies.
    pub const NAMED: [(&str, Known); 16] = [
        ("small_int", Known::SMALL_INT),
        ("inline_float", Known::INLINE_FLOAT),
        ("object", Known::OBJECT),
        ("value", Known::VALUE),
        ("divisor", Known::DIVISOR),
        ("slot", Known::SLOT),
        ("nonzero", Known::NONZERO),
        ("immediate", Known::IMMEDIATE),
        ("pointer", Known::POINTER),
        ("integer", Known::INTEGER),
        ("plain", Known::PLAIN),
        ("old", Known::OLD),
        ("small", Known::SMALL),
        ("address", Known::ADDRESS),
        ("ready", Known::READY),
        ("index", Known::INDEX),
    ];

    pub const NAMED_LAYOUTS: [(&str, u16); 9] = [
        ("instance", CoreLayout::INSTANCE),
        ("str", CoreLayout::STR),
        ("tuple", CoreLayout::TUPLE),
        ("list", CoreLayout::LIST),
        ("dict", CoreLayout::DICT),
        ("set", CoreLayout::SET),
        ("cell", CoreLayout::CELL),
        ("function", CoreLayout::FUNCTION),
        ("generator", CoreLayout::GENERATOR),
    ];

    pub const fn with_layout(layout: u16) -> Known {
        Known { layout, ..Known::NOTHING }
    }

    /// A count too large to state is understated, which can only make the verifier refuse.
    pub const fn with_extent(extent: usize) -> Known {
        Known { extent: if extent > u16::MAX as usize { u16::MAX } else { extent as u16 }, ..Known::NOTHING }
    }

    /// An object that is laid out as a `T`.
    pub fn object<T: Object>() -> Known {
        Known::OBJECT.and(Known::with_layout(T::layout().register()))
    }

    /// The same, or unbound.
    pub fn optional<T: Object>() -> Known {
        Known::object::<T>().without(Known::NONZERO)
    }

    /// What holds of any word with these bits.
    pub fn of_bits(bits: u64) -> Known {
        let when = |holds: bool, known: Known| if holds { known } else { Known::NOTHING };
        when(bits != 0, Known::NONZERO)
            .and(when(!matches!(bits as i64, 0 | -1), Known::DIVISOR))
            .and(when(Value::try_small_int(bits as i64).is_some(), Known::SMALL))
            .and(when(bits == 0 || bits & Value::TAG_MASK != 0, Known::SLOT.and(Known::IMMEDIATE)))
            .and(if bits & Value::TAG_MASK == 0 { Known::POINTER } else { Known::PLAIN })
            .and(when(bits & Value::INT_TAG != 0, Known::SMALL_INT))
            .and(when(bits & Value::FLOAT_TAG_MASK == Value::FLOAT_TAG, Known::INLINE_FLOAT))
    }

    /// What holds, for as long as it lives, of every object that has this one's shape now.
    pub fn of_shape(object: Value) -> Known {
        let header = object.header().expect("only an object has a header");
        let known = Known::OBJECT.and(Known::with_layout(header.layout.get()));
        match object.downcast::<Instance>() {
            Some(instance) => known.and(Known::with_extent(instance.shape().inline_slots.into())),
            None => known.and(Known::of_core_shape(object.shape_id())),
        }
    }

    /// What the shape of an object says besides its layout.
    pub fn of_core_shape(shape: ShapeId) -> Known {
        match shape {
            CoreShape::INT => Known::INTEGER,
            CoreShape::FLOAT | CoreShape::STR | CoreShape::BYTES => Known::PLAIN,
            _ => Known::NOTHING,
        }
    }

    /// What holds of this very value for as long as it lives.
    pub fn of_value(value: Value) -> Known {
        let Some(header) = value.header() else { return Known::of_bits(value.bits()) };
        let extent = match value {
            _ if let Some(tuple) = value.downcast::<Tuple>() => tuple.len(),
            _ if let Some(text) = value.downcast::<Str>() => text.len(),
            _ if let Some(function) = value.downcast::<Function>() => function.closure.len(),
            _ => 0,
        };
        let age = if header.is_old() { Known::OLD } else { Known::NOTHING };
        Known::of_shape(value).and(Known::with_extent(extent)).and(age)
    }

    /// All that either says. Where they name different layouts the code is unreachable.
    pub const fn and(self, other: Known) -> Known {
        Known {
            facts: self.facts | other.facts,
            layout: if other.layout == 0 { self.layout } else { other.layout },
            extent: if other.extent > self.extent { other.extent } else { self.extent },
        }
    }

    /// What both say.
    pub fn meet(self, other: Known) -> Known {
        Known {
            facts: self.facts & other.facts,
            layout: if self.layout == other.layout { self.layout } else { 0 },
            extent: self.extent.min(other.extent),
        }
    }

    /// Without what `other` says.
    pub fn without(self, other: Known) -> Known {
        Known {
            facts: self.facts & !other.facts,
            layout: if self.layout == other.layout { 0 } else { self.layout },
            extent: if self.extent <= other.extent { 0 } else { self.extent },
        }
    }

    pub fn implies(self, other: Known) -> bool {
        other.without(self) == Known::NOTHING
    }

    pub fn layout(self) -> Option<u16> {
        (self.layout != 0).then_some(self.layout)
    }

    pub fn extent(self) -> usize {
        self.extent.into()
    }
}

/// What a guard has proved of its subject.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Claim {
    /// This holds for good, and becomes part of the result's type.
    pub lasting: Known,
    /// This holds until something writes `class`, as "the index is in range" does until a list's length is stored.
    pub provisional: Known,
    pub class: Alias,
}

impl Claim {
    pub const NOTHING: Claim = Claim::lasting(Known::NOTHING);

    pub const fn lasting(known: Known) -> Claim {
        Claim { lasting: known, provisional: Known::NOTHING, class: Alias::IMMUTABLE }
    }

    pub const fn until_written(known: Known, class: Alias) -> Claim {
        Claim { lasting: Known::NOTHING, provisional: known, class }
    }

    pub fn is_provisional(self) -> bool {
        self.provisional != Known::NOTHING
    }
}

impl From<Known> for Claim {
    fn from(known: Known) -> Claim {
        Claim::lasting(known)
    }
}
