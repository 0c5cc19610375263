//! The one log of what the JIT does. The statistics, the printed log and the dumps all come from it.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeMap;
use std::fmt::{self, Write as _};
use std::io::Write;
use std::time::Duration;

use hotloop_compiler::bytecode::Pc;
use hotloop_vm::thread::SharedUnchecked;
use rustc_hash::FxHashMap;

use crate::deopt::Place;
use crate::record::Abort;

pub enum Event<'a> {
    Recorded {
        is_side_trace: bool,
        operations: usize,
    },
    Compiled {
        is_first: bool,
        bytes: usize,
        time: Duration,
    },
    CompileFailed(&'a str),
    /// Compiled code has left in the middle, other than at the end of its loop.
    Deoptimized,
    HotExit(&'a str),
    Aborted(Abort),
    Invalidated(&'a dyn fmt::Display),
}

impl fmt::Display for Event<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Event::Recorded { is_side_trace: false, operations } => write!(f, "recorded: {operations} operations"),
            Event::Recorded { operations, .. } => write!(f, "recorded: a side trace of {operations} operations"),
            Event::Compiled { bytes, time, .. } => {
                write!(f, "compiled: {bytes} bytes in {:.1} ms", time.as_secs_f64() * 1e3)
            }
            Event::CompileFailed(reason) => write!(f, "not compiled: {reason}"),
            Event::Deoptimized => f.write_str("left compiled code"),
            Event::HotExit(reason) => write!(f, "hot exit: {reason}"),
            Event::Aborted(abort) => write!(f, "aborted: {}", abort.describe().1),
            Event::Invalidated(subject) => write!(f, "invalidated: {subject} changed"),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Statistics {
    pub traces: u64,
    pub regions: u64,
    pub compilations: u64,
    pub deopts: u64,
    pub invalidations: u64,
    pub aborts: BTreeMap<&'static str, u64>,
    pub compile_time: Duration,
    pub code_bytes: u64,
}

impl Statistics {
    const FORMAT_VERSION: u32 = 1;

    fn count(&mut self, event: &Event<'_>) {
        match *event {
            Event::Recorded { .. } => self.traces += 1,
            Event::Compiled { is_first, bytes, time } => {
                self.regions += u64::from(is_first);
                self.compilations += 1;
                self.code_bytes += bytes as u64;
                self.compile_time += time;
            }
            Event::CompileFailed(_) => *self.aborts.entry("not_compiled").or_default() += 1,
            Event::Deoptimized => self.deopts += 1,
            Event::HotExit(_) => {}
            Event::Aborted(abort) => *self.aborts.entry(abort.describe().0).or_default() += 1,
            Event::Invalidated(_) => self.invalidations += 1,
        }
    }

    pub fn to_json(&self) -> String {
        self.to_json_with("")
    }

    /// `more` is further lines of the object, each ending in a comma.
    pub(crate) fn to_json_with(&self, more: &str) -> String {
        let Statistics { traces, regions, compilations, deopts, invalidations, code_bytes, .. } = self;
        let aborts: Vec<_> = self.aborts.iter().map(|(reason, count)| format!("\"{reason}\": {count}")).collect();
        let mut json = format!("{{\n  \"version\": {},\n{more}", Self::FORMAT_VERSION);
        let counts = [
            ("traces", traces),
            ("regions", regions),
            ("compilations", compilations),
            ("deopts", deopts),
            ("invalidations", invalidations),
            ("code_bytes", code_bytes),
        ];
        counts.iter().for_each(|(name, count)| _ = writeln!(json, "  \"{name}\": {count},"));
        json + &format!(
            "  \"compile_ms\": {:.3},\n  \"aborts\": {{{}}}\n}}\n",
            self.compile_time.as_secs_f64() * 1e3,
            aborts.join(", ")
        )
    }
}

impl fmt::Display for Statistics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (milliseconds, aborted) = (self.compile_time.as_secs_f64() * 1e3, self.aborts.values().sum::<u64>());
        writeln!(f, "jit: {} traces recorded, {aborted} aborted", self.traces)?;
        let (regions, compilations, bytes) = (self.regions, self.compilations, self.code_bytes);
        writeln!(
            f,
            "jit: {regions} regions compiled {compilations} times in all, to {bytes} bytes in {milliseconds:.1} ms"
        )?;
        writeln!(f, "jit: {} deoptimisations, {} invalidations", self.deopts, self.invalidations)
    }
}

/// A form of the program that can be dumped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Bytecode,
    Trace,
    Optimized,
    Clif,
    Assembly,
}

impl Stage {
    /// Each stage in order, with its name on the command line.
    pub const NAMED: [(&str, Stage); 5] = [
        ("bytecode", Stage::Bytecode),
        ("trace", Stage::Trace),
        ("opt", Stage::Optimized),
        ("clif", Stage::Clif),
        ("asm", Stage::Assembly),
    ];
}

/// What is printed, and where.
pub struct Reporting {
    pub log: bool,
    pub stages: Vec<Stage>,
    /// Only places whose file or function contains this are dumped.
    pub filter: Option<String>,
    pub output: Box<dyn Write + Send>,
    /// Names compiled code for `perf`.
    pub perf_map: bool,
    /// Keeps what [`inspect`](crate::inspect) needs, and counts what makes compiled code slow.
    pub profile: bool,
    /// Gives the text of the file with this name.
    pub read_source: fn(&str) -> Option<String>,
}

impl Default for Reporting {
    fn default() -> Reporting {
        let (log, stages, filter, perf_map, profile) = Default::default();
        Reporting { log, stages, filter, output: Box::new(std::io::stderr()), perf_map, profile, read_source: |_| None }
    }
}

#[derive(Default)]
pub struct Log {
    pub statistics: RefCell<Statistics>,
    pub reporting: RefCell<Reporting>,
    /// For a profile, how often the JIT has had to give something up, by the code's address, the place and the reason.
    pub setbacks: RefCell<FxHashMap<(usize, Pc, String), Setback>>,
}

/// A recording that was aborted, or a region that was invalidated or could not be compiled.
#[derive(Clone, Copy)]
pub struct Setback {
    pub place: Place,
    pub is_invalidation: bool,
    pub count: u64,
}

/// It takes the GIL's holder.
pub fn log() -> &'static Log {
    // SAFETY: the promise made to `attach`.
    static LOG: SharedUnchecked<OnceCell<Log>> = unsafe { SharedUnchecked::new(OnceCell::new()) };
    LOG.get_or_init(Log::default)
}

impl Log {
    pub fn is_profiling(&self) -> bool {
        self.reporting.borrow().profile
    }

    fn remember(&self, place: Place, event: &Event<'_>) {
        let (reason, is_invalidation) = match event {
            Event::Aborted(abort) => (abort.describe().1.to_owned(), false),
            Event::CompileFailed(reason) => ((*reason).to_owned(), false),
            Event::Invalidated(subject) => (format!("{subject} changed"), true),
            _ => return,
        };
        let (key, first) = ((place.code.address(), place.pc, reason), Setback { place, is_invalidation, count: 0 });
        self.setbacks.borrow_mut().entry(key).or_insert(first).count += 1;
    }

    pub fn note(&self, place: Place, event: Event<'_>) {
        self.statistics.borrow_mut().count(&event);
        if self.is_profiling() {
            self.remember(place, &event);
        }
        if self.reporting.borrow().log && !matches!(event, Event::Deoptimized) {
            self.print(&format!("jit: {place}: {event}\n"));
        }
    }

    pub fn wants(&self, stage: Stage, place: Place) -> bool {
        let reporting = self.reporting.borrow();
        reporting.stages.contains(&stage)
            && reporting.filter.as_ref().is_none_or(|filter| place.to_string().contains(filter))
    }

    pub fn dump(&self, stage: Stage, place: Place, text: impl FnOnce() -> String) {
        if self.wants(stage, place) {
            self.print(&format!("== {} of {place}\n{}\n", format!("{stage:?}").to_lowercase(), text()));
        }
    }

    /// A dump that cannot be written is no reason to stop the program.
    fn print(&self, text: &str) {
        _ = self.reporting.borrow_mut().output.write_all(text.as_bytes());
    }
}
