//! Dumps of a region at each stage, with the source line above the operations that it produced.

mod disassembly;
mod exits;

use std::cell::RefCell;
use std::fmt::Write as _;
use std::io::Write as _;

use hotloop_compiler::bytecode::Pc;
use hotloop_vm::{Code, Gc};
use rustc_hash::FxHashMap;

use super::{Stage, log};
use crate::builder::Traces;
use crate::codegen::{self, Executable, MachineCode, Options};
use crate::deopt::{Place, visible};
use crate::ir::cfg::Cfg;
use crate::ir::{BlockId, Graph};
use crate::region::Compiled;

/// Gives the heading for each run of operations that come from one line.
#[derive(Default)]
struct Headings {
    latest: Option<String>,
}

impl Headings {
    fn for_place(&mut self, place: Place) -> Option<String> {
        let (path, function) = (place.code.filename.to_string(), &place.code.unit.qualified_name);
        let (file, line) = (path.rsplit('/').next().unwrap_or_default(), place.line());
        self.if_new(format!("  # {file}:{line} in {function}: {}", source_line(place)).trim_end().to_owned())
    }

    fn for_origin(&mut self, traces: &Traces, origin: Option<u32>) -> Option<String> {
        match origin {
            Some(origin) => self.for_place(visible(traces.origins.get(origin as usize)?.iter().copied())?),
            None => self.if_new("  # entering and leaving".to_owned()),
        }
    }

    fn if_new(&mut self, heading: String) -> Option<String> {
        (self.latest.as_ref() != Some(&heading)).then(|| self.latest.insert(heading).clone())
    }
}

fn source_line(place: Place) -> String {
    thread_local!(static FILES: RefCell<FxHashMap<String, Vec<String>>> = RefCell::default());
    FILES.with_borrow_mut(|files| {
        let lines = files.entry(place.code.filename.to_string()).or_insert_with_key(|name| {
            let text = (log().reporting.borrow().read_source)(name).unwrap_or_default();
            text.lines().map(|line| line.trim().to_owned()).collect()
        });
        (place.line() as usize).checked_sub(1).and_then(|index| lines.get(index)).cloned().unwrap_or_default()
    })
}

/// Joins lines, each of which may have a heading.
fn with_headings(lines: impl Iterator<Item = (Option<String>, String)>) -> String {
    lines.flat_map(|(heading, line)| heading.into_iter().chain([line])).fold(String::new(), |mut text, line| {
        _ = writeln!(text, "{line}");
        text
    })
}

pub fn bytecode(code: Gc<Code>) -> String {
    let (body, mut headings) = (code.body(), Headings::default());
    let lines = body.instructions.iter().zip(0..).map(|(instr, pc): (_, Pc)| {
        (headings.for_place(Place { code, pc }), format!("  {pc:>4}  {}", instr.describe(body)))
    });
    let handlers =
        body.handlers.iter().map(|it| (None, format!("  handler {}..{} -> {}", it.start, it.end, it.target)));
    with_headings(lines.chain(handlers))
}

fn annotated(graph: &Graph, blocks: &[BlockId], traces: &Traces) -> String {
    let mut headings = Headings::default();
    graph.to_text(
        blocks,
        |id| headings.for_origin(traces, Some(graph[id].origin)),
        |exit| Some(format!("      # {}", exits::describe(graph, exit, traces))),
    )
}

/// The blocks from number `first` on.
pub fn recorded(traces: &Traces, first: usize) -> String {
    annotated(&traces.graph, &traces.graph.block_ids().skip(first).collect::<Vec<_>>(), traces)
}

/// One of the stages after recording, if what it takes has been kept.
pub fn compiled(compiled: Gc<Compiled>, stage: Stage) -> Option<String> {
    let ((graph, options), traces) = (compiled.source.get()?, compiled.region.traces());
    match stage {
        Stage::Optimized => Some(annotated(graph, &Cfg::of(graph).order, &traces)),
        Stage::Clif => Some(clif(graph, options, &traces)),
        Stage::Assembly => Some(assembly(compiled.machine.get()?, &traces)),
        Stage::Bytecode | Stage::Trace => None,
    }
}

fn clif(graph: &Graph, options: &Options, traces: &Traces) -> String {
    let (text, mut headings) =
        (codegen::clif_text(graph, options).unwrap_or_else(|reason| reason), Headings::default());
    with_headings(text.lines().map(|line| {
        let located = line.strip_prefix('@').and_then(|rest| rest.split_once(' '));
        match located.and_then(|(origin, rest)| Some((u32::from_str_radix(origin, 16).ok()?, rest))) {
            Some((origin, rest)) => (headings.for_origin(traces, Some(origin)), format!("    {}", rest.trim())),
            None if line.starts_with(' ') => (None, format!("    {}", line.trim())),
            None => (None, line.to_owned()),
        }
    }))
}

fn assembly(machine: &MachineCode, traces: &Traces) -> String {
    let mut headings = Headings::default();
    with_headings(disassembly::instructions(machine.executable.bytes()).into_iter().map(|(offset, text)| {
        (headings.for_origin(traces, machine.origin_at(offset)), format!("  {offset:>5x}:  {text}"))
    }))
}

/// `perf` looks for the names of generated code in this file. Failing to write it costs only the names.
pub fn add_to_perf_map(code: &Executable, place: Place) {
    let file = std::fs::File::options().create(true).append(true).open(format!("/tmp/perf-{}.map", std::process::id()));
    _ = file.and_then(|mut file| writeln!(file, "{:x} {:x} py:{place}", code.address(), code.bytes().len()));
}
