//! The meaning of every instruction.

use hotloop_compiler::bytecode::{Conversion, FunctionPart, Instr, Reg, Span, Src};

use super::cache::{Loaded, SiteCache};
use super::control::{Completion, Flow, complete, deliver, run_callee};
use super::frame::Scope;
use super::intrinsics::INTRINSICS;
use super::{names, protocols};
use crate::gc::Object;
use crate::native::Args;
use crate::ops::binary::Attempt;
use crate::ops::{self, Called, Iter, begin_call, binary, compare};
use crate::thread::{self, THREAD};
use crate::{
    ClosureCell, Dict, Function, Gc, Generator, List, PyResult, Raised, Resumed, Set, Slice, Special, Str, Tuple,
};
use crate::{Value, error, intern, types};

/// Executes an instruction, up to the point where it would run a Python frame.
#[inline]
pub fn execute(scope: Scope, instr: Instr) -> Flow {
    scope.execute(instr).unwrap_or_else(Flow::Raise)
}

/// Executes an instruction, with any frame that it enters.
#[inline(never)]
pub fn execute_fully(scope: Scope, instr: Instr) -> Flow {
    match execute(scope, instr) {
        Flow::Enter(callee) => complete(scope, instr, run_callee(callee)),
        flow => flow,
    }
}

/// The operand of a type that only hand-made bytecode can get wrong.
#[inline(always)]
fn expect<T: Object>(value: Value) -> PyResult<Gc<T>> {
    value.downcast().ok_or_else(|| error!(SYSTEM_ERROR, "bytecode expected a {}", T::builtin_type().name()))
}

impl Scope {
    #[inline(always)]
    fn site<'a>(self, site: hotloop_compiler::bytecode::Site) -> &'a SiteCache {
        &self.loaded().sites[site.0 as usize]
    }

    #[inline(always)]
    fn constant(self, index: u32) -> Value {
        self.loaded().constants.items()[index as usize]
    }

    fn slice(self, start: Src, stop: Src, step: Src) -> Slice {
        Slice { start: self.read(start), stop: self.read(stop), step: self.read(step) }
    }

    fn cell_value(self, cell: Reg) -> PyResult {
        expect::<ClosureCell>(self.get(cell))?.value.get().bound().ok_or_else(|| names::unbound(self, cell))
    }

    fn set_all(self, targets: Span, values: &[Value]) {
        targets.regs().zip(values).for_each(|(target, &value)| self.set(target, value));
    }

    #[inline]
    fn go_on(self, instr: Instr, called: Called) -> PyResult<Flow> {
        match called {
            Called::Returned(value) => deliver(self, instr, value),
            Called::Entered(callee) => Ok(Flow::Enter(callee)),
        }
    }

    /// Starts the special method if it is written in Python, so that it needs no native recursion.
    #[inline(always)]
    fn enter_special(
        self,
        instr: Instr,
        object: Value,
        special: Special,
        arguments: &[Value],
    ) -> Option<PyResult<Flow>> {
        let method = object.class().special(special)?.downcast::<Function>()?;
        Some(super::enter_function(method, Some(object), arguments.into()).and_then(|called| self.go_on(instr, called)))
    }

    /// Makes the first attempt at an operator; [`deliver`] makes the others.
    #[inline]
    fn attempt(self, instr: Instr, first: Option<Attempt>, left: Value, right: Value) -> PyResult<Flow> {
        let Some(first) = first else { return deliver(self, instr, Value::NOT_IMPLEMENTED) };
        let (receiver, argument) = first.operands(left, right);
        self.go_on(instr, first.method.begin_bound(receiver, [argument][..].into())?)
    }

    #[inline]
    fn call(self, instr: Instr, method: bool, window: Reg, count: u16, names: Option<Gc<Tuple>>) -> PyResult<Flow> {
        let has_receiver = u16::from(method && self.get(window.plus(1)) != Value::UNBOUND);
        let values = self.span(Span::new(window.plus(2 - has_receiver), count + has_receiver));
        self.go_on(instr, begin_call(self.get(window), None, Args::new(values, names))?)
    }

    fn resume_generator(self, instr: Instr, generator: Gc<Generator>, sent: Value) -> PyResult<Flow> {
        Ok(generator.enter(sent)?.map_or_else(|| complete(self, instr, Completion::Finished(Value::NONE)), Flow::Enter))
    }

    fn execute(self, instr: Instr) -> PyResult<Flow> {
        let environment = self.function.environment;
        match instr {
            Instr::Move { dst, src } => self.set(dst, self.read(src)),
            Instr::LoadConst { dst, index } => self.set(dst, self.constant(index)),
            Instr::Clear { reg } => self.set(reg, Value::UNBOUND),
            Instr::CheckBound { reg } => _ = self.get(reg).bound().ok_or_else(|| names::unbound(self, reg))?,

            Instr::MakeCell { reg } => self.set(reg, ClosureCell::new(self.get(reg))),
            Instr::LoadClosure { dst, index } => self.set(dst, self.function.closure.items()[usize::from(index)]),
            Instr::LoadCell { dst, cell } => self.set(dst, self.cell_value(cell)?),
            Instr::StoreCell { cell, src } => expect::<ClosureCell>(self.get(cell))?.value.set(self.read(src)),
            Instr::DeleteCell { cell } => {
                self.cell_value(cell)?;
                expect::<ClosureCell>(self.get(cell))?.value.set(Value::UNBOUND);
            }

            Instr::LoadGlobal { dst, site } => self.set(dst, self.site(site).load_global(environment)?),
            Instr::StoreGlobal { src, site } => self.site(site).store_global(environment, self.read(src))?,
            Instr::DeleteGlobal { site } => self.site(site).delete_global(environment)?,
            Instr::LoadName { dst, namespace, site } => {
                self.set(dst, self.site(site).load_name(environment, self.get(namespace))?)
            }
            Instr::StoreName { namespace, src, site } => {
                self.site(site).store_name(environment, self.get(namespace), self.read(src))?
            }
            Instr::DeleteName { namespace, site } => self.site(site).delete_name(self.get(namespace))?,
            Instr::LoadNameOrCell { dst, namespace, cell } => {
                let found = self.get(namespace).find_item(self.loaded().local_names[cell.index()].into())?;
                self.set(dst, found.map_or_else(|| self.cell_value(cell), Ok)?);
            }

            Instr::GetAttr { object, site, .. } => return self.go_on(instr, self.site(site).load(self.read(object))?),
            Instr::SetAttr { object, value, site } => {
                return self.go_on(instr, self.site(site).store(self.read(object), self.read(value))?);
            }
            Instr::DeleteAttr { object, site } => self.read(object).delete_attr(self.site(site).name)?,
            Instr::LoadMethod { window, object, site } => match self.site(site).load_for_call(self.read(object))? {
                Loaded::Called(called) => return self.go_on(instr, called),
                Loaded::Unbound(function) => self.set_all(Span::new(window, 2), &[function, self.read(object)]),
            },
            Instr::LoadSuper { method, explicit, window, site } => {
                self.load_super(method, explicit, window, self.site(site))?
            }
            Instr::LoadContextMethod { which, window, object } => {
                let (method, receiver) = protocols::context_method(self.read(object), which)?;
                self.set_all(Span::new(window, 2), &[method, receiver]);
            }

            Instr::GetItem { dst, object, key } => {
                let (object, key) = (self.read(object), self.read(key));
                if let Some(flow) = self.enter_special(instr, object, Special::GetItem, &[key]) {
                    return flow;
                }
                self.set(dst, object.get_item(key)?);
            }
            Instr::SetItem { object, key, value } => {
                let (object, key, value) = (self.read(object), self.read(key), self.read(value));
                if let Some(flow) = self.enter_special(instr, object, Special::SetItem, &[key, value]) {
                    return flow;
                }
                object.set_item(key, value)?;
            }
            Instr::DeleteItem { object, key } => self.read(object).delete_item(self.read(key))?,
            Instr::GetSlice { dst, object, start, stop, step } => {
                self.set(dst, self.read(object).get_slice(self.slice(start, stop, step))?)
            }
            Instr::SetSlice { object, start, stop, step, value } => {
                self.read(object).set_slice(self.slice(start, stop, step), self.read(value))?
            }
            Instr::BuildSlice { dst, start, stop, step } => self.set(dst, Gc::new(self.slice(start, stop, step))),

            Instr::Binary { op, dst, left, right, in_place } => {
                let (left, right) = (self.read(left), self.read(right));
                match binary::direct(op, in_place, left, right) {
                    Some(result) => self.set(dst, result?),
                    None => {
                        return self.attempt(instr, binary::attempts(op, in_place, left, right).next(), left, right);
                    }
                }
            }
            Instr::Unary { op, dst, src } => {
                if let Some(flow) = self.enter_special(instr, self.read(src), Special::unary(op), &[]) {
                    return flow;
                }
                self.set(dst, self.read(src).unary(op)?);
            }
            Instr::Not { dst, src } => self.set(dst, !self.read(src).is_true()?),
            Instr::Compare { op, left, right, .. } | Instr::BranchCompare { op, left, right, .. } => {
                let (left, right) = (self.read(left), self.read(right));
                return match compare::direct(op, left, right) {
                    Some(holds) => deliver(self, instr, holds.into()),
                    None => self.attempt(instr, compare::attempts(op, left, right).next(), left, right),
                };
            }
            Instr::Is { negate, dst, left, right } => self.set(dst, self.read(left).is(self.read(right)) != negate),
            Instr::Contains { negate, dst, item, container } => {
                let (item, container) = (self.read(item), self.read(container));
                if let Some(flow) = self.enter_special(instr, container, Special::Contains, &[item]) {
                    return flow;
                }
                self.set(dst, container.contains(item)? != negate);
            }

            Instr::Jump { .. } => return Ok(Flow::Jump),
            Instr::Repeat { .. } => return thread::poll().map(|()| Flow::Jump),
            Instr::Branch { when, condition, .. } => return Ok(Flow::jump_if(self.read(condition).is_true()? == when)),
            Instr::BranchIs { when, left, right, .. } => {
                return Ok(Flow::jump_if(self.read(left).is(self.read(right)) == when));
            }

            Instr::GetIter { state, iterable } => {
                let Iter { source, cursor } = self.read(iterable).iterate()?;
                self.set_all(Span::new(state, 2), &[source, cursor]);
            }
            Instr::ForIter { dst, state, .. } => return self.for_iter(instr, dst, state),
            Instr::Unpack { src, targets } => self.set_all(targets, &ops::unpack(self.read(src), targets.len.into())?),
            Instr::UnpackStarred { src, targets, star } => {
                self.set_all(targets, &ops::unpack_starred(self.read(src), targets.len.into(), star.into())?);
            }

            Instr::BuildTuple { dst, items } => self.set(dst, Tuple::new(self.span(items))),
            Instr::BuildList { dst, items } => self.set(dst, List::from_slice(self.span(items))),
            Instr::BuildSet { dst, items } => {
                let set = Set::new();
                self.span(items).iter().try_for_each(|&item| set.add(item).map(drop))?;
                self.set(dst, set);
            }
            Instr::BuildDict { dst, items } => {
                let dict = Dict::with_capacity(usize::from(items.len / 2));
                self.span(items).chunks_exact(2).try_for_each(|pair| dict.set(pair[0], pair[1]))?;
                self.set(dst, dict);
            }
            Instr::BuildString { dst, items } => self.set(dst, Str::join(Str::empty(), self.span(items))?),
            Instr::ListAppend { list, item } => expect::<List>(self.get(list))?.push(self.read(item)),
            Instr::ListExtend { list, iterable } => {
                protocols::extend_list(expect(self.get(list))?, self.read(iterable))?
            }
            Instr::ListToTuple { dst, list } => self.set(dst, expect::<List>(self.get(list))?.to_tuple()),
            Instr::SetAdd { set, item } => _ = expect::<Set>(self.get(set))?.add(self.read(item))?,
            Instr::SetUpdate { set, iterable } => expect::<Set>(self.get(set))?.update(self.read(iterable))?,
            Instr::DictInsert { dict, key, value } => {
                expect::<Dict>(self.get(dict))?.set(self.read(key), self.read(value))?
            }
            Instr::DictUpdate { dict, mapping } => protocols::update_dict(expect(self.get(dict))?, self.read(mapping))?,
            Instr::MergeKeywords { dict, mapping, callee } => {
                protocols::merge_keywords(expect(self.get(dict))?, self.read(mapping), self.read(callee))?;
            }
            Instr::Format { conversion, dst, value, spec } => {
                let value = match conversion {
                    Conversion::None => self.read(value),
                    Conversion::Str => self.read(value).str()?.into(),
                    Conversion::Repr => self.read(value).repr()?.into(),
                    Conversion::Ascii => self.read(value).ascii()?.into(),
                };
                self.set(dst, value.format(self.read(spec).downcast().unwrap_or_else(Str::empty))?);
            }

            Instr::Call { method, window, count, .. } => return self.call(instr, method, window, count, None),
            Instr::CallKeywords { method, window, count, names, .. } => {
                return self.call(instr, method, window, count, Some(expect(self.constant(names))?));
            }
            Instr::CallUnpacked { callee, arguments, keywords, .. } => {
                let (callee, keywords) = (self.read(callee), self.read(keywords).downcast());
                let arguments = protocols::positional_arguments(callee, self.read(arguments))?;
                return self
                    .go_on(instr, Args::unpacked(arguments.items(), keywords, |args| begin_call(callee, None, args))?);
            }
            Instr::MakeFunction { dst, closure, code } => {
                self.set(dst, Function::new(expect(self.constant(code))?, environment, Tuple::new(self.span(closure))));
            }
            Instr::SetFunctionPart { part, function, value } => {
                let (function, value) = (expect::<Function>(self.get(function))?, self.read(value));
                match part {
                    FunctionPart::Defaults => function.set_defaults(value.downcast()),
                    FunctionPart::KeywordDefaults => function.set_keyword_defaults(value.downcast()),
                    FunctionPart::Annotate => function.details().annotate.set(Some(value)),
                    FunctionPart::TypeParams => function.details().type_params.set(value.downcast()),
                }
            }
            Instr::Return { src } => return Ok(Flow::Return(self.read(src))),

            Instr::Yield { src, .. } => return Ok(Flow::Yield(self.read(src))),
            Instr::Delegate { value, iterator, .. } => {
                return self.delegate(instr, self.get(iterator), self.get(value));
            }
            Instr::GetYieldFromIter { dst, src } => {
                self.set(dst, protocols::yield_from_iterator(self.read(src), self.code.unit.flags)?)
            }
            Instr::GetAwaitable { awaited, dst, src } => self.set(dst, protocols::awaitable(self.read(src), awaited)?),

            Instr::Raise { exception, cause } => {
                return Err(protocols::raise(self.read(exception), cause.get().map(|cause| self.get(cause)))?);
            }
            Instr::RaiseHandled {} => {
                let handled = crate::Exception::handled()
                    .ok_or_else(|| error!(RUNTIME_ERROR, "No active exception to reraise"))?;
                return Ok(Flow::Reraise(Raised(handled)));
            }
            Instr::Reraise { exception } => return Ok(Flow::Reraise(Raised(expect(self.get(exception))?))),
            Instr::EnterHandler { saved, exception } => self.set(saved, THREAD.handled.replace(self.get(exception))),
            Instr::LeaveHandler { saved } => THREAD.handled.set(self.get(saved)),
            Instr::MatchException { dst, exception, class } => {
                self.set(dst, self.get(exception).is_caught_by(self.read(class))?)
            }

            Instr::Intrinsic { op, dst, arguments } => {
                self.set(dst, INTRINSICS.get()(op, self.span(arguments), environment)?)
            }
        }
        Ok(Flow::Next)
    }

    fn for_iter(self, instr: Instr, dst: Reg, state: Reg) -> PyResult<Flow> {
        let mut iter = Iter { source: self.get(state), cursor: self.get(state.plus(1)) };
        if let Some(generator) = iter.source.exact::<Generator>() {
            return self.resume_generator(instr, generator, Value::NONE);
        }
        if let Some(flow) = self.enter_special(instr, iter.source, Special::Next, &[]) {
            return flow;
        }
        let Some(item) = iter.step()? else { return Ok(Flow::Jump) };
        self.set(state.plus(1), iter.cursor);
        self.set(dst, item);
        Ok(Flow::Next)
    }

    fn delegate(self, instr: Instr, iterator: Value, sent: Value) -> PyResult<Flow> {
        if let Some(generator) = iterator.downcast::<Generator>() {
            return self.resume_generator(instr, generator, sent);
        }
        let next = sent.is_none().then(|| iterator.call_special(Special::Next, &[])).flatten();
        let completion =
            match Resumed::from_call(next.unwrap_or_else(|| iterator.call_method(intern!("send"), &[sent])))? {
                Resumed::Yielded(value) => Completion::Yielded(value),
                Resumed::Returned(value) => Completion::Finished(value),
            };
        Ok(complete(self, instr, completion))
    }

    fn load_super(self, for_call: bool, explicit: bool, window: Reg, site: &SiteCache) -> PyResult<()> {
        let [callee, start, object] = [0, 1, 2].map(|offset| self.get(window.plus(offset)));
        let is_real = callee == types::SUPER.get().value();
        let method =
            start.downcast().filter(|_| is_real && for_call).and_then(|start| site.super_method(start, object));
        let head = match method {
            Some((method, takes_object)) => [method, if takes_object { object } else { Value::UNBOUND }],
            None if is_real || explicit => [callee.call(&[start, object])?.get_attr(site.name)?, Value::UNBOUND],
            None => [callee.call(&[])?.get_attr(site.name)?, Value::UNBOUND],
        };
        self.set_all(Span::new(window, 1 + u16::from(for_call)), &head);
        Ok(())
    }
}
