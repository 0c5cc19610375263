//! Frames as Python sees them. One is made only on request, and outlives its frame by taking a copy.

use std::cell::Cell;

use hotloop_compiler::bytecode::{Pc, Reg};

use super::frame::{Frame, FrameKind, FrameRef, Link};
use crate::gc::{LayoutSlot, LayoutToken, Trace, Tracer};
use crate::{BuiltinType, Code, Field, Function, Gc, GeneratorState, Object, Value, gc, thread, types};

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
    left: Cell<bool>,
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
            links.into_iter().for_each(|link| _ = link.force());
        }
        frame
    }

    /// A finished frame with no locals and no caller, which compiled code puts in tracebacks for one it never built.
    pub fn stand_in(function: Gc<Function>, pc: Pc) -> Gc<FrameObject> {
        let frame = FrameRef::in_heap(function, function.code());
        frame.jump(pc);
        frame.object().left.set(true);
        frame.object()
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
        self.object.get().unwrap_or_else(|| {
            let (last_caller, left, shown_line, last_visible, extra) = Default::default();
            let object = Gc::new(FrameObject {
                frame: Cell::new(self),
                owner: self.owner().into(),
                last_caller,
                left,
                shown_line,
                last_visible,
                extra,
            });
            self.object.set(Some(object));
            self.owner().into_iter().for_each(gc::barrier_all);
            object
        })
    }

    /// Gives the frame object, if there is one, a copy of this frame, which is about to go.
    #[inline(always)]
    pub(super) fn detach_object(self) {
        if let Some(object) = self.object.get() {
            self.copy_for(object);
        }
    }

    #[cold]
    fn copy_for(self, object: Gc<FrameObject>) {
        let copy = FrameRef::in_heap(self.function, self.code);
        (0..self.code.loaded().local_names.len())
            .for_each(|index| copy.set(Reg(index as u16), self.get(Reg(index as u16))));
        copy.ip.set(self.ip.get());
        copy.object.set(self.object.take());
        object.frame.set(copy);
        object.owner.set(copy.owner());
        object.left.set(true);
        // A compiled caller is not made to build its frames for this: few programs look back from a dead frame.
        object.last_caller.set(self.head.caller.get().and_then(Link::as_frame).map(FrameRef::object));
    }
}
