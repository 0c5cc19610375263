//! Frames.
//!
//! A thread's frames form a chain. Most lie on its frame stack, but a generator's lies in the generator,
//! and a link may also be a compiled *activation*, which stands for frames that have not been built.

use std::cell::Cell;
use std::ops::{Deref, Range};
use std::ptr::NonNull;

use hotloop_compiler::bytecode::{Handler, Instr, Pc, Reg, Span, Src};

use super::frame_object::{FrameObject, HeapFrame};
use crate::gc::{Trace, Tracer, tail_of};
use crate::thread::{SharedUnchecked, THREAD};
use crate::{Code, Function, Gc, Generator, LoadedCode, PyResult, Raised, Value, error, gc, jit};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum FrameKind {
    Stack,
    Generator,
    Heap,
    Activation,
}

/// What frames and activations begin with.
#[repr(C)]
pub struct FrameHead {
    pub caller: Cell<Option<Link>>,
    pub kind: FrameKind,
    /// On a frame: compiled code is running it, so its registers are out of date.
    /// On an activation: it must leave compiled code when the current call returns.
    pub flagged: Cell<bool>,
    /// On an activation: its frames have been built, and are the next links.
    pub materialized: Cell<bool>,
    /// On an activation: which call it is in.
    pub site: Cell<u32>,
}

impl FrameHead {
    #[inline(always)]
    pub fn new(kind: FrameKind) -> FrameHead {
        let (caller, flagged, materialized, site) = Default::default();
        FrameHead { caller, kind, flagged, materialized, site }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub struct Link(pub NonNull<FrameHead>);

impl Link {
    #[inline(always)]
    pub fn head<'a>(self) -> &'a FrameHead {
        // SAFETY: a link is used only while it is on a chain.
        unsafe { self.0.as_ref() }
    }

    #[inline(always)]
    pub fn next(self) -> Option<Link> {
        self.head().caller.get()
    }

    #[inline(always)]
    pub fn as_frame(self) -> Option<FrameRef> {
        (self.head().kind != FrameKind::Activation).then(|| FrameRef(self.0.cast()))
    }

    /// The frame, which for an activation is the innermost of those that it stands for.
    pub fn force(self) -> Option<FrameRef> {
        self.as_frame().or_else(|| Some(jit::installed()?.materialize(self)))
    }

    pub(crate) fn heap_frame_range(self) -> Option<Range<usize>> {
        let frame = self.as_frame().filter(|frame| frame.head.kind != FrameKind::Stack)?;
        Some(frame.address()..frame.address() + frame.size())
    }
}

/// The registers follow.
#[repr(C)]
pub struct Frame {
    pub head: FrameHead,
    /// The instruction being executed; in a caller, the one that made the call.
    pub ip: Cell<*const Instr>,
    pub function: Gc<Function>,
    pub code: Gc<Code>,
    pub(super) object: Cell<Option<Gc<FrameObject>>>,
    /// If this is an `__init__` on behalf of a class call, the instance that the call returns.
    pub constructed: Cell<Value>,
}

impl Frame {
    pub const OBJECT_OFFSET: usize = std::mem::offset_of!(Frame, object);

    #[inline(always)]
    pub(crate) fn new(function: Gc<Function>, code: Gc<Code>, kind: FrameKind) -> Frame {
        let ip = Cell::new(code.loaded().instructions.as_ptr());
        Frame { head: FrameHead::new(kind), ip, function, code, object: Cell::new(None), constructed: Cell::default() }
    }
}

/// A frame that is on a chain, or in a live generator or frame object.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub struct FrameRef(pub(super) NonNull<Frame>);

impl Deref for FrameRef {
    type Target = Frame;

    #[inline(always)]
    fn deref(&self) -> &Frame {
        // SAFETY: see the type.
        unsafe { self.0.as_ref() }
    }
}

// SAFETY: the promise made to `attach`.
static OUTSIDE_WRITES: SharedUnchecked<Cell<u64>> = unsafe { SharedUnchecked::new(Cell::new(0)) };

/// How many registers have been written by anything but their own frame's code. A debugger's start counts as one.
pub fn outside_writes() -> u64 {
    OUTSIDE_WRITES.get()
}

pub(super) fn note_outside_write() {
    OUTSIDE_WRITES.set(OUTSIDE_WRITES.get() + 1);
}

#[cold]
fn too_deep() -> Raised {
    error!(RECURSION_ERROR, "maximum recursion depth exceeded")
}

impl FrameRef {
    #[inline(always)]
    pub(crate) fn of(frame: &Frame) -> FrameRef {
        // SAFETY: a reference is not null. Going through `tail_of` extends the pointer to the registers.
        FrameRef(unsafe { NonNull::new_unchecked(tail_of::<Frame, Frame>(frame).sub(1)) })
    }

    #[inline(always)]
    pub fn loaded<'a>(self) -> &'a LoadedCode {
        // SAFETY: `Frame::new` has loaded the code.
        unsafe { self.code.already_loaded() }
    }

    /// The innermost frame that is not hidden. It makes compiled code build its frames, which is slow.
    pub fn current() -> Option<FrameRef> {
        let innermost = THREAD.top.get()?.force()?;
        if innermost.code.hidden.get() { innermost.caller() } else { Some(innermost) }
    }

    /// The innermost link, which the caller knows to be a frame.
    #[inline(always)]
    pub fn top() -> FrameRef {
        THREAD.top.get().and_then(Link::as_frame).expect("the interpreter runs a frame")
    }

    /// The next frame outward that is not hidden.
    pub fn caller(self) -> Option<FrameRef> {
        std::iter::successors(Some(self), |frame| frame.head.caller.get()?.force())
            .skip(1)
            .find(|f| !f.code.hidden.get())
    }

    /// Makes a frame on the frame stack, with undefined registers, and does not link it yet.
    #[inline(always)]
    pub fn reserve(function: Gc<Function>, code: Gc<Code>) -> PyResult<FrameRef> {
        let start = THREAD.frames_top.get();
        let end = start + size_of::<Frame>() + code.loaded().register_count * size_of::<Value>();
        if end > THREAD.frames_limit.get() {
            return Err(too_deep());
        }
        THREAD.frames_top.set(end);
        // SAFETY: the range was free, is aligned, and lies in the frame stack.
        unsafe {
            (start as *mut Frame).write(Frame::new(function, code, FrameKind::Stack));
            Ok(FrameRef(NonNull::new_unchecked(start as *mut Frame)))
        }
    }

    /// Makes a frame in the heap, with unbound registers, and does not link it.
    pub fn in_heap(function: Gc<Function>, code: Gc<Code>) -> FrameRef {
        HeapFrame::allocate(function, code)
    }

    /// Gives back the room of the newest frame on the frame stack.
    #[inline(always)]
    pub fn release(self) {
        if self.head.kind == FrameKind::Stack {
            THREAD.frames_top.set(self.address());
        } else {
            self.release_in_heap();
        }
    }

    /// Its registers were written without barriers while it ran, and a stale word on a stack may yet lead to it.
    #[cold]
    fn release_in_heap(self) {
        self.owner().into_iter().for_each(gc::barrier_all);
    }

    /// Makes this the innermost frame.
    #[inline(always)]
    pub fn link(self) -> PyResult<()> {
        if THREAD.depth_left.get() <= 0 {
            self.release();
            return Err(too_deep());
        }
        self.link_unchecked();
        Ok(())
    }

    #[inline(always)]
    pub fn link_unchecked(self) {
        THREAD.depth_left.set(THREAD.depth_left.get() - i64::from(!self.code.hidden.get()));
        self.head.caller.set(THREAD.top.replace(Some(self.as_link())));
    }

    #[inline(always)]
    pub fn unlink(self) {
        THREAD.depth_left.set(THREAD.depth_left.get() + i64::from(!self.code.hidden.get()));
        THREAD.top.set(self.head.caller.take());
    }

    #[inline(always)]
    pub fn as_link(self) -> Link {
        Link(self.0.cast())
    }

    #[inline(always)]
    pub fn address(self) -> usize {
        self.0.as_ptr() as usize
    }

    fn size(self) -> usize {
        size_of::<Frame>() + self.loaded().register_count * size_of::<Value>()
    }

    /// The object that the frame lies in, unless it is on the frame stack.
    #[inline(always)]
    pub fn owner(self) -> Option<Value> {
        let offset = match self.head.kind {
            FrameKind::Generator => Generator::FRAME_OFFSET,
            FrameKind::Heap => Gc::<HeapFrame>::PAYLOAD_OFFSET,
            FrameKind::Stack | FrameKind::Activation => return None,
        };
        // SAFETY: the kind says what lies around the frame.
        Some(unsafe { Value::from_bits((self.address() - offset) as u64) })
    }

    #[inline(always)]
    pub fn generator(self) -> Option<Gc<Generator>> {
        self.owner()?.downcast()
    }

    #[inline(always)]
    pub fn registers(self) -> *mut Value {
        self.0.as_ptr().wrapping_add(1).cast()
    }

    #[inline(always)]
    pub fn scope(self) -> Scope {
        // SAFETY: a frame has the registers that its code needs.
        unsafe { Scope::new(self.function, self.code, self.registers()) }
    }

    /// A named local, which may be unbound, or a temporary that has been written.
    #[inline(always)]
    pub fn get(self, reg: Reg) -> Value {
        assert!(reg.index() < self.loaded().register_count);
        self.scope().get(reg)
    }

    /// The values of the parameters, in a frame that has not started.
    #[inline(always)]
    pub(crate) fn parameters<'a>(self) -> &'a [Value] {
        self.scope().span(Span::new(Reg(0), self.code.unit.parameter_count() as u16))
    }

    /// What the call gives when the frame returns `value`.
    #[inline(always)]
    pub(crate) fn result_for_caller(self, value: Value) -> PyResult {
        let instance = self.constructed.get().bound();
        instance.map_or(Ok(value), |instance| super::check_initializer_result(value).map(|()| instance))
    }

    /// Writes a register of a frame that is on a chain.
    #[inline(always)]
    pub fn set(self, reg: Reg, value: Value) {
        assert!(reg.index() < self.loaded().register_count);
        self.scope().set(reg, value);
    }

    /// Writes a register of any frame. A named local that is bound must not become unbound while the
    /// frame can still run, and a cell must stay a cell.
    pub fn store(self, reg: Reg, value: Value) {
        note_outside_write();
        self.set(reg, value);
        self.owner().into_iter().for_each(gc::barrier_all);
    }

    /// Unbinds the registers in `range`.
    #[inline(always)]
    pub fn unbind(self, range: Range<usize>) {
        for index in range.start..range.end.min(self.loaded().register_count) {
            // SAFETY: the index is that of a register. The write is volatile to keep a short loop from
            // becoming a call of `memset`.
            unsafe { self.registers().add(index).write_volatile(Value::UNBOUND) };
        }
    }

    #[inline(always)]
    pub fn instruction(self) -> Instr {
        // SAFETY: `ip` points into the code, which never runs off its end.
        unsafe { *self.ip.get() }
    }

    #[inline]
    pub fn pc(self) -> Pc {
        ((self.ip.get() as usize - self.loaded().instructions.as_ptr() as usize) / size_of::<Instr>()) as Pc
    }

    #[inline]
    pub fn jump(self, target: Pc) {
        self.ip.set(&self.loaded().instructions[target as usize]);
    }

    #[inline(always)]
    pub(crate) fn advance(self) {
        self.ip.set(self.ip.get().wrapping_add(1));
    }

    pub fn line(self) -> u32 {
        self.code.line(self.pc())
    }

    pub fn handler(self) -> Option<Handler> {
        self.code.body().handler_at(self.pc()).copied()
    }

    /// Has a frame that an exception leaves stand where that arose, and not in the code that cleaned up.
    pub(super) fn return_to_origin_of(self, exception: Gc<crate::Exception>) {
        let own = exception.traceback.get().filter(|entry| Some(entry.frame) == self.object.get());
        if let Some(entry) = own.filter(|entry| (entry.pc as usize) < self.loaded().instructions.len()) {
            self.jump(entry.pc);
        }
    }

    pub fn has_object(self) -> bool {
        self.object.get().is_some()
    }

    /// Unbinds the registers of a finished generator.
    pub(crate) fn release_registers(self) {
        self.detach_object(None);
        self.unbind(0..usize::MAX);
    }

    pub(crate) fn trace_in_heap(self, tracer: &mut Tracer<'_>) {
        [self.function.value(), self.code.value(), self.constructed.get()].trace(tracer);
        self.object.get().trace(tracer);
        self.scope().span(Span::new(Reg(0), self.code.unit.register_count)).trace(tracer);
    }
}

/// Drops what the running frames will never read again, so that an explicit collection can free it.
pub(crate) fn clear_dead_temporaries() {
    crate::Environment::forget_latest();
    for frame in std::iter::successors(THREAD.top.get(), |link| link.next()).filter_map(Link::as_frame) {
        let (loaded, liveness, pc) = (frame.code.loaded(), frame.code.liveness(), frame.pc());
        let temporaries = (loaded.local_names.len()..loaded.register_count).map(|index| Reg(index as u16));
        temporaries.filter(|&reg| !liveness.is_live(pc, reg)).for_each(|reg| frame.set(reg, Value::UNBOUND));
    }
}

/// All that an instruction needs of a frame. Compiled code makes one over scratch registers.
#[derive(Clone, Copy)]
pub struct Scope {
    pub function: Gc<Function>,
    pub code: Gc<Code>,
    registers: *mut Value,
}

impl Scope {
    /// # Safety
    /// `registers` has room for every register that the instructions run in this scope name, holds
    /// values in those that they read, and is seen by the collector.
    #[inline(always)]
    pub unsafe fn new(function: Gc<Function>, code: Gc<Code>, registers: *mut Value) -> Scope {
        Scope { function, code, registers }
    }

    #[inline(always)]
    pub(super) fn loaded<'a>(self) -> &'a LoadedCode {
        self.code.loaded()
    }

    #[inline(always)]
    pub(super) fn get(self, reg: Reg) -> Value {
        // SAFETY: the promise of `new`.
        unsafe { self.registers.add(reg.index()).read() }
    }

    #[inline(always)]
    pub fn set(self, reg: Reg, value: impl Into<Value>) {
        // SAFETY: the promise of `new`.
        unsafe { self.registers.add(reg.index()).write(value.into()) }
    }

    #[inline(always)]
    pub(super) fn read(self, src: Src) -> Value {
        self.loaded().constant(src).unwrap_or_else(|reg| self.get(reg))
    }

    #[inline(always)]
    pub(super) fn span<'a>(self, span: Span) -> &'a [Value] {
        // SAFETY: the promise of `new`. An instruction writes only after it has finished with its inputs.
        unsafe { std::slice::from_raw_parts(self.registers.add(span.start.index()), usize::from(span.len)) }
    }
}
