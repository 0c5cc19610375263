//! From the raw words of a sample to an activity and a stack of places in the program.

use hotloop_compiler::bytecode::{Instr, Pc};
use hotloop_jit::Place;
use hotloop_jit::inspect::{CodeMap, Inlined, RegionView};
use hotloop_vm::sampling::{self, Landmark, RawLink};
use hotloop_vm::{Code, Gc};
use rustc_hash::FxHashMap;

use crate::capture::{NativeStack, RawSample};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Activity {
    Compiled,
    Interpreter,
    /// Built-in functions and types, and whatever else compiled code leaves to the runtime.
    Helpers,
    Collector,
    /// Recording and rehearsing. The rest of compiling is done on another thread.
    Compiling,
}

impl Activity {
    /// In the order of their numbers, each with its key in JSON and its name in words.
    pub const ALL: [(Activity, &str, &str); 5] = [
        (Activity::Compiled, "compiled", "compiled code"),
        (Activity::Interpreter, "interpreter", "interpreter"),
        (Activity::Helpers, "helpers", "helpers"),
        (Activity::Collector, "collector", "collector"),
        (Activity::Compiling, "compiling", "compiling"),
    ];
}

pub struct Sample {
    pub activity: Activity,
    /// The outermost first. Inlined functions are in it, and hidden ones are not.
    pub stack: Vec<Place>,
    /// The region whose code was running, or had called what was.
    pub region: Option<RegionView>,
    pub seconds: f64,
}

pub struct Symbols {
    code: FxHashMap<usize, Gc<Code>>,
    machine_code: CodeMap,
}

/// The instruction at an address, if that is one of this code's.
fn instruction_at(code: Gc<Code>, address: usize) -> Option<Pc> {
    let instructions = code.loaded().instructions;
    let offset = address.checked_sub(instructions.as_ptr() as usize)?;
    (offset < size_of_val(instructions) && offset.is_multiple_of(size_of::<Instr>()))
        .then_some((offset / size_of::<Instr>()) as Pc)
}

impl Symbols {
    pub fn load() -> Symbols {
        let code = sampling::loaded_code().map(|code| (code.address(), code)).collect();
        Symbols { code, machine_code: CodeMap::of_all_code() }
    }

    pub fn resolve(&self, raw: &RawSample, seconds: f64) -> Sample {
        let running = raw.native.unknown_code.and_then(|[own, callers]| {
            self.machine_code.at_address(if self.machine_code.is_shared(own) { callers } else { own })
        });
        // The address tells more than the site of the latest call does.
        let is_running = |link: &&RawLink| matches!(**link, RawLink::Activation { owner, .. } if running.as_ref().is_some_and(|it| it.linked_owner == Some(owner)));
        let outer_links = &raw.links[usize::from(raw.links.first().filter(is_running).is_some())..];

        let (mut stack, mut region) = (Vec::new(), None);
        for &link in outer_links.iter().rev() {
            region = match link {
                RawLink::Frame { code, ip } => {
                    stack.extend(
                        self.code.get(&code).and_then(|&code| Some(Place { code, pc: instruction_at(code, ip)? })),
                    );
                    None
                }
                RawLink::Activation { owner, site } => {
                    self.machine_code.at_site(owner, site).map(|it| push(&mut stack, it))
                }
            };
        }
        let is_in_machine_code = running.is_some() && raw.native.depth == 0;
        region = running.map(|inlined| push(&mut stack, inlined)).or(region);
        if let Some(innermost) = stack.last_mut() {
            // The dispatch loop stores its place only now and then. The first instruction's address is a base as well.
            let held = raw.native.registers.iter().filter_map(|&word| instruction_at(innermost.code, word));
            innermost.pc = held.filter(|&pc| pc > 0).min().unwrap_or(innermost.pc);
        }
        let activity = if is_in_machine_code { Activity::Compiled } else { activity(&raw.native, stack.last()) };
        stack.retain(|place| !place.code.hidden.get());
        Sample { activity, stack, region, seconds }
    }
}

/// Adds a region's frames. The first of a loop's takes the place of the real frame, which is out of date.
fn push(stack: &mut Vec<Place>, inlined: Inlined) -> RegionView {
    stack.pop_if(|real| inlined.region.is_loop() && real.code == inlined.places[0].code);
    stack.extend(inlined.places);
    inlined.region
}

/// For a thread that was running Rust code.
fn activity(native: &NativeStack, innermost: Option<&Place>) -> Activity {
    let instruction = innermost.map(|place| place.code.loaded().instructions[place.pc as usize]);
    let is_calling =
        matches!(instruction, Some(Instr::Call { .. } | Instr::CallKeywords { .. } | Instr::CallUnpacked { .. }));
    match native.landmark {
        Some(Landmark::Collecting) => Activity::Collector,
        Some(Landmark::Compiling) => Activity::Compiling,
        // The dispatch loop gets to any other instruction's work through a frame or two of its own.
        Some(Landmark::Dispatching) if native.depth > if is_calling { 0 } else { 2 } => Activity::Helpers,
        Some(Landmark::Dispatching | Landmark::Interpreting) => Activity::Interpreter,
        Some(Landmark::Helping) | None => Activity::Helpers,
    }
}
