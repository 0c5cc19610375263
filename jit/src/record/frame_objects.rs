//! The objects of frames that compiled code runs and has not built. A traceback needs them.
//!
//! Such an object starts empty. If the program looks at it while its frame runs, the frames are built, and one of them
//! adopts it. Otherwise it is given its locals, its line and its caller when compiled code leaves the frame.

use hotloop_vm::interpreter::FrameObject;

use crate::builder::{Draft, layout};
use crate::codegen::Activation;
use crate::coverage::exercised;
use crate::deopt::{Anchor, FrameState, Repr, Sym};
use crate::helpers;
use crate::ir::{Id, Known};

/// Whether the frame's locals can be passed to the runtime all at once.
pub fn can_have_object(frame: &FrameState) -> bool {
    frame.visible_locals() < Activation::MAX_SCRATCH
}

/// The object of the frame at this depth, which is visible.
pub fn object_of(draft: &mut Draft, depth: usize) -> Id {
    let FrameState { code, function, generator, object, .. } = draft.state().frames[depth];
    if depth == 0 && draft.anchor() != Anchor::Function {
        return draft.effects().perform(&helpers::ROOT_FRAME_OBJECT, &[]);
    }
    if generator != Sym::Absent {
        exercised!("frames: the object of a generator's frame");
        let generator = draft.generator_of(depth);
        let word = draft.boxed(generator);
        return draft.effects().perform(&helpers::GENERATOR_FRAME_OBJECT, &[word]);
    }
    if let Sym::Held(object, _) = object {
        return draft.assume(object, Known::object::<FrameObject>());
    }
    exercised!("frames: the object of a frame that is not built");
    let function = draft.boxed(function);
    let words = [draft.assume(function, layout::FUNCTION), draft.word_of(code)];
    let object = draft.effects().perform(&helpers::NEW_FRAME_OBJECT, &words);
    draft.state_mut().frames[depth].object = Sym::Held(object, Repr::ANY);
    object
}

/// The innermost frame is being left, by a return or by this exception. Its object, if it has one, outlives it.
pub fn finish_object(draft: &mut Draft, escaping: Option<Id>) {
    let (depth, frame) = (draft.state().frames.len() - 1, draft.state().top());
    if frame.object == Sym::Absent {
        return;
    }
    exercised!("frames: a frame object outlives its frame");
    let (pc, count) = (frame.pc, frame.visible_locals());
    let caller = draft.state().frames[..depth].iter().rposition(|frame| !frame.code.hidden.get());
    let (object, nothing) = (object_of(draft, depth), draft.int(0));
    let caller = caller.map_or(nothing, |caller| object_of(draft, caller));
    let mut locals = Vec::new();
    for index in 0..count {
        let sym = draft.local(depth, index);
        locals.push((index, draft.boxed(sym)));
    }
    let words = [
        object,
        draft.int(pc.into()),
        draft.fill_scratch(locals),
        caller,
        escaping.unwrap_or(nothing),
        draft.int((depth == 0).into()),
    ];
    draft.effects().perform(&helpers::FINISH_FRAME, &words);
}
