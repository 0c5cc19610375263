//! Calls. A small callee is inlined: it becomes one more frame of the state, and costs nothing.
//! A larger one is called through its own region's entry, with no frame either.

use hotloop_compiler::bytecode::{Reg, Span, flags};
use hotloop_native_modules::functools::partial::Partial;
use hotloop_vm::interpreter::{Defaults, bind_arguments};
use hotloop_vm::jit::{MAX_INLINE_DEPTH, REGISTER_ARGUMENTS};
use hotloop_vm::native::{Args, CallableKind, NativeBody};
use hotloop_vm::{Code, CompareOp, Dict, Function, Gc, Method, NativeFunction, Special, Tuple, Type, Value, Values};

use super::objects::MAX_VIRTUAL_WORDS;
use super::state::{FrameState, Repr, Sym};
use super::values::Val;
use super::{ExitKind, Recorder, Step, layout};
use crate::runtime::activation::Activation;
use crate::runtime::{helpers, stand_ins};

/// A call, as far as it has been resolved.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub dst: Reg,
    pub args: &'a [Val],
    pub names: Option<Gc<Tuple>>,
}

/// The markers that stand for arguments start at 0, and those for defaults here.
const FIRST_DEFAULT: u32 = 1 << 16;
const KEYWORD_DEFAULT: u32 = 1 << 17;

impl Recorder {
    /// Whether the region has room for `code`. Inlining saves little on a large callee, and each copy has to
    /// be compiled again whenever the region grows.
    pub fn may_inline(&self, code: Gc<Code>) -> bool {
        let (size, has_loops) = (code.body().instructions.len(), !code.body().loops.is_empty());
        let copies = self.state.frames.iter().filter(|frame| frame.code == code).count();
        let room = match (size, has_loops, copies) {
            _ if code.hidden.get() => 9000,
            (..=60, false, 0) if *code.unit.name == *"__init__" => 16_000,
            (..=24, false, 0) => 16_000,
            (..=60, false, 0) => 8000,
            (..=200, false, 0) => 3000,
            (..=30, true, 0) => 9000,
            (..=100, true, 0) => 2000,
            (..=20, false, 1..=2) | (..=40, false, 1) => 1200,
            _ => 0,
        };
        self.traces.size() < room && self.state.frames.len() < MAX_INLINE_DEPTH && code.has_flag(flags::OPTIMIZED)
    }

    /// The method as a Python function, if calling it can be followed.
    pub fn inlinable(&self, method: Value) -> Option<Gc<Function>> {
        let function = method.downcast::<Function>()?;
        (!function.code().has_flag(flags::RESUMABLE) && self.may_inline(function.code())).then_some(function)
    }

    /// Enters a function that was found on a class, which the caller has relied on.
    pub fn enter_method(&mut self, method: Value, args: &[Val]) -> Option<Step> {
        let method = self.inlinable(method).map(|function| self.constant_val(function.into()))?;
        let (function, registers) = self.bind(method, args, None)?;
        Some(self.push_frame(function, registers, Sym::Absent))
    }

    /// Enters the first argument's special method, if that is a Python function.
    pub fn enter_special(&mut self, special: Special, args: &[Val]) -> Option<Step> {
        let method = self.inlinable(args[0].actual.class().special(special)?)?;
        let args: Vec<_> = std::iter::once(self.specialize_class(args[0])).chain(args[1..].iter().copied()).collect();
        self.enter_method(method.into(), &args)
    }

    pub fn fresh_registers(&mut self, code: Gc<Code>, mut parameters: Vec<Sym>) -> Vec<Sym> {
        parameters.iter_mut().for_each(|sym| *sym = self.current(*sym));
        parameters.resize(code.loaded().local_names.len(), self.constant(Value::UNBOUND));
        parameters.resize(code.loaded().register_count, Sym::Absent);
        parameters
    }

    pub fn push_frame(&mut self, function: Val, parameters: Vec<Sym>, constructed: Sym) -> Step {
        let actual = function.actual.downcast::<Function>().expect("a bound callee is a function");
        let (code, environment, function) = (actual.code(), actual.environment, self.current(function.sym));
        // Snapshots name the code, and must outlive its being replaced in the function.
        self.region.keep(code.into());
        let registers = self.fresh_registers(code, parameters);
        self.state.frames.push(FrameState {
            code,
            environment,
            pc: 0,
            function,
            constructed,
            generator: Sym::Absent,
            registers,
        });
        self.state.go_to(0);
        Step::Enter
    }

    pub fn check_field(&mut self, object: Sym, field: layout::Field, expected: Value) -> Sym {
        let found = self.load(object, field);
        let is_same = self.is_constant(found, expected);
        self.check_about(object, is_same, "other code was called")
    }

    /// Guards what a function is. One that is made anew each time is known by its code, and not by its address.
    fn check_function(&mut self, callee: Val, function: Gc<Function>) -> Val {
        let is_one_of_many = function.code().has_flag(flags::NESTED)
            || matches!(self.current(callee.sym), Sym::Virtual(_))
            || function.code().unit.name.starts_with('<');
        if self.constant_of(callee.sym).is_none() && is_one_of_many {
            let callee = self.specialize(callee);
            self.check_field(callee.sym, layout::FUNCTION_ENVIRONMENT, function.environment.into());
            // How many cells the closure has follows from the code.
            return Val { sym: self.check_field(callee.sym, layout::FUNCTION_CODE, function.code().into()), ..callee };
        }
        function.watch();
        self.region.depend_on(function.into());
        self.promote(callee)
    }

    /// Guards the function, and gives the values of its parameters. To learn which value goes where, it has
    /// the interpreter bind markers.
    pub fn bind(&mut self, callee: Val, args: &[Val], names: Option<Gc<Tuple>>) -> Option<(Val, Vec<Sym>)> {
        let function = callee.actual.downcast::<Function>()?;
        let (code, default_count) = (function.code(), function.defaults.get().map_or(0, |defaults| defaults.len()));
        let keyword = function.keyword_defaults.get().map(|defaults| {
            let markers = Dict::new();
            defaults.iter().for_each(|(name, _)| _ = markers.set(name, Value::marker(KEYWORD_DEFAULT)));
            markers
        });
        let positional = Some(Tuple::from_fn(default_count, |index| Value::marker(FIRST_DEFAULT + index as u32)));
        let markers: Values = (0..args.len() as u32).map(Value::marker).collect();
        let mut bound = Values::filled(Value::UNBOUND, code.unit.parameter_count());
        (code.has_flag(flags::OPTIMIZED) && args.len() < MAX_VIRTUAL_WORDS).then_some(())?;
        bind_arguments(function, Defaults { positional, keyword }, None, Args::new(&markers, names), &mut bound)
            .ok()?;

        let callee = self.check_function(callee, function);
        let is_constant = self.constant_of(callee.sym).is_some();
        let parameter = |(this, index): (&mut Self, usize)| match bound[index].as_marker() {
            None if let Some(surplus) = bound[index].downcast::<Dict>() => {
                let pair = |(name, marker): (Value, Value)| {
                    Some([this.constant_val(name), args[marker.as_marker()? as usize]])
                };
                let items = surplus.iter().map(pair).collect::<Option<Vec<_>>>()?;
                this.new_dict(items.as_flattened())
            }
            None => {
                let rest =
                    bound[index].downcast::<Tuple>()?.iter().map(|marker| Some(args[marker.as_marker()? as usize].sym));
                rest.collect::<Option<Vec<_>>>().map(|rest| this.new_tuple(&rest))
            }
            Some(KEYWORD_DEFAULT) => {
                let defaults = function.keyword_defaults.get().filter(|_| is_constant)?;
                Some(this.read_binding(defaults.binding(code.loaded().local_names[index])))
            }
            Some(marker @ FIRST_DEFAULT..) => this.default_value(callee, function, (marker - FIRST_DEFAULT) as usize),
            Some(marker) => Some(args[marker as usize].sym),
        };
        let parameters = (0..bound.len()).map(|index| parameter((self, index))).collect::<Option<_>>()?;
        Some((callee, parameters))
    }

    fn default_value(&mut self, callee: Val, function: Gc<Function>, index: usize) -> Option<Sym> {
        let actual = function.defaults.get().filter(|defaults| defaults.is_exact())?;
        if self.constant_of(callee.sym).is_some() {
            return Some(self.constant(actual.items()[index]));
        }
        let sym = self.load(callee.sym, layout::FUNCTION_DEFAULTS);
        let defaults = self.check_bound(Val { sym, actual: actual.into() });
        Some(self.tuple_items(defaults)?[index].sym)
    }

    pub fn call_window(
        &mut self,
        dst: Reg,
        method: bool,
        window: Reg,
        count: u16,
        names: Option<Gc<Tuple>>,
    ) -> Option<Step> {
        let receiver =
            method.then(|| self.check_bound(self.register(window.plus(1)))).filter(|it| it.actual != Value::UNBOUND);
        let args: Vec<_> = receiver.into_iter().chain(self.span(Span::new(window.plus(2), count))).collect();
        (args.len() < Activation::MAX_SCRATCH - 2).then_some(())?;
        Some(self.call_value(self.register(window), Call { dst, args: &args, names }))
    }

    /// A call with no receiver and no keywords, whatever the callee is.
    pub fn call_anything(&mut self, dst: Reg, window: Reg, count: u16) -> Option<Step> {
        let args = self.span(Span::new(window.plus(2), count));
        (args.len() < Activation::MAX_SCRATCH - 2).then_some(())?;
        let callee = self.boxed(self.register(window).sym);
        Some(self.call_with_array(helpers::call as *const (), callee, Call { dst, args: &args, names: None }))
    }

    pub fn call_value(&mut self, callee: Val, call: Call<'_>) -> Step {
        let with_first = |first: Val| std::iter::once(first).chain(call.args.iter().copied()).collect::<Vec<_>>();
        if let Some(method) = callee.actual.downcast::<Method>() {
            let object = self.specialize(callee).sym;
            let function = Val { sym: self.load(object, layout::METHOD_FUNCTION), actual: method.function };
            let args = with_first(Val { sym: self.load(object, layout::METHOD_RECEIVER), actual: method.receiver });
            return self.call_value(function, Call { args: &args, ..call });
        }
        let actuals: Values = call.args.iter().map(|arg| arg.actual).collect();
        let step = match callee.actual {
            _ if let Some((function, items)) = stand_ins::for_trace(callee.actual, Args::new(&actuals, call.names)) => {
                self.call_consumer(callee, function, items, call)
            }
            actual if actual.downcast::<Function>().is_some() => self.call_function(callee, call),
            actual if let Some(native) = actual.downcast::<NativeFunction>() => self.call_native(callee, native, call),
            actual if let Some(class) = actual.downcast::<Type>() => self.call_class(callee, class, call),
            actual if let Some(partial) = actual.exact::<Partial>() => self.call_partial(callee, partial, call),
            actual => actual.class().special(Special::Call).filter(|it| it.is_plain_method()).and_then(|method| {
                let (args, callee) = (with_first(self.specialize_class(callee)), self.constant_val(method));
                match method.downcast() {
                    Some(native) => self.call_native(callee, native, Call { args: &args, ..call }),
                    None => self.call_function(callee, Call { args: &args, ..call }),
                }
            }),
        };
        step.unwrap_or_else(|| {
            let callee = self.boxed(callee.sym);
            self.call_with_array(helpers::call as *const (), callee, call)
        })
    }

    /// Calls the stand-in for a built-in that consumes `items`.
    fn call_consumer(&mut self, callee: Val, function: Gc<Function>, items: Value, call: Call<'_>) -> Option<Step> {
        self.promote(callee);
        // The stand-in is right for an iterator, a start that is a number and a receiver of the method's own class.
        call.args.iter().for_each(|&arg| _ = self.specialize_class(arg));
        debug_assert!(items.is_iterator());
        self.substitute(function, call.args).or_else(|| {
            let function = self.constant_val(function.into());
            self.call_function(function, call)
        })
    }

    pub fn call_with_array(&mut self, helper: *const (), callee: crate::ir::Id, call: Call<'_>) -> Step {
        let words: Vec<_> = call.args.iter().map(|arg| self.boxed(arg.sym)).collect();
        let (count, names) =
            (self.int(words.len() as i64), self.word_of(call.names.map_or(Value::UNBOUND, Value::from)));
        let array = self.fill_scratch(words.into_iter().enumerate());
        self.call_for_value(call.dst, helper, &[callee, array, count, names])
    }

    /// Finishes an instruction with a helper that may run Python code.
    pub fn call_for_value(&mut self, dst: Reg, helper: *const (), words: &[crate::ir::Id]) -> Step {
        let target = self.address(helper);
        let result = self.call_python(ExitKind::AfterCall, target, words);
        self.give(dst, Sym::Held(result, Repr::ANY));
        Step::Opaque
    }

    fn call_function(&mut self, callee: Val, call: Call<'_>) -> Option<Step> {
        let code = callee.actual.downcast::<Function>()?.code();
        let (callee, parameters) = self.bind(callee, call.args, call.names)?;
        if code.has_flag(flags::RESUMABLE) {
            return self.new_generator(callee.sym, code, &parameters).map(|generator| self.give(call.dst, generator));
        }
        if self.may_inline(code) {
            return Some(self.push_frame(callee, parameters, Sym::Absent));
        }
        code.native_entry.set(code.native_entry.get().or(Some(helpers::enter_interpreter)));
        let mut words: Vec<_> = std::iter::once(callee.sym).chain(parameters).map(|sym| self.boxed(sym)).collect();
        if words.len() > 1 + REGISTER_ARGUMENTS {
            (words.len() < Activation::MAX_SCRATCH).then_some(())?;
            let array = self.fill_scratch(words.split_off(1).into_iter().enumerate());
            words.push(array);
        }
        let code = self.constant(code.into());
        let entry = self.load_raw(code, layout::CODE_NATIVE_ENTRY);
        let result = self.call_python(ExitKind::AfterCall, entry, &words);
        self.give(call.dst, Sym::Held(result, Repr::ANY));
        Some(Step::Opaque)
    }

    fn call_native(&mut self, callee: Val, native: Gc<NativeFunction>, call: Call<'_>) -> Option<Step> {
        let mut args = call.args.to_vec();
        match native.receiver.bound() {
            Some(actual) if self.constant_of(callee.sym).is_none() => {
                let object = self.specialize(callee).sym;
                let def = self.load_raw(object, layout::NATIVE_DEF);
                let is_same = self.compare_with(CompareOp::Eq, def, std::ptr::from_ref(native.def) as i64);
                self.check(is_same, true, "another function was called");
                let sym = self.load(object, layout::NATIVE_RECEIVER);
                args.insert(0, self.check_bound(Val { sym, actual }));
            }
            Some(receiver) => args.insert(0, self.constant_val(receiver)),
            None => _ = self.promote(callee),
        }
        let call = Call { args: &args, ..call };
        if let Some(step) = self.call_builtin(native, call) {
            return Some(step);
        }
        let NativeBody::Callable(callable) = &native.def.body else { return None };
        let first = args.first().copied().filter(|_| args.len() > call.names.map_or(0, |names| names.len()));
        match (callable.kind, native.owner) {
            (CallableKind::Function | CallableKind::StaticMethod, _) => {}
            // Binding has checked the receiver.
            (CallableKind::ClassMethod, _) if native.receiver != Value::UNBOUND => {}
            (CallableKind::Method, Some(owner)) => {
                let receiver = first.filter(|it| it.actual.class().is_subclass_of(owner))?;
                if native.receiver == Value::UNBOUND {
                    self.specialize_class(receiver);
                }
            }
            (CallableKind::Constructor, Some(owner)) => {
                let class = first.filter(|class| self.constant_of(class.sym).is_some())?.actual;
                native.check_receiver(owner, Some(class)).ok()?;
                self.rely_on(class.downcast()?);
            }
            _ => return None,
        }
        let function = self.address(callable.call as *const ());
        Some(self.call_with_array(helpers::call_native as *const (), function, call))
    }
}

/// The address of a method that is written in Rust and suits `receiver`.
pub fn native_method(method: Value, receiver: Value) -> Option<*const ()> {
    let native = method.downcast::<NativeFunction>().filter(|_| method.is_plain_method())?;
    let NativeBody::Callable(callable) = &native.def.body else { return None };
    receiver.class().is_subclass_of(native.owner?).then_some(callable.call as *const ())
}
