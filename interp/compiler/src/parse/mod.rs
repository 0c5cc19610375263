//! Parses source with Ruff's parser, and lowers its tree to ours.

mod diagnose;
mod expression;
mod statement;
mod string;

use ruff_python_ast as ruff;
use ruff_python_parser::{ParseOptions, parse_unchecked};
use ruff_text_size::Ranged;
use rustc_hash::FxHashSet;

use crate::ast::{DEPTH_LIMIT, Mod, Name, Position, descend};
use crate::error::{Diagnostic, ErrorKind, Result, Warnings, syntax_error};
use crate::source::{LineIndex, normalize_newlines};
use crate::{Mode, Options, with_room_for_a_tree};

/// So many bytes cannot nest deeply enough to need much stack.
const SHALLOW_SOURCE: usize = 1000;

pub fn parse(source: &str, options: &Options, warnings: &mut Warnings) -> Result<Mod> {
    if source.contains('\0') {
        return syntax_error("source code string cannot contain null bytes", Position::default());
    }
    if source.len() > i32::MAX as usize {
        return syntax_error("source code is too long", Position::default());
    }
    let source = &*normalize_newlines(source);
    let mode = if options.mode == Mode::Eval {
        ruff_python_parser::Mode::Expression
    } else {
        ruff_python_parser::Mode::Module
    };
    let run = || parse_unchecked(source, ParseOptions::from(mode).with_target_version(ruff::PythonVersion::PY314));
    // The parser recurses without limit until the stack seems to run out, and the runtime's may have shrunk unseen.
    let parsed = if source.len() > SHALLOW_SOURCE { stacker::grow(1 << 20, run) } else { run() };
    let mut lowering = Lowering {
        source,
        lines: LineIndex::new(source),
        names: FxHashSet::default(),
        depth: 0,
        too_deep: false,
        warnings,
    };
    with_room_for_a_tree(|| {
        let tree = match parsed.syntax() {
            ruff::Mod::Expression(root) => Mod::Expression { body: lowering.boxed(&root.body) },
            ruff::Mod::Module(root) if options.mode == Mode::Single => {
                Mod::Interactive { body: lowering.suite(&root.body) }
            }
            ruff::Mod::Module(root) => Mod::Module { body: lowering.suite(&root.body), type_ignores: Vec::new() },
        };
        let verdict = diagnose::check(source, &lowering.lines, &parsed, options, lowering.warnings);
        if lowering.too_deep {
            // Dropping a tree of any depth could overflow any stack.
            std::mem::forget(parsed);
            verdict?;
            let message = "maximum recursion depth exceeded during compilation";
            return Err(Diagnostic::new(ErrorKind::Recursion, message, Position::default()));
        }
        drop(parsed);
        verdict.map(|()| tree)
    })
}

/// Lowering never fails: it also runs on the trees that the parser recovers from wrong source.
struct Lowering<'a> {
    source: &'a str,
    lines: LineIndex,
    names: FxHashSet<Name>,
    depth: usize,
    too_deep: bool,
    warnings: &'a mut Warnings,
}

impl Lowering<'_> {
    fn at(&self, node: &impl Ranged) -> Position {
        self.lines.position(node.start().into(), node.end().into())
    }

    fn name(&mut self, text: &str) -> Name {
        self.names.get(text).cloned().unwrap_or_else(|| {
            let name = Name::from(text);
            self.names.insert(name.clone());
            name
        })
    }

    fn optional_name(&mut self, identifier: &Option<ruff::Identifier>) -> Option<Name> {
        identifier.as_ref().map(|identifier| self.name(identifier))
    }

    /// Lowers a node that is `levels` deeper, unless that is too deep.
    fn nested<T>(&mut self, levels: usize, lower: impl FnOnce(&mut Self) -> T) -> Option<T> {
        if self.depth + levels > DEPTH_LIMIT {
            self.too_deep = true;
            return None;
        }
        self.depth += levels;
        let node = descend(|| lower(self));
        self.depth -= levels;
        Some(node)
    }

    fn each<T, U>(&mut self, nodes: &[T], mut lower: impl FnMut(&mut Self, &T) -> U) -> Vec<U> {
        nodes.iter().map(|node| lower(self, node)).collect()
    }
}
