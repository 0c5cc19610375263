//! Classes of memory. A store changes only what the loads of its class can see.
//!
//! A class follows from the *place*: which word of which kind of object. It never follows from the name by which the
//! program got there, since two names can lead to one place. Different places may share a class, which costs only speed.

use std::ops::Range;

use hotloop_vm::{Binding, Code, Gc, Type};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Alias(pub(super) u8);

macro_rules! named_classes {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Number { $($name,)* }

        impl Alias {
            $($(#[$doc])* pub const $name: Alias = Alias(Number::$name as u8);)*
            pub(super) const NAMES: &[&str] = &[$(stringify!($name)),*];
        }
    };
}

named_classes! {
    /// Never written once the object is complete.
    IMMUTABLE,
    /// Compiled code never writes it, but Python code that it calls may.
    STABLE,
    /// The registers through which an activation passes values to the runtime.
    SCRATCH,
    /// Where an activation keeps the locals that its code will not read again.
    PARKING,
    LIST_LEN,
    LIST_ARRAY,
    LIST_STORAGE,
    INT_ITEMS,
    FLOAT_ITEMS,
    VALUE_ITEMS,
    /// The content of `array`s and `bytearray`s.
    RAW_ITEMS,
    DICTS,
    SETS,
    CELLS,
    /// The last word of an object with a native base, which leads to its attributes.
    TRAILERS,
    /// The state of objects that only native functions change, such as deques and random generators.
    NATIVE_STATE,
    /// The exception being handled.
    HANDLED,
    /// Tracebacks and frame objects.
    FRAMES,
    /// A profile's counts.
    COUNTERS,
}

impl Alias {
    pub const COUNT: usize = 128;
    const SHAPES: Range<u64> = Alias::NAMES.len() as u64..36;
    const FIELDS: Range<u64> = Alias::SHAPES.end..Alias::COUNT as u64;

    const fn spread(key: usize, among: Range<u64>) -> Alias {
        let mixed = (key as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        Alias((among.start + mixed % (among.end - among.start)) as u8)
    }

    /// Which shape the instances of `class` have. Only Python code can give an object another class.
    pub fn of_shapes(class: Gc<Type>) -> Alias {
        Alias::spread(class.address(), Alias::SHAPES)
    }

    /// A word among those of an owner. An owner's first words are sure to get different classes.
    const fn of_word(owner: usize, index: usize) -> Alias {
        let (first, count) = (Alias::spread(owner, Alias::FIELDS).0 as u64, Alias::FIELDS.end - Alias::FIELDS.start);
        Alias((Alias::FIELDS.start + (first + index as u64) % count) as u8)
    }

    /// A slot of the instances of `class`.
    pub fn of_slot(class: Gc<Type>, index: usize) -> Alias {
        Alias::of_word(class.address(), index)
    }

    pub fn of_binding(binding: Gc<Binding>) -> Alias {
        Alias::of_word(binding.address(), 0)
    }

    /// The field at this offset in any iterator.
    pub const fn of_iterators(offset: usize) -> Alias {
        Alias::of_word(1, offset / 8)
    }

    /// The field at this offset in the generators that run `code`.
    pub fn of_generators(code: Gc<Code>, offset: usize) -> Alias {
        Alias::of_word(code.address(), offset / 8)
    }

    pub fn index(self) -> usize {
        self.0.into()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct AliasSet([u64; 2]);

impl AliasSet {
    pub const NONE: AliasSet = AliasSet::from_bits(0);
    pub const MUTABLE: AliasSet = AliasSet::from_bits(!1);
    pub const LISTS: AliasSet = AliasSet::of(&[
        Alias::LIST_LEN,
        Alias::LIST_ARRAY,
        Alias::LIST_STORAGE,
        Alias::INT_ITEMS,
        Alias::FLOAT_ITEMS,
        Alias::VALUE_ITEMS,
    ]);

    const fn from_bits(bits: u128) -> AliasSet {
        AliasSet([bits as u64, (bits >> 64) as u64])
    }

    const fn bits(self) -> u128 {
        self.0[0] as u128 | (self.0[1] as u128) << 64
    }

    pub const fn of(classes: &[Alias]) -> AliasSet {
        match classes {
            [] => AliasSet::NONE,
            [first, rest @ ..] => AliasSet::from_bits(1 << first.0 | AliasSet::of(rest).bits()),
        }
    }

    pub const fn union(self, other: AliasSet) -> AliasSet {
        AliasSet::from_bits(self.bits() | other.bits())
    }

    pub fn overlaps(self, other: AliasSet) -> bool {
        self.bits() & other.bits() != 0
    }

    pub fn iter(self) -> impl Iterator<Item = Alias> {
        let remaining = std::iter::successors(Some(self.bits()), |&bits| Some(bits & bits.wrapping_sub(1)));
        remaining.take_while(|&bits| bits != 0).map(|bits| Alias(bits.trailing_zeros() as u8))
    }
}

impl From<Alias> for AliasSet {
    fn from(class: Alias) -> AliasSet {
        AliasSet::from_bits(1 << class.0)
    }
}
