//! Fast paths for built-in functions, methods and types. To add one, write it beside its kin and list it there.

mod containers;
mod general;
mod math;

use hotloop_vm::{Gc, Module, NativeFunction, Str, Type, intern};

use super::calls::Call;
use super::state::Sym;
use super::values::Val;
use super::{Recorder, Step};

/// Takes the arguments, a method's receiver first, and gives the result. It may decline, before any effect.
type FastPath = fn(&mut Recorder, &[Val]) -> Option<Sym>;

/// The type or module that defines it, its name, and its fast path. A type's own call is named `__new__`.
type Table = &'static [(&'static str, &'static str, FastPath)];

fn find(owner: &str, name: &str) -> Option<FastPath> {
    let all = [general::TABLE, containers::TABLE, math::TABLE].into_iter().flatten();
    all.filter(|entry| entry.1 == name && entry.0 == owner).map(|entry| entry.2).next()
}

impl Recorder {
    fn take_fast_path(&mut self, owner: &str, name: &str, call: Call<'_>) -> Option<Step> {
        let result = find(owner, name).filter(|_| call.names.is_none())?(self, call.args)?;
        Some(self.give(call.dst, result))
    }

    pub fn call_builtin(&mut self, native: Gc<NativeFunction>, call: Call<'_>) -> Option<Step> {
        let module = || native.module.get().downcast::<Module>()?.dict.get_str(intern!("__name__"))?.downcast::<Str>();
        let owner = native.owner.map(|owner| owner.display_name()).or_else(|| Some(module()?.to_string()))?;
        // A method's fast path may count on its receiver being an instance of its type.
        native
            .owner
            .map_or(Ok(()), |owner| native.check_receiver(owner, call.args.first().map(|it| it.actual)))
            .ok()?;
        (native.def.name != "__new__").then(|| self.take_fast_path(&owner, native.def.name, call))?
    }

    pub fn construct_builtin(&mut self, class: Gc<Type>, call: Call<'_>) -> Option<Step> {
        self.take_fast_path(class.builtin?.name(), "__new__", call)
    }
}
