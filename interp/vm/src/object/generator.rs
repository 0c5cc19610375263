//! Generators, coroutines and asynchronous generators: a frame that lives in the heap and runs there.

use std::cell::Cell;

use hotloop_compiler::bytecode::{Instr, flags};

use crate::error::Catch;
use crate::gc::{Trace, Tracer};
use crate::interpreter::{self, Frame, FrameKind, FrameRef};
use crate::thread::THREAD;
use crate::types::CoreShape;
use crate::{
    Field, Function, Gc, PyResult, Raised, ShapeId, Value, error, exceptions, gc, intern, type_error, value_error,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum GeneratorState {
    Created,
    /// Its frame stands at a `Yield` or a `Delegate`.
    Suspended,
    Running,
    Finished,
}

pub enum Resumed {
    Yielded(Value),
    Returned(Value),
}

#[repr(C)]
pub struct Generator {
    pub state: Cell<GeneratorState>,
    /// Whatever the methods of the three types need besides, such as changed names. Unbound at first.
    pub extra: Field,
    /// The registers follow.
    frame: Frame,
}

// SAFETY: its fields and its frame are traced, and a frame that stops running runs the barrier.
unsafe impl Trace for Generator {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.extra.trace(tracer);
        FrameRef::of(&self.frame).trace_in_heap(tracer);
    }
}

impl Generator {
    pub const FRAME_OFFSET: usize = Gc::<Generator>::PAYLOAD_OFFSET + std::mem::offset_of!(Generator, frame);

    pub fn shape_for(code_flags: u32) -> ShapeId {
        match code_flags {
            _ if code_flags & flags::COROUTINE != 0 => CoreShape::COROUTINE,
            _ if code_flags & flags::ASYNC_GENERATOR != 0 => CoreShape::ASYNC_GENERATOR,
            _ => CoreShape::GENERATOR,
        }
    }

    /// Only a generator with a handler can notice being closed.
    pub fn needs_finalizer(code: Gc<crate::Code>) -> bool {
        !code.body().handlers.is_empty()
    }

    /// A generator whose registers are all unbound.
    pub(crate) fn new(function: Gc<Function>) -> Gc<Generator> {
        let (code, state) = (function.code(), Cell::new(GeneratorState::Created));
        let payload =
            Generator { state, extra: Field::default(), frame: Frame::new(function, code, FrameKind::Generator) };
        let registers = code.loaded().register_count;
        // SAFETY: the registers are cleared here, and the shape is one of this layout.
        let generator = unsafe {
            let generator = Gc::allocate(Generator::shape_for(code.unit.flags), false, payload, registers * 8);
            generator.frame().registers().write_bytes(0, registers);
            generator
        };
        // A coroutine that is never awaited is warned of.
        if Generator::needs_finalizer(code) || code.has_flag(flags::COROUTINE) {
            gc::finalize_when_dead(generator.into());
        }
        generator
    }
}

impl Gc<Generator> {
    #[inline(always)]
    pub fn frame(self) -> FrameRef {
        FrameRef::of(&self.frame)
    }

    #[inline(always)]
    pub fn is_plain_generator(self) -> bool {
        self.value().shape_id() == CoreShape::GENERATOR
    }

    #[inline(always)]
    pub fn is_coroutine(self) -> bool {
        self.value().shape_id() == CoreShape::COROUTINE
    }

    fn kind_name(self) -> &'static str {
        match self.value().shape_id() {
            CoreShape::COROUTINE => "coroutine",
            CoreShape::ASYNC_GENERATOR => "async generator",
            _ => "generator",
        }
    }

    /// What it is suspended in a `yield from` or `await` of. If this is `None` after a yield, an
    /// asynchronous generator has produced an item of its own.
    pub fn delegate(self) -> Option<Value> {
        match (self.state.get(), self.frame().instruction()) {
            (GeneratorState::Suspended, Instr::Delegate { iterator, .. }) => Some(self.frame().get(iterator)),
            _ => None,
        }
    }

    /// Makes the frame the innermost, ready to go on with `sent`. Gives `None` if it has finished.
    #[inline]
    pub(crate) fn enter(self, sent: Value) -> PyResult<Option<FrameRef>> {
        let frame = self.frame();
        match self.state.get() {
            GeneratorState::Created if !sent.is_none() => {
                return Err(type_error!("can't send non-None value to a just-started {}", self.kind_name()));
            }
            GeneratorState::Created => self.activate()?,
            GeneratorState::Suspended => {
                self.activate()?;
                match frame.instruction() {
                    Instr::Yield { dst, .. } => {
                        frame.set(dst, sent);
                        frame.advance();
                    }
                    Instr::Delegate { value, .. } => frame.set(value, sent),
                    _ => {}
                }
            }
            GeneratorState::Running | GeneratorState::Finished => return self.refuse().map(|()| None),
        }
        Ok(Some(frame))
    }

    #[cold]
    fn refuse(self) -> PyResult<()> {
        match self.state.get() {
            GeneratorState::Running => Err(value_error!("{} already executing", self.kind_name())),
            GeneratorState::Finished if self.is_coroutine() => {
                Err(error!(RUNTIME_ERROR, "cannot reuse already awaited coroutine"))
            }
            _ => Ok(()),
        }
    }

    #[inline(always)]
    fn activate(self) -> PyResult<()> {
        self.frame().link()?;
        if self.state.replace(GeneratorState::Running) == GeneratorState::Suspended {
            self.exchange_handled();
        }
        Ok(())
    }

    /// See [`Instr::Yield`].
    #[inline(always)]
    fn exchange_handled(self) {
        let frame = self.frame();
        if let Instr::Yield { saved, .. } | Instr::Delegate { saved, .. } = frame.instruction()
            && let Some(saved) = saved.get()
        {
            frame.set(saved, THREAD.handled.replace(frame.get(saved)));
        }
    }

    /// Takes the frame, which stands at a `Yield` or a `Delegate`, off the stack.
    #[inline(always)]
    pub(crate) fn suspend(self) {
        self.exchange_handled();
        self.state.set(GeneratorState::Suspended);
        self.frame().unlink();
        gc::barrier_all(self.value());
    }

    /// Marks it finished, and lets go of what its frame holds unless a frame object shows that.
    pub fn finish(self) {
        self.state.set(GeneratorState::Finished);
        self.frame().release_registers();
        gc::barrier_all(self.value());
    }

    /// A `StopIteration` must not leak out of a generator, where it would look like its end.
    pub(crate) fn translate_escaping(self, raised: Raised) -> Raised {
        let leaked = match () {
            () if raised.is(&exceptions::STOP_ITERATION) => "StopIteration",
            () if self.value().shape_id() == CoreShape::ASYNC_GENERATOR
                && raised.is(&exceptions::STOP_ASYNC_ITERATION) =>
            {
                "StopAsyncIteration"
            }
            () => return raised,
        };
        error!(RUNTIME_ERROR, "{} raised {leaked}", self.kind_name()).caused_by(raised)
    }

    fn outcome(self, value: Value) -> Resumed {
        if self.state.get() == GeneratorState::Finished { Resumed::Returned(value) } else { Resumed::Yielded(value) }
    }

    #[inline]
    pub fn send(self, sent: Value) -> PyResult<Resumed> {
        crate::thread::check_stack("")?;
        let interpret = || self.enter(sent)?.map_or(Ok(Value::NONE), interpreter::run);
        Ok(self.outcome(self.resume_compiled(sent).unwrap_or_else(interpret)?))
    }

    /// Counts a resumption, and once there have been enough leaves it to the JIT.
    #[inline(always)]
    pub(crate) fn resume_compiled(self, sent: Value) -> Option<PyResult> {
        let code = self.frame().code;
        let counter = &code.call_counter;
        if counter.get() > 0 {
            counter.set(counter.get() - 1);
            return None;
        }
        crate::jit::installed()?.on_hot_generator(self, sent)
    }

    /// Raises the exception where the generator is suspended, after offering it to a delegate.
    /// `GeneratorExit` closes the delegate instead if `close_delegate`.
    pub fn throw(self, raised: Raised, close_delegate: bool) -> PyResult<Resumed> {
        crate::thread::check_stack("")?;
        if matches!(self.state.get(), GeneratorState::Running | GeneratorState::Finished) {
            return self.refuse().and(Err(raised));
        }
        if self.state.get() == GeneratorState::Created {
            // No handler is in force yet, even if one covers the first instruction.
            let (next, frame) = (Field::new(raised.0.traceback.get()), self.frame().object());
            let explicit_line = Some(self.frame().code.unit.first_line.into());
            raised.0.traceback.set(Some(Gc::new(crate::Traceback { next, frame, pc: u32::MAX, explicit_line })));
            self.finish();
            return Err(self.translate_escaping(raised));
        }
        let (frame, delegate) = (self.frame(), self.delegate());
        self.activate()?;
        let answer = match delegate {
            Some(delegate) if close_delegate && raised.is(&exceptions::GENERATOR_EXIT) => {
                close(delegate).and(Err(raised))
            }
            Some(delegate) => throw_into(delegate, raised, close_delegate),
            None => Err(raised),
        };
        let value = match (answer, frame.instruction()) {
            (Ok(Resumed::Yielded(value)), _) => {
                self.suspend();
                value
            }
            (Ok(Resumed::Returned(result)), Instr::Delegate { value, .. }) => {
                frame.set(value, result);
                frame.advance();
                interpreter::run(frame)?
            }
            (Ok(Resumed::Returned(_)), _) => interpreter::run_raising(frame, raised)?,
            (Err(raised), instruction) => {
                if let Instr::Yield { saved, .. } | Instr::Delegate { saved, .. } = instruction
                    && let Some(handled) = saved.get().and(crate::Exception::handled())
                {
                    raised.0.chain_to(handled);
                }
                interpreter::run_raising(frame, raised)?
            }
        };
        Ok(self.outcome(value))
    }

    /// Returns what the generator returned on its way out.
    pub fn close(self) -> PyResult {
        let can_notice = || self.delegate().is_some() || self.frame().handler().is_some();
        match self.state.get() {
            GeneratorState::Finished => return Ok(Value::NONE),
            GeneratorState::Running => self.refuse()?,
            GeneratorState::Suspended if can_notice() => {}
            GeneratorState::Suspended | GeneratorState::Created => {
                self.finish();
                return Ok(Value::NONE);
            }
        }
        match self.throw(exceptions::GENERATOR_EXIT.raise_with(&[]), true).catch(&exceptions::GENERATOR_EXIT)? {
            Some(Resumed::Yielded(_)) => Err(error!(RUNTIME_ERROR, "{} ignored GeneratorExit", self.kind_name())),
            Some(Resumed::Returned(value)) => Ok(value),
            None => Ok(Value::NONE),
        }
    }
}

impl Resumed {
    /// Reads the result of an iterator's method.
    pub fn from_call(result: PyResult) -> PyResult<Resumed> {
        match result {
            Ok(value) => Ok(Resumed::Yielded(value)),
            Err(raised) if raised.is(&exceptions::STOP_ITERATION) => Ok(Resumed::Returned(raised.0.stop_value())),
            Err(raised) => Err(raised),
        }
    }

    /// The result for an iterator's method.
    pub fn into_call_result(self) -> PyResult {
        match self {
            Resumed::Yielded(value) => Ok(value),
            Resumed::Returned(Value::NONE) => Err(exceptions::STOP_ITERATION.raise_with(&[])),
            Resumed::Returned(value) => Err(exceptions::STOP_ITERATION.raise_with(&[value])),
        }
    }
}

fn close(delegate: Value) -> PyResult<()> {
    if let Some(generator) = delegate.downcast::<Generator>() {
        return generator.close().map(drop);
    }
    match delegate.find_attr(intern!("close")) {
        Ok(method) => method.map_or(Ok(()), |method| method.call(&[]).map(drop)),
        Err(raised) => {
            error::report_unraisable(raised, "Exception ignored while closing generator", Some(delegate));
            Ok(())
        }
    }
}

fn throw_into(delegate: Value, raised: Raised, close_delegate: bool) -> PyResult<Resumed> {
    match delegate.downcast::<Generator>() {
        Some(generator) => generator.throw(raised, close_delegate),
        None => Resumed::from_call(delegate.find_attr(intern!("throw"))?.ok_or(raised)?.call(&[raised.value()])),
    }
}
