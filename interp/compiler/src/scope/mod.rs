//! Decides where each name lives.
//!
//! `collect` walks the tree and notes what each scope does with each name; `resolve` then binds every use
//! to a variable. List, set and dict comprehensions have scopes like any other, but run in the frame of
//! their *host*, the nearest scope that is not inlined. A variable needs a cell only when a scope with
//! another host uses it.

mod collect;
mod resolve;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::Options;
use crate::ast::{Expr, Mod, Name, Position};
use crate::error::Result;

pub(crate) type ScopeId = usize;

pub(crate) const MODULE: ScopeId = 0;
pub(crate) const CONDITIONAL_ANNOTATIONS: &str = "__conditional_annotations__";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ScopeKind {
    Module,
    Class,
    Function,
    Generator,
    /// An inlined comprehension, with its name in messages.
    Comprehension(&'static str),
    Annotations,
    TypeParameters,
    TypeAlias,
    /// A lazily evaluated bound or default, with its name in messages.
    TypeVariable(&'static str),
}

impl ScopeKind {
    pub fn has_namespace(self) -> bool {
        matches!(self, ScopeKind::Module | ScopeKind::Class)
    }

    pub fn is_inlined(self) -> bool {
        matches!(self, ScopeKind::Comprehension(_))
    }

    fn is_comprehension(self) -> bool {
        matches!(self, ScopeKind::Comprehension(_) | ScopeKind::Generator)
    }

    pub fn is_for_typing(self) -> bool {
        use ScopeKind::*;
        matches!(self, Annotations | TypeParameters | TypeAlias | TypeVariable(_))
    }
}

/// Tells apart the scopes that belong to one node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    Body,
    Annotations,
    TypeParameters,
    /// The lazy evaluation of the node, which is an expression.
    Thunk,
}

/// What a scope does with a name.
mod usage {
    pub const READ: u16 = 1;
    pub const ASSIGNED: u16 = 1 << 1;
    pub const PARAMETER: u16 = 1 << 2;
    pub const IMPORTED: u16 = 1 << 3;
    pub const GLOBAL: u16 = 1 << 4;
    pub const NONLOCAL: u16 = 1 << 5;
    pub const ANNOTATED: u16 = 1 << 6;
    pub const TYPE_PARAMETER: u16 = 1 << 7;
    pub const ITERATION: u16 = 1 << 8;
    /// The target of `:=` in a comprehension, which belongs to a scope further out.
    pub const ESCAPING: u16 = 1 << 9;

    pub const BOUND: u16 = ASSIGNED | PARAMETER | IMPORTED;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Binding {
    /// A variable of this scope, in a register or a cell.
    Variable(ScopeId),
    /// Declared `global`.
    Global,
    /// In the namespace, the globals or the built-ins.
    Implicit,
}

pub(crate) struct Symbol {
    pub name: Name,
    pub binding: Binding,
    /// Whether a scope with another host uses this variable.
    pub is_cell: bool,
    usage: u16,
    /// Where it was declared `global` or `nonlocal`.
    declared_at: Position,
}

impl Symbol {
    /// Whether a parameter is also assigned or deleted.
    pub fn is_reassigned(&self) -> bool {
        self.usage & usage::ASSIGNED != 0
    }
}

/// An annotated name in a module or class body.
pub(crate) struct Annotation<'a> {
    pub name: Name,
    pub value: &'a Expr,
    pub is_conditional: bool,
}

pub(crate) struct Scope<'a> {
    pub kind: ScopeKind,
    pub parent: ScopeId,
    pub host: ScopeId,
    /// In order of appearance, so the parameters come first.
    pub symbols: Vec<Symbol>,
    index: FxHashMap<Name, usize>,
    /// The comprehensions that run in this scope's frame.
    pub inlined: Vec<ScopeId>,
    /// The closure, as the owner and name of each variable.
    pub free: Vec<(ScopeId, Name)>,
    /// The cells that a class body keeps for the scopes in it, such as `__class__`.
    pub implicit_cells: Vec<Name>,
    /// The class body whose names this typing scope can see.
    pub visible_class: Option<ScopeId>,
    pub annotations: Vec<Annotation<'a>>,
    pub static_attributes: Vec<Name>,
    pub is_generator: bool,
    pub is_coroutine: bool,
    pub has_walrus: bool,
    /// False in annotations that never run.
    is_evaluated: bool,
    privacy: Option<Privacy>,
}

/// How `__private` names are mangled.
#[derive(Clone)]
struct Privacy {
    class: Name,
    /// Around a generic class, only its type parameters are private.
    only: Option<Rc<[Name]>>,
}

impl Scope<'_> {
    pub fn mangle(&self, name: &Name) -> Name {
        let is_private = name.starts_with("__") && !name.ends_with("__") && !name.contains('.');
        match &self.privacy {
            Some(Privacy { class, only }) if is_private && only.as_ref().is_none_or(|only| only.contains(name)) => {
                let class = class.trim_start_matches('_');
                if class.is_empty() { name.clone() } else { format!("_{class}{name}").into() }
            }
            _ => name.clone(),
        }
    }

    pub fn symbol(&self, mangled: &str) -> Option<&Symbol> {
        self.index.get(mangled).map(|&index| &self.symbols[index])
    }

    fn usage(&self, mangled: &str) -> u16 {
        self.symbol(mangled).map_or(0, |symbol| symbol.usage)
    }

    pub fn binds(&self, mangled: &str) -> bool {
        let usage = self.usage(mangled);
        usage & usage::BOUND != 0 && usage & (usage::GLOBAL | usage::NONLOCAL | usage::ESCAPING) == 0
    }

    pub fn has_conditional_annotations(&self) -> bool {
        self.annotations.iter().any(|annotation| annotation.is_conditional)
    }
}

pub(crate) struct Scopes<'a> {
    all: Vec<Scope<'a>>,
    by_node: FxHashMap<(usize, Role), ScopeId>,
}

impl Scopes<'_> {
    pub fn of<T>(&self, node: &T, role: Role) -> ScopeId {
        self.by_node[&(std::ptr::from_ref(node).addr(), role)]
    }

    /// The scope of the annotations in a module or class body.
    pub fn annotations_of(&self, body: ScopeId) -> ScopeId {
        self.by_node[&(body, Role::Annotations)]
    }
}

impl<'a> std::ops::Index<ScopeId> for Scopes<'a> {
    type Output = Scope<'a>;

    fn index(&self, id: ScopeId) -> &Scope<'a> {
        &self.all[id]
    }
}

pub(crate) fn analyze<'a>(tree: &'a Mod, options: &Options) -> Result<Scopes<'a>> {
    let mut scopes = collect::collect(tree, options)?;
    resolve::resolve(&mut scopes)?;
    Ok(scopes)
}
