//! Compiles Python 3.14 source to hotloop's register bytecode.
//!
//! [`source`] decodes a file, [`parse()`] makes an [`ast`], `scope` decides where each name lives, and
//! `codegen` emits [`bytecode`]. Nothing here knows of objects or the heap.

pub mod ast;
pub mod bytecode;
mod codegen;
mod error;
mod future;
mod parse;
mod scope;
pub mod source;
pub mod tokenize;

use std::sync::Arc;

use bytecode::CodeUnit;
pub use error::{Diagnostic, Error, ErrorKind, Result, Warnings};
pub use future::FUTURE_FLAGS;
pub use parse::parse;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    Exec,
    Eval,
    /// One interactive statement, whose expression statements print their values.
    Single,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    pub mode: Mode,
    /// 1 drops assertions; 2 drops docstrings too.
    pub optimize: u8,
    /// The [`FUTURE_FLAGS`] that are in force from the start.
    pub future_flags: u32,
    /// The most digits that a decimal integer may have; zero for no limit.
    pub digit_limit: usize,
    pub allow_top_level_await: bool,
    /// Reports source that stops too soon as [`ErrorKind::Incomplete`].
    pub allow_incomplete_input: bool,
    /// In [`Mode::Single`], a compound statement must end with a newline.
    pub dont_imply_dedent: bool,
}

pub fn compile(source: &str, options: &Options, warnings: &mut Warnings) -> Result<Arc<CodeUnit>> {
    compile_tree(parse(source, options, warnings)?, options, warnings)
}

pub fn compile_tree(tree: ast::Mod, options: &Options, warnings: &mut Warnings) -> Result<Arc<CodeUnit>> {
    let options = Options { future_flags: options.future_flags | future::declared_flags(&tree)?, ..*options };
    let unit = scope::analyze(&tree, &options).and_then(|scopes| codegen::module(&tree, &scopes, &options, warnings));
    with_room_for_a_tree(|| drop(tree));
    unit
}

/// Dropping a tree recurses through it, with no chance to grow the stack on the way.
pub fn with_room_for_a_tree<T>(work: impl FnOnce() -> T) -> T {
    const ROOM: usize = ast::DEPTH_LIMIT * 320;
    stacker::maybe_grow(ROOM, 2 * ROOM, work)
}
