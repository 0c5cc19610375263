//! Globals, the names of module and class bodies, and the errors for unbound variables.

use hotloop_compiler::bytecode::{LocalKind, Reg};

use super::cache::{Entry, SiteCache};
use super::frame::Scope;
use crate::error::Catch;
use crate::{Binding, Dict, Environment, Exception, Gc, PyResult, Raised, Str, Value, error, exceptions};

fn name_error(name: Gc<Str>, raised: Raised) -> Raised {
    raised.0.set_detail(Exception::NAME, Some(name.into()));
    raised
}

#[cold]
fn undefined(name: Gc<Str>) -> Raised {
    name_error(name, error!(NAME_ERROR, "name '{name}' is not defined"))
}

#[cold]
pub(super) fn unbound(scope: Scope, reg: Reg) -> Raised {
    let name = scope.loaded().local_names[reg.index()];
    let state = "where it is not associated with a value";
    match scope.code.body().locals[reg.index()].kind {
        LocalKind::Free => {
            name_error(name, error!(NAME_ERROR, "cannot access free variable '{name}' {state} in enclosing scope"))
        }
        _ => error!(UNBOUND_LOCAL_ERROR, "cannot access local variable '{name}' {state}"),
    }
}

/// The binding of a global and, if that is unbound now, of the built-in behind it; else the same again.
/// `None` if the namespaces are no plain dicts.
pub fn global_bindings(environment: Gc<Environment>, name: Gc<Str>) -> Option<(Gc<Binding>, Gc<Binding>)> {
    let (globals, builtins) = (environment.globals.value().exact::<Dict>()?, environment.builtins.exact::<Dict>()?);
    let own = globals.binding(name);
    Some((own, if own.value.get() == Value::UNBOUND { builtins.binding(name) } else { own }))
}

impl SiteCache {
    #[inline(always)]
    pub(super) fn cached_bindings(&self, environment: Gc<Environment>) -> Option<(Gc<Binding>, Gc<Binding>)> {
        match *self.peek() {
            Entry::Global { environment: id, own, builtin } if id == environment.id => Some((own, builtin)),
            _ => None,
        }
    }

    #[inline(always)]
    pub(super) fn cached_global(&self, environment: Gc<Environment>) -> Option<Value> {
        let (own, builtin) = self.cached_bindings(environment)?;
        own.value.get().bound().or_else(|| builtin.value.get().bound())
    }

    fn warm_up(&self, environment: Gc<Environment>) {
        let bindings = matches!(self.peek(), Entry::Seen).then(|| global_bindings(environment, self.name)).flatten();
        self.entry.set(bindings.map_or(Entry::Seen, |(own, builtin)| Entry::Global {
            environment: environment.id,
            own,
            builtin,
        }));
    }

    fn builtin(&self, environment: Gc<Environment>) -> PyResult {
        environment.builtins.find_item(self.name.into())?.ok_or_else(|| undefined(self.name))
    }

    pub(super) fn load_global(&self, environment: Gc<Environment>) -> PyResult {
        if let Some(value) = self.cached_global(environment) {
            return Ok(value);
        }
        self.warm_up(environment);
        environment.globals.value().find_item(self.name.into())?.map_or_else(|| self.builtin(environment), Ok)
    }

    pub(super) fn store_global(&self, environment: Gc<Environment>, value: Value) -> PyResult<()> {
        environment.globals.set(self.name.into(), value)?;
        if self.cached_bindings(environment).is_none() {
            self.warm_up(environment);
        }
        Ok(())
    }

    pub(super) fn delete_global(&self, environment: Gc<Environment>) -> PyResult<()> {
        environment.globals.remove(self.name.into())?.map(drop).ok_or_else(|| undefined(self.name))
    }

    pub(super) fn load_name(&self, environment: Gc<Environment>, namespace: Value) -> PyResult {
        if namespace == environment.globals.value() {
            return self.load_global(environment);
        }
        let found = match namespace.find_item(self.name.into())? {
            None => environment.globals.value().find_item(self.name.into())?,
            found => found,
        };
        found.map_or_else(|| self.builtin(environment), Ok)
    }

    pub(super) fn store_name(&self, environment: Gc<Environment>, namespace: Value, value: Value) -> PyResult<()> {
        match namespace.exact() == Some(environment.globals) {
            true => self.store_global(environment, value),
            false => namespace.set_item(self.name.into(), value),
        }
    }

    pub(super) fn delete_name(&self, namespace: Value) -> PyResult<()> {
        namespace.delete_item(self.name.into()).catch(&exceptions::EXCEPTION)?.ok_or_else(|| undefined(self.name))
    }
}
