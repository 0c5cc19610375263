//! Objects that have a finaliser, and the queue of work that runs after a collection.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::collect::Generational;
use super::{ObjectPtr, Trace, Tracer, order};
use crate::thread::{self, Request, Shared, THREAD};
use crate::{Code, Function, Gc, Generator, GeneratorState, PyResult, Special, Value, error};

pub(super) type Work = fn(Value) -> PyResult<()>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Native,
    PythonMethod,
    Generator,
}

#[derive(Clone, Copy)]
struct Waiting {
    object: Value,
    kind: Kind,
    /// The [`running_instruction`] when it was made.
    origin: u32,
}

struct Finalizers {
    waiting: Generational<Waiting>,
    /// How many of those are of each kind.
    counts: [usize; 3],
    /// Found dead by the collection under way.
    dead: Vec<Value>,
    deferred: VecDeque<(Work, Value)>,
}

static FINALIZERS: Shared<RefCell<Finalizers>> = Shared::new(RefCell::new(Finalizers {
    waiting: Generational::NONE,
    counts: [0; 3],
    dead: Vec::new(),
    deferred: VecDeque::new(),
}));
static ARE_RUNNING: Shared<Cell<bool>> = Shared::new(Cell::new(false));

/// Has `work(argument)` run at a coming safepoint. An error is reported as unraisable.
pub fn defer(work: Work, argument: Value) {
    FINALIZERS.borrow_mut().deferred.push_back((work, argument));
    thread::request(Request::DEFERRED);
}

/// Has the object's `__del__` called once it is unreachable. Allocation does this when the type has one.
pub fn finalize_when_dead(object: Value) {
    let is_in_python = || object.class().special(Special::Del).is_some_and(|it| it.downcast::<Function>().is_some());
    let kind = match object.downcast::<Generator>() {
        Some(_) => Kind::Generator,
        None if is_in_python() => Kind::PythonMethod,
        None => Kind::Native,
    };
    let Finalizers { waiting, counts, .. } = &mut *FINALIZERS.borrow_mut();
    waiting.entries.push(Waiting { object, kind, origin: running_instruction() });
    counts[kind as usize] += 1;
}

/// A number for the innermost frame and the instruction that it is at. Others may share it.
fn running_instruction() -> u32 {
    let Some(link) = THREAD.top.get() else { return 0 };
    let place = link.as_frame().map_or(link.head().site.get() as usize, |frame| frame.ip.get().addr());
    (link.0.addr().get() ^ place) as u32
}

/// Keeps the candidates that the running instruction may have made, which its native code may be alone in holding.
pub(super) fn keep_new_objects(candidates: &[ObjectPtr], tracer: &mut Tracer<'_>) {
    let here = running_instruction();
    for Waiting { object, origin, .. } in FINALIZERS.borrow().waiting.of(tracer.generation()) {
        if *origin == here && object.as_pointer().is_some_and(|pointer| candidates.contains(&pointer)) {
            object.trace(tracer);
        }
    }
}

/// Whether any object awaits a `__del__` that is written in Python.
pub(super) fn has_python_methods() -> bool {
    FINALIZERS.borrow().counts[Kind::PythonMethod as usize] > 0
}

/// Whether any generator awaits being closed.
pub(super) fn has_generators() -> bool {
    FINALIZERS.borrow().counts[Kind::Generator as usize] > 0
}

/// Whether finalising one of the newest objects would run code that `is_of_interest`.
pub(super) fn would_run(is_of_interest: impl Fn(Gc<Code>) -> bool) -> bool {
    const NEWEST: usize = 256;
    let code_of = |entry: &Waiting| match entry.object.downcast::<Generator>() {
        Some(generator) => {
            let is_suspended = generator.is_plain_generator() && generator.state.get() == GeneratorState::Suspended;
            is_suspended.then(|| generator.frame().code)
        }
        None => Some(entry.object.class().special(Special::Del)?.downcast::<Function>()?.code()),
    };
    FINALIZERS.borrow().waiting.entries.iter().rev().take(NEWEST).filter_map(code_of).any(is_of_interest)
}

pub(super) fn are_running() -> bool {
    ARE_RUNNING.get()
}

/// Runs the finaliser of every object that still awaits one. For the end of the process.
pub fn finalize_all() {
    {
        let Finalizers { waiting, counts, dead, .. } = &mut *FINALIZERS.borrow_mut();
        let entries = std::mem::replace(waiting, Generational::NONE).entries;
        dead.extend(entries.into_iter().map(|entry| entry.object).filter(|&object| has_work(object)));
        *counts = [0; 3];
    }
    queue_the_dead();
    run_deferred();
}

fn has_work(object: Value) -> bool {
    object.downcast::<Generator>().is_none_or(|generator| generator.state.get() != GeneratorState::Finished)
}

pub(crate) fn finalize(object: Value) -> PyResult<()> {
    let result = match object.downcast::<Generator>() {
        Some(generator) if object.class().special(Special::Del).is_none() => generator.close().map(drop),
        _ => object.call_special(Special::Del, &[]).transpose().map(drop),
    };
    if let Err(raised) = result {
        let method = object.class().special(Special::Del).unwrap_or(object);
        let description = method.repr().map_or_else(|_| "<object>".to_owned(), |text| text.to_string());
        error::report_unraisable(raised, &format!("Exception ignored while calling deallocator {description}"), None);
    }
    Ok(())
}

pub(crate) fn run_deferred() {
    if ARE_RUNNING.replace(true) {
        return;
    }
    while let Some((work, argument)) = { FINALIZERS.borrow_mut().deferred.pop_front() } {
        if let Err(raised) = work(argument) {
            error::report_unraisable(raised, "Exception ignored in", Some(argument));
        }
    }
    ARE_RUNNING.set(false);
}

pub(super) fn trace_queue(tracer: &mut Tracer<'_>) {
    FINALIZERS.borrow().deferred.iter().for_each(|(_, argument)| argument.trace(tracer));
}

/// Notes the unmarked objects, and gives the addresses of those whose finaliser has work to do.
pub(super) fn find_the_dead(tracer: &Tracer<'_>) -> FxHashSet<u64> {
    let Finalizers { waiting, counts, dead, .. } = &mut *FINALIZERS.borrow_mut();
    waiting.retain(tracer.generation(), |Waiting { object, kind, .. }| {
        let is_alive = super::collect::is_alive(object, tracer);
        if !is_alive {
            counts[kind as usize] -= 1;
            dead.extend(has_work(object).then_some(object));
        }
        is_alive
    });
    dead.iter().map(|object| object.bits()).collect()
}

/// Keeps those for their finalisers, and says whether there were any.
pub(super) fn revive_the_dead(tracer: &mut Tracer<'_>) -> bool {
    let dead = &FINALIZERS.borrow().dead;
    dead[..].trace(tracer);
    !dead.is_empty()
}

/// For when the collection is over.
pub(super) fn queue_the_dead() {
    let dead = std::mem::take(&mut FINALIZERS.borrow_mut().dead);
    for object in order::wrappers_first(&dead) {
        defer(finalize, object);
    }
    if !FINALIZERS.borrow().deferred.is_empty() {
        thread::request(Request::DEFERRED);
    }
}
