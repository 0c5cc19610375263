//! Rejects trees that no source could have produced. Programs can build any tree through the `ast` module.

use super::*;
use crate::error::{Diagnostic, Error, ErrorKind, Result};

pub fn validate(tree: &Mod) -> Result<()> {
    tree.walk(&mut Validator)
}

fn require(holds: bool, message: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Diagnostic::new(ErrorKind::Value, message(), Position::default())) }
}

fn non_empty<T>(items: &[T], what: &str, owner: &str) -> Result<()> {
    require(!items.is_empty(), || format!("empty {what} on {owner}"))
}

fn identifier(name: &str) -> Result<()> {
    require(!matches!(name, "None" | "True" | "False"), || {
        format!("identifier field can't represent '{name}' constant")
    })?;
    // The compiler's own variables start with a dot.
    require(!name.starts_with('.'), || format!("identifier field can't represent '{name}'"))
}

fn position(at: Position) -> Result<()> {
    let [line, end_line, column, end_column] = [at.line, at.end_line, at.column, at.end_column].map(|part| part as i32);
    require(line <= end_line && (line >= 0 || line == end_line), || {
        format!("AST node line range ({line}, {end_line}) is not valid")
    })?;
    require(column >= 0 || column == end_column, || {
        format!("AST node column range ({column}, {end_column}) for line range ({line}, {end_line}) is not valid")
    })?;
    require(line != end_line || column <= end_column, || {
        format!("line {line}, column {column}-{end_column} is not a valid range")
    })
}

fn name_node(node: &Expr, message: &str) -> Result<()> {
    node.as_name().map(drop).ok_or_else(|| Diagnostic::new(ErrorKind::Type, message, Position::default()))
}

struct Validator;

impl Validator {
    fn targets<'a>(&mut self, targets: impl IntoIterator<Item = &'a Expr>, wanted: Context) -> Result<()> {
        targets.into_iter().try_for_each(|target| descend(|| self.in_context(target, wanted)))
    }

    fn in_context(&mut self, node: &Expr, wanted: Context) -> Result<()> {
        use ExprKind::*;
        position(node.at)?;
        match &node.kind {
            Attribute { ctx, .. }
            | Subscript { ctx, .. }
            | Starred { ctx, .. }
            | Name { ctx, .. }
            | List { ctx, .. }
            | Tuple { ctx, .. } => {
                require(*ctx == wanted, || format!("expression must have {wanted:?} context but has {ctx:?} instead"))?;
            }
            _ => require(wanted == Context::Load, || {
                format!("expression which can't be assigned to in {wanted:?} context")
            })?,
        }
        match &node.kind {
            Name { id, .. } => identifier(id)?,
            Starred { value, .. } => return self.targets([&**value], wanted),
            List { elts, .. } | Tuple { elts, .. } => return self.targets(elts, wanted),
            NamedExpr { target, value } => {
                return name_node(target, "NamedExpr target isn't a Name")
                    .and_then(|()| self.targets([&**target], Context::Store))
                    .and_then(|()| value.walk(self));
            }
            BoolOp { values, .. } => require(values.len() >= 2, || "BoolOp with less than 2 values".into())?,
            Lambda { args, .. } => parameters(args)?,
            Dict { keys, values } => {
                require(keys.len() == values.len(), || "Dict doesn't have the same number of keys as values".into())?
            }
            Compare { ops, comparators, .. } => {
                require(!comparators.is_empty(), || "Compare with no comparators".into())?;
                require(ops.len() == comparators.len(), || {
                    "Compare has a different number of comparators and operands".into()
                })?;
            }
            JoinedStr { values } | TemplateStr { values } => {
                let is_part = |part: &Expr| match &part.kind {
                    Constant { value, .. } => value.type_name() == "str",
                    Interpolation { .. } => matches!(node.kind, TemplateStr { .. }),
                    FormattedValue { .. } | JoinedStr { .. } => matches!(node.kind, JoinedStr { .. }),
                    _ => false,
                };
                require(values.iter().all(is_part), || "unexpected part in a string".into())?;
            }
            ListComp { elt, generators } | SetComp { elt, generators } | GeneratorExp { elt, generators } => {
                return self.clauses(generators).and_then(|()| elt.walk(self));
            }
            DictComp { key, value, generators } => {
                return self.clauses(generators).and_then(|()| self.targets([&**key, value], Context::Load));
            }
            _ => {}
        }
        node.kind.walk(self)
    }

    fn clauses(&mut self, clauses: &[Comprehension]) -> Result<()> {
        require(!clauses.is_empty(), || "comprehension with no generators".into())?;
        clauses.iter().try_for_each(|clause| {
            self.targets([&clause.target], Context::Store)?;
            self.targets([&clause.iter].into_iter().chain(&clause.ifs), Context::Load)
        })
    }
}

fn parameters(args: &Arguments) -> Result<()> {
    args.parameters().try_for_each(|parameter| position(parameter.at).and_then(|()| identifier(&parameter.arg)))?;
    require(args.defaults.len() <= args.posonlyargs.len() + args.args.len(), || {
        "more positional defaults than args on arguments".into()
    })?;
    require(args.kw_defaults.len() == args.kwonlyargs.len(), || {
        "length of kwonlyargs is not the same as kw_defaults on arguments".into()
    })
}

fn capture(name: &Option<Name>) -> Result<()> {
    require(name.as_deref() != Some("_"), || "can't capture name '_' in patterns".into())?;
    name.iter().try_for_each(|name| identifier(name))
}

impl<'a> Visitor<'a> for Validator {
    type Stop = Error;

    fn statement(&mut self, node: &'a Stmt) -> Result<()> {
        use StmtKind::*;
        position(node.at)?;
        let kind = &node.kind;
        let owner = kind.class_name();
        if let FunctionDef { body, .. }
        | AsyncFunctionDef { body, .. }
        | ClassDef { body, .. }
        | For { body, .. }
        | AsyncFor { body, .. }
        | While { body, .. }
        | If { body, .. }
        | With { body, .. }
        | AsyncWith { body, .. }
        | Try { body, .. }
        | TryStar { body, .. } = kind
        {
            non_empty(body, "body", owner)?;
        }
        match kind {
            FunctionDef { args, .. } | AsyncFunctionDef { args, .. } => parameters(args)?,
            Delete { targets } => {
                return non_empty(targets, "targets", owner).and_then(|()| self.targets(targets, Context::Del));
            }
            Assign { targets, value, .. } => {
                non_empty(targets, "targets", owner)?;
                return self.targets(targets, Context::Store).and_then(|()| value.walk(self));
            }
            AugAssign { target, value, .. } => {
                return self.targets([&**target], Context::Store).and_then(|()| value.walk(self));
            }
            AnnAssign { target, annotation, value, simple } => {
                if *simple != 0 {
                    name_node(target, "AnnAssign with simple non-Name target")?;
                }
                self.targets([&**target], Context::Store)?;
                return value.walk(self).and_then(|()| annotation.walk(self));
            }
            TypeAlias { name, type_params, value } => {
                name_node(name, "TypeAlias with non-Name name")?;
                self.targets([&**name], Context::Store)?;
                return type_params.walk(self).and_then(|()| value.walk(self));
            }
            For { target, iter, body, orelse, .. } | AsyncFor { target, iter, body, orelse, .. } => {
                self.targets([&**target], Context::Store)?;
                return iter.walk(self).and_then(|()| body.walk(self)).and_then(|()| orelse.walk(self));
            }
            With { items, body, .. } | AsyncWith { items, body, .. } => {
                non_empty(items, "items", owner)?;
                for item in items {
                    item.context_expr.walk(self)?;
                    self.targets(item.optional_vars.as_deref(), Context::Store)?;
                }
                return body.walk(self);
            }
            Match { cases, .. } => {
                non_empty(cases, "cases", owner)?;
                cases.iter().try_for_each(|case| non_empty(&case.body, "body", "match_case"))?;
            }
            Raise { exc: None, cause: Some(_) } => require(false, || "Raise with cause but no exception".into())?,
            Try { handlers, orelse, finalbody, .. } | TryStar { handlers, orelse, finalbody, .. }
                if handlers.is_empty() =>
            {
                require(!finalbody.is_empty(), || format!("{owner} has neither except handlers nor finalbody"))?;
                require(orelse.is_empty(), || format!("{owner} has orelse but no except handlers"))?;
            }
            ImportFrom { level: Some(..0), .. } => require(false, || "Negative ImportFrom level".into())?,
            Import { names } | ImportFrom { names, .. } => non_empty(names, "names", owner)?,
            Global { names } | Nonlocal { names } => non_empty(names, "names", owner)?,
            _ => {}
        }
        kind.walk(self)
    }

    fn expression(&mut self, node: &'a Expr) -> Result<()> {
        self.in_context(node, Context::Load)
    }

    fn handler(&mut self, node: &'a Handler) -> Result<()> {
        let HandlerKind::ExceptHandler { body, .. } = &node.kind;
        position(node.at).and_then(|()| non_empty(body, "body", "ExceptHandler")).and_then(|()| node.kind.walk(self))
    }

    fn pattern(&mut self, node: &'a Pattern) -> Result<()> {
        use PatternKind::*;
        position(node.at)?;
        match &node.kind {
            MatchSingleton { value } => {
                require(matches!(value, Constant::None | Constant::Bool(_)), || {
                    "MatchSingleton can only contain None, True and False".into()
                })?;
            }
            MatchSequence { patterns } => {
                return patterns.iter().try_for_each(|item| match &item.kind {
                    MatchStar { name } => capture(name),
                    _ => item.walk(self),
                });
            }
            MatchMapping { keys, patterns, rest } => {
                require(keys.len() == patterns.len(), || {
                    "MatchMapping doesn't have the same number of keys as patterns".into()
                })?;
                capture(rest)?;
            }
            MatchClass { kwd_attrs, kwd_patterns, .. } => require(kwd_attrs.len() == kwd_patterns.len(), || {
                "MatchClass doesn't have the same number of keyword attributes as patterns".into()
            })?,
            MatchStar { .. } => require(false, || "can't use MatchStar here".into())?,
            MatchAs { pattern, name } => {
                capture(name)?;
                require(pattern.is_none() || name.is_some(), || {
                    "MatchAs must specify a target name if a pattern is given".into()
                })?;
            }
            MatchOr { patterns } => require(patterns.len() >= 2, || "MatchOr requires at least 2 patterns".into())?,
            MatchValue { .. } => {}
        }
        node.kind.walk(self)
    }
}
