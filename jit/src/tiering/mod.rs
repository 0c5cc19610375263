//! The JIT as the interpreter sees it. This decides when a region moves on in its [`Life`].

mod compiler;
mod compiling;
mod departure;
mod frames;
mod growth;
mod policy;

use std::cell::{Cell, OnceCell, RefCell};
use std::sync::Arc;

use compiler::Queue;
use departure::Departure;
use hotloop_compiler::bytecode::Reg;
use hotloop_vm::interpreter::{Flow, FrameRef, Link};
use hotloop_vm::jit::{Caller, NativeEntry, REGISTER_ARGUMENTS, call_compiled, from_word, has_room, take_abrupt_flow};
use hotloop_vm::native::Args;
use hotloop_vm::sampling::Landmark;
use hotloop_vm::thread::SharedUnchecked;
use hotloop_vm::{Binding, Function, Gc, Generator, PyResult, Value};
pub use policy::Mode;
use policy::Policy;

use crate::builder::{Assumptions, CodeInfo};
use crate::coverage;
use crate::deopt::Anchor;
use crate::ir::evaluator::call_with_words;
use crate::observe::{Event, Reporting, Statistics, log};
use crate::region::{Compiled, Life, Outcome, Region, rehearse};
use crate::rules::{driver, stand_ins};

pub struct Settings {
    pub mode: Mode,
    pub reporting: Reporting,
    /// For testing: each guard fails once in about this many times, though it holds.
    pub spurious_failures: Option<u32>,
    /// For testing: the recorder and each pass are checked, and a fault ends the process.
    pub checks_itself: bool,
}

impl Default for Settings {
    fn default() -> Settings {
        let checks_itself = cfg!(debug_assertions);
        Settings { mode: Mode::On, reporting: Reporting::default(), spurious_failures: None, checks_itself }
    }
}

struct Jit {
    policy: Policy,
    spurious_failures: Option<u32>,
    checks_itself: bool,
    /// The operations in all the traces so far.
    recorded: Cell<usize>,
    queue: RefCell<Option<Arc<Queue>>>,
}

// SAFETY: the promise made to `attach`.
static JIT: SharedUnchecked<OnceCell<Jit>> = unsafe { SharedUnchecked::new(OnceCell::new()) };

#[inline]
fn jit() -> &'static Jit {
    JIT.get().expect("the JIT is installed")
}

/// The addresses of the JIT's landmarks. None of these is ever inlined.
pub fn landmarks() -> [(*const (), Landmark); 5] {
    [
        (Jit::rehearse as _, Landmark::Compiling),
        (Jit::compile as _, Landmark::Compiling),
        (Jit::grow as _, Landmark::Compiling),
        (call_with_words as _, Landmark::Helping),
        (departure::depart_compiled as _, Landmark::Interpreting),
    ]
}

/// Turns the JIT on for code that has not run yet, once the built-ins exist.
/// It takes the GIL's holder, and only the first call counts.
pub fn install(settings: Settings) {
    let Settings { mode, reporting, spurious_failures, checks_itself } = settings;
    hotloop_vm::jit::install(JIT.get_or_init(|| {
        log().reporting.replace(reporting);
        stand_ins::remember_builtins();
        Jit {
            policy: Policy(mode),
            spurious_failures,
            checks_itself,
            recorded: Cell::new(0),
            queue: RefCell::default(),
        }
    }));
}

/// All zeros if the JIT is off. It takes the GIL's holder.
pub fn statistics() -> Statistics {
    log().statistics.borrow().clone()
}

/// If the JIT checks itself, this also names the folds, passes and rules that it has used.
pub fn statistics_json() -> String {
    if !JIT.get().is_some_and(|jit| jit.checks_itself) {
        return statistics().to_json();
    }
    let names: Vec<_> = coverage::names().map(|name| format!("{name:?}")).collect();
    statistics().to_json_with(&format!("  \"exercised\": [{}],\n", names.join(", ")))
}

/// What can run a region right now.
enum Engine {
    Rehearsal(Gc<Region>),
    /// With the address of the code.
    Machine(Gc<Compiled>, usize),
}

impl Jit {
    fn caution(&self) -> u32 {
        self.policy.caution(self.recorded.get())
    }

    /// Records if that is due, and otherwise finds how to run the region. `Err` is how the interpreter goes on.
    #[inline]
    fn prepare(&self, frame: FrameRef, anchor: Anchor) -> Result<Engine, Flow> {
        self.install_finished();
        let Some(region) = Region::at(frame.code, anchor).filter(|region| region.life() != Life::Unrecorded) else {
            return Err(self.start_region(frame, anchor));
        };
        if !has_room() {
            return Err(Flow::Stay);
        }
        // A rehearsal that has used up its budget may be far below, in a recursion that is yet to return.
        self.compile_if_rehearsed(region);
        let code = region.compiled.get().zip(region.machine());
        match (region.life(), code) {
            (Life::Rehearsing { .. }, _) => Ok(Engine::Rehearsal(region)),
            (_, Some((compiled, machine))) => Ok(Engine::Machine(compiled, machine.executable.address())),
            (life, None) => {
                region.ask_again_after(if life == Life::Abandoned { i32::MAX } else { Policy::WAITING_INTERVAL });
                Err(Flow::Stay)
            }
        }
    }

    /// # Safety
    /// `input` gives the region's inputs.
    #[inline(never)]
    unsafe fn rehearse(&self, region: Gc<Region>, input: &dyn Fn(i16) -> Value) -> Option<Outcome<Departure>> {
        // SAFETY: the caller's promise. A rehearsal departs only from an exit.
        unsafe { rehearse(region, input, self.checks_itself, |activation, result| Departure::of(activation, result)) }
    }

    /// Takes a region out of use. Its loop or function must earn a new one.
    fn retire(&self, region: Gc<Region>) {
        if !region.is_retired() {
            region.retire();
            let setbacks = CodeInfo::of(region.code).note_setback(region.anchor);
            region.ask_again_after(self.policy.patience(region.anchor, setbacks));
        }
    }
}

impl hotloop_vm::jit::Jit for Jit {
    fn thresholds(&self) -> (i32, i32) {
        (self.policy.patience(Anchor::Loop(0), 0), self.policy.patience(Anchor::Function, 0))
    }

    fn on_hot_loop(&self, frame: FrameRef, index: u32) -> Flow {
        let engine = match self.prepare(frame, Anchor::Loop(index)) {
            Ok(engine) => engine,
            Err(flow) => return flow,
        };
        let input = |index: i16| u16::try_from(index).map_or(frame.function.value(), |index| frame.get(Reg(index)));
        frame.head.flagged.set(true);
        match engine {
            Engine::Machine(compiled, address) => {
                // SAFETY: this is the code of a loop region, and the frame stands at its header.
                unsafe {
                    compiled.try_entry(&input);
                    std::mem::transmute::<usize, extern "C" fn(usize) -> u64>(address)(frame.address());
                }
                take_abrupt_flow()
            }
            Engine::Rehearsal(region) => {
                // SAFETY: the frame stands at the loop's header.
                let outcome = unsafe { self.rehearse(region, &input) };
                frame.head.flagged.set(false);
                let flow =
                    if let Some(Outcome::Departed(departure)) = outcome { departure.land().1 } else { Flow::Stay };
                self.compile_if_rehearsed(region);
                flow
            }
        }
    }

    fn on_hot_call(&self, frame: FrameRef) -> Flow {
        let engine = match self.prepare(frame, Anchor::Function) {
            Ok(engine) => engine,
            Err(flow) => return flow,
        };
        // The region builds a frame of its own if it needs one. This one only holds the arguments meanwhile.
        let (function, count) = (frame.function.value(), frame.code.unit.parameter_count());
        let input = |index: i16| u16::try_from(index - 1).map_or(function, |index| frame.get(Reg(index)));
        frame.unlink();
        let word = match engine {
            Engine::Machine(compiled, address) => {
                // SAFETY: the address goes to the callee alone, which takes it for what it is.
                let all = (count > REGISTER_ARGUMENTS).then(|| unsafe { Value::from_bits(frame.registers() as u64) });
                let argument = |index: usize| all.or_else(|| (index < count).then(|| input(index as i16 + 1)));
                let [a, b, c, d, e] = std::array::from_fn(|index| argument(index).unwrap_or_default());
                // SAFETY: this is the code of a function region, and these are its arguments.
                Some(unsafe {
                    compiled.try_entry(&input);
                    std::mem::transmute::<usize, NativeEntry>(address)(function, a, b, c, d, e)
                })
            }
            // SAFETY: the frame has the arguments.
            Engine::Rehearsal(region) => unsafe { self.rehearse(region, &input) }.map(|outcome| {
                self.compile_if_rehearsed(region);
                match outcome {
                    Outcome::Returned(word) => word,
                    Outcome::Departed(departure) => departure.finish_call(),
                }
            }),
        };
        frame.link_unchecked();
        // SAFETY: both engines follow the convention of an entry.
        match word.map(|word| unsafe { from_word(word) }) {
            Some(Ok(value)) => Flow::Return(value),
            Some(Err(raised)) => Flow::Escape(raised),
            None => Flow::Stay,
        }
    }

    fn on_change(&self, subject: Value) {
        let is_binding = subject.downcast::<Binding>().is_some();
        let description =
            std::fmt::from_fn(|f| if is_binding { f.write_str("a global") } else { write!(f, "{subject:?}") });
        for region in Assumptions::broken_by(subject).filter_map(Value::downcast::<Region>) {
            if !region.is_retired() {
                log().note(region.place(), Event::Invalidated(&description));
                self.retire(region);
            }
        }
    }

    fn stand_in(&self, callee: Value, args: Args<'_>) -> Option<Gc<Function>> {
        stand_ins::for_lazy_items(callee, args)
    }

    fn on_hot_generator(&self, generator: Gc<Generator>, sent: Value) -> Option<PyResult> {
        let Some(driver) = driver(generator.frame().code) else {
            generator.frame().code.call_counter.set(i32::MAX);
            return None;
        };
        let arguments = [generator.into(), sent];
        call_compiled(driver, &arguments).or_else(|| {
            // Going through the driver pays only if that gets it recorded or rehearsed.
            let code = driver.code();
            let counter = &code.call_counter;
            counter.set(counter.get().saturating_sub(1));
            (counter.get() <= 1 && has_room() && code.compiled_arity.get() == usize::MAX)
                .then(|| driver.value().call(&arguments))
        })
    }

    fn materialize(&self, link: Link) -> FrameRef {
        frames::look_at(link)
    }

    fn caller_in(&self, link: Link, may_wait: bool) -> Caller {
        frames::caller_in(link, may_wait)
    }

    fn after_fork(&self) {
        self.forget_compiler();
    }
}
