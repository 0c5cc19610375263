//! An exit in words: why it is taken, and what its snapshot holds.

use hotloop_vm::ShapeId;

use crate::builder::Traces;
use crate::deopt::{FrameState, Place, State, Sym, VirtualKind};
use crate::ir::{ExitId, Graph};

pub fn describe(graph: &Graph, exit: ExitId, traces: &Traces) -> String {
    let reason = traces.exit(graph[exit].recorded).kind.describe();
    if graph[exit].target.is_some() {
        return format!("if {reason}");
    }
    let state = &traces.snapshots[graph[exit].meaning.index()];
    let visible = state.frames.iter().filter(|frame| !frame.code.hidden.get());
    let frames: Vec<_> = visible.map(|frame| describe_frame(frame, state, graph, exit)).collect();
    format!("if {reason}, resume {}", frames.join(" -> "))
}

fn describe_frame(frame: &FrameState, state: &State, graph: &Graph, exit: ExitId) -> String {
    let variables = frame.code.loaded().local_names.iter().zip(&frame.registers).filter_map(|(name, &sym)| {
        let value = match sym {
            Sym::Absent | Sym::Fixed(_) => return None,
            Sym::Parked(_) => "<parked>".to_owned(),
            Sym::Held(position, _) => graph.operand(graph.exit_values(exit)[position.index()]),
            Sym::Virtual(number) => match state.virtuals[number as usize].kind {
                VirtualKind::Object(header) => format!("<unmade {}>", ShapeId(header as u32).shape().class.name()),
                VirtualKind::Arithmetic(_) | VirtualKind::Forced => "<unmade int>".to_owned(),
            },
        };
        Some(format!("{name}={value}"))
    });
    let line = Place { code: frame.code, pc: frame.pc }.line();
    format!("{}:{line}({})", frame.code.unit.name, variables.collect::<Vec<_>>().join(", "))
}
