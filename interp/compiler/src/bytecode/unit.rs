//! The compiler's output: one unit for each module, class body and function.

use std::sync::{Arc, OnceLock};

use num_bigint::BigInt;

use super::encoding::{Encode, SourceMap, decode_trusted};
use super::instruction::Instr;
use super::operand::{Pc, Reg};

#[derive(Clone, Debug)]
pub enum Constant {
    None,
    Ellipsis,
    Bool(bool),
    Int(i64),
    BigInt(BigInt),
    Float(f64),
    Complex(f64, f64),
    Str(Box<str>),
    /// A string with lone surrogates, as code points.
    WideStr(Box<[u32]>),
    Bytes(Box<[u8]>),
    Tuple(Box<[Constant]>),
    FrozenSet(Box<[Constant]>),
    Code(Arc<CodeUnit>),
}

/// The bits of `co_flags`.
pub mod flags {
    pub const OPTIMIZED: u32 = 0x1;
    pub const NEW_LOCALS: u32 = 0x2;
    pub const VAR_POSITIONAL: u32 = 0x4;
    pub const VAR_KEYWORDS: u32 = 0x8;
    pub const NESTED: u32 = 0x10;
    pub const GENERATOR: u32 = 0x20;
    pub const COROUTINE: u32 = 0x80;
    pub const ITERABLE_COROUTINE: u32 = 0x100;
    pub const ASYNC_GENERATOR: u32 = 0x200;
    pub const FUTURE_ANNOTATIONS: u32 = 0x100_0000;
    /// The first constant is the docstring.
    pub const HAS_DOCSTRING: u32 = 0x400_0000;
    pub const METHOD: u32 = 0x800_0000;

    /// Calling code with one of these makes a suspended frame.
    pub const RESUMABLE: u32 = GENERATOR | COROUTINE | ASYNC_GENERATOR;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LocalKind {
    Plain,
    /// Holds a cell that inner scopes share.
    Cell,
    /// Holds a cell from the closure.
    Free,
    /// The mapping in which a module or class body keeps its names.
    Namespace,
}

#[derive(Clone, Debug)]
pub struct Local {
    pub name: Box<str>,
    pub kind: LocalKind,
    /// Belongs to an inlined comprehension, so another local may have the same name.
    pub inlined: bool,
}

/// An exception raised in `start..end` is put in `exception`, and execution goes on at `target`.
#[derive(Clone, Copy, Debug)]
pub struct Handler {
    pub start: Pc,
    pub end: Pc,
    pub target: Pc,
    pub exception: Reg,
}

/// A loop. `header..end` holds its test, its body and the handlers inside it, but not its `else`.
#[derive(Clone, Copy, Debug)]
pub struct Loop {
    pub header: Pc,
    pub end: Pc,
}

/// Lines count from 1; columns are UTF-8 offsets from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Position {
    pub line: u32,
    pub end_line: u32,
    pub column: u32,
    pub end_column: u32,
}

/// What is needed to make a function and to describe it.
///
/// The first registers are the parameters: positional, keyword-only, `*args`, `**kwargs`. Code without
/// [`flags::OPTIMIZED`] (a module, a class body, the input of `eval`) has no parameters, and is started
/// with its namespace in register 0. Other named locals start unbound; temporaries start undefined.
#[derive(Clone, Debug, Default)]
pub struct CodeUnit {
    pub name: Box<str>,
    pub qualified_name: Box<str>,
    pub first_line: u32,
    pub flags: u32,
    /// Includes the positional-only parameters.
    pub positional_count: u16,
    pub positional_only_count: u16,
    pub keyword_only_count: u16,
    pub register_count: u16,
    pub(super) body: Lazy<Body>,
    pub(super) positions: Lazy<SourceMap>,
}

impl CodeUnit {
    pub fn body(&self) -> &Body {
        self.body.get()
    }

    /// Only the source map is read here, so it can stay encoded until a traceback needs it.
    pub fn position(&self, pc: Pc) -> Position {
        self.positions().get(pc as usize).copied().unwrap_or_default()
    }

    pub fn positions(&self) -> &[Position] {
        &self.positions.get().0
    }

    pub fn set_body(&mut self, body: Body) {
        self.body = body.into();
    }

    pub fn set_positions(&mut self, positions: Box<[Position]>) {
        self.positions = SourceMap(positions).into();
    }

    /// Counts `*args` and `**kwargs` too.
    pub fn parameter_count(&self) -> usize {
        let collectors = (self.flags & (flags::VAR_POSITIONAL | flags::VAR_KEYWORDS)).count_ones() as usize;
        usize::from(self.positional_count) + usize::from(self.keyword_only_count) + collectors
    }

    /// How many registers are bound when the code starts.
    pub(crate) fn argument_register_count(&self) -> usize {
        if self.flags & flags::OPTIMIZED == 0 { 1 } else { self.parameter_count() }
    }

    pub fn nested_units(&self) -> impl Iterator<Item = &CodeUnit> {
        self.body().constants.iter().filter_map(|constant| match constant {
            Constant::Code(unit) => Some(&**unit),
            _ => None,
        })
    }
}

/// A part of a unit that may stay encoded until it is first wanted.
#[derive(Clone, Debug)]
pub(super) struct Lazy<T> {
    decoded: OnceLock<T>,
    encoded: &'static [u8],
}

impl<T> Lazy<T> {
    pub fn encoded(encoded: &'static [u8]) -> Self {
        Lazy { decoded: OnceLock::new(), encoded }
    }

    #[inline]
    pub fn get(&self) -> &T
    where
        T: Encode,
    {
        self.decoded.get_or_init(|| decode_trusted(self.encoded))
    }
}

impl<T> From<T> for Lazy<T> {
    fn from(value: T) -> Self {
        Lazy { decoded: value.into(), encoded: &[] }
    }
}

impl<T: Default> Default for Lazy<T> {
    fn default() -> Self {
        T::default().into()
    }
}

/// What is needed to run a unit.
#[derive(Clone, Debug, Default)]
pub struct Body {
    pub instructions: Box<[Instr]>,
    pub constants: Box<[Constant]>,
    /// The named locals, by register. The free ones are in the order of the closure.
    pub locals: Box<[Local]>,
    pub names: Box<[Box<str>]>,
    /// For each [`Site`](super::Site), an index into `names`.
    pub sites: Box<[u32]>,
    /// Sorted and disjoint.
    pub handlers: Box<[Handler]>,
    pub loops: Box<[Loop]>,
}

impl Body {
    /// How many cells the closure must have.
    pub fn free_count(&self) -> usize {
        self.locals.iter().filter(|local| local.kind == LocalKind::Free).count()
    }

    pub fn handler_at(&self, pc: Pc) -> Option<&Handler> {
        let next = self.handlers.partition_point(|handler| handler.end <= pc);
        self.handlers.get(next).filter(|handler| handler.start <= pc)
    }
}
