//! Expressions, for their values.

use super::*;
use crate::ast::{BoolOperator, Expr, ExprKind, Operator, UnaryOperator, descend};
use crate::error::syntax_error;

pub(super) fn binary_op(op: Operator) -> BinaryOp {
    use BinaryOp::*;
    [Add, Sub, Mul, MatMul, TrueDiv, Mod, Pow, LShift, RShift, Or, Xor, And, FloorDiv][op as usize]
}

/// An attribute on a later line than its object is located at its name, so each step of a chain has its line.
pub(super) fn at_attribute(mut at: Position, attribute: &Expr) -> Position {
    if let ExprKind::Attribute { attr, .. } = &attribute.kind
        && at.line != attribute.at.end_line
    {
        at.line = attribute.at.end_line;
        at.column = attribute.at.end_column.saturating_sub(attr.len() as u32);
        at.end_line = at.end_line.max(at.line);
    }
    at
}

/// A subscript's key, evaluated.
#[derive(Clone, Copy)]
pub(super) enum Key {
    Item(Src),
    Slice([Src; 3]),
}

impl Key {
    pub fn get(self, dst: Reg, object: Src) -> Instr {
        match self {
            Key::Item(key) => Instr::GetItem { dst, object, key },
            Key::Slice([start, stop, step]) => Instr::GetSlice { dst, object, start, stop, step },
        }
    }

    pub fn set(self, object: Src, value: Src) -> Instr {
        match self {
            Key::Item(key) => Instr::SetItem { object, key, value },
            Key::Slice([start, stop, step]) => Instr::SetSlice { object, start, stop, step, value },
        }
    }
}

impl<'a> Codegen<'a> {
    /// Evaluates an expression, into a new temporary unless it is a constant or a local.
    pub(super) fn operand(&mut self, expression: &'a Expr) -> Result<Src> {
        if let Some(constant) = self.fold(expression) {
            return Ok(self.constant(constant));
        }
        if let Some(reg) = self.steady_local(expression) {
            self.located(expression.at, |this| this.emit(Instr::CheckBound { reg }));
            return Ok(reg.into());
        }
        match &expression.kind {
            ExprKind::NamedExpr { target, value } => self.walrus(target, value),
            _ => self.push(expression).map(Src::from),
        }
    }

    pub(super) fn optional_operand(&mut self, expression: &'a Option<Box<Expr>>) -> Result<Src> {
        match expression {
            Some(expression) => self.operand(expression),
            None => Ok(self.none()),
        }
    }

    /// Evaluates an expression into a new temporary.
    pub(super) fn push(&mut self, expression: &'a Expr) -> Result<Reg> {
        let dst = self.temp();
        self.compute(expression, dst).map(|()| dst)
    }

    /// Evaluates an expression into `dst`. A named local is written last, when nothing more can raise.
    pub(super) fn compute(&mut self, expression: &'a Expr, dst: Reg) -> Result<()> {
        if let Some(constant) = self.fold(expression) {
            self.load_constant(dst, constant);
            return Ok(());
        }
        self.located(expression.at, |this| {
            // The newest temporary holds nothing yet, so the first operand can have it.
            if dst.index() + 1 == this.top && !this.is_named(dst) {
                this.top -= 1;
            }
            descend(|| this.compute_unfolded(expression, dst))
        })
    }

    fn compute_unfolded(&mut self, expression: &'a Expr, dst: Reg) -> Result<()> {
        use ExprKind::*;
        let result: Src = match &expression.kind {
            Name { id, .. } => {
                self.load_name(dst, id);
                return Ok(());
            }
            IfExp { test, body, orelse } => return self.conditional(test, body, orelse, dst),
            Call { func, args, keywords } => return self.call(func, args, keywords, dst),
            Tuple { elts, .. } => return self.tuple(elts, dst),
            List { elts, .. } => return self.list(elts, dst),
            Set { elts } => return self.set(elts, dst),
            Dict { keys, values } => return self.dict(keys, values, dst),
            JoinedStr { values } => return self.joined_string(values, dst),
            Compare { left, ops, comparators } => return self.compare(left, ops, comparators, dst),
            Constant { value, .. } => self.constant(value.clone()),
            NamedExpr { target, value } => self.walrus(target, value)?,
            BoolOp { op, values } => self.short_circuit(*op, values)?.into(),
            Lambda { args, body } => self.lambda(expression, args, body)?.into(),
            ListComp { generators, .. } | SetComp { generators, .. } | DictComp { generators, .. } => {
                self.comprehension(expression, generators)?.into()
            }
            GeneratorExp { generators, .. } => return self.generator_expression(expression, generators, dst),
            TemplateStr { values } => self.template(values)?.into(),
            Await { value } => {
                let src = self.operand(value)?;
                self.await_value(Awaited::Expression, src).into()
            }
            YieldFrom { value } => self.yield_from(value)?.into(),
            Interpolation { value, str, conversion, format_spec } => {
                let mark = self.top;
                self.push(value)?;
                self.push_constant(str.clone());
                let letter = u8::try_from(*conversion).map(|letter| text(&char::from(letter).to_string()));
                self.push_constant(letter.unwrap_or(super::Constant::None));
                match format_spec {
                    Some(spec) => self.push(spec)?,
                    None => self.push_constant(text("")),
                };
                self.reduce(Intrinsic::BuildInterpolation, mark).into()
            }
            _ => return self.single_step(expression, dst).map(|instr| self.emit(instr)),
        };
        self.copy(dst, result);
        Ok(())
    }

    /// Evaluates the operands of an expression that one instruction then finishes.
    fn single_step(&mut self, expression: &'a Expr, dst: Reg) -> Result<Instr> {
        Ok(match &expression.kind {
            ExprKind::BinOp { left, op, right } => {
                let (left, right) = (self.operand(left)?, self.operand(right)?);
                Instr::Binary { op: binary_op(*op), dst, left, right, in_place: false }
            }
            ExprKind::UnaryOp { op, operand } => {
                let src = self.operand(operand)?;
                match op {
                    UnaryOperator::Not => Instr::Not { dst, src },
                    UnaryOperator::Invert => Instr::Unary { op: UnaryOp::Invert, dst, src },
                    UnaryOperator::UAdd => Instr::Unary { op: UnaryOp::Pos, dst, src },
                    UnaryOperator::USub => Instr::Unary { op: UnaryOp::Neg, dst, src },
                }
            }
            ExprKind::Attribute { value, attr, .. } => {
                let at = at_attribute(expression.at, expression);
                if let Some(window) = self.super_attribute(value, attr, false, at)? {
                    return Ok(Instr::Move { dst, src: window.into() });
                }
                let object = self.operand(value)?;
                self.at = at;
                Instr::GetAttr { dst, object, site: self.attribute_site(attr) }
            }
            ExprKind::Subscript { value, slice, .. } => {
                self.lint_subscript(value, slice);
                let object = self.operand(value)?;
                self.key(slice)?.get(dst, object)
            }
            ExprKind::Slice { lower, upper, step } => {
                let [start, stop, step] = self.bounds([lower, upper, step])?;
                Instr::BuildSlice { dst, start, stop, step }
            }
            ExprKind::FormattedValue { value, conversion, format_spec } => {
                let conversion = match u8::try_from(*conversion) {
                    _ if *conversion == -1 => Conversion::None,
                    Ok(b's') => Conversion::Str,
                    Ok(b'r') => Conversion::Repr,
                    Ok(b'a') => Conversion::Ascii,
                    _ => {
                        let message = format!("Unrecognized conversion character {conversion}");
                        return Err(Diagnostic::new(ErrorKind::Value, message, self.at));
                    }
                };
                Instr::Format {
                    conversion,
                    dst,
                    value: self.operand(value)?,
                    spec: self.optional_operand(format_spec)?,
                }
            }
            ExprKind::Yield { value } => {
                if self.scope().kind.has_namespace() {
                    return syntax_error("'yield' outside function", self.at);
                }
                Instr::Yield { dst, src: self.optional_operand(value)?, saved: self.outermost_saved_exception() }
            }
            _ => return syntax_error("can't use starred expression here", self.at),
        })
    }

    fn bounds(&mut self, [start, stop, step]: [&'a Option<Box<Expr>>; 3]) -> Result<[Src; 3]> {
        Ok([self.optional_operand(start)?, self.optional_operand(stop)?, self.optional_operand(step)?])
    }

    pub(super) fn key(&mut self, key: &'a Expr) -> Result<Key> {
        match &key.kind {
            ExprKind::Slice { lower, upper, step } => self.bounds([lower, upper, step]).map(Key::Slice),
            _ => self.operand(key).map(Key::Item),
        }
    }

    fn conditional(&mut self, test: &'a Expr, body: &'a Expr, orelse: &'a Expr, dst: Reg) -> Result<()> {
        let (otherwise, end) = (self.label(), self.label());
        self.branch(test, false, otherwise)?;
        if dst.index() == self.top {
            self.temp();
        }
        self.compute(body, dst)?;
        self.jump(end);
        self.place(otherwise);
        self.compute(orelse, dst)?;
        self.place(end);
        Ok(())
    }

    fn short_circuit(&mut self, op: BoolOperator, values: &'a [Expr]) -> Result<Reg> {
        let (result, end) = (self.temp(), self.label());
        for (index, value) in values.iter().enumerate() {
            if index > 0 {
                self.emit(Instr::Branch { when: op == BoolOperator::Or, condition: result.into(), target: end });
            }
            self.compute(value, result)?;
        }
        self.place(end);
        Ok(result)
    }

    fn yield_from(&mut self, iterable: &'a Expr) -> Result<Reg> {
        if self.scope().kind.has_namespace() {
            return syntax_error("'yield from' outside function", self.at);
        }
        if self.scope().is_coroutine {
            return syntax_error("'yield from' inside async function", self.at);
        }
        let src = self.operand(iterable)?;
        Ok(self.delegate(src, |dst| Instr::GetYieldFromIter { dst, src }))
    }

    pub(super) fn await_value(&mut self, awaited: Awaited, src: Src) -> Reg {
        self.delegate(src, |dst| Instr::GetAwaitable { awaited, dst, src })
    }

    /// The result takes the place of `src` if that is the newest temporary.
    fn delegate(&mut self, src: Src, get_iterator: impl FnOnce(Reg) -> Instr) -> Reg {
        let newest = src.as_reg().filter(|&reg| reg.index() + 1 == self.top && !self.is_named(reg));
        let value = newest.unwrap_or_else(|| self.temp());
        self.scoped(|this| {
            let iterator = this.temp();
            this.emit(get_iterator(iterator));
            this.load_constant(value, Constant::None);
            this.emit(Instr::Delegate { value, iterator, saved: this.outermost_saved_exception() });
        });
        value
    }

    fn joined_string(&mut self, parts: &'a [Expr], dst: Reg) -> Result<()> {
        if let [only] = parts {
            return self.compute(only, dst);
        }
        let mark = self.top;
        for part in parts {
            // What has piled up becomes the first part of the rest.
            if self.top - mark == collection::PIECE {
                let items = self.temps_since(mark);
                self.emit(Instr::BuildString { dst: items.start, items });
                self.top = mark + 1;
            }
            self.push(part)?;
        }
        self.emit(Instr::BuildString { dst, items: self.temps_since(mark) });
        Ok(())
    }

    fn template(&mut self, parts: &'a [Expr]) -> Result<Reg> {
        let is_text = |part: &Expr| matches!(part.kind, ExprKind::Constant { .. });
        let strings = parts.split(|part| !is_text(part)).map(|run| {
            let mut joined = text("");
            run.iter().filter_map(|part| self.fold(part)).for_each(|piece| joined.append_text(&piece));
            joined
        });
        let mark = self.top;
        self.push_constant(Constant::Tuple(strings.collect()));
        for field in parts.iter().filter(|part| !is_text(part)) {
            self.push(field)?;
        }
        Ok(self.reduce(Intrinsic::BuildTemplate, mark))
    }
}
