//! Emits register bytecode from the tree.
//!
//! Temporaries are handed out like a stack, so a call window is always the top of the frame. Every read of
//! a named local is emitted behind a `CheckBound`, and `assemble` removes the ones it can prove needless,
//! along with dead code.

mod assemble;
mod assignment;
mod blocks;
mod call;
mod collection;
mod condition;
mod definition;
mod exception;
mod expression;
mod fold;
mod lint;
mod pattern;
mod statement;
mod typing;
mod variable;

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::Options;
use crate::ast::{Mod, Name};
use crate::bytecode::*;
use crate::error::{Diagnostic, ErrorKind, Result, Warnings};
use crate::scope::{MODULE, Scope, ScopeId, Scopes};
use blocks::Block;

pub(crate) fn module(tree: &Mod, scopes: &Scopes, options: &Options, warnings: &mut Warnings) -> Result<Arc<CodeUnit>> {
    let shared = Shared { scopes, options: *options, warnings: RefCell::new(std::mem::take(warnings)) };
    let start = Position { line: 1, end_line: 1, ..Position::default() };
    let mut code = Codegen::new(&shared, MODULE, "<module>", "<module>".into(), start);
    let emitted = match tree {
        Mod::Module { body, .. } => code.module_body(body, false),
        Mod::Interactive { body } => code.module_body(body, true),
        Mod::Expression { body } => code.return_expression(body),
        Mod::FunctionType { .. } => Err(Diagnostic::new(ErrorKind::Type, "a function type cannot be compiled", start)),
    };
    let unit = emitted.and_then(|()| code.finish());
    *warnings = shared.warnings.take();
    unit
}

/// The register in which a module or class body gets its namespace.
const NAMESPACE: Reg = Reg(0);

/// What all the units of a module share.
struct Shared<'a> {
    scopes: &'a Scopes<'a>,
    options: Options,
    warnings: RefCell<Warnings>,
}

/// Stands in for a [`Pc`] until the unit is assembled.
type Label = u32;

/// Where an exception goes.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Catch {
    target: Label,
    exception: Reg,
}

#[derive(Clone, Copy)]
struct Emitted {
    instr: Instr,
    at: Position,
    catch: Option<Catch>,
    /// It is a jump to the next instruction, which is there only to give its line an event. See `mark_line`.
    is_line_mark: bool,
}

/// One unit in the making.
struct Codegen<'a> {
    shared: &'a Shared<'a>,
    unit: CodeUnit,
    /// The unit's own scope, or that of a comprehension inlined in it.
    scope: ScopeId,
    /// What the qualified name of a definition here starts with.
    name_prefix: String,
    /// The position of the instructions being emitted.
    at: Position,
    code: Vec<Emitted>,
    labels: Vec<Pc>,
    loops: Vec<(Label, Label)>,
    blocks: Vec<Block<'a>>,
    constants: Vec<Constant>,
    constant_indices: FxHashMap<Vec<u8>, u32>,
    names: Vec<Box<str>>,
    name_indices: FxHashMap<Name, u32>,
    sites: Vec<u32>,
    locals: Vec<Local>,
    registers: FxHashMap<(ScopeId, Name), Reg>,
    /// The first free register.
    top: usize,
    register_count: usize,
    /// The targets of the `:=` in this statement that are still to be emitted.
    pending_walruses: Vec<Name>,
    /// Whether expression statements print their values.
    is_interactive: bool,
}

impl<'a> Codegen<'a> {
    fn new(shared: &'a Shared<'a>, scope: ScopeId, name: &str, qualified_name: String, at: Position) -> Self {
        let mut unit = CodeUnit::default();
        (unit.name, unit.qualified_name, unit.first_line) = (name.into(), qualified_name.into(), at.line);
        let mut code = Codegen {
            shared,
            unit,
            scope,
            name_prefix: String::new(),
            at,
            code: Vec::new(),
            labels: Vec::new(),
            loops: Vec::new(),
            blocks: Vec::new(),
            constants: Vec::new(),
            constant_indices: FxHashMap::default(),
            names: Vec::new(),
            name_indices: FxHashMap::default(),
            sites: Vec::new(),
            locals: Vec::new(),
            registers: FxHashMap::default(),
            top: 0,
            register_count: 0,
            pending_walruses: Vec::new(),
            is_interactive: false,
        };
        code.unit.flags = code.flags_of_scope();
        code.declare_variables();
        code
    }

    fn scope(&self) -> &'a Scope<'a> {
        &self.shared.scopes[self.scope]
    }

    fn warn(&self, message: impl Into<String>, at: Position) {
        self.shared.warnings.borrow_mut().add(message, at);
    }

    fn emit(&mut self, instr: Instr) {
        if matches!(instr, Instr::Move { dst, src } if src == dst.into()) {
            return;
        }
        let catch = self.blocks.iter().rev().find_map(|block| block.catch);
        self.code.push(Emitted { instr, at: self.at, catch, is_line_mark: false });
    }

    fn label(&mut self) -> Label {
        self.labels.push(Pc::MAX);
        self.labels.len() as Label - 1
    }

    fn place(&mut self, label: Label) {
        self.labels[label as usize] = self.code.len() as Pc;
    }

    fn jump(&mut self, target: Label) {
        self.emit(Instr::Jump { target });
    }

    /// Gives an instruction to a line that needs none, so that debuggers and coverage tools see it run.
    fn mark_line(&mut self) {
        let next = self.label();
        self.jump(next);
        self.place(next);
        self.code.last_mut().expect("the jump has just been emitted").is_line_mark = true;
    }

    /// Emits code that is located at `at`, and frees the temporaries that it takes.
    fn located<T>(&mut self, at: Position, emit: impl FnOnce(&mut Self) -> T) -> T {
        let outer = (std::mem::replace(&mut self.at, at), self.top);
        let result = emit(self);
        (self.at, self.top) = outer;
        result
    }

    /// Frees the temporaries that `emit` takes.
    fn scoped<T>(&mut self, emit: impl FnOnce(&mut Self) -> T) -> T {
        self.located(self.at, emit)
    }

    /// Running out of registers is reported when the unit is assembled.
    fn temps(&mut self, count: usize) -> Span {
        let start = Reg(self.top as u16);
        self.register_count = self.register_count.max(self.top + count);
        self.top = (self.top + count).min(Reg::LIMIT - 8);
        Span::new(start, count.min(Reg::LIMIT) as u16)
    }

    fn temp(&mut self) -> Reg {
        self.temps(1).start
    }

    /// The temporaries that were taken since `top` was `mark`.
    fn temps_since(&self, mark: usize) -> Span {
        Span::new(Reg(mark as u16), (self.top - mark) as u16)
    }

    fn is_named(&self, reg: Reg) -> bool {
        reg.index() < self.locals.len()
    }

    fn copy(&mut self, dst: Reg, src: impl Into<Src>) {
        self.emit(Instr::Move { dst, src: src.into() });
    }

    fn push_copy(&mut self, src: impl Into<Src>) -> Reg {
        let dst = self.temp();
        self.copy(dst, src);
        dst
    }

    fn in_register(&mut self, src: Src) -> Reg {
        src.as_reg().unwrap_or_else(|| self.push_copy(src))
    }

    fn constant_index(&mut self, constant: Constant) -> u32 {
        let next = self.constants.len() as u32;
        let index = match constant {
            Constant::Code(_) => next,
            _ => *self.constant_indices.entry(constant.identity()).or_insert(next),
        };
        if index == next {
            self.constants.push(constant);
        }
        index
    }

    fn load_constant(&mut self, dst: Reg, constant: Constant) {
        let index = self.constant_index(constant);
        self.emit(
            Src::constant(index as usize).map_or(Instr::LoadConst { dst, index }, |src| Instr::Move { dst, src }),
        );
    }

    fn push_constant(&mut self, constant: Constant) -> Reg {
        let dst = self.temp();
        self.load_constant(dst, constant);
        dst
    }

    /// Takes a temporary if the constant is out of an operand's reach.
    fn constant(&mut self, constant: Constant) -> Src {
        let index = self.constant_index(constant);
        Src::constant(index as usize).unwrap_or_else(|| {
            let dst = self.temp();
            self.emit(Instr::LoadConst { dst, index });
            dst.into()
        })
    }

    fn none(&mut self) -> Src {
        self.constant(Constant::None)
    }

    fn site(&mut self, mangled: &Name) -> Site {
        let index = *self.name_indices.entry(mangled.clone()).or_insert_with(|| {
            self.names.push((**mangled).into());
            self.names.len() as u32 - 1
        });
        self.sites.push(index);
        Site(self.sites.len() as u32 - 1)
    }

    fn attribute_site(&mut self, name: &Name) -> Site {
        self.site(&self.scope().mangle(name))
    }

    fn intrinsic(&mut self, op: Intrinsic, dst: Reg, arguments: impl Into<Span>) {
        self.emit(Instr::Intrinsic { op, dst, arguments: arguments.into() });
    }

    /// Applies an intrinsic to the temporaries taken since `mark`, and leaves its result in the first.
    fn reduce(&mut self, op: Intrinsic, mark: usize) -> Reg {
        let arguments = self.temps_since(mark);
        self.top = mark;
        let dst = self.temp();
        self.intrinsic(op, dst, arguments);
        dst
    }
}

fn text(text: &str) -> Constant {
    Constant::Str(text.into())
}

const NO_ITEMS: Span = Span { start: Reg(0), len: 0 };
