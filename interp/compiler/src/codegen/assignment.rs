//! Assignment in all its forms, and `del`.

use super::expression::{at_attribute, binary_op};
use super::*;
use crate::ast::{Expr, ExprKind, Operator, descend};
use crate::error::syntax_error;

/// The items of a tuple or list display.
fn items_of(expression: &Expr) -> Option<&[Expr]> {
    match &expression.kind {
        ExprKind::Tuple { elts, .. } | ExprKind::List { elts, .. } => Some(elts),
        _ => None,
    }
}

fn unstarred(target: &Expr) -> &Expr {
    match &target.kind {
        ExprKind::Starred { value, .. } => value,
        _ => target,
    }
}

impl<'a> Codegen<'a> {
    pub(super) fn assign(&mut self, targets: &'a [Expr], value: &'a Expr) -> Result<()> {
        if let ([target], Some(values)) = (targets, items_of(value))
            && let Some(targets) = items_of(target)
            && targets.len() == values.len()
            && targets.len() <= collection::PIECE
            && !targets.iter().chain(values).any(Expr::is_starred)
        {
            return self.assign_in_parallel(targets, values);
        }
        if let [target] = targets
            && let Some(local) = self.plain_local(target)
        {
            return self.compute(value, local);
        }
        let src = self.operand_surviving(value, &targets[..targets.len().saturating_sub(1)])?;
        targets.iter().try_for_each(|target| self.store(target, src))
    }

    /// `a, b = b, c` needs no tuple.
    fn assign_in_parallel(&mut self, targets: &'a [Expr], values: &'a [Expr]) -> Result<()> {
        let sources = values.iter().enumerate().map(|(index, value)| self.operand_surviving(value, &targets[..index]));
        let sources = sources.collect::<Result<Vec<Src>>>()?;
        targets.iter().zip(sources).try_for_each(|(target, src)| self.store(target, src))
    }

    /// Evaluates a value to somewhere that assigning to `targets` leaves alone.
    fn operand_surviving(&mut self, value: &'a Expr, targets: &[Expr]) -> Result<Src> {
        let src = self.operand(value)?;
        let is_overwritten = src.as_reg().is_some_and(|reg| self.is_named(reg) && self.assigns_to(targets, reg));
        Ok(if is_overwritten { self.push_copy(src).into() } else { src })
    }

    fn assigns_to(&self, targets: &[Expr], reg: Reg) -> bool {
        targets.iter().map(unstarred).any(|target| match items_of(target) {
            Some(inner) => descend(|| self.assigns_to(inner, reg)),
            None => self.plain_local(target) == Some(reg),
        })
    }

    pub(super) fn store(&mut self, target: &'a Expr, value: Src) -> Result<()> {
        self.located(target.at, |this| {
            let instr = match &target.kind {
                ExprKind::Name { id, .. } => {
                    this.store_name(id, value);
                    return Ok(());
                }
                ExprKind::Attribute { value: object, attr, .. } => {
                    let object = this.operand(object)?;
                    this.at = at_attribute(target.at, target);
                    Instr::SetAttr { object, value, site: this.attribute_site(attr) }
                }
                ExprKind::Subscript { value: object, slice, .. } => {
                    let object = this.operand(object)?;
                    this.key(slice)?.set(object, value)
                }
                ExprKind::Tuple { elts, .. } | ExprKind::List { elts, .. } => {
                    return descend(|| this.unpack(elts, value));
                }
                _ => return syntax_error("starred assignment target must be in a list or tuple", target.at),
            };
            this.emit(instr);
            Ok(())
        })
    }

    fn unpack(&mut self, items: &'a [Expr], src: Src) -> Result<()> {
        let star = items.iter().position(Expr::is_starred);
        if star != items.iter().rposition(Expr::is_starred) {
            return syntax_error("multiple starred expressions in assignment", self.at);
        }
        if star.is_some_and(|star| star >= 1 << 8) {
            return syntax_error("too many expressions in star-unpacking assignment", self.at);
        }
        let targets = self.consecutive_locals(items).unwrap_or_else(|| self.temps(items.len()));
        self.emit(match star {
            Some(star) => Instr::UnpackStarred { src, targets, star: star as u16 },
            None => Instr::Unpack { src, targets },
        });
        items.iter().zip(targets.regs()).try_for_each(|(item, reg)| self.store(unstarred(item), reg.into()))
    }

    /// Locals get registers in order of appearance, so those unpacked together tend to lie together.
    fn consecutive_locals(&self, items: &[Expr]) -> Option<Span> {
        let span = Span::new(self.plain_local(unstarred(items.first()?))?, u8::try_from(items.len()).ok()?.into());
        items.iter().zip(span.regs()).all(|(item, reg)| self.plain_local(unstarred(item)) == Some(reg)).then_some(span)
    }

    pub(super) fn augmented_assign(&mut self, target: &'a Expr, op: Operator, value: &'a Expr) -> Result<()> {
        let update = |this: &mut Self, dst: Reg, left: Src| {
            let right = this.operand(value)?;
            this.emit(Instr::Binary { op: binary_op(op), dst, left, right, in_place: true });
            Ok(())
        };
        let (current, get, set) = match &target.kind {
            ExprKind::Attribute { value: object, attr, .. } => {
                let (object, dst) = (self.operand(object)?, self.temp());
                let get = Instr::GetAttr { dst, object, site: self.attribute_site(attr) };
                (dst, get, Instr::SetAttr { object, value: dst.into(), site: self.attribute_site(attr) })
            }
            ExprKind::Subscript { value: object, slice, .. } => {
                let (object, key, dst) = (self.operand(object)?, self.key(slice)?, self.temp());
                (dst, key.get(dst, object), key.set(object, dst.into()))
            }
            ExprKind::Name { .. } => {
                let left = self.operand(target)?;
                let dst = self.plain_local(target).unwrap_or_else(|| self.in_register(left));
                return update(self, dst, left).and_then(|()| self.store(target, dst.into()));
            }
            _ => return syntax_error("illegal expression for augmented assignment", target.at),
        };
        let at = at_attribute(target.at, target);
        self.located(at, |this| this.emit(get));
        update(self, current, current.into())?;
        self.located(at, |this| this.emit(set));
        Ok(())
    }

    /// Evaluates the parts of an annotated target that gets no value.
    pub(super) fn touch_target(&mut self, target: &'a Expr) -> Result<()> {
        match &target.kind {
            ExprKind::Attribute { value, .. } => self.operand(value).map(drop),
            ExprKind::Subscript { value, slice, .. } => self.operand(value).and_then(|_| self.key(slice)).map(drop),
            _ => Ok(()),
        }
    }

    pub(super) fn delete(&mut self, target: &'a Expr) -> Result<()> {
        self.located(target.at, |this| {
            match &target.kind {
                ExprKind::Name { id, .. } => this.delete_name(id),
                ExprKind::Attribute { value, attr, .. } => {
                    let (object, site) = (this.operand(value)?, this.attribute_site(attr));
                    this.emit(Instr::DeleteAttr { object, site });
                }
                ExprKind::Subscript { value, slice, .. } => {
                    let (object, key) = (this.operand(value)?, this.operand(slice)?);
                    this.emit(Instr::DeleteItem { object, key });
                }
                ExprKind::Tuple { elts, .. } | ExprKind::List { elts, .. } => {
                    descend(|| elts.iter().try_for_each(|item| this.delete(item)))?;
                }
                _ => return syntax_error("cannot delete starred", target.at),
            }
            Ok(())
        })
    }
}
