//! The dispatch loop.
//!
//! Each arm handles its instruction's common case or does nothing at all, in which case [`execute`] takes
//! over. So the loop adds speed and no meaning. Operands are used unchecked: the compiler, or the verifier
//! for code from elsewhere, vouches for them.

use hotloop_compiler::bytecode::{Instr, Pc, Reg, Site, Src, flags};

use super::arguments::push_simple_frame;
use super::cache::SiteCache;
use super::control::{Completion, Flow, advance, complete, leave};
use super::execute::execute;
use super::frame::{FrameKind, FrameRef, Link};
use super::tracing;
use crate::native::Args;
use crate::ops::plan::{self, Load, StorePlan};
use crate::ops::{Called, Iter, begin_call, compare, number};
use crate::thread::{self, REQUESTS, THREAD};
use crate::{ClosureCell, Code, Dict, Environment, Function, Gc, Instance, List, NativeFunction, PyResult, Raised};
use crate::{Generator, Special, Str, Tuple, Value, jit};

/// Runs a frame that has just been entered, until it is left.
#[inline]
pub fn run(frame: FrameRef) -> PyResult {
    let flow = match thread::check_stack("") {
        Err(raised) => Flow::Escape(raised),
        Ok(()) if starts_quietly(frame) => dispatch(frame, frame),
        Ok(()) if let Some(result) = jit::finish_compiled(frame) => return result,
        Ok(()) => Flow::Enter(frame),
    };
    match flow {
        Flow::Return(value) if FrameRef::top() == frame && ends_quietly(frame) && !THREAD.is_traced() => {
            frame.unlink();
            frame.release();
            Ok(value)
        }
        _ => resume(frame, flow),
    }
}

/// Raises in a frame that has just been entered, and runs it until it is left.
pub fn run_raising(frame: FrameRef, raised: Raised) -> PyResult {
    resume(frame, Flow::Raise(if THREAD.is_traced() { tracing::announce_throw(frame, raised) } else { raised }))
}

/// Runs a module, a class body or the input of `eval`, with its names in `namespace`. `closure` has a cell
/// for each free variable. Code with top-level `await` gives a coroutine.
pub fn run_code(code: Gc<Code>, environment: Gc<Environment>, closure: Gc<Tuple>, namespace: Value) -> PyResult {
    let called = super::enter_function(Function::new(code, environment, closure), None, [][..].into())?;
    let frame = match called {
        Called::Entered(frame) => Some(frame),
        Called::Returned(coroutine) => coroutine.downcast::<Generator>().map(Gc::frame),
    };
    if let Some(frame) = frame.filter(|_| !code.has_flag(flags::OPTIMIZED)) {
        frame.set(Reg(0), namespace);
        frame.owner().into_iter().for_each(crate::gc::barrier_all);
    }
    called.finish()
}

/// Goes on with `flow` in the innermost frame, and runs until `entry` is left.
#[inline(never)]
pub fn resume(entry: FrameRef, mut flow: Flow) -> PyResult {
    loop {
        let frame = FrameRef::top();
        let is_traced = THREAD.is_traced();
        if is_traced {
            flow = tracing::announce(frame, flow);
        }
        if frame == entry
            && let Some(completion) = leave(frame, flow)
        {
            return completion.into_result();
        }
        flow = match flow {
            _ if is_traced => tracing::step(frame, flow),
            Flow::Enter(_) if frame.head.kind == FrameKind::Stack => start_function(frame),
            _ => advance(frame, flow).unwrap_or_else(|| dispatch(entry, frame)),
        };
    }
}

#[inline(always)]
fn count_down(counter: &std::cell::Cell<i32>) -> bool {
    counter.set(counter.get().saturating_sub(1));
    counter.get() > 0
}

#[inline(always)]
fn is_undisturbed() -> bool {
    REQUESTS.load(std::sync::atomic::Ordering::Relaxed) == 0
}

/// Counts the call, if the function can start with no attention from the JIT, a debugger or a safepoint.
#[inline(always)]
fn starts_quietly(frame: FrameRef) -> bool {
    let is_plain = frame.head.kind == FrameKind::Stack && frame.code.call_counter.get() > 1;
    is_plain && is_undisturbed() && !THREAD.is_traced() && count_down(&frame.code.call_counter)
}

/// Whether a return is no more than taking the frame off the stack.
#[inline(always)]
fn ends_quietly(frame: FrameRef) -> bool {
    frame.head.kind == FrameKind::Stack && !frame.has_object() && frame.constructed.get() == Value::UNBOUND
}

fn start_function(frame: FrameRef) -> Flow {
    match (thread::poll(), jit::installed().filter(|_| !count_down(&frame.code.call_counter))) {
        (Err(raised), _) => Flow::Raise(raised),
        (Ok(()), Some(jit)) => jit.on_hot_call(frame),
        (Ok(()), None) => Flow::Stay,
    }
}

#[cold]
fn repeat_slowly(frame: FrameRef, target: Pc, index: u32) -> Flow {
    if let Err(raised) = thread::poll() {
        return Flow::Raise(raised);
    }
    frame.jump(target);
    let counter = &frame.loaded().loop_counters[index as usize];
    match jit::installed() {
        Some(jit) if counter.get() <= 0 => return jit.on_hot_loop(frame, index),
        Some(_) => {}
        None => counter.set(i32::MAX),
    }
    Flow::Stay
}

/// The parts of the running frame that the loop keeps in machine registers.
struct Cursor {
    frame: FrameRef,
    constants: *const Value,
    ip: *const Instr,
}

impl Cursor {
    #[inline(always)]
    fn at(frame: FrameRef) -> Cursor {
        Cursor { frame, constants: frame.loaded().constants.items().as_ptr(), ip: frame.ip.get() }
    }

    #[inline(always)]
    fn instruction<'a>(&self) -> &'a Instr {
        // SAFETY: see the module.
        unsafe { &*self.ip }
    }

    #[inline(always)]
    fn get(&self, reg: Reg) -> Value {
        // SAFETY: see the module.
        unsafe { self.frame.registers().add(reg.index()).read() }
    }

    #[inline(always)]
    fn set(&self, reg: Reg, value: impl Into<Value>) {
        // SAFETY: see the module.
        unsafe { self.frame.registers().add(reg.index()).write(value.into()) }
    }

    #[inline(always)]
    fn read(&self, src: Src) -> Value {
        let base = std::hint::select_unpredictable(src.is_constant(), self.constants, self.frame.registers());
        // SAFETY: see the module.
        unsafe { base.add(src.index()).read() }
    }

    #[inline(always)]
    fn span<'a>(&self, start: Reg, len: usize) -> &'a [Value] {
        // SAFETY: see the module.
        unsafe { std::slice::from_raw_parts(self.frame.registers().add(start.index()), len) }
    }

    #[inline(always)]
    fn site<'a>(&self, site: Site) -> &'a SiteCache {
        // SAFETY: see the module.
        unsafe { self.frame.loaded().sites.get_unchecked(site.0 as usize) }
    }

    #[inline(always)]
    fn target(&self, target: Pc) -> *const Instr {
        self.frame.loaded().instructions.as_ptr().wrapping_add(target as usize)
    }

    #[inline(always)]
    fn environment(&self) -> Gc<Environment> {
        self.frame.function.environment
    }

    #[inline(always)]
    fn is_globals(&self, namespace: Reg) -> Option<()> {
        (self.get(namespace) == self.environment().globals.value()).then_some(())
    }

    #[inline(always)]
    fn cached_load(&self, object: Value, site: Site) -> Option<&Load> {
        self.site(site).cached_load(object).filter(|plan| !plan.may_be_shadowed).map(|plan| &plan.load)
    }

    #[inline(always)]
    fn store_global(&self, src: Src, site: Site) -> Option<()> {
        let (own, _) = self.site(site).cached_bindings(self.environment())?;
        own.value.get().bound().map(|_| own.set(self.read(src)))
    }

    #[inline(always)]
    fn deliver(&self, dst: Reg, result: PyResult) -> Flow {
        result.map(|value| self.set(dst, value)).map_or_else(Flow::Raise, |()| Flow::Next)
    }

    #[inline(always)]
    fn go_on(&self, dst: Reg, called: PyResult<Called>) -> Flow {
        match called {
            Ok(Called::Entered(callee)) => Flow::Enter(callee),
            Ok(Called::Returned(value)) => self.deliver(dst, Ok(value)),
            Err(raised) => Flow::Raise(raised),
        }
    }

    /// Calls a Python function, unless its arguments need more binding than a copy.
    #[inline(always)]
    fn call(&self, dst: Reg, callee: Value, arguments: &[Value]) -> Option<Flow> {
        let function = callee.downcast::<Function>()?;
        match jit::call_compiled(function, arguments) {
            Some(result) => Some(self.deliver(dst, result)),
            None => push_simple_frame(function, None, arguments).map(Flow::Enter),
        }
    }

    /// `GetAttr`, for what [`step`](Self::step) leaves.
    #[inline(always)]
    fn get_attribute(&self, dst: Reg, object: Value, site: Site) -> Flow {
        if let Some(Load::Property(property)) = self.cached_load(object, site)
            && let Some(flow) = self.call(dst, property.getter.get(), &[object])
        {
            return flow;
        }
        self.go_on(dst, self.site(site).load(object))
    }

    /// Has the JIT resume a generator that is hot. A hidden frame may be the JIT's own way of doing that.
    #[inline]
    fn resume_compiled(&self, generator: Option<Gc<Generator>>, sent: Value) -> Option<Completion> {
        let generator = generator.filter(|_| !self.frame.code.hidden.get())?;
        generator.resume_compiled(sent).map(|result| Completion::of_generator(generator, result))
    }

    /// Does an instruction that stays in the frame, and gives the next one, if this is its common case.
    #[inline(always)]
    fn step(&self, instr: &Instr) -> Option<*const Instr> {
        let next = self.ip.wrapping_add(1);
        let branch = |taken: bool, target| Some(if taken { self.target(target) } else { next });
        match *instr {
            Instr::Move { dst, src } => self.set(dst, self.read(src)),
            Instr::Clear { reg } => self.set(reg, Value::UNBOUND),
            Instr::CheckBound { reg } => _ = self.get(reg).bound()?,
            Instr::MakeCell { reg } => self.set(reg, ClosureCell::new(self.get(reg))),
            Instr::LoadClosure { dst, index } => {
                self.set(dst, *self.frame.function.closure.items().get(usize::from(index))?)
            }
            Instr::LoadCell { dst, cell } => {
                self.set(dst, self.get(cell).downcast::<ClosureCell>()?.value.get().bound()?)
            }
            Instr::StoreCell { cell, src } => self.get(cell).downcast::<ClosureCell>()?.value.set(self.read(src)),
            Instr::LoadGlobal { dst, site } => self.set(dst, self.site(site).cached_global(self.environment())?),
            Instr::LoadName { dst, namespace, site } => {
                self.is_globals(namespace)?;
                self.set(dst, self.site(site).cached_global(self.environment())?);
            }
            Instr::StoreGlobal { src, site } => self.store_global(src, site)?,
            Instr::StoreName { namespace, src, site } => {
                self.is_globals(namespace).and_then(|()| self.store_global(src, site))?
            }
            Instr::GetAttr { dst, object, site } => {
                let object = self.read(object);
                self.set(dst, self.cached_load(object, site)?.plain_value(object)?);
            }
            Instr::LoadMethod { window, object, site } => {
                let object = self.read(object);
                let (callee, receiver) = match self.cached_load(object, site)? {
                    &Load::Method(function) => (function, object),
                    Load::ClassMethod(method) => (method.function.get(), plan::authority(object).into()),
                    load => (load.plain_value(object)?, Value::UNBOUND),
                };
                self.set(window, callee);
                self.set(window.plus(1), receiver);
            }
            Instr::SetAttr { object, value, site } => {
                let instance = self.read(object).downcast::<Instance>()?;
                match *self.site(site).cached_store(instance.into())? {
                    StorePlan::Slot(slot) => instance.inline_slot(slot)?.set_in(instance, self.read(value)),
                    StorePlan::Append(shape) => instance.append(shape, self.read(value)),
                    _ => return None,
                }
            }
            Instr::GetItem { dst, object, key } => {
                let (object, key) = (self.read(object), self.read(key));
                match object.exact::<Dict>() {
                    Some(dict) => self.set(dst, dict.get_without_python(key)??),
                    None => self.set(dst, object.get_item_directly(key)?),
                }
            }
            Instr::SetItem { object, key, value } => {
                self.read(object).set_item_directly(self.read(key), self.read(value)).then_some(())?
            }
            Instr::Binary { op, dst, left, right, .. } => {
                self.set(dst, number::binary(op, self.read(left), self.read(right))?)
            }
            Instr::Not { dst, src } => self.set(dst, !plain_truth(self.read(src))?),
            Instr::Compare { op, dst, left, right } => {
                self.set(dst, compare::direct(op, self.read(left), self.read(right))?)
            }
            Instr::Is { negate, dst, left, right } => self.set(dst, self.read(left).is(self.read(right)) != negate),
            Instr::Jump { target } => return Some(self.target(target)),
            Instr::Branch { when, condition, target } => {
                return branch(plain_truth(self.read(condition))? == when, target);
            }
            Instr::BranchCompare { when, op, left, right, target } => {
                return branch(compare::direct(op, self.read(left), self.read(right))? == when, target);
            }
            Instr::BranchIs { when, left, right, target } => {
                return branch(self.read(left).is(self.read(right)) == when, target);
            }
            Instr::Repeat { target, index } => {
                let counter = self.frame.loaded().loop_counters.get(index as usize)?;
                return (count_down(counter) && is_undisturbed()).then(|| self.target(target));
            }
            Instr::GetIter { state, iterable } => {
                let Iter { source, cursor } = Iter::direct(self.read(iterable))?;
                self.set(state, source);
                self.set(state.plus(1), cursor);
            }
            Instr::ForIter { dst, state, exit } => {
                let mut iter = Iter { source: self.get(state), cursor: self.get(state.plus(1)) };
                let Some(item) = iter.step_cursor(iter.cursor.as_small_int()?) else { return Some(self.target(exit)) };
                self.set(state.plus(1), iter.cursor);
                self.set(dst, item);
            }
            Instr::Unpack { src, targets } if let Some(list) = self.read(src).exact::<List>() => {
                (list.len() == usize::from(targets.len)).then_some(())?;
                targets.regs().zip(list.iter()).for_each(|(target, item)| self.set(target, item));
            }
            Instr::Unpack { src, targets } => {
                let tuple = self.read(src).exact::<Tuple>().filter(|tuple| tuple.len() == usize::from(targets.len))?;
                targets.regs().zip(tuple.iter()).for_each(|(target, item)| self.set(target, item));
            }
            Instr::BuildTuple { dst, items } => self.set(dst, Tuple::new(self.span(items.start, items.len.into()))),
            Instr::BuildList { dst, items } => {
                self.set(dst, List::from_slice(self.span(items.start, items.len.into())))
            }
            Instr::BuildDict { dst, items } if items.len == 0 => self.set(dst, Dict::new()),
            Instr::ListAppend { list, item } => self.get(list).downcast::<List>()?.push(self.read(item)),
            _ => return None,
        }
        Some(next)
    }
}

#[inline(always)]
fn plain_truth(value: Value) -> Option<bool> {
    match value {
        Value::TRUE => Some(true),
        Value::FALSE | Value::NONE => Some(false),
        _ if value.is_small_int() => Some(value != Value::small_int(0)),
        _ if let Some(list) = value.exact::<List>() => Some(!list.is_empty()),
        _ if let Some(tuple) = value.exact::<Tuple>() => Some(!tuple.is_empty()),
        _ => value.exact::<Str>().map(|text| !text.is_empty()),
    }
}

/// Runs from where `frame` stands until something happens that [`resume`] must see to.
/// It is kept out of line, so that its stale temporaries leave the native stack with it.
#[inline(never)]
pub(crate) fn dispatch(entry: FrameRef, frame: FrameRef) -> Flow {
    let mut at = Cursor::at(frame);
    loop {
        let instr = at.instruction();
        if let Some(next) = at.step(instr) {
            at.ip = next;
            continue;
        }
        let frame = at.frame;
        frame.ip.set(at.ip);
        let flow = match *instr {
            Instr::Call { method, dst, window, count } => {
                let has_receiver = u16::from(method && at.get(window.plus(1)) != Value::UNBOUND);
                let (callee, arguments) =
                    (at.get(window), at.span(window.plus(2 - has_receiver), usize::from(count + has_receiver)));
                match callee.downcast::<NativeFunction>() {
                    None if let Some(flow) = at.call(dst, callee, arguments) => flow,
                    Some(native) if !Args::from(arguments).has_lazy_items() => {
                        at.deliver(dst, native.call(arguments.into()))
                    }
                    _ => at.go_on(dst, begin_call(callee, None, arguments.into())),
                }
            }
            Instr::GetAttr { dst, object, site } => at.get_attribute(dst, at.read(object), site),
            Instr::GetItem { dst, object, key } if let Some(native) = own_native(at.read(object), Special::GetItem) => {
                at.deliver(dst, native.call_unchecked([at.read(object), at.read(key)][..].into()))
            }
            Instr::SetItem { object, key, value }
                if let Some(native) = own_native(at.read(object), Special::SetItem) =>
            {
                let result = native.call_unchecked([object, key, value].map(|src| at.read(src))[..].into());
                result.map_or_else(Flow::Raise, |_| Flow::Next)
            }
            Instr::Return { src } if frame != entry && frame.head.kind == FrameKind::Stack && !frame.has_object() => {
                let Some(caller) = frame.head.caller.get().and_then(Link::as_frame) else {
                    return Flow::Return(at.read(src));
                };
                let result = frame.result_for_caller(at.read(src));
                frame.unlink();
                frame.release();
                at = Cursor::at(caller);
                match (at.instruction(), result) {
                    (
                        Instr::Call { dst, .. }
                        | Instr::CallKeywords { dst, .. }
                        | Instr::CallUnpacked { dst, .. }
                        | Instr::GetItem { dst, .. }
                        | Instr::GetAttr { dst, .. },
                        _,
                    ) => at.deliver(*dst, result),
                    (&waiting, Ok(value)) => complete(caller.scope(), waiting, Completion::Returned(value)),
                    (&waiting, Err(raised)) => complete(caller.scope(), waiting, Completion::Failed(raised)),
                }
            }
            Instr::ForIter { dst, state, .. }
                if let Some(next) = at.get(state).native_next().filter(|_| at.get(state.plus(1)).is_none()) =>
            {
                match at.get(state).next_by(next) {
                    Ok(Some(item)) => at.deliver(dst, Ok(item)),
                    Ok(None) => Flow::Jump,
                    Err(raised) => Flow::Raise(raised),
                }
            }
            Instr::ForIter { state, .. }
                if let Some(outcome) = at.resume_compiled(at.get(state).exact(), Value::NONE) =>
            {
                complete(frame.scope(), *instr, outcome)
            }
            Instr::Delegate { value, iterator, .. }
                if let Some(outcome) = at.resume_compiled(at.get(iterator).downcast(), at.get(value)) =>
            {
                complete(frame.scope(), *instr, outcome)
            }
            Instr::Repeat { target, index } => return repeat_slowly(frame, target, index),
            _ => execute(frame.scope(), *instr),
        };
        let flow = match flow {
            Flow::Enter(callee) if starts_quietly(callee) => {
                at = Cursor::at(callee);
                continue;
            }
            Flow::Enter(callee) if callee.code.is_compiled.get() => finish_compiled(at.frame, callee),
            _ => flow,
        };
        match flow {
            // The instruction may have started a debugger.
            _ if THREAD.is_traced() => return flow,
            Flow::Next => at.ip = at.ip.wrapping_add(1),
            Flow::Jump if let Some(target) = at.instruction().jump_target() => at.ip = at.target(target),
            _ => return flow,
        }
    }
}

/// Runs the machine code of a frame that `caller` has just entered, and finishes the instruction.
#[inline(never)]
fn finish_compiled(caller: FrameRef, callee: FrameRef) -> Flow {
    jit::finish_compiled(callee).map_or(Flow::Enter(callee), |result| {
        complete(caller.scope(), caller.instruction(), result.map_or_else(Completion::Failed, Completion::Returned))
    })
}

/// A special method that is written in Rust for the object's own class, so that its receiver needs no check.
#[inline(always)]
fn own_native(object: Value, special: Special) -> Option<Gc<NativeFunction>> {
    let class = object.class();
    let method =
        class.special(special).filter(|method| method.is_plain_method() && object.exact::<Dict>().is_none())?;
    method.downcast::<NativeFunction>().filter(|native| native.owner == Some(class))
}
