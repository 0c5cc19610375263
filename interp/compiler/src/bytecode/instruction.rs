//! The one table that declares every instruction, with the registers it reads and writes.
//!
//! Rules that hold throughout:
//! - An instruction reads all its inputs before it writes, so `dst` may be one of them, and it
//!   writes no named local if it raises.
//! - A register that is read is bound. The compiler emits `CheckBound` where it cannot prove that.
//! - Every backward jump is a `Repeat`.
//!
//! A *call window* is a run of temporaries: the callee, a slot for `self`, then the arguments.
//! `LoadMethod` and its kin fill the first two; the `self` slot stays unbound when the attribute
//! was no method. Otherwise the `self` slot is scratch space. A call clobbers its window.
//!
//! An *iteration state* is two registers: a source and a cursor. Lists, tuples, text and ranges
//! are walked by an integer cursor, with no iterator object. For anything else the source is an
//! iterator and the cursor is `None`. A generator expression takes its outermost state as its two
//! parameters.

use super::encoding::{Encode, Reader};
use super::intrinsic::Intrinsic;
use super::operand::*;
use super::print::Describe;
use super::unit::{Body, CodeUnit};
use super::verify::InRange;

macro_rules! instructions {
    ($(
        $(#[$doc:meta])*
        $name:ident { $($field:ident: $kind:ty),* } $(reads [$($read:expr),*])? $(writes [$($write:expr),*])?;
    )*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[repr(u8)]
        pub enum Instr {
            $($(#[$doc])* $name { $($field: $kind),* },)*
        }

        #[allow(unused_variables)]
        impl Instr {
            pub fn name(&self) -> &'static str {
                match self { $(Instr::$name { .. } => stringify!($name),)* }
            }

            pub fn for_each_read(&self, mut visit: impl FnMut(Reg)) {
                match *self {
                    $(Instr::$name { $($field),* } => { $($(Span::from($read).regs().for_each(&mut visit);)*)? })*
                }
            }

            /// Visits the registers that are written when execution goes on to the next instruction.
            pub fn for_each_write(&self, mut visit: impl FnMut(Reg)) {
                match *self {
                    $(Instr::$name { $($field),* } => { $($(Span::from($write).regs().for_each(&mut visit);)*)? })*
                }
            }

            /// The instruction as text, with the names and constants that its operands stand for.
            pub fn describe(&self, body: &Body) -> String {
                match self {
                    $(Instr::$name { $($field),* } => {
                        [stringify!($name).to_owned() $(, format!("{}={}", stringify!($field), $field.describe(body)))*].join(" ")
                    })*
                }
            }

            pub(super) fn has_operands_in_range(&self, unit: &CodeUnit) -> bool {
                match self { $(Instr::$name { $($field),* } => true $(&& $field.is_in_range(unit))*,)* }
            }
        }

        /// The stored form takes its version from this.
        pub(super) const DECLARATION: &str = concat!($(stringify!($name), $(stringify!($field), stringify!($kind),)*)*);

        #[derive(Clone, Copy)]
        enum Opcode { $($name),* }

        #[allow(unused_variables)]
        impl Encode for Instr {
            fn encode(&self, out: &mut Vec<u8>) {
                match self {
                    $(Instr::$name { $($field),* } => {
                        out.push(Opcode::$name as u8);
                        $($field.encode(out);)*
                    })*
                }
            }

            fn decode(reader: &mut Reader) -> Option<Instr> {
                const OPCODES: &[Opcode] = &[$(Opcode::$name),*];
                Some(match OPCODES.get(usize::from(reader.byte()?))? {
                    $(Opcode::$name => Instr::$name { $($field: Encode::decode(reader)?),* },)*
                })
            }
        }
    };
}

instructions! {
    Move { dst: Reg, src: Src } reads [src] writes [dst];
    /// For constants beyond the reach of a `Src`.
    LoadConst { dst: Reg, index: u32 } writes [dst];
    /// Unbinds a register.
    Clear { reg: Reg } writes [reg];
    /// Raises `UnboundLocalError` if the named local is unbound.
    CheckBound { reg: Reg } reads [reg];

    /// Wraps the register's content, bound or not, in a new cell.
    MakeCell { reg: Reg } reads [reg] writes [reg];
    /// Copies a cell out of the function's closure; the prologue does so for each free variable.
    LoadClosure { dst: Reg, index: u16 } writes [dst];
    /// `cell` is a named local, which gives the error its name and kind.
    LoadCell { dst: Reg, cell: Reg } reads [cell] writes [dst];
    StoreCell { cell: Reg, src: Src } reads [cell, src];
    DeleteCell { cell: Reg } reads [cell];

    LoadGlobal { dst: Reg, site: Site } writes [dst];
    StoreGlobal { src: Src, site: Site } reads [src];
    DeleteGlobal { site: Site };
    /// Looks in the mapping `namespace`, then the globals, then the built-ins.
    LoadName { dst: Reg, namespace: Reg, site: Site } reads [namespace] writes [dst];
    StoreName { namespace: Reg, src: Src, site: Site } reads [namespace, src];
    DeleteName { namespace: Reg, site: Site } reads [namespace];
    /// Looks for the cell's name in the mapping `namespace`, then in the cell.
    LoadNameOrCell { dst: Reg, namespace: Reg, cell: Reg } reads [namespace, cell] writes [dst];

    GetAttr { dst: Reg, object: Src, site: Site } reads [object] writes [dst];
    SetAttr { object: Src, value: Src, site: Site } reads [object, value];
    DeleteAttr { object: Src, site: Site } reads [object];
    LoadMethod { window: Reg, object: Src, site: Site } reads [object] writes [Span::new(window, 2)];
    /// `super().name`. The three registers at `window` hold whatever `super` names, `__class__` and
    /// the first argument; or if `explicit`, the two arguments that were written.
    /// The result is a call window's head if `method`, else a value in `window`.
    LoadSuper { method: bool, explicit: bool, window: Reg, site: Site }
        reads [Span::new(window, 3)] writes [Span::new(window, 1 + u16::from(method))];
    /// Like `LoadMethod`, but looks on the type alone.
    LoadContextMethod { which: ContextMethod, window: Reg, object: Src }
        reads [object] writes [Span::new(window, 2)];

    GetItem { dst: Reg, object: Src, key: Src } reads [object, key] writes [dst];
    SetItem { object: Src, key: Src, value: Src } reads [object, key, value];
    DeleteItem { object: Src, key: Src } reads [object, key];
    /// An omitted bound is the constant `None`.
    GetSlice { dst: Reg, object: Src, start: Src, stop: Src, step: Src }
        reads [object, start, stop, step] writes [dst];
    SetSlice { object: Src, start: Src, stop: Src, step: Src, value: Src } reads [object, start, stop, step, value];
    BuildSlice { dst: Reg, start: Src, stop: Src, step: Src } reads [start, stop, step] writes [dst];

    Binary { op: BinaryOp, dst: Reg, left: Src, right: Src, in_place: bool } reads [left, right] writes [dst];
    Unary { op: UnaryOp, dst: Reg, src: Src } reads [src] writes [dst];
    Not { dst: Reg, src: Src } reads [src] writes [dst];
    Compare { op: CompareOp, dst: Reg, left: Src, right: Src } reads [left, right] writes [dst];
    Is { negate: bool, dst: Reg, left: Src, right: Src } reads [left, right] writes [dst];
    Contains { negate: bool, dst: Reg, item: Src, container: Src } reads [item, container] writes [dst];

    Jump { target: Pc };
    /// The back edge of `loops[index]`, whose header is `target`.
    Repeat { target: Pc, index: u32 };
    /// Jumps if the truth of `condition` equals `when`.
    Branch { when: bool, condition: Src, target: Pc } reads [condition];
    BranchCompare { when: bool, op: CompareOp, left: Src, right: Src, target: Pc } reads [left, right];
    BranchIs { when: bool, left: Src, right: Src, target: Pc } reads [left, right];

    GetIter { state: Reg, iterable: Src } reads [iterable] writes [Span::new(state, 2)];
    /// Jumps to `exit`, and leaves `dst` as it was, when there is no next item.
    ForIter { dst: Reg, state: Reg, exit: Pc } reads [Span::new(state, 2)] writes [dst, state.plus(1)];
    Unpack { src: Src, targets: Span } reads [src] writes [targets];
    /// The target at index `star` gets a list of the surplus.
    UnpackStarred { src: Src, targets: Span, star: u16 } reads [src] writes [targets];

    BuildTuple { dst: Reg, items: Span } reads [items] writes [dst];
    BuildList { dst: Reg, items: Span } reads [items] writes [dst];
    BuildSet { dst: Reg, items: Span } reads [items] writes [dst];
    /// Keys and values alternate.
    BuildDict { dst: Reg, items: Span } reads [items] writes [dst];
    /// Concatenates strings.
    BuildString { dst: Reg, items: Span } reads [items] writes [dst];
    ListAppend { list: Reg, item: Src } reads [list, item];
    ListExtend { list: Reg, iterable: Src } reads [list, iterable];
    ListToTuple { dst: Reg, list: Reg } reads [list] writes [dst];
    SetAdd { set: Reg, item: Src } reads [set, item];
    SetUpdate { set: Reg, iterable: Src } reads [set, iterable];
    DictInsert { dict: Reg, key: Src, value: Src } reads [dict, key, value];
    DictUpdate { dict: Reg, mapping: Src } reads [dict, mapping];
    /// `**mapping` in a call of `callee`: a repeated key is an error.
    MergeKeywords { dict: Reg, mapping: Src, callee: Src } reads [dict, mapping, callee];
    /// A replacement field; an omitted `spec` is the constant `None`.
    Format { conversion: Conversion, dst: Reg, value: Src, spec: Src } reads [value, spec] writes [dst];

    /// `method` says that the `self` slot was filled by `LoadMethod` or its kin.
    Call { method: bool, dst: Reg, window: Reg, count: u16 }
        reads [window, Span::new(window.plus(1), u16::from(method)), Span::new(window.plus(2), count)]
        writes [dst];
    /// The last arguments are named by the tuple `constants[names]`; `count` includes them.
    CallKeywords { method: bool, dst: Reg, window: Reg, count: u16, names: u32 }
        reads [window, Span::new(window.plus(1), u16::from(method)), Span::new(window.plus(2), count)]
        writes [dst];
    /// `arguments` is any iterable; `keywords` is a dict made for this call, or the constant `None`.
    CallUnpacked { dst: Reg, callee: Src, arguments: Src, keywords: Src }
        reads [callee, arguments, keywords] writes [dst];
    /// `code` indexes the constants; `closure` holds the cells of its free variables.
    MakeFunction { dst: Reg, closure: Span, code: u32 } reads [closure] writes [dst];
    SetFunctionPart { part: FunctionPart, function: Reg, value: Src } reads [function, value];
    Return { src: Src } reads [src];

    /// Calling a generator function runs none of its code; the first resumption starts at 0.
    /// Inside a handler, `saved` is the register of the frame's outermost `EnterHandler`. It trades
    /// places with the handled exception when the frame is suspended and when it is resumed.
    Yield { dst: Reg, src: Src, saved: MaybeReg } reads [src, saved] writes [dst];
    /// The whole of `yield from` or `await`: sends `value`, a temporary that starts as `None`, to
    /// `iterator`, and yields what that yields. Resuming runs it again with the new `value`. When the
    /// iterator finishes, its result is left in `value`.
    Delegate { value: Reg, iterator: Reg, saved: MaybeReg } reads [value, iterator, saved] writes [value];
    GetYieldFromIter { dst: Reg, src: Src } reads [src] writes [dst];
    GetAwaitable { awaited: Awaited, dst: Reg, src: Src } reads [src] writes [dst];

    /// `cause` is absent without a `from` clause.
    Raise { exception: Src, cause: MaybeReg } reads [exception, cause];
    /// A bare `raise`.
    RaiseHandled {};
    /// Goes on unwinding with a caught exception, adding no traceback entry and no context.
    Reraise { exception: Reg } reads [exception];
    /// Makes `exception` the one being handled, and keeps the previous one in `saved`.
    EnterHandler { saved: Reg, exception: Reg } reads [exception] writes [saved];
    /// Undoes `EnterHandler`; every way out of a handler passes one.
    LeaveHandler { saved: Reg } reads [saved];
    MatchException { dst: Reg, exception: Reg, class: Src } reads [exception, class] writes [dst];

    /// An operation too rare to deserve an instruction.
    Intrinsic { op: Intrinsic, dst: Reg, arguments: Span } reads [arguments] writes [dst];
}

const _: () = assert!(size_of::<Instr>() == 12);

impl Instr {
    pub fn jump_target(&self) -> Option<Pc> {
        let mut copy = *self;
        copy.jump_target_mut().copied()
    }

    pub fn jump_target_mut(&mut self) -> Option<&mut Pc> {
        match self {
            Instr::Jump { target }
            | Instr::Repeat { target, .. }
            | Instr::Branch { target, .. }
            | Instr::BranchCompare { target, .. }
            | Instr::BranchIs { target, .. }
            | Instr::ForIter { exit: target, .. } => Some(target),
            _ => None,
        }
    }

    pub fn falls_through(&self) -> bool {
        use Instr::*;
        !matches!(self, Jump { .. } | Repeat { .. } | Return { .. } | Raise { .. } | RaiseHandled {} | Reraise { .. })
    }
}
