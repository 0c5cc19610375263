//! The special methods that the interpreter looks up on types.

use crate::{BinaryOp, CompareOp, Gc, InternedSlot, Str, UnaryOp};

macro_rules! specials {
    ($($variant:ident $name:literal)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[repr(u8)]
        pub enum Special { $($variant),* }

        const ALL: &[Special] = &[$(Special::$variant),*];
        const NAMES: &[&str] = &[$(concat!("__", $name, "__")),*];
    };
}

// The first five groups are in the order of `BinaryOp`, `CompareOp` and `UnaryOp`.
specials! {
    Add "add" Sub "sub" Mul "mul" MatMul "matmul" TrueDiv "truediv" FloorDiv "floordiv" Mod "mod" Pow "pow"
    LShift "lshift" RShift "rshift" And "and" Or "or" Xor "xor"
    RAdd "radd" RSub "rsub" RMul "rmul" RMatMul "rmatmul" RTrueDiv "rtruediv" RFloorDiv "rfloordiv" RMod "rmod"
    RPow "rpow" RLShift "rlshift" RRShift "rrshift" RAnd "rand" ROr "ror" RXor "rxor"
    IAdd "iadd" ISub "isub" IMul "imul" IMatMul "imatmul" ITrueDiv "itruediv" IFloorDiv "ifloordiv" IMod "imod"
    IPow "ipow" ILShift "ilshift" IRShift "irshift" IAnd "iand" IOr "ior" IXor "ixor"
    Lt "lt" Le "le" Eq "eq" Ne "ne" Gt "gt" Ge "ge"
    Neg "neg" Pos "pos" Invert "invert"
    Abs "abs" DivMod "divmod" RDivMod "rdivmod" Bool "bool" Index "index" Int "int" Float "float" Hash "hash"
    Repr "repr" Str "str" Format "format" Len "len" Contains "contains" GetItem "getitem" SetItem "setitem"
    DelItem "delitem" Missing "missing" Iter "iter" Next "next" Await "await" Call "call" New "new" Init "init"
    Del "del" GetAttribute "getattribute" GetAttr "getattr" SetAttr "setattr" DelAttr "delattr" Get "get" Set "set"
    Delete "delete" InstanceCheck "instancecheck" SubclassCheck "subclasscheck" Enter "enter" Exit "exit"
    AsyncEnter "aenter" AsyncExit "aexit"
}

impl Special {
    pub(crate) const COUNT: usize = ALL.len();

    pub fn name(self) -> Gc<Str> {
        static INTERNED: [InternedSlot; Special::COUNT] = [const { InternedSlot::new() }; Special::COUNT];
        INTERNED[self as usize].get(NAMES[self as usize])
    }

    #[inline]
    fn offset(self, distance: u8) -> Special {
        ALL[self as usize + usize::from(distance)]
    }

    #[inline]
    pub fn forward(op: BinaryOp) -> Special {
        Special::Add.offset(op as u8)
    }

    #[inline]
    pub fn reflected(op: BinaryOp) -> Special {
        Special::RAdd.offset(op as u8)
    }

    #[inline]
    pub fn in_place(op: BinaryOp) -> Special {
        Special::IAdd.offset(op as u8)
    }

    #[inline]
    pub fn comparison(op: CompareOp) -> Special {
        Special::Lt.offset(op as u8)
    }

    #[inline]
    pub fn unary(op: UnaryOp) -> Special {
        Special::Neg.offset(op as u8)
    }
}
