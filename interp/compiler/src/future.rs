//! `from __future__ import ...`

use crate::ast::{Mod, Stmt, StmtKind, docstring};
use crate::bytecode::flags;
use crate::error::{Result, syntax_error};

/// The bits of `co_flags` that stand for future statements.
pub const FUTURE_FLAGS: u32 = 0x1fe_0000;
pub(crate) const BARRY_AS_FLUFL: u32 = 0x40_0000;

/// The future statements that open a module. One anywhere else is an error.
pub(crate) fn leading_statements(tree: &Mod) -> &[Stmt] {
    let (Mod::Module { body, .. } | Mod::Interactive { body }) = tree else { return &[] };
    let rest = &body[usize::from(docstring(body).is_some())..];
    &rest[..rest.iter().take_while(|statement| is_future_statement(statement)).count()]
}

pub(crate) fn is_future_statement(statement: &Stmt) -> bool {
    matches!(&statement.kind,
        StmtKind::ImportFrom { module: Some(module), level: None | Some(0), .. } if &**module == "__future__")
}

pub(crate) fn declared_flags(tree: &Mod) -> Result<u32> {
    let mut declared = 0;
    for statement in leading_statements(tree) {
        let StmtKind::ImportFrom { names, .. } = &statement.kind else { continue };
        for feature in names {
            declared |= match &*feature.name {
                "annotations" => flags::FUTURE_ANNOTATIONS,
                "barry_as_FLUFL" => BARRY_AS_FLUFL,
                "nested_scopes" | "generators" | "division" | "absolute_import" | "with_statement"
                | "print_function" | "unicode_literals" | "generator_stop" => 0,
                "braces" => return syntax_error("not a chance", feature.at),
                unknown => return syntax_error(format!("future feature {unknown} is not defined"), feature.at),
            };
        }
    }
    Ok(declared)
}
