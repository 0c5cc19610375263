//! Binds each use of a name to a variable, and works out the closures.

use super::*;
use crate::error::syntax_error;

pub(super) fn resolve(scopes: &mut Scopes) -> Result<()> {
    for id in 0..scopes.all.len() {
        if !scopes[id].is_evaluated {
            continue;
        }
        for index in 0..scopes[id].symbols.len() {
            let symbol = &scopes[id].symbols[index];
            let (name, binding) = (symbol.name.clone(), binding_of(scopes, id, symbol)?);
            scopes.all[id].symbols[index].binding = binding;
            if let Binding::Variable(owner) = binding {
                capture(scopes, id, owner, name);
            }
        }
    }
    for scope in &mut scopes.all {
        scope.free.sort_by(|(_, left), (_, right)| left.cmp(right));
    }
    Ok(())
}

fn binding_of(scopes: &Scopes, id: ScopeId, symbol: &Symbol) -> Result<Binding> {
    let (scope, name) = (&scopes[id], &*symbol.name);
    let fail = |message: String| syntax_error(message, symbol.declared_at);
    match (symbol.usage & usage::GLOBAL != 0, symbol.usage & usage::NONLOCAL != 0) {
        (true, true) => return fail(format!("name '{name}' is nonlocal and global")),
        (true, false) => return Ok(Binding::Global),
        (false, true) if id == MODULE => return fail("nonlocal declaration not allowed at module level".into()),
        (false, true) => {
            return match outer_binding(scopes, id, name) {
                Binding::Variable(owner) if scopes[owner].usage(name) & usage::TYPE_PARAMETER != 0 => {
                    fail(format!("nonlocal binding not allowed for type parameter '{name}'"))
                }
                binding @ Binding::Variable(_) => Ok(binding),
                _ => fail(format!("no binding for nonlocal '{name}' found")),
            };
        }
        (false, false) => {}
    }
    if scope.binds(name) {
        return Ok(if scope.kind.has_namespace() { Binding::Implicit } else { Binding::Variable(id) });
    }
    Ok(match scope.visible_class.map(|class| &scopes[class]) {
        Some(class) if class.usage(name) & usage::GLOBAL != 0 => Binding::Global,
        Some(class) if class.binds(name) && !is_implicit_cell(name) => Binding::Implicit,
        _ => outer_binding(scopes, id, name),
    })
}

fn is_implicit_cell(name: &str) -> bool {
    matches!(name, "__class__" | "__classdict__" | CONDITIONAL_ANNOTATIONS)
}

fn outer_binding(scopes: &Scopes, user: ScopeId, name: &str) -> Binding {
    let host = scopes[user].host;
    let mut id = scopes[user].parent;
    while id != MODULE {
        let scope = &scopes[id];
        if scope.kind == ScopeKind::Class {
            if is_implicit_cell(name) {
                return if id == host { Binding::Implicit } else { Binding::Variable(id) };
            }
        } else if scope.usage(name) & usage::GLOBAL != 0 {
            return Binding::Implicit;
        } else if scope.binds(name) {
            return Binding::Variable(id);
        }
        id = scope.parent;
    }
    Binding::Implicit
}

/// Threads the variable through the closure of every frame between its user and its owner.
fn capture(scopes: &mut Scopes, user: ScopeId, owner: ScopeId, name: Name) {
    let (mut frame, home) = (scopes[user].host, scopes[owner].host);
    if frame == home {
        return;
    }
    let scope = &mut scopes.all[owner];
    if scope.kind != ScopeKind::Class {
        scope.symbols[scope.index[&name]].is_cell = true;
    } else if !scope.implicit_cells.contains(&name) {
        scope.implicit_cells.push(name.clone());
    }
    let variable = (owner, name);
    while frame != home && !scopes[frame].free.contains(&variable) {
        scopes.all[frame].free.push(variable.clone());
        frame = scopes[scopes[frame].parent].host;
    }
}
