//! Turns an expression back into source, for `from __future__ import annotations`.

use std::fmt::Write;

use super::*;

/// How tightly an expression binds.
mod level {
    pub const TUPLE: u8 = 0;
    pub const TEST: u8 = 1;
    pub const OR: u8 = 2;
    pub const AND: u8 = 3;
    pub const NOT: u8 = 4;
    pub const COMPARISON: u8 = 5;
    pub const BIT_OR: u8 = 6;
    pub const FACTOR: u8 = 12;
    pub const POWER: u8 = 13;
    pub const AWAIT: u8 = 14;
    pub const ATOM: u8 = 15;
}

pub(crate) fn unparse(expression: &Expr) -> String {
    let mut writer = Writer::default();
    writer.expression(expression, level::TEST);
    writer.text
}

impl Operator {
    fn symbol_and_level(self) -> (&'static str, u8) {
        let symbols = [" + ", " - ", " * ", " @ ", " / ", " % ", " ** ", " << ", " >> ", " | ", " ^ ", " & ", " // "];
        let levels = [10, 10, 11, 11, 11, 11, level::POWER, 9, 9, level::BIT_OR, 7, 8, 11];
        (symbols[self as usize], levels[self as usize])
    }
}

fn level_of(expression: &Expr) -> u8 {
    match &expression.kind {
        ExprKind::BoolOp { op: BoolOperator::Or, .. } => level::OR,
        ExprKind::BoolOp { .. } => level::AND,
        ExprKind::BinOp { op, .. } => op.symbol_and_level().1,
        ExprKind::UnaryOp { op: UnaryOperator::Not, .. } => level::NOT,
        ExprKind::UnaryOp { .. } => level::FACTOR,
        ExprKind::Lambda { .. } | ExprKind::IfExp { .. } => level::TEST,
        ExprKind::Compare { .. } => level::COMPARISON,
        ExprKind::Await { .. } => level::AWAIT,
        ExprKind::NamedExpr { .. } => level::TUPLE,
        ExprKind::Tuple { elts, .. } if !elts.is_empty() => level::TUPLE,
        _ => level::ATOM,
    }
}

#[derive(Default)]
struct Writer {
    text: String,
}

impl Writer {
    fn put(&mut self, text: &str) -> &mut Self {
        self.text.push_str(text);
        self
    }

    fn expression(&mut self, expression: &Expr, context: u8) -> &mut Self {
        let own = level_of(expression);
        let (open, close) = if context > own { ("(", ")") } else { ("", "") };
        descend(|| self.put(open).bare(expression, own));
        self.put(close)
    }

    fn optional(&mut self, prefix: &str, expression: Option<&Expr>) -> &mut Self {
        match expression {
            Some(expression) => self.put(prefix).expression(expression, level::TEST),
            None => self,
        }
    }

    /// Puts a comma unless nothing has been written since `start`.
    fn comma(&mut self, start: usize) -> &mut Self {
        if self.text.len() > start { self.put(", ") } else { self }
    }

    fn joined(&mut self, items: &[Expr], separator: &str, context: u8) -> &mut Self {
        for (index, item) in items.iter().enumerate() {
            self.put(if index > 0 { separator } else { "" }).expression(item, context);
        }
        self
    }

    fn bare(&mut self, expression: &Expr, own: u8) {
        use ExprKind::*;
        use level::*;
        match &expression.kind {
            BoolOp { values, .. } => self.joined(values, if own == OR { " or " } else { " and " }, own + 1),
            NamedExpr { target, value } => self.expression(target, ATOM).put(" := ").expression(value, ATOM),
            BinOp { left, op, right } => {
                let rightward = u8::from(own == POWER);
                self.expression(left, own + rightward).put(op.symbol_and_level().0);
                self.expression(right, own + 1 - rightward)
            }
            UnaryOp { op, operand } => self.put(["~", "not ", "+", "-"][*op as usize]).expression(operand, own),
            Lambda { args, body } => {
                self.put(if args.posonlyargs.len() + args.args.len() > 0 { "lambda " } else { "lambda" });
                self.parameters(args).put(": ").expression(body, TEST)
            }
            IfExp { test, body, orelse } => {
                self.expression(body, OR).put(" if ").expression(test, OR).put(" else ").expression(orelse, TEST)
            }
            Dict { keys, values } => {
                let start = self.put("{").text.len();
                for (key, value) in keys.iter().zip(values) {
                    match key {
                        Some(key) => self.comma(start).expression(key, TEST).put(": ").expression(value, TEST),
                        None => self.comma(start).put("**").expression(value, BIT_OR),
                    };
                }
                self.put("}")
            }
            Set { elts } => self.put("{").joined(elts, ", ", TEST).put(if elts.is_empty() { "*()}" } else { "}" }),
            List { elts, .. } => self.put("[").joined(elts, ", ", TEST).put("]"),
            Tuple { elts, .. } => self.joined(elts, ", ", TEST).put(["()", ",", ""][elts.len().min(2)]),
            ListComp { elt, generators } => self.put("[").expression(elt, TEST).clauses(generators).put("]"),
            SetComp { elt, generators } => self.put("{").expression(elt, TEST).clauses(generators).put("}"),
            GeneratorExp { elt, generators } => self.put("(").expression(elt, TEST).clauses(generators).put(")"),
            DictComp { key, value, generators } => {
                self.put("{").expression(key, TEST).put(": ").expression(value, TEST).clauses(generators).put("}")
            }
            Await { value } => self.put("await ").expression(value, ATOM),
            Yield { value } => self.put("(yield").optional(" ", value.as_deref()).put(")"),
            YieldFrom { value } => self.put("(yield from ").expression(value, TEST).put(")"),
            Compare { left, ops, comparators } => {
                let symbols = ["==", "!=", "<", "<=", ">", ">=", "is", "is not", "in", "not in"];
                self.expression(left, own + 1);
                for (op, right) in ops.iter().zip(comparators) {
                    self.put(" ").put(symbols[*op as usize]).put(" ").expression(right, own + 1);
                }
                self
            }
            Call { func, args, keywords } => self.expression(func, ATOM).arguments(args, keywords),
            FormattedValue { .. } | Interpolation { .. } => self.string_part(expression),
            JoinedStr { values } => self.interpolated("f", values),
            TemplateStr { values } => self.interpolated("t", values),
            Constant { value, kind } => {
                self.put(kind.as_deref().unwrap_or_default());
                let _ = write!(self.text, "{value}");
                self
            }
            Attribute { value, attr, .. } => {
                let is_integer =
                    matches!(value.kind, Constant { value: super::Constant::Int(_) | super::Constant::BigInt(_), .. });
                self.expression(value, ATOM).put(if is_integer { " ." } else { "." }).put(attr)
            }
            Subscript { value, slice, .. } => self.expression(value, ATOM).put("[").expression(slice, TUPLE).put("]"),
            Starred { value, .. } => self.put("*").expression(value, BIT_OR),
            Name { id, .. } => self.put(id),
            Slice { lower, upper, step } => {
                self.optional("", lower.as_deref()).put(":").optional("", upper.as_deref());
                self.optional(":", step.as_deref())
            }
        };
    }

    fn arguments(&mut self, args: &[Expr], keywords: &[Keyword]) -> &mut Self {
        if let ([only @ Expr { kind: ExprKind::GeneratorExp { .. }, .. }], []) = (args, keywords) {
            return self.expression(only, level::TEST);
        }
        let start = self.put("(").text.len();
        self.joined(args, ", ", level::TEST);
        for keyword in keywords {
            match &keyword.arg {
                Some(name) => self.comma(start).put(name).put("="),
                None => self.comma(start).put("**"),
            };
            self.expression(&keyword.value, level::TEST);
        }
        self.put(")")
    }

    fn parameters(&mut self, args: &Arguments) -> &mut Self {
        let start = self.text.len();
        let required = (args.posonlyargs.len() + args.args.len()).saturating_sub(args.defaults.len());
        for (index, parameter) in args.posonlyargs.iter().chain(&args.args).enumerate() {
            let default = index.checked_sub(required).map(|index| &args.defaults[index]);
            self.comma(start).put(&parameter.arg).optional("=", default);
            self.put(if index + 1 == args.posonlyargs.len() { ", /" } else { "" });
        }
        if args.vararg.is_some() || !args.kwonlyargs.is_empty() {
            self.comma(start).put("*").put(args.vararg.as_ref().map_or("", |parameter| &parameter.arg));
        }
        for (parameter, default) in args.kwonlyargs.iter().zip(&args.kw_defaults) {
            self.comma(start).put(&parameter.arg).optional("=", default.as_ref());
        }
        if let Some(parameter) = &args.kwarg {
            self.comma(start).put("**").put(&parameter.arg);
        }
        self
    }

    fn clauses(&mut self, generators: &[Comprehension]) -> &mut Self {
        for clause in generators {
            self.put(if clause.is_async == 0 { " for " } else { " async for " });
            self.expression(&clause.target, level::TUPLE).put(" in ").expression(&clause.iter, level::OR);
            for condition in &clause.ifs {
                self.put(" if ").expression(condition, level::OR);
            }
        }
        self
    }

    fn interpolated(&mut self, prefix: &str, parts: &[Expr]) -> &mut Self {
        let mut body = Writer::default();
        for part in parts {
            body.string_part(part);
        }
        let _ = write!(self.text, "{prefix}{}", Constant::Str(body.text.into()));
        self
    }

    fn string_part(&mut self, part: &Expr) -> &mut Self {
        let (source, conversion, format_spec) = match &part.kind {
            ExprKind::Constant { value: Constant::Str(text), .. } => {
                return self.put(&text.replace('{', "{{").replace('}', "}}"));
            }
            ExprKind::JoinedStr { values } => return values.iter().fold(self, |this, part| this.string_part(part)),
            ExprKind::Interpolation { str: Constant::Str(source), conversion, format_spec, .. } => {
                (source.to_string(), conversion, format_spec)
            }
            ExprKind::FormattedValue { value, conversion, format_spec }
            | ExprKind::Interpolation { value, conversion, format_spec, .. } => {
                (std::mem::take(&mut Writer::default().expression(value, level::OR).text), conversion, format_spec)
            }
            _ => return self.expression(part, level::TEST),
        };
        self.put(if source.starts_with('{') { "{ " } else { "{" }).put(&source);
        if let Ok(letter) = u8::try_from(*conversion) {
            self.text.extend(['!', char::from(letter)]);
        }
        if let Some(spec) = format_spec {
            self.put(":").string_part(spec);
        }
        self.put("}")
    }
}
