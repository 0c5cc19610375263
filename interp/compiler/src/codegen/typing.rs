//! Annotations, type parameters and type aliases. All are evaluated lazily, by functions made here.

use super::*;
use crate::ast::{Arguments, Comparison, Expr, ExprKind, Stmt, StmtKind, TypeParam, TypeParamKind, unparse};
use crate::error::syntax_error;
use crate::scope::{CONDITIONAL_ANNOTATIONS, Role};

/// The `annotationlib.Format` that evaluators get by default, and the last one that they support.
const VALUE: i64 = 1;
const VALUE_WITH_FAKE_GLOBALS: i64 = 2;

impl<'a> Codegen<'a> {
    fn has_future_annotations(&self) -> bool {
        self.unit.flags & flags::FUTURE_ANNOTATIONS != 0
    }

    /// Starts a function of one argument, a format, which refuses the formats that `annotationlib` emulates.
    fn evaluator(&self, scope: ScopeId, name: &str, at: Position) -> Codegen<'a> {
        let mut code = self.nested(scope, name, at);
        (code.unit.positional_count, code.unit.positional_only_count) = (1, 1);
        let supported = code.label();
        code.branch_on_constant(Reg(0), Comparison::Gt, Constant::Int(VALUE_WITH_FAKE_GLOBALS), false, supported);
        code.scoped(|code| {
            let error = code.reduce(Intrinsic::LoadNotImplementedError, code.top);
            code.emit(Instr::Raise { exception: error.into(), cause: MaybeReg::NONE });
        });
        code.place(supported);
        code
    }

    /// Starts an `__annotate__` function, and the dict that it returns.
    fn annotate_function(&self, scope: ScopeId, at: Position) -> (Codegen<'a>, Reg) {
        let mut code = self.evaluator(scope, "__annotate__", at);
        code.locals[0].name = "format".into();
        let dict = code.temp();
        code.emit(Instr::BuildDict { dst: dict, items: NO_ITEMS });
        (code, dict)
    }

    /// `*Ts` stands for the one item that it unpacks to.
    fn typing_operand(&mut self, value: &'a Expr) -> Result<Src> {
        let ExprKind::Starred { value, .. } = &value.kind else { return self.operand(value) };
        let reg = self.push(value)?;
        self.emit(Instr::Unpack { src: reg.into(), targets: reg.into() });
        Ok(reg.into())
    }

    fn annotate(&mut self, dict: Reg, name: &str, annotation: &'a Expr) -> Result<()> {
        self.located(annotation.at, |this| {
            let is_quoted = this.has_future_annotations();
            let value =
                if is_quoted { this.constant(text(&unparse(annotation))) } else { this.typing_operand(annotation)? };
            this.insert_named(dict, name, value);
            Ok(())
        })
    }

    pub(super) fn function_annotations(
        &mut self,
        node: &'a Stmt,
        qualified_name: &str,
        args: &'a Arguments,
        returns: Option<&'a Expr>,
    ) -> Result<Option<Reg>> {
        if returns.is_none() && args.annotations().next().is_none() {
            return Ok(None);
        }
        let (mut code, dict) = self.annotate_function(self.shared.scopes.of(node, Role::Annotations), node.at);
        code.unit.qualified_name = format!("{qualified_name}.__annotate__").into();
        for (name, annotation) in args.annotations() {
            code.annotate(dict, &self.scope().mangle(name), annotation)?;
        }
        returns.iter().try_for_each(|annotation| code.annotate(dict, "return", annotation))?;
        code.emit(Instr::Return { src: dict.into() });
        self.make_function(code).map(Some)
    }

    /// Makes what the annotated assignments of a module or class body write to.
    pub(super) fn prepare_annotations(&mut self) {
        self.scoped(|this| {
            let dst = this.temp();
            if this.has_future_annotations() && !this.scope().annotations.is_empty() {
                this.intrinsic(Intrinsic::SetUpAnnotations, dst, NAMESPACE);
            } else if this.scope().has_conditional_annotations() {
                this.emit(Instr::BuildSet { dst, items: NO_ITEMS });
                match this.own_register(CONDITIONAL_ANNOTATIONS) {
                    Some(cell) => this.emit(Instr::StoreCell { cell, src: dst.into() }),
                    None => this.store_name(&CONDITIONAL_ANNOTATIONS.into(), dst),
                }
            }
        });
    }

    /// Notes that an annotated assignment has run.
    pub(super) fn record_annotation(&mut self, annotation: &'a Expr) {
        let annotations = &self.scope().annotations;
        let Some(index) = annotations.iter().position(|known| std::ptr::eq(known.value, annotation)) else { return };
        if self.has_future_annotations() {
            let object = self.push_name("__annotations__").into();
            let (key, value) =
                (self.constant(text(&annotations[index].name)), self.constant(text(&unparse(annotation))));
            self.emit(Instr::SetItem { object, key, value });
        } else if annotations[index].is_conditional {
            let mark = self.top;
            let executed = self.temp();
            match self.own_register(CONDITIONAL_ANNOTATIONS) {
                Some(cell) => self.emit(Instr::LoadCell { dst: executed, cell }),
                None => self.load_name(executed, &CONDITIONAL_ANNOTATIONS.into()),
            }
            self.push_constant(Constant::Int(index as i64));
            self.reduce(Intrinsic::RecordAnnotation, mark);
        }
    }

    /// Stores the `__annotate__` function of a module or class body under `name`.
    pub(super) fn publish_annotations(&mut self, name: &str) -> Result<()> {
        let annotations = &self.scope().annotations;
        let Some(first) = annotations.first().filter(|_| !self.has_future_annotations()) else { return Ok(()) };
        let (mut code, dict) = self.annotate_function(self.shared.scopes.annotations_of(self.scope), first.value.at);
        for (index, annotation) in annotations.iter().enumerate() {
            let skip = code.label();
            if annotation.is_conditional {
                code.scoped(|code| {
                    let (index, executed) =
                        (code.constant(Constant::Int(index as i64)), code.push_name(CONDITIONAL_ANNOTATIONS));
                    code.branch_on_comparison(Comparison::In, index, executed.into(), false, skip);
                });
            }
            code.annotate(dict, &annotation.name, annotation.value)?;
            code.place(skip);
        }
        code.emit(Instr::Return { src: dict.into() });
        self.scoped(|this| this.make_function(code).map(|function| this.store_name(&name.into(), function)))
    }

    /// Emits a definition. With type parameters it runs in a function of their scope, which takes `defaults`
    /// as its arguments, and `define` is given the register of their tuple.
    pub(super) fn generic(
        &mut self,
        node: &'a Stmt,
        name: &str,
        parameters: &'a [TypeParam],
        first_line: u32,
        defaults: [Option<Reg>; 2],
        define: impl FnOnce(&mut Self, Option<Reg>) -> Result<Reg>,
    ) -> Result<Reg> {
        if parameters.is_empty() {
            return define(self, None);
        }
        let scope = self.shared.scopes.of(node, Role::TypeParameters);
        let mut code = self.nested(scope, &format!("<generic parameters of {name}>"), node.at);
        let takes_defaults = matches!(node.kind, StmtKind::FunctionDef { .. } | StmtKind::AsyncFunctionDef { .. });
        (code.unit.first_line, code.unit.positional_count) = (first_line, 2 * u16::from(takes_defaults));
        let parameters = code.type_parameters(parameters)?;
        let made = define(&mut code, Some(parameters))?;
        code.emit(Instr::Return { src: made.into() });
        let window = self.make_function(code)?;
        self.temp();
        for default in defaults.into_iter().filter(|_| takes_defaults) {
            match default {
                Some(reg) => self.push_copy(reg),
                None => self.push_constant(Constant::None),
            };
        }
        self.call_window(window, false, window);
        Ok(window)
    }

    fn type_parameters(&mut self, parameters: &'a [TypeParam]) -> Result<Reg> {
        let (first, mut seen_default) = (self.top, false);
        for parameter in parameters {
            let (mark, name) = (self.top, parameter.name());
            self.push_constant(text(name));
            let op = match &parameter.kind {
                TypeParamKind::TypeVar { bound: Some(bound), .. } => {
                    self.thunk(name, bound)?;
                    let is_tuple = matches!(bound.kind, ExprKind::Tuple { .. });
                    if is_tuple { Intrinsic::MakeConstrainedTypeVar } else { Intrinsic::MakeBoundTypeVar }
                }
                TypeParamKind::TypeVar { .. } => Intrinsic::MakeTypeVar,
                TypeParamKind::ParamSpec { .. } => Intrinsic::MakeParamSpec,
                TypeParamKind::TypeVarTuple { .. } => Intrinsic::MakeTypeVarTuple,
            };
            let made = self.reduce(op, mark);
            if let Some(default) = parameter.default_value() {
                seen_default = true;
                self.thunk(name, default)?;
                self.reduce(Intrinsic::SetTypeParameterDefault, mark);
            } else if seen_default {
                let message = format!("non-default type parameter '{name}' follows default type parameter");
                return syntax_error(message, parameter.at);
            }
            self.store_name(name, made);
        }
        let items = self.temps_since(first);
        self.emit(Instr::BuildTuple { dst: items.start, items });
        self.top = first + 1;
        Ok(items.start)
    }

    /// Pushes the function that evaluates a bound, a default or the value of an alias.
    fn thunk(&mut self, name: &str, value: &'a Expr) -> Result<()> {
        let mut code = self.evaluator(self.shared.scopes.of(value, Role::Thunk), name, value.at);
        let src = code.typing_operand(value)?;
        code.emit(Instr::Return { src });
        let function = self.make_function(code)?;
        self.scoped(|this| {
            let defaults = this.push_constant(Constant::Tuple([Constant::Int(VALUE)].into()));
            this.set_part(function, FunctionPart::Defaults, Some(defaults));
        });
        Ok(())
    }

    pub(super) fn type_alias(
        &mut self,
        node: &'a Stmt,
        target: &'a Expr,
        parameters: &'a [TypeParam],
        value: &'a Expr,
    ) -> Result<()> {
        let name = target.as_name().map_or("", |name| name);
        let alias = self.generic(node, name, parameters, node.at.line, [None; 2], |this, parameters| {
            let mark = parameters.unwrap_or_else(|| this.push_constant(Constant::Tuple([].into()))).index();
            this.push_constant(text(name));
            this.thunk(name, value)?;
            Ok(this.reduce(Intrinsic::MakeTypeAlias, mark))
        })?;
        self.store(target, alias.into())
    }
}
