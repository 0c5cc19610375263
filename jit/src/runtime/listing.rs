//! Dumps of regions, with the source line above the operations that it produced.

use std::io::Write;

use crate::codegen::Executable;
use crate::events::Place;
use crate::ir::cfg::Cfg;
use crate::ir::{BlockId, Graph};
use crate::record::Traces;

fn source_line(place: Place) -> String {
    let source = std::fs::read(place.code.filename.to_string()).unwrap_or_default();
    let line = source.split(|&byte| byte == b'\n').nth((place.code.line(place.pc) as usize).saturating_sub(1));
    String::from_utf8_lossy(line.unwrap_or_default()).trim().to_owned()
}

fn annotated(graph: &Graph, blocks: &[BlockId], traces: &Traces) -> String {
    let mut last = None;
    graph.to_text(blocks, |id| {
        let place = *traces.origins.get(graph[id].origin as usize)?;
        (last.replace(graph[id].origin) != last).then(|| format!("  # {place}: {}", source_line(place)))
    })
}

/// The blocks from number `first` on.
pub fn recorded(traces: &Traces, first: usize) -> String {
    annotated(&traces.graph, &traces.graph.block_ids().skip(first).collect::<Vec<_>>(), traces)
}

pub fn optimized(graph: &Graph, traces: &Traces) -> String {
    annotated(graph, &Cfg::of(graph).order, traces)
}

/// `perf` looks for the names of generated code in this file. Failing to write it costs only the names.
pub fn add_to_perf_map(code: &Executable, place: Place) {
    let file = std::fs::File::options().create(true).append(true).open(format!("/tmp/perf-{}.map", std::process::id()));
    _ = file.and_then(|mut file| writeln!(file, "{:x} {:x} py:{place}", code.address(), code.bytes().len()));
}
