//! Finds the scopes of a module, and what each does with its names.

use super::*;
use crate::ast::*;
use crate::bytecode::flags;
use crate::error::{Error, syntax_error};
use crate::future;

pub(super) fn collect<'a>(tree: &'a Mod, options: &Options) -> Result<Scopes<'a>> {
    let mut collector = Collector {
        scopes: Scopes { all: Vec::new(), by_node: FxHashMap::default() },
        here: Place::default(),
        options: *options,
        future_statements: future::leading_statements(tree),
    };
    collector.new_scope(ScopeKind::Module);
    tree.walk(&mut collector)?;
    Ok(collector.scopes)
}

/// Where the walk is.
#[derive(Clone, Copy, Default)]
struct Place {
    scope: ScopeId,
    /// Inside a statement whose body might not run.
    is_conditional: bool,
    in_iterable: bool,
    in_iteration_target: bool,
}

struct Collector<'a> {
    scopes: Scopes<'a>,
    here: Place,
    options: Options,
    future_statements: &'a [Stmt],
}

impl<'a> Collector<'a> {
    fn scope(&mut self) -> &mut Scope<'a> {
        &mut self.scopes.all[self.here.scope]
    }

    fn new_scope(&mut self, kind: ScopeKind) -> ScopeId {
        let (id, parent) = (self.scopes.all.len(), self.here.scope);
        let outer = self.scopes.all.get(parent);
        let host = outer.filter(|_| kind.is_inlined()).map_or(id, |outer| outer.host);
        let visible_class = outer.filter(|_| kind.is_for_typing()).and_then(|outer| match outer.kind {
            ScopeKind::Class => Some(parent),
            _ => outer.visible_class,
        });
        self.scopes.all.push(Scope {
            kind,
            parent,
            host,
            symbols: Vec::new(),
            index: FxHashMap::default(),
            inlined: Vec::new(),
            free: Vec::new(),
            implicit_cells: Vec::new(),
            visible_class,
            annotations: Vec::new(),
            static_attributes: Vec::new(),
            is_generator: false,
            is_coroutine: false,
            has_walrus: false,
            is_evaluated: outer.is_none_or(|outer| outer.is_evaluated),
            privacy: outer.and_then(|outer| outer.privacy.clone()),
        });
        if host != id {
            self.scopes.all[host].inlined.push(id);
        }
        id
    }

    fn at_place(&mut self, place: Place, walk: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let outer = std::mem::replace(&mut self.here, place);
        let result = walk(self);
        self.here = outer;
        result
    }

    fn in_scope(&mut self, scope: ScopeId, walk: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.at_place(Place { scope, in_iterable: self.here.in_iterable, ..Place::default() }, |this| {
            walk(this)?;
            if this.scope().visible_class.is_some() {
                this.note_hidden("__classdict__", usage::READ);
            }
            Ok(())
        })
    }

    fn in_new_scope<T>(
        &mut self,
        (node, role): (&T, Role),
        kind: ScopeKind,
        walk: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let scope = self.new_scope(kind);
        self.scopes.by_node.insert((std::ptr::from_ref(node).addr(), role), scope);
        self.in_scope(scope, walk)
    }

    fn symbol_in(&mut self, scope: ScopeId, mangled: Name) -> &mut Symbol {
        let Scope { symbols, index, .. } = &mut self.scopes.all[scope];
        let index = *index.entry(mangled).or_insert_with_key(|name| {
            let (name, declared_at) = (name.clone(), Position::default());
            symbols.push(Symbol { name, binding: Binding::Implicit, is_cell: false, usage: 0, declared_at });
            symbols.len() - 1
        });
        &mut symbols[index]
    }

    /// Notes a name that the compiler brings in.
    fn note_hidden(&mut self, name: &str, how: u16) {
        self.symbol_in(self.here.scope, name.into()).usage |= how;
    }

    fn note(&mut self, name: &Name, how: u16, at: Position) -> Result<()> {
        if how & usage::BOUND != 0 {
            forbid_debug(name, at)?;
        }
        let (mangled, in_target) = (self.scope().mangle(name), self.here.in_iteration_target);
        let symbol = self.symbol_in(self.here.scope, mangled);
        if how & symbol.usage & usage::PARAMETER != 0 {
            return syntax_error(format!("duplicate argument '{name}' in function definition"), at);
        }
        if how & symbol.usage & usage::TYPE_PARAMETER != 0 {
            return syntax_error(format!("duplicate type parameter '{name}'"), at);
        }
        if in_target && symbol.usage & (usage::ESCAPING | usage::GLOBAL) != 0 {
            let message = format!("comprehension inner loop cannot rebind assignment expression target '{name}'");
            return syntax_error(message, at);
        }
        symbol.usage |= how | if in_target { usage::ITERATION } else { 0 };
        Ok(())
    }

    fn bind_optional(&mut self, name: &Option<Name>, at: Position) -> Result<()> {
        name.iter().try_for_each(|name| self.note(name, usage::ASSIGNED, at))
    }

    fn declare(&mut self, names: &[Name], how: u16, at: Position) -> Result<()> {
        let word = if how == usage::GLOBAL { "global" } else { "nonlocal" };
        for name in names {
            let mangled = self.scope().mangle(name);
            let symbol = self.symbol_in(self.here.scope, mangled.clone());
            let conflicts = [
                (usage::PARAMETER, format!("name '{name}' is parameter and {word}")),
                (usage::READ, format!("name '{name}' is used prior to {word} declaration")),
                (usage::ANNOTATED, format!("annotated name '{name}' can't be {word}")),
                (usage::ASSIGNED, format!("name '{name}' is assigned to before {word} declaration")),
            ];
            if let Some((_, message)) = conflicts.into_iter().find(|(usage, _)| symbol.usage & usage != 0) {
                return syntax_error(message, at);
            }
            if symbol.usage & (usage::GLOBAL | usage::NONLOCAL) == 0 {
                symbol.declared_at = at;
            }
            symbol.usage |= how;
            if how == usage::GLOBAL {
                self.symbol_in(MODULE, mangled).usage |= how;
            }
        }
        Ok(())
    }

    fn has_future_annotations(&self) -> bool {
        self.options.future_flags & flags::FUTURE_ANNOTATIONS != 0
    }

    fn function_scope<T>(&mut self, node: &T, args: &'a Arguments, is_async: bool, body: &'a impl Walk) -> Result<()> {
        self.in_new_scope((node, Role::Body), ScopeKind::Function, |this| {
            this.scope().is_coroutine = is_async;
            args.parameters().try_for_each(|parameter| this.note(&parameter.arg, usage::PARAMETER, parameter.at))?;
            body.walk(this)
        })
    }

    /// Walks the rest of a definition, inside the scope of its type parameters if it has any.
    fn generic(
        &mut self,
        node: &'a Stmt,
        parameters: &'a [TypeParam],
        walk: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        if parameters.is_empty() {
            return walk(self);
        }
        self.in_new_scope((node, Role::TypeParameters), ScopeKind::TypeParameters, |this| {
            match &node.kind {
                StmtKind::ClassDef { name, .. } => {
                    let only = Some(parameters.iter().map(|parameter| parameter.name().clone()).collect());
                    this.scope().privacy = Some(Privacy { class: name.clone(), only });
                    this.note_hidden(".type_params", usage::ASSIGNED);
                }
                StmtKind::TypeAlias { .. } => {}
                _ => {
                    this.note_hidden(".defaults", usage::PARAMETER);
                    this.note_hidden(".kwdefaults", usage::PARAMETER);
                }
            }
            parameters.iter().try_for_each(|parameter| this.type_parameter(parameter))?;
            walk(this)
        })
    }

    fn type_parameter(&mut self, parameter: &'a TypeParam) -> Result<()> {
        if &**parameter.name() == "__classdict__" {
            return syntax_error("reserved name '__classdict__' cannot be used for type parameter", parameter.at);
        }
        self.note(parameter.name(), usage::ASSIGNED | usage::TYPE_PARAMETER, parameter.at)?;
        if let TypeParamKind::TypeVar { bound: Some(bound), .. } = &parameter.kind {
            let is_tuple = matches!(bound.kind, ExprKind::Tuple { .. });
            self.thunk(
                bound,
                ScopeKind::TypeVariable(if is_tuple { "a TypeVar constraint" } else { "a TypeVar bound" }),
            )?;
        }
        let description = match parameter.kind {
            TypeParamKind::TypeVar { .. } => "a TypeVar default",
            TypeParamKind::ParamSpec { .. } => "a ParamSpec default",
            TypeParamKind::TypeVarTuple { .. } => "a TypeVarTuple default",
        };
        parameter.default_value().map_or(Ok(()), |default| self.thunk(default, ScopeKind::TypeVariable(description)))
    }

    fn thunk(&mut self, value: &'a Expr, kind: ScopeKind) -> Result<()> {
        self.in_new_scope((value, Role::Thunk), kind, |this| {
            this.note_hidden(".format", usage::PARAMETER);
            value.walk(this)
        })
    }

    /// Opens a scope for annotations, and returns the one in which to walk them.
    fn annotation_scope(&mut self, key: usize) -> Result<ScopeId> {
        let scope = match self.scopes.by_node.get(&(key, Role::Annotations)) {
            Some(&scope) => scope,
            None => self.new_scope(ScopeKind::Annotations),
        };
        self.scopes.by_node.insert((key, Role::Annotations), scope);
        self.symbol_in(scope, ".format".into()).usage |= usage::PARAMETER;
        Ok(if self.has_future_annotations() { self.unevaluated_scope() } else { scope })
    }

    fn unevaluated_scope(&mut self) -> ScopeId {
        let scope = self.new_scope(ScopeKind::Annotations);
        self.scopes.all[scope].is_evaluated = false;
        scope
    }

    fn annotated_assignment(
        &mut self,
        target: &'a Expr,
        annotation: &'a Expr,
        has_value: bool,
        is_simple: bool,
        at: Position,
    ) -> Result<()> {
        let body = self.here.scope;
        match target.as_name() {
            Some(name) if is_simple => {
                let mangled = self.scope().mangle(name);
                let declared = self.scope().usage(&mangled) & (usage::GLOBAL | usage::NONLOCAL);
                if declared != 0 && body != MODULE {
                    let word = if declared & usage::GLOBAL != 0 { "global" } else { "nonlocal" };
                    return syntax_error(format!("annotated name '{name}' can't be {word}"), at);
                }
                self.note(name, usage::ASSIGNED | usage::ANNOTATED, target.at)?;
            }
            Some(name) if !has_value => forbid_debug(name, target.at)?,
            _ => target.walk(self)?,
        }
        let Some(name) = target.as_name().filter(|_| is_simple && self.scope().kind.has_namespace()) else {
            let scope = self.unevaluated_scope();
            return self.in_scope(scope, |this| annotation.walk(this));
        };
        let is_conditional = self.here.is_conditional || body == MODULE;
        let name = self.scope().mangle(name);
        self.scope().annotations.push(Annotation { name, value: annotation, is_conditional });
        let scope = self.annotation_scope(body)?;
        self.in_scope(scope, |this| {
            if is_conditional {
                this.note_hidden(CONDITIONAL_ANNOTATIONS, usage::READ);
            }
            annotation.walk(this)
        })
    }

    fn import(&mut self, names: &[Alias]) -> Result<()> {
        for alias in names {
            let first_part = || alias.name.split('.').next().unwrap_or_default().into();
            if &*alias.name != "*" {
                self.note(&alias.asname.clone().unwrap_or_else(first_part), usage::IMPORTED, alias.at)?;
            } else if self.here.scope != MODULE {
                return syntax_error("import * only allowed at module level", alias.at);
            }
        }
        Ok(())
    }

    /// Whether the current scope may await, which makes a module a coroutine.
    fn may_await(&mut self) -> bool {
        if self.here.scope == MODULE && self.options.allow_top_level_await {
            self.scope().is_coroutine = true;
        }
        self.scope().is_coroutine
    }

    fn forbid_in_typing_scope(&mut self, what: &str, at: Position) -> Result<()> {
        let place = match self.scope().kind {
            ScopeKind::Annotations => "an annotation",
            ScopeKind::TypeVariable(description) => description,
            ScopeKind::TypeAlias => "a type alias",
            ScopeKind::TypeParameters => "the definition of a generic",
            _ => return Ok(()),
        };
        syntax_error(format!("{what} cannot be used within {place}"), at)
    }

    fn comprehension(
        &mut self,
        node: &'a Expr,
        kind: ScopeKind,
        clauses: &'a [Comprehension],
        results: &[&'a Expr],
    ) -> Result<()> {
        let iterable = |this: &mut Self, clause: &'a Comprehension| {
            this.at_place(Place { in_iterable: true, ..this.here }, |this| clause.iter.walk(this))
        };
        clauses.iter().take(1).try_for_each(|first| iterable(self, first))?;
        self.in_new_scope((node, Role::Body), kind, |this| {
            if kind == ScopeKind::Generator {
                this.scope().is_generator = true;
                this.note_hidden(".0", usage::PARAMETER);
                this.note_hidden(".1", usage::PARAMETER);
            }
            for (index, clause) in clauses.iter().enumerate() {
                this.at_place(Place { in_iteration_target: true, ..this.here }, |this| clause.target.walk(this))?;
                if index > 0 {
                    iterable(this, clause)?;
                }
                clause.ifs.walk(this)?;
                this.scope().is_coroutine |= clause.is_async != 0;
            }
            results.iter().try_for_each(|result| result.walk(this))
        })?;
        if kind.is_inlined() && self.scopes[self.scopes.of(node, Role::Body)].is_coroutine {
            if !self.scope().kind.is_comprehension() && !self.may_await() {
                return syntax_error("asynchronous comprehension outside of an asynchronous function", node.at);
            }
            self.scope().is_coroutine = true;
        }
        Ok(())
    }

    fn walrus(&mut self, target: &'a Expr, at: Position) -> Result<()> {
        self.forbid_in_typing_scope("named expression", at)?;
        if self.here.in_iterable {
            return syntax_error("assignment expression cannot be used in a comprehension iterable expression", at);
        }
        let mut id = self.here.scope;
        let host = self.scopes[id].host;
        self.scopes.all[host].has_walrus = true;
        let Some(name) = target.as_name().filter(|_| self.scope().kind.is_comprehension()) else { return Ok(()) };
        let mangled = self.scope().mangle(name);
        while self.scopes[id].kind.is_comprehension() {
            let earlier = self.scopes[id].usage(&mangled);
            if earlier & usage::ITERATION != 0 && earlier & usage::ASSIGNED != 0 {
                let message = format!("assignment expression cannot rebind comprehension iteration variable '{name}'");
                return syntax_error(message, target.at);
            }
            id = self.scopes[id].parent;
        }
        let place = match self.scopes[id].kind {
            ScopeKind::Module | ScopeKind::Function => {
                let is_global = id == MODULE || self.scopes[id].usage(&mangled) & usage::GLOBAL != 0;
                self.note(name, if is_global { usage::GLOBAL } else { usage::ESCAPING }, target.at)?;
                self.symbol_in(id, mangled).usage |= if id == MODULE { usage::GLOBAL } else { usage::ASSIGNED };
                return Ok(());
            }
            ScopeKind::Class => "in a class body",
            ScopeKind::TypeParameters => "within the definition of a generic",
            ScopeKind::TypeAlias => "in a type alias",
            ScopeKind::Annotations => "within an annotation",
            _ => "in a TypeVar bound",
        };
        syntax_error(format!("assignment expression within a comprehension cannot be used {place}"), target.at)
    }

    /// Notes `self.name = ...` in the nearest class around the current function.
    fn static_attribute(&mut self, name: &Name) {
        let mut id = self.scope().host;
        while id != MODULE {
            id = self.scopes[id].parent;
            if self.scopes[id].kind == ScopeKind::Class {
                return self.scopes.all[id].static_attributes.push(name.clone());
            }
        }
    }
}

fn forbid_debug(name: &str, at: Position) -> Result<()> {
    if name == "__debug__" { syntax_error("cannot assign to __debug__", at) } else { Ok(()) }
}

fn check_keywords(keywords: &[Keyword]) -> Result<()> {
    let mut seen = rustc_hash::FxHashSet::default();
    for (name, at) in keywords.iter().filter_map(|keyword| Some((keyword.arg.as_ref()?, keyword.at))) {
        forbid_debug(name, at)?;
        if !seen.insert(name) {
            return syntax_error(format!("keyword argument repeated: {name}"), at);
        }
    }
    Ok(())
}

impl<'a> Visitor<'a> for Collector<'a> {
    type Stop = Error;

    fn statement(&mut self, node: &'a Stmt) -> Result<()> {
        use StmtKind::*;
        let at = node.at;
        match &node.kind {
            FunctionDef { name, args, body, decorator_list, returns, type_params, .. }
            | AsyncFunctionDef { name, args, body, decorator_list, returns, type_params, .. } => {
                self.note(name, usage::ASSIGNED, at)?;
                args.defaults.walk(self)?;
                args.kw_defaults.walk(self)?;
                decorator_list.walk(self)?;
                self.generic(node, type_params, |this| {
                    if returns.is_some() || args.annotations().next().is_some() {
                        let scope = this.annotation_scope(std::ptr::from_ref(node).addr())?;
                        this.in_scope(scope, |this| {
                            args.annotations().try_for_each(|(_, annotation)| annotation.walk(this))?;
                            returns.walk(this)
                        })?;
                    }
                    this.function_scope(node, args, matches!(node.kind, AsyncFunctionDef { .. }), body)
                })
            }
            ClassDef { name, bases, keywords, body, decorator_list, type_params } => {
                self.note(name, usage::ASSIGNED, at)?;
                decorator_list.walk(self)?;
                self.generic(node, type_params, |this| {
                    bases.walk(this)?;
                    check_keywords(keywords)?;
                    keywords.walk(this)?;
                    this.in_new_scope((node, Role::Body), ScopeKind::Class, |this| {
                        this.scope().privacy = Some(Privacy { class: name.clone(), only: None });
                        if !type_params.is_empty() {
                            this.note_hidden(".type_params", usage::READ);
                        }
                        body.walk(this)
                    })
                })
            }
            TypeAlias { name, type_params, value } => {
                name.walk(self)?;
                self.generic(node, type_params, |this| this.thunk(value, ScopeKind::TypeAlias))
            }
            AnnAssign { target, annotation, value, simple } => {
                self.annotated_assignment(target, annotation, value.is_some(), *simple != 0, at)?;
                value.walk(self)
            }
            Import { names } => self.import(names),
            ImportFrom { names, .. } => {
                let is_leading = self.future_statements.as_ptr_range().contains(&std::ptr::from_ref(node));
                if future::is_future_statement(node) && !is_leading {
                    return syntax_error("from __future__ imports must occur at the beginning of the file", at);
                }
                self.import(names)
            }
            Global { names } => self.declare(names, usage::GLOBAL, at),
            Nonlocal { names } => self.declare(names, usage::NONLOCAL, at),
            AsyncFor { .. } if !self.may_await() => syntax_error("'async for' outside async function", at),
            AsyncWith { .. } if !self.may_await() => syntax_error("'async with' outside async function", at),
            kind => self.at_place(Place { is_conditional: true, ..self.here }, |this| kind.walk(this)),
        }
    }

    fn expression(&mut self, node: &'a Expr) -> Result<()> {
        use ExprKind::*;
        let at = node.at;
        match &node.kind {
            Name { id, ctx: Context::Load } => {
                if &**id == "super" && !self.scope().kind.has_namespace() {
                    self.note_hidden("__class__", usage::READ);
                }
                return self.note(id, usage::READ, at);
            }
            Name { id: name, ctx: Context::Del } | Attribute { attr: name, ctx: Context::Del, .. }
                if &**name == "__debug__" =>
            {
                return syntax_error("cannot delete __debug__", at);
            }
            Name { id, .. } => return self.note(id, usage::ASSIGNED, at),
            Attribute { value, attr, ctx: Context::Store } => {
                forbid_debug(attr, at)?;
                if value.as_name().is_some_and(|name| &**name == "self") {
                    self.static_attribute(attr);
                }
            }
            NamedExpr { target, .. } => self.walrus(target, at)?,
            Lambda { args, body } => {
                args.defaults.walk(self)?;
                args.kw_defaults.walk(self)?;
                return self.function_scope(node, args, false, body);
            }
            ListComp { elt, generators } => {
                return self.comprehension(node, ScopeKind::Comprehension("list comprehension"), generators, &[elt]);
            }
            SetComp { elt, generators } => {
                return self.comprehension(node, ScopeKind::Comprehension("set comprehension"), generators, &[elt]);
            }
            DictComp { key, value, generators } => {
                return self.comprehension(
                    node,
                    ScopeKind::Comprehension("dict comprehension"),
                    generators,
                    &[key, value],
                );
            }
            GeneratorExp { elt, generators } => {
                return self.comprehension(node, ScopeKind::Generator, generators, &[elt]);
            }
            Yield { .. } | YieldFrom { .. } => {
                self.forbid_in_typing_scope("yield expression", at)?;
                match self.scope().kind {
                    ScopeKind::Comprehension(name) => return syntax_error(format!("'yield' inside {name}"), at),
                    ScopeKind::Generator => return syntax_error("'yield' inside generator expression", at),
                    _ => self.scope().is_generator = true,
                }
            }
            Await { .. } => {
                self.forbid_in_typing_scope("await expression", at)?;
                if !self.scope().kind.is_comprehension() && !self.may_await() {
                    let place = if self.scope().kind.has_namespace() { "function" } else { "async function" };
                    return syntax_error(format!("'await' outside {place}"), at);
                }
                self.scope().is_coroutine = true;
            }
            Call { keywords, .. } => check_keywords(keywords)?,
            _ => {}
        }
        node.kind.walk(self)
    }

    fn pattern(&mut self, node: &'a Pattern) -> Result<()> {
        node.kind.walk(self)?;
        match &node.kind {
            PatternKind::MatchStar { name }
            | PatternKind::MatchAs { name, .. }
            | PatternKind::MatchMapping { rest: name, .. } => self.bind_optional(name, node.at),
            PatternKind::MatchClass { kwd_attrs, kwd_patterns, .. } => {
                kwd_attrs.iter().zip(kwd_patterns).try_for_each(|(name, pattern)| forbid_debug(name, pattern.at))
            }
            _ => Ok(()),
        }
    }

    fn handler(&mut self, node: &'a Handler) -> Result<()> {
        let HandlerKind::ExceptHandler { name, .. } = &node.kind;
        self.bind_optional(name, node.at)?;
        node.kind.walk(self)
    }
}
