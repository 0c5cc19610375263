//! Displays and comprehensions.

use super::blocks::BlockKind;
use super::*;
use crate::ast::{Comprehension, Expr, ExprKind, descend};
use crate::scope::{Binding, Role};

/// The most items that wait in temporaries for one instruction.
pub(super) const PIECE: usize = 128;

/// What a comprehension does with each item.
#[derive(Clone, Copy)]
struct Sink<'a> {
    node: &'a Expr,
    result: Reg,
}

impl<'a> Codegen<'a> {
    pub(super) fn push_all(&mut self, items: &'a [Expr]) -> Result<Span> {
        let mark = self.top;
        items.iter().try_for_each(|item| self.push(item).map(drop))?;
        Ok(self.temps_since(mark))
    }

    /// Evaluates the items that one instruction can take, and returns the others.
    fn leading_items(&mut self, items: &'a [Expr]) -> Result<(Span, &'a [Expr])> {
        let (leading, rest) = items.split_at(items.iter().take(PIECE).take_while(|item| !item.is_starred()).count());
        Ok((self.push_all(leading)?, rest))
    }

    /// Where to build a collection: in `dst` if one instruction does it, else in a temporary at `mark`.
    fn site_of_build(&mut self, is_one_step: bool, dst: Reg, mark: usize) -> Reg {
        self.top = mark;
        if is_one_step { dst } else { self.temp() }
    }

    fn add_items(&mut self, items: &'a [Expr], one: impl Fn(Src) -> Instr, many: impl Fn(Src) -> Instr) -> Result<()> {
        items.iter().try_for_each(|item| {
            self.scoped(|this| match &item.kind {
                ExprKind::Starred { value, .. } => this.operand(value).map(|src| this.emit(many(src))),
                _ => this.operand(item).map(|src| this.emit(one(src))),
            })
        })
    }

    pub(super) fn extend_list(&mut self, list: Reg, items: &'a [Expr]) -> Result<()> {
        self.add_items(items, |item| Instr::ListAppend { list, item }, |iterable| Instr::ListExtend { list, iterable })
    }

    pub(super) fn list(&mut self, items: &'a [Expr], dst: Reg) -> Result<()> {
        let mark = self.top;
        if let Some(constants) = self.fold_all(items).filter(|constants| (3..=30).contains(&constants.len())) {
            let (list, iterable) = (self.temp(), self.constant(Constant::Tuple(constants)));
            self.emit(Instr::BuildList { dst: list, items: NO_ITEMS });
            self.emit(Instr::ListExtend { list, iterable });
            self.copy(dst, list);
            return Ok(());
        }
        let (items, rest) = self.leading_items(items)?;
        let list = self.site_of_build(rest.is_empty(), dst, mark);
        self.emit(Instr::BuildList { dst: list, items });
        self.extend_list(list, rest)?;
        self.copy(dst, list);
        Ok(())
    }

    pub(super) fn tuple(&mut self, items: &'a [Expr], dst: Reg) -> Result<()> {
        let instr = if items.len() <= PIECE && !items.iter().any(Expr::is_starred) {
            Instr::BuildTuple { dst, items: self.push_all(items)? }
        } else {
            let list = Reg(self.top as u16);
            self.list(items, list)?;
            Instr::ListToTuple { dst, list }
        };
        self.emit(instr);
        Ok(())
    }

    pub(super) fn push_tuple(&mut self, items: &'a [Expr]) -> Result<Reg> {
        let dst = Reg(self.top as u16);
        self.scoped(|this| this.tuple(items, dst))?;
        Ok(self.temp())
    }

    pub(super) fn set(&mut self, items: &'a [Expr], dst: Reg) -> Result<()> {
        let mark = self.top;
        // The way a set is built decides its order, so this follows CPython.
        if let Some(constants) = self.fold_all(items).filter(|constants| (3..=30).contains(&constants.len())) {
            let (set, iterable) = (self.temp(), self.constant(Constant::FrozenSet(constants)));
            self.emit(Instr::BuildSet { dst: set, items: NO_ITEMS });
            self.emit(Instr::SetUpdate { set, iterable });
            self.copy(dst, set);
            return Ok(());
        }
        let (items, rest) = self.leading_items(items)?;
        let set = self.site_of_build(rest.is_empty(), dst, mark);
        self.emit(Instr::BuildSet { dst: set, items });
        self.add_items(rest, |item| Instr::SetAdd { set, item }, |iterable| Instr::SetUpdate { set, iterable })?;
        self.copy(dst, set);
        Ok(())
    }

    pub(super) fn dict(&mut self, keys: &'a [Option<Expr>], values: &'a [Expr], dst: Reg) -> Result<()> {
        let mark = self.top;
        let mut entries = keys.iter().zip(values).peekable();
        while let Some((Some(key), value)) = entries.next_if(|(key, _)| key.is_some() && self.top - mark < PIECE) {
            self.push(key)?;
            self.push(value)?;
        }
        let items = self.temps_since(mark);
        let dict = self.site_of_build(entries.peek().is_none(), dst, mark);
        self.emit(Instr::BuildDict { dst: dict, items });
        for (key, value) in entries {
            self.scoped(|this| match key {
                Some(key) => this.insert(dict, key, value),
                None => this.operand(value).map(|mapping| this.emit(Instr::DictUpdate { dict, mapping })),
            })?;
        }
        self.copy(dst, dict);
        Ok(())
    }

    fn insert(&mut self, dict: Reg, key: &'a Expr, value: &'a Expr) -> Result<()> {
        let (key, value) = (self.operand(key)?, self.operand(value)?);
        self.emit(Instr::DictInsert { dict, key, value });
        Ok(())
    }

    /// Evaluates something that will only be searched or iterated, so that a display need not be mutable.
    pub(super) fn unshared_collection(&mut self, collection: &'a Expr) -> Result<Src> {
        match &collection.kind {
            ExprKind::List { elts, .. } => match self.fold_all(elts) {
                Some(constants) => Ok(self.constant(Constant::Tuple(constants))),
                None => self.push_tuple(elts).map(Src::from),
            },
            ExprKind::Set { elts } => match self.fold_all(elts) {
                Some(constants) => Ok(self.constant(Constant::FrozenSet(constants))),
                None => self.operand(collection),
            },
            _ => self.operand(collection),
        }
    }

    /// Emits a list, set or dict comprehension in line.
    pub(super) fn comprehension(&mut self, node: &'a Expr, clauses: &'a [Comprehension]) -> Result<Reg> {
        let (result, first) = (self.temp(), &clauses[0]);
        let state = self.start_iteration(&first.iter, first.is_async != 0)?;
        self.emit(match node.kind {
            ExprKind::ListComp { .. } => Instr::BuildList { dst: result, items: NO_ITEMS },
            ExprKind::SetComp { .. } => Instr::BuildSet { dst: result, items: NO_ITEMS },
            _ => Instr::BuildDict { dst: result, items: NO_ITEMS },
        });
        let inner = self.shared.scopes.of(node, Role::Body);
        let outer = std::mem::replace(&mut self.scope, inner);
        let own = self.scope().symbols.iter().filter(|symbol| symbol.binding == Binding::Variable(inner));
        let variables: Vec<_> =
            own.map(|symbol| (self.registers[&(inner, symbol.name.clone())], symbol.is_cell)).collect();
        for &(reg, _) in variables.iter().filter(|(_, is_cell)| *is_cell) {
            self.emit(Instr::MakeCell { reg });
        }
        let clear = |this: &mut Self| variables.iter().for_each(|&(reg, _)| this.emit(Instr::Clear { reg }));
        // Only a handler in this frame could see variables that an exception left behind.
        let is_guarded = self.blocks.iter().any(|block| block.catch.is_some());
        let catch = is_guarded.then(|| Catch { target: self.label(), exception: result });
        self.in_block(BlockKind::Comprehension, catch, |this| this.clause_loop(state, clauses, Sink { node, result }))?;
        clear(self);
        if let Some(catch) = catch {
            let end = self.label();
            self.jump(end);
            self.place(catch.target);
            clear(self);
            self.emit(Instr::Reraise { exception: result });
            self.place(end);
        }
        self.scope = outer;
        Ok(result)
    }

    pub(super) fn generator_expression(
        &mut self,
        node: &'a Expr,
        clauses: &'a [Comprehension],
        dst: Reg,
    ) -> Result<()> {
        let mut code = self.nested(self.shared.scopes.of(node, Role::Body), "<genexpr>", node.at);
        code.unit.positional_count = 2;
        code.minding_walruses(node, |code| code.clause_loop(Reg(0), clauses, Sink { node, result: Reg(0) }))?;
        let window = self.make_function(code)?;
        self.temp();
        self.start_iteration(&clauses[0].iter, clauses[0].is_async != 0)?;
        self.call_window(window, false, dst);
        Ok(())
    }

    /// The loop of the first clause, whose iteration has been started, around all the others.
    fn clause_loop(&mut self, state: Reg, clauses: &'a [Comprehension], sink: Sink<'a>) -> Result<()> {
        let (clause, exit) = (&clauses[0], self.label());
        self.iterate(state, clause.is_async != 0, &clause.target, clause.iter.at, exit, |this, _| {
            this.scoped(|this| this.after_target(clauses, sink))
        })?;
        self.place(exit);
        Ok(())
    }

    /// The conditions of the first clause, and what follows them.
    fn after_target(&mut self, clauses: &'a [Comprehension], sink: Sink<'a>) -> Result<()> {
        let (skip, rest) = (self.label(), &clauses[1..]);
        clauses[0].ifs.iter().try_for_each(|condition| self.branch(condition, false, skip))?;
        match rest.first() {
            None => self.produce(sink)?,
            Some(next) => descend(|| match &next.iter.kind {
                // `for x in [value]` is the way to assign in a comprehension.
                ExprKind::List { elts, .. } | ExprKind::Tuple { elts, .. }
                    if next.is_async == 0 && elts.len() == 1 && !elts[0].is_starred() =>
                {
                    self.scoped(|this| this.assign(std::slice::from_ref(&next.target), &elts[0]))?;
                    self.after_target(rest, sink)
                }
                _ => {
                    let state = self.start_iteration(&next.iter, next.is_async != 0)?;
                    self.clause_loop(state, rest, sink)
                }
            })?,
        }
        self.place(skip);
        Ok(())
    }

    fn produce(&mut self, Sink { node, result }: Sink<'a>) -> Result<()> {
        let (ExprKind::ListComp { elt, .. }
        | ExprKind::SetComp { elt, .. }
        | ExprKind::GeneratorExp { elt, .. }
        | ExprKind::DictComp { key: elt, .. }) = &node.kind
        else {
            return Ok(());
        };
        self.at = elt.at;
        let instr = match &node.kind {
            ExprKind::DictComp { value, .. } => {
                (self.at.end_line, self.at.end_column) = (value.at.end_line, value.at.end_column);
                return self.insert(result, elt, value);
            }
            ExprKind::ListComp { .. } => Instr::ListAppend { list: result, item: self.operand(elt)? },
            ExprKind::SetComp { .. } => Instr::SetAdd { set: result, item: self.operand(elt)? },
            _ => {
                let src = self.scoped(|this| this.operand(elt))?;
                Instr::Yield { dst: self.temp(), src, saved: MaybeReg::NONE }
            }
        };
        self.emit(instr);
        Ok(())
    }
}
