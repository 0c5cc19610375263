//! What the program gets when it asks for the frames that an activation stands for.

use hotloop_compiler::bytecode::Instr;
use hotloop_vm::interpreter::{FrameObject, FrameRef, Link};
use hotloop_vm::jit::Caller;
use hotloop_vm::{Generator, Value};

use crate::builder::ExitKind;
use crate::codegen::Activation;
use crate::coverage::exercised;
use crate::deopt::{Anchor, Storage, Sym};
use crate::region::{Contents, region_of};

fn activation_at(link: &Link) -> &Activation {
    Activation::at(link).expect("a frame is built already")
}

/// Builds the frames, unless that has been done, and returns the innermost. The activation then has to leave.
fn materialize(link: Link) -> FrameRef {
    let activation = activation_at(&link);
    if !activation.head.materialized.get() {
        exercised!("frames: built in the middle of a call");
        // SAFETY: code can run above an activation only while that is in a call.
        let Contents { region, meaning, saved, .. } = unsafe { Contents::of(activation) };
        let root = activation.root().filter(|_| region.anchor != Anchor::Function);
        // The frames go below the activation on the chain, where the collector and the exit find them.
        // SAFETY: the values are those of this snapshot, and have only just been read.
        let innermost = unsafe {
            saved.build_frames(&region.traces().snapshots[meaning.index()], root, link.next(), Storage::Heap)
        };
        activation.head.caller.set(Some(innermost.as_link()));
        activation.head.materialized.set(true);
        activation.head.flagged.set(true);
    }
    activation.root().expect("the frames have been built")
}

pub fn look_at(link: Link) -> FrameRef {
    let activation = activation_at(&link);
    if !activation.head.materialized.get() {
        let disturbances = &region_of(activation).disturbances;
        disturbances.set(disturbances.get().saturating_add(1));
    }
    materialize(link)
}

/// Finds a caller's object without building any frame, if that can be done.
pub fn caller_in(link: Link, may_wait: bool) -> Caller {
    let activation = activation_at(&link);
    if activation.head.materialized.get() {
        return Caller::Beyond;
    }
    let (region, (exit, meaning)) = (region_of(activation), Contents::site_of(activation));
    let traces = region.traces();
    let frames = &traces.snapshots[meaning.index()].frames;
    let unbuilt = &frames[usize::from(region.anchor != Anchor::Function)..];
    let Some(caller) = unbuilt.iter().rfind(|frame| !frame.code.hidden.get()) else { return Caller::Beyond };
    let is_direct = traces.exit(exit).kind == ExitKind::AfterDirectCall
        && frames.last().is_some_and(|top| std::ptr::eq(top, caller));
    if may_wait && is_direct && !matches!(caller.instruction(), Instr::ForIter { .. }) {
        return Caller::NextInTraceback;
    }
    let ((Sym::Held(position, _), _) | (_, Sym::Held(position, _))) = (caller.object, caller.generator) else {
        materialize(link);
        return Caller::Beyond;
    };
    // SAFETY: the activation is in a call, and both of those are objects that it keeps alive.
    let held = unsafe { Value::from_bits(Contents::of(activation).saved.values[position.index()]) };
    let of_generator = || Some(held.downcast::<Generator>()?.frame().object());
    Caller::Is(held.downcast::<FrameObject>().or_else(of_generator).expect("it is one of the two"))
}
