//! Lowers statements and patterns.

use ruff_python_ast as ruff;
use ruff_text_size::{Ranged, TextRange};

use super::Lowering;
use crate::ast::*;

impl Lowering<'_> {
    pub(super) fn suite(&mut self, statements: &[ruff::Stmt]) -> Vec<Stmt> {
        self.nested(1, |this| this.each(statements, Self::statement)).unwrap_or_default()
    }

    fn statement(&mut self, statement: &ruff::Stmt) -> Stmt {
        use ruff::Stmt as S;
        let mut range = statement.range();
        let type_comment = None;
        let kind = match statement {
            S::FunctionDef(node) => {
                range = self.without_decorators(range, &node.decorator_list);
                let name = self.name(&node.name);
                let decorator_list = self.decorators(&node.decorator_list);
                let type_params = self.type_params(&node.type_params);
                let args = self.parameters(Some(&node.parameters));
                let (returns, body) = (self.optional(&node.returns), self.suite(&node.body));
                if node.is_async {
                    StmtKind::AsyncFunctionDef { name, args, body, decorator_list, returns, type_comment, type_params }
                } else {
                    StmtKind::FunctionDef { name, args, body, decorator_list, returns, type_comment, type_params }
                }
            }
            S::ClassDef(node) => {
                range = self.without_decorators(range, &node.decorator_list);
                let (bases, keywords) = node.arguments.as_ref().map(|list| self.arguments(list)).unwrap_or_default();
                StmtKind::ClassDef {
                    name: self.name(&node.name),
                    bases,
                    keywords,
                    decorator_list: self.decorators(&node.decorator_list),
                    type_params: self.type_params(&node.type_params),
                    body: self.suite(&node.body),
                }
            }
            S::Return(node) => StmtKind::Return { value: self.optional(&node.value) },
            S::Delete(node) => StmtKind::Delete { targets: self.expressions(&node.targets) },
            S::TypeAlias(node) => StmtKind::TypeAlias {
                name: self.boxed(&node.name),
                type_params: self.type_params(&node.type_params),
                value: self.boxed(&node.value),
            },
            S::Assign(node) => StmtKind::Assign {
                targets: self.expressions(&node.targets),
                value: self.boxed(&node.value),
                type_comment,
            },
            S::AugAssign(node) => StmtKind::AugAssign {
                target: self.boxed(&node.target),
                op: super::expression::operator(node.op),
                value: self.boxed(&node.value),
            },
            S::AnnAssign(node) => StmtKind::AnnAssign {
                target: self.boxed(&node.target),
                annotation: self.boxed(&node.annotation),
                value: self.optional(&node.value),
                simple: node.simple.into(),
            },
            S::For(node) => {
                let (target, iter) = (self.boxed(&node.target), self.boxed(&node.iter));
                let (body, orelse) = (self.suite(&node.body), self.suite(&node.orelse));
                if node.is_async {
                    StmtKind::AsyncFor { target, iter, body, orelse, type_comment }
                } else {
                    StmtKind::For { target, iter, body, orelse, type_comment }
                }
            }
            S::While(node) => StmtKind::While {
                test: self.boxed(&node.test),
                body: self.suite(&node.body),
                orelse: self.suite(&node.orelse),
            },
            S::If(node) => StmtKind::If {
                test: self.boxed(&node.test),
                body: self.suite(&node.body),
                orelse: self.else_clauses(&node.elif_else_clauses, range),
            },
            S::With(node) => {
                let items = self.each(&node.items, |this, item| WithItem {
                    context_expr: this.expression(&item.context_expr),
                    optional_vars: this.optional(&item.optional_vars),
                });
                let body = self.suite(&node.body);
                if node.is_async {
                    StmtKind::AsyncWith { items, body, type_comment }
                } else {
                    StmtKind::With { items, body, type_comment }
                }
            }
            S::Match(node) => StmtKind::Match {
                subject: self.boxed(&node.subject),
                cases: self.each(&node.cases, |this, case| MatchCase {
                    pattern: this.pattern(&case.pattern),
                    guard: this.optional(&case.guard),
                    body: this.suite(&case.body),
                }),
            },
            S::Raise(node) => StmtKind::Raise { exc: self.optional(&node.exc), cause: self.optional(&node.cause) },
            S::Try(node) => {
                let (body, handlers) = (self.suite(&node.body), self.each(&node.handlers, Self::handler));
                let (orelse, finalbody) = (self.suite(&node.orelse), self.suite(&node.finalbody));
                if node.is_star {
                    StmtKind::TryStar { body, handlers, orelse, finalbody }
                } else {
                    StmtKind::Try { body, handlers, orelse, finalbody }
                }
            }
            S::Assert(node) => StmtKind::Assert { test: self.boxed(&node.test), msg: self.optional(&node.msg) },
            S::Import(node) => StmtKind::Import { names: self.each(&node.names, Self::alias) },
            S::ImportFrom(node) => StmtKind::ImportFrom {
                module: self.optional_name(&node.module),
                names: self.each(&node.names, Self::alias),
                level: Some(node.level as i32),
            },
            S::Global(node) => StmtKind::Global { names: self.each(&node.names, |this, name| this.name(name)) },
            S::Nonlocal(node) => StmtKind::Nonlocal { names: self.each(&node.names, |this, name| this.name(name)) },
            S::Expr(node) => StmtKind::Expr { value: self.boxed(&node.value) },
            S::Pass(_) | S::IpyEscapeCommand(_) => StmtKind::Pass {},
            S::Break(_) => StmtKind::Break {},
            S::Continue(_) => StmtKind::Continue {},
        };
        Stmt { kind, at: self.at(&range) }
    }

    /// A definition starts at its keyword: the first word on a line after the last decorator.
    fn without_decorators(&self, range: TextRange, decorators: &[ruff::Decorator]) -> TextRange {
        let Some(last) = decorators.last() else { return range };
        let mut offset = usize::from(last.end());
        for line in self.source[offset..].split_inclusive('\n') {
            let code = line.trim_start();
            if code.starts_with(char::is_alphabetic) {
                offset += line.len() - code.len();
                break;
            }
            offset += line.len();
        }
        TextRange::new(range.end().min((offset as u32).into()), range.end())
    }

    fn decorators(&mut self, decorators: &[ruff::Decorator]) -> Vec<Expr> {
        self.each(decorators, |this, decorator| this.expression(&decorator.expression))
    }

    fn else_clauses(&mut self, clauses: &[ruff::ElifElseClause], whole: TextRange) -> Vec<Stmt> {
        let Some((clause, later)) = clauses.split_first() else { return Vec::new() };
        let Some(test) = &clause.test else { return self.suite(&clause.body) };
        let lowered = self.nested(1, |this| {
            let (test, body) = (this.boxed(test), this.suite(&clause.body));
            let kind = StmtKind::If { test, body, orelse: this.else_clauses(later, whole) };
            Stmt { kind, at: this.lines.position(clause.start().into(), whole.end().into()) }
        });
        lowered.into_iter().collect()
    }

    fn handler(&mut self, ruff::ExceptHandler::ExceptHandler(node): &ruff::ExceptHandler) -> Handler {
        let kind = HandlerKind::ExceptHandler {
            r#type: self.optional(&node.type_),
            name: self.optional_name(&node.name),
            body: self.suite(&node.body),
        };
        Handler { kind, at: self.at(node) }
    }

    fn alias(&mut self, alias: &ruff::Alias) -> Alias {
        Alias { name: self.name(&alias.name), asname: self.optional_name(&alias.asname), at: self.at(alias) }
    }

    fn type_params(&mut self, list: &Option<Box<ruff::TypeParams>>) -> Vec<TypeParam> {
        self.each(list.as_ref().map_or(&[], |list| &list.type_params), |this, parameter| {
            let kind = match parameter {
                ruff::TypeParam::TypeVar(node) => TypeParamKind::TypeVar {
                    name: this.name(&node.name),
                    bound: this.optional(&node.bound),
                    default_value: this.optional(&node.default),
                },
                ruff::TypeParam::TypeVarTuple(node) => TypeParamKind::TypeVarTuple {
                    name: this.name(&node.name),
                    default_value: this.optional(&node.default),
                },
                ruff::TypeParam::ParamSpec(node) => TypeParamKind::ParamSpec {
                    name: this.name(&node.name),
                    default_value: this.optional(&node.default),
                },
            };
            TypeParam { kind, at: this.at(parameter) }
        })
    }

    fn pattern(&mut self, pattern: &ruff::Pattern) -> Pattern {
        use ruff::Pattern as P;
        let kind = self.nested(1, |this| match pattern {
            P::MatchValue(node) => PatternKind::MatchValue { value: this.boxed(&node.value) },
            P::MatchSingleton(node) => PatternKind::MatchSingleton {
                value: match node.value {
                    ruff::Singleton::None => Constant::None,
                    truth => Constant::Bool(truth == ruff::Singleton::True),
                },
            },
            P::MatchSequence(node) => PatternKind::MatchSequence { patterns: this.each(&node.patterns, Self::pattern) },
            P::MatchMapping(node) => PatternKind::MatchMapping {
                keys: this.expressions(&node.keys),
                patterns: this.each(&node.patterns, Self::pattern),
                rest: this.optional_name(&node.rest),
            },
            P::MatchClass(node) => PatternKind::MatchClass {
                cls: this.boxed(&node.cls),
                patterns: this.each(&node.arguments.patterns, Self::pattern),
                kwd_attrs: this.each(&node.arguments.keywords, |this, keyword| this.name(&keyword.attr)),
                kwd_patterns: this.each(&node.arguments.keywords, |this, keyword| this.pattern(&keyword.pattern)),
            },
            P::MatchStar(node) => PatternKind::MatchStar { name: this.optional_name(&node.name) },
            P::MatchAs(node) => PatternKind::MatchAs {
                pattern: node.pattern.as_ref().map(|inner| Box::new(this.pattern(inner))),
                name: this.optional_name(&node.name),
            },
            P::MatchOr(node) => PatternKind::MatchOr { patterns: this.each(&node.patterns, Self::pattern) },
        });
        Pattern { kind: kind.unwrap_or(PatternKind::MatchStar { name: None }), at: self.at(pattern) }
    }
}
