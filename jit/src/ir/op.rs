//! The one table of operations: what each needs of its operands, what it gives, and its effect.

use hotloop_vm::CompareOp;

use super::{Access, Alias, AliasSet, Known, Width};

/// The machine type. A condition is a word that is 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ty {
    Word,
    Float,
    /// Two floats. The arithmetic of floats works on these too.
    Vector,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// The result depends on the operands and on these classes of memory alone. It may run wherever its operands have
    /// what it needs.
    Reads(AliasSet),
    /// Each execution gives another object, so it stays where it is. One that is not used can be dropped.
    Allocates,
    Writes(AliasSet),
    /// It checks something, and may leave.
    Checks,
    /// It must stay where it is, though it changes nothing that a load can see.
    Fixed,
}

impl Effect {
    pub const PURE: Effect = Effect::Reads(AliasSet::NONE);

    pub const fn reads(classes: &[Alias]) -> Effect {
        Effect::Reads(AliasSet::of(classes))
    }

    pub const fn writes(classes: &[Alias]) -> Effect {
        Effect::Writes(AliasSet::of(classes))
    }
}

/// What a helper needs of each argument, and what is known of its result.
pub struct Signature {
    pub parameters: Vec<Known>,
    pub result: Known,
    pub ty: Ty,
}

/// A function of the runtime that runs no Python code and reaches no safepoint.
pub struct Helper {
    pub name: &'static str,
    pub address: usize,
    pub effect: Effect,
    pub signature: Signature,
}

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
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Boxing {
    pub tenured: bool,
}

macro_rules! operations {
    (
        plain { $($(#[$doc:meta])* $plain:ident $name:literal -> $ty:ident $($known:ident)?;)* }
        others { $($others:tt)* }
    ) => {
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        pub enum Op {
            $($(#[$doc])* $plain,)*
            $($others)*
        }

        impl Op {
            /// The pure operations that take operands and nothing else, with their names.
            pub const PLAIN: &[(Op, &str)] = &[$((Op::$plain, $name)),*];

            fn plain_result(self) -> Option<(Ty, Known)> {
                match self {
                    $(Op::$plain => Some((Ty::$ty, Known::NOTHING$(.and(Known::$known))?)),)*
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
        /// Python's `//` and `%`.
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
        /// The value word of an integer, less its top bit.
        Tag "tag" -> Word SMALL_INT;
        Untag "untag" -> Word SMALL;
        DecodeFloat "decode_float" -> Float;
        /// The activation's room for passing values to the runtime.
        Scratch "scratch" -> Word ADDRESS;
        /// The activation's room for the locals that its code will not read again.
        Parking "parking" -> Word ADDRESS;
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
        BoxBool,
        BoxInt(Boxing),
        BoxFloat(Boxing),
        /// `(base, index?)`
        Load(Access),
        /// `(base, expected)`: whether the place holds that. Its class is that of the stores that can change the
        /// *answer*, which may be fewer than those that change the place.
        Holds(Access),
        /// `(value, base, index?)`, with the write barrier if the place has one.
        Store(Access),
        /// The same without the barrier. Only the pass for barriers makes these.
        PlainStore(Access),
        /// A store that completes a new object, so it changes nothing that was loaded before.
        Initialize(Access),
        /// `(header)`: an object of this many bytes.
        Allocate(u16),
        /// `(condition, subject)`: leaves unless the condition is this, and gives the subject with its claim.
        Guard(bool),
        /// What is left of a guard behind a branch, or once it is proved: it checks nothing, and cannot move.
        Assume(bool),
        /// `(evidence, subject)`: gives the subject with its claim, which holds once the evidence has been executed.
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
            Op::Call(helper) => Some(helper.signature.ty),
            _ => Some(self.plain_result().map_or(Ty::Word, |(ty, _)| ty)),
        }
    }

    /// What is known of the result, whatever the operands are.
    pub fn gives(self) -> Known {
        let age = |boxing: Boxing| if boxing.tenured { Known::OLD } else { Known::NOTHING };
        match self {
            Op::Const(bits) => Known::of_bits(bits),
            Op::Load(access) if matches!(access.width, Width::Word | Width::Double | Width::Vector) => access.content,
            Op::Load(_) => Known::SMALL,
            Op::Call(helper) => helper.signature.result,
            Op::BoxBool => Known::VALUE.and(Known::IMMEDIATE).and(Known::PLAIN),
            Op::BoxInt(boxing) => Known::VALUE.and(Known::INTEGER).and(age(boxing)),
            Op::BoxFloat(boxing) => Known::VALUE.and(Known::PLAIN).and(age(boxing)),
            Op::Allocate(_) => Known::OBJECT,
            _ => self.plain_result().map_or(Known::NOTHING, |(_, known)| known),
        }
    }

    /// What must be known of an operand, or the operation could fault. All else is safe on any bits.
    pub fn needs(self, operand: usize) -> Known {
        match (self, operand) {
            (Op::FloorDiv | Op::Mod, 1) => Known::DIVISOR,
            (Op::UnsignedDiv | Op::UnsignedRem, 1) => Known::NONZERO,
            (Op::Load(access) | Op::Holds(access), 0) => access.holder,
            (Op::Store(access) | Op::PlainStore(access), 0) => access.content,
            (Op::Store(access) | Op::PlainStore(access), 1) => access.holder,
            (Op::Load(_), 1) | (Op::Store(_) | Op::PlainStore(_), 2) => Known::INDEX,
            (Op::Call(helper), _) => helper.signature.parameters[operand],
            (Op::CallIf(helper), 1..) => helper.signature.parameters[operand - 1],
            _ => Known::NOTHING,
        }
    }

    #[inline]
    pub fn effect(self) -> Effect {
        match self {
            Op::Load(access) | Op::Holds(access) => Effect::Reads(access.alias.into()),
            Op::Store(access) | Op::PlainStore(access) => Effect::Writes(access.alias.into()),
            Op::Call(helper) | Op::CallIf(helper) => helper.effect,
            Op::CallPython(_) | Op::TryPython(_) => Effect::Writes(AliasSet::MUTABLE),
            Op::Allocate(_) => Effect::Allocates,
            Op::Guard(_) => Effect::Checks,
            Op::Param | Op::Initialize(_) | Op::Assume(_) | Op::Poll => Effect::Fixed,
            _ => Effect::PURE,
        }
    }

    #[inline]
    pub fn writes(self) -> AliasSet {
        if let Effect::Writes(classes) = self.effect() { classes } else { AliasSet::NONE }
    }

    /// Whether it gives its second operand unchanged.
    #[inline]
    pub fn passes_subject(self) -> bool {
        matches!(self, Op::Guard(_) | Op::Assume(_) | Op::After)
    }

    pub fn is_commutative(self) -> bool {
        use Op::*;
        matches!(
            self,
            Add | Mul | And | Or | Xor | AddOverflows | MulOverflows | Compare(CompareOp::Eq | CompareOp::Ne)
        )
    }

    /// Whether it stores a local that the code will not read again.
    pub fn parks(self) -> bool {
        matches!(self, Op::Store(access) if access.alias == Alias::PARKING)
    }
}
