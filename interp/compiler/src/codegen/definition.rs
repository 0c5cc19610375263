//! Modules, functions and classes.

use super::*;
use crate::ast::{Arguments, Expr, Keyword, Stmt, StmtKind, docstring};
use crate::scope::{Binding, Role, ScopeKind};

/// A function's default values, each group in a temporary.
#[derive(Clone, Copy)]
struct Defaults {
    positional: Option<Reg>,
    keyword: Option<Reg>,
}

/// Takes the common indentation off a docstring's later lines.
fn dedent(docstring: &Constant) -> Constant {
    let Constant::Str(original) = docstring else { return docstring.clone() };
    let mut expanded = String::with_capacity(original.len());
    let mut column = 0;
    for c in original.chars() {
        let width = if c == '\t' { 8 - column % 8 } else { 1 };
        expanded.extend(std::iter::repeat_n(if c == '\t' { ' ' } else { c }, width));
        column = if matches!(c, '\n' | '\r') { 0 } else { column + width };
    }
    let indentation = |line: &str| line.len() - line.trim_start_matches(' ').len();
    let mut lines = expanded.split_inclusive('\n');
    let first = lines.next().unwrap_or_default().trim_start_matches(' ');
    let margin = lines.clone().filter(|line| line.trim_start_matches(' ') != "\n").map(indentation).min().unwrap_or(0);
    Constant::Str([first].into_iter().chain(lines.map(|line| &line[margin.min(indentation(line))..])).collect())
}

impl<'a> Codegen<'a> {
    pub(super) fn flags_of_scope(&self) -> u32 {
        let (scopes, scope) = (self.shared.scopes, self.scope());
        let resumable = match (scope.is_generator, scope.is_coroutine) {
            _ if scope.kind == ScopeKind::Class => 0,
            (true, true) => flags::ASYNC_GENERATOR,
            (true, false) => flags::GENERATOR,
            (false, true) => flags::COROUTINE,
            (false, false) => 0,
        };
        let mut bits = resumable | self.shared.options.future_flags;
        if !scope.kind.has_namespace() {
            let parent = &scopes[scope.parent];
            let outer = std::iter::successors(Some(parent), |outer| Some(&scopes[outer.parent]));
            let is_nested =
                outer.take_while(|outer| outer.kind != ScopeKind::Module).any(|outer| !outer.kind.has_namespace());
            let is_method = parent.kind == ScopeKind::Class && !scope.kind.is_for_typing();
            bits |= flags::OPTIMIZED | flags::NEW_LOCALS;
            bits |= (flags::NESTED * u32::from(is_nested)) | (flags::METHOD * u32::from(is_method));
        }
        bits
    }

    /// Starts the unit of a scope inside this one.
    pub(super) fn nested(&self, scope: ScopeId, name: &str, at: Position) -> Codegen<'a> {
        let scopes = self.shared.scopes;
        let definer = &scopes[if self.scope().kind.is_for_typing() { self.scope().parent } else { self.scope }];
        let is_global =
            definer.symbol(&definer.mangle(&name.into())).is_some_and(|symbol| symbol.binding == Binding::Global);
        let qualified = if is_global { name.to_owned() } else { format!("{}{name}", self.name_prefix) };
        let prefix = match scopes[scope].kind {
            ScopeKind::Function => format!("{qualified}.<locals>."),
            ScopeKind::Class | ScopeKind::Generator => format!("{qualified}."),
            _ => self.name_prefix.clone(),
        };
        Codegen { name_prefix: prefix, ..Codegen::new(self.shared, scope, name, qualified, at) }
    }

    /// Makes a function of a nested unit, in a new temporary.
    pub(super) fn make_function(&mut self, code: Codegen<'a>) -> Result<Reg> {
        let mark = self.top;
        for variable in &code.scope().free {
            self.push_copy(self.registers[variable]);
        }
        let (closure, code) = (self.temps_since(mark), self.constant_index(Constant::Code(code.finish()?)));
        self.top = mark;
        let dst = self.temp();
        self.emit(Instr::MakeFunction { dst, closure, code });
        Ok(dst)
    }

    pub(super) fn set_part(&mut self, function: Reg, part: FunctionPart, value: Option<Reg>) {
        if let Some(value) = value {
            self.emit(Instr::SetFunctionPart { part, function, value: value.into() });
        }
    }

    /// Splits off a body's docstring, as `-OO` leaves it.
    fn docstring(&self, body: &'a [Stmt]) -> (Option<Constant>, &'a [Stmt]) {
        let found = docstring(body);
        (found.filter(|_| self.shared.options.optimize < 2).map(dedent), &body[usize::from(found.is_some())..])
    }

    pub(super) fn module_body(&mut self, body: &'a [Stmt], is_interactive: bool) -> Result<()> {
        self.is_interactive = is_interactive;
        let (docstring, rest) = if is_interactive { (None, body) } else { self.docstring(body) };
        self.at = body.first().map_or(self.at, |first| first.at);
        self.prepare_annotations();
        self.publish_annotations("__annotate__")?;
        if let Some(docstring) = docstring {
            self.store_constant("__doc__", docstring);
        }
        self.body(rest)
    }

    /// A `def` or `class` statement.
    pub(super) fn definition(&mut self, node: &'a Stmt) -> Result<()> {
        let (StmtKind::FunctionDef { name, decorator_list, type_params, .. }
        | StmtKind::AsyncFunctionDef { name, decorator_list, type_params, .. }
        | StmtKind::ClassDef { name, decorator_list, type_params, .. }) = &node.kind
        else {
            return Ok(());
        };
        // What each decorator is applied to comes to lie in the argument slot of its window.
        let mut windows = Vec::new();
        for decorator in decorator_list {
            windows.push((self.push(decorator)?, decorator.at));
            self.temp();
        }
        let first_line = decorator_list.first().map_or(node.at.line, |decorator| decorator.at.line);
        let result = Reg(self.top as u16);
        let made = match &node.kind {
            StmtKind::ClassDef { bases, keywords, body, .. } => {
                self.generic(node, name, type_params, first_line, [None; 2], |this, parameters| {
                    this.class(node, name, (bases, keywords), body, parameters, first_line)
                })?
            }
            StmtKind::FunctionDef { args, body, returns, .. }
            | StmtKind::AsyncFunctionDef { args, body, returns, .. } => {
                let outer = self.defaults(args)?;
                self.generic(
                    node,
                    name,
                    type_params,
                    first_line,
                    [outer.positional, outer.keyword],
                    |this, parameters| {
                        let passed = Defaults {
                            positional: outer.positional.and(Some(Reg(0))),
                            keyword: outer.keyword.and(Some(Reg(1))),
                        };
                        let mut code = this.function_unit(node, name, args, node.at);
                        code.unit.first_line = first_line;
                        code.function_body(body)?;
                        let annotate =
                            this.function_annotations(node, &code.unit.qualified_name, args, returns.as_deref())?;
                        let function = this.function(code, if parameters.is_some() { passed } else { outer })?;
                        this.set_part(function, FunctionPart::Annotate, annotate);
                        this.set_part(function, FunctionPart::TypeParams, parameters);
                        Ok(function)
                    },
                )?
            }
            _ => result,
        };
        if windows.is_empty() {
            self.store_name(name, made);
            return Ok(());
        }
        self.copy(result, made);
        self.top = result.index() + 1;
        for &(window, at) in windows.iter().rev() {
            self.at = at;
            self.call_window(window, false, window);
        }
        self.at = node.at;
        self.store_name(name, windows[0].0);
        Ok(())
    }

    fn defaults(&mut self, args: &'a Arguments) -> Result<Defaults> {
        let positional = match self.fold_all(&args.defaults) {
            Some(constants) if constants.is_empty() => None,
            Some(constants) => Some(self.push_constant(Constant::Tuple(constants))),
            None => Some(self.push_tuple(&args.defaults)?),
        };
        let keyword = args.kwonlyargs.iter().zip(&args.kw_defaults);
        let keyword: Vec<_> =
            keyword.filter_map(|(parameter, default)| Some((&parameter.arg, default.as_ref()?))).collect();
        if keyword.is_empty() {
            return Ok(Defaults { positional, keyword: None });
        }
        let dict = self.temp();
        self.emit(Instr::BuildDict { dst: dict, items: NO_ITEMS });
        for (name, default) in keyword {
            self.scoped(|this| {
                this.operand(default).map(|value| this.insert_named(dict, &this.scope().mangle(name), value))
            })?;
        }
        Ok(Defaults { positional, keyword: Some(dict) })
    }

    pub(super) fn insert_named(&mut self, dict: Reg, name: &str, value: Src) {
        let key = self.constant(text(name));
        self.emit(Instr::DictInsert { dict, key, value });
    }

    fn function_unit<T>(&self, node: &T, name: &str, args: &Arguments, at: Position) -> Codegen<'a> {
        let mut code = self.nested(self.shared.scopes.of(node, Role::Body), name, at);
        code.unit.positional_only_count = args.posonlyargs.len() as u16;
        code.unit.positional_count = (args.posonlyargs.len() + args.args.len()) as u16;
        code.unit.keyword_only_count = args.kwonlyargs.len() as u16;
        code.unit.flags |= flags::VAR_POSITIONAL * u32::from(args.vararg.is_some());
        code.unit.flags |= flags::VAR_KEYWORDS * u32::from(args.kwarg.is_some());
        code
    }

    fn function_body(&mut self, body: &'a [Stmt]) -> Result<()> {
        let (docstring, rest) = self.docstring(body);
        if let Some(docstring) = docstring {
            self.unit.flags |= flags::HAS_DOCSTRING;
            self.constant_index(docstring);
        }
        self.body(rest)
    }

    fn function(&mut self, code: Codegen<'a>, defaults: Defaults) -> Result<Reg> {
        let function = self.make_function(code)?;
        self.set_part(function, FunctionPart::Defaults, defaults.positional);
        self.set_part(function, FunctionPart::KeywordDefaults, defaults.keyword);
        Ok(function)
    }

    pub(super) fn lambda(&mut self, node: &'a Expr, args: &'a Arguments, body: &'a Expr) -> Result<Reg> {
        let defaults = self.defaults(args)?;
        let mut code = self.function_unit(node, "<lambda>", args, node.at);
        code.return_expression(body)?;
        self.function(code, defaults)
    }

    fn class(
        &mut self,
        node: &'a Stmt,
        name: &str,
        (bases, keywords): (&'a [Expr], &'a [Keyword]),
        body: &'a [Stmt],
        type_parameters: Option<Reg>,
        first_line: u32,
    ) -> Result<Reg> {
        let at = Position { line: first_line, end_line: first_line, column: 0, end_column: 0 };
        let mut code = self.nested(self.shared.scopes.of(node, Role::Body), name, at);
        code.class_body(body, type_parameters.is_some())?;
        if let Some(parameters) = type_parameters {
            self.store_name(&".type_params".into(), parameters);
            self.intrinsic(Intrinsic::SubscriptGeneric, parameters, parameters);
        }
        let window = self.reduce(Intrinsic::LoadBuildClass, self.top);
        self.temp();
        self.make_function(code)?;
        self.push_constant(text(name));
        self.call_class_builder(window, bases, type_parameters, keywords)?;
        Ok(window)
    }

    fn class_body(&mut self, body: &'a [Stmt], is_generic: bool) -> Result<()> {
        let module = self.push_name("__name__");
        self.store_name(&"__module__".into(), module);
        self.top = module.index();
        self.store_constant("__qualname__", text(&self.unit.qualified_name));
        self.store_constant("__firstlineno__", Constant::Int(self.unit.first_line.into()));
        if is_generic {
            let parameters = self.push_name(".type_params");
            self.store_name(&"__type_params__".into(), parameters);
        }
        let namespace_cell = self.own_register("__classdict__");
        if let Some(cell) = namespace_cell {
            self.emit(Instr::StoreCell { cell, src: NAMESPACE.into() });
        }
        self.prepare_annotations();
        let (docstring, rest) = self.docstring(body);
        if let Some(docstring) = docstring {
            self.store_constant("__doc__", docstring);
        }
        self.statements(rest)?;
        self.at = body.last().map_or(self.at, |last| last.at);
        self.publish_annotations("__annotate_func__")?;
        let mut attributes: Vec<&str> = self.scope().static_attributes.iter().map(|name| &**name).collect();
        attributes.sort_unstable();
        attributes.dedup();
        self.store_constant("__static_attributes__", Constant::Tuple(attributes.into_iter().map(text).collect()));
        if let Some(cell) = namespace_cell {
            self.store_name(&"__classdictcell__".into(), cell);
        }
        if let Some(cell) = self.own_register("__class__") {
            self.store_name(&"__classcell__".into(), cell);
            self.emit(Instr::Return { src: cell.into() });
        }
        Ok(())
    }
}
