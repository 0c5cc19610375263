//! The one table of operations, and their effects.

use hotloop_vm::CompareOp;

/// A condition is a word that is 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ty {
    Word,
    Float,
    /// Two floats. The arithmetic of floats works on these too.
    Vector,
}

/// A class of memory. A store changes only what loads of the classes that it names can see.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Alias(pub u8);

impl Alias {
    pub const COUNT: usize = 128;
    /// Never written once the object is complete.
    pub const IMMUTABLE: Alias = Alias(0);
    pub const SCRATCH: Alias = Alias(1);
    pub const LIST_LEN: Alias = Alias(2);
    pub const LIST_ARRAY: Alias = Alias(3);
    pub const LIST_STORAGE: Alias = Alias(4);
    pub const INT_ITEMS: Alias = Alias(5);
    pub const FLOAT_ITEMS: Alias = Alias(6);
    pub const VALUE_ITEMS: Alias = Alias(7);
    /// The content of `array`s and `bytearray`s.
    pub const RAW_ITEMS: Alias = Alias(8);
    pub const DICTS: Alias = Alias(9);
    pub const SETS: Alias = Alias(10);
    /// Compiled code never writes it, but Python code that it calls may.
    pub const STABLE: Alias = Alias(11);
    pub const CELLS: Alias = Alias(12);
    /// A profile's counts.
    pub const COUNTERS: Alias = Alias(13);
    const FIRST_KEYED: u64 = 14;

    /// The class for one attribute name, global, shape or field. Different keys may share a class.
    pub const fn keyed(key: u64) -> Alias {
        let spread = key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        Alias((Self::FIRST_KEYED + spread % (Self::COUNT as u64 - Self::FIRST_KEYED)) as u8)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct AliasSet(u128);

impl AliasSet {
    pub const NONE: AliasSet = AliasSet(0);
    pub const MUTABLE: AliasSet = AliasSet(!1);
    pub const LISTS: AliasSet = AliasSet::of(&[
        Alias::LIST_LEN,
        Alias::LIST_ARRAY,
        Alias::LIST_STORAGE,
        Alias::INT_ITEMS,
        Alias::FLOAT_ITEMS,
        Alias::VALUE_ITEMS,
    ]);

    pub const fn of(classes: &[Alias]) -> AliasSet {
        match classes {
            [] => AliasSet::NONE,
            [first, rest @ ..] => AliasSet(1 << first.0 | AliasSet::of(rest).0),
        }
    }

    pub fn union(self, other: AliasSet) -> AliasSet {
        AliasSet(self.0 | other.0)
    }

    pub fn contains(self, class: Alias) -> bool {
        self.0 >> class.0 & 1 == 1
    }

    pub fn iter(self) -> impl Iterator<Item = Alias> {
        let remaining = std::iter::successors(Some(self.0), |&bits| Some(bits & bits.wrapping_sub(1)));
        remaining.take_while(|&bits| bits != 0).map(|bits| Alias(bits.trailing_zeros() as u8))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Width {
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    Word,
    /// A word that counts things in memory, and so is small and not negative.
    Length,
    Double,
    /// Two doubles, of which an index counts the first.
    Vector,
}

impl Width {
    /// The size of what an index counts.
    pub fn bytes(self) -> usize {
        [1, 1, 2, 2, 4, 4, 8, 8, 8, 8][self as usize]
    }

    pub fn ty(self) -> Ty {
        match self {
            Width::Double => Ty::Float,
            Width::Vector => Ty::Vector,
            _ => Ty::Word,
        }
    }
}

/// The memory at `base + offset`, plus `index` times the width if there is an index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    pub offset: i32,
    pub width: Width,
    pub alias: Alias,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// The result depends on the operands alone.
    Pure,
    Reads(Alias),
    /// Each execution gives another result, but one that is not used can be dropped.
    Allocates,
    Writes(AliasSet),
    /// It checks something, and may leave.
    Checks,
    /// It must stay where it is, though it changes nothing that a load can see.
    Fixed,
}

/// A function of the runtime that runs no Python code and reaches no safepoint.
#[derive(Debug)]
pub struct Helper {
    pub name: &'static str,
    pub address: *const (),
    pub result: Ty,
    pub effect: Effect,
}

// SAFETY: the pointer is the address of a function.
unsafe impl Sync for Helper {}

impl PartialEq for Helper {
    fn eq(&self, other: &Helper) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Helper {}

impl std::hash::Hash for Helper {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        std::ptr::hash(self, state);
    }
}

/// A box that is `tenured` survives the next collection whatever happens, so storing it needs no barrier.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Boxing {
    pub tenured: bool,
}

macro_rules! operations {
    (
        plain { $($(#[$doc:meta])* $plain:ident $name:literal -> $ty:ident;)* }
        others { $($others:tt)* }
    ) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Op {
            $($(#[$doc])* $plain,)*
            $($others)*
        }

        impl Op {
            /// The pure operations that take operands and nothing else, with their names and types.
            pub const PLAIN: &[(Op, &str, Ty)] = &[$((Op::$plain, $name, Ty::$ty)),*];

            fn plain_ty(self) -> Option<Ty> {
                match self {
                    $(Op::$plain => Some(Ty::$ty),)*
                    _ => None,
                }
            }
        }
    };
}

operations! {
    plain {
        /// Integer arithmetic wraps, and shift counts are taken modulo 64.
        Add "add" -> Word;
        Sub "sub" -> Word;
        Mul "mul" -> Word;
        And "and" -> Word;
        Or "or" -> Word;
        Xor "xor" -> Word;
        Shl "shl" -> Word;
        Sar "sar" -> Word;
        Shr "shr" -> Word;
        UnsignedMulHigh "umulhi" -> Word;
        SignedMulHigh "smulhi" -> Word;
        /// Python's `//` and `%`. The divisor is neither 0 nor -1.
        FloorDiv "floordiv" -> Word;
        Mod "mod" -> Word;
        UnsignedDiv "udiv" -> Word;
        UnsignedRem "urem" -> Word;
        AddOverflows "add_overflows" -> Word;
        SubOverflows "sub_overflows" -> Word;
        MulOverflows "mul_overflows" -> Word;
        /// Unsigned `<`.
        Below "below" -> Word;
        FAdd "fadd" -> Float;
        FSub "fsub" -> Float;
        FMul "fmul" -> Float;
        FDiv "fdiv" -> Float;
        FNeg "fneg" -> Float;
        FAbs "fabs" -> Float;
        Sqrt "sqrt" -> Float;
        Floor "floor" -> Float;
        Ceil "ceil" -> Float;
        Splat "splat" -> Vector;
        IntToFloat "int_to_float" -> Float;
        /// Toward zero, saturating.
        FloatToInt "float_to_int" -> Word;
        IsInt "is_int" -> Word;
        IsInlineFloat "is_inline_float" -> Word;
        /// Also true of the unbound value.
        IsPointer "is_pointer" -> Word;
        /// The value word of an integer that is known to fit.
        Tag "tag" -> Word;
        Untag "untag" -> Word;
        DecodeFloat "decode_float" -> Float;
        /// The activation's room for passing values to the runtime.
        Scratch "scratch" -> Word;
    }
    others {
        Const(u64),
        Param,
        /// A word of a loop region's frame, counted from its first register. For a function region, the
        /// function and then its arguments.
        Input(i16),
        Compare(CompareOp),
        FCompare(CompareOp),
        /// `(condition, then, otherwise)`
        Select,
        BoxInt(Boxing),
        BoxFloat(Boxing),
        /// `(base, index?)`
        Load(Access),
        /// `(value, base, index?)`
        Store(Access),
        /// A store that completes a new object, so it changes nothing that was loaded before.
        Initialize(Access),
        /// `(value, holder, address)`
        Barrier,
        /// `(header)`: an object of this many bytes.
        Allocate(u16),
        /// `(condition, subject)`: leaves unless the condition is this, and gives the subject.
        Guard(bool),
        /// What is left of a guard behind a branch, or once it is proved: it checks nothing, and cannot move.
        Assume(bool),
        /// `(guard, subject)`: gives the subject, for which an earlier guard has done the checking.
        After,
        /// A safepoint. It collects in place, and leaves for anything else.
        Poll,
        /// Whether the native stack and the recursion limit leave room for a region.
        HasStack,
        Call(&'static Helper),
        /// `(condition, arguments...)`: calls a helper, rarely, and keeps all registers meanwhile.
        CallIf(&'static Helper),
        /// `(address, arguments...)`: calls what may run Python code, under this many unbuilt frames. The
        /// exit's values are stored beforehand, for whoever looks at the frames. It is taken if the
        /// result is zero, or if the activation has been flagged meanwhile.
        CallPython(u8),
        /// The same, but a zero result goes on, to a branch that tells what was raised from what was not.
        TryPython(u8),
    }
}

impl Op {
    /// `None` if it is that of the last operand.
    pub fn ty(self) -> Option<Ty> {
        match self {
            Op::Guard(_) | Op::Assume(_) | Op::After | Op::Select => None,
            Op::Load(access) => Some(access.width.ty()),
            Op::Call(helper) => Some(helper.result),
            _ => Some(self.plain_ty().unwrap_or(Ty::Word)),
        }
    }

    #[inline]
    pub fn effect(self) -> Effect {
        match self {
            Op::Load(Access { alias: Alias::IMMUTABLE, .. }) => Effect::Pure,
            Op::Load(access) => Effect::Reads(access.alias),
            Op::Store(access) => Effect::Writes(AliasSet::of(&[access.alias])),
            Op::Call(helper) | Op::CallIf(helper) => helper.effect,
            Op::CallPython(_) | Op::TryPython(_) => Effect::Writes(AliasSet::MUTABLE),
            Op::Allocate(_) => Effect::Allocates,
            Op::Guard(_) => Effect::Checks,
            Op::Param | Op::Initialize(_) | Op::Barrier | Op::Assume(_) | Op::Poll => Effect::Fixed,
            _ => Effect::Pure,
        }
    }

    #[inline]
    pub fn writes(self) -> AliasSet {
        if let Effect::Writes(classes) = self.effect() { classes } else { AliasSet::NONE }
    }

    pub fn is_commutative(self) -> bool {
        use Op::*;
        matches!(
            self,
            Add | Mul | And | Or | Xor | AddOverflows | MulOverflows | Compare(CompareOp::Eq | CompareOp::Ne)
        )
    }
}
