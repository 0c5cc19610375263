//! Exceptions, tracebacks, and the objects of frames that compiled code has not built.
//!
//! Each of these follows a call of Python code, so the caller's activation is the innermost link of the chain.

use hotloop_vm::interpreter::{Flow, FrameObject, Link};
use hotloop_vm::jit::{abruptly, peek_abrupt_flow};
use hotloop_vm::thread::THREAD;
use hotloop_vm::{Code, Exception, Function, Gc, Generator, Raised, Value};

use super::{Words, helpers};
use crate::ir::{Alias, AliasSet, Effect};

const FRAMES: Effect = Effect::writes(&[Alias::FRAMES]);

/// The link that the running region was entered from.
fn below_activation() -> Option<Link> {
    let activation = THREAD.top.get().filter(|link| link.as_frame().is_none());
    activation.expect("a region that has called Python code is on the chain").next()
}

helpers! {
    /// The exception with which a call has just failed.
    RAISED: Effect::Allocates => fn raised() -> Gc<Exception> {
        let (Flow::Raise(raised) | Flow::Reraise(raised)) = peek_abrupt_flow() else { unreachable!("the call has raised") };
        raised.0
    }

    ADD_TRACEBACK: FRAMES => fn add_traceback(exception: Gc<Exception>, frame: Gc<FrameObject>, pc: u64) -> u64 {
        exception.add_traceback(frame, pc as u32);
        0
    }

    /// Gives what a function region returns when the exception escapes from it.
    ESCAPE: FRAMES => fn escape(exception: Gc<Exception>) -> u64 {
        abruptly(Flow::Raise(Raised(exception)))
    }

    /// That of the frame that a loop region was entered with.
    ROOT_FRAME_OBJECT: FRAMES => fn root_frame_object() -> Gc<FrameObject> {
        below_activation().and_then(Link::as_frame).expect("a loop runs in a frame").object_for_traceback()
    }

    GENERATOR_FRAME_OBJECT: FRAMES => fn generator_frame_object(generator: Gc<Generator>) -> Gc<FrameObject> {
        generator.frame().object_for_traceback()
    }

    NEW_FRAME_OBJECT: FRAMES => fn new_frame_object(function: Gc<Function>, code: Gc<Code>) -> Gc<FrameObject> {
        FrameObject::unbuilt(function, code)
    }

    /// With no `caller`, that is outside the region. Finding it may have another activation build its frames.
    FINISH_FRAME: Effect::Writes(AliasSet::MUTABLE) => fn finish_frame(
        frame: Gc<FrameObject>,
        pc: u64,
        locals: Words,
        caller: Option<Gc<FrameObject>>,
        escaping: Option<Gc<Exception>>,
        leaves_region: u64
    ) -> u64 {
        // SAFETY: the recorder has put all the frame's locals there.
        let locals: &[Value] = unsafe { locals.values(frame.code().loaded().local_names.len()) };
        frame.finish_unbuilt(pc as u32, locals, escaping);
        match caller {
            _ if !frame.needs_caller(escaping) => {}
            Some(caller) => frame.set_caller(caller),
            None => frame.find_caller(below_activation(), escaping.filter(|_| leaves_region != 0)),
        }
        0
    }

    /// For a generator whose frame has an object, which takes a copy of the locals.
    FINISH_GENERATOR: Effect::Writes(AliasSet::MUTABLE) => fn finish_generator(generator: Gc<Generator>) -> u64 {
        generator.finish();
        0
    }
}
