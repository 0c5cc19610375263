//! Gives variables their registers, and reads, writes and deletes them by name.

use super::*;
use crate::ast::{Expr, ExprKind, Stmt, Visitor, Walk};
use crate::scope::{Binding, ScopeKind};

/// How a name is reached from the current scope.
enum Access {
    Register(Reg),
    Cell(Reg),
    Global,
    Namespace,
}

impl<'a> Codegen<'a> {
    /// Lays out the named locals and emits the prologue.
    pub(super) fn declare_variables(&mut self) {
        let (scopes, own) = (self.shared.scopes, self.scope());
        if own.kind.has_namespace() {
            self.declare(self.scope, &".namespace".into(), LocalKind::Namespace);
        }
        for &id in [self.scope].iter().chain(&own.inlined) {
            for symbol in scopes[id].symbols.iter().filter(|symbol| symbol.binding == Binding::Variable(id)) {
                let reg =
                    self.declare(id, &symbol.name, if symbol.is_cell { LocalKind::Cell } else { LocalKind::Plain });
                if symbol.is_cell && id == self.scope {
                    self.emit(Instr::MakeCell { reg });
                }
            }
        }
        for name in &own.implicit_cells {
            let reg = self.declare(self.scope, name, LocalKind::Cell);
            self.emit(Instr::MakeCell { reg });
        }
        for (index, (owner, name)) in own.free.iter().enumerate() {
            let dst = self.declare(*owner, name, LocalKind::Free);
            self.emit(Instr::LoadClosure { dst, index: index as u16 });
        }
    }

    fn declare(&mut self, owner: ScopeId, name: &Name, kind: LocalKind) -> Reg {
        let reg = self.temp();
        let inlined = kind != LocalKind::Free && owner != self.scope;
        self.locals.push(Local { name: (**name).into(), kind, inlined });
        self.registers.insert((owner, name.clone()), reg);
        reg
    }

    /// The register of a variable that the compiler brought into this scope, if it did.
    pub(super) fn own_register(&self, name: &str) -> Option<Reg> {
        self.registers.get(&(self.scope, name.into())).copied()
    }

    pub(super) fn binding(&self, mangled: &str) -> Binding {
        self.scope().symbol(mangled).map_or(Binding::Implicit, |symbol| symbol.binding)
    }

    fn access(&self, mangled: &Name) -> Access {
        match self.binding(mangled) {
            Binding::Variable(owner) => {
                let reg = self.registers[&(owner, mangled.clone())];
                if self.locals[reg.index()].kind == LocalKind::Plain {
                    Access::Register(reg)
                } else {
                    Access::Cell(reg)
                }
            }
            Binding::Implicit if self.scope().kind.has_namespace() || self.scope().host == MODULE => Access::Namespace,
            Binding::Global | Binding::Implicit => Access::Global,
        }
    }

    /// The register of an expression that is just a plain local.
    pub(super) fn plain_local(&self, expression: &Expr) -> Option<Reg> {
        self.plain_local_named(expression.as_name()?)
    }

    pub(super) fn plain_local_named(&self, name: &Name) -> Option<Reg> {
        match self.access(&self.scope().mangle(name)) {
            Access::Register(reg) => Some(reg),
            _ => None,
        }
    }

    /// The class namespace that comes before a name's own place, for a class body or a typing scope in one.
    fn overriding_namespace(&mut self, mangled: &Name) -> Option<Reg> {
        let binding = self.binding(mangled);
        if binding == Binding::Global || binding == Binding::Variable(self.scope) {
            return None;
        }
        if self.scope().kind == ScopeKind::Class {
            return Some(NAMESPACE);
        }
        let cell = self.registers[&(self.scope().visible_class?, "__classdict__".into())];
        let dst = self.temp();
        self.emit(Instr::LoadCell { dst, cell });
        Some(dst)
    }

    pub(super) fn load_name(&mut self, dst: Reg, name: &Name) {
        let (name, mark) = (self.scope().mangle(name), self.top);
        let instr = match (self.access(&name), self.overriding_namespace(&name)) {
            (Access::Register(reg), _) => {
                self.emit(Instr::CheckBound { reg });
                return self.copy(dst, reg);
            }
            (Access::Cell(cell), None) => Instr::LoadCell { dst, cell },
            (Access::Cell(cell), Some(namespace)) => Instr::LoadNameOrCell { dst, namespace, cell },
            (Access::Global, None) => Instr::LoadGlobal { dst, site: self.site(&name) },
            (_, namespace) => {
                Instr::LoadName { dst, namespace: namespace.unwrap_or(NAMESPACE), site: self.site(&name) }
            }
        };
        self.emit(instr);
        self.top = mark;
    }

    pub(super) fn push_name(&mut self, name: &str) -> Reg {
        let dst = self.temp();
        self.load_name(dst, &name.into());
        dst
    }

    pub(super) fn store_name(&mut self, name: &Name, src: impl Into<Src>) {
        let (name, src) = (self.scope().mangle(name), src.into());
        let instr = match self.access(&name) {
            Access::Register(reg) => return self.copy(reg, src),
            Access::Cell(cell) => Instr::StoreCell { cell, src },
            Access::Global => Instr::StoreGlobal { src, site: self.site(&name) },
            Access::Namespace => Instr::StoreName { namespace: NAMESPACE, src, site: self.site(&name) },
        };
        self.emit(instr);
    }

    pub(super) fn store_constant(&mut self, name: &str, value: Constant) {
        self.scoped(|this| {
            let src = this.constant(value);
            this.store_name(&name.into(), src);
        });
    }

    pub(super) fn delete_name(&mut self, name: &Name) {
        let name = self.scope().mangle(name);
        let instr = match self.access(&name) {
            Access::Register(reg) => {
                self.emit(Instr::CheckBound { reg });
                Instr::Clear { reg }
            }
            Access::Cell(cell) => Instr::DeleteCell { cell },
            Access::Global => Instr::DeleteGlobal { site: self.site(&name) },
            Access::Namespace => Instr::DeleteName { namespace: NAMESPACE, site: self.site(&name) },
        };
        self.emit(instr);
    }

    /// Deletes a name whether or not it is bound.
    pub(super) fn unbind_name(&mut self, name: &Name) {
        if let Some(reg) = self.plain_local_named(name) {
            return self.emit(Instr::Clear { reg });
        }
        self.store_constant(name, Constant::None);
        self.delete_name(name);
    }

    /// Emits code for `node`. A local that a later `:=` in it assigns cannot stand as an operand for its value.
    pub(super) fn minding_walruses<T>(&mut self, node: &'a impl Walk, emit: impl FnOnce(&mut Self) -> T) -> T {
        if !self.scope().has_walrus {
            return emit(self);
        }
        let mut targets = WalrusTargets(Vec::new());
        let Ok(()) = node.walk(&mut targets);
        let outer = std::mem::replace(&mut self.pending_walruses, targets.0);
        let result = emit(self);
        self.pending_walruses = outer;
        result
    }

    /// The register of a plain local that keeps its value for the rest of the statement.
    pub(super) fn steady_local(&self, expression: &Expr) -> Option<Reg> {
        self.plain_local(expression)
            .filter(|_| !self.pending_walruses.iter().any(|name| Some(name) == expression.as_name()))
    }

    pub(super) fn walrus(&mut self, target: &'a Expr, value: &'a Expr) -> Result<Src> {
        let local = self.plain_local(target);
        let dst = local.unwrap_or_else(|| self.temp());
        self.compute(value, dst)?;
        self.store(target, dst.into())?;
        if let Some(index) = self.pending_walruses.iter().position(|name| Some(name) == target.as_name()) {
            self.pending_walruses.swap_remove(index);
        }
        Ok(if local == self.steady_local(target) { dst } else { self.push_copy(dst) }.into())
    }
}

struct WalrusTargets(Vec<Name>);

impl<'a> Visitor<'a> for WalrusTargets {
    type Stop = std::convert::Infallible;

    fn statement(&mut self, _nested: &'a Stmt) -> Result<(), Self::Stop> {
        Ok(())
    }

    fn expression(&mut self, expression: &'a Expr) -> Result<(), Self::Stop> {
        if let ExprKind::NamedExpr { target, .. } = &expression.kind {
            self.0.extend(target.as_name().cloned());
        }
        expression.kind.walk(self)
    }
}
