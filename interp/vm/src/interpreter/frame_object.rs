//! Frames as Python sees them. One is made only on request, and outlives its frame by taking a copy.

use std::cell::Cell;

use hotloop_compiler::bytecode::{Pc, Reg};

use super::frame::{Frame, FrameKind, FrameRef, Link};
use crate::gc::{LayoutSlot, LayoutToken, Trace, Tracer};
use crate::jit::{self, Caller};
use crate::{BuiltinType, Code, Exception, Field, Function, Gc, GeneratorState, Object, Value, gc, thread, types};

/// A frame that was left, or that compiled code had to build in the middle of a call.
#[repr(transparent)]
pub(super) struct HeapFrame(Frame);

// SAFETY: the frame is traced, and one that stops running runs the barrier.
unsafe impl Trace for HeapFrame {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        FrameRef::of(&self.0).trace_in_heap(tracer);
    }
}

impl gc::Object for HeapFrame {
    fn layout() -> LayoutToken<Self> {
        static SLOT: LayoutSlot<HeapFrame> = LayoutSlot::new();
        SLOT.token()
    }

    fn builtin_type() -> &'static BuiltinType {
        &types::INTERNAL
    }
}

impl HeapFrame {
    pub fn allocate(function: Gc<Function>, code: Gc<Code>) -> FrameRef {
        let (payload, registers) =
            (HeapFrame(Frame::new(function, code, FrameKind::Heap)), code.loaded().register_count);
        // SAFETY: the registers are cleared at once.
        let frame = FrameRef::of(&unsafe { Gc::with_tail(payload, registers * size_of::<Value>()) }.0);
        frame.unbind(0..registers);
        frame
    }
}

#[derive(Object)]
#[class(types::FRAME)]
pub struct FrameObject {
    // SAFETY: the frame is on a stack, or in `owner`.
    #[untraced(unsafe)]
    frame: Cell<FrameRef>,
    /// Keeps the frame alive, if it is in the heap.
    owner: Field<Option<Value>>,
    /// The caller, once the frame has been left.
    last_caller: Field<Option<Gc<FrameObject>>>,
    /// The frame was left by an exception, and its caller is whichever that comes to next.
    awaits_caller: Cell<bool>,
    left: Cell<bool>,
    /// The program may get at it. Otherwise it is only in the tracebacks of exceptions that its own frame has caught and
    /// dropped unseen, and nobody will ask for its caller.
    is_exposed: Cell<bool>,
    /// What `f_lineno` says while an observer is told of an event that lies between instructions, such as the call.
    pub shown_line: Cell<Option<u32>>,
    /// While tracing passes over instructions that belong to no line, the last one that did.
    pub(super) last_visible: Cell<Option<Pc>>,
    /// Whatever the type's methods need besides, such as extra locals. Unbound at first.
    pub extra: Field,
}

impl FrameObject {
    /// The frame, brought up to date if compiled code is running it.
    pub fn frame(&self) -> FrameRef {
        let frame = self.frame.get();
        if frame.head.flagged.get() || frame.generator().is_some_and(|it| it.state.get() == GeneratorState::Running) {
            let mut links = Vec::new();
            thread::for_each_thread(|thread| links.extend(std::iter::successors(thread.top.get(), |link| link.next())));
            for link in links {
                link.force();
            }
        }
        self.frame.get()
    }

    /// This and [`function`](Self::function) never change, so asking for them disturbs no compiled code.
    pub fn code(&self) -> Gc<Code> {
        self.frame.get().code
    }

    pub fn function(&self) -> Gc<Function> {
        self.frame.get().function
    }

    /// The object of a frame that compiled code is running and has not built. That code either has a real frame
    /// [`adopt`](FrameRef::adopt) it, or [finishes](Gc::finish_unbuilt) it.
    pub fn unbuilt(function: Gc<Function>, code: Gc<Code>) -> Gc<FrameObject> {
        let placeholder = FrameRef::in_heap(function, code);
        placeholder.head.flagged.set(true);
        placeholder.object_for_traceback()
    }

    /// Takes the frame that an exception has come to for the caller of this one, if that was left open.
    pub(crate) fn note_next_in_traceback(&self, next: Gc<FrameObject>) {
        if self.awaits_caller.take() {
            next.expose();
            self.last_caller.set(Some(next));
        }
    }

    pub(crate) fn expose(&self) {
        self.is_exposed.set(true);
    }

    /// Whether its code has returned or raised.
    pub fn has_finished(&self) -> bool {
        self.left.get()
    }

    /// `f_back`
    pub fn back(&self) -> Option<Gc<FrameObject>> {
        if self.left.get() { self.last_caller.get() } else { self.frame().caller().map(FrameRef::object) }
    }
}

impl FrameRef {
    pub fn object(self) -> Gc<FrameObject> {
        let object = self.object_for_traceback();
        object.expose();
        object
    }

    /// The same, for what will itself [expose](FrameObject::expose) it if need be.
    pub fn object_for_traceback(self) -> Gc<FrameObject> {
        self.object.get().unwrap_or_else(|| {
            let object = Gc::new(FrameObject {
                frame: Cell::new(self),
                owner: self.owner().into(),
                last_caller: Field::default(),
                awaits_caller: Cell::new(false),
                left: Cell::new(false),
                is_exposed: Cell::new(false),
                shown_line: Cell::new(None),
                last_visible: Cell::new(None),
                extra: Field::default(),
            });
            self.object.set(Some(object));
            self.owner().into_iter().for_each(gc::barrier_all);
            object
        })
    }

    /// Makes this the frame of an object that was [unbuilt](FrameObject::unbuilt).
    pub fn adopt(self, object: Gc<FrameObject>) {
        assert!(object.code() == self.code && !self.has_object());
        object.frame.set(self);
        object.owner.set(self.owner());
        self.object.set(Some(object));
        self.owner().into_iter().for_each(gc::barrier_all);
    }

    /// Gives the frame object, if there is one, a copy of this frame, which is about to go.
    #[inline(always)]
    pub(super) fn detach_object(self, escaping: Option<Gc<Exception>>) {
        if let Some(object) = self.object.get() {
            self.copy_for(object, escaping);
        }
    }

    #[cold]
    fn copy_for(self, object: Gc<FrameObject>, escaping: Option<Gc<Exception>>) {
        let copy = FrameRef::in_heap(self.function, self.code);
        for reg in (0..self.code.loaded().local_names.len() as u16).map(Reg) {
            copy.set(reg, self.get(reg));
        }
        copy.ip.set(self.ip.get());
        copy.object.set(self.object.take());
        object.frame.set(copy);
        object.owner.set(copy.owner());
        object.left.set(true);
        // A generator that has finished belongs to no caller.
        if self.head.kind != FrameKind::Generator && object.needs_caller(escaping) {
            object.find_caller(self.head.caller.get(), escaping);
        }
    }
}

impl Gc<FrameObject> {
    /// Ends an [unbuilt](FrameObject::unbuilt) frame at `pc` with these locals. Its caller is yet to be set or found.
    pub fn finish_unbuilt(self, pc: Pc, locals: &[Value], escaping: Option<Gc<Exception>>) {
        let frame = self.frame.get();
        assert!(frame.head.flagged.take() && locals.len() == frame.loaded().local_names.len());
        for (index, &value) in (0..).zip(locals) {
            frame.set(Reg(index), value);
        }
        frame.jump(pc);
        if let Some(exception) = escaping {
            frame.return_to_origin_of(exception);
        }
        frame.owner().into_iter().for_each(gc::barrier_all);
        self.left.set(true);
    }

    /// For a frame that is being left. Finding a caller in compiled code is dear, and then that needs its own.
    pub fn needs_caller(self, escaping: Option<Gc<Exception>>) -> bool {
        self.is_exposed.get() || escaping.is_some()
    }

    pub fn set_caller(self, caller: Gc<FrameObject>) {
        caller.expose();
        self.last_caller.set(Some(caller));
    }

    /// Sets the caller of a frame that is being left to the first visible frame from `next` outward.
    pub fn find_caller(self, mut next: Option<Link>, escaping: Option<Gc<Exception>>) {
        let mut may_wait = escaping.and_then(|it| it.traceback.get()).is_some_and(|entry| entry.frame == self);
        while let Some(link) = next {
            let caller = match (link.as_frame(), jit::installed()) {
                (Some(frame), _) if !frame.code.hidden.get() => Caller::Is(frame.object()),
                (None, Some(jit)) => jit.caller_in(link, may_wait),
                _ => Caller::Beyond,
            };
            match caller {
                Caller::Is(caller) => return self.set_caller(caller),
                Caller::NextInTraceback => return self.awaits_caller.set(true),
                // An activation may have put its frames on the chain just now.
                Caller::Beyond => (next, may_wait) = (link.next(), false),
            }
        }
    }
}
