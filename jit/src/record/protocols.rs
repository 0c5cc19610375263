//! The special methods that native code calls for `if`, `for`, `with` and `len`.

use hotloop_compiler::bytecode::{ContextMethod, Reg, flags};
use hotloop_vm::interpreter::context_special;
use hotloop_vm::{Function, Gc, Special};

use super::state::Sym;
use super::values::Val;
use super::{Recorder, Step};
use crate::runtime::stand_ins;

impl Recorder {
    /// Inlines `function`, whose result is to complete the instruction, though the interpreter would not call it.
    pub fn substitute(&mut self, function: Gc<Function>, args: &[Val]) -> Option<Step> {
        self.enter_method(function.into(), args)?;
        Some(Step::Substitute(function, args.iter().map(|arg| arg.actual).collect()))
    }

    /// Substitutes the object's special method, if that is written in Python.
    pub fn substitute_special(&mut self, special: Special, object: Val) -> Option<Step> {
        let method = self.inlinable(object.actual.class().special(special)?)?;
        let object = self.specialize_class(object);
        self.substitute(method, &[object])
    }

    /// The same, through a stand-in that checks the result.
    pub fn substitute_checked(&mut self, stand_in: &str, special: Special, object: Val) -> Option<Step> {
        let method = object.actual.class().special(special).filter(|it| it.downcast::<Function>().is_some())?;
        let args = [self.constant_val(method), self.specialize_class(object)];
        self.substitute(stand_ins::shared(stand_in)?, &args)
    }

    /// The truth of an object whose `__bool__` or `__len__` is written in Python.
    pub fn enter_truth(&mut self, object: Val) -> Option<Step> {
        match object.actual.class().special(Special::Bool) {
            Some(_) => self.substitute_checked("truth_by_method", Special::Bool, object),
            None => self.substitute_checked("truth_by_length", Special::Len, object),
        }
    }

    /// `iter(object)`, if its `__iter__` is a generator function and so runs no code yet.
    pub fn generator_of_iter_method(&mut self, object: Val) -> Option<Sym> {
        let method = object.actual.class().special(Special::Iter)?.downcast::<Function>()?;
        (method.code().unit.flags & flags::RESUMABLE == flags::GENERATOR).then_some(())?;
        let (callee, object) = (self.constant_val(method.into()), self.specialize_class(object));
        let (callee, parameters) = self.bind(callee, &[object], None)?;
        self.new_generator(callee.sym, method.code(), &parameters)
    }

    pub fn load_context_method(&mut self, which: ContextMethod, window: Reg, object: Val) -> Option<Step> {
        let method = object.actual.class().special(context_special(which)).filter(|it| it.is_plain_method())?;
        let (object, method) = (self.specialize_class(object), self.constant(method));
        self.state.set(window.plus(1), object.sym);
        Some(self.give(window, method))
    }
}
