//! The record of one run of a region, on the native stack.
//!
//! ```text
//! | head | owner | scratch registers | parked locals | the values of a snapshot |
//! ```

use hotloop_vm::Value;
use hotloop_vm::interpreter::{FrameHead, FrameRef, Link};

#[repr(C)]
pub struct Activation {
    pub head: FrameHead,
    /// The object that says what the words after this mean, and keeps the code alive.
    pub owner: Value,
}

impl Activation {
    pub const WORDS_OFFSET: usize = size_of::<Activation>();
    /// No instruction may use more scratch registers.
    pub const MAX_SCRATCH: usize = 256;

    /// `None` if the link is a frame.
    pub fn at(link: &Link) -> Option<&Activation> {
        // SAFETY: only this crate makes links that are no frames, and a link is used only while it is on a chain.
        link.as_frame().is_none().then(|| unsafe { link.0.cast().as_ref() })
    }

    pub fn words(&self) -> *mut u64 {
        (std::ptr::from_ref(self) as usize + Self::WORDS_OFFSET) as *mut u64
    }

    /// The frame that a loop region was entered with, as long as no frames have been built.
    pub fn root(&self) -> Option<FrameRef> {
        self.head.caller.get()?.as_frame()
    }
}
