//! The special methods that native code calls for `if`, `for`, `with`, `len` and the call of a class.

use hotloop_compiler::bytecode::{ContextMethod, Reg, flags};
use hotloop_vm::interpreter::context_special;
use hotloop_vm::{Function, Gc, NativeFunction, Special, StaticMethod, Type, Value, types};

use super::calls::Call;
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

    /// The call of a class that has its own `__new__` or a native base, and some Python code in `__new__` or `__init__`.
    pub fn enter_new(&mut self, callee: Val, class: Gc<Type>, call: Call<'_>) -> Option<Step> {
        let is_python = |method: Value| method.downcast::<Function>().is_some();
        let (new, init) = (class.special(Special::New)?, class.special(Special::Init)?);
        let new = match new.exact::<StaticMethod>() {
            Some(method) => Some(method.function.get()).filter(|&new| is_python(new))?,
            None => Some(new).filter(|new| new.downcast::<NativeFunction>().is_some() && is_python(init))?,
        };
        let metaclass = callee.actual.class();
        let is_plain = [Special::Call, Special::GetAttribute].iter().all(|&it| metaclass.inherits(it, &types::TYPE));
        (is_plain && call.names.is_none() && !class.inherits(Special::New, &types::OBJECT)).then_some(())?;
        // `type.__new__` looks at the frame of its caller.
        (is_python(new) || !class.is_subclass_of(types::TYPE.get())).then_some(())?;
        let (stand_in, methods) = match class.inherits(Special::Init, &types::OBJECT) {
            true => ("construct_by_method", &[new][..]),
            false if is_python(init) => ("construct_by_methods", &[new, init][..]),
            false => return None,
        };
        self.rely_on(class);
        self.rely_on(metaclass);
        let methods: Vec<_> = methods.iter().map(|&method| self.constant_val(method)).collect();
        let args = [&methods[..], &[self.promote(callee)], call.args].concat();
        self.substitute(stand_ins::shared(stand_in)?, &args)
    }
}
