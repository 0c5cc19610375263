//! The kinds of operand that an instruction can have.

use std::fmt;

/// A slot of the frame. Named locals come first, then temporaries.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Reg(pub u16);

impl Reg {
    /// How many registers a frame can have.
    pub const LIMIT: usize = 1 << 15;

    #[inline(always)]
    pub fn index(self) -> usize {
        usize::from(self.0)
    }

    #[inline(always)]
    pub fn plus(self, distance: u16) -> Reg {
        Reg(self.0 + distance)
    }
}

/// A register or, with the top bit set, one of the first [`Src::CONSTANT_LIMIT`] constants.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Src(pub u16);

impl Src {
    pub const CONSTANT_LIMIT: usize = 1 << 15;

    pub fn constant(index: usize) -> Option<Src> {
        (index < Self::CONSTANT_LIMIT).then_some(Src((index | Self::CONSTANT_LIMIT) as u16))
    }

    #[inline(always)]
    pub fn is_constant(self) -> bool {
        usize::from(self.0) >= Self::CONSTANT_LIMIT
    }

    /// The index into the registers or the constants.
    #[inline(always)]
    pub fn index(self) -> usize {
        usize::from(self.0) % Self::CONSTANT_LIMIT
    }

    pub fn as_reg(self) -> Option<Reg> {
        (!self.is_constant()).then_some(Reg(self.0))
    }
}

impl From<Reg> for Src {
    fn from(reg: Reg) -> Src {
        Src(reg.0)
    }
}

/// A register or nothing, in the space of one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct MaybeReg(pub u16);

impl MaybeReg {
    pub const NONE: MaybeReg = MaybeReg(u16::MAX);

    #[inline(always)]
    pub fn get(self) -> Option<Reg> {
        (self != Self::NONE).then_some(Reg(self.0))
    }
}

impl From<Option<Reg>> for MaybeReg {
    fn from(reg: Option<Reg>) -> MaybeReg {
        reg.map_or(MaybeReg::NONE, |reg| MaybeReg(reg.0))
    }
}

/// Consecutive registers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Span {
    pub start: Reg,
    pub len: u16,
}

impl Span {
    #[inline(always)]
    pub fn new(start: Reg, len: u16) -> Span {
        Span { start, len }
    }

    pub fn regs(self) -> impl DoubleEndedIterator<Item = Reg> + ExactSizeIterator {
        (self.start.0..self.start.0 + self.len).map(Reg)
    }
}

impl From<Reg> for Span {
    fn from(reg: Reg) -> Span {
        Span::new(reg, 1)
    }
}

impl From<Src> for Span {
    fn from(src: Src) -> Span {
        src.as_reg().map_or(Span::new(Reg(0), 0), Span::from)
    }
}

impl From<MaybeReg> for Span {
    fn from(reg: MaybeReg) -> Span {
        reg.get().map_or(Span::new(Reg(0), 0), Span::from)
    }
}

/// The index of an instruction.
pub type Pc = u32;

/// An index into [`CodeUnit::sites`](super::CodeUnit::sites): a name, with an inline cache of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Site(pub u32);

/// Declares a field-less operand enum together with the list of its variants.
macro_rules! operand_enum {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident),* $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(u8)]
        pub enum $name { $($(#[$variant_doc])* $variant),* }

        impl $name {
            /// Every variant, in the order of their discriminants.
            pub const ALL: &[$name] = &[$($name::$variant),*];
        }

        impl super::print::Describe for $name {}
        impl super::verify::InRange for $name {}

        impl super::encoding::Encode for $name {
            fn encode(&self, out: &mut Vec<u8>) {
                out.push(*self as u8);
            }

            fn decode(reader: &mut super::encoding::Reader) -> Option<Self> {
                Self::ALL.get(usize::from(reader.byte()?)).copied()
            }
        }
    };
}
pub(super) use operand_enum;

operand_enum!(BinaryOp { Add, Sub, Mul, MatMul, TrueDiv, FloorDiv, Mod, Pow, LShift, RShift, And, Or, Xor });
operand_enum!(UnaryOp { Neg, Pos, Invert });
operand_enum!(CompareOp { Lt, Le, Eq, Ne, Gt, Ge });
operand_enum!(
    /// The `!s`, `!r` or `!a` of a replacement field.
    Conversion { None, Str, Repr, Ascii }
);
operand_enum!(FunctionPart { Defaults, KeywordDefaults, Annotate, TypeParams });
operand_enum!(ContextMethod { Enter, Exit, AsyncEnter, AsyncExit });
operand_enum!(
    /// What is being awaited, for the error message.
    Awaited { Expression, AsyncEnter, AsyncExit, AsyncNext }
);

impl BinaryOp {
    pub fn symbol(self) -> &'static str {
        ["+", "-", "*", "@", "/", "//", "%", "**", "<<", ">>", "&", "|", "^"][self as usize]
    }
}

impl UnaryOp {
    pub fn symbol(self) -> &'static str {
        ["-", "+", "~"][self as usize]
    }
}

impl CompareOp {
    pub fn symbol(self) -> &'static str {
        ["<", "<=", "==", "!=", ">", ">="][self as usize]
    }

    /// The operator that gives the same answer with the operands exchanged.
    pub fn swapped(self) -> CompareOp {
        use CompareOp::*;
        [Gt, Ge, Eq, Ne, Lt, Le][self as usize]
    }

    /// Whether the operator accepts operands in this order.
    #[inline(always)]
    pub fn accepts(self, order: std::cmp::Ordering) -> bool {
        // Three bits for each operator: less, equal, greater.
        const ACCEPTED: u32 = 0b110_100_101_010_011_001;
        (ACCEPTED >> (self as i32 * 3 + order as i32 + 1)) & 1 == 1
    }

    /// Like [`accepts`](Self::accepts); only `!=` accepts unordered operands.
    #[inline(always)]
    pub fn accepts_partial(self, order: Option<std::cmp::Ordering>) -> bool {
        order.map_or(self == CompareOp::Ne, |order| self.accepts(order))
    }
}

impl fmt::Debug for Reg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "r{}", self.0)
    }
}

impl fmt::Debug for Src {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.is_constant() { 'k' } else { 'r' }, self.index())
    }
}

impl fmt::Debug for MaybeReg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.get() {
            Some(reg) => reg.fmt(f),
            None => f.write_str("-"),
        }
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}..+{}", self.start, self.len)
    }
}
