//! Running under a debugger, a profiler or a coverage tool.
//!
//! A traced thread uses neither the dispatch loop nor compiled code, so neither has any hooks in it. It takes one
//! instruction at a time through [`execute`], and tells an observer what happens. What the observer makes of that,
//! such as calling `sys.settrace`'s function, is not the interpreter's business.

use std::cell::Cell;

use hotloop_compiler::bytecode::{Instr, Pc};

use super::control::{Flow, advance};
use super::execute::{execute, execute_fully};
use super::frame::{FrameKind, FrameRef, note_outside_write};
use crate::native::CallableKind;
use crate::thread::{self, Shared, THREAD, ThreadState};
use crate::{Exception, NativeFunction, PyResult, Raised, Tuple, Value, exceptions};

/// What happens in a frame.
#[derive(Clone, Copy)]
pub enum Event {
    /// A function, or a generator that has not run before, is entered.
    Start,
    /// A generator goes on.
    Resume,
    /// A generator goes on, with an exception.
    Throw(Raised),
    /// The next instruction is from another line than the last.
    Line,
    /// An unconditional jump has been taken. This is the last instruction before it that belongs to a line.
    Jump(Pc),
    /// An instruction is about to run.
    Instruction,
    Return(Value),
    Yield(Value),
    /// An exception has been raised in the frame, or has come out of a call that it made.
    Raise(Raised),
    /// A generator that the frame was iterating over or delegating to has returned. This is the `StopIteration`.
    Stop(Value),
    /// The exception leaves the frame.
    Unwind(Raised),
    /// This built-in function is about to be called.
    NativeCall(Value),
    NativeReturn(Value),
    NativeRaise(Value),
}

/// An error that it returns is raised in the frame.
pub type Observer = fn(FrameRef, Event) -> PyResult<()>;

static OBSERVER: Shared<Cell<Observer>> = Shared::new(Cell::new(|_, _| Ok(())));
static OBSERVES_EVERY_THREAD: Shared<Cell<bool>> = Shared::new(Cell::new(false));

/// Starts or stops tracing one thread.
pub fn observe_thread(thread: &ThreadState, observer: Observer, is_wanted: bool) {
    OBSERVER.set(observer);
    thread.is_observed.set(is_wanted);
    take_effect(thread);
}

/// Starts or stops tracing all threads, present and future, apart from what [`observe_thread`] has said of each.
pub fn observe_every_thread(observer: Observer, is_wanted: bool) {
    OBSERVER.set(observer);
    OBSERVES_EVERY_THREAD.set(is_wanted);
    thread::for_each_thread(take_effect);
}

/// Runs `work` with tracing suspended, as an observer runs, or with it in force again inside an observer.
pub fn with_suspension<R>(is_suspended: bool, work: impl FnOnce() -> R) -> R {
    let before = THREAD.is_in_observer.replace(is_suspended);
    refresh(&THREAD);
    let result = work();
    THREAD.is_in_observer.set(before);
    refresh(&THREAD);
    result
}

/// Whether the running code was called by an observer.
pub fn is_in_observer() -> bool {
    THREAD.is_in_observer.get()
}

fn is_wanted(thread: &ThreadState) -> bool {
    thread.is_observed.get() || OBSERVES_EVERY_THREAD.get()
}

pub(crate) fn refresh(thread: &ThreadState) {
    thread.set_traced(is_wanted(thread) && !thread.is_in_observer.get());
}

fn take_effect(thread: &ThreadState) {
    refresh(thread);
    if is_wanted(thread) {
        // Compiled code that has built its frames leaves when its call returns, and a recording is given up.
        std::iter::successors(thread.top.get(), |link| link.next()).for_each(|link| _ = link.force());
        note_outside_write();
    }
}

fn notify(frame: FrameRef, event: Event) -> PyResult<()> {
    if frame.code.hidden.get() || !THREAD.is_traced() {
        return Ok(());
    }
    with_suspension(true, || OBSERVER.get()(frame, event))
}

/// Notifies, with the frame seeming to be on this line.
fn notify_on_line(frame: FrameRef, event: Event, line: u32) -> PyResult<()> {
    let object = frame.object();
    object.shown_line.set(Some(line));
    let outcome = notify(frame, event);
    object.shown_line.set(None);
    outcome
}

fn notify_at(frame: FrameRef, event: Event, pc: Pc) -> PyResult<()> {
    notify_on_line(frame, event, frame.code.line(pc))
}

/// Raises in the frame what an observer raised, without telling it so.
fn raise_quietly(frame: FrameRef, raised: Raised) -> Flow {
    advance(frame, Flow::Raise(raised)).unwrap_or(Flow::Reraise(raised))
}

/// Tells the observer of a flow that is about to be followed, and returns the one to follow in its place.
#[cold]
pub(super) fn announce(frame: FrameRef, flow: Flow) -> Flow {
    let outcome = match flow {
        Flow::Enter(_) if frame.pc() == 0 => start(frame),
        Flow::Enter(_) => notify_at(frame, Event::Resume, suspension_point(frame)),
        Flow::Raise(raised) => {
            let next = raise_quietly(frame, raised);
            return notify(frame, Event::Raise(raised)).map_or_else(|other| raise_quietly(frame, other), |()| next);
        }
        // A frame that nothing has seen only held the arguments of compiled code, whose own frame was announced.
        _ if !frame.has_object() => Ok(()),
        Flow::Return(value) => {
            notify_at(frame, Event::Return(value), frame.object().last_visible.take().unwrap_or(frame.pc()))
        }
        Flow::Yield(value) => notify(frame, Event::Yield(value)),
        Flow::Escape(raised) => return Flow::Escape(notify(frame, Event::Unwind(raised)).err().unwrap_or(raised)),
        // A debugger that a call has just started stops on the line of that call, which may have nothing else left.
        Flow::Next if is_call(frame.instruction()) && frame.code.line(frame.pc() + 1) != frame.line() => {
            notify(frame, Event::Instruction)
        }
        Flow::Next | Flow::Jump | Flow::Stay | Flow::Reraise(_) => Ok(()),
    };
    outcome.map_or_else(|raised| raise_quietly(frame, raised), |()| flow)
}

/// The exception to raise in a generator that has just been entered in order to raise `raised`.
#[cold]
pub(super) fn announce_throw(frame: FrameRef, raised: Raised) -> Raised {
    notify(frame, Event::Throw(raised)).err().unwrap_or(raised)
}

fn start(frame: FrameRef) -> PyResult<()> {
    thread::poll()?;
    while is_prologue(frame.instruction()) {
        execute(frame.scope(), frame.instruction());
        frame.advance();
    }
    let unit = &frame.code.unit;
    notify_on_line(frame, Event::Start, if &*unit.name == "<module>" { 0 } else { unit.first_line })
}

/// Where a generator that has just been entered had stopped.
fn suspension_point(frame: FrameRef) -> Pc {
    if matches!(frame.instruction(), Instr::Delegate { .. }) { frame.pc() } else { frame.pc().saturating_sub(1) }
}

/// Whether the instruction only tidies up after the one at `previous`, and so begins no line of the source.
fn is_housekeeping(frame: FrameRef, previous: Pc) -> bool {
    let (code, pc) = (frame.code, frame.pc());
    match frame.instruction() {
        Instr::Repeat { target, .. } => code.line(target) == frame.line(),
        // These have the position of the statement that they end, unless they are a `break` or a `continue`.
        Instr::Jump { .. } | Instr::Clear { .. } | Instr::Reraise { .. } => frame.line() < code.line(previous),
        Instr::EnterHandler { .. } | Instr::LeaveHandler { .. } => true,
        // An implicit one borrows the position of the instruction before it.
        Instr::Return { .. } => pc > 0 && code.unit.position(pc) == code.unit.position(pc - 1),
        _ => false,
    }
}

fn is_call(instr: Instr) -> bool {
    matches!(instr, Instr::Call { .. } | Instr::CallKeywords { .. } | Instr::CallUnpacked { .. })
}

/// At the start of a function these set up its cells, and belong to no line.
fn is_prologue(instr: Instr) -> bool {
    matches!(instr, Instr::MakeCell { .. } | Instr::LoadClosure { .. })
}

/// The built-in function that the instruction calls, bound if it is a method.
fn native_callee(frame: FrameRef, instr: Instr) -> Option<Value> {
    let (callee, receiver) = match instr {
        Instr::Call { method, window, .. } | Instr::CallKeywords { method, window, .. } => {
            (frame.get(window), method.then(|| frame.get(window.plus(1))).and_then(Value::bound))
        }
        Instr::CallUnpacked { callee, .. } => (frame.scope().read(callee), None),
        _ => return None,
    };
    let native = callee.downcast::<NativeFunction>()?;
    let receiver = receiver.filter(|_| native.kind() == CallableKind::Method);
    Some(receiver.and_then(|receiver| native.bind(receiver).ok()).unwrap_or(native).into())
}

/// Follows `flow`, and if that leaves the frame at an instruction, executes that one. Gives the next flow.
#[cold]
pub(super) fn step(frame: FrameRef, flow: Flow) -> Flow {
    let previous = match (flow, frame.instruction()) {
        (Flow::Enter(_), Instr::Delegate { .. }) if frame.head.kind == FrameKind::Generator => Some(frame.pc()),
        (Flow::Enter(_) | Flow::Stay, _) => frame.pc().checked_sub(1),
        _ => Some(frame.pc()),
    };
    let has_jumped = matches!((flow, frame.instruction()), (Flow::Jump, Instr::Jump { .. } | Instr::Repeat { .. }));
    let is_generator = frame.head.kind == FrameKind::Generator;
    match (advance(frame, flow), flow) {
        (None, _) => run_instruction(frame, previous, has_jumped).unwrap_or_else(Flow::Raise),
        (Some(next), Flow::Return(value)) if is_generator => {
            let stop = Exception::new(exceptions::STOP_ITERATION.get(), Tuple::new(value.non_none().as_slice()));
            notify(FrameRef::top(), Event::Stop(stop.into())).map_or_else(Flow::Raise, |()| next)
        }
        (Some(next), _) => next,
    }
}

fn run_instruction(frame: FrameRef, previous: Option<Pc>, has_jumped: bool) -> PyResult<Flow> {
    let (instr, instructions) = (frame.instruction(), frame.code.loaded().instructions);
    let object = frame.object();
    let last_visible = &object.last_visible;
    let previous = last_visible.take().or(previous);
    let previous = previous.filter(|&pc| !instructions[..=pc as usize].iter().copied().all(is_prologue));
    if previous.is_some_and(|pc| is_housekeeping(frame, pc)) {
        last_visible.set(previous);
        return Ok(execute(frame.scope(), instr));
    }
    if let Some(source) = previous.filter(|_| has_jumped) {
        notify(frame, Event::Jump(source))?;
    }
    if previous.is_none_or(|pc| frame.code.line(pc) != frame.line()) {
        notify(frame, Event::Line)?;
    }
    notify(frame, Event::Instruction)?;
    let Some(native) = native_callee(frame, instr) else { return Ok(execute(frame.scope(), instr)) };
    notify(frame, Event::NativeCall(native))?;
    let flow = execute_fully(frame.scope(), instr);
    let event = if matches!(flow, Flow::Raise(_)) { Event::NativeRaise } else { Event::NativeReturn };
    notify(frame, event(native)).map(|()| flow)
}
