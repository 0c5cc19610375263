//! Words the parser's complaints as CPython does.

use ruff_python_ast as ruff;
use ruff_python_parser::Parsed;

use crate::Options;
use crate::ast::Mod;
use crate::error::{Result, Warnings, syntax_error};
use crate::source::LineIndex;

pub(super) fn check(
    _source: &str,
    lines: &LineIndex,
    parsed: &Parsed<ruff::Mod>,
    _tree: &Mod,
    _options: &Options,
    _warnings: &mut Warnings,
) -> Result<()> {
    let first = parsed.errors().first().map(|error| error.location);
    match first.or(parsed.unsupported_syntax_errors().first().map(|error| error.range)) {
        Some(range) => syntax_error("invalid syntax", lines.position(range.start().into(), range.end().into())),
        None => Ok(()),
    }
}
