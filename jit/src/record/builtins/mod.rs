//! Fast paths for built-in functions, methods and types. To add one, write it beside its kin and list it there.

mod containers;
mod general;
mod math;
mod text;

use hotloop_vm::{Gc, Module, NativeFunction, Special, Str, Tuple, Type, intern};

use super::calls::Call;
use super::state::Sym;
use super::values::Val;
use super::{Recorder, Step};
use crate::runtime::stand_ins;

/// Takes the arguments, a method's receiver first, and gives the result. It may decline, before any effect.
type FastPath = fn(&mut Recorder, &[Val]) -> Option<Sym>;

/// The type or module that defines it, its name, and its fast path.
type Table = &'static [(&'static str, &'static str, FastPath)];

/// The name for a call of the type itself.
const CALL: &str = "()";

impl Recorder {
    /// Tries each fast path that there is for the name.
    fn take_fast_path(&mut self, owner: &str, name: &str, call: Call<'_>) -> Option<Step> {
        let all = [general::TABLE, containers::TABLE, math::TABLE, text::TABLE].into_iter().flatten();
        let mut paths = all.filter(|entry| entry.1 == name && entry.0 == owner && call.names.is_none());
        let result = paths.find_map(|entry| entry.2(self, call.args))?;
        Some(self.give(call.dst, result))
    }

    /// The built-ins that call Python code, for which a trace follows that code.
    fn enter_builtin(&mut self, name: &str, call: Call<'_>) -> Option<Step> {
        let is_key = |names: Gc<Tuple>| names.items() == [intern!("key").value()];
        match (name, call.args, call.names) {
            ("len", &[object], None) => self.substitute_checked("length_by_method", Special::Len, object),
            ("abs", &[object], None) => self.substitute_special(Special::Abs, object),
            ("next", &[object], None) => self.substitute_special(Special::Next, object),
            ("min" | "max", &[items, key], Some(names)) if is_key(names) && !key.actual.is_none() => {
                let args = [items, self.specialize_class(key)];
                self.substitute(stand_ins::shared(&format!("{name}_by"))?, &args)
            }
            _ => None,
        }
    }

    pub fn call_builtin(&mut self, native: Gc<NativeFunction>, call: Call<'_>) -> Option<Step> {
        let module = || native.module.get().downcast::<Module>()?.dict.get_str(intern!("__name__"))?.downcast::<Str>();
        let owner = native.owner.map(|owner| owner.display_name()).or_else(|| Some(module()?.to_string()))?;
        if native.def.name == "__new__" {
            return self.take_fast_path(&owner, "__new__", call);
        }
        // A method's fast path may count on its receiver being an instance of its type.
        native
            .owner
            .map_or(Ok(()), |owner| native.check_receiver(owner, call.args.first().map(|it| it.actual)))
            .ok()?;
        self.take_fast_path(&owner, native.def.name, call)
            .or_else(|| stand_ins::is_builtin(native).then(|| self.enter_builtin(native.def.name, call))?)
    }

    pub fn construct_builtin(&mut self, class: Gc<Type>, call: Call<'_>) -> Option<Step> {
        let name = class.builtin?.name();
        let Some(names) = call.names else { return self.take_fast_path(name, CALL, call) };
        let (&[keyword], [positional @ .., last]) = (names.items(), call.args) else { return None };
        let made = match (name, keyword.downcast::<Str>()?.as_ascii()?, positional) {
            ("enumerate", "start", &[iterable]) => self.new_enumerate(iterable, Some(*last)),
            ("zip", "strict", _) => {
                let strict = last.actual.as_bool()?;
                self.promote(*last);
                self.new_zip(positional, strict)
            }
            _ => None,
        };
        made.map(|made| self.give(call.dst, made))
    }
}
