//! Globals, and the other variables that live in a [`Binding`].

use hotloop_compiler::bytecode::Reg;
use hotloop_vm::interpreter::global_bindings;
use hotloop_vm::{Binding, Gc, Str, Value};

use crate::builder::{Guards, OrDecline, Ruled, Val, layout};
use crate::coverage::exercised;
use crate::deopt::{Repr, Sym};
use crate::ir::{Alias, Claim, Known, Op};

const NOT_PLAIN: &str = "the variable is not in a module's own dict";
const UNDEFINED: &str = "the variable was not defined yet";

pub fn check_is_globals(guards: &mut Guards<'_>, namespace: Reg) -> Ruled<()> {
    let namespace = guards.register(namespace);
    guards.require(namespace.actual.exact() == Some(guards.environment().globals), NOT_PLAIN)?;
    guards.promote(namespace);
    Ok(())
}

/// Guards whether the binding is bound, as it is now. Only Python code that the region calls can change that.
fn check_binding(guards: &mut Guards<'_>, binding: Gc<Binding>) -> Sym {
    let (object, is_unbound_now) = (guards.word_of(binding), binding.value.get() == Value::UNBOUND);
    let is_unbound = guards.emit_with(Op::Holds(layout::BINDING_STATE.access()), object, 0);
    let claim = if is_unbound_now { Claim::NOTHING } else { Claim::until_written(Known::READY, Alias::STABLE) };
    Sym::Held(guards.prove(is_unbound, is_unbound_now, object, claim, "a global was defined or deleted"), Repr::ANY)
}

/// A binding that has hardly changed is a constant, until it does.
pub fn read_binding(guards: &mut Guards<'_>, binding: Gc<Binding>) -> Sym {
    let actual = binding.value.get();
    if binding.watch() {
        exercised!("rule: a global as a constant");
        guards.depend_on(binding);
        return guards.constant(actual);
    }
    exercised!("rule: a global that changes");
    let object = check_binding(guards, binding);
    if actual == Value::UNBOUND { guards.constant(actual) } else { guards.load(object, layout::binding_value(binding)) }
}

pub fn write_binding(mut guards: Guards<'_>, binding: Gc<Binding>, value: Sym) -> Ruled {
    guards.require(binding.value.get() != Value::UNBOUND, UNDEFINED)?;
    exercised!("rule: a store to a global");
    binding.make_volatile();
    let object = check_binding(&mut guards, binding);
    let mut effects = guards.commit();
    effects.store(object, layout::binding_value(binding), value);
    Ok(effects.next())
}

pub fn load_global(guards: &mut Guards<'_>, name: Gc<Str>) -> Ruled<Sym> {
    let (own, found) = global_bindings(guards.environment(), name).or_decline(guards, NOT_PLAIN)?;
    guards.require(found.value.get() != Value::UNBOUND, UNDEFINED)?;
    if own != found {
        read_binding(guards, own);
    }
    Ok(read_binding(guards, found))
}

pub fn store_global(guards: Guards<'_>, name: Gc<Str>, value: Val) -> Ruled {
    let (own, _) = global_bindings(guards.environment(), name).or_decline(&guards, NOT_PLAIN)?;
    write_binding(guards, own, value.sym)
}
